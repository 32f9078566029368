/* The unknowns. In every method the potential is linear in each cell.
 *
 * A P1 cell has an unknown at each corner's node. An RT0 cell, once hybridised, has one on each
 * face: the potential's mean there, with one for each side of a fault. Where the two kinds meet, at
 * the "rim", the face's mean is that of the P1 corners, and it has no unknown of its own.
 *
 * `split` has only P1 cells, `mixed` only RT0 cells, and `immersed` both. */
#ifndef FFLOW_FLOW_SPACE_H
#define FFLOW_FLOW_SPACE_H

#include "nodes.h"

#define FFLOW_RIM (-1)
#define FFLOW_MAX_LOCAL 7 /* unknowns of a cell: up to three faces, and a rim face's corners */

typedef struct fflow_space {
    const fflow_mesh *mesh;
    const fflow_grid *grid;
    fflow_nodes nodes;
    bool *is_rt0;       /* [cells] */
    int *unknowns;      /* [cells * (dim + 1)] at a P1 cell's corners, or on an RT0 cell's sides */
    int *node_unknowns; /* [nodes] or -1 for a node of no P1 cell */
    /* Free nodes come first, then free faces, then the values that pressure conditions fix. */
    int free_node_count, free_count, count;
    int rt0_count;
    bool has_clash; /* two pressure conditions disagree at a node */
} fflow_space;

static inline bool fflow_side_is_rt0(const fflow_space *space, int side)
{
    return space->is_rt0[fflow_side_cell(space->mesh, side)];
}

static inline int fflow_corner_unknown(const fflow_space *space, int entry)
{
    return space->node_unknowns[space->nodes.corners[entry]];
}

/* The unknowns whose mean is the potential's mean on a side. Returns their number. */
static inline int fflow_trace(const fflow_space *space, int side, int *unknowns)
{
    if (fflow_side_is_rt0(space, side) && space->unknowns[side] != FFLOW_RIM) {
        unknowns[0] = space->unknowns[side];
        return 1;
    }
    for (int i = 0; i < space->mesh->dim; ++i)
        unknowns[i] = fflow_corner_unknown(space, fflow_side_entry(space->mesh, side, i));
    return space->mesh->dim;
}

/* The unknowns that face each other across a fault face, in pairs. Returns their number. */
static int fflow_facing_unknowns(const fflow_space *space, int side, int *behind, int *ahead)
{
    int other = space->grid->across[side], count = fflow_trace(space, side, behind);
    for (int i = 0; i < count; ++i)
        ahead[i] =
            space->unknowns[fflow_side_is_rt0(space, side)
                                ? other
                                : fflow_matching_entry(
                                      space->mesh, fflow_side_entry(space->mesh, side, i), other)];
    return count;
}

static inline double fflow_side_mean(const fflow_space *space, int side, const double *x)
{
    int unknowns[FFLOW_MAX_DIM], count = fflow_trace(space, side, unknowns);
    double sum = 0;
    for (int i = 0; i < count; ++i)
        sum += x[unknowns[i]];
    return sum / count;
}

/* The potential at a cell's corners. With face means m, corner k has m_k + sum_j (m_j - m_k). */
static inline void fflow_corner_values(const fflow_space *space, int cell, const double *x,
                                       double *values)
{
    int count = space->mesh->dim + 1, first = cell * count;
    const int *unknowns = space->unknowns + first;
    for (int k = 0; k < count; ++k)
        values[k] =
            unknowns[k] != FFLOW_RIM ? x[unknowns[k]] : fflow_side_mean(space, first + k, x);
    if (!space->is_rt0[cell])
        return;
    double base = values[0], sum = 0;
    for (int k = 0; k < count; ++k)
        sum += values[k] -= base;
    for (int k = 0; k < count; ++k)
        values[k] = base + (sum - (count - 1) * values[k]);
}

/* load += amount, spread over the unknowns of a side. */
static void fflow_load_side(const fflow_space *space, int side, double amount, double *load)
{
    int unknowns[FFLOW_MAX_DIM], count = fflow_trace(space, side, unknowns);
    for (int i = 0; i < count; ++i)
        load[unknowns[i]] += amount / count;
}

/* The transpose of fflow_corner_values: load += amount at the point with these barycentric weights,
 * or with NULL, spread evenly over the cell. */
static void fflow_load_cell(const fflow_space *space, int cell, double amount,
                            const double *weights, double *load)
{
    int dim = space->mesh->dim;
    for (int k = 0, entry = cell * (dim + 1); k <= dim; ++k, ++entry) {
        /* NOLINTNEXTLINE(*uninitialized.Assign): there are dim + 1 weights */
        double weight = weights ? weights[k] : 1.0 / (dim + 1);
        if (space->is_rt0[cell])
            fflow_load_side(space, entry, amount * (1 - dim * weight), load);
        else
            load[space->unknowns[entry]] += amount * weight;
    }
}

/* A cell's unknowns, and the gradients of their basis functions. */
typedef struct fflow_basis {
    int count, unknowns[FFLOW_MAX_LOCAL + 1];
    fflow_vec gradients[FFLOW_MAX_LOCAL + 1];
    double volume;
} fflow_basis;

/* The function of face k is 1 - dim lambda_k. A rim face's corners have 1 / dim of it each. */
static void fflow_rt0_basis(const fflow_space *space, int cell, fflow_basis *basis)
{
    int dim = space->mesh->dim;
    fflow_vec barycentric[FFLOW_MAX_CORNERS];
    FFLOW_COPY(barycentric, basis->gradients, FFLOW_MAX_CORNERS);
    basis->count = 0;
    for (int k = 0; k <= dim; ++k) {
        int unknowns[FFLOW_MAX_DIM], count = fflow_trace(space, cell * (dim + 1) + k, unknowns);
        for (int i = 0; i < count; ++i) {
            int m = count > 1 ? fflow_find(basis->unknowns, basis->count, unknowns[i]) : -1;
            fflow_vec gradient = fflow_scale(count > 1 ? -1 : -dim, barycentric[k]);
            if (m >= 0) {
                basis->gradients[m] = fflow_step(basis->gradients[m], 1, gradient);
            } else {
                basis->unknowns[basis->count] = unknowns[i];
                basis->gradients[basis->count++] = gradient;
            }
        }
    }
}

FFLOW_INLINE void fflow_cell_basis(const fflow_space *space, int cell, fflow_basis *basis)
{
    fflow_simplex s = fflow_cell_simplex(space->mesh, cell);
    basis->volume = fflow_simplex_gradients(&s, basis->gradients);
    if (space->is_rt0[cell]) {
        fflow_rt0_basis(space, cell, basis);
        return;
    }
    basis->count = s.count;
    for (int k = 0; k < FFLOW_MAX_CORNERS; ++k)
        basis->unknowns[k] = space->unknowns[cell * s.count + (k < s.count ? k : 0)];
}

/* Differences are taken first, so that a constant has exactly no gradient. */
static inline fflow_vec fflow_basis_gradient(const fflow_basis *basis, const double *x)
{
    fflow_vec gradient = fflow_vec_of(0, 0, 0);
    for (int m = 1; m < basis->count; ++m)
        gradient = fflow_step(gradient, x[basis->unknowns[m]] - x[basis->unknowns[0]],
                              basis->gradients[m]);
    return gradient;
}

/* ---- Numbering ---- */

enum {
    FFLOW_UNUSED = -1,
    FFLOW_TO_BE_FREE = -2,
    FFLOW_TO_BE_FIXED = -3
};

static void fflow_classify_unknowns(const fflow_model *model, fflow_space *space)
{
    const fflow_mesh *mesh = space->mesh;
    fflow_fill(space->node_unknowns, space->nodes.count, FFLOW_UNUSED);
    for (int cell = 0, entry = 0; cell < mesh->cell_count; ++cell) {
        space->rt0_count += space->is_rt0[cell];
        for (int k = 0; k <= mesh->dim; ++k, ++entry) {
            space->unknowns[entry] = FFLOW_TO_BE_FREE;
            if (!space->is_rt0[cell])
                space->node_unknowns[space->nodes.corners[entry]] = FFLOW_TO_BE_FREE;
        }
    }
    for (int i = 0; i < model->condition_count; ++i) {
        int side = model->conditions[i].side;
        if (model->conditions[i].kind != FFLOW_PRESSURE)
            continue;
        space->unknowns[side] = FFLOW_TO_BE_FIXED;
        for (int k = 0; space->rt0_count < mesh->cell_count && k < mesh->dim; ++k) {
            int *unknown =
                &space->node_unknowns[space->nodes.corners[fflow_side_entry(mesh, side, k)]];
            *unknown = *unknown == FFLOW_UNUSED ? FFLOW_UNUSED : FFLOW_TO_BE_FIXED;
        }
    }
}

static void fflow_number_nodes(fflow_space *space, int kind)
{
    for (int node = 0; node < space->nodes.count; ++node)
        if (space->node_unknowns[node] == kind)
            space->node_unknowns[node] = space->count++;
}

static void fflow_number_free_faces(const fflow_model *model, fflow_space *space)
{
    for (int side = 0, count = fflow_side_count(space->mesh); space->rt0_count > 0 && side < count;
         ++side) {
        int other = space->grid->across[side];
        if (!fflow_side_is_rt0(space, side) || space->unknowns[side] != FFLOW_TO_BE_FREE)
            continue;
        if (other >= 0 && !fflow_side_is_rt0(space, other))
            space->unknowns[side] = FFLOW_RIM;
        else
            space->unknowns[side] = other >= 0 && other < side && !model->is_fault[side]
                                        ? space->unknowns[other]
                                        : space->count++;
    }
}

/* Numbers the unknowns of a space whose nodes and is_rt0 are set. */
static fflow_status fflow_space_number(fflow_context *ctx, const void *owner,
                                       const fflow_model *model, fflow_space *space)
{
    const fflow_mesh *mesh = space->mesh = model->mesh;
    space->grid = model->grid;
    space->unknowns = FFLOW_NEW_RAW(ctx, owner, int, fflow_side_count(mesh));
    space->node_unknowns = FFLOW_NEW_RAW(ctx, owner, int, space->nodes.count);
    if (!space->unknowns || !space->node_unknowns)
        return FFLOW_OUT_OF_MEMORY;
    fflow_classify_unknowns(model, space);
    fflow_number_nodes(space, FFLOW_TO_BE_FREE);
    space->free_node_count = space->count;
    fflow_number_free_faces(model, space);
    space->free_count = space->count;
    fflow_number_nodes(space, FFLOW_TO_BE_FIXED);
    for (int cell = 0, entry = 0; cell < mesh->cell_count; ++cell)
        for (int k = 0; k <= mesh->dim; ++k, ++entry)
            if (!space->is_rt0[cell])
                space->unknowns[entry] = fflow_corner_unknown(space, entry);
            else if (space->unknowns[entry] == FFLOW_TO_BE_FIXED)
                space->unknowns[entry] = space->count++;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_SPACE_H */
