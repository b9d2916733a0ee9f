// SPDX-License-Identifier: GPL-2.0
// Passes a word on after CYCLES.  valid[n] says that it has taken n of them.
`default_nettype none

module ipvr_delay #(
    parameter WIDTH  = 1,
    parameter CYCLES = 1
) (
    input  wire              clk,
    input  wire [CYCLES-1:0] valid,
    input  wire [WIDTH-1:0]  in,
    output wire [WIDTH-1:0]  out
);
    genvar n;
    generate
        for (n = 0; n < CYCLES; n = n + 1) begin : step
            reg [WIDTH-1:0] word;

            if (n == 0) begin : first
                always @(posedge clk)
                    if (valid[n])
                        word <= in;
            end else begin : later
                always @(posedge clk)
                    if (valid[n])
                        word <= step[n-1].word;
            end
        end
    endgenerate

    assign out = step[CYCLES-1].word;
endmodule

`default_nettype wire
