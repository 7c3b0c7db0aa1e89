/* Exports a function under the same symbol versions as glibc. A program binds each call to the
 * version it was linked against, so one that we lacked would slip past to glibc. */
#ifndef COMPAT_VERSIONS_H
#define COMPAT_VERSIONS_H

#ifdef __x86_64__
#define VERSION_FIRST "GLIBC_2.2.5"
#define VERSION_COND "GLIBC_2.3.2"
#define VERSION_TIMED_JOIN "GLIBC_2.3.3"
#define VERSION_EXECVPE "GLIBC_2.11"
#define VERSION_SPAWN "GLIBC_2.15"
#else
#define VERSION_FIRST "GLIBC_2.17"
#define VERSION_COND "GLIBC_2.17"
#define VERSION_TIMED_JOIN "GLIBC_2.17"
#define VERSION_EXECVPE "GLIBC_2.17"
#define VERSION_SPAWN "GLIBC_2.17"
#endif
#define VERSION_C11 "GLIBC_2.28"
#define VERSION_CLOCKS "GLIBC_2.30"
#define VERSION_CLOCKED_JOIN "GLIBC_2.31"

/* Each version needs an alias of its own, which versions.map then hides. */
#define EXPORT_AS(function, tag, versioned_name)                  \
    extern __typeof__(function) versioned_##function##_##tag      \
        __attribute__((alias(#function), visibility("default"))); \
    __asm__(".symver versioned_" #function "_" #tag ", " versioned_name)

#define EXPORT(function, name, version) EXPORT_AS(function, current, #name "@@" version)
#define EXPORT_SUPERSEDED(function, name, version) EXPORT_AS(function, old, #name "@" version)

/* For those that got a second version when glibc 2.34 moved them from libpthread to libc. */
#define EXPORT_MOVED(function, name, version)   \
    EXPORT_SUPERSEDED(function, name, version); \
    EXPORT(function, name, "GLIBC_2.34")

#endif
