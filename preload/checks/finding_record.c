#include "preload/checks/finding_record.h"

#include "compat/clock.h"
#include "preload/profile/file.h"
#include "preload/profile/lifecycle.h"
#include "preload/profile/objects.h"
#include "preload/profile/stacks.h"

/* `used` is a stack that has used the object, to name it by if it has no other origin. */
static void record_fact(struct profile_fact *record, const struct fact *fact,
                        const struct trace *used)
{
    const struct call call = {.operation = fact->operation,
                              .object = (void *)fact->object,
                              .site = (const void *)used->addresses[0],
                              .algorithm = ""};
    record->verb = (uint8_t)fact->verb;
    record->side = (uint8_t)side_of(&call);
    record->begins_party = fact->begins_party;
    record->tid = (uint32_t)fact->tid;
    struct text name = text_in(record->thread_name, sizeof record->thread_name);
    text_add(&name, fact->thread_name);
    record->address = (uintptr_t)fact->object;
    record->object =
        objects_account(live_find_or_add(call.object, NEED_CONTENDED), &call, NEED_CONTENDED)
            .object;
    if (fact->trace.shape.depth > 0)
        record->stack = stacks_intern(&fact->trace.shape, fact->trace.addresses);
}

uint32_t finding_record(const struct finding *finding)
{
    /* A pause in profiling is none in the checks. */
    if (!profile_is_open() && !profile_open())
        return 0;
    const uint32_t first_fact = file_allocate(PROFILE_FACTS, finding->count);
    const uint32_t id = first_fact ? file_allocate(PROFILE_FINDINGS, 1) : 0;
    if (!id)
        return 0;
    struct profile_fact *const facts = file_record(PROFILE_FACTS, first_fact);
    const struct trace *used = &finding->facts[0].trace;
    for (unsigned i = 0; i < finding->count; i++) {
        if (finding->facts[i].trace.shape.depth > 0)
            used = &finding->facts[i].trace;
        record_fact(&facts[i], &finding->facts[i], used);
    }
    struct profile_finding *const record = file_record(PROFILE_FINDINGS, id);
    record->kind = finding->kind;
    record->facts = first_fact;
    record->fact_count = finding->count;
    record->stands_from_ns = finding->stands_from_ns;
    file_raise(&file_header->latest_ns, clock_now_ns());
    FILE_PUBLISH(record->ready, 1);
    return id;
}

void finding_record_withdrawal(uint32_t id)
{
    if (profile_is_open()) {
        struct profile_finding *const record = file_record(PROFILE_FINDINGS, id);
        file_set_flag(&record->flags, PROFILE_FINDING_WITHDRAWN);
    }
}
