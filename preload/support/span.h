/* A stretch of somebody else's string. ASCII only, since the locale may not be set up yet, and
 * without <string.h>, which a sanitizer interposes. */
#ifndef PRELOAD_SUPPORT_SPAN_H
#define PRELOAD_SUPPORT_SPAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct span {
    const char *bytes;
    size_t length;
};

/* Up to `stop` or the end of the string. */
static inline struct span span_until(const char *text, char stop)
{
    struct span span = {text, 0};
    /* Volatile, or the compiler makes a call to strlen of it. */
    const volatile char *const bytes = text;
    while (bytes[span.length] != '\0' && bytes[span.length] != stop)
        span.length++;
    return span;
}

static inline struct span span_after(struct span span, size_t count)
{
    return (struct span){span.bytes + count, span.length - count};
}

/* Removes from `rest` what comes before `stop`, and the stop if there is one. Returns the former.
 */
static inline struct span span_take(struct span *rest, char stop)
{
    struct span taken = {rest->bytes, 0};
    while (taken.length < rest->length && taken.bytes[taken.length] != stop)
        taken.length++;
    *rest = span_after(*rest, taken.length + (taken.length < rest->length));
    return taken;
}

/* Into `length + 1` bytes, as a string. */
static inline void span_store(char *string, struct span span)
{
    /* Volatile, or the compiler makes a call to memcpy of it. */
    const volatile char *const bytes = span.bytes;
    for (size_t i = 0; i < span.length; i++)
        string[i] = bytes[i];
    string[span.length] = '\0';
}

static inline bool is_blank(char byte)
{
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

static inline struct span span_trimmed(struct span span)
{
    while (span.length > 0 && is_blank(span.bytes[0]))
        span = span_after(span, 1);
    while (span.length > 0 && is_blank(span.bytes[span.length - 1]))
        span.length--;
    return span;
}

static inline int lower_case(char byte)
{
    return byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte;
}

static inline bool span_equals(struct span a, struct span b)
{
    size_t same = 0;
    while (same < a.length && same < b.length && a.bytes[same] == b.bytes[same])
        same++;
    return same == a.length && same == b.length;
}

/* Ignores case. */
static inline bool span_is(struct span span, const char *word)
{
    for (size_t i = 0; i < span.length; i++)
        if (lower_case(span.bytes[i]) != lower_case(word[i]))
            return false;
    return word[span.length] == '\0';
}

/* Bare digits, in either case. */
static inline bool span_parse_hex(struct span digits, uint64_t *number)
{
    *number = 0;
    for (size_t i = 0; i < digits.length; i++) {
        const int digit = lower_case(digits.bytes[i]);
        if ((digit < '0' || digit > '9') && (digit < 'a' || digit > 'f'))
            return false;
        *number = *number << 4 | (unsigned)(digit <= '9' ? digit - '0' : digit - 'a' + 10);
    }
    return digits.length > 0 && digits.length <= 2 * sizeof *number;
}

#endif
