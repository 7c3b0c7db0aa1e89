#include "tests/explorer/cases.h"

#include "tests/explorer/gate_watch.h"
#include "tests/explorer/seat_watch.h"

#include <stdio.h>

#define MUTEX_ROW(symbol, name, order, ...) {name, order, .mutex = &(symbol)},
#define COND_ROW(symbol, name, order, ...) {name, order, .cond = &(symbol)},
#define RWLOCK_ROW(symbol, name, order, ...) {name, order, .rwlock = &(symbol)},
#define BARRIER_ROW(symbol, name, order, ...) {name, order, .barrier = &(symbol)},
#define SEM_ROW(symbol, name, order, ...) {name, order, .sem = &(symbol)},

const struct row mutex_rows[] = {MUTEX_ALGORITHMS(MUTEX_ROW){0}};
static const struct row cond_rows[] = {COND_ALGORITHMS(COND_ROW){0}};
static const struct row rwlock_rows[] = {RWLOCK_ALGORITHMS(RWLOCK_ROW){0}};
static const struct row barrier_rows[] = {BARRIER_ALGORITHMS(BARRIER_ROW){0}};
static const struct row sem_rows[] = {SEM_ALGORITHMS(SEM_ROW){0}};
static const struct row support_rows[] = {{.name = "shared"}, {0}};

static const struct family {
    const char *name;
    const struct row *rows;
    const struct scenario *scenarios;
} primitives[] = {
    {"mutex", mutex_rows, mutex_scenarios},
    {"mutex", mutex_rows, mutex_result_scenarios},
    {"mutex", mutex_rows, mutex_turn_scenarios},
    {"mutex", mutex_rows, mutex_lobby_scenarios},
    {"mutex", mutex_rows, mutex_node_scenarios},
    {"mutex", mutex_rows, mutex_shortest_scenarios},
    {"cond", cond_rows, cond_scenarios},
    {"cond", cond_rows, morphing_scenarios},
    {"cond", cond_rows, cond_lobby_scenarios},
    {"rwlock", rwlock_rows, rwlock_scenarios},
    {"rwlock", rwlock_rows, rwlock_hint_scenarios},
    {"rwlock", rwlock_rows, rwlock_result_scenarios},
    {"rwlock", rwlock_rows, rwlock_lobby_scenarios},
    {"rwlock", rwlock_rows, rwlock_writer_scenarios},
    {"barrier", barrier_rows, barrier_scenarios},
    {"sem", sem_rows, sem_scenarios},
    {"sem", sem_rows, sem_lobby_scenarios},
    {"avoidance", mutex_rows, avoidance_scenarios},
    {"avoidance", cond_rows, avoidance_cond_scenarios},
    {"support", support_rows, lobby_scenarios},
    {"support", support_rows, spin_budget_scenarios},
    {"support", support_rows, support_scenarios},
    {"support", support_rows, litmus_scenarios},
    {0},
};

static const struct waiting waitings[] = {
    {"park", WAIT_POLICY_PARK, false, INTEREST_NONE},
    {"auto", WAIT_POLICY_AUTO, false, INTEREST_NONE},
    {"trained", WAIT_POLICY_AUTO, true, INTEREST_NONE},
    {"spin", WAIT_POLICY_SPIN, false, INTEREST_NONE},
    {"watched", WAIT_POLICY_PARK, false, INTEREST_WAITS},
    {"observed", WAIT_POLICY_PARK, false, INTEREST_ALL},
    {0},
};

struct explored_case the_case;
static void (*bodies[MAX_THREADS])(void);

static void visit_row(const struct family *primitive, const struct row *row, void (*visit)(void))
{
    for (const struct scenario *scenario = primitive->scenarios; scenario->name; scenario++)
        for (const struct waiting *waiting = waitings; waiting->name; waiting++) {
            the_case = (struct explored_case){"", row, row == primitive->rows, scenario, waiting};
            snprintf(the_case.name, sizeof the_case.name, "%s/%s/%s/%s", primitive->name, row->name,
                     scenario->name, waiting->name);
            if (waiting->interest != INTEREST_NONE && !the_case.is_default)
                continue;
            if (scenario->applies == NULL || scenario->applies())
                visit();
        }
}

void cases_visit(void (*visit)(void))
{
    for (const struct family *primitive = primitives; primitive->name; primitive++)
        for (const struct row *row = primitive->rows; row->name; row++)
            visit_row(primitive, row, visit);
}

/* A park that ends at once makes a thread probe, and a probe that wins makes it spin. */
static void train(void)
{
    static const uint32_t word = 1;
    set_quiet(true);
    for (enum wait_kind kind = 0; kind < WAIT_KIND_COUNT; kind++) {
        park(kind, &word, 0, NULL);
        struct spin spin = spin_begin(kind, NULL);
        /* A late thread may find probing rationed, after another's loss. */
        goal("a trained spin", spin_again(&spin));
        spin_won(&spin);
    }
    set_quiet(false);
}

static void thread_body(void)
{
    if (the_case.waiting->trained)
        train();
    bodies[self()]();
}

int start(void (*body)(void))
{
    const int id = spawn(thread_body);
    bodies[id] = body;
    return id;
}

void case_run(void)
{
    for (unsigned row = 0; row < ID_PLUGIN; row++)
        REQUIRE(mutex_algorithms[row]->id == row, "a mutex algorithm's id is not its own");
    process_start();
    gate_watch_reset();
    seat_watch_reset();
    wait_set_policy(the_case.waiting->policy);
    bodies[self()] = the_case.scenario->run;
    thread_body();
}

bool for_defaults(void)
{
    return the_case.is_default;
}

bool for_parking(void)
{
    return the_case.waiting->policy == WAIT_POLICY_PARK &&
           the_case.waiting->interest == INTEREST_NONE;
}

bool for_parked_gates(void)
{
    return the_case.row->mutex->pass != NULL && for_parking();
}

bool for_spinning(void)
{
    return the_case.waiting->policy == WAIT_POLICY_SPIN;
}

bool for_one_case(void)
{
    return for_defaults() && for_parking();
}

bool for_fifo(void)
{
    return the_case.row->order == ORDER_FIFO;
}

const struct mutex_algorithm *default_mutex(void)
{
    return mutex_rows[0].mutex;
}

struct mutex *mutex_new(uint32_t kind)
{
    struct mutex *const mutex = object_new("mutex", sizeof *mutex);
    atomic_init(&mutex->kind, kind);
    declare_constant(&mutex->kind);
    return mutex;
}
