#include "preload/support/warn.h"

#include "compat/clock.h"
#include "compat/thread.h"
#include "preload/formats/warnings.h"
#include "preload/support/output.h"
#include "preload/support/span.h"

#include <errno.h>
#include <stdatomic.h>
#include <unistd.h>

#define WARNING_PATIENCE_NS (100 * MILLISECOND)
#define LONGEST_PATH_SHOWN 200

static struct file_identity first_stderr;
static _Atomic int copy_of_stderr = -1;

void warn_start(void)
{
    first_stderr = output_identify(STDERR_FILENO);
}

int warn_descriptor(void)
{
    if (output_is_still(STDERR_FILENO, first_stderr))
        return STDERR_FILENO;
    const int copy = atomic_load(&copy_of_stderr);
    return copy >= 0 && output_is_still(copy, first_stderr) ? copy : -1;
}

static void copy_stderr(void *unused)
{
    (void)unused;
    if (warn_descriptor() == STDERR_FILENO)
        atomic_store(&copy_of_stderr, output_copy_aside(STDERR_FILENO));
}

void warn_outlast_exit_handlers(void)
{
    /* Not a copy from the start: that would hold a pipe open after a daemon had let go of it. */
    thread_at_exit(copy_stderr, NULL, &first_stderr);
}

void warn_write(const struct text *lines, uint64_t patience_ns)
{
    const int fd = warn_descriptor();
    if (fd >= 0)
        output_write(fd, lines, patience_ns);
}

void warn(const char *message)
{
    char buffer[WARNING_SIZE];
    struct text line = text_in(buffer, sizeof buffer);
    text_add(&line, WARNING_PREFIX);
    text_add(&line, message);
    text_end_line(&line);
    warn_write(&line, WARNING_PATIENCE_NS);
}

/* strerror() takes the locale's lock, and may allocate. */
static void add_reason(struct text *text, int error)
{
    static const struct {
        int error;
        const char *reason;
    } reasons[] = {
        {ENOENT, "No such file or directory"},
        {EACCES, "Permission denied"},
        {EPERM, "Operation not permitted"},
        {ENOSPC, "No space left on device"},
        {EDQUOT, "Disk quota exceeded"},
        {EFBIG, "File too large"},
        {EROFS, "Read-only file system"},
        {EISDIR, "Is a directory"},
        {ENOTDIR, "Not a directory"},
        {EMFILE, "Too many open files"},
        {ENAMETOOLONG, "File name too long"},
        {EPIPE, "Broken pipe"},
        {ENXIO, "Nobody is reading it"},
        {EAGAIN, "Its reader is not keeping up"},
        {ENOMEM, "Cannot allocate memory"},
        {EIO, "Input/output error"},
        {EEXIST, "File exists"},
        {EBADF, "Not open for writing"},
    };
    for (size_t i = 0; i < sizeof reasons / sizeof *reasons; i++)
        if (reasons[i].error == error) {
            text_add(text, reasons[i].reason);
            return;
        }
    text_add(text, "errno ");
    text_add_number(text, (uint64_t)error, 1);
}

void warn_about_file(const char *doing, const char *path, int error, const char *consequence)
{
    char buffer[WARNING_SIZE];
    struct text message = text_in(buffer, sizeof buffer);
    text_add(&message, doing);
    text_add(&message, " '");
    text_add_escaped(&message, path, LONGEST_PATH_SHOWN);
    text_add(&message, span_until(path, '\0').length > LONGEST_PATH_SHOWN ? "...': " : "': ");
    add_reason(&message, error);
    text_add(&message, "; ");
    text_add(&message, consequence);
    warn(buffer);
}
