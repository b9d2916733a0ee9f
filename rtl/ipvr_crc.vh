// SPDX-License-Identifier: GPL-2.0
// Included inside a module: Linux's crc32_le() of a little-endian 64-bit word.
// A CRC is linear, so each of its bits is the parity of a fixed set of inputs,
// which makes shallow logic.

function [2047:0] crc_matrix(input [31:0] polynomial);
    reg [31:0] column;
    integer i, j;
    begin
        column = polynomial;
        for (i = 63; i >= 0; i = i - 1) begin
            for (j = 0; j < 32; j = j + 1)
                crc_matrix[j*64 + i] = column[j];
            column = column >> 1 ^ polynomial & {32{column[0]}};
        end
    end
endfunction

localparam [2047:0] CRC_MATRIX = crc_matrix(32'hedb88320);

// Icarus Verilog indexes a wire much faster than a parameter.
wire [2047:0] crc_rows = CRC_MATRIX;

function [31:0] crc32(input [31:0] seed, input [63:0] bits);
    integer j;
    for (j = 0; j < 32; j = j + 1)
        crc32[j] = ^((bits ^ {32'b0, seed}) & crc_rows[j*64 +: 64]);
endfunction
