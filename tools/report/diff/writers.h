/* The formats that a comparison can be written in. */
#ifndef TOOLS_REPORT_DIFF_WRITERS_H
#define TOOLS_REPORT_DIFF_WRITERS_H

#include "tools/report/diff/comparison.h"
#include "tools/report/formats/formats.h"

typedef void comparison_writer(const struct comparison *comparison, const struct output *output);

comparison_writer write_comparison_text, write_comparison_json, write_comparison_html,
    write_comparison_folded;

#endif
