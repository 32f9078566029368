/* Where a mesh must be fine for the times that are asked for.
 *
 * A time t after a change, the pressure has moved about sqrt(D t), with D = K / storage. So cells
 * start from a fraction of that for the shortest t, and grow gently out to a few times that for the
 * longest. Fronts start at wells, at boundaries that change, and where slow rock meets fast. */
#ifndef FFLOW_FLOW_TIME_FRONTS_H
#define FFLOW_FLOW_TIME_FRONTS_H

#include "../meshing/wishes.h"
#include "initial.h"
#include "schedule.h"

#define FFLOWI_FAST_NEIGHBOUR 30 /* times the D of a cell, so that it drives a front into it */

typedef enum fflowi_front_kind {
    FFLOWI_AT_WELLS,
    FFLOWI_AT_BOUNDARIES,
    FFLOWI_AT_CONTRASTS
} fflowi_front_kind;

typedef struct fflowi_survey {
    fflow_context *ctx;
    const fflow_problem *problem;
    const fflow_transient_options *options;
    const fflow_locator *locator;
    const fflowi_model *model;         /* of the problem without its wells, on its usual mesh */
    double slowest, fastest;           /* of D */
    double youngest;                   /* of all the fronts' ages at a report */
    double column;                     /* cells over one of the plan; 0 if the mesh has none */
    double thickness, shortest_screen; /* the domain's mean; of the upright ones in plan */
    bool is_very_flat, crosses_layers; /* the mesh; some front, for it is not upright */
    /* For each kind, in space and in plan. Until they are fitted, cell sizes are fronts' widths. */
    fflowi_pieces *sets[FFLOWI_MAX_WISHES];
} fflowi_survey;

/* The shortest time from a driver's change to a report, or DBL_MAX. `at_start` says whether its
 * constant changes anything at time 0. */
static double fflowi_shortest_age(const fflowi_survey *s, int driver, bool at_start)
{
    const fflow_schedule *schedule = fflowi_timetable_of(s->problem, driver).schedule;
    double shortest = DBL_MAX;
    for (int i = 0; i < s->options->time_count; ++i) {
        double time = s->options->times[i];
        int due = fflowi_due_count(schedule, time * (1 - 4 * FFLOWI_SAME_TIME));
        if (time > 0 && (due > 0 || at_start))
            shortest =
                fflowi_min(shortest, time - (due > 0 ? fflowi_entry_time(schedule, due - 1) : 0));
    }
    return shortest;
}

/* D along a unit vector; DBL_MAX in a cell that stores nothing. */
static double fflowi_diffusivity(const fflowi_model *model, int cell, fflowi_vec direction)
{
    fflowi_tensor mobility = fflowi_mobility(model, cell);
    double storage = model->storage->cells[cell] / fflowi_cell_measure(model->mesh, cell);
    return storage > 0 ? fflowi_quadratic(&mobility, direction) / storage : DBL_MAX;
}

static fflow_status fflowi_add_front(fflowi_survey *s, fflowi_front_kind kind, bool is_in_plan,
                                     fflowi_simplex piece, double width)
{
    fflowi_pieces **set = &s->sets[2 * kind + is_in_plan];
    if (!*set)
        FFLOWI_NEED(*set = fflowi_pieces_create(s->ctx, is_in_plan ? 2 : s->model->mesh->dim));
    for (int k = 0; is_in_plan && k < piece.count; ++k)
        piece.corner[k].at[2] = 0;
    FFLOWI_TRY(fflowi_pieces_add(s->ctx, *set, piece.corner, piece.count, -1, 0));
    (*set)->items[(*set)->count - 1].cell_size = width;
    return FFLOW_OK;
}

/* A well from a to b. Its flow goes by the fastest rock along it, and is thinnest on its slowest
 * axis. */
static fflow_status fflowi_add_well_front(fflowi_survey *s, fflowi_vec a, fflowi_vec b,
                                          bool is_screen, double age)
{
    const fflow_box *extent = &s->model->mesh->extent;
    bool is_upright = a.at[0] == b.at[0] && a.at[1] == b.at[1];
    double rise = fabs(a.at[2] - b.at[2]);
    bool is_in_plan = s->column > 0 && (s->is_very_flat || (is_upright && 6 * rise > s->thickness));
    s->crosses_layers |= !is_upright || rise < extent->upper[2] - extent->lower[2];
    if (is_in_plan && is_screen && is_upright)
        s->shortest_screen = fflowi_min(s->shortest_screen, rise);
    double diffusivity = 0, weights[FFLOWI_MAX_CORNERS];
    for (int i = 0; i < 32; ++i) {
        fflowi_vec x = fflowi_between(a, b, (i + 0.5) / 32);
        int cell = fflow_locator_find(s->locator, x.at, weights);
        double own = DBL_MAX;
        for (int axis = 0; cell >= 0 && axis < (is_in_plan ? 2 : s->model->mesh->dim); ++axis)
            own = fflowi_min(own, fflowi_diffusivity(s->model, cell, fflowi_axis(axis)));
        diffusivity = own < DBL_MAX ? fflowi_max(diffusivity, own) : diffusivity;
    }
    fflowi_simplex piece = {is_upright && (is_in_plan || a.at[2] == b.at[2]) ? 1 : 2, {a, b, b, b}};
    return fflowi_add_front(s, FFLOWI_AT_WELLS, is_in_plan, piece,
                            sqrt((diffusivity > 0 ? diffusivity : s->slowest) * age));
}

static fflow_status fflowi_survey_well(fflowi_survey *s, const fflow_well *well, double age)
{
    const fflow_mesh *mesh = s->model->mesh;
    const fflow_shape *screen = &well->screen;
    fflowi_vec top = fflowi_vec_load(mesh->dim, well->at), bottom = top;
    if (mesh->dim == 3 && screen->points) {
        for (int part = 0, first = 0; part < fflowi_part_count(screen, 3);
             first += fflowi_part_size(screen, 3, part++))
            for (int k = first + 1; k < first + fflowi_part_size(screen, 3, part); ++k)
                FFLOWI_TRY(fflowi_add_well_front(
                    s, fflowi_vec_load(3, FFLOWI_ROW(screen->points, k - 1, 3)),
                    fflowi_vec_load(3, FFLOWI_ROW(screen->points, k, 3)), true, age));
        return FFLOW_OK;
    }
    if (mesh->dim == 3 && well->is_vertical) {
        top.at[2] = mesh->extent.upper[2];
        bottom.at[2] = mesh->extent.lower[2];
    }
    return fflowi_add_well_front(s, top, bottom, false, age);
}

/* If no well has a rate yet, the caller will set them later. */
static fflow_status fflowi_survey_wells(fflowi_survey *s)
{
    const fflow_problem *problem = s->problem;
    for (int pass = 0; pass < 2 && !s->sets[0] && !s->sets[1]; ++pass)
        for (int w = 0; w < problem->well_count; ++w) {
            const fflow_well *well = &problem->wells[w];
            double age =
                fflowi_shortest_age(s, problem->boundary_count + w,
                                    well->rate != 0 || well->control == FFLOW_AT_PRESSURE ||
                                        (pass > 0 && well->schedule.count == 0));
            s->youngest = fflowi_min(s->youngest, age);
            if (age < DBL_MAX)
                FFLOWI_TRY(fflowi_survey_well(s, well, age));
        }
    return FFLOW_OK;
}

/* A front into the cell of a side, if that is too coarse for it. Very flat cells are refined only
 * in plan, where an upright face is its longest shadow. */
static fflow_status fflowi_survey_side(fflowi_survey *s, fflowi_front_kind kind, int side,
                                       double age)
{
    const fflow_mesh *mesh = s->model->mesh;
    fflowi_simplex face = fflowi_side_simplex(mesh, side), piece = face;
    fflowi_vec normal = fflowi_unit(fflowi_side_normal(mesh, side));
    double diffusivity = fflowi_diffusivity(s->model, fflowi_side_cell(mesh, side), normal),
           longest = 0;
    bool is_in_plan = s->column > 0 && fabs(normal.at[2]) < 1e-6;
    s->crosses_layers |= age < DBL_MAX && !is_in_plan;
    if (age == DBL_MAX || diffusivity == DBL_MAX || (s->is_very_flat && !is_in_plan))
        return FFLOW_OK;
    for (int k = 0; is_in_plan && k < 3; ++k) {
        fflowi_vec a = face.corner[k], b = face.corner[(k + 1) % 3];
        fflowi_simplex edge = {2, {a, b, b, b}};
        double length = hypot(a.at[0] - b.at[0], a.at[1] - b.at[1]);
        piece = length > longest ? edge : piece;
        longest = fflowi_max(longest, length);
    }
    return fflowi_add_front(s, kind, is_in_plan, piece, sqrt(diffusivity * age));
}

/* The model's conditions must be those of the change at time 0. Rock that is fed from the start
 * drains to any boundary that holds its pressure. */
static fflow_status fflowi_survey_boundaries(fflowi_survey *s)
{
    const fflowi_model *model = s->model;
    bool is_fed = s->options->initial == FFLOW_FROM_PRESSURE && model->sources;
    double ages[2] = {0, 0};
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        for (int k = 0; k < 2 && (i == 0 || c->boundary != c[-1].boundary); ++k)
            ages[k] = fflowi_shortest_age(s, c->boundary, k);
        double age = ages[fflowi_norm(fflowi_vec_load(model->mesh->dim, c->values)) > 0 ||
                          (is_fed && fflowi_holds_pressure(c))];
        s->youngest = fflowi_min(s->youngest, age);
        FFLOWI_TRY(fflowi_survey_side(s, FFLOWI_AT_BOUNDARIES, c->side, age));
    }
    return FFLOW_OK;
}

static fflow_status fflowi_survey_contrasts(fflowi_survey *s)
{
    const fflowi_model *model = s->model;
    const fflow_mesh *mesh = model->mesh;
    for (int i = 0; i < model->fault_face_count; ++i)
        if (model->fault_faces[i].conducts)
            FFLOWI_TRY(fflowi_survey_side(s, FFLOWI_AT_CONTRASTS, model->fault_faces[i].side,
                                          s->youngest));
    for (int side = 0;
         s->fastest / FFLOWI_FAST_NEIGHBOUR > s->slowest && side < fflowi_side_count(mesh);
         ++side) {
        int other = model->topology->across[side];
        fflowi_vec normal = fflowi_unit(fflowi_side_normal(mesh, side));
        if (other >= 0 && fflowi_diffusivity(model, fflowi_side_cell(mesh, other), normal) /
                                  FFLOWI_FAST_NEIGHBOUR >
                              fflowi_diffusivity(model, fflowi_side_cell(mesh, side), normal))
            FFLOWI_TRY(fflowi_survey_side(s, FFLOWI_AT_CONTRASTS, side, s->youngest));
    }
    return FFLOW_OK;
}

/* Finds the range of D, and the mesh's plan. */
static void fflowi_survey_rock(fflowi_survey *s)
{
    const fflow_problem *problem = s->problem;
    const fflow_mesh *mesh = s->model->mesh;
    double lowest = DBL_MAX, sizes[FFLOW_MAX_DIM] = {0, 0, 0};
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        for (int axis = 0; axis < mesh->dim; ++axis) {
            double diffusivity = fflowi_diffusivity(s->model, cell, fflowi_axis(axis));
            lowest = fflowi_min(lowest, diffusivity);
            s->fastest = fflowi_max(s->fastest, diffusivity);
        }
    s->slowest = lowest;
    s->is_very_flat = s->model->topology->flatness[2] >= 4;
    if (!FFLOWI_HAS(LAYERS) || mesh->dim < 3 || problem->mesh ||
        !(s->is_very_flat || fflowi_grades_wells_in_plan(problem)))
        return;
    s->thickness = mesh->measure / ((mesh->extent.upper[0] - mesh->extent.lower[0]) *
                                    (mesh->extent.upper[1] - mesh->extent.lower[1]));
    fflowi_choose_sizes(problem, &mesh->extent, sizes);
    double height = mesh->extent.upper[2] - mesh->extent.lower[2];
    s->column =
        3 * fflowi_max(problem->horizon_count - 1, problem->horizon_count && problem->sizes[2] == 0
                                                       ? 0
                                                       : ceil(height / sizes[2]));
}

static fflow_status fflowi_survey_fronts(fflowi_survey *s)
{
    fflow_context *ctx = s->ctx;
    fflow_problem plain = *s->problem;
    fflowi_domain *domain;
    fflowi_geometry *geometry;
    fflowi_model *model;
    plain.well_count = 0;
    FFLOWI_TRY(fflowi_domain_create(ctx, &plain, true, &domain));
    FFLOWI_TRY(fflowi_geometry_create(ctx, domain, plain.fault_count, &geometry));
    FFLOWI_TRY(fflowi_model_create(ctx, &plain, geometry, true, NULL, &model));
    FFLOWI_TRY(fflowi_lay_storage(ctx, &plain, model));
    fflowi_subtract_initial(s->options, model);
    fflowi_adopt(model, geometry);
    s->locator = geometry->locator;
    s->model = model;
    fflowi_survey_rock(s);
    if (s->slowest == DBL_MAX)
        return FFLOW_OK;
    FFLOWI_TRY(fflowi_survey_wells(s));
    FFLOWI_TRY(fflowi_survey_boundaries(s));
    return fflowi_survey_contrasts(s);
}

#endif /* FFLOW_FLOW_TIME_FRONTS_H */
