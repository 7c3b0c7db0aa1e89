/* The functions of lockshim.h. */
#include "lockshim.h"

#include "preload/shim.h"
#include "preload/span.h"

const char *lockshim_algorithm(const char *primitive)
{
    shim_ensure_started();
    for (size_t row = 0; primitive != NULL && row < PRIMITIVE_COUNT; row++)
        if (span_is(span_until(primitive, '\0'), settings_table[row].flag))
            return shim.names[row];
    return NULL;
}
