// SPDX-License-Identifier: GPL-2.0
// The forwarding plane.  A frame waits in a buffer while its header goes through
// classify, any program, check, look up and police; rewrite then joins it to its verdict.  Frames
// come out in order, and nothing behind the plane can hold it up.
`default_nettype none
`include "ipvr_regs.vh"
`include "ipvr_program.vh"

module ipvr_plane #(
    parameter PORTS          = 4,
    parameter DATA_WIDTH     = 64,
    parameter BUFFER_WORDS   = 2048,
    parameter IPV6           = 1,
    parameter EXTRAS         = 'h7c,
    parameter ROUTERS        = 2048,
    parameter IFACES         = 4096,
    parameter BUCKETS        = 8192,
    parameter HOPS           = 32768,
    parameter LOOKUPS        = 8,
    parameter SRAM_ADDR_BITS = 19,
    parameter SRAM_LATENCY   = 2,
    parameter STAGES         = 64,
    parameter STAGE_ROWS     = 256,
    parameter INSTRUCTIONS   = 8192,
    parameter SRAMS          = 1,
    parameter TAIL_BITS      = $clog2(DATA_WIDTH / 8)
) (
    input  wire                      clk,
    input  wire                      rst,
    output wire                      idle,
    output wire [63:0]               caps,   // CAP_FEATURES, and the tables' sizes in bits
    output wire [23:0]               used,   // words of frames inside
    input  wire                      enable,
    input  wire [PORTS-1:0]          port_up,
    input  wire                      wipe,   // zero the tables; only while idle
    output wire                      wiped,
    input  wire [55:0]               now,    // nanoseconds

    input  wire                      in_valid,
    input  wire [DATA_WIDTH-1:0]     in_data,
    input  wire                      in_last,
    input  wire [TAIL_BITS-1:0]      in_tail,
    input  wire [3:0]                in_port,
    output wire                      in_ready,

    output wire                      out_start,
    output wire                      out_punt,
    output wire [3:0]                out_port,
    output wire [15:0]               out_len,
    output reg  [16:0]               out_share, // its tenant, and whether it is vital
    output wire                      out_valid,
    output wire [DATA_WIDTH-1:0]     out_data,
    output wire                      out_last,
    output wire [TAIL_BITS-1:0]      out_tail,
    input  wire                      out_lost,  // IPVR_LOST_CYCLES after out_last: its queue was full

    input  wire                      table_valid,
    input  wire [7:0]                table_op,
    input  wire [31:0]               table_index,
    input  wire [63:0]               table_key,
    input  wire [63:0]               table_data,
    output wire                      table_ready,
    output wire [383:0]              table_counts,
    output wire [63:0]               table_used,

    output wire [SRAMS-1:0]                sram_en,
    output wire [SRAMS-1:0]                sram_we,
    output wire [SRAMS*SRAM_ADDR_BITS-1:0] sram_addr,
    output wire [SRAMS*64-1:0]             sram_wdata,
    input  wire [SRAMS*64-1:0]             sram_rdata
);
    localparam ROUTER_BITS = $clog2(ROUTERS);
    localparam IFACE_BITS = $clog2(IFACES);
    localparam BUCKET_BITS = $clog2(BUCKETS);
    localparam HOP_BITS = $clog2(HOPS);
    // One less than a power of two that no table exceeds
    localparam LAST_INDEX = (2 * ROUTERS - 1) | (IFACES - 1) | (BUCKETS - 1) | (HOPS / 64 - 1);
    // What its program has said of a frame: {programmed, stray, vital, fate, egress}
    localparam SAID_BITS = 3 + 3 + 13, SAID = 16 + 4 + 16 + 1;
    // All that is then known of it: {found, iface, said, tenant, port, len, tagged}
    localparam FRAME_BITS = 1 + IFACE_BITS + SAID_BITS + SAID;
    // What its lookup adds: see `verdict`
    localparam VERDICT_BITS = FRAME_BITS + 7 + HOP_BITS + 2 * IFACE_BITS + 48 + 128 + 16 + 33;
    localparam [31:0] FEATURES = 1 << `IPVR_REG_CAP_FEATURES_IPV4 | IPV6 << `IPVR_REG_CAP_FEATURES_IPV6 |
                                 EXTRAS;
    localparam TUNNELS = FEATURES[`IPVR_REG_CAP_FEATURES_TUNNELS];
    localparam MULTICAST = FEATURES[`IPVR_REG_CAP_FEATURES_MULTICAST];
    localparam PROGRAMS = FEATURES[`IPVR_REG_CAP_FEATURES_PROGRAMS];

    function leaves_as_said(input [2:0] which);
        leaves_as_said = which == `IPVR_HW_FATE_OUTPUT || which == `IPVR_HW_FATE_BACK;
    endfunction

    assign caps = {FEATURES, ROUTER_BITS[7:0], IFACE_BITS[7:0], BUCKET_BITS[7:0], HOP_BITS[7:0]};

    // Tables

    reg  [31:0] wipe_index;
    wire [31:0] index = wipe ? wipe_index : table_index;
    wire [63:0] data = wipe ? 64'b0 : table_data;
    wire [63:0] key = wipe ? 64'b0 : table_key;
    wire [7:0]  op = table_valid ? table_op : 8'b0;
    wire sram_ready, read_ready, count_ready, police_ready, program_ready;
    wire unused_index = &index;

    // Frames that have entered classify and are not yet counted, and how many of
    // them a fence still waits for
    reg [8:0] inside_count, fenced;
    reg       fencing, fence_ready;
    reg       reading_program;
    reg       reading;  // a command's op is there some cycles before its entries

    // Classify, check and egress are written from registers, since their RAMs lie far apart.
    reg [63:0] entry_key, entry_data;
    reg [16:0] entry_index;
    reg        write_iface, write_extra, write_chain, write_bucket, write_root, entry_ready;

    wire [4:0] entry_ops = entry_ready ? 5'b0 : {
        op == `IPVR_HW_OP_IFACE, op == `IPVR_HW_OP_CHAIN, op == `IPVR_HW_OP_BUCKET,
        op == `IPVR_HW_OP_ROUTER, op == `IPVR_HW_OP_EXTRA};
    wire unused_entry = &entry_index;

    assign wiped = wipe_index == LAST_INDEX;
    // Each is a pulse that ends a command of its own.
    assign table_ready = entry_ready || (sram_ready && !reading) || read_ready || fence_ready || count_ready ||
                         program_ready || (FEATURES[`IPVR_REG_CAP_FEATURES_LIMITS] && police_ready);

    always @(posedge clk) begin
        {entry_index, entry_key, entry_data} <= {index[16:0], key, data};
        {write_iface, write_chain, write_bucket, write_root, write_extra} <= entry_ops | {{4{wipe}}, 1'b0};
        entry_ready <= entry_ops != 0;
        reading <= table_op == `IPVR_HW_OP_READ_SRAM;
        reading_program <= PROGRAMS && table_op == `IPVR_HW_OP_READ_PROGRAM;
    end

    // Parse

    wire [DATA_WIDTH-1:0] frame_data;
    wire [TAIL_BITS-1:0]  unused_tail;
    wire                  frame_valid, frame_last, frame_ready, frame_again, buffer_full, buffered;
    wire [511:0]          parsed_header;
    wire [15:0]           parsed_len;
    wire [63:0]           parsed_key;
    wire                  parsed_keyed, parsed_valid, parsed_tagged, parsed_ready;

    assign in_ready = !buffer_full && (!parsed_valid || parsed_ready);

    ipvr_frame_fifo #(.DATA_WIDTH(DATA_WIDTH), .WORDS(BUFFER_WORDS), .REPLAY(1)) buffer (
        .clk(clk), .rst(rst),
        .in_valid(in_valid && in_ready), .in_data(in_data), .in_last(in_last),
        .in_tail(in_tail), .in_abort(1'b0), .in_lost(buffer_full),
        .out_valid(frame_valid), .out_data(frame_data), .out_last(frame_last),
        .out_tail(unused_tail), .out_ready(frame_ready), .out_again(frame_again),
        .used(used), .pending(buffered)
    );

    ipvr_parse #(.DATA_WIDTH(DATA_WIDTH)) parse (
        .clk(clk), .rst(rst),
        .in_valid(in_valid && in_ready), .in_data(in_data), .in_last(in_last),
        .in_tail(in_tail), .in_port(in_port),
        .out_keyed(parsed_keyed), .out_key(parsed_key), .out_valid(parsed_valid),
        .out_header(parsed_header), .out_len(parsed_len), .out_tagged(parsed_tagged),
        .out_ready(parsed_ready)
    );

    // Classify

    wire [IFACE_BITS-1:0]  classified_iface;
    wire [ROUTER_BITS-1:0] classified_router;
    wire [351:0]           classified_ip;
    wire [47:0]            classified_dmac, classified_smac;
    wire [23:0]            classified_start;
    wire [15:0]            classified_tenant, classified_type, classified_len, classified_present;
    wire [15:0]            classified_rest;
    wire [11:0]            classified_vlan;
    wire [5:0]             classified_packets;
    wire [3:0]             classified_port;
    wire [1:0]             classified_source;
    wire classified_valid, classified_ready, classified_found, classified_tagged;
    wire classified_rx_v4, classified_rx_v6, classified_programmed, classified_stray;

    ipvr_classify #(.EXTRAS(EXTRAS), .ROUTERS(ROUTERS), .IFACES(IFACES), .BUCKETS(BUCKETS)) classify (
        .clk(clk), .rst(rst), .enable(enable),
        .write_iface(write_iface), .write_extra(write_extra), .write_chain(write_chain),
        .write_bucket(write_bucket), .iface_index(entry_index[IFACE_BITS-1:0]),
        .bucket_index(entry_index[BUCKET_BITS-1:0]), .write_key(entry_key), .write_data(entry_data),
        .in_keyed(parsed_keyed), .in_key(parsed_key), .in_valid(parsed_valid),
        .in_header(parsed_header), .in_len(parsed_len), .in_tagged(parsed_tagged),
        .in_ready(parsed_ready),
        .out_valid(classified_valid), .out_found(classified_found), .out_iface(classified_iface),
        .out_router(classified_router), .out_source(classified_source),
        .out_rx_v4(classified_rx_v4), .out_rx_v6(classified_rx_v6), .out_start(classified_start),
        .out_packets(classified_packets), .out_tenant(classified_tenant), .out_dmac(classified_dmac),
        .out_type(classified_type), .out_tagged(classified_tagged), .out_ip(classified_ip),
        .out_len(classified_len), .out_present(classified_present), .out_port(classified_port),
        .out_programmed(classified_programmed), .out_stray(classified_stray), .out_smac(classified_smac),
        .out_vlan(classified_vlan), .out_rest(classified_rest), .out_ready(classified_ready)
    );

    // Run its program.  The rest of that is beside the rewrite.

    localparam KNOWN_BITS = 3 + IFACE_BITS + ROUTER_BITS + 2 + 2 + 24 + 6 + 16 + SAID;

    wire [KNOWN_BITS-1:0] classified_known = {
        classified_found, classified_stray, classified_dmac[40], classified_iface, classified_router,
        classified_source, classified_rx_v4, classified_rx_v6, classified_start, classified_packets,
        classified_present, classified_tenant, classified_port, classified_len, classified_tagged};

    wire [`IPVR_WINDOW_BITS-1:0] ran_window;
    wire [KNOWN_BITS-1:0]        ran_known;
    wire [SAID-1:0]              ran_frame;
    wire [IFACE_BITS-1:0]        ran_iface;
    wire [ROUTER_BITS-1:0]       ran_router;
    wire [351:0]                 ran_ip;
    wire [47:0]                  ran_dmac, unused_smac;
    wire [23:0]                  ran_start;
    wire [15:0]                  ran_type, ran_present, unused_rest;
    wire [12:0]                  ran_egress;
    wire [5:0]                   ran_packets;
    wire [2:0]                   ran_fate;
    wire [1:0]                   ran_source;
    wire ran_valid, ran_ready, ran_found, ran_stray, ran_group, ran_rx_v4, ran_rx_v6, ran_programmed, ran_vital;

    assign {ran_dmac, unused_smac, ran_type, ran_ip, unused_rest} = ran_window;
    assign {ran_found, ran_stray, ran_group, ran_iface, ran_router, ran_source, ran_rx_v4, ran_rx_v6,
            ran_start, ran_packets, ran_present, ran_frame} = ran_known;

    // Check

    wire [FRAME_BITS-1:0] checked_frame;
    wire [127:0]          checked_daddr, checked_saddr;
    wire [32:0]           checked_changes, checked_inner_changes;
    wire [31:0]           checked_flow, checked_inner_flow, checked_group_mac;
    wire [29:0]           checked_root;
    wire [23:0]           checked_start;
    wire [15:0]           checked_ip_len, checked_inner_len;
    wire [2:0]            checked_packet;
    wire [1:0]            checked_source, checked_dispatch;
    wire checked_valid, checked_ready, checked_ok, checked_vital, checked_group;

    ipvr_check #(.IPV6(IPV6), .EXTRAS(EXTRAS), .ROUTERS(ROUTERS), .NOTE_BITS(59 + FRAME_BITS)) check (
        .clk(clk), .rst(rst),
        .write_root(write_root), .root_index(entry_index[ROUTER_BITS:0]), .write_data(entry_data[29:0]),
        .in_valid(ran_valid), .in_found(ran_found && ran_fate == `IPVR_HW_FATE_ROUTE), .in_router(ran_router),
        .in_rx_v4(ran_rx_v4), .in_rx_v6(ran_rx_v6), .in_packets(ran_packets), .in_dmac(ran_dmac),
        .in_type(ran_type), .in_ip(ran_ip), .in_present(ran_present),
        .in_note({ran_start, ran_source, ran_group, ran_dmac[31:0], ran_found, ran_iface,
                  ran_programmed, ran_stray, ran_vital, ran_fate, ran_egress, ran_frame}),
        .in_ready(ran_ready),
        .out_valid(checked_valid), .out_ok(checked_ok), .out_packet(checked_packet),
        .out_dispatch(checked_dispatch), .out_root(checked_root), .out_daddr(checked_daddr),
        .out_saddr(checked_saddr), .out_flow(checked_flow), .out_ip_len(checked_ip_len),
        .out_changes(checked_changes), .out_inner_flow(checked_inner_flow),
        .out_inner_len(checked_inner_len), .out_inner_changes(checked_inner_changes),
        .out_vital(checked_vital),
        .out_note({checked_start, checked_source, checked_group, checked_group_mac, checked_frame}),
        .out_ready(checked_ready)
    );

    // Look up

    wire [FRAME_BITS-1:0] found_frame;
    wire [HOP_BITS-1:0]   found_hop;
    wire [63:0]           found_outer, found_addrs;
    wire [47:0]           found_dmac;
    wire [32:0]           found_changes, found_inner_changes;
    wire [31:0]           found_group_mac;  // its last four bytes
    wire [15:0]           found_ip_len, found_inner_len;
    wire [12:0]           found_egress, found_tunnel_in, found_tunnel_out;
    wire [2:0]            found_packet;
    wire found_valid, found_ready, found_ok, found_later, found_more, found_vital, found_group;
    wire found_entered, found_hairpin, found_wrapped;

    localparam NOTE_BITS = 37 + 2 * 49 + FRAME_BITS;
    localparam RESULT_BITS = 5 + HOP_BITS + 3 * 13 + 48 + 128 + NOTE_BITS;

    wire [SRAMS*RESULT_BITS-1:0] results;
    wire [SRAMS-1:0] write_asked, write_done, dealt_valid, dealt_ready, result_valid, result_more, result_ready;

    wire [63:0] read_word, used_word, program_word;
    wire        read_asks;

    assign table_used = reading ? read_word : reading_program ? program_word : used_word;

    ipvr_readback #(.SRAMS(SRAMS), .SRAM_LATENCY(SRAM_LATENCY)) readback (
        .clk(clk), .rst(rst),
        .valid(table_valid && reading), .which(table_index[25:24]), .ready(read_ready), .word(read_word),
        .ask(read_asks), .turn(write_done), .turned(sram_ready), .sram_rdata(sram_rdata)
    );

    ipvr_deal #(.SRAMS(SRAMS), .RESULT_BITS(RESULT_BITS)) deal (
        .clk(clk), .rst(rst),
        .write_valid(op == `IPVR_HW_OP_SRAM || read_asks), .write_ready(sram_ready),
        .write_asked(write_asked), .write_done(write_done),
        .in_valid(checked_valid), .in_ready(checked_ready),
        .dealt_valid(dealt_valid), .dealt_ready(dealt_ready),
        .result_valid(result_valid), .result_more(result_more), .results(results),
        .result_ready(result_ready),
        .out_valid(found_valid), .out_more(found_more),
        .out_result({found_ok, found_later, found_entered, found_hairpin, found_wrapped, found_hop,
                     found_egress, found_tunnel_in, found_tunnel_out, found_dmac, found_outer, found_addrs,
                     found_packet, found_vital, found_group, found_group_mac, found_ip_len, found_changes,
                     found_inner_len, found_inner_changes, found_frame}),
        .out_ready(found_ready)
    );

    genvar s;
    generate
        for (s = 0; s < SRAMS; s = s + 1) begin : sram
            wire [NOTE_BITS-1:0] note;
            wire [HOP_BITS-1:0]  last_hop;
            wire [63:0]          outer_word, addrs_word;
            wire [47:0]          mac;
            wire [12:0]          iface, entrance, exit;
            wire ok, is_later, has_entered, hairpin, is_wrapped;

            assign results[s*RESULT_BITS +: RESULT_BITS] = {
                ok, is_later, has_entered, hairpin, is_wrapped, last_hop, iface, entrance, exit, mac,
                outer_word, addrs_word, note};

            ipvr_lookup #(
                .EXTRAS(EXTRAS), .LOOKUPS(LOOKUPS), .HOPS(HOPS), .IFACE_BITS(IFACE_BITS),
                .NOTE_BITS(NOTE_BITS), .SRAM_ADDR_BITS(SRAM_ADDR_BITS), .SRAM_LATENCY(SRAM_LATENCY)
            ) lookup (
                .clk(clk), .rst(rst),
                .write_valid(write_asked[s]), .write_addr(table_index[SRAM_ADDR_BITS-1:0]),
                .write_reads(reading), .write_data(table_data), .write_ready(write_done[s]),
                .in_valid(dealt_valid[s]), .in_ok(checked_ok), .in_packet(checked_packet),
                .in_dispatch(checked_dispatch), .in_start(checked_start), .in_root(checked_root),
                .in_daddr(checked_daddr), .in_saddr(checked_saddr), .in_flow(checked_flow),
                .in_ip_len(checked_ip_len), .in_ttl(checked_changes[23:16]),
                .in_inner_flow(checked_inner_flow), .in_inner_len(checked_inner_len),
                .in_source(checked_source), .in_iface(checked_frame[FRAME_BITS-2 -: IFACE_BITS]),
                .in_note({checked_packet, checked_vital, checked_group, checked_group_mac, checked_ip_len,
                          checked_changes, checked_inner_len, checked_inner_changes, checked_frame}),
                .in_ready(dealt_ready[s]),
                .out_valid(result_valid[s]), .out_ok(ok), .out_later(is_later), .out_more(result_more[s]),
                .out_hop(last_hop), .out_egress(iface), .out_dmac(mac), .out_entered(has_entered),
                .out_tunnel_in(entrance), .out_hairpin(hairpin), .out_wrapped(is_wrapped),
                .out_tunnel_out(exit), .out_outer(outer_word), .out_addrs(addrs_word), .out_note(note),
                .out_ready(result_ready[s]),
                .sram_en(sram_en[s]), .sram_we(sram_we[s]),
                .sram_addr(sram_addr[s*SRAM_ADDR_BITS +: SRAM_ADDR_BITS]),
                .sram_wdata(sram_wdata[s*64 +: 64]), .sram_rdata(sram_rdata[s*64 +: 64])
            );
        end
    endgenerate

    // A frame that its program sends out has had no lookup.
    wire [12:0] said_egress;
    wire [2:0]  said_fate;
    wire        said, unused_stray, said_vital;

    assign {said, unused_stray, said_vital, said_fate, said_egress} = found_frame[SAID +: SAID_BITS];

    wire found_raw = PROGRAMS && leaves_as_said(said_fate);
    wire goes_in = found_entered && !found_raw, goes_out = found_wrapped && !found_raw;

    // A packet that would leave as it came may be due a redirect, which the host sends.
    wire [12:0] way_in = goes_in ? found_tunnel_in : {{13 - IFACE_BITS{1'b0}}, found_frame[FRAME_BITS-2 -: IFACE_BITS]};
    wire [12:0] way_out = found_wrapped ? found_tunnel_out : found_egress;
    wire may_turn = found_group || found_packet == `IPVR_HW_PACKET_LABEL || (found_entered && found_hairpin);
    wire found_v6 = !found_raw && (found_packet == `IPVR_HW_PACKET_IPV6 || found_packet == `IPVR_HW_PACKET_GROUP6);
    wire [15:0] found_len = found_raw ? found_frame[16:1] - (found_frame[0] ? 16'd18 : 16'd14) :
                            (found_entered ? found_inner_len : found_ip_len) + (found_wrapped ? 16'd20 : 16'd0);
    // Once the first copy's hop has taken a multicast packet, it can't punt.
    wire found_copy = MULTICAST && found_group && (found_ok || found_later);
    wire [47:0] found_mac = found_copy ? {found_v6 ? 16'h3333 : 16'h0100, found_group_mac} : found_dmac;

    wire [VERDICT_BITS-1:0] found_verdict = {
        found_copy, found_later, found_more, PROGRAMS && said ? said_vital : found_vital, goes_out, goes_in,
        !found_v6 && found_packet != `IPVR_HW_PACKET_LABEL, found_raw ? {HOP_BITS{1'b0}} : found_hop, way_in[IFACE_BITS-1:0],
        way_out[IFACE_BITS-1:0], found_mac, TUNNELS ? {found_outer, found_addrs} : 128'b0, found_len,
        TUNNELS && found_entered ? found_inner_changes : found_changes, found_frame};

    wire [VERDICT_BITS-1:0] decided;
    wire [IFACE_BITS-1:0]   decided_egress;
    wire [47:0]             decided_smac;
    wire [11:0]             decided_vlan;
    wire [3:0]              decided_port;
    wire decided_valid, decided_ready, decided_forward, decided_promisc, decided_found;

    // The host can't tell that the card has charged for a stray, so one that punts is left to it.
    wire decided_metered = decided_found && (!PROGRAMS || !decided[SAID + SAID_BITS - 2] || decided_forward ||
                                             decided[SAID + 13 +: 3] == `IPVR_HW_FATE_DROP);

    ipvr_egress #(.PORTS(PORTS), .IFACES(IFACES), .NOTE_BITS(1 + VERDICT_BITS)) decide (
        .clk(clk), .rst(rst), .port_up(port_up),
        .write_iface(write_iface), .iface_index(entry_index[IFACE_BITS-1:0]),
        .write_key(entry_key), .write_data(entry_data),
        .in_valid(found_valid), .in_ok(found_raw || (found_ok && (may_turn || way_in != way_out))),
        .in_egress(!found_raw ? found_egress : said_fate == `IPVR_HW_FATE_BACK ? way_in : said_egress),
        .in_v6(found_v6), .in_ip_len(found_len),
        .in_note({EXTRAS != 0 && found_frame[FRAME_BITS-1] && (!found_group || found_copy) && !found_later,
                  found_verdict}),
        .in_ready(found_ready),
        .out_valid(decided_valid), .out_forward(decided_forward), .out_egress(decided_egress),
        .out_port(decided_port), .out_vlan(decided_vlan), .out_smac(decided_smac), .out_promisc(decided_promisc),
        .out_note({decided_found, decided}), .out_ready(decided_ready)
    );

    // Police

    wire [VERDICT_BITS-1:0] verdict;
    wire [IFACE_BITS-1:0]   ingress, egress, tunnel_in, tunnel_out;
    wire [HOP_BITS-1:0]     hop;
    wire [63:0]             outer, addrs;
    wire [47:0]             dmac, smac;
    wire [15:0]             tenant, len, ip_len, checksum, ident;
    wire [11:0]             vlan;
    wire [7:0]              tos, ttl;
    wire [3:0]              ingress_port, egress_port;
    wire verdict_valid, verdict_ready, police_idle, metered, over, forward, promisc;
    wire multicast, later, more, vital, wrapped, entered, v4, df, unused_found, had_tag;
    wire [12:0] unused_egress;
    wire [2:0]  fate;
    wire [1:0]  unused_said;
    wire        programmed;

    assign {multicast, later, more, vital, wrapped, entered, v4, hop, tunnel_in, tunnel_out, dmac,
            outer, addrs, ip_len, df, tos, ttl, checksum,
            unused_found, ingress, programmed, unused_said, fate, unused_egress, tenant, ingress_port, len, had_tag} = verdict;

    ipvr_police #(.EXTRAS(EXTRAS), .ROUTERS(ROUTERS), .NOTE_BITS(67 + IFACE_BITS + VERDICT_BITS)) police (
        .clk(clk), .rst(rst), .now(now), .idle(police_idle),
        .wipe(wipe), .set_limit(op == `IPVR_HW_OP_LIMIT), .charge(op == `IPVR_HW_OP_CHARGE),
        .index(index[ROUTER_BITS-1:0]), .write_key(key), .write_data(data), .write_ready(police_ready),
        .in_valid(decided_valid), .in_metered(decided_metered), .in_later(decided[VERDICT_BITS-2]),
        .in_vital(decided[VERDICT_BITS-4]), .in_wrapped(decided[VERDICT_BITS-5]),
        .in_tenant(decided[21 +: ROUTER_BITS]), .in_len(decided[16:1] - {13'b0, decided[0], 2'b0}),
        .in_note({decided_metered, decided_forward, decided_egress, decided_port, decided_vlan,
                  decided_smac, decided_promisc, decided}),
        .in_ready(decided_ready),
        .out_valid(verdict_valid), .out_over(over), .out_ident(ident),
        .out_note({metered, forward, egress, egress_port, vlan, smac, promisc, verdict}), .out_ready(verdict_ready)
    );

    // Rewrite

    wire [DATA_WIDTH-1:0] amended_data;
    wire [159:0]          outer_header;
    wire [47:0]           said_dmac, said_smac;
    wire [15:0]           rx_len = had_tag ? len - 16'd4 : len;
    wire rewrite_ready, tally_ready, wrap_ready, rows_ready, rows_idle, ended;
    wire prepared = tally_ready && (!TUNNELS || !wrapped || wrap_ready) && (!PROGRAMS || !programmed || rows_ready);
    wire raw = PROGRAMS && leaves_as_said(fate);
    wire refused = over || (PROGRAMS && fate == `IPVR_HW_FATE_DROP);

    assign verdict_ready = rewrite_ready && prepared;

    ipvr_program #(
        .ENABLED(PROGRAMS), .DATA_WIDTH(DATA_WIDTH), .IFACES(IFACES), .STAGES(STAGES), .STAGE_ROWS(STAGE_ROWS),
        .INSTRUCTIONS(INSTRUCTIONS), .NOTE_BITS(KNOWN_BITS)
    ) programs (
        .clk(clk), .rst(rst), .idle(rows_idle),
        .write(op == `IPVR_HW_OP_PROGRAM), .read(op == `IPVR_HW_OP_READ_PROGRAM), .index(table_index[26:0]),
        .data(table_data), .ready(program_ready), .word(program_word),
        .in_valid(classified_valid), .in_programmed(classified_programmed), .in_stray(classified_stray),
        .in_iface(classified_iface), .in_vlan(classified_vlan), .in_present(classified_present),
        .in_window({classified_dmac, classified_smac, classified_type, classified_ip, classified_rest}),
        .in_note(classified_known), .in_ready(classified_ready),
        .out_valid(ran_valid), .out_programmed(ran_programmed), .out_fate(ran_fate), .out_iface(ran_egress),
        .out_vital(ran_vital), .out_window(ran_window), .out_note(ran_known), .out_ready(ran_ready),
        .between(rewrite_ready), .accept(verdict_valid && verdict_ready), .programmed(programmed),
        .forward(forward), .finished(!over && (forward || refused)), .had_tag(had_tag), .len(rx_len),
        .verdict_ready(rows_ready), .macs({said_dmac, said_smac}),
        .advance(frame_valid && frame_ready), .frame_data(frame_data), .amended_data(amended_data)
    );

    ipvr_wrap wrap (
        .clk(clk), .wanted(verdict_valid), .outer(outer), .addrs(addrs), .ident(ident), .len(ip_len),
        .inner_df(df), .inner_tos(tos), .inner_ttl(ttl),
        .ready(wrap_ready), .header(outer_header), .taken(verdict_ready)
    );

    ipvr_rewrite #(.DATA_WIDTH(DATA_WIDTH)) rewrite (
        .clk(clk), .rst(rst),
        .verdict_valid(verdict_valid && prepared), .forward(forward),
        .discard(refused || (multicast && !forward)), .more(more), .ingress_port(ingress_port),
        .len(len), .had_tag(had_tag), .egress_port(egress_port), .dmac(raw ? said_dmac : dmac),
        .smac(raw && promisc ? said_smac : smac), .vlan(vlan), .raw(raw), .v4(v4), .entered(TUNNELS && entered),
        .wrapped(TUNNELS && wrapped), .outer(TUNNELS ? outer_header : 160'b0),
        .ip_len(ip_len), .tos(tos), .ttl(ttl), .checksum(checksum), .verdict_ready(rewrite_ready),
        .in_valid(frame_valid), .in_data(amended_data), .in_last(frame_last), .in_ready(frame_ready),
        .in_again(frame_again),
        .out_start(out_start), .out_punt(out_punt), .out_port(out_port), .out_len(out_len),
        .out_valid(out_valid), .out_data(out_data), .out_last(out_last), .out_tail(out_tail),
        .ended(ended)
    );

    // Count

    wire [IFACE_BITS-1:0] counted_ingress, counted_egress;
    wire [HOP_BITS-1:0]   counted_hop;
    wire [15:0]           counted_rx_len, counted_tx_len;
    wire event_valid, event_ready, count_idle, received, dropped, sent, routed, leaves;
    wire enters = parsed_valid && parsed_ready;

    ipvr_tally #(.IFACE_BITS(IFACE_BITS), .HOP_BITS(HOP_BITS)) tally (
        .clk(clk), .rst(rst),
        .accept(verdict_valid && verdict_ready), .metered(metered), .over(refused), .forward(forward),
        .multicast(multicast), .later(later), .more(more), .entered(entered), .wrapped(wrapped),
        .ingress(ingress), .egress(egress), .tunnel_in(tunnel_in), .tunnel_out(tunnel_out), .hop(hop),
        .rx_len(rx_len), .ip_len(ip_len), .ready(tally_ready),
        .ended(ended), .lost(out_lost), .out_valid(event_valid), .out_ready(event_ready),
        .received(received), .dropped(dropped), .sent(sent), .routed(routed),
        .out_ingress(counted_ingress), .out_egress(counted_egress), .out_hop(counted_hop),
        .out_rx_len(counted_rx_len), .out_tx_len(counted_tx_len), .done(leaves)
    );

    ipvr_count #(.IFACES(IFACES), .HOPS(HOPS)) count (
        .clk(clk), .rst(rst), .wipe(wipe), .idle(count_idle),
        .event_valid(event_valid), .event_ready(event_ready),
        .received(received), .dropped(dropped), .sent(sent), .routed(routed),
        .ingress(counted_ingress), .egress(counted_egress), .hop(counted_hop),
        .rx_len(counted_rx_len), .tx_len(counted_tx_len),
        .ready(count_ready), .clear_counts(op == `IPVR_HW_OP_CLEAR_COUNTS),
        .read_counts(op == `IPVR_HW_OP_READ_COUNTS), .read_used(op == `IPVR_HW_OP_READ_USED),
        .iface_index(index[IFACE_BITS-1:0]), .used_index(index[HOP_BITS-7:0]),
        .counts(table_counts), .used(used_word)
    );

    assign idle = !buffered && inside_count == 0 && count_idle && police_idle && rows_idle && sram_en == 0;

    always @(posedge clk) begin
        if (verdict_valid && verdict_ready)
            out_share <= {tenant, vital};

        inside_count <= inside_count + {8'b0, enters} - {8'b0, leaves};
        fencing <= op == `IPVR_HW_OP_FENCE && !fence_ready;
        fence_ready <= fencing && fenced == 0 && !fence_ready;
        if (!fencing)
            fenced <= inside_count - {8'b0, leaves};
        else if (leaves)
            fenced <= fenced - 1'b1;

        wipe_index <= wipe && !rst ? wipe_index + 1'b1 : 32'b0;
        if (rst) begin
            inside_count <= 0;
            {fencing, fence_ready} <= 0;
        end
    end
endmodule

`default_nettype wire
