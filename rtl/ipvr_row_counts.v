// SPDX-License-Identifier: GPL-2.0
// The rows' counters.  Each count and each request of the host's takes three cycles, and a
// request waits for the counts of a frame that has been taken.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_row_counts #(
    parameter ROWS        = 16384,
    parameter ROW_BITS    = $clog2(ROWS),
    parameter COUNTS_BITS = 2 + `IPVR_HW_MAX_COUNTS * ROW_BITS
) (
    input  wire                   clk,
    input  wire                   rst,
    output wire                   idle,

    input  wire                   in_valid,  // only with in_ready
    input  wire [COUNTS_BITS-1:0] in_counts,
    input  wire [15:0]            in_len,
    output wire                   in_ready,

    input  wire                   request,
    input  wire                   zero,
    input  wire [ROW_BITS:0]      index,
    output reg                    ready,
    output reg  [63:0]            word       // in the cycle after `ready`
);
    reg [COUNTS_BITS-3:0] rows;
    reg [ROW_BITS-1:0]    row;
    reg [15:0]            len, added;
    reg [1:0]             left;
    reg                   add, clear, asked, of_bytes, reading, reading1, serving, serving1;

    wire [63:0] packets, bytes;
    wire free = !reading && !reading1;
    wire count = free && left != 0;
    wire serve = free && left == 0 && asked;

    assign in_ready = left == 0 && !asked;
    assign idle = free && in_ready;

    ipvr_count_bank #(.IFACES(ROWS)) bank (
        .clk(clk), .index(row), .add(add), .len(added), .clear(clear), .packets(packets), .bytes(bytes)
    );

    always @(posedge clk) begin
        if (left == 0)
            {left, rows, len} <= {in_valid ? in_counts[COUNTS_BITS-1 -: 2] : 2'b0,
                                  in_counts[COUNTS_BITS-3:0], in_len};
        else if (count)
            {left, rows} <= {left - 1'b1, rows >> ROW_BITS};

        asked <= request && !serve && !serving && !serving1 && !ready;
        row <= left != 0 ? rows[ROW_BITS-1:0] : index[ROW_BITS:1];
        {add, added, clear, of_bytes} <= {count, len, serve && zero, index[0]};
        {reading, reading1} <= {count || serve, reading};
        {serving, serving1, ready} <= {serve, serving, serving1};
        word <= of_bytes ? bytes : packets;

        if (rst)
            {left, asked, add, clear, reading, serving, serving1} <= 0;
    end
endmodule

`default_nettype wire
