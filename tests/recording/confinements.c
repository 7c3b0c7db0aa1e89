/* The ways in which a process puts its profile's directory out of its own reach. */
#include "tests/recording/steps.h"

#include <grp.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <stddef.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

enum {
    NOBODY = 65534
};

static void drop_root(void)
{
    REQUIRE(setgroups(0, NULL) == 0 && setgid(NOBODY) == 0 && setuid(NOBODY) == 0);
}

static void change_root(void)
{
    REQUIRE(chroot("jail") == 0 && chdir("/") == 0);
}

static void close_all(void)
{
    for (int descriptor = 3; descriptor < 1024; descriptor++)
        close(descriptor);
}

static void allow_no_descriptors(void)
{
    const struct rlimit none = {0, 0};
    REQUIRE(setrlimit(RLIMIT_NOFILE, &none) == 0);
}

static void allow_no_files(void)
{
    const struct rlimit none = {0, 0};
    REQUIRE(setrlimit(RLIMIT_FSIZE, &none) == 0);
}

/* For its children. */
static void new_pids(void)
{
    REQUIRE(unshare(CLONE_NEWPID) == 0);
}

static void hide_directory(void)
{
    REQUIRE(unshare(CLONE_NEWNS) == 0 && mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) == 0 &&
            mount("none", "data", "tmpfs", 0, NULL) == 0);
}

static void new_network(void)
{
    REQUIRE(unshare(CLONE_NEWNET) == 0);
}

static void close_proc(void)
{
    REQUIRE(prctl(PR_SET_DUMPABLE, 0) == 0);
}

#define ANSWER(call, action) \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##call, 0, 1), BPF_STMT(BPF_RET | BPF_K, action)
#define ALLOW(call) ANSWER(call, SECCOMP_RET_ALLOW)
#define REFUSE(call) ANSWER(call, SECCOMP_RET_ERRNO | EACCES)
#define LOAD_NUMBER BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))

static void install(struct sock_filter *filter, unsigned short length)
{
    const struct sock_fprog program = {length, filter};
    REQUIRE(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
            prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0);
}

/* Files are refused, and all that docs/compatibility.md does not list for a sandbox is fatal. */
static void enter_sandbox(void)
{
    struct sock_filter filter[] = {
        LOAD_NUMBER,
        REFUSE(openat),
        REFUSE(newfstatat),
        ALLOW(futex),
        ALLOW(getpid),
        ALLOW(mmap),
        ALLOW(mremap),
        ALLOW(munmap),
        ALLOW(madvise),
        ALLOW(clock_gettime),
        ALLOW(exit_group),
        ALLOW(rt_sigprocmask),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
    };
    install(filter, sizeof filter / sizeof *filter);
}

/* With no descriptors either, nothing can be recorded. */
static void refuse_mremap(void)
{
    struct sock_filter filter[] = {LOAD_NUMBER, REFUSE(mremap),
                                   BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    install(filter, sizeof filter / sizeof *filter);
}

const struct step confinements[] = {
    {"setuid", drop_root},        {"chroot", change_root},
    {"close", close_all},         {"nofile", allow_no_descriptors},
    {"fsize", allow_no_files},    {"pidns", new_pids},
    {"mountns", hide_directory},  {"netns", new_network},
    {"undumpable", close_proc},   {"sandbox", enter_sandbox},
    {"no-mremap", refuse_mremap}, {NULL, NULL},
};
