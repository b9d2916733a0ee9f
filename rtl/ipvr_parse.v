// SPDX-License-Identifier: GPL-2.0
// Copies the first 64 bytes of each frame as it passes, and measures it.  Bytes
// beyond a short frame's end are left over from earlier frames.
//
// The frame's key is ready as soon as its tag has passed, so that the classifier can
// fetch its bucket while the rest arrives.
`default_nettype none
`include "ipvr_regs.vh"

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

    output reg                   out_keyed,   // no later than out_valid
    output reg  [63:0]           out_key,
    output reg                   out_valid,
    output reg  [511:0]          out_header,  // first byte highest
    output reg  [15:0]           out_len,
    output reg                   out_tagged,  // it holds a whole tag and an EtherType
    input  wire                  out_ready
);
    localparam BYTES = DATA_WIDTH / 8;
    localparam HEADER_WORDS = 64 / BYTES;
    localparam TAG_WORD = 12 / BYTES, TAG_TOP = DATA_WIDTH - 1 - 12 % BYTES * 8;
    localparam [15:0] ETH_P_8021Q = 16'h8100;
    localparam [47:0] ANY_GROUP = 48'h0100_0000_0000;

    function [DATA_WIDTH-1:0] reverse_bytes(input [DATA_WIDTH-1:0] bytes);
        integer i;
        for (i = 0; i < BYTES; i = i + 1)
            reverse_bytes[i*8 +: 8] = bytes[(BYTES-1-i)*8 +: 8];
    endfunction

    reg [15-TAIL_BITS:0]   words;
    reg [HEADER_WORDS-1:0] due;  // the word of the header that comes next, if any
    reg                    saw_tag;
    integer                i;

    wire [DATA_WIDTH-1:0] word = reverse_bytes(in_data);
    wire [47:0]           dmac = word[DATA_WIDTH-1 -: 48];
    wire is_tag = word[TAG_TOP -: 16] == ETH_P_8021Q;
    wire has_tag = due[TAG_WORD] ? is_tag : saw_tag;
    // A register follows the bus until its word has come, so in_valid needn't reach it.
    wire open = !out_valid || out_ready;

    always @(posedge clk) begin
        if (open) begin
            for (i = 0; i < HEADER_WORDS; i = i + 1)
                if (due[i])
                    out_header[511 - i*DATA_WIDTH -: DATA_WIDTH] <= word;
            if (due[0]) begin
                out_key[`IPVR_HW_KEY_MAC] <= dmac[40] ? ANY_GROUP : dmac;
                out_key[`IPVR_HW_KEY_PORT] <= in_port;
            end
            if (due[TAG_WORD])
                out_key[`IPVR_HW_KEY_VLAN] <= is_tag ? word[TAG_TOP-20 -: 12] : 12'b0;
            saw_tag <= has_tag;
            out_len <= {words, in_tail} + 1'b1;
            out_tagged <= has_tag && {words, in_tail} >= 17;
        end

        if (out_valid && out_ready)
            {out_keyed, out_valid} <= 0;
        if (in_valid) begin
            words <= in_last ? 0 : words + 1'b1;
            due <= in_last ? 1 : due << 1;
            out_valid <= in_last;
            if (due[TAG_WORD])
                out_keyed <= 1;
        end
        if (rst) begin
            {out_keyed, out_valid} <= 0;
            words <= 0;
            due <= 1;
        end
    end
endmodule

`default_nettype wire
