/* A case is one scenario, run with one row of lib/algorithms.h and one way of waiting. */
#ifndef TESTS_EXPLORER_CASES_H
#define TESTS_EXPLORER_CASES_H

#include "lib/wait/wait.h"
#include "tests/explorer/calls.h"
#include "tests/explorer/machine/machine.h"
#include "tests/explorer/process.h"

struct row {
    const char *name;
    enum order order;
    union {
        const struct mutex_algorithm *mutex;
        const struct cond_algorithm *cond;
        const struct rwlock_algorithm *rwlock;
        const struct barrier_algorithm *barrier;
        const struct sem_algorithm *sem;
    };
};

enum size {
    SMALL,
    /* More than three threads, or a long run: the search is one deviation shallower. */
    LARGE,
    /* Small, and about a fault that takes many deviations: one deeper under `park`. */
    INTRICATE,
    /* It expects exact results, which only schedules with no deviation give. */
    UNDISTURBED
};

struct scenario {
    const char *name;
    void (*run)(void);
    /* Asked of `the_case`. Null for every case. */
    bool (*applies)(void);
    /* Means what `run` says it does. */
    int variant;
    enum size size;
};

struct waiting {
    const char *name;
    enum wait_policy policy;
    /* Threads start as if spinning had been paying. */
    bool trained;
    /* An observer is on. The entry points treat all rows alike, so this is for the defaults. */
    enum interest interest;
};

struct explored_case {
    char name[96];
    const struct row *row;
    bool is_default;
    const struct scenario *scenario;
    const struct waiting *waiting;
};

extern struct explored_case the_case;

/* These end with an entry without a name. */
extern const struct row mutex_rows[];
extern const struct scenario mutex_scenarios[], cond_scenarios[], rwlock_scenarios[],
    barrier_scenarios[], sem_scenarios[], mutex_result_scenarios[], rwlock_result_scenarios[],
    support_scenarios[], morphing_scenarios[], mutex_turn_scenarios[], rwlock_hint_scenarios[],
    spin_budget_scenarios[], litmus_scenarios[], lobby_scenarios[], mutex_lobby_scenarios[],
    rwlock_lobby_scenarios[], cond_lobby_scenarios[], sem_lobby_scenarios[], mutex_node_scenarios[],
    mutex_shortest_scenarios[], rwlock_writer_scenarios[], avoidance_scenarios[],
    avoidance_cond_scenarios[];

/* Sets `the_case` to each case in turn. */
void cases_visit(void (*visit)(void));
/* The body of thread 0. */
void case_run(void);

/* spawn(), for a thread that waits as the case says. */
int start(void (*body)(void));

bool for_defaults(void);
bool for_fifo(void);
bool for_parking(void);
bool for_parked_gates(void);
bool for_spinning(void);
/* The default algorithm under `park`. */
bool for_one_case(void);
const struct mutex_algorithm *default_mutex(void);
struct mutex *mutex_new(uint32_t kind);

#endif
