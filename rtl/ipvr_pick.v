// SPDX-License-Identifier: GPL-2.0
// Round robin: the first requester after `last`, or `last` if no other asks.
`default_nettype none

module ipvr_pick #(
    parameter N    = 4,
    parameter BITS = 2
) (
    input  wire [N-1:0]    request,
    input  wire [BITS-1:0] last,
    output reg  [BITS-1:0] next
);
    integer i;

    always @* begin
        next = last;
        for (i = N - 1; i >= 0; i = i - 1)
            if (request[i] && i[BITS-1:0] != last)
                next = i[BITS-1:0];
        for (i = N - 1; i > 0; i = i - 1)
            if (request[i] && i[BITS-1:0] > last)
                next = i[BITS-1:0];
    end
endmodule

`default_nettype wire
