/* Looks for a cycle in the order of locks whose edges could all be in progress at once. */
#ifndef PRELOAD_OBSERVERS_CHECKS_ORDER_CYCLE_H
#define PRELOAD_OBSERVERS_CHECKS_ORDER_CYCLE_H

#include "preload/observers/checks/finding.h"
#include "preload/observers/checks/order_graph.h"

/* `taken` is one of this round's closing edges. Describes the shortest cycle through any of them;
 * null if there is none, or it has been reported. */
struct finding *order_find_cycle(struct order_graph *graph, uint32_t taken);

#endif
