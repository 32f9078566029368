/* Cuts a domain's mesh where its rocks meet and along its exact faults. */
#ifndef FFLOW_FLOW_MESHING_CUTTING_H
#define FFLOW_FLOW_MESHING_CUTTING_H

#include "grading.h"

/* Gives each fault that is not yet in the mesh a new group. It takes over the name of any group
 * that it stands in for, so that the mesh as solved can be saved and used again. */
static fflow_status fflowi_plan_fault_groups(const fflowi_mesher *m, fflowi_cut_plan *plan)
{
    const fflow_problem *problem = m->problem;
    fflowi_domain *domain = m->domain;
    fflow_group *groups = FFLOWI_NEW(m->ctx, NULL, fflow_group, problem->fault_count + 1);
    fflowi_title *titles = FFLOWI_NEW(m->ctx, NULL, fflowi_title, problem->fault_count);
    FFLOWI_NEED(groups && titles);
    const fflow_mesh *mesh = &domain->topology->mesh;
    for (int f = 0; f < problem->fault_count; ++f) {
        const char *name = problem->faults[f].name;
        if (domain->fault_groups[f] >= 0)
            continue;
        fflow_group *group = &groups[plan->new_group_count];
        int old = name ? fflowi_find_group(mesh, FFLOW_FACES, name) : -1;
        titles[f] = fflowi_title_of("fault", NULL, f);
        group->name = name && (problem->mesh || old < 0) ? name : titles[f].text;
        group->kind = FFLOW_FACES;
        if (old >= 0 && problem->mesh &&
            (mesh->groups[old].boundary_count == 0 || !fflowi_has_shape(&problem->faults[f]))) {
            group->name = mesh->groups[old].name;
            group->tag = mesh->groups[old].tag;
            domain->topology->groups[old].name = "";
            domain->topology->groups[old].tag = 0;
        }
        domain->fault_groups[f] = mesh->group_count + plan->new_group_count++;
    }
    /* The last group holds the rocks' interfaces in place until the sheets are in. */
    if (m->surfaces)
        groups[plan->new_group_count++].kind = FFLOW_FACES;
    plan->new_groups = groups;
    return FFLOW_OK;
}

/* What is to be cut: the rocks' interfaces, then the faults that have new groups. */
static fflow_status fflowi_plan_pieces(fflowi_mesher *m, fflowi_cut_plan *plan)
{
    fflow_context *ctx = m->ctx;
    const fflow_problem *problem = m->problem;
    const fflow_mesh *mesh = &m->domain->topology->mesh;
    bool has_sheets = m->cuts_faults && m->surfaces;
    int interfaces =
        has_sheets ? mesh->group_count + plan->new_group_count - 1 : FFLOWI_OPEN_SURFACE;
    fflowi_pieces *pieces = fflowi_pieces_create(ctx, mesh->dim);
    fflow_box *boxes = FFLOWI_NEW(ctx, NULL, fflow_box, problem->boundary_count);
    FFLOWI_NEED(pieces && boxes);
    for (int r = 0; r < problem->rock_count; ++r)
        if (problem->rocks[r].box.dim)
            FFLOWI_TRY(fflowi_pieces_add_box(ctx, pieces, &problem->rocks[r].box, &mesh->extent,
                                             interfaces));
    if (fflowi_has_layers(problem))
        FFLOWI_TRY(FFLOWI_CALL(LAYERS, fflowi_add_plan_pieces, ctx, m, interfaces, pieces));
    if (m->sees_problem)
        FFLOWI_TRY(FFLOWI_CALL(ESTIMATE, fflowi_add_boundary_boxes, ctx, m, interfaces, pieces));
    if (has_sheets)
        FFLOWI_TRY(
            FFLOWI_CALL(SURFACES, fflowi_add_facets_of, ctx, m->surfaces, interfaces, pieces));
    for (int item = 0; item < m->exact->count; ++item) {
        int group = m->domain->fault_groups[m->exact->items[item].owner];
        if (group >= mesh->group_count)
            FFLOWI_TRY(fflowi_pieces_copy(ctx, pieces, m->exact, item, group));
    }
    for (int b = 0; !m->sees_problem && b < problem->boundary_count; ++b)
        if (problem->boundaries[b].box.dim)
            boxes[plan->fixtures.box_count++] = problem->boundaries[b].box;
    plan->pieces = pieces;
    plan->fixtures.boxes = boxes;
    plan->fixtures.keeps_given_cells = fflowi_has_given_values(problem);
    return FFLOW_OK;
}

/* Leaves the mesh connected. The plan's arrays are scratch. */
static fflow_status fflowi_cut_domain(fflowi_mesher *m, fflowi_cut_plan *plan)
{
    FFLOWI_CLEAR(*plan);
    if (m->cuts_faults)
        FFLOWI_TRY(fflowi_plan_fault_groups(m, plan));
    else
        fflowi_fill(m->domain->fault_groups, m->problem->fault_count, -1);
    FFLOWI_TRY(fflowi_plan_pieces(m, plan));
    if (plan->pieces->count == 0 && plan->new_group_count == 0)
        return m->domain->topology->across ? FFLOW_OK
                                           : fflowi_topology_connect(m->ctx, m->domain->topology);
    fflowi_topology *cut;
    FFLOWI_TRY(fflowi_topology_cut(m->ctx, m->domain->topology, plan, &cut));
    fflowi_domain_replace_topology(m->ctx, m->domain, cut);
    return FFLOW_OK;
}

/* A part of a fault is not ignored in silence either. The exact pieces are in the faults' order. */
static fflow_status fflowi_warn_of_missed_parts(const fflowi_mesher *m)
{
    const fflowi_topology *topology = m->domain->topology;
    const fflowi_piece *pieces = m->exact->items;
    for (int first = 0, end = 0; first < m->exact->count; first = end) {
        int f = pieces[first].owner, g = m->domain->fault_groups[f], missed = 0;
        const fflow_fault *fault = &m->problem->faults[f];
        while (end < m->exact->count && pieces[end].owner == f)
            ++end;
        if (!fflowi_has_shape(fault) || fault->may_miss || topology->groups[g].interior_count == 0)
            continue;
        int part_count = fflowi_part_count(
            fflowi_is_drawn(&fault->shape) ? &fault->shape : &fault->trace, m->extent.dim);
        bool *is_seen = FFLOWI_NEW(m->ctx, NULL, bool, part_count);
        FFLOWI_NEED(is_seen);
        for (int i = 0; i < topology->groups[g].count; ++i)
            is_seen[topology->faces[g].sources[i]] = true;
        for (int item = first; item < end; ++item) {
            missed += !is_seen[pieces[item].part];
            is_seen[pieces[item].part] = true;
        }
        fflowi_title title = fflowi_title_of("fault", fault->name, f);
        if (missed > 0)
            fflowi_warn(m->ctx, "%s: %d of its %d parts lie outside the domain or on its boundary",
                        title.text, missed, part_count);
        fflow_free(m->ctx, is_seen);
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_MESHING_CUTTING_H */
