/* The dining philosophers. Each takes the fork on the right and then the one on the left, except
 * for one who is left-handed, which breaks the cycle. With the argument "naive" nobody is, and they
 * deadlock. */
#include "example.h"

#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

enum {
    PHILOSOPHERS = 5,
    MEALS = 40,
    PAUSE_US = 200
};

static pthread_mutex_t forks[PHILOSOPHERS];
static int times_used[PHILOSOPHERS];
static bool naive;
static atomic_int with_one_fork;
static atomic_int patience_ms = 2000;

/* Brings on at once the bad luck that would come some day. */
static void dawdle(void)
{
    with_one_fork++;
    while (with_one_fork < PHILOSOPHERS && patience_ms-- > 0)
        usleep(1000);
}

static void dine(int seat)
{
    const int right = seat;
    const int left = (seat + 1) % PHILOSOPHERS;
    const bool left_handed = seat == 0 && !naive;
    const int first = left_handed ? left : right;
    const int second = left_handed ? right : left;

    for (int meal = 0; meal < MEALS; meal++) {
        pthread_mutex_lock(&forks[first]);
        if (naive)
            dawdle();
        pthread_mutex_lock(&forks[second]);
        with_one_fork -= naive;
        const int uses[2] = {times_used[first], times_used[second]};
        usleep(PAUSE_US);
        times_used[first] = uses[0] + 1;
        times_used[second] = uses[1] + 1;
        pthread_mutex_unlock(&forks[second]);
        pthread_mutex_unlock(&forks[first]);
    }
}

int main(int argc, char **argv)
{
    naive = argc > 1 && strcmp(argv[1], "naive") == 0;
    for (int i = 0; i < PHILOSOPHERS; i++)
        pthread_mutex_init(&forks[i], NULL);
    run_team(PHILOSOPHERS, dine);

    int uses = 0;
    for (int i = 0; i < PHILOSOPHERS; i++)
        uses += times_used[i];
    printf("%d meals: ", uses / 2);
    return verdict(uses == 2 * PHILOSOPHERS * MEALS);
}
