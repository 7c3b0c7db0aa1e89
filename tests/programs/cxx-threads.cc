// The C++ library's locks, none of which is set up by a call, around plenty of heap traffic.
// Prints "ok" and the library that provides malloc.
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <dlfcn.h>
#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>
#include <vector>

namespace
{

constexpr int threads = 4;
constexpr int rounds = 2000;

void require(bool holds, const char *problem)
{
    if (!holds) {
        std::fprintf(stderr, "%s\n", problem);
        std::_Exit(1);
    }
}

template <typename Body> void on_each_thread(const Body &body)
{
    std::vector<std::thread> all;
    all.reserve(threads);
    for (int index = 0; index < threads; index++)
        all.emplace_back(body, index);
    for (auto &thread : all)
        thread.join();
}

// Yields in the middle, so that other threads meet a held lock even on one CPU.
void add(long &number, long amount)
{
    long before = number;
    if (before % 128 == 0)
        std::this_thread::yield();
    number = before + amount;
}

void mutexes()
{
    std::mutex left;
    std::recursive_timed_mutex right;
    long count = 0;
    on_each_thread([&](int index) {
        for (int round = 0; round < rounds; round++) {
            if (index % 2) {
                std::scoped_lock both(left, right);
                add(count, 1);
            } else {
                std::unique_lock outer(right, std::chrono::minutes(1));
                require(outer.owns_lock(), "a timed lock timed out");
                std::lock_guard inner(right);
                add(count, 1);
            }
        }
    });
    require(count == threads * rounds, "the mutexes lost increments");
}

void shared_mutex()
{
    std::shared_mutex mutex;
    std::map<int, std::string> names;
    long size = 0;
    on_each_thread([&](int index) {
        for (int round = 0; round < rounds; round++) {
            if (round % 8 == 0) {
                std::unique_lock writing(mutex);
                names[round * threads + index] = std::string(100, 'x');
                add(size, 1);
            }
            std::shared_lock reading(mutex);
            require(size == static_cast<long>(names.size()), "a reader ran beside a writer");
        }
    });
    require(size == threads * rounds / 8, "the shared_mutex lost writes");
}

void condition_variables()
{
    std::mutex mutex;
    std::condition_variable has_items;
    std::condition_variable_any has_room;
    std::deque<std::unique_ptr<int>> queue;
    long sum = 0;
    on_each_thread([&](int index) {
        for (int round = 1; round <= rounds; round++) {
            std::unique_lock lock(mutex);
            if (index % 2) {
                has_room.wait(lock, [&] { return queue.size() < 4; });
                queue.push_back(std::make_unique<int>(round));
                has_items.notify_one();
            } else {
                auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
                while (queue.empty())
                    require(has_items.wait_until(lock, deadline) == std::cv_status::no_timeout,
                            "a notification was lost");
                add(sum, *queue.front());
                queue.pop_front();
                has_room.notify_all();
            }
        }
    });
    require(sum == threads / 2 * rounds * (rounds + 1L) / 2, "the queue lost items");
}

// An allocator's fork handlers take all of its locks, and release them in the child too.
void fork_while_allocating()
{
    auto allocate = [] { return std::make_unique<std::string>(5000, 'x')->size() == 5000; };
    std::atomic<bool> done{false};
    on_each_thread([&](int index) {
        while (index != 0 && !done)
            require(allocate(), "an allocation failed");
        for (int round = 0; index == 0 && round < 5; round++) {
            pid_t child = fork();
            if (child == 0)
                _exit(allocate() ? 0 : 1);
            int status = 1;
            require(waitpid(child, &status, 0) == child && status == 0, "a forked child failed");
        }
        done = true;
    });
}

} // namespace

int main()
{
    mutexes();
    shared_mutex();
    condition_variables();
    fork_while_allocating();
    require(std::async(std::launch::async, [] { return 7; }).get() == 7, "a future was wrong");

    Dl_info allocator;
    require(dladdr(dlsym(RTLD_DEFAULT, "malloc"), &allocator) != 0, "malloc has no library");
    std::printf("ok %s\n", allocator.dli_fname);
}
