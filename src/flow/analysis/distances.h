/* An estimate from the solution in hand, for a fraction of a solve.
 *
 * The true solution lies between those of `split` and `mixed`, and every method's does too. So its
 * error is at most about its distance, in energy, from the farther of the two. Both differ from it
 * mostly from cell to cell, so a few steps of relaxation find them. */
#ifndef FFLOW_FLOW_ANALYSIS_DISTANCES_H
#define FFLOW_FLOW_ANALYSIS_DISTANCES_H

#include "../fem/couplings.h"
#include "../fem/outflow.h"
#include "relax.h"

typedef struct fflowi_distances {
    const fflowi_unknowns *u;
    const fflowi_model *model;
    double *couplings, *corners; /* [cells * pairs], and the potential at [cells * (dim + 1)] */
    double *energies;            /* [cells] the dissipation in each */
    double negligible;           /* an energy too small to matter */
} fflowi_distances;

FFLOWI_INLINE double fflowi_measure_cell_energy(const fflowi_distances *d, int dim, int cell)
{
    const fflowi_space *space = &d->u->eq->space;
    double *coupling = FFLOWI_ROW(d->couplings, cell, dim * (dim + 1) / 2),
           *v = FFLOWI_ROW(d->corners, cell, dim + 1), energy = 0;
    fflowi_couplings c;
    fflowi_element_of(space, cell)->corner_values(space, cell, d->u->x, v);
    fflowi_couple_cell(d->model, dim, cell, -1, &c);
    FFLOWI_UNROLL
    for (int m = 1; m <= dim; ++m) {
        FFLOWI_UNROLL
        for (int n = 0; n < m; ++n) {
            *coupling++ = c.of[m][n];
            energy += c.of[m][n] * (v[m] - v[n]) * (v[m] - v[n]);
        }
    }
    return energy;
}

static double fflowi_measure_cell_energies(void *job, fflowi_chunk cells)
{
    const fflowi_distances *d = (const fflowi_distances *)job;
    int dim = d->model->mesh->dim;
    double sum = 0;
    for (int cell = cells.begin; cell < cells.end; ++cell)
        sum += d->energies[cell] = dim == 3   ? fflowi_measure_cell_energy(d, 3, cell)
                                   : dim == 2 ? fflowi_measure_cell_energy(d, 2, cell)
                                              : fflowi_measure_cell_energy(d, 1, cell);
    return sum;
}

/* A relaxation with zeroed scratch vectors, and room for the springs. */
static fflow_status fflowi_relaxation_create(fflow_context *ctx, const fflowi_distances *d,
                                             const int *unknowns, int count, fflowi_relaxation *r)
{
    const fflowi_model *model = d->model;
    size_t n = (size_t)count + 1;
    double *vectors = FFLOWI_NEW(ctx, NULL, double, 3 * n);
    fflowi_relaxation made = {
        model->mesh->dim + 1,
        model->mesh->cell_count,
        d->couplings,
        1,
        unknowns,
        count,
        FFLOWI_NEW_RAW(ctx, NULL, fflowi_spring,
                       3 * ((size_t)model->fault_face_count + (size_t)model->condition_count)),
        0,
        vectors,
        NULL,
        NULL};
    FFLOWI_NEED(vectors && made.springs);
    made.residual = vectors + n;
    made.inverse_diagonal = vectors + 2 * n;
    *r = made;
    return FFLOW_OK;
}

/* Link i is a fault's face or, after those, a condition's. Returns its conductance, and sets the
 * drop across it at each corner of *side, for potentials[entry]. */
static double fflowi_link_drops(const fflowi_model *model, int i, const double *potentials,
                                int *side, int *ahead, double *drops)
{
    const fflowi_condition *c =
        i < model->fault_face_count ? NULL : &model->conditions[i - model->fault_face_count];
    *side = c ? c->side : model->fault_faces[i].side;
    for (int k = 0; k < model->mesh->dim; ++k) {
        int entry = fflowi_side_entry(model->mesh, *side, k);
        ahead[k] =
            c ? -1 : fflowi_matching_entry(model->mesh, entry, model->topology->across[*side]);
        drops[k] = potentials[entry] - (c ? c->values[k] : potentials[ahead[k]]);
    }
    return c ? c->conductance : model->fault_faces[i].conductance;
}

static void fflowi_invert_diagonal(const fflowi_relaxation *r)
{
    for (int i = 0; i < r->count; ++i)
        r->inverse_diagonal[i] = r->inverse_diagonal[i] > 0 ? 1 / r->inverse_diagonal[i] : 0;
    r->inverse_diagonal[r->count] = 0;
}

/* The residual of the solution in the equations of `mixed`. A face's mean is a constant less
 * the opposite corner's value over dim. */
static void fflowi_load_faces(const fflowi_distances *d, const double *rates, fflowi_relaxation *r)
{
    const fflowi_model *model = d->model;
    int dim = model->mesh->dim, side, ahead[FFLOW_MAX_DIM] = {0, 0, 0};
    r->factor = -dim;
    fflowi_subtract_energy_gradient(r, NULL, false, d->corners, r->residual, NULL);
    r->factor = dim * dim;
    for (int entry = 0; rates && entry < r->cell_count * r->width; ++entry)
        r->residual[r->unknowns[entry]] += rates[entry / r->width] / r->width;
    for (int i = 0; i < model->injection_count * r->width; ++i) {
        const fflowi_injection *well = &model->injections[i / r->width];
        r->residual[FFLOWI_ROW(r->unknowns, well->cell, r->width)[i % r->width]] +=
            well->rate * (1 - dim * well->weights[i % r->width] - 1.0 / r->width);
    }
    for (int i = 0; i < model->fault_face_count + model->condition_count; ++i) {
        double drops[FFLOW_MAX_DIM] = {0, 0, 0},
               conductance = fflowi_link_drops(model, i, d->corners, &side, ahead, drops);
        int other = model->topology->across[side];
        fflowi_spring s = {r->unknowns[side], other < 0 ? r->count : r->unknowns[other],
                           fflowi_side_cell(model->mesh, side), conductance, 0};
        r->residual[s.behind] -= conductance * fflowi_mean(drops, dim);
        r->residual[s.ahead] += conductance * fflowi_mean(drops, dim);
        r->springs[r->spring_count] = s;
        r->spring_count += conductance > 0;
    }
    fflowi_add_diagonal(r, r->inverse_diagonal);
    for (const fflowi_condition *c = model->conditions;
         c < model->conditions + model->condition_count; ++c)
        if (c->kind == FFLOW_PRESSURE)
            r->inverse_diagonal[r->unknowns[c->side]] = 0;
        else if (c->kind == FFLOW_INFLOW)
            r->residual[r->unknowns[c->side]] += c->values[0];
}

/* Adds each cell's part of the squared distance to `mixed`. */
static fflow_status fflowi_distance_to_mixed(fflow_context *ctx, const fflowi_distances *d,
                                             const double *rates, double *errors, bool *is_done)
{
    const fflowi_model *model = d->model;
    int side_count = fflowi_side_count(model->mesh), count = 0, side,
        ahead[FFLOW_MAX_DIM] = {0, 0, 0};
    int *faces = FFLOWI_NEW_RAW(ctx, NULL, int, side_count), dim = model->mesh->dim;
    FFLOWI_NEED(faces);
    for (side = 0; side < side_count; ++side) {
        int other = model->topology->across[side],
            is_new = (other < 0) | (other > side) | model->is_fault[side];
        faces[side] = count;
        faces[side] = faces[is_new ? side : other];
        count += is_new;
    }
    fflowi_relaxation r;
    FFLOWI_TRY(fflowi_relaxation_create(ctx, d, faces, count, &r));
    fflowi_load_faces(d, rates, &r);
    fflowi_invert_diagonal(&r);
    FFLOWI_TRY(fflowi_relax(ctx, &r, 0, d->negligible, is_done));
    fflowi_subtract_energy_gradient(&r, r.x, false, NULL, r.residual, errors);
    /* P1's drop varies over a face, and RT0's does not. */
    for (int i = 0; i < model->fault_face_count + model->condition_count; ++i) {
        double drops[FFLOW_MAX_DIM] = {0, 0, 0},
               conductance = fflowi_link_drops(model, i, d->corners, &side, ahead, drops);
        for (int k = 0; k < dim && !fflowi_side_has_unknown(&d->u->eq->space, side); ++k)
            errors[fflowi_side_cell(model->mesh, side)] +=
                conductance / dim * pow(drops[k] - fflowi_mean(drops, dim), 2);
    }
    return FFLOW_OK;
}

/* Fills offsets[entry] with the potential's mean at the node, weighted by the cells' diagonals, or
 * with its given value. r->x and r->residual are work space. */
static void fflowi_average_corners(const fflowi_distances *d, fflowi_relaxation *r, double *offsets)
{
    const fflowi_model *model = d->model;
    for (int cell = 0, first = 0; cell < r->cell_count; ++cell, first += r->width) {
        double weights[FFLOWI_MAX_CORNERS];
        fflowi_cell_diagonal(r, cell, weights);
        for (int k = 0; k < r->width; ++k) {
            r->x[r->unknowns[first + k]] += weights[k] * d->corners[first + k];
            r->residual[r->unknowns[first + k]] += weights[k];
        }
    }
    for (int node = 0; node < r->count; ++node)
        r->x[node] /= r->residual[node];
    for (const fflowi_condition *c = model->conditions;
         c < model->conditions + model->condition_count; ++c)
        for (int k = 0; c->kind == FFLOW_PRESSURE && k < model->mesh->dim; ++k) {
            int node = r->unknowns[fflowi_side_entry(model->mesh, c->side, k)];
            r->x[node] = c->values[k];
            r->inverse_diagonal[node] = -DBL_MAX;
        }
    for (int entry = 0; entry < r->cell_count * r->width; ++entry)
        offsets[entry] = r->x[r->unknowns[entry]];
    FFLOWI_ZERO(r->x, 2 * ((size_t)r->count + 1));
}

/* Adds each cell's part of the squared distance to `split`. */
static fflow_status fflowi_distance_to_split(fflow_context *ctx, const fflowi_distances *d,
                                             double *errors, bool *is_done)
{
    const fflowi_model *model = d->model;
    const fflowi_space *space = &d->u->eq->space;
    int dim = model->mesh->dim, side, ahead[FFLOW_MAX_DIM] = {0, 0, 0};
    double *offsets = FFLOWI_NEW_RAW(ctx, NULL, double, fflowi_side_count(model->mesh));
    FFLOWI_NEED(offsets);
    fflowi_relaxation r;
    FFLOWI_TRY(fflowi_relaxation_create(ctx, d, space->nodes.corners, space->nodes.count, &r));
    fflowi_average_corners(d, &r, offsets);
    for (int i = 0; i < model->fault_face_count + model->condition_count; ++i) {
        double own[FFLOW_MAX_DIM] = {0, 0, 0}, drops[FFLOW_MAX_DIM] = {0, 0, 0};
        double conductance = fflowi_link_drops(model, i, d->corners, &side, ahead, own);
        fflowi_link_drops(model, i, offsets, &side, ahead, drops);
        for (int k = 0; conductance > 0 && k < dim; ++k) {
            fflowi_spring s = {
                r.unknowns[fflowi_side_entry(model->mesh, side, k)],
                ahead[k] < 0 ? r.count : r.unknowns[ahead[k]], fflowi_side_cell(model->mesh, side),
                conductance / dim,
                drops[k] - (fflowi_side_has_unknown(space, side) ? fflowi_mean(own, dim) : own[k])};
            r.springs[r.spring_count++] = s;
        }
    }
    fflowi_combine(fflowi_side_count(model->mesh), -1, d->corners, 1, offsets);
    fflowi_add_diagonal(&r, r.inverse_diagonal);
    fflowi_invert_diagonal(&r);
    fflowi_subtract_energy_gradient(&r, NULL, true, offsets, r.residual, errors);
    FFLOWI_TRY(fflowi_relax(ctx, &r, fflowi_mean(errors, r.cell_count) * r.cell_count,
                            d->negligible, is_done));
    FFLOWI_ZERO(errors, r.cell_count);
    fflowi_subtract_energy_gradient(&r, r.x, true, offsets, r.residual, errors);
    return FFLOW_OK;
}

/* Fills d's scratch arrays. */
static fflow_status fflowi_distances_create(fflow_context *ctx, const fflowi_unknowns *u,
                                            fflowi_distances *d)
{
    const fflowi_model *model = d->model = u->eq->model;
    int dim = model->mesh->dim, count = model->mesh->cell_count, side,
        ahead[FFLOW_MAX_DIM] = {0, 0, 0};
    d->u = u;
    d->couplings =
        FFLOWI_NEW_RAW(ctx, NULL, double, (size_t)fflowi_side_count(model->mesh) * (size_t)dim / 2);
    d->corners = FFLOWI_NEW_RAW(ctx, NULL, double, fflowi_side_count(model->mesh));
    d->energies = FFLOWI_NEW_RAW(ctx, NULL, double, count);
    FFLOWI_NEED(d->couplings && d->corners && d->energies);
    d->negligible = 1e-9 * fflowi_run(fflowi_measure_cell_energies, d, count);
    for (int i = 0; i < model->fault_face_count + model->condition_count; ++i) {
        double drops[FFLOW_MAX_DIM] = {0, 0, 0},
               conductance = fflowi_link_drops(model, i, d->corners, &side, ahead, drops);
        d->energies[fflowi_side_cell(model->mesh, side)] +=
            conductance * pow(fflowi_mean(drops, dim), 2);
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_ANALYSIS_DISTANCES_H */
