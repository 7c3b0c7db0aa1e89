/* The loops behind the published curves that the model is held against. `call` picks the way in
 * which threads share a counter. A section writes `locks` lines and does `inside` units of work. */
#include "tests/explorer/timed/workload_shadow.h"

enum way {
    ATOMIC_ADD,
    SWAP_LOOP,
    SPIN_LOCK,
    TICKET_LOCK,
    MCS_LOCK,
    MUTEX
};

#define MOST_LINES 64

struct node {
    alignas(APART) _Atomic(struct node *) next;
    atomic_bool go;
};

static struct {
    alignas(APART) pthread_mutex_t mutex;
    _Atomic uint32_t held, next_ticket, served;
    _Atomic(struct node *) tail;
    _Atomic uint64_t count;
    struct {
        alignas(APART) volatile uint64_t count;
    } lines[MOST_LINES];
} shared;

static void prepare(void)
{
    require(options.call <= MUTEX && options.locks <= MOST_LINES, "call or locks is too high");
}

static void section(void)
{
    const uint64_t count = atomic_load_explicit(&shared.count, memory_order_relaxed);
    for (uint64_t line = 1; line < options.locks; line++)
        shared.lines[line].count = count;
    work(options.inside);
    atomic_store_explicit(&shared.count, count + 1, memory_order_relaxed);
}

static void by_adding(void)
{
    shared.count++;
}

static void by_swapping(void)
{
    for (uint64_t seen = shared.count;
         !atomic_compare_exchange_weak(&shared.count, &seen, seen + 1);)
        continue;
}

static void under_spin_lock(void)
{
    while (atomic_exchange(&shared.held, 1) != 0)
        continue;
    section();
    atomic_store_explicit(&shared.held, 0, memory_order_release);
}

static void under_ticket_lock(void)
{
    const uint32_t ticket = shared.next_ticket++;
    while (shared.served != ticket)
        cpu_relax();
    section();
    atomic_store_explicit(&shared.served, ticket + 1, memory_order_release);
}

static void under_mcs_lock(void)
{
    struct node me = {NULL, false};
    struct node *other = atomic_exchange(&shared.tail, &me);
    if (other != NULL)
        for (other->next = &me; !me.go;)
            cpu_relax();
    section();
    other = &me;
    if (me.next == NULL && atomic_compare_exchange_strong(&shared.tail, &other, NULL))
        return;
    while ((other = me.next) == NULL)
        cpu_relax();
    atomic_store_explicit(&other->go, true, memory_order_release);
}

static void under_mutex(void)
{
    pthread_mutex_lock(&shared.mutex);
    section();
    pthread_mutex_unlock(&shared.mutex);
}

static uint64_t run(struct worker *self)
{
    static void (*const ways[])(void) = {
        [ATOMIC_ADD] = by_adding,      [SWAP_LOOP] = by_swapping,
        [SPIN_LOCK] = under_spin_lock, [TICKET_LOCK] = under_ticket_lock,
        [MCS_LOCK] = under_mcs_lock,   [MUTEX] = under_mutex};
    void (*const increment)(void) = ways[options.call];
    const uint64_t outside = options.outside;
    (void)self;
    uint64_t steps = 0;
    do {
        increment();
        work(outside);
        steps++;
    } while (running());
    return steps;
}

static uint64_t finish(uint64_t steps)
{
    require(shared.count == steps, "increments were lost");
    return steps;
}

const struct kernel published_kernel = {"published", prepare, run, finish};
