#include "schema.h"

#include <string.h>

const char *const section_names[SECTION_KIND_COUNT + 1] = {
    "mesh", "fluid", "rock", "fault", "boundary", "well", "solver", "limits", "time"};

const schema schemas[SECTION_KIND_COUNT] = {
    [SECTION_MESH] = {.keys = {"file", "box", "outline", "outline_file", "horizons", "size",
                               "fault_size", "tip_size", "thickness", "utm_zone"},
                      .required = {{"file", "box", "outline", "outline_file"}},
                      .excludes = {{"file", "box"},
                                   {"file", "outline"},
                                   {"file", "outline_file"},
                                   {"file", "horizons"},
                                   {"box", "outline"},
                                   {"box", "outline_file"},
                                   {"outline", "outline_file"}}},
    [SECTION_FLUID] = {.keys = {"viscosity", "density", "gravity", "floating_pressure"},
                       .needs = {{"gravity", "density"}}},
    [SECTION_ROCK] = {.name = NAME_OPTIONAL,
                      .keys = {"permeability", "permeability_file", "source", "box", "layer",
                               "points", "file", "name_column", "storage", "porosity",
                               "dispersivity"},
                      .excludes = {{"permeability", "permeability_file"}, {"points", "file"}},
                      .needs = {{"name_column", "file"}}},
    [SECTION_FAULT] = {.name = NAME_REQUIRED,
                       .keys = {"points", "file", "transmissibility", "transmissibility_gradient",
                                "permeability", "thickness", "name_column",
                                "transmissibility_column", "dip", "top", "bottom",
                                "permeability_along", "storage", "porosity"},
                       .required = {{"transmissibility", "permeability", "transmissibility_column",
                                     "permeability_along"}},
                       .excludes = {{"points", "file"},
                                    {"transmissibility", "permeability"},
                                    {"transmissibility_gradient", "permeability"},
                                    {"transmissibility_column", "transmissibility"},
                                    {"transmissibility_column", "transmissibility_gradient"},
                                    {"transmissibility_column", "permeability"}},
                       .needs = {{"permeability", "thickness"},
                                 {"permeability_along", "thickness"},
                                 {"transmissibility_gradient", "transmissibility"},
                                 {"storage", "permeability_along"},
                                 {"porosity", "permeability_along"},
                                 {"name_column", "file"},
                                 {"transmissibility_column", "file"}}},
    [SECTION_BOUNDARY] = {.name = NAME_REQUIRED,
                          .keys = {"pressure", "inflow", "conductance", "pressure_gradient", "box",
                                   "points", "file", "name_column", "schedule", "concentration",
                                   "concentration_schedule"},
                          .required = {{"pressure", "inflow"}},
                          .excludes = {{"pressure", "inflow"},
                                       {"conductance", "inflow"},
                                       {"pressure_gradient", "inflow"},
                                       {"points", "file"}},
                          .needs = {{"name_column", "file"}}},
    [SECTION_WELL] = {.name = NAME_REQUIRED,
                      .keys = {"at", "points", "rate", "pressure", "radius", "skin", "schedule",
                               "concentration", "concentration_schedule"},
                      .required = {{"at", "points"}, {"rate", "pressure", "schedule"}},
                      .excludes = {{"at", "points"}, {"rate", "pressure"}},
                      .needs = {{"pressure", "radius"}, {"skin", "radius"}}},
    [SECTION_SOLVER] = {.keys = {"method", "tolerance", "linear", "max_iterations", "epsilon",
                                 "epsilon_tau", "margin", "accuracy", "bounds", "saddle_point",
                                 "constant_pressure", "nodal_velocity", "estimate"}},
    [SECTION_LIMITS] = {.keys = {"cells", "file_bytes", "line_bytes", "memory_bytes"}},
    [SECTION_TIME] = {.keys = {"report", "every", "per_decade", "initial", "initial_concentration",
                               "tolerance"},
                      .excludes = {{"every", "per_decade"}},
                      .required = {{"report"}}},
};

bool schema_excludes(const schema *rules, const char *key, const char *other)
{
    for (int i = 0; rules->excludes[i][0]; ++i)
        for (int k = 0; k < 2; ++k)
            if (!strcmp(rules->excludes[i][k], key) && !strcmp(rules->excludes[i][1 - k], other))
                return true;
    return false;
}
