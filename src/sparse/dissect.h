/* Nested dissection (George and Liu): an order in which Cholesky fills in little. The middle level
 * of a breadth-first search cuts a piece of the graph in two, and is numbered after both halves. */
#ifndef FFLOW_SPARSE_DISSECT_H
#define FFLOW_SPARSE_DISSECT_H

#include "csr.h"

enum {
    FFLOWI_NOT_CHOSEN = -1,
    FFLOWI_UNNUMBERED = -2
};

/* Lists the unnumbered rows connected to `start`, with their depths. Returns how many. */
static int fflowi_search_breadth_first(const fflow_csr *a, int start, const int *places,
                                       int *depths, int *queue)
{
    int count = 1;
    queue[0] = start;
    depths[start] = 1;
    for (int head = 0; head < count; ++head)
        for (int k = a->row_starts[queue[head]]; k < a->row_starts[queue[head] + 1]; ++k) {
            int next = a->columns[k];
            if (places[next] == FFLOWI_UNNUMBERED && depths[next] == 0) {
                depths[next] = depths[queue[head]] + 1;
                queue[count++] = next;
            }
        }
    return count;
}

/* Gives the `count` rows whose place is FFLOWI_UNNUMBERED the places from 0. */
static fflow_status fflowi_dissect(fflow_context *ctx, const fflow_csr *a, int count, int *places)
{
    int *depths = FFLOWI_NEW(ctx, NULL, int, a->row_count),
        *queue = FFLOWI_NEW_RAW(ctx, depths, int, count);
    FFLOWI_NEED(depths && queue);
    for (int row = 0; row < a->row_count; ++row)
        while (places[row] == FFLOWI_UNNUMBERED) {
            /* A second search, from the far end of the first, has narrower levels. */
            int size = fflowi_search_breadth_first(a, row, places, depths, queue);
            for (int i = 0; i < size; ++i)
                depths[queue[i]] = 0;
            fflowi_search_breadth_first(a, queue[size - 1], places, depths, queue);
            int middle = depths[queue[size / 2]];
            for (int i = 0; i < size; ++i) {
                if (size <= 8 || depths[queue[i]] == middle)
                    places[queue[i]] = --count;
                depths[queue[i]] = 0;
            }
        }
    fflow_free(ctx, depths);
    return FFLOW_OK;
}

#endif /* FFLOW_SPARSE_DISSECT_H */
