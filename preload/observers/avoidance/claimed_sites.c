#include "preload/observers/avoidance/claimed_sites.h"

#include "compat/fork.h"
#include "compat/memory.h"
#include "compat/symbols.h"
#include "compat/syscall.h"
#include "compat/unwind/image.h"
#include "compat/unwind/modules.h"
#include "compat/unwind/unwind.h"
#include "preload/support/warn.h"

#include <errno.h>
#include <fcntl.h>
#include <link.h>

uint8_t claimed_sieve[SIEVE_SIZE];

static struct in_force {
    uint32_t epoch;
    uint64_t warned; /* a set of modules */
    struct conflicts conflicts[MOST_CLAIMS];
    struct claims claims;
} * in_force;

static void read_file(const char *path, char *buffer)
{
    /* A FIFO must not stop the program. */
    const long file = RAW_SYSCALL(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    struct span text = {0};
    const int error = file < 0 ? (int)-file : claims_read((int)file, buffer, &text);
    if (file >= 0)
        RAW_SYSCALL(SYS_close, file);
    if (error != 0) {
        warn_about_file("LOCKSHIM_AVOID: cannot read", path, error, "no deadlock is avoided");
        return;
    }
    char words[WARNING_SIZE];
    struct text complaint = text_in(words, sizeof words);
    text_add(&complaint, "LOCKSHIM_AVOID: '");
    text_add_escaped(&complaint, path, WARNING_SIZE / 4);
    text_add(&complaint, "': ");
    if (claims_parse(&in_force->claims, text, &complaint))
        return;
    text_add(&complaint, in_force->claims.count != 0 ? "; only the good lines are used"
                                                     : "; no deadlock is avoided");
    warn(words);
}

static void add_to_sieve(const struct claim_step *step)
{
    const bool is_one_lock = step->lock.module != 0;
    claimed_sieve[(step->site.frames[0].address + 1) % SIEVE_SIZE] |=
        is_one_lock ? SIEVE_SITE_OF_ONE_LOCK : SIEVE_SITE_OF_ANY_LOCK;
    if (is_one_lock)
        claimed_sieve[step->lock.address % SIEVE_SIZE] |= SIEVE_LOCK;
}

static bool keeps_waiting(const struct claim_step *hold, const struct claim *claim)
{
    if (hold->only_reads && claim->then.only_reads)
        return false;
    return claim->then.lock.module != 0 ? claim_places_equal(claim->then.lock, hold->lock)
                                        : claim_sites_overlap(&claim->then_from, &hold->site);
}

const struct conflicts *claimed_sites_load(const char *path)
{
    in_force = memory_map(sizeof *in_force);
    char *const buffer = in_force ? memory_map(CLAIMS_MOST_BYTES + 1) : NULL;
    if (!buffer) {
        warn_about_file("LOCKSHIM_AVOID: cannot read", path, ENOMEM, "no deadlock is avoided");
        return NULL;
    }
    read_file(path, buffer);
    memory_unmap(buffer, CLAIMS_MOST_BYTES + 1);
    const struct claims *const claims = &in_force->claims;
    if (claims->count == 0)
        return NULL;
    for (unsigned i = 0; i < claims->count; i++) {
        const struct claim *const claim = &claims->items[i];
        add_to_sieve(&claim->first);
        if (claim->is_once)
            add_to_sieve(&claim->then);
        for (unsigned other = 0; other < claims->count; other++) {
            const struct claim *const rival = &claims->items[other];
            if (keeps_waiting(&rival->first, claim))
                claim_set_add(&in_force->conflicts[i].on_other_lock, other);
            /* A waiting writer keeps a reader from reading again, and so from ever leaving. */
            if (claim->is_on_same && rival->is_on_same &&
                claim->first.only_reads != rival->first.only_reads)
                claim_set_add(&in_force->conflicts[i].on_same_lock, other);
        }
    }
    in_force->epoch = fork_epoch();
    modules_start();
    unwind_images_start();
    return in_force->conflicts;
}

static bool is_image_of(const struct claim_module *module, const struct unwind_image *image)
{
    return claim_module_is_build(module, image->build_id, image->build_id_bytes) &&
           (module->build_id_bytes != 0 || claim_module_is_at(module, image->path));
}

static int warn_if_stale(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)size;
    (void)unused;
    const struct unwind_image *const image = unwind_image_find((uintptr_t)object->dlpi_phdr);
    if (!image)
        return 0;
    uint64_t namesakes = 0;
    for (unsigned i = 0; i < in_force->claims.module_count; i++) {
        if (is_image_of(&in_force->claims.modules[i], image))
            return 0;
        namesakes |= (uint64_t)claim_module_is_at(&in_force->claims.modules[i], image->path) << i;
    }
    if ((namesakes & ~in_force->warned) == 0)
        return 0;
    in_force->warned |= namesakes;
    char words[WARNING_SIZE];
    struct text message = text_in(words, sizeof words);
    text_add(&message, "LOCKSHIM_AVOID: the claims are stale: they are for another build of '");
    text_add_escaped(&message, image->path, WARNING_SIZE / 2);
    text_add(&message,
             "', whose deadlocks are not avoided; run lockshim check --save-claims again");
    warn(words);
    return 0;
}

void claimed_sites_warn_of_stale(void)
{
    __typeof__(dl_iterate_phdr) *const iterate = symbol_in_glibc("dl_iterate_phdr");
    /* A forked child may have inherited the loader's lock as held. */
    if (iterate && in_force->epoch == fork_epoch())
        iterate(warn_if_stale, NULL);
}

static bool is_at(struct claim_place place, uintptr_t address)
{
    if ((address ^ place.address) % SIEVE_SIZE != 0)
        return false;
    const struct unwind_image *const image = unwind_image_find(address);
    return image && address - image->bias == place.address &&
           is_image_of(&in_force->claims.modules[place.module - 1], image);
}

/* Unwound no further than some claim needs. */
struct callers {
    unsigned asked;
    unsigned depth;
    uintptr_t addresses[CLAIM_MOST_FRAMES];
};

static bool is_step(const struct claim_step *step, const struct call *call, struct callers *callers)
{
    if ((step->only_reads && call->operation != OPERATION_READ) ||
        !is_at(step->site.frames[0], (uintptr_t)call->site - 1) ||
        (step->lock.module != 0 && !is_at(step->lock, (uintptr_t)call->object)))
        return false;
    if (step->site.depth > callers->asked) {
        callers->asked = step->site.depth;
        callers->depth =
            unwind_from((uintptr_t)call->site, callers->addresses, callers->asked).depth;
    }
    for (unsigned i = 1; i < step->site.depth; i++)
        if (i >= callers->depth || !is_at(step->site.frames[i], callers->addresses[i] - 1))
            return false;
    return true;
}

struct claimed_steps claimed_sites_match(const struct call *call)
{
    struct claimed_steps steps = {0};
    struct callers callers = {.asked = 1, .depth = 1};
    for (unsigned i = 0; i < in_force->claims.count; i++) {
        const struct claim *const claim = &in_force->claims.items[i];
        if (is_step(&claim->first, call, &callers))
            claim_set_add(&steps.begun, i);
        if (claim->is_once && is_step(&claim->then, call, &callers))
            claim_set_add(&steps.used_up, i);
    }
    return steps;
}
