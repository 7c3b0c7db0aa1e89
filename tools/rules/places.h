/* The reverse of the report's naming: from a lock's name to addresses in one file. */
#ifndef TOOLS_RULES_PLACES_H
#define TOOLS_RULES_PLACES_H

#include "preload/settings/rules.h"
#include "tools/report/symbols/symboliser.h"

struct place_search {
    struct arena *arena;
    struct symboliser *symboliser;
    const struct module *module; /* with a binary */
    uint64_t file_key;
    LIST(struct rule_place) found;
};

/* "cache_lock", "shards+0x40", or "shards" for all the mutexes inside it. */
void find_variable(struct place_search *search, const char *name);

/* The calls that the report describes as `frame`, such as "new_bucket (table.c:41)". */
void find_calls(struct place_search *search, enum place_kind kind, const char *frame);

#endif
