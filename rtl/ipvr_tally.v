// SPDX-License-Identifier: GPL-2.0
// Keeps each frame's verdict until its queue has said whether it had room, and then
// turns it into an event for the counters.  Its tunnels make a second event.
`default_nettype none
`include "ipvr_queue.vh"

module ipvr_tally #(
    parameter IFACE_BITS = 12,
    parameter HOP_BITS   = 15
) (
    input  wire                  clk,
    input  wire                  rst,

    input  wire                  accept,
    input  wire                  metered,  // it is its ingress interface's, whatever its fate
    input  wire                  over,
    input  wire                  forward,
    input  wire                  multicast,
    input  wire                  later,
    input  wire                  more,
    input  wire                  entered,
    input  wire                  wrapped,
    input  wire [IFACE_BITS-1:0] ingress,
    input  wire [IFACE_BITS-1:0] egress,
    input  wire [IFACE_BITS-1:0] tunnel_in,
    input  wire [IFACE_BITS-1:0] tunnel_out,
    input  wire [HOP_BITS-1:0]   hop,
    input  wire [15:0]           rx_len,
    input  wire [15:0]           ip_len,   // as it leaves
    output reg                   ready,    // for the next

    input  wire                  ended,
    input  wire                  lost,     // IPVR_LOST_CYCLES later

    output reg                   out_valid,
    input  wire                  out_ready,
    output wire                  received,
    output wire                  dropped,
    output wire                  sent,
    output wire                  routed,
    output wire [IFACE_BITS-1:0] out_ingress,
    output wire [IFACE_BITS-1:0] out_egress,
    output reg  [HOP_BITS-1:0]   out_hop,
    output wire [15:0]           out_rx_len,
    output wire [15:0]           out_tx_len,
    output reg                   done      // after a frame's last event
);
    localparam AW = 4;
    localparam VERDICT_BITS = 8 + 4 * IFACE_BITS + HOP_BITS + 32;
    localparam [15:0] ETH_HLEN = 14, OUTER_BYTES = 20;

    reg [VERDICT_BITS-1:0]      verdicts [0:(1<<AW)-1];
    reg [(1<<AW)-1:0]           losses;
    reg [AW-1:0]                write_at, known_at, read_at;
    reg [`IPVR_LOST_CYCLES-1:0] ending;

    // The oldest frame
    reg [IFACE_BITS-1:0] link_in, link_out, way_in, way_out;
    reg [15:0]           rx_bytes, ip_bytes;
    reg is_metered, is_over, is_forward, is_copy, is_first, is_last, was_entered, was_wrapped, is_lost;
    reg second;

    wire [AW-1:0] fill = write_at - read_at;
    wire known = ending[`IPVR_LOST_CYCLES-1];
    wire is_sent = is_forward && !is_over;
    wire gone = is_over || (is_lost && !is_copy);
    wire final_event = second || !(is_sent && (was_entered || was_wrapped));
    wire take = out_valid && out_ready;

    assign received = second ? was_entered : is_first && (is_sent || is_copy) && !gone;
    assign dropped = !second && is_first && (is_sent || is_metered) && gone;
    assign sent = is_sent && !is_lost && (!second || was_wrapped);
    assign routed = is_sent && !second;
    assign out_ingress = second ? way_in : link_in;
    assign out_egress = second ? way_out : link_out;
    assign out_tx_len = ip_bytes + (second && was_wrapped ? ETH_HLEN - OUTER_BYTES : ETH_HLEN);
    assign out_rx_len = second ? out_tx_len : rx_bytes;

    always @(posedge clk) begin
        // The entry at write_at is free, so it can be written before `accept` is known.
        verdicts[write_at] <= {metered, over, forward, multicast, !later, !more, entered, wrapped,
                               ingress, egress, tunnel_in, tunnel_out, hop, rx_len, ip_len};
        if (accept)
            write_at <= write_at + 1'b1;
        ready <= fill < (1 << AW) - 2;

        ending <= {ending[`IPVR_LOST_CYCLES-2:0], ended};
        if (known) begin
            losses[known_at] <= lost;
            known_at <= known_at + 1'b1;
        end

        if (!out_valid) begin
            {is_metered, is_over, is_forward, is_copy, is_first, is_last, was_entered, was_wrapped,
             link_in, link_out, way_in, way_out, out_hop, rx_bytes, ip_bytes} <= verdicts[read_at];
            is_lost <= losses[read_at];
            second <= 0;
            out_valid <= read_at != known_at;
        end else if (out_ready) begin
            second <= 1;
            out_valid <= !final_event;
            if (final_event)
                read_at <= read_at + 1'b1;
        end
        done <= take && final_event && is_last;

        if (rst)
            {write_at, known_at, read_at, ending, out_valid, done} <= 0;
    end
endmodule

`default_nettype wire
