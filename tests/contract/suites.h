/* There is one Check suite per primitive. Each file adds the tests of one topic to it. */
#ifndef CONTRACT_SUITES_H
#define CONTRACT_SUITES_H

#include "support/expect.h"
#include "support/scenes.h"

#include <check.h>

/* Tags, by which run.sh leaves tests out. */
#define ANYWHERE ""
#define NATIVE " native"         /* cannot work under valgrind or an emulator */
#define UNEMULATED " unemulated" /* after a fork, qemu-user wipes no page and starts no thread */
#define UNOBSERVED " unobserved" /* holds only with nothing switched on */
#define SLOW " slow"             /* runs for each row, but not again for each other setting */

void add_test(const TTest *test, const char *tags);
void add_range(const TTest *test, const char *tags, int first, int end);
/* Runs the test with _i from 0 to count - 1. */
void add_loop(const TTest *test, const char *tags, int count);
/* Runs the test with _i set to each scene of the family. */
void add_scenes(const TTest *test, const char *tags, enum family family);
void note_skip(const char *reason);

/* For all threads, and for good. False if the kernel takes no seccomp filter. */
bool allow_only_ordinary_calls(void);

void expect_clean_exit(pid_t child);
/* A file that was built in this directory. The next call overwrites the result. */
const char *built_file(const char *name);
/* Starts a program of this directory with two numbers as its arguments. */
pid_t start_program(const char *name, int first, int second, bool shimmed);

void add_mutex_tests(void);
void add_cond_tests(void);
void add_rwlock_tests(void);
void add_barrier_tests(void);
void add_sem_tests(void);

void add_c11_tests(enum family family);
void add_cancel_tests(enum family family);
void add_corner_tests(enum family family);
void add_rwlock_corner_tests(void);
void add_deadline_tests(enum family family);
void add_field_tests(enum family family);
void add_foreign_tests(enum family family);
void add_fork_tests(enum family family);
void add_lifetime_tests(enum family family);
void add_order_tests(enum family family);
void add_shared_memory_tests(enum family family);
void add_size_tests(enum family family);
void add_stress_tests(enum family family);
void add_waiting_tests(enum family family);

/* Contends on the pair, then destroys both. */
void stress_cond_with(pthread_cond_t *cond, pthread_mutex_t *mutex);

#endif
