/* Every algorithm, one table per primitive, the default first. The library, the settings parser,
 * `lockshim list`, the tests and the benchmarks all expand these rows:
 *
 *     ROW(symbol, name, order, advice)
 *
 * `symbol` is the algorithm's function table. `order` is the promise that the tests hold it to. */
#ifndef LIB_ALGORITHMS_H
#define LIB_ALGORITHMS_H

enum order {
    ORDER_NONE,
    ORDER_NO_STARVATION,
    ORDER_FIFO,
    ORDER_OWN_PREFERENCE,
    ORDER_WRITERS_FIRST,
    ORDER_READERS_FIRST,
    ORDER_PHASE_FAIR,
};

/* clang-format off */
#define MUTEX_ALGORITHMS(ROW) \
    ROW(mutex_adaptive, "adaptive", ORDER_NO_STARVATION, "for most programs: spins only while that pays") \
    ROW(mutex_futex, "futex", ORDER_NONE, "three-state futex that parks at once: least CPU") \
    ROW(mutex_mcs, "mcs", ORDER_FIFO, "even latency on many cores, a core for each thread") \
    ROW(mutex_ticket, "ticket", ORDER_FIFO, "even latency among a few threads")

#define COND_ALGORITHMS(ROW) \
    ROW(cond_futex, "futex", ORDER_NONE, "for most programs: a sequence counter")

#define RWLOCK_ALGORITHMS(ROW) \
    ROW(rwlock_adaptive, "adaptive", ORDER_OWN_PREFERENCE, "for most programs: read-mostly locks scale") \
    ROW(rwlock_writer, "writer", ORDER_WRITERS_FIRST, "when a stream of readers starves the writers")

#define BARRIER_ALGORITHMS(ROW) \
    ROW(barrier_central, "central", ORDER_NONE, "for most programs: one counter, one wake-up call")

#define SEM_ALGORITHMS(ROW) \
    ROW(sem_futex, "futex", ORDER_NONE, "for most programs: a counter that anyone may take from")
/* clang-format on */

#endif
