/* All that the firmware asks of its board. startup.c is a Cortex-M and host.c is your computer. */
#ifndef BOARD_H
#define BOARD_H

#include <math.h>
#include <stddef.h>

void board_print(const char *text);

/* Fills the unused stack with a pattern, and finds the deepest word overwritten since. Only on the
 * Cortex-M. */
void board_paint_stack(void);
size_t board_stack_peak(void);

/* Prints a label and a value of at least 0. printf would link stdio and a heap. */
static inline void board_print_number(const char *label, double value, int decimals)
{
    char text[32] = "", *first = text + sizeof text - 1;
    for (int i = 0; i < decimals; ++i)
        value *= 10;
    unsigned long long digits = (unsigned long long)round(value);
    for (int place = 0; digits > 0 || place <= decimals; ++place, digits /= 10) {
        if (place == decimals && place > 0)
            *--first = '.';
        *--first = (char)('0' + digits % 10);
    }
    board_print(label);
    board_print(first);
}

#endif
