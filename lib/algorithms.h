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
    ROW(mutex_mcs, "mcs", ORDER_FIFO, "even latency on many cores, with --wait=spin") \
    ROW(mutex_ticket, "ticket", ORDER_FIFO, "even latency among a few threads") \
    ROW(mutex_tas, "tas", ORDER_NONE, "for study: test-and-set, every poll a write") \
    ROW(mutex_ttas, "ttas", ORDER_NONE, "the quickest hand-off between a few threads") \
    ROW(mutex_backoff, "backoff", ORDER_NONE, "throughput on one hot lock, whatever the latency") \
    ROW(mutex_clh, "clh", ORDER_FIFO, "like mcs, but a leaver never waits for its successor") \
    ROW(mutex_anderson, "anderson", ORDER_FIFO, "like mcs, with an array in place of the list") \
    ROW(mutex_shortest, "shortest", ORDER_NO_STARVATION, "when brief holds queue behind long ones") \
    ROW(mutex_peterson, "peterson", ORDER_NO_STARVATION, "for study: a tournament of tie-breakers") \
    ROW(mutex_bakery, "bakery", ORDER_FIFO, "for study: Lamport's, among numbered seats") \
    ROW(mutex_cna, "cna", ORDER_NO_STARVATION, "several sockets: like mcs, but stays in one")

#define COND_ALGORITHMS(ROW) \
    ROW(cond_futex, "futex", ORDER_NONE, "for most programs: a sequence counter") \
    ROW(cond_fifo, "fifo", ORDER_FIFO, "when a signal must wake the oldest waiter alone")

#define RWLOCK_ALGORITHMS(ROW) \
    ROW(rwlock_adaptive, "adaptive", ORDER_OWN_PREFERENCE, "for most programs: read-mostly locks scale") \
    ROW(rwlock_writer, "writer", ORDER_WRITERS_FIRST, "when a stream of readers starves the writers") \
    ROW(rwlock_reader, "reader", ORDER_READERS_FIRST, "when read latency matters and writers can wait") \
    ROW(rwlock_phase_fair, "phase-fair", ORDER_PHASE_FAIR, "when neither side may starve")

#define BARRIER_ALGORITHMS(ROW) \
    ROW(barrier_central, "central", ORDER_NONE, "for most programs: one counter, one wake-up call") \
    ROW(barrier_coordinator, "coordinator", ORDER_NONE, "for study: one thread collects and releases all") \
    ROW(barrier_tree, "tree", ORDER_NONE, "for study: flags go up a binary tree and back down") \
    ROW(barrier_butterfly, "butterfly", ORDER_NONE, "64 cores and more, by simulation: log N exchanges") \
    ROW(barrier_dissemination, "dissemination", ORDER_NONE, "like butterfly, in log N stages for any count")

#define SEM_ALGORITHMS(ROW) \
    ROW(sem_futex, "futex", ORDER_NONE, "for most programs: a counter that anyone may take from") \
    ROW(sem_fifo, "fifo", ORDER_FIFO, "when a post must go to the longest waiter")
/* clang-format on */

#endif
