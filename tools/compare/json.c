#include "tools/compare/candidates.h"
#include "tools/compare/results.h"
#include "tools/support/words.h"

#include <jansson.h>

static const char *const measure_keys[MEASURE_COUNT] = {"wall_ns", "cpu_ns", "metric"};

static json_t *text(struct comparison *comparison, const char *words)
{
    return words ? json_string(printable(&comparison->arena, words, SIZE_MAX)) : json_null();
}

static json_t *measure_as_json(const struct comparison *comparison,
                               const struct candidate *candidate, enum measure measure)
{
    json_t *const samples = json_array();
    for (size_t round = 0; round < comparison->rounds; round++)
        json_array_append_new(samples, json_real(candidate->samples[measure][round]));
    json_t *const object = json_pack(
        "{sf so}", "mean", geometric_mean(candidate->samples[measure], comparison->rounds),
        "samples", samples);
    if (candidate != &comparison->glibc) {
        json_object_set_new(object, "ratio", json_real(candidate->ratios[measure].estimate));
        json_object_set_new(object, "low", json_real(candidate->ratios[measure].low));
        json_object_set_new(object, "high", json_real(candidate->ratios[measure].high));
    }
    return object;
}

static json_t *with_measures(json_t *object, const struct comparison *comparison,
                             const struct candidate *candidate)
{
    for (enum measure measure = 0; measure < MEASURE_COUNT && !candidate->failure; measure++)
        if (measure != MEASURE_METRIC || comparison->metric)
            json_object_set_new(object, measure_keys[measure],
                                measure_as_json(comparison, candidate, measure));
    return object;
}

static json_t *candidate_as_json(struct comparison *comparison, const struct candidate *candidate)
{
    json_t *const object = json_pack("{so ss sb so}", "name", text(comparison, candidate->name),
                                     "verdict", verdict_words(comparison, candidate->verdict),
                                     "rivals_winner", candidate->rivals_winner, "command",
                                     text(comparison, candidate_command(comparison, candidate)));
    if (candidate->failure) {
        json_object_set_new(object, "failure", text(comparison, candidate->failure));
        json_object_set_new(object, "last_output", json_string(candidate->last_words));
    }
    return with_measures(object, comparison, candidate);
}

void print_json(struct comparison *comparison)
{
    json_t *const candidates = json_array();
    for (size_t i = 0; i < comparison->candidates.count; i++)
        json_array_append_new(candidates,
                              candidate_as_json(comparison, &comparison->candidates.items[i]));
    json_t *const warnings = json_array();
    for (size_t i = 0; i < comparison->warnings.count; i++)
        json_array_append_new(warnings, json_string(comparison->warnings.items[i]));
    json_t *const root = allocated(json_pack(
        "{si so sI sf ss sb so so so so}", "version", 1, "command",
        text(comparison, quoted_program(comparison)), "runs", (json_int_t)comparison->rounds,
        "confidence", CONFIDENCE, "ranked_by", measure_keys[ranked_measure(comparison)],
        "higher_is_better", comparison->higher_is_better, "winner",
        text(comparison, comparison->winner ? comparison->winner->name : NULL), "warnings",
        warnings, "glibc", with_measures(json_object(), comparison, &comparison->glibc),
        "candidates", candidates));
    json_dumpf(root, stdout, JSON_INDENT(1) | JSON_REAL_PRECISION(12));
    putchar('\n');
    json_decref(root);
}
