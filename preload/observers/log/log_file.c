#include "preload/observers/log/log_file.h"

#include "compat/clock.h"
#include "compat/fork.h"
#include "compat/syscall.h"
#include "compat/thread.h"
#include "lib/wait/until.h"
#include "preload/support/guarded_open.h"
#include "preload/support/output.h"
#include "preload/support/span.h"
#include "preload/support/warn.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>

/* How long a full pipe may hold up the program, once; after that lines are dropped until it drains.
 */
#define FULL_PIPE_PATIENCE_NS (200 * MILLISECOND)
#define OPENER_PATIENCE_NS SECOND

static bool to_stderr;
static char directory[PATH_MAX]; /* that a relative path started from */
static const char *pattern;
static bool file_per_process;

/* Changed only by the thread that has put the fork epoch into `opener`. Others may read a mixture
 * of old and new, which fails the test of identity and sends them to wait for the opener. */
static struct {
    _Atomic int fd;
    _Atomic uint64_t device;
    _Atomic uint64_t inode;
    _Atomic uint32_t epoch;
    char path[PATH_MAX + 1];
} file = {.fd = -1};
static struct guard guard; /* likewise the opener's */
static _Atomic uint32_t opener;

static atomic_bool stalled;
static atomic_bool warned;
static _Atomic uint64_t lines_lost;

static void complain(const char *doing, const char *path, int error, const char *consequence)
{
    if (!atomic_exchange(&warned, true))
        warn_about_file(doing, path, error, consequence);
}

static void expand_pattern(void)
{
    struct text path = text_in(file.path, sizeof file.path);
    text_add(&path, directory);
    for (const char *byte = pattern; *byte != '\0'; byte++) {
        if (byte[0] == '%' && byte[1] == 'p') {
            text_add_number(&path, (uint64_t)thread_process_id(), 1);
            file_per_process = true;
            byte++;
        } else {
            text_add(&path, (const char[]){*byte, '\0'});
        }
    }
}

static bool is_our_descriptor(int fd)
{
    return output_is_still(fd, (struct file_identity){file.device, file.inode, true});
}

static int current_descriptor(void)
{
    const int fd = file.fd;
    return is_our_descriptor(fd) && (!file_per_process || file.epoch == fork_epoch()) ? fd : -1;
}

static void complain_of_opening(int error, const char *consequence)
{
    char buffer[WARNING_SIZE / 2];
    struct text words = text_in(buffer, sizeof buffer);
    if (guard.refusal != NULL) {
        text_add(&words, guard.refusal);
        text_add(&words, ", so ");
    }
    text_add(&words, consequence);
    complain("cannot open the log", file.path, error, buffer);
}

static int open_file(void)
{
    const int parents = is_our_descriptor(file.fd) ? file.fd : -1; /* in a forked child */
    file.fd = -1;

    expand_pattern();
    /* Private, since the addresses in it would undo the randomising of the program's layout. */
    const int low = guarded_open(&guard, file.path, O_WRONLY | O_APPEND | O_NONBLOCK, 0600);
    int fd = low < 0 ? low : output_copy_aside(low);
    if (low >= 0)
        RAW_SYSCALL(SYS_close, low);
    if (fd < 0) {
        complain_of_opening(-fd, parents < 0 ? "the program runs on without it"
                                             : "this process writes to its parent's");
        fd = parents;
    } else if (parents >= 0) {
        RAW_SYSCALL(SYS_close, parents);
    }
    if (fd < 0)
        return -1;
    const struct file_identity identity = output_identify(fd);
    file.device = identity.device;
    file.inode = identity.inode;
    file.epoch = fork_epoch();
    file.fd = fd;
    return fd;
}

static int descriptor(void)
{
    if (to_stderr)
        return warn_descriptor();
    int fd = current_descriptor();
    if (fd >= 0)
        return fd;

    /* The opener may be stopped, or be this very thread under a signal handler. */
    const struct deadline patience = deadline_after(OPENER_PATIENCE_NS);
    struct until turn = until_begin(WAIT_GATE, &opener, &patience);
    while (atomic_exchange(&opener, fork_epoch()) == fork_epoch())
        if (until_pause(&turn) == ETIMEDOUT)
            return -1;
    fd = current_descriptor();
    if (fd < 0)
        fd = open_file();
    atomic_store(&opener, 0);
    notify(&opener);
    return fd;
}

bool log_file_start(const char *destination)
{
    to_stderr = span_is(span_until(destination, '\0'), "stderr");
    if (to_stderr)
        return true;
    pattern = destination;
    guard.user = (uid_t)RAW_SYSCALL(SYS_geteuid); /* a server may drop root later */
    struct text start = text_in(directory, sizeof directory);
    if (destination[0] != '/')
        output_resolve(&start, "");
    return open_file() >= 0;
}

void log_file_loaded(void)
{
    if (to_stderr)
        warn_outlast_exit_handlers();
}

void log_file_write(struct text *line)
{
    text_end_line(line);
    const int fd = descriptor();
    const int error = fd < 0 ? EBADF : output_write(fd, line, stalled ? 0 : FULL_PIPE_PATIENCE_NS);
    stalled = error == EAGAIN;
    if (error == 0)
        return;
    lines_lost++;
    if (!to_stderr)
        complain("cannot write the log", file.path, error, "lines are being lost");
}

uint64_t log_file_lines_lost(void)
{
    return lines_lost;
}
