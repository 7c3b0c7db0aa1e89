/* The output formats. A new one is a file here and a row in formats.c. */
#ifndef TOOLS_REPORT_FORMATS_FORMATS_H
#define TOOLS_REPORT_FORMATS_FORMATS_H

#include "tools/report/model.h"

#include <stdio.h>

enum view {
    VIEW_WAITERS,
    VIEW_HOLDERS,
    VIEW_IDLE
};

struct output {
    FILE *file;            /* the caller checks it for errors */
    struct arena *scratch; /* the caller frees it */
    enum view view;        /* which stacks `folded` gives */
    bool whole_stacks;     /* in `text` */
    bool all_details;      /* `text` explains every lock shown, not only those that matter */
    bool is_brief;         /* `text` spends as few lines on a lock as it can */
    const char *recording; /* these two, quoted for a shell, go into the cure of a finding; */
    const char *program;   /* either may be null */
    size_t columns;        /* of `text`; 0 to go by the file */
};

typedef void format_writer(const struct report *report, const struct output *output);

struct format {
    const char *name;
    const char *suffix;   /* of an output file that asks for it; may be null */
    format_writer *write; /* null if it was left out of this build */
    const char *library;  /* that it needs */
    bool is_binary;
    bool needs_events;
    bool shows_warnings;
    size_t default_top; /* 0 for all */
};

/* Text first; ends with a null name. */
extern const struct format formats[];

/* "main;worker;[mutex cache_lock]". */
void put_folded_stack(FILE *file, const struct stack *stack, enum profile_kind kind,
                      const char *lock_name);

format_writer write_text, write_json, write_html, write_folded, write_pprof, write_trace;

#endif
