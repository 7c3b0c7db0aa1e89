#include "tools/outside/sampling/roster.h"

#include "tools/outside/sampling/rounds.h"
#include "tools/support/clock.h"
#include "tools/support/message.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#define FORK_TO_EXEC_NS (100 * MILLISECOND)

enum {
    MOST_KEPT_DESCRIPTORS = 8192,
    OTHER_DESCRIPTORS = 64,
    /* Beyond so many, only a process for which the library has made a file gets one. */
    MOST_FILES = 1000,
    LONGEST_STRIDE = 16,
    FEW_THREADS = 16,
};

/* The program has been started already, and keeps the limit that it was given. */
static size_t descriptors_to_keep(void)
{
    struct rlimit limit = {0};
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
    getrlimit(RLIMIT_NOFILE, &limit);
    const rlim_t half = limit.rlim_cur > OTHER_DESCRIPTORS ? limit.rlim_cur / 2 : 0;
    return half < MOST_KEPT_DESCRIPTORS ? half : MOST_KEPT_DESCRIPTORS;
}

static bool is_member(const void *context, uint32_t pid)
{
    const struct roster *const roster = context;
    for (size_t i = 0; i < roster->count; i++)
        if (roster->subjects[i]->pid == pid)
            return true;
    return false;
}

static struct subject *enrol(struct roster *roster, struct subject *subject)
{
    if (!subject)
        return NULL;
    if (!roster->plan.started_ns)
        ledger_sampling(&subject->ledger)->flags |= PROFILE_SAMPLING_ATTACHED;
    roster->subjects = (struct subject **)allocated(
        reallocarray((void *)roster->subjects, roster->count + 1, sizeof(struct subject *)));
    roster->subjects[roster->count++] = subject;
    return subject;
}

static void make_first(struct roster *roster, struct subject *subject)
{
    roster->first = subject;
    ledger_sampling(&subject->ledger)->flags |= PROFILE_SAMPLING_FIRST;
}

void roster_begin(struct roster *roster, const struct sampler_plan *plan)
{
    const uint64_t began_ns = plan->started_ns ? plan->started_ns : monotonic_ns();
    *roster = (struct roster){
        .plan = *plan,
        .survey = {.images = images_new(),
                   .reads_library = plan->reads_library,
                   .began_ns = began_ns,
                   .round_ns = began_ns,
                   .spare_descriptors = descriptors_to_keep()},
        .family = {.annex = plan->annex,
                   .is_member = is_member,
                   .context = roster,
                   .tried_id = plan->started_ns ? plan->pid : 0},
    };
    struct subject *const first =
        enrol(roster, subject_new(&roster->survey, plan->pid, plan->started_ns));
    if (first)
        make_first(roster, first);
}

static void save(struct roster *roster, struct subject *subject)
{
    if (!roster->plan.run)
        return;
    for (unsigned serial = 0; !subject->path; serial++) {
        char *const path =
            formatted("%s/%u-%u" SAMPLES_SUFFIX, roster->plan.run, subject->own_pid, serial);
        if (access(path, F_OK) == 0) {
            free(path);
        } else {
            subject->path = path;
            roster->files++;
        }
    }
    struct profile_sampling *const sampling = ledger_sampling(&subject->ledger);
    const uint64_t absorbed_ns = sampling->unmet_cpu_ns;
    sampling->unmet_cpu_ns += subject->unmet_cpu_ns;
    /* The children that it has waited for, and theirs, less those that we met. */
    const uint64_t met_ns = roster->ended_cpu_ns + subject->children_cpu_before_ns;
    if (subject == roster->first && subject->status.children_cpu_ns > met_ns)
        sampling->unmet_cpu_ns += subject->status.children_cpu_ns - met_ns;
    if (!writer_save(&subject->ledger.writer, subject->path))
        roster->save_error = errno;
    sampling->unmet_cpu_ns = absorbed_ns;
}

static bool deserves_file(const struct roster *roster, const struct subject *subject)
{
    const bool has_news =
        ledger_has_waits(&subject->ledger) || ledger_sampling(&subject->ledger)->refusal;
    return subject->library.began_ns || (has_news && (subject->path || roster->files < MOST_FILES));
}

static void retire(struct roster *roster, struct subject *subject)
{
    if (deserves_file(roster, subject)) {
        save(roster, subject);
    } else {
        ledger_sampling(&subject->ledger)->unmet_cpu_ns += subject->unmet_cpu_ns;
        ledger_absorb(&roster->first->ledger, &subject->ledger);
        if (subject->path) {
            unlink(subject->path);
            roster->files--;
        }
    }
    subject_free(subject);
}

static void take_leave(struct roster *roster, size_t index, enum fate fate)
{
    struct subject *const subject = roster->subjects[index];
    roster->subjects[index] = roster->subjects[--roster->count];
    const uint64_t seen_ns = subject->ledger.writer.header.latest_ns;
    const uint64_t death_ns = roster->survey.death_ns;
    subject_end(subject, death_ns > seen_ns && subject == roster->first
                             ? death_ns
                             : seen_ns + (monotonic_ns() - seen_ns) / 2);
    struct subject *const successor =
        fate == HAS_EXECUTED ? enrol(roster, subject_after_exec(subject)) : NULL;
    if (subject != roster->first && !successor)
        roster->ended_cpu_ns += subject->cpu_ns;
    if (subject == roster->first && successor) {
        ledger_sampling(&subject->ledger)->flags &= ~(uint32_t)PROFILE_SAMPLING_FIRST;
        make_first(roster, successor);
    }
    /* The moment between fork and exec is no thread's life of its own. */
    const struct profile_header *const header = &subject->ledger.writer.header;
    if (successor && subject->status.is_unexecuted_fork && !subject->path &&
        header->latest_ns - header->began_ns < FORK_TO_EXEC_NS && !deserves_file(roster, subject))
        subject_free(subject);
    else if (subject != roster->first)
        retire(roster, subject);
}

static void find_newcomers(struct roster *roster)
{
    struct arena scratch = {0};
    const struct survey *const survey = &roster->survey;
    const id_list pids = family_candidates(&roster->family, &scratch);
    const bool attaches = !roster->plan.started_ns && survey->round == 1;
    /* Once ids have wrapped around, a child may come before its parent. */
    for (size_t before = SIZE_MAX; before != roster->count;) {
        before = roster->count;
        for (size_t i = 0; i < pids.count; i++) {
            struct thread_status status;
            const uint32_t pid = pids.items[i];
            if (is_member(roster, pid) || !family_claims(&roster->family, pid, &status))
                continue;
            const bool is_old = attaches || status.started_ns + SECOND < survey->began_ns;
            const uint64_t absent_ns = status.started_ns + SECOND < survey->last_round_ns
                                           ? survey->began_ns
                                           : survey->last_round_ns;
            enrol(roster, subject_new(&roster->survey, pid, is_old ? 0 : absent_ns));
        }
        if (!attaches)
            break;
    }
    arena_free(&scratch);
}

/* Still threads get as many looks, together, as lively ones. */
static void begin_round(struct survey *survey)
{
    const size_t stride = survey->still_threads / (survey->lively_threads + FEW_THREADS);
    survey->most_stride = stride < LONGEST_STRIDE ? (uint32_t)stride : LONGEST_STRIDE;
    survey->lively_threads = survey->still_threads = 0;
    survey->round++;
    survey->last_round_ns = survey->round_ns;
    survey->round_ns = monotonic_ns();
}

void roster_look(struct roster *roster, bool at_all)
{
    if (!roster->first)
        return;
    begin_round(&roster->survey);
    if (!roster->plan.is_alone)
        find_newcomers(roster);
    for (size_t i = 0; i < roster->count;) {
        const enum fate fate = subject_look(roster->subjects[i], at_all);
        if (fate == GOES_ON)
            i++;
        else
            take_leave(roster, i, fate);
    }
    roster->survey.death_ns = 0;
}

void roster_save(struct roster *roster)
{
    roster->save_error = 0;
    for (size_t i = 0; i < roster->count; i++)
        if (roster->subjects[i] != roster->first)
            save(roster, roster->subjects[i]);
    if (roster->first)
        save(roster, roster->first);
}

void roster_end(struct roster *roster)
{
    for (size_t i = 0; i < roster->count; i++)
        if (roster->subjects[i] != roster->first)
            subject_free(roster->subjects[i]);
    if (roster->first)
        subject_free(roster->first);
    free((void *)roster->subjects);
    images_free(roster->survey.images);
}
