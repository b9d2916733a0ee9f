// SPDX-License-Identifier: GPL-2.0
// Three clients ask for transfers at any time, and the bus takes as long as it likes.
`default_nettype none

module dma_burst_proof (
    input  wire         clk,
    input  wire [2:0]   asks,
    input  wire [182:0] request_addr,
    input  wire [38:0]  request_words,
    input  wire         fault,
    input  wire         ends,
    input  wire         ready,
    output wire         witness
);
    reg       rst = 1;
    reg [2:0] request;
    reg [1:0] passed, owner;
    reg       outstanding, serving;

    wire [63:0] addr;
    wire [7:0]  len;
    wire [2:0]  done;
    wire [1:0]  client, chosen = $anyconst;
    wire        failed, idle, starting, valid;
    wire        burst_ended = outstanding && ends;

    ipvr_dma_burst dut (.*);

    offer #(.WIDTH(72)) offer (.clk, .rst, .valid, .data({addr, len}), .last(1'b1), .ready);

    always @(posedge clk) begin
        rst <= 0;
        request <= request & ~done | asks;
        outstanding <= (valid && ready) || (outstanding && !ends);
        serving <= (serving || valid) && done == 0;
        owner <= client;
        passed <= request[chosen] && !done[chosen] ? passed + (done != 0) : 0;
        if (rst)
            {request, outstanding, serving, passed} <= 0;
    end

    always @* begin
        assume (chosen < 3);
        if (!rst) begin
            if (valid) begin
                assert (!outstanding && request[client]);
                assert (addr[10:3] + len < 256);
            end
            if (serving)
                assert (client == owner);
            if (done != 0)
                assert (serving && !outstanding && done == 1 << client);
            assert (passed <= 2);
        end
    end

    assign witness = !rst && passed == 2;
endmodule
