// SPDX-License-Identifier: GPL-2.0
// IPv4's header checksum, for inclusion in a module.

// The sum of a header's words, but for the checksum.
function [19:0] sum(input [159:0] words);
    integer i;
    begin
        sum = 0;
        for (i = 0; i < 10; i = i + 1)
            if (i != 5)
                sum = sum + {4'b0, words[159-16*i -: 16]};
    end
endfunction

function [15:0] fold(input [19:0] total);
    reg [16:0] once;
    begin
        once = {1'b0, total[15:0]} + {13'b0, total[19:16]};
        fold = once[15:0] + {15'b0, once[16]};
    end
endfunction
