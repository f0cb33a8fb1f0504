// Two processors behind one L2. The first has an instruction cache and a data cache, whose registers
// are at 0x20000000 and 0x20000100. The second has one cache, and plays the part of a DMA engine.
`timescale 1ns / 1ps
`include "axi.svh"
`define HOST(n) .host_wb_cyc(first_cyc), .host_wb_stb(for_host && first_adr[8] == n), .host_wb_we(first_we), \
  .host_wb_adr(first_adr[2+:4]), .host_wb_sel(first_sel), .host_wb_dat_w(first_dat_w), \
  .host_wb_dat_r(words[2+n]), .host_wb_ack(acks[2+n])
module system (input wire clk, rst, output wire trap, stopped, failed);
  `CPU(first, 0)
  `CPU(second, 'h20000)
  `AXI_WIRES(code, 32)
  `AXI_WIRES(data, 32)
  `AXI_WIRES(other, 32)
  `AXI_WIRES(bus, 32)
  wire [31:0] words [0:3];
  wire [3:0] acks;
  wire for_host = first_stb && first_adr[31:28] == 2, has_failed;
  assign first_dat_r = words[for_host ? {1'b1, first_adr[8]} : {1'b0, !first_instr}];
  assign {first_ack, trap} = {|acks || has_failed, first_trap || second_trap};
  assign {code_awvalid, code_wvalid} = 0;

  icache u_icache (`CPU_PORT(first, first_stb && first_instr, acks[0], words[0]), `HOST(0), `AXI_READS(m_axi, code));
  dcache u_dcache (
    `CPU_PORT(first, first_stb && !first_instr && !for_host, acks[1], words[1]), .cpu_wb_err(has_failed),
    `HOST(1), `AXI(m_axi, data)
  );
  l1 u_l1 (`CPU_PORT(second, second_stb, second_ack, second_dat_r), `AXI(m_axi, other));
  l2 u_l2 (.clk, .rst, `AXI(s0_axi, code), `AXI(s1_axi, data), `AXI(s2_axi, other), `AXI(m_axi, bus));
  memory #(2) u_memory (.clk, .rst, .stopped, .failed, `AXI(s, bus));
endmodule
