/* The tool's readers of map formats. */
#include "../tools/maps/fuzz/readers.h"
#include "../tools/maps/map_file.h"
#include "check.h"

#include <stdlib.h>

#define COUNTS "ncols 3\nnrows 2\n"
#define HEADER COUNTS "xllcenter 10\nyllcenter 20\ncellsize 4\n"

static pool arrays;
static fflow_horizon grid;
static failure why;

static bool parse(const char *text)
{
    pool_free(&arrays);
    grid = (fflow_horizon){0};
    return esri_grid_parse(text, "g.asc", &arrays, &grid, &why);
}

static void every_form_gives_the_same_grid(void)
{
    static const char *const forms[] = {
        HEADER "1 2.5 -9999\n4 5 6\n",
        HEADER "NODATA_value 0\n1 2.5 0\n4 5 6",
        HEADER "NODATA_value nan\n1 2.5 NaN\n4 5 6",
        HEADER "NODATA_value -3.4028234663852886e+38\n1 2.5 -3.40282e+38\n4 5 6",
        HEADER "1 2.5 -9999 4\n5 6\n",
        HEADER "1 2.5 -9999 4 5 6",
        HEADER "\n 1,0\t2,5\t-9999,0 \n\n4 5 +6e0\n\n",
        "NROWS\t2\nNCols 3\nCELLSIZE 4\nXLLCORNER 8\nYLLCORNER 18\n1 2.5 -9999\n4 5 6\n",
        COUNTS "xllcorner 8\nyllcenter 20\ndx 4\ndy 4\n1 2.5 -9999\n4 5 6\n",
    };
    for (int i = 0; i < COUNT(forms); ++i) {
        if (!check_that(parse(forms[i]), __FILE__, __LINE__, why.message))
            continue;
        const double *z = grid.values;
        CHECK(grid.column_count == 3 && grid.row_count == 2);
        CHECK(grid.origin[0] == 10 && grid.origin[1] == 20);
        CHECK(grid.spacing[0] == 4 && grid.spacing[1] == 4);
        CHECK(z[0] == 4 && z[1] == 5 && z[2] == 6 && z[3] == 1 && z[4] == 2.5 && isnan(z[5]));
    }
}

static void cells_need_not_be_square(void)
{
    CHECK(parse(COUNTS "xllcorner 0\nyllcorner 0\ndx 2\ndy 6\n1 2 3\n4 5 6\n"));
    CHECK(grid.spacing[0] == 2 && grid.spacing[1] == 6);
    CHECK(grid.origin[0] == 1 && grid.origin[1] == 3);
}

static const char *const mistakes[][2] = {
    {"", "g.asc:1: this is not an ESRI ASCII grid: it has no 'ncols'"},
    {"1 2 3\n", "g.asc:1: this is not an ESRI ASCII grid"},
    {"ncols 3\nnrow 2", ":2: 'nrow' is not a key of an ESRI ASCII grid; the nearest is 'nrows'"},
    {"ncols\n3", ":1: 'ncols' has no value"},
    {"ncols 3 4", ":1: 'ncols' takes one number"},
    {"ncols 2.5", ":1: 'ncols' must be a whole number"},
    {"nrows 0", ":1: 'nrows' must be a whole number"},
    {"nrows 1e12", ":1: 'nrows' must be a whole number"},
    {COUNTS "NCOLS 3", ":3: 'ncols' is given twice; the first is on line 1"},
    {COUNTS "cellsize -1", ":3: 'cellsize' must be positive"},
    {COUNTS "xllcorner nan", ":3: 'xllcorner' must be a number"},
    {COUNTS "cellsize 1\n1", "needs 'xllcorner' or 'xllcenter'"},
    {COUNTS "xllcorner 0\nyllcorner 0\ndx 1\n1", "needs 'cellsize' or 'dy'"},
    {HEADER "xllcorner 8\n1", ":3: 'xllcenter' conflicts with 'xllcorner' on line 6"},
    {HEADER "dy 8\n1", ":6: 'dy' conflicts with 'cellsize' on line 5"},
    {HEADER "1 2 3\n", ":6: the grid has 3 values, but its header asks for 2 rows of 3"},
    {HEADER "1 2 3\n4 5 6\n7 8 9\n", ":8: the grid has 9 values"},
    {HEADER "1 2 3\n4 5\n6\n", ":7: this row has 2 values, but 'ncols' is 3"},
    {HEADER "1 2\n3 4\n5 6\n", ":8: the grid has 3 lines of 2 values; are ncols and nrows"},
    {HEADER "1 2 3\n4 x 6\n", ":7: 'x' is not a finite decimal number"},
    {HEADER "1 2 3\n4 1e999 6\n", ":7: '1e999' is not"},
    {HEADER "1 2 3\n4 0x5 6\n", ":7: '0x5' is not"},
    {HEADER "1, 2, 3\n4, 5, 6\n", ":6: '1,' is not"},
    {HEADER "1 2 3\n4 1,735.5 6\n", ":7: '1,735.5' is not"},
    {"ncols 2000000000\nnrows 2000000000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n",
     ":6: the grid has 2 values"},
};

static void each_mistake_is_named_with_its_line(void)
{
    for (int i = 0; i < COUNT(mistakes); ++i) {
        CHECK(!parse(mistakes[i][0]));
        CHECK_CONTAINS(why.message, mistakes[i][1]);
    }
}

/* A copy of just the right size lets a sanitizer see any read past its end. */
static void a_grid_cut_at_any_byte_is_refused(void)
{
    static const char text[] = HEADER "NODATA_value -1\n1 2 3\n4 5 6";
    for (size_t size = 0; size < sizeof text; ++size) {
        char *copy = memcpy(NEW(char, size + 1), text, size);
        CHECK(parse(copy) == (size == strlen(text)));
        free(copy);
    }
}

/* ---- Lines ---- */

#define MAPS "tests/data/maps/"

static fflow_context ctx;
static features map;

static bool read_bytes(const char *path, fflow_bytes contents)
{
    features_free(&map);
    map = (features){&ctx, path, &why, .dim = 2};
    return map_file_read(&map, contents, NULL, NOWHERE);
}

static bool read_text(const char *path, const char *text)
{
    return read_bytes(path, (fflow_bytes){text, strlen(text)});
}

static fflow_bytes contents_of(const char *path)
{
    fflow_bytes *contents;
    return CHECK(fflow_bytes_load(&ctx, path, &contents) == FFLOW_OK) ? *contents
                                                                      : (fflow_bytes){"", 0};
}

static void every_format_gives_the_same_lines(void)
{
    static const char *const paths[] = {MAPS "lines.geojson", MAPS "lines.shp", MAPS "lines.gmt"};
    static const double points[] = {0.5, 0, 0.5, 0.25, 0.5, 1, 1.5, 0, 1.5, 0.5, 1.5, 0.5, 1.5, 1};
    for (int i = 0; i < COUNT(paths); ++i) {
        if (!check_that(read_bytes(paths[i], contents_of(paths[i])), __FILE__, __LINE__,
                        why.message) ||
            !CHECK(map.part_count == 3 && map.point_count == 7))
            continue;
        const attribute **names = features_column(&map, features_find_column(&map, "NAME"));
        const attribute **values = features_column(&map, features_find_column(&map, "tf"));
        CHECK(same_bytes(map.points, points, sizeof points) && map.system.zone == 33);
        CHECK(!strcmp(names[map.parts[0].record]->text, "\303\230st \"A\""));
        CHECK(values[map.parts[0].record]->value == 0.5 &&
              values[map.parts[2].record]->value == 0.25);
    }
}

#define LINE "{\"type\": \"LineString\", \"coordinates\": "

static void geojson_may_nest_and_follow_itself(void)
{
    CHECK(read_text(
        "a", "\x1e" LINE "[[0, 0], [1, 1]]}\n{\"geometries\": [{\"type\": \"GeometryCollection\", "
             "\"geometries\": [" LINE "[[2, 2], [3, 3]]}]}, {\"type\": \"MultiPolygon\", "
             "\"coordinates\": [[[[0, 0], [4, 0], [0, 4], [0, 0]]]]}], \"type\": "
             "\"GeometryCollection\"}"));
    CHECK(map.part_count == 3 && map.point_count == 8 && map.system.kind == SYSTEM_GEOGRAPHIC);
    CHECK(!map_project(&map, 0));
    CHECK_CONTAINS(why.message, "'utm_zone = 31N'");
}

static void each_bad_map_is_named(void)
{
    static const char *const cases[][3] = {
        {"a.json", LINE "[[0, 0],\n[1]]}", ":2: a position must be"},
        {"a.json", LINE "[[0, 0], [1, NaN]]}", "a position must be"},
        {"a.json", LINE "[[0,5, 0,5, 7], [1, 1]]}", "a position must be"},
        {"a.json", LINE "[[0, 0]]}", "only one point"},
        {"a.json", LINE "[[0, 0] [1, 1]]}", "expected ',' or ']'"},
        {"a.json", "{\"type\": \"Topology\"}", "the \"type\" is 'Topology'"},
        {"a.json", "{\"type\": \"Point\", \"coordinates\": [1, 2]}", "only points"},
        {"a.json", "[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[",
         "limit of 64"},
        {"a.shp", "x,y\n", "not an ESRI shapefile"},
        {"a.csv", "WKT,id\n\"LINESTRING (0 0,1 1)\",1\n", "well-known text"},
        {"a.asc", "Title\nnrows 1\nncols 1\n", "is a grid"}};
    for (int i = 0; i < COUNT(cases); ++i) {
        CHECK(!read_text(cases[i][0], cases[i][1]));
        CHECK_CONTAINS(why.message, cases[i][2]);
    }
}

/* ---- Projection ---- */

/* On the central meridian, the northing is 0.9996 times the meridian's arc, here by Simpson's rule.
 * Off it, the map must be conformal, and these two facts define it. */
static void utm_is_true_on_its_meridian_and_conformal(void)
{
    const double a = 6378137, e2 = 6.69437999014e-3, degree = atan(1) / 45, step = 1e-3;
    double arc = 0, north[] = {-117, 50}, south[] = {-117, -50};
    for (int i = 0; i <= 500; ++i)
        arc += (i % 500 == 0 ? 1
                : i % 2      ? 4
                             : 2) *
               0.1 * degree / 3 * a * (1 - e2) / pow(1 - e2 * pow(sin(0.1 * i * degree), 2), 1.5);
    utm_project(11, north);
    utm_project(-11, south);
    CHECK_NEAR(north[0], 500000, 1e-6);
    CHECK_NEAR(north[1], 0.9996 * arc, 1e-5);
    CHECK_NEAR(south[1], 1e7 - 0.9996 * arc, 1e-5);

    double x[][2] = {{-113 - step, 40}, {-113 + step, 40}, {-113, 40 - step}, {-113, 40 + step}};
    const double sine = sin(40 * degree),
                 ratio = cos(40 * degree) * (1 - e2 * sine * sine) / (1 - e2);
    for (int i = 0; i < COUNT(x); ++i)
        utm_project(11, x[i]);
    CHECK_NEAR(x[1][0] - x[0][0], ratio * (x[3][1] - x[2][1]), 1e-6);
    CHECK_NEAR(x[1][1] - x[0][1], -ratio * (x[3][0] - x[2][0]), 1e-6);
}

static void a_map_in_another_zone_is_refused(void)
{
    CHECK(utm_zone_parse("7 s") == -7 && utm_zone_parse("11T") == 0 && utm_zone_parse("0N") == 0);
    CHECK(read_bytes(MAPS "lines.shp", contents_of(MAPS "lines.shp")) && map_project(&map, 33));
    CHECK(map.points[0] == 0.5 && !map_project(&map, 32));
    CHECK_CONTAINS(why.message, "another zone");
    CHECK(coordinate_system_parse("PROJCS[\"MGA\",[\"False_Easting\",5e5],[\"False_Northing\",1e7],"
                                  "[\"Central_Meridian\",153.0],[\"Scale_Factor\",0.9996]]")
              .zone == -56);
    CHECK(read_text("a.csv", "lon,lat\n179,-17\n-179.5,-17\n") && map_zone(&map) == -60);
}

/* ---- Meshes, and files that are cut short ---- */

static const char *const grids[] = {MAPS "slab_text.vtu",   MAPS "slab_plain.vtu",
                                    MAPS "slab_base64.vtu", MAPS "slab_zlib.vtu",
                                    MAPS "slab_lz4.vtu",    MAPS "slab_xz.vtu"};

static void every_encoding_gives_the_same_mesh(void)
{
    for (int i = 0; i < COUNT(grids); ++i) {
        fflow_mesh *mesh;
        if (!check_that(vtu_parse(&ctx, contents_of(grids[i]), grids[i], &mesh, &why), __FILE__,
                        __LINE__, why.message))
            continue;
        CHECK(mesh->cell_count == 36 && mesh->group_count == 2 && mesh->groups[0].tag == 1);
        CHECK(!strcmp(mesh->groups[1].name, "0") && mesh->vertices[2] == 1.0 / 3);
        CHECK_NEAR(mesh->groups[1].measure, 1, 1e-14);
    }
}

static void a_mesh_over_a_limit_is_refused_unread(void)
{
    fflow_mesh *mesh;
    fflow_context small = {.limits = {.cells = 17}};
    CHECK(!vtu_parse(&small, contents_of(grids[3]), "f", &mesh, &why) && small.peak_bytes == 0);
    CHECK_CONTAINS(why.message, "limit of 17 cells");
    small.limits = (fflow_limits){.file_bytes = 600};
    CHECK(!vtu_parse(&small, contents_of(grids[3]), "f", &mesh, &why) && small.peak_bytes == 0);
    CHECK_CONTAINS(why.message, "file_bytes");
}

/* Returns how many of the cuts are read. A changed byte may give anything but a crash. */
static int count_read_cuts(bool (*try_file)(const unsigned char *, size_t), fflow_bytes whole)
{
    int count = 0;
    for (size_t size = 0; size <= whole.size; ++size) {
        unsigned char *cut = memcpy(NEW(unsigned char, size), whole.data, size);
        unsigned char *changed = memcpy(NEW(unsigned char, whole.size), whole.data, whole.size);
        count += try_file(cut, size);
        if (size < whole.size)
            changed[size] ^= (unsigned char)(1u << size % 8);
        try_file(changed, whole.size);
        free(cut);
        free(changed);
    }
    return count;
}

/* Only the last line break can go. */
static void a_file_cut_at_any_byte_is_refused(void)
{
    buffer both = {0};
    const fflow_bytes shapes = contents_of(MAPS "lines.shp"), table = contents_of(MAPS "lines.dbf");
    for (int i = 0; i < COUNT(grids); ++i)
        CHECK_NEAR(count_read_cuts(try_vtu, contents_of(grids[i])), 2, 0);
    CHECK_NEAR(count_read_cuts(try_geojson, contents_of(MAPS "lines.geojson")), 2, 0);
    CHECK_NEAR(count_read_cuts(try_shapefile, shapes), 1, 0);
    buffer_add(&both, shapes.data, shapes.size);
    buffer_add(&both, table.data, table.size);
    /* With no table, with no end mark after it, and whole. */
    CHECK_NEAR(count_read_cuts(try_shapefile, (fflow_bytes){both.data, both.size}), 3, 0);
    CHECK(count_read_cuts(try_text_map, contents_of(MAPS "lines.gmt")) >
          0); /* text has no end mark */
    free(both.data);
}

int main(void)
{
    RUN(every_form_gives_the_same_grid);
    RUN(cells_need_not_be_square);
    RUN(each_mistake_is_named_with_its_line);
    RUN(a_grid_cut_at_any_byte_is_refused);
    RUN(every_format_gives_the_same_lines);
    RUN(geojson_may_nest_and_follow_itself);
    RUN(each_bad_map_is_named);
    RUN(utm_is_true_on_its_meridian_and_conformal);
    RUN(a_map_in_another_zone_is_refused);
    RUN(every_encoding_gives_the_same_mesh);
    RUN(a_mesh_over_a_limit_is_refused_unread);
    RUN(a_file_cut_at_any_byte_is_refused);
    features_free(&map);
    fflow_free_all(&ctx);
    pool_free(&arrays);
    return CHECK_EXIT_STATUS;
}
