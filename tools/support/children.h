#ifndef TOOLS_SUPPORT_CHILDREN_H
#define TOOLS_SUPPORT_CHILDREN_H

#include <sys/types.h>

/* A shell knows the pid of `lockshim profile` or `check`, which stands for that of the program. */
pid_t program_behind(pid_t pid);

#endif
