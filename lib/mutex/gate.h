/* Leads contended lockers through a gate algorithm. */
#ifndef LIB_MUTEX_GATE_H
#define LIB_MUTEX_GATE_H

#include "lib/mutex/algorithm.h"

/* How long newcomers may overtake a gate's first waiter. */
void gate_set_patience(uint64_t ns);

/* Whether a newcomer has to leave the word to those in the gate. */
bool gate_bars_newcomers(const struct mutex *mutex);

/* Returns 0 with the word taken, ETIMEDOUT or EINVAL. */
int gate_contend(struct mutex *mutex, const struct mutex_algorithm *algorithm,
                 const struct deadline *deadline);

#endif
