/* The files that a case names. Each is added to the case's inputs. */
#ifndef TOOL_PATHS_H
#define TOOL_PATHS_H

#include "case.h"

typedef struct string_list {
    const char **items;
    int count;
} string_list;

/* The items between a value's commas, without the blanks and quotes around them. */
bool read_comma_list(case_file *file, const entry *given, string_list *list);

/* One file. */
bool read_path(case_file *file, const entry *given, const char **path);

/* One file, and its text, which the caller frees through the context. */
bool read_text_file(case_file *file, const entry *given, const char **path, char **text);

/* One file, or several with commas. A name with * or ? stands for its matches, in sorted order. */
bool read_paths(case_file *file, const entry *given, string_list *paths);

#endif
