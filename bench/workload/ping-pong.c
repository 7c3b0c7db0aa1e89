/* Threads take turns, each waiting for its own on a condvar. An operation is one hand-off. */
#include "bench/workload/workload.h"

static struct {
    alignas(APART) pthread_mutex_t mutex;
    uint64_t turn, hand_offs;
    bool over;
} game;

static struct player {
    alignas(APART) pthread_cond_t my_turn;
} * players;

static void prepare(void)
{
    init_mutex(&game.mutex);
    players = allocate_zeroed(options.threads, sizeof *players);
    for (uint64_t i = 0; i < options.threads; i++)
        pthread_cond_init(&players[i].my_turn, NULL);
}

static uint64_t run(struct worker *self)
{
    const uint64_t next = (self->index + 1) % options.threads;
    uint64_t steps = 0;
    for (bool over = false; !over; steps++) {
        uint64_t began = wait_begins();
        pthread_mutex_lock(&game.mutex);
        while (game.turn != self->index)
            pthread_cond_wait(&players[self->index].my_turn, &game.mutex);
        wait_ends(self, began);
        sleep_if_asked();
        /* The first player ends the game, so that the last lap reaches everybody. */
        if (self->index == 0)
            game.over = !running();
        over = game.over;
        game.hand_offs++;
        game.turn = next;
        pthread_cond_signal(&players[next].my_turn);
        pthread_mutex_unlock(&game.mutex);
    }
    return steps;
}

static uint64_t finish(uint64_t steps)
{
    require(game.hand_offs == steps && steps % options.threads == 0, "a turn was lost");
    return steps;
}

const struct kernel ping_pong_kernel = {"ping-pong", prepare, run, finish};
