// 256 KiB of RAM on AXI4, and from 0x10000000 a console for each of `CPUS` processors, 256 bytes apart.
// A console's word 0 takes a character, and its word 1 the exit status. Both must come uncached.
`timescale 1ns / 1ps
module memory #(CPUS = 1) (
  input  wire clk, rst,
  output wire stopped,
  output reg  failed,
  input  wire s_arvalid, s_rready, s_awvalid, s_wvalid, s_wlast, s_bready, s_arid, s_awid,
  output wire s_arready, s_rlast, s_awready, s_wready, s_rid, s_bid,
  output reg  s_rvalid, s_bvalid,
  input  wire [31:0] s_araddr, s_awaddr, s_wdata,
  output wire [31:0] s_rdata,
  input  wire  [7:0] s_arlen, s_awlen,
  input  wire  [3:0] s_arcache, s_awcache, s_wstrb,
  input  wire  [2:0] s_arsize, s_awsize, s_arprot, s_awprot,
  input  wire  [1:0] s_arburst, s_awburst,
  output wire  [1:0] s_rresp, s_bresp
);
  reg [31:0] ram [0:65535];
  reg [31:0] read_at, write_at;
  reg [7:0] left;
  reg is_writing;
  reg [CPUS-1:0] ended;
  string lines [0:1];
  initial $readmemh("firmware.hex", ram);
  assign {s_arready, s_rlast, s_rdata, s_rid} = {!s_rvalid, left == 0, ram[read_at[17:2]], 1'b0};
  assign {s_awready, s_wready, s_bid, s_bresp} = {!is_writing && !s_bvalid, is_writing, 3'd0};
  // A read with bit 29 of its address set gets an error.
  assign {s_rresp, stopped} = {{2{read_at[29]}}, &ended};

  always @(posedge clk) begin
    if (s_arvalid && s_arready) {s_rvalid, read_at, left} <= {1'b1, s_araddr, s_arlen};
    if (s_rvalid && s_rready) {s_rvalid, read_at, left} <= {!s_rlast, read_at + 32'd4, left - 8'd1};
    if (s_awvalid && s_awready) begin
      {is_writing, write_at} <= {1'b1, s_awaddr};
      if (s_awaddr[28] != (s_awcache == 0) || s_awaddr[28] && s_awlen != 0) failed <= 1'b1;
    end
    if (s_bready) s_bvalid <= 1'b0;
    if (s_wvalid && s_wready) begin
      {is_writing, s_bvalid, write_at} <= {!s_wlast, s_wlast, write_at + 32'd4};
      if (!write_at[28]) begin
        for (int i = 0; i < 4; i++) if (s_wstrb[i]) ram[write_at[17:2]][8*i+:8] <= s_wdata[8*i+:8];
      end else if (write_at[2]) begin
        ended <= ended | 1 << write_at[8];
        if (s_wdata != 0) failed <= 1'b1;
      end else if (s_wdata[7:0] == "\n") begin
        $display("%0d: %s", write_at[8], lines[write_at[8]]);
        lines[write_at[8]] = "";
      end else lines[write_at[8]] = $sformatf("%s%c", lines[write_at[8]], s_wdata[7:0]);
    end
    if (rst) {s_rvalid, s_bvalid, is_writing, failed, ended} <= 0;
  end
endmodule
