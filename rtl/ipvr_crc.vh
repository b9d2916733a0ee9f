// SPDX-License-Identifier: GPL-2.0
// Included inside a module: Linux's crc32_le() of a little-endian 64-bit word.
function [31:0] crc32(input [31:0] seed, input [63:0] bits);
    integer i;
    begin
        crc32 = seed;
        for (i = 0; i < 64; i = i + 1)
            crc32 = crc32 >> 1 ^ 32'hedb88320 & {32{crc32[0] ^ bits[i]}};
    end
endfunction
