// SPDX-License-Identifier: GPL-2.0
// One AXI address channel.  It serves one client's transfer at a time, as bursts
// that stop at each 2 KiB boundary: that is both AXI's 256 beats and within its
// 4 KiB rule.  A client holds its request until `done`.
`default_nettype none

module ipvr_dma_burst (
    input  wire         clk,
    input  wire         rst,

    input  wire [2:0]   request,
    input  wire [182:0] request_addr,   // 61 bits each, in words
    input  wire [38:0]  request_words,  // 13 bits each, never 0
    output reg  [1:0]   client,
    output reg  [2:0]   done,
    output reg          failed,         // so far in this transfer
    output wire         idle,

    output reg          starting,       // a burst of `len` is offered next cycle
    input  wire         fault,
    input  wire         burst_ended,

    output wire [63:0]  addr,
    output reg  [7:0]   len,
    output reg          valid,
    input  wire         ready
);
    reg        busy, loading, measuring, more;
    reg [60:0] at;
    reg [12:0] left;  // words, less one

    wire [7:0] to_boundary = ~at[7:0];  // likewise
    wire       crosses = left > {5'b0, to_boundary};
    wire [1:0] next;

    ipvr_pick #(.N(3), .BITS(2)) pick (.request(request), .last(client), .next(next));

    assign addr = {at, 3'b0};
    assign idle = !busy && done == 0;

    always @(posedge clk) begin
        loading <= idle && request != 0;
        measuring <= loading || (burst_ended && more);
        starting <= measuring;
        valid <= starting || (valid && !ready);
        done <= burst_ended && !more ? 3'b1 << client : 3'b0;
        if (fault)
            failed <= 1;

        if (idle && request != 0) begin
            busy <= 1;
            client <= next;
            failed <= 0;
        end
        if (loading) begin
            at <= client == 0 ? request_addr[0 +: 61] :
                  client == 1 ? request_addr[61 +: 61] : request_addr[122 +: 61];
            left <= (client == 0 ? request_words[0 +: 13] :
                     client == 1 ? request_words[13 +: 13] : request_words[26 +: 13]) - 1'b1;
        end
        if (measuring) begin
            len <= crosses ? to_boundary : left[7:0];
            more <= crosses;
        end
        if (burst_ended) begin
            at <= {at[60:8] + 1'b1, 8'b0};
            left <= left + ~{5'b0, len};
            busy <= more;
        end

        if (rst) begin
            {busy, loading, measuring, starting, valid, failed} <= 0;
            client <= 0;
            done <= 0;
        end
    end
endmodule

`default_nettype wire
