/* Counts the threads that may be between a change of an object and the wake-up that goes with it.
 * By then the object may be unmapped, so the count is kept elsewhere, under the hash of its
 * address. It may be too high, but never too low for a thread that has acquired the change. */
#ifndef LIB_WAIT_WAKERS_H
#define LIB_WAIT_WAKERS_H

#include <stdint.h>

void wakers_enter(const void *object);
void wakers_leave(const void *object);
uint32_t wakers_count(const void *object);

#endif
