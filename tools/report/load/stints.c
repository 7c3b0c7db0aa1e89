#include "tools/report/load/stints.h"

#include "tools/report/extremes.h"

/* Blocked time beyond so many times the weight of the looks that met any is not theirs to explain.
 */
#define MOST_STRETCH 4.0

static double beyond(double larger, double smaller)
{
    return larger > smaller ? larger - smaller : 0;
}

static double ratio(double part, double whole)
{
    return whole > 0 ? part / whole : 0;
}

bool sample_read(const struct snapshot *snapshot, uint32_t id, struct profile_sample *sample)
{
    return snapshot_record(snapshot, PROFILE_SAMPLES, id, sample) && sample->stint != 0 &&
           sample->stint <= snapshot->sections[PROFILE_STINTS].count &&
           sample->cause < PROFILE_CAUSES;
}

static void divide(struct stint *stint)
{
    const struct profile_stint *const record = &stint->record;
    const double life_ns = (double)record->life_ns;
    stint->running_ns = least((double)record->running_ns, life_ns);
    /* Without schedstat, only the looks tell of waiting for a CPU. */
    const double cpu_wait_ns = record->runs
                                   ? (double)record->cpu_wait_ns
                                   : beyond((double)record->runnable_ns, stint->running_ns);
    stint->cpu_wait_ns = least(cpu_wait_ns, life_ns - stint->running_ns);
    const double blocked_ns = beyond(life_ns, stint->running_ns + stint->cpu_wait_ns);
    stint->certain_ns = least(stint->all_certain_ns, blocked_ns);
    stint->uncertain_ns =
        least(blocked_ns - stint->certain_ns, MOST_STRETCH * stint->all_weights_ns);
    stint->look_ns =
        ratio(stint->all_weights_ns + (double)record->runnable_ns, (double)record->looks);

    /* A block that no look met was shorter than the time between two. What they cannot have taken,
     * the thread was runnable: a hypervisor had the CPU, or it was still in the queue. */
    const double left_ns = beyond(blocked_ns, stint->certain_ns + stint->uncertain_ns);
    const double unmet_ns = beyond((double)record->blocks, stint->all_waits) * stint->look_ns;
    const double runnable_ns =
        least(beyond(left_ns, unmet_ns),
              beyond((double)record->runnable_ns, stint->running_ns + stint->cpu_wait_ns));
    stint->cpu_wait_ns += runnable_ns;
    stint->unexplained_ns = left_ns - runnable_ns;
}

struct stint *stints_read(struct arena *arena, const struct snapshot *snapshot)
{
    const uint32_t count = snapshot->sections[PROFILE_STINTS].count;
    struct stint *const stints = arena_take(arena, count, sizeof *stints);
    struct profile_sample sample;
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_SAMPLES].count; id++) {
        if (!sample_read(snapshot, id, &sample))
            continue;
        struct stint *const stint = &stints[sample.stint - 1];
        stint->all_certain_ns += (double)sample.certain_ns;
        stint->all_weights_ns += (double)sample.weight_ns;
        stint->all_waits += (double)sample.waits;
    }
    for (uint32_t id = 1; id <= count; id++)
        if (snapshot_record(snapshot, PROFILE_STINTS, id, &stints[id - 1].record))
            divide(&stints[id - 1]);
    return stints;
}

struct portion portion_of(const struct stint *stint, const struct profile_sample *sample)
{
    const struct profile_stint *const record = &stint->record;
    const double share = ratio((double)sample->weight_ns, stint->all_weights_ns);
    /* One look more stands for the places that no look met, which a single look must not claim. */
    const double modest = ratio((double)sample->weight_ns, stint->all_weights_ns + stint->look_ns);
    const double waits = (double)record->blocks * modest;
    return (struct portion){
        .blocked_ns = share * stint->uncertain_ns +
                      ratio((double)sample->certain_ns, stint->all_certain_ns) * stint->certain_ns,
        .uncertain_ns = share * stint->uncertain_ns,
        .woken_ns = modest * least((double)record->woken_ns, stint->cpu_wait_ns),
        .runnable_ns = least(1, ratio((double)sample->runnable_ns, (double)record->runnable_ns)) *
                       (stint->running_ns + stint->cpu_wait_ns),
        .waits = waits > (double)sample->waits ? waits : (double)sample->waits,
    };
}
