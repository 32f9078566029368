/* [time], and the tracer's keys in other sections. */
#include "items.h"
#include "quantities.h"
#include "../util/duration.h"

#include <float.h>
#include <math.h>

#define MAX_REPORTS 100000

bool read_concentration(case_file *file, const section *part, double *concentration)
{
    const entry *pulses = section_get(part, "concentration_schedule");
    if (pulses) {
        dose *added = APPEND(dose, file->time.doses, file->time.dose_count);
        *added = (dose){concentration, {NULL, 0}};
        if (!read_schedule(file, pulses, (scale){pulses->kind, 1, 0}, &added->schedule))
            return false;
        for (int i = 0; i < added->schedule.count; ++i)
            if (!check_sign(file, pulses, added->schedule.entries[2 * i + 1], NOT_NEGATIVE))
                return false;
    }
    return read_number(file, section_get(part, "concentration"), NOT_NEGATIVE, concentration);
}

/* ---- Reports ---- */

static bool read_listed(case_file *file, const entry *given, numbers *times)
{
    if (!read_numbers(file, given, (layout){{1}, 1, MAX_REPORTS, {"a list of times"}}, times))
        return false;
    const bool has_unit = file->time.is_in_seconds = times->has_unit || file->has_rock_units;
    for (int i = 1; i < times->rows; ++i)
        if (!(times->values[i] > times->values[i - 1])) {
            label late = duration_label(times->values[i], has_unit);
            label early = duration_label(times->values[i - 1], has_unit);
            return FAIL(&file->why, given->where,
                        "the times in 'report' must rise, but %s comes after %s", late.text,
                        early.text);
        }
    return check_sign(file, given, times->values[0], NOT_NEGATIVE);
}

/* Reports between those listed: at the multiples of `every`, or `per_decade` from `first` on. */
typedef struct spacing {
    double every, per_decade, first;
} spacing;

static double spaced_time(const spacing *rule, int i)
{
    return rule->every > 0        ? (i + 1) * rule->every
           : rule->per_decade > 0 ? rule->first * pow(10, i / rule->per_decade)
                                  : HUGE_VAL;
}

static bool read_reports(case_file *file, const section *part, case_time *time)
{
    const entry *every = section_get(part, "every"), *per_decade = section_get(part, "per_decade");
    numbers listed = {0};
    spacing rule = {0};
    if (!read_listed(file, section_get(part, "report"), &listed) ||
        !read_number(file, every, POSITIVE, &rule.every) ||
        !read_count(file, per_decade, 1000, &rule.per_decade))
        return false;
    const int first = listed.values[0] == 0;
    if (per_decade && listed.rows < first + 2)
        return FAIL(&file->why, per_decade->where,
                    "'per_decade' needs a first and a last time above 0 in 'report'");
    rule.first = per_decade ? listed.values[first] : 0;
    for (int i = 0, k = 0; i < listed.rows;) {
        const double spaced = spaced_time(&rule, k), next = listed.values[i];
        const bool comes_first = spaced < next * (1 - 1e-9);
        *APPEND(double, time->reports, time->report_count) = comes_first ? spaced : next;
        k += spaced <= next * (1 + 1e-9);
        i += !comes_first;
        if (time->report_count > MAX_REPORTS)
            return FAIL(&file->why, part->where, "[time] asks for more than %d reports",
                        MAX_REPORTS);
    }
    return true;
}

static bool read_initial(case_file *file, const entry *given, case_time *time)
{
    time->has_initial = given && !text_matches(given->value, "steady");
    if (!time->has_initial)
        return true;
    if (!number_length(given->value))
        return FAIL(&file->why, given->where, "'initial' is 'steady' or a pressure, not '%.60s'",
                    given->value);
    return read_number(file, given, ANY_SIGN, &time->initial);
}

/* ---- What changes ---- */

static const entry *find_key(const case_file *file, const char *key)
{
    for (int i = 0; i < file->text.section_count; ++i)
        if (section_get(&file->text.sections[i], key))
            return section_get(&file->text.sections[i], key);
    return NULL;
}

static const entry *find_storage(const case_file *file)
{
    const fflow_problem *problem = &file->problem;
    for (int i = 0; i < problem->rock_count; ++i)
        if (problem->rocks[i].storage > DBL_MIN)
            return section_get(file->sources[SECTION_ROCK][i], "storage");
    for (int i = 0; i < problem->fault_count; ++i)
        if (problem->faults[i].storage > 0)
            return section_get(file->sources[SECTION_FAULT][i], "storage");
    return NULL;
}

static const entry *find_tracer(const case_file *file)
{
    static const char *const keys[] = {"concentration", "concentration_schedule",
                                       "initial_concentration"};
    const entry *found = NULL;
    for (int i = 0; !found && i < LENGTH(keys); ++i)
        found = find_key(file, keys[i]);
    return found;
}

bool case_check_porosity(case_file *file, const char *purpose)
{
    const section *rock = ini_find(&file->text, SECTION_ROCK, "");
    for (int i = 0; i < file->problem.rock_count; ++i)
        if (file->problem.rocks[i].porosity > 0)
            return true;
    return FAIL(&file->why, rock ? rock->where : WHOLE(file->path),
                "%s needs a 'porosity' in [rock]", purpose);
}

static bool check_changes(case_file *file, const section *part, const entry *change,
                          const entry *tracer)
{
    if (!change && !tracer)
        warn_about(file->ctx, part->where,
                   "with no 'storage', 'schedule' or 'concentration', nothing changes in time");
    if (file->is_regularised)
        return FAIL(&file->why, part->where,
                    "[time] needs the immersed, mixed or split method, not regularised");
    if (change && tracer)
        return FAIL(&file->why, change->where,
                    "'%s' makes the flow change in time, but the tracer of '%s' needs a steady "
                    "flow; leave one of them out",
                    change->key, tracer->key);
    if (change && !find_storage(file))
        return FAIL(&file->why, change->where, "'schedule' needs a 'storage' in [rock]");
    return !tracer || case_check_porosity(file, "the tracer");
}

bool read_time(case_file *file, const section *part, case_time *time)
{
    const entry *schedule = find_key(file, "schedule"), *tracer = find_tracer(file);
    const entry *change = schedule ? schedule : find_storage(file);
    const entry *unused = schedule ? schedule : tracer;
    if (!part && unused)
        warn_about(file->ctx, unused->where, "'%s' is not used, since there is no [time] section",
                   unused->key);
    time->is_in_seconds = file->has_rock_units;
    if (!part)
        return true;
    time->is_transient = change != NULL;
    time->has_tracer = tracer != NULL;
    return read_reports(file, part, time) &&
           read_initial(file, section_get(part, "initial"), time) &&
           read_number(file, section_get(part, "initial_concentration"), NOT_NEGATIVE,
                       &time->initial_concentration) &&
           read_tolerance(file, section_get(part, "tolerance"), &time->tolerance) &&
           check_changes(file, part, change, tracer);
}
