// Goes before a mapped netlist and Yosys's models of its cells.
`timescale 1ps / 1ps
`define NO_ICE40_DEFAULT_ASSIGNMENTS
`define NO_INCLUDES
/* verilator timing_off */
