/* The machine performs each thread's atomic operations in the order written, which C11 does not
 * promise. Where lib/ relies on it, these rules check that the memory orders ask for it. */
#ifndef TESTS_EXPLORER_MACHINE_PROGRAM_ORDER_H
#define TESTS_EXPLORER_MACHINE_PROGRAM_ORDER_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

/* Until program_order_end(), each of the caller's writes must come before its next atomic
 * operation: both are sequentially consistent, or such a fence stands between them. */
void program_order_begin(void);
/* The same for its writes to one object, no access to which may be relaxed. */
void program_order_begin_within(const void *object, size_t size);
/* Counts as a sequentially consistent load. */
void program_order_end(void);

/* The caller has written `atomic`, and owes a full fence before its next atomic operation. */
void program_order_demand_fence(const void *atomic);

void program_order_note_access(const void *atomic, bool writes, memory_order order);
void program_order_note_fence(memory_order order);

#endif
