/* Comes before the explored files of preload/, so that they take the place of nothing in glibc. */
#ifndef TESTS_EXPLORER_ENTRY_SHADOW_H
#define TESTS_EXPLORER_ENTRY_SHADOW_H

#include "compat/versions.h"
#include "tests/explorer/shadow.h"

#include <errno.h>

/* The current version of pthread_mutex_lock becomes entry_pthread_mutex_lock. */
#undef EXPORT
#define EXPORT(function, name, version) \
    extern __typeof__(function) entry_##name __attribute__((alias(#function)))
#undef EXPORT_AS
#define EXPORT_AS(function, tag, versioned_name) _Static_assert(1, "not exported")

extern THREAD_LOCAL int explored_errno;
#undef errno
#define errno explored_errno

#endif
