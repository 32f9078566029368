/* Finds which tiles of a drawing belong together, whatever their order and winding.
 *
 * Corners are the same if their coordinates are. They are compared by 64-bit hashes, and a ridge or
 * a tile by the sum of its corners'. */
#ifndef FFLOW_MESH_SURFACES_STITCH_H
#define FFLOW_MESH_SURFACES_STITCH_H

#include "sheets.h"

#define FFLOWI_CREASE 0.85 /* the cosine of a bend, of 32 degrees, that the mesh should follow */

typedef struct fflowi_stitching {
    int dim, count;
    fflowi_tile *tiles;
    int *mates;  /* [count * dim] the ridge that each is joined to, or -1 */
    int *sheets; /* [2 count] sets, in which 2 i is tile i and 2 i + 1 its reverse */
    int *bodies; /* [count] sets of tiles that share ridges at all, as branches do */
} fflowi_stitching;

typedef struct fflowi_key_slot {
    uint32_t check;
    int item; /* from 1 */
} fflowi_key_slot;

typedef struct fflowi_key_table {
    fflowi_key_slot *slots;
    size_t size;
} fflowi_key_table;

static inline uint64_t fflowi_point_key(fflowi_vec x)
{
    uint64_t key = 0, bits;
    for (int i = 0; i < 3; ++i) {
        double value = x.at[i] == 0 ? 0 : x.at[i];
        memcpy(&bits, &value, sizeof bits);
        key = (key ^ bits ^ bits >> 32) * UINT64_C(0x9E3779B97F4A7C15);
        key = (key ^ key >> 29) * UINT64_C(0xBF58476D1CE4E5B9);
        key ^= key >> 32;
    }
    return key;
}

/* Files an item under a key. Returns the one that was there, or -1. */
static inline int fflowi_swap_key(const fflowi_key_table *table, uint64_t key, int item)
{
    size_t place = (size_t)((key >> 32) * table->size >> 32);
    while (table->slots[place].item && table->slots[place].check != (uint32_t)key)
        place = place + 1 < table->size ? place + 1 : 0;
    int earlier = table->slots[place].item - 1;
    table->slots[place].check = (uint32_t)key;
    table->slots[place].item = item + 1;
    return earlier;
}

static inline bool fflowi_is_corner_of(const fflowi_tile *tile, fflowi_vec x)
{
    return fflowi_distance_squared(tile->corner[0], x) == 0 ||
           fflowi_distance_squared(tile->corner[1], x) == 0 ||
           fflowi_distance_squared(tile->corner[2], x) == 0;
}

static int fflowi_shared_corner_count(const fflowi_tile *a, const fflowi_tile *b)
{
    return fflowi_is_corner_of(a, b->corner[0]) + fflowi_is_corner_of(a, b->corner[1]) +
           fflowi_is_corner_of(a, b->corner[2]);
}

/* Whether two tiles that share a ridge are wound the same way. */
static bool fflowi_windings_agree(const fflowi_stitching *s, int a, int b)
{
    if (s->dim == 2)
        return a % 2 != b % 2;
    return fflowi_distance_squared(s->tiles[a / 3].corner[a % 3], s->tiles[b / 3].corner[b % 3]) >
           0;
}

/* The cosine of the bend at a shared ridge: 1 if flat, and -1 if folded back. */
static double fflowi_bend(const fflowi_stitching *s, int a, int b)
{
    const fflowi_tile *first = &s->tiles[a / s->dim], *second = &s->tiles[b / s->dim];
    fflowi_vec m = fflowi_tile_normal(s->dim, first), n = fflowi_tile_normal(s->dim, second);
    bool agrees = fflowi_windings_agree(s, a, b) == (first->is_reversed == second->is_reversed);
    return (agrees ? 1 : -1) * fflowi_dot(m, n) / (fflowi_norm(m) * fflowi_norm(n));
}

/* Drops the triangles that repeat earlier ones. Chains the ridges at each place: earlier[ridge] is
 * the one before it, or -1. */
static void fflowi_chain_ridges(fflowi_stitching *s, const fflowi_key_table *table, int *earlier)
{
    int dim = s->dim == 3 ? 3 : 2, count = 0;
    for (int i = 0; i < s->count; ++i) {
        const fflowi_tile *tile = &s->tiles[i];
        uint64_t keys[3] = {fflowi_point_key(tile->corner[0]), fflowi_point_key(tile->corner[1]),
                            dim == 3 ? fflowi_point_key(tile->corner[2]) : 0};
        bool is_copy = false;
        for (int k = 0; k < dim && !is_copy; ++k) {
            uint64_t key = dim == 3 ? keys[k] + keys[(k + 1) % 3] : keys[k];
            int before = earlier[count * dim + k] = fflowi_swap_key(table, key, count * dim + k);
            for (int r = before, tries = 0; dim == 3 && k == 0 && r >= 0 && tries < 16;
                 r = earlier[r], ++tries)
                is_copy |= fflowi_shared_corner_count(&s->tiles[r / 3], tile) == 3;
            if (is_copy)
                fflowi_swap_key(table, key, before);
        }
        if (!is_copy)
            s->tiles[count++] = *tile;
    }
    s->count = count;
}

/* Two tiles alone at a ridge are joined unless one is folded back on the other. Of more, those are
 * that run straight on as they are wound. */
static void fflowi_mate_ridge(fflowi_stitching *s, const int *earlier, int ridge, bool is_last)
{
    bool is_pair = is_last && earlier[earlier[ridge]] < 0;
    s->tiles[ridge / s->dim].is_crowded |= !is_pair;
    s->tiles[earlier[ridge] / s->dim].is_crowded |= !is_pair;
    fflowi_sets_join(s->bodies, ridge / s->dim, earlier[ridge] / s->dim);
    for (int other = earlier[ridge], tries = 0; other >= 0 && s->mates[ridge] < 0 && tries < 16;
         other = earlier[other], ++tries) {
        double bend = fflowi_bend(s, ridge, other);
        bool agrees = fflowi_windings_agree(s, ridge, other);
        if (s->mates[other] >= 0 || !(is_pair ? bend > -0.9999 : agrees && bend > FFLOWI_CREASE))
            continue;
        s->mates[ridge] = other;
        s->mates[other] = ridge;
        for (int k = 0; k < 2; ++k)
            fflowi_sets_join(s->sheets, ridge / s->dim * 2 + k, other / s->dim * 2 + (k ^ !agrees));
        if (bend < FFLOWI_CREASE)
            s->tiles[ridge / s->dim].creases |= (unsigned char)(1 << ridge % s->dim);
    }
}

/* Fills the scratch arrays, and turns each tile the way of its sheet's first, which is its `sheet`
 * for now. */
static fflow_status fflowi_stitch(fflow_context *ctx, fflowi_stitching *s)
{
    int dim = s->dim;
    fflowi_key_table table = {NULL, (size_t)s->count * (size_t)dim * 5 / 4 + 1};
    int *earlier = FFLOWI_NEW_RAW(ctx, NULL, int, s->count *dim);
    table.slots = FFLOWI_NEW(ctx, NULL, fflowi_key_slot, table.size);
    FFLOWI_NEED(earlier && table.slots);
    fflowi_chain_ridges(s, &table, earlier);
    fflow_free(ctx, table.slots);
    bool *is_followed = FFLOWI_NEW(ctx, earlier, bool, s->count *dim);
    s->mates = FFLOWI_NEW_RAW(ctx, NULL, int, s->count *dim);
    s->sheets = fflowi_sets_create(ctx, NULL, 2 * s->count);
    s->bodies = fflowi_sets_create(ctx, NULL, s->count);
    FFLOWI_NEED(is_followed && s->mates && s->sheets && s->bodies);
    fflowi_fill(s->mates, s->count * dim, -1);
    for (int ridge = s->count * dim - 1; ridge >= 0; --ridge)
        if (earlier[ridge] >= 0) {
            is_followed[earlier[ridge]] = true;
            fflowi_mate_ridge(s, earlier, ridge, !is_followed[ridge]);
        }
    for (int i = 0; i < s->count; ++i) {
        int root = fflowi_sets_root(s->sheets, 2 * i);
        s->tiles[i].is_reversed = root % 2;
        s->tiles[i].sheet = root / 2;
        for (int k = 0; k < dim; ++k)
            s->tiles[i].borders |= (unsigned char)((s->mates[i * dim + k] < 0) << k);
    }
    fflow_free(ctx, earlier);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_SURFACES_STITCH_H */
