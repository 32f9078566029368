/* The public calls that read and write. They exist in every build, and fail without their switch.
 */
#ifndef FFLOW_IO_IO_H
#define FFLOW_IO_IO_H

#include "meshes/mesh_load.h"
#include "shapes/shape_read.h"
#include "shapes/table.h"
#include "writers/gmsh_write.h"
#include "writers/matrix_market.h"
#include "writers/save.h"
#include "writers/vtu.h"

/* Keeps the arguments of a call that is left out from being unused. */
static inline void fflow_ignore(const void *first, ...)
{
    (void)first;
}

#ifdef FAULTFLOW_WITH_READERS
#define FFLOW_READER(read, ...) read(__VA_ARGS__)
#else
#define FFLOW_READER(read, ...) (fflow_ignore(__VA_ARGS__), FFLOW_FAIL_WITHOUT(ctx, READERS))
#endif

#ifdef FAULTFLOW_WITH_SHAPE_READERS
#define FFLOW_SHAPE_READER(read, ...) read(__VA_ARGS__)
#else
#define FFLOW_SHAPE_READER(read, ...)                                                              \
    (fflow_ignore(__VA_ARGS__), FFLOW_FAIL_WITHOUT(ctx, SHAPE_READERS))
#endif

#ifdef FAULTFLOW_WITH_WRITERS
#define FFLOW_WRITER(write, ...) write(__VA_ARGS__)
#else
#define FFLOW_WRITER(write, ctx, to, format, object)                                               \
    (fflow_ignore(object, to), FFLOW_FAIL_WITHOUT(ctx, WRITERS))
#endif

FFLOW_API fflow_status fflow_mesh_parse(fflow_context *ctx, fflow_bytes file, fflow_mesh **mesh)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_grid *made = NULL;
    fflow_status status = FFLOW_READER(fflow_read_mesh, ctx, file, &made);
    *mesh = (fflow_mesh *)fflow_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_mesh_parse_triangle(fflow_context *ctx, fflow_bytes nodes,
                                                 fflow_bytes elements, fflow_bytes faces,
                                                 fflow_mesh **mesh)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_grid *made = NULL;
    fflow_status status = FFLOW_READER(fflow_read_triangle, ctx, nodes, elements, faces, &made);
    *mesh = (fflow_mesh *)fflow_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_shape_parse(fflow_context *ctx, fflow_bytes file,
                                         fflow_shape_format format, int dim, fflow_shape **shape)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_shape *made = NULL;
    fflow_status status = FFLOW_SHAPE_READER(fflow_read_shape, ctx, file, format, dim, &made);
    *shape = (fflow_shape *)fflow_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_table_parse(fflow_context *ctx, fflow_bytes file, int column_count,
                                         fflow_table **table)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_table *made = NULL;
    fflow_status status = FFLOW_SHAPE_READER(fflow_read_table, ctx, file, column_count, &made);
    *table = (fflow_table *)fflow_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_text_parse(fflow_context *ctx, fflow_bytes file, char **text)
{
    fflow_mark mark = fflow_enter(ctx);
    char *made = NULL;
    fflow_status status = FFLOW_SHAPE_READER(fflow_read_text, ctx, file, &made);
    *text = (char *)fflow_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_mesh_write(fflow_context *ctx, const fflow_mesh *mesh, fflow_sink sink)
{
    return FFLOW_WRITER(fflow_write_call, ctx, sink, fflow_write_gmsh, mesh);
}

FFLOW_API fflow_status fflow_solution_write(fflow_context *ctx, const fflow_solution *solution,
                                            fflow_sink sink)
{
    return FFLOW_WRITER(fflow_write_call, ctx, sink, fflow_write_vtu, solution);
}

FFLOW_API fflow_status fflow_csr_write(fflow_context *ctx, const fflow_csr *matrix, fflow_sink sink)
{
    return FFLOW_WRITER(fflow_write_call, ctx, sink, fflow_write_matrix_market, matrix);
}

#ifndef FAULTFLOW_NO_STDIO

FFLOW_API fflow_status fflow_bytes_load(fflow_context *ctx, const char *path, fflow_bytes **file)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_bytes *made = NULL;
    fflow_status status = FFLOW_READER(fflow_load_bytes, ctx, path, &made);
    *file = (fflow_bytes *)fflow_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_mesh_load(fflow_context *ctx, const char *path, fflow_mesh **mesh)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_grid *made = NULL;
    fflow_status status = FFLOW_READER(fflow_load_mesh, ctx, path, &made);
    *mesh = (fflow_mesh *)fflow_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_shape_load(fflow_context *ctx, const char *path, int dim,
                                        fflow_shape **shape)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_shape *made = NULL;
    fflow_status status = FFLOW_SHAPE_READER(fflow_load_shape, ctx, path, dim, &made);
    *shape = (fflow_shape *)fflow_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_bytes_save(fflow_context *ctx, fflow_bytes file, const char *path)
{
    return FFLOW_WRITER(fflow_save_call, ctx, path, fflow_write_bytes, &file);
}

FFLOW_API fflow_status fflow_mesh_save(fflow_context *ctx, const fflow_mesh *mesh, const char *path)
{
    return FFLOW_WRITER(fflow_save_call, ctx, path, fflow_write_gmsh, mesh);
}

FFLOW_API fflow_status fflow_solution_save(fflow_context *ctx, const fflow_solution *solution,
                                           const char *path)
{
    return FFLOW_WRITER(fflow_save_call, ctx, path, fflow_write_vtu, solution);
}

FFLOW_API fflow_status fflow_csr_save(fflow_context *ctx, const fflow_csr *matrix, const char *path)
{
    return FFLOW_WRITER(fflow_save_call, ctx, path, fflow_write_matrix_market, matrix);
}

#endif /* FAULTFLOW_NO_STDIO */

#endif /* FFLOW_IO_IO_H */
