// The standard library's locks, used rightly unless there is an argument.
#include <memory>
#include <mutex>
#include <new>
#include <shared_mutex>
#include <thread>

namespace
{
struct Account {
    std::mutex guard;
};

void transfer(Account &from, Account &to)
{
    const std::lock_guard<std::mutex> debit(from.guard);
    const std::lock_guard<std::mutex> credit(to.guard);
}

void transfer_safely(Account &from, Account &to)
{
    const std::scoped_lock both(from.guard, to.guard);
}

// Each round's locks are new ones at the old addresses.
template <typename Lock> void reuse_addresses()
{
    alignas(Lock) static char room[2][sizeof(Lock)];
    for (int round = 0; round < 4; round++) {
        const std::lock_guard<Lock> around(*new (room[round % 2]) Lock);
        const std::lock_guard<Lock> inside(*new (room[1 - round % 2]) Lock);
    }
}
} // namespace

int main(int argc, char ** /*unused*/)
{
    const auto mine = std::make_unique<Account>();
    const auto yours = std::make_unique<Account>();
    const auto move = argc > 1 ? transfer : transfer_safely;
    std::thread([&] { move(*mine, *yours); }).join();
    std::thread([&] { move(*yours, *mine); }).join();
    reuse_addresses<std::mutex>();
    reuse_addresses<std::recursive_mutex>();
    reuse_addresses<std::shared_mutex>();
}
