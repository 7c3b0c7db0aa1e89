/* The timeline in Chrome's trace event format, which Perfetto opens. Waits and holds are slices on
 * their thread. The format gives a thread one row, and puts asynchronous slices on the process, so
 * a further row is a made-up thread that is named after the real one and sorted below it. */
#include "tools/report/describe.h"
#include "tools/report/formats/json.h"
#include "tools/report/formats/trace_rows.h"

/* Linux's ids end at 4,194,304. */
enum {
    FIRST_MADE_UP_TID = 10000000
};

struct timeline {
    const struct output *output;
    uint64_t origin_ns;
    bool is_empty;
    struct map thread_names; /* by pid and tid */
    uint32_t rows;           /* of all threads so far */
    uint32_t first_row;      /* of the current thread */
};

static void put_event(struct timeline *timeline, json_t *event)
{
    enum {
        DIGITS = 15
    }; /* nanoseconds for a week, without the noise of a double's last digits */
    fputs(timeline->is_empty ? "\n" : ",\n", timeline->output->file);
    timeline->is_empty = false;
    json_dumpf(allocated(event), timeline->output->file,
               JSON_COMPACT | JSON_REAL_PRECISION(DIGITS));
    json_decref(event);
}

static void put_name(struct timeline *timeline, const char *of_what, uint32_t pid, uint32_t tid,
                     const char *name)
{
    put_event(timeline, json_pack("{ss ss sI sI s{ss}}", "ph", "M", "name", of_what, "pid",
                                  (json_int_t)pid, "tid", (json_int_t)tid, "args", "name", name));
}

static double microseconds(uint64_t from_ns, uint64_t to_ns)
{
    return to_ns > from_ns ? (double)(to_ns - from_ns) / 1000 : 0;
}

static uint32_t tid_of_row(const struct timeline *timeline, const struct event *event, size_t row)
{
    return row ? FIRST_MADE_UP_TID + timeline->first_row + (uint32_t)row : event->tid;
}

static void add_row(struct timeline *timeline, const struct event *event)
{
    const uint32_t row = timeline->rows++ - timeline->first_row;
    const uint32_t pid = event->process->pid;
    const uint32_t tid = tid_of_row(timeline, event, row);
    put_event(timeline, json_pack("{ss ss sI sI s{sI}}", "ph", "M", "name", "thread_sort_index",
                                  "pid", (json_int_t)pid, "tid", (json_int_t)tid, "args",
                                  "sort_index", (json_int_t)timeline->rows));
    if (row == 0)
        return;
    const uint32_t key[] = {pid, event->tid};
    const char *const *name = map_find(&timeline->thread_names, key, sizeof key);
    put_name(timeline, "thread_name", pid, tid,
             arena_printf(timeline->output->scratch, "%s %u, row %u",
                          name && **name ? *name : "Thread", event->tid, row + 1));
}

static void put_slice(struct timeline *timeline, const struct slice *slice)
{
    static const char *const outcomes[] = {
        [PROFILE_WAIT_RUNNING] = "still waiting",
        [PROFILE_WAIT_TIMED_OUT] = "timed out",
        [PROFILE_WAIT_UNFINISHED] = "interrupted",
    };
    struct arena *arena = timeline->output->scratch;
    const struct event *event = slice->event;
    const struct lock *lock = event->lock;
    bool is_hold = event->type == PROFILE_EVENT_HOLD;
    static const char *const waits[] = {
        [NATURE_LOCK] = "wait", [NATURE_REST] = "idle", [NATURE_UNCLASSED] = "unclassed"};
    const char *category = is_hold ? "hold" : waits[lock->nature];
    json_t *details =
        allocated(json_pack("{ss ss* ss* ss* so*}", "kind", kind_names[lock->kind], "side",
                            side_name(lock, event->side), "where",
                            event->stack->depth ? describe_stack(arena, event->stack) : NULL,
                            "outcome", is_hold ? NULL : outcomes[event->state], "thread",
                            slice->row ? json_integer(event->tid) : NULL));
    put_event(timeline, json_pack("{ss ss ss sI sI sf sf so}", "ph", "X", "cat", category, "name",
                                  arena_printf(arena, "%s %s", category, lock->name), "pid",
                                  (json_int_t)event->process->pid, "tid",
                                  (json_int_t)tid_of_row(timeline, event, slice->row), "ts",
                                  microseconds(timeline->origin_ns, event->began_ns), "dur",
                                  microseconds(event->began_ns, event->ended_ns), "args", details));
}

static void put_thread(struct timeline *timeline, const struct thread *thread)
{
    const uint32_t key[] = {thread->process->pid, thread->tid};
    bool is_new = false;
    const char **name = map_get(&timeline->thread_names, key, sizeof key, sizeof *name, &is_new);
    *name = thread->name;
    put_name(timeline, "thread_name", thread->process->pid, thread->tid, thread->name);
}

void write_trace(const struct report *report, const struct output *output)
{
    struct timeline timeline = {.output = output,
                                .origin_ns = UINT64_MAX,
                                .is_empty = true,
                                .thread_names = {.arena = output->scratch}};
    fputs("{\"displayTimeUnit\":\"ns\",\"traceEvents\":[", output->file);
    for (size_t i = 0; i < report->processes.count; i++) {
        const struct process *process = report->processes.items[i];
        if (process->began_ns < timeline.origin_ns)
            timeline.origin_ns = process->began_ns;
        put_name(&timeline, "process_name", process->pid, process->pid, process->command);
    }
    for (size_t i = 0; i < report->threads.count; i++)
        put_thread(&timeline, &report->threads.items[i]);
    const slice_list slices = trace_lay_out(output->scratch, report);
    for (size_t i = 0; i < slices.count; i++) {
        const struct slice *slice = &slices.items[i];
        if (i > 0 && !on_one_thread(slice->event, slices.items[i - 1].event))
            timeline.first_row = timeline.rows;
        while (timeline.rows <= timeline.first_row + slice->row)
            add_row(&timeline, slice->event);
        put_slice(&timeline, slice);
    }
    fputs("\n]}\n", output->file);
}
