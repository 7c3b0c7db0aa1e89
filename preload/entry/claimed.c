#include "preload/entry/claimed.h"

#include "compat/cancel.h"

void claimed_hold_back(const struct admission *admission, const struct deadline *deadline)
{
    if (admission->answer != ANSWER_QUEUED)
        return;
    struct observed_wait wait = {
        .call = admission->call, .timed = deadline != NULL, .held_back = true};
    /* The observers must not be left in the middle of a wait. */
    const int type = cancel_defer();
    observe_wait_begin(&wait);
    UNDETECTED(wait.gave_way = avoidance_await(admission, deadline));
    observe_wait_end(&wait, OUTCOME_SERVED);
    cancel_restore(type);
}

bool claimed_must_let_go(const struct admission *admission)
{
    const bool is_mutex = admission->call->operation == OPERATION_MUTEX;
    bool is_safe = true;
    /* A wrapper's runner makes only the call that the program made. */
    if (!shim.wrapped[is_mutex ? PRIMITIVE_MUTEX : PRIMITIVE_RWLOCK])
        UNDETECTED(is_safe = banker_is_still_safe(&admission->loan));
    return !is_safe;
}

static int take_when_safe(struct request *request, struct admission *admission,
                          int (*take)(struct request *), int (*release)(struct request *))
{
    for (;;) {
        UNDETECTED(avoidance_ask(admission, ASK_AND_QUEUE));
        claimed_hold_back(admission, request->deadline);
        const int result = take(request);
        if (result != 0 || !claimed_must_let_go(admission))
            return result;
        release(&(struct request){
            .call = request->call, .runner = request->runner, .action = ACTION_RELEASE});
    }
}

int claimed_take(struct request *request, int (*take)(struct request *),
                 int (*release)(struct request *))
{
    struct admission admission = {.call = &request->call};
    bool is_step = false;
    UNDETECTED(is_step = avoidance_recognises(&admission));
    if (!is_step)
        return take(request);
    const bool is_try = request->action == ACTION_TRY;
    const int result = is_try ? take(request) : take_when_safe(request, &admission, take, release);
    /* A try never waits, and fails only on a lock that is held. So it is noted once it has won. */
    if (is_try && means_acquired(result))
        UNDETECTED(avoidance_ask(&admission, ASK_NOT));
    UNDETECTED(avoidance_settle(&admission, means_acquired(result)));
    return result;
}
