/* The table. The variables, the command's flags and its help all come from here. */
#include "preload/settings/settings.h"

#include "compat/hash.h"

#define NAME(symbol, name, ...) name,
static const char *const mutex_names[] = {MUTEX_ALGORITHMS(NAME) "glibc", NULL};
static const char *const cond_names[] = {COND_ALGORITHMS(NAME) "glibc", NULL};
static const char *const rwlock_names[] = {RWLOCK_ALGORITHMS(NAME) "glibc", NULL};
static const char *const barrier_names[] = {BARRIER_ALGORITHMS(NAME) "glibc", NULL};
static const char *const sem_names[] = {SEM_ALGORITHMS(NAME) "glibc", NULL};

static const char *const base_names[] = {"lockshim", "glibc", NULL};
static const char *const wait_names[] = {"auto", "park", "spin", NULL};
static const char *const detail_names[] = {"waits", "full", "trace", NULL};
static const char *const switch_names[] = {"off", "on", NULL};
static const char *const check_names[] = {"deadlock", "order", "misuse", "all", NULL};

#define AT(field) offsetof(struct settings, field)

const struct setting settings_table[] = {
    {"LOCKSHIM_MUTEX", "mutex", SETTING_ALGORITHM, AT(algorithm[PRIMITIVE_MUTEX]), mutex_names,
     "NAME", "the algorithm of mutexes, or the path of a plug-in"},
    {"LOCKSHIM_COND", "cond", SETTING_ALGORITHM, AT(algorithm[PRIMITIVE_COND]), cond_names, "NAME",
     "the algorithm of condition variables"},
    {"LOCKSHIM_RWLOCK", "rwlock", SETTING_ALGORITHM, AT(algorithm[PRIMITIVE_RWLOCK]), rwlock_names,
     "NAME", "the algorithm of read-write locks"},
    {"LOCKSHIM_BARRIER", "barrier", SETTING_ALGORITHM, AT(algorithm[PRIMITIVE_BARRIER]),
     barrier_names, "NAME", "the algorithm of barriers"},
    {"LOCKSHIM_SEM", "sem", SETTING_ALGORITHM, AT(algorithm[PRIMITIVE_SEM]), sem_names, "NAME",
     "the algorithm of semaphores"},
    {"LOCKSHIM_BASE", "base", SETTING_CHOICE, AT(base), base_names, "WHOSE",
     "whose algorithm a primitive gets when none is named"},
    {"LOCKSHIM_WAIT", "wait", SETTING_CHOICE, AT(wait), wait_names, "HOW",
     "whether waiters spin or sleep; auto learns which pays"},
    {"LOCKSHIM_PATIENCE", "patience", SETTING_DURATION, AT(patience_ns), NULL, "TIME",
     "how long a fair mutex's first waiter may be overtaken (default 0)"},
    {"LOCKSHIM_RULE", "rule", SETTING_RULES, AT(rules), NULL, "WHAT=NAME,...",
     "the algorithm of single mutexes: a name from the report, or a module"},
    {"LOCKSHIM_CONTROL", "control", SETTING_SWITCH, AT(control), switch_names, NULL,
     "let 'lockshim set' switch the mutexes of the running program"},
    {"LOCKSHIM_LOG", "log", SETTING_PATH, AT(log), NULL, "FILE",
     "log slow waits to stderr or to a file; %p is the process id"},
    {"LOCKSHIM_LOG_THRESHOLD", "log-threshold", SETTING_DURATION, AT(log_threshold_ns), NULL,
     "TIME", "the shortest wait that gets a line (default 1ms)"},
    {"LOCKSHIM_PROFILE", "profile", SETTING_PATH, AT(profile), NULL, "DIR",
     "record a profile of each process in this directory"},
    {"LOCKSHIM_DETAIL", "detail", SETTING_CHOICE, AT(detail), detail_names, "LEVEL",
     "what a profile records"},
    {"LOCKSHIM_CHECK", "check", SETTING_SET, AT(checks), check_names, "WHAT,...",
     "the mistakes in locking to look for"},
    {"LOCKSHIM_AVOID", "avoid", SETTING_PATH, AT(avoid), NULL, "FILE",
     "keep threads out of the deadlocks whose claims are in this file"},
    {"LOCKSHIM_SHAKE", "shake", SETTING_TEXT, AT(shake), NULL, "SCHEDULE",
     "run one thread at a time: a number, random, or a token of 'lockshim shake'"},
    {0},
};

void settings_reset(struct settings *settings)
{
    for (size_t primitive = 0; primitive < PRIMITIVE_COUNT; primitive++)
        settings->algorithm[primitive] = ALGORITHM_UNSET;
    settings->base = BASE_LOCKSHIM;
    settings->wait = WAIT_SETTING_AUTO;
    settings->detail = DETAIL_WAITS;
    settings->checks = 0;
    settings->control = 0;
    settings->rules = "";
    settings->patience_ns = 0;
    settings->log_threshold_ns = 1000000;
    settings->shake = NULL;
    settings->plugin[0] = '\0';
    settings->avoid[0] = '\0';
    settings->log[0] = '\0';
    settings->profile[0] = '\0';
}

int settings_algorithm(const struct settings *settings, enum primitive primitive)
{
    if (settings->algorithm[primitive] == ALGORITHM_PLUGIN)
        return ALGORITHM_GLIBC;
    if (settings->algorithm[primitive] != ALGORITHM_UNSET)
        return settings->algorithm[primitive];
    return settings->base == BASE_GLIBC ? ALGORITHM_GLIBC : 0;
}

const char *settings_algorithm_name(enum primitive primitive, int algorithm)
{
    return algorithm == ALGORITHM_GLIBC ? "glibc" : settings_table[primitive].choices[algorithm];
}

enum {
    MUTEX_ROWS = sizeof mutex_names / sizeof *mutex_names - 2,
    CODE_OF_FIRST_ROW = -ALGORITHM_UNSET
};

bool settings_find_mutex(struct span name, int *algorithm)
{
    for (int row = ALGORITHM_GLIBC; row < MUTEX_ROWS; row++)
        if (span_is(span_trimmed(name), settings_algorithm_name(PRIMITIVE_MUTEX, row))) {
            *algorithm = row;
            return true;
        }
    return false;
}

uint32_t settings_mutex_code(int algorithm)
{
    return (uint32_t)(algorithm + CODE_OF_FIRST_ROW);
}

int settings_mutex_of_code(uint32_t code)
{
    return code < CODE_OF_FIRST_ROW + MUTEX_ROWS ? (int)code - CODE_OF_FIRST_ROW : ALGORITHM_UNSET;
}

uint64_t settings_mutex_version(void)
{
#define WORD(symbol, name, ...) name " "
    static const char names[] = MUTEX_ALGORITHMS(WORD);
    return hash_bytes(0, names, sizeof names);
}
