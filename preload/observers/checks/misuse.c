#include "preload/observers/checks/misuse.h"

#include "compat/hash.h"
#include "compat/thread.h"
#include "preload/observers/checks/waits_for.h"

enum {
    MOST_HOLDS_SHOWN = 8
};

NEVER_INLINE struct finding *misuse_begin(enum profile_finding_kind kind, enum profile_verb verb,
                                          const struct call *call)
{
    struct trace trace;
    trace_capture(&trace, call->site);
    struct finding *const finding = finding_begin_once(kind, trace.shape.hash, 4);
    if (finding) {
        finding_add_party(finding, thread_id(), NULL);
        trace_copy(finding_add(finding, verb, call->operation, call->object), &trace);
    }
    return finding;
}

void misuse_report(enum profile_finding_kind kind, enum profile_verb verb, const struct call *call,
                   const struct checked_thread *holder, const struct hold *hold)
{
    struct finding *const finding = misuse_begin(kind, verb, call);
    if (!finding)
        return;
    if (hold) {
        finding_add_party(finding, PEEK(holder->tid), holder);
        finding_add_hold(
            finding, checked_thread_is_gone(holder) ? PROFILE_LEFT_HOLDING : PROFILE_HOLDS, hold);
    }
    finding_publish(finding);
}

void misuse_holder_exits(const struct checked_thread *self)
{
    const struct hold *left[MOST_HOLDS_SHOWN];
    unsigned count = 0;
    FOR_EACH_HOLD (hold, self)
        if (count < MOST_HOLDS_SHOWN && !(hold_details_of(hold).flags & HOLD_ROBUST) &&
            waits_for_hold_is_real(self, hold))
            left[count++] = hold;
    if (count == 0)
        return;
    const uint64_t key = hash_mix((uintptr_t)PEEK(left[0]->site), hold_details_of(left[0]).trace);
    struct finding *const finding = finding_begin_once(PROFILE_EXIT_HOLDING, key, count);
    if (!finding)
        return;
    finding_add_party(finding, PEEK(self->tid), self);
    for (unsigned i = 0; i < count; i++)
        finding_add_hold(finding, PROFILE_LEFT_HOLDING, left[i]);
    finding_publish(finding);
}
