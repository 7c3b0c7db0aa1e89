/* A process to switch. It obeys one word a line, and answers each with one line. */
#include "lockshim.h"
#include "tests/tuning/probe.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum {
    WORKERS = 6,
    SWITCHES = 3000,
    GATES = 6
};

static pthread_mutex_t work_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t never = PTHREAD_COND_INITIALIZER;

/* Under work_lock. */
static volatile long total;
static volatile bool is_inside;
static long overlaps;
static long switches;
static const char *algorithm;
static const char *gates_seen[GATES];

static void *take(void *mutex)
{
    pthread_mutex_lock(mutex);
    pthread_mutex_unlock(mutex);
    return NULL;
}

static void lock_somehow(long turn)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    if (turn % 7 == 0 && pthread_mutex_trylock(&work_lock) == 0)
        return;
    if (turn % 11 == 0 && pthread_mutex_timedlock(&work_lock, &now) == 0)
        return;
    pthread_mutex_lock(&work_lock);
    if (turn % 101 == 0)
        pthread_cond_timedwait(&never, &work_lock, &now);
}

static void note_gate(const char *gate)
{
    for (int i = 0; i < GATES && gates_seen[i] != gate && strcmp(gate, "none") != 0; i++)
        if (!gates_seen[i]) {
            gates_seen[i] = gate;
            break;
        }
}

static void *work(void *turns)
{
    for (bool done = false; !done; ++*(long *)turns) {
        lock_somehow(*(long *)turns);
        overlaps += is_inside;
        is_inside = true;
        const long before = total;
        if (before % 64 == 0) /* lets a queue form even on one CPU */
            usleep(1);
        switches += algorithm != lockshim_algorithm_of("mutex");
        algorithm = lockshim_algorithm_of("mutex");
        note_gate(gate_of(&work_lock));
        done = switches >= SWITCHES && gates_seen[GATES - 1];
        total = before + 1;
        is_inside = false;
        pthread_mutex_unlock(&work_lock);
    }
    return NULL;
}

/* Until it has worked through enough switches, and seen threads in every gate. */
static void bear_load(void)
{
    pthread_t workers[WORKERS];
    long turns[WORKERS] = {0};
    long sum = 0;
    for (int i = 0; i < WORKERS; i++)
        pthread_create(&workers[i], NULL, work, &turns[i]);
    for (int i = 0; i < WORKERS; i++) {
        pthread_join(workers[i], NULL);
        sum += turns[i];
    }
    printf("overlaps=%ld lost=%ld destroyed=%d\n", overlaps, sum - total,
           pthread_mutex_destroy(&work_lock));
}

/* The child answers from now on, until it is told to quit. */
static void hand_over(pid_t child)
{
    if (child != 0)
        waitpid(child, NULL, 0);
    printf("%d\n", getpid());
}

int main(void)
{
    char word[16];
    setvbuf(stdin, NULL, _IONBF, 0);
    setvbuf(stdout, NULL, _IOLBF, 0);
    printf("%d\n", getpid());
    while (fgets(word, sizeof word, stdin) && strcmp(word, "quit\n") != 0) {
        if (strcmp(word, "probe\n") == 0) {
            probe("gate", &work_lock, take);
        } else if (strcmp(word, "load\n") == 0) {
            bear_load();
        } else if (strcmp(word, "fork\n") == 0) {
            hand_over(fork());
        } else if (strcmp(word, "clone\n") == 0) {
            hand_over((pid_t)syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0));
        } else {
            for (int fd = 3; fd < 1024; fd++)
                close(fd);
            puts("closed");
        }
    }
    return 0;
}
