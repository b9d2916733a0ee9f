// SPDX-License-Identifier: GPL-2.0
// Moves frames from the host's queue into the buffers of the receive ring.  In
// the queue, each frame follows a word with its length and port.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_rx_ring #(
    parameter DATA_WIDTH = 64,
    parameter TAIL_BITS  = $clog2(DATA_WIDTH / 8)
) (
    input  wire                  clk,
    input  wire                  rst,
    output wire                  idle,      // between frames
    output wire                  starved,   // waits for the host to give a buffer

    input  wire                  enable,
    input  wire [60:0]           base,
    input  wire [3:0]            order,
    input  wire [15:0]           tail,
    output reg  [15:0]           head,
    output reg                   completed,
    output reg                   error,
    output reg                   dropped,
    output reg  [3:0]            port,

    input  wire                  in_valid,
    input  wire [DATA_WIDTH-1:0] in_data,
    input  wire                  in_last,
    input  wire [TAIL_BITS-1:0]  in_tail,
    output wire                  in_ready,

    output wire                  read_request,
    output reg  [60:0]           read_addr,
    input  wire                  read_beat,
    input  wire [63:0]           read_data,
    input  wire                  read_done,
    input  wire                  read_failed,

    output wire                  write_request,
    output reg  [60:0]           write_addr,
    output reg  [12:0]           write_words,
    output wire [63:0]           write_data,
    input  wire                  write_beat,
    input  wire                  write_done,
    input  wire                  write_failed
);
    localparam IDLE = 0, WAIT = 1, LOCATE = 2, FETCH = 3, MEASURE = 4, COPY = 5, COMPLETE = 6;
    localparam DISCARD = 7;
    localparam [TAIL_BITS-1:0] BYTE_IN_LANE = 7;

    reg [2:0]           state;
    reg [15:0]          left;    // bytes that have no buffer yet
    reg [15:0]          chunk;   // bytes in this buffer
    reg [TAIL_BITS-1:0] offset;  // of the next 64-bit lane in in_data
    reg [15:0]          slot;
    reg [63:0]          completion;
    reg                 failed;

    wire [15:0] room = read_data[`IPVR_HW_DESC_LEN] & ~16'd7;
    wire [TAIL_BITS-1:0] lane_end = offset | BYTE_IN_LANE;
    wire word_ends = &lane_end || (in_last && lane_end >= in_tail);

    always @* begin
        completion = 0;
        completion[`IPVR_HW_DESC_LEN] = chunk;
        completion[`IPVR_HW_DESC_PORT] = port;
        completion[`IPVR_HW_DESC_MORE] = left != 0;
        completion[`IPVR_HW_DESC_DONE] = 1;
    end

    assign idle = state == IDLE;
    assign starved = state == WAIT && enable && head == tail;
    assign in_ready = state == IDLE || state == DISCARD || (state == COPY && write_beat && word_ends);
    assign read_request = state == FETCH;
    assign write_request = state == COPY || state == COMPLETE;
    assign write_data = state == COPY ? in_data[offset*8 +: 64] : completion;

    always @(posedge clk) begin
        completed <= state == COMPLETE && write_done;
        error <= read_done && room == 0;
        dropped <= state == DISCARD && in_valid && in_last;
        slot <= head & ~(16'hffff << order);

        if (state == COPY && write_beat)
            offset <= lane_end + 1'b1;

        case (state)
            IDLE:
                if (in_valid) begin
                    left <= in_data[`IPVR_HW_DESC_LEN];
                    port <= in_data[`IPVR_HW_DESC_PORT];
                    offset <= 0;
                    state <= WAIT;
                end
            WAIT:
                if (!enable)
                    state <= DISCARD;
                else if (head != tail)
                    state <= LOCATE;
            LOCATE: begin
                read_addr <= base + {44'b0, slot, 1'b0};
                state <= FETCH;
            end
            FETCH:
                if (read_done) begin
                    chunk <= left < room ? left : room;
                    failed <= read_failed;
                    state <= MEASURE;
                end else if (read_beat) begin
                    write_addr <= read_data[63:3];
                end
            MEASURE: begin
                left <= left - chunk;
                write_words <= chunk[15:3] + {12'b0, chunk[2:0] != 0};
                state <= failed || error ? DISCARD : COPY;
            end
            COPY:
                if (write_done) begin
                    write_addr <= read_addr + 1'b1;
                    write_words <= 1;
                    state <= !write_failed ? COMPLETE : left != 0 ? DISCARD : IDLE;
                end
            COMPLETE:
                if (write_done) begin
                    head <= head + 1'b1;
                    state <= left != 0 ? WAIT : IDLE;
                end
            default:
                if (in_valid && in_last)
                    state <= IDLE;
        endcase
        if (rst) begin
            state <= IDLE;
            head <= 0;
        end
    end
endmodule

`default_nettype wire
