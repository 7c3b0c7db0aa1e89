// Contention on the C++ library's locks, and on a lock class of the program's own.
#include <atomic>
#include <fstream>
#include <memory>
#include <mutex>
#include <pthread.h>
#include <shared_mutex>
#include <string>
#include <sys/syscall.h>
#include <thread>
#include <unistd.h>

static volatile int work;

// Runs `wait` in a thread, and returns once that sleeps on a futex.
template <typename Wait> static std::thread blocked_in(Wait wait)
{
    static std::atomic<long> tid;
    tid = 0;
    std::thread thread([wait] {
        tid = syscall(SYS_gettid);
        wait();
    });
    for (long call = -1; call != SYS_futex; usleep(1000))
        std::ifstream("/proc/self/task/" + std::to_string(tid) + "/syscall") >> call;
    return thread;
}

namespace shop
{
std::shared_mutex prices_lock;

class Mutex
{
    pthread_mutex_t mutex{};

  public:
    __attribute__((noinline)) Mutex()
    {
        work = pthread_mutex_init(&mutex, nullptr);
    }
    void lock()
    {
        pthread_mutex_lock(&mutex);
    }
    void unlock()
    {
        pthread_mutex_unlock(&mutex);
    }
};

template <typename Lock> class Till
{
    Lock guard;

  public:
    void pay(const std::string &item)
    {
        std::lock_guard<Lock> held(guard);
        work = static_cast<int>(item.size());
    }

    void count_cash()
    {
        std::unique_lock<Lock> held(guard);
        std::thread customer = blocked_in([this] { pay("tea"); });
        held.unlock();
        customer.join();
    }
};

void read_price()
{
    std::shared_lock<std::shared_mutex> held(prices_lock);
    work = 0;
}
} // namespace shop

int main()
{
    alarm(60);
    std::make_unique<shop::Till<std::mutex>>()->count_cash();
    std::make_unique<shop::Till<shop::Mutex>>()->count_cash();

    shop::prices_lock.lock();
    std::thread reader = blocked_in(shop::read_price);
    shop::prices_lock.unlock();
    reader.join();
}
