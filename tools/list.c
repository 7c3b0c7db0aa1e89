/* lockshim list. */
#include "tools/commands.h"
#include "tools/support/message.h"
#include "tools/support/options.h"

#include <stdio.h>
#include <stdlib.h>

struct row {
    const char *name;
    enum order order;
    const char *advice;
};

#define ROW(symbol, name, order, advice) {name, order, advice},
static const struct row *const tables[PRIMITIVE_COUNT] = {
    [PRIMITIVE_MUTEX] = (const struct row[]){MUTEX_ALGORITHMS(ROW){0}},
    [PRIMITIVE_COND] = (const struct row[]){COND_ALGORITHMS(ROW){0}},
    [PRIMITIVE_RWLOCK] = (const struct row[]){RWLOCK_ALGORITHMS(ROW){0}},
    [PRIMITIVE_BARRIER] = (const struct row[]){BARRIER_ALGORITHMS(ROW){0}},
    [PRIMITIVE_SEM] = (const struct row[]){SEM_ALGORITHMS(ROW){0}},
};

static const char *const fairness[] = {
    [ORDER_NONE] = "no order",
    [ORDER_NO_STARVATION] = "no starvation",
    [ORDER_FIFO] = "FIFO",
    [ORDER_OWN_PREFERENCE] = "the lock's own",
    [ORDER_WRITERS_FIRST] = "writers first",
    [ORDER_READERS_FIRST] = "readers first",
    [ORDER_PHASE_FAIR] = "sides alternate",
};

static void print_row(const char *name, const char *mark, const char *order, const char *advice)
{
    const int width = printf("  %s%s", name, mark);
    printf("%*s%-16s %s\n", 22 - width, "", order, advice);
}

int command_list(int argc, char **argv)
{
    const struct command_line line = {
        .usage = "Usage: lockshim list\n"
                 "List the algorithms of each primitive, their fairness, and when to pick each.\n",
    };
    char *const *const operands = options_parse(argc, argv, &line, NULL);
    if (operands[0] != NULL) {
        complain("'lockshim list' takes no argument such as '%s'", operands[0]);
        return EXIT_USAGE;
    }
    for (size_t primitive = 0; primitive < PRIMITIVE_COUNT; primitive++) {
        const struct setting *const setting = &settings_table[primitive];
        printf("%s%s: --%s=NAME or %s=NAME\n", primitive > 0 ? "\n" : "", setting->flag,
               setting->flag, setting->variable);
        for (const struct row *row = tables[primitive]; row->name != NULL; row++)
            print_row(row->name, row == tables[primitive] ? " (default)" : "", fairness[row->order],
                      row->advice);
        print_row("glibc", "", "glibc's", "to log or profile a program without changing it");
    }
    return EXIT_SUCCESS;
}
