/* The methods side by side: which equations each one assembles, and how its answer is read off. */
#ifndef FFLOW_FLOW_METHOD_H
#define FFLOW_FLOW_METHOD_H

#include "model/setting.h"
#include "paper/correction.h"

/* One form of a problem on one mesh. */
typedef struct fflow_scheme {
    fflow_form form;
    fflow_setting *setting;
    fflow_model *model;
    fflow_equations *eq;
    fflow_smudge *smudges; /* of FFLOW_FORM_P1_REGULARISED */
    int smudge_count;
    bool is_reused;
    bool is_assembled; /* the matrix is that of `model` */
} fflow_scheme;

static fflow_form fflow_form_of(const fflow_options *options)
{
    if (options->method == FFLOW_MIXED)
        return options->saddle_point ? FFLOW_FORM_RT0_SADDLE : FFLOW_FORM_RT0_HYBRID;
    return options->method == FFLOW_SPLIT       ? FFLOW_FORM_P1_SPLIT
           : options->method == FFLOW_PUBLISHED ? FFLOW_FORM_P1_PUBLISHED
                                                : FFLOW_FORM_COMPOSITE;
}

static fflow_method fflow_method_of(fflow_form form)
{
    if (form == FFLOW_FORM_RT0_HYBRID || form == FFLOW_FORM_RT0_SADDLE)
        return FFLOW_MIXED;
    return form == FFLOW_FORM_P1_SPLIT       ? FFLOW_SPLIT
           : form == FFLOW_FORM_P1_PUBLISHED ? FFLOW_PUBLISHED
                                             : FFLOW_IMMERSED;
}

/* The unknowns, which stay the same when the coefficients change. */
static fflow_status fflow_scheme_shape(fflow_context *ctx, const void *owner,
                                       const fflow_options *options, fflow_scheme *s)
{
    const fflow_mesh *mesh = s->model->mesh;
    fflow_equations *eq = fflow_equations_allocate(
        ctx, s->model,
        s->form == FFLOW_FORM_P1_PUBLISHED ? fflow_vertex_nodes(mesh) : *s->setting->nodes);
    if (!eq)
        return FFLOW_OUT_OF_MEMORY;
    if (fflow_method_of(s->form) == FFLOW_MIXED)
        memset(eq->space.is_rt0, true, (size_t)mesh->cell_count * sizeof(bool));
    else if (s->form == FFLOW_FORM_COMPOSITE)
        FFLOW_TRY(fflow_mark_subdomain(ctx, s->model, options->margin, eq->space.is_rt0));
    FFLOW_TRY(fflow_equations_shape(ctx, eq));
    fflow_adopt(owner, s->eq = eq);
    return FFLOW_OK;
}

static fflow_status fflow_piece_conductance(fflow_context *ctx, const void *job,
                                            const fflow_piece *piece, fflow_vec x, double *value)
{
    const fflow_problem *problem = (const fflow_problem *)job;
    FFLOW_TRY(fflow_transmissibility_at(ctx, problem, piece->owner, piece->part, x, value));
    *value /= fflow_viscosity(problem);
    return FFLOW_OK;
}

/* Smears the faults over a mesh that ignores them, with epsilon half a cell by default. */
static fflow_status fflow_smear_faults(fflow_context *ctx, const fflow_problem *problem,
                                       fflow_scheme *s)
{
    const fflow_pieces *pieces = s->setting->domain->pieces;
    int dim = s->model->mesh->dim;
    fflow_smearer smearer = {s->model,
                             pieces,
                             fflow_piece_conductance,
                             problem,
                             problem->options.epsilon,
                             problem->options.epsilon_tau,
                             0.5,
                             1e-6,
                             fflow_gauss_rule(dim + 1, dim == 3 ? 3 : 4),
                             FFLOW_NEW_RAW(ctx, s->model, fflow_smudge, 64),
                             0,
                             NULL,
                             NULL,
                             NULL};
    bool *is_met = FFLOW_NEW(ctx, s->model, bool, problem->fault_count);
    if (!smearer.smudges || !is_met)
        return FFLOW_OUT_OF_MEMORY;
    fflow_overrides *smear;
    FFLOW_TRY(fflow_smear(ctx, &smearer, NULL, &smear));
    fflow_adopt(s->model, smear);
    s->model->overrides = smear;
    s->smudges = smearer.smudges;
    s->smudge_count = smearer.smudge_count;
    for (int i = 0; i < s->smudge_count; ++i)
        is_met[pieces->items[s->smudges[i].piece].owner] = true;
    for (int f = 0; f < problem->fault_count; ++f)
        if (!is_met[f])
            return fflow_reject_outside(ctx, problem, f);
    return FFLOW_OK;
}

static bool fflow_have_same_mobilities(const fflow_model *a, const fflow_model *b)
{
    size_t count = (size_t)a->mesh->cell_count * (size_t)a->components, i = 0;
    while (a->components == b->components && i < count && a->mobilities[i] == b->mobilities[i])
        ++i;
    return i == count;
}

/* Lays the problem on the scheme's setting, and assembles it. What is made belongs to `owner`. */
static fflow_status fflow_scheme_assemble(fflow_context *ctx, const void *owner,
                                          const fflow_problem *problem, fflow_scheme *s)
{
    fflow_model *model;
    FFLOW_TRY(fflow_model_create(ctx, problem, s->setting, NULL, false, &model));
    bool keeps_cells =
        s->is_assembled && !s->eq->add_terms && fflow_have_same_mobilities(s->model, model);
    s->is_assembled = false;
    fflow_free(ctx, s->model);
    fflow_adopt(owner, s->model = model);
    if (!s->eq)
        FFLOW_TRY(fflow_scheme_shape(ctx, owner, &problem->options, s));
    s->eq->model = model;
    if (s->form == FFLOW_FORM_P1_REGULARISED)
        FFLOW_TRY(fflow_smear_faults(ctx, problem, s));
    if (s->form == FFLOW_FORM_P1_PUBLISHED) {
        fflow_published *terms;
        FFLOW_TRY(
            fflow_published_create(ctx, problem, model, s->setting->domain->fault_groups, &terms));
        fflow_adopt(model, terms);
        s->eq->terms = terms;
        s->eq->add_terms = fflow_add_published_terms;
    }
    if (keeps_cells)
        fflow_assemble_links(s->eq);
    else if (s->form != FFLOW_FORM_RT0_SADDLE)
        FFLOW_TRY(fflow_equations_assemble(ctx, s->eq));
    s->is_assembled = s->eq->matrix != NULL;
    /* With slivers, the preconditioner assembles its own values on the same pattern. */
    if (s->is_assembled && !s->is_reused && !s->eq->add_terms && !fflow_needs_sliver_cycle(model))
        fflow_equations_prune(s->eq);
    return fflow_equations_load(ctx, s->eq, FFLOW_BY_BOTH);
}

/* A smeared fault's flux is the integral of delta u . n, and its jump that over t. */
static void fflow_sum_smudges(const fflow_scheme *s, fflow_answer *a)
{
    int dim = s->model->mesh->dim;
    for (int i = 0; i < s->smudge_count; ++i) {
        const fflow_smudge *smudge = &s->smudges[i];
        const fflow_piece *piece = &s->setting->domain->pieces->items[smudge->piece];
        double speed = fflow_dot(piece->plane.normal,
                                 fflow_vec_load(dim, FFLOW_ROW(a->velocities, smudge->cell, dim)));
        fflow_add_to_fault(&a->faults[piece->owner], smudge->area, smudge->area * speed,
                           speed * smudge->resistance);
    }
}

/* Reads the answer off solved equations and their outflows. With `corrects`, the published method
 * goes on to its second stage. */
static fflow_status fflow_scheme_answer(fflow_context *ctx, const fflow_scheme *s,
                                        const fflow_options *options, bool corrects,
                                        double *outflows, fflow_answer *a)
{
    const fflow_equations *eq = s->eq;
    bool is_published = s->form == FFLOW_FORM_P1_PUBLISHED, is_line = s->model->mesh->dim == 1;
    FFLOW_TRY(fflow_answer_fill(ctx, eq, a));
    fflow_sum_faults(s->model, a);
    fflow_sum_smudges(s, a);
    if (is_published && is_line)
        fflow_finish_published_line(eq, a);
    if (options->nodal_velocity || (is_published && !is_line))
        FFLOW_TRY(fflow_project_velocity(ctx, eq, a));
    if (is_published && corrects)
        FFLOW_TRY(fflow_check_first_stage(ctx, eq));
    if (is_published && corrects && !is_line && s->model->fault_count > 0)
        FFLOW_TRY(fflow_correct_in_boxes(ctx, eq, options, a, outflows));
    if (options->constant_pressure)
        fflow_flatten_cells(a, eq->space.is_rt0);
    fflow_sum_boundaries(s->model, outflows, a);
    fflow_answer_finish(s->model, s->setting->domain->fault_groups, a);
    a->locator = s->setting->locator;
    a->solution.method = fflow_method_of(s->form);
    double flow;
    a->solution.imbalance = fflow_imbalance(eq, outflows, &flow);
    a->solution.corner_nodes = s->setting->nodes->corners;
    a->solution.node_count = s->setting->nodes->count;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_METHOD_H */
