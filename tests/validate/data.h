/* Reading the outside data that DATA names. */
#ifndef VALIDATE_DATA_H
#define VALIDATE_DATA_H

#include "../problems.h"

static inline const char *path_in(const char *variable, const char *name)
{
    static char path[1024];
    const char *folder = getenv(variable);
    snprintf(path, sizeof path, "%s/%s", folder ? folder : ".", name);
    return path;
}

static inline fflow_status load_table(fflow_context *ctx, const char *name, int column_count,
                                      fflow_table **table)
{
    fflow_bytes *file;
    fflow_status status = fflow_bytes_load(ctx, path_in("DATA", name), &file);
    return status == FFLOW_OK ? fflow_table_parse(ctx, *file, column_count, table) : status;
}

static inline const double *table_row(const fflow_table *table, int row)
{
    return table->values + (size_t)row * (size_t)table->column_count;
}

static const char *const method_names[] = {"immersed", "published", "mixed", "split"};

/* The rocks and boundaries of Berre et al.'s case 2, whether its faults block or conduct. */
static inline void fill_regular_cube(fflow_problem *problem)
{
    static const fflow_rock rocks[] = {
        {.box = {3, {0.5, 0, 0}, {1, 0.5, 1}}, .permeability = 0.1},
        {.box = {3, {0.75, 0.5, 0.5}, {1, 0.75, 1}}, .permeability = 0.1},
        {.box = {3, {0.625, 0.5, 0.5}, {0.75, 0.625, 0.75}}, .permeability = 0.1}};
    static const fflow_boundary corners[] = {
        {.box = {3, {0, 0, 0}, {0.25, 0.25, 0.25}}, .kind = FFLOW_INFLOW, .value = 1},
        {.box = {3, {0.875, 0.875, 0.875}, {1, 1, 1}}, .value = 1}};
    problem->rocks = rocks;
    problem->rock_count = COUNT(rocks);
    problem->boundaries = corners;
    problem->boundary_count = COUNT(corners);
}

#endif
