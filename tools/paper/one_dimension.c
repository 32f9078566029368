/* The 1D test: a fault with t_f = 0.2 in the middle of (0, 10), against closed forms. */
#include "experiments.h"

#include <math.h>

#define T_F 0.2
#define SPEED (1 / (10 + 1 / T_F))
#define CELL_SIZE 0.0002
#define POINTS 2000

typedef struct samples {
    double x[POINTS], exact[POINTS], smeared[POINTS], pressure[POINTS], velocity[POINTS];
    series pressures[3], velocities[2];
    label title;
} samples;

static void solve_line(study *s, double epsilon, samples *line)
{
    model m;
    fflow_solution *solution;
    model_on_box(&m, 1, T_F, CELL_SIZE);
    m.problem.options = (fflow_options){.method = FFLOW_PUBLISHED, .epsilon = epsilon};
    study_check(s, fflow_solve(&s->ctx, &m.problem, &solution));
    for (int i = 0; i < POINTS; ++i) {
        double x = line->x[i] = 10 * (i + 0.5) / POINTS;
        fflow_sample sample = {.pressure = NAN, .velocity = {NAN}};
        fflow_solution_probe(solution, &x, &sample);
        line->exact[i] = 1 - SPEED * (x + (x > 5) / T_F);
        line->smeared[i] = 1 - SPEED * (x + erfc((5 - x) / (sqrt(2) * epsilon)) / 2 / T_F);
        line->pressure[i] = sample.pressure;
        line->velocity[i] = sample.velocity[0];
    }
    fflow_free(&s->ctx, solution);
}

static void print_errors(study *s, double epsilon, const samples *line)
{
    double squares = 0, pressure = 0, velocity = 0;
    for (int i = 0; i < POINTS; ++i) {
        squares += pow(line->pressure[i] - line->exact[i], 2) * 10 / POINTS;
        pressure = fmax(pressure, fabs(line->pressure[i] - line->smeared[i]));
        velocity = fmax(velocity, fabs(line->velocity[i] / SPEED - 1));
    }
    fprintf(s->report, "| %g | %.1e | %.1e | %.1e |\n", epsilon, sqrt(squares), pressure, velocity);
}

static void lay_out(samples *line, plot *pressure, plot *velocity)
{
    static const double ends[] = {0, 10}, speeds[] = {SPEED, SPEED};
    line->pressures[0] = (series){"exact", line->x, line->exact, POINTS, .hue = 8};
    line->pressures[1] = (series){"smeared", line->x, line->smeared, POINTS, .hue = 5};
    line->pressures[2] =
        (series){"published", line->x, line->pressure, POINTS, STROKE_DASHED, .hue = 1};
    line->velocities[0] = (series){"exact", ends, speeds, 2, .hue = 8};
    line->velocities[1] =
        (series){"published", line->x, line->velocity, POINTS, STROKE_DASHED, .hue = 1};
    const axis x = {.title = "x", .high = 10};
    *pressure = (plot){line->title.text, x, {.title = "pressure", .high = 1}, line->pressures, 3};
    *velocity = (plot){NULL, x, {.title = "velocity", .high = 0.1}, line->velocities, 2};
}

void report_1d(study *s)
{
    const double epsilons[] = {1, 0.5, 0.01};
    pool memory = {0};
    samples *lines = POOL_NEW(&memory, samples, 3);
    plot panels[6];
    fprintf(s->report, "\n## 1D, t_f = %g, h = %g\n\n", T_F, CELL_SIZE);
    fputs("| eps | L2 distance from the exact p | largest distance from the smeared p "
          "| largest relative error in u |\n| --: | --: | --: | --: |\n",
          s->report);
    for (int i = 0; i < 3; ++i) {
        solve_line(s, epsilons[i], &lines[i]);
        print_errors(s, epsilons[i], &lines[i]);
        lines[i].title = label_format("eps = %g", epsilons[i]);
        lay_out(&lines[i], &panels[i], &panels[3 + i]);
    }
    study_figure(s, "1d", panels, 3, 2);
    pool_free(&memory);
}
