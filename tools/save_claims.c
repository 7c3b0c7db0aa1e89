#include "tools/save_claims.h"

#include "tools/launch/claims_file.h"
#include "tools/report/cycle.h"
#include "tools/report/describe.h"
#include "tools/report/symbols/symboliser.h"
#include "tools/support/message.h"
#include "tools/support/words.h"

#include <inttypes.h>
#include <string.h>

enum {
    BEYOND_A_LOCK = 64, /* bytes: more than any lock has, and less than two */
    COMPLAINT_BYTES = 512,
};

struct saving {
    struct claims_file file;
    struct arena *arena;
    const char *addition; /* `file.claims` has the file's text and this */
    const char *fault;
    size_t added;
    size_t known;
    bool is_too_wide;
};

static bool parse_with(struct saving *saving, const char *addition)
{
    const struct span old = saving->file.text;
    const size_t length = old.length + 1 + strlen(addition);
    struct arena scratch = {0};
    char *const text = arena_take(&scratch, length + 1, 1);
    memcpy(text, old.bytes, old.length);
    text[old.length] = '\n';
    memcpy(text + old.length + 1, addition, length - old.length);
    char words[COMPLAINT_BYTES];
    struct text complaint = text_in(words, sizeof words);
    const bool is_good = claims_parse(saving->file.claims, (struct span){text, length}, &complaint);
    if (!is_good && !saving->fault)
        saving->fault = arena_printf(saving->arena, "%s", words);
    arena_free(&scratch);
    return is_good;
}

static void add_lines(struct saving *saving, const char *lines)
{
    const char *const longer = arena_printf(saving->arena, "%s%s", saving->addition, lines);
    if (parse_with(saving, longer))
        saving->addition = longer;
    else
        parse_with(saving, saving->addition);
}

static bool is_same_module(struct arena *arena, const struct claim_module *known,
                           const struct module *module)
{
    const char *id = "";
    for (unsigned i = 0; i < known->build_id_bytes; i++)
        id = arena_printf(arena, "%s%02x", id, known->build_id[i]);
    return strcmp(id, module->build_id) == 0 && (*id || claim_module_is_at(known, module->path));
}

/* Declares the module if the file does not. */
static const char *name_of(struct saving *saving, const struct module *module)
{
    const struct claims *const claims = saving->file.claims;
    for (unsigned i = 0; i < claims->module_count; i++)
        if (is_same_module(saving->arena, &claims->modules[i], module))
            return arena_printf(saving->arena, "%s", claims->modules[i].name);
    char plain[CLAIM_NAME_BYTES];
    claim_module_name(plain, module->path);
    const char *name = arena_printf(saving->arena, "%s", plain);
    for (unsigned i = 0, number = 1; i < claims->module_count;)
        if (strcmp(claims->modules[i++].name, name) == 0) {
            name = arena_printf(saving->arena, "%s~%u", plain, ++number);
            i = 0;
        }
    add_lines(saving, arena_printf(saving->arena, "\nmodule %s %s\n", name,
                                   *module->build_id ? module->build_id : "none"));
    return name;
}

static const char *place_text(struct saving *saving, const struct module *module, uint64_t address)
{
    return arena_printf(saving->arena, "%s+0x%" PRIx64, name_of(saving, module), address);
}

/* Where two stacks part, the frames before are a wrapper that takes locks for everybody. */
static size_t frames_to_tell_apart(const struct stack *one, const struct stack *other)
{
    size_t same = 0;
    while (same < one->depth && same < other->depth && one->frames[same] == other->frames[same])
        same++;
    return same < one->depth && same < other->depth ? same + 1 : 1;
}

static const char *site_text(struct saving *saving, const struct fact *fact,
                             const struct link *link)
{
    const struct stack *const returns = fact->returns;
    size_t depth = frames_to_tell_apart(link->hold->returns, link->want->returns);
    while (depth < returns->depth && returns->frames[depth - 1]->is_wrapper)
        depth++;
    const char *text = "";
    for (size_t i = 0; i < depth && i < CLAIM_MOST_FRAMES; i++)
        text = arena_printf(
            saving->arena, "%s%s%s", text, i ? "," : "",
            place_text(saving, returns->frames[i]->module, returns->frames[i]->address));
    return text;
}

/* A lock in an array or a structure has siblings that the same code takes. */
static bool is_lone_variable(struct arena *arena, const struct lock *lock)
{
    if (lock->naming != NAMED_BY_VARIABLE)
        return false;
    const char *const name = symboliser_variable(arena, lock->module, lock->address);
    const char *const beyond =
        symboliser_variable(arena, lock->module, lock->address + BEYOND_A_LOCK);
    return name && !strstr(name, "+0x") &&
           !(beyond && strcmp(beyond, arena_printf(arena, "%s+%#x", name, BEYOND_A_LOCK)) == 0);
}

static const char *lock_text(struct saving *saving, const struct fact *fact)
{
    return is_lone_variable(saving->arena, fact->lock)
               ? place_text(saving, fact->lock->module, fact->lock->address)
               : "any";
}

static bool sites_equal(const struct claim_site *one, const struct claim_site *other)
{
    return one->depth == other->depth && (one->depth == 0 || claim_sites_overlap(one, other));
}

static bool steps_equal(const struct claim_step *one, const struct claim_step *other)
{
    return one->only_reads == other->only_reads && claim_places_equal(one->lock, other->lock) &&
           sites_equal(&one->site, &other->site);
}

static bool last_is_known(const struct claims *claims)
{
    const struct claim *const last = &claims->items[claims->count - 1];
    for (const struct claim *claim = claims->items; claim < last; claim++)
        if (steps_equal(&claim->first, &last->first) && steps_equal(&claim->then, &last->then) &&
            sites_equal(&claim->then_from, &last->then_from) &&
            claim->is_on_same == last->is_on_same)
            return true;
    return false;
}

static const char *describe_step(struct arena *arena, const struct fact *fact)
{
    return arena_printf(arena, "%s in %s",
                        fact->lock->naming == NAMED_BY_VARIABLE ? fact->lock->name : "a lock",
                        fact->stack->depth ? describe_frame(arena, fact->stack->frames[0]) : "?");
}

/* The hold of `first` goes on to the want of `last`, whose lock `next` holds. */
static void add_claim(struct saving *saving, const struct link *first, const struct link *last,
                      const struct link *next)
{
    struct arena *const arena = saving->arena;
    /* A read that a read keeps waiting has a writer between them. */
    const bool wants_to_read =
        last->want->side == PROFILE_SHARED && next->hold->side != PROFILE_SHARED;
    const char *const held = lock_text(saving, first->hold);
    const char *const held_at = site_text(saving, first->hold, first);
    const bool is_on_same = first->hold == first->want || next->hold == next->want;
    const char *wanted = is_on_same ? "same" : lock_text(saving, next->hold);
    if (strcmp(wanted, "any") == 0)
        wanted = arena_printf(arena, "any from %s", site_text(saving, next->hold, next));
    const char *const wanted_at = site_text(saving, last->want, last);
    saving->is_too_wide |= !is_on_same && strcmp(held, "any") == 0 &&
                           first->hold->returns->depth == 1 &&
                           first->hold->returns->frames[0] == first->want->returns->frames[0];

    const char *const before = saving->addition;
    add_lines(saving,
              arena_printf(arena, "\n# %s, then %s\n%s %s at %s then %s %s at %s\n",
                           describe_step(arena, first->hold), describe_step(arena, last->want),
                           first->hold->side == PROFILE_SHARED ? "read" : "take", held, held_at,
                           wants_to_read ? "read" : "take", wanted, wanted_at));
    if (saving->addition == before)
        return;
    if (last_is_known(saving->file.claims)) {
        parse_with(saving, saving->addition = before);
        saving->known++;
    } else {
        saving->added++;
    }
}

/* Where one thread takes several steps in a row, its first hold claims all the later locks. */
static void add_cycle(struct saving *saving, link_list cycle)
{
    for (size_t first = 0; first < cycle.count; first++)
        for (size_t last = first; last + 1 < first + cycle.count; last++) {
            const struct link *const link = &cycle.items[last % cycle.count];
            const struct link *const next = &cycle.items[(last + 1) % cycle.count];
            add_claim(saving, &cycle.items[first], link, next);
            if (link->want->returns != next->hold->returns)
                break;
        }
}

static void tell(const struct saving *saving, size_t beyond_claims)
{
    const char *const path = saving->file.path;
    if (saving->added)
        complain("added %zu claim%s to '%s'; run the program with --avoid=%s", saving->added,
                 plural(saving->added), path, shell_word(saving->arena, path));
    else
        complain("added no claims to '%s': %s", path,
                 saving->known ? "it has them all" : "no cycle was found in the recording");
    if (beyond_claims)
        complain("%zu finding%s cannot be avoided by holding a thread back", beyond_claims,
                 plural(beyond_claims));
    if (saving->is_too_wide)
        complain("a claim may cover every lock that one function takes; with --detail=full, the "
                 "check sees enough of the stack to narrow it");
}

bool claims_save(const char *path, const struct report *report)
{
    struct saving saving = {.file = {.flag = "save-claims", .path = path}, .addition = ""};
    saving.arena = &saving.file.arena;
    bool done = claims_file_open(&saving.file, true);
    if (done && saving.file.text.length == 0)
        add_lines(&saving, CLAIMS_FIRST_LINE "\n");
    size_t beyond_claims = 0;
    for (size_t i = 0; done && report && i < report->findings.count; i++) {
        const struct finding *const finding = &report->findings.items[i];
        const link_list cycle = cycle_of(saving.arena, finding);
        add_cycle(&saving, cycle);
        beyond_claims += cycle.count == 0 && finding->kind <= PROFILE_ORDER_CYCLE;
    }
    done = done && claims_file_append(&saving.file, saving.addition);
    if (done && report)
        tell(&saving, beyond_claims);
    if (done && saving.fault)
        complain("--save-claims: some claims did not fit in '%s': %s", path, saving.fault);
    done &= saving.fault == NULL;
    claims_file_close(&saving.file);
    return done;
}
