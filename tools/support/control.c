/* Everything is opened through one descriptor of /proc/PID, which never comes to mean another
 * process, even if the pid does. */
#include "tools/support/control.h"

#include "preload/settings/settings.h"
#include "tools/support/message.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define LINK_TARGET "/memfd:" CONTROL_NAME " (deleted)"

struct search {
    uint32_t own_pid; /* as the process sees it */
    bool has_file;    /* perhaps one that cannot be used */
    bool is_alive;
    int error;
    struct control_file *found;
};

static FILE *open_text(int directory, const char *name)
{
    const int fd = openat(directory, name, O_RDONLY | O_CLOEXEC);
    return fd < 0 ? NULL : fdopen(fd, "r");
}

static uint32_t own_pid_of(int process)
{
    FILE *const status = open_text(process, "status");
    uint32_t pid = 0;
    char *line = NULL;
    for (size_t size = 0; status != NULL && getline(&line, &size, status) > 0;)
        if ((strncmp(line, "Tgid:\t", 6) == 0 || strncmp(line, "NStgid:\t", 8) == 0))
            pid = (uint32_t)strtoul(strrchr(line, '\t'), NULL, 10);
    free(line);
    if (status != NULL)
        fclose(status);
    return pid;
}

static bool is_control_link(int directory, const char *name)
{
    char target[sizeof LINK_TARGET + 1] = "";
    return readlinkat(directory, name, target, sizeof target - 1) > 0 &&
           strcmp(target, LINK_TARGET) == 0;
}

static void try_link(struct search *search, int directory, const char *name)
{
    if (!is_control_link(directory, name))
        return;
    search->has_file = true;
    const int fd = openat(directory, name, O_RDWR | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (fd < 0) {
        search->error = errno == EACCES ? errno : search->error;
        return;
    }
    /* The program may have put another file under that number meanwhile. */
    struct stat status;
    const int seals = fcntl(fd, F_GET_SEALS);
    struct control_file *file = MAP_FAILED;
    if (seals > 0 && (seals & F_SEAL_SHRINK) != 0 && fstat(fd, &status) == 0 &&
        status.st_size == sizeof *file)
        file = mmap(NULL, sizeof *file, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    close(fd);
    if (file != MAP_FAILED && atomic_load(&file->pid) == search->own_pid)
        search->found = file;
    else if (file != MAP_FAILED)
        control_close(file);
}

static void for_entries(struct search *search, int parent, const char *name,
                        void (*visit)(struct search *, int directory, const char *name))
{
    const int fd = openat(parent, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *const directory = fd < 0 ? NULL : fdopendir(fd);
    if (directory == NULL) {
        search->error = errno == EACCES ? errno : search->error;
        return;
    }
    for (const struct dirent *entry; search->found == NULL && (entry = readdir(directory));)
        if (entry->d_name[0] != '.')
            visit(search, fd, entry->d_name);
    closedir(directory);
}

/* The main thread may have exited, so the first thread that still has memory speaks for all. */
static void try_thread(struct search *search, int threads, const char *name)
{
    const int thread = search->is_alive ? -1 : openat(threads, name, O_DIRECTORY | O_CLOEXEC);
    if (thread < 0)
        return;
    char byte = 0;
    search->is_alive = readlinkat(thread, "exe", &byte, 1) > 0;
    if (search->is_alive)
        for_entries(search, thread, "fd", try_link);
    else if (errno == EACCES)
        search->error = errno;
    close(thread);
}

static char *explain(const struct search *search, pid_t pid)
{
    if (search->error != 0)
        return formatted("may not look into process %d (%s): only its own user can switch it", pid,
                         strerror(search->error));
    if (!search->is_alive)
        return formatted("there is no running process %d", pid);
    if (search->has_file)
        return formatted("process %d has closed its control file or holds only its parent's; it "
                         "makes a new one when it next waits for a mutex, so try again under load",
                         pid);
    return formatted("process %d was not started with control: start it with 'lockshim run "
                     "--control' or LOCKSHIM_CONTROL=on",
                     pid);
}

static struct search search_process(pid_t pid)
{
    char *const path = formatted("/proc/%d", pid);
    const int process = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(path);
    struct search search = {0};
    if (process >= 0) {
        search.own_pid = own_pid_of(process);
        for_entries(&search, process, "task", try_thread);
        /* Anyone may see that it is mapped, but only root can open it there. */
        if (search.found == NULL && search.is_alive)
            for_entries(&search, process, "map_files", try_link);
        close(process);
    }
    return search;
}

enum fitness control_fitness(pid_t pid)
{
    const struct search search = search_process(pid);
    if (search.found != NULL)
        control_close(search.found);
    if (search.has_file)
        return FIT;
    return search.error != 0 ? HIDDEN : UNFIT;
}

struct control_file *control_open(pid_t pid, char **why)
{
    const struct search search = search_process(pid);
    if (search.found == NULL) {
        *why = explain(&search, pid);
    } else if (search.found->version != settings_mutex_version()) {
        *why = formatted("process %d runs another version of lockshim; use its command", pid);
        control_close(search.found);
        return NULL;
    }
    return search.found;
}

void control_close(struct control_file *file)
{
    munmap(file, sizeof *file);
}

char *control_algorithm(const struct control_file *file, uint32_t code)
{
    const int algorithm = settings_mutex_of_code(code);
    if (algorithm != ALGORITHM_UNSET)
        return formatted("%s", settings_algorithm_name(PRIMITIVE_MUTEX, algorithm));
    char *const name = formatted("%.*s", CONTROL_NAME_BYTES, file->first_name);
    for (char *byte = name; *byte != '\0'; byte++)
        if (!isascii(*byte) || !isprint(*byte))
            *byte = '?';
    return name;
}
