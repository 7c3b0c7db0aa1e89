/* What `lockshim report` and `lockshim profile` share: the flags that shape a report, and making
 * it.
 */
#ifndef TOOLS_REQUEST_H
#define TOOLS_REQUEST_H

#include "tools/report/formats/formats.h"
#include "tools/report/selection.h"
#include "tools/support/options.h"

struct request {
    const struct format *format;
    struct selection selection;
    struct output output;
    const char *output_path;     /* null for the command's own stream */
    const char *debug_directory; /* may be null */
};

/* For options_parse(). */
extern const struct flag request_flags[];

/* Checks the values that options_parse() found, and opens the output without emptying it: the file
 * named, else the descriptor `stream`. Complains and returns false on a mistake. */
bool request_from_flags(struct request *request, int stream);

/* Reports on the profiles that the null-terminated paths stand for, and closes the output.
 * Complains and returns false on failure. */
bool request_fulfil(struct request *request, const char *const *paths);

#endif
