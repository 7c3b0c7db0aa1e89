#include "preload/observers/log/log_summary.h"

#include "compat/fork.h"
#include "compat/sparse.h"
#include "compat/thread.h"
#include "preload/observers/log/log_file.h"
#include "preload/observers/shared/words.h"

#define FIRST_BUCKET_BITS 5
#define GROWTH_BITS 3
#define TIERS 3
#define BUCKET_ROWS 8
#define MOST_BUCKETS 10
#define CONTENDED_ROWS_SHOWN 10
#define IDLE_ROWS_SHOWN 5
#define MOST_FLEETING_ROWS 1024

/* User addresses leave the top nine bits free. */
#define OPERATION_SHIFT 56
#define SHARED_ROW (UINT64_C(1) << (OPERATION_SHIFT - 1))
#define OBJECT_MASK (SHARED_ROW - 1)

struct row {
    _Atomic uint64_t key; /* the object and the operation */
    _Atomic uint64_t waits;
    _Atomic uint64_t total_ns;
    _Atomic uint64_t longest_ns;
    _Atomic(const void *) longest_site;
    _Atomic(const char *) algorithm;
    bool shown;
};

struct bucket {
    struct row rows[BUCKET_ROWS];
};

struct table {
    uint32_t epoch;
    _Atomic uint64_t waits_without_row;
    _Atomic uint64_t held_back;
    _Atomic uint64_t gave_way;
    _Atomic uint32_t fleeting_rows;
    struct sparse buckets;
};

/* Made on the first wait. A forked child leaves its parent's aside and makes its own. */
static _Atomic(struct table *) current;
static struct sparse tables = SPARSE_ARRAY(struct table, 4, 20);
static _Atomic uint32_t table_count;

/* The fork epoch in which a wait found no memory for a table. */
static _Atomic uint32_t refused_epoch;

static struct table *existing_table(struct table *table)
{
    return table != NULL && table->epoch == fork_epoch() ? table : NULL;
}

static struct table *own_table(void)
{
    struct table *seen = atomic_load(&current);
    if (existing_table(seen) != NULL)
        return seen;
    const uint32_t id = sparse_allocate(&tables, &table_count, 1);
    if (id == 0) {
        atomic_store(&refused_epoch, fork_epoch());
        return NULL;
    }
    struct table *const fresh = sparse_at(&tables, id);
    fresh->epoch = fork_epoch();
    fresh->buckets =
        (struct sparse)SPARSE_TIERS(struct bucket, FIRST_BUCKET_BITS, GROWTH_BITS, TIERS);
    return atomic_compare_exchange_strong(&current, &seen, fresh) ? fresh : seen;
}

static struct row *row_with(struct table *table, uint64_t key, bool may_add)
{
    for (unsigned step = 0; step < MOST_BUCKETS; step++) {
        struct bucket *const bucket =
            sparse_probe(&table->buckets, step, hash_mix(0, key), may_add);
        if (bucket == NULL)
            break;
        for (struct row *row = bucket->rows; row < bucket->rows + BUCKET_ROWS; row++) {
            uint64_t seen = atomic_load(&row->key);
            if (seen == 0 && !may_add)
                return NULL;
            if (seen == 0 && atomic_compare_exchange_strong(&row->key, &seen, key)) {
                table->fleeting_rows += key >> OPERATION_SHIFT >= OPERATION_FUTEX;
                return row;
            }
            if (seen == key)
                return row;
        }
    }
    return NULL;
}

/* Once there are many futexes and the like, further ones share a row for each call, with no object.
 */
static struct row *row_for(struct table *table, const struct call *call)
{
    const uint64_t operation = (uint64_t)call->operation << OPERATION_SHIFT;
    const bool may_add =
        call->operation < OPERATION_FUTEX || table->fleeting_rows < MOST_FLEETING_ROWS;
    struct row *const row =
        row_with(table, operation | ((uintptr_t)call->object & OBJECT_MASK), may_add);
    return row != NULL || may_add
               ? row
               : row_with(table, operation | SHARED_ROW | (uintptr_t)call->site, true);
}

void log_summary_add(const struct call *call, uint64_t waited_ns, uint64_t told_ns)
{
    struct table *const table = own_table();
    if (table == NULL)
        return;
    struct row *const row = row_for(table, call);
    if (row == NULL) {
        table->waits_without_row += told_ns == 0;
        return;
    }
    for (uint64_t longest_ns = row->longest_ns; waited_ns >= longest_ns;)
        if (atomic_compare_exchange_weak(&row->longest_ns, &longest_ns, waited_ns)) {
            row->longest_site = call->site;
            row->algorithm = call->algorithm;
            break;
        }
    row->total_ns += waited_ns - told_ns;
    row->waits += told_ns == 0;
}

void log_summary_count_held_back(bool gave_way)
{
    struct table *const table = own_table();
    if (table == NULL)
        return;
    table->held_back++;
    table->gave_way += gave_way;
}

static enum operation operation_of(const struct row *row)
{
    return (enum operation)(row->key >> OPERATION_SHIFT);
}

static struct row *worst_unshown(struct table *table, enum wait_nature nature)
{
    struct row *worst = NULL;
    for (unsigned tier = 0; tier < TIERS; tier++) {
        struct row *const rows = sparse_bucket(&table->buckets, tier, 0);
        const size_t count = (size_t)BUCKET_ROWS << (FIRST_BUCKET_BITS + tier * GROWTH_BITS);
        for (struct row *row = rows; rows != NULL && row < rows + count; row++)
            if (row->waits != 0 && row->algorithm != NULL && !row->shown &&
                nature_of(operation_of(row)) == nature &&
                (worst == NULL || row->total_ns > worst->total_ns))
                worst = row;
    }
    return worst;
}

static struct text summary_line(char *buffer)
{
    struct text line = text_in(buffer, LOG_LINE_SIZE);
    text_add(&line, "lockshim: summary pid=");
    text_add_number(&line, (uint64_t)thread_process_id(), 1);
    text_add(&line, " ");
    return line;
}

static void write_sentence(const char *sentence)
{
    char buffer[LOG_LINE_SIZE];
    struct text line = summary_line(buffer);
    text_add(&line, sentence);
    log_file_write(&line);
}

static void write_count(uint64_t count, const char *of_what)
{
    if (count == 0)
        return;
    char buffer[LOG_LINE_SIZE];
    struct text line = summary_line(buffer);
    text_add_number(&line, count, 1);
    text_add(&line, of_what);
    log_file_write(&line);
}

static const char column_titles[] =
    "  total        waits    longest      primitive    algorithm object           site of longest";
enum {
    AT_WAITS = 15,
    AT_LONGEST = 24,
    AT_PRIMITIVE = 37,
    AT_ALGORITHM = 50,
    AT_OBJECT = 60,
    AT_SITE = 77
};

static void write_row(const struct row *row)
{
    const enum operation operation = operation_of(row);
    char buffer[LOG_LINE_SIZE];
    struct text line = summary_line(buffer);
    const size_t margin = line.length;
    text_add(&line, "  ");
    text_add_duration(&line, row->total_ns);
    text_pad(&line, margin + AT_WAITS);
    text_add_number(&line, row->waits, 1);
    text_pad(&line, margin + AT_LONGEST);
    text_add_duration(&line, row->longest_ns);
    text_pad(&line, margin + AT_PRIMITIVE);
    text_add(&line, primitive_word(operation));
    if (operation == OPERATION_READ || operation == OPERATION_WRITE)
        text_add(&line, operation == OPERATION_READ ? "/read" : "/write");
    text_pad(&line, margin + AT_ALGORITHM);
    text_add_field(&line, row->algorithm);
    text_pad(&line, margin + AT_OBJECT);
    if (row->key & SHARED_ROW)
        text_add(&line, "many");
    else
        text_add_hex(&line, row->key & OBJECT_MASK);
    text_pad(&line, margin + AT_SITE);
    text_add_call_site(&line, row->longest_site);
    log_file_write(&line);
}

static bool write_section(struct table *table, enum wait_nature nature, size_t most_rows,
                          const char *title)
{
    size_t written = 0;
    for (struct row *row; written < most_rows && (row = worst_unshown(table, nature)) != NULL;) {
        if (written++ == 0) {
            write_sentence(title);
            write_sentence(column_titles);
        }
        row->shown = true;
        write_row(row);
    }
    return written > 0;
}

void log_summary_write(void)
{
    struct table *const table = existing_table(atomic_load(&current));
    const bool refused = atomic_load(&refused_epoch) == fork_epoch();
    const uint64_t left_out = table != NULL ? table->waits_without_row : 0;
    const bool contended = table != NULL && write_section(table, WAIT_FOR_LOCK,
                                                          CONTENDED_ROWS_SHOWN, "most contention:");
    const bool unclassed =
        table != NULL &&
        write_section(table, WAIT_EITHER, CONTENDED_ROWS_SHOWN,
                      "most waiting on futexes and yields (a profile tells locks from rest):");
    if (refused)
        write_sentence("waits are left out: no memory");
    else if (!contended && !unclassed && left_out == 0)
        write_sentence("no contention");
    if (table == NULL)
        return;
    write_section(table, WAIT_IDLE, IDLE_ROWS_SHOWN, "most idle waiting (not contention):");
    write_count(table->held_back, " waits were of a thread held back by LOCKSHIM_AVOID");
    write_count(table->gave_way, " of those gave way, and went on unsafely");
    write_count(left_out, " waits are left out: too many objects, or no memory");
    write_count(log_file_lines_lost(), " lines could not be written");
}
