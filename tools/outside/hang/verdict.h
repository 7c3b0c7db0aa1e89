#ifndef TOOLS_OUTSIDE_HANG_VERDICT_H
#define TOOLS_OUTSIDE_HANG_VERDICT_H

#include "tools/outside/hang/hang.h"

/* After the first look: whether the process would count as hung if nothing moved. */
bool looks_hung(const struct hang *hang);

/* After the second: adds the findings, and sets the verdict with its words. */
void judge_hang(struct hang *hang);

enum stall {
    STALL_NONE,
    STALL_BUT_FOR_SIGNALS, /* a handler could end it, though not by a call that POSIX allows there
                            */
    STALL_CERTAIN,
};

/* After judge_hang(). */
enum stall judge_stall(const struct hang *hang);

#endif
