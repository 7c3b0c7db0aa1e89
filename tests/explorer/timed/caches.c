/* Requests for a line are served in order of arrival. Half-way through a transfer the request
 * reaches the holders, who have had the use of the line until then. Changes of owner take turns,
 * while copies for readers overlap. */
#include "tests/explorer/timed/caches.h"

#include "compat/cpu.h"
#include "compat/hash.h"
#include "tests/explorer/timed/agenda.h"
#include "tests/explorer/timed/scheduler.h"

#include <err.h>
#include <math.h>

#define LINE_BITS 17

typedef __uint128_t core_set;

static struct line {
    /* The future is when all requests so far have been served. */
    core_set holders, future_holders;
    uintptr_t number;
    double next_copy_at, quiet_at;
    bool was_written, is_exclusive, will_be_exclusive;
} lines[1 << LINE_BITS];

static struct line *line_of(const void *address)
{
    static unsigned used;
    const uintptr_t number = (uintptr_t)address / CACHE_LINE;
    size_t slot = hash_slot(number, LINE_BITS);
    for (; lines[slot].number != number; slot = (slot + 1) % (1 << LINE_BITS))
        if (lines[slot].number == 0) {
            if (++used > 1 << (LINE_BITS - 1))
                errx(2, "the workload touches more than %d cache lines", 1 << (LINE_BITS - 1));
            lines[slot].number = number;
            break;
        }
    return &lines[slot];
}

double transfer_time(int from_core, int to_core)
{
    return socket_of(from_core) == socket_of(to_core) ? machine.near : machine.far;
}

static core_set own_socket(void)
{
    return (((core_set)1 << machine.cores_per_socket) - 1)
           << socket_of(current->core) * machine.cores_per_socket;
}

/* A writer has to reach every holder, and a reader only the nearest. */
static double time_to_fetch(const struct line *line, bool to_write)
{
    const core_set elsewhere = line->future_holders & ~own_socket();
    const bool is_far = elsewhere != 0 && (to_write || elsewhere == line->future_holders);
    return roughly(is_far ? machine.far : machine.near);
}

static void fetch(struct line *line, core_set me, bool to_write)
{
    const double ns = time_to_fetch(line, to_write);
    const double start = fmax(current->now, to_write ? line->quiet_at : line->next_copy_at);
    const bool overlaps = !to_write && !line->will_be_exclusive;
    line->next_copy_at = start + (overlaps ? machine.copy : ns);
    line->quiet_at = fmax(line->quiet_at, start + ns);
    line->future_holders = to_write ? me : line->future_holders | me;
    line->will_be_exclusive = to_write;

    if (!overlaps) {
        wait_until(start + ns / 2);
        line->is_exclusive = false;
        if (to_write)
            line->holders = 0;
    }
    wait_until(start + ns);
    line->holders |= me;
    line->is_exclusive = to_write;
}

void caches_obtain(const void *address, bool to_write)
{
    struct line *const line = line_of(address);
    const core_set me = (core_set)1 << current->core;
    line->was_written |= to_write;
    /* A request that has not been made yet cannot arrive sooner than this. */
    catch_up(line->quiet_at > agenda_first_time ? 0 : machine.near / 2);
    /* Constants and settings are in every cache. */
    if (!line->was_written)
        line->holders = line->future_holders |= me;
    if ((line->holders & me) != 0 && (line->is_exclusive || !to_write))
        return;
    catch_up(0);
    fetch(line, me, to_write);
}
