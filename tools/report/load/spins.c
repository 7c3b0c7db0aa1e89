#include "tools/report/load/spins.h"

#include "tools/report/classes/plumbing.h"

#include <string.h>

enum {
    /* Without symbols, so many of a futex's frames may lie inside the function that yields. */
    DEEPEST_LOOP = 3,
    NEAR_BYTES = 256,
    MOST_IN_FUNCTION = 8,
};

/* The futexes that one function leads to, when it has the same callers. */
struct sleeps {
    size_t count;
    struct {
        struct lock *row;
        uint64_t address;
    } items[MOST_IN_FUNCTION];
};

/* The frames beyond the function that `index` is in, or is inlined into. */
static struct stack callers_of(const struct stack *stack, size_t index)
{
    while (index + 1 < stack->depth && stack->frames[index]->is_inlined)
        index++;
    return (struct stack){stack->frames + index + 1, stack->depth - index - 1};
}

void spins_note_futex(struct map *futexes, const struct stack *stack, struct lock *row)
{
    size_t index = plumbing_depth(stack);
    for (int level = 0; level < DEEPEST_LOOP && index < stack->depth; level++) {
        const struct stack callers = callers_of(stack, index);
        bool is_new = false;
        struct sleeps *const sleeps =
            map_get(futexes, callers.frames, callers.depth * sizeof(const struct frame *),
                    sizeof *sleeps, &is_new);
        if (sleeps->count < MOST_IN_FUNCTION) {
            sleeps->items[sleeps->count].row = row;
            sleeps->items[sleeps->count++].address = stack->frames[index]->address;
        }
        index = stack->depth - callers.depth;
    }
}

struct lock *spins_futex_after(const struct map *futexes, const struct stack *stack,
                               const char *what)
{
    const size_t index = plumbing_depth(stack);
    if (index == stack->depth)
        return NULL;
    const struct stack callers = callers_of(stack, index);
    const struct sleeps *const sleeps =
        map_find(futexes, callers.frames, callers.depth * sizeof(const struct frame *));
    const uint64_t loop = stack->frames[index]->address;
    uint64_t least = what ? UINT64_MAX : NEAR_BYTES;
    struct lock *nearest = NULL;
    for (size_t i = 0; sleeps && i < sleeps->count; i++) {
        struct lock *const row = sleeps->items[i].row;
        const uint64_t address = sleeps->items[i].address;
        const uint64_t distance = address > loop ? address - loop : loop - address;
        if (distance < least && (!what || (row->what && strcmp(row->what, what) == 0))) {
            least = distance;
            nearest = row;
        }
    }
    return nearest;
}
