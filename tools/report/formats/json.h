#ifndef TOOLS_REPORT_FORMATS_JSON_H
#define TOOLS_REPORT_FORMATS_JSON_H

#include "tools/report/formats/formats.h"

#include <jansson.h>

/* The document of --format=json, which the HTML page also carries. The caller owns it. */
json_t *report_as_json(const struct report *report, struct arena *scratch);

/* Parts of it, for other documents. */
json_t *findings_as_json(const struct report *report, struct arena *scratch);
json_t *stack_as_json(const struct stack *stack, struct arena *scratch);
json_t *totals_as_json(const struct profile_totals *totals);

#endif
