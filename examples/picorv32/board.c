/* The console for picolibc, and PicoRV32's own way of taking interrupts. */
#include "board.h"

#include <stdio.h>
#include <unistd.h>

#define CONSOLE ((volatile uint32_t *)0x10000000u)

static int put(char letter, FILE *file) {
  (void)file;
  CONSOLE[0] = (unsigned char)letter;
  return (unsigned char)letter;
}

static FILE console = FDEV_SETUP_STREAM(put, NULL, NULL, _FDEV_SETUP_WRITE);
FILE *const stdout = &console;

void _exit(int status) {
  for (;;) CONSOLE[1] = (uint32_t)status;
}

uint32_t clocks(void) {
  uint32_t count;
  __asm__ volatile("rdcycle %0" : "=r"(count));
  return count;
}

void allow_interrupts(uint32_t bits) {
  /* PicoRV32's `maskirq`. */
  __asm__ volatile(".insn r 0x0b, 6, 3, zero, %0, zero" : : "r"(~bits) : "memory");
}

/* An interrupt starts at address 0. This saves what a C function may change, and ends in `retirq`. */
__asm__(
    ".pushsection .interrupt, \"axR\"\n"
    ".macro registers move\n"
    "  .set place, 0\n"
    "  .irp name, ra, t0, t1, t2, t3, t4, t5, t6, a0, a1, a2, a3, a4, a5, a6, a7\n"
    "    \\move \\name, place(sp)\n"
    "    .set place, place + 4\n"
    "  .endr\n"
    ".endm\n"
    "addi sp, sp, -64\n"
    "registers sw\n"
    "call on_interrupt\n"
    "registers lw\n"
    "addi sp, sp, 64\n"
    ".insn r 0x0b, 0, 2, zero, zero, zero\n"
    ".popsection\n");
