// Unoptimised, every lock is taken at one place inside std::mutex. With an argument, threads race.
#include <atomic>
#include <memory>
#include <mutex>
#include <thread>

namespace
{
std::atomic<int> holding;

void await_both(int most_ms)
{
    holding++;
    for (int ms = 0; ms < most_ms && holding < 2; ms++)
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

void transfer(std::mutex *from, std::mutex *to)
{
    const std::lock_guard<std::mutex> one(*from);
    await_both(300);
    const std::lock_guard<std::mutex> other(*to);
}

void hold_unrelated()
{
    std::mutex own;
    const std::lock_guard<std::mutex> guard(own);
    await_both(60000);
}
} // namespace

int main(int argc, char ** /*argv*/)
{
    const auto a = std::make_unique<std::mutex>();
    const auto b = std::make_unique<std::mutex>();
    holding = argc > 1 ? 0 : 2;
    std::thread other(transfer, a.get(), b.get());
    if (argc == 1)
        other.join();
    transfer(b.get(), a.get());
    if (argc > 1)
        other.join();

    holding = 0;
    std::thread beside(hold_unrelated);
    hold_unrelated();
    beside.join();
}
