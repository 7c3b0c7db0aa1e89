/* The functions of lockshim.h. */
#include "lockshim.h"

#include "preload/shim.h"

#include <string.h>

const char *lockshim_algorithm(const char *primitive)
{
    shim_ensure_started();
    for (size_t row = 0; primitive != NULL && row < PRIMITIVE_COUNT; row++)
        if (strcmp(primitive, settings_table[row].flag) == 0)
            return shim.names[row];
    return NULL;
}
