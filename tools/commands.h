/* The subcommands. Each gets the arguments from its own name on, and returns the exit status. */
#ifndef TOOLS_COMMANDS_H
#define TOOLS_COMMANDS_H

/* As env(1) uses them. */
enum {
    EXIT_OWN_FAILURE = 125,
    EXIT_CANNOT_RUN = 126,
    EXIT_NOT_FOUND = 127,
};

/* For mistakes on the command line of a subcommand that runs no program. */
#define EXIT_USAGE 2

int command_run(int argc, char **argv);
int command_list(int argc, char **argv);
int command_profile(int argc, char **argv);
int command_check(int argc, char **argv);
int command_report(int argc, char **argv);
int command_top(int argc, char **argv);
int command_compare(int argc, char **argv);
int command_set(int argc, char **argv);

#endif
