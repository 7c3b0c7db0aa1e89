#include "config.h"

#include "tools/report/symbols/demangle.h"

#include "tools/report/symbols/rust.h"
#include "tools/support/words.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_NAME = 4096
};

#ifdef HAVE_DEMANGLER
/* The C++ ABI's demangler, whose header is for C++ only. */
char *cxa_demangle(const char *symbol, char *buffer, size_t *size,
                   int *status) __asm__("__cxa_demangle");
#endif

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

bool is_mangled(const char *symbol)
{
    return starts_with(symbol, "_Z");
}

static size_t length_without_suffix(const char *symbol)
{
    static const char *const suffixes[] = {"@@",     "@GLIBC",      ".cold",      ".part.",
                                           ".isra.", ".constprop.", ".lto_priv.", ".llvm."};
    size_t length = 0;
    for (; symbol[length] && length < LONGEST_NAME; length++) {
        const char *rest = symbol + length;
        if (length == 0 || (*rest != '.' && *rest != '@'))
            continue;
        /* gcc numbers the static variables of C functions. */
        if (rest[1] && !rest[1 + strspn(rest + 1, "0123456789")])
            return length;
        for (size_t i = 0; i < COUNT_OF(suffixes); i++)
            if (starts_with(rest, suffixes[i]))
                return length;
    }
    return length;
}

const char *demangled(struct arena *arena, const char *symbol)
{
    char *bare = allocated(strndup(symbol, length_without_suffix(symbol)));
    char *plain = rust_demangled(bare);
#ifdef HAVE_DEMANGLER
    int status = 0;
    if (!plain && is_mangled(bare))
        plain = cxa_demangle(bare, NULL, NULL, &status);
#endif
    const char *name = printable(arena, plain ? plain : bare, LONGEST_NAME);
    free(plain);
    free(bare);
    return name;
}

/* The length of "operator<<" or the like, whose brackets open nothing; else 0. */
static size_t operator_length(const char *name, const char *at)
{
    if (!starts_with(at, "operator") || (at > name && (isalnum((uint8_t)at[-1]) || at[-1] == '_')))
        return 0;
    size_t length = strlen("operator");
    if (starts_with(at + length, "()"))
        return length + 2;
    return length + (at[length] == ' ' ? 1 : strspn(at + length, "<>=!+-*/%&|^~[],"));
}

const char *without_signature(struct arena *arena, const char *name)
{
    static const char anonymous[] = "(anonymous namespace)::";
    char *result = arena_take(arena, strlen(name) + 1, 1);
    char *end = result;
    size_t depth = 0;
    for (const char *at = name; *at; at++) {
        size_t whole = depth ? 0 : operator_length(name, at);
        if (whole) {
            end = mempcpy(end, at, whole);
            at += whole - 1 + starts_with(at + whole, " <");
        } else if (starts_with(at, anonymous)) {
            at += strlen(anonymous) - 1;
        } else if (strchr("<([", *at)) {
            depth++;
        } else if (depth) {
            depth -= strchr(">)]", *at) != NULL;
        } else if (*at != ' ') {
            *end++ = *at;
        } else if (at > name && at[-1] == ')' && end > result && !starts_with(name, "decltype")) {
            at += strspn(at, " &constvlaie") - 1; /* " const &", " volatile" */
        } else if (strchr(at, '(')) {
            end = result; /* that was the return type */
        } else {
            *end++ = ' ';
        }
    }
    *end = '\0';
    /* What does not parse is not C++, and stays as it is. */
    return depth || end == result ? name : result;
}

const char *variable_name(struct arena *arena, const char *symbol)
{
    const char *name = demangled(arena, symbol);
    return is_mangled(symbol) ? without_signature(arena, name) : name;
}
