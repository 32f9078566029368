/* The flow in the conduits that solved unknowns stand for, and its place in a solution. */
#ifndef FFLOW_FLOW_CONDUIT_FLOW_H
#define FFLOW_FLOW_CONDUIT_FLOW_H

#include "conduit_links.h"
#include "flow.h"

typedef struct fflowi_conduit_flow {
    fflowi_conduit_basis basis;
    double corners[FFLOW_MAX_DIM];  /* of the potential */
    fflowi_vec gradient;            /* the mean flow per unit width is -T times this */
    double drops[2][FFLOW_MAX_DIM]; /* from each wall into it, at each corner */
    double lift; /* of RT0's DG0 potential over the edges' mean; it takes in inner * lift */
} fflowi_conduit_flow;

static fflowi_conduit_flow fflowi_flow_in_conduit(const fflowi_unknowns *u, int face)
{
    int dim = u->eq->space.mesh->dim;
    fflowi_conduit_flow f;
    FFLOWI_CLEAR(f);
    f.basis = fflowi_conduit_basis_of(u->eq->model, &u->eq->space, face);
    const fflowi_conduit_basis *b = &f.basis;
    double rises[FFLOW_MAX_DIM] = {0, 0, 0}, to_mean[2] = {0, 0};
    for (int k = 0; k < dim; ++k) {
        rises[k] = fflowi_drop(u, b->unknowns[k], b->unknowns[0]);
        f.gradient = fflowi_step(f.gradient, rises[k], b->gradients[k]);
        for (int wall = 0; wall < 2; ++wall) {
            f.drops[wall][k] = fflowi_drop(u, b->walls[wall][b->is_rt0 ? 0 : k], b->unknowns[k]);
            to_mean[wall] += f.drops[wall][k] / dim;
        }
    }
    for (int k = 0; k < dim; ++k)
        f.corners[k] = u->x[b->unknowns[0]] +
                       (b->is_rt0 ? rises[1] + rises[2] - (dim - 1) * rises[k] : rises[k]);
    for (int wall = 0; b->is_rt0 && wall < 2; ++wall) {
        double across = fflowi_drop(u, b->walls[wall][0], b->walls[1 - wall][0]);
        f.drops[wall][0] = f.drops[wall][1] = f.drops[wall][2] =
            fflowi_star_link(b, across, b->face->walls[1 - wall]) +
            fflowi_star_link(b, to_mean[wall], b->inner);
        f.lift += fflowi_star_link(b, to_mean[wall], b->face->walls[wall]);
    }
    return f;
}

/* The volume rate into a face through one of its walls. */
static double fflowi_wall_inflow(const fflowi_conduit_flow *f, int dim, int wall)
{
    return f->basis.face->walls[wall] * fflowi_mean(f->drops[wall], dim);
}

/* For RT0, the volume rate out of a face through the edge opposite its corner k. */
static inline double fflowi_edge_outflow(const fflowi_conduit_flow *f, int dim, int k)
{
    const fflowi_conduit_basis *b = &f->basis;
    return b->inner * f->lift / dim -
           b->face->along * b->face->area * fflowi_dot(b->gradients[k], f->gradient);
}

static double fflowi_conduit_level(const fflowi_flow *flow, const fflowi_conduit_face *face)
{
    const fflowi_model *model = flow->eq->model;
    const fflowi_conduits *c = model->conduits;
    const fflowi_conduit_network *network = &c->networks[face->network];
    if (!fflowi_is_adrift(network))
        return network->is_held ? 0 : fflowi_level_of(flow, network->cell);
    return c->floating_pressure -
           fflowi_static_pressure(model,
                                  fflowi_side_centre(model->mesh, c->faces[network->face].side));
}

/* A solution's conduits. */
typedef struct fflowi_conduit_results {
    fflow_conduit_result *items; /* [fault_count] */
    double *thicknesses;         /* [fault_count] */
    double *values;              /* each conduit's corner pressures, then its flows */
} fflowi_conduit_results;

/* Stores a share as face `place` of its fault's group. Returns the mean rate across it. */
static double fflowi_store_conduit_face(const fflowi_flow *flow, const fflowi_fault_share *share,
                                        const fflow_group *group, int place, double *values)
{
    const fflowi_model *model = flow->eq->model;
    int dim = model->mesh->dim, face = model->conduits->face_of[share->face];
    fflowi_conduit_flow f = fflowi_flow_in_conduit(flow->unknowns, face);
    double level = fflowi_conduit_level(flow, f.basis.face);
    for (int k = 0; values && k < dim; ++k) {
        int vertex = FFLOWI_ROW(group->members, place, dim)[k];
        FFLOWI_ROW(values, place, dim)
        [k] = f.corners[fflowi_slot_at(model, face, vertex) % dim] + level +
              fflowi_static_pressure(model, fflowi_vertex(model->mesh, vertex));
    }
    if (values)
        fflowi_vec_store(dim, fflowi_scale(-fflowi_share_along(model, share), f.gradient),
                         FFLOWI_ROW(values, group->count + place, dim));
    return (fflowi_wall_inflow(&f, dim, 0) - fflowi_wall_inflow(&f, dim, 1)) / 2;
}

/* A face on the domain's boundary carries nothing, and has the pressure of its cell. */
static void fflowi_store_idle_face(const fflow_solution *s, const fflow_group *group, int place,
                                   int side, double *values)
{
    int dim = s->mesh->dim, first = side - fflowi_side_corner(s->mesh, side);
    for (int k = place * dim; values && k < (place + 1) * dim; ++k)
        values[k] = s->corner_pressures[first + fflowi_find(s->mesh->cells + first, dim + 1,
                                                            group->members[k])];
}

/* Stores fault f, whose shares begin at *share, and moves that on. `values` is NULL for a barrier,
 * which may still overlap a conduit. */
static void fflowi_store_conduit(const fflowi_flow *flow, const fflow_solution *s, int f,
                                 const fflowi_fault_share **share, double *values,
                                 fflow_fault_result *across, fflow_conduit_result *along)
{
    const fflowi_model *model = flow->eq->model;
    int dim = model->mesh->dim, g = model->conduits->faults[f].group;
    const fflow_group *group = &model->mesh->groups[g];
    along->corner_pressures = values;
    along->flows = values ? FFLOWI_ROW(values, group->count, dim) : NULL;
    for (int i = 0; i < group->count; ++i) {
        int side = model->topology->faces[g].sides[i];
        if (model->topology->across[side] < 0) {
            fflowi_store_idle_face(s, group, i, side, values);
            continue;
        }
        const fflowi_fault_share *own = (*share)++;
        if (model->fault_faces[own->face].conducts)
            across->flux += own->sign * fflowi_store_conduit_face(flow, own, group, i, values);
        if (!values)
            continue;
        double weight = own->area / across->measure;
        along->mean_pressure += weight * fflowi_mean(FFLOWI_ROW(values, i, dim), dim);
        along->mean_flow +=
            weight * fflowi_norm(fflowi_vec_load(dim, FFLOWI_ROW(along->flows, i, dim)));
    }
}

/* Completes a solution whose faults have been summed as barriers. *results, which is made if it is
 * NULL, belongs to the solution. */
static fflow_status fflowi_store_conduits(fflow_context *ctx, const fflowi_flow *flow,
                                          fflow_solution *s, fflow_fault_result *faults,
                                          fflowi_conduit_results **results)
{
    const fflowi_model *model = flow->eq->model;
    const fflowi_conduit_fault *given = model->conduits->faults;
    size_t count = 0, width = 2 * (size_t)model->mesh->dim;
    for (int f = 0; f < model->fault_count; ++f)
        count += given[f].along > 0 ? (size_t)model->mesh->groups[given[f].group].count : 0;
    fflowi_conduit_results *r = *results;
    if (!r) {
        FFLOWI_NEED(r = FFLOWI_NEW(ctx, s, fflowi_conduit_results, 1));
        r->items = FFLOWI_NEW_RAW(ctx, r, fflow_conduit_result, model->fault_count);
        r->thicknesses = FFLOWI_NEW_RAW(ctx, r, double, model->fault_count);
        r->values = FFLOWI_NEW(ctx, r, double, count *width);
        FFLOWI_NEED(r->items && r->thicknesses && r->values);
        *results = r;
    }
    FFLOWI_ZERO(r->items, model->fault_count);
    s->conduits = r->items;
    const fflowi_fault_share *share = model->shares;
    double *values = r->values;
    for (int f = 0; f < model->fault_count; ++f) {
        bool conducts = given[f].along > 0;
        r->thicknesses[f] = given[f].thickness;
        fflowi_store_conduit(flow, s, f, &share, conducts ? values : NULL, &faults[f],
                             &r->items[f]);
        values += conducts ? width * (size_t)model->mesh->groups[given[f].group].count : 0;
    }
    return FFLOW_OK;
}

/* The weights of the point of a face that is nearest to x. Returns the squared distance. */
static double fflowi_nearest_on_face(const fflowi_simplex *s, fflowi_vec x, double *weights)
{
    fflowi_vec gradients[FFLOW_MAX_DIM];
    double nearest = DBL_MAX;
    bool is_inside = true;
    fflowi_face_gradients(s, gradients);
    for (int k = 0; k < s->count; ++k) {
        weights[k] = fflowi_dot(gradients[k], fflowi_sub(x, s->corner[k ? 0 : 1]));
        is_inside &= weights[k] >= 0;
    }
    if (is_inside)
        return fflowi_distance_squared(x, fflowi_simplex_point(s, weights));
    for (int k = 0; k < s->count; ++k) {
        int next = (k + 1) % s->count;
        fflowi_vec edge = fflowi_sub(s->corner[next], s->corner[k]);
        double t = fflowi_dot(edge, fflowi_sub(x, s->corner[k])) / fflowi_dot(edge, edge);
        t = fflowi_max(0, fflowi_min(1, t));
        double distance = fflowi_distance_squared(x, fflowi_step(s->corner[k], t, edge));
        for (int i = 0; distance < nearest && i < s->count; ++i)
            weights[i] = i == k ? 1 - t : i == next ? t : 0;
        nearest = fflowi_min(nearest, distance);
    }
    return nearest;
}

static bool fflowi_probe_conduit(const fflow_solution *s, const fflowi_conduit_results *r,
                                 int fault, const double *x, fflow_sample *sample)
{
    if (!r || fault < 0 || fault >= s->fault_count || !r->items[fault].flows)
        return false;
    const fflow_group *group = &s->mesh->groups[s->faults[fault].group];
    int dim = s->mesh->dim;
    double nearest = DBL_MAX;
    for (int i = 0; i < group->count; ++i) {
        fflowi_simplex face = fflowi_face_simplex(s->mesh, FFLOWI_ROW(group->members, i, dim));
        double weights[FFLOWI_MAX_CORNERS] = {0, 0, 0, 0},
               distance = fflowi_nearest_on_face(&face, fflowi_vec_copy(dim, x), weights);
        if (!(distance < nearest))
            continue;
        fflowi_vec flow = fflowi_vec_load(dim, FFLOWI_ROW(r->items[fault].flows, i, dim));
        nearest = distance;
        sample->cell = i;
        sample->pressure =
            fflowi_inner(dim, weights, FFLOWI_ROW(r->items[fault].corner_pressures, i, dim));
        fflowi_vec_store(3, fflowi_scale(1 / r->thicknesses[fault], flow), sample->velocity);
    }
    return nearest < DBL_MAX;
}

#endif /* FFLOW_FLOW_CONDUIT_FLOW_H */
