/* Raises a triangulated plan into layers between horizons.
 *
 * Each prism becomes three tetrahedra, by lowering its corners one at a time in the order of their
 * numbers, so that neighbours agree. A tetrahedron whose vertical edge has no length is left out,
 * which is all that a pinch-out takes. */
#ifndef FFLOW_MESH_LAYERS_EXTRUDE_H
#define FFLOW_MESH_LAYERS_EXTRUDE_H

#include "../create.h"
#include "../renumber.h"

#define FFLOWI_PINCH 1e-3 /* of a layer's mean thickness: below that, it has none */

typedef struct fflowi_extrusion {
    const fflow_mesh *plan;
    int layer_count, slice_count;
    double *elevations; /* [layer_count + 1][plan vertices] */
    int *slices;        /* [layer_count] how many cells thick each is */
    int *numbers;       /* [slice_count + 1][plan vertices] the vertex on each level */
    fflowi_topology *topology;
} fflowi_extrusion;

/* Bilinear over the nodes that have data, if they are the nearer ones. NaN elsewhere. */
static double fflowi_grid_elevation(const fflow_horizon *h, const double *x)
{
    int counts[2] = {h->column_count, h->row_count}, first[2];
    double fractions[2], sum = 0, total = 0;
    for (int i = 0; i < 2; ++i) {
        double index = (x[i] - h->origin[i]) / h->spacing[i];
        if (!(index >= -0.500001 && index <= counts[i] - 0.499999))
            return NAN;
        index = fflowi_min(fflowi_max(index, 0), counts[i] - 1);
        first[i] = (int)index;
        fractions[i] = index - first[i];
    }
    for (int k = 0; k < 4; ++k) {
        double weight =
            (k % 2 ? fractions[0] : 1 - fractions[0]) * (k / 2 ? fractions[1] : 1 - fractions[1]);
        double z =
            weight > 0 ? FFLOWI_ROW(h->values, first[1] + k / 2, counts[0])[first[0] + k % 2] : NAN;
        sum += fflowi_is_finite(z) ? weight * z : 0;
        total += fflowi_is_finite(z) ? weight : 0;
    }
    return total > 0.249 ? sum / total : NAN;
}

static fflow_status fflowi_sample_horizon(fflow_context *ctx, const fflow_horizon *h, int index,
                                          const fflow_mesh *plan, double *elevations)
{
    char name[80];
    fflowi_format(name, sizeof name, "%d", index + 1);
    if (h->name)
        fflowi_format(name, sizeof name, "\"%s\"", h->name);
    if (h->values && !(h->column_count > 0 && h->row_count > 0 && fabs(h->spacing[0]) > 0 &&
                       fabs(h->spacing[1]) > 0))
        return FFLOWI_REJECT(ctx, h, "horizon %s has values, but no columns, rows or spacing",
                             name);
    for (int v = 0; v < plan->vertex_count; ++v) {
        const double *x = FFLOWI_ROW(plan->vertices, v, 2);
        elevations[v] = h->values ? fflowi_grid_elevation(h, x) : h->level;
        if (h->at && !h->values)
            h->at(h->user, x, &elevations[v]);
        if (!fflowi_are_coordinates(&elevations[v], 1))
            return FFLOWI_REJECT(ctx, h, "horizon %s has no data at %P, which is in the domain",
                                 name, 2, x);
    }
    return FFLOW_OK;
}

/* Pinches a layer out where it is too thin. Returns its greatest thickness. */
static double fflowi_pinch_layer(const double *top, double *base, int count)
{
    double mean = 0, thickest = 0;
    for (int v = 0; v < count; ++v)
        mean += fflowi_max(top[v] - base[v], 0) / count;
    for (int v = 0; v < count; ++v) {
        base[v] = top[v] - base[v] > FFLOWI_PINCH * mean + 1e-10 * fabs(top[v]) ? base[v] : top[v];
        thickest = fflowi_max(thickest, top[v] - base[v]);
    }
    return thickest;
}

static void fflowi_place_vertices(const fflowi_extrusion *x)
{
    int n = x->plan->vertex_count, count = 0, *numbers = x->numbers;
    for (int layer = -1; layer < x->layer_count; ++layer)
        for (int slice = 1, slices = layer < 0 ? 1 : x->slices[layer]; slice <= slices;
             ++slice, numbers += n)
            for (int v = 0; v < n; ++v) {
                double base = FFLOWI_ROW(x->elevations, layer + 1, n)[v];
                double top = layer < 0 ? base : FFLOWI_ROW(x->elevations, layer, n)[v];
                fflowi_vec at = fflowi_vertex(x->plan, v);
                at.at[2] = base + (top - base) * (slices - slice) / slices;
                numbers[v] = layer >= 0 && top == base ? numbers[v - n] : count++;
                if (layer < 0 || top != base)
                    fflowi_vec_store(3, at, FFLOWI_ROW(x->topology->vertices, numbers[v], 3));
            }
    x->topology->mesh.vertex_count = count;
}

/* Adds the cells under a triangle, between two levels. Returns the new count. */
static int fflowi_split_prism(const fflowi_extrusion *x, int triangle, int level, int count)
{
    const int *upper = FFLOWI_ROW(x->numbers, level, x->plan->vertex_count),
              *lower = upper + x->plan->vertex_count;
    int order[3];
    FFLOWI_COPY(order, FFLOWI_ROW(x->plan->cells, triangle, 3), 3);
    fflowi_sort(order, 3);
    fflowi_simplex s = fflowi_simplex_gather(2, x->plan->vertices, order, 3);
    int face[3] = {upper[order[0]], upper[order[1]], upper[order[2]]};
    for (int k = 2; k >= 0; --k) {
        int *cell = FFLOWI_ROW(x->topology->cells, count, 4);
        if (lower[order[k]] == face[k])
            continue;
        FFLOWI_COPY(cell, face, 3);
        cell[3] = face[k] = lower[order[k]];
        if (fflowi_simplex_volume(&s) > 0)
            fflowi_flip_face(cell);
        ++count;
    }
    return count;
}

/* Fills the cells, and the groups: one for each layer, then "top" and "bottom". */
static void fflowi_place_cells(const fflowi_extrusion *x)
{
    fflowi_topology *t = x->topology;
    int count = 0, face_count = 0, n = x->plan->vertex_count;
    for (int layer = 0, level = 0; layer < x->layer_count; ++layer) {
        int first = count;
        for (int slice = 0; slice < x->slices[layer]; ++slice, ++level)
            for (int triangle = 0; triangle < x->plan->cell_count; ++triangle)
                count = fflowi_split_prism(x, triangle, level, count);
        t->groups[layer].count = count - first;
        for (int cell = first; cell < count; ++cell)
            fflowi_topology_members(t, layer)[cell - first] = t->parents[cell] = cell;
    }
    t->mesh.cell_count = count;
    for (int triangle = 0; triangle < x->plan->cell_count; ++triangle) {
        int *top = FFLOWI_ROW(fflowi_topology_members(t, x->layer_count), face_count, 3);
        int *bottom = FFLOWI_ROW(fflowi_topology_members(t, x->layer_count + 1), face_count, 3);
        for (int k = 0; k < 3; ++k) {
            top[k] = x->numbers[FFLOWI_ROW(x->plan->cells, triangle, 3)[k]];
            bottom[k] = FFLOWI_ROW(x->numbers, x->slice_count,
                                   n)[FFLOWI_ROW(x->plan->cells, triangle, 3)[k]];
        }
        face_count += memcmp(top, bottom, 3 * sizeof *top) != 0;
    }
    t->groups[x->layer_count].count = t->groups[x->layer_count + 1].count = face_count;
}

/* Room for every prism to be whole. */
static fflow_status fflowi_allocate_extrusion(fflow_context *ctx, fflowi_extrusion *x)
{
    int triangles = x->plan->cell_count, group_count = x->layer_count + 2;
    fflow_mesh like;
    FFLOWI_CLEAR(like);
    like.dim = 3;
    fflowi_topology *t = x->topology =
        fflowi_topology_allocate(ctx, &like, (x->slice_count + 1) * x->plan->vertex_count,
                                 3 * x->slice_count * triangles, group_count);
    char *names = FFLOWI_NEW(ctx, x->elevations, char, 20 * (size_t)group_count);
    FFLOWI_NEED(t && names);
    t->parents = FFLOWI_NEW_RAW(ctx, t, int, t->mesh.cell_count);
    x->numbers = FFLOWI_NEW_RAW(ctx, x->elevations, int, t->mesh.vertex_count);
    FFLOWI_NEED(t->parents && x->numbers);
    for (int g = 0; g < group_count; ++g) {
        bool is_layer = g < x->layer_count;
        fflowi_format(FFLOWI_ROW(names, g, 20), 20,
                      is_layer              ? "layer %d"
                      : g == x->layer_count ? "top"
                                            : "bottom",
                      g + 1);
        t->groups[g].name = FFLOWI_ROW(names, g, 20);
        t->groups[g].kind = is_layer ? FFLOW_CELLS : FFLOW_FACES;
        t->groups[g].count = is_layer ? 3 * x->slices[g] * triangles : triangles;
    }
    return fflowi_topology_allocate_groups(ctx, t, t->groups, group_count);
}

/* A connected scratch mesh, with cells no thicker than `thickness`; or with 0, one a layer. */
static fflow_status fflowi_extrude(fflow_context *ctx, const fflow_mesh *plan,
                                   const fflow_horizon *horizons, int horizon_count,
                                   double thickness, fflowi_topology **result)
{
    int n = plan->vertex_count;
    fflowi_extrusion x = {plan, horizon_count - 1,
                          0,    FFLOWI_NEW_RAW(ctx, NULL, double, (size_t)horizon_count *(size_t)n),
                          NULL, NULL,
                          NULL};
    x.slices = FFLOWI_NEW(ctx, x.elevations, int, horizon_count);
    FFLOWI_NEED(x.elevations && x.slices);
    for (int h = 0; h < horizon_count; ++h) {
        double *base = FFLOWI_ROW(x.elevations, h, n);
        FFLOWI_TRY(fflowi_sample_horizon(ctx, &horizons[h], h, plan, base));
        double thickest = h > 0 ? fflowi_pinch_layer(base - n, base, n) : 0;
        if (thickest == 0)
            continue;
        double slices = thickness > 0 ? ceil(thickest / thickness * (1 - 1e-9)) : 1;
        FFLOWI_TRY(fflowi_check_cell_count(ctx, 3.0 * plan->cell_count * (x.slice_count + slices)));
        x.slice_count += x.slices[h - 1] = (int)slices;
    }
    if (x.slice_count == 0)
        return FFLOWI_REJECT(ctx, NULL,
                             "the horizons hold no rock: they are elevations, from the top down");
    FFLOWI_TRY(fflowi_allocate_extrusion(ctx, &x));
    fflowi_place_vertices(&x);
    fflowi_place_cells(&x);
    fflow_free(ctx, x.elevations);
    *result = x.topology;
    FFLOWI_TRY(fflowi_find_extent(ctx, &x.topology->mesh));
    FFLOWI_TRY(fflowi_topology_reorder(ctx, result));
    return fflowi_topology_connect(ctx, *result);
}

#endif /* FFLOW_MESH_LAYERS_EXTRUDE_H */
