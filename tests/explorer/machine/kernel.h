#ifndef TESTS_EXPLORER_MACHINE_KERNEL_H
#define TESTS_EXPLORER_MACHINE_KERNEL_H

#include <stdbool.h>

void kernel_reset(void);
bool kernel_threads_are_handlers(void);

#endif
