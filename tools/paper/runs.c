#include "runs.h"

#include <math.h>
#include <string.h>
#include <time.h>

/* On more cells, a saddle-point solve takes over a minute. CG gives the same answer. */
#define MAX_GMRES_CELLS 700000

bool solver_is_published(solver which)
{
    return which >= SOLVER_PUBLISHED && which < SOLVER_HYBRID;
}

label solver_name(const paper_case *source, solver which)
{
    static const char *const names[SOLVER_COUNT] = {[SOLVER_BASELINE] = "mixed, DG0",
                                                    [SOLVER_HYBRID] = "mixed, linear",
                                                    [SOLVER_IMMERSED] = "immersed",
                                                    [SOLVER_SPLIT] = "split"};
    if (solver_is_published(which))
        return label_format("published, %g h_f", source->widths[which - SOLVER_PUBLISHED]);
    return label_format("%s", names[which]);
}

double run_solve_seconds(const run *r)
{
    return r->solve_seconds[0] + r->solve_seconds[1];
}

/* ---- Timing ---- */

typedef struct stopwatch {
    double *seconds; /* [2] */
    double last;
    bool is_solving;
    int stage;
} stopwatch;

static double cpu_seconds(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

/* Adds up the time between reports of linear solves. Assembly after those begins stage two. */
static int watch_progress(void *user, const fflow_progress *progress)
{
    stopwatch *watch = user;
    double now = cpu_seconds();
    bool is_solving = progress->stage == FFLOW_STAGE_SOLVE;
    if (watch->is_solving && is_solving)
        watch->seconds[watch->stage] += now - watch->last;
    else if (watch->is_solving)
        watch->stage = 1;
    watch->is_solving = is_solving;
    watch->last = now;
    return 0;
}

static void sample_line(const fflow_solution *solution, double y, profile *line)
{
    line->y = y;
    for (int i = 0; i < LINE_POINTS; ++i) {
        fflow_sample sample = {.pressure = NAN, .velocity = {NAN}};
        line->x[i] = solution->mesh->extent.upper[0] * (i + 0.5) / LINE_POINTS;
        fflow_solution_probe(solution, (double[]){line->x[i], y, 0.5}, &sample);
        line->pressure[i] = sample.pressure;
        line->velocity[i] = sample.velocity[0];
    }
}

static fflow_solution *solve_timed(study *s, const fflow_problem *problem, run *r)
{
    stopwatch watch = {.seconds = r->solve_seconds};
    fflow_solution *solution;
    double start = cpu_seconds();
    s->ctx.progress = watch_progress;
    s->ctx.user = &watch;
    study_check(s, fflow_solve(&s->ctx, problem, &solution));
    s->ctx.progress = NULL;
    s->ctx.user = NULL;
    r->total_seconds = cpu_seconds() - start;
    r->dof = solution->unknown_count;
    r->cell_count = solution->mesh->cell_count;
    r->flow = solution->boundaries[1].outflow;
    sample_line(solution, 0.5, &r->lines[0]);
    sample_line(solution, 0.4, &r->lines[1]);
    return solution;
}

/* ---- Runs kept on disk ---- */

static label run_path(const study *s, const paper_case *source, solver which, const run *r)
{
    return label_format("%s/runs-%s/%s-%d-%g-%g", s->folder, s->scope->name, source->name,
                        (int)which, r->h, r->epsilon_tau);
}

static label reference_path(const study *s, const paper_case *source)
{
    return label_format("%s/runs-%s/%s-reference", s->folder, s->scope->name, source->name);
}

static bool recall(study *s, label path, run *r)
{
    fflow_bytes *file = NULL;
    bool is_kept =
        fflow_bytes_load(&s->ctx, path.text, &file) == FFLOW_OK && file->size == sizeof *r;
    if (is_kept)
        memcpy(r, file->data, sizeof *r);
    fflow_free(&s->ctx, file);
    return is_kept;
}

static void keep(study *s, label path, const run *r)
{
    study_check(s, fflow_bytes_save(&s->ctx, (fflow_bytes){r, sizeof *r}, path.text));
}

/* ---- The reference ---- */

/* The L2 distance from converged pressures at evenly spread points, in <data>/paper<case>.csv. */
static double converged_distance(study *s, const paper_case *source, const fflow_solution *solution)
{
    fflow_bytes *file;
    fflow_table *table;
    label path = label_format("%s/paper%s.csv", s->data, source->name);
    study_check(s, fflow_bytes_load(&s->ctx, path.text, &file));
    study_check(s, fflow_table_parse(&s->ctx, *file, source->dim + 1, &table));
    const double *row = table->values;
    double squares = 0;
    for (int i = 0; i < table->row_count; ++i, row += table->column_count) {
        fflow_sample sample = {.pressure = NAN};
        fflow_solution_probe(solution, row, &sample);
        squares += pow(sample.pressure - row[source->dim], 2) / table->row_count;
    }
    fflow_free(&s->ctx, table);
    fflow_free(&s->ctx, file);
    return sqrt(squares * solution->mesh->measure);
}

static void require_reference(study *s, case_runs *all)
{
    const paper_case *source = all->source;
    if (all->reference_solution)
        return;
    model m;
    run *r = &all->reference;
    *r = (run){.h = s->scope->reference_size[source->dim - 2]};
    model_on_box(&m, source->dim, source->transmissibility, r->h);
    m.problem.tip_size = s->scope->reference_tip_size[source->dim - 2];
    m.problem.options.method = FFLOW_MIXED;
    all->reference_solution = solve_timed(s, &m.problem, r);
    r->pressure_error = s->data ? converged_distance(s, source, all->reference_solution) : NAN;
    keep(s, reference_path(s, source), r);
}

/* ---- The runs ---- */

static fflow_options options_of(const paper_case *source, solver which, const run *r)
{
    double h_f = FAULT_SIZE_RATIO * r->h;
    if (solver_is_published(which))
        return (fflow_options){.method = FFLOW_PUBLISHED,
                               .linear = r->is_by_cg ? FFLOW_LINEAR_AUTO : FFLOW_GMRES_ILU1,
                               .epsilon = source->widths[which - SOLVER_PUBLISHED] * h_f,
                               .epsilon_tau = r->epsilon_tau,
                               .margin = (source->dim == 2 ? 20 : 10) * h_f};
    if (which == SOLVER_BASELINE)
        return (fflow_options){
            .method = FFLOW_MIXED, .saddle_point = !r->is_by_cg, .constant_pressure = 1};
    return (fflow_options){.method = which == SOLVER_HYBRID  ? FFLOW_MIXED
                                     : which == SOLVER_SPLIT ? FFLOW_SPLIT
                                                             : FFLOW_IMMERSED};
}

static int saddle_point_dof(study *s, const fflow_problem *problem)
{
    fflow_system *system;
    study_check(s, fflow_system_create(&s->ctx, problem, FFLOW_FORM_RT0_SADDLE, &system));
    int dof = system->matrix.row_count;
    fflow_free(&s->ctx, system);
    return dof;
}

static void measure(study *s, case_runs *all, solver which, run *r)
{
    const paper_case *source = all->source;
    require_reference(s, all);
    model m;
    fflow_mesh *mesh = model_in_scope(s, &m, source->dim, source->transmissibility, r->h);
    r->is_by_cg |= which < SOLVER_HYBRID && mesh && mesh->cell_count > MAX_GMRES_CELLS;
    m.problem.options = options_of(source, which, r);
    fflow_solution *solution = solve_timed(s, &m.problem, r);
    study_check(s, fflow_solution_distance(&s->ctx, solution, all->reference_solution,
                                           &r->pressure_error, &r->velocity_error));
    /* The paper counts only the first stage's unknowns. */
    if (solver_is_published(which))
        r->dof = solution->mesh->vertex_count;
    fflow_free(&s->ctx, solution);
    if (which == SOLVER_BASELINE && r->is_by_cg)
        r->dof = saddle_point_dof(s, &m.problem);
    fflow_free(&s->ctx, mesh);
}

/* The solvers that the paper does not have reach its 3D errors on coarser meshes than it uses. */
static double row_size(const paper_case *source, solver which, int row)
{
    if (solver_is_published(which))
        return source->published[row].h;
    if (which == SOLVER_BASELINE || source->dim == 2)
        return source->mixed[row].h;
    return row == 0 ? 2 * source->mixed[0].h : source->mixed[row - 1].h;
}

static void recall_or_measure(study *s, case_runs *all, solver which, run *r)
{
    label path = run_path(s, all->source, which, r);
    if (recall(s, path, r))
        return;
    measure(s, all, which, r);
    keep(s, path, r);
    printf("%-17s h = %-6g %-17s error %.2e  %7.2f s\n", all->source->title, r->h,
           solver_name(all->source, which).text, r->pressure_error, r->total_seconds);
    fflush(stdout);
}

static void measure_row(study *s, case_runs *all, solver which, int row)
{
    double h = row_size(all->source, which, row);
    if (h < s->scope->finest_h[all->source->dim - 2])
        return;
    run *r = &all->runs[which][all->counts[which]++];
    r->h = h;
    recall_or_measure(s, all, which, r);
}

/* The paper does not give epsilon_tau. This is on its coarsest mesh that holds the whole box. */
static void measure_windows(study *s, case_runs *all)
{
    static const double ratios[WINDOW_COUNT] = {1, 0.25, 0.1, 0.03}; /* to h_f */
    all->window_row = all->source->dim == 2;
    for (int k = 0; k < WIDTH_COUNT; ++k)
        for (int i = 0; i < WINDOW_COUNT; ++i) {
            run *r = &all->windows[k][i];
            r->h = all->source->published[all->window_row].h;
            r->epsilon_tau = ratios[i] * FAULT_SIZE_RATIO * r->h;
            r->is_by_cg = true;
            recall_or_measure(s, all, (solver)(SOLVER_PUBLISHED + k), r);
        }
}

void runs_measure(study *s, const paper_case *source, case_runs *all)
{
    all->source = source;
    if (!recall(s, reference_path(s, source), &all->reference) ||
        (s->data && isnan(all->reference.pressure_error)))
        require_reference(s, all);
    if (source->dim <= s->scope->window_dim)
        measure_windows(s, all);
    for (int row = 0; row < ROW_COUNT; ++row)
        for (int which = 0; which < SOLVER_COUNT; ++which)
            measure_row(s, all, (solver)which, row);
    fflow_free(&s->ctx, all->reference_solution);
    all->reference_solution = NULL;
}
