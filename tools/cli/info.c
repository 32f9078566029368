#include "info.h"

#include "../maps/esri_grid.h"
#include "../maps/map_file.h"
#include "../util/frame.h"
#include "../util/platform.h"

#include <math.h>
#include <stdio.h>

void info_write_extent(json *out, const fflow_box *extent)
{
    json_open_object(out, "extent");
    json_vector(out, "lower", extent->lower, extent->dim);
    json_vector(out, "upper", extent->upper, extent->dim);
    json_close(out);
}

void info_print_size(double measure, int measure_dim, const fflow_box *extent)
{
    static const char *const measures[] = {"count", "length", "area", "volume"};
    label lower = label_point(extent->lower, extent->dim),
          upper = label_point(extent->upper, extent->dim);
    printf("%-9s %.10g\nextent    %s to %s\n", measures[measure_dim], measure, lower.text,
           upper.text);
}

static void describe_grid(const inquiry *job, const fflow_horizon *grid)
{
    const size_t count = (size_t)grid->column_count * (size_t)grid->row_count;
    const fflow_box extent = esri_grid_extent(grid);
    double missing = 0, range[] = {NAN, NAN};
    for (size_t i = 0; i < count; ++i) {
        missing += is_nan(grid->values[i]);
        range[0] = fmin(range[0], grid->values[i]);
        range[1] = fmax(range[1], grid->values[i]);
    }
    const double area = ((double)count - missing) * grid->spacing[0] * grid->spacing[1];
    if (!job->args->wants_json) {
        printf("grid      %d columns, %d rows, cells of %.10g by %.10g, %.0f with no data\n",
               grid->column_count, grid->row_count, grid->spacing[0], grid->spacing[1], missing);
        info_print_size(area, 2, &extent);
        printf("values    %.10g to %.10g\n", range[0], range[1]);
        return;
    }
    json out = {.depth = 0};
    json_open_object(&out, NULL);
    json_number(&out, "columns", grid->column_count);
    json_number(&out, "rows", grid->row_count);
    json_vector(&out, "spacing", grid->spacing, 2);
    json_number(&out, "no_data", missing);
    json_number(&out, "measure", area);
    info_write_extent(&out, &extent);
    json_vector(&out, "range", range, 2);
    monitor_write_warnings(job->watch, &out);
    json_close(&out);
}

static bool info_grid(const inquiry *job, fflow_bytes contents)
{
    fflow_horizon grid = {0};
    pool arrays = {0};
    char *text;
    bool is_read = file_decode(job->ctx, contents, job->args->input, &text, job->why) &&
                   esri_grid_parse(text, job->args->input, &arrays, &grid, job->why);
    if (is_read)
        describe_grid(job, &grid);
    pool_free(&arrays);
    return is_read;
}

static bool describe(const inquiry *job)
{
    const arguments *args = job->args;
    fflow_bytes *contents = NULL;
    file_kind kind = file_kind_of(args->input, (fflow_bytes){NULL, 0});
    if (text_matches(path_extension(args->input), ".ini"))
        return FAIL(job->why, WHOLE(args->input),
                    "'info' takes a mesh, a fault file or a grid; a case is for 'solve'");
    if (kind != FILE_MESH) {
        if (!file_load(job->ctx, args->input, NOWHERE, &contents, job->why))
            return false;
        kind = file_kind_of(args->input, *contents);
    }
    if (contents && kind != FILE_MESH && kind != FILE_GRID)
        return info_map(job, *contents);
    if (args->override_count > 0 || args->output_count > 0)
        return FAIL(job->why, WHOLE(args->input),
                    "--set and --out are for 'info' on a fault file, and this is none");
    return contents && kind == FILE_GRID ? info_grid(job, *contents) : info_mesh(job);
}

exit_status command_info(fflow_context *ctx, const arguments *args, const monitor *watch,
                         failure *why)
{
    return describe(&(inquiry){ctx, args, watch, why}) ? STATUS_SOLVED : STATUS_BAD_INPUT;
}
