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
 *   FAULTFLOW_MINIMAL          leave out every feature that no FAULTFLOW_WITH_name puts back:
 *     SPLIT, MIXED, IMMERSED, PUBLISHED  the methods    MULTIGRID  for large problems
 *     MESHER    boxes, refining, faults as shapes       BOUNDS     and `accuracy`
 *     SURFACES  triangulated and finely drawn faults    PREPARED   the fflow_solver calls
 *     LAYERS    horizons, outlines, inactive rock       BLOCKS     GMRES, fflow_system, fflow_csr
 *     READERS, SHAPE_READERS, WRITERS  files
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
 *      base/          features common number_scale number_print format error heap memory sets
 *                     threads dense number_parse
 *      sparse/        csr vector vector_simd krylov cg gmres ilu given eigen builder smoother
 *                     transfer aggregate clusters amg calls cholesky dissect schwarz
 *      mesh/          simplex topology faces renumber tree locate groups create pieces shape tips
 *                     box editor refine snap cut quadrature
 *      mesh/surfaces/ sheets rays conform stitch label facets sort
 *      mesh/layers/   polygon extrude subset
 *      flow/model/    model nodes slivers problem regions boundaries domain rocks faults islands
 *                     wells subdomain signature
 *      flow/meshing/  mesher sheet_faults plan grading cutting inactive lattice meshing
 *                     domain_create geometry
 *      flow/fem/      space numbering pattern equations loads outflow flow solution sample p1
 *                     projection rt0 saddle
 *      flow/linear/   strategy parts balance stiff multigrid linear reuse
 *      flow/paper/    delta rectangles tuning checks stage1 stage2 published
 *      flow/immersed/ smear regularised near_faults sweeps
 *      flow/analysis/ bounds adapt estimator sensitivity distance
 *      flow/          method solver mixed prepared system solve
 *      io/            files reader load text points io
 *      io/meshes/     draft draft_frame elements draft_topology gmsh_read medit mesh_read
 *                     triangle mesh_load
 *      io/shapes/     csv_fields csv_names csv shape_draft vertex_table network obj stl tsurf
 *                     shape_read sheet table
 *      io/writers/    writer gmsh_write matrix_market save vtu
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
 * its objects are freed, use it from one thread at a time, and create nothing in it from a
 * callback. */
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

/* Geometry in parts: points in 1D, polylines in 2D, plane polygons in 3D. A triangulated surface
 * has one part a triangle. Surfaces, and polylines much finer than the cells, are put into the mesh
 * at its own resolution; the rest is cut in exactly. */
typedef struct fflow_shape {
    const double *points; /* [point_count * dim] */
    int point_count;
    const int *part_sizes; /* [part_count] points in each part; NULL: one part (1D: one a point) */
    int part_count;
} fflow_shape;

/* A surface z(x, y) between two layers: `values` if they are set, else `at`, else `level`. */
typedef struct fflow_horizon {
    const char *name;
    double level;
    /* At origin + (column spacing[0], row spacing[1]), and bilinear between. They reach half a
     * spacing beyond the outer nodes. NaN is no data. */
    const double *values; /* [row_count * column_count] */
    int column_count, row_count;
    double origin[2], spacing[2];
    void (*at)(void *user, const double *x, double *z); /* x[2] */
    void *user;
} fflow_horizon;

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

/* Rock in all of its box, layers and polygon that are set, else in the cell group `name`, else
 * everywhere. Later rocks win, in what they set. Where none sets them, the permeability is 1 and
 * the source 0. */
typedef struct fflow_rock {
    const char *name;
    fflow_box box; /* its sides are cut into the mesh */
    double permeability;
    double permeability_tensor[FFLOW_MAX_DIM][FFLOW_MAX_DIM]; /* used unless it is all zeros */
    fflow_field permeability_field;
    double source; /* volume rate per unit volume */
    fflow_field source_field;
    int sets_source; /* nonzero: a source of 0 replaces an earlier rock's too */
    /* Layer 1 lies between the first two horizons. With last_layer 0, there is only the first. */
    int first_layer, last_layer;
    fflow_shape polygon; /* in plan; a part within another is a hole */
    /* Nonzero: its cells leave the mesh, as do those where its permeability_field is 0. */
    int is_inactive;
} fflow_rock;

/* A fault with u.n = (transmissibility / viscosity) [p], on a shape or else on the face group
 * `name`. The normal n is +x in 1D, the direction turned clockwise in 2D, and follows the
 * right-hand rule in 3D. [p] is the pressure behind n minus the pressure ahead. */
typedef struct fflow_fault {
    const char *name;
    fflow_shape shape;
    double transmissibility; /* permeability over thickness; 0 seals the fault */
    fflow_field transmissibility_field;
    /* In place of the shape: polylines in plan. In 3D they are vertical, and reach through the
     * domain. The normal is as in 2D. */
    fflow_shape trace;
    int may_miss; /* nonzero: it may lie outside the domain, and its measure is then 0 */
} fflow_fault;

typedef enum fflow_boundary_kind {
    FFLOW_PRESSURE, /* p = value */
    FFLOW_INFLOW,   /* -u.n = value, with n pointing out */
    FFLOW_ROBIN     /* u.n = conductance (p - value) */
} fflow_boundary_kind;

/* A condition on the boundary faces whose centres are in a box and along a line, if either is set;
 * else on the face group `name`, else on the side "xmin", "xmax" ... "zmax", "top" or "bottom". The
 * rest of the boundary has no flow. */
typedef struct fflow_boundary {
    const char *name;
    fflow_box box;
    fflow_boundary_kind kind;
    double value;
    fflow_field value_field;
    double gradient[FFLOW_MAX_DIM]; /* gradient . x is added to the value */
    double conductance;
    fflow_shape line; /* polylines in plan */
} fflow_boundary;

typedef struct fflow_well {
    const char *name;
    double at[FFLOW_MAX_DIM];
    double rate; /* volume rate; positive injects */
} fflow_well;

/* FFLOW_IMMERSED takes from Chen and Biros the idea of RT0 only near the faults. But it couples
 * that to the P1 around it in one symmetric system, and no delta enters its solution. */
typedef enum fflow_method {
    FFLOW_IMMERSED,  /* RT0 in the cells near the faults, and P1 in the rest */
    FFLOW_PUBLISHED, /* Chen and Biros's method as printed */
    FFLOW_MIXED,     /* RT0/DG0 everywhere */
    FFLOW_SPLIT      /* P1 with one unknown on each side of a fault */
} fflow_method;

typedef enum fflow_linear {
    FFLOW_LINEAR_AUTO, /* the quickest for the system */
    FFLOW_GMRES_ILU1,
    FFLOW_CG_IC,
    FFLOW_CG_AMG,
    FFLOW_SWEEPS /* for FFLOW_IMMERSED: CG, preconditioned by the regularised P1 problem */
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
    double epsilon;     /* the delta's width across the fault; not in `immersed`'s solution */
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
    double tip_size;   /* at their tips; a box's default is size / 32 in 2D and size / 8 in 3D */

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

    /* A `size` for each axis, for flat cells; an axis with 0 takes `size`. fault_size and tip_size
     * are then along the axis of the largest. With horizons and no sizes[2], a layer is one cell
     * thick. */
    double sizes[FFLOW_MAX_DIM];
    fflow_shape
        outline; /* a polygon in plan, in place of the box; a part within another is a hole */
    /* From the top down. They make a 2D box or an outline 3D. Where one meets or rises above the
     * one before it, that layer pinches out. The mesh has the groups "layer 1", "layer 2" ... */
    const fflow_horizon *horizons;
    int horizon_count;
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
    const int *parts; /* for each face of that group, its place in transmissibility_field.values */
} fflow_fault_result;

/* Bounds on the dissipation, which between two pressure boundaries is flow times pressure drop. */
typedef struct fflow_bounds {
    double lower, upper;
    double gap; /* (upper - lower) / lower */
    /* 0: estimates, because of wells, of data that varies within a cell, or of geometry that the
     * mesh only approximates. */
    int is_guaranteed;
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

/* A solution averaged over the cells at each node, for drawing: pressures[node_count] and
 * velocities[node_count * dim]. Either may be NULL. */
FFLOW_API fflow_status fflow_solution_at_nodes(fflow_context *ctx, const fflow_solution *solution,
                                               double *pressures, double *velocities);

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

/* Reads Gmsh MSH 2.x or 4.1, text or binary, or a Medit text mesh. The contents tell which.
 * Quadrilaterals, prisms, hexahedra and pyramids are split into simplices. `parents` then holds
 * each one's cell in the file, from 0; fields still have a value for each simplex. */
FFLOW_API fflow_status fflow_mesh_parse(fflow_context *ctx, fflow_bytes file, fflow_mesh **mesh);

/* Reads Triangle's or TetGen's .node and .ele, and their .edge or .face unless `faces` is empty. */
FFLOW_API fflow_status fflow_mesh_parse_triangle(fflow_context *ctx, fflow_bytes nodes,
                                                 fflow_bytes elements, fflow_bytes faces,
                                                 fflow_mesh **mesh);

typedef enum fflow_shape_format {
    FFLOW_SHAPE_CSV, /* a point, polyline or polygon a row; in 2D also a vertex a row */
    FFLOW_SHAPE_STL, /* text or binary */
    FFLOW_SHAPE_OBJ,
    FFLOW_SHAPE_TSURF /* GOCAD */
} fflow_shape_format;

/* Reads a fault network or surface for a mesh of dimension `dim`. With dim 3, a CSV file of
 * traces in plan gives FFLOW_UNSUPPORTED: read it with dim 2, for fflow_fault.trace. */
FFLOW_API fflow_status fflow_shape_parse(fflow_context *ctx, fflow_bytes file,
                                         fflow_shape_format format, int dim, fflow_shape **shape);

/* Reads column_count numbers from each row of a CSV file: the coordinates that its header names, in
 * the order x, y, z, or else the first numbers. */
FFLOW_API fflow_status fflow_table_parse(fflow_context *ctx, fflow_bytes file, int column_count,
                                         fflow_table **table);

/* A CSV file's fields, under the names in its header. */
typedef struct fflow_sheet {
    int row_count, column_count;
    const char *const *names; /* [column_count]; "" for none */
    const char *const *texts; /* [row_count * column_count] */
    const double *values;     /* the same; NaN where the text is not plainly a finite number */
    const int *lines;         /* [row_count] in the file, from 1 */
    int axes[3];              /* the columns named x, y and z, or -1 */
    fflow_shape shape;
} fflow_sheet;

/* With dim 0, reads every row. Otherwise reads `shape` as fflow_shape_parse does, with the named
 * columns in a row for each part; a text that changes along a polyline is then NULL. Unless `id` is
 * NULL, a change in the column of that name starts a new polyline. */
FFLOW_API fflow_status fflow_sheet_parse(fflow_context *ctx, fflow_bytes file, int dim,
                                         const char *id, fflow_sheet **sheet);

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

/* Reads .stl, .obj, or GOCAD (.ts, .tsurf, or by its first word). Any other file is CSV. */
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
    FFLOW_FORM_RT0_SADDLE  /* face fluxes and cell pressures; indefinite */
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

/* Solves FFLOW_FORM_P1_REGULARISED, the problem that FFLOW_SWEEPS uses. The faults are smeared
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

/* ---- src/base/features.h ---- */
/* The optional features. A feature's parts are included under `#if FFLOWI_HAS(FEATURE)`, and called
 * through FFLOWI_CALL or FFLOWI_IF. The bundler follows those includes. */

/* Whether a feature is in, for #if. Its switch is defined as nothing or as 1. */
#define FFLOWI_HAS(feature) FFLOWI_IF(feature, 1, 0)

/* Calls a function that takes the context first, or fails and names the switch. */
#define FFLOWI_CALL(feature, function, ctx, ...)                                                   \
    FFLOWI_IF(feature, function(ctx, __VA_ARGS__),                                                 \
              (fflowi_record_absence(#feature, ctx), (fflow_status)FFLOW_UNSUPPORTED))

#ifndef FAULTFLOW_MINIMAL
#define FFLOWI_IF(feature, with, without) with
#else
/* A switch that is set pastes into a name for a comma, which moves `with` into second place. */
#define FFLOWI_IF(feature, with, without) FFLOWI_IF_SET(FAULTFLOW_WITH_##feature, with, without)
#define FFLOWI_IF_SET(value, with, without) FFLOWI_PASTE(value, with, without)
#define FFLOWI_PASTE(value, with, without) FFLOWI_APPLY((FFLOWI_SET_##value with, without, 0))
#define FFLOWI_APPLY(arguments) FFLOWI_SECOND arguments
#define FFLOWI_SECOND(first, second, ...) second
#define FFLOWI_SET_ 0,
#define FFLOWI_SET_1 0,
#endif

/* A build with few features leaves some helpers and arguments unused. bundle.h ends this. */
#if defined(FAULTFLOW_MINIMAL) && defined(__GNUC__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-function"
#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC diagnostic ignored "-Wunused-variable"
#endif

/* What the features need of each other. */
#if !FFLOWI_HAS(SURFACES) && FFLOWI_HAS(LAYERS)
#define FAULTFLOW_WITH_SURFACES
#endif
#if !FFLOWI_HAS(MULTIGRID) && FFLOWI_HAS(IMMERSED)
#define FAULTFLOW_WITH_MULTIGRID
#endif
#if !FFLOWI_HAS(MESHER) &&                                                                         \
    (FFLOWI_HAS(IMMERSED) || FFLOWI_HAS(BOUNDS) || FFLOWI_HAS(SURFACES) || FFLOWI_HAS(LAYERS))
#define FAULTFLOW_WITH_MESHER
#endif
#if !FFLOWI_HAS(BLOCKS) && FFLOWI_HAS(PUBLISHED)
#define FAULTFLOW_WITH_BLOCKS
#endif

/* ---- src/base/common.h ---- */
/* What every part uses: the C library, and a few macros. */

#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define FFLOWI_PI 3.14159265358979323846
#define FFLOWI_MAX_CORNERS (FFLOW_MAX_DIM + 1)

/* For the few functions that every loop over the cells is made of. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define FFLOWI_INLINE static inline __attribute__((always_inline))
#else
#define FFLOWI_INLINE static inline
#endif

/* Passes a failure up. Nothing needs freeing on the way: see memory.h. */
#define FFLOWI_TRY(call)                                                                           \
    do {                                                                                           \
        fflow_status fflowi_tried = (call);                                                        \
        if (fflowi_tried != FFLOW_OK)                                                              \
            return fflowi_tried;                                                                   \
    } while (0)

/* `= {0}` draws warnings from C++ compilers. */
#define FFLOWI_CLEAR(object) memset(&(object), 0, sizeof(object))

/* Row `index` of a flat table with `width` entries a row. */
#define FFLOWI_ROW(table, index, width) ((table) + (size_t)(index) * (size_t)(width))

#define FFLOWI_COPY(to, from, count) memcpy((to), (from), (size_t)(count) * sizeof *(to))
#define FFLOWI_ZERO(array, count) memset((array), 0, (size_t)(count) * sizeof *(array))

/* Unlike fmin and fmax, these compile to one instruction. */
static inline double fflowi_min(double a, double b)
{
    return a < b ? a : b;
}

static inline double fflowi_max(double a, double b)
{
    return a > b ? a : b;
}

/* a - b, rounded before anything is added to it, even under -ffast-math. */
static inline double fflowi_difference(double a, double b)
{
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__)
    volatile double difference = a - b;
    return difference;
#else
    return a - b;
#endif
}

static inline bool fflowi_is_finite(double x)
{
    return fabs(x) <= DBL_MAX;
}

static inline void fflowi_fill(int *array, int count, int value)
{
    for (int i = 0; i < count; ++i)
        array[i] = value;
}

/* ---- src/base/number_scale.h ---- */
/* The exact arithmetic behind reading and printing numbers: n 2^a 5^b, rounded once. */

/* The halfway point between two doubles has at most this many significant digits. */
#define FFLOWI_DECISIVE_DIGITS 768

typedef struct fflowi_big {
    uint32_t limbs[90]; /* least significant first; room for those digits and 64 bits more */
    int count;
    bool is_inexact; /* the true value is a little larger */
} fflowi_big;

static void fflowi_big_set(fflowi_big *big, uint64_t value)
{
    big->limbs[0] = (uint32_t)value;
    big->limbs[1] = (uint32_t)(value >> 32);
    big->count = 2;
    big->is_inexact = false;
}

static void fflowi_big_multiply_add(fflowi_big *big, uint32_t factor, uint32_t addend)
{
    uint64_t carry = addend;
    for (int i = 0; i < big->count; ++i, carry >>= 32) {
        carry += (uint64_t)big->limbs[i] * factor;
        big->limbs[i] = (uint32_t)carry;
    }
    if (carry)
        big->limbs[big->count++] = (uint32_t)carry;
}

static void fflowi_big_divide(fflowi_big *big, uint32_t divisor)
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
static uint32_t fflowi_take_factor(int *twos, int *fives)
{
    int shift = *twos < 0 ? 0 : *twos < 31 ? *twos : 31;
    uint32_t factor = (uint32_t)1 << shift;
    *twos -= shift;
    for (; *fives > 0 && factor <= UINT32_MAX / 5; --*fives)
        factor *= 5;
    return factor;
}

/* floor(big 2^twos 5^fives), which must fit 64 bits, with its lowest bit set if it is inexact. */
static uint64_t fflowi_big_scale(fflowi_big *big, int twos, int fives)
{
    int twos_below = -twos, fives_below = -fives;
    while (twos > 0 || fives > 0)
        fflowi_big_multiply_add(big, fflowi_take_factor(&twos, &fives), 0);
    while (twos_below > 0 || fives_below > 0)
        fflowi_big_divide(big, fflowi_take_factor(&twos_below, &fives_below));
    return (uint64_t)big->limbs[1] << 32 | big->limbs[0] | (uint64_t)big->is_inexact;
}

/* quarters / 4 to the nearest integer, with ties to even. */
static uint64_t fflowi_round_quarters(uint64_t quarters)
{
    return (quarters + 1 + (quarters >> 2 & 1)) >> 2;
}

/* ---- src/base/number_print.h ---- */
/* Numbers to text, whatever the locale. */

#define FFLOWI_NUMBER_BYTES 32

/* The printers write at most FFLOWI_NUMBER_BYTES characters and no terminator, and return the
 * length. */
static size_t fflowi_print_unsigned(char *text, uint64_t value)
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
static uint64_t fflowi_leading_digits(double value, int precision, int *exponent)
{
    int twos;
    uint64_t mantissa = (uint64_t)(frexp(value, &twos) * 9007199254740992.0), limit = 1;
    for (int i = 0; i < precision; ++i)
        limit *= 10;
    /* The first guess is right or one too small, and rounding up may add one more. */
    for (*exponent = (int)floor((twos - 1) * 0.30102999566398120);; ++*exponent) {
        fflowi_big big;
        fflowi_big_set(&big, mantissa);
        int tens = precision - 1 - *exponent;
        uint64_t digits = fflowi_round_quarters(fflowi_big_scale(&big, twos - 53 + tens + 2, tens));
        if (digits < limit)
            return digits;
    }
}

/* Writes the digits with a point after `whole` of them, less any zeros that end the fraction. */
static size_t fflowi_print_fixed(char *text, uint64_t digits, int whole)
{
    char figures[FFLOWI_NUMBER_BYTES];
    int count = (int)fflowi_print_unsigned(figures, digits);
    while (count > 1 && count > whole && figures[count - 1] == '0')
        --count;
    size_t length = 0;
    for (int i = whole > 0 ? 0 : whole - 1; i < count; ++i) {
        if (i == whole)
            text[length++] = '.';
        text[length++] = (char)(i < 0 ? '0' : figures[i]);
    }
    return length;
}

static size_t fflowi_print_magnitude(char *text, double value, int precision)
{
    int exponent = 0;
    uint64_t digits = value > 0 ? fflowi_leading_digits(value, precision, &exponent) : 0;
    if (exponent >= -4 && exponent < precision)
        return fflowi_print_fixed(text, digits, exponent + 1);
    size_t length = fflowi_print_fixed(text, digits, 1);
    text[length++] = 'e';
    text[length++] = exponent < 0 ? '-' : '+';
    if (exponent > -10 && exponent < 10)
        text[length++] = '0';
    return length +
           fflowi_print_unsigned(text + length, (uint64_t)(exponent < 0 ? -exponent : exponent));
}

/* As printf's %.*g, for 1 to 17 digits, except that zero has no sign. 17 read back exactly. */
static size_t fflowi_print_real(char *text, double value, int precision)
{
    size_t sign = value < 0;
    text[0] = '-';
    if (fflowi_is_finite(value))
        return sign + fflowi_print_magnitude(text + sign, fabs(value), precision);
    memcpy(text + sign, fabs(value) > DBL_MAX ? "inf" : "nan", 4);
    return sign + 3;
}

/* ---- src/base/format.h ---- */
/* A small snprintf that needs no stdio and ignores the locale. */

typedef struct fflowi_text_buffer {
    char *text;
    size_t length, capacity;
} fflowi_text_buffer;

static void fflowi_append(fflowi_text_buffer *buffer, const char *text, size_t max_length)
{
    for (size_t i = 0; i < max_length && text[i] && buffer->length + 1 < buffer->capacity; ++i)
        buffer->text[buffer->length++] = text[i];
    buffer->text[buffer->length] = '\0';
}

static void fflowi_append_integer(fflowi_text_buffer *buffer, bool is_negative, uint64_t magnitude)
{
    char digits[FFLOWI_NUMBER_BYTES];
    fflowi_append(buffer, "-", is_negative ? 1 : 0);
    fflowi_append(buffer, digits, fflowi_print_unsigned(digits, magnitude));
}

static void fflowi_append_real(fflowi_text_buffer *buffer, double value, int precision)
{
    char digits[FFLOWI_NUMBER_BYTES] = "";
    fflowi_append(buffer, digits, fflowi_print_real(digits, value, precision));
}

static void fflowi_append_point(fflowi_text_buffer *buffer, int dim, const double *x)
{
    for (int i = 0; i < dim; ++i) {
        fflowi_append(buffer, i ? ", " : "(", 2);
        fflowi_append_real(buffer, x[i], 9);
    }
    fflowi_append(buffer, ")", 1);
}

/* Conversions: %s string, %S (int length, chars), %d int, %l int64_t, %z size_t, %g double to six
 * digits, %P (int dim, const double *point), and %%. Text that does not fit is cut off. */
static void fflowi_format_list(char *text, size_t capacity, const char *format, va_list arguments)
{
    fflowi_text_buffer buffer = {text, 0, capacity};
    text[0] = '\0';
    for (; *format; ++format) {
        int conversion = *format == '%' && format[1] ? *++format : 0;
        if (conversion == 's') {
            fflowi_append(&buffer, va_arg(arguments, const char *), SIZE_MAX);
        } else if (conversion == 'S') {
            int length = va_arg(arguments, int);
            fflowi_append(&buffer, va_arg(arguments, const char *), (size_t)length);
        } else if (conversion == 'd' || conversion == 'l') {
            int64_t value =
                conversion == 'l' ? va_arg(arguments, int64_t) : (int64_t)va_arg(arguments, int);
            fflowi_append_integer(&buffer, value < 0,
                                  value < 0 ? 0 - (uint64_t)value : (uint64_t)value);
        } else if (conversion == 'z') {
            fflowi_append_integer(&buffer, false, va_arg(arguments, size_t));
        } else if (conversion == 'g') {
            fflowi_append_real(&buffer, va_arg(arguments, double), 6);
        } else if (conversion == 'P') {
            int dim = va_arg(arguments, int);
            fflowi_append_point(&buffer, dim, va_arg(arguments, const double *));
        } else {
            fflowi_append(&buffer, format, 1);
        }
    }
}

static void fflowi_format(char *text, size_t capacity, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fflowi_format_list(text, capacity, format, arguments);
    va_end(arguments);
}

/* ---- src/base/error.h ---- */
/* Errors, warnings and progress. */

static void fflowi_record_error(fflow_context *ctx, fflow_status status, int line,
                                const void *subject, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fflowi_format_list(ctx->error.message, sizeof ctx->error.message, format, arguments);
    va_end(arguments);
    ctx->error.status = status;
    ctx->error.line = line;
    ctx->error.subject = subject;
}

/* These record an error and evaluate to its status. */
#define FFLOWI_FAIL(ctx, status, ...)                                                              \
    (fflowi_record_error(ctx, status, 0, NULL, __VA_ARGS__), (fflow_status)(status))
#define FFLOWI_FAIL_LINE(ctx, status, line, ...)                                                   \
    (fflowi_record_error(ctx, status, line, NULL, __VA_ARGS__), (fflow_status)(status))
#define FFLOWI_REJECT(ctx, subject, ...)                                                           \
    (fflowi_record_error(ctx, FFLOW_BAD_INPUT, 0, subject, __VA_ARGS__),                           \
     (fflow_status)FFLOW_BAD_INPUT)

static inline void fflowi_record_absence(const char *feature, fflow_context *ctx)
{
    fflowi_record_error(ctx, FFLOW_UNSUPPORTED, 0, NULL,
                        "this needs a build with FAULTFLOW_WITH_%s", feature);
}

static void fflowi_warn(fflow_context *ctx, const char *format, ...)
{
    char message[sizeof ctx->error.message];
    va_list arguments;
    va_start(arguments, format);
    fflowi_format_list(message, sizeof message, format, arguments);
    va_end(arguments);
    ++ctx->warning_count;
    if (ctx->warn)
        ctx->warn(ctx->user, message);
}

static fflow_status fflowi_report(fflow_context *ctx, const fflow_progress *progress)
{
    if (ctx->progress && ctx->progress(ctx->user, progress))
        return FFLOWI_FAIL(ctx, FFLOW_CANCELLED, "cancelled by the progress callback");
    return FFLOW_OK;
}

static fflow_status fflowi_report_stage(fflow_context *ctx, fflow_stage stage, int step,
                                        double fraction)
{
    fflow_progress progress;
    FFLOWI_CLEAR(progress);
    progress.stage = stage;
    progress.step = step;
    progress.fraction = fraction;
    return fflowi_report(ctx, &progress);
}

/* Refuses a mesh of `count` cells if it is over the limit. The hard cap keeps 4 * cells an int. */
static fflow_status fflowi_check_cell_count(fflow_context *ctx, double count)
{
    double limit =
        ctx->limits.cells > 0 ? fflowi_min(ctx->limits.cells, 5e8) : FFLOW_DEFAULT_MAX_CELLS;
    if (count <= limit)
        return FFLOW_OK;
    return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT,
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

#define FFLOWI_ALIGNMENT ((size_t)16)
#define FFLOWI_ALIGNED(size) (((size) + FFLOWI_ALIGNMENT - 1) / FFLOWI_ALIGNMENT * FFLOWI_ALIGNMENT)
#define FFLOWI_HEADER_BYTES FFLOWI_ALIGNED(sizeof(fflow_block))

static inline fflow_block *fflowi_block_of(const void *data)
{
    return data ? (fflow_block *)(void *)((char *)(void *)data - FFLOWI_HEADER_BYTES) : NULL;
}

static inline void *fflowi_block_data(fflow_block *block)
{
    return (char *)block + FFLOWI_HEADER_BYTES;
}

static void *fflowi_system_resize(fflow_context *ctx, void *block, size_t old_size, size_t new_size)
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
static fflow_block **fflowi_first_fit(fflow_context *ctx, const fflow_block *reserve, size_t size,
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

static fflow_block *fflowi_out_of_memory(fflow_context *ctx, size_t size)
{
    if (ctx->buffer)
        fflowi_record_error(ctx, FFLOW_OUT_OF_MEMORY, 0, NULL,
                            "out of memory: the buffer has %z bytes and needs at least %z",
                            ctx->buffer_size, ctx->buffer_needed);
    else
        fflowi_record_error(ctx, FFLOW_OUT_OF_MEMORY, 0, NULL,
                            "out of memory: could not get %z bytes beside the %z in use", size,
                            ctx->bytes);
    return NULL;
}

/* Memory for a block at `offset`, from the caller's buffer or from the allocator. */
static fflow_block *fflowi_obtain(fflow_context *ctx, size_t offset, size_t size)
{
    if (size > SIZE_MAX - FFLOWI_ALIGNMENT - offset ||
        (ctx->limits.memory_bytes && ctx->bytes + size > ctx->limits.memory_bytes))
        return fflowi_out_of_memory(ctx, size);
    if (offset + size + FFLOWI_ALIGNMENT > ctx->buffer_needed)
        ctx->buffer_needed = offset + size + FFLOWI_ALIGNMENT;

    void *memory = NULL;
    size_t skip = (size_t)(0 - (uintptr_t)ctx->buffer) % FFLOWI_ALIGNMENT;
    if (!ctx->buffer)
        memory = fflowi_system_resize(ctx, NULL, 0, size);
    else if (skip + offset + size <= ctx->buffer_size)
        memory = (char *)ctx->buffer + skip + offset;
    if (!memory)
        return fflowi_out_of_memory(ctx, size);

    ctx->bytes += size;
    if (ctx->bytes > ctx->peak_bytes)
        ctx->peak_bytes = ctx->bytes;
    return (fflow_block *)memory;
}

/* A block for count * item_size bytes, from the context's reserve if it has one with room. */
static fflow_block *fflowi_block_create(fflow_context *ctx, size_t count, size_t item_size)
{
    if (count > (SIZE_MAX / 2 - FFLOWI_HEADER_BYTES) / item_size)
        return fflowi_out_of_memory(ctx, SIZE_MAX);
    size_t offset, size = FFLOWI_HEADER_BYTES + FFLOWI_ALIGNED(count * item_size);
    fflow_block *block, *reserve = ctx->internal.reserve;
    fflow_block **link = fflowi_first_fit(ctx, reserve, size, &offset);
    if (reserve && offset + size <= reserve->size - FFLOWI_HEADER_BYTES) {
        block = (fflow_block *)(void *)((char *)fflowi_block_data(reserve) + offset);
    } else {
        if (reserve)
            link = fflowi_first_fit(ctx, NULL, size, &offset);
        reserve = NULL;
        block = fflowi_obtain(ctx, offset, size);
        if (!block)
            return NULL;
    }
    FFLOWI_CLEAR(*block);
    block->reserve = reserve;
    block->offset = offset;
    block->size = size;
    block->serial = ++ctx->internal.serial;
    block->next = *link;
    *link = block;
    return block;
}

/* Frees the blocks marked as doomed. All are unlinked first, since some lie inside others. */
static void fflowi_sweep_blocks(fflow_context *ctx)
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
            fflowi_system_resize(ctx, block, block->size, 0);
    }
}

/* ---- src/base/memory.h ---- */
/* Who frees what.
 *
 * A block either has an owner, and is freed with it, or is scratch. Scratch is freed by
 * fflowi_release, and at the latest when the public call ends. So a function that fails just
 * returns, and the one clean-up path is fflowi_leave:
 *
 *     fflowi_mark mark = fflowi_enter(ctx);
 *     fflow_status status = fflowi_make_thing(ctx, &thing);
 *     *result = (fflowi_thing *)fflowi_leave(ctx, mark, status, thing);
 */

typedef unsigned long long fflowi_mark;

static void *fflowi_allocate(fflow_context *ctx, const void *owner, size_t count, size_t item_size,
                             bool is_zeroed)
{
    fflow_block *block = fflowi_block_create(ctx, count, item_size);
    if (!block)
        return NULL;
    block->owner = fflowi_block_of(owner);
    if (is_zeroed)
        memset(fflowi_block_data(block), 0, block->size - FFLOWI_HEADER_BYTES);
    return fflowi_block_data(block);
}

/* `count` items, zeroed or not, for `owner` or as scratch if that is NULL. On failure these record
 * the error and give NULL. */
#define FFLOWI_NEW(ctx, owner, type, count)                                                        \
    ((type *)fflowi_allocate(ctx, owner, (size_t)(count), sizeof(type), true))
#define FFLOWI_NEW_RAW(ctx, owner, type, count)                                                    \
    ((type *)fflowi_allocate(ctx, owner, (size_t)(count), sizeof(type), false))

/* Returns from the calling function unless the allocations that it names succeeded. */
#define FFLOWI_NEED(allocated) FFLOWI_TRY((allocated) ? FFLOW_OK : FFLOW_OUT_OF_MEMORY)

static void fflowi_adopt(const void *owner, const void *object)
{
    fflowi_block_of(object)->owner = fflowi_block_of(owner);
}

/* Frees the doomed blocks and all that they own. */
static void fflowi_free_doomed(fflow_context *ctx)
{
    for (fflow_block *block = ctx->internal.blocks; block; block = block->next)
        for (fflow_block *owner = block->owner; owner && !block->is_doomed; owner = owner->owner)
            block->is_doomed = owner->is_doomed;
    fflowi_sweep_blocks(ctx);
}

FFLOW_API void fflow_free(fflow_context *ctx, void *object)
{
    if (!object)
        return;
    fflowi_block_of(object)->is_doomed = true;
    fflowi_free_doomed(ctx);
}

FFLOW_API void fflow_free_all(fflow_context *ctx)
{
    for (fflow_block *block = ctx->internal.blocks; block; block = block->next)
        block->is_doomed = true;
    fflowi_sweep_blocks(ctx);
}

static inline size_t fflowi_capacity(const void *array)
{
    return fflowi_block_of(array)->size - FFLOWI_HEADER_BYTES;
}

/* Moves an array that owns nothing to a block of `count` items, keeping what fits. */
static void *fflowi_move(fflow_context *ctx, void *array, size_t count, size_t item_size)
{
    fflow_block *old = fflowi_block_of(array), *block = fflowi_block_create(ctx, count, item_size);
    if (!block)
        return NULL;
    block->owner = old->owner;
    block->serial = old->serial;
    memcpy(fflowi_block_data(block), array,
           (old->size < block->size ? old->size : block->size) - FFLOWI_HEADER_BYTES);
    fflow_free(ctx, array);
    return fflowi_block_data(block);
}

static inline void *fflowi_grow(fflow_context *ctx, void *array, size_t count, size_t item_size)
{
    if (count <= fflowi_capacity(array) / item_size)
        return array;
    return fflowi_move(ctx, array, count < SIZE_MAX / 2 ? count + count / 2 : count, item_size);
}

/* Makes room for `count` items in an allocated array, or returns from the calling function. */
#define FFLOWI_GROW(ctx, array, type, count)                                                       \
    do {                                                                                           \
        void *fflowi_grown = fflowi_grow(ctx, array, (size_t)(count), sizeof(type));               \
        if (!fflowi_grown)                                                                         \
            return FFLOW_OUT_OF_MEMORY;                                                            \
        (array) = (type *)fflowi_grown;                                                            \
    } while (0)

static inline fflowi_mark fflowi_mark_scratch(const fflow_context *ctx)
{
    return ctx->internal.serial;
}

/* Frees the scratch allocated since the mark. */
static void fflowi_release(fflow_context *ctx, fflowi_mark mark)
{
    for (fflow_block *block = ctx->internal.blocks; block; block = block->next)
        block->is_doomed = !block->owner && !block->is_kept && block->serial > mark;
    fflowi_free_doomed(ctx);
}

/* Begins a public call. */
static fflowi_mark fflowi_enter(fflow_context *ctx)
{
    FFLOWI_CLEAR(ctx->error);
    return fflowi_mark_scratch(ctx);
}

/* Ends a public call. Its scratch is freed, but on success `result` becomes the caller's. */
static void *fflowi_leave(fflow_context *ctx, fflowi_mark mark, fflow_status status, void *result)
{
    if (status == FFLOW_OK)
        FFLOWI_CLEAR(ctx->error);
    else if (status != FFLOW_ACCURACY_NOT_REACHED)
        result = NULL;
    if (result)
        fflowi_block_of(result)->is_kept = true;
    fflowi_release(ctx, mark);
    return result;
}

/* Ends a public call that returns no object. */
static fflow_status fflowi_finish(fflow_context *ctx, fflowi_mark mark, fflow_status status)
{
    fflowi_leave(ctx, mark, status, NULL);
    return status;
}

/* ---- src/base/sets.h ---- */
/* Sorting, bucketing and joining of integers. */

/* Shell sort, which for the short lists met here is an insertion sort. */
static inline void fflowi_sort(int *items, int count)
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
static inline int fflowi_find(const int *items, int count, int item)
{
    for (int i = 0; i < count; ++i)
        if (items[i] == item)
            return i;
    return -1;
}

/* List k is items[starts[k]] up to items[starts[k + 1]]. */
typedef struct fflowi_lists {
    int *starts, *items;
} fflowi_lists;

/* Turns the sizes in starts[1..count] into offsets. */
static void fflowi_accumulate(int *starts, int count)
{
    for (int i = 0; i < count; ++i)
        starts[i + 1] += starts[i];
}

/* Counting sort: list k gets every i with keys[i] == k, ascending. Keys outside [0, key_count) are
 * left out. The lists are scratch. */
static fflow_status fflowi_bucket(fflow_context *ctx, const int *keys, int count, int key_count,
                                  fflowi_lists *lists)
{
    int *starts = lists->starts = FFLOWI_NEW(ctx, NULL, int, (size_t)key_count + 2);
    int *items = lists->items = FFLOWI_NEW_RAW(ctx, starts, int, count);
    FFLOWI_NEED(starts && items);
    for (int i = 0; i < count; ++i)
        if (keys[i] >= 0 && keys[i] < key_count)
            ++starts[keys[i] + 2];
    fflowi_accumulate(starts + 1, key_count);
    for (int i = 0; i < count; ++i)
        if (keys[i] >= 0 && keys[i] < key_count)
            items[starts[keys[i] + 1]++] = i;
    return FFLOW_OK;
}

/* Fills order[count] so that keys[order[i]] ascends, by a stable radix sort. */
static fflow_status fflowi_order_by_key(fflow_context *ctx, const uint64_t *keys, int count,
                                        int *order)
{
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    int *spare = FFLOWI_NEW_RAW(ctx, NULL, int, count),
        *starts = FFLOWI_NEW_RAW(ctx, NULL, int, 257);
    FFLOWI_NEED(spare && starts);
    uint64_t varying = 0;
    for (int i = 0; i < count; ++i) {
        order[i] = i;
        varying |= keys[i] ^ keys[0];
    }
    for (int shift = 0; shift < 64; shift += 8) {
        if (!(varying >> shift & 255))
            continue;
        FFLOWI_ZERO(starts, 257);
        for (int i = 0; i < count; ++i)
            ++starts[(keys[i] >> shift & 255) + 1];
        fflowi_accumulate(starts, 256);
        for (int i = 0; i < count; ++i)
            spare[starts[keys[order[i]] >> shift & 255]++] = order[i];
        FFLOWI_COPY(order, spare, count);
    }
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* Disjoint sets: parents[i] == i at a set's root, which is its smallest member. */
static int *fflowi_sets_create(fflow_context *ctx, const void *owner, int count)
{
    int *parents = FFLOWI_NEW_RAW(ctx, owner, int, count);
    for (int i = 0; parents && i < count; ++i)
        parents[i] = i;
    return parents;
}

static inline int fflowi_sets_root(int *parents, int i)
{
    while (parents[i] != i) {
        parents[i] = parents[parents[i]];
        i = parents[i];
    }
    return i;
}

static inline void fflowi_sets_join(int *parents, int a, int b)
{
    a = fflowi_sets_root(parents, a);
    b = fflowi_sets_root(parents, b);
    parents[a > b ? a : b] = a > b ? b : a;
}

/* Replaces each parent with its set's number, from 0, and returns the number of sets. */
static int fflowi_sets_number(int *parents, int count)
{
    int set_count = 0;
    for (int i = 0; i < count; ++i)
        parents[i] = parents[i] == i ? set_count++ : parents[parents[i]];
    return set_count;
}

/* ---- src/base/threads.h ---- */
/* Threads, when compiled with OpenMP. Work is cut into one chunk a thread, and what the chunks
 * return is combined in order, so a given thread count always gives the same result. */

#ifdef _OPENMP
#include <omp.h>
#define FFLOWI_MAX_CHUNKS 64
#elif !defined(FFLOWI_MAX_CHUNKS) /* a test may ask for several chunks on one thread */
#define FFLOWI_MAX_CHUNKS 1
#endif

/* Items [begin, end), as chunk `index`. */
typedef struct fflowi_chunk {
    int index, begin, end;
} fflowi_chunk;

typedef double fflowi_chunk_task(void *job, fflowi_chunk chunk);

static inline bool fflowi_is_in_chunk(fflowi_chunk chunk, int item)
{
    return (unsigned)(item - chunk.begin) < (unsigned)(chunk.end - chunk.begin);
}

/* Below a few thousand rows or cells, a thread costs more than it saves. */
static int fflowi_chunk_count(int item_count)
{
    int count = item_count / 4096, threads = FFLOWI_MAX_CHUNKS;
#ifdef _OPENMP
    threads = omp_get_max_threads() < FFLOWI_MAX_CHUNKS ? omp_get_max_threads() : FFLOWI_MAX_CHUNKS;
#endif
    return count < 1 ? 1 : count < threads ? count : threads;
}

static fflowi_chunk fflowi_chunk_of(int item_count, int chunk_count, int index)
{
    fflowi_chunk chunk;
    chunk.index = index;
    chunk.begin = (int)((int64_t)item_count * index / chunk_count);
    chunk.end = (int)((int64_t)item_count * (index + 1) / chunk_count);
    return chunk;
}

/* Runs a task on each chunk, and returns the sum of its results. A task must not allocate. */
static double fflowi_run_chunks(fflowi_chunk_task *task, void *job, int item_count, int chunk_count)
{
    if (chunk_count == 1)
        return task(job, fflowi_chunk_of(item_count, 1, 0));
    double results[FFLOWI_MAX_CHUNKS] = {0}, sum = 0;
#ifdef _OPENMP
#pragma omp parallel for schedule(static)
#endif
    for (int i = 0; i < chunk_count; ++i)
        results[i] = task(job, fflowi_chunk_of(item_count, chunk_count, i));
    for (int i = 0; i < chunk_count; ++i)
        sum += results[i];
    return sum;
}

static double fflowi_run(fflowi_chunk_task *task, void *job, int item_count)
{
    return fflowi_run_chunks(task, job, item_count, fflowi_chunk_count(item_count));
}

/* ---- src/sparse/csr.h ---- */
/* Compressed sparse rows. */

static inline int fflowi_entry_count(const fflow_csr *a)
{
    return a->row_starts[a->row_count];
}

static fflow_status fflowi_check_entry_count(fflow_context *ctx, size_t count)
{
    if (count > INT_MAX)
        return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT, "a matrix would have over %d entries", INT_MAX);
    return FFLOW_OK;
}

/* A scratch matrix with empty rows and room for `capacity` entries. */
static fflow_csr *fflowi_csr_allocate(fflow_context *ctx, int row_count, int column_count,
                                      size_t capacity)
{
    fflow_csr *a = FFLOWI_NEW(ctx, NULL, fflow_csr, 1);
    if (!a)
        return NULL;
    a->row_count = row_count;
    a->column_count = column_count;
    a->row_starts = FFLOWI_NEW(ctx, a, int, (size_t)row_count + 1);
    a->columns = FFLOWI_NEW_RAW(ctx, a, int, capacity);
    a->values = FFLOWI_NEW_RAW(ctx, a, double, capacity);
    return a->row_starts && a->columns && a->values ? a : NULL;
}

/* The first step of a binary search that suffices for every row. */
static int fflowi_search_stride(const fflow_csr *a)
{
    int stride = 1;
    for (int row = 0; row < a->row_count; ++row)
        while (a->row_starts[row + 1] - a->row_starts[row] > 2 * stride)
            stride *= 2;
    return stride;
}

/* The place of entry (row, column), which must exist. Every search takes the same steps, so that
 * there is no branch to guess. */
FFLOWI_INLINE int fflowi_csr_place(const fflow_csr *a, int stride, int row, int column)
{
    int place = a->row_starts[row], last = a->row_starts[row + 1] - 1;
    for (; stride > 0; stride >>= 1) {
        int probe = place + stride < last ? place + stride : last;
        place = a->columns[probe] <= column ? probe : place;
    }
    return place;
}

/* An entry that must exist, in a row that need not be sorted. */
static inline double *fflowi_csr_entry(const fflow_csr *a, int row, int column)
{
    int first = a->row_starts[row];
    return a->values + first +
           fflowi_find(a->columns + first, a->row_starts[row + 1] - first, column);
}

static double fflowi_csr_diagonal(const fflow_csr *a, int row)
{
    double diagonal = 0;
    for (int k = a->row_starts[row]; k < a->row_starts[row + 1]; ++k)
        diagonal += a->columns[k] == row ? a->values[k] : 0;
    return diagonal;
}

static inline double fflowi_row_times(const fflow_csr *a, int row, const double *x)
{
    double sum = 0;
    for (int k = a->row_starts[row], end = a->row_starts[row + 1]; k < end; ++k)
        sum += a->values[k] * x[a->columns[k]];
    return sum;
}

FFLOW_API void fflow_csr_multiply(const fflow_csr *matrix, const double *x, double *y)
{
    for (int i = 0; i < matrix->row_count; ++i)
        y[i] = fflowi_row_times(matrix, i, x);
}

/* The transpose, as scratch. Its rows are sorted even if a's are not. */
static fflow_csr *fflowi_csr_transpose(fflow_context *ctx, const fflow_csr *a)
{
    int count = fflowi_entry_count(a);
    fflow_csr *t = fflowi_csr_allocate(ctx, a->column_count, a->row_count, (size_t)count);
    if (!t)
        return NULL;
    for (int k = 0; k < count; ++k)
        ++t->row_starts[a->columns[k]];
    fflowi_accumulate(t->row_starts, t->row_count);
    for (int i = a->row_count - 1; i >= 0; --i)
        for (int k = a->row_starts[i + 1] - 1; k >= a->row_starts[i]; --k) {
            int place = --t->row_starts[a->columns[k]];
            t->columns[place] = i;
            t->values[place] = a->values[k];
        }
    return t;
}

/* ---- src/sparse/vector.h ---- */
/* Long vectors: the plain kernels. */

/* x . y */
static double fflowi_inner_plain(int n, const double *x, const double *y)
{
    double even = 0, odd = 0;
    for (int i = 0; i + 1 < n; i += 2) {
        even += x[i] * y[i];
        odd += x[i + 1] * y[i + 1];
    }
    return even + odd + (n % 2 ? x[n - 1] * y[n - 1] : 0);
}

/* y = a x + b y */
static void fflowi_combine_plain(int n, double a, const double *x, double b, double *y)
{
    for (int i = 0; i < n; ++i)
        y[i] = a * x[i] + b * y[i];
}

/* h += V^T x, for four vectors V that start `stride` apart. */
static void fflowi_project_four_plain(int n, const double *v, size_t stride, const double *x,
                                      double *h)
{
    for (size_t j = 0; j < 4; ++j)
        h[j] += fflowi_inner_plain(n, v + j * stride, x);
}

/* y -= V h, likewise */
static void fflowi_subtract_four_plain(int n, const double *v, size_t stride, const double *h,
                                       double *y)
{
    for (size_t j = 0; j < 4; ++j)
        fflowi_combine_plain(n, -h[j], v + j * stride, 1, y);
}

/* ---- src/sparse/vector_simd.h ---- */
/* Long vectors: AVX2 kernels, chosen at run time where the compiler and processor have them. */

#if defined(__GNUC__) && defined(__x86_64__) && defined(__linux__) && !defined(FAULTFLOW_NO_SIMD)
#define FFLOWI_AVX2 __attribute__((target("avx2,fma")))

/* Four doubles at any address that a double may have. */
typedef double fflowi_lanes __attribute__((vector_size(32), aligned(8), may_alias));

static inline bool fflowi_has_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

FFLOWI_AVX2 static double fflowi_inner_avx2(int n, const double *x, const double *y)
{
    fflowi_lanes even = {0, 0, 0, 0}, odd = even;
    int i = 0;
    for (; i + 8 <= n; i += 8) {
        even += *(const fflowi_lanes *)(x + i) * *(const fflowi_lanes *)(y + i);
        odd += *(const fflowi_lanes *)(x + i + 4) * *(const fflowi_lanes *)(y + i + 4);
    }
    even += odd;
    double sum = even[0] + even[1] + even[2] + even[3];
    for (; i < n; ++i)
        sum += x[i] * y[i];
    return sum;
}

FFLOWI_AVX2 static void fflowi_combine_avx2(int n, double a, const double *x, double b, double *y)
{
    int i = 0;
    for (; i + 4 <= n; i += 4)
        *(fflowi_lanes *)(y + i) =
            a * *(const fflowi_lanes *)(x + i) + b * *(fflowi_lanes *)(y + i);
    for (; i < n; ++i)
        y[i] = a * x[i] + b * y[i];
}

/* Four streams at once come from memory faster than one after another. */
FFLOWI_AVX2 static void fflowi_project_four_avx2(int n, const double *v, size_t stride,
                                                 const double *x, double *h)
{
    fflowi_lanes sums[4] = {{0}, {0}, {0}, {0}};
    int i = 0;
    for (; i + 4 <= n; i += 4) {
        fflowi_lanes lanes = *(const fflowi_lanes *)(x + i);
        sums[0] += *(const fflowi_lanes *)(v + i) * lanes;
        sums[1] += *(const fflowi_lanes *)(v + stride + i) * lanes;
        sums[2] += *(const fflowi_lanes *)(v + 2 * stride + i) * lanes;
        sums[3] += *(const fflowi_lanes *)(v + 3 * stride + i) * lanes;
    }
    for (int j = 0; j < 4; ++j)
        h[j] += sums[j][0] + sums[j][1] + sums[j][2] + sums[j][3];
    fflowi_project_four_plain(n - i, v + i, stride, x + i, h);
}

FFLOWI_AVX2 static void fflowi_subtract_four_avx2(int n, const double *v, size_t stride,
                                                  const double *h, double *y)
{
    double a = h[0], b = h[1], c = h[2], d = h[3];
    int i = 0;
    for (; i + 4 <= n; i += 4)
        *(fflowi_lanes *)(y + i) -= a * *(const fflowi_lanes *)(v + i) +
                                    b * *(const fflowi_lanes *)(v + stride + i) +
                                    c * *(const fflowi_lanes *)(v + 2 * stride + i) +
                                    d * *(const fflowi_lanes *)(v + 3 * stride + i);
    fflowi_subtract_four_plain(n - i, v + i, stride, h, y + i);
}

#define FFLOWI_FASTEST(kernel) (fflowi_has_avx2() ? kernel##_avx2 : kernel##_plain)
#else
#define FFLOWI_FASTEST(kernel) kernel##_plain
#endif

static double fflowi_inner(int n, const double *x, const double *y)
{
    return FFLOWI_FASTEST(fflowi_inner)(n, x, y);
}

static void fflowi_combine(int n, double a, const double *x, double b, double *y)
{
    FFLOWI_FASTEST(fflowi_combine)(n, a, x, b, y);
}

/* h += V^T x, for `count` vectors V that start `stride` apart */
static void fflowi_project(int n, const double *v, size_t stride, int count, const double *x,
                           double *h)
{
    int j = 0;
    for (; j + 4 <= count; j += 4)
        FFLOWI_FASTEST(fflowi_project_four)(n, FFLOWI_ROW(v, j, stride), stride, x, h + j);
    for (; j < count; ++j)
        h[j] += fflowi_inner(n, FFLOWI_ROW(v, j, stride), x);
}

/* y -= V h, likewise */
static void fflowi_subtract_vectors(int n, const double *v, size_t stride, int count,
                                    const double *h, double *y)
{
    int j = 0;
    for (; j + 4 <= count; j += 4)
        FFLOWI_FASTEST(fflowi_subtract_four)(n, FFLOWI_ROW(v, j, stride), stride, h + j, y);
    for (; j < count; ++j)
        fflowi_combine(n, -h[j], FFLOWI_ROW(v, j, stride), 1, y);
}

static double fflowi_length(int n, const double *x)
{
    return sqrt(fflowi_inner(n, x, x));
}

/* ---- src/sparse/krylov.h ---- */
/* What CG and GMRES share: the true residual, and when to stop. */

#define FFLOWI_DEFAULT_TOLERANCE 1e-8
#define FFLOWI_DEFAULT_MAX_ITERATIONS 20000

typedef struct fflowi_krylov {
    const fflow_csr *matrix;
    const fflow_preconditioner *preconditioner;
    const double *b;
    double *x, *r;
    int restart, max_iterations, iterations;
    double b_length, target;         /* stop at |r| <= target */
    double first_residual, residual; /* true lengths of r */
    double rounding;                 /* the error made in computing the last of them */
    int patience; /* if not 0, CG gives up when so many iterations gain less than a digit */
    bool has_given_up;
    double roundings[FFLOWI_MAX_CHUNKS];
} fflowi_krylov;

/* Improves x from the residual in r until it believes the target is met, or must restart. */
typedef fflow_status fflowi_krylov_method(fflow_context *ctx, fflowi_krylov *k, double *work);

static fflowi_krylov fflowi_krylov_of(const fflow_csr *matrix, const double *b, double *x,
                                      double tolerance, int max_iterations)
{
    fflowi_krylov k;
    FFLOWI_CLEAR(k);
    k.matrix = matrix;
    k.b = b;
    k.x = x;
    k.restart = 30;
    k.max_iterations = max_iterations > 0 ? max_iterations : FFLOWI_DEFAULT_MAX_ITERATIONS;
    k.b_length = fflowi_length(matrix->row_count, b);
    k.target = (tolerance > 0 ? tolerance : FFLOWI_DEFAULT_TOLERANCE) * k.b_length;
    return k;
}

static double fflowi_residual_rows(void *job, fflowi_chunk chunk)
{
    fflowi_krylov *k = (fflowi_krylov *)job;
    const fflow_csr *a = k->matrix;
    double squares = 0, size_squares = 0;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        double r = k->b[i], size = fabs(r);
        for (int m = a->row_starts[i]; m < a->row_starts[i + 1]; ++m) {
            double term = a->values[m] * k->x[a->columns[m]];
            r -= term;
            size += fabs(term);
        }
        k->r[i] = r;
        squares += r * r;
        size_squares += size * size;
    }
    k->roundings[chunk.index] = size_squares;
    return squares;
}

/* r = b - A x, which is only known to eps |(|b| + |A| |x|)|. */
static void fflowi_true_residual(fflowi_krylov *k)
{
    FFLOWI_CLEAR(k->roundings);
    k->residual = sqrt(fflowi_run(fflowi_residual_rows, k, k->matrix->row_count));
    double sum = 0;
    for (int i = 0; i < FFLOWI_MAX_CHUNKS; ++i)
        sum += k->roundings[i];
    k->rounding = 2 * DBL_EPSILON * sqrt(sum);
}

static double fflowi_relative_residual(const fflowi_krylov *k)
{
    return k->b_length > 0 ? k->residual / k->b_length : 0;
}

static void fflowi_precondition(const fflowi_krylov *k, const double *r, double *z)
{
    if (k->preconditioner)
        k->preconditioner->apply(k->preconditioner->user, r, z);
    else
        FFLOWI_COPY(z, r, k->matrix->row_count);
}

static fflow_status fflowi_count_iteration(fflow_context *ctx, fflowi_krylov *k, double residual)
{
    ++k->iterations;
    if (!ctx->progress)
        return FFLOW_OK;
    double fraction = log(k->first_residual / residual) / log(k->first_residual / k->target);
    return fflowi_report_stage(ctx, FFLOW_STAGE_SOLVE, k->iterations,
                               fflowi_min(fflowi_max(fraction, 0), 1));
}

/* Rounding excuses a residual up to this many times the target. */
#define FFLOWI_ROUNDING_ALLOWANCE 1e4

static bool fflowi_has_converged(const fflowi_krylov *k)
{
    return k->residual <=
           k->target + fflowi_min(k->rounding, FFLOWI_ROUNDING_ALLOWANCE * k->target);
}

static fflow_status fflowi_not_converged(fflow_context *ctx, const fflowi_krylov *k)
{
    return FFLOWI_FAIL(ctx, FFLOW_NOT_CONVERGED,
                       "the linear solve did not converge: after %d iterations the relative "
                       "residual is %g, above the tolerance %g%s",
                       k->iterations, fflowi_relative_residual(k), k->target / k->b_length,
                       k->residual <= k->rounding ? ", which double precision cannot reach" : "");
}

/* Runs a method, with `vector_count` work vectors, until the true residual agrees with it. */
static fflow_status fflowi_krylov_solve(fflow_context *ctx, fflowi_krylov *k,
                                        fflowi_krylov_method *method, int vector_count)
{
    int n = k->matrix->row_count;
    if (!fflowi_is_finite(k->b_length))
        return FFLOWI_REJECT(ctx, NULL, "the right-hand side is not finite");
    if (k->b_length == 0)
        FFLOWI_ZERO(k->x, n);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    k->r = FFLOWI_NEW_RAW(ctx, NULL, double, n);
    double *work = (double *)fflowi_allocate(ctx, NULL, (size_t)n,
                                             (size_t)vector_count * sizeof(double), true);
    FFLOWI_NEED(k->r && work);

    fflowi_true_residual(k);
    k->first_residual = k->residual;
    k->has_given_up = false;
    bool is_stuck = false, is_done = k->residual <= k->target;
    while (!is_done && !is_stuck && k->iterations < k->max_iterations) {
        double before = k->residual;
        FFLOWI_TRY(method(ctx, k, work));
        fflowi_true_residual(k);
        is_done = fflowi_has_converged(k);
        is_stuck = k->has_given_up || !(k->residual < before) || k->residual <= k->rounding;
    }
    fflowi_release(ctx, mark);
    k->r = NULL;
    return is_done ? FFLOW_OK : fflowi_not_converged(ctx, k);
}

/* ---- src/sparse/cg.h ---- */
/* Preconditioned conjugate gradients, in the flexible form that tolerates an inexact M:
 *
 *     z = M^-1 r,   p = z - (z . q / p . q) p,   q = A p,
 *     alpha = z . r / p . q,   x += alpha p,   r -= alpha q.
 */

typedef struct fflowi_cg_state {
    const fflowi_krylov *k;
    double *z, *p, *q;
    double alpha, beta;
} fflowi_cg_state;

static double fflowi_cg_overlap(void *job, fflowi_chunk chunk)
{
    const fflowi_cg_state *s = (const fflowi_cg_state *)job;
    return fflowi_inner(chunk.end - chunk.begin, s->z + chunk.begin, s->q + chunk.begin);
}

/* p = z + beta p. Returns z . r. */
static double fflowi_cg_turn(void *job, fflowi_chunk chunk)
{
    const fflowi_cg_state *s = (const fflowi_cg_state *)job;
    int n = chunk.end - chunk.begin;
    fflowi_combine(n, 1, s->z + chunk.begin, s->beta, s->p + chunk.begin);
    return fflowi_inner(n, s->z + chunk.begin, s->k->r + chunk.begin);
}

/* q = A p. Returns p . q. */
static double fflowi_cg_multiply(void *job, fflowi_chunk chunk)
{
    const fflowi_cg_state *s = (const fflowi_cg_state *)job;
    double curvature = 0;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        double q = s->q[i] = fflowi_row_times(s->k->matrix, i, s->p);
        curvature += s->p[i] * q;
    }
    return curvature;
}

/* Steps along p. Returns r . r. */
static double fflowi_cg_advance(void *job, fflowi_chunk chunk)
{
    const fflowi_cg_state *s = (const fflowi_cg_state *)job;
    int n = chunk.end - chunk.begin;
    double *r = s->k->r + chunk.begin;
    fflowi_combine(n, s->alpha, s->p + chunk.begin, 1, s->k->x + chunk.begin);
    fflowi_combine(n, -s->alpha, s->q + chunk.begin, 1, r);
    return fflowi_inner(n, r, r);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): work is written through s */
static fflow_status fflowi_cg_steps(fflow_context *ctx, fflowi_krylov *k, double *work)
{
    int n = k->matrix->row_count;
    fflowi_cg_state s = {k, work, FFLOWI_ROW(work, 1, n), FFLOWI_ROW(work, 2, n), 0, 0};
    double curvature = 0, residual = k->residual, milestone = residual;
    int deadline = k->iterations + k->patience;
    while (residual > fflowi_max(k->target, 1e-20 * k->residual) &&
           k->iterations < k->max_iterations) {
        fflowi_precondition(k, k->r, s.z);
        s.beta = curvature > 0 ? -fflowi_run(fflowi_cg_overlap, &s, n) / curvature : 0;
        double descent = fflowi_run(fflowi_cg_turn, &s, n);
        curvature = fflowi_run(fflowi_cg_multiply, &s, n);
        if (!(curvature > 0))
            break;
        s.alpha = descent / curvature;
        residual = sqrt(fflowi_run(fflowi_cg_advance, &s, n));
        FFLOWI_TRY(fflowi_count_iteration(ctx, k, residual));
        if (residual < 0.1 * milestone) {
            milestone = residual;
            deadline = k->iterations + k->patience;
        }
        k->has_given_up = k->patience > 0 && k->iterations > deadline;
        if (k->has_given_up)
            break;
    }
    return FFLOW_OK;
}

static fflow_status fflowi_cg_solve(fflow_context *ctx, fflowi_krylov *k)
{
    return fflowi_krylov_solve(ctx, k, fflowi_cg_steps, 3);
}

#if FFLOWI_HAS(BLOCKS)
/* ---- src/sparse/gmres.h ---- */
/* Restarted GMRES, preconditioned on the right so that it minimises the true residual.
 *
 * Arnoldi's process gives A M^-1 V_j = V_j+1 H. Givens rotations make H triangular and turn |r| e_1
 * into g, whose last entry is the residual. Then x += M^-1 V_j H^-1 g. */

/* So many entries of a vector stay in cache while the basis streams past. */
#define FFLOWI_GMRES_BLOCK 2048

/* w -= V h, over `count` vectors. Returns |w|^2. */
static double fflowi_subtract_basis(int n, const double *basis, int count, const double *h,
                                    double *w)
{
    double squares = 0;
    for (int first = 0; first < n; first += FFLOWI_GMRES_BLOCK) {
        int size = n - first < FFLOWI_GMRES_BLOCK ? n - first : FFLOWI_GMRES_BLOCK;
        fflowi_subtract_vectors(size, basis + first, (size_t)n, count, h, w + first);
        squares += fflowi_inner(size, w + first, w + first);
    }
    return squares;
}

/* Classical Gram-Schmidt: makes vector `count` orthonormal to those before, with h[0..count]. */
static void fflowi_orthonormalise(int n, double *basis, int count, double *h)
{
    double *w = FFLOWI_ROW(basis, count, n);
    FFLOWI_ZERO(h, count);
    for (int first = 0; first < n; first += FFLOWI_GMRES_BLOCK) {
        int size = n - first < FFLOWI_GMRES_BLOCK ? n - first : FFLOWI_GMRES_BLOCK;
        fflowi_project(size, basis + first, (size_t)n, count, w + first, h);
    }
    h[count] = sqrt(fflowi_subtract_basis(n, basis, count, h, w));
    if (h[count] > 0)
        fflowi_combine(n, 0, w, 1 / h[count], w);
}

static void fflowi_rotate(const double *rotation, double *pair)
{
    double first = rotation[0] * pair[0] + rotation[1] * pair[1];
    pair[1] = rotation[0] * pair[1] - rotation[1] * pair[0];
    pair[0] = first;
}

/* Makes column j of H triangular. Returns false if H is singular. */
static bool fflowi_rotate_column(double *h, int j, double *rotations, double *g)
{
    for (int i = 0; i < j; ++i)
        fflowi_rotate(FFLOWI_ROW(rotations, i, 2), h + i);
    double *rotation = FFLOWI_ROW(rotations, j, 2),
           length = sqrt(h[j] * h[j] + h[j + 1] * h[j + 1]);
    if (!(length > 0))
        return false;
    rotation[0] = h[j] / length;
    rotation[1] = h[j + 1] / length;
    fflowi_rotate(rotation, h + j);
    fflowi_rotate(rotation, g + j);
    return true;
}

static fflow_status fflowi_gmres_cycle(fflow_context *ctx, fflowi_krylov *k, double *basis)
{
    int n = k->matrix->row_count, m = k->restart, j = 0;
    double *hessenberg = FFLOWI_NEW(ctx, NULL, double, ((size_t)m + 3) * ((size_t)m + 1));
    FFLOWI_NEED(hessenberg);
    double *g = FFLOWI_ROW(hessenberg, m, m + 1), *rotations = g + m + 1, *z = k->r;
    g[0] = k->residual;
    fflowi_combine(n, 1 / g[0], k->r, 0, basis);

    while (j < m && fabs(g[j]) > k->target && k->iterations < k->max_iterations) {
        double *h = FFLOWI_ROW(hessenberg, j, m + 1);
        fflowi_precondition(k, FFLOWI_ROW(basis, j, n), z);
        fflow_csr_multiply(k->matrix, z, FFLOWI_ROW(basis, j + 1, n));
        fflowi_orthonormalise(n, basis, j + 1, h);
        if (!fflowi_rotate_column(h, j, rotations, g))
            break;
        FFLOWI_TRY(fflowi_count_iteration(ctx, k, fabs(g[++j])));
    }

    for (int column = j - 1; column >= 0; --column) {
        const double *h = FFLOWI_ROW(hessenberg, column, m + 1);
        g[column] /= h[column];
        fflowi_combine(column, -g[column], h, 1, g);
    }
    FFLOWI_ZERO(z, n);
    fflowi_subtract_basis(n, basis, j, g, z);
    fflowi_precondition(k, z, basis);
    fflowi_combine(n, -1, basis, 1, k->x);
    fflow_free(ctx, hessenberg);
    return FFLOW_OK;
}

static fflow_status fflowi_gmres_solve(fflow_context *ctx, fflowi_krylov *k)
{
    if (k->restart > k->matrix->row_count)
        k->restart = k->matrix->row_count;
    return fflowi_krylov_solve(ctx, k, fflowi_gmres_cycle, k->restart + 1);
}
#endif

/* ---- src/sparse/ilu.h ---- */
/* Incomplete factorisations with levels of fill: A ~ L D U, with unit triangles L and U.
 *
 * An entry of A has level 0. Eliminating with pivot k gives (i, j) the level
 * level(i, k) + level(k, j) + 1, and it is kept if that is at most the limit. */

typedef struct fflowi_ilu {
    fflow_preconditioner preconditioner;
    fflow_csr *lower, *upper; /* without their diagonals; Cholesky keeps only `upper` */
    double *inverse_pivots;
} fflowi_ilu;

/* The row being eliminated, as a sorted linked list that starts at next[n] and ends with n.
 * Column j is in it if holders[j] is `index`. */
typedef struct fflowi_ilu_row {
    int *next, *levels, *holders, index, count;
} fflowi_ilu_row;

/* Puts a column in the row, somewhere after the entry `before`, and returns it. */
static inline int fflowi_ilu_insert(fflowi_ilu_row *row, int before, int column, int level)
{
    if (row->holders[column] == row->index) {
        row->levels[column] = level < row->levels[column] ? level : row->levels[column];
        return column;
    }
    while (row->next[before] < column)
        before = row->next[before];
    row->next[column] = row->next[before];
    row->next[before] = column;
    row->levels[column] = level;
    row->holders[column] = row->index;
    ++row->count;
    return column;
}

static void fflowi_ilu_fill_row(const fflow_csr *a, int i, int limit, const fflow_csr *upper,
                                const int *upper_levels, fflowi_ilu_row *row)
{
    int n = a->row_count, cursor = n;
    row->next[n] = n;
    row->index = i + 1;
    row->count = 0;
    fflowi_ilu_insert(row, n, i, 0);
    for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
        cursor = fflowi_ilu_insert(row, cursor, a->columns[k], 0);
    for (int pivot = row->next[n]; pivot < i; pivot = row->next[pivot]) {
        int level = row->levels[pivot];
        cursor = pivot;
        if (level == limit - 1) { /* only A's own entries make fill that is kept */
            for (int k = a->row_starts[pivot]; k < a->row_starts[pivot + 1]; ++k)
                if (a->columns[k] > pivot)
                    cursor = fflowi_ilu_insert(row, cursor, a->columns[k], limit);
        } else if (level < limit) {
            for (int k = upper->row_starts[pivot]; k < upper->row_starts[pivot + 1]; ++k)
                if (upper_levels[k] < limit - level)
                    cursor = fflowi_ilu_insert(row, cursor, upper->columns[k],
                                               level + upper_levels[k] + 1);
        }
    }
}

/* Finds the columns of L and U. */
static fflow_status fflowi_ilu_pattern(fflow_context *ctx, const fflow_csr *a, int limit,
                                       fflow_csr *lower, fflow_csr *upper)
{
    int n = a->row_count;
    size_t lower_count = 0, upper_count = 0,
           guess = (size_t)fflowi_entry_count(a) / (limit ? 1 : 2);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_ilu_row row = {FFLOWI_NEW_RAW(ctx, NULL, int, (size_t)n + 1),
                          FFLOWI_NEW(ctx, NULL, int, n), FFLOWI_NEW(ctx, NULL, int, n), 0, 0};
    int *upper_levels = FFLOWI_NEW_RAW(ctx, NULL, int, limit > 1 ? guess : 1);
    FFLOWI_NEED(row.next && row.levels && row.holders && upper_levels);
    for (int i = 0; i < n; ++i) {
        fflowi_ilu_fill_row(a, i, limit, upper, upper_levels, &row);
        size_t room = (lower_count > upper_count ? lower_count : upper_count) + (size_t)row.count;
        FFLOWI_TRY(fflowi_check_entry_count(ctx, room));
        FFLOWI_GROW(ctx, lower->columns, int, room > guess ? room : guess);
        FFLOWI_GROW(ctx, upper->columns, int, room > guess ? room : guess);
        FFLOWI_GROW(ctx, upper_levels, int, limit > 1 ? room : 1); /* read only past ILU(1) */
        for (int j = row.next[n]; j < i; j = row.next[j])
            lower->columns[lower_count++] = j;
        for (int j = row.next[i]; j < n; j = row.next[j]) {
            upper_levels[limit > 1 ? upper_count : 0] = row.levels[j];
            upper->columns[upper_count++] = j;
        }
        lower->row_starts[i + 1] = (int)lower_count;
        upper->row_starts[i + 1] = (int)upper_count;
    }
    fflowi_release(ctx, mark);
    lower->values = FFLOWI_NEW_RAW(ctx, lower, double, lower_count);
    upper->values = FFLOWI_NEW_RAW(ctx, upper, double, upper_count);
    return lower->values && upper->values ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

/* Eliminates row i in the dense work row w, and returns its pivot. Updates outside the pattern land
 * in entries of w that are cleared before they are next used. */
static double fflowi_ilu_eliminate(const fflowi_ilu *f, const fflow_csr *a, int i, double shift,
                                   double *w)
{
    const fflow_csr *lower = f->lower, *upper = f->upper;
    for (int k = lower->row_starts[i]; k < lower->row_starts[i + 1]; ++k)
        w[lower->columns[k]] = 0;
    for (int k = upper->row_starts[i]; k < upper->row_starts[i + 1]; ++k)
        w[upper->columns[k]] = 0;
    w[i] = 0;
    for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
        w[a->columns[k]] = a->values[k];
    w[i] *= 1 + shift;

    for (int k = lower->row_starts[i]; k < lower->row_starts[i + 1]; ++k) {
        int pivot = lower->columns[k];
        double entry = w[pivot];
        lower->values[k] = entry * f->inverse_pivots[pivot];
        for (int m = upper->row_starts[pivot]; m < upper->row_starts[pivot + 1]; ++m)
            w[upper->columns[m]] -= entry * upper->values[m];
    }
    double inverse = f->inverse_pivots[i] = w[i] != 0 ? 1 / w[i] : 0;
    for (int k = upper->row_starts[i]; k < upper->row_starts[i + 1]; ++k)
        upper->values[k] = inverse * w[upper->columns[k]];
    return w[i];
}

/* Factors A + shift diag(A). Returns the first row whose pivot is unusable, or -1. */
static int fflowi_ilu_factor(const fflowi_ilu *f, const fflow_csr *a, bool is_cholesky,
                             double shift, double *w)
{
    for (int i = 0; i < a->row_count; ++i) {
        double pivot = fflowi_ilu_eliminate(f, a, i, shift, w);
        if (!fflowi_is_finite(pivot) || !((is_cholesky ? pivot : fabs(pivot)) > DBL_MIN))
            return i;
    }
    return -1;
}

/* z = U^-1 D^-1 z. A row is summed from its far end, so that it waits less for the row before. */
static void fflowi_ilu_backward(const fflowi_ilu *f, double *z)
{
    const fflow_csr *upper = f->upper;
    for (int i = upper->row_count - 1; i >= 0; --i) {
        double sum = z[i] * f->inverse_pivots[i];
        for (int k = upper->row_starts[i + 1] - 1; k >= upper->row_starts[i]; --k)
            sum -= upper->values[k] * z[upper->columns[k]];
        z[i] = sum;
    }
}

static void fflowi_ilu_apply(void *user, const double *r, double *z)
{
    const fflowi_ilu *f = (const fflowi_ilu *)user;
    for (int i = 0; i < f->lower->row_count; ++i)
        z[i] = r[i] - fflowi_row_times(f->lower, i, z);
    fflowi_ilu_backward(f, z);
}

/* With L = U^T. */
static void fflowi_ic_apply(void *user, const double *r, double *z)
{
    const fflowi_ilu *f = (const fflowi_ilu *)user;
    const fflow_csr *upper = f->upper;
    FFLOWI_COPY(z, r, upper->row_count);
    for (int i = 0; i < upper->row_count; ++i) {
        double value = z[i];
        for (int k = upper->row_starts[i]; k < upper->row_starts[i + 1]; ++k)
            z[upper->columns[k]] -= upper->values[k] * value;
    }
    fflowi_ilu_backward(f, z);
}

static fflow_status fflowi_ilu_build(fflow_context *ctx, const fflow_csr *a, int level,
                                     bool is_cholesky, fflow_preconditioner **result)
{
    int n = a->row_count;
    fflowi_ilu *f = FFLOWI_NEW(ctx, NULL, fflowi_ilu, 1);
    FFLOWI_NEED(f);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    f->lower = fflowi_csr_allocate(ctx, n, n, 0);
    f->upper = fflowi_csr_allocate(ctx, n, n, 0);
    f->inverse_pivots = FFLOWI_NEW_RAW(ctx, f, double, n);
    double *w = FFLOWI_NEW(ctx, NULL, double, n);
    FFLOWI_NEED(f->lower && f->upper && f->inverse_pivots && w);
    FFLOWI_TRY(fflowi_ilu_pattern(ctx, a, level, f->lower, f->upper));

    int bad_row = fflowi_ilu_factor(f, a, is_cholesky, 0, w);
    for (int attempt = 0; is_cholesky && bad_row >= 0 && attempt < 8; ++attempt)
        bad_row = fflowi_ilu_factor(f, a, true, ldexp(1e-3, 2 * attempt), w);
    if (bad_row >= 0)
        return FFLOWI_FAIL(
            ctx, FFLOW_SINGULAR,
            is_cholesky
                ? "incomplete Cholesky failed in row %d: the matrix is not positive definite"
                : "ILU met a zero pivot in row %d",
            bad_row);

    f->preconditioner.apply = is_cholesky ? fflowi_ic_apply : fflowi_ilu_apply;
    f->preconditioner.user = f;
    f->preconditioner.level_count = 1;
    f->preconditioner.entry_count = (size_t)n + (size_t)fflowi_entry_count(f->upper) +
                                    (size_t)(is_cholesky ? 0 : fflowi_entry_count(f->lower));
    fflowi_adopt(f, f->upper);
    if (is_cholesky)
        f->lower = NULL;
    else
        fflowi_adopt(f, f->lower);
    fflowi_release(ctx, mark);
    *result = &f->preconditioner;
    return FFLOW_OK;
}

#if FFLOWI_HAS(BLOCKS)
/* ---- src/sparse/given.h ---- */
/* Matrices and solves that come from the caller, and so are checked. */

/* Checks a square matrix from the caller. */
static fflow_status fflowi_csr_check_square(fflow_context *ctx, const fflow_csr *a)
{
    if (a->row_count != a->column_count || a->row_count < 0 || !a->row_starts ||
        a->row_starts[0] != 0)
        return FFLOWI_REJECT(ctx, NULL,
                             "the matrix is %d by %d: it must be square, with row_starts from 0",
                             a->row_count, a->column_count);
    for (int i = 0; i < a->row_count; ++i) {
        bool is_valid = a->row_starts[i] <= a->row_starts[i + 1];
        for (int k = a->row_starts[i], last = -1; k < a->row_starts[i + 1]; last = a->columns[k++])
            is_valid &= a->columns[k] > last && a->columns[k] < a->column_count &&
                        fflowi_is_finite(a->values[k]);
        if (!is_valid)
            return FFLOWI_REJECT(
                ctx, NULL,
                "row %d of the matrix must have finite values in ascending columns below %d", i,
                a->column_count);
    }
    return FFLOW_OK;
}

/* Adds up neighbouring entries in the same column. */
static void fflowi_csr_merge_repeats(fflow_csr *a)
{
    for (int i = 0, k = 0, count = 0; i < a->row_count; ++i) {
        for (; k < a->row_starts[i + 1]; ++k) {
            if (count > a->row_starts[i] && a->columns[count - 1] == a->columns[k]) {
                a->values[count - 1] += a->values[k];
                continue;
            }
            a->columns[count] = a->columns[k];
            a->values[count++] = a->values[k];
        }
        a->row_starts[i + 1] = count;
    }
}

static fflow_status fflowi_csr_from_entries(fflow_context *ctx, int row_count, int column_count,
                                            const int *rows, const int *columns,
                                            const double *values, int count, fflow_csr **matrix)
{
    if (row_count < 0 || column_count < 0 || count < 0)
        return FFLOWI_REJECT(ctx, NULL, "a matrix cannot have a negative size");
    for (int k = 0; k < count; ++k)
        if (rows[k] < 0 || rows[k] >= row_count || columns[k] < 0 || columns[k] >= column_count)
            return FFLOWI_REJECT(ctx, NULL, "entry (%d, %d) is outside the %d by %d matrix",
                                 rows[k], columns[k], row_count, column_count);
    fflowi_lists by_column;
    FFLOWI_TRY(fflowi_bucket(ctx, columns, count, column_count, &by_column));
    /* NOLINTNEXTLINE(readability-suspicious-call-argument): it is the transpose */
    fflow_csr *transpose = fflowi_csr_allocate(ctx, column_count, row_count, (size_t)count);
    FFLOWI_NEED(transpose);
    transpose->row_starts = by_column.starts;
    for (int k = 0; k < count; ++k) {
        transpose->columns[k] = rows[by_column.items[k]];
        transpose->values[k] = values[by_column.items[k]];
    }
    *matrix = fflowi_csr_transpose(ctx, transpose);
    FFLOWI_NEED(*matrix);
    fflowi_csr_merge_repeats(*matrix);
    return FFLOW_OK;
}

static fflow_status fflowi_factor_given(fflow_context *ctx, const fflow_csr *matrix, int level,
                                        bool is_cholesky, fflow_preconditioner **result)
{
    if (level < 0)
        return FFLOWI_REJECT(ctx, NULL, "the level of fill is negative");
    FFLOWI_TRY(fflowi_csr_check_square(ctx, matrix));
    return fflowi_ilu_build(ctx, matrix, level, is_cholesky, result);
}

static fflow_status fflowi_iterate_given(fflow_context *ctx, bool is_cg, const fflow_csr *matrix,
                                         const double *b, double *x, fflow_iteration *iteration)
{
    FFLOWI_TRY(fflowi_csr_check_square(ctx, matrix));
    if (!(iteration->tolerance >= 0) || iteration->max_iterations < 0 || iteration->restart < 0)
        return FFLOWI_REJECT(ctx, NULL, "the tolerance, max_iterations or restart is negative");
    fflowi_krylov k =
        fflowi_krylov_of(matrix, b, x, iteration->tolerance, iteration->max_iterations);
    k.preconditioner = iteration->preconditioner;
    if (iteration->restart > 0)
        k.restart = iteration->restart;
    fflow_status status = is_cg ? fflowi_cg_solve(ctx, &k) : fflowi_gmres_solve(ctx, &k);
    iteration->iterations = k.iterations;
    iteration->residual = fflowi_relative_residual(&k);
    return status;
}

/* ---- src/sparse/eigen.h ---- */
/* Eigenvalues, for studying how a matrix is conditioned. */

#ifdef FAULTFLOW_USE_LAPACKE
#include <lapacke.h>
#endif

/* x <- A x / |A x|. The growth is averaged over a batch of steps, since it oscillates when the
 * largest eigenvalues are a complex pair. */
static fflow_status fflowi_power_iteration(fflow_context *ctx, const fflow_csr *a, double *radius)
{
    enum {
        batch = 100,
        max_batches = 2000
    };
    int n = a->row_count;
    FFLOWI_TRY(fflowi_csr_check_square(ctx, a));
    double *x = FFLOWI_NEW(ctx, NULL, double, n), *y = FFLOWI_NEW(ctx, NULL, double, n);
    FFLOWI_NEED(x && y);
    for (int i = 0; i < n; ++i)
        x[i] = 0.1 + ldexp((uint32_t)i * (uint32_t)i * 0x9E3779B1u, -32);
    double log_sum = 0, previous = 0;
    for (int step = 1; step <= batch * max_batches; ++step) {
        fflow_csr_multiply(a, x, y);
        double growth = *radius = fflowi_length(n, y);
        if (growth == 0)
            return FFLOW_OK;
        fflowi_combine(n, 1 / growth, y, 0, x);
        log_sum += log(growth);
        if (step % batch != 0)
            continue;
        *radius = exp(log_sum / (double)batch);
        if (fabs(*radius - previous) <= 1e-6 * *radius)
            return FFLOW_OK;
        previous = *radius;
        log_sum = 0;
    }
    return FFLOWI_FAIL(ctx, FFLOW_NOT_CONVERGED,
                       "the power iteration did not settle; it is near %g", *radius);
}

static fflow_status fflowi_dense_eigenvalues(fflow_context *ctx, const fflow_csr *a, double *real,
                                             double *imaginary)
{
    FFLOWI_TRY(fflowi_csr_check_square(ctx, a));
    int n = a->row_count;
    FFLOWI_ZERO(real, n);
    FFLOWI_ZERO(imaginary, n);
#ifdef FAULTFLOW_USE_LAPACKE
    double *dense =
        (double *)fflowi_allocate(ctx, NULL, (size_t)n, ((size_t)n + 1) * sizeof(double), true);
    FFLOWI_NEED(dense);
    for (int i = 0; i < n; ++i)
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            FFLOWI_ROW(dense, a->columns[k], n)[i] = a->values[k];
    if (n > 0 && LAPACKE_dgeev(LAPACK_COL_MAJOR, 'N', 'N', n, dense, n, real, imaginary, NULL, 1,
                               NULL, 1) != 0)
        return FFLOWI_FAIL(ctx, FFLOW_NOT_CONVERGED, "LAPACK's dgeev failed");
    return FFLOW_OK;
#else
    return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                       "all eigenvalues need a build with FAULTFLOW_USE_LAPACKE");
#endif
}
#endif

/* ---- src/sparse/builder.h ---- */
/* Builds a matrix whose rows are sums of unknown length, a row at a time and on all threads. */

/* A sparse vector being summed: dense values, and a list of the columns in use. */
typedef struct fflowi_row_sum {
    double *values;
    int *columns, count;
    unsigned short *is_used; /* not char, which could alias the arrays in the inner loops */
} fflowi_row_sum;

static bool fflowi_row_sum_allocate(fflow_context *ctx, fflowi_row_sum *sum, int column_count)
{
    sum->count = 0;
    sum->values = FFLOWI_NEW(ctx, NULL, double, column_count);
    sum->columns = FFLOWI_NEW_RAW(ctx, NULL, int, (size_t)column_count + 1);
    sum->is_used = FFLOWI_NEW(ctx, NULL, unsigned short, column_count);
    return sum->values && sum->columns && sum->is_used;
}

/* Without a branch: whether a column is new cannot be predicted. */
static inline void fflowi_row_touch(fflowi_row_sum *sum, int column)
{
    sum->columns[sum->count] = column;
    sum->count += !sum->is_used[column];
    sum->is_used[column] = 1;
}

static inline void fflowi_row_add(fflowi_row_sum *sum, int column, double value)
{
    sum->values[column] += value;
    fflowi_row_touch(sum, column);
}

/* sum += factor * a's row */
static inline void fflowi_row_add_row(fflowi_row_sum *sum, double factor, const fflow_csr *a,
                                      int row)
{
    fflowi_row_sum local = *sum;
    for (int k = a->row_starts[row], end = a->row_starts[row + 1]; k < end; ++k)
        fflowi_row_add(&local, a->columns[k], factor * a->values[k]);
    sum->count = local.count;
}

/* Returns a column's value and clears it. Reset the count once all are taken. */
static inline double fflowi_row_take(fflowi_row_sum *sum, int column)
{
    double value = sum->values[column];
    sum->values[column] = 0;
    sum->is_used[column] = 0;
    return value;
}

/* Adds up one row in `sum`. `spare` is work space, to be left clear. */
typedef void fflowi_row_maker(const void *job, int row, fflowi_row_sum *sum, fflowi_row_sum *spare);

typedef struct fflowi_builder {
    int row_count, column_count;
    int spare_count;        /* the columns of `spare` */
    double entries_per_row; /* a guess */
    bool is_sorted;
    fflowi_row_maker *make_row;
    const void *job;
} fflowi_builder;

typedef struct fflowi_build_chunk {
    fflowi_row_sum sum, spare;
    int rows_done;
    size_t used;
} fflowi_build_chunk;

/* Each chunk fills a share of the matrix's arrays, and stops if that is full. */
typedef struct fflowi_build {
    const fflowi_builder *builder;
    fflow_csr *matrix;
    size_t share;
    fflowi_build_chunk *chunks;
} fflowi_build;

/* Leaves the rows' sizes in row_starts. Returns 1 if it ran out of room. */
static double fflowi_build_rows(void *job, fflowi_chunk chunk)
{
    const fflowi_build *build = (const fflowi_build *)job;
    fflowi_build_chunk state = build->chunks[chunk.index];
    int *columns = FFLOWI_ROW(build->matrix->columns, chunk.index, build->share);
    double *values = FFLOWI_ROW(build->matrix->values, chunk.index, build->share);
    bool fits = true;
    for (int row = chunk.begin + state.rows_done; fits && row < chunk.end; ++row) {
        state.sum.count = 0;
        build->builder->make_row(build->builder->job, row, &state.sum, &state.spare);
        if (build->builder->is_sorted)
            fflowi_sort(state.sum.columns, state.sum.count);
        fits = state.used + (size_t)state.sum.count <= build->share;
        for (int k = 0; k < state.sum.count; ++k) {
            double value = fflowi_row_take(&state.sum, state.sum.columns[k]);
            if (fits) {
                columns[state.used] = state.sum.columns[k];
                values[state.used++] = value;
            }
        }
        build->matrix->row_starts[row + 1] = state.sum.count;
        state.rows_done += fits;
    }
    build->chunks[chunk.index] = state;
    return !fits;
}

static void fflowi_build_move(const fflowi_build *build, int chunk, size_t to)
{
    size_t from = (size_t)chunk * build->share, count = build->chunks[chunk].used;
    if (from == to)
        return;
    memmove(build->matrix->columns + to, build->matrix->columns + from, count * sizeof(int));
    memmove(build->matrix->values + to, build->matrix->values + from, count * sizeof(double));
}

static fflow_status fflowi_build_widen(fflow_context *ctx, fflowi_build *build, int chunk_count)
{
    size_t share = build->share + build->share / 2 + 16, total = share * (size_t)chunk_count;
    FFLOWI_TRY(fflowi_check_entry_count(ctx, total));
    FFLOWI_GROW(ctx, build->matrix->columns, int, total);
    FFLOWI_GROW(ctx, build->matrix->values, double, total);
    for (int i = chunk_count - 1; i > 0; --i)
        fflowi_build_move(build, i, (size_t)i * share);
    build->share = share;
    return FFLOW_OK;
}

/* The matrix is scratch. */
static fflow_status fflowi_csr_build(fflow_context *ctx, const fflowi_builder *builder,
                                     fflow_csr **matrix)
{
    int rows = builder->row_count;
    int chunk_count = fflowi_chunk_count(rows > builder->spare_count ? rows : builder->spare_count);
    fflowi_build build = {builder, NULL, (size_t)(builder->entries_per_row * rows / chunk_count),
                          NULL};
    FFLOWI_TRY(fflowi_check_entry_count(ctx, build.share * (size_t)chunk_count));
    build.matrix =
        fflowi_csr_allocate(ctx, rows, builder->column_count, build.share * (size_t)chunk_count);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    build.chunks = FFLOWI_NEW(ctx, NULL, fflowi_build_chunk, chunk_count);
    FFLOWI_NEED(build.matrix && build.chunks);
    for (int i = 0; i < chunk_count; ++i)
        if (!fflowi_row_sum_allocate(ctx, &build.chunks[i].sum, builder->column_count) ||
            !fflowi_row_sum_allocate(ctx, &build.chunks[i].spare, builder->spare_count))
            return FFLOW_OUT_OF_MEMORY;

    while (fflowi_run_chunks(fflowi_build_rows, &build, rows, chunk_count) > 0)
        FFLOWI_TRY(fflowi_build_widen(ctx, &build, chunk_count));
    size_t end = 0;
    for (int i = 0; i < chunk_count; end += build.chunks[i++].used)
        fflowi_build_move(&build, i, end);
    fflowi_accumulate(build.matrix->row_starts, rows);
    fflowi_release(ctx, mark);
    *matrix = build.matrix;
    return FFLOW_OK;
}

#if FFLOWI_HAS(MULTIGRID)
/* ---- src/sparse/smoother.h ---- */
/* Gauss-Seidel sweeps in single precision, for a symmetric matrix stored as one triangle.
 *
 * Each row holds its couplings to the rows swept before it, so one pass over the triangle does a
 * sweep and its residual. They are taken in pairs, which halves the branches to be guessed.
 *
 * With threads, the rows that touch another chunk are swept first, by one thread. The rest of each
 * chunk then depends on no other. */

typedef struct fflowi_coupling {
    int column;
    float value;
} fflowi_coupling;

typedef struct fflowi_sweep_row {
    int row, end; /* its couplings run from the previous row's end */
    float inverse_diagonal;
} fflowi_sweep_row;

/* Rows that one thread sweeps in order. An empty one stands before the first. */
typedef struct fflowi_sweep_list {
    fflowi_sweep_row *rows;
    int count;
} fflowi_sweep_list;

typedef struct fflowi_smoother {
    int chunk_count;
    fflowi_sweep_list *lists; /* each chunk's own rows, then the shared ones */
    fflowi_coupling *couplings;
    float *x, *b, *r;
} fflowi_smoother;

typedef struct fflowi_smoother_plan {
    fflowi_smoother *smoother;
    const fflow_csr *a;
    const double *scales;
    double factor;
    int *ranks; /* rows are swept by ascending rank: a shared row's is below 0 */
} fflowi_smoother_plan;

/* Returns twice the room that the shared rows need. */
static double fflowi_rank_rows(void *job, fflowi_chunk chunk)
{
    const fflowi_smoother_plan *plan = (const fflowi_smoother_plan *)job;
    const fflow_csr *a = plan->a;
    int entry_count = 0;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        bool is_shared = false;
        for (int k = a->row_starts[i]; plan->smoother->chunk_count > 1 && k < a->row_starts[i + 1];
             ++k)
            is_shared |= !fflowi_is_in_chunk(chunk, a->columns[k]);
        plan->ranks[i] = is_shared ? i - a->row_count : i;
        entry_count += is_shared ? a->row_starts[i + 1] - a->row_starts[i] + 2 : 0;
    }
    return entry_count;
}

/* Lists the chunk's rows that are shared or that are not, with their couplings from `count` up
 * to `limit`, which only a matrix that is not symmetric would pass. */
static void fflowi_list_rows(const fflowi_smoother_plan *plan, fflowi_chunk chunk, bool are_shared,
                             fflowi_sweep_list *list, int count, int limit)
{
    const fflow_csr *a = plan->a;
    fflowi_coupling *couplings = plan->smoother->couplings;
    fflowi_sweep_row *row = list->rows;
    row[-1].end = count;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        int rank = plan->ranks[i];
        if ((rank < 0) != are_shared)
            continue;
        for (int k = a->row_starts[i], end = a->row_starts[i + 1]; k < end; ++k) {
            couplings[count].column = a->columns[k];
            couplings[count].value = (float)(plan->factor * a->values[k]);
            count +=
                (plan->ranks[a->columns[k]] < rank) & (a->values[k] != 0) & (count + 2 < limit);
        }
        int is_odd = (count - row[-1].end) & 1;
        couplings[count].column = couplings[count - is_odd].column;
        couplings[count].value = 0;
        count += is_odd;
        row->row = i;
        row->end = count;
        row++->inverse_diagonal = (float)(plan->scales[i] * plan->scales[i] / plan->factor);
    }
    list->count = (int)(row - list->rows);
}

/* Room for the rows before this one: half their entries off the diagonal, and their padding. */
static int fflowi_coupling_offset(const fflow_csr *a, int row, int chunk)
{
    return (a->row_starts[row] > row ? a->row_starts[row] - row : 0) / 2 + row + 4 * chunk;
}

static double fflowi_list_own_rows(void *job, fflowi_chunk chunk)
{
    const fflowi_smoother_plan *plan = (const fflowi_smoother_plan *)job;
    fflowi_list_rows(plan, chunk, false, &plan->smoother->lists[chunk.index],
                     fflowi_coupling_offset(plan->a, chunk.begin, chunk.index),
                     fflowi_coupling_offset(plan->a, chunk.end, chunk.index + 1));
    return plan->smoother->lists[chunk.index].count;
}

/* Stores factor * a, whose diagonal is 1 / scales^2. */
static fflow_status fflowi_smoother_build(fflow_context *ctx, const void *owner, const fflow_csr *a,
                                          const double *scales, double factor, fflowi_smoother *s)
{
    int n = a->row_count, chunk_count = s->chunk_count = fflowi_chunk_count(n);
    fflowi_smoother_plan plan = {s, a, scales, factor, FFLOWI_NEW_RAW(ctx, NULL, int, n)};
    FFLOWI_NEED(plan.ranks);
    int own_end = fflowi_coupling_offset(a, n, chunk_count),
        end = own_end + (int)fflowi_run(fflowi_rank_rows, &plan, n) / 2 + 4;
    fflowi_sweep_row *rows =
        FFLOWI_NEW_RAW(ctx, owner, fflowi_sweep_row, (size_t)n + (size_t)chunk_count);
    s->lists = FFLOWI_NEW(ctx, owner, fflowi_sweep_list, chunk_count + 1);
    s->couplings = FFLOWI_NEW_RAW(ctx, owner, fflowi_coupling, end);
    FFLOWI_NEED(rows && s->lists && s->couplings);
    for (int c = 0; c < chunk_count; ++c)
        s->lists[c].rows = rows + fflowi_chunk_of(n, chunk_count, c).begin + c + 1;
    int shared_count = n - (int)fflowi_run(fflowi_list_own_rows, &plan, n);

    rows = FFLOWI_NEW_RAW(ctx, owner, fflowi_sweep_row, shared_count + 1);
    FFLOWI_NEED(rows);
    s->lists[chunk_count].rows = rows + 1;
    fflowi_list_rows(&plan, fflowi_chunk_of(shared_count > 0 ? n : 0, 1, 0), true,
                     &s->lists[chunk_count], own_end, end);
    fflow_free(ctx, plan.ranks);
    return FFLOW_OK;
}

/* The sum of value * x[column] over a row's couplings. */
static inline float fflowi_gather(const fflowi_coupling *c, const fflowi_coupling *end,
                                  const float *x)
{
    float sum = 0;
    for (; c < end; c += 2)
        sum += c[0].value * x[c[0].column] + c[1].value * x[c[1].column];
    return sum;
}

/* The transpose: y[column] -= value * amount. */
static inline void fflowi_scatter(const fflowi_coupling *c, const fflowi_coupling *end,
                                  float amount, float *y)
{
    for (; c < end; c += 2) {
        y[c[0].column] -= c[0].value * amount;
        y[c[1].column] -= c[1].value * amount;
    }
}

/* x = (D + L)^-1 b, which leaves the residual r = -L^T x. */
static void fflowi_sweep_up(const fflowi_smoother *s, fflowi_sweep_list list)
{
    float *x = s->x, *r = s->r;
    for (const fflowi_sweep_row *row = list.rows; row < list.rows + list.count; ++row) {
        const fflowi_coupling *first = s->couplings + row[-1].end, *last = s->couplings + row->end;
        float value = x[row->row] =
            (s->b[row->row] - fflowi_gather(first, last, x)) * row->inverse_diagonal;
        r[row->row] = 0;
        fflowi_scatter(first, last, value, r);
    }
}

/* x = (D + L^T)^-1 (b - L x), which uses b up. */
static void fflowi_sweep_down(const fflowi_smoother *s, fflowi_sweep_list list)
{
    float *x = s->x, *b = s->b;
    for (const fflowi_sweep_row *row = list.rows + list.count - 1; row >= list.rows; --row) {
        const fflowi_coupling *first = s->couplings + row[-1].end, *last = s->couplings + row->end;
        x[row->row] = (b[row->row] - fflowi_gather(first, last, x)) * row->inverse_diagonal;
        fflowi_scatter(first, last, x[row->row], b);
    }
}

static double fflowi_sweep_chunk_up(void *job, fflowi_chunk chunk)
{
    const fflowi_smoother *s = (const fflowi_smoother *)job;
    fflowi_sweep_up(s, s->lists[chunk.index]);
    return 0;
}

static double fflowi_sweep_chunk_down(void *job, fflowi_chunk chunk)
{
    const fflowi_smoother *s = (const fflowi_smoother *)job;
    fflowi_sweep_down(s, s->lists[chunk.index]);
    return 0;
}

static void fflowi_smooth_before(fflowi_smoother *s)
{
    fflowi_sweep_up(s, s->lists[s->chunk_count]);
    fflowi_run_chunks(fflowi_sweep_chunk_up, s, 0, s->chunk_count);
}

static void fflowi_smooth_after(fflowi_smoother *s)
{
    fflowi_run_chunks(fflowi_sweep_chunk_down, s, 0, s->chunk_count);
    fflowi_sweep_down(s, s->lists[s->chunk_count]);
}

/* y -= A x, from A's row sums and differences of x. Summed directly, the rounding errors inside a
 * very permeable inclusion would outweigh what leaks from it. */
static void fflowi_subtract_product(const fflowi_smoother *s, const float *row_sums, float *y)
{
    for (const fflowi_sweep_list *list = s->lists; list <= s->lists + s->chunk_count; ++list)
        for (const fflowi_sweep_row *row = list->rows; row < list->rows + list->count; ++row) {
            float own = s->x[row->row], sum = row_sums[row->row] * own;
            for (int k = row[-1].end; k < row->end; ++k) {
                fflowi_coupling c = s->couplings[k];
                float flow = c.value * (s->x[c.column] - own);
                sum += flow;
                y[c.column] += flow;
            }
            y[row->row] -= sum;
        }
}

/* ---- src/sparse/transfer.h ---- */
/* Moves vectors between two levels of a hierarchy, in single precision. */

#define FFLOWI_TRANSFER_WIDTH 4

/* The prolongator P. Rows are padded with zeros to one width, so that loops over them have no
 * branch to guess. */
typedef struct fflowi_prolongator {
    int row_count, column_count;
    fflowi_coupling *weights; /* [row_count * FFLOWI_TRANSFER_WIDTH] */
} fflowi_prolongator;

/* A scratch prolongator, whose rows are yet to be set. */
static fflowi_prolongator *fflowi_prolongator_allocate(fflow_context *ctx, int row_count,
                                                       int column_count)
{
    fflowi_prolongator *p = FFLOWI_NEW(ctx, NULL, fflowi_prolongator, 1);
    if (!p)
        return NULL;
    p->row_count = row_count;
    p->column_count = column_count;
    p->weights = FFLOWI_NEW_RAW(ctx, p, fflowi_coupling, (size_t)row_count * FFLOWI_TRANSFER_WIDTH);
    return p->weights ? p : NULL;
}

/* Sets a row to `factor` times the first `count` of weights[FFLOWI_TRANSFER_WIDTH]. The padding is
 * spread over a few columns, so that its updates do not wait on each other. */
static inline void fflowi_prolongator_set(const fflowi_prolongator *p, int row,
                                          const fflowi_coupling *weights, int count, float factor)
{
    fflowi_coupling *to = FFLOWI_ROW(p->weights, row, FFLOWI_TRANSFER_WIDTH);
    int spread = p->column_count > 63 ? 63 : 0;
    for (int m = 0; m < FFLOWI_TRANSFER_WIDTH; ++m) {
        int is_kept = m < count, padding = (4 * (row & 15) + m) & spread;
        to[m].column = padding + is_kept * (weights[m].column - padding);
        to[m].value = (float)is_kept * factor * weights[m].value;
    }
}

typedef struct fflowi_transfer {
    int fine_count, coarse_count, chunk_count;
    const fflowi_coupling *weights;
    const fflowi_smoother *fine, *coarse;
    float *partial_sums; /* [(chunk_count - 1) * coarse_count] */
} fflowi_transfer;

/* `owner` takes over p. */
static fflow_status fflowi_transfer_build(fflow_context *ctx, const void *owner,
                                          const fflowi_prolongator *p, fflowi_transfer *t)
{
    fflowi_adopt(owner, p);
    t->fine_count = p->row_count;
    t->coarse_count = p->column_count;
    t->chunk_count = fflowi_chunk_count(p->row_count);
    t->weights = p->weights;
    t->partial_sums =
        FFLOWI_NEW_RAW(ctx, owner, float, (size_t)(t->chunk_count - 1) * (size_t)p->column_count);
    return t->partial_sums ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

static double fflowi_restrict_chunk(void *job, fflowi_chunk chunk)
{
    const fflowi_transfer *t = (const fflowi_transfer *)job;
    float *b =
        chunk.index ? FFLOWI_ROW(t->partial_sums, chunk.index - 1, t->coarse_count) : t->coarse->b;
    FFLOWI_ZERO(b, t->coarse_count);
    for (int i = chunk.begin; i < chunk.end; ++i) {
        const fflowi_coupling *w = FFLOWI_ROW(t->weights, i, FFLOWI_TRANSFER_WIDTH);
        float r = t->fine->r[i];
        b[w[0].column] += w[0].value * r;
        b[w[1].column] += w[1].value * r;
        b[w[2].column] += w[2].value * r;
        b[w[3].column] += w[3].value * r;
    }
    return 0;
}

static double fflowi_prolong_chunk(void *job, fflowi_chunk chunk)
{
    const fflowi_transfer *t = (const fflowi_transfer *)job;
    const float *x = t->coarse->x;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        const fflowi_coupling *w = FFLOWI_ROW(t->weights, i, FFLOWI_TRANSFER_WIDTH);
        t->fine->x[i] += (w[0].value * x[w[0].column] + w[1].value * x[w[1].column]) +
                         (w[2].value * x[w[2].column] + w[3].value * x[w[3].column]);
    }
    return 0;
}

/* coarse b = P^T r */
static void fflowi_restrict(fflowi_transfer *t)
{
    fflowi_run_chunks(fflowi_restrict_chunk, t, t->fine_count, t->chunk_count);
    for (int c = 1; c < t->chunk_count; ++c)
        for (int i = 0; i < t->coarse_count; ++i)
            t->coarse->b[i] += FFLOWI_ROW(t->partial_sums, c - 1, t->coarse_count)[i];
}

/* fine x += P x */
static void fflowi_prolong(fflowi_transfer *t)
{
    fflowi_run_chunks(fflowi_prolong_chunk, t, t->fine_count, t->chunk_count);
}

/* ---- src/sparse/aggregate.h ---- */
/* Coarsening by smoothed aggregation (Vanek, Mandel and Brezina, 1996).
 *
 * Strongly coupled unknowns are gathered into aggregates. T is 1 on an unknown's aggregate, the
 * prolongator is P = (I - omega D^-1 A) T, and the coarse matrix is P^T A P. */

#define FFLOWI_STRONG 0.05     /* of sqrt(a_ii a_jj), halved on each level */
#define FFLOWI_DAMPING 1.6     /* omega, with D the rows' absolute sums */
#define FFLOWI_TRUNCATION 0.05 /* smaller weights are dropped from P */
#define FFLOWI_MAX_WEIGHTS 53  /* that leaves (1 + omega) / FFLOWI_TRUNCATION at most */

typedef struct fflowi_coarsening {
    const fflow_csr *a;
    const double *scales; /* 1 / sqrt(a_ii) */
    double threshold;
    int *aggregates; /* -1: none */
    int aggregate_count;
    fflowi_prolongator *prolongator;
    double *sums;           /* for each chunk, a zero for each aggregate and one for none */
    fflowi_lists by_column; /* places among the prolongator's weights */
} fflowi_coarsening;

static inline bool fflowi_is_strong(const fflowi_coarsening *c, int row, int entry)
{
    return -c->a->values[entry] * c->scales[row] * c->scales[c->a->columns[entry]] > c->threshold;
}

/* An unknown whose strong neighbours are all free starts an aggregate with them. */
static void fflowi_start_aggregate(fflowi_coarsening *c, int row)
{
    const fflow_csr *a = c->a;
    int strong_count = 0;
    for (int k = a->row_starts[row]; k < a->row_starts[row + 1]; ++k) {
        if (!fflowi_is_strong(c, row, k))
            continue;
        if (c->aggregates[a->columns[k]] >= 0)
            return;
        ++strong_count;
    }
    if (strong_count == 0)
        return;
    for (int k = a->row_starts[row]; k < a->row_starts[row + 1]; ++k)
        if (fflowi_is_strong(c, row, k))
            c->aggregates[a->columns[k]] = c->aggregate_count;
    c->aggregates[row] = c->aggregate_count++;
}

/* The aggregate that pulls hardest on an unknown left over. With none that matters beside its
 * diagonal, the smoother takes care of it. */
static int fflowi_nearest_aggregate(const fflowi_coarsening *c, int row)
{
    const fflow_csr *a = c->a;
    double strongest = c->threshold / (4 * c->scales[row] * c->scales[row]);
    int aggregate = -1;
    for (int k = a->row_starts[row]; k < a->row_starts[row + 1]; ++k)
        if (-a->values[k] > strongest && c->aggregates[a->columns[k]] >= 0) {
            strongest = -a->values[k];
            aggregate = c->aggregates[a->columns[k]];
        }
    return aggregate;
}

static void fflowi_aggregate(fflowi_coarsening *c)
{
    int n = c->a->row_count;
    fflowi_fill(c->aggregates, n, -1);
    for (int i = 0; i < n; ++i)
        if (c->aggregates[i] < 0)
            fflowi_start_aggregate(c, i);
    /* Those that join are coded below -1 for now, so that no chain forms behind them. */
    for (int i = 0; i < n; ++i)
        if (c->aggregates[i] < 0)
            c->aggregates[i] = -2 - fflowi_nearest_aggregate(c, i);
    for (int i = 0; i < n; ++i)
        if (c->aggregates[i] < 0)
            c->aggregates[i] = -2 - c->aggregates[i];
    for (int i = 0; i < n; ++i)
        if (c->aggregates[i] < 0)
            c->aggregates[i] = fflowi_nearest_aggregate(c, i);
}

/* Drops all but the largest few weights. Returns the sum of those. */
static inline double fflowi_keep_largest(fflowi_coupling *weights, int count, double sum)
{
    while (count > FFLOWI_TRANSFER_WIDTH) {
        int smallest = --count;
        for (int k = 0; k < count; ++k)
            smallest = fabsf(weights[k].value) < fabsf(weights[smallest].value) ? k : smallest;
        sum -= weights[smallest].value;
        weights[smallest] = weights[count];
    }
    return sum;
}

/* Rows of P. The weights that are kept are scaled to the sum of all, so that constants are kept. */
static double fflowi_smooth_aggregates(void *job, fflowi_chunk chunk)
{
    const fflowi_coarsening *c = (const fflowi_coarsening *)job;
    const fflow_csr *a = c->a;
    double *sums = FFLOWI_ROW(c->sums, chunk.index, c->aggregate_count + 1) + 1;
    fflowi_coupling weights[FFLOWI_MAX_WEIGHTS + 1];
    FFLOWI_CLEAR(weights);
    for (int row = chunk.begin; row < chunk.end; ++row) {
        int first = a->row_starts[row], end = a->row_starts[row + 1], count = 0;
        double size = 0, total = 0, kept = 0;
        for (int k = first; k < end; ++k) {
            size += fabs(a->values[k]);
            sums[c->aggregates[a->columns[k]]] -= a->values[k];
        }
        sums[c->aggregates[row]] += size / FFLOWI_DAMPING;
        sums[-1] = 0;
        double scale = size > 0 ? FFLOWI_DAMPING / size : 0;
        for (int k = first; k < end; ++k) {
            int column = weights[count].column = c->aggregates[a->columns[k]];
            double weight = scale * sums[column];
            int is_kept = fabs(weight) >= FFLOWI_TRUNCATION;
            sums[column] = 0;
            weights[count].value = (float)weight;
            count += is_kept;
            total += weight;
            kept += weight * is_kept;
        }
        kept = fflowi_keep_largest(weights, count, kept);
        fflowi_prolongator_set(c->prolongator, row, weights, count,
                               kept > 0.25 * total && total > 0 ? (float)(total / kept) : 1);
    }
    return 0;
}

static fflow_status fflowi_list_by_column(fflow_context *ctx, const fflowi_prolongator *p,
                                          fflowi_lists *lists)
{
    FFLOWI_TRY(fflowi_check_entry_count(ctx, (size_t)p->row_count * FFLOWI_TRANSFER_WIDTH));
    int count = p->row_count * FFLOWI_TRANSFER_WIDTH, *keys = FFLOWI_NEW_RAW(ctx, NULL, int, count);
    FFLOWI_NEED(keys);
    for (int i = 0; i < count; ++i)
        keys[i] = p->weights[i].column + (p->weights[i].value == 0) * p->column_count;
    FFLOWI_TRY(fflowi_bucket(ctx, keys, count, 2 * p->column_count + 1, lists));
    fflow_free(ctx, keys);
    return FFLOW_OK;
}

/* sum += factor * weight, where padding adds no column. */
static inline void fflowi_row_add_weighted(fflowi_row_sum *sum, fflowi_coupling weight,
                                           double factor)
{
    int is_new = (weight.value != 0) & !sum->is_used[weight.column];
    sum->values[weight.column] += factor * weight.value;
    sum->columns[sum->count] = weight.column;
    sum->count += is_new;
    sum->is_used[weight.column] |= (unsigned short)is_new;
}

/* A row of (P^T A) P, with no need to store either product. */
static void fflowi_galerkin_row(const void *job, int row, fflowi_row_sum *sum,
                                fflowi_row_sum *spare)
{
    const fflowi_coarsening *c = (const fflowi_coarsening *)job;
    const fflowi_coupling *weights = c->prolongator->weights;
    fflowi_row_sum local = *sum;
    spare->count = 0;
    for (int k = c->by_column.starts[row]; k < c->by_column.starts[row + 1]; ++k)
        fflowi_row_add_row(spare, weights[c->by_column.items[k]].value, c->a,
                           c->by_column.items[k] / FFLOWI_TRANSFER_WIDTH);
    for (int k = 0; k < spare->count; ++k) {
        const fflowi_coupling *w = FFLOWI_ROW(weights, spare->columns[k], FFLOWI_TRANSFER_WIDTH);
        double factor = fflowi_row_take(spare, spare->columns[k]);
        fflowi_row_add_weighted(&local, w[0], factor);
        fflowi_row_add_weighted(&local, w[1], factor);
        fflowi_row_add_weighted(&local, w[2], factor);
        fflowi_row_add_weighted(&local, w[3], factor);
    }
    sum->count = local.count;
}

/* The scratch prolongator and coarse matrix of the next level. Their rows are not sorted. */
static fflow_status fflowi_coarsen(fflow_context *ctx, const fflow_csr *a, const double *scales,
                                   double threshold, fflowi_prolongator **prolongator,
                                   fflow_csr **coarse)
{
    int n = a->row_count;
    fflowi_coarsening c = {a, scales, threshold, FFLOWI_NEW_RAW(ctx, NULL, int, n),
                           0, NULL,   NULL,      {NULL, NULL}};
    FFLOWI_NEED(c.aggregates);
    fflowi_aggregate(&c);
    c.prolongator = *prolongator = fflowi_prolongator_allocate(ctx, n, c.aggregate_count);
    c.sums = FFLOWI_NEW(ctx, c.aggregates, double,
                        ((size_t)c.aggregate_count + 1) * (size_t)fflowi_chunk_count(n));
    FFLOWI_NEED(c.prolongator && c.sums);
    fflowi_run(fflowi_smooth_aggregates, &c, n);
    fflow_free(ctx, c.aggregates);

    FFLOWI_TRY(fflowi_list_by_column(ctx, c.prolongator, &c.by_column));
    double guess = fflowi_min(5.0 * fflowi_entry_count(a) / n, c.aggregate_count);
    fflowi_builder product = {
        c.aggregate_count, c.aggregate_count, n, guess, false, fflowi_galerkin_row, &c};
    FFLOWI_TRY(fflowi_csr_build(ctx, &product, coarse));
    fflow_free(ctx, c.by_column.starts);
    return FFLOW_OK;
}
#endif

/* ---- src/base/dense.h ---- */
/* Small vectors and matrices. */

/* A point or direction. Components beyond the mesh's dimension are zero, so one set of formulas
 * serves 1D, 2D and 3D. */
typedef struct fflowi_vec {
    double at[3];
} fflowi_vec;

typedef struct fflowi_tensor {
    fflowi_vec row[3];
} fflowi_tensor;

static inline fflowi_vec fflowi_vec_of(double x, double y, double z)
{
    fflowi_vec v = {{x, y, z}};
    return v;
}

static inline fflowi_vec fflowi_vec_load(int dim, const double *x)
{
    return fflowi_vec_of(x[0], dim > 1 ? x[1] : 0, dim > 2 ? x[2] : 0);
}

/* For the caller's arrays. A compiler that knows their length, but not dim, would warn of
 * fflowi_vec_load and fflowi_vec_store. */
static inline fflowi_vec fflowi_vec_copy(int dim, const double *x)
{
    fflowi_vec v = {{0, 0, 0}};
    FFLOWI_COPY(v.at, x, dim);
    return v;
}

static inline void fflowi_vec_store(int dim, fflowi_vec v, double *x)
{
    x[0] = v.at[0];
    if (dim > 1)
        x[1] = v.at[1];
    if (dim > 2)
        x[2] = v.at[2];
}

static inline fflowi_vec fflowi_axis(int axis)
{
    return fflowi_vec_of(axis == 0, axis == 1, axis == 2);
}

static inline fflowi_vec fflowi_sub(fflowi_vec a, fflowi_vec b)
{
    return fflowi_vec_of(a.at[0] - b.at[0], a.at[1] - b.at[1], a.at[2] - b.at[2]);
}

static inline fflowi_vec fflowi_scale(double s, fflowi_vec a)
{
    return fflowi_vec_of(s * a.at[0], s * a.at[1], s * a.at[2]);
}

/* a + s b */
static inline fflowi_vec fflowi_step(fflowi_vec a, double s, fflowi_vec b)
{
    return fflowi_vec_of(a.at[0] + s * b.at[0], a.at[1] + s * b.at[1], a.at[2] + s * b.at[2]);
}

/* a + t (b - a) */
static inline fflowi_vec fflowi_between(fflowi_vec a, fflowi_vec b, double t)
{
    return fflowi_step(a, t, fflowi_sub(b, a));
}

static inline double fflowi_dot(fflowi_vec a, fflowi_vec b)
{
    return a.at[0] * b.at[0] + a.at[1] * b.at[1] + a.at[2] * b.at[2];
}

static inline fflowi_vec fflowi_cross(fflowi_vec a, fflowi_vec b)
{
    return fflowi_vec_of(a.at[1] * b.at[2] - a.at[2] * b.at[1],
                         a.at[2] * b.at[0] - a.at[0] * b.at[2],
                         a.at[0] * b.at[1] - a.at[1] * b.at[0]);
}

static inline double fflowi_norm(fflowi_vec a)
{
    return sqrt(fflowi_dot(a, a));
}

static inline double fflowi_distance_squared(fflowi_vec a, fflowi_vec b)
{
    fflowi_vec d = fflowi_sub(a, b);
    return fflowi_dot(d, d);
}

/* The zero vector stays zero. */
static inline fflowi_vec fflowi_unit(fflowi_vec a)
{
    double length = fflowi_norm(a);
    return length > 0 ? fflowi_scale(1 / length, a) : a;
}

static inline fflowi_tensor fflowi_isotropic(double s)
{
    fflowi_tensor t = {{{{s, 0, 0}}, {{0, s, 0}}, {{0, 0, s}}}};
    return t;
}

static inline fflowi_vec fflowi_apply(const fflowi_tensor *t, fflowi_vec a)
{
    return fflowi_vec_of(fflowi_dot(t->row[0], a), fflowi_dot(t->row[1], a),
                         fflowi_dot(t->row[2], a));
}

/* a . t a */
static inline double fflowi_quadratic(const fflowi_tensor *t, fflowi_vec a)
{
    return fflowi_dot(a, fflowi_apply(t, a));
}

/* t += s a a^T */
static inline void fflowi_add_outer(fflowi_tensor *t, double s, fflowi_vec a)
{
    for (int i = 0; i < 3; ++i)
        t->row[i] = fflowi_step(t->row[i], s * a.at[i], a);
}

/* a = L L^T, in place in the lower triangle of a[n * n], with 1 / L_ii on the diagonal. A pivot
 * lost to rounding is stored as 0, which leaves that unknown out. Returns whether none was. */
static bool fflowi_cholesky(int n, double *a)
{
    bool is_definite = true;
    for (int i = 0; i < n; ++i) {
        double *row = FFLOWI_ROW(a, i, n);
        for (int j = 0; j <= i; ++j) {
            const double *other = FFLOWI_ROW(a, j, n);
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

static void fflowi_cholesky_solve(int n, const double *factor, double *x)
{
    for (int i = 0; i < n; ++i) {
        const double *row = FFLOWI_ROW(factor, i, n);
        double sum = x[i];
        for (int k = 0; k < i; ++k)
            sum -= row[k] * x[k];
        x[i] = sum * row[i];
    }
    for (int i = n - 1; i >= 0; --i) {
        const double *row = FFLOWI_ROW(factor, i, n);
        double value = x[i] *= row[i];
        for (int k = 0; k < i; ++k)
            x[k] -= row[k] * value;
    }
}

/* The inverse of a symmetric positive definite tensor. */
static fflowi_tensor fflowi_inverse(const fflowi_tensor *t)
{
    double factor[9];
    fflowi_tensor inverse = fflowi_isotropic(1);
    for (int i = 0; i < 3; ++i)
        fflowi_vec_store(3, t->row[i], FFLOWI_ROW(factor, i, 3));
    fflowi_cholesky(3, factor);
    for (int i = 0; i < 3; ++i)
        fflowi_cholesky_solve(3, factor, inverse.row[i].at);
    return inverse;
}

/* (k^-1 + s r)^-1: a conductivity in series with a resistivity. */
static fflowi_tensor fflowi_in_series(const fflowi_tensor *k, double s, const fflowi_tensor *r)
{
    fflowi_tensor sum = fflowi_inverse(k);
    for (int i = 0; i < 3; ++i)
        sum.row[i] = fflowi_step(sum.row[i], s, r->row[i]);
    return fflowi_inverse(&sum);
}

#if FFLOWI_HAS(MULTIGRID)
/* ---- src/sparse/clusters.h ---- */
/* Exact relaxation of small clusters of tightly coupled unknowns.
 *
 * A sliver cell, or a fault that barely resists, ties a few unknowns together so stiffly that
 * Gauss-Seidel cannot move one without the others. Each such cluster is solved as a whole. */

#define FFLOWI_TIGHT 0.55 /* of sqrt(a_ii a_jj) */
#define FFLOWI_MAX_CLUSTER 48

typedef struct fflowi_clusters {
    int count;
    fflowi_lists members;
    fflow_csr *outer; /* for each member in turn, its couplings to unknowns outside the cluster */
    double *factors;  /* for each cluster in turn, the Cholesky factor of its block */
    size_t factor_size;
} fflowi_clusters;

typedef struct fflowi_tightness {
    const fflow_csr *a;
    const double *scales;
    int *sizes; /* of the set at each root; 0 for an unknown with no tight coupling */
} fflowi_tightness;

static inline bool fflowi_is_tight(const fflowi_tightness *t, int row, int entry)
{
    int column = t->a->columns[entry];
    return (fabs(t->a->values[entry]) * t->scales[row] * t->scales[column] > FFLOWI_TIGHT) &
           (column != row);
}

static double fflowi_mark_tight_rows(void *job, fflowi_chunk chunk)
{
    const fflowi_tightness *t = (const fflowi_tightness *)job;
    int count = 0;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        bool is_tight = false;
        for (int k = t->a->row_starts[i], end = t->a->row_starts[i + 1]; k < end; ++k)
            is_tight |= fflowi_is_tight(t, i, k);
        count += t->sizes[i] = is_tight;
    }
    return count;
}

/* Turns the sizes into each unknown's cluster or -1, and returns the number of clusters. */
static int fflowi_label_clusters(fflowi_tightness *t, int *sets)
{
    const fflow_csr *a = t->a;
    int count = 0, *sizes = t->sizes;
    if (fflowi_run(fflowi_mark_tight_rows, t, a->row_count) == 0)
        return 0;
    for (int i = 0; i < a->row_count; ++i)
        for (int k = a->row_starts[i]; sizes[i] > 0 && k < a->row_starts[i + 1]; ++k) {
            int first = fflowi_sets_root(sets, i), second = fflowi_sets_root(sets, a->columns[k]);
            if (!fflowi_is_tight(t, i, k) || first == second || sizes[second] == 0 ||
                sizes[first] + sizes[second] > FFLOWI_MAX_CLUSTER)
                continue;
            sizes[first] = sizes[second] = sizes[first] + sizes[second];
            fflowi_sets_join(sets, first, second);
        }
    for (int i = 0; i < a->row_count; ++i)
        sizes[i] = sets[i] != i ? sizes[sets[i]] : sizes[i] > 1 ? count++ : -1;
    return count;
}

static void fflowi_factor_clusters(const fflow_csr *a, double factor, fflowi_clusters *c)
{
    double *block = c->factors;
    for (int cluster = 0, count = 0; cluster < c->count; ++cluster) {
        int first = c->members.starts[cluster], size = c->members.starts[cluster + 1] - first;
        const int *members = c->members.items + first;
        for (int m = 0; m < size; ++m) {
            for (int k = a->row_starts[members[m]]; k < a->row_starts[members[m] + 1]; ++k) {
                int inner = fflowi_find(members, size, a->columns[k]);
                if (inner >= 0) {
                    block[m * size + inner] = factor * a->values[k];
                } else {
                    c->outer->columns[count] = a->columns[k];
                    c->outer->values[count++] = factor * a->values[k];
                }
            }
            c->outer->row_starts[first + m + 1] = count;
        }
        fflowi_cholesky(size, block);
        block = FFLOWI_ROW(block, size, size);
    }
}

/* For the matrix factor * a, whose diagonal is 1 / scales^2. */
static fflow_status fflowi_clusters_build(fflow_context *ctx, const void *owner, const fflow_csr *a,
                                          const double *scales, double factor, fflowi_clusters *c)
{
    int n = a->row_count;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    int *sets = fflowi_sets_create(ctx, NULL, n), *labels = FFLOWI_NEW_RAW(ctx, NULL, int, n);
    FFLOWI_NEED(sets && labels);
    fflowi_tightness tightness = {a, scales, labels};
    c->count = fflowi_label_clusters(&tightness, sets);
    if (c->count > 0) {
        FFLOWI_TRY(fflowi_bucket(ctx, labels, n, c->count, &c->members));
        size_t entry_count = 0;
        for (int i = 0; i < n; ++i)
            if (labels[i] >= 0) {
                entry_count += (size_t)(a->row_starts[i + 1] - a->row_starts[i]);
                c->factor_size +=
                    (size_t)(c->members.starts[labels[i] + 1] - c->members.starts[labels[i]]);
            }
        c->outer = fflowi_csr_allocate(ctx, c->members.starts[c->count], n, entry_count);
        c->factors = FFLOWI_NEW(ctx, owner, double, c->factor_size);
        FFLOWI_NEED(c->outer && c->factors);
        fflowi_adopt(owner, c->members.starts);
        fflowi_adopt(owner, c->outer);
        fflowi_factor_clusters(a, factor, c);
    }
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* Corrects x in each cluster so that its residual vanishes, and updates r. */
static void fflowi_relax_clusters_before(const fflowi_clusters *c, const fflowi_smoother *s)
{
    const double *block = c->factors;
    double change[FFLOWI_MAX_CLUSTER];
    for (int cluster = 0; cluster < c->count; ++cluster) {
        int first = c->members.starts[cluster], size = c->members.starts[cluster + 1] - first;
        const int *members = c->members.items + first, *starts = c->outer->row_starts + first;
        for (int m = 0; m < size; ++m)
            change[m] = s->r[members[m]];
        fflowi_cholesky_solve(size, block, change);
        block = FFLOWI_ROW(block, size, size);
        for (int m = 0; m < size; ++m) {
            s->x[members[m]] += (float)change[m];
            s->r[members[m]] = 0;
            for (int k = starts[m]; k < starts[m + 1]; ++k)
                s->r[c->outer->columns[k]] -= (float)(c->outer->values[k] * change[m]);
        }
    }
}

/* The same in reverse order, from b and x. */
static void fflowi_relax_clusters_after(const fflowi_clusters *c, const fflowi_smoother *s)
{
    size_t offset = c->factor_size;
    double x[FFLOWI_MAX_CLUSTER];
    for (int cluster = c->count - 1; cluster >= 0; --cluster) {
        int first = c->members.starts[cluster], size = c->members.starts[cluster + 1] - first;
        const int *members = c->members.items + first, *starts = c->outer->row_starts + first;
        for (int m = 0; m < size; ++m) {
            x[m] = s->b[members[m]];
            for (int k = starts[m]; k < starts[m + 1]; ++k)
                x[m] -= c->outer->values[k] * s->x[c->outer->columns[k]];
        }
        offset -= (size_t)size * (size_t)size;
        fflowi_cholesky_solve(size, c->factors + offset, x);
        for (int m = 0; m < size; ++m)
            s->x[members[m]] = (float)x[m];
    }
}

/* ---- src/sparse/amg.h ---- */
/* Algebraic multigrid. The hierarchy is computed in double precision and stored in single, which
 * halves the memory that a cycle reads. The Krylov method around it restores the accuracy. */

#define FFLOWI_MAX_LEVELS 24
#define FFLOWI_SMALL_LEVEL 15 /* one this many times smaller than the finest is cycled twice */

typedef struct fflowi_level {
    int size;
    fflowi_smoother smoother;
    fflowi_clusters clusters;
    fflowi_transfer transfer;     /* to the next level */
    double *factor, *solution;    /* on a last level that is solved directly */
    float *kept, *row_sums;       /* [size] on a level that is cycled twice */
    struct fflowi_level *coarser; /* NULL on the last level */
} fflowi_level;

typedef struct fflowi_amg {
    fflow_preconditioner preconditioner;
    fflowi_level *finest;
    double factor; /* the matrices are stored times this, to suit a float's range */
    /* While it is applied: */
    const double *r;
    double *z, r_scale;
} fflowi_amg;

static void fflowi_solve_last_level(const fflowi_level *level)
{
    for (int i = 0; i < level->size; ++i)
        level->solution[i] = level->smoother.b[i];
    fflowi_cholesky_solve(level->size, level->factor, level->solution);
    for (int i = 0; i < level->size; ++i)
        level->smoother.x[i] = (float)level->solution[i];
}

static void fflowi_cycle(fflowi_level *level);

/* One pass from b to x, which uses b up. The recursion is at most FFLOWI_MAX_LEVELS deep.
 * NOLINTNEXTLINE(misc-no-recursion) */
static void fflowi_pass(fflowi_level *level)
{
    fflowi_smooth_before(&level->smoother);
    fflowi_relax_clusters_before(&level->clusters, &level->smoother);
    if (level->coarser) {
        fflowi_restrict(&level->transfer);
        fflowi_cycle(level->coarser);
        fflowi_prolong(&level->transfer);
    }
    fflowi_relax_clusters_after(&level->clusters, &level->smoother);
    fflowi_smooth_after(&level->smoother);
}

/* A V-cycle on the fine levels. On the small ones, where it costs little, a second pass on the
 * residual makes it a W-cycle, which keeps the iterations from growing with the levels.
 * NOLINTNEXTLINE(misc-no-recursion) */
static void fflowi_cycle(fflowi_level *level)
{
    const fflowi_smoother *s = &level->smoother;
    if (level->factor) {
        fflowi_solve_last_level(level);
        return;
    }
    if (level->kept)
        FFLOWI_COPY(level->kept, s->b, level->size);
    fflowi_pass(level);
    if (!level->kept)
        return;
    FFLOWI_COPY(s->b, level->kept, level->size);
    fflowi_subtract_product(s, level->row_sums, s->b);
    FFLOWI_COPY(level->kept, s->x, level->size);
    fflowi_pass(level);
    for (int i = 0; i < level->size; ++i)
        s->x[i] += level->kept[i];
}

static double fflowi_amg_squares(void *job, fflowi_chunk chunk)
{
    const double *r = ((const fflowi_amg *)job)->r + chunk.begin;
    return fflowi_inner(chunk.end - chunk.begin, r, r);
}

static double fflowi_amg_load(void *job, fflowi_chunk chunk)
{
    const fflowi_amg *amg = (const fflowi_amg *)job;
    for (int i = chunk.begin; i < chunk.end; ++i)
        amg->finest->smoother.b[i] = (float)(amg->r_scale * amg->r[i]);
    return 0;
}

static double fflowi_amg_unload(void *job, fflowi_chunk chunk)
{
    const fflowi_amg *amg = (const fflowi_amg *)job;
    double scale = amg->factor / amg->r_scale;
    for (int i = chunk.begin; i < chunk.end; ++i)
        amg->z[i] = scale * amg->finest->smoother.x[i];
    return 0;
}

static void fflowi_amg_apply(void *user, const double *r, double *z)
{
    fflowi_amg *amg = (fflowi_amg *)user;
    int n = amg->finest->size;
    amg->r = r;
    amg->z = z;
    double squares = fflowi_run(fflowi_amg_squares, amg, n);
    amg->r_scale = squares > 0 ? 1 / sqrt(squares) : 1;
    fflowi_run(fflowi_amg_load, amg, n);
    fflowi_cycle(amg->finest);
    fflowi_run(fflowi_amg_unload, amg, n);
}

static fflowi_level *fflowi_add_level(fflow_context *ctx, fflowi_amg *amg, fflowi_level *finer,
                                      int size)
{
    fflowi_level *level = FFLOWI_NEW(ctx, amg, fflowi_level, 1);
    bool is_doubled =
        finer && size < amg->finest->size / FFLOWI_SMALL_LEVEL && size < finer->size / 4;
    float *vectors = FFLOWI_NEW_RAW(ctx, amg, float, (is_doubled ? 5 : 3) * (size_t)size);
    if (!level || !vectors)
        return NULL;
    level->size = size;
    level->smoother.x = vectors;
    level->smoother.b = FFLOWI_ROW(vectors, 1, size);
    level->smoother.r = FFLOWI_ROW(vectors, 2, size);
    level->kept = is_doubled ? FFLOWI_ROW(vectors, 3, size) : NULL;
    level->row_sums = is_doubled ? FFLOWI_ROW(vectors, 4, size) : NULL;
    ++amg->preconditioner.level_count;
    if (!finer)
        return amg->finest = level;
    finer->transfer.fine = &finer->smoother;
    finer->transfer.coarse = &level->smoother;
    return finer->coarser = level;
}

static fflow_status fflowi_factor_last_level(fflow_context *ctx, fflowi_amg *amg,
                                             const fflow_csr *a, fflowi_level *level)
{
    size_t n = (size_t)a->row_count;
    level->factor = FFLOWI_NEW(ctx, amg, double, n *n + n);
    FFLOWI_NEED(level->factor);
    level->solution = level->factor + n * n;
    for (int i = 0; i < a->row_count; ++i)
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            FFLOWI_ROW(level->factor, i, n)[a->columns[k]] = amg->factor * a->values[k];
    if (!fflowi_cholesky(a->row_count, level->factor) && level == amg->finest)
        return FFLOWI_FAIL(ctx, FFLOW_SINGULAR, "the matrix is not positive definite");
    amg->preconditioner.entry_count += n * n;
    return FFLOW_OK;
}

typedef struct fflowi_scaling {
    const fflow_csr *a;
    double *scales;
} fflowi_scaling;

/* scales = 1 / sqrt(a_ii), or 0 where a_ii is not positive. Returns how often that is. */
static double fflowi_scale_rows(void *job, fflowi_chunk chunk)
{
    const fflowi_scaling *s = (const fflowi_scaling *)job;
    int bad_count = 0;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        double diagonal = fflowi_csr_diagonal(s->a, i);
        s->scales[i] = diagonal > 0 ? 1 / sqrt(diagonal) : 0;
        bad_count += !(diagonal > 0);
    }
    return bad_count;
}

/* Sets up a level's smoothers. Unless *coarse is given, finds it and *prolongator. */
static fflow_status fflowi_prepare_level(fflow_context *ctx, fflowi_amg *amg, const fflow_csr *a,
                                         fflowi_level *level, double threshold,
                                         fflowi_prolongator **prolongator, fflow_csr **coarse)
{
    fflowi_scaling s = {a, FFLOWI_NEW_RAW(ctx, NULL, double, a->row_count)};
    FFLOWI_NEED(s.scales);
    if (fflowi_run(fflowi_scale_rows, &s, a->row_count) > 0 && level == amg->finest)
        return FFLOWI_FAIL(ctx, FFLOW_SINGULAR,
                           "the matrix is not positive definite: a diagonal entry is not positive");
    FFLOWI_TRY(fflowi_smoother_build(ctx, amg, a, s.scales, amg->factor, &level->smoother));
    FFLOWI_TRY(fflowi_clusters_build(ctx, amg, a, s.scales, amg->factor, &level->clusters));
    for (int i = 0; level->row_sums && i < a->row_count; ++i) {
        double sum = 0;
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            sum += a->values[k];
        level->row_sums[i] = (float)(amg->factor * sum);
    }
    if (!*coarse)
        FFLOWI_TRY(fflowi_coarsen(ctx, a, s.scales, threshold, prolongator, coarse));
    fflow_free(ctx, s.scales);
    amg->preconditioner.entry_count += ((size_t)fflowi_entry_count(a) + (size_t)a->row_count) / 2;
    return FFLOW_OK;
}

/* A scratch hierarchy for a. The caller may supply the first prolongator and coarse matrix, which
 * are taken over; otherwise they are NULL. */
static fflow_status fflowi_amg_build(fflow_context *ctx, const fflow_csr *a, double strength,
                                     fflowi_prolongator *prolongator, fflow_csr *coarse,
                                     fflow_preconditioner **result)
{
    fflowi_amg *amg = FFLOWI_NEW(ctx, NULL, fflowi_amg, 1);
    FFLOWI_NEED(amg);
    amg->preconditioner.apply = fflowi_amg_apply;
    amg->preconditioner.user = amg;
    double diagonal = a->row_count > 0 ? fflowi_csr_diagonal(a, a->row_count / 2) : 1;
    amg->factor = diagonal > 0 ? 1 / diagonal : 1;
    /* A dense factor of this size is about as large as a few vectors. */
    double direct_size = fflowi_min(20 + sqrt(a->row_count), 300);

    fflowi_level *level = NULL;
    fflow_csr *held = NULL;
    for (int depth = coarse ? -1 : 0; a; ++depth) {
        level = fflowi_add_level(ctx, amg, level, a->row_count);
        FFLOWI_NEED(level);
        bool is_direct = a->row_count <= direct_size;
        if (is_direct)
            FFLOWI_TRY(fflowi_factor_last_level(ctx, amg, a, level));
        else
            FFLOWI_TRY(fflowi_prepare_level(ctx, amg, a, level, ldexp(strength, -depth),
                                            &prolongator, &coarse));
        bool goes_on = !is_direct && coarse->row_count > 0 && depth + 2 < FFLOWI_MAX_LEVELS;
        if (goes_on)
            FFLOWI_TRY(fflowi_transfer_build(ctx, amg, prolongator, &level->transfer));
        else
            fflow_free(ctx, prolongator);
        fflow_free(ctx, held);
        held = coarse;
        a = goes_on ? coarse : NULL;
        prolongator = NULL;
        coarse = NULL;
    }
    fflow_free(ctx, held);
    *result = &amg->preconditioner;
    return FFLOW_OK;
}
#endif

/* ---- src/sparse/calls.h ---- */
/* The public calls of the sparse linear algebra. */

FFLOW_API fflow_status fflow_csr_create(fflow_context *ctx, int row_count, int column_count,
                                        const int *rows, const int *columns, const double *values,
                                        int count, fflow_csr **matrix)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_csr *made = NULL;
    fflow_status status = FFLOWI_CALL(BLOCKS, fflowi_csr_from_entries, ctx, row_count, column_count,
                                      rows, columns, values, count, &made);
    *matrix = (fflow_csr *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_csr_spectral_radius(fflow_context *ctx, const fflow_csr *matrix,
                                                 double *radius)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(ctx, mark,
                         FFLOWI_CALL(BLOCKS, fflowi_power_iteration, ctx, matrix, radius));
}

FFLOW_API fflow_status fflow_csr_eigenvalues(fflow_context *ctx, const fflow_csr *matrix,
                                             double *real, double *imaginary)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(
        ctx, mark, FFLOWI_CALL(BLOCKS, fflowi_dense_eigenvalues, ctx, matrix, real, imaginary));
}

static fflow_status fflowi_factor_call(fflow_context *ctx, const fflow_csr *matrix, int level,
                                       bool is_cholesky, fflow_preconditioner **preconditioner)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_preconditioner *made = NULL;
    fflow_status status =
        FFLOWI_CALL(BLOCKS, fflowi_factor_given, ctx, matrix, level, is_cholesky, &made);
    *preconditioner = (fflow_preconditioner *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_ilu_create(fflow_context *ctx, const fflow_csr *matrix, int level,
                                        fflow_preconditioner **preconditioner)
{
    return fflowi_factor_call(ctx, matrix, level, false, preconditioner);
}

FFLOW_API fflow_status fflow_ic_create(fflow_context *ctx, const fflow_csr *matrix, int level,
                                       fflow_preconditioner **preconditioner)
{
    return fflowi_factor_call(ctx, matrix, level, true, preconditioner);
}

FFLOW_API fflow_status fflow_amg_create(fflow_context *ctx, const fflow_csr *matrix,
                                        fflow_preconditioner **preconditioner)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_preconditioner *made = NULL;
    fflow_status status = FFLOWI_CALL(BLOCKS, fflowi_csr_check_square, ctx, matrix);
    if (status == FFLOW_OK)
        status =
            FFLOWI_CALL(MULTIGRID, fflowi_amg_build, ctx, matrix, FFLOWI_STRONG, NULL, NULL, &made);
    *preconditioner = (fflow_preconditioner *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_gmres(fflow_context *ctx, const fflow_csr *matrix, const double *b,
                                   double *x, fflow_iteration *iteration)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(
        ctx, mark, FFLOWI_CALL(BLOCKS, fflowi_iterate_given, ctx, false, matrix, b, x, iteration));
}

FFLOW_API fflow_status fflow_cg(fflow_context *ctx, const fflow_csr *matrix, const double *b,
                                double *x, fflow_iteration *iteration)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(
        ctx, mark, FFLOWI_CALL(BLOCKS, fflowi_iterate_given, ctx, true, matrix, b, x, iteration));
}

/* ---- src/mesh/simplex.h ---- */
/* The geometry of one segment, triangle or tetrahedron. */

typedef struct fflowi_simplex {
    int count; /* dim + 1 corners for a cell, dim for a face */
    fflowi_vec corner[FFLOWI_MAX_CORNERS];
} fflowi_simplex;

/* Unused corners repeat the first. */
FFLOWI_INLINE fflowi_simplex fflowi_simplex_gather(int dim, const double *vertices,
                                                   const int *corners, int count)
{
    fflowi_simplex s;
    s.count = count;
    s.corner[0] = fflowi_vec_load(dim, FFLOWI_ROW(vertices, corners[0], dim));
    s.corner[1] = fflowi_vec_load(dim, FFLOWI_ROW(vertices, corners[count > 1 ? 1 : 0], dim));
    s.corner[2] = fflowi_vec_load(dim, FFLOWI_ROW(vertices, corners[count > 2 ? 2 : 0], dim));
    s.corner[3] = fflowi_vec_load(dim, FFLOWI_ROW(vertices, corners[count > 3 ? 3 : 0], dim));
    return s;
}

/* Axis by axis. */
static inline fflowi_vec fflowi_stretched(fflowi_vec x, fflowi_vec stretch)
{
    return fflowi_vec_of(x.at[0] * stretch.at[0], x.at[1] * stretch.at[1], x.at[2] * stretch.at[2]);
}

static inline fflowi_simplex fflowi_simplex_stretched(fflowi_simplex s, fflowi_vec stretch)
{
    for (int k = 0; k < FFLOWI_MAX_CORNERS; ++k)
        s.corner[k] = fflowi_stretched(s.corner[k], stretch);
    return s;
}

/* The edge from corner 0 to corner k, or a unit axis where the cell has no such corner. */
FFLOWI_INLINE fflowi_vec fflowi_simplex_edge(const fflowi_simplex *s, int k)
{
    return k < s->count ? fflowi_sub(s->corner[k], s->corner[0]) : fflowi_axis(k - 1);
}

/* a x b, without the cancellation that nearly parallel vectors suffer. */
static fflowi_vec fflowi_careful_cross(fflowi_vec a, fflowi_vec b)
{
    double squared = fflowi_dot(a, a);
    return fflowi_cross(a, squared > 0 ? fflowi_step(b, -fflowi_dot(a, b) / squared, a) : b);
}

/* The cross products of the edges from corner 0 in turn, and their determinant. A needle's would be
 * lost to rounding in the plain formula. */
FFLOWI_INLINE double fflowi_simplex_cofactors(const fflowi_simplex *s, fflowi_vec *cofactors)
{
    fflowi_vec a = fflowi_simplex_edge(s, 1), b = fflowi_simplex_edge(s, 2),
               c = fflowi_simplex_edge(s, 3);
    cofactors[0] = fflowi_cross(b, c);
    cofactors[1] = fflowi_cross(c, a);
    cofactors[2] = fflowi_cross(a, b);
    double determinant = fflowi_dot(a, cofactors[0]);
    if (determinant * determinant > 1e-12 * fflowi_dot(a, a) * fflowi_dot(b, b) * fflowi_dot(c, c))
        return determinant;
    cofactors[0] = fflowi_careful_cross(b, c);
    cofactors[1] = fflowi_careful_cross(c, a);
    cofactors[2] = fflowi_careful_cross(a, b);
    return fflowi_dot(a, cofactors[0]);
}

static inline double fflowi_simplex_factor(const fflowi_simplex *s)
{
    return s->count == 4 ? 1.0 / 6 : s->count == 3 ? 0.5 : 1;
}

/* A cell's signed measure. */
FFLOWI_INLINE double fflowi_simplex_volume(const fflowi_simplex *s)
{
    fflowi_vec cofactors[FFLOW_MAX_DIM];
    return fflowi_simplex_cofactors(s, cofactors) * fflowi_simplex_factor(s);
}

/* The gradients of a cell's barycentric coordinates. Returns its measure. */
FFLOWI_INLINE double fflowi_simplex_gradients(const fflowi_simplex *s, fflowi_vec *gradient)
{
    fflowi_vec cofactors[FFLOW_MAX_DIM];
    double determinant = fflowi_simplex_cofactors(s, cofactors), inverse = 1 / determinant;
    gradient[1] = fflowi_scale(inverse, cofactors[0]);
    gradient[2] = fflowi_scale(s->count > 2 ? inverse : 0, cofactors[1]);
    gradient[3] = fflowi_scale(s->count > 3 ? inverse : 0, cofactors[2]);
    gradient[0] = fflowi_sub(fflowi_sub(fflowi_scale(-1, gradient[1]), gradient[2]), gradient[3]);
    return fabs(determinant) * fflowi_simplex_factor(s);
}

/* A face's normal times its measure: +x in 1D, the direction turned clockwise in 2D, and by the
 * right-hand rule in 3D. */
static fflowi_vec fflowi_simplex_normal(const fflowi_simplex *face)
{
    if (face->count == 1)
        return fflowi_axis(0);
    fflowi_vec first = fflowi_simplex_edge(face, 1);
    if (face->count == 2)
        return fflowi_vec_of(first.at[1], -first.at[0], 0);
    return fflowi_scale(0.5, fflowi_careful_cross(first, fflowi_simplex_edge(face, 2)));
}

static fflowi_vec fflowi_simplex_point(const fflowi_simplex *s, const double *weights)
{
    fflowi_vec offset = fflowi_vec_of(0, 0, 0);
    for (int k = 1; k < s->count; ++k)
        /* NOLINTNEXTLINE(*CallAndMessage): there is a weight for each corner */
        offset = fflowi_step(offset, weights[k], fflowi_sub(s->corner[k], s->corner[0]));
    return fflowi_step(s->corner[0], 1, offset);
}

static fflowi_vec fflowi_simplex_centre(const fflowi_simplex *s)
{
    double w = 1.0 / s->count, weights[FFLOWI_MAX_CORNERS] = {w, w, w, w};
    return fflowi_simplex_point(s, weights);
}

/* The barycentric coordinates of x in a cell. Returns the smallest, which is negative outside. */
static double fflowi_simplex_weights(const fflowi_simplex *s, fflowi_vec x, double *weights)
{
    fflowi_vec gradient[FFLOWI_MAX_CORNERS];
    fflowi_simplex_gradients(s, gradient);
    double smallest = 1;
    for (int k = 0; k < s->count; ++k) {
        weights[k] = fflowi_dot(gradient[k], fflowi_sub(x, s->corner[k ? 0 : 1]));
        smallest = fflowi_min(smallest, weights[k]);
    }
    return smallest;
}

/* The longest edge's length. */
FFLOWI_INLINE double fflowi_simplex_diameter(const fflowi_simplex *s)
{
    const fflowi_vec *c = s->corner;
    double first =
        fflowi_max(fflowi_distance_squared(c[0], c[1]), fflowi_distance_squared(c[2], c[3]));
    double second =
        fflowi_max(fflowi_distance_squared(c[0], c[2]), fflowi_distance_squared(c[1], c[3]));
    double third =
        fflowi_max(fflowi_distance_squared(c[0], c[3]), fflowi_distance_squared(c[1], c[2]));
    return sqrt(fflowi_max(first, fflowi_max(second, third)));
}

/* A cell's smallest height. */
static double fflowi_simplex_thickness(const fflowi_simplex *s)
{
    fflowi_vec gradients[FFLOWI_MAX_CORNERS];
    double steepest = 0;
    if (!(fflowi_simplex_gradients(s, gradients) > 0))
        return 0;
    for (int k = 0; k < FFLOWI_MAX_CORNERS; ++k)
        steepest = fflowi_max(steepest, fflowi_dot(gradients[k], gradients[k]));
    return 1 / sqrt(steepest);
}

static double fflowi_simplex_aspect(const fflowi_simplex *s)
{
    return fflowi_simplex_diameter(s) / fflowi_simplex_thickness(s);
}

/* A cell's signed measure over its diameter to the power dim: near 0 for a sliver. */
FFLOWI_INLINE double fflowi_simplex_quality(const fflowi_simplex *s)
{
    double diameter = fflowi_simplex_diameter(s), power = diameter;
    for (int k = 2; k < s->count; ++k)
        power *= diameter;
    return diameter > 0 ? fflowi_simplex_volume(s) / power : 0;
}

/* ---- src/mesh/topology.h ---- */
/* A topology is a mesh as the library holds it: checked, and with its faces matched up.
 *
 * Side cell * (dim + 1) + k is the face of that cell opposite its corner k, seen from inside. */

/* What a face group holds beside its public fields. */
typedef struct fflowi_group_faces {
    int *sides;   /* [count] the side behind each face's normal if there is one; -1: no cell's */
    int *sources; /* [count] the given face, or part of a shape, that each came from */
    const double *weights; /* [count] surface that each stands for, over its measure; or NULL */
} fflowi_group_faces;

typedef struct fflowi_topology {
    fflow_mesh mesh; /* first, so that a pointer to either is a pointer to both */
    /* The mesh's arrays, writable. */
    double *vertices;
    int *cells, *parents;
    fflow_group *groups;
    fflowi_group_faces *faces; /* [group_count] */
    int *across;               /* [sides] the same face seen from the next cell, or -1 */
    signed char flatness[3];   /* cells count as round once axis i is stretched by 2^flatness[i] */
    bool is_approximate;       /* it only approximates some surface */
    bool has_inactive_rock;    /* whose cells have left it */
} fflowi_topology;

/* The factors are powers of two, so that stretching and shrinking round nothing. */
static inline fflowi_vec fflowi_stretch_of(const fflowi_topology *topology, int power)
{
    return fflowi_vec_of(ldexp(1, power * topology->flatness[0]),
                         ldexp(1, power * topology->flatness[1]),
                         ldexp(1, power * topology->flatness[2]));
}

static inline int fflowi_side_count(const fflow_mesh *mesh)
{
    return mesh->cell_count * (mesh->dim + 1);
}

/* Constant divisors spare a division instruction. */
static inline int fflowi_side_cell(const fflow_mesh *mesh, int side)
{
    return mesh->dim == 3 ? side / 4 : mesh->dim == 2 ? side / 3 : side / 2;
}

static inline int fflowi_side_corner(const fflow_mesh *mesh, int side)
{
    return side - fflowi_side_cell(mesh, side) * (mesh->dim + 1);
}

/* A side's corner i of dim, as an index into mesh->cells or any other array by corner. */
static inline int fflowi_side_entry(const fflow_mesh *mesh, int side, int i)
{
    int opposite = fflowi_side_corner(mesh, side);
    return side - opposite + i + (i >= opposite);
}

static inline void fflowi_side_vertices(const fflow_mesh *mesh, int side, int *vertices)
{
    for (int i = 0; i < mesh->dim; ++i)
        vertices[i] = mesh->cells[fflowi_side_entry(mesh, side, i)];
}

/* The corner of side `other`'s cell that is at the same vertex as `entry`. */
static inline int fflowi_matching_entry(const fflow_mesh *mesh, int entry, int other)
{
    int first = other - fflowi_side_corner(mesh, other);
    return first + fflowi_find(mesh->cells + first, mesh->dim + 1, mesh->cells[entry]);
}

/* Reverses a face's normal, in 2D or 3D. */
static inline void fflowi_flip_face(int *vertices)
{
    int first = vertices[0];
    vertices[0] = vertices[1];
    vertices[1] = first;
}

static inline fflowi_vec fflowi_vertex(const fflow_mesh *mesh, int vertex)
{
    return fflowi_vec_load(mesh->dim, FFLOWI_ROW(mesh->vertices, vertex, mesh->dim));
}

FFLOWI_INLINE fflowi_simplex fflowi_cell_simplex(const fflow_mesh *mesh, int cell)
{
    return fflowi_simplex_gather(mesh->dim, mesh->vertices,
                                 FFLOWI_ROW(mesh->cells, cell, mesh->dim + 1), mesh->dim + 1);
}

static fflowi_simplex fflowi_face_simplex(const fflow_mesh *mesh, const int *vertices)
{
    return fflowi_simplex_gather(mesh->dim, mesh->vertices, vertices, mesh->dim);
}

static fflowi_simplex fflowi_side_simplex(const fflow_mesh *mesh, int side)
{
    int vertices[FFLOW_MAX_DIM] = {0, 0, 0};
    fflowi_side_vertices(mesh, side, vertices);
    return fflowi_face_simplex(mesh, vertices);
}

static fflowi_vec fflowi_cell_centre(const fflow_mesh *mesh, int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
    return fflowi_simplex_centre(&s);
}

static fflowi_vec fflowi_side_centre(const fflow_mesh *mesh, int side)
{
    fflowi_simplex s = fflowi_side_simplex(mesh, side);
    return fflowi_simplex_centre(&s);
}

static double fflowi_cell_measure(const fflow_mesh *mesh, int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
    return fabs(fflowi_simplex_volume(&s));
}

/* The normal that points out of a side's cell, times the face's measure. */
static fflowi_vec fflowi_side_normal(const fflow_mesh *mesh, int side)
{
    fflowi_simplex face = fflowi_side_simplex(mesh, side);
    fflowi_vec normal = fflowi_simplex_normal(&face);
    fflowi_vec inward = fflowi_sub(fflowi_vertex(mesh, mesh->cells[side]), face.corner[0]);
    return fflowi_scale(fflowi_dot(normal, inward) > 0 ? -1 : 1, normal);
}

static void fflowi_mark_side_vertices(const fflow_mesh *mesh, int side, bool *is_marked)
{
    for (int i = 0; i < mesh->dim; ++i)
        is_marked[mesh->cells[fflowi_side_entry(mesh, side, i)]] = true;
}

static void fflowi_mark_boundary_vertices(const fflowi_topology *topology, bool *is_marked)
{
    for (int side = 0, count = fflowi_side_count(&topology->mesh); side < count; ++side)
        if (topology->across[side] < 0)
            fflowi_mark_side_vertices(&topology->mesh, side, is_marked);
}

/* A direction of the mesh as a direction in space. */
static fflowi_vec fflowi_direction_in_space(const fflow_mesh *mesh, fflowi_vec direction)
{
    fflowi_vec sum = fflowi_vec_of(0, 0, 0);
    for (int i = 0; i < mesh->dim; ++i)
        sum = fflowi_step(sum, direction.at[i], fflowi_vec_load(3, mesh->axes[i]));
    return sum;
}

static fflowi_vec fflowi_point_in_space(const fflow_mesh *mesh, fflowi_vec x)
{
    return fflowi_step(fflowi_vec_load(3, mesh->origin), 1, fflowi_direction_in_space(mesh, x));
}

static double fflowi_box_diagonal(const fflow_box *box)
{
    return fflowi_norm(
        fflowi_sub(fflowi_vec_load(box->dim, box->upper), fflowi_vec_load(box->dim, box->lower)));
}

/* A length that the rounding of coordinates in this box cannot reach. */
static double fflowi_box_resolution(const fflow_box *box)
{
    double largest = 0;
    for (int i = 0; i < box->dim; ++i)
        largest = fflowi_max(largest, fflowi_max(fabs(box->lower[i]), fabs(box->upper[i])));
    return 8 * DBL_EPSILON * largest;
}

static bool fflowi_box_holds(const fflow_box *box, fflowi_vec x, double slack)
{
    for (int i = 0; i < box->dim; ++i)
        if (!(x.at[i] >= box->lower[i] - slack && x.at[i] <= box->upper[i] + slack))
            return false;
    return true;
}

static inline fflow_box fflowi_box_stretched(fflow_box box, fflowi_vec stretch)
{
    for (int i = 0; i < 3; ++i) {
        box.lower[i] *= stretch.at[i];
        box.upper[i] *= stretch.at[i];
    }
    return box;
}

static fflow_box fflowi_box_empty(int dim)
{
    fflow_box box = {dim, {0, 0, 0}, {0, 0, 0}};
    for (int i = 0; i < dim; ++i) {
        box.lower[i] = DBL_MAX;
        box.upper[i] = -DBL_MAX;
    }
    return box;
}

static inline void fflowi_box_include(fflow_box *box, fflowi_vec x)
{
    for (int i = 0; i < 3; ++i) {
        box->lower[i] = fflowi_min(box->lower[i], x.at[i]);
        box->upper[i] = fflowi_max(box->upper[i], x.at[i]);
    }
}

/* A scratch mesh with unset vertices and cells and room for groups, placed in space as `like` is.
 * Fill it in, and then call fflowi_topology_connect. */
static fflowi_topology *fflowi_topology_allocate(fflow_context *ctx, const fflow_mesh *like,
                                                 int vertex_count, int cell_count,
                                                 int group_capacity)
{
    fflowi_topology *topology = FFLOWI_NEW(ctx, NULL, fflowi_topology, 1);
    if (!topology)
        return NULL;
    fflow_mesh *mesh = &topology->mesh;
    mesh->internal = topology;
    mesh->dim = like->dim;
    mesh->vertex_count = vertex_count;
    mesh->cell_count = cell_count;
    FFLOWI_COPY(mesh->origin, like->origin, 3);
    if (like->internal == like) {
        const fflowi_topology *old = (const fflowi_topology *)like->internal;
        FFLOWI_COPY(topology->flatness, old->flatness, 3);
        topology->is_approximate = old->is_approximate;
        topology->has_inactive_rock = old->has_inactive_rock;
    }
    bool has_axes = fflowi_norm(fflowi_vec_load(3, like->axes[0])) > 0;
    for (int i = 0; i < like->dim; ++i)
        fflowi_vec_store(3, has_axes ? fflowi_vec_load(3, like->axes[i]) : fflowi_axis(i),
                         mesh->axes[i]);
    mesh->vertices = topology->vertices =
        FFLOWI_NEW_RAW(ctx, topology, double, (size_t)vertex_count *(size_t)like->dim);
    mesh->cells = topology->cells = FFLOWI_NEW_RAW(ctx, topology, int, fflowi_side_count(mesh));
    mesh->groups = topology->groups = FFLOWI_NEW(ctx, topology, fflow_group, group_capacity);
    topology->faces = FFLOWI_NEW(ctx, topology, fflowi_group_faces, group_capacity);
    return topology->vertices && topology->cells && topology->groups && topology->faces ? topology
                                                                                        : NULL;
}

/* Gives a mesh copies of these groups, with room for their members but none filled in. They share
 * one block, because a mesh may have thousands. */
static fflow_status fflowi_topology_allocate_groups(fflow_context *ctx, fflowi_topology *topology,
                                                    const fflow_group *groups, int count)
{
    size_t dim = (size_t)topology->mesh.dim, number_count = 0, name_bytes = 0;
    for (int g = 0; g < count; ++g) {
        number_count += (size_t)groups[g].count * (groups[g].kind == FFLOW_FACES ? dim + 2 : 1);
        name_bytes += (groups[g].name ? strlen(groups[g].name) : 0) + 1;
    }
    int *numbers = FFLOWI_NEW(ctx, topology, int, number_count);
    char *names = FFLOWI_NEW(ctx, topology, char, name_bytes);
    FFLOWI_NEED(numbers && names);
    topology->mesh.group_count = count;
    for (int g = 0; g < count; ++g) {
        size_t size = (size_t)groups[g].count, length = groups[g].name ? strlen(groups[g].name) : 0;
        if (length > 0)
            memcpy(names, groups[g].name, length + 1);
        memmove(&topology->groups[g], &groups[g], sizeof *groups);
        topology->groups[g].name = names;
        names += length + 1;
        topology->groups[g].members = numbers;
        numbers += groups[g].kind == FFLOW_FACES ? size * dim : size;
        if (groups[g].kind == FFLOW_FACES) {
            topology->faces[g].sides = numbers;
            topology->faces[g].sources = numbers + size;
            numbers += 2 * size;
        }
    }
    return FFLOW_OK;
}

/* A group's members, writable. */
static inline int *fflowi_topology_members(fflowi_topology *topology, int group)
{
    return (int *)topology->groups[group].members;
}

/* ---- src/mesh/faces.h ---- */
/* Face topology in linear time: sides are filed under their smallest vertex, and matched within
 * each vertex's short list by a hash table. */

/* A face, filed under its smallest vertex. In 2D `middle` repeats `high`, and in 1D both repeat
 * that. */
typedef struct fflowi_filed_face {
    int middle, high, side;
} fflowi_filed_face;

typedef struct fflowi_face_index {
    fflowi_topology *topology;
    int *starts; /* by vertex */
    fflowi_filed_face *faces;
    int *tables; /* for each chunk: a cursor for each vertex, and later a hash table */
    size_t table_size;
    double *measures; /* [cells] */
} fflowi_face_index;

/* Sorts a face's vertices. Returns the smallest. */
FFLOWI_INLINE int fflowi_sort_face(int dim, int a, int b, int c, fflowi_filed_face *face)
{
    int low = a < b ? a : b, high = a < b ? b : a;
    low = c < low ? c : low;
    face->high = c > high ? c : high;
    face->middle = dim == 3 ? a ^ b ^ c ^ low ^ face->high : face->high;
    return low;
}

/* Counts the sides under their vertices or, once there is room, files them. */
static double fflowi_file_sides(void *job, fflowi_chunk chunk)
{
    const fflowi_face_index *index = (const fflowi_face_index *)job;
    const fflow_mesh *mesh = &index->topology->mesh;
    fflowi_filed_face *faces = index->faces;
    int dim = mesh->dim, *cursors = FFLOWI_ROW(index->tables, chunk.index, index->table_size);
    for (int cell = chunk.begin, side = cell * (dim + 1); cell < chunk.end; ++cell) {
        const int *corners = mesh->cells + side;
        int a = corners[1], b = corners[dim > 1 ? 2 : 1], c = corners[dim];
        for (int k = 0; k <= dim; ++k) {
            fflowi_filed_face face = {0, 0, side++};
            int place = cursors[fflowi_sort_face(dim, a, b, c, &face)]++;
            if (faces)
                faces[place] = face;
            /* The next side has corner k in place of corner k + 1. */
            a = k == 0 ? corners[k] : a;
            b = k == (dim > 1) ? corners[k] : b;
            c = k == dim - 1 ? corners[k] : c;
        }
    }
    return 0;
}

/* Returns through *longest the most faces at a vertex. */
static fflow_status fflowi_index_faces(fflow_context *ctx, fflowi_face_index *index, int *longest)
{
    const fflow_mesh *mesh = &index->topology->mesh;
    int chunk_count = fflowi_chunk_count(mesh->cell_count), count = *longest = 0;
    index->table_size = (size_t)mesh->vertex_count;
    index->starts = FFLOWI_NEW(ctx, NULL, int, index->table_size + 1);
    index->tables = FFLOWI_NEW(ctx, NULL, int, index->table_size *(size_t)chunk_count);
    fflowi_filed_face *faces =
        FFLOWI_NEW_RAW(ctx, NULL, fflowi_filed_face, fflowi_side_count(mesh));
    FFLOWI_NEED(index->starts && index->tables && faces);
    fflowi_run(fflowi_file_sides, index, mesh->cell_count);
    for (int v = 0; v < mesh->vertex_count; index->starts[++v] = count) {
        for (int c = 0; c < chunk_count; ++c) {
            int *cursor = &FFLOWI_ROW(index->tables, c, index->table_size)[v], size = *cursor;
            *cursor = count;
            count += size;
        }
        *longest = count - index->starts[v] > *longest ? count - index->starts[v] : *longest;
    }
    index->faces = faces;
    fflowi_run(fflowi_file_sides, index, mesh->cell_count);
    fflow_free(ctx, index->tables);
    return FFLOW_OK;
}

/* The hash table's slot for faces[i]. Slots hold places in `faces`, and those before `first`, which
 * are of earlier vertices, count as free. */
static inline int *fflowi_face_slot(const fflowi_filed_face *faces, int first, int i, int *slots,
                                    uint32_t mask)
{
    uint32_t hash = (uint32_t)faces[i].middle * 0x9E3779B1u + (uint32_t)faces[i].high * 0x85EBCA6Bu;
    for (hash ^= hash >> 15;; ++hash) {
        int *slot = &slots[hash & mask];
        const fflowi_filed_face *held = &faces[*slot < first ? i : *slot];
        if (((held->middle ^ faces[i].middle) | (held->high ^ faces[i].high)) == 0)
            return slot;
    }
}

/* Matches the faces of a chunk of vertices. Returns how many have a third cell. */
static double fflowi_match_faces(void *job, fflowi_chunk chunk)
{
    const fflowi_face_index *index = (const fflowi_face_index *)job;
    const fflowi_filed_face *faces = index->faces;
    int *slots = FFLOWI_ROW(index->tables, chunk.index, index->table_size),
        *across = index->topology->across;
    int crowded_count = 0;
    fflowi_fill(slots, (int)index->table_size, -1);
    for (int v = chunk.begin; v < chunk.end; ++v)
        for (int first = index->starts[v], i = first, end = index->starts[v + 1]; i < end; ++i) {
            /* A face seen for the first time is its own twin, which spares a branch. */
            int *slot = fflowi_face_slot(faces, first, i, slots, (uint32_t)index->table_size - 1);
            int side = faces[i].side, twin = faces[*slot < first ? i : *slot].side;
            *slot = i;
            across[side] = -1;
            crowded_count += across[twin] >= 0;
            across[side] = twin | -(twin == side);
            across[twin] = side | -(twin == side);
        }
    return crowded_count;
}

static fflow_status fflowi_match_sides(fflow_context *ctx, fflowi_face_index *index, int longest)
{
    const fflow_mesh *mesh = &index->topology->mesh;
    const int *across = index->topology->across;
    for (index->table_size = 1024;
         index->table_size / 2 < (size_t)longest && index->table_size < 1U << 30;)
        index->table_size *= 2;
    index->tables = FFLOWI_NEW_RAW(
        ctx, NULL, int, index->table_size *(size_t)fflowi_chunk_count(mesh->vertex_count));
    FFLOWI_NEED(index->tables);
    if (fflowi_run(fflowi_match_faces, index, mesh->vertex_count) == 0)
        return FFLOW_OK;
    int side = 0;
    while (across[side] < 0 || across[across[side]] == side)
        ++side;
    fflowi_vec x = fflowi_side_centre(mesh, side);
    return FFLOWI_REJECT(ctx, NULL, "the face at %P belongs to more than two cells", mesh->dim,
                         x.at);
}

/* The side with these vertices that lies behind their normal, else any, else -1. */
static int fflowi_find_side(const fflowi_topology *topology, const fflowi_face_index *index,
                            const int *vertices)
{
    const fflow_mesh *mesh = &topology->mesh;
    fflowi_filed_face wanted;
    int low = fflowi_sort_face(mesh->dim, vertices[0], vertices[mesh->dim > 1],
                               vertices[mesh->dim - 1], &wanted);
    for (int i = index->starts[low]; i < index->starts[low + 1]; ++i) {
        int side = index->faces[i].side;
        if (index->faces[i].middle != wanted.middle || index->faces[i].high != wanted.high)
            continue;
        fflowi_simplex face = fflowi_face_simplex(mesh, vertices);
        bool is_behind =
            fflowi_dot(fflowi_simplex_normal(&face), fflowi_side_normal(mesh, side)) > 0;
        return is_behind || topology->across[side] < 0 ? side : topology->across[side];
    }
    return -1;
}

static void fflowi_measure_group(fflowi_topology *topology, const fflowi_face_index *index, int g)
{
    const fflow_mesh *mesh = &topology->mesh;
    fflow_group *group = &topology->groups[g];
    group->measure = 0;
    group->boundary_count = group->interior_count = 0;
    for (int i = 0; i < group->count; ++i) {
        if (group->kind == FFLOW_CELLS) {
            group->measure += index->measures[group->members[i]];
            continue;
        }
        const int *vertices = FFLOWI_ROW(group->members, i, mesh->dim);
        fflowi_simplex face = fflowi_face_simplex(mesh, vertices);
        int side = topology->faces[g].sides[i] = fflowi_find_side(topology, index, vertices);
        group->measure += fflowi_norm(fflowi_simplex_normal(&face));
        group->boundary_count += side >= 0 && topology->across[side] < 0;
        group->interior_count += side >= 0 && topology->across[side] >= 0;
    }
}

static double fflowi_measure_cells(void *job, fflowi_chunk chunk)
{
    const fflowi_face_index *index = (const fflowi_face_index *)job;
    double sum = 0;
    for (int cell = chunk.begin; cell < chunk.end; ++cell)
        sum += index->measures[cell] = fflowi_cell_measure(&index->topology->mesh, cell);
    return sum;
}

static fflow_status fflowi_find_extent(fflow_context *ctx, fflow_mesh *mesh)
{
    bool *is_used = FFLOWI_NEW(ctx, NULL, bool, mesh->vertex_count);
    FFLOWI_NEED(is_used);
    for (int i = 0, count = fflowi_side_count(mesh); i < count; ++i)
        is_used[mesh->cells[i]] = true;
    mesh->extent = fflowi_box_empty(mesh->dim);
    mesh->used_vertex_count = 0;
    for (int v = 0; v < mesh->vertex_count; ++v)
        if (is_used[v]) {
            ++mesh->used_vertex_count;
            fflowi_box_include(&mesh->extent, fflowi_vertex(mesh, v));
        }
    return FFLOW_OK;
}

/* Completes a mesh whose vertices, cells and group members are set. */
static fflow_status fflowi_topology_connect(fflow_context *ctx, fflowi_topology *topology)
{
    fflow_mesh *mesh = &topology->mesh;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_face_index index = {topology, NULL, NULL,
                               NULL,     0,    FFLOWI_NEW_RAW(ctx, NULL, double, mesh->cell_count)};
    topology->across = FFLOWI_NEW_RAW(ctx, topology, int, fflowi_side_count(mesh));
    FFLOWI_NEED(topology->across && index.measures);
    int longest;
    FFLOWI_TRY(fflowi_index_faces(ctx, &index, &longest));
    FFLOWI_TRY(fflowi_match_sides(ctx, &index, longest));
    FFLOWI_TRY(fflowi_find_extent(ctx, mesh));
    mesh->measure = fflowi_run(fflowi_measure_cells, &index, mesh->cell_count);
    for (int g = 0; g < mesh->group_count; ++g)
        fflowi_measure_group(topology, &index, g);
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* ---- src/mesh/renumber.h ---- */
/* Renumbering along a Z-order curve, so that neighbours in space are neighbours in memory. */

/* Interleaves the bits of x's position in the cube on a box's longest side. */
static uint64_t fflowi_z_key(const fflow_box *box, double scale, fflowi_vec x)
{
    uint64_t key = 0;
    for (int i = 0; i < box->dim; ++i) {
        double position = fflowi_min(fflowi_max((x.at[i] - box->lower[i]) * scale, 0), 1 - 1e-9);
        uint64_t bits = (uint32_t)(position * (box->dim == 3 ? 65536 : 16777216));
        if (box->dim == 3) {
            bits = (bits | bits << 16) & UINT64_C(0x0000FF0000FF);
            bits = (bits | bits << 8) & UINT64_C(0x00F00F00F00F);
            bits = (bits | bits << 4) & UINT64_C(0x0C30C30C30C3);
            bits = (bits | bits << 2) & UINT64_C(0x249249249249);
        } else {
            bits = (bits | bits << 16) & UINT64_C(0x0000FFFF0000FFFF);
            bits = (bits | bits << 8) & UINT64_C(0x00FF00FF00FF00FF);
            bits = (bits | bits << 4) & UINT64_C(0x0F0F0F0F0F0F0F0F);
            bits = (bits | bits << 2) & UINT64_C(0x3333333333333333);
            bits = (bits | bits << 1) & UINT64_C(0x5555555555555555);
        }
        key |= bits << i;
    }
    return key;
}

static double fflowi_z_scale(const fflow_box *box)
{
    double longest = 0;
    for (int i = 0; i < box->dim; ++i)
        longest = fflowi_max(longest, box->upper[i] - box->lower[i]);
    return longest > 0 ? 1 / longest : 0;
}

/* Fills numbers[old] with the new number, or -1 for a vertex of no cell. */
static fflow_status fflowi_number_vertices(fflow_context *ctx, const fflow_mesh *mesh, int *numbers,
                                           int *count)
{
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, NULL, uint64_t, mesh->vertex_count);
    int *order = FFLOWI_NEW_RAW(ctx, NULL, int, mesh->vertex_count);
    FFLOWI_NEED(keys && order);
    double scale = fflowi_z_scale(&mesh->extent);
    for (int v = 0; v < mesh->vertex_count; ++v)
        keys[v] = fflowi_z_key(&mesh->extent, scale, fflowi_vertex(mesh, v));
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, mesh->vertex_count, order));
    fflowi_fill(numbers, mesh->vertex_count, -1);
    for (int i = 0, end = fflowi_side_count(mesh); i < end; ++i)
        numbers[mesh->cells[i]] = 0;
    *count = 0;
    for (int i = 0; i < mesh->vertex_count; ++i)
        if (numbers[order[i]] == 0)
            numbers[order[i]] = (*count)++;
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* Cells follow their first vertices. Fills numbers[old] with the new number. */
static fflow_status fflowi_number_cells(fflow_context *ctx, const fflow_mesh *mesh,
                                        const int *vertex_numbers, int *numbers)
{
    int *starts = FFLOWI_NEW(ctx, NULL, int, (size_t)mesh->vertex_count + 1);
    FFLOWI_NEED(starts);
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        int first = INT_MAX;
        for (int k = 0; k <= mesh->dim; ++k) {
            int number = vertex_numbers[FFLOWI_ROW(mesh->cells, cell, mesh->dim + 1)[k]];
            first = number < first ? number : first;
        }
        numbers[cell] = first;
        ++starts[first + 1];
    }
    fflowi_accumulate(starts, mesh->vertex_count);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        numbers[cell] = starts[numbers[cell]]++;
    fflow_free(ctx, starts);
    return FFLOW_OK;
}

typedef struct fflowi_renumbering {
    const fflowi_topology *old;
    bool is_given; /* the old mesh is the one that parents and sources refer to */
    const int *vertices, *cells;
    fflowi_topology *topology;
} fflowi_renumbering;

static inline int fflowi_renumber_side(const fflowi_renumbering *r, int side)
{
    const fflow_mesh *mesh = &r->old->mesh;
    return side < 0 ? -1
                    : r->cells[fflowi_side_cell(mesh, side)] * (mesh->dim + 1) +
                          fflowi_side_corner(mesh, side);
}

static double fflowi_renumber_cells(void *job, fflowi_chunk chunk)
{
    const fflowi_renumbering *r = (const fflowi_renumbering *)job;
    const fflowi_topology *old = r->old;
    fflowi_topology *topology = r->topology;
    int dim = old->mesh.dim;
    for (int cell = chunk.begin; cell < chunk.end; ++cell) {
        int from = cell * (dim + 1), to = r->cells[cell] * (dim + 1);
        for (int k = 0; k <= dim; ++k)
            topology->cells[to + k] = r->vertices[old->cells[from + k]];
        for (int k = 0; old->across && k <= dim; ++k)
            topology->across[to + k] = fflowi_renumber_side(r, old->across[from + k]);
        topology->parents[r->cells[cell]] = r->is_given ? cell : old->parents[cell];
    }
    return 0;
}

/* Faces that belong to no cell are dropped. */
static void fflowi_renumber_group(const fflowi_renumbering *r, int g, fflowi_topology *topology)
{
    const fflow_group *group = &r->old->groups[g];
    const fflowi_group_faces *faces = &r->old->faces[g];
    int dim = topology->mesh.dim, *members = fflowi_topology_members(topology, g), count = 0;
    for (int i = 0; i < group->count; ++i) {
        if (group->kind == FFLOW_CELLS) {
            members[count++] = r->cells[group->members[i]];
        } else if (faces->sides[i] >= 0) {
            int *face = FFLOWI_ROW(members, count, dim);
            for (int k = 0; k < dim; ++k)
                face[k] = r->vertices[FFLOWI_ROW(group->members, i, dim)[k]];
            topology->faces[g].sides[count] = fflowi_renumber_side(r, faces->sides[i]);
            topology->faces[g].sources[count++] = r->is_given ? i : faces->sources[i];
        }
    }
    topology->groups[g].count = count;
}

/* A renumbered scratch copy, without unused vertices. It is connected if the old mesh was. */
static fflow_status fflowi_topology_renumber(fflow_context *ctx, const fflowi_topology *old,
                                             bool is_given, fflowi_topology **result)
{
    const fflow_mesh *mesh = &old->mesh;
    int *vertices = FFLOWI_NEW_RAW(ctx, NULL, int, mesh->vertex_count), vertex_count;
    int *cells = FFLOWI_NEW_RAW(ctx, vertices, int, mesh->cell_count);
    FFLOWI_NEED(vertices && cells);
    FFLOWI_TRY(fflowi_number_vertices(ctx, mesh, vertices, &vertex_count));
    FFLOWI_TRY(fflowi_number_cells(ctx, mesh, vertices, cells));

    fflowi_topology *topology =
        fflowi_topology_allocate(ctx, mesh, vertex_count, mesh->cell_count, mesh->group_count);
    FFLOWI_NEED(topology);
    topology->mesh.parents = topology->parents =
        FFLOWI_NEW_RAW(ctx, topology, int, mesh->cell_count);
    if (old->across)
        topology->across = FFLOWI_NEW_RAW(ctx, topology, int, fflowi_side_count(mesh));
    if (!topology->parents || (old->across && !topology->across))
        return FFLOW_OUT_OF_MEMORY;
    FFLOWI_TRY(fflowi_topology_allocate_groups(ctx, topology, mesh->groups, mesh->group_count));

    fflowi_renumbering renumbering = {old, is_given, vertices, cells, topology};
    for (int v = 0; v < mesh->vertex_count; ++v)
        if (vertices[v] >= 0)
            fflowi_vec_store(mesh->dim, fflowi_vertex(mesh, v),
                             FFLOWI_ROW(topology->vertices, vertices[v], mesh->dim));
    fflowi_run(fflowi_renumber_cells, &renumbering, mesh->cell_count);
    for (int g = 0; g < mesh->group_count; ++g)
        fflowi_renumber_group(&renumbering, g, topology);
    topology->mesh.used_vertex_count = vertex_count;
    topology->mesh.measure = mesh->measure;
    topology->mesh.extent = mesh->extent;
    fflow_free(ctx, vertices);
    *result = topology;
    return FFLOW_OK;
}

/* Replaces a scratch mesh with its renumbered copy. */
static fflow_status fflowi_topology_reorder(fflow_context *ctx, fflowi_topology **topology)
{
    fflowi_topology *old = *topology;
    FFLOWI_TRY(fflowi_topology_renumber(ctx, old, !old->parents, topology));
    fflow_free(ctx, old);
    return FFLOW_OK;
}

/* ---- src/mesh/tree.h ---- */
/* A bounding-box tree. Items in Z order are cut into leaves of one size, and node i encloses nodes
 * 2 i and 2 i + 1. So it has no pointers, and is searched without a stack. */

typedef struct fflowi_span {
    fflowi_vec lower, upper;
} fflowi_span;

typedef struct fflowi_tree {
    int item_count, leaf_size;
    int first_leaf; /* a power of two */
    int *order;     /* the item at each place; NULL if they are in order already */
    fflowi_span *nodes;
} fflowi_tree;

typedef fflowi_span fflowi_item_span(const void *items, int item);

FFLOWI_INLINE void fflowi_span_include(fflowi_span *span, const fflowi_span *other)
{
    const double *a = span->lower.at, *b = other->lower.at, *c = span->upper.at,
                 *d = other->upper.at;
    span->lower =
        fflowi_vec_of(fflowi_min(a[0], b[0]), fflowi_min(a[1], b[1]), fflowi_min(a[2], b[2]));
    span->upper =
        fflowi_vec_of(fflowi_max(c[0], d[0]), fflowi_max(c[1], d[1]), fflowi_max(c[2], d[2]));
}

static inline fflowi_span fflowi_span_of(const fflowi_vec *points, int count)
{
    fflowi_span span = {points[0], points[0]};
    for (int k = 1; k < count; ++k) {
        fflowi_span point = {points[k], points[k]};
        fflowi_span_include(&span, &point);
    }
    return span;
}

FFLOWI_INLINE fflowi_span fflowi_simplex_span(const fflowi_simplex *s)
{
    fflowi_span span = {s->corner[0], s->corner[0]}, second = {s->corner[1], s->corner[1]};
    fflowi_span third = {s->corner[2], s->corner[2]}, fourth = {s->corner[3], s->corner[3]};
    fflowi_span_include(&span, &second);
    fflowi_span_include(&third, &fourth);
    fflowi_span_include(&span, &third);
    return span;
}

static inline fflowi_span fflowi_span_widen(fflowi_span span, double margin)
{
    span.lower = fflowi_step(span.lower, -margin, fflowi_vec_of(1, 1, 1));
    span.upper = fflowi_step(span.upper, margin, fflowi_vec_of(1, 1, 1));
    return span;
}

static inline bool fflowi_spans_meet(const fflowi_span *a, const fflowi_span *b)
{
    bool meet = true;
    for (int i = 0; i < 3; ++i)
        meet &= (a->lower.at[i] <= b->upper.at[i]) & (b->lower.at[i] <= a->upper.at[i]);
    return meet;
}

static fflow_status fflowi_tree_sort(fflow_context *ctx, fflowi_tree *tree, const fflow_box *extent,
                                     fflowi_item_span *span_of, const void *items)
{
    tree->order = FFLOWI_NEW_RAW(ctx, tree, int, tree->item_count);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, NULL, uint64_t, tree->item_count);
    FFLOWI_NEED(tree->order && keys);
    double scale = fflowi_z_scale(extent);
    for (int i = 0; i < tree->item_count; ++i) {
        fflowi_span span = span_of(items, i);
        keys[i] = fflowi_z_key(extent, scale, fflowi_between(span.lower, span.upper, 0.5));
    }
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, tree->item_count, tree->order));
    fflow_free(ctx, keys);
    return FFLOW_OK;
}

typedef struct fflowi_planting {
    fflowi_tree *tree;
    fflowi_item_span *span_of;
    const void *items;
} fflowi_planting;

static double fflowi_fill_leaves(void *job, fflowi_chunk leaves)
{
    const fflowi_planting *p = (const fflowi_planting *)job;
    const fflowi_tree *tree = p->tree;
    for (int leaf = leaves.begin, place = leaf * tree->leaf_size; leaf < leaves.end; ++leaf) {
        fflowi_span all = {{{DBL_MAX, DBL_MAX, DBL_MAX}}, {{-DBL_MAX, -DBL_MAX, -DBL_MAX}}};
        for (int k = 0; k < tree->leaf_size && place < tree->item_count; ++k, ++place) {
            fflowi_span span = p->span_of(p->items, tree->order ? tree->order[place] : place);
            fflowi_span_include(&all, &span);
        }
        tree->nodes[tree->first_leaf + leaf] = all;
    }
    return 0;
}

/* A scratch tree. `extent` is the box to sort the items in, or NULL if they need no sorting. */
static fflow_status fflowi_tree_create(fflow_context *ctx, int item_count, int leaf_size,
                                       const fflow_box *extent, fflowi_item_span *span_of,
                                       const void *items, fflowi_tree **result)
{
    fflowi_tree *tree = *result = FFLOWI_NEW(ctx, NULL, fflowi_tree, 1);
    FFLOWI_NEED(tree);
    tree->item_count = item_count;
    for (tree->first_leaf = 1; tree->first_leaf < item_count / leaf_size;)
        tree->first_leaf *= 2;
    tree->leaf_size = item_count / tree->first_leaf + 1;
    tree->nodes = FFLOWI_NEW_RAW(ctx, tree, fflowi_span, 2 * (size_t)tree->first_leaf);
    FFLOWI_NEED(tree->nodes);
    if (extent)
        FFLOWI_TRY(fflowi_tree_sort(ctx, tree, extent, span_of, items));

    fflowi_planting planting = {tree, span_of, items};
    fflowi_run(fflowi_fill_leaves, &planting, tree->first_leaf);
    for (int node = tree->first_leaf - 1; node > 0; --node) {
        const fflowi_span *children = FFLOWI_ROW(tree->nodes, node, 2);
        tree->nodes[node] = children[0];
        fflowi_span_include(&tree->nodes[node], &children[1]);
    }
    return FFLOW_OK;
}

/* Widens the boxes around the item at `place` to hold x. */
static void fflowi_tree_widen(fflowi_tree *tree, int place, fflowi_vec x)
{
    fflowi_span point = {x, x};
    for (int node = tree->first_leaf + place / tree->leaf_size;
         node > 0 && !fflowi_spans_meet(&tree->nodes[node], &point); node /= 2)
        fflowi_span_include(&tree->nodes[node], &point);
}

/* A search for what meets a box and, if `normal` is not zero, comes within `reach` of a plane. */
typedef struct fflowi_search {
    fflowi_span span;
    fflowi_vec point, normal;
    double reach;
    int node, place, end;
} fflowi_search;

static fflowi_search fflowi_search_in(fflowi_span span)
{
    fflowi_search search = {span, {{0, 0, 0}}, {{0, 0, 0}}, 0, 1, 0, 0};
    return search;
}

static fflowi_search fflowi_search_near(fflowi_vec x, double reach)
{
    return fflowi_search_in(fflowi_span_widen(fflowi_span_of(&x, 1), reach));
}

static inline bool fflowi_search_meets(const fflowi_search *search, const fflowi_span *span)
{
    if (!fflowi_spans_meet(&search->span, span))
        return false;
    double low = 0, high = 0;
    for (int i = 0; search->reach > 0 && i < 3; ++i) {
        double a = search->normal.at[i] * (span->lower.at[i] - search->point.at[i]);
        double b = search->normal.at[i] * (span->upper.at[i] - search->point.at[i]);
        low += fflowi_min(a, b);
        high += fflowi_max(a, b);
    }
    return low <= search->reach && high >= -search->reach;
}

typedef bool fflowi_search_test(const fflowi_search *search, const fflowi_span *span);

/* The next item in a leaf that passes the test, or -1. */
FFLOWI_INLINE int fflowi_search_by(const fflowi_tree *tree, fflowi_search *search,
                                   fflowi_search_test *test)
{
    while (search->place >= search->end) {
        int node = search->node;
        if (node == 0)
            return -1;
        bool meets = test(search, &tree->nodes[node]);
        if (meets && node < tree->first_leaf) {
            search->node = 2 * node;
            continue;
        }
        if (meets) {
            search->place = (node - tree->first_leaf) * tree->leaf_size;
            search->end = search->place + tree->leaf_size;
            search->end = search->end < tree->item_count ? search->end : tree->item_count;
        }
        while (node % 2 == 1)
            node /= 2;
        search->node = node > 0 ? node + 1 : 0;
    }
    int place = search->place++;
    return tree->order ? tree->order[place] : place;
}

static inline int fflowi_search_next(const fflowi_tree *tree, fflowi_search *search)
{
    return fflowi_search_by(tree, search, fflowi_search_meets);
}

/* ---- src/mesh/locate.h ---- */
/* Point location. */

struct fflow_locator {
    const fflow_mesh *mesh;
    fflowi_tree *tree;
    double slack; /* a point this far outside counts as on the boundary */
};

static fflowi_span fflowi_cell_span(const void *mesh, int cell)
{
    fflowi_simplex s = fflowi_cell_simplex((const fflow_mesh *)mesh, cell);
    return fflowi_simplex_span(&s);
}

/* A scratch locator. A renumbered mesh needs no sorting. */
static fflow_status fflowi_locator_build(fflow_context *ctx, const fflow_mesh *mesh,
                                         bool is_renumbered, fflow_locator **result)
{
    fflow_locator *locator = *result = FFLOWI_NEW(ctx, NULL, fflow_locator, 1);
    FFLOWI_NEED(locator);
    locator->mesh = mesh;
    locator->slack =
        1e-10 * fflowi_box_diagonal(&mesh->extent) + fflowi_box_resolution(&mesh->extent);
    FFLOWI_TRY(fflowi_tree_create(ctx, mesh->cell_count, 16, is_renumbered ? NULL : &mesh->extent,
                                  fflowi_cell_span, mesh, &locator->tree));
    fflowi_adopt(locator, locator->tree);
    return FFLOW_OK;
}

/* How far x lies beyond the farthest of a cell's face planes: at most 0 inside. */
static double fflowi_distance_outside(const fflowi_simplex *s, fflowi_vec x)
{
    fflowi_vec gradient[FFLOWI_MAX_CORNERS];
    fflowi_simplex_gradients(s, gradient);
    double distance = 0;
    for (int k = 0; k < s->count; ++k) {
        double weight = fflowi_dot(gradient[k], fflowi_sub(x, s->corner[k ? 0 : 1]));
        if (weight < 0)
            distance = fflowi_max(distance, -weight / fflowi_norm(gradient[k]));
    }
    return distance;
}

/* The next cell that holds x to within the slack, or -1. */
static int fflowi_locate_next(const fflow_locator *locator, fflowi_search *search, fflowi_vec x,
                              double *distance)
{
    for (int cell; (cell = fflowi_search_next(locator->tree, search)) >= 0;) {
        fflowi_simplex s = fflowi_cell_simplex(locator->mesh, cell);
        fflowi_span span = fflowi_simplex_span(&s);
        if (fflowi_spans_meet(&search->span, &span) &&
            (*distance = fflowi_distance_outside(&s, x)) <= locator->slack)
            return cell;
    }
    return -1;
}

static int fflowi_locate(const fflow_locator *locator, fflowi_vec x, double *weights)
{
    fflowi_search search = fflowi_search_near(x, locator->slack);
    double nearest = DBL_MAX, distance = 0;
    int best = -1;
    for (int cell; nearest > 0 && (cell = fflowi_locate_next(locator, &search, x, &distance)) >= 0;)
        if (distance < nearest) {
            nearest = distance;
            best = cell;
        }
    if (best >= 0) {
        fflowi_simplex s = fflowi_cell_simplex(locator->mesh, best);
        fflowi_simplex_weights(&s, x, weights);
    }
    return best;
}

FFLOW_API fflow_status fflow_locator_create(fflow_context *ctx, const fflow_mesh *mesh,
                                            fflow_locator **locator)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_locator *made = NULL;
    fflow_status status =
        mesh->internal == mesh
            ? fflowi_locator_build(ctx, mesh, false, &made)
            : FFLOWI_REJECT(ctx, NULL, "pass the arrays through fflow_mesh_create first");
    *locator = (fflow_locator *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API int fflow_locator_find(const fflow_locator *locator, const double *x, double *weights)
{
    double found[FFLOWI_MAX_CORNERS];
    int cell = fflowi_locate(locator, fflowi_vec_copy(locator->mesh->dim, x), found);
    if (cell >= 0)
        FFLOWI_COPY(weights, found, locator->mesh->dim + 1);
    return cell;
}

/* ---- src/flow/model/model.h ---- */
/* A model is a problem laid onto its mesh: numbers for each cell and face, the same for every
 * method.
 *
 * With K = permeability / viscosity and the potential phi = p - density gravity . x - datum, the
 * equations are u = -K grad phi and div u = f. The datum keeps a small drop on a large pressure
 * from drowning in rounding. */

/* A fault face or sliver that conducts this many times better than a sound cell is as good as open.
 * Any more would only round away the cells' own terms. */
#define FFLOWI_MAX_STIFFNESS 1e7

/* A face on one or more faults. The volume rate out of `side` is conductance * [phi]. */
typedef struct fflowi_fault_face {
    int side;
    double conductance;
} fflowi_fault_face;

/* One fault's part in a face. */
typedef struct fflowi_fault_share {
    int fault, face;
    double area, sign; /* the sign is that of the fault's normal, seen from the face's side */
    double conductance, slope; /* its own, and the derivative by its transmissibility */
} fflowi_fault_share;

/* A boundary face that is not closed. */
typedef struct fflowi_condition {
    int side, boundary; /* -1: no boundary of the problem */
    fflow_boundary_kind kind;
    double area;
    double values[FFLOW_MAX_DIM]; /* at its corners: potentials, or for an inflow, volume rates */
    double conductance;           /* of the whole face, for FFLOW_ROBIN */
} fflowi_condition;

/* A well's rate into one of the cells that hold it. */
typedef struct fflowi_injection {
    int cell;
    double rate, weights[FFLOWI_MAX_CORNERS];
} fflowi_injection;

/* A part of the domain with no pressure condition. */
typedef struct fflowi_island {
    int anchor; /* a cell that is tied to potential 0 while solving */
    double volume, mean_potential;
} fflowi_island;

/* Cells whose K is not their rock's: where a fault is smeared, or a sliver softened. */
typedef struct fflowi_overrides {
    int *slots; /* [cells] places in `mobilities`, or -1 */
    fflowi_tensor *mobilities;
    int count;
} fflowi_overrides;

typedef struct fflowi_sliver {
    int cell;
    double aspect; /* longest edge over smallest height */
} fflowi_sliver;

typedef struct fflowi_slivers {
    const fflowi_sliver *items;
    int count;
    double worst;
} fflowi_slivers;

typedef struct fflowi_model {
    const fflowi_topology *topology;
    const fflow_mesh *mesh;
    double viscosity, datum;
    fflowi_vec weight; /* density * gravity */

    int components;      /* of K in a cell: 1, or 6 as xx yy zz xy yz zx */
    double *mobilities;  /* [cells * components] */
    double *sources;     /* [cells] volume rates; NULL if there are none */
    int *rocks;          /* [cells] which rock set K, or -1 */
    double *rock_scales; /* [rock_count] K's derivative by the rock's permeability is K / scale */
    int rock_count, fault_count, boundary_count;
    const fflowi_overrides *overrides; /* may be NULL */
    const fflowi_slivers *slivers;

    bool *is_fault; /* [sides] */
    fflowi_fault_face *fault_faces;
    fflowi_fault_share *shares;
    fflowi_condition *conditions;
    fflowi_injection *injections;
    fflowi_island *islands;
    int *cell_islands; /* [cells] or -1; NULL if there are none */
    int fault_face_count, share_count, condition_count, injection_count, island_count;

    double contrast;          /* of K between cells */
    bool has_compartments;    /* faults cut some part off from every pressure condition */
    bool is_always_connected; /* none is cut off, whatever the coefficients */
    bool is_sampled;          /* some data varies within a cell or face, and was averaged */
    bool is_quiet;            /* another model of the same problem gives the warnings */
} fflowi_model;

FFLOWI_INLINE fflowi_tensor fflowi_mobility(const fflowi_model *model, int cell)
{
    const double *k = FFLOWI_ROW(model->mobilities, cell, model->components);
    if (model->overrides && model->overrides->slots[cell] >= 0)
        return model->overrides->mobilities[model->overrides->slots[cell]];
    if (model->components == 1)
        return fflowi_isotropic(k[0]);
    fflowi_tensor t = {{{{k[0], k[3], k[5]}}, {{k[3], k[1], k[4]}}, {{k[5], k[4], k[2]}}}};
    return t;
}

static inline bool fflowi_has_flat_cells(const fflowi_model *model)
{
    return model->slivers->count > model->mesh->cell_count / 4;
}

static double fflowi_mean_mobility(const fflowi_model *model, int cell)
{
    const double *k = FFLOWI_ROW(model->mobilities, cell, model->components);
    return model->components == 1 ? k[0] : (k[0] + k[1] + k[2]) / 3;
}

/* A scratch copy of the model's overrides, with room for so many more. */
static fflowi_overrides *fflowi_overrides_create(fflow_context *ctx, const fflowi_model *model,
                                                 int room)
{
    const fflowi_overrides *old = model->overrides;
    fflowi_overrides *o = FFLOWI_NEW(ctx, NULL, fflowi_overrides, 1);
    if (!o)
        return NULL;
    o->count = old ? old->count : 0;
    o->slots = FFLOWI_NEW_RAW(ctx, o, int, model->mesh->cell_count);
    o->mobilities = FFLOWI_NEW_RAW(ctx, o, fflowi_tensor, (size_t)o->count + (size_t)room);
    if (!o->slots || !o->mobilities)
        return NULL;
    fflowi_fill(o->slots, model->mesh->cell_count, -1);
    if (old) {
        FFLOWI_COPY(o->slots, old->slots, model->mesh->cell_count);
        FFLOWI_COPY(o->mobilities, old->mobilities, old->count);
    }
    return o;
}

/* Roughly the volume rate through a cell for a unit drop in pressure. */
static double fflowi_cell_conductance(const fflowi_model *model, int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    return fflowi_mean_mobility(model, cell) *
           pow(fflowi_simplex_diameter(&s), model->mesh->dim - 2);
}

/* How well a face conducts, beside a hundred cells of its rock in a row. */
static double fflowi_openness(const fflowi_model *model, int side, double conductance)
{
    return 100 * conductance / fflowi_cell_conductance(model, fflowi_side_cell(model->mesh, side));
}

/* Above this spread, a small residual no longer shows that every compartment balances. */
#define FFLOWI_WIDE_SPREAD 1e6

/* About how far the conductances of the rock, the faults and the Robin faces differ. */
static double fflowi_spread(const fflowi_model *model)
{
    double most = 1;
    for (int i = 0; i < model->fault_face_count; ++i) {
        const fflowi_fault_face *face = &model->fault_faces[i];
        if (face->conductance > 0)
            most = fflowi_max(most, 1 / fflowi_openness(model, face->side, face->conductance));
    }
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        double openness = c->conductance > 0 ? fflowi_openness(model, c->side, c->conductance) : 1;
        most = fflowi_max(most, fflowi_max(openness, 1 / openness));
    }
    return most * model->contrast;
}

/* p - phi at x. */
static inline double fflowi_static_pressure(const fflowi_model *model, fflowi_vec x)
{
    return model->datum +
           fflowi_dot(model->weight, fflowi_sub(x, fflowi_vec_load(3, model->mesh->extent.lower)));
}

/* That of equal values is exact. */
static double fflowi_mean(const double *values, int count)
{
    double sum = 0;
    for (int i = 1; i < count; ++i)
        sum += values[i] - values[0];
    return values[0] + sum / count;
}

/* Whether a condition ties the pressure to a given one. */
static bool fflowi_holds_pressure(const fflowi_condition *condition)
{
    return condition->kind == FFLOW_PRESSURE || condition->conductance > 0;
}

/* Whether anything but given pressures drives a flow. */
static bool fflowi_has_sources(const fflowi_model *model)
{
    bool has_sources = model->sources || model->injection_count > 0;
    for (int i = 0; i < model->condition_count; ++i)
        has_sources |=
            model->conditions[i].kind == FFLOW_INFLOW && model->conditions[i].values[0] != 0;
    return has_sources;
}

/* The volume rate into each cell, wells included, in a new array. */
static double *fflowi_cell_rates(fflow_context *ctx, const void *owner, const fflowi_model *model)
{
    double *rates = FFLOWI_NEW(ctx, owner, double, model->mesh->cell_count);
    if (rates && model->sources)
        FFLOWI_COPY(rates, model->sources, model->mesh->cell_count);
    for (int i = 0; rates && i < model->injection_count; ++i)
        rates[model->injections[i].cell] += model->injections[i].rate;
    return rates;
}

static fflow_status fflowi_require_sources(fflow_context *ctx, fflowi_model *model)
{
    if (!model->sources)
        model->sources = FFLOWI_NEW(ctx, model, double, model->mesh->cell_count);
    return model->sources ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

/* ---- src/flow/model/nodes.h ---- */
/* A node is a vertex as seen from one side of the faults through it: the cells around a vertex that
 * are joined by faces off the faults share one. Tips, crossings and junctions are no special case.
 */

typedef struct fflowi_nodes {
    int count;
    const int *corners; /* [cells * (dim + 1)] the node at each corner */
    bool has_pinch;     /* cells off the faults touch at a vertex without being joined around it */
} fflowi_nodes;

static void fflowi_join_corners(const fflowi_topology *topology, const bool *is_fault,
                                const bool *is_divisible, int *sets)
{
    const fflow_mesh *mesh = &topology->mesh;
    for (int entry = 0, count = fflowi_side_count(mesh); entry < count; ++entry) {
        if (!is_divisible[mesh->cells[entry]])
            continue;
        int first = entry - fflowi_side_corner(mesh, entry);
        for (int side = first; side <= first + mesh->dim; ++side)
            if (side != entry && topology->across[side] > side && !is_fault[side])
                fflowi_sets_join(sets, entry,
                                 fflowi_matching_entry(mesh, entry, topology->across[side]));
    }
}

/* Scratch nodes for is_fault[sides], numbered in the order of their vertices. */
static fflow_status fflowi_nodes_create(fflow_context *ctx, const fflowi_topology *topology,
                                        const bool *is_fault, fflowi_nodes **result)
{
    const fflow_mesh *mesh = &topology->mesh;
    int count = fflowi_side_count(mesh);
    fflowi_nodes *nodes = *result = FFLOWI_NEW(ctx, NULL, fflowi_nodes, 1);
    int *corners = fflowi_sets_create(ctx, nodes, count);
    int *firsts = FFLOWI_NEW(ctx, NULL, int, (size_t)mesh->vertex_count + 1);
    bool *is_divisible = FFLOWI_NEW(ctx, firsts, bool, 2 * (size_t)mesh->vertex_count);
    FFLOWI_NEED(nodes && corners && firsts && is_divisible);
    /* Only vertices on a fault or on the boundary can have several nodes. */
    bool *is_on_fault = is_divisible + mesh->vertex_count;
    for (int side = 0; side < count; ++side)
        if (is_fault[side])
            fflowi_mark_side_vertices(mesh, side, is_on_fault);
    FFLOWI_COPY(is_divisible, is_on_fault, mesh->vertex_count);
    fflowi_mark_boundary_vertices(topology, is_divisible);
    fflowi_join_corners(topology, is_fault, is_divisible, corners);
    for (int entry = 0; entry < count; ++entry) {
        int v = mesh->cells[entry];
        firsts[v + 1] = is_divisible[v] ? firsts[v + 1] + (corners[entry] == entry) : 1;
    }
    for (int v = 0; v < mesh->vertex_count; ++v)
        nodes->has_pinch |= firsts[v + 1] > 1 && !is_on_fault[v];
    fflowi_accumulate(firsts, mesh->vertex_count);
    nodes->count = firsts[mesh->vertex_count];
    nodes->corners = corners;
    for (int entry = 0; entry < count; ++entry) {
        int v = mesh->cells[entry];
        corners[entry] = !is_divisible[v]          ? firsts[v]
                         : corners[entry] == entry ? firsts[v]++
                                                   : corners[corners[entry]];
    }
    fflow_free(ctx, firsts);
    return FFLOW_OK;
}

/* ---- src/flow/fem/space.h ---- */
/* Finite elements and their unknowns. In every method the potential is linear in each cell.
 *
 * A space has one element, and may have another in a subdomain. Where an element with unknowns on
 * faces meets one with unknowns at nodes, the face's mean is that of its corners, and such an
 * interface face has no unknown of its own. */

#define FFLOWI_HAS_SUBDOMAINS FFLOWI_HAS(IMMERSED)
#define FFLOWI_INTERFACE (-1)
#define FFLOWI_MAX_LOCAL 7 /* unknowns of a cell: up to three faces, and an interface's corners */

/* What an unknown is before it has a number. */
enum {
    FFLOWI_UNUSED = -1,
    FFLOWI_TO_BE_FREE = -2,
    FFLOWI_TO_BE_FIXED = -3
};

typedef struct fflowi_space fflowi_space;

/* A cell's unknowns, and the gradients of their basis functions. */
typedef struct fflowi_basis {
    int count, unknowns[FFLOWI_MAX_LOCAL + 1];
    fflowi_vec gradients[FFLOWI_MAX_LOCAL + 1];
    double volume;
} fflowi_basis;

/* All that the rest of the library knows of an element. */
typedef struct fflowi_finite_element {
    /* Numbers the free unknowns, if they are on the faces. NULL if they are at the nodes. */
    void (*number_faces)(const fflowi_model *model, fflowi_space *space);
    /* The unknowns whose mean is the potential's mean on a side. Returns their number. */
    int (*trace)(const fflowi_space *space, int side, int *unknowns);
    /* Completes a basis that has its volume, and the gradients of the barycentric lambda_k. */
    void (*basis)(const fflowi_space *space, int cell, fflowi_basis *basis);
    void (*corner_values)(const fflowi_space *space, int cell, const double *x, double *values);
    /* Its transpose: load += amount at the point with these barycentric weights. */
    void (*load)(const fflowi_space *space, int cell, double amount, const double *weights,
                 double *load);
    /* Only if the velocity balances in each cell: how far a unit source lifts the cell's mean. */
    double (*source_resistance)(const fflowi_model *model, int cell);
} fflowi_finite_element;

struct fflowi_space {
    fflowi_nodes nodes;
    const fflowi_finite_element *element, *subdomain_element;
    const bool *is_in_subdomain; /* [cells] or NULL */
    const fflow_mesh *mesh;
    const fflowi_topology *topology;
    int *unknowns;      /* [cells * (dim + 1)] at corners or on sides; NULL if all are at nodes */
    int *node_unknowns; /* [nodes] or -1 */
    /* Free nodes come first, then free faces, then the values that pressure conditions fix. */
    int free_node_count, free_count, count;
    int face_cell_count; /* cells with their unknowns on faces */
};

static inline const fflowi_finite_element *fflowi_element_of(const fflowi_space *space, int cell)
{
    return FFLOWI_HAS_SUBDOMAINS && space->is_in_subdomain && space->is_in_subdomain[cell]
               ? space->subdomain_element
               : space->element;
}

static inline bool fflowi_side_has_unknown(const fflowi_space *space, int side)
{
    return fflowi_element_of(space, fflowi_side_cell(space->mesh, side))->number_faces;
}

static inline int fflowi_corner_unknown(const fflowi_space *space, int entry)
{
    return space->node_unknowns[space->nodes.corners[entry]];
}

/* The unknown at a cell's corner or on its side. */
static inline int fflowi_unknown_at(const fflowi_space *space, int entry)
{
    return space->unknowns ? space->unknowns[entry] : fflowi_corner_unknown(space, entry);
}

static inline int fflowi_trace(const fflowi_space *space, int side, int *unknowns)
{
    return fflowi_element_of(space, fflowi_side_cell(space->mesh, side))
        ->trace(space, side, unknowns);
}

/* The unknowns that face each other across a fault face, in pairs. Returns their number. */
static int fflowi_facing_unknowns(const fflowi_space *space, int side, int *behind, int *ahead)
{
    int other = space->topology->across[side], count = fflowi_trace(space, side, behind);
    for (int i = 0; i < count; ++i)
        ahead[i] = fflowi_unknown_at(
            space, fflowi_side_has_unknown(space, side)
                       ? other
                       : fflowi_matching_entry(space->mesh, fflowi_side_entry(space->mesh, side, i),
                                               other));
    return count;
}

static inline double fflowi_side_mean(const fflowi_space *space, int side, const double *x)
{
    int unknowns[FFLOW_MAX_DIM], count = fflowi_trace(space, side, unknowns);
    double sum = 0;
    for (int i = 0; i < count; ++i)
        sum += x[unknowns[i]];
    return sum / count;
}

/* load += amount, spread over the unknowns of a side. */
static void fflowi_load_side(const fflowi_space *space, int side, double amount, double *load)
{
    int unknowns[FFLOW_MAX_DIM], count = fflowi_trace(space, side, unknowns);
    for (int i = 0; i < count; ++i)
        load[unknowns[i]] += amount / count;
}

/* load += amount at the point with these barycentric weights, or with NULL, all over the cell. */
static void fflowi_load_cell(const fflowi_space *space, int cell, double amount,
                             const double *weights, double *load)
{
    double share = 1.0 / (space->mesh->dim + 1), even[] = {share, share, share, share};
    fflowi_element_of(space, cell)->load(space, cell, amount, weights ? weights : even, load);
}

FFLOWI_INLINE void fflowi_cell_basis(const fflowi_space *space, int cell, fflowi_basis *basis)
{
    fflowi_simplex s = fflowi_cell_simplex(space->mesh, cell);
    basis->volume = fflowi_simplex_gradients(&s, basis->gradients);
    fflowi_element_of(space, cell)->basis(space, cell, basis);
}

/* Differences are taken first, so that a constant has exactly no gradient. */
static inline fflowi_vec fflowi_basis_gradient(const fflowi_basis *basis, const double *x)
{
    fflowi_vec gradient = fflowi_vec_of(0, 0, 0);
    for (int m = 1; m < basis->count; ++m)
        gradient = fflowi_step(gradient, x[basis->unknowns[m]] - x[basis->unknowns[0]],
                               basis->gradients[m]);
    return gradient;
}

/* ---- src/flow/fem/numbering.h ---- */
/* Numbers a space's unknowns. */

static void fflowi_classify_unknowns(const fflowi_model *model, fflowi_space *space)
{
    const fflow_mesh *mesh = space->mesh;
    fflowi_fill(space->node_unknowns, space->nodes.count, FFLOWI_UNUSED);
    for (int cell = 0, entry = 0; cell < mesh->cell_count; ++cell) {
        bool is_on_faces = fflowi_element_of(space, cell)->number_faces;
        space->face_cell_count += is_on_faces;
        for (int k = 0; k <= mesh->dim; ++k, ++entry)
            *(is_on_faces ? &space->unknowns[entry]
                          : &space->node_unknowns[space->nodes.corners[entry]]) = FFLOWI_TO_BE_FREE;
    }
    for (int i = 0; i < model->condition_count; ++i) {
        int side = model->conditions[i].side;
        if (model->conditions[i].kind != FFLOW_PRESSURE)
            continue;
        if (space->unknowns)
            space->unknowns[side] = FFLOWI_TO_BE_FIXED;
        for (int k = 0; k < mesh->dim; ++k) {
            int *unknown =
                &space->node_unknowns[space->nodes.corners[fflowi_side_entry(mesh, side, k)]];
            *unknown = *unknown == FFLOWI_UNUSED ? FFLOWI_UNUSED : FFLOWI_TO_BE_FIXED;
        }
    }
}

static void fflowi_number_nodes(fflowi_space *space, int kind)
{
    for (int node = 0; node < space->nodes.count; ++node)
        if (space->node_unknowns[node] == kind)
            space->node_unknowns[node] = space->count++;
}

/* Numbers the unknowns of a space whose nodes and elements are set. */
static fflow_status fflowi_space_number(fflow_context *ctx, const void *owner,
                                        const fflowi_model *model, fflowi_space *space)
{
    const fflow_mesh *mesh = space->mesh = model->mesh;
    const fflowi_finite_element *on_faces = space->element->number_faces || !space->is_in_subdomain
                                                ? space->element
                                                : space->subdomain_element;
    space->topology = model->topology;
    if (on_faces->number_faces)
        space->unknowns = FFLOWI_NEW_RAW(ctx, owner, int, fflowi_side_count(mesh));
    space->node_unknowns = FFLOWI_NEW_RAW(ctx, owner, int, space->nodes.count);
    FFLOWI_NEED(space->node_unknowns && (space->unknowns || !on_faces->number_faces));
    fflowi_classify_unknowns(model, space);
    fflowi_number_nodes(space, FFLOWI_TO_BE_FREE);
    space->free_node_count = space->count;
    if (space->unknowns)
        on_faces->number_faces(model, space);
    space->free_count = space->count;
    fflowi_number_nodes(space, FFLOWI_TO_BE_FIXED);
    for (int entry = 0; space->unknowns && entry < fflowi_side_count(mesh); ++entry)
        if (!fflowi_side_has_unknown(space, entry))
            space->unknowns[entry] = fflowi_corner_unknown(space, entry);
        else if (space->unknowns[entry] == FFLOWI_TO_BE_FIXED)
            space->unknowns[entry] = space->count++;
    return FFLOW_OK;
}

/* ---- src/flow/fem/pattern.h ---- */
/* Which unknowns are coupled: those of one cell, and those that face each other across a fault. */

/* Sets of mutually coupled unknowns, each padded to four with -1. */
typedef struct fflowi_cliques {
    int *members, count;
    int free_count;
    fflowi_lists by_unknown; /* places in `members` */
} fflowi_cliques;

static fflow_status fflowi_add_pair(fflow_context *ctx, fflowi_cliques *cliques, int a, int b)
{
    FFLOWI_GROW(ctx, cliques->members, int, 4 * ((size_t)cliques->count + 1));
    int *members = FFLOWI_ROW(cliques->members, cliques->count++, 4);
    members[0] = a;
    members[1] = b;
    members[2] = members[3] = -1;
    return FFLOW_OK;
}

/* An interface face's corners are coupled to everything else in its cell. */
static fflow_status fflowi_add_interface_pairs(fflow_context *ctx, const fflowi_space *space,
                                               int cell, fflowi_cliques *cliques)
{
    fflowi_basis basis;
    fflowi_cell_basis(space, cell, &basis);
    for (int m = 1; m < basis.count; ++m)
        for (int n = 0; n < m; ++n)
            if (basis.unknowns[m] < space->free_node_count ||
                basis.unknowns[n] < space->free_node_count)
                FFLOWI_TRY(fflowi_add_pair(ctx, cliques, basis.unknowns[m], basis.unknowns[n]));
    return FFLOW_OK;
}

static fflow_status fflowi_list_cliques(fflow_context *ctx, const fflowi_model *model,
                                        const fflowi_space *space, fflowi_cliques *cliques)
{
    int width = space->mesh->dim + 1, cell_count = cliques->count = space->mesh->cell_count;
    size_t interface_guess = space->free_node_count > 0 ? 4 * (size_t)space->face_cell_count : 0;
    cliques->members = FFLOWI_NEW_RAW(
        ctx, NULL, int,
        4 * ((size_t)cell_count + 3 * (size_t)model->fault_face_count + interface_guess));
    FFLOWI_NEED(cliques->members);
    for (int cell = 0; cell < cell_count; ++cell) {
        int *unknowns = FFLOWI_ROW(cliques->members, cell, 4);
        for (int k = 0; k < 4; ++k)
            unknowns[k] = k < width ? fflowi_unknown_at(space, cell * width + k) : -1;
        if (FFLOWI_HAS_SUBDOMAINS && space->is_in_subdomain &&
            fflowi_find(unknowns, width, FFLOWI_INTERFACE) >= 0)
            FFLOWI_TRY(fflowi_add_interface_pairs(ctx, space, cell, cliques));
    }
    for (int i = 0; i < model->fault_face_count; ++i) {
        int behind[FFLOW_MAX_DIM], ahead[FFLOW_MAX_DIM];
        for (int k = fflowi_facing_unknowns(space, model->fault_faces[i].side, behind, ahead);
             k-- > 0;)
            FFLOWI_TRY(fflowi_add_pair(ctx, cliques, behind[k], ahead[k]));
    }
    FFLOWI_TRY(fflowi_check_entry_count(ctx, 4 * (size_t)cliques->count));
    return fflowi_bucket(ctx, cliques->members, 4 * cliques->count, space->free_count,
                         &cliques->by_unknown);
}

static void fflowi_pattern_row(const void *job, int row, fflowi_row_sum *sum, fflowi_row_sum *spare)
{
    const fflowi_cliques *cliques = (const fflowi_cliques *)job;
    fflowi_row_sum local = *sum;
    (void)spare;
    for (int i = cliques->by_unknown.starts[row], end = cliques->by_unknown.starts[row + 1];
         i < end; ++i) {
        const int *members = FFLOWI_ROW(cliques->members, cliques->by_unknown.items[i] / 4, 4);
        for (int k = 0; k < 4; ++k)
            fflowi_row_touch(
                &local, (unsigned)members[k] < (unsigned)cliques->free_count ? members[k] : row);
    }
    sum->count = local.count;
}

/* A scratch matrix of zeros over the free unknowns. */
static fflow_status fflowi_pattern_create(fflow_context *ctx, const fflowi_model *model,
                                          const fflowi_space *space, fflow_csr **matrix)
{
    int dim = space->mesh->dim, n = space->free_count;
    fflowi_cliques cliques = {NULL, 0, n, {NULL, NULL}};
    FFLOWI_TRY(fflowi_list_cliques(ctx, model, space, &cliques));
    double pair_count = cliques.count - space->mesh->cell_count;
    double guess = space->free_node_count * (dim == 3 ? 15.5 : 4 * dim - 1) +
                   (n - space->free_node_count) * (2.0 * dim + 1) + 2 * pair_count;
    fflowi_builder builder = {n, n, 0, guess / (n + 1e-9), true, fflowi_pattern_row, &cliques};
    FFLOWI_TRY(fflowi_csr_build(ctx, &builder, matrix));
    fflow_free(ctx, cliques.members);
    fflow_free(ctx, cliques.by_unknown.starts);
    return FFLOW_OK;
}

/* ---- src/flow/fem/equations.h ---- */
/* The discrete equations of every method: find phi, with its fixed values, such that for all w
 *
 *     sum_cells (K grad phi, grad w) + sum_faults C [phi] [w] + sum_robin C phi w
 *         = (f, w) + sum_inflows q w + sum_robin C g w.
 *
 * On RT0 cells this is the hybridised mixed method. Face terms are taken at the face's unknowns: at
 * its centre for RT0, and by the trapezium rule for P1, which keeps the couplings negative. */

/* A cell's matrix, over its basis. Row m is the equation of test function m. */
typedef struct fflowi_local {
    fflowi_basis basis;
    double matrix[FFLOWI_MAX_LOCAL][FFLOWI_MAX_LOCAL];
} fflowi_local;

/* What drives the flow. The bounds take the two apart. */
typedef enum fflowi_drive {
    FFLOWI_BY_PRESSURES,
    FFLOWI_BY_SOURCES, /* and by wells and inflows */
    FFLOWI_BY_BOTH
} fflowi_drive;

typedef struct fflowi_equations {
    const fflowi_model *model;
    fflowi_space space;

    /* Adds terms that are not symmetric to a cell's matrix; may be NULL. */
    void (*add_terms)(const void *terms, const fflowi_model *model, int cell, fflowi_local *local);
    const void *terms;

    fflow_csr *matrix; /* over the free unknowns */
    int stride;        /* for fflowi_csr_place */
    double *row_sums;  /* [free] kept apart, because the diagonal rounds them away */
    double
        *cell_row_sums; /* [free] the same without the links, for assembling those again; or NULL */
    int *dirichlet_cells, dirichlet_cell_count; /* cells with a fixed unknown */
    fflowi_drive drive;                         /* of the load */
    double *rhs; /* [all unknowns] the load; in the free rows, less the fixed values' terms */
    double *fixed_values; /* [all - free] */
    bool has_clash;       /* two pressure conditions disagree at a node */
} fflowi_equations;

/* Entry (m, n) is |cell| grad w_m . K grad w_n. Rows sum to zero, so the diagonal is not needed. */
FFLOWI_INLINE void fflowi_cell_matrix(const fflowi_equations *eq, int cell, fflowi_local *local)
{
    fflowi_basis *basis = &local->basis;
    fflowi_tensor mobility = fflowi_mobility(eq->model, cell);
    fflowi_cell_basis(&eq->space, cell, basis);
    for (int m = 1; m < basis->count; ++m) {
        fflowi_vec flux = fflowi_scale(basis->volume, fflowi_apply(&mobility, basis->gradients[m]));
        for (int n = 0; n < m; ++n)
            local->matrix[m][n] = local->matrix[n][m] = fflowi_dot(flux, basis->gradients[n]);
    }
    if (eq->add_terms)
        eq->add_terms(eq->terms, eq->model, cell, local);
}

/* ---- The matrix ---- */

/* Adds an entry off the diagonal. One in a fixed value's column changes the row's sum instead. */
static void fflowi_add_coupling(const fflowi_equations *eq, int row, int column, double value)
{
    if (column >= eq->space.free_count)
        eq->row_sums[row] -= value;
    else
        eq->matrix->values[fflowi_csr_place(eq->matrix, eq->stride, row, column)] += value;
}

static inline bool fflowi_cell_meets_rows(const fflowi_space *space, int cell, fflowi_chunk rows)
{
    bool meets = false;
    for (int k = 0; k <= space->mesh->dim; ++k) {
        int unknown = fflowi_unknown_at(space, cell * (space->mesh->dim + 1) + k);
        meets |= fflowi_is_in_chunk(rows, unknown) | (unknown == FFLOWI_INTERFACE);
    }
    return meets;
}

/* A symmetric matrix gets only its lower triangle for now. */
FFLOWI_INLINE void fflowi_assemble_pair(const fflowi_equations *eq, fflowi_chunk rows,
                                        const fflowi_local *local, int m, int n)
{
    int a = local->basis.unknowns[m], b = local->basis.unknowns[n], row = a > b ? a : b,
        column = a > b ? b : a;
    if (row < eq->space.free_count && !eq->add_terms) {
        if (fflowi_is_in_chunk(rows, row))
            eq->matrix->values[fflowi_csr_place(eq->matrix, eq->stride, row, column)] +=
                local->matrix[m][n];
        return;
    }
    if (fflowi_is_in_chunk(rows, a))
        fflowi_add_coupling(eq, a, b, local->matrix[m][n]);
    if (fflowi_is_in_chunk(rows, b))
        fflowi_add_coupling(eq, b, a, local->matrix[n][m]);
}

/* The row below which lies the share place / free_count of the work. A node has about eight times
 * as many cells to itself as a face has. */
static int fflowi_row_at_share(const fflowi_space *space, int place)
{
    int64_t nodes = space->free_node_count,
            work = place > 0 ? place + 7 * nodes * place / space->free_count : 0;
    return (int)(work < 8 * nodes ? work / 8 : work - 7 * nodes);
}

/* Each chunk fills its own rows, so the sums do not depend on the threads. */
static double fflowi_assemble_rows(void *job, fflowi_chunk share)
{
    const fflowi_equations *eq = (const fflowi_equations *)job;
    fflowi_chunk rows = {share.index, fflowi_row_at_share(&eq->space, share.begin),
                         fflowi_row_at_share(&eq->space, share.end)};
    const int *starts = eq->matrix->row_starts;
    FFLOWI_ZERO(eq->matrix->values + starts[rows.begin], starts[rows.end] - starts[rows.begin]);
    FFLOWI_ZERO(eq->row_sums + rows.begin, rows.end - rows.begin);
    for (int cell = 0; cell < eq->space.mesh->cell_count; ++cell) {
        if (rows.end - rows.begin < eq->space.free_count &&
            !fflowi_cell_meets_rows(&eq->space, cell, rows))
            continue;
        fflowi_local local;
        fflowi_cell_matrix(eq, cell, &local);
        for (int m = 1; m < local.basis.count; ++m)
            for (int n = 0; n < m; ++n)
                fflowi_assemble_pair(eq, rows, &local, m, n);
    }
    return 0;
}

/* Two unknowns joined by a conductance. With `ahead` at -1, the first is joined to potential 0. */
typedef void fflowi_link_visitor(void *job, int behind, int ahead, double conductance);

static void fflowi_visit_links(const fflowi_equations *eq, fflowi_link_visitor *visit, void *job)
{
    const fflowi_model *model = eq->model;
    int behind[FFLOW_MAX_DIM], ahead[FFLOW_MAX_DIM];
    for (int i = 0; i < model->fault_face_count; ++i) {
        int count = fflowi_facing_unknowns(&eq->space, model->fault_faces[i].side, behind, ahead);
        for (int k = 0; k < count; ++k)
            if (behind[k] != ahead[k])
                visit(job, behind[k], ahead[k], model->fault_faces[i].conductance / count);
    }
    for (int i = 0; i < model->condition_count; ++i) {
        int count = model->conditions[i].conductance > 0
                        ? fflowi_trace(&eq->space, model->conditions[i].side, behind)
                        : 0;
        for (int k = 0; k < count; ++k)
            visit(job, behind[k], -1, model->conditions[i].conductance / count);
    }
}

static void fflowi_assemble_link(void *job, int behind, int ahead, double conductance)
{
    const fflowi_equations *eq = (const fflowi_equations *)job;
    if (behind < eq->space.free_count)
        fflowi_add_coupling(eq, behind, ahead < 0 ? eq->space.count : ahead, -conductance);
    if (ahead >= 0 && ahead < eq->space.free_count)
        fflowi_add_coupling(eq, ahead, behind, -conductance);
}

/* Copies the lower triangle into a chunk's rows of the upper one. Going down the rows in order,
 * each entry is the next in its row, which the cursors keep track of. */
typedef struct fflowi_mirror {
    const fflow_csr *matrix;
    int *cursors;
} fflowi_mirror;

static double fflowi_mirror_rows(void *job, fflowi_chunk rows)
{
    const fflow_csr *a = ((const fflowi_mirror *)job)->matrix;
    int *cursors = ((const fflowi_mirror *)job)->cursors;
    for (int row = rows.begin; row < a->row_count; ++row) {
        int k = a->row_starts[row];
        for (; a->columns[k] < (row < rows.end ? row : rows.end); ++k)
            if (a->columns[k] >= rows.begin)
                a->values[cursors[a->columns[k]]++] = a->values[k];
        if (row < rows.end)
            cursors[row] = k + 1;
    }
    return 0;
}

/* Sets each diagonal entry so that its row has the right sum. */
static double fflowi_complete_rows(void *job, fflowi_chunk rows)
{
    const fflowi_equations *eq = (const fflowi_equations *)job;
    const fflow_csr *a = eq->matrix;
    for (int row = rows.begin; row < rows.end; ++row) {
        int diagonal = a->row_starts[row];
        double sum = 0;
        for (int k = diagonal, end = a->row_starts[row + 1]; k < end; ++k) {
            sum += a->values[k] * (a->columns[k] != row);
            diagonal += a->columns[k] < row;
        }
        a->values[diagonal] = eq->row_sums[row] - sum;
    }
    return 0;
}

/* Completes a matrix that holds the cells' terms. */
static void fflowi_assemble_links(fflowi_equations *eq)
{
    const fflowi_model *model = eq->model;
    fflowi_visit_links(eq, fflowi_assemble_link, eq);
    /* An island's sources balance, so nothing flows through its anchor. */
    for (int i = 0; i < model->island_count; ++i) {
        int unknowns[FFLOW_MAX_DIM] = {0, 0, 0};
        fflowi_trace(&eq->space, model->islands[i].anchor * (model->mesh->dim + 1), unknowns);
        fflowi_assemble_link(eq, unknowns[0], -1,
                             fflowi_cell_conductance(model, model->islands[i].anchor));
    }
    fflowi_run(fflowi_complete_rows, eq, eq->space.free_count);
}

/* Scratch equations with their unknowns numbered. `is_in_subdomain` may be NULL. */
static fflow_status fflowi_equations_create(fflow_context *ctx, const fflowi_model *model,
                                            fflowi_nodes nodes,
                                            const fflowi_finite_element *element,
                                            const fflowi_finite_element *subdomain_element,
                                            const bool *is_in_subdomain, fflowi_equations **result)
{
    fflowi_equations *eq = *result = FFLOWI_NEW(ctx, NULL, fflowi_equations, 1);
    FFLOWI_NEED(eq);
    eq->model = model;
    eq->space.nodes = nodes;
    eq->space.element = element;
    eq->space.subdomain_element = subdomain_element;
    eq->space.is_in_subdomain = is_in_subdomain;
    return fflowi_space_number(ctx, eq, model, &eq->space);
}

/* Fills the matrix, making its pattern the first time. */
static fflow_status fflowi_equations_assemble(fflow_context *ctx, fflowi_equations *eq)
{
    int n = eq->space.free_count;
    if (!eq->matrix) {
        fflow_csr *matrix;
        FFLOWI_TRY(fflowi_pattern_create(ctx, eq->model, &eq->space, &matrix));
        eq->row_sums = FFLOWI_NEW_RAW(ctx, matrix, double, n);
        FFLOWI_NEED(eq->row_sums);
        eq->stride = fflowi_search_stride(matrix);
        fflowi_adopt(eq, eq->matrix = matrix);
    }
    fflowi_mirror mirror = {eq->matrix, FFLOWI_NEW_RAW(ctx, NULL, int, n)};
    FFLOWI_NEED(mirror.cursors);
    fflowi_run(fflowi_assemble_rows, eq, n);
    if (!eq->add_terms)
        fflowi_run(fflowi_mirror_rows, &mirror, n);
    fflow_free(ctx, mirror.cursors);
    if (eq->cell_row_sums)
        FFLOWI_COPY(eq->cell_row_sums, eq->row_sums, n);
    fflowi_assemble_links(eq);
    return FFLOW_OK;
}

/* Drops the entries that are zero but for rounding: on a box's right-angled cells, half of them.
 * The matrix cannot be assembled again. */
static fflow_status fflowi_equations_prune(fflow_context *ctx, fflowi_equations *eq)
{
    fflow_csr *a = eq->matrix;
    double *limits = FFLOWI_NEW_RAW(ctx, NULL, double, a->row_count);
    FFLOWI_NEED(limits);
    double spread = FFLOWI_HAS(MULTIGRID) ? fflowi_spread(eq->model) : 1,
           rounding = spread > FFLOWI_WIDE_SPREAD ? 1e-10 / spread : 1e-14;
    for (int row = 0; row < a->row_count; ++row)
        limits[row] = rounding * a->values[fflowi_csr_place(a, eq->stride, row, row)];
    for (int row = 0, k = 0, count = 0; row < a->row_count; a->row_starts[++row] = count)
        for (int end = a->row_starts[row + 1]; k < end; ++k) {
            a->columns[count] = a->columns[k];
            a->values[count] = a->values[k];
            count += fabs(a->values[k]) > fflowi_min(limits[row], limits[a->columns[k]]);
        }
    fflow_free(ctx, limits);
    return FFLOW_OK;
}

/* ---- src/flow/fem/loads.h ---- */
/* The right-hand side of the equations. */

typedef struct fflowi_operands {
    const double *x;
    double *y;
} fflowi_operands;

static void fflowi_subtract_link(void *job, int behind, int ahead, double conductance)
{
    const fflowi_operands *operands = (const fflowi_operands *)job;
    double rate = conductance * (operands->x[behind] - (ahead < 0 ? 0 : operands->x[ahead]));
    operands->y[behind] -= rate;
    if (ahead >= 0)
        operands->y[ahead] += rate;
}

/* y -= A x, over all unknowns. It is right in the rows of the fixed ones, and in every row if x is
 * zero but for the fixed ones. */
static void fflowi_subtract_dirichlet(const fflowi_equations *eq, const double *x, double *y)
{
    for (int i = 0; i < eq->dirichlet_cell_count; ++i) {
        fflowi_local local;
        fflowi_cell_matrix(eq, eq->dirichlet_cells[i], &local);
        const int *unknowns = local.basis.unknowns;
        for (int m = 0; m < local.basis.count; ++m)
            for (int n = 0; n < local.basis.count; ++n)
                y[unknowns[m]] -=
                    m == n ? 0 : local.matrix[m][n] * (x[unknowns[n]] - x[unknowns[m]]);
    }
    fflowi_operands operands = {x, y};
    fflowi_visit_links(eq, fflowi_subtract_link, &operands);
}

/* A condition's given potential at each unknown of its side's trace. */
static int fflowi_given_values(const fflowi_space *space, const fflowi_condition *condition,
                               int *unknowns, double *values)
{
    int dim = space->mesh->dim, count = fflowi_trace(space, condition->side, unknowns);
    for (int k = 0; k < count; ++k)
        values[k] = count == dim ? condition->values[k] : fflowi_mean(condition->values, dim);
    return count;
}

/* The unknown at a condition's corner k, if it is a fixed node; else -1. */
static int fflowi_fixed_corner(const fflowi_space *space, const fflowi_condition *condition, int k)
{
    if (condition->kind != FFLOW_PRESSURE || space->face_cell_count == space->mesh->cell_count)
        return -1;
    return fflowi_corner_unknown(space, fflowi_side_entry(space->mesh, condition->side, k));
}

/* Sets the fixed values in a zeroed x. Where conditions disagree, a node gets their mean. */
static fflow_status fflowi_set_fixed_values(fflow_context *ctx, fflowi_equations *eq, double *x)
{
    const fflowi_model *model = eq->model;
    const fflowi_space *space = &eq->space;
    int *counts = FFLOWI_NEW(ctx, x, int, space->count);
    FFLOWI_NEED(counts);
    double highest = 0, clash = 0;
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        if (c->kind == FFLOW_PRESSURE && fflowi_side_has_unknown(space, c->side))
            x[space->unknowns[c->side]] = fflowi_mean(c->values, model->mesh->dim);
        for (int k = 0; k < model->mesh->dim; ++k) {
            int node = fflowi_fixed_corner(space, c, k);
            if (node < 0)
                continue;
            highest = fflowi_max(highest, c->values[k]);
            clash = fflowi_max(clash, counts[node] > 0 ? fabs(c->values[k] - x[node]) : 0);
            x[node] += (c->values[k] - x[node]) / ++counts[node];
        }
    }
    eq->has_clash = clash > 1e-9 * highest;
    return FFLOW_OK;
}

static void fflowi_load_sources(const fflowi_equations *eq)
{
    const fflowi_model *model = eq->model;
    for (int cell = 0; model->sources && cell < model->mesh->cell_count; ++cell)
        fflowi_load_cell(&eq->space, cell, model->sources[cell], NULL, eq->rhs);
    for (int i = 0; i < model->injection_count; ++i) {
        const fflowi_injection *well = &model->injections[i];
        bool is_spread = fflowi_element_of(&eq->space, well->cell)->source_resistance;
        fflowi_load_cell(&eq->space, well->cell, well->rate, is_spread ? NULL : well->weights,
                         eq->rhs);
    }
    for (int i = 0; i < model->condition_count; ++i)
        if (model->conditions[i].kind == FFLOW_INFLOW)
            fflowi_load_side(&eq->space, model->conditions[i].side, model->conditions[i].values[0],
                             eq->rhs);
}

static void fflowi_load_robin(const fflowi_equations *eq)
{
    for (int i = 0; i < eq->model->condition_count; ++i) {
        const fflowi_condition *c = &eq->model->conditions[i];
        int unknowns[FFLOW_MAX_DIM];
        double values[FFLOW_MAX_DIM];
        int count = c->conductance > 0 ? fflowi_given_values(&eq->space, c, unknowns, values) : 0;
        for (int k = 0; k < count; ++k)
            eq->rhs[unknowns[k]] += c->conductance / count * values[k];
    }
}

/* Makes room for the vectors, and lists the cells with a fixed unknown. */
static fflow_status fflowi_prepare_load(fflow_context *ctx, fflowi_equations *eq)
{
    const fflowi_space *space = &eq->space;
    fflowi_chunk fixed = {0, space->free_count, space->count};
    double *rhs = FFLOWI_NEW_RAW(ctx, NULL, double, 2 * (size_t)space->count - (size_t)fixed.begin);
    int *cells = FFLOWI_NEW_RAW(ctx, rhs, int, 64), count = 0;
    FFLOWI_NEED(rhs && cells);
    for (int cell = 0; cell < space->mesh->cell_count; ++cell)
        if (fflowi_cell_meets_rows(space, cell, fixed)) {
            FFLOWI_GROW(ctx, cells, int, count + 1);
            cells[count++] = cell;
        }
    fflowi_adopt(eq, eq->rhs = rhs);
    eq->fixed_values = rhs + space->count;
    eq->dirichlet_cells = cells;
    eq->dirichlet_cell_count = count;
    return FFLOW_OK;
}

/* Sets the fixed values and the right-hand side. */
static fflow_status fflowi_equations_load(fflow_context *ctx, fflowi_equations *eq,
                                          fflowi_drive drive)
{
    int count = eq->space.count, n = eq->space.free_count;
    if (!eq->rhs)
        FFLOWI_TRY(fflowi_prepare_load(ctx, eq));
    double *x = FFLOWI_NEW(ctx, NULL, double, 2 * (size_t)count);
    FFLOWI_NEED(x);
    eq->drive = drive;
    FFLOWI_ZERO(eq->rhs, count);
    if (drive != FFLOWI_BY_SOURCES) {
        FFLOWI_TRY(fflowi_set_fixed_values(ctx, eq, x));
        fflowi_load_robin(eq);
    }
    if (drive != FFLOWI_BY_PRESSURES)
        fflowi_load_sources(eq);
    fflowi_subtract_dirichlet(eq, x, x + count);
    fflowi_combine(n, 1, x + count, 1, eq->rhs);
    FFLOWI_COPY(eq->fixed_values, x + n, count - n);
    fflow_free(ctx, x);
    return FFLOW_OK;
}

/* ---- src/flow/fem/outflow.h ---- */
/* Solved unknowns, and what flows out through each boundary face.
 *
 * At a fixed unknown it is the residual of that unknown's equation, which balances the mass exactly
 * and converges faster than the gradient does. A node's outflow is divided among the faces at it:
 * each gets what its cell's gradient says, and the remainder goes by area. */

typedef struct fflowi_unknowns {
    const fflowi_equations *eq;
    double *x;             /* [all unknowns] */
    double *outflows;      /* [conditions] */
    int count, iterations; /* of the linear system that was solved */
    double residual;
    double *rest;     /* [all unknowns] what x rounds away, or NULL: see linear/balance.h */
    double imbalance; /* with it, that of the worst compartment */
} fflowi_unknowns;

/* Scratch unknowns of loaded equations, with the free ones at 0. */
static fflowi_unknowns *fflowi_unknowns_create(fflow_context *ctx, const fflowi_equations *eq)
{
    int n = eq->space.free_count, count = eq->space.count;
    fflowi_unknowns *u = FFLOWI_NEW(ctx, NULL, fflowi_unknowns, 1);
    double *x = FFLOWI_NEW(ctx, u, double, (size_t)count + (size_t)eq->model->condition_count);
    if (!u || !x)
        return NULL;
    fflowi_unknowns made = {eq, x, x + count, n, 0, 0, NULL, 0};
    *u = made;
    FFLOWI_COPY(x + n, eq->fixed_values, count - n);
    return u;
}

static inline const double *fflowi_rest_of(const fflowi_unknowns *u)
{
    return FFLOWI_HAS(MULTIGRID) ? u->rest : NULL;
}

static fflowi_vec fflowi_potential_gradient(const fflowi_basis *basis, const fflowi_unknowns *u)
{
    fflowi_vec gradient = fflowi_basis_gradient(basis, u->x);
    return fflowi_rest_of(u) ? fflowi_step(gradient, 1, fflowi_basis_gradient(basis, u->rest))
                             : gradient;
}

/* -K grad phi . n on a side, times its area. */
static double fflowi_gradient_outflow(const fflowi_unknowns *u, int side)
{
    const fflowi_equations *eq = u->eq;
    int cell = fflowi_side_cell(eq->space.mesh, side);
    fflowi_basis basis;
    fflowi_tensor mobility = fflowi_mobility(eq->model, cell);
    fflowi_cell_basis(&eq->space, cell, &basis);
    return -fflowi_dot(fflowi_side_normal(eq->space.mesh, side),
                       fflowi_apply(&mobility, fflowi_potential_gradient(&basis, u)));
}

/* Adds to areas[node] the area of the pressure faces at each fixed node. With boundary >= 0, only
 * of that boundary's. */
static void fflowi_sum_fixed_areas(const fflowi_equations *eq, int boundary, double *areas)
{
    for (int i = 0; i < eq->model->condition_count; ++i)
        for (int k = 0; k < eq->space.mesh->dim; ++k) {
            const fflowi_condition *c = &eq->model->conditions[i];
            int node = fflowi_fixed_corner(&eq->space, c, k);
            if (node >= 0 && (boundary < 0 || c->boundary == boundary))
                areas[node] += c->area;
        }
}

static double fflowi_robin_outflow(const fflowi_unknowns *u, const fflowi_condition *c)
{
    int unknowns[FFLOW_MAX_DIM];
    double values[FFLOW_MAX_DIM], drop = 0;
    int count = fflowi_given_values(&u->eq->space, c, unknowns, values);
    for (int k = 0; k < count; ++k)
        drop += fflowi_difference(u->x[unknowns[k]],
                                  u->eq->drive == FFLOWI_BY_SOURCES ? 0 : values[k]) +
                (fflowi_rest_of(u) ? u->rest[unknowns[k]] : 0);
    return c->conductance * drop / count;
}

static double fflowi_own_outflow(const fflowi_unknowns *u, const fflowi_condition *c,
                                 const double *residuals)
{
    const fflowi_equations *eq = u->eq;
    if (c->kind == FFLOW_INFLOW)
        return eq->drive == FFLOWI_BY_PRESSURES ? 0 : -c->values[0];
    if (c->kind == FFLOW_ROBIN)
        return fflowi_robin_outflow(u, c);
    return fflowi_side_has_unknown(&eq->space, c->side) ? residuals[eq->space.unknowns[c->side]]
                                                        : fflowi_gradient_outflow(u, c->side);
}

static fflow_status fflowi_find_outflows(fflow_context *ctx, fflowi_unknowns *u)
{
    const fflowi_equations *eq = u->eq;
    const fflowi_model *model = eq->model;
    int dim = model->mesh->dim, count = eq->space.count;
    double *residuals = FFLOWI_NEW(ctx, NULL, double, 2 * (size_t)count);
    FFLOWI_NEED(residuals);
    double *areas = residuals + count, *outflows = u->outflows;
    FFLOWI_COPY(residuals, eq->rhs, count);
    fflowi_subtract_dirichlet(eq, u->x, residuals);
    if (fflowi_rest_of(u))
        fflowi_subtract_dirichlet(eq, u->rest, residuals);
    fflowi_sum_fixed_areas(eq, -1, areas);
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        outflows[i] = fflowi_own_outflow(u, c, residuals);
        for (int k = 0;
             c->kind == FFLOW_PRESSURE && !fflowi_side_has_unknown(&eq->space, c->side) && k < dim;
             ++k)
            residuals[fflowi_fixed_corner(&eq->space, c, k)] -= outflows[i] / dim;
    }
    for (int i = 0; i < model->condition_count; ++i)
        for (int k = 0; k < dim; ++k) {
            int node = fflowi_fixed_corner(&eq->space, &model->conditions[i], k);
            if (node >= 0)
                outflows[i] += residuals[node] * model->conditions[i].area / areas[node];
        }
    fflow_free(ctx, residuals);
    return FFLOW_OK;
}

/* |what enters - what leaves| over *flow, the larger of the two. Where nothing flows but rounding
 * errors, both are 0. */
static double fflowi_imbalance(const fflowi_equations *eq, const double *outflows, double *flow)
{
    const fflowi_model *model = eq->model;
    bool has_sources = eq->drive != FFLOWI_BY_PRESSURES;
    double net = 0, gross = 0, rhs_sum = 0;
    for (int i = 0; i < model->condition_count; ++i) {
        net += outflows[i];
        gross += fabs(outflows[i]);
    }
    for (int cell = 0; has_sources && model->sources && cell < model->mesh->cell_count; ++cell) {
        net -= model->sources[cell];
        gross += fabs(model->sources[cell]);
    }
    for (int i = 0; has_sources && i < model->injection_count; ++i) {
        net -= model->injections[i].rate;
        gross += fabs(model->injections[i].rate);
    }
    for (int i = 0; i < eq->space.free_count; ++i)
        rhs_sum += fabs(eq->rhs[i]);
    *flow = gross > 100 * DBL_EPSILON * rhs_sum ? (gross + fabs(net)) / 2 : 0;
    return *flow > 0 ? fabs(net) / *flow : 0;
}

/* ---- src/flow/fem/flow.h ---- */
/* The potential and the velocity that solved unknowns stand for. */

typedef struct fflowi_flow {
    const fflowi_equations *eq;
    const fflowi_unknowns *unknowns;
    const double *levels;           /* [islands] added to the potential, to give each its mean */
    const double *rates;            /* [cells] of the sources; NULL if no cell has to balance one */
    const double *velocity_factors; /* [cells] on -K grad phi, or NULL */
    const double *node_velocities;  /* [dim * nodes] projected, or NULL */
    bool has_gravity;
} fflowi_flow;

typedef struct fflowi_cell_flow {
    double corners[FFLOWI_MAX_CORNERS], mean; /* of the potential */
    fflowi_vec velocity;                      /* its mean */
    double divergence;
} fflowi_cell_flow;

static inline double fflowi_level_of(const fflowi_flow *flow, int cell)
{
    const int *islands = flow->eq->model->cell_islands;
    return islands && islands[cell] >= 0 ? flow->levels[islands[cell]] : 0;
}

static double fflowi_side_potential(const fflowi_flow *flow, int side)
{
    return fflowi_side_mean(&flow->eq->space, side, flow->unknowns->x) +
           fflowi_level_of(flow, fflowi_side_cell(flow->eq->space.mesh, side));
}

/* The potential's mean on a side of a fault, less that on the other. */
static double fflowi_side_jump(const fflowi_flow *flow, int side)
{
    const fflowi_space *space = &flow->eq->space;
    const fflowi_unknowns *u = flow->unknowns;
    int behind[FFLOW_MAX_DIM], ahead[FFLOW_MAX_DIM];
    int count = fflowi_facing_unknowns(space, side, behind, ahead);
    double sum = 0;
    for (int k = 0; k < count; ++k)
        sum += fflowi_difference(u->x[behind[k]], u->x[ahead[k]]) +
               (fflowi_rest_of(u) ? u->rest[behind[k]] - u->rest[ahead[k]] : 0);
    return sum / count +
           fflowi_difference(
               fflowi_level_of(flow, fflowi_side_cell(space->mesh, side)),
               fflowi_level_of(flow, fflowi_side_cell(space->mesh, space->topology->across[side])));
}

/* u = -K grad phi. Where it balances a source f, it gains f (x - centre) / dim, and the DG0
 * pressure lies above the linear one's mean by that part's dissipation over the source's rate. */
FFLOWI_INLINE void fflowi_flow_in_cell(const fflowi_flow *flow, int cell, fflowi_cell_flow *c)
{
    const fflowi_equations *eq = flow->eq;
    const fflowi_finite_element *element = fflowi_element_of(&eq->space, cell);
    element->corner_values(&eq->space, cell, flow->unknowns->x, c->corners);
    fflowi_simplex s = fflowi_cell_simplex(eq->space.mesh, cell);
    fflowi_vec gradients[FFLOWI_MAX_CORNERS], descent = fflowi_vec_of(0, 0, 0);
    fflowi_tensor mobility = fflowi_mobility(eq->model, cell);
    double volume = fflowi_simplex_gradients(&s, gradients), sum = c->corners[0];
    for (int k = 1; k < s.count; ++k) {
        descent = fflowi_step(descent, c->corners[0] - c->corners[k], gradients[k]);
        sum += c->corners[k];
    }
    if (fflowi_rest_of(flow->unknowns)) {
        fflowi_basis basis;
        fflowi_cell_basis(&eq->space, cell, &basis);
        descent = fflowi_scale(-1, fflowi_potential_gradient(&basis, flow->unknowns));
    }
    if (FFLOWI_HAS(PUBLISHED) && flow->velocity_factors)
        descent = fflowi_scale(flow->velocity_factors[cell], descent);
    c->velocity = fflowi_apply(&mobility, descent);
    c->mean = sum / s.count;
    c->divergence = 0;
    if (eq->model->cell_islands) {
        c->mean += fflowi_level_of(flow, cell);
        for (int k = 0; k < s.count; ++k)
            c->corners[k] += fflowi_level_of(flow, cell);
    }
    if (flow->rates && flow->rates[cell] != 0 && element->source_resistance) {
        c->mean += flow->rates[cell] * element->source_resistance(eq->model, cell);
        c->divergence = flow->rates[cell] / volume;
    }
}

static fflowi_vec fflowi_node_velocity(const fflowi_flow *flow, int entry)
{
    const fflowi_space *space = &flow->eq->space;
    fflowi_vec u = fflowi_vec_of(0, 0, 0);
    for (int i = 0; i < space->mesh->dim; ++i)
        u.at[i] =
            FFLOWI_ROW(flow->node_velocities, i, space->nodes.count)[space->nodes.corners[entry]];
    return u;
}

/* Its arrays are scratch. */
static fflow_status fflowi_flow_create(fflow_context *ctx, const fflowi_unknowns *unknowns,
                                       fflowi_flow *flow)
{
    const fflowi_space *space = &unknowns->eq->space;
    const fflowi_model *model = unknowns->eq->model;
    bool has_rates = space->face_cell_count > 0 && (model->sources || model->injection_count > 0);
    double *levels = FFLOWI_NEW(ctx, NULL, double, model->island_count);
    fflowi_flow made = {unknowns->eq,
                        unknowns,
                        levels,
                        has_rates ? fflowi_cell_rates(ctx, NULL, model) : NULL,
                        NULL,
                        NULL,
                        fflowi_norm(model->weight) > 0};
    *flow = made;
    if (!levels || (has_rates && !flow->rates))
        return FFLOW_OUT_OF_MEMORY;
    for (int cell = 0; model->cell_islands && cell < model->mesh->cell_count; ++cell) {
        int i = model->cell_islands[cell];
        double corners[FFLOWI_MAX_CORNERS];
        fflowi_element_of(space, cell)->corner_values(space, cell, unknowns->x, corners);
        if (i >= 0)
            levels[i] -= fflowi_mean(corners, model->mesh->dim + 1) *
                         fflowi_cell_measure(model->mesh, cell) / model->islands[i].volume;
    }
    for (int i = 0; i < model->island_count; ++i)
        levels[i] += model->islands[i].mean_potential;
    return FFLOW_OK;
}

/* ---- src/flow/fem/solution.h ---- */
/* The solution that every method fills from a flow. */

typedef struct fflowi_result {
    fflow_solution solution; /* first, so that a pointer to either is a pointer to both */
    const fflow_locator *locator;
    double *corners, *means, *velocities, *errors; /* the solution's arrays, writable */
    fflow_boundary_result *boundaries;
    fflow_fault_result *faults;
    fflow_bounds bounds;
    double *divergences;       /* [cells] of the velocity; NULL if there are none */
    double *corner_velocities; /* [cells * (dim + 1) * dim] if not NULL, they replace both */
} fflowi_result;

/* A scratch result with room for a model's results. */
static fflowi_result *fflowi_result_allocate(fflow_context *ctx, const fflowi_model *model)
{
    const fflow_mesh *mesh = model->mesh;
    fflowi_result *r = FFLOWI_NEW(ctx, NULL, fflowi_result, 1);
    if (!r)
        return NULL;
    fflow_solution *s = &r->solution;
    s->internal = r;
    s->mesh = mesh;
    s->boundary_count = model->boundary_count;
    s->fault_count = model->fault_count;
    s->corner_pressures = r->corners = FFLOWI_NEW_RAW(ctx, r, double, fflowi_side_count(mesh));
    s->cell_pressures = r->means = FFLOWI_NEW_RAW(ctx, r, double, mesh->cell_count);
    s->cell_velocities = r->velocities =
        FFLOWI_NEW_RAW(ctx, r, double, mesh->cell_count * mesh->dim);
    s->boundaries = r->boundaries =
        FFLOWI_NEW(ctx, r, fflow_boundary_result, model->boundary_count);
    s->faults = r->faults = FFLOWI_NEW(ctx, r, fflow_fault_result, model->fault_count);
    return r->corners && r->means && r->velocities && r->boundaries && r->faults ? r : NULL;
}

/* The parts of a cell's result that need its corners: gravity's pressure, and their velocities. */
static void fflowi_store_corners(const fflowi_flow *flow, int cell, const fflowi_cell_flow *c,
                                 fflowi_result *r, int place)
{
    const fflowi_model *model = flow->eq->model;
    int dim = model->mesh->dim;
    bool is_balanced = fflowi_element_of(&flow->eq->space, cell)->source_resistance;
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    fflowi_vec centre = fflowi_simplex_centre(&s);
    r->means[place] += flow->has_gravity ? fflowi_static_pressure(model, centre) : 0;
    for (int k = 0; flow->has_gravity && k <= dim; ++k)
        FFLOWI_ROW(r->corners, place, dim + 1)[k] += fflowi_static_pressure(model, s.corner[k]);
    for (int k = 0; FFLOWI_HAS(BLOCKS) && r->corner_velocities && k <= dim; ++k)
        fflowi_vec_store(dim,
                         is_balanced ? fflowi_step(c->velocity, c->divergence / dim,
                                                   fflowi_sub(s.corner[k], centre))
                                     : fflowi_node_velocity(flow, cell * (dim + 1) + k),
                         FFLOWI_ROW(r->corner_velocities, place * (dim + 1) + k, dim));
}

/* Stores a cell of a flow as the result's cell `place`, with pressures for its potentials. With
 * `is_constant`, a cell that balances has its DG0 pressure throughout. */
FFLOWI_INLINE void fflowi_store_cell(const fflowi_flow *flow, int cell, bool is_constant,
                                     fflowi_result *r, int place)
{
    int dim = flow->eq->space.mesh->dim;
    double datum = flow->has_gravity ? 0 : flow->eq->model->datum;
    bool is_flat = is_constant && fflowi_element_of(&flow->eq->space, cell)->source_resistance;
    fflowi_cell_flow c;
    fflowi_flow_in_cell(flow, cell, &c);
    for (int k = 0; k <= dim; ++k)
        FFLOWI_ROW(r->corners, place, dim + 1)[k] = (is_flat ? c.mean : c.corners[k]) + datum;
    r->means[place] = c.mean + datum;
    fflowi_vec_store(dim, c.velocity, FFLOWI_ROW(r->velocities, place, dim));
    if (r->divergences)
        r->divergences[place] = c.divergence;
    if (flow->has_gravity || r->corner_velocities)
        fflowi_store_corners(flow, cell, &c, r, place);
}

typedef struct fflowi_storing {
    const fflowi_flow *flow;
    bool is_constant;
    fflowi_result *result;
} fflowi_storing;

static double fflowi_store_cells(void *job, fflowi_chunk cells)
{
    const fflowi_storing *s = (const fflowi_storing *)job;
    for (int cell = cells.begin; cell < cells.end; ++cell)
        fflowi_store_cell(s->flow, cell, s->is_constant, s->result, cell);
    return 0;
}

static void fflowi_sum_boundaries(const fflowi_equations *eq, const double *outflows,
                                  fflowi_result *r)
{
    const fflowi_model *model = eq->model;
    FFLOWI_ZERO(r->boundaries, model->boundary_count);
    for (int i = 0; i < model->condition_count; ++i) {
        r->boundaries[model->conditions[i].boundary].measure += model->conditions[i].area;
        r->boundaries[model->conditions[i].boundary].outflow += outflows[i];
    }
    double flow;
    r->solution.imbalance = fflowi_imbalance(eq, outflows, &flow);
}

static void fflowi_add_to_fault(fflow_fault_result *fault, double area, double flux, double jump)
{
    fault->measure += area;
    fault->flux += flux;
    fault->mean_jump += area > 0 ? (jump - fault->mean_jump) * (area / fault->measure) : 0;
}

static void fflowi_sum_faults(const fflowi_flow *flow, fflowi_result *r)
{
    const fflowi_model *model = flow->eq->model;
    FFLOWI_ZERO(r->faults, r->solution.fault_count);
    for (int i = 0; i < model->share_count; ++i) {
        const fflowi_fault_share *share = &model->shares[i];
        const fflowi_fault_face *face = &model->fault_faces[share->face];
        double jump = share->sign * fflowi_side_jump(flow, face->side);
        fflowi_add_to_fault(&r->faults[share->fault], share->area, face->conductance * jump, jump);
    }
}

/* Fills *result, which is first made as scratch if it is NULL. It borrows the model's rocks. */
static fflow_status fflowi_store_flow(fflow_context *ctx, const fflowi_flow *flow, bool is_constant,
                                      fflowi_result **result)
{
    const fflowi_model *model = flow->eq->model;
    size_t cell_count = (size_t)model->mesh->cell_count, dim = (size_t)model->mesh->dim;
    fflowi_result *r = *result = *result ? *result : fflowi_result_allocate(ctx, model);
    FFLOWI_NEED(r);
    fflow_free(ctx, r->errors);
    fflow_free(ctx, r->divergences);
    fflow_free(ctx, r->corner_velocities);
    r->solution.cell_errors = r->errors = r->divergences = r->corner_velocities = NULL;
    r->solution.bounds = NULL;
    if (flow->node_velocities)
        r->corner_velocities = FFLOWI_NEW_RAW(ctx, r, double, cell_count *(dim + 1) * dim);
    if (flow->rates)
        r->divergences = FFLOWI_NEW_RAW(ctx, r, double, cell_count);
    if ((flow->node_velocities && !r->corner_velocities) || (flow->rates && !r->divergences))
        return FFLOW_OUT_OF_MEMORY;
    fflowi_storing storing = {flow, is_constant, r};
    fflowi_run(fflowi_store_cells, &storing, model->mesh->cell_count);
    r->solution.cell_rocks = model->rocks;
    fflowi_sum_boundaries(flow->eq, flow->unknowns->outflows, r);
    if (fflowi_rest_of(flow->unknowns))
        r->solution.imbalance = flow->unknowns->imbalance;
    fflowi_sum_faults(flow, r);
    r->solution.unknown_count = flow->unknowns->count;
    r->solution.iterations = flow->unknowns->iterations;
    r->solution.residual = flow->unknowns->residual;
    return FFLOW_OK;
}

/* ---- src/flow/fem/sample.h ---- */
/* Reading a solution at points and at nodes. */

static fflowi_vec fflowi_velocity_at(const fflowi_result *r, int cell, const double *weights)
{
    const fflow_mesh *mesh = r->solution.mesh;
    int dim = mesh->dim;
    fflowi_vec u = fflowi_vec_load(dim, FFLOWI_ROW(r->velocities, cell, dim));
    if (r->corner_velocities) {
        u = fflowi_vec_of(0, 0, 0);
        for (int k = 0; k <= dim; ++k)
            /* NOLINTNEXTLINE(*CallAndMessage): there are dim + 1 weights */
            u = fflowi_step(
                u, weights[k],
                fflowi_vec_load(dim, FFLOWI_ROW(r->corner_velocities, cell * (dim + 1) + k, dim)));
    } else if (r->divergences) {
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        u = fflowi_step(u, r->divergences[cell] / dim,
                        fflowi_sub(fflowi_simplex_point(&s, weights), fflowi_simplex_centre(&s)));
    }
    return u;
}

static void fflowi_sample_cell(const fflowi_result *r, int cell, const double *weights,
                               fflow_sample *sample)
{
    int count = r->solution.mesh->dim + 1;
    const double *corners = FFLOWI_ROW(r->corners, cell, count);
    double rise = 0;
    for (int k = 1; k < count; ++k)
        rise += weights[k] * (corners[k] - corners[0]);
    sample->pressure = corners[0] + rise;
    sample->cell = cell;
    fflowi_vec_store(3, fflowi_velocity_at(r, cell, weights), sample->velocity);
}

FFLOW_API int fflow_solution_probe(const fflow_solution *solution, const double *x,
                                   fflow_sample *sample)
{
    const fflowi_result *r = (const fflowi_result *)solution->internal;
    double weights[FFLOWI_MAX_CORNERS];
    int cell = fflow_locator_find(r->locator, x, weights);
    if (cell >= 0)
        fflowi_sample_cell(r, cell, weights, sample);
    return cell >= 0;
}

/* The means over the cells at each node, run so that equal values stay exactly as they are. */
static fflow_status fflowi_average_at_nodes(fflow_context *ctx, const fflow_solution *solution,
                                            double *pressures, double *velocities)
{
    int dim = solution->mesh->dim, *counts = FFLOWI_NEW(ctx, NULL, int, solution->node_count);
    FFLOWI_NEED(counts);
    for (int entry = 0, end = fflowi_side_count(solution->mesh); entry < end; ++entry) {
        int node = solution->corner_nodes[entry], count = ++counts[node];
        for (int i = pressures ? -1 : 0; i < (velocities ? dim : 0); ++i) {
            double *mean = i < 0 ? &pressures[node] : &FFLOWI_ROW(velocities, node, dim)[i];
            double value = i < 0 ? solution->corner_pressures[entry]
                                 : FFLOWI_ROW(solution->cell_velocities, entry / (dim + 1), dim)[i];
            *mean = count == 1 ? value : *mean + (value - *mean) / count;
        }
    }
    fflow_free(ctx, counts);
    return FFLOW_OK;
}

FFLOW_API fflow_status fflow_solution_at_nodes(fflow_context *ctx, const fflow_solution *solution,
                                               double *pressures, double *velocities)
{
    fflowi_enter(ctx);
    return fflowi_average_at_nodes(ctx, solution, pressures, velocities);
}

/* ---- src/flow/paper/delta.h ---- */
/* The regularised delta of a fault, section 3.2 of the paper: a Gaussian across the fault, times a
 * window along each of its tangents tau,
 *
 *     delta = gauss(x_n) prod_tau step(x_tau - lower_tau) step(upper_tau - x_tau) */

#define FFLOWI_ROOT_TWO_PI 2.50662827463100050242

/* gauss(x) = exp(-x^2 / (2 eps^2)) / (sqrt(2 pi) eps) */
static inline double fflowi_gauss(double x, double epsilon)
{
    return exp(-x * x / (2 * epsilon * epsilon)) / (FFLOWI_ROOT_TWO_PI * epsilon);
}

/* step(x) = (1 + erf(x / (sqrt(2 pi) eps_tau))) / 2 */
static inline double fflowi_smooth_step(double x, double epsilon)
{
    double z = x / (FFLOWI_ROOT_TWO_PI * epsilon);
    return z > 6 ? 1 : 0.5 * erfc(-z);
}

static double fflowi_smooth_step_slope(double x, double epsilon)
{
    return fflowi_gauss(x, sqrt(FFLOWI_PI) * epsilon);
}

/* A vector's components in the delta's frame: across the fault, then along its tangents. */
static inline fflowi_vec fflowi_delta_turn(const fflow_delta *delta, fflowi_vec v)
{
    fflowi_vec local = {{0, 0, 0}};
    for (int i = 0; i < delta->dim; ++i)
        local.at[i] = fflowi_dot(v, fflowi_vec_load(delta->dim, delta->axes[i]));
    return local;
}

/* A point in that frame: (x_n, x_tau). */
static fflowi_vec fflowi_delta_frame(const fflow_delta *delta, fflowi_vec x)
{
    return fflowi_delta_turn(delta, fflowi_sub(x, fflowi_vec_load(delta->dim, delta->origin)));
}

/* The delta at an x in its frame, and by the product rule its derivatives there. */
static double fflowi_delta_local(const fflow_delta *delta, fflowi_vec x, fflowi_vec *slopes)
{
    double value = fflowi_gauss(x.at[0], delta->epsilon), tau = delta->epsilon_tau;
    *slopes = fflowi_vec_of(-x.at[0] / (delta->epsilon * delta->epsilon) * value, 0, 0);
    for (int i = 1; i < delta->dim; ++i) {
        double above = x.at[i] - delta->lower[i], below = delta->upper[i] - x.at[i];
        double rise = fflowi_smooth_step(above, tau), fall = fflowi_smooth_step(below, tau);
        *slopes = fflowi_scale(rise * fall, *slopes);
        slopes->at[i] = value * (fflowi_smooth_step_slope(above, tau) * fall -
                                 rise * fflowi_smooth_step_slope(below, tau));
        value *= rise * fall;
    }
    return value;
}

FFLOW_API double fflow_delta_at(const fflow_delta *delta, const double *x, double *slopes)
{
    fflowi_vec found;
    double value = fflowi_delta_local(
        delta, fflowi_delta_frame(delta, fflowi_vec_copy(delta->dim, x)), &found);
    if (slopes)
        FFLOWI_COPY(slopes, found.at, delta->dim);
    return value;
}

/* ---- src/flow/fem/p1.h ---- */
/* The P1 element: an unknown at each corner's node, with the basis function lambda_k. */

static int fflowi_p1_trace(const fflowi_space *space, int side, int *unknowns)
{
    for (int i = 0; i < space->mesh->dim; ++i)
        unknowns[i] = fflowi_corner_unknown(space, fflowi_side_entry(space->mesh, side, i));
    return space->mesh->dim;
}

static void fflowi_p1_basis(const fflowi_space *space, int cell, fflowi_basis *basis)
{
    int count = basis->count = space->mesh->dim + 1;
    for (int k = 0; k < count; ++k)
        basis->unknowns[k] = fflowi_corner_unknown(space, cell * count + k);
}

static void fflowi_p1_corner_values(const fflowi_space *space, int cell, const double *x,
                                    double *values)
{
    for (int k = 0, count = space->mesh->dim + 1; k < count; ++k)
        values[k] = x[fflowi_corner_unknown(space, cell * count + k)];
}

static void fflowi_p1_load(const fflowi_space *space, int cell, double amount,
                           const double *weights, double *load)
{
    for (int k = 0, count = space->mesh->dim + 1; k < count; ++k)
        load[fflowi_corner_unknown(space, cell * count + k)] += amount * weights[k];
}

static const fflowi_finite_element fflowi_p1 = {
    NULL, fflowi_p1_trace, fflowi_p1_basis, fflowi_p1_corner_values, fflowi_p1_load, NULL};

/* ---- src/flow/linear/strategy.h ---- */
/* Chooses the preconditioner for a set of equations. */

typedef enum fflowi_strategy {
    FFLOWI_USE_IC,
    FFLOWI_USE_SWEEPS, /* multigrid through the smeared first stage */
    FFLOWI_USE_SPLIT,  /* multigrid through the split P1 matrix */
    FFLOWI_USE_AMG,    /* multigrid by aggregation alone: dearer to set up, but the most robust */
    FFLOWI_USE_FILLED_IC,
    FFLOWI_USE_ILU
} fflowi_strategy;

typedef fflow_status fflowi_sweep_maker(fflow_context *ctx, const fflowi_equations *eq,
                                        const fflow_options *options,
                                        fflow_preconditioner **result);

/* A solver for one matrix. Its preconditioner belongs to `owner`. */
typedef struct fflowi_linear_solver {
    const void *owner;
    const fflowi_equations *eq; /* NULL for the saddle-point matrix */
    const fflow_csr *matrix;
    fflow_options options;
    fflowi_strategy strategy;
    fflow_preconditioner *preconditioner; /* made when first needed */
    int island_count, iterations;
    double residual;
    fflowi_sweep_maker *sweeps;         /* for FFLOW_SWEEPS */
    struct fflowi_balancing *balancing; /* while it solves part by part */
} fflowi_linear_solver;

/* Where most unknowns are on the faces of sound cells, the P1 functions are a good second level,
 * and a cheap one.
 *
 * Incomplete Cholesky is quickest on a small system. But it is slow to find the level of a part
 * that is only weakly tied to the rest, and the residual hardly shows that error. */
static fflowi_strategy fflowi_first_strategy(const fflowi_equations *eq, fflow_linear linear)
{
    if (!eq || eq->add_terms || linear == FFLOW_GMRES_ILU1)
        return FFLOWI_USE_ILU;
    const fflowi_model *model = eq->model;
    int face_cell_count = eq->space.face_cell_count, cell_count = model->mesh->cell_count;
    if (linear == FFLOW_SWEEPS && face_cell_count > 0)
        return FFLOWI_USE_SWEEPS;
    if (linear != FFLOW_LINEAR_AUTO)
        return linear == FFLOW_CG_IC ? FFLOWI_USE_IC : FFLOWI_USE_AMG;
    bool is_benign =
        !model->has_compartments && model->contrast < 1e3 && model->slivers->count == 0;
    if (!FFLOWI_HAS(MULTIGRID) ||
        (is_benign && eq->space.free_count < (model->mesh->dim == 3 ? 3000 : 1000)))
        return FFLOWI_USE_IC;
    return face_cell_count > 0 && face_cell_count >= cell_count / 2 &&
                   model->slivers->count <= cell_count / 100
               ? FFLOWI_USE_SPLIT
               : FFLOWI_USE_AMG;
}

static fflowi_linear_solver fflowi_linear_solver_of(const void *owner, const fflowi_equations *eq,
                                                    const fflow_csr *matrix,
                                                    const fflow_options *options)
{
    fflowi_linear_solver s = {owner,
                              eq,
                              matrix,
                              *options,
                              fflowi_first_strategy(eq, options->linear),
                              NULL,
                              eq ? eq->model->island_count : 0,
                              0,
                              0,
                              NULL,
                              NULL};
    if (s.options.tolerance == 0)
        s.options.tolerance = FFLOWI_DEFAULT_TOLERANCE;
    return s;
}

static void fflowi_drop_preconditioner(fflow_context *ctx, fflowi_linear_solver *s)
{
    fflow_free(ctx, s->preconditioner);
    s->preconditioner = NULL;
}

#if FFLOWI_HAS(MULTIGRID)
/* ---- src/sparse/cholesky.h ---- */
/* Sparse Cholesky, A = L D L^T, a row at a time (Liu). The columns of L's row i are those met on
 * the ways up the elimination tree from the columns of A's. */

typedef struct fflowi_factor {
    fflow_csr *columns; /* row j holds L's column j, below the diagonal */
    double *inverse_pivots;
} fflowi_factor;

/* The block of a matrix on some rows: rows[i] is its row i, and places[row] is i or negative. */
typedef struct fflowi_block_view {
    const fflow_csr *a;
    const int *rows, *places;
    int count;
    int *parents, *marks, *stack; /* [count] */
} fflowi_block_view;

/* Lists the columns of L's row i in stack[top] onwards, each before its parent. Returns top. */
static int fflowi_reach_row(const fflowi_block_view *b, int i)
{
    int top = b->count;
    b->marks[i] = i;
    for (int k = b->a->row_starts[b->rows[i]]; k < b->a->row_starts[b->rows[i] + 1]; ++k) {
        int length = 0;
        for (int j = b->places[b->a->columns[k]]; j >= 0 && j < i && b->marks[j] != i;
             j = b->parents[j]) {
            b->parents[j] = b->parents[j] < 0 ? i : b->parents[j];
            b->marks[b->stack[length++] = j] = i;
        }
        while (length > 0)
            b->stack[--top] = b->stack[--length];
    }
    return top;
}

/* Sums sizes[j] up to the entries of L's column j. Returns the multiplications that L takes, but
 * stops once they pass `budget`. */
static double fflowi_count_factor(const fflowi_block_view *b, int *sizes, double budget)
{
    double work = 0;
    fflowi_fill(b->parents, b->count, -1);
    for (int i = 0; i < b->count && work <= budget; ++i)
        for (int top = fflowi_reach_row(b, i); top < b->count; ++top)
            work += sizes[b->stack[top]]++;
    return work;
}

/* A pivot lost to rounding leaves its unknown out. `ends` starts as the columns' starts. */
static void fflowi_fill_factor(const fflowi_block_view *b, const fflowi_factor *f, int *ends,
                               double *w)
{
    const fflow_csr *a = b->a, *l = f->columns;
    for (int i = 0; i < b->count; ++i) {
        for (int k = a->row_starts[b->rows[i]]; k < a->row_starts[b->rows[i] + 1]; ++k)
            if (b->places[a->columns[k]] >= 0 && b->places[a->columns[k]] <= i)
                w[b->places[a->columns[k]]] = a->values[k];
        double diagonal = w[i], pivot = diagonal;
        w[i] = 0;
        for (int top = fflowi_reach_row(b, i); top < b->count; ++top) {
            int j = b->stack[top], end = ends[j]++;
            double entry = w[j];
            w[j] = 0;
            for (int k = l->row_starts[j]; k < end; ++k)
                w[l->columns[k]] -= l->values[k] * entry;
            l->columns[end] = i;
            l->values[end] = entry * f->inverse_pivots[j];
            pivot -= l->values[end] * entry;
        }
        f->inverse_pivots[i] = 1 / fflowi_max(pivot, 1e-14 * diagonal);
    }
}

/* Factors a block for `owner`. Leaves f->columns NULL if that would take over `budget`
 * multiplications. */
static fflow_status fflowi_factor_block(fflow_context *ctx, const void *owner, fflowi_block_view b,
                                        double budget, fflowi_factor *f)
{
    size_t n = (size_t)b.count, entry_count = 0;
    int *sizes = FFLOWI_NEW(ctx, NULL, int, 4 * n);
    double *w = FFLOWI_NEW(ctx, sizes, double, n);
    FFLOWI_NEED(sizes && w);
    b.parents = sizes + n;
    b.marks = sizes + 2 * n;
    b.stack = sizes + 3 * n;
    double work = fflowi_count_factor(&b, sizes, budget);

    if (work <= budget) {
        for (size_t j = 0; j < n; ++j)
            entry_count += (size_t)sizes[j];
        FFLOWI_TRY(fflowi_check_entry_count(ctx, entry_count));
        f->inverse_pivots = FFLOWI_NEW_RAW(ctx, owner, double, n);
        f->columns = fflowi_csr_allocate(ctx, b.count, b.count, entry_count);
        FFLOWI_NEED(f->inverse_pivots && f->columns);
        fflowi_adopt(owner, f->columns);
        for (size_t j = 0; j < n; ++j)
            f->columns->row_starts[j + 1] = f->columns->row_starts[j] + sizes[j];
        FFLOWI_COPY(sizes, f->columns->row_starts, n);
        fflowi_fill_factor(&b, f, sizes, w);
    }
    fflow_free(ctx, sizes);
    return FFLOW_OK;
}

/* x = (L D L^T)^-1 x */
static void fflowi_factor_solve(const fflowi_factor *f, double *x)
{
    const fflow_csr *l = f->columns;
    for (int j = 0; j < l->row_count; ++j)
        for (int k = l->row_starts[j]; k < l->row_starts[j + 1]; ++k)
            x[l->columns[k]] -= l->values[k] * x[j];
    for (int j = l->row_count - 1; j >= 0; --j)
        x[j] = x[j] * f->inverse_pivots[j] - fflowi_row_times(l, j, x);
}

/* ---- src/sparse/dissect.h ---- */
/* Nested dissection (George and Liu): an order in which Cholesky fills in little. The middle level
 * of a breadth-first search cuts a piece of the graph in two, and is numbered after both halves. */

enum {
    FFLOWI_NOT_CHOSEN = -1,
    FFLOWI_UNNUMBERED = -2
};

/* Lists the unnumbered rows connected to `start`, with their depths. Returns how many. */
static int fflowi_search_breadth_first(const fflow_csr *a, int start, const int *places,
                                       int *depths, int *queue)
{
    int count = 1;
    queue[0] = start;
    depths[start] = 1;
    for (int head = 0; head < count; ++head)
        for (int k = a->row_starts[queue[head]]; k < a->row_starts[queue[head] + 1]; ++k) {
            int next = a->columns[k];
            if (places[next] == FFLOWI_UNNUMBERED && depths[next] == 0) {
                depths[next] = depths[queue[head]] + 1;
                queue[count++] = next;
            }
        }
    return count;
}

/* Gives the `count` rows whose place is FFLOWI_UNNUMBERED the places from 0. */
static fflow_status fflowi_dissect(fflow_context *ctx, const fflow_csr *a, int count, int *places)
{
    int *depths = FFLOWI_NEW(ctx, NULL, int, a->row_count),
        *queue = FFLOWI_NEW_RAW(ctx, depths, int, count);
    FFLOWI_NEED(depths && queue);
    for (int row = 0; row < a->row_count; ++row)
        while (places[row] == FFLOWI_UNNUMBERED) {
            /* A second search, from the far end of the first, has narrower levels. */
            int size = fflowi_search_breadth_first(a, row, places, depths, queue);
            for (int i = 0; i < size; ++i)
                depths[queue[i]] = 0;
            fflowi_search_breadth_first(a, queue[size - 1], places, depths, queue);
            int middle = depths[queue[size / 2]];
            for (int i = 0; i < size; ++i) {
                if (size <= 8 || depths[queue[i]] == middle)
                    places[queue[i]] = --count;
                depths[queue[i]] = 0;
            }
        }
    fflow_free(ctx, depths);
    return FFLOW_OK;
}

/* ---- src/sparse/schwarz.h ---- */
/* An exact solve on some rows, before and after another preconditioner B:
 *
 *     M^-1 = S + (I - S A) B (I - A S),   where S inverts A's block on those rows.
 *
 * Whatever is hard about those rows, B then need not know of it. */

typedef struct fflowi_schwarz {
    fflow_preconditioner preconditioner;
    const fflow_csr *matrix;
    const fflow_preconditioner *rest;
    fflowi_factor factor;
    int count, *rows;
    double *residual; /* [row_count] */
    double *local;    /* [count] */
} fflowi_schwarz;

static void fflowi_schwarz_apply(void *user, const double *r, double *z)
{
    const fflowi_schwarz *s = (const fflowi_schwarz *)user;
    const fflow_csr *a = s->matrix;
    for (int i = 0; i < s->count; ++i)
        s->local[i] = r[s->rows[i]];
    fflowi_factor_solve(&s->factor, s->local);
    FFLOWI_COPY(s->residual, r, a->row_count);
    for (int i = 0; i < s->count; ++i)
        for (int k = a->row_starts[s->rows[i]]; k < a->row_starts[s->rows[i] + 1]; ++k)
            s->residual[a->columns[k]] -= a->values[k] * s->local[i];

    s->rest->apply(s->rest->user, s->residual, z);

    for (int i = 0; i < s->count; ++i)
        z[s->rows[i]] = 0;
    for (int i = 0; i < s->count; ++i)
        s->local[i] = r[s->rows[i]] - fflowi_row_times(a, s->rows[i], z);
    fflowi_factor_solve(&s->factor, s->local);
    for (int i = 0; i < s->count; ++i)
        z[s->rows[i]] = s->local[i];
}

/* A scratch preconditioner for the symmetric matrix a, which must outlive it. It takes over `rest`.
 * Each row's place is FFLOWI_UNNUMBERED if it is to be solved exactly, else FFLOWI_NOT_CHOSEN. If
 * that takes over `budget` multiplications, both are freed and *result is NULL. */
static fflow_status fflowi_schwarz_build(fflow_context *ctx, const fflow_csr *a, int *places,
                                         const fflow_preconditioner *rest, double budget,
                                         fflow_preconditioner **result)
{
    fflowi_schwarz *s = FFLOWI_NEW(ctx, NULL, fflowi_schwarz, 1);
    FFLOWI_NEED(s);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_adopt(s, s->rest = rest);
    s->matrix = a;
    for (int row = 0; row < a->row_count; ++row)
        s->count += places[row] == FFLOWI_UNNUMBERED;
    s->rows = FFLOWI_NEW_RAW(ctx, s, int, s->count);
    s->residual = FFLOWI_NEW_RAW(ctx, s, double, (size_t)a->row_count + (size_t)s->count);
    FFLOWI_NEED(s->rows && s->residual);
    s->local = s->residual + a->row_count;

    FFLOWI_TRY(fflowi_dissect(ctx, a, s->count, places));
    for (int row = 0; row < a->row_count; ++row)
        if (places[row] >= 0)
            s->rows[places[row]] = row;
    fflowi_block_view block = {a, s->rows, places, s->count, NULL, NULL, NULL};
    FFLOWI_TRY(fflowi_factor_block(ctx, s, block, budget, &s->factor));
    fflowi_release(ctx, mark);
    s->preconditioner.apply = fflowi_schwarz_apply;
    s->preconditioner.user = s;
    *result = s->factor.columns ? &s->preconditioner : NULL;
    fflow_free(ctx, *result ? NULL : s);
    return FFLOW_OK;
}

/* ---- src/flow/linear/parts.h ---- */
/* Divides the free unknowns into parts that only tight faults or tight rock join, and solves for
 * the parts' levels: E c = net inflows, with E = Z^T A Z and Z each part's constant.
 *
 * In A's diagonal, such weak couplings are rounded away. So E is summed from them alone, and
 * factored with no subtraction (Grassmann, Taksar and Heyman, 1985). */

#define FFLOWI_PART_CONTRAST 1e4 /* within a part */
#define FFLOWI_FLOATING 1e-5     /* a part floats if it is held by less than this, beside a cell */

/* Joins a free unknown to a given potential. */
typedef struct fflowi_tie {
    int row;
    double conductance, value;
} fflowi_tie;

/* A sum, and what rounding has left out of it. */
typedef struct fflowi_long_sum {
    double high, low;
} fflowi_long_sum;

typedef struct fflowi_part {
    int anchor;      /* a row in its most permeable rock */
    double diagonal; /* of that row */
    double held;     /* the conductance of its ties */
    double strength; /* the largest diagonal that depends on it for its level */
    bool is_floating;
    double load, load_size; /* the sum of its loads, and of their sizes */
    /* Of the last residual: */
    fflowi_long_sum net;
    double flow, squares, noise, excess;
} fflowi_part;

typedef struct fflowi_parts {
    const fflowi_equations *eq;
    int count, tie_count, floating_count;
    int *of; /* [free] each row's part */
    fflowi_part *items;
    fflowi_tie *ties;
    fflowi_factor factor; /* of E */
    double *levels;       /* [count] work space for it */
    double weakest;       /* of the conductances that may limit a flow */
    fflowi_lists rows;    /* of each part, while E is built */
} fflowi_parts;

static fflow_status fflowi_add_tie(fflow_context *ctx, fflowi_parts *p, int row, double conductance,
                                   double value)
{
    fflowi_tie tie = {row, conductance, value};
    FFLOWI_GROW(ctx, p->ties, fflowi_tie, p->tie_count + 1);
    p->ties[p->tie_count] = tie;
    p->tie_count += row < p->eq->space.free_count && conductance != 0;
    return FFLOW_OK;
}

/* Lists the terms of the rows' sums, with the fixed values of x. */
static fflow_status fflowi_list_ties(fflow_context *ctx, fflowi_parts *p, const double *x)
{
    const fflowi_equations *eq = p->eq;
    const fflowi_model *model = eq->model;
    int n = eq->space.free_count, own[FFLOW_MAX_DIM] = {0, 0, 0}, other[FFLOW_MAX_DIM];
    for (int i = 0; i < eq->dirichlet_cell_count; ++i) {
        fflowi_local local;
        fflowi_cell_matrix(eq, eq->dirichlet_cells[i], &local);
        const int *unknowns = local.basis.unknowns;
        for (int m = 0; m < local.basis.count; ++m)
            for (int k = 0; unknowns[m] < n && k < local.basis.count; ++k)
                if (unknowns[k] >= n)
                    FFLOWI_TRY(
                        fflowi_add_tie(ctx, p, unknowns[m], -local.matrix[m][k], x[unknowns[k]]));
    }
    for (int i = 0; i < model->fault_face_count; ++i) {
        int count = fflowi_facing_unknowns(&eq->space, model->fault_faces[i].side, own, other);
        for (int k = 0; k < count; ++k) {
            int last = own[k] > other[k] ? own[k] : other[k];
            if (last >= n)
                FFLOWI_TRY(fflowi_add_tie(ctx, p, own[k] + (other[k] - last),
                                          model->fault_faces[i].conductance / count, x[last]));
        }
    }
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        double values[FFLOW_MAX_DIM];
        int count = c->conductance > 0 ? fflowi_given_values(&eq->space, c, own, values) : 0;
        if (count > 0)
            p->weakest = fflowi_min(
                p->weakest,
                fflowi_min(c->conductance,
                           fflowi_cell_conductance(model, fflowi_side_cell(model->mesh, c->side))));
        for (int k = 0; k < count; ++k)
            FFLOWI_TRY(fflowi_add_tie(ctx, p, own[k], c->conductance / count,
                                      eq->drive == FFLOWI_BY_SOURCES ? 0 : values[k]));
    }
    for (int i = 0; i < model->island_count; ++i) {
        int cell = model->islands[i].anchor;
        fflowi_trace(&eq->space, cell * (model->mesh->dim + 1), own);
        FFLOWI_TRY(fflowi_add_tie(ctx, p, own[0], fflowi_cell_conductance(model, cell), 0));
    }
    return FFLOW_OK;
}

/* Mobilities fall into classes, each `contrast` wide, and an unknown has that of its best cell.
 * Cells and faults join the unknowns of their own class. Fills best[free] with those cells' K. */
static void fflowi_join_classes(fflowi_parts *p, double contrast, double *best)
{
    const fflowi_space *space = &p->eq->space;
    const fflowi_model *model = p->eq->model;
    int n = space->free_count, own[FFLOWI_MAX_CORNERS * FFLOW_MAX_DIM], other[FFLOW_MAX_DIM];
    double top = 0;
    for (int pass = 0; pass < 2; ++pass)
        for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
            double k = fflowi_mean_mobility(model, cell), ceiling = top;
            int count = 0, first = -1;
            for (int side = cell * (model->mesh->dim + 1), j = 0; j <= model->mesh->dim; ++j)
                if ((own[count++] = fflowi_unknown_at(space, side + j)) == FFLOWI_INTERFACE)
                    count += fflowi_trace(space, side + j, own + count - 1) - 1;
            top = fflowi_max(top, k);
            while (pass == 1 && k <= ceiling / contrast)
                ceiling /= contrast;
            for (int j = 0; j < count; ++j)
                if (own[j] < n && pass == 0)
                    best[own[j]] = fflowi_max(best[own[j]], k);
                else if (own[j] < n && best[own[j]] <= ceiling)
                    fflowi_sets_join(p->of, own[j], first = first < 0 ? own[j] : first);
        }
    for (int i = 0; i < model->fault_face_count; ++i) {
        const fflowi_fault_face *face = &model->fault_faces[i];
        double k = fflowi_mean_mobility(model, fflowi_side_cell(model->mesh, face->side)) *
                   fflowi_min(1, fflowi_openness(model, face->side, face->conductance));
        for (int j = fflowi_facing_unknowns(space, face->side, own, other); j-- > 0;)
            if (own[j] < n && other[j] < n &&
                contrast * fflowi_min(k, best[other[j]]) > fflowi_max(best[own[j]], best[other[j]]))
                fflowi_sets_join(p->of, own[j], other[j]);
    }
    p->count = fflowi_sets_number(p->of, n);
}

/* E's entries off the diagonal. */
static void fflowi_part_row(const void *job, int part, fflowi_row_sum *sum, fflowi_row_sum *spare)
{
    const fflowi_parts *p = (const fflowi_parts *)job;
    const fflow_csr *a = p->eq->matrix;
    (void)spare;
    for (int i = p->rows.starts[part]; i < p->rows.starts[part + 1]; ++i)
        for (int row = p->rows.items[i], k = a->row_starts[row]; k < a->row_starts[row + 1]; ++k)
            if (p->of[a->columns[k]] != part)
                fflowi_row_add(sum, p->of[a->columns[k]], a->values[k]);
}

/* Numbers the parts for elimination, and lays E's entries into the pattern of its factor. That is
 * left NULL if it would cost more than a few iterations. */
static fflow_status fflowi_lay_out_factor(fflow_context *ctx, fflowi_parts *p)
{
    int n = p->eq->space.free_count, m = p->count, left = m;
    fflowi_builder builder = {m, m, 0, 6, false, fflowi_part_row, p};
    fflow_csr *e;
    FFLOWI_TRY(fflowi_bucket(ctx, p->of, n, m, &p->rows));
    FFLOWI_TRY(fflowi_csr_build(ctx, &builder, &e));
    int *places = FFLOWI_NEW_RAW(ctx, e, int, 2 * (size_t)m);
    FFLOWI_NEED(places);
    /* The rock around many lenses comes last, or it would couple them all. */
    for (int i = 0; i < m; ++i)
        places[i] = e->row_starts[i + 1] - e->row_starts[i] > 40 ? --left : FFLOWI_UNNUMBERED;
    FFLOWI_TRY(fflowi_dissect(ctx, e, left, places));
    for (int i = 0; i < m; ++i)
        places[m + places[i]] = i;
    fflowi_block_view block = {e, places + m, places, m, NULL, NULL, NULL};
    FFLOWI_TRY(fflowi_factor_block(ctx, p, block, 1e8 + 1e3 * n, &p->factor));
    fflow_csr *l = p->factor.columns;
    if (!l)
        return FFLOW_OK;
    FFLOWI_ZERO(l->values, fflowi_entry_count(l));
    for (int i = 0, stride = fflowi_search_stride(l); i < m; ++i)
        for (int k = e->row_starts[i]; k < e->row_starts[i + 1]; ++k)
            if (places[e->columns[k]] > places[i]) {
                l->values[fflowi_csr_place(l, stride, places[i], places[e->columns[k]])] =
                    e->values[k];
                if (e->values[k] < 0)
                    p->weakest = fflowi_min(p->weakest, -e->values[k]);
            }
    for (int row = 0; row < n; ++row)
        p->of[row] = places[p->of[row]];
    return FFLOW_OK;
}

/* A pivot is what holds a part: its ties, and its couplings to the parts after it. */
static void fflowi_eliminate_parts(fflowi_parts *p)
{
    const fflow_csr *l = p->factor.columns;
    for (int j = 0; j < p->count; ++j) {
        fflowi_part *part = &p->items[j];
        int end = l->row_starts[j + 1];
        double pivot = part->held;
        for (int k = l->row_starts[j]; k < end; ++k)
            pivot -= l->values[k];
        pivot = pivot > 0 ? pivot : part->diagonal;
        p->weakest = fflowi_min(p->weakest, fflowi_min(pivot, part->diagonal));
        p->factor.inverse_pivots[j] = 1 / pivot;
        p->floating_count += part->is_floating = pivot < FFLOWI_FLOATING * part->strength;
        for (int k = l->row_starts[j]; k < end; ++k) {
            fflowi_part *later = &p->items[l->columns[k]];
            double share = l->values[k] /= pivot;
            later->held -= share * part->held;
            if (!part->is_floating)
                later->strength = fflowi_max(later->strength, -share * part->strength);
            for (int next = k + 1, place = l->row_starts[l->columns[k]]; next < end; ++next) {
                while (l->columns[place] != l->columns[next])
                    ++place;
                l->values[place] -= share * l->values[next];
            }
        }
    }
}

/* Scratch parts of assembled and loaded equations, whose fixed values are in x. */
static fflow_status fflowi_parts_create(fflow_context *ctx, const fflowi_equations *eq,
                                        const double *x, fflowi_parts **result)
{
    int n = eq->space.free_count;
    fflowi_parts *p = *result = FFLOWI_NEW(ctx, NULL, fflowi_parts, 1);
    FFLOWI_NEED(p);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    double *best = FFLOWI_NEW(ctx, NULL, double, n), contrast = FFLOWI_PART_CONTRAST;
    p->eq = eq;
    p->weakest = DBL_MAX;
    while (!p->factor.columns) {
        fflow_free(ctx, p->of);
        p->of = fflowi_sets_create(ctx, p, n);
        FFLOWI_NEED(best && p->of);
        fflowi_join_classes(p, contrast, best);
        FFLOWI_TRY(fflowi_lay_out_factor(ctx, p));
        contrast *= 100;
    }
    p->items = FFLOWI_NEW(ctx, p, fflowi_part, p->count);
    p->levels = FFLOWI_NEW(ctx, p, double, p->count);
    p->ties = FFLOWI_NEW_RAW(ctx, p, fflowi_tie, 16);
    FFLOWI_NEED(p->items && p->levels && p->ties);
    for (int row = 0; row < n; ++row)
        if (best[row] > p->levels[p->of[row]]) {
            p->levels[p->of[row]] = best[row];
            p->items[p->of[row]].anchor = row;
        }
    fflowi_release(ctx, mark);
    FFLOWI_TRY(fflowi_list_ties(ctx, p, x));
    for (int i = 0; i < p->tie_count; ++i)
        p->items[p->of[p->ties[i].row]].held += p->ties[i].conductance;
    for (fflowi_part *part = p->items; part < p->items + p->count; ++part)
        part->strength = part->diagonal = fflowi_csr_diagonal(eq->matrix, part->anchor);
    fflowi_eliminate_parts(p);
    return FFLOW_OK;
}

/* Ties each floating part down in a matrix, which a preconditioner can then be built for. */
static void fflowi_anchor_parts(const fflowi_parts *p, const fflow_csr *a)
{
    for (const fflowi_part *part = p->items; part < p->items + p->count; ++part)
        if (part->is_floating)
            *fflowi_csr_entry(a, part->anchor, part->anchor) += part->strength;
}

/* ---- src/flow/linear/balance.h ---- */
/* Solves equations until each of their parts balances, beside the flow through that part.
 *
 * Behind a seal 1e20 times tighter than the rock, that flow is in the 20th digit of the pressure.
 * So the unknowns are kept as x + rest, and every flow is a conductance times a difference. Each
 * round sets the parts' levels, and then CG corrects the parts that are still out of balance. */

typedef struct fflowi_balancing {
    fflowi_parts *parts;
    const double *loads; /* [free] without the terms of any given potential; NULL for none */
    double *x, *rest, tolerance;
    double excess, imbalance; /* of the worst part: its residual over that allowed; over its flow */
    int worst_row;
} fflowi_balancing;

/* Knuth's two-sum. Being volatile, its steps outlast -ffast-math and wider registers. */
static inline void fflowi_add_exactly(double *high, double *low, double term)
{
    volatile double sum = *high + term, taken = sum - *high, kept = sum - taken;
    volatile double of_high = *high - kept, of_term = term - taken;
    *low += of_high + of_term;
    *high = sum;
}

static inline void fflowi_move_unknown(const fflowi_balancing *b, int row, double step)
{
    double low = 0;
    fflowi_add_exactly(&b->x[row], &b->rest[row], step);
    fflowi_add_exactly(&b->x[row], &low, b->rest[row]);
    b->rest[row] = low;
}

static inline void fflowi_enter_part(fflowi_part *part, double rate)
{
    fflowi_add_exactly(&part->net.high, &part->net.low, rate);
    part->flow += fabs(rate) / 2;
}

/* Fills r, and the parts' sums. What moves within a part does not enter its net inflow. */
static void fflowi_part_residuals(const fflowi_balancing *b, double *r)
{
    const fflowi_parts *p = b->parts;
    const fflow_csr *a = p->eq->matrix;
    const double *x = b->x, *rest = b->rest;
    for (fflowi_part *part = p->items; part < p->items + p->count; ++part) {
        part->net.high = part->load;
        part->flow = part->load_size / 2;
        part->net.low = part->squares = part->noise = 0;
    }
    FFLOWI_ZERO(r, a->row_count);
    for (const fflowi_tie *t = p->ties; t < p->ties + p->tie_count; ++t) {
        double rate = t->conductance * (fflowi_difference(t->value, x[t->row]) - rest[t->row]);
        r[t->row] += rate;
        fflowi_enter_part(&p->items[p->of[t->row]], rate);
    }
    for (int i = 0; i < a->row_count; ++i) {
        fflowi_part *part = &p->items[p->of[i]];
        double sum = r[i] + (b->loads ? b->loads[i] : 0), size = 0;
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k) {
            int j = a->columns[k];
            double rate = a->values[k] * (fflowi_difference(x[i], x[j]) + (rest[i] - rest[j]));
            sum += rate;
            size += fabs(rate) + fabs(a->values[k] * rest[j]);
            if (p->of[j] != p->of[i])
                fflowi_enter_part(part, rate);
        }
        r[i] = sum;
        part->squares += sum * sum;
        part->noise += size * size;
    }
}

/* Sets the levels, and judges what is left. Leaves in r what the next correction is to take out:
 * nothing in a part that is done, and no net inflow in any. Returns the whole residual's length. */
static double fflowi_judge_parts(fflowi_balancing *b, double *r, double b_length)
{
    const fflowi_parts *p = b->parts;
    int n = p->eq->space.free_count;
    double range = 0, squares = 0;
    fflowi_part_residuals(b, r);
    for (int j = 0; j < p->count; ++j)
        p->levels[j] = p->items[j].net.high + p->items[j].net.low;
    fflowi_factor_solve(&p->factor, p->levels);
    for (int i = 0; i < n; ++i) {
        fflowi_move_unknown(b, i, p->levels[p->of[i]]);
        range = fflowi_max(range, fabs(b->x[i]));
    }
    fflowi_part_residuals(b, r);
    b->excess = b->imbalance = 0;
    for (fflowi_part *part = p->items; part < p->items + p->count; ++part) {
        /* A part through which nothing flows is judged by the least that could. */
        double flow = part->flow + 1e-3 * p->weakest * range + DBL_MIN / b->tolerance;
        double net = fabs(part->net.high + part->net.low),
               noise = 4 * DBL_EPSILON * sqrt(part->noise);
        double allowed = b->tolerance * fflowi_min(10 * flow, b_length / sqrt(p->count));
        part->excess = fflowi_max(net / (b->tolerance * flow + noise),
                                  sqrt(part->squares) / (allowed + noise));
        if (!(part->excess <= b->excess)) {
            b->excess = part->excess;
            b->worst_row = part->anchor;
        }
        b->imbalance = fflowi_max(b->imbalance, fflowi_max(net, 0.01 * sqrt(part->squares)) / flow);
        squares += part->squares;
    }
    FFLOWI_ZERO(p->levels, p->count);
    for (int i = 0; i < n; ++i)
        p->levels[p->of[i]] += r[i] = p->items[p->of[i]].excess > 0.3 ? r[i] : 0;
    for (int j = 0; j < p->count; ++j)
        r[p->items[j].anchor] -= p->levels[j];
    return sqrt(squares);
}

/* q = A p, by differences. */
static double fflowi_multiply_differences(void *job, fflowi_chunk rows)
{
    const fflowi_cg_state *s = (const fflowi_cg_state *)job;
    const fflow_csr *a = s->k->matrix;
    for (int i = rows.begin; i < rows.end; ++i) {
        double sum = 0, own = s->p[i];
        for (int k = a->row_starts[i], end = a->row_starts[i + 1]; k < end; ++k)
            sum += a->values[k] * (s->p[a->columns[k]] - own);
        s->q[i] = sum;
    }
    return 0;
}

/* z = (M^-1 + Z E^-1 Z^T) r, where M is anchored. */
static void fflowi_precondition_parts(const fflowi_parts *p, const fflowi_krylov *k, double *z)
{
    fflowi_precondition(k, k->r, z);
    if (p->floating_count == 0)
        return;
    FFLOWI_ZERO(p->levels, p->count);
    for (int i = 0; i < k->matrix->row_count; ++i)
        p->levels[p->of[i]] += k->r[i];
    fflowi_factor_solve(&p->factor, p->levels);
    for (int i = 0; i < k->matrix->row_count; ++i)
        z[i] += p->levels[p->of[i]];
}

/* CG as in sparse/cg.h, until the error's energy r . z has fallen by factor^2. */
static fflow_status fflowi_correct_parts(fflow_context *ctx, const fflowi_balancing *b,
                                         fflowi_cg_state *s, fflowi_krylov *k, double factor)
{
    const fflowi_parts *p = b->parts;
    int n = k->matrix->row_count, deadline = k->iterations + 2 * k->patience;
    double curvature = 0, first = 0, milestone = 0;
    while (k->iterations < k->max_iterations && !k->has_given_up) {
        fflowi_precondition_parts(p, k, s->z);
        s->beta = curvature > 0 ? -fflowi_run(fflowi_cg_overlap, s, n) / curvature : 0;
        double energy = fabs(fflowi_run(fflowi_cg_turn, s, n));
        if (first == 0)
            first = milestone = energy;
        fflowi_run(fflowi_multiply_differences, s, n);
        for (const fflowi_tie *t = p->ties; t < p->ties + p->tie_count; ++t)
            s->q[t->row] += t->conductance * s->p[t->row];
        curvature = fflowi_inner(n, s->p, s->q);
        if (!(curvature > 0))
            break;
        double alpha = fflowi_inner(n, s->p, k->r) / curvature;
        for (int i = 0; i < n; ++i)
            fflowi_add_exactly(&b->x[i], &b->rest[i], alpha * s->p[i]);
        fflowi_combine(n, -alpha, s->q, 1, k->r);
        FFLOWI_TRY(fflowi_count_iteration(ctx, k, k->residual * sqrt(energy / first)));
        if (energy <= factor * factor * first)
            break;
        if (energy < 0.01 * milestone) {
            milestone = energy;
            deadline = k->iterations + 2 * k->patience;
        }
        k->has_given_up = k->patience > 0 && k->iterations > deadline;
    }
    return FFLOW_OK;
}

/* If rounding stops it short, b->imbalance says how far. */
static fflow_status fflowi_balance_parts(fflow_context *ctx, fflowi_balancing *b, fflowi_krylov *k)
{
    int n = k->matrix->row_count;
    k->r = FFLOWI_NEW(ctx, NULL, double, 4 * (size_t)n);
    FFLOWI_NEED(k->r);
    fflowi_cg_state s = {k, k->r + n, FFLOWI_ROW(k->r, 2, n), FFLOWI_ROW(k->r, 3, n), 0, 0};
    k->has_given_up = false;
    k->first_residual = k->residual = fflowi_judge_parts(b, k->r, k->b_length);
    for (int round = 0; b->excess > 1 && round < 16 && !k->has_given_up; ++round) {
        FFLOWI_TRY(fflowi_correct_parts(ctx, b, &s, k, fflowi_max(0.5 / b->excess, 1e-9)));
        k->residual = fflowi_judge_parts(b, k->r, k->b_length);
    }
    fflow_free(ctx, k->r);
    bool is_cut_short = k->has_given_up || k->iterations >= k->max_iterations;
    if (b->excess <= 1 || (!is_cut_short && k->patience == 0 && b->imbalance < 0.01))
        return FFLOW_OK;
    const fflowi_space *space = &b->parts->eq->space;
    int entry = 0;
    while (entry + 1 < fflowi_side_count(space->mesh) &&
           fflowi_unknown_at(space, entry) != b->worst_row)
        ++entry;
    fflowi_vec x = fflowi_cell_centre(space->mesh, fflowi_side_cell(space->mesh, entry));
    return FFLOWI_FAIL(ctx, FFLOW_NOT_CONVERGED,
                       "the linear solve did not converge: after %d iterations the compartment "
                       "around %P is out of balance by %g of its flow",
                       k->iterations, space->mesh->dim, x.at, b->imbalance);
}

/* Loads that cancel but for rounding, as a pair of wells does, must not pass for a leak. */
static void fflowi_sum_part_loads(const fflowi_parts *p, const double *loads)
{
    for (int i = 0; loads && i < p->eq->space.free_count; ++i) {
        fflowi_part *part = &p->items[p->of[i]];
        fflowi_add_exactly(&part->load, &part->net.low, loads[i]);
        part->load_size += fabs(loads[i]);
    }
    for (fflowi_part *part = p->items; part < p->items + p->count; ++part) {
        int exponent;
        frexp(part->load_size, &exponent);
        part->load =
            ldexp(floor(ldexp(part->load + part->net.low, 42 - exponent) + 0.5), exponent - 42);
    }
}
#endif

/* ---- src/flow/model/slivers.h ---- */
/* Faults that nearly touch leave slivers that no snapping can remove. A sliver conducts across its
 * thickness far better than a sound cell of its size: its "stiffness" is that ratio. */

/* The longest edge over the smallest height, above which multigrid starts to suffer. */
#define FFLOWI_SLIVER_ASPECT 20

/* max_k |cell| |grad lambda_k|^2 / diameter^(dim - 2), scaled to about 1 for the cells of a box.
 * Adds to `shape` the sum of grad lambda_k grad lambda_k^T, with the same factor. */
static inline double fflowi_cell_stiffness(const fflow_mesh *mesh, int cell, fflowi_tensor *shape)
{
    fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
    fflowi_vec gradients[FFLOWI_MAX_CORNERS];
    double factor = fflowi_simplex_gradients(&s, gradients), steepest = 0;
    factor *= mesh->dim == 3 ? 5 / fflowi_simplex_diameter(&s) : mesh->dim == 1 ? factor : 1;
    for (int k = 0; k < s.count; ++k) {
        steepest = fflowi_max(steepest, fflowi_dot(gradients[k], gradients[k]));
        fflowi_add_outer(shape, factor, gradients[k]);
    }
    return factor * steepest;
}

typedef struct fflowi_sliver_hunt {
    const fflow_mesh *mesh;
    bool *is_sliver;
} fflowi_sliver_hunt;

/* A cell's smallest height is dim |cell| over its largest face, so a cell whose measure is large
 * beside its longest edge needs no closer look. */
static double fflowi_hunt_slivers(void *job, fflowi_chunk chunk)
{
    const fflowi_sliver_hunt *hunt = (const fflowi_sliver_hunt *)job;
    double sound = (hunt->mesh->dim == 3 ? 0.145 : 0.5) / FFLOWI_SLIVER_ASPECT;
    int count = 0;
    for (int cell = chunk.begin; cell < chunk.end; ++cell) {
        fflowi_simplex s = fflowi_cell_simplex(hunt->mesh, cell);
        count += hunt->is_sliver[cell] = fabs(fflowi_simplex_quality(&s)) < sound &&
                                         fflowi_simplex_aspect(&s) > FFLOWI_SLIVER_ASPECT;
    }
    return count;
}

/* The slivers of a mesh, as scratch. */
static fflow_status fflowi_slivers_create(fflow_context *ctx, const fflow_mesh *mesh,
                                          fflowi_slivers **result)
{
    fflowi_slivers *slivers = *result = FFLOWI_NEW(ctx, NULL, fflowi_slivers, 1);
    fflowi_sliver_hunt hunt = {mesh, FFLOWI_NEW_RAW(ctx, NULL, bool, mesh->cell_count)};
    FFLOWI_NEED(slivers && hunt.is_sliver);
    int count = (int)fflowi_run(fflowi_hunt_slivers, &hunt, mesh->cell_count);
    fflowi_sliver *items = FFLOWI_NEW_RAW(ctx, slivers, fflowi_sliver, count);
    FFLOWI_NEED(items);
    for (int cell = 0; slivers->count < count; ++cell) {
        if (!hunt.is_sliver[cell])
            continue;
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        fflowi_sliver sliver = {cell, fflowi_simplex_aspect(&s)};
        items[slivers->count++] = sliver;
        slivers->worst = fflowi_max(slivers->worst, sliver.aspect);
    }
    slivers->items = items;
    fflow_free(ctx, hunt.is_sliver);
    return FFLOW_OK;
}

/* Caps the slivers' stiffness at `limit`, by a resistance across them in series with their own, as
 * if they were that much thicker. The model's overrides, which belong to `owner`, are replaced. */
static fflow_status fflowi_soften_slivers(fflow_context *ctx, const void *owner,
                                          fflowi_model *model, double limit)
{
    const fflowi_slivers *slivers = model->slivers;
    if (slivers->worst <= limit)
        return FFLOW_OK;
    model->overrides = NULL;
    fflowi_overrides *overrides = fflowi_overrides_create(ctx, model, slivers->count);
    FFLOWI_NEED(overrides);
    for (int i = 0; i < slivers->count; ++i) {
        int cell = slivers->items[i].cell;

        fflowi_tensor shape = fflowi_isotropic(0), mobility = fflowi_mobility(model, cell);
        if (fflowi_cell_stiffness(model->mesh, cell, &shape) <= limit)
            continue;
        overrides->slots[cell] = overrides->count;
        overrides->mobilities[overrides->count++] =
            fflowi_in_series(&mobility, 1 / (limit * fflowi_mean_mobility(model, cell)), &shape);
    }
    fflowi_adopt(owner, overrides);
    model->overrides = overrides;
    return FFLOW_OK;
}

#if FFLOWI_HAS(MULTIGRID)
/* ---- src/flow/linear/stiff.h ---- */
/* The cells that multigrid cannot cope with, and that are solved exactly.
 *
 * Among round cells they are the slivers. Flat cells in columns are no trouble, for they couple
 * their unknowns in pairs. Those that a cut has left askew tie three or four together. */

/* Of the conductance along a flat cell: */
#define FFLOWI_SKEW 3       /* a positive coupling from which it counts as askew */
#define FFLOWI_MILD_SKEW 50 /* one that multigrid puts up with */
#define FFLOWI_SOFTENED 300 /* what a softened one conducts across */

/* The aspect above which slivers are few enough to be solved exactly. */
static double fflowi_sliver_limit(const fflowi_model *model)
{
    double limit = FFLOWI_SLIVER_ASPECT;
    for (int count = model->slivers->count; count > 10000 + model->mesh->cell_count / 50;) {
        limit *= 2;
        count = 0;
        for (int i = 0; i < model->slivers->count; ++i)
            count += model->slivers->items[i].aspect > limit;
    }
    return limit;
}

/* The largest of a cell's couplings grad w_m . K grad w_n, over *along, which is about their middle
 * eigenvalue. Adds the sum of grad w_m grad w_m^T to `shape`. */
static double fflowi_cell_skew(const fflowi_equations *eq, int cell, double *along,
                               fflowi_tensor *shape)
{
    fflowi_tensor mobility = fflowi_mobility(eq->model, cell);
    fflowi_basis basis;
    double trace = 0, squares = 0, largest = 0;
    fflowi_cell_basis(&eq->space, cell, &basis);
    for (int m = 0; m < basis.count; ++m) {
        fflowi_add_outer(shape, 1, basis.gradients[m]);
        for (int n = 0; n <= m; ++n) {
            double coupling =
                fflowi_dot(basis.gradients[m], fflowi_apply(&mobility, basis.gradients[n]));
            trace += m == n ? coupling : 0;
            squares += (m == n ? 1 : 2) * coupling * coupling;
            largest = m == n ? largest : fflowi_max(largest, coupling);
        }
    }
    *along = fflowi_max((trace * trace - squares) / (2 * trace), 1e-15 * trace);
    return largest / *along;
}

static bool fflowi_has_stiff_cells(const fflowi_equations *eq)
{
    const fflowi_model *model = eq->model;
    const fflowi_slivers *slivers = model->slivers;
    if (!fflowi_has_flat_cells(model))
        return slivers->worst > 5 * fflowi_sliver_limit(model);
    fflowi_tensor shape = fflowi_isotropic(0);
    double along;
    for (int i = 0; i < slivers->count; ++i)
        if (fflowi_cell_skew(eq, slivers->items[i].cell, &along, &shape) > FFLOWI_MILD_SKEW)
            return true;
    return false;
}

static void fflowi_choose_cell(const fflowi_space *space, int cell, int *places)
{
    fflowi_basis basis;
    fflowi_cell_basis(space, cell, &basis);
    for (int m = 0; m < basis.count; ++m)
        if (basis.unknowns[m] < space->free_count)
            places[basis.unknowns[m]] = FFLOWI_UNNUMBERED;
}

/* Also chooses the rows that are coupled to chosen ones. */
static void fflowi_widen_choice(const fflow_csr *a, int *places)
{
    for (int row = 0; row < a->row_count; ++row)
        for (int k = a->row_starts[row];
             places[row] == FFLOWI_UNNUMBERED && k < a->row_starts[row + 1]; ++k)
            places[a->columns[k]] =
                places[a->columns[k]] == FFLOWI_NOT_CHOSEN ? 0 : places[a->columns[k]];
    for (int row = 0; row < a->row_count; ++row)
        places[row] = places[row] == 0 ? FFLOWI_UNNUMBERED : places[row];
}

/* What costs a skew cell nothing must move the cells around it too, so those are chosen with it. */
static fflow_status fflowi_soften_skew_cells(fflow_context *ctx, const fflowi_equations *eq,
                                             fflowi_model *soft, int *places)
{
    const fflowi_model *model = eq->model;
    fflowi_overrides *o = fflowi_overrides_create(ctx, model, 16);
    FFLOWI_NEED(o);
    fflowi_adopt(places, soft->overrides = o);
    for (int i = 0; i < model->slivers->count; ++i) {
        int cell = model->slivers->items[i].cell;
        fflowi_tensor shape = fflowi_isotropic(0), mobility = fflowi_mobility(model, cell);
        double along;
        if (fflowi_cell_skew(eq, cell, &along, &shape) < FFLOWI_SKEW)
            continue;
        FFLOWI_GROW(ctx, o->mobilities, fflowi_tensor, (size_t)o->count + 1);
        o->mobilities[o->slots[cell] = o->count++] =
            fflowi_in_series(&mobility, 1 / (FFLOWI_SOFTENED * along), &shape);
        fflowi_choose_cell(&eq->space, cell, places);
    }
    for (int layer = 0; layer < (eq->space.face_cell_count > 0 ? 2 : 1); ++layer)
        fflowi_widen_choice(eq->matrix, places);
    return FFLOW_OK;
}

/* Softens the stiff cells in a copy of the model, and fills places[row] for fflowi_schwarz_build.
 * The overrides belong to `places`. */
static fflow_status fflowi_soften_stiff_cells(fflow_context *ctx, const fflowi_equations *eq,
                                              fflowi_model *soft, int *places)
{
    fflowi_fill(places, eq->space.free_count, FFLOWI_NOT_CHOSEN);
    if (fflowi_has_flat_cells(soft))
        return fflowi_soften_skew_cells(ctx, eq, soft, places);
    double limit = fflowi_sliver_limit(soft);
    for (int i = 0; i < soft->slivers->count; ++i)
        if (soft->slivers->items[i].aspect > limit)
            fflowi_choose_cell(&eq->space, soft->slivers->items[i].cell, places);
    return fflowi_soften_slivers(ctx, places, soft, limit);
}

/* ---- src/flow/linear/multigrid.h ---- */
/* Multigrid cycles for a set of equations. Each is made as scratch. */

/* The way from a P1 level, given each node's column in it. Columns past the prolongator's last are
 * fixed values, and are left out. */
typedef struct fflowi_p1_lift {
    const fflowi_space *space;
    const int *columns;
    fflowi_prolongator *prolongator;
} fflowi_p1_lift;

/* A face takes the mean of its corners. */
static double fflowi_lift_to_faces(void *job, fflowi_chunk sides)
{
    const fflowi_p1_lift *lift = (const fflowi_p1_lift *)job;
    const fflowi_space *space = lift->space;
    const fflow_mesh *mesh = space->mesh;
    fflowi_chunk faces = {0, space->free_node_count, space->free_count};
    fflowi_coupling weights[FFLOWI_TRANSFER_WIDTH] = {{0, 1}, {0, 1}, {0, 1}, {0, 1}};
    for (int side = sides.begin; side < sides.end; ++side) {
        int row = space->unknowns[side], other = space->topology->across[side], count = 0;
        if (!fflowi_is_in_chunk(faces, row) || (other > side && space->unknowns[other] == row))
            continue;
        for (int k = 0; k < mesh->dim; ++k) {
            weights[count].column =
                lift->columns[space->nodes.corners[fflowi_side_entry(mesh, side, k)]];
            count += weights[count].column < lift->prolongator->column_count;
        }
        fflowi_prolongator_set(lift->prolongator, row, weights, count, 1 / (float)mesh->dim);
    }
    return 0;
}

/* A scratch cycle for `eq` whose second level is the scratch matrix `coarse`, which is freed. */
static fflow_status fflowi_cycle_through(fflow_context *ctx, const fflowi_equations *eq,
                                         fflow_csr *coarse, int *columns,
                                         fflow_preconditioner **result)
{
    const fflowi_space *space = &eq->space;
    fflowi_p1_lift lift = {space, columns,
                           fflowi_prolongator_allocate(ctx, space->free_count, coarse->row_count)};
    FFLOWI_NEED(lift.prolongator);
    for (int node = 0, row = 0; row < space->free_node_count; ++node) {
        fflowi_coupling weights[FFLOWI_TRANSFER_WIDTH] = {
            {columns[node], 1}, {0, 0}, {0, 0}, {0, 0}};
        if (space->node_unknowns[node] == row)
            fflowi_prolongator_set(lift.prolongator, row++, weights,
                                   columns[node] < coarse->row_count, 1);
    }
    fflowi_run(fflowi_lift_to_faces, &lift, fflowi_side_count(space->mesh));
    fflow_free(ctx, columns);
    return fflowi_amg_build(ctx, eq->matrix, FFLOWI_STRONG, lift.prolongator, coarse, result);
}

/* A model's P1 matrix, and each node's row in it, or for a fixed one a number past the last. */
static fflow_status fflowi_p1_matrix(fflow_context *ctx, const fflowi_model *model,
                                     fflowi_nodes nodes, fflow_csr **matrix, int **rows)
{
    fflowi_equations *p1;
    FFLOWI_TRY(fflowi_equations_create(ctx, model, nodes, &fflowi_p1, NULL, NULL, &p1));
    FFLOWI_TRY(fflowi_equations_assemble(ctx, p1));
    FFLOWI_TRY(fflowi_equations_prune(ctx, p1));
    fflowi_adopt(NULL, *matrix = p1->matrix);
    fflowi_adopt(NULL, *rows = p1->space.node_unknowns);
    fflow_free(ctx, p1->row_sums);
    fflow_free(ctx, p1);
    return FFLOW_OK;
}

/* By aggregation alone, or with the `split` equations or the method's own as its second level. */
static fflow_status fflowi_cycle_create(fflow_context *ctx, const fflowi_linear_solver *s,
                                        const fflowi_equations *eq, fflow_preconditioner **result)
{
    if (s->strategy == FFLOWI_USE_SWEEPS)
        return s->sweeps(ctx, eq, &s->options, result);
    /* On flat cells, an upright face is coupled to all around it, but must not join the columns. */
    if (s->strategy == FFLOWI_USE_AMG)
        return fflowi_amg_build(ctx, eq->matrix,
                                (fflowi_has_flat_cells(eq->model) ? 3 : 1) * FFLOWI_STRONG, NULL,
                                NULL, result);
    fflow_csr *coarse;
    int *columns;
    FFLOWI_TRY(fflowi_p1_matrix(ctx, eq->model, eq->space.nodes, &coarse, &columns));
    return fflowi_cycle_through(ctx, eq, coarse, columns, result);
}

/* A cycle for equations with their stiff cells softened, between exact solves on those. NULL if
 * they are too many. */
static fflow_status fflowi_stiff_cycle_create(fflow_context *ctx, const fflowi_linear_solver *s,
                                              fflow_preconditioner **result)
{
    int n = s->matrix->row_count, *places = FFLOWI_NEW_RAW(ctx, NULL, int, n);
    fflowi_model model = *s->eq->model;
    fflowi_equations soft = *s->eq;
    fflow_csr matrix = *s->matrix;
    soft.model = &model;
    soft.matrix = &matrix;
    soft.row_sums = FFLOWI_NEW_RAW(ctx, places, double, n);
    matrix.values = FFLOWI_NEW_RAW(ctx, places, double, fflowi_entry_count(&matrix));
    FFLOWI_NEED(places && soft.row_sums && matrix.values);
    FFLOWI_TRY(fflowi_soften_stiff_cells(ctx, s->eq, &model, places));
    soft.cell_row_sums = NULL;
    FFLOWI_TRY(fflowi_equations_assemble(ctx, &soft));
    if (s->balancing)
        fflowi_anchor_parts(s->balancing->parts, &matrix);
    fflow_preconditioner *cycle;
    FFLOWI_TRY(fflowi_cycle_create(ctx, s, &soft, &cycle));
    double budget = fflowi_has_flat_cells(&model) ? 2e9 + 3e4 * n : DBL_MAX;
    FFLOWI_TRY(fflowi_schwarz_build(ctx, s->matrix, places, cycle, budget, result));
    fflow_free(ctx, places);
    return FFLOW_OK;
}

static fflow_status fflowi_multigrid_create(fflow_context *ctx, const fflowi_linear_solver *s,
                                            fflow_preconditioner **result)
{
    *result = NULL;
    if (fflowi_has_stiff_cells(s->eq))
        FFLOWI_TRY(fflowi_stiff_cycle_create(ctx, s, result));
    return *result ? FFLOW_OK : fflowi_cycle_create(ctx, s, s->eq, result);
}
#endif

/* ---- src/flow/linear/linear.h ---- */
/* Solves a set of equations, until the residual is small and the mass balances. */

static fflow_status fflowi_run_strategy(fflow_context *ctx, fflowi_linear_solver *s,
                                        fflowi_krylov *k)
{
    int level = s->strategy == FFLOWI_USE_ILU  ? FFLOW_DEFAULT_ILU_LEVEL
                : s->strategy == FFLOWI_USE_IC ? 0
                                               : 3;
    fflow_preconditioner *m = s->preconditioner;
    if (!m && s->strategy >= FFLOWI_USE_SWEEPS && s->strategy <= FFLOWI_USE_AMG)
        FFLOWI_TRY(FFLOWI_CALL(MULTIGRID, fflowi_multigrid_create, ctx, s, &m));
    else if (!m)
        FFLOWI_TRY(fflowi_ilu_build(ctx, s->matrix, level, s->strategy != FFLOWI_USE_ILU, &m));
    fflowi_adopt(s->owner, k->preconditioner = s->preconditioner = m);
    if (FFLOWI_HAS(MULTIGRID) && s->balancing)
        return FFLOWI_CALL(MULTIGRID, fflowi_balance_parts, ctx, s->balancing, k);
    return s->strategy == FFLOWI_USE_ILU ? FFLOWI_CALL(BLOCKS, fflowi_gmres_solve, ctx, k)
                                         : fflowi_cg_solve(ctx, k);
}

/* Left to choose, a solve that is slow with one strategy goes on with a more robust one. One that
 * outgrows a fixed amount of memory tries a P1 second level, which in 3D may need less. */
static fflow_status fflowi_run_strategies(fflow_context *ctx, fflowi_linear_solver *s,
                                          fflowi_krylov *k)
{
    static const int iterations_a_digit[] = {30, 5, 5, 200};
    bool is_auto = s->options.linear == FFLOW_LINEAR_AUTO;
    bool has_leaner = FFLOWI_HAS(MULTIGRID) && is_auto && !s->balancing &&
                      s->strategy != FFLOWI_USE_SPLIT && s->strategy <= FFLOWI_USE_AMG &&
                      s->eq->space.face_cell_count > 0 && (ctx->buffer || ctx->limits.memory_bytes);
    for (fflowi_mark mark = fflowi_mark_scratch(ctx);; has_leaner = false) {
        bool is_last = !is_auto || s->strategy >= FFLOWI_USE_FILLED_IC;
        k->patience = is_last ? 0 : iterations_a_digit[s->strategy];
        fflow_status status = fflowi_run_strategy(ctx, s, k);
        if (status == FFLOW_OUT_OF_MEMORY && has_leaner)
            s->strategy = FFLOWI_USE_SPLIT;
        else if (status != FFLOW_NOT_CONVERGED || is_last || k->iterations >= k->max_iterations ||
                 k->residual <= k->rounding)
            return status;
        else
            s->strategy = s->strategy == FFLOWI_USE_AMG || !FFLOWI_HAS(MULTIGRID)
                              ? FFLOWI_USE_FILLED_IC
                              : FFLOWI_USE_AMG;
        fflowi_drop_preconditioner(ctx, s);
        fflowi_release(ctx, mark);
    }
}

/* Hands a system to the caller's solver. Returns FFLOW_UNSUPPORTED if that declines it. */
static fflow_status fflowi_offer_system(fflow_context *ctx, const fflowi_linear_solver *s,
                                        fflowi_krylov *k, double tolerance)
{
    fflow_linear_task task = {s->matrix, k->b, k->x, tolerance, s->eq && !s->eq->add_terms};
    fflow_status status = s->options.linear_solver(s->options.user, &task);
    if (status == FFLOW_UNSUPPORTED)
        return status;
    if (status != FFLOW_OK)
        return FFLOWI_FAIL(ctx, status, "the linear_solver callback failed");
    k->r = FFLOWI_NEW_RAW(ctx, NULL, double, s->matrix->row_count);
    FFLOWI_NEED(k->r);
    fflowi_true_residual(k);
    fflow_free(ctx, k->r);
    if (!fflowi_has_converged(k))
        return FFLOWI_FAIL(ctx, FFLOW_NOT_CONVERGED,
                           "the linear_solver callback left a true relative residual of %g, above "
                           "the tolerance %g",
                           fflowi_relative_residual(k), tolerance);
    return FFLOW_OK;
}

/* Solves matrix x = b from the guess in x. */
static fflow_status fflowi_solve_system(fflow_context *ctx, fflowi_linear_solver *s,
                                        const double *b, double *x, double tolerance,
                                        bool is_offered)
{
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_SOLVE, 0, 0));
    fflowi_krylov k = fflowi_krylov_of(s->matrix, b, x, tolerance, s->options.max_iterations);
    fflow_status status = is_offered && s->options.linear_solver
                              ? FFLOWI_CALL(BLOCKS, fflowi_offer_system, ctx, s, &k, tolerance)
                              : FFLOW_UNSUPPORTED;
    if (status == FFLOW_UNSUPPORTED && (FFLOWI_HAS(BLOCKS) || !s->options.linear_solver))
        status = fflowi_run_strategies(ctx, s, &k);
    s->iterations += k.iterations;
    s->residual = fflowi_relative_residual(&k);
    return status;
}

typedef struct fflowi_balance {
    const fflowi_equations *eq;
    const double *b, *x;
    double *r;
} fflowi_balance;

/* r = b - A x, from differences of x. Rounding then moves mass about, but cannot lose any, however
 * far the permeabilities differ. Returns r . r. */
static double fflowi_balanced_residual(void *job, fflowi_chunk rows)
{
    const fflowi_balance *balance = (const fflowi_balance *)job;
    const fflow_csr *a = balance->eq->matrix;
    const double *x = balance->x;
    double squares = 0;
    for (int i = rows.begin; i < rows.end; ++i) {
        double sum = balance->b[i] - balance->eq->row_sums[i] * x[i];
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            sum -= a->values[k] * (x[a->columns[k]] - x[i]);
        balance->r[i] = sum;
        squares += sum * sum;
    }
    return squares;
}

/* Solves for the error in x, to bring its residual down by `factor`. If rounding does not allow it,
 * x stays as it is. */
static fflow_status fflowi_improve(fflow_context *ctx, fflowi_linear_solver *s, const double *b,
                                   double *x, double factor)
{
    int n = s->matrix->row_count;
    double *r = FFLOWI_NEW(ctx, NULL, double, 2 * (size_t)n);
    FFLOWI_NEED(r);
    fflowi_balance balance = {s->eq, b, x, r};
    fflowi_run(fflowi_balanced_residual, &balance, n);
    fflow_status status =
        fflowi_solve_system(ctx, s, r, r + n, fflowi_max(factor, 1e-5), !s->preconditioner);
    if (status == FFLOW_OK)
        fflowi_combine(n, 1, r + n, 1, x);
    s->residual = sqrt(fflowi_run(fflowi_balanced_residual, &balance, n)) / fflowi_length(n, b);
    fflow_free(ctx, r);
    return status == FFLOW_NOT_CONVERGED ? FFLOW_OK : status;
}

#if FFLOWI_HAS(MULTIGRID)
/* Solves for u->x and a new u->rest, with these loads apart from the given potentials. If the
 * equations are all one part, it leaves them to the usual solve, and u->rest NULL. */
static fflow_status fflowi_solve_in_parts(fflow_context *ctx, fflowi_linear_solver *s,
                                          fflowi_unknowns *u, const double *rhs,
                                          const double *loads)
{
    fflowi_balancing b = {NULL, loads, u->x, NULL, s->options.tolerance, 0, 0, 0};
    FFLOWI_TRY(fflowi_parts_create(ctx, u->eq, u->x, &b.parts));
    const fflowi_parts *p = b.parts;
    bool has_robin = false, floats = p->floating_count > 0;
    for (int i = 0; i < u->eq->model->condition_count; ++i)
        has_robin |= u->eq->model->conditions[i].conductance > 0;
    fflow_status status = FFLOW_OK;
    if ((p->count > 1 || has_robin || floats) && fflowi_length(s->matrix->row_count, rhs) > 0) {
        b.rest = u->rest = FFLOWI_NEW(ctx, u, double, u->eq->space.count);
        FFLOWI_NEED(u->rest);
        /* The caller's solver gives a first guess, for it cannot see a weak coupling. */
        fflowi_krylov k = fflowi_krylov_of(s->matrix, rhs, u->x, b.tolerance, 0);
        if (s->options.linear_solver)
            status = FFLOWI_CALL(BLOCKS, fflowi_offer_system, ctx, s, &k, b.tolerance);
        FFLOWI_TRY(status == FFLOW_UNSUPPORTED ? FFLOW_OK : status);
        fflowi_sum_part_loads(p, loads);
        if (floats) {
            fflowi_drop_preconditioner(ctx, s);
            if (s->strategy == FFLOWI_USE_SPLIT || s->strategy == FFLOWI_USE_SWEEPS)
                s->strategy = FFLOWI_USE_AMG;
        }
        fflowi_anchor_parts(p, s->matrix);
        s->balancing = &b;
        status = fflowi_solve_system(ctx, s, rhs, u->x, b.tolerance, false);
        s->balancing = NULL;
        for (const fflowi_part *part = p->items; part < p->items + p->count; ++part)
            *fflowi_csr_entry(s->matrix, part->anchor, part->anchor) = part->diagonal;
        if (floats)
            fflowi_drop_preconditioner(ctx, s);
        u->imbalance = b.imbalance;
    }
    fflow_free(ctx, b.parts);
    return status;
}

static fflow_status fflowi_solve_compartments(fflow_context *ctx, fflowi_linear_solver *s,
                                              fflowi_unknowns *u)
{
    fflow_free(ctx, u->rest);
    u->rest = NULL;
    if (s->eq->add_terms || s->eq->space.free_count == 0 ||
        fflowi_spread(s->eq->model) <= FFLOWI_WIDE_SPREAD)
        return FFLOW_OK;
    fflowi_equations sources = *s->eq;
    sources.rhs = NULL;
    if (sources.drive != FFLOWI_BY_PRESSURES && fflowi_has_sources(sources.model)) {
        sources.rhs = FFLOWI_NEW(ctx, NULL, double, sources.space.count);
        FFLOWI_NEED(sources.rhs);
        fflowi_load_sources(&sources);
    }
    FFLOWI_TRY(fflowi_solve_in_parts(ctx, s, u, s->eq->rhs, sources.rhs));
    fflow_free(ctx, sources.rhs);
    return FFLOW_OK;
}
#endif

/* Solves loaded equations for their free unknowns and outflows.
 *
 * A residual that is small beside the right-hand side may be large beside the flow, as behind a
 * tight layer. So the solve goes on until the imbalance too is within the tolerance. */
static fflow_status fflowi_solve_equations(fflow_context *ctx, fflowi_linear_solver *s,
                                           fflowi_unknowns *u)
{
    const fflowi_equations *eq = s->eq;
    double tolerance = s->options.tolerance,
           rhs_length = fflowi_length(eq->space.free_count, eq->rhs), before = DBL_MAX;
    FFLOWI_TRY(FFLOWI_IF(MULTIGRID, fflowi_solve_compartments(ctx, s, u), FFLOW_OK));
    if (!fflowi_rest_of(u))
        FFLOWI_TRY(fflowi_solve_system(ctx, s, eq->rhs, u->x, tolerance, true));
    for (int round = 0;; ++round) {
        double flow;
        u->iterations = s->iterations;
        u->residual = s->residual;
        FFLOWI_TRY(fflowi_find_outflows(ctx, u));
        double imbalance = fflowi_imbalance(eq, u->outflows, &flow);
        double excess =
            fflowi_max(imbalance, flow > 0 ? 0.01 * s->residual * rhs_length / flow : 0) /
            tolerance;
        if (excess <= 1 || fflowi_rest_of(u) || eq->add_terms || round == 8 ||
            !(s->residual > 0 && s->residual < 0.7 * before))
            return FFLOW_OK;
        before = s->residual;
        FFLOWI_TRY(fflowi_improve(ctx, s, eq->rhs, u->x, 0.3 / excess));
    }
}

/* ---- src/mesh/groups.h ---- */
/* Finding a group by name, and turning its faces one way. */

#define FFLOWI_LABEL_BYTES 64

/* What to call a group: its name, or else its tag. */
static const char *fflowi_group_label(const fflow_group *group, char *label)
{
    fflowi_format(label, FFLOWI_LABEL_BYTES, "%d", group->tag);
    return group->name[0] || !group->tag ? group->name : label;
}

/* The group with this name, or else this tag. Returns -1 for none and -2 for several. */
static int fflowi_find_group(const fflow_mesh *mesh, fflow_group_kind kind, const char *name)
{
    int by_name = -1, by_tag = -1;
    for (int g = 0; g < mesh->group_count; ++g) {
        char tag[FFLOWI_LABEL_BYTES];
        if (mesh->groups[g].kind != kind)
            continue;
        fflowi_format(tag, sizeof tag, "%d", mesh->groups[g].tag);
        if (name[0] && strcmp(mesh->groups[g].name, name) == 0)
            by_name = by_name == -1 ? g : -2;
        if (mesh->groups[g].tag && strcmp(tag, name) == 0)
            by_tag = by_tag == -1 ? g : -2;
    }
    return by_name != -1 ? by_name : by_tag;
}

/* Levenshtein's distance between the starts of two names, ignoring letter case. */
static int fflowi_name_distance(const char *a, const char *b)
{
    int costs[FFLOWI_LABEL_BYTES], length = 0;
    for (costs[0] = 0; length + 1 < FFLOWI_LABEL_BYTES && b[length]; ++length)
        costs[length + 1] = length + 1;
    for (int i = 0; i < FFLOWI_LABEL_BYTES && a[i]; ++i) {
        int diagonal = costs[0]++;
        for (int j = 1; j <= length; ++j) {
            int replaced = diagonal + ((a[i] | 32) != (b[j - 1] | 32));
            int skipped = 1 + (costs[j] < costs[j - 1] ? costs[j] : costs[j - 1]);
            diagonal = costs[j];
            costs[j] = replaced < skipped ? replaced : skipped;
        }
    }
    return costs[length];
}

/* Explains why there is no such group. For a boundary, `extras` are other valid names, up to
 * a NULL. */
static fflow_status fflowi_reject_group(fflow_context *ctx, const fflow_mesh *mesh,
                                        fflow_group_kind kind, const char *name,
                                        const char *const *extras, const void *subject)
{
    const char *word = kind == FFLOW_CELLS ? "cell" : "face";
    char nearest[FFLOWI_LABEL_BYTES] = "", label[FFLOWI_LABEL_BYTES];
    if (fflowi_find_group(mesh, kind == FFLOW_CELLS ? FFLOW_FACES : FFLOW_CELLS, name) != -1)
        return FFLOWI_REJECT(ctx, subject, "the mesh's group \"%s\" is not a %s group", name, word);
    for (int g = 0, least = INT_MAX; g < mesh->group_count || (extras && *extras); ++g) {
        const char *other =
            g >= mesh->group_count ? *extras++
            : mesh->groups[g].kind == kind && !(extras && mesh->groups[g].interior_count)
                ? fflowi_group_label(&mesh->groups[g], label)
                : "";
        int distance = fflowi_name_distance(name, other);
        if (other[0] && distance < least) {
            least = distance;
            fflowi_format(nearest, sizeof nearest, "%s", other);
        }
    }
    if (!nearest[0])
        return FFLOWI_REJECT(ctx, subject,
                             "the mesh has no %s group \"%s\", nor any other; if Gmsh made it, add "
                             "Physical groups and leave Mesh.SaveAll off",
                             word, name);
    return FFLOWI_REJECT(ctx, subject,
                         "the mesh has no %s group \"%s\"; the nearest name is \"%s\"", word, name,
                         nearest);
}

/* Finds a group that must exist and have members. */
static fflow_status fflowi_require_group(fflow_context *ctx, const fflow_mesh *mesh,
                                         fflow_group_kind kind, const char *name,
                                         const char *const *extras, const void *subject, int *group)
{
    *group = fflowi_find_group(mesh, kind, name);
    if (*group == -1)
        return fflowi_reject_group(ctx, mesh, kind, name, extras, subject);
    if (*group == -2)
        return FFLOWI_REJECT(
            ctx, subject, "the mesh has several groups \"%s\"; use a tag that only one has", name);
    if (mesh->groups[*group].count == 0)
        return FFLOWI_REJECT(ctx, subject,
                             "the mesh's group \"%s\" is empty; Gmsh leaves groups empty in format "
                             "2 when Mesh.SaveAll is on",
                             name);
    return FFLOW_OK;
}

/* Ridge r of a face: in 2D its end r, in 3D its edge from corner r. Two faces agree if they see
 * their shared ridge with different senses. */
static uint64_t fflowi_ridge_key(int dim, const int *members, int ridge, int *sense)
{
    int first = ridge - ridge % dim, a = members[ridge],
        b = dim == 2 ? a : members[first + (ridge + 1) % dim];
    *sense = dim == 2 ? ridge % 2 : a > b;
    return (uint64_t)(a < b ? a : b) << 32 | (uint64_t)(a < b ? b : a);
}

/* Scratch sets in which 2 i is face i and 2 i + 1 its reverse. Faces that are alone in sharing a
 * ridge are joined, turned to agree. */
static fflow_status fflowi_join_faces(fflow_context *ctx, int dim, const fflow_group *group,
                                      int **result)
{
    int count = dim > 1 ? group->count * dim : 0, senses[2];
    int *sets = *result = fflowi_sets_create(ctx, NULL, 2 * group->count);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, sets, uint64_t, count);
    int *order = FFLOWI_NEW_RAW(ctx, sets, int, count);
    FFLOWI_NEED(sets && keys && order);
    for (int ridge = 0; ridge < count; ++ridge)
        keys[ridge] = fflowi_ridge_key(dim, group->members, ridge, senses);
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, count, order));
    for (int i = 0, end = 0; i < count; i = end) {
        while (end < count && keys[order[end]] == keys[order[i]])
            ++end;
        if (end - i != 2)
            continue;
        for (int k = 0; k < 2; ++k)
            fflowi_ridge_key(dim, group->members, order[i + k], &senses[k]);
        for (int k = 0; k < 2; ++k)
            fflowi_sets_join(sets, order[i] / dim * 2 + k,
                             order[i + 1] / dim * 2 + (k ^ (senses[0] == senses[1])));
    }
    return FFLOW_OK;
}

/* Turns each connected sheet of a face group the way of its first face. */
static fflow_status fflowi_orient_group(fflow_context *ctx, fflowi_topology *topology, int g)
{
    int *sets, *sides = topology->faces[g].sides;
    FFLOWI_TRY(fflowi_join_faces(ctx, topology->mesh.dim, &topology->groups[g], &sets));
    for (int i = 0; i < topology->groups[g].count; ++i)
        if (fflowi_sets_root(sets, 2 * i) % 2 == 1) {
            fflowi_flip_face(
                FFLOWI_ROW(fflowi_topology_members(topology, g), i, topology->mesh.dim));
            sides[i] = topology->across[sides[i]] >= 0 ? topology->across[sides[i]] : sides[i];
        }
    fflow_free(ctx, sets);
    return FFLOW_OK;
}

/* ---- src/mesh/create.h ---- */
/* A mesh from arrays that nobody has checked yet. */

/* Beyond this, products of three lengths overflow. */
#define FFLOWI_MAX_COORDINATE 1e50

static bool fflowi_are_coordinates(const double *x, int count)
{
    for (int i = 0; i < count; ++i)
        if (!(fabs(x[i]) <= FFLOWI_MAX_COORDINATE))
            return false;
    return true;
}

static fflow_status fflowi_check_numbers(fflow_context *ctx, const char *user, const char *kind,
                                         const int *numbers, size_t count, int limit)
{
    for (size_t i = 0; i < count; ++i)
        if (numbers[i] < 0 || numbers[i] >= limit)
            return FFLOWI_REJECT(ctx, NULL, "%s refers to %s %d, but they run from 0 to %d", user,
                                 kind, numbers[i], limit - 1);
    return FFLOW_OK;
}

static fflow_status fflowi_check_arrays(fflow_context *ctx, const fflow_mesh *mesh)
{
    int dim = mesh->dim;
    if (dim < 1 || dim > FFLOW_MAX_DIM)
        return FFLOWI_REJECT(ctx, NULL, "the mesh's dimension is %d, not 1, 2 or 3", dim);
    if (mesh->cell_count < 1 || mesh->vertex_count < 1 || !mesh->cells || !mesh->vertices)
        return FFLOWI_REJECT(ctx, NULL, "the mesh has no cells or no vertices");
    FFLOWI_TRY(fflowi_check_cell_count(ctx, mesh->cell_count));
    for (int v = 0; v < mesh->vertex_count; ++v)
        if (!fflowi_are_coordinates(FFLOWI_ROW(mesh->vertices, v, dim), dim))
            return FFLOWI_REJECT(ctx, NULL, "vertex %d is at %P, which is not a usable position", v,
                                 dim, FFLOWI_ROW(mesh->vertices, v, dim));
    FFLOWI_TRY(fflowi_check_numbers(ctx, "a cell", "vertex", mesh->cells,
                                    (size_t)fflowi_side_count(mesh), mesh->vertex_count));
    if (mesh->group_count < 0 || (mesh->group_count > 0 && !mesh->groups))
        return FFLOWI_REJECT(ctx, NULL, "the mesh's group_count does not match its groups");
    for (int g = 0; g < mesh->group_count; ++g) {
        const fflow_group *group = &mesh->groups[g];
        size_t count = (size_t)group->count;
        if (group->count < 0 || (group->count > 0 && !group->members))
            return FFLOWI_REJECT(ctx, NULL, "group %d's count does not match its members", g);
        if (group->kind == FFLOW_FACES)
            FFLOWI_TRY(fflowi_check_numbers(ctx, "a face group", "vertex", group->members,
                                            count * (size_t)dim, mesh->vertex_count));
        else
            FFLOWI_TRY(fflowi_check_numbers(ctx, "a cell group", "cell", group->members, count,
                                            mesh->cell_count));
    }
    return FFLOW_OK;
}

/* Sets facing[k] to which way the sorted vertices of a cell's side k face. Each swap that it takes
 * to sort them turns the side over. */
static inline void fflowi_find_facings(int dim, const int *corners, bool is_negative, bool *facing)
{
    int a = corners[0], b = corners[1], c = dim > 1 ? corners[2] : INT_MAX,
        d = dim > 2 ? corners[3] : INT_MAX;
    int ab = a > b, ac = a > c, ad = a > d, bc = b > c, bd = b > d, cd = c > d;
    int swaps[FFLOWI_MAX_CORNERS] = {bc + bd + cd, ac + ad + cd + 1, ab + ad + bd,
                                     ab + ac + bc + 1};
    for (int k = 0; k <= dim; ++k)
        facing[k] = (swaps[k] + is_negative) & 1;
}

/* Refuses flat cells, and returns in `facing` which way each side's sorted vertices face. */
static fflow_status fflowi_check_volumes(fflow_context *ctx, const fflow_mesh *mesh, bool *facing)
{
    int corners = mesh->dim + 1;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        double quality = fflowi_simplex_quality(&s);
        if (!(fabs(quality) > 1e-9) &&
            !(fflowi_simplex_thickness(&s) > 4 * DBL_EPSILON * fflowi_simplex_diameter(&s))) {
            fflowi_vec x = fflowi_simplex_centre(&s);
            return FFLOWI_REJECT(ctx, NULL, "the cell at %P has zero %s", mesh->dim, x.at,
                                 mesh->dim == 3   ? "volume"
                                 : mesh->dim == 2 ? "area"
                                                  : "length");
        }
        fflowi_find_facings(mesh->dim, FFLOWI_ROW(mesh->cells, cell, corners), quality < 0,
                            FFLOWI_ROW(facing, cell, corners));
    }
    return FFLOW_OK;
}

/* Two cells on the same side of the face that they share overlap. */
static fflow_status fflowi_check_folds(fflow_context *ctx, const fflowi_topology *topology,
                                       const bool *facing)
{
    for (int side = 0, count = fflowi_side_count(&topology->mesh); side < count; ++side)
        if (topology->across[side] >= 0 && facing[side] == facing[topology->across[side]]) {
            fflowi_vec x = fflowi_side_centre(&topology->mesh, side);
            return FFLOWI_REJECT(
                ctx, NULL,
                "the cells on the face at %P overlap: the mesh is folded, or lists a cell twice",
                topology->mesh.dim, x.at);
        }
    return FFLOW_OK;
}

/* Warns of two boundary vertices at one place. They are hashed by their position on a lattice far
 * finer than any cell. */
static fflow_status fflowi_check_seams(fflow_context *ctx, const fflowi_topology *topology)
{
    const fflow_mesh *mesh = &topology->mesh;
    bool *is_listed = FFLOWI_NEW(ctx, NULL, bool, mesh->vertex_count);
    int *outer = FFLOWI_NEW_RAW(ctx, NULL, int, mesh->vertex_count), count = 0;
    FFLOWI_NEED(is_listed && outer);
    fflowi_mark_boundary_vertices(topology, is_listed);
    for (int v = 0; v < mesh->vertex_count; ++v)
        if (is_listed[v])
            outer[count++] = v;
    uint64_t *keys = FFLOWI_NEW(ctx, NULL, uint64_t, count);
    int *order = FFLOWI_NEW_RAW(ctx, NULL, int, count);
    FFLOWI_NEED(keys && order);
    double spacing = 1e-9 * fflowi_box_diagonal(&mesh->extent);
    for (int i = 0; i < count; ++i)
        for (int k = 0; k < mesh->dim; ++k) {
            double offset = fflowi_vertex(mesh, outer[i]).at[k] - mesh->extent.lower[k];
            keys[i] =
                (keys[i] + (uint64_t)(offset / spacing + 0.382)) * UINT64_C(0x9E3779B97F4A7C15);
        }
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, count, order));
    for (int i = 1; i < count; ++i)
        if (keys[order[i]] == keys[order[i - 1]]) {
            fflowi_warn(ctx,
                        "the mesh has coincident, unmerged nodes at %P: no flow passes between the "
                        "blocks that touch there",
                        mesh->dim, FFLOWI_ROW(mesh->vertices, outer[order[i]], mesh->dim));
            break;
        }
    return FFLOW_OK;
}

/* Checks a mesh that was filled in from outside, and completes it. */
static fflow_status fflowi_topology_check(fflow_context *ctx, fflowi_topology *topology)
{
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    bool *facing = FFLOWI_NEW_RAW(ctx, NULL, bool, fflowi_side_count(&topology->mesh));
    FFLOWI_NEED(facing);
    FFLOWI_TRY(fflowi_check_volumes(ctx, &topology->mesh, facing));
    FFLOWI_TRY(fflowi_topology_connect(ctx, topology));
    FFLOWI_TRY(fflowi_check_folds(ctx, topology, facing));
    FFLOWI_TRY(fflowi_check_seams(ctx, topology));
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* A checked copy of the arrays, as scratch. */
static fflow_status fflowi_topology_create(fflow_context *ctx, const fflow_mesh *arrays,
                                           fflowi_topology **result)
{
    FFLOWI_TRY(fflowi_check_arrays(ctx, arrays));
    fflowi_topology *topology = fflowi_topology_allocate(ctx, arrays, arrays->vertex_count,
                                                         arrays->cell_count, arrays->group_count);
    FFLOWI_NEED(topology);
    FFLOWI_COPY(topology->vertices, arrays->vertices,
                (size_t)arrays->vertex_count * (size_t)arrays->dim);
    FFLOWI_COPY(topology->cells, arrays->cells, fflowi_side_count(arrays));
    FFLOWI_TRY(fflowi_topology_allocate_groups(ctx, topology, arrays->groups, arrays->group_count));
    for (int g = 0; g < arrays->group_count; ++g) {
        const fflow_group *group = &arrays->groups[g];
        bool has_faces = group->kind == FFLOW_FACES;
        if (group->count > 0)
            FFLOWI_COPY(fflowi_topology_members(topology, g), group->members,
                        (size_t)group->count * (size_t)(has_faces ? arrays->dim : 1));
        for (int i = 0; has_faces && i < group->count; ++i)
            topology->faces[g].sources[i] = i;
    }
    *result = topology;
    return fflowi_topology_check(ctx, topology);
}

/* The mesh behind a mesh from the library, or a scratch one made from a caller's arrays. */
static fflow_status fflowi_topology_of(fflow_context *ctx, const fflow_mesh *mesh,
                                       const fflowi_topology **result)
{
    fflowi_topology *made = NULL;
    if (mesh->internal != mesh)
        FFLOWI_TRY(fflowi_topology_create(ctx, mesh, &made));
    *result = made ? made : (const fflowi_topology *)mesh->internal;
    return FFLOW_OK;
}

FFLOW_API fflow_status fflow_mesh_create(fflow_context *ctx, const fflow_mesh *arrays,
                                         fflow_mesh **mesh)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_topology *topology = NULL;
    fflow_status status = fflowi_topology_create(ctx, arrays, &topology);
    *mesh = (fflow_mesh *)fflowi_leave(ctx, mark, status, topology);
    return status;
}

/* ---- src/flow/model/problem.h ---- */
/* Checks a problem's own numbers, before any mesh is made. */

/* What messages call a rock, fault, boundary or well. */
typedef struct fflowi_title {
    char text[80];
} fflowi_title;

static fflowi_title fflowi_title_of(const char *kind, const char *name, int index)
{
    fflowi_title title;
    if (name && name[0])
        fflowi_format(title.text, sizeof title.text, "%s \"%s\"", kind, name);
    else
        fflowi_format(title.text, sizeof title.text, "%s %d", kind, index + 1);
    return title;
}

static bool fflowi_is_drawn(const fflow_shape *shape)
{
    return shape->points || shape->point_count;
}

static int fflowi_problem_dim(const fflow_problem *problem)
{
    if (problem->mesh)
        return problem->mesh->dim;
    return problem->horizon_count ? 3 : fflowi_is_drawn(&problem->outline) ? 2 : problem->box.dim;
}

static double fflowi_viscosity(const fflow_problem *problem)
{
    return problem->viscosity > 0 ? problem->viscosity : 1;
}

static bool fflowi_field_is_set(const fflow_field *field)
{
    return field->values || field->at;
}

/* A scalar field at x, in given cell, face or part `item`. */
static double fflowi_field_at(const fflow_field *field, double constant, int item, fflowi_vec x)
{
    if (field->values)
        return field->values[item];
    if (field->at)
        field->at(field->user, x.at, &constant);
    return constant;
}

static bool fflowi_has_shape(const fflow_fault *fault)
{
    return fflowi_is_drawn(&fault->shape) || fflowi_is_drawn(&fault->trace);
}

static bool fflowi_has_place(const fflow_boundary *boundary)
{
    return boundary->box.dim || fflowi_is_drawn(&boundary->line);
}

/* For "xmin" ... "zmax", the outward direction of that side within the mesh. "top" and "bottom" are
 * along z, or along y in a mesh that has no z. */
static bool fflowi_side_direction(const fflow_mesh *mesh, const char *name, fflowi_vec *direction)
{
    bool is_level = mesh->axes[0][2] == 0 && mesh->axes[1][2] == 0 && mesh->dim == 2;
    if (strcmp(name, "top") == 0 || strcmp(name, "bottom") == 0)
        name = name[0] == 't' ? (is_level ? "ymax" : "zmax") : (is_level ? "ymin" : "zmin");
    if (name[0] < 'x' || name[0] > 'z' ||
        (strcmp(name + 1, "min") != 0 && strcmp(name + 1, "max") != 0))
        return false;
    for (int i = 0; i < 3; ++i)
        direction->at[i] = i < mesh->dim ? mesh->axes[i][name[0] - 'x'] : 0;
    *direction = fflowi_scale(name[2] == 'i' ? -1 : 1, fflowi_unit(*direction));
    return true;
}

/* Whether there is data by given cell or face. */
static bool fflowi_has_given_values(const fflow_problem *problem)
{
    bool has = false;
    for (int i = 0; i < problem->rock_count; ++i)
        has = has || problem->rocks[i].permeability_field.values ||
              problem->rocks[i].source_field.values;
    for (int i = 0; i < problem->fault_count; ++i)
        has = has || (problem->faults[i].transmissibility_field.values &&
                      !fflowi_has_shape(&problem->faults[i]));
    for (int i = 0; i < problem->boundary_count; ++i)
        has = has || problem->boundaries[i].value_field.values;
    return has;
}

/* Whether a problem needs FAULTFLOW_WITH_LAYERS. */
static bool fflowi_has_layers(const fflow_problem *problem)
{
    bool has = problem->horizon_count || fflowi_is_drawn(&problem->outline) ||
               fflowi_norm(fflowi_vec_load(3, problem->sizes)) != 0;
    for (const fflow_rock *r = problem->rocks; r && r < problem->rocks + problem->rock_count; ++r)
        has |= (r->first_layer | r->last_layer | r->is_inactive) || fflowi_is_drawn(&r->polygon);
    for (int b = 0; b < problem->boundary_count; ++b)
        has |= fflowi_is_drawn(&problem->boundaries[b].line);
    return has;
}

static fflow_status fflowi_check_amount(fflow_context *ctx, const void *subject, const char *owner,
                                        const char *name, double value)
{
    if (!(value >= 0 && value <= DBL_MAX))
        return FFLOWI_REJECT(ctx, subject, "%s: the %s is %g, but must be finite and not negative",
                             owner, name, value);
    return FFLOW_OK;
}

static fflow_status fflowi_check_finite(fflow_context *ctx, const void *subject, const char *owner,
                                        const char *name, const double *values, int count)
{
    if (!fflowi_are_coordinates(values, count))
        return FFLOWI_REJECT(ctx, subject, "%s: the %s is not a finite number of usable size",
                             owner, name);
    return FFLOW_OK;
}

static fflow_status fflowi_check_box(fflow_context *ctx, const void *subject, const char *owner,
                                     const fflow_box *box, int dim)
{
    if (box->dim == 0 &&
        fflowi_norm(fflowi_vec_load(3, box->lower)) + fflowi_norm(fflowi_vec_load(3, box->upper)) ==
            0)
        return FFLOW_OK;
    if (box->dim != dim)
        return FFLOWI_REJECT(ctx, subject, "%s: the box has dimension %d, but the domain has %d",
                             owner, box->dim, dim);
    FFLOWI_TRY(fflowi_check_finite(ctx, subject, owner, "box's corner", box->lower, dim));
    FFLOWI_TRY(fflowi_check_finite(ctx, subject, owner, "box's corner", box->upper, dim));
    if (!fflowi_box_holds(box, fflowi_vec_load(dim, box->lower), 0))
        return FFLOWI_REJECT(ctx, subject,
                             "%s: the box's lower corner %P is not below its upper corner %P",
                             owner, dim, box->lower, dim, box->upper);
    return FFLOW_OK;
}

/* `is_indexed` says whether there is anything for `values` to be listed by. */
static fflow_status fflowi_check_field(fflow_context *ctx, const void *subject, const char *owner,
                                       const fflow_field *field, int dim, bool is_indexed)
{
    int n = field->components;
    if (field->values && field->at)
        return FFLOWI_REJECT(ctx, subject, "%s: a field has both values and a callback", owner);
    if (field->values && !is_indexed)
        return FFLOWI_REJECT(
            ctx, subject,
            "%s: values by cell or by face need a mesh and its groups; use a callback here", owner);
    if (n != 0 && n != 1 && n != dim && n != dim * dim)
        return FFLOWI_REJECT(ctx, subject, "%s: a field cannot have %d components", owner, n);
    return FFLOW_OK;
}

static fflow_status fflowi_check_rock(fflow_context *ctx, const fflow_problem *problem, int index)
{
    const fflow_rock *rock = &problem->rocks[index];
    fflowi_title title = fflowi_title_of("rock", rock->name, index);
    int dim = fflowi_problem_dim(problem);
    FFLOWI_TRY(fflowi_check_box(ctx, rock, title.text, &rock->box, dim));
    FFLOWI_TRY(fflowi_check_amount(ctx, rock, title.text, "permeability", rock->permeability));
    FFLOWI_TRY(fflowi_check_finite(ctx, rock, title.text, "source", &rock->source, 1));
    FFLOWI_TRY(
        fflowi_check_field(ctx, rock, title.text, &rock->permeability_field, dim, problem->mesh));
    return fflowi_check_field(ctx, rock, title.text, &rock->source_field, 1, problem->mesh);
}

static fflow_status fflowi_check_fault(fflow_context *ctx, const fflow_problem *problem, int index)
{
    const fflow_fault *fault = &problem->faults[index];
    fflowi_title title = fflowi_title_of("fault", fault->name, index);
    if (!fault->name && !fflowi_has_shape(fault))
        return FFLOWI_REJECT(ctx, fault, "%s has neither a shape nor the name of a group",
                             title.text);
    FFLOWI_TRY(
        fflowi_check_amount(ctx, fault, title.text, "transmissibility", fault->transmissibility));
    return fflowi_check_field(ctx, fault, title.text, &fault->transmissibility_field, 1, true);
}

static fflow_status fflowi_check_boundary(fflow_context *ctx, const fflow_problem *problem,
                                          int index)
{
    const fflow_boundary *boundary = &problem->boundaries[index];
    fflowi_title title = fflowi_title_of("boundary", boundary->name, index);
    int dim = fflowi_problem_dim(problem);
    if (!boundary->name && !fflowi_has_place(boundary))
        return FFLOWI_REJECT(ctx, boundary, "%s has neither a name nor a box", title.text);
    if ((unsigned)boundary->kind > FFLOW_ROBIN)
        return FFLOWI_REJECT(ctx, boundary, "%s has an unknown kind", title.text);
    FFLOWI_TRY(
        fflowi_check_amount(ctx, boundary, title.text, "conductance", boundary->conductance));
    if (boundary->conductance > 0 && boundary->kind != FFLOW_ROBIN)
        return FFLOWI_REJECT(ctx, boundary, "%s has a conductance, but its kind is not FFLOW_ROBIN",
                             title.text);
    FFLOWI_TRY(fflowi_check_box(ctx, boundary, title.text, &boundary->box, dim));
    FFLOWI_TRY(fflowi_check_finite(ctx, boundary, title.text, "gradient", boundary->gradient, dim));
    return fflowi_check_field(ctx, boundary, title.text, &boundary->value_field, 1,
                              problem->mesh && !fflowi_has_place(boundary));
}

static fflow_status fflowi_check_well(fflow_context *ctx, const fflow_problem *problem, int index)
{
    const fflow_well *well = &problem->wells[index];
    fflowi_title title = fflowi_title_of("well", well->name, index);
    FFLOWI_TRY(fflowi_check_finite(ctx, well, title.text, "position", well->at,
                                   fflowi_problem_dim(problem)));
    return fflowi_check_finite(ctx, well, title.text, "rate", &well->rate, 1);
}

static fflow_status fflowi_check_options(fflow_context *ctx, const fflow_problem *problem)
{
    static const char names[][16] = {"size",        "fault_size", "tip_size",       "viscosity",
                                     "density",     "tolerance",  "max_iterations", "epsilon",
                                     "epsilon_tau", "margin",     "accuracy"};
    const fflow_options *o = &problem->options;
    double amounts[] = {problem->size,
                        problem->fault_size,
                        problem->tip_size,
                        problem->viscosity,
                        problem->density,
                        o->tolerance,
                        (double)o->max_iterations,
                        o->epsilon,
                        o->epsilon_tau,
                        o->margin,
                        o->accuracy};
    for (size_t i = 0; i < sizeof amounts / sizeof *amounts; ++i)
        FFLOWI_TRY(fflowi_check_amount(ctx, NULL, "the problem", names[i], amounts[i]));
    FFLOWI_TRY(
        fflowi_check_finite(ctx, NULL, "the problem", "gravity", problem->gravity, FFLOW_MAX_DIM));
    FFLOWI_TRY(fflowi_check_finite(ctx, NULL, "the problem", "floating_pressure",
                                   &problem->floating_pressure, 1));
    if (problem->density == 0 && fflowi_norm(fflowi_vec_load(3, problem->gravity)) > 0)
        return FFLOWI_REJECT(ctx, NULL, "the problem has gravity but no density");
    if (o->tolerance >= 1)
        return FFLOWI_REJECT(
            ctx, NULL, "the tolerance is %g, but it is relative and must be below 1", o->tolerance);
    if ((unsigned)o->method > FFLOW_SPLIT || (unsigned)o->linear > FFLOW_SWEEPS)
        return FFLOWI_REJECT(ctx, NULL, "the method or the linear solver is unknown");
    if (o->linear == FFLOW_SWEEPS && o->method != FFLOW_IMMERSED)
        return FFLOWI_REJECT(ctx, NULL, "the sweeps go only with the immersed method");
    if (o->saddle_point && (o->method != FFLOW_MIXED || o->linear > FFLOW_GMRES_ILU1))
        return FFLOWI_REJECT(ctx, NULL, "saddle_point goes only with the mixed method and GMRES");
    return FFLOW_OK;
}

static fflow_status fflowi_check_problem(fflow_context *ctx, const fflow_problem *problem)
{
    int dim = fflowi_problem_dim(problem);
    if (!!problem->mesh + !!problem->box.dim + fflowi_is_drawn(&problem->outline) != 1 || dim < 1 ||
        dim > FFLOW_MAX_DIM)
        return FFLOWI_REJECT(
            ctx, NULL,
            "the problem needs either a mesh or a box, of dimension 1, 2 or 3, or an outline");
    if (!problem->mesh)
        FFLOWI_TRY(fflowi_check_box(ctx, NULL, "the domain", &problem->box,
                                    problem->horizon_count ? 2 : dim));
    FFLOWI_TRY(fflowi_check_options(ctx, problem));

    const struct {
        const char *name;
        const void *items;
        int count;
        fflow_status (*check)(fflow_context *, const fflow_problem *, int);
    } lists[] = {{"rock", problem->rocks, problem->rock_count, fflowi_check_rock},
                 {"fault", problem->faults, problem->fault_count, fflowi_check_fault},
                 {"boundary", problem->boundaries, problem->boundary_count, fflowi_check_boundary},
                 {"well", problem->wells, problem->well_count, fflowi_check_well}};
    for (int k = 0; k < 4; ++k) {
        if (lists[k].count < 0 || (lists[k].count > 0 && !lists[k].items))
            return FFLOWI_REJECT(ctx, NULL, "the problem's %s_count does not match its array",
                                 lists[k].name);
        for (int i = 0; i < lists[k].count; ++i)
            FFLOWI_TRY(lists[k].check(ctx, problem, i));
    }
    return FFLOW_OK;
}

#if FFLOWI_HAS(MESHER)
/* ---- src/mesh/pieces.h ---- */
/* Fault geometry as flat, convex pieces: points in 1D, segments in 2D, polygons in 3D.
 *
 * A piece is the part of its plane that lies behind all its walls. There is a wall through each
 * corner: across the segment's end in 2D, and along the edge to the next corner in 3D. */

#define FFLOWI_MAX_PIECE_CORNERS 16

typedef struct fflowi_plane {
    fflowi_vec point, normal;
} fflowi_plane;

typedef struct fflowi_piece {
    fflowi_plane plane;
    int first, count; /* its corners, in `walls` */
    int owner, part;  /* for the caller: which fault, and which part of it */
    double width;     /* roughly its smallest extent */
    double cell_size; /* for grading: of the cells on it; 0 for that of the whole set */
} fflowi_piece;

typedef struct fflowi_pieces {
    int dim, count, wall_count;
    fflowi_piece *items;
    fflowi_plane *walls;
    fflowi_tree *tree; /* once indexed */
} fflowi_pieces;

static inline double fflowi_height(const fflowi_plane *plane, fflowi_vec x)
{
    return fflowi_dot(plane->normal, fflowi_sub(x, plane->point));
}

/* An empty scratch set. */
static fflowi_pieces *fflowi_pieces_create(fflow_context *ctx, int dim)
{
    fflowi_pieces *pieces = FFLOWI_NEW(ctx, NULL, fflowi_pieces, 1);
    if (!pieces)
        return NULL;
    pieces->dim = dim;
    pieces->items = FFLOWI_NEW_RAW(ctx, pieces, fflowi_piece, 1);
    pieces->walls = FFLOWI_NEW_RAW(ctx, pieces, fflowi_plane, 4);
    return pieces->items && pieces->walls ? pieces : NULL;
}

/* The normal of a point, segment or polygon, times its measure. */
static fflowi_vec fflowi_polygon_normal(const fflowi_vec *corners, int count)
{
    fflowi_simplex s = {count < 3 ? count : 3,
                        {corners[0], corners[count > 1], corners[0], corners[0]}};
    fflowi_vec sum = fflowi_simplex_normal(&s);
    for (int k = 2; k < count; ++k) {
        s.corner[1] = corners[k - 1];
        s.corner[2] = corners[k];
        sum = fflowi_step(sum, 1, fflowi_simplex_normal(&s));
    }
    return sum;
}

static fflow_status fflowi_pieces_add(fflow_context *ctx, fflowi_pieces *pieces,
                                      const fflowi_vec *corners, int count, int owner, int part)
{
    FFLOWI_GROW(ctx, pieces->items, fflowi_piece, (size_t)pieces->count + 1);
    FFLOWI_GROW(ctx, pieces->walls, fflowi_plane, (size_t)pieces->wall_count + (size_t)count);
    fflowi_vec area = fflowi_polygon_normal(corners, count);
    fflowi_piece piece = {
        {corners[0], fflowi_unit(area)}, pieces->wall_count, count, owner, part, 0, 0};
    double perimeter = 0;
    for (int k = 0; k < count; ++k) {
        fflowi_vec edge = fflowi_sub(corners[k], corners[(k + 1) % count]);
        fflowi_plane wall = {
            corners[k], fflowi_unit(count > 2 ? fflowi_cross(piece.plane.normal, edge) : edge)};
        pieces->walls[pieces->wall_count++] = wall;
        perimeter += fflowi_norm(edge);
    }
    piece.width = count > 2    ? 4 * fflowi_norm(area) / perimeter
                  : count == 2 ? perimeter / 2
                               : DBL_MAX;
    pieces->items[pieces->count++] = piece;
    return FFLOW_OK;
}

/* Adds a piece of another set, with a new owner. */
static fflow_status fflowi_pieces_copy(fflow_context *ctx, fflowi_pieces *pieces,
                                       const fflowi_pieces *from, int item, int owner)
{
    fflowi_piece piece = from->items[item];
    FFLOWI_GROW(ctx, pieces->items, fflowi_piece, (size_t)pieces->count + 1);
    FFLOWI_GROW(ctx, pieces->walls, fflowi_plane, (size_t)pieces->wall_count + (size_t)piece.count);
    FFLOWI_COPY(pieces->walls + pieces->wall_count, from->walls + piece.first, piece.count);
    piece.first = pieces->wall_count;
    piece.owner = owner;
    pieces->wall_count += piece.count;
    pieces->items[pieces->count++] = piece;
    return FFLOW_OK;
}

static fflowi_span fflowi_piece_span(const void *set, int item)
{
    const fflowi_pieces *pieces = (const fflowi_pieces *)set;
    const fflowi_piece *piece = &pieces->items[item];
    fflowi_span span = fflowi_span_of(&piece->plane.point, 1);
    for (int k = 1; k < piece->count; ++k) {
        fflowi_span corner = fflowi_span_of(&pieces->walls[piece->first + k].point, 1);
        fflowi_span_include(&span, &corner);
    }
    return span;
}

static fflow_status fflowi_pieces_index(fflow_context *ctx, fflowi_pieces *pieces,
                                        const fflow_box *extent)
{
    FFLOWI_TRY(fflowi_tree_create(ctx, pieces->count, 2, extent, fflowi_piece_span, pieces,
                                  &pieces->tree));
    fflowi_adopt(pieces, pieces->tree);
    return FFLOW_OK;
}

/* A scratch copy, stretched; or the set itself, if that changes nothing. */
static fflow_status fflowi_pieces_stretch(fflow_context *ctx, const fflowi_pieces *pieces,
                                          const fflowi_topology *topology,
                                          const fflowi_pieces **result)
{
    *result = pieces;
    if (!(topology->flatness[0] | topology->flatness[1] | topology->flatness[2]))
        return FFLOW_OK;
    fflowi_vec stretch = fflowi_stretch_of(topology, 1), corners[FFLOWI_MAX_PIECE_CORNERS];
    fflowi_pieces *copy = fflowi_pieces_create(ctx, pieces->dim);
    FFLOWI_NEED(copy);
    for (int item = 0; item < pieces->count; ++item) {
        const fflowi_piece *piece = &pieces->items[item];
        for (int k = 0; k < piece->count; ++k)
            corners[k] = fflowi_stretched(pieces->walls[piece->first + k].point, stretch);
        FFLOWI_TRY(fflowi_pieces_add(ctx, copy, corners, piece->count, piece->owner, piece->part));
        copy->items[item].cell_size = piece->cell_size;
    }
    fflow_box extent = fflowi_box_stretched(topology->mesh.extent, stretch);
    *result = copy;
    return pieces->tree ? fflowi_pieces_index(ctx, copy, &extent) : FFLOW_OK;
}

static double fflowi_segment_distance(fflowi_vec a, fflowi_vec b, fflowi_vec x)
{
    fflowi_vec edge = fflowi_sub(b, a), offset = fflowi_sub(x, a);
    double along = fflowi_dot(offset, edge), squared = fflowi_dot(edge, edge);
    return fflowi_norm(fflowi_step(offset,
                                   along <= 0         ? 0
                                   : along >= squared ? -1
                                                      : -along / squared,
                                   edge));
}

static double fflowi_piece_distance(const fflowi_pieces *pieces, int item, fflowi_vec x)
{
    const fflowi_piece *piece = &pieces->items[item];
    const fflowi_plane *walls = pieces->walls + piece->first;
    if (piece->count < 3)
        return fflowi_segment_distance(walls[0].point, walls[piece->count - 1].point, x);
    double distance = DBL_MAX;
    for (int k = 0; k < piece->count; ++k)
        if (fflowi_height(&walls[k], x) > 0)
            distance = fflowi_min(
                distance,
                fflowi_segment_distance(walls[k].point, walls[(k + 1) % piece->count].point, x));
    return distance < DBL_MAX ? distance : fabs(fflowi_height(&piece->plane, x));
}

/* Whether any piece of an indexed set comes within `reach` of x. */
static bool fflowi_pieces_near(const fflowi_pieces *pieces, fflowi_vec x, double reach)
{
    fflowi_search search = fflowi_search_near(x, reach);
    for (int item; (item = fflowi_search_next(pieces->tree, &search)) >= 0;)
        if (fflowi_piece_distance(pieces, item, x) <= reach)
            return true;
    return false;
}

/* Nearer than this to a piece counts as on it. It moves the piece's measure by under 1e-6. */
static double fflowi_piece_tolerance(const fflowi_piece *piece, const fflow_box *extent)
{
    return (piece->count > 2 ? 1e-7 : 1e-8) *
               fflowi_min(piece->width, piece->count > 1 ? fflowi_box_diagonal(extent)
                                                         : 1e-2 * fflowi_box_diagonal(extent)) +
           fflowi_box_resolution(extent);
}

/* ---- src/mesh/shape.h ---- */
/* Checks a caller's shape and breaks it into convex pieces. */

/* A polygon in space, seen along its normal. */
typedef struct fflowi_polygon {
    fflowi_vec *corners, normal;
    int count;
} fflowi_polygon;

/* Positive if a, b, c turn left. */
static double fflowi_turn(const fflowi_polygon *p, int a, int b, int c)
{
    fflowi_vec origin = p->corners[a % p->count];
    fflowi_vec first = fflowi_sub(p->corners[b % p->count], origin),
               second = fflowi_sub(p->corners[c % p->count], origin);
    double turn = fflowi_dot(p->normal, fflowi_cross(first, second));
    return turn * turn > 1e-24 * fflowi_dot(first, first) * fflowi_dot(second, second) ? turn : 0;
}

static bool fflowi_crosses_itself(const fflowi_polygon *p)
{
    for (int i = 2; i < p->count; ++i)
        for (int j = i + 1 == p->count; j + 1 < i; ++j)
            if (fflowi_turn(p, i, i + 1, j) * fflowi_turn(p, i, i + 1, j + 1) < 0 &&
                fflowi_turn(p, j, j + 1, i) * fflowi_turn(p, j, j + 1, i + 1) < 0)
                return true;
    return false;
}

/* Whether corners k, k + 1 and k + 2 make a triangle that no other corner enters. */
static bool fflowi_is_ear(const fflowi_polygon *p, int k)
{
    for (int j = k + 3; j < k + p->count; ++j)
        if (fflowi_turn(p, k, k + 1, j) > 0 && fflowi_turn(p, k + 1, k + 2, j) > 0 &&
            fflowi_turn(p, k + 2, k, j) >= 0)
            return false;
    return true;
}

/* Cuts ears off, going round, so that the triangles are not all long. Returns through *is_done
 * whether the whole polygon went. */
static fflow_status fflowi_clip_ears(fflow_context *ctx, fflowi_pieces *pieces, fflowi_polygon *p,
                                     int owner, int part, bool *is_done)
{
    for (int k = 0, misses = 0; p->count > 2 && misses < p->count; k = (k + 1) % p->count) {
        double turn = fflowi_turn(p, k, k + 1, k + 2);
        if (turn < 0 || (turn > 0 && !fflowi_is_ear(p, k))) {
            ++misses;
            continue;
        }
        int tip = (k + 1) % p->count;
        fflowi_vec ear[3] = {p->corners[k], p->corners[tip], p->corners[(k + 2) % p->count]};
        if (turn > 0)
            FFLOWI_TRY(fflowi_pieces_add(ctx, pieces, ear, 3, owner, part));
        --p->count;
        memmove(p->corners + tip, p->corners + tip + 1,
                (size_t)(p->count - tip) * sizeof *p->corners);
        misses = 0;
    }
    *is_done = p->count <= 2;
    return FFLOW_OK;
}

/* Adds a polygon, or sets *flaw. One that is slightly warped, as by rounded coordinates, becomes
 * triangles, so that it still meets its neighbours. */
static fflow_status fflowi_add_polygon(fflow_context *ctx, fflowi_pieces *pieces,
                                       fflowi_vec *corners, int count, int owner, int part,
                                       const char **flaw)
{
    fflowi_vec area = fflowi_polygon_normal(corners, count);
    fflowi_polygon p = {corners, fflowi_unit(area), count};
    fflowi_span span = fflowi_span_of(corners, count);
    double size = fflowi_norm(fflowi_sub(span.upper, span.lower)), warp = 0;
    bool is_convex = true, is_done = true;
    for (int k = 0; k < count; ++k) {
        warp = fflowi_max(warp, fabs(fflowi_dot(p.normal, fflowi_sub(corners[k], corners[0]))));
        is_convex = is_convex && fflowi_turn(&p, k, k + 1, k + 2) >= 0;
    }
    if (count < 3 || !(fflowi_norm(area) > 1e-14 * size * size))
        *flaw = "has no area, or crosses itself";
    else if (warp > 1e-2 * size)
        *flaw = "is not plane; give it as triangles";
    else if (fflowi_crosses_itself(&p))
        *flaw = "crosses itself";
    else if (count == 3 || (is_convex && count <= FFLOWI_MAX_PIECE_CORNERS && warp <= 1e-9 * size))
        return fflowi_pieces_add(ctx, pieces, corners, count, owner, part);
    else
        FFLOWI_TRY(fflowi_clip_ears(ctx, pieces, &p, owner, part, &is_done));
    if (!is_done)
        *flaw = "touches itself";
    return FFLOW_OK;
}

/* A caller's shape, with what messages call it. */
typedef struct fflowi_drawing {
    const fflow_shape *shape;
    int dim;
    const char *name;
    const void *subject;
} fflowi_drawing;

static int fflowi_part_count(const fflow_shape *shape, int dim)
{
    return shape->part_sizes ? shape->part_count : dim == 1 ? shape->point_count : 1;
}

static int fflowi_part_size(const fflow_shape *shape, int dim, int part)
{
    return shape->part_sizes ? shape->part_sizes[part] : dim == 1 ? 1 : shape->point_count;
}

static fflow_status fflowi_check_drawing(fflow_context *ctx, const fflowi_drawing *d)
{
    const fflow_shape *shape = d->shape;
    int used = 0;
    if (!shape->points || shape->point_count < 1 || shape->point_count > INT_MAX / 9 ||
        !fflowi_are_coordinates(shape->points, shape->point_count * d->dim))
        return FFLOWI_REJECT(ctx, d->subject, "%s has points that are missing or not finite",
                             d->name);
    for (int part = 0; part < fflowi_part_count(shape, d->dim) && used >= 0; ++part) {
        int count = fflowi_part_size(shape, d->dim, part);
        used = count < 1 || count > shape->point_count - used ? -1 : used + count;
    }
    if (used != shape->point_count)
        return FFLOWI_REJECT(ctx, d->subject, "%s: its part_sizes do not add up to its point_count",
                             d->name);
    return FFLOW_OK;
}

/* Loads a part's points without repeats. Returns how many are left. */
static int fflowi_load_part(int dim, const double *points, int count, fflowi_vec *corners)
{
    int kept = 0;
    for (int k = 0; k < count; ++k) {
        corners[kept] = fflowi_vec_load(dim, FFLOWI_ROW(points, k, dim));
        kept += kept == 0 || fflowi_distance_squared(corners[kept], corners[kept - 1]) > 0;
    }
    return kept -
           (dim == 3 && kept > 1 && fflowi_distance_squared(corners[0], corners[kept - 1]) == 0);
}

/* Adds a part, whose corners are used up. Among others, one with no length or area is dropped. */
static fflow_status fflowi_add_part(fflow_context *ctx, fflowi_pieces *pieces,
                                    const fflowi_drawing *d, fflowi_vec *corners, int count,
                                    int owner, int part)
{
    const char *flaw = count < d->dim ? "has no length" : NULL;
    fflowi_vec start = corners[0];
    if (d->dim == 3)
        FFLOWI_TRY(fflowi_add_polygon(ctx, pieces, corners, count, owner, part, &flaw));
    for (int k = 0; d->dim < 3 && k + d->dim <= count; ++k)
        FFLOWI_TRY(fflowi_pieces_add(ctx, pieces, corners + k, d->dim, owner, part));
    if (flaw && (count > 3 || fflowi_part_count(d->shape, d->dim) == 1))
        return FFLOWI_REJECT(ctx, d->subject, "%s: the part that starts at %P %s", d->name, d->dim,
                             start.at, flaw);
    return FFLOW_OK;
}

/* Adds the parts of a checked drawing: the chosen ones, or with NULL all. */
static fflow_status fflowi_pieces_add_drawing(fflow_context *ctx, fflowi_pieces *pieces,
                                              const fflowi_drawing *d, const bool *is_chosen,
                                              int owner)
{
    const double *points = d->shape->points;
    int before = pieces->count;
    fflowi_vec *corners = FFLOWI_NEW_RAW(ctx, NULL, fflowi_vec, d->shape->point_count);
    FFLOWI_NEED(corners);
    for (int part = 0; part < fflowi_part_count(d->shape, d->dim); ++part) {
        int count = fflowi_part_size(d->shape, d->dim, part);
        if (!is_chosen || is_chosen[part])
            FFLOWI_TRY(fflowi_add_part(ctx, pieces, d, corners,
                                       fflowi_load_part(d->dim, points, count, corners), owner,
                                       part));
        points = FFLOWI_ROW(points, count, d->dim);
    }
    fflow_free(ctx, corners);
    if (!is_chosen && pieces->count == before)
        return FFLOWI_REJECT(ctx, d->subject, "%s has no %s", d->name,
                             d->dim == 3 ? "area" : "length");
    return FFLOW_OK;
}

/* A segment in plan as a vertical quadrilateral through a 3D box, with the same normal. */
static void fflowi_raise_segment(fflowi_vec a, fflowi_vec b, const fflow_box *extent,
                                 fflowi_vec *corners)
{
    double margin = fflowi_box_diagonal(extent) / 16;
    for (int k = 0; k < 4; ++k) {
        corners[k] = k == 0 || k == 3 ? a : b;
        corners[k].at[2] = k < 2 ? extent->lower[2] - margin : extent->upper[2] + margin;
    }
}

/* Each face of a group becomes a piece, whose part is the face's place in the group. */
static fflow_status fflowi_pieces_add_group(fflow_context *ctx, fflowi_pieces *pieces,
                                            const fflow_mesh *mesh, const fflow_group *group,
                                            int owner)
{
    for (int i = 0; i < group->count; ++i) {
        fflowi_simplex face = fflowi_face_simplex(mesh, FFLOWI_ROW(group->members, i, mesh->dim));
        if (fflowi_norm(fflowi_simplex_normal(&face)) > 0)
            FFLOWI_TRY(fflowi_pieces_add(ctx, pieces, face.corner, mesh->dim, owner, i));
    }
    return FFLOW_OK;
}

/* The sides of a box, as far as they lie inside `extent`. */
static fflow_status fflowi_pieces_add_box(fflow_context *ctx, fflowi_pieces *pieces,
                                          const fflow_box *box, const fflow_box *extent, int owner)
{
    int dim = box->dim;
    double ends[FFLOW_MAX_DIM][2] = {{0, 0}, {0, 0}, {0, 0}};
    for (int i = 0; i < dim; ++i) {
        ends[i][0] = fflowi_max(box->lower[i], extent->lower[i]);
        ends[i][1] = fflowi_min(box->upper[i], extent->upper[i]);
        if (!(ends[i][0] < ends[i][1]))
            return FFLOW_OK;
    }
    for (int side = 0; side < 2 * dim; ++side) {
        int axis = side / 2, count = 1 << (dim - 1);
        double level = ends[axis][side % 2];
        fflowi_vec corners[4];
        for (int k = 0; k < count; ++k) {
            corners[k] = fflowi_vec_of(0, 0, 0);
            corners[k].at[(axis + 2) % dim] = ends[(axis + 2) % dim][k / 2];
            corners[k].at[(axis + 1) % dim] = ends[(axis + 1) % dim][(k + 1) / 2 % 2];
            corners[k].at[axis] = level;
        }
        if (level > extent->lower[axis] && level < extent->upper[axis])
            FFLOWI_TRY(fflowi_pieces_add(ctx, pieces, corners, count, owner, 0));
    }
    return FFLOW_OK;
}
#endif

#if FFLOWI_HAS(LAYERS)
/* ---- src/mesh/layers/polygon.h ---- */
/* Polygons and lines in plan, as segments. */

#define FFLOWI_FINE_POLYGON                                                                        \
    1000 /* points, above which a polygon is thinned before it is cut in                           \
          */

/* A checked drawing's segments, as an indexed scratch set. With `is_closed`, each part is a ring.
 */
static fflow_status fflowi_segments_create(fflow_context *ctx, const fflowi_drawing *d,
                                           bool is_closed, fflowi_pieces **result)
{
    fflowi_pieces *segments = *result = fflowi_pieces_create(ctx, 2);
    fflow_box extent = fflowi_box_empty(2);
    FFLOWI_NEED(segments);
    for (int part = 0, first = 0; part < fflowi_part_count(d->shape, 2); ++part) {
        int count = fflowi_part_size(d->shape, 2, part), before = segments->count;
        for (int k = 0; k < count - !is_closed; ++k) {
            fflowi_vec ends[2] = {
                fflowi_vec_load(2, FFLOWI_ROW(d->shape->points, first + k, 2)),
                fflowi_vec_load(2, FFLOWI_ROW(d->shape->points, first + (k + 1) % count, 2))};
            fflowi_box_include(&extent, ends[0]);
            if (fflowi_distance_squared(ends[0], ends[1]) > 0)
                FFLOWI_TRY(fflowi_pieces_add(ctx, segments, ends, 2, 0, part));
        }
        if (segments->count - before < (is_closed ? 3 : 1))
            return FFLOWI_REJECT(ctx, d->subject, "%s: the part that starts at %P has no %s",
                                 d->name, 2, FFLOWI_ROW(d->shape->points, first, 2),
                                 is_closed ? "area" : "length");
        first += count;
    }
    return fflowi_pieces_index(ctx, segments, &extent);
}

/* Whether a ray from x crosses the rings an odd number of times. It goes the shorter way out. */
static bool fflowi_rings_hold(const fflowi_pieces *rings, fflowi_vec x)
{
    const fflowi_span *all = &rings->tree->nodes[1];
    bool is_inside = false, goes_right = all->upper.at[0] - x.at[0] < x.at[0] - all->lower.at[0];
    x.at[2] = 0;
    fflowi_search search = fflowi_search_near(x, 0);
    *(goes_right ? search.span.upper.at : search.span.lower.at) = goes_right ? DBL_MAX : -DBL_MAX;
    for (int item; (item = fflowi_search_next(rings->tree, &search)) >= 0;) {
        const fflowi_plane *ends = rings->walls + rings->items[item].first;
        fflowi_vec a = fflowi_sub(ends[0].point, x), b = fflowi_sub(ends[1].point, x);
        if ((a.at[1] > 0) != (b.at[1] > 0))
            is_inside ^= ((fflowi_cross(a, b).at[2] > 0) == (b.at[1] > 0)) == goes_right;
    }
    return is_inside;
}

/* Refuses rings that cross one another or themselves. */
static fflow_status fflowi_check_rings(fflow_context *ctx, const fflowi_drawing *d,
                                       const fflowi_pieces *rings)
{
    for (int item = 0; item < rings->count; ++item) {
        const fflowi_piece *own = &rings->items[item];
        fflowi_search search = fflowi_search_in(fflowi_piece_span(rings, item));
        for (int next; (next = fflowi_search_next(rings->tree, &search)) >= 0;) {
            const fflowi_piece *other = &rings->items[next];
            const fflowi_plane *a = rings->walls + own->first, *b = rings->walls + other->first;
            double from = fflowi_height(&other->plane, a[0].point),
                   to = fflowi_height(&other->plane, a[1].point);
            double start = fflowi_height(&own->plane, b[0].point),
                   end = fflowi_height(&own->plane, b[1].point);
            double slack = 1e-6 * fflowi_min(own->width, other->width);
            if (from * to < 0 && start * end < 0 &&
                fflowi_min(fflowi_min(fabs(from), fabs(to)), fflowi_min(fabs(start), fabs(end))) >
                    slack) {
                fflowi_vec x = fflowi_between(a[0].point, a[1].point, from / (from - to));
                return FFLOWI_REJECT(ctx, d->subject, "%s crosses itself at %P", d->name, 2, x.at);
            }
        }
    }
    return FFLOW_OK;
}

/* Adds a segment in plan to pieces of either dimension. */
static fflow_status fflowi_add_plan_segment(fflow_context *ctx, fflowi_pieces *pieces, fflowi_vec a,
                                            fflowi_vec b, const fflow_box *extent, int owner)
{
    fflowi_vec corners[4] = {a, b, a, b};
    if (pieces->dim == 3)
        fflowi_raise_segment(a, b, extent, corners);
    return fflowi_pieces_add(ctx, pieces, corners, 2 * pieces->dim - 2, owner, 0);
}

/* The end of the run of segments from `first` that one chord stands for, to within `tolerance`
 * (Douglas and Peucker). Marks the ends of the later runs that it comes upon. */
static int fflowi_chord_end(const fflowi_pieces *rings, int first, bool *is_end, double tolerance)
{
    const fflowi_plane *ends = rings->walls;
    int last = first;
    while (!is_end[last])
        ++last;
    for (int worst = last; worst >= 0;) {
        double farthest = tolerance;
        is_end[last = worst] = true;
        worst = -1;
        for (int k = first; k < last; ++k) {
            double distance = fflowi_segment_distance(ends[rings->items[first].first].point,
                                                      ends[rings->items[last].first + 1].point,
                                                      ends[rings->items[k].first + 1].point);
            worst = distance > farthest ? k : worst;
            farthest = fflowi_max(farthest, distance);
        }
    }
    return last;
}

/* Adds the rings as pieces to cut. Finely drawn ones are thinned to `tolerance`, except beside the
 * indexed `faults`, if any, which may end on them. Sets *is_thinned if they are. */
static fflow_status fflowi_add_rings(fflow_context *ctx, fflowi_pieces *pieces,
                                     const fflowi_pieces *rings, const fflowi_pieces *faults,
                                     const fflow_box *extent, double tolerance, int owner,
                                     bool *is_thinned)
{
    bool *is_end = FFLOWI_NEW(ctx, NULL, bool, rings->count);
    FFLOWI_NEED(is_end);
    for (int k = 0; k < rings->count; ++k) {
        const fflowi_piece *segment = &rings->items[k];
        is_end[k] = rings->count <= FFLOWI_FINE_POLYGON || k + 1 == rings->count ||
                    segment[1].part != segment->part ||
                    (faults && fflowi_pieces_near(faults, segment[1].plane.point,
                                                  fflowi_max(segment->width, segment[1].width) +
                                                      2 * tolerance));
    }
    for (int first = 0, last; first < rings->count; first = last + 1) {
        last = fflowi_chord_end(rings, first, is_end, tolerance);
        fflowi_vec a = rings->walls[rings->items[first].first].point,
                   b = rings->walls[rings->items[last].first + 1].point;
        *is_thinned |= last > first;
        if (fflowi_distance_squared(a, b) > 0)
            FFLOWI_TRY(fflowi_add_plan_segment(ctx, pieces, a, b, extent, owner));
    }
    fflow_free(ctx, is_end);
    return FFLOW_OK;
}

/* ---- src/flow/model/regions.h ---- */
/* Which cells a rock's layers and polygon hold, and which faces a boundary's line does. */

/* A polygon's or a line's segments, checked, as an indexed scratch set. */
static fflow_status fflowi_read_plan(fflow_context *ctx, const fflow_shape *shape, bool is_closed,
                                     fflowi_title title, const void *subject,
                                     fflowi_pieces **result)
{
    fflowi_drawing drawing = {shape, 2, title.text, subject};
    FFLOWI_TRY(fflowi_check_drawing(ctx, &drawing));
    FFLOWI_TRY(fflowi_segments_create(ctx, &drawing, is_closed, result));
    return is_closed ? fflowi_check_rings(ctx, &drawing, *result) : FFLOW_OK;
}

/* Appends the cells of a rock's layers. */
static fflow_status fflowi_list_layers(fflow_context *ctx, const fflow_mesh *mesh,
                                       const fflow_rock *rock, fflowi_title title, int **cells,
                                       int *count)
{
    int last = rock->last_layer ? rock->last_layer : rock->first_layer;
    if (rock->first_layer < 1 || last < rock->first_layer)
        return FFLOWI_REJECT(ctx, rock,
                             "%s: its layers run from %d to %d, but must rise from 1 or more",
                             title.text, rock->first_layer, last);
    for (int layer = rock->first_layer; layer <= last; ++layer) {
        char name[FFLOWI_LABEL_BYTES];
        fflowi_format(name, sizeof name, "layer %d", layer);
        int g = fflowi_find_group(mesh, FFLOW_CELLS, name);
        if (g < 0)
            return FFLOWI_REJECT(ctx, rock,
                                 "%s: the domain has no layer %d; that takes %d horizons",
                                 title.text, layer, layer + 1);
        FFLOWI_GROW(ctx, *cells, int, (size_t)*count + (size_t)mesh->groups[g].count);
        FFLOWI_COPY(*cells + *count, mesh->groups[g].members, mesh->groups[g].count);
        *count += mesh->groups[g].count;
    }
    return FFLOW_OK;
}

/* Keeps those of the cells whose centres are in a rock's polygon. */
static fflow_status fflowi_keep_in_polygon(fflow_context *ctx, const fflow_mesh *mesh,
                                           const fflow_rock *rock, fflowi_title title, int *cells,
                                           int *count)
{
    fflowi_pieces *rings;
    int kept = 0;
    FFLOWI_TRY(fflowi_read_plan(ctx, &rock->polygon, true, title, rock, &rings));
    for (int i = 0; i < *count; ++i)
        if (fflowi_rings_hold(rings, fflowi_cell_centre(mesh, cells[i])))
            cells[kept++] = cells[i];
    *count = kept;
    fflow_free(ctx, rings);
    return FFLOW_OK;
}

/* Whether an upright face at x runs beside a line, and not past its ends. */
static bool fflowi_is_along(const fflowi_pieces *line, fflowi_vec x, fflowi_vec normal,
                            double reach)
{
    x.at[2] = 0;
    fflowi_search search = fflowi_search_near(x, reach);
    for (int item; (item = fflowi_search_next(line->tree, &search)) >= 0;) {
        const fflowi_piece *segment = &line->items[item];
        const fflowi_plane *ends = line->walls + segment->first;
        bool is_first = item == 0 || segment[-1].part != segment->part;
        bool is_last = item + 1 == line->count || segment[1].part != segment->part;
        if (fflowi_piece_distance(line, item, x) <= reach &&
            fabs(fflowi_dot(normal, segment->plane.normal)) > 0.75 &&
            !(is_first && fflowi_height(&ends[0], x) > 0) &&
            !(is_last && fflowi_height(&ends[1], x) > 0))
            return true;
    }
    return false;
}

/* A line need only be drawn to a hundredth of the domain's size in plan, or a tenth of its width.
 */
static double fflowi_line_reach(const fflow_box *extent)
{
    double x = extent->upper[0] - extent->lower[0], y = extent->upper[1] - extent->lower[1];
    return fflowi_min(0.01 * hypot(x, y), 0.1 * fflowi_min(x, y));
}
#endif

/* ---- src/flow/model/boundaries.h ---- */
/* Each boundary face's condition. */

/* The boundary's sides, and which are taken. */
typedef struct fflowi_outer_sides {
    const fflow_mesh *mesh;
    int *sides, count;
    bool *is_taken;    /* [all sides] */
    fflowi_tree *tree; /* over them, once a boundary has a box or a line */
    int *near, near_count;
} fflowi_outer_sides;

#if FFLOWI_HAS(LAYERS)
static fflowi_span fflowi_outer_span(const void *sides, int item)
{
    const fflowi_outer_sides *outer = (const fflowi_outer_sides *)sides;
    fflowi_simplex face = fflowi_side_simplex(outer->mesh, outer->sides[item]);
    return fflowi_simplex_span(&face);
}

/* Lists the sides that come near a boundary's box, and are along its line. */
static fflow_status fflowi_list_near_sides(fflow_context *ctx, fflowi_outer_sides *outer,
                                           const fflow_boundary *boundary, fflowi_title title,
                                           double slack)
{
    const fflow_mesh *mesh = outer->mesh;
    const fflow_box *box = boundary->box.dim ? &boundary->box : &mesh->extent;
    fflowi_span span = {fflowi_vec_load(mesh->dim, box->lower),
                        fflowi_vec_load(mesh->dim, box->upper)};
    fflowi_pieces *line = NULL;
    if (!outer->tree) {
        FFLOWI_TRY(
            fflowi_tree_create(ctx, outer->count, 8, NULL, fflowi_outer_span, outer, &outer->tree));
        outer->near = FFLOWI_NEW_RAW(ctx, NULL, int, outer->count);
        FFLOWI_NEED(outer->near);
    }
    if (fflowi_is_drawn(&boundary->line))
        FFLOWI_TRY(fflowi_read_plan(ctx, &boundary->line, false, title, boundary, &line));
    for (int i = 0; line && i < 2; ++i) {
        span.lower.at[i] = fflowi_max(span.lower.at[i], line->tree->nodes[1].lower.at[i] -
                                                            fflowi_line_reach(&mesh->extent));
        span.upper.at[i] = fflowi_min(span.upper.at[i], line->tree->nodes[1].upper.at[i] +
                                                            fflowi_line_reach(&mesh->extent));
    }
    fflowi_search search = fflowi_search_in(fflowi_span_widen(span, slack));
    outer->near_count = 0;
    for (int item; (item = fflowi_search_next(outer->tree, &search)) >= 0;) {
        int side = outer->near[outer->near_count] = outer->sides[item];
        fflowi_vec normal = fflowi_unit(fflowi_side_normal(mesh, side));
        outer->near_count += !line || (fabs(normal.at[2]) <= 0.3 &&
                                       fflowi_is_along(line, fflowi_side_centre(mesh, side), normal,
                                                       fflowi_line_reach(&mesh->extent)));
    }
    fflow_free(ctx, line);
    return FFLOW_OK;
}
#endif

static fflow_status fflowi_reject_overlap(fflow_context *ctx, const fflow_problem *problem,
                                          const fflowi_model *model, int b, int side)
{
    const fflowi_condition *earlier = model->conditions;
    while (earlier->side != side)
        ++earlier;
    if (earlier->boundary == b)
        return FFLOW_OK;
    fflowi_title first =
        fflowi_title_of("boundary", problem->boundaries[earlier->boundary].name, earlier->boundary);
    fflowi_title second = fflowi_title_of("boundary", problem->boundaries[b].name, b);
    fflowi_vec x = fflowi_side_centre(model->mesh, side);
    return FFLOWI_REJECT(ctx, &problem->boundaries[b], "%s and %s both set the face at %P",
                         first.text, second.text, model->mesh->dim, x.at);
}

/* Pressures are taken at the face's corners, and an inflow at its centre. */
static fflow_status fflowi_add_condition(fflow_context *ctx, const fflow_problem *problem,
                                         fflowi_model *model, fflowi_outer_sides *outer, int b,
                                         int side, int source)
{
    if (outer->is_taken[side])
        return fflowi_reject_overlap(ctx, problem, model, b, side);
    outer->is_taken[side] = true;
    FFLOWI_GROW(ctx, model->conditions, fflowi_condition, model->condition_count + 1);
    const fflow_boundary *boundary = &problem->boundaries[b];
    fflowi_simplex face = fflowi_side_simplex(model->mesh, side);
    double area = fflowi_norm(fflowi_simplex_normal(&face));
    fflowi_condition condition = {side, b,         boundary->kind,
                                  area, {0, 0, 0}, boundary->conductance * area};
    for (int k = 0; k < face.count; ++k) {
        fflowi_vec x =
            boundary->kind == FFLOW_INFLOW ? fflowi_simplex_centre(&face) : face.corner[k];
        double value = fflowi_field_at(&boundary->value_field, boundary->value, source, x) +
                       fflowi_dot(fflowi_vec_load(face.count, boundary->gradient), x);
        if (!fflowi_are_coordinates(&value, 1)) {
            fflowi_title title = fflowi_title_of("boundary", boundary->name, b);
            return FFLOWI_REJECT(ctx, boundary, "%s: the value at %P is %g", title.text, face.count,
                                 x.at, value);
        }
        condition.values[k] = boundary->kind == FFLOW_INFLOW ? value * area : value;
    }
    model->conditions[model->condition_count++] = condition;
    return FFLOW_OK;
}

/* How far a side's corners reach in a direction: the least, or with `sign` -1 the most. */
static double fflowi_side_reach(const fflow_mesh *mesh, int side, fflowi_vec direction, double sign)
{
    double least = DBL_MAX;
    for (int i = 0; i < mesh->dim; ++i)
        least = fflowi_min(
            least,
            sign * fflowi_dot(direction,
                              fflowi_vertex(mesh, mesh->cells[fflowi_side_entry(mesh, side, i)])));
    return sign * least;
}

static fflow_status fflowi_lay_extreme(fflow_context *ctx, const fflow_problem *problem,
                                       fflowi_model *model, fflowi_outer_sides *outer, int b,
                                       fflowi_vec direction)
{
    const fflow_mesh *mesh = model->mesh;
    double farthest = -DBL_MAX;
    for (int i = 0; i < outer->count; ++i)
        farthest = fflowi_max(farthest, fflowi_side_reach(mesh, outer->sides[i], direction, -1));
    farthest -= 1e-7 * fflowi_box_diagonal(&mesh->extent) + fflowi_box_resolution(&mesh->extent);
    for (int i = 0; i < outer->count; ++i) {
        int side = outer->sides[i];
        if (fflowi_side_reach(mesh, side, direction, 1) >= farthest &&
            fflowi_dot(fflowi_unit(fflowi_side_normal(mesh, side)), direction) > 0.9)
            FFLOWI_TRY(fflowi_add_condition(ctx, problem, model, outer, b, side, 0));
    }
    return FFLOW_OK;
}

static fflow_status fflowi_lay_placed(fflow_context *ctx, const fflow_problem *problem,
                                      fflowi_model *model, fflowi_outer_sides *outer, int b)
{
    const fflow_boundary *boundary = &problem->boundaries[b];
    double slack = 1e-9 * fflowi_box_diagonal(&model->mesh->extent) +
                   fflowi_box_resolution(&model->mesh->extent);
    fflowi_title title = fflowi_title_of("boundary", boundary->name, b);
    outer->near = outer->tree ? outer->near : outer->sides;
    outer->near_count = outer->count;
    FFLOWI_TRY(
        FFLOWI_IF(LAYERS, fflowi_list_near_sides(ctx, outer, boundary, title, slack), FFLOW_OK));
    int astride_count = 0;
    for (int i = 0; i < outer->near_count; ++i) {
        fflowi_simplex face = fflowi_side_simplex(model->mesh, outer->near[i]);
        fflowi_vec centre = fflowi_simplex_centre(&face);
        bool is_inside = fflowi_box_holds(&boundary->box, centre, slack), is_astride = false;
        for (int k = 0; k < face.count; ++k)
            is_astride |=
                fflowi_box_holds(&boundary->box, fflowi_between(face.corner[k], centre, 0.2),
                                 slack) != is_inside;
        astride_count += is_astride;
        if (is_inside)
            FFLOWI_TRY(fflowi_add_condition(ctx, problem, model, outer, b, outer->near[i], 0));
    }

    if (astride_count > 0 && !model->is_quiet)
        fflowi_warn(ctx,
                    "%s: %d faces lie partly in its box, and count by their centres; check the "
                    "boundary's measure",
                    title.text, astride_count);
    return FFLOW_OK;
}

static fflow_status fflowi_lay_boundary(fflow_context *ctx, const fflow_problem *problem,
                                        fflowi_model *model, fflowi_outer_sides *outer, int b)
{
    const char *const side_names[] = {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax", NULL};
    const fflow_boundary *boundary = &problem->boundaries[b];
    fflowi_title title = fflowi_title_of("boundary", boundary->name, b);
    int before = model->condition_count, g;
    fflowi_vec direction;
    const char *name = boundary->name;
    if (problem->horizon_count && name && (strcmp(name, "zmax") == 0 || strcmp(name, "zmin") == 0))
        name = name[2] == 'a' ? "top" : "bottom";
    if (fflowi_has_place(boundary)) {
        FFLOWI_TRY(fflowi_lay_placed(ctx, problem, model, outer, b));
    } else if (fflowi_find_group(model->mesh, FFLOW_FACES, name) == -1 &&
               !boundary->value_field.values &&
               fflowi_side_direction(model->mesh, name, &direction)) {
        FFLOWI_TRY(fflowi_lay_extreme(ctx, problem, model, outer, b, direction));
    } else {
        FFLOWI_TRY(fflowi_require_group(ctx, model->mesh, FFLOW_FACES, name,
                                        boundary->value_field.values ? NULL : side_names, boundary,
                                        &g));
        if (model->mesh->groups[g].interior_count > 0)
            return FFLOWI_REJECT(ctx, boundary, "%s is on interior faces", title.text);
        for (int i = 0; i < model->mesh->groups[g].count; ++i)
            FFLOWI_TRY(fflowi_add_condition(ctx, problem, model, outer, b,
                                            model->topology->faces[g].sides[i],
                                            model->topology->faces[g].sources[i]));
    }
    model->is_sampled |=
        boundary->value_field.at ||
        (boundary->kind == FFLOW_INFLOW && fflowi_norm(fflowi_vec_load(3, boundary->gradient)) > 0);
    if (model->condition_count == before)
        return FFLOWI_REJECT(ctx, boundary, "%s holds no face of the domain's boundary",
                             title.text);
    return FFLOW_OK;
}

/* Turns the given pressures into potentials, with the lowest as the datum. Differences that are
 * only rounding, as in a hydrostatic state, are dropped. */
static void fflowi_choose_datum(fflowi_model *model, double fallback)
{
    double lowest = DBL_MAX, largest = 0;
    for (int i = 0; i < model->condition_count; ++i) {
        fflowi_condition *c = &model->conditions[i];
        fflowi_simplex face = fflowi_side_simplex(model->mesh, c->side);
        for (int k = 0; c->kind != FFLOW_INFLOW && k < face.count; ++k) {
            largest = fflowi_max(largest, fabs(c->values[k]) +
                                              fabs(fflowi_dot(model->weight, face.corner[k])));
            c->values[k] -= fflowi_static_pressure(model, face.corner[k]);
            lowest = fflowi_holds_pressure(c) ? fflowi_min(lowest, c->values[k]) : lowest;
        }
    }
    model->datum = lowest < DBL_MAX ? lowest : fallback;
    double last = 0;
    for (int i = 0; i < model->condition_count; ++i)
        for (int k = 0; model->conditions[i].kind != FFLOW_INFLOW && k < model->mesh->dim; ++k) {
            double *value = &model->conditions[i].values[k];
            *value = *value - model->datum > 8 * DBL_EPSILON * largest ? *value - model->datum : 0;
            *value = last = fabs(*value - last) > 8 * DBL_EPSILON * largest ? *value : last;
        }
}

static fflow_status fflowi_lay_boundaries(fflow_context *ctx, const fflow_problem *problem,
                                          fflowi_model *model)
{
    int side_count = fflowi_side_count(model->mesh);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_outer_sides outer = {model->mesh,
                                FFLOWI_NEW_RAW(ctx, NULL, int, 64),
                                0,
                                FFLOWI_NEW(ctx, NULL, bool, side_count),
                                NULL,
                                NULL,
                                0};
    model->conditions = FFLOWI_NEW_RAW(ctx, model, fflowi_condition, 8);
    FFLOWI_NEED(outer.sides && outer.is_taken && model->conditions);
    for (int side = 0; side < side_count; ++side)
        if (model->topology->across[side] < 0) {
            FFLOWI_GROW(ctx, outer.sides, int, outer.count + 1);
            outer.sides[outer.count++] = side;
        }
    for (int b = 0; b < problem->boundary_count; ++b)
        FFLOWI_TRY(fflowi_lay_boundary(ctx, problem, model, &outer, b));
    fflowi_choose_datum(model, problem->floating_pressure);
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* ---- src/flow/model/domain.h ---- */
/* A domain is a problem's mesh, with a group of faces for each fault. */

typedef struct fflowi_domain {
    fflowi_topology *topology;
    int *fault_groups;            /* for each fault, the group of its faces; -1 if not cut in */
    struct fflowi_pieces *pieces; /* the faults' geometry, if they are not cut in */
    struct fflowi_embedding *embedding; /* of its sheets, while it may yet be refined; or NULL */
    struct fflowi_inactive *inactive;   /* why cells have left it; or NULL */
} fflowi_domain;

static void fflowi_domain_replace_topology(fflow_context *ctx, fflowi_domain *domain,
                                           fflowi_topology *topology)
{
    fflow_free(ctx, domain->topology);
    fflowi_adopt(domain, topology);
    domain->topology = topology;
}

static bool fflowi_is_embedded(const fflow_group *group)
{
    return group->boundary_count + group->interior_count == group->count;
}

/* A boundary's group must lie on the boundary. */
static fflow_status fflowi_check_boundary_groups(fflow_context *ctx, const fflow_problem *problem,
                                                 const fflow_mesh *given)
{
    for (int b = 0; b < problem->boundary_count; ++b) {
        const fflow_boundary *boundary = &problem->boundaries[b];
        int g =
            fflowi_has_place(boundary) ? -1 : fflowi_find_group(given, FFLOW_FACES, boundary->name);
        if (g >= 0 && given->groups[g].boundary_count < given->groups[g].count)
            return FFLOWI_REJECT(ctx, boundary,
                                 "boundary \"%s\" must lie on the boundary, but %d faces of its "
                                 "group are interior faces and %d are no cell's",
                                 boundary->name, given->groups[g].interior_count,
                                 given->groups[g].count - given->groups[g].boundary_count -
                                     given->groups[g].interior_count);
    }
    return FFLOW_OK;
}

/* Finds the group of a fault that has no shape. */
static fflow_status fflowi_find_fault_group(fflow_context *ctx, const fflow_problem *problem,
                                            const fflow_mesh *given, int f, int *group)
{
    const fflow_fault *fault = &problem->faults[f];
    fflowi_title title = fflowi_title_of("fault", fault->name, f);
    if (!problem->mesh)
        return FFLOWI_REJECT(ctx, fault, "%s has no points, and a box has no groups", title.text);
    return fflowi_require_group(ctx, given, FFLOW_FACES, fault->name, NULL, fault, group);
}

static fflow_status fflowi_reject_outside(fflow_context *ctx, const fflow_problem *problem, int f)
{
    fflowi_title title = fflowi_title_of("fault", problem->faults[f].name, f);
    if (problem->faults[f].may_miss)
        return FFLOW_OK;
    return FFLOWI_REJECT(ctx, &problem->faults[f],
                         "%s lies outside the domain, on its boundary or in inactive rock, so it "
                         "would have no effect",
                         title.text);
}

/* Turns each group that stands for a fault one way. */
static fflow_status fflowi_orient_faults(fflow_context *ctx, const fflow_problem *problem,
                                         const fflowi_domain *domain)
{
    for (int f = 0; f < problem->fault_count; ++f)
        if (!fflowi_has_shape(&problem->faults[f]))
            FFLOWI_TRY(fflowi_orient_group(ctx, domain->topology, domain->fault_groups[f]));
    return FFLOW_OK;
}

/* A fault is never ignored in silence. */
static fflow_status fflowi_check_fault_faces(fflow_context *ctx, const fflow_problem *problem,
                                             const fflowi_domain *domain)
{
    for (int f = 0; f < problem->fault_count; ++f) {
        const fflow_group *group = &domain->topology->groups[domain->fault_groups[f]];
        fflowi_title title = fflowi_title_of("fault", problem->faults[f].name, f);
        if (group->interior_count == 0)
            FFLOWI_TRY(fflowi_reject_outside(ctx, problem, f));
        else if (group->boundary_count > 0)
            fflowi_warn(ctx,
                        "%s: %d faces of its group lie on the domain's boundary and have no effect",
                        title.text, group->boundary_count);
    }
    return FFLOW_OK;
}

#if FFLOWI_HAS(MESHER)
/* ---- src/mesh/tips.h ---- */
/* Where faults end in the rock. The pressure has a square-root singularity there. */

/* Whether x, on a wall of a piece, is on another piece that carries on from it or that it ends on.
 * One that merely overlaps it does not count. */
static bool fflowi_is_joined(const fflowi_pieces *pieces, int item, const fflowi_plane *wall,
                             fflowi_vec x, double tolerance)
{
    fflowi_search search = fflowi_search_near(x, tolerance);
    fflowi_vec inside = fflowi_step(x, -1e-3 * pieces->items[item].width, wall->normal);
    fflowi_vec beyond = fflowi_between(inside, x, 2);
    for (int other; (other = fflowi_search_next(pieces->tree, &search)) >= 0;)
        if (other != item && fflowi_piece_distance(pieces, other, x) <= tolerance &&
            (fflowi_piece_distance(pieces, other, inside) > tolerance ||
             fflowi_piece_distance(pieces, other, beyond) <= tolerance))
            return true;
    return false;
}

/* Clips a segment to a box, and returns whether any of it is strictly inside. */
static bool fflowi_clip_to_box(fflowi_vec *ends, const fflow_box *box, double tolerance)
{
    double enter = 0, leave = 1;
    for (int i = 0; i < box->dim; ++i) {
        double start = ends[0].at[i], length = ends[1].at[i] - start;
        double low = box->lower[i] + tolerance - start, high = box->upper[i] - tolerance - start;
        if (length == 0 && (low > 0 || high < 0))
            return false;
        if (length != 0) {
            enter = fflowi_max(enter, fflowi_min(low / length, high / length));
            leave = fflowi_min(leave, fflowi_max(low / length, high / length));
        }
    }
    fflowi_vec first = ends[0];
    ends[0] = fflowi_between(first, ends[1], enter);
    ends[1] = fflowi_between(first, ends[1], leave);
    return enter < leave;
}

/* The tips of an indexed set, as a scratch set of points (2D) or segments (3D). */
static fflow_status fflowi_find_tips(fflow_context *ctx, const fflowi_pieces *pieces,
                                     const fflow_box *extent, fflowi_pieces **result)
{
    int dim = pieces->dim;
    fflowi_pieces *tips = *result = fflowi_pieces_create(ctx, dim);
    FFLOWI_NEED(tips);
    for (int item = 0; dim > 1 && item < pieces->count; ++item) {
        const fflowi_piece *piece = &pieces->items[item];
        const fflowi_plane *walls = pieces->walls + piece->first;
        double tolerance = fflowi_piece_tolerance(piece, extent);
        for (int k = 0; k < piece->count; ++k) {
            fflowi_vec ends[2] = {walls[k].point, walls[(k + dim - 2) % piece->count].point};
            bool is_inside = fflowi_clip_to_box(ends, extent, tolerance), is_free = false;
            for (int sample = 0; is_inside && sample < 2 * dim - 3; ++sample)
                is_free = is_free ||
                          !fflowi_is_joined(pieces, item, &walls[k],
                                            fflowi_between(ends[0], ends[1], 0.1 + 0.4 * sample),
                                            tolerance);
            if (is_free)
                FFLOWI_TRY(fflowi_pieces_add(ctx, tips, ends, dim - 1, piece->owner, 0));
        }
    }
    return FFLOW_OK;
}

/* A condition that ends in the middle of a side of the domain has the same singularity. Adds where
 * the sides of `box` meet those of `extent`, except across a box thinner than `thin`. */
static fflow_status fflowi_add_patch_edges(fflow_context *ctx, fflowi_pieces *tips,
                                           const fflow_box *box, const fflow_box *extent,
                                           double thin)
{
    int dim = extent->dim;
    fflowi_vec ends[2] = {{{0, 0, 0}}, {{0, 0, 0}}};
    for (int i = 0; i < dim; ++i) {
        ends[0].at[i] = fflowi_max(box->lower[i], extent->lower[i]);
        ends[1].at[i] = fflowi_min(box->upper[i], extent->upper[i]);
    }
    for (int pair = 0; pair < 4 * dim * dim; ++pair) {
        int own = pair / 4 / dim, other = pair / 4 % dim;
        double level = ends[pair % 2].at[own], side = ends[pair / 2 % 2].at[other];
        if (own == other || ends[1].at[own] - ends[0].at[own] < thin ||
            level <= extent->lower[own] || level >= extent->upper[own] ||
            (side > extent->lower[other] && side < extent->upper[other]))
            continue;
        fflowi_vec edge[2] = {ends[0], ends[1]};
        edge[0].at[own] = edge[1].at[own] = level;
        edge[0].at[other] = edge[1].at[other] = side;
        FFLOWI_TRY(fflowi_pieces_add(ctx, tips, edge, dim - 1, -1, 0));
    }
    return FFLOW_OK;
}

/* ---- src/mesh/box.h ---- */
/* A box cut into bricks, and each brick into dim! simplices around its diagonal (Kuhn). */

/* The planes between the bricks. */
typedef struct fflowi_lattice {
    const fflow_box *box;
    int divisions[FFLOW_MAX_DIM];
    const double *levels[FFLOW_MAX_DIM]; /* [divisions + 1], or NULL for even ones */
} fflowi_lattice;

static double fflowi_lattice_level(const fflowi_lattice *lattice, int axis, int index)
{
    double lower = lattice->box->lower[axis], upper = lattice->box->upper[axis];
    if (lattice->levels[axis])
        return lattice->levels[axis][index];
    return index == lattice->divisions[axis]
               ? upper
               : lower + (upper - lower) * index / lattice->divisions[axis];
}

static void fflowi_box_vertices(const fflowi_lattice *lattice, double *x)
{
    int at[3];
    for (at[2] = 0; at[2] <= lattice->divisions[2]; ++at[2])
        for (at[1] = 0; at[1] <= lattice->divisions[1]; ++at[1])
            for (at[0] = 0; at[0] <= lattice->divisions[0]; ++at[0])
                for (int i = 0; i < lattice->box->dim && i < FFLOW_MAX_DIM; ++i)
                    *x++ = fflowi_lattice_level(lattice, i, at[i]);
}

/* Each simplex is a path from the brick's first corner to its last, taking the axes in some order.
 * Odd orders have their last two corners swapped, to keep the measure positive. */
static int *fflowi_brick_cells(int dim, int first, const int *strides, int *cells)
{
    static const unsigned char orders[6][3] = {{0, 1, 2}, {1, 0, 2}, {1, 2, 0},
                                               {2, 1, 0}, {2, 0, 1}, {0, 2, 1}};
    for (int path = 0; path < (dim == 3 ? 6 : dim); ++path, cells += dim + 1) {
        cells[0] = first;
        for (int k = 0; k < dim; ++k)
            cells[k + 1] = cells[k] + strides[orders[path][k]];
        if (path % 2 == 1) {
            int last = cells[dim];
            cells[dim] = cells[dim - 1];
            cells[dim - 1] = last;
        }
    }
    return cells;
}

/* An even lattice, with a size for each axis. */
static fflow_status fflowi_divide_box(fflow_context *ctx, const fflow_box *box, const double *sizes,
                                      fflowi_lattice *lattice)
{
    double total = 1;
    FFLOWI_CLEAR(*lattice);
    lattice->box = box;
    for (int i = 0; i < box->dim && i < FFLOW_MAX_DIM; ++i) {
        double length = box->upper[i] - box->lower[i];
        /* A quotient that is whole but for rounding is not rounded up. */
        double count = fmax(ceil((length - fflowi_box_resolution(box)) / sizes[i]), 1);
        total *= count * (i + 1);
        lattice->divisions[i] = (int)fflowi_min(count, INT_MAX);
        if (!(length > 1e3 * fflowi_box_resolution(box)))
            return FFLOWI_REJECT(ctx, NULL, "the box from %P to %P has no extent along %S",
                                 box->dim, box->lower, box->dim, box->upper, 1, &"xyz"[i]);
    }
    return fflowi_check_cell_count(ctx, total);
}

/* A scratch mesh, not yet connected. */
static fflow_status fflowi_topology_box(fflow_context *ctx, const fflowi_lattice *lattice,
                                        fflowi_topology **result)
{
    const fflow_box *box = lattice->box;
    const int *n = lattice->divisions;
    double cell_count = n[0] * fmax(2.0 * n[1], 1) * fmax(3.0 * n[2], 1);
    FFLOWI_TRY(fflowi_check_cell_count(ctx, cell_count));
    int strides[FFLOW_MAX_DIM] = {1, n[0] + 1, (n[0] + 1) * (n[1] + 1)};
    fflow_mesh like;
    FFLOWI_CLEAR(like);
    like.dim = box->dim;
    fflowi_topology *topology = *result =
        fflowi_topology_allocate(ctx, &like, strides[2] * (n[2] + 1), (int)cell_count, 0);
    FFLOWI_NEED(topology);
    topology->mesh.extent = fflowi_box_empty(box->dim);
    fflowi_box_include(&topology->mesh.extent, fflowi_vec_load(box->dim, box->lower));
    fflowi_box_include(&topology->mesh.extent, fflowi_vec_load(box->dim, box->upper));
    fflowi_box_vertices(lattice, topology->vertices);
    int *cells = topology->cells;
    for (int k = 0; k == 0 || k < n[2]; ++k)
        for (int j = 0; j == 0 || j < n[1]; ++j)
            for (int i = 0; i < n[0]; ++i)
                cells = fflowi_brick_cells(box->dim, i + j * strides[1] + k * strides[2], strides,
                                           cells);
    return FFLOW_OK;
}

/* ---- src/mesh/editor.h ---- */
/* A mesh that can be changed. Refining and cutting need just one change of topology: splitting an
 * edge at a point, which splits everything around it and so keeps the mesh conforming.
 *
 * Cells and the faces of groups are both "elements", so faces are split along with their cells.
 * Each vertex heads a linked list of the element corners at it, its star.
 *
 * Flat cells are stretched until they are round while they are here, so that they stay flat. */

typedef struct fflowi_element {
    int corners[FFLOWI_MAX_CORNERS]; /* a face has -1 at corners[dim] */
    int next[FFLOWI_MAX_CORNERS];    /* in each corner's star: element * 4 + corner, or -1 */
    int origin;                      /* a cell's cell in the base mesh; a face's source */
    int tie;                         /* a cell's next cell of that origin, or -1; a face's group */
} fflowi_element;

typedef struct fflowi_point {
    fflowi_vec x;
    int star;
    bool is_pinned;
    unsigned char state;   /* towards the sheet being conformed to */
    unsigned short sheets; /* a bit for each that it lies on */
} fflowi_point;

typedef struct fflowi_editor {
    fflow_context *ctx;
    const fflowi_topology *base; /* element i < base's cell count starts as its cell i */
    int dim, point_count, element_count, cell_count;
    fflowi_point *points;
    fflowi_element *elements;
    int *stack; /* work space */
    fflowi_vec stretch, shrink;
    fflow_box extent; /* stretched */
} fflowi_editor;

static inline bool fflowi_is_cell(const fflowi_editor *e, const fflowi_element *element)
{
    return element->corners[e->dim] >= 0;
}

static inline int fflowi_star_next(const fflowi_editor *e, int link)
{
    return e->elements[link / 4].next[link % 4];
}

static inline bool fflowi_has_corner(const fflowi_element *element, int vertex)
{
    const int *c = element->corners;
    return (c[0] == vertex) | (c[1] == vertex) | (c[2] == vertex) | (c[3] == vertex);
}

static inline fflowi_simplex fflowi_element_simplex(const fflowi_editor *e,
                                                    const fflowi_element *element)
{
    fflowi_simplex s;
    s.count = e->dim + fflowi_is_cell(e, element);
    for (int k = 0; k < FFLOWI_MAX_CORNERS; ++k)
        s.corner[k] = e->points[element->corners[k < s.count ? k : 0]].x;
    return s;
}

static inline void fflowi_star_push(fflowi_editor *e, int element, int corner)
{
    fflowi_point *point = &e->points[e->elements[element].corners[corner]];
    e->elements[element].next[corner] = point->star;
    point->star = element * 4 + corner;
}

static fflow_status fflowi_editor_add(fflowi_editor *e, const int *corners, int count, int origin,
                                      int tie)
{
    FFLOWI_GROW(e->ctx, e->elements, fflowi_element, e->element_count + 1);
    fflowi_element *element = &e->elements[e->element_count];
    for (int k = 0; k < FFLOWI_MAX_CORNERS; ++k)
        element->corners[k] = k < count ? corners[k] : -1;
    for (int k = 0; k < count; ++k)
        fflowi_star_push(e, e->element_count, k);
    element->origin = origin;
    element->tie = tie;
    ++e->element_count;
    return FFLOW_OK;
}

static fflow_status fflowi_editor_add_point(fflowi_editor *e, fflowi_vec x)
{
    FFLOWI_GROW(e->ctx, e->points, fflowi_point, e->point_count + 1);
    fflowi_point point = {x, -1, false, 0, 0};
    e->points[e->point_count++] = point;
    return FFLOW_OK;
}

/* A scratch editor on a mesh whose group faces all belong to cells. */
static fflow_status fflowi_editor_open(fflow_context *ctx, const fflowi_topology *base,
                                       fflowi_editor **result)
{
    const fflow_mesh *mesh = &base->mesh;
    fflowi_editor *e = *result = FFLOWI_NEW(ctx, NULL, fflowi_editor, 1);
    FFLOWI_NEED(e);
    e->ctx = ctx;
    e->base = base;
    e->dim = mesh->dim;
    e->cell_count = mesh->cell_count;
    e->stretch = fflowi_stretch_of(base, 1);
    e->shrink = fflowi_stretch_of(base, -1);
    e->extent = fflowi_box_stretched(mesh->extent, e->stretch);
    e->points = FFLOWI_NEW_RAW(ctx, e, fflowi_point, mesh->vertex_count + mesh->vertex_count / 2);
    e->elements = FFLOWI_NEW_RAW(ctx, e, fflowi_element, mesh->cell_count + mesh->cell_count / 2);
    e->stack = FFLOWI_NEW_RAW(ctx, e, int, 64);
    FFLOWI_NEED(e->points && e->elements && e->stack);
    for (int v = 0; v < mesh->vertex_count; ++v)
        FFLOWI_TRY(
            fflowi_editor_add_point(e, fflowi_stretched(fflowi_vertex(mesh, v), e->stretch)));
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        FFLOWI_TRY(
            fflowi_editor_add(e, FFLOWI_ROW(mesh->cells, cell, e->dim + 1), e->dim + 1, cell, -1));
    for (int g = 0; g < mesh->group_count; ++g)
        for (int i = 0; mesh->groups[g].kind == FFLOW_FACES && i < mesh->groups[g].count; ++i)
            FFLOWI_TRY(fflowi_editor_add(e, FFLOWI_ROW(mesh->groups[g].members, i, e->dim), e->dim,
                                         base->faces[g].sources[i], g));
    return FFLOW_OK;
}

/* Splits the element at `link` in b's star: it keeps the end at a, and a new element takes its
 * place at b. Returns the new element's link there. */
static int fflowi_split_element(fflowi_editor *e, int link, int a, int middle)
{
    int old = link / 4, at_b = link % 4, young = e->element_count++;
    e->elements[young] = e->elements[old];
    e->elements[young].corners[fflowi_find(e->elements[old].corners, FFLOWI_MAX_CORNERS, a)] =
        middle;
    e->elements[old].corners[at_b] = middle;
    fflowi_star_push(e, old, at_b);
    for (int k = 0; k <= e->dim; ++k)
        if (k != at_b && e->elements[young].corners[k] >= 0)
            fflowi_star_push(e, young, k);
    if (fflowi_is_cell(e, &e->elements[old])) {
        e->elements[old].tie = young;
        ++e->cell_count;
    }
    return young * 4 + at_b;
}

/* Splits edge (a, b) at a + t (b - a), if it is still an edge. */
static fflow_status fflowi_split_edge(fflowi_editor *e, int a, int b, double t)
{
    int middle = e->point_count;
    for (int link = e->points[b].star, previous = -1; link >= 0;
         previous = link, link = fflowi_star_next(e, link)) {
        if (!fflowi_has_corner(&e->elements[link / 4], a))
            continue;
        if (middle == e->point_count)
            FFLOWI_TRY(
                fflowi_editor_add_point(e, fflowi_between(e->points[a].x, e->points[b].x, t)));
        FFLOWI_GROW(e->ctx, e->elements, fflowi_element, e->element_count + 1);
        link = fflowi_split_element(e, link, a, middle);
        if (previous < 0)
            e->points[b].star = link;
        else
            e->elements[previous / 4].next[previous % 4] = link;
    }
    return fflowi_check_cell_count(e->ctx, e->cell_count);
}

/* ---- Back to a mesh ---- */

/* Counts each group's members into `groups`, given how many cells each base cell has become. */
static void fflowi_count_members(const fflowi_editor *e, const int *first_cells,
                                 fflow_group *groups, int group_count)
{
    for (int g = 0; g < group_count; ++g) {
        int base_count = groups[g].kind == FFLOW_CELLS ? groups[g].count : 0;
        groups[g].count = 0;
        for (int i = 0; i < base_count; ++i)
            groups[g].count +=
                first_cells[groups[g].members[i] + 1] - first_cells[groups[g].members[i]];
    }
    for (int i = e->base->mesh.cell_count; i < e->element_count; ++i)
        if (!fflowi_is_cell(e, &e->elements[i]) && e->elements[i].tie >= 0)
            ++groups[e->elements[i].tie].count;
}

static void fflowi_export_members(const fflowi_editor *e, const int *first_cells,
                                  fflowi_topology *topology)
{
    for (int g = 0; g < topology->mesh.group_count; ++g) {
        int *members = fflowi_topology_members(topology, g);
        if (topology->groups[g].kind == FFLOW_FACES) {
            topology->groups[g].count = 0;
            continue;
        }
        const fflow_group *base = &e->base->groups[g];
        for (int i = 0; i < base->count; ++i)
            for (int cell = first_cells[base->members[i]]; cell < first_cells[base->members[i] + 1];
                 ++cell)
                *members++ = cell;
    }
    for (int i = e->base->mesh.cell_count; i < e->element_count; ++i) {
        const fflowi_element *face = &e->elements[i];
        if (fflowi_is_cell(e, face) || face->tie < 0)
            continue;
        int place = topology->groups[face->tie].count++;
        FFLOWI_COPY(FFLOWI_ROW(fflowi_topology_members(topology, face->tie), place, e->dim),
                    face->corners, e->dim);
        topology->faces[face->tie].sources[place] = face->origin;
    }
}

/* The pieces of base cell i become cells first_cells[i] up to first_cells[i + 1]. */
static void fflowi_export_cells(const fflowi_editor *e, int *first_cells, fflowi_topology *topology)
{
    const fflowi_topology *base = e->base;
    int count = 0;
    for (int v = 0; v < e->point_count; ++v)
        fflowi_vec_store(e->dim, fflowi_stretched(e->points[v].x, e->shrink),
                         FFLOWI_ROW(topology->vertices, v, e->dim));
    for (int origin = 0; origin < base->mesh.cell_count; ++origin) {
        for (int cell = origin; cell >= 0; cell = e->elements[cell].tie, ++count) {
            for (int k = 0; k <= e->dim; ++k)
                FFLOWI_ROW(topology->cells, count, e->dim + 1)[k] = e->elements[cell].corners[k];
            topology->parents[count] = base->parents ? base->parents[origin] : origin;
        }
        first_cells[origin + 1] = count;
    }
}

/* Frees the editor and makes a renumbered scratch mesh of it. It has the base's groups, and then
 * `new_groups`, which are of faces. Faces with a negative group are left out. */
static fflow_status fflowi_editor_close(fflowi_editor *e, const fflow_group *new_groups,
                                        int new_count, fflowi_topology **result)
{
    fflow_context *ctx = e->ctx;
    const fflow_mesh *base = &e->base->mesh;
    int group_count = base->group_count + new_count;
    fflowi_topology *topology = *result =
        fflowi_topology_allocate(ctx, base, e->point_count, e->cell_count, group_count);
    int *first_cells = FFLOWI_NEW(ctx, e, int, (size_t)base->cell_count + 1);
    FFLOWI_NEED(topology && first_cells);
    topology->parents = FFLOWI_NEW_RAW(ctx, topology, int, e->cell_count);
    FFLOWI_NEED(topology->parents);
    topology->mesh.extent = base->extent;
    fflowi_export_cells(e, first_cells, topology);

    for (int g = 0; g < base->group_count; ++g)
        topology->groups[g] = base->groups[g];
    for (int g = 0; g < new_count; ++g)
        topology->groups[base->group_count + g] = new_groups[g];
    fflowi_count_members(e, first_cells, topology->groups, group_count);
    FFLOWI_TRY(fflowi_topology_allocate_groups(ctx, topology, topology->groups, group_count));
    fflowi_export_members(e, first_cells, topology);
    fflow_free(ctx, e);
    FFLOWI_TRY(fflowi_topology_reorder(ctx, result));
    return fflowi_topology_connect(ctx, *result);
}

/* ---- src/mesh/refine.h ---- */
/* Refinement by longest-edge bisection (Rivara). An edge is halved only once it is the longest of
 * every cell around it, which keeps the cells' shapes from decaying. */

/* If a cell has an edge whose squared length is over *longest, makes its longest that edge. */
static inline void fflowi_find_longer_edge(const fflowi_editor *e, const fflowi_element *cell,
                                           double *longest, int *edge)
{
    for (int i = 1; i <= e->dim; ++i)
        for (int j = 0; j < i; ++j) {
            double squared = fflowi_distance_squared(e->points[cell->corners[i]].x,
                                                     e->points[cell->corners[j]].x);
            if (squared > *longest) {
                *longest = squared;
                edge[0] = cell->corners[i];
                edge[1] = cell->corners[j];
            }
        }
}

/* Halves a cell's longest edge, after the longer ones that stand in its way. */
static fflow_status fflowi_bisect(fflowi_editor *e, int cell)
{
    double longest = -1;
    fflowi_find_longer_edge(e, &e->elements[cell], &longest, e->stack);
    for (int top = 0; top >= 0;) {
        FFLOWI_GROW(e->ctx, e->stack, int, top + 4);
        int a = e->stack[top], b = e->stack[top + 1];
        double own = longest = (1 + 1e-6) * fflowi_distance_squared(e->points[a].x, e->points[b].x);
        for (int link = e->points[b].star; link >= 0; link = fflowi_star_next(e, link)) {
            const fflowi_element *around = &e->elements[link / 4];
            if (fflowi_has_corner(around, a) && fflowi_is_cell(e, around))
                fflowi_find_longer_edge(e, around, &longest, e->stack + top + 2);
        }
        if (longest == own)
            FFLOWI_TRY(fflowi_split_edge(e, a, b, 0.5));
        top += longest == own ? -2 : 2;
    }
    return FFLOW_OK;
}

/* The cell size is `size` on a set of pieces, or a piece's own if that is larger, and grows by
 * FFLOWI_GRADING with the distance. */
typedef struct fflowi_focus {
    const fflowi_pieces *pieces; /* indexed and stretched; NULL for everywhere */
    double size;
} fflowi_focus;

/* Gentler grading is more accurate, and in 2D costs little. */
#define FFLOWI_GRADING(dim) ((dim) == 3 ? 0.5 : 1.0 / 3)

typedef struct fflowi_sizing {
    const fflowi_focus *foci;
    int count;
    double slack;
    fflowi_vec stretch;
    const fflow_mesh *base;
    bool *is_too_large; /* [the base's cells] */
} fflowi_sizing;

static bool fflowi_is_near_focus(const fflowi_focus *focus, const fflowi_simplex *s, double size)
{
    fflowi_vec centre = fflowi_simplex_centre(s);
    double radius = 0, grading = FFLOWI_GRADING(s->count - 1);
    for (int k = 0; k < s->count; ++k)
        radius = fflowi_max(radius, fflowi_distance_squared(centre, s->corner[k]));
    radius = sqrt(radius);
    fflowi_search search =
        fflowi_search_near(centre, fflowi_max(radius, (size - focus->size) / grading));
    for (int item; (item = fflowi_search_next(focus->pieces->tree, &search)) >= 0;) {
        double excess = size - fflowi_max(focus->size, focus->pieces->items[item].cell_size);
        if (excess > 0 && fflowi_piece_distance(focus->pieces, item, centre) <=
                              fflowi_max(radius, excess / grading))
            return true;
    }
    return false;
}

/* A cell's size is its longest edge over sqrt(dim): for a box, the side of its bricks. */
static bool fflowi_is_too_large(const fflowi_sizing *sizing, const fflowi_simplex *s)
{
    const fflowi_focus *foci = sizing->foci;
    double size = (fflowi_simplex_diameter(s) * (1 - 1e-9) - sizing->slack) / sqrt(s->count - 1);
    for (int i = 0; i < sizing->count; ++i)
        if (size > foci[i].size && (!foci[i].pieces || fflowi_is_near_focus(&foci[i], s, size)))
            return true;
    return false;
}

static double fflowi_mark_large_cells(void *job, fflowi_chunk cells)
{
    const fflowi_sizing *sizing = (const fflowi_sizing *)job;
    int count = 0;
    for (int cell = cells.begin; cell < cells.end; ++cell) {
        fflowi_simplex s =
            fflowi_simplex_stretched(fflowi_cell_simplex(sizing->base, cell), sizing->stretch);
        count += sizing->is_too_large[cell] = fflowi_is_too_large(sizing, &s);
    }
    return count;
}

/* A scratch mesh that meets the sizes, or NULL if the base does. */
static fflow_status fflowi_refine_to_sizes(fflow_context *ctx, const fflowi_topology *base,
                                           const fflowi_focus *foci, int count,
                                           fflowi_topology **result)
{
    int cell_count = base->mesh.cell_count;
    fflowi_vec stretch = fflowi_stretch_of(base, 1);
    fflow_box extent = fflowi_box_stretched(base->mesh.extent, stretch);
    fflowi_sizing sizing = {foci,    count,       2 * fflowi_box_resolution(&extent),
                            stretch, &base->mesh, FFLOWI_NEW_RAW(ctx, NULL, bool, cell_count)};
    *result = NULL;
    FFLOWI_NEED(sizing.is_too_large);
    if (fflowi_run(fflowi_mark_large_cells, &sizing, cell_count) == 0) {
        fflow_free(ctx, sizing.is_too_large);
        return FFLOW_OK;
    }

    fflowi_editor *e;
    FFLOWI_TRY(fflowi_editor_open(ctx, base, &e));
    fflowi_adopt(e, sizing.is_too_large);
    /* A base cell's pieces are finished together, which keeps the work in cache. */
    for (int origin = 0; origin < cell_count; ++origin)
        for (int cell = sizing.is_too_large[origin] || e->elements[origin].tie >= 0 ? origin : -1;
             cell >= 0;) {
            fflowi_simplex s = fflowi_element_simplex(e, &e->elements[cell]);
            if (fflowi_is_too_large(&sizing, &s))
                FFLOWI_TRY(fflowi_bisect(e, cell));
            else
                cell = e->elements[cell].tie;
        }
    return fflowi_editor_close(e, NULL, 0, result);
}

/* A scratch mesh in which each cell has been bisected at least depths[cell] times over. */
static fflow_status fflowi_refine_marked(fflow_context *ctx, const fflowi_topology *base,
                                         const unsigned char *depths, int max_depth,
                                         fflowi_topology **result)
{
    fflowi_editor *e;
    FFLOWI_TRY(fflowi_editor_open(ctx, base, &e));
    for (int origin = 0; origin < base->mesh.cell_count; ++origin) {
        if (!depths[origin])
            continue;
        fflowi_simplex whole =
            fflowi_simplex_stretched(fflowi_cell_simplex(&base->mesh, origin), e->stretch);
        double largest = ldexp(1.5 * fabs(fflowi_simplex_volume(&whole)),
                               depths[origin] < max_depth ? -depths[origin] : -max_depth);
        for (int cell = origin; cell >= 0;) {
            fflowi_simplex s = fflowi_element_simplex(e, &e->elements[cell]);
            if (fabs(fflowi_simplex_volume(&s)) > largest)
                FFLOWI_TRY(fflowi_bisect(e, cell));
            else
                cell = e->elements[cell].tie;
        }
    }
    return fflowi_editor_close(e, NULL, 0, result);
}

static fflow_status fflowi_refine_given(fflow_context *ctx, const fflow_mesh *coarse,
                                        const unsigned char *marks, fflowi_topology **result)
{
    const fflowi_topology *given;
    fflowi_topology *base;
    FFLOWI_TRY(fflowi_topology_of(ctx, coarse, &given));
    FFLOWI_TRY(fflowi_topology_renumber(ctx, given, true, &base));
    unsigned char *depths = FFLOWI_NEW_RAW(ctx, NULL, unsigned char, coarse->cell_count);
    FFLOWI_NEED(depths);
    for (int cell = 0; cell < coarse->cell_count; ++cell)
        depths[cell] = marks[base->parents[cell]];
    return fflowi_refine_marked(ctx, base, depths, 1, result);
}

/* ---- src/mesh/snap.h ---- */
/* Moves a vertex onto a fault that nearly hits it, where a cut would leave slivers.
 *
 * The vertex may only slide along every face that is an element at it: the domain's boundary,
 * region boundaries, groups and earlier faults. Where such a surface ends, it may only slide along
 * the border. So their geometry stays exactly as it was. */

/* The groups of faces that are elements only to be kept in place. */
#define FFLOWI_BOUNDARY_SURFACE (-1)
#define FFLOWI_REGION_SURFACE (-2)
#define FFLOWI_OPEN_SURFACE (-3) /* unlike those two, it may have a border */

typedef struct fflowi_snapper {
    fflowi_editor *editor;
    fflowi_tree *tree; /* over the base mesh's cells, widened as their vertices move; or NULL */
    int first_sourced; /* from this group on, the borders between sources are kept too */
    const fflow_box *boxes; /* vertices on their sides stay there */
    int box_count;
} fflowi_snapper;

/* Orthonormal directions in which a vertex may not move. */
typedef struct fflowi_restraints {
    int count;
    fflowi_vec normals[FFLOW_MAX_DIM];
} fflowi_restraints;

static fflowi_vec fflowi_allowed_part(const fflowi_restraints *r, fflowi_vec direction)
{
    for (int i = 0; i < r->count; ++i)
        direction = fflowi_step(direction, -fflowi_dot(direction, r->normals[i]), r->normals[i]);
    return direction;
}

static void fflowi_restrain(fflowi_restraints *r, fflowi_vec normal)
{
    fflowi_vec rest = fflowi_allowed_part(r, fflowi_unit(normal));
    if (r->count < FFLOW_MAX_DIM && fflowi_norm(rest) > 1e-7)
        r->normals[r->count++] = fflowi_unit(fflowi_allowed_part(r, fflowi_unit(rest)));
}

/* Whether the ridge from v to `other` (in 2D, v itself) is on the border of a face's surface. */
static bool fflowi_is_on_border(const fflowi_snapper *s, const fflowi_element *face, int v,
                                int other)
{
    const fflowi_editor *e = s->editor;
    int count = 0;
    for (int link = e->points[v].star; link >= 0; link = fflowi_star_next(e, link)) {
        const fflowi_element *next = &e->elements[link / 4];
        count += !fflowi_is_cell(e, next) && next->tie == face->tie &&
                 fflowi_has_corner(next, other) &&
                 (face->tie < s->first_sourced || next->origin == face->origin);
    }
    return count != 2;
}

static void fflowi_restrain_to_face(const fflowi_snapper *s, const fflowi_element *face, int v,
                                    fflowi_restraints *r)
{
    const fflowi_editor *e = s->editor;
    fflowi_simplex simplex = fflowi_element_simplex(e, face);
    fflowi_vec normal = fflowi_simplex_normal(&simplex);
    fflowi_restrain(r, normal);
    for (int k = 0;
         (face->tie >= 0 || face->tie == FFLOWI_OPEN_SURFACE) && r->count < e->dim && k < e->dim;
         ++k) {
        fflowi_vec edge = fflowi_sub(simplex.corner[k], e->points[v].x);
        if (face->corners[k] != v &&
            fflowi_is_on_border(s, face, v, e->dim == 3 ? face->corners[k] : v))
            fflowi_restrain(r, e->dim == 3 ? fflowi_cross(edge, normal) : edge);
    }
}

static fflowi_restraints fflowi_restraints_at(const fflowi_snapper *s, int v)
{
    const fflowi_editor *e = s->editor;
    const fflowi_point *point = &e->points[v];
    fflowi_restraints r;
    FFLOWI_CLEAR(r);
    for (int i = 0; point->is_pinned && i < e->dim; ++i)
        fflowi_restrain(&r, fflowi_axis(i));
    for (int b = 0; b < s->box_count; ++b) {
        fflow_box stretched = fflowi_box_stretched(s->boxes[b], e->stretch), *box = &stretched;
        double slack = 1e-9 * fflowi_box_diagonal(box) + fflowi_box_resolution(box);
        for (int i = 0; i < e->dim && fflowi_box_holds(box, point->x, slack); ++i)
            if (fflowi_min(point->x.at[i] - box->lower[i], box->upper[i] - point->x.at[i]) <= slack)
                fflowi_restrain(&r, fflowi_axis(i));
    }
    /* The domain's boundary comes first, so that not even rounding moves it. */
    for (int pass = 0; pass < 2; ++pass)
        for (int link = point->star; link >= 0 && r.count < e->dim;
             link = fflowi_star_next(e, link)) {
            const fflowi_element *face = &e->elements[link / 4];
            if (!fflowi_is_cell(e, face) && (face->tie == FFLOWI_BOUNDARY_SURFACE) == (pass == 0))
                fflowi_restrain_to_face(s, face, v, &r);
        }
    return r;
}

/* Moves v by `step` if every cell at it keeps at least this share of its quality. */
static bool fflowi_try_move(const fflowi_snapper *s, int v, fflowi_vec step, double share)
{
    fflowi_editor *e = s->editor;
    fflowi_vec x = fflowi_step(e->points[v].x, 1, step);
    for (int link = e->points[v].star; link >= 0; link = fflowi_star_next(e, link)) {
        if (!fflowi_is_cell(e, &e->elements[link / 4]))
            continue;
        fflowi_simplex cell = fflowi_element_simplex(e, &e->elements[link / 4]);
        double before = fflowi_simplex_quality(&cell), volume = fflowi_simplex_volume(&cell);
        cell.corner[link % 4] = x;
        if (!(fflowi_simplex_quality(&cell) / before >= share &&
              fflowi_simplex_volume(&cell) / volume >= share))
            return false;
    }
    e->points[v].x = x;
    for (int link = e->points[v].star; s->tree && link >= 0; link = fflowi_star_next(e, link))
        if (fflowi_is_cell(e, &e->elements[link / 4]))
            fflowi_tree_widen(s->tree, e->elements[link / 4].origin, x);
    return true;
}

/* Takes the shortest allowed way onto a plane. */
static bool fflowi_try_snap(const fflowi_snapper *s, int v, const fflowi_restraints *r,
                            const fflowi_plane *plane, double share)
{
    fflowi_vec direction = fflowi_allowed_part(r, plane->normal);
    double rate = fflowi_dot(direction, plane->normal);
    if (!(rate > 1e-6))
        return false;
    return fflowi_try_move(
        s, v, fflowi_scale(-fflowi_height(plane, s->editor->points[v].x) / rate, direction), share);
}

/* Makes elements of the domain's boundary, and of the faces between cells in different groups or,
 * with `by_parent`, from different given cells. */
static fflow_status fflowi_add_fixed_faces(fflowi_editor *e, bool by_parent)
{
    const fflowi_topology *base = e->base;
    const fflow_mesh *mesh = &base->mesh;
    uint32_t *zones = FFLOWI_NEW(e->ctx, NULL, uint32_t, mesh->cell_count);
    FFLOWI_NEED(zones);
    for (int g = 0; g < mesh->group_count; ++g) {
        uint32_t hash = ((uint32_t)g + 1) * 0x9E3779B1u;
        for (int i = 0; mesh->groups[g].kind == FFLOW_CELLS && i < mesh->groups[g].count; ++i)
            zones[mesh->groups[g].members[i]] += (hash ^ hash >> 15) * 0x85EBCA6Bu;
    }
    if (by_parent)
        FFLOWI_COPY(zones, base->parents, mesh->cell_count);
    for (int side = 0, count = fflowi_side_count(mesh); side < count; ++side) {
        int other = base->across[side], vertices[FFLOW_MAX_DIM];
        if (other >= 0 &&
            zones[fflowi_side_cell(mesh, side)] <= zones[fflowi_side_cell(mesh, other)])
            continue;
        fflowi_side_vertices(mesh, side, vertices);
        FFLOWI_TRY(fflowi_editor_add(e, vertices, e->dim, 0,
                                     other < 0 ? FFLOWI_BOUNDARY_SURFACE : FFLOWI_REGION_SURFACE));
    }
    fflow_free(e->ctx, zones);
    return FFLOW_OK;
}

static fflowi_span fflowi_element_span(const void *editor, int element)
{
    const fflowi_editor *e = (const fflowi_editor *)editor;
    fflowi_simplex s = fflowi_element_simplex(e, &e->elements[element]);
    return fflowi_simplex_span(&s);
}

/* What must not move while a mesh is made to follow a surface. */
typedef struct fflowi_fixtures {
    const fflow_box *boxes; /* vertices on their sides stay there */
    int box_count;
    bool keeps_given_cells; /* there is data by given cell or face, so their outlines stay too */
} fflowi_fixtures;

/* Opens a scratch editor on a renumbered, connected mesh. */
static fflow_status fflowi_snapper_open(fflow_context *ctx, const fflowi_topology *base,
                                        const fflowi_fixtures *fixtures, fflowi_snapper *s)
{
    FFLOWI_CLEAR(*s);
    s->first_sourced = fixtures->keeps_given_cells ? 0 : base->mesh.group_count;
    s->boxes = fixtures->boxes;
    s->box_count = fixtures->box_count;
    FFLOWI_TRY(fflowi_editor_open(ctx, base, &s->editor));
    return fflowi_add_fixed_faces(s->editor, fixtures->keeps_given_cells);
}

/* ---- src/mesh/cut.h ---- */
/* Cuts convex pieces into a mesh, so that each becomes a set of faces.
 *
 * In the cells that a piece passes through, split the edges that cross its plane. That leaves flat
 * faces under the piece. Split their edges that cross each wall, and the faces behind all the walls
 * are the piece. Every decision is the sign of a vertex's height, so nothing can be inconsistent,
 * and each split puts a vertex at height 0, so it ends. Near hits are snapped instead. */

typedef struct fflowi_cutter {
    fflowi_snapper snapper;
    fflowi_editor *editor;
    /* The piece being cut: */
    const fflowi_plane *plane, *walls;
    int wall_count;
    double tolerance, widest_tolerance;
    fflowi_search search;
    int *cells, cell_count; /* near it */
    int *edges, edge_count; /* pairs of vertices, that cross the plane or a wall */
    bool has_moved;         /* a vertex or the tolerance, since the cells were gathered */
} fflowi_cutter;

static inline double fflowi_vertex_height(const fflowi_cutter *c, const fflowi_plane *plane, int v)
{
    double height = fflowi_height(plane, c->editor->points[v].x);
    return fabs(height) <= c->tolerance ? 0 : height;
}

static fflow_status fflowi_consider_cell(fflowi_cutter *c, int cell)
{
    fflowi_simplex s = fflowi_element_simplex(c->editor, &c->editor->elements[cell]);
    fflowi_span span = fflowi_simplex_span(&s);
    if (s.count > c->editor->dim && fflowi_search_meets(&c->search, &span)) {
        FFLOWI_GROW(c->editor->ctx, c->cells, int, c->cell_count + 1);
        c->cells[c->cell_count++] = cell;
    }
    return FFLOW_OK;
}

static fflow_status fflowi_gather_cells(fflowi_cutter *c)
{
    fflowi_search search = c->search;
    c->cell_count = 0;
    for (int origin; (origin = fflowi_search_next(c->snapper.tree, &search)) >= 0;)
        for (int cell = origin; cell >= 0; cell = c->editor->elements[cell].tie)
            FFLOWI_TRY(fflowi_consider_cell(c, cell));
    return FFLOW_OK;
}

/* Where a cell meets the piece's plane: a convex polygon. */
typedef struct fflowi_section {
    double heights[FFLOWI_MAX_CORNERS];
    fflowi_vec points[6];
    int count, flat_count; /* the first flat_count points are corners of the cell */
    int flat[FFLOWI_MAX_CORNERS];
} fflowi_section;

static void fflowi_section_of(const fflowi_cutter *c, int cell, fflowi_section *s)
{
    const fflowi_editor *e = c->editor;
    const int *corners = e->elements[cell].corners;
    s->count = 0;
    for (int k = 0; k <= e->dim; ++k) {
        s->heights[k] = fflowi_vertex_height(c, c->plane, corners[k]);
        if (s->heights[k] == 0) {
            s->flat[s->count] = corners[k];
            s->points[s->count++] = e->points[corners[k]].x;
        }
    }
    s->flat_count = s->count;
    for (int i = 1; i <= e->dim; ++i)
        for (int j = 0; j < i; ++j)
            if (s->heights[i] * s->heights[j] < 0)
                s->points[s->count++] =
                    fflowi_between(e->points[corners[i]].x, e->points[corners[j]].x,
                                   s->heights[i] / (s->heights[i] - s->heights[j]));
}

static bool fflowi_is_beyond(const fflowi_cutter *c, const fflowi_section *s,
                             const fflowi_plane *wall)
{
    for (int i = 0; i < s->count; ++i)
        if (fflowi_height(wall, s->points[i]) < -c->tolerance)
            return false;
    return true;
}

/* False only if the section misses the piece: it is beyond a wall, or beyond a corner. */
static bool fflowi_section_overlaps(const fflowi_cutter *c, const fflowi_section *s)
{
    for (int k = 0; k < c->wall_count; ++k) {
        const fflowi_plane *wall = &c->walls[k], *before = &c->walls[(k ? k : c->wall_count) - 1];
        fflowi_plane corner = {wall->point, fflowi_step(wall->normal, 1, before->normal)};
        if (fflowi_is_beyond(c, s, wall))
            return false;
        corner.normal = fflowi_unit(corner.normal);
        if (c->wall_count > 2 && fflowi_is_beyond(c, s, &corner))
            return false;
    }
    return true;
}

/* Lists the edges among these vertices that cross `level`, if the section matters. */
static fflow_status fflowi_list_crossings(fflowi_cutter *c, const fflowi_section *s,
                                          const fflowi_plane *level, const int *vertices, int count)
{
    double heights[FFLOWI_MAX_CORNERS];
    int before = c->edge_count;
    FFLOWI_GROW(c->editor->ctx, c->edges, int, 2 * (size_t)(c->edge_count + 4));
    for (int i = 0; i < count; ++i) {
        heights[i] = fflowi_vertex_height(c, level, vertices[i]);
        for (int j = 0; j < i; ++j)
            if (heights[i] * heights[j] < 0) {
                int *edge = FFLOWI_ROW(c->edges, c->edge_count++, 2);
                bool is_nearer = fabs(heights[i]) < fabs(heights[j]);
                edge[0] = vertices[is_nearer ? i : j];
                edge[1] = vertices[is_nearer ? j : i];
            }
    }
    if (c->edge_count > before && !fflowi_section_overlaps(c, s))
        c->edge_count = before;
    return FFLOW_OK;
}

/* The edges to split for the plane, or for one of the walls, each with its nearer end first. */
static fflow_status fflowi_find_crossings(fflowi_cutter *c, const fflowi_plane *level)
{
    int dim = c->editor->dim;
    c->edge_count = 0;
    for (int i = 0; i < c->cell_count; ++i) {
        fflowi_section s;
        fflowi_section_of(c, c->cells[i], &s);
        if (level == c->plane && s.count > s.flat_count)
            FFLOWI_TRY(fflowi_list_crossings(c, &s, level, c->editor->elements[c->cells[i]].corners,
                                             dim + 1));
        else if (level != c->plane && s.flat_count >= dim)
            FFLOWI_TRY(fflowi_list_crossings(c, &s, level, s.flat, s.flat_count));
    }
    return FFLOW_OK;
}

/* How far along a listed edge it crosses, or 0 if it no longer does. */
static double fflowi_crossing(const fflowi_cutter *c, const fflowi_plane *level, const int *edge)
{
    double from = fflowi_vertex_height(c, level, edge[0]),
           to = fflowi_vertex_height(c, level, edge[1]);
    return from * to < 0 ? from / (from - to) : 0;
}

/* A split at t leaves cells with t times their quality, so a move must do better than that. On the
 * way to a wall, the vertex stays on the plane and on the other walls. */
static void fflowi_snap_vertex(fflowi_cutter *c, const fflowi_plane *level, int v, double t)
{
    fflowi_restraints r = fflowi_restraints_at(&c->snapper, v);
    if (level != c->plane) {
        fflowi_restrain(&r, c->plane->normal);
        for (int k = 0; k < c->wall_count; ++k)
            if (fflowi_vertex_height(c, &c->walls[k], v) == 0)
                fflowi_restrain(&r, c->walls[k].normal);
    }
    c->has_moved |= fflowi_try_snap(&c->snapper, v, &r, level, fflowi_min(1.2 * t, 0.35));
}

/* The nearest hits are snapped first, since each snap leaves less room for the next. */
static fflow_status fflowi_snap_crossings(fflowi_cutter *c, const fflowi_plane *level)
{
    static const double ranges[] = {0, 0.02, 0.1, 0.2, 0.35};
    FFLOWI_TRY(fflowi_find_crossings(c, level));
    for (int pass = 0; pass < 4; ++pass)
        for (int i = 0; i < c->edge_count; ++i) {
            const int *edge = FFLOWI_ROW(c->edges, i, 2);
            double t = fflowi_crossing(c, level, edge);
            if (t > ranges[pass] && t <= ranges[pass + 1])
                fflowi_snap_vertex(c, level, edge[0], t);
        }
    return FFLOW_OK;
}

/* Whether a split at t would leave a cell so thin that rounding could turn it over. */
static bool fflowi_would_vanish(const fflowi_cutter *c, const int *edge, double t)
{
    const fflowi_editor *e = c->editor;
    for (int link = e->points[edge[0]].star; link >= 0; link = fflowi_star_next(e, link)) {
        const fflowi_element *cell = &e->elements[link / 4];
        if (!fflowi_is_cell(e, cell) || !fflowi_has_corner(cell, edge[1]))
            continue;
        fflowi_simplex s = fflowi_element_simplex(e, cell);
        s.corner[fflowi_find(cell->corners, s.count, edge[1])] =
            fflowi_between(e->points[edge[0]].x, e->points[edge[1]].x, t);
        if (fflowi_simplex_thickness(&s) < 30 * fflowi_box_resolution(&e->extent))
            return true;
    }
    return false;
}

/* Near misses of near misses can ask for such a split. The tolerance then grows, within reason, to
 * make them hits. Returns whether it did. */
static bool fflowi_widen_tolerance(fflowi_cutter *c, const fflowi_plane *level)
{
    double before = c->tolerance;
    for (int i = 0; i < c->edge_count; ++i) {
        const int *edge = FFLOWI_ROW(c->edges, i, 2);
        double t = fflowi_crossing(c, level, edge),
               height = fabs(fflowi_vertex_height(c, level, edge[0]));
        if (t > 0 && height < c->widest_tolerance && fflowi_would_vanish(c, edge, t))
            c->tolerance = 1.01 * height;
    }
    return c->tolerance > before;
}

static fflow_status fflowi_split_crossings(fflowi_cutter *c, const fflowi_plane *level)
{
    int old_count = c->editor->element_count;
    FFLOWI_TRY(fflowi_find_crossings(c, level));
    c->has_moved |= fflowi_widen_tolerance(c, level);
    for (int i = 0; i < c->edge_count; ++i) {
        const int *edge = FFLOWI_ROW(c->edges, i, 2);
        double t = fflowi_crossing(c, level, edge);
        if (t > 0)
            FFLOWI_TRY(fflowi_split_edge(c->editor, edge[0], edge[1], t));
    }
    for (int cell = old_count; cell < c->editor->element_count; ++cell)
        FFLOWI_TRY(fflowi_consider_cell(c, cell));
    return FFLOW_OK;
}

/* Moves change which cells the piece meets, so a last round only splits. */
static fflow_status fflowi_cut_levels(fflowi_cutter *c)
{
    FFLOWI_TRY(fflowi_gather_cells(c));
    FFLOWI_TRY(fflowi_snap_crossings(c, c->plane));
    for (int round = 0; round == 0 || c->has_moved; ++round) {
        if (c->has_moved)
            FFLOWI_TRY(fflowi_gather_cells(c));
        c->has_moved = false;
        FFLOWI_TRY(fflowi_split_crossings(c, c->plane));
        for (int k = 0; k < c->wall_count; ++k) {
            if (round == 0)
                FFLOWI_TRY(fflowi_snap_crossings(c, &c->walls[k]));
            FFLOWI_TRY(fflowi_split_crossings(c, &c->walls[k]));
        }
    }
    return FFLOW_OK;
}

/* A sliver with every corner on the plane counts as ahead. */
static bool fflowi_is_behind(const fflowi_cutter *c, const fflowi_element *cell)
{
    double sum = 0;
    for (int k = 0; k <= c->editor->dim; ++k)
        sum += fflowi_vertex_height(c, c->plane, cell->corners[k]);
    return sum < 0;
}

/* Whether a face is flat, is in the piece, and has a cell ahead of the plane. */
static bool fflowi_is_piece_face(const fflowi_cutter *c, const fflowi_element *face)
{
    const fflowi_editor *e = c->editor;
    const int *corners = face->corners;
    for (int k = 0; k < e->dim; ++k)
        if (fflowi_vertex_height(c, c->plane, corners[k]) != 0)
            return false;
    fflowi_simplex s = fflowi_element_simplex(e, face);
    for (int k = 0; k < c->wall_count; ++k)
        if (fflowi_height(&c->walls[k], fflowi_simplex_centre(&s)) >= 0)
            return false;
    for (int link = e->points[corners[0]].star; link >= 0; link = fflowi_star_next(e, link)) {
        const fflowi_element *cell = &e->elements[link / 4];
        if (fflowi_is_cell(e, cell) && fflowi_has_corner(cell, corners[e->dim / 2]) &&
            fflowi_has_corner(cell, corners[e->dim - 1]) && !fflowi_is_behind(c, cell))
            return true;
    }
    return false;
}

/* Makes elements of the piece's faces, turned as the piece is. */
static fflow_status fflowi_add_piece_faces(fflowi_cutter *c, int group, int source)
{
    fflowi_editor *e = c->editor;
    for (int i = 0; i < c->cell_count; ++i) {
        fflowi_element cell = e->elements[c->cells[i]];
        for (int opposite = fflowi_is_behind(c, &cell) ? 0 : e->dim + 1; opposite <= e->dim;
             ++opposite) {
            fflowi_element face = cell;
            face.corners[opposite] = cell.corners[e->dim];
            face.corners[e->dim] = -1;
            if (!fflowi_is_piece_face(c, &face))
                continue;
            fflowi_simplex s = fflowi_element_simplex(e, &face);
            if (fflowi_dot(fflowi_simplex_normal(&s), c->plane->normal) < 0)
                fflowi_flip_face(face.corners);
            FFLOWI_TRY(fflowi_editor_add(e, face.corners, e->dim, source, group));
        }
    }
    return FFLOW_OK;
}

static fflow_status fflowi_cut_piece(fflowi_cutter *c, const fflowi_pieces *pieces, int item,
                                     int group)
{
    const fflowi_piece *piece = &pieces->items[item];
    c->plane = &piece->plane;
    c->walls = pieces->walls + piece->first;
    c->wall_count = pieces->dim > 1 ? piece->count : 0;
    c->widest_tolerance = 10 * c->tolerance;
    c->search =
        fflowi_search_in(fflowi_span_widen(fflowi_piece_span(pieces, item), c->widest_tolerance));
    c->search.point = piece->plane.point;
    c->search.normal = piece->plane.normal;
    c->search.reach = c->widest_tolerance;
    FFLOWI_TRY(fflowi_cut_levels(c));
    return fflowi_add_piece_faces(c, group, piece->part);
}

/* Pins a corner of the cell at x, moving it there if need be. Returns whether one could be. */
static bool fflowi_pin_in_cell(fflowi_cutter *c, int cell, fflowi_vec x)
{
    fflowi_editor *e = c->editor;
    fflowi_simplex s = fflowi_element_simplex(e, &e->elements[cell]);
    double weights[FFLOWI_MAX_CORNERS];
    fflowi_simplex_weights(&s, x, weights);
    for (int attempt = 0; attempt < e->dim; ++attempt) {
        int nearest = 0;
        for (int k = 1; k <= e->dim; ++k)
            nearest = weights[k] > weights[nearest] ? k : nearest;
        weights[nearest] = -1;
        int v = e->elements[cell].corners[nearest];
        fflowi_restraints r = fflowi_restraints_at(&c->snapper, v);
        fflowi_vec wanted = fflowi_sub(x, e->points[v].x), step = fflowi_allowed_part(&r, wanted);
        if (fflowi_norm(fflowi_sub(wanted, step)) <= c->tolerance &&
            fflowi_try_move(&c->snapper, v, step, 0.35))
            return e->points[v].is_pinned = true;
    }
    return false;
}

/* Puts a vertex at a piece's corner, bisecting a few times to find one that is free to move. This
 * only spares slivers: the cuts find the corner anyway. */
static fflow_status fflowi_pin_corner(fflowi_cutter *c, fflowi_vec x)
{
    fflowi_editor *e = c->editor;
    c->search = fflowi_search_near(x, c->tolerance);
    for (int attempt = 0; attempt < 2 * e->dim; ++attempt) {
        int holder = -1;
        FFLOWI_TRY(fflowi_gather_cells(c));
        for (int i = 0; holder < 0 && i < c->cell_count; ++i) {
            fflowi_simplex s = fflowi_element_simplex(e, &e->elements[c->cells[i]]);
            holder = fflowi_distance_outside(&s, x) <= c->tolerance ? c->cells[i] : -1;
        }
        if (holder < 0 || fflowi_pin_in_cell(c, holder, x))
            break;
        FFLOWI_TRY(fflowi_bisect(e, holder));
    }
    return FFLOW_OK;
}

/* What to cut into a mesh. */
typedef struct fflowi_cut_plan {
    const fflowi_pieces *pieces; /* each owner is the group for its faces, or FFLOWI_OPEN_SURFACE */
    const fflow_group *new_groups;
    int new_group_count;
    fflowi_fixtures fixtures;
} fflowi_cut_plan;

/* Each cut crosses the edges that those beside it left, so n cuts side by side make n^2 cells in
 * their own order, and n^1.6 in a scattered one. Returns the item for a turn, or one past them.
 */
static int fflowi_scattered_item(int turn, int count)
{
    int item = 0;
    for (int bit = 1; count > 64 && bit < count; bit *= 2)
        item = 2 * item + (turn & bit ? 1 : 0);
    return count > 64 ? item : turn;
}

static fflow_status fflowi_cut_pieces(fflowi_cutter *c, const fflowi_pieces *pieces)
{
    for (int pass = pieces->dim > 1 ? 0 : 1; pass < 2; ++pass)
        for (int turn = 0, done = 0; done < pieces->count; ++turn) {
            int item = fflowi_scattered_item(turn, pieces->count);
            if (item >= pieces->count)
                continue;
            const fflowi_piece *piece = &pieces->items[item];
            c->tolerance = fflowi_piece_tolerance(piece, &c->editor->extent);
            for (int k = 0; pass == 0 && k < piece->count; ++k)
                FFLOWI_TRY(fflowi_pin_corner(c, pieces->walls[piece->first + k].point));
            if (pass == 1)
                FFLOWI_TRY(fflowi_cut_piece(c, pieces, item, piece->owner));
            ++done;
        }
    return FFLOW_OK;
}

/* A scratch mesh with the pieces cut into a renumbered, connected one. */
static fflow_status fflowi_topology_cut(fflow_context *ctx, const fflowi_topology *base,
                                        const fflowi_cut_plan *plan, fflowi_topology **result)
{
    const fflowi_pieces *pieces;
    fflowi_cutter c;
    FFLOWI_CLEAR(c);
    FFLOWI_TRY(fflowi_pieces_stretch(ctx, plan->pieces, base, &pieces));
    FFLOWI_TRY(fflowi_snapper_open(ctx, base, &plan->fixtures, &c.snapper));
    c.editor = c.snapper.editor;
    FFLOWI_TRY(fflowi_tree_create(ctx, base->mesh.cell_count, 8, NULL, fflowi_element_span,
                                  c.editor, &c.snapper.tree));
    fflowi_adopt(c.editor, c.snapper.tree);
    c.cells = FFLOWI_NEW_RAW(ctx, c.editor, int, 64);
    c.edges = FFLOWI_NEW_RAW(ctx, c.editor, int, 64);
    FFLOWI_NEED(c.cells && c.edges);
    FFLOWI_TRY(fflowi_cut_pieces(&c, pieces));
    return fflowi_editor_close(c.editor, plan->new_groups, plan->new_group_count, result);
}

/* ---- src/flow/meshing/mesher.h ---- */
/* What the steps of meshing share. meshing.h runs them. */

typedef struct fflowi_mesher {
    fflow_context *ctx;
    const fflow_problem *problem;
    fflowi_domain *domain;
    bool cuts_faults;
    fflow_box extent;
    double sizes[FFLOW_MAX_DIM],
        size;             /* along each axis, and the largest; 0 for a given mesh's own */
    double cell_size;     /* `size`, or the mean of a given mesh */
    fflowi_pieces *exact; /* the faults that are cut in exactly */
    struct fflowi_surfaces *surfaces; /* the others; NULL if there are none */
    bool is_approximate;
    /* If the mesh is of very flat cells in columns: the plan that they stand on, and their levels.
     */
    fflowi_topology *plan;
    const fflow_horizon *horizons;
    int horizon_count;
} fflowi_mesher;

static fflowi_drawing fflowi_drawing_of(const fflow_shape *shape, int dim, const char *name,
                                        const void *subject)
{
    fflowi_drawing drawing = {shape, dim, name, subject};
    return drawing;
}

/* A box's default size is a sixteenth of its longest side. */
static double fflowi_choose_sizes(const fflow_problem *problem, const fflow_box *box, double *sizes)
{
    double size =
        problem->size > 0 || problem->mesh ? problem->size : 1 / (16 * fflowi_z_scale(box));
    double largest = 0;
    for (int i = 0; i < box->dim && i < FFLOW_MAX_DIM; ++i) {
        sizes[i] = problem->sizes[i] > 0 ? problem->sizes[i] : size;
        largest = fflowi_max(largest, sizes[i]);
    }
    return largest;
}

/* Refuses a size that could only end at the cell limit or in rounding, before any work is done. A
 * set of this measure and dimension takes at least measure / size^dimension cells. */
static fflow_status fflowi_check_size(fflow_context *ctx, const fflow_box *extent, const char *name,
                                      double size, double measure, int dimension)
{
    if (size == 0)
        return FFLOW_OK;
    FFLOWI_TRY(fflowi_check_cell_count(ctx, ceil(measure / pow(size, dimension))));
    if (size < 1e-10 * fflowi_box_diagonal(extent) + 100 * fflowi_box_resolution(extent))
        return FFLOWI_REJECT(ctx, NULL,
                             "a %s of %g is too small to tell apart from the coordinates' rounding",
                             name, size);
    return FFLOW_OK;
}

/* Refuses what can be refused before anything is allocated. */
static fflow_status fflowi_check_sizes(fflow_context *ctx, const fflow_problem *problem)
{
    const fflow_mesh *mesh = problem->mesh;
    double sizes[FFLOW_MAX_DIM];
    fflowi_lattice lattice;
    if (mesh && mesh->internal == mesh)
        return fflowi_check_size(ctx, &mesh->extent, "size", problem->size, mesh->measure,
                                 mesh->dim);
    if (!problem->box.dim)
        return FFLOW_OK;
    fflowi_choose_sizes(problem, &problem->box, sizes);
    return fflowi_divide_box(ctx, &problem->box, sizes, &lattice);
}

/* The measure of the pieces that lie wholly in a box. */
static double fflowi_measure_within(const fflowi_pieces *pieces, const fflow_box *box)
{
    double sum = 0;
    for (int item = 0; item < pieces->count; ++item) {
        const fflowi_piece *piece = &pieces->items[item];
        const fflowi_plane *walls = pieces->walls + piece->first;
        fflowi_span span = fflowi_piece_span(pieces, item);
        double perimeter = 0;
        for (int k = 0; k < piece->count; ++k)
            perimeter +=
                fflowi_norm(fflowi_sub(walls[k].point, walls[(k + 1) % piece->count].point));
        if (fflowi_box_holds(box, span.lower, 0) && fflowi_box_holds(box, span.upper, 0))
            sum += piece->count > 2 ? piece->width * perimeter / 4 : perimeter / 2;
    }
    return sum;
}
#endif

#if FFLOWI_HAS(SURFACES)
/* ---- src/mesh/surfaces/sheets.h ---- */
/* Surfaces as they were drawn, to be put into a mesh at the mesh's own resolution.
 *
 * A tile is a triangle in 3D and a segment in 2D. Its ridges are its edges, or its ends. Tiles that
 * carry on from one another across their ridges make a sheet, with one front and one back. */

typedef struct fflowi_tile {
    fflowi_vec corner[3]; /* a segment repeats its first */
    int part, sheet;
    bool is_reversed; /* its corners' order gives the sheet's back */
    bool is_crowded;  /* three or more tiles share one of its ridges */
    unsigned char borders,
        creases; /* a bit for each ridge where the sheet ends, or bends sharply */
} fflowi_tile;

typedef struct fflowi_sheet {
    int owner;
    double precision; /* of its coordinates */
    bool is_cut;      /* it has few, plane facets, which are cut in exactly */
    bool is_extruded; /* the mesh was made from a plan that followed it */
    fflowi_span span;
} fflowi_sheet;

typedef struct fflowi_surfaces {
    int dim, count, sheet_count;
    fflowi_tile *tiles;
    fflowi_sheet *sheets;
    fflowi_pieces *facets; /* of the sheets that are cut */
    fflowi_tree *tree;     /* once indexed */
    double slack;          /* nearer than this to a tile is on it */
} fflowi_surfaces;

/* An empty scratch set. */
static fflowi_surfaces *fflowi_surfaces_create(fflow_context *ctx, int dim)
{
    fflowi_surfaces *s = FFLOWI_NEW(ctx, NULL, fflowi_surfaces, 1);
    if (!s)
        return NULL;
    s->dim = dim;
    s->tiles = FFLOWI_NEW_RAW(ctx, s, fflowi_tile, 1);
    s->sheets = FFLOWI_NEW_RAW(ctx, s, fflowi_sheet, 1);
    s->facets = fflowi_pieces_create(ctx, dim);
    if (s->facets)
        fflowi_adopt(s, s->facets);
    return s->tiles && s->sheets && s->facets ? s : NULL;
}

/* Towards the sheet's front, and as long as the tile is large. */
static inline fflowi_vec fflowi_tile_normal(int dim, const fflowi_tile *tile)
{
    fflowi_vec first = fflowi_sub(tile->corner[1], tile->corner[0]);
    fflowi_vec second = dim == 3 ? fflowi_sub(tile->corner[2], tile->corner[0]) : fflowi_axis(2);
    return fflowi_scale((tile->is_reversed ? -1 : 1) * (dim == 3 ? 0.5 : 1),
                        fflowi_cross(first, second));
}

/* Ridge k runs from corner k to this one. */
static inline fflowi_vec fflowi_ridge_end(int dim, const fflowi_tile *tile, int k)
{
    return tile->corner[dim == 3 ? (k + 1) % 3 : k];
}

static double fflowi_tile_distance(int dim, const fflowi_tile *tile, fflowi_vec x)
{
    const fflowi_vec *c = tile->corner;
    fflowi_vec normal = fflowi_cross(fflowi_sub(c[1], c[0]), fflowi_sub(c[2], c[0]));
    double distance = DBL_MAX;
    for (int k = 0; k < 2 * dim - 3; ++k) {
        fflowi_vec edge = fflowi_sub(c[(k + 1) % 3], c[k]);
        if (fflowi_dot(normal, fflowi_cross(edge, fflowi_sub(x, c[k]))) <= 0)
            distance = fflowi_min(distance, fflowi_segment_distance(c[k], c[(k + 1) % 3], x));
    }
    return distance < DBL_MAX ? distance
                              : fabs(fflowi_dot(fflowi_unit(normal), fflowi_sub(x, c[0])));
}

static fflowi_span fflowi_tile_span(const void *surfaces, int item)
{
    const fflowi_surfaces *s = (const fflowi_surfaces *)surfaces;
    return fflowi_span_widen(fflowi_span_of(s->tiles[item].corner, 3), s->slack);
}

static fflow_status fflowi_surfaces_index(fflow_context *ctx, fflowi_surfaces *s,
                                          const fflow_box *extent)
{
    s->slack = 1e-9 * fflowi_box_diagonal(extent) + 4 * fflowi_box_resolution(extent);
    FFLOWI_TRY(fflowi_tree_create(ctx, s->count, 2, extent, fflowi_tile_span, s, &s->tree));
    fflowi_adopt(s, s->tree);
    return FFLOW_OK;
}

/* Adds a tile as a piece that faces its sheet's way. */
static fflow_status fflowi_pieces_add_tile(fflow_context *ctx, fflowi_pieces *pieces,
                                           const fflowi_tile *tile, int owner)
{
    fflowi_vec corners[3] = {tile->corner[tile->is_reversed], tile->corner[!tile->is_reversed],
                             tile->corner[2]};
    return fflowi_pieces_add(ctx, pieces, corners, pieces->dim, owner, tile->part);
}

/* Whether x, on the border of a tile, is on another that is not just a copy of it. */
static bool fflowi_ends_on_sheet(const fflowi_surfaces *s, int item, fflowi_vec x, double reach)
{
    const fflowi_vec *c = s->tiles[item].corner;
    fflowi_vec inside = fflowi_between(fflowi_between(c[0], c[2], 0.5), c[1], 0.4);
    fflowi_search search = fflowi_search_near(x, reach);
    for (int other; (other = fflowi_search_next(s->tree, &search)) >= 0;)
        if (s->tiles[other].sheet != s->tiles[item].sheet &&
            fflowi_tile_distance(s->dim, &s->tiles[other], x) <= reach &&
            fflowi_tile_distance(s->dim, &s->tiles[other], inside) > s->slack)
            return true;
    return false;
}

/* ---- src/mesh/surfaces/rays.h ---- */
/* Where a segment crosses the tiles. */

/* A search along the segment from `point`, by `normal`. */
static fflowi_search fflowi_search_along(fflowi_vec from, fflowi_vec to)
{
    fflowi_vec ends[2] = {from, to};
    fflowi_search search = fflowi_search_in(fflowi_span_of(ends, 2));
    search.point = from;
    search.normal = fflowi_sub(to, from);
    return search;
}

/* No axis, and no cross product of an axis with the segment, separates it from the box. */
static inline bool fflowi_segment_meets(const fflowi_search *search, const fflowi_span *span)
{
    if (!fflowi_spans_meet(&search->span, span))
        return false;
    fflowi_vec half = fflowi_scale(0.5, fflowi_sub(span->upper, span->lower)), d = search->normal;
    fflowi_vec miss = fflowi_cross(d, fflowi_step(fflowi_sub(span->lower, search->point), 1, half));
    return fabs(miss.at[0]) <= half.at[1] * fabs(d.at[2]) + half.at[2] * fabs(d.at[1]) &&
           fabs(miss.at[1]) <= half.at[2] * fabs(d.at[0]) + half.at[0] * fabs(d.at[2]) &&
           fabs(miss.at[2]) <= half.at[0] * fabs(d.at[1]) + half.at[1] * fabs(d.at[0]);
}

static const fflowi_tile *fflowi_next_tile_along(const fflowi_surfaces *s, fflowi_search *search)
{
    int item = fflowi_search_by(s->tree, search, fflowi_segment_meets);
    return item < 0 ? NULL : &s->tiles[item];
}

/* Which side of the search's line a ridge passes. The ends are taken in one order, so that the two
 * tiles at a ridge round alike, and a line through the ridge crosses just one of them. */
static bool fflowi_passes_left(int dim, const fflowi_search *search, fflowi_vec a, fflowi_vec b)
{
    bool is_swapped = a.at[0] != b.at[0]   ? a.at[0] > b.at[0]
                      : a.at[1] != b.at[1] ? a.at[1] > b.at[1]
                                           : a.at[2] > b.at[2];
    fflowi_vec start = is_swapped ? b : a;
    fflowi_vec along = dim == 3 ? fflowi_sub(is_swapped ? a : b, start) : fflowi_axis(2);
    return (fflowi_dot(search->normal, fflowi_cross(fflowi_sub(start, search->point), along)) >=
            0) != is_swapped;
}

static bool fflowi_line_meets_tile(int dim, const fflowi_search *search, const fflowi_tile *tile)
{
    const fflowi_vec *c = tile->corner;
    if (dim == 2)
        return fflowi_passes_left(2, search, c[0], c[0]) !=
               fflowi_passes_left(2, search, c[1], c[1]);
    bool first = fflowi_passes_left(3, search, c[0], c[1]);
    return fflowi_passes_left(3, search, c[1], c[2]) == first &&
           fflowi_passes_left(3, search, c[2], c[0]) == first;
}

/* Whether a tile's plane meets a cell, and their boxes meet. */
static bool fflowi_may_touch(const fflowi_surfaces *s, int item, const fflowi_simplex *cell,
                             const fflowi_span *span)
{
    fflowi_span own = fflowi_tile_span(s, item);
    if (!fflowi_spans_meet(&own, span))
        return false;
    fflowi_plane plane = {s->tiles[item].corner[0],
                          fflowi_unit(fflowi_tile_normal(s->dim, &s->tiles[item]))};
    double low = DBL_MAX, high = -DBL_MAX;
    for (int k = 0; k < cell->count; ++k) {
        low = fflowi_min(low, fflowi_height(&plane, cell->corner[k]));
        high = fflowi_max(high, fflowi_height(&plane, cell->corner[k]));
    }
    return low <= s->slack && high >= -s->slack;
}

/* ---- src/mesh/surfaces/conform.h ---- */
/* Bends a mesh to follow the sheets, one by one. This only adds accuracy: label.h does the sealing.
 *
 * Where an edge crosses the sheet near an end, that end slides along the edge onto it, if it may.
 * The other edges are split there. No vertex is added that the mesh's own edges do not ask for. */

#define FFLOWI_SLIDE 0.3 /* the most of an edge that an end slides along it */
#define FFLOWI_NEAR_END                                                                            \
    0.04                      /* an edge is not split nearer to an end, which would leave slivers  \
                               */
#define FFLOWI_KEPT_SHARE 0.3 /* of a cell's quality and measure, after a move */

enum {
    FFLOWI_FAR_VERTEX,
    FFLOWI_NEAR_VERTEX,
    FFLOWI_SETTLED_VERTEX
};

/* At a + t (b - a), with t at most a half. */
typedef struct fflowi_edge_crossing {
    int a, b;
    double t;
} fflowi_edge_crossing;

typedef struct fflowi_conformer {
    const fflowi_surfaces *surfaces;
    fflowi_snapper snapper;
    fflowi_editor *editor;
    int sheet;
    int *vertices, vertex_count; /* near the sheet */
    fflowi_edge_crossing *crossings;
    int crossing_count;
} fflowi_conformer;

/* Sheets 16 apart share a bit, which costs only a little accuracy where they meet. */
static inline unsigned short fflowi_sheet_bit(int sheet)
{
    return (unsigned short)(1U << sheet % 16);
}

static void fflowi_settle(fflowi_conformer *c, int v)
{
    c->editor->points[v].state = FFLOWI_SETTLED_VERTEX;
    c->editor->points[v].sheets |= fflowi_sheet_bit(c->sheet);
}

/* Lists the edge's crossing nearest to its middle, and settles an end that is on the sheet. A tile
 * reaches a little past its border here, for the edges in a boundary that it ends on. */
static fflow_status fflowi_cross_edge(fflowi_conformer *c, int a, int b)
{
    const fflowi_surfaces *s = c->surfaces;
    fflowi_vec from = fflowi_stretched(c->editor->points[a].x, c->editor->shrink),
               to = fflowi_stretched(c->editor->points[b].x, c->editor->shrink);
    fflowi_search search = fflowi_search_along(from, to);
    double best = 0;
    for (const fflowi_tile *tile; (tile = fflowi_next_tile_along(s, &search));) {
        if (tile->sheet != c->sheet)
            continue;
        fflowi_plane plane = {tile->corner[0], fflowi_unit(fflowi_tile_normal(s->dim, tile))};
        double start = fflowi_height(&plane, from), end = fflowi_height(&plane, to);
        if (fabs(start) <= s->slack && fflowi_tile_distance(s->dim, tile, from) <= s->slack)
            fflowi_settle(c, a);
        if (fabs(end) <= s->slack && fflowi_tile_distance(s->dim, tile, to) <= s->slack)
            fflowi_settle(c, b);
        double t = start * end < 0 ? start / (start - end) : 0;
        if (fabs(t - 0.5) < fabs(best - 0.5) &&
            fflowi_tile_distance(s->dim, tile, fflowi_between(from, to, t)) <= s->slack)
            best = t;
    }
    fflowi_edge_crossing crossing = {best < 0.5 ? a : b, best < 0.5 ? b : a,
                                     fflowi_min(best, 1 - best)};
    FFLOWI_GROW(c->editor->ctx, c->crossings, fflowi_edge_crossing, (size_t)c->crossing_count + 1);
    c->crossings[c->crossing_count] = crossing;
    c->crossing_count += best > 0;
    return FFLOW_OK;
}

/* Tries each edge from v to a later vertex that is near the sheet too. */
static fflow_status fflowi_cross_edges_at(fflowi_conformer *c, int v)
{
    fflowi_editor *e = c->editor;
    int count = 0;
    for (int link = e->points[v].star; link >= 0; link = fflowi_star_next(e, link))
        for (int k = 0; k <= e->dim; ++k) {
            int other = e->elements[link / 4].corners[k];
            if (other <= v || e->points[other].state == FFLOWI_FAR_VERTEX ||
                fflowi_find(e->stack, count, other) >= 0)
                continue;
            FFLOWI_GROW(e->ctx, e->stack, int, count + 1);
            e->stack[count++] = other;
            if (e->points[v].state == FFLOWI_NEAR_VERTEX ||
                e->points[other].state == FFLOWI_NEAR_VERTEX)
                FFLOWI_TRY(fflowi_cross_edge(c, v, other));
        }
    return FFLOW_OK;
}

static bool fflowi_still_crosses(const fflowi_conformer *c, const fflowi_edge_crossing *x)
{
    return c->editor->points[x->a].state == FFLOWI_NEAR_VERTEX &&
           c->editor->points[x->b].state == FFLOWI_NEAR_VERTEX;
}

static bool fflowi_try_allowed_move(const fflowi_conformer *c, int v, fflowi_vec step)
{
    fflowi_restraints r = fflowi_restraints_at(&c->snapper, v);
    fflowi_vec allowed = fflowi_allowed_part(&r, step);
    return fflowi_distance_squared(allowed, step) <= 1e-18 * fflowi_dot(step, step) &&
           fflowi_try_move(&c->snapper, v, allowed, FFLOWI_KEPT_SHARE);
}

/* The nearest first, since each slide leaves less room for the next. A vertex on earlier sheets
 * slides only towards another on them. */
static void fflowi_slide_ends(fflowi_conformer *c)
{
    const fflowi_point *points = c->editor->points;
    for (int pass = 1; pass <= 6; ++pass)
        for (int i = 0; i < c->crossing_count; ++i) {
            const fflowi_edge_crossing *x = &c->crossings[i];
            if (ceil(6 * x->t / FFLOWI_SLIDE) == pass && fflowi_still_crosses(c, x) &&
                !(points[x->a].sheets & ~points[x->b].sheets) &&
                fflowi_try_allowed_move(
                    c, x->a, fflowi_scale(x->t, fflowi_sub(points[x->b].x, points[x->a].x))))
                fflowi_settle(c, x->a);
        }
    for (int i = 0; i < c->crossing_count; ++i)
        if (c->crossings[i].t < FFLOWI_NEAR_END && fflowi_still_crosses(c, &c->crossings[i]))
            fflowi_settle(c, c->crossings[i].a);
}

/* Conforms the pieces of these base cells to the current sheet. */
static fflow_status fflowi_conform_sheet(fflowi_conformer *c, const int *origins, int count)
{
    fflowi_editor *e = c->editor;
    c->vertex_count = c->crossing_count = 0;
    for (int i = 0; i < count; ++i)
        for (int cell = origins[i]; cell >= 0; cell = e->elements[cell].tie) {
            FFLOWI_GROW(e->ctx, c->vertices, int, (size_t)c->vertex_count + FFLOWI_MAX_CORNERS);
            for (int k = 0; k <= e->dim; ++k) {
                int v = c->vertices[c->vertex_count] = e->elements[cell].corners[k];
                c->vertex_count += e->points[v].state == FFLOWI_FAR_VERTEX;
                e->points[v].state = FFLOWI_NEAR_VERTEX;
            }
        }
    for (int i = 0; i < c->vertex_count; ++i)
        FFLOWI_TRY(fflowi_cross_edges_at(c, c->vertices[i]));
    fflowi_slide_ends(c);
    for (int i = 0; i < c->crossing_count; ++i) {
        const fflowi_edge_crossing *x = &c->crossings[i];
        if (!fflowi_still_crosses(c, x))
            continue;
        FFLOWI_TRY(fflowi_split_edge(e, x->a, x->b, x->t));
        e->points[e->point_count - 1].sheets =
            (unsigned short)((e->points[x->a].sheets & e->points[x->b].sheets) |
                             fflowi_sheet_bit(c->sheet));
    }
    for (int i = 0; i < c->vertex_count; ++i)
        e->points[c->vertices[i]].state = FFLOWI_FAR_VERTEX;
    return FFLOW_OK;
}

/* The step from v to the nearest border or crease within `reach`, or zero. On a boundary, it goes
 * to where the ridge passes through that. */
static fflowi_vec fflowi_step_to_ridge(const fflowi_conformer *c, const fflowi_pieces *ridges,
                                       int v, double reach)
{
    fflowi_vec x = c->editor->points[v].x, best = fflowi_vec_of(0, 0, 0);
    fflowi_search search = fflowi_search_near(x, reach);
    fflowi_restraints r;
    FFLOWI_CLEAR(r);
    for (int item, seen = 0; (item = fflowi_search_next(ridges->tree, &search)) >= 0; ++seen) {
        const fflowi_plane *ends = ridges->walls + ridges->items[item].first;
        fflowi_vec along = fflowi_sub(ends[ridges->items[item].count - 1].point, ends[0].point);
        fflowi_vec step = fflowi_sub(ends[0].point, x);
        r = seen == 0 ? fflowi_restraints_at(&c->snapper, v) : r;
        fflowi_vec across = r.count > 0 && fabs(fflowi_dot(r.normals[0], fflowi_unit(along))) > 1e-3
                                ? r.normals[0]
                                : along;
        double t = c->editor->dim == 3 ? -fflowi_dot(step, across) / fflowi_dot(along, across) : 0;
        step = fflowi_step(step, fflowi_min(fflowi_max(t, 0), 1), along);
        if (fflowi_norm(step) < reach) {
            reach = fflowi_norm(step);
            best = step;
        }
    }
    return best;
}

static double fflowi_shortest_edge_at(const fflowi_editor *e, int v)
{
    double least = DBL_MAX;
    for (int link = e->points[v].star; link >= 0; link = fflowi_star_next(e, link))
        for (int k = 0; k <= e->dim; ++k) {
            int other = e->elements[link / 4].corners[k];
            if (other >= 0 && other != v)
                least =
                    fflowi_min(least, fflowi_distance_squared(e->points[v].x, e->points[other].x));
        }
    return sqrt(least);
}

/* Moves vertices of these cells onto the stretched ridges, so that borders and creases stay sharp.
 */
static void fflowi_follow_ridges(fflowi_conformer *c, const fflowi_pieces *ridges, const int *cells,
                                 int count)
{
    fflowi_editor *e = c->editor;
    for (int i = 0; i < count; ++i)
        for (int k = 0; k <= e->dim; ++k)
            e->points[e->elements[cells[i]].corners[k]].state = FFLOWI_NEAR_VERTEX;
    for (int pass = 0; pass < 2; ++pass)
        for (int v = 0; v < e->point_count; ++v) {
            if (e->points[v].state == FFLOWI_FAR_VERTEX)
                continue;
            double reach = 0.6 * fflowi_shortest_edge_at(e, v);
            fflowi_vec step = fflowi_step_to_ridge(c, ridges, v, reach);
            if (pass == 0 && fflowi_norm(step) > reach / 2)
                continue;
            e->points[v].state = FFLOWI_FAR_VERTEX;
            e->points[v].is_pinned = fflowi_norm(step) > 0 && fflowi_try_allowed_move(c, v, step);
        }
}

/* The borders and creases, as a stretched, indexed scratch set. */
static fflow_status fflowi_list_ridges(const fflowi_conformer *c, fflowi_pieces **result)
{
    const fflowi_surfaces *s = c->surfaces;
    fflow_context *ctx = c->editor->ctx;
    fflowi_pieces *ridges = *result = fflowi_pieces_create(ctx, s->dim);
    FFLOWI_NEED(ridges);
    for (const fflowi_tile *tile = s->tiles; tile < s->tiles + s->count; ++tile)
        for (int k = 0; (tile->borders | tile->creases) >> k; ++k) {
            fflowi_vec ends[2] = {
                fflowi_stretched(tile->corner[k], c->editor->stretch),
                fflowi_stretched(fflowi_ridge_end(s->dim, tile, k), c->editor->stretch)};
            if ((tile->borders | tile->creases) >> k & 1 && !s->sheets[tile->sheet].is_cut &&
                !s->sheets[tile->sheet].is_extruded)
                FFLOWI_TRY(fflowi_pieces_add(ctx, ridges, ends, s->dim - 1, 0, 0));
        }
    return fflowi_pieces_index(ctx, ridges, &c->editor->extent);
}

/* Lists the base cells that each sheet may touch, as scratch. */
static fflow_status fflowi_list_cells_by_sheet(fflow_context *ctx, const fflowi_surfaces *s,
                                               const fflow_mesh *mesh, fflowi_lists *lists)
{
    int *sheets = FFLOWI_NEW_RAW(ctx, NULL, int, 64), *cells = FFLOWI_NEW_RAW(ctx, NULL, int, 64);
    int *last = FFLOWI_NEW(ctx, NULL, int, s->sheet_count), count = 0;
    FFLOWI_NEED(sheets && cells && last);
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        fflowi_simplex simplex = fflowi_cell_simplex(mesh, cell);
        fflowi_search search = fflowi_search_in(fflowi_simplex_span(&simplex));
        for (int item, found = 0;
             found < s->sheet_count && (item = fflowi_search_next(s->tree, &search)) >= 0;) {
            int sheet = s->tiles[item].sheet;
            if (last[sheet] == cell + 1 || !fflowi_may_touch(s, item, &simplex, &search.span))
                continue;
            FFLOWI_GROW(ctx, sheets, int, (size_t)count + 1);
            FFLOWI_GROW(ctx, cells, int, (size_t)count + 1);
            sheets[count] = sheet;
            cells[count++] = cell;
            last[sheet] = cell + 1;
            ++found;
        }
    }
    FFLOWI_TRY(fflowi_bucket(ctx, sheets, count, s->sheet_count, lists));
    for (int i = 0; i < count; ++i)
        lists->items[i] = cells[lists->items[i]];
    return FFLOW_OK;
}

/* Conforms a freshly opened editor. `cells` are those of each sheet. */
static fflow_status fflowi_conform(const fflowi_snapper *snapper, const fflowi_surfaces *s,
                                   const fflowi_lists *cells)
{
    fflowi_editor *e = snapper->editor;
    fflowi_conformer c = {s,
                          *snapper,
                          e,
                          0,
                          FFLOWI_NEW_RAW(e->ctx, NULL, int, 64),
                          0,
                          FFLOWI_NEW_RAW(e->ctx, NULL, fflowi_edge_crossing, 64),
                          0};
    fflowi_pieces *ridges;
    FFLOWI_NEED(c.vertices && c.crossings);
    FFLOWI_TRY(fflowi_list_ridges(&c, &ridges));
    if (ridges->count > 0)
        fflowi_follow_ridges(&c, ridges, cells->items, cells->starts[s->sheet_count]);
    for (c.sheet = 0; c.sheet < s->sheet_count; ++c.sheet)
        FFLOWI_TRY(fflowi_conform_sheet(&c, cells->items + cells->starts[c.sheet],
                                        cells->starts[c.sheet + 1] - cells->starts[c.sheet]));
    return FFLOW_OK;
}

/* ---- src/mesh/surfaces/stitch.h ---- */
/* Finds which tiles of a drawing belong together, whatever their order and winding.
 *
 * Corners are the same if their coordinates are. They are compared by 64-bit hashes, and a ridge or
 * a tile by the sum of its corners'. */

#define FFLOWI_CREASE 0.85 /* the cosine of a bend, of 32 degrees, that the mesh should follow */

typedef struct fflowi_stitching {
    int dim, count;
    fflowi_tile *tiles;
    int *mates;  /* [count * dim] the ridge that each is joined to, or -1 */
    int *sheets; /* [2 count] sets, in which 2 i is tile i and 2 i + 1 its reverse */
    int *bodies; /* [count] sets of tiles that share ridges at all, as branches do */
} fflowi_stitching;

typedef struct fflowi_key_slot {
    uint32_t check;
    int item; /* from 1 */
} fflowi_key_slot;

typedef struct fflowi_key_table {
    fflowi_key_slot *slots;
    size_t size;
} fflowi_key_table;

static inline uint64_t fflowi_point_key(fflowi_vec x)
{
    uint64_t key = 0, bits;
    for (int i = 0; i < 3; ++i) {
        double value = x.at[i] == 0 ? 0 : x.at[i];
        memcpy(&bits, &value, sizeof bits);
        key = (key ^ bits ^ bits >> 32) * UINT64_C(0x9E3779B97F4A7C15);
        key = (key ^ key >> 29) * UINT64_C(0xBF58476D1CE4E5B9);
        key ^= key >> 32;
    }
    return key;
}

/* Files an item under a key. Returns the one that was there, or -1. */
static inline int fflowi_swap_key(const fflowi_key_table *table, uint64_t key, int item)
{
    size_t place = (size_t)((key >> 32) * table->size >> 32);
    while (table->slots[place].item && table->slots[place].check != (uint32_t)key)
        place = place + 1 < table->size ? place + 1 : 0;
    int earlier = table->slots[place].item - 1;
    table->slots[place].check = (uint32_t)key;
    table->slots[place].item = item + 1;
    return earlier;
}

static inline bool fflowi_is_corner_of(const fflowi_tile *tile, fflowi_vec x)
{
    return fflowi_distance_squared(tile->corner[0], x) == 0 ||
           fflowi_distance_squared(tile->corner[1], x) == 0 ||
           fflowi_distance_squared(tile->corner[2], x) == 0;
}

static int fflowi_shared_corner_count(const fflowi_tile *a, const fflowi_tile *b)
{
    return fflowi_is_corner_of(a, b->corner[0]) + fflowi_is_corner_of(a, b->corner[1]) +
           fflowi_is_corner_of(a, b->corner[2]);
}

/* Whether two tiles that share a ridge are wound the same way. */
static bool fflowi_windings_agree(const fflowi_stitching *s, int a, int b)
{
    if (s->dim == 2)
        return a % 2 != b % 2;
    return fflowi_distance_squared(s->tiles[a / 3].corner[a % 3], s->tiles[b / 3].corner[b % 3]) >
           0;
}

/* The cosine of the bend at a shared ridge: 1 if flat, and -1 if folded back. */
static double fflowi_bend(const fflowi_stitching *s, int a, int b)
{
    const fflowi_tile *first = &s->tiles[a / s->dim], *second = &s->tiles[b / s->dim];
    fflowi_vec m = fflowi_tile_normal(s->dim, first), n = fflowi_tile_normal(s->dim, second);
    bool agrees = fflowi_windings_agree(s, a, b) == (first->is_reversed == second->is_reversed);
    return (agrees ? 1 : -1) * fflowi_dot(m, n) / (fflowi_norm(m) * fflowi_norm(n));
}

/* Drops the triangles that repeat earlier ones. Chains the ridges at each place: earlier[ridge] is
 * the one before it, or -1. */
static void fflowi_chain_ridges(fflowi_stitching *s, const fflowi_key_table *table, int *earlier)
{
    int dim = s->dim, count = 0;
    for (int i = 0; i < s->count; ++i) {
        const fflowi_tile *tile = &s->tiles[i];
        uint64_t keys[3] = {fflowi_point_key(tile->corner[0]), fflowi_point_key(tile->corner[1]),
                            dim == 3 ? fflowi_point_key(tile->corner[2]) : 0};
        bool is_copy = false;
        for (int k = 0; k < dim && !is_copy; ++k) {
            uint64_t key = dim == 3 ? keys[k] + keys[(k + 1) % 3] : keys[k];
            int before = earlier[count * dim + k] = fflowi_swap_key(table, key, count * dim + k);
            for (int r = before, tries = 0; dim == 3 && k == 0 && r >= 0 && tries < 16;
                 r = earlier[r], ++tries)
                is_copy |= fflowi_shared_corner_count(&s->tiles[r / 3], tile) == 3;
            if (is_copy)
                fflowi_swap_key(table, key, before);
        }
        if (!is_copy)
            s->tiles[count++] = *tile;
    }
    s->count = count;
}

/* Two tiles alone at a ridge are joined unless one is folded back on the other. Of more, those are
 * that run straight on as they are wound. */
static void fflowi_mate_ridge(fflowi_stitching *s, const int *earlier, int ridge, bool is_last)
{
    bool is_pair = is_last && earlier[earlier[ridge]] < 0;
    s->tiles[ridge / s->dim].is_crowded |= !is_pair;
    s->tiles[earlier[ridge] / s->dim].is_crowded |= !is_pair;
    fflowi_sets_join(s->bodies, ridge / s->dim, earlier[ridge] / s->dim);
    for (int other = earlier[ridge], tries = 0; other >= 0 && s->mates[ridge] < 0 && tries < 16;
         other = earlier[other], ++tries) {
        double bend = fflowi_bend(s, ridge, other);
        bool agrees = fflowi_windings_agree(s, ridge, other);
        if (s->mates[other] >= 0 || !(is_pair ? bend > -0.9999 : agrees && bend > FFLOWI_CREASE))
            continue;
        s->mates[ridge] = other;
        s->mates[other] = ridge;
        for (int k = 0; k < 2; ++k)
            fflowi_sets_join(s->sheets, ridge / s->dim * 2 + k, other / s->dim * 2 + (k ^ !agrees));
        if (bend < FFLOWI_CREASE)
            s->tiles[ridge / s->dim].creases |= (unsigned char)(1 << ridge % s->dim);
    }
}

/* Fills the scratch arrays, and turns each tile the way of its sheet's first, which is its `sheet`
 * for now. */
static fflow_status fflowi_stitch(fflow_context *ctx, fflowi_stitching *s)
{
    int dim = s->dim;
    fflowi_key_table table = {NULL, (size_t)s->count * (size_t)dim * 5 / 4 + 1};
    int *earlier = FFLOWI_NEW_RAW(ctx, NULL, int, s->count *dim);
    table.slots = FFLOWI_NEW(ctx, NULL, fflowi_key_slot, table.size);
    FFLOWI_NEED(earlier && table.slots);
    fflowi_chain_ridges(s, &table, earlier);
    fflow_free(ctx, table.slots);
    bool *is_followed = FFLOWI_NEW(ctx, earlier, bool, s->count *dim);
    s->mates = FFLOWI_NEW_RAW(ctx, NULL, int, s->count *dim);
    s->sheets = fflowi_sets_create(ctx, NULL, 2 * s->count);
    s->bodies = fflowi_sets_create(ctx, NULL, s->count);
    FFLOWI_NEED(is_followed && s->mates && s->sheets && s->bodies);
    fflowi_fill(s->mates, s->count * dim, -1);
    for (int ridge = s->count * dim - 1; ridge >= 0; --ridge)
        if (earlier[ridge] >= 0) {
            is_followed[earlier[ridge]] = true;
            fflowi_mate_ridge(s, earlier, ridge, !is_followed[ridge]);
        }
    for (int i = 0; i < s->count; ++i) {
        int root = fflowi_sets_root(s->sheets, 2 * i);
        s->tiles[i].is_reversed = root % 2;
        s->tiles[i].sheet = root / 2;
        for (int k = 0; k < dim; ++k)
            s->tiles[i].borders |= (unsigned char)((s->mates[i * dim + k] < 0) << k);
    }
    fflow_free(ctx, earlier);
    return FFLOW_OK;
}

/* ---- src/mesh/surfaces/label.h ---- */
/* Decides which faces stand for the sheets: those where the path from a point in one cell, through
 * a point on the face, to a point in the next cell crosses one.
 *
 * Any way through the cells is then a path in space. So if the sheets seal, so do their faces,
 * however roughly the mesh follows them. The points are off centre, where no lattice can put a
 * ridge. */

/* A path through a tile. */
typedef struct fflowi_passage {
    const fflowi_tile *tile;
    fflowi_vec normal;
    double t;        /* 0 and 2 in the cells, and 1 on the face */
    bool is_forward; /* from the sheet's back to its front */
} fflowi_passage;

/* A face's source, until the editor is closed. */
typedef struct fflowi_label {
    int part;
    double weight;
} fflowi_label;

typedef struct fflowi_labeller {
    const fflowi_surfaces *surfaces;
    fflowi_editor *editor;
    const int *groups; /* by a sheet's owner */
    int *sheet_counts; /* [base cells] how many sheets came near */
    bool *is_met;      /* [sheets] */
    bool is_approximate;
    fflowi_passage *passages;
    fflowi_label *labels;
    int passage_count, label_count;
} fflowi_labeller;

static fflowi_simplex fflowi_true_simplex(const fflowi_editor *e, const fflowi_element *element)
{
    return fflowi_simplex_stretched(fflowi_element_simplex(e, element), e->shrink);
}

static fflowi_vec fflowi_inner_point(const fflowi_editor *e, const fflowi_element *element)
{
    fflowi_simplex s = fflowi_true_simplex(e, element);
    double share = 1.0 / s.count,
           weights[FFLOWI_MAX_CORNERS] = {0, share + 0.00731843, share - 0.00457129,
                                          share + 0.00126317};
    return fflowi_simplex_point(&s, weights);
}

static fflow_status fflowi_list_passages(fflowi_labeller *l, fflowi_vec from, fflowi_vec to,
                                         int leg)
{
    const fflowi_surfaces *s = l->surfaces;
    fflowi_search search = fflowi_search_along(from, to);
    for (const fflowi_tile *tile; (tile = fflowi_next_tile_along(s, &search));) {
        fflowi_plane plane = {tile->corner[0], fflowi_tile_normal(s->dim, tile)};
        /* One loop, so that the face's point is rounded alike on both legs. */
        double heights[2];
        for (int k = 0; k < 2; ++k)
            heights[k] = fflowi_height(&plane, k == leg ? from : to);
        if ((heights[0] >= 0) == (heights[1] >= 0) ||
            !fflowi_line_meets_tile(s->dim, &search, tile))
            continue;
        fflowi_passage passage = {tile, fflowi_unit(plane.normal),
                                  leg + heights[leg] / (heights[leg] - heights[!leg]),
                                  heights[leg] < 0};
        FFLOWI_GROW(l->editor->ctx, l->passages, fflowi_passage, (size_t)l->passage_count + 1);
        l->passages[l->passage_count++] = passage;
    }
    return FFLOW_OK;
}

/* A path that dips through a sheet and comes back has not crossed it. One through both walls of a
 * thin fold has, twice. */
static bool fflowi_is_dip(const fflowi_passage *a, const fflowi_passage *b)
{
    return a->tile->sheet == b->tile->sheet && a->is_forward != b->is_forward &&
           fflowi_dot(a->normal, b->normal) > -0.7;
}

/* The front and back of a doubled surface, divided into different triangles. */
static bool fflowi_is_copy(const fflowi_surfaces *s, const fflowi_passage *a,
                           const fflowi_passage *b)
{
    return s->dim == 3 && a->tile < b->tile &&
           s->sheets[a->tile->sheet].owner == s->sheets[b->tile->sheet].owner &&
           fabs(fflowi_dot(a->normal, b->normal)) > 0.9 &&
           ((fabs(a->t - b->t) < 1e-6 && a->tile->sheet != b->tile->sheet) ||
            (a->tile->is_crowded && fflowi_dot(a->normal, b->normal) < 0 &&
             fflowi_shared_corner_count(a->tile, b->tile) == 2));
}

/* Where sheets meet, a dip through one may be the way round another that ends on it, so it counts.
 */
static void fflowi_weed_passages(fflowi_labeller *l, bool is_junction)
{
    fflowi_passage *p = l->passages;
    for (int i = 0; i < l->passage_count; ++i)
        for (int j = 0; j < l->passage_count && p[i].tile; ++j) {
            if (j == i || !p[j].tile)
                continue;
            bool is_dip = fflowi_is_dip(&p[i], &p[j]);
            if (is_dip || fflowi_is_copy(l->surfaces, &p[i], &p[j]))
                p[j].tile = NULL;
            if (is_dip && !is_junction)
                p[i].tile = NULL;
        }
}

/* A face that is a step on the way stands for its shadow on the sheet: its weight is their cosine.
 * One with every corner on the sheet stands for the patch that it spans. */
static fflow_status fflowi_add_label(fflowi_labeller *l, fflowi_element face, fflowi_vec behind,
                                     const fflowi_passage *p)
{
    fflowi_editor *e = l->editor;
    const fflowi_sheet *sheet = &l->surfaces->sheets[p->tile->sheet];
    fflowi_simplex s = fflowi_true_simplex(e, &face);
    fflowi_vec normal = fflowi_unit(fflowi_simplex_normal(&s));
    fflowi_plane plane = {p->tile->corner[0], p->normal};
    bool is_spanning = true, is_flush = true;
    for (int k = 0; k < e->dim; ++k) {
        is_spanning &= (e->points[face.corners[k]].sheets & fflowi_sheet_bit(p->tile->sheet)) != 0;
        is_flush &= fabs(fflowi_height(&plane, s.corner[k])) <= 100 * l->surfaces->slack;
    }
    double cosine = fabs(fflowi_dot(normal, p->normal));
    fflowi_label label = {p->tile->part, is_flush || (is_spanning && cosine > FFLOWI_CREASE)
                                             ? 1
                                             : fflowi_max(cosine, 1e-3)};
    l->is_approximate |= !is_flush || !(sheet->is_cut || sheet->is_extruded);
    l->is_met[p->tile->sheet] = true;
    if ((fflowi_dot(normal, fflowi_sub(s.corner[0], behind)) > 0) != p->is_forward)
        fflowi_flip_face(face.corners);
    FFLOWI_GROW(e->ctx, l->labels, fflowi_label, (size_t)l->label_count + 1);
    l->labels[l->label_count++] = label;
    return fflowi_editor_add(e, face.corners, e->dim, -l->label_count, l->groups[sheet->owner]);
}

/* The cell across a face, or -1.  */
static int fflowi_cell_across(const fflowi_editor *e, int cell, const fflowi_element *face)
{
    for (int link = e->points[face->corners[0]].star; link >= 0; link = fflowi_star_next(e, link)) {
        const fflowi_element *other = &e->elements[link / 4];
        if (link / 4 != cell && fflowi_is_cell(e, other) &&
            fflowi_has_corner(other, face->corners[1]) &&
            fflowi_has_corner(other, face->corners[e->dim - 1]))
            return link / 4;
    }
    return -1;
}

/* Whether other sheets, or exact faults, come near a face. */
static bool fflowi_is_junction(const fflowi_labeller *l, const int *cells,
                               const fflowi_element *face)
{
    const fflowi_editor *e = l->editor;
    bool is = l->sheet_counts[e->elements[cells[0]].origin] > 1 ||
              l->sheet_counts[e->elements[cells[1]].origin] > 1;
    for (int link = e->points[face->corners[0]].star; link >= 0; link = fflowi_star_next(e, link)) {
        const fflowi_element *other = &e->elements[link / 4];
        is |= !fflowi_is_cell(e, other) && other->tie >= 0 && other->origin >= 0;
    }
    return is;
}

static fflow_status fflowi_label_face(fflowi_labeller *l, const int *cells, fflowi_element face)
{
    const fflowi_editor *e = l->editor;
    fflowi_vec start = fflowi_inner_point(e, &e->elements[cells[0]]),
               middle = fflowi_inner_point(e, &face);
    l->passage_count = 0;
    FFLOWI_TRY(fflowi_list_passages(l, start, middle, 0));
    FFLOWI_TRY(fflowi_list_passages(l, middle, fflowi_inner_point(e, &e->elements[cells[1]]), 1));
    if (l->passage_count > 1)
        fflowi_weed_passages(l, fflowi_is_junction(l, cells, &face));
    for (int i = 0; i < l->passage_count; ++i)
        if (l->passages[i].tile)
            FFLOWI_TRY(fflowi_add_label(l, face, start, &l->passages[i]));
    return FFLOW_OK;
}

static bool fflowi_may_touch_any(const fflowi_surfaces *s, fflowi_simplex cell)
{
    fflowi_search search = fflowi_search_in(fflowi_simplex_span(&cell));
    for (int item; (item = fflowi_search_next(s->tree, &search)) >= 0;)
        if (fflowi_may_touch(s, item, &cell, &search.span))
            return true;
    return false;
}

static fflow_status fflowi_label_faces(fflowi_labeller *l)
{
    fflowi_editor *e = l->editor;
    int count = e->element_count;
    bool *is_near = FFLOWI_NEW(e->ctx, NULL, bool, count);
    FFLOWI_NEED(is_near);
    for (int cell = 0; cell < count; ++cell)
        is_near[cell] =
            fflowi_is_cell(e, &e->elements[cell]) &&
            fflowi_may_touch_any(l->surfaces, fflowi_true_simplex(e, &e->elements[cell]));
    for (int cell = 0; cell < count; ++cell)
        for (int k = 0; is_near[cell] && k <= e->dim; ++k) {
            fflowi_element face = e->elements[cell];
            face.corners[k] = face.corners[e->dim];
            face.corners[e->dim] = -1;
            int cells[2] = {cell, fflowi_cell_across(e, cell, &face)};
            if (cells[1] >= 0 && (cells[1] > cell || !is_near[cells[1]]))
                FFLOWI_TRY(fflowi_label_face(l, cells, face));
        }
    return FFLOW_OK;
}

/* Gives the faces of a closed editor their parts and weights. */
static fflow_status fflowi_apply_labels(fflow_context *ctx, const fflowi_label *labels,
                                        fflowi_topology *topology)
{
    size_t count = 0;
    for (int g = 0; g < topology->mesh.group_count; ++g)
        count += topology->groups[g].kind == FFLOW_FACES ? (size_t)topology->groups[g].count : 0;
    double *weights = FFLOWI_NEW_RAW(ctx, topology, double, count);
    FFLOWI_NEED(weights);
    for (int g = 0; g < topology->mesh.group_count; ++g) {
        int *sources = topology->faces[g].sources;
        topology->faces[g].weights = weights;
        for (int i = 0; topology->groups[g].kind == FFLOW_FACES && i < topology->groups[g].count;
             ++i) {
            *weights++ = sources[i] < 0 ? labels[-1 - sources[i]].weight : 1;
            sources[i] = sources[i] < 0 ? labels[-1 - sources[i]].part : sources[i];
        }
    }
    return FFLOW_OK;
}

/* A scratch mesh that follows the sheets, with their faces in groups[owner]. The base's last group
 * holds faces that are only to stay in place, and is left out. Sets is_met[sheet]. */
static fflow_status fflowi_embed_sheets(fflow_context *ctx, const fflowi_topology *base,
                                        const fflowi_fixtures *fixtures, const fflowi_surfaces *s,
                                        const int *groups, bool *is_met, fflowi_topology **result)
{
    fflowi_snapper snapper;
    fflowi_lists cells;
    FFLOWI_TRY(fflowi_list_cells_by_sheet(ctx, s, &base->mesh, &cells));
    FFLOWI_TRY(fflowi_snapper_open(ctx, base, fixtures, &snapper));
    fflowi_editor *e = snapper.editor;
    fflowi_labeller l = {s,
                         e,
                         groups,
                         FFLOWI_NEW(ctx, e, int, base->mesh.cell_count),
                         NULL,
                         false,
                         FFLOWI_NEW_RAW(ctx, e, fflowi_passage, 8),
                         FFLOWI_NEW_RAW(ctx, NULL, fflowi_label, 64),
                         0,
                         0};
    FFLOWI_NEED(l.sheet_counts && l.passages && l.labels);
    l.is_met = is_met;
    for (int i = 0; i < cells.starts[s->sheet_count]; ++i)
        ++l.sheet_counts[cells.items[i]];
    for (int i = base->mesh.cell_count; i < e->element_count; ++i)
        if (e->elements[i].tie == base->mesh.group_count - 1)
            e->elements[i].tie = FFLOWI_OPEN_SURFACE;
    FFLOWI_TRY(fflowi_conform(&snapper, s, &cells));
    FFLOWI_TRY(fflowi_label_faces(&l));
    FFLOWI_TRY(fflowi_editor_close(e, NULL, 0, result));
    --(*result)->mesh.group_count;
    (*result)->is_approximate |= l.is_approximate;
    return fflowi_apply_labels(ctx, l.labels, *result);
}

/* ---- src/mesh/surfaces/facets.h ---- */
/* Merges triangles that lie in one plane into the convex polygon that they fill, if there is one.
 */

#define FFLOWI_HULL_ROOM (2 * FFLOWI_MAX_PIECE_CORNERS)

typedef struct fflowi_facet {
    const fflowi_stitching *stitching;
    const int *tiles, *labels; /* its tiles, and for every tile the facet that it is in */
    int tile_count;
    double tolerance;
    /* Found: */
    fflowi_plane plane;
    double warp; /* how far its corners are from the plane */
    fflowi_vec corners[FFLOWI_HULL_ROOM];
    int count;
} fflowi_facet;

/* The ridge at a place in the facet's list of them, if it is on the facet's border; else NULL. */
static const fflowi_tile *fflowi_facet_border(const fflowi_facet *f, int place)
{
    int tile = f->tiles[place / 3], mate = f->stitching->mates[tile * 3 + place % 3];
    return mate < 0 || f->labels[mate / 3] != f->labels[tile] ? &f->stitching->tiles[tile] : NULL;
}

/* The plane through the centroid, across the summed normals. */
static void fflowi_fit_plane(fflowi_facet *f)
{
    const fflowi_tile *tiles = f->stitching->tiles, *first = &tiles[f->tiles[0]];
    fflowi_vec normal = fflowi_vec_of(0, 0, 0), moment = normal;
    double area = 0;
    for (int i = 0; i < f->tile_count; ++i) {
        const fflowi_tile *tile = &tiles[f->tiles[i]];
        fflowi_vec own = fflowi_tile_normal(3, tile);
        double weight = fflowi_norm(own);
        normal = fflowi_step(normal, fflowi_dot(own, normal) < 0 ? -1 : 1, own);
        area += weight;
        for (int k = 0; k < 3; ++k)
            moment = fflowi_step(moment, weight, fflowi_sub(tile->corner[k], first->corner[0]));
    }
    f->plane.point = fflowi_step(first->corner[0], 1 / (3 * area), moment);
    f->plane.normal = fflowi_unit(normal);
    f->warp = 0;
    for (int i = 0; i < 3 * f->tile_count && f->warp <= f->tolerance; ++i)
        f->warp = fflowi_max(f->warp,
                             fabs(fflowi_height(&f->plane, tiles[f->tiles[i / 3]].corner[i % 3])));
}

/* The plane along the line from a to b, which faces to its right. */
static fflowi_plane fflowi_facet_wall(const fflowi_facet *f, fflowi_vec a, fflowi_vec b)
{
    fflowi_plane wall = {a, fflowi_unit(fflowi_cross(fflowi_sub(b, a), f->plane.normal))};
    return wall;
}

/* Finds the border's corner that is farthest beyond a wall. Returns how far. */
static double fflowi_farthest_corner(const fflowi_facet *f, fflowi_plane wall, fflowi_vec *x)
{
    double farthest = -DBL_MAX;
    for (int place = 0; place < 3 * f->tile_count; ++place) {
        const fflowi_tile *tile = fflowi_facet_border(f, place);
        for (int k = place; tile && k < place + 2; ++k)
            if (fflowi_height(&wall, tile->corner[k % 3]) > farthest) {
                *x = tile->corner[k % 3];
                farthest = fflowi_height(&wall, *x);
            }
    }
    return farthest;
}

/* Quickhull, from the two ends along any direction. Returns whether the hull has few corners. */
static bool fflowi_find_hull(fflowi_facet *f)
{
    const fflowi_vec *first = f->stitching->tiles[f->tiles[0]].corner;
    fflowi_vec *c = f->corners, x = first[0];
    c[0] = c[1] = x;
    for (f->count = 0; f->count < 2; ++f->count)
        fflowi_farthest_corner(f, fflowi_facet_wall(f, first[f->count], first[!f->count]),
                               &c[f->count]);
    for (int k = 0; k < f->count;) {
        if (fflowi_farthest_corner(f, fflowi_facet_wall(f, c[k], c[(k + 1) % f->count]), &x) <=
            f->tolerance) {
            ++k;
            continue;
        }
        if (f->count == FFLOWI_HULL_ROOM)
            return false;
        memmove(c + k + 2, c + k + 1, (size_t)(f->count++ - k - 1) * sizeof *c);
        c[k + 1] = x;
    }
    /* A tie may have been settled for the middle of a side. */
    for (int k = f->count - 1; k >= 0 && f->count > 2; --k) {
        fflowi_plane wall =
            fflowi_facet_wall(f, c[(k + f->count - 1) % f->count], c[(k + 1) % f->count]);
        if (fflowi_height(&wall, c[k]) <= f->tolerance)
            memmove(c + k, c + k + 1, (size_t)(--f->count - k) * sizeof *c);
    }
    return f->count > 2 && f->count <= FFLOWI_MAX_PIECE_CORNERS;
}

/* Whether the facet has no hole, slit or bay. */
static bool fflowi_fills_hull(const fflowi_facet *f)
{
    for (int place = 0; place < 3 * f->tile_count; ++place) {
        const fflowi_tile *tile = fflowi_facet_border(f, place);
        bool is_on_hull = !tile;
        for (int k = 0; k < f->count && !is_on_hull; ++k)
            is_on_hull = fflowi_segment_distance(f->corners[k], f->corners[(k + 1) % f->count],
                                                 fflowi_between(tile->corner[place % 3],
                                                                tile->corner[(place + 1) % 3],
                                                                0.5)) <= 3 * f->tolerance;
        if (!is_on_hull)
            return false;
    }
    return true;
}

/* Moves a corner onto the plane, but not off a side of the box, where that would open a gap. */
static bool fflowi_flatten_corner(const fflowi_facet *f, const fflow_box *box, fflowi_vec *x)
{
    fflowi_vec direction = f->plane.normal;
    double height = fflowi_height(&f->plane, *x);
    for (int i = 0; i < 3; ++i)
        if (fflowi_min(fabs(x->at[i] - box->lower[i]), fabs(x->at[i] - box->upper[i])) <
            20 * f->warp)
            direction.at[i] = 0;
    double rate = fflowi_dot(direction, f->plane.normal);
    if (rate > 0.01)
        *x = fflowi_step(*x, -height / rate, direction);
    return rate > 0.01;
}

/* Finds the polygon. Returns whether there is one. Below `rounding`, a warp is none. */
static bool fflowi_merge_facet(fflowi_facet *f, const fflow_box *box, double rounding)
{
    fflowi_fit_plane(f);
    bool is_merged = f->warp <= f->tolerance && fflowi_find_hull(f) && fflowi_fills_hull(f);
    for (int k = 0; is_merged && f->warp > rounding && k < f->count; ++k)
        is_merged = fflowi_flatten_corner(f, box, &f->corners[k]);
    return is_merged;
}

/* ---- src/mesh/surfaces/sort.h ---- */
/* Sorts a drawing's bodies, its sets of connected tiles, by how each goes into the mesh:
 *
 *   a plane polygon, or a polyline of long segments    exact pieces
 *   triangles that fill a plane, convex polygon        that polygon, as an exact piece
 *   a few plane facets at clear angles                 sheets, whose facets are cut in exactly
 *   anything else                                      sheets
 */

#define FFLOWI_MAX_FACETS 64
#define FFLOWI_CLEAR_BEND 0.9998 /* the cosine of a degree; gentler bends would leave slivers */
#define FFLOWI_FINE_SEGMENTS 32  /* a polyline of fewer is always exact */

typedef struct fflowi_sorter {
    fflowi_drawing drawing; /* checked; a trace in plan if its dim is below the extent's */
    int owner;
    const fflow_box *extent;
    double cell_size;   /* a polyline is fine if its segments are under an eighth of this */
    bool has_part_data; /* so parts cannot be merged */
    bool is_extruded;
    fflowi_surfaces *surfaces;
    fflowi_pieces *exact;
    bool is_approximate; /* set if a piece is not quite what was drawn */

    double precision, gap; /* of the coordinates; what that could leave beside a boundary */
 fflowi_stitching stitching;
    bool *is_exact; /* [parts] */
} fflowi_sorter;

/* The most that rounding, to so many decimals or to single precision, has moved a coordinate. */
static double fflowi_guess_precision(const double *x, int count)
{
    double step = 1, largest = 0;
    bool is_single = true;
    for (int i = 0; i < count; ++i)
        largest = fflowi_max(largest, fabs(x[i]));
    for (int i = 0; i < count && (is_single || step > 1e-9 * largest); ++i) {
        is_single = is_single && largest < FLT_MAX && fabs((float)x[i] - x[i]) <= 5e-9 * fabs(x[i]);
        while (step > 1e-9 * largest && fabs(x[i] / step - floor(x[i] / step + 0.5)) > 1e-5)
            step /= 10;
    }
    return 0.51 * fflowi_max(step, is_single ? FLT_EPSILON * largest : 0);
}

/* A corner that only rounding keeps from a side of the domain is put on it, so that no gap opens.
 */
static fflow_status fflowi_add_tile(fflow_context *ctx, fflowi_sorter *s, fflowi_vec a,
                                    fflowi_vec b, fflowi_vec c, int part)
{
    fflowi_surfaces *all = s->surfaces;
    fflowi_tile tile = {{a, b, c}, part, 0, false, false, 0, 0};
    for (int k = 0; k < 3; ++k)
        for (int i = 0; i < all->dim; ++i) {
            double *x = &tile.corner[k].at[i], lower = s->extent->lower[i],
                   upper = s->extent->upper[i];
            double reach = fflowi_min(s->gap, 0.02 * (upper - lower));
            *x = fabs(*x - lower) <= reach ? lower : fabs(*x - upper) <= reach ? upper : *x;
        }
    fflowi_vec normal = fflowi_tile_normal(all->dim, &tile);
    double least = all->dim == 3 ? 1e-14 * fflowi_distance_squared(a, b) : 0;
    if (!(fflowi_dot(normal, normal) > least * least))
        return FFLOW_OK;
    FFLOWI_GROW(ctx, all->tiles, fflowi_tile, (size_t)all->count + 1);
    all->tiles[all->count++] = tile;
    return FFLOW_OK;
}

/* A polygon is divided the same way whichever corner and direction it is drawn from, so that a copy
 * of it is seen to be one. */
static fflow_status fflowi_tile_polygon(fflow_context *ctx, fflowi_sorter *s,
                                        const fflowi_vec *given, int count, fflowi_vec *corners,
                                        fflowi_pieces *work, int part)
{
    int first = 0;
    for (int k = 1; k < count; ++k)
        first = fflowi_point_key(given[k]) < fflowi_point_key(given[first]) ? k : first;
    bool is_back = fflowi_point_key(given[(first + 1) % count]) >
                   fflowi_point_key(given[(first + count - 1) % count]);
    for (int k = 0; k < count; ++k)
        corners[k] = given[(first + (is_back ? count - k : k)) % count];
    work->count = work->wall_count = 0;
    FFLOWI_TRY(fflowi_add_part(ctx, work, &s->drawing, corners, count, 0, part));
    for (int item = 0; item < work->count; ++item) {
        const fflowi_plane *walls = work->walls + work->items[item].first;
        for (int k = 2; k < work->items[item].count; ++k)
            FFLOWI_TRY(fflowi_add_tile(ctx, s, walls[0].point, walls[k - !is_back].point,
                                       walls[k - is_back].point, part));
    }
    return FFLOW_OK;
}

static fflow_status fflowi_tile_polyline(fflow_context *ctx, fflowi_sorter *s,
                                         const fflowi_vec *points, int count, int part)
{
    for (int k = 1; k < count; ++k) {
        fflowi_vec c[4] = {points[k - 1], points[k], points[k - 1], points[k]};
        if (s->extent->dim == 3) {
            fflowi_raise_segment(points[k - 1], points[k], s->extent, c);
            FFLOWI_TRY(fflowi_add_tile(ctx, s, c[0], c[2], c[3], part));
        }
        FFLOWI_TRY(fflowi_add_tile(ctx, s, c[0], c[1], c[2], part));
    }
    return FFLOW_OK;
}

static fflow_status fflowi_tile_drawing(fflow_context *ctx, fflowi_sorter *s)
{
    const fflow_shape *shape = s->drawing.shape;
    const double *points = shape->points;
    int dim = s->drawing.dim, part_count = fflowi_part_count(shape, dim);
    fflowi_pieces *work = fflowi_pieces_create(ctx, 3);
    fflowi_vec *c = FFLOWI_NEW_RAW(ctx, work, fflowi_vec, 4);
    FFLOWI_NEED(work && c);
    FFLOWI_GROW(ctx, s->surfaces->tiles, fflowi_tile,
                (size_t)s->surfaces->count + (size_t)part_count);
    for (int part = 0; part < part_count; ++part) {
        int size = fflowi_part_size(shape, dim, part);
        FFLOWI_GROW(ctx, c, fflowi_vec, 2 * (size_t)size);
        int count = fflowi_load_part(dim, points, size, c);
        FFLOWI_TRY(dim == 2 ? fflowi_tile_polyline(ctx, s, c, count, part)
                   : count == 3 && part_count > 1
                       ? fflowi_add_tile(ctx, s, c[0], c[1], c[2], part)
                       : fflowi_tile_polygon(ctx, s, c, count, c + size, work, part));
        points = FFLOWI_ROW(points, size, dim);
    }
    fflow_free(ctx, work);
    return FFLOW_OK;
}

/* ---- Each body ---- */

typedef enum fflowi_treatment {
    FFLOWI_AS_PIECES,
    FFLOWI_AS_CUT_SHEETS,
    FFLOWI_AS_SHEETS
} fflowi_treatment;

static fflowi_treatment fflowi_sort_polyline(const fflowi_sorter *s, const int *tiles, int count)
{
    double length = 0;
    for (int i = 0; i < count; ++i)
        length += fflowi_norm(fflowi_tile_normal(2, &s->stitching.tiles[tiles[i]]));
    if (count >= FFLOWI_FINE_SEGMENTS && length < count * s->cell_size / 8)
        return FFLOWI_AS_SHEETS;
    for (int i = 0; i < count; ++i)
        s->is_exact[s->stitching.tiles[tiles[i]].part] = true;
    return FFLOWI_AS_PIECES;
}

static fflowi_facet fflowi_facet_of(const fflowi_sorter *s, const int *tiles, int count,
                                    const int *labels, double tolerance)
{
    fflowi_facet facet;
    FFLOWI_CLEAR(facet);
    facet.stitching = &s->stitching;
    facet.tiles = tiles;
    facet.tile_count = count;
    facet.labels = labels;
    facet.tolerance = tolerance;
    return facet;
}

/* Lists a body's tiles facet by facet in `order`, and labels each with its facet's first tile.
 * Returns false at a gentle bend, or if there are too many. */
static bool fflowi_find_facets(const fflowi_sorter *s, const int *tiles, int count, int *labels,
                               int *order)
{
    const fflowi_stitching *st = &s->stitching;
    for (int i = 0, listed = 0, facet_count = 0; i < count; ++i) {
        if (labels[tiles[i]] >= 0)
            continue;
        order[listed++] = labels[tiles[i]] = tiles[i];
        for (int place = 3 * (listed - 1); place < 3 * listed; ++place) {
            int ridge = order[place / 3] * 3 + place % 3, mate = st->mates[ridge];
            double bend = mate < 0 ? 0 : fflowi_bend(st, ridge, mate);
            if (bend > FFLOWI_CLEAR_BEND && bend < 1 - 1e-14)
                return false;
            if (bend > FFLOWI_CLEAR_BEND && labels[mate / 3] < 0 &&
                (!s->has_part_data || st->tiles[mate / 3].part == st->tiles[tiles[i]].part))
                labels[order[listed++] = mate / 3] = tiles[i];
        }
        if (++facet_count > FFLOWI_MAX_FACETS)
            return false;
    }
    return true;
}

/* Adds a body's facets, if they are few. */
static fflow_status fflowi_add_facets(fflow_context *ctx, const fflowi_sorter *s, const int *order,
                                      int count, const int *labels, double rounding,
                                      fflowi_treatment *treatment)
{
    fflowi_pieces *facets = s->surfaces->facets;
    int before = facets->count, walls_before = facets->wall_count,
        limit = before + FFLOWI_MAX_FACETS;
    for (int first = 0, end = 0; first < count && facets->count <= limit; first = end) {
        while (end < count && labels[order[end]] == order[first])
            ++end;
        fflowi_facet f = fflowi_facet_of(s, order + first, end - first, labels, rounding);
        bool is_merged = fflowi_merge_facet(&f, s->extent, rounding);
        if (is_merged)
            FFLOWI_TRY(fflowi_pieces_add(ctx, facets, f.corners, f.count, s->owner, 0));
        for (int i = first; !is_merged && i < end && facets->count <= limit; ++i)
            FFLOWI_TRY(
                fflowi_pieces_add_tile(ctx, facets, &s->stitching.tiles[order[i]], s->owner));
    }
    *treatment = facets->count <= limit ? FFLOWI_AS_CUT_SHEETS : FFLOWI_AS_SHEETS;
    facets->wall_count = facets->count <= limit ? facets->wall_count : walls_before;
    facets->count = facets->count <= limit ? facets->count : before;
    return FFLOW_OK;
}

/* `labels` starts at -1, and `order` is work space. */
static fflow_status fflowi_sort_surface(fflow_context *ctx, fflowi_sorter *s, const int *tiles,
                                        int count, int *labels, int *order,
                                        fflowi_treatment *treatment)
{
    const fflowi_tile *all = s->stitching.tiles;
    fflowi_span span = fflowi_span_of(all[tiles[0]].corner, 3);
    for (int i = 1; i < count; ++i) {
        fflowi_span own = fflowi_span_of(all[tiles[i]].corner, 3);
        fflowi_span_include(&span, &own);
    }
    double size = fflowi_norm(fflowi_sub(span.upper, span.lower));
    double rounding = 1e-10 * size + fflowi_box_resolution(s->extent);
    double noise = fflowi_min(fflowi_max(4 * s->precision, 1e-5 * size), 1e-3 * size);
    int part = all[tiles[0]].part;
    bool is_one_part = all[tiles[count - 1]].part == part;
    fflowi_facet f = fflowi_facet_of(s, tiles, count, s->stitching.bodies, noise);
    fflowi_fit_plane(&f);
    f.tolerance = f.warp <= rounding ? rounding : noise;

    *treatment = FFLOWI_AS_PIECES;
    if (is_one_part && s->drawing.dim == 3 && f.warp <= 5 * rounding) {
        s->is_exact[part] = true;
        return FFLOW_OK;
    }
    if ((is_one_part || !s->has_part_data) && fflowi_merge_facet(&f, s->extent, rounding)) {
        s->is_approximate |= f.warp > rounding;
        return fflowi_pieces_add(ctx, s->exact, f.corners, f.count, s->owner, part);
    }
    *treatment = FFLOWI_AS_SHEETS;
    if (!fflowi_find_facets(s, tiles, count, labels, order))
        return FFLOW_OK;
    return fflowi_add_facets(ctx, s, order, count, labels, rounding, treatment);
}

/* Keeps the tiles of the bodies that stay sheets, and numbers those. */
static fflow_status fflowi_keep_sheets(fflow_context *ctx, fflowi_sorter *s,
                                       const fflowi_treatment *treatments, int *numbers)
{
    fflowi_surfaces *all = s->surfaces;
    all->count = (int)(s->stitching.tiles - all->tiles);
    for (int i = 0; i < s->stitching.count; ++i) {
        fflowi_tile tile = s->stitching.tiles[i];
        fflowi_treatment treatment = treatments[s->stitching.bodies[i]];
        fflowi_sheet sheet = {s->owner, s->precision, treatment == FFLOWI_AS_CUT_SHEETS,
                              s->is_extruded, fflowi_span_of(tile.corner, 3)};
        if (treatment == FFLOWI_AS_PIECES)
            continue;
        if (tile.sheet == i) {
            FFLOWI_GROW(ctx, all->sheets, fflowi_sheet, (size_t)all->sheet_count + 1);
            all->sheets[numbers[i] = all->sheet_count++] = sheet;
        }
        tile.sheet = numbers[tile.sheet];
        fflowi_span_include(&all->sheets[tile.sheet].span, &sheet.span);
        all->tiles[all->count++] = tile;
    }
    return FFLOW_OK;
}

/* Adds the drawing to the exact pieces and to the surfaces. */
static fflow_status fflowi_sort_drawing(fflow_context *ctx, fflowi_sorter *s)
{
    const fflow_shape *shape = s->drawing.shape;
    fflowi_stitching *st = &s->stitching;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    int first = s->surfaces->count;
    s->precision = fflowi_guess_precision(shape->points, shape->point_count * s->drawing.dim);
    s->gap = fflowi_min(s->precision, 1e-3 * fflowi_box_diagonal(s->extent));
 FFLOWI_TRY(fflowi_tile_drawing(ctx, s));
    st->dim = s->extent->dim;
    st->tiles = s->surfaces->tiles + first;
    st->count = s->surfaces->count - first;
    if (st->count == 0)
        return FFLOWI_REJECT(ctx, s->drawing.subject, "%s has no %s", s->drawing.name,
                             s->drawing.dim == 3 ? "area" : "length");
    FFLOWI_TRY(fflowi_stitch(ctx, st));

    int body_count = fflowi_sets_number(st->bodies, st->count);
    int *labels = FFLOWI_NEW_RAW(ctx, NULL, int, 2 * (size_t)st->count);
    fflowi_treatment *treatments = FFLOWI_NEW_RAW(ctx, NULL, fflowi_treatment, body_count);
    s->is_exact = FFLOWI_NEW(ctx, NULL, bool, fflowi_part_count(shape, s->drawing.dim));
    FFLOWI_NEED(labels && treatments && s->is_exact);
    fflowi_lists bodies;
    FFLOWI_TRY(fflowi_bucket(ctx, st->bodies, st->count, body_count, &bodies));
    fflowi_fill(labels, st->count, -1);
    for (int b = 0; b < body_count; ++b) {
        const int *tiles = bodies.items + bodies.starts[b];
        int count = bodies.starts[b + 1] - bodies.starts[b];
        treatments[b] = st->dim == 2 ? fflowi_sort_polyline(s, tiles, count) : FFLOWI_AS_SHEETS;
        if (st->dim == 3 && !s->is_extruded)
            FFLOWI_TRY(fflowi_sort_surface(ctx, s, tiles, count, labels, labels + st->count,
                                           &treatments[b]));
    }
    FFLOWI_TRY(fflowi_keep_sheets(ctx, s, treatments, labels));
    FFLOWI_TRY(fflowi_pieces_add_drawing(ctx, s->exact, &s->drawing, s->is_exact, s->owner));
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* ---- src/flow/meshing/sheet_faults.h ---- */
/* Faults that are triangulated surfaces, fine polylines or traces: their part in each step of
 * meshing.
 */

/* With `accuracy`, polylines are cut in exactly up to this many points over the accuracy. That
 * keeps the bounds guaranteed, for no more cells than such an accuracy takes anyway. */
#define FFLOWI_EXACT_POINTS 100

/* Refinement goes on from the mesh that the sheets have not yet bent, so that it returns to them.
 */
typedef struct fflowi_embedding {
    const fflowi_surfaces *surfaces;
    fflowi_fixtures fixtures;
    fflowi_topology *plain;
    int *origins; /* [cells] in `plain` */
} fflowi_embedding;

static bool fflowi_keeps_polylines(const fflow_problem *problem)
{
    double count = 0;
    for (int f = 0; problem->options.accuracy > 0 && f < problem->fault_count; ++f)
        count += problem->faults[f].shape.point_count + problem->faults[f].trace.point_count;
    return count > 0 && count * problem->options.accuracy <= FFLOWI_EXACT_POINTS;
}

static fflow_status fflowi_sort_fault(fflow_context *ctx, fflowi_mesher *m, fflowi_drawing drawing,
                                      int f)
{
    const fflow_problem *problem = m->problem;
    if (drawing.dim == 2 && m->extent.dim == 2 && fflowi_keeps_polylines(problem))
        return fflowi_pieces_add_drawing(ctx, m->exact, &drawing, NULL, f);
    if (!m->surfaces && !(m->surfaces = fflowi_surfaces_create(ctx, m->extent.dim)))
        return FFLOW_OUT_OF_MEMORY;
    fflowi_sorter s;
    FFLOWI_CLEAR(s);
    s.drawing = drawing;
    s.owner = f;
    s.extent = &m->extent;
    s.cell_size =
        problem->fault_size > 0 ? fflowi_min(problem->fault_size, m->cell_size) : m->cell_size;
    s.has_part_data = problem->faults[f].transmissibility_field.values != NULL;
    s.is_extruded = drawing.dim == 2 && problem->horizon_count > 0;
    s.surfaces = m->surfaces;
    s.exact = m->exact;
    FFLOWI_TRY(fflowi_sort_drawing(ctx, &s));
    m->is_approximate |= s.is_approximate;
    return FFLOW_OK;
}

static fflow_status fflowi_index_sheets(fflow_context *ctx, fflowi_mesher *m)
{
    if (m->surfaces->count > 0)
        return fflowi_surfaces_index(ctx, m->surfaces, &m->extent);
    fflow_free(ctx, m->surfaces);
    m->surfaces = NULL;
    return FFLOW_OK;
}

static fflow_status fflowi_add_tiles(fflow_context *ctx, const fflowi_surfaces *s,
                                     bool adds_extruded, fflowi_pieces *pieces)
{
    for (const fflowi_tile *tile = s->tiles; tile < s->tiles + s->count; ++tile)
        if (adds_extruded || !s->sheets[tile->sheet].is_extruded)
            FFLOWI_TRY(fflowi_pieces_add_tile(ctx, pieces, tile, s->sheets[tile->sheet].owner));
    return FFLOW_OK;
}

static fflow_status fflowi_add_facets_of(fflow_context *ctx, const fflowi_surfaces *s, int owner,
                                         fflowi_pieces *pieces)
{
    for (int item = 0; item < s->facets->count; ++item)
        FFLOWI_TRY(fflowi_pieces_copy(ctx, pieces, s->facets, item, owner));
    return FFLOW_OK;
}

/* The borders that are inside the domain and on no other fault. */
static fflow_status fflowi_add_sheet_tips(fflow_context *ctx, const fflowi_mesher *m,
                                          fflowi_pieces *tips)
{
    const fflowi_surfaces *s = m->surfaces;
    for (int item = 0; item < s->count; ++item) {
        const fflowi_tile *tile = &s->tiles[item];
        const fflowi_sheet *sheet = &s->sheets[tile->sheet];
        double reach = fflowi_min(4 * sheet->precision, 1e-3 * m->cell_size) + s->slack;
        for (int k = 0; tile->borders >> k && !sheet->is_extruded; ++k) {
            fflowi_vec ends[2] = {tile->corner[k], fflowi_ridge_end(s->dim, tile, k)};
            if (!(tile->borders >> k & 1) || !fflowi_clip_to_box(ends, &m->extent, reach))
                continue;
            fflowi_vec middle = fflowi_between(ends[0], ends[1], 0.5);
            if (!fflowi_ends_on_sheet(s, item, middle, reach) &&
                !fflowi_pieces_near(m->exact, middle, reach))
                FFLOWI_TRY(fflowi_pieces_add(ctx, tips, ends, s->dim - 1, sheet->owner, 0));
        }
    }
    return FFLOW_OK;
}

/* A sheet no larger than the cells could slip between their centres, so cells are made smaller
 * there.
 */
static fflow_status fflowi_add_small_sheets(fflow_context *ctx, const fflowi_mesher *m,
                                            fflowi_pieces *spots)
{
    const fflowi_surfaces *s = m->surfaces;
    fflowi_vec stretch = fflowi_stretch_of(m->domain->topology, 1);
    for (const fflowi_tile *tile = s->tiles; tile < s->tiles + s->count; ++tile) {
        const fflowi_sheet *sheet = &s->sheets[tile->sheet];
        double size = fflowi_norm(fflowi_stretched(fflowi_sub(sheet->span.upper, sheet->span.lower),
                                                   stretch)) /
                      6;
        if (size >= m->cell_size || sheet->is_cut || sheet->is_extruded)
            continue;
        FFLOWI_TRY(fflowi_pieces_add_tile(ctx, spots, tile, sheet->owner));
        spots->items[spots->count - 1].cell_size = size;
    }
    return FFLOW_OK;
}

/* Makes the domain's mesh from embedding->plain, which is kept. */
static fflow_status fflowi_embed(fflow_context *ctx, fflowi_domain *domain, bool *is_met)
{
    fflowi_embedding *embedding = domain->embedding;
    fflowi_topology plain = *embedding->plain, *bent;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    /* With no parents of its own, it is the parent. */
    plain.parents = NULL;
    plain.mesh.internal = &plain;
    FFLOWI_TRY(fflowi_embed_sheets(ctx, &plain, &embedding->fixtures, embedding->surfaces,
                                   domain->fault_groups, is_met, &bent));
    fflowi_adopt(domain, domain->topology = bent);
    fflowi_release(ctx, mark);
    embedding->origins = FFLOWI_NEW_RAW(ctx, embedding, int, bent->mesh.cell_count);
    FFLOWI_NEED(embedding->origins);
    for (int cell = 0; cell < bent->mesh.cell_count; ++cell)
        bent->parents[cell] =
            embedding->plain->parents[embedding->origins[cell] = bent->parents[cell]];

    return FFLOW_OK;
}

static void fflowi_warn_of_missed_sheets(const fflowi_mesher *m, const bool *is_met)
{
    const fflowi_surfaces *s = m->surfaces;
    for (int first = 0, end = 0; first < s->sheet_count; first = end) {
        int f = s->sheets[first].owner, missed = 0;
        for (; end < s->sheet_count && s->sheets[end].owner == f; ++end)
            missed += !is_met[end];
        fflowi_title title = fflowi_title_of("fault", m->problem->faults[f].name, f);
        if (missed > 0 && !m->problem->faults[f].may_miss &&
            m->domain->topology->groups[m->domain->fault_groups[f]].count > 0)
            fflowi_warn(
                m->ctx,
                "%s: %d of its %d sheets lie outside the domain, on its boundary or on another",
                title.text, missed, end - first);
    }
}

/* Puts the sheets into the domain's mesh. */
static fflow_status fflowi_embed_faults(fflow_context *ctx, const fflowi_mesher *m,
                                        const fflowi_fixtures *fixtures)
{
    fflowi_domain *domain = m->domain;
    fflowi_embedding *embedding = domain->embedding = FFLOWI_NEW(ctx, domain, fflowi_embedding, 1);
    bool *is_met = FFLOWI_NEW(ctx, NULL, bool, m->surfaces->sheet_count);
    FFLOWI_NEED(embedding && is_met);
    fflowi_adopt(embedding, embedding->plain = domain->topology);
    fflowi_adopt(embedding, embedding->surfaces = m->surfaces);
    fflowi_adopt(m->surfaces, fixtures->boxes);
    embedding->fixtures = *fixtures;
    FFLOWI_TRY(fflowi_embed(ctx, domain, is_met));
    fflowi_warn_of_missed_sheets(m, is_met);
    return FFLOW_OK;
}

/* Gives `fine` a mesh in which the cells of `coarse` are bisected so many times over. Both then
 * share the surfaces, which last until the public call ends. */
static fflow_status fflowi_refine_embedding(fflow_context *ctx, const fflowi_domain *coarse,
                                            const unsigned char *depths, int max_depth,
                                            fflowi_domain *fine)
{
    const fflowi_embedding *old = coarse->embedding;
    fflowi_embedding *embedding = fine->embedding = FFLOWI_NEW(ctx, fine, fflowi_embedding, 1);
    unsigned char *plain_depths = FFLOWI_NEW(ctx, NULL, unsigned char, old->plain->mesh.cell_count);
    bool *is_met = FFLOWI_NEW(ctx, plain_depths, bool, old->surfaces->sheet_count);
    FFLOWI_NEED(embedding && plain_depths && is_met);
    fflowi_adopt(NULL, old->surfaces);
    *embedding = *old;
    for (int cell = 0; cell < coarse->topology->mesh.cell_count; ++cell)
        if (depths[cell] > plain_depths[old->origins[cell]])
            plain_depths[old->origins[cell]] = depths[cell];
    FFLOWI_TRY(fflowi_refine_marked(ctx, old->plain, plain_depths, max_depth, &embedding->plain));
    fflowi_adopt(embedding, embedding->plain);
    FFLOWI_TRY(fflowi_embed(ctx, fine, is_met));
    fflow_free(ctx, plain_depths);
    return FFLOW_OK;
}
#endif

#if FFLOWI_HAS(LAYERS)
/* ---- src/mesh/layers/extrude.h ---- */
/* Raises a triangulated plan into layers between horizons.
 *
 * Each prism becomes three tetrahedra, by lowering its corners one at a time in the order of their
 * numbers, so that neighbours agree. A tetrahedron whose vertical edge has no length is left out,
 * which is all that a pinch-out takes. */

#define FFLOWI_PINCH 1e-3 /* of a layer's mean thickness: below that, it has none */

typedef struct fflowi_extrusion {
    const fflow_mesh *plan;
    int layer_count, slice_count;
    double *elevations; /* [layer_count + 1][plan vertices] */
    int *slices;        /* [layer_count] how many cells thick each is */
    int *numbers;       /* [slice_count + 1][plan vertices] the vertex on each level */
    fflowi_topology *topology;
} fflowi_extrusion;

/* Bilinear over the nodes that have data, if they are the nearer ones. NaN elsewhere. */
static double fflowi_grid_elevation(const fflow_horizon *h, const double *x)
{
    int counts[2] = {h->column_count, h->row_count}, first[2];
    double fractions[2], sum = 0, total = 0;
    for (int i = 0; i < 2; ++i) {
        double index = (x[i] - h->origin[i]) / h->spacing[i];
        if (!(index >= -0.500001 && index <= counts[i] - 0.499999))
            return NAN;
        index = fflowi_min(fflowi_max(index, 0), counts[i] - 1);
        first[i] = (int)index;
        fractions[i] = index - first[i];
    }
    for (int k = 0; k < 4; ++k) {
        double weight =
            (k % 2 ? fractions[0] : 1 - fractions[0]) * (k / 2 ? fractions[1] : 1 - fractions[1]);
        double z =
            weight > 0 ? FFLOWI_ROW(h->values, first[1] + k / 2, counts[0])[first[0] + k % 2] : NAN;
        sum += fflowi_is_finite(z) ? weight * z : 0;
        total += fflowi_is_finite(z) ? weight : 0;
    }
    return total > 0.249 ? sum / total : NAN;
}

static fflow_status fflowi_sample_horizon(fflow_context *ctx, const fflow_horizon *h, int index,
                                          const fflow_mesh *plan, double *elevations)
{
    char name[80];
    fflowi_format(name, sizeof name, "%d", index + 1);
    if (h->name)
        fflowi_format(name, sizeof name, "\"%s\"", h->name);
    if (h->values && !(h->column_count > 0 && h->row_count > 0 && fabs(h->spacing[0]) > 0 &&
                       fabs(h->spacing[1]) > 0))
        return FFLOWI_REJECT(ctx, h, "horizon %s has values, but no columns, rows or spacing",
                             name);
    for (int v = 0; v < plan->vertex_count; ++v) {
        const double *x = FFLOWI_ROW(plan->vertices, v, 2);
        elevations[v] = h->values ? fflowi_grid_elevation(h, x) : h->level;
        if (h->at && !h->values)
            h->at(h->user, x, &elevations[v]);
        if (!fflowi_are_coordinates(&elevations[v], 1))
            return FFLOWI_REJECT(ctx, h, "horizon %s has no data at %P, which is in the domain",
                                 name, 2, x);
    }
    return FFLOW_OK;
}

/* Pinches a layer out where it is too thin. Returns its greatest thickness. */
static double fflowi_pinch_layer(const double *top, double *base, int count)
{
    double mean = 0, thickest = 0;
    for (int v = 0; v < count; ++v)
        mean += fflowi_max(top[v] - base[v], 0) / count;
    for (int v = 0; v < count; ++v) {
        base[v] = top[v] - base[v] > FFLOWI_PINCH * mean + 1e-10 * fabs(top[v]) ? base[v] : top[v];
        thickest = fflowi_max(thickest, top[v] - base[v]);
    }
    return thickest;
}

static void fflowi_place_vertices(const fflowi_extrusion *x)
{
    int n = x->plan->vertex_count, count = 0, *numbers = x->numbers;
    for (int layer = -1; layer < x->layer_count; ++layer)
        for (int slice = 1, slices = layer < 0 ? 1 : x->slices[layer]; slice <= slices;
             ++slice, numbers += n)
            for (int v = 0; v < n; ++v) {
                double base = FFLOWI_ROW(x->elevations, layer + 1, n)[v];
                double top = layer < 0 ? base : FFLOWI_ROW(x->elevations, layer, n)[v];
                fflowi_vec at = fflowi_vertex(x->plan, v);
                at.at[2] = base + (top - base) * (slices - slice) / slices;
                numbers[v] = layer >= 0 && top == base ? numbers[v - n] : count++;
                if (layer < 0 || top != base)
                    fflowi_vec_store(3, at, FFLOWI_ROW(x->topology->vertices, numbers[v], 3));
            }
    x->topology->mesh.vertex_count = count;
}

/* Adds the cells under a triangle, between two levels. Returns the new count. */
static int fflowi_split_prism(const fflowi_extrusion *x, int triangle, int level, int count)
{
    const int *upper = FFLOWI_ROW(x->numbers, level, x->plan->vertex_count),
              *lower = upper + x->plan->vertex_count;
    int order[3];
    FFLOWI_COPY(order, FFLOWI_ROW(x->plan->cells, triangle, 3), 3);
    fflowi_sort(order, 3);
    fflowi_simplex s = fflowi_simplex_gather(2, x->plan->vertices, order, 3);
    int face[3] = {upper[order[0]], upper[order[1]], upper[order[2]]};
    for (int k = 2; k >= 0; --k) {
        int *cell = FFLOWI_ROW(x->topology->cells, count, 4);
        if (lower[order[k]] == face[k])
            continue;
        FFLOWI_COPY(cell, face, 3);
        cell[3] = face[k] = lower[order[k]];
        if (fflowi_simplex_volume(&s) > 0)
            fflowi_flip_face(cell);
        ++count;
    }
    return count;
}

/* Fills the cells, and the groups: one for each layer, then "top" and "bottom". */
static void fflowi_place_cells(const fflowi_extrusion *x)
{
    fflowi_topology *t = x->topology;
    int count = 0, face_count = 0, n = x->plan->vertex_count;
    for (int layer = 0, level = 0; layer < x->layer_count; ++layer) {
        int first = count;
        for (int slice = 0; slice < x->slices[layer]; ++slice, ++level)
            for (int triangle = 0; triangle < x->plan->cell_count; ++triangle)
                count = fflowi_split_prism(x, triangle, level, count);
        t->groups[layer].count = count - first;
        for (int cell = first; cell < count; ++cell)
            fflowi_topology_members(t, layer)[cell - first] = t->parents[cell] = cell;
    }
    t->mesh.cell_count = count;
    for (int triangle = 0; triangle < x->plan->cell_count; ++triangle) {
        int *top = FFLOWI_ROW(fflowi_topology_members(t, x->layer_count), face_count, 3);
        int *bottom = FFLOWI_ROW(fflowi_topology_members(t, x->layer_count + 1), face_count, 3);
        for (int k = 0; k < 3; ++k) {
            top[k] = x->numbers[FFLOWI_ROW(x->plan->cells, triangle, 3)[k]];
            bottom[k] = FFLOWI_ROW(x->numbers, x->slice_count,
                                   n)[FFLOWI_ROW(x->plan->cells, triangle, 3)[k]];
        }
        face_count += memcmp(top, bottom, 3 * sizeof *top) != 0;
    }
    t->groups[x->layer_count].count = t->groups[x->layer_count + 1].count = face_count;
}

/* Room for every prism to be whole. */
static fflow_status fflowi_allocate_extrusion(fflow_context *ctx, fflowi_extrusion *x)
{
    int triangles = x->plan->cell_count, group_count = x->layer_count + 2;
    fflow_mesh like;
    FFLOWI_CLEAR(like);
    like.dim = 3;
    fflowi_topology *t = x->topology =
        fflowi_topology_allocate(ctx, &like, (x->slice_count + 1) * x->plan->vertex_count,
                                 3 * x->slice_count * triangles, group_count);
    char *names = FFLOWI_NEW(ctx, x->elevations, char, 20 * (size_t)group_count);
    FFLOWI_NEED(t && names);
    t->parents = FFLOWI_NEW_RAW(ctx, t, int, t->mesh.cell_count);
    x->numbers = FFLOWI_NEW_RAW(ctx, x->elevations, int, t->mesh.vertex_count);
    FFLOWI_NEED(t->parents && x->numbers);
    for (int g = 0; g < group_count; ++g) {
        bool is_layer = g < x->layer_count;
        fflowi_format(FFLOWI_ROW(names, g, 20), 20,
                      is_layer              ? "layer %d"
                      : g == x->layer_count ? "top"
                                            : "bottom",
                      g + 1);
        t->groups[g].name = FFLOWI_ROW(names, g, 20);
        t->groups[g].kind = is_layer ? FFLOW_CELLS : FFLOW_FACES;
        t->groups[g].count = is_layer ? 3 * x->slices[g] * triangles : triangles;
    }
    return fflowi_topology_allocate_groups(ctx, t, t->groups, group_count);
}

/* A connected scratch mesh, with cells no thicker than `thickness`; or with 0, one a layer. */
static fflow_status fflowi_extrude(fflow_context *ctx, const fflow_mesh *plan,
                                   const fflow_horizon *horizons, int horizon_count,
                                   double thickness, fflowi_topology **result)
{
    int n = plan->vertex_count;
    fflowi_extrusion x = {plan, horizon_count - 1,
                          0,    FFLOWI_NEW_RAW(ctx, NULL, double, (size_t)horizon_count *(size_t)n),
                          NULL, NULL,
                          NULL};
    x.slices = FFLOWI_NEW(ctx, x.elevations, int, horizon_count);
    FFLOWI_NEED(x.elevations && x.slices);
    for (int h = 0; h < horizon_count; ++h) {
        double *base = FFLOWI_ROW(x.elevations, h, n);
        FFLOWI_TRY(fflowi_sample_horizon(ctx, &horizons[h], h, plan, base));
        double thickest = h > 0 ? fflowi_pinch_layer(base - n, base, n) : 0;
        if (thickest == 0)
            continue;
        double slices = thickness > 0 ? ceil(thickest / thickness * (1 - 1e-9)) : 1;
        FFLOWI_TRY(fflowi_check_cell_count(ctx, 3.0 * plan->cell_count * (x.slice_count + slices)));
        x.slice_count += x.slices[h - 1] = (int)slices;
    }
    if (x.slice_count == 0)
        return FFLOWI_REJECT(ctx, NULL,
                             "the horizons hold no rock: they are elevations, from the top down");
    FFLOWI_TRY(fflowi_allocate_extrusion(ctx, &x));
    fflowi_place_vertices(&x);
    fflowi_place_cells(&x);
    fflow_free(ctx, x.elevations);
    *result = x.topology;
    FFLOWI_TRY(fflowi_find_extent(ctx, &x.topology->mesh));
    FFLOWI_TRY(fflowi_topology_reorder(ctx, result));
    return fflowi_topology_connect(ctx, *result);
}

/* ---- src/mesh/layers/subset.h ---- */
/* A mesh without some of its cells. */

/* A group's members that remain. A face goes with either of its cells. With no `to`, only counts.
 */
static int fflowi_keep_members(const fflowi_topology *old, int g, const int *numbers,
                               fflowi_topology *to)
{
    const fflow_mesh *mesh = &old->mesh;
    const fflow_group *group = &old->groups[g];
    int count = 0;
    for (int i = 0; i < group->count; ++i) {
        bool is_face = group->kind == FFLOW_FACES;
        int side = is_face ? old->faces[g].sides[i] : 0, other = is_face ? old->across[side] : -1;
        int cell = numbers[is_face ? fflowi_side_cell(mesh, side) : group->members[i]];
        if (cell < 0 || (other >= 0 && numbers[fflowi_side_cell(mesh, other)] < 0))
            continue;
        if (to && is_face) {
            FFLOWI_COPY(FFLOWI_ROW(fflowi_topology_members(to, g), count, mesh->dim),
                        FFLOWI_ROW(group->members, i, mesh->dim), mesh->dim);
            to->faces[g].sources[count] = old->faces[g].sources[i];
        } else if (to) {
            fflowi_topology_members(to, g)[count] = cell;
        }
        ++count;
    }
    return count;
}

/* A connected scratch copy of a connected mesh, with only the cells that are kept. */
static fflow_status fflowi_topology_subset(fflow_context *ctx, const fflowi_topology *old,
                                           const bool *is_dropped, fflowi_topology **result)
{
    const fflow_mesh *mesh = &old->mesh;
    int *numbers = FFLOWI_NEW_RAW(ctx, NULL, int, mesh->cell_count), count = 0,
        width = mesh->dim + 1;
    FFLOWI_NEED(numbers);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        numbers[cell] = is_dropped[cell] ? -1 : count++;
    fflowi_topology *kept = *result =
        fflowi_topology_allocate(ctx, mesh, mesh->vertex_count, count, mesh->group_count);
    if (!kept || !(kept->parents = FFLOWI_NEW_RAW(ctx, kept, int, count)))
        return FFLOW_OUT_OF_MEMORY;
    kept->mesh.extent = mesh->extent;
    FFLOWI_COPY(kept->vertices, mesh->vertices, (size_t)mesh->vertex_count * (size_t)mesh->dim);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        if (numbers[cell] >= 0) {
            FFLOWI_COPY(FFLOWI_ROW(kept->cells, numbers[cell], width),
                        FFLOWI_ROW(mesh->cells, cell, width), width);
            kept->parents[numbers[cell]] = old->parents[cell];
        }
    for (int g = 0; g < mesh->group_count; ++g) {
        kept->groups[g] = mesh->groups[g];
        kept->groups[g].count = fflowi_keep_members(old, g, numbers, NULL);
    }
    FFLOWI_TRY(fflowi_topology_allocate_groups(ctx, kept, kept->groups, mesh->group_count));
    for (int g = 0; g < mesh->group_count; ++g)
        fflowi_keep_members(old, g, numbers, kept);
    fflow_free(ctx, numbers);
    FFLOWI_TRY(fflowi_topology_reorder(ctx, result));
    return fflowi_topology_connect(ctx, *result);
}

/* ---- src/flow/meshing/plan.h ---- */
/* What is drawn in plan: an outline, rocks' polygons and boundaries' lines, and the plan from which
 * horizons are raised. */

#define FFLOWI_VERY_FLAT 4   /* cells from 2^this times as wide as high stay in columns */
#define FFLOWI_THINNING 1e-3 /* of a cell: how far a finely drawn polygon's cut may be from it */

static fflow_status fflowi_read_outline(const fflowi_mesher *m, fflowi_pieces **rings)
{
    fflowi_title title = {"the outline"};
    return fflowi_read_plan(m->ctx, &m->problem->outline, true, title, NULL, rings);
}

/* Checks what needs FAULTFLOW_WITH_LAYERS, and finds an outline's extent. */
static fflow_status fflowi_check_layers(fflow_context *ctx, fflowi_mesher *m)
{
    const fflow_problem *problem = m->problem;
    int dim = fflowi_problem_dim(problem);
    for (int i = 0; i < FFLOW_MAX_DIM; ++i)
        FFLOWI_TRY(
            fflowi_check_amount(ctx, NULL, "the problem", "size along an axis", problem->sizes[i]));
    if (problem->horizon_count &&
        (problem->horizon_count < 2 || !problem->horizons || problem->mesh))
        return FFLOWI_REJECT(ctx, NULL,
                             "horizons come two or more at a time, with a 2D box or an outline");
    for (int i = 0; i < problem->rock_count + problem->boundary_count; ++i) {
        int b = i - problem->rock_count;
        const fflow_shape *shape =
            b < 0 ? &problem->rocks[i].polygon : &problem->boundaries[b].line;
        const void *subject =
            b < 0 ? (const void *)&problem->rocks[i] : (const void *)&problem->boundaries[b];
        fflowi_title title = b < 0 ? fflowi_title_of("rock", problem->rocks[i].name, i)
                                   : fflowi_title_of("boundary", problem->boundaries[b].name, b);
        fflowi_pieces *segments = NULL;
        if (fflowi_is_drawn(shape) && dim == 1)
            return FFLOWI_REJECT(ctx, subject, "%s is drawn in plan, but the domain is 1D",
                                 title.text);
        if (fflowi_is_drawn(shape))
            FFLOWI_TRY(fflowi_read_plan(ctx, shape, b < 0, title, subject, &segments));
        fflow_free(ctx, segments);
    }
    if (!fflowi_is_drawn(&problem->outline))
        return FFLOW_OK;
    fflowi_pieces *rings;
    FFLOWI_TRY(fflowi_read_outline(m, &rings));
    m->extent = fflowi_box_empty(2);
    fflowi_box_include(&m->extent, rings->tree->nodes[1].lower);
    fflowi_box_include(&m->extent, rings->tree->nodes[1].upper);
    fflow_free(ctx, rings);
    return FFLOW_OK;
}

/* Whether the mesh in hand is still to be cut to the outline. */
static bool fflowi_has_outline(const fflowi_mesher *m)
{
    return fflowi_is_drawn(&m->problem->outline) && m->extent.dim == 2;
}

/* Adds for each end of a line that is not in a corner of the box: a short cut across it, so that
 * faces end there, or with no `reach` a tip. */
static fflow_status fflowi_add_line_ends(const fflowi_mesher *m, int b, double reach, int owner,
                                         fflowi_pieces *pieces)
{
    const fflow_boundary *boundary = &m->problem->boundaries[b];
    fflowi_pieces *line;
    FFLOWI_TRY(fflowi_read_plan(m->ctx, &boundary->line, false,
                                fflowi_title_of("boundary", boundary->name, b), boundary, &line));
    for (int k = 0; k < 2 * line->count; ++k) {
        int item = k / 2, next = k % 2 ? item + 1 : item - 1, sides = 0;
        fflowi_vec x = line->walls[k].point, across = line->items[item].plane.normal,
                   c[4] = {x, x, x, x};
        for (int i = 0; i < 2; ++i)
            sides += x.at[i] <= m->extent.lower[i] || x.at[i] >= m->extent.upper[i];
        if (sides == 2 ||
            (next >= 0 && next < line->count && line->items[next].part == line->items[item].part))
            continue;
        if (m->extent.dim == 3)
            fflowi_raise_segment(x, x, &m->extent, c);
        FFLOWI_TRY(reach > 0
                       ? fflowi_add_plan_segment(m->ctx, pieces, fflowi_step(x, -reach, across),
                                                 fflowi_step(x, reach, across), &m->extent, owner)
                       : fflowi_pieces_add(m->ctx, pieces, c + 1, m->extent.dim - 1, owner, 0));
    }
    fflow_free(m->ctx, line);
    return FFLOW_OK;
}

static fflow_status fflowi_add_line_tips(fflow_context *ctx, const fflowi_mesher *m,
                                         fflowi_pieces *tips)
{
    (void)ctx;
    for (int b = 0; !m->problem->horizon_count && b < m->problem->boundary_count; ++b)
        if (fflowi_is_drawn(&m->problem->boundaries[b].line))
            FFLOWI_TRY(fflowi_add_line_ends(m, b, 0, -1, tips));
    return FFLOW_OK;
}

/* Adds what is to be cut for the outline, the polygons and the lines. */
static fflow_status fflowi_add_plan_pieces(fflow_context *ctx, fflowi_mesher *m, int owner,
                                           fflowi_pieces *pieces)
{
    const fflow_problem *problem = m->problem;
    for (int r = fflowi_has_outline(m) ? -1 : 0; r < problem->rock_count; ++r) {
        const fflow_rock *rock = r < 0 ? NULL : &problem->rocks[r];
        fflowi_pieces *rings;
        if (rock && !fflowi_is_drawn(&rock->polygon))
            continue;
        FFLOWI_TRY(rock ? fflowi_read_plan(ctx, &rock->polygon, true,
                                           fflowi_title_of("rock", rock->name, r), rock, &rings)
                        : fflowi_read_outline(m, &rings));
        FFLOWI_TRY(fflowi_add_rings(ctx, pieces, rings, rock ? NULL : m->exact, &m->extent,
                                    FFLOWI_THINNING * m->cell_size, owner, &m->is_approximate));
        fflow_free(ctx, rings);
    }
    for (int b = 0; b < problem->boundary_count; ++b)
        if (fflowi_is_drawn(&problem->boundaries[b].line))
            FFLOWI_TRY(
                fflowi_add_line_ends(m, b, 2 * fflowi_line_reach(&m->extent), owner, pieces));
    return FFLOW_OK;
}

static fflow_status fflowi_drop_outside(fflow_context *ctx, const fflowi_mesher *m)
{
    const fflowi_topology *old = m->domain->topology;
    fflowi_pieces *rings;
    if (!fflowi_has_outline(m))
        return FFLOW_OK;
    FFLOWI_TRY(fflowi_read_outline(m, &rings));
    bool *is_dropped = FFLOWI_NEW_RAW(ctx, rings, bool, old->mesh.cell_count);
    FFLOWI_NEED(is_dropped);
    int count = 0;
    for (int cell = 0; cell < old->mesh.cell_count; ++cell)
        count += is_dropped[cell] = !fflowi_rings_hold(rings, fflowi_cell_centre(&old->mesh, cell));
    if (count == old->mesh.cell_count)
        return FFLOWI_REJECT(ctx, NULL, "the outline has no area");
    fflowi_topology *kept;
    FFLOWI_TRY(fflowi_topology_subset(ctx, old, is_dropped, &kept));
    fflowi_domain_replace_topology(ctx, m->domain, kept);
    fflow_free(ctx, rings);
    return FFLOW_OK;
}

/* The 2D problem whose mesh the horizons raise: only its geometry is set. Its arrays are scratch.
 */
static fflow_status fflowi_plan_problem(fflow_context *ctx, const fflowi_mesher *m,
                                        fflow_problem *plan)
{
    const fflow_problem *problem = m->problem;
    fflow_rock *rocks = FFLOWI_NEW(ctx, NULL, fflow_rock, problem->rock_count);
    fflow_fault *faults = FFLOWI_NEW(ctx, NULL, fflow_fault, problem->fault_count);
    fflow_boundary *boundaries = FFLOWI_NEW(ctx, NULL, fflow_boundary, problem->boundary_count);
    FFLOWI_NEED(rocks && faults && boundaries);
    *plan = *problem;
    plan->horizon_count = plan->fault_count = 0;

    plan->rocks = rocks;
    plan->faults = faults;
    plan->boundaries = boundaries;
    for (int r = 0; r < problem->rock_count; ++r) {
        rocks[r].box = problem->rocks[r].box;
        rocks[r].box.dim = rocks[r].box.dim ? 2 : 0;
        rocks[r].polygon = problem->rocks[r].polygon;
    }
    for (int b = 0; b < problem->boundary_count; ++b) {
        boundaries[b].box = problem->boundaries[b].box;
        boundaries[b].box.dim = boundaries[b].box.dim ? 2 : 0;
        boundaries[b].line = problem->boundaries[b].line;
    }
    for (int f = 0; f < problem->fault_count; ++f) {
        const fflow_fault *fault = &problem->faults[f];
        fflowi_title title = fflowi_title_of("fault", fault->name, f);
        fflowi_drawing trace = fflowi_drawing_of(&fault->trace, 2, title.text, fault);
        if (!fflowi_is_drawn(&fault->trace))
            continue;
        FFLOWI_TRY(fflowi_check_drawing(ctx, &trace));
        faults[plan->fault_count].name = fault->name;
        faults[plan->fault_count].trace = fault->trace;
        faults[plan->fault_count++].may_miss = 1;
    }
    return FFLOW_OK;
}

/* Gives the domain the layers over m->plan. They count as round at their mean height. */
static fflow_status fflowi_raise_plan(fflow_context *ctx, fflowi_mesher *m)
{
    bool is_box = m->horizons != m->problem->horizons;
    fflowi_topology *layers;
    FFLOWI_TRY(fflowi_extrude(ctx, &m->plan->mesh, m->horizons, m->horizon_count,
                              is_box ? 0 : m->problem->sizes[2], &layers));
    double height = 0;
    for (int cell = 0; cell < layers->mesh.cell_count; ++cell) {
        fflowi_simplex s = fflowi_cell_simplex(&layers->mesh, cell);
        fflowi_span span = fflowi_simplex_span(&s);
        height += (span.upper.at[2] - span.lower.at[2]) * fabs(fflowi_simplex_volume(&s));
    }
    FFLOWI_COPY(layers->flatness, m->plan->flatness, 2);
    layers->flatness[2] = (signed char)fflowi_min(
        fflowi_max(log(m->size * layers->mesh.measure / height) / log(2) + 0.5, 0), 30);
    layers->is_approximate = m->plan->is_approximate;
    layers->mesh.group_count = is_box ? 0 : layers->mesh.group_count;
    for (int h = 0; h < m->horizon_count; ++h)
        layers->is_approximate |= m->horizons[h].values || m->horizons[h].at;
    fflowi_domain_replace_topology(ctx, m->domain, layers);
    m->extent = layers->mesh.extent;
    return FFLOW_OK;
}

/* If a 3D lattice is very flat, makes its scratch plan and levels. */
static fflow_status fflowi_plan_lattice(fflowi_mesher *m, fflowi_lattice lattice)
{
    int count = lattice.divisions[2] + 1;
    fflow_box box = m->extent;
    if (box.dim < 3 ||
        ldexp((box.upper[2] - box.lower[2]) / (count - 1), FFLOWI_VERY_FLAT) > m->size)
        return FFLOW_OK;
    fflow_horizon *levels = FFLOWI_NEW(m->ctx, NULL, fflow_horizon, count);
    FFLOWI_NEED(levels);
    for (int k = 0; k < count; ++k)
        levels[k].level = fflowi_lattice_level(&lattice, 2, count - 1 - k);
    m->horizons = levels;
    m->horizon_count = count;
    box.dim = 2;
    lattice.box = &box;
    lattice.divisions[2] = 0;
    FFLOWI_TRY(fflowi_topology_box(m->ctx, &lattice, &m->plan));
    FFLOWI_COPY(m->plan->flatness, m->domain->topology->flatness, 2);
    return fflowi_topology_reorder(m->ctx, &m->plan);
}

/* Bisection would leave very flat cells askew, which is bad for the solver and for the answer. So
 * their plan is graded at the tips' shadows, and raised again. */
static fflow_status fflowi_grade_plan(fflow_context *ctx, fflowi_mesher *m,
                                      const fflowi_pieces *tips, double size)
{
    fflowi_pieces *shadows = fflowi_pieces_create(ctx, 2);
    FFLOWI_NEED(shadows);
    for (int item = 0; item < tips->count; ++item) {
        const fflowi_plane *walls = tips->walls + tips->items[item].first;
        fflowi_vec ends[2] = {walls[0].point, walls[tips->items[item].count - 1].point};
        ends[0].at[2] = ends[1].at[2] = 0;
        FFLOWI_TRY(fflowi_pieces_add(ctx, shadows, ends, 2, 0, 0));
        shadows->items[item].cell_size = tips->items[item].cell_size;
    }
    fflowi_focus focus = {NULL, size};
    fflowi_topology *graded;
    FFLOWI_TRY(fflowi_pieces_index(ctx, shadows, &m->plan->mesh.extent));
    FFLOWI_TRY(fflowi_pieces_stretch(ctx, shadows, m->plan, &focus.pieces));
    FFLOWI_TRY(fflowi_refine_to_sizes(ctx, m->plan, &focus, 1, &graded));
    m->plan = graded;
    return graded ? fflowi_raise_plan(ctx, m) : FFLOW_OK;
}
#endif

#if FFLOWI_HAS(MESHER)
/* ---- src/flow/meshing/grading.h ---- */
/* Refines a domain's mesh to the problem's sizes. */

typedef struct fflowi_foci {
    fflowi_focus items[4];
    int count;
} fflowi_foci;

/* Adds a scratch set of this dimension, unless it is empty. */
static fflow_status fflowi_add_focus(const fflowi_mesher *m, fflowi_foci *foci,
                                     fflowi_pieces *pieces, const char *name, double size,
                                     int dimension)
{
    if (pieces->count == 0)
        return FFLOW_OK;
    FFLOWI_TRY(fflowi_check_size(m->ctx, &m->extent, name, size,
                                 dimension > 0 ? fflowi_measure_within(pieces, &m->extent) : 0,
                                 dimension));
    if (!pieces->tree)
        FFLOWI_TRY(fflowi_pieces_index(m->ctx, pieces, &m->extent));
    foci->items[foci->count].size = size;
    return fflowi_pieces_stretch(m->ctx, pieces, m->domain->topology,
                                 &foci->items[foci->count++].pieces);
}

static fflow_status fflowi_focus_on_faults(const fflowi_mesher *m, fflowi_foci *foci)
{
    fflowi_pieces *all = m->surfaces ? fflowi_pieces_create(m->ctx, m->extent.dim) : m->exact;
    FFLOWI_NEED(all);
    for (int item = 0; m->surfaces && item < m->exact->count; ++item)
        FFLOWI_TRY(fflowi_pieces_copy(m->ctx, all, m->exact, item, 0));
    if (m->surfaces)
        FFLOWI_TRY(FFLOWI_CALL(SURFACES, fflowi_add_tiles, m->ctx, m->surfaces, false, all));
    return fflowi_add_focus(m, foci, all, "fault_size", m->problem->fault_size, m->extent.dim - 1);
}

static fflow_status fflowi_focus_on_tips(fflowi_mesher *m, fflowi_foci *foci, double tip_size)
{
    const fflow_problem *problem = m->problem;
    fflowi_pieces *tips;
    FFLOWI_TRY(fflowi_find_tips(m->ctx, m->exact, &m->extent, &tips));
    if (m->surfaces)
        FFLOWI_TRY(FFLOWI_CALL(SURFACES, fflowi_add_sheet_tips, m->ctx, m, tips));
    if (fflowi_has_layers(problem))
        FFLOWI_TRY(FFLOWI_CALL(LAYERS, fflowi_add_line_tips, m->ctx, m, tips));
    for (int b = 0; !problem->mesh && b < problem->boundary_count; ++b)
        if (problem->boundaries[b].box.dim)
            FFLOWI_TRY(fflowi_add_patch_edges(m->ctx, tips, &problem->boundaries[b].box, &m->extent,
                                              m->size / 4));
    FFLOWI_TRY(fflowi_add_focus(m, foci, tips, "tip_size", tip_size, 1));
    if (!m->plan || tips->count == 0)
        return FFLOW_OK;
    --foci->count;
    return FFLOWI_CALL(LAYERS, fflowi_grade_plan, m->ctx, m, tips, tip_size);
}

/* Spots are pieces with cell sizes of their own. */
static fflow_status fflowi_focus_on_spots(const fflowi_mesher *m, fflowi_foci *foci)
{
    fflowi_pieces *spots = fflowi_pieces_create(m->ctx, m->extent.dim);
    FFLOWI_NEED(spots);
    FFLOWI_TRY(FFLOWI_CALL(SURFACES, fflowi_add_small_sheets, m->ctx, m, spots));
    double size = DBL_MAX;
    for (int item = 0; item < spots->count; ++item)
        size = fflowi_min(size, spots->items[item].cell_size);
    size = fflowi_max(size, 1e-8 * fflowi_box_diagonal(&m->extent) +
                                1e3 * fflowi_box_resolution(&m->extent));
    return fflowi_add_focus(m, foci, spots, "size", size, 0);
}

static fflow_status fflowi_grade(fflowi_mesher *m)
{
    const fflow_problem *problem = m->problem;
    double tip_size = problem->tip_size > 0 || problem->mesh
                          ? problem->tip_size
                          : m->size / (m->extent.dim == 3 ? 8 : 32);
    fflowi_mark mark = fflowi_mark_scratch(m->ctx);
    fflowi_foci foci;
    FFLOWI_CLEAR(foci);
    if (problem->mesh && m->size > 0)
        foci.items[foci.count++].size = m->size;
    if (tip_size > 0)
        FFLOWI_TRY(fflowi_focus_on_tips(m, &foci, tip_size));
    if (problem->fault_size > 0)
        FFLOWI_TRY(fflowi_focus_on_faults(m, &foci));
    if (m->surfaces)
        FFLOWI_TRY(fflowi_focus_on_spots(m, &foci));
    fflowi_topology *refined = NULL;
    if (foci.count > 0)
        FFLOWI_TRY(
            fflowi_refine_to_sizes(m->ctx, m->domain->topology, foci.items, foci.count, &refined));
    if (refined)
        fflowi_domain_replace_topology(m->ctx, m->domain, refined);
    fflowi_release(m->ctx, mark);
    return m->domain->topology->across ? FFLOW_OK
                                       : fflowi_topology_connect(m->ctx, m->domain->topology);
}

/* ---- src/flow/meshing/cutting.h ---- */
/* Cuts a domain's mesh where its rocks meet and along its exact faults. */

/* Gives each fault that is not yet in the mesh a new group. It takes over the name of any group
 * that it stands in for, so that the mesh as solved can be saved and used again. */
static fflow_status fflowi_plan_fault_groups(const fflowi_mesher *m, fflowi_cut_plan *plan)
{
    const fflow_problem *problem = m->problem;
    fflowi_domain *domain = m->domain;
    fflow_group *groups = FFLOWI_NEW(m->ctx, NULL, fflow_group, problem->fault_count + 1);
    fflowi_title *titles = FFLOWI_NEW(m->ctx, NULL, fflowi_title, problem->fault_count);
    FFLOWI_NEED(groups && titles);
    const fflow_mesh *mesh = &domain->topology->mesh;
    for (int f = 0; f < problem->fault_count; ++f) {
        const char *name = problem->faults[f].name;
        if (domain->fault_groups[f] >= 0)
            continue;
        fflow_group *group = &groups[plan->new_group_count];
        int old = name ? fflowi_find_group(mesh, FFLOW_FACES, name) : -1;
        titles[f] = fflowi_title_of("fault", NULL, f);
        group->name = name && (problem->mesh || old < 0) ? name : titles[f].text;
        group->kind = FFLOW_FACES;
        if (old >= 0 && problem->mesh &&
            (mesh->groups[old].boundary_count == 0 || !fflowi_has_shape(&problem->faults[f]))) {
            group->name = mesh->groups[old].name;
            group->tag = mesh->groups[old].tag;
            domain->topology->groups[old].name = "";
            domain->topology->groups[old].tag = 0;
        }
        domain->fault_groups[f] = mesh->group_count + plan->new_group_count++;
    }
    /* The last group holds the rocks' interfaces in place until the sheets are in. */
    if (m->surfaces)
        groups[plan->new_group_count++].kind = FFLOW_FACES;
    plan->new_groups = groups;
    return FFLOW_OK;
}

/* What is to be cut: the rocks' interfaces, then the faults that have new groups. */
static fflow_status fflowi_plan_pieces(fflowi_mesher *m, fflowi_cut_plan *plan)
{
    fflow_context *ctx = m->ctx;
    const fflow_problem *problem = m->problem;
    const fflow_mesh *mesh = &m->domain->topology->mesh;
    bool has_sheets = m->cuts_faults && m->surfaces;
    int interfaces =
        has_sheets ? mesh->group_count + plan->new_group_count - 1 : FFLOWI_OPEN_SURFACE;
    fflowi_pieces *pieces = fflowi_pieces_create(ctx, mesh->dim);
    fflow_box *boxes = FFLOWI_NEW(ctx, NULL, fflow_box, problem->boundary_count);
    FFLOWI_NEED(pieces && boxes);
    for (int r = 0; r < problem->rock_count; ++r)
        if (problem->rocks[r].box.dim)
            FFLOWI_TRY(fflowi_pieces_add_box(ctx, pieces, &problem->rocks[r].box, &mesh->extent,
                                             interfaces));
    if (fflowi_has_layers(problem))
        FFLOWI_TRY(FFLOWI_CALL(LAYERS, fflowi_add_plan_pieces, ctx, m, interfaces, pieces));
    if (has_sheets)
        FFLOWI_TRY(
            FFLOWI_CALL(SURFACES, fflowi_add_facets_of, ctx, m->surfaces, interfaces, pieces));
    for (int item = 0; item < m->exact->count; ++item) {
        int group = m->domain->fault_groups[m->exact->items[item].owner];
        if (group >= mesh->group_count)
            FFLOWI_TRY(fflowi_pieces_copy(ctx, pieces, m->exact, item, group));
    }
    for (int b = 0; b < problem->boundary_count; ++b)
        if (problem->boundaries[b].box.dim)
            boxes[plan->fixtures.box_count++] = problem->boundaries[b].box;
    plan->pieces = pieces;
    plan->fixtures.boxes = boxes;
    plan->fixtures.keeps_given_cells = fflowi_has_given_values(problem);
    return FFLOW_OK;
}

/* The plan's arrays are scratch. */
static fflow_status fflowi_cut_domain(fflowi_mesher *m, fflowi_cut_plan *plan)
{
    FFLOWI_CLEAR(*plan);
    if (m->cuts_faults)
        FFLOWI_TRY(fflowi_plan_fault_groups(m, plan));
    else
        fflowi_fill(m->domain->fault_groups, m->problem->fault_count, -1);
    FFLOWI_TRY(fflowi_plan_pieces(m, plan));
    if (plan->pieces->count == 0 && plan->new_group_count == 0)
        return FFLOW_OK;
    fflowi_topology *cut;
    FFLOWI_TRY(fflowi_topology_cut(m->ctx, m->domain->topology, plan, &cut));
    fflowi_domain_replace_topology(m->ctx, m->domain, cut);
    return FFLOW_OK;
}

/* A part of a fault is not ignored in silence either. The exact pieces are in the faults' order. */
static fflow_status fflowi_warn_of_missed_parts(const fflowi_mesher *m)
{
    const fflowi_topology *topology = m->domain->topology;
    const fflowi_piece *pieces = m->exact->items;
    for (int first = 0, end = 0; first < m->exact->count; first = end) {
        int f = pieces[first].owner, g = m->domain->fault_groups[f], missed = 0;
        const fflow_fault *fault = &m->problem->faults[f];
        while (end < m->exact->count && pieces[end].owner == f)
            ++end;
        if (!fflowi_has_shape(fault) || fault->may_miss || topology->groups[g].interior_count == 0)
            continue;
        int part_count = fflowi_part_count(
            fflowi_is_drawn(&fault->shape) ? &fault->shape : &fault->trace, m->extent.dim);
        bool *is_seen = FFLOWI_NEW(m->ctx, NULL, bool, part_count);
        FFLOWI_NEED(is_seen);
        for (int i = 0; i < topology->groups[g].count; ++i)
            is_seen[topology->faces[g].sources[i]] = true;
        for (int item = first; item < end; ++item) {
            missed += !is_seen[pieces[item].part];
            is_seen[pieces[item].part] = true;
        }
        fflowi_title title = fflowi_title_of("fault", fault->name, f);
        if (missed > 0)
            fflowi_warn(m->ctx, "%s: %d of its %d parts lie outside the domain or on its boundary",
                        title.text, missed, part_count);
        fflow_free(m->ctx, is_seen);
    }
    return FFLOW_OK;
}
#endif

/* ---- src/mesh/quadrature.h ---- */
/* Quadrature on a simplex. Weights sum to 1. */

#define FFLOWI_MAX_GAUSS 12

typedef struct fflowi_rule {
    int corner_count, count;
    int order; /* Gauss points a direction; 0 for the rule with one point near each corner */
    double nodes[FFLOWI_MAX_GAUSS], weights[FFLOWI_MAX_GAUSS];
} fflowi_rule;

/* Exact to degree 2, with as many points as corners. */
static fflowi_rule fflowi_corner_rule(int corner_count)
{
    fflowi_rule rule;
    FFLOWI_CLEAR(rule);
    rule.corner_count = rule.count = corner_count;
    rule.nodes[0] = (1 - 1 / sqrt(corner_count + 1)) / corner_count;
    return rule;
}

/* Gauss-Legendre on the cube, collapsed onto the simplex. The nodes are the roots of P_order, by
 * Newton's method. */
static fflowi_rule fflowi_gauss_rule(int corner_count, int order)
{
    fflowi_rule rule = fflowi_corner_rule(corner_count);
    rule.order = order;
    rule.count = corner_count == 4   ? order * order * order
                 : corner_count == 3 ? order * order
                                     : order;
    for (int i = 0; i < order; ++i) {
        double x = cos(FFLOWI_PI * (i + 0.75) / (order + 0.5)), slope = 1;
        for (int step = 0; step < 5; ++step) {
            double value = x, before = 1;
            for (int n = 2; n <= order; ++n) {
                double next = ((2 * n - 1) * x * value - (n - 1) * before) / n;
                before = value;
                value = next;
            }
            slope = order * (x * value - before) / (x * x - 1);
            x -= value / slope;
        }
        rule.nodes[i] = (1 + x) / 2;
        rule.weights[i] = 1 / ((1 - x * x) * slope * slope);
    }
    return rule;
}

/* Point q's barycentric coordinates. Returns its weight. */
static inline double fflowi_rule_point(const fflowi_rule *rule, int q, double *coordinates)
{
    int last = rule->corner_count - 1;
    if (rule->order == 0) {
        for (int k = 0; k <= last; ++k)
            coordinates[k] = k == q ? 1 - last * rule->nodes[0] : rule->nodes[0];
        return 1.0 / rule->count;
    }
    double rest = 1, weight = 1;
    for (int k = 0; k < last; ++k, q /= rule->order) {
        weight *= (k + 1) * rest * rule->weights[q % rule->order];
        rest -= coordinates[k] = rest * rule->nodes[q % rule->order];
    }
    coordinates[last] = rest;
    return weight;
}

/* ---- src/flow/model/rocks.h ---- */
/* Each cell's permeability and source. */

/* Squares of volume rates must stay within a double's range. */
#define FFLOWI_MIN_MOBILITY 1e-100
#define FFLOWI_MAX_MOBILITY 1e100

static bool fflowi_are_zeros(const double *values, int count)
{
    while (count > 0 && values[count - 1] == 0)
        --count;
    return count == 0;
}

static bool fflowi_has_tensor(const fflow_rock *rock)
{
    const double(*k)[FFLOW_MAX_DIM] = rock->permeability_tensor;
    return !(fflowi_are_zeros(k[0], 3) && fflowi_are_zeros(k[1], 3) && fflowi_are_zeros(k[2], 3));
}

static bool fflowi_sets_permeability(const fflow_rock *rock)
{
    return rock->permeability > 0 || fflowi_has_tensor(rock) ||
           fflowi_field_is_set(&rock->permeability_field);
}

static bool fflowi_is_scalar(const fflow_rock *rock)
{
    return fflowi_field_is_set(&rock->permeability_field) ? rock->permeability_field.components <= 1
                                                          : !fflowi_has_tensor(rock);
}

/* A rock's permeability in a cell, as k[dim * dim]. A callback is sampled at the cell's centre. */
static void fflowi_rock_permeability(const fflowi_topology *topology, const fflow_rock *rock,
                                     int cell, double *k)
{
    const fflow_field *field = &rock->permeability_field;
    int dim = topology->mesh.dim, count = field->components > 0 ? field->components : 1;
    double given[9] = {rock->permeability};
    if (field->values) {
        FFLOWI_COPY(given, FFLOWI_ROW(field->values, topology->parents[cell], count), count);
    } else if (field->at) {
        fflowi_vec x = fflowi_cell_centre(&topology->mesh, cell);
        field->at(field->user, x.at, given);
    } else {
        count = fflowi_has_tensor(rock) ? dim * dim : 1;
        for (int i = 0; fflowi_has_tensor(rock) && i < count; ++i)
            given[i] = rock->permeability_tensor[i / dim][i % dim];
    }
    for (int i = 0; i < dim; ++i)
        for (int j = 0; j < dim; ++j)
            k[i * dim + j] = count == dim * dim ? given[i * dim + j]
                             : i != j           ? 0
                                                : given[count > 1 ? i : 0];
}

/* Packs k / viscosity as the model stores it. Returns what is wrong with k, or NULL. */
static const char *fflowi_pack_mobility(const fflowi_model *model, double *k, double *packed)
{
    int dim = model->mesh->dim;
    for (int i = 0; i < 3; ++i) {
        int j = (i + 1) % 3;
        double upper = i < dim && j < dim ? k[i * dim + j] : 0,
               lower = i < dim && j < dim ? k[j * dim + i] : 0;
        packed[i] = k[i < dim ? i * dim + i : 0] / model->viscosity;
        packed[i + 3] = (upper + lower) / (2 * model->viscosity);
        if (!(packed[i] >= FFLOWI_MIN_MOBILITY && packed[i] <= FFLOWI_MAX_MOBILITY))
            return "is not a positive number of usable size";
        if (!(fabs(upper - lower) <= 1e-9 * (packed[0] + packed[i]) * model->viscosity))
            return "is not symmetric";
    }
    return model->components == 1 || fflowi_cholesky(dim, k) ? NULL : "is not positive definite";
}

/* The volume rate into a cell. */
static double fflowi_rock_source(const fflowi_model *model, const fflow_rock *rock, int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    double mean = rock->source_field.values
                      ? rock->source_field.values[model->topology->parents[cell]]
                      : rock->source;
    if (rock->source_field.at) {
        fflowi_rule rule = fflowi_corner_rule(s.count);
        double weights[FFLOWI_MAX_CORNERS];
        mean = 0;
        for (int q = 0; q < rule.count; ++q) {
            double share = fflowi_rule_point(&rule, q, weights);
            mean += share *
                    fflowi_field_at(&rock->source_field, 0, 0, fflowi_simplex_point(&s, weights));
        }
    }
    return mean * fabs(fflowi_simplex_volume(&s));
}

/* A rock being laid. A constant permeability is packed only once. */
typedef struct fflowi_laying {
    const fflow_rock *rock;
    int index, cell_count;
    bool sets_permeability, sets_source;
    double packed[6];
} fflowi_laying;

static fflow_status fflowi_lay_cell(fflow_context *ctx, fflowi_model *model, fflowi_laying *l,
                                    int cell)
{
    const char *flaw = NULL, *name = "permeability";
    bool is_zero = false; /* which is right only if a later rock takes the cell */
    if (l->sets_permeability) {
        double k[9] = {0};
        if (l->cell_count == 0 || fflowi_field_is_set(&l->rock->permeability_field)) {
            fflowi_rock_permeability(model->topology, l->rock, cell, k);
            is_zero = model->topology->has_inactive_rock && fflowi_are_zeros(k, 9);
            flaw = is_zero ? NULL : fflowi_pack_mobility(model, k, l->packed);
        }
        for (int i = 0; i < model->components; ++i)
            FFLOWI_ROW(model->mobilities, cell, model->components)[i] = is_zero ? 0 : l->packed[i];
        model->rocks[cell] = l->index;
    }
    if (l->sets_source && !flaw) {
        model->sources[cell] = fflowi_rock_source(model, l->rock, cell);
        name = "source";
        flaw = fflowi_is_finite(model->sources[cell]) ? NULL : "is not finite";
    }
    ++l->cell_count;
    if (!flaw)
        return FFLOW_OK;
    fflowi_title title = fflowi_title_of("rock", l->rock->name, l->index);
    fflowi_vec x = fflowi_cell_centre(model->mesh, cell);
    return FFLOWI_REJECT(ctx, l->rock, "%s: the %s at %P %s", title.text, name, model->mesh->dim,
                         x.at, flaw);
}

/* The cells that a rock holds. */
typedef struct fflowi_region {
    const fflowi_topology *topology;
    fflowi_tree *tree; /* over the cells, if there are many rocks to search for */
    int *list;         /* room for them, once needed */
    const int *cells;  /* NULL for all */
    int count;
} fflowi_region;

#if FFLOWI_HAS(MESHER)
static fflow_status fflowi_list_near(fflow_context *ctx, fflowi_region *r, const fflow_rock *rock)
{
    const fflow_mesh *mesh = &r->topology->mesh;
    fflowi_span span = {fflowi_vec_load(mesh->dim, rock->box.lower),
                        fflowi_vec_load(mesh->dim, rock->box.upper)};
    if (!rock->box.dim) {
        fflow_box plan = fflowi_box_empty(2);
        for (int k = 0; k < rock->polygon.point_count; ++k)
            fflowi_box_include(&plan, fflowi_vec_load(2, FFLOWI_ROW(rock->polygon.points, k, 2)));
        span.lower = fflowi_vec_of(plan.lower[0], plan.lower[1], -DBL_MAX);
        span.upper = fflowi_vec_of(plan.upper[0], plan.upper[1], DBL_MAX);
    }
    fflowi_search search = fflowi_search_in(span);
    for (int cell; r->tree ? (cell = fflowi_search_next(r->tree, &search)) >= 0
                           : (cell = r->count) < mesh->cell_count;) {
        FFLOWI_GROW(ctx, r->list, int, (size_t)r->count + 1);
        r->list[r->count++] = cell;
    }
    return FFLOW_OK;
}

static fflow_status fflowi_list_placed_rock(fflow_context *ctx, fflowi_region *r,
                                            const fflow_problem *problem, int index)
{
    const fflow_rock *rock = &problem->rocks[index];
    const fflow_mesh *mesh = &r->topology->mesh;
    fflowi_title title = fflowi_title_of("rock", rock->name, index);
    int kept = r->count = 0;
    if (!r->tree && problem->rock_count > 16)
        FFLOWI_TRY(
            fflowi_tree_create(ctx, mesh->cell_count, 8, NULL, fflowi_cell_span, mesh, &r->tree));
    if (!r->list && !(r->list = FFLOWI_NEW_RAW(ctx, NULL, int, r->tree ? 64 : mesh->cell_count)))
        return FFLOW_OUT_OF_MEMORY;
    if (rock->first_layer | rock->last_layer)
        FFLOWI_TRY(
            FFLOWI_CALL(LAYERS, fflowi_list_layers, ctx, mesh, rock, title, &r->list, &r->count));
    else
        FFLOWI_TRY(fflowi_list_near(ctx, r, rock));
    bool is_absent = r->count == 0 && rock->first_layer > 0;
    for (int i = 0; i < r->count; ++i)
        if (!rock->box.dim || fflowi_box_holds(&rock->box, fflowi_cell_centre(mesh, r->list[i]), 0))
            r->list[kept++] = r->list[i];
    r->cells = r->list;
    r->count = kept;
    if (fflowi_is_drawn(&rock->polygon))
        FFLOWI_TRY(FFLOWI_CALL(LAYERS, fflowi_keep_in_polygon, ctx, mesh, rock, title, r->list,
                               &r->count));
    if (r->count > 0 || is_absent || r->topology->has_inactive_rock)
        return FFLOW_OK;
    return FFLOWI_REJECT(ctx, rock, "%s: its %s holds no cell of the domain", title.text,
                         fflowi_is_drawn(&rock->polygon) ? "polygon" : "box");
}

#endif

/* The region's arrays are scratch. */
static fflow_status fflowi_find_region(fflow_context *ctx, fflowi_region *r,
                                       const fflow_problem *problem, int index)
{
    const fflow_rock *rock = &problem->rocks[index];
    const fflow_mesh *mesh = &r->topology->mesh;
    if (rock->box.dim | rock->first_layer | rock->last_layer || fflowi_is_drawn(&rock->polygon))
        return FFLOWI_CALL(MESHER, fflowi_list_placed_rock, ctx, r, problem, index);
    bool is_named = rock->name && rock->name[0];
    int g = is_named ? fflowi_find_group(mesh, FFLOW_CELLS, rock->name) : -1;
    if (is_named && !(g >= 0 && r->topology->has_inactive_rock))
        FFLOWI_TRY(fflowi_require_group(ctx, mesh, FFLOW_CELLS, rock->name, NULL, rock, &g));
    r->cells = is_named ? mesh->groups[g].members : NULL;
    r->count = is_named ? mesh->groups[g].count : mesh->cell_count;
    return FFLOW_OK;
}

static fflow_status fflowi_lay_rock(fflow_context *ctx, fflowi_model *model,
                                    const fflowi_region *region, const fflow_rock *rock, int index)
{
    bool is_plain = !fflowi_has_tensor(rock) && !fflowi_field_is_set(&rock->permeability_field);
    fflowi_laying l = {rock,
                       index,
                       0,
                       fflowi_sets_permeability(rock),
                       rock->sets_source || rock->source != 0 ||
                           fflowi_field_is_set(&rock->source_field),
                       {0}};
    model->rock_scales[index] = is_plain && rock->permeability > 0 ? rock->permeability : 1;
    model->is_sampled |= rock->permeability_field.at || rock->source_field.at;
    if (l.sets_source)
        FFLOWI_TRY(fflowi_require_sources(ctx, model));
    for (int i = 0; i < region->count && !rock->is_inactive; ++i)
        FFLOWI_TRY(fflowi_lay_cell(ctx, model, &l, region->cells ? region->cells[i] : i));
    return FFLOW_OK;
}

static fflow_status fflowi_lay_rocks(fflow_context *ctx, const fflow_problem *problem,
                                     fflowi_model *model)
{
    int cell_count = model->mesh->cell_count, unset_count = 0;
    model->components = 1;
    for (int r = 0; r < problem->rock_count; ++r)
        model->components = fflowi_is_scalar(&problem->rocks[r]) ? model->components : 6;
    model->mobilities =
        FFLOWI_NEW_RAW(ctx, model, double, (size_t)cell_count *(size_t)model->components);
    model->rocks = FFLOWI_NEW_RAW(ctx, model, int, cell_count);
    model->rock_scales = FFLOWI_NEW_RAW(ctx, model, double, problem->rock_count);
    FFLOWI_NEED(model->mobilities && model->rocks && model->rock_scales);
    fflowi_fill(model->rocks, cell_count, -1);
    fflowi_region region = {model->topology, NULL, NULL, NULL, 0};
    for (int r = 0; r < problem->rock_count; ++r) {
        FFLOWI_TRY(fflowi_find_region(ctx, &region, problem, r));
        FFLOWI_TRY(fflowi_lay_rock(ctx, model, &region, &problem->rocks[r], r));
    }
    fflow_free(ctx, region.tree);
    fflow_free(ctx, region.list);

    double least = DBL_MAX, most = 0, unit = 1 / model->viscosity;
    for (int cell = 0; cell < cell_count; ++cell) {
        for (int i = 0; model->rocks[cell] < 0 && i < model->components; ++i)
            FFLOWI_ROW(model->mobilities, cell, model->components)[i] = i < 3 ? unit : 0;
        unset_count += model->rocks[cell] < 0;
        least = fflowi_min(least, fflowi_mean_mobility(model, cell));
        most = fflowi_max(most, fflowi_mean_mobility(model, cell));
    }
    if (least == 0)
        return FFLOWI_REJECT(ctx, NULL,
                             "a permeability is now 0 where the solver was made with active rock");
    model->contrast = most / least;
    if (unset_count > 0 && model->contrast > 1e8 && !model->is_quiet)
        fflowi_warn(ctx,
                    "%d cells are in no rock and have the default permeability 1, far from that of "
                    "the others",
                    unset_count);
    return FFLOW_OK;
}

#if FFLOWI_HAS(LAYERS)
/* ---- src/flow/meshing/inactive.h ---- */
/* Rock of no permeability leaves the mesh. */

/* A cell that a field's value of 0 took out. */
typedef struct fflowi_lost_cell {
    int rock, parent;
    fflowi_vec centre;
} fflowi_lost_cell;

/* What a prepared solver must find unchanged. */
typedef struct fflowi_inactive {
    bool *sets_permeability; /* [rocks] */
    fflowi_lost_cell *cells;
    int count;
} fflowi_inactive;

static bool fflowi_is_zero_at(const fflow_field *field, const fflowi_lost_cell *cell)
{
    int count = field->components > 0 ? field->components : 1;
    double k[9] = {1};
    if (field->at)
        field->at(field->user, cell->centre.at, k);
    return fflowi_are_zeros(field->values ? FFLOWI_ROW(field->values, cell->parent, count) : k,
                            count);
}

static fflow_status fflowi_check_inactive(fflow_context *ctx, const fflow_problem *problem,
                                          const fflowi_inactive *inactive)
{
    bool is_same = true;
    for (int r = 0; r < problem->rock_count; ++r)
        is_same &= inactive->sets_permeability[r] == fflowi_sets_permeability(&problem->rocks[r]);
    for (const fflowi_lost_cell *cell = inactive->cells;
         is_same && cell < inactive->cells + inactive->count; ++cell)
        is_same = fflowi_is_zero_at(&problem->rocks[cell->rock].permeability_field, cell);
    return is_same
               ? FFLOW_OK
               : FFLOWI_REJECT(ctx, NULL,
                               "rock that was inactive when the solver was made may be active now");
}

/* Fills rocks[cell] with the last rock that sets its permeability, or -1. */
static fflow_status fflowi_find_last_rocks(fflow_context *ctx, const fflow_problem *problem,
                                           const fflowi_topology *topology, int *rocks)
{
    fflowi_region region = {topology, NULL, NULL, NULL, 0};
    fflowi_fill(rocks, topology->mesh.cell_count, -1);
    for (int r = 0; r < problem->rock_count; ++r) {
        FFLOWI_TRY(fflowi_find_region(ctx, &region, problem, r));
        bool sets = problem->rocks[r].is_inactive || fflowi_sets_permeability(&problem->rocks[r]);
        for (int i = 0; sets && i < region.count; ++i)
            rocks[region.cells ? region.cells[i] : i] = r;
    }
    return FFLOW_OK;
}

/* Marks the inactive cells, and counts them. */
static fflow_status fflowi_mark_inactive(const fflowi_mesher *m, fflowi_inactive *inactive,
                                         bool *is_dropped, int *count)
{
    const fflowi_topology *topology = m->domain->topology;
    int *rocks = FFLOWI_NEW_RAW(m->ctx, NULL, int, topology->mesh.cell_count);
    FFLOWI_NEED(rocks);
    FFLOWI_TRY(fflowi_find_last_rocks(m->ctx, m->problem, topology, rocks));
    for (int cell = 0; cell < topology->mesh.cell_count; ++cell) {
        const fflow_rock *rock = rocks[cell] < 0 ? NULL : &m->problem->rocks[rocks[cell]];
        is_dropped[cell] = rock && rock->is_inactive;
        if (rock && !rock->is_inactive && fflowi_field_is_set(&rock->permeability_field)) {
            fflowi_lost_cell lost = {rocks[cell], topology->parents[cell],
                                     fflowi_cell_centre(&topology->mesh, cell)};
            FFLOWI_GROW(m->ctx, inactive->cells, fflowi_lost_cell, (size_t)inactive->count + 1);
            inactive->cells[inactive->count] = lost;
            inactive->count += is_dropped[cell] =
                fflowi_is_zero_at(&rock->permeability_field, &lost);
        }
        *count += is_dropped[cell];
    }
    return FFLOW_OK;
}

/* A side of the domain that is all inactive must not pass its condition to the rock behind it. */
static fflow_status fflowi_check_active_boundaries(const fflowi_mesher *m, const fflow_mesh *old)
{
    const fflow_mesh *mesh = &m->domain->topology->mesh;
    for (int b = 0; b < m->problem->boundary_count; ++b) {
        const fflow_boundary *boundary = &m->problem->boundaries[b];
        int g =
            fflowi_has_place(boundary) ? -2 : fflowi_find_group(mesh, FFLOW_FACES, boundary->name);
        bool is_lost = g >= 0 && mesh->groups[g].count == 0 && old->groups[g].count > 0;
        fflowi_vec out;
        if (g == -1 && fflowi_side_direction(mesh, boundary->name, &out))
            for (int i = 0; i < mesh->dim; ++i)
                is_lost |= (out.at[i] > 0.999 &&
                            mesh->extent.upper[i] < old->extent.upper[i] - 1e-7 * m->cell_size) ||
                           (out.at[i] < -0.999 &&
                            mesh->extent.lower[i] > old->extent.lower[i] + 1e-7 * m->cell_size);
        if (is_lost)
            return FFLOWI_REJECT(m->ctx, boundary, "boundary \"%s\" lies wholly in inactive rock",
                                 boundary->name);
    }
    return FFLOW_OK;
}

static fflow_status fflowi_drop_inactive(fflow_context *ctx, const fflowi_mesher *m)
{
    const fflow_problem *problem = m->problem;
    fflowi_topology *old = m->domain->topology;
    bool may_drop = false;
    for (int r = 0; r < problem->rock_count; ++r)
        may_drop |= problem->rocks[r].is_inactive ||
                    fflowi_field_is_set(&problem->rocks[r].permeability_field);
    if (!may_drop)
        return FFLOW_OK;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_inactive *inactive = FFLOWI_NEW(ctx, NULL, fflowi_inactive, 1);
    bool *is_dropped = FFLOWI_NEW_RAW(ctx, NULL, bool, old->mesh.cell_count);
    FFLOWI_NEED(inactive && is_dropped);
    inactive->cells = FFLOWI_NEW_RAW(ctx, inactive, fflowi_lost_cell, 1);
    inactive->sets_permeability = FFLOWI_NEW(ctx, inactive, bool, problem->rock_count);
    FFLOWI_NEED(inactive->cells && inactive->sets_permeability);
    int count = 0;
    FFLOWI_TRY(fflowi_mark_inactive(m, inactive, is_dropped, &count));
    if (count == old->mesh.cell_count)
        return FFLOWI_REJECT(ctx, NULL,
                             "all the rock is inactive: its permeability is 0 everywhere");
    for (int r = 0; r < problem->rock_count; ++r)
        inactive->sets_permeability[r] = fflowi_sets_permeability(&problem->rocks[r]);
    /* Even with none, a field may be 0 under a later rock. */
    old->has_inactive_rock = true;
    if (count > 0) {
        fflowi_topology *kept;
        FFLOWI_TRY(fflowi_topology_subset(ctx, old, is_dropped, &kept));
        fflowi_adopt(m->domain, m->domain->topology = kept);
        fflowi_adopt(m->domain, m->domain->inactive = inactive);
        FFLOWI_TRY(fflowi_check_active_boundaries(m, &old->mesh));
        fflow_free(ctx, old);
    }
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* ---- src/flow/meshing/lattice.h ---- */
/* A box's lattice follows the planes that would otherwise be cut across much of it: the sides of
 * layers, and faults along the axes. The nearest even plane gives way to each, so that following
 * costs cells only where they are closer than the cells are. */

typedef struct fflowi_levels {
    const fflow_box *box;
    int axis, count;
    double *at;
} fflowi_levels;

static fflow_status fflowi_add_level_at(fflow_context *ctx, fflowi_levels *l, double level)
{
    double lower = l->box->lower[l->axis], upper = l->box->upper[l->axis];
    FFLOWI_GROW(ctx, l->at, double, (size_t)l->count + 1);
    l->at[l->count] = level;
    l->count += fflowi_min(level - lower, upper - level) >
                1e-7 * (upper - lower) + 1e3 * fflowi_box_resolution(l->box);
    return FFLOW_OK;
}

/* The share of the box's section across the axis that a span covers. */
static double fflowi_covered_share(const fflowi_levels *l, const double *lower, const double *upper)
{
    double share = 1;
    for (int i = 0; i < l->box->dim; ++i)
        if (i != l->axis)
            share *= fflowi_max(fflowi_min(upper[i], l->box->upper[i]) -
                                    fflowi_max(lower[i], l->box->lower[i]),
                                0) /
                     (l->box->upper[i] - l->box->lower[i]);
    return share;
}

static fflow_status fflowi_list_levels(const fflowi_mesher *m, fflowi_levels *l)
{
    for (int r = 0; r < m->problem->rock_count; ++r) {
        const fflow_box *box = &m->problem->rocks[r].box;
        for (int k = 0;
             k < 2 && box->dim && fflowi_covered_share(l, box->lower, box->upper) >= 0.25; ++k)
            FFLOWI_TRY(fflowi_add_level_at(m->ctx, l, (k ? box->upper : box->lower)[l->axis]));
    }
    for (int item = 0; m->cuts_faults && item < m->exact->count; ++item) {
        fflowi_span span = fflowi_piece_span(m->exact, item);
        if (span.lower.at[l->axis] == span.upper.at[l->axis] &&
            fflowi_covered_share(l, span.lower.at, span.upper.at) > 0.999)
            FFLOWI_TRY(fflowi_add_level_at(m->ctx, l, span.lower.at[l->axis]));
    }
    /* A boundary's box gets a plane only if one is to spare. */
    for (int k = 0; k < 2 * m->problem->boundary_count; ++k) {
        const fflow_box *box = &m->problem->boundaries[k / 2].box;
        double level = (k % 2 ? box->upper : box->lower)[l->axis], size = m->sizes[l->axis];
        bool is_spare = box->dim && fflowi_min(level - l->box->lower[l->axis],
                                               l->box->upper[l->axis] - level) > size / 2;
        for (int i = 0; is_spare && i < l->count; ++i)
            is_spare = fabs(level - l->at[i]) > 0.99 * size;
        if (is_spare)
            FFLOWI_TRY(fflowi_add_level_at(m->ctx, l, level));
    }
    return FFLOW_OK;
}

/* Sets one axis of the lattice, with scratch levels. */
static fflow_status fflowi_space_levels(fflow_context *ctx, const fflowi_levels *l,
                                        fflowi_lattice *lattice)
{
    int even_count = lattice->divisions[l->axis], count = 0;
    double lower = l->box->lower[l->axis], length = l->box->upper[l->axis] - lower;
    double *levels =
        FFLOWI_NEW_RAW(ctx, NULL, double, (size_t)even_count + 2 * (size_t)l->count + 3);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, NULL, uint64_t, l->count);
    int *order = FFLOWI_NEW_RAW(ctx, keys, int, l->count);
    FFLOWI_NEED(levels && keys && order);
    for (int i = 0; i < l->count; ++i)
        keys[i] = (uint64_t)((l->at[i] - lower) / length * 1e12);
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, l->count, order));
    levels[0] = lower;
    for (int i = 0; i <= l->count; ++i) {
        double from = levels[count], to = i < l->count ? l->at[order[i]] : l->box->upper[l->axis];
        double start = (from - lower) / length * even_count,
               end = (to - lower) / length * even_count;
        int steps =
            (int)fflowi_max(floor(end + 0.5) - floor(start + 0.5), ceil((end - start) / 1.5));
        if (i < l->count && to - from <= 1e-7 * length + 1e3 * fflowi_box_resolution(l->box))
            continue;
        for (int k = 1; k <= steps; ++k)
            levels[++count] = k == steps ? to : from + (to - from) * k / steps;
    }
    lattice->levels[l->axis] = levels;
    lattice->divisions[l->axis] = count;
    fflow_free(ctx, keys);
    return FFLOW_OK;
}

static fflow_status fflowi_follow_planes(const fflowi_mesher *m, fflowi_lattice *lattice)
{
    for (int axis = 0; m->extent.dim > 1 && axis < m->extent.dim; ++axis) {
        fflowi_levels l = {&m->extent, axis, 0, FFLOWI_NEW_RAW(m->ctx, NULL, double, 1)};
        FFLOWI_NEED(l.at);
        FFLOWI_TRY(fflowi_list_levels(m, &l));
        if (l.count > 0)
            FFLOWI_TRY(fflowi_space_levels(m->ctx, &l, lattice));
        fflow_free(m->ctx, l.at);
    }
    return FFLOW_OK;
}
#endif

#if FFLOWI_HAS(MESHER)
/* ---- src/flow/meshing/meshing.h ---- */
/* Makes a problem's mesh: start from a box, layers or a given mesh, grade it, cut it, drop the rock
 * that is not wanted, and put the sheets in. */

static fflow_status fflowi_collect_drawn_fault(fflowi_mesher *m, int f)
{
    const fflow_fault *fault = &m->problem->faults[f];
    fflowi_title title = fflowi_title_of("fault", fault->name, f);
    int dim = m->extent.dim;
    bool is_trace = fflowi_is_drawn(&fault->trace);
    fflowi_drawing d = fflowi_drawing_of(is_trace ? &fault->trace : &fault->shape,
                                         is_trace ? 2 : dim, title.text, fault);
    if (is_trace && (dim == 1 || fflowi_is_drawn(&fault->shape)))
        return FFLOWI_REJECT(m->ctx, fault,
                             "%s has a trace, which goes with neither a shape nor a 1D domain",
                             title.text);
    FFLOWI_TRY(fflowi_check_drawing(m->ctx, &d));
    bool is_simple =
        dim == 3
            ? !is_trace && fflowi_part_count(d.shape, 3) == 1 &&
                  FFLOWI_IF(SURFACES, d.shape->point_count < 4, true)
            : dim == 1 || FFLOWI_IF(SURFACES, d.shape->point_count <= FFLOWI_FINE_SEGMENTS, true);
    return is_simple ? fflowi_pieces_add_drawing(m->ctx, m->exact, &d, NULL, f)
                     : FFLOWI_CALL(SURFACES, fflowi_sort_fault, m->ctx, m, d, f);
}

/* Finds the faults' groups, and lists the geometry of those that must be cut in or graded. A group
 * that is not embedded is left at -1, like a shape. */
static fflow_status fflowi_collect_faults(fflowi_mesher *m, const fflow_mesh *given)
{
    const fflow_problem *problem = m->problem;
    bool wants_all = !m->cuts_faults || problem->fault_size > 0 || problem->tip_size > 0;
    m->exact = fflowi_pieces_create(m->ctx, m->extent.dim);
    FFLOWI_NEED(m->exact);
    for (int f = 0; f < problem->fault_count; ++f) {
        int g = m->domain->fault_groups[f] = -1;
        if (fflowi_has_shape(&problem->faults[f])) {
            FFLOWI_TRY(fflowi_collect_drawn_fault(m, f));
            continue;
        }
        FFLOWI_TRY(fflowi_find_fault_group(m->ctx, problem, given, f, &g));
        fflowi_title title = fflowi_title_of("fault", problem->faults[f].name, f);
        if (fflowi_is_embedded(&given->groups[g]))
            m->domain->fault_groups[f] = g;
        else
            fflowi_warn(m->ctx,
                        "%s is not embedded in the mesh's cells, so it is cut in as geometry",
                        title.text);
        if (wants_all || m->domain->fault_groups[f] < 0)
            FFLOWI_TRY(fflowi_pieces_add_group(m->ctx, m->exact, given, &given->groups[g], f));
    }
    if (m->surfaces)
        FFLOWI_TRY(FFLOWI_CALL(SURFACES, fflowi_index_sheets, m->ctx, m));
    return fflowi_pieces_index(m->ctx, m->exact, &m->extent);
}

/* `rounding` is a half for the nearest power of two, and nearly 1 for one that meets the sizes. */
static void fflowi_set_flatness(const fflowi_mesher *m, double rounding)
{
    for (int i = 0; i < m->extent.dim; ++i)
        if (m->sizes[i] > 0 && m->sizes[i] < m->size)
            m->domain->topology->flatness[i] =
                (signed char)fflowi_min(log(m->size / m->sizes[i]) / log(2) + rounding, 30);
}

static fflow_status fflowi_start_from_box(fflowi_mesher *m)
{
    fflowi_lattice lattice;
    fflowi_topology *topology;
    FFLOWI_TRY(fflowi_divide_box(m->ctx, &m->extent, m->sizes, &lattice));
    FFLOWI_TRY(fflowi_collect_faults(m, NULL));
    FFLOWI_TRY(FFLOWI_IF(LAYERS, fflowi_follow_planes(m, &lattice), FFLOW_OK));
    FFLOWI_TRY(fflowi_topology_box(m->ctx, &lattice, &topology));
    FFLOWI_TRY(fflowi_topology_reorder(m->ctx, &topology));
    fflowi_domain_replace_topology(m->ctx, m->domain, topology);
    fflowi_set_flatness(m, 0.5);
    return FFLOWI_IF(LAYERS, fflowi_plan_lattice(m, lattice), FFLOW_OK);
}

static fflow_status fflowi_start_from_mesh(fflowi_mesher *m, const fflowi_topology *given)
{
    const fflow_mesh *mesh = &given->mesh;
    double mean =
        pow(mesh->measure * (mesh->dim == 3 ? 6 : mesh->dim) / mesh->cell_count, 1.0 / mesh->dim);
    fflowi_topology *topology;
    m->cell_size = m->size > 0 ? fflowi_min(m->size, mean) : mean;
    FFLOWI_TRY(fflowi_check_size(m->ctx, &m->extent, "size", m->size, mesh->measure, mesh->dim));
    FFLOWI_TRY(fflowi_collect_faults(m, mesh));
    FFLOWI_TRY(fflowi_topology_renumber(m->ctx, given, true, &topology));
    if (mesh != m->problem->mesh)
        fflow_free(m->ctx, (void *)given);
    fflowi_domain_replace_topology(m->ctx, m->domain, topology);
    fflowi_set_flatness(m, 0.999);
    return FFLOW_OK;
}

static fflow_status fflowi_finish_mesh(fflowi_mesher *m)
{
    fflow_context *ctx = m->ctx;
    fflowi_cut_plan plan;
    FFLOWI_TRY(fflowi_grade(m));
    FFLOWI_TRY(fflowi_cut_domain(m, &plan));
    FFLOWI_TRY(FFLOWI_IF(LAYERS, fflowi_drop_outside(ctx, m), FFLOW_OK));
    FFLOWI_TRY(FFLOWI_IF(LAYERS, fflowi_drop_inactive(ctx, m), FFLOW_OK));
    m->domain->topology->is_approximate |= m->is_approximate;
    if (!m->cuts_faults) {
        if (m->surfaces) {
            FFLOWI_TRY(FFLOWI_CALL(SURFACES, fflowi_add_tiles, ctx, m->surfaces, true, m->exact));
            FFLOWI_TRY(fflowi_pieces_index(ctx, m->exact, &m->extent));
        }
        fflowi_adopt(m->domain, m->domain->pieces = m->exact);
        return FFLOW_OK;
    }
    FFLOWI_TRY(fflowi_orient_faults(ctx, m->problem, m->domain));
    if (m->surfaces)
        FFLOWI_TRY(FFLOWI_CALL(SURFACES, fflowi_embed_faults, ctx, m, &plan.fixtures));
    return fflowi_warn_of_missed_parts(m);
}

#if FFLOWI_HAS(LAYERS)
static fflow_status fflowi_start_from_horizons(fflow_context *ctx, fflowi_mesher *m)
{
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_mesher plan = *m;
    fflow_problem problem;
    FFLOWI_TRY(fflowi_plan_problem(ctx, m, &problem));
    plan.problem = &problem;
    plan.domain = FFLOWI_NEW(ctx, NULL, fflowi_domain, 1);
    if (!plan.domain ||
        !(plan.domain->fault_groups = FFLOWI_NEW(ctx, NULL, int, problem.fault_count)))
        return FFLOW_OUT_OF_MEMORY;
    fflow_status status = fflowi_start_from_box(&plan);
    status = status == FFLOW_OK ? fflowi_finish_mesh(&plan) : status;
    ctx->error.subject = NULL; /* it would be one of the copies */
    FFLOWI_TRY(status);
    m->plan = plan.domain->topology;
    m->horizons = m->problem->horizons;
    m->horizon_count = m->problem->horizon_count;
    FFLOWI_TRY(fflowi_raise_plan(ctx, m));
    if (m->domain->topology->flatness[2] < FFLOWI_VERY_FLAT) {
        m->plan = NULL;
        fflowi_release(ctx, mark);
    }
    return fflowi_collect_faults(m, NULL);
}
#endif

/* Once no more refinement is to come. */
static void fflowi_settle_domain(fflow_context *ctx, fflowi_domain *domain)
{
    fflow_free(ctx, domain->embedding);
    domain->embedding = NULL;
}

/* Fills a new domain. `given` is the problem's mesh, if it has one. */
static fflow_status fflowi_make_mesh(fflow_context *ctx, const fflow_problem *problem,
                                     const fflowi_topology *given, bool cuts_faults,
                                     fflowi_domain *domain)
{
    fflowi_mesher m;
    FFLOWI_CLEAR(m);
    m.ctx = ctx;
    m.problem = problem;
    m.domain = domain;
    m.cuts_faults = cuts_faults;
    m.extent = fflowi_box_empty(given ? given->mesh.dim : problem->box.dim);
    fflowi_box_include(&m.extent, fflowi_vec_load(m.extent.dim, given ? given->mesh.extent.lower
                                                                      : problem->box.lower));
    fflowi_box_include(&m.extent, fflowi_vec_load(m.extent.dim, given ? given->mesh.extent.upper
                                                                      : problem->box.upper));
    if (fflowi_has_layers(problem))
        FFLOWI_TRY(FFLOWI_CALL(LAYERS, fflowi_check_layers, ctx, &m));
    m.cell_size = m.size = fflowi_choose_sizes(problem, &m.extent, m.sizes);
    FFLOWI_TRY(given                    ? fflowi_start_from_mesh(&m, given)
               : problem->horizon_count ? FFLOWI_CALL(LAYERS, fflowi_start_from_horizons, ctx, &m)
                                        : fflowi_start_from_box(&m));
    FFLOWI_TRY(fflowi_finish_mesh(&m));
    if (problem->options.accuracy == 0)
        fflowi_settle_domain(ctx, domain);
    if (!given)
        domain->topology->mesh.parents = NULL;
    return FFLOW_OK;
}

/* A scratch domain in which the cells of `coarse` are bisected so many times over, up to 4. */
static fflow_status fflowi_domain_refine(fflow_context *ctx, const fflow_problem *problem,
                                         const fflowi_domain *coarse, const unsigned char *depths,
                                         fflowi_domain **result)
{
    fflowi_domain *fine = *result = FFLOWI_NEW(ctx, NULL, fflowi_domain, 1);
    if (!fine || !(fine->fault_groups = FFLOWI_NEW_RAW(ctx, fine, int, problem->fault_count)))
        return FFLOW_OUT_OF_MEMORY;
    FFLOWI_COPY(fine->fault_groups, coarse->fault_groups, problem->fault_count);
    FFLOWI_TRY(coarse->embedding
                   ? FFLOWI_CALL(SURFACES, fflowi_refine_embedding, ctx, coarse, depths, 4, fine)
                   : fflowi_refine_marked(ctx, coarse->topology, depths, 4, &fine->topology));
    fflowi_adopt(fine, fine->topology);
    if (!problem->mesh)
        fine->topology->mesh.parents = NULL;
    return FFLOW_OK;
}
#endif

/* ---- src/flow/meshing/domain_create.h ---- */
/* From a problem to its domain. */

/* Whether the given mesh serves as it is, with its groups as the faults. */
static bool fflowi_is_ready(const fflow_problem *problem, const fflow_mesh *given)
{
    bool is_ready =
        problem->size + problem->fault_size + problem->tip_size == 0 && !fflowi_has_layers(problem);
    for (int r = 0; r < problem->rock_count; ++r)
        is_ready &=
            !problem->rocks[r].box.dim &&
            FFLOWI_IF(LAYERS, !fflowi_field_is_set(&problem->rocks[r].permeability_field), true);
    for (int f = 0; is_ready && f < problem->fault_count; ++f) {
        int g = fflowi_has_shape(&problem->faults[f])
                    ? -1
                    : fflowi_find_group(given, FFLOW_FACES, problem->faults[f].name);
        is_ready = !fflowi_has_shape(&problem->faults[f]) &&
                   (g < 0 || fflowi_is_embedded(&given->groups[g]));
    }
    return is_ready;
}

static fflow_status fflowi_take_mesh(fflow_context *ctx, const fflow_problem *problem,
                                     const fflowi_topology *given, fflowi_domain *domain)
{
    for (int f = 0; f < problem->fault_count; ++f)
        FFLOWI_TRY(
            fflowi_find_fault_group(ctx, problem, &given->mesh, f, &domain->fault_groups[f]));
    FFLOWI_TRY(fflowi_topology_renumber(ctx, given, true, &domain->topology));
    fflowi_adopt(domain, domain->topology);
    return fflowi_orient_faults(ctx, problem, domain);
}

/* The problem's domain, as scratch. Without `cuts_faults`, its pieces stand in for their faces. */
static fflow_status fflowi_domain_create(fflow_context *ctx, const fflow_problem *problem,
                                         bool cuts_faults, fflowi_domain **result)
{
    FFLOWI_TRY(fflowi_check_problem(ctx, problem));
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_MESH, 0, 0));
    FFLOWI_TRY(FFLOWI_IF(MESHER, fflowi_check_sizes(ctx, problem), FFLOW_OK));
    fflowi_domain *domain = *result = FFLOWI_NEW(ctx, NULL, fflowi_domain, 1);
    FFLOWI_NEED(domain);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    const fflowi_topology *given = NULL;
    domain->fault_groups = FFLOWI_NEW(ctx, domain, int, problem->fault_count);
    FFLOWI_NEED(domain->fault_groups);
    if (problem->mesh) {
        FFLOWI_TRY(fflowi_topology_of(ctx, problem->mesh, &given));
        FFLOWI_TRY(fflowi_check_boundary_groups(ctx, problem, &given->mesh));
    }
    if (given && cuts_faults && fflowi_is_ready(problem, &given->mesh))
        FFLOWI_TRY(fflowi_take_mesh(ctx, problem, given, domain));
    else
        FFLOWI_TRY(FFLOWI_CALL(MESHER, fflowi_make_mesh, ctx, problem, given, cuts_faults, domain));
    fflowi_release(ctx, mark);
    return cuts_faults ? fflowi_check_fault_faces(ctx, problem, domain) : FFLOW_OK;
}

FFLOW_API fflow_status fflow_mesh_for_problem(fflow_context *ctx, const fflow_problem *problem,
                                              fflow_mesh **mesh)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_domain *domain = NULL;
    fflow_status status = fflowi_domain_create(ctx, problem, true, &domain);
    fflowi_topology *topology = status == FFLOW_OK ? domain->topology : NULL;
    if (topology)
        fflowi_adopt(NULL, topology);
    *mesh = (fflow_mesh *)fflowi_leave(ctx, mark, status, topology);
    return status;
}

FFLOW_API fflow_status fflow_mesh_refine(fflow_context *ctx, const fflow_mesh *coarse,
                                         const unsigned char *marks, fflow_mesh **mesh)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_topology *topology = NULL;
    fflow_status status = FFLOWI_CALL(MESHER, fflowi_refine_given, ctx, coarse, marks, &topology);
    *mesh = (fflow_mesh *)fflowi_leave(ctx, mark, status, topology);
    return status;
}

/* ---- src/flow/model/faults.h ---- */
/* Each fault face's conductance. */

static fflow_status fflowi_transmissibility_at(fflow_context *ctx, const fflow_problem *problem,
                                               int f, int part, fflowi_vec x, double *value)
{
    const fflow_fault *fault = &problem->faults[f];
    *value = fflowi_field_at(&fault->transmissibility_field, fault->transmissibility, part, x);
    if (*value >= 0 && *value <= DBL_MAX)
        return FFLOW_OK;
    fflowi_title title = fflowi_title_of("fault", fault->name, f);
    return FFLOWI_REJECT(
        ctx, fault, "%s: the transmissibility at %P is %g, but must be finite and not negative",
        title.text, fflowi_problem_dim(problem), x.at, *value);
}

/* Adds a fault's shares. Until they are merged, `face` is the lower of the face's two sides. */
static fflow_status fflowi_add_shares(fflow_context *ctx, const fflow_problem *problem,
                                      fflowi_model *model, int f, int g)
{
    const fflow_field *field = &problem->faults[f].transmissibility_field;
    const fflowi_group_faces *faces = &model->topology->faces[g];
    model->is_sampled |= field->at != NULL;
    for (int i = 0; i < model->mesh->groups[g].count; ++i) {
        int side = faces->sides[i], other = model->topology->across[side];
        if (other < 0)
            continue;
        double transmissibility, area = fflowi_norm(fflowi_side_normal(model->mesh, side)) *
                                        (faces->weights ? faces->weights[i] : 1);
        FFLOWI_TRY(fflowi_transmissibility_at(ctx, problem, f, faces->sources[i],
                                              fflowi_side_centre(model->mesh, side),
                                              &transmissibility));
        double conductance = fflowi_min(transmissibility * area / model->viscosity, DBL_MAX);
        fflowi_fault_share share = {
            f,           side < other ? side : other,
            area,        side < other ? 1.0 : -1.0,
            conductance, fflowi_field_is_set(field) ? conductance : area / model->viscosity};
        model->shares[model->share_count++] = share;
    }
    return FFLOW_OK;
}

static double fflowi_open_conductance(const fflowi_model *model, int side)
{
    int other = model->topology->across[side];
    double own = fflowi_cell_conductance(model, fflowi_side_cell(model->mesh, side));
    return FFLOWI_MAX_STIFFNESS *
           fflowi_min(own, fflowi_cell_conductance(model, fflowi_side_cell(model->mesh, other)));
}

/* Where faults overlap, their resistances add. */
static void fflowi_merge_shares(fflowi_model *model, const int *order)
{
    fflowi_fault_face *face = NULL;
    for (int i = 0; i < model->share_count; ++i) {
        fflowi_fault_share *share = &model->shares[order[i]];
        if (face && face->side == share->face) {
            bool is_sealed = face->conductance == 0 || share->conductance == 0;
            face->conductance =
                is_sealed ? 0 : 1 / (1 / face->conductance + 1 / share->conductance);
        } else {
            face = &model->fault_faces[model->fault_face_count++];
            face->side = share->face;
            face->conductance =
                fflowi_min(share->conductance, fflowi_open_conductance(model, face->side));
            model->is_fault[face->side] = model->is_fault[model->topology->across[face->side]] =
                true;
        }
        share->face = model->fault_face_count - 1;
    }
}

static fflow_status fflowi_lay_faults(fflow_context *ctx, const fflow_problem *problem,
                                      const int *fault_groups, fflowi_model *model)
{
    size_t count = 0;
    for (int f = 0; f < problem->fault_count; ++f)
        count += fault_groups[f] < 0 ? 0 : (size_t)model->mesh->groups[fault_groups[f]].count;
    model->is_fault = FFLOWI_NEW(ctx, model, bool, fflowi_side_count(model->mesh));
    model->shares = FFLOWI_NEW_RAW(ctx, model, fflowi_fault_share, count);
    model->fault_faces = FFLOWI_NEW_RAW(ctx, model, fflowi_fault_face, count);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, NULL, uint64_t, count);
    int *order = FFLOWI_NEW_RAW(ctx, keys, int, count);
    FFLOWI_NEED(model->is_fault && model->shares && model->fault_faces && keys && order);
    for (int f = 0; f < problem->fault_count; ++f)
        if (fault_groups[f] >= 0)
            FFLOWI_TRY(fflowi_add_shares(ctx, problem, model, f, fault_groups[f]));
    for (int i = 0; i < model->share_count; ++i)
        keys[i] = (uint64_t)model->shares[i].face;
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, model->share_count, order));
    fflowi_merge_shares(model, order);
    fflow_free(ctx, keys);
    return FFLOW_OK;
}

/* ---- src/flow/model/islands.h ---- */
/* Parts of the domain that no pressure condition reaches. Their pressure is known only up to a
 * constant, and they have a steady state only if their sources balance. */

/* The sets are over 1 + cell, and 0 stands for the pressure conditions. */
static bool fflowi_are_all_joined(int *sets, int cell_count)
{
    for (int i = 1; i <= cell_count; ++i)
        if (fflowi_sets_root(sets, i) != 0)
            return false;
    return true;
}

static void fflowi_join_across(const fflowi_model *model, int *sets, int side)
{
    fflowi_sets_join(sets, 1 + fflowi_side_cell(model->mesh, side),
                     1 + fflowi_side_cell(model->mesh, model->topology->across[side]));
}

/* Joins the cells that no fault parts. */
static void fflowi_join_neighbours(fflowi_model *model, int *sets)
{
    const fflow_mesh *mesh = model->mesh;
    for (int cell = 0, side = 0; cell < mesh->cell_count; ++cell)
        for (int k = 0; k <= mesh->dim; ++k, ++side) {
            int other = model->topology->across[side];
            /* Most neighbours are seen to be joined already, which is quicker than to ask which is
             * first. */
            if (other >= 0 && !model->is_fault[side] &&
                sets[1 + (other < side ? fflowi_side_cell(mesh, other) : cell)] != sets[1 + cell])
                fflowi_join_across(model, sets, side);
        }
}

/* Finds the islands, with their anchors and volumes. */
static fflow_status fflowi_find_islands(fflow_context *ctx, fflowi_model *model)
{
    const fflow_mesh *mesh = model->mesh;
    int *sets = fflowi_sets_create(ctx, model, mesh->cell_count + 1);
    FFLOWI_NEED(sets);
    for (int i = 0; i < model->condition_count; ++i)
        if (fflowi_holds_pressure(&model->conditions[i]))
            fflowi_sets_join(sets, 0, 1 + fflowi_side_cell(mesh, model->conditions[i].side));
    fflowi_join_neighbours(model, sets);
    model->has_compartments = !fflowi_are_all_joined(sets, mesh->cell_count);
    for (int i = 0; model->has_compartments && i < model->fault_face_count; ++i)
        if (model->fault_faces[i].conductance > 0)
            fflowi_join_across(model, sets, model->fault_faces[i].side);
    model->island_count =
        model->has_compartments ? fflowi_sets_number(sets, mesh->cell_count + 1) - 1 : 0;
    if (model->island_count == 0) {
        fflow_free(ctx, sets);
        return FFLOW_OK;
    }

    model->islands = FFLOWI_NEW(ctx, model, fflowi_island, model->island_count);
    FFLOWI_NEED(model->islands);
    model->cell_islands = sets;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        sets[cell] = sets[cell + 1] - 1;
        if (sets[cell] < 0)
            continue;
        fflowi_island *island = &model->islands[sets[cell]];
        if (island->volume == 0 ||
            fflowi_cell_conductance(model, cell) > fflowi_cell_conductance(model, island->anchor))
            island->anchor = cell;
        island->volume += fflowi_cell_measure(mesh, cell);
    }
    return FFLOW_OK;
}

/* What enters an island, on balance and in all. */
typedef struct fflowi_budget {
    double net, gross;
} fflowi_budget;

static void fflowi_add_to_budget(const fflowi_model *model, fflowi_budget *budgets, int cell,
                                 double rate)
{
    if (model->cell_islands[cell] >= 0) {
        budgets[model->cell_islands[cell]].net += rate;
        budgets[model->cell_islands[cell]].gross += fabs(rate);
    }
}

static void fflowi_sum_budgets(const fflowi_model *model, fflowi_budget *budgets)
{
    for (int cell = 0; model->sources && cell < model->mesh->cell_count; ++cell)
        fflowi_add_to_budget(model, budgets, cell, model->sources[cell]);
    for (int i = 0; i < model->injection_count; ++i)
        fflowi_add_to_budget(model, budgets, model->injections[i].cell, model->injections[i].rate);
    for (int i = 0; i < model->condition_count; ++i)
        if (model->conditions[i].kind == FFLOW_INFLOW)
            fflowi_add_to_budget(model, budgets,
                                 fflowi_side_cell(model->mesh, model->conditions[i].side),
                                 model->conditions[i].values[0]);
}

/* Refuses an island whose sources are out of balance by more than `allowance`, relatively. A
 * smaller excess is taken out evenly. */
static fflow_status fflowi_balance_islands(fflow_context *ctx, fflowi_model *model,
                                           double allowance)
{
    fflowi_budget *budgets = FFLOWI_NEW(ctx, NULL, fflowi_budget, model->island_count);
    FFLOWI_NEED(budgets);
    fflowi_sum_budgets(model, budgets);
    for (int i = 0; i < model->island_count; ++i) {
        fflowi_vec x = fflowi_cell_centre(model->mesh, model->islands[i].anchor);
        if (fabs(budgets[i].net) > allowance * budgets[i].gross)
            return FFLOWI_FAIL(ctx, FFLOW_SINGULAR,
                               "the part of the domain around %P has no pressure condition, and a "
                               "net inflow of %g with nowhere to go: there is no steady state",
                               model->mesh->dim, x.at, budgets[i].net);
        if (budgets[i].net != 0)
            FFLOWI_TRY(fflowi_require_sources(ctx, model));
    }
    for (int cell = 0; model->sources && cell < model->mesh->cell_count; ++cell) {
        int i = model->cell_islands[cell];
        if (i >= 0)
            model->sources[cell] -=
                budgets[i].net * fflowi_cell_measure(model->mesh, cell) / model->islands[i].volume;
    }
    fflow_free(ctx, budgets);
    return FFLOW_OK;
}

static fflow_status fflowi_lay_islands(fflow_context *ctx, fflowi_model *model,
                                       double mean_pressure)
{
    const fflow_mesh *mesh = model->mesh;
    FFLOWI_TRY(fflowi_find_islands(ctx, model));
    if (model->island_count == 0)
        return FFLOW_OK;
    /* Sampled data balances only to the quadrature's error. */
    FFLOWI_TRY(fflowi_balance_islands(ctx, model, model->is_sampled ? 1e-3 : 1e-9));
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        if (model->cell_islands[cell] < 0)
            continue;
        fflowi_island *island = &model->islands[model->cell_islands[cell]];
        double potential =
            mean_pressure - fflowi_static_pressure(model, fflowi_cell_centre(mesh, cell));
        island->mean_potential += potential * fflowi_cell_measure(mesh, cell) / island->volume;
    }
    fflowi_vec x = fflowi_cell_centre(mesh, model->islands[0].anchor);
    if (!model->is_quiet)
        fflowi_warn(ctx,
                    "no pressure condition reaches %d part%s of the domain, the first around %P; "
                    "the mean pressure there is set to %g",
                    model->island_count, model->island_count > 1 ? "s" : "", mesh->dim, x.at,
                    mean_pressure);
    return FFLOW_OK;
}

/* ---- src/flow/model/wells.h ---- */
/* Wells are point sources. */

static fflow_status fflowi_reject_well(fflow_context *ctx, const fflow_locator *locator,
                                       const fflow_well *well, int index)
{
    fflowi_title title = fflowi_title_of("well", well->name, index);
    return FFLOWI_REJECT(ctx, well, "%s at %P is outside the domain, or in inactive rock",
                         title.text, locator->mesh->dim, well->at);
}

/* A well on a face, edge or vertex is shared evenly by the cells there. */
static fflow_status fflowi_lay_well(fflow_context *ctx, const fflow_locator *locator,
                                    const fflow_well *well, int index, fflowi_model *model)
{
    int dim = model->mesh->dim, first = model->injection_count;
    fflowi_vec x = fflowi_vec_load(dim, well->at);
    fflowi_search search = fflowi_search_near(x, locator->slack);
    bool is_on_fault = false;
    double distance;
    if (!model->injections)
        model->injections = FFLOWI_NEW_RAW(ctx, model, fflowi_injection, 1);
    FFLOWI_NEED(model->injections);
    for (int cell; (cell = fflowi_locate_next(locator, &search, x, &distance)) >= 0;) {
        FFLOWI_GROW(ctx, model->injections, fflowi_injection, model->injection_count + 1);
        fflowi_injection *injection = &model->injections[model->injection_count++];
        fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
        injection->cell = cell;
        fflowi_simplex_weights(&s, x, injection->weights);
        for (int k = 0; k <= dim; ++k)
            is_on_fault |= model->is_fault[cell * (dim + 1) + k] && injection->weights[k] < 1e-9;
    }
    fflowi_title title = fflowi_title_of("well", well->name, index);
    if (model->injection_count == first)
        return fflowi_reject_well(ctx, locator, well, index);
    if (is_on_fault && !model->is_quiet)
        fflowi_warn(ctx, "%s is on a fault, so its rate is shared between the two sides",
                    title.text);
    for (int i = first; i < model->injection_count; ++i)
        model->injections[i].rate = well->rate / (model->injection_count - first);
    return FFLOW_OK;
}

/* A point source dissipates without bound. So for the bounds, a well is an even source in the cell
 * that held it before any refinement for accuracy. This finds those cells. One that still holds its
 * well is kept; a new one has count 0. */
static fflow_status fflowi_find_well_cells(fflow_context *ctx, const fflow_problem *problem,
                                           const fflow_locator *locator, fflowi_simplex *cells)
{
    for (int w = 0; w < problem->well_count; ++w) {
        double weights[FFLOWI_MAX_CORNERS];
        fflowi_vec x = fflowi_vec_load(locator->mesh->dim, problem->wells[w].at);
        if (cells[w].count > 0 && fflowi_distance_outside(&cells[w], x) <= locator->slack)
            continue;
        int cell = fflowi_locate(locator, x, weights);
        if (cell < 0)
            return fflowi_reject_well(ctx, locator, &problem->wells[w], w);
        cells[w] = fflowi_cell_simplex(locator->mesh, cell);
    }
    return FFLOW_OK;
}

static fflow_status fflowi_spread_well(fflow_context *ctx, const fflow_locator *locator,
                                       const fflowi_simplex *holder, double rate,
                                       fflowi_model *model)
{
    FFLOWI_TRY(fflowi_require_sources(ctx, model));
    model->is_sampled = true;
    fflowi_search search = fflowi_search_in(fflowi_simplex_span(holder));
    double weights[FFLOWI_MAX_CORNERS], density = rate / fabs(fflowi_simplex_volume(holder));
    for (int cell; (cell = fflowi_search_next(locator->tree, &search)) >= 0;)
        if (fflowi_simplex_weights(holder, fflowi_cell_centre(model->mesh, cell), weights) > 0)
            model->sources[cell] += density * fflowi_cell_measure(model->mesh, cell);
    return FFLOW_OK;
}

/* ---- src/flow/meshing/geometry.h ---- */
/* A geometry is a domain with what depends on its mesh alone. Models are laid on it. */

typedef struct fflowi_geometry {
    fflowi_domain *domain;
    fflow_locator *locator;
    fflowi_slivers *slivers;
    fflowi_nodes *nodes;
} fflowi_geometry;

/* A scratch geometry, which takes over the domain. */
static fflow_status fflowi_geometry_create(fflow_context *ctx, fflowi_domain *domain,
                                           int fault_count, fflowi_geometry **result)
{
    fflowi_geometry *geometry = *result = FFLOWI_NEW(ctx, NULL, fflowi_geometry, 1);
    const fflowi_topology *topology = domain->topology;
    FFLOWI_NEED(geometry);
    fflowi_adopt(geometry, geometry->domain = domain);
    FFLOWI_TRY(fflowi_locator_build(ctx, &topology->mesh, true, &geometry->locator));
    fflowi_adopt(geometry, geometry->locator);
    FFLOWI_TRY(fflowi_slivers_create(ctx, &topology->mesh, &geometry->slivers));
    fflowi_adopt(geometry, geometry->slivers);
    bool *is_fault = FFLOWI_NEW(ctx, NULL, bool, fflowi_side_count(&topology->mesh));
    FFLOWI_NEED(is_fault);
    for (int f = 0; f < fault_count; ++f)
        for (int g = domain->fault_groups[f], i = 0; g >= 0 && i < topology->groups[g].count; ++i) {
            int side = topology->faces[g].sides[i], other = topology->across[side];
            if (other >= 0)
                is_fault[side] = is_fault[other] = true;
        }
    FFLOWI_TRY(fflowi_nodes_create(ctx, topology, is_fault, &geometry->nodes));
    fflowi_adopt(geometry, geometry->nodes);
    fflow_free(ctx, is_fault);
    return FFLOW_OK;
}

/* A scratch model. With `is_connected`, it is known to have no compartments. A model for the bounds
 * has `well_cells`: it spreads each well over one, and gives no warnings. */
static fflow_status fflowi_model_create(fflow_context *ctx, const fflow_problem *problem,
                                        const fflowi_geometry *geometry, bool is_connected,
                                        const fflowi_simplex *well_cells, fflowi_model **result)
{
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_ASSEMBLE, 0, 0));
    fflowi_model *model = *result = FFLOWI_NEW(ctx, NULL, fflowi_model, 1);
    FFLOWI_NEED(model);
    model->topology = geometry->domain->topology;
    model->mesh = &model->topology->mesh;
    model->viscosity = fflowi_viscosity(problem);
    model->weight =
        fflowi_scale(problem->density, fflowi_vec_load(model->mesh->dim, problem->gravity));
    model->rock_count = problem->rock_count;
    model->fault_count = problem->fault_count;
    model->boundary_count = problem->boundary_count;
    model->is_quiet = well_cells != NULL;
    model->slivers = geometry->slivers;
    FFLOWI_TRY(fflowi_lay_rocks(ctx, problem, model));
    FFLOWI_TRY(fflowi_soften_slivers(ctx, model, model, FFLOWI_MAX_STIFFNESS));
    FFLOWI_TRY(fflowi_lay_faults(ctx, problem, geometry->domain->fault_groups, model));
    FFLOWI_TRY(fflowi_lay_boundaries(ctx, problem, model));
    for (int w = 0; w < problem->well_count; ++w)
        FFLOWI_TRY(FFLOWI_HAS(BOUNDS) && well_cells
                       ? fflowi_spread_well(ctx, geometry->locator, &well_cells[w],
                                            problem->wells[w].rate, model)
                       : fflowi_lay_well(ctx, geometry->locator, &problem->wells[w], w, model));
    if (!is_connected)
        FFLOWI_TRY(fflowi_lay_islands(ctx, model, problem->floating_pressure));
    /* A Robin boundary may be closed in a later solve, so it does not count. */
    model->is_always_connected = !model->has_compartments;
    for (int b = 0; b < problem->boundary_count; ++b)
        model->is_always_connected &= problem->boundaries[b].kind != FFLOW_ROBIN;
    return FFLOW_OK;
}

#if FFLOWI_HAS(BLOCKS)
/* ---- src/flow/fem/projection.h ---- */
/* The nodal velocity: the L2 projection of the cells' velocities onto P1 vectors, M v = (u, w). */

/* M_mn = |cell| (1 + [m = n]) / ((dim + 1) (dim + 2)), over every node. The matrix is scratch. */
static fflow_status fflowi_mass_matrix(fflow_context *ctx, const fflowi_model *model,
                                       fflowi_nodes nodes, fflow_csr **result)
{
    fflowi_model bare = *model;
    bare.condition_count = bare.fault_face_count = 0;
    fflowi_equations *eq;
    FFLOWI_TRY(fflowi_equations_create(ctx, &bare, nodes, &fflowi_p1, NULL, NULL, &eq));
    FFLOWI_TRY(fflowi_pattern_create(ctx, &bare, &eq->space, result));
    fflow_free(ctx, eq);
    int count = model->mesh->dim + 1, stride = fflowi_search_stride(*result);
    for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
        const int *corners = FFLOWI_ROW(nodes.corners, cell, count);
        double entry = fflowi_cell_measure(model->mesh, cell) / (count * (count + 1));
        for (int m = 0; m < count; ++m)
            for (int n = 0; n < count; ++n)
                (*result)->values[fflowi_csr_place(*result, stride, corners[m], corners[n])] +=
                    m == n ? 2 * entry : entry;
    }
    return FFLOW_OK;
}

/* Gives a flow its node_velocities, as scratch. */
static fflow_status fflowi_project_velocity(fflow_context *ctx, fflowi_flow *flow)
{
    const fflow_mesh *mesh = flow->eq->space.mesh;
    fflowi_nodes nodes = flow->eq->space.nodes;
    int dim = mesh->dim;
    double *projected = FFLOWI_NEW(ctx, NULL, double, (size_t)dim *(size_t)nodes.count);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflow_csr *mass;
    fflow_preconditioner *factor;
    FFLOWI_TRY(fflowi_mass_matrix(ctx, flow->eq->model, nodes, &mass));
    FFLOWI_TRY(fflowi_ilu_build(ctx, mass, 0, true, &factor));
    double *b = FFLOWI_NEW(ctx, NULL, double, (size_t)dim *(size_t)nodes.count);
    FFLOWI_NEED(projected && b);
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        fflowi_cell_flow c;
        fflowi_flow_in_cell(flow, cell, &c);
        fflowi_vec share = fflowi_scale(fflowi_cell_measure(mesh, cell) / (dim + 1), c.velocity);
        for (int i = 0; i < dim; ++i)
            for (int k = 0; k <= dim; ++k)
                FFLOWI_ROW(b, i, nodes.count)[nodes.corners[cell * (dim + 1) + k]] += share.at[i];
    }
    for (int i = 0; i < dim; ++i) {
        fflowi_krylov k = fflowi_krylov_of(mass, FFLOWI_ROW(b, i, nodes.count),
                                           FFLOWI_ROW(projected, i, nodes.count), 1e-11, 0);
        k.preconditioner = factor;
        FFLOWI_TRY(fflowi_cg_solve(ctx, &k));
    }
    flow->node_velocities = projected;
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}
#endif

#if FFLOWI_HAS(PREPARED)
/* ---- src/flow/linear/reuse.h ---- */
/* What a prepared solver keeps from one solve to the next: the cells' terms, and the
 * preconditioner. */

static bool fflowi_have_same_mobilities(const fflowi_model *a, const fflowi_model *b)
{
    size_t count = (size_t)a->mesh->cell_count * (size_t)a->components, i = 0;
    while (a->components == b->components && i < count && a->mobilities[i] == b->mobilities[i])
        ++i;
    return i == count;
}

/* No cell couples the two sides of a fault, so those entries are the links' alone. */
static void fflowi_clear_link(void *job, int behind, int ahead, double conductance)
{
    const fflowi_equations *eq = (const fflowi_equations *)job;
    (void)conductance;
    if (ahead < 0 || ahead >= eq->space.free_count || behind >= eq->space.free_count)
        return;
    eq->matrix->values[fflowi_csr_place(eq->matrix, eq->stride, behind, ahead)] = 0;
    eq->matrix->values[fflowi_csr_place(eq->matrix, eq->stride, ahead, behind)] = 0;
}

/* Assembles equations, or if only their faults and boundaries have changed, only those. */
static fflow_status fflowi_equations_update(fflow_context *ctx, fflowi_equations *eq,
                                            bool keeps_cells)
{
    if (!eq->cell_row_sums)
        eq->cell_row_sums = FFLOWI_NEW_RAW(ctx, eq, double, eq->space.free_count);
    if (!keeps_cells)
        return eq->cell_row_sums ? fflowi_equations_assemble(ctx, eq) : FFLOW_OUT_OF_MEMORY;
    FFLOWI_COPY(eq->row_sums, eq->cell_row_sums, eq->space.free_count);
    fflowi_visit_links(eq, fflowi_clear_link, eq);
    fflowi_assemble_links(eq);
    return FFLOW_OK;
}

/* The matrix's diagonal, then the faults' conductances. */
static double fflowi_reference_value(const fflowi_equations *eq, int i)
{
    int n = eq->space.free_count;
    return i < n ? fflowi_csr_diagonal(eq->matrix, i) : eq->model->fault_faces[i - n].conductance;
}

/* A preconditioner stays good while no such value is far from the one that it was built for. */
static fflow_status fflowi_inherit_preconditioner(fflow_context *ctx, fflowi_linear_solver *earlier,
                                                  fflowi_linear_solver *s, double **references)
{
    int count = s->eq->space.free_count + s->eq->model->fault_face_count;
    double *built_for = *references =
        *references ? *references : FFLOWI_NEW(ctx, s->owner, double, count);
    FFLOWI_NEED(built_for);
    bool is_good = earlier->preconditioner && earlier->island_count == s->island_count;
    for (int i = 0; is_good && i < count; ++i) {
        double value = fflowi_reference_value(s->eq, i);
        is_good = value <= 1.5 * built_for[i] && built_for[i] <= 1.5 * value;
    }
    if (is_good) {
        s->preconditioner = earlier->preconditioner;
        s->strategy = earlier->strategy;
        return FFLOW_OK;
    }
    fflowi_drop_preconditioner(ctx, earlier);
    for (int i = 0; i < count; ++i)
        built_for[i] = fflowi_reference_value(s->eq, i);
    return FFLOW_OK;
}
#endif

/* ---- src/flow/method.h ---- */
/* What a method is, and the steps that the methods share. Each reads the one before it:
 *
 *     geometry -> model -> equations -> unknowns -> flow -> result */

typedef struct fflowi_discretisation fflowi_discretisation;

/* A row of the table in solve.h. A result is made, as scratch, if *result is NULL. */
typedef struct fflowi_method {
    fflow_form form;
    fflow_method id;
    const fflowi_finite_element *element, *subdomain_element;
    bool cuts_faults,
        is_continuous; /* whether the mesh follows the faults; the potential, across them */
    double usual_imbalance;
    /* The whole method, from d->model on. */
    fflow_status (*solve)(fflow_context *ctx, const fflow_problem *problem,
                          fflowi_discretisation *d, fflowi_result **result);
    /* Its first and last steps, between which a caller may solve d->system. */
    fflow_status (*assemble)(fflow_context *ctx, const fflow_problem *problem,
                             fflowi_discretisation *d);
    fflow_status (*recover)(fflow_context *ctx, const fflowi_discretisation *d,
                            const fflowi_unknowns *u, const fflow_options *options,
                            fflowi_result **result);
    /* These may be NULL. The last turns that system's solution y into the equations' unknowns. */
    fflow_status (*mark_subdomain)(fflow_context *ctx, const fflowi_model *model, double margin,
                                   bool *is_marked);
    fflowi_sweep_maker *sweeps;
    void (*convert)(const void *data, const double *y, const fflowi_space *space, double *x);
} fflowi_method;

/* One method on one geometry, with its stages so far, which it owns. */
struct fflowi_discretisation {
    const fflowi_method *method;
    const fflowi_geometry *geometry;
    fflowi_model *model;
    fflowi_equations *eq;
    const void *data; /* the method's own, owned by the model */
    fflow_system system;
    fflowi_linear_solver linear;
    fflowi_unknowns *unknowns;
    bool is_reused;           /* so the matrix and the preconditioner are kept */
    bool are_cells_assembled; /* the matrix has the cells' terms of this model */
    double *references;       /* what the preconditioner was built for: see linear/reuse.h */
};

/* Lays a problem on the geometry. The numbering of the unknowns is made once. */
static fflow_status fflowi_discretise(fflow_context *ctx, const fflow_problem *problem,
                                      fflowi_discretisation *d)
{
    const fflowi_method *method = d->method;
    fflowi_model *model;
    FFLOWI_TRY(fflowi_model_create(ctx, problem, d->geometry,
                                   d->model && d->model->is_always_connected, NULL, &model));
    d->are_cells_assembled =
        d->are_cells_assembled &&
        FFLOWI_IF(PREPARED, fflowi_have_same_mobilities(d->model, model), false);
    fflow_free(ctx, d->model);
    fflowi_adopt(d, d->model = model);
    if (d->eq) {
        d->eq->model = model;
        return FFLOW_OK;
    }
    bool *is_in_subdomain = NULL;
    if (FFLOWI_HAS_SUBDOMAINS && method->mark_subdomain) {
        is_in_subdomain = FFLOWI_NEW(ctx, NULL, bool, model->mesh->cell_count);
        FFLOWI_NEED(is_in_subdomain);
        FFLOWI_TRY(method->mark_subdomain(ctx, model, problem->options.margin, is_in_subdomain));
    }
    fflowi_nodes vertices = {model->mesh->vertex_count, model->mesh->cells, false};
    fflowi_equations *eq;
    FFLOWI_TRY(
        fflowi_equations_create(ctx, model, method->is_continuous ? vertices : *d->geometry->nodes,
                                method->element, method->subdomain_element, is_in_subdomain, &eq));
    if (is_in_subdomain)
        fflowi_adopt(eq, is_in_subdomain);
    fflowi_adopt(d, d->eq = eq);
    return FFLOW_OK;
}

/* Assembles equations that will not be assembled again. With slivers, though, the preconditioner
 * assembles its own values on the same pattern. */
static fflow_status fflowi_assemble_once(fflow_context *ctx, fflowi_equations *eq)
{
    FFLOWI_TRY(fflowi_equations_assemble(ctx, eq));
    bool keeps_pattern = eq->add_terms || FFLOWI_IF(MULTIGRID, fflowi_has_stiff_cells(eq), false);
    return keeps_pattern ? FFLOW_OK : fflowi_equations_prune(ctx, eq);
}

static fflow_status fflowi_assemble(fflow_context *ctx, const fflow_problem *problem,
                                    fflowi_discretisation *d)
{
    fflowi_equations *eq = d->eq;
    (void)problem;
    FFLOWI_TRY(fflowi_equations_load(ctx, eq, FFLOWI_BY_BOTH));
    FFLOWI_TRY(FFLOWI_HAS(PREPARED) && d->is_reused
                   ? FFLOWI_CALL(PREPARED, fflowi_equations_update, ctx, eq, d->are_cells_assembled)
                   : fflowi_assemble_once(ctx, eq));
    d->are_cells_assembled = !eq->add_terms;
    d->system.matrix = *eq->matrix;
    d->system.rhs = eq->rhs;
    return FFLOW_OK;
}

/* Solves for d->unknowns, starting from any earlier ones. */
static fflow_status fflowi_solve_unknowns(fflow_context *ctx, fflowi_discretisation *d,
                                          const fflow_options *options)
{
    int n = d->eq->space.free_count;
    fflowi_unknowns *u = d->unknowns ? d->unknowns : fflowi_unknowns_create(ctx, d->eq);
    FFLOWI_NEED(u);
    fflowi_adopt(d, d->unknowns = u);
    FFLOWI_COPY(u->x + n, d->eq->fixed_values, d->eq->space.count - n);
    fflowi_linear_solver earlier = d->linear;
    d->linear = fflowi_linear_solver_of(d, d->eq, d->eq->matrix, options);
    d->linear.sweeps = d->method->sweeps;
    if (FFLOWI_HAS(PREPARED) && d->is_reused)
        FFLOWI_TRY(FFLOWI_CALL(PREPARED, fflowi_inherit_preconditioner, ctx, &earlier, &d->linear,
                               &d->references));
    FFLOWI_TRY(fflowi_solve_equations(ctx, &d->linear, u));
    if (!d->is_reused) {
        fflowi_drop_preconditioner(ctx, &d->linear);
        fflow_free(ctx, d->eq->matrix);
        d->eq->matrix = NULL;
    }
    return FFLOW_OK;
}

static fflow_status fflowi_recover(fflow_context *ctx, const fflowi_discretisation *d,
                                   const fflowi_unknowns *u, const fflow_options *options,
                                   fflowi_result **result)
{
    fflowi_flow flow;
    (void)d;
    FFLOWI_TRY(fflowi_flow_create(ctx, u, &flow));
    if (options->nodal_velocity)
        FFLOWI_TRY(FFLOWI_CALL(BLOCKS, fflowi_project_velocity, ctx, &flow));
    return fflowi_store_flow(ctx, &flow, options->constant_pressure, result);
}

static fflow_status fflowi_solve_in_one_stage(fflow_context *ctx, const fflow_problem *problem,
                                              fflowi_discretisation *d, fflowi_result **result)
{
    FFLOWI_TRY(d->method->assemble(ctx, problem, d));
    FFLOWI_TRY(fflowi_solve_unknowns(ctx, d, &problem->options));
    return d->method->recover(ctx, d, d->unknowns, &problem->options, result);
}

/* What a result takes from the method and the geometry. */
static void fflowi_label_result(const fflowi_discretisation *d, fflowi_result *r)
{
    r->locator = d->geometry->locator;
    r->solution.method = d->method->id;
    r->solution.corner_nodes = d->geometry->nodes->corners;
    r->solution.node_count = d->geometry->nodes->count;
    for (int f = 0; f < r->solution.fault_count; ++f) {
        int g = r->faults[f].group = d->geometry->domain->fault_groups[f];
        r->faults[f].parts = g < 0 ? NULL : d->model->topology->faces[g].sources;
    }
}

#if FFLOWI_HAS(BOUNDS) || FFLOWI_HAS(MIXED) || FFLOWI_HAS(PUBLISHED) || FFLOWI_HAS(IMMERSED)
/* ---- src/flow/fem/rt0.h ---- */
/* The RT0/DG0 element. psi_k = (x - x_k) / (dim |cell|) carries a unit volume rate out through face
 * k and none through the others.
 *
 * Hybridised, its unknowns are the potential's means on the faces, with one for each side of a
 * fault, and its equations those of the Crouzeix-Raviart basis functions 1 - dim lambda_k. */

/* psi_k is a constant, (centre - x_k) / (dim |cell|), plus a part with no mean that is the same for
 * every k. The two are orthogonal. */
typedef struct fflowi_rt0_cell {
    int count;
    fflowi_vec means[FFLOWI_MAX_CORNERS];
    fflowi_tensor resistivity;
    double volume;
    double spread; /* (K^-1 psi, psi) of the part with no mean */
} fflowi_rt0_cell;

static fflowi_rt0_cell fflowi_rt0_of(const fflowi_model *model, int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    fflowi_tensor mobility = fflowi_mobility(model, cell);
    fflowi_vec centre = fflowi_simplex_centre(&s);
    fflowi_rt0_cell e;
    FFLOWI_CLEAR(e);
    e.count = s.count;
    e.resistivity = fflowi_inverse(&mobility);
    e.volume = fabs(fflowi_simplex_volume(&s));
    for (int k = 0; k < s.count; ++k) {
        e.means[k] = fflowi_scale(1 / ((s.count - 1) * e.volume), fflowi_sub(centre, s.corner[k]));
        e.spread +=
            e.volume * fflowi_quadratic(&e.resistivity, e.means[k]) / (s.count * (s.count + 1));
    }
    return e;
}

static double fflowi_rt0_mass(const fflowi_rt0_cell *e, int k, int l)
{
    return e->volume * fflowi_dot(e->means[k], fflowi_apply(&e->resistivity, e->means[l])) +
           e->spread;
}

static double fflowi_rt0_source_resistance(const fflowi_model *model, int cell)
{
    return fflowi_rt0_of(model, cell).spread;
}

static void fflowi_rt0_number_faces(const fflowi_model *model, fflowi_space *space)
{
    for (int side = 0, count = fflowi_side_count(space->mesh); side < count; ++side) {
        int other = space->topology->across[side];
        if (!fflowi_side_has_unknown(space, side) || space->unknowns[side] != FFLOWI_TO_BE_FREE)
            continue;
        if (other >= 0 && !fflowi_side_has_unknown(space, other))
            space->unknowns[side] = FFLOWI_INTERFACE;
        else
            space->unknowns[side] = other >= 0 && other < side && !model->is_fault[side]
                                        ? space->unknowns[other]
                                        : space->count++;
    }
}

static inline int fflowi_rt0_trace(const fflowi_space *space, int side, int *unknowns)
{
    unknowns[0] = space->unknowns[side];
    return unknowns[0] == FFLOWI_INTERFACE ? fflowi_p1_trace(space, side, unknowns) : 1;
}

/* An interface face's corners have 1 / dim of its function each. */
static void fflowi_rt0_basis(const fflowi_space *space, int cell, fflowi_basis *basis)
{
    int dim = space->mesh->dim;
    fflowi_vec barycentric[FFLOWI_MAX_CORNERS];
    FFLOWI_COPY(barycentric, basis->gradients, FFLOWI_MAX_CORNERS);
    basis->count = 0;
    for (int k = 0; k <= dim; ++k) {
        int unknowns[FFLOW_MAX_DIM],
            count = fflowi_rt0_trace(space, cell * (dim + 1) + k, unknowns);
        for (int i = 0; i < count; ++i) {
            int m = count > 1 ? fflowi_find(basis->unknowns, basis->count, unknowns[i]) : -1;
            fflowi_vec gradient = fflowi_scale(count > 1 ? -1 : -dim, barycentric[k]);
            if (m >= 0) {
                basis->gradients[m] = fflowi_step(basis->gradients[m], 1, gradient);
            } else {
                basis->unknowns[basis->count] = unknowns[i];
                basis->gradients[basis->count++] = gradient;
            }
        }
    }
}

/* With face means m, corner k has m_k + sum_j (m_j - m_k). */
static void fflowi_rt0_corner_values(const fflowi_space *space, int cell, const double *x,
                                     double *values)
{
    int count = space->mesh->dim + 1, first = cell * count;
    const int *unknowns = space->unknowns + first;
    for (int k = 0; k < count; ++k)
        values[k] = unknowns[k] != FFLOWI_INTERFACE ? x[unknowns[k]]
                                                    : fflowi_side_mean(space, first + k, x);
    double base = values[0], sum = 0;
    for (int k = 0; k < count; ++k)
        sum += values[k] -= base;
    for (int k = 0; k < count; ++k)
        values[k] = base + (sum - (count - 1) * values[k]);
}

static void fflowi_rt0_load(const fflowi_space *space, int cell, double amount,
                            const double *weights, double *load)
{
    for (int k = 0, dim = space->mesh->dim; k <= dim; ++k)
        fflowi_load_side(space, cell * (dim + 1) + k, amount * (1 - dim * weights[k]), load);
}

static const fflowi_finite_element fflowi_rt0 = {
    fflowi_rt0_number_faces,  fflowi_rt0_trace, fflowi_rt0_basis,
    fflowi_rt0_corner_values, fflowi_rt0_load,  fflowi_rt0_source_resistance};
#endif

#if FFLOWI_HAS(BOUNDS)
/* ---- src/flow/analysis/bounds.h ---- */
/* Bounds on the dissipation E = (K^-1 u, u) + sum (u . n)^2 / C, and where the error lies.
 *
 * The flow is the sum of a part driven by the given pressures and a part driven by the sources, and
 * their dissipations add. For the first, any continuous pressure overestimates E and any balanced
 * velocity underestimates it; for the second it is the other way round. `split` gives such a
 * pressure and `mixed` such a velocity. The gap between the bounds is the dissipation of the
 * difference of the two solutions (Prager and Synge), so it can be laid out cell by cell. */

/* The dissipation of the two solutions, and the squared error of each cell. */
typedef struct fflowi_comparison {
    const fflowi_equations *split, *mixed;
    const double *split_x, *mixed_x;
    fflowi_drive drive;
    double of_split, of_mixed, *errors;
} fflowi_comparison;

static void fflowi_compare_cells(fflowi_comparison *c)
{
    const fflowi_model *model = c->split->model;
    for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
        fflowi_basis nodes, faces;
        fflowi_tensor mobility = fflowi_mobility(model, cell);
        fflowi_cell_basis(&c->split->space, cell, &nodes);
        fflowi_cell_basis(&c->mixed->space, cell, &faces);
        fflowi_vec split = fflowi_basis_gradient(&nodes, c->split_x),
                   mixed = fflowi_basis_gradient(&faces, c->mixed_x);
        c->of_split += nodes.volume * fflowi_quadratic(&mobility, split);
        c->of_mixed += nodes.volume * fflowi_quadratic(&mobility, mixed);
        c->errors[cell] += nodes.volume * fflowi_quadratic(&mobility, fflowi_sub(split, mixed));
    }
}

/* Adds a face with these drops across it: one for each corner in `split`, and one in `mixed`. */
static void fflowi_compare_face(fflowi_comparison *c, int side, double conductance,
                                const double *split, double mixed)
{
    const fflow_mesh *mesh = c->split->space.mesh;
    int other = c->split->space.topology->across[side];
    c->of_mixed += conductance * mixed * mixed;
    for (int k = 0; k < mesh->dim; ++k) {
        /* NOLINTNEXTLINE(*UndefinedBinaryOperatorResult): dim is at most 3 */
        double error = conductance / mesh->dim * (split[k] - mixed) * (split[k] - mixed);
        c->of_split += conductance / mesh->dim * split[k] * split[k];
        c->errors[fflowi_side_cell(mesh, side)] += error / 2;
        c->errors[fflowi_side_cell(mesh, other < 0 ? side : other)] += error / 2;
    }
}

static void fflowi_compare_faces(fflowi_comparison *c)
{
    const fflowi_model *model = c->split->model;
    int dim = model->mesh->dim, behind[FFLOW_MAX_DIM], ahead[FFLOW_MAX_DIM];
    double drops[FFLOW_MAX_DIM] = {0, 0, 0};
    for (int i = 0; i < model->fault_face_count; ++i) {
        int side = model->fault_faces[i].side;
        for (int k = fflowi_facing_unknowns(&c->split->space, side, behind, ahead); k-- > 0;)
            drops[k] = c->split_x[behind[k]] - c->split_x[ahead[k]];
        fflowi_facing_unknowns(&c->mixed->space, side, behind, ahead);
        fflowi_compare_face(c, side, model->fault_faces[i].conductance, drops,
                            c->mixed_x[behind[0]] - c->mixed_x[ahead[0]]);
    }
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *robin = &model->conditions[i];
        double share = c->drive == FFLOWI_BY_PRESSURES;
        if (robin->conductance == 0)
            continue;
        for (int k = fflowi_trace(&c->split->space, robin->side, behind); k-- > 0;)
            drops[k] = c->split_x[behind[k]] - share * robin->values[k];
        fflowi_compare_face(c, robin->side, robin->conductance, drops,
                            fflowi_side_mean(&c->mixed->space, robin->side, c->mixed_x) -
                                share * fflowi_mean(robin->values, dim));
    }
}

/* For sources, 2 (f, phi) - E(phi) is E at the solution, and second order in the solver's error.
 * RT0's velocity also has a part that varies within the cell. */
static void fflowi_add_source_terms(fflowi_comparison *c)
{
    const fflowi_model *model = c->split->model;
    c->of_split = 2 * fflowi_inner(c->split->space.count, c->split->rhs, c->split_x) - c->of_split;
    c->of_mixed = 2 * fflowi_inner(c->mixed->space.count, c->mixed->rhs, c->mixed_x) - c->of_mixed;
    for (int cell = 0; model->sources && cell < model->mesh->cell_count; ++cell) {
        double rate = model->sources[cell],
               extra = rate == 0 ? 0 : rate * rate * fflowi_rt0_of(model, cell).spread;
        c->of_mixed += extra;
        c->errors[cell] += extra;
    }
}

/* Adds one drive's bounds and errors. *noise gets what the solves cannot resolve. */
static fflow_status fflowi_bound_drive(fflow_context *ctx, fflowi_equations *const *eqs,
                                       fflowi_linear_solver *solvers, fflowi_drive drive,
                                       fflow_bounds *bounds, double *errors, double *noise)
{
    bool is_driven = false;
    for (int i = 0; i < 2; ++i) {
        FFLOWI_TRY(fflowi_equations_load(ctx, eqs[i], drive));
        is_driven |= fflowi_length(eqs[i]->space.count, eqs[i]->rhs) +
                         fflowi_length(eqs[i]->space.count - eqs[i]->space.free_count,
                                       eqs[i]->fixed_values) >
                     0;
    }
    if (!is_driven)
        return FFLOW_OK;
    fflowi_unknowns *u[2];
    for (int i = 0; i < 2; ++i) {
        u[i] = fflowi_unknowns_create(ctx, eqs[i]);
        FFLOWI_NEED(u[i]);
        FFLOWI_TRY(fflowi_solve_equations(ctx, &solvers[i], u[i]));
    }
    fflowi_comparison c = {eqs[0], eqs[1], u[0]->x, u[1]->x, drive, 0, 0, NULL};
    c.errors = errors;
    fflowi_compare_cells(&c);
    fflowi_compare_faces(&c);
    if (drive == FFLOWI_BY_SOURCES)
        fflowi_add_source_terms(&c);
    bounds->lower += drive == FFLOWI_BY_SOURCES ? c.of_split : c.of_mixed;
    bounds->upper += drive == FFLOWI_BY_SOURCES ? c.of_mixed : c.of_split;
    bounds->is_guaranteed &= !eqs[0]->has_clash;
    double residual = fflowi_max(solvers[1].residual, 1e-14);
    *noise += 100 * residual * residual *
              fabs(fflowi_inner(eqs[1]->space.free_count, eqs[1]->rhs, u[1]->x));
    fflow_free(ctx, u[0]);
    fflow_free(ctx, u[1]);
    return FFLOW_OK;
}

/* Fills the bounds and the squared errors[cells], for a model whose wells are spread over cells. */
static fflow_status fflowi_find_bounds(fflow_context *ctx, const fflowi_model *model,
                                       fflowi_nodes nodes, const fflow_options *given,
                                       fflow_bounds *bounds, double *errors)
{
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflow_options options = *given;
    options.linear = FFLOW_LINEAR_AUTO;
    options.tolerance =
        fflowi_min(given->tolerance > 0 ? given->tolerance : 1, FFLOWI_DEFAULT_TOLERANCE);
    fflowi_equations *eqs[2];
    fflowi_linear_solver solvers[2];
    for (int i = 0; i < 2; ++i) {
        FFLOWI_TRY(fflowi_equations_create(ctx, model, nodes, i == 0 ? &fflowi_p1 : &fflowi_rt0,
                                           NULL, NULL, &eqs[i]));
        FFLOWI_TRY(fflowi_equations_assemble(ctx, eqs[i]));
        solvers[i] = fflowi_linear_solver_of(eqs[i], eqs[i], eqs[i]->matrix, &options);
    }
    double noise = 0;
    FFLOWI_CLEAR(*bounds);
    FFLOWI_ZERO(errors, model->mesh->cell_count);
    bounds->is_guaranteed = !model->is_sampled && !model->topology->is_approximate;
    FFLOWI_TRY(fflowi_bound_drive(ctx, eqs, solvers, FFLOWI_BY_PRESSURES, bounds, errors, &noise));
    FFLOWI_TRY(fflowi_bound_drive(ctx, eqs, solvers, FFLOWI_BY_SOURCES, bounds, errors, &noise));

    /* The margin covers rounding, and the cap on the stiffness of slivers and of nearly open
     * faults. */
    double margin = model->overrides ? 10 / FFLOWI_MAX_STIFFNESS : 1e-11;
    for (int i = 0; i < model->share_count; ++i)
        if (model->shares[i].conductance >
            fflowi_open_conductance(model, model->fault_faces[model->shares[i].face].side))
            margin = 10 / FFLOWI_MAX_STIFFNESS;
    bool is_still = bounds->upper <= noise;
    bounds->lower = fflowi_max(bounds->lower * (1 - margin) - noise, 0);
    bounds->upper = bounds->upper * (1 + margin) + noise;
    bounds->gap = is_still ? 0
                           : (bounds->upper - bounds->lower) /
                                 fflowi_max(bounds->lower, 1e-100 * bounds->upper);
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* ---- src/flow/analysis/adapt.h ---- */
/* Refinement to an accuracy: bound the error, bisect the cells that hold most of it, repeat. */

/* Without a limit from the caller, refinement stops here, at about 8 GB in 3D. */
#define FFLOWI_DEFAULT_ADAPTED_CELLS 10000000
#define FFLOWI_MAX_ADAPTATIONS 100

/* Bounds on a geometry's mesh. */
typedef struct fflowi_estimate {
    fflow_bounds bounds;
    double *errors; /* [cells] squared */
} fflowi_estimate;

/* A scratch estimate. */
static fflow_status fflowi_estimate_create(fflow_context *ctx, const fflow_problem *problem,
                                           const fflowi_geometry *geometry,
                                           const fflowi_simplex *well_cells, int step,
                                           fflowi_estimate **result)
{
    const fflow_mesh *mesh = &geometry->domain->topology->mesh;
    fflowi_estimate *estimate = *result = FFLOWI_NEW(ctx, NULL, fflowi_estimate, 1);
    FFLOWI_NEED(estimate);
    estimate->errors = FFLOWI_NEW_RAW(ctx, estimate, double, mesh->cell_count);
    FFLOWI_NEED(estimate->errors);
    fflowi_model *model;
    FFLOWI_TRY(fflowi_model_create(ctx, problem, geometry, false, well_cells, &model));
    FFLOWI_TRY(fflowi_find_bounds(ctx, model, *geometry->nodes, &problem->options,
                                  &estimate->bounds, estimate->errors));
    fflow_free(ctx, model);
    fflow_progress progress = {FFLOW_STAGE_BOUNDS,
                               0,
                               step,
                               mesh->vertex_count,
                               mesh->cell_count,
                               estimate->bounds.lower,
                               estimate->bounds.upper};
    return fflowi_report(ctx, &progress);
}

/* The threshold above which the errors make up `share` of their sum (Doerfler), by bisection. */
static double fflowi_error_threshold(const double *errors, int count, double share)
{
    double total = fflowi_mean(errors, count) * count, low = (1 - share) * total / count,
           high = total;
    for (int step = 0; step < 12; ++step) {
        double middle = sqrt(low * high), sum = 0;
        for (int i = 0; i < count; ++i)
            sum += errors[i] >= middle ? errors[i] : 0;
        if (sum >= share * total)
            low = middle;
        else
            high = middle;
    }
    return low * (1 - 1e-9);
}

/* How often to bisect each cell: more for those far above the threshold, as at a fault's tip, and
 * never down to where the coordinates' rounding would tell. Returns how many are to be. */
static int fflowi_choose_depths(const fflow_mesh *mesh, const fflowi_estimate *estimate,
                                double accuracy, unsigned char *depths)
{
    /* A bisection takes off about a third of a cell's error, so near the goal fewer are needed. */
    double share = fflowi_min(0.6, fflowi_max(0.2, 4 * (1 - accuracy / estimate->bounds.gap)));
    double threshold = fflowi_error_threshold(estimate->errors, mesh->cell_count, share);
    double smallest =
        1e-8 * fflowi_box_diagonal(&mesh->extent) + 1e3 * fflowi_box_resolution(&mesh->extent);
    int count = 0;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        double excess = estimate->errors[cell] / threshold;
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        bool is_marked = excess >= 1 && fflowi_simplex_diameter(&s) > smallest;
        depths[cell] =
            (unsigned char)(is_marked ? 1 + (excess > 3) + (excess > 8) + (excess > 20) : 0);
        count += is_marked;
    }
    return count;
}

/* The next scratch geometry, or FFLOW_OVER_LIMIT if there is none to be had. */
static fflow_status fflowi_refine_geometry(fflow_context *ctx, const fflow_problem *problem,
                                           const fflowi_geometry *coarse,
                                           const fflowi_estimate *estimate,
                                           fflowi_geometry **result)
{
    const fflowi_topology *topology = coarse->domain->topology;
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_MESH, 0, 0));

    unsigned char *depths = FFLOWI_NEW_RAW(ctx, NULL, unsigned char, topology->mesh.cell_count);
    FFLOWI_NEED(depths);
    double resolved =
        fflowi_mean(estimate->errors, topology->mesh.cell_count) * topology->mesh.cell_count;
    if (resolved < 0.01 * (estimate->bounds.upper - estimate->bounds.lower) ||
        fflowi_choose_depths(&topology->mesh, estimate, problem->options.accuracy, depths) == 0)
        return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT, "rounding errors allow no better");
    fflowi_domain *domain;
    FFLOWI_TRY(fflowi_domain_refine(ctx, problem, coarse->domain, depths, &domain));
    fflow_free(ctx, depths);
    if (ctx->limits.cells == 0 && domain->topology->mesh.cell_count > FFLOWI_DEFAULT_ADAPTED_CELLS)
        return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT,
                           "refinement stops at %d cells unless a cell limit is set",
                           FFLOWI_DEFAULT_ADAPTED_CELLS);
    return fflowi_geometry_create(ctx, domain, problem->fault_count, result);
}

/* Replaces a scratch geometry and its estimate with finer ones until the gap is small enough. At a
 * limit they stay the last good ones, and *shortfall gets the reason. */
static fflow_status fflowi_adapt(fflow_context *ctx, const fflow_problem *problem,
                                 const fflowi_simplex *well_cells, fflowi_geometry **geometry,
                                 fflowi_estimate **estimate, fflow_error *shortfall)
{
    for (int step = 1; (*estimate)->bounds.gap > problem->options.accuracy; ++step) {
        fflowi_mark mark = fflowi_mark_scratch(ctx);
        fflowi_geometry *finer = NULL;
        fflowi_estimate *better = NULL;
        fflow_status status =
            step > FFLOWI_MAX_ADAPTATIONS
                ? FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT, "refinement stops after %d steps",
                              FFLOWI_MAX_ADAPTATIONS)
                : fflowi_refine_geometry(ctx, problem, *geometry, *estimate, &finer);
        if (status == FFLOW_OK)
            status = fflowi_estimate_create(ctx, problem, finer, well_cells, step, &better);
        if (status == FFLOW_OVER_LIMIT || status == FFLOW_OUT_OF_MEMORY) {
            *shortfall = ctx->error;
            fflowi_release(ctx, mark);
            break;
        }
        FFLOWI_TRY(status);
        if ((*geometry)->domain->inactive)
            fflowi_adopt(finer->domain, finer->domain->inactive = (*geometry)->domain->inactive);
        fflow_free(ctx, *geometry);
        fflow_free(ctx, *estimate);
        *geometry = finer;
        *estimate = better;
    }
    fflowi_settle_domain(ctx, (*geometry)->domain);
    return FFLOW_OK;
}

/* ---- src/flow/analysis/estimator.h ---- */
/* A solver's bounds: made before each solve, and reported with its result. */

struct fflowi_estimator {
    fflowi_estimate *estimate; /* or NULL */
    fflow_error shortfall;     /* why the accuracy was not reached, if it was not */
    fflowi_simplex *well_cells;
    int well_capacity;
};

/* Estimates afresh. If *estimator is NULL, it is first made for `owner`. */
static fflow_status fflowi_estimate_again(fflow_context *ctx, const void *owner,
                                          const fflow_problem *problem,
                                          const fflowi_geometry *geometry,
                                          struct fflowi_estimator **estimator)
{
    struct fflowi_estimator *e = *estimator =
        *estimator ? *estimator : FFLOWI_NEW(ctx, owner, struct fflowi_estimator, 1);
    FFLOWI_NEED(e);
    fflow_free(ctx, e->estimate);
    e->estimate = NULL;
    if (problem->well_count > e->well_capacity || !e->well_cells) {
        fflow_free(ctx, e->well_cells);
        e->well_cells = FFLOWI_NEW(ctx, e, fflowi_simplex, e->well_capacity = problem->well_count);
    }
    FFLOWI_NEED(e->well_cells);
    FFLOWI_TRY(fflowi_find_well_cells(ctx, problem, geometry->locator, e->well_cells));
    fflowi_estimate *estimate;
    FFLOWI_TRY(fflowi_estimate_create(ctx, problem, geometry, e->well_cells, 0, &estimate));
    fflowi_adopt(e, e->estimate = estimate);
    return FFLOW_OK;
}

/* Replaces a scratch geometry with one that has the problem's accuracy. */
static fflow_status fflowi_reach_accuracy(fflow_context *ctx, const void *owner,
                                          const fflow_problem *problem, fflowi_geometry **geometry,
                                          struct fflowi_estimator **estimator)
{
    FFLOWI_TRY(fflowi_estimate_again(ctx, owner, problem, *geometry, estimator));
    struct fflowi_estimator *e = *estimator;
    FFLOWI_TRY(fflowi_adapt(ctx, problem, e->well_cells, geometry, &e->estimate, &e->shortfall));
    fflowi_adopt(e, e->estimate);
    return FFLOW_OK;
}

/* Uses up the estimate. */
static fflow_status fflowi_report_bounds(fflow_context *ctx, struct fflowi_estimator *e,
                                         double accuracy, fflowi_result *r)
{
    r->solution.cell_errors = r->errors =
        FFLOWI_NEW_RAW(ctx, r, double, r->solution.mesh->cell_count);
    FFLOWI_NEED(r->errors);
    for (int cell = 0; cell < r->solution.mesh->cell_count; ++cell)
        r->errors[cell] = sqrt(e->estimate->errors[cell]);
    r->bounds = e->estimate->bounds;
    r->solution.bounds = &r->bounds;
    fflow_free(ctx, e->estimate);
    e->estimate = NULL;
    if (accuracy == 0 || r->bounds.gap <= accuracy)
        return FFLOW_OK;
    return FFLOWI_FAIL(
        ctx, FFLOW_ACCURACY_NOT_REACHED,
        "the accuracy %g was not reached; the bounds' gap is %g: %s", accuracy, r->bounds.gap,
        e->shortfall.status ? e->shortfall.message : "the mesh was adapted to other coefficients");
}
#endif

/* ---- src/flow/solver.h ---- */
/* A solve from end to end, by any method. */

struct fflow_solver {
    fflowi_discretisation *discretisation;
    struct fflowi_estimator *estimator; /* NULL until bounds are wanted */
    fflowi_result *result;
    bool is_solved;
    uint64_t signature;   /* of a prepared solver's problem */
    fflow_block *reserve; /* its later solves work in this */
};

/* A scratch solver with its geometry. */
static fflow_status fflowi_solver_create(fflow_context *ctx, const fflow_problem *problem,
                                         const fflowi_method *method, double accuracy,
                                         fflow_solver **result)
{
    fflowi_domain *domain;
    fflowi_geometry *geometry;
    FFLOWI_TRY(fflowi_domain_create(ctx, problem, method->cuts_faults, &domain));
    FFLOWI_TRY(fflowi_geometry_create(ctx, domain, problem->fault_count, &geometry));
    fflow_solver *solver = *result = FFLOWI_NEW(ctx, NULL, fflow_solver, 1);
    fflowi_discretisation *d = FFLOWI_NEW(ctx, solver, fflowi_discretisation, 1);
    FFLOWI_NEED(solver && d);
    if (accuracy > 0)
        FFLOWI_TRY(FFLOWI_CALL(BOUNDS, fflowi_reach_accuracy, ctx, solver, problem, &geometry,
                               &solver->estimator));
    fflowi_adopt(d, d->geometry = geometry);
    d->method = method;
    solver->discretisation = d;
    return FFLOW_OK;
}

/* Says what a solution does not live up to. */
static void fflowi_judge_solution(fflow_context *ctx, const fflowi_method *method,
                                  const fflow_options *options, const fflow_solution *s)
{
    double tolerance = options->tolerance > 0 ? options->tolerance : FFLOWI_DEFAULT_TOLERANCE;
    if (s->residual > 100 * tolerance)
        fflowi_warn(ctx, "rounding errors keep the relative residual at %g, above the tolerance %g",
                    s->residual, tolerance);
    if (s->imbalance > fflowi_max(1e3 * tolerance, method->usual_imbalance))
        fflowi_warn(ctx,
                    "inflow and outflow differ by %g of the flow, so the outflows are no more "
                    "accurate than that",
                    s->imbalance);
}

static fflow_status fflowi_solver_run(fflow_context *ctx, fflow_solver *solver,
                                      const fflow_problem *problem)
{
    fflowi_discretisation *d = solver->discretisation;
    const fflow_options *options = &problem->options;
    bool wants_bounds = options->bounds || options->accuracy > 0;
    /* In a prepared solver, the estimate from adapting the mesh may be for other coefficients. */
    if (wants_bounds && (d->is_reused || !solver->estimator))
        FFLOWI_TRY(FFLOWI_CALL(BOUNDS, fflowi_estimate_again, ctx, solver, problem, d->geometry,
                               &solver->estimator));
    FFLOWI_TRY(fflowi_discretise(ctx, problem, d));
    fflowi_result *result = solver->result;
    FFLOWI_TRY(d->method->solve(ctx, problem, d, &result));
    fflowi_adopt(solver, solver->result = result);
    fflowi_label_result(d, result);
    fflowi_judge_solution(ctx, d->method, options, &result->solution);
    fflow_status status = wants_bounds ? FFLOWI_CALL(BOUNDS, fflowi_report_bounds, ctx,
                                                     solver->estimator, options->accuracy, result)
                                       : FFLOW_OK;
    solver->is_solved = status == FFLOW_OK || status == FFLOW_ACCURACY_NOT_REACHED;
    return status;
}

#if FFLOWI_HAS(MIXED) || FFLOWI_HAS(PUBLISHED)
/* ---- src/flow/fem/saddle.h ---- */
/* The mixed method in the paper's saddle-point form (2.5). With face rates q and cell pressures p,
 *
 *      M q - B^T p = -g       M = (K^-1 psi, psi), plus 1 / C on a fault or Robin face
 *     -B q         = -f       B = +-1: which way each face leads out of each cell
 *
 * Each cell's pressure is numbered just after the last of its rates. Any earlier, ILU meets a zero
 * pivot. With all the rates first, ILU(1) is unstable on triangles and GMRES stalls. */

typedef struct fflowi_saddle {
    const fflowi_model *model;
    int count;
    int *unknowns;  /* [sides] the face's rate, or -1 where that is given */
    int *pressures; /* [cells] */
    int *sides;     /* [count] the side that each rate leads out of; for a pressure, -1 - cell */
    double *given;  /* [sides] the rate out, where it is given */
    double *cell_rates;
    double scale; /* the unknowns are rates over this, so that both equations are in pressures */
    fflow_csr *matrix;
    double *rhs;
} fflowi_saddle;

static inline double fflowi_saddle_sign(const fflowi_saddle *s, int side)
{
    return s->sides[s->unknowns[side]] == side ? 1 : -1;
}

static void fflowi_number_rates(fflowi_saddle *s)
{
    const fflowi_model *model = s->model;
    const int *across = model->topology->across;
    int count = fflowi_side_count(model->mesh);
    for (int side = 0; side < count; ++side)
        s->unknowns[side] = across[side] < 0 ? -1 : 0;
    for (int i = 0; i < model->fault_face_count; ++i) {
        const fflowi_fault_face *face = &model->fault_faces[i];
        if (face->conductance == 0)
            s->unknowns[face->side] = s->unknowns[across[face->side]] = -1;
    }
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        s->unknowns[c->side] = fflowi_holds_pressure(c) ? 0 : -1;
        s->given[c->side] = c->kind == FFLOW_INFLOW ? -c->values[0] : 0;
    }
    for (int side = 0; side < count; ++side) {
        if (s->unknowns[side] >= 0 && across[side] >= 0 && across[side] < side)
            s->unknowns[side] = s->unknowns[across[side]];
        else if (s->unknowns[side] >= 0)
            s->sides[s->unknowns[side] = s->count++] = side;
        int cell = fflowi_side_cell(model->mesh, side);
        if (fflowi_side_corner(model->mesh, side) == model->mesh->dim)
            s->sides[s->pressures[cell] = s->count++] = -1 - cell;
    }
}

/* What one of a face's cells adds to its row. */
static void fflowi_saddle_add_side(const fflowi_saddle *s, int row, int side, fflowi_row_sum *sum)
{
    const fflow_mesh *mesh = s->model->mesh;
    int cell = fflowi_side_cell(mesh, side), k = fflowi_side_corner(mesh, side);
    fflowi_rt0_cell e = fflowi_rt0_of(s->model, cell);
    double sign = fflowi_saddle_sign(s, side);
    for (int l = 0, other = side - k; l < e.count; ++l, ++other)
        if (s->unknowns[other] >= 0)
            fflowi_row_add(sum, s->unknowns[other],
                           sign * fflowi_saddle_sign(s, other) * s->scale *
                               fflowi_rt0_mass(&e, k, l));
        else
            s->rhs[row] -= sign * fflowi_rt0_mass(&e, k, l) * s->given[other];
    fflowi_row_add(sum, s->pressures[cell], -sign);
}

static void fflowi_saddle_row(const void *job, int row, fflowi_row_sum *sum, fflowi_row_sum *spare)
{
    const fflowi_saddle *s = (const fflowi_saddle *)job;
    const fflowi_model *model = s->model;
    int cell = -1 - s->sides[row], width = model->mesh->dim + 1;
    (void)spare;
    s->rhs[row] = 0;
    if (cell < 0) {
        fflowi_saddle_add_side(s, row, s->sides[row], sum);
        if (model->topology->across[s->sides[row]] >= 0)
            fflowi_saddle_add_side(s, row, model->topology->across[s->sides[row]], sum);
        return;
    }
    s->rhs[row] = -s->cell_rates[cell] / s->scale;
    for (int side = cell * width; side < (cell + 1) * width; ++side)
        if (s->unknowns[side] >= 0)
            fflowi_row_add(sum, s->unknowns[side], -fflowi_saddle_sign(s, side));
        else
            s->rhs[row] += s->given[side] / s->scale;
    int island = model->cell_islands ? model->cell_islands[cell] : -1;
    fflowi_row_add(sum, row, island >= 0 && model->islands[island].anchor == cell ? -1 : 0);
}

static void fflowi_saddle_add_resistance(const fflowi_saddle *s, int side, double conductance)
{
    if (conductance > 0)
        *fflowi_csr_entry(s->matrix, s->unknowns[side], s->unknowns[side]) +=
            s->scale / conductance;
}

/* The assembled system, as scratch. */
static fflow_status fflowi_saddle_create(fflow_context *ctx, const fflowi_model *model,
                                         fflowi_saddle **result)
{
    const fflow_mesh *mesh = model->mesh;
    fflowi_saddle *s = *result = FFLOWI_NEW(ctx, NULL, fflowi_saddle, 1);
    FFLOWI_NEED(s);
    s->model = model;
    s->unknowns = FFLOWI_NEW_RAW(ctx, s, int, fflowi_side_count(mesh));
    s->pressures = FFLOWI_NEW_RAW(ctx, s, int, mesh->cell_count);
    s->sides =
        FFLOWI_NEW_RAW(ctx, s, int, (size_t)fflowi_side_count(mesh) + (size_t)mesh->cell_count);
    s->given = FFLOWI_NEW(ctx, s, double, fflowi_side_count(mesh));
    s->cell_rates = fflowi_cell_rates(ctx, s, model);
    FFLOWI_NEED(s->unknowns && s->pressures && s->sides && s->given && s->cell_rates);
    fflowi_number_rates(s);
    s->scale = fflowi_mean_mobility(model, 0) *
               pow(fflowi_box_diagonal(&mesh->extent), mesh->dim - 2) *
               pow(mesh->cell_count, 2.0 / mesh->dim - 1);

    int n = s->count;
    s->rhs = FFLOWI_NEW_RAW(ctx, s, double, n);
    FFLOWI_NEED(s->rhs);
    fflowi_builder builder = {n, n, 0, 1.9 * mesh->dim + 2.4, true, fflowi_saddle_row, s};
    FFLOWI_TRY(fflowi_csr_build(ctx, &builder, &s->matrix));
    fflowi_adopt(s, s->matrix);
    for (int i = 0; i < model->fault_face_count; ++i)
        fflowi_saddle_add_resistance(s, model->fault_faces[i].side,
                                     model->fault_faces[i].conductance);
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        fflowi_saddle_add_resistance(s, c->side, c->conductance);
        if (fflowi_holds_pressure(c))
            s->rhs[s->unknowns[c->side]] -= fflowi_mean(c->values, mesh->dim);
    }
    return FFLOW_OK;
}

/* Turns a saddle-point solution y into the face pressures of the hybridised equations, which are
 * the same solution: on face k of a cell, p - (M q)_k. */
static void fflowi_saddle_to_faces(const void *saddle, const double *y, const fflowi_space *space,
                                   double *x)
{
    const fflowi_saddle *s = (const fflowi_saddle *)saddle;
    for (int cell = 0; cell < s->model->mesh->cell_count; ++cell) {
        fflowi_rt0_cell e = fflowi_rt0_of(s->model, cell);
        for (int k = 0, first = cell * e.count; k < e.count; ++k) {
            double pressure = y[s->pressures[cell]];
            for (int l = 0, side = first; l < e.count; ++l, ++side)
                pressure -= fflowi_rt0_mass(&e, k, l) *
                            (s->unknowns[side] < 0
                                 ? s->given[side]
                                 : fflowi_saddle_sign(s, side) * s->scale * y[s->unknowns[side]]);
            if (space->unknowns[first + k] < space->free_count)
                x[space->unknowns[first + k]] = pressure;
        }
    }
}

/* ---- src/flow/mixed.h ---- */
/* Solving RT0 equations by way of the paper's saddle-point system, with GMRES and ILU(1). */

static fflow_status fflowi_solve_as_saddle(fflow_context *ctx, const fflow_options *options,
                                           fflowi_unknowns *u)
{
    fflowi_saddle *saddle;
    FFLOWI_TRY(fflowi_saddle_create(ctx, u->eq->model, &saddle));
    double *y = FFLOWI_NEW(ctx, saddle, double, saddle->count);
    FFLOWI_NEED(y);
    fflowi_linear_solver solver = fflowi_linear_solver_of(saddle, NULL, saddle->matrix, options);
    FFLOWI_TRY(fflowi_solve_system(ctx, &solver, saddle->rhs, y, solver.options.tolerance, true));
    fflowi_saddle_to_faces(saddle, y, &u->eq->space, u->x);
    u->count = saddle->count;
    u->iterations = solver.iterations;
    u->residual = solver.residual;
    fflow_free(ctx, saddle);
    return fflowi_find_outflows(ctx, u);
}

static fflow_status fflowi_solve_saddle(fflow_context *ctx, const fflow_problem *problem,
                                        fflowi_discretisation *d, fflowi_result **result)
{
    FFLOWI_TRY(fflowi_equations_load(ctx, d->eq, FFLOWI_BY_BOTH));
    fflowi_unknowns *u = fflowi_unknowns_create(ctx, d->eq);
    FFLOWI_NEED(u);
    FFLOWI_TRY(fflowi_solve_as_saddle(ctx, &problem->options, u));
    return fflowi_recover(ctx, d, u, &problem->options, result);
}

static fflow_status fflowi_assemble_saddle(fflow_context *ctx, const fflow_problem *problem,
                                           fflowi_discretisation *d)
{
    fflowi_saddle *saddle;
    (void)problem;
    FFLOWI_TRY(fflowi_saddle_create(ctx, d->model, &saddle));
    fflowi_adopt(d->model, d->data = saddle);
    d->system.matrix = *saddle->matrix;
    d->system.rhs = saddle->rhs;
    return fflowi_equations_load(ctx, d->eq, FFLOWI_BY_BOTH);
}
#endif

#if FFLOWI_HAS(PUBLISHED) || FFLOWI_HAS(IMMERSED)
/* ---- src/flow/model/subdomain.h ---- */
/* The cells around the faults, and a model of them alone. */

/* Marks the cells within so many layers of a fault. The first are those with a vertex on it. */
static fflow_status fflowi_mark_layers(fflow_context *ctx, const fflowi_model *model,
                                       int layer_count, bool *is_marked)
{
    const fflow_mesh *mesh = model->mesh;
    int width = mesh->dim + 1;
    unsigned short *layers = FFLOWI_NEW(ctx, NULL, unsigned short, mesh->vertex_count);
    FFLOWI_NEED(layers);
    for (int i = 0; i < model->fault_face_count; ++i)
        for (int k = 0; k < mesh->dim; ++k)
            layers[mesh->cells[fflowi_side_entry(mesh, model->fault_faces[i].side, k)]] = 1;
    for (int layer = 1; layer <= layer_count; ++layer)
        for (int cell = 0; cell < mesh->cell_count; ++cell) {
            const int *corners = FFLOWI_ROW(mesh->cells, cell, width);
            bool touches = false;
            for (int k = 0; k < width; ++k)
                touches |= layers[corners[k]] == layer;
            for (int k = 0; touches && k < width; ++k)
                layers[corners[k]] =
                    layers[corners[k]] ? layers[corners[k]] : (unsigned short)(layer + 1);
            is_marked[cell] |= touches;
        }
    fflow_free(ctx, layers);
    return FFLOW_OK;
}

typedef struct fflowi_subdomain {
    const fflowi_model *whole;
    int *cells; /* [cells of the whole] their numbers here, or -1 */
    fflowi_model
        *model; /* with the whole's conditions on it, in order, then those on the interface */
} fflowi_subdomain;

/* Sets the kind and values of the condition on a side of the whole that leaves a subdomain. */
typedef void fflowi_interface_rule(const void *job, int side, fflowi_condition *condition);

/* The subdomain's number for a side of the whole, or -1. */
static inline int fflowi_subdomain_side(const fflowi_subdomain *sub, int side)
{
    const fflow_mesh *mesh = sub->whole->mesh;
    int cell = side < 0 ? -1 : sub->cells[fflowi_side_cell(mesh, side)];
    return cell < 0 ? -1 : cell * (mesh->dim + 1) + fflowi_side_corner(mesh, side);
}

static inline bool fflowi_is_on_interface(const fflowi_subdomain *sub, int side)
{
    int other = sub->whole->topology->across[side];
    return fflowi_subdomain_side(sub, side) >= 0 && other >= 0 &&
           fflowi_subdomain_side(sub, other) < 0;
}

static fflow_status fflowi_extract_cells(fflow_context *ctx, fflowi_subdomain *sub, int cell_count)
{
    const fflowi_model *whole = sub->whole;
    int width = whole->mesh->dim + 1;
    fflowi_model *model = sub->model = FFLOWI_NEW(ctx, NULL, fflowi_model, 1);
    fflowi_topology *topology = fflowi_topology_allocate(ctx, whole->mesh, 0, cell_count, 0);
    double *rates = fflowi_cell_rates(ctx, NULL, whole);
    FFLOWI_NEED(model && topology && rates);
    topology->mesh.vertices = whole->mesh->vertices;
    topology->mesh.vertex_count = whole->mesh->vertex_count;
    topology->mesh.extent = whole->mesh->extent;
    topology->across = FFLOWI_NEW_RAW(ctx, topology, int, cell_count *width);
    model->topology = topology;
    model->mesh = &topology->mesh;
    model->contrast = whole->contrast;
    model->datum = whole->datum;
    model->weight = whole->weight;
    model->shares = whole->shares;
    model->share_count = whole->share_count;
    model->components = whole->components;
    model->mobilities =
        FFLOWI_NEW_RAW(ctx, model, double, (size_t)cell_count *(size_t)whole->components);
    model->sources = FFLOWI_NEW_RAW(ctx, model, double, cell_count);
    model->is_fault = FFLOWI_NEW_RAW(ctx, model, bool, cell_count *width);
    model->fault_faces = FFLOWI_NEW_RAW(ctx, model, fflowi_fault_face, whole->fault_face_count);
    FFLOWI_NEED(topology->across && model->mobilities && model->sources && model->is_fault &&
                model->fault_faces);
    for (int side = 0, count = fflowi_side_count(whole->mesh); side < count; ++side) {
        int own = fflowi_subdomain_side(sub, side), cell = side / width;
        if (own < 0)
            continue;
        topology->cells[own] = whole->mesh->cells[side];
        topology->across[own] = fflowi_subdomain_side(sub, whole->topology->across[side]);
        model->is_fault[own] = whole->is_fault[side];
        model->sources[own / width] = rates[cell];
        FFLOWI_COPY(FFLOWI_ROW(model->mobilities, own / width, whole->components),
                    FFLOWI_ROW(whole->mobilities, cell, whole->components), whole->components);
    }
    for (int i = 0; i < whole->fault_face_count; ++i) {
        model->fault_faces[i].side = fflowi_subdomain_side(sub, whole->fault_faces[i].side);
        model->fault_faces[i].conductance = whole->fault_faces[i].conductance;
    }
    model->fault_face_count = whole->fault_face_count;
    fflow_free(ctx, rates);
    fflowi_slivers *slivers;
    FFLOWI_TRY(fflowi_slivers_create(ctx, model->mesh, &slivers));
    model->slivers = slivers;
    return fflowi_soften_slivers(ctx, model, model, FFLOWI_MAX_STIFFNESS);
}

/* A scratch subdomain of the chosen cells, which must include both sides of every fault face. */
static fflow_status fflowi_subdomain_create(fflow_context *ctx, const fflowi_model *whole,
                                            const bool *is_chosen, fflowi_interface_rule *rule,
                                            const void *job, fflowi_subdomain *sub)
{
    int count = 0, side_count = fflowi_side_count(whole->mesh), room = whole->condition_count;
    sub->whole = whole;
    sub->cells = FFLOWI_NEW_RAW(ctx, NULL, int, whole->mesh->cell_count);
    FFLOWI_NEED(sub->cells);
    for (int cell = 0; cell < whole->mesh->cell_count; ++cell)
        sub->cells[cell] = is_chosen[cell] ? count++ : -1;
    FFLOWI_TRY(fflowi_extract_cells(ctx, sub, count));
    for (int side = 0; side < side_count; ++side)
        room += fflowi_is_on_interface(sub, side);
    fflowi_condition *c = sub->model->conditions =
        FFLOWI_NEW(ctx, sub->model, fflowi_condition, room);
    FFLOWI_NEED(c);
    for (int i = 0; i < whole->condition_count; ++i)
        if (fflowi_subdomain_side(sub, whole->conditions[i].side) >= 0) {
            *c = whole->conditions[i];
            c++->side = fflowi_subdomain_side(sub, whole->conditions[i].side);
        }
    for (int side = 0; side < side_count; ++side)
        if (fflowi_is_on_interface(sub, side)) {
            c->side = fflowi_subdomain_side(sub, side);
            c->boundary = -1;
            c->area = fflowi_norm(fflowi_side_normal(whole->mesh, side));
            rule(job, side, c++);
        }
    sub->model->condition_count = (int)(c - sub->model->conditions);
    return fflowi_find_islands(ctx, sub->model);
}
#endif

#if FFLOWI_HAS(PUBLISHED)
/* ---- src/flow/paper/rectangles.h ---- */
/* The paper's delta needs each fault to be a point, a segment or a rectangle. This finds them from
 * the faults' faces, and refuses anything else. */

typedef struct fflowi_rectangle {
    fflow_delta delta;
    double conductance; /* t / viscosity */
    double margin;      /* of its box */
    int fault;
} fflowi_rectangle;

typedef struct fflowi_rectangles {
    fflowi_rectangle *items;
    int count;
} fflowi_rectangles;

/* One connected sheet of a fault's faces. */
typedef struct fflowi_fault_patch {
    const fflowi_model *model;
    const fflow_locator *locator;
    const int *sides;
    int count;
    double area, cell_size;
} fflowi_fault_patch;

/* The bounding box of a sheet's vertices, in a delta's frame. */
static fflow_box fflowi_sheet_extent(const fflowi_fault_patch *sheet, const fflow_delta *delta)
{
    fflow_box box = fflowi_box_empty(delta->dim);
    for (int i = 0; i < sheet->count; ++i) {
        fflowi_simplex face = fflowi_side_simplex(sheet->model->mesh, sheet->sides[i]);
        for (int k = 0; k < face.count; ++k)
            fflowi_box_include(&box, fflowi_delta_frame(delta, face.corner[k]));
    }
    return box;
}

/* The sheet's vertex farthest from `from`, not counting the distance along the unit vector
 * `ignored`. */
static fflowi_vec fflowi_farthest_vertex(const fflowi_fault_patch *sheet, fflowi_vec from,
                                         fflowi_vec ignored)
{
    fflowi_vec farthest = from;
    double most = 0;
    for (int i = 0; i < sheet->count; ++i) {
        fflowi_simplex face = fflowi_side_simplex(sheet->model->mesh, sheet->sides[i]);
        for (int k = 0; k < face.count; ++k) {
            fflowi_vec offset = fflowi_sub(face.corner[k], from);
            double distance =
                fflowi_norm(fflowi_step(offset, -fflowi_dot(offset, ignored), ignored));
            farthest = distance > most ? face.corner[k] : farthest;
            most = fflowi_max(most, distance);
        }
    }
    return farthest;
}

/* Sets the frame and the ends. The farthest point from anywhere is a corner, the farthest from that
 * the opposite one, and the farthest from their diagonal a third. Returns whether the sheet is flat
 * and fills those ends. */
static bool fflowi_fit_rectangle(const fflowi_fault_patch *sheet, fflow_delta *delta)
{
    const fflow_mesh *mesh = sheet->model->mesh;
    int dim = delta->dim = mesh->dim;
    fflowi_vec none = fflowi_vec_of(0, 0, 0);
    fflowi_vec first =
        fflowi_farthest_vertex(sheet, fflowi_side_centre(mesh, sheet->sides[0]), none);
    fflowi_vec diagonal =
        fflowi_unit(fflowi_sub(fflowi_farthest_vertex(sheet, first, none), first));
    fflowi_vec edge =
        dim == 3 ? fflowi_unit(fflowi_sub(fflowi_farthest_vertex(sheet, first, diagonal), first))
                 : diagonal;
    fflowi_vec normal = dim == 1
                            ? fflowi_axis(0)
                            : fflowi_unit(fflowi_cross(edge, dim == 3 ? diagonal : fflowi_axis(2)));
    fflowi_vec_store(3, first, delta->origin);
    fflowi_vec_store(3, normal, delta->axes[0]);
    fflowi_vec_store(3, edge, delta->axes[1]);
    fflowi_vec_store(3, fflowi_cross(normal, edge), delta->axes[2]);

    fflow_box box = fflowi_sheet_extent(sheet, delta);
    double area = 1;
    for (int i = 1; i < dim; ++i) {
        delta->lower[i] = box.lower[i];
        delta->upper[i] = box.upper[i];
        area *= box.upper[i] - box.lower[i];
    }
    return box.upper[0] - box.lower[0] <= 1e-5 * fflowi_box_diagonal(&box) &&
           fabs(area - sheet->area) <= 1e-4 * area;
}

/* Where a fault runs into the domain's boundary it does not end, so its delta must not fade. An end
 * is such a one if the mesh holds none of a row of points just beyond it. */
static void fflowi_extend_to_boundary(const fflowi_fault_patch *sheet, fflow_delta *delta)
{
    const fflow_delta fitted = *delta;
    for (int end = 2; end < 2 * fitted.dim; ++end) {
        int axis = end / 2, other = 3 - axis;
        double *level = end % 2 ? &delta->upper[axis] : &delta->lower[axis],
               sign = end % 2 ? 1 : -1;
        fflowi_vec beyond =
            fflowi_step(fflowi_vec_load(3, fitted.origin), *level + sign * 1e-3 * sheet->cell_size,
                        fflowi_vec_load(3, fitted.axes[axis]));
        bool is_open = true;
        for (int k = 0; k < 8; ++k) {
            double weights[FFLOWI_MAX_CORNERS],
                along = fitted.lower[other] +
                        (k + 0.5) / 8 * (fitted.upper[other] - fitted.lower[other]);
            is_open &=
                fflowi_locate(sheet->locator,
                              fflowi_step(beyond, along, fflowi_vec_load(3, fitted.axes[other])),
                              weights) < 0;
        }
        if (is_open)
            *level += sign * 8 * fflowi_max(delta->epsilon, 2 * delta->epsilon_tau);
    }
}

/* The paper's h_f: the faces' mean edge length, weighted by their area. In 1D, a cell's. */
static void fflowi_measure_sheet(fflowi_fault_patch *sheet)
{
    const fflow_mesh *mesh = sheet->model->mesh;
    double sum = 0;
    for (int i = 0; i < sheet->count; ++i) {
        fflowi_simplex face = fflowi_side_simplex(mesh, sheet->sides[i]);
        double area = fflowi_norm(fflowi_simplex_normal(&face)), length = 0;
        for (int k = 0; k < face.count; ++k)
            length += fflowi_norm(fflowi_sub(face.corner[k], face.corner[(k + 1) % face.count])) /
                      face.count;
        sum += area * (mesh->dim > 1
                           ? length
                           : fflowi_cell_measure(mesh, fflowi_side_cell(mesh, sheet->sides[i])));
        sheet->area += area;
    }
    sheet->cell_size = sum / sheet->area;
}

static fflow_status fflowi_refuse_published(fflow_context *ctx, const fflow_problem *problem, int f,
                                            const char *reason)
{
    fflowi_title title = fflowi_title_of("fault", problem->faults[f].name, f);
    fflowi_record_error(ctx, FFLOW_UNSUPPORTED, 0, &problem->faults[f],
                        "the published method cannot take %s, which %s; the other methods can",
                        title.text, reason);
    return FFLOW_UNSUPPORTED;
}

static fflow_status fflowi_add_rectangle(fflow_context *ctx, const fflow_problem *problem, int f,
                                         fflowi_fault_patch *sheet, fflowi_rectangles *rectangles)
{
    const fflow_options *o = &problem->options;
    fflowi_rectangle r;
    FFLOWI_CLEAR(r);
    fflowi_measure_sheet(sheet);
    if (!fflowi_fit_rectangle(sheet, &r.delta))
        return fflowi_refuse_published(ctx, problem, f,
                                       "is not made of separate straight segments or rectangles");
    r.delta.epsilon = o->epsilon > 0 ? o->epsilon : sheet->cell_size;
    r.delta.epsilon_tau = o->epsilon_tau > 0 ? o->epsilon_tau : r.delta.epsilon / 4;
    r.margin = o->margin > 0 ? o->margin : (r.delta.dim == 3 ? 10 : 20) * sheet->cell_size;
    r.conductance = problem->faults[f].transmissibility / sheet->model->viscosity;
    r.fault = f;
    fflowi_extend_to_boundary(sheet, &r.delta);
    FFLOWI_GROW(ctx, rectangles->items, fflowi_rectangle, rectangles->count + 1);
    rectangles->items[rectangles->count++] = r;
    return FFLOW_OK;
}

static fflow_status fflowi_add_sheets(fflow_context *ctx, const fflow_problem *problem,
                                      const fflowi_geometry *geometry, const fflowi_model *model,
                                      int f, fflowi_rectangles *rectangles)
{
    int g = geometry->domain->fault_groups[f];
    const fflow_group *group = &model->mesh->groups[g];
    const int *sides = model->topology->faces[g].sides;
    if (problem->faults[f].transmissibility == 0 ||
        fflowi_field_is_set(&problem->faults[f].transmissibility_field))
        return fflowi_refuse_published(ctx, problem, f,
                                       "is sealed or has a varying transmissibility");
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    int *sets, *firsts = FFLOWI_NEW_RAW(ctx, NULL, int, group->count);
    FFLOWI_NEED(firsts);
    FFLOWI_TRY(fflowi_join_faces(ctx, model->mesh->dim, group, &sets));
    for (int i = 0; i < group->count; ++i)
        firsts[i] = model->topology->across[sides[i]] < 0 ? -1 : fflowi_sets_root(sets, 2 * i) / 2;
    fflowi_lists sheets;
    FFLOWI_TRY(fflowi_bucket(ctx, firsts, group->count, group->count, &sheets));
    for (int i = 0; i < sheets.starts[group->count]; ++i)
        sheets.items[i] = sides[sheets.items[i]];
    for (int i = 0; i < group->count; ++i) {
        fflowi_fault_patch sheet = {model,
                                    geometry->locator,
                                    sheets.items + sheets.starts[i],
                                    sheets.starts[i + 1] - sheets.starts[i],
                                    0,
                                    0};
        if (sheet.count > 0)
            FFLOWI_TRY(fflowi_add_rectangle(ctx, problem, f, &sheet, rectangles));
    }
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* The faults' rectangles, as scratch. */
static fflow_status fflowi_find_rectangles(fflow_context *ctx, const fflow_problem *problem,
                                           const fflowi_geometry *geometry,
                                           const fflowi_model *model, fflowi_rectangles **result)
{
    fflowi_rectangles *rectangles = *result = FFLOWI_NEW(ctx, NULL, fflowi_rectangles, 1);
    fflowi_rectangle *items =
        FFLOWI_NEW_RAW(ctx, rectangles, fflowi_rectangle, problem->fault_count);
    FFLOWI_NEED(rectangles && items);
    rectangles->items = items;
    for (int f = 0; f < problem->fault_count; ++f)
        FFLOWI_TRY(fflowi_add_sheets(ctx, problem, geometry, model, f, rectangles));
    return FFLOW_OK;
}

/* ---- src/flow/paper/tuning.h ---- */
/* What the paper leaves open: where the delta is negligible, and the quadrature. */

/* Where the delta is this far below t, G and D are nothing. */
#define FFLOWI_NEGLIGIBLE_DELTA 1e-11

/* Whether a cell is near enough to a rectangle to feel it. */
static bool fflowi_is_within_reach(const fflowi_rectangle *r, const fflowi_simplex *s, double t)
{
    const fflow_delta *delta = &r->delta;
    double depth = sqrt(
        2 * fflowi_max(log(fflowi_gauss(0, delta->epsilon) / (t * FFLOWI_NEGLIGIBLE_DELTA)), 0));
    fflow_box box = fflowi_box_empty(delta->dim);
    for (int k = 0; k < s->count; ++k)
        fflowi_box_include(&box, fflowi_delta_frame(delta, s->corner[k]));
    for (int i = 0; i < delta->dim; ++i) {
        double reach = depth * (i == 0 ? delta->epsilon : sqrt(FFLOWI_PI) * delta->epsilon_tau);
        if (box.lower[i] > delta->upper[i] + reach || box.upper[i] < delta->lower[i] - reach)
            return false;
    }
    return true;
}

/* G and D vary within a cell: 16 points in 2D and 27 in 3D, and more if the delta is narrow. */
static int fflowi_published_order(const fflowi_rectangle *r, const fflowi_simplex *s)
{
    double order =
        fflowi_max(s->count == 4 ? 3 : 4, ceil(fflowi_simplex_diameter(s) / r->delta.epsilon));
    return (int)fflowi_min(order, s->count == 4 ? 6 : FFLOWI_MAX_GAUSS);
}

/* ---- src/flow/paper/checks.h ---- */
/* The printed form holds only in uniform rock. Nor is it coercive, so it can go wrong without any
 * sign from the linear solver. */

/* The derivation takes K to be one number wherever the delta matters. */
static fflow_status fflowi_check_isotropy(fflow_context *ctx, const fflow_problem *problem,
                                          const fflowi_model *model, const fflowi_rectangle *r)
{
    double common = 0;
    for (int cell = 0;
         (model->components > 1 || model->contrast > 1) && cell < model->mesh->cell_count; ++cell) {
        fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
        fflowi_tensor k = fflowi_mobility(model, cell);
        if (!fflowi_is_within_reach(
                r, &s, 1e-3 / FFLOWI_NEGLIGIBLE_DELTA * r->conductance / k.row[0].at[0]))
            continue;
        common = common > 0 ? common : k.row[0].at[0];
        for (int i = 0; i < 3; ++i)
            if (fflowi_norm(fflowi_step(k.row[i], -common, fflowi_axis(i))) > 1e-9 * common)
                return fflowi_refuse_published(ctx, problem, r->fault,
                                               "lies in rock that is not uniform and isotropic");
    }
    return FFLOW_OK;
}

/* Without sources the pressure lies between its boundary values. Far outside them, the first stage
 * has broken down. */
static fflow_status fflowi_check_stage1(fflow_context *ctx, const fflowi_unknowns *u)
{
    const fflowi_model *model = u->eq->model;
    double highest = 0, excess = 0;
    bool has_sources = model->sources || model->injection_count > 0 || model->island_count > 0;
    for (int i = 0; i < model->condition_count; ++i)
        for (int k = 0; k < model->mesh->dim; ++k) {
            has_sources |=
                model->conditions[i].kind == FFLOW_INFLOW && model->conditions[i].values[k] != 0;
            highest = fflowi_max(highest, model->conditions[i].values[k]);
        }
    for (int i = 0; i < u->eq->space.free_count; ++i)
        excess = fflowi_max(excess, fflowi_max(-u->x[i], u->x[i] - highest));
    if (!has_sources && excess > 0.25 * highest)
        return FFLOWI_FAIL(
            ctx, FFLOW_NOT_CONVERGED,
            "the published method broke down: its pressure leaves the range of the boundary values "
            "by %g; try a larger epsilon or epsilon_tau, or another method",
            excess);
    return FFLOW_OK;
}

/* Warns if the stages' pressures differ where they meet, by a root mean square share of their
 * range. */
static void fflowi_check_stages_agree(fflow_context *ctx, const fflowi_flow *smeared,
                                      const fflowi_subdomain *boxes, const fflowi_flow *corrected)
{
    double low = DBL_MAX, high = -DBL_MAX, squares = 0, count = 0;
    for (int side = 0, end = fflowi_side_count(boxes->whole->mesh); side < end; ++side) {
        int own = fflowi_subdomain_side(boxes, side), entry = own < 0 ? side : own;
        const fflowi_flow *flow = own < 0 ? smeared : corrected;
        double value = flow->unknowns->x[fflowi_unknown_at(&flow->eq->space, entry)] +
                       fflowi_level_of(flow, fflowi_side_cell(flow->eq->space.mesh, entry));
        low = fflowi_min(low, value);
        high = fflowi_max(high, value);
        if (own >= 0 && fflowi_is_on_interface(boxes, side)) {
            squares += pow(value - fflowi_side_potential(smeared, side), 2);
            ++count;
        }
    }
    double mismatch = squares > 0 ? sqrt(squares / count) / (high - low) : 0;
    if (mismatch > 0.03)
        fflowi_warn(
            ctx,
            "the published method's two stages differ by %g %% of the pressure's range where they "
            "meet, so its result is unreliable; try a larger epsilon or margin, or another method",
            floor(1000 * mismatch) / 10);
}

/* ---- src/flow/paper/stage1.h ---- */
/* Stage 1: a continuous pressure, with each fault's jump smeared over its delta.
 *
 * With t = t_f / permeability, and sums over the fault's tangents tau, the strong form is
 *
 *     -lap p + G dp/dn + D sum d2p/dtau2 = f                                        (2.20)
 *     G = delta' / (t + delta),   D = x_n G
 *
 * and the weak form, for all w,
 *
 *     (grad p, grad w)                     the usual P1 matrix
 *       + (G dp/dn, w)                     term 1
 *       - sum (dD/dtau dp/dtau, w)         term 2
 *       - sum (D dp/dtau, dw/dtau)         term 3
 *       = (f, w)                                                                    (2.22)
 */

typedef struct fflowi_stage1 {
    const fflowi_rectangles *faults;
    fflowi_rule rules[FFLOWI_MAX_GAUSS + 1]; /* by order */
} fflowi_stage1;

/* P1 gradients are constant in a cell, so (2.22) needs only these means over it. */
typedef struct fflowi_means {
    fflowi_vec advection[FFLOWI_MAX_CORNERS]; /* (G, -dD/dtau_1, -dD/dtau_2) w_m */
    double d, delta;
} fflowi_means;

static fflowi_means fflowi_means_of(const fflowi_stage1 *stage, const fflowi_rectangle *r,
                                    const fflowi_simplex *s, double t)
{
    const fflowi_rule *rule = &stage->rules[fflowi_published_order(r, s)];
    fflowi_means means;
    FFLOWI_CLEAR(means);
    for (int q = 0; q < rule->count; ++q) {
        double w[FFLOWI_MAX_CORNERS] = {0}, weight = fflowi_rule_point(rule, q, w);
        fflowi_vec x = fflowi_delta_frame(&r->delta, fflowi_simplex_point(s, w)), slopes;
        double delta = fflowi_delta_local(&r->delta, x, &slopes);
        double g = slopes.at[0] / (t + delta), d = x.at[0] * g;
        /* delta' = -x_n delta / eps^2, so -dD/dtau = (x_n / eps)^2 t ddelta/dtau / (t + delta)^2 */
        double ratio = x.at[0] / (r->delta.epsilon * (t + delta));
        fflowi_vec advection = fflowi_scale(ratio * ratio * t, slopes);
        advection.at[0] = g;
        for (int m = 0; m < s->count; ++m)
            means.advection[m] = fflowi_step(means.advection[m], weight * w[m], advection);
        means.d += weight * d;
        means.delta += weight * delta;
    }
    return means;
}

/* Adds terms 1 to 3 of each fault to a cell's matrix: row m is for w, and column n for p. */
static void fflowi_add_delta_terms(const void *terms, const fflowi_model *model, int cell,
                                   fflowi_local *local)
{
    const fflowi_stage1 *stage = (const fflowi_stage1 *)terms;
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    double mobility = fflowi_mean_mobility(model, cell);
    for (int i = 0; i < stage->faults->count; ++i) {
        const fflowi_rectangle *r = &stage->faults->items[i];
        double t = r->conductance / mobility;
        if (!fflowi_is_within_reach(r, &s, t))
            continue;
        fflowi_means means = fflowi_means_of(stage, r, &s, t);
        fflowi_vec slopes[FFLOWI_MAX_CORNERS]; /* of each basis function: d/dn, then d/dtau */
        for (int n = 0; n < s.count; ++n)
            slopes[n] = fflowi_delta_turn(&r->delta, local->basis.gradients[n]);
        for (int m = 0; m < s.count; ++m)
            for (int n = 0; n < s.count; ++n) {
                double terms_1_and_2 = fflowi_dot(means.advection[m], slopes[n]);
                double term_3 = -means.d * (slopes[n].at[1] * slopes[m].at[1] +
                                            slopes[n].at[2] * slopes[m].at[2]);
                if (m != n) /* the diagonal follows, as each row sums to 0 */
                    local->matrix[m][n] +=
                        mobility * local->basis.volume * (terms_1_and_2 + term_3);
            }
    }
}

static fflow_status fflowi_assemble_stage1(fflow_context *ctx, const fflow_problem *problem,
                                           fflowi_discretisation *d)
{
    if (d->geometry->nodes->has_pinch)
        return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                           "the published method cannot take cells that touch only at a vertex or "
                           "an edge; the other methods can");
    fflowi_rectangles *faults;
    FFLOWI_TRY(fflowi_find_rectangles(ctx, problem, d->geometry, d->model, &faults));
    fflowi_adopt(d->model, faults);
    for (int i = 0; i < faults->count; ++i)
        FFLOWI_TRY(fflowi_check_isotropy(ctx, problem, d->model, &faults->items[i]));
    fflowi_stage1 *stage = FFLOWI_NEW(ctx, d->model, fflowi_stage1, 1);
    FFLOWI_NEED(stage);
    stage->faults = faults;
    for (int order = 1; order <= FFLOWI_MAX_GAUSS; ++order)
        stage->rules[order] = fflowi_gauss_rule(d->model->mesh->dim + 1, order);
    d->eq->terms = d->data = stage;
    d->eq->add_terms = fflowi_add_delta_terms;
    return fflowi_assemble(ctx, problem, d);
}

/* In 1D the velocity holds at the fault too:
 *
 *     u = -p' / (1 + delta / t)                                                     (2.15)
 */
static double fflowi_line_velocity_factor(const fflowi_stage1 *stage, const fflowi_model *model,
                                          int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    double divisor = 1;
    for (int i = 0; i < stage->faults->count; ++i) {
        const fflowi_rectangle *r = &stage->faults->items[i];
        double t = r->conductance / fflowi_mean_mobility(model, cell);
        if (fflowi_is_within_reach(r, &s, t))
            divisor += fflowi_means_of(stage, r, &s, t).delta / t;
    }
    return 1 / divisor;
}

/* In 2D and 3D it is projected onto P1 vectors (section 3.3):
 *
 *     u = -grad p                                                                   (3.1)
 */
static fflow_status fflowi_stage1_flow(fflow_context *ctx, const fflowi_unknowns *u,
                                       const fflow_options *options, fflowi_flow *flow)
{
    const fflowi_model *model = u->eq->model;
    FFLOWI_TRY(fflowi_flow_create(ctx, u, flow));
    if (model->mesh->dim > 1)
        return fflowi_project_velocity(ctx, flow);
    double *factors = FFLOWI_NEW_RAW(ctx, NULL, double, model->mesh->cell_count);
    FFLOWI_NEED(factors);
    for (int cell = 0; cell < model->mesh->cell_count; ++cell)
        factors[cell] =
            fflowi_line_velocity_factor((const fflowi_stage1 *)u->eq->terms, model, cell);
    flow->velocity_factors = factors;
    return options->nodal_velocity ? fflowi_project_velocity(ctx, flow) : FFLOW_OK;
}

/* Stage 1 as the result. In 1D its velocity gives each fault's jump:
 *
 *     [p] = u . n / t_f                                                             (2.3)
 */
static fflow_status fflowi_store_stage1(fflow_context *ctx, const fflowi_flow *flow,
                                        fflowi_result **result)
{
    const fflowi_model *model = flow->eq->model;
    FFLOWI_TRY(fflowi_store_flow(ctx, flow, false, result));
    for (int i = 0; model->mesh->dim == 1 && i < model->share_count; ++i) {
        const fflowi_fault_face *face = &model->fault_faces[model->shares[i].face];
        fflow_fault_result *fault = &(*result)->faults[model->shares[i].fault];
        const double *u = (*result)->velocities;
        double flux = (u[face->side / 2] + u[model->topology->across[face->side] / 2]) / 2;
        fault->flux += flux;
        fault->mean_jump += flux / face->conductance / fault->measure;
    }
    return FFLOW_OK;
}

static fflow_status fflowi_recover_stage1(fflow_context *ctx, const fflowi_discretisation *d,
                                          const fflowi_unknowns *u, const fflow_options *options,
                                          fflowi_result **result)
{
    fflowi_flow flow;
    (void)d;
    FFLOWI_TRY(fflowi_stage1_flow(ctx, u, options, &flow));
    return fflowi_store_stage1(ctx, &flow, result);
}

/* ---- src/flow/paper/stage2.h ---- */
/* Stage 2: the exact problem again, with RT0/DG0, in a box around each fault.
 *
 *     div u = f,   u = -grad p       in the box
 *     u . n = t_f [p]                on the fault
 *     u . nu = stage 1's             on the two sides parallel to the fault
 *     p = stage 1's                  on the other sides                             (3.2)
 *
 * Boxes are clipped to the domain, and those that overlap are solved as one. */

/* Whether x is in a fault's box, along its axes from `first_axis` on. Axis 0 is the normal. */
static bool fflowi_is_in_box(const fflowi_rectangle *r, fflowi_vec x, int first_axis)
{
    fflowi_vec local = fflowi_delta_frame(&r->delta, x);
    for (int i = first_axis; i < r->delta.dim; ++i)
        if (local.at[i] < r->delta.lower[i] - r->margin ||
            local.at[i] > r->delta.upper[i] + r->margin)
            return false;
    return true;
}

/* The last two lines of (3.2), on one face. It is on a side parallel to the fault if the cell
 * beyond it is outside the box only by its distance from the fault. */
static void fflowi_box_condition(const void *job, int side, fflowi_condition *c)
{
    const fflowi_flow *smeared = (const fflowi_flow *)job;
    const fflowi_rectangles *faults = ((const fflowi_stage1 *)smeared->eq->terms)->faults;
    const fflowi_space *space = &smeared->eq->space;
    const fflow_mesh *mesh = space->mesh;
    int cell = fflowi_side_cell(mesh, side);
    fflowi_vec inside = fflowi_cell_centre(mesh, cell),
               beyond =
                   fflowi_cell_centre(mesh, fflowi_side_cell(mesh, space->topology->across[side]));
    bool is_parallel = false;
    for (int i = 0; i < faults->count; ++i)
        is_parallel |= fflowi_is_in_box(&faults->items[i], inside, 0) &&
                       fflowi_is_in_box(&faults->items[i], beyond, 1);

    double inflow = 0;
    for (int k = 0; k < mesh->dim; ++k) {
        int corner = fflowi_side_entry(mesh, side, k);
        c->values[k] = smeared->unknowns->x[fflowi_corner_unknown(space, corner)] +
                       fflowi_level_of(smeared, cell);
        inflow -=
            fflowi_dot(fflowi_side_normal(mesh, side), fflowi_node_velocity(smeared, corner)) /
            mesh->dim;
    }
    c->kind = is_parallel ? FFLOW_INFLOW : FFLOW_PRESSURE;
    for (int k = 0; is_parallel && k < mesh->dim; ++k)
        c->values[k] = inflow;
}

/* The cells whose centres are in a box, and those at a fault whatever the margin. A box that spans
 * the domain has only flux data. It keeps stage 1's mean pressure, and sheds any excess evenly. */
static fflow_status fflowi_cut_out_boxes(fflow_context *ctx, const fflowi_flow *smeared,
                                         fflowi_subdomain *boxes)
{
    const fflowi_model *whole = smeared->eq->model;
    const fflowi_rectangles *faults = ((const fflowi_stage1 *)smeared->eq->terms)->faults;
    bool *is_boxed = FFLOWI_NEW(ctx, NULL, bool, whole->mesh->cell_count);
    FFLOWI_NEED(is_boxed);
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_ASSEMBLE, 0, 0));
    FFLOWI_TRY(fflowi_mark_layers(ctx, whole, 1, is_boxed));
    for (int cell = 0; cell < whole->mesh->cell_count; ++cell)
        for (int i = 0; i < faults->count; ++i)
            is_boxed[cell] |=
                fflowi_is_in_box(&faults->items[i], fflowi_cell_centre(whole->mesh, cell), 0);
    FFLOWI_TRY(fflowi_subdomain_create(ctx, whole, is_boxed, fflowi_box_condition, smeared, boxes));

    fflowi_model *model = boxes->model;
    if (model->island_count == 0)
        return FFLOW_OK;
    for (int cell = 0; cell < whole->mesh->cell_count; ++cell) {
        if (!is_boxed[cell] || model->cell_islands[boxes->cells[cell]] < 0)
            continue;
        fflowi_island *island = &model->islands[model->cell_islands[boxes->cells[cell]]];
        fflowi_cell_flow c;
        fflowi_flow_in_cell(smeared, cell, &c);
        island->mean_potential += c.mean * fflowi_cell_measure(whole->mesh, cell) / island->volume;
    }
    return fflowi_balance_islands(ctx, model, 2);
}

/* The paper solves the saddle-point system (2.5) with GMRES. Unless that is asked for, CG gets the
 * same solution much sooner from the hybridised one. */
static fflow_status fflowi_solve_stage2(fflow_context *ctx, const fflowi_model *model,
                                        const fflow_options *options, fflowi_flow *flow)
{
    fflowi_nodes *nodes;
    fflowi_equations *eq;
    FFLOWI_TRY(fflowi_nodes_create(ctx, model->topology, model->is_fault, &nodes));
    FFLOWI_TRY(fflowi_equations_create(ctx, model, *nodes, &fflowi_rt0, NULL, NULL, &eq));
    FFLOWI_TRY(fflowi_equations_load(ctx, eq, FFLOWI_BY_BOTH));
    fflowi_unknowns *u = fflowi_unknowns_create(ctx, eq);
    FFLOWI_NEED(u);
    if (options->linear == FFLOW_GMRES_ILU1) {
        FFLOWI_TRY(fflowi_solve_as_saddle(ctx, options, u));
    } else {
        FFLOWI_TRY(fflowi_assemble_once(ctx, eq));
        fflowi_linear_solver solver = fflowi_linear_solver_of(eq->matrix, eq, eq->matrix, options);
        FFLOWI_TRY(fflowi_solve_equations(ctx, &solver, u));
        fflow_free(ctx, eq->matrix);
    }
    return fflowi_flow_create(ctx, u, flow);
}

/*     p, u = stage 2's in the boxes, and stage 1's elsewhere                        (3.3) */
static fflow_status fflowi_join_stages(fflow_context *ctx, const fflowi_flow *smeared,
                                       const fflowi_subdomain *boxes, const fflowi_flow *corrected,
                                       fflowi_result **result)
{
    const fflowi_model *whole = boxes->whole;
    const fflowi_unknowns *first = smeared->unknowns, *second = corrected->unknowns;
    double *outflows = FFLOWI_NEW_RAW(ctx, NULL, double, whole->condition_count);
    FFLOWI_NEED(outflows);
    FFLOWI_TRY(fflowi_store_flow(ctx, smeared, false, result));
    for (int cell = 0; cell < whole->mesh->cell_count; ++cell)
        if (boxes->cells[cell] >= 0)
            fflowi_store_cell(corrected, boxes->cells[cell], true, *result, cell);
    for (int i = 0, own = 0; i < whole->condition_count; ++i)
        outflows[i] = fflowi_subdomain_side(boxes, whole->conditions[i].side) >= 0
                          ? second->outflows[own++]
                          : first->outflows[i];
    fflowi_sum_boundaries(smeared->eq, outflows, *result);
    fflowi_sum_faults(corrected, *result);
    (*result)->solution.unknown_count = first->count + second->count;
    (*result)->solution.iterations = first->iterations + second->iterations;
    (*result)->solution.residual = fflowi_max(first->residual, second->residual);
    return FFLOW_OK;
}

/* ---- src/flow/paper/published.h ---- */
/* Chen and Biros, "An efficient method for modeling flow in porous media with immersed faults".
 *
 * Start here, with section 3.1 of the paper beside you, and go on to delta.h, stage1.h and
 * stage2.h. Numbers such as (2.22) are its equations'. It has unit permeability and viscosity; here
 * their ratio, the mobility, multiplies each term. */

static fflow_status fflowi_solve_published(fflow_context *ctx, const fflow_problem *problem,
                                           fflowi_discretisation *d, fflowi_result **result)
{
    const fflow_options *options = &problem->options;
    fflowi_flow smeared, corrected;
    fflowi_subdomain boxes;

    /* 1. A P1 pressure on the whole mesh, with the faults smeared (2.22), by GMRES and ILU(1). */
    FFLOWI_TRY(fflowi_assemble_stage1(ctx, problem, d));
    FFLOWI_TRY(fflowi_solve_unknowns(ctx, d, options));
    FFLOWI_TRY(fflowi_check_stage1(ctx, d->unknowns));

    /* 2. Its velocity (3.1). In 1D that is (2.15), which needs no correction. */
    FFLOWI_TRY(fflowi_stage1_flow(ctx, d->unknowns, options, &smeared));
    if (d->model->mesh->dim == 1 || problem->fault_count == 0)
        return fflowi_store_stage1(ctx, &smeared, result);

    /* 3. RT0/DG0 in a box around each fault, with that flux and pressure on its sides (3.2). */
    FFLOWI_TRY(fflowi_cut_out_boxes(ctx, &smeared, &boxes));
    FFLOWI_TRY(fflowi_solve_stage2(ctx, boxes.model, options, &corrected));
    fflowi_check_stages_agree(ctx, &smeared, &boxes, &corrected);

    /* 4. The corrected flow in the boxes, and the smeared one elsewhere (3.3). */
    return fflowi_join_stages(ctx, &smeared, &boxes, &corrected, result);
}
#endif

#if FFLOWI_HAS(IMMERSED)
/* ---- src/flow/immersed/smear.h ---- */
/* The paper's first stage in conservative form: the faults smeared into the permeability.
 *
 * With a = 1 + K_nn delta / t and D = delta' x_n / (t / K_nn + delta), the paper's strong form
 * (2.20) divided by a is -div(K' grad p), where K' is K / a across the fault and K (1 - D) / a
 * along it. In a cell, a is averaged across the fault, as resistances add, and (1 - D) / a along
 * it. The deltas of a fault's pieces add up to the whole, so bends and crossings need no special
 * case. */

#define FFLOWI_SMEAR_REACH 4 /* in units of epsilon */

/* One piece's delta, integrated over one cell. */
typedef struct fflowi_delta_integral {
    int cell, piece;
    double area, resistance;
} fflowi_delta_integral;

/* t / viscosity of a piece near x. */
typedef fflow_status fflowi_piece_rule(fflow_context *ctx, const void *job,
                                       const fflowi_piece *piece, fflowi_vec x, double *value);

typedef struct fflowi_smearer {
    const fflowi_model *model;
    const fflowi_pieces *pieces; /* indexed */
    fflowi_piece_rule *conductance_at;
    const void *job;
    double epsilon, epsilon_tau; /* 0: by the cell's size */
    double relative_epsilon;     /* then, of that size */
    double floor;                /* on t, relative to K over the domain's size: keeps K' regular */
    fflowi_rule rule;
    fflowi_delta_integral *integrals; /* if not NULL, gets every cell's */
    int integral_count;
    /* At each quadrature point: its place, a - 1, and -a D. */
    fflowi_vec *points;
    double *excesses, *bends;
} fflowi_smearer;

static fflowi_smearer fflowi_smearer_of(const fflowi_model *model, const fflowi_pieces *pieces,
                                        const fflow_options *options,
                                        fflowi_piece_rule *conductance_at, const void *job)
{
    fflowi_smearer s;
    FFLOWI_CLEAR(s);
    s.model = model;
    s.pieces = pieces;
    s.conductance_at = conductance_at;
    s.job = job;
    s.epsilon = options->epsilon;
    s.epsilon_tau = options->epsilon_tau;
    return s;
}

static double fflowi_piece_delta(const fflowi_pieces *pieces, const fflowi_piece *piece,
                                 fflowi_vec x, double epsilon, double epsilon_tau)
{
    const fflowi_plane *walls = pieces->walls + piece->first;
    int wall_count = pieces->dim > 1 ? piece->count : 0;
    for (int k = 0; k < wall_count; ++k)
        if (fflowi_height(&walls[k], x) > 2 * FFLOWI_SMEAR_REACH * epsilon_tau)
            return 0;
    double height = fflowi_height(&piece->plane, x);
    double value = fabs(height) < FFLOWI_SMEAR_REACH * epsilon ? fflowi_gauss(height, epsilon) : 0;
    for (int k = 0; value > 0 && k < wall_count; ++k)
        value *= fflowi_smooth_step(-fflowi_height(&walls[k], x), epsilon_tau);
    return value;
}

/* What the pieces near a cell add up to. */
typedef struct fflowi_smear_sum {
    fflowi_tensor mobility;
    fflowi_tensor resistivity; /* mean of delta / t  n n^T */
    fflowi_tensor normals;     /* the same, with each term over K_nn */
    double volume, epsilon, epsilon_tau;
} fflowi_smear_sum;

static fflow_status fflowi_smear_piece(fflow_context *ctx, fflowi_smearer *s, int cell, int item,
                                       fflowi_vec centre, fflowi_smear_sum *sum)
{
    const fflowi_piece *piece = &s->pieces->items[item];
    double across = fflowi_quadratic(&sum->mobility, piece->plane.normal), mean = 0,
           conductance = 0;
    for (int q = 0; q < s->rule.count; ++q) {
        double weights[FFLOWI_MAX_CORNERS],
            delta =
                fflowi_piece_delta(s->pieces, piece, s->points[q], sum->epsilon, sum->epsilon_tau);
        if (delta == 0)
            continue;
        if (conductance == 0) {
            FFLOWI_TRY(s->conductance_at(
                ctx, s->job, piece,
                fflowi_step(centre, -fflowi_height(&piece->plane, centre), piece->plane.normal),
                &conductance));
            conductance = fflowi_max(conductance, s->floor * across /
                                                      fflowi_box_diagonal(&s->model->mesh->extent));
        }
        double distance = fflowi_height(&piece->plane, s->points[q]) / sum->epsilon;
        mean += fflowi_rule_point(&s->rule, q, weights) * delta;
        s->excesses[q] += across * delta / conductance;
        s->bends[q] += across * delta / conductance * distance * distance;
    }
    if (mean == 0)
        return FFLOW_OK;
    fflowi_add_outer(&sum->resistivity, mean / conductance, piece->plane.normal);
    fflowi_add_outer(&sum->normals, mean / conductance / across, piece->plane.normal);
    if (s->integrals) {
        fflowi_delta_integral integral = {cell, item, mean * sum->volume, 1 / conductance};
        FFLOWI_GROW(ctx, s->integrals, fflowi_delta_integral, s->integral_count + 1);
        s->integrals[s->integral_count++] = integral;
    }
    return FFLOW_OK;
}

/* K'^-1 = (K^-1 - N) / along + N + R, where N = n n^T / K_nn is K^-1's part across the fault. */
static fflowi_tensor fflowi_smeared_mobility(const fflowi_smearer *s, const fflowi_smear_sum *sum,
                                             double total)
{
    double along = 0, weights[FFLOWI_MAX_CORNERS];
    for (int q = 0; q < s->rule.count; ++q) {
        double a = 1 + s->excesses[q];
        along += fflowi_rule_point(&s->rule, q, weights) * (1 + s->bends[q] / a) / a;
    }
    fflowi_tensor inverse = fflowi_inverse(&sum->mobility);
    for (int i = 0; i < 3; ++i)
        inverse.row[i] =
            fflowi_step(fflowi_step(sum->resistivity.row[i], 1 / along, inverse.row[i]),
                        (1 - 1 / along) / total, sum->normals.row[i]);
    return fflowi_inverse(&inverse);
}

/* Sets *is_changed, and if so *mobility. */
static fflow_status fflowi_smear_cell(fflow_context *ctx, fflowi_smearer *s, int cell,
                                      bool *is_changed, fflowi_tensor *mobility)
{
    fflowi_simplex simplex = fflowi_cell_simplex(s->model->mesh, cell);
    fflowi_smear_sum sum = {
        fflowi_mobility(s->model, cell),       fflowi_isotropic(0), fflowi_isotropic(0),
        fabs(fflowi_simplex_volume(&simplex)), s->epsilon,          s->epsilon_tau};
    if (sum.epsilon == 0)
        sum.epsilon =
            s->relative_epsilon * fflowi_simplex_diameter(&simplex) / sqrt(simplex.count - 1);
    if (sum.epsilon_tau == 0)
        sum.epsilon_tau = sum.epsilon / 10;
    double reach = FFLOWI_SMEAR_REACH * fflowi_max(sum.epsilon, 2 * sum.epsilon_tau);
    fflowi_search search =
        fflowi_search_in(fflowi_span_widen(fflowi_simplex_span(&simplex), reach));
    int item = fflowi_search_next(s->pieces->tree, &search);
    for (int q = 0; item >= 0 && q < s->rule.count; ++q) {
        double weights[FFLOWI_MAX_CORNERS];
        fflowi_rule_point(&s->rule, q, weights);
        s->points[q] = fflowi_simplex_point(&simplex, weights);
        s->excesses[q] = s->bends[q] = 0;
    }
    fflowi_vec centre = fflowi_simplex_centre(&simplex);
    for (; item >= 0; item = fflowi_search_next(s->pieces->tree, &search))
        FFLOWI_TRY(fflowi_smear_piece(ctx, s, cell, item, centre, &sum));

    double total =
        sum.resistivity.row[0].at[0] + sum.resistivity.row[1].at[1] + sum.resistivity.row[2].at[2];
    *is_changed = total > 0;
    if (*is_changed)
        *mobility = fflowi_smeared_mobility(s, &sum, total);
    return FFLOW_OK;
}

/* Scratch overrides, with the faults smeared over the chosen cells, or with NULL over all. */
static fflow_status fflowi_smear(fflow_context *ctx, fflowi_smearer *s, const bool *is_chosen,
                                 fflowi_overrides **result)
{
    fflowi_overrides *o = *result = fflowi_overrides_create(ctx, s->model, 16);
    s->points = FFLOWI_NEW_RAW(ctx, NULL, fflowi_vec, s->rule.count);
    s->excesses = FFLOWI_NEW_RAW(ctx, s->points, double, 2 * s->rule.count);
    FFLOWI_NEED(o && s->points && s->excesses);
    s->bends = s->excesses + s->rule.count;
    for (int cell = 0; cell < s->model->mesh->cell_count; ++cell) {
        bool is_changed = false;
        if (is_chosen && !is_chosen[cell])
            continue;
        FFLOWI_GROW(ctx, o->mobilities, fflowi_tensor, o->count + 1);
        FFLOWI_TRY(fflowi_smear_cell(ctx, s, cell, &is_changed, &o->mobilities[o->count]));
        if (is_changed)
            o->slots[cell] = o->count++;
    }
    fflow_free(ctx, s->points);
    return FFLOW_OK;
}

/* ---- src/flow/immersed/regularised.h ---- */
/* The smeared problem alone, on a mesh that ignores the faults. */

static fflow_status fflowi_piece_conductance(fflow_context *ctx, const void *job,
                                             const fflowi_piece *piece, fflowi_vec x, double *value)
{
    const fflow_problem *problem = (const fflow_problem *)job;
    FFLOWI_TRY(fflowi_transmissibility_at(ctx, problem, piece->owner, piece->part, x, value));
    *value /= fflowi_viscosity(problem);
    return FFLOW_OK;
}

/* By default epsilon is half a cell. */
static fflow_status fflowi_assemble_regularised(fflow_context *ctx, const fflow_problem *problem,
                                                fflowi_discretisation *d)
{
    int dim = d->model->mesh->dim;
    fflowi_smearer *s = FFLOWI_NEW(ctx, d->model, fflowi_smearer, 1);
    fflowi_model *smeared = FFLOWI_NEW(ctx, d->model, fflowi_model, 1);
    fflowi_delta_integral *integrals = FFLOWI_NEW_RAW(ctx, d->model, fflowi_delta_integral, 64);
    bool *is_met = FFLOWI_NEW(ctx, NULL, bool, problem->fault_count);
    FFLOWI_NEED(s && smeared && integrals && is_met);
    *s = fflowi_smearer_of(d->model, d->geometry->domain->pieces, &problem->options,
                           fflowi_piece_conductance, problem);
    s->relative_epsilon = 0.5;
    s->floor = 1e-6;
    s->rule = fflowi_gauss_rule(dim + 1, dim == 3 ? 3 : 4);
    s->integrals = integrals;
    fflowi_overrides *smear;
    FFLOWI_TRY(fflowi_smear(ctx, s, NULL, &smear));
    for (int i = 0; i < s->integral_count; ++i)
        is_met[s->pieces->items[s->integrals[i].piece].owner] = true;
    for (int f = 0; f < problem->fault_count; ++f)
        if (!is_met[f])
            FFLOWI_TRY(fflowi_reject_outside(ctx, problem, f));
    *smeared = *d->model;
    fflowi_adopt(smeared, smeared->overrides = smear);
    d->eq->model = smeared;
    d->data = s;
    return fflowi_assemble(ctx, problem, d);
}

/* A smeared fault's flux is the integral of delta u . n, and its jump that over t. */
static fflow_status fflowi_recover_regularised(fflow_context *ctx, const fflowi_discretisation *d,
                                               const fflowi_unknowns *u,
                                               const fflow_options *options, fflowi_result **result)
{
    const fflowi_smearer *s = (const fflowi_smearer *)d->data;
    int dim = d->model->mesh->dim;
    FFLOWI_TRY(fflowi_recover(ctx, d, u, options, result));
    for (int i = 0; i < s->integral_count; ++i) {
        const fflowi_delta_integral *in = &s->integrals[i];
        const fflowi_piece *piece = &s->pieces->items[in->piece];
        double speed =
            fflowi_dot(piece->plane.normal,
                       fflowi_vec_load(dim, FFLOWI_ROW((*result)->velocities, in->cell, dim)));
        fflowi_add_to_fault(&(*result)->faults[piece->owner], in->area, in->area * speed,
                            speed * in->resistance);
    }
    return FFLOW_OK;
}

/* ---- src/flow/immersed/near_faults.h ---- */
/* The `immersed` method solves one symmetric positive definite problem on a mesh that follows the
 * faults: RT0 in the cells near them, and P1 in the rest. No delta enters its solution. */

#define FFLOWI_SUBDOMAIN_LAYERS 2

/* The fault faces as indexed scratch pieces, each with its number as its part. */
static fflow_status fflowi_fault_face_pieces(fflow_context *ctx, const fflowi_model *model,
                                             fflowi_pieces **result)
{
    fflowi_pieces *pieces = *result = fflowi_pieces_create(ctx, model->mesh->dim);
    FFLOWI_NEED(pieces);
    for (int i = 0; i < model->fault_face_count; ++i) {
        fflowi_simplex face = fflowi_side_simplex(model->mesh, model->fault_faces[i].side);
        FFLOWI_TRY(fflowi_pieces_add(ctx, pieces, face.corner, face.count, 0, i));
    }
    return fflowi_pieces_index(ctx, pieces, &model->mesh->extent);
}

/* Spreads the marks across the broad faces of flat cells. Where RT0 met P1 on one, the cell would
 * tie its face to three nodes at once, which multigrid cannot undo. */
static fflow_status fflowi_mark_columns(fflow_context *ctx, const fflowi_model *model,
                                        bool *is_marked)
{
    const fflow_mesh *mesh = model->mesh;
    int *queue = FFLOWI_NEW_RAW(ctx, NULL, int, mesh->cell_count), count = 0;
    FFLOWI_NEED(queue);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        if (is_marked[cell])
            queue[count++] = cell;
    for (int head = 0; head < count; ++head) {
        fflowi_simplex s = fflowi_cell_simplex(mesh, queue[head]);
        fflowi_vec gradients[FFLOWI_MAX_CORNERS];
        double diameter = fflowi_simplex_diameter(&s), thickness = fflowi_simplex_thickness(&s);
        fflowi_simplex_gradients(&s, gradients);
        for (int k = 0; diameter > FFLOWI_SLIVER_ASPECT * thickness && k < s.count; ++k) {
            int other = model->topology->across[queue[head] * s.count + k];
            if (other >= 0 && fflowi_norm(gradients[k]) * thickness > 0.3 &&
                !is_marked[fflowi_side_cell(mesh, other)])
                is_marked[queue[count++] = fflowi_side_cell(mesh, other)] = true;
        }
    }
    fflow_free(ctx, queue);
    return FFLOW_OK;
}

/* Marks the RT0 cells: a few layers, or with a margin, one layer and the cells within it. */
static fflow_status fflowi_mark_subdomain(fflow_context *ctx, const fflowi_model *model,
                                          double margin, bool *is_marked)
{
    FFLOWI_TRY(fflowi_mark_layers(ctx, model, margin > 0 ? 1 : FFLOWI_SUBDOMAIN_LAYERS, is_marked));
    fflowi_pieces *pieces = NULL;
    if (margin > 0)
        FFLOWI_TRY(fflowi_fault_face_pieces(ctx, model, &pieces));
    for (int cell = 0; pieces && cell < model->mesh->cell_count; ++cell)
        is_marked[cell] = is_marked[cell] ||
                          fflowi_pieces_near(pieces, fflowi_cell_centre(model->mesh, cell), margin);
    fflow_free(ctx, pieces);
    return fflowi_has_flat_cells(model) ? fflowi_mark_columns(ctx, model, is_marked) : FFLOW_OK;
}

/* ---- src/flow/immersed/sweeps.h ---- */
/* `linear = sweeps`: the paper's two stages, with feedback, as a preconditioner for `immersed`.
 * Each iteration of CG is one sweep:
 *
 *   1. relax the composite equations, which settles the RT0 subdomain against its interface;
 *   2. gather what is still out of balance at the vertices;
 *   3. solve the regularised first stage for that defect, and correct the pressure;
 *   4. relax again.
 *
 * That is a multigrid cycle whose second level is the first stage, so it is built as one. A rough
 * first stage costs sweeps, never accuracy. */

/* Where the first stage corrects each node from. On a fault that holds a jump, the smeared pressure
 * belongs to neither side, so a node there follows the nearest vertex on its own side. */
static fflow_status fflowi_follow_smeared(fflow_context *ctx, const fflowi_equations *eq,
                                          const int *rows, int row_count, const bool *is_smeared,
                                          int *columns)
{
    const fflowi_model *model = eq->model;
    const fflow_mesh *mesh = model->mesh;
    const int *nodes = eq->space.nodes.corners;
    bool *holds_jump = FFLOWI_NEW(ctx, NULL, bool, mesh->vertex_count);
    double *nearness = FFLOWI_NEW(ctx, holds_jump, double, eq->space.nodes.count);
    FFLOWI_NEED(holds_jump && nearness);
    for (int i = 0; i < model->fault_face_count; ++i) {
        int side = model->fault_faces[i].side;
        if (model->fault_faces[i].conductance <
            fflowi_cell_conductance(model, fflowi_side_cell(mesh, side)))
            fflowi_mark_side_vertices(mesh, side, holds_jump);
    }
    for (int entry = 0, count = fflowi_side_count(mesh); entry < count; ++entry)
        columns[nodes[entry]] = rows[mesh->cells[entry]];
    for (int cell = 0, width = mesh->dim + 1; cell < mesh->cell_count; ++cell)
        for (int pair = 0; is_smeared[cell] && pair < width * width; ++pair) {
            int on = cell * width + pair / width, off = cell * width + pair % width;
            if (!holds_jump[mesh->cells[on]] || holds_jump[mesh->cells[off]] ||
                rows[mesh->cells[on]] >= row_count)
                continue;
            double near = 1 / fflowi_distance_squared(fflowi_vertex(mesh, mesh->cells[on]),
                                                      fflowi_vertex(mesh, mesh->cells[off]));
            if (near > nearness[nodes[on]]) {
                nearness[nodes[on]] = near;
                columns[nodes[on]] = rows[mesh->cells[off]];
            }
        }
    fflow_free(ctx, holds_jump);
    return FFLOW_OK;
}

static fflow_status fflowi_face_conductance(fflow_context *ctx, const void *job,
                                            const fflowi_piece *piece, fflowi_vec x, double *value)
{
    const fflowi_model *model = (const fflowi_model *)job;
    const fflowi_fault_face *face = &model->fault_faces[piece->part];
    (void)ctx;
    (void)x;
    *value = face->conductance / fflowi_norm(fflowi_side_normal(model->mesh, face->side));
    return FFLOW_OK;
}

/* One sweep, as a scratch preconditioner for the composite equations. The faults are smeared over
 * the cells that touch them, with epsilon a quarter of a cell. A fault is taken to resist no more
 * than the whole width of the domain does, which keeps a sealed one regular. */
static fflow_status fflowi_sweep_create(fflow_context *ctx, const fflowi_equations *eq,
                                        const fflow_options *options, fflow_preconditioner **result)
{
    const fflowi_model *model = eq->model;
    fflowi_pieces *pieces;
    FFLOWI_TRY(fflowi_fault_face_pieces(ctx, model, &pieces));
    bool *is_smeared = FFLOWI_NEW(ctx, pieces, bool, model->mesh->cell_count);
    FFLOWI_NEED(is_smeared);
    FFLOWI_TRY(fflowi_mark_layers(ctx, model, 1, is_smeared));
    fflowi_smearer smearer =
        fflowi_smearer_of(model, pieces, options, fflowi_face_conductance, model);
    smearer.relative_epsilon = 0.25;
    smearer.floor = 1;
    smearer.rule = fflowi_corner_rule(model->mesh->dim + 1);
    fflowi_overrides *smear;
    FFLOWI_TRY(fflowi_smear(ctx, &smearer, is_smeared, &smear));
    fflowi_adopt(pieces, smear);
    fflowi_model smeared = *model;
    smeared.overrides = smear;

    fflowi_nodes vertices = {model->mesh->vertex_count, model->mesh->cells, false};
    fflow_csr *stage;
    int *rows, *columns = FFLOWI_NEW_RAW(ctx, NULL, int, eq->space.nodes.count);
    FFLOWI_NEED(columns);
    FFLOWI_TRY(fflowi_p1_matrix(ctx, &smeared, vertices, &stage, &rows));
    FFLOWI_TRY(fflowi_follow_smeared(ctx, eq, rows, stage->row_count, is_smeared, columns));
    fflow_free(ctx, rows);
    fflow_free(ctx, pieces);
    return fflowi_cycle_through(ctx, eq, stage, columns, result);
}
#endif

#if FFLOWI_HAS(PREPARED)
/* ---- src/flow/analysis/sensitivity.h ---- */
/* Derivatives by the adjoint.
 *
 * An output is J = c . phi - w . A phi + constant: c samples the potential, and w picks the fixed
 * unknowns whose residual is an outflow. Let z equal w there and solve A z = c elsewhere. Then for
 * any coefficient, dJ = -z . dA phi, a sum over the cells or faces that the coefficient touches. */

typedef struct fflowi_adjoint {
    const fflowi_equations *eq;
    const double *x;
    double *z, *load;
    double *by_rock; /* by a factor on each rock's K */
} fflowi_adjoint;

/* Adds a term factor * (K grad lambda_k, grad phi) of the output, on a P1 cell's corner. */
static void fflowi_add_gradient_output(const fflowi_adjoint *a, int entry, double factor)
{
    const fflowi_equations *eq = a->eq;
    int cell = fflowi_side_cell(eq->space.mesh, entry), rock = eq->model->rocks[cell];
    fflowi_basis basis;
    fflowi_tensor mobility = fflowi_mobility(eq->model, cell);
    fflowi_cell_basis(&eq->space, cell, &basis);
    fflowi_vec flux = fflowi_scale(
        factor * basis.volume,
        fflowi_apply(&mobility, basis.gradients[fflowi_side_corner(eq->space.mesh, entry)]));
    for (int m = 0; m < basis.count; ++m)
        a->load[basis.unknowns[m]] += fflowi_dot(flux, basis.gradients[m]);
    if (rock >= 0)
        a->by_rock[rock] += fflowi_dot(flux, fflowi_basis_gradient(&basis, a->x));
}

/* Follows fflowi_find_outflows. Where two boundaries meet, its gradient terms do not cancel. */
static void fflowi_load_outflow(const fflowi_adjoint *a, int boundary, double *areas,
                                double *own_areas)
{
    const fflowi_equations *eq = a->eq;
    const fflowi_space *space = &eq->space;
    fflowi_sum_fixed_areas(eq, -1, areas);
    fflowi_sum_fixed_areas(eq, boundary, own_areas);
    for (int i = space->free_count; i < space->count; ++i)
        a->z[i] = areas[i] > 0 ? own_areas[i] / areas[i] : 0;
    for (int i = 0; i < eq->model->condition_count; ++i) {
        const fflowi_condition *c = &eq->model->conditions[i];
        double own = c->boundary == boundary, factor = 0;
        if (c->kind == FFLOW_ROBIN)
            fflowi_load_side(space, c->side, own * c->conductance, a->load);
        if (c->kind != FFLOW_PRESSURE)
            continue;
        if (fflowi_side_has_unknown(space, c->side)) {
            a->z[space->unknowns[c->side]] = own;
            continue;
        }
        for (int k = 0; k < space->mesh->dim; ++k)
            factor += own - a->z[fflowi_fixed_corner(space, c, k)];
        if (factor != 0)
            fflowi_add_gradient_output(a, c->side, factor);
    }
}

/* On an island the pressure is relative to the island's mean. */
static fflow_status fflowi_load_point(fflow_context *ctx, const fflowi_adjoint *a,
                                      const fflowi_discretisation *d, const fflowi_result *result,
                                      const double *x)
{
    const fflowi_model *model = a->eq->model;
    double weights[FFLOWI_MAX_CORNERS];
    int cell = fflow_locator_find(result->locator, x, weights), count = model->mesh->dim + 1;
    if (cell < 0)
        return FFLOWI_REJECT(ctx, NULL, "the point %P is outside the domain", count - 1, x);
    const fflowi_finite_element *element = fflowi_element_of(&a->eq->space, cell);
    bool is_constant = d->linear.options.constant_pressure && element->source_resistance;
    fflowi_load_cell(&a->eq->space, cell, 1, is_constant ? NULL : weights, a->load);
    if (is_constant && result->divergences && model->rocks[cell] >= 0)
        a->by_rock[model->rocks[cell]] -= result->divergences[cell] *
                                          fflowi_cell_measure(model->mesh, cell) *
                                          element->source_resistance(model, cell);
    int island = model->cell_islands ? model->cell_islands[cell] : -1;
    for (int other = 0; island >= 0 && other < model->mesh->cell_count; ++other)
        if (model->cell_islands[other] == island)
            fflowi_load_cell(&a->eq->space, other,
                             -fflowi_cell_measure(model->mesh, other) /
                                 model->islands[island].volume,
                             NULL, a->load);
    return FFLOW_OK;
}

static void fflowi_differentiate_rocks(const fflowi_adjoint *a, double *by_rock)
{
    const fflowi_model *model = a->eq->model;
    for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
        if (model->rocks[cell] < 0)
            continue;
        fflowi_basis basis;
        fflowi_tensor mobility = fflowi_mobility(model, cell);
        fflowi_cell_basis(&a->eq->space, cell, &basis);
        a->by_rock[model->rocks[cell]] -=
            basis.volume * fflowi_dot(fflowi_basis_gradient(&basis, a->z),
                                      fflowi_apply(&mobility, fflowi_basis_gradient(&basis, a->x)));
    }
    for (int r = 0; r < model->rock_count; ++r)
        by_rock[r] = a->by_rock[r] / model->rock_scales[r];
}

/* A face's conductance is C = 1 / sum (1 / C_i), so dC = (C / C_i)^2 dC_i. A seal opens only if it
 * is the face's only one; seal_counts[face] is work space for that. */
static void fflowi_differentiate_faults(const fflowi_adjoint *a, int *seal_counts, double *by_fault)
{
    const fflowi_model *model = a->eq->model;
    const double *x = a->x;
    FFLOWI_ZERO(by_fault, model->fault_count);
    for (int i = 0; i < model->share_count; ++i)
        seal_counts[model->shares[i].face] += model->shares[i].conductance == 0;
    for (int i = 0; i < model->share_count; ++i) {
        const fflowi_fault_share *share = &model->shares[i];
        const fflowi_fault_face *face = &model->fault_faces[share->face];
        double ratio = share->conductance > 0 ? face->conductance / share->conductance
                                              : seal_counts[share->face] == 1;
        int behind[FFLOW_MAX_DIM], ahead[FFLOW_MAX_DIM],
            count = fflowi_facing_unknowns(&a->eq->space, face->side, behind, ahead);
        for (int k = 0; k < count; ++k)
            by_fault[share->fault] -= ratio * ratio * share->slope / count *
                                      (a->z[behind[k]] - a->z[ahead[k]]) *
                                      (x[behind[k]] - x[ahead[k]]);
    }
}

static fflow_status fflowi_check_output(fflow_context *ctx, const fflowi_discretisation *d,
                                        const fflow_output *output)
{
    if (!d->eq->matrix || d->eq->add_terms)
        return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                           "sensitivities need the immersed, split or hybridised mixed method");
    const fflowi_model *model = d->model;
    if ((unsigned)output->kind > FFLOW_POINT_PRESSURE ||
        (output->kind == FFLOW_OUTFLOW &&
         (output->boundary < 0 || output->boundary >= model->boundary_count)))
        return FFLOWI_REJECT(
            ctx, NULL,
            "the output is neither a pressure nor the outflow of one of the %d boundaries",
            model->boundary_count);
    for (int i = 0; model->cell_islands && i < model->fault_face_count; ++i) {
        int side = model->fault_faces[i].side;
        if (model->cell_islands[fflowi_side_cell(model->mesh, side)] !=
            model->cell_islands[fflowi_side_cell(model->mesh, model->topology->across[side])]) {
            fflowi_warn(ctx,
                        "the derivative by a fault that seals a compartment is not meaningful: "
                        "opening it at all sets the compartment's pressure");
            break;
        }
    }
    return FFLOW_OK;
}

static fflow_status fflowi_differentiate(fflow_context *ctx, fflowi_discretisation *d,
                                         const fflowi_result *result, const fflow_output *output,
                                         double *by_fault, double *by_rock)
{
    if (!result)
        return FFLOWI_REJECT(ctx, NULL, "there is no solution to differentiate yet");
    FFLOWI_TRY(fflowi_check_output(ctx, d, output));
    const fflowi_equations *eq = d->eq;
    size_t count = (size_t)eq->space.count;
    double *vectors = FFLOWI_NEW(ctx, NULL, double, 2 * count + (size_t)eq->model->rock_count);
    double *areas = FFLOWI_NEW(ctx, NULL, double, 2 * count);
    int *seal_counts = FFLOWI_NEW(ctx, NULL, int, eq->model->fault_face_count);
    FFLOWI_NEED(vectors && areas && seal_counts);
    fflowi_adjoint a = {eq, d->unknowns->x, vectors, vectors + count, vectors + 2 * count};
    if (output->kind == FFLOW_OUTFLOW)
        fflowi_load_outflow(&a, output->boundary, areas, areas + count);
    else
        FFLOWI_TRY(fflowi_load_point(ctx, &a, d, result, output->at));
    fflow_free(ctx, areas);
    fflowi_subtract_dirichlet(eq, a.z, a.load);
    FFLOWI_TRY(
        fflowi_solve_system(ctx, &d->linear, a.load, a.z, d->linear.options.tolerance, true));
    /* Where the flow needed a far smaller residual than the tolerance, so does its adjoint. */
    double wanted = 100 * result->solution.residual;
    if (d->linear.residual > wanted)
        FFLOWI_TRY(fflowi_improve(ctx, &d->linear, a.load, a.z, wanted / d->linear.residual));
    if (by_fault)
        fflowi_differentiate_faults(&a, seal_counts, by_fault);
    if (by_rock)
        fflowi_differentiate_rocks(&a, by_rock);
    return FFLOW_OK;
}

/* ---- src/flow/model/signature.h ---- */
/* A hash of everything in a problem that a prepared solver has built on. */

/* FNV-1a */
static void fflowi_hash(uint64_t *hash, const void *data, size_t size)
{
    for (size_t i = 0; i < size; ++i)
        /* NOLINTNEXTLINE(*UndefinedBinaryOperatorResult): callers pass whole, set values */
        *hash = (*hash ^ ((const unsigned char *)data)[i]) * UINT64_C(0x100000001B3);
    ++*hash;
}

static void fflowi_hash_place(uint64_t *hash, const char *name, const fflow_box *box)
{
    fflowi_hash(hash, name, name && !box->dim ? strlen(name) : 0);
    fflowi_hash(hash, box->lower, (size_t)box->dim * sizeof(double));
    fflowi_hash(hash, box->upper, (size_t)box->dim * sizeof(double));
}

static void fflowi_hash_shape(uint64_t *hash, const fflow_shape *shape, int dim)
{
    fflowi_hash(hash, shape->points,
                shape->points && shape->point_count > 0
                    ? (size_t)shape->point_count * (size_t)dim * sizeof(double)
                    : 0);
    fflowi_hash(hash, shape->part_sizes,
                shape->part_sizes && shape->part_count > 0 ? (size_t)shape->part_count * sizeof(int)
                                                           : 0);
}

static void fflowi_hash_fault(uint64_t *hash, const fflow_fault *fault, int dim)
{
    fflowi_hash(hash, fault->name, fflowi_has_shape(fault) ? 0 : strlen(fault->name));
    fflowi_hash_shape(hash, &fault->shape, dim);
    fflowi_hash_shape(hash, &fault->trace, 2);
}

/* A horizon's callback counts as the same while its address and its user are. */
static void fflowi_hash_layers(uint64_t *hash, const fflow_problem *problem)
{
    fflowi_hash(hash, problem->sizes, sizeof problem->sizes);
    fflowi_hash_shape(hash, &problem->outline, 2);
    for (int i = 0; problem->horizons && i < problem->horizon_count; ++i) {
        const fflow_horizon *h = &problem->horizons[i];
        double numbers[] = {h->level,      h->origin[0],  h->origin[1],
                            h->spacing[0], h->spacing[1], (double)h->column_count};
        fflowi_hash(hash, numbers, sizeof numbers);
        fflowi_hash(hash, &h->at, sizeof h->at);
        fflowi_hash(hash, &h->user, sizeof h->user);
        if (h->values && h->column_count > 0 && h->row_count > 0)
            fflowi_hash(hash, h->values,
                        (size_t)h->column_count * (size_t)h->row_count * sizeof(double));
    }
    for (int r = 0; r < problem->rock_count; ++r) {
        const fflow_rock *rock = &problem->rocks[r];
        *hash += rock->is_inactive != 0;
        fflowi_hash_shape(hash, &rock->polygon, 2);
        fflowi_hash(hash, &rock->first_layer, sizeof(int));
        fflowi_hash(hash, &rock->last_layer, sizeof(int));
    }
    for (int b = 0; b < problem->boundary_count; ++b)
        fflowi_hash_shape(hash, &problem->boundaries[b].line, 2);
}

static uint64_t fflowi_signature(const fflow_problem *problem)
{
    const fflow_options *o = &problem->options;
    const fflow_mesh *mesh = problem->mesh;
    uint64_t hash = UINT64_C(0xCBF29CE484222325);
    double lengths[] = {problem->size, problem->fault_size, problem->tip_size, o->margin,
                        o->accuracy};
    int counts[] = {mesh ? mesh->vertex_count : 0,
                    mesh ? mesh->cell_count : 0,
                    (int)o->method,
                    (int)o->linear,
                    o->saddle_point != 0,
                    problem->rock_count,
                    problem->fault_count,
                    problem->boundary_count,
                    fflowi_has_given_values(problem)};
    fflowi_hash(&hash, lengths, sizeof lengths);
    fflowi_hash(&hash, counts, sizeof counts);
    fflowi_hash_place(&hash, NULL, &problem->box);
    for (int r = 0; r < problem->rock_count; ++r)
        fflowi_hash_place(&hash, NULL, &problem->rocks[r].box);
    for (int f = 0; f < problem->fault_count; ++f)
        fflowi_hash_fault(&hash, &problem->faults[f], fflowi_problem_dim(problem));
    for (int b = 0; b < problem->boundary_count; ++b) {
        fflowi_hash_place(&hash, problem->boundaries[b].name, &problem->boundaries[b].box);
        hash += problem->boundaries[b].kind == FFLOW_PRESSURE;
    }
    fflowi_hash_layers(&hash, problem);
    return hash;
}

/* ---- src/flow/prepared.h ---- */
/* A prepared solver: one geometry, and many solves. */

static fflow_status fflowi_prepare(fflow_context *ctx, const fflow_problem *problem,
                                   const fflowi_method *method, fflow_solver **solver)
{
    FFLOWI_TRY(fflowi_solver_create(ctx, problem, method, problem->options.accuracy, solver));
    (*solver)->discretisation->is_reused = true;
    (*solver)->signature = fflowi_signature(problem);
    return FFLOW_OK;
}

/* Runs the first solve, and sets aside enough for any later one to rebuild what it must. A fixed
 * buffer is set aside already, and a solver that cannot get a reserve does without. */
static fflow_status fflowi_solver_run_first(fflow_context *ctx, fflow_solver *solver,
                                            const fflow_problem *problem)
{
    size_t earlier_peak = ctx->peak_bytes, before = ctx->peak_bytes = ctx->bytes;
    fflow_status status = fflowi_solver_run(ctx, solver, problem);
    size_t used = ctx->peak_bytes - before;
    ctx->peak_bytes = earlier_peak > ctx->peak_bytes ? earlier_peak : ctx->peak_bytes;
    if (solver->is_solved && !ctx->buffer)
        solver->reserve = fflowi_block_of(FFLOWI_NEW_RAW(ctx, solver, char, 2 * used + 65536));
    return status;
}

static fflow_status fflowi_solve_prepared(fflow_context *ctx, fflow_solver *solver,
                                          const fflow_problem *problem,
                                          const fflow_solution **solution)
{
    fflowi_discretisation *d = solver->discretisation;
    FFLOWI_TRY(fflowi_check_problem(ctx, problem));
    if (fflowi_signature(problem) != solver->signature)
        return FFLOWI_REJECT(
            ctx, NULL,
            "the problem's geometry, method or kinds of boundary differ from those "
            "that the solver was made for");
    const fflowi_domain *domain = d->geometry->domain;
    if (domain->inactive)
        FFLOWI_TRY(FFLOWI_CALL(LAYERS, fflowi_check_inactive, ctx, problem, domain->inactive));
    if (!solver->is_solved) {
        fflow_free(ctx, d->unknowns);
        d->unknowns = NULL;
    }
    solver->is_solved = false;
    ctx->internal.reserve = solver->reserve;
    fflow_status status = solver->result ? fflowi_solver_run(ctx, solver, problem)
                                         : fflowi_solver_run_first(ctx, solver, problem);
    ctx->internal.reserve = NULL;
    *solution = solver->is_solved ? &solver->result->solution : NULL;
    return status;
}

static fflow_status fflowi_differentiate_prepared(fflow_context *ctx, fflow_solver *solver,
                                                  const fflow_output *output, double *by_fault,
                                                  double *by_rock)
{
    ctx->internal.reserve = solver->reserve;
    fflow_status status =
        fflowi_differentiate(ctx, solver->discretisation, solver->is_solved ? solver->result : NULL,
                             output, by_fault, by_rock);
    ctx->internal.reserve = NULL;
    return status;
}
#endif

#if FFLOWI_HAS(BLOCKS)
/* ---- src/flow/analysis/distance.h ---- */
/* How far apart two solutions are. */

/* Like a probe, but tries *cell first. Returns false outside the mesh. */
static bool fflowi_probe_near(const fflowi_result *r, fflowi_vec x, int *cell, fflow_sample *sample)
{
    double weights[FFLOWI_MAX_CORNERS];
    fflowi_simplex s = fflowi_cell_simplex(r->solution.mesh, *cell);
    if (fflowi_simplex_weights(&s, x, weights) < 0)
        *cell = fflowi_locate(r->locator, x, weights);
    if (*cell >= 0)
        fflowi_sample_cell(r, *cell, weights, sample);
    return *cell >= 0;
}

static fflow_status fflowi_distance_between(fflow_context *ctx, const fflow_solution *solution,
                                            const fflow_solution *reference, double *pressure,
                                            double *velocity)
{
    const fflow_mesh *mesh = reference->mesh;
    fflowi_rule rule = fflowi_corner_rule(mesh->dim + 1);
    double pressures = 0, velocities = 0, weights[FFLOWI_MAX_CORNERS];
    if (solution->mesh->dim != mesh->dim)
        return FFLOWI_REJECT(ctx, NULL, "the two solutions differ in dimension");
    for (int cell = 0, near = 0; cell < mesh->cell_count; ++cell) {
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        for (int q = 0; q < rule.count; ++q) {
            double volume = fflowi_rule_point(&rule, q, weights) * fabs(fflowi_simplex_volume(&s));
            fflowi_vec x = fflowi_simplex_point(&s, weights);
            fflow_sample own, other;
            if (!fflowi_probe_near((const fflowi_result *)solution->internal, x, &near, &own))
                return FFLOWI_REJECT(ctx, NULL,
                                     "the reference's point %P is outside the solution's mesh",
                                     mesh->dim, x.at);
            fflowi_sample_cell((const fflowi_result *)reference->internal, cell, weights, &other);
            pressures += volume * (own.pressure - other.pressure) * (own.pressure - other.pressure);
            velocities += volume * fflowi_distance_squared(fflowi_vec_load(3, own.velocity),
                                                           fflowi_vec_load(3, other.velocity));
        }
    }
    *pressure = sqrt(pressures);
    *velocity = sqrt(velocities);
    return FFLOW_OK;
}

/* ---- src/flow/system.h ---- */
/* Assembly as a building block: a problem's matrix and right-hand side, for the caller to solve. */

typedef struct fflowi_assembly {
    fflow_system system; /* first, so that a pointer to either is a pointer to both */
    const fflowi_discretisation *discretisation;
    fflow_options options;
} fflowi_assembly;

static fflow_status fflowi_assembly_create(fflow_context *ctx, const fflow_problem *problem,
                                           const fflowi_method *method, fflow_system **result)
{
    fflow_solver *solver;
    FFLOWI_TRY(fflowi_solver_create(ctx, problem, method, 0, &solver));
    FFLOWI_TRY(fflowi_discretise(ctx, problem, solver->discretisation));
    FFLOWI_TRY(method->assemble(ctx, problem, solver->discretisation));
    fflowi_assembly *a = FFLOWI_NEW(ctx, NULL, fflowi_assembly, 1);
    FFLOWI_NEED(a);
    fflowi_adopt(a, a->discretisation = solver->discretisation);
    a->options = problem->options;
    a->system = a->discretisation->system;
    a->system.internal = *result = &a->system;
    return FFLOW_OK;
}

static fflow_status fflowi_assembly_result(fflow_context *ctx, const fflow_system *system,
                                           const double *x, fflowi_result **result)
{
    const fflowi_assembly *a = (const fflowi_assembly *)system->internal;
    const fflowi_discretisation *d = a->discretisation;
    fflowi_unknowns *u = fflowi_unknowns_create(ctx, d->eq);
    fflowi_krylov k = fflowi_krylov_of(&a->system.matrix, a->system.rhs, (double *)x, 0, 0);
    k.r = FFLOWI_NEW_RAW(ctx, NULL, double, k.matrix->row_count);
    FFLOWI_NEED(u && k.r);
    if (d->method->convert)
        d->method->convert(d->data, x, &d->eq->space, u->x);
    else
        FFLOWI_COPY(u->x, x, u->count);
    fflowi_true_residual(&k);
    fflow_free(ctx, k.r);
    u->residual = fflowi_relative_residual(&k);
    u->count = k.matrix->row_count;
    FFLOWI_TRY(fflowi_find_outflows(ctx, u));
    FFLOWI_TRY(d->method->recover(ctx, d, u, &a->options, result));
    fflowi_label_result(d, *result);
    return FFLOW_OK;
}
#endif

/* ---- src/flow/solve.h ---- */
/* The table of methods, and the calls that users make. */

static const fflowi_method fflowi_methods[] = {
#if FFLOWI_HAS(SPLIT)
    {FFLOW_FORM_P1_SPLIT, FFLOW_SPLIT, &fflowi_p1, NULL, true, false, 1e-4,
     fflowi_solve_in_one_stage, fflowi_assemble, fflowi_recover, NULL, NULL, NULL},
#endif
#if FFLOWI_HAS(MIXED)
    {FFLOW_FORM_RT0_HYBRID, FFLOW_MIXED, &fflowi_rt0, NULL, true, false, 1e-4,
     fflowi_solve_in_one_stage, fflowi_assemble, fflowi_recover, NULL, NULL, NULL},
    {FFLOW_FORM_RT0_SADDLE, FFLOW_MIXED, &fflowi_rt0, NULL, true, false, 1e-4, fflowi_solve_saddle,
     fflowi_assemble_saddle, fflowi_recover, NULL, NULL, fflowi_saddle_to_faces},
#endif
#if FFLOWI_HAS(IMMERSED)
    {FFLOW_FORM_COMPOSITE, FFLOW_IMMERSED, &fflowi_p1, &fflowi_rt0, true, false, 1e-4,
     fflowi_solve_in_one_stage, fflowi_assemble, fflowi_recover, fflowi_mark_subdomain,
     fflowi_sweep_create, NULL},
    {FFLOW_FORM_P1_REGULARISED, FFLOW_IMMERSED, &fflowi_p1, NULL, false, false, 1e-4,
     fflowi_solve_in_one_stage, fflowi_assemble_regularised, fflowi_recover_regularised, NULL, NULL,
     NULL},
#endif
#if FFLOWI_HAS(PUBLISHED)
    {FFLOW_FORM_P1_PUBLISHED, FFLOW_PUBLISHED, &fflowi_p1, NULL, true, true, 0.05,
     fflowi_solve_published, fflowi_assemble_stage1, fflowi_recover_stage1, NULL, NULL, NULL},
#endif
    {FFLOW_FORM_COMPOSITE, FFLOW_IMMERSED, NULL, NULL, false, false, 0, NULL, NULL, NULL, NULL,
     NULL, NULL}};

static fflow_status fflowi_find_method(fflow_context *ctx, fflow_form form,
                                       const fflowi_method **method)
{
    static const char switches[][10] = {"IMMERSED", "PUBLISHED", "IMMERSED",
                                        "SPLIT",    "MIXED",     "MIXED"};
    for (*method = fflowi_methods; (*method)->solve; ++*method)
        if ((*method)->form == form)
            return FFLOW_OK;
    if ((unsigned)form >= sizeof switches / sizeof *switches)
        return FFLOWI_REJECT(ctx, NULL, "the form is unknown");
    fflowi_record_absence(switches[form], ctx);
    return FFLOW_UNSUPPORTED;
}

static fflow_form fflowi_form_of(const fflow_options *options)
{
    if (options->method == FFLOW_MIXED)
        return options->saddle_point ? FFLOW_FORM_RT0_SADDLE : FFLOW_FORM_RT0_HYBRID;
    return options->method == FFLOW_SPLIT       ? FFLOW_FORM_P1_SPLIT
           : options->method == FFLOW_PUBLISHED ? FFLOW_FORM_P1_PUBLISHED
                                                : FFLOW_FORM_COMPOSITE;
}

/* Solves once, and keeps only the result and its geometry. */
static fflow_status fflowi_solve_form(fflow_context *ctx, const fflow_problem *problem,
                                      fflow_form form, fflow_solution **solution)
{
    fflowi_mark mark = fflowi_enter(ctx);
    const fflowi_method *method;
    fflow_solver *solver = NULL;
    fflow_status status = fflowi_find_method(ctx, form, &method);
    if (status == FFLOW_OK)
        status = fflowi_solver_create(ctx, problem, method, problem->options.accuracy, &solver);
    if (status == FFLOW_OK)
        status = fflowi_solver_run(ctx, solver, problem);
    fflowi_result *result = solver && solver->is_solved ? solver->result : NULL;
    if (result) {
        fflowi_adopt(NULL, result);
        fflowi_adopt(result, solver->discretisation->geometry);
        fflowi_adopt(result, result->solution.cell_rocks);
    }
    *solution = (fflow_solution *)fflowi_leave(ctx, mark, status, result);
    return status;
}

FFLOW_API fflow_status fflow_solve(fflow_context *ctx, const fflow_problem *problem,
                                   fflow_solution **solution)
{
    return fflowi_solve_form(ctx, problem, fflowi_form_of(&problem->options), solution);
}

FFLOW_API fflow_status fflow_solve_regularised(fflow_context *ctx, const fflow_problem *problem,
                                               fflow_solution **solution)
{
    *solution = NULL;
    if (problem->options.bounds || problem->options.accuracy > 0)
        return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                           "bounds need the faults cut into the mesh, which the regularised stage "
                           "alone does not do");
    return fflowi_solve_form(ctx, problem, FFLOW_FORM_P1_REGULARISED, solution);
}

FFLOW_API fflow_status fflow_solution_distance(fflow_context *ctx, const fflow_solution *solution,
                                               const fflow_solution *reference, double *pressure,
                                               double *velocity)
{
    fflowi_enter(ctx);
    return FFLOWI_CALL(BLOCKS, fflowi_distance_between, ctx, solution, reference, pressure,
                       velocity);
}

FFLOW_API fflow_status fflow_solver_create(fflow_context *ctx, const fflow_problem *problem,
                                           fflow_solver **solver)
{
    fflowi_mark mark = fflowi_enter(ctx);
    const fflowi_method *method;
    fflow_solver *made = NULL;
    fflow_status status = fflowi_find_method(ctx, fflowi_form_of(&problem->options), &method);
    if (status == FFLOW_OK)
        status = FFLOWI_CALL(PREPARED, fflowi_prepare, ctx, problem, method, &made);
    *solver = (fflow_solver *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_solver_solve(fflow_context *ctx, fflow_solver *solver,
                                          const fflow_problem *problem,
                                          const fflow_solution **solution)
{
    fflowi_mark mark = fflowi_enter(ctx);
    *solution = NULL;
    return fflowi_finish(
        ctx, mark, FFLOWI_CALL(PREPARED, fflowi_solve_prepared, ctx, solver, problem, solution));
}

FFLOW_API fflow_status fflow_solver_sensitivity(fflow_context *ctx, fflow_solver *solver,
                                                const fflow_output *output, double *by_fault,
                                                double *by_rock)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(ctx, mark,
                         FFLOWI_CALL(PREPARED, fflowi_differentiate_prepared, ctx, solver, output,
                                     by_fault, by_rock));
}

FFLOW_API fflow_status fflow_system_create(fflow_context *ctx, const fflow_problem *problem,
                                           fflow_form form, fflow_system **system)
{
    fflowi_mark mark = fflowi_enter(ctx);
    const fflowi_method *method;
    fflow_system *made = NULL;
    fflow_status status = fflowi_find_method(ctx, form, &method);
    if (status == FFLOW_OK)
        status = FFLOWI_CALL(BLOCKS, fflowi_assembly_create, ctx, problem, method, &made);
    *system = (fflow_system *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_system_solution(fflow_context *ctx, const fflow_system *system,
                                             const double *x, fflow_solution **solution)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_result *made = NULL;
    fflow_status status = FFLOWI_CALL(BLOCKS, fflowi_assembly_result, ctx, system, x, &made);
    *solution = (fflow_solution *)fflowi_leave(ctx, mark, status, made);
    return status;
}

#if FFLOWI_HAS(READERS) || FFLOWI_HAS(SHAPE_READERS) || FFLOWI_HAS(WRITERS)
/* ---- src/io/files.h ---- */
/* Errors that concern a file as a whole. */

/* Passes a status on. A failure's message gets the file's name and line in front. */
static inline fflow_status fflowi_blame(fflow_context *ctx, const char *name, fflow_status status)
{
    if (status == FFLOW_OK)
        return status;
    fflow_error cause = ctx->error;
    /* Of a long path the end says most, and the cause must still fit. */
    size_t length = strlen(name), skipped = length > 160 ? length - 160 : 0;
    char line[16] = "";
    if (cause.line > 0)
        fflowi_format(line, sizeof line, ":%d", cause.line);
    fflowi_format(ctx->error.message, sizeof cause.message, "%s%s%s: %s", skipped ? "..." : "",
                  name + skipped, line, cause.message);
    return status;
}

#ifndef FAULTFLOW_NO_STDIO
#include <errno.h>
#include <stdio.h>

/* strerror is not safe in threads, and its words follow the locale. */
static fflow_status fflowi_fail_on_disk(fflow_context *ctx, const char *action)
{
    const char *reason = errno == ENOENT   ? ": no such file or directory"
                         : errno == EACCES ? ": permission denied"
                         : errno == EISDIR ? ": it is a directory"
                         : errno == ENOSPC ? ": the disk is full"
                                           : "";
    return FFLOWI_FAIL(ctx, FFLOW_IO_FAILED, "cannot %s the file%s", action, reason);
}

static inline bool fflowi_file_exists(const char *path)
{
    FILE *stream = fopen(path, "rb");
    if (stream)
        (void)fclose(stream);
    return stream != NULL;
}
#endif /* FAULTFLOW_NO_STDIO */
#endif

#if FFLOWI_HAS(READERS) || FFLOWI_HAS(SHAPE_READERS)
/* ---- src/base/number_parse.h ---- */
/* Text to numbers, correctly rounded, whatever the locale. */

static inline bool fflowi_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Appends the digits at `at` to *value, modulo 2^64, and returns where they end. */
static inline const char *fflowi_scan_digits(const char *at, const char *end, uint64_t *value)
{
    uint64_t sum = *value;
    for (; at < end && fflowi_is_digit(*at); ++at)
        sum = 10 * sum + (uint64_t)(*at - '0');
    *value = sum;
    return at;
}

static inline const char *fflowi_scan_sign(const char *at, const char *end, bool *is_negative)
{
    *is_negative = at < end && *at == '-';
    return at + (*is_negative || (at < end && *at == '+'));
}

/* Adds an exponent such as e-7, or Fortran's D-7, to *tens, if one is there. */
static const char *fflowi_scan_exponent(const char *at, const char *end, int64_t *tens)
{
    if (at == end || ((*at | 32) != 'e' && (*at | 32) != 'd'))
        return at;
    bool is_negative;
    const char *first = fflowi_scan_sign(at + 1, end, &is_negative), *last = first;
    int64_t exponent = 0;
    for (; last < end && fflowi_is_digit(*last); ++last)
        if (exponent < INT64_MAX / 100)
            exponent = 10 * exponent + (*last - '0');
    *tens += is_negative ? -exponent : exponent;
    return last > first ? last : at;
}

#define FFLOWI_QUICK_PLACES 25

/* digits / 10^places, or -1 just below a power of two, where the spacing of doubles changes.
 *
 * Division gives a guess m 2^e that is a few units off at most. Its error, times 5^places / 2^e,
 * is the integer digits 2^(-e - places) - m 5^places. That is small, so it can be found modulo
 * 2^64, with no wide product. */
static inline double fflowi_quick_decimal(uint64_t digits, int places)
{
    static const uint64_t fives[FFLOWI_QUICK_PLACES + 1] = {1u,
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
static double fflowi_exact_decimal(const char *at, int64_t count, int64_t tens)
{
    int64_t magnitude = count + tens - 1;
    if (magnitude < -325 || magnitude > 308)
        return magnitude < 0 ? 0 : HUGE_VAL;
    fflowi_big big;
    fflowi_big_set(&big, 0);
    for (int64_t i = 0; i < count; ++i, ++at) {
        at += *at == '.';
        if (i < FFLOWI_DECISIVE_DIGITS) {
            fflowi_big_multiply_add(&big, 10, (uint32_t)(*at - '0'));
        } else {
            big.is_inexact |= *at != '0';
            ++tens;
        }
    }
    /* Scale to 55 bits or more, or else to a quarter of the smallest subnormal. */
    int twos = (int)fflowi_min(57 - (double)magnitude * 3.321928094887362, 1076);
    uint64_t quarters = fflowi_big_scale(&big, twos + (int)tens, (int)tens);
    for (; quarters >> 55; --twos)
        quarters = quarters >> 1 | (quarters & 1);
    return ldexp((double)fflowi_round_quarters(quarters), 2 - twos);
}

/* Reads a decimal number and returns where it ends, or NULL if there is none. One that is too
 * large is infinite. */
static inline const char *fflowi_parse_real(const char *at, const char *end, double *value)
{
    bool is_negative;
    uint64_t digits = 0;
    const char *first = fflowi_scan_sign(at, end, &is_negative);
    const char *point = fflowi_scan_digits(first, end, &digits);
    bool has_point = point < end && *point == '.';
    const char *last = has_point ? fflowi_scan_digits(point + 1, end, &digits) : point;
    int64_t count = last - first - has_point, tens = has_point ? point + 1 - last : 0;
    if (count == 0)
        return NULL;
    for (; count > 0 && (*first == '0' || *first == '.'); ++first)
        count -= *first == '0';
    last = fflowi_scan_exponent(last, end, &tens);

    double magnitude = count == 0 ? 0 : -1;
    if (count > 0 && count <= 19 && tens <= 0 && tens >= -FFLOWI_QUICK_PLACES)
        magnitude = fflowi_quick_decimal(digits, (int)-tens);
    if (magnitude < 0)
        magnitude = fflowi_exact_decimal(first, count, tens);
    *value = is_negative ? -magnitude : magnitude;
    return last;
}

/* ---- src/io/reader.h ---- */
/* A cursor over a file's words, numbers and bytes.
 *
 * The first failure sticks: it is recorded with its line, and later reads give zeros. So a parser
 * checks the status only where a zero could do harm. */

typedef struct fflowi_reader {
    fflow_context *ctx;
    const void *owner; /* of all that is allocated while reading */
    const char *start, *at, *end;
    fflow_status status;
    bool has_comments; /* from '#' to the end of the line */
    bool is_binary, is_big_endian;
} fflowi_reader;

typedef struct fflowi_word {
    const char *text;
    size_t length;
} fflowi_word;

/* An array that grows. Zeros are an empty one. */
typedef struct fflowi_array {
    void *items;
    int count, capacity;
} fflowi_array;

/* Four times this is still an int. */
#define FFLOWI_MAX_ITEMS 500000000

static inline bool fflowi_is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

static inline bool fflowi_is_line_end(char c)
{
    return c == '\n' || c == '\r';
}

static inline bool fflowi_is_letter(char c)
{
    return (c | 32) >= 'a' && (c | 32) <= 'z';
}

static inline char fflowi_lower(char c)
{
    return (char)(fflowi_is_letter(c) ? c | 32 : c);
}

static inline fflowi_word fflowi_word_of(const char *text)
{
    fflowi_word word = {text, strlen(text)};
    return word;
}

/* These two ignore letter case. */
static bool fflowi_word_starts(fflowi_word word, const char *prefix)
{
    for (size_t i = 0; prefix[i]; ++i)
        if (i == word.length || fflowi_lower(word.text[i]) != fflowi_lower(prefix[i]))
            return false;
    return true;
}

static bool fflowi_word_is(fflowi_word word, const char *text)
{
    return word.length == strlen(text) && fflowi_word_starts(word, text);
}

/* How much of a word a message can quote. */
static int fflowi_quoted_length(fflowi_word word)
{
    int length = 0;
    while ((size_t)length < word.length && length < 40 && word.text[length] >= ' ' &&
           word.text[length] <= '~')
        ++length;
    return length;
}

/* The cursor's line. Counting only when asked keeps the loops that read numbers short. */
static int fflowi_reader_line(const fflowi_reader *in)
{
    int line = 1;
    for (const char *at = in->start; at < in->at && at + 1 < in->end && line < INT_MAX; ++at)
        line += *at == '\n' || (*at == '\r' && at[1] != '\n');
    return line;
}

/* Takes on the status of a call that records its own error. Returns whether all is well. */
static bool fflowi_reader_take(fflowi_reader *in, fflow_status status)
{
    if (in->status == FFLOW_OK)
        in->status = status;
    if (in->status != FFLOW_OK)
        in->at = in->end;
    return in->status == FFLOW_OK;
}

static void fflowi_reader_fail(fflowi_reader *in, fflow_status status, const char *format, ...)
{
    if (in->status != FFLOW_OK)
        return;
    fflow_error *error = &in->ctx->error;
    va_list arguments;
    va_start(arguments, format);
    fflowi_format_list(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->status = status;
    error->line = in->is_binary ? 0 : fflowi_reader_line(in);
    fflowi_reader_take(in, status);
}

#define FFLOWI_MALFORMED(in, ...) fflowi_reader_fail(in, FFLOW_BAD_INPUT, __VA_ARGS__)

static inline size_t fflowi_bytes_left(const fflowi_reader *in)
{
    return (size_t)(in->end - in->at);
}

/* Moves to the end of the line, not past it. */
static void fflowi_skip_line(fflowi_reader *in)
{
    while (in->at < in->end && !fflowi_is_line_end(*in->at))
        ++in->at;
}

/* Moves to the next word, and returns whether there is one. */
static inline bool fflowi_seek_word(fflowi_reader *in)
{
    for (;; fflowi_skip_line(in)) {
        const char *at = in->at;
        while (at < in->end && fflowi_is_space(*at))
            ++at;
        in->at = at;
        if (at == in->end || *at != '#' || !in->has_comments)
            return at < in->end;
    }
}

/* The same, within the line. */
static bool fflowi_seek_word_in_line(fflowi_reader *in)
{
    while (in->at < in->end && (*in->at == ' ' || *in->at == '\t'))
        ++in->at;
    return in->at < in->end && !fflowi_is_space(*in->at) && !(*in->at == '#' && in->has_comments);
}

static fflowi_word fflowi_read_word(fflowi_reader *in)
{
    fflowi_seek_word(in);
    fflowi_word word = {in->at, 0};
    for (; in->at < in->end && !fflowi_is_space(*in->at); ++in->at)
        ++word.length;
    return word;
}

/* Fails because the next word is not what is wanted. */
static void fflowi_fail_expecting(fflowi_reader *in, const char *wanted)
{
    fflowi_word word = fflowi_read_word(in);
    if (word.length == 0)
        FFLOWI_MALFORMED(in, "the file is cut short: it ends where %s should be", wanted);
    else
        FFLOWI_MALFORMED(in, "expected %s but found \"%S\"", wanted, fflowi_quoted_length(word),
                         word.text);
}

static void fflowi_expect_word(fflowi_reader *in, const char *wanted)
{
    fflowi_word word = fflowi_read_word(in);
    if (fflowi_word_is(word, wanted))
        return;
    in->at = word.text;
    fflowi_fail_expecting(in, wanted);
}

static inline bool fflowi_word_ends_at(const fflowi_reader *in, const char *at)
{
    return at == in->end || fflowi_is_space(*at) || (*at == '#' && in->has_comments);
}

/* An unsigned number of `size` bytes. */
static uint64_t fflowi_read_bits(fflowi_reader *in, int size)
{
    if (fflowi_bytes_left(in) < (size_t)size) {
        FFLOWI_MALFORMED(in, "the file is cut short inside its binary data");
        return 0;
    }
    const unsigned char *bytes = (const unsigned char *)in->at;
    uint64_t bits = 0;
    for (int i = 0; i < size; ++i)
        bits = bits << 8 | bytes[in->is_big_endian ? i : size - 1 - i];
    in->at += size;
    return bits;
}

static inline int64_t fflowi_read_text_integer(fflowi_reader *in)
{
    bool is_negative;
    uint64_t value = 0;
    fflowi_seek_word(in);
    const char *first = fflowi_scan_sign(in->at, in->end, &is_negative);
    const char *last = fflowi_scan_digits(first, in->end, &value);
    if (last == first || last - first > 18 || !fflowi_word_ends_at(in, last)) {
        fflowi_fail_expecting(in, "a whole number");
        return 0;
    }
    in->at = last;
    return is_negative ? -(int64_t)value : (int64_t)value;
}

/* A whole number that takes `size` bytes if the file is binary. */
static inline int64_t fflowi_read_integer(fflowi_reader *in, int size)
{
    return in->is_binary ? (int64_t)fflowi_read_bits(in, size) : fflowi_read_text_integer(in);
}

static inline int fflowi_read_int(fflowi_reader *in)
{
    int64_t value = fflowi_read_integer(in, 4);
    if (in->is_binary)
        value = (int32_t)(uint32_t)value;
    if (value >= -INT_MAX && value <= INT_MAX)
        return (int)value;
    FFLOWI_MALFORMED(in, "the number %l is too large", value);
    return 0;
}

/* A count of items that each take at least item_bytes of what is left of the file. */
static int fflowi_read_count(fflowi_reader *in, int size, int item_bytes)
{
    int64_t count = fflowi_read_integer(in, size);
    if (count >= 0 && count <= FFLOWI_MAX_ITEMS &&
        (uint64_t)count * (uint64_t)item_bytes <= fflowi_bytes_left(in))
        return (int)count;
    FFLOWI_MALFORMED(
        in, "the count %l does not fit the %z bytes that follow: the file is cut short or corrupt",
        count, fflowi_bytes_left(in));
    return 0;
}

static double fflowi_read_real(fflowi_reader *in)
{
    double value = 0;
    if (in->is_binary) {
        uint64_t bits = fflowi_read_bits(in, 8);
        memcpy(&value, &bits, sizeof value);
        return value;
    }
    fflowi_seek_word(in);
    const char *last = fflowi_parse_real(in->at, in->end, &value);
    if (last && fflowi_word_ends_at(in, last))
        in->at = last;
    else
        fflowi_fail_expecting(in, "a number");
    return value;
}

static inline void fflowi_skip_reals(fflowi_reader *in, int count)
{
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i)
        fflowi_read_real(in);
}

static inline void fflowi_skip_integers(fflowi_reader *in, int size, int count)
{
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i)
        fflowi_read_integer(in, size);
}

static bool fflowi_enlarge(fflowi_reader *in, fflowi_array *array, int extra, size_t item_size)
{
    if (extra > FFLOWI_MAX_ITEMS - array->count)
        fflowi_reader_fail(in, FFLOW_OVER_LIMIT, "the file has more than %d items of one kind",
                           FFLOWI_MAX_ITEMS);
    if (in->status != FFLOW_OK)
        return false;
    int capacity = array->count + (extra > array->count / 2 ? extra : array->count / 2 + 8);
    void *items = array->items
                      ? fflowi_move(in->ctx, array->items, (size_t)capacity, item_size)
                      : fflowi_allocate(in->ctx, in->owner, (size_t)capacity, item_size, false);
    if (!items)
        return fflowi_reader_take(in, FFLOW_OUT_OF_MEMORY);
    array->items = items;
    array->capacity = capacity < FFLOWI_MAX_ITEMS ? capacity : FFLOWI_MAX_ITEMS;
    return true;
}

/* Appends `count` unset items and returns the first, or fails and returns NULL. */
static void *fflowi_push(fflowi_reader *in, fflowi_array *array, int count, size_t item_size)
{
    bool has_room = array->items && count <= array->capacity - array->count;
    if (!has_room && !fflowi_enlarge(in, array, count, item_size))
        return NULL;
    array->count += count;
    return FFLOWI_ROW((char *)array->items, array->count - count, item_size);
}

#define FFLOWI_PUSH(in, array, type, count) ((type *)fflowi_push(in, &(array), count, sizeof(type)))

static fflow_status fflowi_check_file_size(fflow_context *ctx, size_t size)
{
    size_t limit = ctx->limits.file_bytes ? ctx->limits.file_bytes : FFLOW_DEFAULT_MAX_FILE_BYTES;
    if (size <= limit)
        return FFLOW_OK;
    return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT, "the file is larger than the limit of %z bytes",
                       limit);
}

/* Jumps ahead by the limit and looks back for a line end, so that few bytes are touched. */
static void fflowi_check_line_lengths(fflowi_reader *in)
{
    size_t limit = in->ctx->limits.line_bytes ? in->ctx->limits.line_bytes
                                              : (size_t)FFLOW_DEFAULT_MAX_LINE_BYTES;
    for (const char *line = in->at; (size_t)(in->end - line) > limit;) {
        const char *next = line + limit + 1;
        while (next > line && !fflowi_is_line_end(next[-1]))
            --next;
        if (next == line) {
            in->at = line;
            fflowi_reader_fail(in, FFLOW_OVER_LIMIT, "a line is longer than the limit of %z bytes",
                               limit);
            return;
        }
        line = next;
    }
}

static void fflowi_reader_point_at(fflowi_reader *in, const char *text, size_t size)
{
    in->start = in->at = text;
    in->end = text + size;
}

static fflow_status fflowi_reader_open(fflowi_reader *in, fflow_context *ctx, const void *owner,
                                       fflow_bytes file)
{
    FFLOWI_CLEAR(*in);
    in->ctx = ctx;
    in->owner = owner;
    if (!file.data && file.size > 0)
        return FFLOWI_REJECT(ctx, NULL, "the file has a size but no data");
    FFLOWI_TRY(fflowi_check_file_size(ctx, file.size));
    fflowi_reader_point_at(in, file.data ? (const char *)file.data : "", file.size);
    return FFLOW_OK;
}

/* ---- src/io/load.h ---- */
/* Reading a whole file from disk. */

#ifndef FAULTFLOW_NO_STDIO
/* The size of a file, or 0 if it is a pipe or cannot be read, as a directory cannot. */
static size_t fflowi_stream_size(FILE *stream)
{
    if (fseek(stream, 0, SEEK_END) != 0)
        return 0;
    long size = ftell(stream);
    rewind(stream);
    int first = getc(stream);
    return first != EOF && ungetc(first, stream) != EOF && size > 0 ? (size_t)size : 0;
}

static fflow_status fflowi_read_stream(fflow_context *ctx, FILE *stream, fflow_bytes *file)
{
    size_t expected = fflowi_stream_size(stream);
    FFLOWI_TRY(fflowi_check_file_size(ctx, expected));
    char *data = FFLOWI_NEW_RAW(ctx, file, char, expected + 1);
    FFLOWI_NEED(data);
    for (;;) {
        file->size += fread(data + file->size, 1, fflowi_capacity(data) - file->size, stream);
        FFLOWI_TRY(fflowi_check_file_size(ctx, file->size));
        if (file->size < fflowi_capacity(data))
            break;
        FFLOWI_GROW(ctx, data, char, file->size + 4096);
    }
    file->data = data;
    return ferror(stream) ? fflowi_fail_on_disk(ctx, "read") : FFLOW_OK;
}

/* A file's contents, as scratch. */
static fflow_status fflowi_read_file(fflow_context *ctx, const char *path, fflow_bytes **file)
{
    *file = FFLOWI_NEW(ctx, NULL, fflow_bytes, 1);
    FFLOWI_NEED(*file);
    errno = 0;
    FILE *stream = fopen(path, "rb");
    if (!stream)
        return fflowi_fail_on_disk(ctx, "open");
    fflow_status status = fflowi_read_stream(ctx, stream, *file);
    (void)fclose(stream);
    return status;
}

/* What follows a path's last dot. */
static fflowi_word fflowi_extension(const char *path)
{
    const char *dot = strrchr(path, '.');
    return fflowi_word_of(dot ? dot + 1 : path + strlen(path));
}
#endif /* FAULTFLOW_NO_STDIO */

/* ---- src/io/text.h ---- */
/* Text as editors save it, to UTF-8 with '\n' line ends. */

#define FFLOWI_BYTE_ORDER_MARK 0xFEFFu
#define FFLOWI_UNKNOWN_CHARACTER 0xFFFDu

/* Whether the text is UTF-16, by its byte-order mark or by the zeros in its first characters. */
static bool fflowi_detect_utf16(fflowi_reader *in)
{
    const unsigned char *b = (const unsigned char *)in->start;
    size_t size = (size_t)(in->end - in->start);
    if (size < 2)
        return false;
    in->is_big_endian = b[0] == 0xFE || b[0] == 0;
    return (b[0] >= 0xFE && b[0] + b[1] == 0xFE + 0xFF) ||
           (size >= 4 && !b[0] != !b[1] && !b[0] == !b[2] && !b[1] == !b[3]);
}

static uint32_t fflowi_read_utf16(fflowi_reader *in)
{
    uint32_t code = (uint32_t)fflowi_read_bits(in, 2);
    if (code >> 11 != 0xD800 >> 11)
        return code;
    fflowi_reader ahead = *in;
    uint32_t low = fflowi_bytes_left(in) >= 2 ? (uint32_t)fflowi_read_bits(&ahead, 2) : 0;
    if (code >= 0xDC00 || low >> 10 != 0xDC00 >> 10)
        return FFLOWI_UNKNOWN_CHARACTER;
    in->at = ahead.at;
    return 0x10000 + ((code & 1023) << 10 | (low & 1023));
}

/* A byte that starts no UTF-8 character is taken as Latin-1. The first of them draws a warning. */
static uint32_t fflowi_read_utf8(fflowi_reader *in, bool *has_warned)
{
    static const uint32_t smallest[] = {0x80, 0x80, 0x800, 0x10000};
    uint32_t first = (unsigned char)*in->at++;
    if (first < 0x80)
        return first;
    size_t wanted = first >= 0xF0 ? 3 : first >= 0xE0 ? 2 : 1, found = 0;
    uint32_t code = first & (0x7Fu >> (wanted + 1));
    for (; found < wanted && found < fflowi_bytes_left(in) && (in->at[found] & 0xC0) == 0x80;
         ++found)
        code = code << 6 | (uint32_t)(in->at[found] & 63);
    if (first >= 0xC0 && first < 0xF8 && found == wanted && code >= smallest[wanted] &&
        code <= 0x10FFFF && code >> 11 != 0xD800 >> 11) {
        in->at += found;
        return code;
    }
    if (!*has_warned)
        fflowi_warn(in->ctx, "line %d is not UTF-8 and is read as Latin-1; save the file as UTF-8",
                    fflowi_reader_line(in));
    *has_warned = true;
    return first < 0xA0 ? FFLOWI_UNKNOWN_CHARACTER : first;
}

static void fflowi_push_utf8(fflowi_reader *in, fflowi_array *text, uint32_t code)
{
    int extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    unsigned char *bytes = FFLOWI_PUSH(in, *text, unsigned char, extra + 1);
    if (!bytes)
        return;
    for (int i = extra; i > 0; --i, code >>= 6)
        bytes[i] = (unsigned char)(0x80 | (code & 63));
    bytes[0] = (unsigned char)(extra ? 0xFF80u >> extra | code : code);
}

/* Points the reader at a decoded, zero-terminated copy of its file, and returns that. */
static char *fflowi_decode(fflowi_reader *in)
{
    bool is_utf16 = fflowi_detect_utf16(in), has_warned = false;
    fflowi_array text = {NULL, 0, 0};
    fflowi_enlarge(in, &text, (int)fflowi_min((double)fflowi_bytes_left(in) + 1, INT_MAX), 1);
    for (uint32_t code, previous = 0; in->at < in->end; previous = code) {
        code = is_utf16 ? fflowi_read_utf16(in) : fflowi_read_utf8(in, &has_warned);
        bool is_dos_end = code == 0x1A && in->at == in->end;
        if (code == 0)
            FFLOWI_MALFORMED(in, "the file holds a zero byte, so it is not text; save it as UTF-8");
        else if (code != FFLOWI_BYTE_ORDER_MARK && !is_dos_end &&
                 !(code == '\n' && previous == '\r'))
            fflowi_push_utf8(in, &text, code == '\r' ? '\n' : code);
    }
    fflowi_push_utf8(in, &text, 0);
    if (in->status != FFLOW_OK)
        return NULL;
    fflowi_reader_point_at(in, (char *)text.items, (size_t)text.count - 1);
    fflowi_check_line_lengths(in);
    return (char *)text.items;
}

/* Makes a file's words readable. Only UTF-16 needs a copy for that. */
static void fflowi_decode_words(fflowi_reader *in)
{
    if (fflowi_detect_utf16(in))
        fflowi_decode(in);
    else if (fflowi_bytes_left(in) >= 3 && memcmp(in->at, "\xEF\xBB\xBF", 3) == 0)
        in->at += 3;
}

/* Readies a file of words, numbers and '#' comments. */
static void fflowi_begin_text(fflowi_reader *in)
{
    in->has_comments = true;
    fflowi_check_line_lengths(in);
}

/* In a format with no closing word, only a line end shows that the last number is whole. */
static inline void fflowi_expect_more(fflowi_reader *in)
{
    if (in->at == in->end)
        FFLOWI_MALFORMED(
            in, "the file may be cut short; if it is whole, end its last line with a line break");
}

static inline fflow_status fflowi_read_text(fflow_context *ctx, fflow_bytes file, char **text)
{
    fflowi_reader in;
    FFLOWI_TRY(fflowi_reader_open(&in, ctx, NULL, file));
    *text = fflowi_decode(&in);
    return in.status;
}

/* ---- src/io/points.h ---- */
/* Points in space, found by the numbers that a file gives them. */

typedef struct fflowi_numbered_points {
    fflowi_array positions; /* fflowi_vec */
    fflowi_array numbers;   /* int64_t */
    /* The first points are numbered consecutively from first_number. The rest are hashed. */
    uint64_t first_number;
    int consecutive_count, indexed_count;
    int *slots;
    size_t slot_count;
} fflowi_numbered_points;

static inline bool fflowi_is_int(double x)
{
    return fabs(x) <= INT_MAX && x == (int)x;
}

/* Adds `count` points, to be numbered and read, and returns the first. On failure, count is 0. */
static int fflowi_add_points(fflowi_reader *in, fflowi_numbered_points *points, int *count)
{
    int first = points->positions.count;
    if (!FFLOWI_PUSH(in, points->positions, fflowi_vec, *count) ||
        !FFLOWI_PUSH(in, points->numbers, int64_t, *count))
        *count = 0;
    return first;
}

static inline int64_t *fflowi_point_numbers(const fflowi_numbered_points *points)
{
    return (int64_t *)points->numbers.items;
}

static inline fflowi_vec *fflowi_positions(const fflowi_numbered_points *points)
{
    return (fflowi_vec *)points->positions.items;
}

static void fflowi_check_position(fflowi_reader *in, fflowi_vec x)
{
    if (!fflowi_are_coordinates(x.at, 3))
        FFLOWI_MALFORMED(in, "%P is not a usable position", 3, x.at);
}

static fflowi_vec fflowi_read_position(fflowi_reader *in, int dim)
{
    fflowi_vec x = fflowi_vec_of(0, 0, 0);
    for (int k = 0; k < dim; ++k)
        x.at[k] = fflowi_read_real(in);
    fflowi_check_position(in, x);
    return x;
}

static inline uint64_t fflowi_scramble(uint64_t bits)
{
    bits *= UINT64_C(0x9E3779B97F4A7C15);
    return bits ^ bits >> 32;
}

/* A hash table of -1s that `count` entries fill to a half at most. Its size is a power of two. */
static int *fflowi_slots_create(fflowi_reader *in, int count, size_t *slot_count)
{
    for (*slot_count = 2; *slot_count / 2 < (size_t)count;)
        *slot_count *= 2;
    int *slots = FFLOWI_NEW_RAW(in->ctx, in->owner, int, *slot_count);
    if (slots)
        memset(slots, 0xFF, *slot_count * sizeof *slots);
    return slots;
}

/* The slot of the point with this number, or else a free one. */
static int *fflowi_number_slot(const fflowi_numbered_points *points, int64_t number)
{
    for (size_t hash = (size_t)fflowi_scramble((uint64_t)number);; ++hash) {
        int *slot = &points->slots[hash & (points->slot_count - 1)];
        if (*slot < 0 || fflowi_point_numbers(points)[*slot] == number)
            return slot;
    }
}

/* The point with this number, or -1. */
static inline int fflowi_find_point(const fflowi_numbered_points *points, int64_t number)
{
    uint64_t offset = (uint64_t)number - points->first_number;
    if (offset < (uint64_t)points->consecutive_count)
        return (int)offset;
    return points->slots ? *fflowi_number_slot(points, number) : -1;
}

static void fflowi_hash_points(fflowi_reader *in, fflowi_numbered_points *points)
{
    int count = points->positions.count;
    if (points->slot_count / 2 < (size_t)(count - points->consecutive_count)) {
        fflow_free(in->ctx, points->slots);
        points->slots =
            fflowi_slots_create(in, count - points->consecutive_count, &points->slot_count);
        points->indexed_count = points->consecutive_count;
        fflowi_reader_take(in, points->slots ? FFLOW_OK : FFLOW_OUT_OF_MEMORY);
    }
    const fflowi_vec *x = fflowi_positions(points);
    for (int i = points->indexed_count; i < count && in->status == FFLOW_OK; ++i) {
        int64_t number = fflowi_point_numbers(points)[i];
        int earlier = fflowi_find_point(points, number);
        if (earlier < 0)
            *fflowi_number_slot(points, number) = i;
        else if (fflowi_distance_squared(x[i], x[earlier]) > 0)
            FFLOWI_MALFORMED(in, "node %l is given twice, in different places", number);
    }
    points->indexed_count = count;
}

/* Makes the points read so far known by their numbers. */
static void fflowi_index_points(fflowi_reader *in, fflowi_numbered_points *points)
{
    const int64_t *numbers = fflowi_point_numbers(points);
    if (in->status != FFLOW_OK || points->positions.count == 0)
        return;
    points->first_number = (uint64_t)numbers[0];
    int count = points->consecutive_count;
    while (count < points->positions.count &&
           (uint64_t)numbers[count] - points->first_number == (uint64_t)count)
        ++count;
    points->consecutive_count = count;
    if (count < points->positions.count)
        fflowi_hash_points(in, points);
}
#endif

#if FFLOWI_HAS(READERS)
/* ---- src/io/meshes/draft.h ---- */
/* A draft is a mesh as files hold it: numbered nodes in space, and tagged simplices of every
 * dimension. Each mesh format fills one in. */

/* Consecutive simplices that share a tag, or with a count of 0 only the tag's name. */
typedef struct fflowi_tag_run {
    double tag; /* Triangle's attributes need not be whole */
    int first, count;
    int name; /* an offset into the draft's names, or -1 */
    bool is_reversed;
} fflowi_tag_run;

/* The consecutive simplices, perhaps none, that another kind of element was split into. */
typedef struct fflowi_simplex_range {
    int first, count;
} fflowi_simplex_range;

typedef struct fflowi_draft {
    fflowi_reader in;
    fflowi_numbered_points points;
    fflowi_array simplices[FFLOWI_MAX_CORNERS]; /* by dimension d: d + 1 points each */
    fflowi_array runs[FFLOWI_MAX_CORNERS];      /* by dimension: fflowi_tag_run */
    fflowi_array names;                         /* char */
    fflowi_array splits[2];                     /* of 2D and of 3D elements: fflowi_simplex_range */
    bool may_repeat_cells;
} fflowi_draft;

/* A scratch draft that owns all that is read into it. */
static fflow_status fflowi_draft_create(fflow_context *ctx, fflowi_draft **draft)
{
    *draft = FFLOWI_NEW(ctx, NULL, fflowi_draft, 1);
    return *draft ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

static fflow_status fflowi_draft_open(fflow_context *ctx, fflowi_draft *draft, fflow_bytes file)
{
    FFLOWI_TRY(fflowi_reader_open(&draft->in, ctx, draft, file));
    fflowi_decode_words(&draft->in);
    return draft->in.status;
}

/* The highest dimension that has simplices, or 0. */
static int fflowi_draft_dim(const fflowi_draft *draft)
{
    int dim = FFLOW_MAX_DIM;
    while (dim > 0 && draft->simplices[dim].count == 0)
        --dim;
    return dim;
}

static inline fflowi_vec *fflowi_draft_points(const fflowi_draft *draft)
{
    return fflowi_positions(&draft->points);
}

/* Makes room for `count` more simplices at once, which keeps the peak of memory low. */
static void fflowi_reserve_simplices(fflowi_draft *draft, int dim, int count)
{
    /* Only tetrahedra are sure to be cells before the whole file is read. */
    if (dim == FFLOW_MAX_DIM && draft->in.status == FFLOW_OK)
        fflowi_reader_take(&draft->in, fflowi_check_cell_count(draft->in.ctx, count));
    if (fflowi_push(&draft->in, &draft->simplices[dim], count, (size_t)(dim + 1) * sizeof(int)))
        draft->simplices[dim].count -= count;
}

static fflowi_tag_run *fflowi_add_run(fflowi_draft *draft, int dim, double tag, int first,
                                      int count)
{
    fflowi_tag_run *run = FFLOWI_PUSH(&draft->in, draft->runs[dim], fflowi_tag_run, 1);
    fflowi_tag_run value = {tag, first, count, -1, false};
    if (run)
        *run = value;
    return run;
}

static void fflowi_name_tag(fflowi_draft *draft, int dim, double tag, fflowi_word name)
{
    int length = (int)fflowi_min((double)name.length, FFLOWI_MAX_ITEMS);
    fflowi_tag_run *run = fflowi_add_run(draft, dim, tag, 0, 0);
    char *copy = FFLOWI_PUSH(&draft->in, draft->names, char, length + 1);
    if (!run || !copy)
        return;
    run->name = draft->names.count - length - 1;
    FFLOWI_COPY(copy, name.text, length);
    copy[length] = '\0';
}

/* Puts the simplices from `first` to the latest in a group, unless the tag is 0. */
static void fflowi_tag_simplices(fflowi_draft *draft, int dim, int first, double tag)
{
    const fflowi_array *runs = &draft->runs[dim];
    fflowi_tag_run *last = runs->count ? (fflowi_tag_run *)runs->items + runs->count - 1 : NULL;
    int count = draft->simplices[dim].count - first;
    if (last && last->tag == tag && last->first + last->count == first)
        last->count += count;
    else if (tag != 0)
        fflowi_add_run(draft, dim, tag, first, count);
}

/* The last step of reading any format. */
static fflow_status fflowi_check_has_cells(const fflowi_draft *draft)
{
    if (fflowi_draft_dim(draft) == 0)
        return FFLOWI_REJECT(draft->in.ctx, NULL,
                             "the file has no cells; in Gmsh, add a Physical Surface or Physical "
                             "Volume, and mesh before saving");
    return FFLOW_OK;
}

/* ---- src/io/meshes/draft_frame.h ---- */
/* The line or plane in which a 1D or 2D mesh lies. */

/* How far from flat a mesh may be, over its size: coordinates are often printed to 7 digits. */
#define FFLOWI_FLATNESS 1e-6

/* The part of v at right angles to `count` orthonormal directions. */
static fflowi_vec fflowi_reject_directions(fflowi_vec v, const fflowi_vec *directions, int count)
{
    for (int i = 0; i < count; ++i)
        v = fflowi_step(v, -fflowi_dot(v, directions[i]), directions[i]);
    return v;
}

/* The longest of the offsets from the span of the directions at `base` to a simplex's corner. */
static fflowi_vec fflowi_farthest_offset(const fflowi_draft *draft, int dim, fflowi_vec base,
                                         const fflowi_vec *directions, int count)
{
    const int *corners = (const int *)draft->simplices[dim].items;
    fflowi_vec farthest = fflowi_vec_of(0, 0, 0);
    for (int i = 0; i < draft->simplices[dim].count * (dim + 1); ++i) {
        fflowi_vec offset = fflowi_sub(fflowi_draft_points(draft)[corners[i]], base);
        offset = fflowi_reject_directions(offset, directions, count);
        if (fflowi_dot(offset, offset) > fflowi_dot(farthest, farthest))
            farthest = offset;
    }
    return farthest;
}

/* Makes v a unit vector whose largest component is positive, and returns that component's axis.
 * A direction within rounding of an axis becomes exactly that axis. */
static int fflowi_tidy_direction(fflowi_vec *v)
{
    int axis = 0;
    for (int k = 1; k < 3; ++k)
        if (fabs(v->at[k]) > fabs(v->at[axis]) * (1 - FFLOWI_FLATNESS))
            axis = k;
    double largest = v->at[axis];
    for (int k = 0; k < 3; ++k)
        v->at[k] = fabs(v->at[k]) > 1e-10 * fabs(largest) ? v->at[k] / largest : 0;
    *v = largest != 0 ? fflowi_unit(*v) : fflowi_axis(axis);
    return axis;
}

/* Replaces two directions in a plane with the two coordinate axes nearest to it, projected onto it
 * and made orthonormal in order. */
static void fflowi_choose_plane_axes(fflowi_vec *axes)
{
    fflowi_vec basis[3];
    basis[0] = fflowi_cross(axes[0], axes[1]);
    int across = fflowi_tidy_direction(&basis[0]);
    for (int i = 0; i < 2; ++i)
        axes[i] = basis[i + 1] =
            fflowi_unit(fflowi_reject_directions(fflowi_axis(i + (i >= across)), basis, i + 1));
}

static bool fflowi_is_level(const fflowi_draft *draft)
{
    const fflowi_vec *points = fflowi_draft_points(draft);
    for (int i = 1; i < draft->points.positions.count; ++i)
        if (points[i].at[2] != points[0].at[2])
            return false;
    return true;
}

static fflow_status fflowi_fit_axes(const fflowi_draft *draft, int dim, fflowi_vec base,
                                    fflowi_vec *axes)
{
    fflowi_vec reach = fflowi_farthest_offset(draft, dim, base, axes, 0);
    axes[0] = reach;
    fflowi_tidy_direction(&axes[0]);
    if (dim == 2) {
        axes[1] = fflowi_farthest_offset(draft, dim, base, axes, 1);
        fflowi_choose_plane_axes(axes);
    }
    double slack = FFLOWI_FLATNESS * fflowi_norm(reach) + 8 * DBL_EPSILON * fflowi_norm(base);
    if (fflowi_norm(fflowi_farthest_offset(draft, dim, base, axes, dim)) > slack)
        return FFLOWI_FAIL(
            draft->in.ctx, FFLOW_UNSUPPORTED, "%s",
            dim == 2 ? "the triangles form a non-planar surface, and there are no tetrahedra; if a "
                       "volume was meshed, add a Physical Volume so that its cells are saved"
                     : "the segments are not on one straight line, and there are no triangles; if "
                       "a surface was meshed, add a Physical Surface so that its cells are saved");
    if (draft->runs[dim - 1].count > 0 &&
        fflowi_norm(fflowi_farthest_offset(draft, dim - 1, base, axes, dim)) > slack)
        return FFLOWI_REJECT(draft->in.ctx, NULL, "some faces lie off the %s of the cells",
                             dim == 2 ? "plane" : "line");
    return FFLOW_OK;
}

/* Sets the origin and axes of a mesh whose dimension is set. The origin is the point of its line
 * or plane that is nearest to (0, 0, 0). */
static fflow_status fflowi_find_frame(const fflowi_draft *draft, fflow_mesh *mesh)
{
    int dim = mesh->dim;
    fflowi_vec base = fflowi_draft_points(draft)[*(const int *)draft->simplices[dim].items],
               axes[3];
    for (int i = 0; i < 3; ++i)
        axes[i] = fflowi_axis(i);
    if (dim == 1 || (dim == 2 && !fflowi_is_level(draft)))
        FFLOWI_TRY(fflowi_fit_axes(draft, dim, base, axes));
    fflowi_vec_store(3, fflowi_reject_directions(base, axes, dim), mesh->origin);
    for (int i = 0; i < dim; ++i)
        fflowi_vec_store(3, axes[i], mesh->axes[i]);
    return FFLOW_OK;
}

/* ---- src/io/meshes/elements.h ---- */
/* A file's elements become simplices. Each quadrilateral, alone or as a face, is split through its
 * lowest-numbered corner, so that neighbours agree. */

/* The corners are the first nodes, in Gmsh's order. Their count and dim tell the shape. */
typedef struct fflowi_element_type {
    int dim, corner_count, node_count;
} fflowi_element_type;

static inline void fflowi_add_simplex(fflowi_draft *draft, int dim, const int *corners)
{
    int *added =
        (int *)fflowi_push(&draft->in, &draft->simplices[dim], 1, (size_t)(dim + 1) * sizeof(int));
    if (added)
        FFLOWI_COPY(added, corners, dim + 1);
}

static int fflowi_place_of_lowest(const int *items, int count)
{
    int place = 0;
    for (int i = 1; i < count; ++i)
        place = items[i] < items[place] ? i : place;
    return place;
}

/* Adds a quadrilateral's triangles, or in 3D their cones to the apex. Collapsed ones are left out.
 */
static void fflowi_split_quadrilateral(fflowi_draft *draft, int dim, const int *ring, int apex)
{
    if (ring[0] == ring[2] || ring[1] == ring[3])
        return;
    int lowest = fflowi_place_of_lowest(ring, 4);
    for (int i = lowest + 1; i < lowest + 3; ++i) {
        const int piece[] = {ring[lowest], ring[i % 4], ring[(i + 1) % 4], apex};
        if (piece[0] != piece[1] && piece[1] != piece[2] && piece[2] != piece[0])
            fflowi_add_simplex(draft, dim, piece);
    }
}

/* Joins the lowest-numbered corner to each face that it is not on. Its own faces are then split
 * through it. */
static void fflowi_split_solid(fflowi_draft *draft, const int *corners, int count)
{
    /* The faces of a pyramid, a prism and a hexahedron. A triangle repeats a corner. */
    static const unsigned char faces[3][6][4] = {
        {{0, 1, 2, 3}, {0, 1, 4, 4}, {1, 2, 4, 4}, {2, 3, 4, 4}, {3, 0, 4, 4}},
        {{0, 1, 2, 2}, {3, 4, 5, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}},
        {{0, 1, 2, 3}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}}};
    int apex = corners[fflowi_place_of_lowest(corners, count)];
    for (int f = 0; f < (count == 8 ? 6 : 5); ++f) {
        const unsigned char *face = faces[count == 5 ? 0 : count == 6 ? 1 : 2][f];
        const int ring[] = {corners[face[0]], corners[face[1]], corners[face[2]], corners[face[3]]};
        if (fflowi_find(ring, 4, apex) < 0)
            fflowi_split_quadrilateral(draft, 3, ring, apex);
    }
}

/* Reads an element's node numbers, of `size` bytes if binary. Returns the first of its simplices.
 */
static int fflowi_read_element(fflowi_draft *draft, int size, fflowi_element_type type)
{
    fflowi_reader *in = &draft->in;
    int corners[8] = {0}, first = draft->simplices[type.dim].count;
    for (int k = 0; k < type.node_count; ++k) {
        int64_t number = fflowi_read_integer(in, size);
        if (k < type.corner_count && (corners[k] = fflowi_find_point(&draft->points, number)) < 0)
            FFLOWI_MALFORMED(
                in, "an element refers to node %l, which is not among the nodes before it", number);
    }
    if (type.corner_count == type.dim + 1) {
        fflowi_add_simplex(draft, type.dim, corners);
        return first;
    }
    if (type.dim == 2)
        fflowi_split_quadrilateral(draft, 2, corners, -1);
    else
        fflowi_split_solid(draft, corners, type.corner_count);
    fflowi_simplex_range split = {first, draft->simplices[type.dim].count - first};
    fflowi_simplex_range *added =
        FFLOWI_PUSH(in, draft->splits[type.dim - 2], fflowi_simplex_range, 1);
    if (added)
        *added = split;
    return first;
}

/* The product of two triangles' signed areas, times four. */
static double fflowi_area_product(const fflowi_vec *x, const int *pair)
{
    fflowi_vec normals[2];
    for (int i = 0; i < 2; ++i, pair += 3)
        normals[i] =
            fflowi_cross(fflowi_sub(x[pair[1]], x[pair[0]]), fflowi_sub(x[pair[2]], x[pair[0]]));
    return fflowi_dot(normals[0], normals[1]);
}

/* In 2D no neighbour shares a diagonal, so one that lies outside, or leaves a sliver, is swapped.
 */
static void fflowi_choose_inner_diagonals(fflowi_draft *draft)
{
    const fflowi_simplex_range *splits = (const fflowi_simplex_range *)draft->splits[0].items;
    const fflowi_vec *x = fflowi_draft_points(draft);
    for (int i = 0; i < draft->splits[0].count; ++i) {
        if (splits[i].count < 2)
            continue;
        int *pair = FFLOWI_ROW((int *)draft->simplices[2].items, splits[i].first, 3);
        const int swapped[] = {pair[1], pair[2], pair[5], pair[1], pair[5], pair[0]};
        if (fflowi_area_product(x, pair) < 0.5 * fflowi_area_product(x, swapped))
            FFLOWI_COPY(pair, swapped, 6);
    }
}

/* ---- src/io/meshes/draft_topology.h ---- */
/* From a draft to a mesh: the simplices of the highest dimension become cells, and tags become
 * groups of cells and of faces. */

/* The cells or the faces of a draft, on their way into groups. */
typedef struct fflowi_grouping {
    fflow_group_kind kind;
    int width; /* corners of each */
    const int *corners;
    int count, distinct_count;
    int *identities; /* [count] one number for all copies of a simplex; NULL if there are none */
    const fflowi_tag_run *runs;
    int run_count;
    int *order; /* [run_count] by tag */
} fflowi_grouping;

static bool fflowi_have_same_corners(const int *a, const int *b, int width)
{
    for (int k = 0; k < width; ++k)
        if (fflowi_find(a, width, b[k]) < 0 || fflowi_find(b, width, a[k]) < 0)
            return false;
    return true;
}

/* Numbers the distinct simplices in the order in which they first appear. */
static fflow_status fflowi_identify_copies(fflowi_draft *draft, fflowi_grouping *set)
{
    size_t slot_count;
    int *slots = fflowi_slots_create(&draft->in, set->count, &slot_count);
    set->identities = FFLOWI_NEW_RAW(draft->in.ctx, draft, int, set->count);
    FFLOWI_NEED(slots && set->identities);
    set->distinct_count = 0;
    for (int i = 0; i < set->count; ++i) {
        const int *corners = FFLOWI_ROW(set->corners, i, set->width);
        uint64_t hash = 0;
        for (int k = 0; k < set->width; ++k)
            hash += fflowi_scramble((uint64_t)corners[k]);
        int *slot;
        do
            slot = &slots[hash++ & (slot_count - 1)];
        while (*slot >= 0 && !fflowi_have_same_corners(
                                 corners, FFLOWI_ROW(set->corners, *slot, set->width), set->width));
        set->identities[i] = *slot >= 0 ? set->identities[*slot] : set->distinct_count++;
        *slot = i;
    }
    fflow_free(draft->in.ctx, slots);
    return FFLOW_OK;
}

static inline int fflowi_identity(const fflowi_grouping *set, int simplex)
{
    return set->identities ? set->identities[simplex] : simplex;
}

static fflow_status fflowi_grouping_create(fflowi_draft *draft, int dim, fflow_group_kind kind,
                                           fflowi_grouping *set)
{
    fflow_context *ctx = draft->in.ctx;
    FFLOWI_CLEAR(*set);
    set->kind = kind;
    set->width = dim + 1;
    set->corners = (const int *)draft->simplices[dim].items;
    set->count = set->distinct_count = draft->simplices[dim].count;
    set->runs = (const fflowi_tag_run *)draft->runs[dim].items;
    set->run_count = draft->runs[dim].count;
    if (kind == FFLOW_FACES || draft->may_repeat_cells)
        FFLOWI_TRY(fflowi_identify_copies(draft, set));

    uint64_t *keys = FFLOWI_NEW_RAW(ctx, draft, uint64_t, set->run_count);
    set->order = FFLOWI_NEW_RAW(ctx, draft, int, set->run_count);
    FFLOWI_NEED(keys && set->order);
    /* Positive doubles sort as their bits do. */
    for (int i = 0; i < set->run_count; ++i)
        memcpy(&keys[i], &set->runs[i].tag, sizeof *keys);
    return fflowi_order_by_key(ctx, keys, set->run_count, set->order);
}

static bool fflowi_starts_group(const fflowi_grouping *set, int i)
{
    return i == 0 || set->runs[set->order[i]].tag != set->runs[set->order[i - 1]].tag;
}

/* Appends a group for each tag, with a count that includes any copies. */
static fflow_status fflowi_list_groups(fflowi_draft *draft, const fflowi_grouping *set,
                                       fflowi_array *groups)
{
    fflow_group *group = NULL;
    for (int i = 0; i < set->run_count; ++i) {
        const fflowi_tag_run *run = &set->runs[set->order[i]];
        if (!group || fflowi_starts_group(set, i)) {
            group = FFLOWI_PUSH(&draft->in, *groups, fflow_group, 1);
            if (!group)
                return draft->in.status;
            FFLOWI_CLEAR(*group);
            group->kind = set->kind;
            group->tag = fflowi_is_int(run->tag) ? (int)run->tag : 0;
        }
        group->count += run->count;
        if (run->name >= 0)
            group->name = (const char *)draft->names.items + run->name;
    }
    return FFLOW_OK;
}

static void fflowi_add_member(fflowi_topology *topology, int g, const fflowi_grouping *set,
                              int simplex, bool is_reversed)
{
    int place = topology->groups[g].count++, *members = fflowi_topology_members(topology, g),
        width = set->width;
    if (set->kind == FFLOW_CELLS) {
        members[place] = fflowi_identity(set, simplex);
        return;
    }
    for (int k = 0; k < width; ++k)
        members[place * width + k] =
            set->corners[simplex * width + (is_reversed ? width - 1 - k : k)];
    topology->faces[g].sources[place] = place;
}

/* Fills the groups that follow group g, with each member once. */
static fflow_status fflowi_fill_groups(fflowi_draft *draft, const fflowi_grouping *set,
                                       fflowi_topology *topology, int g)
{
    int *latest_group = FFLOWI_NEW_RAW(draft->in.ctx, draft, int, set->distinct_count);
    FFLOWI_NEED(latest_group);
    fflowi_fill(latest_group, set->distinct_count, -1);
    for (int i = 0; i < set->run_count; ++i) {
        const fflowi_tag_run *run = &set->runs[set->order[i]];
        if (fflowi_starts_group(set, i))
            topology->groups[++g].count = 0;
        for (int simplex = run->first; simplex < run->first + run->count; ++simplex) {
            int *latest = &latest_group[fflowi_identity(set, simplex)];
            if (*latest != g)
                fflowi_add_member(topology, g, set, simplex, run->is_reversed);
            *latest = g;
        }
    }
    return FFLOW_OK;
}

static void fflowi_fill_geometry(const fflowi_draft *draft, const fflowi_grouping *cells,
                                 fflowi_topology *topology)
{
    const fflow_mesh *mesh = &topology->mesh;
    for (int v = 0; v < mesh->vertex_count; ++v)
        for (int k = 0; k < mesh->dim; ++k)
            topology->vertices[v * mesh->dim + k] =
                fflowi_dot(fflowi_draft_points(draft)[v], fflowi_vec_load(3, mesh->axes[k]));
    /* Backwards, so that a cell keeps the corner order of its first copy. */
    for (int i = cells->count; i-- > 0;)
        for (int k = 0; k < cells->width; ++k)
            topology->cells[fflowi_identity(cells, i) * cells->width + k] =
                cells->corners[i * cells->width + k];
}

/* Numbers the file's cells, each copy but the first left out. Only the public field is set, so that
 * the rest of the library takes the simplices as the given cells. */
static fflow_status fflowi_fill_parents(const fflowi_draft *draft, const fflowi_grouping *cells,
                                        fflowi_topology *topology)
{
    const fflowi_array *list = &draft->splits[topology->mesh.dim - 2];
    const fflowi_simplex_range *splits = (const fflowi_simplex_range *)list->items;
    int *parents = FFLOWI_NEW_RAW(draft->in.ctx, topology, int, cells->distinct_count);
    topology->mesh.parents = parents;
    for (int i = 0, s = 0, filled = 0, parent = 0; parents && i < cells->count;) {
        int count = s < list->count && splits[s].first == i ? splits[s++].count : 1,
            before = filled;
        for (int end = i + count; i < end; ++i)
            if (fflowi_identity(cells, i) == filled)
                parents[filled++] = parent;
        parent += filled > before || count == 0;
    }
    return parents ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

static void fflowi_warn_of_empty_groups(fflow_context *ctx, const fflow_mesh *mesh)
{
    for (int g = 0; g < mesh->group_count; ++g)
        if (mesh->groups[g].count > 0)
            return;
    if (mesh->group_count > 0)
        fflowi_warn(ctx,
                    "the mesh names groups, but all are empty; Gmsh does this to MSH 2.2 files "
                    "when Mesh.SaveAll is set");
}

static fflow_status fflowi_draft_to_topology(fflowi_draft *draft, fflowi_topology **result)
{
    fflow_context *ctx = draft->in.ctx;
    fflow_mesh frame;
    fflowi_grouping cells, faces;
    fflowi_array groups = {NULL, 0, 0};
    FFLOWI_CLEAR(frame);
    frame.dim = fflowi_draft_dim(draft);
    if (frame.dim == 2)
        fflowi_choose_inner_diagonals(draft);
    FFLOWI_TRY(fflowi_find_frame(draft, &frame));
    FFLOWI_TRY(fflowi_grouping_create(draft, frame.dim, FFLOW_CELLS, &cells));
    FFLOWI_TRY(fflowi_check_cell_count(ctx, cells.distinct_count));
    FFLOWI_TRY(fflowi_grouping_create(draft, frame.dim - 1, FFLOW_FACES, &faces));
    FFLOWI_TRY(fflowi_list_groups(draft, &cells, &groups));
    int cell_group_count = groups.count;
    FFLOWI_TRY(fflowi_list_groups(draft, &faces, &groups));

    fflowi_topology *topology = *result = fflowi_topology_allocate(
        ctx, &frame, draft->points.positions.count, cells.distinct_count, groups.count);
    FFLOWI_NEED(topology);
    fflowi_fill_geometry(draft, &cells, topology);
    if (frame.dim > 1 && draft->splits[frame.dim - 2].count > 0)
        FFLOWI_TRY(fflowi_fill_parents(draft, &cells, topology));
    FFLOWI_TRY(fflowi_topology_allocate_groups(ctx, topology, (const fflow_group *)groups.items,
                                               groups.count));
    FFLOWI_TRY(fflowi_fill_groups(draft, &cells, topology, -1));
    return fflowi_fill_groups(draft, &faces, topology, cell_group_count - 1);
}

/* Turns a draft into a checked mesh, as scratch. The draft is freed first, to keep the peak low. */
static fflow_status fflowi_draft_finish(fflow_context *ctx, fflowi_draft *draft,
                                        fflowi_topology **topology)
{
    FFLOWI_TRY(fflowi_draft_to_topology(draft, topology));
    fflow_free(ctx, draft);
    fflowi_warn_of_empty_groups(ctx, &(*topology)->mesh);
    return fflowi_topology_check(ctx, *topology);
}

/* ---- src/io/meshes/gmsh_read.h ---- */
/* Gmsh's MSH 2.x and 4.1, as text or binary.
 *
 * In 2.x each element carries its group's tag. In 4.1 elements come in blocks, one for each entity
 * of the model, and the entities carry the tags. */

/* That an entity is in a physical group (a negative tag reverses it), or in a partition. */
typedef struct fflowi_gmsh_link {
    int dim, entity, tag, partition;
} fflowi_gmsh_link;

typedef struct fflowi_gmsh_block {
    int dim, entity, first, count;
} fflowi_gmsh_block;

typedef struct fflowi_gmsh {
    fflowi_draft *draft;
    fflowi_reader *in;
    int version; /* 2 or 4, once it is known */
    bool is_binary, has_elements;
    int size;      /* bytes in a binary count or node number */
    int model_dim; /* the highest among the entities */
    fflowi_array links, blocks;
    int partition_count; /* as far as the file tells */
    /* By dimension: the partition of all the elements; 0 for none, and -1 for several. */
    int partitions[FFLOWI_MAX_CORNERS];
} fflowi_gmsh;

/* Binary data starts on the next line. */
static void fflowi_gmsh_begin_data(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    in->is_binary = file->is_binary;
    while (in->is_binary && in->at < in->end && *in->at++ != '\n')
        continue;
}

static void fflowi_gmsh_refuse_version(fflowi_reader *in, const char *version)
{
    fflowi_reader_fail(in, FFLOW_UNSUPPORTED,
                       "MSH %s is not read, only 2.x and 4.1; convert it with: gmsh old.msh -save "
                       "-format msh41 -o new.msh",
                       version);
}

static void fflowi_gmsh_read_format(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    double version = fflowi_read_real(in);
    int tenths = version > 0 && version < 100 ? (int)(10 * version + 0.5) : 0;
    if (tenths / 10 != 2 && tenths != 41) {
        char name[16];
        fflowi_format(name, sizeof name, "%d.%d", tenths / 10, tenths % 10);
        fflowi_gmsh_refuse_version(in, name);
    }
    bool is_first = file->version == 0;
    file->version = tenths / 10;

    file->is_binary = fflowi_read_int(in) != 0;
    int size = fflowi_read_int(in);
    file->size = file->version == 2 || size == 4 ? 4 : 8;
    if (!file->is_binary) {
        if (is_first)
            fflowi_check_line_lengths(in);
        return;
    }
    fflowi_gmsh_begin_data(file);
    in->is_big_endian = in->at < in->end && *in->at == 0;
    if (fflowi_read_int(in) != 1 || (size != 8 && (size != 4 || file->version == 2)))
        FFLOWI_MALFORMED(in, "the binary header gives an unknown byte order or size of number");
}

static int fflowi_gmsh_read_dim(fflowi_reader *in)
{
    int dim = fflowi_read_int(in);
    if (dim >= 0 && dim <= FFLOW_MAX_DIM)
        return dim;
    FFLOWI_MALFORMED(in, "%d is not a dimension", dim);
    return 0;
}

/* The rest of the line, without its quotes. */
static fflowi_word fflowi_gmsh_read_name(fflowi_reader *in)
{
    fflowi_seek_word_in_line(in);
    fflowi_word name = {in->at, 0};
    fflowi_skip_line(in);
    const char *end = in->at;
    while (end > name.text && fflowi_is_space(end[-1]))
        --end;
    if (end - name.text >= 2 && *name.text == '"' && end[-1] == '"') {
        ++name.text;
        --end;
    }
    name.length = (size_t)(end - name.text);
    return name;
}

static void fflowi_gmsh_read_names(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    for (int count = fflowi_read_count(in, 0, 4); count > 0 && in->status == FFLOW_OK; --count) {
        int first = fflowi_read_int(in);
        /* Version 2.0 gives no dimension, so the name is that of the tag in each. */
        bool has_dim = fflowi_seek_word_in_line(in) && *in->at != '"';
        double tag = fabs((double)(has_dim ? fflowi_read_int(in) : first));
        fflowi_word name = fflowi_gmsh_read_name(in);
        for (int dim = 0; dim <= FFLOW_MAX_DIM; ++dim)
            if (dim == first || !has_dim)
                fflowi_name_tag(file->draft, dim, tag, name);
    }
}

static void fflowi_gmsh_add_link(fflowi_gmsh *file, fflowi_gmsh_link link)
{
    fflowi_gmsh_link *added = FFLOWI_PUSH(file->in, file->links, fflowi_gmsh_link, 1);
    if (added)
        *added = link;
}

static void fflowi_gmsh_read_entity(fflowi_gmsh *file, int dim, bool is_partitioned)
{
    fflowi_reader *in = file->in;
    fflowi_gmsh_link link = {dim, fflowi_read_int(in), 0, 0};
    int parent_dim = dim;
    if (is_partitioned) {
        parent_dim = fflowi_read_int(in);
        fflowi_read_int(in);
        for (int count = fflowi_read_count(in, file->size, 2); count > 0; --count)
            link.partition = fflowi_read_int(in);
        fflowi_gmsh_add_link(file, link);
    }
    /* The bounding box is skipped as words, since an empty entity's may be "inf". */
    for (int i = 0; i < (dim == 0 ? 3 : 6); ++i)
        if (in->is_binary)
            fflowi_read_real(in);
        else
            fflowi_read_word(in);
    for (int count = fflowi_read_count(in, file->size, 2); count > 0; --count) {
        link.tag = fflowi_read_int(in);
        /* An interface between partitions inherits tags that are not meant for it. */
        if (parent_dim == dim)
            fflowi_gmsh_add_link(file, link);
    }
    if (dim > 0)
        fflowi_skip_integers(in, 4, fflowi_read_count(in, file->size, 2));
    if (dim > file->model_dim)
        file->model_dim = dim;
}

static void fflowi_gmsh_read_entities(fflowi_gmsh *file, bool is_partitioned)
{
    fflowi_reader *in = file->in;
    fflowi_gmsh_begin_data(file);
    if (is_partitioned) {
        file->partition_count = fflowi_read_count(in, file->size, 0);
        fflowi_skip_integers(in, 4, 2 * fflowi_read_count(in, file->size, 4));
    }
    int counts[FFLOWI_MAX_CORNERS];
    for (int dim = 0; dim <= FFLOW_MAX_DIM; ++dim)
        counts[dim] = fflowi_read_count(in, file->size, 10);
    for (int dim = 0; dim <= FFLOW_MAX_DIM; ++dim)
        for (int i = 0; i < counts[dim] && in->status == FFLOW_OK; ++i)
            fflowi_gmsh_read_entity(file, dim, is_partitioned);
}

static void fflowi_gmsh2_read_nodes(fflowi_gmsh *file, bool is_parametric)
{
    fflowi_reader *in = file->in;
    int count = fflowi_read_count(in, 0, 8),
        first = fflowi_add_points(file->in, &file->draft->points, &count);
    fflowi_gmsh_begin_data(file);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i) {
        fflowi_point_numbers(&file->draft->points)[i] = fflowi_read_integer(in, 4);
        fflowi_draft_points(file->draft)[i] = fflowi_read_position(in, 3);
        if (is_parametric) {
            int dim = fflowi_gmsh_read_dim(in);
            fflowi_read_int(in);
            fflowi_skip_reals(in, dim % 3);
        }
    }
}

static void fflowi_gmsh4_read_node_block(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    int dim = fflowi_gmsh_read_dim(in);
    fflowi_read_int(in);
    int parameter_count = fflowi_read_int(in) ? dim : 0;
    int count = fflowi_read_count(in, file->size, 8),
        first = fflowi_add_points(file->in, &file->draft->points, &count);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i)
        fflowi_point_numbers(&file->draft->points)[i] = fflowi_read_integer(in, file->size);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i) {
        fflowi_draft_points(file->draft)[i] = fflowi_read_position(in, 3);
        fflowi_skip_reals(in, parameter_count);
    }
}

static fflowi_element_type fflowi_gmsh_read_type(fflowi_reader *in)
{
    /* A shape's dimension and corners, and then each of its types with its count of nodes. */
    static const unsigned char shapes[8][22] = {
        {3, 4, 4, 4, 11, 10, 29, 20, 30, 35, 31, 56, 32, 22, 33, 28, 137, 16},
        {2, 3, 2, 3, 9, 6, 20, 9, 21, 10, 22, 12, 23, 15, 24, 15, 25, 21},
        {1, 2, 1, 2, 8, 3, 26, 4, 27, 5, 28, 6},
        {0, 1, 15, 1},
        {2, 4, 3, 4, 10, 9, 16, 8, 36, 16, 37, 25, 38, 36, 39, 12, 40, 16, 41, 20},
        {3, 8, 5, 8, 12, 27, 17, 20, 92, 64, 93, 125, 94, 216, 99, 32, 100, 44, 101, 56},
        {3, 6, 6, 6, 13, 18, 18, 15, 90, 40, 91, 75, 106, 126, 111, 24, 112, 33, 113, 42},
        {3, 5, 7, 5, 14, 14, 19, 13, 118, 30, 119, 55, 120, 91, 125, 21, 126, 29, 127, 37}};
    int number = fflowi_read_int(in);
    for (int s = 0; s < 8; ++s)
        for (int i = 2; shapes[s][i]; i += 2)
            if (shapes[s][i] == number) {
                fflowi_element_type type = {shapes[s][0], shapes[s][1], shapes[s][i + 1]};
                return type;
            }
    fflowi_reader_fail(in, FFLOW_UNSUPPORTED,
                       "element type %d is not a simplex, quadrilateral, prism, hexahedron or "
                       "pyramid of order 5 or less",
                       number);
    fflowi_element_type point = {0, 1, 1};
    return point;
}

static void fflowi_gmsh_note_partition(fflowi_gmsh *file, int dim, int partition)
{
    int *seen = &file->partitions[dim];
    if (partition > 0)
        *seen = *seen == 0 || *seen == partition ? partition : -1;
}

/* The tags are the group, the entity, a count of partitions, and then those, the owner first. */
static void fflowi_gmsh2_read_element(fflowi_gmsh *file, fflowi_element_type type, int tag_count)
{
    fflowi_draft *draft = file->draft;
    int tags[4] = {0, 0, 0, 0};
    for (int i = 0; i < tag_count; ++i) {
        int tag = fflowi_read_int(file->in);
        if (i < 4)
            tags[i] = tag;
    }
    fflowi_tag_simplices(draft, type.dim, fflowi_read_element(draft, 4, type),
                         fabs((double)tags[0]));
    fflowi_gmsh_note_partition(file, type.dim, tags[3]);
    if (tags[3] > 0)
        file->partition_count =
            (int)fflowi_max(file->partition_count, fflowi_max(tags[2], tags[3]));
}

/* Text gives each element's type and tag count after its number; binary, before a run of them. */
static void fflowi_gmsh2_read_elements(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    int left = fflowi_read_count(in, 0, 8);
    fflowi_gmsh_begin_data(file);
    while (left > 0 && in->status == FFLOW_OK) {
        fflowi_skip_integers(in, 4, !in->is_binary);
        fflowi_element_type type = fflowi_gmsh_read_type(in);
        int count = in->is_binary ? fflowi_read_count(in, 4, 8) : 1;
        int tag_count = fflowi_read_count(in, 4, 2);
        /* Tetrahedra come last, so one allocation can hold them all. */
        if (type.dim == 3 && !file->draft->simplices[3].items)
            fflowi_enlarge(in, &file->draft->simplices[3],
                           (int)fflowi_min(left, (double)fflowi_bytes_left(in) / 8),
                           4 * sizeof(int));
        if (count > left)
            FFLOWI_MALFORMED(in, "there are more elements than the section's header says");
        for (left -= count; count > 0 && in->status == FFLOW_OK; --count) {
            fflowi_skip_integers(in, 4, in->is_binary);
            fflowi_gmsh2_read_element(file, type, tag_count);
        }
    }
}

static void fflowi_gmsh4_read_element_block(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    fflowi_draft *draft = file->draft;
    fflowi_gmsh_read_dim(in);
    int entity = fflowi_read_int(in);
    fflowi_element_type type = fflowi_gmsh_read_type(in);
    int count = fflowi_read_count(in, file->size, 2 * type.node_count + 2);
    if (count == 0)
        return;
    fflowi_gmsh_block *added = FFLOWI_PUSH(in, file->blocks, fflowi_gmsh_block, 1);
    fflowi_gmsh_block block = {type.dim, entity, draft->simplices[type.dim].count, 0};
    fflowi_reserve_simplices(draft, type.dim, count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        fflowi_read_integer(in, file->size);
        fflowi_read_element(draft, file->size, type);
    }
    block.count = draft->simplices[type.dim].count - block.first;
    if (added)
        *added = block;
}

static void fflowi_gmsh4_read_blocks(fflowi_gmsh *file, void (*read_block)(fflowi_gmsh *))
{
    fflowi_gmsh_begin_data(file);
    int count = fflowi_read_count(file->in, file->size, 8);
    fflowi_skip_integers(file->in, file->size, 3);
    for (; count > 0 && file->in->status == FFLOW_OK; --count)
        read_block(file);
}

static void fflowi_gmsh_read_nodes(fflowi_gmsh *file, bool is_parametric)
{
    if (file->version == 2)
        fflowi_gmsh2_read_nodes(file, is_parametric);
    else
        fflowi_gmsh4_read_blocks(file, fflowi_gmsh4_read_node_block);
    fflowi_index_points(file->in, &file->draft->points);
}

static void fflowi_gmsh_read_elements(fflowi_gmsh *file)
{
    file->draft->may_repeat_cells |= file->has_elements;
    file->has_elements = true;
    if (file->version == 2)
        fflowi_gmsh2_read_elements(file);
    else
        fflowi_gmsh4_read_blocks(file, fflowi_gmsh4_read_element_block);
}

/* Moves to the closing word of a section that may hold anything. */
static void fflowi_gmsh_skip_section(fflowi_reader *in, const char *closing)
{
    for (; in->at < in->end; ++in->at) {
        fflowi_word rest = {in->at, fflowi_bytes_left(in)};
        if (*in->at == '$' && fflowi_word_starts(rest, closing) &&
            fflowi_word_ends_at(in, in->at + strlen(closing)))
            return;
    }
}

static void fflowi_gmsh_read_section(fflowi_gmsh *file)
{
    fflowi_reader *in = file->in;
    fflowi_word name = fflowi_read_word(in);
    char closing[80];
    fflowi_format(closing, sizeof closing, "$End%S", (int)fflowi_min((double)name.length - 1, 70),
                  name.text + 1);
    bool is_parametric = fflowi_word_is(name, "$ParametricNodes");
    bool is_partitioned = fflowi_word_is(name, "$PartitionedEntities");
    if (fflowi_word_is(name, "$MeshFormat"))
        fflowi_gmsh_read_format(file);
    else if (fflowi_word_is(name, "$NOD"))
        fflowi_gmsh_refuse_version(in, "1.0");
    else if (fflowi_word_is(name, "$PhysicalNames"))
        fflowi_gmsh_read_names(file);
    else if (file->version == 4 && (is_partitioned || fflowi_word_is(name, "$Entities")))
        fflowi_gmsh_read_entities(file, is_partitioned);
    else if (file->version && (is_parametric || fflowi_word_is(name, "$Nodes")))
        fflowi_gmsh_read_nodes(file, is_parametric);
    else if (file->version && fflowi_word_is(name, "$Elements"))
        fflowi_gmsh_read_elements(file);
    else
        fflowi_gmsh_skip_section(in, closing);
    fflowi_expect_word(in, closing);
    in->is_binary = false;
}

static uint64_t fflowi_gmsh_entity_key(int dim, int entity)
{
    return (uint64_t)dim << 32 | (uint32_t)entity;
}

/* The first place in `order` whose key is not below this one. */
static int fflowi_first_with_key(const uint64_t *keys, const int *order, int count, uint64_t key)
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

static void fflowi_gmsh_apply_link(fflowi_gmsh *file, const fflowi_gmsh_block *block,
                                   const fflowi_gmsh_link *link)
{
    fflowi_gmsh_note_partition(file, block->dim, link->partition);
    if (link->tag == 0)
        return;
    fflowi_tag_run *run = fflowi_add_run(file->draft, block->dim, fabs((double)link->tag),
                                         block->first, block->count);
    if (run)
        run->is_reversed = link->tag < 0;
}

/* Gives each block its entity's tags. This comes last, since sections may be in any order. */
static fflow_status fflowi_gmsh_tag_blocks(fflowi_gmsh *file)
{
    fflow_context *ctx = file->in->ctx;
    const fflowi_gmsh_link *links = (const fflowi_gmsh_link *)file->links.items;
    int count = file->links.count, *order = FFLOWI_NEW_RAW(ctx, file->draft, int, count);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, file->draft, uint64_t, count);
    FFLOWI_NEED(order && keys);
    for (int i = 0; i < count; ++i)
        keys[i] = fflowi_gmsh_entity_key(links[i].dim, links[i].entity);
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, count, order));

    /* Tags times elements could be the square of the file's size. */
    double allowance = fflowi_min(4 * (double)(file->in->end - file->in->start), FFLOWI_MAX_ITEMS);
    for (int b = 0; b < file->blocks.count && file->in->status == FFLOW_OK; ++b) {
        const fflowi_gmsh_block *block = (const fflowi_gmsh_block *)file->blocks.items + b;
        uint64_t key = fflowi_gmsh_entity_key(block->dim, block->entity);
        for (int i = fflowi_first_with_key(keys, order, count, key);
             i < count && keys[order[i]] == key; ++i) {
            if ((allowance -= block->count) < 0)
                return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT,
                                   "the elements are in too many groups each");
            fflowi_gmsh_apply_link(file, block, &links[order[i]]);
        }
    }
    return file->in->status;
}

/* Refuses a file that reads well but holds only a part of its model. */
static fflow_status fflowi_gmsh_check_whole(const fflowi_gmsh *file)
{
    fflow_context *ctx = file->in->ctx;
    int dim = fflowi_draft_dim(file->draft);
    if (file->partitions[dim] > 0 && file->partition_count > 1)
        return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                           "the file is one piece of a partitioned mesh; save the whole with "
                           "Mesh.PartitionSplitMeshFiles = 0");
    if (file->partitions[dim] > 0 && file->version == 2)
        fflowi_warn(
            ctx,
            "every cell is in partition 1, so the file may be one piece of a partitioned mesh");
    if (dim >= file->model_dim)
        return FFLOW_OK;
    const char *missing = file->model_dim == 3 ? "Volume" : "Surface";
    if (file->draft->simplices[dim - 1].count == 0)
        return FFLOWI_REJECT(ctx, NULL,
                             "the model is %dD but no %dD cells were saved; add a Physical %s",
                             file->model_dim, file->model_dim, missing);
    fflowi_warn(ctx,
                "the model is %dD but its mesh is %dD; if that is not meant, add a Physical %s",
                file->model_dim, dim, missing);
    return FFLOW_OK;
}

/* 2.x lists a cell once for each of its groups, and Gmsh keeps the copies when it converts to 4.1.
 */
static void fflowi_gmsh_expect_copies(fflowi_draft *draft)
{
    const fflowi_array *list = &draft->runs[fflowi_draft_dim(draft)];
    const fflowi_tag_run *runs = (const fflowi_tag_run *)list->items;
    for (int i = 1; i < list->count; ++i)
        draft->may_repeat_cells |= runs[i].tag != runs[0].tag;
}

static fflow_status fflowi_read_gmsh(fflowi_draft *draft)
{
    fflowi_gmsh file;
    FFLOWI_CLEAR(file);
    file.draft = draft;
    file.in = &draft->in;
    while (fflowi_seek_word(file.in))
        if (*file.in->at == '$')
            fflowi_gmsh_read_section(&file);
        else
            fflowi_skip_line(file.in);
    FFLOWI_TRY(file.in->status);
    if (!file.has_elements)
        return FFLOWI_REJECT(file.in->ctx, NULL,
                             "the file has no %s section: it is cut short, or nothing was meshed",
                             file.version ? "$Elements" : "$MeshFormat");
    FFLOWI_TRY(fflowi_gmsh_tag_blocks(&file));
    FFLOWI_TRY(fflowi_check_has_cells(draft));
    fflowi_gmsh_expect_copies(draft);
    return fflowi_gmsh_check_whole(&file);
}

/* ---- src/io/meshes/medit.h ---- */
/* Medit's text meshes: keywords, each followed by a count and that many rows. */

static void fflowi_medit_read_vertices(fflowi_draft *draft, int dim)
{
    fflowi_reader *in = &draft->in;
    if (dim < 1 || dim > FFLOW_MAX_DIM) {
        FFLOWI_MALFORMED(in, "a Dimension of 1, 2 or 3 must come before the Vertices");
        return;
    }
    int count = fflowi_read_count(in, 0, 2 * dim + 2),
        first = fflowi_add_points(in, &draft->points, &count);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i) {
        fflowi_point_numbers(&draft->points)[i] = i + 1;
        fflowi_draft_points(draft)[i] = fflowi_read_position(in, dim);
        fflowi_read_real(in);
    }
    fflowi_index_points(in, &draft->points);
}

static void fflowi_medit_read_elements(fflowi_draft *draft, fflowi_element_type type)
{
    fflowi_reader *in = &draft->in;
    int count = fflowi_read_count(in, 0, 2 * type.node_count + 2);
    fflowi_reserve_simplices(draft, type.dim, count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        int first = fflowi_read_element(draft, 0, type);
        fflowi_tag_simplices(draft, type.dim, first, fflowi_read_int(in));
    }
}

/* Reads a section of elements, whose keyword may end in an order such as P2, and skips any other.
 */
static void fflowi_medit_read_section(fflowi_draft *draft, fflowi_word keyword)
{
    /* With the nodes of the second order. Programs spell all but the simplices in several ways. */
    static const struct {
        char stem[12];
        fflowi_element_type type;
    } kinds[] = {{"Edges", {1, 2, 3}},  {"Triangles", {2, 3, 6}}, {"Tetrahedra", {3, 4, 10}},
                 {"Quad", {2, 4, 9}},   {"Pyramid", {3, 5, 14}},  {"Prism", {3, 6, 18}},
                 {"Penta", {3, 6, 18}}, {"Hexa", {3, 8, 27}}};
    bool has_order = keyword.length > 0 && fflowi_is_digit(keyword.text[keyword.length - 1]);
    int order = has_order ? keyword.text[keyword.length - 1] - '0' : 1;
    for (size_t k = 0; k < sizeof kinds / sizeof *kinds; ++k) {
        fflowi_element_type type = kinds[k].type;
        size_t longest = k < 3 ? strlen(kinds[k].stem) + 2 : strlen("QuadrilateralsQ2");
        if (!fflowi_word_starts(keyword, kinds[k].stem) || keyword.length > longest)
            continue;
        if (order > 2)
            fflowi_reader_fail(&draft->in, FFLOW_UNSUPPORTED, "%S are of an order above 2",
                               fflowi_quoted_length(keyword), keyword.text);
        type.node_count = order == 2 ? type.node_count : type.corner_count;
        fflowi_medit_read_elements(draft, type);
        return;
    }
    while (fflowi_seek_word(&draft->in) && !fflowi_is_letter(*draft->in.at))
        fflowi_read_word(&draft->in);
}

static fflow_status fflowi_read_medit(fflowi_draft *draft)
{
    fflowi_reader *in = &draft->in;
    int dim = 0;
    fflowi_begin_text(in);
    while (fflowi_seek_word(in)) {
        if (!fflowi_is_letter(*in->at))
            fflowi_fail_expecting(in, "a keyword");
        fflowi_word keyword = fflowi_read_word(in);
        if (fflowi_word_is(keyword, "End"))
            return fflowi_check_has_cells(draft);
        if (fflowi_word_is(keyword, "Dimension"))
            dim = fflowi_read_int(in);
        else if (fflowi_word_is(keyword, "Vertices"))
            fflowi_medit_read_vertices(draft, dim);
        else
            fflowi_medit_read_section(draft, keyword);
    }
    if (!fflowi_is_line_end(in->end[-1]))
        fflowi_expect_more(in);
    FFLOWI_TRY(in->status);
    FFLOWI_TRY(fflowi_check_has_cells(draft));
    fflowi_warn(in->ctx, "the Medit file has no End, so sections may be missing from it");
    return FFLOW_OK;
}

/* ---- src/io/meshes/mesh_read.h ---- */
/* A mesh from one file, whose contents tell its format. */

static fflow_status fflowi_read_draft(fflow_context *ctx, fflow_bytes file, fflowi_draft **draft)
{
    FFLOWI_TRY(fflowi_draft_create(ctx, draft));
    FFLOWI_TRY(fflowi_draft_open(ctx, *draft, file));
    fflowi_reader ahead = (*draft)->in;
    ahead.has_comments = true;
    fflowi_word first = fflowi_read_word(&ahead);
    if (first.length == 0)
        return FFLOWI_REJECT(ctx, NULL, "the file is empty");
    if (fflowi_word_starts(first, "$"))
        return fflowi_read_gmsh(*draft);
    if (fflowi_word_starts(first, "MeshVersion") || fflowi_word_is(first, "Dimension"))
        return fflowi_read_medit(*draft);
    return FFLOWI_REJECT(ctx, NULL,
                         "this is not a Gmsh mesh or a Medit text mesh: it starts with \"%S\", not "
                         "with $MeshFormat or MeshVersionFormatted",
                         fflowi_quoted_length(first), first.text);
}

static fflow_status fflowi_read_mesh(fflow_context *ctx, fflow_bytes file,
                                     fflowi_topology **topology)
{
    fflowi_draft *draft = NULL;
    FFLOWI_TRY(fflowi_read_draft(ctx, file, &draft));
    return fflowi_draft_finish(ctx, draft, topology);
}

/* ---- src/io/meshes/triangle.h ---- */
/* Triangle's and TetGen's files: a header line, and then a numbered row for each item. */

typedef struct fflowi_triangle {
    fflowi_draft *draft;
    int space_dim, dim; /* of the nodes and of the elements */
    bool is_second_order;
} fflowi_triangle;

static int fflowi_words_in_line(fflowi_reader in)
{
    int count = 0;
    for (; count < INT_MAX && fflowi_seek_word_in_line(&in); ++count)
        while (!fflowi_word_ends_at(&in, in.at))
            ++in.at;
    return count;
}

/* Moves to a row, which must have the numbers wanted, and returns how many it has. */
static int fflowi_triangle_begin_row(fflowi_reader *in, int wanted)
{
    if (!fflowi_seek_word(in))
        fflowi_fail_expecting(in, "another row");
    int count = fflowi_words_in_line(*in);
    if (count < wanted)
        FFLOWI_MALFORMED(in, "the row has %d numbers, but the header calls for %d", count, wanted);
    return count;
}

static void fflowi_triangle_end_row(fflowi_reader *in)
{
    fflowi_skip_line(in);
    fflowi_expect_more(in);
}

/* Opens a file and reads its header: the count of rows, and two more numbers that may be absent. */
static fflow_status fflowi_triangle_open(fflow_context *ctx, fflowi_draft *draft, fflow_bytes file,
                                         int *header)
{
    fflowi_reader *in = &draft->in;
    FFLOWI_TRY(fflowi_draft_open(ctx, draft, file));
    fflowi_begin_text(in);
    header[0] = fflowi_read_count(in, 0, 4);
    for (int i = 1; i < 3 && fflowi_seek_word_in_line(in); ++i)
        header[i] = fflowi_read_count(in, 0, 0);
    fflowi_triangle_end_row(in);
    return in->status;
}

static fflow_status fflowi_triangle_close(fflowi_reader *in)
{
    if (fflowi_seek_word(in))
        FFLOWI_MALFORMED(in, "there are more rows than the header says");
    return in->status;
}

static fflow_status fflowi_triangle_read_nodes(fflow_context *ctx, fflowi_triangle *mesh,
                                               fflow_bytes file)
{
    int header[3] = {0, 2, 0};
    FFLOWI_TRY(fflowi_draft_create(ctx, &mesh->draft));
    fflowi_draft *draft = mesh->draft;
    fflowi_reader *in = &draft->in;
    FFLOWI_TRY(fflowi_triangle_open(ctx, draft, file, header));
    int count = header[0], dim = mesh->space_dim = header[1];
    if (dim < 1 || dim > FFLOW_MAX_DIM)
        FFLOWI_MALFORMED(in, "the nodes' dimension is %d, not 1, 2 or 3", dim);
    fflowi_add_points(in, &draft->points, &count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        fflowi_triangle_begin_row(in, 1 + dim);
        fflowi_point_numbers(&draft->points)[i] = fflowi_read_integer(in, 0);
        fflowi_draft_points(draft)[i] = fflowi_read_position(in, dim);
        fflowi_triangle_end_row(in);
    }
    fflowi_index_points(in, &draft->points);
    return fflowi_triangle_close(in);
}

/* An attribute that is no whole number cannot be a tag, so it names its group. */
static void fflowi_triangle_read_tag(fflowi_draft *draft, int dim, int simplex)
{
    double tag = fflowi_read_real(&draft->in);
    if (!fflowi_is_int(tag)) {
        char digits[FFLOWI_NUMBER_BYTES];
        fflowi_word name = {digits, fflowi_print_real(digits, tag, 15)};
        fflowi_name_tag(draft, dim, tag, name);
    }
    fflowi_tag_simplices(draft, dim, simplex, tag);
}

/* The tag is the last of the attributes. TetGen may list a face's mid-edge nodes before it. */
static fflow_status fflowi_triangle_read_rows(fflowi_draft *draft, int dim, int count,
                                              int node_count, int attribute_count,
                                              int optional_count)
{
    fflowi_reader *in = &draft->in;
    fflowi_reserve_simplices(draft, dim, count);
    int wanted = 1 + node_count + attribute_count;
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        bool has_optional = fflowi_triangle_begin_row(in, wanted) >= wanted + optional_count;
        fflowi_read_integer(in, 0);
        fflowi_element_type type = {dim, dim + 1, node_count + (has_optional ? optional_count : 0)};
        fflowi_read_element(draft, 0, type);
        fflowi_skip_reals(in, attribute_count - 1);
        if (attribute_count > 0)
            fflowi_triangle_read_tag(draft, dim, i);
        fflowi_triangle_end_row(in);
    }
    return fflowi_triangle_close(in);
}

static fflow_status fflowi_triangle_read_elements(fflow_context *ctx, fflowi_triangle *mesh,
                                                  fflow_bytes file)
{
    int header[3] = {0, mesh->space_dim + 1, 0};
    FFLOWI_TRY(fflowi_triangle_open(ctx, mesh->draft, file, header));
    int count = header[0], node_count = header[1];
    FFLOWI_TRY(fflowi_check_cell_count(ctx, count));
    for (int dim = mesh->space_dim; dim > 0; --dim)
        if (node_count == dim + 1 || node_count == (dim + 1) * (dim + 2) / 2) {
            mesh->dim = dim;
            mesh->is_second_order = node_count > dim + 1;
            FFLOWI_TRY(
                fflowi_triangle_read_rows(mesh->draft, dim, count, node_count, header[2], 0));
            return fflowi_check_has_cells(mesh->draft);
        }
    return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                       "the mesh has %d elements of %d nodes in %dD, which are not segments, "
                       "triangles or tetrahedra",
                       count, node_count, mesh->space_dim);
}

static fflow_status fflowi_triangle_read_faces(fflow_context *ctx, fflowi_triangle *mesh,
                                               fflow_bytes file)
{
    int header[3] = {0, 0, 0}, dim = mesh->dim;
    FFLOWI_TRY(fflowi_triangle_open(ctx, mesh->draft, file, header));
    return fflowi_triangle_read_rows(mesh->draft, dim - 1, header[0], dim, header[1] > 0,
                                     dim == 3 && mesh->is_second_order ? 3 : 0);
}

static fflow_status fflowi_read_triangle(fflow_context *ctx, fflow_bytes nodes,
                                         fflow_bytes elements, fflow_bytes faces,
                                         fflowi_topology **topology)
{
    fflowi_triangle mesh;
    FFLOWI_TRY(fflowi_blame(ctx, "the nodes", fflowi_triangle_read_nodes(ctx, &mesh, nodes)));
    FFLOWI_TRY(
        fflowi_blame(ctx, "the elements", fflowi_triangle_read_elements(ctx, &mesh, elements)));
    if (faces.size > 0)
        FFLOWI_TRY(fflowi_blame(ctx, "the faces", fflowi_triangle_read_faces(ctx, &mesh, faces)));
    return fflowi_draft_finish(ctx, mesh.draft, topology);
}

/* ---- src/io/meshes/mesh_load.h ---- */
/* A mesh from disk, where Triangle's and TetGen's take several files. */

#ifndef FAULTFLOW_NO_STDIO
/* Writes into `sibling` the path with another extension, in the letter case that exists on disk if
 * any does. Returns whether one does. */
static bool fflowi_find_sibling(const char *path, const char *extension, char *sibling)
{
    fflowi_word given = fflowi_extension(path);
    size_t stem = (size_t)(given.text - path), length = strlen(extension);
    memcpy(sibling, path, stem + given.length + 1);
    if (fflowi_word_is(given, extension))
        return true;
    /* Each bit of `capitals` is a letter. The last round, like the first, is in lower case. */
    for (unsigned capitals = 0; capitals <= 1u << length; ++capitals) {
        for (size_t i = 0; i <= length; ++i)
            sibling[stem + i] =
                (char)(extension[i] - (i < length && (capitals >> i & 1) ? 'a' - 'A' : 0));
        if (fflowi_file_exists(sibling))
            return true;
    }
    return false;
}

static fflow_status fflowi_load_triangle_part(
    fflow_context *ctx, const char *path, fflowi_triangle *mesh,
    fflow_status (*read_part)(fflow_context *, fflowi_triangle *, fflow_bytes))
{
    fflow_bytes *file = NULL;
    fflow_status status = fflowi_read_file(ctx, path, &file);
    if (status == FFLOW_OK)
        status = read_part(ctx, mesh, *file);
    fflow_free(ctx, file);
    return fflowi_blame(ctx, path, status);
}

static fflow_status fflowi_load_triangle(fflow_context *ctx, const char *path, fflowi_draft **draft)
{
    fflowi_triangle mesh;
    char *sibling = FFLOWI_NEW_RAW(ctx, NULL, char, strlen(path) + sizeof "node");
    FFLOWI_NEED(sibling);
    fflowi_find_sibling(path, "node", sibling);
    FFLOWI_TRY(fflowi_load_triangle_part(ctx, sibling, &mesh, fflowi_triangle_read_nodes));
    fflowi_find_sibling(path, "ele", sibling);
    FFLOWI_TRY(fflowi_load_triangle_part(ctx, sibling, &mesh, fflowi_triangle_read_elements));
    *draft = mesh.draft;
    if (mesh.dim > 1 && fflowi_find_sibling(path, mesh.dim == 3 ? "face" : "edge", sibling))
        return fflowi_load_triangle_part(ctx, sibling, &mesh, fflowi_triangle_read_faces);
    return FFLOW_OK;
}

static fflow_status fflowi_load_draft(fflow_context *ctx, const char *path, fflowi_draft **draft)
{
    fflowi_word extension = fflowi_extension(path);
    if (fflowi_word_is(extension, "node") || fflowi_word_is(extension, "ele") ||
        fflowi_word_is(extension, "edge") || fflowi_word_is(extension, "face"))
        return fflowi_load_triangle(ctx, path, draft);
    fflow_bytes *file = NULL;
    fflow_status status = fflowi_read_file(ctx, path, &file);
    if (status == FFLOW_OK)
        status = fflowi_read_draft(ctx, *file, draft);
    fflow_free(ctx, file);
    return fflowi_blame(ctx, path, status);
}

static fflow_status fflowi_load_mesh(fflow_context *ctx, const char *path,
                                     fflowi_topology **topology)
{
    fflowi_draft *draft = NULL;
    FFLOWI_TRY(fflowi_load_draft(ctx, path, &draft));
    return fflowi_blame(ctx, path, fflowi_draft_finish(ctx, draft, topology));
}

static fflow_status fflowi_load_bytes(fflow_context *ctx, const char *path, fflow_bytes **file)
{
    return fflowi_blame(ctx, path, fflowi_read_file(ctx, path, file));
}
#endif /* FAULTFLOW_NO_STDIO */
#endif

#if FFLOWI_HAS(SHAPE_READERS)
/* ---- src/io/shapes/csv_fields.h ---- */
/* One line of a CSV file, split into fields however a person or a spreadsheet wrote it. */

typedef struct fflowi_csv_field {
    fflowi_word word; /* without its quotes and outer blanks */
    double value;
    bool is_number; /* perhaps not a finite one */
    /* Of the row that it is the first of: what comes above it, and whether it starts a part. */
    bool follows_blank, follows_mark, starts_part;
} fflowi_csv_field;

static bool fflowi_is_one_of(char c, const char *set)
{
    return c != '\0' && strchr(set, c) != NULL;
}

static bool fflowi_word_has(fflowi_word word, const char *set)
{
    for (size_t i = 0; i < word.length; ++i)
        if (fflowi_is_one_of(word.text[i], set))
            return true;
    return false;
}

static fflowi_word fflowi_trim(fflowi_word word, const char *front, const char *back)
{
    for (; word.length > 0 && fflowi_is_one_of(*word.text, front); --word.length)
        ++word.text;
    while (word.length > 0 && fflowi_is_one_of(word.text[word.length - 1], back))
        --word.length;
    return word;
}

/* Replaces no-break spaces and typeset minus signs, as pasted from documents, in place. */
static void fflowi_csv_simplify(fflowi_reader *in, char *text)
{
    size_t length = 0;
    for (const char *at = text; *at; ++at) {
        bool is_space = at[0] == '\xC2' && at[1] == '\xA0';
        bool is_minus = at[0] == '\xE2' && at[1] == '\x88' && at[2] == '\x92';
        text[length++] = (char)(is_space ? ' ' : is_minus ? '-' : *at);
        at += is_space + 2 * is_minus;
    }
    fflowi_reader_point_at(in, text, length);
}

/* Whether a '#' starts a comment. Those in "Well # 1" and in a spreadsheet's #N/A do not. */
static bool fflowi_csv_starts_comment(fflowi_word before, fflowi_word rest)
{
    if (before.length == 0)
        return !fflowi_word_starts(rest, "#N/A") && !fflowi_word_starts(rest, "#DIV/") &&
               !fflowi_word_starts(rest, "#REF!") && !fflowi_word_starts(rest, "#NUM!") &&
               !fflowi_word_starts(rest, "#NAME?") && !fflowi_word_starts(rest, "#VALUE!");
    bool is_in_name = before.length > 1 && fflowi_is_letter(rest.text[-2]) && rest.length > 2 &&
                      fflowi_is_digit(rest.text[2]);
    return fflowi_is_space(rest.text[-1]) && (rest.length == 1 || rest.text[1] == ' ') &&
           !is_in_name;
}

/* The next line, less any comment or Markdown fence. */
static fflowi_word fflowi_csv_read_line(fflowi_reader *in)
{
    fflowi_word line = {in->at, 0};
    fflowi_skip_line(in);
    for (bool is_quoted = false; line.text + line.length < in->at; ++line.length) {
        fflowi_word rest = {line.text + line.length, (size_t)(in->at - line.text) - line.length};
        is_quoted ^= *rest.text == '"';
        if (*rest.text == '#' && !is_quoted && fflowi_csv_starts_comment(line, rest))
            break;
    }
    in->at += in->at < in->end;
    if (fflowi_word_starts(line, "```"))
        line.length = 0;
    return fflowi_trim(line, " ", " \t,;");
}

/* The first of semicolon, tab, bar and comma that is in the line outside quotes, else a space. */
static char fflowi_csv_delimiter(fflowi_word line)
{
    line = fflowi_trim(line, "\t", "");
    /* Two numbers that commas set apart outweigh whatever a later remark holds. */
    const char *comma = (const char *)memchr(line.text, ',', line.length),
               *end = line.text + line.length;
    double value;
    if (comma && fflowi_parse_real(line.text, comma, &value) == comma &&
        (comma = fflowi_parse_real(comma + 1, end, &value)) != NULL && comma < end && *comma == ',')
        return ',';
    for (const char *delimiter = ";\t|,"; *delimiter; ++delimiter) {
        bool is_quoted = false;
        for (size_t i = 1; i < line.length; ++i) {
            is_quoted ^= line.text[i - 1] == '"';
            /* A tab after a comma is only padding. */
            if (!is_quoted && line.text[i] == *delimiter &&
                (*delimiter != '\t' || line.text[i - 1] != ','))
                return *delimiter;
        }
    }
    return ' ';
}

/* A comma within a field is taken as a decimal mark here. fflowi_csv_number checks that it is one.
 */
static fflowi_csv_field fflowi_csv_field_of(fflowi_word word)
{
    char digits[64];
    fflowi_csv_field field = {
        word = fflowi_trim(word, " \t\"'", " \t\"'"), 0, false, false, false, false};
    if (word.length <= sizeof digits && memchr(word.text, ',', word.length)) {
        for (size_t i = 0; i < word.length; ++i)
            digits[i] = (char)(word.text[i] == ',' ? '.' : word.text[i]);
        word.text = digits;
    }
    const char *end = word.text + word.length;
    field.is_number = fflowi_parse_real(word.text, end, &field.value) == end;
    word = fflowi_trim(word, "+-", "");
    if (fflowi_word_is(word, "nan") || fflowi_word_is(word, "inf") || fflowi_word_is(word, "NA") ||
        fflowi_word_is(word, "n/a") || fflowi_word_is(word, "#N/A") ||
        fflowi_word_is(word, "null")) {
        field.is_number = true;
        field.value = HUGE_VAL;
    }
    return field;
}

/* Takes the next field off the front of a line, and returns whether there is one. */
static bool fflowi_csv_take_field(fflowi_word *line, char delimiter, fflowi_csv_field *field)
{
    *line = fflowi_trim(*line, delimiter == ' ' ? " \t" : "", "");
    fflowi_word word = {line->text, 0};
    for (bool is_quoted = false; word.length < line->length; ++word.length) {
        char c = word.text[word.length];
        is_quoted ^= c == '"';
        if (!is_quoted && (c == delimiter || (delimiter == ' ' && c == '\t')))
            break;
    }
    size_t taken = word.length + (word.length < line->length);
    line->text += taken;
    line->length -= taken;
    *field = fflowi_csv_field_of(word);
    return taken > 0;
}

static int fflowi_csv_count_numbers(fflowi_word line, char delimiter)
{
    int count = 0;
    for (fflowi_csv_field field; fflowi_csv_take_field(&line, delimiter, &field);)
        count += field.is_number;
    return count;
}

/* Appends a line's fields, without any empty ones at its end, and returns how many there are. */
static int fflowi_csv_split(fflowi_reader *in, fflowi_word line, char delimiter,
                            fflowi_array *fields)
{
    int first = fields->count, last = first;
    for (fflowi_csv_field field; fflowi_csv_take_field(&line, delimiter, &field);) {
        fflowi_csv_field *added = FFLOWI_PUSH(in, *fields, fflowi_csv_field, 1);
        if (!added)
            return 0;
        *added = field;
        if (field.word.length > 0)
            last = fields->count;
    }
    fields->count = last;
    return last - first;
}

/* ---- src/io/shapes/csv_names.h ---- */
/* What the names in a CSV file's header mean. */

/* The ways to name the axes, the preferred one first. The last needs no x and y together. */
typedef enum fflowi_naming {
    FFLOWI_X_Y,
    FFLOWI_EAST_NORTH,
    FFLOWI_LON_LAT,
    FFLOWI_LONE_LETTERS
} fflowi_naming;

typedef struct fflowi_csv_header {
    fflowi_word line;
    char delimiter;
    int width; /* 0 if there is no header */
    fflowi_naming naming;
    int counts[3];        /* of each axis's columns */
    int columns[3];       /* of its bare letter, else its first, or -1 */
    bool has_other_names; /* than those of axes and ids */
} fflowi_csv_header;

/* Whether a word of the name, in letters, is on a list such as "start end". There "lon*" stands for
 * any that starts so. A capital after a small letter starts a word. */
static bool fflowi_name_holds(fflowi_word name, const char *list)
{
    for (size_t i = 0, n; i < name.length; i += n ? n : 1) {
        const char *at = name.text + i;
        for (n = 0; i + n < name.length && fflowi_is_letter(at[n]) &&
                    !(n > 0 && at[n - 1] >= 'a' && at[n] <= 'Z');)
            ++n;
        for (const char *word = list; n > 0 && *word; word += strspn(word, " ")) {
            size_t same = 0;
            while (same < n && fflowi_lower(at[same]) == word[same])
                ++same;
            if (word[same] == '*' || (same == n && !fflowi_is_letter(word[same])))
                return true;
            word += strcspn(word, " ");
        }
    }
    return false;
}

/* A name without its unit, as in "x (m)". */
static fflowi_word fflowi_name_stem(fflowi_word name)
{
    for (size_t i = 1; i < name.length; ++i)
        if (fflowi_is_one_of(name.text[i], "(["))
            name.length = i;
    return fflowi_trim(name, "", " ");
}

/* The axis in a name such as x, Y2, START_X, xcoord or "Easting (m)", or -1. */
static int fflowi_csv_axis(fflowi_word name, fflowi_naming naming)
{
    static const char lists[][3][48] = {{"x* startx endx utmx coordx posx",
                                         "y* starty endy utmy coordy posy",
                                         "z* startz endz coordz posz"},
                                        {"east* utme", "north* utmn", "z"},
                                        {"lon long longitude lng", "lat latitude", "z"},
                                        {"x", "y", "z"}};
    name = fflowi_name_stem(name);
    if (fflowi_name_holds(name, "vel* year* yr yield zone* zip"))
        return -1;
    for (int axis = 0; axis < 3; ++axis)
        if (fflowi_name_holds(name, lists[naming][axis]))
            return axis;
    return -1;
}

/* Which point of a row a coordinate belongs to, as a key to sort by; 0 if its name does not say. */
static uint64_t fflowi_csv_point_key(fflowi_word name)
{
    uint64_t number = 0;
    name = fflowi_name_stem(name);
    for (const char *at = name.text, *end = at + name.length; at < end; ++at)
        if (fflowi_is_digit(*at) && fflowi_scan_digits(at, end, &number))
            return number + 2;
    if (fflowi_name_holds(name, "end* to stop b xend yend zend xb yb zb"))
        return UINT64_MAX;
    return fflowi_name_holds(name, "start* begin from a xstart ystart zstart xa ya za");
}

static bool fflowi_csv_names_an_id(fflowi_word name)
{
    name = fflowi_trim(name, "#", ".");
    return name.length == 0 || fflowi_name_holds(name, "id fid oid gid uid objectid") ||
           fflowi_word_is(name, "no") || fflowi_word_is(name, "name") ||
           fflowi_word_is(name, "index");
}

/* Whether a column with this name may tell one polyline from the next. Its last word decides. */
static bool fflowi_csv_names_a_line(fflowi_word name)
{
    static const char endings[][9] = {"name",    "fault",   "fracture", "trace",  "line",
                                      "polygon", "segment", "part",     "number", "faultid",
                                      "lineid",  "polyid",  "_no"};
    for (size_t i = 0; i < sizeof endings / sizeof *endings; ++i) {
        fflowi_word ending = {name.text, strlen(endings[i])};
        ending.text += name.length < ending.length ? 0 : name.length - ending.length;
        if (name.length >= ending.length && fflowi_word_is(ending, endings[i]))
            return true;
    }
    return fflowi_csv_names_an_id(name);
}

static bool fflowi_csv_is_unit(fflowi_word word)
{
    return word.length == 0 || fflowi_is_one_of(*word.text, "([%") || fflowi_word_is(word, "-") ||
           (word.length < 8 && fflowi_name_holds(word, "m km ft md d darcy deg* met* feet"));
}

/* Takes the next name off a header. Between blanks, a unit in brackets is no name of its own. */
static bool fflowi_csv_take_name(fflowi_word *line, char delimiter, fflowi_word *name)
{
    for (fflowi_csv_field field; fflowi_csv_take_field(line, delimiter, &field);) {
        *name = field.word;
        if (delimiter != ' ' || name->length == 0 || !fflowi_is_one_of(*name->text, "(["))
            return true;
    }
    return false;
}

static fflowi_csv_header fflowi_csv_read_names(fflowi_word line, char delimiter,
                                               fflowi_naming naming)
{
    fflowi_csv_header header = {line, delimiter, 0, naming, {0, 0, 0}, {-1, -1, -1}, false};
    int level = -1, bare = 0; /* a bit for each axis that has had its bare letter */
    for (fflowi_word name; fflowi_csv_take_name(&line, delimiter, &name); ++header.width) {
        int axis = fflowi_csv_axis(name, naming), is_bare = fflowi_name_stem(name).length == 1;
        if (axis < 0 && fflowi_name_holds(name, "elev* altitude height depth"))
            level = level < 0 ? header.width : level;
        else if (axis < 0)
            header.has_other_names |= !fflowi_csv_names_a_line(name);
        else if (header.counts[axis]++ == 0 || (is_bare && !(bare >> axis & 1)))
            header.columns[axis] = header.width;
        bare |= axis < 0 ? 0 : is_bare << axis;
    }
    if (header.columns[2] < 0 && naming != FFLOWI_LONE_LETTERS)
        header.columns[2] = level;
    return header;
}

static bool fflowi_csv_names_a_plan(const fflowi_csv_header *header)
{
    return header->counts[0] > 0 && header->counts[1] > 0;
}

static fflowi_csv_header fflowi_csv_header_of(fflowi_word line, char delimiter)
{
    for (int naming = FFLOWI_X_Y;; ++naming) {
        fflowi_csv_header header = fflowi_csv_read_names(line, delimiter, (fflowi_naming)naming);
        if (fflowi_csv_names_a_plan(&header) || naming == FFLOWI_LONE_LETTERS)
            return header;
    }
}

/* Puts the axes that a header names into `axes`, in order, and returns how many there are. */
static int fflowi_csv_named_axes(const fflowi_csv_header *header, int *axes)
{
    int count = 0;
    for (int axis = 0; axis < 3; ++axis)
        if (header->columns[axis] >= 0)
            axes[count++] = axis;
    return count;
}

/* ---- src/io/shapes/csv.h ---- */
/* The rows of numbers in a CSV file, below any title and header. */

typedef struct fflowi_csv_row {
    fflowi_csv_field *fields;
    int count;
} fflowi_csv_row;

typedef struct fflowi_csv {
    fflowi_reader in;
    int dim, wanted; /* numbers in a point, and the fewest in a row */
    char delimiter;
    fflowi_csv_header header, subtitle, comment; /* lines that may name the columns */
    fflowi_word *names;                          /* [header.width] */
    fflowi_array fields;                         /* fflowi_csv_field */
    fflowi_array starts;                         /* int: each row's first field */
    bool is_header_implied;                      /* by the rows, and not in the file */
    bool has_marks;      /* between polylines: GMT's '>' or RMS's 999 999 999 */
    fflowi_word skipped; /* the last line above the data that may be meant as data */

    /* The decimal mark so far, and a number like 1,234 in which it may group thousands instead. */
    char mark;
    bool is_mark_certain;
    fflowi_word doubtful;
} fflowi_csv;

static fflowi_csv_row fflowi_csv_row_at(const fflowi_csv *csv, int index)
{
    const int *starts = (const int *)csv->starts.items;
    int end = index + 1 < csv->starts.count ? starts[index + 1] : csv->fields.count;
    fflowi_csv_row row = {(fflowi_csv_field *)csv->fields.items + starts[index],
                          end - starts[index]};
    return row;
}

/* Moves the cursor to a word, so that a message gives its line. */
static fflowi_reader *fflowi_csv_at(fflowi_csv *csv, fflowi_word word)
{
    if (csv->in.status == FFLOW_OK)
        csv->in.at = word.text;
    return &csv->in;
}

static int fflowi_csv_label_count(fflowi_csv_row row)
{
    int count = 0;
    while (count < row.count && !row.fields[count].is_number)
        ++count;
    return count;
}

static int fflowi_csv_line_of(fflowi_csv *csv, fflowi_word word)
{
    return fflowi_reader_line(fflowi_csv_at(csv, word));
}

/* ---- Above the data ---- */

/* A row of words is the header, unless it gives the units of the one above or says less. */
static void fflowi_csv_study_words(fflowi_csv *csv, fflowi_word line, fflowi_csv_row row)
{
    fflowi_csv_header header = fflowi_csv_header_of(line, csv->delimiter);
    int axes[3], units = 0;
    while (units < row.count && fflowi_csv_is_unit(row.fields[units].word))
        ++units;
    if (units == row.count && csv->header.width >= row.count)
        return;
    if (!fflowi_csv_names_a_plan(&csv->header) || fflowi_csv_named_axes(&header, axes) > 1)
        csv->header = header, csv->subtitle.width = 0;
    else
        csv->subtitle = header;
}

/* Whether a line is the first of the data. A mistyped row must count as one, to be refused. */
static bool fflowi_csv_starts_data(fflowi_csv *csv, fflowi_word line, fflowi_csv_row row)
{
    fflowi_word first = row.fields[0].word;
    int labels = fflowi_csv_label_count(row), numbers = row.count - labels;
    bool has_digit = fflowi_word_has(first, "0123456789"), is_prose = csv->delimiter == ' ';
    if (labels > 0 && has_digit && fflowi_trim(first, "0123456789+-.,eE \t", "").length == 0)
        return true;
    /* A row that the wrong separator was guessed for has no numbers either. */
    if (numbers == 0 && row.count > 1 && fflowi_is_digit(*first.text) &&
        fflowi_word_has(first, ","))
        return true;
    if (numbers == 0) {
        fflowi_csv_study_words(csv, line, row);
        return false;
    }
    if (fflowi_csv_names_a_plan(&csv->header) && csv->header.delimiter == csv->delimiter &&
        (!is_prose || row.count == csv->header.width))
        return true;
    for (int i = labels; is_prose && i < row.count; ++i)
        numbers -= !fflowi_word_has(row.fields[i].word, "0123456789") && !row.fields[i].is_number;
    if (is_prose ? numbers >= csv->wanted && labels < 2 && labels < csv->wanted
                 : labels == 0 || has_digit || first.length == 0 || numbers >= csv->wanted ||
                       numbers > 1)
        return true;
    /* Rows of vertices are shorter than a fault's, and may start with a name. */
    if (numbers == row.count ||
        (csv->wanted > csv->dim && labels == 1 && row.count == 3 && numbers == 2))
        return true;
    csv->skipped = line;
    return false;
}

/* A name may hold another separator than the row's. So a comma or the header's own wins if it finds
 * more numbers, and a blank if the row has none without it. Below a lone "x", a comma can only be a
 * decimal mark. */
static void fflowi_csv_choose_delimiter(fflowi_csv *csv, fflowi_word line)
{
    const fflowi_csv_header *header = &csv->header;
    char own = fflowi_csv_delimiter(line),
         other = (char)(header->width > 1 ? header->delimiter : ',');
    int count = fflowi_csv_count_numbers(line, own);
    if (other == ' ' && !fflowi_csv_names_a_plan(header))
        other = ',';
    csv->delimiter = (char)(fflowi_csv_count_numbers(line, other) > count ? other : own);
    if ((count == 0 && csv->delimiter == own && fflowi_csv_count_numbers(line, ' ') > 1) ||
        (header->line.length == 1 && fflowi_csv_axis(header->line, FFLOWI_LONE_LETTERS) >= 0))
        csv->delimiter = ' ';
}

static void fflowi_csv_study_comment(fflowi_csv *csv, fflowi_word line)
{
    line = fflowi_trim(line, "# ", " \t\n,;");
    fflowi_csv_header header = fflowi_csv_header_of(line, fflowi_csv_delimiter(line));
    if (fflowi_csv_count_numbers(line, header.delimiter) == 0 &&
        (fflowi_csv_names_a_plan(&header) || !fflowi_csv_names_a_plan(&csv->comment)))
        csv->comment = header;
}

/* ---- The rows ---- */

static bool fflowi_csv_is_end_mark(fflowi_csv_row row)
{
    return row.count == 3 && row.fields[0].value == 999 && row.fields[1].value == 999 &&
           row.fields[2].value == 999;
}

static void fflowi_csv_read_rows(fflowi_csv *csv)
{
    fflowi_reader *in = &csv->in;
    bool has_lines = csv->wanted > csv->dim, follows_blank = false, follows_mark = false;
    for (int title_count = 0; in->at < in->end && title_count <= 1000;) {
        const char *start = in->at;
        fflowi_word line = fflowi_csv_read_line(in), whole = {start, (size_t)(in->at - start)};
        bool is_mark = has_lines && fflowi_word_starts(line, ">"),
             is_above = csv->starts.count == 0;
        if (is_above && *start == '#' && line.length == 0)
            fflowi_csv_study_comment(csv, whole);
        if (is_above)
            fflowi_csv_choose_delimiter(csv, line);
        int first = csv->fields.count;
        fflowi_csv_row row = {
            NULL, is_mark ? 0 : fflowi_csv_split(in, line, csv->delimiter, &csv->fields)};
        row.fields = row.count ? (fflowi_csv_field *)csv->fields.items + first : NULL;
        is_mark |= has_lines && fflowi_csv_is_end_mark(row);
        follows_blank |= row.count == 0 && !fflowi_word_has(whole, "#");
        follows_mark |= is_mark;
        csv->has_marks |= is_mark;
        if (is_mark || row.count == 0 || (is_above && !fflowi_csv_starts_data(csv, line, row))) {
            title_count += is_above && row.count > 0;
            csv->fields.count = first;
            continue;
        }
        row.fields->follows_blank = follows_blank;
        row.fields->follows_mark = follows_mark;
        follows_blank = follows_mark = false;
        int *added = FFLOWI_PUSH(in, csv->starts, int, 1);
        if (added)
            *added = first;
    }
}

static fflow_status fflowi_csv_set_header(fflowi_csv *csv, fflowi_csv_header header)
{
    csv->header = header;
    csv->names = header.width ? FFLOWI_NEW(csv->in.ctx, NULL, fflowi_word, header.width) : NULL;
    for (int c = 0; csv->names && c < header.width; ++c)
        fflowi_csv_take_name(&header.line, header.delimiter, &csv->names[c]);
    return csv->names || !header.width ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

/* A line with other separators than the data is a title, as are more words than a row has, unless
 * it names axes for just so many columns. So may a comment, but prose about x and y above faults
 * must not make them vertices. */
static fflow_status fflowi_csv_choose_header(fflowi_csv *csv)
{
    int count = fflowi_csv_row_at(csv, 0).count;
    bool is_title = csv->header.width != count || csv->header.delimiter != csv->delimiter ||
                    (csv->dim == 0 && csv->delimiter == ' ');
    bool is_below = is_title && csv->subtitle.width == count;
    fflowi_csv_header header = is_below ? csv->subtitle : csv->header, comment = csv->comment;
    if (csv->subtitle.width > 0 && !is_below)
        csv->skipped = csv->subtitle.line;
    bool names_plan = fflowi_csv_names_a_plan(&header);
    bool is_alike =
        header.delimiter == csv->delimiter && (csv->delimiter != ' ' || header.width <= count);
    if (!is_alike && header.width != 1 && !(names_plan && header.width == count)) {
        csv->skipped = names_plan ? header.line : csv->skipped;
        header.width = 0;
    }
    bool is_prose = csv->wanted > csv->dim && count > 3 && comment.has_other_names &&
                    comment.counts[0] == 1 && !csv->has_marks;
    if (comment.width == count && !is_prose &&
        (header.width == 0 || (!names_plan && fflowi_csv_names_a_plan(&comment))) &&
        (fflowi_csv_names_a_plan(&comment) || csv->dim == 0))
        header = comment;
    return fflowi_csv_set_header(csv, header.width ? header
                                                   : fflowi_csv_header_of(fflowi_word_of(""), ' '));
}

/* Reads the rows of a file whose points have `dim` numbers, if it has points, and its rows at least
 * `wanted`. */
static fflow_status fflowi_csv_open(fflowi_csv *csv, const fflowi_reader *in, int dim, int wanted)
{
    FFLOWI_CLEAR(*csv);
    csv->in = *in;
    csv->dim = dim;
    csv->wanted = wanted;
    char *text = fflowi_decode(&csv->in);
    FFLOWI_TRY(csv->in.status);
    if (fflowi_word_starts(fflowi_word_of(text), "GOCAD TSurf"))
        return FFLOWI_REJECT(in->ctx, NULL, "this is a GOCAD surface, not a table");
    fflowi_csv_simplify(&csv->in, text);
    fflowi_csv_read_rows(csv);
    FFLOWI_TRY(csv->in.status);
    if (csv->starts.count == 0)
        return FFLOWI_REJECT(in->ctx, NULL, "the file has no rows of numbers");
    return fflowi_csv_choose_header(csv);
}

/* 1 if the header calls the first column an id, else 0. */
static int fflowi_csv_id_count(const fflowi_csv *csv)
{
    return csv->header.width > 1 && fflowi_csv_names_an_id(csv->names[0]);
}

/* ---- The numbers ---- */

/* The first '.' or ',' of a number, or 0. As in 1,234 it may group thousands. */
static char fflowi_csv_mark_of(const fflowi_csv *csv, fflowi_word word, bool *may_group)
{
    fflowi_word digits = fflowi_trim(word, "+-", ""), rest = fflowi_trim(digits, "0123456789", "");
    size_t whole = digits.length - rest.length;
    char mark = (char)(rest.length > 0 && fflowi_is_one_of(*rest.text, ".,") ? *rest.text : 0);
    *may_group = mark && (mark == ',') != (csv->delimiter == ';') && whole >= 1 && whole <= 3 &&
                 *digits.text != '0' && rest.length == 4 && !fflowi_word_has(rest, "eE");
    return mark;
}

static void fflowi_csv_note_mark(fflowi_csv *csv, fflowi_word word)
{
    bool may_group;
    char mark = fflowi_csv_mark_of(csv, word, &may_group);
    if (!mark)
        return;
    if (csv->mark && csv->mark != mark)
        FFLOWI_MALFORMED(
            fflowi_csv_at(csv, word),
            "\"%S\" has another decimal mark than the numbers above; use one mark, and "
            "no thousands separators",
            fflowi_quoted_length(word), word.text);
    csv->mark = mark;
    csv->is_mark_certain |= !may_group;
    if (may_group && csv->doubtful.length == 0)
        csv->doubtful = word;
}

static double fflowi_csv_number(fflowi_csv *csv, fflowi_csv_row row, int column)
{
    if (column >= row.count) {
        fflowi_word start = row.fields[0].word;
        FFLOWI_MALFORMED(fflowi_csv_at(csv, start),
                         "the row that starts with \"%S\" has %d values, but needs %d",
                         fflowi_quoted_length(start), start.text, row.count, column + 1);
        return 0;
    }
    const fflowi_csv_field *field = &row.fields[column];
    if (field->is_number && fflowi_is_finite(field->value))
        fflowi_csv_note_mark(csv, field->word);
    else
        FFLOWI_MALFORMED(fflowi_csv_at(csv, field->word),
                         "column %d is \"%S\", which is not a finite number; write numbers like "
                         "-1234.5, with one kind of separator between them",
                         column + 1, fflowi_quoted_length(field->word), field->word.text);
    return field->value;
}

/* Rows such as 0,5 or 0,5,0,25 may be `count` numbers with decimal commas as well as longer rows.
 */
static bool fflowi_csv_may_be_split_decimals(const fflowi_csv *csv, int first, int count)
{
    if (csv->delimiter != ',')
        return false;
    bool has_long_row = false;
    for (int r = 0; r < csv->starts.count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        for (int i = first; i < row.count; ++i)
            if (fflowi_trim(row.fields[i].word, "-0123456789", "").length > 0)
                return false;
        if (row.count - first > 2 * count)
            return false;
        has_long_row |= row.count - first == 2 * count;
    }
    return has_long_row;
}

static void fflowi_csv_refuse_commas(fflowi_csv *csv, fflowi_csv_row row)
{
    fflowi_word start = row.fields[0].word;
    start.length = (size_t)(csv->in.end - start.text);
    FFLOWI_MALFORMED(fflowi_csv_at(csv, start),
                     "the commas in \"%S\" may be decimal marks; use decimal points, or add a "
                     "header that names every column",
                     fflowi_quoted_length(start), start.text);
}

/* The last step, once the numbers have been taken. */
static fflow_status fflowi_csv_close(fflowi_csv *csv)
{
    fflowi_word word = csv->doubtful;
    if (word.length > 0 && !csv->is_mark_certain)
        FFLOWI_MALFORMED(fflowi_csv_at(csv, word),
                         "the '%S' in \"%S\" may mark decimals or thousands; add a 0 after it for "
                         "decimals, or leave the mark out",
                         1, &csv->mark, fflowi_quoted_length(word), word.text);
    FFLOWI_TRY(csv->in.status);
    if (csv->skipped.text)
        fflowi_warn(csv->in.ctx, "line %d, \"%S\", is skipped as a title",
                    fflowi_csv_line_of(csv, csv->skipped), fflowi_quoted_length(csv->skipped),
                    csv->skipped.text);
    return FFLOW_OK;
}

/* ---- src/io/shapes/shape_draft.h ---- */
/* A shape while it is being read. */

typedef struct fflowi_shape_draft {
    int dim;
    fflowi_array points; /* dim doubles each */
    fflowi_array sizes;  /* int */
    int part_start;      /* the first point of the part that is not ended yet */
    int dropped_count;
} fflowi_shape_draft;

static void fflowi_shape_draft_add(fflowi_reader *in, fflowi_shape_draft *draft, fflowi_vec x)
{
    fflowi_check_position(in, x);
    double *point =
        (double *)fflowi_push(in, &draft->points, 1, (size_t)draft->dim * sizeof(double));
    if (point)
        fflowi_vec_store(draft->dim, x, point);
}

static fflowi_vec fflowi_shape_draft_point(const fflowi_shape_draft *draft, int index)
{
    return fflowi_vec_load(draft->dim,
                           FFLOWI_ROW((const double *)draft->points.items, index, draft->dim));
}

static void fflowi_shape_draft_end_part(fflowi_reader *in, fflowi_shape_draft *draft)
{
    int count = draft->points.count - draft->part_start;
    if (count < draft->dim)
        FFLOWI_MALFORMED(in, "a fault in %dD needs at least %d points, not %d", draft->dim,
                         draft->dim, count);
    int *size = FFLOWI_PUSH(in, draft->sizes, int, 1);
    if (size)
        *size = count;
    draft->part_start = draft->points.count;
}

/* Ends a facet of a surface. A triangle of no area is dropped: exporters leave many. */
static void fflowi_shape_draft_end_facet(fflowi_reader *in, fflowi_shape_draft *draft)
{
    int first = draft->part_start;
    if (draft->points.count - first == 3) {
        const int corners[] = {first, first + 1, first + 2};
        fflowi_simplex s =
            fflowi_simplex_gather(3, (const double *)draft->points.items, corners, 3);
        double length = fflowi_simplex_diameter(&s);
        if (fflowi_norm(fflowi_simplex_normal(&s)) <=
            4 * DBL_EPSILON * length * (length + fflowi_norm(s.corner[0]))) {
            draft->points.count = first;
            ++draft->dropped_count;
            return;
        }
    }
    fflowi_shape_draft_end_part(in, draft);
}

static fflow_status fflowi_shape_draft_finish(fflow_context *ctx, const fflowi_shape_draft *draft,
                                              fflow_shape **result)
{
    if (draft->sizes.count == 0)
        return FFLOWI_REJECT(ctx, NULL, "the file has no %s",
                             draft->dim == 3   ? "polygons with an area"
                             : draft->dim == 2 ? "lines"
                                               : "points");
    fflow_shape *shape = *result = FFLOWI_NEW(ctx, NULL, fflow_shape, 1);
    FFLOWI_NEED(shape);
    shape->points = (const double *)draft->points.items;
    shape->point_count = draft->points.count;
    shape->part_sizes = (const int *)draft->sizes.items;
    shape->part_count = draft->sizes.count;
    fflowi_adopt(shape, shape->points);
    fflowi_adopt(shape, shape->part_sizes);
    if (draft->dropped_count > 0)
        fflowi_warn(ctx, "triangles of zero area are dropped from the surface: %d",
                    draft->dropped_count);
    return FFLOW_OK;
}

/* ---- src/io/shapes/vertex_table.h ---- */
/* Polylines in plan from a CSV file with one vertex a row. */

/* In place of a column: blank lines, or marks, part the polylines. */
#define FFLOWI_BLANK_LINES (-1)
#define FFLOWI_MARKS (-2)

/* Three numbers a row are x, y and z if neither the first nor the last may be an id. */
static bool fflowi_vertex_table_has_levels(const fflowi_csv *csv)
{
    bool is_x_whole = true, is_z_whole = true, is_level = true;
    for (int r = 0; r < csv->starts.count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        if (row.count != 3)
            return false;
        is_x_whole &= !fflowi_word_has(row.fields[0].word, ".,");
        is_z_whole &= fflowi_is_int(row.fields[2].value);
        is_level &= row.fields[2].value == fflowi_csv_row_at(csv, 0).fields[2].value;
    }
    return !is_x_whole && (is_level || !is_z_whole);
}

/* Whether the rows are vertices. If no header says so, this gives them one. */
static bool fflowi_vertex_table_detect(fflowi_csv *csv)
{
    fflowi_csv_row top = fflowi_csv_row_at(csv, 0);
    int labels = fflowi_csv_label_count(top);
    if (fflowi_csv_names_a_plan(&csv->header))
        return csv->dim > 1 && csv->header.counts[0] == 1 && top.count <= csv->header.width;
    bool has_z =
        labels == 0 && top.count > 2 && (csv->has_marks || fflowi_vertex_table_has_levels(csv));
    if (csv->dim == 1 || labels > 1 || (top.count != labels + 2 && !has_z))
        return false;
    fflowi_word names = fflowi_word_of(has_z ? "x,y,z" : labels ? "name,x,y" : "x,y");
    csv->is_header_implied = true;
    return fflowi_reader_take(&csv->in,
                              fflowi_csv_set_header(csv, fflowi_csv_header_of(names, ',')));
}

static bool fflowi_words_differ(fflowi_word a, fflowi_word b)
{
    return a.length != b.length || memcmp(a.text, b.text, a.length) != 0;
}

/* Marks the rows at which a column changes, if `marks`, and returns how many there are. An empty
 * field repeats the one above. */
static int fflowi_vertex_table_changes(const fflowi_csv *csv, int column, bool marks)
{
    fflowi_word latest = {"", 0};
    int count = 0;
    for (int r = 0; r < csv->starts.count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        bool changes =
            column == FFLOWI_MARKS ? row.fields->follows_mark : row.fields->follows_blank;
        if (column >= 0) {
            fflowi_word word = column < row.count ? row.fields[column].word : latest;
            changes = word.length > 0 && fflowi_words_differ(word, latest);
            latest = changes ? word : latest;
        }
        row.fields->starts_part |= changes && marks;
        count += changes && r > 0;
    }
    return count;
}

/* Parts the polylines by a column, and returns how often. One that changes in every row only
 * numbers the vertices, and gives -1. */
static int fflowi_vertex_table_part_by(const fflowi_csv *csv, int column)
{
    return fflowi_vertex_table_changes(csv, column, false) == csv->starts.count - 1
               ? -1
               : fflowi_vertex_table_changes(csv, column, true);
}

/* Polylines are parted by marks, and by every column that is named as an id; else by the first
 * column of text, or else by blank lines. */
static void fflowi_vertex_table_find_lines(const fflowi_csv *csv, const char *id)
{
    fflowi_csv_row top = fflowi_csv_row_at(csv, 0);
    bool has_id = csv->has_marks;
    int text_column = -1, unused = -1;
    top.fields->starts_part = true;
    fflowi_vertex_table_changes(csv, FFLOWI_MARKS, true);
    for (int c = 0; c < top.count && c < csv->header.width; ++c)
        if (fflowi_csv_axis(csv->names[c], csv->header.naming) >= 0 || c == csv->header.columns[2])
            continue;
        else if (fflowi_csv_names_a_line(csv->names[c]) ||
                 (id && fflowi_word_is(csv->names[c], id)))
            has_id |= fflowi_vertex_table_part_by(csv, c) >= 0;
        else if (text_column < 0 && !top.fields[c].is_number && top.fields[c].word.length > 0)
            text_column = c;
        else if (text_column < 0 || !top.fields[c].is_number)
            unused = c;
    if (has_id)
        return;
    int count = text_column < 0 ? -1 : fflowi_vertex_table_part_by(csv, text_column);
    if (count <= 0)
        fflowi_vertex_table_part_by(csv, FFLOWI_BLANK_LINES);
    if (unused >= 0 && (count <= 0 || !top.fields[unused].is_number))
        fflowi_warn(csv->in.ctx,
                    "the column \"%S\" is not used; if it tells the polylines apart, name it id",
                    fflowi_quoted_length(csv->names[unused]), csv->names[unused].text);
}

/* Adds a row's vertex, unless it repeats the one before it. A polyline of no length keeps two. */
static void fflowi_vertex_table_add(fflowi_csv *csv, fflowi_csv_row row, bool ends_line,
                                    fflowi_shape_draft *draft)
{
    fflowi_reader *in = fflowi_csv_at(csv, row.fields[0].word);
    if (row.count > csv->header.width && (!csv->has_marks || csv->delimiter == ','))
        FFLOWI_MALFORMED(in, "the row has %d values, but the columns are \"%S\"", row.count,
                         fflowi_quoted_length(csv->header.line), csv->header.line.text);
    fflowi_vec x = fflowi_vec_of(0, 0, 0);
    for (int k = 0; k < 2; ++k)
        x.at[k] = fflowi_csv_number(csv, row, csv->header.columns[k]);
    int count = draft->points.count - draft->part_start;
    if (count == 0 && ends_line)
        FFLOWI_MALFORMED(in, "this vertex is alone in its polyline; check its id, or blank lines");
    if (count == 0 || (count == 1 && ends_line) ||
        fflowi_distance_squared(x, fflowi_shape_draft_point(draft, draft->points.count - 1)) > 0)
        fflowi_shape_draft_add(in, draft, x);
    if (ends_line)
        fflowi_shape_draft_end_part(in, draft);
}

static fflow_status fflowi_read_vertex_table(fflowi_csv *csv, const char *id,
                                             fflowi_shape_draft *draft)
{
    int count = csv->starts.count;
    fflowi_vertex_table_find_lines(csv, id);
    for (int r = 0; r < count && csv->in.status == FFLOW_OK; ++r)
        fflowi_vertex_table_add(csv, fflowi_csv_row_at(csv, r),
                                r + 1 == count || fflowi_csv_row_at(csv, r + 1).fields->starts_part,
                                draft);
    return fflowi_csv_close(csv);
}

/* ---- src/io/shapes/network.h ---- */
/* A fault network from a CSV file: a point, polyline or polygon a row, perhaps after an id. */

/* The columns that the header gives the coordinates of a row's points. */
typedef struct fflowi_network_plan {
    int *columns, count; /* 0 if it does not name enough */
    bool is_open;        /* they are the last, so a longer row has more points */
} fflowi_network_plan;

static bool fflowi_network_are_twins(fflowi_word a, fflowi_word b)
{
    int differences = 0;
    a = fflowi_name_stem(a), b = fflowi_name_stem(b);
    for (size_t i = 0; i < a.length && a.length == b.length; ++i)
        differences += fflowi_lower(a.text[i]) != fflowi_lower(b.text[i]);
    return differences == 1;
}

/* Sorts an axis's columns by their points, into every dim-th place, and returns how many there are.
 * Where enough are numbered, as in x0, x1 and x_mid, the others are left out; but spreadsheets
 * number only the copies of a name, as in x, x.1, x.2. */
static int fflowi_network_sort_axis(fflowi_csv *csv, int axis, int *sorted)
{
    const fflowi_word *names = csv->names;
    size_t dim = (size_t)csv->dim, count = 0;
    int numbered = 0;
    for (int c = 0; c < csv->header.width; ++c)
        numbered +=
            fflowi_csv_axis(names[c], csv->header.naming) == axis && fflowi_csv_point_key(names[c]);
    for (int c = 0; c < csv->header.width; ++c) {
        uint64_t key = fflowi_csv_point_key(names[c]);
        if (fflowi_csv_axis(names[c], csv->header.naming) != axis ||
            (!key && numbered > 1 && names[c].length > 1))
            continue;
        size_t place = count++;
        for (; place > 0 && fflowi_csv_point_key(names[sorted[dim * (place - 1)]]) > key; --place) {
            if (count - place > 100) /* too far out of order for so plain a sort */
                return 0;
            sorted[dim * place] = sorted[dim * (place - 1)];
        }
        sorted[dim * place] = c;
    }
    return (int)count;
}

/* Whether the coordinate at place i goes with the x of its point. With no keys to tell, it must not
 * be the twin of the x before or after that. */
static bool fflowi_network_is_paired(const fflowi_csv *csv, const fflowi_network_plan *plan, int i)
{
    int dim = csv->dim, x = i - i % dim;
    fflowi_word name = csv->names[plan->columns[i]], own = csv->names[plan->columns[x]];
    if (i == x || plan->count == dim || fflowi_network_are_twins(own, name))
        return true;
    return fflowi_csv_point_key(own) == fflowi_csv_point_key(name) &&
           !fflowi_network_are_twins(csv->names[plan->columns[x ? x - dim : dim]], name);
}

/* A header that names just one point, above rows of several, says no more than none. */
static fflow_status fflowi_network_plan_columns(fflowi_csv *csv, fflowi_network_plan *plan)
{
    int axes[3], dim = csv->dim, last = 0;
    if (fflowi_csv_named_axes(&csv->header, axes) < dim ||
        (dim > 1 && csv->header.width == dim && csv->header.columns[axes[0]] == 0))
        return FFLOW_OK;
    plan->columns = FFLOWI_NEW(csv->in.ctx, NULL, int, (size_t)dim *(size_t)csv->header.width);
    FFLOWI_NEED(plan->columns);
    int points = fflowi_network_sort_axis(csv, axes[0], plan->columns);
    bool is_paired = points > 0;
    for (int k = 1; k < dim; ++k)
        is_paired &= fflowi_network_sort_axis(csv, axes[k], plan->columns + k) == points;
    plan->count = dim == 1 ? 1 : dim * points;
    for (int i = 0; i < plan->count && is_paired; ++i) {
        is_paired = fflowi_network_is_paired(csv, plan, i);
        last = plan->columns[i] > last ? plan->columns[i] : last;
    }
    plan->is_open = dim > 1 && last + 1 == csv->header.width;
    if (!is_paired)
        FFLOWI_MALFORMED(
            fflowi_csv_at(csv, csv->header.line),
            "the header \"%S\" does not pair its coordinates; name them like x0,y0,x1,y1",
            fflowi_quoted_length(csv->header.line), csv->header.line.text);
    return csv->in.status;
}

/* With no names, how many of a row's fields come before its coordinates. */
static int fflowi_network_first_column(const fflowi_csv *csv, fflowi_csv_row row)
{
    if (fflowi_csv_id_count(csv))
        return 1;
    int labels = fflowi_csv_label_count(row);
    if (labels > 0 && (row.count - labels) % csv->dim == 0)
        return labels;
    return csv->dim == 1 ? row.count == 2 : row.count % csv->dim == 1;
}

/* Whether a row can be the lower and the upper corner of a box. */
static bool fflowi_network_read_box(fflowi_csv_row row, int dim, fflow_box *box)
{
    *box = fflowi_box_empty(dim);
    if (row.count != 2 * dim)
        return false;
    for (int k = 0; k < dim; ++k) {
        const fflowi_csv_field *lower = &row.fields[k], *upper = &row.fields[dim + k];
        if (!lower->is_number || !upper->is_number || !(lower->value < upper->value))
            return false;
        box->lower[k] = lower->value;
        box->upper[k] = upper->value;
    }
    return true;
}

/* A first row of two corners is surely a box if it is too short to be a fault like the second. */
static bool fflowi_network_starts_with_box(const fflowi_csv *csv)
{
    fflow_box box;
    if (csv->starts.count < 2 ||
        !fflowi_network_read_box(fflowi_csv_row_at(csv, 0), csv->dim, &box))
        return false;
    fflowi_csv_row second = fflowi_csv_row_at(csv, 1);
    if (csv->dim == 1)
        return second.count == 1 && csv->header.width == 0;
    if (csv->dim == 2 && fflowi_csv_names_a_plan(&csv->header))
        return second.count > 4 && csv->header.columns[0] > 0 && csv->header.columns[1] > 0;
    return csv->dim == 3 || fflowi_network_first_column(csv, second) > 0;
}

/* In 2D, a first segment whose box holds all the others may be that box. */
static void fflowi_network_question_first_row(fflowi_csv *csv, const fflowi_shape_draft *draft)
{
    fflow_box box;
    fflowi_csv_row row = fflowi_csv_row_at(csv, 0);
    if (csv->dim != 2 || csv->starts.count < 2 || !fflowi_network_read_box(row, 2, &box))
        return;
    for (int i = 0; i < draft->points.count; ++i)
        if (!fflowi_box_holds(&box, fflowi_shape_draft_point(draft, i), 0))
            return;
    fflowi_reader *in = fflowi_csv_at(csv, row.fields[0].word);
    if (fflowi_csv_names_a_plan(&csv->header) || csv->header.counts[2] > 0)
        fflowi_warn(in->ctx, "line %d is read as a fault; if it is the bounding box, delete it",
                    fflowi_reader_line(in));
    else
        FFLOWI_MALFORMED(in,
                         "the row from %P to %P may be a bounding box or a fault; delete it if it "
                         "is a box, or add the header x0,y0,x1,y1 if it is a fault",
                         2, box.lower, 2, box.upper);
}

/* Two columns of properties, or an id and one, look like one more point of a polyline. */
static void fflowi_network_question_polylines(const fflowi_csv *csv, int first)
{
    fflowi_csv_row top = fflowi_csv_row_at(csv, 0),
                   last = fflowi_csv_row_at(csv, csv->starts.count - 1);
    bool seems_numbered = first == 0 && csv->starts.count > 1 && top.count == last.count &&
                          last.fields[0].value - top.fields[0].value == csv->starts.count - 1;
    if (csv->dim == 2 && top.count - first > 4 &&
        (csv->header.width == top.count || seems_numbered))
        fflowi_warn(
            csv->in.ctx,
            "all %d numbers in a row are read as points of a polyline; if some are not, add "
            "a header such as id,x0,y0,x1,y1,aperture",
            top.count - first);
}

/* With no header to say so, a first column is taken for ids only if they count upwards. Otherwise
 * the spare number could as well be a property at the row's end. */
static void fflowi_network_check_id(fflowi_csv *csv, fflowi_csv_row row, int first, double *last_id)
{
    const fflowi_csv_field *id = &row.fields[0];
    bool is_sound = fflowi_network_first_column(csv, row) == first;
    if (first > 0 && id->is_number && !fflowi_csv_id_count(csv)) {
        is_sound = is_sound && id->value > *last_id && !fflowi_word_has(id->word, ".,");
        *last_id = id->value;
    }
    if (!is_sound)
        FFLOWI_MALFORMED(fflowi_csv_at(csv, id->word),
                         "it is unclear whether \"%S\", in a row of %d values, is an id or a "
                         "coordinate; correct the row, or add a header such as id,x0,y0,x1,y1",
                         fflowi_quoted_length(id->word), id->word.text, row.count);
}

/* PorePy writes an ellipse as its centre, two semi-axes, three angles and a count of corners. */
static void fflowi_network_question_ellipses(fflowi_csv *csv)
{
    for (int r = 0; csv->dim == 3 && r < csv->starts.count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        const fflowi_csv_field *f = row.fields;
        if (row.count == 9 && f[3].value > 0 && f[4].value > 0 && f[8].value >= 4 &&
            fflowi_is_int(f[8].value) && fabs(f[5].value) <= 360 && fabs(f[6].value) <= 360 &&
            fabs(f[7].value) <= 360) {
            fflowi_warn(
                csv->in.ctx,
                "line %d is read as a triangle; if it is one of PorePy's ellipses, list its "
                "corners instead, and if not, add the header x0,y0,z0,x1,y1,z1,x2,y2,z2",
                fflowi_csv_line_of(csv, f->word));
            return;
        }
    }
}

/* The coordinates are in the plan's columns, and in all from `first` on. */
static void fflowi_network_read_row(fflowi_csv *csv, fflowi_csv_row row,
                                    const fflowi_network_plan *plan, int first,
                                    fflowi_shape_draft *draft)
{
    fflowi_reader *in = fflowi_csv_at(csv, row.fields[0].word);
    int dim = csv->dim, count = plan->count;
    if (count > 0 && !plan->is_open && row.count > first)
        FFLOWI_MALFORMED(
            in, "\"%S\" is beyond the header's %d columns; name it, or check for decimal commas",
            fflowi_quoted_length(row.fields[first].word), row.fields[first].word.text, first);
    count += row.count > first ? row.count - first : 0;
    while (row.count <= first && count > 0 &&
           (plan->columns[count - 1] >= row.count ||
            row.fields[plan->columns[count - 1]].word.length == 0))
        --count;
    row.fields->starts_part = true;
    if (count < csv->wanted || count % dim != 0 || (dim == 1 && count > 1))
        FFLOWI_MALFORMED(
            in, "the row has %d coordinates, but a fault in %dD is %s", count, dim,
            dim == 1   ? "one number"
            : dim == 2 ? "two or more pairs x, y; for one vertex a row, add a header such as id,x,y"
                       : "three or more triples x, y, z");
    for (int i = 0; i < count && in->status == FFLOW_OK; i += dim) {
        fflowi_vec x = fflowi_vec_of(0, 0, 0);
        for (int k = 0; k < dim; ++k)
            x.at[k] =
                fflowi_csv_number(csv, row,
                                  plan->columns && i < plan->count ? plan->columns[i + k]
                                                                   : first + i + k - plan->count);
        fflowi_shape_draft_add(in, draft, x);
    }
    fflowi_shape_draft_end_part(in, draft);
}

/* Whether the rows are lines in plan: by their names, or as four numbers and perhaps an id. */
static bool fflowi_network_is_in_plan(const fflowi_csv *csv)
{
    if (fflowi_csv_names_a_plan(&csv->header))
        return csv->header.counts[2] == 0 &&
               fflowi_csv_row_at(csv, csv->starts.count - 1).count <= csv->header.width;
    for (int r = 0; r < csv->starts.count; ++r)
        if (fflowi_csv_row_at(csv, r).count < 4 || fflowi_csv_row_at(csv, r).count > 5)
            return false;
    return true;
}

static fflow_status fflowi_read_fault_rows(fflowi_csv *csv, fflowi_shape_draft *draft)
{
    fflowi_network_plan plan = {NULL, 0, false};
    FFLOWI_TRY(fflowi_network_plan_columns(csv, &plan));
    if (csv->dim == 1 && csv->header.width < 2 && fflowi_csv_may_be_split_decimals(csv, 0, 1))
        fflowi_csv_refuse_commas(csv, fflowi_csv_row_at(csv, 0));
    if (csv->dim == 2 && csv->header.counts[0] == 1 &&
        fflowi_csv_may_be_split_decimals(csv, csv->header.columns[0], 2))
        fflowi_warn(csv->in.ctx, "the rows are read as segments; for vertices, use decimal points");
    int top = fflowi_network_starts_with_box(csv);
    int first = plan.count ? csv->header.width
                           : fflowi_network_first_column(csv, fflowi_csv_row_at(csv, top));
    double last_id = -1;
    for (int r = top; r < csv->starts.count && csv->in.status == FFLOW_OK; ++r) {
        if (!plan.count)
            fflowi_network_check_id(csv, fflowi_csv_row_at(csv, r), first, &last_id);
        fflowi_network_read_row(csv, fflowi_csv_row_at(csv, r), &plan, first, draft);
    }
    FFLOWI_TRY(csv->in.status);
    if (!plan.count)
        fflowi_network_question_ellipses(csv);
    if (top == 0 && !plan.count)
        fflowi_network_question_polylines(csv, first);
    if (top == 0)
        fflowi_network_question_first_row(csv, draft);
    return fflowi_csv_close(csv);
}

/* Leaves the rows in `csv`, with those that start a part marked. */
static fflow_status fflowi_read_network(const fflowi_reader *in, const char *id, fflowi_csv *csv,
                                        fflowi_shape_draft *draft)
{
    int dim = draft->dim;
    FFLOWI_TRY(fflowi_csv_open(csv, in, dim, dim * dim));
    bool has_vertex_rows = fflowi_vertex_table_detect(csv);
    FFLOWI_TRY(csv->in.status);
    if (has_vertex_rows && fflowi_name_holds(csv->header.line, "major") &&
        fflowi_name_holds(csv->header.line, "minor"))
        return FFLOWI_REJECT(in->ctx, NULL,
                             "the rows are ellipses; list each one's corners instead");
    if (dim == 3 && (has_vertex_rows || fflowi_network_is_in_plan(csv)))
        return FFLOWI_FAIL(in->ctx, FFLOW_UNSUPPORTED,
                           "the rows are traces in plan, not polygons in space; read them with dim "
                           "2, and give them as fflow_fault.trace");
    return has_vertex_rows ? fflowi_read_vertex_table(csv, id, draft)
                           : fflowi_read_fault_rows(csv, draft);
}

/* ---- src/io/shapes/obj.h ---- */
/* Wavefront OBJ: its faces in 3D, and its polylines in 2D. */

typedef struct fflowi_obj {
    fflowi_reader *in;
    fflowi_shape_draft *draft;
    fflowi_array vertices; /* fflowi_vec */
    fflowi_array corners;  /* fflowi_vec: those of the element being read */
    int ignored_count;
} fflowi_obj;

/* Moves to the next word of a line, which goes on in the next after a backslash. */
static bool fflowi_obj_seek_word(fflowi_reader *in)
{
    while (fflowi_seek_word_in_line(in) && *in->at == '\\') {
        fflowi_skip_line(in);
        in->at += fflowi_bytes_left(in) > 1 && in->at[0] == '\r' && in->at[1] == '\n';
        in->at += in->at < in->end;
    }
    return fflowi_seek_word_in_line(in);
}

static fflowi_word fflowi_obj_read_word(fflowi_reader *in)
{
    fflowi_obj_seek_word(in);
    fflowi_word word = fflowi_read_word(in);
    if (word.length > 1 && in->at[-1] == '\\')
        --in->at, --word.length;
    return word;
}

static void fflowi_obj_read_vertex(fflowi_obj *obj)
{
    fflowi_vec x = fflowi_vec_of(0, 0, 0);
    for (int k = 0; k < obj->draft->dim || (k == 2 && fflowi_obj_seek_word(obj->in)); ++k) {
        fflowi_word word = fflowi_obj_read_word(obj->in);
        const char *last = fflowi_parse_real(word.text, obj->in->at, &x.at[k]);
        if (!last || (last < obj->in->at && *last != '#')) {
            obj->in->at = word.text;
            fflowi_fail_expecting(obj->in, "a number");
        } else {
            obj->in->at = last;
        }
    }
    fflowi_check_position(obj->in, x);
    fflowi_vec *vertex = FFLOWI_PUSH(obj->in, obj->vertices, fflowi_vec, 1);
    if (!vertex)
        return;
    *vertex = x;
    if (obj->draft->dim == 2 && x.at[2] != ((const fflowi_vec *)obj->vertices.items)->at[2])
        FFLOWI_MALFORMED(obj->in, "for a 2D mesh, every vertex must have the same z");
}

/* A corner is v, v/vt, v//vn or v/vt/vn. A negative v counts back from the last vertex. */
static void fflowi_obj_read_corner(fflowi_obj *obj)
{
    fflowi_word word = fflowi_obj_read_word(obj->in);
    double number = 0;
    const char *end = word.text + word.length, *last = fflowi_parse_real(word.text, end, &number);
    double index = number < 0 ? obj->vertices.count + number : number - 1;
    if (!last || (last < end && *last != '/') || !fflowi_is_int(index) || index < 0 ||
        index >= obj->vertices.count) {
        FFLOWI_MALFORMED(obj->in, "\"%S\" is not one of the %d vertices so far",
                         fflowi_quoted_length(word), word.text, obj->vertices.count);
        return;
    }
    fflowi_vec *corner = FFLOWI_PUSH(obj->in, obj->corners, fflowi_vec, 1);
    if (corner)
        *corner = ((const fflowi_vec *)obj->vertices.items)[(int)index];
}

static fflowi_vec fflowi_fan_normal(const fflowi_vec *corners, int i)
{
    return fflowi_cross(fflowi_sub(corners[i - 1], corners[0]), fflowi_sub(corners[i], corners[0]));
}

/* Whether a polygon is not plane, and a fan from its first corner covers it without folding. */
static bool fflowi_needs_fan(const fflowi_vec *corners, int count)
{
    fflowi_vec normal = fflowi_vec_of(0, 0, 0);
    for (int i = 2; i < count; ++i)
        normal = fflowi_step(normal, 1, fflowi_fan_normal(corners, i));
    normal = fflowi_unit(normal);
    bool is_warped = false;
    for (int i = 2; i < count; ++i) {
        is_warped |=
            fflowi_norm(fflowi_cross(normal, fflowi_unit(fflowi_fan_normal(corners, i)))) > 1e-12;
        if (fflowi_dot(normal, fflowi_fan_normal(corners, i)) < 0)
            return false;
    }
    return count > 3 && is_warped;
}

static void fflowi_obj_read_element(fflowi_obj *obj)
{
    fflowi_reader *in = obj->in;
    fflowi_shape_draft *draft = obj->draft;
    for (obj->corners.count = 0; fflowi_obj_seek_word(in);)
        fflowi_obj_read_corner(obj);
    const fflowi_vec *corners = (const fflowi_vec *)obj->corners.items;
    bool is_fan = draft->dim == 3 && fflowi_needs_fan(corners, obj->corners.count);
    for (int i = 0; i < obj->corners.count; ++i) {
        if (is_fan && i > 2) {
            fflowi_shape_draft_end_facet(in, draft);
            fflowi_shape_draft_add(in, draft, corners[0]);
            fflowi_shape_draft_add(in, draft, corners[i - 1]);
        }
        fflowi_shape_draft_add(in, draft, corners[i]);
    }
    if (draft->dim == 3)
        fflowi_shape_draft_end_facet(in, draft);
    else
        fflowi_shape_draft_end_part(in, draft);
}

static fflow_status fflowi_read_obj(fflowi_reader *in, fflowi_shape_draft *draft)
{
    fflowi_obj obj = {in, draft, {NULL, 0, 0}, {NULL, 0, 0}, 0};
    if (draft->dim == 1)
        return FFLOWI_REJECT(in->ctx, NULL, "an OBJ file needs a 2D or 3D mesh, not a 1D one");
    const char *used = draft->dim == 3 ? "f" : "l", *unused = draft->dim == 3 ? "l" : "f";
    fflowi_decode_words(in);
    fflowi_begin_text(in);
    for (; fflowi_seek_word(in); fflowi_skip_line(in)) {
        fflowi_word keyword = fflowi_read_word(in);
        if (fflowi_word_is(keyword, "v"))
            fflowi_obj_read_vertex(&obj);
        else if (fflowi_word_is(keyword, used))
            fflowi_obj_read_element(&obj);
        else if (fflowi_word_is(keyword, unused) || fflowi_word_is(keyword, "surf") ||
                 fflowi_word_is(keyword, "curv"))
            ++obj.ignored_count;
    }
    if (in->status == FFLOW_OK && obj.ignored_count > 0)
        fflowi_warn(in->ctx, "in %dD only '%s' elements are faults; others ignored: %d", draft->dim,
                    used, obj.ignored_count);
    return in->status;
}

/* ---- src/io/shapes/stl.h ---- */
/* STL surfaces, as text or binary. A facet's normal follows its vertices' order. */

#define FFLOWI_STL_TITLE_BYTES 80
#define FFLOWI_STL_FACET_BYTES 50

static fflowi_vec fflowi_stl_read_floats(fflowi_reader *in)
{
    fflowi_vec x;
    for (int k = 0; k < 3; ++k) {
        uint32_t bits = (uint32_t)fflowi_read_bits(in, 4);
        float value;
        memcpy(&value, &bits, sizeof value);
        x.at[k] = value;
    }
    return x;
}

static void fflowi_stl_read_binary(fflowi_reader *in, fflowi_shape_draft *draft)
{
    in->is_binary = true;
    in->at += FFLOWI_STL_TITLE_BYTES;
    int count = fflowi_read_count(in, 4, FFLOWI_STL_FACET_BYTES);
    size_t size = fflowi_bytes_left(in); /* less any padding, which repeats one byte */
    while (size > 0 && in->at[size - 1] == in->end[-1])
        --size;
    if (size > (size_t)count * FFLOWI_STL_FACET_BYTES &&
        fflowi_bytes_left(in) / FFLOWI_STL_FACET_BYTES > (size_t)count)
        FFLOWI_MALFORMED(in, "the binary STL file has more than the %d facets that it declares",
                         count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        fflowi_stl_read_floats(in);
        for (int k = 0; k < 3; ++k)
            fflowi_shape_draft_add(in, draft, fflowi_stl_read_floats(in));
        fflowi_read_bits(in, 2);
        fflowi_shape_draft_end_facet(in, draft);
    }
}

static void fflowi_stl_read_facet(fflowi_reader *in, fflowi_shape_draft *draft)
{
    /* The normal may be missing or "nan". */
    while (fflowi_seek_word(in) && !fflowi_word_is(fflowi_read_word(in), "loop"))
        continue;
    for (int k = 0; k < 3; ++k) {
        fflowi_expect_word(in, "vertex");
        fflowi_shape_draft_add(in, draft, fflowi_read_position(in, 3));
    }
    fflowi_expect_word(in, "endloop");
    fflowi_expect_word(in, "endfacet");
    fflowi_shape_draft_end_facet(in, draft);
}

static void fflowi_stl_read_solid(fflowi_reader *in, fflowi_shape_draft *draft)
{
    fflowi_expect_word(in, "solid");
    fflowi_skip_line(in);
    fflowi_word word;
    while (fflowi_word_is(word = fflowi_read_word(in), "facet"))
        fflowi_stl_read_facet(in, draft);
    in->at = word.text;
    fflowi_expect_word(in, "endsolid");
    fflowi_skip_line(in);
}

/* A binary file may start with "solid" too, but any count that fits a file has a byte below a tab.
 */
static bool fflowi_stl_is_binary(const fflowi_reader *in)
{
    const unsigned char *bytes = (const unsigned char *)in->start;
    return fflowi_bytes_left(in) >= FFLOWI_STL_TITLE_BYTES + 4 &&
           bytes[FFLOWI_STL_TITLE_BYTES + 3] < '\t' && !(bytes[0] >= 0xFE && bytes[1] >= 0xFE);
}

static fflow_status fflowi_read_stl(fflowi_reader *in, fflowi_shape_draft *draft)
{
    if (draft->dim != 3)
        return FFLOWI_REJECT(in->ctx, NULL, "an STL surface needs a 3D mesh, not a %dD one",
                             draft->dim);
    if (fflowi_stl_is_binary(in)) {
        fflowi_stl_read_binary(in, draft);
        return in->status;
    }
    fflowi_decode_words(in);
    fflowi_begin_text(in);
    while (fflowi_seek_word(in))
        fflowi_stl_read_solid(in, draft);
    return in->status;
}

/* ---- src/io/shapes/tsurf.h ---- */
/* GOCAD's TSurf: surfaces of numbered vertices and triangles, with a keyword on each line. */

static fflowi_vec fflowi_tsurf_read_reference(fflowi_reader *in,
                                              const fflowi_numbered_points *vertices)
{
    int64_t number = fflowi_read_integer(in, 0);
    int vertex = fflowi_find_point(vertices, number);
    if (vertex >= 0)
        return fflowi_positions(vertices)[vertex];
    FFLOWI_MALFORMED(in, "vertex %l is not among the surface's vertices so far", number);
    return fflowi_vec_of(0, 0, 0);
}

/* An ATOM is another number for the place of an earlier vertex. */
static void fflowi_tsurf_read_vertex(fflowi_reader *in, fflowi_numbered_points *vertices,
                                     bool is_atom)
{
    int64_t number = fflowi_read_integer(in, 0);
    fflowi_vec x =
        is_atom ? fflowi_tsurf_read_reference(in, vertices) : fflowi_read_position(in, 3);
    int count = 1, vertex = fflowi_add_points(in, vertices, &count);
    if (count == 0)
        return;
    fflowi_point_numbers(vertices)[vertex] = number;
    fflowi_positions(vertices)[vertex] = x;
    fflowi_index_points(in, vertices);
}

static void fflowi_tsurf_read_triangle(fflowi_reader *in, const fflowi_numbered_points *vertices,
                                       bool is_depth, fflowi_shape_draft *draft)
{
    for (int k = 0; k < 3; ++k) {
        fflowi_vec x = fflowi_tsurf_read_reference(in, vertices);
        x.at[2] = is_depth ? 0 - x.at[2] : x.at[2];
        fflowi_shape_draft_add(in, draft, x);
    }
    fflowi_shape_draft_end_facet(in, draft);
}

static bool fflowi_tsurf_read_is_depth(fflowi_reader *in)
{
    fflowi_word sense = fflowi_trim(fflowi_read_word(in), "\"", "\"");
    if (!fflowi_word_is(sense, "Depth") && !fflowi_word_is(sense, "Elevation"))
        FFLOWI_MALFORMED(in, "ZPOSITIVE is \"%S\", not Depth or Elevation",
                         fflowi_quoted_length(sense), sense.text);
    return fflowi_word_is(sense, "Depth");
}

/* Skips a line from its start, with any block in braces that it opens. */
static void fflowi_tsurf_skip_entry(fflowi_reader *in)
{
    for (bool is_in_block = false; in->at < in->end; ++in->at) {
        is_in_block = *in->at == '{' || (is_in_block && *in->at != '}');
        if (!is_in_block && fflowi_is_line_end(*in->at))
            return;
    }
}

/* Reads up to a surface's END. Its vertices' numbers hold in all its TFACEs, and nowhere else. */
static void fflowi_tsurf_read_surface(fflowi_reader *in, fflowi_shape_draft *draft)
{
    fflowi_numbered_points vertices;
    FFLOWI_CLEAR(vertices);
    bool is_depth = false;
    for (; in->status == FFLOW_OK; fflowi_skip_line(in)) {
        fflowi_word keyword = fflowi_read_word(in);
        bool is_atom = fflowi_word_is(keyword, "ATOM") || fflowi_word_is(keyword, "PATOM");
        if (is_atom || fflowi_word_is(keyword, "VRTX") || fflowi_word_is(keyword, "PVRTX")) {
            fflowi_tsurf_read_vertex(in, &vertices, is_atom);
        } else if (fflowi_word_is(keyword, "TRGL")) {
            fflowi_tsurf_read_triangle(in, &vertices, is_depth, draft);
        } else if (fflowi_word_is(keyword, "ZPOSITIVE")) {
            is_depth = fflowi_tsurf_read_is_depth(in);
        } else {
            in->at = keyword.text;
            /* Files that were joined without a line break have ENDGOCAD. */
            if (fflowi_word_is(keyword, "END") || fflowi_word_is(keyword, "ENDGOCAD") ||
                fflowi_word_is(keyword, "GOCAD") || keyword.length == 0)
                break;
            fflowi_tsurf_skip_entry(in);
        }
    }
    fflowi_word rest = {in->at, fflowi_bytes_left(in)};
    if (fflowi_word_starts(rest, "END"))
        in->at += 3;
    else
        fflowi_fail_expecting(in, "END");
    fflow_free(in->ctx, vertices.positions.items);
    fflow_free(in->ctx, vertices.numbers.items);
    fflow_free(in->ctx, vertices.slots);
}

static fflow_status fflowi_read_tsurf(fflowi_reader *in, fflowi_shape_draft *draft)
{
    if (draft->dim != 3)
        return FFLOWI_REJECT(in->ctx, NULL, "a GOCAD surface needs a 3D mesh, not a %dD one",
                             draft->dim);
    fflowi_decode_words(in);
    fflowi_begin_text(in);
    while (fflowi_seek_word(in)) {
        fflowi_expect_word(in, "GOCAD");
        fflowi_word kind = fflowi_read_word(in);
        if (!fflowi_word_is(kind, "TSurf"))
            FFLOWI_MALFORMED(in, "the GOCAD object is a \"%S\"; export the faults as TSurf",
                             fflowi_quoted_length(kind), kind.text);
        fflowi_tsurf_read_surface(in, draft);
    }
    return in->status;
}

/* ---- src/io/shapes/shape_read.h ---- */
/* A fault's shape from a file in any of the formats. */

static fflow_status fflowi_read_shape(fflow_context *ctx, fflow_bytes file,
                                      fflow_shape_format format, int dim, fflow_shape **shape)
{
    fflowi_reader in;
    fflowi_csv csv;
    fflowi_shape_draft draft = {dim, {NULL, 0, 0}, {NULL, 0, 0}, 0, 0};
    if (dim < 1 || dim > FFLOW_MAX_DIM)
        return FFLOWI_REJECT(ctx, NULL, "the shape's dimension is %d, not 1, 2 or 3", dim);
    FFLOWI_TRY(fflowi_reader_open(&in, ctx, NULL, file));
    FFLOWI_TRY(format == FFLOW_SHAPE_STL     ? fflowi_read_stl(&in, &draft)
               : format == FFLOW_SHAPE_OBJ   ? fflowi_read_obj(&in, &draft)
               : format == FFLOW_SHAPE_TSURF ? fflowi_read_tsurf(&in, &draft)
                                             : fflowi_read_network(&in, NULL, &csv, &draft));
    return fflowi_shape_draft_finish(ctx, &draft, shape);
}

#ifndef FAULTFLOW_NO_STDIO
/* GOCAD's files have many extensions, so their first word counts too, unless it may be a title. */
static fflow_shape_format fflowi_shape_format_of(fflowi_word extension, fflow_bytes file)
{
    fflowi_word start = {(const char *)file.data, file.size};
    start = fflowi_trim(start, "\xEF\xBB\xBF \t\r\n", "");
    if (fflowi_word_is(extension, "stl"))
        return FFLOW_SHAPE_STL;
    if (fflowi_word_is(extension, "obj"))
        return FFLOW_SHAPE_OBJ;
    bool is_tsurf = fflowi_word_is(extension, "ts") || fflowi_word_is(extension, "tsurf") ||
                    fflowi_word_starts(start, "GOCAD TSurf") ||
                    (fflowi_word_starts(start, "GOCAD ") && !fflowi_word_is(extension, "csv"));
    return is_tsurf ? FFLOW_SHAPE_TSURF : FFLOW_SHAPE_CSV;
}

static fflow_status fflowi_load_shape(fflow_context *ctx, const char *path, int dim,
                                      fflow_shape **shape)
{
    fflow_bytes *file = NULL;
    fflow_status status = fflowi_read_file(ctx, path, &file);
    if (status == FFLOW_OK)
        status = fflowi_read_shape(
            ctx, *file, fflowi_shape_format_of(fflowi_extension(path), *file), dim, shape);
    return fflowi_blame(ctx, path, status);
}
#endif /* FAULTFLOW_NO_STDIO */

/* ---- src/io/shapes/sheet.h ---- */
/* A CSV file's fields as text, under their names. */

/* A word as a string, in a copy of the file that has room for it at the same place. */
static const char *fflowi_sheet_text(const fflowi_csv *csv, char *copy, fflowi_word word)
{
    if (word.text - csv->in.start > 2 && word.length > 0 && !memcmp(word.text - 3, "\"\"\"", 3))
        word.text -= 2, word.length += 2; /* a quote of its own, which was trimmed with the outer */
    if (word.length > 0 && (size_t)(csv->in.end - word.text) > word.length + 2 &&
        !memcmp(word.text + word.length, "\"\"\"", 3))
        word.length += 2;
    char *text = copy + (word.text - csv->in.start), *end = text;
    for (size_t i = 0; i < word.length; ++i) {
        *end++ = word.text[i];
        i += word.text[i] == '"' && i + 1 < word.length && word.text[i + 1] == '"';
    }
    return word.length > 0 ? text : "";
}

/* Of the names that the rows only imply, one tells the caller something. */
static const char *fflowi_sheet_name(const fflowi_csv *csv, char *copy, fflowi_word name)
{
    const char *implied = fflowi_word_is(name, "name") ? "name" : "";
    return csv->is_header_implied ? implied : fflowi_sheet_text(csv, copy, name);
}

static double fflowi_sheet_value(const fflowi_csv *csv, const fflowi_csv_field *field)
{
    bool may_group;
    char mark = fflowi_csv_mark_of(csv, field->word, &may_group);
    bool is_plain = !may_group || (mark == csv->mark && csv->is_mark_certain);
    return field->is_number && fflowi_is_finite(field->value) && is_plain ? field->value : NAN;
}

/* With no shape to read, every row is a part, and all numbers must agree on their decimal mark. */
static fflow_status fflowi_sheet_read_rows(fflowi_csv *csv, const fflowi_reader *in,
                                           fflow_sheet *sheet)
{
    FFLOWI_TRY(fflowi_csv_open(csv, in, 0, 1));
    sheet->row_count = csv->starts.count;
    for (int r = 0; r < csv->starts.count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        row.fields->starts_part = true;
        sheet->column_count = row.count > sheet->column_count ? row.count : sheet->column_count;
        for (int c = 0; c < row.count; ++c)
            if (row.fields[c].is_number)
                fflowi_csv_note_mark(csv, row.fields[c].word);
    }
    return fflowi_csv_close(csv);
}

static fflow_status fflowi_sheet_read_shape(fflowi_csv *csv, const fflowi_reader *in, int dim,
                                            const char *id, fflow_sheet *sheet)
{
    fflowi_shape_draft draft = {dim, {NULL, 0, 0}, {NULL, 0, 0}, 0, 0};
    fflow_shape *shape;
    FFLOWI_TRY(fflowi_read_network(in, id, csv, &draft));
    FFLOWI_TRY(fflowi_shape_draft_finish(in->ctx, &draft, &shape));
    fflowi_adopt(sheet, shape);
    sheet->shape = *shape;
    sheet->row_count = shape->part_count;
    return FFLOW_OK;
}

static fflow_status fflowi_sheet_fill(const fflowi_csv *csv, fflow_sheet *sheet)
{
    fflow_context *ctx = csv->in.ctx;
    size_t width = (size_t)sheet->column_count, bytes = (size_t)(csv->in.end - csv->in.start);
    if ((double)width * sheet->row_count > 4.0 * (double)bytes + 1000)
        return FFLOWI_REJECT(ctx, NULL, "most rows have far fewer than the file's %z columns",
                             width);
    size_t count = width * (size_t)sheet->row_count;
    char *copy = FFLOWI_NEW(ctx, sheet, char, bytes + 1);
    const char **names = FFLOWI_NEW(ctx, sheet, const char *, width + count), **texts;
    double *values = FFLOWI_NEW_RAW(ctx, sheet, double, count);
    int *lines = FFLOWI_NEW_RAW(ctx, sheet, int, sheet->row_count), line = 1, part = -1;
    FFLOWI_NEED(copy && names && values && lines);
    sheet->names = names, sheet->texts = texts = names + width;
    sheet->values = values, sheet->lines = lines;
    for (size_t i = 0; i < width + count; ++i)
        names[i] = "";
    for (size_t i = 0; i < count; ++i)
        values[i] = NAN;
    for (int c = 0; c < csv->header.width; ++c)
        names[c] = fflowi_sheet_name(csv, copy, csv->names[c]);

    const char *counted = csv->in.start;
    for (int r = 0; r < csv->starts.count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        for (; counted < row.fields->word.text; ++counted)
            line += *counted == '\n';
        if (row.fields->starts_part)
            lines[++part] = line;
        for (int c = 0; part >= 0 && c < row.count && c < sheet->column_count; ++c) {
            size_t at = (size_t)part * width + (size_t)c;
            const char *text = fflowi_sheet_text(csv, copy, row.fields[c].word);
            if (!*text || !texts[at])
                continue;
            texts[at] = !*texts[at] || !strcmp(texts[at], text) ? text : NULL;
            values[at] = texts[at] ? fflowi_sheet_value(csv, &row.fields[c]) : NAN;
        }
    }
    return FFLOW_OK;
}

static fflow_status fflowi_read_sheet(fflow_context *ctx, fflow_bytes file, int dim, const char *id,
                                      fflow_sheet **result)
{
    fflowi_reader in;
    fflowi_csv csv;
    if (dim < 0 || dim > FFLOW_MAX_DIM)
        return FFLOWI_REJECT(ctx, NULL, "the sheet's dimension is %d, not 0, 1, 2 or 3", dim);
    fflow_sheet *sheet = *result = FFLOWI_NEW(ctx, NULL, fflow_sheet, 1);
    FFLOWI_NEED(sheet);
    FFLOWI_TRY(fflowi_reader_open(&in, ctx, NULL, file));
    FFLOWI_TRY(dim ? fflowi_sheet_read_shape(&csv, &in, dim, id, sheet)
                   : fflowi_sheet_read_rows(&csv, &in, sheet));
    sheet->column_count =
        csv.header.width > sheet->column_count ? csv.header.width : sheet->column_count;
    FFLOWI_COPY(sheet->axes, csv.header.columns, 3);
    return fflowi_sheet_fill(&csv, sheet);
}

/* ---- src/io/shapes/table.h ---- */
/* A table of numbers from a CSV file. */

/* Where the numbers are: in the named columns, or else from `first` on. */
typedef struct fflowi_table_plan {
    int columns[3], first;
    bool is_named;
} fflowi_table_plan;

static fflowi_table_plan fflowi_table_plan_of(const fflowi_csv *csv)
{
    fflowi_table_plan plan = {{0, 0, 0}, fflowi_csv_id_count(csv), false};
    fflowi_csv_row top = fflowi_csv_row_at(csv, 0);
    int count = fflowi_csv_named_axes(&csv->header, plan.columns);
    for (int k = 0; k < count; ++k)
        plan.columns[k] = csv->header.columns[plan.columns[k]];
    plan.is_named = count >= csv->wanted;
    if (!plan.first && top.count > csv->wanted)
        plan.first = fflowi_csv_label_count(top);
    return plan;
}

static void fflowi_table_read_row(fflowi_csv *csv, fflowi_csv_row row,
                                  const fflowi_table_plan *plan, double *values)
{
    bool is_headed = plan->is_named || fflowi_csv_id_count(csv);
    /* Text before the first row's numbers is a label only if the other rows have one too. */
    if (!is_headed && plan->first > 0 && row.fields[0].is_number)
        fflowi_csv_number(csv, fflowi_csv_row_at(csv, 0), 0);
    if (csv->delimiter == ',' && is_headed && row.count > csv->header.width)
        fflowi_csv_refuse_commas(csv, row);
    for (int i = 0; i < csv->wanted && csv->in.status == FFLOW_OK; ++i) {
        double value =
            fflowi_csv_number(csv, row, plan->is_named ? plan->columns[i] : plan->first + i);
        if (csv->in.status == FFLOW_OK) /* else there may be no room */
            values[i] = value;
    }
}

/* A number that no name explains may be an id or a coordinate as well as any other. */
static void fflowi_table_question_columns(fflowi_csv *csv, const fflowi_table_plan *plan)
{
    int end = plan->is_named ? csv->header.width : plan->first + csv->wanted;
    if (!plan->is_named && csv->wanted == 3 && fflowi_csv_names_a_plan(&csv->header))
        fflowi_warn(csv->in.ctx,
                    "the header names no z, so columns %d to %d are read in their order",
                    plan->first + 1, end);
    const fflowi_csv_field *spare = NULL;
    for (int r = 0; r < csv->starts.count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        for (int c = end; c < row.count && !spare; ++c)
            spare = row.fields[c].is_number ? &row.fields[c] : NULL;
    }
    if (spare)
        fflowi_warn(csv->in.ctx, "line %d: \"%S\" is not used; name the columns, as in id,x,y",
                    fflowi_csv_line_of(csv, spare->word), fflowi_quoted_length(spare->word),
                    spare->word.text);
}

static fflow_status fflowi_read_table(fflow_context *ctx, fflow_bytes file, int column_count,
                                      fflow_table **result)
{
    fflowi_reader in;
    fflowi_csv csv;
    if (column_count < 1)
        return FFLOWI_REJECT(ctx, NULL, "a table needs at least one column, not %d", column_count);
    FFLOWI_TRY(fflowi_reader_open(&in, ctx, NULL, file));
    FFLOWI_TRY(fflowi_csv_open(&csv, &in, column_count, column_count));
    fflowi_table_plan plan = fflowi_table_plan_of(&csv);
    if (csv.header.width < 2 && fflowi_csv_may_be_split_decimals(&csv, 0, column_count))
        fflowi_csv_refuse_commas(&csv, fflowi_csv_row_at(&csv, 0));

    /* A table that is whole has no more numbers than the file has fields. */
    size_t room = (size_t)fflowi_min(csv.fields.count, (double)csv.starts.count * column_count);
    fflow_table *table = *result = FFLOWI_NEW(ctx, NULL, fflow_table, 1);
    double *values = FFLOWI_NEW_RAW(ctx, table, double, room);
    FFLOWI_NEED(table && values);
    table->values = values;
    table->row_count = csv.starts.count;
    table->column_count = column_count;
    for (int r = 0; r < table->row_count && csv.in.status == FFLOW_OK; ++r)
        fflowi_table_read_row(&csv, fflowi_csv_row_at(&csv, r), &plan,
                              FFLOWI_ROW(values, r, column_count));
    FFLOWI_TRY(fflowi_csv_close(&csv));
    fflowi_table_question_columns(&csv, &plan);
    return FFLOW_OK;
}
#endif

#if FFLOWI_HAS(WRITERS)
/* ---- src/io/writers/writer.h ---- */
/* Buffered output to a sink. The first failure sticks, and the sink is not called again. */

typedef struct fflowi_writer {
    fflow_sink sink;
    bool has_failed;
    size_t length;
    char buffer[8192];
} fflowi_writer;

/* Writes one kind of object. */
typedef fflow_status (*fflowi_write_format)(fflow_context *ctx, fflowi_writer *out,
                                            const void *object);

static void fflowi_flush(fflowi_writer *out)
{
    if (!out->has_failed && out->length > 0)
        out->has_failed = out->sink.write(out->sink.user, out->buffer, out->length) != 0;
    out->length = 0;
}

/* Room for `size` more bytes, which must be few. */
static inline char *fflowi_room(fflowi_writer *out, size_t size)
{
    if (sizeof out->buffer - out->length < size)
        fflowi_flush(out);
    return out->buffer + out->length;
}

static inline void fflowi_put_char(fflowi_writer *out, char c)
{
    *fflowi_room(out, 1) = c;
    ++out->length;
}

static void fflowi_put_text(fflowi_writer *out, const char *text)
{
    for (; *text; ++text)
        fflowi_put_char(out, *text);
}

/* A line or so, with the conversions of fflowi_format. */
static void fflowi_put_format(fflowi_writer *out, const char *format, ...)
{
    char *text = fflowi_room(out, 256);
    va_list arguments;
    va_start(arguments, format);
    fflowi_format_list(text, 256, format, arguments);
    va_end(arguments);
    out->length += strlen(text);
}

/* These two write a number and the character after it. */
static void fflowi_put_count(fflowi_writer *out, int64_t count, char separator)
{
    size_t length = fflowi_print_unsigned(fflowi_room(out, FFLOWI_NUMBER_BYTES), (uint64_t)count);
    out->length += length;
    fflowi_put_char(out, separator);
}

static void fflowi_put_real(fflowi_writer *out, double value, char separator)
{
    size_t length = fflowi_print_real(fflowi_room(out, FFLOWI_NUMBER_BYTES), value, 17);
    out->length += length;
    fflowi_put_char(out, separator);
}

static fflow_status fflowi_write_to(fflow_context *ctx, fflow_sink sink, fflowi_write_format format,
                                    const void *object)
{
    if (!sink.write || !object)
        return FFLOWI_REJECT(ctx, NULL,
                             "there is nothing to write, or the sink has no write function");
    fflowi_writer *out = FFLOWI_NEW(ctx, NULL, fflowi_writer, 1);
    FFLOWI_NEED(out);
    out->sink = sink;
    FFLOWI_TRY(format(ctx, out, object));
    fflowi_flush(out);
    return out->has_failed ? FFLOWI_FAIL(ctx, FFLOW_IO_FAILED, "the output could not be written")
                           : FFLOW_OK;
}

/* The whole of a public call that writes to a sink. */
static fflow_status fflowi_write_call(fflow_context *ctx, fflow_sink sink,
                                      fflowi_write_format format, const void *object)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(ctx, mark, fflowi_write_to(ctx, sink, format, object));
}

/* ---- src/io/writers/gmsh_write.h ---- */
/* Meshes as Gmsh's MSH 2.2 text, in which an element is written once for each of its groups. */

typedef struct fflowi_gmsh_output {
    fflowi_writer *out;
    const fflow_mesh *mesh;
    int *tags;             /* [group_count] positive, and distinct within each kind */
    fflowi_lists by_cell;  /* each cell's groups */
    int64_t element_count; /* written so far */
} fflowi_gmsh_output;

/* Of groups with one tag and kind the first keeps it. The others get tags that no group has. */
static fflow_status fflowi_gmsh_choose_tags(fflow_context *ctx, fflowi_gmsh_output *file)
{
    const fflow_group *groups = file->mesh->groups;
    int count = file->mesh->group_count, *order = FFLOWI_NEW_RAW(ctx, NULL, int, count);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, NULL, uint64_t, count);
    file->tags = FFLOWI_NEW(ctx, NULL, int, count);
    FFLOWI_NEED(order && keys && file->tags);
    for (int g = 0; g < count; ++g)
        keys[g] =
            groups[g].tag > 0 ? 2 * (uint64_t)groups[g].tag + (groups[g].kind == FFLOW_FACES) : 0;
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, count, order));
    for (int i = 0; i < count; ++i)
        if (keys[order[i]] > 0 && (i == 0 || keys[order[i]] != keys[order[i - 1]]))
            file->tags[order[i]] = groups[order[i]].tag;
    for (int g = 0, i = 0, fresh = 1; g < count; ++g) {
        for (; i < count && groups[order[i]].tag <= fresh; ++i)
            fresh += groups[order[i]].tag == fresh;
        if (file->tags[g] == 0)
            file->tags[g] = fresh++;
    }
    return FFLOW_OK;
}

static fflow_status fflowi_gmsh_list_cell_groups(fflow_context *ctx, fflowi_gmsh_output *file)
{
    const fflow_mesh *mesh = file->mesh;
    double total = 0;
    for (int g = 0; g < mesh->group_count; ++g)
        total += mesh->groups[g].kind == FFLOW_CELLS ? mesh->groups[g].count : 0;
    if (total > INT_MAX)
        return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT, "the cell groups have %g members in all", total);
    int *cells = FFLOWI_NEW_RAW(ctx, NULL, int, total),
        *owners = FFLOWI_NEW_RAW(ctx, NULL, int, total), count = 0;
    FFLOWI_NEED(cells && owners);
    for (int g = 0; g < mesh->group_count; ++g)
        for (int i = 0; mesh->groups[g].kind == FFLOW_CELLS && i < mesh->groups[g].count; ++i) {
            cells[count] = mesh->groups[g].members[i];
            owners[count++] = g;
        }
    FFLOWI_TRY(fflowi_bucket(ctx, cells, count, mesh->cell_count, &file->by_cell));
    for (int i = 0; i < count; ++i)
        file->by_cell.items[i] = owners[file->by_cell.items[i]];
    return FFLOW_OK;
}

/* A negative tag cannot be written, so it becomes the name of a group that has none. */
static bool fflowi_gmsh_needs_name(const fflowi_gmsh_output *file, int g)
{
    const fflow_group *group = &file->mesh->groups[g];
    return group->name[0] || group->tag < 0;
}

static void fflowi_gmsh_put_names(const fflowi_gmsh_output *file)
{
    const fflow_mesh *mesh = file->mesh;
    int count = 0;
    for (int g = 0; g < mesh->group_count; ++g)
        count += fflowi_gmsh_needs_name(file, g);
    fflowi_put_format(file->out, "$PhysicalNames\n%d\n", count);
    for (int g = 0; g < mesh->group_count; ++g) {
        const fflow_group *group = &mesh->groups[g];
        if (!fflowi_gmsh_needs_name(file, g))
            continue;
        fflowi_put_format(file->out, "%d %d \"", mesh->dim - (group->kind == FFLOW_FACES),
                          file->tags[g]);
        /* The format has no escapes. */
        for (const char *at = group->name; *at; ++at)
            fflowi_put_char(file->out, (char)(*at == '"'                 ? '\''
                                              : (unsigned char)*at < ' ' ? ' '
                                                                         : *at));
        fflowi_put_format(file->out, group->name[0] ? "\"\n" : "%d\"\n", group->tag);
    }
    fflowi_put_text(file->out, "$EndPhysicalNames\n");
}

static void fflowi_gmsh_put_nodes(fflowi_writer *out, const fflow_mesh *mesh)
{
    fflowi_put_format(out, "$Nodes\n%d\n", mesh->vertex_count);
    for (int v = 0; v < mesh->vertex_count; ++v) {
        fflowi_vec x = fflowi_point_in_space(mesh, fflowi_vertex(mesh, v));
        fflowi_put_count(out, v + 1, ' ');
        for (int k = 0; k < 3; ++k)
            fflowi_put_real(out, x.at[k], k < 2 ? ' ' : '\n');
    }
    fflowi_put_text(out, "$EndNodes\n");
}

/* Each group is an entity of its own, since Gmsh keeps groups by entity. g is -1 for no group. */
static void fflowi_gmsh_put_element(fflowi_gmsh_output *file, int dim, int g, const int *corners)
{
    static const char types[FFLOWI_MAX_CORNERS][6] = {"15 2 ", "1 2 ", "2 2 ", "4 2 "};
    fflowi_put_count(file->out, ++file->element_count, ' ');
    fflowi_put_text(file->out, types[dim]);
    fflowi_put_count(file->out, g < 0 ? 0 : file->tags[g], ' ');
    fflowi_put_count(file->out, 1 + (g < 0 ? file->mesh->group_count : g), ' ');
    for (int k = 0; k <= dim; ++k)
        fflowi_put_count(file->out, corners[k] + 1, k < dim ? ' ' : '\n');
}

static int64_t fflowi_gmsh_count_elements(const fflowi_gmsh_output *file)
{
    int64_t count = 0;
    for (int g = 0; g < file->mesh->group_count; ++g)
        count += file->mesh->groups[g].count;
    for (int cell = 0; cell < file->mesh->cell_count; ++cell)
        count += file->by_cell.starts[cell] == file->by_cell.starts[cell + 1];
    return count;
}

static void fflowi_gmsh_put_elements(fflowi_gmsh_output *file)
{
    const fflow_mesh *mesh = file->mesh;
    const int dim = mesh->dim, *starts = file->by_cell.starts;
    fflowi_put_format(file->out, "$Elements\n%l\n", fflowi_gmsh_count_elements(file));
    for (int g = 0; g < mesh->group_count; ++g)
        for (int i = 0; mesh->groups[g].kind == FFLOW_FACES && i < mesh->groups[g].count; ++i)
            fflowi_gmsh_put_element(file, dim - 1, g, FFLOWI_ROW(mesh->groups[g].members, i, dim));
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        const int *corners = FFLOWI_ROW(mesh->cells, cell, dim + 1);
        if (starts[cell] == starts[cell + 1])
            fflowi_gmsh_put_element(file, dim, -1, corners);
        for (int i = starts[cell]; i < starts[cell + 1]; ++i)
            fflowi_gmsh_put_element(file, dim, file->by_cell.items[i], corners);
    }
    fflowi_put_text(file->out, "$EndElements\n");
}

static fflow_status fflowi_write_gmsh(fflow_context *ctx, fflowi_writer *out, const void *object)
{
    const fflowi_topology *topology;
    FFLOWI_TRY(fflowi_topology_of(ctx, (const fflow_mesh *)object, &topology));
    fflowi_gmsh_output file = {out, &topology->mesh, NULL, {NULL, NULL}, 0};
    FFLOWI_TRY(fflowi_gmsh_choose_tags(ctx, &file));
    FFLOWI_TRY(fflowi_gmsh_list_cell_groups(ctx, &file));
    fflowi_put_text(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n");
    fflowi_gmsh_put_names(&file);
    fflowi_gmsh_put_nodes(out, file.mesh);
    fflowi_gmsh_put_elements(&file);
    return FFLOW_OK;
}

/* ---- src/io/writers/matrix_market.h ---- */
/* Sparse matrices in Matrix Market's coordinate format. */

static fflow_status fflowi_write_matrix_market(fflow_context *ctx, fflowi_writer *out,
                                               const void *object)
{
    const fflow_csr *matrix = (const fflow_csr *)object;
    if (matrix->row_count < 0 || matrix->column_count < 0 || !matrix->row_starts)
        return FFLOWI_REJECT(ctx, NULL, "the matrix has a negative size or no row_starts");
    fflowi_put_format(out, "%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n",
                      matrix->row_count, matrix->column_count,
                      matrix->row_starts[matrix->row_count]);
    for (int row = 0; row < matrix->row_count; ++row)
        for (int i = matrix->row_starts[row]; i < matrix->row_starts[row + 1]; ++i) {
            fflowi_put_count(out, row + 1, ' ');
            fflowi_put_count(out, matrix->columns[i] + 1, ' ');
            fflowi_put_real(out, matrix->values[i], '\n');
        }
    return FFLOW_OK;
}

/* ---- src/io/writers/save.h ---- */
/* Writing files on disk, under a temporary name until they are whole. */

#ifndef FAULTFLOW_NO_STDIO
static int fflowi_write_stream(void *stream, const void *data, size_t size)
{
    return fwrite(data, 1, size, (FILE *)stream) != size;
}

static fflow_status fflowi_write_bytes(fflow_context *ctx, fflowi_writer *out, const void *object)
{
    const fflow_bytes *file = (const fflow_bytes *)object;
    if (!file->data && file->size > 0)
        return FFLOWI_REJECT(ctx, NULL, "the file has a size but no data");
    out->has_failed =
        file->size > 0 && out->sink.write(out->sink.user, file->data, file->size) != 0;
    return FFLOW_OK;
}

/* A name beside `path` that no file has, as scratch. */
static char *fflowi_unused_name(fflow_context *ctx, const char *path, const char *suffix)
{
    size_t size = strlen(path) + FFLOWI_NUMBER_BYTES;
    char *name = FFLOWI_NEW_RAW(ctx, NULL, char, size);
    /* The address tells apart threads, and most processes, that save to one path at once. */
    for (size_t number = (size_t)((uintptr_t)name / FFLOWI_ALIGNMENT % 1000000); name; ++number) {
        fflowi_format(name, size, "%s.%z.%s", path, number, suffix);
        if (!fflowi_file_exists(name))
            break;
    }
    return name;
}

/* Where rename does not replace a file, as on Windows, the old one steps aside first. */
static fflow_status fflowi_replace_file(fflow_context *ctx, const char *temporary, const char *path)
{
    if (rename(temporary, path) == 0)
        return FFLOW_OK;
    fflow_status status = fflowi_fail_on_disk(ctx, "replace");
    if ((errno != EEXIST && errno != EACCES) || !fflowi_file_exists(path))
        return status;
    char *aside = fflowi_unused_name(ctx, path, "old");
    FFLOWI_NEED(aside);
    if (rename(path, aside) != 0)
        return status;
    if (rename(temporary, path) != 0) {
        (void)rename(aside, path);
        return status;
    }
    (void)remove(aside);
    return FFLOW_OK;
}

static fflow_status fflowi_write_file(fflow_context *ctx, const char *path,
                                      fflowi_write_format format, const void *object)
{
    errno = 0;
    FILE *stream = fopen(path, "wb");
    if (!stream)
        return fflowi_fail_on_disk(ctx, "create");
    fflow_sink sink = {fflowi_write_stream, stream};
    fflow_status status = fflowi_write_to(ctx, sink, format, object);
    if ((fclose(stream) != 0 && status == FFLOW_OK) || status == FFLOW_IO_FAILED)
        return fflowi_fail_on_disk(ctx, "write");
    return status;
}

static fflow_status fflowi_save(fflow_context *ctx, const char *path, fflowi_write_format format,
                                const void *object)
{
    char *temporary = fflowi_unused_name(ctx, path, "tmp");
    FFLOWI_NEED(temporary);
    fflow_status status = fflowi_write_file(ctx, temporary, format, object);
    if (status == FFLOW_OK)
        status = fflowi_replace_file(ctx, temporary, path);
    if (status != FFLOW_OK)
        (void)remove(temporary);
    return status;
}

/* The whole of a public call that saves a file. */
static fflow_status fflowi_save_call(fflow_context *ctx, const char *path,
                                     fflowi_write_format format, const void *object)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(ctx, mark,
                         fflowi_blame(ctx, path, fflowi_save(ctx, path, format, object)));
}
#endif /* FAULTFLOW_NO_STDIO */

/* ---- src/io/writers/vtu.h ---- */
/* Solutions as VTK unstructured grids, with inline base64 data in the host's byte order.
 *
 * There is a point for each node, so one on each side of a fault, and the jump stays sharp. */

typedef struct fflowi_vtu {
    fflowi_writer *out;
    const fflow_solution *solution;
    uint32_t pending; /* up to two bytes that wait for a third */
    int pending_count;
} fflowi_vtu;

/* Three bytes make four characters. Fewer are padded. */
static void fflowi_vtu_put_pending(fflowi_vtu *file)
{
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint32_t bits = file->pending << 8 * (3 - file->pending_count);
    char *text = fflowi_room(file->out, 4);
    for (int i = 0; i < 4; ++i)
        text[i] = (char)(i <= file->pending_count ? alphabet[bits >> (18 - 6 * i) & 63] : '=');
    file->out->length += 4;
    file->pending_count = 0;
}

static void fflowi_vtu_put(fflowi_vtu *file, const void *data, size_t size)
{
    for (size_t i = 0; i < size; ++i) {
        file->pending = file->pending << 8 | ((const unsigned char *)data)[i];
        if (++file->pending_count == 3)
            fflowi_vtu_put_pending(file);
    }
}

/* An array's data starts with its size in bytes. */
static void fflowi_vtu_begin(fflowi_vtu *file, const char *name, const char *type, int bytes,
                             int components, int count)
{
    uint64_t size = (uint64_t)count * (uint64_t)(components * bytes);
    fflowi_put_format(
        file->out,
        "<DataArray Name=\"%s\" type=\"%s%d\" NumberOfComponents=\"%d\" format=\"binary\">\n", name,
        type, 8 * bytes, components);
    fflowi_vtu_put(file, &size, sizeof size);
}

static void fflowi_vtu_end(fflowi_vtu *file)
{
    if (file->pending_count > 0)
        fflowi_vtu_put_pending(file);
    fflowi_put_text(file->out, "\n</DataArray>\n");
}

static void fflowi_vtu_put_scalars(fflowi_vtu *file, const char *name, const char *type, int bytes,
                                   const void *values, int count)
{
    if (!values)
        return;
    fflowi_vtu_begin(file, name, type, bytes, 1, count);
    fflowi_vtu_put(file, values, (size_t)count * (size_t)bytes);
    fflowi_vtu_end(file);
}

static fflow_status fflowi_vtu_put_points(fflow_context *ctx, fflowi_vtu *file)
{
    const fflow_solution *solution = file->solution;
    const fflow_mesh *mesh = solution->mesh;
    int count = solution->node_count;
    if (count < 1 || !solution->corner_nodes)
        return FFLOWI_REJECT(ctx, NULL, "the solution has no nodes");
    int *vertices = FFLOWI_NEW(ctx, NULL, int, count);
    double *pressures = FFLOWI_NEW(ctx, NULL, double, count);
    FFLOWI_NEED(vertices && pressures);
    FFLOWI_TRY(fflowi_average_at_nodes(ctx, solution, pressures, NULL));
    for (int i = 0; i < fflowi_side_count(mesh); ++i)
        vertices[solution->corner_nodes[i]] = mesh->cells[i];
    fflowi_put_text(file->out, "<Points>\n");
    fflowi_vtu_begin(file, "Points", "Float", 8, 3, count);
    for (int node = 0; node < count; ++node) {
        fflowi_vec x = fflowi_point_in_space(mesh, fflowi_vertex(mesh, vertices[node]));
        fflowi_vtu_put(file, x.at, sizeof x.at);
    }
    fflowi_vtu_end(file);
    fflowi_put_text(file->out, "</Points>\n<PointData Scalars=\"pressure\">\n");
    fflowi_vtu_put_scalars(file, "pressure", "Float", 8, pressures, count);
    fflowi_put_text(file->out, "</PointData>\n");
    return FFLOW_OK;
}

/* Filters that integrate expect positive volumes, so a negative cell has two corners swapped. */
static void fflowi_vtu_put_connectivity(fflowi_vtu *file)
{
    const fflow_mesh *mesh = file->solution->mesh;
    int width = mesh->dim + 1;
    fflowi_vtu_begin(file, "connectivity", "Int", (int)sizeof(int), 1, fflowi_side_count(mesh));
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        const int *nodes = FFLOWI_ROW(file->solution->corner_nodes, cell, width);
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        int swap = fflowi_simplex_volume(&s) < 0;
        for (int k = 0; k < width; ++k)
            fflowi_vtu_put(file, &nodes[k < 2 ? k ^ swap : k], sizeof(int));
    }
    fflowi_vtu_end(file);
}

static void fflowi_vtu_put_cells(fflowi_vtu *file)
{
    static const unsigned char line_triangle_tetrahedron[] = {3, 5, 10};
    const fflow_mesh *mesh = file->solution->mesh;
    fflowi_put_text(file->out, "<Cells>\n");
    fflowi_vtu_put_connectivity(file);
    fflowi_vtu_begin(file, "offsets", "Int", (int)sizeof(int), 1, mesh->cell_count);
    for (int end = mesh->dim + 1; end <= fflowi_side_count(mesh); end += mesh->dim + 1)
        fflowi_vtu_put(file, &end, sizeof end);
    fflowi_vtu_end(file);
    fflowi_vtu_begin(file, "types", "UInt", 1, 1, mesh->cell_count);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        fflowi_vtu_put(file, &line_triangle_tetrahedron[mesh->dim - 1], 1);
    fflowi_vtu_end(file);
    fflowi_put_text(file->out, "</Cells>\n");
}

static void fflowi_vtu_put_cell_data(fflowi_vtu *file)
{
    const fflow_solution *solution = file->solution;
    const fflow_mesh *mesh = solution->mesh;
    int count = mesh->cell_count;
    fflowi_put_text(file->out, "<CellData Vectors=\"velocity\">\n");
    fflowi_vtu_begin(file, "velocity", "Float", 8, 3, count);
    for (int cell = 0; cell < count; ++cell) {
        fflowi_vec u =
            fflowi_vec_load(mesh->dim, FFLOWI_ROW(solution->cell_velocities, cell, mesh->dim));
        u = fflowi_direction_in_space(mesh, u);
        fflowi_vtu_put(file, u.at, sizeof u.at);
    }
    fflowi_vtu_end(file);
    fflowi_vtu_put_scalars(file, "mean_pressure", "Float", 8, solution->cell_pressures, count);
    fflowi_vtu_put_scalars(file, "rock", "Int", (int)sizeof(int), solution->cell_rocks, count);
    fflowi_vtu_put_scalars(file, "error", "Float", 8, solution->cell_errors, count);
    fflowi_put_text(file->out, "</CellData>\n");
}

static fflow_status fflowi_write_vtu(fflow_context *ctx, fflowi_writer *out, const void *object)
{
    const uint16_t one = 1;
    fflowi_vtu file = {out, (const fflow_solution *)object, 0, 0};
    fflowi_put_format(out,
                      "<?xml version=\"1.0\"?>\n"
                      "<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"%sEndian\" "
                      "header_type=\"UInt64\">\n"
                      "<UnstructuredGrid>\n<Piece NumberOfPoints=\"%d\" NumberOfCells=\"%d\">\n",
                      *(const unsigned char *)&one ? "Little" : "Big", file.solution->node_count,
                      file.solution->mesh->cell_count);
    FFLOWI_TRY(fflowi_vtu_put_points(ctx, &file));
    fflowi_vtu_put_cells(&file);
    fflowi_vtu_put_cell_data(&file);
    fflowi_put_text(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
    return FFLOW_OK;
}
#endif

/* ---- src/io/io.h ---- */
/* The public calls that read and write. They exist in every build, and fail without their switch.
 */

FFLOW_API fflow_status fflow_mesh_parse(fflow_context *ctx, fflow_bytes file, fflow_mesh **mesh)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_topology *made = NULL;
    fflow_status status = FFLOWI_CALL(READERS, fflowi_read_mesh, ctx, file, &made);
    *mesh = (fflow_mesh *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_mesh_parse_triangle(fflow_context *ctx, fflow_bytes nodes,
                                                 fflow_bytes elements, fflow_bytes faces,
                                                 fflow_mesh **mesh)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_topology *made = NULL;
    fflow_status status =
        FFLOWI_CALL(READERS, fflowi_read_triangle, ctx, nodes, elements, faces, &made);
    *mesh = (fflow_mesh *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_shape_parse(fflow_context *ctx, fflow_bytes file,
                                         fflow_shape_format format, int dim, fflow_shape **shape)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_shape *made = NULL;
    fflow_status status =
        FFLOWI_CALL(SHAPE_READERS, fflowi_read_shape, ctx, file, format, dim, &made);
    *shape = (fflow_shape *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_table_parse(fflow_context *ctx, fflow_bytes file, int column_count,
                                         fflow_table **table)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_table *made = NULL;
    fflow_status status =
        FFLOWI_CALL(SHAPE_READERS, fflowi_read_table, ctx, file, column_count, &made);
    *table = (fflow_table *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_sheet_parse(fflow_context *ctx, fflow_bytes file, int dim,
                                         const char *id, fflow_sheet **sheet)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_sheet *made = NULL;
    fflow_status status = FFLOWI_CALL(SHAPE_READERS, fflowi_read_sheet, ctx, file, dim, id, &made);
    *sheet = (fflow_sheet *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_text_parse(fflow_context *ctx, fflow_bytes file, char **text)
{
    fflowi_mark mark = fflowi_enter(ctx);
    char *made = NULL;
    fflow_status status = FFLOWI_CALL(SHAPE_READERS, fflowi_read_text, ctx, file, &made);
    *text = (char *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_mesh_write(fflow_context *ctx, const fflow_mesh *mesh, fflow_sink sink)
{
    return FFLOWI_CALL(WRITERS, fflowi_write_call, ctx, sink,
                       FFLOWI_IF(WRITERS, fflowi_write_gmsh, 0), mesh);
}

FFLOW_API fflow_status fflow_solution_write(fflow_context *ctx, const fflow_solution *solution,
                                            fflow_sink sink)
{
    return FFLOWI_CALL(WRITERS, fflowi_write_call, ctx, sink,
                       FFLOWI_IF(WRITERS, fflowi_write_vtu, 0), solution);
}

FFLOW_API fflow_status fflow_csr_write(fflow_context *ctx, const fflow_csr *matrix, fflow_sink sink)
{
    return FFLOWI_CALL(WRITERS, fflowi_write_call, ctx, sink,
                       FFLOWI_IF(WRITERS, fflowi_write_matrix_market, 0), matrix);
}

#ifndef FAULTFLOW_NO_STDIO

FFLOW_API fflow_status fflow_bytes_load(fflow_context *ctx, const char *path, fflow_bytes **file)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_bytes *made = NULL;
    fflow_status status = FFLOWI_CALL(READERS, fflowi_load_bytes, ctx, path, &made);
    *file = (fflow_bytes *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_mesh_load(fflow_context *ctx, const char *path, fflow_mesh **mesh)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_topology *made = NULL;
    fflow_status status = FFLOWI_CALL(READERS, fflowi_load_mesh, ctx, path, &made);
    *mesh = (fflow_mesh *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_shape_load(fflow_context *ctx, const char *path, int dim,
                                        fflow_shape **shape)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_shape *made = NULL;
    fflow_status status = FFLOWI_CALL(SHAPE_READERS, fflowi_load_shape, ctx, path, dim, &made);
    *shape = (fflow_shape *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_bytes_save(fflow_context *ctx, fflow_bytes file, const char *path)
{
    return FFLOWI_CALL(WRITERS, fflowi_save_call, ctx, path,
                       FFLOWI_IF(WRITERS, fflowi_write_bytes, 0), &file);
}

FFLOW_API fflow_status fflow_mesh_save(fflow_context *ctx, const fflow_mesh *mesh, const char *path)
{
    return FFLOWI_CALL(WRITERS, fflowi_save_call, ctx, path,
                       FFLOWI_IF(WRITERS, fflowi_write_gmsh, 0), mesh);
}

FFLOW_API fflow_status fflow_solution_save(fflow_context *ctx, const fflow_solution *solution,
                                           const char *path)
{
    return FFLOWI_CALL(WRITERS, fflowi_save_call, ctx, path,
                       FFLOWI_IF(WRITERS, fflowi_write_vtu, 0), solution);
}

FFLOW_API fflow_status fflow_csr_save(fflow_context *ctx, const fflow_csr *matrix, const char *path)
{
    return FFLOWI_CALL(WRITERS, fflowi_save_call, ctx, path,
                       FFLOWI_IF(WRITERS, fflowi_write_matrix_market, 0), matrix);
}

#endif /* FAULTFLOW_NO_STDIO */

#if defined(FAULTFLOW_MINIMAL) && defined(__GNUC__)
#pragma GCC diagnostic pop
#endif
#endif /* FAULTFLOW_IMPLEMENTATION */
