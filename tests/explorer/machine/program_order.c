#include "tests/explorer/machine/program_order.h"

#include "tests/explorer/machine/threads.h"
#include "tests/explorer/trace.h"

void program_order_begin(void)
{
    current->ordered = (struct ordered_span){.size = SIZE_MAX};
}

void program_order_begin_within(const void *object, size_t size)
{
    current->ordered = (struct ordered_span){.object = object, .size = size};
}

static void require_after_last_write(memory_order order)
{
    const struct ordered_span *const span = &current->ordered;
    REQUIRE(span->unfenced == NULL || (span->unfenced_is_total && order == memory_order_seq_cst),
            "weak order: thread %d's next access may overtake its write of %s", self(),
            trace_name(span->unfenced));
}

void program_order_end(void)
{
    require_after_last_write(memory_order_seq_cst);
    current->ordered = (struct ordered_span){0};
}

void program_order_note_access(const void *atomic, bool writes, memory_order order)
{
    struct ordered_span *const span = &current->ordered;
    require_after_last_write(order);
    if ((uintptr_t)atomic - (uintptr_t)span->object >= span->size)
        return;
    REQUIRE(span->object == NULL || order != memory_order_relaxed,
            "weak order: thread %d's access to %s is relaxed", self(), trace_name(atomic));
    if (writes) {
        span->unfenced = atomic;
        span->unfenced_is_total = order == memory_order_seq_cst;
    }
}

void program_order_demand_fence(const void *atomic)
{
    current->ordered.unfenced = atomic;
    current->ordered.unfenced_is_total = false;
}

void program_order_note_fence(memory_order order)
{
    if (order == memory_order_seq_cst)
        current->ordered.unfenced = NULL;
}
