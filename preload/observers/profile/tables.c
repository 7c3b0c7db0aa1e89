#include "preload/observers/profile/tables.h"

#include "preload/observers/profile/recorded_threads.h"
#include "preload/observers/profile/retake_table.h"
#include "preload/observers/shared/names.h"
#include "preload/support/warn.h"

struct tables tables = {
    .addresses = ADDRESS_TABLE,
    .tracked = SPARSE_ARRAY(struct tracked_object, 6, 18),
    .index = SPARSE_TIERS(struct index_bucket, 7, 3, 4),
    .threads = SPARSE_ARRAY(struct recorded_thread, 4, __builtin_ctz(FILE_MAX_THREADS)),
    .by_stack = SPARSE_ARRAY(struct origins, 5, __builtin_ctz(FILE_MAX_STACKS)),
    .by_name = SPARSE_ARRAY(struct origins, 5, NAME_ID_BITS),
    .retakes = RETAKE_TABLE,
};

static atomic_bool warned;

void tables_clear(void)
{
    sparse_clear(&tables.addresses);
    sparse_clear(&tables.tracked);
    sparse_clear(&tables.index);
    sparse_clear(&tables.threads);
    sparse_clear(&tables.by_stack);
    sparse_clear(&tables.by_name);
    sparse_clear(&tables.retakes);
    atomic_store(&tables.tracked_count, 0);
    atomic_store(&warned, false);
}

void tables_warn_of_memory(void)
{
    if (!atomic_load(&warned) && !atomic_exchange(&warned, true))
        warn("no memory for the profile's tables; totals go on, but some locks are not told apart");
}
