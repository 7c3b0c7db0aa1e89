/* The report for programs. docs/profiling.md lists the fields. */
#include "tools/report/formats/json.h"

#include "preload/formats/finding_words.h"
#include "tools/report/account.h"
#include "tools/report/coverage.h"
#include "tools/report/describe.h"
#include "tools/report/gain/gain.h"
#include "tools/report/summary.h"

#include <inttypes.h>

enum {
    JSON_REPORT_VERSION = 1
};

/* Stacks share the objects of their frames. */
struct builder {
    struct arena *scratch;
    struct map frames; /* json_t *, by struct frame *; the first stack to use one owns it */
};

static void set(json_t *object, const char *key, json_t *value)
{
    if (json_object_set_new_nocheck(allocated(object), key, allocated(value)) != 0)
        allocated(NULL);
}

static void append(json_t *array, json_t *value)
{
    if (json_array_append_new(allocated(array), allocated(value)) != 0)
        allocated(NULL);
}

static void set_number(json_t *object, const char *key, uint64_t number)
{
    set(object, key, json_integer((json_int_t)sum_of(number, 0)));
}

/* What is unknown is left out. */
static void set_text(json_t *object, const char *key, const char *text)
{
    if (text && *text)
        set(object, key, json_string(text));
}

static json_t *texts(const char *const *items, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        append(array, json_string(items[i]));
    return array;
}

static void set_place(struct builder *builder, json_t *object, const struct module *module,
                      uint64_t address)
{
    set_text(object, "module", module ? module->path : NULL);
    set_text(object, "address", arena_printf(builder->scratch, "0x%" PRIx64, address));
}

static json_t *frame_json(struct builder *builder, const struct frame *frame)
{
    const uintptr_t key = (uintptr_t)frame;
    bool is_new = false;
    json_t **known = map_get(&builder->frames, &key, sizeof key, sizeof(json_t *), &is_new);
    if (!is_new)
        return json_incref(*known);
    json_t *object = *known = json_object();
    set(object, "function", json_string(frame->name));
    if (frame->function != frame->name)
        set_text(object, "signature", frame->function);
    set_text(object, "file", frame->file);
    if (frame->line)
        set_number(object, "line", frame->line);
    if (frame->is_inlined)
        set(object, "inlined", json_true());
    if (frame->is_runtime)
        set(object, "runtime", json_true());
    set_place(builder, object, frame->module, frame->address);
    return object;
}

static json_t *stack_json(struct builder *builder, const struct stack *stack)
{
    json_t *array = json_array();
    for (size_t i = 0; i < stack->depth; i++)
        append(array, frame_json(builder, stack->frames[i]));
    return array;
}

static json_t *sites_json(struct builder *builder, const struct lock *lock, enum profile_role role)
{
    json_t *array = json_array();
    for (size_t i = 0; i < lock->sites[role].count; i++) {
        const struct site *site = lock->sites[role].items[i];
        json_t *object = json_object();
        set_number(object, "count", site->count);
        set_number(object, "wait_ns", site->ns);
        set_number(object, "longest_wait_ns", site->longest_ns);
        set(object, "sampled", json_boolean(site->sampled));
        set_text(object, "side", side_name(lock, site->side));
        set(object, "stack", stack_json(builder, site->stack));
        append(array, object);
    }
    return array;
}

static json_t *histogram_json(const struct profile_totals *totals)
{
    json_t *array = json_array();
    for (unsigned i = 0; i < PROFILE_BUCKETS; i++) {
        if (!totals->histogram[i])
            continue;
        json_t *bucket = json_object();
        set_number(bucket, "bucket", i);
        set_number(bucket, "from_ns", profile_bucket_floor(i));
        if (i + 1 < PROFILE_BUCKETS)
            set_number(bucket, "below_ns", profile_bucket_floor(i + 1));
        set_number(bucket, "count", totals->histogram[i]);
        append(array, bucket);
    }
    return array;
}

static json_t *with_totals(json_t *object, const struct profile_totals *totals)
{
    set_number(object, "contended", totals->waits);
    set_number(object, "wait_ns", totals->wait_ns);
    set_number(object, "longest_wait_ns", totals->longest_wait_ns);
    if (has_percentiles(totals)) {
        set_number(object, "p50_wait_ns", wait_percentile_ns(totals, 50));
        set_number(object, "p90_wait_ns", wait_percentile_ns(totals, 90));
        set_number(object, "p99_wait_ns", wait_percentile_ns(totals, 99));
    }
    set_number(object, "timeouts", totals->timeouts);
    set_number(object, "interrupted", totals->unfinished);
    set_number(object, "failed_trylocks", totals->failed_tries);
    set_number(object, "most_waiters", totals->most_waiters);
    if (totals->held_back) {
        set_number(object, "held_back", totals->held_back);
        set_number(object, "gave_way", totals->gave_way);
    }
    if (totals->acquisitions) {
        set_number(object, "acquisitions", totals->acquisitions);
        set_number(object, "holds", totals->holds);
        set_number(object, "hold_ns", totals->hold_ns);
        set_number(object, "longest_hold_ns", totals->longest_hold_ns);
    }
    set(object, "histogram", histogram_json(totals));
    return object;
}

json_t *totals_as_json(const struct profile_totals *totals)
{
    return with_totals(json_object(), totals);
}

static void set_ratio(json_t *object, const char *key, double ratio)
{
    if (ratio > 0)
        set(object, key, json_real(ratio));
}

static json_t *lock_json(struct builder *builder, const struct lock *lock)
{
    json_t *object = json_object();
    set(object, "name", json_string(lock->name));
    set_text(object, "kind", kind_names[lock->kind]);
    set_text(object, "what", lock->what);
    set_text(object, "nature",
             lock_is_idle(lock)         ? "rest"
             : lock_is_contention(lock) ? "lock"
                                        : "unclassed");
    set(object, "idle", json_boolean(lock_is_idle(lock)));
    set_number(object, "instances", lock->instances);
    set_text(object, "algorithm", lock->algorithm);
    if (lock->module)
        set_place(builder, object, lock->module, lock->address);
    with_totals(object, &lock->total);
    set_number(object, "still_waiting", lock->waiting);
    if (lock->sides) {
        set(object, "read", totals_as_json(&lock->sides[PROFILE_SHARED]));
        set(object, "write", totals_as_json(&lock->sides[PROFILE_EXCLUSIVE]));
    }
    set(object, "sampled", json_boolean(lock->sampled));
    set_ratio(object, "speedup_at_most", lock->gain.speedup_at_most);
    set_ratio(object, "core_limit", core_limit_of(lock));
    set_ratio(object, "holder_asleep", lock->gain.holder_asleep);
    set_ratio(object, "holder_preempted", lock->gain.holder_preempted);
    set(object, "totals_sampled", json_boolean(lock->totals_sampled));
    set(object, lock->origin_is_init ? "created" : "first_used", stack_json(builder, lock->origin));
    set(object, "waiters", sites_json(builder, lock, PROFILE_WAITER));
    set(object, "holders", sites_json(builder, lock, PROFILE_HOLDER));
    return object;
}

static json_t *process_json(const struct process *process)
{
    json_t *object = json_object();
    set_number(object, "pid", process->pid);
    set(object, "command", json_string(process->command));
    set_text(object, "state", process->running ? "running" : process->exited ? "exited" : "ended");
    set_text(object, "detail", detail_names[process->detail]);
    set_number(object, "cpus", process->cpus);
    set_number(object, "began_unix_ms", process->began_unix_ns / 1000000);
    set_number(object, "duration_ns", process->ended_ns - process->began_ns);
    set(object, "sampled", json_boolean(process->was_sampled));
    set_text(object, "why_unsampled", process->why_unsampled);
    return object;
}

static json_t *account_json(const struct account *account)
{
    json_t *object = json_object();
    set_text(object, "name", account->thread_name);
    set_number(object, "threads", account->threads);
    set_number(object, "total_ns", account_ns(account));
    for (size_t use = 0; use < USE_COUNT; use++)
        set_number(object, use_words[use].key, account->ns[use]);
    return object;
}

static json_t *whole_account_json(const struct report *report)
{
    json_t *object = account_json(&report->account);
    set(object, "complete", json_boolean(account_is_complete(report)));
    json_t *names = json_array();
    for (size_t i = 0; i < report->accounts.count; i++)
        append(names, account_json(&report->accounts.items[i]));
    set(object, "by_thread_name", names);
    return object;
}

static json_t *fact_json(struct builder *builder, const struct fact *fact)
{
    json_t *object = json_object();
    set_text(object, "verb", verb_words(fact->verb).name);
    set_text(object, "phrase", verb_words(fact->verb).phrase);
    set(object, "lock", json_string(fact->lock->name));
    set_text(object, "kind", kind_names[fact->lock->kind]);
    set_text(object, "side", side_name(fact->lock, fact->side));
    set_place(builder, object, NULL, fact->address);
    set_text(object, "description", describe_fact_lock(builder->scratch, fact));
    set(object, "stack", stack_json(builder, fact->stack));
    return object;
}

static json_t *party_json(struct builder *builder, const struct party *party)
{
    json_t *object = json_object();
    set_number(object, "tid", party->tid);
    set_text(object, "name", party->name);
    json_t *facts = json_array();
    for (size_t i = 0; i < party->facts.count; i++)
        append(facts, fact_json(builder, &party->facts.items[i]));
    set(object, "facts", facts);
    return object;
}

static json_t *finding_json(struct builder *builder, const struct finding *finding)
{
    json_t *object = json_object();
    set_text(object, "check", finding_words(finding->kind).check);
    set_text(object, "kind", finding_words(finding->kind).name);
    set_text(object, "headline", finding_words(finding->kind).headline);
    set_number(object, "pid", finding->process->pid);
    set(object, "cycle", json_boolean(finding_is_cycle(finding)));
    json_t *threads = json_array();
    for (size_t i = 0; i < finding->parties.count; i++)
        append(threads, party_json(builder, &finding->parties.items[i]));
    set(object, "threads", threads);
    return object;
}

json_t *findings_as_json(const struct report *report, struct arena *scratch)
{
    struct builder builder = {scratch, {.arena = scratch}};
    json_t *findings = json_array();
    for (size_t i = 0; i < report->findings.count; i++)
        append(findings, finding_json(&builder, &report->findings.items[i]));
    return findings;
}

json_t *stack_as_json(const struct stack *stack, struct arena *scratch)
{
    return stack_json(&(struct builder){scratch, {.arena = scratch}}, stack);
}

static json_t *unseen_json(const struct unseen *items, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++) {
        json_t *object = json_object();
        if (items[i].pid)
            set_number(object, "pid", items[i].pid);
        set_text(object, "command", items[i].command);
        set_text(object, "reason", items[i].reason);
        append(array, object);
    }
    return array;
}

json_t *report_as_json(const struct report *report, struct arena *scratch)
{
    struct builder builder = {scratch, {.arena = scratch}};
    struct summary summary = summarise(scratch, report);
    json_t *root = json_object();
    set_number(root, "version", JSON_REPORT_VERSION);
    set(root, "command", json_string(summary.command));
    set_text(root, "subtitle", summary.run);
    set(root, "verdict", texts(summary.verdict.items, summary.verdict.count));
    set(root, "advice", texts(summary.advice.items, summary.advice.count));
    set(root, "notes", texts(summary.notes.items, summary.notes.count));
    set(root, "warnings", texts(report->warnings.items, report->warnings.count));
    set_number(root, "duration_ns", report->duration_ns);
    set(root, "interval", json_boolean(report->is_interval));
    set_number(root, "paused_ns", report->paused_ns);
    set_number(root, "lost_ns", report->lost_ns);
    set_number(root, "idle_ns", report->idle_ns);
    set_number(root, "unclassed_ns", report->unclassed_ns);
    set_ratio(root, "speedup_at_most", report->gain.speedup_at_most);
    set_ratio(root, "usable_cpus", report->cpus);
    if (report->account.threads)
        set(root, "account", whole_account_json(report));
    set_number(root, "locks_left_out", report->left_out);

    json_t *processes = json_array();
    for (size_t i = 0; i < report->processes.count; i++)
        append(processes, process_json(report->processes.items[i]));
    set(root, "processes", processes);
    set(root, "complete", json_boolean(coverage_is_complete(report)));
    set(root, "unrecorded", unseen_json(report->unrecorded.items, report->unrecorded.count));
    set_number(root, "unrecorded_count", report->unrecorded_count);
    set_number(root, "unrecorded_findings", report->unrecorded_findings);
    set(root, "still_running",
        unseen_json(report->still_running.items, report->still_running.count));

    set(root, "findings", findings_as_json(report, scratch));

    json_t *locks = json_array();
    for (size_t i = 0; i < report->shown.count; i++)
        append(locks, lock_json(&builder, report->shown.items[i]));
    set(root, "locks", locks);
    return root;
}

void write_json(const struct report *report, const struct output *output)
{
    json_t *root = report_as_json(report, output->scratch);
    json_dumpf(root, output->file, JSON_INDENT(1) | JSON_REAL_PRECISION(4));
    fputc('\n', output->file);
    json_decref(root);
}
