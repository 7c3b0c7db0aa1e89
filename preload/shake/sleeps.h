/* Sleeps, yields, and the readings of the clock that deadlines are made of. */
#ifndef PRELOAD_SHAKE_SLEEPS_H
#define PRELOAD_SHAKE_SLEEPS_H

/* After blocking_start(). */
void sleeps_start(void);

#endif
