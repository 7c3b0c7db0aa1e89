/* What the C++ library builds on futexes. It needs C++20. */
#include "scenes.h"

#if __cplusplus >= 202002L
#include <atomic>
#include <barrier>
#include <future>
#include <latch>
#include <mutex>
#include <semaphore>

static std::counting_semaphore<THREADS> hot(1);
static std::counting_semaphore<THREADS> work(0);
static std::latch ready(1);
static std::barrier<> phase(THREADS);
static std::atomic<int> flag;
static std::atomic<bool> small_flag; /* too small to be a futex itself */
static std::promise<void> promise;
static const std::shared_future<void> future = promise.get_future();
static std::once_flag once;

SCENE(in_semaphore){TAKE_TURNS(hot.acquire(), hot.release())}

SCENE(in_semaphore_at_rest){BEHIND((hold_long(), work.release(THREADS)), work.acquire())}

SCENE(in_latch){BEHIND((hold_long(), ready.count_down()), ready.wait())}

SCENE(in_barrier){BEHIND((hold_long(), phase.arrive_and_wait()), phase.arrive_and_wait())}

SCENE(in_atomic)
{
    TAKE_TURNS(while (flag.exchange(1)) flag.wait(1), (flag = 0, flag.notify_one()))
}

SCENE(in_small_atomic)
{
    TAKE_TURNS(while (small_flag.exchange(true)) small_flag.wait(true),
               (small_flag = false, small_flag.notify_one()))
}

SCENE(in_atomic_at_rest){BEHIND((hold_long(), flag = 1, flag.notify_all()), flag.wait(0))}

SCENE(in_future){BEHIND((hold_long(), promise.set_value()), future.wait())}

SCENE(in_call_once){BEHIND(std::call_once(once, hold_long), std::call_once(once, hold_long))}

SCENE(in_static)
{
    if (thread > 0)
        await_holder();
    const long long began_ns = now_ns();
    static const int table = (hold_long(), thread);
    if (thread != table)
        waited_since(began_ns);
}
#endif

int main(int argc, char **argv)
{
    return play(argc, argv);
}
