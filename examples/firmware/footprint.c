/* A firmware that prints the memory and stack that each method takes, as a Markdown table. */
#define FAULTFLOW_IMPLEMENTATION
#define FAULTFLOW_STATIC
#define FAULTFLOW_NO_STDIO
#define FAULTFLOW_NO_MALLOC
#include "faultflow.h"

#include "board.h"

static unsigned char memory[4000 * 1024];

/* The paper's 2D or 3D case. */
static fflow_problem paper_case(int dim, fflow_method method)
{
    static const double segment[] = {1, 0.3, 1, 0.7};
    static const double square[] = {0.5, 0.3, 0.3, 0.5, 0.7, 0.3, 0.5, 0.7, 0.7, 0.5, 0.3, 0.7};
    static const fflow_fault faults[] = {
        {.shape = {.points = segment, .point_count = 2}, .transmissibility = 0.02},
        {.shape = {.points = square, .point_count = 4}, .transmissibility = 5e-4}};
    static const fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax"}};
    return (fflow_problem){.box = {.dim = dim, .upper = {dim == 2 ? 2 : 1, 1, 1}},
                           .size = dim == 2 ? 0.07 : 0.125,
                           .tip_size = dim == 2 ? 0.014 : 0.125,
                           .faults = &faults[dim - 2],
                           .fault_count = 1,
                           .boundaries = sides,
                           .boundary_count = 2,
                           .options.method = method};
}

static int print_row(int dim, fflow_method method)
{
    static const char *const names[] = {"immersed", "published", "mixed", "split"};
    fflow_problem problem = paper_case(dim, method);
    fflow_context ctx = {.buffer = memory, .buffer_size = sizeof memory};
    fflow_solution *solution;
    board_paint_stack();
    if (fflow_solve(&ctx, &problem, &solution) != FFLOW_OK) {
        board_print(ctx.error.message);
        return 0;
    }
    double cells = solution->mesh->cell_count;
    board_print_number("| ", dim, 0);
    board_print("D | `");
    board_print(names[method]);
    board_print_number("` | ", cells, 0);
    board_print_number(" | ", (double)ctx.buffer_needed / 1024, 0);
    board_print_number(" | ", (double)ctx.buffer_needed / cells, 0);
    board_print_number(" | ", (double)ctx.bytes / cells, 0);
    board_print_number(" | ", (double)board_stack_peak(), 0);
    board_print(" |\n");
    return 1;
}

int main(void)
{
    board_print("| Case | Method | Cells | Buffer, KiB | Bytes a cell | Kept by the solution "
                "| Stack, bytes |\n| --- | --- | --: | --: | --: | --: | --: |\n");
    for (int dim = 2; dim <= 3; ++dim)
        for (int method = FFLOW_IMMERSED; method <= FFLOW_SPLIT; ++method)
            if (!print_row(dim, (fflow_method)method))
                return 1;
    return 0;
}
