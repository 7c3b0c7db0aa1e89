/* One file that needs no network: the page in ../html/, with the JSON report inside it. */
#include "tools/report/formats/html.h"

#include "tools/report/formats/json.h"

static const unsigned char markup[] = {
#include "tools/report/html/page.html.inc"
};
static const unsigned char style[] = {
#include "tools/report/html/page.css.inc"
};
static const unsigned char script[] = {
#include "tools/report/html/figures.js.inc"

#include "tools/report/html/account.js.inc"

#include "tools/report/html/scaling.js.inc"

#include "tools/report/html/findings.js.inc"

#include "tools/report/html/flame.js.inc"

#include "tools/report/html/page.js.inc"
};

/* Inside a script element only "<" can start markup, and JSON has it only in strings. */
static int put_script_data(const char *bytes, size_t size, void *file)
{
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] == '<')
            fputs("\\u003c", file);
        else
            fputc_unlocked(bytes[i], file);
    }
    return 0;
}

void write_html_page(FILE *file, const struct html_page *page, json_t *document)
{
    fputs("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
          "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
          "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
          "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n"
          "<title>Lock profile</title>\n<style>\n",
          file);
    fwrite(style, 1, sizeof style, file);
    fputs("</style>\n</head>\n<body>\n", file);
    fwrite(page->markup, 1, page->markup_bytes, file);

    fputs("<script id=\"report\" type=\"application/json\">", file);
    json_dump_callback(document, put_script_data, file, JSON_COMPACT);
    json_decref(document);

    fputs("</script>\n<script>\n", file);
    fwrite(page->script, 1, page->script_bytes, file);
    fputs("</script>\n</body>\n</html>\n", file);
}

void write_html(const struct report *report, const struct output *output)
{
    const struct html_page page = {markup, sizeof markup, script, sizeof script};
    write_html_page(output->file, &page, report_as_json(report, output->scratch));
}
