/* "main;worker;[mutex cache_lock] BEFORE AFTER", as differential flame graph tools take it. */
#include "tools/report/diff/writers.h"

#include <inttypes.h>

void write_comparison_folded(const struct comparison *comparison, const struct output *output)
{
    for (size_t i = 0; i < comparison->shown.count; i++) {
        const struct change *const change = comparison->shown.items[i];
        if (change->nature != (output->view == VIEW_IDLE ? NATURE_REST : NATURE_LOCK) ||
            change->match == MATCH_UNSEEN)
            continue;
        const site_change_list *const sites =
            &change->sites[output->view == VIEW_HOLDERS ? PROFILE_HOLDER : PROFILE_WAITER];
        for (size_t j = 0; j < sites->count; j++) {
            put_folded_stack(output->file, sites->items[j]->stack, change->kind, change->name);
            fprintf(output->file, " %" PRIu64 " %" PRIu64 "\n", sites->items[j]->ns[BEFORE],
                    sites->items[j]->ns[AFTER]);
        }
    }
}
