/* A thread's creation, end, cancellation and join, and pthread_once. */
#ifndef PRELOAD_SHAKE_THREADS_H
#define PRELOAD_SHAKE_THREADS_H

/* After blocking_start(): it comes between the entry points and what they go on to. */
void threads_start(void);

#endif
