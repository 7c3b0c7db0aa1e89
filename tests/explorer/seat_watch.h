/* Stands between seats_pass() and a lock for numbered threads, and holds each to what the other
 * assumes: one thread in a seat at a time, and accesses in the order of the textbook's page. */
#ifndef TESTS_EXPLORER_SEAT_WATCH_H
#define TESTS_EXPLORER_SEAT_WATCH_H

void seat_watch_reset(void);

#endif
