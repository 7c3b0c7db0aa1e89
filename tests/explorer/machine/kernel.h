#ifndef TESTS_EXPLORER_MACHINE_KERNEL_H
#define TESTS_EXPLORER_MACHINE_KERNEL_H

void kernel_reset(void);

#endif
