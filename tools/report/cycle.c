#include "tools/report/cycle.h"

link_list cycle_of(struct arena *arena, const struct finding *finding)
{
    link_list links = {0};
    if (finding->kind != PROFILE_DEADLOCK && finding->kind != PROFILE_ORDER_CYCLE)
        return links;
    struct link writer = {0};
    for (size_t i = 0; i < finding->parties.count; i++) {
        const struct party *const party = &finding->parties.items[i];
        const struct link link = {&party->facts.items[0],
                                  &party->facts.items[party->facts.count - 1]};
        if (!link.hold->returns || !link.hold->returns->depth || !link.want->returns ||
            !link.want->returns->depth)
            return (link_list){0};
        if (link.hold != link.want)
            LIST_APPEND(arena, links, link);
        else
            writer = link;
    }
    if (links.count == 1 && writer.hold)
        LIST_APPEND(arena, links, writer);
    return links.count > 1 ? links : (link_list){0};
}
