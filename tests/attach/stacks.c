/* stacks PID: prints what unwind() finds for each blocked thread, a line for each:
 * TID whole|partial ADDRESS:PATH:OFFSET...
 * It does so again for each line of input. */
#include "tools/outside/threads.h"
#include "tools/outside/unwind.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void print_stack(uint32_t tid, const struct remote_stack *stack)
{
    printf("%u %s", tid, stack->partial ? "partial" : "whole");
    for (const struct remote_frame *frame = stack->frames; frame < stack->frames + stack->depth;
         frame++)
        printf(" %" PRIx64 ":%s:%" PRIx64, frame->address, frame->module ? frame->module->path : "",
               frame->address - (frame->module ? frame->module->record.bias : 0));
    putchar('\n');
}

static void print_stacks(struct modules *modules, uint32_t pid)
{
    struct arena arena = {0};
    id_list tids = {0};
    threads_of(&arena, pid, &tids);
    for (size_t i = 0; i < tids.count; i++) {
        struct thread_call call;
        struct remote_stack stack;
        if (!thread_call(pid, tids.items[i], &call) || call.place == THREAD_RUNNABLE)
            continue;
        unwind(modules, (pid_t)tids.items[i], call.stack_pointer, call.program_counter, &stack);
        print_stack(tids.items[i], &stack);
    }
    fflush(stdout);
    arena_free(&arena);
}

int main(int argc, char **argv)
{
    if (argc != 2)
        return 2;
    alarm(300);
    const uint32_t pid = (uint32_t)strtoul(argv[1], NULL, 10);
    struct images *const images = images_new();
    struct modules *const modules = modules_new(images, (pid_t)pid);
    do
        print_stacks(modules, pid);
    while (getchar() != EOF);
    modules_free(modules);
    images_free(images);
    return 0;
}
