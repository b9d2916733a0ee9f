// SPDX-License-Identifier: GPL-2.0
// The forwarding plane.  A frame waits in a buffer while its header goes through
// classify, check and look up; rewrite then joins it to its verdict.  Every frame
// comes out, in order, and nothing behind the plane can hold it up.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_plane #(
    parameter PORTS          = 4,
    parameter DATA_WIDTH     = 64,
    parameter BUFFER_WORDS   = 2048,
    parameter IPV6           = 1,
    parameter ROUTERS        = 2048,
    parameter IFACES         = 4096,
    parameter BUCKETS        = 8192,
    parameter HOPS           = 32768,
    parameter LOOKUPS        = 8,
    parameter SRAM_ADDR_BITS = 19,
    parameter SRAM_LATENCY   = 2,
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
    output wire                      out_valid,
    output wire [DATA_WIDTH-1:0]     out_data,
    output wire                      out_last,
    output wire [TAIL_BITS-1:0]      out_tail,
    input  wire                      out_lost,  // with out_last: its queue was full

    input  wire                      table_valid,
    input  wire [7:0]                table_op,
    input  wire [31:0]               table_index,
    input  wire [63:0]               table_key,
    input  wire [63:0]               table_data,
    output reg                       table_ready,
    output wire [383:0]              table_counts,
    output wire [63:0]               table_used,

    output wire                      sram_en,
    output wire                      sram_we,
    output wire [SRAM_ADDR_BITS-1:0] sram_addr,
    output wire [63:0]               sram_wdata,
    input  wire [63:0]               sram_rdata
);
    localparam ROUTER_BITS = $clog2(ROUTERS);
    localparam IFACE_BITS = $clog2(IFACES);
    localparam BUCKET_BITS = $clog2(BUCKETS);
    localparam HOP_BITS = $clog2(HOPS);
    // One less than a power of two that no table exceeds
    localparam LAST_INDEX = (2 * ROUTERS - 1) | (IFACES - 1) | (BUCKETS - 1) | (HOPS / 64 - 1);
    // What rewrite needs from before the lookup: {port, len, had_tag, ttl, checksum}
    localparam FRAME_BITS = 4 + 16 + 1 + 8 + 16;
    localparam [31:0] FEATURES = 1 << `IPVR_REG_CAP_FEATURES_IPV4 | IPV6 << `IPVR_REG_CAP_FEATURES_IPV6;

    assign caps = {FEATURES, ROUTER_BITS[7:0], IFACE_BITS[7:0], BUCKET_BITS[7:0], HOP_BITS[7:0]};

    // Tables

    reg  [31:0] wipe_index;
    wire [31:0] index = wipe ? wipe_index : table_index;
    wire [63:0] data = wipe ? 64'b0 : table_data;
    wire [63:0] key = wipe ? 64'b0 : table_key;
    wire [7:0]  op = table_valid ? table_op : 8'b0;
    wire write_iface = wipe || op == `IPVR_HW_OP_IFACE;
    wire sram_ready, count_ready;
    wire unused_index = &index;

    // Frames that have entered classify and are not yet counted, and how many of
    // them a fence still waits for
    reg [7:0] inside_count, fenced;
    reg       fencing;

    assign wiped = wipe_index == LAST_INDEX;

    always @*
        case (table_op)
            `IPVR_HW_OP_SRAM:      table_ready = sram_ready;
            `IPVR_HW_OP_FENCE:     table_ready = fencing && fenced == 0;
            `IPVR_HW_OP_CLEAR_COUNTS, `IPVR_HW_OP_READ_COUNTS,
            `IPVR_HW_OP_READ_USED: table_ready = count_ready;
            default:               table_ready = 1;
        endcase

    // Parse

    wire [DATA_WIDTH-1:0] frame_data;
    wire [TAIL_BITS-1:0]  unused_tail;
    wire                  frame_valid, frame_last, frame_ready, buffer_full, buffered;
    wire [511:0]          parsed_header;
    wire [15:0]           parsed_len;
    wire [3:0]            parsed_port;
    wire                  parsed_valid, parsed_ready;

    assign in_ready = !buffer_full && (!parsed_valid || parsed_ready);

    ipvr_frame_fifo #(.DATA_WIDTH(DATA_WIDTH), .WORDS(BUFFER_WORDS)) buffer (
        .clk(clk), .rst(rst),
        .in_valid(in_valid && in_ready), .in_data(in_data), .in_last(in_last),
        .in_tail(in_tail), .in_abort(1'b0), .in_lost(buffer_full),
        .out_valid(frame_valid), .out_data(frame_data), .out_last(frame_last),
        .out_tail(unused_tail), .out_ready(frame_ready), .used(used), .pending(buffered)
    );

    ipvr_parse #(.DATA_WIDTH(DATA_WIDTH)) parse (
        .clk(clk), .rst(rst),
        .in_valid(in_valid && in_ready), .in_data(in_data), .in_last(in_last),
        .in_tail(in_tail), .in_port(in_port),
        .out_valid(parsed_valid), .out_header(parsed_header), .out_len(parsed_len),
        .out_port(parsed_port), .out_ready(parsed_ready)
    );

    // Classify

    wire [IFACE_BITS-1:0]  classified_iface;
    wire [ROUTER_BITS-1:0] classified_router;
    wire [351:0]           classified_ip;
    wire [15:0]            classified_len;
    wire [3:0]             classified_port;
    wire [1:0]             classified_source;
    wire classified_valid, classified_ready, classified_ok, classified_v6, classified_tagged;

    ipvr_classify #(.IPV6(IPV6), .ROUTERS(ROUTERS), .IFACES(IFACES), .BUCKETS(BUCKETS)) classify (
        .clk(clk), .rst(rst), .enable(enable),
        .write_iface(write_iface), .write_chain(wipe || op == `IPVR_HW_OP_CHAIN),
        .write_bucket(wipe || op == `IPVR_HW_OP_BUCKET),
        .iface_index(index[IFACE_BITS-1:0]), .bucket_index(index[BUCKET_BITS-1:0]),
        .write_key(key), .write_data(data),
        .in_valid(parsed_valid), .in_header(parsed_header), .in_len(parsed_len),
        .in_port(parsed_port), .in_ready(parsed_ready),
        .out_valid(classified_valid), .out_ok(classified_ok), .out_iface(classified_iface),
        .out_router(classified_router), .out_source(classified_source), .out_v6(classified_v6),
        .out_tagged(classified_tagged), .out_ip(classified_ip), .out_len(classified_len),
        .out_port(classified_port), .out_ready(classified_ready)
    );

    // Check

    wire [IFACE_BITS-1:0] checked_iface;
    wire [127:0]          checked_daddr;
    wire [29:0]           checked_root;
    wire [31:0]           checked_saddr, checked_flow;
    wire [15:0]           checked_len, checked_ip_len, checked_checksum;
    wire [7:0]            checked_ttl;
    wire [3:0]            checked_port;
    wire [1:0]            checked_source;
    wire checked_valid, checked_ready, checked_ok, checked_v6, checked_tagged;

    ipvr_check #(.ROUTERS(ROUTERS), .IFACE_BITS(IFACE_BITS)) check (
        .clk(clk), .rst(rst),
        .write_root(wipe || op == `IPVR_HW_OP_ROUTER), .root_index(index[ROUTER_BITS:0]),
        .write_data(data[29:0]),
        .in_valid(classified_valid), .in_ok(classified_ok), .in_iface(classified_iface),
        .in_router(classified_router), .in_source(classified_source), .in_v6(classified_v6),
        .in_tagged(classified_tagged), .in_ip(classified_ip), .in_len(classified_len),
        .in_port(classified_port), .in_ready(classified_ready),
        .out_valid(checked_valid), .out_ok(checked_ok), .out_root(checked_root),
        .out_daddr(checked_daddr), .out_saddr(checked_saddr), .out_flow(checked_flow),
        .out_iface(checked_iface),
        .out_source(checked_source), .out_v6(checked_v6), .out_tagged(checked_tagged),
        .out_len(checked_len), .out_port(checked_port), .out_ip_len(checked_ip_len),
        .out_ttl(checked_ttl), .out_checksum(checked_checksum), .out_ready(checked_ready)
    );

    // Look up

    wire [FRAME_BITS-1:0] found_frame;
    wire [IFACE_BITS-1:0] found_ingress;
    wire [HOP_BITS-1:0]   found_hop;
    wire [47:0]           found_dmac;
    wire [15:0]           found_ip_len;
    wire [12:0]           found_egress;
    wire                  found_valid, found_ready, found_ok, found_v6;

    ipvr_lookup #(
        .LOOKUPS(LOOKUPS), .HOPS(HOPS), .IFACE_BITS(IFACE_BITS),
        .NOTE_BITS(IFACE_BITS + 17 + FRAME_BITS),
        .SRAM_ADDR_BITS(SRAM_ADDR_BITS), .SRAM_LATENCY(SRAM_LATENCY)
    ) lookup (
        .clk(clk), .rst(rst),
        .write_valid(op == `IPVR_HW_OP_SRAM), .write_addr(table_index[SRAM_ADDR_BITS-1:0]),
        .write_data(table_data), .write_ready(sram_ready),
        .in_valid(checked_valid), .in_ok(checked_ok), .in_root(checked_root),
        .in_daddr(checked_daddr), .in_saddr(checked_saddr), .in_v6(checked_v6),
        .in_flow(checked_flow), .in_ip_len(checked_ip_len),
        .in_source(checked_source), .in_iface(checked_iface),
        .in_note({checked_iface, checked_v6, checked_ip_len,
                  checked_port, checked_len, checked_tagged, checked_ttl, checked_checksum}),
        .in_ready(checked_ready),
        .out_valid(found_valid), .out_ok(found_ok), .out_hop(found_hop),
        .out_egress(found_egress), .out_dmac(found_dmac),
        .out_note({found_ingress, found_v6, found_ip_len, found_frame}), .out_ready(found_ready),
        .sram_en(sram_en), .sram_we(sram_we), .sram_addr(sram_addr),
        .sram_wdata(sram_wdata), .sram_rdata(sram_rdata)
    );

    wire [IFACE_BITS-1:0] ingress, egress;
    wire [HOP_BITS-1:0]   hop;
    wire [47:0]           dmac, smac;
    wire [15:0]           len, ip_len, checksum;
    wire [11:0]           vlan;
    wire [7:0]            ttl;
    wire [3:0]            ingress_port, egress_port;
    wire                  verdict_valid, verdict_ready, forward, v6, had_tag;

    ipvr_egress #(.PORTS(PORTS), .IFACES(IFACES), .NOTE_BITS(HOP_BITS + 48 + FRAME_BITS)) decide (
        .clk(clk), .rst(rst), .port_up(port_up),
        .write_iface(write_iface), .iface_index(index[IFACE_BITS-1:0]),
        .write_key(key), .write_data(data),
        .in_valid(found_valid), .in_ok(found_ok), .in_ingress(found_ingress),
        .in_egress(found_egress), .in_v6(found_v6), .in_ip_len(found_ip_len),
        .in_note({found_hop, found_dmac, found_frame}), .in_ready(found_ready),
        .out_valid(verdict_valid), .out_forward(forward), .out_ingress(ingress),
        .out_egress(egress), .out_v6(v6), .out_ip_len(ip_len), .out_port(egress_port),
        .out_vlan(vlan), .out_smac(smac),
        .out_note({hop, dmac, ingress_port, len, had_tag, ttl, checksum}), .out_ready(verdict_ready)
    );

    // Rewrite

    ipvr_rewrite #(.DATA_WIDTH(DATA_WIDTH)) rewrite (
        .clk(clk), .rst(rst),
        .verdict_valid(verdict_valid), .forward(forward), .ingress_port(ingress_port),
        .len(len), .had_tag(had_tag), .egress_port(egress_port), .dmac(dmac), .smac(smac),
        .vlan(vlan), .v6(v6), .ip_len(ip_len), .ttl(ttl), .checksum(checksum),
        .verdict_ready(verdict_ready),
        .in_valid(frame_valid), .in_data(frame_data), .in_last(frame_last), .in_ready(frame_ready),
        .out_start(out_start), .out_punt(out_punt), .out_port(out_port), .out_len(out_len),
        .out_valid(out_valid), .out_data(out_data), .out_last(out_last), .out_tail(out_tail)
    );

    // Count, when the frame's last word shows whether its queue had room

    reg [IFACE_BITS-1:0] leaving_ingress, leaving_egress;
    reg [HOP_BITS-1:0]   leaving_hop;
    reg [15:0]           leaving_rx_len, leaving_tx_len;

    wire enters = parsed_valid && parsed_ready;
    wire leaves = out_valid && out_last;

    ipvr_count #(.IFACES(IFACES), .HOPS(HOPS)) count (
        .clk(clk), .wipe(wipe),
        .routed(leaves && !out_punt), .dropped(out_lost), .ingress(leaving_ingress),
        .egress(leaving_egress), .hop(leaving_hop), .rx_len(leaving_rx_len), .tx_len(leaving_tx_len),
        .ready(count_ready), .clear_counts(op == `IPVR_HW_OP_CLEAR_COUNTS),
        .read_counts(op == `IPVR_HW_OP_READ_COUNTS), .read_used(op == `IPVR_HW_OP_READ_USED),
        .iface_index(index[IFACE_BITS-1:0]), .used_index(index[HOP_BITS-7:0]),
        .counts(table_counts), .used(table_used)
    );

    assign idle = !buffered && inside_count == 0 && count_ready && !sram_en;

    always @(posedge clk) begin
        if (verdict_valid && verdict_ready) begin
            leaving_ingress <= ingress;
            leaving_egress <= egress;
            leaving_hop <= hop;
            leaving_rx_len <= had_tag ? len - 16'd4 : len;
            leaving_tx_len <= ip_len + 16'd14;
        end

        inside_count <= inside_count + {7'b0, enters} - {7'b0, leaves};
        fencing <= op == `IPVR_HW_OP_FENCE && !table_ready;
        if (!fencing)
            fenced <= inside_count - {7'b0, leaves};
        else if (leaves)
            fenced <= fenced - 1'b1;

        wipe_index <= wipe && !rst ? wipe_index + 1'b1 : 32'b0;
        if (rst) begin
            inside_count <= 0;
            fencing <= 0;
        end
    end
endmodule

`default_nettype wire
