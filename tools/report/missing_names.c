#include "tools/report/missing_names.h"

#include "tools/report/describe.h"

#include <string.h>

enum {
    MOST_MODULES_NAMED = 3,
    FRAMES_ON_SHOW = 4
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

/* What the places at which the shown locks were made and taken lack. */
struct lacks {
    struct map seen;
    const char *stripped; /* these are lists of names, or null */
    const char *without_lines;
    const char *packages;
    bool has_unpackaged;
    bool has_rpm;
    const char *fetch_problem;
    bool has_unnamed_jit;
};

static void add_name(struct arena *arena, const char **list, const char *separator,
                     const char *name)
{
    *list = *list ? arena_printf(arena, "%s%s%s", *list, separator, name) : name;
}

static void note_module(struct arena *arena, const struct module *module, struct lacks *lacks)
{
    if (!module || !module->binary || module->has_lines || *module->debug_problem ||
        lacks->seen.count == MOST_MODULES_NAMED)
        return;
    bool is_new = false;
    map_number(&lacks->seen, module->name, strlen(module->name), &is_new);
    if (!is_new)
        return;
    const struct debug_package package = module->debug_package(module);
    if (module->has_symbols && !package.name) {
        add_name(arena, &lacks->without_lines, ", ", module->name);
        return;
    }
    add_name(arena, &lacks->stripped, ", ", module->name);
    lacks->has_unpackaged |= !package.name;
    lacks->has_rpm |= package.kind == PACKAGE_RPM;
    lacks->fetch_problem = module->fetch_problem;
    if (package.name && !strstr(arena_printf(arena, " %s ", lacks->packages ? lacks->packages : ""),
                                arena_printf(arena, " %s ", package.name)))
        add_name(arena, &lacks->packages, " ", package.name);
}

static void note_lock(struct arena *arena, const struct lock *lock, struct lacks *lacks)
{
    note_module(arena, lock->module, lacks);
    if (lock->origin->depth)
        note_module(arena, first_own_frame(lock->origin)->module, lacks);
    const site_list *sites = &lock->sites[PROFILE_WAITER];
    for (size_t i = 0; i < sites->count; i++) {
        const struct stack *stack = sites->items[i]->stack;
        if (stack->depth)
            note_module(arena, first_own_frame(stack)->module, lacks);
        for (size_t j = 0; j < stack->depth && j < FRAMES_ON_SHOW; j++)
            lacks->has_unnamed_jit |= !stack->frames[j]->module && !stack->frames[j]->function &&
                                      stack->frames[j] != &cut_frame;
    }
}

static const char *describe_cure(struct arena *arena, const struct lacks *lacks)
{
    if (!lacks->packages)
        return "For names, install debug symbols and report again.";
    const bool needs_archive = !lacks->has_rpm && strstr(lacks->packages, "-dbgsym");
    return arena_printf(
        arena, "For names, `%s %s`%s%s%s, then `lockshim report`.",
        lacks->has_rpm ? "dnf debuginfo-install" : "apt install", lacks->packages,
        needs_archive ? " (from the debug archive)" : "",
        lacks->has_unpackaged ? " and get the debug files of the rest" : "",
        lacks->fetch_problem ? "" : ", or set DEBUGINFOD_URLS to your distribution's server");
}

static void note_stripped_modules(struct arena *arena, const struct report *report,
                                  sentence_list *notes)
{
    struct lacks lacks = {.seen.arena = arena};
    /* There is room for few modules, and those of contended locks matter most. */
    for (int contended = 1; contended >= 0; contended--)
        for (size_t i = 0; i < report->shown.count; i++) {
            const struct lock *lock = report->shown.items[i];
            if (lock_is_contention(lock) == contended &&
                (contended || lock->total.wait_ns > report->duration_ns / 100))
                note_lock(arena, lock, &lacks);
        }
    if (lacks.stripped)
        LIST_APPEND(arena, *notes,
                    arena_printf(arena, "Stripped: %s. %s%s%s", lacks.stripped,
                                 describe_cure(arena, &lacks), lacks.fetch_problem ? " " : "",
                                 lacks.fetch_problem ? lacks.fetch_problem : ""));
    if (lacks.without_lines)
        LIST_APPEND(arena, *notes,
                    arena_printf(arena, "No debug information in %s: build with -g for lines.",
                                 lacks.without_lines));
    if (lacks.has_unnamed_jit)
        LIST_APPEND(arena, *notes,
                    "[JIT] is generated code. For names, have the runtime write a perf map: mono "
                    "--jitmap, node --perf-basic-prof, java -XX:+DumpPerfMapAtExit.");
}

void note_missing_names(struct arena *arena, const struct report *report, sentence_list *notes)
{
    note_stripped_modules(arena, report, notes);
    note_debug_problems(arena, report, notes);
}
