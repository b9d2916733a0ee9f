// SPDX-License-Identifier: GPL-2.0
// Streams each waiting frame out as its verdict says: unchanged, or moved by the
// headers that it gains and loses, patched in its first 64 bytes, and trimmed.
//
// out_start comes before a frame's first word.  out_punt, out_port and out_len
// hold from then until its last.  A discarded frame shows only in `ended`.
`default_nettype none

module ipvr_rewrite #(
    parameter DATA_WIDTH = 64,
    parameter TAIL_BITS  = $clog2(DATA_WIDTH / 8)
) (
    input  wire                  clk,
    input  wire                  rst,

    input  wire                  verdict_valid,
    input  wire                  forward,
    input  wire                  discard,
    input  wire                  more,      // the same frame has another verdict to come
    input  wire [3:0]            ingress_port,
    input  wire [15:0]           len,
    input  wire                  had_tag,
    input  wire [3:0]            egress_port,
    input  wire [47:0]           dmac,
    input  wire [47:0]           smac,
    input  wire [11:0]           vlan,
    input  wire                  raw,       // it is not routed, so only its MACs and tag change
    input  wire                  v4,
    input  wire                  entered,   // it loses an outer header
    input  wire                  wrapped,   // it gains this one
    input  wire [159:0]          outer,
    input  wire [15:0]           ip_len,    // as it leaves
    input  wire [7:0]            tos,
    input  wire [7:0]            ttl,
    input  wire [15:0]           checksum,
    output wire                  verdict_ready,

    input  wire                  in_valid,
    input  wire [DATA_WIDTH-1:0] in_data,
    input  wire                  in_last,
    output wire                  in_ready,
    output reg                   in_again,

    output reg                   out_start,
    output reg                   out_punt,
    output reg  [3:0]            out_port,  // where it came from, if punted
    output reg  [15:0]           out_len,
    output reg                   out_valid,
    output reg  [DATA_WIDTH-1:0] out_data,
    output reg                   out_last,
    output wire [TAIL_BITS-1:0]  out_tail,
    output reg                   ended      // with out_last
);
    localparam BYTES = DATA_WIDTH / 8;
    // Headers come and go in lanes of four bytes.
    localparam LANE_BITS = TAIL_BITS - 2;
    localparam [4:0] HEADER_LANES = 5;

    function [DATA_WIDTH-1:0] overlay(input [DATA_WIDTH-1:0] word, input [DATA_WIDTH-1:0] bytes,
                                      input [BYTES-1:0] chosen);
        integer i;
        for (i = 0; i < BYTES; i = i + 1)
            overlay[i*8 +: 8] = chosen[BYTES-1-i] ? bytes[(BYTES-1-i)*8 +: 8] : word[i*8 +: 8];
    endfunction

    reg [511:0]           patch;    // first byte highest
    reg [63:0]            patched;  // which of its bytes count
    reg [DATA_WIDTH-33:0] previous;
    reg [15:0]            left;
    reg [LANE_BITS-1:0]   lanes;    // that a word skips of `previous`
    reg signed [4:0]      lead;     // words to read before writing, or to write before reading
    reg                   skipping; // lead > 0
    reg                   reading, writing, silent;

    wire gets_tag = vlan != 0;
    wire [15:0] new_len = !forward ? len : ip_len + (gets_tag ? 16'd18 : 16'd14);
    wire [3:0]  edits = forward ? {had_tag, entered, gets_tag, wrapped} : 4'b0;

    // {skipping, lead, lanes} to start with.  A table of all cases is shallower than the sums.
    reg [LANE_BITS+5:0] alignment;
    reg signed [4:0]    shift;  // one less than the lanes that the frame loses
    reg [4:0]           n;

    always @* begin
        alignment = 0;
        for (n = 0; n < 16; n = n + 1'b1) begin
            shift = {4'b0, n[3]} + (n[2] ? HEADER_LANES : 5'b0) -
                    {4'b0, n[1]} - (n[0] ? HEADER_LANES : 5'b0) - 5'd1;
            if (edits == n[3:0])
                alignment = {shift >= 0, (shift >>> LANE_BITS) + 5'sd1, shift[LANE_BITS-1:0]};
        end
    end

    // The packet's first 12 bytes: IPv4's TOS, TTL and checksum, or else the hop limit
    wire [95:0]  ip_patch = {8'b0, tos, 40'b0, ttl, ttl, 8'b0, checksum};
    wire [11:0]  ip_patched = raw ? 12'b0 : v4 ? 12'b0100_0000_1011 : 12'b0000_0001_0000;
    // All from the EtherType on
    wire [271:0] rest = {16'h0800, wrapped ? {outer, ip_patch} : {ip_patch, 160'b0}};
    wire [33:0]  rest_patched = {{2{entered || wrapped}},
                                 wrapped ? {20'hfffff, ip_patched} : {ip_patched, 20'b0}};

    wire [2*DATA_WIDTH-33:0] window = {in_data, previous};
    wire accept = verdict_valid && verdict_ready;
    wire emit = writing && (lead < 0 || !reading || (!skipping && in_valid));

    assign verdict_ready = !reading && !writing;
    assign in_ready = reading && lead >= 0;
    assign out_tail = out_len[TAIL_BITS-1:0] - 1'b1;

    always @(posedge clk) begin
        out_start <= accept && !discard;
        out_valid <= emit && !silent;
        ended <= emit && left <= BYTES[15:0];

        // These many registers follow the verdict until it is taken, so that `accept`
        // needn't reach them.
        if (!writing) begin
            patch <= gets_tag ? {dmac, smac, 16'h8100, 4'b0, vlan, rest, 112'b0}
                              : {dmac, smac, rest, 144'b0};
            patched <= !forward ? 64'b0 :
                       gets_tag ? {16'hffff, rest_patched, 14'b0}
                                : {12'hfff, rest_patched, 18'b0};
            left <= new_len;
        end else if (emit) begin
            patch <= patch << DATA_WIDTH;
            patched <= patched << BYTES;
            left <= left - BYTES[15:0];
        end
        out_data <= overlay(window[lanes*32 +: DATA_WIDTH], patch[511 -: DATA_WIDTH], patched[63 -: BYTES]);

        if (accept) begin
            out_punt <= !forward;
            out_port <= forward ? egress_port : ingress_port;
            out_len <= new_len;
            {skipping, lead, lanes} <= alignment;
            in_again <= more;
            silent <= discard;
            reading <= 1;
            writing <= 1;
        end else if (emit) begin
            out_last <= left <= BYTES[15:0];
            writing <= left > BYTES[15:0];
            if (lead < 0)
                lead <= lead + 5'sd1;
        end
        if (in_ready && in_valid) begin
            previous <= in_data[DATA_WIDTH-1:32];
            reading <= !in_last;
            if (skipping)
                lead <= lead - 5'sd1;
            skipping <= lead > 1;
        end

        if (rst) begin
            reading <= 0;
            writing <= 0;
            out_start <= 0;
            out_valid <= 0;
            ended <= 0;
        end
    end
endmodule

`default_nettype wire
