/* A mesh without some of its cells. */
#ifndef FFLOW_MESH_LAYERS_SUBSET_H
#define FFLOW_MESH_LAYERS_SUBSET_H

#include "../renumber.h"

/* A group's members that remain. A face goes with either of its cells. With no `to`, only counts.
 */
static int fflowi_keep_members(const fflowi_topology *old, int g, const int *numbers,
                               fflowi_topology *to)
{
    const fflow_mesh *mesh = &old->mesh;
    const fflow_group *group = &old->groups[g];
    int count = 0;
    for (int i = 0; i < group->count; ++i) {
        bool is_face = group->kind == FFLOW_FACES;
        int side = is_face ? old->faces[g].sides[i] : 0, other = is_face ? old->across[side] : -1;
        int cell = numbers[is_face ? fflowi_side_cell(mesh, side) : group->members[i]];
        if (cell < 0 || (other >= 0 && numbers[fflowi_side_cell(mesh, other)] < 0))
            continue;
        if (to && is_face) {
            FFLOWI_COPY(FFLOWI_ROW(fflowi_topology_members(to, g), count, mesh->dim),
                        FFLOWI_ROW(group->members, i, mesh->dim), mesh->dim);
            to->faces[g].sources[count] = old->faces[g].sources[i];
        } else if (to) {
            fflowi_topology_members(to, g)[count] = cell;
        }
        ++count;
    }
    return count;
}

/* A connected scratch copy of a connected mesh, with only the cells that are kept. */
static fflow_status fflowi_topology_subset(fflow_context *ctx, const fflowi_topology *old,
                                           const bool *is_dropped, fflowi_topology **result)
{
    const fflow_mesh *mesh = &old->mesh;
    int *numbers = FFLOWI_NEW_RAW(ctx, NULL, int, mesh->cell_count), count = 0,
        width = mesh->dim + 1;
    FFLOWI_NEED(numbers);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        numbers[cell] = is_dropped[cell] ? -1 : count++;
    fflowi_topology *kept = *result =
        fflowi_topology_allocate(ctx, mesh, mesh->vertex_count, count, mesh->group_count);
    if (!kept || !(kept->parents = FFLOWI_NEW_RAW(ctx, kept, int, count)))
        return FFLOW_OUT_OF_MEMORY;
    kept->mesh.extent = mesh->extent;
    FFLOWI_COPY(kept->vertices, mesh->vertices, (size_t)mesh->vertex_count * (size_t)mesh->dim);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        if (numbers[cell] >= 0) {
            FFLOWI_COPY(FFLOWI_ROW(kept->cells, numbers[cell], width),
                        FFLOWI_ROW(mesh->cells, cell, width), width);
            kept->parents[numbers[cell]] = old->parents[cell];
        }
    for (int g = 0; g < mesh->group_count; ++g) {
        kept->groups[g] = mesh->groups[g];
        kept->groups[g].count = fflowi_keep_members(old, g, numbers, NULL);
    }
    FFLOWI_TRY(fflowi_topology_allocate_groups(ctx, kept, kept->groups, mesh->group_count));
    for (int g = 0; g < mesh->group_count; ++g)
        fflowi_keep_members(old, g, numbers, kept);
    fflow_free(ctx, numbers);
    FFLOWI_TRY(fflowi_topology_reorder(ctx, result));
    return fflowi_topology_connect(ctx, *result);
}

#endif /* FFLOW_MESH_LAYERS_SUBSET_H */
