/* Allocation. Running out of memory ends the command with a message, so no caller
 * checks for null. */
#ifndef TOOLS_SUPPORT_MEMORY_H
#define TOOLS_SUPPORT_MEMORY_H

#include <stddef.h>

/* Owns many blocks, which are freed together. All zero is an empty arena. */
struct arena {
    struct arena_chunk *newest;
};

/* Returns `pointer`, the result of an allocation, unless it is null. */
void *allocated(void *pointer);

/* Zeroed. */
void *arena_take(struct arena *arena, size_t count, size_t size);
/* The copy is followed by a zero byte. */
void *arena_copy(struct arena *arena, const void *bytes, size_t size);
__attribute__((format(printf, 2, 3))) char *arena_printf(struct arena *arena, const char *format,
                                                         ...);
void arena_free(struct arena *arena);

/* A growing array in an arena. All zero is an empty list. Appending may move the items. */
#define LIST(type)    \
    struct {          \
        type *items;  \
        size_t count; \
    }

#define LIST_ITEM_BYTES(list) sizeof(__typeof__(*(list).items))

#define LIST_APPEND(arena, list, item)                                                        \
    ((list).items = list_make_room(arena, (list).items, (list).count, LIST_ITEM_BYTES(list)), \
     (list).items[(list).count++] = (item))

#define LIST_SORT(list, compare) \
    ((list).count > 1 ? qsort((list).items, (list).count, LIST_ITEM_BYTES(list), compare) : (void)0)

void *list_make_room(struct arena *arena, void *items, size_t count, size_t size);

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
/* For qsort: negative, zero or positive as `a` is below, at or above `b`. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

#endif
