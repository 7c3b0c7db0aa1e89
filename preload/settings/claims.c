#include "preload/settings/claims.h"

#include "compat/syscall.h"

#include <errno.h>

enum {
    LONGEST_QUOTE = 60,
    NUMBER_ROOM = sizeof "~64",
};

struct parser {
    struct claims *claims;
    struct span rest; /* of the line */
    struct span word; /* the latest */
    const char *wanted;
};

static struct span next_word(struct parser *parser)
{
    struct span word = {span_trimmed(parser->rest).bytes, 0};
    parser->rest = span_after(parser->rest, (size_t)(word.bytes - parser->rest.bytes));
    while (word.length < parser->rest.length && !is_blank(word.bytes[word.length]))
        word.length++;
    parser->rest = span_after(parser->rest, word.length);
    return parser->word = word;
}

static bool lacks(struct parser *parser, const char *wanted)
{
    parser->wanted = wanted;
    return false;
}

static bool keyword(struct parser *parser, const char *word, const char *wanted)
{
    return span_is(next_word(parser), word) || lacks(parser, wanted);
}

static bool line_ends(struct parser *parser)
{
    return next_word(parser).length == 0 || lacks(parser, "the end of the line");
}

static unsigned module_called(const struct claims *claims, struct span name)
{
    for (unsigned i = 0; i < claims->module_count; i++)
        if (span_equals(name, span_until(claims->modules[i].name, '\0')))
            return i + 1;
    return 0;
}

static bool parse_place(struct parser *parser, struct span word, struct claim_place *place)
{
    size_t after_plus = word.length;
    while (after_plus > 0 && word.bytes[after_plus - 1] != '+')
        after_plus--;
    const struct span number = span_after(word, after_plus);
    if (after_plus == 0 || number.length < 2 || !span_is((struct span){number.bytes, 2}, "0x") ||
        !span_parse_hex(span_after(number, 2), &place->address))
        return lacks(parser, "a place such as MODULE+0x1234");
    place->module = module_called(parser->claims, (struct span){word.bytes, after_plus - 1});
    return place->module != 0 || lacks(parser, "a module that an earlier line declares");
}

static bool parse_site(struct parser *parser, struct claim_site *site)
{
    struct span frames = next_word(parser);
    site->depth = 0;
    do {
        if (site->depth == CLAIM_MOST_FRAMES)
            return lacks(parser, "at most 8 places in a site");
        if (!parse_place(parser, span_take(&frames, ','), &site->frames[site->depth++]))
            return false;
    } while (frames.length > 0);
    return true;
}

/* Its verb has been read. */
static bool parse_step(struct parser *parser, struct claim *claim, struct claim_step *step)
{
    struct claim_site *const from = step == &claim->then ? &claim->then_from : NULL;
    step->only_reads = span_is(parser->word, "read");
    if (!step->only_reads && !span_is(parser->word, "take"))
        return lacks(parser, from ? "'take' or 'read'" : "'module', 'take' or 'read'");
    step->lock = (struct claim_place){0};
    next_word(parser);
    if (from && span_is(parser->word, "same")) {
        claim->is_on_same = true;
    } else if (!span_is(parser->word, "any")) {
        if (!parse_place(parser, parser->word, &step->lock))
            return false;
    } else if (from && !(keyword(parser, "from", "'from'") && parse_site(parser, from))) {
        return false;
    }
    return keyword(parser, "at", "'at'") && parse_site(parser, &step->site);
}

static bool parse_claim(struct parser *parser)
{
    struct claims *const claims = parser->claims;
    if (claims->count == MOST_CLAIMS)
        return lacks(parser, "no more than 256 claims");
    struct claim *const claim = &claims->items[claims->count];
    claim->then_from.depth = 0;
    claim->is_on_same = false;
    if (!parse_step(parser, claim, &claim->first) || !keyword(parser, "then", "'then'"))
        return false;
    next_word(parser);
    if (!parse_step(parser, claim, &claim->then))
        return false;
    claim->is_once = span_trimmed(parser->rest).length > 0;
    if ((claim->is_once && !keyword(parser, "once", "'once' or the end of the line")) ||
        !line_ends(parser))
        return false;
    claims->count++;
    return true;
}

static bool parse_build_id(struct span word, struct claim_module *module)
{
    module->build_id_bytes = 0;
    if (span_is(word, "none"))
        return true;
    for (uint64_t byte = 0; word.length >= 2 && module->build_id_bytes < CLAIM_BUILD_ID_BYTES &&
                            span_parse_hex((struct span){word.bytes, 2}, &byte);
         word = span_after(word, 2))
        module->build_id[module->build_id_bytes++] = (uint8_t)byte;
    return word.length == 0 && module->build_id_bytes > 0;
}

static bool parse_module(struct parser *parser)
{
    struct claims *const claims = parser->claims;
    if (claims->module_count == CLAIMS_MOST_MODULES)
        return lacks(parser, "no more than 64 modules");
    struct claim_module *const module = &claims->modules[claims->module_count];
    const struct span name = next_word(parser);
    if (name.length == 0 || name.length >= CLAIM_NAME_BYTES || module_called(claims, name))
        return lacks(parser, "a short name that no other module has");
    span_store(module->name, name);
    if (!parse_build_id(next_word(parser), module))
        return lacks(parser, "a build id in hexadecimal, or 'none'");
    if (!line_ends(parser))
        return false;
    claims->module_count++;
    return true;
}

static bool parse_first_line(struct parser *parser)
{
    static const char wanted[] = "'" CLAIMS_FIRST_LINE "'";
    return (span_is(parser->word, "lockshim") || lacks(parser, wanted)) &&
           keyword(parser, "claims", wanted) &&
           keyword(parser, "1", "version 1, the only one that this lockshim reads") &&
           line_ends(parser);
}

static void add_fault(struct text *complaint, unsigned line, const struct parser *parser)
{
    const struct span word = parser->word;
    text_add(complaint, "line ");
    text_add_number(complaint, line, 1);
    text_add(complaint, ": expected ");
    text_add(complaint, parser->wanted);
    text_add(complaint, word.length ? ", found '" : ", but the line ends");
    text_add_escaped(complaint, word.bytes,
                     word.length < LONGEST_QUOTE ? word.length : LONGEST_QUOTE);
    text_add(complaint, word.length ? "'" : "");
}

static bool starts_with(struct span text, const char *bytes)
{
    const struct span start = span_until(bytes, '\0');
    return text.length >= start.length &&
           span_equals((struct span){text.bytes, start.length}, start);
}

/* Without its comment. Files that were joined may have a byte-order mark on any line. */
static struct span take_line(struct span *rest)
{
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    struct span line = {rest->bytes, 0};
    while (line.length < rest->length && line.bytes[line.length] != '\n' &&
           line.bytes[line.length] != '\r')
        line.length++;
    *rest = span_after(*rest, line.length);
    *rest = span_after(*rest, starts_with(*rest, "\r\n") ? 2 : rest->length > 0);
    if (starts_with(line, byte_order_mark))
        line = span_after(line, sizeof byte_order_mark - 1);
    return span_take(&line, '#');
}

bool claims_parse(struct claims *claims, struct span text, struct text *complaint)
{
    claims->count = claims->module_count = 0;
    if (starts_with(text, "\xff\xfe") || starts_with(text, "\xfe\xff")) {
        text_add(complaint, "it is UTF-16; save it as UTF-8");
        return false;
    }
    bool has_begun = false;
    bool is_whole = true;
    for (unsigned line = 1; text.length > 0; line++) {
        struct parser parser = {.claims = claims, .rest = take_line(&text)};
        if (next_word(&parser).length == 0)
            continue;
        const bool is_good = !has_begun                       ? parse_first_line(&parser)
                             : span_is(parser.word, "module") ? parse_module(&parser)
                                                              : parse_claim(&parser);
        if (!is_good && is_whole)
            add_fault(complaint, line, &parser);
        is_whole &= is_good;
        if (!has_begun && !is_good)
            return false;
        has_begun = true;
    }
    if (!has_begun)
        text_add(complaint, "it is empty, and should begin with '" CLAIMS_FIRST_LINE "'");
    return has_begun && is_whole;
}

int claims_read(int descriptor, char *buffer, struct span *text)
{
    *text = (struct span){buffer, 0};
    while (text->length <= CLAIMS_MOST_BYTES) {
        const long got = RAW_SYSCALL(SYS_read, descriptor, buffer + text->length,
                                     CLAIMS_MOST_BYTES + 1 - text->length);
        if (got <= 0 && got != -EINTR)
            return (int)-got;
        text->length += got > 0 ? (size_t)got : 0;
    }
    return EFBIG;
}

void claim_module_name(char name[static CLAIM_NAME_BYTES], const char *path)
{
    size_t length = 0;
    for (; *path != '\0'; path++) {
        const bool is_plain = *path > ' ' && *path < '~' && *path != '#' && *path != ',';
        if (*path == '/')
            length = 0;
        else if (length < CLAIM_NAME_BYTES - NUMBER_ROOM)
            name[length++] = (char)(is_plain ? *path : '_');
    }
    name[length] = '\0';
}

bool claim_module_is_at(const struct claim_module *module, const char *path)
{
    char name[CLAIM_NAME_BYTES];
    claim_module_name(name, path);
    return span_equals(span_until(module->name, '~'), span_until(name, '\0'));
}

bool claim_module_is_build(const struct claim_module *module, const uint8_t *id, size_t bytes)
{
    return span_equals((struct span){(const char *)module->build_id, module->build_id_bytes},
                       (struct span){(const char *)id,
                                     bytes < CLAIM_BUILD_ID_BYTES ? bytes : CLAIM_BUILD_ID_BYTES});
}

bool claim_sites_overlap(const struct claim_site *one, const struct claim_site *other)
{
    for (unsigned i = 0; i < one->depth && i < other->depth; i++)
        if (!claim_places_equal(one->frames[i], other->frames[i]))
            return false;
    return one->depth > 0 && other->depth > 0;
}
