/* A conduit face is a cell of one dimension less, with the element of the cells beside it.
 *
 * P1 has an unknown at each corner, joined to the walls' by the trapezium rule. Hybridised RT0 has
 * one on each edge, and a DG0 potential that is joined to each wall and to the edges' mean. That
 * one is eliminated, as the centre of a star is in a network of resistors. */
#ifndef FFLOW_FLOW_CONDUIT_LINKS_H
#define FFLOW_FLOW_CONDUIT_LINKS_H

#include "../model/junctions.h"
#include "extras.h"

typedef struct fflowi_conduit_basis {
    const fflowi_conduit_face *face;
    const int *unknowns; /* [dim] */
    fflowi_vec gradients[FFLOW_MAX_DIM];
    int walls[2][FFLOW_MAX_DIM]; /* the rock's unknowns: one at each corner, or for RT0 just one */
    bool is_rt0;
    double inner; /* for RT0: the conductance from the DG0 potential to the edges' mean */
} fflowi_conduit_basis;

static inline bool fflowi_has_rt0_conduits(const fflowi_space *space)
{
    return FFLOWI_HAS_RT0 && space->face_cell_count > 0;
}

/* The gradients of a face's barycentric coordinates, along it. */
static void fflowi_face_gradients(const fflowi_simplex *s, fflowi_vec *gradients)
{
    fflowi_vec normal = fflowi_simplex_normal(s);
    double squared = fflowi_dot(normal, normal);
    gradients[1] = fflowi_scale(1 / squared, fflowi_simplex_edge(s, 1));
    gradients[2] = fflowi_vec_of(0, 0, 0);
    if (s->count == 3) {
        gradients[1] = fflowi_scale(0.5 / squared, fflowi_cross(fflowi_simplex_edge(s, 2), normal));
        gradients[2] = fflowi_scale(0.5 / squared, fflowi_cross(normal, fflowi_simplex_edge(s, 1)));
    }
    gradients[0] = fflowi_sub(fflowi_scale(-1, gradients[1]), gradients[2]);
}

static fflowi_conduit_basis fflowi_conduit_basis_of(const fflowi_model *model,
                                                    const fflowi_space *space, int face)
{
    int dim = space->mesh->dim;
    fflowi_conduit_basis b;
    FFLOWI_CLEAR(b);
    b.face = &model->conduits->faces[face];
    b.unknowns = FFLOWI_ROW(space->extras->conduits, face, dim);
    b.is_rt0 = fflowi_has_rt0_conduits(space);
    fflowi_facing_unknowns(space, b.face->side, b.walls[0], b.walls[1]);
    fflowi_simplex s = fflowi_conduit_simplex(model, b.face);
    fflowi_face_gradients(&s, b.gradients);
    if (!b.is_rt0)
        return b;
    double squares = 0;
    for (int k = 0; k < dim; ++k) {
        b.gradients[k] = fflowi_scale(1 - dim, b.gradients[k]);
        squares += fflowi_distance_squared(s.corner[k], fflowi_simplex_centre(&s));
    }
    /* One over the spread of rt0.h. */
    b.inner = b.face->along * b.face->area * (dim - 1) * (dim - 1) * dim * (dim + 1) / squares;
    return b;
}

/* The unknowns on a slot's edge, in the order of the corners of `like`. Returns their number. */
static int fflowi_edge_unknowns(const fflowi_model *model, const fflowi_space *space, int slot,
                                int like, int *unknowns)
{
    unknowns[0] = space->extras->conduits[slot];
    if (fflowi_has_rt0_conduits(space))
        return 1;
    for (int i = 0; i < space->mesh->dim - 1; ++i)
        unknowns[i] = space->extras->conduits[fflowi_matching_corner(model, like, i, slot)];
    return space->mesh->dim - 1;
}

/* Numbers the conduits' unknowns of one kind: first FFLOWI_TO_BE_FREE, then FFLOWI_TO_BE_FIXED. */
static fflow_status fflowi_number_conduits(fflow_context *ctx, const fflowi_model *model,
                                           fflowi_space *space, int kind)
{
    const fflowi_conduits *c = model->conduits;
    fflowi_extras *extras = space->extras;
    bool is_rt0 = fflowi_has_rt0_conduits(space);
    int dim = space->mesh->dim, count = is_rt0 ? c->edge_count : c->node_count;
    const int *places = is_rt0 ? c->edges : c->nodes;
    if (!extras->conduits)
        extras->conduits = FFLOWI_NEW(ctx, extras, int, c->count *dim);
    int *numbers = FFLOWI_NEW_RAW(ctx, NULL, int, count);
    FFLOWI_NEED(extras->conduits && numbers);
    fflowi_fill(numbers, count, FFLOWI_TO_BE_FREE);
    for (const fflowi_conduit_end *end = c->ends; end < c->ends + c->end_count; ++end)
        for (int i = 0; model->conditions[end->condition].kind == FFLOW_PRESSURE && i < dim - 1;
             ++i)
            numbers[places[is_rt0 ? end->slot : fflowi_edge_corner(dim, end->slot, i)]] =
                FFLOWI_TO_BE_FIXED;
    for (int slot = 0; slot < c->count * dim; ++slot) {
        int *number = &numbers[places[slot]];
        *number = *number == kind ? space->count++ : *number;
        extras->conduits[slot] = *number >= 0 ? *number : extras->conduits[slot];
    }
    fflow_free(ctx, numbers);
    return FFLOW_OK;
}

/* A star's arms a and b become a link of a b / (the sum of all its arms). */
static double fflowi_star_link(const fflowi_conduit_basis *b, double first, double second)
{
    return first * (second / (b->face->walls[0] + b->face->walls[1] + b->inner));
}

static fflow_status fflowi_link_conduit_face(fflow_context *ctx, const fflowi_model *model,
                                             const fflowi_space *space, int index)
{
    fflowi_conduit_basis b = fflowi_conduit_basis_of(model, space, index);
    const fflowi_conduit_face *face = b.face;
    int dim = space->mesh->dim;
    double to_mean = 0, weakest = DBL_MAX;
    for (int wall = 0; wall < 2; ++wall) {
        double mobility = fflowi_wall_mobility(model, face, wall),
               conductance =
                   b.is_rt0 ? fflowi_star_link(&b, face->walls[wall], b.inner) : face->walls[wall];
        for (int k = 0; k < dim; ++k)
            FFLOWI_TRY(fflowi_add_link(ctx, space->extras, b.walls[wall][b.is_rt0 ? 0 : k],
                                       b.unknowns[k], conductance / dim, mobility));
        to_mean += b.is_rt0 ? conductance : 0;
        weakest = fflowi_min(weakest, mobility);
    }
    if (b.is_rt0)
        FFLOWI_TRY(fflowi_add_link(ctx, space->extras, b.walls[0][0], b.walls[1][0],
                                   fflowi_star_link(&b, face->walls[0], face->walls[1]), weakest));
    /* A link to the mean is one to each edge, less a little between the edges. */
    for (int m = 1; m < dim; ++m)
        for (int n = 0; n < m; ++n)
            FFLOWI_TRY(fflowi_add_link(ctx, space->extras, b.unknowns[m], b.unknowns[n],
                                       -face->along * face->area *
                                               fflowi_dot(b.gradients[m], b.gradients[n]) -
                                           to_mean / (dim * dim),
                                       fflowi_conduit_mobility(model, face)));
    return FFLOW_OK;
}

static fflow_status fflowi_link_cut(fflow_context *ctx, const fflowi_model *model,
                                    const fflowi_space *space, const fflowi_conduit_cut *cut)
{
    int behind[2] = {0, 0}, ahead[2] = {0, 0};
    int count = fflowi_edge_unknowns(model, space, cut->slots[0], cut->slots[0], behind);
    fflowi_edge_unknowns(model, space, cut->slots[1], cut->slots[0], ahead);
    double mobility = 20 * cut->conductance / fflowi_edge_length(model, cut->slots[0]);
    for (int i = 0; i < 2; ++i)
        mobility = fflowi_min(
            mobility, fflowi_conduit_mobility(
                          model, &model->conduits->faces[cut->slots[i] / space->mesh->dim]));
    for (int i = 0; i < count; ++i)
        FFLOWI_TRY(fflowi_add_link(ctx, space->extras, behind[i], ahead[i],
                                   cut->conductance / count, mobility));
    return FFLOW_OK;
}

/* An end has its condition's value and conductance, over its own section. Returns how many
 * terminals that takes. A pressure's weight is yet to be divided by the sum at its unknown. */
static int fflowi_end_terminals(const fflowi_model *model, const fflowi_space *space,
                                const fflowi_conduit_end *end, fflowi_terminal *terminals)
{
    const fflowi_condition *c = &model->conditions[end->condition];
    int dim = space->mesh->dim, unknowns[2] = {0, 0}, vertices[FFLOW_MAX_DIM] = {0, 0, 0};
    int count = fflowi_edge_unknowns(model, space, end->slot, end->slot, unknowns);
    double values[2] = {0, 0};
    fflowi_side_vertices(space->mesh, c->side, vertices);
    for (int i = 0; c->kind != FFLOW_INFLOW && i < dim - 1; ++i)
        values[i] = c->values[fflowi_find(
            vertices, dim, fflowi_slot_vertex(model, fflowi_edge_corner(dim, end->slot, i)))];
    for (int i = 0; i < count && i < 2; ++i) {
        fflowi_terminal t = {unknowns[i], c->boundary, c->kind,
                             count == 1 ? fflowi_mean(values, dim - 1) : values[i],
                             end->section / count};
        t.value = c->kind == FFLOW_INFLOW ? fflowi_end_inflow(model, end) / count : t.value;
        t.weight *= c->kind == FFLOW_PRESSURE ? 1 : c->conductance / c->area;
        terminals[i] = t;
    }
    return count;
}

/* The ends' terminals come first, in their order. */
static fflow_status fflowi_link_ends(fflow_context *ctx, const fflowi_model *model,
                                     const fflowi_space *space)
{
    const fflowi_conduits *c = model->conduits;
    fflowi_extras *extras = space->extras;
    double *sums = FFLOWI_NEW(ctx, NULL, double, space->count - space->free_count);
    FFLOWI_NEED(sums);
    for (int e = 0; e < c->end_count; ++e) {
        fflowi_terminal terminals[2];
        for (int i = 0, count = fflowi_end_terminals(model, space, &c->ends[e], terminals);
             i < count; ++i) {
            FFLOWI_TRY(fflowi_add_terminal(ctx, extras, terminals[i]));
            if (terminals[i].kind == FFLOW_PRESSURE)
                sums[terminals[i].unknown - space->free_count] += terminals[i].weight;
        }
    }
    for (fflowi_terminal *t = extras->terminals; t < extras->terminals + extras->terminal_count;
         ++t)
        t->weight /= t->kind == FFLOW_PRESSURE ? sums[t->unknown - space->free_count] : 1;
    fflow_free(ctx, sums);
    return FFLOW_OK;
}

static fflow_status fflowi_link_conduits(fflow_context *ctx, const fflowi_model *model,
                                         const fflowi_space *space)
{
    const fflowi_conduits *c = model->conduits;
    int dim = space->mesh->dim;
    size_t room = (size_t)c->count * (size_t)(3 * dim + 1) + 2 * (size_t)c->cut_count + 1;
    if (fflowi_capacity(space->extras->links) < room * sizeof(fflowi_link)) {
        void *links = fflowi_move(ctx, space->extras->links, room, sizeof(fflowi_link));
        FFLOWI_NEED(links);
        space->extras->links = (fflowi_link *)links;
    }
    for (int face = 0; face < c->count; ++face)
        FFLOWI_TRY(fflowi_link_conduit_face(ctx, model, space, face));
    for (int i = 0; i < c->cut_count; ++i)
        FFLOWI_TRY(fflowi_link_cut(ctx, model, space, &c->cuts[i]));
    for (const fflowi_conduit_network *n = c->networks; n < c->networks + c->network_count; ++n) {
        const fflowi_conduit_face *face = &c->faces[n->face];
        if (fflowi_is_adrift(n))
            FFLOWI_TRY(fflowi_add_link(
                ctx, space->extras, *FFLOWI_ROW(space->extras->conduits, n->face, dim), -1,
                face->along / (dim == 2 ? face->area : 1), fflowi_conduit_mobility(model, face)));
    }
    return fflowi_link_ends(ctx, model, space);
}

#endif /* FFLOW_FLOW_CONDUIT_LINKS_H */
