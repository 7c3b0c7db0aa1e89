/* The settings table and its parser, shared by the library and the command. Nothing here allocates
 * or uses stdio, since the library parses its settings inside the program's first lock call. */
#ifndef PRELOAD_SETTINGS_SETTINGS_H
#define PRELOAD_SETTINGS_SETTINGS_H

#include "lib/algorithms.h"
#include "preload/support/span.h"
#include "preload/support/text.h"

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct lockshim_gate;

enum primitive {
    PRIMITIVE_MUTEX,
    PRIMITIVE_COND,
    PRIMITIVE_RWLOCK,
    PRIMITIVE_BARRIER,
    PRIMITIVE_SEM,
    PRIMITIVE_COUNT,
};

/* An algorithm is its row in lib/algorithms.h, or one of these. */
enum {
    ALGORITHM_GLIBC = -1,
    ALGORITHM_UNSET = -2,
    ALGORITHM_PLUGIN = -3,
};

enum base {
    BASE_LOCKSHIM,
    BASE_GLIBC
};
enum wait_setting {
    WAIT_SETTING_AUTO,
    WAIT_SETTING_PARK,
    WAIT_SETTING_SPIN
};
enum detail {
    DETAIL_WAITS,
    DETAIL_FULL,
    DETAIL_TRACE
};

enum check {
    CHECK_DEADLOCK = 1,
    CHECK_ORDER = 2,
    CHECK_MISUSE = 4
};

#define RULES_BYTES (48 * 1024)

struct settings {
    int algorithm[PRIMITIVE_COUNT];
    int base;    /* enum base */
    int wait;    /* enum wait_setting */
    int detail;  /* enum detail */
    int checks;  /* a set of enum check */
    int control; /* 0 or 1 */
    uint64_t patience_ns;
    uint64_t log_threshold_ns;
    const char *shake;      /* in the environment; null when off */
    char plugin[PATH_MAX];  /* for ALGORITHM_PLUGIN */
    char avoid[PATH_MAX];   /* empty when off */
    char log[PATH_MAX];     /* empty when off */
    char profile[PATH_MAX]; /* empty when off */
    const char *rules;      /* see settings/rules.h; in the environment, or empty */
};

enum setting_type {
    SETTING_ALGORITHM,
    SETTING_CHOICE,
    SETTING_SET,    /* any of the choices, or the last one for all; choice N is bit N */
    SETTING_SWITCH, /* off or on; its flag alone means on */
    SETTING_RULES,
    SETTING_DURATION,
    SETTING_TEXT, /* kept by reference, for its user to parse */
    SETTING_PATH
};

struct setting {
    const char *variable; /* "LOCKSHIM_LOG_THRESHOLD" */
    const char *flag;     /* "log-threshold" */
    enum setting_type type;
    size_t offset;              /* of its field in struct settings */
    const char *const *choices; /* null-terminated, the default first; null for other types */
    const char *placeholder;    /* stands for the value in --help */
    const char *help;
};

/* Ends with a null `variable`. Its first rows are the primitives, in the order of enum primitive.
 */
extern const struct setting settings_table[];

void settings_reset(struct settings *settings);

/* Sets one value. A bad one returns false and appends to `complaint` a sentence, without the
 * setting's name, that gives the valid choices. */
bool settings_parse(struct settings *settings, const struct setting *setting, const char *value,
                    struct text *complaint);

/* Takes one NAME=VALUE entry of an environment, ignoring names that are not LOCKSHIM_*. A bad value
 * or an unknown name returns false and appends a whole sentence to `complaint`. */
bool settings_parse_entry(struct settings *settings, const char *entry, struct text *complaint);

/* "0", "50us", "1.5 s". False, leaving `ns` alone, for anything else. */
bool settings_parse_duration(const char *words, uint64_t *ns);

/* Loads `settings->plugin`, or returns null and appends a sentence to `complaint`. Unlike the rest,
 * it allocates. */
const struct lockshim_gate *settings_open_plugin(const struct settings *settings,
                                                 struct text *complaint);

/* The row that a primitive runs on once LOCKSHIM_BASE is applied, or ALGORITHM_GLIBC. A plug-in
 * counts as glibc, which stands in until it is loaded. */
int settings_algorithm(const struct settings *settings, enum primitive primitive);
const char *settings_algorithm_name(enum primitive primitive, int algorithm);

/* A built-in mutex algorithm's row, or ALGORITHM_GLIBC. False, leaving it alone, for other names.
 */
bool settings_find_mutex(struct span name, int *algorithm);
bool settings_parse_mutex(struct span name, int *algorithm, struct text *complaint);

/* A small number for a row or ALGORITHM_GLIBC; 0 for ALGORITHM_UNSET, which every number that
 * stands for nothing turns back into. Builds with the same version agree on the numbers. */
uint32_t settings_mutex_code(int algorithm);
int settings_mutex_of_code(uint32_t code);
uint64_t settings_mutex_version(void);

#endif
