// SPDX-License-Identifier: GPL-2.0
// Finds the interface that a frame is addressed to, in a chained hash table, and
// takes the Ethernet header off.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_classify #(
    parameter EXTRAS      = 'h7c,
    parameter ROUTERS     = 2048,
    parameter IFACES      = 4096,
    parameter BUCKETS     = 8192,
    parameter ROUTER_BITS = $clog2(ROUTERS),
    parameter IFACE_BITS  = $clog2(IFACES),
    parameter BUCKET_BITS = $clog2(BUCKETS)
) (
    input  wire                   clk,
    input  wire                   rst,
    input  wire                   enable,

    input  wire                   write_iface,
    input  wire                   write_extra,
    input  wire                   write_chain,
    input  wire                   write_bucket,
    input  wire [IFACE_BITS-1:0]  iface_index,
    input  wire [BUCKET_BITS-1:0] bucket_index,
    input  wire [63:0]            write_key,
    input  wire [63:0]            write_data,

    input  wire                   in_valid,
    input  wire [511:0]           in_header,
    input  wire [15:0]            in_len,
    input  wire [3:0]             in_port,
    output wire                   in_ready,

    output reg                    out_valid,
    output reg                    out_found,   // the next seven are of its interface
    output wire [IFACE_BITS-1:0]  out_iface,
    output wire [ROUTER_BITS-1:0] out_router,
    output wire [1:0]             out_source,
    output wire                   out_rx_v4,
    output wire                   out_rx_v6,
    output wire [23:0]            out_start,
    output wire [5:0]             out_packets,
    output wire [15:0]            out_tenant,  // or, if not found, a stand-in for its VLAN
    output reg  [47:0]            out_dmac,
    output reg  [15:0]            out_type,
    output reg                    out_tagged,
    output reg  [351:0]           out_ip,      // 44 bytes, the first highest
    output reg  [15:0]            out_len,
    output wire [3:0]             out_port,
    input  wire                   out_ready
);
    localparam IDLE = 0, HASH = 1, HEAD = 2, MATCH = 3;
    localparam [15:0] ETH_P_IP = 16'h0800, ETH_P_8021Q = 16'h8100, IPIP = 4;
    localparam [47:0] ANY_GROUP = 48'h0100_0000_0000;
    localparam [31:0] FEATURES = EXTRAS;

    `include "ipvr_crc.vh"

    function [BUCKET_BITS-1:0] hash(input [63:0] whole_key);
        reg [31-BUCKET_BITS:0] unused_bits;
        {unused_bits, hash} = crc32(~32'b0, whole_key);
    endfunction

    // A link is a valid bit and an interface.
    reg [IFACE_BITS:0]    buckets  [0:BUCKETS-1];
    reg [IFACE_BITS:0]    chains   [0:IFACES-1];
    reg [63:0]            keys     [0:IFACES-1];
    reg [ROUTER_BITS+4:0] settings [0:IFACES-1];
    reg [63:0]            extras   [0:IFACES-1];

    reg [1:0]             state;
    reg [4:0]             tried;
    reg [63:0]            key, entry_key, entry_extra, held_extra;
    reg [ROUTER_BITS+4:0] entry;
    reg [IFACE_BITS:0]    first, successor;
    reg [IFACE_BITS-1:0]  probed;
    reg [11:0]            vlan;

    wire [47:0] dmac = in_header[511 -: 48];
    wire        has_tag = in_header[511-96 -: 16] == ETH_P_8021Q && in_len >= 18;
    wire [11:0] vid = has_tag ? in_header[511-116 -: 12] : 12'b0;
    wire eligible = enable && !(has_tag && (vid == 0 || &vid)) &&
                    (!dmac[40] || FEATURES[`IPVR_REG_CAP_FEATURES_MULTICAST]);

    wire        entry_valid;
    wire [63:0] extra = FEATURES != 0 ? entry_extra : 64'b0;
    wire [12:0] ingress = extra[`IPVR_HW_EXTRA_INGRESS];
    wire [15:0] tenant = extra[`IPVR_HW_EXTRA_TENANT];

    assign {entry_valid, out_rx_v4, out_rx_v6, out_source, out_router} = entry;

    wire found = state == MATCH && entry_valid && entry_key == key;
    wire shared = extra[`IPVR_HW_EXTRA_SHARED];
    wire [IFACE_BITS:0] link = state == HEAD ? first : successor;
    wire searching = state == HEAD || state == MATCH;
    wire probe = searching && !found && link[IFACE_BITS] && tried != `IPVR_HW_MAX_CHAIN;

    // An unfragmented IPIP packet with no options shows its inner destination.
    wire selects = FEATURES[`IPVR_REG_CAP_FEATURES_TUNNELS] && found && shared &&
                   key[`IPVR_HW_KEY_VLAN] != `IPVR_HW_SELECTOR_VLAN &&
                   out_len >= (out_tagged ? 58 : 54) && out_type == ETH_P_IP &&
                   out_ip[351 -: 8] == 8'h45 && out_ip[351-16 -: 16] >= 40 &&
                   out_ip[351-50 -: 14] == 0 && out_ip[351-72 -: 8] == IPIP[7:0];
    wire [31:0] prefix = out_ip[351-288 -: 32] & ~(~32'b0 >> extra[`IPVR_HW_EXTRA_PREFIX_LEN]);

    wire [15:0] new_next = write_data[`IPVR_HW_LINK_IFACE];
    wire [15:0] new_router = write_data[`IPVR_HW_IFACE_ROUTER];
    wire [IFACE_BITS:0] new_link = {write_data[`IPVR_HW_LINK_VALID] && new_next >> IFACE_BITS == 0,
                                    new_next[IFACE_BITS-1:0]};
    wire unused = &{write_data, in_header, extra, entry_extra, ingress, tenant};

    assign in_ready = state == IDLE && (!out_valid || out_ready);
    assign out_port = key[`IPVR_HW_KEY_PORT];
    assign out_iface = extra[`IPVR_HW_EXTRA_ALIAS] ? ingress[IFACE_BITS-1:0] : probed;
    assign out_start = extra[`IPVR_HW_EXTRA_START];
    assign out_packets = extra[`IPVR_HW_EXTRA_PACKETS];
    // Tenants are numbered from the bottom, so these come from the top.
    assign out_tenant = out_found ? {{16 - ROUTER_BITS{1'b0}}, tenant[ROUTER_BITS-1:0]}
                                  : ~{2'b0, vlan, 2'b0} - {12'b0, out_port};

    always @(posedge clk) begin
        if (state == HASH)
            first <= buckets[hash(key)];
        if (probe) begin
            entry_key <= keys[link[IFACE_BITS-1:0]];
            entry <= settings[link[IFACE_BITS-1:0]];
            entry_extra <= extras[link[IFACE_BITS-1:0]];
            successor <= chains[link[IFACE_BITS-1:0]];
        end

        if (write_bucket)
            buckets[bucket_index] <= new_link;
        if (write_chain)
            chains[iface_index] <= new_link;
        if (write_iface) begin
            keys[iface_index] <= write_key;
            extras[iface_index] <= held_extra;
            settings[iface_index] <= {
                write_data[`IPVR_HW_IFACE_VALID] && new_router >> ROUTER_BITS == 0,
                write_data[`IPVR_HW_IFACE_RX_V4], write_data[`IPVR_HW_IFACE_RX_V6],
                write_data[`IPVR_HW_IFACE_SOURCE], new_router[ROUTER_BITS-1:0]};
        end
    end

    always @(posedge clk) begin
        if (write_extra)
            held_extra <= write_data;
        if (write_iface || rst)
            held_extra <= 0;
        if (out_ready)
            out_valid <= 0;

        if (in_valid && in_ready) begin
            key[`IPVR_HW_KEY_MAC] <= dmac[40] ? ANY_GROUP : dmac;
            key[`IPVR_HW_KEY_VLAN] <= vid;
            key[`IPVR_HW_KEY_PORT] <= in_port;
            vlan <= vid;
            out_dmac <= dmac;
            out_type <= has_tag ? in_header[511-128 -: 16] : in_header[511-96 -: 16];
            out_ip <= has_tag ? in_header[511-144 -: 352] : in_header[511-112 -: 352];
            out_tagged <= has_tag;
            out_len <= in_len;
            out_found <= 0;
            tried <= 0;
            if (eligible)
                state <= HASH;
            else
                out_valid <= 1;
        end else if (state == HASH) begin
            state <= HEAD;
        end else if (probe) begin
            probed <= link[IFACE_BITS-1:0];
            tried <= tried + 1'b1;
            state <= MATCH;
        end else if (selects) begin
            key[`IPVR_HW_KEY_MAC] <= {{16 - IFACE_BITS{1'b0}}, probed, prefix};
            key[`IPVR_HW_KEY_VLAN] <= `IPVR_HW_SELECTOR_VLAN;
            tried <= 0;
            state <= HASH;
        end else if (searching) begin
            out_found <= found && !shared;
            out_valid <= 1;
            state <= IDLE;
        end
        if (rst) begin
            state <= IDLE;
            out_valid <= 0;
        end
    end
endmodule

`default_nettype wire
