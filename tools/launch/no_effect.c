#include "tools/launch/no_effect.h"

#include "preload/settings/rules.h"
#include "tools/support/memory.h"
#include "tools/support/message.h"

/* Patience belongs to the gates, and those are the algorithms that promise an order. The default
 * keeps its promise by other means. */
static bool heeds_patience(int algorithm)
{
#define ORDER(symbol, name, order, advice) order,
    static const enum order orders[] = {MUTEX_ALGORITHMS(ORDER)};
    return algorithm > 0 && orders[algorithm] != ORDER_NONE;
}

static bool settings_may_choose_gate(const struct settings *settings)
{
    struct span rest = span_until(settings->rules, '\0');
    for (struct rule rule; rule_take(&rest, &rule);) {
        int algorithm = ALGORITHM_UNSET;
        if (settings_find_mutex(rule.algorithm, &algorithm) && heeds_patience(algorithm))
            return true;
    }
    return settings->control || settings->algorithm[PRIMITIVE_MUTEX] == ALGORITHM_PLUGIN ||
           heeds_patience(settings_algorithm(settings, PRIMITIVE_MUTEX));
}

static void point_out_patience(const struct settings *settings)
{
#define NAME(symbol, name, order, advice) name,
    static const char *const names[] = {MUTEX_ALGORITHMS(NAME)};
    struct arena scratch = {0};
    const char *list = "";
    for (size_t row = 0; row < COUNT_OF(names); row++)
        if (heeds_patience((int)row))
            list = arena_printf(&scratch, "%s%s%s", list, *list ? ", " : "", names[row]);
    complain(
        "--patience has no effect on the mutex algorithm %s; it applies only where --mutex, a rule "
        "or "
        "the program's lockshim_choose() picks one of %s",
        settings_algorithm_name(PRIMITIVE_MUTEX, settings_algorithm(settings, PRIMITIVE_MUTEX)),
        list);
    arena_free(&scratch);
}

void no_effect_point_out(const struct settings *settings)
{
    const bool mutex_is_open = settings->rules[0] != '\0' || settings->control ||
                               settings->algorithm[PRIMITIVE_MUTEX] == ALGORITHM_PLUGIN;
    bool all_on_glibc = !mutex_is_open;
    for (enum primitive primitive = 0; primitive < PRIMITIVE_COUNT; primitive++)
        all_on_glibc &= settings_algorithm(settings, primitive) == ALGORITHM_GLIBC;

    if (settings->wait != WAIT_SETTING_AUTO && all_on_glibc)
        complain("--wait has no effect on glibc's algorithms; name others, or --base=lockshim");
    if (settings->patience_ns != 0 && !settings_may_choose_gate(settings))
        point_out_patience(settings);
    if (settings->detail != DETAIL_WAITS && settings->profile[0] == '\0')
        complain("--detail has no effect without --profile=DIR");
}
