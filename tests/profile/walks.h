/* What the tests of the unwinder share. */
#ifndef TESTS_PROFILE_WALKS_H
#define TESTS_PROFILE_WALKS_H

#include "compat/unwind/unwind.h"
#include "tests/profile/plant.h"

#include <stddef.h>

enum {
    CAPACITY = 64,
    STACK_BYTES = 1 << 18
};

/* The calling thread's latest. */
extern _Thread_local volatile struct backtrace last;

void start_unwinder(void);

/* Unwinds from its caller into `last`. */
void trace(void);

/* With nothing readable on either side. */
char *map_island(size_t bytes, int protection);

void on_stack(char *stack, size_t bytes, void (*body)(void));
void on_coroutine(void (*body)(void));

/* Makes a system call end the calling thread's process. False if there are no such filters. */
bool forbid_system_call(int number);

#endif
