/* Finding a group by name, and turning its faces one way. */
#ifndef FFLOW_MESH_GROUPS_H
#define FFLOW_MESH_GROUPS_H

#include "faces.h"

#define FFLOWI_LABEL_BYTES 64

/* What to call a group: its name, or else its tag. */
static const char *fflowi_group_label(const fflow_group *group, char *label)
{
    fflowi_format(label, FFLOWI_LABEL_BYTES, "%d", group->tag);
    return group->name[0] || !group->tag ? group->name : label;
}

/* The group with this name, or else this tag. Returns -1 for none and -2 for several. */
static int fflowi_find_group(const fflow_mesh *mesh, fflow_group_kind kind, const char *name)
{
    int by_name = -1, by_tag = -1;
    for (int g = 0; g < mesh->group_count; ++g) {
        char tag[FFLOWI_LABEL_BYTES];
        if (mesh->groups[g].kind != kind)
            continue;
        fflowi_format(tag, sizeof tag, "%d", mesh->groups[g].tag);
        if (name[0] && strcmp(mesh->groups[g].name, name) == 0)
            by_name = by_name == -1 ? g : -2;
        if (mesh->groups[g].tag && strcmp(tag, name) == 0)
            by_tag = by_tag == -1 ? g : -2;
    }
    return by_name != -1 ? by_name : by_tag;
}

/* Levenshtein's distance between the starts of two names, ignoring letter case. */
static int fflowi_name_distance(const char *a, const char *b)
{
    int costs[FFLOWI_LABEL_BYTES], length = 0;
    for (costs[0] = 0; length + 1 < FFLOWI_LABEL_BYTES && b[length]; ++length)
        costs[length + 1] = length + 1;
    for (int i = 0; i < FFLOWI_LABEL_BYTES && a[i]; ++i) {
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
static fflow_status fflowi_reject_group(fflow_context *ctx, const fflow_mesh *mesh,
                                        fflow_group_kind kind, const char *name,
                                        const char *const *extras, const void *subject)
{
    const char *word = kind == FFLOW_CELLS ? "cell" : "face";
    char nearest[FFLOWI_LABEL_BYTES] = "", label[FFLOWI_LABEL_BYTES];
    if (fflowi_find_group(mesh, kind == FFLOW_CELLS ? FFLOW_FACES : FFLOW_CELLS, name) != -1)
        return FFLOWI_REJECT(ctx, subject, "the mesh's group \"%s\" is not a %s group", name, word);
    for (int g = 0, least = INT_MAX; g < mesh->group_count || (extras && *extras); ++g) {
        const char *other =
            g >= mesh->group_count ? *extras++
            : mesh->groups[g].kind == kind && !(extras && mesh->groups[g].interior_count)
                ? fflowi_group_label(&mesh->groups[g], label)
                : "";
        int distance = fflowi_name_distance(name, other);
        if (other[0] && distance < least) {
            least = distance;
            fflowi_format(nearest, sizeof nearest, "%s", other);
        }
    }
    if (!nearest[0])
        return FFLOWI_REJECT(ctx, subject,
                             "the mesh has no %s group \"%s\", nor any other; if Gmsh made it, add "
                             "Physical groups and leave Mesh.SaveAll off",
                             word, name);
    return FFLOWI_REJECT(ctx, subject,
                         "the mesh has no %s group \"%s\"; the nearest name is \"%s\"", word, name,
                         nearest);
}

/* Finds a group that must exist and have members. */
static fflow_status fflowi_require_group(fflow_context *ctx, const fflow_mesh *mesh,
                                         fflow_group_kind kind, const char *name,
                                         const char *const *extras, const void *subject, int *group)
{
    *group = fflowi_find_group(mesh, kind, name);
    if (*group == -1)
        return fflowi_reject_group(ctx, mesh, kind, name, extras, subject);
    if (*group == -2)
        return FFLOWI_REJECT(
            ctx, subject, "the mesh has several groups \"%s\"; use a tag that only one has", name);
    if (mesh->groups[*group].count == 0)
        return FFLOWI_REJECT(ctx, subject,
                             "the mesh's group \"%s\" is empty; Gmsh leaves groups empty in format "
                             "2 when Mesh.SaveAll is on",
                             name);
    return FFLOW_OK;
}

/* Ridge r of a face: in 2D its end r, in 3D its edge from corner r. Two faces agree if they see
 * their shared ridge with different senses. */
static uint64_t fflowi_ridge_key(int dim, const int *members, int ridge, int *sense)
{
    int first = ridge - ridge % dim, a = members[ridge],
        b = dim == 2 ? a : members[first + (ridge + 1) % dim];
    *sense = dim == 2 ? ridge % 2 : a > b;
    return (uint64_t)(a < b ? a : b) << 32 | (uint64_t)(a < b ? b : a);
}

/* Scratch sets in which 2 i is face i and 2 i + 1 its reverse. Faces that are alone in sharing a
 * ridge are joined, turned to agree. */
static fflow_status fflowi_join_faces(fflow_context *ctx, int dim, const fflow_group *group,
                                      int **result)
{
    int count = dim > 1 ? group->count * dim : 0, senses[2];
    int *sets = *result = fflowi_sets_create(ctx, NULL, 2 * group->count);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, sets, uint64_t, count);
    int *order = FFLOWI_NEW_RAW(ctx, sets, int, count);
    FFLOWI_NEED(sets && keys && order);
    for (int ridge = 0; ridge < count; ++ridge)
        keys[ridge] = fflowi_ridge_key(dim, group->members, ridge, senses);
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, count, order));
    for (int i = 0, end = 0; i < count; i = end) {
        while (end < count && keys[order[end]] == keys[order[i]])
            ++end;
        if (end - i != 2)
            continue;
        for (int k = 0; k < 2; ++k)
            fflowi_ridge_key(dim, group->members, order[i + k], &senses[k]);
        for (int k = 0; k < 2; ++k)
            fflowi_sets_join(sets, order[i] / dim * 2 + k,
                             order[i + 1] / dim * 2 + (k ^ (senses[0] == senses[1])));
    }
    return FFLOW_OK;
}

/* Turns each connected sheet of a face group the way of its first face. */
static fflow_status fflowi_orient_group(fflow_context *ctx, fflowi_topology *topology, int g)
{
    int *sets, *sides = topology->faces[g].sides;
    FFLOWI_TRY(fflowi_join_faces(ctx, topology->mesh.dim, &topology->groups[g], &sets));
    for (int i = 0; i < topology->groups[g].count; ++i)
        if (fflowi_sets_root(sets, 2 * i) % 2 == 1) {
            fflowi_flip_face(
                FFLOWI_ROW(fflowi_topology_members(topology, g), i, topology->mesh.dim));
            sides[i] = topology->across[sides[i]] >= 0 ? topology->across[sides[i]] : sides[i];
        }
    fflow_free(ctx, sets);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_GROUPS_H */
