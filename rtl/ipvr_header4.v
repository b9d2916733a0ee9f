// SPDX-License-Identifier: GPL-2.0
// Checks an IPv4 header, and works out what it must become.  `sound` and `changes` are
// right once the inputs have stood for two cycles, or `present` for one.
`default_nettype none

module ipvr_header4 (
    input  wire         clk,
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
    function routable(input [7:0] top);
        routable = top != 0 && top != 127 && top < 224;
    endfunction

    wire [7:0]  tos = header[159-8 -: 8];
    wire [7:0]  ttl = header[159-64 -: 8];

    reg [16:0] raised;
    reg [15:0] checksum;
    reg        plausible, fits;

    // In one's complement, what a header's words lose its checksum gains.
    wire [8:0] lost = 9'h100 + {7'b0, tos[1:0]} - {7'b0, ecn};
    wire [19:0] total;

    ipvr_sum adder (.clk(clk), .header(header), .total(total));

    // Two halves add up to all ones only if each is the other's complement.
    wire summed = total[15:0] == ~{12'b0, total[19:16]};

    assign len = header[159-16 -: 16];
    assign fragment = header[159-50 -: 14] != 0;
    assign has_ports = len >= 24 && !fragment;
    assign unicast = routable(header[31 -: 8]);
    assign sound = fits && summed;
    assign changes = {header[159-49], tos[7:2], ecn, ttl - 1'b1, checksum};

    always @(posedge clk) begin
        plausible <= header[159 -: 8] == 8'h45 && len >= 20 && ttl > 1 && routable(header[63 -: 8]);
        raised <= {1'b0, header[159-80 -: 16]} + {8'b0, lost};

        fits <= plausible && present >= 20 && len <= present;
        checksum <= &raised[15:0] ? 16'b0 : raised[15:0] + {15'b0, raised[16]};
    end
endmodule

`default_nettype wire
