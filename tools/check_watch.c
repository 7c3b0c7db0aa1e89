#include "tools/check_watch.h"

#include "tools/report/describe.h"
#include "tools/report/formats/text_finding.h"
#include "tools/report/load/load.h"
#include "tools/support/files.h"
#include "tools/support/message.h"
#include "tools/support/words.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

enum {
    MOST_WAITERS_LISTED = 20
};

struct followed_file {
    uint32_t recorded; /* at the last reading */
    size_t standing;
    size_t lost;
    bool undecided; /* a finding may yet come to stand, or be withdrawn */
    bool finished;
};

void check_watch_begin(struct check_watch *watch, const char *run, const char *debug_directory)
{
    watch->run = run;
    watch->symboliser = symboliser_new(debug_directory);
    watch->files.arena = watch->said.arena = &watch->arena;
    /* Without the lock, findings are only printed twice. */
    watch->directory = open(run, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    flock(watch->directory, LOCK_EX | LOCK_NB);
}

static bool is_unsaid(struct check_watch *watch, const char *key)
{
    bool is_new = false;
    map_number(&watch->said, key, strlen(key), &is_new);
    return is_new;
}

/* In one write, since the program shares the stream. */
static void print_at_once(struct report *report, const struct finding *finding)
{
    char *text = NULL;
    size_t size = 0;
    struct output output = {.file = allocated(open_memstream(&text, &size)),
                            .scratch = &report->arena};
    print_finding(&output, finding, "lockshim: ");
    fclose(output.file);
    fwrite(text, 1, size, stderr);
    free(text);
}

static void tell(struct check_watch *watch, struct report *report, const char *path)
{
    for (size_t i = 0; i < report->warnings.count; i++)
        if (is_unsaid(watch, report->warnings.items[i]))
            complain("%s", report->warnings.items[i]);
    const struct process *deadlocked = NULL;
    for (size_t i = 0; i < report->findings.count; i++) {
        const struct finding *finding = &report->findings.items[i];
        if (is_unsaid(watch, arena_printf(&report->arena, "%s %u", path, finding->id)))
            print_at_once(report, finding);
        if (finding_is_deadlock(finding))
            deadlocked = finding->process;
    }
    /* It counts as running only while it has this very file mapped, so the id is still its own. */
    if (!deadlocked || !deadlocked->running || !watch->ends_deadlocked)
        return;
    if (kill((pid_t)deadlocked->pid, SIGKILL) != 0 && is_unsaid(watch, path))
        complain("cannot end process %u: %s", deadlocked->pid, strerror(errno));
    watch->ended_one = true;
}

static void read_findings(struct check_watch *watch, struct followed_file *followed,
                          const char *path)
{
    struct loader loader = {report_new(), watch->symboliser, false};
    struct report *report = loader.report;
    load_files(&loader, &(path_list){&path, 1});
    tell(watch, report, path);
    if (report->findings.count < followed->standing)
        complain("a wait that was reported as a deadlock has ended after all");
    watch->finding_count += report->findings.count - followed->standing;
    followed->standing = report->findings.count;
    followed->undecided = followed->standing < followed->recorded;
    for (size_t i = 0; i < report->findings.count; i++)
        followed->undecided |= finding_is_deadlock(&report->findings.items[i]);
    report_free(report);
}

/* The whole file may be large, and nearly always has nothing new. */
static bool peek(const char *path, struct profile_section *findings, struct profile_section *facts)
{
    struct {
        struct profile_header header;
        struct profile_section sections[PROFILE_FACTS];
    } start;
    int file = open_regular(path);
    bool begun = file >= 0 && pread(file, &start, sizeof start, 0) == sizeof start &&
                 memcmp(start.header.magic, PROFILE_MAGIC, sizeof start.header.magic) == 0;
    if (file >= 0)
        close(file);
    if (begun) {
        *findings = start.sections[PROFILE_FINDINGS - 1];
        *facts = start.sections[PROFILE_FACTS - 1];
    }
    return begun && findings->type == PROFILE_FINDINGS;
}

static void follow(struct check_watch *watch, const char *name)
{
    bool is_new = false;
    struct followed_file *followed =
        map_get(&watch->files, name, strlen(name), sizeof *followed, &is_new);
    watch->process_count += is_new;
    if (followed->finished)
        return;
    char *path = formatted("%s/%s", watch->run, name);
    /* A process in another pid namespace has another id, so each file gets a last look as well. */
    followed->finished = kill((pid_t)strtol(name, NULL, 10), 0) != 0 && errno == ESRCH;
    struct profile_section findings;
    struct profile_section facts;
    if (peek(path, &findings, &facts)) {
        watch->finding_count += findings.dropped + facts.dropped - followed->lost;
        followed->lost = findings.dropped + facts.dropped;
        if (findings.count != followed->recorded || followed->undecided) {
            followed->recorded = findings.count;
            read_findings(watch, followed, path);
        }
    }
    free(path);
}

static void follow_all(struct check_watch *watch, bool for_the_last_time)
{
    DIR *directory = opendir(watch->run);
    for (const struct dirent *entry = NULL; directory && (entry = readdir(directory));) {
        struct followed_file *known = map_find(&watch->files, entry->d_name, strlen(entry->d_name));
        if (known && for_the_last_time)
            known->finished = false;
        if (is_profile_name(entry->d_name))
            follow(watch, entry->d_name);
    }
    if (directory)
        closedir(directory);
}

void check_watch_look(struct check_watch *watch)
{
    follow_all(watch, false);
}

void check_watch_end(struct check_watch *watch)
{
    /* In this order a process that outlives us may be heard twice, but is never missed. */
    close(watch->directory);
    follow_all(watch, true);
}

void check_watch_list_waiters(struct check_watch *watch)
{
    struct loader loader = {report_new(), watch->symboliser, false};
    struct report *report = loader.report;
    struct arena *arena = &report->arena;
    path_list files = {0};
    size_t count = 0;
    if (run_find_files(arena, watch->run, &files) && files.count)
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
