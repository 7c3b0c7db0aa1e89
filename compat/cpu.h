/* What differs between processors, and the compiler hints that the lock paths use. */
#ifndef COMPAT_CPU_H
#define COMPAT_CPU_H

#define CACHE_LINE 64
/* Of a user address, unless the program asks the kernel for more. */
#define ADDRESS_BITS 48

#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define NEVER_INLINE __attribute__((noinline))

/* Spares a load from the global offset table on each use of one of our own variables. */
#define INTERNAL __attribute__((visibility("hidden")))

/* The other models may call malloc on a thread's first access. */
#define THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))

/* Takes from a few nanoseconds to fifty, by processor: never count on it to measure time. */
static inline void cpu_relax(void)
{
#ifdef __x86_64__
    __builtin_ia32_pause();
#else
    /* `yield` does nothing on most ARM cores. */
    __asm__ volatile("isb" ::: "memory");
#endif
}

#endif
