// Calls that must get through syscall() and pthread_once unharmed, whatever observes them.
#include "tests/profile/plant.h"

#include <atomic>
#include <cerrno>
#include <csignal>
#include <dlfcn.h>
#include <initializer_list>
#include <linux/futex.h>
#include <sched.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static void reap(long child, int expected)
{
    int status = -1;
    REQUIRE(child > 0 && waitpid(child, &status, __WALL) == child);
    REQUIRE(WIFEXITED(status) && WEXITSTATUS(status) == expected);
}

static void six_arguments_and_errno()
{
    const long page = sysconf(_SC_PAGESIZE);
    const int file = memfd_create("pages", 0);
    REQUIRE(pwrite(file, "x", 1, page) == 1);
    errno = EDOM;
    const long memory = syscall(SYS_mmap, 0L, page, PROT_READ, MAP_PRIVATE, file, page);
    REQUIRE(errno == EDOM && *reinterpret_cast<char *>(memory) == 'x');
    REQUIRE(syscall(SYS_close, -1) == -1 && errno == EBADF);
    REQUIRE(syscall(9999) == -1 && errno == ENOSYS);
}

static void before_everything()
{
    int word = 0;
    six_arguments_and_errno();
    REQUIRE(syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 1, nullptr) == -1 && errno == EAGAIN);
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    REQUIRE(pthread_once(&once, [] { REQUIRE(sched_yield() == 0); }) == 0);
}
__attribute__((used, section(".preinit_array"))) static auto *const early = before_everything;

alignas(16) static char other_stack[1 << 16];
static char *const other_top = other_stack + sizeof other_stack - 64;

static void exit_with_seven()
{
    syscall(SYS_exit, 7);
}

static void clones()
{
    const long child = syscall(SYS_clone, SIGCHLD, 0L, 0L, 0L, 0L);
    if (child == 0)
        exit_with_seven();
    reap(child, 7);
#ifdef __x86_64__
    // The child returns from syscall() to whatever is on top of its new stack.
    *reinterpret_cast<void (**)()>(other_top) = exit_with_seven;
    reap(syscall(SYS_clone, CLONE_VM | SIGCHLD, other_top, 0L, 0L, 0L), 7);
#endif
}

static std::atomic<int> stranger_word;

// Only calls that succeed, since it may have no errno.
static int be_a_stranger(void * /*unused*/)
{
    for (int i = 0; i < 3; i++)
        sched_yield();
    return syscall(SYS_futex, &stranger_word, FUTEX_WAIT_PRIVATE, 0, nullptr) == 0 ? 7 : 1;
}

static void run_stranger(int flags, void *storage)
{
    const int child =
        clone(be_a_stranger, other_top, CLONE_VM | SIGCHLD | flags, nullptr, nullptr, storage);
    while (syscall(SYS_futex, &stranger_word, FUTEX_WAKE_PRIVATE, 1) == 0 &&
           waitpid(child, nullptr, WNOHANG) == 0)
        usleep(100);
    reap(child, 7);
}

static void strangers()
{
    alignas(64) static char zeros[1 << 14];
    run_stranger(0, nullptr);
    run_stranger(CLONE_SETTLS, zeros + sizeof zeros / 2);
#ifdef __x86_64__
    if ((getauxval(AT_HWCAP2) & 2) == 0) // no FSGSBASE: the library has to read through the pointer
        return;
#endif
    run_stranger(CLONE_SETTLS, nullptr);
}

static pthread_once_t flaky_once = PTHREAD_ONCE_INIT;
static waiter successor;
static std::atomic<int> attempts;

static void try_once(void * /*unused*/);

static void flaky()
{
    const int attempt = ++attempts;
    if (attempt == 1) {
        start_waiter(&successor, try_once, nullptr);
        throw 1;
    }
    if (attempt == 2)
        throw 2;
    if (attempt == 3) {
        pthread_cancel(pthread_self());
        pthread_testcancel();
    }
}

// pthread_exit() would trip over a clean-up that the exception had left behind.
static void try_once(void * /*unused*/)
{
    try {
        pthread_once(&flaky_once, flaky);
    } catch (int) {
        pthread_exit(nullptr);
    }
}

static void try_once_in_thread()
{
    pthread_t thread;
    const auto run = [](void *) -> void * { return try_once(nullptr), nullptr; };
    REQUIRE(pthread_create(&thread, nullptr, run, nullptr) == 0);
    REQUIRE(pthread_join(thread, nullptr) == 0);
}

static void unwinding()
{
    try_once_in_thread();
    join_waiter(&successor);
    for (int i = 0; i < 3; i++)
        try_once_in_thread();
    REQUIRE(attempts == 4);
}

static pthread_once_t outer_once = PTHREAD_ONCE_INIT;
static std::atomic<bool> handler_has_caught, successor_has_run;

static void throw_from_other_once(int /*unused*/)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    try {
        pthread_once(&once, [] { throw 1; });
    } catch (int) {
        handler_has_caught = true;
    }
}

static void interrupt_successor_and_give_up()
{
    const auto succeed = [](void *) {
        pthread_once(&outer_once, [] { successor_has_run = true; });
    };
    start_waiter(&successor, succeed, nullptr);
    REQUIRE(pthread_kill(successor.thread, SIGUSR1) == 0);
    while (!handler_has_caught)
        usleep(100);
    throw 1;
}

// The waiter must run its own routine, not the one that its handler left.
static void once_in_handler()
{
    REQUIRE(signal(SIGUSR1, throw_from_other_once) != SIG_ERR);
    try {
        pthread_once(&outer_once, interrupt_successor_and_give_up);
    } catch (int) {
        join_waiter(&successor);
    }
    REQUIRE(successor_has_run);
}

#ifdef __x86_64__
static int once_as_stranger(void * /*unused*/)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    static int result;
    pthread_once(&once, [] { result = 7; });
    return result;
}

// glibc's pthread_once needs a thread's record, but none of the variables below it.
static void once_without_variables()
{
    const size_t half = 1 << 16;
    char *const record = static_cast<char *>(mmap(nullptr, 2 * half, PROT_NONE,
                                                  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) +
                         half;
    REQUIRE(mprotect(record, half, PROT_READ | PROT_WRITE) == 0);
    void **const header = reinterpret_cast<void **>(record);
    header[0] = header[2] = record;
    reap(clone(once_as_stranger, other_top, CLONE_VM | CLONE_SETTLS | SIGCHLD, nullptr, nullptr,
               record),
         7);
}

// It may also leave the stack unaligned, which glibc's syscall() does not mind.
extern "C" long syscall_on(long number, void *word, long operation, long value, char *stack);
asm(".pushsection .text; syscall_on: push %rbp; mov %rsp, %rbp; mov %r8, %rsp; xor %r8d, %r8d\n"
    "call syscall@PLT; leave; ret; .popsection");

static int yield_on(void *stack)
{
    return syscall_on(SYS_sched_yield, nullptr, 0, 0, static_cast<char *>(stack)) == 0 ? 7 : 1;
}

// Where a seventh argument would be, the caller has a variable that other threads may change.
static void callers_frame()
{
    const size_t half = 1 << 16;
    char *const top = static_cast<char *>(mmap(nullptr, 2 * half, PROT_READ | PROT_WRITE,
                                               MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) +
                      half;
    REQUIRE(mprotect(top, half, PROT_READ) == 0);
    for (char *const stack : {top, top - 8}) {
        int word = 0;
        reap(clone(yield_on, other_top, CLONE_VM | SIGCHLD, stack), 7);
        REQUIRE(syscall_on(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 1, stack) == -1);
    }
}

static void exit_by_signal_return(int /*unused*/, siginfo_t * /*unused*/, void *context)
{
    // The kernel looks for the context at the stack pointer, which the call lowers by a word.
    syscall_on(SYS_rt_sigreturn, nullptr, 0, 0, static_cast<char *>(context) + 8);
    _exit(1);
}

static void signal_return()
{
    struct sigaction action = {};
    action.sa_sigaction = exit_by_signal_return;
    action.sa_flags = SA_SIGINFO;
    REQUIRE(sigaction(SIGUSR2, &action, nullptr) == 0 && raise(SIGUSR2) == 0);
}

// The child shares this stack, so it makes no call that is deeper than its first.
static FRAME void raw_vfork()
{
    uint64_t arguments[8] = {CLONE_VM | CLONE_VFORK, 0, 0, 0, SIGCHLD};
    for (const long number : {435L /* clone3 */, static_cast<long>(SYS_vfork)}) {
        const long child = syscall(number, arguments, sizeof arguments);
        if (child == 0)
            asm volatile("syscall" : : "a"(SYS_exit), "D"(7));
        if (child > 0 || errno != ENOSYS)
            reap(child, 7);
    }
}
#endif

static int thrown_word;

static FRAME void litter_the_stack()
{
    volatile char litter[2048];
    for (volatile char &byte : litter)
        byte = 1;
}

static void wait_until_thrown_out(void * /*unused*/)
{
    // Its declaration promises that it does not throw.
    long (*volatile const call)(long, ...) = syscall;
    try {
        for (;;)
            call(SYS_futex, &thrown_word, FUTEX_WAIT_PRIVATE, 0, nullptr);
    } catch (int) {
        litter_the_stack();
    }
    pthread_exit(nullptr);
}

static void throw_from_handler()
{
    REQUIRE(signal(SIGUSR1, [](int) { throw 1; }) != SIG_ERR);
    waiter thrown = {};
    start_waiter(&thrown, wait_until_thrown_out, nullptr);
    REQUIRE(pthread_kill(thrown.thread, SIGUSR1) == 0);
    join_waiter(&thrown);
}

// An older glibc may leave its own clean-up on the list.
static bool once_survives_exceptions()
{
    return __GLIBC_PREREQ(2, 34);
}

static void everything()
{
    REQUIRE(dlsym(RTLD_DEFAULT, "lockshim_algorithm") != nullptr);
    six_arguments_and_errno();
    clones();
    strangers();
    throw_from_handler();
    if (once_survives_exceptions()) {
        unwinding();
        once_in_handler();
    }
#ifdef __x86_64__
    once_without_variables();
    callers_frame();
    signal_return();
    raw_vfork();
#endif
}

int main(int /*unused*/, char **argv)
{
    static const scenario scenarios[] = {{"everything", everything}, {nullptr, nullptr}};
    return run_scenario(scenarios, argv);
}
