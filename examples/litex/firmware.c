/* Inserts two words into the Bloom filter and asks for two, taking each answer by interrupt. */
#include <generated/csr.h>
#include <generated/mem.h>
#include <irq.h>
#include <stdio.h>
#include <string.h>

#include "seen.h"

static int put(char letter, FILE *file) {
  while (uart_txfull_read()) continue;
  uart_rxtx_write(letter);
  return letter;
}

static FILE console = FDEV_SETUP_STREAM(put, NULL, NULL, _FDEV_SETUP_WRITE);
FILE *const stdout = &console;

static volatile unsigned interrupts, hit;

__attribute__((interrupt, aligned(4))) static void on_interrupt(void) {
  seen_result_t result;
  if (!seen_result_try_receive(SEEN_BASE, &result)) return;
  hit = result.hit;
  ++interrupts;
}

static bool ask(const char *word, uint32_t op) {
  const seen_key_t fields = {.op = op};
  const unsigned before = interrupts;
  if (!seen_key_send_bytes(SEEN_BASE, word, strlen(word), &fields)) return false;
  while (interrupts == before) continue;
  return hit;
}

int main(void) {
  if (seen_check(SEEN_BASE)) {
    csrw(mtvec, on_interrupt);
    csrw(mie, 1 << 11); /* external interrupts */
    irq_setmask(1 << SEEN_INTERRUPT);
    irq_setie(1);
    seen_irq_enable(SEEN_BASE, SEEN_IRQ_RESULT);
    ask("kick", SEEN_KEY_OP_INSERT);
    ask("ball", SEEN_KEY_OP_INSERT);
    printf("kick: %s\n", ask("kick", SEEN_KEY_OP_QUERY) ? "yes" : "no");
    printf("look: %s\n", ask("look", SEEN_KEY_OP_QUERY) ? "yes" : "no");
    printf("interrupts: %u\n", interrupts);
  } else {
    printf("the filter is not at SEEN_BASE\n");
  }
  while (!uart_txempty_read()) continue;
  sim_finish_finish_write(1);
}
