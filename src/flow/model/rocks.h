/* Each cell's permeability and source. */
#ifndef FFLOW_FLOW_ROCKS_H
#define FFLOW_FLOW_ROCKS_H

#include "../../mesh/groups.h"
#include "../../mesh/locate.h"
#include "../../mesh/quadrature.h"
#include "model.h"
#include "problem.h"
#if FFLOWI_HAS(LAYERS)
#include "regions.h"
#endif

/* Squares of volume rates must stay within a double's range. */
#define FFLOWI_MIN_MOBILITY 1e-100
#define FFLOWI_MAX_MOBILITY 1e100

static bool fflowi_are_zeros(const double *values, int count)
{
    while (count > 0 && values[count - 1] == 0)
        --count;
    return count == 0;
}

static bool fflowi_has_tensor(const fflow_rock *rock)
{
    const double(*k)[FFLOW_MAX_DIM] = rock->permeability_tensor;
    return !(fflowi_are_zeros(k[0], 3) && fflowi_are_zeros(k[1], 3) && fflowi_are_zeros(k[2], 3));
}

static bool fflowi_sets_permeability(const fflow_rock *rock)
{
    return rock->permeability > 0 || fflowi_has_tensor(rock) ||
           fflowi_field_is_set(&rock->permeability_field);
}

static bool fflowi_is_scalar(const fflow_rock *rock)
{
    return fflowi_field_is_set(&rock->permeability_field) ? rock->permeability_field.components <= 1
                                                          : !fflowi_has_tensor(rock);
}

/* A rock's permeability in a cell, as k[dim * dim]. A callback is sampled at the cell's centre. */
static void fflowi_rock_permeability(const fflowi_topology *topology, const fflow_rock *rock,
                                     int cell, double *k)
{
    const fflow_field *field = &rock->permeability_field;
    int dim = topology->mesh.dim, count = field->components > 0 ? field->components : 1;
    double given[9] = {rock->permeability};
    if (field->values) {
        FFLOWI_COPY(given, FFLOWI_ROW(field->values, topology->parents[cell], count), count);
    } else if (field->at) {
        fflowi_vec x = fflowi_cell_centre(&topology->mesh, cell);
        field->at(field->user, x.at, given);
    } else {
        count = fflowi_has_tensor(rock) ? dim * dim : 1;
        for (int i = 0; fflowi_has_tensor(rock) && i < count; ++i)
            given[i] = rock->permeability_tensor[i / dim][i % dim];
    }
    for (int i = 0; i < dim; ++i)
        for (int j = 0; j < dim; ++j)
            k[i * dim + j] = count == dim * dim ? given[i * dim + j]
                             : i != j           ? 0
                                                : given[count > 1 ? i : 0];
}

/* Packs k / viscosity as the model stores it. Returns what is wrong with k, or NULL. */
static const char *fflowi_pack_mobility(const fflowi_model *model, double *k, double *packed)
{
    int dim = model->mesh->dim;
    for (int i = 0; i < 3; ++i) {
        int j = (i + 1) % 3;
        double upper = i < dim && j < dim ? k[i * dim + j] : 0,
               lower = i < dim && j < dim ? k[j * dim + i] : 0;
        packed[i] = k[i < dim ? i * dim + i : 0] / model->viscosity;
        packed[i + 3] = (upper + lower) / (2 * model->viscosity);
        if (!fflowi_is_finite(packed[i] + packed[i + 3]) || packed[i] < FFLOWI_MIN_MOBILITY ||
            packed[i] > FFLOWI_MAX_MOBILITY)
            return "is not a positive number of usable size";
        if (!(fabs(upper - lower) <= 1e-9 * (packed[0] + packed[i]) * model->viscosity))
            return "is not symmetric";
    }
    return model->components == 1 || fflowi_cholesky(dim, k) ? NULL : "is not positive definite";
}

/* The volume rate into a cell. */
static double fflowi_rock_source(const fflowi_model *model, const fflow_rock *rock, int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    double mean = rock->source_field.values
                      ? rock->source_field.values[model->topology->parents[cell]]
                      : rock->source;
    if (rock->source_field.at) {
        fflowi_rule rule = fflowi_corner_rule(s.count);
        double weights[FFLOWI_MAX_CORNERS];
        mean = 0;
        for (int q = 0; q < rule.count; ++q) {
            double share = fflowi_rule_point(&rule, q, weights);
            mean += share *
                    fflowi_field_at(&rock->source_field, 0, 0, fflowi_simplex_point(&s, weights));
        }
    }
    return mean * fabs(fflowi_simplex_volume(&s));
}

/* A rock being laid. A constant permeability is packed only once. */
typedef struct fflowi_laying {
    const fflow_rock *rock;
    int index, cell_count;
    bool sets_permeability, sets_source;
    double packed[6];
} fflowi_laying;

static fflow_status fflowi_lay_cell(fflow_context *ctx, fflowi_model *model, fflowi_laying *l,
                                    int cell)
{
    const char *flaw = NULL, *name = "permeability";
    bool is_zero = false; /* which is right only if a later rock takes the cell */
    if (l->sets_permeability) {
        double k[9] = {0};
        if (l->cell_count == 0 || fflowi_field_is_set(&l->rock->permeability_field)) {
            fflowi_rock_permeability(model->topology, l->rock, cell, k);
            is_zero = model->topology->has_inactive_rock && fflowi_are_zeros(k, 9);
            flaw = is_zero ? NULL : fflowi_pack_mobility(model, k, l->packed);
        }
        for (int i = 0; i < model->components; ++i)
            FFLOWI_ROW(model->mobilities, cell, model->components)[i] = is_zero ? 0 : l->packed[i];
        model->rocks[cell] = l->index;
    }
    if (l->sets_source && !flaw) {
        model->sources[cell] = fflowi_rock_source(model, l->rock, cell);
        name = "source";
        flaw = fflowi_is_finite(model->sources[cell]) ? NULL : "is not finite";
    }
    ++l->cell_count;
    if (!flaw)
        return FFLOW_OK;
    fflowi_title title = fflowi_title_of("rock", l->rock->name, l->index);
    fflowi_vec x = fflowi_cell_centre(model->mesh, cell);
    return FFLOWI_REJECT(ctx, l->rock, "%s: the %s at %P %s", title.text, name, model->mesh->dim,
                         x.at, flaw);
}

/* The cells that a rock holds. */
typedef struct fflowi_region {
    const fflowi_topology *topology;
    fflowi_tree *tree; /* over the cells, if there are many rocks to search for */
    int *list;         /* room for them, once needed */
    const int *cells;  /* NULL for all */
    int count;
} fflowi_region;

#if FFLOWI_HAS(MESHER)
static fflow_status fflowi_list_near(fflow_context *ctx, fflowi_region *r, const fflow_rock *rock)
{
    const fflow_mesh *mesh = &r->topology->mesh;
    fflowi_span span = {fflowi_vec_load(mesh->dim, rock->box.lower),
                        fflowi_vec_load(mesh->dim, rock->box.upper)};
    if (!rock->box.dim) {
        fflow_box plan = fflowi_box_empty(2);
        for (int k = 0; k < rock->polygon.point_count; ++k)
            fflowi_box_include(&plan, fflowi_vec_load(2, FFLOWI_ROW(rock->polygon.points, k, 2)));
        span.lower = fflowi_vec_of(plan.lower[0], plan.lower[1], -DBL_MAX);
        span.upper = fflowi_vec_of(plan.upper[0], plan.upper[1], DBL_MAX);
    }
    fflowi_search search = fflowi_search_in(span);
    for (int cell; r->tree ? (cell = fflowi_search_next(r->tree, &search)) >= 0
                           : (cell = r->count) < mesh->cell_count;) {
        FFLOWI_GROW(ctx, r->list, int, (size_t)r->count + 1);
        r->list[r->count++] = cell;
    }
    return FFLOW_OK;
}

static fflow_status fflowi_list_placed_rock(fflow_context *ctx, fflowi_region *r,
                                            const fflow_problem *problem, int index)
{
    const fflow_rock *rock = &problem->rocks[index];
    const fflow_mesh *mesh = &r->topology->mesh;
    fflowi_title title = fflowi_title_of("rock", rock->name, index);
    int kept = r->count = 0;
    if (!r->tree && problem->rock_count > 16)
        FFLOWI_TRY(
            fflowi_tree_create(ctx, mesh->cell_count, 8, NULL, fflowi_cell_span, mesh, &r->tree));
    if (!r->list && !(r->list = FFLOWI_NEW_RAW(ctx, NULL, int, r->tree ? 64 : mesh->cell_count)))
        return FFLOW_OUT_OF_MEMORY;
    if (rock->first_layer | rock->last_layer)
        FFLOWI_TRY(
            FFLOWI_CALL(LAYERS, fflowi_list_layers, ctx, mesh, rock, title, &r->list, &r->count));
    else
        FFLOWI_TRY(fflowi_list_near(ctx, r, rock));
    bool is_absent = r->count == 0 && rock->first_layer > 0;
    for (int i = 0; i < r->count; ++i)
        if (!rock->box.dim || fflowi_box_holds(&rock->box, fflowi_cell_centre(mesh, r->list[i]), 0))
            r->list[kept++] = r->list[i];
    r->cells = r->list;
    r->count = kept;
    if (fflowi_is_drawn(&rock->polygon))
        FFLOWI_TRY(FFLOWI_CALL(LAYERS, fflowi_keep_in_polygon, ctx, mesh, rock, title, r->list,
                               &r->count));
    if (r->count > 0 || is_absent || r->topology->has_inactive_rock)
        return FFLOW_OK;
    return FFLOWI_REJECT(ctx, rock, "%s: its %s holds no cell of the domain", title.text,
                         fflowi_is_drawn(&rock->polygon) ? "polygon" : "box");
}

#endif

/* The region's arrays are scratch. */
static fflow_status fflowi_find_region(fflow_context *ctx, fflowi_region *r,
                                       const fflow_problem *problem, int index)
{
    const fflow_rock *rock = &problem->rocks[index];
    const fflow_mesh *mesh = &r->topology->mesh;
    if (rock->box.dim | rock->first_layer | rock->last_layer || fflowi_is_drawn(&rock->polygon))
        return FFLOWI_CALL(MESHER, fflowi_list_placed_rock, ctx, r, problem, index);
    bool is_named = rock->name && rock->name[0];
    int g = is_named ? fflowi_find_group(mesh, FFLOW_CELLS, rock->name) : -1;
    if (is_named && !(g >= 0 && r->topology->has_inactive_rock))
        FFLOWI_TRY(fflowi_require_group(ctx, mesh, FFLOW_CELLS, rock->name, NULL, rock, &g));
    r->cells = is_named ? mesh->groups[g].members : NULL;
    r->count = is_named ? mesh->groups[g].count : mesh->cell_count;
    return FFLOW_OK;
}

static fflow_status fflowi_lay_rock(fflow_context *ctx, fflowi_model *model,
                                    const fflowi_region *region, const fflow_rock *rock, int index)
{
    bool is_plain = !fflowi_has_tensor(rock) && !fflowi_field_is_set(&rock->permeability_field);
    fflowi_laying l = {rock,
                       index,
                       0,
                       fflowi_sets_permeability(rock),
                       rock->sets_source || rock->source != 0 ||
                           fflowi_field_is_set(&rock->source_field),
                       {0}};
    model->rock_scales[index] = is_plain && rock->permeability > 0 ? rock->permeability : 1;
    model->is_sampled |= rock->permeability_field.at || rock->source_field.at;
    if (l.sets_source)
        FFLOWI_TRY(fflowi_require_sources(ctx, model));
    for (int i = 0; i < region->count && !rock->is_inactive; ++i)
        FFLOWI_TRY(fflowi_lay_cell(ctx, model, &l, region->cells ? region->cells[i] : i));
    return FFLOW_OK;
}

static fflow_status fflowi_lay_rocks(fflow_context *ctx, const fflow_problem *problem,
                                     fflowi_model *model)
{
    int cell_count = model->mesh->cell_count, unset_count = 0;
    model->components = 1;
    for (int r = 0; r < problem->rock_count; ++r)
        model->components = fflowi_is_scalar(&problem->rocks[r]) ? model->components : 6;
    model->mobilities =
        FFLOWI_NEW_RAW(ctx, model, double, (size_t)cell_count *(size_t)model->components);
    model->rocks = FFLOWI_NEW_RAW(ctx, model, int, cell_count);
    model->rock_scales = FFLOWI_NEW_RAW(ctx, model, double, problem->rock_count);
    FFLOWI_NEED(model->mobilities && model->rocks && model->rock_scales);
    fflowi_fill(model->rocks, cell_count, -1);
    fflowi_region region = {model->topology, NULL, NULL, NULL, 0};
    for (int r = 0; r < problem->rock_count; ++r) {
        FFLOWI_TRY(fflowi_find_region(ctx, &region, problem, r));
        FFLOWI_TRY(fflowi_lay_rock(ctx, model, &region, &problem->rocks[r], r));
    }
    fflow_free(ctx, region.tree);
    fflow_free(ctx, region.list);

    double least = DBL_MAX, most = 0, unit = 1 / model->viscosity;
    for (int cell = 0; cell < cell_count; ++cell) {
        for (int i = 0; model->rocks[cell] < 0 && i < model->components; ++i)
            FFLOWI_ROW(model->mobilities, cell, model->components)[i] = i < 3 ? unit : 0;
        unset_count += model->rocks[cell] < 0;
        least = fflowi_min(least, fflowi_mean_mobility(model, cell));
        most = fflowi_max(most, fflowi_mean_mobility(model, cell));
    }
    if (least == 0)
        return FFLOWI_REJECT(ctx, NULL,
                             "a permeability is now 0 where the solver was made with active rock");
    model->contrast = most / least;
    if (unset_count > 0 && model->contrast > 1e8 && !model->is_quiet)
        fflowi_warn(ctx,
                    "%d cells are in no rock and have the default permeability 1, far from that of "
                    "the others",
                    unset_count);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_ROCKS_H */
