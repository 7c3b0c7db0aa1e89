#include "tools/report/symbols/rust.h"

#include "tools/support/memory.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_NAME = 1024,
    MOST_STEPS = 4096, /* back references may loop */
    DEEPEST = 128,
    HASH_LENGTH = 17, /* "h" and sixteen digits */
};

struct reader {
    const char *start;
    const char *at;
    bool has_failed;
    unsigned steps;
    unsigned depth;
    size_t length;
    char name[LONGEST_NAME + 1];
};

struct word {
    const char *text;
    size_t length;
};

static char next(struct reader *reader)
{
    reader->has_failed |= !*reader->at;
    if (reader->has_failed)
        return '\0';
    return *reader->at++;
}

static bool takes(struct reader *reader, char tag)
{
    return *reader->at == tag && next(reader);
}

static void add_word(struct reader *reader, struct word word)
{
    if (reader->length + strlen("::") + word.length > LONGEST_NAME || word.length == 0)
        return;
    char *end = reader->name + reader->length;
    end = mempcpy(reader->length ? stpcpy(end, "::") : end, word.text, word.length);
    reader->length = (size_t)(end - reader->name);
}

static struct word word_of(const char *text)
{
    return (struct word){text, strlen(text)};
}

/* A length in decimal, and so many bytes. */
static struct word read_word(struct reader *reader, bool may_have_separator)
{
    size_t length = 0;
    reader->has_failed |= !isdigit((uint8_t)*reader->at);
    if (!takes(reader, '0'))
        while (!reader->has_failed && isdigit((uint8_t)*reader->at) && length < INT32_MAX)
            length = 10 * length + (size_t)(next(reader) - '0');
    if (may_have_separator)
        takes(reader, '_');
    reader->has_failed |= strnlen(reader->at, length) < length;
    if (reader->has_failed)
        return word_of("");
    reader->at += length;
    return (struct word){reader->at - length, length};
}

/* The older mangling is C++'s, with a hash as the last word and escapes such as "$LT$". */

static bool skips(struct word *word, const char *prefix)
{
    const size_t length = strlen(prefix);
    if (word->length < length || memcmp(word->text, prefix, length) != 0)
        return false;
    *word = (struct word){word->text + length, word->length - length};
    return true;
}

/* Of "<&a..B<T> as c..D>" it keeps a::B. */
static void add_escaped(struct reader *reader, struct word word)
{
    if (skips(&word, "_$u7b$$u7b$")) {
        add_word(reader, word_of("{closure}"));
        return;
    }
    if (skips(&word, "_$LT$") && reader->length)
        return;
    while (skips(&word, "$RF$") || skips(&word, "mut$u20$") || skips(&word, "dyn$u20$"))
        continue;
    do {
        const size_t plain = strcspn(word.text, "$.");
        const size_t length = plain < word.length ? plain : word.length;
        add_word(reader, (struct word){word.text, length});
        word = (struct word){word.text + length, word.length - length};
    } while (skips(&word, ".."));
}

static void read_legacy(struct reader *reader)
{
    while (!reader->has_failed) {
        const struct word word = read_word(reader, false);
        if (takes(reader, 'E')) {
            reader->has_failed = word.length != HASH_LENGTH || word.text[0] != 'h' ||
                                 strspn(word.text + 1, "0123456789abcdef") != HASH_LENGTH - 1;
            return;
        }
        add_escaped(reader, word);
    }
}

/* The newer, "v0", is a grammar in which each term begins with a tag. */

static size_t read_number(struct reader *reader)
{
    static const char digits[] = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
    if (takes(reader, '_'))
        return 0;
    size_t number = 0;
    while (!reader->has_failed && !takes(reader, '_')) {
        const char *const digit = strchr(digits, next(reader));
        reader->has_failed |= !digit;
        number = number * strlen(digits) + (digit ? (size_t)(digit - digits) : 0);
    }
    return number + 1;
}

static void skip_number_after(struct reader *reader, char tag)
{
    if (takes(reader, tag))
        read_number(reader);
}

static struct word read_identifier(struct reader *reader)
{
    skip_number_after(reader, 's');
    takes(reader, 'u');
    return read_word(reader, true);
}

/* NOLINTBEGIN(misc-no-recursion): the grammar is, and DEEPEST bounds it */
static void read_term(struct reader *reader);

static void skip_term(struct reader *reader)
{
    const size_t length = reader->length;
    read_term(reader);
    reader->length = length;
}

static void skip_list(struct reader *reader)
{
    while (!reader->has_failed && !takes(reader, 'E'))
        skip_term(reader);
}

static void skip_constant(struct reader *reader)
{
    const char tag = next(reader);
    if (tag != 'p')
        read_number(reader);
}

static void skip_traits(struct reader *reader)
{
    skip_number_after(reader, 'G');
    while (!reader->has_failed && !takes(reader, 'E')) {
        if (takes(reader, 'p'))
            read_identifier(reader);
        skip_term(reader);
    }
    skip_term(reader);
}

static void skip_signature(struct reader *reader)
{
    skip_number_after(reader, 'G');
    takes(reader, 'U');
    if (takes(reader, 'K') && !takes(reader, 'C'))
        read_identifier(reader);
    skip_list(reader);
    skip_term(reader);
}

static void read_nested(struct reader *reader)
{
    const char space = next(reader);
    read_term(reader);
    const struct word word = read_identifier(reader);
    add_word(reader, space == 'C' ? word_of("{closure}") : word);
}

static void follow_reference(struct reader *reader)
{
    const size_t place = read_number(reader);
    const char *const after = reader->at;
    reader->has_failed |= place >= (size_t)(after - reader->start);
    if (reader->has_failed)
        return;
    reader->at = reader->start + place;
    read_term(reader);
    reader->at = after;
}

static void read_tagged(struct reader *reader, char tag)
{
    if (tag == 'M' || tag == 'X') { /* where the impl is */
        skip_number_after(reader, 's');
        skip_term(reader);
    }
    if (tag == 'R' || tag == 'Q')
        skip_number_after(reader, 'L');
    if (strchr("MXYIRQPOSA", tag))
        read_term(reader);

    if (tag == 'C')
        add_word(reader, read_identifier(reader));
    else if (tag == 'N')
        read_nested(reader);
    else if (tag == 'B')
        follow_reference(reader);
    else if (tag == 'X' || tag == 'Y')
        skip_term(reader);
    else if (tag == 'I' || tag == 'T')
        skip_list(reader);
    else if (tag == 'A' || tag == 'K')
        skip_constant(reader);
    else if (tag == 'L')
        read_number(reader);
    else if (tag == 'D')
        skip_traits(reader);
    else if (tag == 'F')
        skip_signature(reader);
}

/* A path, a type or a generic argument. */
static void read_term(struct reader *reader)
{
    reader->has_failed |= ++reader->steps > MOST_STEPS || reader->depth > DEEPEST;
    const char tag = next(reader);
    reader->depth++;
    if (!reader->has_failed)
        read_tagged(reader, tag);
    reader->depth--;
}
/* NOLINTEND(misc-no-recursion) */

char *rust_demangled(const char *symbol)
{
    const bool is_legacy = strncmp(symbol, "_ZN", strlen("_ZN")) == 0;
    if (!is_legacy && strncmp(symbol, "_RN", strlen("_RN")) != 0 &&
        strncmp(symbol, "_RI", strlen("_RI")) != 0)
        return NULL;
    const char *const start = symbol + strlen(is_legacy ? "_ZN" : "_R");
    struct reader reader = {.start = start, .at = start};
    if (is_legacy)
        read_legacy(&reader);
    else
        read_term(&reader);
    if (reader.has_failed || reader.length == 0)
        return NULL;
    return allocated(strndup(reader.name, reader.length));
}
