#include "borders.h"

#include "../util/memory.h"

#include <stdlib.h>
#include <string.h>

/* A side of a patch. Its neighbour has a side between the same two edges of the mesh. */
typedef struct patch_side {
    int edges[2][2];
    int patch, corner;
} patch_side;

static int compare_sides(const void *first, const void *second)
{
    const patch_side *a = first, *b = second;
    return memcmp(a->edges, b->edges, sizeof a->edges);
}

static patch_side side_of(const slice *view, int index, int corner)
{
    const patch *piece = &view->patches[index];
    const int *start = piece->edges[corner], *end = piece->edges[(corner + 1) % 3];
    patch_side result = {.patch = index, .corner = corner};
    bool is_reversed = memcmp(start, end, sizeof result.edges[0]) > 0;
    memcpy(result.edges[is_reversed], start, sizeof result.edges[0]);
    memcpy(result.edges[!is_reversed], end, sizeof result.edges[0]);
    return result;
}

border *borders_find(const slice *view, int *count)
{
    const int side_count = 3 * view->patch_count;
    patch_side *sides = NEW(patch_side, side_count);
    border *found = NULL;
    for (int i = 0; i < side_count; ++i)
        sides[i] = side_of(view, i / 3, i % 3);
    qsort(sides, (size_t)side_count, sizeof *sides, compare_sides);
    *count = 0;
    for (int i = 0; i < side_count; ++i) {
        const patch *piece = &view->patches[sides[i].patch];
        const point a = piece->corners[sides[i].corner];
        const point b = piece->corners[(sides[i].corner + 1) % 3];
        bool is_shared = i + 1 < side_count && compare_sides(&sides[i], &sides[i + 1]) == 0;
        i += is_shared;
        if (!is_shared || view->patches[sides[i].patch].rock != piece->rock)
            *APPEND(border, found, *count) = (border){{{a.x, a.y}, {b.x, b.y}}, !is_shared};
    }
    free(sides);
    return found;
}
