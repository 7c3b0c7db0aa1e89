/* Makes one thread wait for a mutex, and looks into the mutex for the gate that it queued in. */
#ifndef TESTS_TUNING_PROBE_H
#define TESTS_TUNING_PROBE_H

#include <pthread.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Prints LABEL=GATE, or LABEL=none under an algorithm without one. `take` locks and unlocks. */
void probe(const char *label, pthread_mutex_t *mutex, void *(*take)(void *));

/* The gate that has threads in it now, or "none". */
const char *gate_of(pthread_mutex_t *mutex);

#ifdef __cplusplus
}
#endif

#endif
