/* What stays the same of a lock or a frame when its program is rebuilt. */
#ifndef TOOLS_REPORT_DIFF_LABELS_H
#define TOOLS_REPORT_DIFF_LABELS_H

#include "tools/report/diff/comparison.h"

/* Fills in each run's `builds` and `has_own_builds`. */
void find_builds(struct comparison *comparison);

/* Equal for the modules of one build. */
const char *build_of(struct arena *arena, const struct module *module);

/* Whether its offsets mean nothing in the other run. `module` may be null. */
bool is_rebuilt(const struct comparison *comparison, enum when when, const struct module *module);

/* The module that holds the variable, or the code that names the lock; or null. */
const struct module *home_of(const struct lock *lock);

/* Whether a line or an offset in its name is of a rebuilt module. */
bool name_may_have_changed(const struct comparison *comparison, enum when when,
                           const struct lock *lock);

/* Its name is only an offset. */
bool is_nameless(const struct lock *lock);

/* Without the " #2" that depends on which of two locks was the worse. */
const char *unranked_name(struct arena *arena, const struct lock *lock);

/* Without that, nor lines, offsets or the suffixes of a compiler's clones. */
const char *lasting_name(struct arena *arena, const struct lock *lock);

/* The function without a clone's suffix; an offset if that means the same in both runs; or else
 * "[module]". */
const char *lasting_frame_name(const struct comparison *comparison, enum when when,
                               const struct frame *frame);

#endif
