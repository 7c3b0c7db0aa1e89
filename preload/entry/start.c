#include "preload/entry/start.h"

#include "compat/clock.h"
#include "compat/detectors/detector.h"
#include "compat/environment.h"
#include "compat/fork.h"
#include "compat/futex.h"
#include "compat/real.h"
#include "compat/thread.h"
#include "compat/unwind/loader_lock.h"
#include "lib/barrier/algorithm.h"
#include "lib/cond/algorithm.h"
#include "lib/mutex/gate.h"
#include "lib/mutex/plugin.h"
#include "lib/rwlock/algorithm.h"
#include "lib/sem/algorithm.h"
#include "lib/wait/wait.h"
#include "preload/entry/blocking.h"
#include "preload/entry/join.h"
#include "preload/entry/once.h"
#include "preload/entry/wrapped.h"
#include "preload/observers/observers.h"
#include "preload/steering/steering.h"
#include "preload/support/warn.h"

#include <errno.h>

static struct settings settings;

#define ADDRESS(symbol, ...) &symbol,
static const struct cond_algorithm *const conds[] = {COND_ALGORITHMS(ADDRESS)};
static const struct rwlock_algorithm *const rwlocks[] = {RWLOCK_ALGORITHMS(ADDRESS)};
static const struct barrier_algorithm *const barriers[] = {BARRIER_ALGORITHMS(ADDRESS)};
static const struct sem_algorithm *const sems[] = {SEM_ALGORITHMS(ADDRESS)};

static void read_settings(void)
{
    settings_reset(&settings);
    for (char *const *entry = trusted_environment(); *entry != NULL; entry++) {
        char buffer[WARNING_SIZE];
        struct text complaint = text_in(buffer, sizeof buffer);
        if (!settings_parse_entry(&settings, *entry, &complaint))
            warn(buffer);
    }
}

static void step_aside(const char *reason)
{
    if (reason != NULL)
        warn(reason);
    settings_reset(&settings);
    settings.base = BASE_GLIBC;
    shim.stepped_aside = true;
}

static void settle_settings(void)
{
    const struct surroundings surroundings = detector_start();
    if (!thread_start())
        step_aside("this glibc's thread records are laid out in an unknown way; doing nothing");
    else if (surroundings.is_launcher || surroundings.obstacle != NULL)
        step_aside(surroundings.obstacle);
    else
        read_settings();
    if (surroundings.one_at_a_time)
        settings.wait = WAIT_SETTING_PARK;
}

static void choose_algorithms(void)
{
    int row[PRIMITIVE_COUNT];
    for (enum primitive primitive = 0; primitive < PRIMITIVE_COUNT; primitive++) {
        row[primitive] = settings_algorithm(&settings, primitive);
        shim.names[primitive] = settings_algorithm_name(primitive, row[primitive]);
    }
#define CHOSEN(table, primitive) \
    (row[primitive] == ALGORITHM_GLIBC ? NULL : (table)[row[primitive]])
    shim.mutex = CHOSEN(mutex_algorithms, PRIMITIVE_MUTEX);
    shim.cond = CHOSEN(conds, PRIMITIVE_COND);
    shim.rwlock = CHOSEN(rwlocks, PRIMITIVE_RWLOCK);
    shim.barrier = CHOSEN(barriers, PRIMITIVE_BARRIER);
    shim.sem = CHOSEN(sems, PRIMITIVE_SEM);

    static const enum wait_policy policies[] = {
        [WAIT_SETTING_AUTO] = WAIT_POLICY_AUTO,
        [WAIT_SETTING_PARK] = WAIT_POLICY_PARK,
        [WAIT_SETTING_SPIN] = WAIT_POLICY_SPIN,
    };
    wait_set_policy(policies[settings.wait]);
    gate_set_patience(settings.patience_ns);
}

void shim_start(void)
{
    enum {
        UNSTARTED,
        STARTING,
        STARTED
    };
    static _Atomic uint32_t progress;

    uint32_t seen = UNSTARTED;
    if (!atomic_compare_exchange_strong(&progress, &seen, STARTING)) {
        while (atomic_load(&progress) == STARTING)
            futex_wait(&progress, STARTING, NULL);
        return;
    }

    const int saved_errno = errno;
    real_start();
    clock_start();
    fork_start();
    warn_start();
    settle_settings();
    wrapped_start(&settings);
    /* liblockshim-shake.so has taken it by now. */
    if (settings.shake != NULL)
        warn("LOCKSHIM_SHAKE has no effect: preload liblockshim-shake.so in place of this library");
    choose_algorithms();
    steering_start(&settings);
    observe_start(&settings);
    once_start();
    join_start();
    errno = saved_errno;

    shim_settle_routes();
    blocking_start();
    atomic_store(&progress, STARTED);
    if (!thread_never_had_company())
        futex_wake(&progress, FUTEX_EVERYONE);
}

/* dlopen allocates and takes locks, so this has to wait for the constructor. */
static void load_plugin(void)
{
    char buffer[WARNING_SIZE];
    struct text complaint = text_in(buffer, sizeof buffer);
    text_add(&complaint, "LOCKSHIM_MUTEX: ");
    const struct lockshim_gate *const gate = settings_open_plugin(&settings, &complaint);
    if (gate == NULL) {
        warn(buffer);
        return;
    }
    shim.names[PRIMITIVE_MUTEX] = gate->name;
    shim.mutex = plugin_adopt(gate);
    shim_settle_routes();
}

__attribute__((constructor)) static void load(void)
{
    const int saved_errno = errno;
    shim_ensure_started();
    fork_install_handlers();
    loader_lock_install_handler();
    if (settings.algorithm[PRIMITIVE_MUTEX] == ALGORITHM_PLUGIN)
        load_plugin();
    detector_loaded();
    UNDETECTED(steering_loaded());
    observe_loaded();
    errno = saved_errno;
}

/* Lock calls go on arriving after this, so it takes nothing down. */
__attribute__((destructor)) static void unload(void)
{
    UNDETECTED(steering_exiting());
    observe_exiting();
}
