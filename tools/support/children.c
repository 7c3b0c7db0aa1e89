#include "tools/support/children.h"

#include "tools/support/files.h"
#include "tools/support/memory.h"
#include "tools/support/message.h"

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_LISTED = 8,
    LARGEST_COMMAND = 64 << 20
};

struct relative {
    pid_t pid;
    pid_t parent;
    const char *name;
    bool visited;
    const struct relative *stranger; /* an ancestor in the search that is no wrapper, or null */
};

typedef LIST(struct relative *) relative_list;

struct search {
    struct arena arena;
    const struct wanted_process *wanted;
    relative_list processes; /* all that there are */
    relative_list programs;
    struct relative *fit_wrapper; /* the topmost; a shell script may be all there is */
};

/* Not from /proc/PID/task/TID/children, which a kernel may be built without. */
static void list_processes(struct search *search)
{
    glob_t paths = {0};
    glob("/proc/[0-9]*/stat", GLOB_NOSORT, NULL, &paths);
    for (size_t i = 0; i < paths.gl_pathc; i++) {
        char line[128] = ""; /* PID (NAME) STATE PARENT, where NAME may hold anything */
        FILE *const file = fopen(paths.gl_pathv[i], "re");
        const size_t length = file ? fread(line, 1, sizeof line - 1, file) : 0;
        if (file)
            fclose(file);
        const char *const before = memchr(line, '(', length);
        const char *const after = memrchr(line, ')', length);
        if (!before || !after || strlen(after) <= strlen(") S "))
            continue;
        struct relative *const process = arena_take(&search->arena, 1, sizeof *process);
        process->pid = (pid_t)strtol(line, NULL, 10);
        process->parent = (pid_t)strtol(after + strlen(") S "), NULL, 10);
        process->name = arena_copy(&search->arena, before + 1, (size_t)(after - before - 1));
        LIST_APPEND(&search->arena, search->processes, process);
    }
    globfree(&paths);
}

/* Any copy of this command, under any name, holds these bytes. */
static bool is_this_command(const char *path)
{
    static const char mark[] = "This is lockshim, whose pid stands for that of its program.";
    const int file = open_regular(path);
    struct stat status;
    void *image = MAP_FAILED;
    if (file >= 0 && fstat(file, &status) == 0 && status.st_size <= LARGEST_COMMAND)
        image = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
    if (file >= 0)
        close(file);
    if (image == MAP_FAILED)
        return false;
    const bool found = memmem(image, (size_t)status.st_size, mark, sizeof mark) != NULL;
    munmap(image, (size_t)status.st_size);
    return found;
}

/* The shim is inherited, so a wrapper may be as fit as its program. Nothing else tells it from a
 * server that has started a helper, so it has to be known. */
static bool is_wrapper(struct arena *arena, const struct relative *process)
{
    static const char *const known[] = {
        "ash",   "bash", "busybox",  "dash",    "doas",    "dumb-init", "faketime", "fish",
        "flock", "ksh",  "lockshim", "nsenter", "runuser", "setsid",    "sh",       "strace",
        "su",    "sudo", "time",     "timeout", "tini",    "unshare",   "zsh"};
    const char *const link = arena_printf(arena, "/proc/%d/exe", process->pid);
    char path[PATH_MAX] = "";
    /* The file's name, since a script gives the process its own; but that of sudo is hidden. */
    const char *const slash = readlink(link, path, sizeof path - 1) > 0 ? strrchr(path, '/') : NULL;
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (strcmp(slash ? slash + 1 : process->name, known[i]) == 0)
            return true;
    return is_this_command(link);
}

/* Breadth first, and not below a program: its own children are not what was meant. */
static void descend_from(struct search *search, struct relative *top)
{
    relative_list queue = {0};
    top->visited = true;
    LIST_APPEND(&search->arena, queue, top);
    for (size_t next = 0; next < queue.count; next++) {
        struct relative *const process = queue.items[next];
        const enum fitness fitness = search->wanted->judge(process->pid);
        const bool wraps = is_wrapper(&search->arena, process);
        if (!wraps && fitness != UNFIT) {
            LIST_APPEND(&search->arena, search->programs, process);
            continue;
        }
        if (fitness == FIT && !search->fit_wrapper)
            search->fit_wrapper = process;
        for (size_t i = 0; i < search->processes.count; i++) {
            struct relative *const child = search->processes.items[i];
            if (child->parent != process->pid || child->visited)
                continue;
            child->visited = true;
            child->stranger = wraps ? process->stranger : process;
            LIST_APPEND(&search->arena, queue, child);
        }
    }
}

static const char *described(struct arena *arena, const struct relative *process)
{
    return arena_printf(arena, "%d (%s)", process->pid, process->name);
}

static void complain_of_several(struct search *search, const struct relative *top)
{
    struct arena *const arena = &search->arena;
    const relative_list *const programs = &search->programs;
    const char *list = described(arena, programs->items[0]);
    for (size_t i = 1; i < programs->count && i < MOST_LISTED; i++)
        list = arena_printf(arena, "%s, %s", list, described(arena, programs->items[i]));
    complain("process %s could stand for %zu others; give the pid of one: %s%s",
             described(arena, top), programs->count, list,
             programs->count > MOST_LISTED ? ", ..." : "");
}

static pid_t choose(struct search *search, const struct relative *top)
{
    struct arena *const arena = &search->arena;
    if (search->programs.count > 1) {
        complain_of_several(search, top);
        return 0;
    }
    const struct relative *const found =
        search->programs.count ? search->programs.items[0] : search->fit_wrapper;
    if (!found || found == top)
        return top->pid;
    if (found->stranger && !search->wanted->behind_any_parent) {
        complain("process %s is no wrapper that lockshim knows; if you mean its "
                 "descendant %s, give that pid",
                 described(arena, found->stranger), described(arena, found));
        return 0;
    }
    complain("process %s stands for %s", described(arena, top), described(arena, found));
    return found->pid;
}

pid_t program_behind(pid_t pid, const struct wanted_process *wanted)
{
    struct search search = {.wanted = wanted};
    list_processes(&search);
    struct relative *top = NULL;
    for (size_t i = 0; i < search.processes.count && !top; i++)
        if (search.processes.items[i]->pid == pid)
            top = search.processes.items[i];
    if (top) {
        descend_from(&search, top);
        pid = choose(&search, top);
    }
    arena_free(&search.arena);
    return pid;
}
