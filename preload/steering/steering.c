/* A mutex keeps its ruling in its door, so rules are searched once and need no table of mutexes.
 * Zero there means that nobody has looked yet. */
#include "preload/steering/steering.h"

#include "compat/detectors/detector.h"
#include "lib/mutex/algorithm.h"
#include "lib/mutex/door.h"
#include "preload/observers/shared/names.h"
#include "preload/steering/control.h"
#include "preload/steering/rules.h"
#include "preload/support/warn.h"

enum {
    CODE_BITS = 6,
    CODE_MASK = (1 << CODE_BITS) - 1,
    LOOKED_AT = CODE_MASK, /* a code that stands for no algorithm */
    WAITS_PER_UNWIND = 16,
};
_Static_assert(ID_PLUGIN + 1 < LOOKED_AT, "every algorithm's code fits in the door");
_Static_assert((RANK_OWN_RULE << CODE_BITS | CODE_MASK) == DOOR_MARK_MASK >> DOOR_MARK_SHIFT,
               "a mark is a rank and a code");

static bool has_rules;

void steering_start(const struct settings *settings)
{
    has_rules = rules_start(settings->rules);
    const bool has_control = settings->control && control_start(has_rules);
    shim.steering = has_rules || has_control;
}

void steering_loaded(void)
{
    control_loaded();
    if (has_rules)
        warn_outlast_exit_handlers();
}

void steering_exiting(void)
{
    rules_report();
}

static struct choice choice_of(int algorithm)
{
    if (algorithm == ALGORITHM_UNSET)
        algorithm = control_mutex();
    if (algorithm == ALGORITHM_UNSET)
        return (struct choice){shim.mutex, shim.names[PRIMITIVE_MUTEX]};
    return (struct choice){algorithm == ALGORITHM_GLIBC ? NULL : mutex_algorithms[algorithm],
                           settings_algorithm_name(PRIMITIVE_MUTEX, algorithm)};
}

struct choice steering_default(void)
{
    return choice_of(ALGORITHM_UNSET);
}

static enum rank rank_in(unsigned mark)
{
    return mark >> CODE_BITS;
}

/* Stores the ruling unless one that ranks higher is there. */
static void apply(struct mutex *mutex, struct ruling ruling)
{
    const unsigned code = settings_mutex_code(ruling.algorithm);
    const unsigned wanted = ruling.rank << CODE_BITS | (code != 0 ? code : LOOKED_AT);
    unsigned mark = 0;
    do
        mark = door_mark(mutex);
    while (mark != wanted && rank_in(mark) <= ruling.rank &&
           !door_replace_mark(mutex, mark, wanted));
}

static void look_at(struct mutex *mutex, const void *site, bool is_init)
{
    if (door_mark(mutex) == 0)
        apply(mutex, rules_for_mutex(mutex, site, is_init));
}

/* The place that a rule names need not be where a mutex is first waited for in this run. */
static bool is_time_to_unwind(unsigned mark)
{
    static THREAD_LOCAL uint64_t random;
    if (!rules_look_at_waiters() || rank_in(mark) == RANK_OWN_RULE)
        return false;
    const bool is_first = mark == 0 || random == 0;
    random = random * UINT64_C(6364136223846793005) + 1;
    return is_first || (random >> 32) % WAITS_PER_UNWIND == 0;
}

static int marked_algorithm(const struct mutex *mutex)
{
    return settings_mutex_of_code(door_mark(mutex) & CODE_MASK);
}

static int ruled_algorithm(struct mutex *mutex, const void *site)
{
    const bool unwinds = is_time_to_unwind(door_mark(mutex));
    look_at(mutex, site, false);
    if (unwinds)
        apply(mutex, rules_for_waiter(site));
    /* A name may change, so its ruling is not kept. */
    const char *const name = names_of(mutex);
    const int named =
        name != NULL ? rules_for_name(span_until(name, '\0')).algorithm : ALGORITHM_UNSET;
    return named != ALGORITHM_UNSET ? named : marked_algorithm(mutex);
}

struct choice steering_for_wait(struct mutex *mutex, const void *site)
{
    struct choice choice =
        choice_of(has_rules ? ruled_algorithm(mutex, site) : marked_algorithm(mutex));
    /* A race detector has been told of this call, and would hear of it again from glibc. */
    if (choice.algorithm == NULL && detector != NULL)
        choice.algorithm = &mutex_futex;
    return choice;
}

void steering_initialised(struct mutex *mutex, const void *site)
{
    names_forget(mutex);
    if (has_rules && !mutex_needs_glibc(mutex))
        look_at(mutex, site, true);
}

void steering_destroyed(const struct mutex *mutex)
{
    names_forget(mutex);
}

bool steering_choose(struct mutex *mutex, int algorithm, const void *site)
{
    if (mutex_needs_glibc(mutex) || !shim_begin_steering())
        return false;
    look_at(mutex, site, false);
    apply(mutex, (struct ruling){RANK_PROGRAM, algorithm});
    return true;
}
