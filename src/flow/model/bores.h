/* A bore is a well with a radius. It has one potential phi_b, and meets the rock and the conduits
 * at its contacts: points just outside its wall, through each of which c (phi_b - phi) flows.
 * bore_contacts.h places them, and fem/bore_patch.h finds each c. */
#ifndef FFLOW_FLOW_BORES_H
#define FFLOW_FLOW_BORES_H

#include "../../mesh/shape.h"
#include "model.h"
#include "problem.h"
#if FFLOWI_HAS(CONDUITS)
#include "junctions.h"
#endif

typedef struct fflowi_bore {
    int well;
    int cell; /* of one of its contacts */
    bool is_held;
    double value; /* its rate, or if it is held at a pressure, its potential */
    double radius, skin;
    bool has_radius; /* if not, it is a line source, and `radius` only a small length */
    fflowi_vec first;
} fflowi_bore;

/* A straight part of an axis: point + s direction, for s from 0 to the length. At a closed end, the
 * flow is as if it went on. In 2D and across a conduit, it is a point with both ends closed. */
typedef struct fflowi_leg {
    fflowi_vec point, direction;
    double length;
    double radius; /* of the circle that stands for the wall */
    bool is_closed[2];
} fflowi_leg;

typedef struct fflowi_contact {
    int bore, leg;
    bool in_conduit;
    int item, wall; /* cells or conduit faces: its own, and that at the bore's wall */
    double weights[FFLOWI_MAX_CORNERS];
    fflowi_vec foot; /* on the axis */
    double length;   /* its share of the axis; a point has 1 in all */
    /* c times the logarithm of its distance in radii; outside any reach, c itself. */
    double conductivity;
} fflowi_contact;

/* Legs that follow each other, and their contacts: an open interval, or a conduit's crossing. */
typedef struct fflowi_reach {
    int first_leg, leg_count, first, count;
} fflowi_reach;

typedef struct fflowi_bores {
    fflowi_bore *items;
    fflowi_leg *legs;
    fflowi_contact *contacts;
    fflowi_reach *reaches;
    int leg_count, contact_count, reach_count;
    int well_count;  /* of the problem */
    int *across;     /* [conduit slots] in 3D: the slot that goes straight on from an edge, or -1 */
    uint64_t layout; /* a hash of the contacts' items, which decide the matrix's pattern */
    bool is_doubted; /* a warning has been given */
} fflowi_bores;

static fflow_status fflowi_check_screen(fflow_context *ctx, const fflow_well *well,
                                        const char *title)
{
    const fflow_shape *screen = &well->screen;
    fflowi_drawing drawing = {screen, 3, title, well};
    FFLOWI_TRY(fflowi_check_drawing(ctx, &drawing));
    const double *x = screen->points;
    for (int part = 0; part < fflowi_part_count(screen, 3); ++part) {
        double squares = 0;
        for (int k = 0; k < fflowi_part_size(screen, 3, part); ++k, x += 3)
            squares +=
                k ? fflowi_distance_squared(fflowi_vec_load(3, x), fflowi_vec_load(3, x - 3)) : 0;
        if (squares == 0)
            return FFLOWI_REJECT(ctx, well, "%s: its screen has no length", title);
    }
    return FFLOW_OK;
}

/* What is wrong with the way a bore is described, or NULL. */
static const char *fflowi_bore_mistake(const fflow_well *well, int dim)
{
    bool has_screen = fflowi_is_drawn(&well->screen), is_held = well->control == FFLOW_AT_PRESSURE;
    if ((unsigned)well->control > FFLOW_AT_PRESSURE)
        return "has an unknown control";
    if (well->rate != 0 && (is_held || well->pressure != 0))
        return "has both a rate and a pressure; give one of them";
    if (!is_held && well->pressure != 0)
        return "has a pressure, but its control is not FFLOW_AT_PRESSURE";
    if (well->radius == 0 && (is_held || well->skin != 0))
        return is_held ? "is run at a pressure, which needs a radius"
                       : "has a skin, which needs a radius";
    if (dim < 3 && well->radius == 0 && !has_screen)
        return "is vertical, which needs a 3D domain or a radius";
    if (dim == 1)
        return "has a radius or a screen, but in 1D a well is only a source";
    if (has_screen && (dim < 3 || well->is_vertical))
        return dim < 3 ? "has a screen, which needs a 3D domain"
                       : "is both vertical and open along a screen; give one of them";
    if (dim == 3 && !has_screen && !well->is_vertical)
        return "has a radius, so in 3D it must be vertical or have a screen";
    return NULL;
}

static fflow_status fflowi_check_bore(fflow_context *ctx, const fflow_well *well, const char *title,
                                      int dim)
{
    FFLOWI_TRY(fflowi_check_amount(ctx, well, title, "radius", well->radius));
    FFLOWI_TRY(fflowi_check_finite(ctx, well, title, "skin", &well->skin, 1));
    FFLOWI_TRY(fflowi_check_finite(ctx, well, title, "pressure", &well->pressure, 1));
    const char *mistake = fflowi_bore_mistake(well, dim);
    if (mistake)
        return FFLOWI_REJECT(ctx, well, "%s %s", title, mistake);
    return fflowi_is_drawn(&well->screen) ? fflowi_check_screen(ctx, well, title) : FFLOW_OK;
}

/* `refusal` names a method that has no bores, or is NULL. */
static fflow_status fflowi_check_bores(fflow_context *ctx, const fflow_problem *problem,
                                       const char *refusal)
{
    for (int w = 0; problem->wells && w < problem->well_count; ++w) {
        const fflow_well *well = &problem->wells[w];
        if (!fflowi_is_bore(well))
            continue;
        fflowi_title title = fflowi_title_of("well", well->name, w);
        FFLOWI_TRY(fflowi_check_bore(ctx, well, title.text, fflowi_problem_dim(problem)));
        if (!refusal)
            continue;
        fflow_status status = FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                                          "%s has a radius or a screen, but %s has only point "
                                          "sources; use immersed, mixed or split",
                                          title.text, refusal);
        ctx->error.subject = well;
        return status;
    }
    return FFLOW_OK;
}

static inline bool fflowi_is_in_conduit(const fflowi_contact *contact)
{
    return FFLOWI_HAS(CONDUITS) && contact->in_conduit;
}

static inline uint64_t fflowi_bore_layout(const fflowi_model *model)
{
    return model->bores ? model->bores->layout : 0;
}

/* Joins what each bore touches, in the sets of islands.h. */
static void fflowi_join_along_bores(const fflowi_model *model, int *sets)
{
    const fflowi_bores *bores = model->bores;
    for (const fflowi_contact *c = bores->contacts; c < bores->contacts + bores->contact_count;
         ++c) {
        const fflowi_bore *bore = &bores->items[c->bore];
        int other = 1 + c->item;
#if FFLOWI_HAS(CONDUITS)
        if (c->in_conduit && model->conduits) {
            const fflowi_conduit_network *network =
                &model->conduits->networks[model->conduits->faces[c->item].network];
            fflowi_sets_join(sets, 1 + bore->cell, 1 + network->cell);
            other = network->is_held ? 0 : 1 + network->cell;
        }
#endif
        fflowi_sets_join(sets, 1 + bore->cell, other);
        if (bore->is_held)
            fflowi_sets_join(sets, 0, other);
    }
}

/* Turns the held bores' pressures into potentials. The datum stays the lowest that is given. */
static void fflowi_refer_bores_to_datum(fflowi_model *model)
{
    fflowi_bore *bores = model->bores->items;
    double lowest = DBL_MAX, datum = model->datum;
    for (int i = 0; i < model->condition_count; ++i)
        lowest = fflowi_holds_pressure(&model->conditions[i]) ? datum : lowest;
    model->datum = 0;
    for (fflowi_bore *b = bores; b < bores + model->bore_count; ++b)
        if (b->is_held)
            lowest = fflowi_min(lowest, b->value -= fflowi_static_pressure(model, b->first));
    model->datum = lowest < DBL_MAX ? lowest : datum;
    for (fflowi_bore *b = bores; b < bores + model->bore_count; ++b)
        b->value -= b->is_held ? model->datum : 0;
    for (int i = 0; i < model->condition_count; ++i)
        for (int k = 0; model->conditions[i].kind != FFLOW_INFLOW && k < model->mesh->dim; ++k)
            model->conditions[i].values[k] += datum - model->datum;
}

#endif /* FFLOW_FLOW_BORES_H */
