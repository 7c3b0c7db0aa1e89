/* Algorithms that make no call between their steps. */
#include "tests/shake/scene.h"

/* The top is a node's number, below a count of changes that only the twin keeps. */
static _Atomic uint64_t top = 1;
static volatile uint32_t below[] = {0, 2, 3, 0};
static atomic_bool is_taken[4];

static bool replace_top(uint64_t *seen, uint32_t node)
{
    return atomic_compare_exchange_strong(&top, seen, ((*seen >> 32) + fixed) << 32 | node);
}

static uint32_t pop(void)
{
    uint64_t seen = top;
    while ((uint32_t)seen != 0 && !replace_top(&seen, below[(uint32_t)seen]))
        continue;
    const uint32_t node = (uint32_t)seen;
    EXPECT(node == 0 || !atomic_exchange(&is_taken[node], true));
    return node;
}

static void push(uint32_t node)
{
    is_taken[node] = false;
    uint64_t seen = top;
    do
        below[node] = (uint32_t)seen;
    while (!replace_top(&seen, node));
}

THREAD(pop_one)
{
    pop();
    return NULL;
}

THREAD(pop_two_push_one)
{
    const uint32_t first = pop();
    pop();
    push(first);
    return NULL;
}

SCENE(stack_aba, "lock-free plain")
{
    TOGETHER(pop_one, pop_two_push_one);
    pop();
}

static atomic_uint written;
static volatile int ring[4];

THREAD(produce)
{
    for (unsigned i = 0; i < 4; i++) {
        FIX(ring[i] = 1);
        written = i + 1;
        BUG(ring[i] = 1);
    }
    return NULL;
}

THREAD(consume)
{
    for (unsigned i = 0; i < 4; i++) {
        while (written <= i)
            sched_yield();
        EXPECT(ring[i] == 1);
    }
    return NULL;
}

SCENE(index_before_item, "lock-free plain")
{
    TOGETHER(produce, consume);
}

static atomic_bool is_held;
static atomic_int inside;

THREAD(enter_by_flag)
{
    while (fixed ? atomic_exchange(&is_held, true) : is_held)
        sched_yield();
    is_held = true;
    EXPECT(++inside == 1);
    inside--;
    is_held = false;
    return NULL;
}

SCENE(test_then_set, "lock-free plain")
{
    TOGETHER(enter_by_flag, enter_by_flag);
}

static atomic_uint sequence;
static volatile int left, right;

THREAD(write_pair)
{
    sequence++;
    left = 1;
    right = 1;
    sequence++;
    return NULL;
}

THREAD(read_pair)
{
    for (;; sched_yield()) {
        const unsigned before = sequence;
        const bool agrees = left == right;
        if (sequence == before && (!fixed || before % 2 == 0)) {
            EXPECT(agrees);
            return NULL;
        }
    }
}

SCENE(seqlock_odd_accepted, "lock-free plain")
{
    TOGETHER(write_pair, read_pair);
}

static atomic_int highest;

THREAD(raise_highest)
{
    const int own = (int)(intptr_t)argument + 1;
    int seen = highest;
    FIX(while (seen < own && !atomic_compare_exchange_weak(&highest, &seen, own)) continue);
    BUG(if (seen < own) highest = own);
    return NULL;
}

SCENE(maximum_by_store, "lock-free plain")
{
    TOGETHER(raise_highest, raise_highest, raise_highest);
    EXPECT(highest == 3);
}

static volatile int marks[4];

THREAD(mark_all)
{
    static volatile int count = 4;
    for (int i = 0; i < count; i++)
        marks[i] = 1;
    return NULL;
}

THREAD(look_at_marks)
{
    if (marks[fixed ? 2 : 1])
        EXPECT(marks[1] && marks[2]);
    return NULL;
}

SCENE(third_time_round, "lock-free plain")
{
    TOGETHER(mark_all, look_at_marks);
}
