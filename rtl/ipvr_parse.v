// SPDX-License-Identifier: GPL-2.0
// Copies the first 64 bytes of each frame as it passes, and measures it.  Bytes
// beyond a short frame's end are left over from earlier frames.
`default_nettype none

module ipvr_parse #(
    parameter DATA_WIDTH = 64,
    parameter TAIL_BITS  = $clog2(DATA_WIDTH / 8)
) (
    input  wire                  clk,
    input  wire                  rst,

    input  wire                  in_valid,  // only when out_valid is low or out_ready high
    input  wire [DATA_WIDTH-1:0] in_data,
    input  wire                  in_last,
    input  wire [TAIL_BITS-1:0]  in_tail,
    input  wire [3:0]            in_port,

    output reg                   out_valid,
    output reg  [511:0]          out_header,  // first byte highest
    output reg  [15:0]           out_len,
    output reg  [3:0]            out_port,
    input  wire                  out_ready
);
    localparam BYTES = DATA_WIDTH / 8;

    function [DATA_WIDTH-1:0] reverse_bytes(input [DATA_WIDTH-1:0] word);
        integer i;
        for (i = 0; i < BYTES; i = i + 1)
            reverse_bytes[i*8 +: 8] = word[(BYTES-1-i)*8 +: 8];
    endfunction

    reg [15-TAIL_BITS:0] words;

    wire [5-TAIL_BITS:0] slot = ~words[5-TAIL_BITS:0];

    always @(posedge clk) begin
        if (out_ready)
            out_valid <= 0;
        if (in_valid) begin
            if (words[15-TAIL_BITS:6-TAIL_BITS] == 0)
                out_header[slot*DATA_WIDTH +: DATA_WIDTH] <= reverse_bytes(in_data);
            words <= in_last ? 0 : words + 1'b1;
            if (in_last) begin
                out_valid <= 1;
                out_len <= {words, in_tail} + 1'b1;
                out_port <= in_port;
            end
        end
        if (rst) begin
            out_valid <= 0;
            words <= 0;
        end
    end
endmodule

`default_nettype wire
