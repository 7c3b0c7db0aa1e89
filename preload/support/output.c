#include "preload/support/output.h"

#include "compat/clock.h"
#include "compat/syscall.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>

/* Below select()'s limit and the usual RLIMIT_NOFILE, above what shells and daemons pick. */
#define HIGH_DESCRIPTOR 900
#define LOW_DESCRIPTOR 10

/* Like EPIPE, but no signal was raised. */
#define READER_HAS_GONE (-1)

static struct file_identity identify(int directory, const char *path, int flags)
{
    struct stat status = {0};
    if (RAW_SYSCALL(SYS_newfstatat, directory, path, &status, flags) != 0)
        return (struct file_identity){0};
    return (struct file_identity){status.st_dev, status.st_ino, true};
}

struct file_identity output_identify(int fd)
{
    return fd < 0 ? (struct file_identity){0} : identify(fd, "", AT_EMPTY_PATH);
}

struct file_identity output_identify_path(const char *path)
{
    return identify(AT_FDCWD, path, 0);
}

bool output_is_same(struct file_identity one, struct file_identity other)
{
    return one.known && other.known && one.device == other.device && one.inode == other.inode;
}

bool output_is_still(int fd, struct file_identity identity)
{
    return output_is_same(output_identify(fd), identity);
}

int output_copy_aside(int fd)
{
    const long copy = RAW_SYSCALL(SYS_fcntl, fd, F_DUPFD_CLOEXEC, HIGH_DESCRIPTOR);
    return (int)(copy >= 0 ? copy : RAW_SYSCALL(SYS_fcntl, fd, F_DUPFD_CLOEXEC, LOW_DESCRIPTOR));
}

static uint64_t signal_bit(int signal)
{
    return UINT64_C(1) << (signal - 1);
}

static int write_all(int fd, const struct text *text, uint64_t patience_ns)
{
    struct timespec patience = timespec_of(patience_ns);
    for (size_t done = 0; done < text->length;) {
        struct pollfd room = {.fd = fd, .events = POLLOUT};
        long result = RAW_SYSCALL(SYS_ppoll, &room, 1, &patience, NULL, sizeof(uint64_t));
        if (result == 0)
            return EAGAIN;
        /* A write would raise a SIGPIPE, which could not be told from one that is pending. */
        if ((room.revents & (POLLERR | POLLHUP)) != 0)
            return READER_HAS_GONE;
        if (result != -EINTR)
            result = RAW_SYSCALL(SYS_write, fd, text->bytes + done, text->length - done);
        if (result > 0)
            done += (size_t)result;
        else if (result != -EINTR)
            return result == 0 ? EIO : (int)-result;
    }
    return 0;
}

int output_write(int fd, const struct text *text, uint64_t patience_ns)
{
    const uint64_t fatal = signal_bit(SIGPIPE) | signal_bit(SIGXFSZ);
    uint64_t mask = 0;
    RAW_SYSCALL(SYS_rt_sigprocmask, SIG_BLOCK, &fatal, &mask, sizeof mask);

    const int error = write_all(fd, text, patience_ns);

    /* Take back the signal that we caused, without asking first what was pending: sandboxes such
     * as Chromium's kill for rt_sigpending. */
    const uint64_t raised = signal_bit(error == EPIPE ? SIGPIPE : SIGXFSZ);
    const struct timespec at_once = {0, 0};
    if (error == EPIPE || error == EFBIG)
        RAW_SYSCALL(SYS_rt_sigtimedwait, &raised, NULL, &at_once, sizeof raised);
    RAW_SYSCALL(SYS_rt_sigprocmask, SIG_SETMASK, &mask, NULL, sizeof mask);
    return error == READER_HAS_GONE ? EPIPE : error;
}

uint64_t output_size_limit(void)
{
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    RAW_SYSCALL(SYS_prlimit64, 0, RLIMIT_FSIZE, NULL, &limit);
    return limit.rlim_cur;
}

void output_resolve(struct text *absolute, const char *path)
{
    char *const end = absolute->bytes + absolute->length;
    if (path[0] != '/') {
        const long size = RAW_SYSCALL(SYS_getcwd, end, absolute->capacity - absolute->length);
        if (size > 0 && end[0] == '/') {
            absolute->length += (size_t)size - 1;
            text_add(absolute, "/");
        }
    }
    text_add(absolute, path);
}
