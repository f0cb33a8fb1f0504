// The wires of an AXI4 port as the caches have it, and their connection to an instance.
`define AXI_WIRES(w, bits) \
  wire w``_arvalid, w``_arready, w``_rvalid, w``_rready, w``_rlast, w``_arid, w``_rid; \
  wire w``_awvalid, w``_awready, w``_wvalid, w``_wready, w``_wlast, w``_bvalid, w``_bready, w``_awid, w``_bid; \
  wire [31:0] w``_araddr, w``_awaddr; \
  wire [bits-1:0] w``_rdata, w``_wdata; \
  wire [bits/8-1:0] w``_wstrb; \
  wire [7:0] w``_arlen, w``_awlen; \
  wire [3:0] w``_arcache, w``_awcache; \
  wire [2:0] w``_arsize, w``_awsize, w``_arprot, w``_awprot; \
  wire [1:0] w``_arburst, w``_awburst, w``_rresp, w``_bresp;

`define ADDRESS(p, w) \
  .p``valid(w``valid), .p``ready(w``ready), .p``addr(w``addr), .p``len(w``len), .p``size(w``size), \
  .p``burst(w``burst), .p``cache(w``cache), .p``prot(w``prot), .p``id(w``id)

`define AXI_READS(p, w) \
  `ADDRESS(p``_ar, w``_ar), .p``_rvalid(w``_rvalid), .p``_rready(w``_rready), .p``_rdata(w``_rdata), \
  .p``_rresp(w``_rresp), .p``_rlast(w``_rlast), .p``_rid(w``_rid)

`define AXI(p, w) \
  `AXI_READS(p, w), `ADDRESS(p``_aw, w``_aw), .p``_wvalid(w``_wvalid), .p``_wready(w``_wready), \
  .p``_wdata(w``_wdata), .p``_wstrb(w``_wstrb), .p``_wlast(w``_wlast), .p``_bvalid(w``_bvalid), \
  .p``_bready(w``_bready), .p``_bresp(w``_bresp), .p``_bid(w``_bid)

// A PicoRV32 whose Wishbone port is the wires `w_cyc` and so on.
`define CPU(w, start) \
  wire w``_cyc, w``_stb, w``_we, w``_ack, w``_instr, w``_trap; \
  wire [31:0] w``_adr, w``_dat_w, w``_dat_r; \
  wire [3:0] w``_sel; \
  picorv32_wb #(.PROGADDR_RESET(start)) w ( \
    .wb_clk_i(clk), .wb_rst_i(rst), .trap(w``_trap), .wbm_cyc_o(w``_cyc), .wbm_stb_o(w``_stb), .wbm_we_o(w``_we), \
    .wbm_adr_o(w``_adr), .wbm_sel_o(w``_sel), .wbm_dat_o(w``_dat_w), .wbm_dat_i(w``_dat_r), .wbm_ack_i(w``_ack), \
    .mem_instr(w``_instr), .irq(32'd0), .pcpi_wr(1'b0), .pcpi_rd(32'd0), .pcpi_wait(1'b0), .pcpi_ready(1'b0));

`define CPU_PORT(w, strobe, acknowledge, data) \
  .clk(clk), .rst(rst), .cpu_wb_cyc(w``_cyc), .cpu_wb_stb(strobe), .cpu_wb_we(w``_we), .cpu_wb_adr(w``_adr[31:2]), \
  .cpu_wb_sel(w``_sel), .cpu_wb_dat_w(w``_dat_w), .cpu_wb_cti(3'd0), .cpu_wb_bte(2'd0), .cpu_wb_dat_r(data), \
  .cpu_wb_ack(acknowledge)
