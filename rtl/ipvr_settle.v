// SPDX-License-Identifier: GPL-2.0
// Says that a condition held in each of the last CYCLES cycles, by when whatever was
// on its way through a few registers has arrived.
`default_nettype none

module ipvr_settle #(
    parameter TERMS  = 1,
    parameter CYCLES = 4
) (
    input  wire             clk,
    input  wire             rst,
    input  wire [TERMS-1:0] terms,  // the condition is all of them
    output wire             settled
);
    reg [TERMS-1:0]  held;
    reg [CYCLES-2:0] earlier;

    assign settled = &{held, earlier};

    always @(posedge clk) begin
        held <= terms;
        earlier <= rst ? 0 : {earlier[CYCLES-3:0], &held};
    end
endmodule

`default_nettype wire
