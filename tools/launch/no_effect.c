#include "tools/launch/no_effect.h"

#include "tools/support/message.h"

void no_effect_point_out(const struct settings *settings)
{
    const bool mutex_is_open = settings->rules[0] != '\0' || settings->control ||
                               settings->algorithm[PRIMITIVE_MUTEX] == ALGORITHM_PLUGIN;
    bool all_on_glibc = !mutex_is_open;
    for (enum primitive primitive = 0; primitive < PRIMITIVE_COUNT; primitive++)
        all_on_glibc &= settings_algorithm(settings, primitive) == ALGORITHM_GLIBC;

    if (settings->wait != WAIT_SETTING_AUTO && all_on_glibc)
        complain("--wait has no effect on glibc's algorithms; name others, or --base=lockshim");
    if (settings->patience_ns != 0 && !mutex_is_open &&
        settings_algorithm(settings, PRIMITIVE_MUTEX) <= 0)
        complain("--patience has no effect without a fair mutex, such as --mutex=mcs");
    if (settings->detail != DETAIL_WAITS && settings->profile[0] == '\0')
        complain("--detail has no effect without --profile=DIR");
}
