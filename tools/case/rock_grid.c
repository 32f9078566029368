#include "rock_grid.h"

#include "../maps/esri_grid.h"
#include "../util/frame.h"
#include "items.h"

#include <math.h>

typedef struct rock_grid {
    fflow_horizon cells;
    double unit;
    fflow_box extent;
} rock_grid;

/* The domain may reach a little past the grid, as rounded coordinates do. */
static bool find_index(const rock_grid *grid, int axis, double x, size_t *index)
{
    const int count = axis ? grid->cells.row_count : grid->cells.column_count;
    double steps = (x - grid->extent.lower[axis]) / grid->cells.spacing[axis];
    *index = (size_t)fmin(fmax(floor(steps), 0), count - 1);
    return steps > -0.01 && steps < count + 0.01;
}

static void rock_grid_at(void *user, const double *x, double *value)
{
    const rock_grid *grid = user;
    size_t column, row;
    *value = NAN;
    if (find_index(grid, 0, x[0], &column) && find_index(grid, 1, x[1], &row)) {
        double given = grid->cells.values[row * (size_t)grid->cells.column_count + column];
        *value = is_nan(given) ? 0 : given * grid->unit;
    }
}

label rock_grid_explain(const fflow_rock *rock)
{
    const rock_grid *grid = rock->permeability_field.user;
    if (rock->permeability_field.at != rock_grid_at)
        return (label){""};
    label lower = label_point(grid->extent.lower, 2), upper = label_point(grid->extent.upper, 2);
    return label_format(" (its grid covers only %.60s to %.60s)", lower.text, upper.text);
}

static bool check_values(case_file *file, const char *path, const fflow_horizon *cells)
{
    const size_t width = (size_t)cells->column_count;
    for (size_t i = 0; i < width * (size_t)cells->row_count; ++i)
        if (cells->values[i] < 0)
            return FAIL(&file->why, WHOLE(path),
                        "the value in row %d, column %d is %g; is it a logarithm, or meant as "
                        "NODATA_value?",
                        cells->row_count - (int)(i / width), (int)(i % width) + 1,
                        cells->values[i]);
    return true;
}

/* A whole number of cells in each of the grid's lets a lattice follow it. By default there are up
 * to four, as far as a moderate mesh allows. */
static void fit_sizes(case_file *file, const entry *given, const rock_grid *grid)
{
    fflow_problem *problem = &file->problem;
    const double *spacing = grid->cells.spacing;
    const fflow_box plan = domain_extent(problem);
    const double covered =
        (plan.upper[0] - plan.lower[0]) / spacing[0] * (plan.upper[1] - plan.lower[1]) / spacing[1];
    const double budget = file->dim == 2 ? 60000 : 4000;
    if (problem->mesh || file->has_fitted_sizes)
        return;
    file->has_fitted_sizes = true;
    double sizes[2];
    for (int k = 0; k < 2; ++k) {
        double asked = problem->sizes[k] > 0 ? problem->sizes[k] : problem->size;
        double usual = fmax(plan.upper[0] - plan.lower[0], plan.upper[1] - plan.lower[1]) / 16;
        if (asked == 0 && covered <= 16 * budget)
            asked = fmin(usual, spacing[k] / fmin(4, fmax(1, floor(sqrt(budget / covered)))));
        else if (asked == 0)
            asked = spacing[k] * ceil(sqrt(covered / (16 * budget)));
        sizes[k] =
            asked < spacing[k] ? spacing[k] / ceil(spacing[k] / asked - 1e-9) * (1 + 1e-12) : asked;
    }
    if (sizes[0] > 1.01 * spacing[0] || sizes[1] > 1.01 * spacing[1])
        warn_about(
            file->ctx, given->where,
            "cells of size %g sample the grid at their centres; 'size = %g' would resolve it",
            fmax(sizes[0], sizes[1]), fmin(spacing[0], spacing[1]));
    if (file->dim == 2 && sizes[0] == sizes[1] && problem->sizes[0] == 0)
        problem->size = sizes[0];
    else
        problem->sizes[0] = sizes[0], problem->sizes[1] = sizes[1];
}

bool rock_grid_read(case_file *file, const entry *given, const char *path, const char *text,
                    double unit, fflow_field *field)
{
    rock_grid *grid = POOL_NEW(&file->arrays, rock_grid, 1);
    if (file->dim == 1)
        return FAIL(&file->why, given->where, "a grid is in plan, so it needs a 2D or 3D case");
    if (!esri_grid_parse(text, path, &file->arrays, &grid->cells, &file->why) ||
        !check_values(file, path, &grid->cells))
        return false;
    grid->unit = unit > 0 ? unit : 1;
    grid->extent = esri_grid_extent(&grid->cells);
    *field = (fflow_field){.at = rock_grid_at, .user = grid};
    fit_sizes(file, given, grid);
    return true;
}
