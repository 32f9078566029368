#include "columns.h"

#include "../util/text.h"

#include <string.h>

#define PADDING BLANKS "\"'"

static int count_fields(const char *line)
{
    const char *separators = strpbrk(line, ";\t") ? ";\t" : strchr(line, ',') ? "," : " ";
    int count = 0;
    while (*(line += strspn(line, PADDING ",;"))) {
        line += strcspn(line, separators);
        ++count;
    }
    return count;
}

static void study_line(const char *line, columns *result)
{
    line += strspn(line, PADDING);
    if (!*line)
        return;
    if (!strchr("0123456789+-.", *line)) {
        result->may_have_decimal_commas &= !strchr(line, ',');
        return;
    }
    int count = count_fields(line);
    result->count = count > result->count ? count : result->count;
    bool starts_whole = line[strspn(line, "0123456789+-")] == ',';
    result->may_have_decimal_commas &= count == 1 || (starts_whole && !strpbrk(line, ".;\t"));
}

fflow_status columns_count(fflow_context *ctx, fflow_bytes file, columns *result)
{
    char *text;
    fflow_status status = fflow_text_parse(ctx, file, &text);
    *result = (columns){1, true};
    if (status != FFLOW_OK)
        return status;
    for (char *next = text; *next;)
        study_line(text_next_line(&next), result);
    result->may_have_decimal_commas &= result->count > 1;
    fflow_free(ctx, text);
    return FFLOW_OK;
}
