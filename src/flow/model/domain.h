/* A domain is a problem's mesh, with a group of faces for each fault. */
#ifndef FFLOW_FLOW_MODEL_DOMAIN_H
#define FFLOW_FLOW_MODEL_DOMAIN_H

#include "../../mesh/groups.h"
#include "problem.h"

typedef struct fflowi_domain {
    fflowi_topology *topology;
    int *fault_groups;            /* for each fault, the group of its faces; -1 if not cut in */
    struct fflowi_pieces *pieces; /* the faults' geometry, if they are not cut in */
    struct fflowi_embedding *embedding; /* of its sheets, while it may yet be refined; or NULL */
    struct fflowi_inactive *inactive;   /* why cells have left it; or NULL */
    const struct fflowi_wishes *wishes; /* for its grading, while it is made; or NULL */
} fflowi_domain;

static void fflowi_domain_replace_topology(fflow_context *ctx, fflowi_domain *domain,
                                           fflowi_topology *topology)
{
    fflow_free(ctx, domain->topology);
    fflowi_adopt(domain, topology);
    domain->topology = topology;
}

static bool fflowi_is_embedded(const fflow_group *group)
{
    return group->boundary_count + group->interior_count == group->count;
}

/* A boundary's group must lie on the boundary. */
static fflow_status fflowi_check_boundary_groups(fflow_context *ctx, const fflow_problem *problem,
                                                 const fflow_mesh *given)
{
    for (int b = 0; b < problem->boundary_count; ++b) {
        const fflow_boundary *boundary = &problem->boundaries[b];
        int g =
            fflowi_has_place(boundary) ? -1 : fflowi_find_group(given, FFLOW_FACES, boundary->name);
        if (g >= 0 && given->groups[g].boundary_count < given->groups[g].count)
            return FFLOWI_REJECT(ctx, boundary,
                                 "boundary \"%s\" must lie on the boundary, but %d faces of its "
                                 "group are interior faces and %d are no cell's",
                                 boundary->name, given->groups[g].interior_count,
                                 given->groups[g].count - given->groups[g].boundary_count -
                                     given->groups[g].interior_count);
    }
    return FFLOW_OK;
}

/* Finds the group of a fault that has no shape. */
static fflow_status fflowi_find_fault_group(fflow_context *ctx, const fflow_problem *problem,
                                            const fflow_mesh *given, int f, int *group)
{
    const fflow_fault *fault = &problem->faults[f];
    fflowi_title title = fflowi_title_of("fault", fault->name, f);
    if (!problem->mesh)
        return FFLOWI_REJECT(ctx, fault, "%s has no points, and a box has no groups", title.text);
    return fflowi_require_group(ctx, given, FFLOW_FACES, fault->name, NULL, fault, group);
}

static fflow_status fflowi_reject_outside(fflow_context *ctx, const fflow_problem *problem, int f)
{
    fflowi_title title = fflowi_title_of("fault", problem->faults[f].name, f);
    if (problem->faults[f].may_miss)
        return FFLOW_OK;
    return FFLOWI_REJECT(ctx, &problem->faults[f],
                         "%s lies outside the domain, on its boundary or in inactive rock, so it "
                         "would have no effect",
                         title.text);
}

/* Turns each group that stands for a fault one way. */
static fflow_status fflowi_orient_faults(fflow_context *ctx, const fflow_problem *problem,
                                         const fflowi_domain *domain)
{
    for (int f = 0; f < problem->fault_count; ++f)
        if (!fflowi_has_shape(&problem->faults[f]))
            FFLOWI_TRY(fflowi_orient_group(ctx, domain->topology, domain->fault_groups[f]));
    return FFLOW_OK;
}

/* A fault is never ignored in silence. */
static fflow_status fflowi_check_fault_faces(fflow_context *ctx, const fflow_problem *problem,
                                             const fflowi_domain *domain)
{
    for (int f = 0; f < problem->fault_count; ++f) {
        const fflow_group *group = &domain->topology->groups[domain->fault_groups[f]];
        fflowi_title title = fflowi_title_of("fault", problem->faults[f].name, f);
        if (group->interior_count == 0)
            FFLOWI_TRY(fflowi_reject_outside(ctx, problem, f));
        else if (group->boundary_count > 0)
            fflowi_warn(ctx,
                        "%s: %d faces of its group lie on the domain's boundary and have no effect",
                        title.text, group->boundary_count);
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_MODEL_DOMAIN_H */
