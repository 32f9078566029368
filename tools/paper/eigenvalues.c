/* How t_f moves the eigenvalues of the saddle-point matrix and of the published P1 matrix. */
#include "experiments.h"

#include <math.h>
#include <stdlib.h>

#define T_F_COUNT 4

static const double transmissibilities[T_F_COUNT] = {2, 0.2, 0.02, 0.002};

typedef struct matrix_kind {
    const char *title;
    fflow_form form;
    double h;
    int shown; /* how many of the largest eigenvalues the paper plots */
} matrix_kind;

static const matrix_kind kinds[] = {{"mixed, h = 0.1", FFLOW_FORM_RT0_SADDLE, 0.1, 80},
                                    {"published, h = 0.05", FFLOW_FORM_P1_PUBLISHED, 0.05, 1000}};

static fflow_system *assemble(study *s, model *m, const matrix_kind *kind)
{
    fflow_system *system;
    m->problem.options.epsilon = 3 * FAULT_SIZE_RATIO * kind->h;
    study_check(s, fflow_system_create(&s->ctx, &m->problem, kind->form, &system));
    return system;
}

static double largest_eigenvalue(study *s, const matrix_kind *kind, double t_f)
{
    model m;
    double radius;
    fflow_mesh *mesh = model_in_scope(s, &m, 2, t_f, kind->h);
    fflow_system *system = assemble(s, &m, kind);
    study_check(s, fflow_csr_spectral_radius(&s->ctx, &system->matrix, &radius));
    fflow_free(&s->ctx, system);
    fflow_free(&s->ctx, mesh);
    return radius;
}

static int descending(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;
    return (x < y) - (x > y);
}

/* The moduli against their rank; false without LAPACKE. The method is dense, so this is always on
 * the box mesh, which is the smaller. */
static bool find_spectrum(study *s, pool *memory, const matrix_kind *kind, double t_f,
                          series *curve)
{
    model m;
    model_on_box(&m, 2, t_f, kind->h);
    fflow_system *system = assemble(s, &m, kind);
    int n = system->matrix.row_count;
    double *moduli = POOL_NEW(memory, double, n), *imaginary = POOL_NEW(memory, double, n);
    double *ranks = POOL_NEW(memory, double, n);
    fflow_status status = fflow_csr_eigenvalues(&s->ctx, &system->matrix, moduli, imaginary);
    if (status != FFLOW_UNSUPPORTED)
        study_check(s, status);
    fflow_free(&s->ctx, system);
    for (int i = 0; i < n; ++i) {
        moduli[i] = hypot(moduli[i], imaginary[i]);
        ranks[i] = i + 1;
    }
    qsort(moduli, (size_t)n, sizeof *moduli, descending);
    *curve = (series){.name = pool_string(memory, label_format("t_f = %g", t_f).text),
                      .x = ranks,
                      .y = moduli,
                      .count = n < kind->shown ? n : kind->shown};
    return status == FFLOW_OK;
}

static void draw_spectra(study *s)
{
    pool memory = {0};
    series curves[2][T_F_COUNT];
    plot panels[2];
    bool is_found = true;
    for (int k = 0; k < 2; ++k) {
        for (int i = 0; is_found && i < T_F_COUNT; ++i)
            is_found = find_spectrum(s, &memory, &kinds[k], transmissibilities[i], &curves[k][i]);
        panels[k] = (plot){kinds[k].title,
                           {.title = "rank"},
                           {.title = "modulus of eigenvalue", .is_log = k == 0},
                           curves[k],
                           T_F_COUNT};
    }
    if (is_found)
        study_figure(s, "spectra", panels, 2, 1);
    else
        fputs("\nThe whole spectra need `LAPACKE=1`.\n", s->report);
    pool_free(&memory);
}

void report_eigenvalues(study *s)
{
    fprintf(s->report, "\n## Largest eigenvalues\n\n| t_f | %s | %s |\n| --: | --: | --: |\n",
            kinds[0].title, kinds[1].title);
    for (int i = 0; i < T_F_COUNT; ++i) {
        double t_f = transmissibilities[i];
        fprintf(s->report, "| %g | %.1f | %.1f |\n", t_f, largest_eigenvalue(s, &kinds[0], t_f),
                largest_eigenvalue(s, &kinds[1], t_f));
    }
    draw_spectra(s);
}
