// SPDX-License-Identifier: GPL-2.0
// Writes a field of a frame's view, and keeps its checksums.  A view takes eight cycles to
// pass, altered or not, and numbers in names count them.
//
// The changes are what writes have added to the words that IPv4's checksum and the
// transport's cover, in one's complement.
`default_nettype none
`include "ipvr_regs.vh"
`include "ipvr_program.vh"

module ipvr_alter (
    input  wire                       clk,
    input  wire [7:0]                 valid,

    input  wire [`IPVR_VIEW_BITS-1:0] in_view,
    input  wire [31:0]                in_changes,
    input  wire [10:0]                bases,
    input  wire [6:0]                 len,
    input  wire [6:0]                 ip_end,
    input  wire [1:0]                 verb,
    input  wire [3:0]                 lanes,     // the halfwords of `field` to write, if any
    input  wire [5:0]                 place,     // of the lowest
    input  wire                       half,      // only whose first byte is the field's
    input  wire [63:0]                field,
    input  wire [63:0]                source,
    input  wire [63:0]                argument,
    input  wire [3:0]                 low,
    input  wire [5:0]                 high,
    input  wire [4:0]                 shift,
    input  wire                       from,
    input  wire                       checksum,

    output reg  [`IPVR_VIEW_BITS-1:0] out_view,
    output reg  [31:0]                out_changes,
    // These two come a cycle sooner.
    output reg                        readdressed,  // it writes to the destination MAC
    output reg                        refused
);
    localparam TOP = `IPVR_VIEW_BITS - 1;
    localparam [5:0] IP_SUM = 12, V4_ADDRS = 13, V6_ADDRS = 11;
    localparam [5:0] TCP_SUM = 8, UDP_SUM = 3, ICMP_SUM = 1;  // from the transport's header
    localparam [5:0] TCP4 = `IPVR_PLACE_L4_V4 + TCP_SUM, UDP4 = `IPVR_PLACE_L4_V4 + UDP_SUM;
    localparam [5:0] ICMP4 = `IPVR_PLACE_L4_V4 + ICMP_SUM, ICMP6 = `IPVR_PLACE_L4_V6 + ICMP_SUM;

    function [63:0] shifted(input [63:0] word, input [4:0] by);
        reg [15:0] unused_bits;
        {shifted, unused_bits} = {16'b0, word} << by;
    endfunction

    // The view's halfwords take turns at four lanes, so the field is turned once for them all.
    function [TOP:0] written(input [TOP:0] view, input [`IPVR_VIEW_PLACES-1:0] places,
                             input [63:0] word, input [1:0] last);
        reg [63:0] turned;
        reg [1:0]  lane;
        integer    i;
        begin
            for (i = 0; i < 4; i = i + 1) begin
                lane = last - i[1:0];
                turned[16*i +: 16] = word[16*lane +: 16];
            end
            for (i = 0; i < `IPVR_VIEW_PLACES; i = i + 1)
                written[TOP - 16*i -: 16] = places[i] ? turned[i%4*16 +: 16] : view[TOP - 16*i -: 16];
        end
    endfunction

    function [`IPVR_VIEW_PLACES-1:0] spread(input [3:0] which, input [5:0] last);
        reg [2:0] unused_bits;
        {spread, unused_bits} = {{`IPVR_VIEW_PLACES - 1{1'b0}}, which[0], which[1], which[2], which[3]} << last;
    endfunction

    function [19:0] total(input [15:0] change, input [67:0] parts, input [3:0] which);
        integer i;
        begin
            total = {4'b0, change};
            for (i = 0; i < 4; i = i + 1)
                total = total + {3'b0, parts[17*i +: 17] & {17{which[i]}}};
        end
    endfunction

    function [15:0] fold(input [15:0] a, input [15:0] b);
        reg [16:0] sum;
        begin
            sum = {1'b0, a} + {1'b0, b};
            fold = sum[16] ? a + b + 1'b1 : sum[15:0];
        end
    endfunction

    function matters(input [15:0] change);
        matters = change != 0 && change != 16'hffff;
    endfunction

    wire [TOP:0] view3, view5, view7;
    wire [31:0]  changes4;
    reg  [TOP:0] view4;

    ipvr_delay #(.WIDTH(TOP + 1), .CYCLES(3)) early (.clk(clk), .in(in_view), .out(view3));
    ipvr_delay #(.WIDTH(TOP + 1), .CYCLES(1)) middle (.clk(clk), .in(view4), .out(view5));
    ipvr_delay #(.WIDTH(TOP + 1), .CYCLES(2)) late (.clk(clk), .in(view5), .out(view7));
    ipvr_delay #(.WIDTH(32), .CYCLES(4)) changes (.clk(clk), .in(in_changes), .out(changes4));

    // The field

    reg [`IPVR_VIEW_PLACES-1:0] places3;
    reg [63:0] old1, old2, old3, value1, value2, mask2, new3;
    reg [67:0] parts4;
    reg [23:0] at1;
    reg [5:0]  high1, place2;
    reg [3:0]  low1, lanes1, lanes2;
    reg [1:0]  verb1, last3;
    integer    i;

    always @(posedge clk) begin
        if (valid[0]) begin
            value1 <= from ? shifted(source, shift) & argument : argument;
            {old1, verb1, lanes1, low1, high1} <= {field, verb, lanes, low, high};
            at1 <= {place - 6'd3, place - 6'd2, place - 6'd1, place};
        end
        if (valid[1]) begin
            value2 <= verb1 == `IPVR_HW_VERB_SET ? value1 :
                      verb1 == `IPVR_HW_VERB_SUB ? old1 - value1 : old1 + value1;
            mask2 <= ~64'b0 << low1 & ~64'b0 >> ~high1;
            {old2, lanes2, place2} <= {old1, lanes1, at1[5:0]};
        end
        if (valid[2]) begin
            new3 <= old2 & ~mask2 | value2 & mask2;
            places3 <= spread(lanes2, place2);
            {old3, last3} <= {old2, place2[1:0]};
        end
        if (valid[3]) begin
            view4 <= written(view3, places3, new3, last3);
            for (i = 0; i < 4; i = i + 1)
                parts4[17*i +: 17] <= {1'b0, new3[16*i +: 16]} + {1'b0, ~old3[16*i +: 16]};
        end
    end

    // What the checksums cover

    wire       v6 = bases[`IPVR_HW_BASE_IPV6];
    wire [5:0] l4 = v6 ? `IPVR_PLACE_L4_V6 : `IPVR_PLACE_L4_V4;
    wire       unused = &bases;

    reg [6:0] len1;
    reg [5:0] l4_1, sum1, addrs1;
    reg [3:0] in_ip2, in_l4_2, kind2;
    reg       v4_1, summed1, past1, checksum1, checksum2, reachable2, refused2;

    wire [3:0] in_ip4, in_l4_4, kind5;
    wire       checksum6, reachable6, refused6, readdressed6;

    always @(posedge clk) begin
        if (valid[0]) begin
            {len1, l4_1, v4_1, checksum1} <= {len, l4, bases[`IPVR_HW_BASE_IPV4], checksum};
            summed1 <= bases[`IPVR_HW_BASE_PORTS] || bases[`IPVR_HW_BASE_ICMP];
            sum1 <= l4 + (bases[`IPVR_HW_BASE_TCP] ? TCP_SUM : bases[`IPVR_HW_BASE_UDP] ? UDP_SUM : ICMP_SUM);
            // The pseudo-header's addresses come just before the transport's header.
            addrs1 <= v6 ? V6_ADDRS : bases[`IPVR_HW_BASE_ICMP] ? l4 : V4_ADDRS;
            past1 <= {place, !half} >= ip_end;
        end
        if (valid[1]) begin
            for (i = 0; i < 4; i = i + 1) begin
                in_ip2[i] <= lanes1[i] && v4_1 && at1[6*i +: 6] >= `IPVR_PLACE_L3 &&
                             at1[6*i +: 6] < `IPVR_PLACE_L4_V4 && at1[6*i +: 6] != IP_SUM;
                in_l4_2[i] <= lanes1[i] && summed1 && at1[6*i +: 6] >= addrs1 &&
                              at1[6*i +: 6] < `IPVR_PLACE_META && at1[6*i +: 6] != sum1;
            end
            refused2 <= lanes1[0] && summed1 && past1 && at1[5:0] >= l4_1 && at1[5:0] < `IPVR_PLACE_META;
            reachable2 <= sum1 < `IPVR_HW_WINDOW && {sum1, 1'b1} < len1;
            kind2 <= {sum1 == TCP4, sum1 == UDP4, sum1 == ICMP4, sum1 == ICMP6};
            checksum2 <= checksum1;
        end
    end

    ipvr_delay #(.WIDTH(8), .CYCLES(2)) covers (.clk(clk), .in({in_ip2, in_l4_2}), .out({in_ip4, in_l4_4}));
    ipvr_delay #(.WIDTH(4), .CYCLES(3)) kinds (.clk(clk), .in(kind2), .out(kind5));
    ipvr_delay #(.WIDTH(3), .CYCLES(4)) flags (
        .clk(clk), .in({checksum2, reachable2, refused2}),
        .out({checksum6, reachable6, refused6})
    );
    ipvr_delay #(.WIDTH(1), .CYCLES(3)) destination (.clk(clk), .in(places3[2:0] != 0), .out(readdressed6));

    // The checksums, as in RFC 1624's equation 3.  UDP writes 0 for none.

    reg [31:0] changes7;
    reg [19:0] ip_total5, l4_total5;
    reg [15:0] ip_change6, l4_change6, ip_sum6, l4_sum6, ip_sum7, l4_sum7;
    reg [3:0]  kind6, adjusts7;
    reg        adjusts_ip7;

    wire udp6 = kind6[2], udp7 = adjusts7[2];

    always @(posedge clk) begin
        if (valid[4]) begin
            ip_total5 <= total(changes4[31:16], parts4, in_ip4);
            l4_total5 <= total(changes4[15:0], parts4, in_l4_4);
        end
        if (valid[5]) begin
            ip_change6 <= fold(ip_total5[15:0], {12'b0, ip_total5[19:16]});
            l4_change6 <= fold(l4_total5[15:0], {12'b0, l4_total5[19:16]});
            ip_sum6 <= view5[TOP - 16*IP_SUM -: 16];
            l4_sum6 <= kind5[3] ? view5[TOP - 16*TCP4 -: 16] : kind5[2] ? view5[TOP - 16*UDP4 -: 16] :
                       kind5[1] ? view5[TOP - 16*ICMP4 -: 16] : view5[TOP - 16*ICMP6 -: 16];
            kind6 <= kind5;
        end
        if (valid[6]) begin
            ip_sum7 <= ~fold(~ip_sum6, ip_change6);
            l4_sum7 <= ~fold(~l4_sum6, l4_change6);
            adjusts_ip7 <= checksum6 && matters(ip_change6);
            adjusts7 <= checksum6 && matters(l4_change6) && !(udp6 && l4_sum6 == 0) ? kind6 : 4'b0;
            changes7 <= checksum6 ? 32'b0 : {ip_change6, l4_change6};
            refused <= refused6 || (checksum6 && matters(l4_change6) && !reachable6);
            readdressed <= readdressed6;
        end
        if (valid[7]) begin
            {out_view, out_changes} <= {view7, changes7};
            if (adjusts_ip7)
                out_view[TOP - 16*IP_SUM -: 16] <= ip_sum7;
            if (adjusts7[3])
                out_view[TOP - 16*TCP4 -: 16] <= l4_sum7;
            if (udp7)
                out_view[TOP - 16*UDP4 -: 16] <= l4_sum7 != 0 ? l4_sum7 : 16'hffff;
            if (adjusts7[1])
                out_view[TOP - 16*ICMP4 -: 16] <= l4_sum7;
            if (adjusts7[0])
                out_view[TOP - 16*ICMP6 -: 16] <= l4_sum7;
        end
    end
endmodule

`default_nettype wire
