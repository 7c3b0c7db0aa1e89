#include "tools/support/words.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

static bool is_continuation(char byte)
{
    return ((unsigned char)byte & 0xc0) == 0x80;
}

/* Controls, line separators, and the marks that reorder what follows them. */
static bool steers_display(uint32_t code)
{
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

/* The bytes of the first character, or 0 if it is malformed or not to be shown. */
static size_t showable_length(const char *text, size_t available)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    uint32_t code = (unsigned char)text[0];
    if (code < 0x80)
        return steers_display(code) ? 0 : 1;
    size_t length = (size_t)__builtin_clz(~(code << 24));
    if (length < 2 || length > 4 || length > available)
        return 0;
    code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if (!is_continuation(text[i]))
            return 0;
        code = code << 6 | ((unsigned char)text[i] & 0x3fU);
    }
    bool valid = code >= smallest[length] && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
    return valid && !steers_display(code) ? length : 0;
}

const char *printable(struct arena *arena, const char *text, size_t limit)
{
    enum {
        ESCAPE_BYTES = 4
    };
    size_t size = strnlen(text, limit);
    size_t clean = 0;
    for (size_t step = 1; clean < size && step; clean += step)
        step = showable_length(text + clean, size - clean);
    if (clean == size)
        return arena_copy(arena, text, size);

    char *result = arena_take(arena, size + 1, ESCAPE_BYTES);
    char *end = result;
    for (size_t at = 0; at < size;) {
        size_t length = showable_length(text + at, size - at);
        if (length)
            end = mempcpy(end, text + at, length);
        else
            end += snprintf(end, ESCAPE_BYTES + 1, "\\x%02x", (unsigned char)text[at]);
        at += length ? length : 1;
    }
    return result;
}

const char *shortened(struct arena *arena, const char *text, size_t columns)
{
    /* No character takes more columns than bytes. */
    size_t length = strlen(text);
    if (length <= columns)
        return text;
    size_t kept = columns - strlen("...");
    size_t head = kept / 2;
    size_t tail = length - (kept - head);
    while (head && is_continuation(text[head]))
        head--;
    while (is_continuation(text[tail]))
        tail++;
    return arena_printf(arena, "%.*s...%s", (int)head, text, text + tail);
}

const char *shell_word(struct arena *arena, const char *word)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=/.,:@%";
    if (word[0] != '\0' && word[strspn(word, plain)] == '\0')
        return word;
    const char *quoted = "'";
    for (const char *quote; (quote = strchr(word, '\'')) != NULL; word = quote + 1)
        quoted = arena_printf(arena, "%s%.*s'\\''", quoted, (int)(quote - word), word);
    return arena_printf(arena, "%s%s'", quoted, word);
}

const char *shell_line(struct arena *arena, char *const *words)
{
    const char *line = "";
    for (; *words; words++)
        line = arena_printf(arena, "%s%s%s", line, *line ? " " : "", shell_word(arena, *words));
    return line;
}

const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

struct figure as_duration(uint64_t ns)
{
    static const char *const units[] = {"ns", "us", "ms", "s"};
    double value = (double)ns;
    size_t unit = 0;
    for (; value >= 999.5 && unit + 1 < COUNT_OF(units); unit++)
        value /= 1000;
    int decimals = unit == 0 ? 0 : (value < 99.95) + (value < 9.995);
    struct figure figure;
    snprintf(figure.text, sizeof figure.text, "%.*f %s", decimals, value, units[unit]);
    return figure;
}

struct figure as_count(uint64_t count)
{
    char digits[sizeof "18446744073709551615"];
    int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    struct figure figure = {{0}};
    char *end = figure.text;
    for (int i = 0; i < length; i++) {
        if (i && (length - i) % 3 == 0)
            *end++ = ',';
        *end++ = digits[i];
    }
    return figure;
}

struct figure as_share(uint64_t part, uint64_t whole)
{
    double percent = whole ? 100 * (double)part / (double)whole : 0;
    struct figure figure = {"<1%"};
    if (percent >= 0.5 || part == 0)
        snprintf(figure.text, sizeof figure.text, "%.0f%%", percent < 100 ? percent : 100);
    return figure;
}
