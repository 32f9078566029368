/* The public calls that read and write. They exist in every build, and fail without their switch.
 */
#ifndef FFLOW_IO_IO_H
#define FFLOW_IO_IO_H

#include "../base/memory.h"
#include "../mesh/topology.h"
#if FFLOWI_HAS(READERS)
#include "meshes/mesh_load.h"
#endif
#if FFLOWI_HAS(SHAPE_READERS)
#include "shapes/shape_read.h"
#include "shapes/sheet.h"
#include "shapes/table.h"
#endif
#if FFLOWI_HAS(WRITERS)
#include "writers/gmsh_write.h"
#include "writers/matrix_market.h"
#include "writers/save.h"
#include "writers/vtu.h"
#endif

/* NOLINTBEGIN(misc-unused-parameters): a call that is left out ignores its arguments. */
FFLOW_API fflow_status fflow_mesh_parse(fflow_context *ctx, fflow_bytes file, fflow_mesh **mesh)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_topology *made = NULL;
    fflow_status status = FFLOWI_CALL(READERS, fflowi_read_mesh, ctx, file, &made);
    *mesh = (fflow_mesh *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_mesh_parse_triangle(fflow_context *ctx, fflow_bytes nodes,
                                                 fflow_bytes elements, fflow_bytes faces,
                                                 fflow_mesh **mesh)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_topology *made = NULL;
    fflow_status status =
        FFLOWI_CALL(READERS, fflowi_read_triangle, ctx, nodes, elements, faces, &made);
    *mesh = (fflow_mesh *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_shape_parse(fflow_context *ctx, fflow_bytes file,
                                         fflow_shape_format format, int dim, fflow_shape **shape)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_shape *made = NULL;
    fflow_status status =
        FFLOWI_CALL(SHAPE_READERS, fflowi_read_shape, ctx, file, format, dim, &made);
    *shape = (fflow_shape *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_table_parse(fflow_context *ctx, fflow_bytes file, int column_count,
                                         fflow_table **table)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_table *made = NULL;
    fflow_status status =
        FFLOWI_CALL(SHAPE_READERS, fflowi_read_table, ctx, file, column_count, &made);
    *table = (fflow_table *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_sheet_parse(fflow_context *ctx, fflow_bytes file, int dim,
                                         const char *id, fflow_sheet **sheet)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_sheet *made = NULL;
    fflow_status status = FFLOWI_CALL(SHAPE_READERS, fflowi_read_sheet, ctx, file, dim, id, &made);
    *sheet = (fflow_sheet *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_text_parse(fflow_context *ctx, fflow_bytes file, char **text)
{
    fflowi_mark mark = fflowi_enter(ctx);
    char *made = NULL;
    fflow_status status = FFLOWI_CALL(SHAPE_READERS, fflowi_read_text, ctx, file, &made);
    *text = (char *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_mesh_write(fflow_context *ctx, const fflow_mesh *mesh, fflow_sink sink)
{
    return FFLOWI_CALL(WRITERS, fflowi_write_call, ctx, sink,
                       FFLOWI_IF(WRITERS, fflowi_write_gmsh, 0), mesh);
}

FFLOW_API fflow_status fflow_solution_write(fflow_context *ctx, const fflow_solution *solution,
                                            fflow_sink sink)
{
    return FFLOWI_CALL(WRITERS, fflowi_write_call, ctx, sink,
                       FFLOWI_IF(WRITERS, fflowi_write_vtu, 0), solution);
}

FFLOW_API fflow_status fflow_csr_write(fflow_context *ctx, const fflow_csr *matrix, fflow_sink sink)
{
    return FFLOWI_CALL(WRITERS, fflowi_write_call, ctx, sink,
                       FFLOWI_IF(WRITERS, fflowi_write_matrix_market, 0), matrix);
}

#ifndef FAULTFLOW_NO_STDIO

FFLOW_API fflow_status fflow_bytes_load(fflow_context *ctx, const char *path, fflow_bytes **file)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_bytes *made = NULL;
    fflow_status status = FFLOWI_CALL(READERS, fflowi_load_bytes, ctx, path, &made);
    *file = (fflow_bytes *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_mesh_load(fflow_context *ctx, const char *path, fflow_mesh **mesh)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_topology *made = NULL;
    fflow_status status = FFLOWI_CALL(READERS, fflowi_load_mesh, ctx, path, &made);
    *mesh = (fflow_mesh *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_shape_load(fflow_context *ctx, const char *path, int dim,
                                        fflow_shape **shape)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_shape *made = NULL;
    fflow_status status = FFLOWI_CALL(SHAPE_READERS, fflowi_load_shape, ctx, path, dim, &made);
    *shape = (fflow_shape *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_bytes_save(fflow_context *ctx, fflow_bytes file, const char *path)
{
    return FFLOWI_CALL(WRITERS, fflowi_save_call, ctx, path,
                       FFLOWI_IF(WRITERS, fflowi_write_bytes, 0), &file);
}

FFLOW_API fflow_status fflow_mesh_save(fflow_context *ctx, const fflow_mesh *mesh, const char *path)
{
    return FFLOWI_CALL(WRITERS, fflowi_save_call, ctx, path,
                       FFLOWI_IF(WRITERS, fflowi_write_gmsh, 0), mesh);
}

FFLOW_API fflow_status fflow_solution_save(fflow_context *ctx, const fflow_solution *solution,
                                           const char *path)
{
    return FFLOWI_CALL(WRITERS, fflowi_save_call, ctx, path,
                       FFLOWI_IF(WRITERS, fflowi_write_vtu, 0), solution);
}

FFLOW_API fflow_status fflow_csr_save(fflow_context *ctx, const fflow_csr *matrix, const char *path)
{
    return FFLOWI_CALL(WRITERS, fflowi_save_call, ctx, path,
                       FFLOWI_IF(WRITERS, fflowi_write_matrix_market, 0), matrix);
}

#endif /* FAULTFLOW_NO_STDIO */
/* NOLINTEND(misc-unused-parameters) */

#endif /* FFLOW_IO_IO_H */
