/* The paper's delta needs each fault to be a point, a segment or a rectangle. This finds them from
 * the faults' faces, and refuses anything else. */
#ifndef FFLOW_FLOW_RECTANGLES_H
#define FFLOW_FLOW_RECTANGLES_H

#include "../../mesh/groups.h"
#include "../model/model.h"
#include "../model/problem.h"
#include "delta.h"

typedef struct fflow_rectangle {
    fflow_delta delta;
    double conductance; /* t / viscosity */
    double margin;      /* of its box */
    int fault;
} fflow_rectangle;

typedef struct fflow_rectangles {
    fflow_rectangle *items;
    int count;
} fflow_rectangles;

/* One connected sheet of a fault's faces. */
typedef struct fflow_sheet {
    const fflow_model *model;
    const int *sides;
    int count;
    double area, cell_size;
} fflow_sheet;

/* The bounding box of a sheet's vertices, in a delta's frame. */
static fflow_box fflow_sheet_extent(const fflow_sheet *sheet, const fflow_delta *delta)
{
    fflow_box box = fflow_box_empty(delta->dim);
    for (int i = 0; i < sheet->count; ++i) {
        fflow_simplex face = fflow_side_simplex(sheet->model->mesh, sheet->sides[i]);
        for (int k = 0; k < face.count; ++k)
            fflow_box_include(&box, fflow_delta_frame(delta, face.corner[k]));
    }
    return box;
}

/* The sheet's vertex farthest from `from`, not counting the distance along the unit vector
 * `ignored`. */
static fflow_vec fflow_farthest_vertex(const fflow_sheet *sheet, fflow_vec from, fflow_vec ignored)
{
    fflow_vec farthest = from;
    double most = 0;
    for (int i = 0; i < sheet->count; ++i) {
        fflow_simplex face = fflow_side_simplex(sheet->model->mesh, sheet->sides[i]);
        for (int k = 0; k < face.count; ++k) {
            fflow_vec offset = fflow_sub(face.corner[k], from);
            double distance = fflow_norm(fflow_step(offset, -fflow_dot(offset, ignored), ignored));
            farthest = distance > most ? face.corner[k] : farthest;
            most = fflow_max(most, distance);
        }
    }
    return farthest;
}

/* Sets the frame and the ends. The farthest point from anywhere is a corner, the farthest from that
 * the opposite one, and the farthest from their diagonal a third. Returns whether the sheet is flat
 * and fills those ends. */
static bool fflow_fit_rectangle(const fflow_sheet *sheet, fflow_delta *delta)
{
    const fflow_mesh *mesh = sheet->model->mesh;
    int dim = delta->dim = mesh->dim;
    fflow_vec none = fflow_vec_of(0, 0, 0);
    fflow_vec first = fflow_farthest_vertex(sheet, fflow_side_centre(mesh, sheet->sides[0]), none);
    fflow_vec diagonal = fflow_unit(fflow_sub(fflow_farthest_vertex(sheet, first, none), first));
    fflow_vec edge =
        dim == 3 ? fflow_unit(fflow_sub(fflow_farthest_vertex(sheet, first, diagonal), first))
                 : diagonal;
    fflow_vec normal = dim == 1
                           ? fflow_axis(0)
                           : fflow_unit(fflow_cross(edge, dim == 3 ? diagonal : fflow_axis(2)));
    fflow_vec_store(3, first, delta->origin);
    fflow_vec_store(3, normal, delta->axes[0]);
    fflow_vec_store(3, edge, delta->axes[1]);
    fflow_vec_store(3, fflow_cross(normal, edge), delta->axes[2]);

    fflow_box box = fflow_sheet_extent(sheet, delta);
    double area = 1;
    for (int i = 1; i < dim; ++i) {
        delta->lower[i] = box.lower[i];
        delta->upper[i] = box.upper[i];
        area *= box.upper[i] - box.lower[i];
    }
    return box.upper[0] - box.lower[0] <= 1e-5 * fflow_box_diagonal(&box) &&
           fabs(area - sheet->area) <= 1e-4 * area;
}

/* Where a fault runs into the domain's boundary it does not end, so its delta must not fade. An end
 * is such a one if all the sheet's vertices on it are on the boundary. */
static void fflow_extend_to_boundary(const fflow_sheet *sheet, const bool *is_on_boundary,
                                     fflow_delta *delta)
{
    const fflow_mesh *mesh = sheet->model->mesh;
    for (int end = 2; end < 2 * delta->dim; ++end) {
        double *level = end % 2 ? &delta->upper[end / 2] : &delta->lower[end / 2];
        bool is_open = true;
        for (int i = 0; i < sheet->count * mesh->dim; ++i) {
            int v = mesh->cells[fflow_side_entry(mesh, sheet->sides[i / mesh->dim], i % mesh->dim)];
            if (fabs(fflow_delta_frame(delta, fflow_vertex(mesh, v)).at[end / 2] - *level) <
                1e-3 * sheet->cell_size)
                is_open = is_open && is_on_boundary[v];
        }
        if (is_open)
            *level += (end % 2 ? 1 : -1) * 8 * fflow_max(delta->epsilon, 2 * delta->epsilon_tau);
    }
}

/* The paper's h_f: the faces' mean edge length, weighted by their area. In 1D, the cells' length.
 */
static void fflow_measure_sheet(fflow_sheet *sheet)
{
    const fflow_mesh *mesh = sheet->model->mesh;
    double sum = 0;
    for (int i = 0; i < sheet->count; ++i) {
        fflow_simplex face = fflow_side_simplex(mesh, sheet->sides[i]);
        double area = fflow_norm(fflow_simplex_normal(&face)), length = 0;
        for (int k = 0; k < face.count; ++k)
            length += fflow_norm(fflow_sub(face.corner[k], face.corner[(k + 1) % face.count])) /
                      face.count;
        sum += area * (mesh->dim > 1
                           ? length
                           : fflow_cell_measure(mesh, fflow_side_cell(mesh, sheet->sides[i])));
        sheet->area += area;
    }
    sheet->cell_size = sum / sheet->area;
}

static fflow_status fflow_refuse_published(fflow_context *ctx, const fflow_problem *problem, int f,
                                           const char *reason)
{
    fflow_title title = fflow_title_of("fault", problem->faults[f].name, f);
    fflow_record_error(ctx, FFLOW_UNSUPPORTED, 0, &problem->faults[f],
                       "the published method cannot take %s, which %s; the other methods can",
                       title.text, reason);
    return FFLOW_UNSUPPORTED;
}

static fflow_status fflow_add_rectangle(fflow_context *ctx, const fflow_problem *problem, int f,
                                        fflow_sheet *sheet, const bool *is_on_boundary,
                                        fflow_rectangles *rectangles)
{
    const fflow_options *o = &problem->options;
    fflow_rectangle r;
    FFLOW_CLEAR(r);
    fflow_measure_sheet(sheet);
    if (!fflow_fit_rectangle(sheet, &r.delta))
        return fflow_refuse_published(ctx, problem, f,
                                      "is not made of separate straight segments or rectangles");
    r.delta.epsilon = o->epsilon > 0 ? o->epsilon : sheet->cell_size;
    r.delta.epsilon_tau = o->epsilon_tau > 0 ? o->epsilon_tau : r.delta.epsilon / 4;
    r.margin = o->margin > 0 ? o->margin : (r.delta.dim == 3 ? 10 : 20) * sheet->cell_size;
    r.conductance = problem->faults[f].transmissibility / sheet->model->viscosity;
    r.fault = f;
    fflow_extend_to_boundary(sheet, is_on_boundary, &r.delta);
    FFLOW_GROW(ctx, rectangles->items, fflow_rectangle, rectangles->count + 1);
    rectangles->items[rectangles->count++] = r;
    return FFLOW_OK;
}

static fflow_status fflow_add_sheets(fflow_context *ctx, const fflow_problem *problem,
                                     const fflow_model *model, int f, int g,
                                     const bool *is_on_boundary, fflow_rectangles *rectangles)
{
    const fflow_group *group = &model->mesh->groups[g];
    const int *sides = model->grid->faces[g].sides;
    if (problem->faults[f].transmissibility == 0 ||
        fflow_field_is_set(&problem->faults[f].transmissibility_field))
        return fflow_refuse_published(ctx, problem, f,
                                      "is sealed or has a varying transmissibility");
    fflow_mark mark = fflow_mark_scratch(ctx);
    int *sets, *firsts = FFLOW_NEW_RAW(ctx, NULL, int, group->count);
    if (!firsts)
        return FFLOW_OUT_OF_MEMORY;
    FFLOW_TRY(fflow_join_faces(ctx, model->mesh->dim, group, &sets));
    for (int i = 0; i < group->count; ++i)
        firsts[i] = model->grid->across[sides[i]] < 0 ? -1 : fflow_sets_root(sets, 2 * i) / 2;
    fflow_lists sheets;
    FFLOW_TRY(fflow_bucket(ctx, firsts, group->count, group->count, &sheets));
    for (int i = 0; i < sheets.starts[group->count]; ++i)
        sheets.items[i] = sides[sheets.items[i]];
    for (int i = 0; i < group->count; ++i) {
        fflow_sheet sheet = {model, sheets.items + sheets.starts[i],
                             sheets.starts[i + 1] - sheets.starts[i], 0, 0};
        if (sheet.count > 0)
            FFLOW_TRY(fflow_add_rectangle(ctx, problem, f, &sheet, is_on_boundary, rectangles));
    }
    fflow_release(ctx, mark);
    return FFLOW_OK;
}

/* The faults' rectangles, as scratch. */
static fflow_status fflow_find_rectangles(fflow_context *ctx, const fflow_problem *problem,
                                          const fflow_model *model, const int *fault_groups,
                                          fflow_rectangles **result)
{
    const fflow_mesh *mesh = model->mesh;
    fflow_rectangles *rectangles = *result = FFLOW_NEW(ctx, NULL, fflow_rectangles, 1);
    bool *is_on_boundary = FFLOW_NEW(ctx, NULL, bool, mesh->vertex_count);
    if (!rectangles || !is_on_boundary)
        return FFLOW_OUT_OF_MEMORY;
    rectangles->items = FFLOW_NEW_RAW(ctx, rectangles, fflow_rectangle, problem->fault_count);
    if (!rectangles->items)
        return FFLOW_OUT_OF_MEMORY;
    fflow_mark_boundary_vertices(model->grid, is_on_boundary);
    for (int f = 0; f < problem->fault_count; ++f)
        FFLOW_TRY(
            fflow_add_sheets(ctx, problem, model, f, fault_groups[f], is_on_boundary, rectangles));
    fflow_free(ctx, is_on_boundary);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_RECTANGLES_H */
