/* A scanner of XML's tags. The text needs no terminating zero. */
#ifndef TOOL_XML_H
#define TOOL_XML_H

#include "../util/text.h"

typedef struct xml_tag {
    const char *start, *end; /* from after its '<' or '</', up to its '>' */
    bool opens, closes;      /* <a/> does both */
} xml_tag;

/* Finds the next tag from *at on, past any comments, and moves *at behind it. */
bool xml_next_tag(const char **at, const char *end, xml_tag *tag);

bool xml_is(const xml_tag *tag, const char *name);
label xml_attribute(const xml_tag *tag, const char *name); /* "" if there is none */

/* Where `part` first is between the two, or NULL. */
const char *xml_search(const char *at, const char *end, const char *part);
const char *xml_skip_space(const char *at, const char *end);

#endif
