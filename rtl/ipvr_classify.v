// SPDX-License-Identifier: GPL-2.0
// Finds the interface that a frame is addressed to, in a chained hash table, and
// takes the Ethernet header off.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_classify #(
    parameter IPV6        = 1,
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
    output reg                    out_ok,      // IP, to an interface that takes its family
    output reg  [IFACE_BITS-1:0]  out_iface,
    output wire [ROUTER_BITS-1:0] out_router,
    output wire [1:0]             out_source,
    output reg                    out_v6,
    output reg                    out_tagged,
    output reg  [351:0]           out_ip,      // 44 bytes, the first highest
    output reg  [15:0]            out_len,
    output wire [3:0]             out_port,
    input  wire                   out_ready
);
    localparam IDLE = 0, HASH = 1, HEAD = 2, MATCH = 3;
    localparam [15:0] ETH_P_IP = 16'h0800, ETH_P_8021Q = 16'h8100, ETH_P_IPV6 = 16'h86dd;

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

    reg [1:0]             state;
    reg [4:0]             tried;
    reg [63:0]            key, entry_key;
    reg [ROUTER_BITS+4:0] entry;
    reg [IFACE_BITS:0]    first, successor;

    wire [47:0] dmac = in_header[511 -: 48];
    wire        has_tag = in_header[511-96 -: 16] == ETH_P_8021Q;
    wire [11:0] vid = in_header[511-116 -: 12];
    wire [15:0] ethertype = has_tag ? in_header[511-128 -: 16] : in_header[511-96 -: 16];
    wire        v6 = IPV6 != 0 && ethertype == ETH_P_IPV6;
    // No shorter frame holds an IP header, nor can show us bytes of an earlier one.
    wire eligible = enable && in_len >= 34 && !dmac[40] && !(has_tag && (vid == 0 || &vid)) &&
                    (ethertype == ETH_P_IP || v6);

    wire entry_valid, entry_rx_v4, entry_rx_v6;
    assign {entry_valid, entry_rx_v4, entry_rx_v6, out_source, out_router} = entry;

    wire found = state == MATCH && entry_valid && entry_key == key;
    wire [IFACE_BITS:0] link = state == HEAD ? first : successor;
    wire searching = state == HEAD || state == MATCH;
    wire probe = searching && !found && link[IFACE_BITS] && tried != `IPVR_HW_MAX_CHAIN;

    wire [15:0] new_next = write_data[`IPVR_HW_LINK_IFACE];
    wire [15:0] new_router = write_data[`IPVR_HW_IFACE_ROUTER];
    wire [IFACE_BITS:0] new_link = {write_data[`IPVR_HW_LINK_VALID] && new_next >> IFACE_BITS == 0,
                                    new_next[IFACE_BITS-1:0]};
    wire unused = &{write_data, in_header};

    assign in_ready = state == IDLE && (!out_valid || out_ready);
    assign out_port = key[`IPVR_HW_KEY_PORT];

    always @(posedge clk) begin
        if (state == HASH)
            first <= buckets[hash(key)];
        if (probe) begin
            entry_key <= keys[link[IFACE_BITS-1:0]];
            entry <= settings[link[IFACE_BITS-1:0]];
            successor <= chains[link[IFACE_BITS-1:0]];
        end

        if (write_bucket)
            buckets[bucket_index] <= new_link;
        if (write_chain)
            chains[iface_index] <= new_link;
        if (write_iface) begin
            keys[iface_index] <= write_key;
            settings[iface_index] <= {
                write_data[`IPVR_HW_IFACE_VALID] && new_router >> ROUTER_BITS == 0,
                write_data[`IPVR_HW_IFACE_RX_V4], write_data[`IPVR_HW_IFACE_RX_V6],
                write_data[`IPVR_HW_IFACE_SOURCE], new_router[ROUTER_BITS-1:0]};
        end
    end

    always @(posedge clk) begin
        if (out_ready)
            out_valid <= 0;

        if (in_valid && in_ready) begin
            key[`IPVR_HW_KEY_MAC] <= dmac;
            key[`IPVR_HW_KEY_VLAN] <= has_tag ? vid : 12'b0;
            key[`IPVR_HW_KEY_PORT] <= in_port;
            out_ip <= has_tag ? in_header[511-144 -: 352] : in_header[511-112 -: 352];
            out_v6 <= v6;
            out_tagged <= has_tag;
            out_len <= in_len;
            out_ok <= 0;
            tried <= 0;
            if (eligible)
                state <= HASH;
            else
                out_valid <= 1;
        end else if (state == HASH) begin
            state <= HEAD;
        end else if (probe) begin
            out_iface <= link[IFACE_BITS-1:0];
            tried <= tried + 1'b1;
            state <= MATCH;
        end else if (searching) begin
            out_ok <= found && (out_v6 ? entry_rx_v6 : entry_rx_v4);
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
