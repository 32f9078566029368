/* From a problem to its mesh: box or given mesh, refined, with the faults cut in. */
#ifndef FFLOW_FLOW_DOMAIN_H
#define FFLOW_FLOW_DOMAIN_H

#include "../../mesh/box.h"
#include "../../mesh/cut.h"
#include "../../mesh/groups.h"
#include "../../mesh/shape.h"
#include "../../mesh/tips.h"
#include "problem.h"

typedef struct fflowi_domain {
    fflowi_topology *topology;
    int *fault_groups;     /* for each fault, the mesh's group of its faces; -1 if not cut in */
    fflowi_pieces *pieces; /* the faults' geometry, if they are not cut in */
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
        int g = boundary->box.dim ? -1 : fflowi_find_group(given, FFLOW_FACES, boundary->name);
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

/* Finds the faults' groups, and lists the geometry of those that must be cut in or, with
 * `wants_all`, of every one. A group that is not embedded is left at -1, like a shape. */
static fflow_status fflowi_collect_faults(fflow_context *ctx, const fflow_problem *problem,
                                          const fflow_mesh *given, bool wants_all,
                                          fflowi_domain *domain)
{
    for (int f = 0; f < problem->fault_count; ++f) {
        const fflow_fault *fault = &problem->faults[f];
        fflowi_title title = fflowi_title_of("fault", fault->name, f);
        int g = domain->fault_groups[f] = -1;
        if (fflowi_has_shape(fault)) {
            FFLOWI_TRY(
                fflowi_pieces_add_shape(ctx, domain->pieces, &fault->shape, f, title.text, fault));
            continue;
        }
        if (!problem->mesh)
            return FFLOWI_REJECT(ctx, fault, "%s has no points, and a box has no groups",
                                 title.text);
        FFLOWI_TRY(fflowi_require_group(ctx, given, FFLOW_FACES, fault->name, NULL, fault, &g));
        if (fflowi_is_embedded(&given->groups[g]))
            domain->fault_groups[f] = g;
        else
            fflowi_warn(ctx, "%s is not embedded in the mesh's cells, so it is cut in as geometry",
                        title.text);
        if (wants_all || domain->fault_groups[f] < 0)
            FFLOWI_TRY(fflowi_pieces_add_group(ctx, domain->pieces, given, &given->groups[g], f));
    }
    return fflowi_pieces_index(ctx, domain->pieces, &given->extent);
}

/* Refuses a size that could only end at the cell limit or in rounding, before any work is done. A
 * set of this measure and dimension takes at least measure / size^dimension cells. */
static fflow_status fflowi_check_size(fflow_context *ctx, const fflow_box *extent, const char *name,
                                      double size, double measure, int dimension)
{
    if (size == 0)
        return FFLOW_OK;
    FFLOWI_TRY(fflowi_check_cell_count(ctx, ceil(measure / pow(size, dimension))));
    if (size < 1e-10 * fflowi_box_diagonal(extent) + 100 * fflowi_box_resolution(extent))
        return FFLOWI_REJECT(ctx, NULL,
                             "a %s of %g is too small to tell apart from the coordinates' rounding",
                             name, size);
    return FFLOW_OK;
}

/* The measure of the pieces that lie wholly in a box. */
static double fflowi_measure_within(const fflowi_pieces *pieces, const fflow_box *box)
{
    double sum = 0;
    for (int item = 0; item < pieces->count; ++item) {
        const fflowi_piece *piece = &pieces->items[item];
        const fflowi_plane *walls = pieces->walls + piece->first;
        fflowi_span span = fflowi_piece_span(pieces, item);
        double perimeter = 0;
        for (int k = 0; k < piece->count; ++k)
            perimeter +=
                fflowi_norm(fflowi_sub(walls[k].point, walls[(k + 1) % piece->count].point));
        if (fflowi_box_holds(box, span.lower, 0) && fflowi_box_holds(box, span.upper, 0))
            sum += piece->count > 2 ? piece->width * perimeter / 4 : perimeter / 2;
    }
    return sum;
}

static fflow_status fflowi_refine_domain(fflow_context *ctx, const fflow_problem *problem,
                                         double size, fflowi_domain *domain)
{
    const fflow_box *extent = &domain->topology->mesh.extent;
    int dim = extent->dim, count = 0;
    double tip_size =
        problem->tip_size > 0 || problem->mesh ? problem->tip_size : size / (dim == 3 ? 8 : 32);
    fflowi_pieces *tips = NULL;
    fflowi_focus foci[3];
    if (problem->mesh && size > 0) {
        foci[count].pieces = NULL;
        foci[count++].size = size;
    }
    if (problem->fault_size > 0) {
        FFLOWI_TRY(fflowi_check_size(ctx, extent, "fault_size", problem->fault_size,
                                     fflowi_measure_within(domain->pieces, extent), dim - 1));
        foci[count].pieces = domain->pieces;
        foci[count++].size = problem->fault_size;
    }
    if (tip_size > 0) {
        FFLOWI_TRY(fflowi_find_tips(ctx, domain->pieces, extent, &tips));
        for (int b = 0; !problem->mesh && b < problem->boundary_count; ++b)
            if (problem->boundaries[b].box.dim)
                FFLOWI_TRY(
                    fflowi_add_patch_rim(ctx, tips, &problem->boundaries[b].box, extent, size / 4));
        FFLOWI_TRY(fflowi_pieces_index(ctx, tips, extent));
        FFLOWI_TRY(fflowi_check_size(ctx, extent, "tip_size", tips->count ? tip_size : 0,
                                     fflowi_measure_within(tips, extent), 1));
        foci[count].pieces = tips;
        foci[count].size = tip_size;
        count += tips->count > 0;
    }
    fflowi_topology *refined = NULL;
    if (count > 0)
        FFLOWI_TRY(fflowi_refine_to_sizes(ctx, domain->topology, foci, count, &refined));
    if (refined)
        fflowi_domain_replace_topology(ctx, domain, refined);
    fflow_free(ctx, tips);
    return FFLOW_OK;
}

static bool fflowi_has_given_values(const fflow_problem *problem)
{
    bool has = false;
    for (int i = 0; i < problem->rock_count; ++i)
        has = has || problem->rocks[i].permeability_field.values ||
              problem->rocks[i].source_field.values;
    for (int i = 0; i < problem->fault_count; ++i)
        has = has || (problem->faults[i].transmissibility_field.values &&
                      !fflowi_has_shape(&problem->faults[i]));
    for (int i = 0; i < problem->boundary_count; ++i)
        has = has || problem->boundaries[i].value_field.values;
    return has;
}

/* Gives each fault that is not yet in the mesh a new group. It takes over the name of any group
 * that it stands in for, so that the mesh as solved can be saved and used again. */
static fflow_status fflowi_plan_fault_groups(fflow_context *ctx, const fflow_problem *problem,
                                             fflowi_domain *domain, fflowi_cut_plan *plan)
{
    fflow_group *groups = FFLOWI_NEW(ctx, NULL, fflow_group, problem->fault_count);
    fflowi_title *titles = FFLOWI_NEW(ctx, NULL, fflowi_title, problem->fault_count);
    if (!groups || !titles)
        return FFLOW_OUT_OF_MEMORY;
    const fflow_mesh *mesh = &domain->topology->mesh;
    for (int f = 0; f < problem->fault_count; ++f) {
        const char *name = problem->faults[f].name;
        if (domain->fault_groups[f] >= 0)
            continue;
        fflow_group *group = &groups[plan->new_group_count];
        int old = name ? fflowi_find_group(mesh, FFLOW_FACES, name) : -1;
        titles[f] = fflowi_title_of("fault", NULL, f);
        group->name = name ? name : titles[f].text;
        group->kind = FFLOW_FACES;
        if (old >= 0 &&
            (mesh->groups[old].boundary_count == 0 || !fflowi_has_shape(&problem->faults[f]))) {
            group->name = mesh->groups[old].name;
            group->tag = mesh->groups[old].tag;
            domain->topology->groups[old].name = "";
            domain->topology->groups[old].tag = 0;
        }
        domain->fault_groups[f] = mesh->group_count + plan->new_group_count++;
    }
    plan->new_groups = groups;
    return FFLOW_OK;
}

/* What is to be cut: the sides of the rocks' boxes, then the faults that have new groups. */
static fflow_status fflowi_plan_pieces(fflow_context *ctx, const fflow_problem *problem,
                                       const fflowi_domain *domain, fflowi_cut_plan *plan)
{
    const fflow_mesh *mesh = &domain->topology->mesh;
    fflowi_pieces *pieces = fflowi_pieces_create(ctx, mesh->dim);
    fflow_box *boxes = FFLOWI_NEW(ctx, NULL, fflow_box, problem->boundary_count);
    if (!pieces || !boxes)
        return FFLOW_OUT_OF_MEMORY;
    for (int r = 0; r < problem->rock_count; ++r)
        if (problem->rocks[r].box.dim)
            FFLOWI_TRY(fflowi_pieces_add_box(ctx, pieces, &problem->rocks[r].box, &mesh->extent,
                                             FFLOWI_OPEN_SURFACE));
    for (int item = 0; item < domain->pieces->count; ++item) {
        int group = domain->fault_groups[domain->pieces->items[item].owner];
        if (group >= mesh->group_count)
            FFLOWI_TRY(fflowi_pieces_copy(ctx, pieces, domain->pieces, item, group));
    }
    for (int b = 0; b < problem->boundary_count; ++b)
        if (problem->boundaries[b].box.dim)
            boxes[plan->box_count++] = problem->boundaries[b].box;
    plan->pieces = pieces;
    plan->boxes = boxes;
    plan->keeps_given_cells = fflowi_has_given_values(problem);
    return FFLOW_OK;
}

static fflow_status fflowi_cut_domain(fflow_context *ctx, const fflow_problem *problem,
                                      bool cuts_faults, fflowi_domain *domain)
{
    fflowi_cut_plan plan;
    FFLOWI_CLEAR(plan);
    if (cuts_faults)
        FFLOWI_TRY(fflowi_plan_fault_groups(ctx, problem, domain, &plan));
    else
        fflowi_fill(domain->fault_groups, problem->fault_count, -1);
    FFLOWI_TRY(fflowi_plan_pieces(ctx, problem, domain, &plan));
    if (plan.pieces->count == 0 && plan.new_group_count == 0)
        return FFLOW_OK;
    fflowi_topology *cut;
    FFLOWI_TRY(fflowi_topology_cut(ctx, domain->topology, &plan, &cut));
    fflowi_domain_replace_topology(ctx, domain, cut);
    return FFLOW_OK;
}

static fflow_status fflowi_reject_outside(fflow_context *ctx, const fflow_problem *problem, int f)
{
    fflowi_title title = fflowi_title_of("fault", problem->faults[f].name, f);
    return FFLOWI_REJECT(
        ctx, &problem->faults[f],
        "%s lies outside the domain or on its boundary, so it would have no effect", title.text);
}

/* A fault is never ignored in silence, and nor is a part of one. */
static fflow_status fflowi_check_fault_faces(fflow_context *ctx, const fflow_problem *problem,
                                             const fflowi_domain *domain, int f)
{
    const fflow_fault *fault = &problem->faults[f];
    const fflow_group *group = &domain->topology->groups[domain->fault_groups[f]];
    fflowi_title title = fflowi_title_of("fault", fault->name, f);
    if (group->interior_count == 0)
        return fflowi_reject_outside(ctx, problem, f);
    if (group->boundary_count > 0)
        fflowi_warn(ctx,
                    "%s: %d faces of its group lie on the domain's boundary and have no effect",
                    title.text, group->boundary_count);
    if (!fflowi_has_shape(fault))
        return fflowi_orient_group(ctx, domain->topology, domain->fault_groups[f]);

    int missed = fflowi_part_count(&fault->shape, domain->topology->mesh.dim), part_count = missed;
    bool *is_seen = FFLOWI_NEW(ctx, NULL, bool, part_count);
    if (!is_seen)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < group->count; ++i) {
        int part = domain->topology->faces[domain->fault_groups[f]].sources[i];
        missed -= !is_seen[part];
        is_seen[part] = true;
    }
    if (missed > 0)
        fflowi_warn(ctx, "%s: %d of its %d parts lie outside the domain or on its boundary",
                    title.text, missed, part_count);
    fflow_free(ctx, is_seen);
    return FFLOW_OK;
}

/* The box or the given mesh, with the faults' geometry. */
static fflow_status fflowi_start_domain(fflow_context *ctx, const fflow_problem *problem,
                                        double size, bool wants_all, fflowi_domain *domain)
{
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_topology *topology;
    if (problem->mesh) {
        const fflowi_topology *given;
        FFLOWI_TRY(fflowi_topology_of(ctx, problem->mesh, &given));
        FFLOWI_TRY(fflowi_check_size(ctx, &given->mesh.extent, "size", size, given->mesh.measure,
                                     given->mesh.dim));
        FFLOWI_TRY(fflowi_check_boundary_groups(ctx, problem, &given->mesh));
        FFLOWI_TRY(fflowi_collect_faults(ctx, problem, &given->mesh, wants_all, domain));
        FFLOWI_TRY(fflowi_topology_renumber(ctx, given, true, &topology));
    } else {
        FFLOWI_TRY(fflowi_topology_box(ctx, &problem->box, size, &topology));
        FFLOWI_TRY(fflowi_collect_faults(ctx, problem, &topology->mesh, wants_all, domain));
        FFLOWI_TRY(fflowi_topology_reorder(ctx, &topology));
    }
    fflowi_domain_replace_topology(ctx, domain, topology);
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* The problem's domain, as scratch. Without `cuts_faults`, its pieces stand in for their faces. */
static fflow_status fflowi_domain_create(fflow_context *ctx, const fflow_problem *problem,
                                         bool cuts_faults, fflowi_domain **result)
{
    FFLOWI_TRY(fflowi_check_problem(ctx, problem));
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_MESH, 0, 0));
    double size = problem->size;
    if (!problem->mesh) {
        int divisions[FFLOW_MAX_DIM], cell_count;
        size = size > 0 ? size : 1 / (16 * fflowi_z_scale(&problem->box));
        FFLOWI_TRY(fflowi_box_divisions(ctx, &problem->box, size, divisions, &cell_count));
    } else if (problem->mesh->internal == problem->mesh) {
        FFLOWI_TRY(fflowi_check_size(ctx, &problem->mesh->extent, "size", size,
                                     problem->mesh->measure, problem->mesh->dim));
    }
    fflowi_domain *domain = *result = FFLOWI_NEW(ctx, NULL, fflowi_domain, 1);
    if (!domain)
        return FFLOW_OUT_OF_MEMORY;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    domain->fault_groups = FFLOWI_NEW(ctx, domain, int, problem->fault_count);
    domain->pieces = fflowi_pieces_create(ctx, fflowi_problem_dim(problem));
    if (!domain->fault_groups || !domain->pieces)
        return FFLOW_OUT_OF_MEMORY;

    FFLOWI_TRY(fflowi_start_domain(ctx, problem, size,
                                   !cuts_faults || problem->fault_size > 0 || problem->tip_size > 0,
                                   domain));
    FFLOWI_TRY(fflowi_refine_domain(ctx, problem, size, domain));
    if (!domain->topology->across)
        FFLOWI_TRY(fflowi_topology_connect(ctx, domain->topology));
    FFLOWI_TRY(fflowi_cut_domain(ctx, problem, cuts_faults, domain));
    for (int f = 0; cuts_faults && f < problem->fault_count; ++f)
        FFLOWI_TRY(fflowi_check_fault_faces(ctx, problem, domain, f));

    if (cuts_faults)
        domain->pieces = NULL;
    else
        fflowi_adopt(domain, domain->pieces);
    if (!problem->mesh)
        domain->topology->mesh.parents = NULL;
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

FFLOW_API fflow_status fflow_mesh_for_problem(fflow_context *ctx, const fflow_problem *problem,
                                              fflow_mesh **mesh)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_domain *domain = NULL;
    fflow_status status = fflowi_domain_create(ctx, problem, true, &domain);
    fflowi_topology *topology = status == FFLOW_OK ? domain->topology : NULL;
    if (topology)
        fflowi_adopt(NULL, topology);
    *mesh = (fflow_mesh *)fflowi_leave(ctx, mark, status, topology);
    return status;
}

#endif /* FFLOW_FLOW_DOMAIN_H */
