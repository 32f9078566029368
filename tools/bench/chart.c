/* Draws time against error:  chart OUT.png < ROWS,  where each row is a name, a tab, seconds and
 * error. */
#include "../draw/plot.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_ROWS = 256
};

int main(int argc, char **argv)
{
    static char names[MAX_ROWS][128];
    static double seconds[MAX_ROWS], errors[MAX_ROWS];
    static series curves[MAX_ROWS];
    int count = 0;
    for (int row = 0; row < MAX_ROWS && fgets(names[row], sizeof names[row], stdin); ++row) {
        char *numbers = strchr(names[row], '\t');
        if (!numbers)
            return 1;
        *numbers++ = '\0';
        seconds[row] = strtod(numbers, &numbers);
        errors[row] = strtod(numbers, NULL);
        if (count == 0 || strcmp(names[row], curves[count - 1].name) != 0)
            curves[count++] = (series){
                .name = names[row], .x = seconds + row, .y = errors + row, .has_markers = true};
        ++curves[count - 1].count;
    }
    plot figure = {.title = "The paper's 3D case",
                   .x = {.title = "seconds", .is_log = true},
                   .y = {.title = "L2 pressure error", .is_log = true, .low = 1e-5, .high = 1.2e-2},
                   .curves = curves,
                   .curve_count = count};
    buffer png = {0};
    plot_encode(&figure, 800, 640, &png);
    FILE *file = argc == 2 ? fopen(argv[1], "wb") : NULL;
    int is_written = file && fwrite(png.data, 1, png.size, file) == png.size;
    free(png.data);
    return !file || fclose(file) != 0 || !is_written;
}
