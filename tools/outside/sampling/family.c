#include "tools/outside/sampling/family.h"

#include "tools/report/load/census.h"
#include "tools/support/clock.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A scan of /proc finds what the latest ids did not show. */
#define SCAN_INTERVAL_NS (5 * SECOND)
#define BLIND_SCAN_INTERVAL_NS (100 * MILLISECOND)

enum {
    MOST_IDS_TRIED = 4096
};

/* The id that the kernel gave out last, or 0. */
static uint32_t newest_id(void)
{
    char line[128] = "";
    const int file = open("/proc/loadavg", O_RDONLY | O_CLOEXEC);
    const char *const last =
        file >= 0 && read(file, line, sizeof line - 1) > 0 ? strrchr(line, ' ') : NULL;
    if (file >= 0)
        close(file);
    return last ? (uint32_t)strtoul(last, NULL, 10) : 0;
}

static void find_ancestors(struct family *family)
{
    struct thread_status status = {.parent = (uint32_t)getpid()};
    for (size_t i = 0; i < MOST_ANCESTORS; i++) {
        family->ancestors[i] = status.parent;
        if (!thread_status(status.parent, status.parent, &status) || status.parent == 0)
            return;
    }
}

id_list family_candidates(struct family *family, struct arena *arena)
{
    id_list pids = {0};
    const uint32_t newest = newest_id();
    const uint64_t now_ns = monotonic_ns();
    if (!family->ancestors[0]) {
        find_ancestors(family);
        family->newest_id = family->tried_id;
        family->scanned_ns = family->tried_id ? now_ns : 0;
    }
    const bool can_try = newest >= family->tried_id && newest - family->tried_id < MOST_IDS_TRIED;
    if (now_ns - family->scanned_ns >= (newest ? SCAN_INTERVAL_NS : BLIND_SCAN_INTERVAL_NS) ||
        !family->scanned_ns || (newest && !can_try)) {
        all_processes(arena, &pids);
        family->scanned_ns = now_ns;
        family->tried_id = family->newest_id = newest;
        return pids;
    }
    /* An id is given out shortly before its process can be seen, hence the second try. */
    for (uint32_t id = family->tried_id + 1; id <= newest; id++)
        if (is_process(id))
            LIST_APPEND(arena, pids, id);
    family->tried_id = family->newest_id;
    family->newest_id = newest;
    return pids;
}

bool family_claims(const struct family *family, uint32_t pid, struct thread_status *status)
{
    if (pid == family->ancestors[0] || !thread_status(pid, pid, status) ||
        (status->state == 'Z' && status->threads <= 1))
        return false;
    if (family->is_member(family->context, status->parent))
        return true;
    for (size_t i = 1; family->annex && i < MOST_ANCESTORS && family->ancestors[i]; i++)
        if (status->parent == family->ancestors[i])
            return census_recognises(family->annex, pid);
    return false;
}
