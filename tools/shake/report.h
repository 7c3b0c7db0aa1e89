/* What `lockshim shake` says in the end, on stderr. Each returns the exit status. */
#ifndef TOOLS_SHAKE_REPORT_H
#define TOOLS_SHAKE_REPORT_H

#include "tools/shake/shrink.h"

struct report_context {
    const char *program;
    const char *rest_of_command; /* what follows --replay=TOKEN, quoted for a shell */
    const char *debug_directory;
};

int report_failure(const struct failure *failure, const struct report_context *context);
int report_no_failure(const struct search *search, uint64_t took_ns,
                      const struct report_context *context);
int report_replay(const struct run *run, const struct report_context *context);

#endif
