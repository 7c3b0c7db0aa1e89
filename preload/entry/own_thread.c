#include "preload/entry/own_thread.h"

#include "compat/detectors/detector.h"
#include "compat/hash.h"
#include "compat/syscall.h"
#include "compat/thread.h"
#include "compat/unwind/probe.h"

#include <stdatomic.h>

#ifdef __x86_64__
#include <cpuid.h>
#include <sys/auxv.h>

enum {
    KERNEL_ALLOWS_FSGSBASE = 2
};

static bool can_read_base;

void own_thread_start(void)
{
    /* Valgrind passes the kernel's word on, but its processor lacks the instruction. */
    unsigned features = 0;
    unsigned unused = 0;
    can_read_base = (getauxval(AT_HWCAP2) & KERNEL_ALLOWS_FSGSBASE) != 0 &&
                    __get_cpuid_count(7, 0, &unused, &features, &unused, &unused) &&
                    (features & bit_FSGSBASE) != 0;
}

static uintptr_t thread_pointer(void)
{
    uintptr_t pointer = 0;
    if (can_read_base)
        __asm__ volatile("rdfsbase %0" : "=r"(pointer));
    else
        __asm__ volatile("mov %%fs:0, %0" : "=r"(pointer));
    return pointer;
}
#else
void own_thread_start(void)
{
}

static uintptr_t thread_pointer(void)
{
    uintptr_t pointer = 0;
    __asm__ volatile("mrs %0, tpidr_el0" : "=r"(pointer));
    return pointer;
}
#endif

/* Pairs of a thread pointer and an id that were found to match, which spares the probe. */
enum {
    MATCH_BITS = 7
};
static _Atomic uint64_t matches[1 << MATCH_BITS];

bool thread_has_own_record(void)
{
    const uintptr_t pointer = thread_pointer();
    const long id = RAW_SYSCALL(SYS_gettid);
    if (pointer == 0 || id <= 0)
        return false;
    const uint64_t pair = hash_mix(hash_mix(0, pointer), (uint64_t)id);
    _Atomic uint64_t *const match = &matches[pair >> (64 - MATCH_BITS)];
    if (atomic_load_explicit(match, memory_order_relaxed) == pair)
        return true;
    if (!probe_word_equals(pointer + (uintptr_t)thread_id_offset, (uint32_t)id))
        return false;
    if (detector == NULL) /* DRD would take it for a race */
        atomic_store_explicit(match, pair, memory_order_relaxed);
    return true;
}
