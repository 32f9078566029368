/* A case file as sections of keys, checked against the schema. The values are still text. */
#ifndef TOOL_INI_H
#define TOOL_INI_H

#include "../util/failure.h"
#include "../util/memory.h"
#include "schema.h"

/* One line "key = value". */
typedef struct entry {
    const char *key;
    const char *value; /* NULL if it is not given */
    place where;
} entry;

typedef struct section {
    section_kind kind;
    const char *name; /* "" if it has none */
    place where;
    entry entries[SCHEMA_MAX_KEYS]; /* in the schema's order */
} section;

typedef struct ini {
    section *sections;
    int section_count;
    pool strings;
} ini;

bool ini_parse(ini *file, const char *text, const char *path, failure *why);

/* Whether an argument has the form SECTION.KEY=VALUE. */
bool ini_is_assignment(const char *argument);

/* Applies such an argument. Its key replaces any alternative to it. */
bool ini_assign(ini *file, const char *argument, failure *why);

/* Checks that no key is missing. */
bool ini_check(const ini *file, failure *why);

void ini_free(ini *file);

/* These give NULL for what is not there, and section_get takes NULL too. */
section *ini_find(const ini *file, section_kind kind, const char *name);
const entry *section_get(const section *part, const char *key);

label section_title(const section *part); /* "[fault main]" */

#endif
