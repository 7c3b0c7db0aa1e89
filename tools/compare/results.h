/* Prints a ranked comparison on stdout. */
#ifndef TOOLS_COMPARE_RESULTS_H
#define TOOLS_COMPARE_RESULTS_H

#include "tools/compare/comparison.h"

void print_table(struct comparison *comparison);

/* Only with Jansson. */
void print_json(struct comparison *comparison);

const char *verdict_words(const struct comparison *comparison, enum verdict verdict);

#endif
