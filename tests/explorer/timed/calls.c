/* What surrounds the entry points: the settings, and nothing that is switched on. */
#include "tests/explorer/timed/calls.h"

#include "compat/detectors/detector.h"
#include "compat/real.h"
#include "lib/barrier/algorithm.h"
#include "lib/cond/algorithm.h"
#include "lib/mutex/gate.h"
#include "lib/rwlock/algorithm.h"
#include "lib/sem/algorithm.h"
#include "lib/wait/wait.h"
#include "preload/observers/inline_path.h"
#include "preload/settings/shim.h"

#include <err.h>
#include <string.h>

#define OURS(name) entry_##name,
#define MODELLED(name) model_##name,

struct calls calls = {TIMED_CALLS(OURS)};

#define ROW(symbol, name, ...) {name, &(symbol)},
static const struct row {
    const char *name;
    const void *algorithm;
} mutex_rows[] = {MUTEX_ALGORITHMS(ROW){0}}, cond_rows[] = {COND_ALGORITHMS(ROW){0}},
  rwlock_rows[] = {RWLOCK_ALGORITHMS(ROW){0}}, barrier_rows[] = {BARRIER_ALGORITHMS(ROW){0}},
  sem_rows[] = {SEM_ALGORITHMS(ROW){0}};

static struct choice {
    const char *prefix;
    const struct row *row;
} choices[PRIMITIVE_COUNT] = {
    [PRIMITIVE_MUTEX] = {"mutex=", mutex_rows},    [PRIMITIVE_COND] = {"cond=", cond_rows},
    [PRIMITIVE_RWLOCK] = {"rwlock=", rwlock_rows}, [PRIMITIVE_BARRIER] = {"barrier=", barrier_rows},
    [PRIMITIVE_SEM] = {"sem=", sem_rows},
};

static bool take_algorithm(const char *argument)
{
    for (struct choice *choice = choices; choice < choices + PRIMITIVE_COUNT; choice++) {
        const size_t length = strlen(choice->prefix);
        if (strncmp(argument, choice->prefix, length) != 0)
            continue;
        while (strcmp(choice->row->name, argument + length) != 0)
            if ((++choice->row)->name == NULL)
                errx(2, "%s: no such algorithm", argument);
        return true;
    }
    return false;
}

bool calls_take_setting(const char *argument)
{
    if (strcmp(argument, "base=glibc") == 0)
        calls = (struct calls){TIMED_CALLS(MODELLED)};
    else if (strcmp(argument, "wait=park") == 0)
        wait_set_policy(WAIT_POLICY_PARK);
    else if (strcmp(argument, "wait=spin") == 0)
        wait_set_policy(WAIT_POLICY_SPIN);
    else if (strcmp(argument, "patience=1ms") == 0)
        gate_set_patience(MILLISECOND);
    else
        return take_algorithm(argument);
    return true;
}

void calls_start(void)
{
    shim.mutex = choices[PRIMITIVE_MUTEX].row->algorithm;
    shim.cond = choices[PRIMITIVE_COND].row->algorithm;
    shim.rwlock = choices[PRIMITIVE_RWLOCK].row->algorithm;
    shim.barrier = choices[PRIMITIVE_BARRIER].row->algorithm;
    shim.sem = choices[PRIMITIVE_SEM].row->algorithm;
    shim_settle_routes();
}

struct real_functions real;
const struct detector *detector;
bool lives_use_gates;
int explored_errno;
THREAD_LOCAL struct checked_thread *checked_quickly;
THREAD_LOCAL struct lull own_lull;

int detector_run(const struct step *step, int (*run)(const struct step *))
{
    return run(step);
}

#define ABSENT(name)                                   \
    _Noreturn void absent_##name(void) __asm__(#name); \
    void absent_##name(void)                           \
    {                                                  \
        errx(2, "the timed mode has no " #name);       \
    }

ABSENT(avoidance_ask)
ABSENT(avoidance_recognises_retake)
ABSENT(avoidance_settle)
ABSENT(avoidance_withdraw)
ABSENT(claimed_hold_back)
ABSENT(claimed_sieve)
ABSENT(claimed_take)
ABSENT(observe_acquired)
ABSENT(observe_wait_lasts)
ABSENT(observe_cond_wait)
ABSENT(observe_destroyed)
ABSENT(observe_destroying)
ABSENT(observe_initialised)
ABSENT(observe_release_begin)
ABSENT(observe_release_end)
ABSENT(observe_try_failed)
ABSENT(observe_wait_begin)
ABSENT(observe_wait_blocks)
ABSENT(observe_wait_end)
ABSENT(shim_start)
ABSENT(steering_destroyed)
ABSENT(steering_for_wait)
ABSENT(steering_initialised)
ABSENT(wrapped_pass_on)
