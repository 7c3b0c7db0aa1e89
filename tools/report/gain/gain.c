/* The run is divided into the instants that the waiting affects, and the rest, which keep their
 * length. The work of the affected ones is spread over as many CPUs and threads as there are. */
#include "tools/report/gain/gain.h"

#include "tools/report/extremes.h"
#include "tools/report/gain/cost.h"
#include "tools/report/gain/replay.h"

#include <stdlib.h>
#include <string.h>

/* The cost of waits is a guess, and must leave some of the work. */
#define MOST_WAIT_COST 0.95
#define LEAST_GAIN 1.05

enum {
    MOST_REPLAYS = 32
};

/* Times are counted in instants. */
struct history {
    bool is_user; /* it waits for the lock at some time, or holds it against a waiter */
    double waited;
    double worked; /* in the affected instants */
};

struct instant {
    double waiters;
    double spinners;
    double runnable;
    double asleep;
    double working_users;
    double holders; /* those that are known, of which: */
    double holders_asleep;
    double holders_preempted;
    bool has_woken_waiter;
    bool has_straggler;
};

struct study {
    const struct lock *lock; /* null for all of them */
    double cpus;
    double looping; /* in loops on sched_yield(), which look like work */
    struct history *threads;
    double most_worked;
    double instants;
    double waiters;
    double contended; /* with a waiter */
    double affected;
    double cpu_work;   /* in those */
    double runnable;   /* the same with the threads that had no CPU */
    double other_busy; /* unaffected, with a thread at work */
    double other_cpu_work;
    double users_work;
    double strangers_work; /* while no user works */
    double most_users;     /* at once */
    double held_asleep;
    double held_preempted;
};

static bool is_studied(const struct study *study, const struct lock *lock)
{
    return lock && (study->lock ? lock == study->lock : lock_is_contention(lock));
}

/* Other waiters that are ready to run have been woken, and take next to no CPU time. */
static bool waiters_spin(const struct lock *lock)
{
    static const char *const sleeping[] = {"", "glibc", "kernel", "futex", "adaptive"};
    if (lock->kind == PROFILE_KIND_SPIN)
        return true;
    for (size_t i = 0; i < COUNT_OF(sleeping); i++)
        if (strcmp(lock->algorithm, sleeping[i]) == 0)
            return false;
    return true;
}

static bool works(const struct glimpse *glimpse)
{
    return !glimpse->waits_for &&
           (glimpse->doing == DOING_RUNNABLE || glimpse->doing == DOING_ASLEEP);
}

/* An unfair lock lets some threads finish first. The others' catching up is its doing too. */
static bool straggles(const struct study *study, const struct history *thread)
{
    return thread->waited > 0 && thread->worked + 1 < study->most_worked;
}

static struct instant look_at(const struct study *study, const struct replay *replay)
{
    struct instant instant = {0};
    for (size_t i = 0; i < replay->active_count; i++) {
        const struct glimpse *const glimpse = replay->active[i];
        const struct history *const thread = &study->threads[glimpse->thread];
        const bool is_runnable = glimpse->doing == DOING_RUNNABLE;
        if (is_studied(study, glimpse->waits_for)) {
            instant.waiters++;
            instant.spinners += is_runnable && waiters_spin(glimpse->waits_for);
            instant.has_woken_waiter |= is_runnable && !waiters_spin(glimpse->waits_for);
        } else if (works(glimpse)) {
            *(is_runnable ? &instant.runnable : &instant.asleep) += 1;
            instant.working_users += thread->is_user || (study->looping > 0 && is_runnable);
            instant.has_straggler |= straggles(study, thread);
        }
        if (is_studied(study, glimpse->holds)) {
            instant.holders++;
            instant.holders_asleep += glimpse->doing == DOING_ASLEEP;
            instant.holders_preempted += works(glimpse) && is_runnable ? glimpse->preempted : 0;
        }
    }
    return instant;
}

static void note_holders(struct study *study, const struct instant *instant)
{
    if (instant->holders > 0) {
        study->held_asleep += instant->holders_asleep / instant->holders;
        study->held_preempted += instant->holders_preempted / instant->holders;
    } else if (instant->runnable == 0 && !instant->has_woken_waiter && instant->asleep > 0) {
        study->held_asleep++;
    }
}

static void advance_threads(struct study *study, const struct replay *replay, bool is_contended)
{
    for (size_t i = 0; i < replay->active_count; i++) {
        const struct glimpse *const glimpse = replay->active[i];
        struct history *const thread = &study->threads[glimpse->thread];
        thread->waited += is_studied(study, glimpse->waits_for);
        if (!works(glimpse))
            continue;
        thread->worked++;
        if (!is_contended)
            thread->waited = most(thread->waited - 1, 0);
        else if (thread->is_user || glimpse->doing == DOING_RUNNABLE)
            study->most_worked = most(study->most_worked, thread->worked);
    }
}

static void enter(struct study *study, const struct replay *replay)
{
    const struct instant instant = look_at(study, replay);
    const bool is_contended = instant.waiters > 0 || (study->looping > 0 && instant.runnable > 1);
    study->instants++;
    study->waiters += instant.waiters;
    if (!is_contended && !instant.has_straggler) {
        study->other_busy += instant.runnable > 0;
        study->other_cpu_work += least(study->cpus, instant.runnable);
        return;
    }
    study->affected++;
    study->runnable += instant.runnable;
    const double on_cpus = instant.runnable + instant.spinners;
    if (instant.runnable > 0)
        study->cpu_work += least(study->cpus, on_cpus) * instant.runnable / on_cpus;
    study->users_work += instant.working_users;
    study->strangers_work += instant.working_users == 0 && instant.runnable + instant.asleep > 0;
    study->most_users = most(study->most_users, instant.working_users + instant.waiters);
    if (is_contended) {
        study->contended++;
        note_holders(study, &instant);
    }
    advance_threads(study, replay, is_contended);
}

static double cost_of_waits(const struct report *report, const struct lock *lock)
{
    return lock ? lock->cost_ns : report->cost_ns;
}

/* No run gains more time than was spent on waiting. */
static double share_waited(const struct report *report, const struct lock *lock)
{
    const double waited_ns = (double)(lock ? lock->total.wait_ns : report->lost_ns);
    return (waited_ns + cost_of_waits(report, lock)) /
           (double)(report->duration_ns - report->paused_ns);
}

static struct gain conclude(const struct study *study, double cost, double most_saved)
{
    /* A holder that never waits, of a lock that records none, is not known as a user. */
    const bool has_stranger = study->strangers_work > study->users_work / 4;
    const double work = study->users_work + (has_stranger ? study->strangers_work : 0);
    /* The cost is CPU time. What the affected instants cannot hold was spent between the sleeps. */
    const double cost_within = least(cost, MOST_WAIT_COST * study->cpu_work);
    const double saved_between =
        study->other_busy *
        least((cost - cost_within) / most(study->other_cpu_work, 1), MOST_WAIT_COST);
    const double no_work =
        cost_within * study->runnable / most(study->cpu_work, 1) + study->looping;
    const double left = 1 - least(no_work / most(work, 1), MOST_WAIT_COST);
    const double needed = left * most(study->cpu_work / study->cpus,
                                      work / most(study->most_users + has_stranger, 1));
    const double saved =
        (least(study->affected - needed, study->contended + cost) + saved_between) /
        study->instants;
    const double contended = most(study->contended, 1);
    return (struct gain){
        .speedup_at_most = 1 / most(1 - least(saved, most_saved), 1 / study->instants),
        .cpus_busy = study->cpu_work / study->cpus / most(study->affected, 1),
        .holder_asleep = study->held_asleep / contended,
        .holder_preempted = study->held_preempted / contended,
    };
}

static double looping_ns(const struct study *study, const struct report *report)
{
    double ns = 0;
    for (size_t i = 0; i < report->locks.count; i++)
        if (report->locks.items[i]->kind == PROFILE_KIND_YIELD &&
            is_studied(study, report->locks.items[i]))
            ns += (double)report->locks.items[i]->total.wait_ns;
    return ns > (double)report->duration_ns / 100 ? ns : 0;
}

static struct gain study_lock(const struct report *report, const struct lock *lock)
{
    struct arena scratch = {0};
    struct study study = {
        .lock = lock,
        .cpus = report->cpus,
        .threads = arena_take(&scratch, report->glimpsed_threads, sizeof(struct history))};
    for (size_t i = 0; i < report->glimpses.count; i++) {
        const struct glimpse *const glimpse = &report->glimpses.items[i];
        study.threads[glimpse->thread].is_user |=
            is_studied(&study, glimpse->waits_for) || is_studied(&study, glimpse->holds);
    }
    struct replay replay;
    replay_begin(&replay, &scratch, report);
    const double step_ns = (double)replay.step_ns;
    study.looping = looping_ns(&study, report) / step_ns;
    while (replay_step(&replay))
        enter(&study, &replay);
    arena_free(&scratch);

    /* Much of the waiting may have been in threads or processes that no glimpse met. */
    const double cost = cost_of_waits(report, lock) / step_ns;
    const double waited = (double)(lock ? lock->total.wait_ns : report->lost_ns) / step_ns;
    const double unmet = waited - study.looping - 2 * (study.waiters + cost);
    if (study.instants == 0 || unmet > study.instants / 10)
        return (struct gain){0};
    return conclude(&study, cost, share_waited(report, lock));
}

/* For waiting that the glimpses did not meet: the work needs its CPUs all the same. */
static struct gain bound_by_totals(const struct report *report)
{
    const double work_ns = (double)report->account.ns[USE_RUNNING] - report->cost_ns;
    const double busy = work_ns / report->cpus / (double)(report->duration_ns - report->paused_ns);
    const double left = least(most(busy, 1 - share_waited(report, NULL)), 1);
    if (left < 1 - MOST_WAIT_COST)
        return (struct gain){0};
    return (struct gain){.speedup_at_most = 1 / left, .cpus_busy = busy};
}

static int by_time(const void *left, const void *right)
{
    const struct glimpse *const a = left;
    const struct glimpse *const b = right;
    return a->at_ns != b->at_ns ? COMPARE(a->at_ns, b->at_ns) : COMPARE(a->doing, b->doing);
}

/* Waits that have not ended may be a deadlock, which has no speed. */
static bool is_stuck(const struct report *report)
{
    uint64_t unended_ns = 0;
    for (size_t i = 0; i < report->locks.count; i++)
        if (lock_is_contention(report->locks.items[i]))
            unended_ns = sum_of(unended_ns, report->locks.items[i]->waiting_ns);
    return unended_ns > report->lost_ns / 2 && unended_ns > report->duration_ns / 10;
}

void gain_estimate(struct report *report)
{
    if (!report->glimpses.count || report->cpus <= 0 || report->duration_ns <= report->paused_ns)
        return;
    if (is_stuck(report))
        return;
    cost_estimate(report);
    LIST_SORT(report->glimpses, by_time);
    report->gain = study_lock(report, NULL);
    if (report->gain.speedup_at_most == 0)
        report->gain = bound_by_totals(report);
    const double whole = report->gain.speedup_at_most;
    for (size_t i = 0, replays = 0; i < report->locks.count && whole > 0; i++) {
        struct lock *const lock = report->locks.items[i];
        if (!lock_is_contention(lock))
            continue;
        const double share = share_waited(report, lock);
        if (share > 0.01 && replays++ < MOST_REPLAYS)
            lock->gain = study_lock(report, lock);
        if (lock->gain.speedup_at_most == 0)
            lock->gain.speedup_at_most = share < 1 ? 1 / (1 - share) : whole;
        lock->gain.speedup_at_most = least(lock->gain.speedup_at_most, whole);
    }
}

bool gain_is_possible(const struct gain *gain)
{
    return gain->speedup_at_most == 0 || gain->speedup_at_most >= LEAST_GAIN;
}

double core_limit_of(const struct lock *lock)
{
    if (!lock->busiest_in || !lock->busiest_in->work_ns)
        return 0;
    return most((double)lock->busiest_in->work_ns / (double)lock->busiest_hold_ns, 1);
}
