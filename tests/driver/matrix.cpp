// The driver's matrix product, on a Verilated matrix_system with a memory on its AXI4 port.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <vector>

#include "Vsimd.h"

#define CHECK(condition) \
  if (!(condition)) std::printf("line %d: %s\n", __LINE__, #condition), std::exit(1)

struct Burst {
  uint32_t address, beats;
};

const uint32_t VECTOR = 2, SIZE = 1 << 15, SLVERR = 2;
static Vsimd* core;
static std::vector<uint8_t> memory(SIZE);
static std::deque<Burst> reads, writes;
static int responses;

static void tick() {
  core->m_axi_arready = core->m_axi_awready = 1;
  core->m_axi_rvalid = !reads.empty();
  if (core->m_axi_rvalid) {
    std::memcpy(&core->m_axi_rdata, &memory[reads[0].address % SIZE], VECTOR);
    core->m_axi_rresp = reads[0].address < SIZE ? 0 : SLVERR;
    core->m_axi_rlast = reads[0].beats == 1;
  }
  core->m_axi_wready = !writes.empty();
  core->m_axi_bvalid = responses > 0;
  core->clk = 0;
  core->eval();
  const auto step = [](std::deque<Burst>& bursts) {
    bursts[0].address += VECTOR;
    if (--bursts[0].beats == 0) bursts.pop_front();
  };
  if (!core->rst) {
    if (core->m_axi_rvalid && core->m_axi_rready) step(reads);
    if (core->m_axi_bvalid && core->m_axi_bready) --responses;
    if (core->m_axi_wvalid && core->m_axi_wready) {
      std::memcpy(&memory.at(writes[0].address), &core->m_axi_wdata, VECTOR);
      responses += core->m_axi_wlast;
      step(writes);
    }
    if (core->m_axi_arvalid) reads.push_back({core->m_axi_araddr, core->m_axi_arlen + 1u});
    if (core->m_axi_awvalid) writes.push_back({core->m_axi_awaddr, core->m_axi_awlen + 1u});
  }
  core->clk = 1;
  core->eval();
}

static uint32_t transfer(uintptr_t address, bool is_write, uint32_t value) {
  core->host_wb_adr = address / 4;
  core->host_wb_we = is_write;
  core->host_wb_dat_w = value;
  core->host_wb_sel = 15;
  core->host_wb_cyc = core->host_wb_stb = 1;
  core->eval();
  while (!core->host_wb_ack && !core->host_wb_err) tick();
  CHECK(!core->host_wb_err);
  const uint32_t word = core->host_wb_dat_r;
  tick();
  core->host_wb_cyc = core->host_wb_stb = 0;
  return word;
}

#define CORELOOM_READ32(address) transfer(address, false, 0)
#define CORELOOM_WRITE32(address, value) transfer(address, true, value)
#include "simd.h"

static int32_t sum_at(simd_matrix_t matrix, uint32_t row, uint32_t column) {
  int32_t sum;
  std::memcpy(&sum, &memory[matrix.address + row * matrix.stride + 4 * column], 4);
  return sum;
}

const simd_matrix_t A = {0x0ff0, 14}, B = {0x2000, 12}, D = {0x4f00, 48};

static void multiply(uint32_t rows, uint32_t inner, uint32_t columns, const simd_matrix_t* c) {
  for (uint8_t& byte : memory) byte = std::rand();
  const int32_t beside = sum_at(D, 0, columns), below = sum_at(D, rows, 0);
  CHECK(simd_multiply(0, 0, rows, inner, columns, A, B, c, D));
  for (uint32_t i = 0; i < rows; ++i) {
    for (uint32_t j = 0; j < columns; ++j) {
      uint32_t sum = c ? sum_at(*c, i, j) : 0;
      for (uint32_t k = 0; k < inner; ++k)
        sum += int8_t(memory[A.address + i * A.stride + k]) * int8_t(memory[B.address + j * B.stride + k]);
      CHECK(sum_at(D, i, j) == int32_t(sum));
    }
  }
  CHECK(sum_at(D, 0, columns) == beside && sum_at(D, rows, 0) == below);
}

int main() {
  core = new Vsimd;
  core->rst = 1;
  tick();
  core->rst = 0;
  CHECK(simd_check(0));
  const simd_matrix_t bias = {0x3000, 0}, whole = {0x3000, 44}, absent = {SIZE, 12}, odd = {1, 12};
  for (const simd_matrix_t* c : {&bias, &whole, static_cast<const simd_matrix_t*>(nullptr)}) {
    multiply(1, 2, 2, c);
    multiply(37, 12, 10, c);
  }
  CHECK(!simd_multiply(0, 0, 2, 4, 2, A, absent, nullptr, D));
  CHECK(!simd_multiply(0, 0, 2, 4, 2, odd, B, nullptr, D) && !simd_multiply(0, 0, 2, 3, 2, A, B, nullptr, D));
  multiply(3, 4, 4, &bias);
  std::printf("done\n");
}
