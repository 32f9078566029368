/* Warnings of a problem that is probably not what was meant, and of a pressure that cannot be. */
#ifndef FFLOW_FLOW_DOUBTS_H
#define FFLOW_FLOW_DOUBTS_H

#include "../mesh/tree.h"
#include "model/model.h"
#include "model/nodes.h"
#include "model/problem.h"

/* The given potentials lie between 0 and this. */
static double fflowi_highest_given(const fflowi_model *model)
{
    double highest = 0;
    for (int i = 0; i < model->condition_count; ++i)
        for (int k = 0; fflowi_holds_pressure(&model->conditions[i]) && k < model->mesh->dim; ++k)
            highest = fflowi_max(highest, model->conditions[i].values[k]);
    return highest;
}

/* Between two pressures that meet, the flow grows as log(1 / cell size). A fault may part them. */
static fflow_status fflowi_doubt_corners(fflow_context *ctx, const fflow_problem *problem,
                                         const fflowi_model *model, const fflowi_nodes *nodes)
{
    const fflow_mesh *mesh = model->mesh;
    int *firsts = FFLOWI_NEW(ctx, NULL, int, nodes->count); /* 1 + condition * dim + corner */
    FFLOWI_NEED(firsts);
    double slack = 1e-3 * fflowi_highest_given(model);
    for (int i = 0; i < model->condition_count * mesh->dim; ++i) {
        const fflowi_condition *c = &model->conditions[i / mesh->dim];
        int entry = fflowi_side_entry(mesh, c->side, i % mesh->dim),
            *first = &firsts[nodes->corners[entry]];
        if (c->kind != FFLOW_PRESSURE)
            continue;
        *first = *first ? *first : i + 1;
        const fflowi_condition *other = &model->conditions[(*first - 1) / mesh->dim];
        double step = fabs(c->values[i % mesh->dim] - other->values[(*first - 1) % mesh->dim]);
        if (other->boundary == c->boundary || step <= slack)
            continue;
        fflowi_title a = fflowi_title_of("boundary", problem->boundaries[other->boundary].name,
                                         other->boundary),
                     b = fflowi_title_of("boundary", problem->boundaries[c->boundary].name,
                                         c->boundary);
        fflowi_warn(
            ctx,
            "%s and %s meet at %P with pressures that differ by %g, so the flow between them is "
            "infinite and grows as the mesh is refined; leave a gap, or give one a conductance",
            a.text, b.text, mesh->dim, FFLOWI_ROW(mesh->vertices, mesh->cells[entry], mesh->dim),
            step);
        break;
    }
    return FFLOW_OK;
}

static fflowi_span fflowi_condition_span(const void *job, int item)
{
    const fflowi_model *model = (const fflowi_model *)job;
    fflowi_simplex face = fflowi_side_simplex(model->mesh, model->conditions[item].side);
    return fflowi_simplex_span(&face);
}

/* A side with a condition that lies in a point, segment or triangle, or -1. In 3D a segment is a
 * trace, and reaches all the way up and down. */
static int fflowi_side_within(const fflowi_model *model, const fflowi_tree *tree,
                              const fflowi_simplex *piece)
{
    const fflow_mesh *mesh = model->mesh;
    double slack = 1e-8 * fflowi_box_diagonal(&mesh->extent) + fflowi_box_resolution(&mesh->extent);
    fflowi_vec area = fflowi_simplex_normal(piece), normal = fflowi_unit(area);
    fflowi_span span = fflowi_span_widen(fflowi_simplex_span(piece), slack);
    if (piece->count < mesh->dim) {
        span.lower.at[2] = mesh->extent.lower[2];
        span.upper.at[2] = mesh->extent.upper[2];
    }
    fflowi_search search = fflowi_search_in(span);
    for (int item; fflowi_norm(area) > 0 && (item = fflowi_search_next(tree, &search)) >= 0;) {
        const fflowi_condition *c = &model->conditions[item];
        fflowi_simplex face = fflowi_side_simplex(mesh, c->side);
        bool is_within = fflowi_holds_pressure(c) || (c->kind == FFLOW_INFLOW && c->values[0] != 0);
        for (int k = 0; k < face.count; ++k)
            is_within &=
                fabs(fflowi_dot(normal, fflowi_sub(face.corner[k], piece->corner[0]))) <= slack;
        for (int k = 0; is_within && k < piece->count; ++k) {
            fflowi_vec edge = fflowi_sub(piece->corner[(k + 1) % piece->count], piece->corner[k]);
            is_within = fflowi_dot(piece->count > 2 ? fflowi_cross(normal, edge) : edge,
                                   fflowi_sub(fflowi_simplex_centre(&face), piece->corner[k])) >= 0;
        }
        if (is_within)
            return c->side;
    }
    return -1;
}

/* The same for a whole shape. A polygon is taken as a fan of triangles. */
static int fflowi_side_within_shape(const fflowi_model *model, const fflowi_tree *tree,
                                    const fflow_shape *shape, int dim)
{
    int side = -1;
    for (int part = 0, first = 0, size; side < 0 && first < shape->point_count;
         first += size, ++part) {
        size = dim == 1 ? 1 : shape->part_sizes ? shape->part_sizes[part] : shape->point_count;
        for (int last = first + dim - 1; side < 0 && last < first + size; ++last) {
            fflowi_simplex piece;
            FFLOWI_CLEAR(piece);
            piece.count = dim;
            for (int k = 0; k < dim; ++k)
                piece.corner[k] =
                    fflowi_vec_load(dim, FFLOWI_ROW(shape->points, k == 2 ? first : last - k, dim));
            side = fflowi_side_within(model, tree, &piece);
        }
    }
    return side;
}

/* A fault needs rock on both sides. Along a closed boundary, it is not missed. */
static fflow_status fflowi_doubt_faults(fflow_context *ctx, const fflow_problem *problem,
                                        const fflowi_model *model)
{
    fflowi_tree *tree = NULL;
    for (int f = 0; model->condition_count > 0 && f < problem->fault_count; ++f) {
        const fflow_fault *fault = &problem->faults[f];
        if (!fflowi_has_shape(fault))
            continue;
        if (!tree)
            FFLOWI_TRY(fflowi_tree_create(ctx, model->condition_count, 8, NULL,
                                          fflowi_condition_span, model, &tree));
        int side = fflowi_is_drawn(&fault->shape)
                       ? fflowi_side_within_shape(model, tree, &fault->shape, model->mesh->dim)
                       : fflowi_side_within_shape(model, tree, &fault->trace, 2);
        if (side < 0)
            continue;
        fflowi_title title = fflowi_title_of("fault", fault->name, f);
        fflowi_vec x = fflowi_side_centre(model->mesh, side);
        fflowi_warn(ctx,
                    "%s runs along the boundary at %P, where it has no effect on the condition; "
                    "move it inside, or close that part of the boundary or give it a conductance",
                    title.text, model->mesh->dim, x.at);
    }
    return FFLOW_OK;
}

static fflow_status fflowi_doubt_model(fflow_context *ctx, const fflow_problem *problem,
                                       const fflowi_model *model, const fflowi_nodes *nodes)
{
    if (model->is_quiet)
        return FFLOW_OK;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    FFLOWI_TRY(fflowi_doubt_corners(ctx, problem, model, nodes));
    FFLOWI_TRY(fflowi_doubt_faults(ctx, problem, model));
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* Without sources, the potential lies between the given ones. A linear element keeps to that only
 * if no angle is obtuse in the metric of K^-1. */
static fflow_status fflowi_doubt_range(fflow_context *ctx, const fflowi_model *model,
                                       const fflow_solution *s)
{
    const fflow_mesh *mesh = model->mesh;
    double highest = fflowi_highest_given(model), worst = 0.02 * highest;
    bool has_gravity = fflowi_norm(model->weight) > 0;
    int place = -1;
    if (model->is_quiet || highest == 0 || fflowi_has_sources(model))
        return FFLOW_OK;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        double potential =
            s->cell_pressures[cell] -
            (has_gravity ? fflowi_static_pressure(model, fflowi_cell_centre(mesh, cell))
                         : model->datum);
        double excess = fflowi_max(-potential, potential - highest);
        if (excess > worst && !(model->cell_islands && model->cell_islands[cell] >= 0)) {
            worst = excess;
            place = cell;
        }
    }
    if (place < 0)
        return FFLOW_OK;
    fflowi_vec x = fflowi_cell_centre(mesh, place);
    fflowi_warn(
        ctx,
        "the pressure at %P is %g, outside the range that the boundaries allow by %g %% of it: the "
        "cells there are too coarse for the rock's anisotropy, or too skew; lower the size",
        mesh->dim, x.at, s->cell_pressures[place], floor(100 * worst / highest));
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_DOUBTS_H */
