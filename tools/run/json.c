#include "json.h"

#include "../util/text.h"

#include <float.h>
#include <math.h>
#include <stdio.h>

#define LINE_DEPTH 2 /* anything deeper stays on one line */

/* A byte that is not UTF-8 is taken as Latin-1, so that the output is always valid. */
static void write_string(const char *text)
{
    putchar('"');
    while (*text) {
        int size = text_character_size(text);
        unsigned byte = (unsigned char)*text;
        if (size == 0 || byte < ' ' || byte == 0x7F)
            printf("\\u%04x", byte);
        else if (byte == 0xC2 && (unsigned char)text[1] < 0xA0) /* a control character too */
            printf("\\u%04x", (unsigned char)text[1]);
        else
            printf("%s%.*s", byte == '"' || byte == '\\' ? "\\" : "", size, text);
        text += size ? size : 1;
    }
    putchar('"');
}

static void write_number(double value)
{
    label exact = label_exact(value);
    fputs(fabs(value) <= DBL_MAX ? exact.text : "null", stdout);
}

static void begin_item(json *out, const char *key)
{
    if (out->has_items)
        fputs(out->depth > LINE_DEPTH ? ", " : ",", stdout);
    if (out->depth > 0 && out->depth <= LINE_DEPTH)
        printf("\n%*s", 2 * out->depth, "");
    if (key) {
        write_string(key);
        fputs(": ", stdout);
    }
    out->has_items = true;
}

static void open_container(json *out, const char *key, const char *brackets)
{
    begin_item(out, key);
    putchar(brackets[0]);
    out->closers[out->depth++] = brackets[1];
    out->has_items = false;
}

void json_open_object(json *out, const char *key)
{
    open_container(out, key, "{}");
}

void json_open_array(json *out, const char *key)
{
    open_container(out, key, "[]");
}

void json_close(json *out)
{
    if (--out->depth < LINE_DEPTH && out->has_items)
        printf("\n%*s", 2 * out->depth, "");
    putchar(out->closers[out->depth]);
    if (out->depth == 0)
        putchar('\n');
    out->has_items = true;
}

void json_null(json *out, const char *key)
{
    begin_item(out, key);
    fputs("null", stdout);
}

void json_bool(json *out, const char *key, bool value)
{
    begin_item(out, key);
    fputs(value ? "true" : "false", stdout);
}

void json_number(json *out, const char *key, double value)
{
    begin_item(out, key);
    write_number(value);
}

void json_vector(json *out, const char *key, const double *values, int count)
{
    begin_item(out, key);
    putchar('[');
    for (int i = 0; i < count; ++i) {
        fputs(i ? ", " : "", stdout);
        write_number(values[i]);
    }
    putchar(']');
}

void json_string(json *out, const char *key, const char *text)
{
    begin_item(out, key);
    write_string(text);
}
