/* Takes a subject through its life: the first look, each round, exec and the end. */
#ifndef TOOLS_OUTSIDE_SAMPLING_ROUNDS_H
#define TOOLS_OUTSIDE_SAMPLING_ROUNDS_H

#include "tools/outside/sampling/subject.h"

enum fate {
    GOES_ON,
    HAS_EXECUTED, /* subject_after_exec() takes over */
    HAS_ENDED
};

/* For a process that did not exist at `absent_ns`, or 0 if it counts from now. Null if it has gone.
 */
struct subject *subject_new(struct survey *survey, uint32_t pid, uint64_t absent_ns);
struct subject *subject_after_exec(const struct subject *earlier);
void subject_free(struct subject *subject);

/* Looks at the threads that are due, or at all. */
enum fate subject_look(struct subject *subject, bool at_all);

/* Closes the books of one that has ended or called exec. */
void subject_end(struct subject *subject, uint64_t ended_ns);

#endif
