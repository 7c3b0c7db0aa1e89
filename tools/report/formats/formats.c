#include "config.h"

#include "tools/report/formats/formats.h"

#ifdef HAVE_JANSSON
#define WITH_JANSSON(writer) writer
#else
#define WITH_JANSSON(writer) NULL
#endif

#ifdef HAVE_ZLIB
#define WITH_ZLIB(writer) writer
#else
#define WITH_ZLIB(writer) NULL
#endif

const struct format formats[] = {
    {.name = "text", .write = write_text, .shows_warnings = true, .default_top = 5},
    {.name = "json", .suffix = ".json", .write = WITH_JANSSON(write_json), .library = "Jansson"},
    {.name = "html", .suffix = ".html", .write = WITH_JANSSON(write_html), .library = "Jansson"},
    {.name = "folded", .suffix = ".folded", .write = write_folded},
    {.name = "pprof",
     .suffix = ".gz",
     .write = WITH_ZLIB(write_pprof),
     .library = "zlib",
     .is_binary = true},
    {.name = "trace",
     .write = WITH_JANSSON(write_trace),
     .library = "Jansson",
     .needs_events = true},
    {0},
};
