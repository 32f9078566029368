/* Sparse matrices in Matrix Market's coordinate format. */
#ifndef FFLOW_IO_WRITERS_MATRIX_MARKET_H
#define FFLOW_IO_WRITERS_MATRIX_MARKET_H

#include "writer.h"

static fflow_status fflowi_write_matrix_market(fflow_context *ctx, fflowi_writer *out,
                                               const void *object)
{
    const fflow_csr *matrix = (const fflow_csr *)object;
    if (matrix->row_count < 0 || matrix->column_count < 0 || !matrix->row_starts)
        return FFLOWI_REJECT(ctx, NULL, "the matrix has a negative size or no row_starts");
    fflowi_put_format(out, "%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n",
                      matrix->row_count, matrix->column_count,
                      matrix->row_starts[matrix->row_count]);
    for (int row = 0; row < matrix->row_count; ++row)
        for (int i = matrix->row_starts[row]; i < matrix->row_starts[row + 1]; ++i) {
            fflowi_put_count(out, row + 1, ' ');
            fflowi_put_count(out, matrix->columns[i] + 1, ' ');
            fflowi_put_real(out, matrix->values[i], '\n');
        }
    return FFLOW_OK;
}

#endif /* FFLOW_IO_WRITERS_MATRIX_MARKET_H */
