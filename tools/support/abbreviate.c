#include "tools/support/abbreviate.h"

#include <regex.h>
#include <stdbool.h>
#include <string.h>

enum {
    MOST_DROPPED = 8 /* by one rule */
};

/* What the second group matches is dropped. */
struct rule {
    const char *expression;
    regex_t compiled;
    bool is_compiled;
};

static struct rule mild_rules[] = {
    {.expression = "(\\.so)((\\.[0-9]+)+)\\)"},
    {.expression = "(^| )([^ :]+::)[^ :]+::"},
    {.expression = "([^ ])( \\([^ :()]+\\.so\\))"},
    {.expression = "( in [^ ]+)( \\([^ :()]+\\))"},
};

static struct rule harsh_rules[] = {
    {.expression = "([^ ])( \\([^ ()]+:[0-9]+\\))"},
    {.expression = "( )(created |first used )in "},
};

static const char *apply(struct arena *arena, struct rule *rule, const char *text, size_t columns)
{
    if (strlen(text) > columns && !rule->is_compiled)
        rule->is_compiled = regcomp(&rule->compiled, rule->expression, REG_EXTENDED) == 0;
    regmatch_t groups[3];
    for (int i = 0; i < MOST_DROPPED && strlen(text) > columns && rule->is_compiled &&
                    regexec(&rule->compiled, text, COUNT_OF(groups), groups, 0) == 0;
         i++)
        text = arena_printf(arena, "%.*s%s", groups[2].rm_so, text, text + groups[2].rm_eo);
    return text;
}

const char *abbreviated(struct arena *arena, const char *text, size_t columns)
{
    for (size_t i = 0; i < COUNT_OF(mild_rules); i++)
        text = apply(arena, &mild_rules[i], text, columns);
    return text;
}

const char *cut_to_fit(struct arena *arena, const char *text, size_t columns)
{
    text = abbreviated(arena, text, columns);
    for (size_t i = 0; i < COUNT_OF(harsh_rules); i++)
        text = apply(arena, &harsh_rules[i], text, columns);
    /* No character takes more columns than bytes. */
    if (strlen(text) <= columns)
        return text;
    size_t kept = columns - strlen("...");
    while (kept && ((unsigned char)text[kept] & 0xc0) == 0x80)
        kept--;
    return arena_printf(arena, "%.*s...", (int)kept, text);
}
