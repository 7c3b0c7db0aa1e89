/* The memory that lib/ can reach. All of it is at fixed addresses, since lib/ hashes them and a
 * schedule has to replay in another process. */
#ifndef TESTS_EXPLORER_MACHINE_MEMORY_H
#define TESTS_EXPLORER_MACHINE_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define STACK_BYTES ((size_t)256 << 10)

/* build.mk moves lib/'s variables into these sections, whose bounds the linker provides. */
extern char __start_explored_data[] __attribute__((weak));
extern char __stop_explored_data[] __attribute__((weak));
extern char __start_explored_bss[], __stop_explored_bss[];
extern char __start_explored_locals[], __stop_explored_locals[];

#define SECTION_SIZE(name) ((size_t)((uintptr_t)__stop_##name - (uintptr_t)__start_##name))

void memory_start(void);
void memory_reset(void);

void *memory_stack(int thread);
void memory_require_live(const void *address);
void memory_describe(const void *address, char *text, size_t size);

static inline bool memory_is_thread_local(const void *address)
{
    return (uintptr_t)address - (uintptr_t)__start_explored_locals < SECTION_SIZE(explored_locals);
}

#endif
