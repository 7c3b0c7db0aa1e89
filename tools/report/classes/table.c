#include "tools/report/classes/table.h"

#include <pthread.h>

static const struct pthread_type mutex = {PROFILE_KIND_MUTEX, 0};
static const struct pthread_type rwlock = {PROFILE_KIND_RWLOCK,
                                           offsetof(pthread_rwlock_t, __data.__wrphase_futex)};
static const struct pthread_type cond = {PROFILE_KIND_COND,
                                         offsetof(pthread_cond_t, __data.__g_signals)};
static const struct pthread_type barrier = {PROFILE_KIND_BARRIER, 0};
static const struct pthread_type sem = {PROFILE_KIND_SEM, 0};

static const char goroutines_are_unseen[] =
    "Go's mutexes and channels block goroutines and not threads, so their waits are not seen.";
static const char parks_look_alike[] =
    "Waits for java.util.concurrent's locks look like a pool at rest, and count as idle.";

enum {
    OR_COND = VIA_KERNEL | VIA_COND,
    OR_SEM = VIA_KERNEL | VIA_SEM
};

/* A lock that is made of a condition variable and its mutex is one row, of the former's kind. */
#define MADE_OF_COND .via = (OR_COND | VIA_MUTEX), .pthread_type = &cond

/* The order matters twice. What may be called from anywhere, as malloc is, comes first. And a thing
 * comes before what it is made of: a Barrier before its Condvar. */
/* clang-format off */
const struct wait_class wait_classes[] = {
    /* glibc's own */
    {"malloc's arena lock", LOCK, ALL_IN_ONE, .evidence = is_glibcs_lock, .file = "*malloc/malloc.c",
     .function = "malloc|calloc|realloc|reallocarray|free|cfree|*memalign|aligned_alloc|malloc_*|"
                 "mallinfo*|libc_malloc|libc_calloc|libc_realloc|libc_free|int_free|arena_get*|"
                 "operator new*|operator delete*"},
    {"the loader's lock", LOCK, ALL_IN_ONE, .evidence = is_glibcs_lock, .module = "ld-*",
     .function = "dl_*|dlopen*|dlmopen|dlclose|dlsym|dlvsym|dladdr*|cxa_thread_atexit*"},
    {"rand's lock", LOCK, ALL_IN_ONE, .evidence = is_glibcs_lock,
     .function = "rand|random|srand|srandom|initstate|setstate"},
    {"localtime's lock", LOCK, ALL_IN_ONE, .evidence = is_glibcs_lock,
     .function = "tz_convert|tzset|localtime*|gmtime*|mktime|timelocal|timegm|ctime*|strftime*"},
    {"stdio lock", LOCK, ALL_IN_ONE, .evidence = is_glibcs_lock,
     .function = "IO_*|printf|fprintf|vfprintf*|vprintf|*printf_chk|buffered_vfprintf|isoc*scanf|"
                 "puts|fputs|putc|fputc|putchar|fwrite|fflush|fread|fgets|"
                 "getc|fgetc|getchar|getline|getdelim|ungetc|fseek*|ftell*|feof|ferror|fopen*|"
                 "fclose|perror|flockfile|putwc|fputw*"},
    {"std::call_once", LOCK, .via = VIA_ONCE | OR_COND, .function = "std::call_once|std::__*call_once"},
    {"pthread_once", LOCK, .via = VIA_ONCE},
    {"thread join", REST, PER_PLACE, .via = VIA_JOIN},
    {"file lock", LOCK, .variable = "file lock*"},

    /* Interpreters and virtual machines */
    {"Python's GIL", LOCK, ALL_IN_ONE, MADE_OF_COND, .variable = "_PyRuntime+*|gil_cond*|switch_cond*"},
    {"Python's GIL", LOCK, ALL_IN_ONE, MADE_OF_COND, .reach = 3,
     .function = "take_gil|drop_gil|PyEval_RestoreThread|PyEval_AcquireThread"},
    {"Python queue", REST, .via = OR_SEM, .reach = 1, .function = "PyThread_acquire_lock*",
     .evidence = is_pythons_simple_queue},
    {"Python lock", REST, .via = VIA_SEM, .reach = 1, .function = "PyThread_acquire_lock*",
     .evidence = is_one_of_many},
    {"Python lock", LOCK, .via = VIA_SEM, .reach = 1, .function = "PyThread_acquire_lock*",
     .evidence = is_woken_often},
    {"Python lock", BY_WAKERS, .via = OR_SEM, .reach = 1, .function = "PyThread_acquire_lock*"},
    {"Ruby's GVL", LOCK, ALL_IN_ONE, MADE_OF_COND, .reach = 3,
     .function = "gvl_acquire*|gvl_yield|do_gvl_timer"},
    {"Ruby's GVL", LOCK, ALL_IN_ONE, MADE_OF_COND, .reach = 1, .module = "libruby*|ruby*",
     .evidence = is_rubys_gvl},
    {"Java monitor", LOCK, ALL_IN_ONE, MADE_OF_COND, .reach = 3,
     .function = "ObjectMonitor::enter*|ObjectMonitor::EnterI|ObjectMonitor::ReenterI"},
    {"Java park", REST, ALL_IN_ONE, .via = OR_COND, .reach = 2, .function = "Parker::park",
     .blind_spot = parks_look_alike},
    {"Java's Object.wait", REST, ALL_IN_ONE, .via = OR_COND, .reach = 3, .function = "ObjectMonitor::wait"},
    {"Go runtime lock", LOCK, .evidence = is_gos_lock, .blind_spot = goroutines_are_unseen},
    {"Go scheduler", REST, ALL_IN_ONE, .evidence = is_gos, .blind_spot = goroutines_are_unseen},

    /* Rust */
    {"Rust's stdout lock", LOCK, ALL_IN_ONE, .variable = "std::io::stdio::STDOUT*"},
    {"parking_lot Mutex", LOCK, PER_PLACE, .function = "parking_lot::raw_mutex::*"},
    {"parking_lot RwLock", LOCK, PER_PLACE, .function = "parking_lot::raw_rwlock::*"},
    {"parking_lot Once", LOCK, PER_PLACE, .function = "parking_lot::once::*"},
    {"parking_lot Condvar", REST, PER_PLACE, .function = "parking_lot::condvar::*"},
    {"Rust Mutex", LOCK, .function = "std::*Mutex::lock_contended"},
    {"Rust RwLock", LOCK, .function = "std::*RwLock::*_contended"},
    {"Rust Barrier", LOCK, .function = "std::*Barrier::wait"},
    {"Rust Condvar", REST, .function = "std::*Condvar::wait*"},
    {"Rust channel", REST, PER_PLACE, .function = "std::sync::mpsc::*|std::sync::mpmc::*"},
    {"Rust Once", LOCK, PER_PLACE, .function = "std::*Once::call*|std::*Once::wait*"},
    {"Rust park", REST, PER_PLACE, .function = "std::thread::*park*|std::*Parker::park*"},

    /* C++ */
    {"C++ static initialiser", LOCK, .via = OR_COND, .function = "cxa_guard_acquire"},
    {"C++ future", REST, .function = "std::__atomic_futex_unsigned*"},
    {"C++ semaphore", BY_WAKERS, .function = "std::*semaphore*", .file = "*/c++/*/semaphore*"},
    {"C++ latch", LOCK, .function = "std::*latch::arrive_and_wait"},
    {"C++ latch", REST, .function = "std::*latch::*", .file = "*/c++/*/latch"},
    {"C++ barrier", LOCK, .function = "std::*barrier*", .file = "*/c++/*/barrier"},
    {"C++ atomic wait", BY_WAKERS, .function = "std::*atomic_wait*|std::*platform_wait*",
     .file = "*/c++/*/atomic_*wait.h"},

    /* GLib */
    {"GLib once", LOCK, PER_PLACE, .function = "g_once_*"},
    {"GLib GCond", REST, .function = "g_cond_wait*", .is_innermost = true},
    {"GLib bit lock", LOCK, .function = "g_bit_lock*|g_pointer_bit_lock*"},
    {"GLib GMutex", LOCK, .function = "g_mutex_lock*"},
    {"GLib GMutex", LOCK, .module = "libglib-*", .is_innermost = true, .evidence = is_like_mutex},

    /* Qt */
    {"Qt QMutex", LOCK, .via = VIA_KERNEL, .function = "QBasicMutex::*|QMutex::*|QRecursiveMutex::*"},
    {"Qt QReadWriteLock", LOCK, PER_PLACE, .via = OR_COND, .function = "QReadWriteLock*::*"},
    {"Qt QSemaphore", BY_WAKERS, .function = "QSemaphore::*"},

    /* Abseil. A thread sleeps on a futex of its own, whatever it waits for. */
    {"Abseil once", LOCK, .function = "absl::*CallOnce*|absl::*call_once|absl::*SpinLockWait"},
    {"Abseil SpinLock", LOCK, .function = "absl::*SpinLock::*"},
    {"Abseil Notification", REST, PER_PLACE, .function = "absl::*Notification::*|absl::*BlockingCounter::*"},
    {"Abseil Barrier", LOCK, PER_PLACE, .function = "absl::*Barrier::Block"},
    {"Abseil Condition", REST, PER_PLACE, .function = "absl::*Mutex::Await*|absl::*Mutex::*LockWhen*"},
    {"Abseil Mutex", LOCK, PER_PLACE, .function = "absl::*Mutex::*Lock*|absl::*Mutex::*lock*|absl::*Mutex::Trans"},
    {"Abseil CondVar", REST, PER_PLACE, .function = "absl::*CondVar::*"},

    /* oneTBB. So does one of its threads. */
    {"TBB spin_mutex", LOCK, PER_PLACE, .function = "tbb::*::spin_mutex::*|tbb::*::spin_rw_mutex::*"},
    {"TBB queuing_mutex", LOCK, PER_PLACE, .function = "tbb::*queuing_mutex*|tbb::*queuing_rw_mutex*"},
    {"TBB rw_mutex", LOCK, PER_PLACE, .function = "tbb::*::rw_mutex::*"},
    {"TBB mutex", LOCK, PER_PLACE, .function = "tbb::*::mutex::*|tbb::*::wait_on_address"},
    {"TBB queue", REST, PER_PLACE, .function = "tbb::*bounded_queue*"},
    {"TBB pool", REST, ALL_IN_ONE, .module = "libtbb.*"},

    /* OpenMP: libgomp and libomp */
    {"OpenMP critical section", LOCK, PER_PLACE, .function = "GOMP_critical_*|kmpc_critical*"},
    {"OpenMP atomic", LOCK, PER_PLACE, .function = "GOMP_atomic_start|kmpc_atomic_*"},
    {"OpenMP lock", LOCK, PER_PLACE, .function = "*omp_set_*lock*|kmpc_set_*lock"},
    {"OpenMP ordered section", LOCK, PER_PLACE, .function = "GOMP_ordered_*|GOMP_loop_ordered_*|kmpc_ordered"},
    {"OpenMP lock", LOCK, PER_PLACE, .module = "libgomp*", .is_innermost = true, .evidence = is_libgomps_lock},
    {"OpenMP task wait", REST, PER_PLACE, .via = OR_COND,
     .function = "GOMP_taskwait*|GOMP_taskgroup_end|kmpc_omp_taskwait|kmpc_end_taskgroup"},
    {"OpenMP barrier", LOCK, PER_PLACE, .via = OR_COND,
     .function = "GOMP_barrier*|GOMP_parallel*|GOMP_loop_end*|GOMP_sections_end*|gomp_team_barrier_wait*|"
                 "kmpc_barrier|kmpc_*reduce*|kmpc_fork_call"},
    {"OpenMP barrier", LOCK, PER_PLACE, .module = "libgomp*", .is_innermost = true,
     .evidence = is_libgomps_team_barrier},
    {"OpenMP pool", REST, ALL_IN_ONE, .via = OR_COND, .module = "libgomp*|libomp*|libiomp*"},

    /* pthread's objects, seen from outside */
    {NULL, LOCK, .function = "pthread_mutex_*lock*|mtx_*lock", .pthread_type = &mutex},
    {NULL, LOCK, .function = "pthread_rwlock_*lock*", .pthread_type = &rwlock},
    {NULL, LOCK, .function = "pthread_barrier_wait", .pthread_type = &barrier},
    /* A condition variable's waiter, taking its mutex back. */
    {NULL, LOCK, .function = "pthread_cond_*wait*", .evidence = is_glibcs_lock, .pthread_type = &mutex},
    {NULL, REST, .function = "pthread_cond_*wait*", .pthread_type = &cond},
    {NULL, REST, .function = "sem_*wait*|new_sem_wait*", .pthread_type = &sem},
    {"thread join", REST, PER_PLACE, .function = "pthread_*join*|thrd_join"},
    {"pthread_once", LOCK, .function = "pthread_once*"},

    /* No symbol says what it is. */
    {"a lock of glibc's", LOCK, PER_PLACE, .evidence = is_glibcs_lock},
    {"thread join", REST, PER_PLACE, .evidence = is_glibcs_join},
    {NULL, REST, .evidence = is_glibcs_semaphore, .pthread_type = &sem},
    {"Rust park", REST, PER_PLACE, .evidence = is_rusts_parker},
    {"Rust RwLock", LOCK, .evidence = is_rusts_rwlock, .nameless_plumbing = rusts_plumbing},
    {"Rust Mutex", LOCK, .evidence = is_rusts_mutex, .nameless_plumbing = rusts_plumbing},
    {"Rust Condvar", REST, .evidence = is_rusts_condvar, .nameless_plumbing = rusts_plumbing},
    {"Rust futex", EITHER, .evidence = is_rusts},
    {"futex lock", LOCK, .evidence = is_like_mutex},
    {"futex lock", LOCK, .evidence = is_like_taken_semaphore},
};
/* clang-format on */

const size_t wait_class_count = COUNT_OF(wait_classes);
