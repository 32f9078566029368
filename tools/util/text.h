/* Strings, and bytes that grow. */
#ifndef TOOL_TEXT_H
#define TOOL_TEXT_H

#include "memory.h"

#include <stdbool.h>
#include <stddef.h>

#if defined(__GNUC__) && !defined(_WIN32)
#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))
#else
#define PRINTF_LIKE(position)
#endif

#define DIGITS "0123456789"
#define BLANKS " \t\r\f\v"

/* Letter case is ignored in these three. A list of words ends with NULL. */
bool text_matches(const char *a, const char *b);
int text_find(const char *const *words, const char *text); /* -1 if it is not there */
const char *text_nearest(const char *const *words, const char *text);

/* These two ignore letter case as well. */
bool text_starts(const char *text, const char *start);
const char *text_search(const char *text, const char *part); /* NULL if it is not there */

/* Reads a finite decimal number that fills `length` bytes. Its exponent may be Fortran's, as in
 * 1d-13. */
bool text_number(const char *text, size_t length, double *value);

/* In the pattern, * stands for any characters and ? for one. Letter case counts. */
bool text_fits_pattern(const char *text, const char *pattern);

char *text_trim(char *text);

/* Cuts the line at *rest off, and moves *rest past it. */
char *text_next_line(char **rest);

/* The bytes in the UTF-8 character at `text`; 0 if it is not valid UTF-8. */
int text_character_size(const char *text);

/* The text in UTF-8, where any byte that is not valid is taken as Latin-1. */
char *text_as_utf8(pool *owner, const char *text, size_t length);

/* The same for a terminal: control characters are spelled out, as in \x1b. */
char *text_printable(pool *owner, const char *text);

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
void buffer_add_utf8(buffer *out, unsigned long code);
void buffer_add_big_endian(buffer *out, unsigned long word); /* four bytes */

/* Ends the bytes with a zero, hands them to the pool, and leaves the buffer empty. */
char *buffer_to_string(buffer *out, pool *owner);

#endif
