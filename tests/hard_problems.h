/* Seeded random problems of the kinds that defeat a plain mesh: anisotropic and layered rock, great
 * contrasts, narrow gaps, tiny faults, thin domains and wells. */
#ifndef HARD_PROBLEMS_H
#define HARD_PROBLEMS_H

#include "problems.h"

typedef struct hard_problem {
    uint64_t state;
    int dim;
    fflow_problem problem;
    fflow_rock rocks[5];
    fflow_fault faults[4];
    double points[4][12];
    fflow_well wells[2];
} hard_problem;

static inline int chance(hard_problem *h, double probability)
{
    return uniform(&h->state, 0, 1) < probability;
}

static inline double decades(hard_problem *h, double low, double high)
{
    return pow(10, uniform(&h->state, low, high));
}

/* Isotropic, or up to 100 times tighter along the last axis, which may be turned. */
static inline fflow_rock random_rock(hard_problem *h, double k)
{
    fflow_rock rock = {.permeability = k};
    if (!chance(h, 0.35))
        return rock;
    double ratio = decades(h, -2, 0), angle = chance(h, 0.5) ? uniform(&h->state, 0, PI) : 0,
           n[3] = {sin(angle), 0, 0};
    n[h->dim - 1] = cos(angle);
    for (int i = 0; i < h->dim; ++i)
        for (int j = 0; j < h->dim; ++j)
            rock.permeability_tensor[i][j] = k * ((i == j) - (1 - ratio) * (n[i] * n[j]));
    return rock;
}

/* A layer across or along the flow, or a block. */
static inline void add_random_rock(hard_problem *h)
{
    fflow_problem *p = &h->problem;
    fflow_rock *rock = &h->rocks[p->rock_count++];
    int is_block = chance(h, 0.35), axis = chance(h, 0.3) ? 0 : h->dim - 1;
    *rock = random_rock(h, chance(h, 0.3) ? decades(h, -12, 0) : decades(h, -3, 2));
    rock->box = p->box;
    for (int i = 0; i < h->dim; ++i)
        if (is_block || i == axis) {
            rock->box.lower[i] = uniform(&h->state, 0.05, 0.7) * p->box.upper[i];
            rock->box.upper[i] =
                rock->box.lower[i] + uniform(&h->state, 0.02, 0.28) * p->box.upper[i];
        }
}

/* Right across but for a gap, tiny, or anywhere. In 3D it is that segment raised, with a dip. */
static inline void add_random_fault(hard_problem *h)
{
    fflow_problem *p = &h->problem;
    double *x = h->points[p->fault_count], ends[2][2], low = -0.1, high = 1.1, dip = 0;
    for (int k = 0; k < 4; ++k)
        ends[k / 2][k % 2] = uniform(&h->state, 0.1, 0.9);
    double kind = uniform(&h->state, 0, 1), length = decades(h, -3.5, -1.3);
    if (kind < 0.3) {
        ends[0][1] = decades(h, -6, -1);
        ends[1][1] = 1.05;
    } else if (kind < 0.45) {
        ends[1][0] = ends[0][0] + length * uniform(&h->state, -1, 1);
        ends[1][1] = ends[0][1] + length;
        high = (low = uniform(&h->state, 0.1, 0.8)) + length;
    } else if (chance(h, 0.5)) {
        low = uniform(&h->state, 0.1, 0.6);
        dip = uniform(&h->state, -0.1, 0.1) * p->box.upper[2];
    }
    for (int k = 0; k < 2 * h->dim - 2; ++k) {
        *x++ = ends[k == 1 || k == 2][0] * p->box.upper[0] + (k >= 2) * dip;
        *x++ = ends[k == 1 || k == 2][1] * p->box.upper[1];
        if (h->dim == 3)
            *x++ = (k < 2 ? low : high) * p->box.upper[2];
    }
    h->faults[p->fault_count] =
        (fflow_fault){.shape = {.points = h->points[p->fault_count], .point_count = 2 * h->dim - 2},
                      .transmissibility = chance(h, 0.3)   ? 0
                                          : chance(h, 0.3) ? decades(h, -12, 0)
                                                           : decades(h, -3, 2)};
    ++p->fault_count;
}

/* Pressure 1 on xmin and 0 on xmax, with the default size. */
static inline fflow_problem *random_hard_problem(hard_problem *h, int dim, int seed)
{
    *h = (hard_problem){.state = (uint64_t)seed * 4 + (uint64_t)dim, .dim = dim};
    fflow_problem *p = &h->problem;
    *p = unit_problem(dim, 0, general_methods[seed % 3]);
    p->box.upper[dim - 1] = chance(h, 0.25) ? decades(h, -3, -1) : uniform(&h->state, 0.4, 1);
    p->rocks = h->rocks;
    p->faults = h->faults;
    p->wells = h->wells;
    h->rocks[p->rock_count++] = random_rock(h, 1);
    while (p->rock_count < 5 && chance(h, 0.55))
        add_random_rock(h);
    while (p->fault_count < (dim == 3 ? 2 : 4) && chance(h, p->fault_count ? 0.5 : 0.85))
        add_random_fault(h);
    for (; p->well_count < 2 && chance(h, 0.25); ++p->well_count) {
        for (int i = 0; i < dim; ++i)
            h->wells[p->well_count].at[i] = uniform(&h->state, 0.05, 0.95) * p->box.upper[i];
        h->wells[p->well_count].rate = uniform(&h->state, -1, 1) * p->box.upper[dim - 1];
    }
    return p;
}

#endif
