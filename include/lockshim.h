/* lockshim's API, for C and C++. It needs no link flag, and without the shim every call does
 * nothing. Functions that return an int give 0 or an errno value, and leave errno alone. */
#ifndef LOCKSHIM_H
#define LOCKSHIM_H

#include <pthread.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What the shim exports. The addresses are null without it; call the functions further down. */
#define LOCKSHIM_WEAK __attribute__((weak, visibility("default")))
LOCKSHIM_WEAK const char *lockshim_algorithm(const char *primitive);
LOCKSHIM_WEAK int lockshim_set_name(const void *lock, const char *name);
LOCKSHIM_WEAK int lockshim_set_algorithm(pthread_mutex_t *mutex, const char *algorithm);
LOCKSHIM_WEAK void lockshim_set_profiling(int on);

/* In position-dependent code the linker would settle on null, so ask the loader's table. */
#if defined __PIC__ || !(defined __x86_64__ || defined __aarch64__)
#define LOCKSHIM_FIND(pointer, function) ((pointer) = (function))
#elif defined __x86_64__
#define LOCKSHIM_FIND(pointer, function) \
    __asm__(".weak " #function "\n\tmovq " #function "@GOTPCREL(%%rip), %0" : "=r"(pointer))
#else
#define LOCKSHIM_FIND(pointer, function)                      \
    __asm__(".weak " #function "\n\tadrp %0, :got:" #function \
            "\n\tldr %0, [%0, :got_lo12:" #function "]"       \
            : "=r"(pointer))
#endif

/* The name of the process's algorithm for "mutex", "cond", "rwlock", "barrier" or "sem". Null for
 * any other word, and without the shim. */
static __inline__ const char *lockshim_algorithm_of(const char *primitive)
{
    const char *(*call)(const char *);
    LOCKSHIM_FIND(call, lockshim_algorithm);
    return call ? call(primitive) : NULL;
}

/* Names an initialised lock of any kind, for profiles and rules, until it is destroyed or given a
 * null name. The name is copied, and many locks may share one. ENAMETOOLONG beyond 255 bytes;
 * ENOMEM if there is no room. */
static __inline__ int lockshim_name(const volatile void *object, const char *name)
{
    int (*call)(const void *, const char *);
    LOCKSHIM_FIND(call, lockshim_set_name);
    return call ? call((const void *)object, name) : 0;
}

/* Gives an initialised mutex, which may be in use, an algorithm from `lockshim list`; null takes
 * the choice back. The user's rules go first. EINVAL for an unknown name; ENOTSUP for a mutex that
 * only glibc can run, such as a robust or process-shared one. */
static __inline__ int lockshim_choose(pthread_mutex_t *mutex, const char *algorithm)
{
    int (*call)(pthread_mutex_t *, const char *);
    LOCKSHIM_FIND(call, lockshim_set_algorithm);
    return call ? call(mutex, algorithm) : 0;
}

/* Waits that begin while the process is paused stay out of its profile. Pauses do not nest. */
static __inline__ void lockshim_pause(void)
{
    void (*call)(int);
    LOCKSHIM_FIND(call, lockshim_set_profiling);
    if (call)
        call(0);
}

static __inline__ void lockshim_resume(void)
{
    void (*call)(int);
    LOCKSHIM_FIND(call, lockshim_set_profiling);
    if (call)
        call(1);
}

#ifdef __cplusplus
}
#endif

#endif
