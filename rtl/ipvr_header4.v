// SPDX-License-Identifier: GPL-2.0
// Checks an IPv4 header, and works out what it must become.
`default_nettype none

module ipvr_header4 (
    input  wire [159:0] header,   // first byte highest
    input  wire [15:0]  present,  // bytes from its start
    input  wire [1:0]   ecn,      // as it will leave
    output wire         sound,    // but for its destination
    output wire         unicast,
    output wire         fragment,
    output wire         has_ports,
    output wire [15:0]  len,
    output wire [32:0]  changes   // {DF, TOS, TTL, checksum}, as they will leave
);
    `include "ipvr_sum.vh"

    function routable(input [7:0] top);
        routable = top != 0 && top != 127 && top < 224;
    endfunction

    wire [7:0]  tos = header[159-8 -: 8];
    wire [7:0]  ttl = header[159-64 -: 8];
    wire [19:0] total = sum(header);

    assign len = header[159-16 -: 16];
    assign fragment = header[159-50 -: 14] != 0;
    assign has_ports = len >= 24 && !fragment;
    assign unicast = routable(header[31 -: 8]);
    assign sound = present >= 20 && header[159 -: 8] == 8'h45 && len >= 20 && len <= present &&
                   ttl > 1 && &fold(total + {4'b0, header[159-80 -: 16]}) &&
                   routable(header[63 -: 8]);
    assign changes = {header[159-49], tos[7:2], ecn, ttl - 1'b1,
                      ~fold(total - 20'h100 + {18'b0, ecn} - {18'b0, tos[1:0]})};
endmodule

`default_nettype wire
