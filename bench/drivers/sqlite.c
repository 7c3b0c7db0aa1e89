/* Each thread inserts into its own in-memory database. They share only SQLite's allocator. */
#include "bench/drivers/driver.h"

#include <sqlite3.h>

static sqlite3_stmt *prepare(sqlite3 *database, const char *sql)
{
    sqlite3_stmt *statement;
    require(sqlite3_prepare_v2(database, sql, -1, &statement, NULL) == SQLITE_OK, sql);
    return statement;
}

static void insert(int thread, int rows)
{
    (void)thread;
    sqlite3 *database;
    require(sqlite3_open(":memory:", &database) == SQLITE_OK, "cannot open a database");
    const char *schema = "CREATE TABLE t (id INTEGER PRIMARY KEY, name TEXT)";
    require(sqlite3_exec(database, schema, NULL, NULL, NULL) == SQLITE_OK, schema);
    for (int row = 0; row < rows; row++) {
        char *sql = sqlite3_mprintf("INSERT INTO t VALUES (%d, 'row %d')", row, row);
        require(sqlite3_exec(database, sql, NULL, NULL, NULL) == SQLITE_OK, "an insert failed");
        sqlite3_free(sql);
    }
    sqlite3_stmt *count = prepare(database, "SELECT count(*) FROM t WHERE name = 'row ' || id");
    require(sqlite3_step(count) == SQLITE_ROW && sqlite3_column_int(count, 0) == rows,
            "rows were lost");
    sqlite3_finalize(count);
    sqlite3_close(database);
}

void drive(int threads, int operations)
{
    share_out(threads, operations, insert);
}
