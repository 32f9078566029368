/* STL surfaces, as text or binary. A facet's normal follows its vertices' order. */
#ifndef FFLOW_IO_SHAPES_STL_H
#define FFLOW_IO_SHAPES_STL_H

#include "shape_draft.h"

#define FFLOWI_STL_TITLE_BYTES 80
#define FFLOWI_STL_FACET_BYTES 50

static fflowi_vec fflowi_stl_read_floats(fflowi_reader *in)
{
    fflowi_vec x;
    for (int k = 0; k < 3; ++k) {
        uint32_t bits = (uint32_t)fflowi_read_bits(in, 4);
        float value;
        memcpy(&value, &bits, sizeof value);
        x.at[k] = value;
    }
    return x;
}

static void fflowi_stl_read_binary(fflowi_reader *in, fflowi_shape_draft *draft)
{
    in->is_binary = true;
    in->at += FFLOWI_STL_TITLE_BYTES;
    int count = fflowi_read_count(in, 4, FFLOWI_STL_FACET_BYTES);
    size_t size = fflowi_bytes_left(in); /* less any padding, which repeats one byte */
    while (size > 0 && in->at[size - 1] == in->end[-1])
        --size;
    if (size > (size_t)count * FFLOWI_STL_FACET_BYTES &&
        fflowi_bytes_left(in) / FFLOWI_STL_FACET_BYTES > (size_t)count)
        FFLOWI_MALFORMED(in, "the binary STL file has more than the %d facets that it declares",
                         count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        fflowi_stl_read_floats(in);
        for (int k = 0; k < 3; ++k)
            fflowi_shape_draft_add(in, draft, fflowi_stl_read_floats(in));
        fflowi_read_bits(in, 2);
        fflowi_shape_draft_end_facet(in, draft);
    }
}

static void fflowi_stl_read_facet(fflowi_reader *in, fflowi_shape_draft *draft)
{
    /* The normal may be missing or "nan". */
    while (fflowi_seek_word(in) && !fflowi_word_is(fflowi_read_word(in), "loop"))
        continue;
    for (int k = 0; k < 3; ++k) {
        fflowi_expect_word(in, "vertex");
        fflowi_shape_draft_add(in, draft, fflowi_read_position(in, 3));
    }
    fflowi_expect_word(in, "endloop");
    fflowi_expect_word(in, "endfacet");
    fflowi_shape_draft_end_facet(in, draft);
}

static void fflowi_stl_read_solid(fflowi_reader *in, fflowi_shape_draft *draft)
{
    fflowi_expect_word(in, "solid");
    fflowi_skip_line(in);
    fflowi_word word;
    while (fflowi_word_is(word = fflowi_read_word(in), "facet"))
        fflowi_stl_read_facet(in, draft);
    in->at = word.text;
    fflowi_expect_word(in, "endsolid");
    fflowi_skip_line(in);
}

/* A binary file may start with "solid" too, but any count that fits a file has a byte below a tab.
 */
static bool fflowi_stl_is_binary(const fflowi_reader *in)
{
    const unsigned char *bytes = (const unsigned char *)in->start;
    return fflowi_bytes_left(in) >= FFLOWI_STL_TITLE_BYTES + 4 &&
           bytes[FFLOWI_STL_TITLE_BYTES + 3] < '\t' && !(bytes[0] >= 0xFE && bytes[1] >= 0xFE);
}

static fflow_status fflowi_read_stl(fflowi_reader *in, fflowi_shape_draft *draft)
{
    if (draft->dim != 3)
        return FFLOWI_REJECT(in->ctx, NULL, "an STL surface needs a 3D mesh, not a %dD one",
                             draft->dim);
    if (fflowi_stl_is_binary(in)) {
        fflowi_stl_read_binary(in, draft);
        return in->status;
    }
    fflowi_decode_words(in);
    fflowi_begin_text(in);
    while (fflowi_seek_word(in))
        fflowi_stl_read_solid(in, draft);
    return in->status;
}

#endif /* FFLOW_IO_SHAPES_STL_H */
