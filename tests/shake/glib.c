/* usage: glib [fixed]. GLib's locks are futexes, and never reach pthread's. */
#if __has_include(<glib.h>)
#include <glib.h>

static GMutex lock;
static GCond changed;
static gboolean fixed;
static int done;

static void work(gpointer job, gpointer unused)
{
    (void)job;
    (void)unused;
    g_mutex_lock(&lock);
    done++;
    g_cond_signal(&changed);
    g_mutex_unlock(&lock);
}

int main(int argc, char **argv)
{
    fixed = argc > 1 && argv[1] != NULL;
    GThreadPool *const pool = g_thread_pool_new(work, NULL, 2, TRUE, NULL);
    for (int i = 0; i < 2; i++)
        g_thread_pool_push(pool, &done, NULL);
    g_mutex_lock(&lock);
    if (done < 2)
        do
            g_cond_wait(&changed, &lock);
        while (fixed && done < 2);
    const int seen = done;
    g_mutex_unlock(&lock);
    g_thread_pool_free(pool, FALSE, TRUE);
    return seen != 2;
}
#endif
