/* faultflow: steady Darcy flow in porous rock cut by thin, low-permeability faults.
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
 * Compiled with OpenMP, large problems use its threads.
 *
 * The method is that of Chen and Biros, "An efficient method for modeling flow in porous media
 * with immersed faults". This file is generated from src/ by tools/bundle.awk.
 *
 * Contents
 *   1. Solve a problem
 *   2. Building blocks
 *   3. Internals, all static:
 *      base/    common number_scale number_print format error heap memory sets dense number_parse
 *      sparse/ 
 *      mesh/    simplex grid faces create
 *      flow/   
 *      io/      reader text draft draft_frame draft_grid gmsh_read medit mesh_read triangle load
 *               io
 */
#ifndef FFLOW_API_H
#define FFLOW_API_H

#include <stddef.h>

#define FFLOW_VERSION_MAJOR 1
#define FFLOW_VERSION_MINOR 0
#define FFLOW_VERSION_PATCH 0
#define FFLOW_VERSION "1.0.0"

#define FFLOW_MAX_DIM 3

#if defined(FAULTFLOW_STATIC) && defined(__GNUC__)
#define FFLOW_API static __attribute__((unused))
#elif defined(FAULTFLOW_STATIC)
#define FFLOW_API static
#else
#define FFLOW_API extern
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ==== 1. Solve a problem ==================================================================== */

/* ---- Context: errors, memory, limits and progress ---- */

typedef enum fflow_status {
    FFLOW_OK = 0,
    FFLOW_BAD_INPUT,            /* a malformed file, mesh or problem */
    FFLOW_UNSUPPORTED,          /* valid, but outside what this method or build can do */
    FFLOW_SINGULAR,             /* the problem or matrix has no solution, or no factorisation */
    FFLOW_NOT_CONVERGED,        /* the true residual stayed above the tolerance */
    FFLOW_ACCURACY_NOT_REACHED, /* a limit came first; the best solution is still returned */
    FFLOW_OUT_OF_MEMORY,
    FFLOW_OVER_LIMIT, /* an input is larger than fflow_limits allows */
    FFLOW_IO_FAILED,
    FFLOW_CANCELLED /* the progress callback asked to stop */
} fflow_status;

typedef struct fflow_error {
    fflow_status status;
    int line;            /* line of the text being read, from 1; 0 if there is none */
    const void *subject; /* the caller's rock, fault, boundary or well at fault, or NULL */
    char message[384];
} fflow_error;

#define FFLOW_DEFAULT_MAX_CELLS 100000000
#define FFLOW_DEFAULT_MAX_FILE_BYTES 4000000000u
#define FFLOW_DEFAULT_MAX_LINE_BYTES 16000000

typedef struct fflow_limits {
    int cells;           /* in any mesh; at most 500 million */
    size_t file_bytes;   /* of any input, from a file or from memory */
    size_t line_bytes;   /* of a line of text */
    size_t memory_bytes; /* held at one time; by default there is no limit */
} fflow_limits;

typedef enum fflow_stage {
    FFLOW_STAGE_MESH,     /* meshing, refining or cutting begins */
    FFLOW_STAGE_ASSEMBLE, /* assembly begins */
    FFLOW_STAGE_SOLVE,    /* a linear solve begins, or has made an iteration */
    FFLOW_STAGE_BOUNDS    /* bounds have been computed on one more mesh */
} fflow_stage;

typedef struct fflow_progress {
    fflow_stage stage;
    double fraction; /* of a linear solve, from 0 to 1 */
    int step;        /* the iteration, or the number of refinements made for `accuracy` */
    int vertex_count, cell_count; /* with FFLOW_STAGE_BOUNDS: the mesh, */
    double lower, upper;          /* and its bounds on the dissipation */
} fflow_progress;

/* Every call that can fail takes a context first. A context of zeros uses malloc. Keep it until
 * its objects are freed, and use it from one thread at a time. */
typedef struct fflow_context {
    /* Memory comes from `buffer` if there is one, else from `resize`, else from malloc. `resize`
     * acts like realloc: it allocates when block is NULL and frees when new_size is 0. */
    void *buffer;
    size_t buffer_size;
    void *(*resize)(void *user, void *block, size_t old_size, size_t new_size);
    int (*progress)(void *user, const fflow_progress *progress); /* nonzero cancels */
    void (*warn)(void *user, const char *message);
    void *user; /* passed to the three callbacks */
    fflow_limits limits;

    /* Written by the library. */
    fflow_error error;    /* of the last call */
    int warning_count;    /* so far, whether or not there is a `warn` */
    size_t bytes;         /* held now */
    size_t peak_bytes;    /* the most held at one time */
    size_t buffer_needed; /* a buffer_size in which the calls so far fit, gaps included */

    struct {
        struct fflow_block *blocks, *reserve;
        unsigned long long serial;
    } internal;
} fflow_context;

/* Frees anything that a call returned through a pointer to a non-const pointer. NULL is ignored. */
FFLOW_API void fflow_free(fflow_context *ctx, void *object);

/* Frees every object of the context. */
FFLOW_API void fflow_free_all(fflow_context *ctx);

/* ---- Geometry ---- */

/* An axis-aligned box. With dim 0 there is no box. */
typedef struct fflow_box {
    int dim;
    double lower[FFLOW_MAX_DIM], upper[FFLOW_MAX_DIM];
} fflow_box;

/* A fault's geometry, in parts: points in 1D, polylines in 2D, plane polygons in 3D. A
 * triangulated surface has one part a triangle. */
typedef struct fflow_shape {
    const double *points; /* [point_count * dim] */
    int point_count;
    const int *part_sizes; /* [part_count] points in each part; NULL: one part (1D: one a point) */
    int part_count;
} fflow_shape;

typedef enum fflow_group_kind {
    FFLOW_CELLS,
    FFLOW_FACES
} fflow_group_kind;

/* A named set of cells or faces. Problems refer to it by its name, or by its tag in decimal. */
typedef struct fflow_group {
    const char *name; /* may be NULL; never NULL in a mesh from the library */
    int tag;          /* 0 for none */
    fflow_group_kind kind;
    const int *members; /* cells: [count] cell numbers; faces: [count * dim] vertex numbers */
    int count;

    /* Written by the library. Faces that are neither are not faces of any cell. */
    int boundary_count, interior_count;
    double measure;
} fflow_group;

/* Segments, triangles or tetrahedra in any orientation, numbered from 0. Point the first fields at
 * your own arrays, or get a read-only mesh from the library. */
typedef struct fflow_mesh {
    int dim;
    const double *vertices; /* [vertex_count * dim] */
    int vertex_count;
    const int *cells; /* [cell_count * (dim + 1)] */
    int cell_count;
    const fflow_group *groups;
    int group_count;
    /* Where a 1D or 2D mesh lies in space: at origin + sum_i x[i] axes[i], with orthonormal axes.
     * Zeros mean the x axis or the xy plane. */
    double origin[3], axes[FFLOW_MAX_DIM][3];

    /* Written by the library. */
    int used_vertex_count; /* vertices that belong to a cell */
    double measure;        /* total length, area or volume */
    fflow_box extent;
    const int *parents; /* [cell_count] the cell of the given mesh that each came from, or NULL */
    const void *internal;
} fflow_mesh;

/* ---- The problem ---- */

/* Data that varies in space. If `values` or `at` is set, it replaces the constant beside it. */
typedef struct fflow_field {
    /* For a rock, `components` numbers for each cell of problem.mesh. For a fault or boundary, one
     * for each face of its group or each part of its shape. */
    const double *values;
    void (*at)(void *user, const double *x, double *value); /* writes `components` numbers */
    void *user;
    int components; /* 1 by default; a permeability may have dim (diagonal) or dim * dim */
} fflow_field;

/* Rock in a box, else in the cell group `name`, else everywhere. Later rocks win, in what they set.
 * Where none sets them, the permeability is 1 and the source 0. */
typedef struct fflow_rock {
    const char *name;
    fflow_box box; /* its sides are cut into the mesh */
    double permeability;
    double permeability_tensor[FFLOW_MAX_DIM][FFLOW_MAX_DIM]; /* used unless it is all zeros */
    fflow_field permeability_field;
    double source; /* volume rate per unit volume */
    fflow_field source_field;
    int sets_source; /* nonzero: a source of 0 replaces an earlier rock's too */
} fflow_rock;

/* A fault with u.n = (transmissibility / viscosity) [p], on a shape or else on the face group
 * `name`. The normal n is +x in 1D, the direction turned clockwise in 2D, and follows the
 * right-hand rule in 3D. [p] is the pressure behind n minus the pressure ahead. */
typedef struct fflow_fault {
    const char *name;
    fflow_shape shape;
    double transmissibility; /* permeability over thickness; 0 seals the fault */
    fflow_field transmissibility_field;
} fflow_fault;

typedef enum fflow_boundary_kind {
    FFLOW_PRESSURE, /* p = value */
    FFLOW_INFLOW,   /* -u.n = value, with n pointing out */
    FFLOW_ROBIN     /* u.n = conductance (p - value) */
} fflow_boundary_kind;

/* A condition on the boundary faces whose centres are in a box, else on the face group `name`, else
 * on the side "xmin", "xmax" ... "zmax". The rest of the boundary has no flow. */
typedef struct fflow_boundary {
    const char *name;
    fflow_box box;
    fflow_boundary_kind kind;
    double value;
    fflow_field value_field;
    double gradient[FFLOW_MAX_DIM]; /* gradient . x is added to the value */
    double conductance;
} fflow_boundary;

typedef struct fflow_well {
    const char *name;
    double at[FFLOW_MAX_DIM];
    double rate; /* volume rate; positive injects */
} fflow_well;

typedef enum fflow_method {
    FFLOW_IMMERSED,  /* regularised P1, with RT0 around the faults and feedback between the two */
    FFLOW_PUBLISHED, /* Chen and Biros's method as printed */
    FFLOW_MIXED,     /* RT0/DG0 everywhere */
    FFLOW_SPLIT      /* P1 with one unknown on each side of a fault */
} fflow_method;

typedef enum fflow_linear {
    FFLOW_LINEAR_AUTO,
    FFLOW_GMRES_ILU1,
    FFLOW_CG_IC,
    FFLOW_CG_AMG
} fflow_linear;

/* Compressed sparse rows, with columns ascending in each row. */
typedef struct fflow_csr {
    int row_count, column_count;
    int *row_starts; /* [row_count + 1] */
    int *columns;    /* [row_starts[row_count]] */
    double *values;  /* [row_starts[row_count]] */
} fflow_csr;

/* A linear system on its way to a solver. */
typedef struct fflow_linear_task {
    const fflow_csr *matrix;
    const double *rhs;
    double *x;                /* a first guess, to be replaced by the solution */
    double tolerance;         /* wanted: |rhs - matrix x| <= tolerance |rhs| */
    int is_positive_definite; /* and symmetric */
} fflow_linear_task;

typedef struct fflow_options {
    fflow_method method;
    fflow_linear linear;
    double tolerance;   /* on the true residual, relative; 1e-8 by default */
    int max_iterations; /* of one linear solve; 20,000 by default */

    /* Lengths. The defaults follow the cell size at the fault. */
    double epsilon;     /* the delta's width across the fault */
    double epsilon_tau; /* the width over which it ends */
    double margin;      /* how far the RT0 subdomain reaches from the fault */

    int bounds;      /* nonzero: also bound the dissipation, and estimate each cell's error */
    double accuracy; /* refine until the bounds' relative gap is below this */

    int saddle_point;      /* nonzero: `mixed` solves the paper's system, with GMRES and ILU(1) */
    int constant_pressure; /* nonzero: RT0 cells report their DG0 pressure, not the linear one */
    int nodal_velocity;    /* nonzero: P1 cells report -K grad p projected onto P1 vectors */

    /* Sees every linear system first. Return FFLOW_OK after solving it (the residual is checked),
     * FFLOW_UNSUPPORTED to leave it to faultflow, or another status to fail with it. */
    fflow_status (*linear_solver)(void *user, const fflow_linear_task *task);
    void *user;
} fflow_options;

/* div u = source and u = -(permeability / viscosity) (grad p - density gravity), in any consistent
 * units. Zero means the default. The library keeps no pointer into a problem. */
typedef struct fflow_problem {
    const fflow_mesh *mesh; /* the domain is a mesh, */
    fflow_box box;          /* or a box, with ceil(length / size) divisions a side */

    /* Cells are refined until no edge is longer than sqrt(dim) times these. */
    double size;       /* everywhere; a box's default is 1/16 of its longest side */
    double fault_size; /* on the faults */
    double tip_size;   /* at their tips and edges; a box's default is size / 8 */

    double viscosity; /* 1 by default */
    double density;
    double gravity[FFLOW_MAX_DIM];
    double floating_pressure; /* the mean pressure of any part with no pressure condition */

    const fflow_rock *rocks;
    int rock_count;
    const fflow_fault *faults;
    int fault_count;
    const fflow_boundary *boundaries;
    int boundary_count;
    const fflow_well *wells;
    int well_count;

    fflow_options options;
} fflow_problem;

/* ---- The solution ---- */

typedef struct fflow_boundary_result {
    double measure;
    double outflow; /* volume rate; negative flows in */
} fflow_boundary_result;

typedef struct fflow_fault_result {
    double measure;   /* of the part inside the domain */
    double flux;      /* volume rate along the normal */
    double mean_jump; /* of the pressure; where faults overlap, across all of them */
    int group;        /* its faces: an index into the solution's mesh->groups; -1 if not cut in */
} fflow_fault_result;

/* Bounds on the dissipation, which between two pressure boundaries is flow times pressure drop. */
typedef struct fflow_bounds {
    double lower, upper;
    double gap;        /* (upper - lower) / lower */
    int is_guaranteed; /* 0: estimates, because of wells or of data that varies within a cell */
} fflow_bounds;

/* What every method returns. Read-only. */
typedef struct fflow_solution {
    const fflow_mesh *mesh; /* as solved: renumbered, refined and cut */
    fflow_method method;
    const fflow_boundary_result *boundaries; /* in the problem's order */
    int boundary_count;
    const fflow_fault_result *faults; /* in the problem's order */
    int fault_count;
    double imbalance;           /* |what enters - what leaves| / what enters */
    const fflow_bounds *bounds; /* NULL unless the options ask for bounds or an accuracy */

    int unknown_count;
    int iterations;  /* of the linear solves on this mesh */
    double residual; /* true and relative */

    const double *corner_pressures; /* [cell_count * (dim + 1)]; linear in each cell */
    const double *cell_pressures;   /* [cell_count] means; the DG0 pressure in an RT0 cell */
    const double *cell_velocities;  /* [cell_count * dim] means */
    const double *cell_errors;      /* [cell_count] with bounds; squares sum to upper - lower */
    const int *cell_rocks;          /* [cell_count] the rock that set the permeability, or -1 */
    /* A node is a vertex as seen from one side of the faults through it. */
    const int *corner_nodes; /* [cell_count * (dim + 1)] */
    int node_count;

    const void *internal;
} fflow_solution;

typedef struct fflow_sample {
    double pressure;
    double velocity[FFLOW_MAX_DIM];
    int cell; /* of the solution's mesh */
} fflow_sample;

/* Solves a problem. *solution is set on FFLOW_OK and FFLOW_ACCURACY_NOT_REACHED, else NULL. */
FFLOW_API fflow_status fflow_solve(fflow_context *ctx, const fflow_problem *problem,
                                   fflow_solution **solution);

/* The pressure and velocity at x[dim]. Returns 0 if x is outside the mesh. On a fault, the sample
 * is from one of its sides. */
FFLOW_API int fflow_solution_probe(const fflow_solution *solution, const double *x,
                                   fflow_sample *sample);

/* The L2 norms of the differences in pressure and in velocity between two solutions on the same
 * domain, integrated over the cells of `reference`. */
FFLOW_API fflow_status fflow_solution_distance(fflow_context *ctx, const fflow_solution *solution,
                                               const fflow_solution *reference, double *pressure,
                                               double *velocity);

/* ---- Solve again, and differentiate ---- */

typedef struct fflow_solver fflow_solver;

/* Makes the mesh and the matrix pattern once, for many solves. With options.accuracy, the mesh is
 * adapted to this problem. */
FFLOW_API fflow_status fflow_solver_create(fflow_context *ctx, const fflow_problem *problem,
                                           fflow_solver **solver);

/* Solves, starting from the last solution. The problem may differ from the one given to
 * fflow_solver_create in its coefficients, boundary values, wells and tolerance, but not in its
 * geometry, method or kinds of boundary. The solution belongs to the solver and lasts until the
 * next call. Calls after the first work in memory that the solver has set aside. */
FFLOW_API fflow_status fflow_solver_solve(fflow_context *ctx, fflow_solver *solver,
                                          const fflow_problem *problem,
                                          const fflow_solution **solution);

typedef enum fflow_output_kind {
    FFLOW_OUTFLOW,
    FFLOW_POINT_PRESSURE
} fflow_output_kind;

typedef struct fflow_output {
    fflow_output_kind kind;
    int boundary;             /* for an outflow: an index into problem.boundaries */
    double at[FFLOW_MAX_DIM]; /* for a pressure */
} fflow_output;

/* The derivatives of one output of the last solve, for one more linear solve: by each fault's
 * transmissibility and by each rock's permeability. For a tensor or a field, the derivative is by
 * a factor that multiplies it. Either array may be NULL. Not for FFLOW_PUBLISHED. */
FFLOW_API fflow_status fflow_solver_sensitivity(fflow_context *ctx, fflow_solver *solver,
                                                const fflow_output *output, double *by_fault,
                                                double *by_rock);

/* ---- Files, in memory or on disk ---- */

/* The contents of a file. The data needs no terminating zero. */
typedef struct fflow_bytes {
    const void *data;
    size_t size;
} fflow_bytes;

/* Where output goes. `write` returns nonzero if it fails. */
typedef struct fflow_sink {
    int (*write)(void *user, const void *data, size_t size);
    void *user;
} fflow_sink;

/* Rows of numbers from a CSV file. */
typedef struct fflow_table {
    const double *values; /* [row_count * column_count] */
    int row_count, column_count;
} fflow_table;

/* Reads Gmsh MSH 2.x or 4.1, text or binary, or a Medit text mesh. The contents tell which. */
FFLOW_API fflow_status fflow_mesh_parse(fflow_context *ctx, fflow_bytes file, fflow_mesh **mesh);

/* Reads Triangle's or TetGen's .node and .ele, and their .edge or .face unless `faces` is empty. */
FFLOW_API fflow_status fflow_mesh_parse_triangle(fflow_context *ctx, fflow_bytes nodes,
                                                 fflow_bytes elements, fflow_bytes faces,
                                                 fflow_mesh **mesh);

typedef enum fflow_shape_format {
    FFLOW_SHAPE_CSV, /* a point, segment or polygon a row */
    FFLOW_SHAPE_STL, /* text or binary */
    FFLOW_SHAPE_OBJ
} fflow_shape_format;

/* Reads a fault network or surface for a mesh of dimension `dim`. */
FFLOW_API fflow_status fflow_shape_parse(fflow_context *ctx, fflow_bytes file,
                                         fflow_shape_format format, int dim, fflow_shape **shape);

/* Reads the first column_count numbers of each row of a CSV file, below any title and header. */
FFLOW_API fflow_status fflow_table_parse(fflow_context *ctx, fflow_bytes file, int column_count,
                                         fflow_table **table);

/* Decodes text as editors save it (UTF-8 or UTF-16, with any line ends) into a zero-terminated
 * UTF-8 string with '\n' line ends. */
FFLOW_API fflow_status fflow_text_parse(fflow_context *ctx, fflow_bytes file, char **text);

/* Writes a mesh as Gmsh MSH 2.2 text, with its groups. */
FFLOW_API fflow_status fflow_mesh_write(fflow_context *ctx, const fflow_mesh *mesh,
                                        fflow_sink sink);

/* Writes a solution as a VTK unstructured grid (.vtu). */
FFLOW_API fflow_status fflow_solution_write(fflow_context *ctx, const fflow_solution *solution,
                                            fflow_sink sink);

/* Writes a matrix in Matrix Market format. */
FFLOW_API fflow_status fflow_csr_write(fflow_context *ctx, const fflow_csr *matrix,
                                       fflow_sink sink);

#ifndef FAULTFLOW_NO_STDIO
/* Reads a whole file. */
FFLOW_API fflow_status fflow_bytes_load(fflow_context *ctx, const char *path, fflow_bytes **file);

/* Reads a mesh in any of the formats above. Any of a Triangle or TetGen mesh's files names it. */
FFLOW_API fflow_status fflow_mesh_load(fflow_context *ctx, const char *path, fflow_mesh **mesh);

/* Reads a .csv, .stl or .obj file. */
FFLOW_API fflow_status fflow_shape_load(fflow_context *ctx, const char *path, int dim,
                                        fflow_shape **shape);

/* These write under a temporary name and then rename, so a failure keeps the old file. */
FFLOW_API fflow_status fflow_bytes_save(fflow_context *ctx, fflow_bytes file, const char *path);
FFLOW_API fflow_status fflow_mesh_save(fflow_context *ctx, const fflow_mesh *mesh,
                                       const char *path);
FFLOW_API fflow_status fflow_solution_save(fflow_context *ctx, const fflow_solution *solution,
                                           const char *path);
FFLOW_API fflow_status fflow_csr_save(fflow_context *ctx, const fflow_csr *matrix,
                                      const char *path);
#endif

/* ==== 2. Building blocks ==================================================================== */

/* ---- Meshes ---- */

/* Checks the caller's arrays and copies them, in their order, with the library's fields filled. */
FFLOW_API fflow_status fflow_mesh_create(fflow_context *ctx, const fflow_mesh *arrays,
                                         fflow_mesh **mesh);

/* The mesh that fflow_solve starts from: the problem's box or mesh, refined to its sizes, with its
 * faults cut in as face groups. */
FFLOW_API fflow_status fflow_mesh_for_problem(fflow_context *ctx, const fflow_problem *problem,
                                              fflow_mesh **mesh);

/* Bisects each cell whose mark is nonzero, and as many others as keep the mesh conforming. */
FFLOW_API fflow_status fflow_mesh_refine(fflow_context *ctx, const fflow_mesh *coarse,
                                         const unsigned char *marks, fflow_mesh **mesh);

typedef struct fflow_locator fflow_locator;

/* A search tree over a mesh from the library, which must outlive it. */
FFLOW_API fflow_status fflow_locator_create(fflow_context *ctx, const fflow_mesh *mesh,
                                            fflow_locator **locator);

/* The cell that holds x, or -1. Fills weights[dim + 1] with x's barycentric coordinates. */
FFLOW_API int fflow_locator_find(const fflow_locator *locator, const double *x, double *weights);

/* ---- The regularised delta ---- */

/* gauss(x_0; epsilon) prod_i window(x_i; lower[i], upper[i], epsilon_tau), where x_i is
 * (x - origin) . axes[i]. axes[0] is the fault's normal and the others are its tangents. */
typedef struct fflow_delta {
    int dim;
    double origin[FFLOW_MAX_DIM], axes[FFLOW_MAX_DIM][FFLOW_MAX_DIM];
    double lower[FFLOW_MAX_DIM], upper[FFLOW_MAX_DIM]; /* entry 0 is not used */
    double epsilon, epsilon_tau;
} fflow_delta;

/* The delta at x. Unless it is NULL, slopes[dim] receives the derivative along each axis. */
FFLOW_API double fflow_delta_at(const fflow_delta *delta, const double *x, double *slopes);

/* ---- Assembly ---- */

typedef enum fflow_form {
    FFLOW_FORM_COMPOSITE,      /* P1 away from the faults and hybridised RT0 near them */
    FFLOW_FORM_P1_PUBLISHED,   /* the paper's first stage; not symmetric */
    FFLOW_FORM_P1_REGULARISED, /* its conservative form, on a mesh that ignores the faults */
    FFLOW_FORM_P1_SPLIT,
    FFLOW_FORM_RT0_HYBRID, /* face pressures */
    FFLOW_FORM_RT0_SADDLE  /* face fluxes, then cell pressures; indefinite */
} fflow_form;

/* matrix x = rhs, with fixed values eliminated. Pressures in x are relative to a datum, which
 * fflow_system_solution adds back. */
typedef struct fflow_system {
    fflow_csr matrix;
    const double *rhs;
    const void *internal;
} fflow_system;

/* Meshes a problem and assembles one form of it. options.method is not used. */
FFLOW_API fflow_status fflow_system_create(fflow_context *ctx, const fflow_problem *problem,
                                           fflow_form form, fflow_system **system);

/* Turns a system's unknowns into a solution. The system must outlive it. */
FFLOW_API fflow_status fflow_system_solution(fflow_context *ctx, const fflow_system *system,
                                             const double *x, fflow_solution **solution);

/* Solves FFLOW_FORM_P1_REGULARISED: the first stage of `immersed` alone. The faults are smeared
 * over the cells and not cut in, so the result is only a rough one. */
FFLOW_API fflow_status fflow_solve_regularised(fflow_context *ctx, const fflow_problem *problem,
                                               fflow_solution **solution);

/* ---- Sparse linear algebra ---- */

/* Builds a matrix from `count` entries in any order. Entries at one place are added. */
FFLOW_API fflow_status fflow_csr_create(fflow_context *ctx, int row_count, int column_count,
                                        const int *rows, const int *columns, const double *values,
                                        int count, fflow_csr **matrix);

/* y = matrix x. */
FFLOW_API void fflow_csr_multiply(const fflow_csr *matrix, const double *x, double *y);

/* The largest modulus of an eigenvalue, by power iteration. */
FFLOW_API fflow_status fflow_csr_spectral_radius(fflow_context *ctx, const fflow_csr *matrix,
                                                 double *radius);

/* Every eigenvalue, into real[row_count] and imaginary[row_count], by a dense method. Returns
 * FFLOW_UNSUPPORTED unless the implementation was compiled with FAULTFLOW_USE_LAPACKE. */
FFLOW_API fflow_status fflow_csr_eigenvalues(fflow_context *ctx, const fflow_csr *matrix,
                                             double *real, double *imaginary);

/* z = M^-1 r. Fill in your own, or get one from the three calls below, which do not keep the
 * matrix. */
typedef struct fflow_preconditioner {
    void (*apply)(void *user, const double *r, double *z);
    void *user;
    size_t entry_count; /* matrix entries that it stores */
    int level_count;    /* of a multigrid hierarchy, else 1 */
} fflow_preconditioner;

#define FFLOW_DEFAULT_ILU_LEVEL 1

/* Incomplete LU with `level` levels of fill, without pivoting. */
FFLOW_API fflow_status fflow_ilu_create(fflow_context *ctx, const fflow_csr *matrix, int level,
                                        fflow_preconditioner **preconditioner);

/* Incomplete Cholesky of a symmetric positive definite matrix, shifted if it breaks down. */
FFLOW_API fflow_status fflow_ic_create(fflow_context *ctx, const fflow_csr *matrix, int level,
                                       fflow_preconditioner **preconditioner);

/* Smoothed-aggregation multigrid for a symmetric positive definite diffusion matrix. */
FFLOW_API fflow_status fflow_amg_create(fflow_context *ctx, const fflow_csr *matrix,
                                        fflow_preconditioner **preconditioner);

typedef struct fflow_iteration {
    const fflow_preconditioner *preconditioner; /* NULL for none */
    double tolerance;                           /* on |b - A x| / |b|; 1e-8 by default */
    int max_iterations;                         /* 20,000 by default */
    int restart;                                /* of GMRES; 30 by default */

    /* Written by the library. */
    int iterations;
    double residual; /* true and relative */
} fflow_iteration;

/* These solve matrix x = b from the guess in x. They also stop, with FFLOW_OK, once the residual
 * is no more than the rounding error of computing it. */
FFLOW_API fflow_status fflow_gmres(fflow_context *ctx, const fflow_csr *matrix, const double *b,
                                   double *x, fflow_iteration *iteration);
FFLOW_API fflow_status fflow_cg(fflow_context *ctx, const fflow_csr *matrix, const double *b,
                                double *x, fflow_iteration *iteration);

#ifdef __cplusplus
}
#endif

#endif /* FFLOW_API_H */

#if defined(FAULTFLOW_IMPLEMENTATION) && !defined(FFLOW_IMPLEMENTED)
#define FFLOW_IMPLEMENTED

/* ==== 3. Internals ========================================================================== */

/* ---- src/base/common.h ---- */

/* What every part uses: the C library, and a few macros. */

#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define FFLOW_PI 3.14159265358979323846
#define FFLOW_MAX_CORNERS (FFLOW_MAX_DIM + 1)

/* Passes a failure up. Nothing needs freeing on the way: see memory.h. */
#define FFLOW_TRY(call)                                                                            \
    do {                                                                                           \
        fflow_status fflow_tried = (call);                                                         \
        if (fflow_tried != FFLOW_OK)                                                               \
            return fflow_tried;                                                                    \
    } while (0)

/* `= {0}` draws warnings from C++ compilers. */
#define FFLOW_CLEAR(object) memset(&(object), 0, sizeof(object))

/* Row `index` of a flat table with `width` entries a row. */
#define FFLOW_ROW(table, index, width) ((table) + (size_t)(index) * (size_t)(width))

#define FFLOW_COPY(to, from, count) memcpy((to), (from), (size_t)(count) * sizeof *(to))
#define FFLOW_ZERO(array, count) memset((array), 0, (size_t)(count) * sizeof *(array))

/* Unlike fmin and fmax, these compile to one instruction. */
static inline double fflow_min(double a, double b)
{
    return a < b ? a : b;
}

static inline double fflow_max(double a, double b)
{
    return a > b ? a : b;
}

static inline bool fflow_is_finite(double x)
{
    return fabs(x) <= DBL_MAX;
}

static inline void fflow_fill(int *array, int count, int value)
{
    for (int i = 0; i < count; ++i)
        array[i] = value;
}

/* ---- src/base/number_scale.h ---- */

/* The exact arithmetic behind reading and printing numbers: n 2^a 5^b, rounded once. */

/* The halfway point between two doubles has at most this many significant digits. */
#define FFLOW_DECISIVE_DIGITS 768

typedef struct fflow_big {
    uint32_t limbs[90]; /* least significant first; room for those digits and 64 bits more */
    int count;
    bool is_inexact; /* the true value is a little larger */
} fflow_big;

static void fflow_big_set(fflow_big *big, uint64_t value)
{
    big->limbs[0] = (uint32_t)value;
    big->limbs[1] = (uint32_t)(value >> 32);
    big->count = 2;
    big->is_inexact = false;
}

static void fflow_big_multiply_add(fflow_big *big, uint32_t factor, uint32_t addend)
{
    uint64_t carry = addend;
    for (int i = 0; i < big->count; ++i, carry >>= 32) {
        carry += (uint64_t)big->limbs[i] * factor;
        big->limbs[i] = (uint32_t)carry;
    }
    if (carry)
        big->limbs[big->count++] = (uint32_t)carry;
}

static void fflow_big_divide(fflow_big *big, uint32_t divisor)
{
    uint64_t rest = 0;
    for (int i = big->count; i-- > 0; rest %= divisor) {
        rest = rest << 32 | big->limbs[i];
        big->limbs[i] = (uint32_t)(rest / divisor);
    }
    big->is_inexact |= rest != 0;
    if (big->count > 2 && big->limbs[big->count - 1] == 0)
        --big->count;
}

/* Takes the largest factor that fits a limb out of 2^twos 5^fives. */
static uint32_t fflow_take_factor(int *twos, int *fives)
{
    int shift = *twos < 0 ? 0 : *twos < 31 ? *twos : 31;
    uint32_t factor = (uint32_t)1 << shift;
    *twos -= shift;
    for (; *fives > 0 && factor <= UINT32_MAX / 5; --*fives)
        factor *= 5;
    return factor;
}

/* floor(big 2^twos 5^fives), which must fit 64 bits, with its lowest bit set if it is inexact. */
static uint64_t fflow_big_scale(fflow_big *big, int twos, int fives)
{
    int twos_below = -twos, fives_below = -fives;
    while (twos > 0 || fives > 0)
        fflow_big_multiply_add(big, fflow_take_factor(&twos, &fives), 0);
    while (twos_below > 0 || fives_below > 0)
        fflow_big_divide(big, fflow_take_factor(&twos_below, &fives_below));
    return (uint64_t)big->limbs[1] << 32 | big->limbs[0] | (uint64_t)big->is_inexact;
}

/* quarters / 4 to the nearest integer, with ties to even. */
static uint64_t fflow_round_quarters(uint64_t quarters)
{
    return (quarters + 1 + (quarters >> 2 & 1)) >> 2;
}

/* ---- src/base/number_print.h ---- */

/* Numbers to text, whatever the locale. */

#define FFLOW_NUMBER_BYTES 32

/* The printers write at most FFLOW_NUMBER_BYTES characters and no terminator, and return the
 * length. */
static size_t fflow_print_unsigned(char *text, uint64_t value)
{
    size_t length = 1;
    for (uint64_t rest = value; rest >= 10; rest /= 10)
        ++length;
    for (size_t i = length; i-- > 0; value /= 10)
        text[i] = (char)('0' + value % 10);
    return length;
}

/* The first `precision` digits of a positive value, correctly rounded, and the power of ten at
 * which they start. */
static uint64_t fflow_leading_digits(double value, int precision, int *exponent)
{
    int twos;
    uint64_t mantissa = (uint64_t)(frexp(value, &twos) * 9007199254740992.0), limit = 1;
    for (int i = 0; i < precision; ++i)
        limit *= 10;
    /* The first guess is right or one too small, and rounding up may add one more. */
    for (*exponent = (int)floor((twos - 1) * 0.30102999566398120);; ++*exponent) {
        fflow_big big;
        fflow_big_set(&big, mantissa);
        int tens = precision - 1 - *exponent;
        uint64_t digits = fflow_round_quarters(fflow_big_scale(&big, twos - 53 + tens + 2, tens));
        if (digits < limit)
            return digits;
    }
}

/* Writes the digits with a point after `whole` of them, less any zeros that end the fraction. */
static size_t fflow_print_fixed(char *text, uint64_t digits, int whole)
{
    char figures[FFLOW_NUMBER_BYTES];
    int count = (int)fflow_print_unsigned(figures, digits);
    while (count > 1 && count > whole && figures[count - 1] == '0')
        --count;
    size_t length = 0;
    for (int i = whole > 0 ? 0 : whole - 1; i < count; ++i) {
        if (i == whole)
            text[length++] = '.';
        text[length++] = i < 0 ? '0' : figures[i];
    }
    return length;
}

static size_t fflow_print_magnitude(char *text, double value, int precision)
{
    int exponent = 0;
    uint64_t digits = value > 0 ? fflow_leading_digits(value, precision, &exponent) : 0;
    if (exponent >= -4 && exponent < precision)
        return fflow_print_fixed(text, digits, exponent + 1);
    size_t length = fflow_print_fixed(text, digits, 1);
    text[length++] = 'e';
    text[length++] = exponent < 0 ? '-' : '+';
    if (exponent > -10 && exponent < 10)
        text[length++] = '0';
    return length +
           fflow_print_unsigned(text + length, (uint64_t)(exponent < 0 ? -exponent : exponent));
}

/* As printf's %.*g, for 1 to 17 digits, except that zero has no sign. 17 read back exactly. */
static size_t fflow_print_real(char *text, double value, int precision)
{
    size_t sign = value < 0;
    text[0] = '-';
    if (fflow_is_finite(value))
        return sign + fflow_print_magnitude(text + sign, fabs(value), precision);
    memcpy(text + sign, fabs(value) > DBL_MAX ? "inf" : "nan", 3);
    return sign + 3;
}

/* ---- src/base/format.h ---- */

/* A small snprintf that needs no stdio and ignores the locale. */

typedef struct fflow_text_buffer {
    char *text;
    size_t length, capacity;
} fflow_text_buffer;

static void fflow_append(fflow_text_buffer *buffer, const char *text, size_t max_length)
{
    for (size_t i = 0; i < max_length && text[i] && buffer->length + 1 < buffer->capacity; ++i)
        buffer->text[buffer->length++] = text[i];
    buffer->text[buffer->length] = '\0';
}

static void fflow_append_integer(fflow_text_buffer *buffer, bool is_negative, uint64_t magnitude)
{
    char digits[FFLOW_NUMBER_BYTES];
    fflow_append(buffer, "-", is_negative ? 1 : 0);
    fflow_append(buffer, digits, fflow_print_unsigned(digits, magnitude));
}

static void fflow_append_real(fflow_text_buffer *buffer, double value, int precision)
{
    char digits[FFLOW_NUMBER_BYTES];
    fflow_append(buffer, digits, fflow_print_real(digits, value, precision));
}

static void fflow_append_point(fflow_text_buffer *buffer, int dim, const double *x)
{
    for (int i = 0; i < dim; ++i) {
        fflow_append(buffer, i ? ", " : "(", 2);
        fflow_append_real(buffer, x[i], 9);
    }
    fflow_append(buffer, ")", 1);
}

/* Conversions: %s string, %S (int length, chars), %d int, %l int64_t, %z size_t, %g double to six
 * digits, %P (int dim, const double *point), and %%. Text that does not fit is cut off. */
static void fflow_format_list(char *text, size_t capacity, const char *format, va_list arguments)
{
    fflow_text_buffer buffer = {text, 0, capacity};
    text[0] = '\0';
    for (; *format; ++format) {
        int conversion = *format == '%' && format[1] ? *++format : 0;
        if (conversion == 's') {
            fflow_append(&buffer, va_arg(arguments, const char *), SIZE_MAX);
        } else if (conversion == 'S') {
            int length = va_arg(arguments, int);
            fflow_append(&buffer, va_arg(arguments, const char *), (size_t)length);
        } else if (conversion == 'd' || conversion == 'l') {
            int64_t value =
                conversion == 'l' ? va_arg(arguments, int64_t) : (int64_t)va_arg(arguments, int);
            fflow_append_integer(&buffer, value < 0,
                                 value < 0 ? 0 - (uint64_t)value : (uint64_t)value);
        } else if (conversion == 'z') {
            fflow_append_integer(&buffer, false, va_arg(arguments, size_t));
        } else if (conversion == 'g') {
            fflow_append_real(&buffer, va_arg(arguments, double), 6);
        } else if (conversion == 'P') {
            int dim = va_arg(arguments, int);
            fflow_append_point(&buffer, dim, va_arg(arguments, const double *));
        } else {
            fflow_append(&buffer, format, 1);
        }
    }
}

static void fflow_format(char *text, size_t capacity, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fflow_format_list(text, capacity, format, arguments);
    va_end(arguments);
}

/* ---- src/base/error.h ---- */

/* Errors, warnings and progress. */

static void fflow_record_error(fflow_context *ctx, fflow_status status, int line,
                               const void *subject, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fflow_format_list(ctx->error.message, sizeof ctx->error.message, format, arguments);
    va_end(arguments);
    ctx->error.status = status;
    ctx->error.line = line;
    ctx->error.subject = subject;
}

/* These record an error and evaluate to its status. */
#define FFLOW_FAIL(ctx, status, ...) (fflow_record_error(ctx, status, 0, NULL, __VA_ARGS__), status)
#define FFLOW_FAIL_LINE(ctx, status, line, ...)                                                    \
    (fflow_record_error(ctx, status, line, NULL, __VA_ARGS__), status)
#define FFLOW_REJECT(ctx, subject, ...)                                                            \
    (fflow_record_error(ctx, FFLOW_BAD_INPUT, 0, subject, __VA_ARGS__), FFLOW_BAD_INPUT)

static void fflow_warn(fflow_context *ctx, const char *format, ...)
{
    char message[sizeof ctx->error.message];
    va_list arguments;
    va_start(arguments, format);
    fflow_format_list(message, sizeof message, format, arguments);
    va_end(arguments);
    ++ctx->warning_count;
    if (ctx->warn)
        ctx->warn(ctx->user, message);
}

static fflow_status fflow_report(fflow_context *ctx, const fflow_progress *progress)
{
    if (ctx->progress && ctx->progress(ctx->user, progress))
        return FFLOW_FAIL(ctx, FFLOW_CANCELLED, "cancelled by the progress callback");
    return FFLOW_OK;
}

static fflow_status fflow_report_stage(fflow_context *ctx, fflow_stage stage, int step,
                                       double fraction)
{
    fflow_progress progress;
    FFLOW_CLEAR(progress);
    progress.stage = stage;
    progress.step = step;
    progress.fraction = fraction;
    return fflow_report(ctx, &progress);
}

/* Refuses a mesh of `count` cells if it is over the limit. The hard cap keeps 4 * cells an int. */
static fflow_status fflow_check_cell_count(fflow_context *ctx, double count)
{
    double limit =
        ctx->limits.cells > 0 ? fflow_min(ctx->limits.cells, 5e8) : FFLOW_DEFAULT_MAX_CELLS;
    if (count <= limit)
        return FFLOW_OK;
    return FFLOW_FAIL(ctx, FFLOW_OVER_LIMIT,
                      "the mesh would have at least %g cells, over the limit of %d cells", count,
                      (int)limit);
}

/* ---- src/base/heap.h ---- */

/* Where blocks of memory come from.
 *
 * Every block gets an offset by first fit. In a fixed buffer the offset is its place. With an
 * allocator the offset is only noted, so that any run can tell how large a buffer it would need. */

#ifndef FAULTFLOW_NO_MALLOC
#include <stdlib.h>
#endif

typedef struct fflow_block {
    struct fflow_block *next;    /* by offset, among the blocks of the same reserve */
    struct fflow_block *owner;   /* freed with this block; see memory.h */
    struct fflow_block *reserve; /* the block that this one lies inside, if any */
    size_t offset, size;         /* the size includes this header */
    unsigned long long serial;
    bool is_kept, is_doomed;
} fflow_block;

#define FFLOW_ALIGNMENT ((size_t)16)
#define FFLOW_ALIGNED(size) (((size) + FFLOW_ALIGNMENT - 1) / FFLOW_ALIGNMENT * FFLOW_ALIGNMENT)
#define FFLOW_HEADER_BYTES FFLOW_ALIGNED(sizeof(fflow_block))

static inline fflow_block *fflow_block_of(const void *data)
{
    return data ? (fflow_block *)(void *)((char *)(void *)data - FFLOW_HEADER_BYTES) : NULL;
}

static inline void *fflow_block_data(fflow_block *block)
{
    return (char *)block + FFLOW_HEADER_BYTES;
}

static void *fflow_system_resize(fflow_context *ctx, void *block, size_t old_size, size_t new_size)
{
    if (ctx->resize)
        return ctx->resize(ctx->user, block, old_size, new_size);
#ifndef FAULTFLOW_NO_MALLOC
    if (new_size > 0)
        return realloc(block, new_size);
    free(block);
#endif
    return NULL;
}

/* The first gap of `size` bytes: its offset, and the link at which a block there belongs. */
static fflow_block **fflow_first_fit(fflow_context *ctx, const fflow_block *reserve, size_t size,
                                     size_t *offset)
{
    fflow_block **link = &ctx->internal.blocks;
    for (*offset = 0; *link; link = &(*link)->next) {
        if ((*link)->reserve != reserve)
            continue;
        if ((*link)->offset - *offset >= size)
            break;
        *offset = (*link)->offset + (*link)->size;
    }
    return link;
}

static fflow_block *fflow_out_of_memory(fflow_context *ctx, size_t size)
{
    if (ctx->buffer)
        fflow_record_error(ctx, FFLOW_OUT_OF_MEMORY, 0, NULL,
                           "out of memory: the buffer has %z bytes and needs at least %z",
                           ctx->buffer_size, ctx->buffer_needed);
    else
        fflow_record_error(ctx, FFLOW_OUT_OF_MEMORY, 0, NULL,
                           "out of memory: could not get %z bytes beside the %z in use", size,
                           ctx->bytes);
    return NULL;
}

/* Memory for a block at `offset`, from the caller's buffer or from the allocator. */
static fflow_block *fflow_obtain(fflow_context *ctx, size_t offset, size_t size)
{
    if (size > SIZE_MAX - FFLOW_ALIGNMENT - offset ||
        (ctx->limits.memory_bytes && ctx->bytes + size > ctx->limits.memory_bytes))
        return fflow_out_of_memory(ctx, size);
    if (offset + size + FFLOW_ALIGNMENT > ctx->buffer_needed)
        ctx->buffer_needed = offset + size + FFLOW_ALIGNMENT;

    void *memory = NULL;
    size_t skip = (size_t)(0 - (uintptr_t)ctx->buffer) % FFLOW_ALIGNMENT;
    if (!ctx->buffer)
        memory = fflow_system_resize(ctx, NULL, 0, size);
    else if (skip + offset + size <= ctx->buffer_size)
        memory = (char *)ctx->buffer + skip + offset;
    if (!memory)
        return fflow_out_of_memory(ctx, size);

    ctx->bytes += size;
    if (ctx->bytes > ctx->peak_bytes)
        ctx->peak_bytes = ctx->bytes;
    return (fflow_block *)memory;
}

/* A block for count * item_size bytes, from the context's reserve if it has one with room. */
static fflow_block *fflow_block_create(fflow_context *ctx, size_t count, size_t item_size)
{
    if (count > SIZE_MAX / 2 / item_size)
        return fflow_out_of_memory(ctx, SIZE_MAX);
    size_t offset, size = FFLOW_HEADER_BYTES + FFLOW_ALIGNED(count * item_size);
    fflow_block *block, *reserve = ctx->internal.reserve;
    fflow_block **link = fflow_first_fit(ctx, reserve, size, &offset);
    if (reserve && offset + size <= reserve->size - FFLOW_HEADER_BYTES) {
        block = (fflow_block *)(void *)((char *)fflow_block_data(reserve) + offset);
    } else {
        if (reserve)
            link = fflow_first_fit(ctx, NULL, size, &offset);
        reserve = NULL;
        block = fflow_obtain(ctx, offset, size);
        if (!block)
            return NULL;
    }
    FFLOW_CLEAR(*block);
    block->reserve = reserve;
    block->offset = offset;
    block->size = size;
    block->serial = ++ctx->internal.serial;
    block->next = *link;
    *link = block;
    return block;
}

/* Frees the blocks marked as doomed. All are unlinked first, since some lie inside others. */
static void fflow_sweep_blocks(fflow_context *ctx)
{
    fflow_block *unlinked = NULL;
    for (fflow_block **link = &ctx->internal.blocks; *link;) {
        fflow_block *block = *link;
        if (!block->is_doomed) {
            link = &block->next;
            continue;
        }
        *link = block->next;
        if (!block->reserve) {
            block->next = unlinked;
            unlinked = block;
        }
    }
    while (unlinked) {
        fflow_block *block = unlinked;
        unlinked = block->next;
        ctx->bytes -= block->size;
        if (!ctx->buffer)
            fflow_system_resize(ctx, block, block->size, 0);
    }
}

/* ---- src/base/memory.h ---- */

/* Who frees what.
 *
 * A block either has an owner, and is freed with it, or is scratch. Scratch is freed by
 * fflow_release, and at the latest when the public call ends. So a function that fails just
 * returns, and the one clean-up path is fflow_leave:
 *
 *     fflow_mark mark = fflow_enter(ctx);
 *     fflow_status status = fflow_make_thing(ctx, &thing);
 *     *result = (fflow_thing *)fflow_leave(ctx, mark, status, thing);
 */

typedef unsigned long long fflow_mark;

static void *fflow_allocate(fflow_context *ctx, const void *owner, size_t count, size_t item_size,
                            bool is_zeroed)
{
    fflow_block *block = fflow_block_create(ctx, count, item_size);
    if (!block)
        return NULL;
    block->owner = fflow_block_of(owner);
    if (is_zeroed)
        memset(fflow_block_data(block), 0, count * item_size);
    return fflow_block_data(block);
}

/* `count` items, zeroed or not, for `owner` or as scratch if that is NULL. On failure these record
 * the error and give NULL. */
#define FFLOW_NEW(ctx, owner, type, count)                                                         \
    ((type *)fflow_allocate(ctx, owner, (size_t)(count), sizeof(type), true))
#define FFLOW_NEW_RAW(ctx, owner, type, count)                                                     \
    ((type *)fflow_allocate(ctx, owner, (size_t)(count), sizeof(type), false))

static void fflow_adopt(const void *owner, const void *object)
{
    fflow_block_of(object)->owner = fflow_block_of(owner);
}

/* Frees the doomed blocks and all that they own. */
static void fflow_free_doomed(fflow_context *ctx)
{
    for (fflow_block *block = ctx->internal.blocks; block; block = block->next)
        for (fflow_block *owner = block->owner; owner && !block->is_doomed; owner = owner->owner)
            block->is_doomed = owner->is_doomed;
    fflow_sweep_blocks(ctx);
}

FFLOW_API void fflow_free(fflow_context *ctx, void *object)
{
    if (!object)
        return;
    fflow_block_of(object)->is_doomed = true;
    fflow_free_doomed(ctx);
}

FFLOW_API void fflow_free_all(fflow_context *ctx)
{
    for (fflow_block *block = ctx->internal.blocks; block; block = block->next)
        block->is_doomed = true;
    fflow_sweep_blocks(ctx);
}

static inline size_t fflow_capacity(const void *array)
{
    return fflow_block_of(array)->size - FFLOW_HEADER_BYTES;
}

/* Moves an array that owns nothing to a block of `count` items, keeping what fits. */
static void *fflow_move(fflow_context *ctx, void *array, size_t count, size_t item_size)
{
    fflow_block *old = fflow_block_of(array), *block = fflow_block_create(ctx, count, item_size);
    if (!block)
        return NULL;
    block->owner = old->owner;
    block->serial = old->serial;
    memcpy(fflow_block_data(block), array,
           (old->size < block->size ? old->size : block->size) - FFLOW_HEADER_BYTES);
    fflow_free(ctx, array);
    return fflow_block_data(block);
}

static inline void *fflow_grow(fflow_context *ctx, void *array, size_t count, size_t item_size)
{
    if (count <= fflow_capacity(array) / item_size)
        return array;
    return fflow_move(ctx, array, count < SIZE_MAX / 2 ? count + count / 2 : count, item_size);
}

/* Makes room for `count` items in an allocated array, or returns from the calling function. */
#define FFLOW_GROW(ctx, array, type, count)                                                        \
    do {                                                                                           \
        void *fflow_grown = fflow_grow(ctx, array, (size_t)(count), sizeof(type));                 \
        if (!fflow_grown)                                                                          \
            return FFLOW_OUT_OF_MEMORY;                                                            \
        (array) = (type *)fflow_grown;                                                             \
    } while (0)

static inline fflow_mark fflow_mark_scratch(const fflow_context *ctx)
{
    return ctx->internal.serial;
}

/* Frees the scratch allocated since the mark. */
static void fflow_release(fflow_context *ctx, fflow_mark mark)
{
    for (fflow_block *block = ctx->internal.blocks; block; block = block->next)
        block->is_doomed = !block->owner && !block->is_kept && block->serial > mark;
    fflow_free_doomed(ctx);
}

/* Begins a public call. */
static fflow_mark fflow_enter(fflow_context *ctx)
{
    FFLOW_CLEAR(ctx->error);
    return fflow_mark_scratch(ctx);
}

/* Ends a public call. Its scratch is freed, except that on success `result` becomes the caller's.
 */
static void *fflow_leave(fflow_context *ctx, fflow_mark mark, fflow_status status, void *result)
{
    if (status == FFLOW_OK)
        FFLOW_CLEAR(ctx->error);
    else if (status != FFLOW_ACCURACY_NOT_REACHED)
        result = NULL;
    if (result)
        fflow_block_of(result)->is_kept = true;
    fflow_release(ctx, mark);
    return result;
}

/* Ends a public call that returns no object. */
static fflow_status fflow_finish(fflow_context *ctx, fflow_mark mark, fflow_status status)
{
    fflow_leave(ctx, mark, status, NULL);
    return status;
}

/* ---- src/base/sets.h ---- */

/* Sorting, bucketing and joining of integers. */

/* Shell sort, which for the short lists met here is an insertion sort. */
static inline void fflow_sort(int *items, int count)
{
    int gap = 1;
    while (gap < count / 16)
        gap = 3 * gap + 1;
    for (; gap > 0; gap /= 3)
        for (int i = gap; i < count; ++i) {
            int item = items[i], j = i;
            for (; j >= gap && items[j - gap] > item; j -= gap)
                items[j] = items[j - gap];
            items[j] = item;
        }
}

/* The place of `item` in a short list, or -1. */
static inline int fflow_find(const int *items, int count, int item)
{
    for (int i = 0; i < count; ++i)
        if (items[i] == item)
            return i;
    return -1;
}

/* List k is items[starts[k]] up to items[starts[k + 1]]. */
typedef struct fflow_lists {
    int *starts, *items;
} fflow_lists;

/* Turns the sizes in starts[1..count] into offsets. */
static void fflow_accumulate(int *starts, int count)
{
    for (int i = 0; i < count; ++i)
        starts[i + 1] += starts[i];
}

/* Counting sort: list k gets every i with keys[i] == k, ascending. Keys outside [0, key_count) are
 * left out. The lists are scratch. */
static fflow_status fflow_bucket(fflow_context *ctx, const int *keys, int count, int key_count,
                                 fflow_lists *lists)
{
    int *starts = lists->starts = FFLOW_NEW(ctx, NULL, int, (size_t)key_count + 2);
    int *items = lists->items = FFLOW_NEW_RAW(ctx, starts, int, count);
    if (!starts || !items)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < count; ++i)
        if (keys[i] >= 0 && keys[i] < key_count)
            ++starts[keys[i] + 2];
    fflow_accumulate(starts + 1, key_count);
    for (int i = 0; i < count; ++i)
        if (keys[i] >= 0 && keys[i] < key_count)
            items[starts[keys[i] + 1]++] = i;
    return FFLOW_OK;
}

/* Fills order[count] so that keys[order[i]] ascends, by a stable radix sort. */
static fflow_status fflow_order_by_key(fflow_context *ctx, const uint64_t *keys, int count,
                                       int *order)
{
    fflow_mark mark = fflow_mark_scratch(ctx);
    int *spare = FFLOW_NEW_RAW(ctx, NULL, int, count), *starts = FFLOW_NEW_RAW(ctx, NULL, int, 257);
    if (!spare || !starts)
        return FFLOW_OUT_OF_MEMORY;
    uint64_t varying = 0;
    for (int i = 0; i < count; ++i) {
        order[i] = i;
        varying |= keys[i] ^ keys[0];
    }
    for (int shift = 0; shift < 64; shift += 8) {
        if (!(varying >> shift & 255))
            continue;
        FFLOW_ZERO(starts, 257);
        for (int i = 0; i < count; ++i)
            ++starts[(keys[i] >> shift & 255) + 1];
        fflow_accumulate(starts, 256);
        for (int i = 0; i < count; ++i)
            spare[starts[keys[order[i]] >> shift & 255]++] = order[i];
        FFLOW_COPY(order, spare, count);
    }
    fflow_release(ctx, mark);
    return FFLOW_OK;
}

/* Disjoint sets: parents[i] == i at a set's root, which is its smallest member. */
static int *fflow_sets_create(fflow_context *ctx, const void *owner, int count)
{
    int *parents = FFLOW_NEW_RAW(ctx, owner, int, count);
    for (int i = 0; parents && i < count; ++i)
        parents[i] = i;
    return parents;
}

static inline int fflow_sets_root(int *parents, int i)
{
    while (parents[i] != i) {
        parents[i] = parents[parents[i]];
        i = parents[i];
    }
    return i;
}

static inline void fflow_sets_join(int *parents, int a, int b)
{
    a = fflow_sets_root(parents, a);
    b = fflow_sets_root(parents, b);
    parents[a > b ? a : b] = a > b ? b : a;
}

/* Replaces each parent with its set's number, from 0, and returns the number of sets. */
static int fflow_sets_number(int *parents, int count)
{
    int set_count = 0;
    for (int i = 0; i < count; ++i)
        parents[i] = parents[i] == i ? set_count++ : parents[parents[i]];
    return set_count;
}

/* ---- src/base/dense.h ---- */

/* Small vectors and matrices. */

/* A point or direction. Components beyond the mesh's dimension are zero, so one set of formulas
 * serves 1D, 2D and 3D. */
typedef struct fflow_vec {
    double at[3];
} fflow_vec;

typedef struct fflow_tensor {
    fflow_vec row[3];
} fflow_tensor;

static inline fflow_vec fflow_vec_of(double x, double y, double z)
{
    fflow_vec v = {{x, y, z}};
    return v;
}

static inline fflow_vec fflow_vec_load(int dim, const double *x)
{
    return fflow_vec_of(x[0], dim > 1 ? x[1] : 0, dim > 2 ? x[2] : 0);
}

static inline void fflow_vec_store(int dim, fflow_vec v, double *x)
{
    x[0] = v.at[0];
    if (dim > 1)
        x[1] = v.at[1];
    if (dim > 2)
        x[2] = v.at[2];
}

static inline fflow_vec fflow_axis(int axis)
{
    return fflow_vec_of(axis == 0, axis == 1, axis == 2);
}

static inline fflow_vec fflow_sub(fflow_vec a, fflow_vec b)
{
    return fflow_vec_of(a.at[0] - b.at[0], a.at[1] - b.at[1], a.at[2] - b.at[2]);
}

static inline fflow_vec fflow_scale(double s, fflow_vec a)
{
    return fflow_vec_of(s * a.at[0], s * a.at[1], s * a.at[2]);
}

/* a + s b */
static inline fflow_vec fflow_step(fflow_vec a, double s, fflow_vec b)
{
    return fflow_vec_of(a.at[0] + s * b.at[0], a.at[1] + s * b.at[1], a.at[2] + s * b.at[2]);
}

/* a + t (b - a) */
static inline fflow_vec fflow_between(fflow_vec a, fflow_vec b, double t)
{
    return fflow_step(a, t, fflow_sub(b, a));
}

static inline double fflow_dot(fflow_vec a, fflow_vec b)
{
    return a.at[0] * b.at[0] + a.at[1] * b.at[1] + a.at[2] * b.at[2];
}

static inline fflow_vec fflow_cross(fflow_vec a, fflow_vec b)
{
    return fflow_vec_of(a.at[1] * b.at[2] - a.at[2] * b.at[1],
                        a.at[2] * b.at[0] - a.at[0] * b.at[2],
                        a.at[0] * b.at[1] - a.at[1] * b.at[0]);
}

static inline double fflow_norm(fflow_vec a)
{
    return sqrt(fflow_dot(a, a));
}

static inline double fflow_distance_squared(fflow_vec a, fflow_vec b)
{
    fflow_vec d = fflow_sub(a, b);
    return fflow_dot(d, d);
}

/* The zero vector stays zero. */
static inline fflow_vec fflow_unit(fflow_vec a)
{
    double length = fflow_norm(a);
    return length > 0 ? fflow_scale(1 / length, a) : a;
}

static inline fflow_tensor fflow_isotropic(double s)
{
    fflow_tensor t = {{{{s, 0, 0}}, {{0, s, 0}}, {{0, 0, s}}}};
    return t;
}

static inline fflow_vec fflow_apply(const fflow_tensor *t, fflow_vec a)
{
    return fflow_vec_of(fflow_dot(t->row[0], a), fflow_dot(t->row[1], a), fflow_dot(t->row[2], a));
}

/* a . t a */
static inline double fflow_quadratic(const fflow_tensor *t, fflow_vec a)
{
    return fflow_dot(a, fflow_apply(t, a));
}

/* t += s a a^T */
static inline void fflow_add_outer(fflow_tensor *t, double s, fflow_vec a)
{
    for (int i = 0; i < 3; ++i)
        t->row[i] = fflow_step(t->row[i], s * a.at[i], a);
}

/* The inverse of a symmetric positive definite tensor, scaled first so that nothing underflows. */
static fflow_tensor fflow_inverse(const fflow_tensor *t)
{
    double scale = 1 / t->row[0].at[0];
    fflow_tensor scaled, inverse;
    for (int i = 0; i < 3; ++i)
        scaled.row[i] = fflow_scale(scale, t->row[i]);
    double determinant = fflow_dot(scaled.row[0], fflow_cross(scaled.row[1], scaled.row[2]));
    for (int i = 0; i < 3; ++i)
        inverse.row[i] = fflow_scale(scale / determinant,
                                     fflow_cross(scaled.row[(i + 1) % 3], scaled.row[(i + 2) % 3]));
    return inverse;
}

/* a = L L^T, in place in the lower triangle of a[n * n], with 1 / L_ii on the diagonal. A pivot
 * lost to rounding is stored as 0, which leaves that unknown out. Returns whether none was. */
static bool fflow_cholesky(int n, double *a)
{
    bool is_definite = true;
    for (int i = 0; i < n; ++i) {
        double *row = FFLOW_ROW(a, i, n);
        for (int j = 0; j <= i; ++j) {
            const double *other = FFLOW_ROW(a, j, n);
            double sum = row[j];
            for (int k = 0; k < j; ++k)
                sum -= row[k] * other[k];
            if (j < i)
                row[j] = sum * other[j];
            else
                row[i] = sum > 1e-14 * fabs(row[i]) ? 1 / sqrt(sum) : 0;
        }
        is_definite = is_definite && row[i] > 0;
    }
    return is_definite;
}

static void fflow_cholesky_solve(int n, const double *factor, double *x)
{
    for (int i = 0; i < n; ++i) {
        const double *row = FFLOW_ROW(factor, i, n);
        double sum = x[i];
        for (int k = 0; k < i; ++k)
            sum -= row[k] * x[k];
        x[i] = sum * row[i];
    }
    for (int i = n - 1; i >= 0; --i) {
        const double *row = FFLOW_ROW(factor, i, n);
        double value = x[i] *= row[i];
        for (int k = 0; k < i; ++k)
            x[k] -= row[k] * value;
    }
}

/* ---- src/mesh/simplex.h ---- */

/* The geometry of one segment, triangle or tetrahedron. */

typedef struct fflow_simplex {
    int count; /* dim + 1 corners for a cell, dim for a face */
    fflow_vec corner[FFLOW_MAX_CORNERS];
} fflow_simplex;

static inline fflow_simplex fflow_simplex_gather(int dim, const double *vertices,
                                                 const int *corners, int count)
{
    fflow_simplex s;
    s.count = count;
    for (int k = 0; k < FFLOW_MAX_CORNERS; ++k)
        s.corner[k] = fflow_vec_load(dim, FFLOW_ROW(vertices, corners[k < count ? k : 0], dim));
    return s;
}

/* The edge from corner 0 to corner k, or a unit axis where the cell has no such corner. */
static inline fflow_vec fflow_simplex_edge(const fflow_simplex *s, int k)
{
    return k < s->count ? fflow_sub(s->corner[k], s->corner[0]) : fflow_axis(k - 1);
}

/* A cell's signed measure. */
static inline double fflow_simplex_volume(const fflow_simplex *s)
{
    fflow_vec base = fflow_cross(fflow_simplex_edge(s, 2), fflow_simplex_edge(s, 3));
    return fflow_dot(fflow_simplex_edge(s, 1), base) * (s->count == 4   ? 1.0 / 6
                                                        : s->count == 3 ? 0.5
                                                                        : 1);
}

/* The gradients of a cell's barycentric coordinates. Returns its measure. */
static inline double fflow_simplex_gradients(const fflow_simplex *s, fflow_vec *gradient)
{
    fflow_vec a = fflow_simplex_edge(s, 1), b = fflow_simplex_edge(s, 2),
              c = fflow_simplex_edge(s, 3);
    fflow_vec base = fflow_cross(b, c);
    double determinant = fflow_dot(a, base), inverse = 1 / determinant;
    gradient[1] = fflow_scale(inverse, base);
    gradient[2] = fflow_scale(s->count > 2 ? inverse : 0, fflow_cross(c, a));
    gradient[3] = fflow_scale(s->count > 3 ? inverse : 0, fflow_cross(a, b));
    gradient[0] = fflow_sub(fflow_sub(fflow_scale(-1, gradient[1]), gradient[2]), gradient[3]);
    return fabs(determinant) * (s->count == 4 ? 1.0 / 6 : s->count == 3 ? 0.5 : 1);
}

/* A face's normal times its measure: +x in 1D, the direction turned clockwise in 2D, and by the
 * right-hand rule in 3D. */
static fflow_vec fflow_simplex_normal(const fflow_simplex *face)
{
    if (face->count == 1)
        return fflow_axis(0);
    fflow_vec first = fflow_simplex_edge(face, 1);
    if (face->count == 2)
        return fflow_vec_of(first.at[1], -first.at[0], 0);
    return fflow_scale(0.5, fflow_cross(first, fflow_simplex_edge(face, 2)));
}

static fflow_vec fflow_simplex_point(const fflow_simplex *s, const double *weights)
{
    fflow_vec offset = fflow_vec_of(0, 0, 0);
    for (int k = 1; k < s->count; ++k)
        offset = fflow_step(offset, weights[k], fflow_sub(s->corner[k], s->corner[0]));
    return fflow_step(s->corner[0], 1, offset);
}

static fflow_vec fflow_simplex_centre(const fflow_simplex *s)
{
    double w = 1.0 / s->count, weights[FFLOW_MAX_CORNERS] = {w, w, w, w};
    return fflow_simplex_point(s, weights);
}

/* The barycentric coordinates of x in a cell. Returns the smallest, which is negative outside. */
static double fflow_simplex_weights(const fflow_simplex *s, fflow_vec x, double *weights)
{
    fflow_vec gradient[FFLOW_MAX_CORNERS];
    fflow_simplex_gradients(s, gradient);
    double smallest = 1;
    for (int k = 0; k < s->count; ++k) {
        weights[k] = fflow_dot(gradient[k], fflow_sub(x, s->corner[k ? 0 : 1]));
        smallest = fflow_min(smallest, weights[k]);
    }
    return smallest;
}

/* The longest edge's length. */
static inline double fflow_simplex_diameter(const fflow_simplex *s)
{
    double longest = 0;
    for (int i = 1; i < s->count; ++i)
        for (int j = 0; j < i; ++j)
            longest = fflow_max(longest, fflow_distance_squared(s->corner[i], s->corner[j]));
    return sqrt(longest);
}

/* A cell's signed measure over its diameter to the power dim: near 0 for a sliver. */
static inline double fflow_simplex_quality(const fflow_simplex *s)
{
    double diameter = fflow_simplex_diameter(s), power = diameter;
    for (int k = 2; k < s->count; ++k)
        power *= diameter;
    return diameter > 0 ? fflow_simplex_volume(s) / power : 0;
}

/* ---- src/mesh/grid.h ---- */

/* A grid is a mesh as the library holds it: checked, and with its faces matched up.
 *
 * Side cell * (dim + 1) + k is the face of that cell opposite its corner k, seen from inside. */

/* What a face group holds beside its public fields. */
typedef struct fflow_group_faces {
    int *sides;   /* [count] the side behind each face's normal if there is one; -1: no cell's */
    int *sources; /* [count] the given face, or part of a shape, that each came from */
} fflow_group_faces;

typedef struct fflow_grid {
    fflow_mesh mesh; /* first, so that a pointer to either is a pointer to both */
    /* The mesh's arrays, writable. */
    double *vertices;
    int *cells, *parents;
    fflow_group *groups;
    fflow_group_faces *faces; /* [group_count] */
    int *across;              /* [sides] the same face seen from the next cell, or -1 */
} fflow_grid;

static inline int fflow_side_count(const fflow_mesh *mesh)
{
    return mesh->cell_count * (mesh->dim + 1);
}

/* Constant divisors spare a division instruction. */
static inline int fflow_side_cell(const fflow_mesh *mesh, int side)
{
    return mesh->dim == 3 ? side / 4 : mesh->dim == 2 ? side / 3 : side / 2;
}

static inline int fflow_side_corner(const fflow_mesh *mesh, int side)
{
    return side - fflow_side_cell(mesh, side) * (mesh->dim + 1);
}

/* A side's corner i of dim, as an index into mesh->cells or any other array by corner. */
static inline int fflow_side_entry(const fflow_mesh *mesh, int side, int i)
{
    int opposite = fflow_side_corner(mesh, side);
    return side - opposite + i + (i >= opposite);
}

static inline void fflow_side_vertices(const fflow_mesh *mesh, int side, int *vertices)
{
    for (int i = 0; i < mesh->dim; ++i)
        vertices[i] = mesh->cells[fflow_side_entry(mesh, side, i)];
}

/* The corner of side `other`'s cell that is at the same vertex as `entry`. */
static inline int fflow_matching_entry(const fflow_mesh *mesh, int entry, int other)
{
    int first = other - fflow_side_corner(mesh, other);
    return first + fflow_find(mesh->cells + first, mesh->dim + 1, mesh->cells[entry]);
}

static inline fflow_vec fflow_vertex(const fflow_mesh *mesh, int vertex)
{
    return fflow_vec_load(mesh->dim, FFLOW_ROW(mesh->vertices, vertex, mesh->dim));
}

static inline fflow_simplex fflow_cell_simplex(const fflow_mesh *mesh, int cell)
{
    return fflow_simplex_gather(mesh->dim, mesh->vertices,
                                FFLOW_ROW(mesh->cells, cell, mesh->dim + 1), mesh->dim + 1);
}

static fflow_simplex fflow_face_simplex(const fflow_mesh *mesh, const int *vertices)
{
    return fflow_simplex_gather(mesh->dim, mesh->vertices, vertices, mesh->dim);
}

static fflow_simplex fflow_side_simplex(const fflow_mesh *mesh, int side)
{
    int vertices[FFLOW_MAX_DIM] = {0, 0, 0};
    fflow_side_vertices(mesh, side, vertices);
    return fflow_face_simplex(mesh, vertices);
}

static fflow_vec fflow_cell_centre(const fflow_mesh *mesh, int cell)
{
    fflow_simplex s = fflow_cell_simplex(mesh, cell);
    return fflow_simplex_centre(&s);
}

static fflow_vec fflow_side_centre(const fflow_mesh *mesh, int side)
{
    fflow_simplex s = fflow_side_simplex(mesh, side);
    return fflow_simplex_centre(&s);
}

static double fflow_cell_measure(const fflow_mesh *mesh, int cell)
{
    fflow_simplex s = fflow_cell_simplex(mesh, cell);
    return fabs(fflow_simplex_volume(&s));
}

/* The normal that points out of a side's cell, times the face's measure. */
static fflow_vec fflow_side_normal(const fflow_mesh *mesh, int side)
{
    fflow_simplex face = fflow_side_simplex(mesh, side);
    fflow_vec normal = fflow_simplex_normal(&face);
    fflow_vec inward = fflow_sub(fflow_vertex(mesh, mesh->cells[side]), face.corner[0]);
    return fflow_scale(fflow_dot(normal, inward) > 0 ? -1 : 1, normal);
}

/* A direction of the mesh as a direction in space. */
static fflow_vec fflow_direction_in_space(const fflow_mesh *mesh, fflow_vec direction)
{
    fflow_vec sum = fflow_vec_of(0, 0, 0);
    for (int i = 0; i < mesh->dim; ++i)
        sum = fflow_step(sum, direction.at[i], fflow_vec_load(3, mesh->axes[i]));
    return sum;
}

static fflow_vec fflow_point_in_space(const fflow_mesh *mesh, fflow_vec x)
{
    return fflow_step(fflow_vec_load(3, mesh->origin), 1, fflow_direction_in_space(mesh, x));
}

static double fflow_box_diagonal(const fflow_box *box)
{
    return fflow_norm(
        fflow_sub(fflow_vec_load(box->dim, box->upper), fflow_vec_load(box->dim, box->lower)));
}

/* A length that the rounding of coordinates in this box cannot reach. */
static double fflow_box_resolution(const fflow_box *box)
{
    double largest = 0;
    for (int i = 0; i < box->dim; ++i)
        largest = fflow_max(largest, fflow_max(fabs(box->lower[i]), fabs(box->upper[i])));
    return 8 * DBL_EPSILON * largest;
}

static bool fflow_box_holds(const fflow_box *box, fflow_vec x, double slack)
{
    for (int i = 0; i < box->dim; ++i)
        if (!(x.at[i] >= box->lower[i] - slack && x.at[i] <= box->upper[i] + slack))
            return false;
    return true;
}

static fflow_box fflow_box_empty(int dim)
{
    fflow_box box = {dim, {0, 0, 0}, {0, 0, 0}};
    for (int i = 0; i < dim; ++i) {
        box.lower[i] = DBL_MAX;
        box.upper[i] = -DBL_MAX;
    }
    return box;
}

static inline void fflow_box_include(fflow_box *box, fflow_vec x)
{
    for (int i = 0; i < 3; ++i) {
        box->lower[i] = fflow_min(box->lower[i], x.at[i]);
        box->upper[i] = fflow_max(box->upper[i], x.at[i]);
    }
}

/* A scratch grid with unset vertices and cells and room for groups, placed in space as `like` is.
 * Fill it in, and then call fflow_grid_connect. */
static fflow_grid *fflow_grid_allocate(fflow_context *ctx, const fflow_mesh *like, int vertex_count,
                                       int cell_count, int group_capacity)
{
    fflow_grid *grid = FFLOW_NEW(ctx, NULL, fflow_grid, 1);
    if (!grid)
        return NULL;
    fflow_mesh *mesh = &grid->mesh;
    mesh->internal = grid;
    mesh->dim = like->dim;
    mesh->vertex_count = vertex_count;
    mesh->cell_count = cell_count;
    FFLOW_COPY(mesh->origin, like->origin, 3);
    bool has_axes = fflow_norm(fflow_vec_load(3, like->axes[0])) > 0;
    for (int i = 0; i < like->dim; ++i)
        fflow_vec_store(3, has_axes ? fflow_vec_load(3, like->axes[i]) : fflow_axis(i),
                        mesh->axes[i]);
    mesh->vertices = grid->vertices =
        FFLOW_NEW_RAW(ctx, grid, double, (size_t)vertex_count *(size_t)like->dim);
    mesh->cells = grid->cells = FFLOW_NEW_RAW(ctx, grid, int, fflow_side_count(mesh));
    mesh->groups = grid->groups = FFLOW_NEW(ctx, grid, fflow_group, group_capacity);
    grid->faces = FFLOW_NEW(ctx, grid, fflow_group_faces, group_capacity);
    return grid->vertices && grid->cells && grid->groups && grid->faces ? grid : NULL;
}

/* Gives a grid copies of these groups, with room for their members but none filled in. They share
 * one block, because a mesh may have thousands. */
static fflow_status fflow_grid_allocate_groups(fflow_context *ctx, fflow_grid *grid,
                                               const fflow_group *groups, int count)
{
    size_t dim = (size_t)grid->mesh.dim, number_count = 0, name_bytes = 0;
    for (int g = 0; g < count; ++g) {
        number_count += (size_t)groups[g].count * (groups[g].kind == FFLOW_FACES ? dim + 2 : 1);
        name_bytes += (groups[g].name ? strlen(groups[g].name) : 0) + 1;
    }
    int *numbers = FFLOW_NEW(ctx, grid, int, number_count);
    char *names = FFLOW_NEW(ctx, grid, char, name_bytes);
    if (!numbers || !names)
        return FFLOW_OUT_OF_MEMORY;
    grid->mesh.group_count = count;
    for (int g = 0; g < count; ++g) {
        size_t size = (size_t)groups[g].count, length = groups[g].name ? strlen(groups[g].name) : 0;
        grid->groups[g] = groups[g];
        grid->groups[g].name = length ? (char *)memcpy(names, groups[g].name, length + 1) : names;
        names += length + 1;
        grid->groups[g].members = numbers;
        numbers += groups[g].kind == FFLOW_FACES ? size * dim : size;
        if (groups[g].kind == FFLOW_FACES) {
            grid->faces[g].sides = numbers;
            grid->faces[g].sources = numbers + size;
            numbers += 2 * size;
        }
    }
    return FFLOW_OK;
}

/* A group's members, writable. */
static inline int *fflow_grid_members(fflow_grid *grid, int group)
{
    return (int *)grid->groups[group].members;
}

/* ---- src/mesh/faces.h ---- */

/* Face topology in linear time: sides are filed under their smallest vertex, and matched within
 * each vertex's short list by a hash table. */

/* A face's vertices in ascending order, with the last repeated up to three. */
typedef struct fflow_face_key {
    int low, middle, high;
} fflow_face_key;

static inline fflow_face_key fflow_face_key_of(int dim, const int *vertices)
{
    int a = vertices[0], b = vertices[dim > 1], c = vertices[dim - 1];
    int low = a < b ? a : b, high = a < b ? b : a;
    fflow_face_key key;
    key.low = c < low ? c : low;
    key.high = c > high ? c : high;
    key.middle = dim == 3 ? a ^ b ^ c ^ key.low ^ key.high : key.high;
    return key;
}

static inline fflow_face_key fflow_side_key(const fflow_mesh *mesh, int side)
{
    int vertices[FFLOW_MAX_DIM] = {0, 0, 0};
    fflow_side_vertices(mesh, side, vertices);
    return fflow_face_key_of(mesh->dim, vertices);
}

typedef struct fflow_face_slot {
    fflow_face_key key;
    int side;
} fflow_face_slot;

/* The slot that holds this key, or else a free one: any left from another smallest vertex. */
static inline fflow_face_slot *fflow_face_lookup(fflow_face_slot *slots, uint32_t mask,
                                                 fflow_face_key key)
{
    uint32_t hash = (uint32_t)key.middle * 0x9E3779B1u + (uint32_t)key.high * 0x85EBCA6Bu;
    for (hash ^= hash >> 15;; ++hash) {
        fflow_face_slot *slot = &slots[hash & mask];
        if (slot->key.low != key.low ||
            (slot->key.middle == key.middle && slot->key.high == key.high))
            return slot;
    }
}

static fflow_status fflow_match_sides(fflow_context *ctx, fflow_grid *grid,
                                      const fflow_lists *by_vertex)
{
    const fflow_mesh *mesh = &grid->mesh;
    uint32_t size = 256;
    for (int v = 0; v < mesh->vertex_count; ++v)
        while (size / 2 < (uint32_t)(by_vertex->starts[v + 1] - by_vertex->starts[v]) &&
               size < 1u << 31)
            size *= 2;
    fflow_face_slot *slots = FFLOW_NEW_RAW(ctx, NULL, fflow_face_slot, size);
    if (!slots)
        return FFLOW_OUT_OF_MEMORY;
    memset(slots, 0xFF, size * sizeof *slots);
    fflow_fill(grid->across, fflow_side_count(mesh), -1);

    for (int i = 0, count = fflow_side_count(mesh); i < count; ++i) {
        int side = by_vertex->items[i];
        fflow_face_key key = fflow_side_key(mesh, side);
        fflow_face_slot *slot = fflow_face_lookup(slots, size - 1, key);
        if (slot->key.low != key.low) {
            slot->key = key;
            slot->side = side;
            continue;
        }
        if (grid->across[slot->side] >= 0) {
            fflow_vec x = fflow_side_centre(mesh, side);
            return FFLOW_REJECT(ctx, NULL, "the face at %P belongs to more than two cells",
                                mesh->dim, x.at);
        }
        grid->across[side] = slot->side;
        grid->across[slot->side] = side;
    }
    return FFLOW_OK;
}

/* The side with these vertices that lies behind their normal, else any, else -1. */
static int fflow_find_side(const fflow_grid *grid, const fflow_lists *by_vertex,
                           const int *vertices)
{
    const fflow_mesh *mesh = &grid->mesh;
    fflow_face_key key = fflow_face_key_of(mesh->dim, vertices);
    for (int i = by_vertex->starts[key.low]; i < by_vertex->starts[key.low + 1]; ++i) {
        int side = by_vertex->items[i];
        fflow_face_key other = fflow_side_key(mesh, side);
        if (other.middle != key.middle || other.high != key.high)
            continue;
        fflow_simplex face = fflow_face_simplex(mesh, vertices);
        bool is_behind = fflow_dot(fflow_simplex_normal(&face), fflow_side_normal(mesh, side)) > 0;
        return is_behind || grid->across[side] < 0 ? side : grid->across[side];
    }
    return -1;
}

static void fflow_measure_group(fflow_grid *grid, const fflow_lists *by_vertex, int g)
{
    const fflow_mesh *mesh = &grid->mesh;
    fflow_group *group = &grid->groups[g];
    group->measure = 0;
    group->boundary_count = group->interior_count = 0;
    for (int i = 0; i < group->count; ++i) {
        if (group->kind == FFLOW_CELLS) {
            group->measure += fflow_cell_measure(mesh, group->members[i]);
            continue;
        }
        const int *vertices = FFLOW_ROW(group->members, i, mesh->dim);
        fflow_simplex face = fflow_face_simplex(mesh, vertices);
        int side = grid->faces[g].sides[i] = fflow_find_side(grid, by_vertex, vertices);
        group->measure += fflow_norm(fflow_simplex_normal(&face));
        group->boundary_count += side >= 0 && grid->across[side] < 0;
        group->interior_count += side >= 0 && grid->across[side] >= 0;
    }
}

static fflow_status fflow_measure_mesh(fflow_context *ctx, fflow_mesh *mesh)
{
    bool *is_used = FFLOW_NEW(ctx, NULL, bool, mesh->vertex_count);
    if (!is_used)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0, count = fflow_side_count(mesh); i < count; ++i)
        is_used[mesh->cells[i]] = true;
    mesh->extent = fflow_box_empty(mesh->dim);
    mesh->used_vertex_count = 0;
    for (int v = 0; v < mesh->vertex_count; ++v)
        if (is_used[v]) {
            ++mesh->used_vertex_count;
            fflow_box_include(&mesh->extent, fflow_vertex(mesh, v));
        }
    mesh->measure = 0;
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        mesh->measure += fflow_cell_measure(mesh, cell);
    return FFLOW_OK;
}

/* Completes a grid whose vertices, cells and group members are set. */
static fflow_status fflow_grid_connect(fflow_context *ctx, fflow_grid *grid)
{
    fflow_mesh *mesh = &grid->mesh;
    fflow_mark mark = fflow_mark_scratch(ctx);
    int side_count = fflow_side_count(mesh);
    grid->across = FFLOW_NEW_RAW(ctx, grid, int, side_count);
    if (!grid->across)
        return FFLOW_OUT_OF_MEMORY;
    for (int side = 0; side < side_count; ++side)
        grid->across[side] = fflow_side_key(mesh, side).low;

    fflow_lists by_vertex;
    FFLOW_TRY(fflow_bucket(ctx, grid->across, side_count, mesh->vertex_count, &by_vertex));
    FFLOW_TRY(fflow_match_sides(ctx, grid, &by_vertex));
    for (int g = 0; g < mesh->group_count; ++g)
        fflow_measure_group(grid, &by_vertex, g);
    FFLOW_TRY(fflow_measure_mesh(ctx, mesh));
    fflow_release(ctx, mark);
    return FFLOW_OK;
}

/* ---- src/mesh/create.h ---- */

/* A grid from arrays that nobody has checked yet. */

/* Beyond this, products of three lengths overflow. */
#define FFLOW_MAX_COORDINATE 1e50

static bool fflow_are_coordinates(const double *x, int count)
{
    for (int i = 0; i < count; ++i)
        if (!(fabs(x[i]) <= FFLOW_MAX_COORDINATE))
            return false;
    return true;
}

static fflow_status fflow_check_numbers(fflow_context *ctx, const char *user, const char *kind,
                                        const int *numbers, size_t count, int limit)
{
    for (size_t i = 0; i < count; ++i)
        if (numbers[i] < 0 || numbers[i] >= limit)
            return FFLOW_REJECT(ctx, NULL, "%s refers to %s %d, but they run from 0 to %d", user,
                                kind, numbers[i], limit - 1);
    return FFLOW_OK;
}

static fflow_status fflow_check_arrays(fflow_context *ctx, const fflow_mesh *mesh)
{
    int dim = mesh->dim;
    if (dim < 1 || dim > FFLOW_MAX_DIM)
        return FFLOW_REJECT(ctx, NULL, "the mesh's dimension is %d, not 1, 2 or 3", dim);
    if (mesh->cell_count < 1 || mesh->vertex_count < 1 || !mesh->cells || !mesh->vertices)
        return FFLOW_REJECT(ctx, NULL, "the mesh has no cells or no vertices");
    FFLOW_TRY(fflow_check_cell_count(ctx, mesh->cell_count));
    for (int v = 0; v < mesh->vertex_count; ++v)
        if (!fflow_are_coordinates(FFLOW_ROW(mesh->vertices, v, dim), dim))
            return FFLOW_REJECT(ctx, NULL, "vertex %d is at %P, which is not a usable position", v,
                                dim, FFLOW_ROW(mesh->vertices, v, dim));
    FFLOW_TRY(fflow_check_numbers(ctx, "a cell", "vertex", mesh->cells,
                                  (size_t)fflow_side_count(mesh), mesh->vertex_count));
    if (mesh->group_count < 0 || (mesh->group_count > 0 && !mesh->groups))
        return FFLOW_REJECT(ctx, NULL, "the mesh's group_count does not match its groups");
    for (int g = 0; g < mesh->group_count; ++g) {
        const fflow_group *group = &mesh->groups[g];
        size_t count = (size_t)group->count;
        if (group->count < 0 || (group->count > 0 && !group->members))
            return FFLOW_REJECT(ctx, NULL, "group %d's count does not match its members", g);
        if (group->kind == FFLOW_FACES)
            FFLOW_TRY(fflow_check_numbers(ctx, "a face group", "vertex", group->members,
                                          count * (size_t)dim, mesh->vertex_count));
        else
            FFLOW_TRY(fflow_check_numbers(ctx, "a cell group", "cell", group->members, count,
                                          mesh->cell_count));
    }
    return FFLOW_OK;
}

/* Whether a list of distinct numbers takes an odd number of swaps to sort. */
static inline bool fflow_is_odd(const int *numbers, int count, int skipped)
{
    bool is_odd = false;
    for (int i = 1; i < count; ++i)
        for (int j = 0; j < i; ++j)
            is_odd ^= i != skipped && j != skipped && numbers[j] > numbers[i];
    return is_odd;
}

/* Refuses flat cells, and returns in `facing` which way each side's sorted vertices face. */
static fflow_status fflow_check_volumes(fflow_context *ctx, const fflow_mesh *mesh, bool *facing)
{
    int corners = mesh->dim + 1;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        fflow_simplex s = fflow_cell_simplex(mesh, cell);
        double quality = fflow_simplex_quality(&s);
        if (!(fabs(quality) > (mesh->dim == 3 ? 1e-17 : 1e-15))) {
            fflow_vec x = fflow_simplex_centre(&s);
            return FFLOW_REJECT(ctx, NULL, "the cell at %P has zero %s", mesh->dim, x.at,
                                mesh->dim == 3   ? "volume"
                                : mesh->dim == 2 ? "area"
                                                 : "length");
        }
        for (int k = 0; k < corners; ++k)
            facing[cell * corners + k] =
                ((quality < 0) != (k % 2 == 1)) !=
                fflow_is_odd(FFLOW_ROW(mesh->cells, cell, corners), corners, k);
    }
    return FFLOW_OK;
}

/* Two cells on the same side of the face that they share overlap. */
static fflow_status fflow_check_folds(fflow_context *ctx, const fflow_grid *grid,
                                      const bool *facing)
{
    for (int side = 0, count = fflow_side_count(&grid->mesh); side < count; ++side)
        if (grid->across[side] > side && facing[side] == facing[grid->across[side]]) {
            fflow_vec x = fflow_side_centre(&grid->mesh, side);
            return FFLOW_REJECT(
                ctx, NULL,
                "the cells on the face at %P overlap: the mesh is folded, or lists a cell twice",
                grid->mesh.dim, x.at);
        }
    return FFLOW_OK;
}

/* Warns of two boundary vertices at one place. They are hashed by their position on a lattice far
 * finer than any cell. */
static fflow_status fflow_check_seams(fflow_context *ctx, const fflow_grid *grid)
{
    const fflow_mesh *mesh = &grid->mesh;
    bool *is_listed = FFLOW_NEW(ctx, NULL, bool, mesh->vertex_count);
    int *rim = FFLOW_NEW_RAW(ctx, NULL, int, mesh->vertex_count), count = 0;
    if (!is_listed || !rim)
        return FFLOW_OUT_OF_MEMORY;
    for (int side = 0, side_count = fflow_side_count(mesh); side < side_count; ++side)
        for (int i = 0; grid->across[side] < 0 && i < mesh->dim; ++i) {
            int v = mesh->cells[fflow_side_entry(mesh, side, i)];
            if (!is_listed[v])
                rim[count++] = v;
            is_listed[v] = true;
        }
    uint64_t *keys = FFLOW_NEW(ctx, NULL, uint64_t, count);
    int *order = FFLOW_NEW_RAW(ctx, NULL, int, count);
    if (!keys || !order)
        return FFLOW_OUT_OF_MEMORY;
    double spacing = 1e-9 * fflow_box_diagonal(&mesh->extent);
    for (int i = 0; i < count; ++i)
        for (int k = 0; k < mesh->dim; ++k) {
            double offset = fflow_vertex(mesh, rim[i]).at[k] - mesh->extent.lower[k];
            keys[i] =
                (keys[i] + (uint64_t)(offset / spacing + 0.382)) * UINT64_C(0x9E3779B97F4A7C15);
        }
    FFLOW_TRY(fflow_order_by_key(ctx, keys, count, order));
    for (int i = 1; i < count; ++i)
        if (keys[order[i]] == keys[order[i - 1]]) {
            fflow_warn(ctx,
                       "the mesh has coincident, unmerged nodes at %P: no flow passes between the "
                       "blocks that touch there",
                       mesh->dim, FFLOW_ROW(mesh->vertices, rim[order[i]], mesh->dim));
            break;
        }
    return FFLOW_OK;
}

/* Checks a grid that was filled in from outside, and completes it. */
static fflow_status fflow_grid_check(fflow_context *ctx, fflow_grid *grid)
{
    fflow_mark mark = fflow_mark_scratch(ctx);
    bool *facing = FFLOW_NEW_RAW(ctx, NULL, bool, fflow_side_count(&grid->mesh));
    if (!facing)
        return FFLOW_OUT_OF_MEMORY;
    FFLOW_TRY(fflow_check_volumes(ctx, &grid->mesh, facing));
    FFLOW_TRY(fflow_grid_connect(ctx, grid));
    FFLOW_TRY(fflow_check_folds(ctx, grid, facing));
    FFLOW_TRY(fflow_check_seams(ctx, grid));
    fflow_release(ctx, mark);
    return FFLOW_OK;
}

/* A checked copy of the arrays, as scratch. */
static fflow_status fflow_grid_create(fflow_context *ctx, const fflow_mesh *arrays,
                                      fflow_grid **result)
{
    FFLOW_TRY(fflow_check_arrays(ctx, arrays));
    fflow_grid *grid = fflow_grid_allocate(ctx, arrays, arrays->vertex_count, arrays->cell_count,
                                           arrays->group_count);
    if (!grid)
        return FFLOW_OUT_OF_MEMORY;
    FFLOW_COPY(grid->vertices, arrays->vertices,
               (size_t)arrays->vertex_count * (size_t)arrays->dim);
    FFLOW_COPY(grid->cells, arrays->cells, fflow_side_count(arrays));
    FFLOW_TRY(fflow_grid_allocate_groups(ctx, grid, arrays->groups, arrays->group_count));
    for (int g = 0; g < arrays->group_count; ++g) {
        const fflow_group *group = &arrays->groups[g];
        bool has_faces = group->kind == FFLOW_FACES;
        if (group->count > 0)
            FFLOW_COPY(fflow_grid_members(grid, g), group->members,
                       (size_t)group->count * (size_t)(has_faces ? arrays->dim : 1));
        for (int i = 0; has_faces && i < group->count; ++i)
            grid->faces[g].sources[i] = i;
    }
    *result = grid;
    return fflow_grid_check(ctx, grid);
}

/* The grid behind a mesh from the library, or a scratch one made from a caller's arrays. */
static fflow_status fflow_grid_of(fflow_context *ctx, const fflow_mesh *mesh,
                                  const fflow_grid **result)
{
    fflow_grid *made = NULL;
    if (mesh->internal != mesh)
        FFLOW_TRY(fflow_grid_create(ctx, mesh, &made));
    *result = made ? made : (const fflow_grid *)mesh->internal;
    return FFLOW_OK;
}

FFLOW_API fflow_status fflow_mesh_create(fflow_context *ctx, const fflow_mesh *arrays,
                                         fflow_mesh **mesh)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_grid *grid = NULL;
    fflow_status status = fflow_grid_create(ctx, arrays, &grid);
    *mesh = (fflow_mesh *)fflow_leave(ctx, mark, status, grid);
    return status;
}

/* ---- src/base/number_parse.h ---- */

/* Text to numbers, correctly rounded, whatever the locale. */

static inline bool fflow_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Appends the digits at `at` to *value, modulo 2^64, and returns where they end. */
static inline const char *fflow_scan_digits(const char *at, const char *end, uint64_t *value)
{
    uint64_t sum = *value;
    for (; at < end && fflow_is_digit(*at); ++at)
        sum = 10 * sum + (uint64_t)(*at - '0');
    *value = sum;
    return at;
}

static inline const char *fflow_scan_sign(const char *at, const char *end, bool *is_negative)
{
    *is_negative = at < end && *at == '-';
    return at + (*is_negative || (at < end && *at == '+'));
}

/* Adds an exponent such as e-7, or Fortran's D-7, to *tens, if one is there. */
static const char *fflow_scan_exponent(const char *at, const char *end, int64_t *tens)
{
    if (at == end || ((*at | 32) != 'e' && (*at | 32) != 'd'))
        return at;
    bool is_negative;
    const char *first = fflow_scan_sign(at + 1, end, &is_negative), *last = first;
    int64_t exponent = 0;
    for (; last < end && fflow_is_digit(*last); ++last)
        if (exponent < INT64_MAX / 100)
            exponent = 10 * exponent + (*last - '0');
    *tens += is_negative ? -exponent : exponent;
    return last > first ? last : at;
}

#define FFLOW_QUICK_PLACES 25

/* digits / 10^places, or -1 just below a power of two, where the spacing of doubles changes.
 *
 * Division gives a guess m 2^e that is a few units off at most. Its error, times 5^places / 2^e,
 * is the integer digits 2^(-e - places) - m 5^places. That is small, so it can be found modulo
 * 2^64, with no wide product. */
static inline double fflow_quick_decimal(uint64_t digits, int places)
{
    static const uint64_t fives[FFLOW_QUICK_PLACES + 1] = {1u,
                                                           5u,
                                                           25u,
                                                           125u,
                                                           625u,
                                                           3125u,
                                                           15625u,
                                                           78125u,
                                                           390625u,
                                                           1953125u,
                                                           9765625u,
                                                           48828125u,
                                                           244140625u,
                                                           1220703125u,
                                                           6103515625u,
                                                           30517578125u,
                                                           152587890625u,
                                                           762939453125u,
                                                           3814697265625u,
                                                           19073486328125u,
                                                           95367431640625u,
                                                           476837158203125u,
                                                           2384185791015625u,
                                                           11920928955078125u,
                                                           59604644775390625u,
                                                           298023223876953125u};
    const uint64_t leading_bit = (uint64_t)1 << 52;
    uint64_t bits, unit = fives[places];
    double guess = (double)digits / ((double)(int64_t)unit * (double)((int32_t)1 << places));
    memcpy(&bits, &guess, sizeof bits);
    uint64_t mantissa = bits % leading_bit + leading_bit, rounded = mantissa;
    int shift = 1075 - (int)(bits >> 52) - places;
    if (shift < 0)
        unit <<= -shift;
    else
        digits = shift < 64 ? digits << shift : 0;

    int64_t error = (int64_t)(digits - mantissa * unit), step = (int64_t)unit;
    for (; 2 * error + (int64_t)(rounded & 1) > step; error -= step)
        ++rounded;
    for (; 2 * error - (int64_t)(rounded & 1) < -step; error += step)
        --rounded;
    if (rounded - (error < 0) < leading_bit || rounded > 2 * leading_bit)
        return -1;
    bits += rounded - mantissa;
    memcpy(&guess, &bits, sizeof guess);
    return guess;
}

/* The digits from `at`, which start with no zero and may hold a point, times 10^tens. */
static double fflow_exact_decimal(const char *at, int64_t count, int64_t tens)
{
    int64_t magnitude = count + tens - 1;
    if (magnitude < -325 || magnitude > 308)
        return magnitude < 0 ? 0 : HUGE_VAL;
    fflow_big big;
    fflow_big_set(&big, 0);
    for (int64_t i = 0; i < count; ++i, ++at) {
        at += *at == '.';
        if (i < FFLOW_DECISIVE_DIGITS) {
            fflow_big_multiply_add(&big, 10, (uint32_t)(*at - '0'));
        } else {
            big.is_inexact |= *at != '0';
            ++tens;
        }
    }
    /* Scale to 55 bits or more, or else to a quarter of the smallest subnormal. */
    int twos = (int)fflow_min(57 - (double)magnitude * 3.321928094887362, 1076);
    uint64_t quarters = fflow_big_scale(&big, twos + (int)tens, (int)tens);
    for (; quarters >> 55; --twos)
        quarters = quarters >> 1 | (quarters & 1);
    return ldexp((double)fflow_round_quarters(quarters), 2 - twos);
}

/* Reads a decimal number and returns where it ends, or NULL if there is none. One that is too
 * large is infinite. */
static const char *fflow_parse_real(const char *at, const char *end, double *value)
{
    bool is_negative;
    uint64_t digits = 0;
    const char *first = fflow_scan_sign(at, end, &is_negative);
    const char *point = fflow_scan_digits(first, end, &digits);
    bool has_point = point < end && *point == '.';
    const char *last = has_point ? fflow_scan_digits(point + 1, end, &digits) : point;
    int64_t count = last - first - has_point, tens = has_point ? point + 1 - last : 0;
    if (count == 0)
        return NULL;
    for (; count > 0 && (*first == '0' || *first == '.'); ++first)
        count -= *first == '0';
    last = fflow_scan_exponent(last, end, &tens);

    double magnitude = count == 0 ? 0 : -1;
    if (count > 0 && count <= 19 && tens <= 0 && tens >= -FFLOW_QUICK_PLACES)
        magnitude = fflow_quick_decimal(digits, (int)-tens);
    if (magnitude < 0)
        magnitude = fflow_exact_decimal(first, count, tens);
    *value = is_negative ? -magnitude : magnitude;
    return last;
}

/* ---- src/io/reader.h ---- */

/* A cursor over a file's words, numbers and bytes.
 *
 * The first failure sticks: it is recorded with its line, and later reads give zeros. So a parser
 * checks the status only where a zero could do harm. */

typedef struct fflow_reader {
    fflow_context *ctx;
    const void *owner; /* of all that is allocated while reading */
    const char *start, *at, *end;
    fflow_status status;
    bool has_comments; /* from '#' to the end of the line */
    bool is_binary, is_big_endian;
} fflow_reader;

typedef struct fflow_word {
    const char *text;
    size_t length;
} fflow_word;

/* An array that grows. Zeros are an empty one. */
typedef struct fflow_array {
    void *items;
    int count, capacity;
} fflow_array;

/* Four times this is still an int. */
#define FFLOW_MAX_ITEMS 500000000

static inline bool fflow_is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

static inline bool fflow_is_line_end(char c)
{
    return c == '\n' || c == '\r';
}

static inline bool fflow_is_letter(char c)
{
    return (c | 32) >= 'a' && (c | 32) <= 'z';
}

static inline char fflow_lower(char c)
{
    return fflow_is_letter(c) ? (char)(c | 32) : c;
}

static fflow_word fflow_word_of(const char *text)
{
    fflow_word word = {text, strlen(text)};
    return word;
}

/* These two ignore letter case. */
static bool fflow_word_starts(fflow_word word, const char *prefix)
{
    for (size_t i = 0; prefix[i]; ++i)
        if (i == word.length || fflow_lower(word.text[i]) != fflow_lower(prefix[i]))
            return false;
    return true;
}

static bool fflow_word_is(fflow_word word, const char *text)
{
    return word.length == strlen(text) && fflow_word_starts(word, text);
}

/* How much of a word a message can quote. */
static int fflow_quoted_length(fflow_word word)
{
    int length = 0;
    while ((size_t)length < word.length && length < 40 && word.text[length] >= ' ' &&
           word.text[length] <= '~')
        ++length;
    return length;
}

/* The cursor's line. Counting only when asked keeps the loops that read numbers short. */
static int fflow_reader_line(const fflow_reader *in)
{
    int line = 1;
    for (const char *at = in->start; at < in->at && at + 1 < in->end && line < INT_MAX; ++at)
        line += *at == '\n' || (*at == '\r' && at[1] != '\n');
    return line;
}

/* Takes on the status of a call that records its own error. Returns whether all is well. */
static bool fflow_reader_take(fflow_reader *in, fflow_status status)
{
    if (in->status == FFLOW_OK)
        in->status = status;
    if (in->status != FFLOW_OK)
        in->at = in->end;
    return in->status == FFLOW_OK;
}

static void fflow_reader_fail(fflow_reader *in, fflow_status status, const char *format, ...)
{
    if (in->status != FFLOW_OK)
        return;
    fflow_error *error = &in->ctx->error;
    va_list arguments;
    va_start(arguments, format);
    fflow_format_list(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->status = status;
    error->line = in->is_binary ? 0 : fflow_reader_line(in);
    fflow_reader_take(in, status);
}

#define FFLOW_MALFORMED(in, ...) fflow_reader_fail(in, FFLOW_BAD_INPUT, __VA_ARGS__)

static inline size_t fflow_bytes_left(const fflow_reader *in)
{
    return (size_t)(in->end - in->at);
}

/* Moves to the end of the line, not past it. */
static void fflow_skip_line(fflow_reader *in)
{
    while (in->at < in->end && !fflow_is_line_end(*in->at))
        ++in->at;
}

/* Moves to the next word, and returns whether there is one. */
static inline bool fflow_seek_word(fflow_reader *in)
{
    for (;; fflow_skip_line(in)) {
        const char *at = in->at;
        while (at < in->end && fflow_is_space(*at))
            ++at;
        in->at = at;
        if (at == in->end || *at != '#' || !in->has_comments)
            return at < in->end;
    }
}

/* The same, within the line. */
static bool fflow_seek_word_in_line(fflow_reader *in)
{
    while (in->at < in->end && (*in->at == ' ' || *in->at == '\t'))
        ++in->at;
    return in->at < in->end && !fflow_is_space(*in->at) && !(*in->at == '#' && in->has_comments);
}

static fflow_word fflow_read_word(fflow_reader *in)
{
    fflow_seek_word(in);
    fflow_word word = {in->at, 0};
    for (; in->at < in->end && !fflow_is_space(*in->at); ++in->at)
        ++word.length;
    return word;
}

/* Fails because the next word is not what is wanted. */
static void fflow_fail_expecting(fflow_reader *in, const char *wanted)
{
    fflow_word word = fflow_read_word(in);
    if (word.length == 0)
        FFLOW_MALFORMED(in, "the file is cut short: it ends where %s should be", wanted);
    else
        FFLOW_MALFORMED(in, "expected %s but found \"%S\"", wanted, fflow_quoted_length(word),
                        word.text);
}

static void fflow_expect_word(fflow_reader *in, const char *wanted)
{
    fflow_word word = fflow_read_word(in);
    if (fflow_word_is(word, wanted))
        return;
    in->at = word.text;
    fflow_fail_expecting(in, wanted);
}

static inline bool fflow_word_ends_at(const fflow_reader *in, const char *at)
{
    return at == in->end || fflow_is_space(*at) || (*at == '#' && in->has_comments);
}

/* An unsigned number of `size` bytes. */
static uint64_t fflow_read_bits(fflow_reader *in, int size)
{
    if (fflow_bytes_left(in) < (size_t)size) {
        FFLOW_MALFORMED(in, "the file is cut short inside its binary data");
        return 0;
    }
    const unsigned char *bytes = (const unsigned char *)in->at;
    uint64_t bits = 0;
    for (int i = 0; i < size; ++i)
        bits = bits << 8 | bytes[in->is_big_endian ? i : size - 1 - i];
    in->at += size;
    return bits;
}

static inline int64_t fflow_read_text_integer(fflow_reader *in)
{
    bool is_negative;
    uint64_t value = 0;
    fflow_seek_word(in);
    const char *first = fflow_scan_sign(in->at, in->end, &is_negative);
    const char *last = fflow_scan_digits(first, in->end, &value);
    if (last == first || last - first > 18 || !fflow_word_ends_at(in, last)) {
        fflow_fail_expecting(in, "a whole number");
        return 0;
    }
    in->at = last;
    return is_negative ? -(int64_t)value : (int64_t)value;
}

/* A whole number that takes `size` bytes if the file is binary. */
static inline int64_t fflow_read_integer(fflow_reader *in, int size)
{
    return in->is_binary ? (int64_t)fflow_read_bits(in, size) : fflow_read_text_integer(in);
}

static int fflow_read_int(fflow_reader *in)
{
    int64_t value = fflow_read_integer(in, 4);
    if (in->is_binary)
        value = (int32_t)(uint32_t)value;
    if (value >= -INT_MAX && value <= INT_MAX)
        return (int)value;
    FFLOW_MALFORMED(in, "the number %l is too large", value);
    return 0;
}

/* A count of items that each take at least item_bytes of what is left of the file. */
static int fflow_read_count(fflow_reader *in, int size, int item_bytes)
{
    int64_t count = fflow_read_integer(in, size);
    if (count >= 0 && count <= FFLOW_MAX_ITEMS &&
        (uint64_t)count * (uint64_t)item_bytes <= fflow_bytes_left(in))
        return (int)count;
    FFLOW_MALFORMED(
        in, "the count %l does not fit the %z bytes that follow: the file is cut short or corrupt",
        count, fflow_bytes_left(in));
    return 0;
}

static double fflow_read_real(fflow_reader *in)
{
    double value = 0;
    if (in->is_binary) {
        uint64_t bits = fflow_read_bits(in, 8);
        memcpy(&value, &bits, sizeof value);
        return value;
    }
    fflow_seek_word(in);
    const char *last = fflow_parse_real(in->at, in->end, &value);
    if (last && fflow_word_ends_at(in, last))
        in->at = last;
    else
        fflow_fail_expecting(in, "a number");
    return value;
}

static void fflow_skip_reals(fflow_reader *in, int count)
{
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i)
        fflow_read_real(in);
}

static void fflow_skip_integers(fflow_reader *in, int size, int count)
{
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i)
        fflow_read_integer(in, size);
}

static bool fflow_enlarge(fflow_reader *in, fflow_array *array, int extra, size_t item_size)
{
    if (extra > FFLOW_MAX_ITEMS - array->count)
        fflow_reader_fail(in, FFLOW_OVER_LIMIT, "the file has more than %d items of one kind",
                          FFLOW_MAX_ITEMS);
    if (in->status != FFLOW_OK)
        return false;
    int capacity = array->count + (extra > array->count / 2 ? extra : array->count / 2 + 8);
    void *items = array->items
                      ? fflow_move(in->ctx, array->items, (size_t)capacity, item_size)
                      : fflow_allocate(in->ctx, in->owner, (size_t)capacity, item_size, false);
    if (!items)
        return fflow_reader_take(in, FFLOW_OUT_OF_MEMORY);
    array->items = items;
    array->capacity = capacity < FFLOW_MAX_ITEMS ? capacity : FFLOW_MAX_ITEMS;
    return true;
}

/* Appends `count` unset items and returns the first, or fails and returns NULL. */
static void *fflow_push(fflow_reader *in, fflow_array *array, int count, size_t item_size)
{
    bool has_room = array->items && count <= array->capacity - array->count;
    if (!has_room && !fflow_enlarge(in, array, count, item_size))
        return NULL;
    array->count += count;
    return FFLOW_ROW((char *)array->items, array->count - count, item_size);
}

#define FFLOW_PUSH(in, array, type, count) ((type *)fflow_push(in, &(array), count, sizeof(type)))

static fflow_status fflow_check_file_size(fflow_context *ctx, size_t size)
{
    size_t limit = ctx->limits.file_bytes ? ctx->limits.file_bytes : FFLOW_DEFAULT_MAX_FILE_BYTES;
    if (size <= limit)
        return FFLOW_OK;
    return FFLOW_FAIL(ctx, FFLOW_OVER_LIMIT, "the file is larger than the limit of %z bytes",
                      limit);
}

/* Jumps ahead by the limit and looks back for a line end, so that few bytes are touched. */
static void fflow_check_line_lengths(fflow_reader *in)
{
    size_t limit = in->ctx->limits.line_bytes ? in->ctx->limits.line_bytes
                                              : (size_t)FFLOW_DEFAULT_MAX_LINE_BYTES;
    for (const char *line = in->at; (size_t)(in->end - line) > limit;) {
        const char *next = line + limit + 1;
        while (next > line && !fflow_is_line_end(next[-1]))
            --next;
        if (next == line) {
            in->at = line;
            fflow_reader_fail(in, FFLOW_OVER_LIMIT, "a line is longer than the limit of %z bytes",
                              limit);
            return;
        }
        line = next;
    }
}

static void fflow_reader_point_at(fflow_reader *in, const char *text, size_t size)
{
    in->start = in->at = text;
    in->end = text + size;
}

static fflow_status fflow_reader_open(fflow_reader *in, fflow_context *ctx, const void *owner,
                                      fflow_bytes file)
{
    FFLOW_CLEAR(*in);
    in->ctx = ctx;
    in->owner = owner;
    if (!file.data && file.size > 0)
        return FFLOW_REJECT(ctx, NULL, "the file has a size but no data");
    FFLOW_TRY(fflow_check_file_size(ctx, file.size));
    fflow_reader_point_at(in, file.data ? (const char *)file.data : "", file.size);
    return FFLOW_OK;
}

/* Passes a status on. A failure's message gets the file's name and line in front. */
static fflow_status fflow_blame(fflow_context *ctx, const char *name, fflow_status status)
{
    if (status == FFLOW_OK)
        return status;
    fflow_error cause = ctx->error;
    /* Of a long path the end says most, and the cause must still fit. */
    size_t length = strlen(name), skipped = length > 160 ? length - 160 : 0;
    char line[16] = "";
    if (cause.line > 0)
        fflow_format(line, sizeof line, ":%d", cause.line);
    fflow_format(ctx->error.message, sizeof cause.message, "%s%s%s: %s", skipped ? "..." : "",
                 name + skipped, line, cause.message);
    return status;
}

/* ---- src/io/text.h ---- */

/* Text as editors save it, to UTF-8 with '\n' line ends. */

#define FFLOW_BYTE_ORDER_MARK 0xFEFFu
#define FFLOW_UNKNOWN_CHARACTER 0xFFFDu

/* Whether the text is UTF-16, by its byte-order mark or by the zeros in its first characters. */
static bool fflow_detect_utf16(fflow_reader *in)
{
    const unsigned char *b = (const unsigned char *)in->start;
    size_t size = (size_t)(in->end - in->start);
    if (size < 2)
        return false;
    in->is_big_endian = b[0] == 0xFE || b[0] == 0;
    return (b[0] >= 0xFE && b[0] + b[1] == 0xFE + 0xFF) ||
           (size >= 4 && !b[0] != !b[1] && !b[0] == !b[2] && !b[1] == !b[3]);
}

static uint32_t fflow_read_utf16(fflow_reader *in)
{
    uint32_t code = (uint32_t)fflow_read_bits(in, 2);
    if (code >> 11 != 0xD800 >> 11)
        return code;
    fflow_reader ahead = *in;
    uint32_t low = fflow_bytes_left(in) >= 2 ? (uint32_t)fflow_read_bits(&ahead, 2) : 0;
    if (code >= 0xDC00 || low >> 10 != 0xDC00 >> 10)
        return FFLOW_UNKNOWN_CHARACTER;
    in->at = ahead.at;
    return 0x10000 + ((code & 1023) << 10 | (low & 1023));
}

/* A byte that starts no UTF-8 character is taken as Latin-1. The first of them draws a warning. */
static uint32_t fflow_read_utf8(fflow_reader *in, bool *has_warned)
{
    static const uint32_t smallest[] = {0x80, 0x80, 0x800, 0x10000};
    uint32_t first = (unsigned char)*in->at++;
    if (first < 0x80)
        return first;
    size_t wanted = first >= 0xF0 ? 3 : first >= 0xE0 ? 2 : 1, found = 0;
    uint32_t code = first & (0x7Fu >> (wanted + 1));
    for (; found < wanted && found < fflow_bytes_left(in) && (in->at[found] & 0xC0) == 0x80;
         ++found)
        code = code << 6 | (uint32_t)(in->at[found] & 63);
    if (first >= 0xC0 && first < 0xF8 && found == wanted && code >= smallest[wanted] &&
        code <= 0x10FFFF && code >> 11 != 0xD800 >> 11) {
        in->at += found;
        return code;
    }
    if (!*has_warned)
        fflow_warn(in->ctx, "line %d is not UTF-8 and is read as Latin-1; save the file as UTF-8",
                   fflow_reader_line(in));
    *has_warned = true;
    return first < 0xA0 ? FFLOW_UNKNOWN_CHARACTER : first;
}

static void fflow_push_utf8(fflow_reader *in, fflow_array *text, uint32_t code)
{
    int extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    unsigned char *bytes = FFLOW_PUSH(in, *text, unsigned char, extra + 1);
    if (!bytes)
        return;
    for (int i = extra; i > 0; --i, code >>= 6)
        bytes[i] = (unsigned char)(0x80 | (code & 63));
    bytes[0] = (unsigned char)(extra ? 0xFF80u >> extra | code : code);
}

/* Points the reader at a decoded, zero-terminated copy of its file, and returns that. */
static char *fflow_decode(fflow_reader *in)
{
    bool is_utf16 = fflow_detect_utf16(in), has_warned = false;
    fflow_array text = {NULL, 0, 0};
    fflow_enlarge(in, &text, (int)fflow_min((double)fflow_bytes_left(in) + 1, INT_MAX), 1);
    for (uint32_t code, previous = 0; in->at < in->end; previous = code) {
        code = is_utf16 ? fflow_read_utf16(in) : fflow_read_utf8(in, &has_warned);
        bool is_dos_end = code == 0x1A && in->at == in->end;
        if (code == 0)
            FFLOW_MALFORMED(in, "the file holds a zero byte, so it is not text; save it as UTF-8");
        else if (code != FFLOW_BYTE_ORDER_MARK && !is_dos_end &&
                 !(code == '\n' && previous == '\r'))
            fflow_push_utf8(in, &text, code == '\r' ? '\n' : code);
    }
    fflow_push_utf8(in, &text, 0);
    if (in->status != FFLOW_OK)
        return NULL;
    fflow_reader_point_at(in, (char *)text.items, (size_t)text.count - 1);
    fflow_check_line_lengths(in);
    return (char *)text.items;
}

/* Makes a file's words readable. Only UTF-16 needs a copy for that. */
static void fflow_decode_words(fflow_reader *in)
{
    if (fflow_detect_utf16(in))
        fflow_decode(in);
    else if (fflow_bytes_left(in) >= 3 && memcmp(in->at, "\xEF\xBB\xBF", 3) == 0)
        in->at += 3;
}

/* Readies a file of words, numbers and '#' comments. */
static void fflow_begin_text(fflow_reader *in)
{
    in->has_comments = true;
    fflow_check_line_lengths(in);
}

/* In a format with no closing word, only a line end shows that the last number is whole. */
static void fflow_expect_more(fflow_reader *in)
{
    if (in->at == in->end)
        FFLOW_MALFORMED(
            in, "the file may be cut short; if it is whole, end its last line with a line break");
}

FFLOW_API fflow_status fflow_text_parse(fflow_context *ctx, fflow_bytes file, char **text)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_reader in;
    fflow_status status = fflow_reader_open(&in, ctx, NULL, file);
    char *decoded = NULL;
    if (status == FFLOW_OK) {
        decoded = fflow_decode(&in);
        status = in.status;
    }
    *text = (char *)fflow_leave(ctx, mark, status, decoded);
    return status;
}

/* ---- src/io/draft.h ---- */

/* A draft is a mesh as files hold it: numbered nodes in space, and tagged simplices of every
 * dimension. Each mesh format fills one in. */

/* Consecutive simplices that share a tag, or with a count of 0 only the tag's name. */
typedef struct fflow_tag_run {
    double tag; /* Triangle's attributes need not be whole */
    int first, count;
    int name; /* an offset into the draft's names, or -1 */
    bool is_reversed;
} fflow_tag_run;

typedef enum fflow_other_cell {
    FFLOW_QUADRILATERAL,
    FFLOW_PYRAMID,
    FFLOW_PRISM,
    FFLOW_HEXAHEDRON,
    FFLOW_OTHER_CELL_KINDS
} fflow_other_cell;

typedef struct fflow_draft {
    fflow_reader in;
    fflow_array points;                       /* fflow_vec */
    fflow_array numbers;                      /* int64_t: what the file calls each point */
    fflow_array simplices[FFLOW_MAX_CORNERS]; /* by dimension d: d + 1 points each */
    fflow_array runs[FFLOW_MAX_CORNERS];      /* by dimension: fflow_tag_run */
    fflow_array names;                        /* char */
    int64_t other_cells[FFLOW_OTHER_CELL_KINDS];
    bool may_repeat_cells;

    /* The first points are numbered consecutively from first_number. The rest are hashed. */
    uint64_t first_number;
    int consecutive_count, indexed_count;
    int *slots;
    size_t slot_count;
} fflow_draft;

/* A scratch draft that owns all that is read into it. */
static fflow_status fflow_draft_create(fflow_context *ctx, fflow_draft **draft)
{
    *draft = FFLOW_NEW(ctx, NULL, fflow_draft, 1);
    return *draft ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

static fflow_status fflow_draft_open(fflow_context *ctx, fflow_draft *draft, fflow_bytes file)
{
    FFLOW_TRY(fflow_reader_open(&draft->in, ctx, draft, file));
    fflow_decode_words(&draft->in);
    return draft->in.status;
}

/* The highest dimension that has simplices, or 0. */
static int fflow_draft_dim(const fflow_draft *draft)
{
    int dim = FFLOW_MAX_DIM;
    while (dim > 0 && draft->simplices[dim].count == 0)
        --dim;
    return dim;
}

/* Adds `count` points, to be numbered and read, and returns the first. On failure, count is 0. */
static int fflow_add_points(fflow_draft *draft, int *count)
{
    int first = draft->points.count;
    if (!FFLOW_PUSH(&draft->in, draft->points, fflow_vec, *count) ||
        !FFLOW_PUSH(&draft->in, draft->numbers, int64_t, *count))
        *count = 0;
    return first;
}

static inline int64_t *fflow_point_numbers(const fflow_draft *draft)
{
    return (int64_t *)draft->numbers.items;
}

static inline fflow_vec *fflow_draft_points(const fflow_draft *draft)
{
    return (fflow_vec *)draft->points.items;
}

static void fflow_check_position(fflow_reader *in, fflow_vec x)
{
    if (!fflow_are_coordinates(x.at, 3))
        FFLOW_MALFORMED(in, "%P is not a usable position", 3, x.at);
}

static fflow_vec fflow_read_position(fflow_reader *in, int dim)
{
    fflow_vec x = fflow_vec_of(0, 0, 0);
    for (int k = 0; k < dim; ++k)
        x.at[k] = fflow_read_real(in);
    fflow_check_position(in, x);
    return x;
}

static inline uint64_t fflow_scramble(uint64_t bits)
{
    bits *= UINT64_C(0x9E3779B97F4A7C15);
    return bits ^ bits >> 32;
}

/* A hash table of -1s that `count` entries fill to a half at most. Its size is a power of two. */
static int *fflow_slots_create(fflow_draft *draft, int count, size_t *slot_count)
{
    for (*slot_count = 2; *slot_count / 2 < (size_t)count;)
        *slot_count *= 2;
    int *slots = FFLOW_NEW_RAW(draft->in.ctx, draft, int, *slot_count);
    if (slots)
        memset(slots, 0xFF, *slot_count * sizeof *slots);
    return slots;
}

/* The slot of the point with this number, or else a free one. */
static int *fflow_number_slot(const fflow_draft *draft, int64_t number)
{
    for (size_t hash = (size_t)fflow_scramble((uint64_t)number);; ++hash) {
        int *slot = &draft->slots[hash & (draft->slot_count - 1)];
        if (*slot < 0 || fflow_point_numbers(draft)[*slot] == number)
            return slot;
    }
}

/* The point with this number, or -1. */
static inline int fflow_find_point(const fflow_draft *draft, int64_t number)
{
    uint64_t offset = (uint64_t)number - draft->first_number;
    if (offset < (uint64_t)draft->consecutive_count)
        return (int)offset;
    return draft->slots ? *fflow_number_slot(draft, number) : -1;
}

static void fflow_hash_points(fflow_draft *draft)
{
    int count = draft->points.count;
    if (draft->slot_count / 2 < (size_t)(count - draft->consecutive_count)) {
        fflow_free(draft->in.ctx, draft->slots);
        draft->slots =
            fflow_slots_create(draft, count - draft->consecutive_count, &draft->slot_count);
        draft->indexed_count = draft->consecutive_count;
        fflow_reader_take(&draft->in, draft->slots ? FFLOW_OK : FFLOW_OUT_OF_MEMORY);
    }
    const fflow_vec *points = fflow_draft_points(draft);
    for (int i = draft->indexed_count; i < count && draft->in.status == FFLOW_OK; ++i) {
        int64_t number = fflow_point_numbers(draft)[i];
        int earlier = fflow_find_point(draft, number);
        if (earlier < 0)
            *fflow_number_slot(draft, number) = i;
        else if (fflow_distance_squared(points[i], points[earlier]) > 0)
            FFLOW_MALFORMED(&draft->in, "node %l is given twice, in different places", number);
    }
    draft->indexed_count = count;
}

/* Makes the points read so far known by their numbers. */
static void fflow_index_points(fflow_draft *draft)
{
    const int64_t *numbers = fflow_point_numbers(draft);
    if (draft->in.status != FFLOW_OK || draft->points.count == 0)
        return;
    draft->first_number = (uint64_t)numbers[0];
    int count = draft->consecutive_count;
    while (count < draft->points.count &&
           (uint64_t)numbers[count] - draft->first_number == (uint64_t)count)
        ++count;
    draft->consecutive_count = count;
    if (count < draft->points.count)
        fflow_hash_points(draft);
}

/* Adds `count` simplices and returns their unset corners, or fails and returns NULL. */
static int *fflow_add_simplices(fflow_draft *draft, int dim, int count)
{
    /* Only tetrahedra are sure to be cells before the whole file is read. */
    if (dim == FFLOW_MAX_DIM && !draft->may_repeat_cells && draft->in.status == FFLOW_OK &&
        !fflow_reader_take(
            &draft->in, fflow_check_cell_count(draft->in.ctx, draft->simplices[dim].count + count)))
        return NULL;
    return (int *)fflow_push(&draft->in, &draft->simplices[dim], count,
                             (size_t)(dim + 1) * sizeof(int));
}

/* Reads an element's node numbers, of `size` bytes if binary, and keeps those of its corners. */
static void fflow_read_corners(fflow_draft *draft, int size, int dim, int node_count, int *corners)
{
    for (int k = 0; k < node_count; ++k) {
        int64_t number = fflow_read_integer(&draft->in, size);
        if (k <= dim && (corners[k] = fflow_find_point(draft, number)) < 0)
            FFLOW_MALFORMED(&draft->in,
                            "an element refers to node %l, which is not among the nodes before it",
                            number);
    }
}

static fflow_tag_run *fflow_add_run(fflow_draft *draft, int dim, double tag, int first, int count)
{
    fflow_tag_run *run = FFLOW_PUSH(&draft->in, draft->runs[dim], fflow_tag_run, 1);
    fflow_tag_run value = {tag, first, count, -1, false};
    if (run)
        *run = value;
    return run;
}

static void fflow_name_tag(fflow_draft *draft, int dim, double tag, fflow_word name)
{
    int length = (int)fflow_min((double)name.length, FFLOW_MAX_ITEMS);
    fflow_tag_run *run = fflow_add_run(draft, dim, tag, 0, 0);
    char *copy = FFLOW_PUSH(&draft->in, draft->names, char, length + 1);
    if (!run || !copy)
        return;
    run->name = draft->names.count - length - 1;
    FFLOW_COPY(copy, name.text, length);
    copy[length] = '\0';
}

/* Puts one simplex in a group, unless the tag is 0. */
static void fflow_tag_simplex(fflow_draft *draft, int dim, int simplex, double tag)
{
    const fflow_array *runs = &draft->runs[dim];
    fflow_tag_run *last = runs->count ? (fflow_tag_run *)runs->items + runs->count - 1 : NULL;
    if (last && last->tag == tag && last->first + last->count == simplex)
        ++last->count;
    else if (tag != 0)
        fflow_add_run(draft, dim, tag, simplex, 1);
}

static inline bool fflow_is_int(double x)
{
    return fabs(x) <= INT_MAX && x == (int)x;
}

/* The last step of reading any format. */
static fflow_status fflow_check_cell_kinds(const fflow_draft *draft)
{
    static const char names[FFLOW_OTHER_CELL_KINDS][16] = {"quadrilaterals", "pyramids", "prisms",
                                                           "hexahedra"};
    for (int kind = FFLOW_OTHER_CELL_KINDS; kind-- > 0;)
        if (draft->other_cells[kind] > 0)
            return FFLOW_FAIL(draft->in.ctx, FFLOW_UNSUPPORTED,
                              "the mesh has %l %s, but cells must be segments, triangles or "
                              "tetrahedra; mesh it again without recombining",
                              draft->other_cells[kind], names[kind]);
    if (fflow_draft_dim(draft) == 0)
        return FFLOW_REJECT(draft->in.ctx, NULL,
                            "the file has no cells; in Gmsh, add a Physical Surface or Physical "
                            "Volume, and mesh before saving");
    return FFLOW_OK;
}

/* ---- src/io/draft_frame.h ---- */

/* The line or plane in which a 1D or 2D mesh lies. */

/* How far from flat a mesh may be, over its size: coordinates are often printed to 7 digits. */
#define FFLOW_FLATNESS 1e-6

/* The part of v at right angles to `count` orthonormal directions. */
static fflow_vec fflow_reject_directions(fflow_vec v, const fflow_vec *directions, int count)
{
    for (int i = 0; i < count; ++i)
        v = fflow_step(v, -fflow_dot(v, directions[i]), directions[i]);
    return v;
}

/* The longest of the offsets from the span of the directions at `base` to a simplex's corner. */
static fflow_vec fflow_farthest_offset(const fflow_draft *draft, int dim, fflow_vec base,
                                       const fflow_vec *directions, int count)
{
    const int *corners = (const int *)draft->simplices[dim].items;
    fflow_vec farthest = fflow_vec_of(0, 0, 0);
    for (int i = 0; i < draft->simplices[dim].count * (dim + 1); ++i) {
        fflow_vec offset = fflow_sub(fflow_draft_points(draft)[corners[i]], base);
        offset = fflow_reject_directions(offset, directions, count);
        if (fflow_dot(offset, offset) > fflow_dot(farthest, farthest))
            farthest = offset;
    }
    return farthest;
}

/* Makes v a unit vector whose largest component is positive, and returns that component's axis.
 * A direction within rounding of an axis becomes exactly that axis. */
static int fflow_tidy_direction(fflow_vec *v)
{
    int axis = 0;
    for (int k = 1; k < 3; ++k)
        if (fabs(v->at[k]) > fabs(v->at[axis]) * (1 - FFLOW_FLATNESS))
            axis = k;
    double largest = v->at[axis];
    for (int k = 0; k < 3; ++k)
        v->at[k] = fabs(v->at[k]) > 1e-10 * fabs(largest) ? v->at[k] / largest : 0;
    *v = largest != 0 ? fflow_unit(*v) : fflow_axis(axis);
    return axis;
}

/* Replaces two directions in a plane with the two coordinate axes nearest to it, projected onto it
 * and made orthonormal in order. */
static void fflow_choose_plane_axes(fflow_vec *axes)
{
    fflow_vec basis[3];
    basis[0] = fflow_cross(axes[0], axes[1]);
    int across = fflow_tidy_direction(&basis[0]);
    for (int i = 0; i < 2; ++i)
        axes[i] = basis[i + 1] =
            fflow_unit(fflow_reject_directions(fflow_axis(i + (i >= across)), basis, i + 1));
}

static bool fflow_is_level(const fflow_draft *draft)
{
    const fflow_vec *points = fflow_draft_points(draft);
    for (int i = 1; i < draft->points.count; ++i)
        if (points[i].at[2] != points[0].at[2])
            return false;
    return true;
}

static fflow_status fflow_fit_axes(const fflow_draft *draft, int dim, fflow_vec base,
                                   fflow_vec *axes)
{
    fflow_vec reach = fflow_farthest_offset(draft, dim, base, axes, 0);
    axes[0] = reach;
    fflow_tidy_direction(&axes[0]);
    if (dim == 2) {
        axes[1] = fflow_farthest_offset(draft, dim, base, axes, 1);
        fflow_choose_plane_axes(axes);
    }
    double slack = FFLOW_FLATNESS * fflow_norm(reach) + 8 * DBL_EPSILON * fflow_norm(base);
    if (fflow_norm(fflow_farthest_offset(draft, dim, base, axes, dim)) > slack)
        return FFLOW_FAIL(
            draft->in.ctx, FFLOW_UNSUPPORTED, "%s",
            dim == 2 ? "the triangles form a non-planar surface, and there are no tetrahedra; if a "
                       "volume was meshed, add a Physical Volume so that its cells are saved"
                     : "the segments are not on one straight line, and there are no triangles; if "
                       "a surface was meshed, add a Physical Surface so that its cells are saved");
    if (draft->runs[dim - 1].count > 0 &&
        fflow_norm(fflow_farthest_offset(draft, dim - 1, base, axes, dim)) > slack)
        return FFLOW_REJECT(draft->in.ctx, NULL, "some faces lie off the %s of the cells",
                            dim == 2 ? "plane" : "line");
    return FFLOW_OK;
}

/* Sets the origin and axes of a mesh whose dimension is set. The origin is the point of its line
 * or plane that is nearest to (0, 0, 0). */
static fflow_status fflow_find_frame(const fflow_draft *draft, fflow_mesh *mesh)
{
    int dim = mesh->dim;
    fflow_vec base = fflow_draft_points(draft)[*(const int *)draft->simplices[dim].items], axes[3];
    for (int i = 0; i < 3; ++i)
        axes[i] = fflow_axis(i);
    if (dim == 1 || (dim == 2 && !fflow_is_level(draft)))
        FFLOW_TRY(fflow_fit_axes(draft, dim, base, axes));
    fflow_vec_store(3, fflow_reject_directions(base, axes, dim), mesh->origin);
    for (int i = 0; i < dim; ++i)
        fflow_vec_store(3, axes[i], mesh->axes[i]);
    return FFLOW_OK;
}

/* ---- src/io/draft_grid.h ---- */

/* From a draft to a grid: the simplices of the highest dimension become cells, and tags become
 * groups of cells and of faces. */

/* The cells or the faces of a draft, on their way into groups. */
typedef struct fflow_grouping {
    fflow_group_kind kind;
    int width; /* corners of each */
    const int *corners;
    int count, distinct_count;
    int *identities; /* [count] one number for all copies of a simplex; NULL if there are none */
    const fflow_tag_run *runs;
    int run_count;
    int *order; /* [run_count] by tag */
} fflow_grouping;

static bool fflow_have_same_corners(const int *a, const int *b, int width)
{
    for (int k = 0; k < width; ++k)
        if (fflow_find(a, width, b[k]) < 0 || fflow_find(b, width, a[k]) < 0)
            return false;
    return true;
}

/* Numbers the distinct simplices in the order in which they first appear. */
static fflow_status fflow_identify_copies(fflow_draft *draft, fflow_grouping *set)
{
    size_t slot_count;
    int *slots = fflow_slots_create(draft, set->count, &slot_count);
    set->identities = FFLOW_NEW_RAW(draft->in.ctx, draft, int, set->count);
    if (!slots || !set->identities)
        return FFLOW_OUT_OF_MEMORY;
    set->distinct_count = 0;
    for (int i = 0; i < set->count; ++i) {
        const int *corners = FFLOW_ROW(set->corners, i, set->width);
        uint64_t hash = 0;
        for (int k = 0; k < set->width; ++k)
            hash += fflow_scramble((uint64_t)corners[k]);
        int *slot;
        do
            slot = &slots[hash++ & (slot_count - 1)];
        while (*slot >= 0 && !fflow_have_same_corners(
                                 corners, FFLOW_ROW(set->corners, *slot, set->width), set->width));
        set->identities[i] = *slot >= 0 ? set->identities[*slot] : set->distinct_count++;
        *slot = i;
    }
    fflow_free(draft->in.ctx, slots);
    return FFLOW_OK;
}

static inline int fflow_identity(const fflow_grouping *set, int simplex)
{
    return set->identities ? set->identities[simplex] : simplex;
}

static fflow_status fflow_grouping_create(fflow_draft *draft, int dim, fflow_group_kind kind,
                                          fflow_grouping *set)
{
    fflow_context *ctx = draft->in.ctx;
    FFLOW_CLEAR(*set);
    set->kind = kind;
    set->width = dim + 1;
    set->corners = (const int *)draft->simplices[dim].items;
    set->count = set->distinct_count = draft->simplices[dim].count;
    set->runs = (const fflow_tag_run *)draft->runs[dim].items;
    set->run_count = draft->runs[dim].count;
    if (kind == FFLOW_FACES || draft->may_repeat_cells)
        FFLOW_TRY(fflow_identify_copies(draft, set));

    uint64_t *keys = FFLOW_NEW_RAW(ctx, draft, uint64_t, set->run_count);
    set->order = FFLOW_NEW_RAW(ctx, draft, int, set->run_count);
    if (!keys || !set->order)
        return FFLOW_OUT_OF_MEMORY;
    /* Positive doubles sort as their bits do. */
    for (int i = 0; i < set->run_count; ++i)
        memcpy(&keys[i], &set->runs[i].tag, sizeof *keys);
    return fflow_order_by_key(ctx, keys, set->run_count, set->order);
}

static bool fflow_starts_group(const fflow_grouping *set, int i)
{
    return i == 0 || set->runs[set->order[i]].tag != set->runs[set->order[i - 1]].tag;
}

/* Appends a group for each tag, with a count that includes any copies. */
static fflow_status fflow_list_groups(fflow_draft *draft, const fflow_grouping *set,
                                      fflow_array *groups)
{
    fflow_group *group = NULL;
    for (int i = 0; i < set->run_count; ++i) {
        const fflow_tag_run *run = &set->runs[set->order[i]];
        if (!group || fflow_starts_group(set, i)) {
            group = FFLOW_PUSH(&draft->in, *groups, fflow_group, 1);
            if (!group)
                return draft->in.status;
            FFLOW_CLEAR(*group);
            group->kind = set->kind;
            group->tag = fflow_is_int(run->tag) ? (int)run->tag : 0;
        }
        group->count += run->count;
        if (run->name >= 0)
            group->name = (const char *)draft->names.items + run->name;
    }
    return FFLOW_OK;
}

static void fflow_add_member(fflow_grid *grid, int g, const fflow_grouping *set, int simplex,
                             bool is_reversed)
{
    int place = grid->groups[g].count++, *members = fflow_grid_members(grid, g), width = set->width;
    if (set->kind == FFLOW_CELLS) {
        members[place] = fflow_identity(set, simplex);
        return;
    }
    for (int k = 0; k < width; ++k)
        members[place * width + k] =
            set->corners[simplex * width + (is_reversed ? width - 1 - k : k)];
    grid->faces[g].sources[place] = place;
}

/* Fills the groups that follow group g, with each member once. */
static fflow_status fflow_fill_groups(fflow_draft *draft, const fflow_grouping *set,
                                      fflow_grid *grid, int g)
{
    int *latest_group = FFLOW_NEW_RAW(draft->in.ctx, draft, int, set->distinct_count);
    if (!latest_group)
        return FFLOW_OUT_OF_MEMORY;
    fflow_fill(latest_group, set->distinct_count, -1);
    for (int i = 0; i < set->run_count; ++i) {
        const fflow_tag_run *run = &set->runs[set->order[i]];
        if (fflow_starts_group(set, i))
            grid->groups[++g].count = 0;
        for (int simplex = run->first; simplex < run->first + run->count; ++simplex) {
            int *latest = &latest_group[fflow_identity(set, simplex)];
            if (*latest != g)
                fflow_add_member(grid, g, set, simplex, run->is_reversed);
            *latest = g;
        }
    }
    return FFLOW_OK;
}

static void fflow_fill_geometry(const fflow_draft *draft, const fflow_grouping *cells,
                                fflow_grid *grid)
{
    const fflow_mesh *mesh = &grid->mesh;
    for (int v = 0; v < mesh->vertex_count; ++v)
        for (int k = 0; k < mesh->dim; ++k)
            grid->vertices[v * mesh->dim + k] =
                fflow_dot(fflow_draft_points(draft)[v], fflow_vec_load(3, mesh->axes[k]));
    /* Backwards, so that a cell keeps the corner order of its first copy. */
    for (int i = cells->count; i-- > 0;)
        for (int k = 0; k < cells->width; ++k)
            grid->cells[fflow_identity(cells, i) * cells->width + k] =
                cells->corners[i * cells->width + k];
}

static void fflow_warn_of_empty_groups(fflow_context *ctx, const fflow_mesh *mesh)
{
    for (int g = 0; g < mesh->group_count; ++g)
        if (mesh->groups[g].count > 0)
            return;
    if (mesh->group_count > 0)
        fflow_warn(ctx, "the mesh names groups, but all are empty; Gmsh does this to MSH 2.2 files "
                        "when Mesh.SaveAll is set");
}

static fflow_status fflow_draft_to_grid(fflow_draft *draft, fflow_grid **result)
{
    fflow_context *ctx = draft->in.ctx;
    fflow_mesh frame;
    fflow_grouping cells, faces;
    fflow_array groups = {NULL, 0, 0};
    FFLOW_CLEAR(frame);
    frame.dim = fflow_draft_dim(draft);
    FFLOW_TRY(fflow_find_frame(draft, &frame));
    FFLOW_TRY(fflow_grouping_create(draft, frame.dim, FFLOW_CELLS, &cells));
    FFLOW_TRY(fflow_check_cell_count(ctx, cells.distinct_count));
    FFLOW_TRY(fflow_grouping_create(draft, frame.dim - 1, FFLOW_FACES, &faces));
    FFLOW_TRY(fflow_list_groups(draft, &cells, &groups));
    int cell_group_count = groups.count;
    FFLOW_TRY(fflow_list_groups(draft, &faces, &groups));

    fflow_grid *grid = *result =
        fflow_grid_allocate(ctx, &frame, draft->points.count, cells.distinct_count, groups.count);
    if (!grid)
        return FFLOW_OUT_OF_MEMORY;
    fflow_fill_geometry(draft, &cells, grid);
    FFLOW_TRY(
        fflow_grid_allocate_groups(ctx, grid, (const fflow_group *)groups.items, groups.count));
    FFLOW_TRY(fflow_fill_groups(draft, &cells, grid, -1));
    return fflow_fill_groups(draft, &faces, grid, cell_group_count - 1);
}

/* Turns a draft into a checked grid, as scratch. The draft is freed first, to keep the peak low. */
static fflow_status fflow_draft_finish(fflow_context *ctx, fflow_draft *draft, fflow_grid **grid)
{
    FFLOW_TRY(fflow_draft_to_grid(draft, grid));
    fflow_free(ctx, draft);
    fflow_warn_of_empty_groups(ctx, &(*grid)->mesh);
    return fflow_grid_check(ctx, *grid);
}

/* ---- src/io/gmsh_read.h ---- */

/* Gmsh's MSH 2.x and 4.1, as text or binary.
 *
 * In 2.x each element carries its group's tag. In 4.1 elements come in blocks, one for each entity
 * of the model, and the entities carry the tags. */

/* That an entity is in a physical group (a negative tag reverses it), or in a partition. */
typedef struct fflow_gmsh_link {
    int dim, entity, tag, partition;
} fflow_gmsh_link;

typedef struct fflow_gmsh_block {
    int dim, entity, first, count;
} fflow_gmsh_block;

typedef struct fflow_gmsh_type {
    int dim; /* -1 unless it is a simplex */
    int node_count;
    fflow_other_cell other;
} fflow_gmsh_type;

typedef struct fflow_gmsh {
    fflow_draft *draft;
    fflow_reader *in;
    int version; /* 2 or 4, once it is known */
    bool is_binary, has_elements;
    int size;      /* bytes in a binary count or node number */
    int model_dim; /* the highest among the entities */
    fflow_array links, blocks;
    int partition_count; /* as far as the file tells */
    /* By dimension: the partition of all the elements; 0 for none, and -1 for several. */
    int partitions[FFLOW_MAX_CORNERS];
} fflow_gmsh;

/* Binary data starts on the next line. */
static void fflow_gmsh_begin_data(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    in->is_binary = file->is_binary;
    while (in->is_binary && in->at < in->end && *in->at++ != '\n')
        continue;
}

static void fflow_gmsh_refuse_version(fflow_reader *in, const char *version)
{
    fflow_reader_fail(in, FFLOW_UNSUPPORTED,
                      "MSH %s is not read, only 2.x and 4.1; convert it with: gmsh old.msh -save "
                      "-format msh41 -o new.msh",
                      version);
}

static void fflow_gmsh_read_format(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    double version = fflow_read_real(in);
    int tenths = version > 0 && version < 100 ? (int)(10 * version + 0.5) : 0;
    if (tenths / 10 != 2 && tenths != 41) {
        char name[16];
        fflow_format(name, sizeof name, "%d.%d", tenths / 10, tenths % 10);
        fflow_gmsh_refuse_version(in, name);
    }
    bool is_first = file->version == 0;
    file->version = tenths / 10;
    file->draft->may_repeat_cells |= file->version == 2;
    file->is_binary = fflow_read_int(in) != 0;
    int size = fflow_read_int(in);
    file->size = file->version == 2 || size == 4 ? 4 : 8;
    if (!file->is_binary) {
        if (is_first)
            fflow_check_line_lengths(in);
        return;
    }
    fflow_gmsh_begin_data(file);
    in->is_big_endian = in->at < in->end && *in->at == 0;
    if (fflow_read_int(in) != 1 || (size != 8 && (size != 4 || file->version == 2)))
        FFLOW_MALFORMED(in, "the binary header gives an unknown byte order or size of number");
}

static int fflow_gmsh_read_dim(fflow_reader *in)
{
    int dim = fflow_read_int(in);
    if (dim >= 0 && dim <= FFLOW_MAX_DIM)
        return dim;
    FFLOW_MALFORMED(in, "%d is not a dimension", dim);
    return 0;
}

/* The rest of the line, without its quotes. */
static fflow_word fflow_gmsh_read_name(fflow_reader *in)
{
    fflow_seek_word_in_line(in);
    fflow_word name = {in->at, 0};
    fflow_skip_line(in);
    const char *end = in->at;
    while (end > name.text && fflow_is_space(end[-1]))
        --end;
    if (end - name.text >= 2 && *name.text == '"' && end[-1] == '"') {
        ++name.text;
        --end;
    }
    name.length = (size_t)(end - name.text);
    return name;
}

static void fflow_gmsh_read_names(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    for (int count = fflow_read_count(in, 0, 4); count > 0 && in->status == FFLOW_OK; --count) {
        int first = fflow_read_int(in);
        /* Version 2.0 gives no dimension, so the name is that of the tag in each. */
        bool has_dim = fflow_seek_word_in_line(in) && *in->at != '"';
        double tag = fabs((double)(has_dim ? fflow_read_int(in) : first));
        fflow_word name = fflow_gmsh_read_name(in);
        for (int dim = 0; dim <= FFLOW_MAX_DIM; ++dim)
            if (dim == first || !has_dim)
                fflow_name_tag(file->draft, dim, tag, name);
    }
}

static void fflow_gmsh_add_link(fflow_gmsh *file, fflow_gmsh_link link)
{
    fflow_gmsh_link *added = FFLOW_PUSH(file->in, file->links, fflow_gmsh_link, 1);
    if (added)
        *added = link;
}

static void fflow_gmsh_read_entity(fflow_gmsh *file, int dim, bool is_partitioned)
{
    fflow_reader *in = file->in;
    fflow_gmsh_link link = {dim, fflow_read_int(in), 0, 0};
    int parent_dim = dim;
    if (is_partitioned) {
        parent_dim = fflow_read_int(in);
        fflow_read_int(in);
        for (int count = fflow_read_count(in, file->size, 2); count > 0; --count)
            link.partition = fflow_read_int(in);
        fflow_gmsh_add_link(file, link);
    }
    /* The bounding box is skipped as words, since an empty entity's may be "inf". */
    for (int i = 0; i < (dim == 0 ? 3 : 6); ++i)
        if (in->is_binary)
            fflow_read_real(in);
        else
            fflow_read_word(in);
    for (int count = fflow_read_count(in, file->size, 2); count > 0; --count) {
        link.tag = fflow_read_int(in);
        /* An interface between partitions inherits tags that are not meant for it. */
        if (parent_dim == dim)
            fflow_gmsh_add_link(file, link);
    }
    if (dim > 0)
        fflow_skip_integers(in, 4, fflow_read_count(in, file->size, 2));
    if (dim > file->model_dim)
        file->model_dim = dim;
}

static void fflow_gmsh_read_entities(fflow_gmsh *file, bool is_partitioned)
{
    fflow_reader *in = file->in;
    fflow_gmsh_begin_data(file);
    if (is_partitioned) {
        file->partition_count = fflow_read_count(in, file->size, 0);
        fflow_skip_integers(in, 4, 2 * fflow_read_count(in, file->size, 4));
    }
    int counts[FFLOW_MAX_CORNERS];
    for (int dim = 0; dim <= FFLOW_MAX_DIM; ++dim)
        counts[dim] = fflow_read_count(in, file->size, 10);
    for (int dim = 0; dim <= FFLOW_MAX_DIM; ++dim)
        for (int i = 0; i < counts[dim] && in->status == FFLOW_OK; ++i)
            fflow_gmsh_read_entity(file, dim, is_partitioned);
}

static void fflow_gmsh2_read_nodes(fflow_gmsh *file, bool is_parametric)
{
    fflow_reader *in = file->in;
    int count = fflow_read_count(in, 0, 8), first = fflow_add_points(file->draft, &count);
    fflow_gmsh_begin_data(file);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i) {
        fflow_point_numbers(file->draft)[i] = fflow_read_integer(in, 4);
        fflow_draft_points(file->draft)[i] = fflow_read_position(in, 3);
        if (is_parametric) {
            int dim = fflow_gmsh_read_dim(in);
            fflow_read_int(in);
            fflow_skip_reals(in, dim % 3);
        }
    }
}

static void fflow_gmsh4_read_node_block(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    int dim = fflow_gmsh_read_dim(in);
    fflow_read_int(in);
    int parameter_count = fflow_read_int(in) ? dim : 0;
    int count = fflow_read_count(in, file->size, 8), first = fflow_add_points(file->draft, &count);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i)
        fflow_point_numbers(file->draft)[i] = fflow_read_integer(in, file->size);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i) {
        fflow_draft_points(file->draft)[i] = fflow_read_position(in, 3);
        fflow_skip_reals(in, parameter_count);
    }
}

static fflow_gmsh_type fflow_gmsh_read_type(fflow_reader *in)
{
    /* By type number: a simplex's dimension, or the initial of another shape (Y for a pyramid). */
    static const char shapes[] = "?12Q3HPY12Q3HPY0QHPY22222211133333??QQQQQQ";
    static const unsigned char node_counts[sizeof shapes] = {
        0,  2,  3,  4,  4,  8, 6, 5, 3,  6,  9,  10, 27, 18, 14, 1,  8,  20, 15, 13, 9,
        10, 12, 15, 15, 21, 4, 5, 6, 20, 35, 56, 22, 28, 0,  0,  16, 25, 36, 12, 16, 20};
    static const char others[] = "QYPH";
    int number = fflow_read_int(in);
    fflow_gmsh_type type = {-1, 1, FFLOW_QUADRILATERAL};
    if (number < 0 || number >= (int)sizeof shapes || node_counts[number] == 0) {
        fflow_reader_fail(
            in, FFLOW_UNSUPPORTED,
            "element type %d is not a segment, triangle or tetrahedron of order 5 or less", number);
        return type;
    }
    type.node_count = node_counts[number];
    if (fflow_is_digit(shapes[number]))
        type.dim = shapes[number] - '0';
    else
        type.other = (fflow_other_cell)(strchr(others, shapes[number]) - others);
    return type;
}

static void fflow_gmsh_note_partition(fflow_gmsh *file, int dim, int partition)
{
    int *seen = &file->partitions[dim];
    if (partition > 0)
        *seen = *seen == 0 || *seen == partition ? partition : -1;
}

/* The tags are the group, the entity, a count of partitions, and then those, the owner first. */
static void fflow_gmsh2_read_element(fflow_gmsh *file, fflow_gmsh_type type, int tag_count)
{
    fflow_draft *draft = file->draft;
    int tags[4] = {0, 0, 0, 0}, *corners = NULL;
    for (int i = 0; i < tag_count; ++i) {
        int tag = fflow_read_int(file->in);
        if (i < 4)
            tags[i] = tag;
    }
    if (type.dim < 0) {
        ++draft->other_cells[type.other];
    } else {
        if (!(corners = fflow_add_simplices(draft, type.dim, 1)))
            return;
        fflow_tag_simplex(draft, type.dim, draft->simplices[type.dim].count - 1,
                          fabs((double)tags[0]));
        fflow_gmsh_note_partition(file, type.dim, tags[3]);
        if (tags[3] > 0)
            file->partition_count =
                (int)fflow_max(file->partition_count, fflow_max(tags[2], tags[3]));
    }
    fflow_read_corners(draft, 4, type.dim, type.node_count, corners);
}

/* Text gives each element's type and tag count after its number; binary, before a run of them. */
static void fflow_gmsh2_read_elements(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    int left = fflow_read_count(in, 0, 8);
    fflow_gmsh_begin_data(file);
    while (left > 0 && in->status == FFLOW_OK) {
        fflow_skip_integers(in, 4, !in->is_binary);
        fflow_gmsh_type type = fflow_gmsh_read_type(in);
        int count = in->is_binary ? fflow_read_count(in, 4, 8) : 1;
        int tag_count = fflow_read_count(in, 4, 2);
        if (count > left)
            FFLOW_MALFORMED(in, "there are more elements than the section's header says");
        for (left -= count; count > 0 && in->status == FFLOW_OK; --count) {
            fflow_skip_integers(in, 4, in->is_binary);
            fflow_gmsh2_read_element(file, type, tag_count);
        }
    }
}

static void fflow_gmsh4_read_element_block(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    fflow_draft *draft = file->draft;
    fflow_gmsh_read_dim(in);
    int entity = fflow_read_int(in);
    fflow_gmsh_type type = fflow_gmsh_read_type(in);
    int count = fflow_read_count(in, file->size, 2 * type.node_count + 2), *corners = NULL;
    if (type.dim < 0) {
        draft->other_cells[type.other] += count;
    } else if (count > 0) {
        fflow_gmsh_block block = {type.dim, entity, draft->simplices[type.dim].count, count};
        fflow_gmsh_block *added = FFLOW_PUSH(in, file->blocks, fflow_gmsh_block, 1);
        if (added)
            *added = block;
        corners = fflow_add_simplices(draft, type.dim, count);
    }
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        fflow_read_integer(in, file->size);
        fflow_read_corners(draft, file->size, type.dim, type.node_count,
                           corners ? FFLOW_ROW(corners, i, type.dim + 1) : NULL);
    }
}

static void fflow_gmsh4_read_blocks(fflow_gmsh *file, void (*read_block)(fflow_gmsh *))
{
    fflow_gmsh_begin_data(file);
    int count = fflow_read_count(file->in, file->size, 8);
    fflow_skip_integers(file->in, file->size, 3);
    for (; count > 0 && file->in->status == FFLOW_OK; --count)
        read_block(file);
}

static void fflow_gmsh_read_nodes(fflow_gmsh *file, bool is_parametric)
{
    if (file->version == 2)
        fflow_gmsh2_read_nodes(file, is_parametric);
    else
        fflow_gmsh4_read_blocks(file, fflow_gmsh4_read_node_block);
    fflow_index_points(file->draft);
}

static void fflow_gmsh_read_elements(fflow_gmsh *file)
{
    file->draft->may_repeat_cells |= file->has_elements;
    file->has_elements = true;
    if (file->version == 2)
        fflow_gmsh2_read_elements(file);
    else
        fflow_gmsh4_read_blocks(file, fflow_gmsh4_read_element_block);
}

/* Moves to the closing word of a section that may hold anything. */
static void fflow_gmsh_skip_section(fflow_reader *in, const char *closing)
{
    for (; in->at < in->end; ++in->at) {
        fflow_word rest = {in->at, fflow_bytes_left(in)};
        if (*in->at == '$' && fflow_word_starts(rest, closing) &&
            fflow_word_ends_at(in, in->at + strlen(closing)))
            return;
    }
}

static void fflow_gmsh_read_section(fflow_gmsh *file)
{
    fflow_reader *in = file->in;
    fflow_word name = fflow_read_word(in);
    char closing[80];
    fflow_format(closing, sizeof closing, "$End%S", (int)fflow_min((double)name.length - 1, 70),
                 name.text + 1);
    bool is_parametric = fflow_word_is(name, "$ParametricNodes");
    bool is_partitioned = fflow_word_is(name, "$PartitionedEntities");
    if (fflow_word_is(name, "$MeshFormat"))
        fflow_gmsh_read_format(file);
    else if (fflow_word_is(name, "$NOD"))
        fflow_gmsh_refuse_version(in, "1.0");
    else if (fflow_word_is(name, "$PhysicalNames"))
        fflow_gmsh_read_names(file);
    else if (file->version == 4 && (is_partitioned || fflow_word_is(name, "$Entities")))
        fflow_gmsh_read_entities(file, is_partitioned);
    else if (file->version && (is_parametric || fflow_word_is(name, "$Nodes")))
        fflow_gmsh_read_nodes(file, is_parametric);
    else if (file->version && fflow_word_is(name, "$Elements"))
        fflow_gmsh_read_elements(file);
    else
        fflow_gmsh_skip_section(in, closing);
    fflow_expect_word(in, closing);
    in->is_binary = false;
}

static uint64_t fflow_gmsh_entity_key(int dim, int entity)
{
    return (uint64_t)dim << 32 | (uint32_t)entity;
}

/* The first place in `order` whose key is not below this one. */
static int fflow_first_with_key(const uint64_t *keys, const int *order, int count, uint64_t key)
{
    int low = 0;
    while (low < count) {
        int middle = low + (count - low) / 2;
        if (keys[order[middle]] < key)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

static void fflow_gmsh_apply_link(fflow_gmsh *file, const fflow_gmsh_block *block,
                                  const fflow_gmsh_link *link)
{
    fflow_gmsh_note_partition(file, block->dim, link->partition);
    if (link->tag == 0)
        return;
    fflow_tag_run *run =
        fflow_add_run(file->draft, block->dim, fabs((double)link->tag), block->first, block->count);
    if (run)
        run->is_reversed = link->tag < 0;
}

/* Gives each block its entity's tags. This comes last, since sections may be in any order. */
static fflow_status fflow_gmsh_tag_blocks(fflow_gmsh *file)
{
    fflow_context *ctx = file->in->ctx;
    const fflow_gmsh_link *links = (const fflow_gmsh_link *)file->links.items;
    int count = file->links.count, *order = FFLOW_NEW_RAW(ctx, file->draft, int, count);
    uint64_t *keys = FFLOW_NEW_RAW(ctx, file->draft, uint64_t, count);
    if (!order || !keys)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < count; ++i)
        keys[i] = fflow_gmsh_entity_key(links[i].dim, links[i].entity);
    FFLOW_TRY(fflow_order_by_key(ctx, keys, count, order));

    /* Tags times elements could be the square of the file's size. */
    double allowance = fflow_min(4 * (double)(file->in->end - file->in->start), FFLOW_MAX_ITEMS);
    for (int b = 0; b < file->blocks.count && file->in->status == FFLOW_OK; ++b) {
        const fflow_gmsh_block *block = (const fflow_gmsh_block *)file->blocks.items + b;
        uint64_t key = fflow_gmsh_entity_key(block->dim, block->entity);
        for (int i = fflow_first_with_key(keys, order, count, key);
             i < count && keys[order[i]] == key; ++i) {
            if ((allowance -= block->count) < 0)
                return FFLOW_FAIL(ctx, FFLOW_OVER_LIMIT,
                                  "the elements are in too many groups each");
            fflow_gmsh_apply_link(file, block, &links[order[i]]);
        }
    }
    return file->in->status;
}

/* Refuses a file that reads well but holds only a part of its model. */
static fflow_status fflow_gmsh_check_whole(const fflow_gmsh *file)
{
    fflow_context *ctx = file->in->ctx;
    int dim = fflow_draft_dim(file->draft);
    if (file->partitions[dim] > 0 && file->partition_count > 1)
        return FFLOW_FAIL(ctx, FFLOW_UNSUPPORTED,
                          "the file is one piece of a partitioned mesh; save the whole with "
                          "Mesh.PartitionSplitMeshFiles = 0");
    if (file->partitions[dim] > 0 && file->version == 2)
        fflow_warn(
            ctx,
            "every cell is in partition 1, so the file may be one piece of a partitioned mesh");
    if (dim >= file->model_dim)
        return FFLOW_OK;
    const char *missing = file->model_dim == 3 ? "Volume" : "Surface";
    if (file->draft->simplices[dim - 1].count == 0)
        return FFLOW_REJECT(ctx, NULL,
                            "the model is %dD but no %dD cells were saved; add a Physical %s",
                            file->model_dim, file->model_dim, missing);
    fflow_warn(ctx, "the model is %dD but its mesh is %dD; if that is not meant, add a Physical %s",
               file->model_dim, dim, missing);
    return FFLOW_OK;
}

static fflow_status fflow_read_gmsh(fflow_draft *draft)
{
    fflow_gmsh file;
    FFLOW_CLEAR(file);
    file.draft = draft;
    file.in = &draft->in;
    while (fflow_seek_word(file.in))
        if (*file.in->at == '$')
            fflow_gmsh_read_section(&file);
        else
            fflow_skip_line(file.in);
    FFLOW_TRY(file.in->status);
    if (!file.has_elements)
        return FFLOW_REJECT(file.in->ctx, NULL,
                            "the file has no %s section: it is cut short, or nothing was meshed",
                            file.version ? "$Elements" : "$MeshFormat");
    FFLOW_TRY(fflow_gmsh_tag_blocks(&file));
    FFLOW_TRY(fflow_check_cell_kinds(draft));
    return fflow_gmsh_check_whole(&file);
}

/* ---- src/io/medit.h ---- */

/* Medit's text meshes: keywords, each followed by a count and that many rows. */

static void fflow_medit_read_vertices(fflow_draft *draft, int dim)
{
    fflow_reader *in = &draft->in;
    if (dim < 1 || dim > FFLOW_MAX_DIM) {
        FFLOW_MALFORMED(in, "a Dimension of 1, 2 or 3 must come before the Vertices");
        return;
    }
    int count = fflow_read_count(in, 0, 2 * dim + 2), first = fflow_add_points(draft, &count);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i) {
        fflow_point_numbers(draft)[i] = i + 1;
        fflow_draft_points(draft)[i] = fflow_read_position(in, dim);
        fflow_read_real(in);
    }
    fflow_index_points(draft);
}

static void fflow_medit_read_simplices(fflow_draft *draft, int dim, int node_count)
{
    fflow_reader *in = &draft->in;
    int count = fflow_read_count(in, 0, 2 * node_count + 2), first = draft->simplices[dim].count;
    int *corners = fflow_add_simplices(draft, dim, count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        fflow_read_corners(draft, 0, dim, node_count, FFLOW_ROW(corners, i, dim + 1));
        fflow_tag_simplex(draft, dim, first + i, fflow_read_int(in));
    }
}

/* Reads the section if it holds simplices, and returns whether it does. */
static bool fflow_medit_try_simplices(fflow_draft *draft, fflow_word keyword)
{
    static const char names[FFLOW_MAX_DIM][12] = {"Edges", "Triangles", "Tetrahedra"};
    for (int dim = 1; dim <= FFLOW_MAX_DIM; ++dim) {
        if (!fflow_word_starts(keyword, names[dim - 1]))
            continue;
        size_t length = strlen(names[dim - 1]);
        fflow_word order = {keyword.text + length, keyword.length - length};
        if (order.length == 0)
            fflow_medit_read_simplices(draft, dim, dim + 1);
        else if (fflow_word_is(order, "P2"))
            fflow_medit_read_simplices(draft, dim, (dim + 1) * (dim + 2) / 2);
        else if (order.length == 2)
            fflow_reader_fail(&draft->in, FFLOW_UNSUPPORTED, "%S are of an order above 2",
                              fflow_quoted_length(keyword), keyword.text);
        return order.length <= 2;
    }
    return false;
}

/* Skips any other section, but counts its cells. */
static void fflow_medit_skip_section(fflow_draft *draft, fflow_word keyword)
{
    static const char names[FFLOW_OTHER_CELL_KINDS][8] = {"Quad", "Pyramid", "Prism", "Hexa"};
    fflow_reader *in = &draft->in;
    for (int kind = 0; kind < FFLOW_OTHER_CELL_KINDS; ++kind)
        if (fflow_word_starts(keyword, names[kind]) ||
            (kind == FFLOW_PRISM && fflow_word_starts(keyword, "Penta")))
            draft->other_cells[kind] += fflow_read_count(in, 0, 2);
    while (fflow_seek_word(in) && !fflow_is_letter(*in->at))
        fflow_read_word(in);
}

static fflow_status fflow_read_medit(fflow_draft *draft)
{
    fflow_reader *in = &draft->in;
    int dim = 0;
    fflow_begin_text(in);
    while (fflow_seek_word(in)) {
        if (!fflow_is_letter(*in->at))
            fflow_fail_expecting(in, "a keyword");
        fflow_word keyword = fflow_read_word(in);
        if (fflow_word_is(keyword, "End"))
            return fflow_check_cell_kinds(draft);
        if (fflow_word_is(keyword, "Dimension"))
            dim = fflow_read_int(in);
        else if (fflow_word_is(keyword, "Vertices"))
            fflow_medit_read_vertices(draft, dim);
        else if (!fflow_medit_try_simplices(draft, keyword))
            fflow_medit_skip_section(draft, keyword);
    }
    if (!fflow_is_line_end(in->end[-1]))
        fflow_expect_more(in);
    FFLOW_TRY(in->status);
    FFLOW_TRY(fflow_check_cell_kinds(draft));
    fflow_warn(in->ctx, "the Medit file has no End, so sections may be missing from it");
    return FFLOW_OK;
}

/* ---- src/io/mesh_read.h ---- */

/* A mesh from one file, whose contents tell its format. */

static fflow_status fflow_read_draft(fflow_context *ctx, fflow_bytes file, fflow_draft **draft)
{
    FFLOW_TRY(fflow_draft_create(ctx, draft));
    FFLOW_TRY(fflow_draft_open(ctx, *draft, file));
    fflow_reader ahead = (*draft)->in;
    ahead.has_comments = true;
    fflow_word first = fflow_read_word(&ahead);
    if (first.length == 0)
        return FFLOW_REJECT(ctx, NULL, "the file is empty");
    if (fflow_word_starts(first, "$"))
        return fflow_read_gmsh(*draft);
    if (fflow_word_starts(first, "MeshVersion") || fflow_word_is(first, "Dimension"))
        return fflow_read_medit(*draft);
    return FFLOW_REJECT(ctx, NULL,
                        "this is not a Gmsh mesh or a Medit text mesh: it starts with \"%S\", not "
                        "with $MeshFormat or MeshVersionFormatted",
                        fflow_quoted_length(first), first.text);
}

FFLOW_API fflow_status fflow_mesh_parse(fflow_context *ctx, fflow_bytes file, fflow_mesh **mesh)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_draft *draft = NULL;
    fflow_grid *grid = NULL;
    fflow_status status = fflow_read_draft(ctx, file, &draft);
    if (status == FFLOW_OK)
        status = fflow_draft_finish(ctx, draft, &grid);
    *mesh = (fflow_mesh *)fflow_leave(ctx, mark, status, grid);
    return status;
}

/* ---- src/io/triangle.h ---- */

/* Triangle's and TetGen's files: a header line, and then a numbered row for each item. */

typedef struct fflow_triangle {
    fflow_draft *draft;
    int space_dim, dim; /* of the nodes and of the elements */
    bool is_second_order;
} fflow_triangle;

static int fflow_words_in_line(fflow_reader in)
{
    int count = 0;
    for (; count < INT_MAX && fflow_seek_word_in_line(&in); ++count)
        while (!fflow_word_ends_at(&in, in.at))
            ++in.at;
    return count;
}

/* Moves to a row, which must have the numbers wanted, and returns how many it has. */
static int fflow_triangle_begin_row(fflow_reader *in, int wanted)
{
    if (!fflow_seek_word(in))
        fflow_fail_expecting(in, "another row");
    int count = fflow_words_in_line(*in);
    if (count < wanted)
        FFLOW_MALFORMED(in, "the row has %d numbers, but the header calls for %d", count, wanted);
    return count;
}

static void fflow_triangle_end_row(fflow_reader *in)
{
    fflow_skip_line(in);
    fflow_expect_more(in);
}

/* Opens a file and reads its header: the count of rows, and two more numbers that may be absent. */
static fflow_status fflow_triangle_open(fflow_context *ctx, fflow_draft *draft, fflow_bytes file,
                                        int *header)
{
    fflow_reader *in = &draft->in;
    FFLOW_TRY(fflow_draft_open(ctx, draft, file));
    fflow_begin_text(in);
    header[0] = fflow_read_count(in, 0, 4);
    for (int i = 1; i < 3 && fflow_seek_word_in_line(in); ++i)
        header[i] = fflow_read_count(in, 0, 0);
    fflow_triangle_end_row(in);
    return in->status;
}

static fflow_status fflow_triangle_close(fflow_reader *in)
{
    if (fflow_seek_word(in))
        FFLOW_MALFORMED(in, "there are more rows than the header says");
    return in->status;
}

static fflow_status fflow_triangle_read_nodes(fflow_context *ctx, fflow_triangle *mesh,
                                              fflow_bytes file)
{
    int header[3] = {0, 2, 0};
    FFLOW_TRY(fflow_draft_create(ctx, &mesh->draft));
    fflow_draft *draft = mesh->draft;
    fflow_reader *in = &draft->in;
    FFLOW_TRY(fflow_triangle_open(ctx, draft, file, header));
    int count = header[0], dim = mesh->space_dim = header[1];
    if (dim < 1 || dim > FFLOW_MAX_DIM)
        FFLOW_MALFORMED(in, "the nodes' dimension is %d, not 1, 2 or 3", dim);
    fflow_add_points(draft, &count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        fflow_triangle_begin_row(in, 1 + dim);
        fflow_point_numbers(draft)[i] = fflow_read_integer(in, 0);
        fflow_draft_points(draft)[i] = fflow_read_position(in, dim);
        fflow_triangle_end_row(in);
    }
    fflow_index_points(draft);
    return fflow_triangle_close(in);
}

/* An attribute that is no whole number cannot be a tag, so it names its group. */
static void fflow_triangle_read_tag(fflow_draft *draft, int dim, int simplex)
{
    double tag = fflow_read_real(&draft->in);
    if (!fflow_is_int(tag)) {
        char digits[FFLOW_NUMBER_BYTES];
        fflow_word name = {digits, fflow_print_real(digits, tag, 15)};
        fflow_name_tag(draft, dim, tag, name);
    }
    fflow_tag_simplex(draft, dim, simplex, tag);
}

/* The tag is the last of the attributes. TetGen may list a face's mid-edge nodes before it. */
static fflow_status fflow_triangle_read_rows(fflow_draft *draft, int dim, int count, int node_count,
                                             int attribute_count, int optional_count)
{
    fflow_reader *in = &draft->in;
    int *corners = fflow_add_simplices(draft, dim, count),
        wanted = 1 + node_count + attribute_count;
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        bool has_optional = fflow_triangle_begin_row(in, wanted) >= wanted + optional_count;
        fflow_read_integer(in, 0);
        fflow_read_corners(draft, 0, dim, node_count + (has_optional ? optional_count : 0),
                           FFLOW_ROW(corners, i, dim + 1));
        fflow_skip_reals(in, attribute_count - 1);
        if (attribute_count > 0)
            fflow_triangle_read_tag(draft, dim, i);
        fflow_triangle_end_row(in);
    }
    return fflow_triangle_close(in);
}

static fflow_status fflow_triangle_read_elements(fflow_context *ctx, fflow_triangle *mesh,
                                                 fflow_bytes file)
{
    int header[3] = {0, mesh->space_dim + 1, 0};
    FFLOW_TRY(fflow_triangle_open(ctx, mesh->draft, file, header));
    int count = header[0], node_count = header[1];
    FFLOW_TRY(fflow_check_cell_count(ctx, count));
    for (int dim = mesh->space_dim; dim > 0; --dim)
        if (node_count == dim + 1 || node_count == (dim + 1) * (dim + 2) / 2) {
            mesh->dim = dim;
            mesh->is_second_order = node_count > dim + 1;
            FFLOW_TRY(fflow_triangle_read_rows(mesh->draft, dim, count, node_count, header[2], 0));
            return fflow_check_cell_kinds(mesh->draft);
        }
    return FFLOW_FAIL(ctx, FFLOW_UNSUPPORTED,
                      "the mesh has %d elements of %d nodes in %dD, which are not segments, "
                      "triangles or tetrahedra",
                      count, node_count, mesh->space_dim);
}

static fflow_status fflow_triangle_read_faces(fflow_context *ctx, fflow_triangle *mesh,
                                              fflow_bytes file)
{
    int header[3] = {0, 0, 0}, dim = mesh->dim;
    FFLOW_TRY(fflow_triangle_open(ctx, mesh->draft, file, header));
    return fflow_triangle_read_rows(mesh->draft, dim - 1, header[0], dim, header[1] > 0,
                                    dim == 3 && mesh->is_second_order ? 3 : 0);
}

static fflow_status fflow_read_triangle(fflow_context *ctx, fflow_bytes nodes, fflow_bytes elements,
                                        fflow_bytes faces, fflow_grid **grid)
{
    fflow_triangle mesh;
    FFLOW_TRY(fflow_blame(ctx, "the nodes", fflow_triangle_read_nodes(ctx, &mesh, nodes)));
    FFLOW_TRY(fflow_blame(ctx, "the elements", fflow_triangle_read_elements(ctx, &mesh, elements)));
    if (faces.size > 0)
        FFLOW_TRY(fflow_blame(ctx, "the faces", fflow_triangle_read_faces(ctx, &mesh, faces)));
    return fflow_draft_finish(ctx, mesh.draft, grid);
}

FFLOW_API fflow_status fflow_mesh_parse_triangle(fflow_context *ctx, fflow_bytes nodes,
                                                 fflow_bytes elements, fflow_bytes faces,
                                                 fflow_mesh **mesh)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_grid *grid = NULL;
    fflow_status status = fflow_read_triangle(ctx, nodes, elements, faces, &grid);
    *mesh = (fflow_mesh *)fflow_leave(ctx, mark, status, grid);
    return status;
}

/* ---- src/io/load.h ---- */

/* Reading files on disk. Only this part and save.h use stdio. */

#ifndef FAULTFLOW_NO_STDIO
#include <errno.h>
#include <stdio.h>

/* strerror is not safe in threads, and its words follow the locale. */
static fflow_status fflow_fail_on_disk(fflow_context *ctx, const char *action)
{
    const char *reason = errno == ENOENT   ? ": no such file or directory"
                         : errno == EACCES ? ": permission denied"
                         : errno == EISDIR ? ": it is a directory"
                         : errno == ENOSPC ? ": the disk is full"
                                           : "";
    return FFLOW_FAIL(ctx, FFLOW_IO_FAILED, "cannot %s the file%s", action, reason);
}

/* The size of a file, or 0 if it is a pipe or cannot be read, as a directory cannot. */
static size_t fflow_stream_size(FILE *stream)
{
    if (fseek(stream, 0, SEEK_END) != 0)
        return 0;
    long size = ftell(stream);
    rewind(stream);
    int first = getc(stream);
    return first != EOF && ungetc(first, stream) != EOF && size > 0 ? (size_t)size : 0;
}

static fflow_status fflow_read_stream(fflow_context *ctx, FILE *stream, fflow_bytes *file)
{
    size_t expected = fflow_stream_size(stream);
    FFLOW_TRY(fflow_check_file_size(ctx, expected));
    char *data = FFLOW_NEW_RAW(ctx, file, char, expected + 1);
    if (!data)
        return FFLOW_OUT_OF_MEMORY;
    for (;;) {
        file->size += fread(data + file->size, 1, fflow_capacity(data) - file->size, stream);
        FFLOW_TRY(fflow_check_file_size(ctx, file->size));
        if (file->size < fflow_capacity(data))
            break;
        FFLOW_GROW(ctx, data, char, file->size + 4096);
    }
    file->data = data;
    return ferror(stream) ? fflow_fail_on_disk(ctx, "read") : FFLOW_OK;
}

/* A file's contents, as scratch. */
static fflow_status fflow_read_file(fflow_context *ctx, const char *path, fflow_bytes **file)
{
    *file = FFLOW_NEW(ctx, NULL, fflow_bytes, 1);
    if (!*file)
        return FFLOW_OUT_OF_MEMORY;
    errno = 0;
    FILE *stream = fopen(path, "rb");
    if (!stream)
        return fflow_fail_on_disk(ctx, "open");
    fflow_status status = fflow_read_stream(ctx, stream, *file);
    fclose(stream);
    return status;
}

/* What follows a path's last dot. */
static fflow_word fflow_extension(const char *path)
{
    const char *dot = strrchr(path, '.');
    return fflow_word_of(dot ? dot + 1 : path + strlen(path));
}

/* Writes into `sibling` the path with another extension, in the letter case that exists on disk if
 * any does. Returns whether one does. */
static bool fflow_find_sibling(const char *path, const char *extension, char *sibling)
{
    fflow_word given = fflow_extension(path);
    size_t stem = (size_t)(given.text - path), length = strlen(extension);
    memcpy(sibling, path, stem + given.length + 1);
    if (fflow_word_is(given, extension))
        return true;
    /* Each bit of `capitals` is a letter. The last round, like the first, is in lower case. */
    for (unsigned capitals = 0; capitals <= 1u << length; ++capitals) {
        for (size_t i = 0; i <= length; ++i)
            sibling[stem + i] =
                (char)(extension[i] - (i < length && (capitals >> i & 1) ? 'a' - 'A' : 0));
        FILE *stream = fopen(sibling, "rb");
        if (stream) {
            fclose(stream);
            return true;
        }
    }
    return false;
}

static fflow_status
fflow_load_triangle_part(fflow_context *ctx, const char *path, fflow_triangle *mesh,
                         fflow_status (*read_part)(fflow_context *, fflow_triangle *, fflow_bytes))
{
    fflow_bytes *file = NULL;
    fflow_status status = fflow_read_file(ctx, path, &file);
    if (status == FFLOW_OK)
        status = read_part(ctx, mesh, *file);
    fflow_free(ctx, file);
    return fflow_blame(ctx, path, status);
}

static fflow_status fflow_load_triangle(fflow_context *ctx, const char *path, fflow_draft **draft)
{
    fflow_triangle mesh;
    char *sibling = FFLOW_NEW_RAW(ctx, NULL, char, strlen(path) + sizeof "node");
    if (!sibling)
        return FFLOW_OUT_OF_MEMORY;
    fflow_find_sibling(path, "node", sibling);
    FFLOW_TRY(fflow_load_triangle_part(ctx, sibling, &mesh, fflow_triangle_read_nodes));
    fflow_find_sibling(path, "ele", sibling);
    FFLOW_TRY(fflow_load_triangle_part(ctx, sibling, &mesh, fflow_triangle_read_elements));
    *draft = mesh.draft;
    if (mesh.dim > 1 && fflow_find_sibling(path, mesh.dim == 3 ? "face" : "edge", sibling))
        return fflow_load_triangle_part(ctx, sibling, &mesh, fflow_triangle_read_faces);
    return FFLOW_OK;
}

static fflow_status fflow_load_draft(fflow_context *ctx, const char *path, fflow_draft **draft)
{
    fflow_word extension = fflow_extension(path);
    if (fflow_word_is(extension, "node") || fflow_word_is(extension, "ele") ||
        fflow_word_is(extension, "edge") || fflow_word_is(extension, "face"))
        return fflow_load_triangle(ctx, path, draft);
    fflow_bytes *file = NULL;
    fflow_status status = fflow_read_file(ctx, path, &file);
    if (status == FFLOW_OK)
        status = fflow_read_draft(ctx, *file, draft);
    fflow_free(ctx, file);
    return fflow_blame(ctx, path, status);
}

FFLOW_API fflow_status fflow_bytes_load(fflow_context *ctx, const char *path, fflow_bytes **file)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_status status = fflow_blame(ctx, path, fflow_read_file(ctx, path, file));
    *file = (fflow_bytes *)fflow_leave(ctx, mark, status, *file);
    return status;
}

FFLOW_API fflow_status fflow_mesh_load(fflow_context *ctx, const char *path, fflow_mesh **mesh)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_draft *draft = NULL;
    fflow_grid *grid = NULL;
    fflow_status status = fflow_load_draft(ctx, path, &draft);
    if (status == FFLOW_OK)
        status = fflow_blame(ctx, path, fflow_draft_finish(ctx, draft, &grid));
    *mesh = (fflow_mesh *)fflow_leave(ctx, mark, status, grid);
    return status;
}

#endif /* FAULTFLOW_NO_STDIO */

/* ---- src/io/io.h ---- */

/* Every reader and writer. */

#endif /* FAULTFLOW_IMPLEMENTATION */
