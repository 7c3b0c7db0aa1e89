// Contention inside the machinery that other unwinders depend on, for runtimes.sh.
#include "tests/profile/plant.h"

#include <atomic>
#include <cstdlib>
#include <dlfcn.h>
#include <execinfo.h>
#include <mutex>
#include <stdexcept>
#include <string>
#include <thread>
#include <unistd.h>
#include <vector>

std::mutex ledger_lock;
extern "C" void __register_frame_info(const void *, void *);

namespace
{

FRAME void *run_plugin(const std::string &path)
{
    void *library = dlopen(path.c_str(), RTLD_NOW);
    REQUIRE(library);
    void *run = dlsym(library, "plugin_run");
    REQUIRE(chdir("/") == 0);
    reinterpret_cast<void (*)()>(run)();
    REQUIRE(dlclose(library) == 0);
    return run;
}

// The second takes the first one's address. Both paths are relative, and stale by the first wait.
void replaced()
{
    const char *directory = getenv("PLUGINS");
    REQUIRE(directory);
    contend(ledger_lock.native_handle(), 0); // so that nothing else is mapped in between
    void *addresses[3] = {};
    int loads = 0;
    for (const char *name : {"./red.so", "./tan.so", "./tan.so"}) {
        REQUIRE(chdir(directory) == 0);
        addresses[loads++] = run_plugin(name);
    }
    REQUIRE(addresses[0] == addresses[1]);
}

// Mutexes outlive the library that made them, and another thread keeps unmapping its addresses.
void orphans()
{
    const char *directory = getenv("PLUGINS");
    REQUIRE(directory);
    const std::string path = std::string(directory) + "/red.so";
    std::vector<pthread_mutex_t> mutexes(10000);
    for (int round = 0; round < 20; round++) {
        void *library = dlopen(path.c_str(), RTLD_NOW);
        REQUIRE(library);
        auto make = reinterpret_cast<int (*)(pthread_mutex_t *)>(dlsym(library, "plugin_make"));
        for (pthread_mutex_t &mutex : mutexes)
            REQUIRE(make(&mutex));
        REQUIRE(dlclose(library) == 0);

        std::atomic<bool> done{false};
        std::thread loader([&] {
            while (!done)
                REQUIRE(dlclose(dlopen(path.c_str(), RTLD_NOW)) == 0);
        });
        for (pthread_mutex_t &mutex : mutexes) {
            pthread_mutex_lock(&mutex);
            time_out_on(&mutex);
            pthread_mutex_unlock(&mutex);
            pthread_mutex_destroy(&mutex);
        }
        done = true;
        loader.join();
    }
}

struct Entry {
    ~Entry()
    {
        const std::lock_guard<std::mutex> guard(ledger_lock);
    }
};

FRAME void post_entry()
{
    const Entry entry;
    throw std::runtime_error("overdrawn");
}

void lock_while_throwing(void * /*mutex*/)
{
    try {
        post_entry();
    } catch (const std::runtime_error &) {
        return;
    }
    REQUIRE(!"caught");
}

void work(const std::string &plugin)
{
    for (int round = 0; round < 300; round++) {
        lock_while_throwing(nullptr);
        void *frames[16];
        REQUIRE(backtrace(frames, 16) > 1);
        run_plugin(plugin);
        std::vector<std::string> strings(4, std::string(20000, 'x'));
    }
}

void everything_at_once()
{
    // Once a JIT has registered frames, libgcc takes a mutex to unwind and allocates under it.
    alignas(8) static const uint32_t frames[] = {12, 0, 0x78010001, 16, 0};
    static void *registration[16];
    __register_frame_info(frames, registration);

    const char *directory = getenv("PLUGINS");
    REQUIRE(directory);
    std::vector<std::thread> threads;
    for (const char *name : {"/red.so", "/tan.so", "/red.so", "/tan.so"})
        threads.emplace_back(work, std::string(directory) + name);
    for (std::thread &thread : threads)
        thread.join();
}

void throwing()
{
    lock_while_throwing(nullptr); // binds the runtime's symbols on a large stack
    contend_with(lock_while_throwing, ledger_lock.native_handle(), 5);
}

} // namespace

int main(int /*argc*/, char **argv)
{
    static const scenario scenarios[] = {
        {"replaced", replaced}, {"orphans", orphans},
        {"throwing", throwing}, {"everything-at-once", everything_at_once},
        {nullptr, nullptr},
    };
    return run_scenario(scenarios, argv);
}
