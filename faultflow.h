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
 *      base/    common number_print format error heap memory sets dense
 *      sparse/ 
 *      mesh/    simplex grid faces create
 *      flow/   
 *      io/      io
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

/* ---- src/base/number_print.h ---- */

/* Numbers to text, whatever the locale. */

#define FFLOW_NUMBER_BYTES 32

/* These write at most FFLOW_NUMBER_BYTES characters and no terminator, and return the length. */
static size_t fflow_print_unsigned(char *text, uint64_t value)
{
    size_t length = 1;
    for (uint64_t rest = value; rest >= 10; rest /= 10)
        ++length;
    for (size_t i = length; i-- > 0; value /= 10)
        text[i] = (char)('0' + value % 10);
    return length;
}

/* `precision` significant digits, in scientific notation. */
static size_t fflow_print_real(char *text, double value, int precision)
{
    size_t length = 0;
    if (value < 0)
        text[length++] = '-';
    if (value == 0 || !fflow_is_finite(value)) {
        text[length] = value == 0 ? '0' : '?';
        return length + 1;
    }
    int exponent = (int)floor(log10(fabs(value))) - precision + 1;
    length +=
        fflow_print_unsigned(text + length, (uint64_t)(fabs(value) / pow(10, exponent) + 0.5));
    text[length++] = 'e';
    text[length++] = exponent < 0 ? '-' : '+';
    return length +
           fflow_print_unsigned(text + length, (uint64_t)(exponent < 0 ? -exponent : exponent));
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

/* ---- src/io/io.h ---- */

/* Every reader and writer. */

#endif /* FAULTFLOW_IMPLEMENTATION */
