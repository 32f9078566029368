/* Solves (P + duration K) x = r for a step of dispersion.
 *
 * The duration changes at every step, so the preconditioner is one that is built in a single pass
 * and in place: the incomplete Cholesky factor that differs from the matrix only on its diagonal.
 */
#ifndef FFLOW_FLOW_TRANSPORT_MIXING_SOLVE_H
#define FFLOW_FLOW_TRANSPORT_MIXING_SOLVE_H

#include "../../sparse/vector_simd.h"
#include "mixing.h"

typedef struct fflowi_mixing_solver {
    const fflowi_mixing *mixing;
    double *r, *z, *p, *q, *inverses; /* [unknowns] those of CG; one over each pivot */
} fflowi_mixing_solver;

/* y += factor K x, without the feeds. */
static void fflowi_apply_bonds(const fflowi_mixing *m, double factor, const double *x, double *y)
{
    for (const fflowi_bond *b = m->bonds; b < m->bonds + m->bond_count; ++b) {
        double moved = factor * b->conductance * (x[b->ends[0]] - x[b->ends[1]]);
        y[b->ends[0]] += moved;
        y[b->ends[1]] -= moved;
    }
}

/* Bonds of both signs can make a pivot vanish, so each keeps a share of its diagonal. */
static void fflowi_factor_mixing(const fflowi_mixing_solver *s, double duration)
{
    const fflowi_mixing *m = s->mixing;
    const fflowi_bond *b = m->bonds;
    FFLOWI_ZERO(s->inverses, m->count);
    for (int i = 0; i < m->count; ++i) {
        double own = m->pores[i] + duration * m->diagonal[i];
        s->inverses[i] = 1 / fflowi_max(own - s->inverses[i], 0.1 * own);
        for (; b < m->bonds + m->bond_count && b->ends[0] == i; ++b)
            s->inverses[b->ends[1]] +=
                duration * b->conductance * s->inverses[i] * (duration * b->conductance);
    }
}

static void fflowi_precondition_mixing(const fflowi_mixing_solver *s, double duration)
{
    const fflowi_mixing *m = s->mixing;
    for (int i = 0; i < m->count; ++i)
        s->z[i] = s->inverses[i] * s->r[i];
    for (const fflowi_bond *b = m->bonds; b < m->bonds + m->bond_count; ++b)
        s->z[b->ends[1]] += duration * b->conductance * s->inverses[b->ends[1]] * s->z[b->ends[0]];
    for (const fflowi_bond *b = m->bonds + m->bond_count; b > m->bonds;) {
        --b;
        s->z[b->ends[0]] += duration * b->conductance * s->inverses[b->ends[0]] * s->z[b->ends[1]];
    }
}

/* Goes along p as far as is best. Returns by how much the mass that is astray exceeds a thousandth
 * of that which moves, and a level that rounding hides. */
static double fflowi_descend_mixing(const fflowi_mixing_solver *s, double duration, double level,
                                    double *x)
{
    const fflowi_mixing *m = s->mixing;
    for (int i = 0; i < m->count; ++i)
        s->q[i] = m->pores[i] * s->p[i];
    fflowi_apply_bonds(m, duration, s->p, s->q);
    for (const fflowi_bond *f = m->feeds; f < m->feeds + m->feed_count; ++f)
        s->q[f->ends[0]] += duration * f->conductance * s->p[f->ends[0]];
    double curvature = fflowi_inner(m->count, s->p, s->q), excess = 0,
           step = curvature > 0 ? fflowi_inner(m->count, s->p, s->r) / curvature : 0;
    for (int i = 0; i < m->count; ++i) {
        x[i] += step * s->p[i];
        s->r[i] -= step * s->q[i];
        excess += fabs(s->r[i]) - m->pores[i] * (1e-3 * fabs(x[i]) + level);
    }
    return excess;
}

/* CG, from the best multiple of the last step's x. Returns whether it converged. */
static bool fflowi_solve_mixing(const fflowi_mixing_solver *s, double duration, double level,
                                double *x)
{
    int n = s->mixing->count;
    double earlier = 0;
    FFLOWI_COPY(s->p, x, n);
    FFLOWI_ZERO(x, n);
    fflowi_factor_mixing(s, duration);
    for (int iteration = 0; fflowi_descend_mixing(s, duration, level, x) > 0; ++iteration) {
        fflowi_precondition_mixing(s, duration);
        double descent = fflowi_inner(n, s->r, s->z);
        if (descent == 0 || iteration == 1000)
            return descent == 0;
        fflowi_combine(n, 1, s->z, earlier > 0 ? descent / earlier : 0, s->p);
        earlier = descent;
    }
    return true;
}

#endif /* FFLOW_FLOW_TRANSPORT_MIXING_SOLVE_H */
