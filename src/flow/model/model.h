/* A model is a problem laid onto its mesh: numbers for each cell and face, the same for every
 * method.
 *
 * With K = permeability / viscosity and the potential phi = p - density gravity . x - datum, the
 * equations are u = -K grad phi and div u = f. The datum keeps a small drop on a large pressure
 * from drowning in rounding. */
#ifndef FFLOW_FLOW_MODEL_H
#define FFLOW_FLOW_MODEL_H

#include "../../mesh/grid.h"

/* A fault face or sliver that conducts this many times better than a sound cell is as good as open.
 * Any more would only round away the cells' own terms. */
#define FFLOW_MAX_STIFFNESS 1e7

/* A face on one or more faults. The volume rate out of `side` is conductance * [phi]. */
typedef struct fflow_fault_face {
    int side;
    double conductance;
} fflow_fault_face;

/* One fault's part in a face. */
typedef struct fflow_fault_share {
    int fault, face;
    double area, sign; /* the sign is that of the fault's normal, seen from the face's side */
    double conductance, slope; /* its own, and the derivative by its transmissibility */
} fflow_fault_share;

/* A boundary face that is not closed. */
typedef struct fflow_condition {
    int side, boundary; /* -1: no boundary of the problem */
    fflow_boundary_kind kind;
    double area;
    double values[FFLOW_MAX_DIM]; /* at its corners: potentials, or for an inflow, volume rates */
    double conductance;           /* of the whole face, for FFLOW_ROBIN */
} fflow_condition;

/* A well's rate into one of the cells that hold it. */
typedef struct fflow_injection {
    int cell;
    double rate, weights[FFLOW_MAX_CORNERS];
} fflow_injection;

/* A part of the domain with no pressure condition. */
typedef struct fflow_island {
    int anchor; /* a cell that is tied to potential 0 while solving */
    double volume, mean_potential;
} fflow_island;

/* Cells whose K is not their rock's: where a fault is smeared, or a sliver softened. */
typedef struct fflow_overrides {
    int *slots; /* [cells] places in `mobilities`, or -1 */
    fflow_tensor *mobilities;
    int count;
} fflow_overrides;

typedef struct fflow_sliver {
    int cell;
    double aspect; /* longest edge over smallest height */
} fflow_sliver;

typedef struct fflow_slivers {
    const fflow_sliver *items;
    int count;
    double worst;
} fflow_slivers;

typedef struct fflow_model {
    const fflow_grid *grid;
    const fflow_mesh *mesh;
    double viscosity, datum;
    fflow_vec weight; /* density * gravity */

    int components;      /* of K in a cell: 1, or 6 as xx yy zz xy yz zx */
    double *mobilities;  /* [cells * components] */
    double *sources;     /* [cells] volume rates; NULL if there are none */
    int *rocks;          /* [cells] which rock set K, or -1 */
    double *rock_scales; /* [rock_count] K's derivative by the rock's permeability is K / scale */
    int rock_count, fault_count, boundary_count;
    const fflow_overrides *overrides; /* may be NULL */
    const fflow_slivers *slivers;

    bool *is_fault; /* [sides] */
    fflow_fault_face *fault_faces;
    fflow_fault_share *shares;
    fflow_condition *conditions;
    fflow_injection *injections;
    fflow_island *islands;
    int *cell_islands; /* [cells] or -1; NULL if there are none */
    int fault_face_count, share_count, condition_count, injection_count, island_count;

    double contrast;       /* of K between cells */
    bool has_compartments; /* faults cut some part off from every pressure condition */
    bool is_sampled;       /* some data varies within a cell or face, and was averaged */
    bool is_quiet;         /* another model of the same problem gives the warnings */
} fflow_model;

FFLOW_INLINE fflow_tensor fflow_mobility(const fflow_model *model, int cell)
{
    const double *k = FFLOW_ROW(model->mobilities, cell, model->components);
    if (model->overrides && model->overrides->slots[cell] >= 0)
        return model->overrides->mobilities[model->overrides->slots[cell]];
    if (model->components == 1)
        return fflow_isotropic(k[0]);
    fflow_tensor t = {{{{k[0], k[3], k[5]}}, {{k[3], k[1], k[4]}}, {{k[5], k[4], k[2]}}}};
    return t;
}

static double fflow_mean_mobility(const fflow_model *model, int cell)
{
    const double *k = FFLOW_ROW(model->mobilities, cell, model->components);
    return model->components == 1 ? k[0] : (k[0] + k[1] + k[2]) / 3;
}

/* A scratch copy of the model's overrides, with room for so many more. */
static fflow_overrides *fflow_overrides_create(fflow_context *ctx, const fflow_model *model,
                                               int room)
{
    const fflow_overrides *old = model->overrides;
    fflow_overrides *o = FFLOW_NEW(ctx, NULL, fflow_overrides, 1);
    if (!o)
        return NULL;
    o->count = old ? old->count : 0;
    o->slots = FFLOW_NEW_RAW(ctx, o, int, model->mesh->cell_count);
    o->mobilities = FFLOW_NEW_RAW(ctx, o, fflow_tensor, (size_t)o->count + (size_t)room);
    if (!o->slots || !o->mobilities)
        return NULL;
    fflow_fill(o->slots, model->mesh->cell_count, -1);
    if (old) {
        FFLOW_COPY(o->slots, old->slots, model->mesh->cell_count);
        FFLOW_COPY(o->mobilities, old->mobilities, old->count);
    }
    return o;
}

/* Roughly the volume rate through a cell for a unit drop in pressure. */
static double fflow_cell_conductance(const fflow_model *model, int cell)
{
    fflow_simplex s = fflow_cell_simplex(model->mesh, cell);
    return fflow_mean_mobility(model, cell) * pow(fflow_simplex_diameter(&s), model->mesh->dim - 2);
}

/* p - phi at x. */
static inline double fflow_static_pressure(const fflow_model *model, fflow_vec x)
{
    return model->datum +
           fflow_dot(model->weight, fflow_sub(x, fflow_vec_load(3, model->mesh->extent.lower)));
}

static double fflow_mean(const double *values, int count)
{
    double sum = 0;
    for (int i = 0; i < count; ++i)
        sum += values[i];
    return sum / count;
}

/* Whether a condition ties the pressure to a given one. */
static bool fflow_holds_pressure(const fflow_condition *condition)
{
    return condition->kind == FFLOW_PRESSURE || condition->conductance > 0;
}

/* The volume rate into each cell, wells included, in a new array. */
static double *fflow_cell_rates(fflow_context *ctx, const void *owner, const fflow_model *model)
{
    double *rates = FFLOW_NEW(ctx, owner, double, model->mesh->cell_count);
    if (rates && model->sources)
        FFLOW_COPY(rates, model->sources, model->mesh->cell_count);
    for (int i = 0; rates && i < model->injection_count; ++i)
        rates[model->injections[i].cell] += model->injections[i].rate;
    return rates;
}

static fflow_status fflow_require_sources(fflow_context *ctx, fflow_model *model)
{
    if (!model->sources)
        model->sources = FFLOW_NEW(ctx, model, double, model->mesh->cell_count);
    return model->sources ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

#endif /* FFLOW_FLOW_MODEL_H */
