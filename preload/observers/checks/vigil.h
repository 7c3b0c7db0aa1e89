/* How a thread sleeps while it confirms a deadlock: as a waiter for that lock does on glibc, but
 * with a time-out that leaves the lock alone.
 *
 * For most mutexes it marks the word as contended and sleeps on it, among the other waiters. The
 * other locks' queues cannot be left without writing to the lock, so there it naps outside, like a
 * thread that is late. Either way, only a wake-up or a signal sends it to a lock that has been
 * overwritten or unmapped, which is why the sleep goes on after a time-out. */
#ifndef PRELOAD_OBSERVERS_CHECKS_VIGIL_H
#define PRELOAD_OBSERVERS_CHECKS_VIGIL_H

#include "preload/observers/checks/checked_threads.h"

struct vigil {
    struct wanting *wanting;
    const struct call *call;
    struct mutex *mutex; /* on whose word it sleeps, or null */
    bool shared;
    bool found_free; /* there is nothing more to sleep for */
    bool roused;     /* the last sleep ended as one on glibc may; also before the first */
    bool owes_wake;  /* it has used up a wake-up that the word's other sleepers depend on */
    uint32_t life;
    uint64_t nap_ns;
};

/* Whether other threads could tell this waiter from one that is late. */
bool vigil_would_show(const struct call *call);

struct vigil vigil_begin(struct checked_thread *self, const struct call *call);

/* It may return early. */
void vigil_sleep(struct vigil *vigil, uint64_t ns);

/* Returns when the thread is to go for the lock, which may be never. */
void vigil_end(struct vigil *vigil);

/* Before a thread releases another's lock, and after one has initialised a lock. */
void vigil_tell(const void *lock, enum fate fate);

#endif
