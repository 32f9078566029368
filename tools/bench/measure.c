/* faultflow's side of the benchmarks. Each run does one thing and prints one line of JSON:
 *
 *     measure TASK DIM SIZE|MESH METHOD [NAME=VALUE]...
 *
 * The problem is the paper's, in 2D or 3D. The tasks are in the table at the end. */
#define _POSIX_C_SOURCE 200809L
#include "faultflow.h"

#include "../util/allocator.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct run {
    fflow_context ctx;
    fflow_problem problem;
    fflow_fault fault, *faults;
    double *points;
    fflow_rock rock;
    char **arguments;
    /* The first linear solve, which ends at the residual that the peers get. Any others refine the
     * mass balance. */
    int solve_count, first_iterations;
    double solve_start, solve_end;
} run;

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

static void need(int holds, const char *message)
{
    if (!holds) {
        fprintf(stderr, "measure: %s\n", message);
        exit(1);
    }
}

static void must(const run *r, fflow_status status)
{
    need(status == FFLOW_OK, r->ctx.error.message);
}

static void *zeros(size_t count, size_t size)
{
    void *memory = calloc(count + 1, size);
    need(memory != NULL, "out of memory");
    return memory;
}

static const char *word(const run *r, const char *name)
{
    for (char **argument = r->arguments; *argument; ++argument)
        if (strncmp(*argument, name, strlen(name)) == 0 && (*argument)[strlen(name)] == '=')
            return *argument + strlen(name) + 1;
    return NULL;
}

static double number(const run *r, const char *name, double fallback)
{
    const char *text = word(r, name);
    return text ? strtod(text, NULL) : fallback;
}

static int note_progress(void *user, const fflow_progress *progress)
{
    run *r = user;
    r->solve_count += progress->stage == FFLOW_STAGE_SOLVE && progress->step == 0;
    if (progress->stage == FFLOW_STAGE_SOLVE && r->solve_count == 1) {
        r->solve_end = now();
        r->solve_start = progress->step > 0 ? r->solve_start : r->solve_end;
        r->first_iterations = progress->step;
    }
    return 0;
}

/* The whole solve. `linear` is the preconditioner's set-up and the iterations. */
static void measure_solve(run *r)
{
    fflow_solution *s;
    double start = now();
    must(r, fflow_solve(&r->ctx, &r->problem, &s));
    printf("{\"seconds\": %g, \"linear\": %g, \"iterations\": %d, \"cells\": %d, \"unknowns\": %d, "
           "\"bytes\": %zu, \"linear_iterations\": %d}\n",
           now() - start, r->solve_end - r->solve_start, s->iterations, s->mesh->cell_count,
           s->unknown_count, r->ctx.peak_bytes, r->first_iterations);
}

static void measure_again(run *r)
{
    fflow_solver *solver;
    const fflow_solution *s;
    double start = now();
    must(r, fflow_solver_create(&r->ctx, &r->problem, &solver));
    must(r, fflow_solver_solve(&r->ctx, solver, &r->problem, &s));
    double middle = now();
    r->fault.transmissibility *= 1.1;
    must(r, fflow_solver_solve(&r->ctx, solver, &r->problem, &s));
    printf("{\"first\": %g, \"seconds\": %g, \"iterations\": %d, \"cells\": %d}\n", middle - start,
           now() - middle, s->iterations, s->mesh->cell_count);
}

static double uniform(uint64_t *state)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return ldexp((double)(*state >> 11), -53);
}

/* `faults` random segments or triangles, a tenth of the box across or `reach`. With `along`, they
 * conduct that much. */
static void scatter_faults(run *r)
{
    size_t dim = (size_t)r->problem.box.dim, count = (size_t)number(r, "faults", 1);
    fflow_fault *faults = r->faults = zeros(count, sizeof *faults);
    uint64_t state = 1;
    r->points = zeros(count * dim * dim, sizeof(double));
    for (size_t f = 0; f < count; ++f) {
        double *corners = r->points + f * dim * dim;
        for (size_t k = 0; k < dim * dim; ++k)
            corners[k] =
                k < dim ? (0.1 + 0.8 * uniform(&state)) * r->problem.box.upper[k]
                        : corners[k % dim] + number(r, "reach", 0.1) * (2 * uniform(&state) - 1);
        faults[f] = (fflow_fault){.shape = {.points = corners, .point_count = (int)dim},
                                  .transmissibility = r->fault.transmissibility,
                                  .permeability_along = number(r, "along", 0) / 1e-4,
                                  .thickness = 1e-4};
    }
    r->problem.faults = faults;
    r->problem.fault_count = (int)count;
}

/* Meshing and cutting alone. */
static void measure_mesh(run *r)
{
    fflow_mesh *mesh;
    double start = now();
    must(r, fflow_mesh_for_problem(&r->ctx, &r->problem, &mesh));
    printf("{\"seconds\": %g, \"cells\": %d, \"bytes\": %zu}\n", now() - start, mesh->cell_count,
           r->ctx.peak_bytes);
}

static fflow_system *assemble(run *r)
{
    static const fflow_form forms[] = {FFLOW_FORM_COMPOSITE, FFLOW_FORM_P1_PUBLISHED,
                                       FFLOW_FORM_RT0_HYBRID, FFLOW_FORM_P1_SPLIT};
    fflow_system *system;
    must(r, fflow_system_create(&r->ctx, &r->problem,
                                r->problem.options.saddle_point ? FFLOW_FORM_RT0_SADDLE
                                                                : forms[r->problem.options.method],
                                &system));
    return system;
}

/* Writes a system for the peers, raw: its size, row starts, columns, values and right-hand side. */
static void dump_system(run *r)
{
    const fflow_system *system = assemble(r);
    const fflow_csr *a = &system->matrix;
    size_t n = (size_t)a->row_count, count = (size_t)a->row_starts[n];
    FILE *file = word(r, "to") ? fopen(word(r, "to"), "wb") : NULL;
    need(file != NULL, "cannot open the file after to=");
    size_t written = fwrite(&a->row_count, sizeof(int), 1, file) +
                     fwrite(a->row_starts, sizeof(int), n + 1, file);
    written += fwrite(a->columns, sizeof(int), count, file);
    written += fwrite(a->values, sizeof(double), count, file);
    written += fwrite(system->rhs, sizeof(double), n, file);
    need(fclose(file) == 0 && written == 2 * (1 + n + count), "cannot write the system");
    printf("{\"unknowns\": %zu}\n", n);
}

/* The building blocks on the matrix alone: ILU(1) with GMRES, or multigrid with CG. */
static void measure_matrix(run *r)
{
    const fflow_system *system = assemble(r);
    const fflow_csr *a = &system->matrix;
    int is_gmres = word(r, "gmres") != NULL;
    double *x = zeros((size_t)a->row_count, sizeof(double)), start = now();
    fflow_preconditioner *p;
    must(r, is_gmres ? fflow_ilu_create(&r->ctx, a, 1, &p) : fflow_amg_create(&r->ctx, a, &p));
    fflow_iteration iteration = {.preconditioner = p};
    double middle = now();
    must(r, (is_gmres ? fflow_gmres : fflow_cg)(&r->ctx, a, system->rhs, x, &iteration));
    printf("{\"seconds\": %g, \"setup\": %g, \"iterations\": %d}\n", now() - start, middle - start,
           iteration.iterations);
    free(x);
}

/* Bytes a second: of a triad over arrays far larger than the caches, of the matrix-vector product,
 * and of a multigrid cycle, counting only the data that each must touch. */
static void measure_bandwidth(run *r)
{
    enum {
        length = 1 << 24,
        repeats = 10
    };
    const fflow_system *system = assemble(r);
    const fflow_csr *a = &system->matrix;
    fflow_preconditioner *amg;
    must(r, fflow_amg_create(&r->ctx, a, &amg));
    double *v = zeros(3 * (size_t)length, sizeof(double)), best[3] = {HUGE_VAL, HUGE_VAL, HUGE_VAL};
    need(a->row_count <= length, "the system is too large");
    for (size_t i = 0; i < 3 * (size_t)length; ++i)
        v[i] = 1;
    for (int step = 0; step < 3 * repeats; ++step) {
        double start = now();
#ifdef _OPENMP
#pragma omp parallel for
#endif
        for (size_t i = 0; i < (step % 3 == 0 ? length : 0U); ++i)
            v[i] = v[length + i] + 0.5 * v[2 * (size_t)length + i];
        if (step % 3 == 1)
            fflow_csr_multiply(a, v + length, v);
        if (step % 3 == 2)
            amg->apply(amg->user, v + length, v);
        best[step % 3] = fmin(best[step % 3], now() - start);
    }
    double n = a->row_count, product = 12.0 * a->row_starts[a->row_count] + 20 * n;
    printf("{\"triad\": %g, \"product\": %g, \"cycle\": %g}\n", 24.0 * length / best[0],
           product / best[1], (16.0 * (double)amg->entry_count + 140 * n) / best[2]);
    free(v);
}

static void describe(run *r, int dim, const char *domain, const char *method)
{
    static const char *const methods[] = {"immersed", "published", "mixed", "split"};
    static const double segment[] = {1, 0.3, 1, 0.7};
    static const double square[] = {0.5, 0.3, 0.3, 0.5, 0.7, 0.3, 0.5, 0.7, 0.7, 0.5, 0.3, 0.7};
    static const fflow_boundary ends[] = {{.name = "xmin", .value = 1}, {.name = "xmax"}};
    fflow_problem *p = &r->problem;
    *p = (fflow_problem){.faults = &r->fault,
                         .fault_count = 1,
                         .boundaries = ends,
                         .boundary_count = 2,
                         .rocks = &r->rock,
                         .rock_count = word(r, "contrast") != NULL};
    r->fault =
        (fflow_fault){.name = "fault", .transmissibility = number(r, "t", dim == 2 ? 0.02 : 5e-4)};
    r->rock = (fflow_rock){.box = {dim, {0.15, 0.15, 0.15}, {0.4, 0.6, 0.6}},
                           .permeability = number(r, "contrast", 1)};
    for (int m = 0; m < 4; ++m)
        p->options.method = strcmp(method, methods[m]) == 0 ? (fflow_method)m : p->options.method;
    p->options.saddle_point = word(r, "saddle") != NULL;
    if (strstr(domain, ".msh")) {
        fflow_mesh *mesh;
        must(r, fflow_mesh_load(&r->ctx, domain, &mesh));
        p->mesh = mesh;
        return;
    }
    p->box = (fflow_box){dim, {0, 0, 0}, {dim == 2 ? 2 : 1, 1, 1}};
    p->size = strtod(domain, NULL);
    p->tip_size = p->size * number(r, "tip", 0);
    r->fault.shape =
        (fflow_shape){.points = dim == 2 ? segment : square, .point_count = 2 * dim - 2};
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*measure)(run *);
    } tasks[] = {{"solve", measure_solve},   {"again", measure_again},
                 {"mesh", measure_mesh},     {"dump", dump_system},
                 {"matrix", measure_matrix}, {"bandwidth", measure_bandwidth}};
    need(argc >= 5, "usage: measure TASK DIM SIZE|MESH METHOD [NAME=VALUE]...");
    run r = {.ctx = {.progress = note_progress, .user = &r}, .arguments = argv + 5};
    if (!word(&r, "malloc"))
        allocator_install(&r.ctx);
    describe(&r, argv[2][0] == '2' ? 2 : 3, argv[3], argv[4]);
    if (word(&r, "faults"))
        scatter_faults(&r);
    size_t task = 0;
    while (strcmp(argv[1], tasks[task].name) != 0)
        need(++task < sizeof tasks / sizeof *tasks, "unknown task");
    tasks[task].measure(&r);
    fflow_free_all(&r.ctx);
    free(r.faults);
    free(r.points);
    return 0;
}
