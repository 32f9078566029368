/* Pathlines: where particles start, and the record of where they go. */
#ifndef FFLOW_FLOW_TRANSPORT_PATHLINES_H
#define FFLOW_FLOW_TRANSPORT_PATHLINES_H

#include "../fem/conduit_flow.h"
#include "passage.h"

/* The points of all the pathlines, one after another. */
typedef struct fflowi_trail {
    double *points, *times; /* NULL if none are kept */
    size_t count;
} fflowi_trail;

/* On the nearest face of its conduit, if it is within a thickness of it. Where the mesh only
 * approximates the faults, within that face's size. */
static bool fflowi_place_in_conduit(fflowi_particle *p, const fflow_particle *start, fflowi_vec x)
{
    const fflow_transport *t = p->t;
    double nearest = DBL_MAX, reach = 0;
    for (const fflowi_conduit_part *part = t->parts; part < t->parts + t->part_count; ++part) {
        if (part->fault != start->fault)
            continue;
        const fflowi_conduit_face *face = &t->model->conduits->faces[part->face];
        fflowi_simplex s = fflowi_side_simplex(t->model->mesh, face->side);
        double weights[FFLOWI_MAX_CORNERS] = {0, 0, 0, 0},
               distance = fflowi_nearest_on_face(&s, x, weights);
        if (!(distance < nearest))
            continue;
        nearest = distance;
        reach = face->thickness + t->locator->slack +
                (t->model->topology->is_approximate ? fflowi_simplex_diameter(&s) : 0);
        p->node = t->first_face + part->face;
        p->depths[0] = 0.5 + part->sign * start->across;
        p->depths[1] = 0.5 - part->sign * start->across;
        FFLOWI_COPY(p->weights, weights, FFLOWI_MAX_CORNERS);
    }
    return nearest <= reach * reach && fabs(start->across) <= 0.5;
}

static bool fflowi_place_particle(fflowi_particle *p, const fflow_particle *start)
{
    int dim = p->t->model->mesh->dim;
    fflowi_vec x = fflowi_vec_load(dim, start->at);
    if (!fflowi_are_coordinates(start->at, dim))
        return false;
    if (start->is_in_conduit)
        return fflowi_has_conduit_nodes(p->t) && fflowi_place_in_conduit(p, start, x);
    p->node = fflowi_locate(p->t->locator, x, p->weights);
    for (int k = 0; k <= dim; ++k)
        p->weights[k] = fflowi_max(p->weights[k], 0);
    return p->node >= 0;
}

/* Extends a pathline to where its particle is now. */
static fflow_status fflowi_extend_pathline(fflow_context *ctx, const fflowi_particle *p,
                                           fflow_pathline *line, fflowi_trail *trail)
{
    int dim = p->t->model->mesh->dim;
    fflowi_vec x = fflowi_particle_position(p);
    double step = fflowi_norm(fflowi_sub(x, fflowi_vec_load(dim, line->end.at)));
    bool is_new = line->point_count == 0 || p->time > line->time;
    line->length += step;
    line->time = p->time;
    fflowi_vec_store(dim, x, line->end.at);
    if (!trail->points)
        return FFLOW_OK;
    trail->count += is_new;
    line->point_count += is_new;
    FFLOWI_GROW(ctx, trail->points, double, trail->count *(size_t)dim);
    FFLOWI_GROW(ctx, trail->times, double, trail->count);
    fflowi_vec_store(dim, x, FFLOWI_ROW(trail->points, trail->count - 1, dim));
    trail->times[trail->count - 1] = p->time;
    return FFLOW_OK;
}

/* The graph has no circles, so this ends. */
static fflow_status fflowi_follow(fflow_context *ctx, fflowi_particle p,
                                  const fflow_particle *start, fflow_pathline *line,
                                  fflowi_trail *trail)
{
    const fflow_transport *t = p.t;
    line->ending = FFLOW_ENDS_OUTSIDE;
    line->index = -1;
    line->end = *start;
    if (!fflowi_place_particle(&p, start))
        return FFLOW_OK;
    FFLOWI_TRY(fflowi_extend_pathline(ctx, &p, line, trail));
    line->length = 0;
    fflowi_leave_well(&p);
    FFLOWI_TRY(fflowi_extend_pathline(ctx, &p, line, trail));
    while (!p.has_ended) {
        fflowi_pass_node(&p);
        FFLOWI_TRY(fflowi_extend_pathline(ctx, &p, line, trail));
    }
    const fflowi_conduit_part *part =
        p.node < t->first_face ? NULL : &t->parts[t->face_parts[p.node - t->first_face]];
    line->ending = p.ending;
    line->index = p.index;
    line->end.is_in_conduit = part != NULL;
    line->end.fault = part ? part->fault : 0;
    line->end.across = part ? part->sign * (p.depths[0] - 0.5) : 0;
    return FFLOW_OK;
}

static fflow_status fflowi_pathlines_create(fflow_context *ctx, const fflow_transport *t,
                                            const fflow_particle *starts, int count,
                                            const fflow_pathline_options *options,
                                            fflow_pathline **result)
{
    if (count < 0 || (count > 0 && !starts))
        return FFLOWI_REJECT(ctx, NULL, "there are %d particles, but no array of as many", count);
    if (options && !(options->max_time >= 0))
        return FFLOWI_REJECT(ctx, NULL, "the pathlines' max_time is %g, but must not be negative",
                             options->max_time);
    fflowi_particle p;
    fflowi_trail trail = {NULL, NULL, 0};
    FFLOWI_CLEAR(p);
    p.t = t;
    p.sense = options && options->is_backward ? -1 : 1;
    p.max_time =
        options && options->max_time > 0 ? fflowi_min(options->max_time, DBL_MAX) : DBL_MAX;
    fflow_pathline *lines = *result = FFLOWI_NEW(ctx, NULL, fflow_pathline, count);
    FFLOWI_NEED(lines);
    if (!options || !options->ends_only) {
        trail.points = FFLOWI_NEW_RAW(ctx, lines, double, 64);
        trail.times = FFLOWI_NEW_RAW(ctx, lines, double, 64);
        FFLOWI_NEED(trail.points && trail.times);
    }
    for (int i = 0; i < count; ++i) {
        if (i % 1024 == 1023)
            FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_STEP, i, (double)i / count));
        FFLOWI_TRY(fflowi_follow(ctx, p, &starts[i], &lines[i], &trail));
    }
    for (int i = 0; trail.points && i < count; ++i) {
        lines[i].points = trail.points;
        lines[i].times = trail.times;
        trail.points = FFLOWI_ROW(trail.points, lines[i].point_count, t->model->mesh->dim);
        trail.times += lines[i].point_count;
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_TRANSPORT_PATHLINES_H */
