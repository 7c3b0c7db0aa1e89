/* usage: workload KERNEL [OPTION=NUMBER...]      (struct options lists the options) */
#include "bench/workload/workload.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

double bytes_per_lock, brief_wait_ns;

static const struct kernel *const kernels[] = {
    &mutex_kernel,          &memory_kernel,           &calls_kernel,
    &rwlock_kernel,         &ping_pong_kernel,        &broadcast_kernel,
    &queue_kernel,          &barrier_kernel,          &semaphore_kernel,
    &counter_atomic_kernel, &counter_peterson_kernel, &counter_ticket_kernel,
    &counter_mutex_kernel,  &counter_sysv_kernel,     &permits_kernel,
    &jobs_kernel,
};

static const struct kernel *kernel;
static atomic_uint_fast64_t unfinished;
/* Closing a pipe announces the start and the end, so no primitive under test takes part. */
static int start_pipe[2], end_pipe[2];

void init_mutex(pthread_mutex_t *mutex)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ADAPTIVE_NP);
    pthread_mutex_init(mutex, options.adaptive ? &attributes : NULL);
    pthread_mutexattr_destroy(&attributes);
}

static uint64_t context_switches(void)
{
    struct rusage usage;
    getrusage(RUSAGE_THREAD, &usage);
    return (uint64_t)(usage.ru_nvcsw + usage.ru_nivcsw);
}

static void run_and_account(struct worker *self)
{
    uint64_t switches = context_switches();
    uint64_t cpu_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
    self->steps = kernel->run(self);
    self->finished_ns = clock_ns(CLOCK_MONOTONIC);
    self->cpu_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID) - cpu_ns;
    self->switches = context_switches() - switches;
}

static void *worker_thread(void *worker)
{
    await_closing(start_pipe[0], -1);
    run_and_account(worker);
    if (atomic_fetch_sub(&unfinished, 1) == 1)
        close(end_pipe[1]);
    return NULL;
}

/* Returns the time of the start, as does run_alone. */
static uint64_t run_threads(struct worker *workers)
{
    require(pipe(start_pipe) == 0 && pipe(end_pipe) == 0, "cannot make a pipe");
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 256 * 1024);
    unfinished = options.threads;
    for (uint64_t i = 0; i < options.threads; i++) {
        workers[i].index = i;
        require(pthread_create(&workers[i].thread, &attributes, worker_thread, &workers[i]) == 0,
                "cannot start that many threads");
    }
    pthread_attr_destroy(&attributes);

    uint64_t started_ns = clock_ns(CLOCK_MONOTONIC);
    close(start_pipe[1]);
    await_closing(end_pipe[0], (int)options.ms);
    time_is_up = true;
    for (uint64_t i = 0; i < options.threads; i++)
        pthread_join(workers[i].thread, NULL);
    return started_ns;
}

static void on_alarm(int signal_number)
{
    (void)signal_number;
    time_is_up = true;
}

static uint64_t run_alone(struct worker *self)
{
    require(options.threads == 1, "alone=1 needs threads=1");
    const struct itimerval timer = {
        .it_value = {(time_t)(options.ms / 1000), (suseconds_t)(options.ms % 1000 * 1000)}};
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
    uint64_t started_ns = clock_ns(CLOCK_MONOTONIC);
    setitimer(ITIMER_REAL, &timer, NULL);
    run_and_account(self);
    return started_ns;
}

static void check_and_print(const struct worker *workers, uint64_t started_ns)
{
    struct worker all = {0};
    uint64_t fewest_steps = UINT64_MAX;
    for (const struct worker *worker = workers; worker < workers + options.threads; worker++) {
        all.steps += worker->steps;
        all.cpu_ns += worker->cpu_ns;
        all.switches += worker->switches;
        histogram_merge(&all.waits, &worker->waits);
        if (worker->finished_ns > all.finished_ns)
            all.finished_ns = worker->finished_ns;
        if (worker->steps < fewest_steps)
            fewest_steps = worker->steps;
    }
    uint64_t operations = kernel->finish(all.steps);
    printf("{\"operations\": %" PRIu64 ", \"seconds\": %.9f, \"cpu_seconds\": %.9f, "
           "\"switches\": %" PRIu64 ", \"fairness\": %.6f, \"p99_ns\": %" PRIu64 ", "
           "\"worst_ns\": %" PRIu64 ", \"bytes_per_lock\": %.3f, \"brief_wait_ns\": %.0f}\n",
           operations, (double)(all.finished_ns - started_ns) / 1e9, (double)all.cpu_ns / 1e9,
           all.switches, (double)(fewest_steps * options.threads) / (double)all.steps,
           histogram_percentile(&all.waits, 99), all.waits.worst_ns, bytes_per_lock, brief_wait_ns);
}

int main(int argc, char **argv)
{
    (void)argc;
    kernel = read_arguments(argv + 1, kernels, LENGTH(kernels));

    struct worker *workers = allocate_zeroed(options.threads, sizeof *workers);
    kernel->prepare();
    check_and_print(workers, options.alone ? run_alone(workers) : run_threads(workers));
    free(workers);
    return 0;
}
