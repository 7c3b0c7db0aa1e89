#include "tools/report/classes/pattern.h"

#include <string.h>

static bool fits_alternative(const char *at, const char *end, const char *text)
{
    const char *after_star = NULL;
    const char *star_took_until = NULL;
    while (*text) {
        if (at < end && *at == '*') {
            after_star = ++at;
            star_took_until = text;
            if (at == end)
                return true;
        } else if (at < end && *at == *text) {
            at++;
            text++;
        } else if (after_star) {
            at = after_star;
            text = ++star_took_until;
        } else {
            return false;
        }
    }
    return at + strspn(at, "*") >= end;
}

bool fits(const char *pattern, const char *text)
{
    while (text && pattern && *pattern) {
        const char *const end = strchrnul(pattern, '|');
        if (fits_alternative(pattern, end, text))
            return true;
        pattern = *end ? end + 1 : end;
    }
    return false;
}

const char *plain_name(const char *function)
{
    function += strspn(function, "_");
    if (strncmp(function, "GI_", strlen("GI_")) == 0)
        function += strlen("GI_");
    return function + strspn(function, "_");
}
