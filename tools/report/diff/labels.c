#include "tools/report/diff/labels.h"

#include "tools/report/describe.h"

#include <string.h>

#define DIGITS "0123456789"

const char *build_of(struct arena *arena, const struct module *module)
{
    if (!module || *module->build_id)
        return module ? module->build_id : "";
    /* Without a build id, the symboliser opens only a file that has not changed since the run. */
    return arena_printf(arena, "%p",
                        module->binary ? (const void *)module->binary : (const void *)module);
}

typedef LIST(const struct module *) module_list;

struct module_set {
    struct map seen;
    module_list all;
};

static void note_module(struct module_set *set, const struct module *module)
{
    const uintptr_t key = (uintptr_t)module;
    bool is_new = false;
    map_number(&set->seen, &key, sizeof key, &is_new);
    if (is_new && module)
        LIST_APPEND(set->seen.arena, set->all, module);
}

static void note_stack(struct module_set *set, const struct stack *stack)
{
    for (size_t i = 0; i < stack->depth; i++)
        note_module(set, stack->frames[i]->module);
}

static module_list modules_of(struct arena *arena, const struct report *report)
{
    struct module_set set = {.seen.arena = arena};
    for (size_t i = 0; i < report->locks.count; i++) {
        const struct lock *const lock = report->locks.items[i];
        note_module(&set, lock->module);
        note_stack(&set, lock->origin);
        for (size_t role = 0; role < COUNT_OF(lock->sites); role++)
            for (size_t j = 0; j < lock->sites[role].count; j++)
                note_stack(&set, lock->sites[role].items[j]->stack);
    }
    return set.all;
}

static bool has_build(struct arena *arena, const struct run *run, const struct module *module)
{
    const char *const build = build_of(arena, module);
    return map_find(&run->builds, build, strlen(build)) != NULL;
}

void find_builds(struct comparison *comparison)
{
    struct arena *const arena = comparison->arena;
    module_list modules[2];
    for (enum when when = BEFORE; when <= AFTER; when++) {
        struct run *const run = &comparison->runs[when];
        run->builds = (struct map){.arena = arena};
        modules[when] = modules_of(arena, run->report);
        for (size_t i = 0; i < modules[when].count; i++) {
            const char *const build = build_of(arena, modules[when].items[i]);
            bool is_new = false;
            map_number(&run->builds, build, strlen(build), &is_new);
        }
    }
    for (enum when when = BEFORE; when <= AFTER; when++)
        for (size_t i = 0; i < modules[when].count; i++)
            comparison->runs[when].has_own_builds |=
                !has_build(arena, &comparison->runs[opposite(when)], modules[when].items[i]);
}

bool is_rebuilt(const struct comparison *comparison, enum when when, const struct module *module)
{
    const struct run *const other = &comparison->runs[opposite(when)];
    return !module || (other->has_own_builds && !has_build(comparison->arena, other, module));
}

/* The frame that tells the lock from others, if one does. */
static const struct frame *naming_frame(const struct lock *lock)
{
    if (lock->naming != NAMED_BY_ORIGIN || !lock->origin->depth)
        return NULL;
    return lock->origin_caller ? lock->origin_caller : first_own_frame(lock->origin);
}

const struct module *home_of(const struct lock *lock)
{
    if (naming_frame(lock))
        return naming_frame(lock)->module;
    return lock->naming == NAMED_BY_VARIABLE ? lock->module : NULL;
}

bool name_may_have_changed(const struct comparison *comparison, enum when when,
                           const struct lock *lock)
{
    return is_rebuilt(comparison, when, home_of(lock)) ||
           (naming_frame(lock) &&
            is_rebuilt(comparison, when, first_own_frame(lock->origin)->module));
}

bool is_nameless(const struct lock *lock)
{
    if (naming_frame(lock))
        return !naming_frame(lock)->function;
    if (lock->naming != NAMED_BY_VARIABLE || !lock->module)
        return false;
    const size_t length = strlen(lock->module->name);
    return strncmp(lock->name, lock->module->name, length) == 0 &&
           strncmp(lock->name + length, "+0x", strlen("+0x")) == 0;
}

const char *unranked_name(struct arena *arena, const struct lock *lock)
{
    const char *const mark = strrchr(lock->name, '#');
    if (lock->naming == NAMED_BY_PROGRAM || !mark || mark == lock->name || mark[-1] != ' ' ||
        mark[1 + strspn(mark + 1, DIGITS)])
        return lock->name;
    return arena_copy(arena, lock->name, (size_t)(mark - 1 - lock->name));
}

/* How much of the text's start a rebuild may change; 0 for none. */
static size_t passing_part(const char *text)
{
    static const char *const clones[] = {".constprop.", ".isra.", ".part.", ".lto_priv.", ".llvm."};
    for (size_t i = 0; *text == '.' && i < COUNT_OF(clones); i++)
        if (strncmp(text, clones[i], strlen(clones[i])) == 0)
            return strlen(clones[i]) + strspn(text + strlen(clones[i]), DIGITS);
    if (strncmp(text, "+0x", strlen("+0x")) == 0)
        return strlen("+0x") + strspn(text + strlen("+0x"), DIGITS "abcdef");
    const size_t digits = *text == ':' ? strspn(text + 1, DIGITS) : 0;
    return digits && text[1 + digits] == ')' ? 1 + digits : 0;
}

static const char *lasting_part(struct arena *arena, const char *text)
{
    char *const copy = arena_take(arena, strlen(text) + 1, 1);
    for (char *end = copy; *text;) {
        const size_t passing = passing_part(text);
        if (passing)
            text += passing;
        else
            *end++ = *text++;
    }
    return copy;
}

const char *lasting_name(struct arena *arena, const struct lock *lock)
{
    return lock->naming == NAMED_BY_PROGRAM ? lock->name
                                            : lasting_part(arena, unranked_name(arena, lock));
}

const char *lasting_frame_name(const struct comparison *comparison, enum when when,
                               const struct frame *frame)
{
    if (frame->function)
        return lasting_part(comparison->arena, frame->name);
    if (!frame->module || !is_rebuilt(comparison, when, frame->module))
        return frame->name;
    return arena_printf(comparison->arena, "[%s]", frame->module->name);
}
