#include "tests/explorer/machine/threads.h"

#include "tests/explorer/machine/kernel.h"
#include "tests/explorer/machine/memory.h"
#include "tests/explorer/machine/ordering.h"
#include "tests/explorer/machine/scheduler.h"

#include <err.h>
#include <setjmp.h>
#include <string.h>
#include <ucontext.h>

#define MOST_LOCAL_BYTES 2048

struct thread threads[MAX_THREADS];
int thread_count;
struct thread *current;

/* swapcontext() makes a system call, so it only gets each stack going; _longjmp() does the rest. */
static struct context {
    jmp_buf birth, suspended;
    bool born;
    char locals[MOST_LOCAL_BYTES];
} contexts[MAX_THREADS];

static jmp_buf outside;
static char initial_locals[MOST_LOCAL_BYTES];

static void thread_main(void)
{
    if (_setjmp(contexts[current->id].birth) == 0)
        _longjmp(outside, 1);
    current->body();
    scheduler_exit();
}

static void prepare_stack(int id)
{
    static ucontext_t context;
    if (getcontext(&context) != 0)
        err(2, "getcontext");
    context.uc_stack = (stack_t){.ss_sp = memory_stack(id), .ss_size = STACK_BYTES};
    makecontext(&context, thread_main, 0);
    threads[id].id = id;
    current = &threads[id];
    if (_setjmp(outside) == 0)
        setcontext(&context);
}

void threads_start(void)
{
    if (SECTION_SIZE(explored_locals) > MOST_LOCAL_BYTES)
        errx(2, "lib/ has more than %d bytes of thread-locals", MOST_LOCAL_BYTES);
    memcpy(initial_locals, __start_explored_locals, SECTION_SIZE(explored_locals));
    for (int id = 0; id < MAX_THREADS; id++)
        prepare_stack(id);
}

static int create(void (*body)(void), const char *locals)
{
    REQUIRE(thread_count < MAX_THREADS, "the scenario has too many threads");
    const int id = thread_count++;
    threads[id] = (struct thread){.id = id, .body = body, .node = (unsigned)id % 2};
    contexts[id].born = false;
    memcpy(contexts[id].locals, locals, SECTION_SIZE(explored_locals));
    return id;
}

int spawn(void (*body)(void))
{
    const int id = create(body, initial_locals);
    ordering_inherit(id, self());
    return id;
}

int self(void)
{
    return current->id;
}

static _Noreturn void resume(struct thread *next)
{
    struct context *const context = &contexts[next->id];
    const bool born = context->born;
    context->born = true;
    memcpy(__start_explored_locals, context->locals, SECTION_SIZE(explored_locals));
    current = next;
    ordering_end_era();
    _longjmp(born ? context->suspended : context->birth, 1);
}

void threads_switch_to(struct thread *next)
{
    if (next == current)
        return;
    memcpy(contexts[self()].locals, __start_explored_locals, SECTION_SIZE(explored_locals));
    if (_setjmp(contexts[self()].suspended) == 0)
        resume(next);
}

void threads_run(void (*body)(void))
{
    memory_reset();
    ordering_reset();
    scheduler_reset();
    kernel_reset();
    thread_count = 0;
    if (_setjmp(outside) == 0)
        resume(&threads[create(body, initial_locals)]);
}

void end_run(void)
{
    _longjmp(outside, 1);
}
