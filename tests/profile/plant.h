/* Plants contention of a known size, whatever the load on the machine. */
#ifndef TESTS_PROFILE_PLANT_H
#define TESTS_PROFILE_PLANT_H

#include <pthread.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define REQUIRE(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
/* A frame that shows in stacks: not inlined, and after KEEP_FRAME() not left by a tail call. */
#define FRAME __attribute__((noinline))
#define KEEP_FRAME() __asm__ volatile("" ::: "memory")

struct waiter {
    void (*wait)(void *);
    void *object;
    pthread_t thread;
    int tid;
};

struct scenario {
    const char *name;
    void (*run)(void);
};

__attribute__((noreturn)) void fail(const char *file, int line, const char *condition);
uint64_t now_ns(void);
void sleep_ms(unsigned ms);
struct timespec in_ms(unsigned ms);

/* Runs wait(object) on a thread with the smallest stack, and returns once that thread sleeps. */
void start_waiter(struct waiter *waiter, void (*wait)(void *), void *object);
void join_waiter(struct waiter *waiter);

/* Locks and unlocks a mutex. */
void pass_through(void *mutex);

/* Makes `wait` wait for the mutex once, for at least `ms`. */
void contend_with(void (*wait)(void *), pthread_mutex_t *mutex, unsigned ms);
void contend(pthread_mutex_t *mutex, unsigned ms);

/* Waits for a mutex that the caller holds, and gives up at once. */
void time_out_on(pthread_mutex_t *mutex);

/* Runs the scenario that argv[1] names, then prints {"own_wait_ns": N}: how long the waiters took
 * by their own clocks, which no profile can exceed. The list ends with a null name. */
int run_scenario(const struct scenario *scenarios, char **argv);

#ifdef __cplusplus
}
#endif

#endif
