#include "tools/report/selection.h"

#include <stdlib.h>
#include <string.h>

const char *const sort_names[] = {"time", "waits", "average", "longest", "held", "name", NULL};

static bool mentions(const char *text, const char *filter)
{
    return text && strcasestr(text, filter);
}

static bool stack_mentions(const struct stack *stack, const char *filter)
{
    for (size_t i = 0; i < stack->depth; i++) {
        const struct frame *frame = stack->frames[i];
        if (mentions(frame->name, filter) || mentions(frame->file, filter) ||
            (frame->module && mentions(frame->module->name, filter)))
            return true;
    }
    return false;
}

static bool lock_mentions(const struct lock *lock, const char *filter)
{
    for (size_t role = 0; role < COUNT_OF(lock->sites); role++)
        for (size_t i = 0; i < lock->sites[role].count; i++)
            if (stack_mentions(lock->sites[role].items[i]->stack, filter))
                return true;
    return mentions(lock->name, filter) || mentions(lock->what, filter) ||
           stack_mentions(lock->origin, filter);
}

uint64_t sort_figure(const struct lock *lock, enum sort_key key)
{
    switch (key) {
    case SORT_WAITS:
        return lock->total.waits;
    case SORT_AVERAGE:
        return average_wait_ns(&lock->total);
    case SORT_LONGEST:
        return lock->total.longest_wait_ns;
    case SORT_HELD:
        return lock->total.hold_ns;
    default:
        return lock->total.wait_ns;
    }
}

static int by_key(const void *left, const void *right, void *key_pointer)
{
    const struct lock *a = *(struct lock *const *)left;
    const struct lock *b = *(struct lock *const *)right;
    enum sort_key key = *(const enum sort_key *)key_pointer;
    int order = key == SORT_NAME ? strverscmp(a->name, b->name)
                                 : COMPARE(sort_figure(b, key), sort_figure(a, key));
    return order ? order : locks_by_time(left, right);
}

void report_select(struct report *report, const struct selection *selection)
{
    report->shown.count = 0;
    for (size_t i = 0; i < report->locks.count; i++) {
        struct lock *lock = report->locks.items[i];
        lock->shown = false;
        if ((!selection->kinds || selection->kinds & (1U << lock->kind)) &&
            (!selection->filter || lock_mentions(lock, selection->filter)))
            LIST_APPEND(&report->arena, report->shown, lock);
    }
    enum sort_key key = selection->sort;
    size_t matched = report->shown.count;
    if (matched > 1)
        qsort_r(report->shown.items, matched, sizeof(struct lock *), by_key, &key);

    size_t seen[NATURE_UNCLASSED + 1] = {0};
    report->shown.count = 0;
    for (size_t i = 0; i < matched; i++) {
        struct lock *lock = report->shown.items[i];
        lock->shown = !selection->top || seen[lock->nature]++ < selection->top;
        if (lock->shown)
            report->shown.items[report->shown.count++] = lock;
    }
    report->left_out = matched - report->shown.count;
}
