// PicoRV32 with a RAM, a console and three generated cores, on one Wishbone bus.
`timescale 1ns / 1ps
`default_nettype none
module system (
  input  wire clk,
  input  wire rst,
  output wire trap,    // the processor met an instruction that it cannot run
  output reg  stopped, // the firmware has ended
  output reg  failed   // with a status other than 0
);
  wire        cyc, stb, we;
  wire [31:0] adr, dat_w;
  wire  [3:0] sel;

  // The address decoder. The top four bits choose a device, and each has a bit of these.
  localparam RAM = 0, CONSOLE = 1, SEEN = 2, DIGITS = 3, MATRIX = 4;
  wire  [4:0] chosen = {4'd0, stb} << adr[31:28];
  wire  [4:0] ack;
  wire  [4:2] err, irq;
  wire [31:0] dat_r [0:4];

  // PicoRV32 has no `err` input, so an error ends an access as `ack` does. Its interrupts 0 to 2
  // are its own, and ours are levels, which it must not latch.
  picorv32_wb #(
    .ENABLE_IRQ(1), .LATCHED_IRQ(32'h7), .PROGADDR_IRQ(32'h0), .PROGADDR_RESET(32'h100),
    .BARREL_SHIFTER(1), .ENABLE_FAST_MUL(1), .ENABLE_DIV(1)
  ) cpu (
    .wb_clk_i(clk), .wb_rst_i(rst), .trap(trap),
    .wbm_cyc_o(cyc), .wbm_stb_o(stb), .wbm_we_o(we), .wbm_adr_o(adr), .wbm_sel_o(sel),
    .wbm_dat_o(dat_w), .wbm_dat_i(dat_r[adr[30:28]]), .wbm_ack_i(|{ack, err}),
    .irq({26'd0, irq, 3'd0}), .eoi(), .mem_instr(), .trace_valid(), .trace_data(),
    .pcpi_valid(), .pcpi_insn(), .pcpi_rs1(), .pcpi_rs2(),
    .pcpi_wr(1'b0), .pcpi_rd(32'd0), .pcpi_wait(1'b0), .pcpi_ready(1'b0)
  );

  // 128 KiB of RAM, which starts with the firmware in it.
  reg [31:0] ram [0:32767];
  reg [31:0] ram_word;
  reg        ram_ack;
  integer    lane;
  initial $readmemh("firmware.hex", ram);
  always @(posedge clk) begin
    ram_ack  <= cyc && chosen[RAM] && !ram_ack;
    ram_word <= ram[adr[16:2]];
    for (lane = 0; lane < 4; lane = lane + 1)
      if (ram_ack && we && sel[lane]) ram[adr[16:2]][8*lane+:8] <= dat_w[8*lane+:8];
  end
  assign {ack[RAM], dat_r[RAM]} = {ram_ack, ram_word};

  // The console: word 0 prints a character, and word 1 takes the firmware's exit status.
  assign {ack[CONSOLE], dat_r[CONSOLE]} = {cyc && chosen[CONSOLE], 32'd0};
  always @(posedge clk)
    if (rst) {stopped, failed} <= 2'b00;
    else if (ack[CONSOLE] && we && adr[2]) {stopped, failed} <= {1'b1, |dat_w};
    else if (ack[CONSOLE] && we) $write("%c", dat_w[7:0]);

  // Each core takes as many bits of the word address as its datasheet gives `host_wb_adr`.
  seen u_seen (
    .clk(clk), .rst(rst), .irq(irq[SEEN]),
    .host_wb_cyc(cyc), .host_wb_stb(chosen[SEEN]), .host_wb_we(we), .host_wb_adr(adr[2+:4]),
    .host_wb_sel(sel), .host_wb_dat_w(dat_w), .host_wb_dat_r(dat_r[SEEN]),
    .host_wb_ack(ack[SEEN]), .host_wb_err(err[SEEN])
  );

  digits u_digits (
    .clk(clk), .rst(rst), .irq(irq[DIGITS]),
    .host_wb_cyc(cyc), .host_wb_stb(chosen[DIGITS]), .host_wb_we(we), .host_wb_adr(adr[2+:5]),
    .host_wb_sel(sel), .host_wb_dat_w(dat_w), .host_wb_dat_r(dat_r[DIGITS]),
    .host_wb_ack(ack[DIGITS]), .host_wb_err(err[DIGITS])
  );

  matrix u_matrix (
    .clk(clk), .rst(rst), .irq(irq[MATRIX]),
    .host_wb_cyc(cyc), .host_wb_stb(chosen[MATRIX]), .host_wb_we(we), .host_wb_adr(adr[2+:4]),
    .host_wb_sel(sel), .host_wb_dat_w(dat_w), .host_wb_dat_r(dat_r[MATRIX]),
    .host_wb_ack(ack[MATRIX]), .host_wb_err(err[MATRIX])
  );
endmodule
`default_nettype wire
