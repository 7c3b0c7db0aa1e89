#include "bench/shapes/spec.h"

#include "bench/workload/support.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

alignas(APART) struct spec spec = {
    .roles = {{.threads = 2}},
    .role_count = 1,
    .locks = 1,
    .slots = 16,
    .batch = 1,
    .life = 10,
    .ms = 50,
};

static const char *word; /* the one being parsed */

static void expect(bool holds, const char *wanted)
{
    if (holds)
        return;
    fprintf(stderr, "workload: cannot use '%s': expected %s\n", word, wanted);
    exit(2);
}

static bool skip(const char **text, const char *prefix)
{
    bool found = strncmp(*text, prefix, strlen(prefix)) == 0;
    if (found)
        *text += strlen(prefix);
    return found;
}

static double read_decimal(const char **text)
{
    char *end;
    expect(isdigit((unsigned char)**text), "a number");
    double value = strtod(*text, &end);
    *text = end;
    return value;
}

static uint64_t read_number(const char **text)
{
    double value = read_decimal(text);
    value *= skip(text, "k") ? 1000 : skip(text, "M") ? MILLION : 1;
    expect(value <= INT32_MAX, "a smaller number");
    return (uint64_t)(value + 0.5);
}

static uint64_t read_ppm(const char **text)
{
    double percent = read_decimal(text);
    expect(skip(text, "%") && percent <= 100, "a share from 0% to 100%");
    return (uint64_t)(percent * MILLION / 100 + 0.5);
}

static struct length read_length(const char **text)
{
    struct length length = {.least = read_number(text)};
    length.most = skip(text, "-") ? read_number(text) : length.least;
    expect(length.least <= length.most, "the smaller number first");
    if (skip(text, ",")) {
        length.rare_ppm = read_ppm(text);
        expect(skip(text, ":"), "a length such as 100-300,1%:50k");
        length.rare = read_number(text);
    }
    return length;
}

static void read_count(const char **text, struct role *role)
{
    const struct {
        const char *prefix;
        uint64_t *value;
        uint64_t least, most;
    } counts[] = {
        {"threads=", &role->threads, 1, 4096},
        {"pause=", &role->pause_us, 0, MILLION},
        {"io=", &role->io_us, 0, MILLION},
        {"locks=", &spec.locks, 1, MILLION},
        {"skew=", &spec.skew, 0, 3},
        {"lines=", &spec.lines, 0, 1024},
        {"recursive=", &spec.recursive, 0, 1},
        {"writers_first=", &spec.writers_first, 0, 1},
        {"slots=", &spec.slots, 1, MILLION},
        {"batch=", &spec.batch, 1, 4096},
        {"life=", &spec.life, 1, MILLION},
        {"semaphores=", &spec.semaphores, 0, 1},
        {"signal_after=", &spec.signal_after, 0, 1},
        {"ms=", &spec.ms, 1, MILLION},
        {"operations=", &spec.least_operations, 0, INT32_MAX},
        {"timed=", &spec.timed, 0, 1},
    };
    for (size_t i = 0; i < LENGTH(counts); i++) {
        if (!skip(text, counts[i].prefix))
            continue;
        char range[64];
        snprintf(range, sizeof range, "%d to %d", (int)counts[i].least, (int)counts[i].most);
        *counts[i].value = read_number(text);
        expect(counts[i].least <= *counts[i].value && *counts[i].value <= counts[i].most, range);
        return;
    }
    expect(false, "one of the words in `search --help`");
}

static void parse_word(const char *text)
{
    struct role *role = &spec.roles[spec.role_count - 1];
    if (skip(&text, "+")) {
        expect(spec.role_count < MOST_ROLES, "at most four roles");
        spec.roles[spec.role_count++] = spec.roles[0];
    } else if (skip(&text, "inside=")) {
        role->inside = read_length(&text);
    } else if (skip(&text, "outside=")) {
        role->outside = read_length(&text);
    } else if (skip(&text, "writes=")) {
        role->writes_ppm = read_ppm(&text);
    } else if (skip(&text, "nested=")) {
        role->nested_ppm = read_ppm(&text);
    } else {
        read_count(&text, role);
    }
    expect(!*text, "the word to end sooner");
}

void parse_spec(int count, char *const *words)
{
    require(count > 0, "usage: run-shape SHAPE [WORD...]");
    spec.shape = words[0];
    for (int i = 1; i < count; i++) {
        word = words[i];
        parse_word(word);
    }
    for (uint64_t i = 0; i < spec.role_count; i++)
        spec.threads += spec.roles[i].threads;
}
