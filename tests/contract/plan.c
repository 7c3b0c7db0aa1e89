/* Prints the runs that make up the contract test, one a line: settings, then suites. */
#include "support/expect.h"
#include "support/rows.h"

#include <stdio.h>

#define ALL_SUITES "mutex cond rwlock barrier sem"

static void plan_row(enum family family, const struct row *row)
{
    const struct table *table = &tables[family];
    /* The run without settings covers the defaults; here they meet glibc's other primitives. */
    const char *base = row == table->rows ? "LOCKSHIM_BASE=glibc " : "";
    printf("%s%s=%s %s%s\n", base, table->variable, row->name, table->name,
           family == MUTEX ? " cond" : "");
    if (family != MUTEX || row->order != ORDER_FIFO)
        return;
    printf("%s=%s LOCKSHIM_PATIENCE=" SHORT_PATIENCE " quick mutex\n", table->variable, row->name);
    printf("%s=%s LOCKSHIM_PATIENCE=" LONG_PATIENCE " CK_RUN_CASE=newcomer_overtakes mutex\n",
           table->variable, row->name);
}

int main(void)
{
    static const char *const settings[] = {
        "LOCKSHIM_WAIT=spin",           "LOCKSHIM_WAIT=park",
        "LOCKSHIM_BASE=glibc",          "log",
        "log LOCKSHIM_BASE=glibc",      "profile LOCKSHIM_DETAIL=waits",
        "profile LOCKSHIM_DETAIL=full", "profile LOCKSHIM_DETAIL=trace",
    };
    puts("CONTRACT_SHIM=absent " ALL_SUITES);
    puts("defaults " ALL_SUITES);
    for (int i = 0; i < COUNT(settings); i++)
        printf("%s quick " ALL_SUITES "\n", settings[i]);
    for (enum family family = MUTEX; family < FAMILIES; family++)
        for (int i = 0; i < tables[family].count; i++)
            plan_row(family, &tables[family].rows[i]);
    return 0;
}
