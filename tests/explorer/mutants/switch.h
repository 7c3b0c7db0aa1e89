/* What mutate.py writes into lib/. One build holds every mutant, and at most one is switched on. */
#ifndef TESTS_EXPLORER_MUTANTS_SWITCH_H
#define TESTS_EXPLORER_MUTANTS_SWITCH_H

#include <stdbool.h>

/* Asked only where the mutant would make a difference, which tells the cases that can kill it. */
bool mutant_is_on(unsigned mutant);

/* `value`, or its opposite if the mutant is on and `applies`. */
bool mutant_flips(unsigned mutant, bool applies, bool value);

#define MUTANT_FORCES(mutant, forced, condition)        \
    ({                                                  \
        const bool truth = (condition);                 \
        mutant_flips(mutant, truth != (forced), truth); \
    })

#define MUTANT_MOVES_BOUNDARY(mutant, left, relation, right)    \
    ({                                                          \
        const __auto_type one = (left);                         \
        const __auto_type other = (right);                      \
        mutant_flips(mutant, one == other, one relation other); \
    })

#define MUTANT_DROPS_BITS(mutant, operand)            \
    ({                                                \
        const __auto_type bits = (operand);           \
        bits != 0 && mutant_is_on(mutant) ? 0 : bits; \
    })

#endif
