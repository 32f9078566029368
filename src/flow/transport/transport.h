/* What pathlines and the tracer move in: the mixed method's flow as a graph, and the pores. */
#ifndef FFLOW_FLOW_TRANSPORT_TRANSPORT_H
#define FFLOW_FLOW_TRANSPORT_TRANSPORT_H

#include "../method.h"
#include "../model/properties.h"
#include "rates.h"
#include "routing.h"
#include "settle.h"

static fflow_status fflowi_check_porosity(fflow_context *ctx, const void *subject,
                                          fflowi_title title, double porosity)
{
    FFLOWI_TRY(fflowi_check_amount(ctx, subject, title.text, "porosity", porosity));
    if (porosity > 1)
        return FFLOWI_REJECT(ctx, subject, "%s: the porosity is %g, but must be at most 1",
                             title.text, porosity);
    return FFLOW_OK;
}

static fflow_status fflowi_check_transport(fflow_context *ctx, const fflow_problem *problem,
                                           const fflow_solution *solution)
{
    FFLOWI_TRY(fflowi_check_problem(ctx, problem));
    if (fflowi_problem_dim(problem) != solution->mesh->dim ||
        problem->fault_count != solution->fault_count ||
        problem->boundary_count != solution->boundary_count)
        return FFLOWI_REJECT(ctx, NULL,
                             "the solution is of another problem: its dimension, faults or "
                             "boundaries differ");
    for (int r = 0; r < problem->rock_count; ++r) {
        const fflow_rock *rock = &problem->rocks[r];
        FFLOWI_TRY(fflowi_check_porosity(ctx, rock, fflowi_title_of("rock", rock->name, r),
                                         rock->porosity));
    }
    for (int f = 0; f < problem->fault_count; ++f) {
        const fflow_fault *fault = &problem->faults[f];
        fflowi_title title = fflowi_title_of("fault", fault->name, f);
        FFLOWI_TRY(fflowi_check_porosity(ctx, fault, title, fault->porosity));
        if (solution->faults[f].group < 0)
            return FFLOWI_REJECT(ctx, fault, "%s is not cut into the solution's mesh", title.text);
        if (fault->permeability_along > 0 && fault->porosity == 0)
            return FFLOWI_REJECT(ctx, fault,
                                 "%s conducts, so pathlines and the tracer need its porosity",
                                 title.text);
    }
    return FFLOW_OK;
}

static fflow_status fflowi_lay_rock_pores(fflow_context *ctx, const fflow_problem *problem,
                                          fflow_transport *t)
{
    const fflow_mesh *mesh = t->model->mesh;
    t->pores = FFLOWI_NEW(ctx, t, double, t->first_outer);
    t->porous_rocks = FFLOWI_NEW_RAW(ctx, t, int, mesh->cell_count);
    FFLOWI_NEED(t->pores && t->porous_rocks);
    FFLOWI_TRY(fflowi_lay_property(ctx, problem, t->model->topology, offsetof(fflow_rock, porosity),
                                   "porosity", t->pores, t->porous_rocks));
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        if (t->pores[cell] == 0) {
            fflowi_vec x = fflowi_cell_centre(mesh, cell);
            int rock = t->model->rocks[cell];
            return FFLOWI_REJECT(ctx, rock < 0 ? NULL : &problem->rocks[rock],
                                 "the rock at %P has no porosity, which pathlines and the tracer "
                                 "need everywhere",
                                 mesh->dim, x.at);
        }
        t->pores[cell] *= fflowi_cell_measure(mesh, cell);
    }
    return FFLOW_OK;
}

/* The model's shares follow the faults' groups, but for their faces on the domain's boundary. */
static fflow_status fflowi_lay_conduit_pores(fflow_context *ctx, const fflow_problem *problem,
                                             fflow_transport *t)
{
    const fflowi_model *model = t->model;
    const fflowi_conduits *c = model->conduits;
    const fflowi_fault_share *share = model->shares;
    t->parts = FFLOWI_NEW_RAW(ctx, t, fflowi_conduit_part, model->share_count);
    t->face_parts = FFLOWI_NEW_RAW(ctx, t, int, c->count);
    FFLOWI_NEED(t->parts && t->face_parts);
    for (int f = 0; f < model->fault_count; ++f)
        for (int g = c->faults[f].group, i = 0; i < model->mesh->groups[g].count; ++i) {
            if (model->topology->across[model->topology->faces[g].sides[i]] < 0)
                continue;
            fflowi_conduit_part part = {f, c->face_of[share->face], i, share->sign,
                                        share->area * c->faults[f].thickness *
                                            problem->faults[f].porosity};
            ++share;
            if (c->faults[f].along == 0)
                continue;
            t->pores[t->first_face + part.face] += part.pores;
            t->parts[t->face_parts[part.face] = t->part_count++] = part;
        }
    return FFLOW_OK;
}

/* The concentration at each outer node. */
static fflow_status fflowi_read_concentrations(fflow_context *ctx, const fflow_problem *problem,
                                               double *values)
{
    for (const fflow_boundary *b = problem->boundaries;
         b && b < problem->boundaries + problem->boundary_count; ++b) {
        fflowi_title title = fflowi_title_of("boundary", b->name, (int)(b - problem->boundaries));
        FFLOWI_TRY(fflowi_check_finite(ctx, b, title.text, "concentration", &b->concentration, 1));
        *values++ = b->concentration;
    }
    for (const fflow_well *w = problem->wells; w && w < problem->wells + problem->well_count; ++w) {
        fflowi_title title = fflowi_title_of("well", w->name, (int)(w - problem->wells));
        FFLOWI_TRY(fflowi_check_finite(ctx, w, title.text, "concentration", &w->concentration, 1));
        *values++ = w->concentration;
    }
    return FFLOW_OK;
}

static fflow_status fflowi_lay_tracer_data(fflow_context *ctx, const fflow_problem *problem,
                                           fflow_transport *t)
{
    bool disperses = false;
    for (int r = 0; r < problem->rock_count; ++r)
        disperses |= !fflowi_are_zeros(problem->rocks[r].dispersivity, 2);
    for (size_t i = 0; disperses && i < 2; ++i) {
        FFLOWI_NEED(t->dispersivities[i] = FFLOWI_NEW_RAW(ctx, t, double, t->first_face));
        FFLOWI_TRY(fflowi_lay_property(ctx, problem, t->model->topology,
                                       offsetof(fflow_rock, dispersivity) + i * sizeof(double),
                                       "dispersivity", t->dispersivities[i], NULL));
    }
    FFLOWI_NEED(t->concentrations = FFLOWI_NEW(ctx, t, double, t->node_count - t->first_outer));
    return fflowi_read_concentrations(ctx, problem, t->concentrations);
}

/* The solution has given the model's warnings already. */
static fflow_status fflowi_discretise_quietly(fflow_context *ctx, const fflow_problem *problem,
                                              fflowi_discretisation *d)
{
    void (*warn)(void *, const char *) = ctx->warn;
    int warning_count = ctx->warning_count;
    ctx->warn = NULL;
    fflow_status status = fflowi_discretise(ctx, problem, d);
    ctx->warn = warn;
    ctx->warning_count = warning_count;
    return status;
}

static fflow_status fflowi_find_rates(fflow_context *ctx, const fflow_problem *problem,
                                      fflowi_discretisation *d, fflow_transport *t)
{
    fflow_options options = problem->options;
    double *weights;
    options.linear = FFLOW_LINEAR_AUTO;
    options.tolerance =
        fflowi_min(options.tolerance > 0 ? options.tolerance : 1, FFLOWI_DEFAULT_TOLERANCE);
    FFLOWI_TRY(fflowi_assemble(ctx, problem, d));
    FFLOWI_TRY(fflowi_solve_unknowns(ctx, d, &options));
    FFLOWI_TRY(fflowi_wire(ctx, t, d->unknowns, &weights));
    fflow_free(ctx, d);
    FFLOWI_TRY(fflowi_settle_rates(ctx, t, weights));
    for (int node = t->first_junction; fflowi_has_conduit_nodes(t) && node < t->first_well; ++node)
        fflowi_sort_junction(t, node);
    return FFLOW_OK;
}

/* A scratch transport, by the `mixed` row of the table of methods. */
static fflow_status fflowi_transport_create(fflow_context *ctx, const fflow_problem *problem,
                                            const fflow_solution *solution,
                                            const fflowi_method *mixed, fflow_transport **result)
{
    FFLOWI_TRY(fflowi_check_transport(ctx, problem, solution));
    fflow_transport *t = *result = FFLOWI_NEW(ctx, NULL, fflow_transport, 1);
    fflowi_discretisation *d = FFLOWI_NEW(ctx, NULL, fflowi_discretisation, 1);
    FFLOWI_NEED(t && d);
    t->locator = ((const fflowi_result *)solution->internal)->locator;
    t->well_count = problem->well_count;
    d->method = mixed;
    /* A solution's locator belongs to its geometry. */
    d->geometry = (const fflowi_geometry *)fflowi_block_data(fflowi_block_of(t->locator)->owner);
    t->nodes = d->geometry->nodes;
    FFLOWI_TRY(fflowi_discretise_quietly(ctx, problem, d));
    fflowi_adopt(t, t->model = d->model);
    fflowi_count_nodes(t);
    FFLOWI_TRY(fflowi_lay_rock_pores(ctx, problem, t));
    if (fflowi_has_conduit_nodes(t))
        FFLOWI_TRY(fflowi_lay_conduit_pores(ctx, problem, t));
    if (FFLOWI_HAS(TRACER))
        FFLOWI_TRY(fflowi_lay_tracer_data(ctx, problem, t));
    return fflowi_find_rates(ctx, problem, d, t);
}

#endif /* FFLOW_FLOW_TRANSPORT_TRANSPORT_H */
