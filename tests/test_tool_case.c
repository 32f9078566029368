/* The case-file parser, from text to fflow_problem. */
#include "../tools/case/case.h"
#include "check.h"

#include <stdlib.h>

#define SQUARE "[mesh]\nbox = 0 0, 1 1\n"
#define CUBE "[mesh]\nbox = 0 0 0, 1 1 1\n"
#define LAYERS SQUARE "horizons = 0, -1, -2, -3\n"
#define WALL CUBE "[fault f]\ntransmissibility = 1\n"
#define WELL SQUARE "[well w]\nat = 0 0\n"
#define FAULT SQUARE "[fault f]\npoints = 0 0, 1 0, 1 1\n"

static fflow_context ctx;
static case_file file;
static const fflow_problem *const problem = &file.problem;

static void forget_case(void)
{
    case_free(&file);
    fflow_free_all(&ctx);
    ctx = (fflow_context){0};
    file = (case_file){.ctx = &ctx, .path = "c.ini", .opens_no_files = true};
}

static bool parse_bytes(const void *data, size_t size, const char *override)
{
    forget_case();
    return case_parse(&file, (fflow_bytes){data, size}, &override, override != NULL);
}

static bool parse(const char *text, const char *override)
{
    bool is_parsed = parse_bytes(text, strlen(text), override);
    return check_that(is_parsed, __FILE__, __LINE__, file.why.message);
}

#define REQUIRE_PARSED(text, override)                                                             \
    do {                                                                                           \
        if (!parse(text, override))                                                                \
            return;                                                                                \
    } while (0)

static double field_at(const fflow_field *field, double x, double y)
{
    double point[] = {x, y, 0}, value = NAN;
    if (field->at)
        field->at(field->user, point, &value);
    return value;
}

static void solver_keys_reach_the_options(void)
{
    REQUIRE_PARSED(SQUARE "[solver]\nmethod = mixed\nlinear = cg-amg\ntolerance = 1e-5\n"
                          "max_iterations = 7\nepsilon = 1\nepsilon_tau = 2\nmargin = 3\n"
                          "accuracy = 0.5\nbounds = yes\nsaddle_point = TRUE\n"
                          "constant_pressure = on\nnodal_velocity = 1\n",
                   NULL);
    const fflow_options *o = &problem->options;
    CHECK(o->method == FFLOW_MIXED && o->linear == FFLOW_CG_AMG && o->max_iterations == 7);
    CHECK(o->tolerance > 0.99e-5 && o->tolerance < 1.01e-5 && o->accuracy == 0.5);
    CHECK(o->epsilon == 1 && o->epsilon_tau == 2 && o->margin == 3);
    CHECK(o->bounds && o->saddle_point && o->constant_pressure && o->nodal_velocity);
}

static void mesh_fluid_and_limit_keys_reach_the_problem(void)
{
    REQUIRE_PARSED(
        "[mesh]\nbox = 4 5 6, 1 2 3\nsize = 3\nfault_size = 2\ntip_size = 1\n"
        "[fluid]\nviscosity = 2\ndensity = 3\ngravity = 0 0 -4\nfloating_pressure = -5\n"
        "[limits]\ncells = 1e3\nfile_bytes = 2e3\nline_bytes = 3e3\nmemory_bytes = 4e6\n",
        NULL);
    CHECK(problem->box.dim == 3 && problem->box.lower[2] == 3 && problem->box.upper[0] == 4);
    CHECK(problem->size == 3 && problem->fault_size == 2 && problem->tip_size == 1);
    CHECK(problem->viscosity == 2 && problem->density == 3 && problem->gravity[2] == -4);
    CHECK(problem->floating_pressure == -5);
    CHECK(ctx.limits.cells == 1000 && ctx.limits.file_bytes == 2000);
    CHECK(ctx.limits.line_bytes == 3000 && ctx.limits.memory_bytes == 4000000);
}

static void conduits_wells_and_pores_have_units(void)
{
    REQUIRE_PARSED(FAULT "conductivity_along = 86.4 m/d\nthickness = 50 cm\nstorage = 2 1/km\n"
                         "[well w]\nat = 0 0\nradius = 1 in\nskin = -1\nhead = 2 km\n"
                         "[rock]\nporosity = 0.25\ndispersivity = 10 1 ft\n",
                   NULL);
    CHECK_NEAR(problem->faults->permeability_along, 1e-3, 1e-15);
    CHECK_NEAR(problem->faults->transmissibility, 2e-3, 1e-15);
    CHECK_NEAR(problem->faults->storage, 2e-3, 1e-15);
    CHECK_NEAR(problem->wells->radius, 0.0254, 1e-15);
    CHECK(problem->wells->control == FFLOW_AT_PRESSURE && problem->wells->pressure == 2000);
    CHECK(problem->wells->skin == -1 && problem->rocks->porosity == 0.25);
    CHECK_NEAR(problem->rocks->dispersivity[1], 0.3048, 1e-15);
    REQUIRE_PARSED(FAULT "permeability_along = 5\nthickness = 2\ntransmissibility = 3\n", NULL);
    CHECK(problem->faults->transmissibility == 3 && problem->faults->thickness == 2);
}

static void schedules_and_reports_have_units(void)
{
    REQUIRE_PARSED(SQUARE "thickness = 4\n[rock]\nstorage = 2 1/bar\n[well w]\nat = 0 0\n"
                          "schedule = 0 -8 L/s, 2 d 0,\n 50 h 0,5 m3/s\n"
                          "[time]\nreport = 0, 90 min, 3 h\nevery = 1 h\ninitial = 2 bar\n",
                   NULL);
    const double entries[] = {0, -0.002, 172800, 0, 180000, 0.125}, hours[] = {0, 1, 1.5, 2, 3};
    CHECK_NEAR(problem->rocks->storage, 2e-5, 1e-18);
    CHECK(file.time.is_transient && file.time.has_initial && file.time.initial == 2e5);
    if (!CHECK(problem->wells->schedule.count == 3 && file.time.report_count == 5))
        return;
    for (int i = 0; i < COUNT(entries); ++i)
        CHECK_NEAR(problem->wells->schedule.entries[i], entries[i], 1e-12);
    for (int i = 0; i < COUNT(hours); ++i)
        CHECK_NEAR(file.time.reports[i], 3600 * hours[i], 1e-9);
    REQUIRE_PARSED(SQUARE "[time]\nreport = 0.1, 10\nper_decade = 2\n", NULL);
    if (CHECK(file.time.report_count == 5))
        CHECK_NEAR(file.time.reports[3], sqrt(10), 1e-12);
}

static void the_unnamed_rock_comes_first(void)
{
    REQUIRE_PARSED(SQUARE "[rock a]\npermeability = 2 3\nsource = 0\n"
                          "[rock b]\npermeability = 4 1, 1 5\n[rock]\npermeability = 6\n",
                   NULL);
    const fflow_rock *rocks = problem->rocks;
    CHECK(problem->rock_count == 3 && !rocks[0].name && rocks[0].permeability == 6);
    CHECK(rocks[1].permeability_tensor[1][1] == 3 && rocks[1].permeability_tensor[0][1] == 0);
    CHECK(rocks[2].permeability_tensor[1][0] == 1 && rocks[2].permeability_tensor[1][1] == 5);
    CHECK(rocks[1].sets_source && !rocks[2].sets_source);
}

static void transmissibility_varies_along_a_fault(void)
{
    REQUIRE_PARSED(FAULT "transmissibility = 1 3 7\n", NULL);
    CHECK_NEAR(field_at(&problem->faults->transmissibility_field, 0.5, 0), 2, 1e-14);
    CHECK_NEAR(field_at(&problem->faults->transmissibility_field, 1, 0.25), 4, 1e-14);
    REQUIRE_PARSED(FAULT "transmissibility = 1\ntransmissibility_gradient = 2 4\n", NULL);
    CHECK_NEAR(field_at(&problem->faults->transmissibility_field, 1, 0.5), 5, 1e-14);
    REQUIRE_PARSED(FAULT "transmissibility = 0 3\n", NULL);
    const fflow_fault *fault = problem->faults;
    CHECK(fault->shape.part_count == 2 && fault->shape.points[4] == 1 &&
          fault->shape.points[7] == 1);
    CHECK(fault->transmissibility_field.values && fault->transmissibility_field.values[1] == 3);
}

static void typed_forms_give_the_same_fault(void)
{
    static const char *const forms[] = {
        "[fault a b]\npoints = 1 0.25, 1 0.75\ntransmissibility = 0.0625",
        "\t[ FAULT  \"a b\" ] ; x\r\nPoints\t='1 .25,1 .75' # x\r\nTRANSMISSIBILITY=625E-4;x",
        "[fault 'a b']\npoints = (1, 0.25), (1, 0.75)\ntransmissibility = +0.0625 ; 5 cm",
        "[fault a b]\npoints = 1,0.25,1,0.75\npermeability = 0.125\nthickness = 2",
        "[fault a b]\npoints =\302\2401 0.25, 1 0.75\ntransmissibility = 625e\342\210\2224",
        "[fault a b]\npoints = 1 0.25, # x\n1 0.75\ntransmissibility = 6.25d-2",
        "[fault a b]\npoints =\n  1 0.25\n  1 0.75\ntransmissibility = 0.0625#x",
        "[fault a b]\npoints = 1 0.25, 1 \\\n0.75\ntransmissibility = 62.5 mm",
        "[fault a b]\npoints = [1 0.25;\n1 0.75] ; x\ntransmissibility = 6.25cm",
        "[fault a b]\npoints = (100,25) (100,75) cm\ntransmissibility = 0.0625",
        "[fault a b]\npoints = 1 0,25, 1 0,75\ntransmissibility = 0,0625",
    };
    for (int i = 0; i < COUNT(forms); ++i) {
        REQUIRE_PARSED(forms[i], "mesh.box=0 0, 2 1");
        const fflow_fault *fault = problem->faults;
        CHECK(!strcmp(fault->name, "a b") && fault->transmissibility == 0.0625);
        CHECK(fault->shape.point_count == 2 && fault->shape.points[1] == 0.25);
        CHECK(fault->shape.points[2] == 1 && fault->shape.points[3] == 0.75);
    }
}

static void size_is_one_number_or_one_an_axis(void)
{
    REQUIRE_PARSED(CUBE "size = 4, 2, 0.5\n", NULL);
    CHECK(problem->size == 0 && problem->sizes[0] == 4 && problem->sizes[1] == 2 &&
          problem->sizes[2] == 0.5);
    REQUIRE_PARSED(LAYERS "size = 4 2\n", NULL);
    CHECK(problem->sizes[0] == 4 && problem->sizes[1] == 2 && problem->sizes[2] == 0);
    REQUIRE_PARSED(SQUARE "size = 1,5\n", NULL);
    CHECK(problem->size == 1.5 && problem->sizes[0] == 0);
}

static void horizons_make_a_plan_three_dimensional(void)
{
    REQUIRE_PARSED(SQUARE, "mesh.outline=0 0, 9 0, 7 5");
    CHECK(file.dim == 2 && problem->box.dim == 0 && problem->outline.point_count == 3);
    CHECK(problem->outline.points[4] == 7 && problem->outline.points[5] == 5);
    static const char *const forms[] = {"mesh.horizons=2, -1.5, -4", "mesh.horizons=2 -1.5 -4",
                                        "mesh.horizons=2,-1.5,-4"};
    for (int i = 0; i < COUNT(forms); ++i) {
        REQUIRE_PARSED(SQUARE "[well w]\nat = 0 0 -3\nrate = 1\n", forms[i]);
        CHECK(file.dim == 3 && problem->box.dim == 2 && problem->wells->at[2] == -3);
        CHECK(problem->horizon_count == 3 && problem->horizons[1].level == -1.5);
        CHECK(!strcmp(problem->horizons[1].name, "-1.5"));
    }
}

static void a_horizon_may_be_a_grid(void)
{
    static const char text[] = SQUARE "horizons = 0, \"dome.asc\", -3e1\n";
    forget_case();
    file.path = "tests/cases/c.ini";
    file.opens_no_files = false;
    if (!CHECK(case_parse(&file, (fflow_bytes){text, strlen(text)}, NULL, 0)))
        return;
    const fflow_horizon *dome = &problem->horizons[1];
    CHECK(!strcmp(dome->name, "dome.asc") && dome->column_count == 4 && dome->values[5] == -4.5);
    CHECK(!dome[1].values && dome[1].level == -30 && !strcmp(dome[1].name, "-3e1"));
    CHECK(file.input_count == 1 && !strcmp(file.inputs[0], "tests/cases/dome.asc"));
}

static void rocks_and_boundaries_are_placed_in_plan(void)
{
    REQUIRE_PARSED(LAYERS "[rock a]\nlayer = 2\npermeability = 0\n"
                          "[rock b]\nlayer = 1 - 3\npoints = 0 0, 1 0, 1 2\npermeability = 5\n"
                          "[rock c]\nlayer = 2\342\200\2233\npermeability = 0 0 0\n"
                          "[boundary TOP]\npressure = 1\n"
                          "[boundary Bottom]\npoints = 0 0, 0 3\nbox = 0 0 -1, 1 1 0\ninflow = 1\n",
                   NULL);
    const fflow_rock *rocks = problem->rocks;
    CHECK(rocks[0].first_layer == 2 && rocks[0].last_layer == 2 && rocks[0].is_inactive);
    CHECK(rocks[1].first_layer == 1 && rocks[1].last_layer == 3 && !rocks[1].is_inactive);
    CHECK(rocks[1].polygon.point_count == 3 && rocks[1].polygon.points[5] == 2);
    CHECK(rocks[2].first_layer == 2 && rocks[2].last_layer == 3 && rocks[2].is_inactive);
    const fflow_boundary *sides = problem->boundaries;
    CHECK(!strcmp(sides[0].name, "top") && !strcmp(sides[1].name, "Bottom"));
    CHECK(sides[1].line.point_count == 2 && sides[1].line.points[3] == 3 && sides[1].box.dim == 3);
}

static void points_in_plan_make_a_trace(void)
{
    static const struct {
        const char *points;
        int in_trace, in_polygon;
    } forms[] = {
        {"fault f.points=0 0 1 1", 2, 0},
        {"fault f.points=0 0, 1 1, 2 0", 3, 0},
        {"fault f.points=0 0, 1 1, 2 0, 3 1, 4 0, 5 1", 6, 0},
        {"fault f.points=(0, 0), (1, 1), (2, 0), (3, 1), (4, 0), (5, 1)", 6, 0},
        {"fault f.points=0 0 0 1 0 0 1 1 1 0 1 1", 0, 4},
        {"fault f.points=0, 0, 0, 1, 0, 0, 1, 1, 1, 0, 1, 1", 0, 4},
        {"fault f.points=[(0, 0, 0), (1, 0, 0), (1, 1, 1), (0, 1, 1)]", 0, 4},
        {"fault f.points=0,5 0 0, 0,5 1 0, 0,5 1 1", 0, 3},
    };
    for (int i = 0; i < COUNT(forms); ++i) {
        REQUIRE_PARSED(WALL, forms[i].points);
        CHECK(problem->faults->trace.point_count == forms[i].in_trace);
        CHECK(problem->faults->shape.point_count == forms[i].in_polygon);
    }
}

static void transmissibility_varies_along_a_trace(void)
{
    REQUIRE_PARSED(WALL "points = 0 0, 1 0, 1 1\n", "fault f.transmissibility=1 3 7");
    CHECK_NEAR(field_at(&problem->faults->transmissibility_field, 1, 0.25), 4, 1e-14);
    REQUIRE_PARSED(WALL "points = 0 0, 1 0, 1 1\n", "fault f.transmissibility=2 3");
    const fflow_fault *fault = problem->faults;
    CHECK(fault->trace.part_count == 2 && fault->trace.points[7] == 1 && !fault->shape.points);
    CHECK(fault->transmissibility_field.values && fault->transmissibility_field.values[1] == 3);
}

/* The sizes are those of NIST's Special Publication 811. */
static void units_convert_to_si(void)
{
    static const struct {
        const char *text;
        double size;
        dimension kind;
    } known[] = {{"ft", 0.3048, {1, 0, 0, 0}},
                 {"\302\265m\302\262", 1e-12, {2, 0, 0, 0}},
                 {"mD", 9.869233e-16, {2, 0, 0, 0}},
                 {"D", 9.869233e-13, {2, 0, 0, 0}},
                 {"psi", 6894.757, {-1, 1, -2, 0}},
                 {"MPa", 1e6, {-1, 1, -2, 0}},
                 {"bar/km", 100, {-2, 1, -2, 0}},
                 {"cP", 1e-3, {-1, 1, -1, 0}},
                 {"mPa s", 1e-3, {-1, 1, -1, 0}},
                 {"Pa.s", 1, {-1, 1, -1, 0}},
                 {"L/min", 1e-3 / 60, {3, 0, -1, 0}},
                 {"m3/d", 1 / 86400.0, {3, 0, -1, 0}},
                 {"m^3 h^-1", 1 / 3600.0, {3, 0, -1, 0}},
                 {"bbl/d", 0.1589873 / 86400, {3, 0, -1, 0}},
                 {"gpm", 6.309020e-5, {3, 0, -1, 0}},
                 {"mm/yr", 1e-3 / 31557600, {1, 0, -1, 0}},
                 {"1/d", 1 / 86400.0, {0, 0, -1, 0}},
                 {"g/cm3", 1000, {-3, 1, 0, 0}},
                 {"lb/ft3", 16.01846, {-3, 1, 0, 0}},
                 {"m/(bar d)", 1 / 8.64e9, {2, -1, 1, 0}}};
    for (int i = 0; i < COUNT(known); ++i) {
        dimension kind;
        double size = 0;
        CHECK(unit_parse(known[i].text, strlen(known[i].text), &kind, &size) &&
              dimensions_match(kind, known[i].kind));
        CHECK_NEAR(size / known[i].size, 1, 3e-7);
    }
}

static void a_unit_is_that_of_the_numbers_before_it(void)
{
    REQUIRE_PARSED(
        "[mesh]\nbox = (0,0), (2,1) km\nhorizons = -10 m, -100 ft\nsize = 100 200 m 10ft\n"
        "[rock]\npermeability = 2 2 1 D\n[well w]\nat = 1 km 5 -20 m\nrate = -86.4 m3/d\n",
        NULL);
    CHECK(problem->box.upper[0] == 2000 && problem->sizes[1] == 200 && problem->wells->at[1] == 5);
    CHECK_NEAR(problem->sizes[2], 3.048, 1e-14);
    CHECK_NEAR(problem->horizons[1].level, -30.48, 1e-13);
    CHECK_NEAR(problem->rocks->permeability_tensor[1][1], 1.9738466e-12, 1e-18);
    CHECK_NEAR(problem->wells->rate, -1e-3, 1e-17);
    REQUIRE_PARSED(FAULT "transmissibility = 0.864 1/d\n[boundary b]\nhead = 2 ft\n", NULL);
    CHECK_NEAR(problem->faults->transmissibility, 1e-5, 1e-19);
    CHECK(file.text.uses_heads && problem->boundaries->value == 0.6096);
}

/* The sum of the parts' area vectors, which point along their normals. */
static double area_along(const fflow_shape *shape, int k)
{
    const int i = (k + 1) % 3, j = (k + 2) % 3;
    double sum = 0;
    const double *x = shape->points;
    for (int part = 0; part < shape->part_count; x += 3 * (size_t)shape->part_sizes[part++])
        for (int n = 0, count = shape->part_sizes[part]; n < count; ++n)
            sum += (x[3 * n + i] * x[3 * ((n + 1) % count) + j] -
                    x[3 * n + j] * x[3 * ((n + 1) % count) + i]) /
                   2;
    return sum;
}

static void traces_dip_to_their_right(void)
{
    REQUIRE_PARSED(WALL "points = 0 0, 0 2\ndip = 30\ntop = 1\nbottom = 0\n", NULL);
    const fflow_shape *shape = &problem->faults->shape;
    CHECK(shape->point_count == 4 && !problem->faults->trace.points);
    CHECK_NEAR(shape->points[3], sqrt(3), 1e-14);
    CHECK_NEAR(area_along(shape, 0), 2, 1e-14);
    CHECK_NEAR(area_along(shape, 2), 2 * sqrt(3), 1e-14);
    /* A ring that runs anticlockwise makes the sides of a frustum, from 2 to 4 wide. */
    REQUIRE_PARSED(WALL "points = 0 0, 2 0, 2 2, 0 2, 0 0\ndip = 45 deg\ntop = 1\nbottom = 0\n",
                   NULL);
    CHECK_NEAR(area_along(&problem->faults->shape, 2), 16 - 4, 1e-13);
    /* A notch would fold, so this trace moves east as a whole. */
    REQUIRE_PARSED(WALL "points = 0 0, -0.1 1, -0.1 1.01, 0 2\ndip = 45\ntop = 1\nbottom = 0\n",
                   NULL);
    CHECK_NEAR(area_along(&problem->faults->shape, 2), 2, 1e-13);
}

static void patterns_match_as_in_a_shell(void)
{
    CHECK(text_fits_pattern("a.ts", "*.ts") && text_fits_pattern("a.ts.ts", "*.ts"));
    CHECK(text_fits_pattern("abcabd", "*ab?**") && text_fits_pattern("f\303\251", "f?"));
    CHECK(!text_fits_pattern("a.tsv", "*.ts") && !text_fits_pattern("a.TS", "*.ts"));
    CHECK(!text_fits_pattern("f", "f?") && !text_fits_pattern("f12", "f?"));
}

static void utf16_is_decoded(void)
{
    static const char text[] = SQUARE "size = 0,5\r\n";
    unsigned char wide[2 * sizeof text] = {0xFF, 0xFE};
    for (size_t i = 0; text[i]; ++i)
        wide[2 + 2 * i] = (unsigned char)text[i];
    CHECK(parse_bytes(wide, sizeof wide, NULL) && problem->size == 0.5);
}

static void an_override_replaces_its_alternative(void)
{
    REQUIRE_PARSED(SQUARE "[boundary XMIN]\npressure = 1\nconductance = 2\n",
                   "boundary XMIN.inflow=3");
    CHECK(problem->boundaries->kind == FFLOW_INFLOW && problem->boundaries->value == 3);
    CHECK(!strcmp(problem->boundaries->name, "xmin"));
    REQUIRE_PARSED(FAULT "permeability = 1\nthickness = 2\n", "fault f.transmissibility=4");
    CHECK(problem->faults->transmissibility == 4);
    REQUIRE_PARSED("[mesh]\nfile = none.msh\n", "mesh.box=0, 3");
    CHECK(problem->box.dim == 1 && problem->box.upper[0] == 3);
    REQUIRE_PARSED(SQUARE, "fault no. 1.5.transmissibility = 0.5");
    CHECK(!strcmp(problem->faults->name, "no. 1.5") && problem->faults->transmissibility == 0.5);
}

static const char *const mistakes[][2] = {
    {"", "c.ini: the case has no [mesh]"},
    {"size = 1", "c.ini:1: 'size = 1' comes before any [section]"},
    {"[mesh", ":1: the section's title has no closing"},
    {"[mesh] size", ":1: unexpected 'size'"},
    {"[mesh a]", ":1: [mesh] takes no name"},
    {"[mesh]\nsize = 1", ":1: [mesh] needs a value for file, box, outline or outline_file"},
    {"[mesh]\nbox = 0 0, 1", ":2: 'box' takes two corners"},
    {"[mesh]\nbox = 0 0, 1 0", ":2: the box has no extent in y"},
    {"[mesh]\nbox = 0,0 2,1", ":2: 'box = 0,0 2,1' is ambiguous"},
    {"[mesh]\nbox = 0 0; 2 1", ":2: it is ambiguous whether this semicolon"},
    {"[mesh]\nfile = a.msh", ":2: this case may not name files"},
    {SQUARE "[mesh]", ":3: [mesh] is given twice; the first is on line 1"},
    {SQUARE "[falt a]", ":3: unknown section [falt]; the nearest is [fault]"},
    {SQUARE "[fault]", ":3: [fault] needs a name"},
    {SQUARE "size 1", ":3: expected 'key = value'"},
    {SQUARE "size =", ":3: 'size' has no value"},
    {SQUARE "sise = 1", ":3: unknown key 'sise' in [mesh]; the nearest is 'size'"},
    {SQUARE "viscosity = 1", "it is a key of [fluid]"},
    {SQUARE "size = 1\nSize = 1", ":4: 'size' is given twice"},
    {SQUARE "file = a.msh", ":3: 'file' conflicts with 'box' on line 2"},
    {SQUARE "size = 0", ":3: 'size' must be positive, not 0"},
    {SQUARE "size = 1 2 3", ":3: 'size' takes one number, or one for each axis (2)"},
    {SQUARE "size = 1 bar", ":3: 'size' takes a unit such as m, km or ft, not 'bar'"},
    {SQUARE "size = 1 furlong",
     ":3: 'furlong' in 'size' is not a finite decimal number or a known unit"},
    {SQUARE "size = 1 km 500", ":3: the last number in 'size' has no unit"},
    {SQUARE "size = 1 000", "may part two numbers, or group thousands as in '1000'"},
    {SQUARE "[rock]\npermeability = 2\302\240"
            "500",
     "group thousands as in '2500'"},
    {SQUARE "[rock]\npermeability = 100 MD", "'MD' in 'permeability'"},
    {SQUARE "[rock]\npermeability = 100 d", "takes a unit such as m2, mD or D"},
    {SQUARE "[rock]\nconductivity = 100 mD", "'conductivity' takes a unit such as m/s"},
    {SQUARE "[rock]\nconductivty = 1", "the nearest is 'conductivity'"},
    {SQUARE "[solver]\ntolerance = 1 mm", "'tolerance' takes no unit"},
    {SQUARE "[well w]\nat = 0 0\nrate = 1 L/s", "give [mesh] a 'thickness'"},
    {SQUARE "[rock]\nconductivity = 1\n[boundary b]\npressure = 1",
     ":6: 'pressure' does not go with 'conductivity'"},
    {SQUARE "[fluid]\nviscosity = 1\n[boundary b]\nhead = 1",
     ":6: 'head' does not go with 'viscosity'"},
    {SQUARE "[rock]\nconductivity = 1\n[boundary b]",
     ":5: [boundary b] needs a value for head or inflow"},
    {CUBE "thickness = 2", ":3: 'thickness' is for a 2D case"},
    {SQUARE "utm_zone = 11", ":3: 'utm_zone' takes a zone from 1 to 60 and N or S"},
    {SQUARE "utm_zone = 61N", ":3: 'utm_zone' takes a zone"},
    {FAULT "transmissibility = 1\ndip = 60", ":6: 'dip' is for traces in plan in a 3D case"},
    {FAULT "transmissibility = 1\nname_column = a", ":6: 'name_column' in [fault f] needs 'file'"},
    {WALL "points = 0 0, 1 1\ntop = -1", ":6: the fault's top, -1, is not above its bottom"},
    {WALL "points = 0 0, 1 1\ndip = 180", ":6: 'dip' is in degrees"},
    {WALL "points = 0 0, 0 1, 1 1, 1 0, 0 0\ndip = 20", "a ring that would fold"},
    {SQUARE "[fault f]\npoints = 1 0.1, 1 0.3; 1 0.7 ; main",
     ":4: it is ambiguous whether this semicolon"},
    {SQUARE "[fault f]\ntransmissibility = 1\npoints = (1, 0.1, 0), (1, 0.9, 0)",
     ":5: 'points' takes"},
    {SQUARE "size = 1\n2", ":4: expected 'key = value'"},
    {SQUARE "size = 1,\n  2\nsise = 1", ":5: unknown key"},
    {SQUARE "size = nan", "'nan' in 'size'"},
    {SQUARE "size = 0x10", "'0x10' in 'size'"},
    {SQUARE "size = 1e999", "'1e999' in 'size'"},
    {SQUARE "size = 1,000", "is ambiguous"},
    {SQUARE "size = 1 0", ":3: 'size' must be positive, not 0"},
    {CUBE "size = 1 2", ":3: 'size' takes one number, or one for each axis (3)"},
    {SQUARE "outline = 0 0, 1 0, 1 1", ":3: 'outline' conflicts with 'box'"},
    {"[mesh]\noutline = 0 0, 1 1", ":2: 'outline' takes 3 or more points of 2"},
    {"[mesh]\noutline_file = *.csv", ":2: this case may not name files"},
    {"[mesh]\nfile = a.msh\nhorizons = 0, -1", ":3: 'horizons' conflicts with 'file'"},
    {CUBE "horizons = 0, -1", ":3: 'horizons' needs a 2D box or an outline"},
    {SQUARE "horizons = 0", ":3: 'horizons' takes two or more"},
    {SQUARE "horizons = a.asc", ":3: 'horizons' takes two or more"},
    {SQUARE "horizons = a.asc,, 0", ":3: item 2 of 'horizons' is empty"},
    {SQUARE "horizons = a.asc, -18,5", ":3: '-18,5' is ambiguous"},
    {SQUARE "horizons = -18,5, -19", "is ambiguous"},
    {SQUARE "horizons = 1800, 1900", ":3: horizons are elevations from the top down, but 1900"},
    {SQUARE "[rock]\nlayer = 1", ":4: 'layer' needs 'horizons'"},
    {LAYERS "[rock]\nlayer = 0", ":5: 'layer = 0' is outside the layers, which run from 1 to 3"},
    {LAYERS "[rock]\nlayer = 2-99999999999999999999", "is outside the layers"},
    {LAYERS "[rock]\nlayer = 3-1", ":5: 'layer' takes a number, or a rising range"},
    {LAYERS "[rock]\nlayer = 1, 3", ":5: 'layer' takes a number"},
    {LAYERS "[rock]\nlayer = 1-", ":5: 'layer' takes a number"},
    {LAYERS "[rock]\npoints = 0 0 0, 1 0 0, 1 1 0, 0 1 0",
     ":5: 'points' takes 3 or more points of 2"},
    {"[mesh]\nbox = 0, 1\n[rock]\npoints = 0 0, 1 0, 1 1", ":4: 'points' is in plan"},
    {WALL "points = 0 0 0 1 1 1",
     ":5: 'points' takes 3 or more points of 3 coordinates, or a trace"},
    {WALL "points = 0 0 0, 1 1 1", ":5: 'points' takes 3 or more"},
    {WALL "points = 0 0,1 1,2 0,3 1,4 0,5 1,6 0,7 1",
     ":5: 'points = 0 0,1 1,2 0,3 1,4 0,5 1,6 0,7 1' is ambiguous"},
    {SQUARE "[fluid]\nviscosity = -1", ":4: 'viscosity' must be positive"},
    {SQUARE "[fluid]\ngravity = 0 -9.81", ":4: 'gravity' in [fluid] needs 'density'"},
    {SQUARE "[fluid]\ndensity = 1\ngravity = 0 0 -9.81", ":5: 'gravity' takes 2 coordinates"},
    {SQUARE "[rock]\npermeability = -1", ":4: 'permeability' must be positive"},
    {SQUARE "[rock]\npermeability = 1 0", ":4: 'permeability' must be positive"},
    {SQUARE "[rock]\npermeability = 1e-999", "'1e-999' in 'permeability'"},
    {SQUARE "[rock]\npermeability = 1 2 3", "takes 1, 2 or 4 numbers"},
    {SQUARE "[rock]\npermeability = 1,5", "is ambiguous"},
    {SQUARE "[rock a]\nbox = 0 0, 1 1",
     ":3: [rock a] needs a value for permeability, source, storage"},
    {SQUARE "[rock a]\nbox = 0, 1\nsource = 1", ":4: 'box' takes two corners in 2D"},
    {FAULT, ":3: [fault f] needs a value for transmissibility, permeability, "},
    {FAULT "transmissibility = -1", ":5: 'transmissibility' must be zero or positive"},
    {FAULT "transmissibility = 1 2 3 4", "one a segment (2) or one a point (3)"},
    {FAULT "permeability = 1", ":5: 'permeability' in [fault f] needs 'thickness'"},
    {FAULT "permeability = 1\nthickness = 0", ":6: 'thickness' must be positive"},
    {FAULT "transmissibility = 1\nthickness = 1", ":6: 'thickness' conflicts"},
    {SQUARE "[fault f]\ntransmissibility = 1\npoints = 0 0", ":5: 'points' takes 2 or more points"},
    {SQUARE "[fault f]\ntransmissibility = 1\npoints = 0 0 0, 1 1 1", ":5: 'points' takes"},
    {SQUARE "[fault f]\ntransmissibility = 1\npoints = 0,0 1,1 2,0 3,1", "is ambiguous"},
    {SQUARE "[fault f]\ntransmissibility = 1\npoints = 0 0,, 1 1", "',' in 'points'"},
    {SQUARE "[boundary b]", ":3: [boundary b] needs a value for pressure or inflow"},
    {SQUARE "[boundary b]\ninflow = 1\npressure = 1", ":5: 'pressure' conflicts with 'inflow'"},
    {FAULT "permeability_along = 1", ":5: 'permeability_along' in [fault f] needs 'thickness'"},
    {FAULT "transmissibility = 1\nporosity = 1", ":6: 'porosity' in [fault f] needs"},
    {WELL "rate = 1\npressure = 1", ":6: 'pressure' conflicts with 'rate' on line 5"},
    {WELL "pressure = 1", ":5: 'pressure' in [well w] needs 'radius'"},
    {WELL "rate = 1\nradius = -1", ":6: 'radius' must be positive"},
    {WELL "schedule = 2 1, 1 0", ":5: the times in 'schedule' must rise"},
    {WELL "schedule = 0 1 2", ":5: 'schedule' takes pairs"},
    {WELL "schedule = 1 h 1, 2 0", ":5: 2 in 'schedule' has no unit"},
    {WELL "schedule = 0 1 bar", ":5: 'schedule' takes a unit such as m2/s"},
    {WELL "rate = 1\nconcentration = 1\n[time]\nreport = 1", "the tracer needs a 'porosity'"},
    {WELL "schedule = 0 1\nconcentration = 1\n[time]\nreport = 1", ":5: 'schedule' makes the flow"},
    {WELL "schedule = 0 1\n[time]\nreport = 1", ":5: 'schedule' needs a 'storage'"},
    {SQUARE "[rock]\nstorage = -1", ":4: 'storage' must be zero or positive"},
    {SQUARE "[rock]\nporosity = 20", ":4: 'porosity' is a fraction"},
    {SQUARE "[time]\nreport = 1 d, 2 h",
     ":4: the times in 'report' must rise, but 2 h comes after 1 d"},
    {SQUARE "[time]\nreport = 1\nevery = 1e-9", ":3: [time] asks for more than"},
    {SQUARE "[time]\nreport = 1\ninitial = stedy", ":5: 'initial' is 'steady' or a pressure"},
    {SQUARE "[well w]\nat = 0 0", ":3: [well w] needs a value for rate"},
    {SQUARE "[well w]\nrate = 1\nat = 0", ":5: 'at' takes 2 coordinates"},
    {SQUARE "[solver]\nmethod = mixd", "not 'mixd'; the nearest is 'mixed'"},
    {SQUARE "[solver]\nbounds = maybe", ":4: 'bounds' is no or yes"},
    {SQUARE "[solver]\ntolerance = 0", ":4: 'tolerance' must be positive"},
    {SQUARE "[solver]\ntolerance = 1e8", ":4: 'tolerance' is relative"},
    {SQUARE "[solver]\nmax_iterations = 2.5", ":4: 'max_iterations' must be a whole number"},
    {SQUARE "[solver]\nmethod = regularised\nbounds = yes", ":4: 'regularised' does not cut"},
    {SQUARE "[limits]\ncells = 1e12", ":4: 'cells' must be a whole number from 1 to 500000000"},
};

static void each_mistake_is_named_with_its_line(void)
{
    for (int i = 0; i < COUNT(mistakes); ++i) {
        CHECK(!parse_bytes(mistakes[i][0], strlen(mistakes[i][0]), NULL));
        CHECK_CONTAINS(file.why.message, mistakes[i][1]);
    }
    CHECK(!parse_bytes(SQUARE, strlen(SQUARE), "mesh.size=-1"));
    CHECK_CONTAINS(file.why.message, "--set mesh.size=-1: 'size' must be positive");
}

/* A copy of just the right size lets a sanitizer see any read past its end. */
static bool is_parsed_or_explained(const fflow_bytes *sample, size_t size, size_t at, int byte)
{
    unsigned char *copy = memcpy(NEW(unsigned char, size), sample->data, size);
    if (at < size)
        copy[at] = (unsigned char)byte;
    bool is_parsed = parse_bytes(copy, size, NULL);
    free(copy);
    return is_parsed ? file.dim > 0 : !strncmp(file.why.message, "c.ini", 5);
}

static void a_case_cut_or_corrupted_at_any_byte_is_handled(void)
{
    static const int bytes[] = {0, 0xFF, '\n', ',', '"', '[', '=', ';', '-'};
    fflow_context files = {0};
    fflow_bytes *sample;
    REQUIRE_OK(&files, fflow_bytes_load(&files, "tests/cases/field.ini", &sample));
    CHECK(parse_bytes(sample->data, sample->size, NULL) && problem->well_count == 2);
    for (size_t at = 0; at < sample->size; ++at) {
        CHECK(is_parsed_or_explained(sample, at, at, 0));
        for (size_t k = at % 3; k < COUNT(bytes); k += 3)
            CHECK(is_parsed_or_explained(sample, sample->size, at, bytes[k]));
    }
    fflow_free_all(&files);
}

int main(void)
{
    RUN(solver_keys_reach_the_options);
    RUN(mesh_fluid_and_limit_keys_reach_the_problem);
    RUN(conduits_wells_and_pores_have_units);
    RUN(schedules_and_reports_have_units);
    RUN(the_unnamed_rock_comes_first);
    RUN(transmissibility_varies_along_a_fault);
    RUN(typed_forms_give_the_same_fault);
    RUN(size_is_one_number_or_one_an_axis);
    RUN(horizons_make_a_plan_three_dimensional);
    RUN(a_horizon_may_be_a_grid);
    RUN(rocks_and_boundaries_are_placed_in_plan);
    RUN(points_in_plan_make_a_trace);
    RUN(transmissibility_varies_along_a_trace);
    RUN(units_convert_to_si);
    RUN(a_unit_is_that_of_the_numbers_before_it);
    RUN(traces_dip_to_their_right);
    RUN(patterns_match_as_in_a_shell);
    RUN(utf16_is_decoded);
    RUN(an_override_replaces_its_alternative);
    RUN(each_mistake_is_named_with_its_line);
    RUN(a_case_cut_or_corrupted_at_any_byte_is_handled);
    forget_case();
    return CHECK_EXIT_STATUS;
}
