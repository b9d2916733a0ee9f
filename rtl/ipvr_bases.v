// SPDX-License-Identifier: GPL-2.0
// Finds a frame's bases, in two cycles.  They all lie at fixed places, unless the frame is odd.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_bases (
    input  wire        clk,
    input  wire [15:0] ethertype,
    input  wire [79:0] ip,       // its first ten bytes
    input  wire [15:0] present,  // bytes after the Ethernet header

    output reg  [10:0] bases,
    output reg         odd,      // it has an inner tag, options or an extension header
    output reg  [7:0]  proto,
    output reg  [6:0]  len,      // these two in bytes, or 127 for more
    output reg  [6:0]  ip_end
);
    localparam [15:0] ETH_P_IP = 16'h0800, ETH_P_ARP = 16'h0806, ETH_P_IPV6 = 16'h86dd;
    localparam [15:0] ETH_P_8021Q = 16'h8100, ETH_P_8021AD = 16'h88a8;
    localparam [7:0]  HOP_BY_HOP = 0, ICMP = 1, TCP = 6, UDP = 17, ROUTING = 43, FRAGMENT = 44;
    localparam [7:0]  AUTH = 51, ICMPV6 = 58, DESTINATION = 60;

    function [6:0] reach(input [15:0] bytes, input [6:0] after);
        reach = bytes > 16'd127 - {9'b0, after} ? 7'd127 : bytes[6:0] + after;
    endfunction

    wire [3:0] version = ip[79:76], ihl = ip[75:72];
    wire like_v6 = ethertype[15];
    wire unused = &ip;

    reg [15:0] ip_len;
    reg [7:0]  next;
    reg        v4, v6, arp, is_tag, options, first;

    wire l4 = v6 || (v4 && first);

    always @(posedge clk) begin
        v4 <= ethertype == ETH_P_IP && version == 4 && ihl >= 5 && present >= 20;
        v6 <= ethertype == ETH_P_IPV6 && version == 6 && present >= 40;
        arp <= ethertype == ETH_P_ARP;
        is_tag <= ethertype == ETH_P_8021Q || ethertype == ETH_P_8021AD;
        options <= ihl != 5;
        first <= ip[79-51 -: 13] == 0;
        next <= like_v6 ? ip[79-48 -: 8] : ip[79-72 -: 8];
        ip_len <= like_v6 ? ip[79-32 -: 16] : ip[79-16 -: 16];

        bases[`IPVR_HW_BASE_L2] <= 1;
        bases[`IPVR_HW_BASE_L3] <= 1;
        bases[`IPVR_HW_BASE_META] <= 1;
        bases[`IPVR_HW_BASE_IPV4] <= v4;
        bases[`IPVR_HW_BASE_IPV6] <= v6;
        bases[`IPVR_HW_BASE_ARP] <= arp;
        bases[`IPVR_HW_BASE_L4] <= l4;
        bases[`IPVR_HW_BASE_TCP] <= l4 && next == TCP;
        bases[`IPVR_HW_BASE_UDP] <= l4 && next == UDP;
        bases[`IPVR_HW_BASE_PORTS] <= l4 && (next == TCP || next == UDP);
        bases[`IPVR_HW_BASE_ICMP] <= l4 && next == (v6 ? ICMPV6 : ICMP);
        odd <= is_tag || (v4 && options) ||
               (v6 && (next == HOP_BY_HOP || next == ROUTING || next == FRAGMENT || next == AUTH ||
                       next == DESTINATION));
        proto <= v4 || v6 ? next : 8'b0;
        len <= reach(present, 7'd14);
        ip_end <= reach(ip_len, v6 ? 7'd54 : 7'd14);
    end
endmodule

`default_nettype wire
