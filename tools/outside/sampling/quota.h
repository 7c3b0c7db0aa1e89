/* The CPU time that a process's control groups allow. */
#ifndef TOOLS_OUTSIDE_SAMPLING_QUOTA_H
#define TOOLS_OUTSIDE_SAMPLING_QUOTA_H

#include <stdint.h>

/* In thousandths of a CPU: the least of its group and those above, in either version of cgroups.
 * 0 if there is no quota, or none that we can see. */
uint32_t quota_of(uint32_t pid);

#endif
