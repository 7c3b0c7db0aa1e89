/* The sleeping barber, with semaphores. A customer who finds every waiting chair taken goes away.
 */
#include "example.h"

#include <semaphore.h>
#include <stdatomic.h>
#include <unistd.h>

enum {
    CUSTOMERS = 6,
    VISITS = 50,
    CHAIRS = 3,
    HAIRCUT_US = 100
};

static sem_t free_chairs;
static sem_t customers_waiting;
static sem_t barber_ready;
static sem_t haircut_done;
static int haircuts_given;
static atomic_int haircuts_had;
static atomic_int turned_away;
static atomic_int customers_left = CUSTOMERS;

static void barber(void)
{
    for (;;) {
        sem_wait(&customers_waiting);
        if (customers_left == 0)
            return;
        sem_post(&barber_ready);
        usleep(HAIRCUT_US);
        haircuts_given++;
        sem_post(&haircut_done);
    }
}

static void customer(void)
{
    for (int visit = 0; visit < VISITS; visit++) {
        if (sem_trywait(&free_chairs) != 0) {
            turned_away++;
            usleep(HAIRCUT_US);
            continue;
        }
        sem_post(&customers_waiting);
        sem_wait(&barber_ready);
        sem_post(&free_chairs);
        sem_wait(&haircut_done);
        haircuts_had++;
    }
    const bool closing_time = --customers_left == 0;
    if (closing_time)
        sem_post(&customers_waiting);
}

static void work(int index)
{
    (index == 0 ? barber : customer)();
}

int main(void)
{
    sem_init(&free_chairs, 0, CHAIRS);
    sem_init(&customers_waiting, 0, 0);
    sem_init(&barber_ready, 0, 0);
    sem_init(&haircut_done, 0, 0);
    run_team(1 + CUSTOMERS, work);
    printf("%d haircuts, %d turned away: ", haircuts_given, turned_away);
    return verdict(haircuts_given == haircuts_had &&
                   haircuts_had + turned_away == CUSTOMERS * VISITS);
}
