// SPDX-License-Identifier: GPL-2.0
// Stands in for the plane while that is decoupled, and punts every frame.  It
// holds one frame at a time, because the host's queue wants the length first.
`default_nettype none

module ipvr_bypass #(
    parameter DATA_WIDTH = 64,
    parameter WORDS      = 2048,
    parameter TAIL_BITS  = $clog2(DATA_WIDTH / 8)
) (
    input  wire                  clk,
    input  wire                  rst,
    output wire [23:0]           used,

    input  wire                  in_valid,
    input  wire [DATA_WIDTH-1:0] in_data,
    input  wire                  in_last,
    input  wire [TAIL_BITS-1:0]  in_tail,
    input  wire [3:0]            in_port,
    output reg                   in_ready,  // no whole frame is inside

    output reg                   out_start,
    output reg  [3:0]            out_port,
    output wire [15:0]           out_len,
    output wire                  out_valid,
    output wire [DATA_WIDTH-1:0] out_data,
    output wire                  out_last,
    output wire [TAIL_BITS-1:0]  out_tail
);
    reg [15-TAIL_BITS:0] whole_words;
    reg [TAIL_BITS-1:0]  tail;

    wire take = in_valid && in_ready;
    wire unused_lost, unused_pending;

    assign out_len = {whole_words, tail} + 1'b1;

    ipvr_frame_fifo #(.DATA_WIDTH(DATA_WIDTH), .WORDS(WORDS)) buffer (
        .clk(clk), .rst(rst),
        .in_valid(take), .in_data(in_data), .in_last(in_last), .in_tail(in_tail),
        .in_abort(1'b0), .in_lost(unused_lost),
        .out_valid(out_valid), .out_data(out_data), .out_last(out_last), .out_tail(out_tail),
        .out_ready(1'b1), .out_again(1'b0), .used(used), .pending(unused_pending)
    );

    always @(posedge clk) begin
        out_start <= take && in_last;
        if (take && in_last) begin
            tail <= in_tail;
            out_port <= in_port;
            in_ready <= 0;
        end else if (take) begin
            whole_words <= whole_words + 1'b1;
        end
        if (rst || (out_valid && out_last)) begin
            whole_words <= 0;
            in_ready <= 1;
            out_start <= 0;
        end
    end
endmodule

`default_nettype wire
