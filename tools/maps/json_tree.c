#include "json_tree.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define SPACES BLANKS "\n\x1e" /* the last sets apart the values of a sequence (RFC 7464) */
#define WORD_ENDS SPACES ",:[]{}\""

typedef struct parser {
    const char *next;
    place where;
    failure *why;
    json_tree *tree;
    int open[JSON_MAX_DEPTH], depth;
} parser;

static char peek(parser *in)
{
    for (; *in->next && strchr(SPACES, *in->next); ++in->next)
        in->where.line += *in->next == '\n';
    return *in->next;
}

static bool fail_expecting(parser *in, const char *wanted)
{
    size_t length = strcspn(in->next, "\n");
    if (!*in->next)
        return FAIL(in->why, in->where, "the file is cut short: it ends where %s should be",
                    wanted);
    return FAIL(in->why, in->where, "this is not JSON: expected %s but found '%.*s'", wanted,
                length < 20 ? (int)length : 20, in->next);
}

static bool expect(parser *in, char mark, const char *wanted)
{
    if (peek(in) != mark)
        return fail_expecting(in, wanted);
    ++in->next;
    return true;
}

static void add_node(parser *in)
{
    *APPEND(json_node, in->tree->nodes, in->tree->count) = (json_node){in->next, 1, in->where.line};
}

static bool read_string(parser *in)
{
    peek(in);
    add_node(in);
    if (!expect(in, '"', "a key in quotes"))
        return false;
    for (; *in->next && *in->next != '"'; ++in->next) {
        in->next += *in->next == '\\' && in->next[1];
        in->where.line += *in->next == '\n';
    }
    return expect(in, '"', "a closing quote");
}

static bool is_word(const char *text, const char *word)
{
    return text_starts(text, word) && strchr(WORD_ENDS, text[strlen(word)]);
}

/* A number is checked when it is used. */
static bool read_word(parser *in)
{
    static const char *const words[] = {"true", "false", "null", "NaN", "Infinity"};
    bool is_known = isdigit((unsigned char)*in->next) || *in->next == '-';
    for (int i = 0; i < LENGTH(words) && !is_known; ++i)
        is_known = is_word(in->next, words[i]);
    if (!is_known)
        return fail_expecting(in, "a value");
    add_node(in);
    in->next += strcspn(in->next, WORD_ENDS);
    return true;
}

/* Reads a plain value, or opens an array or object. */
static bool begin_value(parser *in)
{
    char first = peek(in);
    if (first != '[' && first != '{')
        return first == '"' ? read_string(in) : read_word(in);
    if (in->depth == JSON_MAX_DEPTH)
        return FAIL(in->why, in->where, "the JSON is nested deeper than the limit of %d levels",
                    JSON_MAX_DEPTH);
    in->open[in->depth++] = in->tree->count;
    add_node(in);
    ++in->next;
    return true;
}

/* Closes the innermost array or object, or begins its next item. */
static bool step(parser *in)
{
    int parent = in->open[in->depth - 1];
    bool is_object = *in->tree->nodes[parent].text == '{';
    if (peek(in) == (is_object ? '}' : ']')) {
        in->tree->nodes[parent].size = in->tree->count - parent;
        ++in->next, --in->depth;
        return true;
    }
    if (in->tree->count > parent + 1 && !expect(in, ',', is_object ? "',' or '}'" : "',' or ']'"))
        return false;
    return (!is_object || (read_string(in) && expect(in, ':', "':'"))) && begin_value(in);
}

bool json_tree_parse(const char *text, const char *path, json_tree *tree, failure *why)
{
    parser in = {text, {path, 1}, why, tree, {0}, 0};
    do {
        if (!(in.depth > 0 ? step(&in) : begin_value(&in)))
            return false;
    } while (in.depth > 0 || peek(&in));
    return true;
}

bool json_is_string(const json_node *node, const char *text)
{
    return node && *node->text == '"' && text_starts(node->text + 1, text) &&
           node->text[strlen(text) + 1] == '"';
}

const json_node *json_member(const json_node *object, const char *key)
{
    if (!object || *object->text != '{')
        return NULL;
    for (const json_node *at = object + 1; at < object + object->size; at += 1 + at[1].size)
        if (json_is_string(at, key))
            return is_word(at[1].text, "null") ? NULL : at + 1;
    return NULL;
}

bool json_to_number(const json_node *node, double *value)
{
    return text_number(node->text, strcspn(node->text, WORD_ENDS), value);
}

/* The code of \uXXXX, or 0. */
static unsigned long escaped_code(const char *text)
{
    char digits[5] = "";
    if (text[0] != '\\' || text[1] != 'u')
        return 0;
    for (int i = 0; i < 4; ++i)
        if (!isxdigit((unsigned char)(digits[i] = text[2 + i])))
            return 0;
    return strtoul(digits, NULL, 16);
}

/* Adds what a backslash stands for, and returns what follows. */
static const char *unescape(const char *text, buffer *out)
{
    static const char letters[] = "bfnrt", meanings[] = "\b\f\n\r\t";
    unsigned long code = escaped_code(text), low = code ? escaped_code(text + 6) : 0;
    if (code >> 10 == 0xD800 >> 10 && low >> 10 == 0xDC00 >> 10) {
        buffer_add_utf8(out, 0x10000 + ((code & 1023) << 10 | (low & 1023)));
        return text + 12;
    }
    if (code) {
        buffer_add_utf8(out, code >> 11 == 0xD800 >> 11 ? 0xFFFD : code);
        return text + 6;
    }
    const char *letter = strchr(letters, text[1]);
    buffer_add(out, letter ? &meanings[letter - letters] : &text[1], 1);
    return text + 2;
}

char *json_to_text(const json_node *node, pool *owner)
{
    buffer out = {0};
    if (*node->text != '"' && !is_word(node->text, "null"))
        buffer_add(&out, node->text, strcspn(node->text, WORD_ENDS));
    for (const char *at = node->text + 1; *node->text == '"' && *at != '"';)
        if (*at == '\\')
            at = unescape(at, &out);
        else
            buffer_add(&out, at++, 1);
    return buffer_to_string(&out, owner);
}
