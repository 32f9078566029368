#include "units.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define FOOT 0.3048
#define DAY 86400.0
#define YEAR (365.25 * DAY)
#define GALLON 3.785411784e-3
#define POUND 0.45359237
#define DARCY (1e-7 / 101325) /* 1 cm/s of 1 cP under 1 atm/cm */

/* ---- Dimensions ---- */

bool dimensions_match(dimension a, dimension b)
{
    return a.metres == b.metres && a.kilograms == b.kilograms && a.seconds == b.seconds &&
           a.degrees == b.degrees;
}

static bool is_listed(const char *list, const char *word, size_t length)
{
    for (size_t size; *list; list += size + (list[size] != '\0'))
        if ((size = strcspn(list, " ")) == length && !memcmp(list, word, length))
            return true;
    return false;
}

dimension dimension_of_key(const char *key, bool uses_heads)
{
    static const struct {
        const char *keys;
        dimension with_pressures, with_heads;
    } table[] = {{"box outline horizons size fault_size tip_size thickness points at top bottom "
                  "epsilon epsilon_tau margin radius dispersivity",
                  {1, 0, 0, 0},
                  {1, 0, 0, 0}},
                 {"pressure floating_pressure initial", {-1, 1, -2, 0}, {1, 0, 0, 0}},
                 {"pressure_gradient", {-2, 1, -2, 0}, {0, 0, 0, 0}},
                 {"permeability permeability_file permeability_along", {2, 0, 0, 0}, {1, 0, -1, 0}},
                 {"transmissibility transmissibility_column", {1, 0, 0, 0}, {0, 0, -1, 0}},
                 {"transmissibility_gradient", {0, 0, 0, 0}, {-1, 0, -1, 0}},
                 {"conductance", {2, -1, 1, 0}, {0, 0, -1, 0}},
                 {"inflow", {1, 0, -1, 0}, {1, 0, -1, 0}},
                 {"source", {0, 0, -1, 0}, {0, 0, -1, 0}},
                 {"rate", {3, 0, -1, 0}, {3, 0, -1, 0}},
                 {"viscosity", {-1, 1, -1, 0}, {-1, 1, -1, 0}},
                 {"density", {-3, 1, 0, 0}, {-3, 1, 0, 0}},
                 {"gravity", {1, 0, -2, 0}, {1, 0, -2, 0}},
                 {"storage", {1, -1, 2, 0}, {-1, 0, 0, 0}},
                 {"report every", {0, 0, 1, 0}, {0, 0, 1, 0}},
                 {"dip", {0, 0, 0, 1}, {0, 0, 0, 1}}};
    for (int i = 0; i < LENGTH(table); ++i)
        if (is_listed(table[i].keys, key, strlen(key)))
            return uses_heads ? table[i].with_heads : table[i].with_pressures;
    return (dimension){0};
}

label dimension_describe(dimension kind)
{
    static const char *const examples[][2] = {{"m", "km or ft"},
                                              {"m2", "mD or D"},
                                              {"Pa", "MPa, bar or psi"},
                                              {"Pa s", "cP"},
                                              {"m/s", "m/d or mm/yr"},
                                              {"m2/s", "m2/d"},
                                              {"m3/s", "m3/d, L/s or bbl/d"},
                                              {"1/s", "1/d"},
                                              {"kg/m3", "g/cm3"},
                                              {"m/s2", "ft/s2"},
                                              {"Pa/m", "bar/km or psi/ft"},
                                              {"m/(Pa s)", "m/(bar d)"},
                                              {"1/(m s)", "1/(m d)"},
                                              {"1/Pa", "1/bar or 1/psi"},
                                              {"1/m", "1/ft"},
                                              {"s", "h, d or yr"},
                                              {"deg", "rad"}};
    for (int i = 0; i < LENGTH(examples); ++i) {
        dimension own;
        double size;
        if (unit_parse(examples[i][0], strlen(examples[i][0]), &own, &size) &&
            dimensions_match(own, kind))
            return label_format("a unit such as %s%s%s", examples[i][0],
                                strstr(examples[i][1], " or ") ? ", " : " or ", examples[i][1]);
    }
    return label_format("no unit");
}

/* ---- Units ---- */

typedef struct unit {
    const char *names, *prefixes;
    double size;
    dimension kind;
} unit;

/* Only prefixes that are in use, so that a slip of letter case, as in MD, is no unit. */
static const unit units[] = {{"m", "numcdk", 1, {1, 0, 0, 0}},
                             {"ft feet", "", FOOT, {1, 0, 0, 0}},
                             {"in", "", FOOT / 12, {1, 0, 0, 0}},
                             {"yd", "", 3 * FOOT, {1, 0, 0, 0}},
                             {"mi", "", 5280 * FOOT, {1, 0, 0, 0}},
                             {"D darcy Darcy", "num", DARCY, {2, 0, 0, 0}},
                             {"md", "", DARCY / 1000, {2, 0, 0, 0}},
                             {"L l", "umcdhkM", 1e-3, {3, 0, 0, 0}},
                             {"gal", "", GALLON, {3, 0, 0, 0}},
                             {"bbl", "", 42 * GALLON, {3, 0, 0, 0}},
                             {"gpm", "", GALLON / 60, {3, 0, -1, 0}},
                             {"s", "num", 1, {0, 0, 1, 0}},
                             {"sec", "", 1, {0, 0, 1, 0}},
                             {"min", "", 60, {0, 0, 1, 0}},
                             {"h hr hour hours", "", 3600, {0, 0, 1, 0}},
                             {"d day days", "", DAY, {0, 0, 1, 0}},
                             {"yr a y year years", "kM", YEAR, {0, 0, 1, 0}},
                             {"g", "umk", 1e-3, {0, 1, 0, 0}},
                             {"t", "", 1000, {0, 1, 0, 0}},
                             {"lb", "", POUND, {0, 1, 0, 0}},
                             {"N", "mkM", 1, {1, 1, -2, 0}},
                             {"Pa", "umhkMG", 1, {-1, 1, -2, 0}},
                             {"bar", "mdk", 1e5, {-1, 1, -2, 0}},
                             {"atm", "", 101325, {-1, 1, -2, 0}},
                             {"psi", "k", POUND * 9.80665 * 144 / (FOOT * FOOT), {-1, 1, -2, 0}},
                             {"P", "mc", 0.1, {-1, 1, -1, 0}},
                             {"cp", "", 1e-3, {-1, 1, -1, 0}},
                             {"deg degrees \xC2\xB0", "", 1, {0, 0, 0, 1}},
                             {"rad", "", 57.29577951308232, {0, 0, 0, 1}}};

static const unit *find_unit(const char *name, size_t length, double *size)
{
    static const char prefixes[] = "numcdhkMG";
    static const double factors[] = {1e-9, 1e-6, 1e-3, 1e-2, 1e-1, 1e2, 1e3, 1e6, 1e9};
    for (int i = 0; i < LENGTH(units); ++i)
        if (is_listed(units[i].names, name, length)) {
            *size = units[i].size;
            return &units[i];
        }
    for (int i = 0; i < LENGTH(units) && length > 1; ++i)
        if (strchr(units[i].prefixes, *name) && is_listed(units[i].names, name + 1, length - 1)) {
            *size = factors[strchr(prefixes, *name) - prefixes] * units[i].size;
            return &units[i];
        }
    return NULL;
}

/* The text without what is only typeset: micro signs, raised digits and raised dots. */
static label plain_unit(const char *text, size_t length)
{
    static const char *const swaps[][2] = {
        {"\xC2\xB5", "u"}, {"\xCE\xBC", "u"},     {"\xC2\xB9", "1"}, {"\xC2\xB2", "2"},
        {"\xC2\xB3", "3"}, {"\xE2\x81\xBB", "-"}, {"\xC2\xB7", "*"}, {"**", "^"}};
    label result = label_format("%.*s", (int)length, text);
    for (int i = 0; i < LENGTH(swaps); ++i)
        for (char *at; (at = strstr(result.text, swaps[i][0])) != NULL;) {
            const char *rest = at + strlen(swaps[i][0]);
            *at = *swaps[i][1];
            memmove(at + 1, rest, strlen(rest) + 1);
        }
    return result;
}

/* Multiplies in one unit with its power, such as km, m3 or s^-1. Returns what follows, or NULL. */
static const char *take_factor(const char *text, int sign, dimension *kind, double *size)
{
    size_t length = strcspn(text, BLANKS DIGITS "*./^-()");
    double own;
    const unit *found = find_unit(text, length, &own);
    if (!found)
        return NULL;
    text += length + (text[length] == '^');
    int power = sign * (*text == '-' ? -1 : 1);
    text += *text == '-';
    if (isdigit((unsigned char)*text))
        power *= *text++ - '0';
    else if (strchr("^-", text[-1]))
        return NULL;
    *size = power < 0 ? *size / pow(own, -power) : *size * pow(own, power);
    kind->metres += power * found->kind.metres;
    kind->kilograms += power * found->kind.kilograms;
    kind->seconds += power * found->kind.seconds;
    kind->degrees += power * found->kind.degrees;
    return text;
}

/* A slash divides by the next unit, or by all those in the brackets after it. */
bool unit_parse(const char *text, size_t length, dimension *kind, double *size)
{
    if (length == 0 || length > 60)
        return false;
    const label plain = plain_unit(text, length);
    const char *at = plain.text + (text_starts(plain.text, "1/") ? 1 : 0);
    *kind = (dimension){0};
    *size = 1;
    while (at && *(at += strspn(at, BLANKS "*."))) {
        int sign = *at == '/' ? -1 : 1;
        at += (*at == '/') + strspn(at + (*at == '/'), BLANKS);
        if (*at != '(') {
            at = take_factor(at, sign, kind, size);
            continue;
        }
        for (++at; at && *(at += strspn(at, BLANKS "*.")) != ')';)
            at = take_factor(at, sign, kind, size);
        at = at ? at + 1 : NULL;
    }
    return at != NULL;
}

double unit_cut(char *text, dimension wanted)
{
    char *blank = strrchr(text, ' ');
    dimension kind;
    double size;
    if (!blank || !unit_parse(blank + 1, strlen(blank + 1), &kind, &size) ||
        !dimensions_match(kind, wanted))
        return 0;
    *blank = '\0';
    text_trim(text);
    return size;
}
