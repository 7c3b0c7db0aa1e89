/* For writing a mutex algorithm as a plug-in, in C11:
 *
 *     cc -shared -fPIC mygate.c -o mygate.so
 *     lockshim run --mutex=./mygate.so -- PROGRAM
 *
 * A gate is a lock of your own that contended lockers pass through on their way to the real one. It
 * decides their order. Exclusion, kinds, time-outs, condvars, fork, valgrind and profiling are the
 * shim's. A gate may be running inside malloc, so it must not allocate, use stdio or take a lock.
 */
#ifndef LOCKSHIM_GATE_H
#define LOCKSHIM_GATE_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#define LOCKSHIM_GATE_VERSION 1

/* One thread's attempt on one mutex. Later versions may add fields at the end. */
struct lockshim_turn {
    /* The gate's own word in this mutex. It starts as zero, and may be zeroed again whenever no
     * thread is inside the gate. */
    _Atomic uint64_t *state;

    /* Takes the real lock. Call it once, while you hold your own. */
    void (*take_lock)(const struct lockshim_turn *turn);

    /* Spins, then sleeps, until `ready(context)`. It is tested again after each notify(key). */
    void (*wait_until)(const void *key, bool (*ready)(void *context), void *context);

    /* Call it after each change that a waiter is waiting for. The key is never dereferenced. */
    void (*notify)(const void *key);
};

struct lockshim_gate {
    unsigned version; /* LOCKSHIM_GATE_VERSION */
    const char *name; /* for logs and profiles */

    /* Acquires your lock, calls take_lock(), and releases your lock. */
    void (*pass)(const struct lockshim_turn *turn);
};

/* A plug-in defines this. */
extern __attribute__((visibility("default"))) const struct lockshim_gate lockshim_gate;

#endif
