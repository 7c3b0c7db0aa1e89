/* Shapes that go in rounds, in each of which every thread does one operation. Thread 0 says which
 * round is the last. */
#include "bench/shapes/shape.h"

#include <semaphore.h>

struct seat {
    alignas(APART) _Atomic uint64_t reached;
    pthread_cond_t turn;
    sem_t token;
};

static struct {
    alignas(APART) struct seat *seats;
    _Atomic uint64_t last_round;
    alignas(APART) pthread_barrier_t barrier;
    alignas(APART) pthread_mutex_t mutex;
    pthread_cond_t forked, joined;
    uint64_t round, unfinished, passes;
} team = {
    .mutex = PTHREAD_MUTEX_INITIALIZER,
    .forked = PTHREAD_COND_INITIALIZER,
    .joined = PTHREAD_COND_INITIALIZER,
};

static void prepare(void)
{
    team.seats = allocate_zeroed(spec.threads, sizeof *team.seats);
    for (uint64_t i = 0; i < spec.threads; i++) {
        succeed(pthread_cond_init(&team.seats[i].turn, NULL));
        succeed(sem_init(&team.seats[i].token, 0, i == 0));
    }
    succeed(pthread_barrier_init(&team.barrier, NULL, (unsigned)spec.threads));
}

static struct seat *next_seat(const struct actor *self)
{
    return &team.seats[self->index + 1 < spec.threads ? self->index + 1 : 0];
}

/* Relaxed, here and below: the primitive under test is what must order these accesses. */
static void decide_if_last(const struct actor *self, uint64_t round)
{
    if (self->index == 0 && !running())
        atomic_store_explicit(&team.last_round, round, memory_order_relaxed);
}

static void play_rounds(struct actor *self, void (*play)(struct actor *, uint64_t))
{
    uint64_t round = 0;
    do {
        play(self, ++round);
        count_operations(self, 1);
    } while (round != atomic_load_explicit(&team.last_round, memory_order_relaxed));
}

static void meet(struct actor *self, uint64_t round)
{
    work_outside(self);
    decide_if_last(self, round);
    atomic_store_explicit(&team.seats[self->index].reached, round, memory_order_relaxed);
    uint64_t began = wait_begins();
    int result = pthread_barrier_wait(&team.barrier);
    wait_ends(self, began);
    require(atomic_load_explicit(&next_seat(self)->reached, memory_order_relaxed) >= round,
            "a thread passed the barrier early");
    if (result == PTHREAD_BARRIER_SERIAL_THREAD) {
        self->tally++;
        work_inside(self);
    }
}

static void lead_team(struct actor *self, uint64_t round)
{
    work_inside(self);
    decide_if_last(self, round);
    succeed(pthread_mutex_lock(&team.mutex));
    team.round = round;
    team.unfinished = spec.threads - 1;
    succeed(pthread_cond_broadcast(&team.forked));
    succeed(pthread_mutex_unlock(&team.mutex));
    work_outside(self);
    uint64_t began = wait_begins();
    succeed(pthread_mutex_lock(&team.mutex));
    while (team.unfinished)
        succeed(pthread_cond_wait(&team.joined, &team.mutex));
    succeed(pthread_mutex_unlock(&team.mutex));
    wait_ends(self, began);
    self->tally++;
}

static void follow_leader(struct actor *self, uint64_t round)
{
    uint64_t began = wait_begins();
    succeed(pthread_mutex_lock(&team.mutex));
    while (team.round < round)
        succeed(pthread_cond_wait(&team.forked, &team.mutex));
    require(team.round == round, "the leader did not wait for a thread");
    succeed(pthread_mutex_unlock(&team.mutex));
    wait_ends(self, began);
    work_outside(self);
    succeed(pthread_mutex_lock(&team.mutex));
    if (--team.unfinished == 0)
        succeed(pthread_cond_signal(&team.joined));
    succeed(pthread_mutex_unlock(&team.mutex));
}

static void pass_token(struct actor *self, uint64_t round)
{
    struct seat *seat = &team.seats[self->index];
    uint64_t due = (round - 1) * spec.threads + self->index;
    uint64_t began = wait_begins();
    succeed(spec.semaphores ? sem_wait(&seat->token) : pthread_mutex_lock(&team.mutex));
    while (!spec.semaphores && team.passes < due)
        succeed(pthread_cond_wait(&seat->turn, &team.mutex));
    wait_ends(self, began);
    work_inside(self);
    decide_if_last(self, round);
    require(team.passes++ == due, "a thread went out of turn");
    if (spec.semaphores) {
        succeed(sem_post(&next_seat(self)->token));
    } else {
        succeed(pthread_cond_signal(&next_seat(self)->turn));
        succeed(pthread_mutex_unlock(&team.mutex));
    }
    self->tally += self->index == 0;
    work_outside(self);
}

static void act_at_barrier(struct actor *self)
{
    play_rounds(self, meet);
}

static void act_in_team(struct actor *self)
{
    play_rounds(self, self->index == 0 ? lead_team : follow_leader);
}

static void act_in_ring(struct actor *self)
{
    play_rounds(self, pass_token);
}

/* In each round, one thread raises its tally. */
static void check(const struct actor *all)
{
    require(all->tally == team.last_round && all->operations == all->tally * spec.threads,
            "the threads disagree on the number of rounds");
}

const struct shape barrier_shape = {"barrier", prepare, act_at_barrier, check};
const struct shape fork_join_shape = {"fork-join", prepare, act_in_team, check};
const struct shape ring_shape = {"ring", prepare, act_in_ring, check};
