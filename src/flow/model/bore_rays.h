/* Rays from a bore's axis, through the rock or along a conduit, which end at its contacts.
 *
 * A cell stands for the flow at about a fifth of its size from a point source, or for RT0 far less.
 * A bore that is any wider would need a negative resistance. So the contacts lie on a ring that is
 * wider than the bore by half a cell, which shrinks to the wall as the cells do. */
#ifndef FFLOW_FLOW_BORE_RAYS_H
#define FFLOW_FLOW_BORE_RAYS_H

#include "bores.h"

#define FFLOWI_RING 1.1 /* in radii, before the half cell */

/* A cell, or a conduit's face, with the gradients of its barycentric coordinates. */
typedef struct fflowi_host {
    fflowi_simplex s;
    fflowi_vec gradients[FFLOWI_MAX_CORNERS];
    double measure;
} fflowi_host;

static fflowi_simplex fflowi_host_simplex(const fflowi_model *model, bool in_conduit, int item)
{
    return FFLOWI_HAS(CONDUITS) && in_conduit
               ? fflowi_side_simplex(model->mesh,
                                     FFLOWI_IF(CONDUITS, model->conduits->faces[item].side, 0))
               : fflowi_cell_simplex(model->mesh, item);
}

/* A face's gradients are those of a cell that stands upright on it. */
static fflowi_host fflowi_host_of(const fflowi_model *model, bool in_conduit, int item)
{
    fflowi_host t;
    fflowi_simplex cell = t.s = fflowi_host_simplex(model, in_conduit, item);
    double height = in_conduit ? fflowi_simplex_diameter(&t.s) : 0;
    if (in_conduit)
        cell.corner[cell.count++] =
            fflowi_step(cell.corner[0], height, fflowi_unit(fflowi_simplex_normal(&t.s)));
    t.measure = fflowi_simplex_gradients(&cell, t.gradients);
    if (in_conduit) {
        t.gradients[0] = fflowi_step(t.gradients[0], 1, t.gradients[t.s.count]);
        t.measure *= t.s.count / height;
    }
    return t;
}

static inline double fflowi_host_weight(const fflowi_host *t, int k, fflowi_vec x)
{
    return fflowi_dot(t->gradients[k], fflowi_sub(x, t->s.corner[k ? 0 : 1]));
}

/* The host beyond side k, faults or no, or -1. */
static int fflowi_host_across(const fflowi_model *model, bool in_conduit, int item, int k)
{
    int count = model->mesh->dim + !in_conduit,
        other = (in_conduit ? model->bores->across : model->topology->across)[item * count + k];
    return other < 0 ? -1 : other / count;
}

/* How far the line x + s e runs until it leaves a host, by *side. */
static double fflowi_host_exit(const fflowi_host *t, fflowi_vec x, fflowi_vec e, int *side)
{
    double nearest = DBL_MAX;
    *side = 0;
    for (int k = 0; k < t->s.count; ++k) {
        double slope = fflowi_dot(t->gradients[k], e);
        if (slope >= -1e-12 * fflowi_norm(t->gradients[k]) ||
            fflowi_host_weight(t, k, x) / -slope >= nearest)
            continue;
        nearest = fflowi_host_weight(t, k, x) / -slope;
        *side = k;
    }
    return nearest;
}

/* A host's longest chord along e. */
static double fflowi_host_chord(const fflowi_host *t, fflowi_vec e)
{
    double sum = 0;
    for (int k = 0; k < t->s.count; ++k)
        sum += fabs(fflowi_dot(t->gradients[k], e));
    return 2 / sum;
}

/* Two unit vectors across a direction. For z, they are in the xy plane. */
static void fflowi_frame_across(fflowi_vec direction, fflowi_vec *frame)
{
    frame[0] =
        fflowi_unit(fflowi_cross(fflowi_axis(fabs(direction.at[2]) > 0.7 ? 1 : 2), direction));
    frame[1] = fflowi_cross(direction, frame[0]);
}

static inline fflowi_vec fflowi_turned(const fflowi_vec *frame, double angle)
{
    return fflowi_step(fflowi_scale(cos(angle), frame[0]), sin(angle), frame[1]);
}

/* A negative skin is as good as a wider bore. */
static inline double fflowi_widening(const fflowi_bore *bore)
{
    return exp(fflowi_min(fflowi_max(-bore->skin, 0), 50));
}

/* Moves a contact from its foot along e, to the ring and `extra` halves of the wall's host further.
 * Beyond the wall a fault stops it, and beyond the widened bore another rock does. Its `wall` is -1
 * if the domain ends before the wall. Returns whether it met a fault well clear of the bore. */
static bool fflowi_cast_ray(const fflowi_model *model, fflowi_vec e, double extra,
                            fflowi_contact *c)
{
    double radius = model->bores->legs[c->leg].radius, chord = 0, margin = 0,
           widened = radius * fflowi_widening(&model->bores->items[c->bore]);
    c->wall = -1;
    for (int steps = 0, side;; ++steps) {
        fflowi_host t = fflowi_host_of(model, c->in_conduit, c->item);
        double way = fflowi_host_exit(&t, c->foot, e, &side);
        c->wall = c->wall < 0 && way >= radius ? c->item : c->wall;
        chord = c->wall < 0 ? 0 : fflowi_max(chord, fflowi_host_chord(&t, e));
        margin = c->wall == c->item ? extra * chord : margin;
        double goal = FFLOWI_RING * widened + (chord + margin) / 2;
        int next = fflowi_host_across(model, c->in_conduit, c->item, side);
        bool is_in_rock = next >= 0 && c->wall >= 0 && !c->in_conduit,
             is_at_fault = is_in_rock && model->is_fault[c->item * t.s.count + side];
        if (is_at_fault ||
            (is_in_rock && way >= widened && model->rocks[next] != model->rocks[c->item]))
            next = -1;
        if (next < 0 || way >= goal || steps > model->mesh->cell_count) {
            for (int k = 0; k < t.s.count; ++k)
                c->weights[k] =
                    fflowi_host_weight(&t, k, fflowi_step(c->foot, fflowi_min(way, goal), e));
            return is_at_fault && way < goal / 2 && way > 2 * widened;
        }
        c->item = next;
    }
}

/* A cell's own K, before any softening. In 2D its third axis is as its mean. */
static fflowi_tensor fflowi_rock_mobility(const fflowi_model *model, int cell)
{
    fflowi_model plain = *model;
    plain.overrides = NULL;
    fflowi_tensor k = fflowi_mobility(&plain, cell);
    if (model->mesh->dim == 2)
        k.row[2].at[2] = sqrt(k.row[0].at[0] * k.row[1].at[1] - k.row[0].at[1] * k.row[0].at[1]);
    return k;
}

/* What the radial flow at a contact's wall meets: T, or the root of K's determinant across the
 * axis. */
static double fflowi_radial_mobility(const fflowi_model *model, const fflowi_contact *c,
                                     const fflowi_vec *frame)
{
    if (fflowi_is_in_conduit(c))
        return FFLOWI_IF(CONDUITS, model->conduits->faces[c->wall].along, 0);
    fflowi_tensor k = fflowi_rock_mobility(model, c->wall);
    double first = fflowi_quadratic(&k, frame[0]), second = fflowi_quadratic(&k, frame[1]),
           mixed = fflowi_dot(frame[0], fflowi_apply(&k, frame[1])) / first;
    return first * sqrt(second / first - mixed * mixed);
}

/* RT0's potential is the rougher, the more K differs between directions. This is
 * how many times wider a margin that needs, in steps that no factor on K moves. */
static double fflowi_ring_margin(const fflowi_model *model, const fflowi_contact *c,
                                 const fflowi_vec *frame)
{
    if (c->in_conduit || model->components == 1)
        return 1;
    fflowi_tensor k = fflowi_rock_mobility(model, c->wall);
    double sum = fflowi_quadratic(&k, frame[0]) + fflowi_quadratic(&k, frame[1]);
    double across = fflowi_radial_mobility(model, c, frame),
           along = fflowi_quadratic(&k, model->bores->legs[c->leg].direction);
    return fflowi_min(floor(sum / across / 2.3 + sqrt(across / along) / 7.1 + 0.37), 5);
}

static fflow_status fflowi_add_contact(fflow_context *ctx, fflowi_bores *bores,
                                       const fflowi_contact *contact)
{
    FFLOWI_GROW(ctx, bores->contacts, fflowi_contact, (size_t)bores->contact_count + 1);
    bores->contacts[bores->contact_count++] = *contact;
    return FFLOW_OK;
}

/* Enough for a few in each host on the ring. A multiple of 8 halves and quarters exactly. */
static int fflowi_ray_count(const fflowi_model *model, const fflowi_contact *centre,
                            const fflowi_vec *frame, double extra)
{
    const fflowi_leg *leg = &model->bores->legs[centre->leg];
    double chords = 0, radius = leg->radius * fflowi_widening(&model->bores->items[centre->bore]);
    for (int i = 0; i < 3; ++i) {
        fflowi_contact c = *centre;
        fflowi_cast_ray(model, fflowi_turned(frame, 2 * i + 0.5), extra, &c);
        fflowi_host t = fflowi_host_of(model, c.in_conduit, c.item);
        chords += fflowi_host_chord(&t, fflowi_turned(frame, 2 * i + 2));
    }
    return 8 * (int)fflowi_min(9 * radius / chords + extra + (leg->length > 0 ? 1 : 4), 512);
}

/* The lengths that rays stand for which find no wall, or which a fault stops early. */
typedef struct fflowi_mishaps {
    double lost, stopped;
} fflowi_mishaps;

/* Adds a ring of contacts around `centre`, which lies on the axis in its item and has the ring's
 * length. Each angle of the wall takes the same flow, also with a tensor. Rays that end in one host
 * make one contact. */
static fflow_status fflowi_add_ring(fflow_context *ctx, const fflowi_model *model,
                                    const fflowi_contact *centre, fflowi_mishaps *mishaps)
{
    fflowi_bores *bores = model->bores;
    const fflowi_leg *leg = &bores->legs[centre->leg];
    fflowi_vec frame[2];
    fflowi_frame_across(leg->direction, frame);
    double extra = fflowi_ring_margin(model, centre, frame) - (leg->length > 0 ? 0 : 1);
    int count = fflowi_ray_count(model, centre, frame, extra), first = bores->contact_count;
    for (int i = 0; i < count; ++i) {
        fflowi_contact c = *centre;
        c.length /= count;
        if (fflowi_cast_ray(model, fflowi_turned(frame, 2 * FFLOWI_PI * (i + 0.5) / count), extra,
                            &c))
            mishaps->stopped += c.length;
        mishaps->lost += c.wall < 0 ? c.length : 0;
        if (c.wall < 0)
            continue;
        c.conductivity = 2 * FFLOWI_PI * c.length * fflowi_radial_mobility(model, &c, frame);
        fflowi_contact *last = &bores->contacts[bores->contact_count - (bores->contact_count > 0)];
        if (bores->contact_count == first || last->item != c.item || last->wall != c.wall) {
            FFLOWI_TRY(fflowi_add_contact(ctx, bores, &c));
            continue;
        }
        last->length += c.length;
        last->conductivity += c.conductivity;
        for (int k = 0; k < FFLOWI_MAX_CORNERS; ++k)
            last->weights[k] += (c.weights[k] - last->weights[k]) * (c.length / last->length);
    }
    return FFLOW_OK;
}

static fflow_status fflowi_add_leg(fflow_context *ctx, fflowi_bores *bores, fflowi_leg leg)
{
    FFLOWI_GROW(ctx, bores->legs, fflowi_leg, (size_t)bores->leg_count + 1);
    bores->legs[bores->leg_count++] = leg;
    return FFLOW_OK;
}

/* Ends a reach at the last leg and contact so far. */
static fflow_status fflowi_add_reach(fflow_context *ctx, fflowi_bores *bores, int first_leg,
                                     int first)
{
    fflowi_reach reach = {first_leg, bores->leg_count - first_leg, first,
                          bores->contact_count - first};
    FFLOWI_GROW(ctx, bores->reaches, fflowi_reach, (size_t)bores->reach_count + 1);
    bores->reaches[bores->reach_count] = reach;
    bores->reach_count += reach.count > 0;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_BORE_RAYS_H */
