/* The files of --probe and --particles: a point a row. */
#include "../maps/map_file.h"
#include "../util/frame.h"
#include "run.h"

#include <string.h>

static bool take_points(run *job, const fflow_table *table, point_list *points)
{
    const int dim = job->input.dim;
    points->at = pool_zeroed(&job->input.arrays, (size_t)table->row_count, sizeof *points->at);
    points->count = table->row_count;
    for (int i = 0; i < table->row_count; ++i) {
        const double *row = &table->values[(size_t)i * (size_t)table->column_count];
        if (table->column_count == dim)
            memcpy(points->at[i], row, (size_t)dim * sizeof *row);
        else if (!frame_point(job->input.problem.mesh, row, points->at[i]))
            return false;
    }
    return true;
}

/* On a mesh with its own frame, three columns are points in space if they all lie on the mesh's
 * plane. Otherwise the third is taken for an extra column. */
static bool take_points_in_space(run *job, fflow_bytes contents, const char *noun,
                                 point_list *points)
{
    fflow_context quiet = {.limits = job->ctx->limits};
    fflow_table *table = NULL;
    if (frame_is_own(job->input.problem.mesh))
        fflow_table_parse(&quiet, contents, 3, &table);
    bool is_taken = table && take_points(job, table, points);
    if (table && !is_taken)
        warn_about(job->ctx, NOWHERE,
                   "the %s' first three columns are not all points on the mesh's "
                   "plane or line, so the %s are read in the mesh's own frame",
                   noun, noun);
    fflow_free_all(&quiet);
    return is_taken;
}

/* With a utm_zone, points in degrees are projected like any map. */
static bool project_points(run *job, const char *path, point_list *points)
{
    features map = {job->ctx, path, &job->input.why, .dim = 2};
    bool is_placed = true;
    for (int i = 0; is_placed && i < points->count; ++i)
        is_placed = features_add_point(&map, points->at[i], WHOLE(map.path));
    is_placed = is_placed && map_project(&map, job->input.utm_zone);
    for (int i = 0; is_placed && i < points->count; ++i)
        memcpy(points->at[i], &map.points[2 * (size_t)i], 2 * sizeof(double));
    features_free(&map);
    return is_placed;
}

bool points_read(run *job, const char *path, const char *noun, point_list *points)
{
    fflow_bytes *contents;
    fflow_table *table = NULL;
    if (!path)
        return true;
    if (!file_load(job->ctx, path, NOWHERE, &contents, &job->input.why))
        return false;
    if (!take_points_in_space(job, *contents, noun, points)) {
        if (fflow_table_parse(job->ctx, *contents, job->input.dim, &table) != FFLOW_OK)
            return FAIL_IN_FILE(&job->input.why, job->ctx, path);
        take_points(job, table, points);
    }
    fflow_free(job->ctx, table);
    fflow_free(job->ctx, contents);
    return !job->input.utm_zone || job->input.dim == 1 || project_points(job, path, points);
}

void points_warn_outside(const run *job, int outside, int count, const char *noun)
{
    if (outside > 0)
        warn_about(job->ctx, NOWHERE, "%d of %d %s %s outside the mesh", outside, count, noun,
                   outside == 1 ? "is" : "are");
}
