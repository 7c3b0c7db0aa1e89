#include "tests/explorer/process.h"

#include "compat/detectors/detector.h"
#include "compat/real.h"
#include "preload/observers/observers.h"
#include "preload/observers/shared/names.h"
#include "preload/steering/steering.h"
#include "tests/explorer/cases.h"

/* A call that reaches glibc crashes, which fails the case. */
struct real_functions real;
const struct detector *detector;

static const struct mutex_algorithm *steered[MAX_THREADS];

void process_start(void)
{
#define ADDRESS(symbol, ...) &symbol,
    shim = (struct shim){
        .cond = (const struct cond_algorithm *[]){COND_ALGORITHMS(ADDRESS)}[0],
        .sem = (const struct sem_algorithm *[]){SEM_ALGORITHMS(ADDRESS)}[0],
    };
    shim.mutex = default_mutex();
    observe_start(NULL);
    shim_settle_routes();
    for (int id = 0; id < MAX_THREADS; id++)
        steered[id] = NULL;
}

void process_steer(const struct mutex_algorithm *algorithm)
{
    bool is_first = true;
    for (int id = 0; id < MAX_THREADS; id++)
        is_first &= steered[id] == NULL;
    steered[self()] = algorithm;
    if (is_first)
        shim.mutex = algorithm;
    else if (algorithm != shim.mutex)
        shim_begin_steering();
}

struct choice steering_for_wait(struct mutex *mutex, const void *site)
{
    (void)mutex;
    (void)site;
    return (struct choice){steered[self()], "steered"};
}

int detector_run(const struct step *step, int (*run)(const struct step *))
{
    return run(step);
}

void names_forget(const void *object)
{
    (void)object;
}

/* No scenario gets to these. */
#define ABSENT(name)                                   \
    _Noreturn void absent_##name(void) __asm__(#name); \
    void absent_##name(void)                           \
    {                                                  \
        fail("the explorer has no " #name);            \
    }

ABSENT(names_give)
ABSENT(names_id_of)
ABSENT(names_text)
ABSENT(shim_start)
ABSENT(steering_destroyed)
ABSENT(steering_initialised)
ABSENT(wrapped_pass_on)
ABSENT(wrapped_route_alias)
