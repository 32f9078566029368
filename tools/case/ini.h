/* A case file as sections of keys, checked against the schema. The values are still text. */
#ifndef TOOL_INI_H
#define TOOL_INI_H

#include "../util/dictionary.h"
#include "../util/failure.h"
#include "schema.h"
#include "units.h"

/* One line "key = value". */
typedef struct entry {
    const char *key;   /* in the case's own vocabulary */
    const char *value; /* NULL if it is not given */
    place where;
    dimension kind; /* of its numbers */
} entry;

/* A blank that may group thousands: a no-break space between digits. */
#define THIN_BLANK '\v'

typedef struct section {
    section_kind kind;
    const char *name; /* "" if it has none */
    place where;
    entry entries[SCHEMA_MAX_KEYS]; /* in the schema's order */
} section;

typedef struct ini {
    section *sections;
    int section_count;
    dictionary titles; /* in the order of the sections */
    bool uses_heads;
    pool strings;
} ini;

bool ini_parse(ini *file, const char *text, const char *path, failure *why);

/* Whether an argument has the form SECTION.KEY=VALUE. */
bool ini_is_assignment(const char *argument);

/* Applies such an argument. Its key replaces any alternative to it. */
bool ini_assign(ini *file, const char *argument, failure *why);

/* Checks that the vocabulary is of one kind and that no key is missing, and sets the dimensions. */
bool ini_check(ini *file, failure *why);

void ini_free(ini *file);

/* These give NULL for what is not there, and section_get takes NULL too. */
section *ini_find(const ini *file, section_kind kind, const char *name);
const entry *section_get(const section *part, const char *key);

label section_title(const section *part); /* "[fault main]" */

#endif
