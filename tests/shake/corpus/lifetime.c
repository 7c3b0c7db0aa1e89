/* Use after free. An object is scribbled on and kept, so that its use shows without a tool. */
#include "tests/shake/scene.h"

enum {
    ALIVE = 0x11fe
};

static struct object {
    volatile int magic;
    atomic_int references;
    pthread_mutex_t lock;
    pthread_cond_t finished;
    bool is_finished;
} the_object = {ALIVE, 0, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, false};

static pthread_mutex_t cache_lock = PTHREAD_MUTEX_INITIALIZER;
static struct object *volatile cached = &the_object;

static void use(const struct object *object)
{
    EXPECT(object->magic == ALIVE);
}

static void dispose(struct object *object)
{
    use(object);
    object->magic = 0;
}

THREAD(look_up)
{
    pthread_mutex_lock(&cache_lock);
    const struct object *const object = cached;
    BUG(pthread_mutex_unlock(&cache_lock));
    if (object != NULL)
        use(object);
    FIX(pthread_mutex_unlock(&cache_lock));
    return NULL;
}

THREAD(evict)
{
    LOCKED(&cache_lock, dispose(cached); cached = NULL);
    return NULL;
}

SCENE(evicted_while_used, "use-after-free")
{
    TOGETHER(look_up, evict);
}

THREAD(finish_request)
{
    struct object *const request = &the_object;
    pthread_mutex_lock(&request->lock);
    request->is_finished = true;
    BUG(pthread_mutex_unlock(&request->lock));
    use(request);
    pthread_cond_signal(&request->finished);
    FIX(pthread_mutex_unlock(&request->lock));
    return NULL;
}

THREAD(await_request)
{
    struct object *const request = &the_object;
    LOCKED(&request->lock,
           while (!request->is_finished) pthread_cond_wait(&request->finished, &request->lock));
    dispose(request);
    return NULL;
}

SCENE(signal_after_unlock, "use-after-free")
{
    TOGETHER(await_request, finish_request);
}

THREAD(drop_reference)
{
    const int left = atomic_fetch_sub(&the_object.references, 1) - 1;
    if ((fixed ? left : the_object.references) == 0)
        dispose(&the_object);
    return NULL;
}

SCENE(count_read_again, "use-after-free plain")
{
    the_object.references = 2;
    TOGETHER(drop_reference, drop_reference);
}

static atomic_bool is_stopping, is_stopped;
static atomic_int requests = 1;

static void leave_driver(void)
{
    if (atomic_fetch_sub(&requests, 1) == 1)
        is_stopped = true;
}

THREAD(serve_request)
{
    FIX(requests++);
    if (is_stopping)
        return NULL;
    BUG(requests++);
    EXPECT(!is_stopped);
    leave_driver();
    return NULL;
}

THREAD(stop_driver)
{
    is_stopping = true;
    leave_driver();
    return NULL;
}

SCENE(stopped_under_a_request, "use-after-free plain")
{
    TOGETHER(serve_request, stop_driver);
}

THREAD(read_job)
{
    const int *const job = argument;
    LOCKED(&cache_lock, EXPECT(*job == ALIVE));
    return NULL;
}

/* This one does free, for valgrind to see. */
SCENE(freed_before_join, "use-after-free")
{
    volatile int *const job = malloc(sizeof *job);
    *job = ALIVE;
    const pthread_t reader = spawn(read_job, (intptr_t)job);
    usleep(500);
    FIX(join(reader));
    *job = 0;
    free((void *)job);
    BUG(join(reader));
}
