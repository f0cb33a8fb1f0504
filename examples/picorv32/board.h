/* What system.v gives the firmware. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#define SEEN_BASE 0x20000000u
#define DIGITS_BASE 0x30000000u
#define MATRIX_BASE 0x40000000u

#define SEEN_INTERRUPT 3

/* The firmware defines this. It runs while an interrupt that is let in is pending. */
void on_interrupt(void);

/* Lets in the interrupts whose bits are set, and no others. */
void allow_interrupts(uint32_t bits);

uint32_t clocks(void);

#endif
