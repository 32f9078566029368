/* Writes JSON to standard output. The key is NULL at the top and inside an array. */
#ifndef TOOL_JSON_H
#define TOOL_JSON_H

#include <stdbool.h>

typedef struct json {
    char closers[8];
    int depth;
    bool has_items; /* the innermost open object or array */
} json;

void json_open_object(json *out, const char *key);
void json_open_array(json *out, const char *key);
void json_close(json *out);

void json_null(json *out, const char *key);
void json_bool(json *out, const char *key, bool value);
void json_number(json *out, const char *key, double value); /* null unless it is finite */
void json_vector(json *out, const char *key, const double *values, int count);
void json_string(json *out, const char *key, const char *text);

#endif
