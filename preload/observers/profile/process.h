/* What the profile says about the process itself. */
#ifndef PRELOAD_OBSERVERS_PROFILE_PROCESS_H
#define PRELOAD_OBSERVERS_PROFILE_PROCESS_H

#include "compat/unwind/image.h"
#include "preload/settings/settings.h"

void process_start(void);
uint32_t process_page_bytes(void);
/* The arguments, joined by spaces. */
const char *process_command(void);

/* Fills in the header of a new file, all but its magic. Under the set-up lock. */
void process_describe(const struct settings *settings, bool forked);

/* Stores a module's path, made absolute, and returns the string. */
uint32_t process_add_path_of(const struct unwind_image *image);

#endif
