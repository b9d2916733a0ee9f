// SPDX-License-Identifier: GPL-2.0
// Reads one word of one SRAM for the host.  The read takes a write's turn at every
// SRAM, so it keeps its order among the writes and costs the lookups no more.
`default_nettype none

module ipvr_readback #(
    parameter SRAMS        = 1,
    parameter SRAM_LATENCY = 2
) (
    input  wire                clk,
    input  wire                rst,

    input  wire                valid,
    input  wire [1:0]          which,
    output reg                 ready,
    output reg  [63:0]         word,    // stays until the next read

    output wire                ask,
    input  wire [SRAMS-1:0]    turn,    // an SRAM's port is taken for it
    input  wire                turned,  // all have been
    input  wire [SRAMS*64-1:0] sram_rdata
);
    reg [SRAM_LATENCY:0] flying;
    reg                  asked, landed, taken;
    reg [63:0]           arriving;
    integer              i;

    assign ask = valid && !asked;

    always @* begin
        {taken, arriving} = {turn[0], sram_rdata[63:0]};
        for (i = 1; i < SRAMS; i = i + 1)
            if (which == i[1:0])
                {taken, arriving} = {turn[i], sram_rdata[i*64 +: 64]};
    end

    always @(posedge clk) begin
        flying <= {flying[SRAM_LATENCY-1:0], taken};
        if (flying[SRAM_LATENCY])
            word <= arriving;
        asked <= asked || turned;
        landed <= landed || flying[SRAM_LATENCY];
        ready <= asked && landed;
        if (rst || !valid || ready)
            {flying, asked, landed, ready} <= 0;
    end
endmodule

`default_nettype wire
