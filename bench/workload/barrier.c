/* Threads meet at a barrier, over and over. An operation is one round. */
#include "bench/workload/workload.h"

enum {
    ROUNDS_BETWEEN_CHECKS = 16
}; /* a check costs cache misses, as many as the barrier does */

static struct {
    alignas(APART) pthread_barrier_t barrier;
    alignas(APART) atomic_uint_fast64_t last_round, serial_returns;
} meeting;

static struct seat {
    alignas(APART) atomic_uint_fast64_t reached;
} * seats;

static void prepare(void)
{
    require(pthread_barrier_init(&meeting.barrier, NULL, (unsigned)options.threads) == 0,
            "cannot make the barrier");
    seats = allocate_zeroed(options.threads, sizeof *seats);
}

static uint64_t run(struct worker *self)
{
    const struct seat *neighbour = &seats[(self->index + 1) % options.threads];
    uint64_t round = 0, serial_returns = 0;
    do {
        bool checked = ++round % ROUNDS_BETWEEN_CHECKS == 0;
        if (checked)
            atomic_store_explicit(&seats[self->index].reached, round, memory_order_relaxed);
        work(options.outside);
        if (self->index == 0) {
            sleep_if_asked();
            if (!running())
                meeting.last_round = round;
        }
        uint64_t began = wait_begins();
        serial_returns += pthread_barrier_wait(&meeting.barrier) != 0;
        wait_ends(self, began);
        require(!checked || neighbour->reached == round, "a thread left the barrier early");
    } while (meeting.last_round != round);
    meeting.serial_returns += serial_returns;
    return round;
}

static uint64_t finish(uint64_t steps)
{
    require(steps == meeting.last_round * options.threads, "a thread missed a round");
    require(meeting.serial_returns == meeting.last_round, "not one serial thread a round");
    return meeting.last_round;
}

const struct kernel barrier_kernel = {"barrier", prepare, run, finish};
