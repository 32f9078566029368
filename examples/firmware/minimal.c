/* The smallest firmware: `split` alone, on a mesh that the program brings.
 *
 * Without the mesher a problem needs a mesh, with each fault as a group of its faces. One from
 * Gmsh would be constant arrays in flash. This one is a lattice, finer towards the fault's tips. */
#define FAULTFLOW_IMPLEMENTATION
#define FAULTFLOW_STATIC
#define FAULTFLOW_NO_STDIO
#define FAULTFLOW_NO_MALLOC
#define FAULTFLOW_MINIMAL
#define FAULTFLOW_WITH_SPLIT
#include "faultflow.h"

#include "board.h"

enum {
    columns = 15,
    rows = 15,
    cell_count = 2 * (columns - 1) * (rows - 1),
    first_tip = 4 * columns + 7, /* the vertex at (1, 0.3) */
    face_count = 6
};

/* In hundredths. */
static const unsigned char xs[columns] = {0,   40,  65,  80,  90,  96,  99, 100,
                                          101, 104, 110, 120, 135, 160, 200};
static const unsigned char ys[rows] = {0, 16, 25, 29, 30, 32, 38, 50, 62, 68, 70, 71, 75, 84, 100};

static double vertices[columns * rows][2];
static int cells[cell_count][3], faces[face_count][2];
static unsigned char memory[112 * 1024];

static const fflow_group group = {
    .name = "wall", .kind = FFLOW_FACES, .members = faces[0], .count = face_count};
static const fflow_mesh mesh = {.dim = 2,
                                .vertices = vertices[0],
                                .vertex_count = columns * rows,
                                .cells = cells[0],
                                .cell_count = cell_count,
                                .groups = &group,
                                .group_count = 1};
static const fflow_fault fault = {.name = "wall", .transmissibility = 0.02};
static const fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax", .value = 0}};

static void make_mesh(void)
{
    for (int v = 0, cell = 0; v < columns * rows; ++v) {
        vertices[v][0] = xs[v % columns] / 100.0;
        int row = v / columns;
        vertices[v][1] = ys[row] / 100.0;
        for (int half = 0; half < 2 && v % columns > 0 && v > columns; ++half, ++cell) {
            cells[cell][0] = v;
            cells[cell][1] = v - (half ? 1 : columns);
            cells[cell][2] = v - columns - 1;
        }
    }
    for (int i = 0; i < face_count; ++i) {
        faces[i][0] = first_tip + i * columns;
        faces[i][1] = faces[i][0] + columns;
    }
}

int main(void)
{
    fflow_problem problem = {.mesh = &mesh,
                             .faults = &fault,
                             .fault_count = 1,
                             .boundaries = sides,
                             .boundary_count = 2,
                             .options.method = FFLOW_SPLIT};
    fflow_context ctx = {.buffer = memory, .buffer_size = sizeof memory};
    fflow_solution *solution;
    make_mesh();
    if (fflow_solve(&ctx, &problem, &solution) != FFLOW_OK) {
        board_print(ctx.error.message);
        return 1;
    }
    board_print_number("minimal: flow ", solution->boundaries[1].outflow, 7);
    board_print("\n");
    return 0;
}
