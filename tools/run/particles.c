/* --particles: starts in, pathlines out. */
#include "../util/duration.h"
#include "run.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_LISTED 20 /* the summary groups any more by where they end */

bool particles_read(run *job)
{
    if (!job->args->particle_path)
        return true;
    if (job->input.is_regularised)
        return FAIL(&job->input.why, WHOLE("--particles"),
                    "'regularised' does not cut the faults in, so it has no pathlines");
    if (job->input.time.is_transient)
        warn_about(
            job->ctx, NOWHERE,
            "particles follow the steady flow, in which 'storage' and 'schedule' play no part");
    return case_check_porosity(&job->input, "--particles") &&
           points_read(job, job->args->particle_path, "particles", &job->particles);
}

bool particles_follow(run *job, const fflow_solution *steady)
{
    const arguments *args = job->args;
    const int count = job->particles.count;
    const fflow_pathline_options options = {.is_backward = args->is_backward,
                                            .max_time = args->max_time,
                                            .ends_only = !arguments_want(args, FORMAT_PNG) &&
                                                         !arguments_want(args, FORMAT_VTP)};
    if (count == 0)
        return true;
    fflow_particle *starts = POOL_NEW(&job->input.arrays, fflow_particle, count);
    for (int i = 0; i < count; ++i)
        memcpy(starts[i].at, job->particles.at[i], sizeof starts[i].at);
    if (!run_has_result(
            job, fflow_transport_create(job->ctx, &job->input.problem, steady, &job->transport)) ||
        !run_has_result(job, fflow_pathlines_create(job->ctx, job->transport, starts, count,
                                                    &options, &job->pathlines)))
        return false;
    int outside = 0;
    for (int i = 0; i < count; ++i)
        outside += job->pathlines[i].ending == FFLOW_ENDS_OUTSIDE;
    points_warn_outside(job, outside, count, "particles");
    return true;
}

const char *particle_destination(const run *job, const fflow_pathline *path)
{
    if (path->index < 0)
        return NULL;
    return path->ending == FFLOW_ENDS_AT_WELL ? job->input.problem.wells[path->index].name
                                              : job->input.problem.boundaries[path->index].name;
}

/* ---- The summary ---- */

static label describe_end(const run *job, const fflow_pathline *path)
{
    static const char *const endings[] = {"outside", "boundary ", "well ", "in the rock",
                                          "still moving"};
    const char *name = particle_destination(job, path);
    return label_format("%s%s", endings[path->ending], name ? name : "");
}

static void print_time(const run *job, double time)
{
    label text = duration_label(time, job->input.time.is_in_seconds);
    printf(" %14s", text.text);
}

static void print_each(const run *job, int width)
{
    for (int i = 0; i < job->particles.count; ++i) {
        label start = label_point(job->particles.at[i], job->input.dim);
        width = (int)strlen(start.text) > width ? (int)strlen(start.text) : width;
    }
    printf("\n%-*s %14s %14s   ends\n", width + 2, "particle", "time", "length");
    for (int i = 0; i < job->particles.count; ++i) {
        const fflow_pathline *path = &job->pathlines[i];
        label start = label_point(job->particles.at[i], job->input.dim),
              end = describe_end(job, path);
        print_name(start.text, width);
        if (path->ending == FFLOW_ENDS_OUTSIDE) {
            printf(" %14s\n", end.text);
            continue;
        }
        print_time(job, path->time);
        printf(" %14.7g ", path->length);
        print_name(end.text, 0);
        putchar('\n');
    }
}

static int compare_ends(const fflow_pathline *a, const fflow_pathline *b)
{
    return a->ending != b->ending ? (int)a->ending - (int)b->ending : a->index - b->index;
}

static int compare_paths(const void *first, const void *second)
{
    const fflow_pathline *a = first, *b = second;
    return compare_ends(a, b) ? compare_ends(a, b) : (a->time > b->time) - (a->time < b->time);
}

static void print_groups(const run *job, int width)
{
    const size_t count = (size_t)job->particles.count;
    fflow_pathline *paths =
        memcpy(NEW(fflow_pathline, count), job->pathlines, count * sizeof *paths);
    qsort(paths, count, sizeof *paths, compare_paths);
    printf("\n%-*s %14s %14s %14s %14s\n", width + 2, "particles end", "count", "first", "median",
           "last");
    for (size_t first = 0, end = 0; first < count; first = end) {
        label name = describe_end(job, &paths[first]);
        while (end < count && !compare_ends(&paths[first], &paths[end]))
            ++end;
        print_name(name.text, width);
        printf(" %14d", (int)(end - first));
        for (size_t k = 0; k < 3 && paths[first].ending != FFLOW_ENDS_OUTSIDE; ++k)
            print_time(job, paths[first + k * (end - 1 - first) / 2].time);
        putchar('\n');
    }
    free(paths);
}

void particles_print(const run *job, int width)
{
    (job->particles.count <= MAX_LISTED ? print_each : print_groups)(job, width);
}
