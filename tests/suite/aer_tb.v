// A sender and a receiver with clocks of their own, either side of a swap_learner with AER ports.
// It sends the addresses of sent.hex and prints those that come back.
`timescale 1ps / 1ps
module aer_tb;
  parameter SENDER = 3701, RECEIVER = 13013, COUNT = 1;
  reg clk = 0, sender_clk = 0, receiver_clk = 0, rst = 1;
  always #5000 clk = !clk;
  always #SENDER sender_clk = !sender_clk;
  always #RECEIVER receiver_clk = !receiver_clk;

  reg in_req = 0, out_ack = 0;
  reg [3:0] in_addr = 4'bx;
  wire in_ack, out_req, busy;
  wire [2:0] out_addr;
  dut dut (
    .clk(clk), .rst(rst), .busy(busy),
    .aer_in_req(in_req), .aer_in_addr(in_addr), .aer_in_ack(in_ack),
    .aer_out_req(out_req), .aer_out_addr(out_addr), .aer_out_ack(out_ack),
    .cfg_valid(1'b0), .cfg_write(1'b0), .cfg_addr(7'd0), .cfg_wdata(32'd0), .cfg_rsp_ready(1'b1)
  );

  // The address is unknown except while the protocol promises it.
  reg [3:0] sent[0:COUNT-1];
  integer i;
  initial begin
    $readmemh("sent.hex", sent);
    @(negedge clk) @(negedge clk) rst = 0;
    for (i = 0; i < COUNT; i = i + 1) begin
      @(posedge sender_clk) {in_addr, in_req} <= {sent[i], 1'b1};
      @(posedge sender_clk) while (!in_ack) @(posedge sender_clk);
      {in_addr, in_req} <= {4'bx, 1'b0};
      @(posedge sender_clk) while (in_ack) @(posedge sender_clk);
    end
    @(negedge clk) while (busy) @(negedge clk);
    $finish;
  end

  always @(posedge receiver_clk) if (!rst) begin
    if (out_req && !out_ack) $display("%0d", out_addr);
    out_ack <= out_req;
  end

  always @(out_addr) if (!rst && out_req) $display("the address changed during a request");
  always @(out_req) if (!rst && out_req == out_ack) $display("the request did not wait");
  always @(in_ack) if (!rst && in_ack != in_req) $display("the acknowledge did not wait");
  initial begin
    #2000000000 $display("hang");
    $finish;
  end
endmodule
