/* Hand the linear solves to PETSc: the route for a problem that outgrows one machine's solver.
 *
 *     make petsc
 *     build/examples/petsc -pc_type hypre -ksp_view
 *
 * prints the flow of the paper's 2D case, 0.4686 to within 0.1 %. Any PETSc option applies.
 *
 * Exercise: copy the rows into a MATMPIAIJ matrix instead, and run the solve on several ranks. */
#define FAULTFLOW_IMPLEMENTATION
#include "faultflow.h"

#include <petscksp.h>

/* 1. Wrap faultflow's arrays, with no copy. This needs PETSc's default 32-bit indices. */
static PetscErrorCode solve_task(const fflow_linear_task *task)
{
    const fflow_csr *a = task->matrix;
    Mat matrix;
    Vec b, x;
    KSP solver;
    PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, a->row_count, a->row_count, a->row_starts,
                                        a->columns, a->values, &matrix));
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, a->row_count, task->rhs, &b));
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, a->row_count, task->x, &x));

    /* 2. Stop on the true residual, because faultflow checks it. */
    PetscCall(KSPCreate(PETSC_COMM_SELF, &solver));
    PetscCall(KSPSetOperators(solver, matrix, matrix));
    PetscCall(KSPSetType(solver, task->is_positive_definite ? KSPCG : KSPGMRES));
    PetscCall(KSPSetNormType(solver, KSP_NORM_UNPRECONDITIONED));
    PetscCall(KSPSetTolerances(solver, 0.9 * task->tolerance, 0, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(KSPSetFromOptions(solver));
    PetscCall(KSPSolve(solver, b, x));

    PetscCall(KSPDestroy(&solver));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&b));
    return MatDestroy(&matrix);
}

static fflow_status solve_with_petsc(void *user, const fflow_linear_task *task)
{
    (void)user;
    return solve_task(task) == 0 ? FFLOW_OK : FFLOW_NOT_CONVERGED;
}

int main(int argc, char **argv)
{
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));

    /* 3. Name the callback in the options. Nothing else changes. */
    double ends[] = {1, 0.3, 1, 0.7};
    fflow_fault fault = {.shape = {.points = ends, .point_count = 2}, .transmissibility = 0.02};
    fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax", .value = 0}};
    fflow_problem problem = {.box = {.dim = 2, .upper = {2, 1}},
                             .size = 0.02,
                             .faults = &fault,
                             .fault_count = 1,
                             .boundaries = sides,
                             .boundary_count = 2,
                             .options.linear_solver = solve_with_petsc};
    fflow_context ctx = {0};
    fflow_solution *solution;
    fflow_status status = fflow_solve(&ctx, &problem, &solution);
    if (status == FFLOW_OK)
        printf("flow %.4f\n", solution->boundaries[1].outflow);
    else
        fprintf(stderr, "%s\n", ctx.error.message);
    fflow_free(&ctx, solution);
    return PetscFinalize() != 0 || status != FFLOW_OK;
}
