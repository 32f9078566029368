/* The test cases of Chen and Biros, "An efficient method for modeling flow in porous media with
 * immersed faults", and the values printed in its five tables. */
#ifndef PAPER_PRINTED_H
#define PAPER_PRINTED_H

#define CASE_COUNT 3
#define ROW_COUNT 5
#define WIDTH_COUNT 3

/* h_f / h: the cell size on the fault over that on the boundary. */
#define FAULT_SIZE_RATIO 0.4

typedef struct printed_entry {
    double seconds[2]; /* on the whole domain, and in the box around the fault */
    double pressure_error, velocity_error;
} printed_entry;

typedef struct printed_row {
    double h;
    int dof;
    printed_entry entries[WIDTH_COUNT]; /* one for each epsilon; the mixed method has one */
} printed_row;

typedef struct paper_case {
    const char *name, *title;
    int dim;
    double transmissibility;
    double widths[WIDTH_COUNT]; /* epsilon / h_f */
    printed_row mixed[ROW_COUNT], published[ROW_COUNT];
} paper_case;

extern const paper_case paper_cases[CASE_COUNT];

#endif
