/* The tables that are mapped on demand: where elements go, races to map, and refusals. */
#include "compat/sparse.h"

#include "compat/memory.h"
#include "tests/profile/plant.h"

#include <sys/mman.h>
#include <unistd.h>

enum {
    THREADS = 4,
    MOST_BITS = 16
};

/* In place of compat/memory.c's, through the linker's --wrap. */
void *real_map(size_t size) __asm__("__real_memory_map");
void *counted_map(size_t size) __asm__("__wrap_memory_map");

static atomic_uint requests;
static bool refusing;

void *counted_map(size_t size)
{
    requests++;
    return refusing ? NULL : real_map(size);
}

static struct sparse counts = SPARSE_ARRAY(atomic_uint, 2, MOST_BITS);

static void *count_everywhere(void *unused)
{
    for (uint32_t index = 0; index < 1 << MOST_BITS; index++)
        atomic_fetch_add((atomic_uint *)sparse_reach(&counts, index), 1);
    return unused;
}

static void all_counts_are(unsigned count)
{
    for (uint32_t index = 0; index < 1 << MOST_BITS; index++)
        REQUIRE(*(atomic_uint *)sparse_at(&counts, index) == count);
}

static void racing_and_clearing(void)
{
    REQUIRE(!sparse_at(&counts, 0) && !sparse_reach(&counts, 1 << MOST_BITS));
    REQUIRE(!sparse_reach(&counts, UINT32_MAX) && requests == 0);
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        REQUIRE(pthread_create(&threads[i], NULL, count_everywhere, NULL) == 0);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    all_counts_are(THREADS);
    mlock(sparse_at(&counts, 1 << 10), 1); /* which the kernel will not drop */
    sparse_clear(&counts);
    all_counts_are(0);
}

static void allocating(void)
{
    struct sparse bytes = SPARSE_ARRAY(char, 3, 12);
    _Atomic uint32_t used = 0;
    uint32_t end = 1;
    for (uint32_t count = 40, first; (first = sparse_allocate(&bytes, &used, count)) != 0;
         count = count % 50 + 1) {
        const char *const last = sparse_at(&bytes, first + count - 1);
        REQUIRE(first >= end && last - (char *)sparse_at(&bytes, first) == count - 1);
        end = first + count;
    }
    REQUIRE(end > 4096 - 50 && end <= 4096);
}

static void refused(void)
{
    struct sparse table = SPARSE_TIERS(uint64_t, 4, 3, 2);
    refusing = true;
    requests = 0;
    for (int call = 0; call < 100000; call++)
        REQUIRE(!sparse_reach_bucket(&table, 0, call));
    REQUIRE(requests > 1 && requests < 20);
    refusing = false;
    for (int call = 0; call < 100000; call++)
        sparse_reach_bucket(&table, 0, call);
    REQUIRE(sparse_bucket(&table, 0, 0) && !sparse_bucket(&table, 1, 0));
}

int main(void)
{
    alarm(60);
    racing_and_clearing();
    allocating();
    refused();
    return 0;
}
