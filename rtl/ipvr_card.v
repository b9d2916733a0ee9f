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
    parameter ROUTERS        = 2048,
    parameter IFACES         = 4096,
    parameter BUCKETS        = 8192,
    parameter HOPS           = 16384,
    parameter LOOKUPS        = 8,
    parameter SRAM_ADDR_BITS = 19,
    parameter SRAM_WORD_BITS = 72,
    parameter SRAM_LATENCY   = 2
) (
    input  wire                          clk,
    input  wire                          rst,
    output wire                          idle,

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

    // The card takes sram_rdata SRAM_LATENCY edges after the SRAM takes the request.
    output wire                          sram_en,
    output wire                          sram_we,
    output wire [SRAM_ADDR_BITS-1:0]     sram_addr,
    output wire [SRAM_WORD_BITS-1:0]     sram_wdata,
    input  wire [SRAM_WORD_BITS-1:0]     sram_rdata
);
endmodule

`default_nettype wire
