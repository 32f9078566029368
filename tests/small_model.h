/* Models small enough to solve densely, put together by hand, for tests of the internals. */
#ifndef SMALL_MODEL_H
#define SMALL_MODEL_H

#define FAULTFLOW_STATIC
#include "src/flow/fem/outflow.h"
#include "src/flow/model/slivers.h"
#include "src/mesh/box.h"

#include "internals.h"

static const double origin[] = {-3, 5, 2};

/* Bricks of the given sides from `origin`, whose K varies from cell to cell between 1 and 2. */
static fflowi_model *bricks(int dim, const int *counts, const double *sides)
{
    fflow_box box = {.dim = dim};
    fflowi_lattice lattice = {.box = &box};
    for (int i = 0; i < dim; ++i) {
        box.lower[i] = origin[i];
        box.upper[i] = origin[i] + counts[i] * sides[i];
        lattice.divisions[i] = counts[i];
    }
    fflowi_topology *topology;
    fflowi_slivers *slivers;
    must(fflowi_topology_box(&ctx, &lattice, &topology));
    must(fflowi_topology_connect(&ctx, topology));
    must(fflowi_slivers_create(&ctx, &topology->mesh, &slivers));
    int side_count = fflowi_side_count(&topology->mesh);
    fflowi_model *model = ZEROS(fflowi_model, 1);
    *model = (fflowi_model){.topology = topology,
                            .mesh = &topology->mesh,
                            .components = 1,
                            .mobilities = ZEROS(double, side_count),
                            .slivers = slivers,
                            .is_fault = ZEROS(bool, side_count),
                            .fault_faces = ZEROS(fflowi_fault_face, side_count),
                            .conditions = ZEROS(fflowi_condition, side_count),
                            .contrast = 1};
    for (int cell = 0; cell < model->mesh->cell_count; ++cell)
        model->mobilities[cell] = 1.5 + sin(cell + 1) / 2;
    return model;
}

/* Coordinates are from `origin`. */
static double cell_at(const fflowi_model *model, int cell, int axis)
{
    return fflowi_cell_centre(model->mesh, cell).at[axis] - origin[axis];
}

/* Whether a side is on a plane, and its centre short of `end` along the next axis. */
static bool is_on_plane(const fflowi_model *model, int side, int axis, double level, double end)
{
    fflowi_vec x = fflowi_side_centre(model->mesh, side);
    int next = (axis + 1) % model->mesh->dim;
    return fabs(x.at[axis] - origin[axis] - level) < 1e-9 && x.at[next] - origin[next] < end;
}

static void add_fault(fflowi_model *model, int axis, double level, double end, double conductance)
{
    for (int side = 0; side < fflowi_side_count(model->mesh); ++side) {
        int other = model->topology->across[side];
        if (other > side && is_on_plane(model, side, axis, level, end)) {
            model->is_fault[side] = model->is_fault[other] = true;
            model->fault_faces[model->fault_face_count++] =
                (fflowi_fault_face){side, false, conductance};
        }
    }
}

/* The value rises by `slope` along y. A Robin face has the conductance 2. */
static void add_condition(fflowi_model *model, int axis, double level, double end,
                          fflow_boundary_kind kind, double value, double slope)
{
    for (int side = 0; side < fflowi_side_count(model->mesh); ++side) {
        if (!is_on_plane(model, side, axis, level, end))
            continue;
        fflowi_simplex face = fflowi_side_simplex(model->mesh, side);
        fflowi_condition c = {side, model->boundary_count, kind, 1, {0}, 2 * (kind == FFLOW_ROBIN)};
        for (int k = 0; k < face.count; ++k)
            c.values[k] = value + slope * (face.corner[k].at[1] - origin[1]);
        model->conditions[model->condition_count++] = c;
    }
    ++model->boundary_count;
}

static fflowi_equations *equations_of(const fflowi_model *model,
                                      const fflowi_finite_element *element)
{
    fflowi_nodes *nodes;
    fflowi_equations *eq;
    must(fflowi_nodes_create(&ctx, model->topology, model->is_fault, &nodes));
    must(fflowi_equations_create(&ctx, model, *nodes, element, NULL, NULL, &eq));
    must(fflowi_equations_load(&ctx, eq, FFLOWI_BY_BOTH));
    must(fflowi_equations_assemble(&ctx, eq));
    return eq;
}

static fflowi_unknowns *solve_densely(const fflowi_equations *eq)
{
    const fflow_csr *a = eq->matrix;
    int n = a->row_count;
    double *dense = ZEROS(double, (size_t)n *(size_t)n);
    fflowi_unknowns *u = needed(fflowi_unknowns_create(&ctx, eq));
    for (int i = 0; i < n; ++i)
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            dense[i * n + a->columns[k]] = a->values[k];
    CHECK(fflowi_cholesky(n, dense));
    FFLOWI_COPY(u->x, eq->rhs, n);
    fflowi_cholesky_solve(n, dense, u->x);
    return u;
}

#endif
