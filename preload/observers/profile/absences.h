/* Notes in the annex the processes that have no profile, so that no report passes over them.
 *
 * Whether the library will start in a new program cannot be told beforehand: it may be static, or
 * setuid, or unable to read the library. So every launch is noted as an absence, and the library
 * takes the note away when it starts. All of this may run in a child of vfork. */
#ifndef PRELOAD_OBSERVERS_PROFILE_ABSENCES_H
#define PRELOAD_OBSERVERS_PROFILE_ABSENCES_H

#include "preload/observers/shared/events.h"

void absences_launch_begin(struct observed_launch *launch);
/* `child` is 0 if it is not known, and negative if the launch failed. */
void absences_launch_end(const struct observed_launch *launch, pid_t child);

/* The library has started in this program. */
void absences_arrive(void);

/* This process could not open a profile. */
void absences_note_refusal(int error);

#endif
