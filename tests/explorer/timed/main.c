/* Runs one kernel of bench/workload on a simulated machine, and prints what happened as JSON. */
#include "compat/futex.h"
#include "compat/memory.h"
#include "tests/explorer/timed/scheduler.h"
#include "tests/explorer/timed/workload_shadow.h"

#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct kernel *const kernels[] = {
    &mutex_kernel,   &rwlock_kernel,    &ping_pong_kernel, &broadcast_kernel, &queue_kernel,
    &barrier_kernel, &semaphore_kernel, &permits_kernel,   &published_kernel,
};

static const struct kernel *kernel;
static struct worker workers[MOST_THREADS];
/* A run ends early after so many changes of thread, which is what takes real time. */
static uint64_t most_steps = 4000000, seed = 1, cores;
static double end_ns;

void timed_work(uint64_t units)
{
    end_spinning();
    if (units != 0)
        current->now += roughly((double)units * machine.unit);
    offer_core();
}

bool timed_running(void)
{
    timed_work(0);
    if (totals.steps > most_steps && current->now < end_ns)
        end_ns = current->now;
    return current->now < end_ns;
}

void fail(const char *problem)
{
    errx(1, "%s", problem);
}

void *allocate_zeroed(size_t count, size_t size)
{
    return memory_map(count * size);
}

void sleep_microseconds(uint64_t microseconds)
{
    const struct deadline end = deadline_after(microseconds * MICROSECOND);
    const uint32_t never = 0;
    futex_wait(&never, 0, &end);
}

void init_mutex(pthread_mutex_t *mutex)
{
    pthread_mutex_init(mutex, NULL);
}

static bool take_number(const char *argument, const char *prefix, uint64_t *number)
{
    if (strncmp(argument, prefix, strlen(prefix)) != 0)
        return false;
    char *end = NULL;
    *number = strtoull(argument + strlen(prefix), &end, 10);
    if (*end != '\0' || *number == 0 || *number > INT32_MAX)
        errx(2, "%s: expected a positive number", argument);
    return true;
}

static void choose_machine(const char *name)
{
    for (const struct machine *each = machines; each->name != NULL; each++)
        if (strcmp(name, each->name) == 0) {
            machine = *each;
            return;
        }
    fputs("usage: simulate MACHINE KERNEL [OPTION=NUMBER...] [cores=N] [steps=N] [seed=N]\n"
          "       [PRIMITIVE=ALGORITHM] [base=glibc] [wait=park|spin] [patience=1ms]\nmachines:",
          stderr);
    for (const struct machine *each = machines; each->name != NULL; each++)
        fprintf(stderr, " %s", each->name);
    fputc('\n', stderr);
    exit(2);
}

static void run_worker(void)
{
    struct worker *const self = &workers[current->id];
    self->index = (uint64_t)current->id;
    self->steps = kernel->run(self);
}

static void check_and_print(void)
{
    uint64_t steps = 0, fewest = UINT64_MAX;
    for (int id = 0; id < thread_count; id++) {
        steps += workers[id].steps;
        fewest = workers[id].steps < fewest ? workers[id].steps : fewest;
    }
    printf("{\"simulated\": true, \"operations\": %" PRIu64 ", \"seconds\": %.9f, "
           "\"cpu_seconds\": %.9f, \"spinners\": %.2f, \"switches\": %" PRIu64
           ", \"futex_calls\": %" PRIu64 ", \"fairness\": %.3f}\n",
           kernel->finish(steps), totals.ended / 1e9, totals.cpu / 1e9,
           totals.spinning / totals.ended, totals.switches, totals.futex_calls,
           (double)fewest * thread_count / (double)steps);
}

int main(int argc, char **argv)
{
    choose_machine(argc > 1 ? argv[1] : "");
    int kept = 0;
    for (int i = 2; i < argc; i++)
        if (!calls_take_setting(argv[i]) && !take_number(argv[i], "cores=", &cores) &&
            !take_number(argv[i], "steps=", &most_steps) && !take_number(argv[i], "seed=", &seed))
            argv[kept++] = argv[i];
    argv[kept] = NULL;
    kernel = read_arguments(argv, kernels, LENGTH(kernels));
    if (cores > (uint64_t)machine.cores || options.threads > MOST_THREADS)
        errx(2, "%s has %d cores, for up to %d threads", machine.name, machine.cores, MOST_THREADS);
    require(!options.timed && !options.adaptive && !options.alone,
            "timed, adaptive and alone are not simulated");
    if (cores != 0)
        machine.cores = (int)cores;

    end_ns = (double)options.ms * 1e6;
    calls_start();
    kernel->prepare();
    scheduler_run((int)options.threads, run_worker, seed);
    check_and_print();
    return 0;
}
