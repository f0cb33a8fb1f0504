// PicoRV32, the cache `l1` and the memory, with nothing but wires between them.
`timescale 1ns / 1ps
`include "axi.svh"
module system (input wire clk, rst, output wire trap, stopped, failed);
  `CPU(cpu, 0)
  `AXI_WIRES(bus, 32)
  l1 u_l1 (`CPU_PORT(cpu, cpu_stb, cpu_ack, cpu_dat_r), `AXI(m_axi, bus));
  memory u_memory (.clk, .rst, .stopped, .failed, `AXI(s, bus));
  assign trap = cpu_trap;
endmodule
