/* Each boundary face's condition. */
#ifndef FFLOW_FLOW_BOUNDARIES_H
#define FFLOW_FLOW_BOUNDARIES_H

#include "../../mesh/groups.h"
#include "model.h"
#include "problem.h"
#if FFLOWI_HAS(LAYERS)
#include "regions.h"
#endif

/* The boundary's sides, and which are taken. */
typedef struct fflowi_outer_sides {
    const fflow_mesh *mesh;
    int *sides, count;
    bool *is_taken;    /* [all sides] */
    fflowi_tree *tree; /* over them, once a boundary has a box or a line */
    int *near, near_count;
} fflowi_outer_sides;

#if FFLOWI_HAS(LAYERS)
static fflowi_span fflowi_outer_span(const void *sides, int item)
{
    const fflowi_outer_sides *outer = (const fflowi_outer_sides *)sides;
    fflowi_simplex face = fflowi_side_simplex(outer->mesh, outer->sides[item]);
    return fflowi_simplex_span(&face);
}

/* Lists the sides that come near a boundary's box, and are along its line. */
static fflow_status fflowi_list_near_sides(fflow_context *ctx, fflowi_outer_sides *outer,
                                           const fflow_boundary *boundary, fflowi_title title,
                                           double slack)
{
    const fflow_mesh *mesh = outer->mesh;
    const fflow_box *box = boundary->box.dim ? &boundary->box : &mesh->extent;
    fflowi_span span = {fflowi_vec_load(mesh->dim, box->lower),
                        fflowi_vec_load(mesh->dim, box->upper)};
    fflowi_pieces *line = NULL;
    if (!outer->tree) {
        FFLOWI_TRY(
            fflowi_tree_create(ctx, outer->count, 8, NULL, fflowi_outer_span, outer, &outer->tree));
        outer->near = FFLOWI_NEW_RAW(ctx, NULL, int, outer->count);
        FFLOWI_NEED(outer->near);
    }
    if (fflowi_is_drawn(&boundary->line))
        FFLOWI_TRY(fflowi_read_plan(ctx, &boundary->line, false, title, boundary, &line));
    for (int i = 0; line && i < 2; ++i) {
        span.lower.at[i] = fflowi_max(span.lower.at[i], line->tree->nodes[1].lower.at[i] -
                                                            fflowi_line_reach(&mesh->extent));
        span.upper.at[i] = fflowi_min(span.upper.at[i], line->tree->nodes[1].upper.at[i] +
                                                            fflowi_line_reach(&mesh->extent));
    }
    fflowi_search search = fflowi_search_in(fflowi_span_widen(span, slack));
    outer->near_count = 0;
    for (int item; (item = fflowi_search_next(outer->tree, &search)) >= 0;) {
        int side = outer->near[outer->near_count] = outer->sides[item];
        fflowi_vec normal = fflowi_unit(fflowi_side_normal(mesh, side));
        outer->near_count += !line || (fabs(normal.at[2]) <= 0.3 &&
                                       fflowi_is_along(line, fflowi_side_centre(mesh, side), normal,
                                                       fflowi_line_reach(&mesh->extent)));
    }
    fflow_free(ctx, line);
    return FFLOW_OK;
}
#endif

static fflow_status fflowi_reject_overlap(fflow_context *ctx, const fflow_problem *problem,
                                          const fflowi_model *model, int b, int side)
{
    const fflowi_condition *earlier = model->conditions;
    while (earlier->side != side)
        ++earlier;
    if (earlier->boundary == b)
        return FFLOW_OK;
    fflowi_title first =
        fflowi_title_of("boundary", problem->boundaries[earlier->boundary].name, earlier->boundary);
    fflowi_title second = fflowi_title_of("boundary", problem->boundaries[b].name, b);
    fflowi_vec x = fflowi_side_centre(model->mesh, side);
    return FFLOWI_REJECT(ctx, &problem->boundaries[b], "%s and %s both set the face at %P",
                         first.text, second.text, model->mesh->dim, x.at);
}

/* Pressures are taken at the face's corners, and an inflow at its centre. */
static fflow_status fflowi_add_condition(fflow_context *ctx, const fflow_problem *problem,
                                         fflowi_model *model, fflowi_outer_sides *outer, int b,
                                         int side, int source)
{
    if (outer->is_taken[side])
        return fflowi_reject_overlap(ctx, problem, model, b, side);
    outer->is_taken[side] = true;
    FFLOWI_GROW(ctx, model->conditions, fflowi_condition, model->condition_count + 1);
    const fflow_boundary *boundary = &problem->boundaries[b];
    fflowi_simplex face = fflowi_side_simplex(model->mesh, side);
    double area = fflowi_norm(fflowi_simplex_normal(&face));
    fflowi_condition condition = {side, b,         boundary->kind,
                                  area, {0, 0, 0}, boundary->conductance * area};
    for (int k = 0; k < face.count; ++k) {
        fflowi_vec x =
            boundary->kind == FFLOW_INFLOW ? fflowi_simplex_centre(&face) : face.corner[k];
        double value = fflowi_field_at(&boundary->value_field, boundary->value, source, x) +
                       fflowi_dot(fflowi_vec_load(face.count, boundary->gradient), x);
        if (!fflowi_are_coordinates(&value, 1)) {
            fflowi_title title = fflowi_title_of("boundary", boundary->name, b);
            return FFLOWI_REJECT(ctx, boundary, "%s: the value at %P is %g", title.text, face.count,
                                 x.at, value);
        }
        condition.values[k] = boundary->kind == FFLOW_INFLOW ? value * area : value;
    }
    model->conditions[model->condition_count++] = condition;
    return FFLOW_OK;
}

/* Whether all of a side's corners reach so far in a direction. */
static bool fflowi_side_reaches(const fflow_mesh *mesh, int side, fflowi_vec direction,
                                double reach)
{
    for (int i = 0; i < mesh->dim; ++i)
        if (fflowi_dot(direction,
                       fflowi_vertex(mesh, mesh->cells[fflowi_side_entry(mesh, side, i)])) < reach)
            return false;
    return true;
}

static fflow_status fflowi_lay_extreme(fflow_context *ctx, const fflow_problem *problem,
                                       fflowi_model *model, fflowi_outer_sides *outer, int b,
                                       fflowi_vec direction)
{
    const fflow_mesh *mesh = model->mesh;
    double farthest = -DBL_MAX;
    for (int v = 0; v < mesh->vertex_count; ++v)
        farthest = fflowi_max(farthest, fflowi_dot(direction, fflowi_vertex(mesh, v)));
    farthest -= 1e-7 * fflowi_box_diagonal(&mesh->extent) + fflowi_box_resolution(&mesh->extent);
    for (int i = 0; i < outer->count; ++i) {
        int side = outer->sides[i];
        if (fflowi_side_reaches(mesh, side, direction, farthest) &&
            fflowi_dot(fflowi_unit(fflowi_side_normal(mesh, side)), direction) > 0.9)
            FFLOWI_TRY(fflowi_add_condition(ctx, problem, model, outer, b, side, 0));
    }
    return FFLOW_OK;
}

static fflow_status fflowi_lay_placed(fflow_context *ctx, const fflow_problem *problem,
                                      fflowi_model *model, fflowi_outer_sides *outer, int b)
{
    const fflow_boundary *boundary = &problem->boundaries[b];
    double slack = 1e-9 * fflowi_box_diagonal(&model->mesh->extent) +
                   fflowi_box_resolution(&model->mesh->extent);
    fflowi_title title = fflowi_title_of("boundary", boundary->name, b);
    outer->near = outer->tree ? outer->near : outer->sides;
    outer->near_count = outer->count;
    FFLOWI_TRY(
        FFLOWI_IF(LAYERS, fflowi_list_near_sides(ctx, outer, boundary, title, slack), FFLOW_OK));
    int astride_count = 0;
    for (int i = 0; i < outer->near_count; ++i) {
        fflowi_simplex face = fflowi_side_simplex(model->mesh, outer->near[i]);
        fflowi_vec centre = fflowi_simplex_centre(&face);
        bool is_inside = fflowi_box_holds(&boundary->box, centre, slack), is_astride = false;
        for (int k = 0; k < face.count; ++k)
            is_astride |=
                fflowi_box_holds(&boundary->box, fflowi_between(face.corner[k], centre, 0.2),
                                 slack) != is_inside;
        astride_count += is_astride;
        if (is_inside)
            FFLOWI_TRY(fflowi_add_condition(ctx, problem, model, outer, b, outer->near[i], 0));
    }

    model->is_sampled |= astride_count > 0;
    if (astride_count > 0 && !model->is_quiet)
        fflowi_warn(ctx,
                    "%s: %d faces lie partly in its box, and count by their centres; check the "
                    "boundary's measure",
                    title.text, astride_count);
    return FFLOW_OK;
}

static fflow_status fflowi_lay_boundary(fflow_context *ctx, const fflow_problem *problem,
                                        fflowi_model *model, fflowi_outer_sides *outer, int b)
{
    const char *const side_names[] = {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax", NULL};
    const fflow_boundary *boundary = &problem->boundaries[b];
    fflowi_title title = fflowi_title_of("boundary", boundary->name, b);
    int before = model->condition_count, g;
    fflowi_vec direction;
    const char *name = boundary->name;
    if (problem->horizon_count && name && (strcmp(name, "zmax") == 0 || strcmp(name, "zmin") == 0))
        name = name[2] == 'a' ? "top" : "bottom";
    if (fflowi_has_place(boundary)) {
        FFLOWI_TRY(fflowi_lay_placed(ctx, problem, model, outer, b));
    } else if (fflowi_find_group(model->mesh, FFLOW_FACES, name) == -1 &&
               !boundary->value_field.values &&
               fflowi_side_direction(model->mesh, name, &direction)) {
        FFLOWI_TRY(fflowi_lay_extreme(ctx, problem, model, outer, b, direction));
    } else {
        FFLOWI_TRY(fflowi_require_group(ctx, model->mesh, FFLOW_FACES, name,
                                        boundary->value_field.values ? NULL : side_names, boundary,
                                        &g));
        if (model->mesh->groups[g].interior_count > 0)
            return FFLOWI_REJECT(ctx, boundary, "%s is on interior faces", title.text);
        for (int i = 0; i < model->mesh->groups[g].count; ++i)
            FFLOWI_TRY(fflowi_add_condition(ctx, problem, model, outer, b,
                                            model->topology->faces[g].sides[i],
                                            model->topology->faces[g].sources[i]));
    }
    model->is_sampled |=
        boundary->value_field.at ||
        (boundary->kind == FFLOW_INFLOW && fflowi_norm(fflowi_vec_load(3, boundary->gradient)) > 0);
    if (model->condition_count == before)
        return FFLOWI_REJECT(ctx, boundary, "%s holds no face of the domain's boundary",
                             title.text);
    return FFLOW_OK;
}

/* Turns the given pressures into potentials, with the lowest as the datum. Differences that are
 * only rounding, as in a hydrostatic state, are dropped. */
static void fflowi_choose_datum(fflowi_model *model, double fallback)
{
    double lowest = DBL_MAX, largest = 0;
    for (int i = 0; i < model->condition_count; ++i) {
        fflowi_condition *c = &model->conditions[i];
        fflowi_simplex face = fflowi_side_simplex(model->mesh, c->side);
        for (int k = 0; c->kind != FFLOW_INFLOW && k < face.count; ++k) {
            largest = fflowi_max(largest, fabs(c->values[k]) +
                                              fabs(fflowi_dot(model->weight, face.corner[k])));
            c->values[k] -= fflowi_static_pressure(model, face.corner[k]);
            lowest = fflowi_holds_pressure(c) ? fflowi_min(lowest, c->values[k]) : lowest;
        }
    }
    model->datum = lowest < DBL_MAX ? lowest : fallback;
    double last = 0;
    for (int i = 0; i < model->condition_count; ++i)
        for (int k = 0; model->conditions[i].kind != FFLOW_INFLOW && k < model->mesh->dim; ++k) {
            double *value = &model->conditions[i].values[k];
            *value = *value - model->datum > 8 * DBL_EPSILON * largest ? *value - model->datum : 0;
            if (FFLOWI_HAS(MULTIGRID)) /* or it would drown the flow behind a seal */
                *value = last = fabs(*value - last) > 8 * DBL_EPSILON * largest ? *value : last;
        }
}

static fflow_status fflowi_lay_boundaries(fflow_context *ctx, const fflow_problem *problem,
                                          fflowi_model *model)
{
    int side_count = fflowi_side_count(model->mesh);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_outer_sides outer = {model->mesh,
                                FFLOWI_NEW_RAW(ctx, NULL, int, 64),
                                0,
                                FFLOWI_NEW(ctx, NULL, bool, side_count),
                                NULL,
                                NULL,
                                0};
    model->conditions = FFLOWI_NEW_RAW(ctx, model, fflowi_condition, 8);
    FFLOWI_NEED(outer.sides && outer.is_taken && model->conditions);
    for (int side = 0; side < side_count; ++side)
        if (model->topology->across[side] < 0) {
            FFLOWI_GROW(ctx, outer.sides, int, outer.count + 1);
            outer.sides[outer.count++] = side;
        }
    for (int b = 0; b < problem->boundary_count; ++b)
        FFLOWI_TRY(fflowi_lay_boundary(ctx, problem, model, &outer, b));
    fflowi_choose_datum(model, problem->floating_pressure);
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_BOUNDARIES_H */
