/* What is drawn in plan: an outline, rocks' polygons and boundaries' lines, and the plan from which
 * horizons are raised. */
#ifndef FFLOW_FLOW_MESHING_PLAN_H
#define FFLOW_FLOW_MESHING_PLAN_H

#include "../../mesh/layers/extrude.h"
#include "../../mesh/layers/subset.h"
#include "mesher.h"
#include "../model/regions.h"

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
    plan->horizon_count = plan->fault_count = plan->well_count = 0;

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
    fflowi_focus focus = {NULL, size, 0, 0};
    fflowi_topology *graded;
    FFLOWI_TRY(fflowi_pieces_index(ctx, shadows, &m->plan->mesh.extent));
    FFLOWI_TRY(fflowi_pieces_stretch(ctx, shadows, m->plan, &focus.pieces));
    FFLOWI_TRY(fflowi_refine_to_sizes(ctx, m->plan, &focus, 1, &graded));
    m->plan = graded;
    return graded ? fflowi_raise_plan(ctx, m) : FFLOW_OK;
}

#endif /* FFLOW_FLOW_MESHING_PLAN_H */
