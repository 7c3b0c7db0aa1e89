/* Waits that only the sampler can see. Each scene prints what it has measured itself, as lines of
 * "NAME NANOSECONDS". */
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#define OWN_FRAME __attribute__((noinline))
#define MILLISECOND UINT64_C(1000000)

enum {
    WAITERS = 3,
    ROUNDS = 4,
    HOLD_MS = 100,
    CROWD = 1000,
    CHURN = 2600,
};

static FILE *stream;
static pthread_mutex_t table_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t queue_filled = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t turn;
static _Atomic uint64_t stream_ns, table_ns, sleep_ns, life_ns;
static void (*lock_and_wait)(void);

static uint64_t read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000 * MILLISECOND + (uint64_t)now.tv_nsec;
}

static uint64_t now_ns(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

static void nap(unsigned ms)
{
    const uint64_t began_ns = now_ns();
    usleep(1000 * ms);
    sleep_ns += now_ns() - began_ns;
}

static void await_input(void)
{
    printf("%d\n", getpid());
    fflush(stdout);
    char byte = 0;
    while (read(STDIN_FILENO, &byte, 1) > 0)
        continue;
}

static pthread_t start(void *(*body)(void *))
{
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 256 << 10);
    pthread_t thread;
    if (pthread_create(&thread, &small, body, NULL) != 0)
        abort();
    return thread;
}

static OWN_FRAME void write_line(void)
{
    const uint64_t began_ns = now_ns();
    fputs("line\n", stream);
    stream_ns += now_ns() - began_ns;
}

static OWN_FRAME void look_up(void)
{
    const uint64_t began_ns = now_ns();
    pthread_mutex_lock(&table_lock);
    table_ns += now_ns() - began_ns;
    pthread_mutex_unlock(&table_lock);
}

static OWN_FRAME void lock_file(void)
{
    const int file = open("locked", O_RDONLY);
    flock(file, LOCK_EX);
    close(file);
}

static void *take_turns(void *unused)
{
    static atomic_int serial;
    const uint64_t began_ns = now_ns();
    char name[16];
    snprintf(name, sizeof name, "worker-%d", serial++);
    pthread_setname_np(pthread_self(), name);
    for (int round = 0; round < ROUNDS; round++) {
        pthread_barrier_wait(&turn);
        write_line();
        look_up();
        nap(3 * HOLD_MS / 2); /* many times the gap between two looks, on a busy machine too */
    }
    life_ns += now_ns() - began_ns;
    return unused;
}

/* The stream's lock is glibc's own, and the table's is the library's to count. */
static void contend(void)
{
    pthread_t threads[WAITERS];
    pthread_barrier_init(&turn, NULL, WAITERS + 1);
    for (int i = 0; i < WAITERS; i++)
        threads[i] = start(take_turns);
    for (int round = 0; round < ROUNDS; round++) {
        flockfile(stream);
        pthread_mutex_lock(&table_lock);
        pthread_barrier_wait(&turn);
        usleep(1000 * HOLD_MS);
        funlockfile(stream);
        usleep(1000 * HOLD_MS / 2);
        pthread_mutex_unlock(&table_lock);
        usleep(1000 * HOLD_MS / 2);
    }
    for (int i = 0; i < WAITERS; i++)
        pthread_join(threads[i], NULL);
    printf("stream %ju\ntable %ju\nsleep %ju\nlife %ju\n", (uintmax_t)stream_ns,
           (uintmax_t)table_ns, (uintmax_t)sleep_ns, (uintmax_t)life_ns);
}

static void *wait_once(void *unused)
{
    lock_and_wait();
    return unused;
}

static void *rest(void *unused)
{
    pthread_mutex_lock(&queue_lock);
    for (;;)
        pthread_cond_wait(&queue_filled, &queue_lock);
    return unused;
}

static OWN_FRAME void look_up_for_an_hour(void)
{
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += 3600;
    if (pthread_mutex_timedlock(&table_lock, &deadline) == 0)
        pthread_mutex_unlock(&table_lock);
}

/* Until its input ends. */
static void hang(void (*wait)(void), int waiters)
{
    flockfile(stream);
    pthread_mutex_lock(&table_lock);
    if (wait == lock_file)
        flock(open("locked", O_RDONLY | O_CREAT, 0600), LOCK_EX);
    lock_and_wait = wait;
    for (int i = 0; i < waiters; i++)
        start(wait_once);
    start(rest);
    await_input();
    _exit(0);
}

static void idle(void)
{
    for (int i = 0; i < WAITERS; i++) {
        start(rest);
        nap(1);
    }
    nap(3 * HOLD_MS);
}

static void *live_briefly(void *unused)
{
    nap(HOLD_MS / 2);
    return unused;
}

static void churn(void)
{
    pthread_t threads[CHURN / 10];
    for (int round = 0; round < 10; round++) {
        for (size_t i = 0; i < sizeof threads / sizeof *threads; i++)
            threads[i] = start(live_briefly);
        for (size_t i = 0; i < sizeof threads / sizeof *threads; i++)
            pthread_join(threads[i], NULL);
    }
    printf("cpu %ju\n", (uintmax_t)read_clock(CLOCK_PROCESS_CPUTIME_ID));
}

static void become_daemon(void)
{
    for (int i = 0; i < 2; i++)
        if (fork() != 0)
            _exit(0);
    contend();
}

int main(int argc, char **argv)
{
    const char *const scene = argc > 1 ? argv[1] : "";
    alarm(200);
    stream = fopen("/dev/null", "w");
    if (strncmp(scene, "closed", strlen("closed")) == 0 && prctl(PR_SET_DUMPABLE, 0) != 0)
        return 2;
    if (strcmp(scene, "contend") == 0 || strcmp(scene, "closed") == 0)
        contend();
    else if (strcmp(scene, "daemon") == 0)
        become_daemon();
    else if (strcmp(scene, "hang") == 0 || strcmp(scene, "closed_hang") == 0)
        hang(write_line, WAITERS);
    else if (strcmp(scene, "crowd") == 0)
        hang(write_line, CROWD);
    else if (strcmp(scene, "timed") == 0)
        hang(look_up_for_an_hour, WAITERS);
    else if (strcmp(scene, "file") == 0)
        hang(lock_file, WAITERS);
    else if (strcmp(scene, "idle") == 0)
        idle();
    else if (strcmp(scene, "churn") == 0)
        churn();
    else
        return 2;
    return 0;
}
