/* scenes NAME: gets into a state, prints "ready" once its threads are asleep, and stays so. Before
 * that it prints NAME=TID for each thread, and mutex=ALGORITHM if the shim is loaded. */
#include "tests/asleep.h"

#include <errno.h>
#include <link.h>
#include <linux/filter.h>
#include <linux/futex.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

extern const char *lockshim_algorithm(const char *primitive) __attribute__((weak));

static pthread_mutex_t first = PTHREAD_MUTEX_INITIALIZER, second = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_mutex_t *elsewhere;
static sem_t tickets;
static FILE *stream;
static atomic_int arrived, tids[8], started;
static pthread_t threads[8];

struct role {
    const char *name;
    void (*play)(void);
};

static void meet(int count)
{
    arrived++;
    while (arrived < count)
        sched_yield();
}

static void *play(void *argument)
{
    const struct role *role = argument;
    prctl(PR_SET_NAME, role->name);
    dprintf(STDOUT_FILENO, "%s=%d\n", role->name, gettid());
    tids[started++] = gettid();
    role->play();
    return NULL;
}

#define START(function) start(#function, function)

static pthread_t start(const char *name, void (*function)(void))
{
    static struct role roles[8];
    const int index = started;
    roles[index] = (struct role){name, function};
    pthread_create(&threads[index], NULL, play, &roles[index]);
    while (started == index)
        sched_yield();
    return threads[index];
}

static void ready(void)
{
    char path[64];
    for (int i = 0; i < started; i++) {
        snprintf(path, sizeof path, "/proc/self/task/%d", tids[i]);
        while (tids[i] && access(path, F_OK) == 0 && !is_asleep(tids[i]))
            sched_yield();
    }
    dprintf(STDOUT_FILENO, "ready\n");
}

static void rest(void)
{
    for (;;)
        pause();
}

static void make(pthread_mutex_t *mutex, int (*set)(pthread_mutexattr_t *, int), int value)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    set(&attributes, value);
    pthread_mutex_init(mutex, &attributes);
}

static void take_both(pthread_mutex_t *outer, pthread_mutex_t *inner)
{
    pthread_mutex_lock(outer);
    meet(2);
    pthread_mutex_lock(inner);
    pthread_mutex_unlock(inner);
}

static void forward(void)
{
    take_both(&first, &second);
}

static void backward(void)
{
    take_both(&second, &first);
}

static void bystander(void)
{
    pthread_mutex_lock(&first);
}

static void cycle(void)
{
    START(forward);
    START(backward);
    while (arrived < 2)
        sched_yield();
    START(bystander);
}

#define CYCLE_OF(name, set, value)    \
    static void name(void)            \
    {                                 \
        make(&first, (set), (value)); \
        make(&second, set, value);    \
        cycle();                      \
    }

CYCLE_OF(recursive, pthread_mutexattr_settype, PTHREAD_MUTEX_RECURSIVE)
CYCLE_OF(errorcheck, pthread_mutexattr_settype, PTHREAD_MUTEX_ERRORCHECK)
CYCLE_OF(adaptive, pthread_mutexattr_settype, PTHREAD_MUTEX_ADAPTIVE_NP)
CYCLE_OF(robust, pthread_mutexattr_setrobust, PTHREAD_MUTEX_ROBUST)
CYCLE_OF(pshared, pthread_mutexattr_setpshared, PTHREAD_PROCESS_SHARED)
CYCLE_OF(inheriting, pthread_mutexattr_setprotocol, PTHREAD_PRIO_INHERIT)

static void twice(void)
{
    pthread_mutex_lock(&first);
    pthread_mutex_lock(&first);
}

static void self(void)
{
    START(twice);
}

static void exited(void)
{
    pthread_join(START(bystander), NULL);
    tids[0] = 0;
    START(twice);
}

static void announce_after_main(void)
{
    while (access("/proc/self/exe", F_OK) == 0)
        sched_yield();
    dprintf(STDOUT_FILENO, "ready\n");
    bystander();
}

static void main_exited(void)
{
    pthread_mutex_lock(&first);
    start("bystander", announce_after_main);
    pthread_exit(NULL);
}

static void join(void)
{
    pthread_mutex_lock(&first);
    START(bystander);
    ready();
    pthread_join(threads[0], NULL);
}

/* The partner holds something else, and wants `first`. */
#define AGAINST(name, hold, want)       \
    static void name##_holder(void)     \
    {                                   \
        hold;                           \
        meet(2);                        \
        pthread_mutex_lock(&first);     \
    }                                   \
    static void name##_wanter(void)     \
    {                                   \
        pthread_mutex_lock(&first);     \
        meet(2);                        \
        want;                           \
    }                                   \
    static void name(void)              \
    {                                   \
        start("holder", name##_holder); \
        start("wanter", name##_wanter); \
    }

static int look_at_module(struct dl_phdr_info *module, size_t size, void *holds)
{
    (void)module, (void)size;
    if (holds) {
        meet(2);
        pthread_mutex_lock(&first);
    }
    return 1;
}

static void in_an_hour(void)
{
    struct timespec end;
    clock_gettime(CLOCK_REALTIME, &end);
    end.tv_sec += 3600;
    pthread_mutex_timedlock(&second, &end);
}

/* Laid out as a held pthread_mutex_t is, with a holder that does not exist. */
static void on_lookalike(void)
{
    static _Alignas(8) int words[10] = {2, 0, 4000000, 1};
    syscall(SYS_futex, words, FUTEX_WAIT_PRIVATE, 2, NULL, NULL, 0);
}

AGAINST(read_written, pthread_rwlock_wrlock(&table), pthread_rwlock_rdlock(&table))
AGAINST(write_written, pthread_rwlock_wrlock(&table), pthread_rwlock_wrlock(&table))
AGAINST(write_read, pthread_rwlock_rdlock(&table), pthread_rwlock_wrlock(&table))
AGAINST(stdio, flockfile(stream), fputs("text", stream))
AGAINST(loader, dl_iterate_phdr(look_at_module, &first), dl_iterate_phdr(look_at_module, NULL))
AGAINST(timed, pthread_mutex_lock(&second), in_an_hour())
AGAINST(foreign, (void)0, on_lookalike())

static void sleeper(void)
{
    pthread_mutex_lock(&first);
    pthread_mutex_lock(&second);
    meet(1);
    for (;;)
        pthread_cond_wait(&changed, &second);
}

static void waker(void)
{
    while (!arrived)
        sched_yield();
    pthread_mutex_lock(&second);
    pthread_cond_signal(&changed);
    pthread_mutex_lock(&first);
}

static void retake(void)
{
    START(sleeper);
    START(waker);
}

static void worker(void)
{
    pthread_mutex_lock(&first);
    for (;;)
        pthread_cond_wait(&changed, &first);
}

static void at_rest(void)
{
    START(worker);
    START(worker);
}

static void stalled(void)
{
    START(worker);
    ready();
    sem_wait(&tickets);
}

static void slow_holder(void)
{
    pthread_mutex_lock(&first);
    START(bystander);
}

static void signalled(void)
{
    for (;;)
        pthread_mutex_lock(&first);
}

/* The mutex serves as a semaphore. */
static void hand_over(void)
{
    START(signalled);
    ready();
    for (;; usleep(100 * 1000))
        if (is_asleep(tids[0]))
            pthread_mutex_unlock(&first);
}

static void ignore(int signal)
{
    (void)signal;
}

static void interrupted(void)
{
    signal(SIGUSR1, ignore);
    cycle();
    ready();
    for (;; usleep(300 * 1000))
        pthread_kill(threads[0], SIGUSR1);
}

static void go_on_in_child(void)
{
    if (fork() != 0)
        rest();
    alarm(300);
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    started = 0;
    dprintf(STDOUT_FILENO, "pid=%d\n", getpid());
}

static void holder(void)
{
    pthread_mutex_lock(&first);
    meet(2);
    rest();
}

static void lost_in_fork(void)
{
    START(holder);
    meet(2);
    go_on_in_child();
    ready();
    pthread_mutex_lock(&first);
}

static void kept_in_fork(void)
{
    pthread_mutex_lock(&first);
    go_on_in_child();
    START(bystander);
}

static void other_process(void)
{
    elsewhere = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    make(elsewhere, pthread_mutexattr_setpshared, PTHREAD_PROCESS_SHARED);
    pthread_mutex_lock(elsewhere);
    go_on_in_child();
    ready();
    pthread_mutex_lock(elsewhere);
}

static void spin_twice(void)
{
    pthread_spinlock_t lock;
    pthread_spin_init(&lock, PTHREAD_PROCESS_PRIVATE);
    pthread_spin_lock(&lock);
    ready();
    pthread_spin_lock(&lock);
}

static void undumpable(void)
{
    prctl(PR_SET_DUMPABLE, 0);
}

/* Runs a command as a container's default filter once did. */
static int without_process_vm_readv(char **command)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_process_vm_readv, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){4, code}) == 0)
        execv(command[0], command);
    return 2;
}

#define SCENE(name) \
    {               \
#name, name \
    }

static const struct role scenes[] = {
    SCENE(cycle),         SCENE(recursive),    SCENE(errorcheck),    SCENE(adaptive),
    SCENE(robust),        SCENE(pshared),      SCENE(inheriting),    SCENE(self),
    SCENE(exited),        SCENE(main_exited),  SCENE(join),          SCENE(read_written),
    SCENE(write_written), SCENE(write_read),   SCENE(stdio),         SCENE(loader),
    SCENE(timed),         SCENE(foreign),      SCENE(retake),        SCENE(at_rest),
    SCENE(stalled),       SCENE(slow_holder),  SCENE(hand_over),     SCENE(interrupted),
    SCENE(lost_in_fork),  SCENE(kept_in_fork), SCENE(other_process), SCENE(spin_twice),
    SCENE(undumpable),
};

int main(int argc, char **argv)
{
    if (argc > 2 && strcmp(argv[1], "filtered") == 0)
        return without_process_vm_readv(argv + 2);
    alarm(300);
    /* Yama lets only ancestors look, unless the process says otherwise. */
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    stream = fopen("/dev/null", "w");
    sem_init(&tickets, 0, 0);
    if (lockshim_algorithm)
        dprintf(STDOUT_FILENO, "mutex=%s\n", lockshim_algorithm("mutex"));
    for (size_t i = 0; argc == 2 && i < sizeof scenes / sizeof *scenes; i++)
        if (strcmp(argv[1], scenes[i].name) == 0) {
            scenes[i].play();
            ready();
            rest();
        }
    return 2;
}
