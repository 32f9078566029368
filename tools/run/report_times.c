/* The summary's table of results against time. */
#include "../util/duration.h"
#include "run.h"

#include <stdio.h>

#define MAX_COLUMNS 24
#define BLOCK_COLUMNS 6 /* fill a line */

typedef struct column {
    const char *name; /* NULL for a probe, which goes by its number */
    int number;
    const char *quantity;
    double value;
} column;

typedef struct row {
    column columns[MAX_COLUMNS];
    int count;
    bool is_cut;
} row;

static void add(row *line, const char *name, int number, const char *quantity, double value)
{
    line->is_cut |= line->count == MAX_COLUMNS;
    if (!line->is_cut)
        line->columns[line->count++] = (column){name, number, quantity, value};
}

static void list_flow(const run *job, const moment *now, row *line)
{
    const fflow_problem *problem = &job->input.problem;
    for (int i = 0; i < problem->well_count; ++i) {
        add(line, problem->wells[i].name, 0, "rate", now->wells[i].rate);
        if (problem->wells[i].radius > 0)
            add(line, problem->wells[i].name, 0, case_potential(&job->input),
                now->wells[i].pressure);
    }
    for (int i = 0; i < problem->boundary_count; ++i)
        add(line, problem->boundaries[i].name, 0, "outflow", now->boundaries[i].outflow);
    for (int i = 0; i < job->probes.count && !arguments_want(job->args, FORMAT_CSV); ++i)
        if (now->probes[i].is_inside)
            add(line, NULL, i + 1, case_potential(&job->input), now->probes[i].pressure);
}

static void list_tracer(const run *job, const moment *now, row *line)
{
    const fflow_problem *problem = &job->input.problem;
    add(line, "tracer", 0, "mass", now->tracer_mass);
    for (int i = 0; i < problem->well_count; ++i)
        if (now->wells[i].rate != 0)
            add(line, problem->wells[i].name, 0, "concentration", now->wells[i].concentration);
    for (int i = 0; i < problem->boundary_count; ++i)
        add(line, problem->boundaries[i].name, 0, "tracer outflow",
            now->boundaries[i].tracer.outflow);
    for (int i = 0; i < job->probes.count && !arguments_want(job->args, FORMAT_CSV); ++i)
        if (now->probes[i].is_inside)
            add(line, NULL, i + 1, "concentration", now->probes[i].concentration);
}

static void list_columns(const run *job, int report, row *line)
{
    *line = (row){.count = 0};
    (job->input.time.has_tracer ? list_tracer : list_flow)(job, &job->reports[report], line);
}

static void print_heading(const column *columns, int count)
{
    pool copies = {0};
    printf("\n%14s", "");
    for (int k = 0; k < count; ++k) {
        label probe = label_format("probe %d", columns[k].number);
        printf(" %14s", columns[k].name ? text_printable(&copies, columns[k].name) : probe.text);
    }
    printf("\n%-14s", "time");
    for (int k = 0; k < count; ++k)
        printf(" %14s", columns[k].quantity);
    putchar('\n');
    pool_free(&copies);
}

void report_times(const run *job)
{
    row line;
    list_columns(job, 0, &line);
    for (int first = 0; first < line.count; first += BLOCK_COLUMNS) {
        const int end = first + BLOCK_COLUMNS < line.count ? first + BLOCK_COLUMNS : line.count;
        print_heading(&line.columns[first], end - first);
        for (int i = 0; i < job->report_count; ++i) {
            label time = duration_label(job->reports[i].time, job->input.time.is_in_seconds);
            list_columns(job, i, &line);
            print_name(time.text, 12);
            for (int k = first; k < end; ++k)
                printf(" %14.7g", line.columns[k].value);
            putchar('\n');
        }
    }
    if (line.is_cut)
        puts("  (--json gives the other columns)");
}
