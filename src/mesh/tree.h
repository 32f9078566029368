/* A bounding-box tree. Items in Z order are cut into leaves of one size, and node i encloses nodes
 * 2 i and 2 i + 1. So it has no pointers, and is searched without a stack. */
#ifndef FFLOW_MESH_TREE_H
#define FFLOW_MESH_TREE_H

#include "renumber.h"

typedef struct fflowi_span {
    fflowi_vec lower, upper;
} fflowi_span;

typedef struct fflowi_tree {
    int item_count, leaf_size;
    int first_leaf; /* a power of two */
    int *order;     /* the item at each place; NULL if they are in order already */
    fflowi_span *nodes;
} fflowi_tree;

typedef fflowi_span fflowi_item_span(const void *items, int item);

FFLOWI_INLINE void fflowi_span_include(fflowi_span *span, const fflowi_span *other)
{
    FFLOWI_UNROLL
    for (int i = 0; i < 3; ++i) {
        span->lower.at[i] = fflowi_min(span->lower.at[i], other->lower.at[i]);
        span->upper.at[i] = fflowi_max(span->upper.at[i], other->upper.at[i]);
    }
}

FFLOWI_INLINE fflowi_span fflowi_span_of(const fflowi_vec *points, int count)
{
    fflowi_span span = {points[0], points[0]};
    FFLOWI_UNROLL
    for (int k = 1; k < count; ++k) {
        fflowi_span point = {points[k], points[k]};
        fflowi_span_include(&span, &point);
    }
    return span;
}

FFLOWI_INLINE fflowi_span fflowi_simplex_span(const fflowi_simplex *s)
{
    return fflowi_span_of(s->corner, FFLOWI_MAX_CORNERS);
}

FFLOWI_INLINE fflowi_span fflowi_cell_span(const void *mesh, int cell)
{
    fflowi_simplex s = fflowi_cell_simplex((const fflow_mesh *)mesh, cell);
    return fflowi_simplex_span(&s);
}

static inline fflowi_span fflowi_span_widen(fflowi_span span, double margin)
{
    span.lower = fflowi_step(span.lower, -margin, fflowi_vec_of(1, 1, 1));
    span.upper = fflowi_step(span.upper, margin, fflowi_vec_of(1, 1, 1));
    return span;
}

static inline bool fflowi_spans_meet(const fflowi_span *a, const fflowi_span *b)
{
    bool meet = true;
    FFLOWI_UNROLL
    for (int i = 0; i < 3; ++i)
        meet &= (a->lower.at[i] <= b->upper.at[i]) & (b->lower.at[i] <= a->upper.at[i]);
    return meet;
}

static fflow_status fflowi_tree_sort(fflow_context *ctx, fflowi_tree *tree, const fflow_box *extent,
                                     fflowi_item_span *span_of, const void *items)
{
    tree->order = FFLOWI_NEW_RAW(ctx, tree, int, tree->item_count);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, NULL, uint64_t, tree->item_count);
    FFLOWI_NEED(tree->order && keys);
    double scale = fflowi_z_scale(extent);
    for (int i = 0; i < tree->item_count; ++i) {
        fflowi_span span = span_of(items, i);
        keys[i] = fflowi_z_key(extent, scale, fflowi_between(span.lower, span.upper, 0.5));
    }
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, tree->item_count, tree->order));
    fflow_free(ctx, keys);
    return FFLOW_OK;
}

typedef struct fflowi_planting {
    fflowi_tree *tree;
    fflowi_item_span *span_of;
    const void *items;
} fflowi_planting;

/* Cells are by far the most items, so they are spared the call through a pointer. */
static double fflowi_fill_leaves(void *job, fflowi_chunk leaves)
{
    const fflowi_planting *p = (const fflowi_planting *)job;
    const fflowi_tree *tree = p->tree;
    bool has_cells = FFLOWI_IS_TUNED && p->span_of == fflowi_cell_span;
    for (int leaf = leaves.begin, place = leaf * tree->leaf_size; leaf < leaves.end; ++leaf) {
        fflowi_span all = {{{DBL_MAX, DBL_MAX, DBL_MAX}}, {{-DBL_MAX, -DBL_MAX, -DBL_MAX}}};
        for (int k = 0; k < tree->leaf_size && place < tree->item_count; ++k, ++place) {
            int item = tree->order ? tree->order[place] : place;
            fflowi_span span =
                has_cells ? fflowi_cell_span(p->items, item) : p->span_of(p->items, item);
            fflowi_span_include(&all, &span);
        }
        tree->nodes[tree->first_leaf + leaf] = all;
    }
    return 0;
}

/* A scratch tree. `extent` is the box to sort the items in, or NULL if they need no sorting. */
static fflow_status fflowi_tree_create(fflow_context *ctx, int item_count, int leaf_size,
                                       const fflow_box *extent, fflowi_item_span *span_of,
                                       const void *items, fflowi_tree **result)
{
    fflowi_tree *tree = *result = FFLOWI_NEW(ctx, NULL, fflowi_tree, 1);
    FFLOWI_NEED(tree);
    tree->item_count = item_count;
    for (tree->first_leaf = 1; tree->first_leaf < item_count / leaf_size;)
        tree->first_leaf *= 2;
    tree->leaf_size = item_count / tree->first_leaf + 1;
    tree->nodes = FFLOWI_NEW_RAW(ctx, tree, fflowi_span, 2 * (size_t)tree->first_leaf);
    FFLOWI_NEED(tree->nodes);
    if (extent)
        FFLOWI_TRY(fflowi_tree_sort(ctx, tree, extent, span_of, items));

    fflowi_planting planting = {tree, span_of, items};
    fflowi_run(fflowi_fill_leaves, &planting, tree->first_leaf);
    for (int node = tree->first_leaf - 1; node > 0; --node) {
        const fflowi_span *children = FFLOWI_ROW(tree->nodes, node, 2);
        tree->nodes[node] = children[0];
        fflowi_span_include(&tree->nodes[node], &children[1]);
    }
    return FFLOW_OK;
}

/* Widens the boxes around the item at `place` to hold x. */
static void fflowi_tree_widen(fflowi_tree *tree, int place, fflowi_vec x)
{
    fflowi_span point = {x, x};
    for (int node = tree->first_leaf + place / tree->leaf_size;
         node > 0 && !fflowi_spans_meet(&tree->nodes[node], &point); node /= 2)
        fflowi_span_include(&tree->nodes[node], &point);
}

/* A search for what meets a box and, if `normal` is not zero, comes within `reach` of a plane. */
typedef struct fflowi_search {
    fflowi_span span;
    fflowi_vec point, normal;
    double reach;
    int node, place, end;
    const int *leaves; /* if not NULL, the only nodes that are left to try, up to a 0 */
} fflowi_search;

static fflowi_search fflowi_search_in(fflowi_span span)
{
    fflowi_search search = {span, {{0, 0, 0}}, {{0, 0, 0}}, 0, 1, 0, 0, NULL};
    return search;
}

static fflowi_search fflowi_search_near(fflowi_vec x, double reach)
{
    return fflowi_search_in(fflowi_span_widen(fflowi_span_of(&x, 1), reach));
}

static inline bool fflowi_search_meets(const fflowi_search *search, const fflowi_span *span)
{
    if (!fflowi_spans_meet(&search->span, span))
        return false;
    double low = 0, high = 0;
    for (int i = 0; search->reach > 0 && i < 3; ++i) {
        double a = search->normal.at[i] * (span->lower.at[i] - search->point.at[i]);
        double b = search->normal.at[i] * (span->upper.at[i] - search->point.at[i]);
        low += fflowi_min(a, b);
        high += fflowi_max(a, b);
    }
    return low <= search->reach && high >= -search->reach;
}

/* The next that is not below it, or 0. */
static inline int fflowi_node_after(int node)
{
    while (node % 2 == 1)
        node /= 2;
    return node > 0 ? node + 1 : 0;
}

typedef bool fflowi_search_test(const fflowi_search *search, const fflowi_span *span);

/* The next item in a leaf that passes the test, or -1. */
FFLOWI_INLINE int fflowi_search_by(const fflowi_tree *tree, fflowi_search *search,
                                   fflowi_search_test *test)
{
    while (search->place >= search->end) {
        int node = search->node;
        if (node == 0)
            return -1;
        bool meets = test(search, &tree->nodes[node]);
        if (meets && node < tree->first_leaf) {
            search->node = 2 * node;
            continue;
        }
        if (meets) {
            search->place = (node - tree->first_leaf) * tree->leaf_size;
            search->end = fflowi_lesser(search->place + tree->leaf_size, tree->item_count);
        }
        search->node =
            FFLOWI_IS_TUNED && search->leaves ? *search->leaves++ : fflowi_node_after(node);
    }
    int place = search->place++;
    return tree->order ? tree->order[place] : place;
}

static inline int fflowi_search_next(const fflowi_tree *tree, fflowi_search *search)
{
    return fflowi_search_by(tree, search, fflowi_search_meets);
}

#define FFLOWI_VICINITY_LEAVES 48

/* The leaves that meet a box, so that a run of searches in it need not each descend to them. Zeros
 * are a new one. */
typedef struct fflowi_vicinity {
    const fflowi_tree *tree;
    fflowi_span span;
    int count, leaves[FFLOWI_VICINITY_LEAVES + 1]; /* a full list may lack some */
} fflowi_vicinity;

static void fflowi_move_vicinity(const fflowi_tree *tree, fflowi_vicinity *v, fflowi_span span)
{
    v->tree = tree;
    v->span = fflowi_span_widen(span, 0.6 * fflowi_norm(fflowi_sub(span.upper, span.lower)));
    v->count = 0;
    for (int node = 1; node > 0 && v->count < FFLOWI_VICINITY_LEAVES;) {
        bool meets = fflowi_spans_meet(&v->span, &tree->nodes[node]);
        v->leaves[v->count] = node;
        v->count += meets && node >= tree->first_leaf;
        node = meets && node < tree->first_leaf ? 2 * node : fflowi_node_after(node);
    }
    v->leaves[v->count] = 0;
}

/* Makes a new search quicker if it is near the last one, and changes nothing that it finds. */
static inline void fflowi_search_nearby(const fflowi_tree *tree, fflowi_vicinity *v,
                                        fflowi_search *search)
{
    if (!FFLOWI_IS_TUNED || tree->first_leaf < 16)
        return;
    fflowi_span turned = {search->span.upper, search->span.lower}; /* meets only what holds it */
    if (v->tree != tree || !fflowi_spans_meet(&v->span, &turned))
        fflowi_move_vicinity(tree, v, search->span);
    if (v->count < FFLOWI_VICINITY_LEAVES) {
        search->node = v->leaves[0];
        search->leaves = v->leaves + 1;
    }
}

#endif /* FFLOW_MESH_TREE_H */
