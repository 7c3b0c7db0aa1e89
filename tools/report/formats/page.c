#include "tools/report/formats/page.h"

#include "tools/support/words.h"

#include <string.h>

static size_t room_after(const char *lead)
{
    enum {
        LEAST_ROOM = 16
    };
    return strlen(lead) < PAGE_COLUMNS - LEAST_ROOM ? PAGE_COLUMNS - strlen(lead) : LEAST_ROOM;
}

void print_wrapped(const struct output *output, const char *lead, const char *text)
{
    size_t room = room_after(lead);
    for (const char *start = lead; *text; start = "") {
        size_t length = strnlen(text, room + 1);
        if (length > room) {
            const char *space = memrchr(text, ' ', room + 1);
            length = space ? (size_t)(space - text) : strcspn(text, " ");
        }
        const char *line = arena_copy(output->scratch, text, length);
        fprintf(output->file, "%*s%s\n", (int)strlen(lead), start,
                shortened(output->scratch, line, room));
        text += length + strspn(text + length, " ");
    }
}

/* Drops the outermost part of a name such as "space::Class::method"; null if there is none. */
static const char *without_namespace(struct arena *arena, const char *text)
{
    for (const char *word = text; *word; word += strspn(word, " ")) {
        const char *end = word + strcspn(word, " ");
        const char *first = strstr(word, "::");
        const char *second = first ? strstr(first + 2, "::") : NULL;
        if (second && second < end)
            return arena_printf(arena, "%.*s%s", (int)(word - text), text, first + 2);
        word = end;
    }
    return NULL;
}

void print_fitted(const struct output *output, const char *lead, const char *text)
{
    enum {
        MOST_DROPPED = 4
    };
    for (int i = 0; i < MOST_DROPPED && strlen(text) > room_after(lead); i++) {
        const char *shorter = without_namespace(output->scratch, text);
        text = shorter ? shorter : text;
    }
    fprintf(output->file, "%s%s\n", lead, shortened(output->scratch, text, room_after(lead)));
}
