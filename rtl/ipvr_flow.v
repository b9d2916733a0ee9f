// SPDX-License-Identifier: GPL-2.0
// A packet's flow hashes.  They are right once the inputs have stood for two cycles.
`default_nettype none

module ipvr_flow (
    input  wire        clk,
    input  wire [63:0] addrs,      // the source, then the destination
    input  wire [7:0]  protocol,
    input  wire        has_ports,  // if it is TCP or UDP
    input  wire [31:0] ports,
    output wire [31:0] flow        // the hash with ports, then the one without
);
    localparam TCP = 6, UDP = 17;

    `include "ipvr_crc.vh"

    reg [63:0] held_addrs;
    reg [39:0] held_rest, rest;
    reg [31:0] plain;
    reg        whole;

    wire [31:0] of_addrs = crc32(~32'b0, held_addrs);
    wire [31:0] of_all = crc32(plain, {24'b0, rest});
    wire [7:0]  held_protocol = held_rest[39:32];
    wire unused = &of_all;

    assign flow = {of_all[31:16], plain[31:16]};

    always @(posedge clk) begin
        {held_addrs, held_rest, whole} <= {addrs, protocol, ports, has_ports};

        plain <= of_addrs;
        rest <= {held_protocol, whole && (held_protocol == TCP || held_protocol == UDP) ? held_rest[31:0] : 32'b0};
    end
endmodule

`default_nettype wire
