/* Correct programs whose threads wait where the scheduler cannot see. */
#include "tests/shake/scene.h"

#include <poll.h>
#include <sys/mman.h>
#include <sys/wait.h>

static int there[2], back[2];
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

THREAD(echo)
{
    char byte = 0;
    while (poll(&(struct pollfd){there[0], POLLIN, 0}, 1, -1) == 1 && read(there[0], &byte, 1) == 1)
        EXPECT(write(back[1], &byte, 1) == 1);
    return NULL;
}

SCENE(pipes, "")
{
    EXPECT(pipe(there) == 0 && pipe(back) == 0);
    const pthread_t other = spawn(echo, 0);
    for (char sent = 0, got = 0; sent < 10; sent++)
        EXPECT(write(there[1], &sent, 1) == 1 && read(back[0], &got, 1) == 1 && got == sent);
    close(there[1]);
    join(other);
}

static atomic_int turn;

THREAD(spin_for_turns)
{
    for (int own = (int)(intptr_t)argument; own < 6; own += 2) {
        while (turn != own)
            continue;
        turn++;
    }
    return NULL;
}

SCENE(bare_spins, "")
{
    TOGETHER(spin_for_turns, spin_for_turns);
}

THREAD(poll_for_turns)
{
    for (int own = (int)(intptr_t)argument, seen = -1; own < 6; own += 3) {
        while (seen != own)
            if (pthread_mutex_trylock(&lock) == 0) {
                seen = turn;
                pthread_mutex_unlock(&lock);
            }
        LOCKED(&lock, turn++);
    }
    return NULL;
}

SCENE(polling, "")
{
    TOGETHER(poll_for_turns, poll_for_turns, poll_for_turns);
}

THREAD(sleep_then_turn)
{
    usleep(3000);
    turn = 1;
    return NULL;
}

SCENE(spin_for_a_sleeper, "")
{
    const pthread_t sleeper = spawn(sleep_then_turn, 0);
    while (turn == 0)
        continue;
    join(sleeper);
}

THREAD(print_locked)
{
    flockfile(stdout);
    LOCKED(&lock, putchar_unlocked('.'));
    funlockfile(stdout);
    return NULL;
}

SCENE(stdio_lock, "")
{
    TOGETHER(print_locked, print_locked, print_locked);
}

static int total;

THREAD(add_one)
{
    LOCKED(&lock, total++);
    return NULL;
}

static void expect_success_of(pid_t child)
{
    int status = -1;
    EXPECT(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

THREAD(fork_with_threads)
{
    pthread_mutex_lock(&lock);
    const pid_t child = fork();
    const int before = total;
    pthread_mutex_unlock(&lock);
    if (child == 0) {
        TOGETHER(add_one, add_one);
        _exit(total != before + 2);
    }
    expect_success_of(child);
    return NULL;
}

SCENE(forks, "")
{
    TOGETHER(add_one, fork_with_threads, add_one);
    /* NOLINTNEXTLINE(cert-env33-c) */
    EXPECT(system("exit 0") == 0);
}

static struct between {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    sem_t posted;
    bool is_set;
} * between;

THREAD(await_other_process)
{
    EXPECT(sem_wait(&between->posted) == 0);
    LOCKED(&between->lock,
           while (!between->is_set) pthread_cond_wait(&between->changed, &between->lock));
    return NULL;
}

SCENE(process_shared, "")
{
    between =
        mmap(NULL, sizeof *between, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pthread_mutexattr_t for_mutex;
    pthread_mutexattr_init(&for_mutex);
    pthread_mutexattr_setpshared(&for_mutex, PTHREAD_PROCESS_SHARED);
    pthread_mutex_init(&between->lock, &for_mutex);
    pthread_condattr_t for_cond;
    pthread_condattr_init(&for_cond);
    pthread_condattr_setpshared(&for_cond, PTHREAD_PROCESS_SHARED);
    pthread_cond_init(&between->changed, &for_cond);
    sem_init(&between->posted, 1, 0);
    const pid_t child = fork();
    if (child == 0) {
        for (int i = 0; i < 2; i++, usleep(2000))
            sem_post(&between->posted);
        LOCKED(&between->lock, between->is_set = true; pthread_cond_broadcast(&between->changed));
        _exit(0);
    }
    TOGETHER(await_other_process, await_other_process);
    expect_success_of(child);
}

static pthread_mutex_t robust;

THREAD(die_holding)
{
    if (pthread_mutex_lock(&robust) == EOWNERDEAD)
        total += pthread_mutex_consistent(&robust) == 0;
    return NULL;
}

SCENE(robust_mutex, "")
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&robust, &attributes);
    TOGETHER(die_holding, die_holding, die_holding);
    EXPECT(total == 2);
}
