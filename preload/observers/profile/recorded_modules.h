/* The program and its libraries, each stored in the file once. */
#ifndef PRELOAD_OBSERVERS_PROFILE_RECORDED_MODULES_H
#define PRELOAD_OBSERVERS_PROFILE_RECORDED_MODULES_H

#include <stdint.h>

/* The id of the module that holds an address now; 0 if none does, or if there is no room. */
uint32_t recorded_module_of(uintptr_t address);

#endif
