/* The quick ways through a mesh against plain ones, in chunks as threads would cut the work. */
#ifndef _OPENMP
#define FFLOWI_MAX_CHUNKS 3
#endif
#define FAULTFLOW_MINIMAL
#include "internals.h"

#include "src/flow/model/nodes.h"
#include "src/io/reader.h"
#include "src/mesh/box.h"
#include "src/mesh/cut.h"

static int pick(int count)
{
    static uint64_t state;
    state = state * UINT64_C(6364136223846793005) + 1;
    return (int)((state >> 33) % (uint64_t)count);
}

static void shuffle(int *items, int count)
{
    for (int i = 1; i < count; ++i) {
        int j = pick(i + 1), item = items[i];
        items[i] = items[j];
        items[j] = item;
    }
}

/* With enough vertices for three chunks. */
static fflowi_topology *unit_box(int dim)
{
    fflow_box box = {dim, {0, 0, 0}, {1, dim > 1, dim > 2}};
    int n = dim == 3 ? 23 : dim == 2 ? 111 : 12500;
    fflowi_lattice lattice = {&box, {n, dim > 1 ? n : 0, dim > 2 ? n : 0}, {NULL, NULL, NULL}};
    fflowi_topology *topology;
    must(fflowi_topology_box(&ctx, &lattice, &topology));
    return topology;
}

/* Four fifths of a box's cells, with their corners and all the numbers in any order. */
static fflowi_topology *sponge(int dim)
{
    fflowi_topology *box = unit_box(dim), *made;
    fflow_mesh arrays = {
        dim, NULL, box->mesh.vertex_count, NULL, box->mesh.cell_count / 5 * 4, .group_count = 0};
    int *numbers = needed(fflowi_sets_create(&ctx, NULL, arrays.vertex_count));
    int *order = needed(fflowi_sets_create(&ctx, NULL, box->mesh.cell_count));
    int *cells = ZEROS(int, fflowi_side_count(&arrays));
    double *vertices = ZEROS(double, arrays.vertex_count *dim);
    shuffle(numbers, arrays.vertex_count);
    shuffle(order, box->mesh.cell_count);
    for (int v = 0; v < arrays.vertex_count; ++v)
        fflowi_vec_store(dim, fflowi_vertex(&box->mesh, v), FFLOWI_ROW(vertices, numbers[v], dim));
    for (int cell = 0; cell < arrays.cell_count; ++cell) {
        int *corners = FFLOWI_ROW(cells, cell, dim + 1);
        for (int k = 0; k <= dim; ++k)
            corners[k] = numbers[FFLOWI_ROW(box->cells, order[cell], dim + 1)[k]];
        shuffle(corners, dim + 1);
    }
    arrays.vertices = vertices;
    arrays.cells = cells;
    must(fflowi_topology_create(&ctx, &arrays, &made));
    return made;
}

static void sides_with_the_same_vertices_are_across(void)
{
    for (int dim = 1; dim <= 3; ++dim) {
        const fflowi_topology *topology = sponge(dim);
        int count = fflowi_side_count(&topology->mesh), *order = ZEROS(int, count), wrong = 0;
        uint64_t *keys = ZEROS(uint64_t, count);
        for (int side = 0; side < count; ++side) {
            int v[3] = {0, 0, 0};
            fflowi_side_vertices(&topology->mesh, side, v);
            fflowi_sort(v, 3);
            keys[side] = (uint64_t)v[0] << 32 | (uint64_t)v[1] << 16 | (uint64_t)v[2];
        }
        must(fflowi_order_by_key(&ctx, keys, count, order));
        for (int i = 0; i < count; ++i) {
            int twin = i > 0 && keys[order[i - 1]] == keys[order[i]]           ? order[i - 1]
                       : i + 1 < count && keys[order[i + 1]] == keys[order[i]] ? order[i + 1]
                                                                               : -1;
            wrong += topology->across[order[i]] != twin;
        }
        CHECK(wrong == 0);
        fflow_free_all(&ctx);
    }
}

/* Its hub has more faces than the usual table has slots. One more cell folds it, or crowds it. */
static void a_fan_is_connected_and_checked(void)
{
    enum {
        BLADES = 1000
    };
    static double x[BLADES + 2][3] = {{0, 0, 0}, {0, 0, 1}};
    static int cells[BLADES + 1][4] = {[BLADES] = {0, 1, 2, 9}};
    for (int i = 0; i < BLADES; ++i) {
        int blade[] = {0, 1, 2 + i, 2 + (i + 1) % BLADES};
        x[2 + i][0] = cos(2 * FFLOWI_PI * i / BLADES);
        x[2 + i][1] = sin(2 * FFLOWI_PI * i / BLADES);
        FFLOWI_COPY(cells[i], blade, 4);
    }
    fflow_mesh arrays = {3, (double *)x, BLADES + 2, (int *)cells, BLADES, .group_count = 0};
    fflowi_topology *fan;
    must(fflowi_topology_create(&ctx, &arrays, &fan));
    for (int i = 0; i < BLADES; ++i)
        CHECK(fan->across[4 * i + 2] == 4 * ((i + 1) % BLADES) + 3 && fan->across[4 * i + 1] == -1);
    arrays.cell_count = BLADES + 1;
    CHECK(fflowi_topology_create(&ctx, &arrays, &fan) == FFLOW_BAD_INPUT);
    CHECK_CONTAINS(ctx.error.message, "belongs to more than two cells");
    arrays.cell_count = BLADES;
    x[5][1] *= -1;
    CHECK(fflowi_topology_create(&ctx, &arrays, &fan) == FFLOW_BAD_INPUT);
    CHECK_CONTAINS(ctx.error.message, "overlap");
    fflow_free_all(&ctx);
}

static void check_nodes(const fflowi_topology *topology, bool has_pinch)
{
    const fflow_mesh *mesh = &topology->mesh;
    int count = fflowi_side_count(mesh), *sets = needed(fflowi_sets_create(&ctx, NULL, count));
    bool *is_fault = ZEROS(bool, count);
    for (int side = 0; side < count; ++side) {
        int other = topology->across[side];
        if (other > side)
            is_fault[side] = is_fault[other] = pick(20) == 0;
        for (int i = 0; other > side && !is_fault[side] && i < mesh->dim; ++i) {
            int entry = fflowi_side_entry(mesh, side, i);
            fflowi_sets_join(sets, entry, fflowi_matching_entry(mesh, entry, other));
        }
    }
    fflowi_nodes *nodes;
    must(fflowi_nodes_create(&ctx, topology, is_fault, &nodes));
    int wrong = 0, *members = ZEROS(int, nodes->count);
    for (int entry = 0; entry < count; ++entry) {
        wrong += nodes->corners[entry] != nodes->corners[fflowi_sets_root(sets, entry)];
        ++members[nodes->corners[entry]];
    }
    CHECK(wrong == 0 && fflowi_find(members, nodes->count, 0) < 0);
    CHECK(nodes->count == fflowi_sets_number(sets, count) && nodes->has_pinch == has_pinch);
    fflow_free_all(&ctx);
}

static void nodes_are_the_corners_that_faces_join(void)
{
    for (int dim = 1; dim <= 3; ++dim) {
        fflowi_topology *box = unit_box(dim);
        must(fflowi_topology_connect(&ctx, box));
        check_nodes(box, false);
        check_nodes(sponge(dim), dim > 1);
    }
}

/* The triangle leaves the box through three walls, in which vertices must then stay. */
static void a_box_is_cut_alike_whether_connected_or_not(void)
{
    const fflowi_vec corners[] = {{{0.31, -0.2, 0.1}}, {{0.52, 1.3, 0.2}}, {{0.6, 0.4, 1.4}}};
    fflowi_pieces *pieces = needed(fflowi_pieces_create(&ctx, 3));
    fflowi_cut_plan plan = {pieces, &(fflow_group){.kind = FFLOW_FACES}, 1, {NULL, 0, false}};
    fflowi_topology *box = unit_box(3), *early, *late;
    must(fflowi_pieces_add(&ctx, pieces, corners, 3, 0, 0));
    must(fflowi_topology_reorder(&ctx, &box));
    must(fflowi_topology_cut(&ctx, box, &plan, &early));
    must(fflowi_topology_connect(&ctx, box));
    must(fflowi_topology_cut(&ctx, box, &plan, &late));
    CHECK_NEAR(early->mesh.measure, 1, 1e-10);
    CHECK(early->mesh.cell_count > box->mesh.cell_count && early->groups[0].boundary_count == 0);
    CHECK(early->mesh.cell_count == late->mesh.cell_count &&
          same_bytes(early->cells, late->cells,
                     sizeof(int) * (size_t)fflowi_side_count(&late->mesh)) &&
          same_bytes(early->vertices, late->vertices,
                     sizeof(double) * 3 * (size_t)late->mesh.vertex_count));
    fflow_free_all(&ctx);
}

/* The reach varies, so that some vicinities are too full. */
static void a_vicinity_changes_nothing_that_is_found(void)
{
    const fflow_mesh *mesh = &unit_box(2)->mesh;
    fflowi_tree *tree;
    fflowi_vicinity vicinity = {.tree = NULL};
    must(fflowi_tree_create(&ctx, mesh->cell_count, 2, &mesh->extent, fflowi_cell_span, mesh,
                            &tree));
    int wrong = 0, found = 0;
    for (int i = 0; i < 3000; ++i) {
        fflowi_vec x = fflowi_vec_of(0.5 + 0.6 * cos(i * 0.003), 0.5 + 0.4 * sin(i * 0.002), 0);
        fflowi_search plain = fflowi_search_near(x, 0.001 * pick(1 + i % 40)), quick = plain;
        fflowi_search_nearby(tree, &vicinity, &quick);
        for (int item = 0; item >= 0; found += item >= 0)
            wrong += (item = fflowi_search_next(tree, &plain)) != fflowi_search_next(tree, &quick);
    }
    CHECK(wrong == 0 && found > 3000);
    fflow_free_all(&ctx);
}

/* The neighbours of the digits in ASCII, and bytes beyond it, end a number too. */
static void whole_numbers_of_every_length_are_read(void)
{
    static const char *const gaps[] = {" ", " \n", "\n", "\t", "  ", " \r\n", " +", " -"};
    static const char *const ends[] = {" 1 2 3 4 5", "\n",           "",          "/ 1 2 3 4",
                                       ": 1 2 3 4",  "\xB1 1 2 3 4", ".5 1 2 3 4"};
    for (int length = 1; length <= 18; ++length)
        for (int i = 0; i < COUNT(gaps) * COUNT(ends); ++i) {
            char text[64];
            int end = i / COUNT(gaps), size = sprintf(text, "%s%.*s%s", gaps[i % COUNT(gaps)],
                                                      length, "908172635445362718", ends[end]);
            fflowi_reader in;
            must(fflowi_reader_open(&in, &ctx, NULL, (fflow_bytes){text, (size_t)size}));
            int64_t value = fflowi_read_integer(&in, 8);
            CHECK(end < 3 ? value == strtoll(text, NULL, 10) : in.status == FFLOW_BAD_INPUT);
        }
}

int main(void)
{
    RUN(sides_with_the_same_vertices_are_across);
    RUN(a_fan_is_connected_and_checked);
    RUN(nodes_are_the_corners_that_faces_join);
    RUN(a_box_is_cut_alike_whether_connected_or_not);
    RUN(a_vicinity_changes_nothing_that_is_found);
    RUN(whole_numbers_of_every_length_are_read);
    return CHECK_EXIT_STATUS;
}
