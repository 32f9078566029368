#include "study.h"

#include "../draw/png.h"

#include <stdlib.h>

#define PANEL_WIDTH 580
#define PANEL_HEIGHT 460

void study_check(const study *s, fflow_status status)
{
    if (status != FFLOW_OK) {
        fprintf(stderr, "paper: %s\n", s->ctx.error.message);
        exit(EXIT_FAILURE);
    }
}

void study_figure(study *s, const char *name, const plot *panels, int columns, int rows)
{
    canvas image = canvas_create(columns * PANEL_WIDTH, rows * PANEL_HEIGHT);
    for (int i = 0; i < columns * rows; ++i) {
        int left = i % columns * PANEL_WIDTH, top = i / columns * PANEL_HEIGHT;
        plot_draw(&image, &panels[i],
                  (rectangle){left, top, left + PANEL_WIDTH, top + PANEL_HEIGHT});
    }
    buffer png = {0};
    png_encode(&image, &png);
    label path = label_format("%s/%s.png", s->folder, name);
    study_check(s, fflow_bytes_save(&s->ctx, (fflow_bytes){png.data, png.size}, path.text));
    fprintf(s->report, "\n![%s](%s.png)\n", name, name);
    free(png.data);
    canvas_free(&image);
}

void model_on_box(model *m, int dim, double transmissibility, double h)
{
    static const double middle[] = {5}, segment[] = {1, 0.3, 1, 0.7};
    static const double square[] = {0.5, 0.3, 0.3, 0.5, 0.7, 0.3, 0.5, 0.7, 0.7, 0.5, 0.3, 0.7};
    static const fflow_shape shapes[] = {{.points = middle, .point_count = 1},
                                         {.points = segment, .point_count = 2},
                                         {.points = square, .point_count = 4}};
    static const fflow_box boxes[] = {
        {.dim = 1, .upper = {10}}, {.dim = 2, .upper = {2, 1}}, {.dim = 3, .upper = {1, 1, 1}}};
    m->fault = (fflow_fault){.shape = shapes[dim - 1], .transmissibility = transmissibility};
    m->sides[0] = (fflow_boundary){.name = "xmin", .value = 1};
    m->sides[1] = (fflow_boundary){.name = "xmax", .value = 0};
    m->problem = (fflow_problem){.box = boxes[dim - 1],
                                 .size = h,
                                 .fault_size = dim > 1 ? FAULT_SIZE_RATIO * h : 0,
                                 .tip_size = h, /* the paper does not grade at the tips */
                                 .faults = &m->fault,
                                 .fault_count = 1,
                                 .boundaries = m->sides,
                                 .boundary_count = 2};
}

fflow_mesh *model_in_scope(study *s, model *m, int dim, double transmissibility, double h)
{
    model_on_box(m, dim, transmissibility, h);
    if (!s->scope->uses_gmsh)
        return NULL;
    fflow_mesh *mesh;
    label path = label_format("%s/meshes/%dd-%g.msh", s->folder, dim, h);
    study_check(s, fflow_mesh_load(&s->ctx, path.text, &mesh));
    m->fault = (fflow_fault){.name = "fault", .transmissibility = transmissibility};
    m->problem.mesh = mesh;
    m->problem.box.dim = 0;
    m->problem.size = m->problem.fault_size = m->problem.tip_size = 0;
    return mesh;
}
