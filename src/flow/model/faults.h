/* Each fault face's conductance. */
#ifndef FFLOW_FLOW_FAULTS_H
#define FFLOW_FLOW_FAULTS_H

#include "model.h"
#include "problem.h"

/* Or a bad thickness, which fflowi_check_conduits then refuses. */
static bool fflowi_has_conduits(const fflow_problem *problem)
{
    for (int f = 0; problem->faults && f < problem->fault_count; ++f)
        if (problem->faults[f].permeability_along != 0 || !(problem->faults[f].thickness >= 0))
            return true;
    return false;
}

static fflow_status fflowi_transmissibility_at(fflow_context *ctx, const fflow_problem *problem,
                                               int f, int part, fflowi_vec x, double *value)
{
    const fflow_fault *fault = &problem->faults[f];
    *value = fflowi_field_at(&fault->transmissibility_field, fault->transmissibility, part, x);
    if (fflowi_is_finite(*value) && *value >= 0)
        return FFLOW_OK;
    fflowi_title title = fflowi_title_of("fault", fault->name, f);
    return FFLOWI_REJECT(
        ctx, fault, "%s: the transmissibility at %P is %g, but must be finite and not negative",
        title.text, fflowi_problem_dim(problem), x.at, *value);
}

/* Adds a fault's shares. Until they are merged, `face` is the lower of the face's two sides. */
static fflow_status fflowi_add_shares(fflow_context *ctx, const fflow_problem *problem,
                                      fflowi_model *model, int f, int g)
{
    const fflow_field *field = &problem->faults[f].transmissibility_field;
    const fflowi_group_faces *faces = &model->topology->faces[g];
    model->is_sampled |= field->at != NULL;
    for (int i = 0; i < model->mesh->groups[g].count; ++i) {
        int side = faces->sides[i], other = model->topology->across[side];
        if (other < 0)
            continue;
        double transmissibility, area = fflowi_norm(fflowi_side_normal(model->mesh, side)) *
                                        (faces->weights ? faces->weights[i] : 1);
        FFLOWI_TRY(fflowi_transmissibility_at(ctx, problem, f, faces->sources[i],
                                              fflowi_side_centre(model->mesh, side),
                                              &transmissibility));
        double conductance = fflowi_min(transmissibility * area / model->viscosity, DBL_MAX);
        fflowi_fault_share share = {
            f,           side < other ? side : other,
            area,        side < other ? 1.0 : -1.0,
            conductance, fflowi_field_is_set(field) ? conductance : area / model->viscosity};
        model->shares[model->share_count++] = share;
    }
    return FFLOW_OK;
}

static double fflowi_open_conductance(const fflowi_model *model, int side)
{
    int other = model->topology->across[side];
    double own = fflowi_cell_conductance(model, fflowi_side_cell(model->mesh, side));
    return FFLOWI_MAX_STIFFNESS *
           fflowi_min(own, fflowi_cell_conductance(model, fflowi_side_cell(model->mesh, other)));
}

/* Where faults overlap, their resistances add. */
static void fflowi_merge_shares(fflowi_model *model, const int *order)
{
    fflowi_fault_face *face = NULL;
    for (int i = 0; i < model->share_count; ++i) {
        fflowi_fault_share *share = &model->shares[order[i]];
        if (face && face->side == share->face) {
            bool is_sealed = face->conductance == 0 || share->conductance == 0;
            face->conductance =
                is_sealed ? 0 : 1 / (1 / face->conductance + 1 / share->conductance);
        } else {
            face = &model->fault_faces[model->fault_face_count++];
            face->side = share->face;
            face->conducts = false;
            face->conductance =
                fflowi_min(share->conductance, fflowi_open_conductance(model, face->side));
            model->is_fault[face->side] = model->is_fault[model->topology->across[face->side]] =
                true;
        }
        share->face = model->fault_face_count - 1;
    }
}

static fflow_status fflowi_lay_faults(fflow_context *ctx, const fflow_problem *problem,
                                      const int *fault_groups, fflowi_model *model)
{
    size_t count = 0;
    for (int f = 0; f < problem->fault_count; ++f)
        count += fault_groups[f] < 0 ? 0 : (size_t)model->mesh->groups[fault_groups[f]].count;
    model->is_fault = FFLOWI_NEW(ctx, model, bool, fflowi_side_count(model->mesh));
    model->shares = FFLOWI_NEW_RAW(ctx, model, fflowi_fault_share, count);
    model->fault_faces = FFLOWI_NEW_RAW(ctx, model, fflowi_fault_face, count);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, NULL, uint64_t, count);
    int *order = FFLOWI_NEW_RAW(ctx, keys, int, count);
    FFLOWI_NEED(model->is_fault && model->shares && model->fault_faces && keys && order);
    for (int f = 0; f < problem->fault_count; ++f)
        if (fault_groups[f] >= 0)
            FFLOWI_TRY(fflowi_add_shares(ctx, problem, model, f, fault_groups[f]));
    for (int i = 0; i < model->share_count; ++i)
        keys[i] = (uint64_t)model->shares[i].face;
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, model->share_count, order));
    fflowi_merge_shares(model, order);
    fflow_free(ctx, keys);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_FAULTS_H */
