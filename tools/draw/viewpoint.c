#include "viewpoint.h"

#include <math.h>

#define TILES 32 /* along each side of the plan */

/* The share of the flow that runs within planes across `normal`. */
static double flow_in_plane(const fflow_solution *solution, int normal)
{
    double along = 0, total = 0;
    for (size_t i = 0; i < 3 * (size_t)solution->mesh->cell_count; ++i) {
        double speed = fabs(solution->cell_velocities[i]);
        total += speed;
        along += i % 3 == (size_t)normal ? speed : 0;
    }
    return total > 0 ? 1 - along / total : 1;
}

/* Where to look if a mid-plane misses the faults: at the middle of the first, else at a well. */
static double position_of_interest(const slice *view, int normal, double middle)
{
    const fflow_group *group = view->solution->fault_count > 0 ? slice_fault_faces(view, 0) : NULL;
    const fflow_well *well = view->problem->wells;
    if (!group || group->count == 0)
        return view->problem->well_count > 0 && !(well->is_vertical && normal == 2)
                   ? well->at[normal]
                   : middle;
    double low = HUGE_VAL, high = -HUGE_VAL;
    for (int i = 0; i < 3 * group->count; ++i) {
        double x = view->solution->mesh->vertices[3 * (size_t)group->members[i] + (size_t)normal];
        low = fmin(low, x);
        high = fmax(high, x);
    }
    return (low + high) / 2;
}

static bool meets_fault(slice *view, int normal, double position)
{
    slice_set_plane(view, (plane){position, normal, 0});
    return view->trace_count > 0;
}

/* A section goes through the first bore, unless it would then miss the faults. The mid-plane will
 * do if it cuts through a fault, but not if it only grazes an edge. */
static double choose_position(slice *view, int normal)
{
    const fflow_box *extent = &view->solution->mesh->extent;
    double middle = (extent->lower[normal] + extent->upper[normal]) / 2;
    double margin = 0.02 * (extent->upper[normal] - extent->lower[normal]);
    const fflow_well *well = view->problem->wells;
    if (normal < 2 && view->problem->well_count > 0 && well->radius > 0 &&
        (view->problem->fault_count == 0 || meets_fault(view, normal, well->at[normal])))
        return well->at[normal];
    bool cuts_through =
        meets_fault(view, normal, middle - margin) && meets_fault(view, normal, middle + margin);
    return cuts_through ? middle : position_of_interest(view, normal, middle);
}

static int tile_of(const fflow_box *extent, int k, double x)
{
    return (int)fmin(TILES * (x - extent->lower[k]) / (extent->upper[k] - extent->lower[k]),
                     TILES - 1);
}

static fflow_box cell_extent(const fflow_mesh *mesh, size_t cell)
{
    fflow_box box = {3, {HUGE_VAL, HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}};
    for (size_t i = 0; i < 4; ++i)
        for (size_t k = 0; k < 3; ++k) {
            double x = mesh->vertices[3 * (size_t)mesh->cells[4 * cell + i] + k];
            box.lower[k] = fmin(box.lower[k], x);
            box.upper[k] = fmax(box.upper[k], x);
        }
    return box;
}

/* Roughly, the share of the plan in which there is rock at the level z. */
static double share_of_plan(const fflow_mesh *mesh, double z)
{
    bool has_rock[TILES][TILES] = {{false}}, is_cut[TILES][TILES] = {{false}};
    int rock_count = 0, cut_count = 0;
    for (size_t cell = 0; cell < (size_t)mesh->cell_count; ++cell) {
        fflow_box box = cell_extent(mesh, cell);
        bool spans_level = box.lower[2] <= z && z <= box.upper[2];
        for (int i = tile_of(&mesh->extent, 0, box.lower[0]);
             i <= tile_of(&mesh->extent, 0, box.upper[0]); ++i)
            for (int j = tile_of(&mesh->extent, 1, box.lower[1]);
                 j <= tile_of(&mesh->extent, 1, box.upper[1]); ++j) {
                rock_count += !has_rock[i][j];
                cut_count += spans_level && !is_cut[i][j];
                has_rock[i][j] = true;
                is_cut[i][j] |= spans_level;
            }
    }
    return (double)cut_count / rock_count;
}

/* Prefers a direction that meets a fault, then one that the flow runs in. */
static plane choose_among(slice *view, int last_normal)
{
    double best_score = -1;
    plane best = {.axis = last_normal};
    for (int normal = last_normal; normal >= 0; --normal) {
        double score = meets_fault(view, normal, choose_position(view, normal)) +
                       flow_in_plane(view->solution, normal);
        if (score > best_score + 0.05) {
            best_score = score;
            best = view->cut;
        }
    }
    return best;
}

plane viewpoint_choose_section(slice *view)
{
    return choose_among(view, 1);
}

/* A level plane through thin beds that dip would be nearly empty. */
plane viewpoint_choose_plane(slice *view)
{
    plane best = choose_among(view, 2);
    bool is_sparse = best.axis == 2 && share_of_plan(view->solution->mesh, best.position) < 0.6;
    return is_sparse ? viewpoint_choose_section(view) : best;
}
