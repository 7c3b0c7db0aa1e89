/* Takes any bytes as a profile and writes every format. Besides not crashing, the text must stay
 * on the page and free of control characters. libFuzzer (fuzz.sh) and mutate.c drive it. */
#include "tests/report/fuzz.h"

#include "tools/report/formats/formats.h"
#include "tools/report/load/load.h"
#include "tools/report/selection.h"

#include <stdlib.h>
#include <string.h>

size_t inputs_reported;

static void check_text(const char *text, size_t size)
{
    size_t column = 0;
    for (size_t i = 0; i < size; i++) {
        column = text[i] == '\n' ? 0 : column + 1;
        if (column > 100 || (column && (unsigned char)text[i] < ' ')) {
            fprintf(stderr, "byte %zu does not belong in this text:\n%s", i, text);
            abort();
        }
    }
}

static void write_formats(struct report *report, size_t variety)
{
    report_select(report, &(struct selection){.sort = (enum sort_key)(variety % (SORT_NAME + 1))});
    for (const struct format *format = formats; format->name; format++) {
        if (!format->write)
            continue;
        char *text = NULL;
        size_t size = 0;
        struct output output = {.file = open_memstream(&text, &size),
                                .scratch = &report->arena,
                                .view = (enum view)(variety % (VIEW_IDLE + 1)),
                                .whole_stacks = variety & 4,
                                .all_details = variety & 8};
        format->write(report, &output);
        fclose(output.file);
        if (format->write == write_text)
            check_text(text, size);
        free(text);
    }
}

/* Reading libc's debug file for each input would take most of the time. */
static struct symboliser *shared_symboliser(void)
{
    static struct symboliser *symboliser;
    static unsigned uses;
    if (uses++ % 512 == 0) {
        if (symboliser)
            symboliser_free(symboliser);
        symboliser = symboliser_new(NULL);
    }
    return symboliser;
}

static void load(const struct loader *loader, struct samples *samples, const uint8_t *bytes,
                 size_t size)
{
    struct snapshot snapshot = {.bytes = malloc(size ? size : 1), .size = size};
    memcpy(snapshot.bytes, bytes, size);
    if (!snapshot_parse(&snapshot, &loader->report->arena))
        load_snapshot(loader, samples, &snapshot, "input");
    snapshot_free(&snapshot);
}

/* An input may be two files, as a process's samples and then its library's profile. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    const struct loader loader = {
        .report = report_new(), .symboliser = shared_symboliser(), .wants_events = true};
    struct samples *const samples = samples_new(loader.report, loader.symboliser);
    const uint8_t *const second =
        size ? memmem(bytes + 1, size - 1, PROFILE_MAGIC, sizeof PROFILE_MAGIC - 1) : NULL;
    const bool is_pair = second && second - bytes > (ptrdiff_t)sizeof(struct profile_header) &&
                         bytes[offsetof(struct profile_header, flags)] & PROFILE_FROM_OUTSIDE;
    const size_t first_size = is_pair ? (size_t)(second - bytes) : size;
    load(&loader, samples, bytes, first_size);
    if (is_pair)
        load(&loader, samples, second, size - first_size);
    samples_finish(samples);
    if (loader.report->processes.count) {
        write_formats(loader.report, loader.report->processes.items[0]->pid + size);
        inputs_reported++;
    }
    report_free(loader.report);
    return 0;
}
