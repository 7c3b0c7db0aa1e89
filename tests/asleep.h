#ifndef TESTS_ASLEEP_H
#define TESTS_ASLEEP_H

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* For a thread of this process that is still alive. It takes no lock and no heap. */
static inline int is_asleep(int tid)
{
    char text[512];
    snprintf(text, sizeof text, "/proc/self/task/%d/stat", tid);
    const int file = open(text, O_RDONLY | O_CLOEXEC);
    const ssize_t length = file < 0 ? -1 : read(file, text, sizeof text - 1);
    if (length <= 0) {
        perror("the thread that was to fall asleep");
        abort();
    }
    close(file);
    text[length] = '\0';
    return strrchr(text, ')')[2] == 'S';
}

#endif
