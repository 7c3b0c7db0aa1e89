/* The functions that -fsanitize=thread makes the simulated code call for each access to memory. */
#include "tests/explorer/timed/caches.h"
#include "tests/explorer/timed/scheduler.h"

#include <stdatomic.h>
#include <string.h>

/* Before and after the run there is no current thread. Other threads reach a thread's stack only
 * where it uses atomics. */
static inline void plain(const void *address, bool to_write)
{
    if (current == NULL)
        return;
    current->now += machine.access;
    if (!is_private(address))
        caches_obtain(address, to_write);
}

static inline void atomic_step(const void *address, bool to_write, bool is_locked)
{
    if (current == NULL)
        return;
    caches_obtain(address, to_write);
    current->now += is_locked ? machine.atomic : machine.access;
}

/* The compiler is the only caller, and has its own prototypes. */
#define HOOK(type, name, parameters) \
    type __tsan_##name parameters;   \
    type __tsan_##name parameters
#define ORDER __attribute__((unused)) memory_order

/* NOLINTBEGIN(bugprone-macro-parentheses): some arguments are types. */
#define MODIFY_HOOK(type, name, result)                        \
    HOOK(type, name, (type * atomic, type operand, ORDER any)) \
    {                                                          \
        atomic_step(atomic, true, true);                       \
        const type value = *atomic;                            \
        *atomic = (type)(result);                              \
        return value;                                          \
    }

#define ATOMIC_HOOKS(type, prefix)                                                            \
    HOOK(type, prefix##_load, (const type *atomic, ORDER any))                                \
    {                                                                                         \
        atomic_step(atomic, false, false);                                                    \
        return *atomic;                                                                       \
    }                                                                                         \
    HOOK(void, prefix##_store, (type * atomic, type value, memory_order order))               \
    {                                                                                         \
        atomic_step(atomic, true, order == memory_order_seq_cst);                             \
        *atomic = value;                                                                      \
    }                                                                                         \
    MODIFY_HOOK(type, prefix##_exchange, operand)                                             \
    MODIFY_HOOK(type, prefix##_fetch_add, value + operand)                                    \
    MODIFY_HOOK(type, prefix##_fetch_sub, value - operand)                                    \
    MODIFY_HOOK(type, prefix##_fetch_and, value &operand)                                     \
    MODIFY_HOOK(type, prefix##_fetch_or, value | operand)                                     \
    MODIFY_HOOK(type, prefix##_fetch_xor, value ^ operand)                                    \
    /* Clang's form, and GCC's. One that fails takes the line all the same. */                \
    HOOK(type, prefix##_compare_exchange_val,                                                 \
         (type * atomic, type expected, type desired, ORDER any, ORDER on_failure))           \
    {                                                                                         \
        atomic_step(atomic, true, true);                                                      \
        const type value = *atomic;                                                           \
        if (value == expected)                                                                \
            *atomic = desired;                                                                \
        return value;                                                                         \
    }                                                                                         \
    HOOK(int, prefix##_compare_exchange_strong,                                               \
         (type * atomic, type * expected, type desired, ORDER any, ORDER on_failure))         \
    {                                                                                         \
        const type wanted = *expected;                                                        \
        *expected =                                                                           \
            __tsan_##prefix##_compare_exchange_val(atomic, wanted, desired, any, on_failure); \
        return *expected == wanted;                                                           \
    }

#define PLAIN_HOOK(name, to_write)          \
    HOOK(void, name, (const void *address)) \
    {                                       \
        plain(address, to_write);           \
    }

#define PLAIN_HOOKS(size)                   \
    PLAIN_HOOK(read##size, false)           \
    PLAIN_HOOK(write##size, true)           \
    PLAIN_HOOK(unaligned_read##size, false) \
    PLAIN_HOOK(unaligned_write##size, true)
/* NOLINTEND(bugprone-macro-parentheses) */

ATOMIC_HOOKS(uint8_t, atomic8)
ATOMIC_HOOKS(uint16_t, atomic16)
ATOMIC_HOOKS(uint32_t, atomic32)
ATOMIC_HOOKS(uint64_t, atomic64)
PLAIN_HOOKS(1)
PLAIN_HOOKS(2)
PLAIN_HOOKS(4)
PLAIN_HOOKS(8)
PLAIN_HOOKS(16)

/* The simulated code copies only small structures, which count as one access. */
HOOK(void, read_range, (const void *address, __attribute__((unused)) size_t size))
{
    plain(address, false);
}

HOOK(void, write_range, (const void *address, __attribute__((unused)) size_t size))
{
    plain(address, true);
}

HOOK(void *, memset, (void *to, int byte, size_t size))
{
    plain(to, true);
    return memset(to, byte, size);
}

HOOK(void *, memcpy, (void *to, const void *from, size_t size))
{
    plain(from, false);
    plain(to, true);
    return memcpy(to, from, size);
}

HOOK(void, atomic_thread_fence, (memory_order order))
{
    if (order == memory_order_seq_cst)
        current->now += machine.atomic;
}

HOOK(void, atomic_signal_fence, (ORDER any))
{
}

HOOK(void, init, (void))
{
}

HOOK(void, func_entry, (__attribute__((unused)) const void *caller))
{
}

HOOK(void, func_exit, (void))
{
}
