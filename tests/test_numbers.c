/* The library's number reader and printer, held to the C library's. */
#define FAULTFLOW_STATIC
#include "src/base/number_parse.h"
#include "src/base/number_print.h"

#include "check.h"

#include <locale.h>
#include <stdlib.h>

#ifndef ROUNDS
#define ROUNDS 20000
#endif

static uint64_t random_bits(void)
{
    static uint64_t state = 88172645463325252u;
    state ^= state << 13;
    state ^= state >> 7;
    return state ^= state << 17;
}

static double random_double(int lowest_exponent, int highest_exponent)
{
    int exponent =
        lowest_exponent + (int)(random_bits() % (uint64_t)(highest_exponent - lowest_exponent + 1));
    return ldexp((double)(random_bits() >> 11), exponent - 53);
}

static int reads_as(const char *text, double expected)
{
    double value = 0;
    const char *end = text + strlen(text);
    if (CHECK(fflowi_parse_real(text, end, &value) == end &&
              same_bytes(&value, &expected, sizeof value)))
        return 1;
    printf("    %s gave %.17g\n", text, value);
    return 0;
}

static int reads_as_strtod(const char *text)
{
    return reads_as(text, strtod(text, NULL));
}

static int prints_as(double value, int precision, const char *expected)
{
    char text[FFLOWI_NUMBER_BYTES + 1];
    text[fflowi_print_real(text, value, precision)] = '\0';
    if (CHECK(strcmp(text, expected) == 0))
        return 1;
    printf("    %s, not %s\n", text, expected);
    return 0;
}

static int prints_as_printf(double value, int precision)
{
    char expected[64];
    snprintf(expected, sizeof expected, "%.*g", precision, value);
    return prints_as(value, precision, expected);
}

static void reads_hard_cases(void)
{
    static const char *const cases[] = {"0",
                                        "-0.0",
                                        "+.5",
                                        "5.",
                                        "0e999999999999999999999",
                                        "1e23",
                                        "8.5e22",
                                        "9007199254740993",
                                        "9007199254740995",
                                        "9007199254740992.5",
                                        "9999999999999999999",
                                        "18446744073709551616",
                                        "0.99999999999999994",
                                        "0.99999999999999995",
                                        "4.9e-324",
                                        "2.4703282292062327e-324",
                                        "2.4703282292062328e-324",
                                        "2.2250738585072011e-308",
                                        "1e-400",
                                        "1.7976931348623158e308",
                                        "1.7976931348623159e308",
                                        "1e400",
                                        "0.000000000000000000000000000000001e33",
                                        "5.00000000000e-001"};
    for (int i = 0; i < COUNT(cases); ++i)
        reads_as_strtod(cases[i]);
    reads_as("1.5D+2", 150);
}

static void stops_where_the_number_does(void)
{
    const char *text = "12e+x-.";
    double value;
    CHECK(fflowi_parse_real(text, text + 7, &value) == text + 2 && value == 12);
    CHECK(fflowi_parse_real(text, text + 1, &value) == text + 1 && value == 1);
    for (int start = 2; start <= 7; ++start)
        CHECK(fflowi_parse_real(text + start, text + 7, &value) == NULL);
}

static void reads_random_numbers(void)
{
    char text[64];
    for (int i = 0; i < 2 * ROUNDS && !check_failures; ++i) {
        double value = i % 4 ? random_double(-40, 66) : random_double(-1074, 1024);
        snprintf(text, sizeof text, "%.*g", 1 + (int)(random_bits() % 22), value);
        reads_as_strtod(text);
    }
}

static void reads_and_prints_around_powers_of_two(void)
{
    char text[64];
    for (int exponent = -1074; exponent < 1024; ++exponent) {
        double power = ldexp(1, exponent);
        prints_as_printf(power, 17);
        for (int digits = 15; digits <= 19; ++digits) {
            snprintf(text, sizeof text, "%.*g", digits, digits % 2 ? power : nextafter(power, 0));
            reads_as_strtod(text);
        }
    }
}

/* Half the smallest double has 752 digits, and a digit far beyond them breaks the tie. */
static void breaks_ties_by_the_last_digit(void)
{
    char text[1300], *exponent;
    snprintf(text, sizeof text, "%.1000e", 5 * ldexp(1, -1074));
    exponent = strchr(text, 'e');
    memcpy(exponent, "e-324", sizeof "e-324");
    reads_as(text, 0);
    exponent[-1] = '1';
    reads_as(text, ldexp(1, -1074));
    memset(text + 2, '9', 1000);
    reads_as_strtod(text);
    for (int i = 0; i < ROUNDS / 10; ++i) {
        unsigned long long whole = (1ull << 52) + (random_bits() >> 12);
        snprintf(text, sizeof text, "%llu.5%s", whole, i % 2 ? "" : "00000000000000000000001");
        reads_as(text, (double)(whole + (i % 2 ? whole % 2 : 1)));
    }
}

static void prints_like_printf(void)
{
    static const double cases[] = {0,        1,   -0.5, 2.5,  0.125,   1e-4,   9.9999995e-5,
                                   999999.5, 1e5, 1e17, 1e23, DBL_MAX, DBL_MIN};
    for (int i = 0; i < 17 * COUNT(cases); ++i)
        prints_as_printf(cases[i / 17], 1 + i % 17);
    for (int i = 0; i < ROUNDS && !check_failures; ++i)
        prints_as_printf(i % 2 ? -random_double(-20, 60) : random_double(-1050, 1024), 1 + i % 17);
    prints_as(-HUGE_VAL, 6, "-inf");
    prints_as(NAN, 6, "nan");
}

static void round_trips_in_any_locale(void)
{
    static const char *const locales[] = {"de_DE.UTF-8", "fr_FR.UTF-8", "de_DE", "German"};
    for (int i = 0; i < COUNT(locales) && !setlocale(LC_NUMERIC, locales[i]); ++i)
        continue;
    prints_as(1234.5, 6, "1234.5");
    for (int i = 0; i < ROUNDS && !check_failures; ++i) {
        char text[FFLOWI_NUMBER_BYTES + 1];
        double value = i % 2 ? random_double(-20, 30) : random_double(-1050, 1024);
        text[fflowi_print_real(text, value, 17)] = '\0';
        reads_as(text, value);
    }
    CHECK(setlocale(LC_NUMERIC, "C"));
}

int main(void)
{
    RUN(reads_hard_cases);
    RUN(stops_where_the_number_does);
    RUN(reads_random_numbers);
    RUN(reads_and_prints_around_powers_of_two);
    RUN(breaks_ties_by_the_last_digit);
    RUN(prints_like_printf);
    RUN(round_trips_in_any_locale);
    return CHECK_EXIT_STATUS;
}
