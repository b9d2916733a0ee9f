// SPDX-License-Identifier: GPL-2.0
// Shares the lookups among SRAMs that all hold the same words.  Packets go to each
// one's ipvr_lookup in turn, and results are collected in that order.  A write goes
// to all, and is done when the last has made it.
`default_nettype none

module ipvr_deal #(
    parameter SRAMS       = 1,
    parameter RESULT_BITS = 1
) (
    input  wire                         clk,
    input  wire                         rst,

    input  wire                         write_valid,
    output reg                          write_ready,
    output reg  [SRAMS-1:0]             write_asked,
    input  wire [SRAMS-1:0]             write_done,

    input  wire                         in_valid,
    output wire                         in_ready,
    output wire [SRAMS-1:0]             dealt_valid,
    input  wire [SRAMS-1:0]             dealt_ready,

    input  wire [SRAMS-1:0]             result_valid,
    input  wire [SRAMS-1:0]             result_more,  // its packet has another to come
    input  wire [SRAMS*RESULT_BITS-1:0] results,
    output wire [SRAMS-1:0]             result_ready,
    output wire                         out_valid,
    output wire                         out_more,
    output reg  [RESULT_BITS-1:0]       out_result,
    input  wire                         out_ready
);
    localparam [SRAMS-1:0] FIRST = 1;

    function [SRAMS-1:0] next(input [SRAMS-1:0] turn);
        next = turn[SRAMS-1] || SRAMS == 1 ? FIRST : turn << 1;
    endfunction

    reg [SRAMS-1:0] giving, taking;  // one bit of each is set
    integer         i;

    assign in_ready = (dealt_ready & giving) != 0;
    assign dealt_valid = in_valid ? giving : 0;
    assign result_ready = out_ready ? taking : 0;
    assign out_valid = (result_valid & taking) != 0;
    assign out_more = (result_more & taking) != 0;

    always @* begin
        out_result = results[RESULT_BITS-1:0];
        for (i = 1; i < SRAMS; i = i + 1)
            if (taking[i])
                out_result = results[i*RESULT_BITS +: RESULT_BITS];
    end

    always @(posedge clk) begin
        write_asked <= !write_valid || write_ready ? 0 :
                       write_asked == 0 ? {SRAMS{1'b1}} : write_asked & ~write_done;
        write_ready <= write_asked != 0 && write_asked == write_done;
        if (in_valid && in_ready)
            giving <= next(giving);
        if (out_valid && out_ready && !out_more)
            taking <= next(taking);
        if (rst)
            {write_ready, write_asked, giving, taking} <= {1'b0, {SRAMS{1'b0}}, FIRST, FIRST};
    end
endmodule

`default_nettype wire
