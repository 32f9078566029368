#include "paths.h"

#include "../maps/map_file.h"
#include "../util/platform.h"

#include <stdlib.h>
#include <string.h>

bool read_comma_list(case_file *file, const entry *given, string_list *list)
{
    char *rest = pool_string(&file->arrays, given->value);
    *list = (string_list){POOL_NEW(&file->arrays, const char *, strlen(rest) + 1), 0};
    for (bool has_more = true; has_more;) {
        char *item = rest + strspn(rest, BLANKS "\"'"), *end = item + strcspn(item, ",");
        has_more = *end == ',';
        rest = end + has_more;
        while (end > item && strchr(BLANKS "\"'", end[-1]))
            --end;
        if (end == item)
            return FAIL(&file->why, given->where, "item %d of '%s' is empty", list->count + 1,
                        given->key);
        *end = '\0';
        list->items[list->count++] = item;
    }
    return true;
}

static char *join(case_file *file, const char *folder, size_t folder_length, const char *name)
{
    size_t size = strlen(name) + 1;
    char *path = memcpy(POOL_NEW(&file->arrays, char, folder_length + size), folder, folder_length);
    memcpy(path + folder_length, name, size);
    return path;
}

static const char *beside_case(case_file *file, const char *name)
{
    size_t folder_length = path_is_absolute(name) ? 0 : path_folder_length(file->path);
    char *path = join(file, file->path, folder_length, name);
    if (strchr(path, '\\') && !platform_file_exists(path)) /* written on Windows */
        for (char *slash = path; (slash = strchr(slash, '\\')) != NULL;)
            *slash = '/';
    return path;
}

static bool is_from_shell(const entry *given)
{
    return given->where.line == 0;
}

static const char *locate(case_file *file, const entry *given)
{
    const char *path = beside_case(file, given->value);
    bool is_in_current_folder =
        is_from_shell(given) && !platform_file_exists(path) && platform_file_exists(given->value);
    return is_in_current_folder ? given->value : path;
}

static void add_input(case_file *file, const char *path)
{
    *APPEND(const char *, file->inputs, file->input_count) = path;
}

static bool may_open_files(case_file *file, const entry *given)
{
    return !file->opens_no_files || FAIL(&file->why, given->where, "this case may not name files");
}

bool read_path(case_file *file, const entry *given, const char **path)
{
    if (!given)
        return true;
    if (!may_open_files(file, given))
        return false;
    *path = locate(file, given);
    add_input(file, *path);
    return true;
}

bool read_text_file(case_file *file, const entry *given, const char **path, char **text)
{
    fflow_bytes *contents;
    if (!read_path(file, given, path) ||
        !file_load(file->ctx, *path, given->where, &contents, &file->why))
        return false;
    bool is_read = file_decode(file->ctx, *contents, *path, text, &file->why);
    fflow_free(file->ctx, contents);
    return is_read;
}

/* ---- Patterns ---- */

typedef struct search {
    case_file *file;
    const char *pattern;
} search;

/* As in a shell, a wildcard does not match the dot that hides a file. */
static void add_if_matching(void *user, const char *name)
{
    const search *wanted = user;
    size_t folder_length = path_folder_length(wanted->pattern);
    const char *pattern = wanted->pattern + folder_length;
    if ((*name != '.' || *pattern == '.') && text_fits_pattern(name, pattern))
        add_input(wanted->file, join(wanted->file, wanted->pattern, folder_length, name));
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static bool add_matches(case_file *file, const char *pattern)
{
    int first = file->input_count;
    platform_list_files(join(file, pattern, path_folder_length(pattern), ""), add_if_matching,
                        &(search){file, pattern});
    if (file->input_count == first)
        return false;
    qsort((void *)&file->inputs[first], (size_t)(file->input_count - first), sizeof *file->inputs,
          compare_paths);
    return true;
}

static bool add_file_or_pattern(case_file *file, const entry *given)
{
    const char *path = locate(file, given), *name = given->value;
    if (!strpbrk(name, "*?") || platform_file_exists(path)) {
        add_input(file, path);
        return true;
    }
    if (add_matches(file, path) || (is_from_shell(given) && add_matches(file, name)))
        return true;
    bool is_in_folder = strcspn(name, "*?") < path_folder_length(name);
    return FAIL(&file->why, given->where, "no file matches %.600s%s", path,
                is_in_folder           ? "; only a file's own name may hold * or ?"
                : platform_lists_files ? ""
                                       : "; this build cannot list folders, so name each file");
}

static bool check_distinct(case_file *file, const entry *given, const string_list *paths)
{
    dictionary seen = {0};
    int i = 0;
    while (i < paths->count && dictionary_add(&seen, paths->items[i]) == i)
        ++i;
    dictionary_free(&seen);
    return i == paths->count ||
           FAIL(&file->why, given->where, "'%s' names %.600s twice", given->key, paths->items[i]);
}

bool read_paths(case_file *file, const entry *given, string_list *paths)
{
    const char *whole = given->value;
    string_list names = {&whole, 1};
    int first = file->input_count;
    if (!may_open_files(file, given))
        return false;
    bool is_list = strchr(whole, ',') && !platform_file_exists(locate(file, given));
    if (is_list && !read_comma_list(file, given, &names))
        return false;
    for (int i = 0; i < names.count; ++i)
        if (!add_file_or_pattern(file,
                                 &(entry){given->key, names.items[i], given->where, given->kind}))
            return false;
    paths->count = file->input_count - first;
    paths->items = POOL_NEW(&file->arrays, const char *, paths->count);
    for (int i = 0; i < paths->count; ++i)
        paths->items[i] = file->inputs[first + i];
    return !is_list || check_distinct(file, given, paths);
}
