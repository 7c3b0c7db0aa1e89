/* The explorer as check.py runs it, at the depth of `make check`:
 *
 *     explore survey PATTERN          for each case that matches: its name, its steps, its mutants
 *     explore MUTANT CASE:STEPS...    names each case as it starts; exits with 0 if none fails
 */
#include "tests/explorer/cases.h"
#include "tests/explorer/exploration.h"
#include "tests/explorer/machine/memory.h"
#include "tests/explorer/machine/scheduler.h"
#include "tests/explorer/mutants/switch.h"

#include <err.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#define MOST_MUTANTS 16384
/* A loop with no atomic operation in it never reaches the scheduler's own limit. */
#define MOST_CONDITIONS_PER_STEP 1000000

static unsigned long switched_on = MOST_MUTANTS;
static bool matters[MOST_MUTANTS];
static const char *wanted;
/* Some mutants multiply the schedules. A case that is cut short for that proves nothing. */
static uint64_t last_step_allowed = UINT64_MAX;

bool mutant_is_on(unsigned mutant)
{
    matters[mutant] = true;
    return mutant == switched_on;
}

bool mutant_flips(unsigned mutant, bool applies, bool value)
{
    static uint64_t last_step, conditions;
    REQUIRE(steps_taken <= last_step_allowed, "cut short");
    conditions = last_step == steps_taken ? conditions + 1 : 0;
    last_step = steps_taken;
    REQUIRE(conditions < MOST_CONDITIONS_PER_STEP, "livelock: a loop takes no step");
    return value != (applies && mutant_is_on(mutant));
}

static void explore_or_exit(void)
{
    explore_case(&effort_of_make_check);
    if (steps_taken > last_step_allowed)
        return;
    if (search_failure() != NULL)
        errx(1, "%s: %s", the_case.name, search_failure());
    if (search_missed_goal() != NULL)
        errx(1, "%s: no schedule reached: %s", the_case.name, search_missed_goal());
}

static void survey(void)
{
    if (fnmatch(wanted, the_case.name, FNM_EXTMATCH) != 0)
        return;
    const uint64_t steps_before = steps_taken;
    memset(matters, 0, sizeof matters);
    explore_or_exit();
    printf("%s %" PRIu64, the_case.name, steps_taken - steps_before);
    for (unsigned mutant = 0; mutant < MOST_MUTANTS; mutant++)
        if (matters[mutant])
            printf(" %u", mutant);
    putchar('\n');
}

static void attack(void)
{
    const size_t length = strlen(the_case.name);
    if (strncmp(wanted, the_case.name, length) != 0 || wanted[length] != ':')
        return;
    last_step_allowed = steps_taken + strtoull(wanted + length + 1, NULL, 10);
    puts(the_case.name);
    explore_or_exit();
}

int main(int argc, char **argv)
{
    if (argc < 3)
        errx(2, "usage: explore survey PATTERN | explore MUTANT CASE:STEPS...");
    setvbuf(stdout, NULL, _IOLBF, 0);
    /* Many mutants crash, and a few may never end. */
    if (setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}) != 0 ||
        setrlimit(RLIMIT_CPU, &(struct rlimit){600, 600}) != 0)
        err(2, "setrlimit");
    memory_start();
    threads_start();
    const bool surveying = strcmp(argv[1], "survey") == 0;
    if (!surveying)
        switched_on = strtoul(argv[1], NULL, 10);
    for (int i = 2; i < argc; i++) {
        wanted = argv[i];
        cases_visit(surveying ? survey : attack);
    }
    return 0;
}
