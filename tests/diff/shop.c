/* A program that is fixed and rebuilt. Each lock has a number of waits of its own, by which the
 * tests know it. With -DFIXED, the addresses and lines move. */
#include "crowd.h"

#ifdef FIXED
#define WAITS(before, after) after
char padding[4000] = {1};
#else
#define WAITS(before, after) before
#endif

static pthread_mutex_t stock_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t old_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t new_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t *till, *door;

/* Only its machine code shows that this is a mere wrapper. */
__attribute__((noinline)) static pthread_mutex_t *make_mutex(void)
{
    pthread_mutex_t *const mutex = malloc(sizeof(pthread_mutex_t));
    pthread_mutex_init(mutex, NULL);
    return mutex;
}

/* The fix moves the till's lock to the line where the door's was. */
static void open_shop(void)
{
#line WAITS(100, 101)
    till = make_mutex();
    door = make_mutex();
}

TAKER(count_stock, &stock_lock)
TAKER(use_old, &old_lock)
TAKER(use_new, &new_lock)
TAKER(pay, till)
TAKER(enter, door)

/* Two variables of one name. Which of them is the worse changes with the fix. */
static void reading(void);
static void writing(void);

static pthread_mutex_t *readers_guard(void)
{
    static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
    return &guard;
}

static pthread_mutex_t *writers_guard(void)
{
    static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
    return &guard;
}

TAKER(reading, readers_guard())
TAKER(writing, writers_guard())

static void restock(void)
{
    contend(&stock_lock, count_stock, WAITS(12, 1));
}

int main(void)
{
    open_shop();
    restock();
    contend(&old_lock, use_old, WAITS(2, 0));
    contend(&new_lock, use_new, WAITS(0, 3));
    contend(till, pay, WAITS(4, 5));
    contend(door, enter, WAITS(6, 7));
    contend(readers_guard(), reading, WAITS(9, 2));
    contend(writers_guard(), writing, WAITS(1, 8));
    return 0;
}
