/* Producers and consumers share a ring of a few slots, guarded by a mutex and two condvars. */
#include "example.h"

enum {
    PAIRS = 3,
    SLOTS = 4,
    ITEMS_EACH = 1000
};

static pthread_mutex_t buffer_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t not_full = PTHREAD_COND_INITIALIZER;
static pthread_cond_t not_empty = PTHREAD_COND_INITIALIZER;
static int ring[SLOTS];
static int deposited;
static int fetched;
static int times_fetched[PAIRS * ITEMS_EACH];

static void deposit(int item)
{
    pthread_mutex_lock(&buffer_lock);
    while (deposited - fetched == SLOTS)
        pthread_cond_wait(&not_full, &buffer_lock);
    ring[deposited++ % SLOTS] = item;
    pthread_cond_signal(&not_empty);
    pthread_mutex_unlock(&buffer_lock);
}

static int fetch(void)
{
    pthread_mutex_lock(&buffer_lock);
    while (deposited == fetched)
        pthread_cond_wait(&not_empty, &buffer_lock);
    const int item = ring[fetched++ % SLOTS];
    pthread_cond_signal(&not_full);
    pthread_mutex_unlock(&buffer_lock);
    return item;
}

static void produce_or_consume(int index)
{
    for (int i = 0; i < ITEMS_EACH; i++) {
        if (index < PAIRS)
            deposit(index * ITEMS_EACH + i);
        else
            times_fetched[fetch()]++;
    }
}

int main(void)
{
    run_team(2 * PAIRS, produce_or_consume);
    int fetched_once = 0;
    for (int item = 0; item < PAIRS * ITEMS_EACH; item++)
        fetched_once += times_fetched[item] == 1;
    printf("%d of %d items arrived exactly once: ", fetched_once, PAIRS * ITEMS_EACH);
    return verdict(fetched_once == PAIRS * ITEMS_EACH);
}
