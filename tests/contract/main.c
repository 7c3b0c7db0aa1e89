/* Usage: contract PRIMITIVE...
 * Runs those suites under whatever the environment asks of the shim. While they pass, every line
 * starts with "contract:", so that run.sh can tell when the library has spoken. */
#include "suites.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    TIMEOUT_SECONDS = 25
};

static Suite *suite;

void fail_at(const char *file, int line, const char *format, ...)
{
    char message[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    ck_abort_msg("%s:%d: %s", basename(file), line, message);
    _exit(1);
}

void note_skip(const char *reason)
{
    dprintf(STDOUT_FILENO, "contract: skipped: %s\n", reason);
}

void add_range(const TTest *test, const char *tags, int first, int end)
{
    TCase *test_case = tcase_create(test->name);
    tcase_set_tags(test_case, tags);
    tcase_set_timeout(test_case, wrapped() ? 10 * TIMEOUT_SECONDS : TIMEOUT_SECONDS);
    /* Afterwards, so that a test's own call can be the first of its process. */
    tcase_add_checked_fixture(test_case, NULL, expect_shim_as_asked);
    tcase_add_loop_test(test_case, test, first, end);
    suite_add_tcase(suite, test_case);
}

void add_test(const TTest *test, const char *tags)
{
    add_range(test, tags, 0, 1);
}

void add_loop(const TTest *test, const char *tags, int count)
{
    add_range(test, tags, 0, count);
}

void add_scenes(const TTest *test, const char *tags, enum family family)
{
    for (int scene = 0; scene < SCENES; scene++)
        if (scenes[scene].family == family)
            add_range(test, tags, scene, scene + 1);
}

void expect_clean_exit(pid_t child)
{
    int status;
    EXPECT(child > 0);
    EXPECT_EQ(waitpid(child, &status, 0), child);
    if (WIFSIGNALED(status))
        FAIL("the child died: %s", strsignal(WTERMSIG(status)));
    /* A forked child has left a better message than this one. */
    if (WEXITSTATUS(status) != 0)
        _exit(1);
}

const char *built_file(const char *name)
{
    static char path[PATH_MAX];
    const char *top = getenv("top_builddir");
    (void)snprintf(path, sizeof path, "%s/tests/contract/%s", top ? top : ".", name);
    return path;
}

pid_t start_program(const char *name, int first, int second, bool shimmed)
{
    pid_t child = fork();
    EXPECT(child >= 0);
    if (child)
        return child;
    char arguments[2][16];
    (void)snprintf(arguments[0], sizeof arguments[0], "%d", first);
    (void)snprintf(arguments[1], sizeof arguments[1], "%d", second);
    if (!shimmed) {
        OK(unsetenv("LD_PRELOAD"));
        OK(setenv("CONTRACT_SHIM", "absent", 1));
    }
    execl(built_file(name), name, arguments[0], arguments[1], NULL);
    FAIL("cannot run %s: %s", built_file(name), strerror(errno));
}

static Suite *build_suite(enum family family)
{
    static void (*const own_tests[FAMILIES])(void) = {
        add_mutex_tests, add_cond_tests, add_rwlock_tests, add_barrier_tests, add_sem_tests,
    };
    static void (*const topics[])(enum family) = {
        add_waiting_tests,       add_stress_tests,  add_order_tests,    add_corner_tests,
        add_deadline_tests,      add_c11_tests,     add_lifetime_tests, add_fork_tests,
        add_cancel_tests,        add_foreign_tests, add_size_tests,     add_field_tests,
        add_shared_memory_tests,
    };
    suite = suite_create(tables[family].name);
    own_tests[family]();
    for (int i = 0; i < COUNT(topics); i++)
        topics[i](family);
    return suite;
}

static int report(SRunner *runner)
{
    int ran = srunner_ntests_run(runner);
    int failed = srunner_ntests_failed(runner);
    if (failed)
        srunner_print(runner, CK_NORMAL);
    printf("contract: %d of %d passed\n", ran - failed, ran);
    return failed || !ran;
}

int main(int argc, char **argv)
{
    SRunner *runner = srunner_create(NULL);
    for (int i = 1; i < argc; i++) {
        enum family family = MUTEX;
        while (family < FAMILIES && strcmp(argv[i], tables[family].name) != 0)
            family++;
        if (family == FAMILIES) {
            (void)fprintf(stderr, "contract: %s is not a primitive\n", argv[i]);
            return 2;
        }
        srunner_add_suite(runner, build_suite(family));
    }
    srunner_set_fork_status(runner, CK_FORK);
    srunner_run_all(runner, CK_SILENT);
    int status = report(runner);
    srunner_free(runner);
    return status;
}
