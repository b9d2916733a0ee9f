// SPDX-License-Identifier: GPL-2.0
// A packet and a byte counter for each interface.  An access reads the RAM in one cycle,
// registers the result in the next, and writes in the third.  Only a `clear` may follow
// sooner than that.
`default_nettype none

module ipvr_count_bank #(
    parameter IFACES     = 4096,
    parameter IFACE_BITS = $clog2(IFACES)
) (
    input  wire                  clk,
    input  wire [IFACE_BITS-1:0] index,
    input  wire                  add,
    input  wire [15:0]           len,
    input  wire                  clear,
    output reg  [63:0]           packets,  // as they were, two cycles after `index`
    output reg  [63:0]           bytes
);
    (* no_rw_check *)
    reg [127:0] counts [0:IFACES-1];
    reg [127:0] stored;

    reg [IFACE_BITS-1:0] index1, index2;
    reg [15:0]           len1, len2;
    reg                  add1, add2, clear1, write;

    always @(posedge clk) begin
        stored <= counts[index];
        if (write)
            counts[index2] <= {bytes + {48'b0, len2}, packets + {63'b0, add2}};
    end

    always @(posedge clk) begin
        {index1, len1, add1, clear1} <= {index, len, add, clear};
        index2 <= index1;
        write <= add1 || clear1;
        {bytes, packets, len2, add2} <= clear1 ? 0 : {stored, len1, add1};
    end
endmodule

`default_nettype wire
