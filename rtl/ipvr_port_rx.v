// SPDX-License-Identifier: GPL-2.0
// A port's input queue.  It admits only whole frames of a legal length, so
// nothing behind it has to cope with any other.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_port_rx #(
    parameter DATA_WIDTH = 64,
    parameter MAX_FRAME  = 9600,
    parameter WORDS      = 2048,
    parameter TAIL_BITS  = $clog2(DATA_WIDTH / 8)
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire                    enable,

    input  wire                    tvalid,
    input  wire [DATA_WIDTH-1:0]   tdata,
    input  wire [DATA_WIDTH/8-1:0] tkeep,
    input  wire                    tlast,
    input  wire                    tuser,

    output wire                    out_valid,
    output wire [DATA_WIDTH-1:0]   out_data,
    output wire                    out_last,
    output wire [TAIL_BITS-1:0]    out_tail,
    input  wire                    out_ready,
    output wire [23:0]             used,
    output wire                    pending,

    // A frame has ended: the PORT_COUNTER that it belongs in, and its length.
    output reg                     ended,
    output reg  [3:0]              fate,
    output reg  [15:0]             len
);
    localparam BYTES = DATA_WIDTH / 8;

    function [TAIL_BITS-1:0] last_byte(input [BYTES-1:0] keep);
        integer i;
        begin
            last_byte = 0;
            for (i = 1; i < BYTES; i = i + 1)
                if (keep[i])
                    last_byte = i[TAIL_BITS-1:0];
        end
    endfunction

    reg                  valid, last, bad;
    reg [DATA_WIDTH-1:0] data;
    reg [TAIL_BITS-1:0]  tail;
    reg [15:0]           seen;  // bytes before this word; stops once it is too many

    wire [15:0] total = seen + {{16 - TAIL_BITS{1'b0}}, tail} + 1'b1;
    wire too_long = seen >= MAX_FRAME[15:0];
    wire runt = total < `IPVR_HW_MIN_FRAME;
    wire oversize = total > MAX_FRAME[15:0];
    wire lost, stored;

    assign pending = stored || valid || ended;

    ipvr_frame_fifo #(.DATA_WIDTH(DATA_WIDTH), .WORDS(WORDS)) queue (
        .clk(clk), .rst(rst),
        .in_valid(valid && (last || !too_long)), .in_data(data), .in_last(last),
        .in_tail(tail), .in_abort(!enable || bad || runt || oversize), .in_lost(lost),
        .out_valid(out_valid), .out_data(out_data), .out_last(out_last),
        .out_tail(out_tail), .out_ready(out_ready), .out_again(1'b0), .used(used), .pending(stored)
    );

    always @(posedge clk) begin
        ended <= valid && last;
        if (valid && last) begin
            seen <= 0;
            len <= total;
            fate <= !enable  ? `IPVR_HW_PORT_COUNTER_RX_DISABLED :
                    bad      ? `IPVR_HW_PORT_COUNTER_RX_BAD :
                    runt     ? `IPVR_HW_PORT_COUNTER_RX_RUNTS :
                    oversize ? `IPVR_HW_PORT_COUNTER_RX_OVERSIZE :
                    lost     ? `IPVR_HW_PORT_COUNTER_RX_OVERFLOWS :
                               `IPVR_HW_PORT_COUNTER_RX_PACKETS;
        end else if (valid && !too_long) begin
            seen <= seen + BYTES[15:0];
        end

        valid <= tvalid;
        if (tvalid) begin
            data <= tdata;
            last <= tlast;
            bad <= tuser;
            tail <= last_byte(tkeep);
        end
        if (rst) begin
            valid <= 0;
            ended <= 0;
            seen <= 0;
        end
    end
endmodule

`default_nettype wire
