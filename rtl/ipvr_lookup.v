// SPDX-License-Identifier: GPL-2.0
// Looks destinations and IPv4 sources up in the SRAM.
//
// A packet takes one of LOOKUPS slots and starts one or two walks.  A walk is a
// token that travels beside its SRAM read and then through ipvr_walk, so it asks
// for a word every SRAM_LATENCY + 4 cycles.  New walks and table writes share the
// cycles that are left.
//
// Walks end in any order, and slots are emptied in the order in which they were
// taken.  A multicast packet gives a result for each copy, and walks on to the next
// one when the last has gone.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_lookup #(
    parameter EXTRAS         = 'h7c,
    parameter LOOKUPS        = 8,
    parameter HOPS           = 32768,
    parameter IFACE_BITS     = 12,
    parameter NOTE_BITS      = 1,
    parameter SRAM_ADDR_BITS = 19,
    parameter SRAM_LATENCY   = 2,
    parameter HOP_BITS       = $clog2(HOPS)
) (
    input  wire                      clk,
    input  wire                      rst,

    input  wire                      write_valid,
    input  wire                      write_reads,   // the turn is for ipvr_readback
    input  wire [SRAM_ADDR_BITS-1:0] write_addr,
    input  wire [63:0]               write_data,
    output wire                      write_ready,   // only with write_valid

    input  wire                      in_valid,
    input  wire                      in_ok,
    input  wire [2:0]                in_packet,
    input  wire [1:0]                in_dispatch,
    input  wire [23:0]               in_start,
    input  wire [29:0]               in_root,
    input  wire [127:0]              in_daddr,
    input  wire [127:0]              in_saddr,
    input  wire [31:0]               in_flow,
    input  wire [15:0]               in_ip_len,
    input  wire [7:0]                in_ttl,
    input  wire [31:0]               in_inner_flow,
    input  wire [15:0]               in_inner_len,
    input  wire [1:0]                in_source,
    input  wire [IFACE_BITS-1:0]     in_iface,
    input  wire [NOTE_BITS-1:0]      in_note,       // passed on untouched
    output reg                       in_ready,

    output reg                       out_valid,
    output reg                       out_ok,
    output reg                       out_later,     // a copy has gone before
    output reg                       out_more,      // one is to follow
    output reg  [HOP_BITS-1:0]       out_hop,
    output reg  [12:0]               out_egress,
    output reg  [47:0]               out_dmac,
    output reg                       out_entered,   // it came out of this tunnel
    output reg  [12:0]               out_tunnel_in,
    output reg                       out_hairpin,
    output reg                       out_wrapped,   // it goes into this one
    output reg  [12:0]               out_tunnel_out,
    output reg  [63:0]               out_outer,
    output reg  [63:0]               out_addrs,
    output reg  [NOTE_BITS-1:0]      out_note,
    input  wire                      out_ready,

    output reg                       sram_en,
    output reg                       sram_we,
    output reg  [SRAM_ADDR_BITS-1:0] sram_addr,
    output reg  [63:0]               sram_wdata,
    input  wire [63:0]               sram_rdata
);
    `include "ipvr_walk.vh"

    localparam SLOT_BITS = $clog2(LOOKUPS);
    // A token is {slot, is_source, state}; its first two fields name the walk.
    localparam TOKEN_BITS = SLOT_BITS + 1 + STATE_BITS;
    localparam STAGES = SRAM_LATENCY + 1;
    localparam [31:0] FEATURES = EXTRAS;
    localparam TUNNELS = FEATURES[`IPVR_REG_CAP_FEATURES_TUNNELS];

    // By walk
    reg [2*LOOKUPS-1:0]   walking;
    // By slot: what the packet brought
    reg [127:0]           daddrs     [0:LOOKUPS-1];
    reg [127:0]           saddrs     [0:LOOKUPS-1];
    reg [47:0]            outsides   [0:LOOKUPS-1];
    reg [47:0]            insides    [0:LOOKUPS-1];
    reg [IFACE_BITS+12:0] contexts   [0:LOOKUPS-1];
    reg [NOTE_BITS-1:0]   notes      [0:LOOKUPS-1];
    // and what its walks found
    reg [LOOKUPS-1:0]     failed;
    reg [HOP_BITS-1:0]    hops       [0:LOOKUPS-1];
    reg [31:0]            entrances  [0:LOOKUPS-1];
    reg [12:0]            exits      [0:LOOKUPS-1];
    reg [63:0]            outers     [0:LOOKUPS-1];
    reg [63:0]            addrs      [0:LOOKUPS-1];
    reg [63:0]            targets    [0:LOOKUPS-1];

    reg [SLOT_BITS:0]     claimed, oldest;
    reg [SLOT_BITS:0]     newest;       // `claimed` a cycle later, with `walking` set
    reg [4:0]             copies;       // of the oldest packet, so far
    reg                   resuming;     // its walk is to go on
    reg                   copying;      // and has yet to find the next
    reg                   writers_turn;
    integer               i;

    // A new packet.  Each of its walks starts from {depth, pass, base, offset}.

    wire [SLOT_BITS-1:0] new_slot = claimed[SLOT_BITS-1:0];
    wire [23:0]          root_base, unused_base;
    wire [15:0]          daddr_offset, saddr_offset;
    wire [4:0]           root_depth, unused_depth;
    wire                 root_valid, unused_valid;

    ipvr_root by_daddr (
        .root(in_root), .key(in_daddr[127:112]), .valid(root_valid), .base(root_base),
        .offset(daddr_offset), .depth(root_depth)
    );

    ipvr_root by_saddr (
        .root(in_root), .key(in_saddr[127:112]), .valid(unused_valid), .base(unused_base),
        .offset(saddr_offset), .depth(unused_depth)
    );

    wire has_source = in_packet == `IPVR_HW_PACKET_IPV4 || in_packet == `IPVR_HW_PACKET_TUNNEL ||
                      in_packet == `IPVR_HW_PACKET_GROUP4;
    wire wanted = in_ok && ((in_dispatch[0] && (in_dispatch[1] || !has_source)) || root_valid);
    wire accept = in_valid && in_ready;
    wire full = claimed == {~oldest[SLOT_BITS], oldest[SLOT_BITS-1:0]};
    wire [47:0] at_start = {5'b0, DISPATCH, in_start, 16'b0};

    reg [47:0]        first, second;
    reg [SLOT_BITS:0] new_walk;
    reg [1:0]         waiting;  // the second, and the first
    reg               entered;  // in the last cycle

    wire [23:0]           new_addr = first[39:16] + {8'b0, first[15:0]};
    wire [STATE_BITS-1:0] new_state = {20'b0, new_walk[0], 1'b0, new_walk[0], first[47:40], NODE};

    // Tokens whose words are on their way, oldest highest.  The last but one fetches
    // what its move will need.

    reg [STAGES-1:0]            flying;
    reg [STAGES*TOKEN_BITS-1:0] tokens;

    wire [TOKEN_BITS-1:0]  landing = tokens[STAGES*TOKEN_BITS-1 -: TOKEN_BITS];
    wire [TOKEN_BITS-1:0]  near = tokens[(STAGES-1)*TOKEN_BITS-1 -: TOKEN_BITS];
    wire [SLOT_BITS-1:0]   near_slot = near[TOKEN_BITS-1 -: SLOT_BITS];
    wire                   near_inner = TUNNELS && near[INNER];
    wire [1:0]             near_part = near[DEPTH+3 +: 2] | {1'b0, near_inner};
    wire [127:0]           near_daddr = daddrs[near_slot], near_saddr = saddrs[near_slot];
    wire [127:0]           near_key = near[BY_SOURCE] ? near_saddr : near_daddr;
    wire [31:0]            near_entrance = entrances[near_slot];
    wire [IFACE_BITS+12:0] near_context = contexts[near_slot];

    reg [31:0] key, flow;
    reg [15:0] daddr_top, saddr_top, ip_len, entrance;
    reg [12:0] ingress;
    reg [7:0]  ttl;
    reg [2:0]  packet;
    reg [1:0]  source;

    always @(posedge clk) begin
        key <= near_key[{~near_part, 5'b0} +: 32];
        daddr_top <= near_inner ? near_daddr[95:80] : near_daddr[127:112];
        saddr_top <= near_inner ? near_saddr[95:80] : near_saddr[127:112];
        {flow, ip_len} <= near_inner ? insides[near_slot] : outsides[near_slot];
        {packet, ttl} <= near_context[IFACE_BITS+2 +: 11];
        {ingress, source} <= near_inner ? {near_entrance[31:19], near_entrance[17:16]}
                                        : {{13 - IFACE_BITS{1'b0}}, near_context[IFACE_BITS+1:0]};
        entrance <= near_entrance[15:0];
    end

    wire [STATE_BITS-1:0] state, next_state;
    wire [SLOT_BITS:0]    seen_walk, walk;
    wire [63:0]           word;
    wire [23:0]           base;
    wire [15:0]           offset;
    wire                  seen, again, ended, ok;

    ipvr_walk #(.EXTRAS(EXTRAS), .HOPS(HOPS), .WALK_BITS(SLOT_BITS + 1)) move (
        .clk(clk), .rst(rst),
        .in_valid(flying[STAGES-1]), .in_walk(landing[STATE_BITS +: SLOT_BITS + 1]),
        .in_state(landing[STATE_BITS-1:0]), .in_word(sram_rdata), .in_packet(packet), .in_key(key),
        .in_daddr_top(daddr_top), .in_saddr_top(saddr_top), .in_flow(flow), .in_ip_len(ip_len),
        .in_ttl(ttl), .in_source(source), .in_ingress(ingress), .in_entrance(entrance),
        .seen_valid(seen), .seen_walk(seen_walk), .seen_state(state), .seen_word(word),
        .out_again(again), .out_ended(ended), .out_ok(ok), .out_walk(walk), .out_state(next_state),
        .out_base(base), .out_offset(offset)
    );

    wire [23:0] next_addr = base + {8'b0, offset};

    // A slot keeps the last word of each kind on its packet's way, unchecked: if the walk
    // succeeds, those are the right ones.

    wire [SLOT_BITS-1:0] seen_slot = seen_walk[SLOT_BITS:1];
    wire on_way = seen && state[PHASE +: 3] == HOP && !state[CHECKING];
    wire is_step = word[`IPVR_HW_HOP_KIND] == `IPVR_HW_KIND_PUNT;

    always @(posedge clk) begin
        if (in_ready) begin
            daddrs[new_slot] <= in_daddr;
            saddrs[new_slot] <= in_saddr;
            outsides[new_slot] <= {in_flow, in_ip_len};
            insides[new_slot] <= {in_inner_flow, in_inner_len};
            contexts[new_slot] <= {in_packet, in_ttl, in_iface, in_source};
            notes[new_slot] <= in_note;
        end
        if (on_way)
            targets[seen_slot] <= {is_step && word[`IPVR_HW_COPY_NEXT] != 0, state[INNER],
                                   state[PASS +: 3] == WRAPPED,
                                   word[`IPVR_HW_HOP_IFACE], word[`IPVR_HW_HOP_DMAC]};
        if (on_way && is_step && word[`IPVR_HW_HOP_STEP] == `IPVR_HW_STEP_ENTER)
            entrances[seen_slot] <= {word[`IPVR_HW_HOP_IFACE], word[`IPVR_HW_ENTER_HAIRPIN],
                                     word[`IPVR_HW_ENTER_SOURCE], word[`IPVR_HW_ENTER_NEXT]};
        if (on_way && is_step && word[`IPVR_HW_HOP_STEP] == `IPVR_HW_STEP_ENCAP)
            exits[seen_slot] <= word[`IPVR_HW_HOP_IFACE];
        if (seen && state[PHASE +: 3] == OUTER)
            outers[seen_slot] <= word;
        if (seen && state[PHASE +: 3] == ADDRS)
            addrs[seen_slot] <= word;
        if (again && next_state[PHASE +: 3] == HOP && !next_state[CHECKING])
            hops[walk[SLOT_BITS:1]] <= base[HOP_BITS-1:0];
    end

    // The oldest packet

    wire [SLOT_BITS-1:0] old_slot = oldest[SLOT_BITS-1:0];
    wire [60:0]          old_hop;
    wire [31:0]          old_entrance = entrances[old_slot];
    wire                 old_leads_on, old_entered, old_wrapped;
    wire [23:0]          next_copy = {8'b0, out_dmac[`IPVR_HW_COPY_NEXT]};

    assign {old_leads_on, old_entered, old_wrapped, old_hop} = targets[old_slot];

    wire finished = newest != oldest && !copying && walking[old_slot*2 +: 2] == 0;
    wire succeeded = !failed[old_slot];
    wire more = FEATURES[`IPVR_REG_CAP_FEATURES_MULTICAST] && succeeded && old_leads_on &&
                {27'b0, copies} != `IPVR_HW_MAX_COPIES - 1;
    wire leaves = out_valid && out_ready;

    always @(posedge clk)
        if (!out_valid) begin
            out_ok <= succeeded;
            out_later <= copies != 0;
            out_more <= more;
            out_hop <= hops[old_slot];
            {out_egress, out_dmac} <= old_hop;
            out_entered <= TUNNELS && succeeded && old_entered;
            {out_tunnel_in, out_hairpin} <= old_entrance[31:18];
            out_wrapped <= TUNNELS && succeeded && old_wrapped;
            out_tunnel_out <= exits[old_slot];
            out_outer <= outers[old_slot];
            out_addrs <= addrs[old_slot];
            out_note <= notes[old_slot];
        end

    // The SRAM's next cycle

    wire resume = resuming && !again && !write_ready;
    wire launch = waiting[0] && !again && !write_ready && !resuming;
    wire unused = &{next_addr, new_addr, next_copy, old_entrance, near, near_entrance, state, seen_walk};

    assign write_ready = write_valid && !again && (!(waiting[0] || resuming) || writers_turn);

    always @(posedge clk) begin
        flying <= {flying[STAGES-2:0], again || resume || launch};
        tokens <= {tokens[(STAGES-1)*TOKEN_BITS-1:0],
                   again    ? {walk, next_state} :
                   resuming ? {old_slot, 1'b0, {STATE_BITS - 6{1'b0}}, LATER, HOP} : {new_walk, new_state}};
        sram_en <= again || resuming || waiting[0] || write_valid;
        sram_we <= write_ready && !write_reads;
        sram_wdata <= write_data;
        sram_addr <= again       ? next_addr[SRAM_ADDR_BITS-1:0] :
                     write_ready ? write_addr :
                     resuming    ? next_copy[SRAM_ADDR_BITS-1:0] : new_addr[SRAM_ADDR_BITS-1:0];
        if (!again)
            writers_turn <= !write_ready;

        in_ready <= !accept && !full && (!waiting[0] || (launch && !waiting[1]));
        entered <= accept;
        claimed <= claimed + {{SLOT_BITS{1'b0}}, accept};
        newest <= claimed;
        if (in_ready) begin
            first <= in_dispatch[0] ? at_start : {root_depth, FIRST, root_base, daddr_offset};
            second <= in_dispatch[1] ? at_start : {root_depth, FIRST, root_base, saddr_offset};
            new_walk <= {new_slot, 1'b0};
            waiting <= {has_source, 1'b1} & {2{in_valid && wanted}};
        end else if (launch) begin
            first <= second;
            new_walk[0] <= 1;
            waiting <= waiting >> 1;
        end

        for (i = 0; i < LOOKUPS; i = i + 1) begin
            if (ended && walk[SLOT_BITS:1] == i[SLOT_BITS-1:0]) begin
                walking[i*2 +: 2] <= walking[i*2 +: 2] & {!walk[0], walk[0]};
                failed[i] <= failed[i] || !ok;
            end
            if (entered && newest[SLOT_BITS-1:0] == i[SLOT_BITS-1:0]) begin
                walking[i*2 +: 2] <= waiting;
                failed[i] <= !waiting[0];
            end
        end

        out_valid <= out_valid ? !out_ready : finished;
        if (resume)
            resuming <= 0;
        if (ended && walk[SLOT_BITS:1] == old_slot)
            copying <= 0;
        if (leaves) begin
            {resuming, copying} <= {2{out_more}};
            copies <= out_more ? copies + 1'b1 : 5'b0;
            if (!out_more)
                oldest <= oldest + 1'b1;
        end

        if (rst) begin
            {claimed, newest, oldest, copies, flying, waiting} <= 0;
            {in_ready, entered, resuming, copying, out_valid, sram_en} <= 0;
        end
    end
endmodule

`default_nettype wire
