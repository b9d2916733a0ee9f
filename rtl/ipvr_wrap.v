// SPDX-License-Identifier: GPL-2.0
// The outer header for a packet that goes into a tunnel.  The inputs must stand until
// it is taken.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_wrap (
    input  wire         clk,
    input  wire         wanted,
    input  wire [63:0]  outer,      // an OUTER word
    input  wire [63:0]  addrs,      // an ADDRS word
    input  wire [15:0]  ident,
    input  wire [15:0]  len,        // with this header
    input  wire         inner_df,
    input  wire [7:0]   inner_tos,
    input  wire [7:0]   inner_ttl,
    output wire         ready,
    output wire [159:0] header,     // first byte highest
    input  wire         taken
);
    localparam [7:0] IPIP = 4;
    localparam [1:0] ECT_0 = 2, CE = 3;

    wire [5:0] dscp = outer[`IPVR_HW_OUTER_INHERIT] ? inner_tos[7:2] : outer[`IPVR_HW_OUTER_DSCP];
    wire [1:0] ecn = inner_tos[1:0] == CE ? ECT_0 : inner_tos[1:0];
    wire [7:0] ttl = outer[`IPVR_HW_OUTER_TTL] != 0 ? outer[`IPVR_HW_OUTER_TTL] : inner_ttl;
    wire       df = outer[`IPVR_HW_OUTER_DF] || (outer[`IPVR_HW_OUTER_COPY_DF] && inner_df);
    wire [63:0] ends = {addrs[`IPVR_HW_ADDRS_SRC], addrs[`IPVR_HW_ADDRS_DST]};
    wire [19:0] total;
    wire unused = &outer;

    reg [79:0] front;
    reg [16:0] folded;
    reg [15:0] checksum;
    reg [4:0]  stood;  // a bit for each register on the way to the checksum

    ipvr_sum adder (.clk(clk), .header({front, 16'b0, ends}), .total(total));

    assign ready = stood[4];
    assign header = {front, checksum, ends};

    always @(posedge clk) begin
        front <= {8'h45, dscp, ecn, len, ident, 1'b0, df, 14'b0, ttl, IPIP};
        folded <= {1'b0, total[15:0]} + {13'b0, total[19:16]};
        checksum <= ~(folded[15:0] + {15'b0, folded[16]});
        stood <= wanted && !taken ? {stood[3:0], 1'b1} : 5'b0;
    end
endmodule

`default_nettype wire
