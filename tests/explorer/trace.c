#include "tests/explorer/trace.h"

#include "tests/explorer/machine/memory.h"
#include "tests/explorer/machine/threads.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define MOST_PLACES 512

struct place {
    const void *code;
    char text[48];
};

bool tracing;

/* The line in a .c file if the code was inlined from a header. Empty without addr2line. */
static void look_up(struct place *place)
{
    char command[128];
    snprintf(command, sizeof command, "addr2line -s -i -e /proc/%d/exe %p 2>/dev/null", getpid(),
             (const void *)((const char *)place->code - 1));
    FILE *const lines = popen(command, "r"); /* NOLINT(cert-env33-c): it holds only numbers. */
    if (lines == NULL)
        return;
    while (fgets(place->text, sizeof place->text, lines) != NULL && !strstr(place->text, ".c:"))
        continue;
    place->text[strcspn(place->text, " \n")] = '\0';
    pclose(lines);
}

static const char *source_of(const void *code)
{
    static struct place places[MOST_PLACES];
    for (struct place *place = places; code != NULL && place < places + MOST_PLACES; place++) {
        if (place->code == NULL) {
            place->code = code;
            look_up(place);
        }
        if (place->code == code)
            return place->text;
    }
    return "";
}

void trace_line(const char *format, ...)
{
    printf("thread %d  %-20s ", self(), source_of(current->code));
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}

const char *trace_name(const void *address)
{
    static char name[64];
    memory_describe(address, name, sizeof name);
    return name;
}
