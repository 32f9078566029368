/* STL surfaces, as text or binary. A facet's normal follows its vertices' order. */
#ifndef FFLOW_IO_SHAPES_STL_H
#define FFLOW_IO_SHAPES_STL_H

#include "shape_draft.h"

#ifdef FAULTFLOW_WITH_SHAPE_READERS
#define FFLOW_STL_TITLE_BYTES 80
#define FFLOW_STL_FACET_BYTES 50

static fflow_vec fflow_stl_read_floats(fflow_reader *in)
{
    fflow_vec x;
    for (int k = 0; k < 3; ++k) {
        uint32_t bits = (uint32_t)fflow_read_bits(in, 4);
        float value;
        memcpy(&value, &bits, sizeof value);
        x.at[k] = value;
    }
    return x;
}

static void fflow_stl_read_binary(fflow_reader *in, fflow_shape_draft *draft)
{
    in->is_binary = true;
    in->at += FFLOW_STL_TITLE_BYTES;
    int count = fflow_read_count(in, 4, FFLOW_STL_FACET_BYTES);
    if (fflow_bytes_left(in) / FFLOW_STL_FACET_BYTES > (size_t)count)
        FFLOW_MALFORMED(in, "the binary STL file has more than the %d facets that it declares",
                        count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        fflow_stl_read_floats(in);
        for (int k = 0; k < 3; ++k)
            fflow_shape_draft_add(in, draft, fflow_stl_read_floats(in));
        fflow_read_bits(in, 2);
        fflow_shape_draft_end_facet(in, draft);
    }
}

static void fflow_stl_read_facet(fflow_reader *in, fflow_shape_draft *draft)
{
    /* The normal may be missing or "nan". */
    while (fflow_seek_word(in) && !fflow_word_is(fflow_read_word(in), "loop"))
        continue;
    for (int k = 0; k < 3; ++k) {
        fflow_expect_word(in, "vertex");
        fflow_shape_draft_add(in, draft, fflow_read_position(in, 3));
    }
    fflow_expect_word(in, "endloop");
    fflow_expect_word(in, "endfacet");
    fflow_shape_draft_end_facet(in, draft);
}

static void fflow_stl_read_solid(fflow_reader *in, fflow_shape_draft *draft)
{
    fflow_expect_word(in, "solid");
    fflow_skip_line(in);
    fflow_word word;
    while (fflow_word_is(word = fflow_read_word(in), "facet"))
        fflow_stl_read_facet(in, draft);
    in->at = word.text;
    fflow_expect_word(in, "endsolid");
    fflow_skip_line(in);
}

/* A binary file may start with "solid" too, but any count that fits a file has a byte below a tab.
 */
static bool fflow_stl_is_binary(const fflow_reader *in)
{
    const unsigned char *bytes = (const unsigned char *)in->start;
    return fflow_bytes_left(in) >= FFLOW_STL_TITLE_BYTES + 4 &&
           bytes[FFLOW_STL_TITLE_BYTES + 3] < '\t' && !(bytes[0] >= 0xFE && bytes[1] >= 0xFE);
}

static fflow_status fflow_read_stl(fflow_reader *in, fflow_shape_draft *draft)
{
    if (draft->dim != 3)
        return FFLOW_REJECT(in->ctx, NULL, "an STL surface needs a 3D mesh, not a %dD one",
                            draft->dim);
    if (fflow_stl_is_binary(in)) {
        fflow_stl_read_binary(in, draft);
        return in->status;
    }
    fflow_decode_words(in);
    fflow_begin_text(in);
    while (fflow_seek_word(in))
        fflow_stl_read_solid(in, draft);
    return in->status;
}
#endif

#endif /* FFLOW_IO_SHAPES_STL_H */
