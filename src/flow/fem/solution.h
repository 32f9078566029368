/* The solution that every method fills, and sampling it. */
#ifndef FFLOW_FLOW_SOLUTION_H
#define FFLOW_FLOW_SOLUTION_H

#include "../../mesh/locate.h"
#include "../../mesh/quadrature.h"
#include "rt0.h"

typedef struct fflowi_answer {
    fflow_solution solution; /* first, so that a pointer to either is a pointer to both */
    const fflow_locator *locator;
    /* The solution's arrays, writable. They hold potentials until fflowi_answer_finish. */
    double *corners, *means, *velocities, *errors;
    int *rocks;
    fflow_boundary_result *boundaries;
    fflow_fault_result *faults;
    fflow_bounds bounds;
    double *divergences;       /* [cells] of RT0's velocity; NULL if there are no sources */
    double *corner_velocities; /* [cells * (dim + 1) * dim] if not NULL, they replace both */
} fflowi_answer;

/* A scratch answer with room for a model's results. */
static fflowi_answer *fflowi_answer_allocate(fflow_context *ctx, const fflowi_model *model)
{
    const fflow_mesh *mesh = model->mesh;
    fflowi_answer *a = FFLOWI_NEW(ctx, NULL, fflowi_answer, 1);
    if (!a)
        return NULL;
    fflow_solution *s = &a->solution;
    s->internal = a;
    s->mesh = mesh;
    s->boundary_count = model->boundary_count;
    s->fault_count = model->fault_count;
    s->corner_pressures = a->corners = FFLOWI_NEW_RAW(ctx, a, double, fflowi_side_count(mesh));
    s->cell_pressures = a->means = FFLOWI_NEW_RAW(ctx, a, double, mesh->cell_count);
    s->cell_velocities = a->velocities =
        FFLOWI_NEW_RAW(ctx, a, double, mesh->cell_count * mesh->dim);
    s->cell_rocks = a->rocks = FFLOWI_NEW_RAW(ctx, a, int, mesh->cell_count);
    s->boundaries = a->boundaries =
        FFLOWI_NEW(ctx, a, fflow_boundary_result, model->boundary_count);
    s->faults = a->faults = FFLOWI_NEW(ctx, a, fflow_fault_result, model->fault_count);
    return a->corners && a->means && a->velocities && a->rocks && a->boundaries && a->faults ? a
                                                                                             : NULL;
}

typedef struct fflowi_filling {
    const fflowi_equations *eq;
    fflowi_answer *answer;
} fflowi_filling;

/* u = -K grad phi. In an RT0 cell with a source f, u gains f (x - centre) / dim, and the DG0
 * pressure lies above the linear one's mean by that part's dissipation over the source's rate. */
static double fflowi_fill_cells(void *job, fflowi_chunk chunk)
{
    const fflowi_equations *eq = ((const fflowi_filling *)job)->eq;
    fflowi_answer *a = ((const fflowi_filling *)job)->answer;
    int dim = eq->space.mesh->dim;
    for (int cell = chunk.begin; cell < chunk.end; ++cell) {
        double *corners = FFLOWI_ROW(a->corners, cell, dim + 1);
        fflowi_simplex s = fflowi_cell_simplex(eq->space.mesh, cell);
        fflowi_vec gradients[FFLOWI_MAX_CORNERS], descent = fflowi_vec_of(0, 0, 0);
        fflowi_tensor mobility = fflowi_mobility(eq->model, cell);
        double volume = fflowi_simplex_gradients(&s, gradients);
        fflowi_corner_values(&eq->space, cell, eq->x, corners);
        for (int k = 1; k <= dim; ++k)
            descent = fflowi_step(descent, corners[0] - corners[k], gradients[k]);
        fflowi_vec_store(dim, fflowi_apply(&mobility, descent),
                         FFLOWI_ROW(a->velocities, cell, dim));
        a->means[cell] = fflowi_mean(corners, dim + 1);
        if (a->divergences && a->divergences[cell] != 0) {
            double rate = eq->space.is_rt0[cell] ? a->divergences[cell] : 0;
            a->means[cell] += rate == 0 ? 0 : rate * fflowi_rt0_of(eq->model, cell).spread;
            a->divergences[cell] = rate / volume;
        }
    }
    return 0;
}

static void fflowi_shift_cell(fflowi_answer *a, int cell, double shift)
{
    int count = a->solution.mesh->dim + 1;
    a->means[cell] += shift;
    for (int k = 0; k < count; ++k)
        FFLOWI_ROW(a->corners, cell, count)[k] += shift;
}

/* Lifts each island to its mean. */
static fflow_status fflowi_level_islands(fflow_context *ctx, const fflowi_model *model,
                                         fflowi_answer *a)
{
    double *means = FFLOWI_NEW(ctx, NULL, double, model->island_count);
    if (!means)
        return FFLOW_OUT_OF_MEMORY;
    for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
        int i = model->cell_islands[cell], count = model->mesh->dim + 1;
        if (i >= 0)
            means[i] += fflowi_mean(FFLOWI_ROW(a->corners, cell, count), count) *
                        fflowi_cell_measure(model->mesh, cell) / model->islands[i].volume;
    }
    for (int cell = 0; cell < model->mesh->cell_count; ++cell)
        if (model->cell_islands[cell] >= 0)
            fflowi_shift_cell(a, cell,
                              model->islands[model->cell_islands[cell]].mean_potential -
                                  means[model->cell_islands[cell]]);
    fflow_free(ctx, means);
    return FFLOW_OK;
}

/* Fills the cells' potentials and velocities from solved equations. */
static fflow_status fflowi_answer_fill(fflow_context *ctx, const fflowi_equations *eq,
                                       fflowi_answer *a)
{
    const fflowi_model *model = eq->model;
    fflow_free(ctx, a->divergences);
    fflow_free(ctx, a->corner_velocities);
    a->divergences = a->corner_velocities = NULL;
    if (eq->space.rt0_count > 0 && (model->sources || model->injection_count > 0)) {
        a->divergences = fflowi_cell_rates(ctx, a, model);
        if (!a->divergences)
            return FFLOW_OUT_OF_MEMORY;
    }
    fflowi_filling filling = {eq, a};
    fflowi_run(fflowi_fill_cells, &filling, model->mesh->cell_count);
    FFLOWI_COPY(a->rocks, model->rocks, model->mesh->cell_count);
    a->solution.unknown_count = eq->space.free_count;
    return model->island_count > 0 ? fflowi_level_islands(ctx, model, a) : FFLOW_OK;
}

static void fflowi_sum_boundaries(const fflowi_model *model, const double *outflows,
                                  fflowi_answer *a)
{
    FFLOWI_ZERO(a->boundaries, model->boundary_count);
    for (int i = 0; i < model->condition_count; ++i) {
        if (model->conditions[i].boundary < 0)
            continue;
        a->boundaries[model->conditions[i].boundary].measure += model->conditions[i].area;
        a->boundaries[model->conditions[i].boundary].outflow += outflows[i];
    }
}

static double fflowi_answer_side_mean(const fflowi_answer *a, int side)
{
    const fflow_mesh *mesh = a->solution.mesh;
    double sum = 0;
    for (int k = 0; k < mesh->dim; ++k)
        sum += a->corners[fflowi_side_entry(mesh, side, k)];
    return sum / mesh->dim;
}

/* Adds a piece of a fault to its result, where mean_jump is for now the jump's integral. */
static void fflowi_add_to_fault(fflow_fault_result *result, double area, double flux, double jump)
{
    result->measure += area;
    result->flux += flux;
    result->mean_jump += area * jump;
}

static void fflowi_sum_faults(const fflowi_model *model, fflowi_answer *a)
{
    FFLOWI_ZERO(a->faults, model->fault_count);
    for (int i = 0; i < model->share_count; ++i) {
        const fflowi_fault_share *share = &model->shares[i];
        const fflowi_fault_face *face = &model->fault_faces[share->face];
        double jump =
            share->sign * (fflowi_answer_side_mean(a, face->side) -
                           fflowi_answer_side_mean(a, model->topology->across[face->side]));
        fflowi_add_to_fault(&a->faults[share->fault], share->area, face->conductance * jump, jump);
    }
}

/* Gives the chosen cells their DG0 pressure throughout. */
static void fflowi_flatten_cells(fflowi_answer *a, const bool *is_chosen)
{
    const fflow_mesh *mesh = a->solution.mesh;
    for (int entry = 0, count = fflowi_side_count(mesh); entry < count; ++entry)
        if (is_chosen[fflowi_side_cell(mesh, entry)])
            a->corners[entry] = a->means[fflowi_side_cell(mesh, entry)];
}

/* Turns potentials into pressures. */
static void fflowi_answer_finish(const fflowi_model *model, const int *fault_groups,
                                 fflowi_answer *a)
{
    const fflow_mesh *mesh = model->mesh;
    bool has_gravity = fflowi_norm(model->weight) > 0;
    for (int cell = 0; (has_gravity || model->datum != 0) && cell < mesh->cell_count; ++cell) {
        if (!has_gravity) {
            fflowi_shift_cell(a, cell, model->datum);
            continue;
        }
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        a->means[cell] += fflowi_static_pressure(model, fflowi_simplex_centre(&s));
        for (int k = 0; k < s.count; ++k)
            a->corners[cell * s.count + k] += fflowi_static_pressure(model, s.corner[k]);
    }
    for (int f = 0; f < model->fault_count; ++f) {
        a->faults[f].mean_jump /= a->faults[f].measure;
        a->faults[f].group = fault_groups[f];
    }
}

static fflowi_vec fflowi_velocity_at(const fflowi_answer *a, int cell, const double *weights)
{
    const fflow_mesh *mesh = a->solution.mesh;
    int dim = mesh->dim;
    fflowi_vec u = fflowi_vec_load(dim, FFLOWI_ROW(a->velocities, cell, dim));
    if (a->corner_velocities) {
        u = fflowi_vec_of(0, 0, 0);
        for (int k = 0; k <= dim; ++k)
            /* NOLINTNEXTLINE(*CallAndMessage): there are dim + 1 weights */
            u = fflowi_step(
                u, weights[k],
                fflowi_vec_load(dim, FFLOWI_ROW(a->corner_velocities, cell * (dim + 1) + k, dim)));
    } else if (a->divergences) {
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        u = fflowi_step(u, a->divergences[cell] / dim,
                        fflowi_sub(fflowi_simplex_point(&s, weights), fflowi_simplex_centre(&s)));
    }
    return u;
}

static void fflowi_sample_cell(const fflowi_answer *a, int cell, const double *weights,
                               fflow_sample *sample)
{
    int count = a->solution.mesh->dim + 1;
    const double *corners = FFLOWI_ROW(a->corners, cell, count);
    double rise = 0;
    for (int k = 1; k < count; ++k)
        rise += weights[k] * (corners[k] - corners[0]);
    sample->pressure = corners[0] + rise;
    sample->cell = cell;
    fflowi_vec_store(3, fflowi_velocity_at(a, cell, weights), sample->velocity);
}

FFLOW_API int fflow_solution_probe(const fflow_solution *solution, const double *x,
                                   fflow_sample *sample)
{
    const fflowi_answer *a = (const fflowi_answer *)solution->internal;
    double weights[FFLOWI_MAX_CORNERS];
    int cell = fflow_locator_find(a->locator, x, weights);
    if (cell >= 0)
        fflowi_sample_cell(a, cell, weights, sample);
    return cell >= 0;
}

/* Like a probe, but tries *cell first. Returns false outside the mesh. */
static bool fflowi_probe_near(const fflowi_answer *a, fflowi_vec x, int *cell, fflow_sample *sample)
{
    double weights[FFLOWI_MAX_CORNERS];
    fflowi_simplex s = fflowi_cell_simplex(a->solution.mesh, *cell);
    if (fflowi_simplex_weights(&s, x, weights) < 0)
        *cell = fflowi_locate(a->locator, x, weights);
    if (*cell >= 0)
        fflowi_sample_cell(a, *cell, weights, sample);
    return *cell >= 0;
}

FFLOW_API fflow_status fflow_solution_distance(fflow_context *ctx, const fflow_solution *solution,
                                               const fflow_solution *reference, double *pressure,
                                               double *velocity)
{
    const fflow_mesh *mesh = reference->mesh;
    fflowi_rule rule = fflowi_corner_rule(mesh->dim + 1);
    double pressures = 0, velocities = 0, weights[FFLOWI_MAX_CORNERS];
    fflowi_enter(ctx);
    if (solution->mesh->dim != mesh->dim)
        return FFLOWI_REJECT(ctx, NULL, "the two solutions differ in dimension");
    for (int cell = 0, near = 0; cell < mesh->cell_count; ++cell) {
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        for (int q = 0; q < rule.count; ++q) {
            double volume = fflowi_rule_point(&rule, q, weights) * fabs(fflowi_simplex_volume(&s));
            fflowi_vec x = fflowi_simplex_point(&s, weights);
            fflow_sample own, other;
            if (!fflowi_probe_near((const fflowi_answer *)solution->internal, x, &near, &own))
                return FFLOWI_REJECT(ctx, NULL,
                                     "the reference's point %P is outside the solution's mesh",
                                     mesh->dim, x.at);
            fflowi_sample_cell((const fflowi_answer *)reference->internal, cell, weights, &other);
            pressures += volume * (own.pressure - other.pressure) * (own.pressure - other.pressure);
            velocities += volume * fflowi_distance_squared(fflowi_vec_load(3, own.velocity),
                                                           fflowi_vec_load(3, other.velocity));
        }
    }
    *pressure = sqrt(pressures);
    *velocity = sqrt(velocities);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_SOLUTION_H */
