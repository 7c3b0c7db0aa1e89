#include "tools/message.h"

#include "tools/commands.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

__attribute__((format(printf, 1, 0))) static char *format_or_exit(const char *format,
                                                                  va_list arguments)
{
    char *text = NULL;
    if (vasprintf(&text, format, arguments) < 0) {
        fputs("lockshim: out of memory\n", stderr);
        exit(EXIT_OWN_FAILURE);
    }
    return text;
}

char *formatted(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *const text = format_or_exit(format, arguments);
    va_end(arguments);
    return text;
}

void complain(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *const text = format_or_exit(format, arguments);
    va_end(arguments);

    fputs("lockshim: ", stderr);
    for (const unsigned char *byte = (const unsigned char *)text; *byte != '\0'; byte++) {
        /* U+0080 to U+009F are controls too. */
        const int is_c1 = byte[0] == 0xc2 && byte[1] >= 0x80 && byte[1] <= 0x9f;
        if (is_c1)
            fprintf(stderr, "\\u%04x", *++byte);
        else
            fprintf(stderr, *byte < ' ' || *byte == 0x7f ? "\\x%02x" : "%c", *byte);
    }
    fputc('\n', stderr);
    free(text);
}
