/* What the commands that record a run do before and after it, in the order given here. */
#ifndef TOOLS_RECORDING_RECORDING_H
#define TOOLS_RECORDING_RECORDING_H

#include "preload/settings/settings.h"
#include "tools/recording/keeper.h"
#include "tools/report/load/live.h"
#include "tools/report/load/runs.h"

#include <sys/types.h>

#define FOLLOW_HELP "wait for all that the program has started, such as a daemon"

struct recording {
    struct arena arena;
    const char *run;
    struct keeper keeper;
    const char *program;
    const char *obstacle; /* why the library will not start in it, or null */
    bool wants_samples;   /* set it before recording_launch() */
    struct sampler *sampler;
    pid_t child;
    int status;
    uint64_t died_ns;
    struct own_run own;
    /* From recording_settle() on. */
    struct living living;
    bool runs_on;
    bool disturbed;
};

/* Makes the next run in `directory`. False, with errno, on failure. */
bool recording_create(struct recording *recording, const char *directory);

/* Before launch_prepare(): the program is to record into the run, on its usual algorithms. */
void recording_prepare(const struct recording *recording, struct settings *settings);

void recording_launch(struct recording *recording, char *const *program);
void recording_wait(struct recording *recording);

/* To be called until it is false; it sleeps between looks. It is true while the program's
 * descendants run on: for a moment, or with `follow` until a signal asks us to stop. */
bool recording_lingers(const struct recording *recording, bool follow);

/* Settles which processes count as still running. All others have recorded all that they will. */
void recording_settle(struct recording *recording);

/* Returns how many profiles the run has, sampled ones included. */
size_t recording_finish(struct recording *recording);

/* For a run that has processes still running. */
void recording_point_out_rest(const struct recording *recording, bool followed);

void recording_remove(struct recording *recording);

#endif
