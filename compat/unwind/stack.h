/* Reads stack memory at addresses that came from tables and registers which may be wrong.
 *
 * Nothing is assumed readable from one walk to the next, since a program may protect or unmap any
 * page. A probe settles that for memory which no other thread may take away: the thread's own
 * stack, and the live frames of the stack that it runs on. All else is copied by the kernel. */
#ifndef COMPAT_UNWIND_STACK_H
#define COMPAT_UNWIND_STACK_H

#include "compat/unwind/probe.h"

struct stack_range {
    uintptr_t low;
    uintptr_t high;
};

struct stack_reader {
    uintptr_t page; /* readable for the rest of the walk */
    struct stack_range own;
    struct stack_range live; /* the caller's to set: what it knows to be a live frame */
    struct probe_pipe pipe;
    unsigned copies;
};

void stack_start(void);

/* For one walk, which ends with stack_close(). */
struct stack_reader stack_open(uintptr_t sp);
void stack_close(struct stack_reader *reader);

bool stack_read_other_page(struct stack_reader *reader, uintptr_t address, uintptr_t *value);

static inline bool stack_range_holds(struct stack_range range, uintptr_t address)
{
    return address >= range.low && address < range.high;
}

static inline bool stack_read(struct stack_reader *reader, uintptr_t address, uintptr_t *value)
{
    if (address == 0 || address % sizeof *value != 0)
        return false;
    if (probe_page_of(address) != reader->page)
        return stack_read_other_page(reader, address, value);
    *value = *(const uintptr_t *)address;
    return true;
}

#endif
