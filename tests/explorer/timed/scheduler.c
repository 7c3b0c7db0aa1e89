#include "tests/explorer/timed/scheduler.h"

#include "tests/explorer/timed/agenda.h"

#include <err.h>
#include <math.h>
#include <setjmp.h>
#include <string.h>
#include <ucontext.h>

#define MOST_LOCAL_BYTES 1024
/* An interrupt costs a busy core two switches. */
#define TICK_NS 1e6

struct thread threads[MOST_THREADS];
int thread_count;
struct thread *current;
struct totals totals;

static struct context {
    jmp_buf suspended;
    char locals[MOST_LOCAL_BYTES];
} contexts[MOST_THREADS];
static _Alignas(4096) char stacks[MOST_THREADS][STACK_BYTES];
static jmp_buf outside;

static struct core {
    bool busy;
    double free_at, next_tick;
} cores[MOST_CORES];

/* One queue for all cores, and a thread that wakes preempts nobody. */
static struct thread *first_queued, *last_queued;
static void (*thread_body)(void);
static int unfinished;
static uint64_t random_state;

double roughly(double ns)
{
    random_state = random_state * 6364136223846793005 + 1442695040888963407;
    return ns * (0.9 + 0.2 * 0x1p-24 * (double)(int)(random_state >> 40));
}

void resume_at(struct thread *thread, double time)
{
    thread->now = time;
    agenda_add(thread->id, time);
}

static void put_on_core(struct thread *thread, int core, double time)
{
    cores[core].busy = true;
    thread->core = core;
    thread->on_core_since = fmax(time, cores[core].free_at);
    thread->slice_ends = thread->on_core_since + roughly(machine.time_slice);
    resume_at(thread, thread->on_core_since + machine.sleep);
}

/* Its last core, or else the nearest after it in the socket, or else any. */
static int idle_core_for(const struct thread *thread)
{
    const int first = socket_of(thread->core) * machine.cores_per_socket;
    for (int i = 0; i < machine.cores_per_socket; i++) {
        const int core = first + (thread->core + i) % machine.cores_per_socket;
        if (core < machine.cores && !cores[core].busy)
            return core;
    }
    for (int core = 0; core < machine.cores; core++)
        if (!cores[core].busy)
            return core;
    return -1;
}

static void enqueue(struct thread *thread)
{
    thread->next = NULL;
    *(first_queued == NULL ? &first_queued : &last_queued->next) = thread;
    last_queued = thread;
}

static void place(struct thread *thread, double time)
{
    const int core = idle_core_for(thread);
    if (core < 0)
        enqueue(thread);
    else
        put_on_core(thread, core, time + roughly(machine.wake_latency));
}

void end_sleep(struct thread *thread)
{
    agenda_remove(thread->id);
    thread->futex = NULL;
    thread->sleep_number = 0;
}

void make_runnable(struct thread *thread)
{
    place(thread, current->now);
}

static _Noreturn void run_next(void)
{
    for (int id; (id = agenda_take_first()) >= 0;) {
        current = &threads[id];
        if (current->futex == NULL) {
            memcpy(__start_explored_locals, contexts[id].locals, local_bytes());
            _longjmp(contexts[id].suspended, 1);
        }
        current->futex = NULL;
        place(current, current->now);
    }
    if (unfinished != 0)
        errx(1, "deadlock: nothing will wake %d threads", unfinished);
    _longjmp(outside, 1);
}

void suspend(void)
{
    totals.steps++;
    memcpy(contexts[current->id].locals, __start_explored_locals, local_bytes());
    if (_setjmp(contexts[current->id].suspended) == 0)
        run_next();
}

void catch_up(double lead)
{
    if (current->now - lead > agenda_first_time) {
        agenda_add(current->id, current->now);
        suspend();
    }
}

void wait_until(double time)
{
    if (time > current->now)
        current->now = time;
    catch_up(0);
}

void begin_spinning(void)
{
    if (current->spinning_since == 0)
        current->spinning_since = current->now;
}

void end_spinning(void)
{
    if (current->spinning_since != 0)
        totals.spinning += current->now - current->spinning_since;
    current->spinning_since = 0;
}

static void leave_core(void)
{
    end_spinning();
    totals.switches++;
    totals.cpu += current->now + machine.sleep - current->on_core_since;
    cores[current->core].busy = false;
    cores[current->core].free_at = current->now + machine.sleep;
    struct thread *const next = first_queued;
    if (next != NULL) {
        first_queued = next->next;
        put_on_core(next, current->core, current->now);
    }
}

void offer_core(void)
{
    struct core *const core = &cores[current->core];
    if (current->now >= core->next_tick) {
        current->now += core->next_tick > current->on_core_since ? 2 * machine.sleep : 0;
        core->next_tick = current->now + roughly(TICK_NS);
    }
    if (first_queued == NULL || current->now < current->slice_ends)
        return;
    catch_up(0);
    if (first_queued == NULL)
        return;
    leave_core();
    enqueue(current);
    suspend();
}

void sleep_until(double due)
{
    leave_core();
    if (due != INFINITY)
        resume_at(current, fmax(due, current->now));
    suspend();
}

static void thread_main(void)
{
    if (_setjmp(contexts[current->id].suspended) == 0)
        _longjmp(outside, 1);
    thread_body();
    catch_up(0);
    totals.ended = current->now;
    leave_core();
    unfinished--;
    run_next();
}

/* swapcontext() makes a system call, so it only gets each stack going; _longjmp() does the rest. */
static void create(int id)
{
    static ucontext_t context;
    current = &threads[id];
    *current = (struct thread){.id = id, .core = id % machine.cores, .stack = stacks[id]};
    memcpy(contexts[id].locals, __start_explored_locals, local_bytes());
    if (getcontext(&context) != 0)
        err(2, "getcontext");
    context.uc_stack = (stack_t){.ss_sp = stacks[id], .ss_size = STACK_BYTES};
    makecontext(&context, thread_main, 0);
    if (_setjmp(outside) == 0)
        setcontext(&context);
    place(current, 0);
}

void scheduler_run(int count, void (*body)(void), uint64_t seed)
{
    if (local_bytes() > MOST_LOCAL_BYTES)
        errx(2, "lib/ has more than %d bytes of thread-locals", MOST_LOCAL_BYTES);
    random_state = seed;
    thread_body = body;
    thread_count = unfinished = count;
    for (int id = 0; id < count; id++)
        create(id);
    if (_setjmp(outside) == 0)
        run_next();
    current = NULL;
}
