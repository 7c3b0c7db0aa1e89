/* A thread's own stack stays mapped for as long as the thread lives, so its pages are probed once.
 * A coroutine's or a signal stack may be gone by the next call, so those are probed every time. */
#include "compat/unwind_stack.h"

#include "compat/detector.h"
#include "compat/environment.h"
#include "compat/futex.h"
#include "compat/thread.h"

#include <errno.h>
#include <pthread.h>

enum {
    SMALLEST_PAGE = 4096,
    FARTHEST_PROBE = 8 << 20, /* below the known part; beyond that it is some other stack */
};

static THREAD_LOCAL struct {
    struct stack_window known;
    bool met_guard;
} own_stack;

static bool is_readable(uintptr_t page)
{
    detector_set_probing(true);
    const int result = futex_compare((const void *)page, 0);
    detector_set_probing(false);
    return result == 0 || result == EAGAIN;
}

static struct stack_window page_of(uintptr_t address)
{
    const uintptr_t page = address & -(uintptr_t)SMALLEST_PAGE;
    return (struct stack_window){page, page + SMALLEST_PAGE};
}

/* glibc keeps a thread's descriptor at the top of its stack. */
static uintptr_t top_of_own_stack(void)
{
    const bool is_main = thread_id() == thread_process_id();
    return is_main ? (uintptr_t)initial_stack() : (uintptr_t)pthread_self();
}

struct stack_window stack_window_around(uintptr_t sp)
{
    struct stack_window known = own_stack.known;
    if (known.low == 0 || known.high == 0) /* a signal handler may see one half set */
        known = page_of(top_of_own_stack());
    while (sp < known.low && known.low - sp < FARTHEST_PROBE && !own_stack.met_guard) {
        if (is_readable(known.low - SMALLEST_PAGE))
            known.low -= SMALLEST_PAGE;
        else
            own_stack.met_guard = true;
    }
    own_stack.known = known;
    return sp >= known.low && sp < known.high ? known : page_of(sp);
}

bool stack_window_move(struct stack_window *window, uintptr_t address)
{
    const struct stack_window page = page_of(address);
    if (!is_readable(page.low))
        return false;
    *window = page;
    return true;
}
