#include "preload/observers/profile/absences.h"

#include "compat/clock.h"
#include "compat/environment.h"
#include "compat/names.h"
#include "compat/thread.h"
#include "compat/unwind/probe.h"
#include "preload/observers/profile/annex.h"
#include "preload/observers/profile/file.h"
#include "preload/observers/profile/process.h"
#include "preload/support/output.h"
#include "preload/support/span.h"

#include <sys/auxv.h>

static bool exchange_state(struct annex_absence *absence, uint64_t from, uint64_t to)
{
    /* Acquire and release: a place changes hands by this word alone. */
    return __atomic_compare_exchange_n(&absence->state, &from, to, false, __ATOMIC_ACQ_REL,
                                       __ATOMIC_RELAXED);
}

/* Null, after counting it, if there is no place. */
static struct annex_absence *begin_note(pid_t pid, const char *program, bool resolve)
{
    for (struct annex_absence *absence = annex->absences;
         absence < annex->absences + ANNEX_ABSENCES; absence++) {
        if (FILE_LOAD(absence->state) != ANNEX_FREE ||
            !exchange_state(absence, ANNEX_FREE, ANNEX_FILLING))
            continue;
        absence->unix_ns = clock_read_ns(CLOCK_REALTIME);
        absence->pid = (uint32_t)pid;
        absence->error = absence->unshimmed = 0;
        absence->obstacle[0] = '\0';
        struct text text = text_in(absence->program, sizeof absence->program);
        if (resolve && !thread_is_in_sandbox())
            output_resolve(&text, program);
        /* Cut short, it would lose the name that a spawned child is known by. */
        if (text.length == 0 || text.length + 1 == text.capacity) {
            const bool fits = span_until(program, '\0').length < text.capacity;
            text = text_in(absence->program, sizeof absence->program);
            text_add(&text, fits ? program : file_name_of(program));
        }
        return absence;
    }
    FILE_ADD(annex->unlisted, 1);
    return NULL;
}

static uint64_t finish_note(struct annex_absence *absence, enum annex_absence_kind kind)
{
    const uint64_t state = (FILE_ADD(annex->notes, 1) + 1) << 8 | kind;
    FILE_PUBLISH(absence->state, state);
    return state;
}

static bool names_the_program(const struct annex_absence *absence, const char *program)
{
    /* Another process may be writing it, so it need not end. */
    struct span rest = {absence->program, sizeof absence->program - 1};
    struct span path = span_take(&rest, '\0');
    struct span name = path;
    while (path.length > 0)
        name = span_take(&path, '/');
    struct span wanted = span_until(file_name_of(program), '\0');
    if (wanted.length >= sizeof absence->program)
        wanted.length = sizeof absence->program - 1;
    return span_equals(name, wanted);
}

struct identity {
    pid_t pid; /* 0 if unknown */
    const char *program;
    bool unshimmed;
};

/* How surely the note is about that process; 0 if it is not. Older notes may be of a pid that has
 * been used again, or of another launch of the same program. */
static uint64_t rank(const struct annex_absence *absence, uint64_t state,
                     const struct identity *process)
{
    const uint64_t sure = UINT64_C(1) << 63;
    const enum annex_absence_kind kind = annex_kind(state);
    if (kind != ANNEX_EXECUTED && kind != ANNEX_SPAWNED)
        return 0;
    const pid_t noted = (pid_t)FILE_LOAD(absence->pid);
    if (process->pid != 0 && noted == process->pid)
        return state | sure;
    return kind == ANNEX_SPAWNED && FILE_LOAD(absence->unshimmed) == process->unshimmed &&
                   names_the_program(absence, process->program)
               ? state
               : 0;
}

static void take_away(struct identity process)
{
    for (unsigned tries = 0; tries < ANNEX_ABSENCES; tries++) {
        struct annex_absence *best = NULL;
        uint64_t best_state = 0;
        uint64_t best_rank = 0;
        for (unsigned i = 0; i < ANNEX_ABSENCES; i++) {
            /* Pairs with the publication in finish_note(). */
            const uint64_t state = __atomic_load_n(&annex->absences[i].state, __ATOMIC_ACQUIRE);
            const uint64_t its_rank = rank(&annex->absences[i], state, &process);
            if (its_rank > best_rank) {
                best = &annex->absences[i];
                best_state = state;
                best_rank = its_rank;
            }
        }
        if (!best)
            break;
        if (exchange_state(best, best_state, ANNEX_FREE))
            return;
    }
    uint32_t unlisted = FILE_LOAD(annex->unlisted);
    while (unlisted > 0 && !__atomic_compare_exchange_n(&annex->unlisted, &unlisted, unlisted - 1,
                                                        true, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        continue;
}

static bool has_variable(char *const *environment, const char *start)
{
    for (; environment != NULL && *environment != NULL; environment++) {
        const char *const value = after_prefix(*environment, start);
        if (value && *value != '\0')
            return true;
    }
    return false;
}

static bool is_unshimmed(char *const *environment)
{
    return !has_variable(environment, "LD_PRELOAD=") ||
           !has_variable(environment, "LOCKSHIM_PROFILE=");
}

/* Else the kernel refuses the launch with EFAULT, where our reading would crash. */
static bool is_readable(const struct observed_launch *launch)
{
    return probe_is_readable((uintptr_t)launch->program, 1) &&
           (!launch->environment || probe_is_readable((uintptr_t)launch->environment, 1));
}

void absences_launch_begin(struct observed_launch *launch)
{
    launch->is_noted = annex && is_readable(launch);
    if (!launch->is_noted)
        return;
    const bool is_path = !launch->searches || file_name_of(launch->program) != launch->program;
    struct annex_absence *const absence = begin_note(launch->in_child ? 0 : thread_process_id(),
                                                     launch->program, is_path && *launch->program);
    if (!absence)
        return;
    absence->unshimmed = is_unshimmed(launch->environment);
    launch->place = (unsigned)(absence - annex->absences);
    launch->note = finish_note(absence, launch->in_child ? ANNEX_SPAWNED : ANNEX_EXECUTED);
}

void absences_launch_end(const struct observed_launch *launch, pid_t child)
{
    if (!launch->is_noted)
        return;
    struct annex_absence *const absence = &annex->absences[launch->place];
    if (child < 0) {
        /* A child of the same name may have taken ours, and left its own. */
        if (launch->note == 0 || !exchange_state(absence, launch->note, ANNEX_FREE))
            take_away((struct identity){0, launch->program, is_unshimmed(launch->environment)});
    } else if (launch->note != 0 && FILE_LOAD(absence->state) == launch->note) {
        uint32_t unknown = 0;
        __atomic_compare_exchange_n(&absence->pid, &unknown, (uint32_t)child, false,
                                    __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    }
}

void absences_arrive(void)
{
    const char *const program = (const char *)getauxval(AT_EXECFN);
    if (annex)
        take_away((struct identity){thread_process_id(), program ? program : "",
                                    is_unshimmed(trusted_environment())});
}

void absences_note_refusal(int error)
{
    struct annex_absence *const absence =
        annex ? begin_note(thread_process_id(), process_command(), false) : NULL;
    if (absence) {
        absence->error = (uint16_t)error;
        finish_note(absence, ANNEX_REFUSED);
    }
}
