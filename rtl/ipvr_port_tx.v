// SPDX-License-Identifier: GPL-2.0
// A port's output: the plane's queue and the host's buffer take turns, frame by
// frame.  The host has a buffer of its own so that its frames can wait for room
// without using any that rx_pause has promised to the plane.
`default_nettype none

module ipvr_port_tx #(
    parameter DATA_WIDTH  = 64,
    parameter QUEUE_WORDS = 8192,
    parameter HOST_WORDS  = 2048,
    parameter SHARE_BITS  = 11,
    parameter TAIL_BITS   = $clog2(DATA_WIDTH / 8)
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire                    up,

    input  wire                    fair,
    input  wire                    plane_start,
    input  wire [SHARE_BITS-1:0]   plane_share,
    input  wire [15:0]             plane_len,
    input  wire                    plane_valid,
    input  wire [DATA_WIDTH-1:0]   plane_data,
    input  wire                    plane_last,
    input  wire [TAIL_BITS-1:0]    plane_tail,
    output wire                    plane_lost,
    output wire [23:0]             plane_used,

    input  wire                    host_valid,
    input  wire [DATA_WIDTH-1:0]   host_data,
    input  wire                    host_last,
    input  wire [TAIL_BITS-1:0]    host_tail,
    input  wire                    host_abort,
    output wire [23:0]             host_used,

    output wire                    tvalid,
    output wire [DATA_WIDTH-1:0]   tdata,
    output wire [DATA_WIDTH/8-1:0] tkeep,
    output wire                    tlast,
    input  wire                    tready,

    output wire                    pending,
    output reg                     sent,
    output reg                     discarded,
    output reg  [15:0]             len
);
    localparam BYTES = DATA_WIDTH / 8;

    wire [DATA_WIDTH-1:0] queue_data, buffer_data;
    wire [TAIL_BITS-1:0]  queue_tail, buffer_tail, tail;
    wire [3:0]            unused_source;
    wire queue_valid, queue_last, queue_ready, queue_pending, queue_busy;
    wire buffer_valid, buffer_last, buffer_ready, buffer_pending, unused_lost, valid;

    // The fate of a frame is fixed once it is offered.
    reg                  discard;
    reg [15-TAIL_BITS:0] seen;

    wire ready = discard || tready;

    assign tvalid = valid && !discard;
    assign tkeep = tlast ? {BYTES{1'b1}} >> ~tail : {BYTES{1'b1}};
    assign pending = queue_pending || queue_busy || buffer_pending || valid || sent || discarded;

    ipvr_fair_queue #(.DATA_WIDTH(DATA_WIDTH), .WORDS(QUEUE_WORDS), .SHARE_BITS(SHARE_BITS)) queue (
        .clk(clk), .rst(rst), .fair(fair), .busy(queue_busy),
        .in_start(plane_start), .in_share(plane_share), .in_len(plane_len), .in_port(4'b0),
        .in_valid(plane_valid), .in_data(plane_data), .in_last(plane_last),
        .in_tail(plane_tail), .in_lost(plane_lost),
        .out_valid(queue_valid), .out_data(queue_data), .out_last(queue_last),
        .out_tail(queue_tail), .out_ready(queue_ready),
        .used(plane_used), .pending(queue_pending)
    );

    ipvr_frame_fifo #(.DATA_WIDTH(DATA_WIDTH), .WORDS(HOST_WORDS)) buffer (
        .clk(clk), .rst(rst),
        .in_valid(host_valid), .in_data(host_data), .in_last(host_last),
        .in_tail(host_tail), .in_abort(host_abort), .in_lost(unused_lost),
        .out_valid(buffer_valid), .out_data(buffer_data), .out_last(buffer_last),
        .out_tail(buffer_tail), .out_ready(buffer_ready), .out_again(1'b0),
        .used(host_used), .pending(buffer_pending)
    );

    ipvr_arbiter #(.PORTS(2), .DATA_WIDTH(DATA_WIDTH)) turns (
        .clk(clk), .rst(rst), .sharing(1'b0),
        .in_valid({buffer_valid, queue_valid}), .in_data({buffer_data, queue_data}),
        .in_last({buffer_last, queue_last}), .in_tail({buffer_tail, queue_tail}),
        .in_ready({buffer_ready, queue_ready}),
        .out_valid(valid), .out_data(tdata), .out_last(tlast), .out_tail(tail),
        .out_port(unused_source), .out_ready(ready)
    );

    wire ends = valid && ready && tlast;

    always @(posedge clk) begin
        if (!valid || ends)
            discard <= !up;
        if (valid && ready)
            seen <= seen + 1'b1;
        if (ends)
            len <= {seen, tail} + 1'b1;
        if (ends || rst)
            seen <= 0;
        sent <= ends && !discard;
        discarded <= ends && discard;
    end
endmodule

`default_nettype wire
