/* Two runs side by side. All of it lives in the arena that compare_runs() is given, and points into
 * the two reports. */
#ifndef TOOLS_REPORT_DIFF_COMPARISON_H
#define TOOLS_REPORT_DIFF_COMPARISON_H

#include "tools/report/selection.h"
#include "tools/report/summary.h"

enum when {
    BEFORE,
    AFTER
};

static inline enum when opposite(enum when when)
{
    return when == BEFORE ? AFTER : BEFORE;
}

struct run {
    const struct report *report;
    const char *path;    /* as the user gave it, but printable */
    struct map builds;   /* of the modules that its locks and stacks lie in */
    bool has_own_builds; /* some of those are not in the other run */
};

/* The stacks that go through the same functions, whatever their lines. */
struct site_change {
    const struct stack *stack; /* of frames that have no line or address */
    uint64_t count[2];         /* by enum when */
    uint64_t ns[2];
    bool sampled;
};

typedef LIST(struct site_change *) site_change_list;

enum match {
    MATCH_PAIRED,
    MATCH_GROUPED, /* several locks together, since it is unknown which became which */
    MATCH_GONE,
    MATCH_NEW,
    MATCH_UNSEEN /* the run that lacks it could not have seen it */
};

/* One lock in both runs. */
struct change {
    const char *name;
    const char *label; /* with its kind, for a table */
    enum profile_kind kind;
    enum nature nature;
    enum match match;
    bool is_nameless; /* a group of all that have only offsets, which a rebuild has moved */
    LIST(const struct lock *) locks[2]; /* by enum when */
    struct lock sum[2];                 /* only `total`, and how exact it is */
    site_change_list sites[2];          /* by enum profile_role, largest change first */
};

typedef LIST(struct change *) change_list;

struct comparison {
    struct arena *arena;
    struct run runs[2];  /* by enum when */
    change_list changes; /* all of them, largest first */
    change_list shown;   /* those selected, in the order asked for */
    size_t left_out;
    uint64_t lost_ns[2]; /* in the kinds of wait that both runs could see */
};

/* Set `arena`, and each run's `report` and `path`. */
void compare_runs(struct comparison *comparison);

/* Fills in `shown` and `left_out`, from the locks that either report shows. */
void comparison_select(struct comparison *comparison, const struct selection *selection);

static inline uint64_t distance(uint64_t a, uint64_t b)
{
    return a > b ? a - b : b - a;
}

static inline uint64_t change_ns(const struct change *change, enum when when)
{
    return change->sum[when].total.wait_ns;
}

/* Its length without its pauses. */
static inline uint64_t run_recorded_ns(const struct run *run)
{
    return run->report->duration_ns - run->report->paused_ns;
}

/* How many threads wait on average, if their waits add up to `ns`. */
static inline double run_threads_waiting(const struct run *run, uint64_t ns)
{
    return run_recorded_ns(run) ? (double)ns / (double)run_recorded_ns(run) : 0;
}

/* For qsort, on a site_change_list. */
int site_changes_by_size(const void *left, const void *right);

#endif
