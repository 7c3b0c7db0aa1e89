#include "preload/observers/profile/stacks.h"

#include "compat/unwind/unwind.h"
#include "preload/observers/profile/file.h"
#include "preload/observers/profile/index.h"
#include "preload/observers/profile/recorded_modules.h"

uint32_t stacks_intern(const struct backtrace *trace, const uintptr_t *addresses)
{
    const uint32_t known = index_find(PROFILE_STACKS, trace->hash);
    if (known)
        return known;
    const uint32_t first_frame = file_allocate(PROFILE_FRAMES, trace->depth);
    const uint32_t id = first_frame ? file_allocate(PROFILE_STACKS, 1) : 0;
    if (!id)
        return 0;

    struct profile_frame *const frames = file_record(PROFILE_FRAMES, first_frame);
    for (unsigned i = 0; i < trace->depth; i++) {
        frames[i].address = addresses[i];
        frames[i].module = recorded_module_of(addresses[i] - 1);
    }
    struct profile_stack *const stack = file_record(PROFILE_STACKS, id);
    stack->frames = first_frame;
    stack->depth = trace->depth;
    stack->flags = trace->complete ? 0 : PROFILE_STACK_PARTIAL;
    FILE_PUBLISH(stack->ready, 1);
    return index_add(PROFILE_STACKS, trace->hash, id);
}

uint32_t stacks_capture(const void *site, struct sampler *sampler, uint64_t now_ns)
{
    uintptr_t addresses[PROFILE_MAX_DEPTH];
    const struct backtrace trace = unwind_from((uintptr_t)site, addresses, PROFILE_MAX_DEPTH);
    if (sampler)
        sampler_charge(sampler, now_ns, &trace);
    return stacks_intern(&trace, addresses);
}

uint32_t stacks_just(uintptr_t site)
{
    const struct backtrace trace = unwind_just(site);
    return stacks_intern(&trace, &site);
}
