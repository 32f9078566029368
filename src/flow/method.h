/* What a method is, and the steps that the methods share. Each reads the one before it:
 *
 *     geometry -> model -> equations -> unknowns -> flow -> result */
#ifndef FFLOW_FLOW_METHOD_H
#define FFLOW_FLOW_METHOD_H

#include "fem/p1.h"
#include "fem/solution.h"
#include "linear/linear.h"
#include "meshing/geometry.h"
#if FFLOWI_HAS(BLOCKS)
#include "fem/projection.h"
#endif
#if FFLOWI_HAS(CHECKS)
#include "doubts.h"
#endif
#if FFLOWI_HAS(TUNED)
#include "fem/face_assembly.h"
#endif
#if FFLOWI_HAS(PREPARED)
#include "linear/reuse.h"
#endif

typedef struct fflowi_discretisation fflowi_discretisation;

/* A row of the table in solve.h. A result is made, as scratch, if *result is NULL. */
typedef struct fflowi_method {
    fflow_form form;
    fflow_method id;
    const fflowi_finite_element *element, *subdomain_element;
    bool cuts_faults,
        is_continuous; /* whether the mesh follows the faults; the potential, across them */
    double usual_imbalance;
    /* The whole method, from d->model on. */
    fflow_status (*solve)(fflow_context *ctx, const fflow_problem *problem,
                          fflowi_discretisation *d, fflowi_result **result);
    /* Its first and last steps, between which a caller may solve d->system. */
    fflow_status (*assemble)(fflow_context *ctx, const fflow_problem *problem,
                             fflowi_discretisation *d);
    fflow_status (*recover)(fflow_context *ctx, const fflowi_discretisation *d,
                            const fflowi_unknowns *u, const fflow_options *options,
                            fflowi_result **result);
    /* These may be NULL. The last turns that system's solution y into the equations' unknowns. */
    fflow_status (*mark_subdomain)(fflow_context *ctx, const fflowi_model *model, double margin,
                                   bool *is_marked);
    fflowi_sweep_maker *sweeps;
    void (*convert)(const void *data, const double *y, const fflowi_space *space, double *x);
} fflowi_method;

/* The name of a method that has no extra unknowns; NULL for the others. */
static inline const char *fflowi_plain_form(const fflowi_method *method)
{
    return method->form == FFLOW_FORM_P1_PUBLISHED     ? "the published method"
           : method->form == FFLOW_FORM_P1_REGULARISED ? "the regularised stage"
           : method->form == FFLOW_FORM_RT0_SADDLE     ? "the saddle-point form"
                                                       : NULL;
}

/* One method on one geometry, with its stages so far, which it owns. */
struct fflowi_discretisation {
    const fflowi_method *method;
    const fflowi_geometry *geometry;
    fflowi_model *model;
    fflowi_equations *eq;
    const void *data; /* the method's own, owned by the model */
    fflow_system system;
    fflowi_linear_solver linear;
    fflowi_unknowns *unknowns;
    bool is_reused;           /* so the matrix and the preconditioner are kept */
    bool are_cells_assembled; /* the matrix has the cells' terms of this model */
    double *references;       /* what the preconditioner was built for: see linear/reuse.h */
};

#if FFLOWI_HAS(WELLS)
/* Drops the equations if a new model's bores meet other cells than the last one's. */
static fflow_status fflowi_follow_bores(fflow_context *ctx, const fflow_problem *problem,
                                        const fflowi_model *model, fflowi_discretisation *d)
{
    if (d->eq && fflowi_bore_layout(d->model) != fflowi_bore_layout(model)) {
        fflowi_drop_preconditioner(ctx, &d->linear);
        fflow_free(ctx, d->unknowns);
        fflow_free(ctx, d->eq);
        d->unknowns = NULL;
        d->eq = NULL;
        d->are_cells_assembled = false;
    }
    return fflowi_check_bores(ctx, problem, fflowi_plain_form(d->method));
}
#endif

/* Lays a problem on the geometry. The numbering of the unknowns is made once. */
static fflow_status fflowi_discretise(fflow_context *ctx, const fflow_problem *problem,
                                      fflowi_discretisation *d)
{
    const fflowi_method *method = d->method;
    fflowi_model *model;
    FFLOWI_TRY(fflowi_model_create(ctx, problem, d->geometry,
                                   d->model && d->model->is_always_connected, NULL, &model));
    FFLOWI_TRY(FFLOWI_IF(WELLS, fflowi_follow_bores(ctx, problem, model, d), FFLOW_OK));
    d->are_cells_assembled =
        d->are_cells_assembled &&
        FFLOWI_IF(PREPARED, fflowi_have_same_mobilities(d->model, model), false);
    fflow_free(ctx, d->model);
    fflowi_adopt(d, d->model = model);
    if (d->eq)
        d->eq->model = model;
    FFLOWI_TRY(
        FFLOWI_IF(CHECKS, fflowi_doubt_model(ctx, problem, model, d->geometry->nodes), FFLOW_OK));
    if (d->eq)
        return fflowi_link_extras(ctx, model, &d->eq->space);
    bool *is_in_subdomain = NULL;
    if (FFLOWI_HAS_SUBDOMAINS && method->mark_subdomain) {
        is_in_subdomain = FFLOWI_NEW(ctx, NULL, bool, model->mesh->cell_count);
        FFLOWI_NEED(is_in_subdomain);
        FFLOWI_TRY(method->mark_subdomain(ctx, model, problem->options.margin, is_in_subdomain));
    }
    fflowi_nodes vertices = {model->mesh->vertex_count, model->mesh->cells, false};
    fflowi_equations *eq;
    FFLOWI_TRY(
        fflowi_equations_create(ctx, model, method->is_continuous ? vertices : *d->geometry->nodes,
                                method->element, method->subdomain_element, is_in_subdomain, &eq));
    if (is_in_subdomain)
        fflowi_adopt(eq, is_in_subdomain);
    fflowi_adopt(d, d->eq = eq);
    return FFLOW_OK;
}

/* Assembles equations that will not be assembled again. With slivers, though, the preconditioner
 * assembles its own values on the same pattern. */
static fflow_status fflowi_assemble_once(fflow_context *ctx, fflowi_equations *eq)
{
    bool keeps_pattern = eq->add_terms || FFLOWI_IF(MULTIGRID, fflowi_has_stiff_cells(eq), false);
    if (!keeps_pattern && FFLOWI_IF(TUNED, fflowi_has_only_faces(eq), false))
        return FFLOWI_CALL(TUNED, fflowi_assemble_faces, ctx, eq);
    FFLOWI_TRY(fflowi_equations_assemble(ctx, eq));
    /* The smallest builds are for small meshes, and could not tell a weak coupling from a zero. */
    return keeps_pattern ? FFLOW_OK
                         : FFLOWI_IF(MULTIGRID, fflowi_equations_prune(ctx, eq), FFLOW_OK);
}

static fflow_status fflowi_assemble(fflow_context *ctx, const fflow_problem *problem,
                                    fflowi_discretisation *d)
{
    fflowi_equations *eq = d->eq;
    (void)problem;
    FFLOWI_TRY(fflowi_equations_load(ctx, eq, FFLOWI_BY_BOTH));
    FFLOWI_TRY(FFLOWI_HAS(PREPARED) && d->is_reused
                   ? FFLOWI_CALL(PREPARED, fflowi_equations_update, ctx, eq, d->are_cells_assembled)
                   : fflowi_assemble_once(ctx, eq));
    d->are_cells_assembled = !eq->add_terms && !fflowi_has_extras(eq->model);
    d->system.matrix = *eq->matrix;
    d->system.rhs = eq->rhs;
    return FFLOW_OK;
}

/* Solves for d->unknowns, starting from any earlier ones. */
static fflow_status fflowi_solve_unknowns(fflow_context *ctx, fflowi_discretisation *d,
                                          const fflow_options *options)
{
    int n = d->eq->space.free_count;
    fflowi_unknowns *u = d->unknowns ? d->unknowns : fflowi_unknowns_create(ctx, d->eq);
    FFLOWI_NEED(u);
    fflowi_adopt(d, d->unknowns = u);
    FFLOWI_COPY(u->x + n, d->eq->fixed_values, d->eq->space.count - n);
    fflowi_linear_solver earlier = d->linear;
    d->linear = fflowi_linear_solver_of(d, d->eq, d->eq->matrix, options);
    d->linear.sweeps = d->method->sweeps;
    if (FFLOWI_HAS(TUNED))
        d->linear.is_matrix_final = d->eq->is_pruned && !d->is_reused;
    if (FFLOWI_HAS(PREPARED) && d->is_reused)
        FFLOWI_TRY(FFLOWI_CALL(PREPARED, fflowi_inherit_preconditioner, ctx, &earlier, &d->linear,
                               &d->references));
    FFLOWI_TRY(fflowi_solve_equations(ctx, &d->linear, u));
    if (!d->is_reused) {
        fflowi_drop_preconditioner(ctx, &d->linear);
        fflow_free(ctx, d->eq->matrix);
        d->eq->matrix = NULL;
    }
    return FFLOW_OK;
}

static fflow_status fflowi_recover(fflow_context *ctx, const fflowi_discretisation *d,
                                   const fflowi_unknowns *u, const fflow_options *options,
                                   fflowi_result **result)
{
    fflowi_flow flow;
    (void)d;
    FFLOWI_TRY(fflowi_flow_create(ctx, u, &flow));
    if (options->nodal_velocity)
        FFLOWI_TRY(FFLOWI_CALL(BLOCKS, fflowi_project_velocity, ctx, &flow));
    FFLOWI_TRY(fflowi_store_flow(ctx, &flow, options->constant_pressure, result));
    return FFLOWI_IF(CHECKS, fflowi_doubt_range(ctx, u->eq->model, &(*result)->solution), FFLOW_OK);
}

static fflow_status fflowi_solve_in_one_stage(fflow_context *ctx, const fflow_problem *problem,
                                              fflowi_discretisation *d, fflowi_result **result)
{
    FFLOWI_TRY(d->method->assemble(ctx, problem, d));
    FFLOWI_TRY(fflowi_solve_unknowns(ctx, d, &problem->options));
    return d->method->recover(ctx, d, d->unknowns, &problem->options, result);
}

static void fflowi_warn_of_delta(fflow_context *ctx, int dim, fflowi_vec x)
{
    fflowi_warn(ctx,
                "the mesh does not resolve the delta at %P, so the flow through that fault is "
                "unreliable; make epsilon several times fault_size, or use another method",
                dim, x.at);
}

/* What a result takes from the method and the geometry. */
static void fflowi_label_result(const fflowi_discretisation *d, fflowi_result *r)
{
    r->locator = d->geometry->locator;
    r->solution.method = d->method->id;
    r->solution.corner_nodes = d->geometry->nodes->corners;
    r->solution.node_count = d->geometry->nodes->count;
    for (int f = 0; f < r->solution.fault_count; ++f) {
        int g = r->faults[f].group = d->geometry->domain->fault_groups[f];
        r->faults[f].parts = g < 0 ? NULL : d->model->topology->faces[g].sources;
    }
}

#endif /* FFLOW_FLOW_METHOD_H */
