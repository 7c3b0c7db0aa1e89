#include "tools/recording/attachment.h"

#include "tools/outside/refusal.h"
#include "tools/outside/sampling/sampler.h"
#include "tools/outside/threads.h"
#include "tools/report/load/runs.h"
#include "tools/support/clock.h"
#include "tools/support/message.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#define LOOK_INTERVAL_NS (50 * MILLISECOND)

/* Those that we were told to ignore stay ignored. */
static sigset_t stopping_signals(void)
{
    static const int all[] = {SIGHUP, SIGINT, SIGTERM};
    sigset_t signals;
    sigemptyset(&signals);
    for (size_t i = 0; i < COUNT_OF(all); i++) {
        struct sigaction action;
        if (sigaction(all[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&signals, all[i]);
    }
    return signals;
}

static void await_end(struct sampler *sampler, pid_t pid, uint64_t duration_ns,
                      const sigset_t *signals)
{
    const uint64_t began_ns = monotonic_ns();
    for (uint64_t passed_ns = 0; !duration_ns || passed_ns < duration_ns;
         passed_ns = monotonic_ns() - began_ns) {
        const uint64_t left_ns = duration_ns ? duration_ns - passed_ns : LOOK_INTERVAL_NS;
        const struct timespec pause = {
            .tv_nsec = (long)(left_ns < LOOK_INTERVAL_NS ? left_ns : LOOK_INTERVAL_NS)};
        if (sigtimedwait(signals, NULL, &pause) > 0)
            return;
        if (!sampler_has_subjects(sampler)) {
            complain("process %d has ended", pid);
            return;
        }
    }
}

const char *attachment_record(struct arena *arena, pid_t pid, uint64_t duration_ns,
                              const char *directory)
{
    const char *const refusal = refusal_of(arena, pid);
    if (refusal) {
        complain("%s", refusal);
        return NULL;
    }
    if (!is_process((uint32_t)pid)) {
        complain("%d is the id of a thread; name its process (Tgid in /proc/%d/status)", pid, pid);
        return NULL;
    }
    const char *const run = run_create(arena, directory);
    if (!run) {
        complain("cannot record into %s: %s; --profile=DIR names another place", directory,
                 strerror(errno));
        return NULL;
    }
    const sigset_t signals = stopping_signals();
    sigset_t mask;
    pthread_sigmask(SIG_BLOCK, &signals, &mask);
    signal(SIGXFSZ, SIG_IGN);
    struct sampler *const sampler =
        sampler_start(&(struct sampler_plan){.pid = (uint32_t)pid, .run = run});
    int error = errno;
    if (sampler) {
        if (!duration_ns)
            complain("sampling process %d until it ends, or until Ctrl-C", pid);
        await_end(sampler, pid, duration_ns, &signals);
        error = sampler_stop(sampler);
    }
    /* One that comes twice, as from timeout(1), must not cost the report. */
    while (sigtimedwait(&signals, NULL, &(struct timespec){0}) > 0)
        continue;
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    if (error)
        complain("cannot sample process %d into %s: %s", pid, run, strerror(error));
    if (rmdir(run) != 0)
        return run;
    if (!error)
        complain("process %d ended before it could be sampled", pid);
    return NULL;
}
