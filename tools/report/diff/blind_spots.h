/* The ways in which two runs may differ only because of how they were recorded. */
#ifndef TOOLS_REPORT_DIFF_BLIND_SPOTS_H
#define TOOLS_REPORT_DIFF_BLIND_SPOTS_H

#include "tools/report/diff/comparison.h"

extern const char *const when_titles[2]; /* "Before" and "After" */

/* Null, or why this run may have lost more than it shows: words to follow "since". */
const char *doubt_about(const struct comparison *comparison, enum when when);

/* Appends a sentence for each thing that either run lacks. */
void describe_blind_spots(const struct comparison *comparison, sentence_list *sentences);

/* Appends a sentence for each difference in how the runs were made. */
void describe_conditions(const struct comparison *comparison, sentence_list *sentences);

#endif
