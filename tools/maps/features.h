/* What a map file holds: parts of geometry, each of a record that has attributes. */
#ifndef TOOL_FEATURES_H
#define TOOL_FEATURES_H

#include "../util/dictionary.h"
#include "../util/failure.h"
#include "projection.h"

typedef struct feature_part {
    int first, size; /* its points */
    int record;
} feature_part;

typedef struct attribute {
    int record, column;
    const char *text; /* NULL if it changes along the record's polyline */
    double value;     /* NaN if it is no number */
} attribute;

/* Set the first four fields and zero the rest. */
typedef struct features {
    fflow_context *ctx;
    const char *path;
    failure *why;
    int dim;

    double *points;
    int point_count;
    feature_part *parts;
    int part_count;
    dictionary columns;
    attribute *attributes; /* those that are not empty */
    int attribute_count, record_count;
    int skipped_count; /* records with no line or polygon */
    bool has_ignored_z;
    coordinate_system system;
    pool strings;
} features;

/* A reader begins a record, and adds to it. A part ends after its points. */
void features_begin_record(features *map);
bool features_add_point(features *map, const double *x, place where);
bool features_end_part(features *map, place where);
void features_add_attribute(features *map, int column, const char *text, double value);
void features_add_text(features *map, int column, const char *text); /* which may be a number */

/* Adds part `part` of a shape, whose points start at *next, and moves *next past them. */
bool features_add_shape_part(features *map, const fflow_shape *shape, int part, int *next);

/* The column of this name, or else of this name in another letter case, or -1. */
int features_find_column(const features *map, const char *name);

/* For each record, its attribute in the column, or NULL. They belong to the map. */
const attribute **features_column(features *map, int column);

fflow_box features_extent(const features *map);
bool features_could_be_degrees(const features *map);

void features_free(features *map);

#endif
