/* The paper's method once more, from its text alone: dense matrices, derivatives by differences,
 * and nothing of the library's but the mesh. The pressure is 1 at the least x and 0 at the most. */
#ifndef PLAIN_PAPER_H
#define PLAIN_PAPER_H

#include "problems.h"

typedef struct point {
    double at[3];
} point;

static inline point plus(point a, double factor, point b)
{
    return (point){
        {a.at[0] + factor * b.at[0], a.at[1] + factor * b.at[1], a.at[2] + factor * b.at[2]}};
}

static inline double dot(point a, point b)
{
    return a.at[0] * b.at[0] + a.at[1] * b.at[1] + a.at[2] * b.at[2];
}

/* n equations, each followed by its right-hand side. */
typedef struct dense {
    int n;
    double *entries;
} dense;

static inline double *zeros(int count)
{
    double *values = calloc((size_t)count + 1, sizeof(double));
    if (!values)
        abort();
    return values;
}

static inline dense dense_of(int n)
{
    return (dense){n, zeros(n * (n + 1))};
}

static inline double *row_of(dense a, int i)
{
    return a.entries + (size_t)i * (size_t)(a.n + 1);
}

/* Gaussian elimination with pivoting. Frees the matrix. */
static inline double *solve_dense(dense a)
{
    double *x = zeros(a.n);
    for (int k = 0; k < a.n; ++k) {
        int best = k;
        for (int i = k; i < a.n; ++i)
            best = fabs(row_of(a, i)[k]) > fabs(row_of(a, best)[k]) ? i : best;
        double *pivot = row_of(a, k);
        for (int j = k; j <= a.n; ++j) {
            double held = pivot[j];
            pivot[j] = row_of(a, best)[j];
            row_of(a, best)[j] = held;
        }
        for (int i = k + 1; i < a.n; ++i) {
            double *row = row_of(a, i), factor = row[k] / pivot[k];
            for (int j = k; factor != 0 && j <= a.n; ++j)
                row[j] -= factor * pivot[j];
        }
    }
    for (int i = a.n - 1; i >= 0; --i) {
        x[i] = row_of(a, i)[a.n];
        for (int j = i + 1; j < a.n; ++j)
            x[i] -= row_of(a, i)[j] * x[j];
        x[i] /= row_of(a, i)[i];
    }
    free(a.entries);
    return x;
}

/* ---- Cells ---- */

typedef struct plain_cell {
    int count;
    const int *vertices;
    point corners[4], gradients[4], centre;
    double volume, diameter;
} plain_cell;

/* lambda_k is the linear function that is 1 at corner k and 0 at the others. */
static inline plain_cell cell_of(const fflow_mesh *mesh, int cell)
{
    int dim = mesh->dim;
    plain_cell c = {.count = dim + 1, .vertices = mesh->cells + (size_t)cell * (size_t)(dim + 1)};
    point e[3] = {{{1, 0, 0}}, {{0, 1, 0}}, {{0, 0, 1}}};
    for (int k = 0; k <= dim; ++k) {
        for (int i = 0; i < dim; ++i)
            c.corners[k].at[i] = mesh->vertices[c.vertices[k] * dim + i];
        c.centre = plus(c.centre, 1.0 / c.count, c.corners[k]);
        for (int l = 0; l < k; ++l) {
            point edge = plus(c.corners[k], -1, c.corners[l]);
            c.diameter = fmax(c.diameter, sqrt(dot(edge, edge)));
            e[k - 1] = l == 0 ? edge : e[k - 1];
        }
    }
    for (int k = 0; k < dim; ++k) {
        point a = e[(k + 1) % 3], b = e[(k + 2) % 3], normal;
        for (int i = 0; i < 3; ++i)
            normal.at[i] =
                a.at[(i + 1) % 3] * b.at[(i + 2) % 3] - a.at[(i + 2) % 3] * b.at[(i + 1) % 3];
        c.gradients[k + 1] = plus(c.gradients[k + 1], 1 / dot(normal, e[k]), normal);
        c.gradients[0] = plus(c.gradients[0], -1, c.gradients[k + 1]);
        c.volume = fabs(dot(normal, e[k])) / (dim == 3 ? 6 : dim);
    }
    return c;
}

/* Gauss-Legendre nodes and weights on [0, 1], by bisection between Bruns's bounds. */
static inline void gauss_legendre(int order, double *nodes, double *weights)
{
    for (int i = 0; i < order; ++i) {
        double low = cos(PI * (i + 1) / (order + 0.5)), high = cos(PI * (i + 0.5) / (order + 0.5));
        double x = 0, before = 1;
        for (int step = 0; step < 55; ++step) {
            double value = x = (low + high) / 2;
            before = 1;
            for (int n = 1; n < order; ++n) {
                double next = ((2 * n + 1) * x * value - n * before) / (n + 1);
                before = value;
                value = next;
            }
            *((value > 0) == (i % 2 == 0) ? &high : &low) = x;
        }
        nodes[i] = (1 + x) / 2;
        weights[i] = (1 - x * x) / pow(order * before, 2);
    }
}

/* ---- Stage 1 ---- */

typedef struct plain_fault {
    point origin, axes[3]; /* the normal first */
    double lower[3], upper[3];
    double beyond[3][2]; /* how far the delta goes on past an end that is on the boundary */
    double t_f, epsilon, epsilon_tau, margin;
} plain_fault;

typedef struct plain_problem {
    const fflow_mesh *mesh;
    const plain_fault *faults;
    int fault_count;
    double permeability, viscosity, source;
    int order; /* Gauss points a direction; 0 for as many as docs/method.md says */
} plain_problem;

static inline double coordinate(const plain_fault *f, point x, int axis)
{
    return dot(plus(x, -1, f->origin), f->axes[axis]);
}

/* Section 3.2. */
static inline double plain_delta(const plain_fault *f, int dim, point x)
{
    double root = sqrt(2 * PI), n = coordinate(f, x, 0);
    double value = exp(-n * n / (2 * f->epsilon * f->epsilon)) / (root * f->epsilon);
    for (int i = 1; i < dim; ++i) {
        double tau = coordinate(f, x, i);
        value *= (1 + erf((tau - f->lower[i] + f->beyond[i][0]) / (root * f->epsilon_tau))) *
                 (1 + erf((f->upper[i] + f->beyond[i][1] - tau) / (root * f->epsilon_tau))) / 4;
    }
    return value;
}

static inline double plain_g(const plain_problem *p, const plain_fault *f, point x)
{
    double delta = plain_delta(f, p->mesh->dim, x);
    return -coordinate(f, x, 0) / (f->epsilon * f->epsilon) * delta /
           (f->t_f / p->permeability + delta);
}

/* The terms of B in (2.22), as bits. */
enum {
    LAPLACIAN = 1,
    TERM_G = 2,
    TERM_D_SLOPE = 4,
    TERM_D = 8,
    ALL_TERMS = 15
};

static inline void add_point(const plain_problem *p, const plain_fault *f, const plain_cell *c,
                             const double *lambda, double weight, int terms, dense a)
{
    point x = {{0}}, drift = {{0}};
    for (int k = 0; k < c->count; ++k)
        x = plus(x, lambda[k], c->corners[k]);
    double g = plain_g(p, f, x), n = coordinate(f, x, 0), h = 1e-5 * f->epsilon_tau;
    drift = plus(drift, terms & TERM_G ? g : 0, f->axes[0]);
    for (int i = 1; terms & TERM_D_SLOPE && i + 1 < c->count; ++i) {
        double rise =
            plain_g(p, f, plus(x, h, f->axes[i])) - plain_g(p, f, plus(x, -h, f->axes[i]));
        drift = plus(drift, -n * rise / (2 * h), f->axes[i]);
    }
    for (int w = 0; w < c->count; ++w)
        for (int k = 0; k < c->count; ++k) {
            double value = dot(drift, c->gradients[k]) * lambda[w];
            for (int i = 1; terms & TERM_D && i + 1 < c->count; ++i)
                value -=
                    n * g * dot(c->gradients[k], f->axes[i]) * dot(c->gradients[w], f->axes[i]);
            row_of(a, c->vertices[w])[c->vertices[k]] += weight * value;
        }
}

static inline void add_fault_terms(const plain_problem *p, const plain_fault *f,
                                   const plain_cell *c, int terms, dense a)
{
    int dim = c->count - 1, order = (int)ceil(c->diameter / f->epsilon);
    order = p->order ? p->order : (int)fmin(fmax(order, dim == 3 ? 3 : 4), dim == 3 ? 6 : 12);
    double nodes[32], weights[32];
    gauss_legendre(order, nodes, weights);
    for (int q = 0; q < (int)pow(order, dim); ++q) {
        double lambda[4], rest = 1, weight = c->volume * p->permeability / p->viscosity;
        for (int k = 0, digits = q; k < dim; ++k, digits /= order) {
            weight *= (k + 1) * rest * weights[digits % order];
            lambda[k] = rest * nodes[digits % order];
            rest -= lambda[k];
        }
        lambda[dim] = rest;
        add_point(p, f, c, lambda, weight, terms, a);
    }
}

/* The chosen terms of B(p, w) = (f, w), over all the vertices. */
static inline dense weak_form(const plain_problem *p, int terms)
{
    dense a = dense_of(p->mesh->vertex_count);
    for (int cell = 0; cell < p->mesh->cell_count; ++cell) {
        plain_cell c = cell_of(p->mesh, cell);
        for (int w = 0; terms & LAPLACIAN && w < c.count; ++w) {
            row_of(a, c.vertices[w])[a.n] += p->source * c.volume / c.count;
            for (int k = 0; k < c.count; ++k)
                row_of(a, c.vertices[w])[c.vertices[k]] +=
                    p->permeability / p->viscosity * c.volume * dot(c.gradients[w], c.gradients[k]);
        }
        for (int i = 0; i < p->fault_count; ++i)
            add_fault_terms(p, &p->faults[i], &c, terms, a);
    }
    return a;
}

/* The given pressure at an x coordinate, or -1. */
static inline double given_pressure(const fflow_mesh *mesh, double x)
{
    return x < mesh->extent.lower[0] + 1e-12 ? 1 : x > mesh->extent.upper[0] - 1e-12 ? 0 : -1;
}

/* At the vertices. */
typedef struct plain_stage1 {
    double *pressures, *velocities[3];
} plain_stage1;

static inline plain_stage1 solve_stage1(const plain_problem *p)
{
    const fflow_mesh *mesh = p->mesh;
    dense a = weak_form(p, ALL_TERMS);
    for (int v = 0; v < a.n; ++v) {
        double given = given_pressure(mesh, mesh->vertices[(size_t)v * (size_t)mesh->dim]);
        for (int j = 0; given >= 0 && j <= a.n; ++j)
            row_of(a, v)[j] = j == a.n ? given : j == v;
    }
    plain_stage1 s = {solve_dense(a), {NULL}};
    for (int i = 0; i < 3; ++i) { /* (3.1), projected */
        dense mass = dense_of(a.n);
        for (int cell = 0; cell < mesh->cell_count; ++cell) {
            plain_cell c = cell_of(mesh, cell);
            for (int w = 0; w < c.count; ++w)
                for (int k = 0; k < c.count; ++k) {
                    double *row = row_of(mass, c.vertices[w]);
                    row[c.vertices[k]] += c.volume * (1 + (k == w)) / (c.count * (c.count + 1));
                    row[a.n] -= p->permeability / p->viscosity * s.pressures[c.vertices[k]] *
                                c.gradients[k].at[i] * c.volume / c.count;
                }
        }
        s.velocities[i] = solve_dense(mass);
    }
    return s;
}

static inline point vertex_velocity(const plain_stage1 *s, int v)
{
    return (point){{s->velocities[0][v], s->velocities[1][v], s->velocities[2][v]}};
}

/* ---- Stage 2 ---- */

/* Whether x is within `margin` of a fault, along its axes from `first_axis` on. */
static inline int is_near(const plain_fault *f, int dim, point x, double margin, int first_axis)
{
    for (int i = first_axis; i < dim; ++i)
        if (coordinate(f, x, i) < f->lower[i] - margin ||
            coordinate(f, x, i) > f->upper[i] + margin)
            return 0;
    return 1;
}

static inline int is_boxed(const plain_problem *p, const plain_cell *c)
{
    int is = 0;
    for (const plain_fault *f = p->faults; f < p->faults + p->fault_count; ++f) {
        is |= is_near(f, c->count - 1, c->centre, f->margin, 0);
        for (int k = 0; k < c->count; ++k)
            is |= is_near(f, c->count - 1, c->corners[k], 1e-9, 0);
    }
    return is;
}

/* The cell beyond the face opposite corner k, or -1. *corner is the one opposite that face in it.
 */
static inline int neighbour(const fflow_mesh *mesh, int cell, int k, int *corner)
{
    int count = mesh->dim + 1;
    for (int other = 0; other < mesh->cell_count; ++other) {
        int shared = 0;
        for (int l = 0; other != cell && l < count; ++l) {
            int is_shared = 0;
            for (int m = 0; m < count; ++m)
                is_shared |=
                    m != k && mesh->cells[cell * count + m] == mesh->cells[other * count + l];
            shared += is_shared;
            *corner = is_shared ? *corner : l;
        }
        if (shared == mesh->dim)
            return other;
    }
    return -1;
}

/* Each boxed cell has dim + 2 unknowns: the volume rate out of each face, then its pressure. A last
 * one is an even sink, for boxes that have only flux data. */
typedef struct plain_stage2 {
    int *firsts; /* [cells] or -1 */
    double *x;
    double fluxes[4]; /* through each fault, along its normal */
} plain_stage2;

/* Adds a multiple of the pressure on face k, p - (K^-1 u, psi_k), psi_k = (x - x_k) / (dim |c|). */
static inline void add_face_pressure(const plain_problem *p, const plain_cell *c, int k,
                                     double factor, double *row)
{
    int n = c->count;
    row[n] += factor;
    for (int l = 0; l < n; ++l)
        for (int i = 0; i < n * n; ++i)
            row[l] -= factor * p->viscosity / p->permeability * (1 + (i / n == i % n)) /
                      (n * (n + 1) * (n - 1) * (n - 1) * c->volume) *
                      dot(plus(c->corners[i / n], -1, c->corners[k]),
                          plus(c->corners[i % n], -1, c->corners[l]));
}

/* The fault that the face opposite corner k lies on, or NULL. */
static inline const plain_fault *fault_of_face(const plain_problem *p, const plain_cell *c, int k)
{
    point middle = plus(c->centre, 1.0 / (c->count - 1), plus(c->centre, -1, c->corners[k]));
    for (const plain_fault *f = p->faults; f < p->faults + p->fault_count; ++f)
        if (is_near(f, c->count - 1, middle, 1e-9, 0) &&
            fabs(coordinate(f, c->corners[(k + 1) % c->count], 0)) < 1e-9)
            return f;
    return NULL;
}

/* One face's equation in (3.2). Returns whether it gives a pressure. */
static inline int write_face(const plain_problem *p, const plain_stage1 *s, const int *firsts,
                             int cell, int k, dense a)
{
    plain_cell c = cell_of(p->mesh, cell);
    int dim = c.count - 1, l = 0, other = neighbour(p->mesh, cell, k, &l), is_flux = 0;
    plain_cell beyond = cell_of(p->mesh, other < 0 ? cell : other);
    double *row = row_of(a, firsts[cell] + k), *own = row + firsts[cell], pressure = 0, x = 0;
    point normal = plus((point){{0}}, -dim * c.volume, c.gradients[k]), velocity = {{0}};
    for (int m = 0; m <= dim; ++m) {
        pressure += (m != k) * s->pressures[c.vertices[m]] / dim;
        velocity = plus(velocity, (m != k) / (double)dim, vertex_velocity(s, c.vertices[m]));
        x += (m != k) * c.corners[m].at[0] / dim;
    }
    if (other > cell && firsts[other] >= 0) { /* u . n is continuous, */
        own[k] = row[firsts[other] + l] = 1;
        return 0;
    }
    if (other >= 0 && firsts[other] >= 0) { /* and [p] = u . n / t_f on a fault, else 0 */
        const plain_fault *f = fault_of_face(p, &c, k);
        add_face_pressure(p, &c, k, 1, own);
        add_face_pressure(p, &beyond, l, -1, row + firsts[other]);
        own[k] -= f ? p->viscosity / (f->t_f * sqrt(dot(normal, normal))) : 0;
        return 0;
    }
    for (const plain_fault *f = p->faults; other >= 0 && f < p->faults + p->fault_count; ++f)
        is_flux |=
            is_near(f, dim, c.centre, f->margin, 0) && is_near(f, dim, beyond.centre, f->margin, 1);
    if (is_flux || (other < 0 && given_pressure(p->mesh, x) < 0)) {
        own[k] = 1;
        row[a.n] = is_flux ? dot(velocity, normal) : 0;
        return 0;
    }
    add_face_pressure(p, &c, k, 1, own);
    row[a.n] = pressure;
    return 1;
}

static inline plain_stage2 solve_stage2(const plain_problem *p, const plain_stage1 *s)
{
    const fflow_mesh *mesh = p->mesh;
    plain_stage2 t = {calloc((size_t)mesh->cell_count, sizeof(int)), NULL, {0}};
    int n = 0, has_pressure = 0;
    if (!t.firsts)
        abort();
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        plain_cell c = cell_of(mesh, cell);
        t.firsts[cell] = is_boxed(p, &c) ? n : -1;
        n += t.firsts[cell] < 0 ? 0 : c.count + 1;
    }
    dense a = dense_of(n + 1);
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        if (t.firsts[cell] < 0)
            continue;
        plain_cell c = cell_of(mesh, cell);
        double *balance = row_of(a, t.firsts[cell] + c.count);
        for (int k = 0; k < c.count; ++k) {
            has_pressure |= write_face(p, s, t.firsts, cell, k, a);
            balance[t.firsts[cell] + k] = 1;
            row_of(a, n)[a.n] += c.volume * s->pressures[c.vertices[k]] / c.count;
        }
        balance[n] = row_of(a, n)[t.firsts[cell] + c.count] = c.volume;
        balance[a.n] = p->source * c.volume;
    }
    for (int j = 0; has_pressure && j <= a.n; ++j)
        row_of(a, n)[j] = j == n;
    t.x = solve_dense(a);
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        plain_cell c = cell_of(mesh, cell);
        for (int k = 0; t.firsts[cell] >= 0 && k < c.count; ++k) {
            const plain_fault *f = fault_of_face(p, &c, k);
            if (f && coordinate(f, c.centre, 0) < 0)
                t.fluxes[f - p->faults] += t.x[t.firsts[cell] + k];
        }
    }
    return t;
}

/* (3.3), at barycentric coordinates in a cell. Returns the pressure. */
static inline double plain_sample(const plain_stage1 *s, const plain_stage2 *t, const plain_cell *c,
                                  int cell, const double *lambda, point *velocity)
{
    point x = {{0}};
    double pressure = 0;
    *velocity = x;
    for (int k = 0; k < c->count; ++k)
        x = plus(x, lambda[k], c->corners[k]);
    for (int k = 0; k < c->count; ++k) {
        pressure += lambda[k] * s->pressures[c->vertices[k]];
        *velocity = t->firsts[cell] < 0
                        ? plus(*velocity, lambda[k], vertex_velocity(s, c->vertices[k]))
                        : plus(*velocity, t->x[t->firsts[cell] + k] / ((c->count - 1) * c->volume),
                               plus(x, -1, c->corners[k]));
    }
    return t->firsts[cell] < 0 ? pressure : t->x[t->firsts[cell] + c->count];
}

#endif
