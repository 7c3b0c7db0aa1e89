#include "tools/report/gain/outlook.h"

#include "tools/report/account.h"
#include "tools/report/describe.h"
#include "tools/report/gain/gain.h"

#include <stdio.h>

enum {
    LARGEST_MACHINE = 128
};

struct figure as_times(double ratio)
{
    struct figure figure;
    snprintf(figure.text, sizeof figure.text, "%.*f", (ratio < 9.95) + (ratio < 1.195), ratio);
    return figure;
}

static const char *describe_cpus(struct arena *arena, double cpus)
{
    return arena_printf(arena, "%.4g CPU%s", cpus, cpus == 1 ? "" : "s");
}

const char *describe_cores(struct arena *arena, const struct lock *lock)
{
    const double cores = core_limit_of(lock);
    return cores < 1.2 ? "1 core" : arena_printf(arena, "about %s cores", as_times(cores).text);
}

static bool sees_only_sleeps(const struct report *report)
{
    for (size_t i = 0; i < report->locks.count; i++) {
        const struct lock *const lock = report->locks.items[i];
        if (lock_is_contention(lock) && lock->total.waits && lock_counts_only_sleeps(lock))
            return true;
    }
    return false;
}

const char *outlook_here(struct arena *arena, const struct report *report)
{
    const struct gain *const gain = &report->gain;
    if (gain->speedup_at_most == 0)
        return NULL;
    const char *const bound =
        arena_printf(arena, "if nobody waited for %s, this run would be at most %s times as fast",
                     account_is_complete(report) ? "a lock" : "the locks below",
                     as_times(gain->speedup_at_most).text);
    const char *const cpus = describe_cpus(arena, report->cpus);
    if (gain_is_possible(gain))
        return arena_printf(arena, "%s: %s on its %s.",
                            gain->speedup_at_most < 1.25 ? "Little to gain" : "Worth fixing", bound,
                            cpus);
    return arena_printf(
        arena, "Nothing to gain on this machine: %s%s.%s", bound,
        gain->cpus_busy > 0.8 ? arena_printf(arena, ", since other work kept its %s busy", cpus)
                              : "",
        sees_only_sleeps(report) ? " That may be too low: of some locks only the sleeps are seen."
                                 : "");
}

const char *outlook_on_more_cores(struct arena *arena, const struct report *report)
{
    const struct lock *first = NULL;
    for (size_t i = 0; i < report->locks.count; i++) {
        const struct lock *const lock = report->locks.items[i];
        if (core_limit_of(lock) > 0 && (!first || core_limit_of(lock) < core_limit_of(first)))
            first = lock;
    }
    if (!first || core_limit_of(first) > LARGEST_MACHINE || report->account.threads < 2)
        return NULL;
    const char *const name = name_in_sentence(arena, first);
    if (!first->total.waits)
        return arena_printf(arena,
                            "Nobody has waited for %s yet. If threads share it, it will be held "
                            "all the time at %s, and stop the scaling.",
                            name, describe_cores(arena, first));
    return arena_printf(arena, "Scaling stops at %s, where %s is held all the time.",
                        describe_cores(arena, first), name);
}
