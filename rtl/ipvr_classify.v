// SPDX-License-Identifier: GPL-2.0
// Finds the interface that a frame is addressed to, in a chained hash table, and
// takes the Ethernet header off.  A frame takes three cycles, and two more for each
// interface that it passes in its bucket.  With PROGRAMS, a unicast frame that finds none is
// a stray, and tries again with an address of all ones.
//
// The outputs come early, for ipvr_check to work on: those of the frame stand for two
// cycles before out_valid rises, and those of its interface for one.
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

    input  wire                   in_keyed,
    input  wire [63:0]            in_key,
    input  wire                   in_valid,
    input  wire [511:0]           in_header,
    input  wire [15:0]            in_len,
    input  wire                   in_tagged,
    output reg                    in_ready,

    output reg                    out_valid,   // for one cycle, after one of out_ready
    output reg                    out_found,   // the next nine are of its interface
    output wire [IFACE_BITS-1:0]  out_iface,
    output wire [ROUTER_BITS-1:0] out_router,
    output wire [1:0]             out_source,
    output wire                   out_rx_v4,
    output wire                   out_rx_v6,
    output wire [23:0]            out_start,
    output wire [5:0]             out_packets,
    output wire                   out_programmed,
    output wire                   out_stray,
    output wire [15:0]            out_tenant,  // or, if not found, a stand-in for its VLAN
    output reg  [47:0]            out_dmac,
    output reg  [47:0]            out_smac,
    output reg  [15:0]            out_type,
    output reg                    out_tagged,
    output reg  [11:0]            out_vlan,
    output reg  [351:0]           out_ip,      // 44 bytes, the first highest
    output reg  [15:0]            out_rest,    // and two more
    output reg  [15:0]            out_len,
    output reg  [15:0]            out_present, // bytes after the Ethernet header
    output wire [3:0]             out_port,
    input  wire                   out_ready
);
    localparam [15:0] ETH_P_IP = 16'h0800, ETH_P_8021Q = 16'h8100, IPIP = 4;
    localparam [31:0] FEATURES = EXTRAS;
    localparam PROGRAMS = FEATURES[`IPVR_REG_CAP_FEATURES_PROGRAMS];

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

    // A frame is in one of these states, or out_valid.  The first two repeat for each
    // interface, and the next four find a selector's bucket.
    reg                   reading, matching, selecting, hashing, borrowing, linking, waiting;
    reg                   free;       // for the next frame
    reg                   following;  // the tables' address is `link`
    reg [4:0]             tried;
    reg [63:0]            key, read_key, read_extra, entry_extra, held_extra;
    reg [ROUTER_BITS+4:0] read_entry;
    reg [ROUTER_BITS+3:0] entry;
    reg [IFACE_BITS:0]    head, first, probed, successor, link;
    reg [BUCKET_BITS-1:0] selector_bucket;
    reg [15:0]            same;       // for each nibble of the key
    reg                   has_head, eligible, candidate, continues, selectable;
    reg                   retried, may_stray, straying;
    integer               i;

    wire to_group = in_header[511-7];
    wire [11:0] vid = in_key[`IPVR_HW_KEY_VLAN];
    wire bad_tag = in_tagged ? vid == 0 || &vid : in_header[511-96 -: 16] == ETH_P_8021Q;

    wire [63:0] extra = FEATURES != 0 ? entry_extra : 64'b0;
    wire [12:0] ingress = extra[`IPVR_HW_EXTRA_INGRESS];
    wire [15:0] tenant = extra[`IPVR_HW_EXTRA_TENANT];
    wire        shared = extra[`IPVR_HW_EXTRA_SHARED];
    wire [31:0] prefix = out_ip[351-288 -: 32] & ~(~32'b0 >> extra[`IPVR_HW_EXTRA_PREFIX_LEN]);

    wire [BUCKET_BITS-1:0] next_bucket = hash(in_key), own_bucket = hash(key);
    wire [BUCKET_BITS-1:0] bucket = borrowing ? selector_bucket : next_bucket;
    wire [IFACE_BITS-1:0]  probe = following ? link[IFACE_BITS-1:0] : first[IFACE_BITS-1:0];

    wire take = in_valid && in_ready;
    wire found = candidate && &same;
    wire selects = shared && selectable;
    wire strays = PROGRAMS && may_stray;
    wire decided = waiting || (matching && (found ? !selects : !continues && !strays));
    wire frees = (decided && out_ready) || (free && !take);

    wire [15:0] new_next = write_data[`IPVR_HW_LINK_IFACE];
    wire [15:0] new_router = write_data[`IPVR_HW_IFACE_ROUTER];
    wire [IFACE_BITS:0] new_link = {write_data[`IPVR_HW_LINK_VALID] && new_next >> IFACE_BITS == 0,
                                    new_next[IFACE_BITS-1:0]};
    wire unused = &{write_data, in_header, extra, entry_extra, ingress, tenant};

    assign {out_rx_v4, out_rx_v6, out_source, out_router} = entry;
    assign out_port = key[`IPVR_HW_KEY_PORT];
    assign out_iface = extra[`IPVR_HW_EXTRA_ALIAS] ? ingress[IFACE_BITS-1:0] : probed[IFACE_BITS-1:0];
    assign out_start = extra[`IPVR_HW_EXTRA_START];
    assign out_packets = extra[`IPVR_HW_EXTRA_PACKETS];
    assign out_programmed = PROGRAMS && out_found && extra[`IPVR_HW_EXTRA_PROGRAM];
    assign out_stray = PROGRAMS && straying;
    // Tenants are numbered from the bottom, so these come from the top.
    assign out_tenant = out_found ? {{16 - ROUTER_BITS{1'b0}}, tenant[ROUTER_BITS-1:0]}
                                  : ~{2'b0, out_vlan, 2'b0} - {12'b0, out_port};

    always @(posedge clk) begin
        head <= buckets[bucket];
        read_key <= keys[probe];
        read_entry <= settings[probe];
        read_extra <= extras[probe];
        successor <= chains[probe];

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

        // The next frame's bucket
        first <= head;
        has_head <= in_keyed && !take && !borrowing;
        in_ready <= has_head && !take && frees;

        if (free) begin
            key <= in_key;
            out_vlan <= in_tagged ? vid : 12'b0;
            eligible <= enable && !bad_tag && (!to_group || FEATURES[`IPVR_REG_CAP_FEATURES_MULTICAST]);
            {out_dmac, out_smac} <= in_header[511 -: 96];
            out_type <= in_tagged ? in_header[511-128 -: 16] : in_header[511-96 -: 16];
            {out_ip, out_rest} <= in_tagged ? in_header[511-144 -: 368] : in_header[511-112 -: 368];
            out_tagged <= in_tagged;
            out_len <= in_len;
            out_present <= in_len - (in_tagged ? 16'd18 : 16'd14);
            probed <= first;
            {retried, straying} <= 0;
            tried <= 1;
        end
        if (reading) begin
            for (i = 0; i < 16; i = i + 1)
                same[i] <= read_key[i*4 +: 4] == key[i*4 +: 4];
            {entry_extra, link} <= {read_extra, successor};
            entry <= read_entry[ROUTER_BITS+3:0];
            candidate <= eligible && probed[IFACE_BITS] && read_entry[ROUTER_BITS+4];
            continues <= eligible && probed[IFACE_BITS] && successor[IFACE_BITS] &&
                         tried != `IPVR_HW_MAX_CHAIN;
            may_stray <= eligible && !out_dmac[40] && !retried;
            tried <= tried + 1'b1;
        end
        if (following && !found)
            probed <= link;
        if (matching)
            out_found <= found && !shared;
        if (matching && !found && !continues && strays)
            straying <= 1;

        // An unfragmented IPIP packet with no options shows its inner destination.
        selectable <= FEATURES[`IPVR_REG_CAP_FEATURES_TUNNELS] &&
                      key[`IPVR_HW_KEY_VLAN] != `IPVR_HW_SELECTOR_VLAN &&
                      out_present >= 40 && out_type == ETH_P_IP &&
                      out_ip[351 -: 8] == 8'h45 && out_ip[351-16 -: 16] >= 40 &&
                      out_ip[351-50 -: 14] == 0 && out_ip[351-72 -: 8] == IPIP[7:0];
        if (selecting) begin
            if (out_stray) begin
                key[`IPVR_HW_KEY_MAC] <= ~48'b0;
            end else begin
                key[`IPVR_HW_KEY_MAC] <= {{16 - IFACE_BITS{1'b0}}, probed[IFACE_BITS-1:0], prefix};
                key[`IPVR_HW_KEY_VLAN] <= `IPVR_HW_SELECTOR_VLAN;
            end
            retried <= 1;
            candidate <= 0;
            tried <= 1;
        end
        selector_bucket <= own_bucket;
        if (linking)
            link <= head;

        free <= frees;
        reading <= take || (following && !found && (continues || !matching));
        matching <= reading;
        following <= reading || linking;
        selecting <= matching && (found ? selects : !continues && strays);
        {hashing, borrowing, linking} <= {selecting, hashing, borrowing};
        waiting <= decided && !out_ready;
        out_valid <= decided && out_ready;
        if (rst) begin
            {reading, matching, following, selecting, hashing, borrowing, linking, waiting} <= 0;
            {has_head, in_ready, out_valid} <= 0;
            free <= 1;
        end
    end
endmodule

`default_nettype wire
