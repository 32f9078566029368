/* A draft is a mesh as files hold it: numbered nodes in space, and tagged simplices of every
 * dimension. Each mesh format fills one in. */
#ifndef FFLOW_IO_MESHES_DRAFT_H
#define FFLOW_IO_MESHES_DRAFT_H

#include "../points.h"

/* Consecutive simplices that share a tag, or with a count of 0 only the tag's name. */
typedef struct fflowi_tag_run {
    double tag; /* Triangle's attributes need not be whole */
    int first, count;
    int name; /* an offset into the draft's names, or -1 */
    bool is_reversed;
} fflowi_tag_run;

/* The consecutive simplices, perhaps none, that another kind of element was split into. */
typedef struct fflowi_simplex_range {
    int first, count;
} fflowi_simplex_range;

typedef struct fflowi_draft {
    fflowi_reader in;
    fflowi_numbered_points points;
    fflowi_array simplices[FFLOWI_MAX_CORNERS]; /* by dimension d: d + 1 points each */
    fflowi_array runs[FFLOWI_MAX_CORNERS];      /* by dimension: fflowi_tag_run */
    fflowi_array names;                         /* char */
    fflowi_array splits[2];                     /* of 2D and of 3D elements: fflowi_simplex_range */
    bool may_repeat_cells;
} fflowi_draft;

/* A scratch draft that owns all that is read into it. */
static fflow_status fflowi_draft_create(fflow_context *ctx, fflowi_draft **draft)
{
    *draft = FFLOWI_NEW(ctx, NULL, fflowi_draft, 1);
    return *draft ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

static fflow_status fflowi_draft_open(fflow_context *ctx, fflowi_draft *draft, fflow_bytes file)
{
    FFLOWI_TRY(fflowi_reader_open(&draft->in, ctx, draft, file));
    fflowi_decode_words(&draft->in);
    return draft->in.status;
}

/* The highest dimension that has simplices, or 0. */
static int fflowi_draft_dim(const fflowi_draft *draft)
{
    int dim = FFLOW_MAX_DIM;
    while (dim > 0 && draft->simplices[dim].count == 0)
        --dim;
    return dim;
}

static inline fflowi_vec *fflowi_draft_points(const fflowi_draft *draft)
{
    return fflowi_positions(&draft->points);
}

/* Makes room for `count` more simplices at once, which keeps the peak of memory low. */
static void fflowi_reserve_simplices(fflowi_draft *draft, int dim, int count)
{
    /* Only tetrahedra are sure to be cells before the whole file is read. */
    if (dim == FFLOW_MAX_DIM && draft->in.status == FFLOW_OK)
        fflowi_reader_take(&draft->in, fflowi_check_cell_count(draft->in.ctx, count));
    if (fflowi_push(&draft->in, &draft->simplices[dim], count, (size_t)(dim + 1) * sizeof(int)))
        draft->simplices[dim].count -= count;
}

static fflowi_tag_run *fflowi_add_run(fflowi_draft *draft, int dim, double tag, int first,
                                      int count)
{
    fflowi_tag_run *run = FFLOWI_PUSH(&draft->in, draft->runs[dim], fflowi_tag_run, 1);
    fflowi_tag_run value = {tag, first, count, -1, false};
    if (run)
        *run = value;
    return run;
}

static void fflowi_name_tag(fflowi_draft *draft, int dim, double tag, fflowi_word name)
{
    int length = (int)fflowi_min((double)name.length, FFLOWI_MAX_ITEMS);
    fflowi_tag_run *run = fflowi_add_run(draft, dim, tag, 0, 0);
    char *copy = FFLOWI_PUSH(&draft->in, draft->names, char, length + 1);
    if (!run || !copy)
        return;
    run->name = draft->names.count - length - 1;
    FFLOWI_COPY(copy, name.text, length);
    copy[length] = '\0';
}

/* Puts the simplices from `first` to the latest in a group, unless the tag is 0. */
static void fflowi_tag_simplices(fflowi_draft *draft, int dim, int first, double tag)
{
    const fflowi_array *runs = &draft->runs[dim];
    fflowi_tag_run *last = runs->count ? (fflowi_tag_run *)runs->items + runs->count - 1 : NULL;
    int count = draft->simplices[dim].count - first;
    if (last && last->tag == tag && last->first + last->count == first)
        last->count += count;
    else if (tag != 0)
        fflowi_add_run(draft, dim, tag, first, count);
}

/* The last step of reading any format. */
static fflow_status fflowi_check_has_cells(const fflowi_draft *draft)
{
    if (fflowi_draft_dim(draft) == 0)
        return FFLOWI_REJECT(draft->in.ctx, NULL,
                             "the file has no cells; in Gmsh, add a Physical Surface or Physical "
                             "Volume, and mesh before saving");
    return FFLOW_OK;
}

#endif /* FFLOW_IO_MESHES_DRAFT_H */
