/* The paper's 2D case on a microcontroller, with no heap, no stdio and no system.
 *
 * `make firmware` builds and runs this. By hand, in this folder:
 *
 *     arm-none-eabi-gcc -std=c99 -Os -mcpu=cortex-m7 -mfloat-abi=hard -I../.. \
 *         main.c startup.c -nostartfiles --specs=nano.specs -T board.ld -lm -o fw.elf
 *     qemu-system-arm -M mps2-an500 -nographic -semihosting -kernel fw.elf
 *
 * or, for your own computer:  cc -std=c99 -I../.. main.c host.c -lm && ./a.out
 *
 * Output:
 *     immersed: flow 0.4675278 jump 0.1623609 on 1104 triangles in 262320 of 524288 bytes
 *     split: flow 0.4706476 jump 0.1467620 on 1104 triangles in 232272 of 262144 bytes
 *     stack: 4896 bytes
 *
 * Exercises
 *   1. Give `immersed` 128 KiB. What does the error say? Now give it exactly what it reported
 *      that it needs with 512 KiB.
 *   2. The converged flow is 0.468616. Which comes closer in 256 KiB: a smaller `size`, or a
 *      smaller `tip_size`?
 */

/* 1. Choose the switches. With STATIC, the compiler drops all that this file does not call. MINIMAL
 *    leaves out the features that are not named; minimal.c goes further. */
#define FAULTFLOW_IMPLEMENTATION
#define FAULTFLOW_STATIC
#define FAULTFLOW_NO_STDIO
#define FAULTFLOW_NO_MALLOC
#define FAULTFLOW_MINIMAL
#define FAULTFLOW_WITH_IMMERSED
#define FAULTFLOW_WITH_SPLIT
#include "faultflow.h"

#include "board.h"

#define KIB ((size_t)1024)

/* 2. Set memory aside. The library uses this and the stack, and nothing else. */
static unsigned char memory[512 * KIB];

/* 3. Describe the problem. Constant data stays in flash. */
static const double ends[] = {1, 0.3, 1, 0.7};
static const fflow_fault fault = {.shape = {.points = ends, .point_count = 2},
                                  .transmissibility = 0.02};
static const fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax", .value = 0}};

static int solve(const char *name, fflow_options options, size_t buffer_size)
{
    fflow_problem problem = {.box = {.dim = 2, .upper = {2, 1}},
                             .size = 0.07,
                             .tip_size = 0.014,
                             .faults = &fault,
                             .fault_count = 1,
                             .boundaries = sides,
                             .boundary_count = 2,
                             .options = options};

    /* 4. Solve in the buffer. Running out of it is an error like any other. */
    fflow_context ctx = {.buffer = memory, .buffer_size = buffer_size};
    fflow_solution *solution;
    board_print(name);
    if (fflow_solve(&ctx, &problem, &solution) != FFLOW_OK) {
        board_print(ctx.error.message);
        board_print("\n");
        return 0;
    }

    /* 5. Read the answer, and how much of the buffer it took. */
    board_print_number("flow ", solution->boundaries[1].outflow, 7);
    board_print_number(" jump ", solution->faults[0].mean_jump, 7);
    board_print_number(" on ", solution->mesh->cell_count, 0);
    board_print_number(" triangles in ", (double)ctx.buffer_needed, 0);
    board_print_number(" of ", (double)buffer_size, 0);
    board_print(" bytes\n");
    fflow_free(&ctx, solution);
    return 1;
}

int main(void)
{
    /* `split` is the leanest method: it has the fewest unknowns. */
    fflow_options usual = {0}, lean = {.method = FFLOW_SPLIT};
    int solved = solve("immersed: ", usual, 512 * KIB);
    solved += solve("split: ", lean, 256 * KIB);
    return solved == 2 ? 0 : 1;
}
