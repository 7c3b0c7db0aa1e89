// std::mutex, which no call initialises and which is locked through wrappers.
#include "lockshim.h"
#include "tests/tuning/probe.h"

#include <memory>
#include <mutex>

namespace store
{
std::mutex table_lock;

struct Cache {
    std::mutex lock;

    static void *get(void *cache)
    {
        const std::lock_guard<std::mutex> guard(static_cast<Cache *>(cache)->lock);
        return nullptr;
    }

    static void *put(void *cache)
    {
        const std::unique_lock<std::mutex> guard(static_cast<Cache *>(cache)->lock);
        return cache;
    }
};
} // namespace store

int main()
{
    const auto caches = std::make_unique<store::Cache[]>(3);
    lockshim_name(&caches[2].lock, "third cache");
    probe("table_lock", store::table_lock.native_handle(), store::Cache::get);
    probe("put", caches[0].lock.native_handle(), store::Cache::put);
    probe("got", caches[1].lock.native_handle(), store::Cache::get);
    probe("named", caches[2].lock.native_handle(), store::Cache::put);
}
