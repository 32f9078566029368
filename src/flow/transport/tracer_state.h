/* A tracer's state: how it begins, and the report of it. */
#ifndef FFLOW_FLOW_TRANSPORT_TRACER_STATE_H
#define FFLOW_FLOW_TRANSPORT_TRACER_STATE_H

#include "dispersion.h"

struct fflow_tracer {
    const fflow_transport *t;
    fflowi_sweep sweep;
    fflowi_dispersion *dispersion; /* NULL if there is none */
    /* [nodes] now; in the step being tried, at its end and as its mean. */
    fflowi_profile *profiles, *trials, *means;
    fflowi_range range; /* of all the data so far */
    double tolerance, next_duration;
    double fed_at; /* the time at which the data last changed */
    double lag;    /* the time by which dispersion is behind */

    /* [outer nodes] */
    double *concentrations, *dispersed; /* as given; the rate at which it last dispersed out */
    fflow_tracer_flow *flows;
    double first_mass, entered, left;

    fflow_tracer_report report;
    double *cell_values, **conduit_values, *rock_masses, *conduit_masses; /* its arrays, writable */
};

static fflow_status fflowi_allocate_conduit_report(fflow_context *ctx, fflow_tracer *tracer)
{
    const fflowi_model *model = tracer->t->model;
    for (int f = 0; f < model->fault_count; ++f) {
        const fflowi_conduit_fault *fault = &model->conduits->faults[f];
        if (fault->along > 0)
            FFLOWI_NEED(tracer->conduit_values[f] = FFLOWI_NEW(
                            ctx, tracer, double, model->mesh->groups[fault->group].count));
    }
    return FFLOW_OK;
}

static fflow_status fflowi_allocate_tracer(fflow_context *ctx, fflow_tracer *tracer)
{
    const fflow_transport *t = tracer->t;
    fflow_tracer_report *r = &tracer->report;
    int outer_count = t->node_count - t->first_outer, fault_count = t->model->fault_count;
    tracer->profiles = FFLOWI_NEW(ctx, tracer, fflowi_profile, t->node_count);
    tracer->trials = FFLOWI_NEW(ctx, tracer, fflowi_profile, t->node_count);
    tracer->means = FFLOWI_NEW(ctx, tracer, fflowi_profile, t->node_count);
    tracer->concentrations = FFLOWI_NEW(ctx, tracer, double, outer_count);
    tracer->dispersed = FFLOWI_NEW(ctx, tracer, double, outer_count);
    r->boundaries = tracer->flows = FFLOWI_NEW(ctx, tracer, fflow_tracer_flow, outer_count);
    r->cell_concentrations = tracer->cell_values = FFLOWI_NEW(ctx, tracer, double, t->first_face);
    r->rock_masses = tracer->rock_masses = FFLOWI_NEW(ctx, tracer, double, t->model->rock_count);
    r->conduit_masses = tracer->conduit_masses = FFLOWI_NEW(ctx, tracer, double, fault_count);
    tracer->conduit_values = FFLOWI_NEW(ctx, tracer, double *, fault_count);
    FFLOWI_NEED(tracer->profiles && tracer->trials && tracer->means && tracer->concentrations &&
                tracer->dispersed && tracer->flows && tracer->cell_values && tracer->rock_masses &&
                tracer->conduit_masses && tracer->conduit_values);
    r->wells = tracer->flows + t->model->boundary_count;
    r->conduit_concentrations = (const double *const *)tracer->conduit_values;
    return fflowi_has_conduit_nodes(t) ? fflowi_allocate_conduit_report(ctx, tracer) : FFLOW_OK;
}

/* A callback is sampled halfway from the node's centre to each corner, so that a jump along a face
 * stays sharp. */
static fflow_status fflowi_sample_initial(fflow_context *ctx, const fflow_tracer_options *options,
                                          fflow_tracer *tracer, int node)
{
    const fflow_transport *t = tracer->t;
    const fflow_mesh *mesh = t->model->mesh;
    int count, cell = node;
    const int *vertices = fflowi_node_vertices(t, node, &count);
    if (fflowi_has_conduit_nodes(t) && node >= t->first_face)
        cell = fflowi_wall_cell(t->model, fflowi_node_face(t, node), 0);
    fflowi_simplex s = fflowi_simplex_gather(mesh->dim, mesh->vertices, vertices, count);
    fflowi_vec centre = fflowi_simplex_centre(&s);
    for (int k = 0; k < count; ++k) {
        fflowi_vec x = fflowi_between(centre, s.corner[k], 0.5);
        double value = fflowi_field_at(&options->initial_field, options->initial, cell, x);
        if (!fflowi_are_coordinates(&value, 1))
            return FFLOWI_REJECT(ctx, NULL,
                                 "the initial concentration at %P is not a finite number of usable "
                                 "size",
                                 mesh->dim, x.at);
        fflowi_admit(&tracer->range, tracer->profiles[node].at[k] = value);
    }
    return FFLOW_OK;
}

static fflow_status fflowi_lay_initial(fflow_context *ctx, const fflow_tracer_options *options,
                                       fflow_tracer *tracer)
{
    const fflow_transport *t = tracer->t;
    tracer->range.low = DBL_MAX;
    tracer->range.high = -DBL_MAX;
    for (int node = 0; node < t->first_junction; ++node)
        FFLOWI_TRY(fflowi_sample_initial(ctx, options, tracer, node));
    for (int node = 0, count; node < t->first_outer; ++node) {
        fflowi_profile *c = &tracer->profiles[node];
        fflowi_node_vertices(t, node, &count);
        double mean = fflowi_into_range(tracer->range, fflowi_mean(c->at, count));
        for (int k = 0; k < count; ++k)
            c->at[k] = node < t->first_junction ? 2 * (c->at[k] - mean) : 0;
        fflowi_fit_profile(count, c, 0, mean, tracer->range);
    }
    return FFLOW_OK;
}

/* The rate at which tracer leaves by a port of an outer node. */
static double fflowi_tracer_outflow(const fflow_transport *t, int port,
                                    const fflowi_profile *profiles)
{
    double rate = -fflowi_port_outflow(t, port);
    return rate * fflowi_port_mean(t, rate > 0 ? port ^ 1 : port, profiles);
}

static double fflowi_node_concentration(const fflow_tracer *tracer, int node)
{
    int count;
    fflowi_node_vertices(tracer->t, node, &count);
    return fflowi_into_range(tracer->range, fflowi_mean(tracer->profiles[node].at, count));
}

static void fflowi_report_masses(fflow_tracer *tracer)
{
    const fflow_transport *t = tracer->t;
    double mass = 0;
    FFLOWI_ZERO(tracer->rock_masses, t->model->rock_count);
    FFLOWI_ZERO(tracer->conduit_masses, t->model->fault_count);
    for (int cell = 0; cell < t->first_face; ++cell) {
        tracer->cell_values[cell] = fflowi_node_concentration(tracer, cell);
        tracer->rock_masses[t->porous_rocks[cell]] += t->pores[cell] * tracer->cell_values[cell];
    }
    for (const fflowi_conduit_part *p = t->parts; p && p < t->parts + t->part_count; ++p) {
        double value = fflowi_node_concentration(tracer, t->first_face + p->face);
        tracer->conduit_values[p->fault][p->place] = value;
        tracer->conduit_masses[p->fault] += p->pores * value;
        mass += p->pores * value;
    }
    for (int r = 0; r < t->model->rock_count; ++r)
        mass += tracer->rock_masses[r];
    tracer->report.mass = mass;
}

static void fflowi_report_tracer(fflow_tracer *tracer)
{
    const fflow_transport *t = tracer->t;
    fflow_tracer_report *r = &tracer->report;
    fflowi_report_masses(tracer);
    for (int node = t->first_outer; node < t->node_count; ++node) {
        double *outflow = &tracer->flows[node - t->first_outer].outflow;
        *outflow = tracer->dispersed[node - t->first_outer];
        for (int i = t->ports.starts[node]; i < t->ports.starts[node + 1]; ++i)
            *outflow += fflowi_tracer_outflow(t, t->ports.items[i], tracer->profiles);
    }
    double largest = fflowi_max(fflowi_max(fabs(r->mass), fabs(tracer->first_mass)),
                                fflowi_max(tracer->entered, tracer->left));
    r->imbalance =
        largest > 0 ? fabs(r->mass - tracer->first_mass - tracer->entered + tracer->left) / largest
                    : 0;
}

static bool fflowi_probe_tracer(const fflow_tracer *tracer, const double *x, double *concentration)
{
    double weights[FFLOWI_MAX_CORNERS];
    int cell = fflow_locator_find(tracer->t->locator, x, weights);
    if (cell >= 0)
        *concentration =
            fflowi_into_range(tracer->range, fflowi_inner(tracer->t->model->mesh->dim + 1, weights,
                                                          tracer->profiles[cell].at));
    return cell >= 0;
}

#endif /* FFLOW_FLOW_TRANSPORT_TRACER_STATE_H */
