#include "tools/recording/check_watch.h"

#include "tools/report/describe.h"
#include "tools/report/formats/text_finding.h"
#include "tools/report/load/load.h"
#include "tools/support/clock.h"
#include "tools/support/message.h"
#include "tools/support/words.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_WAITERS_LISTED = 20,
    MOST_UNCHECKED_LISTED = 5,
};

struct followed_profile {
    const char *name;
    uint32_t pid;
    uint32_t flags;    /* enum profile_flag */
    uint32_t recorded; /* findings, at the last reading */
    size_t standing;
    bool is_unreadable;
    bool undecided;    /* a finding may come to stand as time passes */
    bool has_deadlock; /* which may yet be withdrawn */
};

void check_watch_begin(struct check_watch *watch, const struct recording *recording,
                       const char *debug_directory)
{
    watch->recording = recording;
    watch->symboliser = symboliser_new(debug_directory);
    watch->by_name.arena = watch->said.arena = watch->suspects.arena = &watch->arena;
    keeper_set_watching(&recording->keeper, true);
}

static bool is_unsaid(struct check_watch *watch, const char *key)
{
    bool is_new = false;
    map_number(&watch->said, key, strlen(key), &is_new);
    return is_new;
}

/* In one write, since the program shares the stream. */
static void print_at_once(const struct check_watch *watch, struct report *report,
                          const struct finding *finding)
{
    char *text = NULL;
    size_t size = 0;
    struct output output = {
        .file = allocated(open_memstream(&text, &size)),
        .scratch = &report->arena,
        .recording =
            printable(&report->arena, shell_word(&report->arena, watch->recording->run), PATH_MAX),
        .program = watch->program};
    print_finding(&output, finding, "lockshim: ");
    fclose(output.file);
    fwrite(text, 1, size, stderr);
    free(text);
}

static void end_process(struct check_watch *watch, uint32_t pid, const char *key)
{
    if (kill((pid_t)pid, SIGKILL) != 0 && errno != ESRCH && is_unsaid(watch, key))
        complain("cannot end process %u: %s", pid, strerror(errno));
    watch->ended_one = true;
}

static void tell(struct check_watch *watch, struct report *report, const char *name)
{
    for (size_t i = 0; i < report->warnings.count; i++)
        if (is_unsaid(watch, report->warnings.items[i]))
            complain("%s", report->warnings.items[i]);
    const struct process *deadlocked = NULL;
    for (size_t i = 0; i < report->findings.count; i++) {
        const struct finding *finding = &report->findings.items[i];
        if (is_unsaid(watch, arena_printf(&report->arena, "%s %u", name, finding->id)))
            print_at_once(watch, report, finding);
        if (finding_is_deadlock(finding))
            deadlocked = finding->process;
    }
    watch->saw_deadlock |= deadlocked != NULL;
    /* It has only just been seen to be this process, so the id is still its own. */
    if (deadlocked && deadlocked->running && watch->ends_deadlocked)
        end_process(watch, deadlocked->outer_pid, name);
}

static void read_findings(struct check_watch *watch, struct followed_profile *followed)
{
    /* What was read of it before it was removed still stands. */
    followed->undecided = false;
    if (keeper_is_disturbed(&watch->recording->keeper) && is_profile_name(followed->name) &&
        access(followed->name, F_OK) != 0)
        return;
    struct report *report = report_new();
    struct living living = {.censuses.arena = &report->arena, .own = &watch->recording->own};
    const struct loader loader = {
        .report = report, .symboliser = watch->symboliser, .living = &living};
    const bool runs = load_files(&loader, &(path_list){&followed->name, 1}) &&
                      report->processes.items[0]->running;
    tell(watch, report, followed->name);
    if (report->findings.count < followed->standing)
        complain("a wait that was reported as a deadlock has ended after all");
    watch->finding_count += report->findings.count - followed->standing;
    followed->standing = report->findings.count;
    followed->undecided = runs && followed->standing < followed->recorded;
    for (size_t i = 0; i < report->findings.count; i++)
        followed->has_deadlock |= finding_is_deadlock(&report->findings.items[i]);
    report_free(report);
}

/* The whole profile may be large, and nearly always has nothing new. Returns its findings' count.
 */
static uint32_t peek(struct followed_profile *followed)
{
    struct {
        struct profile_header header;
        struct profile_section sections[PROFILE_FINDINGS];
    } start;
    struct source source;
    followed->is_unreadable = !source_open(&source, followed->name);
    const bool begun = !followed->is_unreadable && source_is_profile(&source) &&
                       source_read(&source, &start, sizeof start, 0) == sizeof start;
    source_close(&source);
    if (!begun)
        return 0;
    followed->pid = start.header.pid;
    followed->flags = start.header.flags;
    return start.sections[PROFILE_FINDINGS - 1].count;
}

static void read_news(struct check_watch *watch)
{
    struct arena scratch = {0};
    const path_list names = run_profiles(&scratch, watch->recording->run);
    for (size_t i = 0; i < names.count; i++) {
        const size_t length = strlen(names.items[i]);
        bool is_new = false;
        struct followed_profile *const followed =
            map_get(&watch->by_name, names.items[i], length, sizeof *followed, &is_new);
        if (is_new) {
            followed->name = arena_copy(&watch->arena, names.items[i], length);
            LIST_APPEND(&watch->arena, watch->profiles, followed);
        }
        const uint32_t recorded = peek(followed);
        const bool has_more = recorded != followed->recorded || followed->standing < recorded;
        followed->recorded = recorded;
        if (has_more || followed->has_deadlock)
            read_findings(watch, followed);
    }
    arena_free(&scratch);
}

/* By the annex alone, since its profile may be missing, full or unreadable. */
static void end_latest_deadlocked(struct check_watch *watch)
{
    const struct annex_header *const annex = watch->recording->keeper.annex;
    if (annex->deadlock_stands_from_unix_ns > nanoseconds_of(CLOCK_REALTIME) ||
        annex->deadlocked_pid == watch->last_deadlocked)
        return;
    watch->last_deadlocked = annex->deadlocked_pid;
    watch->saw_deadlock = true;
    struct arena scratch = {0};
    const struct census census =
        census_take(&scratch, watch->recording->run, &watch->recording->own);
    for (size_t i = 0; i < census.members.count; i++)
        if (census.members.items[i].is_certain &&
            census.members.items[i].own_pid == watch->last_deadlocked)
            end_process(watch, census.members.items[i].pid, "unrecorded");
    arena_free(&scratch);
}

void check_watch_look(struct check_watch *watch)
{
    keeper_is_disturbed(&watch->recording->keeper);
    /* Pairs with the increment in finding_record_count(), which comes after the news of it. */
    const bool has_deadlock =
        __atomic_load_n(&watch->recording->keeper.annex->deadlocks, __ATOMIC_ACQUIRE) != 0;
    /* Pairs with the increment that follows a finding's publication. */
    const uint32_t news = __atomic_load_n(&watch->recording->keeper.annex->news, __ATOMIC_ACQUIRE);
    if (news != watch->news)
        read_news(watch);
    watch->news = news;
    for (size_t i = 0; i < watch->profiles.count; i++)
        if (watch->profiles.items[i]->undecided)
            read_findings(watch, watch->profiles.items[i]);
    if (has_deadlock && watch->ends_deadlocked)
        end_latest_deadlocked(watch);
}

void check_watch_end(struct check_watch *watch)
{
    /* In this order a process that outlives us may be heard twice, but is never missed. */
    keeper_set_watching(&watch->recording->keeper, false);
    read_news(watch);
}

static size_t count_unreadable(const struct check_watch *watch)
{
    size_t count = 0;
    for (size_t i = 0; i < watch->profiles.count; i++)
        count += watch->profiles.items[i]->is_unreadable;
    return count;
}

size_t check_watch_count_unread(const struct check_watch *watch)
{
    /* Only then, since the annex also counts suspicions that never came to stand. */
    const size_t recorded = watch->recording->disturbed || count_unreadable(watch)
                                ? watch->recording->keeper.annex->recorded_findings
                                : 0;
    return recorded > watch->finding_count ? recorded - watch->finding_count : 0;
}

bool check_watch_signal_all(const struct check_watch *watch, int signal)
{
    struct arena scratch = {0};
    const struct census census =
        census_take(&scratch, watch->recording->run, &watch->recording->own);
    bool any =
        watch->recording->own.child != 0 && kill((pid_t)watch->recording->own.child, signal) == 0;
    for (size_t i = 0; i < census.members.count; i++) {
        const struct member *const member = &census.members.items[i];
        if (member->is_certain && member->pid != watch->recording->own.child)
            any |= kill((pid_t)member->pid, signal) == 0;
    }
    arena_free(&scratch);
    return any;
}

bool check_watch_list_unchecked(const struct check_watch *watch)
{
    size_t count = 0;
    for (size_t i = 0; i < watch->profiles.count; i++) {
        const struct followed_profile *const followed = watch->profiles.items[i];
        /* One that was killed as it made its profile had done nothing yet. */
        if (followed->pid == 0 ||
            (followed->flags & (PROFILE_CHECKED | PROFILE_CHECKS_GAVE_UP)) == PROFILE_CHECKED ||
            ++count > MOST_UNCHECKED_LISTED)
            continue;
        if (followed->flags & PROFILE_CHECKED)
            complain("Not wholly checked: process %u, in which the checks gave up on something.",
                     followed->pid);
        else
            complain("Not checked: process %u, which ran without LOCKSHIM_CHECK.", followed->pid);
    }
    if (count > MOST_UNCHECKED_LISTED)
        complain("The same goes for %zu more.", count - MOST_UNCHECKED_LISTED);
    const size_t unreadable = count_unreadable(watch);
    if (unreadable)
        complain("Not checked: %zu profile%s that cannot be read.", unreadable, plural(unreadable));
    return count + unreadable > 0;
}

void check_watch_list_waiters(const struct check_watch *watch)
{
    struct loader loader = {.report = report_new(), .symboliser = watch->symboliser};
    struct report *report = loader.report;
    struct arena *arena = &report->arena;
    const path_list files = run_profiles(arena, watch->recording->run);
    size_t count = 0;
    if (files.count)
        load_files(&loader, &files);
    for (size_t i = 0; i < report->threads.count; i++) {
        const struct thread *thread = &report->threads.items[i];
        const struct event *wait = &thread->wait;
        if (!wait->lock || thread->process->exited || ++count > MOST_WAITERS_LISTED)
            continue;
        if (count == 1)
            complain("nothing was found, but these threads were waiting when the program ended:");
        fprintf(stderr, "  thread %s, %s for %s in %s\n",
                describe_thread(arena, thread->tid, thread->name),
                as_duration(wait->ended_ns - wait->began_ns).text, describe_lock(arena, wait->lock),
                describe_stack(arena, wait->stack));
    }
    if (count > MOST_WAITERS_LISTED)
        fprintf(stderr, "  and %zu more\n", count - MOST_WAITERS_LISTED);
    report_free(report);
}
