/* The second stage of the published method: RT0/DG0 in a box around each fault.
 *
 * The two sides of a box that are parallel to its fault take the first stage's flux, and the others
 * take its pressure. Boxes are clipped to the domain, and those that overlap are solved as one. */
#ifndef FFLOW_FLOW_CORRECTION_H
#define FFLOW_FLOW_CORRECTION_H

#include "../linear/linear.h"
#include "../model/islands.h"
#include "projection.h"
#include "published.h"

typedef struct fflowi_boxes {
    const fflowi_model *whole;
    const fflowi_rectangles *rectangles;
    const fflowi_answer *first_stage;
    int *numbers; /* [cells of the whole] in the boxes, or -1 */
    int *origins; /* [conditions of the boxes] the condition of the whole, or -1 on the rim */
    fflowi_model *model;
} fflowi_boxes;

/* Whether x is within some box or, with `is_sideways`, is so but for its distance from the fault.
 */
static bool fflowi_is_in_box(const fflowi_rectangle *r, fflowi_vec x, bool is_sideways)
{
    fflowi_vec local = fflowi_delta_frame(&r->delta, x);
    for (int i = is_sideways; i < r->delta.dim; ++i)
        if (local.at[i] < r->delta.lower[i] - r->margin ||
            local.at[i] > r->delta.upper[i] + r->margin)
            return false;
    return true;
}

static inline int fflowi_box_side(const fflowi_boxes *b, int side)
{
    const fflow_mesh *mesh = b->whole->mesh;
    int cell = side < 0 ? -1 : b->numbers[fflowi_side_cell(mesh, side)];
    return cell < 0 ? -1 : cell * (mesh->dim + 1) + fflowi_side_corner(mesh, side);
}

/* Numbers the cells whose centres are in a box, and those at a fault whatever the margin. */
static fflow_status fflowi_choose_boxed(fflow_context *ctx, fflowi_boxes *b, bool *is_boxed,
                                        int *count)
{
    FFLOWI_TRY(fflowi_mark_layers(ctx, b->whole, 1, is_boxed));
    *count = 0;
    for (int cell = 0; cell < b->whole->mesh->cell_count; ++cell) {
        fflowi_vec x = fflowi_cell_centre(b->whole->mesh, cell);
        for (int i = 0; i < b->rectangles->count && !is_boxed[cell]; ++i)
            is_boxed[cell] = fflowi_is_in_box(&b->rectangles->items[i], x, false);
        b->numbers[cell] = is_boxed[cell] ? (*count)++ : -1;
    }
    return FFLOW_OK;
}

/* Copies the boxes' cells and fault faces into a scratch model of their own. */
static fflow_status fflowi_extract_boxes(fflow_context *ctx, fflowi_boxes *b, int cell_count)
{
    const fflowi_model *whole = b->whole;
    int width = whole->mesh->dim + 1;
    fflowi_model *model = b->model = FFLOWI_NEW(ctx, NULL, fflowi_model, 1);
    fflowi_topology *topology = fflowi_topology_allocate(ctx, whole->mesh, 0, cell_count, 0);
    const double *rates = fflowi_cell_rates(ctx, NULL, whole);
    if (!model || !topology || !rates)
        return FFLOW_OUT_OF_MEMORY;
    topology->mesh.vertices = whole->mesh->vertices;
    topology->mesh.vertex_count = whole->mesh->vertex_count;
    topology->mesh.extent = whole->mesh->extent;
    topology->across = FFLOWI_NEW_RAW(ctx, topology, int, cell_count *width);
    model->topology = topology;
    model->mesh = &topology->mesh;
    model->contrast = whole->contrast;
    model->components = whole->components;
    model->mobilities =
        FFLOWI_NEW_RAW(ctx, model, double, (size_t)cell_count *(size_t)whole->components);
    model->sources = FFLOWI_NEW_RAW(ctx, model, double, cell_count);
    model->rocks = FFLOWI_NEW(ctx, model, int, cell_count);
    model->is_fault = FFLOWI_NEW_RAW(ctx, model, bool, cell_count *width);
    model->fault_faces = FFLOWI_NEW_RAW(ctx, model, fflowi_fault_face, whole->fault_face_count);
    if (!topology->across || !model->mobilities || !model->sources || !model->rocks ||
        !model->is_fault || !model->fault_faces)
        return FFLOW_OUT_OF_MEMORY;
    for (int side = 0, count = fflowi_side_count(whole->mesh); side < count; ++side) {
        int own = fflowi_box_side(b, side), cell = side / width;
        if (own < 0)
            continue;
        topology->cells[own] = whole->mesh->cells[side];
        topology->across[own] = fflowi_box_side(b, whole->topology->across[side]);
        model->is_fault[own] = whole->is_fault[side];
        model->sources[own / width] = rates[cell];
        FFLOWI_COPY(FFLOWI_ROW(model->mobilities, own / width, whole->components),
                    FFLOWI_ROW(whole->mobilities, cell, whole->components), whole->components);
    }
    for (int i = 0; i < whole->fault_face_count; ++i) {
        model->fault_faces[i].side = fflowi_box_side(b, whole->fault_faces[i].side);
        model->fault_faces[i].conductance = whole->fault_faces[i].conductance;
    }
    model->fault_face_count = whole->fault_face_count;
    fflowi_slivers *slivers;
    FFLOWI_TRY(fflowi_slivers_create(ctx, model->mesh, &slivers));
    model->slivers = slivers;
    return fflowi_soften_slivers(ctx, model, model, FFLOWI_MAX_STIFFNESS);
}

/* The first stage's data on a side of the whole that is on a box's rim. */
static fflowi_condition fflowi_rim_condition(const fflowi_boxes *b, int side)
{
    const fflow_mesh *mesh = b->whole->mesh;
    int cell = fflowi_side_cell(mesh, side), dim = mesh->dim;
    fflowi_vec inside = fflowi_cell_centre(mesh, cell), normal = fflowi_side_normal(mesh, side);
    fflowi_vec outside =
        fflowi_cell_centre(mesh, fflowi_side_cell(mesh, b->whole->topology->across[side]));
    fflowi_condition c = {fflowi_box_side(b, side), -1,        FFLOW_PRESSURE,
                          fflowi_norm(normal),      {0, 0, 0}, 0};
    for (int i = 0; i < b->rectangles->count; ++i)
        if (fflowi_is_in_box(&b->rectangles->items[i], inside, false) &&
            fflowi_is_in_box(&b->rectangles->items[i], outside, true))
            c.kind = FFLOW_INFLOW;
    double weights[FFLOWI_MAX_CORNERS];
    for (int k = 0; k <= dim; ++k)
        weights[k] = k == fflowi_side_corner(mesh, side) ? 0 : 1.0 / dim;
    double inflow = -fflowi_dot(normal, fflowi_velocity_at(b->first_stage, cell, weights));
    for (int k = 0; k < dim; ++k)
        c.values[k] = c.kind == FFLOW_INFLOW
                          ? inflow
                          : b->first_stage->corners[fflowi_side_entry(mesh, side, k)];
    return c;
}

static fflow_status fflowi_add_box_condition(fflow_context *ctx, fflowi_boxes *b,
                                             const fflowi_condition *condition, int origin)
{
    fflowi_model *model = b->model;
    FFLOWI_GROW(ctx, model->conditions, fflowi_condition, model->condition_count + 1);
    FFLOWI_GROW(ctx, b->origins, int, model->condition_count + 1);
    b->origins[model->condition_count] = origin;
    model->conditions[model->condition_count++] = *condition;
    return FFLOW_OK;
}

/* A box that spans the domain has only flux data. It keeps the first stage's mean pressure. */
static fflow_status fflowi_lay_box_conditions(fflow_context *ctx, fflowi_boxes *b)
{
    const fflowi_model *whole = b->whole;
    fflowi_model *model = b->model;
    model->conditions = FFLOWI_NEW_RAW(ctx, model, fflowi_condition, 1);
    b->origins = FFLOWI_NEW_RAW(ctx, model, int, 1);
    if (!model->conditions || !b->origins)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < whole->condition_count; ++i) {
        fflowi_condition c = whole->conditions[i];
        c.side = fflowi_box_side(b, c.side);
        if (c.side >= 0)
            FFLOWI_TRY(fflowi_add_box_condition(ctx, b, &c, i));
    }
    for (int side = 0, count = fflowi_side_count(whole->mesh); side < count; ++side)
        if (fflowi_box_side(b, side) >= 0 && whole->topology->across[side] >= 0 &&
            fflowi_box_side(b, whole->topology->across[side]) < 0) {
            fflowi_condition c = fflowi_rim_condition(b, side);
            FFLOWI_TRY(fflowi_add_box_condition(ctx, b, &c, -1));
        }
    FFLOWI_TRY(fflowi_find_islands(ctx, model));
    for (int cell = 0; model->island_count > 0 && cell < whole->mesh->cell_count; ++cell) {
        int i = b->numbers[cell] < 0 ? -1 : model->cell_islands[b->numbers[cell]];
        if (i >= 0)
            model->islands[i].mean_potential += b->first_stage->means[cell] *
                                                fflowi_cell_measure(whole->mesh, cell) /
                                                model->islands[i].volume;
    }
    return model->island_count > 0 ? fflowi_balance_islands(ctx, model, 2) : FFLOW_OK;
}

/* Solves loaded hybrid equations by way of the saddle-point system. */
static fflow_status fflowi_solve_as_saddle(fflow_context *ctx, fflowi_linear_solver *hybrid,
                                           double *outflows, int *unknown_count)
{
    fflowi_saddle *saddle;
    FFLOWI_TRY(fflowi_saddle_create(ctx, hybrid->eq->model, &saddle));
    double *y = FFLOWI_NEW(ctx, saddle, double, saddle->matrix->row_count);
    if (!y)
        return FFLOW_OUT_OF_MEMORY;
    fflowi_linear_solver solver =
        fflowi_linear_solver_of(saddle, NULL, saddle->matrix, &hybrid->options);
    FFLOWI_TRY(fflowi_solve_system(ctx, &solver, saddle->rhs, y, solver.options.tolerance, true));
    fflowi_saddle_to_faces(saddle, y, hybrid->eq);
    hybrid->iterations += solver.iterations;
    hybrid->residual = solver.residual;
    *unknown_count = saddle->matrix->row_count;
    fflow_free(ctx, saddle);
    return fflowi_find_outflows(ctx, hybrid->eq, outflows);
}

/* The paper solves the saddle-point system with GMRES. Unless that is asked for, CG gets the same
 * answer much sooner from the hybridised one. */
static fflow_status fflowi_solve_boxes(fflow_context *ctx, const fflowi_boxes *b,
                                       const fflow_options *options, fflowi_answer *part,
                                       double *outflows)
{
    fflowi_nodes *nodes;
    FFLOWI_TRY(fflowi_nodes_create(ctx, b->model, &nodes));
    fflowi_equations *eq = fflowi_equations_allocate(ctx, b->model, *nodes);
    if (!eq)
        return FFLOW_OUT_OF_MEMORY;
    memset(eq->space.is_rt0, true, (size_t)b->model->mesh->cell_count * sizeof(bool));
    FFLOWI_TRY(fflowi_equations_shape(ctx, eq));
    FFLOWI_TRY(fflowi_equations_load(ctx, eq, FFLOWI_BY_BOTH));
    bool is_saddle = options->linear == FFLOW_GMRES_ILU1;
    if (!is_saddle)
        FFLOWI_TRY(fflowi_equations_assemble(ctx, eq));
    int unknown_count = eq->space.free_count;
    fflowi_linear_solver solver = fflowi_linear_solver_of(eq, eq, eq->matrix, options);
    FFLOWI_TRY(is_saddle ? fflowi_solve_as_saddle(ctx, &solver, outflows, &unknown_count)
                         : fflowi_solve_equations(ctx, &solver, outflows));
    FFLOWI_TRY(fflowi_answer_fill(ctx, eq, part));
    part->solution.unknown_count = unknown_count;
    part->solution.iterations = solver.iterations;
    part->solution.residual = solver.residual;
    return FFLOW_OK;
}

static void fflowi_paste_boxes(const fflowi_boxes *b, const fflowi_answer *part, fflowi_answer *a)
{
    int dim = b->whole->mesh->dim;
    for (int cell = 0; cell < b->whole->mesh->cell_count; ++cell) {
        int own = b->numbers[cell];
        if (own < 0)
            continue;
        a->means[cell] = part->means[own];
        FFLOWI_COPY(FFLOWI_ROW(a->corners, cell, dim + 1), FFLOWI_ROW(part->corners, own, dim + 1),
                    dim + 1);
        FFLOWI_COPY(FFLOWI_ROW(a->velocities, cell, dim), FFLOWI_ROW(part->velocities, own, dim),
                    dim);
        fflowi_set_own_velocity(part, own, FFLOWI_ROW(a->corner_velocities, cell, dim * (dim + 1)));
    }
    a->solution.unknown_count += part->solution.unknown_count;
    a->solution.iterations += part->solution.iterations;
    a->solution.residual = fflowi_max(a->solution.residual, part->solution.residual);
}

/* The printed form is not coercive, and can go wrong without any sign from the linear solver. The
 * two stages then disagree on the rim, by this share of the range of the boxes' pressure. */
static void fflowi_check_stages_agree(fflow_context *ctx, const fflowi_boxes *b,
                                      const fflowi_answer *a)
{
    const fflow_mesh *mesh = b->whole->mesh;
    double low = DBL_MAX, high = -DBL_MAX, squares = 0, count = 0;
    for (int side = 0, end = fflowi_side_count(mesh); side < end; ++side) {
        int other = b->whole->topology->across[side];
        low = fflowi_min(low, a->corners[side]);
        high = fflowi_max(high, a->corners[side]);
        if (other >= 0 && fflowi_box_side(b, side) >= 0 && fflowi_box_side(b, other) < 0) {
            double step = fflowi_answer_side_mean(a, side) - fflowi_answer_side_mean(a, other);
            squares += step * step;
            ++count;
        }
    }
    double mismatch = squares > 0 ? sqrt(squares / count) / (high - low) : 0;
    if (mismatch > 0.03)
        fflowi_warn(
            ctx,
            "the published method's two stages differ by %g %% of the pressure's range where they "
            "meet, so its result is unreliable; try a larger epsilon or margin, or another method",
            floor(1000 * mismatch) / 10);
}

/* Replaces the first stage's answer and outflows within the boxes. */
static fflow_status fflowi_correct_in_boxes(fflow_context *ctx, const fflowi_equations *eq,
                                            const fflow_options *options, fflowi_answer *a,
                                            double *outflows)
{
    const fflowi_model *whole = eq->model;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_boxes b = {whole, ((const fflowi_published *)eq->terms)->rectangles,
                      a,     FFLOWI_NEW_RAW(ctx, NULL, int, whole->mesh->cell_count),
                      NULL,  NULL};
    bool *is_boxed = FFLOWI_NEW(ctx, NULL, bool, whole->mesh->cell_count);
    if (!b.numbers || !is_boxed)
        return FFLOW_OUT_OF_MEMORY;
    int cell_count;
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_ASSEMBLE, 0, 0));
    FFLOWI_TRY(fflowi_choose_boxed(ctx, &b, is_boxed, &cell_count));
    FFLOWI_TRY(fflowi_extract_boxes(ctx, &b, cell_count));
    FFLOWI_TRY(fflowi_lay_box_conditions(ctx, &b));
    fflowi_answer *part = fflowi_answer_allocate(ctx, b.model);
    double *box_outflows = FFLOWI_NEW(ctx, NULL, double, b.model->condition_count);
    if (!part || !box_outflows)
        return FFLOW_OUT_OF_MEMORY;
    FFLOWI_TRY(fflowi_solve_boxes(ctx, &b, options, part, box_outflows));

    for (int i = 0; i < b.model->condition_count; ++i)
        if (b.origins[i] >= 0)
            outflows[b.origins[i]] = box_outflows[i];
    fflowi_paste_boxes(&b, part, a);
    fflowi_check_stages_agree(ctx, &b, a);
    fflowi_sum_faults(whole, a);
    fflowi_flatten_cells(a, is_boxed);
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* In 1D the paper has no second stage. The velocity has its own formula, and gives each jump. */
static void fflowi_finish_published_line(const fflowi_equations *eq, fflowi_answer *a)
{
    const fflowi_model *model = eq->model;
    for (int cell = 0; cell < model->mesh->cell_count; ++cell)
        a->velocities[cell] /=
            fflowi_published_drag((const fflowi_published *)eq->terms, model, cell);
    FFLOWI_ZERO(a->faults, model->fault_count);
    for (int i = 0; i < model->share_count; ++i) {
        const fflowi_fault_face *face = &model->fault_faces[model->shares[i].face];
        double flux = (a->velocities[face->side / 2] +
                       a->velocities[model->topology->across[face->side] / 2]) /
                      2;
        fflowi_add_to_fault(&a->faults[model->shares[i].fault], 1, flux, flux / face->conductance);
    }
}

/* Without sources the pressure lies between its boundary values. Far outside them, the first stage
 * has broken down. */
static fflow_status fflowi_check_first_stage(fflow_context *ctx, const fflowi_equations *eq)
{
    const fflowi_model *model = eq->model;
    double highest = 0, excess = 0;
    bool has_sources = model->sources || model->injection_count > 0 || model->island_count > 0;
    for (int i = 0; i < model->condition_count; ++i)
        for (int k = 0; k < model->mesh->dim; ++k) {
            has_sources |=
                model->conditions[i].kind == FFLOW_INFLOW && model->conditions[i].values[k] != 0;
            highest = fflowi_max(highest, model->conditions[i].values[k]);
        }
    for (int i = 0; i < eq->space.free_count; ++i)
        excess = fflowi_max(excess, fflowi_max(-eq->x[i], eq->x[i] - highest));
    if (!has_sources && excess > 0.25 * highest)
        return FFLOWI_FAIL(
            ctx, FFLOW_NOT_CONVERGED,
            "the published method broke down: its pressure leaves the range of the boundary values "
            "by %g; try a larger epsilon or epsilon_tau, or another method",
            excess);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_CORRECTION_H */
