/* Keeps spin loops finite. A thread that has polled the same unchanged atomics twice is set aside
 * until one of them changes, or until the scheduler lets its spin run out. */
#ifndef TESTS_EXPLORER_MACHINE_SPINNING_H
#define TESTS_EXPLORER_MACHINE_SPINNING_H

#include <stdbool.h>

void spinning_note_read(const void *atomic);
void spinning_note_change(const void *atomic);

/* The caller has done something that a poll does not. */
void spinning_note_progress(void);

bool spinning_is_running_out(void);

#endif
