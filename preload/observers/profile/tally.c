#include "preload/observers/profile/tally.h"

#include "compat/hash.h"
#include "preload/observers/profile/index.h"

char *tally_extents[1 << (32 - TALLY_OFFSET_BITS)];

static uint32_t place_of_totals(uint32_t id)
{
    const uint32_t first_extent = file_section(PROFILE_TOTALS)->first_extent_records;
    const unsigned extent = profile_extent_of(first_extent, id - 1);
    char *const start =
        file_record(PROFILE_TOTALS, (uint32_t)profile_extent_start(first_extent, extent) + 1);
    FILE_STORE(tally_extents[extent], start);
    return extent << TALLY_OFFSET_BITS |
           (uint32_t)((char *)file_record(PROFILE_TOTALS, id) - start);
}

struct tally tally_open(enum profile_kind kind)
{
    const bool two_sided = kind == PROFILE_KIND_RWLOCK;
    const uint32_t totals = file_allocate(PROFILE_TOTALS, two_sided ? 2 : 1);
    const uint32_t id = totals ? file_allocate(PROFILE_OBJECTS, 1) : 0;
    if (!id)
        return (struct tally){0};
    struct profile_object *const object = file_record(PROFILE_OBJECTS, id);
    object->kind = kind;
    object->totals[PROFILE_EXCLUSIVE] = totals;
    object->totals[PROFILE_SHARED] = two_sided ? totals + 1 : 0;
    return (struct tally){(uint16_t)id, (uint8_t)kind, 0, place_of_totals(totals)};
}

uint32_t tally_string(const char *constant)
{
    if (!constant)
        return 0;
    const uint32_t string = index_find(PROFILE_STRINGS, (uintptr_t)constant);
    return string ? string
                  : index_add(PROFILE_STRINGS, (uintptr_t)constant, file_add_string(constant));
}

void tally_set_algorithm(struct tally tally, const char *algorithm)
{
    const uint32_t string = tally_string(algorithm);
    struct profile_object *const object = tally_object(tally);
    if (FILE_LOAD(object->algorithm) != string)
        FILE_PUBLISH(object->algorithm, string);
}

void tally_note_wait(struct tally tally, uint64_t began_ns)
{
    const uint64_t ns = began_ns > file_header->began_ns ? began_ns - file_header->began_ns : 0;
    const uint32_t moment = (uint32_t)(ns >> 24) + 1;
    struct profile_object *const object = tally_object(tally);
    if (FILE_LOAD(object->last_wait) != moment)
        FILE_STORE(object->last_wait, moment);
}

static struct profile_site *find_site(const struct profile_site *key)
{
    const uint64_t hash =
        (uint64_t)key->stack << 32 | key->object << 2 | (uint32_t)key->role << 1 | key->side;
    uint32_t id = index_find(PROFILE_SITES, hash);
    if (id)
        return file_record(PROFILE_SITES, id);
    id = file_allocate(PROFILE_SITES, 1);
    if (!id)
        return NULL;
    struct profile_site *const site = file_record(PROFILE_SITES, id);
    *site = *key;
    FILE_PUBLISH(site->ready, 1);
    index_add(PROFILE_SITES, hash, id);
    return site;
}

static void add_to_site(const struct profile_site *key, struct site_figures figures)
{
    struct profile_site *const site = figures.count ? find_site(key) : NULL;
    if (!site)
        return;
    if (figures.is_estimate)
        FILE_STORE(site->sampled, 1);
    FILE_ADD(site->count, figures.count);
    FILE_ADD(site->ns, figures.ns);
    file_raise(&site->longest_ns, figures.longest_ns);
}

void tally_add_batch(struct tally tally, enum profile_side side, const struct wait_batch *batch)
{
    struct profile_totals *const totals = tally_totals(tally, side);
    FILE_ADD(totals->waits, batch->waits);
    FILE_ADD(totals->wait_ns, batch->ns);
    FILE_ADD(totals->histogram[profile_bucket(batch->last_ns)], batch->waits);
    file_raise(&totals->longest_wait_ns, batch->longest_ns);
}

void tally_add_waiter(struct tally tally, const struct profile_wait *wait)
{
    const uint64_t ns = wait->ended_ns - wait->began_ns;
    const struct profile_site key = {
        .object = tally.object, .stack = wait->stack, .role = PROFILE_WAITER, .side = wait->side};
    add_to_site(&key, (struct site_figures){wait->weight, wait->weight * ns, ns, wait->weight > 1});
}

void tally_add_wait(struct tally tally, const struct profile_wait *wait, uint32_t tid)
{
    const uint64_t ns = wait->ended_ns - wait->began_ns;
    tally_add_batch(tally, wait->side, &(struct wait_batch){1, ns, ns, ns});
    struct profile_totals *const totals = tally_totals(tally, wait->side);
    if (wait->state == PROFILE_WAIT_TIMED_OUT)
        FILE_ADD(totals->timeouts, 1);
    if (wait->state == PROFILE_WAIT_UNFINISHED)
        FILE_ADD(totals->unfinished, 1);

    tally_add_waiter(tally, wait);
    if (file_header->detail == PROFILE_DETAIL_TRACE)
        tally_add_event(&(struct profile_event){
            .type = PROFILE_EVENT_WAIT,
            .side = wait->side,
            .state = (uint8_t)wait->state,
            .tid = tid,
            .object = tally.object,
            .stack = wait->stack,
            .began_ns = wait->began_ns,
            .ended_ns = wait->ended_ns,
        });
}

void tally_add_blame(struct tally tally, enum profile_side side, uint32_t stack,
                     struct site_figures figures)
{
    const struct profile_site key = {
        .object = tally.object, .stack = stack, .role = PROFILE_HOLDER, .side = (uint8_t)side};
    add_to_site(&key, figures);
}

void tally_add_event(const struct profile_event *event)
{
    /* Holds outnumber waits by far, and would otherwise leave them no room. */
    if (event->type == PROFILE_EVENT_HOLD && file_count(PROFILE_EVENTS) >= FILE_MAX_EVENTS / 2) {
        file_count_dropped(PROFILE_EVENTS);
        return;
    }
    const uint32_t id = file_allocate(PROFILE_EVENTS, 1);
    if (!id)
        return;
    struct profile_event *const stored = file_record(PROFILE_EVENTS, id);
    *stored = *event;
    FILE_PUBLISH(stored->ready, 1);
}
