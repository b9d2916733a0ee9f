// SPDX-License-Identifier: GPL-2.0
// What the plane records of its packets: the interfaces' counters and the hops'
// used bits.  Events come at least two cycles apart, which is what each takes, and
// now and then three, which leaves the host a cycle in which all is consistent.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_count #(
    parameter IFACES     = 4096,
    parameter HOPS       = 32768,
    parameter IFACE_BITS = $clog2(IFACES),
    parameter HOP_BITS   = $clog2(HOPS)
) (
    input  wire                  clk,
    input  wire                  wipe,

    input  wire                  received,
    input  wire                  dropped,
    input  wire                  sent,
    input  wire                  routed,  // by `hop`
    input  wire [IFACE_BITS-1:0] ingress,
    input  wire [IFACE_BITS-1:0] egress,
    input  wire [HOP_BITS-1:0]   hop,
    input  wire [15:0]           rx_len,
    input  wire [15:0]           tx_len,

    output wire                  ready,   // for any of these requests
    input  wire                  clear_counts,
    input  wire                  read_counts,
    input  wire                  read_used,
    input  wire [IFACE_BITS-1:0] iface_index,
    input  wire [HOP_BITS-7:0]   used_index,
    output wire [383:0]          counts,  // both in the next cycle
    output reg  [63:0]           used
);
    reg [63:0]         used_bits [0:HOPS/64-1];
    reg                marking, adding;
    reg [HOP_BITS-1:0] marked;

    wire add = received || dropped || sent || routed;
    wire clear = wipe || (clear_counts && ready);
    wire read = read_counts && ready;
    wire take_used = read_used && ready;
    wire [IFACE_BITS-1:0] rx_index = add ? ingress : iface_index;
    wire [IFACE_BITS-1:0] tx_index = add ? egress : iface_index;
    wire [HOP_BITS-7:0]   read_index = routed ? hop[HOP_BITS-1:6] : used_index;
    wire [HOP_BITS-7:0]   write_index = marking ? marked[HOP_BITS-1:6] : used_index;

    assign ready = !add && !adding;

    ipvr_count_bank #(.IFACES(IFACES)) rx (
        .clk(clk), .index(rx_index), .add(received), .len(rx_len),
        .read(read), .clear(clear),
        .packets(counts[`IPVR_HW_COUNT_RX_PACKETS*64 +: 64]),
        .bytes(counts[`IPVR_HW_COUNT_RX_BYTES*64 +: 64])
    );

    ipvr_count_bank #(.IFACES(IFACES)) drop (
        .clk(clk), .index(rx_index), .add(dropped), .len(rx_len),
        .read(read), .clear(clear),
        .packets(counts[`IPVR_HW_COUNT_DROP_PACKETS*64 +: 64]),
        .bytes(counts[`IPVR_HW_COUNT_DROP_BYTES*64 +: 64])
    );

    ipvr_count_bank #(.IFACES(IFACES)) tx (
        .clk(clk), .index(tx_index), .add(sent), .len(tx_len),
        .read(read), .clear(clear),
        .packets(counts[`IPVR_HW_COUNT_TX_PACKETS*64 +: 64]),
        .bytes(counts[`IPVR_HW_COUNT_TX_BYTES*64 +: 64])
    );

    always @(posedge clk) begin
        if (routed || take_used)
            used <= used_bits[read_index];
        if (marking || take_used || wipe)
            used_bits[write_index] <= marking && !wipe ? used | 64'b1 << marked[5:0] : 64'b0;
        adding <= add;
        marking <= routed;
        if (routed)
            marked <= hop;
    end
endmodule

`default_nettype wire
