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

int claimed_take(struct request *request, int (*take)(struct request *))
{
    struct admission admission = {.call = &request->call};
    bool is_step = false;
    UNDETECTED(is_step = avoidance_recognises(&admission));
    if (!is_step)
        return take(request);
    /* A try never waits, and fails only on a lock that is held. So it is noted once it has won. */
    if (request->action == ACTION_TAKE) {
        UNDETECTED(avoidance_ask(&admission, ASK_AND_QUEUE));
        claimed_hold_back(&admission, request->deadline);
    }
    const int result = take(request);
    if (request->action == ACTION_TRY && means_acquired(result))
        UNDETECTED(avoidance_ask(&admission, ASK_NOT));
    UNDETECTED(avoidance_settle(&admission, means_acquired(result)));
    return result;
}
