#ifndef TOOLS_REPORT_FORMATS_HTML_H
#define TOOLS_REPORT_FORMATS_HTML_H

#include <jansson.h>
#include <stdio.h>

struct html_page {
    const unsigned char *markup;
    size_t markup_bytes;
    const unsigned char *script;
    size_t script_bytes;
};

/* Takes over `document`, which the script finds in the element "report". */
void write_html_page(FILE *file, const struct html_page *page, json_t *document);

#endif
