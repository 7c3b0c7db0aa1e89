/* Keeps files of /proc open while descriptors are plentiful: opening costs four times a read. */
#ifndef TOOLS_OUTSIDE_SAMPLING_KEPT_H
#define TOOLS_OUTSIDE_SAMPLING_KEPT_H

#include "tools/outside/sampling/subject.h"

/* Negative, with errno, on failure. Either way kept_release() follows the read; it keeps errno. */
int kept_open(const struct subject *subject, struct kept_file *file, uint32_t tid,
              const char *name);
void kept_release(struct survey *survey, struct kept_file *file, bool is_worth_keeping);
void kept_close(struct survey *survey, struct kept_file *file);

#endif
