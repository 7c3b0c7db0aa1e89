#include "tests/profile/walks.h"

#include "compat/thread.h"
#include "compat/unwind/image.h"
#include "compat/unwind/modules.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <ucontext.h>

_Thread_local volatile struct backtrace last;

void start_unwinder(void)
{
    REQUIRE(thread_start());
    modules_start();
    unwind_images_start();
}

FRAME void trace(void)
{
    uintptr_t ours[CAPACITY];
    last = unwind_from((uintptr_t)__builtin_return_address(0), ours, CAPACITY);
    REQUIRE(ours[0] == (uintptr_t)__builtin_return_address(0));
}

char *map_island(size_t bytes, int protection)
{
    const size_t guard = 1 << 16;
    char *area = mmap(NULL, bytes + 2 * guard, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(area != MAP_FAILED && mprotect(area + guard, bytes, protection) == 0);
    return area + guard;
}

void on_stack(char *stack, size_t bytes, void (*body)(void))
{
    ucontext_t caller;
    ucontext_t coroutine;
    getcontext(&coroutine);
    coroutine.uc_stack.ss_sp = stack;
    coroutine.uc_stack.ss_size = bytes;
    coroutine.uc_link = &caller;
    makecontext(&coroutine, body, 0);
    swapcontext(&caller, &coroutine);
}

void on_coroutine(void (*body)(void))
{
    char *const stack = map_island(STACK_BYTES, PROT_READ | PROT_WRITE);
    on_stack(stack, STACK_BYTES, body);
    munmap(stack, STACK_BYTES);
}

bool forbid_system_call(int number)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0;
}
