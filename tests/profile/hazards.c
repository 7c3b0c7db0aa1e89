/* Takes stacks, libraries and tables away from the unwinder, before a walk and during one. */
#include "compat/unwind/image.h"
#include "tests/profile/walks.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    READ_WRITE = PROT_READ | PROT_WRITE,
    PART = 1 << 16, /* whole pages everywhere */
    RACES = 20000,
};

/* Each calls `body` with the stack pointer at `top` and the frame pointer at `link`, under tables
 * that know nothing of it, as a stack switch in inline assembly does. */
#ifdef __x86_64__
#define ENTER "push %rbp; push %rbx; mov %rsp, %rbx; mov %rsi, %rsp; mov %rdx, %rbp;"
#define CALL_AND_LEAVE "call *%rdi; mov %rbx, %rsp; pop %rbx; pop %rbp; ret;"
#define SAVED_PAIR ", 16; .cfi_offset 6, -16;"
#define FP "6"
#define SP "7"
#else
#define ENTER "stp x29, x30, [sp, -32]!; str x19, [sp, 16]; mov x19, sp; mov sp, x1; mov x29, x2;"
#define CALL_AND_LEAVE "blr x0; mov sp, x19; ldr x19, [sp, 16]; ldp x29, x30, [sp], 32; ret;"
#define SAVED_PAIR ", 16; .cfi_offset 29, -16; .cfi_offset 30, -8;"
#define FP "29"
#define SP "31"
#endif
#define SWITCH(name, base)                                                                      \
    void name(void (*body)(void), char *top, uintptr_t link);                                   \
    __asm__(".pushsection .text; .balign 4; .globl " #name "; " #name ": .cfi_startproc;" ENTER \
            ".cfi_def_cfa " base SAVED_PAIR CALL_AND_LEAVE ".cfi_endproc; .popsection")
SWITCH(switch_with_link, FP);
SWITCH(switch_over_top, SP);

static char *area;
static uintptr_t planted_return;

FRAME static void walk(void)
{
    trace();
    REQUIRE(last.depth >= 2);
}

/* A frame record, whose own link leads nowhere. */
static uintptr_t plant_frame(char *at)
{
    memcpy(at, (uintptr_t[]){0, planted_return}, 2 * sizeof(uintptr_t));
    return (uintptr_t)at;
}

FRAME static void note_return(void)
{
    planted_return = (uintptr_t)__builtin_return_address(0);
}

static void *free_the_stack_between(void *unused)
{
    const uintptr_t link = plant_frame(area + 2 * PART - 64);
    switch_with_link(walk, area + PART, link);
    REQUIRE(last.depth == 3);
    munmap(area + PART, PART);
    switch_with_link(walk, area + PART, link);
    REQUIRE(last.depth == 2 && !last.complete);
    return unused;
}

static void no_guard_page(void)
{
    area = map_island(2 * PART + STACK_BYTES, READ_WRITE);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, area + 2 * PART, STACK_BYTES);
    pthread_t thread;
    REQUIRE(pthread_create(&thread, &attributes, free_the_stack_between, NULL) == 0);
    pthread_join(thread, NULL);
}

static void guard_inside_own_stack(void)
{
    char carved[3 * PART];
    char *const top = (char *)((uintptr_t)(carved + 2 * PART) & -(uintptr_t)PART);
    plant_frame(top);
    switch_over_top(walk, top, 0);
    REQUIRE(last.depth > 2 && mprotect(top, PART, PROT_NONE) == 0);
    switch_over_top(walk, top, 0);
    REQUIRE(last.depth == 2 && mprotect(top, PART, READ_WRITE) == 0);
}

static atomic_uint walks_done;
static atomic_uint changes_done;

static void *keep_changing(void *change)
{
    for (; walks_done < RACES || changes_done < RACES / 10; changes_done++)
        ((void (*)(void))change)();
    return NULL;
}

static void race(void (*change)(void), void (*walk_once)(void))
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, keep_changing, (void *)change) == 0);
    for (; pthread_tryjoin_np(thread, NULL) != 0; walks_done++)
        walk_once();
}

static void replace_neighbour(void)
{
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;
    REQUIRE(mmap(area + PART, PART, READ_WRITE, flags, -1, 0) != MAP_FAILED);
    plant_frame(area + 2 * PART - 64);
    REQUIRE(mmap(area + PART, PART, PROT_NONE, flags, -1, 0) != MAP_FAILED);
}

static void walk_into_neighbour(void)
{
    switch_with_link(walk, area + PART, (uintptr_t)area + 2 * PART - 64);
    switch_over_top(walk, area + PART, 0);
}

static void stack_goes_in_mid_walk(void)
{
    area = map_island(2 * PART, READ_WRITE);
    const int lowest_free = dup(0);
    close(lowest_free);
    race(replace_neighbour, walk_into_neighbour);
    REQUIRE(dup(0) == lowest_free);
}

static char plugin_path[PATH_MAX];
static void *plugin;

/* Loads a copy of its own, and plants a return address into it. */
static const struct unwind_image *load_plugin(void)
{
    char original[PATH_MAX];
    snprintf(original, sizeof original, "%s/tests/profile/.libs/red.so", getenv("top_builddir"));
    const int copy = memfd_create("plugin", 0);
    REQUIRE(sendfile(copy, open(original, O_RDONLY), NULL, INT_MAX) > 0);
    snprintf(plugin_path, sizeof plugin_path, "/proc/self/fd/%d", copy);
    plugin = dlopen(plugin_path, RTLD_NOW);
    REQUIRE(plugin != NULL);
    planted_return = (uintptr_t)dlsym(plugin, "plugin_run") + 1;
    area = map_island(PART, READ_WRITE);
    return unwind_image_find(planted_return);
}

static void walk_into_plugin(void)
{
    switch_with_link(walk, area + PART - 64, plant_frame(area + PART - 64));
    REQUIRE(last.depth == 3);
}

static void walk_all_over_plugin(const struct unwind_image *image)
{
    for (planted_return = image->start + 1; planted_return < image->end; planted_return += 13)
        walk_into_plugin();
}

static void reload_plugin(void)
{
    dlclose(plugin);
    plugin = dlopen(plugin_path, RTLD_NOW);
}

static void library_goes_in_mid_walk(void)
{
    REQUIRE(load_plugin()->witness_at != 0);
    walk_into_plugin(); /* the first sight of an address has to read the tables */
    race(reload_plugin, walk_into_plugin);
}

static void library_is_protected(void)
{
    const struct unwind_image *const image = load_plugin();
    const int protections[] = {PROT_NONE, PROT_EXEC};
    for (int i = 0; i < 2; i++) {
        REQUIRE(mprotect((void *)image->start, image->end - image->start, protections[i]) == 0);
        walk_all_over_plugin(image);
    }
}

static void library_is_truncated(void)
{
    const struct unwind_image *const image = load_plugin();
    REQUIRE(truncate(plugin_path, 0) == 0);
    walk_all_over_plugin(image);
}

static unsigned seed;

static uintptr_t garbage(const struct unwind_image *plugin_image)
{
    const struct unwind_image *const images[] = {plugin_image, unwind_image_find((uintptr_t)walk),
                                                 unwind_image_find((uintptr_t)getenv)};
    const struct unwind_image *const image = images[rand_r(&seed) % 3];
    switch (rand_r(&seed) % 8) {
    case 0:
        return (uintptr_t)rand_r(&seed) << 33 ^ rand_r(&seed);
    case 1:
    case 2:
    case 3:
        return (uintptr_t)area + PART - 4096 + rand_r(&seed) % 1024 * sizeof(uintptr_t);
    default:
        return image->start + rand_r(&seed) % (image->end - image->start);
    }
}

/* Random stacks, that lead into a library whose headers and tables are damaged anew each round. A
 * new build id makes it another library to the unwinder. FUZZ_SEED gives other rounds. */
static void fuzzed(void)
{
    const struct unwind_image *const image = load_plugin();
    char *const loaded = (char *)image->start;
    char *const tables = (char *)image->eh_frame_hdr;
    const size_t table_bytes = unwind_image_readable(image, image->eh_frame_hdr);
    char good_headers[1024];
    char good_tables[4096];
    REQUIRE(table_bytes > 0 && table_bytes <= sizeof good_tables);
    REQUIRE(mprotect(loaded, image->end - image->start, READ_WRITE) == 0);
    memcpy(good_headers, loaded, sizeof good_headers);
    memcpy(good_tables, tables, table_bytes);
    const char *const wanted = getenv("FUZZ_SEED");
    seed = wanted ? strtoul(wanted, NULL, 10) : 1;
    unsigned deepest = 0;
    for (int round = 5000; round > 0; round--) {
        memcpy(loaded, good_headers, sizeof good_headers);
        memcpy(tables, good_tables, table_bytes);
        for (int damage = round % 16; damage > 0; damage--) {
            loaded[rand_r(&seed) % sizeof good_headers] = (char)rand_r(&seed);
            tables[rand_r(&seed) % table_bytes] = (char)rand_r(&seed);
        }
        *(uint32_t *)image->witness_at = round;
        uintptr_t *const words = (uintptr_t *)(area + PART) - 512;
        for (int i = 0; i < 512; i++)
            words[i] = garbage(image);
        for (int i = 0; i < 512; i += 64) {
            words[i + 1] = planted_return + rand_r(&seed) % 128;
            switch_with_link(walk, (char *)words, i ? (uintptr_t)(words + i) : garbage(image));
            deepest = last.depth > deepest ? last.depth : deepest;
        }
    }
    REQUIRE(deepest > 5);
}

int main(void)
{
    static const struct scenario scenes[] = {
        {"no guard page", no_guard_page},
        {"a guard inside its own stack", guard_inside_own_stack},
        {"a stack goes in mid-walk", stack_goes_in_mid_walk},
        {"a library goes in mid-walk", library_goes_in_mid_walk},
        {"a library is protected", library_is_protected},
        {"a library is truncated", library_is_truncated},
        {"fuzzed", fuzzed},
    };
    start_unwinder();
    note_return();
    int failures = 0;
    for (size_t i = 0; i < sizeof scenes / sizeof *scenes; i++) {
        const pid_t child = fork();
        if (child == 0) {
            alarm(240);
            scenes[i].run();
            _exit(0); /* the plug-in's destructors may be gone */
        }
        int status = 0;
        REQUIRE(waitpid(child, &status, 0) == child);
        fprintf(stderr, "%s: status %#x\n", scenes[i].name, status);
        failures += status != 0;
    }
    return failures > 0;
}
