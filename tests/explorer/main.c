/* The interleaving explorer's command line. See docs/verification.md. */
#include "tests/explorer/cases.h"
#include "tests/explorer/exploration.h"
#include "tests/explorer/machine/memory.h"
#include "tests/explorer/machine/threads.h"
#include "tests/explorer/search.h"
#include "tests/explorer/trace.h"

#include <err.h>
#include <errno.h>
#include <fnmatch.h>
#include <getopt.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char usage[] =
    "usage: explore [OPTION...] [PATTERN...]\n"
    "Explores the cases whose PRIMITIVE/ALGORITHM/SCENARIO/WAITING matches a shell pattern.\n"
    "  --bound=N          every schedule with up to N deviations (1; defaults under park, 2)\n"
    "  --steps=N          a higher bound while that takes about N steps; then N/4 at random "
    "(25000)\n"
    "  --seed=N           for the random schedules (1)\n"
    "  --defaults         only the default algorithms\n"
    "  --first            stop at the first failure\n"
    "  --list             only name the cases\n"
    "  --replay=SCHEDULE  show each step of one schedule\n";

static struct {
    struct effort effort;
    bool defaults, first, list;
    const char *replay, *program;
    char **patterns;
} options;

static unsigned cases, failures;
static uint64_t schedules;

static void report_failure(const char *failure)
{
    failures++;
    printf("FAIL %s: %s\n  replay: %s %s --replay=", the_case.name, failure, options.program,
           the_case.name);
    search_print_schedule();
    putchar('\n');
}

/* Printing is safe here: lib/ cannot crash inside stdio. */
static void report_crash(int number)
{
    report_failure(strsignal(number));
    _Exit(1);
}

static void explore(void)
{
    const struct coverage coverage = explore_case(&options.effort);
    schedules += coverage.all.schedules + coverage.random.schedules;
    if (search_failure() != NULL) {
        report_failure(search_failure());
    } else if (search_missed_goal() != NULL) {
        failures++;
        printf("FAIL %s: no schedule reached: %s\n", the_case.name, search_missed_goal());
    } else {
        printf("ok   %-48s bound %u: %8" PRIu64 " schedules, and %6" PRIu64 " at random\n",
               the_case.name, coverage.bound, coverage.all.schedules, coverage.random.schedules);
    }
}

static void replay(void)
{
    tracing = true;
    search_begin(case_run);
    if (!search_replay(options.replay))
        errx(2, "'%s' is not a schedule of %s in this build", options.replay, the_case.name);
    schedules++;
    if (search_failure() != NULL)
        report_failure(search_failure());
}

static void visit(void)
{
    bool wanted = options.patterns[0] == NULL;
    for (char **pattern = options.patterns; *pattern != NULL; pattern++)
        wanted |= fnmatch(*pattern, the_case.name, FNM_EXTMATCH) == 0;
    if (!wanted || (options.defaults && !the_case.is_default) || (options.first && failures != 0))
        return;
    cases++;
    if (options.list)
        puts(the_case.name);
    else if (options.replay != NULL)
        replay();
    else
        explore();
}

static uint64_t number(const char *text)
{
    char *end = NULL;
    errno = 0;
    const uint64_t value = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end != '\0' || errno != 0)
        errx(2, "'%s' is not a whole number", text);
    return value;
}

static void parse(int argc, char **argv)
{
    static const struct option known[] = {
        {"bound", required_argument, NULL, 'b'},
        {"steps", required_argument, NULL, 'n'},
        {"seed", required_argument, NULL, 's'},
        {"first", no_argument, NULL, 'f'},
        {"list", no_argument, NULL, 'l'},
        {"replay", required_argument, NULL, 'r'},
        {"help", no_argument, NULL, 'h'},
        {"defaults", no_argument, NULL, 'd'},
        {0},
    };
    options.effort = effort_of_make_check;
    for (int option = 0; (option = getopt_long(argc, argv, "", known, NULL)) != -1;)
        switch (option) {
        case 'b':
            options.effort.bound = number(optarg);
            options.effort.bound_of_parked_defaults = options.effort.bound;
            break;
        case 'n':
            options.effort.steps = number(optarg);
            break;
        case 's':
            options.effort.seed = number(optarg);
            break;
        case 'd':
            options.defaults = true;
            break;
        case 'f':
            options.first = true;
            break;
        case 'l':
            options.list = true;
            break;
        case 'r':
            options.replay = optarg;
            break;
        default:
            fputs(usage, option == 'h' ? stdout : stderr);
            exit(option == 'h' ? 0 : 2);
        }
    options.program = argv[0];
    options.patterns = argv + optind;
}

int main(int argc, char **argv)
{
    parse(argc, argv);
    setvbuf(stdout, NULL, _IOLBF, 0);
    const struct sigaction on_crash = {.sa_handler = report_crash};
    sigaction(SIGSEGV, &on_crash, NULL);
    sigaction(SIGBUS, &on_crash, NULL);
    sigaction(SIGFPE, &on_crash, NULL);
    memory_start();
    threads_start();
    cases_visit(visit);
    if (cases == 0)
        errx(2, "no case matches; --list names them");
    if (!options.list)
        printf("%u cases, %" PRIu64 " schedules, %u failed\n", cases, schedules, failures);
    return failures != 0;
}
