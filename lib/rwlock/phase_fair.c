/* The phase-fair lock (Björn Brandenburg and James Anderson, 2009).
 * Order: read phases and write phases alternate. A waiting writer closes the read phase to
 * newcomers, and each write is followed by all the readers that waited for it, so neither side
 * starves. Writers go in the order of their arrival. */
#include "lib/rwlock/algorithm.h"

static const struct rwlock_policy policy = {
    .holds_back_readers = true, .after_writer = READERS, .orders_writers = true};

const struct rwlock_algorithm rwlock_phase_fair = {{&policy, &policy, &policy}};
