#include "tools/recording/stall_watch.h"

#include "compat/hash.h"
#include "tools/outside/hang/explain.h"
#include "tools/outside/threads.h"
#include "tools/report/load/census.h"
#include "tools/support/clock.h"

#include <signal.h>
#include <sys/syscall.h>

/* The library names a deadlock after 1.5 s, and more exactly. Two looks and the confirming take
 * longer than that. */
#define LOOK_INTERVAL_NS (500 * MILLISECOND)

struct suspect {
    uint64_t stillness; /* at the last look */
    bool is_judged;     /* in that state */
};

/* 0 unless every thread is in a futex wait with no time-out. It changes if one has run. */
static uint64_t stillness_of(struct arena *arena, uint32_t pid)
{
    id_list tids = {0};
    uint64_t stillness = 0;
    threads_of(arena, pid, &tids);
    for (size_t i = 0; i < tids.count; i++) {
        struct thread_switches switches;
        struct thread_call call;
        if (!thread_switches(pid, tids.items[i], &switches))
            return 0;
        if (switches.state == 'Z')
            continue;
        if (switches.state != 'S' || !thread_call(pid, tids.items[i], &call) ||
            call.place != THREAD_IN_CALL || call.number != SYS_futex || call.arguments[3] != 0)
            return 0;
        stillness = hash_mix(stillness + tids.items[i], switches.voluntary + switches.forced) | 1;
    }
    return stillness;
}

/* A forked child may idle until its parent kills it. */
static bool may_be_parked_worker(uint32_t pid)
{
    struct thread_status status;
    struct thread_call call;
    if (!thread_status(pid, pid, &status) || !status.is_unexecuted_fork)
        return false;
    return !thread_call(status.parent, status.parent, &call) || call.place != THREAD_IN_CALL ||
           (call.number != SYS_wait4 && call.number != SYS_waitid);
}

static void look_at(struct check_watch *watch, struct arena *scratch, uint32_t pid)
{
    const uint64_t stillness = stillness_of(scratch, pid);
    if (stillness == 0)
        return;
    bool is_new = false;
    struct suspect *const suspect =
        map_get(&watch->suspects, &pid, sizeof pid, sizeof *suspect, &is_new);
    if (suspect->stillness != stillness) {
        *suspect = (struct suspect){stillness, false};
        return;
    }
    if (suspect->is_judged || may_be_parked_worker(pid))
        return;
    suspect->is_judged = true;
    if (!explain_stall((pid_t)pid, watch->symboliser))
        return;
    watch->stall_count++;
    if (watch->ends_deadlocked) {
        kill((pid_t)pid, SIGKILL);
        watch->ended_one = true;
    }
}

void stall_watch_look(struct check_watch *watch)
{
    const uint64_t now_ns = monotonic_ns();
    if (watch->next_stall_look_ns == 0)
        watch->next_stall_look_ns = now_ns + 3 * LOOK_INTERVAL_NS;
    if (now_ns < watch->next_stall_look_ns || watch->saw_deadlock || watch->ended_one ||
        watch->recording->keeper.annex->deadlocks != 0)
        return;
    struct arena scratch = {0};
    const struct own_run *const own = &watch->recording->own;
    const struct census census = census_take(&scratch, watch->recording->run, own);
    /* A machine with very many processes is asked less often. */
    watch->next_stall_look_ns = now_ns + LOOK_INTERVAL_NS + 50 * (monotonic_ns() - now_ns);
    if (own->child != 0)
        look_at(watch, &scratch, own->child);
    for (size_t i = 0; i < census.members.count && !watch->ended_one; i++)
        if (census.members.items[i].is_certain && census.members.items[i].pid != own->child)
            look_at(watch, &scratch, census.members.items[i].pid);
    arena_free(&scratch);
}
