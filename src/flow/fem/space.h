/* Finite elements and their unknowns. In every method the potential is linear in each cell.
 *
 * A space has one element, and may have another in a subdomain. Where an element with unknowns on
 * faces meets one with unknowns at nodes, the face's mean is that of its corners, and such an
 * interface face has no unknown of its own. */
#ifndef FFLOW_FLOW_SPACE_H
#define FFLOW_FLOW_SPACE_H

#include "../model/model.h"
#include "../model/nodes.h"

#define FFLOWI_HAS_SUBDOMAINS FFLOWI_HAS(IMMERSED)
#define FFLOWI_HAS_RT0 (FFLOWI_HAS(IMMERSED) || FFLOWI_HAS(MIXED) || FFLOWI_HAS(PUBLISHED))
#define FFLOWI_INTERFACE (-1)
#define FFLOWI_MAX_LOCAL 7 /* unknowns of a cell: up to three faces, and an interface's corners */

/* What an unknown is before it has a number. */
enum {
    FFLOWI_UNUSED = -1,
    FFLOWI_TO_BE_FREE = -2,
    FFLOWI_TO_BE_FIXED = -3
};

typedef struct fflowi_space fflowi_space;
typedef struct fflowi_extras fflowi_extras;

/* A cell's unknowns, and the gradients of their basis functions. */
typedef struct fflowi_basis {
    int count, unknowns[FFLOWI_MAX_LOCAL + 1];
    fflowi_vec gradients[FFLOWI_MAX_LOCAL + 1];
    double volume;
} fflowi_basis;

/* All that the rest of the library knows of an element. */
typedef struct fflowi_finite_element {
    /* Numbers the free unknowns, if they are on the faces. NULL if they are at the nodes. */
    void (*number_faces)(const fflowi_model *model, fflowi_space *space);
    /* The unknowns whose mean is the potential's mean on a side. Returns their number. */
    int (*trace)(const fflowi_space *space, int side, int *unknowns);
    /* Completes a basis that has its volume, and the gradients of the barycentric lambda_k. */
    void (*basis)(const fflowi_space *space, int cell, fflowi_basis *basis);
    void (*corner_values)(const fflowi_space *space, int cell, const double *x, double *values);
    /* Its transpose: load += amount at the point with these barycentric weights. */
    void (*load)(const fflowi_space *space, int cell, double amount, const double *weights,
                 double *load);
    /* Only if the velocity balances in each cell: how far a unit source lifts the cell's mean. */
    double (*source_resistance)(const fflowi_model *model, int cell);
} fflowi_finite_element;

struct fflowi_space {
    fflowi_nodes nodes;
    const fflowi_finite_element *element, *subdomain_element;
    const bool *is_in_subdomain; /* [cells] or NULL */
    const fflow_mesh *mesh;
    const fflowi_topology *topology;
    int *unknowns;      /* [cells * (dim + 1)] at corners or on sides; NULL if all are at nodes */
    int *node_unknowns; /* [nodes] or -1 */
    /* Free nodes come first, then free faces and extras, then the values that pressure conditions
     * fix. */
    int free_node_count, free_count, count;
    int face_cell_count;   /* cells with their unknowns on faces */
    fflowi_extras *extras; /* NULL if there are none */
};

static inline const fflowi_finite_element *fflowi_element_of(const fflowi_space *space, int cell)
{
    return FFLOWI_HAS_SUBDOMAINS && space->is_in_subdomain && space->is_in_subdomain[cell]
               ? space->subdomain_element
               : space->element;
}

static inline bool fflowi_side_has_unknown(const fflowi_space *space, int side)
{
    return fflowi_element_of(space, fflowi_side_cell(space->mesh, side))->number_faces;
}

static inline int fflowi_corner_unknown(const fflowi_space *space, int entry)
{
    return space->node_unknowns[space->nodes.corners[entry]];
}

/* The unknown at a cell's corner or on its side. */
static inline int fflowi_unknown_at(const fflowi_space *space, int entry)
{
    return space->unknowns ? space->unknowns[entry] : fflowi_corner_unknown(space, entry);
}

static inline int fflowi_trace(const fflowi_space *space, int side, int *unknowns)
{
    return fflowi_element_of(space, fflowi_side_cell(space->mesh, side))
        ->trace(space, side, unknowns);
}

/* The unknowns that face each other across a fault face, in pairs. Returns their number. */
static int fflowi_facing_unknowns(const fflowi_space *space, int side, int *behind, int *ahead)
{
    int other = space->topology->across[side], count = fflowi_trace(space, side, behind);
    for (int i = 0; i < count; ++i)
        ahead[i] = fflowi_unknown_at(
            space, fflowi_side_has_unknown(space, side)
                       ? other
                       : fflowi_matching_entry(space->mesh, fflowi_side_entry(space->mesh, side, i),
                                               other));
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

/* load += amount, spread over the unknowns of a side. */
static void fflowi_load_side(const fflowi_space *space, int side, double amount, double *load)
{
    int unknowns[FFLOW_MAX_DIM], count = fflowi_trace(space, side, unknowns);
    for (int i = 0; i < count; ++i)
        load[unknowns[i]] += amount / count;
}

/* load += amount at the point with these barycentric weights, or with NULL, all over the cell. */
static void fflowi_load_cell(const fflowi_space *space, int cell, double amount,
                             const double *weights, double *load)
{
    double share = 1.0 / (space->mesh->dim + 1), even[] = {share, share, share, share};
    fflowi_element_of(space, cell)->load(space, cell, amount, weights ? weights : even, load);
}

FFLOWI_INLINE void fflowi_cell_basis(const fflowi_space *space, int cell, fflowi_basis *basis)
{
    fflowi_simplex s = fflowi_cell_simplex(space->mesh, cell);
    basis->volume = fflowi_simplex_gradients(&s, basis->gradients);
    fflowi_element_of(space, cell)->basis(space, cell, basis);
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

#endif /* FFLOW_FLOW_SPACE_H */
