// SPDX-License-Identifier: GPL-2.0
// Whether a frame is of a routing or neighbour protocol.  The answer is right once the
// inputs have stood for two cycles.
`default_nettype none

module ipvr_vital (
    input  wire         clk,
    input  wire [15:0]  ethertype,
    input  wire [351:0] ip,
    input  wire [15:0]  present,  // bytes of `ip` that are the frame's, or more
    output reg          vital
);
    localparam [15:0] ETH_P_802_3_MIN = 16'h0600, ETH_P_IP = 16'h0800, ETH_P_ARP = 16'h0806;
    localparam [15:0] ETH_P_IPV6 = 16'h86dd;
    localparam HOP_BY_HOP = 0, IGMP = 2, TCP = 6, UDP = 17, ICMPV6 = 58, OSPF = 89, PIM = 103;
    localparam VRRP = 112, BGP = 179, RIP = 520, RIPNG = 521, BFD = 3784, BFD_MULTIHOP = 4784;
    localparam BABEL = 6696;

    reg [15:0] sport, dport;
    reg [7:0]  protocol;
    reg        by_type, v4, v6, has_ports;

    wire       type_v6 = ethertype == ETH_P_IPV6;
    wire [7:0] hop_limit = ip[351-56 -: 8];
    wire unused = &ip;

    wire by_protocol = protocol == IGMP || protocol == OSPF || protocol == PIM || protocol == VRRP;
    wire by_port = protocol == TCP ? sport == BGP || dport == BGP :
                   protocol == UDP && (dport == RIP || dport == RIPNG || dport == BFD ||
                                       dport == BFD_MULTIHOP || dport == BABEL);

    always @(posedge clk) begin
        by_type <= ethertype < ETH_P_802_3_MIN || ethertype == ETH_P_ARP;
        v4 <= ethertype == ETH_P_IP && present >= 24;
        v6 <= type_v6 && present >= 44;
        protocol <= type_v6 ? ip[351-48 -: 8] : ip[351-72 -: 8];
        {sport, dport} <= type_v6 ? ip[31:0] : ip[351-160 -: 32];
        has_ports <= type_v6 || (ip[351 -: 8] == 8'h45 && ip[351-51 -: 13] == 0);

        vital <= by_type || ((v4 || v6) && (by_protocol || (has_ports && by_port))) ||
                 (v6 && protocol == ICMPV6 && hop_limit == 255) ||
                 (v6 && protocol == HOP_BY_HOP && hop_limit == 1);
    end
endmodule

`default_nettype wire
