/* The paper's cases against their converged solutions, on Gmsh's meshes and from a box. */
#include "data.h"

/* The L2 error: the root mean square at the reference's points, times the root of the measure. */
static double reference_error(const fflow_solution *s, const fflow_table *reference)
{
    double sum = 0;
    for (int row = 0; row < reference->row_count; ++row) {
        const double *x = table_row(reference, row);
        sum += pow(sample_at(s, x[0], x[1], x[2]).pressure - x[s->mesh->dim], 2);
    }
    return sqrt(sum / reference->row_count * s->mesh->measure);
}

typedef struct paper_case {
    int dim;
    const char *mesh, *reference;
    double transmissibility, epsilon, flow;
    double published_error, error;
} paper_case;

static void check_case(paper_case c)
{
    fflow_context ctx = {0};
    fflow_mesh *mesh;
    fflow_table *reference;
    REQUIRE_OK(&ctx, fflow_mesh_load(&ctx, path_in("BUILD", c.mesh), &mesh));
    REQUIRE_OK(&ctx, load_table(&ctx, c.reference, c.dim + 1, &reference));
    for (int method = FFLOW_IMMERSED; method <= FFLOW_SPLIT; ++method) {
        fflow_problem problem = {
            .mesh = mesh,
            .faults = &(fflow_fault){.name = "fault", .transmissibility = c.transmissibility},
            .fault_count = 1,
            .boundaries = (fflow_boundary[]){{.name = "left", .value = 1}, {.name = "right"}},
            .boundary_count = 2,
            .options = {.method = (fflow_method)method,
                        .epsilon = method == FFLOW_PUBLISHED ? c.epsilon : 0}};
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        double error = reference_error(s, reference),
               excess = s->boundaries[1].outflow / c.flow - 1;
        printf("  %dD, t_f %g, %s: error %.2e, flow %+.2f %%, imbalance %.0e\n", c.dim,
               c.transmissibility, method_names[method], error, 100 * excess, s->imbalance);
        if (method != FFLOW_SPLIT)
            CHECK(error <= (method == FFLOW_PUBLISHED ? c.published_error : c.error));
        if (method != FFLOW_PUBLISHED)
            CHECK(fabs(excess) <= 4e-3 && s->imbalance <= 1e-8);
        fflow_free(&ctx, s);
    }
    fflow_free_all(&ctx);
}

static void on_the_papers_meshes(void)
{
    check_case((paper_case){2, "meshes/paper2d-0.025.msh", "reference/paper2d_tf2.csv", 2, 0.03,
                            PAPER_FLOW_2D_OPEN, 7e-3, 6e-4});
    check_case((paper_case){2, "meshes/paper2d-0.025.msh", "reference/paper2d_tf0.02.csv", 0.02,
                            0.01, PAPER_FLOW_2D_TIGHT, 9.4e-3, 1.2e-3});
    check_case((paper_case){3, "meshes/paper3d-0.05.msh", "reference/paper3d.csv", 5e-4, 0.02,
                            PAPER_FLOW_3D, 1.2e-2, 1.8e-3});
}

/* The paper's best error took it 1.49 million vertices. */
static void from_a_box_with_few_vertices(void)
{
    fflow_context ctx = {0};
    fflow_fault fault;
    fflow_problem problem = paper_problem(3, 0.2, FFLOW_SPLIT, 5e-4, &fault);
    fflow_table *reference;
    fflow_solution *s;
    REQUIRE_OK(&ctx, load_table(&ctx, "reference/paper3d.csv", 4, &reference));
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    printf("  split from a box: error %.2e with %d vertices\n", reference_error(s, reference),
           s->mesh->vertex_count);
    CHECK(reference_error(s, reference) <= 2.9e-3 && s->mesh->vertex_count <= 5000);
    fflow_free_all(&ctx);
}

static int check_enclosure(void *user, const fflow_progress *progress)
{
    (void)user;
    if (progress->stage == FFLOW_STAGE_BOUNDS)
        CHECK_BETWEEN(PAPER_FLOW_3D, progress->lower, progress->upper);
    return 0;
}

static void to_an_accuracy_in_3d(void)
{
    fflow_context ctx = {.progress = check_enclosure};
    fflow_fault fault;
    fflow_problem problem = paper_problem(3, 0.2, FFLOW_IMMERSED, 5e-4, &fault);
    problem.options.accuracy = 2e-3;
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    printf("  gap %.2e with %d vertices\n", s->bounds->gap, s->mesh->vertex_count);
    CHECK(s->bounds->gap <= 2e-3 && s->mesh->vertex_count <= 100000);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(on_the_papers_meshes);
    RUN(from_a_box_with_few_vertices);
    RUN(to_an_accuracy_in_3d);
    return CHECK_EXIT_STATUS;
}
