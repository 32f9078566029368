/* Each fault face's conductance. */
#ifndef FFLOW_FLOW_FAULTS_H
#define FFLOW_FLOW_FAULTS_H

#include "model.h"
#include "problem.h"

static fflow_status fflow_transmissibility_at(fflow_context *ctx, const fflow_problem *problem,
                                              int f, int part, fflow_vec x, double *value)
{
    const fflow_fault *fault = &problem->faults[f];
    *value = fflow_field_at(&fault->transmissibility_field, fault->transmissibility, part, x);
    if (*value >= 0 && *value <= DBL_MAX)
        return FFLOW_OK;
    fflow_title title = fflow_title_of("fault", fault->name, f);
    return FFLOW_REJECT(ctx, fault,
                        "%s: the transmissibility at %P is %g, but must be finite and not negative",
                        title.text, fflow_problem_dim(problem), x.at, *value);
}

/* Adds a fault's shares. Until they are merged, `face` is the lower of the face's two sides. */
static fflow_status fflow_add_shares(fflow_context *ctx, const fflow_problem *problem,
                                     fflow_model *model, int f, int g)
{
    const fflow_field *field = &problem->faults[f].transmissibility_field;
    const fflow_group_faces *faces = &model->grid->faces[g];
    model->is_sampled |= field->at != NULL;
    for (int i = 0; i < model->mesh->groups[g].count; ++i) {
        int side = faces->sides[i], other = model->grid->across[side];
        if (other < 0)
            continue;
        double transmissibility, area = fflow_norm(fflow_side_normal(model->mesh, side));
        FFLOW_TRY(fflow_transmissibility_at(ctx, problem, f, faces->sources[i],
                                            fflow_side_centre(model->mesh, side),
                                            &transmissibility));
        double conductance = fflow_min(transmissibility * area / model->viscosity, DBL_MAX);
        fflow_fault_share share = {
            f,           side < other ? side : other,
            area,        side < other ? 1.0 : -1.0,
            conductance, fflow_field_is_set(field) ? conductance : area / model->viscosity};
        model->shares[model->share_count++] = share;
    }
    return FFLOW_OK;
}

static double fflow_open_conductance(const fflow_model *model, int side)
{
    int other = model->grid->across[side];
    double own = fflow_cell_conductance(model, fflow_side_cell(model->mesh, side));
    return FFLOW_MAX_STIFFNESS *
           fflow_min(own, fflow_cell_conductance(model, fflow_side_cell(model->mesh, other)));
}

/* Where faults overlap, their resistances add. */
static void fflow_merge_shares(fflow_model *model, const int *order)
{
    fflow_fault_face *face = NULL;
    for (int i = 0; i < model->share_count; ++i) {
        fflow_fault_share *share = &model->shares[order[i]];
        if (face && face->side == share->face) {
            bool is_sealed = face->conductance == 0 || share->conductance == 0;
            face->conductance =
                is_sealed ? 0 : 1 / (1 / face->conductance + 1 / share->conductance);
        } else {
            face = &model->fault_faces[model->fault_face_count++];
            face->side = share->face;
            face->conductance =
                fflow_min(share->conductance, fflow_open_conductance(model, face->side));
            model->is_fault[face->side] = model->is_fault[model->grid->across[face->side]] = true;
        }
        share->face = model->fault_face_count - 1;
    }
}

static fflow_status fflow_lay_faults(fflow_context *ctx, const fflow_problem *problem,
                                     const int *fault_groups, fflow_model *model)
{
    size_t count = 0;
    for (int f = 0; f < problem->fault_count; ++f)
        count += fault_groups[f] < 0 ? 0 : (size_t)model->mesh->groups[fault_groups[f]].count;
    model->is_fault = FFLOW_NEW(ctx, model, bool, fflow_side_count(model->mesh));
    model->shares = FFLOW_NEW_RAW(ctx, model, fflow_fault_share, count);
    model->fault_faces = FFLOW_NEW_RAW(ctx, model, fflow_fault_face, count);
    uint64_t *keys = FFLOW_NEW_RAW(ctx, NULL, uint64_t, count);
    int *order = FFLOW_NEW_RAW(ctx, keys, int, count);
    if (!model->is_fault || !model->shares || !model->fault_faces || !keys || !order)
        return FFLOW_OUT_OF_MEMORY;
    for (int f = 0; f < problem->fault_count; ++f)
        if (fault_groups[f] >= 0)
            FFLOW_TRY(fflow_add_shares(ctx, problem, model, f, fault_groups[f]));
    for (int i = 0; i < model->share_count; ++i)
        keys[i] = (uint64_t)model->shares[i].face;
    FFLOW_TRY(fflow_order_by_key(ctx, keys, model->share_count, order));
    fflow_merge_shares(model, order);
    fflow_free(ctx, keys);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_FAULTS_H */
