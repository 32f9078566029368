/* Each boundary face's condition. */
#ifndef FFLOW_FLOW_BOUNDARIES_H
#define FFLOW_FLOW_BOUNDARIES_H

#include "../../mesh/groups.h"
#include "model.h"
#include "problem.h"

/* The boundary's sides, and which are taken. */
typedef struct fflow_rim {
    int *sides, count;
    bool *is_taken; /* [all sides] */
} fflow_rim;

static fflow_status fflow_reject_overlap(fflow_context *ctx, const fflow_problem *problem,
                                         const fflow_model *model, int b, int side)
{
    const fflow_condition *earlier = model->conditions;
    while (earlier->side != side)
        ++earlier;
    if (earlier->boundary == b)
        return FFLOW_OK;
    fflow_title first =
        fflow_title_of("boundary", problem->boundaries[earlier->boundary].name, earlier->boundary);
    fflow_title second = fflow_title_of("boundary", problem->boundaries[b].name, b);
    fflow_vec x = fflow_side_centre(model->mesh, side);
    return FFLOW_REJECT(ctx, &problem->boundaries[b], "%s and %s both set the face at %P",
                        first.text, second.text, model->mesh->dim, x.at);
}

/* Pressures are taken at the face's corners, and an inflow at its centre. */
static fflow_status fflow_add_condition(fflow_context *ctx, const fflow_problem *problem,
                                        fflow_model *model, fflow_rim *rim, int b, int side,
                                        int source)
{
    if (rim->is_taken[side])
        return fflow_reject_overlap(ctx, problem, model, b, side);
    rim->is_taken[side] = true;
    FFLOW_GROW(ctx, model->conditions, fflow_condition, model->condition_count + 1);
    const fflow_boundary *boundary = &problem->boundaries[b];
    fflow_simplex face = fflow_side_simplex(model->mesh, side);
    double area = fflow_norm(fflow_simplex_normal(&face));
    fflow_condition condition = {side, b,         boundary->kind,
                                 area, {0, 0, 0}, boundary->conductance * area};
    for (int k = 0; k < face.count; ++k) {
        fflow_vec x = boundary->kind == FFLOW_INFLOW ? fflow_simplex_centre(&face) : face.corner[k];
        double value = fflow_field_at(&boundary->value_field, boundary->value, source, x) +
                       fflow_dot(fflow_vec_load(face.count, boundary->gradient), x);
        if (!fflow_are_coordinates(&value, 1)) {
            fflow_title title = fflow_title_of("boundary", boundary->name, b);
            return FFLOW_REJECT(ctx, boundary, "%s: the value at %P is %g", title.text, face.count,
                                x.at, value);
        }
        condition.values[k] = boundary->kind == FFLOW_INFLOW ? value * area : value;
    }
    model->conditions[model->condition_count++] = condition;
    return FFLOW_OK;
}

/* For "xmin" ... "zmax", the outward direction of that side within the mesh. */
static bool fflow_side_direction(const fflow_mesh *mesh, const char *name, fflow_vec *direction)
{
    if (name[0] < 'x' || name[0] > 'z' ||
        (strcmp(name + 1, "min") != 0 && strcmp(name + 1, "max") != 0))
        return false;
    for (int i = 0; i < 3; ++i)
        direction->at[i] = i < mesh->dim ? mesh->axes[i][name[0] - 'x'] : 0;
    *direction = fflow_scale(name[2] == 'i' ? -1 : 1, fflow_unit(*direction));
    return true;
}

/* How far a side's corners reach in a direction: the least, or with `sign` -1 the most. */
static double fflow_side_reach(const fflow_mesh *mesh, int side, fflow_vec direction, double sign)
{
    double least = DBL_MAX;
    for (int i = 0; i < mesh->dim; ++i)
        least = fflow_min(
            least,
            sign * fflow_dot(direction,
                             fflow_vertex(mesh, mesh->cells[fflow_side_entry(mesh, side, i)])));
    return sign * least;
}

static fflow_status fflow_lay_extreme(fflow_context *ctx, const fflow_problem *problem,
                                      fflow_model *model, fflow_rim *rim, int b,
                                      fflow_vec direction)
{
    const fflow_mesh *mesh = model->mesh;
    double farthest = -DBL_MAX;
    for (int i = 0; i < rim->count; ++i)
        farthest = fflow_max(farthest, fflow_side_reach(mesh, rim->sides[i], direction, -1));
    farthest -= 1e-7 * fflow_box_diagonal(&mesh->extent) + fflow_box_resolution(&mesh->extent);
    for (int i = 0; i < rim->count; ++i) {
        int side = rim->sides[i];
        if (fflow_side_reach(mesh, side, direction, 1) >= farthest &&
            fflow_dot(fflow_unit(fflow_side_normal(mesh, side)), direction) > 0.9)
            FFLOW_TRY(fflow_add_condition(ctx, problem, model, rim, b, side, 0));
    }
    return FFLOW_OK;
}

static fflow_status fflow_lay_boxed(fflow_context *ctx, const fflow_problem *problem,
                                    fflow_model *model, fflow_rim *rim, int b)
{
    const fflow_boundary *boundary = &problem->boundaries[b];
    double slack = 1e-9 * fflow_box_diagonal(&model->mesh->extent) +
                   fflow_box_resolution(&model->mesh->extent);
    int astride_count = 0;
    for (int i = 0; i < rim->count; ++i) {
        fflow_simplex face = fflow_side_simplex(model->mesh, rim->sides[i]);
        fflow_vec centre = fflow_simplex_centre(&face);
        bool is_inside = fflow_box_holds(&boundary->box, centre, slack), is_astride = false;
        for (int k = 0; k < face.count; ++k)
            is_astride |=
                fflow_box_holds(&boundary->box, fflow_between(face.corner[k], centre, 0.2),
                                slack) != is_inside;
        astride_count += is_astride;
        if (is_inside)
            FFLOW_TRY(fflow_add_condition(ctx, problem, model, rim, b, rim->sides[i], 0));
    }
    fflow_title title = fflow_title_of("boundary", boundary->name, b);
    if (astride_count > 0 && !model->is_quiet)
        fflow_warn(ctx,
                   "%s: %d faces lie partly in its box, and count by their centres; check the "
                   "boundary's measure",
                   title.text, astride_count);
    return FFLOW_OK;
}

static fflow_status fflow_lay_boundary(fflow_context *ctx, const fflow_problem *problem,
                                       fflow_model *model, fflow_rim *rim, int b)
{
    const char *const side_names[] = {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax", NULL};
    const fflow_boundary *boundary = &problem->boundaries[b];
    fflow_title title = fflow_title_of("boundary", boundary->name, b);
    int before = model->condition_count, g;
    fflow_vec direction;
    if (boundary->box.dim) {
        FFLOW_TRY(fflow_lay_boxed(ctx, problem, model, rim, b));
    } else if (fflow_find_group(model->mesh, FFLOW_FACES, boundary->name) == -1 &&
               !boundary->value_field.values &&
               fflow_side_direction(model->mesh, boundary->name, &direction)) {
        FFLOW_TRY(fflow_lay_extreme(ctx, problem, model, rim, b, direction));
    } else {
        FFLOW_TRY(fflow_require_group(ctx, model->mesh, FFLOW_FACES, boundary->name,
                                      boundary->value_field.values ? NULL : side_names, boundary,
                                      &g));
        if (model->mesh->groups[g].interior_count > 0)
            return FFLOW_REJECT(ctx, boundary, "%s is on interior faces", title.text);
        for (int i = 0; i < model->mesh->groups[g].count; ++i)
            FFLOW_TRY(fflow_add_condition(ctx, problem, model, rim, b,
                                          model->grid->faces[g].sides[i],
                                          model->grid->faces[g].sources[i]));
    }
    model->is_sampled |=
        boundary->value_field.at ||
        (boundary->kind == FFLOW_INFLOW && fflow_norm(fflow_vec_load(3, boundary->gradient)) > 0);
    if (model->condition_count == before)
        return FFLOW_REJECT(ctx, boundary, "%s holds no face of the domain's boundary", title.text);
    return FFLOW_OK;
}

/* Turns the given pressures into potentials, with the lowest as the datum. Differences that are
 * only rounding, as in a hydrostatic state, are dropped. */
static void fflow_choose_datum(fflow_model *model, double fallback)
{
    double lowest = DBL_MAX, largest = 0;
    for (int i = 0; i < model->condition_count; ++i) {
        fflow_condition *c = &model->conditions[i];
        fflow_simplex face = fflow_side_simplex(model->mesh, c->side);
        for (int k = 0; c->kind != FFLOW_INFLOW && k < face.count; ++k) {
            largest = fflow_max(largest, fabs(c->values[k]) +
                                             fabs(fflow_dot(model->weight, face.corner[k])));
            c->values[k] -= fflow_static_pressure(model, face.corner[k]);
            lowest = fflow_holds_pressure(c) ? fflow_min(lowest, c->values[k]) : lowest;
        }
    }
    model->datum = lowest < DBL_MAX ? lowest : fallback;
    for (int i = 0; i < model->condition_count; ++i)
        for (int k = 0; model->conditions[i].kind != FFLOW_INFLOW && k < model->mesh->dim; ++k) {
            double *value = &model->conditions[i].values[k];
            *value = *value - model->datum > 8 * DBL_EPSILON * largest ? *value - model->datum : 0;
        }
}

static fflow_status fflow_lay_boundaries(fflow_context *ctx, const fflow_problem *problem,
                                         fflow_model *model)
{
    int side_count = fflow_side_count(model->mesh);
    fflow_mark mark = fflow_mark_scratch(ctx);
    fflow_rim rim = {FFLOW_NEW_RAW(ctx, NULL, int, 64), 0, FFLOW_NEW(ctx, NULL, bool, side_count)};
    model->conditions = FFLOW_NEW_RAW(ctx, model, fflow_condition, 8);
    if (!rim.sides || !rim.is_taken || !model->conditions)
        return FFLOW_OUT_OF_MEMORY;
    for (int side = 0; side < side_count; ++side)
        if (model->grid->across[side] < 0) {
            FFLOW_GROW(ctx, rim.sides, int, rim.count + 1);
            rim.sides[rim.count++] = side;
        }
    for (int b = 0; b < problem->boundary_count; ++b)
        FFLOW_TRY(fflow_lay_boundary(ctx, problem, model, &rim, b));
    fflow_choose_datum(model, problem->floating_pressure);
    fflow_release(ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_BOUNDARIES_H */
