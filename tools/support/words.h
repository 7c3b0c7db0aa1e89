/* Turns names and figures into text for people. */
#ifndef TOOLS_SUPPORT_WORDS_H
#define TOOLS_SUPPORT_WORDS_H

#include "tools/support/memory.h"

#include <stdint.h>

/* Text from outside, at most `limit` bytes of it, as valid UTF-8 that cannot steer a terminal:
 * other bytes become \xNN. Every string in a report has been through here. */
const char *printable(struct arena *arena, const char *text, size_t limit);

/* Cut to at most `columns` (4 or more) by putting "..." in its middle. */
const char *shortened(struct arena *arena, const char *text, size_t columns);

/* Quoted for a shell where it has to be. The words of a line end with a null. */
const char *shell_word(struct arena *arena, const char *word);
const char *shell_line(struct arena *arena, char *const *words);

const char *plural(uint64_t count);

/* Returned by value, so that `as_count(n).text` can be an argument of printf. */
struct figure {
    char text[32];
};

struct figure as_duration(uint64_t ns);                /* "1.25 ms" */
struct figure as_count(uint64_t count);                /* "12,345" */
struct figure as_share(uint64_t part, uint64_t whole); /* "93%", "<1%" */

#endif
