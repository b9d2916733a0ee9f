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

    reg                  valid, last, bad, runt, oversize;
    reg [DATA_WIDTH-1:0] data;
    reg [15:0]           index;  // of the last byte in `data`
    reg [15-TAIL_BITS:0] seen;   // words before the one on tdata; stops once they are too many

    wire [15:0] in_index = {seen, last_byte(tkeep)};
    wire lost, stored;

    assign pending = stored || valid || ended;

    ipvr_frame_fifo #(.DATA_WIDTH(DATA_WIDTH), .WORDS(WORDS)) queue (
        .clk(clk), .rst(rst),
        .in_valid(valid && (last || !oversize)), .in_data(data), .in_last(last),
        .in_tail(index[TAIL_BITS-1:0]), .in_abort(!enable || bad || runt || oversize), .in_lost(lost),
        .out_valid(out_valid), .out_data(out_data), .out_last(out_last),
        .out_tail(out_tail), .out_ready(out_ready), .out_again(1'b0), .used(used), .pending(stored)
    );

    always @(posedge clk) begin
        valid <= tvalid;
        if (tvalid) begin
            data <= tdata;
            last <= tlast;
            bad <= tuser;
            index <= in_index;
            runt <= in_index < `IPVR_HW_MIN_FRAME - 1;
            oversize <= in_index >= MAX_FRAME[15:0];
            if (tlast)
                seen <= 0;
            else if (!seen[15-TAIL_BITS])
                seen <= seen + 1'b1;
        end

        ended <= valid && last;
        if (valid && last) begin
            len <= index + 1'b1;
            fate <= !enable  ? `IPVR_HW_PORT_COUNTER_RX_DISABLED :
                    bad      ? `IPVR_HW_PORT_COUNTER_RX_BAD :
                    runt     ? `IPVR_HW_PORT_COUNTER_RX_RUNTS :
                    oversize ? `IPVR_HW_PORT_COUNTER_RX_OVERSIZE :
                    lost     ? `IPVR_HW_PORT_COUNTER_RX_OVERFLOWS :
                               `IPVR_HW_PORT_COUNTER_RX_PACKETS;
        end

        if (rst) begin
            valid <= 0;
            ended <= 0;
            seen <= 0;
        end
    end
endmodule

`default_nettype wire
