/* The methods side by side: which equations each one assembles, and how its answer is read off. */
#ifndef FFLOW_FLOW_METHOD_H
#define FFLOW_FLOW_METHOD_H

#include "model/geometry.h"
#include "paper/correction.h"

/* One form of a problem on one mesh. */
typedef struct fflowi_scheme {
    fflow_form form;
    fflowi_geometry *geometry;
    fflowi_model *model;
    fflowi_equations *eq;
    fflowi_smudge *smudges; /* of FFLOW_FORM_P1_REGULARISED */
    int smudge_count;
    bool is_reused;
    bool is_assembled; /* the matrix is that of `model` */
} fflowi_scheme;

static fflow_form fflowi_form_of(const fflow_options *options)
{
    if (options->method == FFLOW_MIXED)
        return options->saddle_point ? FFLOW_FORM_RT0_SADDLE : FFLOW_FORM_RT0_HYBRID;
    return options->method == FFLOW_SPLIT       ? FFLOW_FORM_P1_SPLIT
           : options->method == FFLOW_PUBLISHED ? FFLOW_FORM_P1_PUBLISHED
                                                : FFLOW_FORM_COMPOSITE;
}

static fflow_method fflowi_method_of(fflow_form form)
{
    if (form == FFLOW_FORM_RT0_HYBRID || form == FFLOW_FORM_RT0_SADDLE)
        return FFLOW_MIXED;
    return form == FFLOW_FORM_P1_SPLIT       ? FFLOW_SPLIT
           : form == FFLOW_FORM_P1_PUBLISHED ? FFLOW_PUBLISHED
                                             : FFLOW_IMMERSED;
}

/* The unknowns, which stay the same when the coefficients change. */
static fflow_status fflowi_scheme_shape(fflow_context *ctx, const void *owner,
                                        const fflow_options *options, fflowi_scheme *s)
{
    const fflow_mesh *mesh = s->model->mesh;
    fflowi_equations *eq = fflowi_equations_allocate(
        ctx, s->model,
        s->form == FFLOW_FORM_P1_PUBLISHED ? fflowi_vertex_nodes(mesh) : *s->geometry->nodes);
    if (!eq)
        return FFLOW_OUT_OF_MEMORY;
    if (fflowi_method_of(s->form) == FFLOW_MIXED)
        memset(eq->space.is_rt0, true, (size_t)mesh->cell_count * sizeof(bool));
    else if (s->form == FFLOW_FORM_COMPOSITE)
        FFLOWI_TRY(fflowi_mark_subdomain(ctx, s->model, options->margin, eq->space.is_rt0));
    FFLOWI_TRY(fflowi_equations_shape(ctx, eq));
    fflowi_adopt(owner, s->eq = eq);
    return FFLOW_OK;
}

static fflow_status fflowi_piece_conductance(fflow_context *ctx, const void *job,
                                             const fflowi_piece *piece, fflowi_vec x, double *value)
{
    const fflow_problem *problem = (const fflow_problem *)job;
    FFLOWI_TRY(fflowi_transmissibility_at(ctx, problem, piece->owner, piece->part, x, value));
    *value /= fflowi_viscosity(problem);
    return FFLOW_OK;
}

/* Smears the faults over a mesh that ignores them, with epsilon half a cell by default. */
static fflow_status fflowi_smear_faults(fflow_context *ctx, const fflow_problem *problem,
                                        fflowi_scheme *s)
{
    const fflowi_pieces *pieces = s->geometry->domain->pieces;
    int dim = s->model->mesh->dim;
    fflowi_smearer smearer = {s->model,
                              pieces,
                              fflowi_piece_conductance,
                              problem,
                              problem->options.epsilon,
                              problem->options.epsilon_tau,
                              0.5,
                              1e-6,
                              fflowi_gauss_rule(dim + 1, dim == 3 ? 3 : 4),
                              FFLOWI_NEW_RAW(ctx, s->model, fflowi_smudge, 64),
                              0,
                              NULL,
                              NULL,
                              NULL};
    bool *is_met = FFLOWI_NEW(ctx, s->model, bool, problem->fault_count);
    if (!smearer.smudges || !is_met)
        return FFLOW_OUT_OF_MEMORY;
    fflowi_overrides *smear;
    FFLOWI_TRY(fflowi_smear(ctx, &smearer, NULL, &smear));
    fflowi_adopt(s->model, smear);
    s->model->overrides = smear;
    s->smudges = smearer.smudges;
    s->smudge_count = smearer.smudge_count;
    for (int i = 0; i < s->smudge_count; ++i)
        is_met[pieces->items[s->smudges[i].piece].owner] = true;
    for (int f = 0; f < problem->fault_count; ++f)
        if (!is_met[f])
            return fflowi_reject_outside(ctx, problem, f);
    return FFLOW_OK;
}

static bool fflowi_have_same_mobilities(const fflowi_model *a, const fflowi_model *b)
{
    size_t count = (size_t)a->mesh->cell_count * (size_t)a->components, i = 0;
    while (a->components == b->components && i < count && a->mobilities[i] == b->mobilities[i])
        ++i;
    return i == count;
}

/* Lays the problem on the scheme's geometry, and assembles it. What is made belongs to `owner`. */
static fflow_status fflowi_scheme_assemble(fflow_context *ctx, const void *owner,
                                           const fflow_problem *problem, fflowi_scheme *s)
{
    fflowi_model *model;
    FFLOWI_TRY(fflowi_model_create(ctx, problem, s->geometry, NULL, false, &model));
    bool keeps_cells =
        s->is_assembled && !s->eq->add_terms && fflowi_have_same_mobilities(s->model, model);
    s->is_assembled = false;
    fflow_free(ctx, s->model);
    fflowi_adopt(owner, s->model = model);
    if (!s->eq)
        FFLOWI_TRY(fflowi_scheme_shape(ctx, owner, &problem->options, s));
    s->eq->model = model;
    if (s->form == FFLOW_FORM_P1_REGULARISED)
        FFLOWI_TRY(fflowi_smear_faults(ctx, problem, s));
    if (s->form == FFLOW_FORM_P1_PUBLISHED) {
        fflowi_published *terms;
        FFLOWI_TRY(fflowi_published_create(ctx, problem, model, s->geometry->domain->fault_groups,
                                           &terms));
        fflowi_adopt(model, terms);
        s->eq->terms = terms;
        s->eq->add_terms = fflowi_add_published_terms;
    }
    if (keeps_cells)
        fflowi_assemble_links(s->eq);
    else if (s->form != FFLOW_FORM_RT0_SADDLE)
        FFLOWI_TRY(fflowi_equations_assemble(ctx, s->eq));
    s->is_assembled = s->eq->matrix != NULL;
    /* With slivers, the preconditioner assembles its own values on the same pattern. */
    if (s->is_assembled && !s->is_reused && !s->eq->add_terms && !fflowi_needs_sliver_cycle(model))
        fflowi_equations_prune(s->eq);
    return fflowi_equations_load(ctx, s->eq, FFLOWI_BY_BOTH);
}

/* A smeared fault's flux is the integral of delta u . n, and its jump that over t. */
static void fflowi_sum_smudges(const fflowi_scheme *s, fflowi_answer *a)
{
    int dim = s->model->mesh->dim;
    for (int i = 0; i < s->smudge_count; ++i) {
        const fflowi_smudge *smudge = &s->smudges[i];
        const fflowi_piece *piece = &s->geometry->domain->pieces->items[smudge->piece];
        double speed =
            fflowi_dot(piece->plane.normal,
                       fflowi_vec_load(dim, FFLOWI_ROW(a->velocities, smudge->cell, dim)));
        fflowi_add_to_fault(&a->faults[piece->owner], smudge->area, smudge->area * speed,
                            speed * smudge->resistance);
    }
}

/* Reads the answer off solved equations and their outflows. With `corrects`, the published method
 * goes on to its second stage. */
static fflow_status fflowi_scheme_answer(fflow_context *ctx, const fflowi_scheme *s,
                                         const fflow_options *options, bool corrects,
                                         double *outflows, fflowi_answer *a)
{
    const fflowi_equations *eq = s->eq;
    bool is_published = s->form == FFLOW_FORM_P1_PUBLISHED, is_line = s->model->mesh->dim == 1;
    FFLOWI_TRY(fflowi_answer_fill(ctx, eq, a));
    fflowi_sum_faults(s->model, a);
    fflowi_sum_smudges(s, a);
    if (is_published && is_line)
        fflowi_finish_published_line(eq, a);
    if (options->nodal_velocity || (is_published && !is_line))
        FFLOWI_TRY(fflowi_project_velocity(ctx, eq, a));
    if (is_published && corrects)
        FFLOWI_TRY(fflowi_check_first_stage(ctx, eq));
    if (is_published && corrects && !is_line && s->model->fault_count > 0)
        FFLOWI_TRY(fflowi_correct_in_boxes(ctx, eq, options, a, outflows));
    if (options->constant_pressure)
        fflowi_flatten_cells(a, eq->space.is_rt0);
    fflowi_sum_boundaries(s->model, outflows, a);
    fflowi_answer_finish(s->model, s->geometry->domain->fault_groups, a);
    a->locator = s->geometry->locator;
    a->solution.method = fflowi_method_of(s->form);
    double flow;
    a->solution.imbalance = fflowi_imbalance(eq, outflows, &flow);
    a->solution.corner_nodes = s->geometry->nodes->corners;
    a->solution.node_count = s->geometry->nodes->count;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_METHOD_H */
