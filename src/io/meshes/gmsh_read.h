/* Gmsh's MSH 2.x and 4.1, as text or binary.
 *
 * In 2.x each element carries its group's tag. In 4.1 elements come in blocks, one for each entity
 * of the model, and the entities carry the tags. */
#ifndef FFLOW_IO_MESHES_GMSH_READ_H
#define FFLOW_IO_MESHES_GMSH_READ_H

#include "elements.h"

#ifdef FAULTFLOW_WITH_READERS
/* That an entity is in a physical group (a negative tag reverses it), or in a partition. */
typedef struct fflow_gmsh_link {
    int dim, entity, tag, partition;
} fflow_gmsh_link;

typedef struct fflow_gmsh_block {
    int dim, entity, first, count;
} fflow_gmsh_block;

typedef struct fflow_gmsh {
    fflow_draft *draft;
    fflow_reader *in;
    int version; /* 2 or 4, once it is known */
    bool is_binary, has_elements;
    int size;      /* bytes in a binary count or node number */
    int model_dim; /* the highest among the entities */
    fflow_array links, blocks;
    int partition_count; /* as far as the file tells */
    /* By dimension: the partition of all the elements; 0 for none, and -1 for several. */
    int partitions[FFLOW_MAX_CORNERS];
} fflow_gmsh;

/* Binary data starts on the next line. */
static void fflow_gmsh_begin_data(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    in->is_binary = file->is_binary;
    while (in->is_binary && in->at < in->end && *in->at++ != '\n')
        continue;
}

static void fflow_gmsh_refuse_version(fflow_reader *in, const char *version)
{
    fflow_reader_fail(in, FFLOW_UNSUPPORTED,
                      "MSH %s is not read, only 2.x and 4.1; convert it with: gmsh old.msh -save "
                      "-format msh41 -o new.msh",
                      version);
}

static void fflow_gmsh_read_format(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    double version = fflow_read_real(in);
    int tenths = version > 0 && version < 100 ? (int)(10 * version + 0.5) : 0;
    if (tenths / 10 != 2 && tenths != 41) {
        char name[16];
        fflow_format(name, sizeof name, "%d.%d", tenths / 10, tenths % 10);
        fflow_gmsh_refuse_version(in, name);
    }
    bool is_first = file->version == 0;
    file->version = tenths / 10;

    file->is_binary = fflow_read_int(in) != 0;
    int size = fflow_read_int(in);
    file->size = file->version == 2 || size == 4 ? 4 : 8;
    if (!file->is_binary) {
        if (is_first)
            fflow_check_line_lengths(in);
        return;
    }
    fflow_gmsh_begin_data(file);
    in->is_big_endian = in->at < in->end && *in->at == 0;
    if (fflow_read_int(in) != 1 || (size != 8 && (size != 4 || file->version == 2)))
        FFLOW_MALFORMED(in, "the binary header gives an unknown byte order or size of number");
}

static int fflow_gmsh_read_dim(fflow_reader *in)
{
    int dim = fflow_read_int(in);
    if (dim >= 0 && dim <= FFLOW_MAX_DIM)
        return dim;
    FFLOW_MALFORMED(in, "%d is not a dimension", dim);
    return 0;
}

/* The rest of the line, without its quotes. */
static fflow_word fflow_gmsh_read_name(fflow_reader *in)
{
    fflow_seek_word_in_line(in);
    fflow_word name = {in->at, 0};
    fflow_skip_line(in);
    const char *end = in->at;
    while (end > name.text && fflow_is_space(end[-1]))
        --end;
    if (end - name.text >= 2 && *name.text == '"' && end[-1] == '"') {
        ++name.text;
        --end;
    }
    name.length = (size_t)(end - name.text);
    return name;
}

static void fflow_gmsh_read_names(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    for (int count = fflow_read_count(in, 0, 4); count > 0 && in->status == FFLOW_OK; --count) {
        int first = fflow_read_int(in);
        /* Version 2.0 gives no dimension, so the name is that of the tag in each. */
        bool has_dim = fflow_seek_word_in_line(in) && *in->at != '"';
        double tag = fabs((double)(has_dim ? fflow_read_int(in) : first));
        fflow_word name = fflow_gmsh_read_name(in);
        for (int dim = 0; dim <= FFLOW_MAX_DIM; ++dim)
            if (dim == first || !has_dim)
                fflow_name_tag(file->draft, dim, tag, name);
    }
}

static void fflow_gmsh_add_link(fflow_gmsh *file, fflow_gmsh_link link)
{
    fflow_gmsh_link *added = FFLOW_PUSH(file->in, file->links, fflow_gmsh_link, 1);
    if (added)
        *added = link;
}

static void fflow_gmsh_read_entity(fflow_gmsh *file, int dim, bool is_partitioned)
{
    fflow_reader *in = file->in;
    fflow_gmsh_link link = {dim, fflow_read_int(in), 0, 0};
    int parent_dim = dim;
    if (is_partitioned) {
        parent_dim = fflow_read_int(in);
        fflow_read_int(in);
        for (int count = fflow_read_count(in, file->size, 2); count > 0; --count)
            link.partition = fflow_read_int(in);
        fflow_gmsh_add_link(file, link);
    }
    /* The bounding box is skipped as words, since an empty entity's may be "inf". */
    for (int i = 0; i < (dim == 0 ? 3 : 6); ++i)
        if (in->is_binary)
            fflow_read_real(in);
        else
            fflow_read_word(in);
    for (int count = fflow_read_count(in, file->size, 2); count > 0; --count) {
        link.tag = fflow_read_int(in);
        /* An interface between partitions inherits tags that are not meant for it. */
        if (parent_dim == dim)
            fflow_gmsh_add_link(file, link);
    }
    if (dim > 0)
        fflow_skip_integers(in, 4, fflow_read_count(in, file->size, 2));
    if (dim > file->model_dim)
        file->model_dim = dim;
}

static void fflow_gmsh_read_entities(fflow_gmsh *file, bool is_partitioned)
{
    fflow_reader *in = file->in;
    fflow_gmsh_begin_data(file);
    if (is_partitioned) {
        file->partition_count = fflow_read_count(in, file->size, 0);
        fflow_skip_integers(in, 4, 2 * fflow_read_count(in, file->size, 4));
    }
    int counts[FFLOW_MAX_CORNERS];
    for (int dim = 0; dim <= FFLOW_MAX_DIM; ++dim)
        counts[dim] = fflow_read_count(in, file->size, 10);
    for (int dim = 0; dim <= FFLOW_MAX_DIM; ++dim)
        for (int i = 0; i < counts[dim] && in->status == FFLOW_OK; ++i)
            fflow_gmsh_read_entity(file, dim, is_partitioned);
}

static void fflow_gmsh2_read_nodes(fflow_gmsh *file, bool is_parametric)
{
    fflow_reader *in = file->in;
    int count = fflow_read_count(in, 0, 8),
        first = fflow_add_points(file->in, &file->draft->points, &count);
    fflow_gmsh_begin_data(file);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i) {
        fflow_point_numbers(&file->draft->points)[i] = fflow_read_integer(in, 4);
        fflow_draft_points(file->draft)[i] = fflow_read_position(in, 3);
        if (is_parametric) {
            int dim = fflow_gmsh_read_dim(in);
            fflow_read_int(in);
            fflow_skip_reals(in, dim % 3);
        }
    }
}

static void fflow_gmsh4_read_node_block(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    int dim = fflow_gmsh_read_dim(in);
    fflow_read_int(in);
    int parameter_count = fflow_read_int(in) ? dim : 0;
    int count = fflow_read_count(in, file->size, 8),
        first = fflow_add_points(file->in, &file->draft->points, &count);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i)
        fflow_point_numbers(&file->draft->points)[i] = fflow_read_integer(in, file->size);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i) {
        fflow_draft_points(file->draft)[i] = fflow_read_position(in, 3);
        fflow_skip_reals(in, parameter_count);
    }
}

static fflow_element_type fflow_gmsh_read_type(fflow_reader *in)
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
    int number = fflow_read_int(in);
    for (int s = 0; s < 8; ++s)
        for (int i = 2; shapes[s][i]; i += 2)
            if (shapes[s][i] == number) {
                fflow_element_type type = {shapes[s][0], shapes[s][1], shapes[s][i + 1]};
                return type;
            }
    fflow_reader_fail(in, FFLOW_UNSUPPORTED,
                      "element type %d is not a simplex, quadrilateral, prism, hexahedron or "
                      "pyramid of order 5 or less",
                      number);
    fflow_element_type point = {0, 1, 1};
    return point;
}

static void fflow_gmsh_note_partition(fflow_gmsh *file, int dim, int partition)
{
    int *seen = &file->partitions[dim];
    if (partition > 0)
        *seen = *seen == 0 || *seen == partition ? partition : -1;
}

/* The tags are the group, the entity, a count of partitions, and then those, the owner first. */
static void fflow_gmsh2_read_element(fflow_gmsh *file, fflow_element_type type, int tag_count)
{
    fflow_draft *draft = file->draft;
    int tags[4] = {0, 0, 0, 0};
    for (int i = 0; i < tag_count; ++i) {
        int tag = fflow_read_int(file->in);
        if (i < 4)
            tags[i] = tag;
    }
    fflow_tag_simplices(draft, type.dim, fflow_read_element(draft, 4, type), fabs((double)tags[0]));
    fflow_gmsh_note_partition(file, type.dim, tags[3]);
    if (tags[3] > 0)
        file->partition_count = (int)fflow_max(file->partition_count, fflow_max(tags[2], tags[3]));
}

/* Text gives each element's type and tag count after its number; binary, before a run of them. */
static void fflow_gmsh2_read_elements(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    int left = fflow_read_count(in, 0, 8);
    fflow_gmsh_begin_data(file);
    while (left > 0 && in->status == FFLOW_OK) {
        fflow_skip_integers(in, 4, !in->is_binary);
        fflow_element_type type = fflow_gmsh_read_type(in);
        int count = in->is_binary ? fflow_read_count(in, 4, 8) : 1;
        int tag_count = fflow_read_count(in, 4, 2);
        /* Tetrahedra come last, so one allocation can hold them all. */
        if (type.dim == 3 && !file->draft->simplices[3].items)
            fflow_enlarge(in, &file->draft->simplices[3],
                          (int)fflow_min(left, (double)fflow_bytes_left(in) / 8), 4 * sizeof(int));
        if (count > left)
            FFLOW_MALFORMED(in, "there are more elements than the section's header says");
        for (left -= count; count > 0 && in->status == FFLOW_OK; --count) {
            fflow_skip_integers(in, 4, in->is_binary);
            fflow_gmsh2_read_element(file, type, tag_count);
        }
    }
}

static void fflow_gmsh4_read_element_block(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    fflow_draft *draft = file->draft;
    fflow_gmsh_read_dim(in);
    int entity = fflow_read_int(in);
    fflow_element_type type = fflow_gmsh_read_type(in);
    int count = fflow_read_count(in, file->size, 2 * type.node_count + 2);
    if (count == 0)
        return;
    fflow_gmsh_block *added = FFLOW_PUSH(in, file->blocks, fflow_gmsh_block, 1);
    fflow_gmsh_block block = {type.dim, entity, draft->simplices[type.dim].count, 0};
    fflow_reserve_simplices(draft, type.dim, count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        fflow_read_integer(in, file->size);
        fflow_read_element(draft, file->size, type);
    }
    block.count = draft->simplices[type.dim].count - block.first;
    if (added)
        *added = block;
}

static void fflow_gmsh4_read_blocks(fflow_gmsh *file, void (*read_block)(fflow_gmsh *))
{
    fflow_gmsh_begin_data(file);
    int count = fflow_read_count(file->in, file->size, 8);
    fflow_skip_integers(file->in, file->size, 3);
    for (; count > 0 && file->in->status == FFLOW_OK; --count)
        read_block(file);
}

static void fflow_gmsh_read_nodes(fflow_gmsh *file, bool is_parametric)
{
    if (file->version == 2)
        fflow_gmsh2_read_nodes(file, is_parametric);
    else
        fflow_gmsh4_read_blocks(file, fflow_gmsh4_read_node_block);
    fflow_index_points(file->in, &file->draft->points);
}

static void fflow_gmsh_read_elements(fflow_gmsh *file)
{
    file->draft->may_repeat_cells |= file->has_elements;
    file->has_elements = true;
    if (file->version == 2)
        fflow_gmsh2_read_elements(file);
    else
        fflow_gmsh4_read_blocks(file, fflow_gmsh4_read_element_block);
}

/* Moves to the closing word of a section that may hold anything. */
static void fflow_gmsh_skip_section(fflow_reader *in, const char *closing)
{
    for (; in->at < in->end; ++in->at) {
        fflow_word rest = {in->at, fflow_bytes_left(in)};
        if (*in->at == '$' && fflow_word_starts(rest, closing) &&
            fflow_word_ends_at(in, in->at + strlen(closing)))
            return;
    }
}

static void fflow_gmsh_read_section(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    fflow_word name = fflow_read_word(in);
    char closing[80];
    fflow_format(closing, sizeof closing, "$End%S", (int)fflow_min((double)name.length - 1, 70),
                 name.text + 1);
    bool is_parametric = fflow_word_is(name, "$ParametricNodes");
    bool is_partitioned = fflow_word_is(name, "$PartitionedEntities");
    if (fflow_word_is(name, "$MeshFormat"))
        fflow_gmsh_read_format(file);
    else if (fflow_word_is(name, "$NOD"))
        fflow_gmsh_refuse_version(in, "1.0");
    else if (fflow_word_is(name, "$PhysicalNames"))
        fflow_gmsh_read_names(file);
    else if (file->version == 4 && (is_partitioned || fflow_word_is(name, "$Entities")))
        fflow_gmsh_read_entities(file, is_partitioned);
    else if (file->version && (is_parametric || fflow_word_is(name, "$Nodes")))
        fflow_gmsh_read_nodes(file, is_parametric);
    else if (file->version && fflow_word_is(name, "$Elements"))
        fflow_gmsh_read_elements(file);
    else
        fflow_gmsh_skip_section(in, closing);
    fflow_expect_word(in, closing);
    in->is_binary = false;
}

static uint64_t fflow_gmsh_entity_key(int dim, int entity)
{
    return (uint64_t)dim << 32 | (uint32_t)entity;
}

/* The first place in `order` whose key is not below this one. */
static int fflow_first_with_key(const uint64_t *keys, const int *order, int count, uint64_t key)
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

static void fflow_gmsh_apply_link(fflow_gmsh *file, const fflow_gmsh_block *block,
                                  const fflow_gmsh_link *link)
{
    fflow_gmsh_note_partition(file, block->dim, link->partition);
    if (link->tag == 0)
        return;
    fflow_tag_run *run =
        fflow_add_run(file->draft, block->dim, fabs((double)link->tag), block->first, block->count);
    if (run)
        run->is_reversed = link->tag < 0;
}

/* Gives each block its entity's tags. This comes last, since sections may be in any order. */
static fflow_status fflow_gmsh_tag_blocks(fflow_gmsh *file)
{
    fflow_context *ctx = file->in->ctx;
    const fflow_gmsh_link *links = (const fflow_gmsh_link *)file->links.items;
    int count = file->links.count, *order = FFLOW_NEW_RAW(ctx, file->draft, int, count);
    uint64_t *keys = FFLOW_NEW_RAW(ctx, file->draft, uint64_t, count);
    if (!order || !keys)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < count; ++i)
        keys[i] = fflow_gmsh_entity_key(links[i].dim, links[i].entity);
    FFLOW_TRY(fflow_order_by_key(ctx, keys, count, order));

    /* Tags times elements could be the square of the file's size. */
    double allowance = fflow_min(4 * (double)(file->in->end - file->in->start), FFLOW_MAX_ITEMS);
    for (int b = 0; b < file->blocks.count && file->in->status == FFLOW_OK; ++b) {
        const fflow_gmsh_block *block = (const fflow_gmsh_block *)file->blocks.items + b;
        uint64_t key = fflow_gmsh_entity_key(block->dim, block->entity);
        for (int i = fflow_first_with_key(keys, order, count, key);
             i < count && keys[order[i]] == key; ++i) {
            if ((allowance -= block->count) < 0)
                return FFLOW_FAIL(ctx, FFLOW_OVER_LIMIT,
                                  "the elements are in too many groups each");
            fflow_gmsh_apply_link(file, block, &links[order[i]]);
        }
    }
    return file->in->status;
}

/* Refuses a file that reads well but holds only a part of its model. */
static fflow_status fflow_gmsh_check_whole(const fflow_gmsh *file)
{
    fflow_context *ctx = file->in->ctx;
    int dim = fflow_draft_dim(file->draft);
    if (file->partitions[dim] > 0 && file->partition_count > 1)
        return FFLOW_FAIL(ctx, FFLOW_UNSUPPORTED,
                          "the file is one piece of a partitioned mesh; save the whole with "
                          "Mesh.PartitionSplitMeshFiles = 0");
    if (file->partitions[dim] > 0 && file->version == 2)
        fflow_warn(
            ctx,
            "every cell is in partition 1, so the file may be one piece of a partitioned mesh");
    if (dim >= file->model_dim)
        return FFLOW_OK;
    const char *missing = file->model_dim == 3 ? "Volume" : "Surface";
    if (file->draft->simplices[dim - 1].count == 0)
        return FFLOW_REJECT(ctx, NULL,
                            "the model is %dD but no %dD cells were saved; add a Physical %s",
                            file->model_dim, file->model_dim, missing);
    fflow_warn(ctx, "the model is %dD but its mesh is %dD; if that is not meant, add a Physical %s",
               file->model_dim, dim, missing);
    return FFLOW_OK;
}

/* 2.x lists a cell once for each of its groups, and Gmsh keeps the copies when it converts to 4.1.
 */
static void fflow_gmsh_expect_copies(fflow_draft *draft)
{
    const fflow_array *list = &draft->runs[fflow_draft_dim(draft)];
    const fflow_tag_run *runs = (const fflow_tag_run *)list->items;
    for (int i = 1; i < list->count; ++i)
        draft->may_repeat_cells |= runs[i].tag != runs[0].tag;
}

static fflow_status fflow_read_gmsh(fflow_draft *draft)
{
    fflow_gmsh file;
    FFLOW_CLEAR(file);
    file.draft = draft;
    file.in = &draft->in;
    while (fflow_seek_word(file.in))
        if (*file.in->at == '$')
            fflow_gmsh_read_section(&file);
        else
            fflow_skip_line(file.in);
    FFLOW_TRY(file.in->status);
    if (!file.has_elements)
        return FFLOW_REJECT(file.in->ctx, NULL,
                            "the file has no %s section: it is cut short, or nothing was meshed",
                            file.version ? "$Elements" : "$MeshFormat");
    FFLOW_TRY(fflow_gmsh_tag_blocks(&file));
    FFLOW_TRY(fflow_check_has_cells(draft));
    fflow_gmsh_expect_copies(draft);
    return fflow_gmsh_check_whole(&file);
}
#endif

#endif /* FFLOW_IO_MESHES_GMSH_READ_H */
