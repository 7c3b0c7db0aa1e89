/* Finds symbols in the loaded objects. dlsym will not do: it may call malloc, from inside which we
 * may have been called, it clears the program's dlerror, and before glibc 2.36 it picks the oldest
 * version of a symbol. The functions return null when there is no such symbol. */
#ifndef COMPAT_SYMBOLS_H
#define COMPAT_SYMBOLS_H

#include <link.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

enum symbol_version {
    SYMBOL_CURRENT,
    SYMBOL_SUPERSEDED,
    SYMBOL_ANY
};

/* The definition that the program would reach without this library: another interposer's, or
 * glibc's. */
void *symbol_next(const char *name, enum symbol_version version);

/* The same for the current version, kept in `*known`. It is for calls that may precede start-up. */
static inline void *symbol_next_once(_Atomic(void *) *known, const char *name)
{
    void *function = atomic_load_explicit(known, memory_order_relaxed);
    if (__builtin_expect(function == NULL, 0)) {
        function = symbol_next(name, SYMBOL_CURRENT);
        atomic_store_explicit(known, function, memory_order_relaxed);
    }
    return function;
}

/* The loader relocates the program's libraries before this one, and runs their IFUNC resolvers as
 * it goes. Until our turn we can reach nothing in glibc, not even errno. */
static inline bool symbols_are_relocated(void)
{
    static const volatile void *volatile self = &self;
    return self == &self;
}

/* The path of a library between this one and glibc that defines the name, or null. A sanitizer's
 * runtime does not count, nor does another copy of this library: they do without the calls. */
const char *symbol_wrapper_of(const char *name);

/* glibc's own definition, whoever interposes it. */
void *symbol_in_glibc(const char *name);

/* The head of the list of loaded objects. Programs wrap dl_iterate_phdr in a mutex. */
const struct link_map *first_object(void);

#endif
