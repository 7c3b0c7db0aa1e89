#include "scenes.h"

#if __has_include(<QMutex>)
#include <QMutex>
#include <QReadWriteLock>
#include <QSemaphore>
#include <QThreadPool>

static QMutex mutex;
static QReadWriteLock rwlock;
static QSemaphore hot(1);
static QSemaphore work(0);

SCENE(in_mutex){TAKE_TURNS(mutex.lock(), mutex.unlock())}

SCENE(in_rwlock){TAKE_TURNS(rwlock.lockForWrite(), rwlock.unlock())}

SCENE(in_semaphore){TAKE_TURNS(hot.acquire(), hot.release())}

SCENE(in_semaphore_at_rest){BEHIND((hold_long(), work.release(THREADS)), work.acquire())}

SCENE_OF(1, in_pool)
{
    QThreadPool pool;
    pool.start([] {});
    TIMED(hold_long());
}
#endif

int main(int argc, char **argv)
{
    return play(argc, argv);
}
