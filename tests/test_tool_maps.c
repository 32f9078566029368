/* The tool's readers of map formats. */
#include "../tools/maps/esri_grid.h"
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

int main(void)
{
    RUN(every_form_gives_the_same_grid);
    RUN(cells_need_not_be_square);
    RUN(each_mistake_is_named_with_its_line);
    RUN(a_grid_cut_at_any_byte_is_refused);
    pool_free(&arrays);
    return CHECK_EXIT_STATUS;
}
