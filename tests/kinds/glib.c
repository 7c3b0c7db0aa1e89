#include "scenes.h"

#if __has_include(<glib.h>)
#include <glib.h>

static GMutex mutex;
static GRecMutex recursive;
static GCond cond;
static gint bits;
static gsize once;
static gboolean is_done;

SCENE(in_mutex){TAKE_TURNS(g_mutex_lock(&mutex), g_mutex_unlock(&mutex))}

SCENE(in_recursive){TAKE_TURNS(g_rec_mutex_lock(&recursive), g_rec_mutex_unlock(&recursive))}

SCENE(in_bit_lock){TAKE_TURNS(g_bit_lock(&bits, 0), g_bit_unlock(&bits, 0))}

SCENE(in_once)
{
    BEHIND(
        if (g_once_init_enter(&once)) {
            hold_long();
            g_once_init_leave(&once, 1);
        },
        (void)g_once_init_enter(&once))
}

static void announce_late(void)
{
    hold_long();
    g_mutex_lock(&mutex);
    is_done = TRUE;
    g_mutex_unlock(&mutex);
    g_cond_broadcast(&cond);
}

SCENE(in_cond)
{
    BEHIND(announce_late(), g_mutex_lock(&mutex); while (!is_done) g_cond_wait(&cond, &mutex);
           g_mutex_unlock(&mutex))
}

static void do_nothing(gpointer job, gpointer unused)
{
    (void)job, (void)unused;
}

SCENE_OF(1, in_pool)
{
    GThreadPool *const pool = g_thread_pool_new(do_nothing, NULL, THREADS, TRUE, NULL);
    TIMED(hold_long());
    waited_ns *= THREADS;
    g_thread_pool_free(pool, FALSE, TRUE);
}
#endif

int main(int argc, char **argv)
{
    return play(argc, argv);
}
