/* The recorder's only lock, taken to create the file and for each of the few dozen times that it
 * grows. Signals are blocked under it, so no handler can wait for the thread that it interrupted,
 * and a collector that stops threads by signal cannot stop the holder. A forked child finds it
 * free. */
#ifndef PRELOAD_OBSERVERS_PROFILE_SETUP_LOCK_H
#define PRELOAD_OBSERVERS_PROFILE_SETUP_LOCK_H

#include <stdint.h>

/* Returns the signal mask for setup_unlock() to restore. */
uint64_t setup_lock(void);
void setup_unlock(uint64_t signals);

#endif
