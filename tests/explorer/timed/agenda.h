/* The threads that will do something, by time: a binary heap. */
#ifndef TESTS_EXPLORER_TIMED_AGENDA_H
#define TESTS_EXPLORER_TIMED_AGENDA_H

/* Infinity if there is none. */
extern double agenda_first_time;

void agenda_add(int id, double time);
/* Does nothing if the thread is not there. */
void agenda_remove(int id);
/* -1 if there is none. */
int agenda_take_first(void);

#endif
