/* From an editor back to a mesh. */
#ifndef FFLOW_MESH_EXPORT_H
#define FFLOW_MESH_EXPORT_H

#include "editor.h"
#include "renumber.h"

/* Counts each group's members into `groups`, given how many cells each base cell has become. */
static void fflowi_count_members(const fflowi_editor *e, const int *first_cells,
                                 fflow_group *groups, int group_count)
{
    for (int g = 0; g < group_count; ++g) {
        int base_count = groups[g].kind == FFLOW_CELLS ? groups[g].count : 0;
        groups[g].count = 0;
        for (int i = 0; i < base_count; ++i)
            groups[g].count +=
                first_cells[groups[g].members[i] + 1] - first_cells[groups[g].members[i]];
    }
    for (int i = e->base->mesh.cell_count; i < e->element_count; ++i)
        if (!fflowi_is_cell(e, &e->elements[i]) && e->elements[i].tie >= 0)
            ++groups[e->elements[i].tie].count;
}

static void fflowi_export_members(const fflowi_editor *e, const int *first_cells,
                                  fflowi_topology *topology)
{
    for (int g = 0; g < topology->mesh.group_count; ++g) {
        int *members = fflowi_topology_members(topology, g);
        if (topology->groups[g].kind == FFLOW_FACES) {
            topology->groups[g].count = 0;
            continue;
        }
        const fflow_group *base = &e->base->groups[g];
        for (int i = 0; i < base->count; ++i)
            for (int cell = first_cells[base->members[i]]; cell < first_cells[base->members[i] + 1];
                 ++cell)
                *members++ = cell;
    }
    for (int i = e->base->mesh.cell_count; i < e->element_count; ++i) {
        const fflowi_element *face = &e->elements[i];
        if (fflowi_is_cell(e, face) || face->tie < 0)
            continue;
        int place = topology->groups[face->tie].count++;
        FFLOWI_COPY(FFLOWI_ROW(fflowi_topology_members(topology, face->tie), place, e->dim),
                    face->corners, e->dim);
        topology->faces[face->tie].sources[place] = face->origin;
    }
}

typedef struct fflowi_exporting {
    const fflowi_editor *editor;
    const int *first_cells;
    fflowi_topology *topology;
} fflowi_exporting;

static double fflowi_export_cells(void *job, fflowi_chunk origins)
{
    const fflowi_exporting *x = (const fflowi_exporting *)job;
    const fflowi_editor *e = x->editor;
    const fflowi_topology *base = e->base;
    int place = x->first_cells[origins.begin], dim = e->dim;
    for (int origin = origins.begin; origin < origins.end; ++origin)
        for (int cell = origin; cell >= 0; cell = e->elements[cell].tie, ++place) {
            /* The new pieces were made in roughly this order. */
            int later = base->mesh.cell_count + place - origin + 20 * FFLOWI_AHEAD;
            FFLOWI_PREFETCH(e->elements + fflowi_lesser(later, e->element_count));
            fflowi_quad_store(dim, fflowi_quad_of(3, e->elements[cell].corners, -1),
                              FFLOWI_ROW(x->topology->cells, place, dim + 1));
            x->topology->parents[place] = base->parents ? base->parents[origin] : origin;
        }
    return 0;
}

/* The pieces of base cell i become cells first_cells[i] up to first_cells[i + 1]. */
static void fflowi_export_geometry(const fflowi_editor *e, int *first_cells,
                                   fflowi_topology *topology)
{
    int origin_count = e->base->mesh.cell_count;
    fflowi_exporting exporting = {e, first_cells, topology};
    for (int v = 0; v < e->point_count; ++v)
        fflowi_vec_store(e->dim, fflowi_stretched(e->points[v].x, e->shrink),
                         FFLOWI_ROW(topology->vertices, v, e->dim));
    fflowi_fill(first_cells + 1, origin_count, 1);
    for (int i = origin_count; i < e->element_count; ++i)
        if (fflowi_is_cell(e, &e->elements[i]))
            ++first_cells[e->elements[i].origin + 1];
    fflowi_accumulate(first_cells, origin_count);
    fflowi_run(fflowi_export_cells, &exporting, origin_count);
}

/* Frees the editor and makes a renumbered scratch mesh of it. It has the base's groups, and then
 * `new_groups`, which are of faces. Faces with a negative group are left out. */
static fflow_status fflowi_editor_export(fflowi_editor *e, const fflow_group *new_groups,
                                         int new_count, fflowi_topology **result)
{
    fflow_context *ctx = e->ctx;
    const fflow_mesh *base = &e->base->mesh;
    int group_count = base->group_count + new_count;
    fflowi_topology *topology = *result =
        fflowi_topology_allocate(ctx, base, e->point_count, e->cell_count, group_count);
    int *first_cells = FFLOWI_NEW(ctx, e, int, (size_t)base->cell_count + 1);
    FFLOWI_NEED(topology && first_cells);
    topology->parents = FFLOWI_NEW_RAW(ctx, topology, int, e->cell_count);
    FFLOWI_NEED(topology->parents);
    topology->mesh.extent = base->extent;
    topology->mesh.used_vertex_count =
        base->used_vertex_count + e->point_count - base->vertex_count;
    fflowi_export_geometry(e, first_cells, topology);

    for (int g = 0; g < base->group_count; ++g)
        topology->groups[g] = base->groups[g];
    for (int g = 0; g < new_count; ++g)
        topology->groups[base->group_count + g] = new_groups[g];
    fflowi_count_members(e, first_cells, topology->groups, group_count);
    FFLOWI_TRY(fflowi_topology_allocate_groups(ctx, topology, topology->groups, group_count));
    fflowi_export_members(e, first_cells, topology);
    fflow_free(ctx, e);
    return fflowi_topology_reorder(ctx, result);
}

/* The same, connected. */
static fflow_status fflowi_editor_close(fflowi_editor *e, const fflow_group *new_groups,
                                        int new_count, fflowi_topology **result)
{
    fflow_context *ctx = e->ctx;
    FFLOWI_TRY(fflowi_editor_export(e, new_groups, new_count, result));
    return fflowi_topology_connect(ctx, *result);
}

#endif /* FFLOW_MESH_EXPORT_H */
