// SPDX-License-Identifier: GPL-2.0
// Checks the IP header, works out what it must become, hashes its flow, and
// fetches the root of the router's trie.
`default_nettype none

module ipvr_check #(
    parameter ROUTERS     = 2048,
    parameter IFACE_BITS  = 12,
    parameter ROUTER_BITS = $clog2(ROUTERS)
) (
    input  wire                   clk,
    input  wire                   rst,

    input  wire                   write_root,
    input  wire [ROUTER_BITS:0]   root_index,
    input  wire [29:0]            write_data,

    input  wire                   in_valid,
    input  wire                   in_ok,
    input  wire [IFACE_BITS-1:0]  in_iface,
    input  wire [ROUTER_BITS-1:0] in_router,
    input  wire [1:0]             in_source,
    input  wire                   in_v6,
    input  wire                   in_tagged,
    input  wire [351:0]           in_ip,
    input  wire [15:0]            in_len,
    input  wire [3:0]             in_port,
    output wire                   in_ready,

    output reg                    out_valid,
    output reg                    out_ok,
    output reg  [29:0]            out_root,
    output reg  [127:0]           out_daddr,   // IPv4 in the high bits
    output reg  [31:0]            out_saddr,
    output reg  [31:0]            out_flow,    // the hash with ports, then the one without
    output reg  [IFACE_BITS-1:0]  out_iface,
    output reg  [1:0]             out_source,
    output reg                    out_v6,
    output reg                    out_tagged,
    output reg  [15:0]            out_len,
    output reg  [3:0]             out_port,
    output reg  [15:0]            out_ip_len,
    output reg  [7:0]             out_ttl,     // both as they will leave
    output reg  [15:0]            out_checksum,
    input  wire                   out_ready
);
    localparam TCP = 6, UDP = 17;

    // The sum of an IPv4 header's words, but for the checksum.
    function [19:0] sum(input [159:0] header);
        integer i;
        begin
            sum = 0;
            for (i = 0; i < 10; i = i + 1)
                if (i != 5)
                    sum = sum + {4'b0, header[159-16*i -: 16]};
        end
    endfunction

    function [15:0] fold(input [19:0] total);
        reg [16:0] once;
        begin
            once = {1'b0, total[15:0]} + {13'b0, total[19:16]};
            fold = once[15:0] + {15'b0, once[16]};
        end
    endfunction

    function routable_v4(input [7:0] top);
        routable_v4 = top != 0 && top != 127 && top < 224;
    endfunction

    function routable_v6(input [15:0] top);
        routable_v6 = top != 0 && top[15:8] != 8'hff && top[15:6] != 10'b1111_1110_10;
    endfunction

    `include "ipvr_crc.vh"

    function [31:0] fold_v6(input [127:0] addr);
        fold_v6 = addr[127:96] ^ addr[95:64] ^ addr[63:32] ^ addr[31:0];
    endfunction

    function [31:0] flow(input [63:0] addrs, input [7:0] proto, input whole, input [31:0] ports);
        reg [31:0] plain;
        reg [15:0] unused_bits;
        begin
            plain = crc32(~32'b0, addrs);
            {flow[31:16], unused_bits} =
                crc32(plain, {24'b0, proto, whole && (proto == TCP || proto == UDP) ? ports : 32'b0});
            flow[15:0] = plain[31:16];
        end
    endfunction

    reg [29:0] roots [0:2*ROUTERS-1];

    wire [159:0] v4 = in_ip[351 -: 160];
    wire [7:0]   version_ihl = v4[159 -: 8];
    wire [15:0]  total_len = v4[159-16 -: 16];
    wire [7:0]   ttl = v4[159-64 -: 8];
    wire         fragment = v4[159-50 -: 14] != 0;
    wire [7:0]   protocol = v4[159-72 -: 8];
    wire [15:0]  checksum = v4[159-80 -: 16];
    wire [15:0]  payload_len = in_ip[351-32 -: 16];
    wire [7:0]   next_header = in_ip[351-48 -: 8];
    wire [7:0]   hop_limit = in_ip[351-56 -: 8];
    wire [127:0] saddr6 = in_ip[351-64 -: 128];
    wire [127:0] daddr6 = in_ip[351-192 -: 128];
    wire [15:0]  present = in_len - (in_tagged ? 16'd18 : 16'd14);
    wire take = in_valid && in_ready;
    wire unused = &in_ip;

    assign in_ready = !out_valid || out_ready;

    always @(posedge clk) begin
        if (take)
            out_root <= roots[{in_router, in_v6}];
        if (write_root)
            roots[root_index] <= write_data;
    end

    always @(posedge clk) begin
        if (in_ready)
            out_valid <= in_valid;
        if (take) begin
            out_iface <= in_iface;
            out_source <= in_source;
            out_v6 <= in_v6;
            out_tagged <= in_tagged;
            out_len <= in_len;
            out_port <= in_port;
            out_saddr <= v4[63:32];
            out_flow <= flow(in_v6 ? {fold_v6(saddr6), fold_v6(daddr6)} : v4[63:0],
                             in_v6 ? next_header : protocol,
                             in_v6 ? payload_len >= 4 : total_len >= 24 && !fragment,
                             in_v6 ? in_ip[31:0] : in_ip[351-160 -: 32]);
            out_checksum <= ~fold(sum(v4) - 20'h100);
            if (in_v6) begin
                out_ok <= in_ok && version_ihl[7:4] == 6 &&
                          {1'b0, payload_len} + 17'd40 <= {1'b0, present} &&
                          next_header != 0 && hop_limit > 1 &&
                          routable_v6(saddr6[127 -: 16]) && routable_v6(daddr6[127 -: 16]);
                out_daddr <= daddr6;
                out_ip_len <= payload_len + 16'd40;
                out_ttl <= hop_limit - 1'b1;
            end else begin
                out_ok <= in_ok && version_ihl == 8'h45 &&
                          total_len >= 20 && total_len <= present && ttl > 1 &&
                          &fold(sum(v4) + {4'b0, checksum}) &&
                          routable_v4(v4[63 -: 8]) && routable_v4(v4[31 -: 8]);
                out_daddr <= {v4[31:0], 96'b0};
                out_ip_len <= total_len;
                out_ttl <= ttl - 1'b1;
            end
        end
        if (rst)
            out_valid <= 0;
    end
endmodule

`default_nettype wire
