#include "values.h"

#include "../util/frame.h"

#include <math.h>

bool check_sign(case_file *file, const entry *given, double value, sign wanted)
{
    if (wanted == ANY_SIGN || value > 0 || (value == 0 && wanted == NOT_NEGATIVE))
        return true;
    return FAIL(&file->why, given->where, "'%s' must be %s, not %g", given->key,
                wanted == POSITIVE ? "positive" : "zero or positive", value);
}

bool read_numbers(case_file *file, const entry *given, layout wanted, numbers *result)
{
    return !given || numbers_parse(given, &wanted, &file->arrays, result, &file->why);
}

bool read_number(case_file *file, const entry *given, sign wanted, double *value)
{
    numbers list;
    if (!given)
        return true;
    if (!read_numbers(file, given, one_number, &list))
        return false;
    *value = list.values[0];
    return check_sign(file, given, *value, wanted);
}

bool read_count(case_file *file, const entry *given, double most, double *value)
{
    if (!read_number(file, given, POSITIVE, value))
        return false;
    if (given && (*value != floor(*value) || *value > most))
        return FAIL(&file->why, given->where, "'%s' must be a whole number from 1 to %.0f",
                    given->key, most);
    return true;
}

bool read_tolerance(case_file *file, const entry *given, double *tolerance)
{
    if (!read_number(file, given, POSITIVE, tolerance))
        return false;
    return !given || *tolerance < 1 ||
           FAIL(&file->why, given->where, "'tolerance' is relative and must be below 1");
}

bool read_porosity(case_file *file, const entry *given, double *porosity)
{
    if (!read_number(file, given, POSITIVE, porosity))
        return false;
    return !given || *porosity <= 1 ||
           FAIL(&file->why, given->where, "'porosity' is a fraction and at most 1, not %g",
                *porosity);
}

bool read_choice(case_file *file, const entry *given, const char *const *words, int *index)
{
    if (!given || (*index = text_find(words, given->value)) >= 0)
        return true;
    label choices = label_list(words);
    return FAIL(&file->why, given->where, "'%s' is %s, not '%.60s'; the nearest is '%s'",
                given->key, choices.text, given->value, text_nearest(words, given->value));
}

bool read_switch(case_file *file, const entry *given, int *is_on)
{
    static const char *const usual[] = {"no", "yes", NULL};
    static const char *const others[] = {"false", "true", "off", "on", "0", "1", NULL};
    int other = given ? text_find(others, given->value) : -1;
    if (other < 0)
        return read_choice(file, given, usual, is_on);
    *is_on = other % 2;
    return true;
}

static layout coordinate_layout(const case_file *file, int least, int most)
{
    bool takes_space = frame_is_own(file->problem.mesh);
    label row = label_format("%d coordinate%s%s", file->dim, file->dim > 1 ? "s" : "",
                             takes_space ? " in the mesh's frame or 3 in space" : "");
    label list =
        label_format("%d or more points of %s, with commas between the points", least, row.text);
    return (layout){{file->dim, takes_space ? 3 : 0}, least, most, most > 1 ? list : row};
}

bool read_points(case_file *file, const entry *given, int least, int most, numbers *points)
{
    if (!given)
        return true;
    if (!read_numbers(file, given, coordinate_layout(file, least, most), points))
        return false;
    if (points->width == file->dim)
        return true;
    for (size_t i = 0; i < (size_t)points->rows; ++i) {
        const double *x = &points->values[3 * i];
        label name = label_point(x, 3);
        if (!frame_point(file->problem.mesh, x, &points->values[i * (size_t)file->dim]))
            return FAIL(&file->why, given->where, "the point %s is not on the mesh's %s", name.text,
                        file->dim == 2 ? "plane" : "line");
    }
    points->width = file->dim;
    return true;
}

bool read_point(case_file *file, const entry *given, double *point)
{
    numbers list = {0};
    if (!read_points(file, given, 1, 1, &list))
        return false;
    for (int i = 0; i < list.width; ++i)
        point[i] = list.values[i];
    return true;
}

bool read_vector(case_file *file, const entry *given, double *vector, double *at_origin)
{
    numbers list = {0};
    if (!read_numbers(file, given, coordinate_layout(file, 1, 1), &list))
        return false;
    if (list.width <= file->dim) {
        for (int i = 0; i < list.width; ++i)
            vector[i] = list.values[i];
        return true;
    }
    frame_vector(file->problem.mesh, list.values, vector);
    if (at_origin)
        *at_origin += dot(list.values, file->problem.mesh->origin, 3);
    return true;
}

bool read_box(case_file *file, const entry *given, fflow_box *box)
{
    layout any = {{1, 2, 3}, 2, 2, {"two corners of 1, 2 or 3 coordinates, as in '0 0, 2 1'"}};
    layout known = {{file->dim}, 2, 2, label_format("two corners in %dD", file->dim)};
    numbers corners = {0};
    if (!read_numbers(file, given, file->dim ? known : any, &corners))
        return false;
    box->dim = corners.width;
    for (int i = 0; i < box->dim; ++i) {
        box->lower[i] = fmin(corners.values[i], corners.values[box->dim + i]);
        box->upper[i] = fmax(corners.values[i], corners.values[box->dim + i]);
    }
    return true;
}
