#include "preload/observers/checks/finding_record.h"

#include "compat/clock.h"
#include "compat/thread.h"
#include "preload/observers/profile/annex.h"
#include "preload/observers/profile/file.h"
#include "preload/observers/profile/objects.h"
#include "preload/observers/profile/session.h"
#include "preload/observers/profile/stacks.h"

static bool profiling;

void finding_record_start(bool with_profile)
{
    profiling = with_profile;
}

/* A pause in profiling is none in the checks. */
static bool has_profile(void)
{
    return profiling && (profile_is_open() || profile_open());
}

static void tell_the_command(void)
{
    /* Release: it reads the profiles after it has seen this change. */
    if (annex)
        __atomic_fetch_add(&annex->news, 1, __ATOMIC_RELEASE);
}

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
        objects_tally(tracked_find_or_add(call.object, NEED_CONTENDED), &call, NEED_CONTENDED)
            .object;
    if (fact->trace.shape.depth > 0)
        record->stack = stacks_intern(&fact->trace.shape, fact->trace.addresses);
}

uint32_t finding_record(const struct finding *finding)
{
    if (!has_profile())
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
    tell_the_command();
    return id;
}

void finding_record_withdrawal(uint32_t id)
{
    if (profile_is_open()) {
        struct profile_finding *const record = file_record(PROFILE_FINDINGS, id);
        file_set_flag(&record->flags, PROFILE_FINDING_WITHDRAWN);
        tell_the_command();
    }
}

bool finding_record_is_watched(void)
{
    /* Against the store with which the command stops watching, before its last look. */
    atomic_thread_fence(memory_order_seq_cst);
    return annex_is_watched() && !FILE_LOAD(annex->disturbed);
}

static uint32_t *count_of(bool recorded)
{
    return recorded ? &annex->recorded_findings : &annex->lost_findings;
}

void finding_record_count(enum profile_finding_kind kind, uint64_t stands_from_ns, bool recorded)
{
    if (!annex)
        return;
    const uint64_t unix_ns = clock_read_ns(CLOCK_REALTIME);
    if (!recorded)
        FILE_STORE(annex->lost_finding_unix_ns, unix_ns);
    FILE_ADD(*count_of(recorded), 1);
    if (kind >= PROFILE_ORDER_CYCLE)
        return;
    /* The command may be in another time namespace. */
    const uint64_t now_ns = clock_now_ns();
    FILE_STORE(annex->deadlock_stands_from_unix_ns,
               unix_ns + (stands_from_ns > now_ns ? stands_from_ns - now_ns : 0));
    FILE_STORE(annex->deadlocked_pid, (uint32_t)thread_process_id());
    /* Release: to the command, which reads those two after this. */
    __atomic_fetch_add(&annex->deadlocks, 1, __ATOMIC_RELEASE);
}

void finding_record_uncount(bool recorded)
{
    if (annex) {
        __atomic_fetch_sub(&annex->deadlocks, 1, __ATOMIC_RELAXED);
        __atomic_fetch_sub(count_of(recorded), 1, __ATOMIC_RELAXED);
    }
}

void finding_record_giving_up(void)
{
    if (has_profile())
        file_set_flag(&file_header->flags, PROFILE_CHECKS_GAVE_UP);
}
