/* One thread announces a round to all others and waits until each has answered. An operation is
 * one round. A thundering herd shows as context switches beyond one for each thread. */
#include "bench/workload/workload.h"

static struct {
    alignas(APART) pthread_mutex_t mutex;
    uint64_t round, answers;
    bool last;
    alignas(APART) pthread_cond_t announced;
    alignas(APART) pthread_cond_t answered;
} board;

static void prepare(void)
{
    init_mutex(&board.mutex);
    pthread_cond_init(&board.announced, NULL);
    pthread_cond_init(&board.answered, NULL);
}

static bool all_answered(void)
{
    return board.answers == board.round * (options.threads - 1);
}

static void announce(uint64_t round)
{
    board.round = round;
    board.last = !running();
    pthread_cond_broadcast(&board.announced);
    while (!all_answered())
        pthread_cond_wait(&board.answered, &board.mutex);
}

static void answer(uint64_t round)
{
    while (board.round != round)
        pthread_cond_wait(&board.announced, &board.mutex);
    work(options.inside);
    board.answers++;
    if (all_answered())
        pthread_cond_signal(&board.answered);
}

static uint64_t run(struct worker *self)
{
    uint64_t round = 0;
    for (bool last = false; !last;) {
        uint64_t began = wait_begins();
        pthread_mutex_lock(&board.mutex);
        (self->index == 0 ? announce : answer)(++round);
        wait_ends(self, began);
        last = board.last;
        pthread_mutex_unlock(&board.mutex);
    }
    return round;
}

static uint64_t finish(uint64_t steps)
{
    require(all_answered() && steps == board.round * options.threads, "a round was missed");
    return board.round;
}

const struct kernel broadcast_kernel = {"broadcast", prepare, run, finish};
