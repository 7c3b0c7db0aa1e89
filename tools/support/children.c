#include "tools/support/children.h"

#include "tools/support/message.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    LINE_BYTES = 32
};

static void read_line(char line[LINE_BYTES], pid_t pid, const char *name)
{
    char *const path = formatted("/proc/%d/task/%d/%s", pid, pid, name);
    FILE *const file = fopen(path, "re");
    free(path);
    if (!file || !fgets(line, LINE_BYTES, file))
        line[0] = '\0';
    if (file)
        fclose(file);
}

pid_t program_behind(pid_t pid)
{
    char line[LINE_BYTES];
    read_line(line, pid, "comm");
    if (strcmp(line, "lockshim\n") != 0)
        return pid;
    read_line(line, pid, "children");
    char *rest = NULL;
    const long child = strtol(line, &rest, 10);
    return child > 0 && rest[strspn(rest, " \n")] == '\0' ? (pid_t)child : pid;
}
