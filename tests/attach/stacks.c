/* stacks PID [ROUNDS]: prints what unwind() finds for each blocked thread, a line for each:
 * TID whole|partial ADDRESS:PATH:OFFSET... */
#include "tools/outside/threads.h"
#include "tools/outside/unwind.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static void print_stack(uint32_t tid, const struct remote_stack *stack)
{
    printf("%u %s", tid, stack->partial ? "partial" : "whole");
    for (const struct remote_frame *frame = stack->frames; frame < stack->frames + stack->depth;
         frame++)
        printf(" %" PRIx64 ":%s:%" PRIx64, frame->address, frame->module ? frame->module->path : "",
               frame->address - (frame->module ? frame->module->record.bias : 0));
    putchar('\n');
}

int main(int argc, char **argv)
{
    const uint32_t pid = argc > 1 ? (uint32_t)atoi(argv[1]) : 0;
    struct arena arena = {0};
    id_list tids = {0};
    if (!threads_of(&arena, pid, &tids))
        return 1;
    struct images *const images = images_new();
    struct modules *const modules = modules_new(images, (pid_t)pid);
    for (size_t i = 0; i < tids.count; i++) {
        struct thread_call call;
        struct remote_stack stack;
        if (!thread_call(pid, tids.items[i], &call) || call.place == THREAD_RUNNABLE)
            continue;
        int rounds = argc > 2 ? atoi(argv[2]) : 1;
        do
            unwind(modules, (pid_t)tids.items[i], call.stack_pointer, call.program_counter, &stack);
        while (--rounds > 0);
        print_stack(tids.items[i], &stack);
    }
    modules_free(modules);
    images_free(images);
    arena_free(&arena);
    return 0;
}
