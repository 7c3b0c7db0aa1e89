/* What a subcommand takes, and its --help. */
#ifndef TOOLS_SUPPORT_COMMAND_LINE_H
#define TOOLS_SUPPORT_COMMAND_LINE_H

#include "preload/settings/settings.h"

/* A flag of the subcommand's own. It takes the place of a setting of the same name. */
struct flag {
    const char *name;
    const char *placeholder; /* null if it takes no value */
    const char *help;
    const char **value; /* gets the value, or the name if it takes none */
};

struct command_line {
    const char *usage;        /* the lines of --help above the flags */
    const struct flag *flags; /* ends with a null name; may be null */
    bool runs_program;        /* takes the settings as flags, and ends with PROGRAM... */
    bool keeps_glibc;         /* algorithms that are not named stay glibc's */
    /* May be null. Once the flag --pid has set it, a program and settings are mistakes. */
    const char *const *pid;
    bool records; /* --profile goes with --pid all the same */
};

bool command_takes_setting(const struct command_line *line, const struct setting *setting);
void command_print_help(const struct command_line *line);

#endif
