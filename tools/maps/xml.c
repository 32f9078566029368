#include "xml.h"

#include <ctype.h>
#include <string.h>

static bool starts_with(const char *at, const char *end, const char *part)
{
    return (size_t)(end - at) >= strlen(part) && !memcmp(at, part, strlen(part));
}

const char *xml_search(const char *at, const char *end, const char *part)
{
    while ((at = memchr(at, *part, (size_t)(end - at))) != NULL && !starts_with(at, end, part))
        ++at;
    return at;
}

const char *xml_skip_space(const char *at, const char *end)
{
    while (at < end && isspace((unsigned char)*at))
        ++at;
    return at;
}

/* The first `stop` outside quotes, or the end. */
static const char *find_unquoted(const char *at, const char *end, char stop)
{
    for (char quote = 0; at < end && (quote || *at != stop); ++at)
        if (quote ? *at == quote : *at == '"' || *at == '\'')
            quote = (char)(quote ? 0 : *at);
    return at;
}

bool xml_next_tag(const char **at, const char *end, xml_tag *tag)
{
    const char *start = xml_search(*at, end, "<");
    while (start && (starts_with(start, end, "<!") || starts_with(start, end, "<?"))) {
        start = xml_search(start, end, starts_with(start, end, "<!--") ? "-->" : ">");
        start = start ? xml_search(start, end, "<") : NULL;
    }
    const char *last = start ? find_unquoted(start, end, '>') : end;
    if (!start || last == end)
        return false;
    bool opens = start[1] != '/';
    *tag = (xml_tag){start + (opens ? 1 : 2), last, opens, !opens || last[-1] == '/'};
    *at = last + 1;
    return true;
}

bool xml_is(const xml_tag *tag, const char *name)
{
    if (!starts_with(tag->start, tag->end, name))
        return false;
    char after = tag->start[strlen(name)];
    return after == '>' || after == '/' || isspace((unsigned char)after);
}

label xml_attribute(const xml_tag *tag, const char *name)
{
    const size_t length = strlen(name);
    for (const char *at = tag->start; (at = find_unquoted(at, tag->end, '=')) < tag->end;) {
        const char *key_end = at, *quote = xml_skip_space(++at, tag->end);
        while (key_end > tag->start && isspace((unsigned char)key_end[-1]))
            --key_end;
        if ((size_t)(key_end - tag->start) <= length || quote == tag->end ||
            !starts_with(key_end - length, key_end, name) ||
            !isspace((unsigned char)*(key_end - length - 1)))
            continue;
        const char *closing = memchr(quote + 1, *quote, (size_t)(tag->end - quote - 1));
        const char *value = closing ? xml_skip_space(quote + 1, closing) : NULL;
        label result = {""};
        if (value && (size_t)(closing - value) < sizeof result.text)
            text_trim(memcpy(result.text, value, (size_t)(closing - value)));
        return result;
    }
    return (label){""};
}
