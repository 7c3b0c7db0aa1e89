/* C11's happens-before, kept in vector clocks. Only atomics and fences, by their memory orders,
 * and the start and end of a thread make an edge; a futex call makes none. */
#ifndef TESTS_EXPLORER_MACHINE_ORDERING_H
#define TESTS_EXPLORER_MACHINE_ORDERING_H

#include "tests/explorer/machine/machine.h"

#include <stdatomic.h>

enum access {
    ACCESS_READ = 0,
    ACCESS_WRITE = 1,
    ACCESS_ATOMIC = 2
};

/* For each thread, a count of its steps. */
struct clock {
    uint16_t of[MAX_THREADS];
};

/* What is known about one atomic variable. */
struct history {
    struct clock released;
    /* The value before the last change, and when each thread first saw the change, or 0. */
    bool has_old, read_in_total_order;
    uint64_t old_value;
    struct clock old_released, noticed;

    /* The last write that read nothing: its thread, and that thread's time. */
    uint16_t stored_by, stored_at;

    bool constant, stores_ordered;
    const char *goal;
    uint64_t goal_bits, fenced_bits;
};

void ordering_reset(void);
void ordering_inherit(int heir, int from);

/* Fails on a data race or a dead address. `kind` combines ACCESS_ flags. */
void ordering_access(const void *address, size_t size, unsigned kind);
/* When another thread takes over, or memory is freed. */
void ordering_end_era(void);

struct history *ordering_history(const void *atomic);

/* Whether a load by the caller may still return the old value. */
bool ordering_allows_stale(const struct history *history, memory_order order);
void ordering_load(struct history *history, memory_order order, bool stale);
void ordering_store(struct history *history, memory_order order, bool modifies, uint64_t old_value,
                    bool changes);
bool ordering_follows_store(const struct history *history);
void ordering_fence(memory_order order);

/* What a full barrier does to stale loads, without an edge. */
void ordering_flush(void);

#endif
