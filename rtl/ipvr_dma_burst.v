// SPDX-License-Identifier: GPL-2.0
// One AXI address channel.  It serves one client's transfer at a time, as bursts
// that stop at each 2 KiB boundary: that is both AXI's 256 beats and within its
// 4 KiB rule.  A client holds its request until `done`.
`default_nettype none

module ipvr_dma_burst (
    input  wire         clk,
    input  wire         rst,

    input  wire [2:0]   request,
    input  wire [182:0] request_addr,   // 61 bits each, in words
    input  wire [38:0]  request_words,  // 13 bits each, never 0
    output reg  [1:0]   client,
    output reg  [2:0]   done,
    output reg          failed,         // so far in this transfer
    output wire         idle,

    output reg          starting,       // a burst of `beats` is offered next cycle
    output wire [8:0]   beats,
    input  wire         fault,
    input  wire         burst_ended,

    output wire [63:0]  addr,
    output reg  [7:0]   len,
    output reg          valid,
    input  wire         ready
);
    reg        busy;
    reg [60:0] at;
    reg [12:0] left;

    wire [8:0] to_boundary = 9'd256 - {1'b0, at[7:0]};
    wire [1:0] next;

    ipvr_pick #(.N(3), .BITS(2)) pick (.request(request), .last(client), .next(next));

    assign beats = left < {4'b0, to_boundary} ? left[8:0] : to_boundary;
    assign addr = {at, 3'b0};
    assign idle = !busy && done == 0;

    always @(posedge clk) begin
        done <= 0;
        starting <= 0;
        if (ready)
            valid <= 0;
        if (fault)
            failed <= 1;

        if (idle && request != 0) begin
            busy <= 1;
            client <= next;
            at <= request_addr[next*61 +: 61];
            left <= request_words[next*13 +: 13];
            failed <= 0;
            starting <= 1;
        end else if (starting) begin
            valid <= 1;
            len <= beats[7:0] - 1'b1;
            left <= left - {4'b0, beats};
        end else if (burst_ended) begin
            at <= at + {53'b0, len} + 1'b1;
            busy <= left != 0;
            starting <= left != 0;
            done <= left == 0 ? 3'b1 << client : 3'b0;
        end

        if (rst) begin
            busy <= 0;
            client <= 0;
            done <= 0;
            failed <= 0;
            starting <= 0;
            valid <= 0;
        end
    end
endmodule

`default_nettype wire
