/* A thread of the library's own, which sees to what no thread of the program can: it takes the
 * baton from a holder that blocks or spins, ends timers while nobody runs, and finds stalls. */
#ifndef PRELOAD_SHAKE_WATCHDOG_H
#define PRELOAD_SHAKE_WATCHDOG_H

/* The thread's routine. It returns when the program's last thread has ended. */
void *watchdog_run(void *unused);

#endif
