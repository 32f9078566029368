/* --out: checks the files before the solve, and writes them after it. */
#include "../draw/picture.h"
#include "../util/platform.h"
#include "run.h"

#include <stdlib.h>

static bool is_input(const run *job, const char *path)
{
    const arguments *args = job->args;
    for (int i = 0; i < job->input.input_count; ++i)
        if (platform_is_same_file(path, job->input.inputs[i]))
            return true;
    return platform_is_same_file(path, args->input) ||
           (args->probe_path && platform_is_same_file(path, args->probe_path));
}

bool outputs_overwrite_input(run *job)
{
    for (int i = 0; i < job->args->output_count; ++i) {
        const output_file *file = &job->args->outputs[i];
        if (is_input(job, file->path) || (file->rhs_path && is_input(job, file->rhs_path))) {
            failure_set(&job->input.why, NOWHERE, "--out %s would overwrite an input", file->path);
            return true;
        }
    }
    return false;
}

static bool slice_meets(run *job, const fflow_box *extent)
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
    return slice_meets(job, problem->mesh ? &problem->mesh->extent : &problem->box);
}

bool outputs_check(run *job)
{
    for (int i = 0; i < job->args->output_count; ++i) {
        const char *path = job->args->outputs[i].path;
        if (platform_lacks_folder_for(path))
            return FAIL(&job->input.why, NOWHERE, "cannot write %s: there is no such folder", path);
    }
    return !job->args->slice || check_slice(job);
}

static void format_picture(const run *job, buffer *out)
{
    const arguments *args = job->args;
    plane cut = {args->slice_position, args->slice_axis, args->slice_layer};
    picture_draw(&job->input.problem, job->solution, args->slice ? &cut : NULL, out);
}

/* Saves what the tool itself formats. */
static fflow_status save_formatted(const run *job, const output_file *file)
{
    buffer out = {0};
    if (file->format == FORMAT_PNG)
        format_picture(job, &out);
    else if (file->format == FORMAT_CSV)
        probes_format_csv(job, &out);
    else
        system_format_rhs(&job->system, &out);
    fflow_status status = fflow_bytes_save(job->ctx, (fflow_bytes){out.data, out.size},
                                           file->rhs_path ? file->rhs_path : file->path);
    free(out.data);
    return status;
}

static fflow_status save(const run *job, const output_file *file)
{
    if (file->format == FORMAT_VTU)
        return fflow_solution_save(job->ctx, job->solution, file->path);
    if (file->format == FORMAT_MSH)
        return fflow_mesh_save(job->ctx, job->solution->mesh, file->path);
    fflow_status status = FFLOW_OK;
    if (file->format == FORMAT_MTX)
        status = fflow_csr_save(job->ctx, &job->system.matrix, file->path);
    return status == FFLOW_OK ? save_formatted(job, file) : status;
}

bool outputs_write(run *job)
{
    for (int i = 0; i < job->args->output_count; ++i) {
        output_file *file = &job->args->outputs[i];
        /* A system that did not converge is worth having. */
        if (!job->solution && file->format != FORMAT_MTX)
            continue;
        if (file->format == FORMAT_MTX && !job->system.rhs)
            return FAIL(&job->input.why, WHOLE(file->path),
                        "the case has no linear system to write");
        if (file->format == FORMAT_PNG && !slice_meets(job, &job->solution->mesh->extent))
            return false;
        if (save(job, file) != FFLOW_OK)
            return FAIL_ON_DISK(&job->input.why, NOWHERE, job->ctx);
        file->is_written = true;
    }
    return true;
}
