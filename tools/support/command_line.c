#include "tools/support/command_line.h"

#include <stdio.h>
#include <string.h>

#define HELP_COLUMN 24
#define HELP_WIDTH 100

static bool is_own_flag(const struct command_line *line, const char *name)
{
    for (const struct flag *flag = line->flags; flag != NULL && flag->name != NULL; flag++)
        if (strcmp(flag->name, name) == 0)
            return true;
    return false;
}

bool command_takes_setting(const struct command_line *line, const struct setting *setting)
{
    return line->runs_program && !is_own_flag(line, setting->flag);
}

static void print_flag(const char *name, const char *placeholder, const char *help)
{
    const int width =
        placeholder != NULL ? printf("  --%s=%s", name, placeholder) : printf("  --%s", name);
    printf("%*s%s\n", width < HELP_COLUMN ? HELP_COLUMN - width : 1, "", help);
}

static const char *default_choice(const struct command_line *line, const struct setting *setting)
{
    if (setting->type == SETTING_SET)
        return "";
    for (const char *const *choice = setting->choices; line->keeps_glibc && *choice; choice++)
        if (strcmp(*choice, "glibc") == 0)
            return *choice;
    return setting->choices[0];
}

static void print_choices(const struct command_line *line, const struct setting *setting)
{
    int width = HELP_WIDTH;
    for (const char *const *choice = setting->choices; *choice != NULL; choice++) {
        const char *const mark = *choice == default_choice(line, setting) ? " (default)" : "";
        if (width + (int)(strlen(*choice) + strlen(mark)) + 3 <= HELP_WIDTH)
            width += printf(", %s%s", *choice, mark);
        else
            width = printf("%s%*s%s%s", choice == setting->choices ? "" : ",\n", HELP_COLUMN + 2,
                           "", *choice, mark);
    }
    putchar('\n');
}

void command_print_help(const struct command_line *line)
{
    printf("%s\nFlags:\n", line->usage);
    for (const struct flag *flag = line->flags; flag != NULL && flag->name != NULL; flag++)
        print_flag(flag->name, flag->placeholder, flag->help);
    for (const struct setting *setting = settings_table; setting->flag != NULL; setting++) {
        if (!command_takes_setting(line, setting))
            continue;
        print_flag(setting->flag, setting->placeholder, setting->help);
        if (setting->choices != NULL && setting->type != SETTING_SWITCH)
            print_choices(line, setting);
    }
    print_flag("help", NULL, "show this text");
    print_flag("version", NULL, "show the version");
    if (line->runs_program)
        puts("\nEach setting is also a variable: --log-threshold is LOCKSHIM_LOG_THRESHOLD.\n"
             "A TIME is 0, or a number with ns, us, ms or s.");
}
