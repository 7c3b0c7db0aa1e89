/* Bugs that the strategies were not tuned on. Tune on the other files, and judge by this one. */
#include "tests/shake/scene.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

static int queued, active, finished;
static bool is_closing;

THREAD(pool_worker)
{
    pthread_mutex_lock(&lock);
    for (;;) {
        while (queued == 0 && !is_closing)
            pthread_cond_wait(&changed, &lock);
        if (queued == 0)
            break;
        queued--;
        BUG(pthread_mutex_unlock(&lock); pthread_mutex_lock(&lock));
        active++;
        pthread_mutex_unlock(&lock);
        pthread_mutex_lock(&lock);
        active--;
        finished++;
        pthread_cond_broadcast(&changed);
    }
    pthread_mutex_unlock(&lock);
    return NULL;
}

SCENE(pool_seems_idle, "atomicity held-out")
{
    const pthread_t workers[] = {spawn(pool_worker, 0), spawn(pool_worker, 0),
                                 spawn(pool_worker, 0)};
    for (int i = 0; i < 20; i++)
        LOCKED(&lock, queued++; pthread_cond_broadcast(&changed));
    pthread_mutex_lock(&lock);
    while (queued > 0 || active > 0)
        pthread_cond_wait(&changed, &lock);
    EXPECT(finished == 20);
    is_closing = true;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
    for (int i = 0; i < 3; i++)
        join(workers[i]);
}

static int arrived, generation;

THREAD(pass_own_barrier)
{
    for (int round = 0; round < 3; round++) {
        pthread_mutex_lock(&lock);
        const int seen = generation;
        if (++arrived == 3) {
            arrived = 0;
            generation++;
            pthread_cond_broadcast(&changed);
        }
        while (fixed ? generation == seen : arrived != 0 && generation != seen + 2)
            pthread_cond_wait(&changed, &lock);
        pthread_mutex_unlock(&lock);
    }
    return NULL;
}

SCENE(barrier_without_generations, "lost-wake-up stall held-out")
{
    TOGETHER(pass_own_barrier, pass_own_barrier, pass_own_barrier);
}

static atomic_bool wants[2];
static atomic_int yielder, inside;

THREAD(enter_as_peterson)
{
    const int own = (int)(intptr_t)argument;
    BUG(yielder = own);
    wants[own] = true;
    FIX(yielder = own);
    while (wants[1 - own] && yielder == own)
        sched_yield();
    EXPECT(++inside == 1);
    inside--;
    wants[own] = false;
    return NULL;
}

SCENE(peterson_swapped, "lock-free plain held-out")
{
    TOGETHER(enter_as_peterson, enter_as_peterson);
}

static atomic_int top, bottom = 1, taken;

THREAD(pop_own_end)
{
    const int last = --bottom;
    int first = top;
    if (first < last ||
        (first == last && (!fixed || atomic_compare_exchange_strong(&top, &first, first + 1))))
        taken++;
    return NULL;
}

THREAD(steal_other_end)
{
    int first = top;
    if (first < bottom && atomic_compare_exchange_strong(&top, &first, first + 1))
        taken++;
    return NULL;
}

SCENE(last_task_taken_twice, "lock-free plain held-out")
{
    TOGETHER(pop_own_end, steal_other_end);
    EXPECT(taken == 1);
}

static struct node {
    struct node *next;
} *volatile head;

THREAD(push_after_work)
{
    for (int i = 0; i < 30; i++)
        LOCKED(&lock, finished++);
    struct node *const node = malloc(sizeof *node);
    FIX(pthread_mutex_lock(&lock));
    node->next = head;
    head = node;
    FIX(pthread_mutex_unlock(&lock));
    return NULL;
}

SCENE(late_unlocked_push, "atomicity plain held-out")
{
    TOGETHER(push_after_work, push_after_work);
    EXPECT(head->next != NULL);
}

static pthread_mutex_t shards[8];

THREAD(rebalance)
{
    const intptr_t own = (intptr_t)argument;
    for (intptr_t i = 0; i < 12; i++) {
        const intptr_t from = own == 0 ? i % 7 : 7 - i % 2 * 3;
        const intptr_t to = own == 0 ? from + 1 : i == 9 ? 3 : (from + 2) % 8;
        const bool swaps = fixed && to < from;
        LOCKED(&shards[swaps ? to : from], LOCKED(&shards[swaps ? from : to], (void)0));
    }
    return NULL;
}

SCENE(one_pair_among_many, "deadlock stall held-out")
{
    TOGETHER(rebalance, rebalance);
}

static atomic_int references = 1;
static volatile bool is_listed = true, is_freed;

static void put_reference(void)
{
    if (--references == 0) {
        LOCKED(&lock, is_listed = false);
        EXPECT(!is_freed);
        is_freed = true;
    }
}

THREAD(find_and_use)
{
    pthread_mutex_lock(&lock);
    int seen = is_listed ? references : -1;
    while (seen >= fixed && !atomic_compare_exchange_weak(&references, &seen, seen + 1))
        continue;
    pthread_mutex_unlock(&lock);
    if (seen >= fixed)
        put_reference();
    return NULL;
}

THREAD(drop_last)
{
    put_reference();
    return NULL;
}

SCENE(revived_from_zero, "use-after-free held-out")
{
    TOGETHER(find_and_use, drop_last);
}

static volatile int first_half, second_half;

THREAD(set_halves)
{
    FIX(pthread_mutex_lock(&lock));
    first_half = 1;
    second_half = 1;
    FIX(pthread_mutex_unlock(&lock));
    return NULL;
}

THREAD(check_halves)
{
    LOCKED(&lock, EXPECT(first_half == second_half));
    return NULL;
}

/* The check has to come inside the very first of the writers. */
SCENE(first_of_twelve, "order plain held-out")
{
    TOGETHER(set_halves, set_halves, set_halves, set_halves, set_halves, set_halves, set_halves,
             set_halves, set_halves, set_halves, set_halves, set_halves, check_halves);
}
