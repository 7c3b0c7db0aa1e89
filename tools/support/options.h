/* Parses a subcommand's command line. A flag that is a setting is passed on as its variable. */
#ifndef TOOLS_SUPPORT_OPTIONS_H
#define TOOLS_SUPPORT_OPTIONS_H

#include "tools/support/command_line.h"

#include <sys/types.h>

/* Returns the null-terminated operands. Exits after --help or --version, and after a complaint
 * about a flag, a LOCKSHIM_* variable or a missing program. `settings` gets what the program will
 * run with, and may be null unless `runs_program`. */
char **options_parse(int argc, char **argv, const struct command_line *line,
                     struct settings *settings);

/* Stores a flag's value in `settings`, or exits after a complaint. */
void options_check(const struct setting *setting, const char *value, struct settings *settings);

/* Loads `settings->plugin`, or exits after a complaint. */
void options_check_plugin(const struct settings *settings);

/* The process id that is the only operand. Otherwise it exits after a complaint. */
pid_t options_process(const char *command, char *const *operands);

/* A setting's variable under whatever case, as the library reads it. Null if unset or empty. */
const char *options_inherited(const char *variable);

/* Sets a setting's variable, under whatever case it was inherited. An empty value unsets it. */
void options_export(const char *variable, const char *value);

#endif
