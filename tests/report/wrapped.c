/* Locks that are made through wrappers, and waits in generated code and deep stacks. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define KEPT __attribute__((noinline))

typedef int locker(pthread_mutex_t *);

static volatile int work;
static atomic_int waiter;
static locker *take = pthread_mutex_lock;

static void *wait_for(void *mutex)
{
    waiter = (int)syscall(SYS_gettid);
    take(mutex);
    pthread_mutex_unlock(mutex);
    work++;
    return NULL;
}

/* The same wait, from other code. */
static void *wait_elsewhere(void *mutex)
{
    waiter = (int)syscall(SYS_gettid);
    take(mutex);
    work += 2;
    pthread_mutex_unlock(mutex);
    work++;
    return NULL;
}

static int waiter_sleeps_on(const void *mutex)
{
    char path[64];
    char line[256] = "";
    snprintf(path, sizeof path, "/proc/self/task/%d/syscall", waiter);
    FILE *file = fopen(path, "r");
    if (!file)
        return 0;
    char *rest = fgets(line, sizeof line, file);
    fclose(file);
    return rest && strtol(line, &rest, 10) == SYS_futex &&
           strtoul(rest, NULL, 16) - (unsigned long)mutex < sizeof(pthread_mutex_t);
}

KEPT static void contend(pthread_mutex_t *mutex, void *(*wait)(void *))
{
    pthread_t thread;
    pthread_mutex_lock(mutex);
    pthread_create(&thread, NULL, wait, mutex);
    while (!waiter_sleeps_on(mutex))
        usleep(200);
    pthread_mutex_unlock(mutex);
    pthread_join(thread, NULL);
}

KEPT static pthread_mutex_t *os_mutex_alloc(void)
{
    pthread_mutex_t *mutex = malloc(sizeof *mutex);
    pthread_mutex_init(mutex, NULL);
    return mutex;
}

KEPT static pthread_mutex_t *lock_new(void)
{
    pthread_mutex_t *mutex = os_mutex_alloc();
    work++;
    return mutex;
}

/* Nothing in its name says what it makes. */
KEPT static pthread_mutex_t *obtain(void)
{
    pthread_mutex_t *mutex = malloc(sizeof *mutex);
    pthread_mutex_init(mutex, NULL);
    work++;
    return mutex;
}

#define MAKER(name, wrapper, mark)          \
    KEPT static pthread_mutex_t *name(void) \
    {                                       \
        pthread_mutex_t *mutex = wrapper(); \
        work += (mark);                     \
        return mutex;                       \
    }

MAKER(open_queue, lock_new, 1)
MAKER(open_cache, lock_new, 2)
MAKER(open_row, lock_new, 3)
MAKER(open_left, obtain, 4)
MAKER(open_right, obtain, 5)

/* More rows than have records of their own come before the queue. */
static void play_wrappers(int forks)
{
    static volatile int rows = 300;
    static pthread_mutex_t *cache;
    cache = open_cache();
    if (forks && fork() != 0) {
        wait(NULL);
        return;
    }
    for (int i = 0; i < rows; i++)
        contend(open_row(), wait_for);
    contend(open_queue(), wait_for);
    contend(cache, wait_for);
}

static void play_flood(void)
{
    static volatile int rows = 100000;
    for (int i = 0; i < rows; i++) {
        pthread_mutex_t *mutex = open_row();
        pthread_mutex_destroy(mutex);
        free(mutex);
    }
    contend(open_queue(), wait_for);
}

/* Two functions that call the locker in their second argument. */
static int (*generated)(pthread_mutex_t *, locker *);

static int take_in_generated_code(pthread_mutex_t *mutex)
{
    return generated(mutex, pthread_mutex_lock);
}

static void play_jit(int writes_map)
{
#ifdef __x86_64__
    static const unsigned char code[] = {0x50, 0xff, 0xd6, 0x59, 0xc3};
#else
    static const unsigned code[] = {0xa9bf7bfd, 0xd63f0020, 0xa8c17bfd, 0xd65f03c0};
#endif
    char *page =
        mmap(NULL, 4096, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    static pthread_mutex_t script_lock = PTHREAD_MUTEX_INITIALIZER;
    take = take_in_generated_code;
    for (char *at = page; at <= page + 64; at += 64) {
        memcpy(at, code, sizeof code);
        __builtin___clear_cache(at, at + sizeof code);
        memcpy((void *)&generated, (const void *)&at, sizeof at);
        contend(&script_lock, wait_for);
    }
    char path[64];
    snprintf(path, sizeof path, "/tmp/perf-%d.map", getpid());
    FILE *map = writes_map ? fopen(path, "w") : NULL;
    if (map) {
        fprintf(map, "%p 1000 replaced\nno line\n%lx 40 Script:first ()\n%lx 40 second\033[2J\n",
                (void *)page, (unsigned long)page, (unsigned long)page + 64);
        fclose(map);
    }
    printf("%s\n", path);
}

static int frames_to_go = 100;

KEPT static int take_deep_down(pthread_mutex_t *mutex) /* NOLINT(misc-no-recursion) */
{
    const int result = --frames_to_go > 0 ? take_deep_down(mutex) : pthread_mutex_lock(mutex);
    work++;
    return result;
}

KEPT int serve_request(pthread_mutex_t *mutex);
int serve_request(pthread_mutex_t *mutex)
{
    frames_to_go = 3;
    const int result = take_deep_down(mutex);
    work++;
    return result;
}

int main(int argc, char **argv)
{
    alarm(100);
    const char *scene = argc > 1 ? argv[1] : "";
    if (strcmp(scene, "wrappers") == 0) {
        play_wrappers(argc > 2);
    } else if (strcmp(scene, "flood") == 0) {
        play_flood();
    } else if (strcmp(scene, "alike") == 0) {
        contend(open_left(), wait_for);
        contend(open_right(), wait_for);
    } else if (strcmp(scene, "unalike") == 0) {
        contend(open_left(), wait_for);
        contend(open_right(), wait_elsewhere);
    } else if (strcmp(scene, "jit") == 0) {
        play_jit(argc > 2);
    } else {
        take = strcmp(scene, "exported") == 0 ? serve_request : take_deep_down;
        contend(open_queue(), wait_for);
    }
    return 0;
}
