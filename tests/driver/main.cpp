// The drivers of board.v's designs, with their accesses sent to the Verilated model.
#include <cstdio>
#include <cstdlib>
#include <string>

#include "Vboard.h"

#define CHECK(condition) \
  if (!(condition)) std::printf("line %d: %s\n", __LINE__, #condition), std::exit(1)

static Vboard* board;
static long accesses;

static void tick(int clocks) {
  for (int edge = 0; edge < 2 * clocks; ++edge) {
    board->clk = !board->clk;
    board->eval();
  }
}

static uint32_t transfer(uintptr_t address, bool is_write, uint32_t value) {
  board->adr = address / 4;
  board->we = is_write;
  board->dat_w = value;
  board->stb = 1;
  board->eval();
  while (!board->ack && !board->err) tick(1);
  CHECK(!board->err);
  const uint32_t word = board->dat_r;
  tick(1);
  board->stb = 0;
  ++accesses;
  return word;
}

#define CORELOOM_READ32(address) transfer(address, false, 0)
#define CORELOOM_WRITE32(address, value) transfer(address, true, value)
#define CORELOOM_POLL_LIMIT 500
#include "cache/cache.h"
#include "hash/hash.h"
#include "rules/rules.h"

const uintptr_t HASH = 0, RULES = 256, CACHE = 512;

static void strings_of_any_length() {
  for (std::string text; text.size() < 12; text += char(0xe0 + text.size())) {
    uint64_t expected = 0xcbf29ce484222325;
    for (const unsigned char byte : text) expected = (expected ^ byte) * 0x100000001b3;
    hash_hash_t beat;
    CHECK(hash_key_send_bytes(HASH, text.data(), text.size(), nullptr));
    CHECK(hash_hash_receive(HASH, &beat));
    CHECK((uint64_t{beat.value[1]} << 32 | beat.value[0]) == expected);
  }
}

static void waits_give_up_and_a_reset_recovers() {
  hash_hash_t beat;
  accesses = 0;
  CHECK(!hash_hash_receive(HASH, &beat) && accesses == CORELOOM_POLL_LIMIT);
  hash_irq_enable(HASH, HASH_IRQ_HASH);
  while (hash_key_send_bytes(HASH, "a", 1, nullptr)) continue;
  CHECK(board->irq && hash_irq_pending(HASH, HASH_IRQ_HASH) && !hash_drain(HASH));
  hash_irq_disable(HASH, HASH_IRQ_HASH);
  CHECK(hash_errors(HASH) == 0 && !board->irq);
  CHECK(hash_reset(HASH) && hash_drain(HASH) && !hash_hash_try_receive(HASH, &beat));
}

static void registers_and_plain_ports() {
  uint32_t word = 0;
  CHECK(rules_cfg_write(RULES, RULES_CFG_WIDTH_LOG2, 3) && rules_cfg_read(RULES, RULES_CFG_WIDTH_LOG2, &word));
  CHECK(word == 3 && rules_busy_read(RULES, &word) && word == 0);
  // While answers block the commands, an access of `cfg` must not overtake them.
  rules_cmd_t command{};
  const rules_cfg_t access{};
  while (rules_cmd_send(RULES, &command)) continue;
  CHECK(!rules_cfg_try_send(RULES, &access) && rules_cfg_try_push(RULES, &access));
}

static void counters() {
  uint64_t count = 1, more = 0;
  CHECK(cache_counter_read(CACHE, CACHE_COUNTER_STALL_MISS, &count) && count == 0);
  board->load = 1;
  tick(1000);
  CHECK(cache_counter_read(CACHE, CACHE_COUNTER_STALL_MISS, &count) && count > 900);
  CHECK(cache_counter_read(CACHE, CACHE_COUNTER_WRITEBACKS, &more) && more == 0);
  CHECK(cache_counters_clear(CACHE) && cache_counter_read(CACHE, CACHE_COUNTER_STALL_MISS, &count));
  CHECK(count < 20);
}

int main() {
  Vboard model;
  board = &model;
  board->rst = 1;
  board->eval();
  tick(1);
  board->rst = 0;
  CHECK(hash_check(HASH) && rules_check(RULES) && cache_check(CACHE) && !hash_check(RULES));
  strings_of_any_length();
  waits_give_up_and_a_reset_recovers();
  registers_and_plain_ports();
  counters();
  std::puts("done");
}
