#include "preload/observers/checks/finding.h"

#include "compat/clock.h"
#include "compat/memory.h"
#include "compat/syscall.h"
#include "preload/observers/checks/finding_record.h"
#include "preload/observers/checks/finding_text.h"
#include "preload/observers/checks/unchecked.h"
#include "preload/support/warn.h"

#include <fcntl.h>

enum {
    /* Of each kind, so that a flood of one cannot hide another. */
    MOST_FINDINGS = 128,
    NOT_RECORDED = INT32_MAX,
};

static _Atomic uint64_t seen[PROFILE_FINDING_KINDS][MOST_FINDINGS];

bool finding_is_new(enum profile_finding_kind kind, uint64_t key)
{
    key |= 1;
    for (unsigned i = 0; i < MOST_FINDINGS; i++) {
        uint64_t known = PEEK(seen[kind][i]);
        if (known == 0 && atomic_compare_exchange_strong(&seen[kind][i], &known, key))
            return true;
        if (known == key)
            return false;
    }
    checks_give_up(UNCHECKED_FINDINGS);
    return false;
}

static size_t bytes_for(unsigned capacity)
{
    return sizeof(struct finding) + capacity * sizeof(struct fact);
}

struct finding *finding_begin(enum profile_finding_kind kind, unsigned capacity)
{
    struct finding *const finding = memory_map(bytes_for(capacity));
    if (!finding) {
        finding_record_count(kind, 0, false);
        warn("a check found something, but there is no memory to describe it");
        return NULL;
    }
    finding->kind = kind;
    finding->capacity = capacity;
    return finding;
}

struct finding *finding_begin_once(enum profile_finding_kind kind, uint64_t key, unsigned capacity)
{
    return finding_is_new(kind, key) ? finding_begin(kind, capacity) : NULL;
}

void finding_add_party(struct finding *finding, pid_t tid, const struct checked_thread *thread)
{
    struct fact *const first = &finding->facts[finding->count];
    first->begins_party = true;
    first->tid = tid;
    if (thread && PEEK(thread->exited)) {
        struct text name = text_in(first->thread_name, sizeof first->thread_name);
        text_add(&name, thread->last_name);
    }
}

struct trace *finding_add(struct finding *finding, enum profile_verb verb, enum operation operation,
                          const void *object)
{
    struct fact *const fact = &finding->facts[finding->count++];
    fact->verb = verb;
    fact->operation = operation;
    fact->object = object;
    return &fact->trace;
}

void finding_add_hold(struct finding *finding, enum profile_verb verb, const struct hold *hold)
{
    const struct hold_details details = PEEK(hold->details);
    trace_recall(finding_add(finding, verb, details.operation, PEEK(hold->lock)), details.trace,
                 PEEK(hold->site));
}

static void read_thread_name(struct fact *fact)
{
    char path[48];
    struct text text = text_in(path, sizeof path);
    text_add(&text, "/proc/self/task/");
    text_add_number(&text, (uint64_t)fact->tid, 1);
    text_add(&text, "/comm");
    const long file = RAW_SYSCALL(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return;
    const long length = RAW_SYSCALL(SYS_read, file, fact->thread_name, sizeof fact->thread_name);
    if (length > 0)
        fact->thread_name[length - 1] = '\0';
    RAW_SYSCALL(SYS_close, file);
}

uint32_t finding_publish(struct finding *finding)
{
    for (unsigned i = 0; i < finding->count; i++)
        if (finding->facts[i].begins_party && finding->facts[i].thread_name[0] == '\0')
            read_thread_name(&finding->facts[i]);
    if (finding->stands_from_ns == 0)
        finding->stands_from_ns = clock_now_ns();
    const uint32_t id = finding_record(finding);
    if (id == 0 || !finding_record_is_watched())
        finding_print(finding);
    /* Last, since the command may now end the process. */
    finding_record_count(finding->kind, finding->stands_from_ns, id != 0);
    memory_unmap(finding, bytes_for(finding->capacity));
    return id != 0 ? id : NOT_RECORDED;
}

void finding_withdraw(uint32_t number)
{
    if (number != NOT_RECORDED)
        finding_record_withdrawal(number);
    finding_record_uncount(number != NOT_RECORDED);
    if (number == NOT_RECORDED || !finding_record_is_watched())
        warn("the wait that was reported as a deadlock has ended after all");
}
