#ifndef FFLOW_API_H
#define FFLOW_API_H

#include <stddef.h>

#define FFLOW_VERSION_MAJOR 1
#define FFLOW_VERSION_MINOR 1
#define FFLOW_VERSION_PATCH 0
#define FFLOW_VERSION "1.1.0"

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
    FFLOW_STAGE_BOUNDS,   /* bounds have been computed on one more mesh */
    FFLOW_STAGE_STEP      /* a time step begins; `fraction` is of the way to the time asked for */
} fflow_stage;

typedef struct fflow_progress {
    fflow_stage stage;
    double fraction; /* of a linear solve, from 0 to 1 */
    int step;        /* the iteration, the time step, or the refinements made for `accuracy` */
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

/* Values that change in time. Each holds from its time until the next; before the first, the
 * constant beside the schedule does. A steady solve ignores it. */
typedef struct fflow_schedule {
    const double *entries; /* [count * 2] a time and a value, with the times rising */
    int count;
} fflow_schedule;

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
    double storage;         /* volume stored per unit volume and unit pressure */
    double porosity;        /* for pathlines and the tracer */
    double dispersivity[2]; /* along and across the flow */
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
    /* With both, the fault is a conduit: it has a pressure of its own, joined to each wall by twice
     * the transmissibility, and carries -(permeability_along thickness / viscosity) grad p. */
    double permeability_along, thickness;
    double storage, porosity; /* of a conduit, as for a rock */
} fflow_fault;

/* FFLOW_OUTFLOW is not one of these: it names an output, and as a kind of boundary it would mean
 * FFLOW_PRESSURE. An outflow is a negative FFLOW_INFLOW. */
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
    fflow_shape line;        /* polylines in plan */
    fflow_schedule schedule; /* of the value */
    double concentration;    /* of the tracer in what flows in */
} fflow_boundary;

typedef enum fflow_well_control {
    FFLOW_AT_RATE,
    FFLOW_AT_PRESSURE /* needs a radius */
} fflow_well_control;

/* Without a radius, a source at a point. With one, a bore that has one pressure, hydrostatic along
 * it, and takes from the rock as the flow decides. */
typedef struct fflow_well {
    const char *name;
    double at[FFLOW_MAX_DIM];
    double rate; /* volume rate; positive injects */
    double radius, skin;
    double pressure; /* at its first point, with FFLOW_AT_PRESSURE */
    fflow_well_control control;
    int is_vertical;         /* nonzero: in 3D, it is open at at[0], at[1] from the top down */
    fflow_shape screen;      /* in 3D, in place of `at`: it is open along these polylines */
    fflow_schedule schedule; /* of the rate or the pressure */
    double concentration;    /* of the tracer in what it injects */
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

    /* Nonzero: estimate the error, and warn if it is over 10 %. Grade the mesh at wells, narrow
     * gaps and small faults, and cut the boundaries' boxes in. Refine a box or outline that has no
     * size to about 2 %. All that takes more memory. Not for FFLOW_PUBLISHED, which ignores it. */
    int estimate;
    /* Nonzero: reach `accuracy` in a few large steps. That is quicker, but may end on
     * a somewhat larger mesh. `estimate` does so too. */
    int predict;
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

/* Along a fault, on the faces of its group. For a barrier, all zeros. */
typedef struct fflow_conduit_result {
    double mean_pressure;
    double mean_flow;               /* the mean length of `flows` */
    const double *corner_pressures; /* [faces * dim] at the group's members; linear in each face */
    const double *flows;            /* [faces * dim] mean vectors: volume rate per unit width */
} fflow_conduit_result;

typedef struct fflow_well_result {
    double rate;     /* positive injects */
    double pressure; /* at its first point; NaN if it has no radius */
} fflow_well_result;

/* Bounds on the dissipation, which between two pressure boundaries is flow times pressure drop. */
typedef struct fflow_bounds {
    double lower, upper;
    double gap; /* (upper - lower) / lower */
    /* 0: estimates, because of wells, of data that varies within a cell, of pressures that clash,
     * or of geometry that the mesh only approximates. */
    int is_guaranteed;
} fflow_bounds;

/* How good a solution is. */
typedef struct fflow_estimate {
    /* Of the dissipation, relative, and so of the flow between two pressure boundaries. Near a
     * well, where the dissipation has no bound, neither counts. */
    double error;
    double at[FFLOW_MAX_DIM]; /* where most of it lies */
    int refinement_count;     /* how often the mesh was refined to lessen it */
} fflow_estimate;

/* What every method returns. Read-only. */
typedef struct fflow_solution {
    const fflow_mesh *mesh; /* as solved: renumbered, refined and cut */
    fflow_method method;
    const fflow_boundary_result *boundaries; /* in the problem's order */
    int boundary_count;
    const fflow_fault_result *faults; /* in the problem's order */
    int fault_count;
    /* |what enters - what leaves| / what enters; at high contrasts, of the worst compartment. */
    double imbalance;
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
    const fflow_estimate *estimate;       /* NULL unless the options ask for one */
    const fflow_conduit_result *conduits; /* [fault_count]; NULL if no fault conducts */
    const fflow_well_result *wells;       /* in the problem's order; NULL if all are points */
    int well_count;                       /* of `wells` */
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

/* The same inside a conduit, at its nearest point to x. The velocity is its flow over its
 * thickness, and `cell` a face of its group. Returns 0 if the fault is no conduit. */
FFLOW_API int fflow_solution_probe_conduit(const fflow_solution *solution, int fault,
                                           const double *x, fflow_sample *sample);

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
    FFLOW_POINT_PRESSURE,
    FFLOW_WELL_PRESSURE,
    FFLOW_WELL_RATE
} fflow_output_kind;

typedef struct fflow_output {
    fflow_output_kind kind;
    int boundary;             /* for an outflow: an index into problem.boundaries */
    double at[FFLOW_MAX_DIM]; /* for a pressure at a point */
    int well;                 /* an index into problem.wells */
} fflow_output;

/* The derivatives of one output of the last solve, for one more linear solve: by each fault's
 * transmissibility and by each rock's permeability. For a tensor or a field, the derivative is by
 * a factor that multiplies it. Either array may be NULL. Not for FFLOW_PUBLISHED. */
FFLOW_API fflow_status fflow_solver_sensitivity(fflow_context *ctx, fflow_solver *solver,
                                                const fflow_output *output, double *by_fault,
                                                double *by_rock);

/* Where derivatives go. Any may be NULL. */
typedef struct fflow_derivatives {
    double *by_fault, *by_rock; /* as above */
    double *by_conduit;         /* [fault_count] by permeability_along; 0 for a barrier */
} fflow_derivatives;

/* The same, with more derivatives. */
FFLOW_API fflow_status fflow_solver_derivatives(fflow_context *ctx, fflow_solver *solver,
                                                const fflow_output *output,
                                                const fflow_derivatives *derivatives);

/* ---- Flow in time ---- */

typedef enum fflow_initial {
    FFLOW_FROM_STEADY,  /* the steady flow with the wells shut, and before any schedule */
    FFLOW_FROM_PRESSURE /* at rest, with p = initial_pressure + density gravity . x */
} fflow_initial;

typedef struct fflow_transient_options {
    /* The times that will be asked for, rising. The mesh is graded to resolve them. */
    const double *times; /* [time_count]; may be NULL */
    int time_count;
    /* On the steps' error at a time asked for, relative to the change in pressure; 1e-3 by default.
     */
    double tolerance;
    fflow_initial initial;
    double initial_pressure;
} fflow_transient_options;

/* The flow at one time, before any change that is due then. Read-only. */
typedef struct fflow_report {
    double time;
    /* Its imbalance is that of the two volumes below, and its iterations are those since time 0. */
    const fflow_solution *solution;
    double stored, entered; /* net volumes since time 0: in storage; by wells, sources and sides */
    int step_count;         /* since time 0 */
} fflow_report;

typedef struct fflow_transient fflow_transient;

/* Begins storage dp/dt + div u = source, at time 0. `options` may be NULL. Not for
 * FFLOW_PUBLISHED, or with options.bounds. */
FFLOW_API fflow_status fflow_transient_create(fflow_context *ctx, const fflow_problem *problem,
                                              const fflow_transient_options *options,
                                              fflow_transient **transient);

/* Steps on to `time`; 0 gives the initial state. The problem may differ from the one given to
 * fflow_transient_create in the rates, pressures, values and schedules of its wells and boundaries.
 * The report belongs to the transient and lasts until the next call. After FFLOW_CANCELLED, a call
 * goes on from the last step. Steps work in memory that the transient has set aside. */
FFLOW_API fflow_status fflow_transient_advance(fflow_context *ctx, fflow_transient *transient,
                                               const fflow_problem *problem, double time,
                                               const fflow_report **report);

/* The same, but returns after one step, which ends at `time` or before it. The tolerance holds
 * only at `time`: the first few steps after a change are rough. */
FFLOW_API fflow_status fflow_transient_step(fflow_context *ctx, fflow_transient *transient,
                                            const fflow_problem *problem, double time,
                                            const fflow_report **report);

/* ---- Pathlines and a tracer ---- */

typedef struct fflow_transport fflow_transport;

/* A steady flow that balances in every cell, on the mesh of a solution of this problem by any
 * method, and the porosity that it moves through. It costs a solve by FFLOW_MIXED. The solution
 * must outlive it, and not be solved again. */
FFLOW_API fflow_status fflow_transport_create(fflow_context *ctx, const fflow_problem *problem,
                                              const fflow_solution *solution,
                                              fflow_transport **transport);

/* A point in the rock, or inside a conduit. */
typedef struct fflow_particle {
    double at[FFLOW_MAX_DIM];
    int is_in_conduit; /* nonzero: in the conduit `fault`, */
    int fault;
    double across; /* this share of its thickness from its middle, along its normal */
} fflow_particle;

typedef struct fflow_pathline_options {
    int is_backward; /* nonzero: follow the flow upstream */
    double max_time; /* by default there is no limit */
    int ends_only;   /* nonzero: keep no points */
} fflow_pathline_options;

typedef enum fflow_ending {
    FFLOW_ENDS_OUTSIDE, /* it did not start in the mesh, or on its conduit */
    FFLOW_ENDS_AT_BOUNDARY,
    FFLOW_ENDS_AT_WELL,
    FFLOW_ENDS_IN_ROCK, /* in still water, or taken by a rock's source */
    FFLOW_ENDS_IN_TIME  /* at max_time */
} fflow_ending;

typedef struct fflow_pathline {
    fflow_ending ending;
    int index;           /* of the boundary or well where it ends, else -1 */
    double time, length; /* positive in either direction */
    fflow_particle end;
    const double *points; /* [point_count * dim] from the start; straight between them */
    const double *times;  /* [point_count] */
    int point_count;
} fflow_pathline;

/* Follows `count` particles, and gives one array of as many pathlines. `options` may be NULL. */
FFLOW_API fflow_status fflow_pathlines_create(fflow_context *ctx, const fflow_transport *transport,
                                              const fflow_particle *starts, int count,
                                              const fflow_pathline_options *options,
                                              fflow_pathline **pathlines);

typedef struct fflow_tracer_options {
    double tolerance; /* on a step's error, relative to the range of the data; 1e-3 by default */
    double initial;   /* the concentration at time 0 */
    fflow_field initial_field; /* its values are for the cells of the solution's mesh */
} fflow_tracer_options;

/* The tracer that leaves by a boundary or a well. Negative enters. */
typedef struct fflow_tracer_flow {
    double outflow; /* concentration times volume rate */
    double total;   /* since time 0 */
} fflow_tracer_flow;

/* The tracer at one time. A mass is concentration times pore volume. Read-only. */
typedef struct fflow_tracer_report {
    double time;
    int step_count;                    /* since time 0 */
    const double *cell_concentrations; /* [cell_count] means, on the solution's mesh */
    /* [fault_count] means on the faces of each conduit's group; NULL for a barrier. */
    const double *const *conduit_concentrations;
    const fflow_tracer_flow *boundaries, *wells; /* in the problem's order */
    const double *rock_masses;                   /* [rock_count] where each set the porosity */
    const double *conduit_masses;                /* [fault_count] */
    double mass;                                 /* their sum */
    double imbalance; /* |its change - what entered + what left| over it, or the largest term */
} fflow_tracer_report;

typedef struct fflow_tracer fflow_tracer;

/* Begins porosity dc/dt + div(c u - porosity D grad c) = sources, at time 0. `options` may be NULL.
 * The transport must outlive the tracer. */
FFLOW_API fflow_status fflow_tracer_create(fflow_context *ctx, const fflow_transport *transport,
                                           const fflow_tracer_options *options,
                                           fflow_tracer **tracer);

/* Steps on to `time`; 0 gives the initial state. The problem, unless it is NULL, gives new
 * concentrations to the boundaries and wells. The report belongs to the tracer and lasts until the
 * next call. After FFLOW_CANCELLED, a call goes on from the last step. Steps allocate nothing. */
FFLOW_API fflow_status fflow_tracer_advance(fflow_context *ctx, fflow_tracer *tracer,
                                            const fflow_problem *problem, double time,
                                            const fflow_tracer_report **report);

/* The concentration in the rock at x[dim], after the last step. Returns 0 if x is outside. */
FFLOW_API int fflow_tracer_probe(const fflow_tracer *tracer, const double *x,
                                 double *concentration);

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
