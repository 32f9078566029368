/* The faults as solved, face by face, for a .vtp file. */
#include "../util/frame.h"
#include "run.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* One fault's face. Where faults overlap, several have the same key. */
typedef struct face {
    int key[FFLOW_MAX_DIM];       /* its vertices in ascending order, after any zeros */
    int fault, index, cell_count; /* the index is its place in the fault's group */
    const int *vertices;
    double normal[FFLOW_MAX_DIM];        /* as long as the face is large */
    double transmissibility, resistance; /* its own, and that of all the faults on the face */
    double jump, carried;                /* the flux by the velocities of the two cells */
} face;

typedef struct face_list {
    const run *job;
    const fflow_mesh *mesh;
    face *items;
    int count;
} face_list;

static const double *vertex_at(const fflow_mesh *mesh, int vertex)
{
    return &mesh->vertices[(size_t)vertex * (size_t)mesh->dim];
}

static int compare_ints(const void *a, const void *b)
{
    return (*(const int *)a > *(const int *)b) - (*(const int *)a < *(const int *)b);
}

static int compare_keys(const void *a, const void *b)
{
    return memcmp(((const face *)a)->key, ((const face *)b)->key, sizeof((face *)0)->key);
}

static void set_key(face *item, const int *vertices, int dim)
{
    memcpy(item->key, vertices, (size_t)dim * sizeof *vertices);
    qsort(item->key, FFLOW_MAX_DIM, sizeof *item->key, compare_ints);
}

static void set_geometry(const fflow_mesh *mesh, face *item, double *centre)
{
    double edges[2][3] = {{0, 1, 0}, {0, 0, 1}};
    for (int i = 0; i < mesh->dim; ++i)
        for (int k = 0; k < mesh->dim; ++k) {
            centre[k] += vertex_at(mesh, item->vertices[i])[k] / mesh->dim;
            if (i > 0)
                edges[i - 1][k] =
                    vertex_at(mesh, item->vertices[i])[k] - vertex_at(mesh, item->vertices[0])[k];
        }
    for (int k = 0; k < mesh->dim; ++k)
        item->normal[k] = (edges[0][(k + 1) % 3] * edges[1][(k + 2) % 3] -
                           edges[0][(k + 2) % 3] * edges[1][(k + 1) % 3]) /
                          (mesh->dim == 3 ? 2 : 1);
}

static void list_faces(face_list *faces, int fault)
{
    const fflow_fault *given = &faces->job->input.problem.faults[fault];
    const fflow_field *field = &given->transmissibility_field;
    const fflow_fault_result *result = &faces->job->solution->faults[fault];
    const int dim = faces->mesh->dim;
    for (int i = 0; result->group >= 0 && i < faces->mesh->groups[result->group].count; ++i) {
        face *item = APPEND(face, faces->items, faces->count);
        double centre[FFLOW_MAX_DIM] = {0};
        *item =
            (face){.fault = fault,
                   .index = i,
                   .vertices = &faces->mesh->groups[result->group].members[(size_t)i * (size_t)dim],
                   .transmissibility =
                       field->values ? field->values[result->parts[i]] : given->transmissibility};
        set_key(item, item->vertices, dim);
        set_geometry(faces->mesh, item, centre);
        if (field->at)
            field->at(field->user, centre, &item->transmissibility);
    }
}

/* Adds what a cell says of its side opposite a corner to each fault's face there. */
static void visit_side(face_list *faces, int cell, int opposite)
{
    const fflow_solution *solution = faces->job->solution;
    const int dim = faces->mesh->dim;
    const size_t first = (size_t)cell * (size_t)(dim + 1);
    int vertices[FFLOW_MAX_DIM];
    double pressure = 0, resistance = 0, inward[FFLOW_MAX_DIM];
    face wanted = {.fault = 0}, *end = faces->items + faces->count;
    for (int i = 0; i < dim; ++i) {
        size_t corner = first + (size_t)(i + (i >= opposite));
        vertices[i] = faces->mesh->cells[corner];
        pressure += solution->corner_pressures[corner] / dim;
    }
    set_key(&wanted, vertices, dim);
    face *found = bsearch(&wanted, faces->items, (size_t)faces->count, sizeof wanted, compare_keys);
    while (found && found > faces->items && !compare_keys(found - 1, &wanted))
        --found;
    for (int k = 0; k < dim; ++k)
        inward[k] = vertex_at(faces->mesh, faces->mesh->cells[first + (size_t)opposite])[k] -
                    vertex_at(faces->mesh, vertices[0])[k];
    for (face *item = found; item && item < end && !compare_keys(item, &wanted); ++item)
        resistance += item->transmissibility > 0 ? 1 / item->transmissibility : HUGE_VAL;
    for (face *item = found; item && item < end && !compare_keys(item, &wanted); ++item) {
        item->resistance = resistance;
        item->jump += dot(inward, item->normal, dim) < 0 ? pressure : -pressure;
        item->carried +=
            dot(&solution->cell_velocities[(size_t)cell * (size_t)dim], item->normal, dim) / 2;
        ++item->cell_count;
    }
}

static double flux_by_jump(const face_list *faces, const face *item)
{
    const double viscosity = faces->job->input.problem.viscosity;
    return item->jump * sqrt(dot(item->normal, item->normal, faces->mesh->dim)) /
           (item->resistance * (viscosity > 0 ? viscosity : 1));
}

/* The jumps give the fluxes exactly, and so add up to the fault's, unless the pressures are
 * constant in each cell or the fault is so open that its jump is lost in rounding. */
static bool *find_trusted_jumps(const face_list *faces)
{
    const fflow_solution *solution = faces->job->solution;
    double *sums = NEW(double, solution->fault_count), *sizes = NEW(double, solution->fault_count);
    bool *is_trusted = NEW(bool, solution->fault_count);
    for (const face *item = faces->items; item < faces->items + faces->count; ++item)
        if (item->cell_count == 2) {
            sums[item->fault] += flux_by_jump(faces, item);
            sizes[item->fault] += fabs(flux_by_jump(faces, item));
        }
    for (int f = 0; f < solution->fault_count; ++f)
        is_trusted[f] = fabs(sums[f] - solution->faults[f].flux) <= 1e-4 * sizes[f];
    free(sums);
    free(sizes);
    return is_trusted;
}

static void describe_conduit(const run *job, const face *item, vtp_cell *cell)
{
    const fflow_mesh *mesh = job->solution->mesh;
    const fflow_conduit_result *conduit = &job->solution->conduits[item->fault];
    const size_t first = (size_t)item->index * (size_t)mesh->dim;
    cell->pressure = 0;
    for (int i = 0; i < mesh->dim; ++i) {
        double axis[3];
        frame_axis(mesh, i, axis);
        cell->pressure += conduit->corner_pressures[first + (size_t)i] / mesh->dim;
        for (int k = 0; k < 3; ++k)
            cell->flow[k] += conduit->flows[first + (size_t)i] * axis[k] * job->input.thickness;
    }
    if (job->plume)
        cell->concentration = job->plume->conduit_concentrations[item->fault][item->index];
}

static void add_faces(const face_list *faces, polydata *data)
{
    const fflow_mesh *mesh = faces->mesh;
    int *numbers = NEW(int, mesh->vertex_count), points[FFLOW_MAX_DIM]; /* plus one */
    bool *is_trusted = find_trusted_jumps(faces);
    for (const face *item = faces->items; item < faces->items + faces->count; ++item) {
        if (item->cell_count < 2)
            continue;
        for (int i = 0; i < mesh->dim; ++i) {
            int *number = &numbers[item->vertices[i]];
            *number = *number
                          ? *number
                          : 1 + vtp_add_point(data, mesh, vertex_at(mesh, item->vertices[i]), NAN);
            points[i] = *number - 1;
        }
        double flux = is_trusted[item->fault] ? flux_by_jump(faces, item) : item->carried;
        vtp_cell cell = vtp_blank_cell;
        cell.fault = item->fault;
        cell.jump = item->jump;
        cell.flux = flux * faces->job->input.thickness;
        cell.t_f = item->transmissibility;
        if (run_is_conduit(faces->job, item->fault))
            describe_conduit(faces->job, item, &cell);
        vtp_add_cell(data, (cell_kind)(mesh->dim - 1), points, mesh->dim, &cell);
    }
    free(numbers);
    free(is_trusted);
}

void fault_faces_add(const run *job, polydata *data)
{
    const fflow_problem *problem = &job->input.problem;
    face_list faces = {job, job->solution->mesh, NULL, 0};
    for (int f = 0; f < problem->fault_count; ++f)
        list_faces(&faces, f);
    if (faces.items) {
        qsort(faces.items, (size_t)faces.count, sizeof *faces.items, compare_keys);
        for (int cell = 0; cell < faces.mesh->cell_count; ++cell)
            for (int corner = 0; corner <= faces.mesh->dim; ++corner)
                visit_side(&faces, cell, corner);
        add_faces(&faces, data);
    } else if (problem->fault_count > 0) {
        warn_about(job->ctx, NOWHERE,
                   "no fault is cut into the mesh of '%s', so the .vtp file has none",
                   case_method_name(&job->input));
    }
    free(faces.items);
}
