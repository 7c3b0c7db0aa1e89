/* What a comparison concludes, in sentences. It is about the whole runs, whatever is selected. */
#ifndef TOOLS_REPORT_DIFF_JUDGEMENT_H
#define TOOLS_REPORT_DIFF_JUDGEMENT_H

#include "tools/report/diff/comparison.h"
#include "tools/support/words.h"

enum outcome {
    OUTCOME_LESS,
    OUTCOME_MORE,
    OUTCOME_SIMILAR,
    OUTCOME_DEPENDS_ON_LENGTH, /* the totals say one thing, and the rates another */
    OUTCOME_UNKNOWN            /* what a run did not see may account for it */
};

struct judgement {
    enum outcome outcome;
    sentence_list verdict;
    sentence_list notes;
    sentence_list warnings; /* those of both reports */
};

struct judgement judge_comparison(const struct comparison *comparison);

/* "-93%", "+12%", "x14", or "0%". */
struct figure as_change(uint64_t before, uint64_t after);

#endif
