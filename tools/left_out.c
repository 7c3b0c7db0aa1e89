/* Stands in for the commands whose libraries configure did not find. */
#include "config.h"

#include "tools/commands.h"
#include "tools/rules/look_up.h"
#include "tools/support/message.h"

#if !defined HAVE_LIBDW || !defined HAVE_NCURSES
static int refuse(const char *command, const char *libraries)
{
    complain("'%s' needs %s, which this lockshim was built without", command, libraries);
    return EXIT_OWN_FAILURE;
}

int command_top(int argc, char **argv)
{
    (void)argc;
    return refuse(argv[0], "both libdw (elfutils) and ncurses");
}
#endif

#ifndef HAVE_LIBDW
void rules_look_up(const char *rules, const char *path)
{
    (void)path;
    if (rules[0] != '\0')
        complain("this lockshim was built without libdw, so rules can name only modules, "
                 "MODULE+0xADDRESS and names given through lockshim.h");
}

int command_check(int argc, char **argv)
{
    return command_report(argc, argv);
}

int command_shake(int argc, char **argv)
{
    return command_report(argc, argv);
}

int command_profile(int argc, char **argv)
{
    return command_report(argc, argv);
}

int command_report(int argc, char **argv)
{
    (void)argc;
    return refuse(argv[0], "libdw (elfutils)");
}
#endif
