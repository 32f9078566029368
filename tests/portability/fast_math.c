/* Compiled with -ffast-math: a NaN is still refused, and a tight compartment still balances. */
#define FAULTFLOW_IMPLEMENTATION
#include "faultflow.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

int main(void)
{
    static const double line[] = {0.4, 0, 0.4, 1};
    const volatile uint64_t quiet_nan = UINT64_C(0x7FF8000000000000);
    fflow_fault fault = {.shape = {.points = line, .point_count = 2}, .transmissibility = 1e-20};
    fflow_rock rock = {.permeability = 1};
    fflow_well well = {.at = {0.7, 0.7}};
    fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax"}};
    fflow_problem problem = {.box = {.dim = 2, .upper = {1, 1}},
                             .faults = &fault,
                             .fault_count = 1,
                             .rocks = &rock,
                             .rock_count = 1,
                             .boundaries = sides,
                             .boundary_count = 2,
                             .wells = &well,
                             .well_count = 1,
                             .options.method = FFLOW_SPLIT};
    double *numbers[] = {&fault.transmissibility,
                         &rock.permeability,
                         &rock.permeability_tensor[0][1],
                         &rock.source,
                         &well.rate,
                         &well.at[1],
                         &sides[0].value,
                         &sides[0].conductance,
                         &problem.viscosity,
                         &problem.size,
                         &problem.options.tolerance};
    fflow_context ctx = {0};
    fflow_solution *solution;
    int failures = fflow_solve(&ctx, &problem, &solution) != FFLOW_OK ||
                   fabs(1e20 * solution->boundaries[0].outflow + 1) > 1e-6;
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; ++i) {
        const double kept = *numbers[i];
        const uint64_t bits = quiet_nan;
        memcpy(numbers[i], &bits, sizeof bits);
        if (fflow_solve(&ctx, &problem, &solution) != FFLOW_BAD_INPUT) {
            printf("number %zu was accepted\n", i);
            ++failures;
        }
        *numbers[i] = kept;
    }
    fflow_free_all(&ctx);
    return failures > 0;
}
