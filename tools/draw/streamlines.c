#include "streamlines.h"

#include "../util/memory.h"

#include <math.h>
#include <stdlib.h>

/* All in pixels. */
#define STEP 1.5
#define SEPARATION 34.0 /* between a seed and any line */
#define CLEARANCE 13.0  /* between two lines */
#define SHORTEST 50.0
#define ARROW_SPACING 230.0
#define MAX_STEPS 4000

/* What is known of each pixel. */
enum {
    NO_SEED = 1,
    NO_LINE = 2
};

typedef struct flow_point {
    point at;
    point direction; /* of length 1 */
    double velocity[2], pressure;
    double head; /* the pressure less its hydrostatic part, which falls along any true streamline */
} flow_point;

typedef struct tracer {
    const slice *view;
    const chart *frame;
    canvas *image;
    double least_drop, least_speed;
    point pixel_size; /* in the mesh's units */
    unsigned char *flags;
    int *traces;        /* for each pixel, one more than the index of a trace close by, or 0 */
    double *elevations; /* for each pixel, of a layer's middle or NaN; NULL for a plane */
    point *seeds;
    int seed_count;
    flow_point path[2 * MAX_STEPS + 1];
} tracer;

static size_t pixel_of(const tracer *state, point p)
{
    return (size_t)p.y * (size_t)state->image->width + (size_t)p.x;
}

static bool sample_at(const tracer *state, point p, flow_point *result)
{
    const slice *view = state->view;
    const rectangle *area = &state->frame->area;
    double x[FFLOW_MAX_DIM] = {view->depth, view->depth, view->depth};
    fflow_sample sample;
    x[view->across] = state->frame->x.low + (p.x - area->left) * state->pixel_size.x;
    x[view->up] = state->frame->y.low + (area->bottom - p.y) * state->pixel_size.y;
    if (state->elevations) {
        if (p.x < area->left || p.x >= area->right || p.y < area->top || p.y >= area->bottom)
            return false;
        x[2] = state->elevations[pixel_of(state, p)];
    }
    if (!(fabs(x[2]) < HUGE_VAL) || !smooth_probe(view->field, x, &sample))
        return false;
    double u = sample.velocity[view->across], v = sample.velocity[view->up];
    point motion = {u / state->pixel_size.x, -v / state->pixel_size.y};
    double speed = hypot(motion.x, motion.y), head = sample.pressure;
    for (int k = 0; k < view->solution->mesh->dim; ++k)
        head -= view->problem->density * view->problem->gravity[k] * x[k];
    if (!(speed > 0) || hypot(u, v) < state->least_speed)
        return false;
    *result = (flow_point){p, {motion.x / speed, motion.y / speed}, {u, v}, sample.pressure, head};
    return true;
}

static point moved(point from, point direction, double distance)
{
    return (point){from.x + distance * direction.x, from.y + distance * direction.y};
}

/* The velocity has a small part across even a sealed fault. So a line crosses a fault only where
 * the jump in pressure drives about as much flow as the velocity says. */
static bool is_stopped_by_fault(const tracer *state, const flow_point *from, const flow_point *to)
{
    int index = state->traces[pixel_of(state, to->at)];
    if (index == 0)
        return false;
    const trace *piece = &state->view->traces[index - 1];
    point a = piece->ends[0], b = piece->ends[1];
    const fflow_fault_result *fault = &state->view->solution->faults[piece->fault];
    if ((point_side(a, b, from->at) > 0) == (point_side(a, b, to->at) > 0) || fault->group < 0)
        return false;
    double dx = (b.x - a.x) * state->pixel_size.x, dy = (a.y - b.y) * state->pixel_size.y;
    double crossing = fabs(from->velocity[0] * dy - from->velocity[1] * dx) / hypot(dx, dy);
    /* The fault's conductance is flux / (measure * mean_jump). */
    return 4 * fabs(fault->flux * (to->pressure - from->pressure)) <
           crossing * fault->measure * fabs(fault->mean_jump);
}

static bool has_turned_back(const flow_point *from, const flow_point *to)
{
    return from->direction.x * to->direction.x + from->direction.y * to->direction.y < -0.2;
}

/* One step of the midpoint rule, downstream if `sense` is 1 and upstream if it is -1. */
static bool advance(const tracer *state, const flow_point *from, int sense, flow_point *to)
{
    flow_point middle;
    return sample_at(state, moved(from->at, from->direction, sense * STEP / 2), &middle) &&
           sample_at(state, moved(from->at, middle.direction, sense * STEP), to) &&
           !(state->flags[pixel_of(state, to->at)] & NO_LINE) && !has_turned_back(from, &middle) &&
           !has_turned_back(from, to) && !is_stopped_by_fault(state, from, to);
}

/* Follows the flow from the middle of the path, and returns its last point. */
static flow_point *follow(tracer *state, int sense)
{
    enum {
        LOOK_BACK = 12
    };
    flow_point *last = &state->path[MAX_STEPS];
    for (int steps = 1; steps <= MAX_STEPS && advance(state, last, sense, last + sense); ++steps) {
        last += sense;
        /* Around a well or a point of rest, a line only dithers. */
        const flow_point *earlier = steps >= LOOK_BACK ? last - (ptrdiff_t)sense * LOOK_BACK : NULL;
        if (earlier && point_distance(earlier->at, last->at) < 0.4 * LOOK_BACK * STEP)
            break;
    }
    return last;
}

static void claim_around(tracer *state, point centre)
{
    rectangle area = rectangle_around(&centre, 1, SEPARATION, state->frame->area);
    for (int y = area.top; y < area.bottom; ++y)
        for (int x = area.left; x < area.right; ++x) {
            double dx = x + 0.5 - centre.x, dy = y + 0.5 - centre.y, squared = dx * dx + dy * dy;
            if (squared < SEPARATION * SEPARATION)
                state->flags[y * state->image->width + x] |=
                    squared < CLEARANCE * CLEARANCE ? NO_SEED | NO_LINE : NO_SEED;
        }
}

static void draw_arrowhead(canvas *image, const flow_point *where)
{
    point normal = {-where->direction.y, where->direction.x};
    point base = moved(where->at, where->direction, -5);
    point corners[3];
    corners[0] = moved(where->at, where->direction, 6.5);
    corners[1] = moved(base, normal, 4);
    corners[2] = moved(base, normal, -4);
    canvas_triangle(image, corners, 0);
}

static void keep_line(tracer *state, const flow_point *line, int count)
{
    int arrows = 1 + (int)(count * STEP / ARROW_SPACING);
    for (int i = 0; i < arrows; ++i)
        draw_arrowhead(state->image, &line[(2 * i + 1) * count / (2 * arrows)]);
    for (int i = 1; i < count; ++i)
        canvas_line(state->image, line[i - 1].at, line[i].at, 1.45);
    for (int i = 0; i < count; i += 4) {
        point normal = {-line[i].direction.y, line[i].direction.x};
        claim_around(state, line[i].at);
        for (int sense = -1; sense <= 1; sense += 2)
            *APPEND(point, state->seeds, state->seed_count) =
                moved(line[i].at, normal, sense * (SEPARATION + 2));
    }
}

static void try_seed(tracer *state, point seed)
{
    const rectangle *area = &state->frame->area;
    if (seed.x < area->left + 4 || seed.x > area->right - 4 || seed.y < area->top + 4 ||
        seed.y > area->bottom - 4 || state->flags[pixel_of(state, seed)] & NO_SEED ||
        !sample_at(state, seed, &state->path[MAX_STEPS]))
        return;
    const flow_point *first = follow(state, -1), *last = follow(state, 1);
    int count = (int)(last - first) + 1;
    if (count * STEP >= SHORTEST && first->head - last->head > state->least_drop)
        keep_line(state, first, count);
}

/* Tries a seed, then all that its line and theirs sow. */
static void spread_from(tracer *state, point seed)
{
    int next = state->seed_count;
    try_seed(state, seed);
    while (next < state->seed_count)
        try_seed(state, state->seeds[next++]);
}

static void mark_trace(tracer *state, int index)
{
    const trace *pieces = state->view->traces;
    const point *ends = pieces[index].ends;
    if (point_distance(ends[0], ends[1]) < 0.01)
        return;
    rectangle area = rectangle_around(ends, 2, STEP + 1, state->frame->area);
    for (int y = area.top; y < area.bottom; ++y)
        for (int x = area.left; x < area.right; ++x) {
            point centre = {x + 0.5, y + 0.5};
            int *old = &state->traces[pixel_of(state, centre)];
            double nearest =
                *old ? segment_distance(pieces[*old - 1].ends[0], pieces[*old - 1].ends[1], centre)
                     : STEP + 1;
            if (segment_distance(ends[0], ends[1], centre) < nearest)
                *old = index + 1;
        }
}

static void mark_elevations(tracer *state, const patch *piece)
{
    const point *p = piece->corners;
    const double *z = piece->elevations, area = point_side(p[0], p[1], p[2]);
    rectangle box = rectangle_around(p, 3, 0, state->frame->area);
    for (int y = box.top; area != 0 && y < box.bottom; ++y)
        for (int x = box.left; x < box.right; ++x) {
            point centre = {x + 0.5, y + 0.5};
            double a = point_side(p[1], p[2], centre) / area;
            double b = point_side(p[2], p[0], centre) / area, c = 1 - a - b;
            if (a >= -1e-9 && b >= -1e-9 && c >= -1e-9)
                state->elevations[pixel_of(state, centre)] = a * z[0] + b * z[1] + c * z[2];
        }
}

/* The lines keep to the patches, since the mesh follows the horizons only at its vertices. */
static void follow_layer(tracer *state)
{
    int pixel_count = state->image->width * state->image->height;
    state->elevations = NEW(double, pixel_count);
    for (int i = 0; i < pixel_count; ++i)
        state->elevations[i] = NAN;
    for (int i = 0; i < state->view->patch_count; ++i)
        mark_elevations(state, &state->view->patches[i]);
}

/* Where a change has not yet arrived, what flow there seems to be is the solver's error. */
static void ignore_still_water(tracer *state)
{
    const rectangle *area = &state->frame->area;
    double sum = 0;
    int count = 0;
    flow_point here;
    for (int y = area->top + 4; y < area->bottom; y += 8)
        for (int x = area->left + 4; x < area->right; x += 8)
            if (sample_at(state, (point){x, y}, &here)) {
                sum += hypot(here.velocity[0], here.velocity[1]);
                ++count;
            }
    state->least_speed = count > 0 ? 1e-2 * sum / count : 0;
}

void streamlines_draw(canvas *image, const slice *view, const chart *frame, double least_drop)
{
    rectangle area = frame->area;
    tracer *state = NEW(tracer, 1);
    state->view = view;
    state->frame = frame;
    state->image = image;
    state->least_drop = least_drop;
    state->pixel_size = (point){(frame->x.high - frame->x.low) / (area.right - area.left),
                                (frame->y.high - frame->y.low) / (area.bottom - area.top)};
    state->flags = NEW(unsigned char, image->width * image->height);
    state->traces = NEW(int, image->width * image->height);
    for (int i = 0; i < view->trace_count; ++i)
        mark_trace(state, i);
    if (view->cut.layer)
        follow_layer(state);
    if (view->shown && view->shown->when)
        ignore_still_water(state);

    /* Half a gap off the middle, so that a symmetric flow gets a symmetric picture. */
    spread_from(state, (point){area.left + 6, (area.top + area.bottom + SEPARATION + 2) / 2});
    for (int y = area.top + (int)SEPARATION / 2; y < area.bottom; y += (int)SEPARATION)
        for (int x = area.left + (int)SEPARATION / 2; x < area.right; x += (int)SEPARATION)
            spread_from(state, (point){x, y});
    free(state->flags);
    free(state->traces);
    free(state->elevations);
    free(state->seeds);
    free(state);
}
