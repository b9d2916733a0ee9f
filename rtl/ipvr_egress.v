// SPDX-License-Identifier: GPL-2.0
// The end of the lookup: reads the egress interface and decides between
// forwarding and punting.  It takes a frame in every second cycle.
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
    output reg  [3:0]            out_port,
    output reg  [11:0]           out_vlan,
    output reg  [47:0]           out_smac,
    output reg                   out_promisc,
    output reg  [NOTE_BITS-1:0]  out_note,
    input  wire                  out_ready
);
    // The classifier has the keys too: a RAM has only one port to read with.  No frame
    // is taken in the cycle of a write.
    (* no_rw_check *)
    reg [96:0] ifaces [0:IFACES-1];

    reg [96:0]           written;
    reg [IFACE_BITS-1:0] written_index;
    reg                  writing;

    // A frame whose interface has been read
    reg [63:0]           key;
    reg [15:0]           mtu_v4, mtu_v6, ip_len;
    reg [IFACE_BITS-1:0] egress;
    reg [NOTE_BITS-1:0]  note;
    reg                  valid, ok, v6, promisc;

    reg [15:0] out_mtu, out_ip_len;
    reg        out_ok, out_open;

    wire [15:0] up = {{16 - PORTS{1'b0}}, port_up};
    wire unused = &write_data;

    assign in_ready = !valid && !writing;
    assign out_forward = out_ok && up[out_port] && out_ip_len <= out_mtu && out_open;

    always @(posedge clk) begin
        if (!valid)
            {promisc, mtu_v6, mtu_v4, key} <= ifaces[in_egress[IFACE_BITS-1:0]];
        if (writing)
            ifaces[written_index] <= written;
    end

    always @(posedge clk) begin
        writing <= write_iface;
        written_index <= iface_index;
        written <= {write_data[`IPVR_HW_IFACE_PROMISC], write_data[`IPVR_HW_IFACE_VALID] ?
                    {write_data[`IPVR_HW_IFACE_MTU_V6], write_data[`IPVR_HW_IFACE_MTU_V4]} : 32'b0,
                    write_key};

        valid <= valid ? out_valid : in_valid && !writing;
        if (!valid) begin
            ok <= in_ok && in_egress >> IFACE_BITS == 0;
            egress <= in_egress[IFACE_BITS-1:0];
            v6 <= in_v6;
            ip_len <= in_ip_len;
            note <= in_note;
        end

        out_valid <= out_valid ? !out_ready : valid;
        if (!out_valid) begin
            out_ok <= ok;
            out_egress <= egress;
            out_port <= key[`IPVR_HW_KEY_PORT];
            out_vlan <= key[`IPVR_HW_KEY_VLAN];
            out_smac <= key[`IPVR_HW_KEY_MAC];
            out_promisc <= promisc;
            out_mtu <= v6 ? mtu_v6 : mtu_v4;
            out_open <= v6 || mtu_v4 != 0;  // a program's frame may have no bytes to measure
            out_ip_len <= ip_len;
            out_note <= note;
        end

        if (rst) begin
            valid <= 0;
            out_valid <= 0;
        end
    end
endmodule

`default_nettype wire
