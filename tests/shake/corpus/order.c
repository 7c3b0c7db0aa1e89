/* One step is taken to come before another, and nothing makes it so. */
#include "tests/shake/scene.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static const int *volatile configuration;

THREAD(use_configuration)
{
    EXPECT(configuration != NULL);
    return NULL;
}

SCENE(used_before_set, "order")
{
    static const int value = 1;
    FIX(configuration = &value);
    const pthread_t user = spawn(use_configuration, 0);
    BUG(configuration = &value);
    join(user);
}

static atomic_bool is_ready;

THREAD(get_ready)
{
    LOCKED(&lock, is_ready = true);
    return NULL;
}

SCENE(sleep_for_order, "order")
{
    const pthread_t worker = spawn(get_ready, 0);
    do
        usleep(2000);
    while (fixed && !is_ready);
    EXPECT(is_ready);
    join(worker);
}

static pthread_barrier_t barrier;
static volatile int cells[3];

THREAD(relax)
{
    const intptr_t own = (intptr_t)argument;
    for (int round = 1; round <= 2; round++) {
        cells[own] = round;
        pthread_barrier_wait(&barrier);
        EXPECT(cells[(own + 1) % 3] == round);
        FIX(pthread_barrier_wait(&barrier));
    }
    return NULL;
}

SCENE(missing_barrier, "order")
{
    pthread_barrier_init(&barrier, NULL, 3);
    TOGETHER(relax, relax, relax);
}

static sem_t done;
static volatile int result;

THREAD(compute)
{
    FIX(result = 42);
    sem_post(&done);
    BUG(result = 42);
    return NULL;
}

SCENE(posted_too_soon, "order")
{
    sem_init(&done, 0, 0);
    const pthread_t worker = spawn(compute, 0);
    sem_wait(&done);
    EXPECT(result == 42);
    join(worker);
}

static struct settings {
    volatile int size;
} storage, *volatile instance;

THREAD(get_instance)
{
    if (instance == NULL)
        LOCKED(
            &lock, if (instance == NULL) {
                FIX(storage.size = 8);
                instance = &storage;
                BUG(storage.size = 8);
            });
    EXPECT(instance->size == 8);
    return NULL;
}

SCENE(published_half_built, "order plain")
{
    TOGETHER(get_instance, get_instance);
}

static volatile bool logger_is_open = true;
static pthread_t logger;

THREAD(log_lines)
{
    for (int i = 0; i < 3; i++)
        LOCKED(&lock, EXPECT(logger_is_open));
    return NULL;
}

static void close_logger(void)
{
    FIX(join(logger));
    logger_is_open = false;
}

SCENE(runs_past_exit, "order")
{
    atexit(close_logger);
    logger = spawn(log_lines, 0);
}
