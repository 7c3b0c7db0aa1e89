/* Holds each algorithm to the order that its row promises. Visitors arrive one by one and sign a
 * book when they get in. */
#include "suites.h"

#include <signal.h>
#include <stdlib.h>

enum {
    VISITORS = 4
};

struct visitor {
    struct task task;
    char name;
};

static struct visitor visitors[VISITORS];
static char book[VISITORS + 1];
static atomic_int lines_taken;
static atomic_int signatures;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock;
static sem_t sem;

static void sign(const struct visitor *visitor)
{
    book[lines_taken++] = visitor->name;
    signatures++;
}

/* Returns once the visitor waits (true) or has been and gone. */
static bool arrive(int index, char name, task_call *visit)
{
    visitors[index].name = name;
    task_start(&visitors[index].task, visit, &visitors[index]);
    return task_parks(&visitors[index].task);
}

static void queue_up(const char *names, task_call *visit)
{
    for (int i = 0; names[i]; i++)
        EXPECT(arrive(i, names[i], visit));
}

static const char *final_book(void)
{
    for (int i = 0; i < VISITORS; i++)
        OK(task_finish(&visitors[i].task));
    return book;
}

/* Sends the first visitor to the back of the kernel's queue, which would otherwise keep order for
 * an algorithm that does not. */
static void disturb_first_visitor(void)
{
    task_interrupt(&visitors[0].task, SA_RESTART);
    EXPECT(task_parks(&visitors[0].task));
}

static int visit_mutex(void *visitor)
{
    OK(pthread_mutex_lock(&mutex));
    sign(visitor);
    return pthread_mutex_unlock(&mutex);
}

/* The mutex is free when N arrives, but a, the first waiter, is held up. */
static const char *mutex_order_with_a_newcomer(int expected_try)
{
    OK(pthread_mutex_lock(&mutex));
    queue_up("abc", visit_mutex);
    for (int i = 0; i < 3; i++)
        task_freeze(&visitors[i].task);
    OK(pthread_mutex_unlock(&mutex));
    EXPECT_EQ(mutex_try_pass(&mutex), expected_try);
    arrive(3, 'N', visit_mutex);
    for (int i = 2; i >= 0; i--)
        task_thaw(&visitors[i].task);
    return final_book();
}

START_TEST(mutex_is_first_come_first_served)
{
    mutex_init_as(&mutex, mutex_types[_i]);
    EXPECT_TEXT(mutex_order_with_a_newcomer(EBUSY), "abcN");
}
END_TEST

/* What a patience allows, and the proof that glibc fails the test above. */
START_TEST(newcomer_overtakes)
{
    const char *order = mutex_order_with_a_newcomer(0);
    EXPECT_EQ(order[0], 'N');
    if (!on_glibc(MUTEX))
        EXPECT_TEXT(order, "Nabc");
}
END_TEST

/* The mutex is free only between two instructions of a thread that the waiters cannot preempt. */
START_TEST(greedy_holder_starves_nobody)
{
    use_one_cpu();
    OK(pthread_mutex_lock(&mutex));
    queue_up("abcd", visit_mutex);
    for (int i = 0; i < VISITORS; i++)
        task_never_preempts(&visitors[i].task);
    for (int round = 0; signatures < VISITORS; round++) {
        if (round == 1000)
            FAIL("only \"%s\" got in during %d releases, a millisecond apart", book, round);
        nap(MILLISECOND);
        OK(pthread_mutex_unlock(&mutex));
        OK(pthread_mutex_lock(&mutex));
    }
    OK(pthread_mutex_unlock(&mutex));
    EXPECT_EQ(strlen(final_book()), VISITORS);
}
END_TEST

static int visit_cond(void *visitor)
{
    OK(pthread_mutex_lock(&mutex));
    /* NOLINTNEXTLINE(bugprone-spuriously-wake-up-functions): a fair condvar wakes just one */
    OK(pthread_cond_wait(&cond, &mutex));
    sign(visitor);
    return pthread_mutex_unlock(&mutex);
}

START_TEST(cond_signals_the_longest_waiter)
{
    queue_up("abcd", visit_cond);
    disturb_first_visitor();
    for (int i = 1; i <= VISITORS; i++) {
        OK(pthread_cond_signal(&cond));
        await_value(&signatures, i);
    }
    EXPECT_TEXT(final_book(), "abcd");
}
END_TEST

static int visit_sem(void *visitor)
{
    OK(sem_wait(&sem));
    sign(visitor);
    return sem_post(&sem);
}

START_TEST(sem_is_first_come_first_served)
{
    OK(sem_init(&sem, 0, 0));
    queue_up("abc", visit_sem);
    disturb_first_visitor();
    task_freeze(&visitors[0].task);
    OK(sem_post(&sem));
    arrive(3, 'N', visit_sem);
    task_thaw(&visitors[0].task);
    EXPECT_TEXT(final_book(), "abcN");
}
END_TEST

static int visit_rwlock(void *argument)
{
    const struct visitor *visitor = argument;
    OK(visitor->name == 'W' ? pthread_rwlock_wrlock(&rwlock) : pthread_rwlock_rdlock(&rwlock));
    sign(visitor);
    return pthread_rwlock_unlock(&rwlock);
}

static const int rwlock_kinds[] = {PTHREAD_RWLOCK_PREFER_READER_NP, PTHREAD_RWLOCK_PREFER_WRITER_NP,
                                   PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP};

static enum order rwlock_order(bool prefers_writers)
{
    enum order order = expected_row(RWLOCK)->order;
    if (order != ORDER_OWN_PREFERENCE)
        return order;
    return prefers_writers ? ORDER_WRITERS_FIRST : ORDER_READERS_FIRST;
}

static const char *rwlock_order_behind(int (*hold)(pthread_rwlock_t *), int kind)
{
    rwlock_init_as(&rwlock, kind);
    OK(hold(&rwlock));
    for (int i = 0; i < VISITORS; i++)
        arrive(i, "WRWR"[i], visit_rwlock);
    OK(pthread_rwlock_unlock(&rwlock));
    return final_book();
}

START_TEST(rwlock_order_behind_a_reader)
{
    /* PREFER_WRITER_NP lets readers join other readers, since they may be recursive. */
    enum order order =
        rwlock_order(rwlock_kinds[_i] == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    EXPECT_TEXT(rwlock_order_behind(pthread_rwlock_rdlock, rwlock_kinds[_i]),
                order == ORDER_READERS_FIRST ? "RRWW"
                : order == ORDER_PHASE_FAIR  ? "WRRW"
                                             : "WWRR");
}
END_TEST

START_TEST(rwlock_order_behind_a_writer)
{
    enum order order = rwlock_order(rwlock_kinds[_i] != PTHREAD_RWLOCK_PREFER_READER_NP);
    EXPECT_TEXT(rwlock_order_behind(pthread_rwlock_wrlock, rwlock_kinds[_i]),
                order == ORDER_WRITERS_FIRST ? "WWRR" : "RRWW");
}
END_TEST

static int visit_as_writer(void *visitor)
{
    OK(pthread_rwlock_wrlock(&rwlock));
    sign(visitor);
    return pthread_rwlock_unlock(&rwlock);
}

/* The holder comes back for more. A waiter is passed over only if it leaves the lock idle for long.
 */
START_TEST(rwlock_writers_are_first_come_first_served)
{
    rwlock_init_as(&rwlock, rwlock_kinds[_i]);
    OK(pthread_rwlock_wrlock(&rwlock));
    queue_up("abcd", visit_as_writer);
    disturb_first_visitor();
    OK(pthread_rwlock_unlock(&rwlock));
    OK(pthread_rwlock_wrlock(&rwlock));
    EXPECT_TEXT(book, "abcd");
    OK(pthread_rwlock_unlock(&rwlock));
    final_book();
}
END_TEST

START_TEST(promised_order_has_a_test)
{
    FAIL("no test holds a %s to order %d", tables[_i].name, expected_row(_i)->order);
}
END_TEST

static void add_fifo_mutex_tests(void)
{
    if (variable_is("LOCKSHIM_PATIENCE", LONG_PATIENCE)) {
        add_test(newcomer_overtakes, ANYWHERE);
        return;
    }
    if (!variable_is("LOCKSHIM_PATIENCE", SHORT_PATIENCE))
        add_loop(mutex_is_first_come_first_served, ANYWHERE, MUTEX_TYPES);
    add_test(greedy_holder_starves_nobody, ANYWHERE);
}

void add_order_tests(enum family family)
{
    enum order order = expected_row(family)->order;
    if (family == MUTEX && on_glibc(MUTEX)) {
        add_test(newcomer_overtakes, ANYWHERE);
    } else if (family == MUTEX && order == ORDER_FIFO) {
        add_fifo_mutex_tests();
    } else if (family == MUTEX && order == ORDER_NO_STARVATION) {
        add_test(greedy_holder_starves_nobody, ANYWHERE);
    } else if (family == COND && order == ORDER_FIFO) {
        add_test(cond_signals_the_longest_waiter, ANYWHERE);
    } else if (family == SEM && order == ORDER_FIFO) {
        add_test(sem_is_first_come_first_served, ANYWHERE);
    } else if (family == RWLOCK && order >= ORDER_OWN_PREFERENCE && order <= ORDER_PHASE_FAIR) {
        add_loop(rwlock_order_behind_a_reader, ANYWHERE, COUNT(rwlock_kinds));
        add_loop(rwlock_order_behind_a_writer, ANYWHERE, COUNT(rwlock_kinds));
        if (order == ORDER_PHASE_FAIR)
            add_loop(rwlock_writers_are_first_come_first_served, ANYWHERE, COUNT(rwlock_kinds));
    } else if (order != ORDER_NONE) {
        add_range(promised_order_has_a_test, ANYWHERE, (int)family, (int)family + 1);
    }
}
