/* JSON text as a tree, in one array: each value is followed by what it holds. */
#ifndef TOOL_JSON_TREE_H
#define TOOL_JSON_TREE_H

#include "../util/failure.h"

#define JSON_MAX_DEPTH 64

/* An object holds its keys and values in turn. */
typedef struct json_node {
    const char *text; /* its first character tells its kind */
    int size;         /* of its subtree, in nodes */
    int line;
} json_node;

typedef struct json_tree {
    json_node *nodes; /* from malloc. There may be several values at the top. */
    int count;
} json_tree;

bool json_tree_parse(const char *text, const char *path, json_tree *tree, failure *why);

/* NOLINTBEGIN(bugprone-macro-parentheses): `child` is declared here */
#define JSON_FOR_EACH(child, parent)                                                               \
    for (const json_node *child = (parent) + 1; (child) < (parent) + (parent)->size;               \
         (child) += (child)->size)
/* NOLINTEND(bugprone-macro-parentheses) */

/* These take NULL for a node. Letter case is ignored. */
bool json_is_string(const json_node *node, const char *text);
const json_node *json_member(const json_node *object, const char *key); /* NULL if none, or null */

bool json_to_number(const json_node *node, double *value);

/* A string without its escapes, a number or a switch as written, and "" for anything else. */
char *json_to_text(const json_node *node, pool *owner);

#endif
