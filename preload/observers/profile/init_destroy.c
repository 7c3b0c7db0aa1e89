/* Init, destroy and a new name each part an address from the record that it had. */
#include "preload/observers/profile/init_sites.h"
#include "preload/observers/profile/objects.h"
#include "preload/observers/profile/recorder.h"
#include "preload/observers/profile/session.h"

static void stop_tracking(const void *object)
{
    struct tracked_object *const tracked = tracked_find(object);
    if (!tracked)
        return;
    objects_forget_debt(tracked, object);
    objects_close(tracked);
    tracked_remove(object);
}

void recorder_initialised(const struct call *call)
{
    const bool is_open = profile_is_open();
    if (is_open)
        stop_tracking(call->object);
    init_sites_note((uintptr_t)call->object, (uintptr_t)call->site, is_open);
}

void recorder_destroyed(const struct call *call)
{
    if (profile_is_open())
        stop_tracking(call->object);
    init_sites_forget((uintptr_t)call->object);
}

void recorder_renamed(const void *object)
{
    if (profile_is_open())
        stop_tracking(object);
}
