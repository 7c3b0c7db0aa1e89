#include "scenes.h"

#if __has_include(<absl/synchronization/mutex.h>)
#include <absl/base/call_once.h>
#include <absl/synchronization/mutex.h>
#include <absl/synchronization/notification.h>

/* NOLINTBEGIN(cert-err58-cpp): the tests want them named */
static absl::Mutex mutex;
static absl::CondVar cond;
static absl::Notification notification;
static absl::once_flag once;
/* NOLINTEND(cert-err58-cpp) */
static bool is_done;

SCENE(in_mutex){TAKE_TURNS(mutex.Lock(), mutex.Unlock())}

SCENE(in_once){BEHIND(absl::call_once(once, hold_long), absl::call_once(once, hold_long))}

SCENE(in_notification)
{
    BEHIND((hold_long(), notification.Notify()), notification.WaitForNotification())
}

static void announce_late()
{
    hold_long();
    const absl::MutexLock lock(&mutex);
    is_done = true;
    cond.SignalAll();
}

SCENE(in_await)
{
    BEHIND(announce_late(), mutex.LockWhen(absl::Condition(&is_done)); mutex.Unlock())
}

/* Each thread sleeps on one futex of its own, first at rest and then for the lock. */
SCENE(in_cond_then_mutex)
{
    if (thread == 0)
        announce_late();
    mutex.Lock();
    while (!is_done)
        cond.Wait(&mutex);
    mutex.Unlock();
    usleep(TURN_US);
    TAKE_TURNS(mutex.Lock(), mutex.Unlock())
}
#endif

int main(int argc, char **argv)
{
    return play(argc, argv);
}
