/* Loaded with RTLD_DEEPBIND, so that its references bind to glibc in spite of the shim. */
#include <pthread.h>

int (*const deep_lock)(pthread_mutex_t *) = pthread_mutex_lock;
int (*const deep_unlock)(pthread_mutex_t *) = pthread_mutex_unlock;
int (*const deep_wait)(pthread_cond_t *, pthread_mutex_t *) = pthread_cond_wait;
