/* Solutions as VTK unstructured grids, with inline base64 data in the host's byte order.
 *
 * There is a point for each node, so one on each side of a fault, and the jump stays sharp. */
#ifndef FFLOW_IO_WRITERS_VTU_H
#define FFLOW_IO_WRITERS_VTU_H

#include "../../flow/fem/sample.h"
#include "writer.h"

typedef struct fflowi_vtu {
    fflowi_writer *out;
    const fflow_solution *solution;
    uint32_t pending; /* up to two bytes that wait for a third */
    int pending_count;
} fflowi_vtu;

/* Three bytes make four characters. Fewer are padded. */
static void fflowi_vtu_put_pending(fflowi_vtu *file)
{
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint32_t bits = file->pending << 8 * (3 - file->pending_count);
    char *text = fflowi_room(file->out, 4);
    for (int i = 0; i < 4; ++i)
        text[i] = (char)(i <= file->pending_count ? alphabet[bits >> (18 - 6 * i) & 63] : '=');
    file->out->length += 4;
    file->pending_count = 0;
}

static void fflowi_vtu_put(fflowi_vtu *file, const void *data, size_t size)
{
    for (size_t i = 0; i < size; ++i) {
        file->pending = file->pending << 8 | ((const unsigned char *)data)[i];
        if (++file->pending_count == 3)
            fflowi_vtu_put_pending(file);
    }
}

/* An array's data starts with its size in bytes. */
static void fflowi_vtu_begin(fflowi_vtu *file, const char *name, const char *type, int bytes,
                             int components, int count)
{
    uint64_t size = (uint64_t)count * (uint64_t)(components * bytes);
    fflowi_put_format(
        file->out,
        "<DataArray Name=\"%s\" type=\"%s%d\" NumberOfComponents=\"%d\" format=\"binary\">\n", name,
        type, 8 * bytes, components);
    fflowi_vtu_put(file, &size, sizeof size);
}

static void fflowi_vtu_end(fflowi_vtu *file)
{
    if (file->pending_count > 0)
        fflowi_vtu_put_pending(file);
    fflowi_put_text(file->out, "\n</DataArray>\n");
}

static void fflowi_vtu_put_scalars(fflowi_vtu *file, const char *name, const char *type, int bytes,
                                   const void *values, int count)
{
    if (!values)
        return;
    fflowi_vtu_begin(file, name, type, bytes, 1, count);
    fflowi_vtu_put(file, values, (size_t)count * (size_t)bytes);
    fflowi_vtu_end(file);
}

static fflow_status fflowi_vtu_put_points(fflow_context *ctx, fflowi_vtu *file)
{
    const fflow_solution *solution = file->solution;
    const fflow_mesh *mesh = solution->mesh;
    int count = solution->node_count;
    if (count < 1 || !solution->corner_nodes)
        return FFLOWI_REJECT(ctx, NULL, "the solution has no nodes");
    int *vertices = FFLOWI_NEW(ctx, NULL, int, count);
    double *pressures = FFLOWI_NEW(ctx, NULL, double, count);
    FFLOWI_NEED(vertices && pressures);
    FFLOWI_TRY(fflowi_average_at_nodes(ctx, solution, pressures, NULL));
    for (int i = 0; i < fflowi_side_count(mesh); ++i)
        vertices[solution->corner_nodes[i]] = mesh->cells[i];
    fflowi_put_text(file->out, "<Points>\n");
    fflowi_vtu_begin(file, "Points", "Float", 8, 3, count);
    for (int node = 0; node < count; ++node) {
        fflowi_vec x = fflowi_point_in_space(mesh, fflowi_vertex(mesh, vertices[node]));
        fflowi_vtu_put(file, x.at, sizeof x.at);
    }
    fflowi_vtu_end(file);
    fflowi_put_text(file->out, "</Points>\n<PointData Scalars=\"pressure\">\n");
    fflowi_vtu_put_scalars(file, "pressure", "Float", 8, pressures, count);
    fflowi_put_text(file->out, "</PointData>\n");
    return FFLOW_OK;
}

/* Filters that integrate expect positive volumes, so a negative cell has two corners swapped. */
static void fflowi_vtu_put_connectivity(fflowi_vtu *file)
{
    const fflow_mesh *mesh = file->solution->mesh;
    int width = mesh->dim + 1;
    fflowi_vtu_begin(file, "connectivity", "Int", (int)sizeof(int), 1, fflowi_side_count(mesh));
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        const int *nodes = FFLOWI_ROW(file->solution->corner_nodes, cell, width);
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        int swap = fflowi_simplex_volume(&s) < 0;
        for (int k = 0; k < width; ++k)
            fflowi_vtu_put(file, &nodes[k < 2 ? k ^ swap : k], sizeof(int));
    }
    fflowi_vtu_end(file);
}

static void fflowi_vtu_put_cells(fflowi_vtu *file)
{
    static const unsigned char line_triangle_tetrahedron[] = {3, 5, 10};
    const fflow_mesh *mesh = file->solution->mesh;
    fflowi_put_text(file->out, "<Cells>\n");
    fflowi_vtu_put_connectivity(file);
    fflowi_vtu_begin(file, "offsets", "Int", (int)sizeof(int), 1, mesh->cell_count);
    for (int end = mesh->dim + 1; end <= fflowi_side_count(mesh); end += mesh->dim + 1)
        fflowi_vtu_put(file, &end, sizeof end);
    fflowi_vtu_end(file);
    fflowi_vtu_begin(file, "types", "UInt", 1, 1, mesh->cell_count);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        fflowi_vtu_put(file, &line_triangle_tetrahedron[mesh->dim - 1], 1);
    fflowi_vtu_end(file);
    fflowi_put_text(file->out, "</Cells>\n");
}

static void fflowi_vtu_put_cell_data(fflowi_vtu *file)
{
    const fflow_solution *solution = file->solution;
    const fflow_mesh *mesh = solution->mesh;
    int count = mesh->cell_count;
    fflowi_put_text(file->out, "<CellData Vectors=\"velocity\">\n");
    fflowi_vtu_begin(file, "velocity", "Float", 8, 3, count);
    for (int cell = 0; cell < count; ++cell) {
        fflowi_vec u =
            fflowi_vec_load(mesh->dim, FFLOWI_ROW(solution->cell_velocities, cell, mesh->dim));
        u = fflowi_direction_in_space(mesh, u);
        fflowi_vtu_put(file, u.at, sizeof u.at);
    }
    fflowi_vtu_end(file);
    fflowi_vtu_put_scalars(file, "mean_pressure", "Float", 8, solution->cell_pressures, count);
    fflowi_vtu_put_scalars(file, "rock", "Int", (int)sizeof(int), solution->cell_rocks, count);
    fflowi_vtu_put_scalars(file, "error", "Float", 8, solution->cell_errors, count);
    fflowi_put_text(file->out, "</CellData>\n");
}

static fflow_status fflowi_write_vtu(fflow_context *ctx, fflowi_writer *out, const void *object)
{
    const uint16_t one = 1;
    fflowi_vtu file = {out, (const fflow_solution *)object, 0, 0};
    fflowi_put_format(out,
                      "<?xml version=\"1.0\"?>\n"
                      "<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"%sEndian\" "
                      "header_type=\"UInt64\">\n"
                      "<UnstructuredGrid>\n<Piece NumberOfPoints=\"%d\" NumberOfCells=\"%d\">\n",
                      *(const unsigned char *)&one ? "Little" : "Big", file.solution->node_count,
                      file.solution->mesh->cell_count);
    FFLOWI_TRY(fflowi_vtu_put_points(ctx, &file));
    fflowi_vtu_put_cells(&file);
    fflowi_vtu_put_cell_data(&file);
    fflowi_put_text(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
    return FFLOW_OK;
}

#endif /* FFLOW_IO_WRITERS_VTU_H */
