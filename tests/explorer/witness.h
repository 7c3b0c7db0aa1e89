/* An observer that fails the run unless each call's events come as observers.h promises. */
#ifndef TESTS_EXPLORER_WITNESS_H
#define TESTS_EXPLORER_WITNESS_H

#include "preload/observers/observer.h"

/* The second row is avoidance, which is on in its own scenarios. */
extern const struct observer witness[2];
enum interest start_explored_avoidance(const struct settings *settings);

/* After each of a scenario's calls. `acquisitions` and `failed_tries` are what it owes. */
void witness_call_returned(unsigned acquisitions, unsigned failed_tries);

/* The mutex is changing hands behind the entry points. */
void witness_note_unseen_unlock(void);

#endif
