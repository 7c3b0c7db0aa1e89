#include "tests/explorer/search.h"

#include "tests/explorer/machine/scheduler.h"
#include "tests/explorer/trace.h"

#include <err.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOST_CHOICES 65536
#define MOST_GOALS 16
#define MOST_RANDOM_DEVIATIONS 16

struct choice {
    uint8_t taken;
    uint8_t affordable; /* how many options the bound allows */
    uint8_t count;      /* 0 if not known yet */
};

static struct choice choices[MOST_CHOICES];
/* A run repeats the first `dictated` choices, and makes the rest itself. */
static size_t dictated, made;
static unsigned deviations_left;
static bool misfit;
static struct tally tally;

/* One choice in `rarity` deviates; 0 while the search is systematic. */
static unsigned rarity;
static uint64_t random_state;

static void (*scenario)(void);
static char failure[256];

static struct goal {
    const char *name;
    bool reached;
} goals[MOST_GOALS];

/* Knuth's MMIX generator. */
static unsigned random_below(unsigned limit)
{
    random_state = random_state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (unsigned)((random_state >> 32) * limit >> 32);
}

static unsigned random_option(unsigned count, unsigned free_count)
{
    if (count > free_count && random_below(rarity) == 0)
        return free_count + random_below(count - free_count);
    return random_below(free_count);
}

unsigned search_choose(unsigned count, unsigned free_count)
{
    if (count == 1)
        return 0;
    REQUIRE(made < MOST_CHOICES, "livelock: no end after %d choices", MOST_CHOICES);
    struct choice *const choice = &choices[made];
    if (made++ >= dictated) {
        const unsigned affordable = deviations_left > 0 ? count : free_count;
        const unsigned taken = rarity != 0 ? random_option(affordable, free_count) : 0;
        *choice = (struct choice){(uint8_t)taken, (uint8_t)affordable, (uint8_t)count};
        tally.declined += count - affordable;
    } else if (choice->taken >= count || (choice->count != 0 && choice->count != count)) {
        misfit = true;
        fail("the scenario does not repeat itself");
    }
    if (choice->taken >= free_count)
        deviations_left--;
    return choice->taken;
}

void fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(failure, sizeof failure, format, arguments);
    va_end(arguments);
    TRACE("fails");
    end_run();
}

void goal(const char *name, bool reached)
{
    struct goal *entry = goals;
    while (entry->name != NULL && strcmp(entry->name, name) != 0)
        if (++entry == goals + MOST_GOALS)
            errx(2, "a scenario has more than %d goals", MOST_GOALS);
    entry->name = name;
    entry->reached |= reached;
}

void search_begin(void (*chosen)(void))
{
    scenario = chosen;
    failure[0] = '\0';
    memset(goals, 0, sizeof goals);
}

static bool run_once(unsigned bound)
{
    const uint64_t steps_before = steps_taken;
    made = 0;
    deviations_left = bound;
    threads_run(scenario);
    tally.schedules++;
    tally.steps += steps_taken - steps_before;
    return search_failure() == NULL;
}

static bool backtrack(void)
{
    for (dictated = made; dictated > 0; dictated--)
        if (++choices[dictated - 1].taken < choices[dictated - 1].affordable)
            return true;
    return false;
}

struct tally search_all(unsigned bound)
{
    tally = (struct tally){0};
    dictated = 0;
    rarity = 0;
    while (run_once(bound) && backtrack())
        continue;
    return tally;
}

struct tally search_randomly(uint64_t seed, uint64_t steps)
{
    tally = (struct tally){0};
    dictated = 0;
    random_state = seed;
    do
        rarity = 4U << random_below(4);
    while (run_once(MOST_RANDOM_DEVIATIONS) && tally.steps < steps);
    return tally;
}

bool search_replay(const char *schedule)
{
    memset(choices, 0, sizeof choices);
    dictated = 0;
    rarity = 0;
    for (const char *rest = schedule; *rest != '\0';) {
        char *end = NULL;
        const unsigned long position = strtoul(rest, &end, 10);
        if (end == rest || *end != ':' || position < dictated || position >= MOST_CHOICES)
            return false;
        rest = end + 1;
        const unsigned long option = strtoul(rest, &end, 10);
        if (end == rest || (*end != ',' && *end != '\0') || option > UINT8_MAX)
            return false;
        choices[position].taken = (uint8_t)option;
        dictated = position + 1;
        rest = *end == ',' ? end + 1 : end;
    }
    run_once(MOST_CHOICES);
    return !misfit && made >= dictated;
}

const char *search_failure(void)
{
    return failure[0] != '\0' ? failure : NULL;
}

const char *search_missed_goal(void)
{
    for (const struct goal *entry = goals; entry < goals + MOST_GOALS; entry++)
        if (entry->name != NULL && !entry->reached)
            return entry->name;
    return NULL;
}

void search_print_schedule(void)
{
    const char *separator = "";
    for (size_t position = 0; position < made; position++)
        if (choices[position].taken != 0) {
            printf("%s%zu:%u", separator, position, choices[position].taken);
            separator = ",";
        }
}
