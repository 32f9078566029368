/* The values of a case's keys. A key that is not given (NULL) succeeds and changes nothing. */
#ifndef TOOL_VALUES_H
#define TOOL_VALUES_H

#include "case.h"
#include "numbers.h"

/* The library takes zero as "the default", so a typed zero must be stopped here. */
typedef enum sign {
    ANY_SIGN,
    NOT_NEGATIVE,
    POSITIVE
} sign;

bool check_sign(case_file *file, const entry *given, double value, sign wanted);

bool read_numbers(case_file *file, const entry *given, layout wanted, numbers *result);
bool read_number(case_file *file, const entry *given, sign wanted, double *value);
bool read_count(case_file *file, const entry *given, double most, double *value);
bool read_tolerance(case_file *file, const entry *given, double *tolerance);
bool read_porosity(case_file *file, const entry *given, double *porosity);
bool read_choice(case_file *file, const entry *given, const char *const *words, int *index);
bool read_switch(case_file *file, const entry *given, int *is_on);

/* Points and vectors may be typed in the mesh's frame or in space, and come back in the frame. */
bool read_points(case_file *file, const entry *given, int least, int most, numbers *points);
bool read_point(case_file *file, const entry *given, double *point);

/* Unless it is NULL, *at_origin moves from the origin of space to that of the frame, as the value
 * of a function with this gradient. */
bool read_vector(case_file *file, const entry *given, double *vector, double *at_origin);

/* Two opposite corners. While the case has no dimension yet, they may have any. */
bool read_box(case_file *file, const entry *given, fflow_box *box);

#endif
