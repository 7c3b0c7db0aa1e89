/* The lockshim command: picks the subcommand. */
#include "config.h"
#include "tools/commands.h"
#include "tools/support/message.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct command {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} commands[] = {
    {"run", command_run, "run a program on the chosen algorithms"},
    {"list", command_list, "list the algorithms, and when to pick each"},
    {"profile", command_profile, "run a program and report which locks its threads wait for"},
    {"report", command_report, "report on a recorded profile, as text, JSON, HTML and more"},
    {"top", command_top, "watch the locks of a running, profiled process"},
    {"compare", command_compare, "rank algorithms by running a program on each"},
    {"set", command_set, "switch the mutex algorithm of a running process"},
    {"check", command_check, "run a program and report deadlocks, lock order and misuse"},
    {"shake", command_shake, "run a program under many schedules, until a rare bug shows"},
};

#define COMMAND_COUNT (sizeof commands / sizeof *commands)

static void print_help(FILE *out)
{
    fputs("Usage: lockshim COMMAND [FLAG]... [-- PROGRAM [ARGUMENT]...]\n"
          "Run an unmodified program on other lock algorithms, and see where its threads wait.\n"
          "\nCommands:\n",
          out);
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        fprintf(out, "  %-9s %s\n", commands[i].name, commands[i].summary);
    fputs(
        "\n'lockshim COMMAND --help' shows a command's flags, 'lockshim --version' the version.\n",
        out);
}

static const struct command *command_named(const char *word)
{
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        if (strcmp(word, commands[i].name) == 0)
            return &commands[i];
    return NULL;
}

static int dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_help(stderr);
        return EXIT_OWN_FAILURE;
    }
    const char *const word = argv[1];
    if (strcmp(word, "help") == 0 && argc > 2 && command_named(argv[2]) != NULL)
        return command_named(argv[2])->run(2, (char *[]){argv[2], (char[]){"--help"}, NULL});
    if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0) {
        print_help(stdout);
        return EXIT_SUCCESS;
    }
    if (strcmp(word, "--version") == 0) {
        puts(PACKAGE_STRING);
        return EXIT_SUCCESS;
    }
    if (command_named(word) != NULL)
        return command_named(word)->run(argc - 1, argv + 1);
    complain("'%s' is not a command; a program is run with 'lockshim run -- PROGRAM'", word);
    print_help(stderr);
    return EXIT_OWN_FAILURE;
}

int main(int argc, char **argv)
{
    const int status = dispatch(argc, argv);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    complain("cannot write the output: %s", strerror(errno));
    return status != EXIT_SUCCESS ? status : EXIT_FAILURE;
}
