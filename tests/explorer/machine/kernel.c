/* Stands in for compat/'s futexes, cancellation and knowledge of threads. */
#include "tests/explorer/machine/kernel.h"

#include "compat/cancel.h"
#include "compat/fork.h"
#include "compat/futex.h"
#include "compat/node.h"
#include "compat/sharing.h"
#include "tests/explorer/machine/machine.h"
#include "tests/explorer/machine/memory.h"
#include "tests/explorer/machine/ordering.h"
#include "tests/explorer/machine/scheduler.h"
#include "tests/explorer/machine/spinning.h"
#include "tests/explorer/shadow.h"
#include "tests/explorer/trace.h"

#include <errno.h>
#include <string.h>

static struct process {
    uint32_t epoch;
    unsigned cpus, yields, futex_calls;
    bool shares_memory, threads_are_handlers;
} process;

void kernel_reset(void)
{
    process = (struct process){.epoch = 1, .cpus = 2};
}

static void enter_kernel(const void *code)
{
    process.futex_calls++;
    current->code = code;
    spinning_note_progress();
    step();
    ordering_flush();
}

unsigned futex_call_count(void)
{
    return process.futex_calls;
}

void send_back(int thread)
{
    REQUIRE(threads[thread].state == PARKED, "thread %d is not asleep", thread);
    threads[thread].state = RUNNABLE;
    threads[thread].wake_result = EAGAIN;
}

static int sleep_on(const void *word, uint32_t expected, const struct deadline *deadline)
{
    if (deadline != NULL && (uint64_t)deadline->at.tv_nsec >= SECOND)
        return EINVAL;
    scheduler_offer_stop();
    memory_require_live(word);
    uint32_t value = 0;
    memcpy(&value, word, sizeof value);
    if (value != expected)
        return EAGAIN;

    current->waited = true;
    current->timer = TIMER_NONE;
    if (deadline != NULL) {
        current->timer = deadline->clock == CLOCK_OF_TIMER ? TIMER_OF_LIBRARY : TIMER_OF_CALLER;
        current->due_ns = (uint64_t)deadline->at.tv_sec * SECOND + (uint64_t)deadline->at.tv_nsec;
        if (current->due_ns <= now_ns)
            return ETIMEDOUT;
    }
    TRACE("parks on %s%s", trace_name(word), deadline != NULL ? " with a timer" : "");
    current->futex = word;
    current->parked_at_step = steps_taken;
    current->holds_wake_up = false;
    scheduler_block(PARKED);
    return current->wake_result;
}

int futex_wait(const void *word, uint32_t expected, const struct deadline *deadline)
{
    enter_kernel(__builtin_return_address(0));
    const int result = sleep_on(word, expected, deadline);
    if (result == ETIMEDOUT && current->timer == TIMER_OF_LIBRARY)
        scheduler_note_upset();
    TRACE("futex wait on %s: %s", trace_name(word), result == 0 ? "woken" : strerror(result));
    return result;
}

int futex_wait_cancellable(const void *word, uint32_t expected, const struct deadline *deadline)
{
    current->at_cancellation_point = current->may_cancel;
    const int result = futex_wait(word, expected, deadline);
    current->at_cancellation_point = false;
    /* Cancellation can also strike just after the system call, when a wake-up is used up. */
    if (result != ECANCELED && !(current->may_cancel && scheduler_deviate(2) != 0))
        return result;

    TRACE("is cancelled");
    current->may_cancel = false;
    while (current->cleanups != NULL) {
        const struct _pthread_cleanup_buffer *const cleanup = current->cleanups;
        current->cleanups = cleanup->__prev;
        cleanup->__routine(cleanup->__arg);
    }
    scheduler_exit();
}

/* Oldest first. */
static unsigned list_sleepers(const void *word, struct thread **sleepers)
{
    unsigned count = 0;
    for (struct thread *thread = threads; thread < threads + thread_count; thread++) {
        if (thread->state != PARKED || thread->futex != word)
            continue;
        unsigned place = count++;
        for (; place > 0 && sleepers[place - 1]->parked_at_step > thread->parked_at_step; place--)
            sleepers[place] = sleepers[place - 1];
        sleepers[place] = thread;
    }
    return count;
}

int futex_wake(const void *word, int count)
{
    enter_kernel(__builtin_return_address(0));
    int woken = 0;
    for (; woken < count; woken++) {
        struct thread *sleepers[MAX_THREADS];
        const unsigned asleep = list_sleepers(word, sleepers);
        if (asleep == 0)
            break;
        /* The kernel passes over the oldest for one of higher priority. */
        const unsigned chosen = asleep > (unsigned)(count - woken) ? scheduler_deviate(asleep) : 0;
        if (chosen != 0)
            scheduler_note_upset();
        sleepers[chosen]->state = RUNNABLE;
        sleepers[chosen]->wake_result = 0;
        sleepers[chosen]->holds_wake_up = true;
        TRACE("futex wake on %s: wakes thread %d", trace_name(word), sleepers[chosen]->id);
    }
    if (woken == 0)
        TRACE("futex wake on %s: nobody", trace_name(word));
    return woken;
}

void cleanup_push(struct cleanup *cleanup, void (*undo)(void *), void *context)
{
    cleanup->buffer = (struct _pthread_cleanup_buffer){
        .__routine = undo, .__arg = context, .__prev = current->cleanups};
    current->cleanups = &cleanup->buffer;
}

void cleanup_pop(struct cleanup *cleanup)
{
    REQUIRE(current->cleanups == &cleanup->buffer, "a cleanup handler was left in place");
    current->cleanups = cleanup->buffer.__prev;
}

void allow_asynchronous_cancellation(void)
{
    current->cancels_asynchronously = true;
    allow_stop();
}

bool cancel_is_asynchronous(void)
{
    return current->cancels_asynchronously;
}

void become_child(void)
{
    TRACE("forks, and goes on as the child");
    process.epoch++;
    for (int id = 0; id < thread_count; id++)
        if (id != self()) {
            threads[id].state = FINISHED;
            ordering_inherit(self(), id);
        }
}

uint32_t fork_epoch(void)
{
    return process.epoch;
}

void set_memory_shared(bool shared)
{
    process.shares_memory = shared;
}

bool sharing_is_possible(const void *address)
{
    (void)address;
    return process.shares_memory;
}

pid_t explored_thread_id(void)
{
    return 100 * (pid_t)process.epoch + self();
}

void treat_threads_as_handlers(void)
{
    process.threads_are_handlers = true;
}

bool kernel_threads_are_handlers(void)
{
    return process.threads_are_handlers;
}

bool explored_thread_is_alone(void)
{
    return thread_count == 1 || process.threads_are_handlers;
}

/* The cpu_relax() that follows gives way. */
void thread_yield(void)
{
    process.yields++;
}

unsigned yield_count(void)
{
    return process.yields;
}

void become_real_time(void)
{
    current->is_real_time = true;
}

bool thread_is_real_time(void)
{
    return current->is_real_time;
}

void move_to_node(unsigned node)
{
    current->node = node;
}

unsigned thread_node(void)
{
    return current->node;
}

void set_cpu_count(unsigned count)
{
    process.cpus = count;
}

unsigned thread_cpu_count(void)
{
    return process.cpus;
}
