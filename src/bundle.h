/* faultflow: Darcy flow and transport in porous rock cut by thin faults that seal or conduct.
 *
 * This header is the whole library: C99, needing only libc and libm. In one source file, write
 *
 *     #define FAULTFLOW_IMPLEMENTATION
 *     #include "faultflow.h"
 *
 * and include it without the definition anywhere else. Then describe a problem and solve it:
 *
 *     double ends[] = {1, 0.3, 1, 0.7};
 *     fflow_fault fault = {.shape = {.points = ends, .point_count = 2}, .transmissibility = 0.02};
 *     fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax", .value = 0}};
 *     fflow_problem problem = {.box = {.dim = 2, .upper = {2, 1}}, .size = 0.05,
 *                              .faults = &fault, .fault_count = 1,
 *                              .boundaries = sides, .boundary_count = 2};
 *     fflow_context ctx = {0};
 *     fflow_solution *solution;
 *     if (fflow_solve(&ctx, &problem, &solution) == FFLOW_OK)
 *         printf("flow %g\n", solution->boundaries[1].outflow);
 *     else
 *         puts(ctx.error.message);
 *     fflow_free(&ctx, solution);
 *
 * Conventions
 *   - Start every struct from zeros and name the fields that you set. Zero means the default,
 *     and later versions add fields.
 *   - A call that can fail takes the context first and its results last, returns a status, and
 *     explains a failure in ctx.error. The library never prints or exits, and has no globals.
 *   - Give what a call creates back with fflow_free. It holds no pointer to your data.
 *
 * Switches, defined before the include. None changes a struct.
 *   FAULTFLOW_IMPLEMENTATION   compile the library here
 *   FAULTFLOW_STATIC           make every function static
 *   FAULTFLOW_NO_STDIO         leave out the calls that open files
 *   FAULTFLOW_NO_MALLOC        use only the context's buffer or allocator
 *   FAULTFLOW_NO_SIMD          use only the portable kernels
 *   FAULTFLOW_USE_LAPACKE      enable fflow_csr_eigenvalues; link with -llapacke
 *   FAULTFLOW_MINIMAL          leave out every feature that no FAULTFLOW_WITH_name puts back:
 *     SPLIT, MIXED, IMMERSED, PUBLISHED  the methods    MULTIGRID  for large problems
 *     MESHER    boxes, refining, faults as shapes       BOUNDS     and `accuracy`
 *     SURFACES  triangulated and finely drawn faults    PREPARED   the fflow_solver calls
 *     LAYERS    horizons, outlines, inactive rock       BLOCKS     GMRES, fflow_system, fflow_csr
 *     CHECKS    warnings of a problem that is probably not what was meant
 *     READERS, SHAPE_READERS, WRITERS  files            ESTIMATE   options.estimate
 *     CONDUITS  faults that carry flow along them       WELLS      wells with a radius
 *     TRANSIENT flow in time                            PATHLINES, TRACER  what the flow carries
 *     TUNED     quicker assembly, solves and refinement, for more code
 * Compiled with OpenMP, large problems use its threads.
 *
 * FFLOW_PUBLISHED is the method of Chen and Biros, "An efficient method for modeling flow in porous
 * media with immersed faults": see fflowi_solve_published. Names that start with fflowi_ are
 * internal. This file is generated from src/ by tools/bundle.awk.
 *
 * Contents
 *   1. Solve a problem
 *   2. Building blocks
 *   3. Internals, all static:
 * @PARTS@
 */
#include "api.h"

#if defined(FAULTFLOW_IMPLEMENTATION) && !defined(FFLOW_IMPLEMENTED)
#define FFLOW_IMPLEMENTED

/* ==== 3. Internals ========================================================================== */

#include "sparse/calls.h"
#include "flow/solve.h"
#include "flow/transport/calls.h"
#include "flow/time/calls.h"
#include "io/io.h"

#if defined(FAULTFLOW_MINIMAL) && defined(__GNUC__)
#pragma GCC diagnostic pop
#endif
#endif /* FAULTFLOW_IMPLEMENTATION */
