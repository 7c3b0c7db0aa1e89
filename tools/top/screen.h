/* What `lockshim top` shows, as lines. It knows nothing of terminals. */
#ifndef TOOLS_TOP_SCREEN_H
#define TOOLS_TOP_SCREEN_H

#include "tools/top/watch.h"

enum emphasis {
    EMPHASIS_NONE,
    EMPHASIS_HEADING,
    EMPHASIS_CHOSEN
};

struct screen_line {
    const char *text;
    enum emphasis emphasis;
};

typedef LIST(struct screen_line) line_list;

/* `chosen` is an index into the watch's activities. No line is longer than `columns`; only a tiny
 * window gets more lines than `rows`. */
line_list screen_compose(struct arena *arena, const struct watch *watch, size_t chosen, size_t rows,
                         size_t columns);

#endif
