#include "tools/outside/sampling/sighting.h"

#include "tools/outside/refusal.h"
#include "tools/outside/sampling/kept.h"
#include "tools/support/clock.h"

#include <errno.h>
#include <string.h>

#define LIBRARY_FILE "liblockshim.so"

enum {
    MUTEX_CONTENDED = 2,
    /* A process that is ending or in exec refuses for a moment. */
    REFUSALS_BELIEVED = 2,
    /* The library's own frames lie among so many innermost ones of a wait that it has passed on. */
    PASSING_DEPTH = 8,
    MOVES_BETWEEN_SEARCHES = 8,
    MOST_URGENT_SEARCHES = 8,
    SEARCH_COSTS_APART = 200,
};

bool read_times(const struct subject *subject, struct watched_thread *thread,
                struct thread_times *times)
{
    const int file = kept_open(subject, &thread->schedstat, thread->tid, "schedstat");
    const bool has_times = thread_times_from(file, times);
    kept_release(subject->survey, &thread->schedstat, true);
    if (has_times && times->runs > 0)
        return true;
    /* A kernel may keep no such figures. `runs` is then 0, as for a thread that is yet to run. */
    struct thread_status status;
    if ((!has_times && thread->schedstat.is_open) ||
        !thread_status(subject->pid, thread->tid, &status))
        return false;
    *times = (struct thread_times){.running_ns = status.running_ns,
                                   .cpu_wait_ns = thread->times.cpu_wait_ns};
    return true;
}

static bool read_call(const struct subject *subject, struct watched_thread *thread,
                      struct thread_call *call)
{
    const bool read =
        thread_call_from(kept_open(subject, &thread->syscall, thread->tid, "syscall"), call);
    kept_release(subject->survey, &thread->syscall, thread->moves > 1);
    return read;
}

enum library_search search_for_library(struct subject *subject)
{
    const uint64_t now_ns = monotonic_ns();
    if (!subject->survey->reads_library || now_ns < subject->library_due_ns)
        return LIBRARY_NOT_FOUND;
    const uint64_t cpu_ns = nanoseconds_of(CLOCK_THREAD_CPUTIME_ID);
    const enum library_search result =
        library_view_find(&subject->library, subject->pid, subject->own_pid);
    /* Soon while the program starts, and then rarely. */
    const uint64_t age_ns = now_ns - subject->ledger.writer.header.began_ns;
    const uint64_t rarely_ns =
        SEARCH_COSTS_APART * (nanoseconds_of(CLOCK_THREAD_CPUTIME_ID) - cpu_ns) + SECOND / 2;
    subject->library_due_ns = now_ns + (age_ns / 2 < rarely_ns ? age_ns / 2 : rarely_ns);
    ledger_sampling(&subject->ledger)->library_began_ns = subject->library.began_ns;
    return result;
}

static struct profile_wait library_wait(struct subject *subject, struct watched_thread *thread,
                                        bool must_be_sure)
{
    struct library_view *const view = &subject->library;
    const struct profile_wait wait =
        library_view_wait(view, thread->library_record, thread->own_tid);
    const bool tries_anyway =
        !thread->library_record && thread->moves % MOVES_BETWEEN_SEARCHES == 1;
    if (wait.state == PROFILE_WAIT_RUNNING || !view->began_ns || !(must_be_sure || tries_anyway))
        return wait;
    thread->library_record = library_view_record_of(view, thread->own_tid);
    return library_view_wait(view, thread->library_record, thread->own_tid);
}

static struct whereabouts in_library(const struct profile_wait *wait)
{
    return (struct whereabouts){PROFILE_CAUSE_LIBRARY, wait->object, wait->stack};
}

/* Takes the library's frames out, and says whether there were any. */
static bool leave_out_library(struct remote_stack *stack)
{
    bool passes_through = false;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < stack->depth; i++) {
        const struct remote_module *const module = stack->frames[i].module;
        if (module && strncmp(basename(module->path), LIBRARY_FILE, strlen(LIBRARY_FILE)) == 0)
            passes_through |= i < PASSING_DEPTH;
        else
            stack->frames[kept++] = stack->frames[i];
    }
    stack->depth = kept ? kept : 1;
    return passes_through;
}

static void note_refusal(struct subject *subject, uint32_t tid)
{
    if (++subject->refusals != REFUSALS_BELIEVED || ledger_sampling(&subject->ledger)->refusal)
        return;
    struct arena scratch = {0};
    const char *const why = refusal_of(&scratch, (pid_t)subject->pid);
    struct thread_status status;
    if (why && thread_status(subject->pid, tid, &status) && status.has_memory)
        ledger_sampling(&subject->ledger)->refusal = writer_string(&subject->ledger.writer, why);
    else
        subject->refusals = 0;
    arena_free(&scratch);
}

static bool is_still_there(const struct subject *subject, struct watched_thread *thread,
                           const struct thread_times *times, const struct thread_call *call)
{
    struct thread_times again;
    struct thread_call call_again;
    if (times->runs > 0)
        return read_times(subject, thread, &again) && again.runs == times->runs;
    return read_call(subject, thread, &call_again) && call_again.place == call->place &&
           call_again.stack_pointer == call->stack_pointer &&
           memcmp(call_again.arguments, call->arguments, sizeof call->arguments) == 0;
}

/* The thread was in a wait just after `looked_ns`. */
static void place_wait(struct subject *subject, struct watched_thread *thread,
                       const struct thread_times *times, const struct thread_call *call,
                       const struct blockage *blockage, uint64_t looked_ns,
                       struct sighting *sighting)
{
    struct profile_wait wait = library_wait(subject, thread, true);
    /* If it has left the library's wait since, that is most likely where it was. */
    if (wait.state == PROFILE_WAIT_RUNNING || (wait.state && wait.ended_ns >= looked_ns)) {
        sighting->where = in_library(&wait);
        return;
    }
    struct remote_stack stack;
    if (!unwind(subject->modules, (pid_t)thread->tid, call->stack_pointer, call->program_counter,
                &stack) &&
        (errno == EPERM || errno == EACCES))
        note_refusal(subject, thread->tid);
    else
        subject->refusals = 0;
    const bool is_sound = is_still_there(subject, thread, times, call);
    const bool passes_through = leave_out_library(&stack);
    if (subject->survey->reads_library && passes_through) {
        if (subject->urgent_searches < MOST_URGENT_SEARCHES) {
            subject->urgent_searches++;
            subject->library_due_ns = 0;
        }
        sighting->has_other_profile = search_for_library(subject) == LIBRARY_REPLACED;
        wait = library_wait(subject, thread, true);
        if (wait.state == PROFILE_WAIT_RUNNING)
            sighting->where = in_library(&wait);
        if (wait.state == PROFILE_WAIT_RUNNING || !subject->library.threads.type ||
            sighting->has_other_profile || !is_sound)
            return;
    }
    /* With no stack to tell, a word that is new to us may be one that the library has counted. */
    if (!is_sound && thread->library_record && !ledger_knows(&subject->ledger, blockage))
        return;
    sighting->where =
        ledger_place_wait(&subject->ledger, subject->modules, blockage, &stack, is_sound);
}

/* For a process that hides its calls. */
static struct sighting sight_by_state(const struct subject *subject,
                                      const struct watched_thread *thread)
{
    struct thread_status status;
    if (!thread_status(subject->pid, thread->tid, &status) || status.state == 'Z' ||
        status.state == 'X')
        return (struct sighting){.has_ended = true};
    return (struct sighting){.is_blocked = status.state != 'R'};
}

struct sighting sight(struct subject *subject, struct watched_thread *thread,
                      const struct thread_times *times)
{
    const uint64_t looked_ns = monotonic_ns();
    struct thread_call call;
    const bool has_call = read_call(subject, thread, &call);
    const bool is_refused = !has_call && (errno == EPERM || errno == EACCES);
    struct sighting sighting = {.is_blocked = has_call && call.place != THREAD_RUNNABLE};
    if (!has_call || (sighting.is_blocked && call.stack_pointer == 0))
        sighting = sight_by_state(subject, thread);
    else if (sighting.is_blocked && subject->status.state == 'T')
        sighting.where.cause = PROFILE_CAUSE_SLEEP; /* the whole process is stopped */
    else if (sighting.is_blocked && subject->has_native_calls) {
        const struct blockage blockage = blockage_of(subject->pid, thread->tid, &call);
        if (blockage.cause == PROFILE_CAUSE_WAIT) {
            sighting.mutex = blockage.value == MUTEX_CONTENDED ? blockage.address : 0;
            place_wait(subject, thread, times, &call, &blockage, looked_ns, &sighting);
            return sighting;
        }
        sighting.where.cause = blockage.cause;
    }
    if (is_refused && !sighting.has_ended)
        note_refusal(subject, thread->tid);
    const struct profile_wait wait = library_wait(subject, thread, false);
    if (wait.state == PROFILE_WAIT_RUNNING && wait.began_ns <= looked_ns)
        sighting.where = in_library(&wait);
    return sighting;
}
