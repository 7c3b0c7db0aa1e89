/* What the recorder has to know about the process itself. */
#ifndef PRELOAD_OBSERVERS_PROFILE_PROCESS_H
#define PRELOAD_OBSERVERS_PROFILE_PROCESS_H

#include <stdbool.h>
#include <stdint.h>

void process_start(void);
uint32_t process_page_bytes(void);
bool process_has_vdso_at(uintptr_t address);

/* The arguments, joined by spaces, as they were at the start or at the last reading. */
const char *process_command(void);
void process_read_command(void);

#endif
