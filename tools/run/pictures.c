/* --out NAME.png: checks --show and --slice against the case, and sets the scene. */
#include "../draw/picture.h"
#include "../util/duration.h"
#include "run.h"

bool pictures_check_slice(run *job, const fflow_box *extent)
{
    const arguments *args = job->args;
    if (!args->slice || args->slice_layer || args->slice_axis >= extent->dim)
        return true;
    double lower = extent->lower[args->slice_axis], upper = extent->upper[args->slice_axis];
    if (args->slice_position < lower || args->slice_position > upper)
        return FAIL(&job->input.why, NOWHERE,
                    "--slice %s misses the mesh, which runs from %.10g to %.10g", args->slice,
                    lower, upper);
    return true;
}

/* Where the case does not state the extent, the slice is checked once there is a mesh. */
static bool check_slice(run *job)
{
    const fflow_problem *problem = &job->input.problem;
    if (job->input.dim != 3)
        return FAIL(&job->input.why, NOWHERE, "--slice is for a 3D case, and this one is %dD",
                    job->input.dim);
    if (job->args->slice_layer && !problem->horizons)
        return FAIL(&job->input.why, NOWHERE, "--slice %s needs 'horizons' in [mesh]",
                    job->args->slice);
    if (job->args->slice_layer && job->args->slice_layer >= problem->horizon_count)
        return FAIL(&job->input.why, NOWHERE,
                    "--slice %s is outside the layers, which run from 1 to %d", job->args->slice,
                    problem->horizon_count - 1);
    return pictures_check_slice(job, problem->mesh ? &problem->mesh->extent : &problem->box);
}

static bool check_subject(run *job, const output_file *file)
{
    const case_time *time = &job->input.time;
    if (file->shows == SHOW_DRAWDOWN && !time->is_transient)
        return FAIL(&job->input.why, WHOLE(job->input.path),
                    "--show drawdown needs [time] and a 'storage'");
    if ((file->shows == SHOW_CONCENTRATION || file->shows == SHOW_BREAKTHROUGH) &&
        !time->has_tracer)
        return FAIL(&job->input.why, WHOLE(job->input.path),
                    "--show %s needs [time] and a 'concentration'", subject_names[file->shows]);
    return !output_is_plot(file) || curves_check(job, file);
}

bool pictures_check(run *job)
{
    for (int i = 0; i < job->args->output_count; ++i)
        if (!check_subject(job, &job->args->outputs[i]))
            return false;
    return !job->args->slice || check_slice(job);
}

static void add_routes(const run *job, pool *arrays, scene *shown)
{
    route *routes = POOL_NEW(arrays, route, job->particles.count);
    for (int i = 0; i < job->particles.count; ++i) {
        const fflow_pathline *path = &job->pathlines[i];
        if (path->ending != FFLOW_ENDS_OUTSIDE)
            routes[shown->route_count++] = (route){path->points, path->times, path->point_count};
    }
    shown->routes = routes;
}

static void format_map(const run *job, const output_file *file, buffer *out)
{
    const arguments *args = job->args;
    const moment *now = &job->reports[job->report_count - 1];
    const plane cut = {args->slice_position, args->slice_axis, args->slice_layer};
    const label when = duration_label(now->time, job->input.time.is_in_seconds);
    const bool shows_tracer = job->plume && file->shows != SHOW_PRESSURE;
    pool arrays = {0};
    double *rates = POOL_NEW(&arrays, double, job->input.problem.well_count);
    for (int i = 0; i < job->input.problem.well_count; ++i)
        rates[i] = now->wells[i].rate;
    scene shown = {.problem = &job->input.problem,
                   .solution = job->solution,
                   .well_rates = rates,
                   .cut = args->slice ? &cut : NULL,
                   .quantity = shows_tracer ? "concentration" : case_potential(&job->input),
                   .when = shows_tracer || job->input.time.is_transient ? when.text : NULL,
                   .concentrations = shows_tracer ? job->plume->cell_concentrations : NULL,
                   .conduit_concentrations =
                       shows_tracer ? job->plume->conduit_concentrations : NULL,
                   .is_backward = args->is_backward,
                   .is_in_seconds = job->input.time.is_in_seconds};
    add_routes(job, &arrays, &shown);
    picture_draw(&shown, out);
    pool_free(&arrays);
}

void pictures_format(const run *job, const output_file *file, buffer *out)
{
    (file->shows == SHOW_DRAWDOWN       ? curves_format_drawdown
     : file->shows == SHOW_BREAKTHROUGH ? curves_format_breakthrough
                                        : format_map)(job, file, out);
}
