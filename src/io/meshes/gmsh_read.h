/* Gmsh's MSH 2.x and 4.1, as text or binary.
 *
 * In 2.x each element carries its group's tag. In 4.1 elements come in blocks, one for each entity
 * of the model, and the entities carry the tags. */
#ifndef FFLOW_IO_MESHES_GMSH_READ_H
#define FFLOW_IO_MESHES_GMSH_READ_H

#include "elements.h"

/* That an entity is in a physical group (a negative tag reverses it), or in a partition. */
typedef struct fflowi_gmsh_link {
    int dim, entity, tag, partition;
} fflowi_gmsh_link;

typedef struct fflowi_gmsh_block {
    int dim, entity, first, count;
} fflowi_gmsh_block;

typedef struct fflowi_gmsh {
    fflowi_draft *draft;
    fflowi_reader *in;
    int version; /* 2 or 4, once it is known */
    bool is_binary, has_elements;
    int size;      /* bytes in a binary count or node number */
    int model_dim; /* the highest among the entities */
    fflowi_array links, blocks;
    int partition_count; /* as far as the file tells */
    /* By dimension: the partition of all the elements; 0 for none, and -1 for several. */
    int partitions[FFLOWI_MAX_CORNERS];
} fflowi_gmsh;

/* Binary data starts on the next line. */
static void fflowi_gmsh_begin_data(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    in->is_binary = file->is_binary;
    while (in->is_binary && in->at < in->end && *in->at++ != '\n')
        continue;
}

static void fflowi_gmsh_refuse_version(fflowi_reader *in, const char *version)
{
    fflowi_reader_fail(in, FFLOW_UNSUPPORTED,
                       "MSH %s is not read, only 2.x and 4.1; convert it with: gmsh old.msh -save "
                       "-format msh41 -o new.msh",
                       version);
}

static void fflowi_gmsh_read_format(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    double version = fflowi_read_real(in);
    int tenths = version > 0 && version < 100 ? (int)(10 * version + 0.5) : 0;
    if (tenths / 10 != 2 && tenths != 41) {
        char name[16];
        fflowi_format(name, sizeof name, "%d.%d", tenths / 10, tenths % 10);
        fflowi_gmsh_refuse_version(in, name);
    }
    bool is_first = file->version == 0;
    file->version = tenths / 10;

    file->is_binary = fflowi_read_int(in) != 0;
    int size = fflowi_read_int(in);
    file->size = file->version == 2 || size == 4 ? 4 : 8;
    if (!file->is_binary) {
        if (is_first)
            fflowi_check_line_lengths(in);
        return;
    }
    fflowi_gmsh_begin_data(file);
    in->is_big_endian = in->at < in->end && *in->at == 0;
    if (fflowi_read_int(in) != 1 || (size != 8 && (size != 4 || file->version == 2)))
        FFLOWI_MALFORMED(in, "the binary header gives an unknown byte order or size of number");
}

static int fflowi_gmsh_read_dim(fflowi_reader *in)
{
    int dim = fflowi_read_int(in);
    if (dim >= 0 && dim <= FFLOW_MAX_DIM)
        return dim;
    FFLOWI_MALFORMED(in, "%d is not a dimension", dim);
    return 0;
}

/* The rest of the line, without its quotes. */
static fflowi_word fflowi_gmsh_read_name(fflowi_reader *in)
{
    fflowi_seek_word_in_line(in);
    fflowi_word name = {in->at, 0};
    fflowi_skip_line(in);
    const char *end = in->at;
    while (end > name.text && fflowi_is_space(end[-1]))
        --end;
    if (end - name.text >= 2 && *name.text == '"' && end[-1] == '"') {
        ++name.text;
        --end;
    }
    name.length = (size_t)(end - name.text);
    return name;
}

static void fflowi_gmsh_read_names(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    for (int count = fflowi_read_count(in, 0, 4); count > 0 && in->status == FFLOW_OK; --count) {
        int first = fflowi_read_int(in);
        /* Version 2.0 gives no dimension, so the name is that of the tag in each. */
        bool has_dim = fflowi_seek_word_in_line(in) && *in->at != '"';
        double tag = fabs((double)(has_dim ? fflowi_read_int(in) : first));
        fflowi_word name = fflowi_gmsh_read_name(in);
        for (int dim = 0; dim <= FFLOW_MAX_DIM; ++dim)
            if (dim == first || !has_dim)
                fflowi_name_tag(file->draft, dim, tag, name);
    }
}

static void fflowi_gmsh_add_link(fflowi_gmsh *file, fflowi_gmsh_link link)
{
    fflowi_gmsh_link *added = FFLOWI_PUSH(file->in, file->links, fflowi_gmsh_link, 1);
    if (added)
        *added = link;
}

static void fflowi_gmsh_read_entity(fflowi_gmsh *file, int dim, bool is_partitioned)
{
    fflowi_reader *in = file->in;
    fflowi_gmsh_link link = {dim, fflowi_read_int(in), 0, 0};
    int parent_dim = dim;
    if (is_partitioned) {
        parent_dim = fflowi_read_int(in);
        fflowi_read_int(in);
        for (int count = fflowi_read_count(in, file->size, 2); count > 0; --count)
            link.partition = fflowi_read_int(in);
        fflowi_gmsh_add_link(file, link);
    }
    /* The bounding box is skipped as words, since an empty entity's may be "inf". */
    for (int i = 0; i < (dim == 0 ? 3 : 6); ++i)
        if (in->is_binary)
            fflowi_read_real(in);
        else
            fflowi_read_word(in);
    for (int count = fflowi_read_count(in, file->size, 2); count > 0; --count) {
        link.tag = fflowi_read_int(in);
        /* An interface between partitions inherits tags that are not meant for it. */
        if (parent_dim == dim)
            fflowi_gmsh_add_link(file, link);
    }
    if (dim > 0)
        fflowi_skip_integers(in, 4, fflowi_read_count(in, file->size, 2));
    if (dim > file->model_dim)
        file->model_dim = dim;
}

static void fflowi_gmsh_read_entities(fflowi_gmsh *file, bool is_partitioned)
{
    fflowi_reader *in = file->in;
    fflowi_gmsh_begin_data(file);
    if (is_partitioned) {
        file->partition_count = fflowi_read_count(in, file->size, 0);
        fflowi_skip_integers(in, 4, 2 * fflowi_read_count(in, file->size, 4));
    }
    int counts[FFLOWI_MAX_CORNERS];
    for (int dim = 0; dim <= FFLOW_MAX_DIM; ++dim)
        counts[dim] = fflowi_read_count(in, file->size, 10);
    for (int dim = 0; dim <= FFLOW_MAX_DIM; ++dim)
        for (int i = 0; i < counts[dim] && in->status == FFLOW_OK; ++i)
            fflowi_gmsh_read_entity(file, dim, is_partitioned);
}

static void fflowi_gmsh2_read_nodes(fflowi_gmsh *file, bool is_parametric)
{
    fflowi_reader *in = file->in;
    int count = fflowi_read_count(in, 0, 8),
        first = fflowi_add_points(file->in, &file->draft->points, &count);
    fflowi_gmsh_begin_data(file);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i) {
        fflowi_point_numbers(&file->draft->points)[i] = fflowi_read_integer(in, 4);
        fflowi_draft_points(file->draft)[i] = fflowi_read_position(in, 3);
        if (is_parametric) {
            int dim = fflowi_gmsh_read_dim(in);
            fflowi_read_int(in);
            fflowi_skip_reals(in, dim % 3);
        }
    }
}

static void fflowi_gmsh4_read_node_block(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    int dim = fflowi_gmsh_read_dim(in);
    fflowi_read_int(in);
    int parameter_count = fflowi_read_int(in) ? dim : 0;
    int count = fflowi_read_count(in, file->size, 8),
        first = fflowi_add_points(file->in, &file->draft->points, &count);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i)
        fflowi_point_numbers(&file->draft->points)[i] = fflowi_read_integer(in, file->size);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i) {
        fflowi_draft_points(file->draft)[i] = fflowi_read_position(in, 3);
        fflowi_skip_reals(in, parameter_count);
    }
}

static fflowi_element_type fflowi_gmsh_read_type(fflowi_reader *in)
{
    /* A shape's dimension and corners, and then each of its types with its count of nodes. */
    static const unsigned char shapes[8][22] = {
        {3, 4, 4, 4, 11, 10, 29, 20, 30, 35, 31, 56, 32, 22, 33, 28, 137, 16},
        {2, 3, 2, 3, 9, 6, 20, 9, 21, 10, 22, 12, 23, 15, 24, 15, 25, 21},
        {1, 2, 1, 2, 8, 3, 26, 4, 27, 5, 28, 6},
        {0, 1, 15, 1},
        {2, 4, 3, 4, 10, 9, 16, 8, 36, 16, 37, 25, 38, 36, 39, 12, 40, 16, 41, 20},
        {3, 8, 5, 8, 12, 27, 17, 20, 92, 64, 93, 125, 94, 216, 99, 32, 100, 44, 101, 56},
        {3, 6, 6, 6, 13, 18, 18, 15, 90, 40, 91, 75, 106, 126, 111, 24, 112, 33, 113, 42},
        {3, 5, 7, 5, 14, 14, 19, 13, 118, 30, 119, 55, 120, 91, 125, 21, 126, 29, 127, 37}};
    int number = fflowi_read_int(in);
    for (int s = 0; s < 8; ++s)
        for (int i = 2; shapes[s][i]; i += 2)
            if (shapes[s][i] == number) {
                fflowi_element_type type = {shapes[s][0], shapes[s][1], shapes[s][i + 1]};
                return type;
            }
    fflowi_reader_fail(in, FFLOW_UNSUPPORTED,
                       "element type %d is not a simplex, quadrilateral, prism, hexahedron or "
                       "pyramid of order 5 or less",
                       number);
    fflowi_element_type point = {0, 1, 1};
    return point;
}

static void fflowi_gmsh_note_partition(fflowi_gmsh *file, int dim, int partition)
{
    int *seen = &file->partitions[dim];
    if (partition > 0)
        *seen = *seen == 0 || *seen == partition ? partition : -1;
}

/* The tags are the group, the entity, a count of partitions, and then those, the owner first. */
static void fflowi_gmsh2_read_element(fflowi_gmsh *file, fflowi_element_type type, int tag_count)
{
    fflowi_draft *draft = file->draft;
    int tags[4] = {0, 0, 0, 0};
    for (int i = 0; i < tag_count; ++i) {
        int tag = fflowi_read_int(file->in);
        if (i < 4)
            tags[i] = tag;
    }
    fflowi_tag_simplices(draft, type.dim, fflowi_read_element(draft, 4, type),
                         fabs((double)tags[0]));
    fflowi_gmsh_note_partition(file, type.dim, tags[3]);
    if (tags[3] > 0)
        file->partition_count =
            (int)fflowi_max(file->partition_count, fflowi_max(tags[2], tags[3]));
}

/* Text gives each element's type and tag count after its number; binary, before a run of them. */
static void fflowi_gmsh2_read_elements(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    int left = fflowi_read_count(in, 0, 8);
    fflowi_gmsh_begin_data(file);
    while (left > 0 && in->status == FFLOW_OK) {
        fflowi_skip_integers(in, 4, !in->is_binary);
        fflowi_element_type type = fflowi_gmsh_read_type(in);
        int count = in->is_binary ? fflowi_read_count(in, 4, 8) : 1;
        int tag_count = fflowi_read_count(in, 4, 2);
        /* Tetrahedra come last, so one allocation can hold them all. */
        if (type.dim == 3 && !file->draft->simplices[3].items)
            fflowi_enlarge(in, &file->draft->simplices[3],
                           (int)fflowi_min(left, (double)fflowi_bytes_left(in) / 8),
                           4 * sizeof(int));
        if (count > left)
            FFLOWI_MALFORMED(in, "there are more elements than the section's header says");
        for (left -= count; count > 0 && in->status == FFLOW_OK; --count) {
            fflowi_skip_integers(in, 4, in->is_binary);
            fflowi_gmsh2_read_element(file, type, tag_count);
        }
    }
}

static void fflowi_gmsh4_read_element_block(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    fflowi_draft *draft = file->draft;
    fflowi_gmsh_read_dim(in);
    int entity = fflowi_read_int(in);
    fflowi_element_type type = fflowi_gmsh_read_type(in);
    int count = fflowi_read_count(in, file->size, 2 * type.node_count + 2);
    if (count == 0)
        return;
    fflowi_gmsh_block *added = FFLOWI_PUSH(in, file->blocks, fflowi_gmsh_block, 1);
    fflowi_gmsh_block block = {type.dim, entity, draft->simplices[type.dim].count, 0};
    fflowi_reserve_simplices(draft, type.dim, count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        fflowi_read_integer(in, file->size);
        fflowi_read_element(draft, file->size, type);
    }
    block.count = draft->simplices[type.dim].count - block.first;
    if (added)
        *added = block;
}

static void fflowi_gmsh4_read_blocks(fflowi_gmsh *file, void (*read_block)(fflowi_gmsh *))
{
    fflowi_gmsh_begin_data(file);
    int count = fflowi_read_count(file->in, file->size, 8);
    fflowi_skip_integers(file->in, file->size, 3);
    for (; count > 0 && file->in->status == FFLOW_OK; --count)
        read_block(file);
}

static void fflowi_gmsh_read_nodes(fflowi_gmsh *file, bool is_parametric)
{
    if (file->version == 2)
        fflowi_gmsh2_read_nodes(file, is_parametric);
    else
        fflowi_gmsh4_read_blocks(file, fflowi_gmsh4_read_node_block);
    fflowi_index_points(file->in, &file->draft->points);
}

static void fflowi_gmsh_read_elements(fflowi_gmsh *file)
{
    file->draft->may_repeat_cells |= file->has_elements;
    file->has_elements = true;
    if (file->version == 2)
        fflowi_gmsh2_read_elements(file);
    else
        fflowi_gmsh4_read_blocks(file, fflowi_gmsh4_read_element_block);
}

/* Moves to the closing word of a section that may hold anything. */
static void fflowi_gmsh_skip_section(fflowi_reader *in, const char *closing)
{
    for (; in->at < in->end; ++in->at) {
        fflowi_word rest = {in->at, fflowi_bytes_left(in)};
        if (*in->at == '$' && fflowi_word_starts(rest, closing) &&
            fflowi_word_ends_at(in, in->at + strlen(closing)))
            return;
    }
}

static void fflowi_gmsh_read_section(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    fflowi_word name = fflowi_read_word(in);
    char closing[80];
    fflowi_format(closing, sizeof closing, "$End%S", (int)fflowi_min((double)name.length - 1, 70),
                  name.text + 1);
    bool is_parametric = fflowi_word_is(name, "$ParametricNodes");
    bool is_partitioned = fflowi_word_is(name, "$PartitionedEntities");
    if (fflowi_word_is(name, "$MeshFormat"))
        fflowi_gmsh_read_format(file);
    else if (fflowi_word_is(name, "$NOD"))
        fflowi_gmsh_refuse_version(in, "1.0");
    else if (fflowi_word_is(name, "$PhysicalNames"))
        fflowi_gmsh_read_names(file);
    else if (file->version == 4 && (is_partitioned || fflowi_word_is(name, "$Entities")))
        fflowi_gmsh_read_entities(file, is_partitioned);
    else if (file->version && (is_parametric || fflowi_word_is(name, "$Nodes")))
        fflowi_gmsh_read_nodes(file, is_parametric);
    else if (file->version && fflowi_word_is(name, "$Elements"))
        fflowi_gmsh_read_elements(file);
    else
        fflowi_gmsh_skip_section(in, closing);
    fflowi_expect_word(in, closing);
    in->is_binary = false;
}

static uint64_t fflowi_gmsh_entity_key(int dim, int entity)
{
    return (uint64_t)dim << 32 | (uint32_t)entity;
}

/* The first place in `order` whose key is not below this one. */
static int fflowi_first_with_key(const uint64_t *keys, const int *order, int count, uint64_t key)
{
    int low = 0;
    while (low < count) {
        int middle = low + (count - low) / 2;
        if (keys[order[middle]] < key)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

static void fflowi_gmsh_apply_link(fflowi_gmsh *file, const fflowi_gmsh_block *block,
                                   const fflowi_gmsh_link *link)
{
    fflowi_gmsh_note_partition(file, block->dim, link->partition);
    if (link->tag == 0)
        return;
    fflowi_tag_run *run = fflowi_add_run(file->draft, block->dim, fabs((double)link->tag),
                                         block->first, block->count);
    if (run)
        run->is_reversed = link->tag < 0;
}

/* Gives each block its entity's tags. This comes last, since sections may be in any order. */
static fflow_status fflowi_gmsh_tag_blocks(fflowi_gmsh *file)
{
    fflow_context *ctx = file->in->ctx;
    const fflowi_gmsh_link *links = (const fflowi_gmsh_link *)file->links.items;
    int count = file->links.count, *order = FFLOWI_NEW_RAW(ctx, file->draft, int, count);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, file->draft, uint64_t, count);
    FFLOWI_NEED(order && keys);
    for (int i = 0; i < count; ++i)
        keys[i] = fflowi_gmsh_entity_key(links[i].dim, links[i].entity);
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, count, order));

    /* Tags times elements could be the square of the file's size. */
    double allowance = fflowi_min(4 * (double)(file->in->end - file->in->start), FFLOWI_MAX_ITEMS);
    for (int b = 0; b < file->blocks.count && file->in->status == FFLOW_OK; ++b) {
        const fflowi_gmsh_block *block = (const fflowi_gmsh_block *)file->blocks.items + b;
        uint64_t key = fflowi_gmsh_entity_key(block->dim, block->entity);
        for (int i = fflowi_first_with_key(keys, order, count, key);
             i < count && keys[order[i]] == key; ++i) {
            if ((allowance -= block->count) < 0)
                return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT,
                                   "the elements are in too many groups each");
            fflowi_gmsh_apply_link(file, block, &links[order[i]]);
        }
    }
    return file->in->status;
}

/* Refuses a file that reads well but holds only a part of its model. */
static fflow_status fflowi_gmsh_check_whole(const fflowi_gmsh *file)
{
    fflow_context *ctx = file->in->ctx;
    int dim = fflowi_draft_dim(file->draft);
    if (file->partitions[dim] > 0 && file->partition_count > 1)
        return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                           "the file is one piece of a partitioned mesh; save the whole with "
                           "Mesh.PartitionSplitMeshFiles = 0");
    if (file->partitions[dim] > 0 && file->version == 2)
        fflowi_warn(
            ctx,
            "every cell is in partition 1, so the file may be one piece of a partitioned mesh");
    if (dim >= file->model_dim)
        return FFLOW_OK;
    const char *missing = file->model_dim == 3 ? "Volume" : "Surface";
    if (file->draft->simplices[dim - 1].count == 0)
        return FFLOWI_REJECT(ctx, NULL,
                             "the model is %dD but no %dD cells were saved; add a Physical %s",
                             file->model_dim, file->model_dim, missing);
    fflowi_warn(ctx,
                "the model is %dD but its mesh is %dD; if that is not meant, add a Physical %s",
                file->model_dim, dim, missing);
    return FFLOW_OK;
}

/* 2.x lists a cell once for each of its groups, and Gmsh keeps the copies when it converts to 4.1.
 */
static void fflowi_gmsh_expect_copies(fflowi_draft *draft)
{
    const fflowi_array *list = &draft->runs[fflowi_draft_dim(draft)];
    const fflowi_tag_run *runs = (const fflowi_tag_run *)list->items;
    for (int i = 1; i < list->count; ++i)
        draft->may_repeat_cells |= runs[i].tag != runs[0].tag;
}

static fflow_status fflowi_read_gmsh(fflowi_draft *draft)
{
    fflowi_gmsh file;
    FFLOWI_CLEAR(file);
    file.draft = draft;
    file.in = &draft->in;
    while (fflowi_seek_word(file.in))
        if (*file.in->at == '$')
            fflowi_gmsh_read_section(&file);
        else
            fflowi_skip_line(file.in);
    FFLOWI_TRY(file.in->status);
    if (!file.has_elements)
        return FFLOWI_REJECT(file.in->ctx, NULL,
                             "the file has no %s section: it is cut short, or nothing was meshed",
                             file.version ? "$Elements" : "$MeshFormat");
    FFLOWI_TRY(fflowi_gmsh_tag_blocks(&file));
    FFLOWI_TRY(fflowi_check_has_cells(draft));
    fflowi_gmsh_expect_copies(draft);
    return fflowi_gmsh_check_whole(&file);
}

#endif /* FFLOW_IO_MESHES_GMSH_READ_H */
