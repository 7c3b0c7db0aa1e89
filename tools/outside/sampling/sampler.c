#include "tools/outside/sampling/sampler.h"

#include "tools/outside/sampling/pace.h"
#include "tools/outside/sampling/roster.h"
#include "tools/support/clock.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

/* Reading a process can block, on a file system that hangs for instance. Nobody waits for a
 * thread that has not run for so long. */
#define PATIENCE_NS (3 * SECOND)

enum wish {
    WISH_NONE,
    WISH_LOOK,
    WISH_STOP
};

/* The roster is the thread's alone. `lock` guards what follows it. */
struct sampler {
    struct sampler_plan plan;
    struct roster roster;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    enum wish wish; /* the thread withdraws it once it is granted */
    uint64_t died_ns;
    bool has_subjects;
    uint8_t *copy; /* of the first process's samples, after a look, if no files are saved */
    size_t copy_bytes;
};

static bool wait_until(struct sampler *sampler, uint64_t due_ns)
{
    const struct timespec due = {(time_t)(due_ns / SECOND), (long)(due_ns % SECOND)};
    return pthread_cond_clockwait(&sampler->changed, &sampler->lock, CLOCK_MONOTONIC, &due) == 0;
}

static void publish(struct sampler *sampler, enum wish granted)
{
    const struct roster *const roster = &sampler->roster;
    sampler->has_subjects = roster->count > 0;
    if (granted == WISH_LOOK && !sampler->plan.run && roster->first) {
        free(sampler->copy);
        sampler->copy = writer_bytes(&roster->first->ledger.writer, &sampler->copy_bytes);
    }
    if (granted != WISH_NONE && granted == sampler->wish) {
        sampler->wish = WISH_NONE;
        pthread_cond_broadcast(&sampler->changed);
    }
}

static void *sample(void *argument)
{
    struct sampler *const sampler = argument;
    struct roster *const roster = &sampler->roster;
    struct pace pace;
    pace_begin(&pace);
    roster_begin(roster, &sampler->plan);
    for (enum wish wish = WISH_NONE;;) {
        const bool saves = wish == WISH_STOP || (sampler->plan.run && pace_wants_saving(&pace));
        roster_look(roster, saves || wish != WISH_NONE);
        if (saves)
            roster_save(roster);
        const uint64_t due_ns = saves ? pace_next_after_saving(&pace) : pace_next_round(&pace);

        pthread_mutex_lock(&sampler->lock);
        publish(sampler, wish);
        while (wish != WISH_STOP && sampler->wish == WISH_NONE && wait_until(sampler, due_ns))
            continue;
        const bool is_done = wish == WISH_STOP;
        wish = sampler->wish;
        roster->survey.death_ns = sampler->died_ns;
        sampler->died_ns = 0;
        pthread_mutex_unlock(&sampler->lock);
        if (is_done)
            return NULL;
    }
}

struct sampler *sampler_start(const struct sampler_plan *plan)
{
    struct sampler *const sampler = allocated(malloc(sizeof *sampler));
    *sampler = (struct sampler){.plan = *plan,
                                .lock = PTHREAD_MUTEX_INITIALIZER,
                                .changed = PTHREAD_COND_INITIALIZER,
                                .has_subjects = true};
    sigset_t all;
    sigset_t mask;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &mask);
    const int error = pthread_create(&sampler->thread, NULL, sample, sampler);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    if (error == 0)
        return sampler;
    free(sampler);
    errno = error;
    return NULL;
}

/* With the lock held. False if the thread is stuck. */
static bool ask(struct sampler *sampler, enum wish wish)
{
    sampler->wish = wish;
    pthread_cond_broadcast(&sampler->changed);
    clockid_t clock = CLOCK_MONOTONIC;
    pthread_getcpuclockid(sampler->thread, &clock);
    while (sampler->wish != WISH_NONE) {
        const uint64_t used_ns = nanoseconds_of(clock);
        if (!wait_until(sampler, monotonic_ns() + PATIENCE_NS) && sampler->wish != WISH_NONE &&
            nanoseconds_of(clock) == used_ns)
            break;
    }
    return sampler->wish == WISH_NONE;
}

void sampler_note_death(struct sampler *sampler, uint64_t died_ns)
{
    pthread_mutex_lock(&sampler->lock);
    sampler->died_ns = died_ns;
    ask(sampler, WISH_LOOK);
    pthread_mutex_unlock(&sampler->lock);
}

bool sampler_has_subjects(struct sampler *sampler)
{
    pthread_mutex_lock(&sampler->lock);
    const bool has_subjects = sampler->has_subjects;
    pthread_mutex_unlock(&sampler->lock);
    return has_subjects;
}

bool sampler_copy(struct sampler *sampler, int file)
{
    pthread_mutex_lock(&sampler->lock);
    ask(sampler, WISH_LOOK);
    errno = ESRCH;
    const size_t bytes = sampler->copy_bytes;
    const bool copied = sampler->copy && pwrite(file, sampler->copy, bytes, 0) == (ssize_t)bytes &&
                        ftruncate(file, (off_t)bytes) == 0;
    pthread_mutex_unlock(&sampler->lock);
    return copied;
}

int sampler_stop(struct sampler *sampler)
{
    pthread_mutex_lock(&sampler->lock);
    const bool has_stopped = ask(sampler, WISH_STOP);
    pthread_mutex_unlock(&sampler->lock);
    if (!has_stopped)
        return ETIMEDOUT;
    pthread_join(sampler->thread, NULL);
    const int error = sampler->roster.save_error;
    roster_end(&sampler->roster);
    free(sampler->copy);
    free(sampler);
    return error;
}
