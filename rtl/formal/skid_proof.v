// SPDX-License-Identifier: GPL-2.0
`default_nettype none

module skid_proof (
    input  wire       clk,
    input  wire       in_valid,
    input  wire [1:0] in_data,
    input  wire       out_ready,
    output wire       witness
);
    reg rst = 1;

    wire [1:0] out_data, kept;
    wire       in_ready, out_valid;

    always @(posedge clk)
        rst <= 0;

    ipvr_skid #(.WIDTH(2)) dut (.*);

    offer #(.WIDTH(2)) offer (
        .clk, .rst, .valid(out_valid), .data(out_data), .last(1'b1), .ready(out_ready)
    );

    order #(.WIDTH(2), .CAPACITY(2), .PATIENCE(0)) order (
        .clk, .rst, .put(in_valid && in_ready), .put_data(in_data), .keep(1'b1), .forget(1'b0),
        .offered(out_valid), .got_data(out_data), .got(out_valid && out_ready),
        .skipped(2'b0), .kept
    );

    always @*
        if (!rst)
            assert (in_ready == (kept < 2));

    assign witness = !rst && kept == 2;
endmodule
