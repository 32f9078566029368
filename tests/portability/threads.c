/* Two threads solve different problems at once, and get what they get one after the other. */
#include "../problems.h"

#include <pthread.h>

typedef struct job {
    int dim;
    double size;
    fflow_status statuses[4];
    uint64_t digests[4]; /* of each method's VTU file */
} job;

static int add_to_digest(void *user, const void *data, size_t size)
{
    uint64_t *digest = user;
    for (size_t i = 0; i < size; ++i)
        *digest = *digest * 1000003 + ((const unsigned char *)data)[i];
    return 0;
}

static void *run_job(void *user)
{
    job *j = user;
    for (int m = 0; m < COUNT(j->statuses); ++m) {
        fflow_fault fault;
        fflow_problem problem = paper_problem(j->dim, j->size, (fflow_method)m, 0.02, &fault);
        problem.tip_size = j->size / 2;
        problem.options.linear = m == FFLOW_MIXED ? FFLOW_CG_AMG : FFLOW_LINEAR_AUTO;
        problem.options.bounds = m == FFLOW_SPLIT;
        fflow_context ctx = {0};
        fflow_solution *solution;
        j->statuses[m] = fflow_solve(&ctx, &problem, &solution);
        if (j->statuses[m] == FFLOW_OK)
            j->statuses[m] =
                fflow_solution_write(&ctx, solution, (fflow_sink){add_to_digest, &j->digests[m]});
        fflow_free(&ctx, solution);
    }
    return NULL;
}

static void threads_match_serial_runs(void)
{
    job parallel[2] = {{.dim = 2, .size = 0.025}, {.dim = 3, .size = 0.15}};
    job serial[2] = {parallel[0], parallel[1]};
    /* The threads go first, so that they would race on anything that is set up on first use. */
    pthread_t other;
    if (!CHECK(pthread_create(&other, NULL, run_job, &parallel[0]) == 0))
        return;
    run_job(&parallel[1]);
    CHECK(pthread_join(other, NULL) == 0);
    for (int t = 0; t < 2; ++t) {
        run_job(&serial[t]);
        for (int m = 0; m < COUNT(serial[t].statuses); ++m) {
            CHECK(parallel[t].statuses[m] == FFLOW_OK);
            CHECK(parallel[t].digests[m] == serial[t].digests[m]);
        }
    }
}

int main(void)
{
    RUN(threads_match_serial_runs);
    return CHECK_EXIT_STATUS;
}
