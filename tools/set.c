/* lockshim set. */
#include "tools/commands.h"
#include "tools/support/children.h"
#include "tools/support/control.h"
#include "tools/support/message.h"
#include "tools/support/options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int parse_algorithm(const char *name)
{
    char buffer[PATH_MAX];
    struct text complaint = text_in(buffer, sizeof buffer);
    int algorithm = ALGORITHM_UNSET;
    if (settings_parse_mutex(span_until(name, '\0'), &algorithm, &complaint))
        return algorithm;
    complain("--mutex: %s%s", buffer,
             strchr(name, '/') != NULL ? "; a plug-in can only be loaded at the start" : "");
    exit(EXIT_USAGE);
}

int command_set(int argc, char **argv)
{
    const char *mutex = NULL;
    const struct command_line line = {
        .usage = "Usage: lockshim set PID [--mutex=NAME]\n"
                 "Switch the mutexes of a process that was started with --control, while it runs.\n"
                 "Without --mutex, say which algorithm they use.\n",
        .flags =
            (const struct flag[]){{"mutex", "NAME", "an algorithm from 'lockshim list'", &mutex},
                                  {0}},
    };
    const pid_t given = options_process(argv[0], options_parse(argc, argv, &line, NULL));
    const uint32_t code = mutex != NULL ? settings_mutex_code(parse_algorithm(mutex)) : 0;
    const pid_t pid = program_behind(given, &(struct wanted_process){.judge = control_fitness});
    if (pid == 0)
        return EXIT_FAILURE;

    char *why = NULL;
    struct control_file *const file = control_open(pid, &why);
    if (file == NULL) {
        complain("%s", why);
        free(why);
        return EXIT_FAILURE;
    }
    char *const before = control_algorithm(file, mutex != NULL ? atomic_exchange(&file->mutex, code)
                                                               : atomic_load(&file->mutex));
    char *const after = control_algorithm(file, code);
    const char *const exception = file->has_rules ? ", except those under a rule" : "";
    if (mutex != NULL)
        printf("process %d: mutexes switched from %s to %s%s\n", pid, before, after, exception);
    else
        printf("process %d: mutexes use %s%s\n", pid, before, exception);
    free(before);
    free(after);
    control_close(file);
    return EXIT_SUCCESS;
}
