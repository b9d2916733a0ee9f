// SPDX-License-Identifier: GPL-2.0
// Tells a packet's kind, checks its header, works out what that must become, hashes
// its flow, and fetches the root of the router's trie.  For a packet in a tunnel it
// does so for both headers, since only the lookup finds whether the tunnel ends here.
//
// The work takes three cycles.  The first two precede in_valid, since ipvr_classify
// shows the frame that early, and its interface in the second.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_check #(
    parameter IPV6        = 1,
    parameter EXTRAS      = 'h7c,
    parameter ROUTERS     = 2048,
    parameter NOTE_BITS   = 1,
    parameter ROUTER_BITS = $clog2(ROUTERS)
) (
    input  wire                   clk,
    input  wire                   rst,

    input  wire                   write_root,
    input  wire [ROUTER_BITS:0]   root_index,
    input  wire [29:0]            write_data,

    input  wire                   in_valid,
    input  wire                   in_found,
    input  wire [ROUTER_BITS-1:0] in_router,
    input  wire                   in_rx_v4,
    input  wire                   in_rx_v6,
    input  wire [5:0]             in_packets,
    input  wire [47:0]            in_dmac,
    input  wire [15:0]            in_type,
    input  wire [351:0]           in_ip,
    input  wire [15:0]            in_present,        // bytes after the Ethernet header
    input  wire [NOTE_BITS-1:0]   in_note,           // passed on untouched
    output wire                   in_ready,

    output reg                    out_valid,
    output reg                    out_ok,
    output reg  [2:0]             out_packet,
    output reg  [1:0]             out_dispatch,      // for the source's walk, and the destination's
    output reg  [29:0]            out_root,
    output reg  [127:0]           out_daddr,         // IPv4 in the high bits, and then the inner one
    output reg  [127:0]           out_saddr,
    output reg  [31:0]            out_flow,          // the hash with ports, then the one without
    output reg  [15:0]            out_ip_len,
    output reg  [32:0]            out_changes,       // as ipvr_header4 has them
    output reg  [31:0]            out_inner_flow,
    output reg  [15:0]            out_inner_len,
    output reg  [32:0]            out_inner_changes,
    output reg                    out_vital,
    output reg  [NOTE_BITS-1:0]   out_note,
    input  wire                   out_ready
);
    localparam [15:0] ETH_P_IP = 16'h0800, ETH_P_IPV6 = 16'h86dd;
    localparam IGMP = 2, IPIP = 4;
    localparam [1:0] NOT_ECT = 0, ECT_1 = 1, ECT_0 = 2, CE = 3;
    localparam [31:0] FEATURES = EXTRAS;

    function routable_v6(input [15:0] top);
        routable_v6 = top != 0 && top[15:8] != 8'hff && top[15:6] != 10'b1111_1110_10;
    endfunction

    function [31:0] fold_v6(input [127:0] addr);
        fold_v6 = addr[127:96] ^ addr[95:64] ^ addr[63:32] ^ addr[31:0];
    endfunction

    reg [29:0] roots [0:2*ROUTERS-1];

    // The kinds that this plane can send to START
    wire [5:0] able;
    wire [5:0] packets = in_packets & able;

    assign able[`IPVR_HW_PACKET_IPV4] = FEATURES[`IPVR_REG_CAP_FEATURES_RULES];
    assign able[`IPVR_HW_PACKET_IPV6] = FEATURES[`IPVR_REG_CAP_FEATURES_RULES];
    assign able[`IPVR_HW_PACKET_LABEL] = FEATURES[`IPVR_REG_CAP_FEATURES_LABELS];
    assign able[`IPVR_HW_PACKET_GROUP4] = FEATURES[`IPVR_REG_CAP_FEATURES_MULTICAST];
    assign able[`IPVR_HW_PACKET_GROUP6] = FEATURES[`IPVR_REG_CAP_FEATURES_MULTICAST];
    assign able[`IPVR_HW_PACKET_TUNNEL] = FEATURES[`IPVR_REG_CAP_FEATURES_TUNNELS];

    wire type_v6 = IPV6 != 0 && in_type == ETH_P_IPV6;
    wire type_label = in_type == `IPVR_HW_LABEL_TYPE;
    wire to_group = in_dmac[40];

    // IPv4

    wire [159:0] outer = in_ip[351 -: 160], inner = in_ip[351-160 -: 160];
    wire [7:0]   protocol = outer[159-72 -: 8];
    wire [1:0]   outer_ecn = outer[159-14 -: 2], inner_ecn = inner[159-14 -: 2];
    wire [32:0]  changes, inner_changes;
    wire [15:0]  total_len, inner_len;
    wire sound, unicast, fragment, has_ports, inner_sound, inner_unicast, inner_has_ports, unused_bit;
    reg  [15:0]  inner_present;

    ipvr_header4 outer_header (
        .clk(clk), .header(outer), .present(in_present), .ecn(outer_ecn), .sound(sound),
        .unicast(unicast), .fragment(fragment), .has_ports(has_ports), .len(total_len),
        .changes(changes)
    );

    ipvr_header4 inner_header (
        .clk(clk), .header(inner), .present(inner_present),
        .ecn(outer_ecn == CE || (outer_ecn == ECT_1 && inner_ecn == ECT_0) ? outer_ecn : inner_ecn),
        .sound(inner_sound), .unicast(inner_unicast), .fragment(unused_bit),
        .has_ports(inner_has_ports), .len(inner_len), .changes(inner_changes)
    );

    // IPv6, and flat labels, whose length and hop limit are in the same places

    wire [15:0]  payload_len = in_ip[351-32 -: 16];
    wire [7:0]   next_header = in_ip[351-48 -: 8];
    wire [7:0]   hop_limit = in_ip[351-56 -: 8];
    wire [127:0] saddr6 = in_ip[351-64 -: 128];
    wire [127:0] daddr6 = in_ip[351-192 -: 128];

    // What takes all three cycles

    wire [31:0] flow, inner_flow;
    wire        vital;

    ipvr_flow outer_hash (
        .clk(clk), .addrs(type_v6 ? {fold_v6(saddr6), fold_v6(daddr6)} : outer[63:0]),
        .protocol(type_v6 ? next_header : protocol), .has_ports(type_v6 ? payload_len >= 4 : has_ports),
        .ports(type_v6 ? in_ip[31:0] : inner[159 -: 32]), .flow(flow)
    );

    ipvr_flow inner_hash (
        .clk(clk), .addrs(inner[63:0]), .protocol(inner[159-72 -: 8]), .has_ports(inner_has_ports),
        .ports(in_ip[31:0]), .flow(inner_flow)
    );

    ipvr_vital kind (.clk(clk), .ethertype(in_type), .ip(in_ip), .present(in_present), .vital(vital));

    // First cycle: the fields

    reg [16:0] whole_len;
    reg        is_v4, is_v6, is_label, unicast4, group4, carrier, alive, header6, unicast6, group6;

    always @(posedge clk) begin
        {is_v4, is_v6, is_label} <= {in_type == ETH_P_IP, type_v6, type_label};

        unicast4 <= unicast;
        group4 <= outer[31:28] == 4'he && outer[27:8] != 0 && protocol != IGMP &&
                  in_dmac == {24'h01005e, 1'b0, outer[22:0]};
        carrier <= protocol == IPIP && !fragment && inner_unicast &&
                   (inner_ecn != NOT_ECT || outer_ecn == NOT_ECT);
        inner_present <= total_len - 16'd20;

        whole_len <= {1'b0, payload_len} + (type_label ? 17'd24 : 17'd40);
        alive <= in_present >= 24 && hop_limit > 1;
        header6 <= in_ip[351 -: 4] == 6 && next_header != 0 && routable_v6(saddr6[127 -: 16]);
        unicast6 <= routable_v6(daddr6[127 -: 16]);
        group6 <= daddr6[127 -: 8] == 8'hff && daddr6[115:112] > 2 && in_dmac == {16'h3333, daddr6[31:0]};
    end

    // Second cycle: what the interface admits, should the header be sound

    reg [29:0] root;
    reg [2:0]  packet;
    reg        admitted, dispatched, may_tunnel, sound6, like_v6;

    always @(posedge clk) begin
        root <= roots[{in_router, is_v6}];
        if (write_root)
            roots[root_index] <= write_data;
    end

    always @(posedge clk) begin
        like_v6 <= is_v6 || is_label;
        sound6 <= alive && whole_len <= {1'b0, in_present};
        may_tunnel <= packets[`IPVR_HW_PACKET_TUNNEL] && is_v4 && in_rx_v4 && !to_group && carrier;
        if (is_label) begin
            packet <= `IPVR_HW_PACKET_LABEL;
            dispatched <= packets[`IPVR_HW_PACKET_LABEL];
            admitted <= packets[`IPVR_HW_PACKET_LABEL] && !to_group && in_ip[351 -: 8] == 1;
        end else if (is_v6) begin
            packet <= to_group ? `IPVR_HW_PACKET_GROUP6 : `IPVR_HW_PACKET_IPV6;
            dispatched <= to_group ? packets[`IPVR_HW_PACKET_GROUP6] : packets[`IPVR_HW_PACKET_IPV6];
            admitted <= in_rx_v6 && header6 &&
                        (to_group ? packets[`IPVR_HW_PACKET_GROUP6] && group6 : unicast6);
        end else begin
            packet <= to_group ? `IPVR_HW_PACKET_GROUP4 : `IPVR_HW_PACKET_IPV4;
            dispatched <= to_group ? packets[`IPVR_HW_PACKET_GROUP4] : packets[`IPVR_HW_PACKET_IPV4];
            admitted <= in_rx_v4 && is_v4 &&
                        (to_group ? packets[`IPVR_HW_PACKET_GROUP4] && group4 : unicast4);
        end
    end

    // Third cycle

    wire tunnelled = in_found && may_tunnel && sound && inner_sound;

    assign in_ready = !out_valid;

    always @(posedge clk) begin
        if (in_ready) begin
            out_ok <= in_found && admitted && (like_v6 ? sound6 : sound);
            out_packet <= tunnelled ? `IPVR_HW_PACKET_TUNNEL : packet;
            out_dispatch <= {packets[`IPVR_HW_PACKET_IPV4], tunnelled || dispatched};
            out_root <= root;
            out_vital <= FEATURES != 0 && vital;
            out_note <= in_note;
            out_flow <= flow;
            {out_inner_flow, out_inner_len, out_inner_changes} <=
                able[`IPVR_HW_PACKET_TUNNEL] ? {inner_flow, inner_len, inner_changes} : 81'b0;
            // No walk goes past the end of a shorter key, so what follows it can be anything.
            out_daddr <= {is_v6 ? daddr6[127:64] : is_label ? saddr6[63:0] : {outer[31:0], inner[31:0]},
                          IPV6 != 0 ? daddr6[63:0] : 64'b0};
            out_saddr <= {like_v6 ? saddr6[127:64] : {outer[63:32], inner[63:32]},
                          IPV6 != 0 ? saddr6[63:0] : 64'b0};
            out_ip_len <= like_v6 ? whole_len[15:0] : total_len;
            out_changes <= {changes[32:24], like_v6 ? hop_limit - 1'b1 : changes[23:16], changes[15:0]};
        end
        out_valid <= !rst && (out_valid ? !out_ready : in_valid);
    end
endmodule

`default_nettype wire
