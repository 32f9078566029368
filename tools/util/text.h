/* Strings, and bytes that grow. */
#ifndef TOOL_TEXT_H
#define TOOL_TEXT_H

#include <stdbool.h>
#include <stddef.h>

#if defined(__GNUC__) && !defined(_WIN32)
#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))
#else
#define PRINTF_LIKE(position)
#endif

#define BLANKS " \t\r\f\v"

/* Letter case is ignored in these three. A list of words ends with NULL. */
bool text_matches(const char *a, const char *b);
int text_find(const char *const *words, const char *text); /* -1 if it is not there */
const char *text_nearest(const char *const *words, const char *text);

/* In the pattern, * stands for any characters and ? for one. Letter case counts. */
bool text_fits_pattern(const char *text, const char *pattern);

char *text_trim(char *text);

/* Cuts the line at *rest off, and moves *rest past it. */
char *text_next_line(char **rest);

/* The bytes in the UTF-8 character at `text`; 0 if it is not valid UTF-8. */
int text_character_size(const char *text);

/* A short string that is returned by value. */
typedef struct label {
    char text[160];
} label;

/* A macro, because tcc miscompiles a variadic function that returns a struct. */
#define label_format(...) (*label_print(&(label){""}, __VA_ARGS__))
label *label_print(label *result, const char *format, ...) PRINTF_LIKE(2);

label label_exact(double value); /* reads back as the same number */
label label_point(const double *x, int dim);
label label_list(const char *const *words); /* "a, b or c" */

typedef struct buffer {
    unsigned char *data; /* from malloc */
    size_t size, capacity;
} buffer;

void buffer_add(buffer *out, const void *data, size_t size);
void buffer_add_byte(buffer *out, unsigned byte);
void buffer_add_text(buffer *out, const char *text);
void buffer_add_big_endian(buffer *out, unsigned long word); /* four bytes */

#endif
