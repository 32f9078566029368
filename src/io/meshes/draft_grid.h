/* From a draft to a grid: the simplices of the highest dimension become cells, and tags become
 * groups of cells and of faces. */
#ifndef FFLOW_IO_MESHES_DRAFT_GRID_H
#define FFLOW_IO_MESHES_DRAFT_GRID_H

#include "draft_frame.h"
#include "elements.h"

#ifdef FAULTFLOW_WITH_READERS
/* The cells or the faces of a draft, on their way into groups. */
typedef struct fflow_grouping {
    fflow_group_kind kind;
    int width; /* corners of each */
    const int *corners;
    int count, distinct_count;
    int *identities; /* [count] one number for all copies of a simplex; NULL if there are none */
    const fflow_tag_run *runs;
    int run_count;
    int *order; /* [run_count] by tag */
} fflow_grouping;

static bool fflow_have_same_corners(const int *a, const int *b, int width)
{
    for (int k = 0; k < width; ++k)
        if (fflow_find(a, width, b[k]) < 0 || fflow_find(b, width, a[k]) < 0)
            return false;
    return true;
}

/* Numbers the distinct simplices in the order in which they first appear. */
static fflow_status fflow_identify_copies(fflow_draft *draft, fflow_grouping *set)
{
    size_t slot_count;
    int *slots = fflow_slots_create(&draft->in, set->count, &slot_count);
    set->identities = FFLOW_NEW_RAW(draft->in.ctx, draft, int, set->count);
    if (!slots || !set->identities)
        return FFLOW_OUT_OF_MEMORY;
    set->distinct_count = 0;
    for (int i = 0; i < set->count; ++i) {
        const int *corners = FFLOW_ROW(set->corners, i, set->width);
        uint64_t hash = 0;
        for (int k = 0; k < set->width; ++k)
            hash += fflow_scramble((uint64_t)corners[k]);
        int *slot;
        do
            slot = &slots[hash++ & (slot_count - 1)];
        while (*slot >= 0 && !fflow_have_same_corners(
                                 corners, FFLOW_ROW(set->corners, *slot, set->width), set->width));
        set->identities[i] = *slot >= 0 ? set->identities[*slot] : set->distinct_count++;
        *slot = i;
    }
    fflow_free(draft->in.ctx, slots);
    return FFLOW_OK;
}

static inline int fflow_identity(const fflow_grouping *set, int simplex)
{
    return set->identities ? set->identities[simplex] : simplex;
}

static fflow_status fflow_grouping_create(fflow_draft *draft, int dim, fflow_group_kind kind,
                                          fflow_grouping *set)
{
    fflow_context *ctx = draft->in.ctx;
    FFLOW_CLEAR(*set);
    set->kind = kind;
    set->width = dim + 1;
    set->corners = (const int *)draft->simplices[dim].items;
    set->count = set->distinct_count = draft->simplices[dim].count;
    set->runs = (const fflow_tag_run *)draft->runs[dim].items;
    set->run_count = draft->runs[dim].count;
    if (kind == FFLOW_FACES || draft->may_repeat_cells)
        FFLOW_TRY(fflow_identify_copies(draft, set));

    uint64_t *keys = FFLOW_NEW_RAW(ctx, draft, uint64_t, set->run_count);
    set->order = FFLOW_NEW_RAW(ctx, draft, int, set->run_count);
    if (!keys || !set->order)
        return FFLOW_OUT_OF_MEMORY;
    /* Positive doubles sort as their bits do. */
    for (int i = 0; i < set->run_count; ++i)
        memcpy(&keys[i], &set->runs[i].tag, sizeof *keys);
    return fflow_order_by_key(ctx, keys, set->run_count, set->order);
}

static bool fflow_starts_group(const fflow_grouping *set, int i)
{
    return i == 0 || set->runs[set->order[i]].tag != set->runs[set->order[i - 1]].tag;
}

/* Appends a group for each tag, with a count that includes any copies. */
static fflow_status fflow_list_groups(fflow_draft *draft, const fflow_grouping *set,
                                      fflow_array *groups)
{
    fflow_group *group = NULL;
    for (int i = 0; i < set->run_count; ++i) {
        const fflow_tag_run *run = &set->runs[set->order[i]];
        if (!group || fflow_starts_group(set, i)) {
            group = FFLOW_PUSH(&draft->in, *groups, fflow_group, 1);
            if (!group)
                return draft->in.status;
            FFLOW_CLEAR(*group);
            group->kind = set->kind;
            group->tag = fflow_is_int(run->tag) ? (int)run->tag : 0;
        }
        group->count += run->count;
        if (run->name >= 0)
            group->name = (const char *)draft->names.items + run->name;
    }
    return FFLOW_OK;
}

static void fflow_add_member(fflow_grid *grid, int g, const fflow_grouping *set, int simplex,
                             bool is_reversed)
{
    int place = grid->groups[g].count++, *members = fflow_grid_members(grid, g), width = set->width;
    if (set->kind == FFLOW_CELLS) {
        members[place] = fflow_identity(set, simplex);
        return;
    }
    for (int k = 0; k < width; ++k)
        members[place * width + k] =
            set->corners[simplex * width + (is_reversed ? width - 1 - k : k)];
    grid->faces[g].sources[place] = place;
}

/* Fills the groups that follow group g, with each member once. */
static fflow_status fflow_fill_groups(fflow_draft *draft, const fflow_grouping *set,
                                      fflow_grid *grid, int g)
{
    int *latest_group = FFLOW_NEW_RAW(draft->in.ctx, draft, int, set->distinct_count);
    if (!latest_group)
        return FFLOW_OUT_OF_MEMORY;
    fflow_fill(latest_group, set->distinct_count, -1);
    for (int i = 0; i < set->run_count; ++i) {
        const fflow_tag_run *run = &set->runs[set->order[i]];
        if (fflow_starts_group(set, i))
            grid->groups[++g].count = 0;
        for (int simplex = run->first; simplex < run->first + run->count; ++simplex) {
            int *latest = &latest_group[fflow_identity(set, simplex)];
            if (*latest != g)
                fflow_add_member(grid, g, set, simplex, run->is_reversed);
            *latest = g;
        }
    }
    return FFLOW_OK;
}

static void fflow_fill_geometry(const fflow_draft *draft, const fflow_grouping *cells,
                                fflow_grid *grid)
{
    const fflow_mesh *mesh = &grid->mesh;
    for (int v = 0; v < mesh->vertex_count; ++v)
        for (int k = 0; k < mesh->dim; ++k)
            grid->vertices[v * mesh->dim + k] =
                fflow_dot(fflow_draft_points(draft)[v], fflow_vec_load(3, mesh->axes[k]));
    /* Backwards, so that a cell keeps the corner order of its first copy. */
    for (int i = cells->count; i-- > 0;)
        for (int k = 0; k < cells->width; ++k)
            grid->cells[fflow_identity(cells, i) * cells->width + k] =
                cells->corners[i * cells->width + k];
}

/* Numbers the file's cells, each copy but the first left out. Only the public field is set, so that
 * the rest of the library takes the simplices as the given cells. */
static fflow_status fflow_fill_parents(const fflow_draft *draft, const fflow_grouping *cells,
                                       fflow_grid *grid)
{
    const fflow_array *list = &draft->splits[grid->mesh.dim - 2];
    const fflow_simplex_range *splits = (const fflow_simplex_range *)list->items;
    int *parents = FFLOW_NEW_RAW(draft->in.ctx, grid, int, cells->distinct_count);
    grid->mesh.parents = parents;
    for (int i = 0, s = 0, filled = 0, parent = 0; parents && i < cells->count;) {
        int count = s < list->count && splits[s].first == i ? splits[s++].count : 1,
            before = filled;
        for (int end = i + count; i < end; ++i)
            if (fflow_identity(cells, i) == filled)
                parents[filled++] = parent;
        parent += filled > before || count == 0;
    }
    return parents ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

static void fflow_warn_of_empty_groups(fflow_context *ctx, const fflow_mesh *mesh)
{
    for (int g = 0; g < mesh->group_count; ++g)
        if (mesh->groups[g].count > 0)
            return;
    if (mesh->group_count > 0)
        fflow_warn(ctx, "the mesh names groups, but all are empty; Gmsh does this to MSH 2.2 files "
                        "when Mesh.SaveAll is set");
}

static fflow_status fflow_draft_to_grid(fflow_draft *draft, fflow_grid **result)
{
    fflow_context *ctx = draft->in.ctx;
    fflow_mesh frame;
    fflow_grouping cells, faces;
    fflow_array groups = {NULL, 0, 0};
    FFLOW_CLEAR(frame);
    frame.dim = fflow_draft_dim(draft);
    if (frame.dim == 2)
        fflow_choose_inner_diagonals(draft);
    FFLOW_TRY(fflow_find_frame(draft, &frame));
    FFLOW_TRY(fflow_grouping_create(draft, frame.dim, FFLOW_CELLS, &cells));
    FFLOW_TRY(fflow_check_cell_count(ctx, cells.distinct_count));
    FFLOW_TRY(fflow_grouping_create(draft, frame.dim - 1, FFLOW_FACES, &faces));
    FFLOW_TRY(fflow_list_groups(draft, &cells, &groups));
    int cell_group_count = groups.count;
    FFLOW_TRY(fflow_list_groups(draft, &faces, &groups));

    fflow_grid *grid = *result = fflow_grid_allocate(ctx, &frame, draft->points.positions.count,
                                                     cells.distinct_count, groups.count);
    if (!grid)
        return FFLOW_OUT_OF_MEMORY;
    fflow_fill_geometry(draft, &cells, grid);
    if (frame.dim > 1 && draft->splits[frame.dim - 2].count > 0)
        FFLOW_TRY(fflow_fill_parents(draft, &cells, grid));
    FFLOW_TRY(
        fflow_grid_allocate_groups(ctx, grid, (const fflow_group *)groups.items, groups.count));
    FFLOW_TRY(fflow_fill_groups(draft, &cells, grid, -1));
    return fflow_fill_groups(draft, &faces, grid, cell_group_count - 1);
}

/* Turns a draft into a checked grid, as scratch. The draft is freed first, to keep the peak low. */
static fflow_status fflow_draft_finish(fflow_context *ctx, fflow_draft *draft, fflow_grid **grid)
{
    FFLOW_TRY(fflow_draft_to_grid(draft, grid));
    fflow_free(ctx, draft);
    fflow_warn_of_empty_groups(ctx, &(*grid)->mesh);
    return fflow_grid_check(ctx, *grid);
}
#endif

#endif /* FFLOW_IO_MESHES_DRAFT_GRID_H */
