/* The element of a cell or a conduit's face as a bore sees it: its value at a contact, and its
 * terms on the rim of a patch. */
#ifndef FFLOW_FLOW_BORE_ELEMENT_H
#define FFLOW_FLOW_BORE_ELEMENT_H

#include "extras.h"
#include "line_source.h"
#if FFLOWI_HAS(CONDUITS)
#include "conduit_links.h"
#endif

/* A host's basis functions: their gradients, and their values at its centre. */
typedef struct fflowi_host_basis {
    fflowi_host host;
    fflowi_basis basis;
    double centres[FFLOWI_MAX_LOCAL + 1];
    bool is_rt0;
} fflowi_host_basis;

static void fflowi_host_basis_of(const fflowi_model *model, const fflowi_space *space,
                                 bool in_conduit, int item, fflowi_host_basis *b)
{
    int count = model->mesh->dim + !in_conduit, unknowns[FFLOW_MAX_DIM];
    b->host = fflowi_host_of(model, in_conduit, item);
    FFLOWI_ZERO(b->centres, FFLOWI_MAX_LOCAL + 1);
#if FFLOWI_HAS(CONDUITS)
    if (in_conduit) {
        fflowi_conduit_basis own = fflowi_conduit_basis_of(model, space, item);
        b->is_rt0 = own.is_rt0;
        b->basis.count = count;
        FFLOWI_COPY(b->basis.unknowns, own.unknowns, count);
        FFLOWI_COPY(b->basis.gradients, own.gradients, count);
        b->centres[0] = b->centres[1] = b->centres[2] = 1.0 / count;
        return;
    }
#endif
    b->is_rt0 = fflowi_side_has_unknown(space, item * count);
    fflowi_cell_basis(space, item, &b->basis);
    for (int side = item * count; side < (item + 1) * count; ++side)
        for (int n = fflowi_trace(space, side, unknowns), i = 0; i < n; ++i)
            b->centres[fflowi_find(b->basis.unknowns, b->basis.count, unknowns[i])] +=
                1.0 / (n * count);
}

static void fflowi_basis_values(const fflowi_host_basis *b, fflowi_vec x, double *values)
{
    fflowi_vec offset = fflowi_sub(x, fflowi_simplex_centre(&b->host.s));
    values[0] = 1;
    for (int m = 1; m < b->basis.count; ++m)
        values[0] -= values[m] = b->centres[m] + fflowi_dot(b->basis.gradients[m], offset);
}

/* In a cell that is long in the metric of K^-1, RT0's unknown on the face at its end is all but
 * loose, and no flow may enter there. Returns how far a contact must slide along the axis for such
 * faces to have no weight, and in *freedom, how readily it may slide more. */
static double fflowi_needed_slide(const fflowi_model *model, const fflowi_space *space,
                                  const fflowi_contact *c, double *freedom)
{
    fflowi_host_basis b;
    fflowi_host_basis_of(model, space, c->in_conduit, c->item, &b);
    if (!b.is_rt0 || b.host.s.count < 4)
        return *freedom = 0;
    fflowi_vec axis = model->bores->legs[c->leg].direction;
    fflowi_tensor shape = fflowi_shape_at(model, c);
    double chord = fflowi_host_chord(&b.host, axis), values[FFLOWI_MAX_LOCAL + 1], pull = 0,
           usual = chord / sqrt(fflowi_quadratic(&shape, axis)), stiffness = 4;
    fflowi_basis_values(&b, fflowi_simplex_point(&b.host.s, c->weights), values);
    for (int m = 0; m < b.basis.count; ++m) {
        double own = b.host.measure * fflowi_quadratic(&shape, b.basis.gradients[m]),
               looseness = own > 0 ? fflowi_max(usual / own - 1, 0) : 0,
               slope = chord * fflowi_dot(b.basis.gradients[m], axis);
        pull += looseness * slope * values[m];
        stiffness += looseness * slope * slope;
    }
    *freedom = chord / stiffness;
    return -*freedom * pull;
}

/* Fills slides[contacts] for a reach. In each rock they cancel, or flow would move between layers.
 */
static fflow_status fflowi_slide_contacts(fflow_context *ctx, const fflowi_model *model,
                                          const fflowi_space *space, const fflowi_reach *reach,
                                          double *slides)
{
    const fflowi_contact *contacts = model->bores->contacts + reach->first;
    size_t rock_count = (size_t)model->rock_count + 1;
    if (contacts->in_conduit || model->mesh->dim < 3)
        return FFLOW_OK;
    double *moments = FFLOWI_NEW(ctx, NULL, double, 2 * rock_count + (size_t)reach->count);
    FFLOWI_NEED(moments);
    double *room = moments + rock_count, *freedoms = room + rock_count;
    for (int i = 0; i < reach->count; ++i) {
        int rock = 1 + model->rocks[contacts[i].item];
        slides[reach->first + i] = fflowi_needed_slide(model, space, &contacts[i], &freedoms[i]);
        moments[rock] += contacts[i].length * slides[reach->first + i];
        room[rock] += contacts[i].length * freedoms[i];
    }
    for (int i = 0; i < reach->count; ++i) {
        int rock = 1 + model->rocks[contacts[i].item];
        if (freedoms[i] > 0)
            slides[reach->first + i] -=
                freedoms[i] * fflowi_max(-4, fflowi_min(moments[rock] / room[rock], 4));
    }
    fflow_free(ctx, moments);
    return FFLOW_OK;
}

/* What a space knows of each contact, and a hash of all that the first two depend on. */
typedef struct fflowi_calibration {
    double *slides, *logs, *conductances; /* [contacts] */
    uint64_t hash;
} fflowi_calibration;

static fflowi_vec fflowi_contact_point(const fflowi_model *model, const fflowi_space *space,
                                       const fflowi_simplex *host, const fflowi_contact *c)
{
    return fflowi_step(fflowi_simplex_point(host, c->weights),
                       space->extras->calibration->slides[c - model->bores->contacts],
                       model->bores->legs[c->leg].direction);
}

/* The potential at a contact is the sum of values[m] x[unknowns[m]]. */
typedef struct fflowi_stencil {
    int count, unknowns[FFLOWI_MAX_LOCAL + 1];
    double values[FFLOWI_MAX_LOCAL + 1];
} fflowi_stencil;

static fflowi_stencil fflowi_stencil_of(const fflowi_model *model, const fflowi_space *space,
                                        const fflowi_contact *c)
{
    fflowi_host_basis b;
    fflowi_stencil s;
    fflowi_host_basis_of(model, space, c->in_conduit, c->item, &b);
    fflowi_basis_values(&b, fflowi_contact_point(model, space, &b.host.s, c), s.values);
    FFLOWI_COPY(s.unknowns, b.basis.unknowns, s.count = b.basis.count);
    return s;
}

/* A host's equations, while they are summed. */
typedef struct fflowi_host_terms {
    fflowi_host_basis b;
    double matrix[FFLOWI_MAX_LOCAL][FFLOWI_MAX_LOCAL], load[FFLOWI_MAX_LOCAL];
    fflowi_vec middle; /* of the side in hand, which is all that RT0 sees of it */
} fflowi_host_terms;

/* Adds a side's terms by a rule of second degree. `area` is its outward normal times its measure.
 */
static void fflowi_add_rim_terms(const fflowi_line_source *g, const fflowi_simplex *side,
                                 fflowi_vec area, fflowi_host_terms *t)
{
    for (int k = 0; k < side->count; ++k) {
        fflowi_vec flux, x = fflowi_between(fflowi_simplex_centre(side), side->corner[k],
                                            1 / sqrt(side->count + 1));
        double potential = fflowi_line_potential(g, x, &flux), values[FFLOWI_MAX_LOCAL + 1],
               rate = fflowi_dot(flux, area) / side->count;
        fflowi_basis_values(&t->b, t->b.is_rt0 ? t->middle : x, values);
        for (int m = 0; m < t->b.basis.count; ++m) {
            t->load[m] += (rate + fabs(rate) * potential) * values[m];
            for (int n = 0; n < t->b.basis.count; ++n)
                t->matrix[m][n] += fabs(rate) * values[m] * values[n];
        }
    }
}

/* The same, for a side that is halved wherever it is near the axis. */
static void fflowi_add_rim(const fflowi_line_source *g, fflowi_simplex side, fflowi_vec area,
                           fflowi_host_terms *t)
{
    enum {
        MAX_DEPTH = 12
    };
    fflowi_simplex stack[MAX_DEPTH + 1];
    int depths[MAX_DEPTH + 1] = {0};
    stack[0] = side;
    t->middle = fflowi_simplex_centre(&side);
    for (int top = 0; top >= 0;) {
        fflowi_simplex *s = &stack[top];
        double nearest, longest = 0;
        if (depths[top] == MAX_DEPTH || fflowi_line_spread(g, s, &nearest) < 0.5) {
            fflowi_add_rim_terms(g, s, fflowi_scale(ldexp(1, -depths[top--]), area), t);
            continue;
        }
        int a = 0;
        for (int k = 0; k < s->count; ++k) {
            double along, squared = fflowi_quadratic(
                              &g->metric,
                              fflowi_across_line(
                                  g, g->lines,
                                  fflowi_sub(s->corner[k], s->corner[(k + 1) % s->count]), &along));
            squared += g->count > 1 || g->lines->to - g->lines->from < 2 * g->lines->length
                           ? along * along
                           : 0;
            a = squared > longest ? k : a;
            longest = fflowi_max(longest, squared);
        }
        int b = a + 1 < s->count ? a + 1 : 0;
        s[1] = s[0];
        s[0].corner[a] = s[1].corner[b] = fflowi_between(s->corner[a], s->corner[b], 0.5);
        depths[top + 1] = ++depths[top];
        ++top;
    }
}

#endif /* FFLOW_FLOW_BORE_ELEMENT_H */
