/* The solution that every method fills, and sampling it. */
#ifndef FFLOW_FLOW_SOLUTION_H
#define FFLOW_FLOW_SOLUTION_H

#include "../../mesh/locate.h"
#include "../../mesh/quadrature.h"
#include "rt0.h"

typedef struct fflow_answer {
    fflow_solution solution; /* first, so that a pointer to either is a pointer to both */
    const fflow_locator *locator;
    /* The solution's arrays, writable. They hold potentials until fflow_answer_finish. */
    double *corners, *means, *velocities, *errors;
    int *rocks;
    fflow_boundary_result *boundaries;
    fflow_fault_result *faults;
    fflow_bounds bounds;
    double *divergences;       /* [cells] of RT0's velocity; NULL if there are no sources */
    double *corner_velocities; /* [cells * (dim + 1) * dim] if not NULL, they replace both */
} fflow_answer;

/* A scratch answer with room for a model's results. */
static fflow_answer *fflow_answer_allocate(fflow_context *ctx, const fflow_model *model)
{
    const fflow_mesh *mesh = model->mesh;
    fflow_answer *a = FFLOW_NEW(ctx, NULL, fflow_answer, 1);
    if (!a)
        return NULL;
    fflow_solution *s = &a->solution;
    s->internal = a;
    s->mesh = mesh;
    s->boundary_count = model->boundary_count;
    s->fault_count = model->fault_count;
    s->corner_pressures = a->corners = FFLOW_NEW_RAW(ctx, a, double, fflow_side_count(mesh));
    s->cell_pressures = a->means = FFLOW_NEW_RAW(ctx, a, double, mesh->cell_count);
    s->cell_velocities = a->velocities =
        FFLOW_NEW_RAW(ctx, a, double, mesh->cell_count * mesh->dim);
    s->cell_rocks = a->rocks = FFLOW_NEW_RAW(ctx, a, int, mesh->cell_count);
    s->boundaries = a->boundaries = FFLOW_NEW(ctx, a, fflow_boundary_result, model->boundary_count);
    s->faults = a->faults = FFLOW_NEW(ctx, a, fflow_fault_result, model->fault_count);
    return a->corners && a->means && a->velocities && a->rocks && a->boundaries && a->faults ? a
                                                                                             : NULL;
}

typedef struct fflow_filling {
    const fflow_equations *eq;
    fflow_answer *answer;
} fflow_filling;

/* u = -K grad phi. In an RT0 cell with a source f, u gains f (x - centre) / dim, and the DG0
 * pressure lies above the linear one's mean by that part's dissipation over the source's rate. */
static double fflow_fill_cells(void *job, fflow_chunk chunk)
{
    const fflow_equations *eq = ((const fflow_filling *)job)->eq;
    fflow_answer *a = ((const fflow_filling *)job)->answer;
    int dim = eq->space.mesh->dim;
    for (int cell = chunk.begin; cell < chunk.end; ++cell) {
        double *corners = FFLOW_ROW(a->corners, cell, dim + 1);
        fflow_simplex s = fflow_cell_simplex(eq->space.mesh, cell);
        fflow_vec gradients[FFLOW_MAX_CORNERS], descent = fflow_vec_of(0, 0, 0);
        fflow_tensor mobility = fflow_mobility(eq->model, cell);
        double volume = fflow_simplex_gradients(&s, gradients);
        fflow_corner_values(&eq->space, cell, eq->x, corners);
        for (int k = 1; k <= dim; ++k)
            descent = fflow_step(descent, corners[0] - corners[k], gradients[k]);
        fflow_vec_store(dim, fflow_apply(&mobility, descent), FFLOW_ROW(a->velocities, cell, dim));
        a->means[cell] = fflow_mean(corners, dim + 1);
        if (a->divergences && a->divergences[cell] != 0) {
            double rate = eq->space.is_rt0[cell] ? a->divergences[cell] : 0;
            a->means[cell] += rate == 0 ? 0 : rate * fflow_rt0_of(eq->model, cell).spread;
            a->divergences[cell] = rate / volume;
        }
    }
    return 0;
}

static void fflow_shift_cell(fflow_answer *a, int cell, double shift)
{
    int count = a->solution.mesh->dim + 1;
    a->means[cell] += shift;
    for (int k = 0; k < count; ++k)
        FFLOW_ROW(a->corners, cell, count)[k] += shift;
}

/* Lifts each island to its mean. */
static fflow_status fflow_level_islands(fflow_context *ctx, const fflow_model *model,
                                        fflow_answer *a)
{
    double *means = FFLOW_NEW(ctx, NULL, double, model->island_count);
    if (!means)
        return FFLOW_OUT_OF_MEMORY;
    for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
        int i = model->cell_islands[cell], count = model->mesh->dim + 1;
        if (i >= 0)
            means[i] += fflow_mean(FFLOW_ROW(a->corners, cell, count), count) *
                        fflow_cell_measure(model->mesh, cell) / model->islands[i].volume;
    }
    for (int cell = 0; cell < model->mesh->cell_count; ++cell)
        if (model->cell_islands[cell] >= 0)
            fflow_shift_cell(a, cell,
                             model->islands[model->cell_islands[cell]].mean_potential -
                                 means[model->cell_islands[cell]]);
    fflow_free(ctx, means);
    return FFLOW_OK;
}

/* Fills the cells' potentials and velocities from solved equations. */
static fflow_status fflow_answer_fill(fflow_context *ctx, const fflow_equations *eq,
                                      fflow_answer *a)
{
    const fflow_model *model = eq->model;
    fflow_free(ctx, a->divergences);
    fflow_free(ctx, a->corner_velocities);
    a->divergences = a->corner_velocities = NULL;
    if (eq->space.rt0_count > 0 && (model->sources || model->injection_count > 0)) {
        a->divergences = fflow_cell_rates(ctx, a, model);
        if (!a->divergences)
            return FFLOW_OUT_OF_MEMORY;
    }
    fflow_filling filling = {eq, a};
    fflow_run(fflow_fill_cells, &filling, model->mesh->cell_count);
    FFLOW_COPY(a->rocks, model->rocks, model->mesh->cell_count);
    a->solution.unknown_count = eq->space.free_count;
    return model->island_count > 0 ? fflow_level_islands(ctx, model, a) : FFLOW_OK;
}

static void fflow_sum_boundaries(const fflow_model *model, const double *outflows, fflow_answer *a)
{
    FFLOW_ZERO(a->boundaries, model->boundary_count);
    for (int i = 0; i < model->condition_count; ++i) {
        if (model->conditions[i].boundary < 0)
            continue;
        a->boundaries[model->conditions[i].boundary].measure += model->conditions[i].area;
        a->boundaries[model->conditions[i].boundary].outflow += outflows[i];
    }
}

static double fflow_answer_side_mean(const fflow_answer *a, int side)
{
    const fflow_mesh *mesh = a->solution.mesh;
    double sum = 0;
    for (int k = 0; k < mesh->dim; ++k)
        sum += a->corners[fflow_side_entry(mesh, side, k)];
    return sum / mesh->dim;
}

/* Adds a piece of a fault to its result, where mean_jump is for now the jump's integral. */
static void fflow_add_to_fault(fflow_fault_result *result, double area, double flux, double jump)
{
    result->measure += area;
    result->flux += flux;
    result->mean_jump += area * jump;
}

static void fflow_sum_faults(const fflow_model *model, fflow_answer *a)
{
    FFLOW_ZERO(a->faults, model->fault_count);
    for (int i = 0; i < model->share_count; ++i) {
        const fflow_fault_share *share = &model->shares[i];
        const fflow_fault_face *face = &model->fault_faces[share->face];
        double jump = share->sign * (fflow_answer_side_mean(a, face->side) -
                                     fflow_answer_side_mean(a, model->grid->across[face->side]));
        fflow_add_to_fault(&a->faults[share->fault], share->area, face->conductance * jump, jump);
    }
}

/* Gives the chosen cells their DG0 pressure throughout. */
static void fflow_flatten_cells(fflow_answer *a, const bool *is_chosen)
{
    const fflow_mesh *mesh = a->solution.mesh;
    for (int entry = 0, count = fflow_side_count(mesh); entry < count; ++entry)
        if (is_chosen[fflow_side_cell(mesh, entry)])
            a->corners[entry] = a->means[fflow_side_cell(mesh, entry)];
}

/* Turns potentials into pressures. */
static void fflow_answer_finish(const fflow_model *model, const int *fault_groups, fflow_answer *a)
{
    const fflow_mesh *mesh = model->mesh;
    bool has_gravity = fflow_norm(model->weight) > 0;
    for (int cell = 0; (has_gravity || model->datum != 0) && cell < mesh->cell_count; ++cell) {
        if (!has_gravity) {
            fflow_shift_cell(a, cell, model->datum);
            continue;
        }
        fflow_simplex s = fflow_cell_simplex(mesh, cell);
        a->means[cell] += fflow_static_pressure(model, fflow_simplex_centre(&s));
        for (int k = 0; k < s.count; ++k)
            a->corners[cell * s.count + k] += fflow_static_pressure(model, s.corner[k]);
    }
    for (int f = 0; f < model->fault_count; ++f) {
        a->faults[f].mean_jump /= a->faults[f].measure;
        a->faults[f].group = fault_groups[f];
    }
}

static fflow_vec fflow_velocity_at(const fflow_answer *a, int cell, const double *weights)
{
    const fflow_mesh *mesh = a->solution.mesh;
    int dim = mesh->dim;
    fflow_vec u = fflow_vec_load(dim, FFLOW_ROW(a->velocities, cell, dim));
    if (a->corner_velocities) {
        u = fflow_vec_of(0, 0, 0);
        for (int k = 0; k <= dim; ++k)
            /* NOLINTNEXTLINE(*CallAndMessage): there are dim + 1 weights */
            u = fflow_step(
                u, weights[k],
                fflow_vec_load(dim, FFLOW_ROW(a->corner_velocities, cell * (dim + 1) + k, dim)));
    } else if (a->divergences) {
        fflow_simplex s = fflow_cell_simplex(mesh, cell);
        u = fflow_step(u, a->divergences[cell] / dim,
                       fflow_sub(fflow_simplex_point(&s, weights), fflow_simplex_centre(&s)));
    }
    return u;
}

static void fflow_sample_cell(const fflow_answer *a, int cell, const double *weights,
                              fflow_sample *sample)
{
    int count = a->solution.mesh->dim + 1;
    const double *corners = FFLOW_ROW(a->corners, cell, count);
    double rise = 0;
    for (int k = 1; k < count; ++k)
        rise += weights[k] * (corners[k] - corners[0]);
    sample->pressure = corners[0] + rise;
    sample->cell = cell;
    fflow_vec_store(3, fflow_velocity_at(a, cell, weights), sample->velocity);
}

FFLOW_API int fflow_solution_probe(const fflow_solution *solution, const double *x,
                                   fflow_sample *sample)
{
    const fflow_answer *a = (const fflow_answer *)solution->internal;
    double weights[FFLOW_MAX_CORNERS];
    int cell = fflow_locator_find(a->locator, x, weights);
    if (cell >= 0)
        fflow_sample_cell(a, cell, weights, sample);
    return cell >= 0;
}

/* Like a probe, but tries *cell first. Returns false outside the mesh. */
static bool fflow_probe_near(const fflow_answer *a, fflow_vec x, int *cell, fflow_sample *sample)
{
    double weights[FFLOW_MAX_CORNERS];
    fflow_simplex s = fflow_cell_simplex(a->solution.mesh, *cell);
    if (fflow_simplex_weights(&s, x, weights) < 0)
        *cell = fflow_locate(a->locator, x, weights);
    if (*cell >= 0)
        fflow_sample_cell(a, *cell, weights, sample);
    return *cell >= 0;
}

FFLOW_API fflow_status fflow_solution_distance(fflow_context *ctx, const fflow_solution *solution,
                                               const fflow_solution *reference, double *pressure,
                                               double *velocity)
{
    const fflow_mesh *mesh = reference->mesh;
    fflow_rule rule = fflow_corner_rule(mesh->dim + 1);
    double pressures = 0, velocities = 0, weights[FFLOW_MAX_CORNERS];
    fflow_enter(ctx);
    if (solution->mesh->dim != mesh->dim)
        return FFLOW_REJECT(ctx, NULL, "the two solutions differ in dimension");
    for (int cell = 0, near = 0; cell < mesh->cell_count; ++cell) {
        fflow_simplex s = fflow_cell_simplex(mesh, cell);
        for (int q = 0; q < rule.count; ++q) {
            double volume = fflow_rule_point(&rule, q, weights) * fabs(fflow_simplex_volume(&s));
            fflow_vec x = fflow_simplex_point(&s, weights);
            fflow_sample own, other;
            if (!fflow_probe_near((const fflow_answer *)solution->internal, x, &near, &own))
                return FFLOW_REJECT(ctx, NULL,
                                    "the reference's point %P is outside the solution's mesh",
                                    mesh->dim, x.at);
            fflow_sample_cell((const fflow_answer *)reference->internal, cell, weights, &other);
            pressures += volume * (own.pressure - other.pressure) * (own.pressure - other.pressure);
            velocities += volume * fflow_distance_squared(fflow_vec_load(3, own.velocity),
                                                          fflow_vec_load(3, other.velocity));
        }
    }
    *pressure = sqrt(pressures);
    *velocity = sqrt(velocities);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_SOLUTION_H */
