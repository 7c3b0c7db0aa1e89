/* Tells the frames that say nothing about a program from those that do. */
#ifndef TOOLS_REPORT_SYMBOLS_WRAPPERS_H
#define TOOLS_REPORT_SYMBOLS_WRAPPERS_H

#include "tools/report/model.h"

/* Whether it only passes a call on to a lock: std::lock_guard, Mutex::lock, uv_mutex_lock. */
bool is_lock_wrapper(const struct frame *frame);

/* Whether its name speaks of locks: apr_thread_mutex_create, PyThread_allocate_lock. */
bool is_named_after_locks(const struct frame *frame);

/* From the first frame that is no wrapper, or else the last. */
struct stack without_wrappers(const struct frame *const *frames, size_t depth);

/* Whether it belongs to the C or C++ library: start_thread, std::__invoke. */
bool is_runtime(const struct frame *frame);

#endif
