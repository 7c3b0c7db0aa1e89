/* The stacks that the checks keep in case a finding needs them. */
#ifndef PRELOAD_OBSERVERS_CHECKS_TRACES_H
#define PRELOAD_OBSERVERS_CHECKS_TRACES_H

#include "compat/unwind/unwind.h"

enum {
    TRACE_DEPTH = 32
};

struct trace {
    struct backtrace shape;
    uintptr_t addresses[TRACE_DEPTH];
};

/* 0 for none. */
typedef uint16_t trace_id;

/* The calling thread's stack, from the return address `site` outwards. */
void trace_capture(struct trace *trace, const void *site);
void trace_just(struct trace *trace, const void *site);
void trace_copy(struct trace *copy, const struct trace *trace);

/* Captures the same and stores it once. 0 if there is no room. */
trace_id trace_keep(const void *site);

/* A stored one, or else just `site`. */
void trace_recall(struct trace *trace, trace_id id, const void *site);

#endif
