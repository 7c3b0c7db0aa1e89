/* docs/checks.md lists the fields. */
#include "tools/report/formats/json.h"

#include "tools/outside/hang/show.h"

#include <inttypes.h>

enum {
    JSON_HANG_VERSION = 1
};

static const char *const verdict_names[] = {
    [VERDICT_NO_DEADLOCK] = "no-deadlock-found",
    [VERDICT_STALLED] = "stalled",
    [VERDICT_DEADLOCK] = "deadlock",
};

static const char *const holder_names[] = {
    [HELD_BY_UNKNOWN] = "unknown", [HELD_BY_THREAD] = "thread", [HELD_BY_READERS] = "readers",
    [HELD_BY_EXITED] = "exited",   [HELD_SINCE_FORK] = "fork",  [HELD_ELSEWHERE] = "other-process",
    [HELD_FOR_EVER] = "refused",
};

static const char *const nature_names[] = {
    [NATURE_LOCK] = "lock", [NATURE_REST] = "rest", [NATURE_UNCLASSED] = "unclassed"};

static json_t *texts(const char *const *items, size_t count)
{
    json_t *const array = allocated(json_array());
    for (size_t i = 0; i < count; i++)
        json_array_append_new(array, allocated(json_string(items[i])));
    return array;
}

static json_t *wait_json(struct arena *scratch, const struct seen_thread *thread)
{
    const struct futex_wait *const wait = &thread->wait;
    const uint32_t holder = wait->held_by ? wait->held_by->tid : wait->holder_id;
    return allocated(json_pack(
        "{ss ss ss ss sb ss so*}", "lock", thread->lock->name, "kind",
        kind_names[thread->lock->kind], "nature", nature_names[thread->lock->nature], "address",
        arena_printf(scratch, "0x%" PRIx64, wait->address), "timed", wait->is_timed, "held_by",
        holder_names[wait->holder], "holder", holder ? json_integer(holder) : NULL));
}

static json_t *thread_json(struct arena *scratch, const struct seen_thread *thread)
{
    return allocated(json_pack(
        "{sI sI ss ss sb so* so sb}", "tid", (json_int_t)thread->tid, "own_tid",
        (json_int_t)thread->own_id, "name", thread->name, "doing", thread->doing, "stood_still",
        thread->stood_still, "wait", thread->lock ? wait_json(scratch, thread) : NULL, "stack",
        stack_as_json(thread->stack, scratch), "partial", thread->raw_stack.partial));
}

void show_hang_as_json(const struct hang *hang, const struct output *output)
{
    const struct report *const report = hang->report;
    json_t *const threads = allocated(json_array());
    for (size_t i = 0; i < hang->threads.count; i++)
        json_array_append_new(threads, thread_json(output->scratch, &hang->threads.items[i]));
    json_t *const root = allocated(json_pack(
        "{si sI ss ss ss sI so so so so so}", "version", JSON_HANG_VERSION, "pid",
        (json_int_t)hang->process.pid, "command", hang->process.command, "verdict",
        verdict_names[hang->verdict], "headline", hang->headline, "watched_ns",
        (json_int_t)hang->watched_ns, "notes", texts(hang->notes.items, hang->notes.count),
        "unseen", texts(hang->unseen.items, hang->unseen.count), "warnings",
        texts(report->warnings.items, report->warnings.count), "findings",
        findings_as_json(report, output->scratch), "threads", threads));
    json_dumpf(root, output->file, JSON_INDENT(1));
    fputc('\n', output->file);
    json_decref(root);
}
