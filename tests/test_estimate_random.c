/* The estimate on random hard problems, against a run at a tighter accuracy. PROBLEMS=1000 in the
 * environment runs the full set: that many in 2D and a tenth as many in 3D. FIRST_SEED starts
 * elsewhere, and DIM picks one dimension. */
#include "hard_problems.h"
#include "mesh_checks.h"

typedef struct tally {
    int count, compared, covered, sharp, within, silent;
} tally;

typedef struct outcome {
    double flows[2], estimate, gap;
    int warning_count, cell_count;
} outcome;

static void count_doubts(void *user, const char *message)
{
    *(int *)user += strstr(message, "estimated error") || strstr(message, "uncertain");
}

static int solve_for(const fflow_problem *problem, int cell_limit, outcome *o, fflow_bounds *bounds)
{
    int warning_count = 0;
    fflow_context ctx = {.warn = count_doubts, .user = &warning_count, .limits.cells = cell_limit};
    fflow_solution *s;
    fflow_status status = fflow_solve(&ctx, problem, &s);
    if (!check_that(s != NULL, __FILE__, __LINE__, ctx.error.message))
        return 0;
    *o = (outcome){{s->boundaries[0].outflow, s->boundaries[1].outflow},
                   s->estimate->error,
                   s->bounds ? s->bounds->gap : -1,
                   warning_count,
                   s->mesh->cell_count};
    if (bounds && s->bounds)
        *bounds = *s->bounds;
    fflow_free(&ctx, s);
    return status == FFLOW_OK || status == FFLOW_ACCURACY_NOT_REACHED;
}

/* Without wells the flow is the dissipation. The reference is the middle of its bounds, unless
 * those are too far apart to tell; then the flow counts as wrong only as far as it lies outside
 * them. */
static void judge(const fflow_problem *problem, const outcome *o, double gap, const outcome *best,
                  const fflow_bounds *bounds, tally *t)
{
    double flow = o->flows[1], middle = (bounds->lower + bounds->upper) / 2, error = 0;
    if (problem->well_count == 0 && bounds->gap > 0)
        error = bounds->gap <= 0.51 * o->estimate
                    ? fabs(flow / middle - 1)
                    : fmax(fmax(bounds->lower - flow, flow - bounds->upper), 0) / bounds->upper;
    for (int b = 0; problem->well_count > 0 && b < 2; ++b)
        error = fmax(error, fabs(o->flows[b] - best->flows[b]) /
                                (fabs(best->flows[b]) +
                                 1e-7 * (fabs(best->flows[0]) + fabs(best->flows[1]))));
    int is_covered = error <= 1.25 * o->estimate + 1e-6, is_sharp = o->estimate <= 3 * gap + 1e-6;
    ++t->count;
    t->compared += problem->well_count == 0;
    t->covered += problem->well_count == 0 && is_covered;
    t->sharp += problem->well_count == 0 && is_sharp;
    t->within += o->estimate <= 0.02;
    t->silent += error > 0.1 && o->warning_count == 0;
    if (getenv("VERBOSE"))
        printf(" | %d cells, estimate %.2g, gap %.2g, error %.2g%s%s%s", o->cell_count, o->estimate,
               gap, error, problem->well_count || is_covered ? "" : " UNCOVERED",
               problem->well_count || is_sharp ? "" : " BLUNT",
               error > 0.1 && o->warning_count == 0 ? " SILENT" : "");
}

/* As a newcomer runs it, and with a size, which takes the quick estimate. */
static int try_problem(int dim, int seed, tally *tallies)
{
    hard_problem h;
    fflow_problem *problem = random_hard_problem(&h, dim, seed);
    problem->options.estimate = 1;
    outcome runs[2], bounded, best;
    fflow_bounds bounds = {.gap = NAN};
    problem->options.bounds = 1;
    int holds = solve_for(problem, 0, &runs[0], NULL);
    problem->size = dim == 2 ? 1.0 / 32 : 1.0 / 12;
    holds = holds && solve_for(problem, 0, &bounded, NULL);
    problem->options.bounds = 0;
    holds = holds && solve_for(problem, 0, &runs[1], NULL);
    problem->size = 0;
    problem->options.method = FFLOW_MIXED;
    problem->options.accuracy =
        holds
            ? fmin(fmax(fmin(runs[0].estimate, runs[1].estimate) / 3, dim == 2 ? 3e-4 : 3e-3), 5e-3)
            : 1;
    holds = holds &&
            solve_for(problem, runs[0].cell_count + (dim == 2 ? 60000 : 120000), &best, &bounds);
    if (holds && getenv("VERBOSE"))
        printf("%dD seed %d, %d wells, height %.2g, reference %.2g", dim, seed, problem->well_count,
               problem->box.upper[dim - 1], bounds.gap);
    for (int i = 0; holds && i < 2; ++i)
        judge(problem, &runs[i], i == 0 ? runs[0].gap : bounded.gap, &best, &bounds, &tallies[i]);
    if (getenv("VERBOSE") && putchar('\n'))
        fflush(stdout);
    return holds;
}

static void estimates_can_be_relied_on(void)
{
    tally tallies[2] = {{0}, {0}};
    int first = from_environment("FIRST_SEED", 1), count = from_environment("PROBLEMS", 19);
    for (int dim = from_environment("DIM", 2); dim <= from_environment("DIM", 3); ++dim)
        for (int seed = first; seed < first + (dim == 2 ? count : count / 10); ++seed)
            if (!try_problem(dim, seed, tallies))
                printf("    with seed %d in %dD\n", seed, dim);
    for (const tally *t = tallies; t < tallies + 2; ++t) {
        if (getenv("VERBOSE"))
            printf("%d problems, %d within 2 %%, %d silent; of %d without wells, %d covered and %d "
                   "sharp\n",
                   t->count, t->within, t->silent, t->compared, t->covered, t->sharp);
        CHECK(t->covered >= 0.99 * t->compared && t->sharp >= 0.95 * t->compared && t->silent == 0);
    }
    CHECK(2 * tallies[0].within > tallies[0].count);
}

/* Here a well all but cancels the flow through one side, which a given size then misses by half. */
static void a_small_flow_is_not_silently_wrong(void)
{
    tally tallies[2] = {{0}, {0}};
    CHECK(try_problem(2, 346, tallies));
    CHECK(tallies[0].silent == 0 && tallies[1].silent == 0);
}

int main(void)
{
    RUN(a_small_flow_is_not_silently_wrong);
    RUN(estimates_can_be_relied_on);
    return CHECK_EXIT_STATUS;
}
