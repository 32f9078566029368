/* Pins the public API: it uses every function, field and constant as a program would. Add to it,
 * but change nothing that is here. test_api_names.sh checks that no name is missing. */
#include "faultflow.h"

#include "check.h"

#include <stdlib.h>

typedef struct witness {
    int resizes, warnings, stages[4], systems;
    fflow_progress bounds;
    char text[1 << 16];
    size_t length;
} witness;

static void *resize(void *user, void *block, size_t old_size, size_t new_size)
{
    ((witness *)user)->resizes += (block != NULL) == (old_size > 0);
    if (new_size > 0)
        return realloc(block, new_size);
    free(block);
    return NULL;
}

static int progress(void *user, const fflow_progress *p)
{
    witness *w = user;
    fflow_stage stage = p->stage;
    w->stages[stage] += p->fraction >= 0 && p->fraction <= 1 && p->step >= 0;
    if (stage == FFLOW_STAGE_BOUNDS)
        w->bounds = *p;
    return 0;
}

static int cancel(void *user, const fflow_progress *p)
{
    return !user && p;
}

static void warn(void *user, const char *message)
{
    ((witness *)user)->warnings += message[0] != '\0';
}

static int keep(void *user, const void *data, size_t size)
{
    witness *w = user;
    if (size > sizeof w->text - w->length)
        return 1;
    memcpy(w->text + w->length, data, size);
    w->length += size;
    return 0;
}

static fflow_status decline(void *user, const fflow_linear_task *task)
{
    ((witness *)user)->systems += task->matrix->row_count > 0 && task->rhs && task->x &&
                                  task->tolerance > 0 && task->is_positive_definite;
    return FFLOW_UNSUPPORTED;
}

static void two(void *user, const double *x, double *value)
{
    *value = 2 + 0 * x[0] + (user != NULL);
}

static void copy(void *user, const double *r, double *z)
{
    memcpy(z, r, (size_t)(*(int *)user) * sizeof *z);
}

static fflow_bytes bytes_of(const char *text)
{
    return (fflow_bytes){.data = text, .size = strlen(text)};
}

/* Resistances of 1/2 in the rock, 1/2 in the fault and 1 at the outlet: the flow is 1/2. */
static fflow_problem slab(void)
{
    static const double points[] = {0.4, 0, 0.4, 1};
    static const int sizes[] = {2};
    static const fflow_rock rocks[] = {
        {.name = NULL, .permeability = 5, .source = 0, .sets_source = 1},
        {.box = {.dim = 2, .lower = {0, 0}, .upper = {1, 1}},
         .permeability_tensor = {{2, 0}, {0, 2}}}};
    static const fflow_fault fault = {
        .name = "wall",
        .shape = {.points = points, .point_count = 2, .part_sizes = sizes, .part_count = 1},
        .transmissibility = 2};
    static const fflow_boundary sides[] = {
        {.name = "xmin", .kind = FFLOW_PRESSURE, .value = 1},
        {.name = "xmax", .kind = FFLOW_ROBIN, .conductance = 1, .gradient = {0, 0}},
        {.name = "ymin", .kind = FFLOW_INFLOW}};
    static const fflow_well well = {.name = "idle", .at = {0.7, 0.6}, .rate = 0};
    return (fflow_problem){.box = {.dim = 2, .upper = {1, 1}},
                           .size = 0.25,
                           .fault_size = 0.2,
                           .tip_size = 0.2,
                           .viscosity = 1,
                           .density = 1,
                           .gravity = {0},
                           .floating_pressure = 0,
                           .rocks = rocks,
                           .rock_count = 2,
                           .faults = &fault,
                           .fault_count = 1,
                           .boundaries = sides,
                           .boundary_count = 3,
                           .wells = &well,
                           .well_count = 1};
}

static void constants_keep_their_values(void)
{
    const fflow_status statuses[] = {FFLOW_OK,
                                     FFLOW_BAD_INPUT,
                                     FFLOW_UNSUPPORTED,
                                     FFLOW_SINGULAR,
                                     FFLOW_NOT_CONVERGED,
                                     FFLOW_ACCURACY_NOT_REACHED,
                                     FFLOW_OUT_OF_MEMORY,
                                     FFLOW_OVER_LIMIT,
                                     FFLOW_IO_FAILED,
                                     FFLOW_CANCELLED};
    for (int i = 0; i < COUNT(statuses); ++i)
        CHECK((int)statuses[i] == i);
    const int zeros[] = {
        FFLOW_IMMERSED,    FFLOW_LINEAR_AUTO,          FFLOW_PRESSURE, FFLOW_CELLS, FFLOW_OUTFLOW,
        FFLOW_MAX_DIM - 3, FFLOW_DEFAULT_ILU_LEVEL - 1};
    for (int i = 0; i < COUNT(zeros); ++i)
        CHECK(zeros[i] == 0);
    char version[32];
    snprintf(version, sizeof version, "%d.%d.%d", FFLOW_VERSION_MAJOR, FFLOW_VERSION_MINOR,
             FFLOW_VERSION_PATCH);
    CHECK(strcmp(version, FFLOW_VERSION) == 0);
}

static void check_solution(const fflow_solution *s)
{
    const fflow_mesh *mesh = s->mesh;
    const fflow_boundary_result *outlet = &s->boundaries[1];
    const fflow_fault_result *wall = &s->faults[0];
    const fflow_bounds *bounds = s->bounds;
    CHECK(s->method == FFLOW_MIXED && s->boundary_count == 3 && s->fault_count == 1);
    CHECK(fabs(outlet->outflow - 0.5) + fabs(outlet->measure - 1) + s->imbalance + s->residual <
          1e-8);
    CHECK(fabs(wall->flux - 0.5) + fabs(wall->mean_jump - 0.25) + fabs(wall->measure - 1) < 1e-8);
    CHECK(strcmp(mesh->groups[wall->group].name, "wall") == 0 && s->unknown_count > 0 &&
          s->iterations > 0);
    CHECK(bounds->lower <= 0.5 && bounds->upper >= 0.5 && bounds->gap < 1e-6 &&
          !bounds->is_guaranteed);
    fflow_sample sample;
    if (!CHECK(fflow_solution_probe(s, (double[]){0.1, 0.3}, &sample)))
        return;
    size_t cell = (size_t)sample.cell;
    CHECK(fabs(sample.pressure - 0.975) + fabs(sample.velocity[0] - 0.5) +
              fabs(s->cell_velocities[2 * cell] - 0.5) <
          1e-8);
    CHECK(fabs(s->cell_pressures[cell] - s->corner_pressures[3 * cell]) < 0.1 &&
          s->cell_errors[cell] < 1e-6);
    CHECK(s->cell_rocks[cell] == 1 && s->corner_nodes[3 * cell] < s->node_count &&
          s->node_count > mesh->vertex_count);
}

static void solve_with_every_option(void)
{
    static witness w;
    fflow_limits limits = {.cells = FFLOW_DEFAULT_MAX_CELLS,
                           .file_bytes = FFLOW_DEFAULT_MAX_FILE_BYTES,
                           .line_bytes = FFLOW_DEFAULT_MAX_LINE_BYTES,
                           .memory_bytes = 1 << 24};
    fflow_context ctx = {
        .resize = resize, .progress = progress, .warn = warn, .user = &w, .limits = limits};
    fflow_problem problem = slab();
    fflow_method method = FFLOW_MIXED;
    fflow_linear linear = FFLOW_CG_AMG;
    problem.options = (fflow_options){.method = method,
                                      .linear = linear,
                                      .tolerance = 1e-10,
                                      .max_iterations = 500,
                                      .epsilon = 0.1,
                                      .epsilon_tau = 0.1,
                                      .margin = 0.1,
                                      .bounds = 1,
                                      .accuracy = 1e-3,
                                      .saddle_point = 0,
                                      .constant_pressure = 0,
                                      .nodal_velocity = 1,
                                      .linear_solver = decline,
                                      .user = &w};
    fflow_solution *solution;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &solution));
    check_solution(solution);
    CHECK(w.stages[FFLOW_STAGE_MESH] && w.stages[FFLOW_STAGE_ASSEMBLE] &&
          w.stages[FFLOW_STAGE_SOLVE] && w.systems && w.resizes);
    CHECK(w.bounds.cell_count == solution->mesh->cell_count && w.bounds.vertex_count > 0 &&
          w.bounds.lower < w.bounds.upper);
    CHECK(ctx.warning_count == w.warnings && ctx.bytes < ctx.peak_bytes &&
          ctx.peak_bytes <= ctx.buffer_needed);
    fflow_free(&ctx, solution);
    CHECK(ctx.bytes == 0 && fflow_solve(&(fflow_context){.progress = cancel}, &problem,
                                        &solution) == FFLOW_CANCELLED);
}

static void solve_again_in_a_buffer(void)
{
    static char buffer[1 << 19];
    fflow_context ctx = {.buffer = buffer, .buffer_size = sizeof buffer};
    fflow_problem problem = slab();
    fflow_field field = {.values = NULL, .at = two, .user = NULL, .components = 1};
    fflow_boundary_kind kind = FFLOW_PRESSURE;
    fflow_fault fault = {.shape = problem.faults->shape, .transmissibility_field = field};
    problem.faults = &fault;
    problem.rocks = &(fflow_rock){.permeability_field = field, .source_field = {0}};
    problem.rock_count = 1;
    problem.boundaries = (fflow_boundary[]){{.name = "xmin", .kind = kind, .value_field = field},
                                            {.box = {2, {1, 0}, {1, 1}}}};
    problem.boundary_count = 2;
    problem.options = (fflow_options){.method = FFLOW_SPLIT, .linear = FFLOW_CG_IC};
    fflow_solver *solver;
    const fflow_solution *solution;
    fflow_output_kind point = FFLOW_POINT_PRESSURE;
    double by_fault, by_rock;
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
    REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &solution));
    REQUIRE_OK(&ctx, fflow_solver_sensitivity(&ctx, solver,
                                              &(fflow_output){.kind = FFLOW_OUTFLOW, .boundary = 1},
                                              &by_fault, &by_rock));
    CHECK(fabs(solution->boundaries[1].outflow - 2) + fabs(by_fault - 1) + fabs(by_rock - 1) <
          1e-6);
    CHECK(fflow_solver_sensitivity(&ctx, solver, &(fflow_output){.kind = point, .at = {2, 2}}, NULL,
                                   NULL) == FFLOW_BAD_INPUT);
    fflow_error error = ctx.error;
    CHECK(error.status == FFLOW_BAD_INPUT && error.line == 0 && !error.subject && error.message[0]);
    fflow_free_all(&ctx);
}

static void meshes_from_arrays_and_text(void)
{
    static witness w;
    fflow_context ctx = {0};
    fflow_group_kind kind = FFLOW_FACES;
    fflow_group group = {
        .name = "base", .tag = 3, .kind = kind, .members = (int[]){0, 1}, .count = 1};
    fflow_mesh arrays = {.dim = 2,
                         .vertices = (double[]){0, 0, 2, 0, 0, 2},
                         .vertex_count = 3,
                         .cells = (int[]){0, 1, 2},
                         .cell_count = 1,
                         .groups = &group,
                         .group_count = 1,
                         .origin = {0, 5, 0},
                         .axes = {{1, 0, 0}, {0, 0, 1}}};
    fflow_mesh *made, *refined, *parsed, *triangle;
    fflow_locator *locator;
    double weights[3];
    REQUIRE_OK(&ctx, fflow_mesh_create(&ctx, &arrays, &made));
    REQUIRE_OK(&ctx, fflow_mesh_refine(&ctx, made, (unsigned char[]){1}, &refined));
    REQUIRE_OK(&ctx, fflow_mesh_write(&ctx, refined, (fflow_sink){.write = keep, .user = &w}));
    REQUIRE_OK(&ctx, fflow_mesh_parse(&ctx, (fflow_bytes){w.text, w.length}, &parsed));
    REQUIRE_OK(&ctx, fflow_mesh_parse_triangle(&ctx, bytes_of("3 2 0 0\n1 0 0\n2 1 0\n3 0 1\n"),
                                               bytes_of("1 3 0\n1 1 2 3\n"), (fflow_bytes){0},
                                               &triangle));
    REQUIRE_OK(&ctx, fflow_locator_create(&ctx, made, &locator));
    fflow_box extent = parsed->extent;
    const fflow_group *base = made->groups;
    CHECK(parsed->measure == 2 && parsed->used_vertex_count == 4 && parsed->origin[1] == 5 &&
          extent.upper[1] == 2);
    CHECK(refined->parents[1] == 0 && triangle->measure == 0.5 && base->boundary_count == 1 &&
          base->interior_count == 0 && base->measure == 2);
    CHECK(fflow_locator_find(locator, (double[]){1, 0.5}, weights) == 0 && weights[1] == 0.5);
    fflow_free_all(&ctx);
}

static void shapes_tables_and_text(void)
{
    static const char *const files[] = {
        "0,0,0,1,0,0,0,1,0\n",
        "solid\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 "
        "0\nendloop\nendfacet\nendsolid\n",
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"};
    const fflow_shape_format formats[] = {FFLOW_SHAPE_CSV, FFLOW_SHAPE_STL, FFLOW_SHAPE_OBJ};
    fflow_context ctx = {0};
    for (int i = 0; i < 3; ++i) {
        fflow_shape *shape;
        REQUIRE_OK(&ctx, fflow_shape_parse(&ctx, bytes_of(files[i]), formats[i], 3, &shape));
        CHECK(shape->point_count == 3 && shape->points[3] == 1);
    }
    fflow_table *table;
    char *text;
    REQUIRE_OK(&ctx, fflow_table_parse(&ctx, bytes_of("x,y\n1,2\n3,4\n"), 2, &table));
    REQUIRE_OK(&ctx, fflow_text_parse(&ctx, bytes_of("a\r\nb"), &text));
    CHECK(table->row_count == 2 && table->column_count == 2 && table->values[3] == 4 &&
          strncmp(text, "a\nb", 3) == 0);
    fflow_sheet *sheet;
    REQUIRE_OK(&ctx, fflow_sheet_parse(&ctx, bytes_of("t,x,y\n7,1,2\n7,3,4\n"), 2, "t", &sheet));
    CHECK(sheet->row_count == 1 && sheet->column_count == 3 && sheet->values[0] == 7 &&
          *sheet->names[0] == 't' && *sheet->texts[0] == '7' && sheet->lines[0] == 2 &&
          sheet->axes[1] == 2 && sheet->shape.point_count == 2);
    fflow_free_all(&ctx);
}

static const char *scratch(const char *extension)
{
    static char path[512];
    const char *folder = getenv("BUILD");
    snprintf(path, sizeof path, "%s/api.%s", folder ? folder : "build", extension);
    return path;
}

static void files_on_disk(void)
{
    static witness w;
    fflow_context ctx = {0};
    fflow_problem problem = slab();
    fflow_solution *solution;
    fflow_mesh *mesh, *loaded;
    fflow_shape *shape;
    fflow_bytes *file;
    fflow_csr *matrix;
    REQUIRE_OK(&ctx, fflow_solve_regularised(&ctx, &problem, &solution));
    REQUIRE_OK(&ctx, fflow_mesh_for_problem(&ctx, &problem, &mesh));
    REQUIRE_OK(&ctx, fflow_mesh_save(&ctx, mesh, scratch("msh")));
    REQUIRE_OK(&ctx, fflow_mesh_load(&ctx, scratch("msh"), &loaded));
    REQUIRE_OK(&ctx, fflow_bytes_save(&ctx, bytes_of("0,0,1,0.5\n"), scratch("csv")));
    REQUIRE_OK(&ctx, fflow_shape_load(&ctx, scratch("csv"), 2, &shape));
    CHECK(loaded->cell_count == mesh->cell_count && shape->point_count == 2);
    REQUIRE_OK(&ctx, fflow_solution_save(&ctx, solution, scratch("vtu")));
    REQUIRE_OK(&ctx, fflow_solution_write(&ctx, solution, (fflow_sink){keep, &w}));
    REQUIRE_OK(&ctx, fflow_bytes_load(&ctx, scratch("vtu"), &file));
    CHECK(file->size == w.length && memcmp(file->data, w.text, w.length) == 0);
    w.length = 0;
    REQUIRE_OK(&ctx,
               fflow_csr_create(&ctx, 1, 1, (int[]){0}, (int[]){0}, (double[]){3}, 1, &matrix));
    REQUIRE_OK(&ctx, fflow_csr_save(&ctx, matrix, scratch("mtx")));
    REQUIRE_OK(&ctx, fflow_csr_write(&ctx, matrix, (fflow_sink){keep, &w}));
    CHECK(strncmp(w.text, "%%MatrixMarket", 14) == 0);
    fflow_free_all(&ctx);
}

static void every_form_assembles_and_solves(void)
{
    const fflow_form forms[] = {FFLOW_FORM_COMPOSITE,    FFLOW_FORM_P1_SPLIT,
                                FFLOW_FORM_RT0_HYBRID,   FFLOW_FORM_RT0_SADDLE,
                                FFLOW_FORM_P1_PUBLISHED, FFLOW_FORM_P1_REGULARISED};
    for (int i = 0; i < COUNT(forms); ++i) {
        fflow_context ctx = {0};
        fflow_problem problem = slab();
        fflow_system *system;
        fflow_preconditioner *ilu;
        fflow_solution *solution, *whole;
        double x[1000] = {0}, pressure, velocity;
        problem.options = (fflow_options){
            .method = forms[i] == FFLOW_FORM_P1_PUBLISHED ? FFLOW_PUBLISHED : FFLOW_IMMERSED,
            .linear = FFLOW_GMRES_ILU1};
        REQUIRE_OK(&ctx, fflow_system_create(&ctx, &problem, forms[i], &system));
        REQUIRE_OK(&ctx, fflow_ilu_create(&ctx, &system->matrix, FFLOW_DEFAULT_ILU_LEVEL, &ilu));
        REQUIRE_OK(&ctx, fflow_gmres(&ctx, &system->matrix, system->rhs, x,
                                     &(fflow_iteration){.preconditioner = ilu, .restart = 50}));
        REQUIRE_OK(&ctx, fflow_system_solution(&ctx, system, x, &solution));
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &whole));
        REQUIRE_OK(&ctx, fflow_solution_distance(&ctx, solution, whole, &pressure, &velocity));
        CHECK_NEAR(solution->boundaries[1].outflow, 0.5, i < 4 ? 1e-6 : 0.05);
        CHECK(pressure < (i < 4 ? 1e-6 : 0.1));
        fflow_free_all(&ctx);
    }
}

static void matrices_and_the_delta(void)
{
    fflow_context ctx = {0};
    fflow_csr a = {.row_count = 2,
                   .column_count = 2,
                   .row_starts = (int[]){0, 2, 4},
                   .columns = (int[]){0, 1, 0, 1},
                   .values = (double[]){2, -1, -1, 2}};
    fflow_preconditioner own = {.apply = copy, .user = &a.row_count}, *made[3] = {&own, NULL, NULL};
    REQUIRE_OK(&ctx, fflow_ic_create(&ctx, &a, 0, &made[1]));
    REQUIRE_OK(&ctx, fflow_amg_create(&ctx, &a, &made[2]));
    CHECK(made[1]->entry_count == 3 && made[2]->level_count == 1);
    for (int i = 0; i < 3; ++i) {
        double x[2] = {0, 0}, b[2];
        fflow_iteration iteration = {
            .preconditioner = made[i], .tolerance = 1e-12, .max_iterations = 9};
        fflow_csr_multiply(&a, (double[]){1, 3}, b);
        REQUIRE_OK(&ctx, fflow_cg(&ctx, &a, b, x, &iteration));
        CHECK(fabs(x[1] - 3) < 1e-10 && iteration.iterations > 0 && iteration.residual <= 1e-12);
    }
    double radius, real[2], imaginary[2], slopes[2];
    REQUIRE_OK(&ctx, fflow_csr_spectral_radius(&ctx, &a, &radius));
    CHECK(fabs(radius - 3) < 1e-5 &&
          (fflow_csr_eigenvalues(&ctx, &a, real, imaginary) == FFLOW_UNSUPPORTED ||
           fabs(real[0] * real[1] - 3) < 1e-12));
    fflow_delta delta = {.dim = 2,
                         .origin = {1, 0},
                         .axes = {{1, 0}, {0, 1}},
                         .lower = {0, -9},
                         .upper = {0, 9},
                         .epsilon = 1,
                         .epsilon_tau = 0.1};
    CHECK_NEAR(fflow_delta_at(&delta, (double[]){1, 0}, slopes), 0.3989422804, 1e-10);
    fflow_free_all(&ctx);
}

/* With t_f = 1 across the unit square, u = 1 / 2 and the pressure jumps by 1 / 2. */
static void sweeps_and_nodal_values(void)
{
    fflow_context ctx = {0};
    fflow_fault fault = {.shape = {.points = (double[]){0.5, 0, 0.5, 0.5, 0.5, 0.5, 0.5, 1},
                                   .point_count = 4,
                                   .part_sizes = (int[]){2, 2},
                                   .part_count = 2},
                         .transmissibility = 1};
    fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax", .value = 0}};
    fflow_problem problem = {.box = {.dim = 2, .upper = {1, 1}},
                             .size = 0.125,
                             .faults = &fault,
                             .fault_count = 1,
                             .boundaries = sides,
                             .boundary_count = 2,
                             .options.linear = FFLOW_SWEEPS};
    fflow_solution *s;
    double pressures[90], velocities[180];
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    if (CHECK(s->node_count == COUNT(pressures) && FFLOW_SWEEPS == 4)) {
        REQUIRE_OK(&ctx, fflow_solution_at_nodes(&ctx, s, pressures, NULL));
        REQUIRE_OK(&ctx, fflow_solution_at_nodes(&ctx, s, NULL, velocities));
        for (int i = 0; i < 3 * s->mesh->cell_count; ++i) {
            size_t node = (size_t)s->corner_nodes[i];
            double x = s->mesh->vertices[2 * (size_t)s->mesh->cells[i]];
            CHECK_NEAR(pressures[node], 1 - x / 2 - (s->cell_pressures[i / 3] < 0.5) / 2.0, 1e-7);
            CHECK_NEAR(fabs(velocities[2 * node] - 0.5) + fabs(velocities[2 * node + 1]), 0, 1e-6);
        }
    }
    const fflow_group *faces = &s->mesh->groups[s->faults[0].group];
    for (size_t i = 0; i < (size_t)faces->count; ++i) {
        const int *ends = faces->members + 2 * i;
        double twice_y = s->mesh->vertices[2 * ends[0] + 1] + s->mesh->vertices[2 * ends[1] + 1];
        CHECK(s->faults[0].parts[i] == (twice_y > 1));
    }
    problem.options.method = FFLOW_SPLIT;
    CHECK(fflow_solve(&ctx, &problem, &s) == FFLOW_BAD_INPUT);
    fflow_free_all(&ctx);
}

static void level_two(void *user, const double *x, double *z)
{
    *z = 2 + 0 * x[0] + (user != NULL);
}

/* Three layers of unit thickness, the last inactive. In the two others, K = 4 for x < 1 / 2 and 1
 * beyond, and t_f = 1: the flow is 2 / (1 / 8 + 1 / 2 + 1). */
static void layers_on_an_outline(void)
{
    fflow_context ctx = {0};
    fflow_horizon horizons[] = {{.name = "top",
                                 .values = (double[]){3, 3, 3, 3},
                                 .column_count = 2,
                                 .row_count = 2,
                                 .origin = {0, 0},
                                 .spacing = {1, 1}},
                                {.at = level_two, .user = NULL},
                                {.level = 1},
                                {.level = 0}};
    fflow_rock rocks[] = {
        {.first_layer = 1,
         .last_layer = 2,
         .polygon = {.points = (double[]){-1, -1, 0.5, -1, 0.5, 2, -1, 2}, .point_count = 4},
         .permeability = 4},
        {.first_layer = 3, .is_inactive = 1}};
    fflow_fault faults[] = {
        {.trace = {.points = (double[]){0.75, 0, 0.75, 1}, .point_count = 2},
         .transmissibility = 1},
        {.trace = {.points = (double[]){5, 0, 5, 1}, .point_count = 2}, .may_miss = 1}};
    fflow_boundary sides[] = {
        {.line = {.points = (double[]){0, 0, 0, 1}, .point_count = 2}, .value = 1},
        {.name = "xmax"}};
    fflow_problem problem = {
        .outline = {.points = (double[]){0, 0, 1, 0, 1, 1, 0, 1}, .point_count = 4},
        .sizes = {0.25, 0.25, 0.5},
        .horizons = horizons,
        .horizon_count = 4,
        .rocks = rocks,
        .rock_count = 2,
        .faults = faults,
        .fault_count = 2,
        .boundaries = sides,
        .boundary_count = 2,
        .options.estimate = 1};
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    const fflow_estimate *estimate = s->estimate;
    CHECK(estimate->error < 1e-9 && estimate->at[0] <= 1 && estimate->refinement_count == 0);
    CHECK_NEAR(s->boundaries[1].outflow, 2 / 1.625, 1e-7);
    CHECK_NEAR(s->mesh->measure, 2, 1e-9);
    CHECK(fabs(s->faults[0].measure - 2) < 1e-9 && s->faults[1].measure == 0);

    fflow_shape *shape;
    fflow_bytes tsurf = bytes_of(
        "GOCAD TSurf 1\nTFACE\nVRTX 1 0 0 0\nVRTX 2 1 0 0\nVRTX 3 0 1 0\nTRGL 1 2 3\nEND\n");
    REQUIRE_OK(&ctx, fflow_shape_parse(&ctx, tsurf, FFLOW_SHAPE_TSURF, 3, &shape));
    CHECK(shape->point_count == 3 && FFLOW_SHAPE_TSURF == 3);
    fflow_free_all(&ctx);
}

/* Pressure 1 on xmin and 0 on xmax of the unit square, where the rock carries a flow of 1. */
static fflow_problem unit_square(const fflow_rock *rock, const fflow_fault *fault)
{
    static const fflow_boundary sides[] = {{.name = "xmin", .value = 1, .concentration = 3},
                                           {.name = "xmax"}};
    return (fflow_problem){.box = {.dim = 2, .upper = {1, 1}},
                           .size = 0.125,
                           .rocks = rock,
                           .rock_count = rock != NULL,
                           .faults = fault,
                           .fault_count = fault != NULL,
                           .boundaries = sides,
                           .boundary_count = 2};
}

/* Along that flow, it carries 2 more, at a velocity of 20. */
static const double along_the_flow[] = {0, 0.5, 1, 0.5};
static const fflow_fault conduit = {.shape = {.points = along_the_flow, .point_count = 2},
                                    .transmissibility = 1,
                                    .permeability_along = 20,
                                    .thickness = 0.1,
                                    .storage = 6,
                                    .porosity = 0.5};

static void a_conduit_along_the_flow(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = unit_square(&(fflow_rock){.permeability = 1}, &conduit);
    fflow_solver *solver;
    const fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
    REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &s));
    const fflow_conduit_result *result = s->conduits;
    size_t corner = (size_t)s->mesh->groups[s->faults[0].group].members[0];
    CHECK_NEAR(s->boundaries[1].outflow, 3, 1e-6);
    CHECK_NEAR(result->mean_pressure, 0.5, 1e-6);
    CHECK_NEAR(result->mean_flow, 2, 1e-6);
    CHECK_NEAR(result->corner_pressures[0], 1 - s->mesh->vertices[2 * corner], 1e-6);
    CHECK_NEAR(result->flows[0], 2, 1e-6);

    fflow_sample sample;
    CHECK(fflow_solution_probe_conduit(s, 0, (double[]){0.3, 0.6}, &sample));
    CHECK(fabs(sample.pressure - 0.7) < 1e-6 && fabs(sample.velocity[0] - 20) < 1e-5);

    double slopes[3];
    fflow_derivatives into = {.by_fault = slopes, .by_rock = slopes + 1, .by_conduit = slopes + 2};
    REQUIRE_OK(&ctx, fflow_solver_derivatives(&ctx, solver, &(fflow_output){.boundary = 1}, &into));
    CHECK_NEAR(fabs(slopes[0]) + fabs(slopes[1] - 1) + fabs(slopes[2] - 0.1), 0, 1e-6);
    fflow_free_all(&ctx);
}

/* With pressure 0 around it, a bore's rate goes as K, and its pressure as 1 / K. A skin s adds
 * rate s / (2 pi K) to that pressure. */
static void a_bore_at_a_pressure_and_at_a_rate(void)
{
    fflow_context ctx = {0};
    fflow_well_control control = FFLOW_AT_PRESSURE;
    fflow_well well = {.at = {0.5, 0.5}, .radius = 1e-3, .control = control, .pressure = 2};
    fflow_problem problem = unit_square(&(fflow_rock){.permeability = 1}, NULL);
    problem.boundaries = (fflow_boundary[]){{.name = "xmin"}, {.name = "xmax"}};
    problem.wells = &well;
    problem.well_count = 1;
    for (int is_at_rate = 0; is_at_rate < 2; ++is_at_rate) {
        fflow_solver *solver;
        const fflow_solution *s;
        double slope;
        fflow_output output = {.kind = is_at_rate ? FFLOW_WELL_PRESSURE : FFLOW_WELL_RATE,
                               .well = 0};
        REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
        REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &s));
        REQUIRE_OK(&ctx, fflow_solver_sensitivity(&ctx, solver, &output, NULL, &slope));
        const fflow_well_result *bore = s->wells;
        CHECK(s->well_count == 1 && bore->rate > 0);
        CHECK_NEAR(bore->pressure, 2 + bore->rate * well.skin / 6.283185307, 1e-3);
        CHECK_NEAR(slope, is_at_rate ? -bore->pressure : bore->rate, 1e-5);
        well.control = FFLOW_AT_RATE;
        well.rate = bore->rate;
        well.pressure = 0;
        well.skin = 3;
    }
    CHECK(FFLOW_AT_PRESSURE == 1 && FFLOW_WELL_PRESSURE == 2 && FFLOW_WELL_RATE == 3);
    fflow_free_all(&ctx);
}

static void a_vertical_bore_is_a_screen_from_top_to_bottom(void)
{
    fflow_context ctx = {0};
    fflow_well wells[] = {
        {.at = {0.5, 0.5}, .is_vertical = 1, .radius = 1e-3, .rate = 1},
        {.screen = {.points = (double[]){0.5, 0.5, 0.25, 0.5, 0.5, 0}, .point_count = 2},
         .radius = 1e-3,
         .rate = 1}};
    fflow_solution *s[2];
    fflow_problem problem = unit_square(NULL, NULL);
    problem.box = (fflow_box){.dim = 3, .upper = {1, 1, 0.25}};
    problem.well_count = 1;
    for (int i = 0; i < 2; ++i) {
        problem.wells = &wells[i];
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s[i]));
    }
    CHECK_NEAR(s[1]->wells->pressure / s[0]->wells->pressure, 1, 0.01);
    fflow_free_all(&ctx);
}

static int count_steps(void *user, const fflow_progress *p)
{
    *(int *)user += p->stage == FFLOW_STAGE_STEP;
    return 0;
}

/* A closed square takes in 1 by a well, 2 by a side and 0.2 by the conduit's end until time 1.
 * It settles higher by that over its storage, which is 1 + 6 * 0.1. */
static void schedules_fill_the_storage(void)
{
    int steps = 0;
    fflow_context ctx = {.progress = count_steps, .user = &steps};
    fflow_schedule shut = {.entries = (double[]){1, 0}, .count = 1};
    fflow_problem problem = unit_square(&(fflow_rock){.storage = 1}, &conduit);
    problem.boundaries =
        &(fflow_boundary){.name = "xmin", .kind = FFLOW_INFLOW, .value = 2, .schedule = shut};
    problem.wells = &(fflow_well){.at = {0.3, 0.2}, .rate = 1, .schedule = shut};
    problem.boundary_count = problem.well_count = 1;
    fflow_initial initial = FFLOW_FROM_PRESSURE;
    fflow_transient_options options = {.times = (double[]){1, 20},
                                       .time_count = 2,
                                       .tolerance = 1e-2,
                                       .initial = initial,
                                       .initial_pressure = 7};
    fflow_transient *transient;
    const fflow_report *report;
    REQUIRE_OK(&ctx, fflow_transient_create(&ctx, &problem, &options, &transient));
    REQUIRE_OK(&ctx, fflow_transient_step(&ctx, transient, &problem, 1, &report));
    CHECK(report->step_count == 1 && report->time > 0 && report->time <= 1);
    CHECK_NEAR(report->entered, 3.2 * report->time, 1e-9);
    REQUIRE_OK(&ctx, fflow_transient_advance(&ctx, transient, &problem, 20, &report));
    CHECK_NEAR(report->stored, 3.2, 1e-6);
    CHECK_NEAR(report->solution->cell_pressures[0], 9, 1e-2);
    CHECK(steps >= report->step_count && FFLOW_FROM_STEADY == 0 && FFLOW_STAGE_STEP == 4);
    fflow_free_all(&ctx);
}

/* The water moves at 4 in the rock, and at 40 in the conduit. */
static void follow_particles(fflow_context *ctx, const fflow_transport *transport)
{
    fflow_particle starts[] = {{.at = {0.6, 0.2}},
                               {.at = {0.6, 0.5}, .is_in_conduit = 1, .fault = 0, .across = 0.25},
                               {.at = {2, 2}}};
    fflow_pathline *lines;
    REQUIRE_OK(ctx, fflow_pathlines_create(ctx, transport, starts, 3, NULL, &lines));
    size_t last = (size_t)lines->point_count - 1;
    fflow_ending ending = lines->ending;
    CHECK(ending == FFLOW_ENDS_AT_BOUNDARY && lines->index == 1);
    CHECK(fabs(lines->time - 0.1) < 1e-6 && fabs(lines->length - 0.4) < 1e-6);
    CHECK(fabs(lines->times[last] - 0.1) < 1e-6 && fabs(lines->points[2 * last] - 1) < 1e-6);
    CHECK_NEAR(lines[1].time, 0.01, 1e-7);
    CHECK(lines[2].ending == FFLOW_ENDS_OUTSIDE);

    fflow_pathline_options options = {.is_backward = 1, .max_time = 0.1, .ends_only = 1};
    REQUIRE_OK(ctx, fflow_pathlines_create(ctx, transport, starts, 1, &options, &lines));
    CHECK(lines->ending == FFLOW_ENDS_IN_TIME && lines->point_count == 0);
    CHECK_NEAR(lines->end.at[0], 0.2, 1e-6);
    CHECK(FFLOW_ENDS_AT_WELL == 2 && FFLOW_ENDS_IN_ROCK == 3);
}

/* A concentration of 3 flushes out one of 2, from pore volumes of 0.25 and 0.05. */
static void flush_with_a_tracer(fflow_context *ctx, const fflow_transport *transport)
{
    fflow_tracer_options options = {.tolerance = 1e-2, .initial = 1, .initial_field.at = two};
    fflow_tracer *tracer;
    const fflow_tracer_report *report;
    double concentration;
    REQUIRE_OK(ctx, fflow_tracer_create(ctx, transport, &options, &tracer));
    REQUIRE_OK(ctx, fflow_tracer_advance(ctx, tracer, NULL, 0, &report));
    CHECK_NEAR(report->mass, 0.6, 1e-9);
    REQUIRE_OK(ctx, fflow_tracer_advance(ctx, tracer, NULL, 5, &report));
    const fflow_tracer_flow *in = &report->boundaries[0], *out = &report->boundaries[1];
    CHECK(report->time == 5 && report->step_count > 0 && report->imbalance < 1e-6);
    CHECK_NEAR(out->outflow, 9, 1e-2);
    CHECK_NEAR(in->total + out->total, -0.3, 1e-2);
    CHECK_NEAR(report->rock_masses[0], 0.75, 1e-2);
    CHECK_NEAR(report->conduit_masses[0], 0.15, 1e-3);
    CHECK_NEAR(report->cell_concentrations[0], 3, 1e-2);
    CHECK_NEAR(report->conduit_concentrations[0][0], 3, 1e-2);
    CHECK(fflow_tracer_probe(tracer, (double[]){0.5, 0.2}, &concentration));
    CHECK_NEAR(concentration, 3, 1e-2);
}

static void pathlines_and_a_tracer(void)
{
    fflow_context ctx = {0};
    fflow_rock rock = {.porosity = 0.25, .dispersivity = {0.01, 0.001}};
    fflow_problem problem = unit_square(&rock, &conduit);
    fflow_solution *s;
    fflow_transport *transport;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    REQUIRE_OK(&ctx, fflow_transport_create(&ctx, &problem, s, &transport));
    follow_particles(&ctx, transport);
    if (!check_failures)
        flush_with_a_tracer(&ctx, transport);
    fflow_free_all(&ctx);
}

static void a_well_injects_a_tracer(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = unit_square(&(fflow_rock){.porosity = 0.25}, NULL);
    problem.wells = &(fflow_well){.at = {0.3, 0.4}, .rate = 0.5, .concentration = 4};
    problem.well_count = 1;
    fflow_solution *s;
    fflow_transport *transport;
    fflow_tracer *tracer;
    const fflow_tracer_report *report;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    REQUIRE_OK(&ctx, fflow_transport_create(&ctx, &problem, s, &transport));
    REQUIRE_OK(&ctx, fflow_tracer_create(&ctx, transport, NULL, &tracer));
    REQUIRE_OK(&ctx, fflow_tracer_advance(&ctx, tracer, &problem, 0.01, &report));
    CHECK_NEAR(report->wells[0].total, -0.02, 1e-8);
    fflow_free_all(&ctx);
}

static void predicted_refinement(void)
{
    static const double ends[] = {1, 0.3, 1, 0.7};
    fflow_context ctx = {0};
    fflow_problem problem = {
        .box = {2, {0, 0}, {2, 1}},
        .faults =
            &(fflow_fault){.shape = {.points = ends, .point_count = 2}, .transmissibility = 2},
        .fault_count = 1,
        .boundaries = (fflow_boundary[]){{.name = "xmin", .value = 1}, {.name = "xmax"}},
        .boundary_count = 2,
        .options = {.accuracy = 5e-4, .predict = 1}};
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK_BETWEEN(0.481163, s->bounds->lower, s->bounds->upper);
    CHECK(s->bounds->gap <= 5e-4 && s->bounds->is_guaranteed);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(constants_keep_their_values);
    RUN(solve_with_every_option);
    RUN(solve_again_in_a_buffer);
    RUN(meshes_from_arrays_and_text);
    RUN(shapes_tables_and_text);
    RUN(files_on_disk);
    RUN(every_form_assembles_and_solves);
    RUN(matrices_and_the_delta);
    RUN(sweeps_and_nodal_values);
    RUN(layers_on_an_outline);
    RUN(a_conduit_along_the_flow);
    RUN(a_bore_at_a_pressure_and_at_a_rate);
    RUN(a_vertical_bore_is_a_screen_from_top_to_bottom);
    RUN(schedules_fill_the_storage);
    RUN(pathlines_and_a_tracer);
    RUN(a_well_injects_a_tracer);
    RUN(predicted_refinement);
    return CHECK_EXIT_STATUS;
}
