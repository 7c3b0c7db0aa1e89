/* When a broadcast leaves the waking to the unlock (lib/cond/morph.h), and when it must not. */
#include "lib/cond/morph.h"
#include "lib/mutex/mutex.h"
#include "lib/wait/visitors.h"
#include "tests/explorer/cases.h"

#define PAGE 4096
#define CREDIT 0x3fU

enum {
    UNDER_MUTEX = 1,
    BY_SIGNALS = 2,
    LONE_WAITER = 4,
    ONE_IS_TIMED = 8
};

static struct world {
    struct cond *cond;
    struct mutex *mutex;
    _Atomic uint32_t *flag;
} world;

/* The condvar is at the start of an even or an odd page, with a page to spare on either side. */
static void set_up(ptrdiff_t mutex_offset, uint32_t credit)
{
    const size_t page_bytes = PAGE;
    char *const memory = object_new("pages", 5 * page_bytes);
    char *const page = memory + ((2 + pick(2)) * page_bytes - (uintptr_t)memory % (2 * page_bytes));
    world = (struct world){(struct cond *)page, (struct mutex *)(page + mutex_offset),
                           object_new("flag", sizeof *world.flag)};
    world.cond->morphing = credit;
}

static void lock(void)
{
    call_mutex_lock(world.mutex, default_mutex(), BLOCKING);
}

static void unlock(void)
{
    call_mutex_unlock(world.mutex);
}

static void wait_in(enum manner manner)
{
    lock();
    call_cond_wait(world.cond, the_case.row->cond, world.mutex, manner);
    unlock();
}

static void wait_untimed(void)
{
    wait_in(BLOCKING);
}

static void wait_timed(void)
{
    wait_in(TIMED);
}

static bool leaves_one_asleep(unsigned how)
{
    const struct cond_algorithm *const algorithm = the_case.row->cond;
    start(wait_untimed);
    settle();
    if ((how & ONE_IS_TIMED) != 0)
        start(wait_timed);
    settle();
    if ((how & LONE_WAITER) == 0)
        start(wait_untimed);
    settle();
    if ((how & UNDER_MUTEX) != 0)
        lock();
    for (int calls = (how & BY_SIGNALS) != 0 ? 2 : 1; calls > 0; calls--)
        call_cond_wake(world.cond,
                       (how & BY_SIGNALS) != 0 ? algorithm->signal : algorithm->broadcast);
    settle();
    const bool asleep = visitors_count(&world.cond->visitors) != 0;
    if ((how & UNDER_MUTEX) != 0)
        unlock();
    join_all();
    return asleep;
}

static uint32_t credit(void)
{
    return world.cond->morphing & CREDIT;
}

static void earning(void)
{
    set_up(CACHE_LINE, 0);
    EXPECT(!leaves_one_asleep(0) && credit() == 0);
    EXPECT(!leaves_one_asleep(UNDER_MUTEX) && credit() == CREDIT);
    EXPECT(leaves_one_asleep(UNDER_MUTEX) && credit() == CREDIT - 1);
}

static void running_out(void)
{
    set_up(CACHE_LINE, 1);
    EXPECT(leaves_one_asleep(UNDER_MUTEX) && credit() == 0);
}

static void exceptions(void)
{
    static const unsigned ways[] = {0, UNDER_MUTEX | BY_SIGNALS, UNDER_MUTEX | LONE_WAITER,
                                    UNDER_MUTEX | ONE_IS_TIMED};
    set_up(CACHE_LINE, 5);
    EXPECT(!leaves_one_asleep(ways[pick(4)]) && credit() == 5);
    EXPECT(leaves_one_asleep(UNDER_MUTEX));
    lock();
    EXPECT(morph_prepare(world.cond) == NULL);
}

/* Some of the mutex is on another page, which may be gone when a signaller looks. */
static void far_mutex(void)
{
    static const ptrdiff_t offsets[] = {-(ptrdiff_t)sizeof(struct mutex), PAGE - 8,
                                        PAGE - sizeof(struct mutex), PAGE};
    const unsigned place = pick(5);
    set_up(offsets[place % 4], 5);
    if (place == 4) {
        world.cond = (struct cond *)((char *)world.mutex + PAGE);
        world.cond->morphing = 5;
    }
    EXPECT(!leaves_one_asleep(UNDER_MUTEX));
}

static void slot_taken(void)
{
    set_up(CACHE_LINE, 0);
    lock();
    EXPECT(word_put_off(world.mutex, world.flag));
    EXPECT(!word_put_off(world.mutex, world.cond));
    unlock();
    world.cond->morphing = 5;
    start(wait_untimed);
    start(wait_untimed);
    settle();
    lock();
    word_put_off(world.mutex, world.flag);
    call_cond_wake(world.cond, the_case.row->cond->broadcast);
    unlock();
    join_all();
}

static void sleep_on_flag(void)
{
    while (*world.flag == 0)
        park(WAIT_MUTEX, world.flag, 0, NULL);
}

/* No waiter takes the mutex afterwards, so either the unlock or the caller has to do the waking. */
static void put_off(void)
{
    set_up(CACHE_LINE, 0);
    lock();
    start(sleep_on_flag);
    settle();
    start(unlock);
    *world.flag = 1;
    word_put_off(world.mutex, world.flag);
}

const struct scenario morphing_scenarios[] = {
    {"morph-earned", earning, for_one_case, 0, UNDISTURBED},
    {"morph-runs-out", running_out, for_one_case, 0, UNDISTURBED},
    {"morph-exceptions", exceptions, for_one_case, 0, UNDISTURBED},
    {"morph-far-mutex", far_mutex, for_one_case, 0, UNDISTURBED},
    {"morph-slot-taken", slot_taken, for_one_case, 0, UNDISTURBED},
    {"put-off", put_off, for_one_case, 0, SMALL},
    {0},
};
