/* Start-up code for a Cortex-M. It prints and exits by semihosting, so it needs an emulator or a
 * debug probe. On a board without one, make board_print write to a UART. */
#include "board.h"

#include <stdint.h>
#include <string.h>

/* Addresses that board.ld defines. */
extern uint32_t stack_bottom[], stack_top[];
extern char data_image[], data_start[], data_end[], bss_start[], bss_end[];

int main(void);
void board_reset(void);

#define SEMIHOST_WRITE 0x04
#define SEMIHOST_EXIT 0x18
#define EXIT_NORMALLY 0x20026
#define EXIT_WITH_ERROR 0x20023
#define COPROCESSOR_ACCESS ((volatile uint32_t *)0xE000ED88)
#define FLOATING_POINT_ON (0xFu << 20)
#define PAINT 0xDEADF10Du

static void semihost(uintptr_t operation, uintptr_t argument)
{
    register uintptr_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

static size_t bytes_between(const void *start, const void *end)
{
    return (uintptr_t)end - (uintptr_t)start;
}

void board_print(const char *text)
{
    semihost(SEMIHOST_WRITE, (uintptr_t)text);
}

void board_paint_stack(void)
{
    uintptr_t stack_pointer;
    __asm__ volatile("mov %0, sp" : "=r"(stack_pointer));
    /* Volatile, or the loop may become a call, whose frame it would paint over. */
    for (volatile uint32_t *word = stack_bottom; (uintptr_t)word < stack_pointer; ++word)
        *word = PAINT;
}

size_t board_stack_peak(void)
{
    const uint32_t *word = stack_bottom;
    while (*word == PAINT)
        ++word;
    return bytes_between(word, stack_top);
}

/* Not inlined, so that no floating-point register is touched before the unit is on. */
__attribute__((noinline)) static void run_main(void)
{
    memcpy(data_start, data_image, bytes_between(data_start, data_end));
    memset(bss_start, 0, bytes_between(bss_start, bss_end));
    board_paint_stack();
    int status = main();
    board_print_number("stack: ", (double)board_stack_peak(), 0);
    board_print(" bytes\n");
    semihost(SEMIHOST_EXIT, status == 0 ? EXIT_NORMALLY : EXIT_WITH_ERROR);
}

void board_reset(void)
{
#ifdef __ARM_FP
    *COPROCESSOR_ACCESS |= FLOATING_POINT_ON;
    __asm__ volatile("dsb\n isb" ::: "memory");
#endif
    run_main();
}

static void on_fault(void)
{
    board_print("processor fault\n");
    semihost(SEMIHOST_EXIT, EXIT_WITH_ERROR);
}

/* The processor reads this at address 0. Faults that are not enabled arrive as hard faults. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*reset)(void), (*non_maskable_interrupt)(void), (*hard_fault)(void);
} vectors = {stack_top, board_reset, on_fault, on_fault};
