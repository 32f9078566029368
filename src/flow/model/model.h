/* A model is a problem laid onto its mesh: numbers for each cell and face, the same for every
 * method.
 *
 * With K = permeability / viscosity and the potential phi = p - density gravity . x - datum, the
 * equations are u = -K grad phi and div u = f. The datum keeps a small drop on a large pressure
 * from drowning in rounding. */
#ifndef FFLOW_FLOW_MODEL_H
#define FFLOW_FLOW_MODEL_H

#include "../../mesh/topology.h"

/* A fault face or sliver that conducts this many times better than a sound cell is as good as open.
 * Any more would only round away the cells' own terms. */
#define FFLOWI_MAX_STIFFNESS 1e7

#define FFLOWI_HAS_EXTRAS (FFLOWI_HAS(CONDUITS) || FFLOWI_HAS(WELLS)) /* see fem/extras.h */

/* A face on one or more faults. The volume rate out of `side` is conductance * [phi], unless it is
 * a conduit's. */
typedef struct fflowi_fault_face {
    int side;
    bool conducts;
    double conductance;
} fflowi_fault_face;

/* One fault's part in a face. */
typedef struct fflowi_fault_share {
    int fault, face;
    double area, sign; /* the sign is that of the fault's normal, seen from the face's side */
    double conductance, slope; /* its own, and the derivative by its transmissibility */
} fflowi_fault_share;

/* A boundary face that is not closed. */
typedef struct fflowi_condition {
    int side, boundary; /* -1: no boundary of the problem */
    fflow_boundary_kind kind;
    double area;
    double values[FFLOW_MAX_DIM]; /* at its corners: potentials, or for an inflow, volume rates */
    double conductance;           /* of the whole face, for FFLOW_ROBIN */
} fflowi_condition;

/* A well's rate into one of the cells that hold it. */
typedef struct fflowi_injection {
    int well, cell;
    double rate, weights[FFLOWI_MAX_CORNERS];
} fflowi_injection;

/* A part of the domain with no pressure condition. */
typedef struct fflowi_island {
    int anchor; /* a cell that is tied to potential 0 while solving */
    double volume, mean_potential;
} fflowi_island;

/* Cells whose K is not their rock's: where a fault is smeared, or a sliver softened. */
typedef struct fflowi_overrides {
    int *slots; /* [cells] places in `mobilities`, or -1 */
    fflowi_tensor *mobilities;
    int count;
} fflowi_overrides;

typedef struct fflowi_sliver {
    int cell;
    double aspect; /* longest edge over smallest height */
} fflowi_sliver;

typedef struct fflowi_slivers {
    const fflowi_sliver *items;
    int count;
    double worst;
} fflowi_slivers;

typedef struct fflowi_model {
    const fflowi_topology *topology;
    const fflow_mesh *mesh;
    double viscosity, datum;
    fflowi_vec weight; /* density * gravity */

    int components;      /* of K in a cell: 1, or 6 as xx yy zz xy yz zx */
    double *mobilities;  /* [cells * components] */
    double *sources;     /* [cells] volume rates; NULL if there are none */
    int *rocks;          /* [cells] which rock set K, or -1 */
    double *rock_scales; /* [rock_count] K's derivative by the rock's permeability is K / scale */
    int rock_count, fault_count, boundary_count;
    const fflowi_overrides *overrides; /* may be NULL */
    const fflowi_slivers *slivers;

    bool *is_fault; /* [sides] */
    fflowi_fault_face *fault_faces;
    fflowi_fault_share *shares;
    fflowi_condition *conditions;
    fflowi_injection *injections;
    fflowi_island *islands;
    int *cell_islands; /* [cells] or -1; NULL if there are none */
    int fault_face_count, share_count, condition_count, injection_count, island_count;
    struct fflowi_conduits *conduits; /* NULL if there are none */
    struct fflowi_bores *bores;       /* of the wells with a radius; NULL if there are none */
    struct fflowi_storage *storage;   /* NULL in steady flow */
    int bore_count;

    double contrast;          /* of K between cells */
    bool has_compartments;    /* faults cut some part off from every pressure condition */
    bool is_always_connected; /* none is cut off, whatever the coefficients */
    bool is_sampled;          /* some data varies within a cell or face, and was averaged */
    bool is_quiet;            /* another model of the same problem gives the warnings */
} fflowi_model;

FFLOWI_INLINE fflowi_tensor fflowi_mobility(const fflowi_model *model, int cell)
{
    const double *k = FFLOWI_ROW(model->mobilities, cell, model->components);
    if (model->overrides && model->overrides->slots[cell] >= 0)
        return model->overrides->mobilities[model->overrides->slots[cell]];
    if (model->components == 1)
        return fflowi_isotropic(k[0]);
    fflowi_tensor t = {{{{k[0], k[3], k[5]}}, {{k[3], k[1], k[4]}}, {{k[5], k[4], k[2]}}}};
    return t;
}

static inline bool fflowi_has_bores(const fflowi_model *model)
{
    return FFLOWI_HAS(WELLS) && model->bore_count > 0;
}

static inline bool fflowi_has_extras(const fflowi_model *model)
{
    return FFLOWI_HAS_EXTRAS && (model->conduits || model->bore_count > 0);
}

/* What joins a face's two sides directly. */
static inline double fflowi_barrier_conductance(const fflowi_fault_face *face)
{
    return FFLOWI_HAS(CONDUITS) && face->conducts ? 0 : face->conductance;
}

static inline bool fflowi_has_flat_cells(const fflowi_model *model)
{
    return model->slivers->count > model->mesh->cell_count / 4;
}

static double fflowi_mean_mobility(const fflowi_model *model, int cell)
{
    const double *k = FFLOWI_ROW(model->mobilities, cell, model->components);
    return model->components == 1 ? k[0] : (k[0] + k[1] + k[2]) / 3;
}

/* A scratch copy of the model's overrides, with room for so many more. */
static fflowi_overrides *fflowi_overrides_create(fflow_context *ctx, const fflowi_model *model,
                                                 int room)
{
    const fflowi_overrides *old = model->overrides;
    fflowi_overrides *o = FFLOWI_NEW(ctx, NULL, fflowi_overrides, 1);
    if (!o)
        return NULL;
    o->count = old ? old->count : 0;
    o->slots = FFLOWI_NEW_RAW(ctx, o, int, model->mesh->cell_count);
    o->mobilities = FFLOWI_NEW_RAW(ctx, o, fflowi_tensor, (size_t)o->count + (size_t)room);
    if (!o->slots || !o->mobilities)
        return NULL;
    fflowi_fill(o->slots, model->mesh->cell_count, -1);
    if (old) {
        FFLOWI_COPY(o->slots, old->slots, model->mesh->cell_count);
        FFLOWI_COPY(o->mobilities, old->mobilities, old->count);
    }
    return o;
}

/* Roughly the volume rate through a cell for a unit drop in pressure. */
static double fflowi_cell_conductance(const fflowi_model *model, int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    return fflowi_mean_mobility(model, cell) *
           pow(fflowi_simplex_diameter(&s), model->mesh->dim - 2);
}

/* How well a face conducts, beside a hundred cells of its rock in a row. */
static double fflowi_openness(const fflowi_model *model, int side, double conductance)
{
    return 100 * conductance / fflowi_cell_conductance(model, fflowi_side_cell(model->mesh, side));
}

/* Above this spread, a small residual no longer shows that every compartment balances. */
#define FFLOWI_WIDE_SPREAD 1e6

static double fflowi_robin_spread(const fflowi_model *model)
{
    double most = 1;
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        double openness = c->conductance > 0 ? fflowi_openness(model, c->side, c->conductance) : 1;
        most = fflowi_max(most, fflowi_max(openness, 1 / openness));
    }
    return most;
}

/* About how far the conductances of the rock, the faults and the Robin faces differ. */
static double fflowi_spread(const fflowi_model *model)
{
    double most = fflowi_robin_spread(model);
    for (int i = 0; i < model->fault_face_count; ++i) {
        const fflowi_fault_face *face = &model->fault_faces[i];
        if (face->conductance > 0)
            most = fflowi_max(most, 1 / fflowi_openness(model, face->side, face->conductance));
    }
    return most * model->contrast;
}

/* p - phi at x. */
static inline double fflowi_static_pressure(const fflowi_model *model, fflowi_vec x)
{
    return model->datum +
           fflowi_dot(model->weight, fflowi_sub(x, fflowi_vec_load(3, model->mesh->extent.lower)));
}

/* That of equal values is exact. */
static double fflowi_mean(const double *values, int count)
{
    double sum = 0;
    for (int i = 1; i < count; ++i)
        sum += values[i] - values[0];
    return values[0] + sum / count;
}

/* Whether a condition ties the pressure to a given one. */
static bool fflowi_holds_pressure(const fflowi_condition *condition)
{
    return condition->kind == FFLOW_PRESSURE || condition->conductance > 0;
}

/* Whether anything but given pressures drives a flow. */
static bool fflowi_has_sources(const fflowi_model *model)
{
    bool has_sources = model->sources || model->injection_count > 0 || fflowi_has_bores(model);
    for (int i = 0; i < model->condition_count; ++i)
        has_sources |=
            model->conditions[i].kind == FFLOW_INFLOW && model->conditions[i].values[0] != 0;
    return has_sources;
}

/* A cell's source spreads from its centre. A well's balanced velocity is this much more. */
static fflowi_vec fflowi_well_shift(const fflowi_model *model, const fflowi_injection *well)
{
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, well->cell);
    return fflowi_scale(
        well->rate / fabs(fflowi_simplex_volume(&s)),
        fflowi_sub(fflowi_simplex_point(&s, well->weights), fflowi_simplex_centre(&s)));
}

/* The volume rate into each cell, wells included, in a new array. */
static double *fflowi_cell_rates(fflow_context *ctx, const void *owner, const fflowi_model *model)
{
    double *rates = FFLOWI_NEW(ctx, owner, double, model->mesh->cell_count);
    if (rates && model->sources)
        FFLOWI_COPY(rates, model->sources, model->mesh->cell_count);
    for (int i = 0; rates && i < model->injection_count; ++i)
        rates[model->injections[i].cell] += model->injections[i].rate;
    return rates;
}

static fflow_status fflowi_require_sources(fflow_context *ctx, fflowi_model *model)
{
    if (!model->sources)
        model->sources = FFLOWI_NEW(ctx, model, double, model->mesh->cell_count);
    return model->sources ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

#endif /* FFLOW_FLOW_MODEL_H */
