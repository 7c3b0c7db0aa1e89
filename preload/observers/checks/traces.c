#include "preload/observers/checks/traces.h"

#include "compat/cpu.h"
#include "compat/hash.h"
#include "compat/sparse.h"

#include <stdatomic.h>

enum {
    TRACE_BITS = 13,
    INDEX_BITS = TRACE_BITS + 1
};

static struct sparse kept = SPARSE_ARRAY(struct trace, 5, TRACE_BITS);
static struct sparse by_hash = SPARSE_ARRAY(trace_id, INDEX_BITS, INDEX_BITS);
static _Atomic uint32_t kept_count;

void trace_capture(struct trace *trace, const void *site)
{
    trace->shape = unwind_from((uintptr_t)site, trace->addresses, TRACE_DEPTH);
}

void trace_just(struct trace *trace, const void *site)
{
    trace->addresses[0] = (uintptr_t)site;
    trace->shape = unwind_just((uintptr_t)site);
}

void trace_copy(struct trace *copy, const struct trace *trace)
{
    copy->shape = trace->shape;
    /* Volatile keeps it from becoming a call to memcpy, which sanitizers interpose. */
    for (unsigned i = 0; i < TRACE_DEPTH; i++)
        copy->addresses[i] = ((const volatile uintptr_t *)trace->addresses)[i];
}

static trace_id add(const struct trace *trace)
{
    const uint32_t id = sparse_allocate(&kept, &kept_count, 1);
    if (id != 0)
        trace_copy(sparse_at(&kept, id), trace);
    return (trace_id)id;
}

static const struct trace *kept_as(trace_id id)
{
    return sparse_at(&kept, id);
}

NEVER_INLINE trace_id trace_keep(const void *site)
{
    _Atomic trace_id *const index = sparse_reach(&by_hash, 0);
    if (!index)
        return 0;
    struct trace trace;
    trace_capture(&trace, site);
    /* The index is never more than half full. A thread that loses a race keeps a second copy. */
    for (size_t slot = hash_slot(trace.shape.hash, INDEX_BITS);;
         slot = (slot + 1) % (1 << INDEX_BITS)) {
        trace_id id = atomic_load(&index[slot]);
        if (id == 0) {
            const trace_id fresh = add(&trace);
            atomic_compare_exchange_strong(&index[slot], &id, fresh);
            return fresh;
        }
        if (kept_as(id)->shape.hash == trace.shape.hash)
            return id;
    }
}

void trace_recall(struct trace *trace, trace_id id, const void *site)
{
    if (id != 0)
        trace_copy(trace, kept_as(id));
    else
        trace_just(trace, site);
}
