/* The paper's tables beside ours, the solvers that it does not have, and the time to an error. */
#include "experiments.h"

#include <math.h>

static const solver compared[] = {SOLVER_BASELINE, SOLVER_PUBLISHED, SOLVER_HYBRID, SOLVER_IMMERSED,
                                  SOLVER_SPLIT};

static label stage_times(const double *seconds, solver which)
{
    if (solver_is_published(which))
        return label_format("%.2f + %.2f", seconds[0], seconds[1]);
    return label_format("%.2f", seconds[0]);
}

static void print_reference(study *s, const case_runs *all)
{
    const run *r = &all->reference;
    fprintf(s->report,
            "The reference has %d cells, of size %g and %g at the tips. Its flow is %.6f",
            r->cell_count, r->h, s->scope->reference_tip_size[all->source->dim - 2], r->flow);
    if (!isnan(r->pressure_error))
        fprintf(s->report, ", and its pressure is %.1e from the converged one", r->pressure_error);
    fputs(".\n", s->report);
}

static void print_beside_paper(study *s, const case_runs *all, solver which)
{
    bool is_published = solver_is_published(which);
    const printed_row *rows = is_published ? all->source->published : all->source->mixed;
    for (int i = 0; i < all->counts[which]; ++i) {
        const run *r = &all->runs[which][i];
        const printed_entry *paper = &rows[i].entries[is_published ? which - SOLVER_PUBLISHED : 0];
        double ratio = r->pressure_error / paper->pressure_error;
        const char *stress = ratio >= 0.5 && ratio <= 2 ? "" : "**";
        fprintf(s->report,
                "| %s | %g | %d (%d) | %s%s (%s) | %.1e (%.1e) | %s%.2f%s | %.1e (%.1e) | %.4f |\n",
                solver_name(all->source, which).text, r->h, r->dof, rows[i].dof,
                stage_times(r->solve_seconds, which).text, r->is_by_cg ? " CG" : "",
                stage_times(paper->seconds, which).text, r->pressure_error, paper->pressure_error,
                stress, ratio, stress, r->velocity_error, paper->velocity_error, r->flow);
    }
}

static void print_own(study *s, const case_runs *all, solver which)
{
    for (int i = 0; i < all->counts[which]; ++i) {
        const run *r = &all->runs[which][i];
        fprintf(s->report, "| %s | %g | %d | %.3g | %.3g | %.1e | %.1e | %.4f |\n",
                solver_name(all->source, which).text, r->h, r->dof, run_solve_seconds(r),
                r->total_seconds, r->pressure_error, r->velocity_error, r->flow);
    }
}

static void print_windows(study *s, const case_runs *all)
{
    const printed_row *paper = &all->source->published[all->window_row];
    fprintf(s->report, "\nThe error in p at h = %g, as eps_tau varies.\n\n| Solver | paper |",
            paper->h);
    for (int i = 0; i < WINDOW_COUNT; ++i)
        fprintf(s->report, " %g h_f |",
                all->windows[0][i].epsilon_tau / (FAULT_SIZE_RATIO * paper->h));
    fputs("\n| --- | --: | --: | --: | --: | --: |\n", s->report);
    for (int k = 0; k < WIDTH_COUNT; ++k) {
        fprintf(s->report, "| %s | %.1e |",
                solver_name(all->source, (solver)(SOLVER_PUBLISHED + k)).text,
                paper->entries[k].pressure_error);
        for (int i = 0; i < WINDOW_COUNT; ++i)
            fprintf(s->report, " %.1e |", all->windows[k][i].pressure_error);
        fputs("\n", s->report);
    }
}

/* The slope of log error against log h, by least squares. */
static double order(const run *runs, int count, bool of_velocity)
{
    double x = 0, y = 0, xx = 0, xy = 0;
    for (int i = 0; i < count; ++i) {
        double log_h = log(runs[i].h);
        double log_error = log(of_velocity ? runs[i].velocity_error : runs[i].pressure_error);
        x += log_h;
        y += log_error;
        xx += log_h * log_h;
        xy += log_h * log_error;
    }
    return (count * xy - x * y) / (count * xx - x * x);
}

static void print_orders(study *s, const case_runs *all)
{
    fputs("\n| Solver | order in p | order in u |\n| --- | --: | --: |\n", s->report);
    for (int which = 0; which < SOLVER_COUNT; ++which)
        if (all->counts[which] > 1)
            fprintf(s->report, "| %s | %.2f | %.2f |\n",
                    solver_name(all->source, (solver)which).text,
                    order(all->runs[which], all->counts[which], false),
                    order(all->runs[which], all->counts[which], true));
}

/* The time to reach a pressure error, interpolated in logarithms between two meshes. */
static label time_to_reach(const run *runs, int count, double error, bool is_total)
{
    for (int i = 0; i < count && !runs[i].is_by_cg; ++i) {
        if (runs[i].pressure_error > error)
            continue;
        const run *fine = &runs[i], *coarse = &runs[i > 0 ? i - 1 : 0];
        double slow = is_total ? fine->total_seconds : run_solve_seconds(fine);
        double fast = is_total ? coarse->total_seconds : run_solve_seconds(coarse);
        if (i == 0)
            return label_format("%s%.3g", fine->pressure_error < error ? "< " : "", slow);
        double share = log(error / coarse->pressure_error) /
                       log(fine->pressure_error / coarse->pressure_error);
        return label_format("%.3g", fast * pow(slow / fast, share));
    }
    return label_format("-");
}

static void print_times_to_errors(study *s, const case_runs *all)
{
    fputs("\nSeconds to reach the errors of `published`: in linear solves / in all.\n\n| error in "
          "p |",
          s->report);
    for (int k = 0; k < LENGTH(compared); ++k)
        fprintf(s->report, " %s |", solver_name(all->source, compared[k]).text);
    fputs("\n| --: | --: | --: | --: | --: | --: |\n", s->report);
    for (int i = 0; i < all->counts[SOLVER_PUBLISHED]; ++i) {
        const run *target = &all->runs[SOLVER_PUBLISHED][i];
        if (target->is_by_cg)
            break;
        fprintf(s->report, "| %.1e |", target->pressure_error);
        for (int k = 0; k < LENGTH(compared); ++k) {
            const run *runs = all->runs[compared[k]];
            int count = all->counts[compared[k]];
            fprintf(s->report, " %s / %s |",
                    time_to_reach(runs, count, target->pressure_error, false).text,
                    time_to_reach(runs, count, target->pressure_error, true).text);
        }
        fputs("\n", s->report);
    }
}

void report_tables(study *s, const case_runs *all)
{
    fprintf(s->report, "\n## %s\n\n", all->source->title);
    print_reference(s, all);
    fputs("\n| Solver | h | dof | solves, s | error in p | ratio | error in u | flow |\n"
          "| --- | --: | --: | --: | --: | --: | --: | --: |\n",
          s->report);
    for (int which = 0; which < SOLVER_HYBRID; ++which)
        print_beside_paper(s, all, (solver)which);
    fputs("\n| Solver | h | dof | solves, s | in all, s | error in p | error in u | flow |\n"
          "| --- | --: | --: | --: | --: | --: | --: | --: |\n",
          s->report);
    for (int which = SOLVER_HYBRID; which < SOLVER_COUNT; ++which)
        print_own(s, all, (solver)which);
    if (all->source->dim <= s->scope->window_dim)
        print_windows(s, all);
    print_orders(s, all);
    print_times_to_errors(s, all);
}
