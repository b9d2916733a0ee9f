// SPDX-License-Identifier: GPL-2.0
// Streams each waiting frame out as its verdict says: unchanged, or moved by the
// 4 bytes of a tag, patched in its first 32 bytes, and trimmed.
//
// out_start comes before a frame's first word.  out_punt, out_port and out_len
// hold from then until its last.
`default_nettype none

module ipvr_rewrite #(
    parameter DATA_WIDTH = 64,
    parameter TAIL_BITS  = $clog2(DATA_WIDTH / 8)
) (
    input  wire                  clk,
    input  wire                  rst,

    input  wire                  verdict_valid,
    input  wire                  forward,
    input  wire [3:0]            ingress_port,
    input  wire [15:0]           len,
    input  wire                  had_tag,
    input  wire [3:0]            egress_port,
    input  wire [47:0]           dmac,
    input  wire [47:0]           smac,
    input  wire [11:0]           vlan,
    input  wire                  v6,
    input  wire [15:0]           ip_len,
    input  wire [7:0]            ttl,
    input  wire [15:0]           checksum,
    output wire                  verdict_ready,

    input  wire                  in_valid,
    input  wire [DATA_WIDTH-1:0] in_data,
    input  wire                  in_last,
    output wire                  in_ready,

    output reg                   out_start,
    output reg                   out_punt,
    output reg  [3:0]            out_port,  // where it came from, if punted
    output reg  [15:0]           out_len,
    output reg                   out_valid,
    output reg  [DATA_WIDTH-1:0] out_data,
    output reg                   out_last,
    output wire [TAIL_BITS-1:0]  out_tail
);
    localparam BYTES = DATA_WIDTH / 8;

    function [DATA_WIDTH-1:0] overlay(input [DATA_WIDTH-1:0] word, input [DATA_WIDTH-1:0] bytes,
                                      input [BYTES-1:0] chosen);
        integer i;
        for (i = 0; i < BYTES; i = i + 1)
            overlay[i*8 +: 8] = chosen[BYTES-1-i] ? bytes[(BYTES-1-i)*8 +: 8] : word[i*8 +: 8];
    endfunction

    reg [255:0]          patch;    // first byte highest
    reg [31:0]           patched;  // which of its bytes count
    reg [DATA_WIDTH-1:0] previous;
    reg [15:0]           left;
    reg                  reading, writing, grow, shrink;
    reg                  priming;  // a frame that shrinks gives no word for its first

    wire gets_tag = vlan != 0;
    wire [15:0] new_len = !forward ? len : ip_len + (gets_tag ? 16'd18 : 16'd14);
    // Bytes 7 to 11 of the IP header: IPv6's hop limit, or IPv4's TTL and checksum.
    wire [39:0] ip_patch = {ttl, ttl, 8'b0, checksum};
    wire [4:0]  ip_patched = v6 ? 5'b10000 : 5'b01011;
    wire step = reading ? in_valid : writing;
    wire emit = step && writing && !priming;

    assign verdict_ready = !reading && !writing;
    assign in_ready = reading;
    assign out_tail = out_len[TAIL_BITS-1:0] - 1'b1;

    always @(posedge clk) begin
        out_start <= verdict_valid && verdict_ready;
        out_valid <= emit;

        if (verdict_valid && verdict_ready) begin
            out_punt <= !forward;
            out_port <= forward ? egress_port : ingress_port;
            out_len <= new_len;
            left <= new_len;
            grow <= forward && gets_tag && !had_tag;
            shrink <= forward && !gets_tag && had_tag;
            priming <= forward && !gets_tag && had_tag;
            reading <= 1;
            writing <= 1;
            patch <= gets_tag ? {dmac, smac, 16'h8100, 4'b0, vlan, 72'b0, ip_patch, 16'b0}
                              : {dmac, smac, 72'b0, ip_patch, 48'b0};
            patched <= !forward ? 32'b0 :
                       gets_tag ? {16'hffff, 9'b0, ip_patched, 2'b0} : {12'hfff, 9'b0, ip_patched, 6'b0};
        end else if (emit) begin
            out_data <= overlay(grow   ? {in_data[DATA_WIDTH-33:0], previous[DATA_WIDTH-1 -: 32]} :
                                shrink ? {in_data[31:0], previous[DATA_WIDTH-1:32]} : in_data,
                                patch[255 -: DATA_WIDTH], patched[31 -: BYTES]);
            out_last <= left <= BYTES[15:0];
            writing <= left > BYTES[15:0];
            left <= left - BYTES[15:0];
            patch <= patch << DATA_WIDTH;
            patched <= patched << BYTES;
        end
        if (reading && in_valid) begin
            previous <= in_data;
            priming <= 0;
            reading <= !in_last;
        end

        if (rst) begin
            reading <= 0;
            writing <= 0;
            out_start <= 0;
            out_valid <= 0;
        end
    end

    wire unused = &previous[31:0];
endmodule

`default_nettype wire
