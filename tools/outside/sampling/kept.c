#include "tools/outside/sampling/kept.h"

#include <errno.h>
#include <unistd.h>

int kept_open(const struct subject *subject, struct kept_file *file, uint32_t tid, const char *name)
{
    if (!file->is_open)
        file->descriptor = thread_open(subject->pid, tid, name);
    return file->descriptor;
}

void kept_release(struct survey *survey, struct kept_file *file, bool is_worth_keeping)
{
    if (file->is_open || file->descriptor < 0)
        return;
    file->is_open = is_worth_keeping && survey->spare_descriptors > 0;
    const int error = errno;
    if (file->is_open)
        survey->spare_descriptors--;
    else
        close(file->descriptor);
    errno = error;
}

void kept_close(struct survey *survey, struct kept_file *file)
{
    if (file->is_open) {
        close(file->descriptor);
        survey->spare_descriptors++;
    }
    file->is_open = false;
}
