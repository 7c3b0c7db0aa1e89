/* pprof's profile.proto, gzipped. A protocol buffer is a row of fields in any order, so each
 * string, function and location is written when it is first needed. */
#include "tools/report/describe.h"
#include "tools/report/formats/formats.h"

#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

/* The field numbers of each message. */
enum {
    TOP_SAMPLE_TYPE = 1,
    TOP_SAMPLE = 2,
    TOP_MAPPING = 3,
    TOP_LOCATION = 4,
    TOP_FUNCTION = 5,
    TOP_STRING = 6,
    TOP_TIME = 9,
    TOP_DURATION = 10,
    TOP_PERIOD_TYPE = 11,
    TOP_PERIOD = 12,
    TOP_DEFAULT_SAMPLE_TYPE = 14,
};
enum {
    SAMPLE_LOCATION = 1,
    SAMPLE_VALUE = 2,
    SAMPLE_LABEL = 3
};
enum {
    MAPPING_ID = 1,
    MAPPING_LIMIT = 3,
    MAPPING_FILE = 5,
    MAPPING_BUILD_ID = 6,
    MAPPING_HAS_FUNCTIONS = 7,
};
enum {
    LOCATION_ID = 1,
    LOCATION_MAPPING = 2,
    LOCATION_ADDRESS = 3,
    LOCATION_LINE = 4
};
enum {
    LINE_FUNCTION = 1,
    LINE_NUMBER = 2
};
enum {
    FUNCTION_ID = 1,
    FUNCTION_NAME = 2,
    FUNCTION_FILE = 4
};

enum column {
    CONTENTIONS,
    DELAY,
    CAUSED_DELAY,
    IDLE,
    UNCLASSED,
    COLUMNS
};

typedef LIST(uint8_t) message;

struct encoder {
    struct arena *arena;
    message top;
    struct map strings;
    struct map mappings;
    struct map functions;
    struct map locations;
};

static void put_varint(struct encoder *encoder, message *to, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        LIST_APPEND(encoder->arena, *to, (uint8_t)(number | 0x80));
    LIST_APPEND(encoder->arena, *to, (uint8_t)number);
}

static void put_number(struct encoder *encoder, message *to, unsigned field, uint64_t number)
{
    put_varint(encoder, to, field << 3);
    put_varint(encoder, to, number);
}

static void put_bytes(struct encoder *encoder, message *to, unsigned field, const uint8_t *bytes,
                      size_t size)
{
    enum {
        LENGTH_DELIMITED = 2
    };
    put_varint(encoder, to, field << 3 | LENGTH_DELIMITED);
    put_varint(encoder, to, size);
    for (size_t i = 0; i < size; i++)
        LIST_APPEND(encoder->arena, *to, bytes[i]);
}

static uint64_t string_index(struct encoder *encoder, const char *text)
{
    bool is_new = false;
    size_t index = map_number(&encoder->strings, text, strlen(text), &is_new);
    if (is_new)
        put_bytes(encoder, &encoder->top, TOP_STRING, (const uint8_t *)text, strlen(text));
    return index;
}

/* A ValueType or a Label: both are two strings, in fields 1 and 2. */
static void put_pair(struct encoder *encoder, message *to, unsigned field, const char *first,
                     const char *second)
{
    message pair = {0};
    put_number(encoder, &pair, 1, string_index(encoder, first));
    put_number(encoder, &pair, 2, string_index(encoder, second));
    put_bytes(encoder, to, field, pair.items, pair.count);
}

static uint64_t mapping_id(struct encoder *encoder, const struct module *module)
{
    const uintptr_t key = (uintptr_t)module;
    bool is_new = false;
    uint64_t id = 1 + map_number(&encoder->mappings, &key, sizeof key, &is_new);
    if (is_new) {
        message mapping = {0};
        put_number(encoder, &mapping, MAPPING_ID, id);
        put_number(encoder, &mapping, MAPPING_LIMIT, UINT32_MAX); /* addresses are the file's own */
        put_number(encoder, &mapping, MAPPING_FILE, string_index(encoder, module->path));
        put_number(encoder, &mapping, MAPPING_BUILD_ID, string_index(encoder, module->build_id));
        put_number(encoder, &mapping, MAPPING_HAS_FUNCTIONS, true);
        put_bytes(encoder, &encoder->top, TOP_MAPPING, mapping.items, mapping.count);
    }
    return id;
}

static uint64_t function_id(struct encoder *encoder, const struct frame *frame)
{
    const uint64_t key[] = {string_index(encoder, frame->name),
                            string_index(encoder, frame->file ? frame->file : "")};
    bool is_new = false;
    uint64_t id = 1 + map_number(&encoder->functions, key, sizeof key, &is_new);
    if (is_new) {
        message function = {0};
        put_number(encoder, &function, FUNCTION_ID, id);
        put_number(encoder, &function, FUNCTION_NAME, key[0]);
        put_number(encoder, &function, FUNCTION_FILE, key[1]);
        put_bytes(encoder, &encoder->top, TOP_FUNCTION, function.items, function.count);
    }
    return id;
}

/* A location is the frames at one address: some inlined ones and the function that holds them. */
static uint64_t location_id(struct encoder *encoder, const struct frame *const *frames,
                            size_t count)
{
    bool is_new = false;
    uint64_t id =
        1 + map_number(&encoder->locations, frames, count * sizeof(struct frame *), &is_new);
    if (!is_new)
        return id;
    message location = {0};
    put_number(encoder, &location, LOCATION_ID, id);
    if (frames[0]->module)
        put_number(encoder, &location, LOCATION_MAPPING, mapping_id(encoder, frames[0]->module));
    put_number(encoder, &location, LOCATION_ADDRESS, frames[0]->address);
    for (size_t i = 0; i < count; i++) {
        message line = {0};
        put_number(encoder, &line, LINE_FUNCTION, function_id(encoder, frames[i]));
        put_number(encoder, &line, LINE_NUMBER, frames[i]->line);
        put_bytes(encoder, &location, LOCATION_LINE, line.items, line.count);
    }
    put_bytes(encoder, &encoder->top, TOP_LOCATION, location.items, location.count);
    return id;
}

static void put_sample(struct encoder *encoder, const struct lock *lock, const struct site *site,
                       enum column column)
{
    message sample = {0};
    const struct stack *stack = site->stack;
    for (size_t first = 0, end = 1; end <= stack->depth; end++) {
        if (stack->frames[end - 1]->is_inlined && end < stack->depth)
            continue;
        put_number(encoder, &sample, SAMPLE_LOCATION,
                   location_id(encoder, stack->frames + first, end - first));
        first = end;
    }
    uint64_t values[COLUMNS] = {[CONTENTIONS] = column == DELAY ? site->count : 0};
    values[column] = site->ns;
    for (size_t i = 0; i < COLUMNS; i++)
        put_number(encoder, &sample, SAMPLE_VALUE, values[i]);
    put_pair(encoder, &sample, SAMPLE_LABEL, "lock", lock->name);
    put_pair(encoder, &sample, SAMPLE_LABEL, "kind", kind_names[lock->kind]);
    if (lock->what)
        put_pair(encoder, &sample, SAMPLE_LABEL, "what", lock->what);
    if (lock->sides)
        put_pair(encoder, &sample, SAMPLE_LABEL, "side", side_name(lock, site->side));
    put_bytes(encoder, &encoder->top, TOP_SAMPLE, sample.items, sample.count);
}

static void write_gzipped(FILE *file, const message *whole)
{
    enum {
        GZIP_WRAPPER = 16,
        MEMORY_LEVEL = 8
    };
    z_stream stream = {.next_in = whole->items, .avail_in = (uInt)whole->count};
    if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, MAX_WBITS + GZIP_WRAPPER,
                     MEMORY_LEVEL, Z_DEFAULT_STRATEGY) != Z_OK)
        allocated(NULL);
    for (int status = Z_OK; status == Z_OK;) {
        Bytef buffer[BUFSIZ];
        stream.next_out = buffer;
        stream.avail_out = sizeof buffer;
        status = deflate(&stream, Z_FINISH);
        fwrite(buffer, 1, sizeof buffer - stream.avail_out, file);
    }
    deflateEnd(&stream);
}

void write_pprof(const struct report *report, const struct output *output)
{
    static const char *const names[COLUMNS] = {"contentions", "delay", "caused_delay", "idle",
                                               "unclassed"};
    static const enum column columns[] = {
        [NATURE_LOCK] = DELAY, [NATURE_REST] = IDLE, [NATURE_UNCLASSED] = UNCLASSED};
    const struct map empty = {.arena = output->scratch};
    struct encoder encoder = {output->scratch, {0}, empty, empty, empty, empty};
    message *top = &encoder.top;
    string_index(&encoder, ""); /* the format wants it first */
    for (size_t i = 0; i < COLUMNS; i++)
        put_pair(&encoder, top, TOP_SAMPLE_TYPE, names[i],
                 i == CONTENTIONS ? "count" : "nanoseconds");
    put_number(&encoder, top, TOP_DEFAULT_SAMPLE_TYPE, string_index(&encoder, names[DELAY]));
    put_pair(&encoder, top, TOP_PERIOD_TYPE, names[CONTENTIONS], "count");
    put_number(&encoder, top, TOP_PERIOD, 1);
    put_number(&encoder, top, TOP_TIME, report->processes.items[0]->began_unix_ns);
    put_number(&encoder, top, TOP_DURATION, report->duration_ns);

    for (size_t i = 0; i < report->shown.count; i++) {
        const struct lock *lock = report->shown.items[i];
        const site_list *waiters = &lock->sites[PROFILE_WAITER];
        const site_list *holders = &lock->sites[PROFILE_HOLDER];
        for (size_t j = 0; j < waiters->count; j++)
            put_sample(&encoder, lock, waiters->items[j], columns[lock->nature]);
        for (size_t j = 0; j < holders->count && lock_is_contention(lock); j++)
            put_sample(&encoder, lock, holders->items[j], CAUSED_DELAY);
    }
    write_gzipped(output->file, top);
}
