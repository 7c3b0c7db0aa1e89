#include "tools/report/classes/table.h"

#include <pthread.h>

static const struct pthread_type mutex = {PROFILE_KIND_MUTEX, 0};
static const struct pthread_type rwlock = {PROFILE_KIND_RWLOCK,
                                           offsetof(pthread_rwlock_t, __data.__wrphase_futex)};
static const struct pthread_type cond = {PROFILE_KIND_COND,
                                         offsetof(pthread_cond_t, __data.__g_signals)};
static const struct pthread_type barrier = {PROFILE_KIND_BARRIER, 0};
static const struct pthread_type sem = {PROFILE_KIND_SEM, 0};

const struct wait_class wait_classes[] = {
    {"Python's GIL", LOCK, ALL_IN_ONE, .variable = "_PyRuntime+*", .via = VIA_COND | VIA_FUTEX},

    {"malloc's arena lock", LOCK, ALL_IN_ONE,
     .function = "malloc|libc_malloc|free|libc_free|cfree"},
    {"stdio lock", LOCK, ALL_IN_ONE, .function = "IO_*|*printf*|fputs|fwrite|puts"},
    {"pthread_once", LOCK, .via = VIA_ONCE},
    {"thread join", REST, PER_PLACE, .via = VIA_JOIN},
    {"thread join", REST, PER_PLACE, .function = "pthread_*join*"},

    {"Rust Mutex", LOCK, .function = "*Mutex*lock_contended*"},
    {"C++ semaphore", LOCK_IF_WAITERS_WAKE, .file = "*/c++/*/semaphore*"},
    {"OpenMP critical section", LOCK, .function = "GOMP_critical_*"},

    {NULL, LOCK, .function = "pthread_mutex_*lock*", .pthread_type = &mutex},
    {NULL, LOCK, .function = "pthread_rwlock_*lock*", .pthread_type = &rwlock},
    {NULL, LOCK, .function = "pthread_barrier_wait", .pthread_type = &barrier},
    {NULL, REST, .function = "pthread_cond_*wait*", .pthread_type = &cond},
    {NULL, REST, .function = "sem_*wait*|new_sem_wait*", .pthread_type = &sem},

    {"futex lock", LOCK, .evidence = is_like_mutex, .via = VIA_FUTEX},
};

const size_t wait_class_count = COUNT_OF(wait_classes);
