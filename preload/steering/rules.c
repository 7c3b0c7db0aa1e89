#include "preload/steering/rules.h"

#include "compat/fork.h"
#include "compat/memory.h"
#include "compat/names.h"
#include "compat/sparse.h"
#include "compat/syscall.h"
#include "compat/thread.h"
#include "compat/unwind/image.h"
#include "compat/unwind/modules.h"
#include "compat/unwind/unwind.h"
#include "preload/formats/warnings.h"
#include "preload/settings/rules.h"
#include "preload/settings/settings.h"
#include "preload/support/warn.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/auxv.h>
#include <sys/mman.h>

enum {
    /* Between a waiter's own code and the lock call, as in an unoptimised std::scoped_lock. */
    MOST_WRAPPERS = 8,
    LONGEST_QUOTE = 160,
    NO_RULE = -1
};

static struct known_rule {
    struct span what;
    int algorithm;
    bool was_looked_up; /* by the command */
    bool has_places;
} rules[MOST_RULES];
static int rule_count;

struct known_place {
    struct rule_place at;
    int rule;
};
static struct sparse places = SPARSE_ARRAY(struct known_place, 6, __builtin_ctz(MOST_RULE_PLACES));
static uint32_t place_count;
static bool has_waiter_places;
static bool has_init_places;

/* A bit for each rule that found a mutex. It is shared with forked children, which often do all of
 * a server's work. */
static _Atomic uint64_t unshared_matches;
static _Atomic uint64_t *matches = &unshared_matches;
static uint32_t first_epoch;

static void add_rule(struct rule rule)
{
    struct known_rule *const known = &rules[rule_count];
    *known = (struct known_rule){.what = rule.what, .was_looked_up = rule.places.length > 0};
    settings_find_mutex(rule.algorithm, &known->algorithm);
    for (struct rule_place place;
         place_count < MOST_RULE_PLACES && rule_take_place(&rule.places, &place);) {
        struct known_place *const kept = sparse_reach(&places, place_count);
        if (kept == NULL) {
            warn("no memory for a rule's places; it may miss its mutexes");
            break;
        }
        *kept = (struct known_place){place, rule_count};
        place_count++;
        known->has_places = true;
        has_waiter_places |= place.kind == PLACE_USED;
        has_init_places |= place.kind == PLACE_CREATED;
    }
    rule_count++;
}

bool rules_start(const char *text)
{
    struct span rest = span_trimmed(span_until(text, '\0'));
    if (rest.length == 0)
        return false;
    /* A program may write its title over its environment. */
    char *const copy = memory_map(rest.length + 1);
    if (copy == NULL) {
        warn("no memory for the rules; they have no effect");
        return false;
    }
    span_store(copy, rest);
    rest.bytes = copy;
    for (struct rule rule; rule_count < MOST_RULES && rule_take(&rest, &rule);)
        add_rule(rule);
    if (rule_count == 0)
        return false;
    modules_start();
    unwind_images_start();
    first_epoch = fork_epoch();
    const long shared = RAW_SYSCALL(SYS_mmap, NULL, sizeof *matches, PROT_READ | PROT_WRITE,
                                    MAP_SHARED | MAP_ANONYMOUS, -1);
    if (shared >= 0)
        matches = (_Atomic uint64_t *)shared;
    return true;
}

static void note_match(int rule)
{
    const uint64_t bit = UINT64_C(1) << rule;
    if ((atomic_load_explicit(matches, memory_order_relaxed) & bit) == 0)
        atomic_fetch_or_explicit(matches, bit, memory_order_relaxed);
}

static struct ruling ruling_of(int rule, enum rank rank)
{
    return rule == NO_RULE ? (struct ruling){RANK_PROCESS, ALGORITHM_UNSET}
                           : (struct ruling){rank, rules[rule].algorithm};
}

static uint64_t file_key_of(const struct unwind_image *image)
{
    if (image->build_id != NULL)
        return file_key_of_build(image->build_id, image->build_id_bytes);
    struct stat status = {0};
    RAW_SYSCALL(SYS_newfstatat, AT_FDCWD, image->path, &status, 0);
    return file_key_of_inode(&status);
}

static int find_by_place(enum place_kind kind, const struct unwind_image *image, uintptr_t address)
{
    int found = NO_RULE;
    for (uint32_t i = 0; image != NULL && i < place_count; i++) {
        const struct known_place *const known = sparse_at(&places, i);
        const struct rule_place *const place = &known->at;
        if (place->kind == kind && address - image->bias >= place->start &&
            address - image->bias < place->end && place->file == file_key_of(image)) {
            found = known->rule;
            note_match(found);
        }
    }
    return found;
}

/* Rules without places: "libfoo.so" if `address` is 0, else "libfoo.so+0x4040". */
static int find_by_module(const struct unwind_image *image, uintptr_t address)
{
    int found = NO_RULE;
    for (int rule = 0; image != NULL && rule < rule_count; rule++) {
        struct span module = rules[rule].what;
        uint64_t offset = 0;
        if (rules[rule].has_places ||
            (address != 0 && !(rule_split_offset(rules[rule].what, &module, &offset) &&
                               offset == address - image->bias)) ||
            !rule_names_module(module, image->path))
            continue;
        found = rule;
        note_match(found);
    }
    return found;
}

static int later_of(int rule, int other)
{
    return rule > other ? rule : other;
}

/* The call that a rule names may lie beyond some wrappers. */
static NEVER_INLINE int find_by_stack(enum place_kind kind, const void *site)
{
    uintptr_t returns[MOST_WRAPPERS + 1];
    const unsigned depth = unwind_from((uintptr_t)site, returns, MOST_WRAPPERS + 1).depth;
    int found = NO_RULE;
    for (unsigned i = 0; i < depth && found == NO_RULE; i++) {
        const uintptr_t call = returns[i] - 1;
        found = find_by_place(kind, unwind_image_find(call), call);
    }
    return found;
}

struct ruling rules_for_mutex(const void *mutex, const void *site, bool is_init)
{
    if (rule_count == 0)
        return ruling_of(NO_RULE, RANK_PROCESS);
    const uintptr_t address = (uintptr_t)mutex;
    const uintptr_t call = (uintptr_t)site - 1;
    const struct unwind_image *const home = unwind_image_find(address);
    const struct unwind_image *const caller = unwind_image_find(call);

    int own = later_of(find_by_place(PLACE_VARIABLE, home, address), find_by_module(home, address));
    if (is_init && has_init_places)
        own = later_of(own, find_by_stack(PLACE_CREATED, site));
    const int module = find_by_module(home != NULL ? home : caller, 0);
    return own != NO_RULE ? ruling_of(own, RANK_OWN_RULE) : ruling_of(module, RANK_MODULE_RULE);
}

struct ruling rules_for_name(struct span name)
{
    int found = NO_RULE;
    for (int rule = 0; rule < rule_count; rule++)
        if (span_equals(rules[rule].what, span_trimmed(name))) {
            found = rule;
            note_match(found);
        }
    return ruling_of(found, RANK_OWN_RULE);
}

bool rules_look_at_waiters(void)
{
    return has_waiter_places;
}

struct ruling rules_for_waiter(const void *site)
{
    return ruling_of(find_by_stack(PLACE_USED, site), RANK_OWN_RULE);
}

static void report_unmatched(const struct known_rule *rule)
{
    const struct unwind_image *const program = unwind_image_find(getauxval(AT_PHDR));
    char buffer[WARNING_SIZE];
    struct text message = text_in(buffer, sizeof buffer);
    text_add(&message, WARNING_UNMATCHED_RULE);
    text_add_escaped(&message, rule->what.bytes,
                     rule->what.length < LONGEST_QUOTE ? rule->what.length : LONGEST_QUOTE);
    text_add(&message, "' matched no mutex that ");
    text_add_escaped(&message, program != NULL ? file_name_of(program->path) : "the program",
                     LONGEST_QUOTE);
    text_add(&message, " waited for");
    if (!rule->was_looked_up)
        text_add(&message, "; only 'lockshim run' looks up variables and source lines");
    warn(buffer);
}

void rules_report(void)
{
    if (rule_count == 0 || fork_epoch() != first_epoch)
        return;
    /* Once the command has vetted a rule, the shells and tools around the program keep quiet. */
    for (int rule = 0; rule < rule_count; rule++)
        if ((atomic_load(matches) >> rule & 1) == 0 &&
            !(rules[rule].was_looked_up && thread_never_had_company()))
            report_unmatched(&rules[rule]);
}
