/* What `lockshim report` and `lockshim profile` share: the flags that shape a report, and making
 * the report. */
#ifndef TOOLS_REQUEST_H
#define TOOLS_REQUEST_H

#include "tools/report/formats/formats.h"
#include "tools/report/load/load.h"
#include "tools/report/selection.h"
#include "tools/support/options.h"

struct request {
    const struct format *format;
    struct selection selection;
    struct output output;
    const char *output_path;     /* null for the command's own stream */
    const char *made_path;       /* `output_path`, if there was no such file before */
    const char *debug_directory; /* may be null */
    bool keeps_names;            /* in the directories that are read */
    bool runs_on;                /* set by request_fulfil(): some process had not ended */
};

/* For options_parse(). */
extern const struct flag request_flags[];

/* Checks the values that options_parse() found. Complains and returns false on a mistake. */
bool request_from_flags(struct request *request);

/* Opens the output without emptying it: the one named, else the descriptor `stream`. Complains and
 * returns false on failure. */
bool request_open(struct request *request, int stream);

/* Removes a file that request_open() made, if it is still empty. */
void request_abandon(const struct request *request);

/* Reports on the profiles that the null-terminated paths stand for, and closes the output.
 * Complains and returns false on failure. */
bool request_fulfil(struct request *request, const char *const *paths);

/* The steps of request_fulfil(), for those who read more than one recording. Each that can fail
 * complains and returns false. */
struct reading {
    struct loader loader; /* the caller frees its report */
    struct living living;
    path_list files;
    path_list directories;
    bool spares_names; /* those kept in a directory cannot be read, so must not be replaced */
};

void reading_begin(struct reading *reading, const struct request *request,
                   struct symboliser *symboliser);
bool reading_find(struct reading *reading, const char *const *paths);
bool request_load(struct request *request, struct reading *reading);
/* Empties the output, and gives it its scratch space. */
bool request_start_writing(struct request *request, struct arena *scratch);
bool request_write(struct request *request, struct report *report);
/* Returns `done`, unless what was written has been lost. */
bool request_close(struct request *request, bool done);

#endif
