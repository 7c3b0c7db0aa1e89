/* A program whose arguments are what it does, in order: `steps fork setuid contend`. */
#ifndef TESTS_RECORDING_STEPS_H
#define TESTS_RECORDING_STEPS_H

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define REQUIRE(condition)                                                      \
    do {                                                                        \
        if (!(condition)) {                                                     \
            dprintf(STDERR_FILENO, "steps: %s: errno %d\n", #condition, errno); \
            _exit(1);                                                           \
        }                                                                       \
    } while (0)

struct step {
    const char *name;
    void (*take)(void);
};

extern const struct step confinements[];

/* Hands `rest`, a program and its arguments, to the function of that name, and exits as it does.
 * Returns if there is no such function. */
void launch(const char *function, char **rest);

/* Exits as the child does. */
_Noreturn void end_with(pid_t child);

#endif
