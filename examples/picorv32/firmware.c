/* Filters words, classifies digits and multiplies matrices, each on a generated core. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "board.h"
#include "digits.h"
#include "digits_job.h"
#include "matrix.h"
#include "seen.h"
#include "seen_job.h"

#define COUNT(array) (sizeof(array) / sizeof(array)[0])

/* The Makefile turns the other examples' data into these rows. */
static const char *const words[] = {
#include "asked_words.inc"
};
static const uint8_t images[][64] = {
#include "drawn.inc"
};
static const float a[][MATRIX_PARAM_DEVICES] = {
#include "a.inc"
};
static const float b[MATRIX_PARAM_DEVICES][2] = {
#include "b.inc"
};

static void require(bool is_done, const char *what) {
  if (is_done) return;
  printf("could not %s\n", what);
  exit(1);
}

static volatile uint32_t hits[COUNT(words)], answered;

void on_interrupt(void) {
  seen_result_t result;
  while (seen_result_try_receive(SEEN_BASE, &result)) hits[answered++] = result.hit;
}

/* The filter's bits come from an exported job, and its answers by interrupt. */
static void filter_words(void) {
  const seen_key_t query = {.op = SEEN_KEY_OP_QUERY};
  require(seen_job_load(SEEN_BASE), "load the filter");
  seen_irq_enable(SEEN_BASE, SEEN_IRQ_RESULT);
  allow_interrupts(1u << SEEN_INTERRUPT);
  for (size_t i = 0; i < COUNT(words); ++i)
    require(seen_key_send_bytes(SEEN_BASE, words[i], strlen(words[i]), &query), "send a word");
  while (answered < COUNT(words)) continue;
  allow_interrupts(0);
  for (size_t i = 0; i < COUNT(words); ++i) printf("word %s,%u\n", words[i], (unsigned)hits[i]);
}

/* A pixel is a beat, with a bit for each of the network's thresholds that it reaches. */
static digits_in_t encode(uint8_t pixel) {
  static const uint8_t thresholds[] = {2, 6, 10, 14};
  digits_in_t beat = {0};
  for (size_t i = 0; i < COUNT(thresholds); ++i) beat.data |= (uint32_t)(pixel >= thresholds[i]) << i;
  return beat;
}

/* The sums have 16 bits, so a word holds two. */
static int sum(const digits_out_t *answer, uint32_t digit) {
  return (int16_t)(answer->sums[digit / 2] >> 16 * (digit % 2));
}

/* Prints the digit and the ten sums. Returns the clocks from the first pixel to the answer. */
static uint32_t classify(const uint8_t image[64]) {
  digits_in_t pixels[64];
  digits_out_t answer;
  uint32_t best = 0;
  for (size_t i = 0; i < 64; ++i) pixels[i] = encode(image[i]);
  const uint32_t start = clocks();
  for (size_t i = 0; i < 64; ++i) require(digits_in_send(DIGITS_BASE, &pixels[i]), "send a pixel");
  require(digits_out_receive(DIGITS_BASE, &answer), "receive the sums");
  const uint32_t took = clocks() - start;
  for (uint32_t digit = 1; digit < answer.count; ++digit)
    if (sum(&answer, digit) > sum(&answer, best)) best = digit;
  printf("digit %u", (unsigned)best);
  for (uint32_t digit = 0; digit < answer.count; ++digit) printf(",%d", sum(&answer, digit));
  printf("\n");
  return took;
}

static void classify_digits(void) {
  uint32_t took = 0;
  require(digits_job_load(DIGITS_BASE), "load the network");
  printf("answers that differ from the model's: %d\n", (int)digits_job_run(DIGITS_BASE));
  for (size_t i = 0; i < COUNT(images); ++i) took += classify(images[i]);
  printf("clocks for an image: %u\n", (unsigned)(took / COUNT(images)));
}

static void command(matrix_cmd_t beat) {
  require(matrix_cmd_send(MATRIX_BASE, &beat), "send a command");
}

static void write_row(uint32_t row, const float numbers[MATRIX_PARAM_DEVICES]) {
  matrix_cmd_t beat = {.op = MATRIX_CMD_OP_WRITE, .d = row};
  memcpy(beat.data, numbers, sizeof beat.data);
  command(beat);
}

/* B takes the first rows of the memory, a column in each. The next row holds a row of a or of d. */
static void multiply_matrices(void) {
  enum { SIZE = MATRIX_PARAM_DEVICES, ROW = SIZE };
  require(matrix_check(MATRIX_BASE), "find the matrix system");
  for (uint32_t column = 0; column < SIZE; ++column) {
    float numbers[SIZE] = {0};
    for (size_t k = 0; k < SIZE && column < COUNT(b[0]); ++k) numbers[k] = b[k][column];
    write_row(column, numbers);
  }
  command((matrix_cmd_t){.op = MATRIX_CMD_OP_LOAD_MATRIX, .a = 0});
  for (size_t row = 0; row < COUNT(a); ++row) {
    matrix_rsp_t response;
    float d[SIZE];
    write_row(ROW, a[row]);
    command((matrix_cmd_t){.op = MATRIX_CMD_OP_MULTIPLY, .a = ROW * SIZE, .d = ROW});
    command((matrix_cmd_t){.op = MATRIX_CMD_OP_READ, .a = ROW * SIZE});
    require(matrix_rsp_receive(MATRIX_BASE, &response), "receive a row");
    memcpy(d, response.data, sizeof d);
    printf("row %.9g,%.9g\n", (double)d[0], (double)d[1]);
  }
}

int main(void) {
  filter_words();
  classify_digits();
  multiply_matrices();
  exit(seen_errors(SEEN_BASE) || digits_errors(DIGITS_BASE) || matrix_errors(MATRIX_BASE));
}
