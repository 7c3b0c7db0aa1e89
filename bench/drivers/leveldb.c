/* Threads share one database. Each stores keys of its own, and reads nine for each that it stores.
 */
#include "bench/drivers/driver.h"

#include <leveldb/c.h>
#include <stdio.h>
#include <string.h>

enum {
    STORE_EVERY = 10
};

static leveldb_t *database;

static void store_and_read(int thread, int operations)
{
    leveldb_writeoptions_t *writing = leveldb_writeoptions_create();
    leveldb_readoptions_t *reading = leveldb_readoptions_create();
    uint64_t random = (uint64_t)thread;
    for (int i = 0; i < operations; i++) {
        char key[32], *error = NULL;
        bool storing = i % STORE_EVERY == 0;
        int newest = i / STORE_EVERY;
        random = next_random(random);
        int number = storing ? newest : (int)(random >> 33) % (newest + 1);
        size_t length = (size_t)snprintf(key, sizeof key, "%08d-%d", number, thread), found;
        if (storing) {
            leveldb_put(database, writing, key, length, key, length, &error);
        } else {
            char *value = leveldb_get(database, reading, key, length, &found, &error);
            require(value && found == length && memcmp(value, key, length) == 0, "a key was lost");
            leveldb_free(value);
        }
        require(!error, error);
    }
    leveldb_readoptions_destroy(reading);
    leveldb_writeoptions_destroy(writing);
}

void drive(int threads, int operations)
{
    char *error = NULL;
    leveldb_options_t *options = leveldb_options_create();
    leveldb_options_set_create_if_missing(options, 1);
    database = leveldb_open(options, "db", &error);
    require(!error, error);
    share_out(threads, operations, store_and_read);
    leveldb_close(database);
    leveldb_options_destroy(options);
}
