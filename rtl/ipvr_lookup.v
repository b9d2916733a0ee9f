// SPDX-License-Identifier: GPL-2.0
// Looks destinations and IPv4 sources up in the SRAM.
//
// A packet takes one of LOOKUPS slots and starts one or two walks.  A walk is a
// token that travels beside its SRAM read and, when the word comes back, asks
// for the next one at once.  New walks and table writes share the cycles that
// are left.  Walks end in any order, and slots are emptied in the order in which
// they were taken.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_lookup #(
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
    input  wire [29:0]               in_root,
    input  wire [127:0]              in_daddr,
    input  wire [31:0]               in_saddr,
    input  wire [31:0]               in_flow,
    input  wire [15:0]               in_ip_len,
    input  wire                      in_v6,
    input  wire [1:0]                in_source,
    input  wire [IFACE_BITS-1:0]     in_iface,
    input  wire [NOTE_BITS-1:0]      in_note,     // passed on untouched
    output wire                      in_ready,

    output reg                       out_valid,
    output reg                       out_ok,
    output reg  [HOP_BITS-1:0]       out_hop,
    output reg  [12:0]               out_egress,
    output reg  [47:0]               out_dmac,
    output reg  [NOTE_BITS-1:0]      out_note,
    input  wire                      out_ready,

    output reg                       sram_en,
    output reg                       sram_we,
    output reg  [SRAM_ADDR_BITS-1:0] sram_addr,
    output reg  [63:0]               sram_wdata,
    input  wire [63:0]               sram_rdata
);
    localparam SLOT_BITS = $clog2(LOOKUPS);
    // A token is {slot, is_source, depth, phase, pass}; its first two fields name the walk.
    localparam TOKEN_BITS = SLOT_BITS + 10;
    localparam STAGES = SRAM_LATENCY + 1;

    // By walk
    reg [127:0]          keys     [0:2*LOOKUPS-1];
    reg [47:0]           packets  [0:2*LOOKUPS-1];
    reg [IFACE_BITS+2:0] contexts [0:2*LOOKUPS-1];
    reg [2*LOOKUPS-1:0]  walking, passed;
    // By slot
    reg [NOTE_BITS-1:0]  notes    [0:LOOKUPS-1];
    reg [HOP_BITS-1:0]   hops     [0:LOOKUPS-1];
    reg [60:0]           targets  [0:LOOKUPS-1];

    reg [SLOT_BITS:0]    newest, oldest;
    reg                  source_next;  // the destination's walk has started
    reg                  writers_turn;

    // Tokens whose words are on their way, oldest highest
    reg [STAGES-1:0]            flying;
    reg [STAGES*TOKEN_BITS-1:0] tokens;
    wire [TOKEN_BITS-1:0] landing = tokens[STAGES*TOKEN_BITS-1 -: TOKEN_BITS];
    wire [SLOT_BITS:0]    landing_walk = landing[TOKEN_BITS-1:9];
    wire [4:0]            landing_depth = landing[8:4];

    // The token whose word has come, and its next step
    reg                  valid, v6;
    reg [SLOT_BITS:0]    walk;
    reg [63:0]           word;
    reg [4:0]            depth;
    reg [1:0]            phase, pass, source;
    reg [3:0]            nibble;
    reg [15:0]           key_top, ip_len;
    reg [31:0]           flow;
    reg [IFACE_BITS-1:0] ingress;
    wire                 again, found_hop, ok;
    wire [31:0]          next_addr;
    wire [4:0]           next_depth;
    wire [1:0]           next_phase, next_pass;

    ipvr_walk #(.HOPS(HOPS)) step (
        .valid(valid), .word(word), .phase(phase), .depth(depth), .pass(pass),
        .key_nibble(nibble), .key_top(key_top), .flow(flow), .ip_len(ip_len),
        .v6(v6), .is_source(walk[0]), .source(source),
        .ingress({{13 - IFACE_BITS{1'b0}}, ingress}),
        .again(again), .next_addr(next_addr), .next_phase(next_phase), .next_depth(next_depth),
        .next_pass(next_pass), .found_hop(found_hop), .ok(ok)
    );

    // A new walk
    wire [SLOT_BITS-1:0] new_slot = newest[SLOT_BITS-1:0];
    wire [SLOT_BITS:0]   new_walk = {new_slot, source_next};
    wire [31:0]          root_addr;
    wire [4:0]           root_depth;
    wire                 root_valid;

    ipvr_root start (
        .root(in_root), .key(source_next ? in_saddr[31:16] : in_daddr[127:112]),
        .valid(root_valid), .addr(root_addr), .depth(root_depth)
    );

    wire [SLOT_BITS:0] taken = newest - oldest;
    wire offered = in_valid && !taken[SLOT_BITS];
    wire wanted = offered && in_ok && root_valid;
    wire write = write_valid && write_ready;
    wire launch = wanted && !again && !write;

    wire [SLOT_BITS-1:0] old_slot = oldest[SLOT_BITS-1:0];
    wire finished = taken != 0 && walking[old_slot*2 +: 2] == 0;
    wire unused = &{next_addr, root_addr};

    assign write_ready = !again && (!wanted || writers_turn);
    assign in_ready = wanted ? launch && (in_v6 || source_next) : offered;

    always @(posedge clk) begin
        if (!out_valid || out_ready) begin
            out_valid <= finished;
            if (finished) begin
                out_ok <= &passed[old_slot*2 +: 2];
                out_hop <= hops[old_slot];
                {out_egress, out_dmac} <= targets[old_slot];
                out_note <= notes[old_slot];
                oldest <= oldest + 1'b1;
            end
        end

        if (valid && !again) begin
            walking[walk] <= 0;
            passed[walk] <= ok;
            if (!walk[0])
                targets[walk[SLOT_BITS:1]] <= {word[`IPVR_HW_HOP_IFACE], word[`IPVR_HW_HOP_DMAC]};
        end
        if (found_hop && !walk[0])
            hops[walk[SLOT_BITS:1]] <= next_addr[HOP_BITS-1:0];

        valid <= flying[STAGES-1];
        if (flying[STAGES-1]) begin
            {walk, depth, phase, pass} <= landing;
            word <= sram_rdata;
            nibble <= keys[landing_walk][{~landing_depth, 2'b0} +: 4];
            key_top <= keys[landing_walk][127:112];
            {flow, ip_len} <= packets[landing_walk];
            {v6, source, ingress} <= contexts[landing_walk];
        end

        flying <= {flying[STAGES-2:0], again || launch};
        tokens <= {tokens[(STAGES-1)*TOKEN_BITS-1:0],
                   again ? {walk, next_depth, next_phase, next_pass} : {new_walk, root_depth, 4'b0}};
        sram_en <= again || launch || write;
        sram_we <= write;
        if (again) begin
            sram_addr <= next_addr[SRAM_ADDR_BITS-1:0];
        end else if (write) begin
            sram_addr <= write_addr;
            sram_wdata <= write_data;
            writers_turn <= 0;
        end else if (launch) begin
            sram_addr <= root_addr[SRAM_ADDR_BITS-1:0];
            keys[new_walk] <= source_next ? {in_saddr, 96'b0} : in_daddr;
            packets[new_walk] <= {in_flow, in_ip_len};
            contexts[new_walk] <= {in_v6, in_source, in_iface};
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
