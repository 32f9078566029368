/* The test harness. Each test_*.c is a program that prints one "ok" or "FAIL" line a test. */
#ifndef CHECK_H
#define CHECK_H

#include <math.h>
#include <stdio.h>
#include <string.h>

static int check_failures, check_failed_tests;

static inline int check_that(int holds, const char *file, int line, const char *text)
{
    if (!holds) {
        printf("  %s:%d: %s\n", file, line, text);
        ++check_failures;
    }
    return holds;
}

static inline int check_between(double value, double low, double high, const char *file, int line,
                                const char *text)
{
    int holds = check_that(value >= low && value <= high, file, line, text);
    if (!holds)
        printf("    is %.15g, not in [%.15g, %.15g]\n", value, low, high);
    return holds;
}

static inline int check_contains(const char *text, const char *part, const char *file, int line)
{
    int holds = check_that(strstr(text, part) != NULL, file, line, part);
    if (!holds)
        printf("    is not in \"%s\"\n", text);
    return holds;
}

/* Bit for bit, so that 0 and -0 differ. */
static inline int same_bytes(const void *a, const void *b, size_t size)
{
    return memcmp(a, b, size) == 0;
}

static inline void check_run(void (*test)(void), const char *name)
{
    check_failures = 0;
    test();
    check_failed_tests += check_failures > 0;
    printf("%s %s\n", check_failures ? "FAIL" : "ok", name);
    fflush(stdout);
}

#define CHECK(condition) check_that((condition) != 0, __FILE__, __LINE__, #condition)
#define CHECK_BETWEEN(value, low, high) check_between(value, low, high, __FILE__, __LINE__, #value)
#define CHECK_NEAR(value, expected, tolerance)                                                     \
    check_between(value, (expected) - (tolerance), (expected) + (tolerance), __FILE__, __LINE__,   \
                  #value)
#define CHECK_CONTAINS(text, part) check_contains(text, part, __FILE__, __LINE__)

/* Ends the test unless a library call succeeds. */
#define REQUIRE_OK(ctx, call)                                                                      \
    do {                                                                                           \
        if ((call) != FFLOW_OK) {                                                                  \
            check_that(0, __FILE__, __LINE__, (ctx)->error.message);                               \
            fflow_free_all(ctx);                                                                   \
            return;                                                                                \
        }                                                                                          \
    } while (0)

#define RUN(test) check_run(test, #test)
#define CHECK_EXIT_STATUS (check_failed_tests > 0)
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

#endif
