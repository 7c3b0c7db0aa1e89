/* The processes that are being sampled, and their files. */
#ifndef TOOLS_OUTSIDE_SAMPLING_ROSTER_H
#define TOOLS_OUTSIDE_SAMPLING_ROSTER_H

#include "tools/outside/sampling/family.h"
#include "tools/outside/sampling/sampler.h"
#include "tools/outside/sampling/subject.h"

/* It must not move. */
struct roster {
    struct sampler_plan plan;
    struct survey survey;
    struct family family;
    struct subject **subjects; /* the living */
    size_t count;
    struct subject *first; /* kept to the end, for the time of those that get no file */
    uint64_t ended_cpu_ns; /* of the others that have ended */
    size_t files;
    int save_error;
};

void roster_begin(struct roster *roster, const struct sampler_plan *plan);
void roster_end(struct roster *roster);

/* One round: at the threads that are due, or at all. */
void roster_look(struct roster *roster, bool at_all);

void roster_save(struct roster *roster);

#endif
