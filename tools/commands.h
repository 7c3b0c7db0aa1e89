/* The subcommands. Each gets the arguments from its own name on, and returns the exit status. */
#ifndef TOOLS_COMMANDS_H
#define TOOLS_COMMANDS_H

#include "tools/support/status.h"

int command_run(int argc, char **argv);
int command_list(int argc, char **argv);
int command_profile(int argc, char **argv);
int command_check(int argc, char **argv);
int command_shake(int argc, char **argv);
int command_report(int argc, char **argv);
int command_top(int argc, char **argv);
int command_compare(int argc, char **argv);
int command_set(int argc, char **argv);

#endif
