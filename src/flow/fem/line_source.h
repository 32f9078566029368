/* The potential G of an even source along a reach's legs, in a uniform rock. It falls by 1 as the
 * distance grows by a factor e, and is level within the bore. Lengths are in the metric of K^-1. */
#ifndef FFLOW_FLOW_LINE_SOURCE_H
#define FFLOW_FLOW_LINE_SOURCE_H

#include "../model/bore_rays.h"

/* A leg in that metric. A closed end lies far away. */
typedef struct fflowi_line {
    fflowi_vec point, direction;
    double from, to, length, radius;
    double stretch; /* of the leg's length */
} fflowi_line;

typedef struct fflowi_line_source {
    fflowi_tensor shape, metric; /* K with a determinant of 1, and its inverse */
    fflowi_line *lines;
    int count;
} fflowi_line_source;

/* The shape of K at a contact's wall. It is rounded, so that no factor on K changes it. */
static fflowi_tensor fflowi_shape_at(const fflowi_model *model, const fflowi_contact *c)
{
    if (c->in_conduit || model->components == 1)
        return fflowi_isotropic(1);
    fflowi_tensor k = fflowi_rock_mobility(model, c->wall);
    for (int pass = 0; pass < 2; ++pass) {
        double size =
            pass ? cbrt(fflowi_dot(k.row[0], fflowi_cross(k.row[1], k.row[2]))) : k.row[0].at[0];
        for (int i = 0; i < 3; ++i)
            k.row[i] = fflowi_scale(1 / size, k.row[i]);
    }
    for (int i = 0; i < 9; ++i)
        k.row[i / 3].at[i % 3] = (double)(float)k.row[i / 3].at[i % 3];
    return k;
}

/* The part of v across a line; *along gets the rest. */
static inline fflowi_vec fflowi_across_line(const fflowi_line_source *g, const fflowi_line *line,
                                            fflowi_vec v, double *along)
{
    *along = fflowi_dot(v, fflowi_apply(&g->metric, line->direction));
    return fflowi_step(v, -*along, line->direction);
}

/* In the metric the wall is an ellipse, which takes what a circle of its mean radius does. */
static fflowi_line fflowi_line_of(const fflowi_line_source *g, const fflowi_leg *leg, double far)
{
    fflowi_line line;
    fflowi_vec frame[2];
    double along;
    line.stretch = sqrt(fflowi_quadratic(&g->metric, leg->direction));
    line.point = leg->point;
    line.direction = fflowi_scale(1 / line.stretch, leg->direction);
    line.length = leg->length * line.stretch;
    line.from = leg->is_closed[0] ? -far : 0;
    line.to = leg->is_closed[1] ? far : line.length;
    fflowi_frame_across(leg->direction, frame);
    double squares = 0;
    for (int i = 0; i < 2; ++i)
        squares += fflowi_quadratic(&g->metric, fflowi_across_line(g, &line, frame[i], &along));
    line.radius = leg->radius * sqrt(squares + 2 / line.stretch) / 2;
    return line;
}

/* G at x, and in *flux, K grad G. */
static double fflowi_line_potential(const fflowi_line_source *g, fflowi_vec x, fflowi_vec *flux)
{
    double sum = 0, along;
    *flux = fflowi_vec_of(0, 0, 0);
    for (const fflowi_line *line = g->lines; line < g->lines + g->count; ++line) {
        fflowi_vec across = fflowi_across_line(g, line, fflowi_sub(x, line->point), &along);
        double own = fflowi_quadratic(&g->metric, across),
               squared = fflowi_max(own, line->radius * line->radius), a = line->from - along,
               b = line->to - along, to_a = sqrt(a * a + squared), to_b = sqrt(b * b + squared);
        /* asinh(b / r) - asinh(a / r), with no cancellation. */
        sum += log((b > 0 ? b + to_b : squared / (to_b - b)) /
                   (a > 0 ? a + to_a : squared / (to_a - a)));
        *flux = fflowi_step(*flux, (1 / to_a - 1 / to_b) / 2, line->direction);
        *flux =
            fflowi_step(*flux, own < squared ? 0 : (a / to_a - b / to_b) / (2 * squared), across);
    }
    return sum / 2;
}

/* The distance from x to the source. It is negative if x lies beyond a closed end. */
static double fflowi_line_distance(const fflowi_line_source *g, fflowi_vec x)
{
    double nearest = DBL_MAX, sign = 1, along;
    for (const fflowi_line *line = g->lines; line < g->lines + g->count; ++line) {
        fflowi_vec across = fflowi_across_line(g, line, fflowi_sub(x, line->point), &along);
        double beyond = fflowi_max(fflowi_max(line->from - along, along - line->to), 0),
               squared = fflowi_quadratic(&g->metric, across) + beyond * beyond;
        if (squared < nearest)
            sign = line->length > 0 && beyond == 0 && (along < 0 || along > line->length) ? -1 : 1;
        nearest = fflowi_min(nearest, squared);
    }
    return sign * sqrt(nearest);
}

/* How much the distance varies within a simplex, over *nearest, its least. */
static double fflowi_line_spread(const fflowi_line_source *g, const fflowi_simplex *s,
                                 double *nearest)
{
    double farthest = *nearest = fabs(fflowi_line_distance(g, fflowi_simplex_centre(s)));
    for (int k = 0; k < s->count; ++k) {
        double distance = fabs(fflowi_line_distance(g, s->corner[k]));
        *nearest = fflowi_min(*nearest, distance);
        farthest = fflowi_max(farthest, distance);
    }
    return (farthest - *nearest) / fflowi_max(*nearest, g->lines->radius / 4);
}

/* Its lines are scratch. */
static fflow_status fflowi_line_source_create(fflow_context *ctx, const fflowi_model *model,
                                              const fflowi_reach *reach, fflowi_tensor shape,
                                              fflowi_line_source *g)
{
    g->shape = shape;
    g->metric = fflowi_inverse(&shape);
    g->count = reach->leg_count;
    FFLOWI_NEED(g->lines = FFLOWI_NEW_RAW(ctx, NULL, fflowi_line, g->count));
    for (int i = 0; i < g->count; ++i)
        g->lines[i] = fflowi_line_of(g, &model->bores->legs[reach->first_leg + i],
                                     1e5 * fflowi_box_diagonal(&model->mesh->extent));
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_LINE_SOURCE_H */
