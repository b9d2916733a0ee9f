// SPDX-License-Identifier: GPL-2.0
// Keeps what a program has made of each frame until that has its verdict.  If it is then
// forwarded, the new window takes the place of the old on the way into ipvr_rewrite.
`default_nettype none
`include "ipvr_program.vh"

module ipvr_amend #(
    parameter DATA_WIDTH = 64,
    parameter NOTE_BITS  = 1
) (
    input  wire                         clk,
    input  wire                         rst,

    input  wire                         push,
    input  wire [`IPVR_WINDOW_BITS-1:0] in_window,
    input  wire [NOTE_BITS-1:0]         in_note,
    output reg                          room,

    // Of the oldest, which is here long before its verdict
    output wire [95:0]                  macs,
    output reg  [NOTE_BITS-1:0]         note,
    input  wire                         pop,

    input  wire                         between,  // no frame is being read
    input  wire                         applies,  // to the next
    input  wire                         had_tag,
    input  wire                         advance,
    input  wire [DATA_WIDTH-1:0]        in_data,
    output wire [DATA_WIDTH-1:0]        out_data
);
    localparam AW = 4, TOP = `IPVR_WINDOW_BITS - 1, LANES = DATA_WIDTH / 32;

    reg [TOP+NOTE_BITS:0] kept [0:(1<<AW)-1];
    reg [TOP:0]           window;
    reg [AW-1:0]          write_at, read_at;
    reg [511:0]           header;  // first byte highest
    reg [15:0]            lanes;   // which of its groups of four bytes count

    wire [AW-1:0] fill = write_at - read_at;

    assign macs = window[TOP -: 96];

    genvar i;
    generate
        for (i = 0; i < 4 * LANES; i = i + 1) begin : each
            assign out_data[8*i +: 8] = lanes[15 - i/4] ? header[511 - 8*i -: 8] : in_data[8*i +: 8];
        end
    endgenerate

    always @(posedge clk) begin
        if (push) begin
            kept[write_at] <= {in_window, in_note};
            write_at <= write_at + 1'b1;
        end
        if (pop)
            read_at <= read_at + 1'b1;
        {window, note} <= kept[read_at];
        room <= fill < (1 << AW) - 2;

        // A tag that came with a forwarded frame never leaves.
        if (between) begin
            header <= {macs, had_tag ? {32'b0, window[TOP-96:0]} : {window[TOP-96:0], 32'b0}};
            lanes <= {{15{applies}}, applies && had_tag};
        end else if (advance) begin
            header <= header << DATA_WIDTH;
            lanes <= lanes << LANES;
        end

        if (rst)
            {write_at, read_at} <= 0;
    end
endmodule

`default_nettype wire
