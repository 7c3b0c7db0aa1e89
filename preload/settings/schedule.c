#include "preload/settings/schedule.h"

#define VERSION "v1"
#define LONGEST_QUOTE 60

static bool take_letter(struct span *rest, char letter)
{
    if (rest->length == 0 || rest->bytes[0] != letter)
        return false;
    *rest = span_after(*rest, 1);
    return true;
}

static unsigned value_of_digit(char digit)
{
    if (digit >= '0' && digit <= '9')
        return (unsigned)(digit - '0');
    return digit >= 'a' && digit <= 'f' ? (unsigned)(digit - 'a') + 10 : 16;
}

static bool take_number(struct span *rest, unsigned base, uint64_t *number)
{
    const size_t length = rest->length;
    for (*number = 0; rest->length > 0 && value_of_digit(rest->bytes[0]) < base;
         *rest = span_after(*rest, 1))
        if (__builtin_mul_overflow(*number, base, number) ||
            __builtin_add_overflow(*number, value_of_digit(rest->bytes[0]), number))
            return false;
    return rest->length < length;
}

static bool take_count(struct span *rest, uint32_t *count)
{
    uint64_t number = 0;
    const bool fits = take_number(rest, 10, &number) && number <= UINT32_MAX;
    *count = (uint32_t)number;
    return fits;
}

static bool take_turn(struct span *rest, struct turn *turn)
{
    *turn = (struct turn){0};
    struct occasion *const occasion = &turn->occasion;
    if (!take_count(rest, &occasion->thread) || !take_letter(rest, '.') ||
        !take_count(rest, &occasion->count) || !take_letter(rest, '.') ||
        !take_count(rest, &turn->chosen))
        return false;
    if (take_letter(rest, 'w'))
        turn->injection = INJECT_SPURIOUS;
    else if (take_letter(rest, 'e'))
        turn->injection = INJECT_EARLY;
    return !take_letter(rest, '+') ||
           (take_number(rest, 16, &occasion->place) && take_letter(rest, '.') &&
            take_count(rest, &occasion->visit) &&
            (!take_letter(rest, '.') || take_count(rest, &occasion->bytes)));
}

static bool take_seed(struct span *rest, struct schedule *schedule)
{
    schedule->is_seeded = true;
    if (!take_number(rest, 10, &schedule->seed) ||
        (take_letter(rest, 'n') && !take_count(rest, &schedule->length)))
        return false;
    schedule->may_wake_spuriously = take_letter(rest, 'w');
    schedule->may_expire_early = take_letter(rest, 'e');
    schedule->never_steps = take_letter(rest, 'c');
    return true;
}

static bool take_all(struct span *rest, struct schedule *schedule)
{
    if (!take_letter(rest, 'v'))
        return take_seed(rest, schedule);
    if (!take_letter(rest, VERSION[1]))
        return false;
    while (take_letter(rest, '-')) {
        if (schedule->turn_count == 0 && take_letter(rest, 's'))
            return take_seed(rest, schedule);
        if (schedule->turn_count == MOST_TURNS ||
            !take_turn(rest, &schedule->turns[schedule->turn_count++]))
            return false;
    }
    return true;
}

bool schedule_parse(struct schedule *schedule, struct span token, struct text *complaint)
{
    schedule->is_seeded = schedule->never_steps = false;
    schedule->may_wake_spuriously = schedule->may_expire_early = false;
    schedule->length = schedule->turn_count = 0;
    struct span rest = span_trimmed(token);
    if (take_all(&rest, schedule) && rest.length == 0)
        return true;

    text_add(complaint, "'");
    text_add_escaped(complaint, token.bytes,
                     token.length < LONGEST_QUOTE ? token.length : LONGEST_QUOTE);
    uint64_t version = 0;
    rest = span_trimmed(token);
    text_add(complaint, take_letter(&rest, 'v') && take_number(&rest, 10, &version) && version > 1
                            ? "' is a token of a later lockshim; this one reads " VERSION
                            : "' is neither a number nor a token that 'lockshim shake' prints");
    return false;
}

static void add_turn(struct text *token, const struct turn *turn)
{
    static const char *const marks[] = {"", [INJECT_SPURIOUS] = "w", [INJECT_EARLY] = "e"};
    text_add(token, "-");
    text_add_number(token, turn->occasion.thread, 1);
    text_add(token, ".");
    text_add_number(token, turn->occasion.count, 1);
    text_add(token, ".");
    text_add_number(token, turn->chosen, 1);
    text_add(token, turn->injection <= INJECT_EARLY ? marks[turn->injection] : "");
    if (turn->occasion.place == 0)
        return;
    text_add(token, "+");
    text_add_bare_hex(token, turn->occasion.place);
    text_add(token, ".");
    text_add_number(token, turn->occasion.visit, 1);
    if (turn->occasion.bytes == 0)
        return;
    text_add(token, ".");
    text_add_number(token, turn->occasion.bytes, 1);
}

void schedule_format(const struct schedule *schedule, struct text *token)
{
    text_add(token, VERSION);
    if (!schedule->is_seeded) {
        for (uint32_t i = 0; i < schedule->turn_count; i++)
            add_turn(token, &schedule->turns[i]);
        return;
    }
    text_add(token, "-s");
    text_add_number(token, schedule->seed, 1);
    if (schedule->length != 0) {
        text_add(token, "n");
        text_add_number(token, schedule->length, 1);
    }
    text_add(token, schedule->may_wake_spuriously ? "w" : "");
    text_add(token, schedule->may_expire_early ? "e" : "");
    text_add(token, schedule->never_steps ? "c" : "");
}
