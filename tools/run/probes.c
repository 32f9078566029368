/* --out NAME.csv: a row for each probe and report. */
#include "../util/frame.h"
#include "run.h"

static void add_field(buffer *out, const char *before, bool is_known, double value)
{
    label exact = label_exact(value);
    buffer_add_text(out, before);
    buffer_add_text(out, is_known ? exact.text : "");
}

static void add_header(buffer *out, const fflow_mesh *mesh, const case_file *input)
{
    buffer_add_text(out, input->time.report_count > 0 ? "time," : "");
    for (int k = 0; k < mesh->dim; ++k) {
        buffer_add_text(out, frame_axis_name(mesh, k));
        buffer_add_text(out, ",");
    }
    buffer_add_text(out, case_potential(input));
    for (int k = 0; k < mesh->dim; ++k) {
        buffer_add_text(out, ",velocity_");
        buffer_add_text(out, frame_axis_name(mesh, k));
    }
    buffer_add_text(out, input->time.has_tracer ? ",concentration\n" : "\n");
}

void probes_format_csv(const run *job, buffer *out)
{
    const moment *now = &job->reports[job->report_count - 1];
    const bool has_time = job->input.time.report_count > 0;
    if (job->report_count == 1)
        add_header(out, job->solution->mesh, &job->input);
    for (int i = 0; i < job->probes.count; ++i) {
        const probe_moment *probe = &now->probes[i];
        add_field(out, "", has_time, now->time);
        for (int k = 0; k < job->input.dim; ++k)
            add_field(out, k || has_time ? "," : "", true, job->probes.at[i][k]);
        add_field(out, ",", probe->is_inside, probe->pressure);
        for (int k = 0; k < job->input.dim; ++k)
            add_field(out, ",", probe->is_inside, probe->velocity[k]);
        if (job->input.time.has_tracer)
            add_field(out, ",", probe->is_inside, probe->concentration);
        buffer_add_text(out, "\n");
    }
}
