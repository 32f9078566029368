/* --out NAME.vtp: the faults, the wells and the pathlines. */
#include "../draw/wells.h"
#include "../util/frame.h"
#include "run.h"

#include <math.h>
#include <stdlib.h>

const vtp_cell vtp_blank_cell = {
    .fault = -1, .well = -1, .particle = -1, .pressure = NAN, .concentration = NAN};

void vtp_add_cell(polydata *data, cell_kind kind, const int *points, int count,
                  const vtp_cell *cell)
{
    const double values[] = {cell->fault,   cell->well,          cell->jump,    cell->flux,
                             cell->t_f,     cell->pressure,      cell->flow[0], cell->flow[1],
                             cell->flow[2], cell->concentration, cell->particle};
    polydata_add_cell(data, kind, points, count, values);
}

int vtp_add_point(polydata *data, const fflow_mesh *mesh, const double *local, double time)
{
    double x[3];
    frame_to_space(mesh, local, x);
    return polydata_add_point(data, x, time);
}

/* `times` may be NULL. */
static void add_path(polydata *data, const fflow_mesh *mesh, fflow_shape path, const double *times,
                     const vtp_cell *cell)
{
    int *points = NEW(int, path.point_count);
    for (int i = 0; i < path.point_count; ++i)
        points[i] = vtp_add_point(data, mesh, &path.points[(size_t)i * (size_t)mesh->dim],
                                  times ? times[i] : NAN);
    if (path.point_count > 0)
        vtp_add_cell(data, path.point_count > 1 ? CELL_LINE : CELL_POINT, points, path.point_count,
                     cell);
    free(points);
}

static void add_wells(const run *job, polydata *data)
{
    const fflow_mesh *mesh = job->solution->mesh;
    for (int i = 0; i < job->input.problem.well_count; ++i) {
        const fflow_well *well = &job->input.problem.wells[i];
        const well_moment *result = &job->reports[job->report_count - 1].wells[i];
        double ends[6];
        vtp_cell cell = vtp_blank_cell;
        cell.well = i;
        cell.flux = result->rate;
        cell.pressure = result->pressure;
        cell.concentration = result->concentration;
        polydata_add_name(data, well->name);
        add_path(data, mesh, well_path(mesh, well, ends), NULL, &cell);
    }
}

static void add_pathlines(const run *job, polydata *data)
{
    for (int i = 0; i < job->particles.count; ++i) {
        const fflow_pathline *path = &job->pathlines[i];
        vtp_cell cell = vtp_blank_cell;
        cell.particle = i;
        if (path->ending != FFLOW_ENDS_OUTSIDE)
            add_path(data, job->solution->mesh,
                     (fflow_shape){path->points, path->point_count, NULL, 0}, path->times, &cell);
    }
}

void vtp_format(const run *job, buffer *out)
{
    const fflow_solution *solution = job->solution;
    const cell_array arrays[] = {
        {"fault", 1, true},
        {"well", 1, true},
        {"jump", 1, true},
        {"flux", 1, true},
        {"t_f", 1, true},
        {case_potential(&job->input), 1, solution->conduits || solution->wells},
        {"flow", 3, solution->conduits != NULL},
        {"concentration", 1, job->plume != NULL},
        {"particle", 1, job->pathlines != NULL},
        {NULL, 0, false}};
    polydata data = {.arrays = arrays, .point_array = job->pathlines ? "time" : NULL};
    for (int f = 0; f < job->input.problem.fault_count; ++f)
        polydata_add_name(&data, job->input.problem.faults[f].name);
    fault_faces_add(job, &data);
    add_wells(job, &data);
    if (job->pathlines)
        add_pathlines(job, &data);
    polydata_finish(&data, out);
}
