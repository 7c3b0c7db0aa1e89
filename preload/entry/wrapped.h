/* Another library that wraps the same calls and is loaded after ours, such as libfaketime. It goes
 * on to glibc, never back to us, so the primitives that it wraps have to be glibc's. Each of their
 * calls is passed on as the very call that the program made. */
#ifndef PRELOAD_ENTRY_WRAPPED_H
#define PRELOAD_ENTRY_WRAPPED_H

#include "compat/detectors/detector.h"
#include "compat/versions.h"
#include "preload/entry/calls.h"
#include "preload/entry/start.h"

/* Sets `shim.wrapped`, and takes out of the settings whatever would run those primitives. */
void wrapped_start(struct settings *settings);
void wrapped_find_calls(void);

/* It starts the shim, if need be. */
static ALWAYS_INLINE bool is_wrapped(enum primitive primitive)
{
    const enum route route = route_of(primitive);
    if (LIKELY(route < ROUTE_WRAPPED))
        return false;
    if (route == ROUTE_UNSTARTED)
        shim_start();
    return shim.wrapped[primitive];
}

/* Then a call on an object that glibc runs can be passed on in the same way. */
static ALWAYS_INLINE bool nobody_listens(void)
{
    return !observe_is_on() && detector == NULL;
}

/* Returns what the call returns. Arguments that it does not take are null, or zero. */
int wrapped_pass_on(void *object, enum call_name name, const void *site, clockid_t clock,
                    const struct timespec *at, struct mutex *mutex);

/* In an exported function: the arguments that follow the object, for that or a general path. */
#define TIMED_CALL(name, clock, at) CALL_##name, CALL_SITE, clock, at
#define UNTIMED_CALL(name) TIMED_CALL(name, CLOCK_REALTIME, NULL)

/* Where a call of `alias`, which is "__" and a name, is to go: to `entry`, unless that name is
 * wrapped. The answer is kept in `*known`. */
void *wrapped_route_alias(_Atomic(void *) *known, const char *alias, void *entry);

/* The __pthread_* name that old binaries call. Wrappers call it too, to get past themselves. */
#define EXPORT_UNDERSCORED(function, name, parameters, ...)                                \
    static int underscored_##name parameters                                               \
    {                                                                                      \
        static _Atomic(void *) known;                                                      \
        __typeof__(function) *target = atomic_load_explicit(&known, memory_order_relaxed); \
        if (UNLIKELY(target == NULL))                                                      \
            target = wrapped_route_alias(&known, "__" #name, function);                    \
        return target(__VA_ARGS__);                                                        \
    }                                                                                      \
    EXPORT_AS(underscored_##name, old, "__" #name "@" VERSION_FIRST)

#endif
