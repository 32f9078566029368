/* Quadrature on a simplex. Weights sum to 1. */
#ifndef FFLOW_MESH_QUADRATURE_H
#define FFLOW_MESH_QUADRATURE_H

#include "simplex.h"

#define FFLOWI_MAX_GAUSS 12

typedef struct fflowi_rule {
    int corner_count, count;
    int order; /* Gauss points a direction; 0 for the rule with one point near each corner */
    double nodes[FFLOWI_MAX_GAUSS], weights[FFLOWI_MAX_GAUSS];
} fflowi_rule;

/* Exact to degree 2, with as many points as corners. */
static fflowi_rule fflowi_corner_rule(int corner_count)
{
    fflowi_rule rule;
    FFLOWI_CLEAR(rule);
    rule.corner_count = rule.count = corner_count;
    rule.nodes[0] = (1 - 1 / sqrt(corner_count + 1)) / corner_count;
    return rule;
}

/* Gauss-Legendre on the cube, collapsed onto the simplex. The nodes are the roots of P_order, by
 * Newton's method. */
static fflowi_rule fflowi_gauss_rule(int corner_count, int order)
{
    fflowi_rule rule = fflowi_corner_rule(corner_count);
    rule.order = order;
    rule.count = corner_count == 4   ? order * order * order
                 : corner_count == 3 ? order * order
                                     : order;
    for (int i = 0; i < order; ++i) {
        double x = cos(FFLOWI_PI * (i + 0.75) / (order + 0.5)), slope = 1;
        for (int step = 0; step < 5; ++step) {
            double value = x, before = 1;
            for (int n = 2; n <= order; ++n) {
                double next = ((2 * n - 1) * x * value - (n - 1) * before) / n;
                before = value;
                value = next;
            }
            slope = order * (x * value - before) / (x * x - 1);
            x -= value / slope;
        }
        rule.nodes[i] = (1 + x) / 2;
        rule.weights[i] = 1 / ((1 - x * x) * slope * slope);
    }
    return rule;
}

/* Point q's barycentric coordinates. Returns its weight. */
static inline double fflowi_rule_point(const fflowi_rule *rule, int q, double *coordinates)
{
    int last = rule->corner_count - 1;
    if (rule->order == 0) {
        for (int k = 0; k <= last; ++k)
            coordinates[k] = k == q ? 1 - last * rule->nodes[0] : rule->nodes[0];
        return 1.0 / rule->count;
    }
    double rest = 1, weight = 1;
    for (int k = 0; k < last; ++k, q /= rule->order) {
        weight *= (k + 1) * rest * rule->weights[q % rule->order];
        rest -= coordinates[k] = rest * rule->nodes[q % rule->order];
    }
    coordinates[last] = rest;
    return weight;
}

#endif /* FFLOW_MESH_QUADRATURE_H */
