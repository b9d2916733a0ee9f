// SPDX-License-Identifier: GPL-2.0
// The card's fixed part: ports, queues, DMA, registers, interrupts and the
// configuration port.
`default_nettype none
`include "ipvr_regs.vh"
`include "ipvr_queue.vh"

module ipvr_shell #(
    parameter PORTS          = 4,
    parameter DATA_WIDTH     = 64,
    parameter MAX_FRAME      = 9600,
    parameter BUFFER_WORDS   = 2048,
    parameter QUEUE_WORDS    = 8192,
    parameter RESERVE_WORDS  = 1225,
    parameter SHARES         = 2048,
    parameter IDCODE         = 1,
    parameter SHELL_ID       = 1,
    parameter SRAM_ADDR_BITS = 19,
    parameter SRAM_WORD_BITS = 72,
    parameter SRAM_LATENCY   = 2,
    parameter SRAMS          = 1,
    parameter TAIL_BITS      = $clog2(DATA_WIDTH / 8)
) (
    input  wire                          clk,
    input  wire                          rst,
    output wire                          idle,

    input  wire [PORTS-1:0]              link,
    input  wire [PORTS*DATA_WIDTH-1:0]   rx_tdata,
    input  wire [PORTS*DATA_WIDTH/8-1:0] rx_tkeep,
    input  wire [PORTS-1:0]              rx_tvalid,
    input  wire [PORTS-1:0]              rx_tlast,
    input  wire [PORTS-1:0]              rx_tuser,
    output wire [PORTS-1:0]              rx_pause,

    output wire [PORTS*DATA_WIDTH-1:0]   tx_tdata,
    output wire [PORTS*DATA_WIDTH/8-1:0] tx_tkeep,
    output wire [PORTS-1:0]              tx_tvalid,
    output wire [PORTS-1:0]              tx_tlast,
    input  wire [PORTS-1:0]              tx_tready,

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

    output wire [`IPVR_HW_NR_IRQS-1:0]   irq,

    output wire                          sram_en,

    output wire                          cfg_valid,
    output wire [31:0]                   cfg_data,
    input  wire                          cfg_ready,
    output wire                          cfg_abort,
    input  wire                          cfg_done,
    input  wire                          cfg_error,
    output wire                          cfg_restart,

    // The plane, whose view names the streams
    output wire                          plane_rst,
    input  wire                          plane_idle,
    input  wire [63:0]                   plane_caps,
    input  wire [23:0]                   plane_used,
    output wire                          plane_enable,
    output wire [PORTS-1:0]              plane_port_up,
    output wire                          plane_wipe,
    input  wire                          plane_wiped,

    output wire                          plane_in_valid,
    output wire [DATA_WIDTH-1:0]         plane_in_data,
    output wire                          plane_in_last,
    output wire [TAIL_BITS-1:0]          plane_in_tail,
    output wire [3:0]                    plane_in_port,
    input  wire                          plane_in_ready,

    input  wire                          plane_out_start,
    input  wire                          plane_out_punt,
    input  wire [3:0]                    plane_out_port,
    input  wire [15:0]                   plane_out_len,
    input  wire [16:0]                   plane_out_share,
    input  wire                          plane_out_valid,
    input  wire [DATA_WIDTH-1:0]         plane_out_data,
    input  wire                          plane_out_last,
    input  wire [TAIL_BITS-1:0]          plane_out_tail,
    output reg                           plane_out_lost,

    output wire                          plane_table_valid,
    output wire [7:0]                    plane_table_op,
    output wire [31:0]                   plane_table_index,
    output wire [63:0]                   plane_table_key,
    output wire [63:0]                   plane_table_data,
    input  wire                          plane_table_ready,
    input  wire [383:0]                  plane_table_counts,
    input  wire [63:0]                   plane_table_used,

    input  wire                          plane_sram_en
);
    localparam BYTES = DATA_WIDTH / 8;
    localparam RX = `IPVR_HW_RING_RX, CMD = `IPVR_HW_RING_CMD, TX = `IPVR_HW_RING_TX;
    localparam RINGS = TX + PORTS;
    localparam SHARE_BITS = $clog2(SHARES);
    // The DMA clients: RX and CMD read and write, TX reads, and STATUS writes.
    localparam STATUS = 2;
    localparam BUFFER_MARK = BUFFER_WORDS - RESERVE_WORDS;
    // The room for words that the sums for rx_pause miss, because they are late or in a
    // register: so much for each port, and twice for the arbiter and the queue's admission.
    localparam LAG_WORDS = 8;
    localparam QUEUE_MARK = QUEUE_WORDS - PORTS * RESERVE_WORDS - (PORTS + 2) * LAG_WORDS;
    localparam [PORTS-1:0] FIRST = 1;

    // The plane's region

    wire [DATA_WIDTH-1:0] out_data;
    wire [TAIL_BITS-1:0]  out_tail;
    wire [31:0]           features, routers, ifaces, buckets, hops;
    wire [23:0]           region_used;
    wire [16:0]           out_share;
    wire [15:0]           out_len;
    wire [3:0]            out_port;
    wire region_idle, region_busy, decouple, couple, coupled, cmd_halt, cmd_stopped, cmd_flush;
    wire wipe, wiped, table_valid, table_ready;
    wire in_valid, in_ready, out_start, out_punt, out_valid, out_last, fair;
    wire has_extras = features[`IPVR_REG_CAP_FEATURES_PROGRAMS:`IPVR_REG_CAP_FEATURES_RULES] != 0;
    wire has_limits = features[`IPVR_REG_CAP_FEATURES_LIMITS];
    wire unused_share = &out_share;

    ipvr_region #(.DATA_WIDTH(DATA_WIDTH), .BUFFER_WORDS(BUFFER_WORDS)) region (
        .clk(clk), .rst(rst), .idle(region_idle),
        .decouple(decouple), .couple(couple), .coupled(coupled), .busy(region_busy),
        .halt(cmd_halt), .cmd_idle(cmd_stopped), .flush(cmd_flush),
        .features(features), .routers(routers), .ifaces(ifaces), .buckets(buckets), .hops(hops),
        .used(region_used), .wipe(wipe), .wiped(wiped),
        .in_valid(in_valid), .in_data(plane_in_data), .in_last(plane_in_last),
        .in_tail(plane_in_tail), .in_port(plane_in_port), .in_ready(in_ready),
        .out_start(out_start), .out_punt(out_punt), .out_port(out_port), .out_len(out_len),
        .out_share(out_share), .plane_out_share(plane_out_share),
        .out_valid(out_valid), .out_data(out_data), .out_last(out_last), .out_tail(out_tail),
        .table_valid(table_valid), .table_op(plane_table_op), .table_data(plane_table_data),
        .table_ready(table_ready), .sram_en(sram_en),
        .plane_rst(plane_rst), .plane_idle(plane_idle), .plane_caps(plane_caps),
        .plane_used(plane_used), .plane_wipe(plane_wipe), .plane_wiped(plane_wiped),
        .plane_in_valid(plane_in_valid), .plane_in_ready(plane_in_ready),
        .plane_out_start(plane_out_start), .plane_out_punt(plane_out_punt),
        .plane_out_port(plane_out_port), .plane_out_len(plane_out_len),
        .plane_out_valid(plane_out_valid), .plane_out_data(plane_out_data),
        .plane_out_last(plane_out_last), .plane_out_tail(plane_out_tail),
        .plane_table_valid(plane_table_valid), .plane_table_ready(plane_table_ready),
        .plane_sram_en(plane_sram_en),
        .cfg_valid(cfg_valid), .cfg_data(cfg_data), .cfg_ready(cfg_ready), .cfg_abort(cfg_abort),
        .cfg_done(cfg_done)
    );

    // The queues are all over the chip, so their way from the plane has a cycle to itself.
    reg [DATA_WIDTH-1:0] sent_data;
    reg [TAIL_BITS-1:0]  sent_tail;
    reg [SHARE_BITS:0]   sent_share;
    reg [15:0]           sent_len;
    reg [3:0]            sent_port;
    reg [PORTS-1:0]      port_start, port_valid;
    reg                  sent_last, host_start, host_word;

    wire [PORTS-1:0] to_port = out_punt ? 0 : FIRST << out_port;

    always @(posedge clk) begin
        {sent_data, sent_tail, sent_last} <= {out_data, out_tail, out_last};
        {sent_share, sent_len, sent_port} <= {out_share[SHARE_BITS:0], out_len, out_port};
        {port_start, host_start} <= out_start && !rst ? {to_port, out_punt} : 0;
        {port_valid, host_word} <= out_valid && !rst ? {to_port, out_punt} : 0;
    end

    // Registers

    wire [RINGS*61-1:0]         ring_base;
    wire [RINGS*16-1:0]         ring_tail, ring_head;
    wire [RINGS*4-1:0]          ring_order;
    wire [RINGS-1:0]            ring_enable;
    wire [PORTS*64-1:0]         counter_value;
    wire [PORTS-1:0]            port_enable, counter_read, counter_ready;
    wire [3:0]                  counter_select;
    wire [`IPVR_HW_NR_IRQS-1:0] irq_event;
    wire [60:0]                 status_base;
    wire [31:0]                 state;
    wire regs_idle, quiet, status_enable, cmd_error, dma_error, rx_error, punt_pending;
    reg  [PORTS-1:0]            link_up, host_room;

    assign reg_awready = reg_wready;
    assign reg_rresp = 0;
    assign plane_port_up = port_enable & link_up;

    ipvr_regs #(
        .PORTS(PORTS), .DATA_WIDTH(DATA_WIDTH), .MAX_FRAME(MAX_FRAME),
        .IDCODE(IDCODE), .SHELL_ID(SHELL_ID), .SRAM_ADDR_BITS(SRAM_ADDR_BITS),
        .SRAM_WORD_BITS(SRAM_WORD_BITS), .SRAM_LATENCY(SRAM_LATENCY), .SRAMS(SRAMS)
    ) regs (
        .clk(clk), .rst(rst), .idle(regs_idle),
        .awaddr(reg_awaddr), .awvalid(reg_awvalid), .wdata(reg_wdata), .wstrb(reg_wstrb),
        .wvalid(reg_wvalid), .wready(reg_wready), .bresp(reg_bresp), .bvalid(reg_bvalid),
        .bready(reg_bready), .araddr(reg_araddr), .arvalid(reg_arvalid), .arready(reg_arready),
        .rdata(reg_rdata), .rvalid(reg_rvalid), .rready(reg_rready),
        .quiet(quiet), .wipe(wipe), .wiped(wiped),
        .decouple(decouple), .couple(couple), .coupled(coupled), .region_busy(region_busy),
        .cmd_flush(cmd_flush), .cfg_done(cfg_done), .cfg_error(cfg_error),
        .cfg_restart(cfg_restart), .tx_waiting(~host_room), .rx_waiting(punt_pending),
        .features(features), .routers(routers), .ifaces(ifaces), .buckets(buckets), .hops(hops),
        .plane_enable(plane_enable), .port_enable(port_enable), .link(link_up),
        .cmd_error(cmd_error), .dma_error(dma_error || rx_error), .state(state),
        .status_enable(status_enable), .status_base(status_base), .ring_enable(ring_enable),
        .ring_base(ring_base), .ring_order(ring_order), .ring_tail(ring_tail), .ring_head(ring_head),
        .counter_read(counter_read), .counter_select(counter_select), .counter_ready(counter_ready),
        .counter_value(counter_value),
        .irq_event(irq_event), .irq(irq)
    );

    // DMA

    wire [191:0] write_data;
    wire [182:0] read_addr, write_addr;
    wire [63:0]  read_data;
    wire [38:0]  read_words, write_words;
    wire [2:0]   read_request, read_beat, read_done, write_request, write_beat, write_done;
    wire         dma_idle, read_failed, write_failed;
    wire         unused_beat = write_beat[STATUS];

    assign dma_awsize = 3;   // 8 bytes
    assign dma_arsize = 3;
    assign dma_awburst = 1;  // INCR
    assign dma_arburst = 1;
    assign dma_wstrb = 8'hff;
    assign dma_bready = 1;
    assign dma_rready = 1;
    assign read_words[RX*13 +: 13] = `IPVR_HW_DESC_SIZE / 8;
    assign write_words[STATUS*13 +: 13] = 1;

    ipvr_dma dma (
        .clk(clk), .rst(rst), .idle(dma_idle), .error(dma_error),
        .read_request(read_request), .read_addr(read_addr), .read_words(read_words),
        .read_beat(read_beat), .read_data(read_data), .read_done(read_done),
        .read_failed(read_failed),
        .write_request(write_request), .write_addr(write_addr), .write_words(write_words),
        .write_data(write_data), .write_beat(write_beat), .write_done(write_done),
        .write_failed(write_failed),
        .awaddr(dma_awaddr), .awlen(dma_awlen), .awvalid(dma_awvalid), .awready(dma_awready),
        .wdata(dma_wdata), .wlast(dma_wlast), .wvalid(dma_wvalid), .wready(dma_wready),
        .bresp(dma_bresp), .bvalid(dma_bvalid),
        .araddr(dma_araddr), .arlen(dma_arlen), .arvalid(dma_arvalid), .arready(dma_arready),
        .rdata(dma_rdata), .rresp(dma_rresp), .rlast(dma_rlast), .rvalid(dma_rvalid)
    );

    // To the host

    wire [DATA_WIDTH-1:0] oldest_data, punt_data;
    wire [TAIL_BITS-1:0]  oldest_tail, punt_tail;
    wire [23:0]           punt_used;
    wire [3:0]            rx_port;
    wire oldest_valid, oldest_last, oldest_ready, punt_queued;
    wire punt_valid, punt_last, punt_ready, punt_lost, punt_busy;
    wire rx_idle, rx_starved, rx_completed, rx_dropped;

    // Here a tenant's vital frames have a share of their own.
    ipvr_fair_queue #(
        .DATA_WIDTH(DATA_WIDTH), .WORDS(QUEUE_WORDS), .SHARE_BITS(SHARE_BITS + 1), .LABELLED(1)
    ) host_queue (
        .clk(clk), .rst(rst), .fair(fair), .busy(punt_busy),
        .in_start(host_start), .in_share(sent_share), .in_len(sent_len), .in_port(sent_port),
        .in_valid(host_word), .in_data(sent_data), .in_last(sent_last), .in_tail(sent_tail),
        .in_lost(punt_lost),
        .out_valid(oldest_valid), .out_data(oldest_data), .out_last(oldest_last),
        .out_tail(oldest_tail), .out_ready(oldest_ready), .used(punt_used), .pending(punt_queued)
    );

    ipvr_skid #(.WIDTH(1 + TAIL_BITS + DATA_WIDTH)) host_slice (
        .clk(clk), .rst(rst),
        .in_valid(oldest_valid), .in_data({oldest_last, oldest_tail, oldest_data}),
        .in_ready(oldest_ready),
        .out_valid(punt_valid), .out_data({punt_last, punt_tail, punt_data}), .out_ready(punt_ready)
    );

    assign punt_pending = punt_queued || punt_valid;

    ipvr_rx_ring #(.DATA_WIDTH(DATA_WIDTH)) rx_ring (
        .clk(clk), .rst(rst || wipe), .idle(rx_idle), .starved(rx_starved),
        .enable(ring_enable[RX]), .base(ring_base[RX*61 +: 61]), .order(ring_order[RX*4 +: 4]),
        .tail(ring_tail[RX*16 +: 16]), .head(ring_head[RX*16 +: 16]),
        .completed(rx_completed), .error(rx_error), .dropped(rx_dropped), .port(rx_port),
        .in_valid(punt_valid), .in_data(punt_data), .in_last(punt_last), .in_tail(punt_tail),
        .in_ready(punt_ready),
        .read_request(read_request[RX]), .read_addr(read_addr[RX*61 +: 61]),
        .read_beat(read_beat[RX]), .read_data(read_data), .read_done(read_done[RX]),
        .read_failed(read_failed),
        .write_request(write_request[RX]), .write_addr(write_addr[RX*61 +: 61]),
        .write_words(write_words[RX*13 +: 13]), .write_data(write_data[RX*64 +: 64]),
        .write_beat(write_beat[RX]), .write_done(write_done[RX]), .write_failed(write_failed)
    );

    // From the host

    wire [DATA_WIDTH-1:0] host_data;
    wire [TAIL_BITS-1:0]  host_tail;
    wire [3:0]            tx_port;
    wire [PORTS-1:0]      host_valid;
    wire host_last, host_abort, tx_idle, tx_completed, tx_skipped;
    wire cmd_idle, cmd_progressed, status_idle, tx_written;

    ipvr_tx_rings #(.PORTS(PORTS), .DATA_WIDTH(DATA_WIDTH), .MAX_FRAME(MAX_FRAME)) tx_rings (
        .clk(clk), .rst(rst || wipe), .idle(tx_idle),
        .enable(ring_enable[TX +: PORTS]), .base(ring_base[TX*61 +: PORTS*61]),
        .order(ring_order[TX*4 +: PORTS*4]), .tail(ring_tail[TX*16 +: PORTS*16]),
        .head(ring_head[TX*16 +: PORTS*16]), .room(host_room), .port(tx_port),
        .completed(tx_completed), .skipped(tx_skipped),
        .out_valid(host_valid), .out_data(host_data), .out_last(host_last), .out_tail(host_tail),
        .out_abort(host_abort),
        .read_request(read_request[TX]), .read_addr(read_addr[TX*61 +: 61]),
        .read_words(read_words[TX*13 +: 13]), .read_beat(read_beat[TX]), .read_data(read_data),
        .read_done(read_done[TX]), .read_failed(read_failed)
    );

    ipvr_cmd_ring #(.SRAM_ADDR_BITS(SRAM_ADDR_BITS), .SRAMS(SRAMS)) cmd_ring (
        .clk(clk), .rst(rst || wipe), .idle(cmd_idle), .stopped(cmd_stopped),
        .enable(ring_enable[CMD] && !cmd_halt),
        .base(ring_base[CMD*61 +: 61]), .order(ring_order[CMD*4 +: 4]),
        .tail(ring_tail[CMD*16 +: 16]), .head(ring_head[CMD*16 +: 16]),
        .progressed(cmd_progressed), .error(cmd_error), .flush(cmd_flush),
        .coupled(coupled), .has_extras(has_extras), .has_limits(has_limits),
        .has_programs(features[`IPVR_REG_CAP_FEATURES_PROGRAMS]),
        .routers(routers), .ifaces(ifaces), .buckets(buckets), .hops(hops),
        .table_valid(table_valid), .table_op(plane_table_op), .table_index(plane_table_index),
        .table_key(plane_table_key), .table_data(plane_table_data), .table_ready(table_ready),
        .table_counts(plane_table_counts), .table_used(plane_table_used),
        .read_request(read_request[CMD]), .read_addr(read_addr[CMD*61 +: 61]),
        .read_words(read_words[CMD*13 +: 13]), .read_beat(read_beat[CMD]), .read_data(read_data),
        .read_done(read_done[CMD]), .read_failed(read_failed),
        .write_request(write_request[CMD]), .write_addr(write_addr[CMD*61 +: 61]),
        .write_words(write_words[CMD*13 +: 13]), .write_data(write_data[CMD*64 +: 64]),
        .write_beat(write_beat[CMD]), .write_done(write_done[CMD])
    );

    ipvr_status #(.PORTS(PORTS)) status (
        .clk(clk), .rst(rst || wipe), .idle(status_idle),
        .enable(status_enable), .base(status_base), .state(state),
        .cmd_head(ring_head[CMD*16 +: 16]), .cmd_tail(ring_tail[CMD*16 +: 16]),
        .cmd_progressed(cmd_progressed), .tx_head(ring_head[TX*16 +: PORTS*16]),
        .tx_completed(tx_completed ? FIRST << tx_port : {PORTS{1'b0}}),
        .state_written(irq_event[`IPVR_HW_IRQ_STATE]), .cmd_drained(irq_event[`IPVR_HW_IRQ_CMD]),
        .tx_written(tx_written),
        .write_request(write_request[STATUS]), .write_addr(write_addr[STATUS*61 +: 61]),
        .write_data(write_data[STATUS*64 +: 64]), .write_done(write_done[STATUS])
    );

    assign irq_event[`IPVR_HW_IRQ_PACKET] = rx_completed || tx_written;

    // Ports

    wire [PORTS*DATA_WIDTH-1:0] queued_data;
    wire [PORTS*TAIL_BITS-1:0]  queued_tail;
    wire [PORTS*24-1:0]         input_used;
    wire [PORTS-1:0] queued_valid, queued_last, queued_ready, input_pending, output_pending;
    wire [PORTS-1:0] queue_lost;
    reg  [PORTS-1:0] queue_high, input_high;

    // All the words on their way to the output queues could go to one.  With its
    // label and new headers, a frame could take twice its room there.
    reg [23:0] sum, backlog;
    reg        host_high;
    integer    i;

    always @* begin
        sum = region_used;
        for (i = 0; i < PORTS; i = i + 1)
            sum = sum + input_used[i*24 +: 24];
    end

    wire [25:0] incoming = {1'b0, backlog, 1'b0};

    always @(posedge clk) begin
        backlog <= sum;
        host_high <= {2'b0, punt_used} + incoming > QUEUE_MARK[25:0];
    end

    // The port of the frame that a queue has just refused
    reg [`IPVR_LOST_CYCLES*4-1:0] recent_ports;
    reg                           punt_was_lost;

    wire [3:0] lost_port = recent_ports[`IPVR_LOST_CYCLES*4-1 -: 4];

    always @(posedge clk) begin
        recent_ports <= {recent_ports[`IPVR_LOST_CYCLES*4-5:0], out_port};
        punt_was_lost <= punt_lost;
        plane_out_lost <= queue_lost != 0 || punt_lost;
    end

    wire pause_steady;
    // A plane without limits tells no tenants apart.  The bypass does as the last plane did.
    reg  sharing;

    always @(posedge clk)
        if (coupled || rst)
            sharing <= has_limits && !rst;

    ipvr_pause #(.PORTS(PORTS)) flow_control (
        .clk(clk), .rst(rst), .steady(pause_steady), .sharing(sharing),
        .input_high(input_high), .congested(host_high || queue_high != 0),
        .rx_tvalid(rx_tvalid), .rx_tlast(rx_tlast), .rx_pause(rx_pause), .unheeded(fair)
    );

    genvar p;
    generate
        for (p = 0; p < PORTS; p = p + 1) begin : port
            wire [23:0] queue_used, host_used;
            wire [15:0] rx_len, tx_len;
            wire [3:0]  rx_fate;
            wire        rx_ended, sent, discarded;

            always @(posedge clk) begin
                input_high[p] <= input_used[p*24 +: 24] > BUFFER_MARK[23:0];
                queue_high[p] <= {2'b0, queue_used} + incoming > QUEUE_MARK[25:0];
                host_room[p] <= host_used <= BUFFER_MARK[23:0];
            end

            ipvr_port_rx #(.DATA_WIDTH(DATA_WIDTH), .MAX_FRAME(MAX_FRAME), .WORDS(BUFFER_WORDS)) rx (
                .clk(clk), .rst(rst), .enable(port_enable[p]),
                .tvalid(rx_tvalid[p]), .tdata(rx_tdata[p*DATA_WIDTH +: DATA_WIDTH]),
                .tkeep(rx_tkeep[p*BYTES +: BYTES]), .tlast(rx_tlast[p]), .tuser(rx_tuser[p]),
                .out_valid(queued_valid[p]), .out_data(queued_data[p*DATA_WIDTH +: DATA_WIDTH]),
                .out_last(queued_last[p]), .out_tail(queued_tail[p*TAIL_BITS +: TAIL_BITS]),
                .out_ready(queued_ready[p]), .used(input_used[p*24 +: 24]),
                .pending(input_pending[p]), .ended(rx_ended), .fate(rx_fate), .len(rx_len)
            );

            ipvr_port_tx #(
                .DATA_WIDTH(DATA_WIDTH), .QUEUE_WORDS(QUEUE_WORDS), .HOST_WORDS(BUFFER_WORDS),
                .SHARE_BITS(SHARE_BITS)
            ) tx (
                .clk(clk), .rst(rst), .up(plane_port_up[p]), .fair(fair),
                .plane_start(port_start[p]), .plane_share(sent_share[SHARE_BITS:1]),
                .plane_len(sent_len), .plane_valid(port_valid[p]), .plane_data(sent_data),
                .plane_last(sent_last), .plane_tail(sent_tail),
                .plane_lost(queue_lost[p]), .plane_used(queue_used),
                .host_valid(host_valid[p]), .host_data(host_data),
                .host_last(host_last), .host_tail(host_tail), .host_abort(host_abort),
                .host_used(host_used),
                .tvalid(tx_tvalid[p]), .tdata(tx_tdata[p*DATA_WIDTH +: DATA_WIDTH]),
                .tkeep(tx_tkeep[p*BYTES +: BYTES]), .tlast(tx_tlast[p]), .tready(tx_tready[p]),
                .pending(output_pending[p]), .sent(sent), .discarded(discarded), .len(tx_len)
            );

            ipvr_port_counters counters (
                .clk(clk), .rst(rst), .clear(wipe),
                .rx_ended(rx_ended), .rx_fate(rx_fate), .rx_len(rx_len),
                .host_drop(punt_was_lost && lost_port == p),
                .ring_drop(rx_dropped && rx_port == p),
                .tx_sent(sent), .tx_len(tx_len), .queue_drop(queue_lost[p]), .down_drop(discarded),
                .tx_error(tx_skipped && tx_port == p),
                .read(counter_read[p]), .select(counter_select), .ready(counter_ready[p]),
                .value(counter_value[p*64 +: 64])
            );
        end
    endgenerate

    ipvr_arbiter #(.PORTS(PORTS), .DATA_WIDTH(DATA_WIDTH)) arbiter (
        .clk(clk), .rst(rst), .sharing(sharing),
        .in_valid(queued_valid), .in_data(queued_data), .in_last(queued_last),
        .in_tail(queued_tail), .in_ready(queued_ready),
        .out_valid(in_valid), .out_data(plane_in_data), .out_last(plane_in_last),
        .out_tail(plane_in_tail), .out_port(plane_in_port), .out_ready(in_ready)
    );

    always @(posedge clk)
        link_up <= link;

    // A soft reset waits for neither MACs nor senders: frames that still arrive
    // at a disabled port never get as far as queued_valid.
    wire engines_idle = dma_idle && tx_idle && cmd_idle && status_idle;
    wire punts_done = rx_idle && !punt_pending;

    reg [3:0] quiet_parts;

    always @(posedge clk)
        quiet_parts <= {region_idle, engines_idle, punts_done && !punt_busy, queued_valid == 0 && !in_valid};

    assign quiet = &quiet_parts;

    // The first term makes `idle` fall with the edge that takes an input.
    ipvr_settle #(.TERMS(7), .CYCLES(5)) rest (
        .clk(clk), .rst(rst), .settled(idle),
        .terms({rx_tvalid == 0 && !reg_awvalid && !reg_arvalid && link == link_up,
                regs_idle && pause_steady, region_idle, engines_idle,
                (punts_done || rx_starved) && !punt_busy, input_pending == 0 && !in_valid,
                output_pending == 0})
    );
endmodule

`default_nettype wire
