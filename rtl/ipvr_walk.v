// SPDX-License-Identifier: GPL-2.0
// One step of a walk: given the SRAM word that it asked for, either the next
// word to read or its result.  docs/tables.md has the format.
//
// Each step goes deeper into the key or on to a later phase, and only one
// hop leads to a second trie, so a walk ends whatever the SRAM holds.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_walk #(
    parameter HOPS = 32768
) (
    input  wire        valid,
    input  wire [63:0] word,
    input  wire [1:0]  phase,      // a walk starts in phase 0
    input  wire [4:0]  depth,      // nibbles into the key; in phase LEAF, the leaf's lane
    input  wire [1:0]  pass,       // a walk starts in pass 0
    input  wire [3:0]  key_nibble, // the address's, at `depth`
    input  wire [15:0] key_top,
    input  wire [31:0] flow,
    input  wire [15:0] ip_len,
    input  wire        v6,
    input  wire        is_source,
    input  wire [1:0]  source,
    input  wire [12:0] ingress,

    output reg         again,
    output reg  [31:0] next_addr,
    output reg  [1:0]  next_phase,
    output reg  [4:0]  next_depth,
    output reg  [1:0]  next_pass,
    output reg         found_hop,  // next_addr is a hop's number
    output reg         ok          // the result, unless `again`
);
    localparam NODE = 0, LEAF = 1, HOP = 2;
    // The passes, by their keys: the address, the address again, and the two flow hashes
    localparam FIRST = 0, CONNECTED = 1, GROUP = 2, GROUP_PORTS = 3;
    localparam LEAF_LOCAL = 1;

    function [4:0] popcount(input [15:0] bits);
        reg [15:0] n;
        begin
            n = (bits & 16'h5555) + (bits >> 1 & 16'h5555);
            n = (n & 16'h3333) + (n >> 2 & 16'h3333);
            n = (n & 16'h0f0f) + (n >> 4 & 16'h0f0f);
            popcount = n[4:0] + n[12:8];
        end
    endfunction

    wire        hashed = pass >= GROUP;
    wire [3:0]  nibble = hashed ? flow[{pass == GROUP_PORTS, ~depth[1:0], 2'b0} +: 4] : key_nibble;
    wire [15:0] children = word[15:0];
    wire [15:0] runs = word[31:16];
    wire [31:0] base = word[63:32];
    wire [15:0] below = ~(16'hffff << nibble);
    wire [15:0] mtu = word[`IPVR_HW_HOP_MTU];
    wire        ports = word[`IPVR_HW_HOP_PORTS];
    wire [1:0]  kind = word[`IPVR_HW_HOP_KIND];
    wire [31:0] hosts_addr;
    wire [4:0]  hosts_depth;
    wire        hosts_valid;
    wire group = kind == `IPVR_HW_KIND_GROUP;
    wire spread = kind != `IPVR_HW_KIND_FORWARD && word[`IPVR_HW_HOP_SPREAD];

    ipvr_root start (
        .root(word[`IPVR_HW_HOP_HOSTS]), .key(group ? flow[ports*16 +: 16] : key_top),
        .valid(hosts_valid), .addr(hosts_addr), .depth(hosts_depth)
    );

    reg [4:0]  run;  // counted from 0; all ones before the first
    reg [15:0] leaf;
    reg        at_leaf;

    always @* begin
        again = 0;
        ok = 0;
        found_hop = 0;
        next_addr = hosts_addr;
        next_phase = NODE;
        next_depth = hosts_depth;
        next_pass = pass;
        run = 0;
        leaf = 0;
        at_leaf = 0;

        if (!valid) begin
            // An empty slot of the pipeline.
        end else if (phase == NODE && children[nibble]) begin
            again = depth < (hashed ? 3 : v6 ? 31 : 7);
            next_addr = base + {27'b0, popcount(children & below)};
            next_depth = depth + 1'b1;
        end else if (phase == NODE) begin
            run = popcount(runs & {below[14:0], 1'b1}) - 1'b1;
            if (run[4]) begin
                at_leaf = 1;
            end else if (children == 0 && popcount(runs) <= 2) begin
                at_leaf = 1;
                leaf = run[0] ? base[31:16] : base[15:0];
            end else begin
                again = 1;
                next_addr = base + {27'b0, popcount(children) + {3'b0, run[3:2]}};
                next_phase = LEAF;
                next_depth = {3'b0, run[1:0]};
            end
        end else if (phase == LEAF) begin
            at_leaf = 1;
            leaf = word[depth[1:0]*16 +: 16];
        end else if (is_source) begin
            ok = word[`IPVR_HW_HOP_ROUTED] &&
                 (source == `IPVR_HW_SOURCE_LOOSE ||
                  (source == `IPVR_HW_SOURCE_STRICT && !spread && word[`IPVR_HW_HOP_IFACE] == ingress));
        end else begin
            ok = kind == `IPVR_HW_KIND_FORWARD;
            again = (group || kind == `IPVR_HW_KIND_CONNECTED) && pass == FIRST && hosts_valid &&
                    (mtu == 0 || ip_len <= mtu);
            next_pass = !group ? CONNECTED : ports ? GROUP_PORTS : GROUP;
        end

        if (at_leaf && is_source && source == `IPVR_HW_SOURCE_ANY) begin
            ok = leaf != LEAF_LOCAL;
        end else if (at_leaf && leaf > LEAF_LOCAL && {16'b0, leaf} < HOPS) begin
            again = 1;
            found_hop = 1;
            next_addr = {16'b0, leaf};
            next_phase = HOP;
        end
    end
endmodule

`default_nettype wire
