/* lockshim run. It becomes the program, so streams, signals and the exit status need no passing on.
 */
#include "tools/commands.h"
#include "tools/launch/launch.h"
#include "tools/launch/no_effect.h"
#include "tools/support/options.h"

int command_run(int argc, char **argv)
{
    const struct command_line line = {
        .usage = "Usage: lockshim run [FLAG]... -- PROGRAM [ARGUMENT]...\n"
                 "Run PROGRAM, and whatever it starts, with the shim preloaded.\n",
        .flags = launch_flags(NULL, NULL),
        .runs_program = true,
    };
    static struct settings settings;
    char *const *const program = options_parse(argc, argv, &line, &settings);
    no_effect_point_out(&settings);
    launch_prepare(program[0], &settings);
    launch_replace(program);
}
