// Three designs on one Wishbone bus, 256 bytes apart. The cache asks for a line that never comes.
`timescale 1ns / 1ps
module board (
  input  wire        clk, rst, stb, we, load,
  input  wire  [9:2] adr,
  input  wire [31:0] dat_w,
  output wire [31:0] dat_r,
  output wire        ack, err, irq
);
  wire [31:0] words [0:3];
  wire  [2:0] acks, errs;
  assign {dat_r, ack, err, words[3]} = {words[adr[9:8]], |acks, |errs, 32'd0};

`define BUS(n, bits) .clk(clk), .rst(rst), .host_wb_cyc(stb), .host_wb_stb(adr[9:8] == n), \
    .host_wb_we(we), .host_wb_adr(adr[2+:bits]), .host_wb_sel(4'hf), .host_wb_dat_w(dat_w), \
    .host_wb_dat_r(words[n]), .host_wb_ack(acks[n]), .host_wb_err(errs[n])

  hash u_hash (`BUS(0, 4), .irq(irq));
  rules u_rules (`BUS(1, 4));
  cache u_cache (
    `BUS(2, 4), .req_valid(load), .req_op(2'd0), .req_addr(32'd0), .m_axi_arready(1'b1),
    .m_axi_rvalid(1'b0), .m_axi_bvalid(1'b0)
  );
endmodule
