/* The convergence plots, and the profiles along lines through the fault. */
#include "experiments.h"

#include <math.h>

typedef struct convergence {
    label name;
    double costs[3][ROW_COUNT];  /* h, dof, seconds */
    double errors[2][ROW_COUNT]; /* pressure, velocity */
} convergence;

static void gather(const case_runs *all, solver which, convergence *curve)
{
    curve->name = solver_name(all->source, which);
    for (int i = 0; i < all->counts[which]; ++i) {
        const run *r = &all->runs[which][i];
        curve->costs[0][i] = r->h;
        curve->costs[1][i] = r->dof;
        curve->costs[2][i] = r->is_by_cg ? NAN : run_solve_seconds(r);
        curve->errors[0][i] = r->pressure_error;
        curve->errors[1][i] = r->velocity_error;
    }
}

/* Solid lines are the paper's two methods. The legend is split between two panels. */
void report_convergence(study *s, const case_runs *all)
{
    static const char *const costs[] = {"h", "dof", "seconds in linear solves"};
    static const char *const errors[] = {"L2 error in p", "L2 error in u"};
    static const int hues[SOLVER_COUNT] = {7, 1, 6, 8, 2, 3, 4};
    convergence data[SOLVER_COUNT];
    series curves[6][SOLVER_COUNT];
    plot panels[6];
    for (int which = 0; which < SOLVER_COUNT; ++which)
        gather(all, (solver)which, &data[which]);
    for (int i = 0; i < 6; ++i) {
        for (int k = 0; k < SOLVER_COUNT; ++k)
            curves[i][k] =
                (series){.name = i == (k < SOLVER_HYBRID ? 4 : 2) ? data[k].name.text : NULL,
                         .x = data[k].costs[i % 3],
                         .y = data[k].errors[i / 3],
                         .count = all->counts[k],
                         .line = k < SOLVER_HYBRID ? STROKE_SOLID : STROKE_DASHED,
                         .has_markers = true,
                         .hue = hues[k]};
        panels[i] = (plot){.x = {.title = costs[i % 3], .is_log = true},
                           .y = {.title = errors[i / 3], .is_log = true},
                           .curves = curves[i],
                           .curve_count = SOLVER_COUNT};
    }
    study_figure(s, label_format("convergence-%s", all->source->name).text, panels, 3, 2);
}

static series profile_curve(const char *name, const profile *line, bool of_velocity)
{
    return (series){.name = of_velocity ? NULL : name,
                    .x = line->x,
                    .y = of_velocity ? line->velocity : line->pressure,
                    .count = LINE_POINTS};
}

/* `published` on its finest mesh, over the reference. The paper has one line in 2D, two in 3D. */
void report_profiles(study *s, const case_runs *all)
{
    int finest = all->counts[SOLVER_PUBLISHED] - 1, line_count = all->source->dim - 1;
    label names[WIDTH_COUNT], titles[2 * LINE_COUNT];
    series curves[2 * LINE_COUNT][1 + WIDTH_COUNT];
    plot panels[2 * LINE_COUNT];
    for (int k = 0; k < WIDTH_COUNT; ++k)
        names[k] = label_format("eps = %g h_f", all->source->widths[k]);
    for (int i = 0; i < 2 * line_count; ++i) {
        const profile *reference = &all->reference.lines[i / 2];
        curves[i][0] = profile_curve("reference", reference, i % 2);
        curves[i][0].hue = 7;
        for (int k = 0; k < WIDTH_COUNT; ++k) {
            const run *r = &all->runs[SOLVER_PUBLISHED + k][finest];
            curves[i][k + 1] = profile_curve(names[k].text, &r->lines[i / 2], i % 2);
            curves[i][k + 1].line = STROKE_DASHED;
            curves[i][k + 1].hue = k + 1;
        }
        titles[i] =
            label_format("y = %g, h = %g", reference->y, all->runs[SOLVER_PUBLISHED][finest].h);
        panels[i] = (plot){titles[i].text,
                           {.title = "x"},
                           {.title = i % 2 ? "u_x" : "pressure"},
                           curves[i],
                           1 + WIDTH_COUNT};
    }
    study_figure(s, label_format("profiles-%s", all->source->name).text, panels, 2, line_count);
}
