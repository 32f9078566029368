/* Makes a problem's mesh: start from a box, layers or a given mesh, grade it, cut it, drop the rock
 * that is not wanted, and put the sheets in. */
#ifndef FFLOW_FLOW_MESHING_MESHING_H
#define FFLOW_FLOW_MESHING_MESHING_H

#include "cutting.h"
#if FFLOWI_HAS(LAYERS)
#include "inactive.h"
#include "lattice.h"
#endif
#if FFLOWI_HAS(TRANSIENT)
#include "wishes.h"
#endif

static fflow_status fflowi_collect_drawn_fault(fflowi_mesher *m, int f)
{
    const fflow_fault *fault = &m->problem->faults[f];
    fflowi_title title = fflowi_title_of("fault", fault->name, f);
    int dim = m->extent.dim;
    bool is_trace = fflowi_is_drawn(&fault->trace);
    fflowi_drawing d = fflowi_drawing_of(is_trace ? &fault->trace : &fault->shape,
                                         is_trace ? 2 : dim, title.text, fault);
    if (is_trace && (dim == 1 || fflowi_is_drawn(&fault->shape)))
        return FFLOWI_REJECT(m->ctx, fault,
                             "%s has a trace, which goes with neither a shape nor a 1D domain",
                             title.text);
    FFLOWI_TRY(fflowi_check_drawing(m->ctx, &d));
    bool is_simple =
        dim == 3
            ? !is_trace && fflowi_part_count(d.shape, 3) == 1 &&
                  FFLOWI_IF(SURFACES, d.shape->point_count < 4, true)
            : dim == 1 || FFLOWI_IF(SURFACES, d.shape->point_count <= FFLOWI_FINE_SEGMENTS, true);
    return is_simple ? fflowi_pieces_add_drawing(m->ctx, m->exact, &d, NULL, f)
                     : FFLOWI_CALL(SURFACES, fflowi_sort_fault, m->ctx, m, d, f);
}

/* Finds the faults' groups, and lists the geometry of those that must be cut in or graded. A group
 * that is not embedded is left at -1, like a shape. */
static fflow_status fflowi_collect_faults(fflowi_mesher *m, const fflow_mesh *given)
{
    const fflow_problem *problem = m->problem;
    bool wants_all = !m->cuts_faults || problem->fault_size > 0 || problem->tip_size > 0;
    m->exact = fflowi_pieces_create(m->ctx, m->extent.dim);
    FFLOWI_NEED(m->exact);
    for (int f = 0; f < problem->fault_count; ++f) {
        int g = m->domain->fault_groups[f] = -1;
        if (fflowi_has_shape(&problem->faults[f])) {
            FFLOWI_TRY(fflowi_collect_drawn_fault(m, f));
            continue;
        }
        FFLOWI_TRY(fflowi_find_fault_group(m->ctx, problem, given, f, &g));
        fflowi_title title = fflowi_title_of("fault", problem->faults[f].name, f);
        if (given && fflowi_is_embedded(&given->groups[g]))
            m->domain->fault_groups[f] = g;
        else
            fflowi_warn(m->ctx,
                        "%s is not embedded in the mesh's cells, so it is cut in as geometry",
                        title.text);
        if (given && (wants_all || m->domain->fault_groups[f] < 0))
            FFLOWI_TRY(fflowi_pieces_add_group(m->ctx, m->exact, given, &given->groups[g], f));
    }
    if (m->surfaces)
        FFLOWI_TRY(FFLOWI_CALL(SURFACES, fflowi_index_sheets, m->ctx, m));
    return fflowi_pieces_index(m->ctx, m->exact, &m->extent);
}

/* `rounding` is a half for the nearest power of two, and nearly 1 for one that meets the sizes. */
static void fflowi_set_flatness(const fflowi_mesher *m, double rounding)
{
    for (int i = 0; i < m->extent.dim; ++i)
        if (m->sizes[i] > 0 && m->sizes[i] < m->size)
            m->domain->topology->flatness[i] =
                (signed char)fflowi_min(log(m->size / m->sizes[i]) / log(2) + rounding, 30);
}

static fflow_status fflowi_start_from_box(fflowi_mesher *m)
{
    fflowi_lattice lattice;
    fflowi_topology *topology;
    FFLOWI_TRY(fflowi_divide_box(m->ctx, &m->extent, m->sizes, &lattice));
    FFLOWI_TRY(fflowi_collect_faults(m, NULL));
    FFLOWI_TRY(FFLOWI_IF(LAYERS, fflowi_follow_planes(m, &lattice), FFLOW_OK));
    FFLOWI_TRY(fflowi_topology_box(m->ctx, &lattice, &topology));
    FFLOWI_TRY(fflowi_topology_reorder(m->ctx, &topology));
    fflowi_domain_replace_topology(m->ctx, m->domain, topology);
    fflowi_set_flatness(m, 0.5);
    FFLOWI_TRY(FFLOWI_IF(LAYERS, fflowi_plan_lattice(m, lattice), FFLOW_OK));
#if FFLOWI_HAS_WISHES && FFLOWI_HAS(LAYERS)
    if (m->domain->wishes && m->extent.dim == 3)
        return fflowi_grant_plan_wishes(m->ctx, m, lattice);
#endif
    return FFLOW_OK;
}

static fflow_status fflowi_start_from_mesh(fflowi_mesher *m, const fflowi_topology *given)
{
    const fflow_mesh *mesh = &given->mesh;
    double mean =
        pow(mesh->measure * (mesh->dim == 3 ? 6 : mesh->dim) / mesh->cell_count, 1.0 / mesh->dim);
    fflowi_topology *topology;
    m->cell_size = m->size > 0 ? fflowi_min(m->size, mean) : mean;
    FFLOWI_TRY(fflowi_check_size(m->ctx, &m->extent, "size", m->size, mesh->measure, mesh->dim));
    FFLOWI_TRY(fflowi_collect_faults(m, mesh));
    FFLOWI_TRY(fflowi_topology_renumber(m->ctx, given, true, &topology));
    if (mesh != m->problem->mesh)
        fflow_free(m->ctx, (void *)given);
    fflowi_domain_replace_topology(m->ctx, m->domain, topology);
    fflowi_set_flatness(m, 0.999);
    return FFLOW_OK;
}

static fflow_status fflowi_finish_mesh(fflowi_mesher *m)
{
    fflow_context *ctx = m->ctx;
    fflowi_cut_plan plan;
#if FFLOWI_HAS_WISHES
    if (m->domain->wishes)
        FFLOWI_TRY(fflowi_grant_wishes(ctx, m));
#endif
    FFLOWI_TRY(fflowi_grade(m));
    FFLOWI_TRY(fflowi_cut_domain(m, &plan));
    FFLOWI_TRY(FFLOWI_IF(LAYERS, fflowi_drop_outside(ctx, m), FFLOW_OK));
    FFLOWI_TRY(FFLOWI_IF(LAYERS, fflowi_drop_inactive(ctx, m), FFLOW_OK));
    m->domain->topology->is_approximate |= m->is_approximate;
    if (!m->cuts_faults) {
        if (m->surfaces) {
            FFLOWI_TRY(FFLOWI_CALL(SURFACES, fflowi_add_tiles, ctx, m->surfaces, true, m->exact));
            FFLOWI_TRY(fflowi_pieces_index(ctx, m->exact, &m->extent));
        }
        fflowi_adopt(m->domain, m->domain->pieces = m->exact);
        return FFLOW_OK;
    }
    FFLOWI_TRY(fflowi_orient_faults(ctx, m->problem, m->domain));
    if (m->surfaces)
        FFLOWI_TRY(FFLOWI_CALL(SURFACES, fflowi_embed_faults, ctx, m, &plan.fixtures));
    return fflowi_warn_of_missed_parts(m);
}

#if FFLOWI_HAS(LAYERS)
static fflow_status fflowi_start_from_horizons(fflow_context *ctx, fflowi_mesher *m)
{
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_mesher plan = *m;
    fflow_problem problem;
    FFLOWI_TRY(fflowi_plan_problem(ctx, m, &problem));
    plan.problem = &problem;
    plan.domain = FFLOWI_NEW(ctx, NULL, fflowi_domain, 1);
    if (!plan.domain ||
        !(plan.domain->fault_groups = FFLOWI_NEW(ctx, NULL, int, problem.fault_count)))
        return FFLOW_OUT_OF_MEMORY;
    if (FFLOWI_HAS_WISHES)
        plan.domain->wishes = m->domain->wishes;
    fflow_status status = fflowi_start_from_box(&plan);
    status = status == FFLOW_OK ? fflowi_finish_mesh(&plan) : status;
    ctx->error.subject = NULL; /* it would be one of the copies */
    FFLOWI_TRY(status);
    m->plan = plan.domain->topology;
    m->horizons = m->problem->horizons;
    m->horizon_count = m->problem->horizon_count;
    FFLOWI_TRY(fflowi_raise_plan(ctx, m));
#if FFLOWI_HAS(TRANSIENT)
    if (m->domain->wishes && m->domain->wishes->keeps_columns)
        return fflowi_collect_faults(m, NULL);
#endif
    if (m->domain->topology->flatness[2] < FFLOWI_VERY_FLAT) {
        m->plan = NULL;
        fflowi_release(ctx, mark);
    }
    return fflowi_collect_faults(m, NULL);
}
#endif

/* Once no more refinement is to come. */
static void fflowi_settle_domain(fflow_context *ctx, fflowi_domain *domain)
{
    fflow_free(ctx, domain->embedding);
    domain->embedding = NULL;
}

/* Fills a new domain. `given` is the problem's mesh, if it has one. */
static fflow_status fflowi_make_mesh(fflow_context *ctx, const fflow_problem *problem,
                                     const fflowi_topology *given, bool cuts_faults,
                                     fflowi_domain *domain)
{
    fflowi_mesher m;
    FFLOWI_CLEAR(m);
    m.ctx = ctx;
    m.problem = problem;
    m.domain = domain;
    m.cuts_faults = cuts_faults;
    m.sees_problem = cuts_faults && fflowi_wants_estimate(problem);
    m.extent = fflowi_box_empty(given ? given->mesh.dim : problem->box.dim);
    fflowi_box_include(&m.extent, fflowi_vec_load(m.extent.dim, given ? given->mesh.extent.lower
                                                                      : problem->box.lower));
    fflowi_box_include(&m.extent, fflowi_vec_load(m.extent.dim, given ? given->mesh.extent.upper
                                                                      : problem->box.upper));
    if (fflowi_has_layers(problem))
        FFLOWI_TRY(FFLOWI_CALL(LAYERS, fflowi_check_layers, ctx, &m));
    m.cell_size = m.size = fflowi_choose_sizes(problem, &m.extent, m.sizes);
#if FFLOWI_HAS(WELLS)
    const fflowi_wishes *asked = domain->wishes;
    fflowi_wishes wishes;
    FFLOWI_CLEAR(wishes);
    wishes = asked ? *asked : wishes;
    if (problem->well_count > 0)
        FFLOWI_TRY(fflowi_wish_for_bores(&m, &wishes));
    domain->wishes = wishes.count ? &wishes : NULL;
#endif
    FFLOWI_TRY(given                    ? fflowi_start_from_mesh(&m, given)
               : problem->horizon_count ? FFLOWI_CALL(LAYERS, fflowi_start_from_horizons, ctx, &m)
                                        : fflowi_start_from_box(&m));
    FFLOWI_TRY(fflowi_finish_mesh(&m));
    FFLOWI_IF(WELLS, domain->wishes = asked, (void)0);
    if (problem->options.accuracy == 0 && !fflowi_chooses_size(problem))
        fflowi_settle_domain(ctx, domain);
    if (!given)
        domain->topology->mesh.parents = NULL;
    return FFLOW_OK;
}

/* A scratch domain in which the cells of `coarse` are bisected so many times over, up to 4. */
static fflow_status fflowi_domain_refine(fflow_context *ctx, const fflow_problem *problem,
                                         const fflowi_domain *coarse, const unsigned char *depths,
                                         fflowi_domain **result)
{
    fflowi_domain *fine = *result = FFLOWI_NEW(ctx, NULL, fflowi_domain, 1);
    if (!fine || !(fine->fault_groups = FFLOWI_NEW_RAW(ctx, fine, int, problem->fault_count)))
        return FFLOW_OUT_OF_MEMORY;
    FFLOWI_COPY(fine->fault_groups, coarse->fault_groups, problem->fault_count);
    FFLOWI_TRY(coarse->embedding
                   ? FFLOWI_CALL(SURFACES, fflowi_refine_embedding, ctx, coarse, depths, 4, fine)
                   : fflowi_refine_marked(ctx, coarse->topology, depths, 4, &fine->topology));
    fflowi_adopt(fine, fine->topology);
    if (!problem->mesh)
        fine->topology->mesh.parents = NULL;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_MESHING_MESHING_H */
