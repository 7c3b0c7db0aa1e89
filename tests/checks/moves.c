/* Locks that are moved, copied or reset without a call. */
#include "tests/checks/scenes.h"

#include <dlfcn.h>
#include <string.h>

enum {
    ITEMS = 8,
    SERIAL_NUMBERS = 4095,
};

/* The scenes work on whichever kind of lock has been chosen. */
struct item {
    union {
        pthread_mutex_t mutex;
        pthread_rwlock_t rwlock;
    };
    int rank;
};

static struct item blank, items[ITEMS];
static enum {
    MUTEXES,
    WRITES,
    READS
} use;

SCENE(of_recursive)
{
    blank.mutex = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
}

SCENE(of_errorcheck)
{
    blank.mutex = (pthread_mutex_t)PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
}

SCENE(of_adaptive)
{
    blank.mutex = (pthread_mutex_t)PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
}

SCENE(of_inheriting)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    EXPECT(pthread_mutex_init(&blank.mutex, &attributes) == 0);
}

SCENE(of_writes)
{
    use = WRITES;
}

SCENE(of_reads)
{
    use = READS;
}

static void take(struct item *item)
{
    if (use == MUTEXES)
        lock(&item->mutex);
    else
        EXPECT((use == READS ? pthread_rwlock_rdlock : pthread_rwlock_wrlock)(&item->rwlock) == 0);
}

static void give(struct item *item)
{
    if (use == MUTEXES)
        unlock(&item->mutex);
    else
        EXPECT(pthread_rwlock_unlock(&item->rwlock) == 0);
}

static void take_both(struct item *around, struct item *inside)
{
    take(around);
    take(inside);
    give(inside);
    give(around);
}

static void take_pairs_by_rank(struct item *array, int count)
{
    for (int i = 0; i < count; i++)
        for (int j = 0; j < count; j++)
            if (array[i].rank < array[j].rank)
                take_both(&array[i], &array[j]);
}

static void fill(struct item *array, const struct item *model)
{
    for (int i = 0; i < ITEMS; i++) {
        array[i] = *model;
        array[i].rank = i;
    }
}

static void begin(void)
{
    fill(items, &blank);
    take_pairs_by_rank(items, ITEMS);
}

static int by_falling_rank(const void *a, const void *b)
{
    return ((const struct item *)b)->rank - ((const struct item *)a)->rank;
}

SCENE(sorted)
{
    begin();
    qsort(items, ITEMS, sizeof *items, by_falling_rank);
    take_pairs_by_rank(items, ITEMS);
}

/* Each comes back to every address, with a new rank after each turn. */
SCENE(rotated)
{
    begin();
    for (int turn = 0; turn < 3 * ITEMS; turn++) {
        const struct item oldest = items[0];
        memmove(items, items + 1, sizeof items - sizeof *items);
        items[ITEMS - 1] = oldest;
        items[ITEMS - 1].rank += turn % 3 ? ITEMS : -ITEMS;
        take_pairs_by_rank(items, ITEMS);
    }
}

SCENE(away_and_back)
{
    begin();
    struct item *elsewhere = malloc(sizeof items);
    memcpy(elsewhere, items, sizeof items);
    for (int i = 0; i < ITEMS; i++)
        elsewhere[i].rank = -i;
    take_pairs_by_rank(elsewhere, ITEMS);
    memcpy(items, elsewhere, sizeof items);
    free(elsewhere);
    take_pairs_by_rank(items, ITEMS);
}

SCENE(reallocated)
{
    struct item *array = NULL;
    for (int count = 1; count <= 4 * ITEMS; count++) {
        array = realloc(array, (size_t)count * sizeof *array);
        if (!array)
            abort();
        memmove(array + 1, array, (size_t)(count - 1) * sizeof *array);
        array[0] = blank;
        array[0].rank = count % 2 ? count : -count;
        take_pairs_by_rank(array, count);
    }
    free(array);
}

SCENE(copied_from_a_used_one)
{
    take(&blank);
    give(&blank);
    begin();
    fill(items, &blank);
    take_both(&items[1], &items[0]);
}

/* The last of these lives has the serial number of the first. */
SCENE(many_lives_between_orders)
{
    items[0] = items[1] = blank;
    take_both(&items[0], &items[1]);
    for (int life = 0; life < SERIAL_NUMBERS; life++) {
        items[0] = blank;
        take(&items[0]);
        give(&items[0]);
    }
    take_both(&items[1], &items[0]);
}

SCENE(two_backwards)
{
    take_both(&items[1], &items[0]);
    take_both(&items[0], &items[1]);
}

/* The last of these lives looks like earlier ones, but its order has to be learned again. */
SCENE(many_lives_forwards)
{
    items[1] = blank;
    for (int life = 0; life <= 8 * SERIAL_NUMBERS; life++) {
        items[0] = blank;
        take_both(&items[0], &items[1]);
    }
    take_both(&items[1], &items[0]);
}

SCENE(middle_freed)
{
    pthread_mutex_t *middle = calloc(1, sizeof first);
    nest(&first, middle);
    nest(middle, &third);
    free(middle);
    nest(&third, &first);
}

static void reset_and_destroy(void)
{
    items[0] = blank;
    take(&items[0]);
    give(&items[0]);
    items[0] = blank;
    if (use == MUTEXES)
        EXPECT(pthread_mutex_destroy(&items[0].mutex) == 0);
    else
        EXPECT(pthread_rwlock_destroy(&items[0].rwlock) == 0);
}

static void zero_and_destroy(void)
{
    memset(&items[0], 0, sizeof items[0]);
    EXPECT(pthread_rwlock_destroy(&items[0].rwlock) == 0);
}

SCENE(reset_in_child)
{
    items[0] = blank;
    take(&items[0]);
    in_a_child(reset_and_destroy);
    in_a_child(zero_and_destroy);
    give(&items[0]);
}

static void take_and_reset(void)
{
    items[0] = blank;
    take(&items[0]);
    items[0] = blank;
}

SCENE(reset_while_held)
{
    in_a_thread(take_and_reset);
    take_and_reset();
    in_a_thread(reset_and_destroy);
    /* The thread no longer holds the first, so the two are not taken backwards. */
    items[0] = items[1] = blank;
    take_both(&items[1], &items[0]);
    take(&items[0]);
    items[0] = blank;
    take(&items[1]);
    give(&items[1]);
}

static void give_the_first(void)
{
    give(&items[0]);
}

SCENE(unlocked_after_a_reset)
{
    take_and_reset();
    in_a_thread(give_the_first);
}

SCENE(thousands_reset_while_held)
{
    static struct item thousands[3000];
    for (int i = 0; i < 3000; i++) {
        take(&thousands[i]);
        thousands[i] = blank;
    }
}

/* glibc's own functions, which the shim does not see, work on a twin. */
static struct item twin;

static void expect_like_twin(void)
{
    const struct __pthread_mutex_s *ours = &items[0].mutex.__data, *theirs = &twin.mutex.__data;
    EXPECT(ours->__lock == theirs->__lock && ours->__count == theirs->__count &&
           ours->__owner == theirs->__owner && ours->__nusers == theirs->__nusers &&
           ours->__kind == theirs->__kind);
}

SCENE(fields_are_glibcs)
{
    void *const glibc = dlopen("libpthread.so.0", RTLD_NOW);
    int (*const their_lock)(pthread_mutex_t *) = dlsym(glibc, "pthread_mutex_lock");
    int (*const their_unlock)(pthread_mutex_t *) = dlsym(glibc, "pthread_mutex_unlock");
    EXPECT(their_lock != NULL && their_lock != pthread_mutex_lock);
    items[0] = twin = blank;
    for (int round = 0; round < 3; round++) {
        take(&items[0]);
        their_lock(&twin.mutex);
        expect_like_twin();
        give(&items[0]);
        their_unlock(&twin.mutex);
        expect_like_twin();
    }
}

static void pass_through_the_first(void)
{
    about_to_block();
    take(&items[0]);
    give(&items[0]);
}

/* glibc adjusts an adaptive mutex's `__spins` whenever it is contended. */
SCENE(contended_between_orders)
{
    items[0] = items[1] = blank;
    take_both(&items[0], &items[1]);
    take(&items[0]);
    struct task *task = start_until_blocked(pass_through_the_first);
    give(&items[0]);
    finish(task);
    take_both(&items[1], &items[0]);
}
