#include "tools/support/options.h"

#include "config.h"
#include "preload/support/span.h"
#include "tools/support/message.h"
#include "tools/support/status.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MOST_FLAGS 64
#define COMPLAINT_SIZE 1024

/* What getopt_long() returns for each long flag. */
enum {
    CODE_VERSION = 256,
    CODE_OWN = 300,
    CODE_SETTING = 400
};

static void list_flags(const struct command_line *line, struct option *options)
{
    *options++ = (struct option){"help", no_argument, NULL, 'h'};
    *options++ = (struct option){"version", no_argument, NULL, CODE_VERSION};
    for (int i = 0; line->flags != NULL && line->flags[i].name != NULL; i++)
        *options++ = (struct option){line->flags[i].name,
                                     line->flags[i].placeholder ? required_argument : no_argument,
                                     NULL, CODE_OWN + i};
    for (int i = 0; settings_table[i].flag != NULL; i++)
        if (command_takes_setting(line, &settings_table[i]))
            *options++ = (struct option){
                settings_table[i].flag,
                settings_table[i].type == SETTING_SWITCH ? optional_argument : required_argument,
                NULL, CODE_SETTING + i};
}

const char *options_inherited(const char *variable)
{
    const char *value = NULL;
    for (char **entry = environ; *entry != NULL; entry++) {
        const struct span name = span_until(*entry, '=');
        if (span_is(name, variable) && name.bytes[name.length] == '=' &&
            span_trimmed(span_until(*entry + name.length + 1, '\0')).length > 0)
            value = *entry + name.length + 1;
    }
    return value;
}

void options_export(const char *variable, const char *value)
{
    for (char **entry = environ; *entry != NULL;) {
        const struct span name = span_until(*entry, '=');
        if (!span_is(name, variable) || name.bytes[name.length] != '=') {
            entry++;
            continue;
        }
        char *const spelling = formatted("%.*s", (int)name.length, name.bytes);
        unsetenv(spelling);
        free(spelling);
        entry = environ;
    }
    if (value[0] != '\0')
        setenv(variable, value, 1);
}

void options_check(const struct setting *setting, const char *value, struct settings *settings)
{
    char buffer[COMPLAINT_SIZE];
    struct text complaint = text_in(buffer, sizeof buffer);
    if (!settings_parse(settings, setting, value, &complaint)) {
        complain("--%s: %s", setting->flag, buffer);
        exit(EXIT_OWN_FAILURE);
    }
}

void options_check_plugin(const struct settings *settings)
{
    char buffer[PATH_MAX];
    struct text complaint = text_in(buffer, sizeof buffer);
    if (settings_open_plugin(settings, &complaint) == NULL) {
        complain("%s", buffer);
        exit(EXIT_OWN_FAILURE);
    }
}

pid_t options_process(const char *command, char *const *operands)
{
    if (operands[0] == NULL || operands[1] != NULL) {
        complain("name one process by its id: lockshim %s PID", command);
        exit(EXIT_USAGE);
    }
    char *end = NULL;
    const long pid = strtol(operands[0], &end, 10);
    if (*end != '\0' || pid <= 0 || pid > INT_MAX) {
        complain("'%s' is not a process id", operands[0]);
        exit(EXIT_USAGE);
    }
    return (pid_t)pid;
}

static void take_setting(const struct setting *setting, const char *value, struct settings *scratch)
{
    /* Each --rule adds to those before it. */
    const bool adds = setting->type == SETTING_RULES && scratch->rules[0] != '\0';
    char *const whole = formatted("%s%s%s", adds ? scratch->rules : "", adds ? "," : "",
                                  value != NULL ? value : "on");
    options_check(setting, whole, scratch);
    options_export(setting->variable, whole);
    /* Rules are kept by reference, so they have to point into the environment. */
    if (setting->type == SETTING_RULES && scratch->rules[0] != '\0')
        scratch->rules = options_inherited(setting->variable);
    free(whole);
}

static void read_environment(struct settings *settings)
{
    settings_reset(settings);
    for (char **entry = environ; *entry != NULL; entry++) {
        char buffer[COMPLAINT_SIZE];
        struct text complaint = text_in(buffer, sizeof buffer);
        if (!settings_parse_entry(settings, *entry, &complaint)) {
            complain("%s", buffer);
            exit(EXIT_OWN_FAILURE);
        }
    }
}

static _Noreturn void refuse(const struct command_line *line, const char *command, const char *flag,
                             bool lacks_value)
{
    if (lacks_value)
        complain("%s needs a value; see 'lockshim %s --help'", flag, command);
    else
        complain("'%s' is not a flag of this command; see 'lockshim %s --help'", flag, command);
    exit(line->runs_program ? EXIT_OWN_FAILURE : EXIT_USAGE);
}

/* getopt_long() takes abbreviations, which a later flag could make ambiguous, and would take the
 * "--" before the program for a value. `index` is that of a long flag in `options`, or negative. */
static void vet_flag(const struct command_line *line, char **argv, int code,
                     const struct option *options, int index)
{
    if (code == '?' || code == ':') {
        const bool is_short = optopt > 0 && optopt < CODE_VERSION && optopt != 'h';
        refuse(line, argv[0], is_short ? (const char[]){'-', (char)optopt, '\0'} : argv[optind - 1],
               code == ':');
    }
    if (index < 0)
        return;
    const bool value_is_apart = optarg == argv[optind - 1];
    const char *const word = argv[optind - 1 - value_is_apart];
    if (span_until(word + strlen("--"), '=').length != strlen(options[index].name))
        refuse(line, argv[0], word, false);
    if (value_is_apart && strncmp(optarg, "--", strlen("--")) == 0)
        refuse(line, argv[0], word, true);
}

static _Noreturn void inform(const struct command_line *line, int code)
{
    if (code == 'h')
        command_print_help(line);
    else
        puts(PACKAGE_STRING);
    exit(fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_OWN_FAILURE);
}

static void vet_beside_pid(const char *program, const char *setting)
{
    if (program != NULL)
        complain("name either a program or --pid, not both");
    else if (setting != NULL)
        complain("--%s needs a program to run, and does not go with --pid", setting);
    if (program != NULL || setting != NULL)
        exit(EXIT_OWN_FAILURE);
}

static void require_program(const char *command, const char *program)
{
    if (program == NULL) {
        complain("name a program to run: lockshim %s [FLAG]... -- PROGRAM [ARGUMENT]...", command);
        exit(EXIT_OWN_FAILURE);
    }
}

char **options_parse(int argc, char **argv, const struct command_line *line,
                     struct settings *settings)
{
    struct option options[MOST_FLAGS] = {0};
    list_flags(line, options);
    if (line->runs_program)
        settings_reset(settings);

    /* "+" stops at the program, whose flags are its own. */
    const char *const short_flags = line->runs_program ? "+:h" : ":h";
    const char *setting = NULL;
    for (;;) {
        int index = -1;
        const int code = getopt_long(argc, argv, short_flags, options, &index);
        if (code == -1)
            break;
        vet_flag(line, argv, code, options, index);
        if (code == 'h' || code == CODE_VERSION)
            inform(line, code);
        if (code >= CODE_SETTING) {
            if (!line->records || strcmp(options[index].name, "profile") != 0)
                setting = options[index].name;
            take_setting(&settings_table[code - CODE_SETTING], optarg, settings);
        } else if (line->flags != NULL) {
            const struct flag *const flag = &line->flags[code - CODE_OWN];
            *flag->value = flag->placeholder != NULL ? optarg : flag->name;
        }
    }

    if (line->pid != NULL && *line->pid != NULL) {
        vet_beside_pid(argv[optind], setting);
    } else if (line->runs_program) {
        read_environment(settings);
        require_program(argv[0], argv[optind]);
    }
    return argv + optind;
}
