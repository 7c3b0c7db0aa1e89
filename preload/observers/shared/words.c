#include "preload/observers/shared/words.h"

#include "compat/clock.h"
#include "compat/names.h"
#include "compat/unwind/image.h"

const char *primitive_word(enum operation operation)
{
    static const char *const words[] = {
        [OPERATION_MUTEX] = "mutex", [OPERATION_READ] = "rwlock",     [OPERATION_WRITE] = "rwlock",
        [OPERATION_SPIN] = "spin",   [OPERATION_BARRIER] = "barrier", [OPERATION_COND] = "cond",
        [OPERATION_SEM] = "sem",     [OPERATION_FUTEX] = "futex",     [OPERATION_ONCE] = "once",
        [OPERATION_JOIN] = "join",   [OPERATION_YIELD] = "yield",
    };
    return words[operation];
}

void text_add_address(struct text *text, const void *address)
{
    const struct unwind_image *const image = unwind_image_find((uintptr_t)address);
    if (image == NULL) {
        text_add_hex(text, (uintptr_t)address);
        return;
    }
    text_add_field(text, file_name_of(image->path));
    text_add(text, "+");
    text_add_hex(text, (uintptr_t)address - image->bias);
}

void text_add_call_site(struct text *text, const void *site)
{
    text_add_address(text, (const char *)site - 1);
}

static uint64_t days_in_year(uint64_t year)
{
    return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) ? 366 : 365;
}

static uint64_t days_in_month(uint64_t year, uint64_t month)
{
    static const uint8_t days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    return days[month - 1] + (month == 2 ? days_in_year(year) - 365 : 0);
}

static void add_part(struct text *text, uint64_t number, unsigned digits, const char *separator)
{
    text_add_number(text, number, digits);
    text_add(text, separator);
}

/* gmtime_r() takes the time zone's lock, and reads files. */
void text_add_time(struct text *text, uint64_t ns_since_1970)
{
    const uint64_t seconds = ns_since_1970 / SECOND;
    uint64_t days = seconds / 86400;
    uint64_t year = 1970;
    uint64_t month = 1;
    for (; days >= days_in_year(year); year++)
        days -= days_in_year(year);
    for (; days >= days_in_month(year, month); month++)
        days -= days_in_month(year, month);

    add_part(text, year, 4, "-");
    add_part(text, month, 2, "-");
    add_part(text, days + 1, 2, "T");
    add_part(text, seconds / 3600 % 24, 2, ":");
    add_part(text, seconds / 60 % 60, 2, ":");
    add_part(text, seconds % 60, 2, ".");
    add_part(text, ns_since_1970 % SECOND / MICROSECOND, 6, "Z");
}
