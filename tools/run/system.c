/* --out NAME.mtx: catches the linear system on its way to the library's solver. */
#include "run.h"

#include <stdlib.h>
#include <string.h>

static void *copy_into(void *old, const void *array, int count, size_t item_size)
{
    void *copy = memory_resize(old, (size_t)count, item_size);
    return count > 0 ? memcpy(copy, array, (size_t)count * item_size) : copy;
}

fflow_status system_catch(void *caught, const fflow_linear_task *task)
{
    caught_system *kept = caught;
    const fflow_csr *from = task->matrix;
    fflow_csr *to = &kept->matrix;
    if (kept->is_frozen)
        return FFLOW_UNSUPPORTED;
    int rows = from->row_count, entries = from->row_starts[rows];
    to->row_count = rows;
    to->column_count = from->column_count;
    to->row_starts = copy_into(to->row_starts, from->row_starts, rows + 1, sizeof(int));
    to->columns = copy_into(to->columns, from->columns, entries, sizeof(int));
    to->values = copy_into(to->values, from->values, entries, sizeof(double));
    kept->rhs = copy_into(kept->rhs, task->rhs, rows, sizeof(double));
    return FFLOW_UNSUPPORTED;
}

void system_format_rhs(const caught_system *caught, buffer *out)
{
    label line = label_format("%%%%MatrixMarket matrix array real general\n%d 1\n",
                              caught->matrix.row_count);
    buffer_add_text(out, line.text);
    for (int i = 0; i < caught->matrix.row_count; ++i) {
        line = label_format("%.17g\n", caught->rhs[i]);
        buffer_add_text(out, line.text);
    }
}

void system_free(caught_system *caught)
{
    free(caught->matrix.row_starts);
    free(caught->matrix.columns);
    free(caught->matrix.values);
    free(caught->rhs);
}
