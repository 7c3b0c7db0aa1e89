#include "tools/report/missing_names.h"

#include "tools/report/describe.h"

#include <string.h>

enum {
    MOST_MODULES_NAMED = 3
};

static void note_debug_problems_in(struct arena *arena, const struct stack *stack, struct map *seen,
                                   sentence_list *notes)
{
    for (size_t i = 0; stack && i < stack->depth && seen->count < MOST_MODULES_NAMED; i++) {
        const struct module *module = stack->frames[i]->module;
        if (!module || module->problem || !*module->debug_problem || stack->frames[i]->is_runtime)
            continue;
        bool is_new = false;
        map_number(seen, module->path, strlen(module->path), &is_new);
        if (is_new)
            LIST_APPEND(arena, *notes,
                        arena_printf(arena, "Inlined functions or lines are missing for %s. %s.",
                                     module->name, *module->debug_problem));
    }
}

/* Says why debug information that the stacks on show would have needed was of no use. */
static void note_debug_problems(struct arena *arena, const struct report *report,
                                sentence_list *notes)
{
    struct map seen = {.arena = arena};
    for (size_t i = 0; i < report->shown.count; i++) {
        const struct lock *lock = report->shown.items[i];
        note_debug_problems_in(arena, lock->origin, &seen, notes);
        for (size_t role = 0; role < COUNT_OF(lock->sites); role++)
            for (size_t j = 0; j < lock->sites[role].count; j++)
                note_debug_problems_in(arena, lock->sites[role].items[j]->stack, &seen, notes);
    }
    for (size_t i = 0; i < report->findings.count; i++)
        for (size_t j = 0; j < report->findings.items[i].parties.count; j++) {
            const struct party *party = &report->findings.items[i].parties.items[j];
            for (size_t k = 0; k < party->facts.count; k++)
                note_debug_problems_in(arena, party->facts.items[k].stack, &seen, notes);
        }
}

/* Names the modules in which a shown lock was taken and that lack source lines. */
static void note_stripped_modules(struct arena *arena, const struct report *report,
                                  sentence_list *notes)
{
    struct map seen = {.arena = arena};
    const char *names = NULL;
    bool stripped = false;
    for (size_t i = 0; i < report->shown.count; i++) {
        const site_list *sites = &report->shown.items[i]->sites[PROFILE_WAITER];
        for (size_t j = 0; j < sites->count && seen.count < MOST_MODULES_NAMED; j++) {
            const struct stack *stack = sites->items[j]->stack;
            const struct module *module = stack->depth ? first_own_frame(stack)->module : NULL;
            if (!module || module->problem || module->has_lines || *module->debug_problem)
                continue;
            bool is_new = false;
            map_number(&seen, module->name, strlen(module->name), &is_new);
            if (is_new)
                names = names ? arena_printf(arena, "%s, %s", names, module->name) : module->name;
            stripped |= !module->has_symbols;
        }
    }
    if (names)
        LIST_APPEND(
            arena, *notes,
            arena_printf(arena,
                         stripped
                             ? "Stripped: %s. For names, install debug symbols and report again."
                             : "No debug information in %s: build with -g for lines.",
                         names));
}

void note_missing_names(struct arena *arena, const struct report *report, sentence_list *notes)
{
    note_stripped_modules(arena, report, notes);
    note_debug_problems(arena, report, notes);
}
