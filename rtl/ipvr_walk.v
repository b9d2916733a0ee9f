// SPDX-License-Identifier: GPL-2.0
// One move of a walk: given the SRAM word that it asked for, either the next
// word to read or its result.  docs/tables.md has the format.
//
// Each move goes deeper into the key, on to a later phase or pass, or takes one of
// a limited number of steps, so a walk ends whatever the SRAM holds.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_walk #(
    parameter EXTRAS = 'h7c,
    parameter HOPS   = 32768
) (
    input  wire        valid,
    input  wire [63:0] word,
    input  wire [33:0] state,      // see ipvr_walk.vh
    input  wire [2:0]  packet,
    // These are of the inner packet and its tunnel, if the state says so.
    input  wire [3:0]  key_nibble, // the key's, at its depth
    input  wire [15:0] daddr_top,
    input  wire [15:0] saddr_top,
    input  wire [31:0] flow,
    input  wire [15:0] ip_len,
    input  wire [7:0]  ttl,        // as it will leave
    input  wire [1:0]  source,
    input  wire [12:0] ingress,
    input  wire [15:0] entrance,   // the hop that followed ENTER

    output reg         again,
    output reg  [31:0] next_addr,
    output wire [33:0] next_state,
    output reg         ok,         // the result, unless `again`
    output reg         found_hop,  // next_addr is a hop on the packet's way
    // The word is an ENTER, an ENCAP, or the hop by which the packet leaves.
    output reg         enters,
    output reg         wraps,
    output reg         arrives
);
    `include "ipvr_walk.vh"

    localparam LEAF_LOCAL = 1;
    localparam [31:0] FEATURES = EXTRAS;

    function [4:0] popcount(input [15:0] bits);
        reg [15:0] n;
        begin
            n = (bits & 16'h5555) + (bits >> 1 & 16'h5555);
            n = (n & 16'h3333) + (n >> 2 & 16'h3333);
            n = (n & 16'h0f0f) + (n >> 4 & 16'h0f0f);
            popcount = n[4:0] + n[12:8];
        end
    endfunction

    wire [15:0] miss;
    wire [4:0]  depth;
    wire [3:0]  steps;
    wire [2:0]  pass, phase;
    wire        checking, inner, by_source;
    reg  [15:0] next_miss;
    reg  [4:0]  next_depth;
    reg  [3:0]  next_steps;
    reg  [2:0]  next_pass, next_phase;
    reg         next_checking, next_by_source;

    assign {miss, steps, checking, inner, by_source, depth, pass, phase} = state;
    assign next_state = {next_miss, next_steps, next_checking, inner || enters, next_by_source,
                         next_depth, next_pass, next_phase};

    wire v6 = packet == `IPVR_HW_PACKET_IPV6 || packet == `IPVR_HW_PACKET_GROUP6;
    wire multicast = packet == `IPVR_HW_PACKET_GROUP4 || packet == `IPVR_HW_PACKET_GROUP6;
    wire unicast4 = packet == `IPVR_HW_PACKET_IPV4 || packet == `IPVR_HW_PACKET_TUNNEL;

    // The word as a node

    wire        hashed = pass == GROUP || pass == GROUP_PORTS;
    wire [3:0]  nibble = pass == DISPATCH ? {1'b0, checking ? 3'd`IPVR_HW_PACKET_IPV4 : packet} :
                         hashed ? flow[{pass == GROUP_PORTS, ~depth[1:0], 2'b0} +: 4] : key_nibble;
    wire [4:0]  last_depth = pass == DISPATCH ? 0 : hashed ? 3 : v6 ? 31 :
                             packet == `IPVR_HW_PACKET_LABEL ? 15 : 7;
    wire [15:0] children = word[15:0];
    wire [15:0] runs = word[31:16];
    wire [31:0] base = word[63:32];
    wire [15:0] below = ~(16'hffff << nibble);

    // The word as a hop

    wire [15:0] mtu = word[`IPVR_HW_HOP_MTU];
    wire        ports = word[`IPVR_HW_HOP_PORTS];
    wire [1:0]  kind = word[`IPVR_HW_HOP_KIND];
    wire [2:0]  step = FEATURES != 0 && kind == `IPVR_HW_KIND_PUNT ? word[`IPVR_HW_HOP_STEP] : 3'b0;
    wire group = kind == `IPVR_HW_KIND_GROUP;
    wire spread = kind != `IPVR_HW_KIND_FORWARD && word[`IPVR_HW_HOP_SPREAD];
    wire looks_up = step == `IPVR_HW_STEP_LOOKUP;
    wire may_step = pass == FIRST && steps != `IPVR_HW_MAX_STEPS;
    wire takes_source = looks_up && word[`IPVR_HW_LOOKUP_SOURCE] != checking;

    wire [31:0] root_addr;
    wire [4:0]  root_depth;
    wire        root_valid;

    ipvr_root start (
        .root(looks_up ? {1'b1, word[`IPVR_HW_LOOKUP_NIBBLES], 2'b0, word[`IPVR_HW_LOOKUP_ADDR]}
                       : word[`IPVR_HW_HOP_HOSTS]),
        .key(group ? flow[ports*16 +: 16] : takes_source ? saddr_top : daddr_top),
        .valid(root_valid), .addr(root_addr), .depth(root_depth)
    );

    reg [4:0]  run;  // counted from 0; all ones before the first
    reg [15:0] leaf;
    reg        at_leaf;

    task go(input [15:0] hop, input [2:0] as_phase);
        begin
            again = 1;
            next_addr = {16'b0, hop};
            next_phase = as_phase;
        end
    endtask

    always @* begin
        {again, ok, found_hop, enters, wraps, arrives, at_leaf} = 0;
        {next_miss, next_steps, next_checking, next_by_source} = {miss, steps, checking, by_source};
        {next_addr, next_depth, next_pass, next_phase} = {root_addr, root_depth, pass, NODE};
        run = 0;
        leaf = 0;

        if (!valid) begin
            // An empty slot of the pipeline.
        end else if (phase == NODE && children[nibble]) begin
            again = depth < last_depth;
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
        end else if (phase == OUTER) begin
            go(word[`IPVR_HW_OUTER_ADDRS], ADDRS);
            next_miss = word[`IPVR_HW_OUTER_NEXT];
        end else if (phase == ADDRS) begin
            go(miss, HOP);
            found_hop = 1;
        end else if (looks_up) begin
            again = may_step && root_valid;
            next_miss = word[`IPVR_HW_LOOKUP_MISS];
            next_steps = steps + 1'b1;
            next_by_source = takes_source;
        end else if (checking) begin
            ok = source == `IPVR_HW_SOURCE_ANY || (word[`IPVR_HW_HOP_ROUTED] &&
                 (source == `IPVR_HW_SOURCE_LOOSE ||
                  (source == `IPVR_HW_SOURCE_STRICT && !spread && word[`IPVR_HW_HOP_IFACE] == ingress)));
        end else if (multicast) begin
            ok = step == `IPVR_HW_STEP_COPY &&
                 (pass == LATER || (ttl >= word[`IPVR_HW_COPY_TTL] && ip_len <= word[`IPVR_HW_COPY_MTU]));
            arrives = ok;
        end else if (step == `IPVR_HW_STEP_ENTER) begin
            enters = may_step && packet == `IPVR_HW_PACKET_TUNNEL && !inner;
            if (enters)
                go(word[`IPVR_HW_ENTER_NEXT], HOP);
            found_hop = enters;
            next_steps = steps + 1'b1;
        end else if (step == `IPVR_HW_STEP_ENCAP) begin
            wraps = FEATURES[`IPVR_REG_CAP_FEATURES_TUNNELS] && pass == FIRST && unicast4 &&
                    ip_len <= word[`IPVR_HW_ENCAP_MTU];
            if (wraps)
                go(word[`IPVR_HW_ENCAP_OUTER], OUTER);
            next_pass = WRAPPED;
        end else if (kind == `IPVR_HW_KIND_FORWARD) begin
            ok = 1;
            arrives = 1;
            // The inner source's turn
            if (inner)
                go(entrance, HOP);
            {next_steps, next_checking, next_pass} = {4'd0, 1'b1, FIRST};
        end else begin
            again = kind != `IPVR_HW_KIND_PUNT && pass == FIRST && root_valid &&
                    (mtu == 0 || ip_len <= mtu);
            {next_miss, next_by_source} = 0;
            next_pass = !group ? CONNECTED : ports ? GROUP_PORTS : GROUP;
        end

        if (leaf == 0)
            leaf = miss;
        if (at_leaf && pass == DISPATCH) begin
            if (leaf > LEAF_LOCAL && {16'b0, leaf} < HOPS)
                go(leaf, HOP);
            {found_hop, next_pass} = {again && !checking, FIRST};
        end else if (at_leaf && (leaf <= LEAF_LOCAL || {16'b0, leaf} >= HOPS ||
                                 // A router's own trie holds no steps that a source could take.
                                 (checking && source == `IPVR_HW_SOURCE_ANY && steps == 0))) begin
            ok = checking && source == `IPVR_HW_SOURCE_ANY && leaf != LEAF_LOCAL;
        end else if (at_leaf) begin
            go(leaf, HOP);
            found_hop = !checking;
        end
    end
endmodule

`default_nettype wire
