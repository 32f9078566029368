/* Compression, PNG, axes and pictures. A small decoder reads the files back. */
#include "../tools/draw/colour_map.h"
#include "../tools/draw/deflate.h"
#include "../tools/draw/derivative.h"
#include "../tools/draw/borders.h"
#include "../tools/draw/layers.h"
#include "../tools/draw/viewpoint.h"
#include "../tools/draw/font.h"
#include "../tools/draw/huffman.h"
#include "../tools/util/memory.h"
#include "../tools/draw/plot.h"
#include "../tools/draw/png.h"
#include "../tools/draw/streamlines.h"
#include "check.h"

#include <stdlib.h>

/* ---- The decoder, for blocks that bring their own codes ---- */

typedef struct bit_reader {
    const unsigned char *data;
    size_t position;
} bit_reader;

static int take_bits(bit_reader *in, int count)
{
    int value = 0;
    for (int i = 0; i < count; ++i, ++in->position)
        value |= (in->data[in->position / 8] >> in->position % 8 & 1) << i;
    return value;
}

static int take_symbol(bit_reader *in, const int *lengths, int count)
{
    for (int length = 1, rank = 0; length <= 15; ++length) {
        rank = 2 * rank + take_bits(in, 1);
        for (int i = 0; i < count; ++i)
            if (lengths[i] == length && rank-- == 0)
                return i;
    }
    abort();
}

static void take_code_lengths(bit_reader *in, int *lengths, int count)
{
    int run_lengths[19] = {0}, listed = take_bits(in, 4) + 4;
    for (int i = 0; i < listed; ++i) {
        int zigzag = i % 2 ? 9 - i / 2 : 6 + i / 2;
        run_lengths[i < 3 ? 16 + i : i == 3 ? 0 : zigzag] = take_bits(in, 3);
    }
    for (int at = 0; at < count;) {
        int s = take_symbol(in, run_lengths, 19), value = s < 16    ? s
                                                          : s == 16 ? lengths[at - 1]
                                                                    : 0;
        int run = s < 16 ? 1 : s == 18 ? 11 + take_bits(in, 7) : 3 + take_bits(in, s - 14);
        while (run-- > 0)
            lengths[at++] = value;
    }
}

/* Each `group` of symbols after the first two takes one more extra bit. */
static int take_amount(bit_reader *in, int symbol, int base, int group)
{
    for (int i = 0; i < symbol; ++i)
        base += i < group ? 1 : (int)ldexp(0.5, i / group);
    return base + take_bits(in, symbol < group ? 0 : symbol / group - 1);
}

static void inflate_block(bit_reader *in, buffer *out)
{
    int lengths[320] = {0}, literals = take_bits(in, 5) + 257, distances = take_bits(in, 5) + 1;
    take_code_lengths(in, lengths, literals + distances);
    for (int s; (s = take_symbol(in, lengths, literals)) != 256;) {
        if (s < 256) {
            buffer_add_byte(out, (unsigned)s);
            continue;
        }
        int length = s == 285 ? 258 : take_amount(in, s - 257, 3, 4);
        size_t back = (size_t)take_amount(in, take_symbol(in, lengths + literals, distances), 1, 2);
        if (!out->data || back > out->size || back > 32768)
            abort();
        while (length-- > 0)
            buffer_add_byte(out, out->data[out->size - back]);
    }
}

static buffer inflate(const unsigned char *zlib)
{
    bit_reader in = {zlib + 2, 0};
    buffer out = {0};
    for (int is_last = 0; !is_last;) {
        is_last = take_bits(&in, 1);
        CHECK(take_bits(&in, 2) == 2);
        inflate_block(&in, &out);
    }
    return out;
}

static int nearest_to_plane(int left, int up, int corner)
{
    int guess = left + up - corner, best = abs(guess - up) < abs(guess - left) ? up : left;
    return abs(guess - corner) < abs(guess - best) ? corner : best;
}

static canvas decode(const buffer *png)
{
    const unsigned char *file = png->data;
    canvas image = canvas_create(file[18] << 8 | file[19], file[22] << 8 | file[23]);
    buffer rows = inflate(file + 41);
    int size = 3 * image.width;
    for (int i = 0; i < size * image.height; ++i) {
        int x = i % size, y = i / size, left = x >= 3 ? image.pixels[i - 3] : 0;
        int up = y ? image.pixels[i - size] : 0,
            corner = x >= 3 && y ? image.pixels[i - size - 3] : 0;
        int guesses[] = {0, left, up, (left + up) / 2, nearest_to_plane(left, up, corner)};
        image.pixels[i] = (unsigned char)(rows.data[i + y + 1] + guesses[rows.data[i - x + y]]);
    }
    free(rows.data);
    return image;
}

/* ---- Files ---- */

static size_t check_round_trip(const unsigned char *data, size_t size)
{
    buffer packed = {0};
    deflate_zlib(data, size, &packed);
    buffer unpacked = inflate(packed.data);
    CHECK(unpacked.size == size && (size == 0 || !memcmp(unpacked.data, data, size)));
    free(packed.data);
    free(unpacked.data);
    return packed.size;
}

static void deflate_round_trips_and_compresses(void)
{
    static unsigned char data[70000];
    for (size_t size = 0; size < 7; ++size)
        check_round_trip(data, size);
    CHECK(check_round_trip(data, sizeof data) < 150);
    unsigned long state = 1;
    for (size_t i = 0; i < sizeof data; ++i) {
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF;
        data[i] = i < 35000 ? (unsigned char)(state >> 20) : data[i - 32768];
    }
    CHECK(check_round_trip(data, sizeof data) < 36000);
}

static void checksums_have_their_known_values(void)
{
    buffer out = {0};
    deflate_zlib((const unsigned char *)"abc", 3, &out);
    CHECK(!memcmp(out.data + out.size - 4, "\x02\x4D\x01\x27", 4));
    canvas image = canvas_create(1, 1);
    png_encode(&image, &out);
    CHECK(!memcmp(out.data + out.size - 8, "IEND\xAE\x42\x60\x82", 8));
    canvas_free(&image);
    free(out.data);
}

static void a_skewed_code_is_limited_and_complete(void)
{
    huffman code = {.used = 0};
    double share = 0;
    for (int i = 0; i < 25; ++i)
        code.counts[i] = 1u << i;
    huffman_build(&code, 7);
    for (int i = 0; i < 25; ++i) {
        CHECK(code.lengths[i] >= 1 && code.lengths[i] <= 7);
        share += ldexp(1, -code.lengths[i]);
    }
    CHECK(share == 1);
}

static int count_colour(const canvas *image, rectangle area, colour wanted)
{
    int count = 0;
    for (int y = area.top; y < area.bottom; ++y)
        for (int x = area.left; x < area.right; ++x) {
            const unsigned char *p = &image->pixels[3 * (size_t)(y * image->width + x)];
            count += p[0] == wanted.red && p[1] == wanted.green && p[2] == wanted.blue;
        }
    return count;
}

static void a_plot_survives_png(void)
{
    const double x[] = {1, 10, 100, 1000}, y[] = {1, 0.1, 0, 1e-3};
    series curve = {.name = "error", .x = x, .y = y, .count = 4, .has_markers = true};
    plot figure = {"Title", {"n", true, 0, 0}, {"error", true, 0, 0}, &curve, 1};
    canvas image = canvas_create(400, 300);
    buffer png = {0};
    plot_draw(&image, &figure, image.clip);
    png_encode(&image, &png);
    canvas copy = decode(&png);
    CHECK(copy.width == 400 && !memcmp(copy.pixels, image.pixels, (size_t)400 * 300 * 3));
    CHECK(count_colour(&copy, copy.clip, (colour){0, 104, 176}) > 200);
    CHECK(png.size < 15000);
    canvas_free(&image);
    canvas_free(&copy);
    free(png.data);
}

/* ---- Drawing ---- */

static void every_character_has_a_glyph_of_its_own(void)
{
    static unsigned char seen['~' + 1][3 * 24 * 24];
    for (int c = ' '; c <= '~'; ++c) {
        canvas image = canvas_create(24, 24);
        char text[] = {(char)c, 0};
        font_draw(&image, (point){3, 11}, text, (text_style){.size = 14});
        canvas_paint(&image, INK, 1);
        for (int other = ' '; other < c; ++other)
            CHECK(memcmp(seen[other], image.pixels, sizeof *seen) != 0);
        memcpy(seen[c], image.pixels, sizeof *seen);
        canvas_free(&image);
    }
}

static void check_first_ticks(axis scale, const char *first, const char *second)
{
    ticks marks;
    axis_ticks(&scale, 300, false, &marks);
    if (CHECK(marks.count >= 2))
        CHECK(!strcmp(marks.labels[0].text, first) && !strcmp(marks.labels[1].text, second));
}

static void ticks_are_round_and_distinct(void)
{
    check_first_ticks((axis){NULL, false, 0, 1}, "0", "0.2");
    check_first_ticks((axis){NULL, false, 4100123, 4103000}, "4100500", "4101000");
    check_first_ticks((axis){NULL, false, 3e7, 3e7 + 1}, "30000000.0", "30000000.2");
    check_first_ticks((axis){NULL, false, 1e-13, 2e-13}, "1.0e-13", "1.2e-13");
    check_first_ticks((axis){NULL, true, 1e-12, 1}, "1e-12", "1e-10");
}

static void the_colour_map_grows_lighter(void)
{
    double before = 0;
    for (int i = 0; i <= 20; ++i) {
        colour c = colour_map(i / 20.0);
        double light = 0.21 * c.red * c.red + 0.72 * c.green * c.green + 0.07 * c.blue * c.blue;
        CHECK(light > before);
        before = light;
    }
}

/* ---- Solutions ---- */

static const fflow_boundary ends[] = {{.name = "xmin", .value = 1}, {.name = "xmax"}};

static fflow_problem unit_problem(int dim, const fflow_fault *fault)
{
    return (fflow_problem){.box = {dim, {0}, {1, 1, 1}},
                           .size = 0.25,
                           .tip_size = 0.25,
                           .faults = fault,
                           .fault_count = 1,
                           .boundaries = ends,
                           .boundary_count = 2,
                           .options = {.method = FFLOW_SPLIT}};
}

static double patch_area(const slice *view)
{
    double area = 0;
    for (int i = 0; i < view->patch_count; ++i) {
        const point *corners = view->patches[i].corners;
        area += fabs(point_side(corners[0], corners[1], corners[2])) / 2;
    }
    return area;
}

static double trace_length(const slice *view)
{
    double length = 0;
    for (int i = 0; i < view->trace_count; ++i)
        length += point_distance(view->traces[i].ends[0], view->traces[i].ends[1]);
    return length;
}

static void a_slice_tiles_its_plane_and_meets_the_fault(void)
{
    const double corners[] = {0.5, 0, 0.1, 0.5, 1, 0.1, 0.5, 1, 0.3, 0.5, 0, 0.3};
    fflow_fault fault = {.name = "f", .shape = {corners, 4, NULL, 0}, .transmissibility = 1};
    fflow_problem problem = unit_problem(3, &fault);
    fflow_context ctx = {0};
    fflow_solution *solution;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &solution));
    const plane planes[] = {{0, 2, 0}, {0.25, 2, 0}, {0.37, 1, 0}, {1, 1, 0}};
    smooth field = smooth_create(solution);
    const double lengths[] = {0, 1, 0.2, 0.2};
    for (int i = 0; i < COUNT(planes); ++i) {
        slice view = slice_create(&problem, &field);
        slice_cut(&view, planes[i]);
        CHECK_NEAR(patch_area(&view), 1, 1e-9);
        CHECK_NEAR(trace_length(&view), lengths[i], 1e-9);
        slice_free(&view);
    }
    slice chosen = slice_create(&problem, &field);
    slice_cut(&chosen, viewpoint_choose_plane(&chosen));
    CHECK(chosen.trace_count > 0 && chosen.cut.axis != 0);
    slice_free(&chosen);
    smooth_free(&field);
    fflow_free_all(&ctx);
}

/* Counts the rows of pixels in which a streamline crosses a fault at x = 0.5. */
static int count_flow_at_fault(double transmissibility, double half_length)
{
    const double points[] = {0.5, 0.5 - half_length, 0.5, 0.5 + half_length};
    fflow_fault fault = {
        .name = "f", .shape = {points, 2, NULL, 0}, .transmissibility = transmissibility};
    fflow_problem problem = unit_problem(2, &fault);
    fflow_context ctx = {0};
    fflow_solution *solution;
    if (!CHECK(fflow_solve(&ctx, &problem, &solution) == FFLOW_OK))
        return -1;
    canvas image = canvas_create(400, 400);
    chart frame = {NULL, {NULL, false, 0, 1}, {NULL, false, 0, 1}, image.clip};
    smooth field = smooth_create(solution);
    slice view = slice_create(&problem, &field);
    slice_cut(&view, (plane){0});
    slice_to_pixels(&view, &frame);
    streamlines_draw(&image, &view, &frame, 1e-6);
    canvas_paint(&image, INK, 1);
    int count = 0;
    for (int y = 110; y < 290; ++y)
        count += count_colour(&image, (rectangle){197, y, 203, y + 1}, WHITE) == 0;
    slice_free(&view);
    smooth_free(&field);
    canvas_free(&image);
    fflow_free_all(&ctx);
    return count;
}

static void streamlines_cross_only_a_fault_that_leaks(void)
{
    CHECK(count_flow_at_fault(1, 0.5) >= 5);
    CHECK(count_flow_at_fault(0, 0.5) == 0);
    CHECK(count_flow_at_fault(0, 0.3) == 0);
}

/* In radial flow each change of rate adds size / (4 pi k) ln(t - time) to the pressure. */
static void the_derivative_of_radial_flow_is_level(void)
{
    const rate_change changes[] = {{0, -2}, {1, -1}, {4, 3}};
    const double times[] = {4.01, 4.1, 4.3, 6, 20};
    double pressures[COUNT(times)], slopes[COUNT(times)];
    for (int i = 0; i < COUNT(times); ++i)
        pressures[i] = 5 * (3 * log(times[i] - 4) - log(times[i] - 1) - 2 * log(times[i]));
    derivative_find(changes, COUNT(changes), times, pressures, COUNT(times), slopes);
    for (int i = 1; i + 1 < COUNT(times); ++i)
        CHECK_NEAR(slopes[i], 15, 1e-12);
    for (int i = 0; i < COUNT(times); ++i)
        pressures[i] = pow(log(times[i]), 2);
    derivative_find(changes, 1, times, pressures, COUNT(times), slopes);
    CHECK_NEAR(slopes[3], 2 * log(6), 1e-12);
}

static void a_conduit_shows_its_pressure_and_its_flow(void)
{
    const double points[] = {1, 0.4, 0, 0.4};
    fflow_fault fault = {.name = "f",
                         .shape = {points, 2, NULL, 0},
                         .transmissibility = 1,
                         .permeability_along = 30,
                         .thickness = 0.1};
    fflow_problem problem = unit_problem(2, &fault);
    fflow_context ctx = {0};
    fflow_solution *solution;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &solution));
    const scene shown = {.problem = &problem, .solution = solution};
    smooth field = smooth_create(solution);
    slice view = slice_create(&problem, &field);
    view.shown = &shown;
    slice_cut(&view, (plane){0});
    CHECK_NEAR(trace_length(&view), 1, 1e-9);
    for (const trace *piece = view.traces; piece < view.traces + view.trace_count; ++piece) {
        CHECK_NEAR(piece->values[1], 1 - piece->ends[1].x, 1e-5);
        CHECK_NEAR(piece->flow_along, piece->ends[1].x > piece->ends[0].x ? 3 : -3, 1e-4);
    }
    slice_free(&view);
    smooth_free(&field);
    fflow_free_all(&ctx);
}

static void a_tracer_is_not_smeared_from_rock_to_rock(void)
{
    const double points[] = {0.5, 0, 0.5, 1};
    const fflow_rock shale = {.box = {2, {0, 0}, {1, 0.5}}, .permeability = 1e-3};
    fflow_fault fault = {.name = "f", .shape = {points, 2, NULL, 0}, .transmissibility = 1};
    fflow_problem problem = unit_problem(2, &fault);
    problem.rocks = &shale;
    problem.rock_count = 1;
    fflow_context ctx = {0};
    fflow_solution *solution;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &solution));
    double *by_cell = NEW(double, solution->mesh->cell_count);
    for (int cell = 0; cell < solution->mesh->cell_count; ++cell)
        by_cell[cell] = solution->cell_rocks[cell] < 0;
    smooth field = smooth_create(solution);
    smooth_add_concentrations(&field, by_cell);
    for (int corner = 0; corner < 3 * solution->mesh->cell_count; ++corner)
        CHECK(field.concentrations[corner] == by_cell[corner / 3]);
    free(by_cell);
    smooth_free(&field);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(deflate_round_trips_and_compresses);
    RUN(checksums_have_their_known_values);
    RUN(a_skewed_code_is_limited_and_complete);
    RUN(a_plot_survives_png);
    RUN(every_character_has_a_glyph_of_its_own);
    RUN(ticks_are_round_and_distinct);
    RUN(the_colour_map_grows_lighter);
    RUN(a_slice_tiles_its_plane_and_meets_the_fault);
    RUN(streamlines_cross_only_a_fault_that_leaks);
    RUN(the_derivative_of_radial_flow_is_level);
    RUN(a_conduit_shows_its_pressure_and_its_flow);
    RUN(a_tracer_is_not_smeared_from_rock_to_rock);
    return CHECK_EXIT_STATUS;
}
