/* One run of the program under one schedule. */
#ifndef TOOLS_SHAKE_RUNS_H
#define TOOLS_SHAKE_RUNS_H

#include "preload/formats/shake.h"

#include <sys/types.h>

enum ending {
    ENDING_NONE, /* it still runs */
    ENDING_PASSED,
    ENDING_STATUS,
    ENDING_SIGNAL,
    ENDING_FINDING,
    ENDING_STALL,
    ENDING_HANG,
    ENDING_INTERRUPTED, /* the command was told to stop */
};

struct run {
    char *token;
    pid_t pid;
    bool is_in_foreground; /* it has the command's streams and process group */
    int output;            /* both of its streams, unless it is in the foreground */
    int record_file;
    struct shake_record *record;
    uint64_t began_ns;
    uint64_t limit_ns; /* 0 for none */
    uint64_t took_ns;
    enum ending ending;
    int code; /* the status or the signal */
};

/* After launch_prepare(). */
void runs_prepare(char *const *program);

struct run *run_start(const struct schedule *schedule, uint64_t limit_ns, bool in_foreground);

/* Sleeps until a run may have ended, and for a moment at most. */
void runs_pause(void);

/* Once this is true, nothing that it started is left in its process group. */
bool run_has_ended(struct run *run);
struct run *run_await(struct run *run);

/* Ends it if need be. It may be null. */
void run_free(struct run *run);

/* The signal that told the command to stop, or 0. */
int runs_interruption(void);

static inline bool run_failed(const struct run *run)
{
    return run->ending > ENDING_PASSED && run->ending < ENDING_INTERRUPTED;
}

static inline bool runs_fail_alike(const struct run *one, const struct run *other)
{
    return one->ending == other->ending && one->code == other->code;
}

/* The one that stalled, or else the last to switch threads. Null if none had threads. */
const struct shake_process *run_process(const struct run *run);

/* The list of turns that it took. False if they were too many. */
bool run_turns(const struct run *run, struct schedule *schedule);

/* The caller frees it. */
char *token_of(const struct schedule *schedule);

#endif
