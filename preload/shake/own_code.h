/* The program's own code: its executable, and the libraries that are not the system's. A place in
 * it is the same in every run: the module's rank among those, above the address in its file. */
#ifndef PRELOAD_SHAKE_OWN_CODE_H
#define PRELOAD_SHAKE_OWN_CODE_H

#include <stdbool.h>
#include <stdint.h>

/* After modules_start(). */
void own_code_start(void);

/* What is loaded later does not count. */
void own_code_find(void);

/* Each gives 0 for what is not in it. */
uint64_t own_code_place(uintptr_t address);
uintptr_t own_code_address(uint64_t place);

/* Whether it is in this library. */
bool own_code_is_shims(uintptr_t address);

#endif
