/* The equations of dispersion: P1, with an unknown at each vertex on each side of the faults, and
 *
 *     porosity D = across |u| I + (along - across) u u^T / |u|.
 *
 * A conduit has the mean dispersivities of its walls. A barrier, a conduit's wall and a boundary
 * that water enters by count as a thin layer of the rock there, with that water's flow. */
#ifndef FFLOW_FLOW_TRANSPORT_MIXING_H
#define FFLOW_FLOW_TRANSPORT_MIXING_H

#include "../fem/conduit_links.h"
#include "graph.h"

/* A sliver mixes as if it were no thinner than this. It would only slow the solve. */
#define FFLOWI_MIXING_ASPECT 300

typedef struct fflowi_bond {
    int ends[2]; /* unknowns; for a feed, an unknown and an outer node */
    double conductance;
} fflowi_bond;

typedef struct fflowi_mixing {
    const fflow_transport *t;
    int count, *unknowns;     /* [first_junction * FFLOWI_MAX_CORNERS] at the nodes' corners */
    double *pores, *diagonal; /* [count] lumped; and the sum of the conductances */
    fflowi_bond *bonds, *feeds;
    int bond_count, feed_count;
    int *compartments, compartment_count; /* [count] the sets that bonds join */
    int *latest, *earlier; /* while building: each unknown's bonds to higher ones, as a list */
} fflowi_mixing;

static inline int *fflowi_mixing_unknowns(const fflowi_mixing *m, int node)
{
    return FFLOWI_ROW(m->unknowns, node, FFLOWI_MAX_CORNERS);
}

static fflow_status fflowi_add_bond(fflow_context *ctx, fflowi_mixing *m, int a, int b,
                                    double conductance)
{
    fflowi_bond bond = {{a < b ? a : b, a < b ? b : a}, 0};
    if (a == b || conductance == 0)
        return FFLOW_OK;
    int i = m->latest[bond.ends[0]];
    while (i >= 0 && m->bonds[i].ends[1] != bond.ends[1])
        i = m->earlier[i];
    if (i < 0) {
        FFLOWI_GROW(ctx, m->bonds, fflowi_bond, (size_t)m->bond_count + 1);
        FFLOWI_GROW(ctx, m->earlier, int, (size_t)m->bond_count + 1);
        m->bonds[i = m->bond_count++] = bond;
        m->earlier[i] = m->latest[bond.ends[0]];
        m->latest[bond.ends[0]] = i;
    }
    m->bonds[i].conductance += conductance;
    m->diagonal[a] += conductance;
    m->diagonal[b] += conductance;
    return FFLOW_OK;
}

static fflow_status fflowi_add_feed(fflow_context *ctx, fflowi_mixing *m, int unknown, int outer,
                                    double conductance)
{
    fflowi_bond feed = {{unknown, outer}, conductance};
    FFLOWI_GROW(ctx, m->feeds, fflowi_bond, (size_t)m->feed_count + 1);
    m->feeds[m->feed_count++] = feed;
    m->diagonal[unknown] += conductance;
    return FFLOW_OK;
}

/* A cell or a conduit's face. In a face, the velocity is the flow per unit width. */
typedef struct fflowi_mixer {
    int node, count;
    const int *vertices;
    fflowi_vec gradients[FFLOWI_MAX_CORNERS], velocity;
    double measure, dispersivities[2];
} fflowi_mixer;

/* A factor on the dispersivities. Cells that are meant to be flat are no slivers. */
static double fflowi_softening(const fflow_transport *t, const fflowi_simplex *s,
                               const fflowi_vec *gradients)
{
    fflowi_simplex round = fflowi_simplex_stretched(*s, fflowi_stretch_of(t->model->topology, 1));
    fflowi_vec shrink = fflowi_stretch_of(t->model->topology, -1);
    double steepest = 0;
    for (int k = 0; k < s->count; ++k)
        steepest = fflowi_max(steepest, fflowi_norm(fflowi_stretched(gradients[k], shrink)));
    return fflowi_min(1, FFLOWI_MIXING_ASPECT / (steepest * fflowi_simplex_diameter(&round)));
}

static fflowi_mixer fflowi_mixer_of(const fflow_transport *t, int node)
{
    const fflow_mesh *mesh = t->model->mesh;
    int cells[] = {node, node};
    fflowi_mixer e;
    FFLOWI_CLEAR(e);
    e.vertices = fflowi_node_vertices(t, e.node = node, &e.count);
    fflowi_simplex s = fflowi_simplex_gather(mesh->dim, mesh->vertices, e.vertices, e.count);
    if (fflowi_has_conduit_nodes(t) && node >= t->first_face) {
        fflowi_face_gradients(&s, e.gradients);
        e.measure = fflowi_node_face(t, node)->area;
        for (int wall = 0; wall < 2; ++wall)
            cells[wall] = fflowi_wall_cell(t->model, fflowi_node_face(t, node), wall);
    } else {
        e.measure = fflowi_simplex_gradients(&s, e.gradients);
    }
    double softening = fflowi_softening(t, &s, e.gradients);
    for (int i = 0; i < 2; ++i)
        e.dispersivities[i] =
            softening * (t->dispersivities[i][cells[0]] + t->dispersivities[i][cells[1]]) / 2;
    for (int k = 0; k < e.count; ++k)
        e.velocity = fflowi_step(e.velocity,
                                 fflowi_outflow_or_zero(t, fflowi_facet_port(t, node, k)) /
                                     ((e.count - 1) * e.measure),
                                 fflowi_sub(fflowi_simplex_centre(&s), s.corner[k]));
    return e;
}

/* How much thinner than its cell a layer is, where the dispersivity is `reach` cells. Against the
 * flow, dispersion fills one dispersivity of rock. A corner holds a third of a cell, so where that
 * is too much, the layer must keep it from filling. */
static inline double fflowi_layers_a_cell(double reach)
{
    return fflowi_min(3 + 17 * reach, 20);
}

/* Bonds the corners of a mixer's facet to those of `other`, through a thin layer with this rate out
 * of the mixer. An outer node feeds them, if the water comes from it. */
static fflow_status fflowi_bond_facet(fflow_context *ctx, fflowi_mixing *m, const fflowi_mixer *e,
                                      int opposite, int other, double rate)
{
    int other_count;
    const int *others = fflowi_node_vertices(m->t, other, &other_count),
              *own = fflowi_mixing_unknowns(m, e->node);
    double reach = e->dispersivities[0] * fflowi_norm(e->gradients[opposite]),
           conductance = reach * fflowi_layers_a_cell(reach) * fabs(rate) / (e->count - 1);
    for (int k = 0; conductance > 0 && k < e->count; ++k) {
        int same = fflowi_find(others, other_count, e->vertices[k]);
        if (k != opposite && same >= 0)
            FFLOWI_TRY(fflowi_add_bond(ctx, m, own[k], fflowi_mixing_unknowns(m, other)[same],
                                       conductance));
        else if (k != opposite && rate < 0)
            FFLOWI_TRY(fflowi_add_feed(ctx, m, own[k], other, conductance));
    }
    return FFLOW_OK;
}

static fflow_status fflowi_bond_node(fflow_context *ctx, fflowi_mixing *m, int node)
{
    const fflow_transport *t = m->t;
    fflowi_mixer e = fflowi_mixer_of(t, node);
    const int *unknowns = fflowi_mixing_unknowns(m, node);
    double scale = e.measure * fflowi_norm(e.velocity);
    fflowi_tensor dispersion = fflowi_isotropic(scale * e.dispersivities[1]);
    fflowi_add_outer(&dispersion, scale * (e.dispersivities[0] - e.dispersivities[1]),
                     fflowi_unit(e.velocity));
    for (int k = 0; k < e.count; ++k) {
        fflowi_vec flux = fflowi_apply(&dispersion, e.gradients[k]);
        m->pores[unknowns[k]] += t->pores[node] / e.count;
        for (int l = 0; l < k; ++l)
            FFLOWI_TRY(fflowi_add_bond(ctx, m, unknowns[k], unknowns[l],
                                       -fflowi_dot(flux, e.gradients[l])));
        int port = node < t->first_face ? fflowi_facet_port(t, node, k) : -1;
        if (port < 0)
            continue;
        /* A barrier is met from both its sides. */
        int other = fflowi_port_neighbour(t, port);
        if (other >= t->first_face || t->model->is_fault[node * e.count + k])
            FFLOWI_TRY(
                fflowi_bond_facet(ctx, m, &e, k, other,
                                  fflowi_port_outflow(t, port) / (other < t->first_face ? 2 : 1)));
    }
    return FFLOW_OK;
}

static fflow_status fflowi_bond_cuts_and_ends(fflow_context *ctx, fflowi_mixing *m)
{
    const fflow_transport *t = m->t;
    const fflowi_conduits *c = t->model->conduits;
    int dim = t->model->mesh->dim;
    for (int i = 0; i < c->cut_count + c->end_count; ++i) {
        const fflowi_arc *arc = &t->arcs[t->first_cut_arc + i];
        bool is_cut = i < c->cut_count;
        int slot = is_cut ? c->cuts[i].slots[0] : c->ends[i - c->cut_count].slot;
        fflowi_mixer e = fflowi_mixer_of(t, t->first_face + slot / dim);
        FFLOWI_TRY(fflowi_bond_facet(
            ctx, m, &e, slot % dim,
            is_cut ? t->first_face + c->cuts[i].slots[1] / dim : arc->ends[1], arc->rate));
    }
    return FFLOW_OK;
}

/* Puts the bonds in the order of their lower ends, and finds the compartments. */
static fflow_status fflowi_sort_bonds(fflow_context *ctx, const void *owner, fflowi_mixing *m)
{
    fflowi_bond *sorted = FFLOWI_NEW_RAW(ctx, owner, fflowi_bond, m->bond_count), *next = sorted;
    FFLOWI_NEED(sorted);
    for (int unknown = 0; unknown < m->count; ++unknown)
        for (int i = m->latest[unknown]; i >= 0; i = m->earlier[i]) {
            fflowi_sets_join(m->compartments, unknown, m->bonds[i].ends[1]);
            *next++ = m->bonds[i];
        }
    m->bonds = sorted;
    m->compartment_count = fflowi_sets_number(m->compartments, m->count);
    return FFLOW_OK;
}

static fflow_status fflowi_mixing_prepare(fflow_context *ctx, const void *owner,
                                          const fflow_transport *t, fflowi_mixing *m)
{
    const fflowi_conduits *c = t->model->conduits;
    m->t = t;
    m->count = t->nodes->count + (c ? c->node_count : 0);
    m->unknowns = FFLOWI_NEW(ctx, owner, int, FFLOWI_MAX_CORNERS *(size_t)t->first_junction);
    m->pores = FFLOWI_NEW(ctx, owner, double, m->count);
    m->diagonal = FFLOWI_NEW(ctx, owner, double, m->count);
    m->compartments = fflowi_sets_create(ctx, owner, m->count);
    m->bonds = FFLOWI_NEW_RAW(ctx, NULL, fflowi_bond, m->count);
    m->feeds = FFLOWI_NEW_RAW(ctx, owner, fflowi_bond, 16);
    m->latest = FFLOWI_NEW_RAW(ctx, NULL, int, m->count);
    m->earlier = FFLOWI_NEW_RAW(ctx, NULL, int, m->count);
    FFLOWI_NEED(m->unknowns && m->pores && m->diagonal && m->compartments && m->bonds && m->feeds &&
                m->latest && m->earlier);
    fflowi_fill(m->latest, m->count, -1);
    for (int node = 0, dim = t->model->mesh->dim; node < t->first_junction; ++node) {
        int *unknowns = fflowi_mixing_unknowns(m, node);
        if (node < t->first_face)
            FFLOWI_COPY(unknowns, FFLOWI_ROW(t->nodes->corners, node, dim + 1), dim + 1);
        for (int k = 0; c && node >= t->first_face && k < dim; ++k)
            unknowns[k] = t->nodes->count + FFLOWI_ROW(c->nodes, node - t->first_face, dim)[k];
    }
    for (int node = 0; node < t->first_junction; ++node)
        FFLOWI_TRY(fflowi_bond_node(ctx, m, node));
    if (fflowi_has_conduit_nodes(t))
        FFLOWI_TRY(fflowi_bond_cuts_and_ends(ctx, m));
    return fflowi_sort_bonds(ctx, owner, m);
}

#endif /* FFLOW_FLOW_TRANSPORT_MIXING_H */
