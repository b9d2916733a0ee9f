// SPDX-License-Identifier: GPL-2.0
// Passes a word on after CYCLES.  It has no enables: one for each cycle of a wide word would
// take more wires than an FPGA has there.
`default_nettype none

module ipvr_delay #(
    parameter WIDTH  = 1,
    parameter CYCLES = 1
) (
    input  wire             clk,
    input  wire [WIDTH-1:0] in,
    output wire [WIDTH-1:0] out
);
    genvar n;
    generate
        for (n = 0; n < CYCLES; n = n + 1) begin : step
            reg [WIDTH-1:0] word;

            if (n == 0) begin : first
                always @(posedge clk)
                    word <= in;
            end else begin : later
                always @(posedge clk)
                    word <= step[n-1].word;
            end
        end
    endgenerate

    assign out = step[CYCLES-1].word;
endmodule

`default_nettype wire
