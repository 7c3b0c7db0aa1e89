/* Keeps one thread's unwinding to about 0.5% of its time. Each unwinding runs up a debt of 200
 * times its cost, which time pays off. Past an allowance, only one event in `period` is unwound,
 * and it counts `period` times. The period depends on the past alone and the choice on chance
 * alone, so the estimates are unbiased. */
#ifndef PRELOAD_OBSERVERS_PROFILE_SAMPLER_H
#define PRELOAD_OBSERVERS_PROFILE_SAMPLER_H

#include "compat/hash.h"
#include "compat/unwind/unwind.h"
#include "preload/observers/profile/file.h"

enum {
    /* With the cold caches of a real program, and the storing of the stack. */
    SAMPLER_STACK_COST_NS = 800,
    SAMPLER_FRAME_COST_NS = 120,
    SAMPLER_COPY_COST_NS = 1000,
    SAMPLER_DEBT_FACTOR = 200,
    SAMPLER_ALLOWANCE_NS = 400 * 1000 * 1000,
    SAMPLER_DEBT_PER_PERIOD_NS = 1 << 20,
};

struct sampler {
    uint64_t paid_off_ns;
    uint64_t draws;
};

static inline bool sampler_is_thinning(const struct sampler *sampler, uint64_t now_ns)
{
    return sampler && sampler->paid_off_ns > now_ns + SAMPLER_ALLOWANCE_NS;
}

/* How many events this one stands for; 0 if it is not to be unwound. Without a sampler, all are. */
static inline uint32_t sampler_draw(struct sampler *sampler, uint64_t now_ns)
{
    if (!sampler_is_thinning(sampler, now_ns))
        return 1;
    const uint64_t allowed_ns = now_ns + SAMPLER_ALLOWANCE_NS;
    file_set_flag(&file_header->flags, PROFILE_SAMPLED);
    const uint64_t period = 2 + (sampler->paid_off_ns - allowed_ns) / SAMPLER_DEBT_PER_PERIOD_NS;
    const uint64_t chance = hash_mix(now_ns, ++sampler->draws) >> 32;
    return (chance * period) >> 32 == 0 ? (uint32_t)period : 0;
}

static inline void sampler_charge(struct sampler *sampler, uint64_t now_ns,
                                  const struct backtrace *trace)
{
    const uint64_t cost_ns = SAMPLER_STACK_COST_NS +
                             (uint64_t)trace->depth * SAMPLER_FRAME_COST_NS +
                             (uint64_t)trace->copies * SAMPLER_COPY_COST_NS;
    if (sampler->paid_off_ns < now_ns)
        sampler->paid_off_ns = now_ns;
    sampler->paid_off_ns += cost_ns * SAMPLER_DEBT_FACTOR;
}

#endif
