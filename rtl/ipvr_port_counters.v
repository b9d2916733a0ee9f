// SPDX-License-Identifier: GPL-2.0
// A port's statistics.  Each has a short register for its latest events, and one
// adder moves those in turn into the 64-bit totals, which a small RAM holds.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_port_counters (
    input  wire        clk,
    input  wire        rst,
    input  wire        clear,

    input  wire        rx_ended,
    input  wire [3:0]  rx_fate,
    input  wire [15:0] rx_len,
    input  wire        host_drop,
    input  wire        ring_drop,
    input  wire        tx_sent,
    input  wire [15:0] tx_len,
    input  wire        queue_drop,
    input  wire        down_drop,
    input  wire        tx_error,

    input  wire        read,    // until `ready`
    input  wire [3:0]  select,
    output reg         ready,
    output reg  [63:0] value    // with `ready`
);
    localparam COUNTERS = `IPVR_HW_NR_PORT_COUNTERS;

    reg [63:0]         totals [0:15];
    reg [COUNTERS-1:0] known;  // the other totals are 0
    reg [COUNTERS-1:0] turn;   // 0 between rounds
    reg [63:0]         total;
    reg [15:0]         latest;
    reg [3:0]          slot, adding, storing;
    reg                wanted, add, store;

    wire [COUNTERS-1:0]    events;
    wire [COUNTERS*16-1:0] gathered;  // since each one's turn

    wire in_round = turn != 0;
    wire begins = wanted && !in_round;

    assign events[`IPVR_HW_PORT_COUNTER_RX_HOST_DROPS] = host_drop || ring_drop;
    assign events[`IPVR_HW_PORT_COUNTER_TX_PACKETS] = tx_sent;
    assign events[`IPVR_HW_PORT_COUNTER_TX_BYTES] = tx_sent;
    assign events[`IPVR_HW_PORT_COUNTER_TX_QUEUE_DROPS] = queue_drop;
    assign events[`IPVR_HW_PORT_COUNTER_TX_DOWN_DROPS] = down_drop;
    assign events[`IPVR_HW_PORT_COUNTER_TX_ERRORS] = tx_error;

    genvar c;
    generate
        for (c = 0; c < COUNTERS; c = c + 1) begin : counter
            localparam RX_BYTES = c == `IPVR_HW_PORT_COUNTER_RX_BYTES;
            localparam TX_BYTES = c == `IPVR_HW_PORT_COUNTER_TX_BYTES;
            // Between two turns come the end of one longest frame, and a word in each other cycle.
            localparam BITS = RX_BYTES || TX_BYTES ? 15 : 5;

            reg [BITS-1:0] count;

            // The two ends of the host's queue can each drop a frame in one cycle.
            wire [15:0] amount = RX_BYTES ? rx_len : TX_BYTES ? tx_len :
                                 c == `IPVR_HW_PORT_COUNTER_RX_HOST_DROPS && host_drop && ring_drop ? 2 : 1;
            wire changes = events[c] || turn[c] || clear;
            wire unused = &amount;

            if (c <= `IPVR_HW_PORT_COUNTER_RX_DISABLED) begin : fate
                assign events[c] = rx_ended && rx_fate == (RX_BYTES ? `IPVR_HW_PORT_COUNTER_RX_PACKETS : c);
            end
            assign gathered[c*16 +: 16] = {{16 - BITS{1'b0}}, count};

            always @(posedge clk)
                if (changes)
                    count <= clear || !events[c] ? 0 : (turn[c] ? 0 : count) + amount[BITS-1:0];
        end
    endgenerate

    always @(posedge clk) begin
        wanted <= events != 0 || read || (wanted && in_round);
        turn <= {turn[COUNTERS-2:0], begins};
        {add, store} <= {in_round, add};
        ready <= read && add && adding == select;

        if (in_round) begin
            slot <= turn[COUNTERS-1] ? 0 : slot + 1'b1;
            adding <= slot;
            latest <= gathered[slot*16 +: 16];
            total <= (known & turn) != 0 ? totals[slot] : 0;
            known <= known | turn;
        end
        if (add) begin
            storing <= adding;
            value <= total + {48'b0, latest};
        end
        if (store)
            totals[storing] <= value;

        if (clear)
            {known, latest, total, value} <= 0;
        if (rst)
            {wanted, turn, slot} <= 0;
    end
endmodule

`default_nettype wire
