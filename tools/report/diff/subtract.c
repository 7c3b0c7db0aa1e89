#include "tools/report/diff/subtract.h"

#include "tools/report/model.h"

#include <string.h>

struct subtraction {
    struct snapshot *later;
    const struct snapshot *earlier;
    uint64_t from_ns;
    uint64_t length_ns;
    struct map waiter_sites; /* uint32_t id, by struct site_key */
};

struct site_key {
    uint32_t object;
    uint32_t stack;
    uint32_t side;
};

/* A copy is not made in one instant, so a figure may seem to have shrunk a little. */
static void lessen(uint64_t *figure, uint64_t by)
{
    *figure = *figure > by ? *figure - by : 0;
}

static void limit(uint64_t *figure, uint64_t most)
{
    if (*figure > most)
        *figure = most;
}

static uint32_t last_id(const struct subtraction *self, enum profile_section_type type)
{
    return self->later->sections[type].count;
}

/* Only for a record that snapshot_record() has given. */
static void store(const struct subtraction *self, enum profile_section_type type, uint32_t id,
                  const void *record, size_t size)
{
    const struct profile_section *const section = &self->later->sections[type];
    memcpy(self->later->bytes + profile_record_offset(section, id), record,
           size < section->record_bytes ? size : section->record_bytes);
}

static void subtract_totals(const struct subtraction *self, uint32_t id,
                            const struct profile_totals *old)
{
    struct profile_totals totals;
    if (!snapshot_record(self->later, PROFILE_TOTALS, id, &totals))
        return;
    lessen(&totals.waits, old->waits);
    lessen(&totals.wait_ns, old->wait_ns);
    lessen(&totals.timeouts, old->timeouts);
    lessen(&totals.unfinished, old->unfinished);
    lessen(&totals.failed_tries, old->failed_tries);
    lessen(&totals.held_back, old->held_back);
    lessen(&totals.gave_way, old->gave_way);
    lessen(&totals.acquisitions, old->acquisitions);
    lessen(&totals.holds, old->holds);
    lessen(&totals.hold_ns, old->hold_ns);
    for (size_t i = 0; i < PROFILE_BUCKETS; i++)
        lessen(&totals.histogram[i], old->histogram[i]);
    store(self, PROFILE_TOTALS, id, &totals, sizeof totals);
}

static void subtract_site(const struct subtraction *self, uint32_t id, uint64_t count, uint64_t ns)
{
    struct profile_site site;
    if (!snapshot_record(self->later, PROFILE_SITES, id, &site))
        return;
    lessen(&site.count, count);
    lessen(&site.ns, ns);
    limit(&site.longest_ns, site.ns);
    store(self, PROFILE_SITES, id, &site, sizeof site);
}

static void subtract_sites(struct subtraction *self)
{
    struct profile_site site;
    for (uint32_t id = 1; id <= last_id(self, PROFILE_SITES); id++) {
        if (snapshot_record(self->earlier, PROFILE_SITES, id, &site))
            subtract_site(self, id, site.count, site.ns);
        if (!snapshot_record(self->later, PROFILE_SITES, id, &site) ||
            site.role != PROFILE_WAITER || !site.count)
            continue;
        const struct site_key key = {site.object, site.stack, site.side};
        bool is_new = false;
        *(uint32_t *)map_get(&self->waiter_sites, &key, sizeof key, sizeof id, &is_new) = id;
    }
}

/* It was its thread's latest wait, and has since been added to the tables. If it was running, it
 * stays as a wait of the interval, less its start. */
static void subtract_settled_wait(const struct subtraction *self, const struct profile_wait *wait)
{
    const bool had_ended = wait->state != PROFILE_WAIT_RUNNING;
    uint64_t ns = had_ended ? wait->ended_ns : self->from_ns;
    lessen(&ns, wait->began_ns);
    struct profile_totals old = {.waits = had_ended,
                                 .wait_ns = ns,
                                 .timeouts = wait->state == PROFILE_WAIT_TIMED_OUT,
                                 .unfinished = wait->state == PROFILE_WAIT_UNFINISHED};
    old.histogram[profile_bucket(ns)] = had_ended;
    struct profile_object object;
    if (wait->side <= PROFILE_SHARED &&
        snapshot_record(self->later, PROFILE_OBJECTS, wait->object, &object))
        subtract_totals(self, object.totals[wait->side], &old);

    const struct site_key key = {wait->object, wait->stack, wait->side};
    const uint32_t *const site = map_find(&self->waiter_sites, &key, sizeof key);
    if (site)
        subtract_site(self, *site, had_ended ? wait->weight : 0, ns * wait->weight);
}

/* Returns whether it is running in both copies. */
static bool subtract_latest_wait(const struct subtraction *self, uint32_t id)
{
    struct profile_thread old;
    struct profile_thread thread;
    if (!snapshot_record(self->earlier, PROFILE_THREADS, id, &old) || !old.wait.state)
        return false;
    if (!snapshot_record(self->later, PROFILE_THREADS, id, &thread) ||
        !is_same_wait(&old.wait, &thread.wait)) {
        subtract_settled_wait(self, &old.wait);
        return false;
    }
    if (old.wait.state != PROFILE_WAIT_RUNNING)
        thread.wait.state = PROFILE_WAIT_NONE;
    else if (thread.wait.began_ns < self->from_ns)
        thread.wait.began_ns = self->from_ns;
    store(self, PROFILE_THREADS, id, &thread, sizeof thread);
    return thread.wait.state == PROFILE_WAIT_RUNNING;
}

/* A maximum cannot be subtracted, but what is left of the other figures bounds it. */
static void bound_maxima(const struct subtraction *self, uint32_t id)
{
    struct profile_totals totals;
    if (!snapshot_record(self->later, PROFILE_TOTALS, id, &totals))
        return;
    unsigned buckets = PROFILE_BUCKETS;
    while (buckets > 0 && !totals.histogram[buckets - 1])
        buckets--;
    if (buckets < PROFILE_BUCKETS)
        limit(&totals.longest_wait_ns, profile_bucket_floor(buckets));
    limit(&totals.longest_wait_ns, totals.wait_ns);
    limit(&totals.longest_wait_ns, self->length_ns);
    limit(&totals.longest_hold_ns, totals.hold_ns);
    if (!totals.waits)
        totals.most_waiters = totals.wait_ns = 0;
    store(self, PROFILE_TOTALS, id, &totals, sizeof totals);
}

static void cut_timeline(const struct subtraction *self)
{
    struct profile_event event;
    for (uint32_t id = 1; id <= last_id(self, PROFILE_EVENTS); id++) {
        if (!snapshot_record(self->later, PROFILE_EVENTS, id, &event) ||
            event.began_ns >= self->from_ns)
            continue;
        event.ready = event.ended_ns > self->from_ns;
        event.began_ns = self->from_ns;
        store(self, PROFILE_EVENTS, id, &event, sizeof event);
    }
}

/* A deadlock lasts, so it belongs to the interval too. */
static void drop_old_findings(const struct subtraction *self)
{
    const struct profile_finding none = {0};
    struct profile_finding finding;
    for (uint32_t id = 1; id <= last_id(self, PROFILE_FINDINGS); id++)
        if (snapshot_record(self->earlier, PROFILE_FINDINGS, id, &finding) &&
            finding.kind >= PROFILE_ORDER_CYCLE &&
            snapshot_record(self->later, PROFILE_FINDINGS, id, &finding))
            store(self, PROFILE_FINDINGS, id, &none, sizeof none);
}

static void subtract_stint(const struct subtraction *self, uint32_t id)
{
    struct profile_stint old;
    struct profile_stint stint;
    if (!snapshot_record(self->earlier, PROFILE_STINTS, id, &old) ||
        !snapshot_record(self->later, PROFILE_STINTS, id, &stint))
        return;
    lessen(&stint.life_ns, old.life_ns);
    lessen(&stint.running_ns, old.running_ns);
    lessen(&stint.cpu_wait_ns, old.cpu_wait_ns);
    lessen(&stint.woken_ns, old.woken_ns);
    lessen(&stint.looks, old.looks);
    lessen(&stint.blocks, old.blocks);
    lessen(&stint.runnable_ns, old.runnable_ns);
    /* None would mean that the kernel does not count them. */
    const bool has_runs = stint.runs != 0;
    lessen(&stint.runs, old.runs);
    stint.runs += has_runs && !stint.runs;
    const uint32_t ended = old.threads > old.alive ? old.threads - old.alive : 0;
    stint.threads = stint.life_ns && stint.threads > ended ? stint.threads - ended : 0;
    if (stint.began_ns < self->from_ns)
        stint.began_ns = self->from_ns < stint.ended_ns ? self->from_ns : stint.ended_ns;
    if (stint.waiting_since_ns < stint.began_ns)
        stint.waiting_since_ns = stint.began_ns;
    store(self, PROFILE_STINTS, id, &stint, sizeof stint);
}

static void subtract_sample(const struct subtraction *self, uint32_t id)
{
    struct profile_sample old;
    struct profile_sample sample;
    if (!snapshot_record(self->earlier, PROFILE_SAMPLES, id, &old) ||
        !snapshot_record(self->later, PROFILE_SAMPLES, id, &sample))
        return;
    lessen(&sample.certain_ns, old.certain_ns);
    lessen(&sample.weight_ns, old.weight_ns);
    lessen(&sample.runnable_ns, old.runnable_ns);
    lessen(&sample.waits, old.waits);
    limit(&sample.longest_ns, sample.certain_ns);
    store(self, PROFILE_SAMPLES, id, &sample, sizeof sample);
}

static void subtract_sampling(const struct subtraction *self)
{
    struct profile_sampling old;
    struct profile_sampling sampling;
    if (snapshot_record(self->earlier, PROFILE_SAMPLING, 1, &old) &&
        snapshot_record(self->later, PROFILE_SAMPLING, 1, &sampling)) {
        lessen(&sampling.unmet_cpu_ns, old.unmet_cpu_ns);
        lessen(&sampling.system_ns, old.system_ns);
        store(self, PROFILE_SAMPLING, 1, &sampling, sizeof sampling);
    }
    for (uint32_t id = 1; id <= last_id(self, PROFILE_STINTS); id++)
        subtract_stint(self, id);
    for (uint32_t id = 1; id <= last_id(self, PROFILE_SAMPLES); id++)
        subtract_sample(self, id);
}

static uint64_t paused_until(const struct profile_header *header, uint64_t ns)
{
    return (uint64_t)header->paused_ns + (header->paused_ns < 0 ? ns : 0);
}

uint64_t subtract_snapshot(struct snapshot *later, const struct snapshot *earlier, uint64_t from_ns,
                           uint64_t to_ns)
{
    struct arena scratch = {0};
    struct subtraction self = {later, earlier, from_ns, to_ns - from_ns, {.arena = &scratch}};
    struct profile_totals old;
    for (uint32_t id = 1; id <= last_id(&self, PROFILE_TOTALS); id++)
        if (snapshot_record(earlier, PROFILE_TOTALS, id, &old))
            subtract_totals(&self, id, &old);
    subtract_sites(&self);
    uint64_t lasting = 0;
    for (uint32_t id = 1; id <= earlier->sections[PROFILE_THREADS].count; id++)
        lasting += subtract_latest_wait(&self, id);
    for (uint32_t id = 1; id <= last_id(&self, PROFILE_TOTALS); id++)
        bound_maxima(&self, id);
    subtract_sampling(&self);
    cut_timeline(&self);
    drop_old_findings(&self);
    lessen(&later->sections[PROFILE_EVENTS].dropped, earlier->sections[PROFILE_EVENTS].dropped);
    lessen(&later->sections[PROFILE_SITES].dropped, earlier->sections[PROFILE_SITES].dropped);

    uint64_t paused_ns = paused_until(&later->header, to_ns);
    lessen(&paused_ns, paused_until(&earlier->header, from_ns));
    limit(&paused_ns, self.length_ns);
    later->header.paused_ns = (int64_t)paused_ns;
    later->since_ns = from_ns;
    arena_free(&scratch);
    return lasting;
}

static void stretch(uint64_t *ns, double factor)
{
    const double stretched = (double)*ns * factor;
    *ns = stretched < 0x1p62 ? (uint64_t)stretched : INT64_MAX;
}

void stretch_samples(struct snapshot *snapshot, double factor)
{
    const struct subtraction self = {.later = snapshot};
    struct profile_stint stint;
    for (uint32_t id = 1; snapshot_record(snapshot, PROFILE_STINTS, id, &stint); id++) {
        stretch(&stint.life_ns, factor);
        stretch(&stint.running_ns, factor);
        stretch(&stint.cpu_wait_ns, factor);
        stretch(&stint.woken_ns, factor);
        stretch(&stint.runnable_ns, factor);
        store(&self, PROFILE_STINTS, id, &stint, sizeof stint);
    }
    struct profile_sample sample;
    for (uint32_t id = 1; snapshot_record(snapshot, PROFILE_SAMPLES, id, &sample); id++) {
        stretch(&sample.certain_ns, factor);
        stretch(&sample.weight_ns, factor);
        stretch(&sample.runnable_ns, factor);
        store(&self, PROFILE_SAMPLES, id, &sample, sizeof sample);
    }
}
