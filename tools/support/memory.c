#include "tools/support/memory.h"

#include "tools/support/status.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Under AddressSanitizer every block is its own chunk, so that overruns are seen. */
#if defined __SANITIZE_ADDRESS__ || defined FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
enum {
    CHUNK_BYTES = 1
};
#else
enum {
    CHUNK_BYTES = 64 * 1024
};
#endif

struct arena_chunk {
    struct arena_chunk *older;
    size_t used;
    size_t capacity;
    alignas(max_align_t) char bytes[];
};

void *allocated(void *pointer)
{
    if (!pointer) {
        fputs("lockshim: out of memory\n", stderr);
        exit(EXIT_OWN_FAILURE);
    }
    return pointer;
}

void *arena_take(struct arena *arena, size_t count, size_t size)
{
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2)
        return allocated(NULL);
    struct arena_chunk *chunk = arena->newest;
    if (!chunk || chunk->used + bytes > chunk->capacity) {
        size_t capacity = bytes > CHUNK_BYTES ? bytes : CHUNK_BYTES;
        chunk = allocated(calloc(1, sizeof *chunk + capacity));
        chunk->capacity = capacity;
        chunk->older = arena->newest;
        arena->newest = chunk;
    }
    void *block = chunk->bytes + chunk->used;
    chunk->used += (bytes + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
    return block;
}

void *arena_copy(struct arena *arena, const void *bytes, size_t size)
{
    void *copy = arena_take(arena, size + 1, 1);
    return size ? memcpy(copy, bytes, size) : copy;
}

char *arena_printf(struct arena *arena, const char *format, ...)
{
    va_list arguments;
    char *text = NULL;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    char *copy = arena_copy(arena, allocated(length < 0 ? NULL : text), (size_t)length);
    free(text);
    return copy;
}

void arena_free(struct arena *arena)
{
    while (arena->newest) {
        struct arena_chunk *chunk = arena->newest;
        arena->newest = chunk->older;
        free(chunk);
    }
}

void *list_make_room(struct arena *arena, void *items, size_t count, size_t size)
{
    /* The capacity is not stored: a list is full when its count is zero or a power of two. */
    if (count & (count - 1))
        return items;
    void *larger = arena_take(arena, count ? 2 * count : 1, size);
    return count ? memcpy(larger, items, count * size) : larger;
}
