// SPDX-License-Identifier: GPL-2.0
// What the plane records of its packets: the interfaces' counters and the hops'
// used bits.  Events and the host's requests take turns, of three cycles each.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_count #(
    parameter IFACES     = 4096,
    parameter HOPS       = 32768,
    parameter IFACE_BITS = $clog2(IFACES),
    parameter HOP_BITS   = $clog2(HOPS)
) (
    input  wire                  clk,
    input  wire                  rst,
    input  wire                  wipe,
    output wire                  idle,

    input  wire                  event_valid,
    output wire                  event_ready,
    input  wire                  received,
    input  wire                  dropped,
    input  wire                  sent,
    input  wire                  routed,  // by `hop`
    input  wire [IFACE_BITS-1:0] ingress,
    input  wire [IFACE_BITS-1:0] egress,
    input  wire [HOP_BITS-1:0]   hop,
    input  wire [15:0]           rx_len,
    input  wire [15:0]           tx_len,

    output reg                   ready,   // ends any of these requests
    input  wire                  clear_counts,
    input  wire                  read_counts,
    input  wire                  read_used,
    input  wire [IFACE_BITS-1:0] iface_index,
    input  wire [HOP_BITS-7:0]   used_index,
    output wire [383:0]          counts,  // both in the cycle after `ready`
    output reg  [63:0]           used
);
    (* no_rw_check *)
    reg [63:0] used_bits [0:HOPS/64-1];
    reg [63:0] stored, mark;

    // Numbers in names count the cycles since the RAMs were read.
    reg [IFACE_BITS-1:0] rx_index, tx_index;
    reg [HOP_BITS-7:0]   word, word1, word2;
    reg [15:0]           rx_bytes, tx_bytes;
    reg [5:0]            place, place1;
    reg                  add_rx, add_drop, add_tx, clear;
    reg                  marking, marking1, marking2, zeroing, zeroing1, write;
    reg                  asked, asked_clear, asked_used, serving, reading, reading1;

    wire free = !reading && !reading1;
    wire serve = free && asked;
    wire take = event_valid && event_ready;

    assign event_ready = free && !asked;
    assign idle = free && !asked;

    ipvr_count_bank #(.IFACES(IFACES)) rx (
        .clk(clk), .index(rx_index), .add(add_rx), .len(rx_bytes), .clear(clear),
        .packets(counts[`IPVR_HW_COUNT_RX_PACKETS*64 +: 64]),
        .bytes(counts[`IPVR_HW_COUNT_RX_BYTES*64 +: 64])
    );

    ipvr_count_bank #(.IFACES(IFACES)) drop (
        .clk(clk), .index(rx_index), .add(add_drop), .len(rx_bytes), .clear(clear),
        .packets(counts[`IPVR_HW_COUNT_DROP_PACKETS*64 +: 64]),
        .bytes(counts[`IPVR_HW_COUNT_DROP_BYTES*64 +: 64])
    );

    ipvr_count_bank #(.IFACES(IFACES)) tx (
        .clk(clk), .index(tx_index), .add(add_tx), .len(tx_bytes), .clear(clear),
        .packets(counts[`IPVR_HW_COUNT_TX_PACKETS*64 +: 64]),
        .bytes(counts[`IPVR_HW_COUNT_TX_BYTES*64 +: 64])
    );

    always @(posedge clk) begin
        stored <= used_bits[word];
        if (write)
            used_bits[word2] <= marking2 ? used | mark : 64'b0;
    end

    always @(posedge clk) begin
        asked <= (clear_counts || read_counts || read_used) && !serve && !serving && !ready;
        {asked_clear, asked_used} <= {clear_counts, read_used};

        reading <= take || serve;
        serving <= serve;
        {add_rx, add_drop, add_tx, marking} <= take ? {received, dropped, sent, routed} : 4'b0;
        clear <= wipe || (serve && asked_clear);
        zeroing <= wipe || (serve && asked_used);
        {rx_index, tx_index, word} <= asked || wipe ? {iface_index, iface_index, used_index}
                                                    : {ingress, egress, hop[HOP_BITS-1:6]};
        {rx_bytes, tx_bytes, place} <= {rx_len, tx_len, hop[5:0]};

        {reading1, ready, word1, place1, marking1, zeroing1} <=
            {reading, serving, word, place, marking, zeroing};

        {word2, marking2, used} <= {word1, marking1, stored};
        mark <= 64'b1 << place1;
        write <= marking1 || zeroing1;

        if (rst)
            {asked, reading, serving, add_rx, add_drop, add_tx, marking} <= 0;
    end
endmodule

`default_nettype wire
