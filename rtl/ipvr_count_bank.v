// SPDX-License-Identifier: GPL-2.0
// A packet and a byte counter for each interface.  An addition reads in one
// cycle and writes in the next, when nothing else may use the bank.
`default_nettype none

module ipvr_count_bank #(
    parameter IFACES     = 4096,
    parameter IFACE_BITS = $clog2(IFACES)
) (
    input  wire                  clk,
    input  wire [IFACE_BITS-1:0] index,
    input  wire                  add,
    input  wire [15:0]           len,
    input  wire                  read,
    input  wire                  clear,
    output reg  [63:0]           packets,  // in the cycle after `read`
    output reg  [63:0]           bytes
);
    reg [63:0] packet_counts [0:IFACES-1];
    reg [63:0] byte_counts   [0:IFACES-1];

    reg                  adding;
    reg [IFACE_BITS-1:0] added_index;
    reg [15:0]           added_len;

    wire [IFACE_BITS-1:0] write_index = clear ? index : added_index;

    always @(posedge clk) begin
        if (add || read) begin
            packets <= packet_counts[index];
            bytes <= byte_counts[index];
        end
        if (adding || clear) begin
            packet_counts[write_index] <= clear ? 64'b0 : packets + 1'b1;
            byte_counts[write_index] <= clear ? 64'b0 : bytes + {48'b0, added_len};
        end
        adding <= add;
        if (add) begin
            added_index <= index;
            added_len <= len;
        end
    end
endmodule

`default_nettype wire
