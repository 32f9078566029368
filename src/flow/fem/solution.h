/* The solution that every method fills from a flow. */
#ifndef FFLOW_FLOW_SOLUTION_H
#define FFLOW_FLOW_SOLUTION_H

#include "../../mesh/locate.h"
#include "flow.h"
#if FFLOWI_HAS(CONDUITS)
#include "conduit_flow.h"
#endif

typedef struct fflowi_result {
    fflow_solution solution; /* first, so that a pointer to either is a pointer to both */
    const fflow_locator *locator;
    double *corners, *means, *velocities, *errors; /* the solution's arrays, writable */
    fflow_boundary_result *boundaries;
    fflow_fault_result *faults;
    fflow_bounds bounds;
    fflow_estimate estimate;
    double *divergences;       /* [cells] of the velocity; NULL if there are none */
    double *corner_velocities; /* [cells * (dim + 1) * dim] if not NULL, they replace both */
    struct fflowi_conduit_results *conduits;
} fflowi_result;

/* A scratch result with room for a model's results. */
static fflowi_result *fflowi_result_allocate(fflow_context *ctx, const fflowi_model *model)
{
    const fflow_mesh *mesh = model->mesh;
    fflowi_result *r = FFLOWI_NEW(ctx, NULL, fflowi_result, 1);
    if (!r)
        return NULL;
    fflow_solution *s = &r->solution;
    s->internal = r;
    s->mesh = mesh;
    s->boundary_count = model->boundary_count;
    s->fault_count = model->fault_count;
    s->corner_pressures = r->corners = FFLOWI_NEW_RAW(ctx, r, double, fflowi_side_count(mesh));
    s->cell_pressures = r->means = FFLOWI_NEW_RAW(ctx, r, double, mesh->cell_count);
    s->cell_velocities = r->velocities =
        FFLOWI_NEW_RAW(ctx, r, double, mesh->cell_count * mesh->dim);
    s->boundaries = r->boundaries =
        FFLOWI_NEW(ctx, r, fflow_boundary_result, model->boundary_count);
    s->faults = r->faults = FFLOWI_NEW(ctx, r, fflow_fault_result, model->fault_count);
    return r->corners && r->means && r->velocities && r->boundaries && r->faults ? r : NULL;
}

/* The parts of a cell's result that need its corners: gravity's pressure, and their velocities. */
static void fflowi_store_corners(const fflowi_flow *flow, int cell, const fflowi_cell_flow *c,
                                 fflowi_result *r, int place)
{
    const fflowi_model *model = flow->eq->model;
    int dim = model->mesh->dim;
    bool is_balanced = fflowi_element_of(&flow->eq->space, cell)->source_resistance;
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    fflowi_vec centre = fflowi_simplex_centre(&s);
    r->means[place] += flow->has_gravity ? fflowi_static_pressure(model, centre) : 0;
    for (int k = 0; flow->has_gravity && k <= dim; ++k)
        FFLOWI_ROW(r->corners, place, dim + 1)[k] += fflowi_static_pressure(model, s.corner[k]);
    for (int k = 0; FFLOWI_HAS(BLOCKS) && r->corner_velocities && k <= dim; ++k)
        fflowi_vec_store(dim,
                         is_balanced ? fflowi_step(c->velocity, c->divergence / dim,
                                                   fflowi_sub(s.corner[k], centre))
                                     : fflowi_node_velocity(flow, cell * (dim + 1) + k),
                         FFLOWI_ROW(r->corner_velocities, place * (dim + 1) + k, dim));
}

/* Stores a cell of a flow as the result's cell `place`, with pressures for its potentials. With
 * `is_constant`, a cell that balances has its DG0 pressure throughout. */
FFLOWI_INLINE void fflowi_store_cell(const fflowi_flow *flow, int cell, bool is_constant,
                                     fflowi_result *r, int place)
{
    int dim = flow->eq->space.mesh->dim;
    double datum = flow->has_gravity ? 0 : flow->eq->model->datum;
    bool is_flat = is_constant && fflowi_element_of(&flow->eq->space, cell)->source_resistance;
    fflowi_cell_flow c;
    fflowi_flow_in_cell(flow, cell, &c);
    for (int k = 0; k <= dim; ++k)
        FFLOWI_ROW(r->corners, place, dim + 1)[k] = (is_flat ? c.mean : c.corners[k]) + datum;
    r->means[place] = c.mean + datum;
    fflowi_vec_store(dim, c.velocity, FFLOWI_ROW(r->velocities, place, dim));
    if (r->divergences)
        r->divergences[place] = c.divergence;
    if (flow->has_gravity || r->corner_velocities)
        fflowi_store_corners(flow, cell, &c, r, place);
}

/* Completes a stored cell that balances, for one of the wells in it. */
static void fflowi_store_well(const fflowi_model *model, const fflowi_injection *well,
                              fflowi_result *r)
{
    int dim = model->mesh->dim;
    fflowi_vec shift = fflowi_well_shift(model, well);
    for (int i = 0; i < dim; ++i) {
        FFLOWI_ROW(r->velocities, well->cell, dim)[i] += shift.at[i];
        for (int k = 0; r->corner_velocities && k <= dim; ++k)
            FFLOWI_ROW(r->corner_velocities, well->cell * (dim + 1) + k, dim)[i] += shift.at[i];
    }
}

#if FFLOWI_HAS(WELLS)
/* Gives a result whose cells are stored its wells. */
static fflow_status fflowi_store_bores(fflow_context *ctx, const fflowi_flow *flow,
                                       fflowi_result *r)
{
    const fflowi_model *model = flow->eq->model;
    fflow_free(ctx, (void *)r->solution.wells);
    r->solution.wells = NULL;
    r->solution.well_count = 0;
    if (!model->bores)
        return FFLOW_OK;
    fflow_well_result *wells = FFLOWI_NEW(ctx, r, fflow_well_result, model->bores->well_count);
    FFLOWI_NEED(r->solution.wells = wells);
    r->solution.well_count = model->bores->well_count;
    fflowi_sum_wells(flow->unknowns, flow->levels, wells);
    for (int i = 0; i < model->bores->contact_count; ++i) {
        fflowi_injection well = fflowi_contact_injection(flow->unknowns, i);
        if (well.cell >= 0 && fflowi_element_of(&flow->eq->space, well.cell)->source_resistance)
            fflowi_store_well(model, &well, r);
    }
    return FFLOW_OK;
}
#endif

typedef struct fflowi_storing {
    const fflowi_flow *flow;
    bool is_constant;
    fflowi_result *result;
} fflowi_storing;

static double fflowi_store_cells(void *job, fflowi_chunk cells)
{
    const fflowi_storing *s = (const fflowi_storing *)job;
    for (int cell = cells.begin; cell < cells.end; ++cell)
        fflowi_store_cell(s->flow, cell, s->is_constant, s->result, cell);
    return 0;
}

static void fflowi_sum_boundaries(const fflowi_equations *eq, const double *outflows,
                                  fflowi_result *r)
{
    const fflowi_model *model = eq->model;
    FFLOWI_ZERO(r->boundaries, model->boundary_count);
    for (int i = 0; i < model->condition_count; ++i) {
        r->boundaries[model->conditions[i].boundary].measure += model->conditions[i].area;
        r->boundaries[model->conditions[i].boundary].outflow += outflows[i];
    }
    for (int i = model->condition_count; FFLOWI_HAS_EXTRAS && i < fflowi_outflow_count(eq); ++i)
        if (fflowi_outflow_boundary(eq, i) >= 0)
            r->boundaries[fflowi_outflow_boundary(eq, i)].outflow += outflows[i];
    double flow;
    r->solution.imbalance = fflowi_imbalance(eq, outflows, &flow);
}

static void fflowi_add_to_fault(fflow_fault_result *fault, double area, double flux, double jump)
{
    fault->measure += area;
    fault->flux += flux;
    fault->mean_jump += area > 0 ? (jump - fault->mean_jump) * (area / fault->measure) : 0;
}

static void fflowi_sum_faults(const fflowi_flow *flow, fflowi_result *r)
{
    const fflowi_model *model = flow->eq->model;
    FFLOWI_ZERO(r->faults, r->solution.fault_count);
    for (int i = 0; i < model->share_count; ++i) {
        const fflowi_fault_share *share = &model->shares[i];
        const fflowi_fault_face *face = &model->fault_faces[share->face];
        double jump = share->sign * fflowi_side_jump(flow, face->side);
        fflowi_add_to_fault(&r->faults[share->fault], share->area,
                            fflowi_barrier_conductance(face) * jump, jump);
    }
}

/* Fills *result, which is first made as scratch if it is NULL. It borrows the model's rocks. */
static fflow_status fflowi_store_flow(fflow_context *ctx, const fflowi_flow *flow, bool is_constant,
                                      fflowi_result **result)
{
    const fflowi_model *model = flow->eq->model;
    size_t cell_count = (size_t)model->mesh->cell_count, dim = (size_t)model->mesh->dim;
    fflowi_result *r = *result = *result ? *result : fflowi_result_allocate(ctx, model);
    FFLOWI_NEED(r);
    fflow_free(ctx, r->errors);
    fflow_free(ctx, r->divergences);
    fflow_free(ctx, r->corner_velocities);
    r->solution.cell_errors = r->errors = r->divergences = r->corner_velocities = NULL;
    r->solution.bounds = NULL;
    if (flow->node_velocities)
        r->corner_velocities = FFLOWI_NEW_RAW(ctx, r, double, cell_count *(dim + 1) * dim);
    if (flow->rates)
        r->divergences = FFLOWI_NEW_RAW(ctx, r, double, cell_count);
    if ((flow->node_velocities && !r->corner_velocities) || (flow->rates && !r->divergences))
        return FFLOW_OUT_OF_MEMORY;
    fflowi_storing storing = {flow, is_constant, r};
    fflowi_run(fflowi_store_cells, &storing, model->mesh->cell_count);
    for (int i = 0; FFLOWI_HAS_RT0 && i < model->injection_count; ++i)
        if (fflowi_element_of(&flow->eq->space, model->injections[i].cell)->source_resistance)
            fflowi_store_well(model, &model->injections[i], r);
    FFLOWI_TRY(FFLOWI_IF(WELLS, fflowi_store_bores(ctx, flow, r), FFLOW_OK));
    r->solution.cell_rocks = model->rocks;
    fflowi_sum_boundaries(flow->eq, flow->unknowns->outflows, r);
    if (fflowi_rest_of(flow->unknowns))
        r->solution.imbalance = flow->unknowns->imbalance;
    fflowi_sum_faults(flow, r);
    if (FFLOWI_HAS(CONDUITS) && model->conduits)
        FFLOWI_TRY(FFLOWI_CALL(CONDUITS, fflowi_store_conduits, ctx, flow, &r->solution, r->faults,
                               &r->conduits));
    r->solution.unknown_count = flow->unknowns->count;
    r->solution.iterations = flow->unknowns->iterations;
    r->solution.residual = flow->unknowns->residual;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_SOLUTION_H */
