#include "tools/report/cycle.h"

link_list cycle_of(struct arena *arena, const struct finding *finding)
{
    link_list links = {0};
    if (finding->kind != PROFILE_DEADLOCK && finding->kind != PROFILE_ORDER_CYCLE)
        return links;
    for (size_t i = 0; i < finding->parties.count; i++) {
        const struct party *const party = &finding->parties.items[i];
        /* A writer that only keeps readers out holds nothing. */
        if (party->facts.count < 2)
            continue;
        const struct link link = {&party->facts.items[0], &party->facts.items[1]};
        if (!link.hold->returns || !link.hold->returns->depth || !link.want->returns ||
            !link.want->returns->depth)
            return (link_list){0};
        LIST_APPEND(arena, links, link);
    }
    return links.count > 1 ? links : (link_list){0};
}
