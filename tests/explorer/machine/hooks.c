/* The functions that -fsanitize=thread makes lib/ call for each access to memory. */
#include "tests/explorer/machine/kernel.h"
#include "tests/explorer/machine/ordering.h"
#include "tests/explorer/machine/program_order.h"
#include "tests/explorer/machine/scheduler.h"
#include "tests/explorer/machine/spinning.h"
#include "tests/explorer/process.h"
#include "tests/explorer/shadow.h"
#include "tests/explorer/trace.h"

#include <inttypes.h>
#include <string.h>

enum operation {
    LOAD,
    STORE,
    EXCHANGE,
    ADD,
    SUBTRACT,
    AND,
    OR,
    XOR,
    CAS
};

struct request {
    enum operation operation;
    void *atomic;
    size_t size;
    uint64_t operand, expected;
    memory_order order, failure_order;
    const void *code;
};

static const char *const operation_names[] = {"load", "store", "exchange", "add", "subtract",
                                              "and",  "or",    "xor",      "cas"};
static const char *const order_names[] = {"relaxed", "consume", "acquire",
                                          "release", "acq_rel", "seq_cst"};

static inline uint64_t value_of(const struct request *request)
{
    uint64_t value = 0;
    memcpy(&value, request->atomic, request->size);
    return value;
}

static inline uint64_t outcome(const struct request *request, uint64_t value)
{
    switch (request->operation) {
    case LOAD:
        return value;
    case ADD:
        return value + request->operand;
    case SUBTRACT:
        return value - request->operand;
    case AND:
        return value & request->operand;
    case OR:
        return value | request->operand;
    case XOR:
        return value ^ request->operand;
    case CAS:
        return value == request->expected ? request->operand : value;
    default:
        return request->operand;
    }
}

static uint64_t read_only(const struct request *request, struct history *history, uint64_t value)
{
    const memory_order order = request->operation == LOAD ? request->order : request->failure_order;
    const bool stale = request->operation == LOAD && !spinning_is_running_out() &&
                       ordering_allows_stale(history, order) && scheduler_deviate(2) != 0;
    ordering_access(request->atomic, request->size, ACCESS_ATOMIC);
    program_order_note_access(request->atomic, false, order);
    ordering_load(history, order, stale);
    if (stale) {
        value = history->old_value;
        scheduler_note_upset();
        spinning_note_progress();
    }
    if (!spinning_is_running_out())
        TRACE("%s %s %s: %#" PRIx64 "%s", operation_names[request->operation], order_names[order],
              trace_name(request->atomic), value,
              stale ? " (stale)" : (request->operation == LOAD ? "" : " (fails)"));
    return value;
}

static void update(const struct request *request, struct history *history, uint64_t value,
                   uint64_t result)
{
    TRACE("%s %s %s: %#" PRIx64 " -> %#" PRIx64, operation_names[request->operation],
          order_names[request->order], trace_name(request->atomic), value, result);
    REQUIRE(!history->constant, "%s is not constant", trace_name(request->atomic));
    ordering_access(request->atomic, request->size, ACCESS_ATOMIC | ACCESS_WRITE);
    program_order_note_access(request->atomic, true, request->order);
    if ((result & ~value & history->fenced_bits) != 0)
        program_order_demand_fence(request->atomic);
    REQUIRE(!history->stores_ordered || ordering_follows_store(history),
            "weak order: an earlier store to %s may land after thread %d's write",
            trace_name(request->atomic), self());
    if (request->operation != STORE)
        ordering_load(history, request->order, false);
    ordering_store(history, request->order, request->operation != STORE, value, result != value);
    if (result != value)
        spinning_note_change(request->atomic);
    if ((result & history->goal_bits) != 0)
        goal(history->goal, true);
}

/* Leaves the value found in `request->expected`. False if nothing was written. */
static inline __attribute__((always_inline)) bool perform(struct request *request)
{
    current->code = request->code;
    struct history *history = ordering_history(request->atomic);
    if (history->constant ||
        (spinning_is_running_out() && outcome(request, value_of(request)) == value_of(request))) {
        scheduler_tick();
    } else {
        step();
        history = ordering_history(request->atomic);
    }
    spinning_note_read(request->atomic);

    const uint64_t value = value_of(request);
    if (request->operation == LOAD || (request->operation == CAS && value != request->expected)) {
        request->expected = read_only(request, history, value);
        return false;
    }
    const uint64_t result = outcome(request, value);
    memcpy(request->atomic, &result, request->size);
    update(request, history, value, value_of(request));
    request->expected = value;
    return true;
}

bool explored_spurious_failure(void)
{
    if (scheduler_deviate(2) == 0)
        return false;
    current->code = __builtin_return_address(0);
    TRACE("a weak cas fails for no reason");
    return true;
}

void declare_constant(const void *atomic)
{
    ordering_history(atomic)->constant = true;
}

void declare_stores_ordered(const void *atomic)
{
    ordering_history(atomic)->stores_ordered = true;
}

void declare_fenced_bits(const void *atomic, uint64_t bits)
{
    ordering_history(atomic)->fenced_bits = bits;
}

void goal_bits(const char *name, const void *atomic, uint64_t bits)
{
    struct history *const history = ordering_history(atomic);
    history->goal = name;
    history->goal_bits = bits;
    goal(name, false);
}

static void plain(const void *address, size_t size, enum access kind, const void *code)
{
    current->code = code;
    if (!process_is_setting(address))
        ordering_access(address, size, kind);
}

/* The compiler is the only caller, and has its own prototypes. */
#define HOOK(type, name, parameters) \
    type __tsan_##name parameters;   \
    type __tsan_##name parameters
#define CALLER __builtin_return_address(0)

/* NOLINTBEGIN(bugprone-macro-parentheses): some arguments are types. */
#define REQUEST(operation, operand, expected, failure_order)              \
    struct request request = {operation, atomic, sizeof *atomic, operand, \
                              expected,  order,  failure_order,  CALLER}

#define MODIFY_HOOK(bits, name, operation)                                      \
    HOOK(uint##bits##_t, atomic##bits##_##name,                                 \
         (uint##bits##_t * atomic, uint##bits##_t operand, memory_order order)) \
    {                                                                           \
        REQUEST(operation, operand, 0, order);                                  \
        perform(&request);                                                      \
        return (uint##bits##_t)request.expected;                                \
    }

#define ATOMIC_HOOKS(bits)                                                                   \
    HOOK(uint##bits##_t, atomic##bits##_load, (uint##bits##_t * atomic, memory_order order)) \
    {                                                                                        \
        if (process_is_setting(atomic))                                                      \
            return *atomic;                                                                  \
        REQUEST(LOAD, 0, 0, order);                                                          \
        perform(&request);                                                                   \
        return (uint##bits##_t)request.expected;                                             \
    }                                                                                        \
    /* Clang's form; GCC's is at the end. */                                                 \
    HOOK(uint##bits##_t, atomic##bits##_compare_exchange_val,                                \
         (uint##bits##_t * atomic, uint##bits##_t expected, uint##bits##_t desired,          \
          memory_order order, memory_order failure_order))                                   \
    {                                                                                        \
        REQUEST(CAS, desired, expected, failure_order);                                      \
        perform(&request);                                                                   \
        return (uint##bits##_t)request.expected;                                             \
    }                                                                                        \
    MODIFY_HOOK(bits, store, STORE)                                                          \
    MODIFY_HOOK(bits, exchange, EXCHANGE)                                                    \
    MODIFY_HOOK(bits, fetch_add, ADD)                                                        \
    MODIFY_HOOK(bits, fetch_sub, SUBTRACT)                                                   \
    MODIFY_HOOK(bits, fetch_and, AND)                                                        \
    MODIFY_HOOK(bits, fetch_or, OR)                                                          \
    MODIFY_HOOK(bits, fetch_xor, XOR)                                                        \
    HOOK(int, atomic##bits##_compare_exchange_strong,                                        \
         (uint##bits##_t * atomic, uint##bits##_t * expected, uint##bits##_t desired,        \
          memory_order order, memory_order failure_order))                                   \
    {                                                                                        \
        REQUEST(CAS, desired, *expected, failure_order);                                     \
        const bool swapped = perform(&request);                                              \
        *expected = (uint##bits##_t)request.expected;                                        \
        return swapped;                                                                      \
    }

#define PLAIN_HOOK(name, size, kind)        \
    HOOK(void, name, (const void *address)) \
    {                                       \
        plain(address, size, kind, CALLER); \
    }

#define PLAIN_HOOKS(size)                               \
    PLAIN_HOOK(read##size, size, ACCESS_READ)           \
    PLAIN_HOOK(write##size, size, ACCESS_WRITE)         \
    PLAIN_HOOK(unaligned_read##size, size, ACCESS_READ) \
    PLAIN_HOOK(unaligned_write##size, size, ACCESS_WRITE)
/* NOLINTEND(bugprone-macro-parentheses) */

ATOMIC_HOOKS(8)
ATOMIC_HOOKS(16)
ATOMIC_HOOKS(32)
ATOMIC_HOOKS(64)
PLAIN_HOOKS(1)
PLAIN_HOOKS(2)
PLAIN_HOOKS(4)
PLAIN_HOOKS(8)
PLAIN_HOOKS(16)

HOOK(void, read_range, (const void *address, size_t size))
{
    plain(address, size, ACCESS_READ, CALLER);
}

HOOK(void, write_range, (const void *address, size_t size))
{
    plain(address, size, ACCESS_WRITE, CALLER);
}

HOOK(void *, memset, (void *to, int byte, size_t size))
{
    plain(to, size, ACCESS_WRITE, CALLER);
    return memset(to, byte, size);
}

HOOK(void *, memcpy, (void *to, const void *from, size_t size))
{
    plain(from, size, ACCESS_READ, CALLER);
    plain(to, size, ACCESS_WRITE, CALLER);
    return memcpy(to, from, size);
}

HOOK(void, atomic_thread_fence, (memory_order order))
{
    current->code = CALLER;
    TRACE("fence %s", order_names[order]);
    program_order_note_fence(order);
    ordering_fence(order);
}

HOOK(void, atomic_signal_fence, (memory_order order))
{
    if (kernel_threads_are_handlers())
        ordering_fence(order);
}

HOOK(void, init, (void))
{
}

HOOK(void, func_entry, (const void *caller))
{
    (void)caller;
}

HOOK(void, func_exit, (void))
{
}
