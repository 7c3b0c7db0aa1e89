/* A comparison for programs, and the page that carries it. docs/diff.md lists the fields. */
#include "tools/report/diff/judgement.h"
#include "tools/report/diff/writers.h"
#include "tools/report/formats/html.h"
#include "tools/report/formats/json.h"

enum {
    JSON_COMPARISON_VERSION = 1
};

static const char *const when_keys[2] = {"before", "after"};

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

static json_t *sentences_json(const sentence_list *sentences)
{
    json_t *const array = json_array();
    for (size_t i = 0; i < sentences->count; i++)
        append(array, json_string(sentences->items[i]));
    return array;
}

static json_t *site_json(const struct site_change *site)
{
    json_t *const stack = json_array();
    for (size_t i = 0; i < site->stack->depth; i++) {
        json_t *const frame = json_pack("{ss}", "function", site->stack->frames[i]->name);
        if (site->stack->frames[i]->is_runtime)
            set(frame, "runtime", json_true());
        append(stack, frame);
    }
    json_t *const object = json_object();
    for (enum when when = BEFORE; when <= AFTER; when++)
        set(object, when_keys[when],
            json_pack("{sIsI}", "count", (json_int_t)site->count[when], "wait_ns",
                      (json_int_t)site->ns[when]));
    set(object, "sampled", json_boolean(site->sampled));
    set(object, "stack", stack);
    return object;
}

static json_t *sites_json(const site_change_list *sites)
{
    json_t *const array = json_array();
    for (size_t i = 0; i < sites->count; i++)
        append(array, site_json(sites->items[i]));
    return array;
}

static json_t *side_json(const struct change *change, enum when when)
{
    json_t *const names = json_array();
    for (size_t i = 0; i < change->locks[when].count; i++)
        append(names, json_string(change->locks[when].items[i]->name));
    json_t *const object = totals_as_json(&change->sum[when].total);
    static const char *const percentiles[] = {"p50_wait_ns", "p90_wait_ns", "p99_wait_ns"};
    for (size_t i = 0; change->sum[when].only_sleeps_seen && i < COUNT_OF(percentiles); i++)
        json_object_del(object, percentiles[i]);
    set(object, "totals_sampled", json_boolean(change->sum[when].totals_sampled));
    set(object, "names", names);
    return object;
}

static json_t *change_json(const struct change *change)
{
    static const char *const natures[] = {
        [NATURE_LOCK] = "lock", [NATURE_REST] = "rest", [NATURE_UNCLASSED] = "unclassed"};
    static const char *const matches[] = {[MATCH_PAIRED] = "paired",
                                          [MATCH_GROUPED] = "grouped",
                                          [MATCH_GONE] = "gone",
                                          [MATCH_NEW] = "new",
                                          [MATCH_UNSEEN] = "unseen"};
    json_t *const object = json_pack("{ss ss ss ss ss}", "name", change->name, "label",
                                     change->label, "kind", kind_names[change->kind], "nature",
                                     natures[change->nature], "match", matches[change->match]);
    if (change->match != MATCH_UNSEEN)
        set(object, "change_ns",
            json_integer((json_int_t)change_ns(change, AFTER) -
                         (json_int_t)change_ns(change, BEFORE)));
    for (enum when when = BEFORE; when <= AFTER; when++)
        if (change->locks[when].count)
            set(object, when_keys[when], side_json(change, when));
    set(object, "waiters", sites_json(&change->sites[PROFILE_WAITER]));
    set(object, "holders", sites_json(&change->sites[PROFILE_HOLDER]));
    return object;
}

/* The run's own report, without the locks. */
static json_t *run_json(const struct comparison *comparison, enum when when)
{
    struct report lockless = *comparison->runs[when].report;
    lockless.shown.count = 0;
    json_t *const object = report_as_json(&lockless, comparison->arena);
    json_object_del(object, "locks");
    json_object_del(object, "locks_left_out");
    set(object, "path", json_string(comparison->runs[when].path));
    set(object, "compared_lost_ns", json_integer((json_int_t)comparison->lost_ns[when]));
    return object;
}

static json_t *comparison_json(const struct comparison *comparison)
{
    static const char *const outcomes[] = {[OUTCOME_LESS] = "less",
                                           [OUTCOME_MORE] = "more",
                                           [OUTCOME_SIMILAR] = "similar",
                                           [OUTCOME_DEPENDS_ON_LENGTH] = "depends_on_length",
                                           [OUTCOME_UNKNOWN] = "unknown"};
    const struct judgement judgement = judge_comparison(comparison);
    json_t *const root = json_pack("{si ss}", "version", JSON_COMPARISON_VERSION, "outcome",
                                   outcomes[judgement.outcome]);
    set(root, "verdict", sentences_json(&judgement.verdict));
    set(root, "notes", sentences_json(&judgement.notes));
    set(root, "warnings", sentences_json(&judgement.warnings));
    for (enum when when = BEFORE; when <= AFTER; when++)
        set(root, when_keys[when], run_json(comparison, when));
    set(root, "locks_left_out", json_integer((json_int_t)comparison->left_out));
    json_t *const locks = json_array();
    for (size_t i = 0; i < comparison->shown.count; i++)
        append(locks, change_json(comparison->shown.items[i]));
    set(root, "locks", locks);
    return root;
}

void write_comparison_json(const struct comparison *comparison, const struct output *output)
{
    json_t *const root = comparison_json(comparison);
    json_dumpf(root, output->file, JSON_INDENT(1));
    fputc('\n', output->file);
    json_decref(root);
}

void write_comparison_html(const struct comparison *comparison, const struct output *output)
{
    static const unsigned char markup[] = {
#include "tools/report/html/diff.html.inc"
    };
    static const unsigned char script[] = {
#include "tools/report/html/figures.js.inc"

#include "tools/report/html/account.js.inc"

#include "tools/report/html/flame.js.inc"

#include "tools/report/html/diff.js.inc"
    };
    const struct html_page page = {markup, sizeof markup, script, sizeof script};
    write_html_page(output->file, &page, comparison_json(comparison));
}
