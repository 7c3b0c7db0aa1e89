#include "tools/compare/candidates.h"

#include "tools/support/message.h"
#include "tools/support/status.h"
#include "tools/support/words.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_CANDIDATES = 256
};

/* The primitives come first, in their order, and "base" last. */
static const char *const list_flags[LIST_FLAG_COUNT] = {"mutex", "cond", "rwlock",   "barrier",
                                                        "sem",   "wait", "patience", "base"};
static const char *lists[LIST_FLAG_COUNT];

static const struct setting *setting_named(const char *flag)
{
    const struct setting *setting = settings_table;
    while (strcmp(setting->flag, flag) != 0)
        setting++;
    return setting;
}

void candidates_flags(struct flag *flags)
{
    for (size_t i = 0; i < LIST_FLAG_COUNT; i++)
        flags[i] =
            (struct flag){list_flags[i], "A,B,...", setting_named(list_flags[i])->help, &lists[i]};
}

static const char *with_flag(struct arena *arena, const char *line, struct assignment assignment)
{
    return arena_printf(arena, "%s --%s=%s", line, assignment.setting->flag,
                        shell_word(arena, assignment.value));
}

const char *quoted_program(struct comparison *comparison)
{
    return shell_line(&comparison->arena, comparison->program);
}

const char *candidate_command(struct comparison *comparison, const struct candidate *candidate)
{
    struct arena *const arena = &comparison->arena;
    const char *line = "lockshim run";
    for (size_t i = 0; i < comparison->common.count; i++)
        line = with_flag(arena, line, comparison->common.items[i]);
    for (size_t i = 0; i < candidate->assignments.count; i++)
        line = with_flag(arena, line, candidate->assignments.items[i]);
    return arena_printf(arena, "%s -- %s", line, quoted_program(comparison));
}

static struct candidate extended(struct arena *arena, const struct candidate *from,
                                 const char *flag, const char *value)
{
    struct candidate candidate = {
        .name = arena_printf(arena, "%s%s%s=%s", from->name, *from->name ? " " : "", flag, value)};
    for (size_t i = 0; i < from->assignments.count; i++)
        LIST_APPEND(arena, candidate.assignments, from->assignments.items[i]);
    LIST_APPEND(arena, candidate.assignments, ((struct assignment){setting_named(flag), value}));
    return candidate;
}

static void check_value(const char *flag, const char *value)
{
    static struct settings scratch;
    if (value[0] == '\0') {
        complain("--%s: the list has an empty entry", flag);
        exit(EXIT_OWN_FAILURE);
    }
    settings_reset(&scratch);
    options_check(setting_named(flag), value, &scratch);
    if (scratch.algorithm[PRIMITIVE_MUTEX] == ALGORITHM_PLUGIN)
        options_check_plugin(&scratch);
}

/* Each candidate so far, with each value of the list. */
static void multiply(struct comparison *comparison, const char *flag, const char *list)
{
    struct arena *const arena = &comparison->arena;
    const struct candidate *const before = comparison->candidates.items;
    const size_t count = comparison->candidates.count;
    comparison->candidates.items = NULL;
    comparison->candidates.count = 0;
    for (char *rest = arena_printf(arena, "%s", list); rest;) {
        const struct span word = span_trimmed(span_until(strsep(&rest, ","), '\0'));
        const char *const value = arena_copy(arena, word.bytes, word.length);
        check_value(flag, value);
        for (size_t i = 0; i < count; i++)
            LIST_APPEND(arena, comparison->candidates, extended(arena, &before[i], flag, value));
        if (comparison->candidates.count > MOST_CANDIDATES) {
            complain("the lists make more than %d combinations", MOST_CANDIDATES);
            exit(EXIT_OWN_FAILURE);
        }
    }
}

/* The kernel lists the nodes that have CPUs as "0", "0-3" or "0,2". */
static bool has_several_nodes(void)
{
    char list[16] = "";
    FILE *const file = fopen("/sys/devices/system/node/has_cpu", "re");
    if (file == NULL)
        return false;
    const bool several = fgets(list, sizeof list, file) != NULL && strpbrk(list, "-,") != NULL;
    fclose(file);
    return several;
}

static void add_short_list(struct comparison *comparison)
{
    struct arena *const arena = &comparison->arena;
    const struct candidate none = {.name = ""};
    const struct candidate fair = extended(arena, &none, "mutex", "mcs");
    LIST_APPEND(arena, comparison->candidates, (struct candidate){.name = "defaults"});
    LIST_APPEND(arena, comparison->candidates, extended(arena, &none, "wait", "park"));
    LIST_APPEND(arena, comparison->candidates, extended(arena, &none, "mutex", "futex"));
    LIST_APPEND(arena, comparison->candidates, extended(arena, &none, "mutex", "ttas"));
    LIST_APPEND(arena, comparison->candidates, extended(arena, &fair, "patience", "1ms"));
    if (!has_several_nodes())
        return;
    const struct candidate local = extended(arena, &none, "mutex", "cna");
    LIST_APPEND(arena, comparison->candidates, extended(arena, &local, "patience", "1ms"));
    LIST_APPEND(arena, comparison->candidates, extended(arena, &local, "wait", "spin"));
}

static bool is_list_flag(const struct setting *setting)
{
    for (size_t i = 0; i < LIST_FLAG_COUNT; i++)
        if (strcmp(setting->flag, list_flags[i]) == 0)
            return true;
    return false;
}

/* A variable counts as its flag would, so that none changes a candidate unseen. */
static void take_environment(struct comparison *comparison)
{
    for (size_t i = 0; i < LIST_FLAG_COUNT; i++) {
        const char *const variable = setting_named(list_flags[i])->variable;
        if (!lists[i] && options_inherited(variable))
            lists[i] = arena_printf(&comparison->arena, "%s", options_inherited(variable));
        options_export(variable, "");
    }
    for (const struct setting *setting = settings_table; setting->variable; setting++) {
        const char *const value = options_inherited(setting->variable);
        if (value && !is_list_flag(setting))
            LIST_APPEND(
                &comparison->arena, comparison->common,
                ((struct assignment){setting, arena_printf(&comparison->arena, "%s", value)}));
    }
}

void candidates_make(struct comparison *comparison, const struct settings *common)
{
    struct arena *const arena = &comparison->arena;
    take_environment(comparison);
    const bool has_rules = common->rules[0] != '\0';
    bool has_list = false;
    bool names_algorithms = has_rules;
    for (size_t i = 0; i < LIST_FLAG_COUNT; i++) {
        has_list |= lists[i] != NULL;
        names_algorithms |= i < PRIMITIVE_COUNT && lists[i] != NULL;
    }
    if (!has_list && !has_rules) {
        add_short_list(comparison);
        return;
    }
    LIST_APPEND(arena, comparison->candidates, (struct candidate){.name = has_list ? "" : "rules"});
    for (size_t i = 0; i < LIST_FLAG_COUNT; i++)
        if (lists[i])
            multiply(comparison, list_flags[i], lists[i]);
    /* What was not named stays glibc's, so that a difference comes from what was. */
    if (names_algorithms && !lists[LIST_FLAG_COUNT - 1]) {
        LIST_APPEND(arena, comparison->common,
                    ((struct assignment){setting_named("base"), "glibc"}));
        options_export("LOCKSHIM_BASE", "glibc");
    }
}
