/* A small snprintf that needs no stdio and ignores the locale. */
#ifndef FFLOW_BASE_FORMAT_H
#define FFLOW_BASE_FORMAT_H

#include "number_print.h"

typedef struct fflowi_text_buffer {
    char *text;
    size_t length, capacity;
} fflowi_text_buffer;

static void fflowi_append(fflowi_text_buffer *buffer, const char *text, size_t max_length)
{
    for (size_t i = 0; i < max_length && text[i] && buffer->length + 1 < buffer->capacity; ++i)
        buffer->text[buffer->length++] = text[i];
    buffer->text[buffer->length] = '\0';
}

static void fflowi_append_integer(fflowi_text_buffer *buffer, bool is_negative, uint64_t magnitude)
{
    char digits[FFLOWI_NUMBER_BYTES];
    fflowi_append(buffer, "-", is_negative ? 1 : 0);
    fflowi_append(buffer, digits, fflowi_print_unsigned(digits, magnitude));
}

static void fflowi_append_real(fflowi_text_buffer *buffer, double value, int precision)
{
    char digits[FFLOWI_NUMBER_BYTES] = "";
    fflowi_append(buffer, digits, fflowi_print_real(digits, value, precision));
}

static void fflowi_append_point(fflowi_text_buffer *buffer, int dim, const double *x)
{
    for (int i = 0; i < dim; ++i) {
        fflowi_append(buffer, i ? ", " : "(", 2);
        fflowi_append_real(buffer, x[i], 9);
    }
    fflowi_append(buffer, ")", 1);
}

/* Conversions: %s string, %S (int length, chars), %d int, %l int64_t, %z size_t, %g double to six
 * digits, %P (int dim, const double *point), and %%. Text that does not fit is cut off. */
static void fflowi_format_list(char *text, size_t capacity, const char *format, va_list arguments)
{
    fflowi_text_buffer buffer = {text, 0, capacity};
    text[0] = '\0';
    for (; *format; ++format) {
        int conversion = *format == '%' && format[1] ? *++format : 0;
        if (conversion == 's') {
            fflowi_append(&buffer, va_arg(arguments, const char *), SIZE_MAX);
        } else if (conversion == 'S') {
            int length = va_arg(arguments, int);
            fflowi_append(&buffer, va_arg(arguments, const char *), (size_t)length);
        } else if (conversion == 'd' || conversion == 'l') {
            int64_t value =
                conversion == 'l' ? va_arg(arguments, int64_t) : (int64_t)va_arg(arguments, int);
            fflowi_append_integer(&buffer, value < 0,
                                  value < 0 ? 0 - (uint64_t)value : (uint64_t)value);
        } else if (conversion == 'z') {
            fflowi_append_integer(&buffer, false, va_arg(arguments, size_t));
        } else if (conversion == 'g') {
            fflowi_append_real(&buffer, va_arg(arguments, double), 6);
        } else if (conversion == 'P') {
            int dim = va_arg(arguments, int);
            fflowi_append_point(&buffer, dim, va_arg(arguments, const double *));
        } else {
            fflowi_append(&buffer, format, 1);
        }
    }
}

static void fflowi_format(char *text, size_t capacity, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fflowi_format_list(text, capacity, format, arguments);
    va_end(arguments);
}

#endif /* FFLOW_BASE_FORMAT_H */
