/* Stands in for compat/: futexes with the kernel's locks around them, the clock and memory. */
#include "bench/workload/support.h"
#include "compat/cancel.h"
#include "compat/fork.h"
#include "compat/futex.h"
#include "compat/hash.h"
#include "compat/memory.h"
#include "compat/node.h"
#include "compat/sharing.h"
#include "tests/explorer/shadow.h"
#include "tests/explorer/timed/caches.h"
#include "tests/explorer/timed/scheduler.h"

#include <errno.h>
#include <math.h>

#define BUCKET_BITS 12
/* Where the clock starts: lib/ takes 0 for never. */
#define BOOT_NS (1000 * SECOND)
/* With a bucket's lock held: to queue a thread, or to take one off. */
#define QUEUE_NS 40

/* Its lock is fair, and its waiters spin on lines of their own. */
static struct bucket {
    _Alignas(CACHE_LINE) unsigned sleepers; /* and those about to sleep */
    struct thread *holder, *last;
} buckets[1 << BUCKET_BITS];

static struct bucket *enter_kernel(const void *word)
{
    end_spinning();
    totals.futex_calls++;
    current->now += roughly(machine.system_call / 2);
    return &buckets[hash_slot((uintptr_t)word, BUCKET_BITS)];
}

static int leave_kernel(int result)
{
    current->now += machine.system_call / 2;
    return result;
}

static void lock_bucket(struct bucket *bucket)
{
    caches_obtain(bucket, true);
    current->next = NULL;
    *(bucket->holder == NULL ? &bucket->holder : &bucket->last->next) = current;
    bucket->last = current;
    if (bucket->holder != current) {
        suspend();
        caches_obtain(bucket, true);
    }
}

static void unlock_bucket(struct bucket *bucket)
{
    caches_obtain(bucket, true);
    struct thread *const next = bucket->holder = current->next;
    if (next != NULL)
        resume_at(next, current->now + transfer_time(current->core, next->core));
}

static double time_of(const struct deadline *deadline)
{
    if (deadline == NULL)
        return INFINITY;
    return (double)((uint64_t)deadline->at.tv_sec * SECOND + (uint64_t)deadline->at.tv_nsec -
                    BOOT_NS);
}

int futex_wait(const void *word, uint32_t expected, const struct deadline *deadline)
{
    static uint64_t sleeps;
    struct bucket *const bucket = enter_kernel(word);
    catch_up(0);
    bucket->sleepers++;
    lock_bucket(bucket);
    caches_obtain(word, false);
    const bool sleeps_now = *(const uint32_t *)word == expected;
    current->now += sleeps_now ? QUEUE_NS : 0;
    unlock_bucket(bucket);
    if (!sleeps_now) {
        bucket->sleepers--;
        return leave_kernel(EAGAIN);
    }
    current->futex = word;
    current->sleep_number = ++sleeps;
    sleep_until(time_of(deadline));
    if (current->sleep_number == 0)
        return leave_kernel(0);
    bucket->sleepers--;
    return leave_kernel(ETIMEDOUT);
}

int futex_wait_cancellable(const void *word, uint32_t expected, const struct deadline *deadline)
{
    current->now += 2 * machine.atomic;
    return futex_wait(word, expected, deadline);
}

static struct thread *oldest_sleeper(const void *word)
{
    struct thread *oldest = NULL;
    for (struct thread *thread = threads; thread < threads + thread_count; thread++)
        if (thread->futex == word && (!oldest || thread->sleep_number < oldest->sleep_number))
            oldest = thread;
    return oldest;
}

/* As in Linux, it takes the sleepers off the queue under the lock, and wakes them one by one after.
 */
int futex_wake(const void *word, int count)
{
    struct bucket *const bucket = enter_kernel(word);
    caches_obtain(bucket, false);
    if (bucket->sleepers == 0)
        return leave_kernel(0);
    lock_bucket(bucket);
    struct thread *woken[MOST_THREADS];
    int taken = 0;
    for (; taken < count && (woken[taken] = oldest_sleeper(word)) != NULL; taken++) {
        end_sleep(woken[taken]);
        bucket->sleepers--;
        current->now += QUEUE_NS + transfer_time(woken[taken]->core, current->core);
    }
    unlock_bucket(bucket);
    for (int i = 0; i < taken; i++) {
        wait_until(current->now + roughly(machine.wake));
        make_runnable(woken[i]);
    }
    return leave_kernel(taken);
}

uint64_t clock_read_ns(clockid_t clock)
{
    (void)clock;
    current->now += machine.clock;
    return BOOT_NS + (uint64_t)current->now;
}

void explored_relax(void)
{
    begin_spinning();
    current->now += machine.pause;
    offer_core();
}

void thread_yield(void)
{
    current->now += machine.system_call;
    current->slice_ends = 0;
    offer_core();
}

/* Static, so that addresses, and with them the figures, are the same in every run. */
void *memory_map(size_t size)
{
    static _Alignas(4096) char arena[16 << 20];
    static size_t used;
    require(size <= sizeof arena - used, "out of memory");
    char *const memory = arena + used;
    used += (size + 4095) / 4096 * 4096;
    return memory;
}

pid_t explored_thread_id(void)
{
    return current->id + 1;
}

unsigned thread_node(void)
{
    return (unsigned)socket_of(current->core);
}

unsigned thread_cpu_count(void)
{
    return (unsigned)machine.cores;
}

uint32_t fork_epoch(void)
{
    return 1;
}

/* Nothing is shared with another process, cancelled or real-time, and nothing fails. */
#define NEVER(name, ...)   \
    bool name(__VA_ARGS__) \
    {                      \
        return false;      \
    }
#define UNUSED __attribute__((unused))

NEVER(sharing_is_possible, UNUSED const void *address)
NEVER(cancel_is_asynchronous, void)
NEVER(thread_is_real_time, void)
NEVER(explored_thread_is_alone, void)
NEVER(explored_spurious_failure, void)

void cleanup_push(UNUSED struct cleanup *cleanup, UNUSED void (*undo)(void *), UNUSED void *context)
{
}

void cleanup_pop(UNUSED struct cleanup *cleanup)
{
}
