#include "tools/report/formats/trace_rows.h"

#include <stdlib.h>

/* Beyond these, rows are tried in turn, one for each slice: a thread may hold a million locks. */
enum {
    ROWS_ALWAYS_TRIED = 64
};

struct open_slice {
    uint64_t ended_ns;
    const struct open_slice *outer;
};

struct layout {
    struct arena arena;
    LIST(const struct event *) waits;     /* in the order of their beginnings */
    LIST(const struct open_slice *) rows; /* the innermost slice of each, or null */
    size_t turn;
};

bool on_one_thread(const struct event *a, const struct event *b)
{
    return a->process->pid == b->process->pid && a->tid == b->tid;
}

static int by_thread_and_time(const void *left, const void *right)
{
    const struct event *a = ((const struct slice *)left)->event;
    const struct event *b = ((const struct slice *)right)->event;
    if (a->process->pid != b->process->pid)
        return COMPARE(a->process->pid, b->process->pid);
    if (a->tid != b->tid)
        return COMPARE(a->tid, b->tid);
    if (a->began_ns != b->began_ns)
        return COMPARE(a->began_ns, b->began_ns);
    return a->ended_ns != b->ended_ns ? COMPARE(b->ended_ns, a->ended_ns) : COMPARE(a, b);
}

/* Such a hold would push the wait off the thread's own row. */
static bool ends_inside_later_wait(const struct layout *layout, const struct event *hold)
{
    size_t low = 0;
    for (size_t high = layout->waits.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (layout->waits.items[middle]->began_ns < hold->ended_ns)
            low = middle + 1;
        else
            high = middle;
    }
    const struct event *wait = low ? layout->waits.items[low - 1] : NULL;
    return wait && wait->began_ns > hold->began_ns && wait->ended_ns > hold->ended_ns;
}

static bool put_on_row(struct layout *layout, size_t row, const struct event *event)
{
    while (row >= layout->rows.count)
        LIST_APPEND(&layout->arena, layout->rows, NULL);
    const struct open_slice **innermost = &layout->rows.items[row];
    while (*innermost && (*innermost)->ended_ns <= event->began_ns)
        *innermost = (*innermost)->outer;
    if (*innermost && (*innermost)->ended_ns < event->ended_ns)
        return false;
    const struct open_slice opened = {event->ended_ns, *innermost};
    *innermost = arena_copy(&layout->arena, &opened, sizeof opened);
    return true;
}

static size_t place(struct layout *layout, const struct event *event)
{
    size_t row = event->type == PROFILE_EVENT_HOLD && ends_inside_later_wait(layout, event);
    for (; row < ROWS_ALWAYS_TRIED; row++)
        if (put_on_row(layout, row, event))
            return row;
    if (layout->rows.count > ROWS_ALWAYS_TRIED)
        row += layout->turn++ % (layout->rows.count - ROWS_ALWAYS_TRIED);
    while (!put_on_row(layout, row, event))
        row = layout->rows.count;
    return row;
}

static void lay_out_thread(struct slice *slices, size_t count)
{
    struct layout layout = {0};
    for (size_t i = 0; i < count; i++)
        if (slices[i].event->type == PROFILE_EVENT_WAIT)
            LIST_APPEND(&layout.arena, layout.waits, slices[i].event);
    for (size_t i = 0; i < count; i++)
        slices[i].row = place(&layout, slices[i].event);
    arena_free(&layout.arena);
}

slice_list trace_lay_out(struct arena *arena, const struct report *report)
{
    slice_list slices = {0};
    for (size_t i = 0; i < report->events.count; i++)
        if (report->events.items[i].lock->shown)
            LIST_APPEND(arena, slices, (struct slice){.event = &report->events.items[i]});
    LIST_SORT(slices, by_thread_and_time);
    for (size_t first = 0, end = 0; first < slices.count; first = end) {
        while (end < slices.count &&
               on_one_thread(slices.items[first].event, slices.items[end].event))
            end++;
        lay_out_thread(slices.items + first, end - first);
    }
    return slices;
}
