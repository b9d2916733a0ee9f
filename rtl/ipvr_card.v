// SPDX-License-Identifier: GPL-2.0
// The card: a shell of ports, DMA and registers around the forwarding plane.
// docs/card.md describes its interfaces.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_card #(
    parameter PORTS          = 4,
    parameter DATA_WIDTH     = 64,
    parameter MAX_FRAME      = 9600,
    parameter BUFFER_BYTES   = 16384,
    parameter QUEUE_BYTES    = 65536,
    parameter SHARES         = 2048,
    parameter IDCODE         = 1,
    parameter SHELL_ID       = 1,
    parameter IPV6           = 1,
    parameter EXTRAS         = 'h7c,
    parameter ROUTERS        = 2048,
    parameter IFACES         = 4096,
    parameter BUCKETS        = 8192,
    parameter HOPS           = 32768,
    parameter LOOKUPS        = 8,
    parameter SRAM_ADDR_BITS = 19,
    parameter SRAM_WORD_BITS = 72,
    parameter SRAM_LATENCY   = 2,
    parameter STAGES         = 64,
    parameter STAGE_ROWS     = 256,
    parameter INSTRUCTIONS   = 8192,
    parameter SRAMS          = 1
) (
    input  wire                          clk,
    input  wire                          rst,
    output wire                          idle,
    // Nanoseconds since any moment, for the rate limits.  It may advance in steps.
    input  wire [55:0]                   now,

    // From the MACs.  Port p has slice p of each vector.  There is no tready.
    input  wire [PORTS-1:0]              link,
    input  wire [PORTS*DATA_WIDTH-1:0]   rx_tdata,
    input  wire [PORTS*DATA_WIDTH/8-1:0] rx_tkeep,
    input  wire [PORTS-1:0]              rx_tvalid,
    input  wire [PORTS-1:0]              rx_tlast,
    input  wire [PORTS-1:0]              rx_tuser,
    output wire [PORTS-1:0]              rx_pause,

    // To the MACs
    output wire [PORTS*DATA_WIDTH-1:0]   tx_tdata,
    output wire [PORTS*DATA_WIDTH/8-1:0] tx_tkeep,
    output wire [PORTS-1:0]              tx_tvalid,
    output wire [PORTS-1:0]              tx_tlast,
    input  wire [PORTS-1:0]              tx_tready,

    // Registers: AXI4-Lite
    input  wire [12:0]                   reg_awaddr,
    input  wire                          reg_awvalid,
    output wire                          reg_awready,
    input  wire [31:0]                   reg_wdata,
    input  wire [3:0]                    reg_wstrb,
    input  wire                          reg_wvalid,
    output wire                          reg_wready,
    output wire [1:0]                    reg_bresp,
    output wire                          reg_bvalid,
    input  wire                          reg_bready,
    input  wire [12:0]                   reg_araddr,
    input  wire                          reg_arvalid,
    output wire                          reg_arready,
    output wire [31:0]                   reg_rdata,
    output wire [1:0]                    reg_rresp,
    output wire                          reg_rvalid,
    input  wire                          reg_rready,

    // DMA: AXI4, 64 bits wide whatever DATA_WIDTH is
    output wire [63:0]                   dma_awaddr,
    output wire [7:0]                    dma_awlen,
    output wire [2:0]                    dma_awsize,
    output wire [1:0]                    dma_awburst,
    output wire                          dma_awvalid,
    input  wire                          dma_awready,
    output wire [63:0]                   dma_wdata,
    output wire [7:0]                    dma_wstrb,
    output wire                          dma_wlast,
    output wire                          dma_wvalid,
    input  wire                          dma_wready,
    input  wire [1:0]                    dma_bresp,
    input  wire                          dma_bvalid,
    output wire                          dma_bready,
    output wire [63:0]                   dma_araddr,
    output wire [7:0]                    dma_arlen,
    output wire [2:0]                    dma_arsize,
    output wire [1:0]                    dma_arburst,
    output wire                          dma_arvalid,
    input  wire                          dma_arready,
    input  wire [63:0]                   dma_rdata,
    input  wire [1:0]                    dma_rresp,
    input  wire                          dma_rlast,
    input  wire                          dma_rvalid,
    output wire                          dma_rready,

    // A pulse of one cycle asks for one interrupt message.
    output wire [`IPVR_HW_NR_IRQS-1:0]   irq,

    // The FPGA's configuration port
    output wire                          cfg_valid,
    output wire [31:0]                   cfg_data,
    input  wire                          cfg_ready,
    output wire                          cfg_abort,
    input  wire                          cfg_done,
    input  wire                          cfg_error,
    output wire                          cfg_restart,

    // The card takes sram_rdata SRAM_LATENCY edges after the SRAM takes the request.
    // SRAM s has slice s of each vector.
    output wire [SRAMS-1:0]                sram_en,
    output wire [SRAMS-1:0]                sram_we,
    output wire [SRAMS*SRAM_ADDR_BITS-1:0] sram_addr,
    output wire [SRAMS*SRAM_WORD_BITS-1:0] sram_wdata,
    input  wire [SRAMS*SRAM_WORD_BITS-1:0] sram_rdata
);
    localparam BYTES = DATA_WIDTH / 8;
    localparam TAIL_BITS = $clog2(BYTES);
    localparam BUFFER_WORDS = BUFFER_BYTES / BYTES;
    localparam QUEUE_WORDS = QUEUE_BYTES / BYTES;
    // The most room that one frame takes anywhere: with its queue's label, or cut
    // off as too long.
    localparam FRAME_WORDS = (MAX_FRAME + BYTES - 1) / BYTES + 1;
    // That, headers that the plane adds, and what a port sends while rx_pause is on its way
    localparam RESERVE_WORDS = FRAME_WORDS + 24;

    function power_of_two(input integer n, input integer least, input integer most);
        power_of_two = n >= least && n <= most && (n & (n - 1)) == 0;
    endfunction

    // Verilog-2005 has no $error, so a bad parameter names a module that doesn't exist.
    generate
        if (PORTS < 1 || PORTS > 16) begin : bad_ports
            PORTS_must_be_1_to_16 refuse ();
        end
        if (!power_of_two(DATA_WIDTH, 64, 256)) begin : bad_data_width
            DATA_WIDTH_must_be_64_128_or_256 refuse ();
        end
        if (MAX_FRAME < 64 || MAX_FRAME > 16384) begin : bad_max_frame
            MAX_FRAME_must_be_64_to_16384 refuse ();
        end
        if (!power_of_two(BUFFER_BYTES, RESERVE_WORDS * BYTES, 1 << 20)) begin : bad_buffer_bytes
            BUFFER_BYTES_must_be_a_power_of_two_that_holds_a_frame refuse ();
        end
        if (!power_of_two(QUEUE_BYTES, (PORTS + 1) * (RESERVE_WORDS + 8) * BYTES, 1 << 22)) begin : bad_queue_bytes
            QUEUE_BYTES_must_be_a_power_of_two_that_holds_PORTS_plus_1_frames refuse ();
        end
        if (IPV6 != 0 && IPV6 != 1) begin : bad_ipv6
            IPV6_must_be_0_or_1 refuse ();
        end
        if ((EXTRAS & ~'hfc) != 0) begin : bad_extras
            EXTRAS_must_be_bits_2_to_7_of_CAP_FEATURES refuse ();
        end
        if (!power_of_two(SHARES, 2, 32768)) begin : bad_shares
            SHARES_must_be_a_power_of_two_from_2_to_32768 refuse ();
        end
        if (!power_of_two(ROUTERS, 2, 65536)) begin : bad_routers
            ROUTERS_must_be_a_power_of_two_from_2_to_65536 refuse ();
        end
        if (!power_of_two(IFACES, 2, 8192)) begin : bad_ifaces
            IFACES_must_be_a_power_of_two_from_2_to_8192 refuse ();
        end
        if (!power_of_two(BUCKETS, 2, 65536)) begin : bad_buckets
            BUCKETS_must_be_a_power_of_two_from_2_to_65536 refuse ();
        end
        if (!power_of_two(HOPS, 128, 65536)) begin : bad_hops
            HOPS_must_be_a_power_of_two_from_128_to_65536 refuse ();
        end
        if (!power_of_two(LOOKUPS, 2, 64)) begin : bad_lookups
            LOOKUPS_must_be_a_power_of_two_from_2_to_64 refuse ();
        end
        if (SRAM_ADDR_BITS <= $clog2(HOPS) || SRAM_ADDR_BITS > 24) begin : bad_sram_addr_bits
            SRAM_ADDR_BITS_must_reach_past_HOPS_and_be_at_most_24 refuse ();
        end
        if (SRAM_WORD_BITS < 64 || SRAM_WORD_BITS > 255) begin : bad_sram_word_bits
            SRAM_WORD_BITS_must_be_64_to_255 refuse ();
        end
        if (SRAM_LATENCY < 1 || SRAM_LATENCY > 32) begin : bad_sram_latency
            SRAM_LATENCY_must_be_1_to_32 refuse ();
        end
        if (!power_of_two(STAGE_ROWS, 16, 1024)) begin : bad_stage_rows
            STAGE_ROWS_must_be_a_power_of_two_from_16_to_1024 refuse ();
        end
        if (!power_of_two(STAGES, 2, 65536 / STAGE_ROWS)) begin : bad_stages
            STAGES_must_be_a_power_of_two_from_2_with_at_most_65536_rows refuse ();
        end
        if (!power_of_two(INSTRUCTIONS, 64, 65536)) begin : bad_instructions
            INSTRUCTIONS_must_be_a_power_of_two_from_64_to_65536 refuse ();
        end
        if (SRAMS < 1 || SRAMS > 4) begin : bad_srams
            SRAMS_must_be_1_to_4 refuse ();
        end
    endgenerate

    wire [DATA_WIDTH-1:0] in_data, out_data;
    wire [TAIL_BITS-1:0]  in_tail, out_tail;
    wire [PORTS-1:0]      port_up;
    wire [383:0]          table_counts;
    wire [63:0]           plane_caps, table_key, table_data, table_used;
    wire [SRAMS*64-1:0]   words_out, words_in;
    wire [SRAMS-1:0]      plane_sram_en;
    wire [31:0]           table_index;
    wire [23:0]           plane_used;
    wire [16:0]           out_share;
    wire [15:0]           out_len;
    wire [7:0]            table_op;
    wire [3:0]            in_port, out_port;
    wire plane_rst, plane_idle, plane_enable, sram_allowed, wipe, wiped, table_valid, table_ready;
    wire in_valid, in_last, in_ready, out_start, out_punt, out_valid, out_last, out_lost;
    wire unused = &sram_rdata;

    assign sram_en = plane_sram_en & {SRAMS{sram_allowed}};

    genvar s;
    generate
        for (s = 0; s < SRAMS; s = s + 1) begin : sram
            assign sram_wdata[s*SRAM_WORD_BITS +: SRAM_WORD_BITS] =
                {{SRAM_WORD_BITS - 64{1'b0}}, words_out[s*64 +: 64]};
            assign words_in[s*64 +: 64] = sram_rdata[s*SRAM_WORD_BITS +: 64];
        end
    endgenerate

    ipvr_shell #(
        .PORTS(PORTS), .DATA_WIDTH(DATA_WIDTH), .MAX_FRAME(MAX_FRAME),
        .BUFFER_WORDS(BUFFER_WORDS), .QUEUE_WORDS(QUEUE_WORDS), .RESERVE_WORDS(RESERVE_WORDS),
        .SHARES(SHARES), .IDCODE(IDCODE), .SHELL_ID(SHELL_ID), .SRAMS(SRAMS),
        .SRAM_ADDR_BITS(SRAM_ADDR_BITS), .SRAM_WORD_BITS(SRAM_WORD_BITS), .SRAM_LATENCY(SRAM_LATENCY)
    ) shell (
        .clk(clk), .rst(rst), .idle(idle), .irq(irq), .link(link),
        .rx_tdata(rx_tdata), .rx_tkeep(rx_tkeep), .rx_tvalid(rx_tvalid), .rx_tlast(rx_tlast),
        .rx_tuser(rx_tuser), .rx_pause(rx_pause),
        .tx_tdata(tx_tdata), .tx_tkeep(tx_tkeep), .tx_tvalid(tx_tvalid), .tx_tlast(tx_tlast),
        .tx_tready(tx_tready),
        .reg_awaddr(reg_awaddr), .reg_awvalid(reg_awvalid), .reg_awready(reg_awready),
        .reg_wdata(reg_wdata), .reg_wstrb(reg_wstrb), .reg_wvalid(reg_wvalid),
        .reg_wready(reg_wready), .reg_bresp(reg_bresp), .reg_bvalid(reg_bvalid),
        .reg_bready(reg_bready), .reg_araddr(reg_araddr), .reg_arvalid(reg_arvalid),
        .reg_arready(reg_arready), .reg_rdata(reg_rdata), .reg_rresp(reg_rresp),
        .reg_rvalid(reg_rvalid), .reg_rready(reg_rready),
        .dma_awaddr(dma_awaddr), .dma_awlen(dma_awlen), .dma_awsize(dma_awsize),
        .dma_awburst(dma_awburst), .dma_awvalid(dma_awvalid), .dma_awready(dma_awready),
        .dma_wdata(dma_wdata), .dma_wstrb(dma_wstrb), .dma_wlast(dma_wlast),
        .dma_wvalid(dma_wvalid), .dma_wready(dma_wready), .dma_bresp(dma_bresp),
        .dma_bvalid(dma_bvalid), .dma_bready(dma_bready), .dma_araddr(dma_araddr),
        .dma_arlen(dma_arlen), .dma_arsize(dma_arsize), .dma_arburst(dma_arburst),
        .dma_arvalid(dma_arvalid), .dma_arready(dma_arready), .dma_rdata(dma_rdata),
        .dma_rresp(dma_rresp), .dma_rlast(dma_rlast), .dma_rvalid(dma_rvalid),
        .dma_rready(dma_rready),
        .sram_en(sram_allowed),
        .cfg_valid(cfg_valid), .cfg_data(cfg_data), .cfg_ready(cfg_ready), .cfg_abort(cfg_abort),
        .cfg_done(cfg_done), .cfg_error(cfg_error), .cfg_restart(cfg_restart),
        .plane_rst(plane_rst), .plane_idle(plane_idle), .plane_caps(plane_caps),
        .plane_used(plane_used), .plane_enable(plane_enable), .plane_port_up(port_up),
        .plane_wipe(wipe), .plane_wiped(wiped),
        .plane_in_valid(in_valid), .plane_in_data(in_data), .plane_in_last(in_last),
        .plane_in_tail(in_tail), .plane_in_port(in_port), .plane_in_ready(in_ready),
        .plane_out_start(out_start), .plane_out_punt(out_punt), .plane_out_port(out_port),
        .plane_out_len(out_len), .plane_out_valid(out_valid), .plane_out_data(out_data),
        .plane_out_last(out_last), .plane_out_tail(out_tail), .plane_out_lost(out_lost),
        .plane_out_share(out_share),
        .plane_table_valid(table_valid), .plane_table_op(table_op), .plane_table_index(table_index),
        .plane_table_key(table_key), .plane_table_data(table_data), .plane_table_ready(table_ready),
        .plane_table_counts(table_counts), .plane_table_used(table_used),
        .plane_sram_en(plane_sram_en != 0)
    );

    // The reconfigurable partition
    ipvr_plane #(
        .PORTS(PORTS), .DATA_WIDTH(DATA_WIDTH), .BUFFER_WORDS(BUFFER_WORDS), .IPV6(IPV6),
        .ROUTERS(ROUTERS), .IFACES(IFACES), .BUCKETS(BUCKETS), .HOPS(HOPS), .LOOKUPS(LOOKUPS),
        .EXTRAS(EXTRAS), .SRAM_ADDR_BITS(SRAM_ADDR_BITS), .SRAM_LATENCY(SRAM_LATENCY), .SRAMS(SRAMS),
        .STAGES(STAGES), .STAGE_ROWS(STAGE_ROWS), .INSTRUCTIONS(INSTRUCTIONS)
    ) plane (
        .clk(clk), .rst(plane_rst), .idle(plane_idle), .caps(plane_caps), .used(plane_used),
        .enable(plane_enable), .port_up(port_up), .wipe(wipe), .wiped(wiped), .now(now),
        .in_valid(in_valid), .in_data(in_data), .in_last(in_last), .in_tail(in_tail),
        .in_port(in_port), .in_ready(in_ready),
        .out_start(out_start), .out_punt(out_punt), .out_port(out_port), .out_len(out_len),
        .out_valid(out_valid), .out_data(out_data), .out_last(out_last), .out_tail(out_tail),
        .out_share(out_share), .out_lost(out_lost),
        .table_valid(table_valid), .table_op(table_op), .table_index(table_index),
        .table_key(table_key), .table_data(table_data), .table_ready(table_ready),
        .table_counts(table_counts), .table_used(table_used),
        .sram_en(plane_sram_en), .sram_we(sram_we), .sram_addr(sram_addr),
        .sram_wdata(words_out), .sram_rdata(words_in)
    );
endmodule

`default_nettype wire
