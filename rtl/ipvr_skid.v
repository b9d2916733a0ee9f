// SPDX-License-Identifier: GPL-2.0
// A register slice: every output comes from a flip-flop, and a word can pass in
// each cycle.
`default_nettype none

module ipvr_skid #(
    parameter WIDTH = 64
) (
    input  wire             clk,
    input  wire             rst,

    input  wire             in_valid,
    input  wire [WIDTH-1:0] in_data,
    output reg              in_ready,

    output reg              out_valid,
    output reg  [WIDTH-1:0] out_data,
    input  wire             out_ready
);
    reg [WIDTH-1:0] spare;  // holds a word while in_ready is low

    wire advance = !out_valid || out_ready;

    always @(posedge clk) begin
        if (in_ready)
            spare <= in_data;
        if (advance) begin
            out_valid <= in_valid || !in_ready;
            out_data <= in_ready ? in_data : spare;
        end
        in_ready <= advance || (in_ready && !in_valid);

        if (rst) begin
            out_valid <= 0;
            in_ready <= 1;
        end
    end
endmodule

`default_nettype wire
