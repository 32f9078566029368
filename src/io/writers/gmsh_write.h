/* Meshes as Gmsh's MSH 2.2 text, in which an element is written once for each of its groups. */
#ifndef FFLOW_IO_WRITERS_GMSH_WRITE_H
#define FFLOW_IO_WRITERS_GMSH_WRITE_H

#include "../../mesh/create.h"
#include "writer.h"

typedef struct fflowi_gmsh_output {
    fflowi_writer *out;
    const fflow_mesh *mesh;
    int *tags;             /* [group_count] positive, and distinct within each kind */
    fflowi_lists by_cell;  /* each cell's groups */
    int64_t element_count; /* written so far */
} fflowi_gmsh_output;

/* Of groups with one tag and kind the first keeps it. The others get tags that no group has. */
static fflow_status fflowi_gmsh_choose_tags(fflow_context *ctx, fflowi_gmsh_output *file)
{
    const fflow_group *groups = file->mesh->groups;
    int count = file->mesh->group_count, *order = FFLOWI_NEW_RAW(ctx, NULL, int, count);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, NULL, uint64_t, count);
    file->tags = FFLOWI_NEW(ctx, NULL, int, count);
    FFLOWI_NEED(order && keys && file->tags);
    for (int g = 0; g < count; ++g)
        keys[g] =
            groups[g].tag > 0 ? 2 * (uint64_t)groups[g].tag + (groups[g].kind == FFLOW_FACES) : 0;
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, count, order));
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

static fflow_status fflowi_gmsh_list_cell_groups(fflow_context *ctx, fflowi_gmsh_output *file)
{
    const fflow_mesh *mesh = file->mesh;
    double total = 0;
    for (int g = 0; g < mesh->group_count; ++g)
        total += mesh->groups[g].kind == FFLOW_CELLS ? mesh->groups[g].count : 0;
    if (total > INT_MAX)
        return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT, "the cell groups have %g members in all", total);
    int *cells = FFLOWI_NEW_RAW(ctx, NULL, int, total),
        *owners = FFLOWI_NEW_RAW(ctx, NULL, int, total), count = 0;
    FFLOWI_NEED(cells && owners);
    for (int g = 0; g < mesh->group_count; ++g)
        for (int i = 0; mesh->groups[g].kind == FFLOW_CELLS && i < mesh->groups[g].count; ++i) {
            cells[count] = mesh->groups[g].members[i];
            owners[count++] = g;
        }
    FFLOWI_TRY(fflowi_bucket(ctx, cells, count, mesh->cell_count, &file->by_cell));
    for (int i = 0; i < count; ++i)
        file->by_cell.items[i] = owners[file->by_cell.items[i]];
    return FFLOW_OK;
}

/* A negative tag cannot be written, so it becomes the name of a group that has none. */
static bool fflowi_gmsh_needs_name(const fflowi_gmsh_output *file, int g)
{
    const fflow_group *group = &file->mesh->groups[g];
    return group->name[0] || group->tag < 0;
}

static void fflowi_gmsh_put_names(const fflowi_gmsh_output *file)
{
    const fflow_mesh *mesh = file->mesh;
    int count = 0;
    for (int g = 0; g < mesh->group_count; ++g)
        count += fflowi_gmsh_needs_name(file, g);
    fflowi_put_format(file->out, "$PhysicalNames\n%d\n", count);
    for (int g = 0; g < mesh->group_count; ++g) {
        const fflow_group *group = &mesh->groups[g];
        if (!fflowi_gmsh_needs_name(file, g))
            continue;
        fflowi_put_format(file->out, "%d %d \"", mesh->dim - (group->kind == FFLOW_FACES),
                          file->tags[g]);
        /* The format has no escapes. */
        for (const char *at = group->name; *at; ++at)
            fflowi_put_char(file->out, (char)(*at == '"'                 ? '\''
                                              : (unsigned char)*at < ' ' ? ' '
                                                                         : *at));
        fflowi_put_format(file->out, group->name[0] ? "\"\n" : "%d\"\n", group->tag);
    }
    fflowi_put_text(file->out, "$EndPhysicalNames\n");
}

static void fflowi_gmsh_put_nodes(fflowi_writer *out, const fflow_mesh *mesh)
{
    fflowi_put_format(out, "$Nodes\n%d\n", mesh->vertex_count);
    for (int v = 0; v < mesh->vertex_count; ++v) {
        fflowi_vec x = fflowi_point_in_space(mesh, fflowi_vertex(mesh, v));
        fflowi_put_count(out, v + 1, ' ');
        for (int k = 0; k < 3; ++k)
            fflowi_put_real(out, x.at[k], k < 2 ? ' ' : '\n');
    }
    fflowi_put_text(out, "$EndNodes\n");
}

/* Each group is an entity of its own, since Gmsh keeps groups by entity. g is -1 for no group. */
static void fflowi_gmsh_put_element(fflowi_gmsh_output *file, int dim, int g, const int *corners)
{
    static const char types[FFLOWI_MAX_CORNERS][6] = {"15 2 ", "1 2 ", "2 2 ", "4 2 "};
    fflowi_put_count(file->out, ++file->element_count, ' ');
    fflowi_put_text(file->out, types[dim]);
    fflowi_put_count(file->out, g < 0 ? 0 : file->tags[g], ' ');
    fflowi_put_count(file->out, 1 + (g < 0 ? file->mesh->group_count : g), ' ');
    for (int k = 0; k <= dim; ++k)
        fflowi_put_count(file->out, corners[k] + 1, k < dim ? ' ' : '\n');
}

static int64_t fflowi_gmsh_count_elements(const fflowi_gmsh_output *file)
{
    int64_t count = 0;
    for (int g = 0; g < file->mesh->group_count; ++g)
        count += file->mesh->groups[g].count;
    for (int cell = 0; cell < file->mesh->cell_count; ++cell)
        count += file->by_cell.starts[cell] == file->by_cell.starts[cell + 1];
    return count;
}

static void fflowi_gmsh_put_elements(fflowi_gmsh_output *file)
{
    const fflow_mesh *mesh = file->mesh;
    const int dim = mesh->dim, *starts = file->by_cell.starts;
    fflowi_put_format(file->out, "$Elements\n%l\n", fflowi_gmsh_count_elements(file));
    for (int g = 0; g < mesh->group_count; ++g)
        for (int i = 0; mesh->groups[g].kind == FFLOW_FACES && i < mesh->groups[g].count; ++i)
            fflowi_gmsh_put_element(file, dim - 1, g, FFLOWI_ROW(mesh->groups[g].members, i, dim));
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        const int *corners = FFLOWI_ROW(mesh->cells, cell, dim + 1);
        if (starts[cell] == starts[cell + 1])
            fflowi_gmsh_put_element(file, dim, -1, corners);
        for (int i = starts[cell]; i < starts[cell + 1]; ++i)
            fflowi_gmsh_put_element(file, dim, file->by_cell.items[i], corners);
    }
    fflowi_put_text(file->out, "$EndElements\n");
}

static fflow_status fflowi_write_gmsh(fflow_context *ctx, fflowi_writer *out, const void *object)
{
    const fflowi_topology *topology;
    FFLOWI_TRY(fflowi_topology_of(ctx, (const fflow_mesh *)object, &topology));
    fflowi_gmsh_output file = {out, &topology->mesh, NULL, {NULL, NULL}, 0};
    FFLOWI_TRY(fflowi_gmsh_choose_tags(ctx, &file));
    FFLOWI_TRY(fflowi_gmsh_list_cell_groups(ctx, &file));
    fflowi_put_text(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n");
    fflowi_gmsh_put_names(&file);
    fflowi_gmsh_put_nodes(out, file.mesh);
    fflowi_gmsh_put_elements(&file);
    return FFLOW_OK;
}

#endif /* FFLOW_IO_WRITERS_GMSH_WRITE_H */
