#include "preload/observers/profile/stacks.h"

#include "compat/unwind/image.h"
#include "compat/unwind/unwind.h"
#include "preload/observers/profile/file.h"
#include "preload/observers/profile/index.h"
#include "preload/observers/profile/process.h"

static uint32_t add_module(const struct unwind_image *image)
{
    const uint32_t id = file_allocate(PROFILE_MODULES, 1);
    if (!id)
        return 0;
    struct profile_module *const module = file_record(PROFILE_MODULES, id);
    module->path = process_add_path_of(image);
    module->bias = image->bias;
    module->start = image->start;
    module->end = image->end;
    module->is_program = image->is_program;
    if (image->build_id && image->build_id_bytes <= sizeof module->build_id) {
        module->build_id_bytes = image->build_id_bytes;
        for (unsigned i = 0; i < image->build_id_bytes; i++) /* sanitizers interpose memcpy */
            FILE_STORE(module->build_id[i], image->build_id[i]);
    }
    FILE_PUBLISH(module->ready, 1);
    return index_add(PROFILE_MODULES, image->identity, id);
}

uint32_t stacks_module_of(uintptr_t address)
{
    const struct unwind_image *const image = unwind_image_find(address);
    if (!image)
        return 0;
    const uint32_t id = index_find(PROFILE_MODULES, image->identity);
    return id ? id : add_module(image);
}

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
        frames[i].module = stacks_module_of(addresses[i] - 1);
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
