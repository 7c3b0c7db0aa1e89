/* The command's side of a process's control file. */
#ifndef TOOLS_SUPPORT_CONTROL_H
#define TOOLS_SUPPORT_CONTROL_H

#include "preload/formats/control.h"
#include "tools/support/children.h"

#include <sys/types.h>

/* Whether a process was started with control, even if it cannot be switched at the moment. */
enum fitness control_fitness(pid_t pid);

/* Maps the file of a process. On failure returns null and sets `*why` to a sentence, which the
 * caller frees. */
struct control_file *control_open(pid_t pid, char **why);
void control_close(struct control_file *file);

/* The name of the algorithm that a code of this file stands for. The caller frees it. */
char *control_algorithm(const struct control_file *file, uint32_t code);

#endif
