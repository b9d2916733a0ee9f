// SPDX-License-Identifier: GPL-2.0
// Moves frames from the transmit rings to their ports, one at a time.  It skips
// a port that has no room for the longest frame, so none holds up another.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_tx_rings #(
    parameter PORTS      = 4,
    parameter DATA_WIDTH = 64,
    parameter MAX_FRAME  = 9600,
    parameter TAIL_BITS  = $clog2(DATA_WIDTH / 8)
) (
    input  wire                  clk,
    input  wire                  rst,
    output wire                  idle,

    input  wire [PORTS-1:0]      enable,
    input  wire [PORTS*61-1:0]   base,
    input  wire [PORTS*4-1:0]    order,
    input  wire [PORTS*16-1:0]   tail,
    output reg  [PORTS*16-1:0]   head,
    input  wire [PORTS-1:0]      room,
    output reg  [3:0]            port,
    output wire                  completed,
    output wire                  skipped,

    output reg  [PORTS-1:0]      out_valid,
    output reg  [DATA_WIDTH-1:0] out_data,
    output reg                   out_last,
    output reg  [TAIL_BITS-1:0]  out_tail,
    output reg                   out_abort,

    output wire                  read_request,
    output reg  [60:0]           read_addr,
    output reg  [12:0]           read_words,
    input  wire                  read_beat,
    input  wire [63:0]           read_data,
    input  wire                  read_done,
    input  wire                  read_failed
);
    localparam IDLE = 0, SELECT = 1, LOCATE = 2, FETCH = 3, JUDGE = 4, COPY = 5, FLUSH = 6;
    localparam COMPLETE = 7;
    localparam [TAIL_BITS-1:0] BYTE_IN_LANE = 7;
    localparam [PORTS-1:0] FIRST = 1;

    // The 8 bytes that start `skew` bytes into `low`.
    function [63:0] align(input [63:0] high, input [63:0] low, input [2:0] skew);
        align = low >> {skew, 3'b0} | (high << 8) << {~skew, 3'b0};
    endfunction

    reg [2:0]           state;
    reg [63:0]          previous;  // the beat before this one
    reg                 primed;    // `previous` is part of the frame
    reg [2:0]           skew;
    reg [15:0]          left;
    reg [TAIL_BITS-1:0] offset;    // of the next 64-bit lane in out_data
    reg [PORTS-1:0]     wanted;
    reg [15:0]          index;     // the head of `port`
    reg [15:0]          slots;     // in its ring, less one
    reg                 ending;    // at most 8 bytes are left
    integer             p;

    wire [3:0] next;

    ipvr_pick #(.N(PORTS), .BITS(4)) pick (.request(wanted), .last(port), .next(next));

    wire [15:0] len = read_data[`IPVR_HW_DESC_LEN];
    wire [15:0] span = left + {13'b0, skew} + 16'd7;
    wire refuse = read_failed || len < `IPVR_HW_MIN_FRAME || len > MAX_FRAME[15:0];
    wire emit = (state == COPY && read_beat && primed) || (state == FLUSH && !out_last);
    wire unused = &span[2:0];
    wire [TAIL_BITS-1:0] lane_end = offset | BYTE_IN_LANE;

    assign idle = state == IDLE && wanted == 0;
    assign completed = state == COMPLETE;
    assign skipped = completed && out_abort;
    assign read_request = state == FETCH || state == COPY;

    always @(posedge clk) begin
        // The port whose head is moving waits a cycle, until its comparison is right again.
        for (p = 0; p < PORTS; p = p + 1)
            wanted[p] <= enable[p] && room[p] && head[p*16 +: 16] != tail[p*16 +: 16] &&
                         !(completed && port == p[3:0]);

        out_valid <= emit && (ending || &lane_end) ? FIRST << port : 0;
        if (emit) begin
            out_data[offset*8 +: 64] <= align(read_data, previous, skew);
            out_last <= ending;
            ending <= left <= 16;
            left <= left - 16'd8;
            offset <= lane_end + 1'b1;
        end
        if (read_beat) begin
            previous <= read_data;
            primed <= state == COPY;
            out_abort <= state == FETCH ? refuse : read_failed;
        end

        case (state)
            IDLE:
                if (wanted != 0) begin
                    port <= next;
                    state <= SELECT;
                end
            SELECT: begin
                for (p = 0; p < PORTS; p = p + 1)
                    if (port == p[3:0]) begin
                        read_addr <= base[p*61 +: 61];
                        index <= head[p*16 +: 16];
                        slots <= ~(16'hffff << order[p*4 +: 4]);
                    end
                state <= LOCATE;
            end
            LOCATE: begin
                read_addr <= read_addr + {44'b0, index & slots, 1'b0};
                read_words <= 2;
                index <= index + 1'b1;
                state <= FETCH;
            end
            FETCH:
                if (read_done) begin
                    {read_addr, skew} <= previous;
                    left <= len;
                    state <= JUDGE;
                end
            JUDGE: begin
                read_words <= span[15:3];
                offset <= 0;
                ending <= 0;
                out_last <= 0;
                out_tail <= left[TAIL_BITS-1:0] - 1'b1;
                state <= out_abort ? COMPLETE : COPY;
            end
            COPY:
                if (read_done)
                    state <= FLUSH;
            FLUSH:
                state <= COMPLETE;
            default: begin
                for (p = 0; p < PORTS; p = p + 1)
                    if (port == p[3:0])
                        head[p*16 +: 16] <= index;
                state <= IDLE;
            end
        endcase
        if (rst) begin
            state <= IDLE;
            head <= 0;
            port <= 0;
            wanted <= 0;
            out_valid <= 0;
        end
    end
endmodule

`default_nettype wire
