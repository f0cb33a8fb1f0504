/* Sorts, checks a CRC and prints. In the shared system, processor 0 then keeps its caches in step with
 * what processor 1 writes, and with code that it writes itself. */
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

#define CONSOLE ((volatile uint32_t *)(0x10000000u + 0x100u * CPU))

static void report(const char *what, bool is_right) {
  for (const char *letter = what; *letter; ++letter) CONSOLE[0] = *letter;
  for (const char *letter = is_right ? " ok\n" : " WRONG\n"; *letter; ++letter) CONSOLE[0] = *letter;
}

static int compare(const void *a, const void *b) {
  return *(const uint16_t *)a - *(const uint16_t *)b;
}

static bool sorts(void) {
  static uint16_t numbers[256];
  bool is_sorted = true;
  for (unsigned i = 0; i < 256; ++i) numbers[i] = (i * 77 + CPU) % 256;
  qsort(numbers, 256, sizeof *numbers, compare);
  for (unsigned i = 0; i < 256; ++i) is_sorted &= numbers[i] == i;
  return is_sorted;
}

static uint32_t crc32(const volatile char *text) {
  uint32_t crc = ~0u;
  for (; *text; ++text) {
    crc ^= (uint8_t)*text;
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ (crc & 1 ? 0xedb88320u : 0);
  }
  return ~crc;
}

/* Two flags, and a buffer with a line before and after it. */
#define ASKED (*(volatile uint32_t *)0x3f000)
#define DELIVERED (*(volatile uint32_t *)0x3f020)
#define AROUND ((volatile uint32_t *)0x3f100)
enum { FIRST = 8, WORDS = 16 };

#if defined(SHARED) && CPU == 0
#include "dcache/dcache.h"
#include "icache/icache.h"
enum { ICACHE = 0x20000000, DCACHE = 0x20000100 };

static bool receives(void) {
  bool is_right = true;
  for (int i = 0; i < 2 * FIRST + WORDS; ++i) AROUND[i] = 1;
  is_right &= dcache_clean(DCACHE, (uintptr_t)AROUND, 4 * (2 * FIRST + WORDS));
  /* These two lie in lines that the range below covers only in part. */
  AROUND[0] = AROUND[2 * FIRST + WORDS - 1] = 2;
  ASKED = 1;
  is_right &= dcache_flush(DCACHE, (uintptr_t)&ASKED, 4);
  while (!DELIVERED) dcache_invalidate(DCACHE, (uintptr_t)&DELIVERED, 32);
  is_right &= AROUND[FIRST] == 1;
  is_right &= dcache_invalidate(DCACHE, (uintptr_t)&AROUND[FIRST - 1], 4 * (WORDS + 2));
  for (uint32_t i = 0; i < WORDS; ++i) is_right &= AROUND[FIRST + i] == 100 + i;
  return is_right && AROUND[0] == 2 && AROUND[2 * FIRST + WORDS - 1] == 2;
}

static bool runs_new_code(void) {
  static volatile uint32_t code[2];
  bool is_right = true;
  for (uint32_t value = 1; value < 4; ++value) {
    code[0] = value << 20 | 0x513; /* li a0, value */
    code[1] = 0x8067;              /* ret */
    is_right &= dcache_clean_all(DCACHE) && icache_invalidate_all(ICACHE);
    is_right &= ((uint32_t(*)(void))(uintptr_t)code)() == value;
  }
  return is_right;
}

static bool hears_of_errors(void) {
  uint64_t address;
  const bool had_none = dcache_last_error(DCACHE, &address) == DCACHE_ERROR_KIND_NONE;
  (void)*(volatile uint32_t *)0xa0000044u;
  return had_none && dcache_last_error(DCACHE, &address) == DCACHE_ERROR_KIND_REFILL && address == 0xa0000040u;
}
#endif

int main(void) {
  report("sort", sorts());
  report("crc", crc32("123456789") == 0xcbf43926u);
#if defined(SHARED) && CPU == 0
  report("dma", receives());
  report("code", runs_new_code());
  report("error", hears_of_errors());
#elif defined(SHARED)
  while (!ASKED) continue;
  for (uint32_t i = 0; i < WORDS; ++i) AROUND[FIRST + i] = 100 + i;
  DELIVERED = 1;
#endif
  for (;;) CONSOLE[1] = 0;
}
