/* The worker's scene becomes a problem. */
#include "bridge.h"

#include <math.h>
#include <string.h>

enum {
    MAX_ITEMS = 32,  /* of each kind */
    NAME_BYTES = 256 /* with the terminator */
};

fflow_context context;
fflow_problem problem;

static struct {
    fflow_fault faults[MAX_ITEMS];
    fflow_well wells[MAX_ITEMS];
    double ends[MAX_ITEMS][4];
    char fault_names[MAX_ITEMS][NAME_BYTES], well_names[MAX_ITEMS][NAME_BYTES];
} scene;

static void send_warning(void *user, const char *message)
{
    (void)user;
    send_text("warnings", message);
}

/* Starts the paper's box, empty. With an epsilon, the method is the paper's too. A draft has no
 * estimate. */
void EXPORT(begin_scene)(double size, double fault_size, double tip_size, double epsilon,
                         double margin, int is_draft)
{
    static const fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax"}};
    static const fflow_rock rock = {.permeability = 1, .porosity = 1};
    fflow_free_all(&context);
    memset(&scene, 0, sizeof scene);
    context = (fflow_context){.warn = send_warning, .limits = {.cells = 500000}};
    problem = (fflow_problem){.box = {.dim = 2, .upper = {WIDTH, HEIGHT}},
                              .size = size,
                              .fault_size = fault_size,
                              .tip_size = tip_size,
                              .rocks = &rock,
                              .rock_count = 1,
                              .faults = scene.faults,
                              .boundaries = sides,
                              .boundary_count = 2,
                              .wells = scene.wells,
                              .options = {.method = epsilon > 0 ? FFLOW_PUBLISHED : FFLOW_IMMERSED,
                                          .epsilon = epsilon,
                                          .margin = margin,
                                          .estimate = epsilon == 0 && !is_draft}};
}

/* These two return where the name is to be written, or NULL if the scene is full. */
char *EXPORT(add_fault)(double x0, double y0, double x1, double y1, double transmissibility,
                        double permeability_along, double thickness)
{
    if (problem.fault_count == MAX_ITEMS)
        return NULL;
    int f = problem.fault_count++;
    memcpy(scene.ends[f], (double[]){x0, y0, x1, y1}, sizeof scene.ends[f]);
    scene.faults[f] = (fflow_fault){.name = scene.fault_names[f],
                                    .shape = {.points = scene.ends[f], .point_count = 2},
                                    .transmissibility = transmissibility,
                                    .permeability_along = permeability_along,
                                    .thickness = thickness,
                                    .porosity = thickness > 0};
    return scene.fault_names[f];
}

char *EXPORT(add_well)(double x, double y, double rate, double radius)
{
    if (problem.well_count == MAX_ITEMS)
        return NULL;
    int w = problem.well_count++;
    scene.wells[w] =
        (fflow_well){.name = scene.well_names[w], .at = {x, y}, .rate = rate, .radius = radius};
    return scene.well_names[w];
}

const char *EXPORT(error_message)(void)
{
    return context.error.message;
}

/* A fault does not end where it meets a side, so there its delta runs on. */
static double overrun(const double *end)
{
    return end[0] <= 0 || end[0] >= WIDTH || end[1] <= 0 || end[1] >= HEIGHT ? WIDTH : 0;
}

/* The sum of the faults' deltas. */
double EXPORT(delta_at)(double x, double y)
{
    double sum = 0, epsilon = problem.options.epsilon;
    for (int f = 0; f < problem.fault_count; ++f) {
        const double *ends = scene.ends[f];
        double dx = ends[2] - ends[0], dy = ends[3] - ends[1], length = sqrt(dx * dx + dy * dy);
        if (fabs((x - ends[0]) * dy - (y - ends[1]) * dx) > 6 * epsilon * length)
            continue;
        fflow_delta delta = {.dim = 2,
                             .origin = {ends[0], ends[1]},
                             .axes = {{dy / length, -dx / length}, {dx / length, dy / length}},
                             .lower = {0, -overrun(ends)},
                             .upper = {0, length + overrun(ends + 2)},
                             .epsilon = epsilon,
                             .epsilon_tau = epsilon / 4};
        sum += fflow_delta_at(&delta, (double[]){x, y}, NULL);
    }
    return sum;
}
