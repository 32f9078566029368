/* Which unknowns are coupled: those of one cell, those that face each other across a fault, and
 * those of a link. */
#ifndef FFLOW_FLOW_PATTERN_H
#define FFLOW_FLOW_PATTERN_H

#include "../../sparse/builder.h"
#include "numbering.h"

/* Sets of mutually coupled unknowns, each padded to four with -1. */
typedef struct fflowi_cliques {
    int *members, count;
    int free_count;
    fflowi_lists by_unknown; /* places in `members` */
} fflowi_cliques;

static fflow_status fflowi_add_pair(fflow_context *ctx, fflowi_cliques *cliques, int a, int b)
{
    FFLOWI_GROW(ctx, cliques->members, int, 4 * ((size_t)cliques->count + 1));
    int *members = FFLOWI_ROW(cliques->members, cliques->count++, 4);
    members[0] = a;
    members[1] = b;
    members[2] = members[3] = -1;
    return FFLOW_OK;
}

/* An interface face's corners are coupled to everything else in its cell. */
static fflow_status fflowi_add_interface_pairs(fflow_context *ctx, const fflowi_space *space,
                                               int cell, fflowi_cliques *cliques)
{
    fflowi_basis basis;
    fflowi_cell_basis(space, cell, &basis);
    for (int m = 1; m < basis.count; ++m)
        for (int n = 0; n < m; ++n)
            if (basis.unknowns[m] < space->free_node_count ||
                basis.unknowns[n] < space->free_node_count)
                FFLOWI_TRY(fflowi_add_pair(ctx, cliques, basis.unknowns[m], basis.unknowns[n]));
    return FFLOW_OK;
}

static fflow_status fflowi_list_cliques(fflow_context *ctx, const fflowi_model *model,
                                        const fflowi_space *space, fflowi_cliques *cliques)
{
    int width = space->mesh->dim + 1, cell_count = cliques->count = space->mesh->cell_count;
    size_t interface_guess = space->free_node_count > 0 ? 4 * (size_t)space->face_cell_count : 0;
    cliques->members =
        FFLOWI_NEW_RAW(ctx, NULL, int,
                       4 * ((size_t)cell_count + 3 * (size_t)model->fault_face_count +
                            interface_guess + 2 * (size_t)fflowi_link_count(space)));
    FFLOWI_NEED(cliques->members);
    for (int cell = 0; cell < cell_count; ++cell) {
        int *unknowns = FFLOWI_ROW(cliques->members, cell, 4);
        for (int k = 0; k < 4; ++k)
            unknowns[k] = k < width ? fflowi_unknown_at(space, cell * width + k) : -1;
        if (FFLOWI_HAS_SUBDOMAINS && space->is_in_subdomain &&
            fflowi_find(unknowns, width, FFLOWI_INTERFACE) >= 0)
            FFLOWI_TRY(fflowi_add_interface_pairs(ctx, space, cell, cliques));
    }
    for (int i = 0; i < model->fault_face_count; ++i) {
        int behind[FFLOW_MAX_DIM], ahead[FFLOW_MAX_DIM];
        for (int k = fflowi_facing_unknowns(space, model->fault_faces[i].side, behind, ahead);
             k-- > 0;)
            FFLOWI_TRY(fflowi_add_pair(ctx, cliques, behind[k], ahead[k]));
    }
    for (int i = 0; i < fflowi_link_count(space); ++i)
        FFLOWI_TRY(fflowi_add_pair(ctx, cliques, space->extras->links[i].behind,
                                   space->extras->links[i].ahead));
    for (int row = FFLOWI_HAS_EXTRAS && space->extras ? space->extras->first : space->free_count;
         row < space->free_count; ++row)
        FFLOWI_TRY(fflowi_add_pair(ctx, cliques, row, -1));
    FFLOWI_TRY(fflowi_check_entry_count(ctx, 4 * (size_t)cliques->count));
    return fflowi_bucket(ctx, cliques->members, 4 * cliques->count, space->free_count,
                         &cliques->by_unknown);
}

static void fflowi_pattern_row(const void *job, int row, fflowi_row_sum *sum, fflowi_row_sum *spare)
{
    const fflowi_cliques *cliques = (const fflowi_cliques *)job;
    fflowi_row_sum local = *sum;
    (void)spare;
    for (int i = cliques->by_unknown.starts[row], end = cliques->by_unknown.starts[row + 1];
         i < end; ++i) {
        const int *members = FFLOWI_ROW(cliques->members, cliques->by_unknown.items[i] / 4, 4);
        for (int k = 0; k < 4; ++k)
            fflowi_row_touch(
                &local, (unsigned)members[k] < (unsigned)cliques->free_count ? members[k] : row);
    }
    sum->count = local.count;
}

/* A scratch matrix of zeros over the free unknowns. */
static fflow_status fflowi_pattern_create(fflow_context *ctx, const fflowi_model *model,
                                          const fflowi_space *space, fflow_csr **matrix)
{
    int dim = space->mesh->dim, n = space->free_count;
    fflowi_cliques cliques = {NULL, 0, n, {NULL, NULL}};
    FFLOWI_TRY(fflowi_list_cliques(ctx, model, space, &cliques));
    double pair_count = cliques.count - space->mesh->cell_count;
    double guess = space->free_node_count * (dim == 3 ? 15.5 : 4 * dim - 1) +
                   (n - space->free_node_count) * (2.0 * dim + 1) + 2 * pair_count;
    fflowi_builder builder = {n, n, 0, guess / (n + 1e-9), true, fflowi_pattern_row, &cliques};
    FFLOWI_TRY(fflowi_csr_build(ctx, &builder, matrix));
    fflow_free(ctx, cliques.members);
    fflow_free(ctx, cliques.by_unknown.starts);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_PATTERN_H */
