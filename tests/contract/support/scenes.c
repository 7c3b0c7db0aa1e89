#include "scenes.h"

#include "expect.h"

#include <sys/mman.h>

const int mutex_types[MUTEX_TYPES] = {PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_RECURSIVE,
                                      PTHREAD_MUTEX_ERRORCHECK, PTHREAD_MUTEX_ADAPTIVE_NP};

void rwlock_init_as(pthread_rwlock_t *rwlock, int kind)
{
    pthread_rwlockattr_t attributes;
    OK(pthread_rwlockattr_init(&attributes));
    OK(pthread_rwlockattr_setkind_np(&attributes, kind));
    OK(pthread_rwlock_init(rwlock, &attributes));
}

void mutex_init_as(pthread_mutex_t *mutex, int type)
{
    pthread_mutexattr_t attributes;
    OK(pthread_mutexattr_init(&attributes));
    OK(pthread_mutexattr_settype(&attributes, type));
    OK(pthread_mutex_init(mutex, &attributes));
}

int mutex_unlock(void *mutex)
{
    return pthread_mutex_unlock(mutex);
}

int mutex_pass(void *mutex)
{
    int error = pthread_mutex_lock(mutex);
    return error ? error : pthread_mutex_unlock(mutex);
}

int mutex_try_pass(void *mutex)
{
    int error = pthread_mutex_trylock(mutex);
    return error ? error : pthread_mutex_unlock(mutex);
}

/* Calls the untimed, timed or clock variant of a function, as scene.pass describes. */
#define CALL_VARIANT(untimed, timed, clocked, ...)                 \
    (!deadline                      ? untimed(__VA_ARGS__)         \
     : clock == CLOCK_OF_TIMED_CALL ? timed(__VA_ARGS__, deadline) \
                                    : clocked(__VA_ARGS__, clock, deadline))

static int close_mutex(struct stage *stage)
{
    return pthread_mutex_lock(&stage->mutex);
}

static int open_mutex(struct stage *stage)
{
    return pthread_mutex_unlock(&stage->mutex);
}

static int pass_mutex(struct stage *stage, clockid_t clock, const struct timespec *deadline)
{
    int error = CALL_VARIANT(pthread_mutex_lock, pthread_mutex_timedlock, pthread_mutex_clocklock,
                             &stage->mutex);
    return error ? error : open_mutex(stage);
}

static int close_cond(struct stage *stage)
{
    stage->is_open = false;
    return 0;
}

static int open_cond(struct stage *stage)
{
    OK(close_mutex(stage));
    stage->is_open = true;
    OK(pthread_cond_broadcast(&stage->cond));
    return open_mutex(stage);
}

static int pass_cond(struct stage *stage, clockid_t clock, const struct timespec *deadline)
{
    int error = close_mutex(stage);
    while (!error && !stage->is_open)
        error = CALL_VARIANT(pthread_cond_wait, pthread_cond_timedwait, pthread_cond_clockwait,
                             &stage->cond, &stage->mutex);
    EXPECT_EQ(pthread_mutex_trylock(&stage->mutex), EBUSY);
    OK(open_mutex(stage));
    return error;
}

static int close_reading(struct stage *stage)
{
    return pthread_rwlock_rdlock(&stage->rwlock);
}

static int close_writing(struct stage *stage)
{
    return pthread_rwlock_wrlock(&stage->rwlock);
}

static int open_rwlock(struct stage *stage)
{
    return pthread_rwlock_unlock(&stage->rwlock);
}

static int pass_reading(struct stage *stage, clockid_t clock, const struct timespec *deadline)
{
    int error = CALL_VARIANT(pthread_rwlock_rdlock, pthread_rwlock_timedrdlock,
                             pthread_rwlock_clockrdlock, &stage->rwlock);
    return error ? error : open_rwlock(stage);
}

static int pass_writing(struct stage *stage, clockid_t clock, const struct timespec *deadline)
{
    int error = CALL_VARIANT(pthread_rwlock_wrlock, pthread_rwlock_timedwrlock,
                             pthread_rwlock_clockwrlock, &stage->rwlock);
    return error ? error : open_rwlock(stage);
}

/* A barrier is closed for as long as the opener has not arrived. */
static int close_barrier(struct stage *stage)
{
    (void)stage;
    return 0;
}

static int open_barrier(struct stage *stage)
{
    int result = pthread_barrier_wait(&stage->barrier);
    return result == PTHREAD_BARRIER_SERIAL_THREAD ? 0 : result;
}

static int pass_barrier(struct stage *stage, clockid_t clock, const struct timespec *deadline)
{
    (void)clock;
    EXPECT(!deadline);
    return open_barrier(stage);
}

static int close_sem(struct stage *stage)
{
    return error_of(sem_wait(&stage->sem));
}

static int open_sem(struct stage *stage)
{
    return error_of(sem_post(&stage->sem));
}

static int pass_sem(struct stage *stage, clockid_t clock, const struct timespec *deadline)
{
    int error = error_of(CALL_VARIANT(sem_wait, sem_timedwait, sem_clockwait, &stage->sem));
    return error ? error : open_sem(stage);
}

const struct scene scenes[SCENES] = {
    [SCENE_MUTEX] = {MUTEX, close_mutex, open_mutex, pass_mutex},
    [SCENE_COND] = {COND, close_cond, open_cond, pass_cond},
    [SCENE_READ_AFTER_WRITE] = {RWLOCK, close_writing, open_rwlock, pass_reading},
    [SCENE_WRITE_AFTER_READ] = {RWLOCK, close_reading, open_rwlock, pass_writing},
    [SCENE_WRITE_AFTER_WRITE] = {RWLOCK, close_writing, open_rwlock, pass_writing},
    [SCENE_BARRIER] = {BARRIER, close_barrier, open_barrier, pass_barrier},
    [SCENE_SEM] = {SEM, close_sem, open_sem, pass_sem},
};

#define INIT_SHARING(type, object, ...)                                \
    do {                                                               \
        pthread_##type##attr_t attributes;                             \
        OK(pthread_##type##attr_init(&attributes));                    \
        OK(pthread_##type##attr_setpshared(&attributes, sharing));     \
        OK(pthread_##type##_init(object, &attributes, ##__VA_ARGS__)); \
    } while (0)

void stage_init(struct stage *stage, int scene, int waiters, int sharing)
{
    /* An init call may not count on zeroed memory. */
    memset(stage, 0xa5, sizeof *stage);
    stage->scene = &scenes[scene];
    stage->waiters = waiters;
    stage->is_open = true;
    stage->handshake = 0;
    INIT_SHARING(mutex, &stage->mutex);
    INIT_SHARING(cond, &stage->cond);
    INIT_SHARING(rwlock, &stage->rwlock);
    INIT_SHARING(barrier, &stage->barrier, waiters + 1);
    OK(sem_init(&stage->sem, sharing == PTHREAD_PROCESS_SHARED, 1));
}

struct stage *stage_create(int scene, int waiters)
{
    struct stage *stage =
        mmap(NULL, sizeof *stage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    EXPECT(stage != MAP_FAILED);
    stage_init(stage, scene, waiters, PTHREAD_PROCESS_PRIVATE);
    return stage;
}

void stage_destroy(struct stage *stage)
{
    OK(pthread_barrier_destroy(&stage->barrier));
    OK(pthread_cond_destroy(&stage->cond));
    OK(pthread_mutex_destroy(&stage->mutex));
    OK(pthread_rwlock_destroy(&stage->rwlock));
    OK(sem_destroy(&stage->sem));
    OK(munmap(stage, sizeof *stage));
}

void stage_close(struct stage *stage)
{
    OK(stage->scene->close(stage));
}

void stage_open(struct stage *stage)
{
    OK(stage->scene->open(stage));
}

int stage_pass(void *stage)
{
    return ((struct stage *)stage)->scene->pass(stage, CLOCK_REALTIME, NULL);
}

void stage_fill(struct stage *stage, struct task *waiters)
{
    stage_close(stage);
    for (int i = 0; i < stage->waiters; i++)
        task_block(&waiters[i], stage_pass, stage);
}

void stage_drain(struct stage *stage, struct task *waiters)
{
    stage_open(stage);
    for (int i = 0; i < stage->waiters; i++)
        OK(task_finish(&waiters[i]));
}

void stage_play(struct stage *stage)
{
    struct task waiters[FEW];
    EXPECT(stage->waiters <= FEW);
    stage_fill(stage, waiters);
    stage_drain(stage, waiters);
}
