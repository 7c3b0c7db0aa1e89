#include "scenes.h"

#if __has_include(<oneapi/tbb/mutex.h>)
#include <oneapi/tbb/concurrent_queue.h>
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/mutex.h>
#include <oneapi/tbb/queuing_mutex.h>
#include <oneapi/tbb/rw_mutex.h>
#include <oneapi/tbb/spin_mutex.h>
#include <oneapi/tbb/task_arena.h>

/* NOLINTBEGIN(cert-err58-cpp): the tests want them named */
static tbb::mutex mutex;
static tbb::rw_mutex rwlock;
static tbb::spin_mutex spinning;
static tbb::queuing_mutex queuing;
static tbb::concurrent_bounded_queue<int> queue;
/* NOLINTEND(cert-err58-cpp) */

SCENE(in_mutex){TAKE_TURNS(mutex.lock(), mutex.unlock())}

SCENE(in_rw_mutex){TAKE_TURNS(rwlock.lock(), rwlock.unlock())}

SCENE(in_spin_mutex){TAKE_TURNS(spinning.lock(), spinning.unlock())}

SCENE(in_queuing_mutex)
{
    tbb::queuing_mutex::scoped_lock place;
    TAKE_TURNS(place.acquire(queuing), place.release())
}

SCENE(in_queue)
{
    int job = 0;
    BEHIND(hold_long(); for (int i = 1; i < THREADS; i++) queue.push(i), queue.pop(job))
}

SCENE_OF(1, in_pool)
{
    const tbb::global_control workers(tbb::global_control::max_allowed_parallelism, 2);
    tbb::task_arena arena(2);
    arena.enqueue([] { __atomic_store_n(&is_held, 1, __ATOMIC_RELEASE); });
    await_holder();
    TIMED(usleep(2 * LONG_HOLD_US));
}
#endif

int main(int argc, char **argv)
{
    return play(argc, argv);
}
