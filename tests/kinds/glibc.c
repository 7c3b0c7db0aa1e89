/* glibc's own locks, pthread's objects, and waits that no runtime makes. */
#include "scenes.h"

#include <dlfcn.h>
#include <link.h>
#include <linux/futex.h>
#include <malloc.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>

enum {
    TRAP_BYTES = 256
};

static void *trap;
static void *volatile kept;

static void spring_trap(int signal)
{
    (void)signal;
    hold_long();
    mprotect(trap, TRAP_BYTES, PROT_READ | PROT_WRITE);
}

/* Whoever touches `trap` next stays there for long, with whatever lock glibc has taken for it. */
static void *armed_trap(void)
{
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = spring_trap}, NULL);
    mprotect(trap, TRAP_BYTES, PROT_NONE);
    return trap;
}

static ssize_t write_slowly(void *cookie, const char *text, size_t size)
{
    (void)cookie, (void)text;
    if (!is_held)
        hold_long();
    return (ssize_t)size;
}

/* malloc_stats() prints while it holds the arena. */
static void hold_arena(void)
{
    stderr = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_slowly});
    setvbuf(stderr, NULL, _IONBF, 0);
    malloc_stats();
}

SCENE(in_malloc){BEHIND(hold_arena(), kept = malloc(5000))}

SCENE(in_free)
{
    static int ready;
    void *const block = kept = malloc(5000);
    __atomic_fetch_add(&ready, 1, __ATOMIC_RELEASE);
    while (__atomic_load_n(&ready, __ATOMIC_ACQUIRE) < THREADS)
        usleep(1000);
    BEHIND(hold_arena(), free(block))
}

SCENE(in_stdio){
    BEHIND((flockfile(stderr), hold_long(), funlockfile(stderr)), fprintf(stderr, "%d\n", thread))}

SCENE(in_rand){BEHIND((initstate(1, trap, TRAP_BYTES), armed_trap(), (void)random()), (void)rand())}

SCENE(in_localtime)
{
    const time_t when = 0;
    struct tm own;
    BEHIND(localtime_r(&when, armed_trap()), localtime_r(&when, &own))
}

SCENE(in_dlopen)
{
    BEHIND(dladdr(&trap, armed_trap()), kept = dlopen("libm.so.6", RTLD_NOW))
}

static int visit(struct dl_phdr_info *module, size_t size, void *unused)
{
    (void)module, (void)size, (void)unused;
    if (!is_held)
        hold_long();
    return 1;
}

SCENE(in_dl_iterate_phdr)
{
    BEHIND(dl_iterate_phdr(visit, NULL), dl_iterate_phdr(visit, NULL))
}

static pthread_once_t set_up = PTHREAD_ONCE_INIT;

SCENE(in_once)
{
    BEHIND(pthread_once(&set_up, hold_long), pthread_once(&set_up, hold_long))
}

static int word;

#define futex(operation, value) syscall(SYS_futex, &word, operation, value, NULL, NULL, 0)

SCENE(in_own_lock)
{
    TAKE_TURNS(while (__atomic_exchange_n(&word, 2, __ATOMIC_ACQUIRE)) futex(FUTEX_WAIT_PRIVATE, 2),
               (__atomic_store_n(&word, 0, __ATOMIC_RELEASE), futex(FUTEX_WAKE_PRIVATE, 1)))
}

static void set_word_late(void)
{
    hold_long();
    __atomic_store_n(&word, 1, __ATOMIC_RELEASE);
    futex(FUTEX_WAKE_PRIVATE, THREADS);
}

SCENE(in_unknown_futex)
{
    BEHIND(set_word_late(),
           while (!__atomic_load_n(&word, __ATOMIC_ACQUIRE)) futex(FUTEX_WAIT_PRIVATE, 0))
}

SCENE_OF(2, in_unknown_yield)
{
    BEHIND(set_word_late(), while (!__atomic_load_n(&word, __ATOMIC_ACQUIRE)) sched_yield())
}

static void *sleep_long(void *unused)
{
    hold_long();
    return unused;
}

SCENE_OF(1, in_join)
{
    pthread_t sleeper;
    pthread_create(&sleeper, NULL, sleep_long, NULL);
    TIMED(pthread_join(sleeper, NULL));
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static sem_t sem;

SCENE(in_mutex){TAKE_TURNS(pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex))}

SCENE(in_rwlock)
{
    BEHIND((pthread_rwlock_wrlock(&rwlock), hold_long(), pthread_rwlock_unlock(&rwlock)),
           (thread % 2 ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(&rwlock);
           pthread_rwlock_unlock(&rwlock))
}

static void announce_late(void)
{
    hold_long();
    pthread_mutex_lock(&mutex);
    word = 1;
    pthread_mutex_unlock(&mutex);
    pthread_cond_broadcast(&cond);
}

SCENE(in_cond)
{
    BEHIND(announce_late(), pthread_mutex_lock(&mutex);
           while (!word) pthread_cond_wait(&cond, &mutex); pthread_mutex_unlock(&mutex))
}

SCENE(in_barrier){
    BEHIND((hold_long(), pthread_barrier_wait(&barrier)), pthread_barrier_wait(&barrier))}

SCENE(in_sem)
{
    BEHIND(hold_long(); for (int i = 1; i < THREADS; i++) sem_post(&sem), sem_wait(&sem))
}

int main(int argc, char **argv)
{
    mallopt(M_ARENA_MAX, 1);
    trap = mmap(NULL, TRAP_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_barrier_init(&barrier, NULL, THREADS);
    sem_init(&sem, 0, 0);
    return play(argc, argv);
}
