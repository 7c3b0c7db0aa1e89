#include "preload/settings/rules.h"

#include "compat/names.h"

bool rule_take(struct span *rest, struct rule *rule)
{
    while (rest->length > 0 && (is_blank(rest->bytes[0]) || rest->bytes[0] == ','))
        *rest = span_after(*rest, 1);
    if (rest->length == 0)
        return false;
    /* A C++ name may hold commas and equals signs, so the last sign before a comma counts. */
    size_t sign = rest->length;
    size_t end = 0;
    for (; end < rest->length && !(rest->bytes[end] == ',' && sign < end); end++)
        if (rest->bytes[end] == '=')
            sign = end;
    struct span choice = span_after((struct span){rest->bytes, end}, sign + (sign < end));
    struct span after = choice;
    const struct span algorithm = span_take(&after, '@');
    *rule = (struct rule){span_trimmed((struct span){rest->bytes, sign}), span_trimmed(algorithm),
                          span_after(choice, algorithm.length)};
    *rest = span_after(*rest, end);
    return true;
}

bool rule_take_place(struct span *rest, struct rule_place *place)
{
    if (rest->length > 0 && rest->bytes[0] == '@')
        *rest = span_after(*rest, 1);
    struct span fields = span_take(rest, '@');
    const struct span kind = span_take(&fields, ':');
    if (kind.length != 1)
        return false;
    place->kind = (enum place_kind)kind.bytes[0];
    return span_parse_hex(span_take(&fields, ':'), &place->file) &&
           span_parse_hex(span_take(&fields, ':'), &place->start) &&
           span_parse_hex(fields, &place->end);
}

bool rule_names_module(struct span what, const char *path)
{
    const struct span name = span_until(file_name_of(path), '\0');
    for (size_t i = what.length; i > 0; i--)
        if (what.bytes[i - 1] == '/') {
            what = span_after(what, i);
            break;
        }
    if (name.length < what.length || !span_equals(what, (struct span){name.bytes, what.length}))
        return false;
    const char *const version = name.bytes + what.length;
    return version[0] == '\0' || (version[0] == '.' && version[1] >= '0' && version[1] <= '9');
}

bool rule_split_offset(struct span what, struct span *name, uint64_t *offset)
{
    static const char mark[] = "+0x";
    const size_t mark_length = sizeof mark - 1;
    for (size_t end = what.length; end > mark_length; end--)
        if (span_is((struct span){what.bytes + end - mark_length, mark_length}, mark)) {
            if (!span_parse_hex(span_after(what, end), offset))
                return false;
            *name = (struct span){what.bytes, end - mark_length};
            return true;
        }
    return false;
}
