/* libc's syscall(). The entry is a jump that leaves the stack and the arguments as they came, since
 * clone, vfork and rt_sigreturn cannot return through a frame of ours. */
#include "preload/entry/syscall.h"

#include "compat/symbols.h"
#include "compat/syscall.h"
#include "compat/versions.h"
#include "preload/entry/blocking.h"

FOR_ASSEMBLY void *syscall_find_next(void);
FOR_ASSEMBLY long syscall_observed(long number, long a, long b, long c, long d, long e, long f,
                                   const void *site);

static long without_libc(long number, long a, long b, long c, long d, long e, long f)
{
    const long result = raw_syscall6(number, a, b, c, d, e, f);
    return result < 0 && result > -4096 ? -1 : result;
}

void *syscall_find_next(void)
{
    return symbols_are_relocated() ? (void *)NEXT(syscall) : (void *)without_libc;
}

/* Apart, so that no stack protector reads the thread's record before it is known to have one. */
static NEVER_INLINE long observe(long number, long a, long b, long c, long d, long e, long f,
                                 const void *site)
{
    const struct system_call call = {syscall_find_next(), number, {a, b, c, d, e, f}, site};
    return (int)number == SYS_sched_yield ? yield_call_observed(&call) : futex_call_observed(&call);
}

long syscall_observed(long number, long a, long b, long c, long d, long e, long f, const void *site)
{
    if (blocking_observed() && thread_has_own_record())
        return observe(number, a, b, c, d, e, f, site);
    return ((syscall_function *)syscall_find_next())(number, a, b, c, d, e, f);
}

#define QUOTE(number) #number
#define TEXT(number) QUOTE(number)

/* clang-format off */
#ifdef __x86_64__
#define OBSERVE(number) "cmp $" TEXT(number) ", %edi; je 5f\n"
#define PUSH(name) "push %" name "; .cfi_adjust_cfa_offset 8\n"
#define POP(name) "pop %" name "; .cfi_adjust_cfa_offset -8\n"
#define ENTER \
    "endbr64\n" \
    "cmpb $0, blocking_is_observed(%rip); jne 2f\n" \
    "1: mov next_syscall(%rip), %r11; test %r11, %r11; jz 3f\n" \
    "jmp *%r11\n"
#define GO_BACK "jmp 1b\n"
/* C may store to an argument on the stack. If the caller passed no seventh, that is its variable. */
#define CALL_OBSERVED \
    PUSH("rbp") ".cfi_rel_offset rbp, 0; mov %rsp, %rbp; .cfi_def_cfa_register rbp\n" \
    "and $-16, %rsp; pushq 8(%rbp); pushq 16(%rbp); call syscall_observed\n" \
    "leave; .cfi_def_cfa rsp, 8; .cfi_restore rbp; ret\n"
#define FIND_AND_JUMP \
    PUSH("rax") PUSH("rdi") PUSH("rsi") PUSH("rdx") PUSH("rcx") PUSH("r8") PUSH("r9") \
    "call syscall_find_next; mov %rax, %r11\n" \
    POP("r9") POP("r8") POP("rcx") POP("rdx") POP("rsi") POP("rdi") POP("rax") \
    "jmp *%r11\n"
#else
#define OBSERVE(number) "cmp w0, " TEXT(number) "; b.eq 5f\n"
#define ENTER \
    "hint 34\n" /* bti c */ \
    "adrp x16, blocking_is_observed; ldrb w16, [x16, :lo12:blocking_is_observed]; cbnz w16, 2f\n" \
    "1: adrp x16, next_syscall; ldr x16, [x16, :lo12:next_syscall]; cbz x16, 3f\n" \
    "br x16\n"
#define GO_BACK "b 1b\n"
#define CALL_OBSERVED "mov x7, x30; b syscall_observed\n"
#define FIND_AND_JUMP \
    "stp x7, x30, [sp, -80]!; .cfi_adjust_cfa_offset 80; .cfi_rel_offset x30, 8\n" \
    "stp x0, x1, [sp, 16]; stp x2, x3, [sp, 32]; stp x4, x5, [sp, 48]; str x6, [sp, 64]\n" \
    "bl syscall_find_next; mov x16, x0\n" \
    "ldp x0, x1, [sp, 16]; ldp x2, x3, [sp, 32]; ldp x4, x5, [sp, 48]; ldr x6, [sp, 64]\n" \
    "ldp x7, x30, [sp], 80; .cfi_adjust_cfa_offset -80; .cfi_restore x30\n" \
    "br x16\n"
#endif

__asm__(".pushsection .text\n"
        ".p2align 4\n"
        ".globl versioned_syscall\n"
        ".type versioned_syscall, %function\n"
        "versioned_syscall: .cfi_startproc\n"
        ENTER
        "2:\n"
        OBSERVE(SYS_futex)
        OBSERVE(SYS_sched_yield)
        OBSERVE(NUMBER_FUTEX_WAITV)
        OBSERVE(NUMBER_FUTEX_WAKE)
        OBSERVE(NUMBER_FUTEX_WAIT)
        GO_BACK
        "3:\n"
        FIND_AND_JUMP
        "5:\n"
        CALL_OBSERVED
        ".cfi_endproc\n"
        ".size versioned_syscall, . - versioned_syscall\n"
        ".symver versioned_syscall, syscall@@" VERSION_FIRST "\n"
        ".popsection\n");
/* clang-format on */
