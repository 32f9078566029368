/* A bounding-box tree. Items in Z order are cut into leaves of one size, and node i encloses nodes
 * 2 i and 2 i + 1. So it has no pointers, and is searched without a stack. */
#ifndef FFLOW_MESH_TREE_H
#define FFLOW_MESH_TREE_H

#include "renumber.h"

typedef struct fflow_span {
    fflow_vec lower, upper;
} fflow_span;

typedef struct fflow_tree {
    int item_count, leaf_size;
    int first_leaf; /* a power of two */
    int *order;     /* the item at each place; NULL if they are in order already */
    fflow_span *nodes;
} fflow_tree;

typedef fflow_span fflow_item_span(const void *items, int item);

FFLOW_INLINE void fflow_span_include(fflow_span *span, const fflow_span *other)
{
    const double *a = span->lower.at, *b = other->lower.at, *c = span->upper.at,
                 *d = other->upper.at;
    span->lower = fflow_vec_of(fflow_min(a[0], b[0]), fflow_min(a[1], b[1]), fflow_min(a[2], b[2]));
    span->upper = fflow_vec_of(fflow_max(c[0], d[0]), fflow_max(c[1], d[1]), fflow_max(c[2], d[2]));
}

static inline fflow_span fflow_span_of(const fflow_vec *points, int count)
{
    fflow_span span = {points[0], points[0]};
    for (int k = 1; k < count; ++k) {
        fflow_span point = {points[k], points[k]};
        fflow_span_include(&span, &point);
    }
    return span;
}

FFLOW_INLINE fflow_span fflow_simplex_span(const fflow_simplex *s)
{
    fflow_span span = {s->corner[0], s->corner[0]}, second = {s->corner[1], s->corner[1]};
    fflow_span third = {s->corner[2], s->corner[2]}, fourth = {s->corner[3], s->corner[3]};
    fflow_span_include(&span, &second);
    fflow_span_include(&third, &fourth);
    fflow_span_include(&span, &third);
    return span;
}

static inline fflow_span fflow_span_widen(fflow_span span, double margin)
{
    span.lower = fflow_step(span.lower, -margin, fflow_vec_of(1, 1, 1));
    span.upper = fflow_step(span.upper, margin, fflow_vec_of(1, 1, 1));
    return span;
}

static inline bool fflow_spans_meet(const fflow_span *a, const fflow_span *b)
{
    bool meet = true;
    for (int i = 0; i < 3; ++i)
        meet &= (a->lower.at[i] <= b->upper.at[i]) & (b->lower.at[i] <= a->upper.at[i]);
    return meet;
}

static fflow_status fflow_tree_sort(fflow_context *ctx, fflow_tree *tree, const fflow_box *extent,
                                    fflow_item_span *span_of, const void *items)
{
    tree->order = FFLOW_NEW_RAW(ctx, tree, int, tree->item_count);
    uint64_t *keys = FFLOW_NEW_RAW(ctx, NULL, uint64_t, tree->item_count);
    if (!tree->order || !keys)
        return FFLOW_OUT_OF_MEMORY;
    double scale = fflow_z_scale(extent);
    for (int i = 0; i < tree->item_count; ++i) {
        fflow_span span = span_of(items, i);
        keys[i] = fflow_z_key(extent, scale, fflow_between(span.lower, span.upper, 0.5));
    }
    FFLOW_TRY(fflow_order_by_key(ctx, keys, tree->item_count, tree->order));
    fflow_free(ctx, keys);
    return FFLOW_OK;
}

typedef struct fflow_planting {
    fflow_tree *tree;
    fflow_item_span *span_of;
    const void *items;
} fflow_planting;

static double fflow_fill_leaves(void *job, fflow_chunk leaves)
{
    const fflow_planting *p = (const fflow_planting *)job;
    const fflow_tree *tree = p->tree;
    for (int leaf = leaves.begin, place = leaf * tree->leaf_size; leaf < leaves.end; ++leaf) {
        fflow_span all = {{{DBL_MAX, DBL_MAX, DBL_MAX}}, {{-DBL_MAX, -DBL_MAX, -DBL_MAX}}};
        for (int k = 0; k < tree->leaf_size && place < tree->item_count; ++k, ++place) {
            fflow_span span = p->span_of(p->items, tree->order ? tree->order[place] : place);
            fflow_span_include(&all, &span);
        }
        tree->nodes[tree->first_leaf + leaf] = all;
    }
    return 0;
}

/* A scratch tree. `extent` is the box to sort the items in, or NULL if they need no sorting. */
static fflow_status fflow_tree_create(fflow_context *ctx, int item_count, int leaf_size,
                                      const fflow_box *extent, fflow_item_span *span_of,
                                      const void *items, fflow_tree **result)
{
    fflow_tree *tree = *result = FFLOW_NEW(ctx, NULL, fflow_tree, 1);
    if (!tree)
        return FFLOW_OUT_OF_MEMORY;
    tree->item_count = item_count;
    for (tree->first_leaf = 1; tree->first_leaf < item_count / leaf_size;)
        tree->first_leaf *= 2;
    tree->leaf_size = item_count / tree->first_leaf + 1;
    tree->nodes = FFLOW_NEW_RAW(ctx, tree, fflow_span, 2 * (size_t)tree->first_leaf);
    if (!tree->nodes)
        return FFLOW_OUT_OF_MEMORY;
    if (extent)
        FFLOW_TRY(fflow_tree_sort(ctx, tree, extent, span_of, items));

    fflow_planting planting = {tree, span_of, items};
    fflow_run(fflow_fill_leaves, &planting, tree->first_leaf);
    for (int node = tree->first_leaf - 1; node > 0; --node) {
        const fflow_span *children = FFLOW_ROW(tree->nodes, node, 2);
        tree->nodes[node] = children[0];
        fflow_span_include(&tree->nodes[node], &children[1]);
    }
    return FFLOW_OK;
}

/* Widens the boxes around the item at `place` to hold x. */
static void fflow_tree_stretch(fflow_tree *tree, int place, fflow_vec x)
{
    fflow_span point = {x, x};
    for (int node = tree->first_leaf + place / tree->leaf_size;
         node > 0 && !fflow_spans_meet(&tree->nodes[node], &point); node /= 2)
        fflow_span_include(&tree->nodes[node], &point);
}

/* A search for what meets a box and, if `normal` is not zero, comes within `reach` of a plane. */
typedef struct fflow_search {
    fflow_span span;
    fflow_vec point, normal;
    double reach;
    int node, place, end;
} fflow_search;

static fflow_search fflow_search_in(fflow_span span)
{
    fflow_search search = {span, {{0, 0, 0}}, {{0, 0, 0}}, 0, 1, 0, 0};
    return search;
}

static fflow_search fflow_search_near(fflow_vec x, double reach)
{
    return fflow_search_in(fflow_span_widen(fflow_span_of(&x, 1), reach));
}

static inline bool fflow_search_meets(const fflow_search *search, const fflow_span *span)
{
    if (!fflow_spans_meet(&search->span, span))
        return false;
    double low = 0, high = 0;
    for (int i = 0; search->reach > 0 && i < 3; ++i) {
        double a = search->normal.at[i] * (span->lower.at[i] - search->point.at[i]);
        double b = search->normal.at[i] * (span->upper.at[i] - search->point.at[i]);
        low += fflow_min(a, b);
        high += fflow_max(a, b);
    }
    return low <= search->reach && high >= -search->reach;
}

/* The next item in a leaf that the search meets, or -1. */
static inline int fflow_search_next(const fflow_tree *tree, fflow_search *search)
{
    while (search->place >= search->end) {
        int node = search->node;
        if (node == 0)
            return -1;
        bool meets = fflow_search_meets(search, &tree->nodes[node]);
        if (meets && node < tree->first_leaf) {
            search->node = 2 * node;
            continue;
        }
        if (meets) {
            search->place = (node - tree->first_leaf) * tree->leaf_size;
            search->end = search->place + tree->leaf_size;
            search->end = search->end < tree->item_count ? search->end : tree->item_count;
        }
        while (node % 2 == 1)
            node /= 2;
        search->node = node > 0 ? node + 1 : 0;
    }
    int place = search->place++;
    return tree->order ? tree->order[place] : place;
}

#endif /* FFLOW_MESH_TREE_H */
