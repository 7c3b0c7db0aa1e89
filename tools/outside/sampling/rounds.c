#include "tools/outside/sampling/rounds.h"

#include "tools/outside/sampling/glimpses.h"
#include "tools/outside/sampling/kept.h"
#include "tools/outside/sampling/quota.h"
#include "tools/outside/sampling/timekeeping.h"
#include "tools/support/clock.h"

#include <sched.h>
#include <stdlib.h>

enum {
    /* A thread is looked at in every round until it has been still for twice as many. */
    STILL_ROUNDS_PER_STRIDE = 4,
    LIBRARY_DESCRIPTORS = 64, /* must be spare for a profile to stay open between rounds */
    MOST_CPUS = 4096,
    FIRST_ROUNDS_BETWEEN_CPUS = 8,
};

static bool read_status(struct subject *subject, struct thread_status *status)
{
    const bool read =
        thread_status_from(kept_open(subject, &subject->stat, subject->pid, "stat"), status);
    kept_release(subject->survey, &subject->stat, true);
    return read;
}

/* The two low bits of a process's CPU clock say what it counts. */
enum cpu_clock {
    ALL_TICKS,
    USER_TICKS,
    EXACT_TIME,
    CPU_CLOCK_MASK
};

static bool read_clock(const struct subject *subject, enum cpu_clock which, uint64_t *ns)
{
    struct timespec used;
    if (!subject->has_cpu_clock ||
        clock_gettime((subject->cpu_clock & ~CPU_CLOCK_MASK) | (clockid_t)which, &used) != 0)
        return false;
    *ns = (uint64_t)used.tv_sec * SECOND + (uint64_t)used.tv_nsec;
    return true;
}

/* Returns the time in the kernel since the last reading. */
static uint64_t read_cpu_clocks(struct subject *subject)
{
    read_clock(subject, EXACT_TIME, &subject->cpu_ns);
    const uint64_t before_ns = subject->system_ns;
    uint64_t all_ns = 0;
    uint64_t user_ns = 0;
    if (read_clock(subject, ALL_TICKS, &all_ns) && read_clock(subject, USER_TICKS, &user_ns) &&
        all_ns > user_ns + before_ns)
        subject->system_ns = all_ns - user_ns;
    return subject->system_ns - before_ns;
}

/* Either may change. Reading the quota is dear, so a brief process goes without. */
static void find_cpus(struct subject *subject)
{
    struct profile_header *const header = &subject->ledger.writer.header;
    cpu_set_t cpus[MOST_CPUS / CPU_SETSIZE];
    cpu_set_t any[MOST_CPUS / CPU_SETSIZE] = {0};
    for (size_t i = 0; i < subject->thread_count; i++)
        if (sched_getaffinity((pid_t)subject->threads[i].tid, sizeof cpus, cpus) == 0)
            CPU_OR_S(sizeof any, any, any, cpus);
    if (CPU_COUNT_S(sizeof any, any) > 0)
        header->cpus = (uint32_t)CPU_COUNT_S(sizeof any, any);
    if (subject->rounds_between_cpus)
        ledger_sampling(&subject->ledger)->quota = quota_of(subject->pid);
    subject->rounds_between_cpus = 2 * subject->rounds_between_cpus + FIRST_ROUNDS_BETWEEN_CPUS;
    subject->cpus_due_round = subject->survey->round + subject->rounds_between_cpus;
}

static void describe(struct subject *subject)
{
    struct writer *const writer = &subject->ledger.writer;
    struct arena scratch = {0};
    const char *const command = process_command(&scratch, subject->pid);
    if (*command || !writer->header.command)
        writer->header.command = writer_string(writer, *command ? command : subject->status.name);
    subject->is_described = *command;
    arena_free(&scratch);
    subject->has_native_calls = calls_are_native(subject->pid);
    if (!subject->has_native_calls)
        ledger_sampling(&subject->ledger)->refusal = writer_string(
            writer, arena_printf(&writer->arena, "process %u is a 32-bit program", subject->pid));
}

static void set_beginning(struct subject *subject, uint64_t began_ns)
{
    struct profile_header *const header = &subject->ledger.writer.header;
    header->began_unix_ns -= header->began_ns - began_ns;
    header->began_ns = began_ns;
}

static int by_id(const void *left, const void *right)
{
    return COMPARE(*(const uint32_t *)left, *(const uint32_t *)right);
}

/* Adds the threads that are new, and forgets those that have gone. */
static void list_threads(struct subject *subject, uint64_t absent_ns)
{
    struct arena scratch = {0};
    id_list tids = {0};
    threads_of(&scratch, subject->pid, &tids);
    LIST_SORT(tids, by_id);
    struct watched_thread *const old = subject->threads;
    struct watched_thread *const all =
        allocated(calloc(tids.count + subject->thread_count + 1, sizeof *all));
    size_t count = 0;
    for (size_t i = 0, j = 0; i < tids.count || j < subject->thread_count;) {
        /* A listing may skip a thread while others end, so only a look declares one gone. */
        if (j < subject->thread_count && (i == tids.count || old[j].tid <= tids.items[i])) {
            i += i < tids.count && old[j].tid == tids.items[i];
            all[count++] = old[j++];
        } else if (count > 0 && all[count - 1].tid == tids.items[i]) {
            i++;
        } else {
            count += thread_begin(subject, &all[count], tids.items[i++], absent_ns);
        }
    }
    free(old);
    subject->threads = all;
    subject->thread_count = count;
    arena_free(&scratch);
}

static struct subject *begin(struct survey *survey, uint32_t pid)
{
    struct subject *const subject = allocated(calloc(1, sizeof *subject));
    subject->survey = survey;
    subject->pid = pid;
    subject->modules = modules_new(survey->images, (pid_t)pid);
    ledger_begin(&subject->ledger);
    if (!read_status(subject, &subject->status)) {
        subject_free(subject);
        return NULL;
    }
    subject->own_pid = subject->ledger.writer.header.pid = thread_own_id(pid, pid);
    subject->ledger.writer.header.parent_pid = subject->own_pid == pid ? subject->status.parent : 0;
    *ledger_sampling(&subject->ledger) =
        (struct profile_sampling){.outer_pid = pid, .started_ticks = subject->status.started_ticks};
    subject->has_cpu_clock = clock_getcpuclockid((pid_t)pid, &subject->cpu_clock) == 0;
    subject->listed_ns = monotonic_ns();
    describe(subject);
    return subject;
}

struct subject *subject_new(struct survey *survey, uint32_t pid, uint64_t absent_ns)
{
    struct subject *const subject = begin(survey, pid);
    if (!subject)
        return NULL;
    list_threads(subject, absent_ns);
    find_cpus(subject);
    if (!absent_ns) {
        read_cpu_clocks(subject);
        subject->cpu_before_ns = subject->cpu_ns;
        subject->children_cpu_before_ns = subject->status.children_cpu_ns;
    }
    for (size_t i = 0; i < subject->thread_count; i++)
        if (subject->threads[i].looked_ns < subject->ledger.writer.header.began_ns)
            set_beginning(subject, subject->threads[i].looked_ns);
    return subject;
}

struct subject *subject_after_exec(const struct subject *earlier)
{
    struct subject *const subject = begin(earlier->survey, earlier->pid);
    if (!subject)
        return NULL;
    const uint64_t began_ns = earlier->ledger.writer.header.latest_ns;
    set_beginning(subject, began_ns);
    subject->cpu_before_ns = subject->cpu_ns = earlier->cpu_ns;
    subject->system_ns = earlier->system_ns;
    subject->children_cpu_before_ns = earlier->children_cpu_before_ns;
    subject->threads = allocated(calloc(1, sizeof *subject->threads));
    subject->thread_count = thread_begin(subject, subject->threads, subject->pid, 0);
    /* With several threads, the one that is left may be any of them. */
    if (subject->thread_count && earlier->thread_count == 1) {
        subject->threads->looked_ns = earlier->threads->looked_ns;
        subject->threads->times = earlier->threads->times;
    }
    subject->listed_ns = began_ns;
    return subject;
}

void subject_free(struct subject *subject)
{
    for (size_t i = 0; i < subject->thread_count; i++)
        thread_let_go(subject, &subject->threads[i]);
    kept_close(subject->survey, &subject->stat);
    library_view_end(&subject->library);
    modules_free(subject->modules);
    ledger_end(&subject->ledger);
    free(subject->threads);
    free(subject->path);
    free(subject);
}

static bool is_other_program(const struct thread_status *before, const struct thread_status *now)
{
    return (before->is_unexecuted_fork && !now->is_unexecuted_fork) ||
           (before->stack_start && now->stack_start && before->stack_start != now->stack_start);
}

/* What has to be known before a thread that has run is looked at. */
static enum fate look_at_process(struct subject *subject)
{
    struct thread_status status;
    if (!read_status(subject, &status) || status.started_ticks != subject->status.started_ticks)
        return HAS_ENDED;
    if (is_other_program(&subject->status, &status))
        return HAS_EXECUTED;
    if (!status.stack_start)
        status.stack_start = subject->status.stack_start;
    subject->status = status;
    if (!subject->is_described)
        describe(subject);
    if (subject->survey->round >= subject->cpus_due_round)
        find_cpus(subject);
    if (subject->library.began_ns)
        library_view_refresh(&subject->library);
    else
        search_for_library(subject);
    const uint64_t system_ns = read_cpu_clocks(subject);
    if (!subject->library.is_paused)
        ledger_sampling(&subject->ledger)->system_ns += system_ns;
    return GOES_ON;
}

struct visit {
    struct subject *subject;
    bool has_seen_process;
    enum fate fate;
};

static bool see_process(struct visit *visit)
{
    if (!visit->has_seen_process)
        visit->fate = look_at_process(visit->subject);
    visit->has_seen_process = true;
    return visit->fate == GOES_ON;
}

static void look_at_thread(struct visit *visit, struct watched_thread *thread)
{
    struct subject *const subject = visit->subject;
    struct thread_times times;
    const bool exists = read_times(subject, thread, &times);
    const uint64_t now_ns = monotonic_ns();
    if (exists && thread_is_still(thread, &times)) {
        thread_enter_stillness(subject, thread, now_ns);
        return;
    }
    if (!see_process(visit))
        return;
    const struct sighting sighting =
        exists ? sight(subject, thread, &times) : (struct sighting){.has_ended = true};
    if (sighting.has_other_profile) {
        visit->fate = HAS_EXECUTED;
        return;
    }
    /* It ended at some time since it was last known to be there. */
    const uint64_t there_ns =
        subject->listed_ns > thread->looked_ns ? subject->listed_ns : thread->looked_ns;
    const uint64_t ended_ns = subject->survey->death_ns > there_ns
                                  ? subject->survey->death_ns
                                  : there_ns + (now_ns - there_ns) / 2;
    if (exists)
        thread_enter_move(subject, thread, &times, &sighting,
                          sighting.has_ended ? ended_ns : now_ns);
    if (sighting.has_ended)
        thread_end(subject, thread, ended_ns);
}

static bool is_due(struct survey *survey, struct watched_thread *thread)
{
    const uint64_t earned = thread->still_rounds++ / STILL_ROUNDS_PER_STRIDE;
    const uint64_t stride = earned < survey->most_stride ? earned : survey->most_stride;
    *(earned > 1 ? &survey->still_threads : &survey->lively_threads) += 1;
    return stride < 2 || (survey->round + thread->tid) % stride == 0;
}

/* A first thread that has ended stays listed until the others have. Returns how many are alive. */
static size_t forget_ended(struct subject *subject)
{
    size_t count = 0;
    size_t alive = 0;
    for (size_t i = 0; i < subject->thread_count; i++) {
        const struct watched_thread *const thread = &subject->threads[i];
        alive += !thread->has_ended;
        if (!thread->has_ended || thread->tid == subject->pid)
            subject->threads[count++] = *thread;
    }
    subject->thread_count = count;
    return alive;
}

/* At those that this round has passed over so far. */
static void look_at_rest(struct visit *visit, bool only_due)
{
    struct subject *const subject = visit->subject;
    for (size_t i = 0; i < subject->thread_count && visit->fate == GOES_ON; i++) {
        struct watched_thread *const thread = &subject->threads[i];
        if (!thread->has_ended &&
            (thread->looked_ns < subject->survey->round_ns || !thread->moves) &&
            (!only_due || is_due(subject->survey, thread)))
            look_at_thread(visit, thread);
    }
}

enum fate subject_look(struct subject *subject, bool at_all)
{
    struct visit visit = {.subject = subject};
    const uint64_t began_ns = monotonic_ns();
    look_at_rest(&visit, true);
    if (at_all || forget_ended(subject) == 0)
        see_process(&visit);
    if (visit.has_seen_process && (at_all || subject->status.threads < subject->thread_count))
        look_at_rest(&visit, false);
    if (visit.fate != GOES_ON)
        return visit.fate;
    forget_ended(subject);
    if (visit.has_seen_process && subject->status.threads != subject->thread_count) {
        list_threads(subject, subject->listed_ns);
        look_at_rest(&visit, false);
    }
    if (visit.has_seen_process)
        subject->listed_ns = began_ns;
    glimpses_take(subject);
    if (subject->survey->spare_descriptors < LIBRARY_DESCRIPTORS)
        library_view_rest(&subject->library);

    const uint64_t known_ns = subject->cpu_before_ns + subject->cpu_entered_ns;
    subject->unmet_cpu_ns = subject->cpu_ns > known_ns ? subject->cpu_ns - known_ns : 0;
    if (visit.fate == GOES_ON && forget_ended(subject) == 0 && subject->status.threads <= 1)
        return HAS_ENDED;
    subject->ledger.writer.header.latest_ns = monotonic_ns();
    return visit.fate;
}

void subject_end(struct subject *subject, uint64_t ended_ns)
{
    for (size_t i = 0; i < subject->thread_count; i++)
        thread_end(subject, &subject->threads[i], ended_ns);
    subject->ledger.writer.header.latest_ns = ended_ns;
    ledger_sampling(&subject->ledger)->flags |= PROFILE_SAMPLING_ENDED;
}
