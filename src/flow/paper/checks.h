/* The printed form holds only in uniform rock. Nor is it coercive, so it can go wrong without any
 * sign from the linear solver. */
#ifndef FFLOW_FLOW_CHECKS_H
#define FFLOW_FLOW_CHECKS_H

#include "../method.h"
#include "../model/subdomain.h"
#include "tuning.h"

/* The derivation takes K to be one number wherever the delta matters. */
static fflow_status fflowi_check_isotropy(fflow_context *ctx, const fflow_problem *problem,
                                          const fflowi_model *model, const fflowi_rectangle *r)
{
    double common = 0;
    for (int cell = 0;
         (model->components > 1 || model->contrast > 1) && cell < model->mesh->cell_count; ++cell) {
        fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
        fflowi_tensor k = fflowi_mobility(model, cell);
        if (!fflowi_is_within_reach(
                r, &s, 1e-3 / FFLOWI_NEGLIGIBLE_DELTA * r->conductance / k.row[0].at[0]))
            continue;
        common = common > 0 ? common : k.row[0].at[0];
        for (int i = 0; i < 3; ++i)
            if (fflowi_norm(fflowi_step(k.row[i], -common, fflowi_axis(i))) > 1e-9 * common)
                return fflowi_refuse_published(ctx, problem, r->fault,
                                               "lies in rock that is not uniform and isotropic");
    }
    return FFLOW_OK;
}

/* Without sources the pressure lies between its boundary values. Far outside them, the first stage
 * has broken down. */
static fflow_status fflowi_check_stage1(fflow_context *ctx, const fflowi_unknowns *u)
{
    const fflowi_model *model = u->eq->model;
    double highest = 0, excess = 0;
    bool has_sources = fflowi_has_sources(model) || model->island_count > 0;
    for (int i = 0; i < model->condition_count; ++i)
        for (int k = 0; k < model->mesh->dim; ++k)
            highest = fflowi_max(highest, model->conditions[i].values[k]);
    for (int i = 0; i < u->eq->space.free_count; ++i)
        excess = fflowi_max(excess, fflowi_max(-u->x[i], u->x[i] - highest));
    if (!has_sources && excess > 0.25 * highest)
        return FFLOWI_FAIL(
            ctx, FFLOW_NOT_CONVERGED,
            "the published method broke down: its pressure leaves the range of the boundary values "
            "by %g; try a larger epsilon or epsilon_tau, or another method",
            excess);
    return FFLOW_OK;
}

/* What boundaries, sources and wells bring in to the left of a face, in 1D. */
static double fflowi_entering_before(const fflowi_unknowns *u, int side)
{
    const fflowi_model *model = u->eq->model;
    const fflow_mesh *mesh = model->mesh;
    double at = fflowi_side_centre(mesh, side).at[0], sum = 0;
    for (int i = 0; i < model->condition_count; ++i)
        sum -= fflowi_side_centre(mesh, model->conditions[i].side).at[0] < at ? u->outflows[i] : 0;
    for (int cell = 0; model->sources && cell < mesh->cell_count; ++cell)
        sum += fflowi_cell_centre(mesh, cell).at[0] < at ? model->sources[cell] : 0;
    for (int i = 0; i < model->injection_count; ++i)
        if (fflowi_cell_centre(mesh, model->injections[i].cell).at[0] < at)
            sum += model->injections[i].rate;
    return sum;
}

/* In 1D, what enters to the left of a fault must cross it. */
static void fflowi_check_line(fflow_context *ctx, const fflowi_unknowns *u, const fflow_solution *s)
{
    const fflowi_model *model = u->eq->model;
    const fflow_mesh *mesh = model->mesh;
    double flow;
    fflowi_imbalance(u->eq, u->outflows, &flow);
    for (int f = 0; flow > 0 && f < model->share_count; ++f) {
        const fflow_fault_result *fault = &s->faults[model->shares[f].fault];
        fflowi_vec x = fflowi_side_centre(mesh, model->fault_faces[model->shares[f].face].side);
        double entering = 0;
        for (const fflowi_fault_share *g = model->shares; g < model->shares + model->share_count;
             ++g)
            if (g->fault == model->shares[f].fault)
                entering += fflowi_entering_before(u, model->fault_faces[g->face].side);
        if (fabs(entering - fault->flux) > 0.1 * flow * fault->measure) {
            fflowi_warn_of_delta(ctx, 1, x);
            return;
        }
    }
}

/* Warns if the stages' pressures differ where they meet, by a root mean square share of their
 * range. */
static void fflowi_check_stages_agree(fflow_context *ctx, const fflowi_flow *smeared,
                                      const fflowi_subdomain *boxes, const fflowi_flow *corrected)
{
    double low = DBL_MAX, high = -DBL_MAX, squares = 0, count = 0, worst = 0;
    int place = 0;
    for (int side = 0, end = fflowi_side_count(boxes->whole->mesh); side < end; ++side) {
        int own = fflowi_subdomain_side(boxes, side), entry = own < 0 ? side : own;
        const fflowi_flow *flow = own < 0 ? smeared : corrected;
        double value = flow->unknowns->x[fflowi_unknown_at(&flow->eq->space, entry)] +
                       fflowi_level_of(flow, fflowi_side_cell(flow->eq->space.mesh, entry));
        low = fflowi_min(low, value);
        high = fflowi_max(high, value);
        if (own >= 0 && fflowi_is_on_interface(boxes, side)) {
            double square = pow(value - fflowi_side_potential(smeared, side), 2);
            place = square > worst ? side : place;
            worst = fflowi_max(worst, square);
            squares += square;
            ++count;
        }
    }
    double mismatch = squares > 0 ? sqrt(squares / count) / (high - low) : 0;
    fflowi_vec x = fflowi_side_centre(boxes->whole->mesh, place);
    if (mismatch > 0.03)
        fflowi_warn(
            ctx,
            "the published method's two stages differ by %g %% of the pressure's range where they "
            "meet, most at %P, so its result is unreliable: the mesh may not resolve the delta; "
            "try a larger epsilon or margin, or another method",
            floor(1000 * mismatch) / 10, boxes->whole->mesh->dim, x.at);
}

#endif /* FFLOW_FLOW_CHECKS_H */
