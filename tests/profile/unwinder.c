/* Holds the unwinder to libgcc's answers where there are good tables, and to stopping where there
 * are none or bad ones. */
#include "compat/unwind/rule.h"
#include "tests/profile/walks.h"

#include <alloca.h>
#include <execinfo.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

static volatile int inexact_frames;
static volatile size_t variable_size = 100;

FRAME static void compare(void)
{
    void *theirs[CAPACITY + 1];
    const unsigned depth = backtrace(theirs, CAPACITY + 1) - 1;
    for (int pass = 0; pass < 2; pass++) { /* the second comes from the cache */
        uintptr_t ours[CAPACITY];
        last = unwind_from((uintptr_t)__builtin_return_address(0), ours, CAPACITY);
        REQUIRE(last.depth == depth);
        inexact_frames = 0;
        for (unsigned i = 0; i < depth; i++) {
            REQUIRE(ours[i] - (uintptr_t)theirs[i + 1] <= 1);
            inexact_frames += ours[i] != (uintptr_t)theirs[i + 1];
        }
    }
}

FRAME static void with_alloca(void (*next)(void))
{
    char *bytes = alloca(variable_size);
    __asm__ volatile("" : : "r"(bytes) : "memory");
    next();
    KEEP_FRAME();
}

FRAME static void realigned(void)
{
    _Alignas(256) char aligned[70000];
    char *bytes = alloca(variable_size);
    __asm__ volatile("" : : "r"(aligned), "r"(bytes) : "memory");
    with_alloca(compare);
    KEEP_FRAME();
}

static int compare_in_callback(const void *left, const void *right)
{
    with_alloca(realigned);
    return *(const int *)left - *(const int *)right;
}

FRAME static void recurse(int depth)
{
    if (depth > 0)
        recurse(depth - 1);
    else
        compare();
    KEEP_FRAME();
}

static void *ordinary_frames(void *unused)
{
    int numbers[] = {3, 1, 2};
    qsort(numbers, 3, sizeof *numbers, compare_in_callback);
    REQUIRE(last.complete && last.depth > 5 && inexact_frames == 0);
    recurse(100);
    REQUIRE(!last.complete && last.depth == CAPACITY);
    return unused;
}

static void in_thread(const pthread_attr_t *attributes)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, attributes, ordinary_frames, NULL) == 0);
    pthread_join(thread, NULL);
}

static void ordinary_threads(void)
{
    ordinary_frames(NULL);
    in_thread(NULL);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setguardsize(&attributes, 0);
    in_thread(&attributes);
    char *const stack = malloc(STACK_BYTES);
    pthread_attr_setstack(&attributes, stack, STACK_BYTES);
    in_thread(&attributes);
    free(stack);
}

FRAME static void descend(int depth, void (*next)(void))
{
    char bytes[3000];
    __asm__ volatile("" : : "r"(bytes) : "memory");
    if (depth > 0)
        descend(depth - 1, next);
    else
        next();
    KEEP_FRAME();
}

/* Small frames cost no copies once they are known. Large ones do, and are still followed. */
static void whole_coroutine(void)
{
    descend(20, compare);
    REQUIRE(last.depth > 20 && last.copies == 0);
    descend(3, realigned);
    REQUIRE(last.depth > 6);
}

static void two_frames(void)
{
    with_alloca(trace);
    REQUIRE(last.depth >= 2);
}

static void handler(int signal)
{
    (void)signal;
#ifdef __x86_64__
    compare();
    REQUIRE(last.complete && inexact_frames == 1);
#else
    two_frames(); /* the kernel's trampoline has no tables */
#endif
}

static void signal_frames(void)
{
    const stack_t stack = {.ss_sp = map_island(STACK_BYTES, PROT_READ | PROT_WRITE),
                           .ss_size = STACK_BYTES};
    REQUIRE(sigaltstack(&stack, NULL) == 0);
    for (int flags = 0; flags <= SA_ONSTACK; flags += SA_ONSTACK) {
        sigaction(SIGUSR1, &(struct sigaction){.sa_handler = handler, .sa_flags = flags}, NULL);
        last.depth = 0;
        raise(SIGUSR1);
        REQUIRE(last.depth > 0);
    }
}

/* Each calls its argument, under tables that lie. */
#ifdef __x86_64__
#define CALL_ARGUMENT "push %rbp; mov $0x1000, %ebp; call *%rdi; pop %rbp; ret;"
#define FP "6"
#else
#define CALL_ARGUMENT \
    "stp x29, x30, [sp, -16]!; mov x29, 0x1000; blr x0; ldp x29, x30, [sp], 16; ret;"
#define FP "29"
#endif
#define LIAR(name, lie)                                                                        \
    void name(void (*)(void));                                                                 \
    __asm__(".pushsection .text; .balign 4; .globl " #name "; " #name ": .cfi_startproc; " lie \
            "; " CALL_ARGUMENT ".cfi_endproc; .popsection")
LIAR(huge_frame, ".cfi_def_cfa_offset 0x7ff00000");
LIAR(frame_past_the_stack, ".cfi_def_cfa_offset 0x8000");
LIAR(empty_frame, ".cfi_def_cfa_offset 0");
LIAR(wild_frame_pointer, ".cfi_def_cfa " FP ", 16");
LIAR(unknown_register, ".cfi_def_cfa 3, 16");

static void bad_tables(void)
{
    void (*const liars[])(void (*)(void)) = {huge_frame, frame_past_the_stack, empty_frame,
                                             wild_frame_pointer, unknown_register};
    for (size_t i = 0; i < sizeof liars / sizeof *liars; i++) {
        liars[i](two_frames);
        REQUIRE(last.depth >= 3 && !last.complete);
    }
}

static void generated_code(void)
{
    char *code = map_island(1 << 16, PROT_READ | PROT_WRITE);
    memcpy(code, (const void *)empty_frame, 32);
    REQUIRE(mprotect(code, 1 << 16, PROT_READ | PROT_EXEC) == 0);
    __builtin___clear_cache(code, code + 32);
    ((void (*)(void (*)(void)))code)(two_frames);
    REQUIRE(last.depth == 3 && !last.complete);
}

/* Damages a copy of this program's tables, which ends at an unreadable page. */
static void damaged_tables(void)
{
    struct unwind_image image = *unwind_image_find((uintptr_t)compare);
    const uint8_t *const original = (const uint8_t *)image.eh_frame_hdr;
    const size_t bytes = unwind_image_readable(&image, (uintptr_t)original) & ~(size_t)3;
    REQUIRE(bytes > 0);
    uint8_t *const copy =
        (uint8_t *)map_island(1 << 16, PROT_READ | PROT_WRITE) + (1 << 16) - bytes;
    image = (struct unwind_image){.eh_frame_hdr = (uintptr_t)copy,
                                  .segments = {{(uintptr_t)copy, bytes}},
                                  .segment_count = 1};

    const uintptr_t functions[] = {(uintptr_t)compare, (uintptr_t)realigned, (uintptr_t)recurse};
    unsigned seed = 1;
    unsigned found = 0;
    enum {
        ROUNDS = 30000
    };
    for (unsigned round = 0; round < ROUNDS; round++) {
        memcpy(copy, original, bytes);
        for (unsigned damage = round % 200; damage > 0; damage--)
            copy[rand_r(&seed) % bytes] = rand_r(&seed);
        const uintptr_t pc = functions[round % 3] + rand_r(&seed) % 32 + (copy - original);
        found += unwind_find_rule(&image, pc).base[UNWIND_CFA] != UNWIND_UNKNOWN;
    }
    REQUIRE(found > 0 && found < ROUNDS);
}

int main(void)
{
    alarm(60);
    start_unwinder();
    if (!forbid_system_call(SYS_process_vm_readv))
        puts("skipped: the system calls, since there are no seccomp filters");

    signal_frames();
    on_coroutine(two_frames);
    on_coroutine(whole_coroutine);
    on_coroutine(bad_tables);
    generated_code();
    damaged_tables();
    forbid_system_call(SYS_pipe2);
    ordinary_threads();
    return 0;
}
