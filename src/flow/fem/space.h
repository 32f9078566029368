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

#define FFLOWI_RIM (-1)
#define FFLOWI_MAX_LOCAL 7 /* unknowns of a cell: up to three faces, and a rim face's corners */

typedef struct fflowi_space {
    const fflow_mesh *mesh;
    const fflowi_topology *topology;
    fflowi_nodes nodes;
    bool *is_rt0;       /* [cells] */
    int *unknowns;      /* [cells * (dim + 1)] at a P1 cell's corners, or on an RT0 cell's sides */
    int *node_unknowns; /* [nodes] or -1 for a node of no P1 cell */
    /* Free nodes come first, then free faces, then the values that pressure conditions fix. */
    int free_node_count, free_count, count;
    int rt0_count;
    bool has_clash; /* two pressure conditions disagree at a node */
} fflowi_space;

static inline bool fflowi_side_is_rt0(const fflowi_space *space, int side)
{
    return space->is_rt0[fflowi_side_cell(space->mesh, side)];
}

static inline int fflowi_corner_unknown(const fflowi_space *space, int entry)
{
    return space->node_unknowns[space->nodes.corners[entry]];
}

/* The unknowns whose mean is the potential's mean on a side. Returns their number. */
static inline int fflowi_trace(const fflowi_space *space, int side, int *unknowns)
{
    if (fflowi_side_is_rt0(space, side) && space->unknowns[side] != FFLOWI_RIM) {
        unknowns[0] = space->unknowns[side];
        return 1;
    }
    for (int i = 0; i < space->mesh->dim; ++i)
        unknowns[i] = fflowi_corner_unknown(space, fflowi_side_entry(space->mesh, side, i));
    return space->mesh->dim;
}

/* The unknowns that face each other across a fault face, in pairs. Returns their number. */
static int fflowi_facing_unknowns(const fflowi_space *space, int side, int *behind, int *ahead)
{
    int other = space->topology->across[side], count = fflowi_trace(space, side, behind);
    for (int i = 0; i < count; ++i)
        ahead[i] =
            space->unknowns[fflowi_side_is_rt0(space, side)
                                ? other
                                : fflowi_matching_entry(
                                      space->mesh, fflowi_side_entry(space->mesh, side, i), other)];
    return count;
}

static inline double fflowi_side_mean(const fflowi_space *space, int side, const double *x)
{
    int unknowns[FFLOW_MAX_DIM], count = fflowi_trace(space, side, unknowns);
    double sum = 0;
    for (int i = 0; i < count; ++i)
        sum += x[unknowns[i]];
    return sum / count;
}

/* The potential at a cell's corners. With face means m, corner k has m_k + sum_j (m_j - m_k). */
static inline void fflowi_corner_values(const fflowi_space *space, int cell, const double *x,
                                        double *values)
{
    int count = space->mesh->dim + 1, first = cell * count;
    const int *unknowns = space->unknowns + first;
    for (int k = 0; k < count; ++k)
        values[k] =
            unknowns[k] != FFLOWI_RIM ? x[unknowns[k]] : fflowi_side_mean(space, first + k, x);
    if (!space->is_rt0[cell])
        return;
    double base = values[0], sum = 0;
    for (int k = 0; k < count; ++k)
        sum += values[k] -= base;
    for (int k = 0; k < count; ++k)
        values[k] = base + (sum - (count - 1) * values[k]);
}

/* load += amount, spread over the unknowns of a side. */
static void fflowi_load_side(const fflowi_space *space, int side, double amount, double *load)
{
    int unknowns[FFLOW_MAX_DIM], count = fflowi_trace(space, side, unknowns);
    for (int i = 0; i < count; ++i)
        load[unknowns[i]] += amount / count;
}

/* The transpose of fflowi_corner_values: load += amount at the point with these barycentric
 * weights, or with NULL, spread evenly over the cell. */
static void fflowi_load_cell(const fflowi_space *space, int cell, double amount,
                             const double *weights, double *load)
{
    int dim = space->mesh->dim;
    for (int k = 0, entry = cell * (dim + 1); k <= dim; ++k, ++entry) {
        /* NOLINTNEXTLINE(*uninitialized.Assign): there are dim + 1 weights */
        double weight = weights ? weights[k] : 1.0 / (dim + 1);
        if (space->is_rt0[cell])
            fflowi_load_side(space, entry, amount * (1 - dim * weight), load);
        else
            load[space->unknowns[entry]] += amount * weight;
    }
}

/* A cell's unknowns, and the gradients of their basis functions. */
typedef struct fflowi_basis {
    int count, unknowns[FFLOWI_MAX_LOCAL + 1];
    fflowi_vec gradients[FFLOWI_MAX_LOCAL + 1];
    double volume;
} fflowi_basis;

/* The function of face k is 1 - dim lambda_k. A rim face's corners have 1 / dim of it each. */
static void fflowi_rt0_basis(const fflowi_space *space, int cell, fflowi_basis *basis)
{
    int dim = space->mesh->dim;
    fflowi_vec barycentric[FFLOWI_MAX_CORNERS];
    FFLOWI_COPY(barycentric, basis->gradients, FFLOWI_MAX_CORNERS);
    basis->count = 0;
    for (int k = 0; k <= dim; ++k) {
        int unknowns[FFLOW_MAX_DIM], count = fflowi_trace(space, cell * (dim + 1) + k, unknowns);
        for (int i = 0; i < count; ++i) {
            int m = count > 1 ? fflowi_find(basis->unknowns, basis->count, unknowns[i]) : -1;
            fflowi_vec gradient = fflowi_scale(count > 1 ? -1 : -dim, barycentric[k]);
            if (m >= 0) {
                basis->gradients[m] = fflowi_step(basis->gradients[m], 1, gradient);
            } else {
                basis->unknowns[basis->count] = unknowns[i];
                basis->gradients[basis->count++] = gradient;
            }
        }
    }
}

FFLOWI_INLINE void fflowi_cell_basis(const fflowi_space *space, int cell, fflowi_basis *basis)
{
    fflowi_simplex s = fflowi_cell_simplex(space->mesh, cell);
    basis->volume = fflowi_simplex_gradients(&s, basis->gradients);
    if (space->is_rt0[cell]) {
        fflowi_rt0_basis(space, cell, basis);
        return;
    }
    basis->count = s.count;
    for (int k = 0; k < FFLOWI_MAX_CORNERS; ++k)
        basis->unknowns[k] = space->unknowns[cell * s.count + (k < s.count ? k : 0)];
}

/* Differences are taken first, so that a constant has exactly no gradient. */
static inline fflowi_vec fflowi_basis_gradient(const fflowi_basis *basis, const double *x)
{
    fflowi_vec gradient = fflowi_vec_of(0, 0, 0);
    for (int m = 1; m < basis->count; ++m)
        gradient = fflowi_step(gradient, x[basis->unknowns[m]] - x[basis->unknowns[0]],
                               basis->gradients[m]);
    return gradient;
}

/* ---- Numbering ---- */

enum {
    FFLOWI_UNUSED = -1,
    FFLOWI_TO_BE_FREE = -2,
    FFLOWI_TO_BE_FIXED = -3
};

static void fflowi_classify_unknowns(const fflowi_model *model, fflowi_space *space)
{
    const fflow_mesh *mesh = space->mesh;
    fflowi_fill(space->node_unknowns, space->nodes.count, FFLOWI_UNUSED);
    for (int cell = 0, entry = 0; cell < mesh->cell_count; ++cell) {
        space->rt0_count += space->is_rt0[cell];
        for (int k = 0; k <= mesh->dim; ++k, ++entry) {
            space->unknowns[entry] = FFLOWI_TO_BE_FREE;
            if (!space->is_rt0[cell])
                space->node_unknowns[space->nodes.corners[entry]] = FFLOWI_TO_BE_FREE;
        }
    }
    for (int i = 0; i < model->condition_count; ++i) {
        int side = model->conditions[i].side;
        if (model->conditions[i].kind != FFLOW_PRESSURE)
            continue;
        space->unknowns[side] = FFLOWI_TO_BE_FIXED;
        for (int k = 0; space->rt0_count < mesh->cell_count && k < mesh->dim; ++k) {
            int *unknown =
                &space->node_unknowns[space->nodes.corners[fflowi_side_entry(mesh, side, k)]];
            *unknown = *unknown == FFLOWI_UNUSED ? FFLOWI_UNUSED : FFLOWI_TO_BE_FIXED;
        }
    }
}

static void fflowi_number_nodes(fflowi_space *space, int kind)
{
    for (int node = 0; node < space->nodes.count; ++node)
        if (space->node_unknowns[node] == kind)
            space->node_unknowns[node] = space->count++;
}

static void fflowi_number_free_faces(const fflowi_model *model, fflowi_space *space)
{
    for (int side = 0, count = fflowi_side_count(space->mesh); space->rt0_count > 0 && side < count;
         ++side) {
        int other = space->topology->across[side];
        if (!fflowi_side_is_rt0(space, side) || space->unknowns[side] != FFLOWI_TO_BE_FREE)
            continue;
        if (other >= 0 && !fflowi_side_is_rt0(space, other))
            space->unknowns[side] = FFLOWI_RIM;
        else
            space->unknowns[side] = other >= 0 && other < side && !model->is_fault[side]
                                        ? space->unknowns[other]
                                        : space->count++;
    }
}

/* Numbers the unknowns of a space whose nodes and is_rt0 are set. */
static fflow_status fflowi_space_number(fflow_context *ctx, const void *owner,
                                        const fflowi_model *model, fflowi_space *space)
{
    const fflow_mesh *mesh = space->mesh = model->mesh;
    space->topology = model->topology;
    space->unknowns = FFLOWI_NEW_RAW(ctx, owner, int, fflowi_side_count(mesh));
    space->node_unknowns = FFLOWI_NEW_RAW(ctx, owner, int, space->nodes.count);
    if (!space->unknowns || !space->node_unknowns)
        return FFLOW_OUT_OF_MEMORY;
    fflowi_classify_unknowns(model, space);
    fflowi_number_nodes(space, FFLOWI_TO_BE_FREE);
    space->free_node_count = space->count;
    fflowi_number_free_faces(model, space);
    space->free_count = space->count;
    fflowi_number_nodes(space, FFLOWI_TO_BE_FIXED);
    for (int cell = 0, entry = 0; cell < mesh->cell_count; ++cell)
        for (int k = 0; k <= mesh->dim; ++k, ++entry)
            if (!space->is_rt0[cell])
                space->unknowns[entry] = fflowi_corner_unknown(space, entry);
            else if (space->unknowns[entry] == FFLOWI_TO_BE_FIXED)
                space->unknowns[entry] = space->count++;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_SPACE_H */
