// SPDX-License-Identifier: GPL-2.0
// Where a walk starts, given a ROOT and the first 16 bits of the key.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_root (
    input  wire [29:0] root,
    input  wire [15:0] key,
    output wire        valid,
    output wire [23:0] base,
    output wire [15:0] offset,
    output wire [4:0]  depth   // nibbles of the key that this uses up
);
    wire [4:0] bits = root[`IPVR_HW_ROOT_BITS];

    assign valid = root[`IPVR_HW_ROOT_VALID] && bits[1:0] == 0 && bits <= 16;
    assign depth = {2'b0, bits[4:2]};
    assign base = root[`IPVR_HW_ROOT_ADDR];
    assign offset = bits[4] ? key : key >> 4 >> {~bits[3:2], 2'b0};
endmodule

`default_nettype wire
