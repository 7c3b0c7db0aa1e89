/* Which loaded object an address belongs to. */
#ifndef COMPAT_UNWIND_MODULES_H
#define COMPAT_UNWIND_MODULES_H

#include <stdbool.h>
#include <stdint.h>

/* Its pointers last until the object is unloaded. */
struct module {
    const char *path; /* as the loader knows it; absolute for the program itself */
    uintptr_t bias;   /* run-time address minus the address in the file */
    uintptr_t start;  /* the ELF header is mapped here */
    uintptr_t end;
    uintptr_t eh_frame_header;     /* may be 0 */
    const struct link_map *unread; /* holds the path and the bias, until module_read_name() */
};

/* At start-up. Only the first call does anything. */
void modules_start(void);

/* Reads nothing that dlclose frees. Takes no lock from glibc 2.35 on; before that, the loader's
 * list lock, and finds nothing while that is stuck. */
bool module_find(uintptr_t address, struct module *module);

/* Fills in the path and the bias. False if the loader's record is gone. */
bool module_read_name(struct module *module);

/* True of the program and of most libraries that were loaded with it, which dlclose leaves. */
bool module_is_permanent(const struct module *module);

#endif
