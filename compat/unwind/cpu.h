/* What the unwinder knows of each processor. */
#ifndef COMPAT_UNWIND_CPU_H
#define COMPAT_UNWIND_CPU_H

#include <elf.h>
#include <stdint.h>

struct unwind_registers {
    uintptr_t pc;
    uintptr_t sp;
    uintptr_t fp;
};

#if defined __x86_64__

enum {
    UNWIND_MACHINE = EM_X86_64,
    UNWIND_FP_REGISTER = 6,
    UNWIND_SP_REGISTER = 7
};

/* The frame pointer comes first, since the compiler may choose that register for another output. */
__attribute__((always_inline)) static inline struct unwind_registers unwind_registers_here(void)
{
    struct unwind_registers here;
    __asm__ volatile("mov %%rbp, %0; mov %%rsp, %1; lea 0(%%rip), %2"
                     : "=r"(here.fp), "=r"(here.sp), "=r"(here.pc));
    return here;
}

static inline uintptr_t unwind_strip_signature(uintptr_t return_address)
{
    return return_address;
}

#elif defined __aarch64__

enum {
    UNWIND_MACHINE = EM_AARCH64,
    UNWIND_FP_REGISTER = 29,
    UNWIND_SP_REGISTER = 31
};

/* Clobbering the link register makes the function save it before this point. */
__attribute__((always_inline)) static inline struct unwind_registers unwind_registers_here(void)
{
    struct unwind_registers here;
    __asm__ volatile("mov %0, x29; mov %1, sp; adr %2, . + 4"
                     : "=r"(here.fp), "=r"(here.sp), "=r"(here.pc)
                     :
                     : "x30");
    return here;
}

/* The hint is XPACLRI, which does nothing on processors without pointer authentication. */
static inline uintptr_t unwind_strip_signature(uintptr_t return_address)
{
    register uintptr_t link __asm__("x30") = return_address;
    __asm__("hint #7" : "+r"(link));
    return link;
}

#endif

#endif
