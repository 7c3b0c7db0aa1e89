/* Each primitive's own guarantee under contention: freely scheduled, on one CPU, under SCHED_FIFO,
 * and behind a seccomp filter. */
#include "suites.h"

#include <unistd.h>

enum {
    SEM_SLOTS = 2,
    BARRIER_ROUNDS = 40
};

struct shared {
    struct stage *stage;
    pthread_mutex_t *mutex;
    pthread_cond_t *cond;
    atomic_int inside;
    atomic_long successes;
    long count; /* guarded only by the primitive under test */
    bool full;
};

/* Mixes in try and timed calls. The timed ones give up at about the moment of a hand-over. */
#define ACQUIRE(round, block, try, clocked, object)                                         \
    ((round) % 8 == 3   ? try(object)                                                       \
     : (round) % 8 == 5 ? clocked(object, CLOCK_MONOTONIC,                                  \
                                  (struct timespec[]){deadline_in(CLOCK_MONOTONIC, 20000)}) \
                        : block(object))

static bool acquired(int error)
{
    EXPECT(error == 0 || error == EBUSY || error == ETIMEDOUT || error == EAGAIN);
    return error == 0;
}

static void count_alone(struct shared *shared, long round)
{
    EXPECT_EQ(shared->inside++, 0);
    long before = shared->count;
    linger(round);
    shared->count = before + 1;
    shared->successes++;
    EXPECT_EQ(shared->inside--, 1);
}

static void mutex_step(void *argument, int thread, long round)
{
    struct shared *shared = argument;
    errno = ERRNO_MARK;
    if (acquired(ACQUIRE(round + thread, pthread_mutex_lock, pthread_mutex_trylock,
                         pthread_mutex_clocklock, shared->mutex))) {
        count_alone(shared, round);
        OK(pthread_mutex_unlock(shared->mutex));
    }
    EXPECT_EQ(errno, ERRNO_MARK);
}

static void stress_mutex_of(int type)
{
    pthread_mutex_t mutex;
    mutex_init_as(&mutex, type);
    struct shared shared = {.mutex = &mutex};
    crowd_run(mutex_step, &shared);
    EXPECT_EQ(shared.count, shared.successes);
    OK(mutex_try_pass(&mutex));
    OK(pthread_mutex_destroy(&mutex));
}

static void stress_mutex(void)
{
    stress_mutex_of(PTHREAD_MUTEX_NORMAL);
}

/* A lock built from a condvar: one lost wake-up at the end leaves a thread asleep for good. */
static void cond_step(void *argument, int thread, long round)
{
    struct shared *shared = argument;
    OK(pthread_mutex_lock(shared->mutex));
    while (shared->full)
        if (thread == 0) {
            struct timespec deadline = deadline_in(CLOCK_MONOTONIC, 20L * MICROSECOND);
            int error =
                pthread_cond_clockwait(shared->cond, shared->mutex, CLOCK_MONOTONIC, &deadline);
            EXPECT(error == 0 || error == ETIMEDOUT);
        } else {
            OK(pthread_cond_wait(shared->cond, shared->mutex));
        }
    shared->full = true;
    OK(pthread_mutex_unlock(shared->mutex));
    count_alone(shared, round);
    OK(pthread_mutex_lock(shared->mutex));
    shared->full = false;
    if (round % 2)
        OK(pthread_cond_signal(shared->cond));
    OK(pthread_mutex_unlock(shared->mutex));
    if (round % 2 == 0)
        OK(round % 16 ? pthread_cond_signal(shared->cond) : pthread_cond_broadcast(shared->cond));
}

void stress_cond_with(pthread_cond_t *cond, pthread_mutex_t *mutex)
{
    struct shared shared = {.mutex = mutex, .cond = cond};
    long steps = crowd_run(cond_step, &shared);
    EXPECT_EQ(shared.count, steps);
    OK(pthread_cond_destroy(cond));
    OK(pthread_mutex_destroy(mutex));
}

static void stress_cond(void)
{
    struct stage *stage = stage_create(SCENE_COND, 0);
    stress_cond_with(&stage->cond, &stage->mutex);
}

static void rwlock_step(void *argument, int thread, long round)
{
    struct shared *shared = argument;
    pthread_rwlock_t *rwlock = &shared->stage->rwlock;
    /* Busy and quiet spells for the writers, since a lock may change its ways with the mix. */
    bool writes = (round + thread) % (round & 1024 ? 331 : 3) == 0;
    if (!acquired(writes ? ACQUIRE(round, pthread_rwlock_wrlock, pthread_rwlock_trywrlock,
                                   pthread_rwlock_clockwrlock, rwlock)
                         : ACQUIRE(round, pthread_rwlock_rdlock, pthread_rwlock_tryrdlock,
                                   pthread_rwlock_clockrdlock, rwlock)))
        return;
    if (writes) {
        count_alone(shared, round);
    } else {
        long before = shared->count;
        EXPECT_EQ(shared->inside, 0);
        linger(round);
        EXPECT_EQ(shared->successes, before);
    }
    OK(pthread_rwlock_unlock(rwlock));
}

static void stress_rwlock(void)
{
    static const int kinds[] = {PTHREAD_RWLOCK_PREFER_READER_NP,
                                PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP};
    for (int i = 0; i < COUNT(kinds); i++) {
        struct shared shared = {.stage = stage_create(SCENE_WRITE_AFTER_READ, 0)};
        rwlock_init_as(&shared.stage->rwlock, kinds[i]);
        crowd_run(rwlock_step, &shared);
        EXPECT_EQ(shared.count, shared.successes);
        OK(pthread_rwlock_trywrlock(&shared.stage->rwlock));
        OK(pthread_rwlock_unlock(&shared.stage->rwlock));
    }
}

static int barrier_member(void *argument)
{
    struct shared *shared = argument;
    if (realtime_is_in_use)
        EXPECT(use_realtime(1 + gettid() % 3));
    for (int round = 1; round <= BARRIER_ROUNDS; round++) {
        shared->inside++;
        int result = pthread_barrier_wait(&shared->stage->barrier);
        EXPECT(shared->inside >= round * CROWD);
        if (result == PTHREAD_BARRIER_SERIAL_THREAD)
            EXPECT_EQ(++shared->count, round);
        else
            OK(result);
    }
    return 0;
}

static void stress_barrier(void)
{
    struct shared shared = {.stage = stage_create(SCENE_BARRIER, CROWD - 1)};
    struct task members[CROWD];
    for (int i = 0; i < CROWD; i++)
        task_start(&members[i], barrier_member, &shared);
    for (int i = 0; i < CROWD; i++)
        OK(task_finish(&members[i]));
    EXPECT_EQ(shared.count, BARRIER_ROUNDS);
    stage_destroy(shared.stage);
}

static void sem_step(void *argument, int thread, long round)
{
    struct shared *shared = argument;
    sem_t *sem = &shared->stage->sem;
    if (!acquired(error_of(ACQUIRE(round + thread, sem_wait, sem_trywait, sem_clockwait, sem))))
        return;
    EXPECT(++shared->inside <= SEM_SLOTS);
    linger(round);
    shared->inside--;
    OK(sem_post(sem));
}

static void stress_sem(void)
{
    struct shared shared = {.stage = stage_create(SCENE_SEM, 0)};
    OK(sem_init(&shared.stage->sem, 0, SEM_SLOTS));
    crowd_run(sem_step, &shared);
    int value;
    OK(sem_getvalue(&shared.stage->sem, &value));
    EXPECT_EQ(value, SEM_SLOTS);
}

static void stress(enum family family)
{
    static void (*const stresses[FAMILIES])(void) = {stress_mutex, stress_cond, stress_rwlock,
                                                     stress_barrier, stress_sem};
    stresses[family]();
}

START_TEST(every_mutex_type_excludes)
{
    stress_mutex_of(mutex_types[_i]);
}
END_TEST

START_TEST(holds_under_contention)
{
    stress(_i);
}
END_TEST

START_TEST(holds_on_one_cpu)
{
    use_one_cpu();
    stress(_i);
}
END_TEST

START_TEST(holds_under_sched_fifo_on_one_cpu)
{
    use_one_cpu();
    if (use_realtime(4))
        stress(_i);
    else
        note_skip("SCHED_FIFO is not permitted");
}
END_TEST

START_TEST(holds_behind_a_seccomp_filter)
{
    pid_t child = fork();
    if (child == 0) {
        if (allow_only_ordinary_calls())
            stress(_i);
        else
            note_skip("the kernel takes no seccomp filter");
        _exit(0);
    }
    expect_clean_exit(child);
}
END_TEST

void add_stress_tests(enum family family)
{
    int first = (int)family;
    if (family == MUTEX)
        add_loop(every_mutex_type_excludes, ANYWHERE, MUTEX_TYPES);
    else
        add_range(holds_under_contention, ANYWHERE, first, first + 1);
    add_range(holds_on_one_cpu, ANYWHERE, first, first + 1);
    add_range(holds_under_sched_fifo_on_one_cpu, NATIVE, first, first + 1);
    add_range(holds_behind_a_seccomp_filter, NATIVE UNOBSERVED, first, first + 1);
}
