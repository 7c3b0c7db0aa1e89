#include "compat/unwind/stack.h"

#include "compat/cpu.h"
#include "compat/environment.h"

#include <pthread.h>
#include <stdatomic.h>

enum {
    /* The kernel maps nothing else there. Deeper frames are read like a coroutine's. */
    MAIN_STACK_BYTES = 8 << 20,
    SMALLEST_STACK = 16 << 10,
    DESCRIPTOR_BYTES = 2304,
    MOST_ABOVE_DESCRIPTOR = 16 << 20, /* aarch64 has its thread-local variables there */
};

static struct stack_range main_stack;
static THREAD_LOCAL struct stack_range own_stack;

void stack_start(void)
{
    const uintptr_t top = (uintptr_t)initial_stack();
    main_stack = (struct stack_range){top - MAIN_STACK_BYTES, top};
}

/* pthread_getattr_np() locks and allocates. glibc keeps a thread's descriptor at the top of its
 * stack, and in it, at an offset that it does not export, that block's address and size. */
static NEVER_INLINE struct stack_range find_own_stack(void)
{
    const uintptr_t self = (uintptr_t)pthread_self();
    for (uintptr_t at = self + sizeof self; at < self + DESCRIPTOR_BYTES; at += sizeof self) {
        if (at == probe_page_of(at) && !probe_is_readable(at, sizeof self))
            break;
        const uintptr_t start = ((const uintptr_t *)at)[-1];
        const uintptr_t bytes = ((const uintptr_t *)at)[0];
        if (start < self && bytes >= SMALLEST_STACK && bytes < start &&
            start + bytes - self < MOST_ABOVE_DESCRIPTOR)
            return (struct stack_range){start, self};
    }
    return main_stack;
}

struct stack_reader stack_open(uintptr_t sp)
{
    if (own_stack.high == 0) {
        const struct stack_range found = find_own_stack();
        own_stack.low = found.low;
        atomic_signal_fence(memory_order_seq_cst);
        own_stack.high = found.high;
    }
    return (struct stack_reader){.page = probe_page_of(sp), .own = own_stack};
}

void stack_close(struct stack_reader *reader)
{
    probe_close(&reader->pipe);
}

bool stack_read_other_page(struct stack_reader *reader, uintptr_t address, uintptr_t *value)
{
    if (!probe_is_readable(address, sizeof *value))
        return false;
    if (!stack_range_holds(reader->own, address) && !stack_range_holds(reader->live, address)) {
        reader->copies++;
        return probe_copy(&reader->pipe, address, value);
    }
    reader->page = probe_page_of(address);
    *value = *(const uintptr_t *)address;
    return true;
}
