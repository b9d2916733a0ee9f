// SPDX-License-Identifier: GPL-2.0
// Merges the input queues, a frame from each in turn.  Their frames have no
// gaps, so a queue that offers nothing is between frames.
`default_nettype none

module ipvr_arbiter #(
    parameter PORTS      = 4,
    parameter DATA_WIDTH = 64,
    parameter TAIL_BITS  = $clog2(DATA_WIDTH / 8)
) (
    input  wire                        clk,
    input  wire                        rst,

    input  wire [PORTS-1:0]            in_valid,
    input  wire [PORTS*DATA_WIDTH-1:0] in_data,
    input  wire [PORTS-1:0]            in_last,
    input  wire [PORTS*TAIL_BITS-1:0]  in_tail,
    output wire [PORTS-1:0]            in_ready,

    output wire                        out_valid,
    output wire [DATA_WIDTH-1:0]       out_data,
    output wire                        out_last,
    output wire [TAIL_BITS-1:0]        out_tail,
    output reg  [3:0]                  out_port,
    input  wire                        out_ready
);
    localparam [PORTS-1:0] FIRST = 1;

    wire [PORTS-1:0] grant = FIRST << out_port;
    wire [3:0] next;

    ipvr_pick #(.N(PORTS), .BITS(4)) pick (.request(in_valid), .last(out_port), .next(next));

    assign in_ready = out_ready ? grant : 0;
    assign out_valid = |(in_valid & grant);
    assign out_last = |(in_last & grant);
    assign out_data = in_data[out_port*DATA_WIDTH +: DATA_WIDTH];
    assign out_tail = in_tail[out_port*TAIL_BITS +: TAIL_BITS];

    always @(posedge clk)
        if (rst)
            out_port <= 0;
        else if (!out_valid || (out_ready && out_last))
            out_port <= next;
endmodule

`default_nettype wire
