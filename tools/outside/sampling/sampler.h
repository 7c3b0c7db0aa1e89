/* Samples a process and its descendants, from a thread of its own, which takes no signals. It never
 * stops or signals them. */
#ifndef TOOLS_OUTSIDE_SAMPLING_SAMPLER_H
#define TOOLS_OUTSIDE_SAMPLING_SAMPLER_H

#include <stdbool.h>
#include <stdint.h>

/* The strings must outlive the sampler. */
struct sampler_plan {
    uint32_t pid;
    uint64_t started_ns; /* just before it was, if by us; else 0 */
    bool reads_library;  /* the library's profile will be reported with the samples */
    bool is_alone;       /* leave its descendants out */
    const char *annex;   /* a path to the run's, or null */
    const char *run;     /* where files are saved; null for none */
};

struct sampler;

/* Null, with errno, on failure. */
struct sampler *sampler_start(const struct sampler_plan *plan);

/* Takes a last look at the first process, which has ended and not been waited for. */
void sampler_note_death(struct sampler *sampler, uint64_t died_ns);

/* Whether any of the processes is left. */
bool sampler_has_subjects(struct sampler *sampler);

/* Replaces the contents of a file with the first process's samples until now. False, with errno,
 * on failure. */
bool sampler_copy(struct sampler *sampler, int file);

/* Saves what it has, and frees it. Returns 0, or the errno of a file that could not be saved. */
int sampler_stop(struct sampler *sampler);

#endif
