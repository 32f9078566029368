/* Meshes as Gmsh's MSH 2.2 text, in which an element is written once for each of its groups. */
#ifndef FFLOW_IO_WRITERS_GMSH_WRITE_H
#define FFLOW_IO_WRITERS_GMSH_WRITE_H

#include "../../mesh/create.h"
#include "writer.h"

#ifdef FAULTFLOW_WITH_WRITERS
typedef struct fflow_gmsh_output {
    fflow_writer *out;
    const fflow_mesh *mesh;
    int *tags;             /* [group_count] positive, and distinct within each kind */
    fflow_lists by_cell;   /* each cell's groups */
    int64_t element_count; /* written so far */
} fflow_gmsh_output;

/* Of groups with one tag and kind the first keeps it. The others get tags that no group has. */
static fflow_status fflow_gmsh_choose_tags(fflow_context *ctx, fflow_gmsh_output *file)
{
    const fflow_group *groups = file->mesh->groups;
    int count = file->mesh->group_count, *order = FFLOW_NEW_RAW(ctx, NULL, int, count);
    uint64_t *keys = FFLOW_NEW_RAW(ctx, NULL, uint64_t, count);
    file->tags = FFLOW_NEW(ctx, NULL, int, count);
    if (!order || !keys || !file->tags)
        return FFLOW_OUT_OF_MEMORY;
    for (int g = 0; g < count; ++g)
        keys[g] =
            groups[g].tag > 0 ? 2 * (uint64_t)groups[g].tag + (groups[g].kind == FFLOW_FACES) : 0;
    FFLOW_TRY(fflow_order_by_key(ctx, keys, count, order));
    for (int i = 0; i < count; ++i)
        if (keys[order[i]] > 0 && (i == 0 || keys[order[i]] != keys[order[i - 1]]))
            file->tags[order[i]] = groups[order[i]].tag;
    for (int g = 0, i = 0, fresh = 1; g < count; ++g) {
        for (; i < count && groups[order[i]].tag <= fresh; ++i)
            fresh += groups[order[i]].tag == fresh;
        if (file->tags[g] == 0)
            file->tags[g] = fresh++;
    }
    return FFLOW_OK;
}

static fflow_status fflow_gmsh_list_cell_groups(fflow_context *ctx, fflow_gmsh_output *file)
{
    const fflow_mesh *mesh = file->mesh;
    double total = 0;
    for (int g = 0; g < mesh->group_count; ++g)
        total += mesh->groups[g].kind == FFLOW_CELLS ? mesh->groups[g].count : 0;
    if (total > INT_MAX)
        return FFLOW_FAIL(ctx, FFLOW_OVER_LIMIT, "the cell groups have %g members in all", total);
    int *cells = FFLOW_NEW_RAW(ctx, NULL, int, total),
        *owners = FFLOW_NEW_RAW(ctx, NULL, int, total), count = 0;
    if (!cells || !owners)
        return FFLOW_OUT_OF_MEMORY;
    for (int g = 0; g < mesh->group_count; ++g)
        for (int i = 0; mesh->groups[g].kind == FFLOW_CELLS && i < mesh->groups[g].count; ++i) {
            cells[count] = mesh->groups[g].members[i];
            owners[count++] = g;
        }
    FFLOW_TRY(fflow_bucket(ctx, cells, count, mesh->cell_count, &file->by_cell));
    for (int i = 0; i < count; ++i)
        file->by_cell.items[i] = owners[file->by_cell.items[i]];
    return FFLOW_OK;
}

/* A negative tag cannot be written, so it becomes the name of a group that has none. */
static bool fflow_gmsh_needs_name(const fflow_gmsh_output *file, int g)
{
    const fflow_group *group = &file->mesh->groups[g];
    return group->name[0] || group->tag < 0;
}

static void fflow_gmsh_put_names(const fflow_gmsh_output *file)
{
    const fflow_mesh *mesh = file->mesh;
    int count = 0;
    for (int g = 0; g < mesh->group_count; ++g)
        count += fflow_gmsh_needs_name(file, g);
    fflow_put_format(file->out, "$PhysicalNames\n%d\n", count);
    for (int g = 0; g < mesh->group_count; ++g) {
        const fflow_group *group = &mesh->groups[g];
        if (!fflow_gmsh_needs_name(file, g))
            continue;
        fflow_put_format(file->out, "%d %d \"", mesh->dim - (group->kind == FFLOW_FACES),
                         file->tags[g]);
        /* The format has no escapes. */
        for (const char *at = group->name; *at; ++at)
            fflow_put_char(file->out, (char)(*at == '"'                 ? '\''
                                             : (unsigned char)*at < ' ' ? ' '
                                                                        : *at));
        fflow_put_format(file->out, group->name[0] ? "\"\n" : "%d\"\n", group->tag);
    }
    fflow_put_text(file->out, "$EndPhysicalNames\n");
}

static void fflow_gmsh_put_nodes(fflow_writer *out, const fflow_mesh *mesh)
{
    fflow_put_format(out, "$Nodes\n%d\n", mesh->vertex_count);
    for (int v = 0; v < mesh->vertex_count; ++v) {
        fflow_vec x = fflow_point_in_space(mesh, fflow_vertex(mesh, v));
        fflow_put_count(out, v + 1, ' ');
        for (int k = 0; k < 3; ++k)
            fflow_put_real(out, x.at[k], k < 2 ? ' ' : '\n');
    }
    fflow_put_text(out, "$EndNodes\n");
}

/* Each group is an entity of its own, since Gmsh keeps groups by entity. g is -1 for no group. */
static void fflow_gmsh_put_element(fflow_gmsh_output *file, int dim, int g, const int *corners)
{
    static const char types[FFLOW_MAX_CORNERS][6] = {"15 2 ", "1 2 ", "2 2 ", "4 2 "};
    fflow_put_count(file->out, ++file->element_count, ' ');
    fflow_put_text(file->out, types[dim]);
    fflow_put_count(file->out, g < 0 ? 0 : file->tags[g], ' ');
    fflow_put_count(file->out, 1 + (g < 0 ? file->mesh->group_count : g), ' ');
    for (int k = 0; k <= dim; ++k)
        fflow_put_count(file->out, corners[k] + 1, k < dim ? ' ' : '\n');
}

static int64_t fflow_gmsh_count_elements(const fflow_gmsh_output *file)
{
    int64_t count = 0;
    for (int g = 0; g < file->mesh->group_count; ++g)
        count += file->mesh->groups[g].count;
    for (int cell = 0; cell < file->mesh->cell_count; ++cell)
        count += file->by_cell.starts[cell] == file->by_cell.starts[cell + 1];
    return count;
}

static void fflow_gmsh_put_elements(fflow_gmsh_output *file)
{
    const fflow_mesh *mesh = file->mesh;
    const int dim = mesh->dim, *starts = file->by_cell.starts;
    fflow_put_format(file->out, "$Elements\n%l\n", fflow_gmsh_count_elements(file));
    for (int g = 0; g < mesh->group_count; ++g)
        for (int i = 0; mesh->groups[g].kind == FFLOW_FACES && i < mesh->groups[g].count; ++i)
            fflow_gmsh_put_element(file, dim - 1, g, FFLOW_ROW(mesh->groups[g].members, i, dim));
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        const int *corners = FFLOW_ROW(mesh->cells, cell, dim + 1);
        if (starts[cell] == starts[cell + 1])
            fflow_gmsh_put_element(file, dim, -1, corners);
        for (int i = starts[cell]; i < starts[cell + 1]; ++i)
            fflow_gmsh_put_element(file, dim, file->by_cell.items[i], corners);
    }
    fflow_put_text(file->out, "$EndElements\n");
}

static fflow_status fflow_write_gmsh(fflow_context *ctx, fflow_writer *out, const void *object)
{
    const fflow_grid *grid;
    FFLOW_TRY(fflow_grid_of(ctx, (const fflow_mesh *)object, &grid));
    fflow_gmsh_output file = {out, &grid->mesh, NULL, {NULL, NULL}, 0};
    FFLOW_TRY(fflow_gmsh_choose_tags(ctx, &file));
    FFLOW_TRY(fflow_gmsh_list_cell_groups(ctx, &file));
    fflow_put_text(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n");
    fflow_gmsh_put_names(&file);
    fflow_gmsh_put_nodes(out, file.mesh);
    fflow_gmsh_put_elements(&file);
    return FFLOW_OK;
}
#endif

#endif /* FFLOW_IO_WRITERS_GMSH_WRITE_H */
