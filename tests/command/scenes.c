/* Small programs with waits of a known shape, and bad manners towards descriptors. The first
 * argument names the scene. Each prints what the tests need to know as NAME=VALUE lines. */
#include "../asleep.h"
#include "lockshim.h"

#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum {
    HOLD_US = 30000
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static pthread_spinlock_t spin;
static sem_t sem;
static atomic_int waiter_id;
static int signalled;

static void announce(void)
{
    pthread_setname_np(pthread_self(), "a b\n\033[31m");
    waiter_id = (int)syscall(SYS_gettid);
}

/* Returns once the thread has been blocked for HOLD_US. */
static pthread_t block(void *(*wait)(void *), int sleeps)
{
    pthread_t thread;
    waiter_id = 0;
    pthread_create(&thread, NULL, wait, NULL);
    while (waiter_id == 0 || (sleeps && !is_asleep(waiter_id)))
        usleep(1000);
    usleep(sleeps ? HOLD_US : 10 * HOLD_US);
    return thread;
}

static void *wants_mutex(void *unused)
{
    announce();
    pthread_mutex_lock(&mutex); /* the mutex's call site */
    pthread_mutex_unlock(&mutex);
    return unused;
}

static void *wants_read(void *unused)
{
    announce();
    pthread_rwlock_rdlock(&rwlock);
    pthread_rwlock_unlock(&rwlock);
    return unused;
}

static void *wants_spin(void *unused)
{
    announce();
    pthread_spin_lock(&spin);
    pthread_spin_unlock(&spin);
    return unused;
}

static void *wants_barrier(void *unused)
{
    announce();
    pthread_barrier_wait(&barrier);
    return unused;
}

static void *wants_unit(void *unused)
{
    announce();
    sem_wait(&sem);
    return unused;
}

static void *wants_signal(void *unused)
{
    pthread_mutex_lock(&mutex);
    announce();
    while (!signalled)
        pthread_cond_wait(&cond, &mutex);
    pthread_mutex_unlock(&mutex);
    return unused;
}

static void contend(void)
{
    pthread_mutex_lock(&mutex);
    const pthread_t waiter = block(wants_mutex, 1);
    pthread_mutex_unlock(&mutex);
    pthread_join(waiter, NULL);
}

static void wait_on_the_others(void)
{
    pthread_rwlock_wrlock(&rwlock);
    pthread_t waiter = block(wants_read, 1);
    pthread_rwlock_unlock(&rwlock);
    pthread_join(waiter, NULL);

    pthread_spin_init(&spin, 0);
    pthread_spin_lock(&spin);
    waiter = block(wants_spin, 0);
    pthread_spin_unlock(&spin);
    pthread_join(waiter, NULL);

    pthread_barrier_init(&barrier, NULL, 2);
    waiter = block(wants_barrier, 1);
    pthread_barrier_wait(&barrier);
    pthread_join(waiter, NULL);

    sem_init(&sem, 0, 0);
    waiter = block(wants_unit, 1);
    sem_post(&sem);
    pthread_join(waiter, NULL);

    waiter = block(wants_signal, 1);
    pthread_mutex_lock(&mutex);
    signalled = 1;
    pthread_mutex_unlock(&mutex);
    pthread_cond_signal(&cond);
    pthread_join(waiter, NULL);
}

/* Each of these is a wait, with no other thread needed. */
static void *time_out_often(void *count)
{
    pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&own);
    for (long i = 0; i < (long)count; i++)
        pthread_mutex_timedlock(&own, &(struct timespec){0, 0});
    return NULL;
}

static void flood(void)
{
    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, time_out_often, (void *)500);
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}

static void reuse_descriptors(const char *path)
{
    const int own = open(path, O_WRONLY | O_CREAT, 0600);
    for (int fd = 2; fd < 1000; fd++)
        if (fd != own)
            dup2(own, fd);
    if (chdir("/") == 0)
        time_out_often((void *)1);
}

static void fork_and_wait(void)
{
    time_out_often((void *)2);
    fflush(stdout);
    const pid_t child = fork();
    if (child == 0) {
        time_out_often((void *)3);
        exit(0);
    }
    waitpid(child, NULL, 0);
    printf("child=%d\n", child);
}

/* A server's worker, which gives up root before its first wait. */
static void fork_and_drop_root(void)
{
    enum {
        NOBODY = 65534
    };
    fflush(stdout);
    const pid_t child = fork();
    if (child == 0) {
        if (setgid(NOBODY) == 0 && setuid(NOBODY) == 0)
            time_out_often((void *)3);
        exit(0);
    }
    waitpid(child, NULL, 0);
    printf("child=%d\n", child);
}

/* Waits for a lock only once its input ends, so that the log can be replaced meanwhile. */
static void close_and_wait(void)
{
    for (int fd = 3; fd < 1000; fd++)
        close(fd);
    puts("closed");
    fflush(stdout);
    if (getchar() == EOF)
        time_out_often((void *)1);
}

/* Waits with SIGPIPE blocked and pending, under a filter that kills for asking what is pending. */
static void wait_in_sandbox(void)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_rt_sigpending, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog program = {sizeof filter / sizeof *filter, filter};
    sigset_t broken_pipe;
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &broken_pipe, NULL);
    raise(SIGPIPE);
    printf("sandboxed=%d\n", prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
                                 prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0);
    time_out_often((void *)1);
    printf("pending=%d\n", sigtimedwait(&broken_pipe, NULL, &(struct timespec){0, 0}) == SIGPIPE);
}

static void close_stderr(void)
{
    close(STDERR_FILENO);
}

int main(int argc, char **argv)
{
    static const char *const primitives[] = {"mutex", "cond", "rwlock", "barrier", "sem"};
    for (int i = 0; i < 5; i++)
        printf("%s=%s\n", primitives[i],
               lockshim_algorithm ? lockshim_algorithm(primitives[i]) : "unshimmed");
    printf("pid=%d\nobject=%p\n", getpid(), (void *)&mutex);

    const char *const scene = argc > 1 ? argv[1] : "";
    if (strcmp(scene, "contend") == 0) {
        contend();
        printf("waiter=%d\n", waiter_id);
    } else if (strcmp(scene, "others") == 0) {
        wait_on_the_others();
    } else if (strcmp(scene, "flood") == 0) {
        flood();
    } else if (strcmp(scene, "reuse") == 0) {
        reuse_descriptors(argv[2]);
    } else if (strcmp(scene, "fork") == 0) {
        fork_and_wait();
    } else if (strcmp(scene, "drop-root") == 0) {
        fork_and_drop_root();
    } else if (strcmp(scene, "close") == 0) {
        close_and_wait();
    } else if (strcmp(scene, "sandbox") == 0) {
        wait_in_sandbox();
    } else if (strcmp(scene, "close-at-exit") == 0) {
        atexit(close_stderr);
    }
    return 0;
}
