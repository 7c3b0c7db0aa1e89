#include "rows.h"

#include "expect.h"

#include <dlfcn.h>
#include <lockshim.h>
#include <stdlib.h>

#define ROW(symbol, name, order, advice) {name, order},
static const struct row mutexes[] = {MUTEX_ALGORITHMS(ROW){"glibc", ORDER_NONE}};
static const struct row conds[] = {COND_ALGORITHMS(ROW){"glibc", ORDER_NONE}};
static const struct row rwlocks[] = {RWLOCK_ALGORITHMS(ROW){"glibc", ORDER_OWN_PREFERENCE}};
static const struct row barriers[] = {BARRIER_ALGORITHMS(ROW){"glibc", ORDER_NONE}};
static const struct row sems[] = {SEM_ALGORITHMS(ROW){"glibc", ORDER_NONE}};

const struct table tables[FAMILIES] = {
    {"mutex", "LOCKSHIM_MUTEX", "pthread_mutex_lock", mutexes, COUNT(mutexes)},
    {"cond", "LOCKSHIM_COND", "pthread_cond_wait", conds, COUNT(conds)},
    {"rwlock", "LOCKSHIM_RWLOCK", "pthread_rwlock_rdlock", rwlocks, COUNT(rwlocks)},
    {"barrier", "LOCKSHIM_BARRIER", "pthread_barrier_wait", barriers, COUNT(barriers)},
    {"sem", "LOCKSHIM_SEM", "sem_wait", sems, COUNT(sems)},
};

bool variable_is(const char *variable, const char *value)
{
    const char *actual = getenv(variable);
    return actual && strcmp(actual, value) == 0;
}

const struct row *expected_row(enum family family)
{
    const struct table *table = &tables[family];
    for (int i = 0; i < table->count; i++)
        if (variable_is(table->variable, table->rows[i].name))
            return &table->rows[i];
    if (variable_is("CONTRACT_SHIM", "absent") || variable_is("LOCKSHIM_BASE", "glibc"))
        return &table->rows[table->count - 1];
    return &table->rows[0];
}

bool on_glibc(enum family family)
{
    return strcmp(expected_row(family)->name, "glibc") == 0;
}

bool on_default(enum family family)
{
    return expected_row(family) == &tables[family].rows[0];
}

bool wrapped(void)
{
    const char *wrapper = getenv("CONTRACT_WRAPPER");
    return wrapper && *wrapper;
}

void expect_in_module(const void *address, const char *module)
{
    Dl_info info;
    EXPECT(dladdr(address, &info));
    const char *name = basename(info.dli_fname);
    bool old_glibc = strcmp(module, "libc.so") == 0 && strstr(name, "libpthread");
    if (!strstr(name, module) && !old_glibc)
        FAIL("%p (%s) lies in %s, not in %s", address, info.dli_sname ? info.dli_sname : "?", name,
             module);
}

void expect_shim_as_asked(void)
{
    if (variable_is("CONTRACT_SHIM", "absent")) {
        EXPECT(!lockshim_algorithm);
        return;
    }
    if (!lockshim_algorithm)
        FAIL("liblockshim is not loaded");
    for (enum family family = MUTEX; family < FAMILIES; family++) {
        EXPECT_TEXT(lockshim_algorithm(tables[family].name), expected_row(family)->name);
        /* Not RTLD_DEFAULT, which may find this program's own stub for the function. */
        expect_in_module(dlsym(RTLD_NEXT, tables[family].function), "liblockshim");
    }
}
