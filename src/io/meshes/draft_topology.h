/* From a draft to a mesh: the simplices of the highest dimension become cells, and tags become
 * groups of cells and of faces. */
#ifndef FFLOW_IO_MESHES_DRAFT_TOPOLOGY_H
#define FFLOW_IO_MESHES_DRAFT_TOPOLOGY_H

#include "draft_frame.h"
#include "elements.h"

/* The cells or the faces of a draft, on their way into groups. */
typedef struct fflowi_grouping {
    fflow_group_kind kind;
    int width; /* corners of each */
    const int *corners;
    int count, distinct_count;
    int *identities; /* [count] one number for all copies of a simplex; NULL if there are none */
    const fflowi_tag_run *runs;
    int run_count;
    int *order; /* [run_count] by tag */
} fflowi_grouping;

static bool fflowi_have_same_corners(const int *a, const int *b, int width)
{
    for (int k = 0; k < width; ++k)
        if (fflowi_find(a, width, b[k]) < 0 || fflowi_find(b, width, a[k]) < 0)
            return false;
    return true;
}

/* Numbers the distinct simplices in the order in which they first appear. */
static fflow_status fflowi_identify_copies(fflowi_draft *draft, fflowi_grouping *set)
{
    size_t slot_count;
    int *slots = fflowi_slots_create(&draft->in, set->count, &slot_count);
    set->identities = FFLOWI_NEW_RAW(draft->in.ctx, draft, int, set->count);
    FFLOWI_NEED(slots && set->identities);
    set->distinct_count = 0;
    for (int i = 0; i < set->count; ++i) {
        const int *corners = FFLOWI_ROW(set->corners, i, set->width);
        uint64_t hash = 0;
        for (int k = 0; k < set->width; ++k)
            hash += fflowi_scramble((uint64_t)corners[k]);
        int *slot;
        do
            slot = &slots[hash++ & (slot_count - 1)];
        while (*slot >= 0 && !fflowi_have_same_corners(
                                 corners, FFLOWI_ROW(set->corners, *slot, set->width), set->width));
        set->identities[i] = *slot >= 0 ? set->identities[*slot] : set->distinct_count++;
        *slot = i;
    }
    fflow_free(draft->in.ctx, slots);
    return FFLOW_OK;
}

static inline int fflowi_identity(const fflowi_grouping *set, int simplex)
{
    return set->identities ? set->identities[simplex] : simplex;
}

static fflow_status fflowi_grouping_create(fflowi_draft *draft, int dim, fflow_group_kind kind,
                                           fflowi_grouping *set)
{
    fflow_context *ctx = draft->in.ctx;
    FFLOWI_CLEAR(*set);
    set->kind = kind;
    set->width = dim + 1;
    set->corners = (const int *)draft->simplices[dim].items;
    set->count = set->distinct_count = draft->simplices[dim].count;
    set->runs = (const fflowi_tag_run *)draft->runs[dim].items;
    set->run_count = draft->runs[dim].count;
    if (kind == FFLOW_FACES || draft->may_repeat_cells)
        FFLOWI_TRY(fflowi_identify_copies(draft, set));

    uint64_t *keys = FFLOWI_NEW_RAW(ctx, draft, uint64_t, set->run_count);
    set->order = FFLOWI_NEW_RAW(ctx, draft, int, set->run_count);
    FFLOWI_NEED(keys && set->order);
    /* Positive doubles sort as their bits do. */
    for (int i = 0; i < set->run_count; ++i)
        memcpy(&keys[i], &set->runs[i].tag, sizeof *keys);
    return fflowi_order_by_key(ctx, keys, set->run_count, set->order);
}

static bool fflowi_starts_group(const fflowi_grouping *set, int i)
{
    return i == 0 || set->runs[set->order[i]].tag != set->runs[set->order[i - 1]].tag;
}

/* Appends a group for each tag, with a count that includes any copies. */
static fflow_status fflowi_list_groups(fflowi_draft *draft, const fflowi_grouping *set,
                                       fflowi_array *groups)
{
    fflow_group *group = NULL;
    for (int i = 0; i < set->run_count; ++i) {
        const fflowi_tag_run *run = &set->runs[set->order[i]];
        if (!group || fflowi_starts_group(set, i)) {
            group = FFLOWI_PUSH(&draft->in, *groups, fflow_group, 1);
            if (!group)
                return draft->in.status;
            FFLOWI_CLEAR(*group);
            group->kind = set->kind;
            group->tag = fflowi_is_int(run->tag) ? (int)run->tag : 0;
        }
        group->count += run->count;
        if (run->name >= 0)
            group->name = (const char *)draft->names.items + run->name;
    }
    return FFLOW_OK;
}

static void fflowi_add_member(fflowi_topology *topology, int g, const fflowi_grouping *set,
                              int simplex, bool is_reversed)
{
    int place = topology->groups[g].count++, *members = fflowi_topology_members(topology, g),
        width = set->width;
    if (set->kind == FFLOW_CELLS) {
        members[place] = fflowi_identity(set, simplex);
        return;
    }
    for (int k = 0; k < width; ++k)
        members[place * width + k] =
            set->corners[simplex * width + (is_reversed ? width - 1 - k : k)];
    topology->faces[g].sources[place] = place;
}

/* Fills the groups that follow group g, with each member once. */
static fflow_status fflowi_fill_groups(fflowi_draft *draft, const fflowi_grouping *set,
                                       fflowi_topology *topology, int g)
{
    int *latest_group = FFLOWI_NEW_RAW(draft->in.ctx, draft, int, set->distinct_count);
    FFLOWI_NEED(latest_group);
    fflowi_fill(latest_group, set->distinct_count, -1);
    for (int i = 0; i < set->run_count; ++i) {
        const fflowi_tag_run *run = &set->runs[set->order[i]];
        if (fflowi_starts_group(set, i))
            topology->groups[++g].count = 0;
        for (int simplex = run->first; simplex < run->first + run->count; ++simplex) {
            int *latest = &latest_group[fflowi_identity(set, simplex)];
            if (*latest != g)
                fflowi_add_member(topology, g, set, simplex, run->is_reversed);
            *latest = g;
        }
    }
    return FFLOW_OK;
}

static void fflowi_fill_geometry(const fflowi_draft *draft, const fflowi_grouping *cells,
                                 fflowi_topology *topology)
{
    const fflow_mesh *mesh = &topology->mesh;
    for (int v = 0; v < mesh->vertex_count; ++v)
        for (int k = 0; k < mesh->dim; ++k)
            topology->vertices[v * mesh->dim + k] =
                fflowi_dot(fflowi_draft_points(draft)[v], fflowi_vec_load(3, mesh->axes[k]));
    /* Backwards, so that a cell keeps the corner order of its first copy. */
    for (int i = cells->count; i-- > 0;)
        for (int k = 0; k < cells->width; ++k)
            topology->cells[fflowi_identity(cells, i) * cells->width + k] =
                cells->corners[i * cells->width + k];
}

/* Numbers the file's cells, each copy but the first left out. Only the public field is set, so that
 * the rest of the library takes the simplices as the given cells. */
static fflow_status fflowi_fill_parents(const fflowi_draft *draft, const fflowi_grouping *cells,
                                        fflowi_topology *topology)
{
    const fflowi_array *list = &draft->splits[topology->mesh.dim - 2];
    const fflowi_simplex_range *splits = (const fflowi_simplex_range *)list->items;
    int *parents = FFLOWI_NEW_RAW(draft->in.ctx, topology, int, cells->distinct_count);
    topology->mesh.parents = parents;
    for (int i = 0, s = 0, filled = 0, parent = 0; parents && i < cells->count;) {
        int count = s < list->count && splits[s].first == i ? splits[s++].count : 1,
            before = filled;
        for (int end = i + count; i < end; ++i)
            if (fflowi_identity(cells, i) == filled)
                parents[filled++] = parent;
        parent += filled > before || count == 0;
    }
    return parents ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

static void fflowi_warn_of_empty_groups(fflow_context *ctx, const fflow_mesh *mesh)
{
    for (int g = 0; g < mesh->group_count; ++g)
        if (mesh->groups[g].count > 0)
            return;
    if (mesh->group_count > 0)
        fflowi_warn(ctx,
                    "the mesh names groups, but all are empty; Gmsh does this to MSH 2.2 files "
                    "when Mesh.SaveAll is set");
}

static fflow_status fflowi_draft_to_topology(fflowi_draft *draft, fflowi_topology **result)
{
    fflow_context *ctx = draft->in.ctx;
    fflow_mesh frame;
    fflowi_grouping cells, faces;
    fflowi_array groups = {NULL, 0, 0};
    FFLOWI_CLEAR(frame);
    frame.dim = fflowi_draft_dim(draft);
    if (frame.dim == 2)
        fflowi_choose_inner_diagonals(draft);
    FFLOWI_TRY(fflowi_find_frame(draft, &frame));
    FFLOWI_TRY(fflowi_grouping_create(draft, frame.dim, FFLOW_CELLS, &cells));
    FFLOWI_TRY(fflowi_check_cell_count(ctx, cells.distinct_count));
    FFLOWI_TRY(fflowi_grouping_create(draft, frame.dim - 1, FFLOW_FACES, &faces));
    FFLOWI_TRY(fflowi_list_groups(draft, &cells, &groups));
    int cell_group_count = groups.count;
    FFLOWI_TRY(fflowi_list_groups(draft, &faces, &groups));

    fflowi_topology *topology = *result = fflowi_topology_allocate(
        ctx, &frame, draft->points.positions.count, cells.distinct_count, groups.count);
    FFLOWI_NEED(topology);
    fflowi_fill_geometry(draft, &cells, topology);
    if (frame.dim > 1 && draft->splits[frame.dim - 2].count > 0)
        FFLOWI_TRY(fflowi_fill_parents(draft, &cells, topology));
    FFLOWI_TRY(fflowi_topology_allocate_groups(ctx, topology, (const fflow_group *)groups.items,
                                               groups.count));
    FFLOWI_TRY(fflowi_fill_groups(draft, &cells, topology, -1));
    return fflowi_fill_groups(draft, &faces, topology, cell_group_count - 1);
}

/* Turns a draft into a checked mesh, as scratch. The draft is freed first, to keep the peak low. */
static fflow_status fflowi_draft_finish(fflow_context *ctx, fflowi_draft *draft,
                                        fflowi_topology **topology)
{
    FFLOWI_TRY(fflowi_draft_to_topology(draft, topology));
    fflow_free(ctx, draft);
    fflowi_warn_of_empty_groups(ctx, &(*topology)->mesh);
    return fflowi_topology_check(ctx, *topology);
}

#endif /* FFLOW_IO_MESHES_DRAFT_TOPOLOGY_H */
