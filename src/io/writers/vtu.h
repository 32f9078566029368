/* Solutions as VTK unstructured grids, with inline base64 data in the host's byte order.
 *
 * There is a point for each node, so one on each side of a fault, and the jump stays sharp. */
#ifndef FFLOW_IO_WRITERS_VTU_H
#define FFLOW_IO_WRITERS_VTU_H

#include "../../mesh/grid.h"
#include "writer.h"

#ifdef FAULTFLOW_WITH_WRITERS
typedef struct fflow_vtu {
    fflow_writer *out;
    const fflow_solution *solution;
    uint32_t pending; /* up to two bytes that wait for a third */
    int pending_count;
} fflow_vtu;

/* Three bytes make four characters. Fewer are padded. */
static void fflow_vtu_put_pending(fflow_vtu *file)
{
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint32_t bits = file->pending << 8 * (3 - file->pending_count);
    char *text = fflow_room(file->out, 4);
    for (int i = 0; i < 4; ++i)
        text[i] = (char)(i <= file->pending_count ? alphabet[bits >> (18 - 6 * i) & 63] : '=');
    file->out->length += 4;
    file->pending_count = 0;
}

static void fflow_vtu_put(fflow_vtu *file, const void *data, size_t size)
{
    for (size_t i = 0; i < size; ++i) {
        file->pending = file->pending << 8 | ((const unsigned char *)data)[i];
        if (++file->pending_count == 3)
            fflow_vtu_put_pending(file);
    }
}

/* An array's data starts with its size in bytes. */
static void fflow_vtu_begin(fflow_vtu *file, const char *name, const char *type, int bytes,
                            int components, int count)
{
    uint64_t size = (uint64_t)count * (uint64_t)(components * bytes);
    fflow_put_format(
        file->out,
        "<DataArray Name=\"%s\" type=\"%s%d\" NumberOfComponents=\"%d\" format=\"binary\">\n", name,
        type, 8 * bytes, components);
    fflow_vtu_put(file, &size, sizeof size);
}

static void fflow_vtu_end(fflow_vtu *file)
{
    if (file->pending_count > 0)
        fflow_vtu_put_pending(file);
    fflow_put_text(file->out, "\n</DataArray>\n");
}

static void fflow_vtu_put_scalars(fflow_vtu *file, const char *name, const char *type, int bytes,
                                  const void *values, int count)
{
    if (!values)
        return;
    fflow_vtu_begin(file, name, type, bytes, 1, count);
    fflow_vtu_put(file, values, (size_t)count * (size_t)bytes);
    fflow_vtu_end(file);
}

static fflow_status fflow_vtu_put_points(fflow_context *ctx, fflow_vtu *file)
{
    const fflow_solution *solution = file->solution;
    const fflow_mesh *mesh = solution->mesh;
    int count = solution->node_count;
    if (count < 1 || !solution->corner_nodes)
        return FFLOW_REJECT(ctx, NULL, "the solution has no nodes");
    int *vertices = FFLOW_NEW(ctx, NULL, int, count), *shares = FFLOW_NEW(ctx, NULL, int, count);
    double *pressures = FFLOW_NEW(ctx, NULL, double, count);
    if (!vertices || !shares || !pressures)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < fflow_side_count(mesh); ++i) {
        int node = solution->corner_nodes[i];
        vertices[node] = mesh->cells[i];
        pressures[node] += (solution->corner_pressures[i] - pressures[node]) / ++shares[node];
    }
    fflow_put_text(file->out, "<Points>\n");
    fflow_vtu_begin(file, "Points", "Float", 8, 3, count);
    for (int node = 0; node < count; ++node) {
        fflow_vec x = fflow_point_in_space(mesh, fflow_vertex(mesh, vertices[node]));
        fflow_vtu_put(file, x.at, sizeof x.at);
    }
    fflow_vtu_end(file);
    fflow_put_text(file->out, "</Points>\n<PointData Scalars=\"pressure\">\n");
    fflow_vtu_put_scalars(file, "pressure", "Float", 8, pressures, count);
    fflow_put_text(file->out, "</PointData>\n");
    return FFLOW_OK;
}

/* Filters that integrate expect positive volumes, so a negative cell has two corners swapped. */
static void fflow_vtu_put_connectivity(fflow_vtu *file)
{
    const fflow_mesh *mesh = file->solution->mesh;
    int width = mesh->dim + 1;
    fflow_vtu_begin(file, "connectivity", "Int", (int)sizeof(int), 1, fflow_side_count(mesh));
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        const int *nodes = FFLOW_ROW(file->solution->corner_nodes, cell, width);
        fflow_simplex s = fflow_cell_simplex(mesh, cell);
        int swap = fflow_simplex_volume(&s) < 0;
        for (int k = 0; k < width; ++k)
            fflow_vtu_put(file, &nodes[k < 2 ? k ^ swap : k], sizeof(int));
    }
    fflow_vtu_end(file);
}

static void fflow_vtu_put_cells(fflow_vtu *file)
{
    static const unsigned char line_triangle_tetrahedron[] = {3, 5, 10};
    const fflow_mesh *mesh = file->solution->mesh;
    fflow_put_text(file->out, "<Cells>\n");
    fflow_vtu_put_connectivity(file);
    fflow_vtu_begin(file, "offsets", "Int", (int)sizeof(int), 1, mesh->cell_count);
    for (int end = mesh->dim + 1; end <= fflow_side_count(mesh); end += mesh->dim + 1)
        fflow_vtu_put(file, &end, sizeof end);
    fflow_vtu_end(file);
    fflow_vtu_begin(file, "types", "UInt", 1, 1, mesh->cell_count);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        fflow_vtu_put(file, &line_triangle_tetrahedron[mesh->dim - 1], 1);
    fflow_vtu_end(file);
    fflow_put_text(file->out, "</Cells>\n");
}

static void fflow_vtu_put_cell_data(fflow_vtu *file)
{
    const fflow_solution *solution = file->solution;
    const fflow_mesh *mesh = solution->mesh;
    int count = mesh->cell_count;
    fflow_put_text(file->out, "<CellData Vectors=\"velocity\">\n");
    fflow_vtu_begin(file, "velocity", "Float", 8, 3, count);
    for (int cell = 0; cell < count; ++cell) {
        fflow_vec u =
            fflow_vec_load(mesh->dim, FFLOW_ROW(solution->cell_velocities, cell, mesh->dim));
        u = fflow_direction_in_space(mesh, u);
        fflow_vtu_put(file, u.at, sizeof u.at);
    }
    fflow_vtu_end(file);
    fflow_vtu_put_scalars(file, "mean_pressure", "Float", 8, solution->cell_pressures, count);
    fflow_vtu_put_scalars(file, "rock", "Int", (int)sizeof(int), solution->cell_rocks, count);
    fflow_vtu_put_scalars(file, "error", "Float", 8, solution->cell_errors, count);
    fflow_put_text(file->out, "</CellData>\n");
}

static fflow_status fflow_write_vtu(fflow_context *ctx, fflow_writer *out, const void *object)
{
    const uint16_t one = 1;
    fflow_vtu file = {out, (const fflow_solution *)object, 0, 0};
    fflow_put_format(out,
                     "<?xml version=\"1.0\"?>\n"
                     "<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"%sEndian\" "
                     "header_type=\"UInt64\">\n"
                     "<UnstructuredGrid>\n<Piece NumberOfPoints=\"%d\" NumberOfCells=\"%d\">\n",
                     *(const unsigned char *)&one ? "Little" : "Big", file.solution->node_count,
                     file.solution->mesh->cell_count);
    FFLOW_TRY(fflow_vtu_put_points(ctx, &file));
    fflow_vtu_put_cells(&file);
    fflow_vtu_put_cell_data(&file);
    fflow_put_text(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
    return FFLOW_OK;
}
#endif

#endif /* FFLOW_IO_WRITERS_VTU_H */
