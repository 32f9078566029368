/* Grading that a later stage asks for, beside the problem's own. */
#ifndef FFLOW_FLOW_MESHING_WISHES_H
#define FFLOW_FLOW_MESHING_WISHES_H

#include "../../mesh/refine.h"
#include "mesher.h"
#if FFLOWI_HAS(LAYERS)
#include "plan.h"
#endif

#define FFLOWI_MAX_WISHES 6

/* Their pieces are indexed, but not stretched. In a 3D domain, those of dimension 2 are in plan. */
typedef struct fflowi_wishes {
    fflowi_focus foci[FFLOWI_MAX_WISHES + 1]; /* and one for the bores */
    int count;
    /* All later grading is in plan too. To bisect one thin column would split all around it. */
    bool keeps_columns;
} fflowi_wishes;

/* Whether a shape in 3D is anything but one upright or level polygon. */
static bool fflowi_is_askew(const fflow_shape *shape)
{
    if (!shape->points || shape->point_count < 3 || fflowi_part_count(shape, 3) > 1)
        return shape->points != NULL;
    static const int first[] = {0, 1, 2};
    fflowi_simplex corner = fflowi_simplex_gather(3, shape->points, first, 3);
    double rise = fabs(fflowi_unit(fflowi_simplex_normal(&corner)).at[2]);
    return rise > 1e-9 && rise < 1 - 1e-12;
}

/* Whether upright wells are graded in plan. In 3D that makes thin columns, which take far fewer
 * cells than round ones, but which a slanted fault would cut into slivers. */
static bool fflowi_grades_wells_in_plan(const fflow_problem *problem)
{
    bool has_columns = FFLOWI_HAS(LAYERS) && !problem->mesh;
    if (fflowi_problem_dim(problem) < 3)
        return true;
    for (int f = 0; has_columns && f < problem->fault_count; ++f)
        has_columns = !fflowi_is_askew(&problem->faults[f].shape);
    return has_columns;
}

/* A scratch mesh that meets the wishes of its dimension, or NULL if the base does. */
static fflow_status fflowi_refine_to_wishes(fflow_context *ctx, const fflowi_wishes *wishes,
                                            const fflowi_topology *base, fflowi_topology **result)
{
    fflowi_wishes own = *wishes;
    own.count = 0;
    for (const fflowi_focus *focus = wishes->foci; focus < wishes->foci + wishes->count; ++focus)
        if (focus->pieces->dim == base->mesh.dim) {
            own.foci[own.count] = *focus;
            FFLOWI_TRY(
                fflowi_pieces_stretch(ctx, focus->pieces, base, &own.foci[own.count++].pieces));
        }
    return fflowi_refine_to_sizes(ctx, base, own.foci, own.count, result);
}

static fflow_status fflowi_grant_wishes(fflow_context *ctx, fflowi_mesher *m)
{
    fflowi_topology *refined;
    FFLOWI_TRY(fflowi_refine_to_wishes(ctx, m->domain->wishes, m->domain->topology, &refined));
    if (refined)
        fflowi_domain_replace_topology(ctx, m->domain, refined);
    return FFLOW_OK;
}

#if FFLOWI_HAS(LAYERS)
/* Grades a 3D lattice in plan, which for an upright well takes far fewer cells than round ones. */
static fflow_status fflowi_grant_plan_wishes(fflow_context *ctx, fflowi_mesher *m,
                                             fflowi_lattice lattice)
{
    fflowi_mesher flat = *m;
    flat.size = DBL_MAX; /* beside which any lattice is very flat, and gets a plan */
    if (!flat.plan)
        FFLOWI_TRY(fflowi_plan_lattice(&flat, lattice));
    if (!flat.plan)
        return FFLOW_OK;
    flat.size = m->size;
    FFLOWI_TRY(fflowi_refine_to_wishes(ctx, m->domain->wishes, flat.plan, &flat.plan));
    if (flat.plan && (m->plan || m->domain->wishes->keeps_columns))
        *m = flat;
    return flat.plan ? fflowi_raise_plan(ctx, &flat) : FFLOW_OK;
}
#endif

#endif /* FFLOW_FLOW_MESHING_WISHES_H */
