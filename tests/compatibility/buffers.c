/* Programs that use 1.0.0's calls alone. Linked with that release, `buffers` prints the buffer that
 * each needs. Linked with this one, `buffers fit` reads those sizes, and must fit in them.
 * It runs in that release's folder. PROBLEMS is how many random problems are solved. */
#include "../hard_problems.h"
#include "../networks.h"

typedef fflow_status program(fflow_context *ctx, int index);

/* Seed 29 takes a minute. Seeds 137 and 263 have the stiff cells that take most memory. */
static fflow_status solve_at_random(fflow_context *ctx, int index)
{
    int seed = 30 + index;
    hard_problem hard;
    network net;
    fflow_solution *solution;
    int dim = seed % 6 == 5 ? 3 : 2;
    fflow_problem p =
        seed % 4 == 3 ? random_network(&net, dim, seed) : *random_hard_problem(&hard, dim, seed);
    if (seed % 4 != 3) {
        p.size = dim == 2 ? 0.05 : 0.2;
        p.tip_size = seed % 5 ? 0 : p.size / 2;
    }
    p.options = (fflow_options){.method = general_methods[seed / 6 % 3], .bounds = seed % 7 == 0};
    return fflow_solve(ctx, &p, &solution);
}

static fflow_status solve_twice(fflow_context *ctx, const fflow_problem *p)
{
    fflow_solver *solver;
    const fflow_solution *solution;
    double by_fault;
    fflow_status status = fflow_solver_create(ctx, p, &solver);
    for (int i = 0; i < 2 && status == FFLOW_OK; ++i)
        status = fflow_solver_solve(ctx, solver, p, &solution);
    if (status != FFLOW_OK || p->options.method == FFLOW_PUBLISHED)
        return status;
    return fflow_solver_sensitivity(ctx, solver, &(fflow_output){.boundary = 1}, &by_fault, NULL);
}

enum {
    SMALL_USES = 11,
    SMALL_PROBLEMS = 3 * 4 * 3 * SMALL_USES
};

/* Each call and option, on meshes so small that the size of a struct counts. */
static fflow_status solve_small(fflow_context *ctx, int index)
{
    static const double point[] = {0.5};
    int dim = 1 + index % 3, method = index / 3 % 4, level = index / 12 % 3, use = index / 36;
    fflow_fault fault;
    fflow_problem p =
        paper_problem(dim, dim == 3 ? 0.5 / (1 + level) : 0.5 / (1 + 3 * level), method, 2, &fault);
    p.tip_size = p.size;
    p.fault_count = level > 0 || use > 0;
    if (dim == 1)
        fault.shape = (fflow_shape){.points = point, .point_count = 1};
    p.wells = &(fflow_well){.at = {0.2, 0.2, 0.2}, .rate = 1};
    p.well_count = use == 1;
    p.options.bounds = use == 2;
    p.options.accuracy = use == 3 ? 0.05 : 0;
    p.options.saddle_point = p.options.nodal_velocity = use == 4;
    p.options.linear = use == 5 ? FFLOW_CG_AMG : use == 6 ? FFLOW_CG_IC : FFLOW_LINEAR_AUTO;
    fflow_solution *solution;
    fflow_system *system;
    fflow_mesh *mesh;
    return use == 7    ? solve_twice(ctx, &p)
           : use == 8  ? fflow_system_create(ctx, &p, (fflow_form)(method + level), &system)
           : use == 9  ? fflow_solve_regularised(ctx, &p, &solution)
           : use == 10 ? fflow_mesh_for_problem(ctx, &p, &mesh)
                       : fflow_solve(ctx, &p, &solution);
}

enum {
    MOST_COLUMNS = 120,
    MOST_ROWS = 24
};

/* Polylines, polygons or a table, under a header like x0,y0,x1,y1 or under none. */
static fflow_status parse_csv(fflow_context *ctx, int index)
{
    static char text[8 * MOST_COLUMNS * MOST_ROWS];
    int kind = index % 3, dim = kind == 1 ? 3 : 2, has_header = index / 3 % 2, size = 0;
    int width = 1 + index / 6 % MOST_COLUMNS, rows = 1 + index / 6 / MOST_COLUMNS;
    for (int k = 0; has_header && k < width; ++k)
        size += sprintf(text + size, "%c%d%c", "xyz"[k % dim], k / dim, k + 1 < width ? ',' : '\n');
    for (int i = 0; i < rows * width; ++i)
        size += sprintf(text + size, "%d%c", i * i % 997, (i + 1) % width ? ',' : '\n');
    fflow_bytes file = {text, (size_t)size};
    fflow_shape *shape;
    fflow_table *table;
    return kind == 2 ? fflow_table_parse(ctx, file, width, &table)
                     : fflow_shape_parse(ctx, file, FFLOW_SHAPE_CSV, dim, &shape);
}

static const char *const files[] = {"tests/data/network.csv",   "tests/data/sheet.obj",
                                    "tests/data/sheet.stl",     "tests/data/sheet_binary.stl",
                                    "tests/data/piece_41.msh",  "tests/data/square.node",
                                    "tests/data/square.mesh",   "tests/data/square_22.msh",
                                    "tests/data/square_41.msh", "tests/data/square_41_binary.msh",
                                    "tests/cases/upright.msh",  "meshes/paper2d.msh",
                                    "meshes/paper3d.msh"};

static fflow_status load_file(fflow_context *ctx, int index)
{
    fflow_shape *shape;
    fflow_mesh *mesh;
    return index < 4 ? fflow_shape_load(ctx, files[index], index ? 3 : 2, &shape)
                     : fflow_mesh_load(ctx, files[index], &mesh);
}

/* One that 1.0.0 refuses needs 0 bytes. */
static void measure(program *run, int count)
{
    for (int i = 0; i < count; ++i) {
        fflow_context ctx = {0};
        fflow_status status = run(&ctx, i);
        printf("%zu\n", status == FFLOW_OK ? ctx.buffer_needed : 0);
        fflow_free_all(&ctx);
    }
}

static void fit(program *run, int count, const char *name)
{
    int fitted = 0, failed = 0;
    char line[32];
    for (int i = 0; i < count && fgets(line, sizeof line, stdin); ++i) {
        size_t size = strtoul(line, NULL, 10);
        if (size == 0)
            continue;
        fflow_context ctx = {.buffer = malloc(size), .buffer_size = size};
        if (run(&ctx, i) == FFLOW_OK)
            ++fitted;
        else
            failed += printf("  number %d: %s\n", i, ctx.error.message) > 0;
        free(ctx.buffer);
    }
    printf("%s %d of %d %s fit\n", failed || !fitted ? "FAIL" : "ok", fitted, fitted + failed,
           name);
}

int main(int argc, char **argv)
{
    const char *problems = getenv("PROBLEMS");
    const struct {
        program *run;
        int count;
        const char *name;
    } kinds[] = {
        {solve_small, SMALL_PROBLEMS, "small problems"},
        {parse_csv, 6 * MOST_COLUMNS * MOST_ROWS, "tables"},
        {load_file, COUNT(files), "files"},
        {solve_at_random, problems ? (int)strtol(problems, NULL, 10) : 360, "random problems"}};
    for (int k = 0; k < COUNT(kinds); ++k)
        if (argc < 2 || strcmp(argv[1], "fit") != 0)
            measure(kinds[k].run, kinds[k].count);
        else
            fit(kinds[k].run, kinds[k].count, kinds[k].name);
    return 0;
}
