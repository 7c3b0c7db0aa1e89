/* Who has the baton, and its passing on. All of this runs under the scheduler's lock. */
#ifndef PRELOAD_SHAKE_BATON_H
#define PRELOAD_SHAKE_BATON_H

#include "compat/cpu.h"
#include "preload/shake/strand.h"

extern INTERNAL struct baton {
    struct strand *threads; /* those that have not ended; null until the first is created */
    struct strand *holder;  /* null while nobody can run */
    uint32_t numbered;
    uint32_t streak_left;      /* decisions, before the holder has to give way */
    _Atomic uint64_t progress; /* changes at every decision, passing and trap */
    uint64_t excused_until_ns; /* the holder is known to sleep, but not for long */
    bool main_has_ended;
    bool is_in_child;       /* of a fork */
    _Atomic uint32_t alarm; /* the watchdog's futex */

    /* Of the last thread to give it up. Its decision stays open while nobody can run. */
    struct occasion occasion;
    struct shake_position position;
} baton;

/* Where a thread decides. */
struct stop {
    enum shake_call call;
    enum shake_stance stance;
    const void *object;
    const void *instruction; /* these four only between two instructions */
    uint64_t place;
    uint32_t visit;
    uint32_t bytes;
};

void baton_reset(void);

/* A new thread, which is UNBORN. Null if there is no memory. */
struct strand *baton_add_thread(const void *routine);
void baton_remove_thread(struct strand *thread);

/* The holder may go on, or be preempted. */
void baton_offer(struct strand *self, const struct stop *stop);

/* The holder cannot go on, and has set its state. It may get the baton back at once. */
void baton_give_up(struct strand *self, const struct stop *stop);

/* The watchdog takes it from the holder. */
void baton_take_away(enum shake_stance stance);

/* If nobody has it and somebody can run, that thread gets it. */
void baton_pick_up(void);

/* Whether a thread other than the holder could use it now. */
bool baton_is_wanted(void);

/* Has the watchdog look at once. */
void baton_raise_alarm(void);

#endif
