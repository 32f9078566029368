/* Finding a group by name, and turning its faces one way. */
#ifndef FFLOW_MESH_GROUPS_H
#define FFLOW_MESH_GROUPS_H

#include "faces.h"

#define FFLOW_LABEL_BYTES 64

/* What to call a group: its name, or else its tag. */
static const char *fflow_group_label(const fflow_group *group, char *label)
{
    fflow_format(label, FFLOW_LABEL_BYTES, "%d", group->tag);
    return group->name[0] || !group->tag ? group->name : label;
}

/* The group with this name, or else this tag. Returns -1 for none and -2 for several. */
static int fflow_find_group(const fflow_mesh *mesh, fflow_group_kind kind, const char *name)
{
    int by_name = -1, by_tag = -1;
    for (int g = 0; g < mesh->group_count; ++g) {
        char tag[FFLOW_LABEL_BYTES];
        if (mesh->groups[g].kind != kind)
            continue;
        fflow_format(tag, sizeof tag, "%d", mesh->groups[g].tag);
        if (name[0] && strcmp(mesh->groups[g].name, name) == 0)
            by_name = by_name == -1 ? g : -2;
        if (mesh->groups[g].tag && strcmp(tag, name) == 0)
            by_tag = by_tag == -1 ? g : -2;
    }
    return by_name != -1 ? by_name : by_tag;
}

/* Levenshtein's distance between the starts of two names, ignoring letter case. */
static int fflow_name_distance(const char *a, const char *b)
{
    int costs[FFLOW_LABEL_BYTES], length = 0;
    for (costs[0] = 0; length + 1 < FFLOW_LABEL_BYTES && b[length]; ++length)
        costs[length + 1] = length + 1;
    for (int i = 0; i < FFLOW_LABEL_BYTES && a[i]; ++i) {
        int diagonal = costs[0]++;
        for (int j = 1; j <= length; ++j) {
            int replaced = diagonal + ((a[i] | 32) != (b[j - 1] | 32));
            int skipped = 1 + (costs[j] < costs[j - 1] ? costs[j] : costs[j - 1]);
            diagonal = costs[j];
            costs[j] = replaced < skipped ? replaced : skipped;
        }
    }
    return costs[length];
}

/* Explains why there is no such group. For a boundary, `extras` are other valid names, up to
 * a NULL. */
static fflow_status fflow_reject_group(fflow_context *ctx, const fflow_mesh *mesh,
                                       fflow_group_kind kind, const char *name,
                                       const char *const *extras, const void *subject)
{
    const char *word = kind == FFLOW_CELLS ? "cell" : "face";
    char nearest[FFLOW_LABEL_BYTES] = "", label[FFLOW_LABEL_BYTES];
    if (fflow_find_group(mesh, kind == FFLOW_CELLS ? FFLOW_FACES : FFLOW_CELLS, name) != -1)
        return FFLOW_REJECT(ctx, subject, "the mesh's group \"%s\" is not a %s group", name, word);
    for (int g = 0, least = INT_MAX; g < mesh->group_count || (extras && *extras); ++g) {
        const char *other =
            g >= mesh->group_count ? *extras++
            : mesh->groups[g].kind == kind && !(extras && mesh->groups[g].interior_count)
                ? fflow_group_label(&mesh->groups[g], label)
                : "";
        int distance = fflow_name_distance(name, other);
        if (other[0] && distance < least) {
            least = distance;
            fflow_format(nearest, sizeof nearest, "%s", other);
        }
    }
    if (!nearest[0])
        return FFLOW_REJECT(ctx, subject,
                            "the mesh has no %s group \"%s\", nor any other; if Gmsh made it, add "
                            "Physical groups and leave Mesh.SaveAll off",
                            word, name);
    return FFLOW_REJECT(ctx, subject, "the mesh has no %s group \"%s\"; the nearest name is \"%s\"",
                        word, name, nearest);
}

/* Finds a group that must exist and have members. */
static fflow_status fflow_require_group(fflow_context *ctx, const fflow_mesh *mesh,
                                        fflow_group_kind kind, const char *name,
                                        const char *const *extras, const void *subject, int *group)
{
    *group = fflow_find_group(mesh, kind, name);
    if (*group == -1)
        return fflow_reject_group(ctx, mesh, kind, name, extras, subject);
    if (*group == -2)
        return FFLOW_REJECT(
            ctx, subject, "the mesh has several groups \"%s\"; use a tag that only one has", name);
    if (mesh->groups[*group].count == 0)
        return FFLOW_REJECT(ctx, subject,
                            "the mesh's group \"%s\" is empty; Gmsh leaves groups empty in format "
                            "2 when Mesh.SaveAll is on",
                            name);
    return FFLOW_OK;
}

/* Ridge r of a face: in 2D its end r, in 3D its edge from corner r. Two faces agree if they see
 * their shared ridge with different senses. */
static uint64_t fflow_ridge_key(int dim, const int *members, int ridge, int *sense)
{
    int first = ridge - ridge % dim, a = members[ridge],
        b = dim == 2 ? a : members[first + (ridge + 1) % dim];
    *sense = dim == 2 ? ridge % 2 : a > b;
    return (uint64_t)(a < b ? a : b) << 32 | (uint64_t)(a < b ? b : a);
}

/* Scratch sets in which 2 i is face i and 2 i + 1 its reverse. Faces that are alone in sharing a
 * ridge are joined, turned to agree. */
static fflow_status fflow_join_faces(fflow_context *ctx, int dim, const fflow_group *group,
                                     int **result)
{
    int count = dim > 1 ? group->count * dim : 0, senses[2];
    int *sets = *result = fflow_sets_create(ctx, NULL, 2 * group->count);
    uint64_t *keys = FFLOW_NEW_RAW(ctx, sets, uint64_t, count);
    int *order = FFLOW_NEW_RAW(ctx, sets, int, count);
    if (!sets || !keys || !order)
        return FFLOW_OUT_OF_MEMORY;
    for (int ridge = 0; ridge < count; ++ridge)
        keys[ridge] = fflow_ridge_key(dim, group->members, ridge, senses);
    FFLOW_TRY(fflow_order_by_key(ctx, keys, count, order));
    for (int i = 0, end = 0; i < count; i = end) {
        while (end < count && keys[order[end]] == keys[order[i]])
            ++end;
        if (end - i != 2)
            continue;
        for (int k = 0; k < 2; ++k)
            fflow_ridge_key(dim, group->members, order[i + k], &senses[k]);
        for (int k = 0; k < 2; ++k)
            fflow_sets_join(sets, order[i] / dim * 2 + k,
                            order[i + 1] / dim * 2 + (k ^ (senses[0] == senses[1])));
    }
    return FFLOW_OK;
}

/* Turns each connected sheet of a face group the way of its first face. */
static fflow_status fflow_orient_group(fflow_context *ctx, fflow_grid *grid, int g)
{
    int *sets, *sides = grid->faces[g].sides;
    FFLOW_TRY(fflow_join_faces(ctx, grid->mesh.dim, &grid->groups[g], &sets));
    for (int i = 0; i < grid->groups[g].count; ++i)
        if (fflow_sets_root(sets, 2 * i) % 2 == 1) {
            fflow_flip_face(FFLOW_ROW(fflow_grid_members(grid, g), i, grid->mesh.dim));
            sides[i] = grid->across[sides[i]] >= 0 ? grid->across[sides[i]] : sides[i];
        }
    fflow_free(ctx, sets);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_GROUPS_H */
