/* Wavefront OBJ: its faces in 3D, and its polylines in 2D. */
#ifndef FFLOW_IO_SHAPES_OBJ_H
#define FFLOW_IO_SHAPES_OBJ_H

#include "shape_draft.h"

#ifdef FAULTFLOW_WITH_SHAPE_READERS
typedef struct fflow_obj {
    fflow_reader *in;
    fflow_shape_draft *draft;
    fflow_array vertices; /* fflow_vec */
    fflow_array corners;  /* fflow_vec: those of the element being read */
    int ignored_count;
} fflow_obj;

static void fflow_obj_read_vertex(fflow_obj *obj)
{
    fflow_vec x = fflow_read_position(obj->in, 2);
    if (obj->draft->dim == 3 || fflow_seek_word_in_line(obj->in))
        x.at[2] = fflow_read_real(obj->in);
    fflow_vec *vertex = FFLOW_PUSH(obj->in, obj->vertices, fflow_vec, 1);
    if (!vertex)
        return;
    *vertex = x;
    if (obj->draft->dim == 2 && x.at[2] != ((const fflow_vec *)obj->vertices.items)->at[2])
        FFLOW_MALFORMED(obj->in, "for a 2D mesh, every vertex must have the same z");
}

/* A corner is v, v/vt, v//vn or v/vt/vn. A negative v counts back from the last vertex. */
static void fflow_obj_read_corner(fflow_obj *obj)
{
    fflow_word word = fflow_read_word(obj->in);
    if (fflow_word_is(word, "\\")) {
        fflow_seek_word(obj->in);
        return;
    }
    double number = 0;
    const char *end = word.text + word.length, *last = fflow_parse_real(word.text, end, &number);
    double index = number < 0 ? obj->vertices.count + number : number - 1;
    if (!last || (last < end && *last != '/') || !fflow_is_int(index) || index < 0 ||
        index >= obj->vertices.count) {
        FFLOW_MALFORMED(obj->in, "\"%S\" is not one of the %d vertices so far",
                        fflow_quoted_length(word), word.text, obj->vertices.count);
        return;
    }
    fflow_vec *corner = FFLOW_PUSH(obj->in, obj->corners, fflow_vec, 1);
    if (corner)
        *corner = ((const fflow_vec *)obj->vertices.items)[(int)index];
}

static fflow_vec fflow_fan_normal(const fflow_vec *corners, int i)
{
    return fflow_cross(fflow_sub(corners[i - 1], corners[0]), fflow_sub(corners[i], corners[0]));
}

/* Whether a polygon is not plane, and a fan from its first corner covers it without folding. */
static bool fflow_needs_fan(const fflow_vec *corners, int count)
{
    fflow_vec normal = fflow_vec_of(0, 0, 0);
    for (int i = 2; i < count; ++i)
        normal = fflow_step(normal, 1, fflow_fan_normal(corners, i));
    normal = fflow_unit(normal);
    bool is_warped = false;
    for (int i = 2; i < count; ++i) {
        is_warped |=
            fflow_norm(fflow_cross(normal, fflow_unit(fflow_fan_normal(corners, i)))) > 1e-12;
        if (fflow_dot(normal, fflow_fan_normal(corners, i)) < 0)
            return false;
    }
    return count > 3 && is_warped;
}

static void fflow_obj_read_element(fflow_obj *obj)
{
    fflow_reader *in = obj->in;
    fflow_shape_draft *draft = obj->draft;
    for (obj->corners.count = 0; fflow_seek_word_in_line(in);)
        fflow_obj_read_corner(obj);
    const fflow_vec *corners = (const fflow_vec *)obj->corners.items;
    bool is_fan = draft->dim == 3 && fflow_needs_fan(corners, obj->corners.count);
    for (int i = 0; i < obj->corners.count; ++i) {
        if (is_fan && i > 2) {
            fflow_shape_draft_end_facet(in, draft);
            fflow_shape_draft_add(in, draft, corners[0]);
            fflow_shape_draft_add(in, draft, corners[i - 1]);
        }
        fflow_shape_draft_add(in, draft, corners[i]);
    }
    if (draft->dim == 3)
        fflow_shape_draft_end_facet(in, draft);
    else
        fflow_shape_draft_end_part(in, draft);
}

static fflow_status fflow_read_obj(fflow_reader *in, fflow_shape_draft *draft)
{
    fflow_obj obj = {in, draft, {NULL, 0, 0}, {NULL, 0, 0}, 0};
    if (draft->dim == 1)
        return FFLOW_REJECT(in->ctx, NULL, "an OBJ file needs a 2D or 3D mesh, not a 1D one");
    const char *used = draft->dim == 3 ? "f" : "l", *unused = draft->dim == 3 ? "l" : "f";
    fflow_decode_words(in);
    fflow_begin_text(in);
    for (; fflow_seek_word(in); fflow_skip_line(in)) {
        fflow_word keyword = fflow_read_word(in);
        if (fflow_word_is(keyword, "v"))
            fflow_obj_read_vertex(&obj);
        else if (fflow_word_is(keyword, used))
            fflow_obj_read_element(&obj);
        else if (fflow_word_is(keyword, unused) || fflow_word_is(keyword, "surf") ||
                 fflow_word_is(keyword, "curv"))
            ++obj.ignored_count;
    }
    if (in->status == FFLOW_OK && obj.ignored_count > 0)
        fflow_warn(in->ctx, "in %dD only '%s' elements are faults; others ignored: %d", draft->dim,
                   used, obj.ignored_count);
    return in->status;
}
#endif

#endif /* FFLOW_IO_SHAPES_OBJ_H */
