// SPDX-License-Identifier: GPL-2.0
// The registers, the interrupt lines and the soft reset.
//
// A soft reset cuts nothing short.  It turns everything off, which makes the
// queues drain and DMA end, and wipes the card's state only when all is quiet.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_regs #(
    parameter PORTS          = 4,
    parameter DATA_WIDTH     = 64,
    parameter MAX_FRAME      = 9600,
    parameter IDCODE         = 1,
    parameter SHELL_ID       = 1,
    parameter SRAM_ADDR_BITS = 19,
    parameter SRAM_WORD_BITS = 72,
    parameter SRAM_LATENCY   = 2,
    parameter SRAMS          = 1,
    parameter RINGS          = `IPVR_HW_RING_TX + PORTS
) (
    input  wire                        clk,
    input  wire                        rst,
    output wire                        idle,

    input  wire [12:0]                 awaddr,
    input  wire                        awvalid,
    input  wire [31:0]                 wdata,
    input  wire [3:0]                  wstrb,
    input  wire                        wvalid,
    output reg                         wready,  // and awready
    output reg  [1:0]                  bresp,
    output reg                         bvalid,
    input  wire                        bready,
    input  wire [12:0]                 araddr,
    input  wire                        arvalid,
    output wire                        arready,
    output reg  [31:0]                 rdata,
    output reg                         rvalid,
    input  wire                        rready,

    input  wire                        quiet,
    output reg                         wipe,
    input  wire                        wiped,

    output wire                        decouple,
    output wire                        couple,
    input  wire                        coupled,
    input  wire                        region_busy,
    input  wire                        cmd_flush,
    input  wire                        cfg_done,
    input  wire                        cfg_error,
    output reg                         cfg_restart,
    input  wire [31:0]                 features,
    input  wire [31:0]                 routers,
    input  wire [31:0]                 ifaces,
    input  wire [31:0]                 buckets,
    input  wire [31:0]                 hops,

    output reg                         plane_enable,
    output reg  [PORTS-1:0]            port_enable,
    input  wire [PORTS-1:0]            link,
    input  wire [PORTS-1:0]            tx_waiting,
    input  wire                        rx_waiting,
    input  wire                        cmd_error,
    input  wire                        dma_error,
    output reg  [31:0]                 state,

    output reg                         status_enable,
    output reg  [60:0]                 status_base,
    output reg  [RINGS-1:0]            ring_enable,
    output reg  [RINGS*61-1:0]         ring_base,
    output reg  [RINGS*4-1:0]          ring_order,
    output reg  [RINGS*16-1:0]         ring_tail,
    input  wire [RINGS*16-1:0]         ring_head,

    output reg  [PORTS-1:0]            counter_read,
    output wire [3:0]                  counter_select,
    input  wire [PORTS-1:0]            counter_ready,
    input  wire [PORTS*64-1:0]         counter_value,

    input  wire [`IPVR_HW_NR_IRQS-1:0] irq_event,
    output reg  [`IPVR_HW_NR_IRQS-1:0] irq
);
    localparam IRQS = `IPVR_HW_NR_IRQS;
    localparam BUS_BYTES = DATA_WIDTH / 8;
    localparam [1:0] OKAY = 0, SLVERR = 2;

    reg            write, resetting, cmd_failed, dma_failed;
    reg [IRQS-1:0] armed, pending;
    reg [12:0]     read_addr;
    reg            decoding, waiting, answering;
    reg [63:0]     counter;
    reg [31:0]     counter_high, global_word, ring_word;
    integer        i;

    wire drained;
    wire accept = awvalid && wvalid && !wready && !bvalid;
    wire [IRQS-1:0] fire = armed & pending;

    // Whether `addr` is the register at `offset` in ring `n`'s set.
    function is_ring(input [12:0] addr, input integer n, input integer offset);
        is_ring = {19'b0, addr} == `IPVR_REG_RINGS + n * `IPVR_REG_RING_STRIDE + offset;
    endfunction

    function is_port(input [12:0] addr, input integer n);
        is_port = {19'b0, addr} / `IPVR_REG_PORT_STRIDE == `IPVR_REG_PORTS / `IPVR_REG_PORT_STRIDE + n;
    endfunction

    assign idle = !resetting && !wready && !bvalid && arready && fire == 0 && irq == 0;
    assign arready = !decoding && !waiting && !answering && !rvalid;
    assign counter_select = read_addr[6:3];
    assign decouple = write && awaddr == `IPVR_REG_REGION && wdata[`IPVR_REG_REGION_DECOUPLE];
    assign couple = write && awaddr == `IPVR_REG_REGION && !wdata[`IPVR_REG_REGION_DECOUPLE];

    ipvr_settle #(.TERMS(2)) drain (
        .clk(clk), .rst(rst), .settled(drained),
        .terms({quiet, resetting && !wipe && ring_enable == 0 && port_enable == 0 && !status_enable})
    );

    always @* begin
        state = 0;
        state[`IPVR_HW_STATE_LINK] = {{16 - PORTS{1'b0}}, link};
        state[`IPVR_HW_STATE_CMD_ERROR] = cmd_failed;
        state[`IPVR_HW_STATE_DMA_ERROR] = dma_failed;
    end

    always @(posedge clk) begin
        wready <= accept;
        write <= accept && &wstrb && !resetting;
        if (wready) begin
            bvalid <= 1;
            bresp <= &wstrb ? OKAY : SLVERR;
        end else if (bready) begin
            bvalid <= 0;
        end

        irq <= fire;
        armed <= armed & ~fire;
        pending <= pending & ~fire | irq_event;

        if (write) begin
            case (awaddr)
                `IPVR_REG_CONTROL:     plane_enable <= wdata[`IPVR_REG_CONTROL_PLANE];
                `IPVR_REG_RESET:       resetting <= wdata[`IPVR_REG_RESET_BUSY];
                `IPVR_REG_PORT_ENABLE: port_enable <= wdata[PORTS-1:0];
                `IPVR_REG_IRQ_ARM:     armed <= armed & ~fire | wdata[IRQS-1:0];
                `IPVR_REG_IRQ_DISARM:  armed <= armed & ~fire & ~wdata[IRQS-1:0];
                `IPVR_REG_STATUS_LO:   status_base[28:0] <= wdata[31:3];
                `IPVR_REG_STATUS_HI: begin
                    status_base[60:29] <= wdata;
                    status_enable <= 1;
                end
                default: ;
            endcase
            for (i = 0; i < RINGS; i = i + 1) begin
                if (is_ring(awaddr, i, `IPVR_REG_RING_BASE_LO))
                    ring_base[i*61 +: 29] <= wdata[31:3];
                if (is_ring(awaddr, i, `IPVR_REG_RING_BASE_HI))
                    ring_base[i*61+29 +: 32] <= wdata;
                if (is_ring(awaddr, i, `IPVR_REG_RING_TAIL))
                    ring_tail[i*16 +: 16] <= wdata[15:0];
                if (is_ring(awaddr, i, `IPVR_REG_RING_CONFIG)) begin
                    ring_order[i*4 +: 4] <= wdata[`IPVR_REG_RING_CONFIG_ORDER];
                    ring_enable[i] <= wdata[`IPVR_REG_RING_CONFIG_ENABLE];
                end
            end
        end

        if (wready && &wstrb && awaddr == `IPVR_REG_RESTART && wdata == `IPVR_HW_RESTART_KEY)
            cfg_restart <= 1;

        // The tables may now be out of date, so the host must see every frame.
        if (cmd_error || cmd_failed) begin
            cmd_failed <= 1;
            plane_enable <= 0;
            ring_enable[`IPVR_HW_RING_CMD] <= 0;
        end
        if (cmd_flush)
            cmd_failed <= 0;
        if (!coupled)
            plane_enable <= 0;
        if (dma_error || dma_failed) begin
            dma_failed <= 1;
            plane_enable <= 0;
            ring_enable <= 0;
        end

        if (resetting || rst) begin
            plane_enable <= 0;
            port_enable <= 0;
            ring_enable <= 0;
            status_enable <= 0;
            armed <= 0;
            pending <= 0;
            if (drained)
                wipe <= 1;
        end
        if (wipe) begin
            cmd_failed <= 0;
            dma_failed <= 0;
            status_base <= 0;
            ring_base <= 0;
            ring_order <= 0;
            ring_tail <= 0;
            if (wiped) begin
                wipe <= 0;
                resetting <= 0;
            end
        end
        if (rst) begin
            resetting <= 1;
            wipe <= 1;
            wready <= 0;
            write <= 0;
            bvalid <= 0;
            irq <= 0;
            cfg_restart <= 0;
        end
    end

    // A port's counter can be read when its turn comes.
    wire is_counter = !read_addr[2] && read_addr[7:3] < `IPVR_HW_NR_PORT_COUNTERS;

    always @(posedge clk) begin
        decoding <= arvalid && arready;
        waiting <= decoding || (waiting && counter_read != 0);
        answering <= waiting && counter_read == 0;
        if (decoding)
            counter <= 0;
        if (decoding || waiting)
            for (i = 0; i < PORTS; i = i + 1)
                if (decoding) begin
                    counter_read[i] <= is_port(read_addr, i) && is_counter;
                end else if (counter_read[i]) begin
                    counter_read[i] <= !counter_ready[i];
                    counter <= counter_value[i*64 +: 64];
                end
        if (arready)
            read_addr <= araddr;
        if (rready)
            rvalid <= 0;

        if (decoding) begin
            global_word <= 0;
            case (read_addr)
                `IPVR_REG_MAGIC:          global_word <= `IPVR_HW_MAGIC;
                `IPVR_REG_VERSION:        global_word <= `IPVR_HW_VERSION;
                `IPVR_REG_CAP_PORTS: begin
                    global_word[`IPVR_REG_CAP_PORTS_COUNT] <= PORTS[7:0];
                    global_word[`IPVR_REG_CAP_PORTS_BUS_BYTES] <= BUS_BYTES[7:0];
                    global_word[`IPVR_REG_CAP_PORTS_MAX_FRAME] <= MAX_FRAME[15:0];
                end
                `IPVR_REG_CAP_ROUTERS:    global_word <= routers;
                `IPVR_REG_CAP_IFACES:     global_word <= ifaces;
                `IPVR_REG_CAP_HOPS:       global_word <= hops;
                `IPVR_REG_CAP_BUCKETS:    global_word <= buckets;
                `IPVR_REG_CAP_SRAM_WORDS: global_word <= 1 << SRAM_ADDR_BITS;
                `IPVR_REG_CAP_SRAM: begin
                    global_word[`IPVR_REG_CAP_SRAM_WORD_BITS] <= SRAM_WORD_BITS[7:0];
                    global_word[`IPVR_REG_CAP_SRAM_LATENCY] <= SRAM_LATENCY[7:0];
                    global_word[`IPVR_REG_CAP_SRAM_READABLE] <= SRAMS[7:0];
                end
                `IPVR_REG_CAP_FEATURES:   global_word <= features;
                `IPVR_REG_IDCODE:         global_word <= IDCODE;
                `IPVR_REG_SHELL_ID:       global_word <= SHELL_ID;
                `IPVR_REG_CONTROL:        global_word[`IPVR_REG_CONTROL_PLANE] <= plane_enable;
                `IPVR_REG_RESET:          global_word[`IPVR_REG_RESET_BUSY] <= resetting;
                `IPVR_REG_STATE:          global_word <= state;
                `IPVR_REG_PORT_ENABLE:    global_word[PORTS-1:0] <= port_enable;
                `IPVR_REG_IRQ_ARM:        global_word[IRQS-1:0] <= armed;
                `IPVR_REG_STATUS_LO:      global_word[31:3] <= status_base[28:0];
                `IPVR_REG_STATUS_HI:      global_word <= status_base[60:29];
                `IPVR_REG_REGION: begin
                    global_word[`IPVR_REG_REGION_DECOUPLE] <= !coupled;
                    global_word[`IPVR_REG_REGION_BUSY] <= region_busy;
                    global_word[`IPVR_REG_REGION_DONE] <= cfg_done;
                    global_word[`IPVR_REG_REGION_ERROR] <= cfg_error;
                end
                `IPVR_REG_WAITING: begin
                    global_word[`IPVR_REG_WAITING_TX] <= {{16 - PORTS{1'b0}}, tx_waiting};
                    global_word[`IPVR_REG_WAITING_RX] <= rx_waiting;
                end
                default: ;
            endcase

            ring_word <= 0;
            for (i = 0; i < RINGS; i = i + 1) begin
                if (is_ring(read_addr, i, `IPVR_REG_RING_BASE_LO))
                    ring_word[31:3] <= ring_base[i*61 +: 29];
                if (is_ring(read_addr, i, `IPVR_REG_RING_BASE_HI))
                    ring_word <= ring_base[i*61+29 +: 32];
                if (is_ring(read_addr, i, `IPVR_REG_RING_TAIL))
                    ring_word[15:0] <= ring_tail[i*16 +: 16];
                if (is_ring(read_addr, i, `IPVR_REG_RING_HEAD))
                    ring_word[15:0] <= ring_head[i*16 +: 16];
                if (is_ring(read_addr, i, `IPVR_REG_RING_CONFIG)) begin
                    ring_word[`IPVR_REG_RING_CONFIG_ORDER] <= ring_order[i*4 +: 4];
                    ring_word[`IPVR_REG_RING_CONFIG_ENABLE] <= ring_enable[i];
                end
            end
        end
        if (answering) begin
            rvalid <= 1;
            rdata <= global_word | ring_word;
            for (i = 0; i < PORTS; i = i + 1)
                if (is_port(read_addr, i))
                    {counter_high, rdata} <= read_addr[2] ? {2{counter_high}} : counter;
        end
        if (rst) begin
            decoding <= 0;
            waiting <= 0;
            counter_read <= 0;
            answering <= 0;
            rvalid <= 0;
            counter_high <= 0;
        end
    end
endmodule

`default_nettype wire
