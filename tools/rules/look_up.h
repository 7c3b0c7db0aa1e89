/* Finds, for the library, what the names in LOCKSHIM_RULE stand for. */
#ifndef TOOLS_RULES_LOOK_UP_H
#define TOOLS_RULES_LOOK_UP_H

/* Exports `rules` with their places in the program at `path` (which may be null) and its libraries.
 * Warns of a rule that is likely to match nothing, and exits if one cannot. */
void rules_look_up(const char *rules, const char *path);

#endif
