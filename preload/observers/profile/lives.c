/* Init, destroy and a new name each end the life that an address had. */
#include "preload/observers/profile/births.h"
#include "preload/observers/profile/lifecycle.h"
#include "preload/observers/profile/objects.h"
#include "preload/observers/profile/recorder.h"

static void end_life(const void *object)
{
    struct live_object *const live = profile_is_open() ? live_find(object) : NULL;
    if (!live)
        return;
    objects_forget_debt(live, object);
    objects_close(live);
    live_remove(object);
}

void recorder_initialised(const struct call *call)
{
    end_life(call->object);
    births_note((uintptr_t)call->object, (uintptr_t)call->site);
}

void recorder_destroyed(const struct call *call)
{
    end_life(call->object);
    births_forget((uintptr_t)call->object);
}

void recorder_renamed(const void *object)
{
    end_life(object);
}
