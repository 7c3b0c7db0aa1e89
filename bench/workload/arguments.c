/* The command line: a kernel, and its options. */
#include "bench/workload/workload.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

alignas(APART) struct options options = {
    .threads = 2, .ms = 200, .locks = 1, .write_every = 1000, .increments = 10000000};

static const struct {
    const char *prefix;
    uint64_t *value;
} option_names[] = {
    {"threads=", &options.threads},
    {"ms=", &options.ms},
    {"inside=", &options.inside},
    {"outside=", &options.outside},
    {"sleep_us=", &options.sleep_us},
    {"locks=", &options.locks},
    {"write_every=", &options.write_every},
    {"increments=", &options.increments},
    {"call=", &options.call},
    {"writers_first=", &options.writers_first},
    {"adaptive=", &options.adaptive},
    {"alone=", &options.alone},
    {"timed=", &options.timed},
};

static bool parse_option(const char *argument)
{
    for (size_t i = 0; i < LENGTH(option_names); i++) {
        size_t length = strlen(option_names[i].prefix);
        if (strncmp(argument, option_names[i].prefix, length) != 0)
            continue;
        char *end;
        *option_names[i].value = strtoull(argument + length, &end, 10);
        return isdigit((unsigned char)argument[length]) && !*end &&
               *option_names[i].value <= INT32_MAX;
    }
    return false;
}

static _Noreturn void refuse(const char *argument, const struct kernel *const *kernels,
                             size_t count)
{
    fprintf(
        stderr,
        "workload: cannot use '%s'\nusage: workload KERNEL [OPTION=NUMBER...]\nkernels:", argument);
    for (size_t i = 0; i < count; i++)
        fprintf(stderr, " %s", kernels[i]->name);
    fputs("\noptions:", stderr);
    for (size_t i = 0; i < LENGTH(option_names); i++)
        fprintf(stderr, " %s", option_names[i].prefix);
    fputc('\n', stderr);
    exit(2);
}

const struct kernel *read_arguments(char *const *arguments, const struct kernel *const *kernels,
                                    size_t count)
{
    const char *const name = *arguments ? *arguments++ : "";
    size_t chosen = 0;
    while (chosen < count && strcmp(name, kernels[chosen]->name) != 0)
        chosen++;
    if (chosen == count)
        refuse(name, kernels, count);
    for (; *arguments; arguments++)
        if (!parse_option(*arguments))
            refuse(*arguments, kernels, count);
    require(options.threads && options.ms && options.locks && options.write_every &&
                options.increments,
            "threads, ms, locks, write_every and increments must be at least 1");
    return kernels[chosen];
}
