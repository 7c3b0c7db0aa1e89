/* Usage: startup SCENE EARLY_ALLOCATION
 * Contends before any constructor, in a constructor, in main, in a destructor and after the last
 * destructor. Like jemalloc, its malloc takes a pthread mutex; it also catches a lock call that
 * allocates. */
#include "support/expect.h"
#include "support/scenes.h"

#include <dlfcn.h>
#include <link.h>
#include <stdalign.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    HEADER = alignof(max_align_t),
    PHASES = 5,
    LAST_PHASE_MISSED = 3
};

static pthread_mutex_t heap_mutex = PTHREAD_MUTEX_INITIALIZER;
static alignas(HEADER) char heap[16 << 20];
static size_t heap_used;
static _Thread_local bool in_lock_call;
static int scene;
static int phases_played;

#define WITHOUT_HEAP(call) (in_lock_call = true, (call), in_lock_call = false)

void *malloc(size_t size)
{
    if (in_lock_call) {
        in_lock_call = false;
        FAIL("a lock call allocated %zu bytes", size);
    }
    WITHOUT_HEAP(OK(pthread_mutex_lock(&heap_mutex)));
    char *block = heap + heap_used;
    heap_used += HEADER + (size + HEADER - 1) / HEADER * HEADER;
    EXPECT(heap_used <= sizeof heap);
    WITHOUT_HEAP(OK(pthread_mutex_unlock(&heap_mutex)));
    memcpy(block, &size, sizeof size);
    return block + HEADER;
}

/* Blocks are never reused, so they are all zero. */
void free(void *ptr)
{
    (void)ptr;
}

/* As some unwinders and profilers wrap it. The shim's start-up must not get here. */
int dl_iterate_phdr(int (*visit)(struct dl_phdr_info *, size_t, void *), void *context)
{
    static pthread_mutex_t list_mutex = PTHREAD_MUTEX_INITIALIZER;
    OK(pthread_mutex_lock(&list_mutex));
    __typeof__(dl_iterate_phdr) *next = dlsym(RTLD_NEXT, "dl_iterate_phdr");
    int result = next(visit, context);
    OK(pthread_mutex_unlock(&list_mutex));
    return result;
}

void *calloc(size_t nmemb, size_t size)
{
    return malloc(nmemb * size);
}

void *realloc(void *ptr, size_t size)
{
    void *block = malloc(size);
    if (ptr) {
        size_t old_size;
        memcpy(&old_size, (char *)ptr - HEADER, sizeof old_size);
        memcpy(block, ptr, old_size < size ? old_size : size);
    }
    return block;
}

static int pass_without_heap(void *stage)
{
    WITHOUT_HEAP(OK(stage_pass(stage)));
    return 0;
}

static void play(void)
{
    struct stage *stage;
    struct task waiter;
    WITHOUT_HEAP(stage = stage_create(scene, 1));
    WITHOUT_HEAP(stage_close(stage));
    task_block(&waiter, pass_without_heap, stage);
    WITHOUT_HEAP(stage_open(stage));
    OK(task_finish(&waiter));
    WITHOUT_HEAP(stage_destroy(stage));
    phases_played++;
}

static void before_constructors(int argc, char **argv, char **environment)
{
    (void)environment;
    EXPECT_EQ(argc, 3);
    scene = argv[1][0] - '0';
    if (argv[2][0] == '1')
        free(malloc(1));
    play();
}

__attribute__((used, section(".preinit_array"))) static void (*const preinit)(
    int, char **, char **) = before_constructors;

__attribute__((constructor)) static void in_constructor(void)
{
    play();
}

__attribute__((destructor)) static void in_destructor(void)
{
    play();
}

/* exit flushes the streams after it has run every library's destructors. */
static ssize_t after_destructors(void *cookie, const char *data, size_t size)
{
    (void)cookie, (void)data, (void)size;
    play();
    EXPECT_EQ(phases_played, PHASES);
    _exit(0);
}

int main(void)
{
    expect_shim_as_asked();
    play();
    FILE *stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = after_destructors});
    EXPECT(stream && fputc('x', stream) == 'x');
    return LAST_PHASE_MISSED;
}
