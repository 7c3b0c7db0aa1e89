/* The timeline in Chrome's trace event format, which Perfetto opens. A wait is a slice on its
 * thread. A hold is an asynchronous slice, because holds overlap without nesting. */
#include "tools/report/describe.h"
#include "tools/report/formats/json.h"

struct timeline {
    const struct output *output;
    uint64_t origin_ns;
    bool is_empty;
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

static json_t *slice(const struct timeline *timeline, const struct event *event, const char *phase,
                     uint64_t at_ns)
{
    static const char *const outcomes[] = {
        [PROFILE_WAIT_RUNNING] = "still waiting",
        [PROFILE_WAIT_TIMED_OUT] = "timed out",
        [PROFILE_WAIT_UNFINISHED] = "interrupted",
    };
    struct arena *arena = timeline->output->scratch;
    const struct lock *lock = event->lock;
    bool is_hold = event->type == PROFILE_EVENT_HOLD;
    const char *category = is_hold ? "hold" : lock_is_idle(lock) ? "idle" : "wait";
    return allocated(json_pack(
        "{ss ss ss sI sI sf s{ss ss* ss* ss*}}", "ph", phase, "cat", category, "name",
        arena_printf(arena, "%s %s", category, lock->name), "pid", (json_int_t)event->process->pid,
        "tid", (json_int_t)event->tid, "ts", microseconds(timeline->origin_ns, at_ns), "args",
        "kind", kind_names[lock->kind], "side", side_name(lock, event->side), "where",
        event->stack->depth ? describe_stack(arena, event->stack) : NULL, "outcome",
        is_hold ? NULL : outcomes[event->state]));
}

static void put_slice(struct timeline *timeline, json_t *event, const char *key, json_t *value)
{
    json_object_set_new(event, key, allocated(value));
    put_event(timeline, event);
}

void write_trace(const struct report *report, const struct output *output)
{
    struct timeline timeline = {output, UINT64_MAX, true};
    fputs("{\"displayTimeUnit\":\"ns\",\"traceEvents\":[", output->file);
    for (size_t i = 0; i < report->processes.count; i++) {
        const struct process *process = report->processes.items[i];
        if (process->began_ns < timeline.origin_ns)
            timeline.origin_ns = process->began_ns;
        put_name(&timeline, "process_name", process->pid, process->pid, process->command);
    }
    for (size_t i = 0; i < report->threads.count; i++) {
        const struct thread *thread = &report->threads.items[i];
        put_name(&timeline, "thread_name", thread->process->pid, thread->tid, thread->name);
    }
    for (size_t i = 0; i < report->events.count; i++) {
        const struct event *event = &report->events.items[i];
        if (!event->lock->shown)
            continue;
        if (event->type == PROFILE_EVENT_WAIT) {
            put_slice(&timeline, slice(&timeline, event, "X", event->began_ns), "dur",
                      json_real(microseconds(event->began_ns, event->ended_ns)));
            continue;
        }
        const char *id = arena_printf(output->scratch, "0x%zx", i + 1);
        put_slice(&timeline, slice(&timeline, event, "b", event->began_ns), "id", json_string(id));
        put_slice(&timeline, slice(&timeline, event, "e", event->ended_ns), "id", json_string(id));
    }
    fputs("\n]}\n", output->file);
}
