/* --out: checks the files before the solve, and writes them after it. */
#include "../draw/picture.h"
#include "../util/platform.h"
#include "run.h"

#include <stdlib.h>
#include <string.h>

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
    picture_draw(&job->input.problem, job->solution, args->slice ? &cut : NULL,
                 case_potential(&job->input), out);
}

static int add_to_buffer(void *out, const void *data, size_t size)
{
    buffer_add(out, data, size);
    return 0;
}

/* The library names its arrays for pressures. Base64 has no quote to mistake. */
static fflow_status format_heads(const run *job, buffer *out)
{
    static const char word[] = "pressure\"";
    buffer plain = {0};
    fflow_status status =
        fflow_solution_write(job->ctx, job->solution, (fflow_sink){add_to_buffer, &plain});
    buffer_add_byte(&plain, 0);
    const char *rest = (const char *)plain.data;
    for (const char *found; (found = strstr(rest, word)) != NULL; rest = found + strlen(word)) {
        buffer_add(out, rest, (size_t)(found - rest));
        buffer_add_text(out, "head\"");
    }
    buffer_add_text(out, rest);
    free(plain.data);
    return status;
}

/* Writes one file: an output, or the right-hand side beside it. */
static fflow_status write_file(const run *job, output_format format, const char *path, bool is_rhs)
{
    buffer out = {0};
    fflow_status status = FFLOW_OK;
    if (format == FORMAT_VTU && !job->input.text.uses_heads)
        return fflow_solution_save(job->ctx, job->solution, path);
    if (format == FORMAT_MSH)
        return fflow_mesh_save(job->ctx, job->solution->mesh, path);
    if (format == FORMAT_MTX && !is_rhs)
        return fflow_csr_save(job->ctx, &job->system.matrix, path);
    if (format == FORMAT_VTU)
        status = format_heads(job, &out);
    else if (format == FORMAT_PNG)
        format_picture(job, &out);
    else if (format == FORMAT_CSV)
        probes_format_csv(job, &out);
    else if (format == FORMAT_VTP)
        fault_faces_format(job, &out);
    else
        system_format_rhs(&job->system, &out);
    if (status == FFLOW_OK)
        status = fflow_bytes_save(job->ctx, (fflow_bytes){out.data, out.size}, path);
    free(out.data);
    return status;
}

static fflow_status save(const run *job, const output_file *file)
{
    const char *const paths[] = {file->path, file->rhs_path, NULL};
    fflow_status status = FFLOW_OK;
    for (int i = 0; paths[i] && status == FFLOW_OK; ++i) {
        platform_begin_saving(paths[i]);
        status = write_file(job, file->format, paths[i], i > 0);
        platform_end_saving(paths[i]);
    }
    return status;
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
