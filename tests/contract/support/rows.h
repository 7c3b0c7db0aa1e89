/* The algorithm tables as the tests see them, and the rows that the environment asks for. This
 * reading of the environment is independent of the library's, which it is there to check. */
#ifndef CONTRACT_ROWS_H
#define CONTRACT_ROWS_H

#include "lib/algorithms.h"

#include <stdbool.h>

enum family {
    MUTEX,
    COND,
    RWLOCK,
    BARRIER,
    SEM,
    FAMILIES
};

struct row {
    const char *name;
    enum order order;
};

struct table {
    const char *name;
    const char *variable;
    const char *function;   /* one that the shim must interpose */
    const struct row *rows; /* the default first, glibc last */
    int count;
};

extern const struct table tables[FAMILIES];

/* A patience that no test outlasts, and one that runs out all the time. */
#define LONG_PATIENCE "30s"
#define SHORT_PATIENCE "1ms"

bool variable_is(const char *variable, const char *value);
const struct row *expected_row(enum family family);
bool on_glibc(enum family family);
bool on_default(enum family family);
/* Whether this process runs under valgrind or an emulator. */
bool wrapped(void);

/* The shim is loaded and runs the expected rows; or, given CONTRACT_SHIM=absent, it is not. */
void expect_shim_as_asked(void);
void expect_in_module(const void *address, const char *module);

#endif
