#include "tests/explorer/machine/ordering.h"

#include "compat/cpu.h"
#include "compat/hash.h"
#include "tests/explorer/machine/memory.h"
#include "tests/explorer/machine/threads.h"
#include "tests/explorer/trace.h"

#include <string.h>

#define WORD_BYTES 8
#define TABLE_BITS 14
#define MOST_WORDS (1 << (TABLE_BITS - 1))
#define MOST_RECORDS 48
#define REPEAT_BITS 8

struct record {
    uint16_t time;
    uint8_t thread, kind, bytes;
};

/* An aligned word of memory: the accesses that no later one stands for, and its atomics. */
struct word {
    unsigned record_count;
    uint8_t atomics; /* a bit for each entry of `histories` in use */
    struct record records[MOST_RECORDS];
    struct history histories[WORD_BYTES];
};

static struct view {
    struct clock now;
    struct clock at_release_fence;
    struct clock for_acquire_fence;
    struct clock flushed; /* not ordered before this thread, but visible to it */
} views[MAX_THREADS];

static struct clock flushed_by_all;

static struct slot {
    uintptr_t address;
    uint32_t run, word;
} table[1 << TABLE_BITS];

static struct word words[MOST_WORDS];
static uint32_t word_count;
static uint32_t run;

/* Most plain accesses repeat one that the thread has just made, and can change no verdict. An era
 * ends when the thread's clock ticks or another thread takes over. */
static struct repeat {
    const void *address;
    size_t size;
    uint64_t era;
} repeats[2][1 << REPEAT_BITS];
static uint64_t era;

static void merge(struct clock *restrict into, const struct clock *restrict from)
{
    for (int id = 0; id < MAX_THREADS; id++)
        into->of[id] = into->of[id] > from->of[id] ? into->of[id] : from->of[id];
}

static void tick(int id)
{
    views[id].now.of[id]++;
    era++;
}

void ordering_reset(void)
{
    run++;
    word_count = 0;
    memset(views, 0, sizeof views);
    flushed_by_all = (struct clock){0};
    for (int id = 0; id < MAX_THREADS; id++)
        tick(id);
}

void ordering_inherit(int heir, int from)
{
    merge(&views[heir].now, &views[from].now);
    merge(&views[heir].flushed, &views[from].flushed);
    tick(from);
}

static struct word *word_at(uintptr_t address)
{
    address -= address % WORD_BYTES;
    size_t index = hash_slot(address, TABLE_BITS);
    for (; table[index].run == run; index = (index + 1) % (1 << TABLE_BITS))
        if (table[index].address == address)
            return &words[table[index].word];
    REQUIRE(word_count < MOST_WORDS, "the run touches more than %d words", MOST_WORDS);
    table[index] = (struct slot){address, run, word_count};
    struct word *const word = &words[word_count++];
    word->record_count = 0;
    word->atomics = 0;
    return word;
}

static bool conflict(unsigned kind, unsigned other)
{
    return ((kind | other) & ACCESS_WRITE) != 0 && (kind & other & ACCESS_ATOMIC) == 0;
}

/* Whether all that conflicts with `other` conflicts with `kind` too. */
static bool covers(unsigned kind, unsigned other)
{
    return (kind & ACCESS_WRITE) >= (other & ACCESS_WRITE) &&
           (kind & ACCESS_ATOMIC) <= (other & ACCESS_ATOMIC);
}

static const char *verb(unsigned kind)
{
    return (kind & ACCESS_WRITE) != 0 ? "write" : "read";
}

static void access_word(uintptr_t address, uint8_t bytes, unsigned kind)
{
    struct word *const word = word_at(address);
    const int me = current->id;
    const struct clock *const now = &views[me].now;
    unsigned kept = 0;
    for (unsigned i = 0; i < word->record_count; i++) {
        struct record record = word->records[i];
        const bool ordered = record.time <= now->of[record.thread];
        REQUIRE(ordered || (record.bytes & bytes) == 0 || !conflict(kind, record.kind),
                "data race on %s: nothing orders thread %d's %s before thread %d's %s",
                trace_name((const void *)address), record.thread, verb(record.kind), me,
                verb(kind));
        if (ordered && covers(kind, record.kind))
            record.bytes &= (uint8_t)~bytes;
        if (record.bytes != 0)
            word->records[kept++] = record;
    }
    REQUIRE(kept < MOST_RECORDS, "more than %d unordered accesses to one word", MOST_RECORDS);
    word->records[kept] = (struct record){now->of[me], (uint8_t)me, (uint8_t)kind, bytes};
    word->record_count = kept + 1;
    if (kind == ACCESS_WRITE)
        word->atomics &= (uint8_t)~bytes;
}

void ordering_end_era(void)
{
    era++;
}

static bool is_repeat(const void *address, size_t size, unsigned kind)
{
    if ((kind & ACCESS_ATOMIC) != 0)
        return false;
    struct repeat *const last = &repeats[kind][hash_slot((uintptr_t)address, REPEAT_BITS)];
    if (last->address == address && last->size == size && last->era == era)
        return true;
    *last = (struct repeat){address, size, era};
    return false;
}

static NEVER_INLINE void access_words(const void *address, size_t size, unsigned kind)
{
    memory_require_live(address);
    for (uintptr_t at = (uintptr_t)address, end = at + size; at < end;) {
        const uintptr_t room = WORD_BYTES - at % WORD_BYTES;
        const uintptr_t count = end - at < room ? end - at : room;
        access_word(at, (uint8_t)(((1U << count) - 1) << at % WORD_BYTES), kind);
        at += count;
    }
}

void ordering_access(const void *address, size_t size, unsigned kind)
{
    if (!memory_is_thread_local(address) && !is_repeat(address, size, kind))
        access_words(address, size, kind);
}

struct history *ordering_history(const void *atomic)
{
    struct word *const word = word_at((uintptr_t)atomic);
    const unsigned byte = (uintptr_t)atomic % WORD_BYTES;
    if ((word->atomics >> byte & 1) == 0)
        word->histories[byte] = (struct history){0};
    word->atomics |= (uint8_t)(1U << byte);
    return &word->histories[byte];
}

static bool acquires(memory_order order)
{
    return order != memory_order_relaxed && order != memory_order_release;
}

static bool releases(memory_order order)
{
    return order >= memory_order_release;
}

bool ordering_allows_stale(const struct history *history, memory_order order)
{
    /* A sequentially consistent load may miss a change only if that is not in the total order. */
    const bool total = order == memory_order_seq_cst;
    if (!history->has_old || (total && history->read_in_total_order))
        return false;
    const struct view *const view = &views[current->id];
    const struct clock *const flushed = total ? &flushed_by_all : &view->flushed;
    for (int id = 0; id < thread_count; id++) {
        const uint16_t noticed = history->noticed.of[id];
        if (noticed != 0 && (noticed <= view->now.of[id] || noticed <= flushed->of[id]))
            return false;
    }
    return true;
}

void ordering_load(struct history *history, memory_order order, bool stale)
{
    const int me = current->id;
    struct view *const view = &views[me];
    merge(acquires(order) ? &view->now : &view->for_acquire_fence,
          stale ? &history->old_released : &history->released);
    history->read_in_total_order |= !stale && order == memory_order_seq_cst;
    if (!stale && history->noticed.of[me] == 0)
        history->noticed.of[me] = view->now.of[me];
}

void ordering_store(struct history *history, memory_order order, bool modifies, uint64_t old_value,
                    bool changes)
{
    const int me = current->id;
    const struct view *const view = &views[me];
    if (changes) {
        history->has_old = true;
        history->read_in_total_order = false;
        history->old_value = old_value;
        history->old_released = history->released;
        history->noticed = (struct clock){0};
    }
    if (history->noticed.of[me] == 0)
        history->noticed.of[me] = view->now.of[me];
    /* Only a read-modify-write continues a release sequence. */
    if (!modifies) {
        history->released = (struct clock){0};
        history->stored_by = (uint16_t)me;
        history->stored_at = view->now.of[me];
    }
    merge(&history->released, releases(order) ? &view->now : &view->at_release_fence);
    if (order == memory_order_seq_cst)
        merge(&flushed_by_all, &view->now);
    tick(me);
}

bool ordering_follows_store(const struct history *history)
{
    return history->stored_at <= views[current->id].now.of[history->stored_by];
}

void ordering_flush(void)
{
    struct view *const view = &views[current->id];
    merge(&flushed_by_all, &view->now);
    view->flushed = flushed_by_all;
    tick(current->id);
}

void ordering_fence(memory_order order)
{
    struct view *const view = &views[current->id];
    if (acquires(order))
        merge(&view->now, &view->for_acquire_fence);
    if (releases(order))
        view->at_release_fence = view->now;
    if (order == memory_order_seq_cst)
        ordering_flush();
    tick(current->id);
}
