/* --probe: points in, pressures and velocities out. */
#include "../maps/map_file.h"
#include "../util/frame.h"
#include "run.h"

#include <string.h>

static bool take_points(run *job, const fflow_table *table)
{
    const int dim = job->input.dim;
    job->probes = POOL_NEW(&job->input.arrays, probe, table->row_count);
    job->probe_count = table->row_count;
    for (int i = 0; i < table->row_count; ++i) {
        const double *row = &table->values[(size_t)i * (size_t)table->column_count];
        if (table->column_count == dim)
            memcpy(job->probes[i].at, row, (size_t)dim * sizeof *row);
        else if (!frame_point(job->input.problem.mesh, row, job->probes[i].at))
            return false;
    }
    return true;
}

/* On a mesh with its own frame, three columns are points in space if they all lie on the mesh's
 * plane. Otherwise the third is taken for an extra column. */
static bool take_points_in_space(run *job, fflow_bytes contents)
{
    fflow_context quiet = {.limits = job->ctx->limits};
    fflow_table *table = NULL;
    if (frame_is_own(job->input.problem.mesh))
        fflow_table_parse(&quiet, contents, 3, &table);
    bool is_taken = table && take_points(job, table);
    if (table && !is_taken)
        warn_through(job->ctx, "the probes' first three columns are not all points on the mesh's "
                               "plane or line, so the probes are read in the mesh's own frame");
    fflow_free_all(&quiet);
    return is_taken;
}

/* With a utm_zone, probes in degrees are projected like any map. */
static bool project_probes(run *job)
{
    features map = {job->ctx, job->args->probe_path, &job->input.why, .dim = 2};
    bool is_placed = true;
    for (int i = 0; is_placed && i < job->probe_count; ++i)
        is_placed = features_add_point(&map, job->probes[i].at, WHOLE(map.path));
    is_placed = is_placed && map_project(&map, job->input.utm_zone);
    for (int i = 0; is_placed && i < job->probe_count; ++i)
        memcpy(job->probes[i].at, &map.points[2 * (size_t)i], 2 * sizeof(double));
    features_free(&map);
    return is_placed;
}

bool probes_read(run *job)
{
    const char *path = job->args->probe_path;
    fflow_bytes *contents;
    fflow_table *table = NULL;
    if (!path)
        return true;
    if (!file_load(job->ctx, path, NOWHERE, &contents, &job->input.why))
        return false;
    if (!take_points_in_space(job, *contents)) {
        if (fflow_table_parse(job->ctx, *contents, job->input.dim, &table) != FFLOW_OK)
            return FAIL_IN_FILE(&job->input.why, job->ctx, path);
        take_points(job, table);
    }
    fflow_free(job->ctx, table);
    fflow_free(job->ctx, contents);
    return !job->input.utm_zone || job->input.dim == 1 || project_probes(job);
}

void probes_sample(run *job)
{
    int outside = 0;
    for (int i = 0; i < job->probe_count; ++i) {
        probe *point = &job->probes[i];
        point->is_inside = fflow_solution_probe(job->solution, point->at, &point->sample) != 0;
        outside += !point->is_inside;
    }
    if (outside > 0) {
        label message = label_format("%d of %d probes %s outside the mesh", outside,
                                     job->probe_count, outside == 1 ? "is" : "are");
        warn_through(job->ctx, message.text);
    }
}

static void add_field(buffer *out, const char *before, bool is_known, double value)
{
    label exact = label_exact(value);
    buffer_add_text(out, before);
    buffer_add_text(out, is_known ? exact.text : "");
}

static void add_header(buffer *out, const fflow_mesh *mesh, const char *potential)
{
    for (int k = 0; k < mesh->dim; ++k) {
        buffer_add_text(out, frame_axis_name(mesh, k));
        buffer_add_text(out, ",");
    }
    buffer_add_text(out, potential);
    for (int k = 0; k < mesh->dim; ++k) {
        buffer_add_text(out, ",velocity_");
        buffer_add_text(out, frame_axis_name(mesh, k));
    }
    buffer_add_text(out, "\n");
}

void probes_format_csv(const run *job, buffer *out)
{
    add_header(out, job->solution->mesh, case_potential(&job->input));
    for (int i = 0; i < job->probe_count; ++i) {
        const probe *point = &job->probes[i];
        for (int k = 0; k < job->input.dim; ++k)
            add_field(out, k ? "," : "", true, point->at[k]);
        add_field(out, ",", point->is_inside, point->sample.pressure);
        for (int k = 0; k < job->input.dim; ++k)
            add_field(out, ",", point->is_inside, point->sample.velocity[k]);
        buffer_add_text(out, "\n");
    }
}
