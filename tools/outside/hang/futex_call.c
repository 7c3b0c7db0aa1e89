#include "tools/outside/hang/futex_call.h"

#include "tools/report/classes/pattern.h"

#include <linux/futex.h>
#include <string.h>
#include <sys/syscall.h>

#define GLIBC "libc.so*|libc-2*|libpthread*|ld-*"

#if defined __x86_64__
#define END_OF_SYSCALL_FUNCTION "\x4c\x8b\x4c\x24\x08\x0f\x05" /* mov 8(%rsp), %r9; syscall */
#else
#define END_OF_SYSCALL_FUNCTION "\xe6\x03\x07\xaa\x01\x00\x00\xd4" /* mov x6, x7; svc 0 */
#endif

enum {
    LOCK_PI2 = 13 /* newer than some headers */
};

static int operation_of(const struct seen_thread *thread)
{
    if (thread->call.place != THREAD_IN_CALL || thread->call.number != SYS_futex)
        return -1;
    const int operation = (int)thread->call.arguments[1] & FUTEX_CMD_MASK;
    return operation == LOCK_PI2 ? FUTEX_LOCK_PI : operation;
}

struct futex_call futex_call_of(const struct hang *hang, const struct seen_thread *thread)
{
    const uint64_t *const arguments = thread->call.arguments;
    return (struct futex_call){.hang = hang,
                               .thread = thread,
                               .word = arguments[0],
                               .operation = operation_of(thread),
                               .is_private = arguments[1] & FUTEX_PRIVATE_FLAG,
                               .expected = (uint32_t)arguments[2]};
}

static bool is_in(const struct remote_module *module, const char *pattern)
{
    const char *const slash = module ? strrchr(module->path, '/') : NULL;
    return slash && fits(pattern, slash + 1);
}

bool module_is_shim(const struct remote_module *module)
{
    return is_in(module, "liblockshim*");
}

bool call_is_under(const struct futex_call *call, const char *function)
{
    const struct stack *const stack = call->thread->whole_stack;
    for (size_t i = 0; i < stack->depth && stack->frames[i]->module == stack->frames[0]->module;
         i++)
        if (stack->frames[i]->function && fits(function, plain_name(stack->frames[i]->name)))
            return true;
    return false;
}

bool call_is_shims(const struct futex_call *call)
{
    return module_is_shim(call->thread->raw_stack.frames[0].module);
}

static bool has_glibc_apart(const struct modules *modules)
{
    const struct remote_module *module;
    for (size_t i = 0; (module = modules_item(modules, i)); i++)
        if (is_in(module, GLIBC))
            return true;
    return false;
}

/* Other libraries' locks come through syscall(), or make the call in a module of their own. */
bool call_is_pthreads(const struct futex_call *call)
{
    const struct remote_frame *const innermost = &call->thread->raw_stack.frames[0];
    if (call_is_shims(call))
        return !call_is_under(call, "syscall");
    const bool is_static = innermost->module && innermost->module->record.is_program &&
                           !has_glibc_apart(call->hang->modules);
    char code[sizeof END_OF_SYSCALL_FUNCTION - 1];
    return (is_static || is_in(innermost->module, GLIBC)) &&
           fetch(call, innermost->address - sizeof code, code, sizeof code) &&
           memcmp(code, END_OF_SYSCALL_FUNCTION, sizeof code) != 0;
}

/* Whether the call that returns there is the last thing in a short endless loop. */
static bool is_in_endless_loop(const struct futex_call *call, const struct remote_frame *frame)
{
    uint8_t bytes[8];
    const struct machine *const machine =
        frame->module ? image_machine(frame->module->image) : NULL;
    if (!machine || !fetch(call, frame->address, bytes, sizeof bytes))
        return false;
    const struct branch jump = machine->jump_at((struct code){bytes, sizeof bytes, frame->address});
    return jump.kind == BRANCH_DIRECT && frame->address - jump.target < 64;
}

/* glibc sleeps on a zero in its own frame. */
bool call_follows_refusal(const struct futex_call *call)
{
    const struct remote_stack *const stack = &call->thread->raw_stack;
    const uint64_t sp = call->thread->call.stack_pointer;
    uint8_t below[256];
    return !call->expected && !call->thread->call.arguments[3] && stack->depth > 2 &&
           call->operation == FUTEX_WAIT_BITSET && call->word - sp <= sizeof below &&
           stack->frames[1].module == stack->frames[0].module &&
           is_in_endless_loop(call, &stack->frames[1]) && fetch(call, sp, below, call->word - sp) &&
           !memmem(below, call->word - sp, &stack->frames[2].address, sizeof(uint64_t));
}
