/* The library's .vtu file, in the case's vocabulary and with the tracer. */
#include "run.h"

#include <stdlib.h>
#include <string.h>

static int add_to_buffer(void *out, const void *data, size_t size)
{
    buffer_add(out, data, size);
    return 0;
}

static void add_concentrations(const run *job, buffer *out)
{
    buffer_add_text(out, "<DataArray Name=\"concentration\" type=\"Float64\" format=\"ascii\">\n");
    for (int cell = 0; cell < job->solution->mesh->cell_count; ++cell)
        vtk_add_number(out, job->plume->cell_concentrations[cell], "\n");
    buffer_add_text(out, "</DataArray>\n");
}

/* Base64 has no quote or bracket to mistake. */
fflow_status vtu_format(const run *job, buffer *out)
{
    static const char word[] = "pressure\"";
    buffer plain = {0};
    fflow_status status =
        fflow_solution_write(job->ctx, job->solution, (fflow_sink){add_to_buffer, &plain});
    buffer_add_byte(&plain, 0);
    const char *rest = (const char *)plain.data;
    for (const char *found; (found = strstr(rest, word)) != NULL; rest = found + strlen(word)) {
        buffer_add(out, rest, (size_t)(found - rest));
        buffer_add_text(out, case_potential(&job->input));
        buffer_add_text(out, "\"");
    }
    const char *cells_end = job->plume ? strstr(rest, "</CellData>") : NULL;
    if (cells_end) {
        buffer_add(out, rest, (size_t)(cells_end - rest));
        add_concentrations(job, out);
        rest = cells_end;
    }
    buffer_add_text(out, rest);
    free(plain.data);
    return status;
}
