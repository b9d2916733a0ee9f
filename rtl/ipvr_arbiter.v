// SPDX-License-Identifier: GPL-2.0
// Merges the input queues, a frame from each in turn.  While `sharing`, the turn
// goes to a queue that has sent the fewest words, so that long frames win no more of
// the plane than short ones.  Frames have no gaps, so a queue that offers nothing is
// between frames.
`default_nettype none

module ipvr_arbiter #(
    parameter PORTS      = 4,
    parameter DATA_WIDTH = 64,
    parameter TAIL_BITS  = $clog2(DATA_WIDTH / 8)
) (
    input  wire                        clk,
    input  wire                        rst,
    input  wire                        sharing,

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
    localparam LEAD_BITS = 12;  // holds the longest frame's words

    wire [PORTS-1:0] grant = FIRST << out_port;
    wire [3:0] next;
    wire choose = !out_valid || (out_ready && out_last);

    // The words by which each queue is ahead of the one that was last chosen
    reg [PORTS*LEAD_BITS-1:0] leads;
    reg [LEAD_BITS-1:0]       least;
    reg [PORTS-1:0]           due;
    integer                   i, j;

    function [LEAD_BITS-1:0] less(input [LEAD_BITS-1:0] lead, input [LEAD_BITS-1:0] words);
        less = lead > words ? lead - words : 0;
    endfunction

    always @* begin
        least = ~0;
        due = in_valid;
        for (i = 0; i < PORTS; i = i + 1)
            if (sharing && in_valid[i] && leads[i*LEAD_BITS +: LEAD_BITS] < least)
                least = leads[i*LEAD_BITS +: LEAD_BITS];
        for (i = 0; i < PORTS; i = i + 1)
            if (sharing && leads[i*LEAD_BITS +: LEAD_BITS] != least)
                due[i] = 0;
    end

    ipvr_pick #(.N(PORTS), .BITS(4)) pick (.request(due), .last(out_port), .next(next));

    assign in_ready = out_ready ? grant : 0;
    assign out_valid = |(in_valid & grant);
    assign out_last = |(in_last & grant);
    assign out_data = in_data[out_port*DATA_WIDTH +: DATA_WIDTH];
    assign out_tail = in_tail[out_port*TAIL_BITS +: TAIL_BITS];

    always @(posedge clk)
        if (rst)
            out_port <= 0;
        else if (choose)
            out_port <= next;

    always @(posedge clk)
        if (rst || !sharing)
            leads <= 0;
        else
            for (j = 0; j < PORTS; j = j + 1)
                leads[j*LEAD_BITS +: LEAD_BITS] <= less(leads[j*LEAD_BITS +: LEAD_BITS], choose ? least : 0) +
                                                   {{LEAD_BITS - 1{1'b0}}, in_valid[j] && in_ready[j]};
endmodule

`default_nettype wire
