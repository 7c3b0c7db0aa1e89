/* A library that maps memory, yields and runs once routines in an IFUNC resolver, while the loader
 * is still relocating. */
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

typedef const char *outcome_function(void);

static const char *early(void)
{
    return "early";
}

static const char *wrongly(void)
{
    return "wrongly";
}

static volatile int runs;

static void count_run(void)
{
    runs++;
}

static int run_both_once(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    static once_flag flag = ONCE_FLAG_INIT;
    pthread_once(&once, count_run);
    call_once(&flag, count_run);
    return runs;
}

__attribute__((used)) static outcome_function *resolve(void)
{
    thrd_yield();
    run_both_once();
    if (sched_yield() != 0 || run_both_once() != 2)
        return wrongly;
    char *memory = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    void *refused = mmap64(NULL, 1, PROT_READ, MAP_PRIVATE, -1, 0);
    if (syscall(SYS_getpid) <= 0 || syscall(SYS_close, -1) != -1)
        return wrongly;
    return memory != MAP_FAILED && *memory == 0 && refused == MAP_FAILED ? early : wrongly;
}

__attribute__((visibility("hidden"), ifunc("resolve"))) outcome_function outcome;

__attribute__((destructor)) static void tell(void)
{
    dprintf(STDOUT_FILENO, "mapped %s\n", run_both_once() == 2 ? outcome() : "twice");
}
