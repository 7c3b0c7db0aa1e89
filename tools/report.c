/* lockshim report. */
#include "tools/commands.h"
#include "tools/report/load/runs.h"
#include "tools/request.h"

#include <stdlib.h>
#include <unistd.h>

int command_report(int argc, char **argv)
{
    static const char *const default_paths[] = {DEFAULT_PROFILE_DIRECTORY, NULL};
    const struct command_line line = {
        .usage = "Usage: lockshim report [FLAG]... [DIR | FILE]...\n"
                 "Show which locks threads waited for, and who made them wait. DIR stands for its\n"
                 "latest run-N, or for its own files if they are newer. The default "
                 "is " DEFAULT_PROFILE_DIRECTORY ".\nAll that is named is merged.\n",
        .flags = request_flags,
    };
    const char *const *paths = (const char *const *)options_parse(argc, argv, &line, NULL);
    struct request request;
    if (!request_from_flags(&request))
        return EXIT_USAGE;
    if (!request_open(&request, STDOUT_FILENO))
        return EXIT_FAILURE;
    return request_fulfil(&request, *paths ? paths : default_paths) ? EXIT_SUCCESS : EXIT_FAILURE;
}
