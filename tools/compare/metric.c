#include "tools/compare/metric.h"

#include "tools/support/message.h"
#include "tools/support/status.h"
#include "tools/support/words.h"

#include <ctype.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"

enum {
    LONGEST_NUMBER = 64,
    LONGEST_LAST_LINE = 200
};

void metric_compile(struct arena *arena, regex_t *pattern, const char *expression)
{
    const char *posix = "";
    bool in_brackets = false;
    for (const char *at = expression; *at != '\0'; at++) {
        const int length = at[0] == '\\' && at[1] != '\0' ? 2 : 1;
        if (length == 2 && at[1] == 'd')
            posix = arena_printf(arena, "%s%s", posix, in_brackets ? "0-9" : "[0-9]");
        else
            posix = arena_printf(arena, "%s%.*s", posix, length, at);
        in_brackets = at[0] == '[' || (in_brackets && at[0] != ']');
        at += length - 1;
    }
    const int error = regcomp(pattern, posix, REG_EXTENDED | REG_NEWLINE);
    if (error == 0)
        return;
    char reason[LONGEST_LAST_LINE];
    regerror(error, pattern, reason, sizeof reason);
    complain("--metric: '%s' is not a regular expression: %s", expression, reason);
    exit(EXIT_OWN_FAILURE);
}

/* Commas between thousands are skipped. NAN if there is no number. */
static double number_in(const char *text, size_t length)
{
    size_t start = strcspn(text, DIGITS);
    if (start >= length)
        return NAN;
    start -= start > 0 && text[start - 1] == '.';
    start -= start > 0 && text[start - 1] == '-';
    char number[LONGEST_NUMBER] = "";
    size_t used = 0;
    for (size_t i = start; i < length && used + 1 < sizeof number; i++)
        if (text[i] != ',' || !isdigit((unsigned char)text[i - 1]) ||
            strspn(text + i + 1, DIGITS) != 3)
            number[used++] = text[i];
    return strtod(number, NULL);
}

const char *metric_read(const regex_t *pattern, FILE *output, double *figure)
{
    bool matched = false;
    char *line = NULL;
    rewind(output);
    for (size_t size = 0; getline(&line, &size, output) > 0;) {
        regmatch_t groups[2];
        /* A progress line may have been redrawn many times. */
        for (char *rest = line; rest;) {
            const char *const part = strsep(&rest, "\r");
            if (regexec(pattern, part, COUNT_OF(groups), groups, 0) != 0)
                continue;
            const regmatch_t match = groups[groups[1].rm_so >= 0];
            *figure = number_in(part + match.rm_so, (size_t)(match.rm_eo - match.rm_so));
            matched = true;
        }
    }
    free(line);
    if (!matched)
        return "printed nothing that matches --metric";
    if (!isfinite(*figure))
        return "printed no number in what --metric matches";
    return *figure > 0 ? NULL : "printed a figure that is not positive, and so has no ratio";
}

const char *last_line_of(struct arena *arena, FILE *output)
{
    char tail[LONGEST_LAST_LINE + 1];
    if (fseek(output, -LONGEST_LAST_LINE, SEEK_END) != 0)
        rewind(output);
    size_t end = fread(tail, 1, LONGEST_LAST_LINE, output);
    while (end > 0 && isspace((unsigned char)tail[end - 1]))
        end--;
    tail[end] = '\0';
    const char *const newline = memrchr(tail, '\n', end);
    return printable(arena, newline ? newline + 1 : tail, LONGEST_LAST_LINE);
}
