/* The `order` check: learns how locks nest, and reports a cycle whether or not it ever hangs. */
#ifndef PRELOAD_OBSERVERS_CHECKS_ORDER_H
#define PRELOAD_OBSERVERS_CHECKS_ORDER_H

#include "preload/observers/checks/checked_threads.h"

/* With `tells_places`, a cycle is reported for each place where one of its holds is taken. */
void order_start(bool tells_places);

/* For a call that would wait for as long as it takes, before its hold is added. */
void order_learn(struct checked_thread *self, const struct call *call, struct hold_details details);

void order_forget(const void *lock);

#endif
