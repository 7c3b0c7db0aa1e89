/* A seccomp filter that allows only what ordinary threads need. */
#include "suites.h"

#include <linux/filter.h>
#include <linux/futex.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static void on_refused_call(int number, siginfo_t *info, void *context)
{
    (void)number, (void)context;
    FAIL("system call %d is not one that ordinary threads make", info->si_syscall);
}

#define ALLOW_IF(value) \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define ALLOW(name) ALLOW_IF(SYS_##name)

bool allow_only_ordinary_calls(void)
{
    const bool told_to_spin = variable_is("LOCKSHIM_WAIT", "spin");
    /* clang-format off */
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        /* Waiting. */
        ALLOW(sched_yield), ALLOW(clock_gettime), ALLOW(clock_nanosleep),
        ALLOW(gettid), ALLOW(getpid), ALLOW(restart_syscall),
        /* Starting, ending and cancelling threads. */
        ALLOW(clone), ALLOW(clone3), ALLOW(rseq), ALLOW(set_robust_list), ALLOW(rt_sigaction),
        ALLOW(rt_sigprocmask), ALLOW(mmap), ALLOW(mprotect), ALLOW(munmap), ALLOW(madvise),
        ALLOW(brk), ALLOW(exit), ALLOW(exit_group),
        ALLOW(tgkill), ALLOW(rt_sigreturn),
        /* The test's own. */
        ALLOW(write),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_sched_getscheduler, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, told_to_spin ? SECCOMP_RET_ALLOW : SECCOMP_RET_TRAP),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_futex, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
        /* The futex operations of glibc's locks and of pthread_join. */
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[1])),
        BPF_STMT(BPF_ALU | BPF_AND | BPF_K, (uint32_t)FUTEX_CMD_MASK),
        ALLOW_IF(FUTEX_WAIT), ALLOW_IF(FUTEX_WAKE), ALLOW_IF(FUTEX_WAIT_BITSET),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
    };
    /* clang-format on */
    struct sigaction action = {.sa_sigaction = on_refused_call, .sa_flags = SA_SIGINFO};
    OK(sigaction(SIGSYS, &action, NULL));
    OK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    return !syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC,
                    &(struct sock_fprog){COUNT(filter), filter});
}
