/* Small programs, correct and faulty, on which the detectors pass their verdicts. */
#ifndef VALGRIND_SCENES_H
#define VALGRIND_SCENES_H

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <time.h>

enum {
    THREADS = 4,
    ROUNDS = 6
};

struct scene {
    const char *name;
    void (*play)(void);
};

/* Each ends with a null name. */
extern const struct scene correct_scenes[];
extern const struct scene faulty_scenes[];

#define REQUIRE(condition) ((condition) ? (void)0 : give_up(#condition, __FILE__, __LINE__))
_Noreturn void give_up(const char *condition, const char *file, int line);

/* Runs `part(0)` to `part(count - 1)` in threads of their own, and joins them. */
void together(int count, void (*part)(int));

/* Lets the other threads run, so that they queue up behind a lock that this one holds. */
void linger(void);

/* These order threads in time, in a way that no detector takes for synchronisation. */
void reach(int stage);
void await(int stage);

const struct timespec *in_an_hour(clockid_t clock, struct timespec *at);

/* Cancels a thread in a condvar wait, while another goes on waiting. `cleanup` holds the mutex. */
void cancel_a_waiter(void (*cleanup)(void));

#endif
