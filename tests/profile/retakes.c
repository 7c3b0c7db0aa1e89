/* Plants waits to get a mutex back after a condvar wait. Each prints how long they were. */
#include "tests/profile/plant.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t queue_filled = PTHREAD_COND_INITIALIZER;
static _Atomic uint64_t kept_out_from, kept_out_ns;

static FRAME void consume(void *deadline)
{
    pthread_mutex_lock(&queue_lock);
    if (deadline)
        REQUIRE(pthread_cond_timedwait(&queue_filled, &queue_lock, deadline) == ETIMEDOUT);
    while (kept_out_from == 0)
        pthread_cond_wait(&queue_filled, &queue_lock);
    kept_out_ns += now_ns() - kept_out_from;
    pthread_mutex_unlock(&queue_lock);
}

/* Sleeps on with the mutex held, until a woken consumer has blocked on it. */
static void linger(void)
{
    while (__atomic_load_n(&queue_lock.__data.__lock, __ATOMIC_RELAXED) != 2)
        usleep(20);
    sleep_ms(100);
}

static FRAME void produce_and_linger(void)
{
    struct waiter waiters[3];
    for (int i = 0; i < 3; i++)
        start_waiter(&waiters[i], consume, NULL);
    sleep_ms(50);
    pthread_mutex_lock(&queue_lock);
    kept_out_from = now_ns();
    pthread_cond_signal(&queue_filled);
    pthread_cond_broadcast(&queue_filled);
    linger();
    pthread_mutex_unlock(&queue_lock);
    for (int i = 0; i < 3; i++)
        join_waiter(&waiters[i]);
    printf("{\"own_wait_ns\": %llu}\n", (unsigned long long)kept_out_ns);
}

static FRAME void linger_past_deadline(void)
{
    struct waiter waiter;
    struct timespec deadline = in_ms(1000);
    kept_out_from = now_ns() + 1000000000;
    start_waiter(&waiter, consume, &deadline);
    pthread_mutex_lock(&queue_lock);
    linger();
    pthread_mutex_unlock(&queue_lock);
    join_waiter(&waiter);
    printf("{\"own_wait_ns\": %llu}\n", (unsigned long long)kept_out_ns);
}

static FRAME void produce_politely(void)
{
    struct waiter waiter;
    start_waiter(&waiter, consume, NULL);
    sleep_ms(40);
    kept_out_from = now_ns();
    pthread_cond_signal(&queue_filled);
    join_waiter(&waiter);
    pthread_cond_signal(&queue_filled);
    KEEP_FRAME();
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        {"retake", produce_and_linger},
        {"overdue", linger_past_deadline},
        {"polite", produce_politely},
        {NULL, NULL},
    };
    (void)argc;
    return run_scenario(scenarios, argv);
}
