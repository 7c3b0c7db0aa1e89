/* Which loaded object an address belongs to. */
#ifndef COMPAT_MODULES_H
#define COMPAT_MODULES_H

#include <stdbool.h>
#include <stdint.h>

/* Its pointers last until the object is unloaded. */
struct module {
    const char *path; /* as the loader knows it; absolute for the program itself */
    uintptr_t bias;   /* run-time address minus the address in the file */
    uintptr_t start;  /* the ELF header is mapped here */
    uintptr_t end;
    const void *eh_frame_header; /* may be null */
};

void modules_start(void);

/* Takes no lock from glibc 2.35 on; before that, the loader's list lock. */
bool module_find(const void *address, struct module *module);

#endif
