// SPDX-License-Identifier: GPL-2.0
// One move of a walk: given the SRAM word that it asked for, either the next
// word to read or its result.  docs/tables.md has the format.  A move takes three
// cycles, and one may start in each.
//
// Each move goes deeper into the key, on to a later phase or pass, or takes one of
// a limited number of steps, so a walk ends whatever the SRAM holds.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_walk #(
    parameter EXTRAS    = 'h7c,
    parameter HOPS      = 32768,
    parameter WALK_BITS = 4
) (
    input  wire                 clk,
    input  wire                 rst,

    input  wire                 in_valid,
    input  wire [WALK_BITS-1:0] in_walk,       // passed on untouched
    input  wire [33:0]          in_state,      // see ipvr_walk.vh
    input  wire [63:0]          in_word,
    input  wire [2:0]           in_packet,
    // These are of the inner packet and its tunnel, if the state says so.
    input  wire [31:0]          in_key,        // the part that holds the nibble at its depth
    input  wire [15:0]          in_daddr_top,
    input  wire [15:0]          in_saddr_top,
    input  wire [31:0]          in_flow,
    input  wire [15:0]          in_ip_len,
    input  wire [7:0]           in_ttl,        // as it will leave
    input  wire [1:0]           in_source,
    input  wire [12:0]          in_ingress,
    input  wire [15:0]          in_entrance,   // the hop that followed ENTER

    // A cycle later: the first four inputs, for whoever keeps words on a packet's way
    output reg                  seen_valid,
    output reg  [WALK_BITS-1:0] seen_walk,
    output reg  [33:0]          seen_state,
    output reg  [63:0]          seen_word,

    // Two cycles after that
    output reg                  out_again,
    output reg                  out_ended,
    output reg                  out_ok,
    output reg  [WALK_BITS-1:0] out_walk,
    output reg  [33:0]          out_state,
    output reg  [23:0]          out_base,      // the next word is at the sum of these
    output reg  [15:0]          out_offset
);
    `include "ipvr_walk.vh"

    localparam [31:0] FEATURES = EXTRAS;
    // What a word calls for
    localparam [3:0] DESCEND = 0, TAKE_LEAF = 1, READ_ADDRS = 2, LEAVE_WRAPPED = 3, LOOK_UP = 4;
    localparam [3:0] JUDGE_SOURCE = 5, COPY = 6, ENTER = 7, ENCAP = 8, FORWARD = 9, SEARCH = 10;
    // What a leaf is
    localparam [1:0] NONE = 0, LOCAL = 1, A_HOP = 2, TOO_LARGE = 3;
    localparam [63:0] BITS_IN = 64'h4332_3221_3221_2110;  // each nibble

    function [3:0] count(input [7:0] bits);
        count = BITS_IN[bits[7:4]*4 +: 4] + BITS_IN[bits[3:0]*4 +: 4];
    endfunction

    // Shallower than a count, as {two or more, one or more} merge in one step.
    function at_most_two(input [15:0] bits);
        reg [7:0] one, two;
        reg [3:0] one4, two4, three4;
        reg [1:0] one8, two8, three8;
        begin
            {one, two} = {bits[15:8] | bits[7:0], bits[15:8] & bits[7:0]};
            one4 = one[7:4] | one[3:0];
            two4 = two[7:4] | two[3:0] | one[7:4] & one[3:0];
            three4 = two[7:4] & one[3:0] | one[7:4] & two[3:0];
            one8 = one4[3:2] | one4[1:0];
            two8 = two4[3:2] | two4[1:0] | one4[3:2] & one4[1:0];
            three8 = three4[3:2] | three4[1:0] | two4[3:2] & one4[1:0] | one4[3:2] & two4[1:0];
            at_most_two = three8 == 0 && !(two8[1] && one8[0]) && !(one8[1] && two8[0]);
        end
    endfunction

    function [1:0] sort(input [15:0] leaf);
        sort = leaf[15:1] == 0 ? (leaf[0] ? LOCAL : NONE) : leaf >> $clog2(HOPS) == 0 ? A_HOP : TOO_LARGE;
    endfunction

    // First cycle: the key's slot

    wire [2:0] in_depth = in_state[DEPTH +: 3];  // into `in_key`
    wire [2:0] in_pass = in_state[PASS +: 3];
    wire       hashed = in_pass == GROUP || in_pass == GROUP_PORTS;
    wire       v6 = in_packet == `IPVR_HW_PACKET_IPV6 || in_packet == `IPVR_HW_PACKET_GROUP6;
    wire [3:0] in_slot =
        in_pass == DISPATCH ? {1'b0, in_state[CHECKING] ? 3'd`IPVR_HW_PACKET_IPV4 : in_packet} :
        hashed ? in_flow[{in_pass == GROUP_PORTS, ~in_depth[1:0], 2'b0} +: 4]
               : in_key[{~in_depth, 2'b0} +: 4];
    wire [4:0] last_depth = in_pass == DISPATCH ? 0 : hashed ? 3 : v6 ? 31 :
                            in_packet == `IPVR_HW_PACKET_LABEL ? 15 : 7;

    reg [31:0] flow;
    reg [15:0] below, daddr_top, saddr_top, ip_len, seen_entrance;
    reg [12:0] ingress;
    reg [7:0]  ttl;
    reg [4:0]  seen_last_depth;
    reg [3:0]  slot;
    reg [1:0]  seen_source;
    reg        multicast, unicast4, tunnel;

    always @(posedge clk) begin
        seen_valid <= in_valid && !rst;
        {seen_walk, seen_state, seen_word} <= {in_walk, in_state, in_word};
        {flow, daddr_top, saddr_top, ip_len, ttl} <= {in_flow, in_daddr_top, in_saddr_top, in_ip_len, in_ttl};
        {seen_source, ingress, seen_entrance} <= {in_source, in_ingress, in_entrance};
        slot <= in_slot;
        below <= ~(16'hffff << in_slot);
        seen_last_depth <= last_depth;
        multicast <= in_packet == `IPVR_HW_PACKET_GROUP4 || in_packet == `IPVR_HW_PACKET_GROUP6;
        unicast4 <= in_packet == `IPVR_HW_PACKET_IPV4 || in_packet == `IPVR_HW_PACKET_TUNNEL;
        tunnel <= in_packet == `IPVR_HW_PACKET_TUNNEL;
    end

    // Second cycle: what the word says, as a node and as a hop

    wire [2:0]  phase = seen_state[PHASE +: 3];
    wire [15:0] children = seen_word[15:0];
    wire [15:0] runs = seen_word[31:16];
    wire [15:0] earlier = children & below;
    wire [15:0] begun = runs & {below[14:0], 1'b1};

    wire [1:0] kind = seen_word[`IPVR_HW_HOP_KIND];
    wire [2:0] step = FEATURES != 0 && kind == `IPVR_HW_KIND_PUNT ? seen_word[`IPVR_HW_HOP_STEP] : 3'b0;
    wire [15:0] mtu = seen_word[`IPVR_HW_HOP_MTU];
    wire looks_up = step == `IPVR_HW_STEP_LOOKUP;
    wire keyed_by_source = seen_word[`IPVR_HW_LOOKUP_SOURCE] != seen_state[CHECKING];
    wire spread = kind != `IPVR_HW_KIND_FORWARD && seen_word[`IPVR_HW_HOP_SPREAD];
    wire first_pass = seen_state[PASS +: 3] == FIRST;
    wire steps_left = first_pass && seen_state[STEPS +: 4] != `IPVR_HW_MAX_STEPS;

    wire [7:0] earlier_counts = {count(earlier[15:8]), count(earlier[7:0])};
    wire [7:0] child_counts = {count(children[15:8]), count(children[7:0])};
    wire [7:0] run_counts = {count(begun[15:8]), count(begun[7:0]) - 1'b1};
    wire       holds_leaves = children == 0 && at_most_two(runs);
    wire [9:0] leaf_sorts = {sort(seen_state[MISS +: 16]), sort(seen_word[63:48]), sort(seen_word[47:32]),
                             sort(seen_word[31:16]), sort(seen_word[15:0])};

    reg [WALK_BITS-1:0] walk;
    reg [33:3]          state;
    reg [63:0]          word;
    reg [29:0]          root;
    reg [15:0]          root_key, entrance;
    reg [7:0]           skipped, run_halves, sorts;
    reg [3:0]           action;
    reg [1:0]           lane, miss_sort;
    reg valid, has_child, has_run, inlined, deeper, takes_source, any_source, skips_hop, source_ok, strict;
    reg same_iface, fits, unlimited, is_copy, lives, may_step, may_enter, may_wrap, may_search;

    always @(posedge clk) begin
        valid <= seen_valid && !rst;
        {walk, state, word, entrance} <= {seen_walk, seen_state[33:3], seen_word, seen_entrance};
        action <= phase == NODE                  ? DESCEND :
                  phase == LEAF                  ? TAKE_LEAF :
                  phase == OUTER                 ? READ_ADDRS :
                  phase == ADDRS                 ? LEAVE_WRAPPED :
                  looks_up                       ? LOOK_UP :
                  seen_state[CHECKING]           ? JUDGE_SOURCE :
                  multicast                      ? COPY :
                  step == `IPVR_HW_STEP_ENTER    ? ENTER :
                  step == `IPVR_HW_STEP_ENCAP    ? ENCAP :
                  kind == `IPVR_HW_KIND_FORWARD  ? FORWARD : SEARCH;

        has_child <= children[slot];
        has_run <= phase != NODE || begun != 0;
        inlined <= holds_leaves;
        deeper <= seen_state[DEPTH +: 5] < seen_last_depth;
        skipped <= children[slot] ? earlier_counts : child_counts;
        run_halves <= run_counts;
        // Of a node's own two leaves, the second is due after an even number of runs.
        lane <= phase == NODE ? {1'b1, ~^begun} : seen_state[DEPTH +: 2];
        {miss_sort, sorts} <= leaf_sorts;

        root <= looks_up ? {1'b1, seen_word[`IPVR_HW_LOOKUP_NIBBLES], 2'b0, seen_word[`IPVR_HW_LOOKUP_ADDR]}
                         : seen_word[`IPVR_HW_HOP_HOSTS];
        root_key <= kind == `IPVR_HW_KIND_GROUP ? flow[seen_word[`IPVR_HW_HOP_PORTS]*16 +: 16] :
                    looks_up && keyed_by_source ? saddr_top : daddr_top;
        takes_source <= keyed_by_source;

        any_source <= seen_state[CHECKING] && seen_source == `IPVR_HW_SOURCE_ANY;
        // A router's own trie holds no steps that a source could take.
        skips_hop <= seen_state[CHECKING] && seen_source == `IPVR_HW_SOURCE_ANY &&
                     seen_state[STEPS +: 4] == 0 && seen_state[PASS +: 3] != DISPATCH;
        source_ok <= seen_source == `IPVR_HW_SOURCE_ANY ||
                     (seen_source == `IPVR_HW_SOURCE_LOOSE && seen_word[`IPVR_HW_HOP_ROUTED]);
        strict <= seen_source == `IPVR_HW_SOURCE_STRICT && seen_word[`IPVR_HW_HOP_ROUTED] && !spread;
        same_iface <= seen_word[`IPVR_HW_HOP_IFACE] == ingress;

        // COPY and ENCAP have their MTU in the same place.
        fits <= ip_len <= mtu;
        unlimited <= mtu == 0;
        is_copy <= step == `IPVR_HW_STEP_COPY;
        lives <= ttl >= seen_word[`IPVR_HW_COPY_TTL];
        may_step <= steps_left;
        may_enter <= steps_left && tunnel && !seen_state[INNER];
        may_wrap <= FEATURES[`IPVR_REG_CAP_FEATURES_TUNNELS] && first_pass && unicast4;
        may_search <= first_pass && kind != `IPVR_HW_KIND_PUNT;
    end

    // Third cycle: the move

    wire [15:0] miss = state[MISS +: 16];
    wire [2:0]  pass = state[PASS +: 3];
    wire [3:0]  run = run_halves[7:4] + run_halves[3:0];  // counted from 0
    wire [3:0]  skip = skipped[7:4] + skipped[3:0] + (has_child ? 4'b0 : {2'b0, run[3:2]});
    wire        missed = !has_run || sorts[lane*2 +: 2] == NONE;
    wire [1:0]  leaf_sort = missed ? miss_sort : sorts[lane*2 +: 2];
    wire [15:0] leaf = missed ? miss : word[lane*16 +: 16];

    wire [23:0] root_base;
    wire [15:0] root_offset;
    wire [4:0]  root_depth;
    wire        root_valid;

    ipvr_root start (
        .root(root), .key(root_key), .valid(root_valid), .base(root_base), .offset(root_offset),
        .depth(root_depth)
    );

    reg [33:0] next;
    reg [23:0] base;
    reg [15:0] offset;
    reg        again, ok;

    task go(input condition, input [15:0] hop, input [2:0] as_phase);
        begin
            again = condition;
            base = {8'b0, hop};
            offset = 0;
            next[PHASE +: 3] = as_phase;
        end
    endtask

    always @* begin
        {again, ok, base, offset} = {2'b0, root_base, root_offset};
        next = {state, NODE};
        next[DEPTH +: 5] = root_depth;

        case (action)
            DESCEND, TAKE_LEAF: begin
                next[DEPTH +: 5] = has_child ? state[DEPTH +: 5] + 1'b1 : {3'b0, run[1:0]};
                if (action == DESCEND && (has_child || (has_run && !inlined))) begin
                    again = !has_child || deeper;
                    {base, offset} = {word[55:32], 12'b0, skip};
                    next[PHASE +: 3] = has_child ? NODE : LEAF;
                end else begin
                    go(leaf_sort == A_HOP && !skips_hop, leaf, HOP);
                    ok = any_source && leaf_sort != LOCAL && pass != DISPATCH;
                    if (pass == DISPATCH)
                        next[PASS +: 3] = FIRST;
                end
            end
            READ_ADDRS: begin
                go(1, word[`IPVR_HW_OUTER_ADDRS], ADDRS);
                next[MISS +: 16] = word[`IPVR_HW_OUTER_NEXT];
            end
            LEAVE_WRAPPED:
                go(1, miss, HOP);
            LOOK_UP: begin
                again = may_step && root_valid;
                next[MISS +: 16] = word[`IPVR_HW_LOOKUP_MISS];
                next[STEPS +: 4] = state[STEPS +: 4] + 1'b1;
                next[BY_SOURCE] = takes_source;
            end
            JUDGE_SOURCE:
                ok = source_ok || (strict && same_iface);
            COPY:
                ok = is_copy && (pass == LATER || (lives && fits));
            ENTER: begin
                go(may_enter, word[`IPVR_HW_ENTER_NEXT], HOP);
                next[STEPS +: 4] = state[STEPS +: 4] + 1'b1;
                next[INNER] = 1;
            end
            ENCAP: begin
                go(may_wrap && fits, word[`IPVR_HW_ENCAP_OUTER], OUTER);
                next[PASS +: 3] = WRAPPED;
            end
            FORWARD: begin
                ok = 1;
                // The inner source's turn
                go(state[INNER], entrance, HOP);
                {next[STEPS +: 4], next[CHECKING], next[PASS +: 3]} = {4'd0, 1'b1, FIRST};
            end
            default: begin
                again = may_search && root_valid && (unlimited || fits);
                {next[MISS +: 16], next[BY_SOURCE]} = 0;
                next[PASS +: 3] = word[`IPVR_HW_HOP_KIND] != `IPVR_HW_KIND_GROUP ? CONNECTED :
                                  word[`IPVR_HW_HOP_PORTS] ? GROUP_PORTS : GROUP;
            end
        endcase
    end

    always @(posedge clk) begin
        out_again <= valid && again && !rst;
        out_ended <= valid && !again && !rst;
        {out_ok, out_walk, out_state, out_base, out_offset} <= {ok, walk, next, base, offset};
    end
endmodule

`default_nettype wire
