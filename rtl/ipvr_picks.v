// SPDX-License-Identifier: GPL-2.0
// Reads an instruction's halfwords from a frame's view, in two cycles.
`default_nettype none
`include "ipvr_regs.vh"
`include "ipvr_program.vh"

module ipvr_picks (
    input  wire                       clk,
    input  wire [1:0]                 valid,
    input  wire [87:0]                picks,
    input  wire                       writes,
    input  wire [10:0]                bases,
    input  wire [6:0]                 len,
    input  wire [`IPVR_VIEW_BITS-1:0] view,     // a cycle after the rest

    output wire [127:0]               key,      // pick 0 lowest, and 0 for one that is absent
    output wire [7:0]                 present,
    output reg  [5:0]                 place,    // of pick 0
    output reg                        refused   // only the host can tell what the frame has
);
    function [5:0] origin(input [3:0] base, input v6);
        case (base)
            `IPVR_HW_BASE_L2:   origin = 0;
            `IPVR_HW_BASE_META: origin = `IPVR_PLACE_META;
            `IPVR_HW_BASE_L3, `IPVR_HW_BASE_IPV4, `IPVR_HW_BASE_IPV6,
            `IPVR_HW_BASE_ARP:  origin = `IPVR_PLACE_L3;
            default:            origin = v6 ? `IPVR_PLACE_L4_V6 : `IPVR_PLACE_L4_V4;
        endcase
    endfunction

    // A tree of multiplexers.  Decoding the place instead would send 38 wires across each pick.
    function [15:0] halfword(input [`IPVR_VIEW_BITS-1:0] whole, input [5:0] at);
        reg [1023:0] padded;
        begin
            padded = {whole, {1024 - `IPVR_VIEW_BITS{1'b0}}};
            halfword = padded[{~at, 4'b0} +: 16];
        end
    endfunction

    wire [15:0] all_bases = {5'b0, bases};
    wire [7:0]  unknown;
    reg  [6:0]  len1;

    genvar p;
    generate
        for (p = 0; p < `IPVR_HW_PICKS; p = p + 1) begin : one
            wire [10:0] pick = picks[11*p +: 11];
            wire [3:0]  base = pick[`IPVR_HW_PICK_BASE];

            reg [15:0] word;
            reg [5:0]  at;
            reg        based, meta, half, strict, has;

            wire fits = meta || {at, !half} < len1;

            assign unknown[p] = based && (fits ? !meta && at >= `IPVR_HW_WINDOW : strict);
            assign {present[p], key[16*p +: 16]} = {has, word};

            always @(posedge clk) begin
                if (valid[0]) begin
                    at <= origin(base, bases[`IPVR_HW_BASE_IPV6]) + {1'b0, pick[`IPVR_HW_PICK_OFFSET]};
                    based <= all_bases[base];
                    meta <= base == `IPVR_HW_BASE_META;
                    half <= pick[`IPVR_HW_PICK_HALF];
                    strict <= writes || pick[`IPVR_HW_PICK_OPTIONAL];
                end
                if (valid[1]) begin
                    has <= based && fits;
                    word <= based && fits ? halfword(view, at) : 16'b0;
                end
            end
        end
    endgenerate

    always @(posedge clk) begin
        len1 <= len;
        place <= one[0].at;
        refused <= unknown != 0;
    end
endmodule

`default_nettype wire
