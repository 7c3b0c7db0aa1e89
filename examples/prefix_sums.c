/* Parallel prefix sums. In each round every element adds the one `distance` before it, and the
 * distance doubles; a barrier keeps the rounds apart. */
#include "example.h"

enum {
    WORKERS = 7,
    LENGTH = 1 << 16
};

static pthread_barrier_t end_of_round;
static int64_t sums[2][LENGTH];
static int finished_in;

static void work(int worker)
{
    const int from = LENGTH * worker / WORKERS;
    const int to = LENGTH * (worker + 1) / WORKERS;
    int old = 0;
    for (int distance = 1; distance < LENGTH; distance *= 2) {
        for (int i = from; i < to; i++)
            sums[!old][i] = sums[old][i] + (i >= distance ? sums[old][i - distance] : 0);
        old = !old;
        /* NOLINTNEXTLINE(bugprone-posix-return): this one result is negative. */
        if (pthread_barrier_wait(&end_of_round) == PTHREAD_BARRIER_SERIAL_THREAD)
            finished_in = old;
    }
}

int main(void)
{
    for (int i = 0; i < LENGTH; i++)
        sums[0][i] = i;
    pthread_barrier_init(&end_of_round, NULL, WORKERS);
    run_team(WORKERS, work);
    pthread_barrier_destroy(&end_of_round);

    int right = 0;
    for (int64_t i = 0; i < LENGTH; i++)
        right += sums[finished_in][i] == i * (i + 1) / 2;
    printf("%d of %d sums: ", right, LENGTH);
    return verdict(right == LENGTH);
}
