#include "tools/outside/sampling/quota.h"

#include "tools/support/memory.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef LIST(char *) line_list;

static line_list lines_of(struct arena *arena, const char *path)
{
    line_list lines = {0};
    FILE *const file = fopen(path, "re");
    char *line = NULL;
    size_t room = 0;
    while (file && getline(&line, &room, file) > 0)
        LIST_APPEND(arena, lines, arena_copy(arena, line, strcspn(line, "\n")));
    free(line);
    if (file)
        fclose(file);
    return lines;
}

static char *first_line(struct arena *arena, const char *directory, const char *name)
{
    const line_list lines = lines_of(arena, arena_printf(arena, "%s/%s", directory, name));
    return lines.count ? lines.items[0] : arena_copy(arena, "", 0);
}

static bool lists_cpu(struct arena *arena, const char *controllers)
{
    return strstr(arena_printf(arena, ",%s,", controllers), ",cpu,");
}

static uint32_t quota_in(struct arena *arena, const char *directory, bool is_unified)
{
    char *rest = NULL;
    const double time =
        strtod(first_line(arena, directory, is_unified ? "cpu.max" : "cpu.cfs_quota_us"), &rest);
    const double period =
        strtod(is_unified ? rest : first_line(arena, directory, "cpu.cfs_period_us"), NULL);
    return time > 0 && period > 0 && time < period * 1e6 ? (uint32_t)(1000 * time / period + 0.999)
                                                         : 0;
}

static uint32_t tighter(uint32_t one, uint32_t other)
{
    return one && (!other || one < other) ? one : other;
}

/* `mount` is a line of mountinfo: two ids, a device, the root, the place, and after " - " the type,
 * the source and the options. */
static uint32_t quota_through(struct arena *arena, const char *mount, const char *group,
                              bool is_unified)
{
    const char *const tail = strstr(mount, is_unified ? " - cgroup2 " : " - cgroup ");
    if (!tail || (!is_unified && !lists_cpu(arena, strrchr(tail, ' ') + 1)))
        return 0;
    char *rest = arena_printf(arena, "%s", mount);
    const char *root = NULL;
    for (int field = 0; field < 4; field++)
        root = strsep(&rest, " ");
    const char *const place = strsep(&rest, " ");
    const size_t hidden = place && strcmp(root, "/") != 0 ? strlen(root) : 0;
    if (!place || strncmp(group, root, hidden) != 0)
        return 0;
    char *const directory = arena_printf(arena, "%s%s", place, group + hidden);
    uint32_t quota = 0;
    for (char *end = strchr(directory, 0); end && end >= directory + strlen(place);
         end = strrchr(directory, '/')) {
        *end = 0;
        quota = tighter(quota, quota_in(arena, directory, is_unified));
    }
    return quota;
}

uint32_t quota_of(uint32_t pid)
{
    struct arena scratch = {0};
    const line_list groups = lines_of(&scratch, arena_printf(&scratch, "/proc/%u/cgroup", pid));
    const line_list mounts = lines_of(&scratch, "/proc/self/mountinfo");
    uint32_t quota = 0;
    for (size_t i = 0; i < groups.count; i++) {
        char *group = groups.items[i];
        strsep(&group, ":");
        const char *const controllers = strsep(&group, ":");
        for (size_t j = 0; group && j < mounts.count; j++)
            if (!*controllers || lists_cpu(&scratch, controllers))
                quota =
                    tighter(quota, quota_through(&scratch, mounts.items[j], group, !*controllers));
    }
    arena_free(&scratch);
    return quota;
}
