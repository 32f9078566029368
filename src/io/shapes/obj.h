/* Wavefront OBJ: its faces in 3D, and its polylines in 2D. */
#ifndef FFLOW_IO_SHAPES_OBJ_H
#define FFLOW_IO_SHAPES_OBJ_H

#include "shape_draft.h"

typedef struct fflowi_obj {
    fflowi_reader *in;
    fflowi_shape_draft *draft;
    fflowi_array vertices; /* fflowi_vec */
    fflowi_array corners;  /* fflowi_vec: those of the element being read */
    int ignored_count;
} fflowi_obj;

/* Moves to the next word of a line, which goes on in the next after a backslash. */
static bool fflowi_obj_seek_word(fflowi_reader *in)
{
    while (fflowi_seek_word_in_line(in) && *in->at == '\\') {
        fflowi_skip_line(in);
        in->at += fflowi_bytes_left(in) > 1 && in->at[0] == '\r' && in->at[1] == '\n';
        in->at += in->at < in->end;
    }
    return fflowi_seek_word_in_line(in);
}

static fflowi_word fflowi_obj_read_word(fflowi_reader *in)
{
    fflowi_obj_seek_word(in);
    fflowi_word word = fflowi_read_word(in);
    if (word.length > 1 && in->at[-1] == '\\')
        --in->at, --word.length;
    return word;
}

static void fflowi_obj_read_vertex(fflowi_obj *obj)
{
    fflowi_vec x = fflowi_vec_of(0, 0, 0);
    for (int k = 0; k < obj->draft->dim || (k == 2 && fflowi_obj_seek_word(obj->in)); ++k) {
        fflowi_word word = fflowi_obj_read_word(obj->in);
        const char *last = fflowi_parse_real(word.text, obj->in->at, &x.at[k]);
        if (!last || (last < obj->in->at && *last != '#')) {
            obj->in->at = word.text;
            fflowi_fail_expecting(obj->in, "a number");
        } else {
            obj->in->at = last;
        }
    }
    fflowi_check_position(obj->in, x);
    fflowi_vec *vertex = FFLOWI_PUSH(obj->in, obj->vertices, fflowi_vec, 1);
    if (!vertex)
        return;
    *vertex = x;
    if (obj->draft->dim == 2 && x.at[2] != ((const fflowi_vec *)obj->vertices.items)->at[2])
        FFLOWI_MALFORMED(obj->in, "for a 2D mesh, every vertex must have the same z");
}

/* A corner is v, v/vt, v//vn or v/vt/vn. A negative v counts back from the last vertex. */
static void fflowi_obj_read_corner(fflowi_obj *obj)
{
    fflowi_word word = fflowi_obj_read_word(obj->in);
    double number = 0;
    const char *end = word.text + word.length, *last = fflowi_parse_real(word.text, end, &number);
    double index = number < 0 ? obj->vertices.count + number : number - 1;
    if (!last || (last < end && *last != '/') || !fflowi_is_int(index) || index < 0 ||
        index >= obj->vertices.count) {
        FFLOWI_MALFORMED(obj->in, "\"%S\" is not one of the %d vertices so far",
                         fflowi_quoted_length(word), word.text, obj->vertices.count);
        return;
    }
    fflowi_vec *corner = FFLOWI_PUSH(obj->in, obj->corners, fflowi_vec, 1);
    if (corner)
        *corner = ((const fflowi_vec *)obj->vertices.items)[(int)index];
}

static fflowi_vec fflowi_fan_normal(const fflowi_vec *corners, int i)
{
    return fflowi_cross(fflowi_sub(corners[i - 1], corners[0]), fflowi_sub(corners[i], corners[0]));
}

/* Whether a polygon is not plane, and a fan from its first corner covers it without folding. */
static bool fflowi_needs_fan(const fflowi_vec *corners, int count)
{
    fflowi_vec normal = fflowi_vec_of(0, 0, 0);
    for (int i = 2; i < count; ++i)
        normal = fflowi_step(normal, 1, fflowi_fan_normal(corners, i));
    normal = fflowi_unit(normal);
    bool is_warped = false;
    for (int i = 2; i < count; ++i) {
        is_warped |=
            fflowi_norm(fflowi_cross(normal, fflowi_unit(fflowi_fan_normal(corners, i)))) > 1e-12;
        if (fflowi_dot(normal, fflowi_fan_normal(corners, i)) < 0)
            return false;
    }
    return count > 3 && is_warped;
}

static void fflowi_obj_read_element(fflowi_obj *obj)
{
    fflowi_reader *in = obj->in;
    fflowi_shape_draft *draft = obj->draft;
    for (obj->corners.count = 0; fflowi_obj_seek_word(in);)
        fflowi_obj_read_corner(obj);
    const fflowi_vec *corners = (const fflowi_vec *)obj->corners.items;
    bool is_fan = draft->dim == 3 && fflowi_needs_fan(corners, obj->corners.count);
    for (int i = 0; i < obj->corners.count; ++i) {
        if (is_fan && i > 2) {
            fflowi_shape_draft_end_facet(in, draft);
            fflowi_shape_draft_add(in, draft, corners[0]);
            fflowi_shape_draft_add(in, draft, corners[i - 1]);
        }
        fflowi_shape_draft_add(in, draft, corners[i]);
    }
    if (draft->dim == 3)
        fflowi_shape_draft_end_facet(in, draft);
    else
        fflowi_shape_draft_end_part(in, draft);
}

static fflow_status fflowi_read_obj(fflowi_reader *in, fflowi_shape_draft *draft)
{
    fflowi_obj obj = {in, draft, {NULL, 0, 0}, {NULL, 0, 0}, 0};
    if (draft->dim == 1)
        return FFLOWI_REJECT(in->ctx, NULL, "an OBJ file needs a 2D or 3D mesh, not a 1D one");
    const char *used = draft->dim == 3 ? "f" : "l", *unused = draft->dim == 3 ? "l" : "f";
    fflowi_decode_words(in);
    fflowi_begin_text(in);
    for (; fflowi_seek_word(in); fflowi_skip_line(in)) {
        fflowi_word keyword = fflowi_read_word(in);
        if (fflowi_word_is(keyword, "v"))
            fflowi_obj_read_vertex(&obj);
        else if (fflowi_word_is(keyword, used))
            fflowi_obj_read_element(&obj);
        else if (fflowi_word_is(keyword, unused) || fflowi_word_is(keyword, "surf") ||
                 fflowi_word_is(keyword, "curv"))
            ++obj.ignored_count;
    }
    if (in->status == FFLOW_OK && obj.ignored_count > 0)
        fflowi_warn(in->ctx, "in %dD only '%s' elements are faults; others ignored: %d", draft->dim,
                    used, obj.ignored_count);
    return in->status;
}

#endif /* FFLOW_IO_SHAPES_OBJ_H */
