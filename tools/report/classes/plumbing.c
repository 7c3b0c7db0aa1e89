#include "tools/report/classes/plumbing.h"

#include "tools/report/classes/pattern.h"

static const char libc_modules[] = "libc.so*|libc-2*|libpthread*";

/* For programs that are linked statically. */
static const char libc_functions[] =
    "__*|_IO_*|_int_*|_dl_*|pthread_*|sem_*wait*|do_futex_wait|futex_wait|futex_wait_simple|"
    "syscall|sched_yield|malloc|calloc|realloc|free|cfree|arena_get2|tcache_*|buffered_vfprintf|"
    "printf|fprintf|vfprintf|puts|fputs|fwrite|fflush|putc|fputc|flockfile|rand|random|localtime*|"
    "gmtime*|mktime|dlopen*|dl_iterate_phdr";

static const char modules[] = "ld-*|libstdc++*|libc++*|libgcc_s*|libgomp*|libomp*|libiomp*|libtbb*|"
                              "libabsl_*|libglib-*|libQt5Core*|libQt6Core*|libstd-*";

static const char functions[] =
    "std::*|core::*|alloc::*|parking_lot*::*|lock_api::*|"
    "absl::*|Absl*|tbb::*|gomp_*|GOMP_*|omp_*|QMutex*::*|QBasicMutex::*|QReadLocker::*|"
    "QWriteLocker::*|runtime.*|operator new*|operator delete*|PyCOND_*|take_gil|drop_gil";

static const char files[] = "/rustc/*|*/rustc-*/library/*|*/parking_lot*/src/*|*/lock_api*/src/*|"
                            "*/include/absl/*|*/oneapi/tbb/*|*/include/*QtCore/*";

static bool is_libc(const struct frame *frame)
{
    return (frame->module && fits(libc_modules, frame->module->name)) ||
           (frame->function && fits(libc_functions, frame->name) && !frame->is_wrapper &&
            !frame->is_inlined);
}

static bool is_plumbing(const struct frame *frame)
{
    return frame->is_wrapper || frame->is_runtime || is_libc(frame) ||
           (frame->module && fits(modules, frame->module->name)) ||
           (frame->function && fits(functions, frame->name)) || fits(files, frame->file);
}

static size_t depth_of(const struct stack *stack, bool (*belongs)(const struct frame *))
{
    size_t depth = 0;
    while (depth < stack->depth && belongs(stack->frames[depth]))
        depth++;
    return depth;
}

size_t plumbing_depth(const struct stack *stack)
{
    return depth_of(stack, is_plumbing);
}

size_t libc_depth(const struct stack *stack)
{
    return depth_of(stack, is_libc);
}

bool is_plumbing_variable(const struct module *module, const char *variable)
{
    return fits(modules, module->name) || fits("std::__detail::*", variable);
}
