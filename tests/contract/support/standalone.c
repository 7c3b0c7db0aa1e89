/* Failure reporting for the programs that run outside Check. */
#include "expect.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

void fail_at(const char *file, int line, const char *format, ...)
{
    char message[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    (void)fprintf(stderr, "%s:%d: %s\n", file, line, message);
    _exit(1);
}
