// SPDX-License-Identifier: GPL-2.0
// Looks destinations and IPv4 sources up in the SRAM.
//
// A packet takes one of LOOKUPS slots and starts one or two walks.  A walk is a
// token that travels beside its SRAM read and, when the word comes back, asks
// for the next one at once.  New walks and table writes share the cycles that
// are left.  Walks end in any order, and slots are emptied in the order in which
// they were taken.  A multicast packet gives a result for each copy, and walks on
// to the next one when the last has gone.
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
    input  wire [SRAM_ADDR_BITS-1:0] write_addr,
    input  wire [63:0]               write_data,
    output wire                      write_ready,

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
    output wire                      in_ready,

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
    localparam STATE_BITS = 34, INNER = 12, BY_SOURCE = 11, DEPTH = 6, PASS = 3;
    // A token is {slot, is_source, state}; its first two fields name the walk.
    localparam TOKEN_BITS = SLOT_BITS + 1 + STATE_BITS;
    localparam STAGES = SRAM_LATENCY + 1;
    localparam [31:0] FEATURES = EXTRAS;
    localparam TUNNELS = FEATURES[`IPVR_REG_CAP_FEATURES_TUNNELS];

    // By walk
    reg [2*LOOKUPS-1:0]   walking, passed;
    // By slot: what the packet brought
    reg [127:0]           daddrs     [0:LOOKUPS-1];
    reg [127:0]           saddrs     [0:LOOKUPS-1];
    reg [47:0]            outsides   [0:LOOKUPS-1];
    reg [47:0]            insides    [0:LOOKUPS-1];
    reg [IFACE_BITS+12:0] contexts   [0:LOOKUPS-1];
    reg [NOTE_BITS-1:0]   notes      [0:LOOKUPS-1];
    // and what its walk found
    reg [HOP_BITS-1:0]    hops       [0:LOOKUPS-1];
    reg [31:0]            entrances  [0:LOOKUPS-1];
    reg [12:0]            exits      [0:LOOKUPS-1];
    reg [63:0]            outers     [0:LOOKUPS-1];
    reg [63:0]            addrs      [0:LOOKUPS-1];
    reg [63:0]            targets    [0:LOOKUPS-1];

    reg [SLOT_BITS:0]     newest, oldest;
    reg [4:0]             copies;       // of the oldest packet, so far
    reg                   resuming;     // its walk is to go on
    reg                   source_next;  // the destination's walk has started
    reg                   writers_turn;

    // Tokens whose words are on their way, oldest highest
    reg [STAGES-1:0]            flying;
    reg [STAGES*TOKEN_BITS-1:0] tokens;
    wire [TOKEN_BITS-1:0] landing = tokens[STAGES*TOKEN_BITS-1 -: TOKEN_BITS];
    wire [SLOT_BITS-1:0]  landing_slot = landing[TOKEN_BITS-1 -: SLOT_BITS];
    wire                  landing_inner = TUNNELS && landing[INNER];
    wire [4:0]            landing_nibble = landing[DEPTH +: 5] | {1'b0, landing_inner, 3'b0};
    wire [127:0]          landing_daddr = daddrs[landing_slot], landing_saddr = saddrs[landing_slot];
    wire [127:0]          landing_key = landing[BY_SOURCE] ? landing_saddr : landing_daddr;
    wire [31:0]           landing_entrance = entrances[landing_slot];
    wire [IFACE_BITS+12:0] landing_context = contexts[landing_slot];

    // The token whose word has come, and its next move
    reg                   valid;
    reg [SLOT_BITS:0]     walk;
    reg [STATE_BITS-1:0]  state;
    reg [63:0]            word;
    reg [31:0]            flow;
    reg [15:0]            daddr_top, saddr_top, ip_len, entrance;
    reg [12:0]            ingress;
    reg [7:0]             ttl;
    reg [3:0]             nibble;
    reg [2:0]             packet;
    reg [1:0]             source;
    wire [STATE_BITS-1:0] next_state;
    wire [31:0]           next_addr;
    wire [SLOT_BITS-1:0]  slot = walk[SLOT_BITS:1];
    wire                  again, ok, found_hop, enters, wraps, arrives;

    ipvr_walk #(.EXTRAS(EXTRAS), .HOPS(HOPS)) move (
        .valid(valid), .word(word), .state(state), .packet(packet), .key_nibble(nibble),
        .daddr_top(daddr_top), .saddr_top(saddr_top), .flow(flow), .ip_len(ip_len), .ttl(ttl),
        .source(source), .ingress(ingress), .entrance(entrance),
        .again(again), .next_addr(next_addr), .next_state(next_state), .ok(ok),
        .found_hop(found_hop), .enters(enters), .wraps(wraps), .arrives(arrives)
    );

    // A new walk
    wire [SLOT_BITS-1:0] new_slot = newest[SLOT_BITS-1:0];
    wire [SLOT_BITS:0]   new_walk = {new_slot, source_next};
    wire [31:0]          root_addr;
    wire [4:0]           root_depth;
    wire                 root_valid;

    ipvr_root start (
        .root(in_root), .key(source_next ? in_saddr[127:112] : in_daddr[127:112]),
        .valid(root_valid), .addr(root_addr), .depth(root_depth)
    );

    wire has_source = in_packet == `IPVR_HW_PACKET_IPV4 || in_packet == `IPVR_HW_PACKET_TUNNEL ||
                      in_packet == `IPVR_HW_PACKET_GROUP4;
    wire dispatch = in_dispatch[source_next];
    wire [31:0] new_addr = dispatch ? {8'b0, in_start} : root_addr;
    wire [STATE_BITS-1:0] new_state = {20'b0, source_next, 1'b0, source_next,
                                       dispatch ? {5'b0, DISPATCH} : {root_depth, FIRST}, NODE};

    wire [SLOT_BITS:0] taken = newest - oldest;
    wire offered = in_valid && !taken[SLOT_BITS];
    wire wanted = offered && in_ok && ((in_dispatch[0] && (in_dispatch[1] || !has_source)) || root_valid);
    wire write = write_valid && write_ready;
    wire resume = resuming && !again && !write;
    wire launch = wanted && !again && !write && !resuming;

    // The oldest packet
    wire [SLOT_BITS-1:0] old_slot = oldest[SLOT_BITS-1:0];
    wire [60:0]          old_hop;
    wire [31:0]          old_entrance = entrances[old_slot];
    wire                 old_copy, old_entered, old_wrapped;
    wire [31:0]          next_copy = {16'b0, old_hop[`IPVR_HW_COPY_NEXT]};

    assign {old_copy, old_entered, old_wrapped, old_hop} = targets[old_slot];

    wire finished = taken != 0 && walking[old_slot*2 +: 2] == 0 && !resuming;
    wire succeeded = &passed[old_slot*2 +: 2];
    wire more = FEATURES[`IPVR_REG_CAP_FEATURES_MULTICAST] && succeeded && old_copy &&
                next_copy != 0 && {27'b0, copies} != `IPVR_HW_MAX_COPIES - 1;
    wire unused = &{next_addr, new_addr, next_copy, old_entrance, landing_entrance};

    assign write_ready = !again && (!(wanted || resuming) || writers_turn);
    assign in_ready = wanted ? launch && (!has_source || source_next) : offered;

    always @(posedge clk) begin
        if (!out_valid || out_ready) begin
            out_valid <= finished;
            if (finished) begin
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
                resuming <= more;
                copies <= more ? copies + 1'b1 : 5'b0;
                if (!more)
                    oldest <= oldest + 1'b1;
            end
        end

        if (valid && !again) begin
            walking[walk] <= 0;
            passed[walk] <= ok;
        end
        if (found_hop)
            hops[slot] <= next_addr[HOP_BITS-1:0];
        if (enters)
            entrances[slot] <= {word[`IPVR_HW_HOP_IFACE], word[`IPVR_HW_ENTER_HAIRPIN],
                                word[`IPVR_HW_ENTER_SOURCE], word[`IPVR_HW_ENTER_NEXT]};
        if (wraps)
            exits[slot] <= word[`IPVR_HW_HOP_IFACE];
        if (valid && state[2:0] == OUTER)
            outers[slot] <= word;
        if (valid && state[2:0] == ADDRS)
            addrs[slot] <= word;
        if (arrives)
            targets[slot] <= {word[`IPVR_HW_HOP_KIND] != `IPVR_HW_KIND_FORWARD, state[INNER],
                              state[PASS +: 3] == WRAPPED,
                              word[`IPVR_HW_HOP_IFACE], word[`IPVR_HW_HOP_DMAC]};

        valid <= flying[STAGES-1];
        if (flying[STAGES-1]) begin
            {walk, state} <= landing;
            word <= sram_rdata;
            nibble <= landing_key[{~landing_nibble, 2'b0} +: 4];
            daddr_top <= landing_inner ? landing_daddr[95:80] : landing_daddr[127:112];
            saddr_top <= landing_inner ? landing_saddr[95:80] : landing_saddr[127:112];
            {flow, ip_len} <= landing_inner ? insides[landing_slot] : outsides[landing_slot];
            {packet, ttl} <= landing_context[IFACE_BITS+2 +: 11];
            {ingress, source} <= landing_inner ? {landing_entrance[31:19], landing_entrance[17:16]}
                                               : {{13 - IFACE_BITS{1'b0}}, landing_context[IFACE_BITS+1:0]};
            entrance <= landing_entrance[15:0];
        end

        flying <= {flying[STAGES-2:0], again || resume || launch};
        tokens <= {tokens[(STAGES-1)*TOKEN_BITS-1:0],
                   again    ? {walk, next_state} :
                   resuming ? {old_slot, 1'b0, {STATE_BITS - 6{1'b0}}, LATER, HOP} : {new_walk, new_state}};
        sram_en <= again || resume || launch || write;
        sram_we <= write;
        if (again) begin
            sram_addr <= next_addr[SRAM_ADDR_BITS-1:0];
        end else if (write) begin
            sram_addr <= write_addr;
            sram_wdata <= write_data;
            writers_turn <= 0;
        end else if (resume) begin
            sram_addr <= next_copy[SRAM_ADDR_BITS-1:0];
            walking[{old_slot, 1'b0}] <= 1;
            resuming <= 0;
            writers_turn <= 1;
        end else if (launch) begin
            sram_addr <= new_addr[SRAM_ADDR_BITS-1:0];
            daddrs[new_slot] <= in_daddr;
            saddrs[new_slot] <= in_saddr;
            outsides[new_slot] <= {in_flow, in_ip_len};
            insides[new_slot] <= {in_inner_flow, in_inner_len};
            contexts[new_slot] <= {in_packet, in_ttl, in_iface, in_source};
            walking[new_walk] <= 1;
            source_next <= !in_ready;
            writers_turn <= 1;
        end

        if (in_ready) begin
            notes[new_slot] <= in_note;
            newest <= newest + 1'b1;
            // Stands for the source's walk, where there is none.
            if (!source_next)
                passed[{new_slot, 1'b1}] <= wanted;
        end

        if (rst) begin
            newest <= 0;
            oldest <= 0;
            copies <= 0;
            resuming <= 0;
            source_next <= 0;
            writers_turn <= 0;
            walking <= 0;
            flying <= 0;
            valid <= 0;
            out_valid <= 0;
            sram_en <= 0;
        end
    end
endmodule

`default_nettype wire
