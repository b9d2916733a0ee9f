// SPDX-License-Identifier: GPL-2.0
// The AXI master, shared by three readers and three writers.  A reader always
// has room and a writer always has its data, so neither channel waits on the
// card.  A read's last beat comes with its `done`.
`default_nettype none

module ipvr_dma (
    input  wire         clk,
    input  wire         rst,
    output wire         idle,
    output reg          error,

    input  wire [2:0]   read_request,
    input  wire [182:0] read_addr,
    input  wire [38:0]  read_words,
    output reg  [2:0]   read_beat,
    output reg  [63:0]  read_data,
    output wire [2:0]   read_done,
    output wire         read_failed,

    input  wire [2:0]   write_request,
    input  wire [182:0] write_addr,
    input  wire [38:0]  write_words,
    input  wire [191:0] write_data,
    output wire [2:0]   write_beat,
    output wire [2:0]   write_done,
    output wire         write_failed,

    output wire [63:0]  awaddr,
    output wire [7:0]   awlen,
    output wire         awvalid,
    input  wire         awready,
    output wire [63:0]  wdata,
    output reg          wlast,
    output reg          wvalid,
    input  wire         wready,
    input  wire [1:0]   bresp,
    input  wire         bvalid,
    output wire [63:0]  araddr,
    output wire [7:0]   arlen,
    output wire         arvalid,
    input  wire         arready,
    input  wire [63:0]  rdata,
    input  wire [1:0]   rresp,
    input  wire         rlast,
    input  wire         rvalid
);
    wire       read_fault = rvalid && rresp != 0;
    wire       write_fault = bvalid && bresp != 0;
    wire [1:0] reader, writer;
    wire       read_idle, write_idle, write_starting, unused_starting;
    reg  [7:0] beats_left;  // after this one

    ipvr_dma_burst reads (
        .clk(clk), .rst(rst),
        .request(read_request), .request_addr(read_addr), .request_words(read_words),
        .client(reader), .done(read_done), .failed(read_failed), .idle(read_idle),
        .starting(unused_starting),
        .fault(read_fault), .burst_ended(rvalid && rlast),
        .addr(araddr), .len(arlen), .valid(arvalid), .ready(arready)
    );

    ipvr_dma_burst writes (
        .clk(clk), .rst(rst),
        .request(write_request), .request_addr(write_addr), .request_words(write_words),
        .client(writer), .done(write_done), .failed(write_failed), .idle(write_idle),
        .starting(write_starting),
        .fault(write_fault), .burst_ended(bvalid),
        .addr(awaddr), .len(awlen), .valid(awvalid), .ready(awready)
    );

    assign idle = read_idle && write_idle;
    assign wdata = write_data[writer*64 +: 64];
    assign write_beat = wvalid && wready ? 3'b1 << writer : 3'b0;

    always @(posedge clk) begin
        error <= read_fault || write_fault;
        read_beat <= rvalid ? 3'b1 << reader : 3'b0;
        if (rvalid)
            read_data <= rdata;

        if (write_starting) begin
            wvalid <= 1;
            wlast <= awlen == 0;
            beats_left <= awlen;
        end else if (wvalid && wready) begin
            wvalid <= !wlast;
            wlast <= beats_left == 1;
            beats_left <= beats_left - 1'b1;
        end
        if (rst)
            wvalid <= 0;
    end
endmodule

`default_nettype wire
