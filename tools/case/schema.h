/* The sections and keys that a case file may hold, and which keys go together. */
#ifndef TOOL_SCHEMA_H
#define TOOL_SCHEMA_H

#include <stdbool.h>

typedef enum section_kind {
    SECTION_MESH,
    SECTION_FLUID,
    SECTION_ROCK,
    SECTION_FAULT,
    SECTION_BOUNDARY,
    SECTION_WELL,
    SECTION_SOLVER,
    SECTION_LIMITS,
    SECTION_TIME,
    SECTION_KIND_COUNT
} section_kind;

typedef enum naming {
    NAME_NONE,
    NAME_OPTIONAL,
    NAME_REQUIRED
} naming;

#define SCHEMA_MAX_KEYS 15

/* Every list ends with NULL. */
typedef struct schema {
    naming name;
    const char *keys[SCHEMA_MAX_KEYS + 1];
    const char *required[3][5];  /* one key of each list must be there */
    const char *excludes[10][2]; /* alternatives */
    const char *needs[9][2];     /* the first key needs the second */
} schema;

extern const char *const section_names[SECTION_KIND_COUNT + 1];
extern const schema schemas[SECTION_KIND_COUNT];

bool schema_excludes(const schema *rules, const char *key, const char *other);

#endif
