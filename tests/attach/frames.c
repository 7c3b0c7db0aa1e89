/* frames THREADS SEED: each thread runs random chains of calls, which litter its stack with stale
 * frames, and blocks at the end of the last. It prints TID and the callers that backtrace() finds
 * there; and "ready" once all are asleep. */
#include "tests/asleep.h"

#include <alloca.h>
#include <execinfo.h>
#include <linux/futex.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

enum {
    MOST_THREADS = 1000
};

struct chain {
    unsigned seed;
    int left;
    int blocks;
};

static pthread_mutex_t held = PTHREAD_MUTEX_INITIALIZER;
static atomic_int tids[MOST_THREADS], blocked;
static _Thread_local struct chain *interrupted;

#define KEEP(pointer) __asm__ volatile("" : : "r"(pointer) : "memory")
#define APART __attribute__((noinline))

typedef void link_function(struct chain *chain);
static link_function small, large, growing, aligned, jumping, signalling;
static link_function *const volatile links[] = {small, large, growing, aligned, jumping};

static APART void announce(void)
{
    void *callers[64];
    char line[2048];
    const int depth = backtrace(callers, 64);
    int length = sprintf(line, "%d", gettid());
    for (int i = 2; i < depth; i++)
        length += sprintf(line + length, " %p", callers[i]);
    dprintf(STDOUT_FILENO, "%s\n", line);
    tids[blocked++] = gettid();
}

/* Neither way of blocking saves the frame pointer, and syscall() has an argument pushed. */
#define GO_ON(chain)                                                         \
    do {                                                                     \
        static int word;                                                     \
        const int choice = rand_r(&(chain)->seed) >> 8;                      \
        if ((chain)->left-- > 0)                                             \
            switch (choice % 9) {                                            \
            case 0:                                                          \
                small(chain);                                                \
                break;                                                       \
            case 1:                                                          \
                large(chain);                                                \
                break;                                                       \
            case 2:                                                          \
                growing(chain);                                              \
                break;                                                       \
            case 3:                                                          \
                aligned(chain);                                              \
                break;                                                       \
            case 4:                                                          \
                jumping(chain);                                              \
                break;                                                       \
            case 5:                                                          \
                signalling(chain);                                           \
                break;                                                       \
            default:                                                         \
                links[choice / 9 % 5](chain);                                \
            }                                                                \
        else if ((chain)->blocks && (announce(), choice % 2))                \
            pthread_mutex_lock(&held);                                       \
        else if ((chain)->blocks)                                            \
            syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 0, NULL, NULL, 0); \
        KEEP(chain);                                                         \
    } while (0)

static APART void small(struct chain *chain)
{
    GO_ON(chain);
}

static APART void large(struct chain *chain)
{
    char unwritten[1500];
    KEEP(unwritten);
    GO_ON(chain);
}

static APART void growing(struct chain *chain)
{
    KEEP(alloca(rand_r(&chain->seed) % 3000 + 1));
    GO_ON(chain);
}

static APART void aligned(struct chain *chain)
{
    _Alignas(128) char unwritten[200];
    KEEP(unwritten);
    GO_ON(chain);
}

static APART void jumping(struct chain *chain)
{
    KEEP(chain);
    large(chain);
}

static void on_signal(int signal)
{
    (void)signal;
    struct chain *const chain = interrupted;
    GO_ON(chain);
}

static APART void signalling(struct chain *chain)
{
    interrupted = chain;
    raise(SIGUSR1);
    KEEP(chain);
}

static void *run(void *seed)
{
    struct chain chain = {(unsigned)(size_t)seed};
    for (int round = 0;; round++) {
        chain.blocks = round == 20;
        chain.left = (rand_r(&chain.seed) >> 8) % 7;
        GO_ON(&chain);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    const long count = argc == 3 ? strtol(argv[1], NULL, 10) : 0;
    if (count < 1 || count > MOST_THREADS)
        return 2;
    alarm(300);
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_NODEFER}, NULL);
    pthread_mutex_lock(&held);
    for (int i = 0; i < count; i++) {
        pthread_t thread;
        if (pthread_create(&thread, NULL, run,
                           (void *)(size_t)(strtol(argv[2], NULL, 10) * MOST_THREADS + i)))
            return 1;
        while (!tids[i] || !is_asleep(tids[i]))
            usleep(100);
    }
    dprintf(STDOUT_FILENO, "ready\n");
    pause();
    return 0;
}
