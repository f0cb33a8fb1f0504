/* Three programs whose data is larger than VexRiscv's 4 KiB L1s and than the 8 KiB L2. */
#include <generated/csr.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static int put(char letter, FILE *file) {
  while (uart_txfull_read()) continue;
  uart_rxtx_write(letter);
  return letter;
}

static FILE console = FDEV_SETUP_STREAM(put, NULL, NULL, _FDEV_SETUP_WRITE);
FILE *const stdout = &console;

/* Marsaglia's xorshift, which gives no number twice and never 0. */
static uint32_t next(uint32_t *state) {
  *state ^= *state << 13;
  *state ^= *state >> 17;
  return *state ^= *state << 5;
}

/* A merge sort of 16 KiB. */
static bool sort(void) {
  enum { COUNT = 4096 };
  static uint32_t halves[2][COUNT];
  uint32_t *from = halves[0], *to = halves[1], state = 1;
  for (int i = 0; i < COUNT; ++i) from[i] = next(&state);
  for (int run = 1; run < COUNT; run *= 2) {
    for (int start = 0; start < COUNT; start += 2 * run) {
      const int middle = start + run, end = middle + run;
      for (int i = start, left = start, right = middle; i < end; ++i) {
        const bool takes_left = right == end || (left < middle && from[left] < from[right]);
        to[i] = from[takes_left ? left++ : right++];
      }
    }
    uint32_t *const sorted = to;
    to = from;
    from = sorted;
  }
  bool is_sorted = true;
  for (int i = 1; i < COUNT; ++i) is_sorted &= from[i - 1] < from[i];
  return is_sorted;
}

/* A product of matrices of 9 KiB each, checked by the sum of its elements. */
static bool matrix(void) {
  enum { N = 48 };
  static uint32_t a[N][N], b[N][N], c[N][N];
  uint32_t state = 2, columns[N] = {0}, rows[N] = {0}, difference = 0;
  for (int i = 0; i < N; ++i)
    for (int j = 0; j < N; ++j) {
      columns[j] += a[i][j] = next(&state);
      rows[i] += b[i][j] = next(&state);
    }
  for (int i = 0; i < N; ++i)
    for (int j = 0; j < N; ++j) {
      uint32_t sum = 0;
      for (int k = 0; k < N; ++k) sum += a[i][k] * b[k][j];
      c[i][j] = sum;
    }
  for (int i = 0; i < N; ++i) {
    difference += columns[i] * rows[i];
    for (int j = 0; j < N; ++j) difference -= c[i][j];
  }
  return difference == 0;
}

/* A hash table of 32 KiB with linear probing, filled to a half. Half of the lookups find their key. */
static bool hash(void) {
  enum { SLOTS = 8192, KEYS = 4096 };
  static uint32_t table[SLOTS];
  uint32_t state = 3, found = 0;
  for (int i = 0; i < 3 * KEYS; ++i) {
    if (i == KEYS) state = 3;
    const uint32_t key = next(&state);
    uint32_t slot = key % SLOTS;
    while (table[slot] != 0 && table[slot] != key) slot = (slot + 1) % SLOTS;
    found += table[slot] == key;
    if (i < KEYS) table[slot] = key;
  }
  return found == KEYS;
}

static void measure(const char *name, bool (*workload)(void)) {
  timer0_en_write(0);
  timer0_load_write(UINT32_MAX);
  timer0_en_write(1);
  const bool is_right = workload();
  timer0_update_value_write(1);
  const unsigned long clocks = UINT32_MAX - timer0_value_read();
  printf("%s: %s in %lu clocks\n", name, is_right ? "right" : "WRONG", clocks);
}

int main(void) {
  measure("sort", sort);
  measure("matrix", matrix);
  measure("hash", hash);
  while (!uart_txempty_read()) continue;
  sim_finish_finish_write(1);
}
