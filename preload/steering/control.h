/* The process's side of the control file. */
#ifndef PRELOAD_STEERING_CONTROL_H
#define PRELOAD_STEERING_CONTROL_H

#include <stdbool.h>

/* Returns false, after a warning, if the process cannot be switched. */
bool control_start(bool has_rules);

/* From the library's constructor, once a plug-in has been loaded. */
void control_loaded(void);

/* The row last asked for, ALGORITHM_GLIBC, or ALGORITHM_UNSET if there has been no switch. */
int control_mutex(void);

#endif
