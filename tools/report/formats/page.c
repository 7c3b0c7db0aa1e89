#include "tools/report/formats/page.h"

#include "tools/support/abbreviate.h"
#include "tools/support/words.h"

#include <string.h>
#include <sys/ioctl.h>

enum {
    FIXED_COLUMNS = 100,
    LEAST_COLUMNS = 60,
    LEAST_ROOM = 8,
    LEAST_INDENT = 4
};

size_t page_columns(const struct output *output)
{
    struct winsize window = {0};
    size_t columns = output->columns;
    if (!columns && ioctl(fileno(output->file), TIOCGWINSZ, &window) == 0)
        columns = window.ws_col;
    return !columns ? FIXED_COLUMNS : columns < LEAST_COLUMNS ? LEAST_COLUMNS : columns;
}

static size_t room_after(size_t columns, size_t lead)
{
    return lead + LEAST_ROOM < columns ? columns - lead : LEAST_ROOM;
}

/* A word that is too long for its place moves to the left, on a line of its own. */
static void print_broken(const struct output *output, const char *lead, const char *text,
                         size_t columns, bool prefers_commas)
{
    const size_t room = room_after(columns, strlen(lead));
    for (const char *start = lead; *text; start = "") {
        size_t length = strnlen(text, room + 1);
        if (length > room) {
            const char *space = memrchr(text, ' ', room + 1);
            length = space ? (size_t)(space - text) : strcspn(text, " ");
            const char *comma = prefers_commas ? memmem(text, room + 1, ", ", 2) : NULL;
            length = comma ? (size_t)(comma + 1 - text) : length;
        }
        const char *line = arena_copy(output->scratch, text, length);
        if (length <= room) {
            fprintf(output->file, "%*s%s\n", (int)strlen(lead), start, line);
        } else {
            if (start[strspn(start, " ")])
                fprintf(output->file, "%.*s\n", (int)strlen(start) - 1, start);
            fprintf(output->file, "%*s\n", (int)columns,
                    shortened(output->scratch, line, page_columns(output) - LEAST_INDENT));
        }
        text += length + strspn(text + length, " ");
    }
}

void print_wrapped(const struct output *output, const char *lead, const char *text)
{
    /* Sentences are hard to read in longer lines. */
    const size_t columns = page_columns(output);
    print_broken(output, lead, text, columns < FIXED_COLUMNS ? columns : FIXED_COLUMNS, false);
}

void print_fitted(const struct output *output, const char *lead, const char *text)
{
    const size_t columns = page_columns(output);
    const size_t room = room_after(columns, strlen(lead));
    if (!*text)
        fprintf(output->file, "%s\n", lead);
    print_broken(output, lead,
                 output->is_brief ? cut_to_fit(output->scratch, text, room)
                                  : abbreviated(output->scratch, text, room),
                 columns, true);
}
