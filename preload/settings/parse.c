#include "preload/settings/settings.h"

#include "preload/settings/rules.h"

#define LONGEST_QUOTE 60

static void quote(struct text *complaint, struct span value)
{
    text_add(complaint, "'");
    text_add_escaped(complaint, value.bytes,
                     value.length < LONGEST_QUOTE ? value.length : LONGEST_QUOTE);
    text_add(complaint, value.length > LONGEST_QUOTE ? "...'" : "'");
}

static void refuse_choice(const struct setting *setting, struct span value, struct text *complaint)
{
    quote(complaint, value);
    text_add(complaint, " is not one of: ");
    for (size_t row = 0; setting->choices[row] != NULL; row++) {
        text_add(complaint, row == 0 ? "" : ", ");
        text_add(complaint, setting->choices[row]);
    }
}

static bool parse_choice(int *field, const struct setting *setting, struct span value,
                         struct text *complaint)
{
    const bool is_algorithm = setting->type == SETTING_ALGORITHM;
    for (int row = 0; setting->choices[row] != NULL; row++)
        if (span_is(value, setting->choices[row])) {
            *field = is_algorithm && span_is(value, "glibc") ? ALGORITHM_GLIBC : row;
            return true;
        }
    if (is_algorithm)
        *field = ALGORITHM_GLIBC;
    refuse_choice(setting, value, complaint);
    if (setting == &settings_table[PRIMITIVE_MUTEX])
        text_add(complaint, ", or a plug-in's path such as ./mygate.so");
    return false;
}

bool settings_parse_mutex(struct span name, int *algorithm, struct text *complaint)
{
    if (settings_find_mutex(name, algorithm))
        return true;
    refuse_choice(&settings_table[PRIMITIVE_MUTEX], name, complaint);
    return false;
}

static bool means_off(struct span value)
{
    return span_is(value, "off") || span_is(value, "none") || span_is(value, "no") ||
           span_is(value, "false") || span_is(value, "0");
}

static bool means_on(struct span value)
{
    return span_is(value, "on") || span_is(value, "yes") || span_is(value, "true") ||
           span_is(value, "1");
}

static bool parse_switch(int *field, const struct setting *setting, struct span value,
                         struct text *complaint)
{
    if (!means_off(value) && !means_on(value))
        return parse_choice(field, setting, value, complaint);
    *field = means_on(value);
    return true;
}

static bool parse_set(int *field, const struct setting *setting, struct span value,
                      struct text *complaint)
{
    *field = 0;
    for (struct span rest = value; rest.length > 0;) {
        const struct span word = span_trimmed(span_take(&rest, ','));
        int row = 0;
        if (word.length == 0)
            continue;
        if (!parse_choice(&row, setting, word, complaint)) {
            text_add(complaint, ", or off");
            return false;
        }
        const int bit = row > 0 ? 1 << row : 1;
        *field |= setting->choices[row + 1] == NULL ? bit - 1 : bit;
    }
    return true;
}

static uint64_t unit_ns(struct span name)
{
    static const struct {
        const char *name;
        uint64_t ns;
    } units[] = {{"ns", 1},         {"us", 1000},    {"\u00b5s", 1000},
                 {"\u03bcs", 1000}, {"ms", 1000000}, {"s", 1000000000}};
    for (size_t i = 0; i < sizeof units / sizeof *units; i++)
        if (span_is(name, units[i].name))
            return units[i].ns;
    return 0;
}

bool settings_parse_duration(const char *words, uint64_t *ns)
{
    /* About 292 years, which leaves room to add it to a clock. */
    const double longest_ns = 0x1p63;
    struct span rest = span_trimmed(span_until(words, '\0'));
    double digits = 0;
    double scale = 1;
    bool any_digit = false;
    bool after_point = false;
    for (; rest.length > 0; rest = span_after(rest, 1)) {
        const char byte = rest.bytes[0];
        if (byte == '.' && !after_point) {
            after_point = true;
        } else if (byte >= '0' && byte <= '9') {
            any_digit = true;
            digits = digits * 10 + (byte - '0');
            scale *= after_point ? 10 : 1;
        } else {
            break;
        }
    }
    /* Only zero means the same in every unit. */
    const uint64_t unit = rest.length == 0 && digits == 0 ? 1 : unit_ns(span_trimmed(rest));
    const double total = digits * (double)unit / scale;
    if (!any_digit || unit == 0 || !(total < longest_ns))
        return false;
    *ns = (uint64_t)total;
    return true;
}

static bool parse_duration(uint64_t *field, struct span value, struct text *complaint)
{
    if (settings_parse_duration(value.bytes, field))
        return true;
    quote(complaint, value);
    text_add(complaint, " is not a duration: give 0, or a number and one of ns, us, ms, s, "
                        "such as 50us or 1.5 s");
    return false;
}

static bool parse_rules(const char **field, struct span value, struct text *complaint)
{
    struct span rest = value;
    size_t count = 0;
    for (struct rule rule; rule_take(&rest, &rule); count++) {
        int algorithm = ALGORITHM_UNSET;
        if (rule.what.length == 0 || rule.algorithm.length == 0) {
            quote(complaint, rule.what.length > 0 ? rule.what : value);
            text_add(complaint, " is not a rule: give WHAT=ALGORITHM, such as cache_lock=mcs");
            return false;
        }
        if (!settings_parse_mutex(rule.algorithm, &algorithm, complaint))
            return false;
    }
    if (count > MOST_RULES || value.length >= RULES_BYTES) {
        text_add(complaint, "there is room for only ");
        text_add_number(complaint, count > MOST_RULES ? MOST_RULES : RULES_BYTES - 1, 1);
        text_add(complaint, count > MOST_RULES ? " rules" : " bytes of rules");
        return false;
    }
    *field = value.length > 0 ? value.bytes : "";
    return true;
}

static bool parse_path(char *field, struct span value, struct text *complaint)
{
    if (value.length >= PATH_MAX) {
        quote(complaint, value);
        text_add(complaint, " is too long for a path");
        return false;
    }
    span_store(field, value);
    return true;
}

/* A file of one of these names would be a surprise. */
static bool parse_place(char *field, const struct setting *setting, struct span value,
                        struct text *complaint)
{
    const bool is_log = setting->offset == offsetof(struct settings, log);
    if (!means_on(value) && !span_is(value, "-") && !span_is(value, "stdout") &&
        (is_log || !span_is(value, "stderr")))
        return parse_path(field, value, complaint);
    quote(complaint, value);
    const bool is_claims = setting->offset == offsetof(struct settings, avoid);
    text_add(complaint, is_log      ? " is not a place: give stderr, or a path such as ./locks.log"
                        : is_claims ? " is not a place: give a file, such as ./lockshim.claims"
                                    : " is not a place: give a directory, such as ./lockshim.data");
    return false;
}

bool settings_parse(struct settings *settings, const struct setting *setting, const char *words,
                    struct text *complaint)
{
    const struct span value = span_trimmed(span_until(words, '\0'));
    if (value.length == 0)
        return true;
    if (setting == &settings_table[PRIMITIVE_MUTEX] &&
        span_until(words, '/').length < span_until(words, '\0').length) {
        const bool fits = parse_path(settings->plugin, value, complaint);
        settings->algorithm[PRIMITIVE_MUTEX] = fits ? ALGORITHM_PLUGIN : ALGORITHM_GLIBC;
        return fits;
    }
    void *const field = (char *)settings + setting->offset;
    const struct span unless_off = means_off(value) ? span_after(value, value.length) : value;
    switch (setting->type) {
    case SETTING_DURATION:
        return parse_duration(field, value, complaint);
    case SETTING_SWITCH:
        return parse_switch(field, setting, value, complaint);
    case SETTING_RULES:
        return parse_rules((const char **)field, unless_off, complaint);
    case SETTING_SET:
        return parse_set(field, setting, unless_off, complaint);
    case SETTING_TEXT:
        /* 0 is a seed like any other. */
        *(const char **)field = unless_off.length > 0 || span_is(value, "0") ? value.bytes : NULL;
        return true;
    case SETTING_PATH:
        return parse_place(field, setting, unless_off, complaint);
    default:
        return parse_choice(field, setting, value, complaint);
    }
}

bool settings_parse_entry(struct settings *settings, const char *entry, struct text *complaint)
{
    static const char prefix[] = "LOCKSHIM_";
    const struct span name = span_until(entry, '=');
    if (name.length < sizeof prefix - 1 || entry[name.length] != '=' ||
        !span_is((struct span){entry, sizeof prefix - 1}, prefix))
        return true;
    const char *const value = entry + name.length + 1;
    if (span_trimmed(span_until(value, '\0')).length == 0)
        return true;

    for (const struct setting *setting = settings_table; setting->variable != NULL; setting++)
        if (span_is(name, setting->variable)) {
            text_add(complaint, setting->variable);
            text_add(complaint, ": ");
            return settings_parse(settings, setting, value, complaint);
        }

    quote(complaint, name);
    text_add(complaint, " is not one of the settings: ");
    for (const struct setting *setting = settings_table; setting->variable != NULL; setting++) {
        text_add(complaint, setting == settings_table ? "" : ", ");
        text_add(complaint, setting->variable);
    }
    return false;
}
