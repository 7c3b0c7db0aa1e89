/* Before glibc 2.35 the observers take the loader's list lock. No program may hang for that. */
#include "tests/profile/plant.h"

#include <link.h>
#include <linux/futex.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static atomic_int phase;

/* On a fresh address outside every module, which the profile has to look for. */
static void wait_in_vain(void)
{
    static uintptr_t address = 1 << 16;
    address += sizeof(int);
    syscall(SYS_futex, address, FUTEX_WAIT_PRIVATE, 1, &(struct timespec){-1, 0});
}

static int stop_at_first(struct dl_phdr_info *object, size_t size, void *linger)
{
    (void)object;
    (void)size;
    if (linger != NULL)
        for (phase = 1; phase == 1;)
            usleep(100);
    return 1;
}

static void hold_list(void *linger)
{
    dl_iterate_phdr(stop_at_first, linger);
}

static void held(void)
{
    struct waiter holder;
    start_waiter(&holder, hold_list, &holder);
    while (phase == 0)
        usleep(100);
    for (int i = 0; i < 1000; i++)
        wait_in_vain();
    phase = 2;
    join_waiter(&holder);
}

static void *keep_waiting(void *unused)
{
    for (int i = 0; phase == 0 && i < 5000000; i++)
        wait_in_vain();
    return unused;
}

static void forks(void)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, keep_waiting, NULL) == 0);
    for (int i = 0; i < 500; i++) {
        const pid_t child = fork();
        if (child == 0) {
            alarm(20);
            hold_list(NULL);
            _exit(0);
        }
        int status = -1;
        REQUIRE(child > 0 && waitpid(child, &status, 0) == child && status == 0);
    }
    phase = 1;
    REQUIRE(pthread_join(thread, NULL) == 0);
}

static void *keep_yielding(void *unused)
{
    /* NOLINTNEXTLINE(cert-pos47-c) */
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    for (phase = 1; phase == 1;) {
        for (volatile int i = 0; i < 2; i++) /* each pair is a new loop, whose stack is taken */
            sched_yield();
        syscall(SYS_sched_yield);
    }
    return unused;
}

static void cancellations(void)
{
    for (const uint64_t until_ns = now_ns() + 1000000000; now_ns() < until_ns;) {
        pthread_t thread;
        REQUIRE(pthread_create(&thread, NULL, keep_yielding, NULL) == 0);
        usleep(now_ns() % 100);
        REQUIRE(pthread_cancel(thread) == 0 && pthread_join(thread, NULL) == 0);
        hold_list(NULL);
    }
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        {"held", held}, {"forks", forks}, {"cancellations", cancellations}, {NULL, NULL}};
    (void)argc;
    return run_scenario(scenarios, argv);
}
