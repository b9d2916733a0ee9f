// SPDX-License-Identifier: GPL-2.0
// The end of the lookup: reads the egress interface and decides between
// forwarding and punting.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_egress #(
    parameter PORTS      = 4,
    parameter IFACES     = 4096,
    parameter NOTE_BITS  = 1,
    parameter IFACE_BITS = $clog2(IFACES)
) (
    input  wire                  clk,
    input  wire                  rst,
    input  wire [PORTS-1:0]      port_up,

    input  wire                  write_iface,
    input  wire [IFACE_BITS-1:0] iface_index,
    input  wire [63:0]           write_key,
    input  wire [63:0]           write_data,

    input  wire                  in_valid,
    input  wire                  in_ok,
    input  wire [12:0]           in_egress,
    input  wire                  in_v6,
    input  wire [15:0]           in_ip_len,
    input  wire [NOTE_BITS-1:0]  in_note,    // passed on untouched
    output wire                  in_ready,

    output reg                   out_valid,
    output wire                  out_forward,
    output reg  [IFACE_BITS-1:0] out_egress,
    output wire [3:0]            out_port,
    output wire [11:0]           out_vlan,
    output wire [47:0]           out_smac,
    output reg  [NOTE_BITS-1:0]  out_note,
    input  wire                  out_ready
);
    // The classifier has the keys too: a RAM has only one port to read with.
    reg [63:0] keys [0:IFACES-1];
    reg [31:0] mtus [0:IFACES-1];
    reg [63:0] key;
    reg [31:0] mtu;
    reg [15:0] ip_len;
    reg        ok, v6;

    wire [IFACE_BITS-1:0] egress = in_egress[IFACE_BITS-1:0];
    wire [15:0] up = {{16 - PORTS{1'b0}}, port_up};
    wire take = in_valid && in_ready;
    wire unused = &write_data;

    assign in_ready = !out_valid || out_ready;
    assign out_port = key[`IPVR_HW_KEY_PORT];
    assign out_vlan = key[`IPVR_HW_KEY_VLAN];
    assign out_smac = key[`IPVR_HW_KEY_MAC];
    assign out_forward = ok && up[out_port] && ip_len <= (v6 ? mtu[31:16] : mtu[15:0]);

    always @(posedge clk) begin
        if (take) begin
            key <= keys[egress];
            mtu <= mtus[egress];
        end
        if (write_iface) begin
            keys[iface_index] <= write_key;
            mtus[iface_index] <= write_data[`IPVR_HW_IFACE_VALID] ?
                {write_data[`IPVR_HW_IFACE_MTU_V6], write_data[`IPVR_HW_IFACE_MTU_V4]} : 32'b0;
        end
    end

    always @(posedge clk) begin
        if (in_ready)
            out_valid <= in_valid;
        if (take) begin
            ok <= in_ok && in_egress >> IFACE_BITS == 0;
            out_egress <= egress;
            v6 <= in_v6;
            ip_len <= in_ip_len;
            out_note <= in_note;
        end
        if (rst)
            out_valid <= 0;
    end
endmodule

`default_nettype wire
