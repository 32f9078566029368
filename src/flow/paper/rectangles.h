/* The paper's delta needs each fault to be a point, a segment or a rectangle. This finds them from
 * the faults' faces, and refuses anything else. */
#ifndef FFLOW_FLOW_RECTANGLES_H
#define FFLOW_FLOW_RECTANGLES_H

#include "../../mesh/groups.h"
#include "../meshing/geometry.h"
#include "delta.h"

typedef struct fflowi_rectangle {
    fflow_delta delta;
    double conductance; /* t / viscosity */
    double margin;      /* of its box */
    int fault;
} fflowi_rectangle;

typedef struct fflowi_rectangles {
    fflowi_rectangle *items;
    int count;
} fflowi_rectangles;

/* One connected sheet of a fault's faces. */
typedef struct fflowi_fault_patch {
    const fflowi_model *model;
    const fflow_locator *locator;
    const int *sides;
    int count;
    double area, cell_size;
} fflowi_fault_patch;

/* The bounding box of a sheet's vertices, in a delta's frame. */
static fflow_box fflowi_sheet_extent(const fflowi_fault_patch *sheet, const fflow_delta *delta)
{
    fflow_box box = fflowi_box_empty(delta->dim);
    for (int i = 0; i < sheet->count; ++i) {
        fflowi_simplex face = fflowi_side_simplex(sheet->model->mesh, sheet->sides[i]);
        for (int k = 0; k < face.count; ++k)
            fflowi_box_include(&box, fflowi_delta_frame(delta, face.corner[k]));
    }
    return box;
}

/* The sheet's vertex farthest from `from`, not counting the distance along the unit vector
 * `ignored`. */
static fflowi_vec fflowi_farthest_vertex(const fflowi_fault_patch *sheet, fflowi_vec from,
                                         fflowi_vec ignored)
{
    fflowi_vec farthest = from;
    double most = 0;
    for (int i = 0; i < sheet->count; ++i) {
        fflowi_simplex face = fflowi_side_simplex(sheet->model->mesh, sheet->sides[i]);
        for (int k = 0; k < face.count; ++k) {
            fflowi_vec offset = fflowi_sub(face.corner[k], from);
            double distance =
                fflowi_norm(fflowi_step(offset, -fflowi_dot(offset, ignored), ignored));
            farthest = distance > most ? face.corner[k] : farthest;
            most = fflowi_max(most, distance);
        }
    }
    return farthest;
}

/* Sets the frame and the ends. The farthest point from anywhere is a corner, the farthest from that
 * the opposite one, and the farthest from their diagonal a third. Returns whether the sheet is flat
 * and fills those ends. */
static bool fflowi_fit_rectangle(const fflowi_fault_patch *sheet, fflow_delta *delta)
{
    const fflow_mesh *mesh = sheet->model->mesh;
    int dim = delta->dim = mesh->dim;
    fflowi_vec none = fflowi_vec_of(0, 0, 0);
    fflowi_vec first =
        fflowi_farthest_vertex(sheet, fflowi_side_centre(mesh, sheet->sides[0]), none);
    fflowi_vec diagonal =
        fflowi_unit(fflowi_sub(fflowi_farthest_vertex(sheet, first, none), first));
    fflowi_vec edge =
        dim == 3 ? fflowi_unit(fflowi_sub(fflowi_farthest_vertex(sheet, first, diagonal), first))
                 : diagonal;
    fflowi_vec normal = dim == 1
                            ? fflowi_axis(0)
                            : fflowi_unit(fflowi_cross(edge, dim == 3 ? diagonal : fflowi_axis(2)));
    fflowi_vec_store(3, first, delta->origin);
    fflowi_vec_store(3, normal, delta->axes[0]);
    fflowi_vec_store(3, edge, delta->axes[1]);
    fflowi_vec_store(3, fflowi_cross(normal, edge), delta->axes[2]);

    fflow_box box = fflowi_sheet_extent(sheet, delta);
    double area = 1;
    for (int i = 1; i < dim; ++i) {
        delta->lower[i] = box.lower[i];
        delta->upper[i] = box.upper[i];
        area *= box.upper[i] - box.lower[i];
    }
    return box.upper[0] - box.lower[0] <= 1e-5 * fflowi_box_diagonal(&box) &&
           fabs(area - sheet->area) <= 1e-4 * area;
}

/* Where a fault runs into the domain's boundary it does not end, so its delta must not fade. An end
 * is such a one if the mesh holds none of a row of points just beyond it. */
static void fflowi_extend_to_boundary(const fflowi_fault_patch *sheet, fflow_delta *delta)
{
    const fflow_delta fitted = *delta;
    for (int end = 2; end < 2 * fitted.dim; ++end) {
        int axis = end / 2, other = 3 - axis;
        double *level = end % 2 ? &delta->upper[axis] : &delta->lower[axis],
               sign = end % 2 ? 1 : -1;
        fflowi_vec beyond =
            fflowi_step(fflowi_vec_load(3, fitted.origin), *level + sign * 1e-3 * sheet->cell_size,
                        fflowi_vec_load(3, fitted.axes[axis]));
        bool is_open = true;
        for (int k = 0; k < 8; ++k) {
            double weights[FFLOWI_MAX_CORNERS],
                along = fitted.lower[other] +
                        (k + 0.5) / 8 * (fitted.upper[other] - fitted.lower[other]);
            is_open &=
                fflowi_locate(sheet->locator,
                              fflowi_step(beyond, along, fflowi_vec_load(3, fitted.axes[other])),
                              weights) < 0;
        }
        if (is_open)
            *level += sign * 8 * fflowi_max(delta->epsilon, 2 * delta->epsilon_tau);
    }
}

/* The paper's h_f: the faces' mean edge length, weighted by their area. In 1D, a cell's. */
static void fflowi_measure_sheet(fflowi_fault_patch *sheet)
{
    const fflow_mesh *mesh = sheet->model->mesh;
    double sum = 0;
    for (int i = 0; i < sheet->count; ++i) {
        fflowi_simplex face = fflowi_side_simplex(mesh, sheet->sides[i]);
        double area = fflowi_norm(fflowi_simplex_normal(&face)), length = 0;
        for (int k = 0; k < face.count; ++k)
            length += fflowi_norm(fflowi_sub(face.corner[k], face.corner[(k + 1) % face.count])) /
                      face.count;
        sum += area * (mesh->dim > 1
                           ? length
                           : fflowi_cell_measure(mesh, fflowi_side_cell(mesh, sheet->sides[i])));
        sheet->area += area;
    }
    sheet->cell_size = sum / sheet->area;
}

static fflow_status fflowi_refuse_published(fflow_context *ctx, const fflow_problem *problem, int f,
                                            const char *reason)
{
    fflowi_title title = fflowi_title_of("fault", problem->faults[f].name, f);
    fflowi_record_error(ctx, FFLOW_UNSUPPORTED, 0, &problem->faults[f],
                        "the published method cannot take %s, which %s; the other methods can",
                        title.text, reason);
    return FFLOW_UNSUPPORTED;
}

static fflow_status fflowi_add_rectangle(fflow_context *ctx, const fflow_problem *problem, int f,
                                         fflowi_fault_patch *sheet, fflowi_rectangles *rectangles)
{
    const fflow_options *o = &problem->options;
    fflowi_rectangle r;
    FFLOWI_CLEAR(r);
    fflowi_measure_sheet(sheet);
    if (!fflowi_fit_rectangle(sheet, &r.delta))
        return fflowi_refuse_published(ctx, problem, f,
                                       "is not made of separate straight segments or rectangles");
    r.delta.epsilon = o->epsilon > 0 ? o->epsilon : sheet->cell_size;
    r.delta.epsilon_tau = o->epsilon_tau > 0 ? o->epsilon_tau : r.delta.epsilon / 4;
    r.margin = o->margin > 0 ? o->margin : (r.delta.dim == 3 ? 10 : 20) * sheet->cell_size;
    r.conductance = problem->faults[f].transmissibility / sheet->model->viscosity;
    r.fault = f;
    fflowi_extend_to_boundary(sheet, &r.delta);
    FFLOWI_GROW(ctx, rectangles->items, fflowi_rectangle, rectangles->count + 1);
    rectangles->items[rectangles->count++] = r;
    return FFLOW_OK;
}

static fflow_status fflowi_add_sheets(fflow_context *ctx, const fflow_problem *problem,
                                      const fflowi_geometry *geometry, const fflowi_model *model,
                                      int f, fflowi_rectangles *rectangles)
{
    int g = geometry->domain->fault_groups[f];
    const fflow_group *group = &model->mesh->groups[g];
    const int *sides = model->topology->faces[g].sides;
    if (problem->faults[f].transmissibility == 0 ||
        fflowi_field_is_set(&problem->faults[f].transmissibility_field))
        return fflowi_refuse_published(ctx, problem, f,
                                       "is sealed or has a varying transmissibility");
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    int *sets, *firsts = FFLOWI_NEW_RAW(ctx, NULL, int, group->count);
    FFLOWI_NEED(firsts);
    FFLOWI_TRY(fflowi_join_faces(ctx, model->mesh->dim, group, &sets));
    for (int i = 0; i < group->count; ++i)
        firsts[i] = model->topology->across[sides[i]] < 0 ? -1 : fflowi_sets_root(sets, 2 * i) / 2;
    fflowi_lists sheets;
    FFLOWI_TRY(fflowi_bucket(ctx, firsts, group->count, group->count, &sheets));
    for (int i = 0; i < sheets.starts[group->count]; ++i)
        sheets.items[i] = sides[sheets.items[i]];
    for (int i = 0; i < group->count; ++i) {
        fflowi_fault_patch sheet = {model,
                                    geometry->locator,
                                    sheets.items + sheets.starts[i],
                                    sheets.starts[i + 1] - sheets.starts[i],
                                    0,
                                    0};
        if (sheet.count > 0)
            FFLOWI_TRY(fflowi_add_rectangle(ctx, problem, f, &sheet, rectangles));
    }
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* The faults' rectangles, as scratch. */
static fflow_status fflowi_find_rectangles(fflow_context *ctx, const fflow_problem *problem,
                                           const fflowi_geometry *geometry,
                                           const fflowi_model *model, fflowi_rectangles **result)
{
    fflowi_rectangles *rectangles = *result = FFLOWI_NEW(ctx, NULL, fflowi_rectangles, 1);
    fflowi_rectangle *items =
        FFLOWI_NEW_RAW(ctx, rectangles, fflowi_rectangle, problem->fault_count);
    FFLOWI_NEED(rectangles && items);
    rectangles->items = items;
    for (int f = 0; f < problem->fault_count; ++f)
        FFLOWI_TRY(fflowi_add_sheets(ctx, problem, geometry, model, f, rectangles));
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_RECTANGLES_H */
