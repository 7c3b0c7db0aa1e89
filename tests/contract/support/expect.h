/* Assertions that do nothing while they hold. Check's own take a mutex, allocate and write to a
 * file even when they pass, which would disturb what these tests look at. */
#ifndef CONTRACT_EXPECT_H
#define CONTRACT_EXPECT_H

#include <errno.h>
#include <string.h>

/* Reports through Check in the suites, and on stderr in the programs that they start. */
__attribute__((noreturn, format(printf, 3, 4))) void fail_at(const char *file, int line,
                                                             const char *format, ...);

static inline void expect_equal(const char *file, int line, const char *what, long got, long wanted)
{
    if (got != wanted)
        fail_at(file, line, "%s is %ld, not %ld", what, got, wanted);
}

static inline void expect_text(const char *file, int line, const char *what, const char *got,
                               const char *wanted)
{
    if (!got || strcmp(got, wanted) != 0)
        fail_at(file, line, "%s is \"%s\", not \"%s\"", what, got ? got : "(null)", wanted);
}

#define FAIL(...) fail_at(__FILE__, __LINE__, __VA_ARGS__)
#define EXPECT(condition) ((condition) ? (void)0 : FAIL("%s is false", #condition))
#define EXPECT_EQ(got, wanted) expect_equal(__FILE__, __LINE__, #got, (long)(got), (long)(wanted))
#define EXPECT_TEXT(got, wanted) expect_text(__FILE__, __LINE__, #got, got, wanted)
#define OK(call) expect_equal(__FILE__, __LINE__, #call, call, 0)
#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* Turns the -1 and errno of a sem_* call into a pthread-style result. */
static inline int error_of(int result)
{
    return result == -1 ? errno : result;
}

#endif
