// SPDX-License-Identifier: GPL-2.0
// Turns a frame's verdict into events for the counters, once its last word has shown
// whether its queue had room.  Its tunnels count two cycles later.
`default_nettype none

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
    output wire                  ready,    // for the next

    input  wire                  ended,
    input  wire                  lost,

    output wire                  received,
    output wire                  dropped,
    output wire                  sent,
    output wire                  routed,
    output reg  [IFACE_BITS-1:0] out_ingress,
    output reg  [IFACE_BITS-1:0] out_egress,
    output reg  [HOP_BITS-1:0]   out_hop,
    output reg  [15:0]           out_rx_len,
    output reg  [15:0]           out_tx_len,
    output wire                  done      // with a frame's last event
);
    reg [IFACE_BITS-1:0] next_ingress, next_egress;
    reg [1:0]            delay;
    reg is_metered, is_over, is_sent, is_copy, is_first, is_last, from_tunnel, to_tunnel;

    wire tunnels = from_tunnel || to_tunnel;
    wire gone = is_over || (lost && !is_copy);
    wire [15:0] inner_len = out_tx_len - (to_tunnel ? 16'd20 : 16'd0);

    assign ready = !tunnels;
    assign received = ended ? is_first && (is_sent || is_copy) && !gone : delay[1] && from_tunnel;
    assign dropped = ended && is_first && (is_sent || is_metered) && gone;
    assign sent = ended ? is_sent && !lost : delay[1] && to_tunnel && is_sent;
    assign routed = ended && is_sent;
    assign done = ended ? is_last && !tunnels : delay[1];

    always @(posedge clk) begin
        delay <= {delay[0], ended && tunnels};
        if (ended && tunnels) begin
            {out_ingress, out_egress} <= {next_ingress, next_egress};
            {out_rx_len, out_tx_len} <= {inner_len, inner_len};
            is_sent <= !lost;
        end
        if (delay[1])
            {from_tunnel, to_tunnel} <= 0;

        if (accept) begin
            {is_metered, is_over, is_copy, is_first, is_last} <= {metered, over, multicast, !later, !more};
            is_sent <= forward && !over;
            from_tunnel <= forward && !over && entered;
            to_tunnel <= forward && !over && wrapped;
            {out_ingress, out_egress, out_hop} <= {ingress, egress, hop};
            {next_ingress, next_egress} <= {tunnel_in, tunnel_out};
            out_rx_len <= rx_len;
            out_tx_len <= ip_len + 16'd14;
        end
        if (rst)
            {delay, from_tunnel, to_tunnel} <= 0;
    end
endmodule

`default_nettype wire
