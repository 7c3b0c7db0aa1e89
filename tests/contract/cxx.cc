#include "cxx.h"

#include <memory>
#include <mutex>
#include <new>
#include <thread>
#include <vector>

namespace
{

template <class Mutex, int Depth> long count_under(void *storage, int threads, int rounds)
{
    auto *mutex = new (storage) Mutex;
    long count = 0;
    std::vector<std::thread> workers(threads);
    for (auto &worker : workers)
        worker = std::thread([&] {
            for (int round = 0; round < rounds; round++) {
                std::unique_lock<Mutex> locks[Depth];
                for (auto &lock : locks)
                    lock = std::unique_lock<Mutex>(*mutex);
                long before = count;
                if (round == 1)
                    std::this_thread::sleep_for(std::chrono::microseconds(100));
                count = before + 1;
            }
        });
    for (auto &worker : workers)
        worker.join();
    return count;
}

} // namespace

int cxx_call_guarded(int (*call)(void *), void (*cleanup)(void *), void *argument)
{
    std::unique_ptr<void, void (*)(void *)> guard(&argument, cleanup);
    int result = call(argument);
    static_cast<void>(guard.release());
    return result;
}

long cxx_count_at_one_address(int threads, int rounds)
{
    alignas(std::recursive_mutex) char storage[sizeof(std::recursive_mutex)];
    long count = 0;
    for (int i = 0; i < 2; i++) {
        count += count_under<std::mutex, 1>(storage, threads, rounds);
        count += count_under<std::recursive_mutex, 2>(storage, threads, rounds);
    }
    return count;
}
