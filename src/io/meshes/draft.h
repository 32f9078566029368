/* A draft is a mesh as files hold it: numbered nodes in space, and tagged simplices of every
 * dimension. Each mesh format fills one in. */
#ifndef FFLOW_IO_MESHES_DRAFT_H
#define FFLOW_IO_MESHES_DRAFT_H

#include "../points.h"

#ifdef FAULTFLOW_WITH_READERS
/* Consecutive simplices that share a tag, or with a count of 0 only the tag's name. */
typedef struct fflow_tag_run {
    double tag; /* Triangle's attributes need not be whole */
    int first, count;
    int name; /* an offset into the draft's names, or -1 */
    bool is_reversed;
} fflow_tag_run;

/* The consecutive simplices, perhaps none, that another kind of element was split into. */
typedef struct fflow_simplex_range {
    int first, count;
} fflow_simplex_range;

typedef struct fflow_draft {
    fflow_reader in;
    fflow_numbered_points points;
    fflow_array simplices[FFLOW_MAX_CORNERS]; /* by dimension d: d + 1 points each */
    fflow_array runs[FFLOW_MAX_CORNERS];      /* by dimension: fflow_tag_run */
    fflow_array names;                        /* char */
    fflow_array splits[2];                    /* of 2D and of 3D elements: fflow_simplex_range */
    bool may_repeat_cells;
} fflow_draft;

/* A scratch draft that owns all that is read into it. */
static fflow_status fflow_draft_create(fflow_context *ctx, fflow_draft **draft)
{
    *draft = FFLOW_NEW(ctx, NULL, fflow_draft, 1);
    return *draft ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

static fflow_status fflow_draft_open(fflow_context *ctx, fflow_draft *draft, fflow_bytes file)
{
    FFLOW_TRY(fflow_reader_open(&draft->in, ctx, draft, file));
    fflow_decode_words(&draft->in);
    return draft->in.status;
}

/* The highest dimension that has simplices, or 0. */
static int fflow_draft_dim(const fflow_draft *draft)
{
    int dim = FFLOW_MAX_DIM;
    while (dim > 0 && draft->simplices[dim].count == 0)
        --dim;
    return dim;
}

static inline fflow_vec *fflow_draft_points(const fflow_draft *draft)
{
    return fflow_positions(&draft->points);
}

/* Makes room for `count` more simplices at once, which keeps the peak of memory low. */
static void fflow_reserve_simplices(fflow_draft *draft, int dim, int count)
{
    /* Only tetrahedra are sure to be cells before the whole file is read. */
    if (dim == FFLOW_MAX_DIM && draft->in.status == FFLOW_OK)
        fflow_reader_take(&draft->in, fflow_check_cell_count(draft->in.ctx, count));
    if (fflow_push(&draft->in, &draft->simplices[dim], count, (size_t)(dim + 1) * sizeof(int)))
        draft->simplices[dim].count -= count;
}

static fflow_tag_run *fflow_add_run(fflow_draft *draft, int dim, double tag, int first, int count)
{
    fflow_tag_run *run = FFLOW_PUSH(&draft->in, draft->runs[dim], fflow_tag_run, 1);
    fflow_tag_run value = {tag, first, count, -1, false};
    if (run)
        *run = value;
    return run;
}

static void fflow_name_tag(fflow_draft *draft, int dim, double tag, fflow_word name)
{
    int length = (int)fflow_min((double)name.length, FFLOW_MAX_ITEMS);
    fflow_tag_run *run = fflow_add_run(draft, dim, tag, 0, 0);
    char *copy = FFLOW_PUSH(&draft->in, draft->names, char, length + 1);
    if (!run || !copy)
        return;
    run->name = draft->names.count - length - 1;
    FFLOW_COPY(copy, name.text, length);
    copy[length] = '\0';
}

/* Puts the simplices from `first` to the latest in a group, unless the tag is 0. */
static void fflow_tag_simplices(fflow_draft *draft, int dim, int first, double tag)
{
    const fflow_array *runs = &draft->runs[dim];
    fflow_tag_run *last = runs->count ? (fflow_tag_run *)runs->items + runs->count - 1 : NULL;
    int count = draft->simplices[dim].count - first;
    if (last && last->tag == tag && last->first + last->count == first)
        last->count += count;
    else if (tag != 0)
        fflow_add_run(draft, dim, tag, first, count);
}

/* The last step of reading any format. */
static fflow_status fflow_check_has_cells(const fflow_draft *draft)
{
    if (fflow_draft_dim(draft) == 0)
        return FFLOW_REJECT(draft->in.ctx, NULL,
                            "the file has no cells; in Gmsh, add a Physical Surface or Physical "
                            "Volume, and mesh before saving");
    return FFLOW_OK;
}
#endif

#endif /* FFLOW_IO_MESHES_DRAFT_H */
