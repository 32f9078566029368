/* Where a bore meets a conduit. Across one, it is a well in the conduit's plane. Along one, and so
 * always in 2D, the flow is linear, and the conduit has the bore's pressure but for the skin. */
#ifndef FFLOW_FLOW_BORE_CONDUITS_H
#define FFLOW_FLOW_BORE_CONDUITS_H

#include "bore_rays.h"

#define FFLOWI_SAME_SHEET 0.7 /* the cosine between faces that go on from each other */

static fflowi_vec fflowi_conduit_normal(const fflowi_model *model, int face)
{
    return fflowi_unit(fflowi_side_normal(model->mesh, model->conduits->faces[face].side));
}

static fflow_status fflowi_find_conduit_neighbours(fflow_context *ctx, const fflowi_model *model)
{
    const fflowi_conduits *c = model->conduits;
    int *across = model->bores->across =
        FFLOWI_NEW_RAW(ctx, model->bores, int, 3 * (size_t)c->count);
    fflowi_lists slots;
    FFLOWI_NEED(across);
    FFLOWI_TRY(fflowi_bucket(ctx, c->edges, 3 * c->count, c->edge_count, &slots));
    for (int slot = 0; slot < 3 * c->count; ++slot) {
        fflowi_vec normal = fflowi_conduit_normal(model, slot / 3);
        double best = FFLOWI_SAME_SHEET;
        across[slot] = -1;
        for (int i = slots.starts[c->edges[slot]]; i < slots.starts[c->edges[slot] + 1]; ++i) {
            int other = slots.items[i];
            double cosine = other == slot
                                ? 0
                                : fabs(fflowi_dot(normal, fflowi_conduit_normal(model, other / 3)));
            across[slot] = cosine > best ? other : across[slot];
            best = fflowi_max(best, cosine);
        }
    }
    fflow_free(ctx, slots.starts);
    return FFLOW_OK;
}

/* Whether a leg stays within its radius of a face's plane for longer than the face is wide. */
static bool fflowi_runs_along(const fflowi_leg *leg, const fflowi_simplex *face)
{
    double sine = fabs(fflowi_dot(leg->direction, fflowi_unit(fflowi_simplex_normal(face))));
    return sine < 0.3 && sine * fflowi_simplex_diameter(face) < leg->radius;
}

/* Adds a contact with a face that passes through the bore at a station. An element misses the
 * resistance d1 d2 / (d1 + d2) of a source between its nodes. The skin is a film, skin radii long.
 */
static fflow_status fflowi_touch_face(fflow_context *ctx, const fflowi_model *model,
                                      fflowi_contact c, int face)
{
    const fflowi_leg *leg = &model->bores->legs[c.leg];
    fflowi_host t = fflowi_host_of(model, true, face);
    double sum = 0;
    for (int k = 0; k < t.s.count; ++k)
        sum += c.weights[k] = fflowi_max(fflowi_host_weight(&t, k, c.foot), 0);
    for (int k = 0; k < t.s.count; ++k)
        c.weights[k] /= sum;
    fflowi_vec x = fflowi_simplex_point(&t.s, c.weights),
               e = fflowi_unit(fflowi_cross(leg->direction, fflowi_simplex_normal(&t.s)));
    if (fflowi_distance_squared(x, c.foot) > leg->radius * leg->radius)
        return FFLOW_OK;
    int side;
    double ahead = fflowi_max(fflowi_host_exit(&t, x, e, &side), 0),
           behind = fflowi_max(fflowi_host_exit(&t, x, fflowi_scale(-1, e), &side), 0),
           least = 0.01 * fflowi_host_chord(&t, e);
    c.in_conduit = true;
    c.item = c.wall = face;
    c.conductivity = c.length * model->conduits->faces[face].along /
                     (least + ahead * behind / (ahead + behind + least) +
                      fflowi_max(model->bores->items[c.bore].skin, 0) * leg->radius / 2);
    return fflowi_add_contact(ctx, model->bores, &c);
}

/* Adds a reach where a leg passes through a face, unless one from `first_leg` on is there already.
 */
static fflow_status fflowi_cross_face(fflow_context *ctx, const fflowi_model *model,
                                      fflowi_contact c, int face, int first_leg)
{
    fflowi_bores *bores = model->bores;
    fflowi_leg leg = bores->legs[c.leg];
    fflowi_host t = fflowi_host_of(model, true, face);
    fflowi_vec normal = fflowi_conduit_normal(model, face);
    double sine = fflowi_dot(leg.direction, normal), slack = 1e-4 * leg.radius,
           s = fflowi_dot(fflowi_sub(t.s.corner[0], leg.point), normal) / sine;
    bool is_new = s > -slack && s < leg.length + slack;
    c.foot = fflowi_step(leg.point, s, leg.direction);
    for (int k = 0; k < 3; ++k)
        is_new &= fflowi_host_weight(&t, k, c.foot) > -slack * fflowi_norm(t.gradients[k]);
    for (const fflowi_leg *l = bores->legs + first_leg; l < bores->legs + bores->leg_count; ++l)
        is_new &= fflowi_distance_squared(l->point, c.foot) > leg.radius * leg.radius ||
                  fabs(fflowi_dot(l->direction, normal)) < FFLOWI_SAME_SHEET;
    if (!is_new)
        return FFLOW_OK;
    /* An ellipse takes what a circle of its mean radius does. */
    fflowi_leg crossing = {c.foot, normal, 0, leg.radius * (1 + 1 / fabs(sine)) / 2, {true, true}};
    fflowi_mishaps mishaps = {0, 0};
    int first = bores->contact_count;
    c.in_conduit = true;
    c.item = c.wall = face;
    c.length = 1;
    c.leg = bores->leg_count;
    FFLOWI_TRY(fflowi_add_leg(ctx, bores, crossing));
    FFLOWI_TRY(fflowi_add_ring(ctx, model, &c, &mishaps));
    return fflowi_add_reach(ctx, bores, c.leg, first);
}

/* For one leg's stations, which are the centres of its rings. */
static fflow_status fflowi_meet_along_leg(fflow_context *ctx, const fflowi_model *model,
                                          const fflowi_contact *stations, int count, int first_leg)
{
    fflowi_leg leg = model->bores->legs[stations->leg];
    fflowi_vec ends[2] = {leg.point, fflowi_step(leg.point, leg.length, leg.direction)};
    fflowi_span span = fflowi_span_widen(fflowi_span_of(ends, 2), leg.radius);
    for (int face = 0; face < model->conduits->count; ++face) {
        fflowi_simplex s = fflowi_host_simplex(model, true, face);
        fflowi_span own = fflowi_simplex_span(&s);
        if (!fflowi_spans_meet(&span, &own))
            continue;
        if (!fflowi_runs_along(&leg, &s)) {
            FFLOWI_TRY(fflowi_cross_face(ctx, model, *stations, face, first_leg));
            continue;
        }
        own = fflowi_span_widen(own, leg.radius);
        for (int i = 0; i < count; ++i) {
            fflowi_span foot = fflowi_span_of(&stations[i].foot, 1);
            if (fflowi_spans_meet(&own, &foot))
                FFLOWI_TRY(fflowi_touch_face(ctx, model, stations[i], face));
        }
    }
    return FFLOW_OK;
}

/* Adds a bore's contacts with the conduits. One with sealed walls meets the rock through it. */
static fflow_status fflowi_meet_conduits(fflow_context *ctx, const fflowi_model *model,
                                         const fflowi_contact *stations, int count)
{
    fflowi_bores *bores = model->bores;
    const fflowi_conduits *conduits = model->conduits;
    int first_leg = bores->leg_count, first = bores->contact_count;
    if (model->mesh->dim == 3 && !bores->across)
        FFLOWI_TRY(fflowi_find_conduit_neighbours(ctx, model));
    for (int begin = 0, end = 0; begin < count; begin = end) {
        while (end < count && stations[end].leg == stations[begin].leg)
            ++end;
        FFLOWI_TRY(fflowi_meet_along_leg(ctx, model, stations + begin, end - begin, first_leg));
    }
    for (int i = first; i < bores->contact_count; ++i) {
        int *cell = &conduits->networks[conduits->faces[bores->contacts[i].item].network].cell;
        *cell = *cell < 0 ? bores->items[stations->bore].cell : *cell;
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_BORE_CONDUITS_H */
