#include "tools/recording/recording.h"

#include "tools/launch/inspect.h"
#include "tools/launch/launch.h"
#include "tools/outside/sampling/sampler.h"
#include "tools/recording/folding.h"
#include "tools/report/load/census.h"
#include "tools/report/load/source.h"
#include "tools/support/clock.h"
#include "tools/support/message.h"
#include "tools/support/options.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* For helpers that end because the program has. */
#define GRACE_NS (100 * MILLISECOND)
#define GRACE_LOOK_NS (5 * MILLISECOND)
#define FOLLOW_LOOK_NS (50 * MILLISECOND)

static const int stopping_signals[] = {SIGHUP, SIGINT, SIGTERM};
static volatile sig_atomic_t asked_to_stop;

bool recording_create(struct recording *recording, const char *directory)
{
    recording->run = run_create(&recording->arena, directory);
    if (!recording->run)
        return false;
    if (keeper_open(&recording->keeper, &recording->arena, recording->run))
        return true;
    const int error = errno;
    rmdir(recording->run);
    errno = error;
    return false;
}

void recording_prepare(const struct recording *recording, struct settings *settings)
{
    snprintf(settings->profile, sizeof settings->profile, "%s", recording->run);
    options_export("LOCKSHIM_PROFILE", recording->run);
    /* A recording should show the program as it is. */
    if (!options_inherited("LOCKSHIM_BASE")) {
        settings->base = BASE_GLIBC;
        options_export("LOCKSHIM_BASE", "glibc");
    }
}

static const char *obstacle_in(const char *program)
{
    char *const path = inspect_find(program);
    const char *const obstacle = path ? inspect_obstacle(path) : NULL;
    free(path);
    return obstacle;
}

static void start_sampling(struct recording *recording, uint64_t started_ns)
{
    recording->sampler = sampler_start(&(struct sampler_plan){.pid = (uint32_t)recording->child,
                                                              .started_ns = started_ns,
                                                              .reads_library = true,
                                                              .annex = recording->keeper.link,
                                                              .run = recording->run});
    if (!recording->sampler)
        complain("cannot sample the program: %s", strerror(errno));
}

void recording_launch(struct recording *recording, char *const *program)
{
    recording->program = program[0];
    recording->obstacle = obstacle_in(program[0]);
    keeper_export(&recording->keeper);
    const uint64_t started_ns = monotonic_ns();
    recording->child = launch_child(program);
    recording->own = (struct own_run){recording->keeper.link, (uint32_t)recording->child};
    /* A reader that has gone, or a size limit, must not cost the verdict. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    keeper_serve(&recording->keeper);
    if (recording->wants_samples)
        start_sampling(recording, started_ns);
}

static void ask_to_stop(int signal)
{
    (void)signal;
    asked_to_stop = 1;
}

static void catch_stopping_signals(bool catching)
{
    for (size_t i = 0; i < COUNT_OF(stopping_signals); i++) {
        struct sigaction action;
        if (sigaction(stopping_signals[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            signal(stopping_signals[i], catching ? ask_to_stop : SIG_DFL);
    }
}

void recording_wait(struct recording *recording)
{
    launch_await_end(recording->child);
    recording->died_ns = monotonic_ns();
    if (recording->sampler)
        sampler_note_death(recording->sampler, recording->died_ns);
    sigset_t all;
    sigset_t mask;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &mask);
    recording->status = launch_wait(recording->child);
    recording->own.child = 0;
    asked_to_stop = launch_passed_on_termination();
    catch_stopping_signals(true);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
}

bool recording_lingers(const struct recording *recording, bool follow)
{
    const bool in_grace = monotonic_ns() - recording->died_ns < GRACE_NS;
    if (!(in_grace || (follow && !asked_to_stop)) || !census_finds_any(&recording->own))
        return false;
    nanosleep(&(struct timespec){0, in_grace ? GRACE_LOOK_NS : FOLLOW_LOOK_NS}, NULL);
    return true;
}

/* Each exec starts a profile. Null if the child made none. */
static const char *last_profile_of_child(const struct recording *recording, const path_list *names)
{
    const char *last = NULL;
    uint64_t last_began_ns = 0;
    for (size_t i = 0; i < names->count; i++) {
        if (is_profile_name(names->items[i]) &&
            strtol(basename(names->items[i]), NULL, 10) != recording->child)
            continue;
        struct source source;
        if (source_open(&source, names->items[i]) && source_is_profile(&source) &&
            source.header.pid == (uint32_t)recording->child &&
            source.header.began_ns >= last_began_ns) {
            last = names->items[i];
            last_began_ns = source.header.began_ns;
        }
        source_close(&source);
    }
    return last;
}

/* A process that is killed cannot note the time, which is how long its last waits lasted. */
static void note_time_of_death(const struct recording *recording, const char *name)
{
    struct source source;
    if (source_open(&source, name) && source.parts.count &&
        !(source.header.flags & PROFILE_EXITED)) {
        const int file = open(source.path, O_RDWR | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
        const size_t place =
            source.parts.items[0].place + offsetof(struct profile_header, latest_ns);
        if (file >= 0 &&
            pwrite(file, &recording->died_ns, sizeof recording->died_ns, (off_t)place) < 0)
            complain("cannot note when the program ended: %s", strerror(errno));
        if (file >= 0)
            close(file);
    }
    source_close(&source);
}

static void note_absent_child(const struct recording *recording)
{
    struct annex_header *const annex = recording->keeper.annex;
    for (size_t i = 0; i < ANNEX_ABSENCES; i++)
        if (annex_kind(annex->absences[i].state) == ANNEX_REFUSED &&
            annex->absences[i].pid == (uint32_t)recording->child)
            return;
    for (size_t i = 0; i < ANNEX_ABSENCES; i++) {
        struct annex_absence *const absence = &annex->absences[i];
        uint64_t state = ANNEX_FREE;
        if (!__atomic_compare_exchange_n(&absence->state, &state, ANNEX_FILLING, false,
                                         __ATOMIC_ACQUIRE, __ATOMIC_RELAXED))
            continue;
        *absence = (struct annex_absence){.state = ANNEX_FILLING,
                                          .unix_ns = annex->made_unix_ns,
                                          .pid = (uint32_t)recording->child};
        snprintf(absence->program, sizeof absence->program, "%s", recording->program);
        __atomic_store_n(&absence->state, ANNEX_EXECUTED, __ATOMIC_RELEASE);
        return;
    }
    __atomic_fetch_add(&annex->unlisted, 1, __ATOMIC_RELAXED);
}

/* Now, while the programs are where they were. */
static void explain_absences(struct annex_header *annex)
{
    for (size_t i = 0; i < ANNEX_ABSENCES; i++) {
        struct annex_absence *const absence = &annex->absences[i];
        const enum annex_absence_kind kind = annex_kind(absence->state);
        if (kind != ANNEX_EXECUTED && kind != ANNEX_SPAWNED)
            continue;
        char *const program = formatted("%.*s", (int)sizeof absence->program, absence->program);
        const char *const obstacle = obstacle_in(program);
        if (obstacle)
            snprintf(absence->obstacle, sizeof absence->obstacle, "%s", obstacle);
        free(program);
    }
}

void recording_settle(struct recording *recording)
{
    catch_stopping_signals(false);
    recording->living =
        (struct living){.censuses.arena = &recording->arena, .own = &recording->own};
    recording->runs_on = living_in(&recording->living, recording->run)->any;
    recording->disturbed = keeper_is_disturbed(&recording->keeper);
    if (recording->disturbed)
        keeper_restore(&recording->keeper, &recording->arena, recording->run);
    const int error = recording->sampler ? sampler_stop(recording->sampler) : 0;
    if (error)
        complain("cannot save the samples in %s: %s", recording->run, strerror(error));
}

static void remove_all(const path_list *files)
{
    for (size_t i = 0; i < files->count; i++)
        unlink(files->items[i]);
}

size_t recording_finish(struct recording *recording)
{
    const path_list profiles = run_profiles(&recording->arena, recording->run);
    const char *const last = last_profile_of_child(recording, &profiles);
    if (last)
        note_time_of_death(recording, last);
    /* A static program may go on to exec one that is recorded. */
    if (last ? recording->obstacle != NULL : !launch_never_ran(recording->status))
        note_absent_child(recording);
    explain_absences(recording->keeper.annex);
    if (!recording->runs_on && !recording->disturbed)
        fold_annex(&recording->keeper, recording->run);
    const path_list samples = run_samples(&recording->arena, recording->run);
    if (profiles.count > 0 || !launch_never_ran(recording->status))
        return profiles.count + samples.count;
    remove_all(&samples);
    return 0;
}

void recording_point_out_rest(const struct recording *recording, bool followed)
{
    complain("the recording goes on: read it later with `lockshim report %s`%s", recording->run,
             followed ? "" : ", or add --follow to wait for the end");
}

void recording_remove(struct recording *recording)
{
    const path_list files = run_own_files(&recording->arena, recording->run);
    remove_all(&files);
    unlink(recording->keeper.path);
    rmdir(recording->run);
}
