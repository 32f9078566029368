/* --out: checks the files before the solve, and writes them after each report or after the last. */
#include "../util/platform.h"
#include "run.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* ---- Names ---- */

/* A time series is NAME.pvd with NAME_0001.vtu and so on. Conduits have a second, NAME_faults.pvd
 * with NAME_0001.vtp. */
static const char *with_ending(pool *owner, const char *path, const char *ending)
{
    buffer name = {0};
    buffer_add(&name, path, (size_t)(path_extension(path) - path));
    buffer_add_text(&name, ending);
    return buffer_to_string(&name, owner);
}

static const char *frame_path(pool *owner, const char *index, int report, output_format format)
{
    label ending = label_format("_%04d.%s", report + 1, format == FORMAT_VTU ? "vtu" : "vtp");
    return with_ending(owner, index, ending.text);
}

static bool is_input(const run *job, const char *path)
{
    const char *const given[] = {job->args->input, job->args->probe_path, job->args->particle_path};
    for (int i = 0; i < job->input.input_count; ++i)
        if (platform_is_same_file(path, job->input.inputs[i]))
            return true;
    for (int i = 0; i < LENGTH(given); ++i)
        if (given[i] && platform_is_same_file(path, given[i]))
            return true;
    return false;
}

static bool overwrites_input(const run *job, const output_file *file)
{
    pool names = {0};
    bool overwrites =
        is_input(job, file->path) || (file->rhs_path && is_input(job, file->rhs_path));
    for (int i = 0; file->format == FORMAT_PVD && (i == 0 || i < job->input.time.report_count); ++i)
        overwrites |= is_input(job, frame_path(&names, file->path, i, FORMAT_VTU));
    pool_free(&names);
    return overwrites;
}

bool outputs_overwrite_input(run *job)
{
    for (int i = 0; i < job->args->output_count; ++i)
        if (overwrites_input(job, &job->args->outputs[i])) {
            failure_set(&job->input.why, NOWHERE, "--out %s would overwrite an input",
                        job->args->outputs[i].path);
            return true;
        }
    return false;
}

bool outputs_check(run *job)
{
    for (int i = 0; i < job->args->output_count; ++i) {
        const char *path = job->args->outputs[i].path;
        if (platform_lacks_folder_for(path))
            return FAIL(&job->input.why, NOWHERE, "cannot write %s: there is no such folder", path);
    }
    return true;
}

/* ---- One file ---- */

static void add_escaped(buffer *out, const char *text)
{
    for (; *text; ++text) {
        label code = label_format(strchr("&<>\"", *text) ? "&#%d;" : "%c", *text);
        buffer_add_text(out, code.text);
    }
}

static void format_index(const run *job, const char *path, output_format format, buffer *out)
{
    pool names = {0};
    buffer_add_text(
        out,
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n");
    for (int i = 0; i < job->report_count; ++i) {
        buffer_add_text(out, "<DataSet timestep=\"");
        vtk_add_number(out, job->reports[i].time, "\" part=\"0\" file=\"");
        add_escaped(out, frame_path(&names, path + path_folder_length(path), i, format));
        buffer_add_text(out, "\"/>\n");
    }
    buffer_add_text(out, "</Collection>\n</VTKFile>\n");
    pool_free(&names);
}

/* Takes the contents over. */
static bool save_bytes(run *job, buffer *contents, const char *path)
{
    platform_begin_saving(path);
    fflow_status status =
        fflow_bytes_save(job->ctx, (fflow_bytes){contents->data, contents->size}, path);
    platform_end_saving(path);
    free(contents->data);
    *contents = (buffer){0};
    return status == FFLOW_OK || FAIL_ON_DISK(&job->input.why, NOWHERE, job->ctx);
}

static bool save_by_library(run *job, output_format format, const char *path)
{
    platform_begin_saving(path);
    fflow_status status = format == FORMAT_VTU ? fflow_solution_save(job->ctx, job->solution, path)
                          : format == FORMAT_MSH
                              ? fflow_mesh_save(job->ctx, job->solution->mesh, path)
                              : fflow_csr_save(job->ctx, &job->system.matrix, path);
    platform_end_saving(path);
    return status == FFLOW_OK || FAIL_ON_DISK(&job->input.why, NOWHERE, job->ctx);
}

/* A .vtu or a .vtp file. */
static bool save_state(run *job, output_format format, const char *path)
{
    buffer out = {0};
    if (format == FORMAT_VTU && !job->input.text.uses_heads && !job->plume)
        return save_by_library(job, format, path);
    if (format == FORMAT_VTP)
        vtp_format(job, &out);
    if (format == FORMAT_VTP || vtu_format(job, &out) == FFLOW_OK)
        return save_bytes(job, &out, path);
    free(out.data);
    return FAIL_ON_DISK(&job->input.why, NOWHERE, job->ctx);
}

/* ---- After each report, so that a run that is cut short leaves what it has finished ---- */

/* The index names a file only once that is whole. */
static bool extend_series(run *job, const char *path, output_format format)
{
    pool *names = &job->input.arrays;
    buffer index = {0};
    if (!save_state(job, format, frame_path(names, path, job->report_count - 1, format)))
        return false;
    format_index(job, path, format, &index);
    return save_bytes(job, &index,
                      format == FORMAT_VTU ? path : with_ending(names, path, "_faults.pvd"));
}

static bool extend_table(run *job, const char *path)
{
    buffer rows = {0};
    probes_format_csv(job, &rows);
    if (job->report_count == 1)
        return save_bytes(job, &rows, path);
    FILE *file = fopen(path, "ab");
    bool is_added = file && (rows.size == 0 || fwrite(rows.data, rows.size, 1, file) == 1);
    is_added = file && fclose(file) == 0 && is_added;
    free(rows.data);
    return is_added || FAIL(&job->input.why, NOWHERE, "cannot add to %s", path);
}

static bool grows(const output_file *file)
{
    return file->format == FORMAT_CSV || file->format == FORMAT_PVD;
}

static bool extend(run *job, const output_file *file)
{
    if (file->format == FORMAT_CSV)
        return extend_table(job, file->path);
    return extend_series(job, file->path, FORMAT_VTU) &&
           (!job->solution->conduits || extend_series(job, file->path, FORMAT_VTP));
}

bool outputs_add_report(run *job)
{
    for (int i = 0; i < job->args->output_count; ++i) {
        output_file *file = &job->args->outputs[i];
        if (grows(file) && !(file->is_written = extend(job, file)))
            return false;
    }
    return true;
}

/* ---- At the end ---- */

static bool save_system(run *job, const output_file *file)
{
    buffer rhs = {0};
    if (!job->system.rhs)
        return FAIL(&job->input.why, WHOLE(file->path), "the case has no linear system to write");
    if (!save_by_library(job, FORMAT_MTX, file->path))
        return false;
    system_format_rhs(&job->system, &rhs);
    return save_bytes(job, &rhs, file->rhs_path);
}

static bool save_picture(run *job, const output_file *file)
{
    buffer png = {0};
    if (job->solution && !pictures_check_slice(job, &job->solution->mesh->extent))
        return false;
    pictures_format(job, file, &png);
    return save_bytes(job, &png, file->path);
}

static bool save(run *job, const output_file *file)
{
    switch (file->format) {
    case FORMAT_MTX:
        return save_system(job, file);
    case FORMAT_PNG:
        return save_picture(job, file);
    case FORMAT_MSH:
        return save_by_library(job, FORMAT_MSH, file->path);
    case FORMAT_CSV:
        return extend_table(job, file->path);
    case FORMAT_PVD:
        return extend(job, file);
    default:
        return save_state(job, file->format, file->path);
    }
}

/* With no solution, a system that did not converge is worth having, and so is a curve's start. */
static bool save_unfinished(run *job, output_file *file)
{
    if (file->format == FORMAT_MTX)
        return file->is_written = save_system(job, file);
    if (output_is_plot(file) && job->report_count > 0)
        return file->is_written = save_picture(job, file);
    return true;
}

bool outputs_write(run *job)
{
    for (int i = 0; i < job->args->output_count; ++i) {
        output_file *file = &job->args->outputs[i];
        if (job->solution && !file->is_written)
            file->is_written = save(job, file);
        if (!(job->solution ? file->is_written : save_unfinished(job, file)))
            return false;
    }
    return true;
}
