/* Rock of no permeability leaves the mesh. */
#ifndef FFLOW_FLOW_MESHING_INACTIVE_H
#define FFLOW_FLOW_MESHING_INACTIVE_H

#include "../../mesh/layers/subset.h"
#include "mesher.h"
#include "../model/rocks.h"

/* A cell that a field's value of 0 took out. */
typedef struct fflowi_lost_cell {
    int rock, parent;
    fflowi_vec centre;
} fflowi_lost_cell;

/* What a prepared solver must find unchanged. */
typedef struct fflowi_inactive {
    bool *sets_permeability; /* [rocks] */
    fflowi_lost_cell *cells;
    int count;
} fflowi_inactive;

static bool fflowi_is_zero_at(const fflow_field *field, const fflowi_lost_cell *cell)
{
    int count = field->components > 0 ? field->components : 1;
    double k[9] = {1};
    if (field->at)
        field->at(field->user, cell->centre.at, k);
    return fflowi_are_zeros(field->values ? FFLOWI_ROW(field->values, cell->parent, count) : k,
                            count);
}

static fflow_status fflowi_check_inactive(fflow_context *ctx, const fflow_problem *problem,
                                          const fflowi_inactive *inactive)
{
    bool is_same = true;
    for (int r = 0; r < problem->rock_count; ++r)
        is_same &= inactive->sets_permeability[r] == fflowi_sets_permeability(&problem->rocks[r]);
    for (const fflowi_lost_cell *cell = inactive->cells;
         is_same && cell < inactive->cells + inactive->count; ++cell)
        is_same = fflowi_is_zero_at(&problem->rocks[cell->rock].permeability_field, cell);
    return is_same
               ? FFLOW_OK
               : FFLOWI_REJECT(ctx, NULL,
                               "rock that was inactive when the solver was made may be active now");
}

/* Fills rocks[cell] with the last rock that sets its permeability, or -1. */
static fflow_status fflowi_find_last_rocks(fflow_context *ctx, const fflow_problem *problem,
                                           const fflowi_topology *topology, int *rocks)
{
    fflowi_region region = {topology, NULL, NULL, NULL, 0};
    fflowi_fill(rocks, topology->mesh.cell_count, -1);
    for (int r = 0; r < problem->rock_count; ++r) {
        FFLOWI_TRY(fflowi_find_region(ctx, &region, problem, r));
        bool sets = problem->rocks[r].is_inactive || fflowi_sets_permeability(&problem->rocks[r]);
        for (int i = 0; sets && i < region.count; ++i)
            rocks[region.cells ? region.cells[i] : i] = r;
    }
    return FFLOW_OK;
}

/* Marks the inactive cells, and counts them. */
static fflow_status fflowi_mark_inactive(const fflowi_mesher *m, fflowi_inactive *inactive,
                                         bool *is_dropped, int *count)
{
    const fflowi_topology *topology = m->domain->topology;
    int *rocks = FFLOWI_NEW_RAW(m->ctx, NULL, int, topology->mesh.cell_count);
    FFLOWI_NEED(rocks);
    FFLOWI_TRY(fflowi_find_last_rocks(m->ctx, m->problem, topology, rocks));
    for (int cell = 0; cell < topology->mesh.cell_count; ++cell) {
        const fflow_rock *rock = rocks[cell] < 0 ? NULL : &m->problem->rocks[rocks[cell]];
        is_dropped[cell] = rock && rock->is_inactive;
        if (rock && !rock->is_inactive && fflowi_field_is_set(&rock->permeability_field)) {
            fflowi_lost_cell lost = {rocks[cell], topology->parents[cell],
                                     fflowi_cell_centre(&topology->mesh, cell)};
            FFLOWI_GROW(m->ctx, inactive->cells, fflowi_lost_cell, (size_t)inactive->count + 1);
            inactive->cells[inactive->count] = lost;
            inactive->count += is_dropped[cell] =
                fflowi_is_zero_at(&rock->permeability_field, &lost);
        }
        *count += is_dropped[cell];
    }
    return FFLOW_OK;
}

/* A side of the domain that is all inactive must not pass its condition to the rock behind it. */
static fflow_status fflowi_check_active_boundaries(const fflowi_mesher *m, const fflow_mesh *old)
{
    const fflow_mesh *mesh = &m->domain->topology->mesh;
    for (int b = 0; b < m->problem->boundary_count; ++b) {
        const fflow_boundary *boundary = &m->problem->boundaries[b];
        int g =
            fflowi_has_place(boundary) ? -2 : fflowi_find_group(mesh, FFLOW_FACES, boundary->name);
        bool is_lost = g >= 0 && mesh->groups[g].count == 0 && old->groups[g].count > 0;
        fflowi_vec out;
        if (g == -1 && fflowi_side_direction(mesh, boundary->name, &out))
            for (int i = 0; i < mesh->dim; ++i)
                is_lost |= (out.at[i] > 0.999 &&
                            mesh->extent.upper[i] < old->extent.upper[i] - 1e-7 * m->cell_size) ||
                           (out.at[i] < -0.999 &&
                            mesh->extent.lower[i] > old->extent.lower[i] + 1e-7 * m->cell_size);
        if (is_lost)
            return FFLOWI_REJECT(m->ctx, boundary, "boundary \"%s\" lies wholly in inactive rock",
                                 boundary->name);
    }
    return FFLOW_OK;
}

static fflow_status fflowi_drop_inactive(fflow_context *ctx, const fflowi_mesher *m)
{
    const fflow_problem *problem = m->problem;
    fflowi_topology *old = m->domain->topology;
    bool may_drop = false;
    for (int r = 0; r < problem->rock_count; ++r)
        may_drop |= problem->rocks[r].is_inactive ||
                    fflowi_field_is_set(&problem->rocks[r].permeability_field);
    if (!may_drop)
        return FFLOW_OK;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_inactive *inactive = FFLOWI_NEW(ctx, NULL, fflowi_inactive, 1);
    bool *is_dropped = FFLOWI_NEW_RAW(ctx, NULL, bool, old->mesh.cell_count);
    FFLOWI_NEED(inactive && is_dropped);
    inactive->cells = FFLOWI_NEW_RAW(ctx, inactive, fflowi_lost_cell, 1);
    inactive->sets_permeability = FFLOWI_NEW(ctx, inactive, bool, problem->rock_count);
    FFLOWI_NEED(inactive->cells && inactive->sets_permeability);
    int count = 0;
    FFLOWI_TRY(fflowi_mark_inactive(m, inactive, is_dropped, &count));
    if (count == old->mesh.cell_count)
        return FFLOWI_REJECT(ctx, NULL,
                             "all the rock is inactive: its permeability is 0 everywhere");
    for (int r = 0; r < problem->rock_count; ++r)
        inactive->sets_permeability[r] = fflowi_sets_permeability(&problem->rocks[r]);
    /* Even with none, a field may be 0 under a later rock. */
    old->has_inactive_rock = true;
    if (count > 0) {
        fflowi_topology *kept;
        FFLOWI_TRY(fflowi_topology_subset(ctx, old, is_dropped, &kept));
        fflowi_adopt(m->domain, m->domain->topology = kept);
        fflowi_adopt(m->domain, m->domain->inactive = inactive);
        FFLOWI_TRY(fflowi_check_active_boundaries(m, &old->mesh));
        fflow_free(ctx, old);
    }
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_MESHING_INACTIVE_H */
