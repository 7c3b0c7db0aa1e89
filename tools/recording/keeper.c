#include "tools/recording/keeper.h"

#include "compat/hash.h"
#include "tools/report/load/annex.h"
#include "tools/support/clock.h"
#include "tools/support/message.h"
#include "tools/support/options.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/futex.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    /* Below select()'s limit and the usual RLIMIT_NOFILE, above what shells and daemons pick. */
    HIGH_DESCRIPTOR = 900,
    LOW_DESCRIPTOR = 10,
    ROOM_INTERVAL_MS = 100,
};

static uint64_t size_limit(void)
{
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_FSIZE, &limit);
    return limit.rlim_cur;
}

/* A closed stderr would otherwise send our messages there. */
static int above_streams(int descriptor)
{
    if (descriptor < 0 || descriptor > STDERR_FILENO)
        return descriptor;
    const int moved = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close(descriptor);
    return moved;
}

bool keeper_open(struct keeper *keeper, struct arena *arena, const char *run)
{
    *keeper = (struct keeper){.path = annex_path(arena, run, geteuid()), .inherited = -1};
    keeper->file = above_streams(open(keeper->path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
    if (keeper->file < 0)
        return false;
    const size_t bytes = sizeof *keeper->annex;
    errno = size_limit() < bytes ? EFBIG : posix_fallocate(keeper->file, 0, (off_t)bytes);
    keeper->annex =
        errno ? MAP_FAILED : mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, keeper->file, 0);
    if (keeper->annex == MAP_FAILED) {
        const int error = errno;
        unlink(keeper->path);
        close(keeper->file);
        errno = error;
        return false;
    }
    keeper->link = arena_printf(arena, "/proc/self/fd/%d", keeper->file);
    if (access(keeper->link, F_OK) != 0)
        keeper->link = keeper->path;
    keeper->annex->version = ANNEX_VERSION;
    keeper->annex->keeper = (uint32_t)getpid();
    keeper->annex->made_unix_ns = nanoseconds_of(CLOCK_REALTIME);
    keeper->annex->magic = ANNEX_MAGIC;
    return true;
}

/* A description of its own, since its lock stands for those who have it. */
static int open_for_programs(const struct keeper *keeper)
{
    const int file = open(keeper->link, O_RDWR | O_CLOEXEC);
    if (file >= 0)
        fcntl(file, F_OFD_SETLK, &(struct flock){.l_type = F_RDLCK, .l_len = 1});
    return file;
}

/* Without it, a program that needs it is reported as unrecorded. */
static int open_socket(const struct stat *annex)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const int length =
        snprintf(address.sun_path + 1, sizeof address.sun_path - 1, ANNEX_SOCKET_PREFIX "%ju-%ju",
                 (uintmax_t)annex->st_dev, (uintmax_t)annex->st_ino);
    const int channel =
        above_streams(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    const socklen_t bytes = (socklen_t)(sizeof address.sun_family + 1 + (size_t)length);
    if (channel < 0 || bind(channel, (const struct sockaddr *)&address, bytes) == 0)
        return channel;
    close(channel);
    return -1;
}

void keeper_export(struct keeper *keeper)
{
    struct stat status = {0};
    fstat(keeper->file, &status);
    const bool has_secret =
        getrandom(&keeper->secret, sizeof keeper->secret, GRND_NONBLOCK) == sizeof keeper->secret;
    keeper->socket = has_secret ? open_socket(&status) : -1;

    const int file = open_for_programs(keeper);
    keeper->inherited = fcntl(file, F_DUPFD, HIGH_DESCRIPTOR);
    if (keeper->inherited < 0)
        keeper->inherited = fcntl(file, F_DUPFD, LOW_DESCRIPTOR);
    close(file);

    const char *const directory = options_inherited("LOCKSHIM_PROFILE");
    char *const pass = formatted(
        "%ju.%ju.%" PRIu64 ".%u.%u.%" PRIu64 ".%" PRIu64 ".", (uintmax_t)status.st_dev,
        (uintmax_t)status.st_ino, keeper->annex->made_unix_ns, geteuid(),
        (unsigned)keeper->inherited, hash_bytes(0, directory, strlen(directory)), keeper->secret);
    setenv(ANNEX_VARIABLE, pass, 1);
    free(pass);
}

/* Any process on the machine can send to the socket; only the run's know the secret. */
static void answer(const struct keeper *keeper)
{
    struct sockaddr_un asker;
    socklen_t asker_bytes = sizeof asker;
    uint64_t secret = 0;
    if (recvfrom(keeper->socket, &secret, sizeof secret, 0, (struct sockaddr *)&asker,
                 &asker_bytes) != sizeof secret ||
        secret != keeper->secret)
        return;
    union annex_answer control;
    memset(&control, 0, sizeof control);
    control.header.cmsg_len = CMSG_LEN(sizeof control.descriptor);
    control.header.cmsg_level = SOL_SOCKET;
    control.header.cmsg_type = SCM_RIGHTS;
    control.descriptor = open_for_programs(keeper);
    const struct msghdr message = {.msg_name = &asker,
                                   .msg_namelen = asker_bytes,
                                   .msg_control = &control,
                                   .msg_controllen = control.descriptor >= 0 ? sizeof control : 0};
    sendmsg(keeper->socket, &message, MSG_NOSIGNAL);
    if (control.descriptor >= 0)
        close(control.descriptor);
}

/* The first program has made the first room, if the file system has holes. */
static void make_room(const struct keeper *keeper)
{
    const uint32_t room = __atomic_load_n(&keeper->annex->room, __ATOMIC_RELAXED);
    const uint32_t wanted = annex_room_for(__atomic_load_n(&keeper->annex->used, __ATOMIC_RELAXED));
    if (room != 0 && room < wanted && wanted <= size_limit() &&
        pwrite(keeper->file, "", 1, wanted - 1) == 1)
        __atomic_store_n(&keeper->annex->room, wanted, __ATOMIC_RELEASE);
}

static void *serve(void *argument)
{
    const struct keeper *const keeper = argument;
    for (;;) {
        if (poll(&(struct pollfd){.fd = keeper->socket, .events = POLLIN}, 1, ROOM_INTERVAL_MS) > 0)
            answer(keeper);
        make_room(keeper);
    }
    return NULL;
}

void keeper_serve(struct keeper *keeper)
{
    if (keeper->inherited >= 0)
        close(keeper->inherited);
    /* Signals are the main thread's to handle. */
    sigset_t all;
    sigset_t mask;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &mask);
    pthread_t thread;
    if (pthread_create(&thread, NULL, serve, keeper) == 0)
        pthread_detach(thread);
    else if (keeper->socket >= 0)
        close(keeper->socket);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
}

void keeper_set_watching(const struct keeper *keeper, bool watching)
{
    /* The kernel clears the word if we are killed. A robust pthread mutex would do the same, but
     * would keep pointers of ours where the programs can change them. */
    static struct robust_list_head head;
    static struct robust_list entry = {&head.list};
    head.list.next = &entry;
    head.futex_offset = (long)((uintptr_t)&keeper->annex->watcher - (uintptr_t)&entry);
    syscall(SYS_set_robust_list, &head, sizeof head);
    __atomic_store_n(&keeper->annex->watcher, watching ? (uint32_t)getpid() : 0, __ATOMIC_SEQ_CST);
}

bool keeper_is_disturbed(const struct keeper *keeper)
{
    struct stat ours;
    struct stat there;
    if (fstat(keeper->file, &ours) != 0 || stat(keeper->path, &there) != 0 ||
        ours.st_dev != there.st_dev || ours.st_ino != there.st_ino)
        __atomic_store_n(&keeper->annex->disturbed, 1, __ATOMIC_SEQ_CST);
    return __atomic_load_n(&keeper->annex->disturbed, __ATOMIC_RELAXED) != 0;
}

void keeper_restore(const struct keeper *keeper, struct arena *arena, const char *run)
{
    make_directories(arena, run);
    /* A process may have made a new one under the usual name. */
    int copy = -1;
    uint32_t user = geteuid();
    do
        copy = open(annex_path(arena, run, user++), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    while (copy < 0 && errno == EEXIST);
    const size_t used = keeper->annex->used;
    const size_t bytes = used > sizeof *keeper->annex ? used : sizeof *keeper->annex;
    if (copy < 0 || sendfile(copy, keeper->file, &(off_t){0}, bytes) != (ssize_t)bytes)
        complain("the recording in %s was removed, and cannot be made again", run);
    if (copy >= 0)
        close(copy);
}
