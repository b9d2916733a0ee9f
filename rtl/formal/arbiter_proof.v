// SPDX-License-Identifier: GPL-2.0
// Three queues offer frames of any length at any time.  The solver picks one of them,
// and what holds for that one therefore holds for all.
`default_nettype none

module arbiter_proof #(
    parameter SHARING = 0
) (
    input  wire       clk,
    input  wire       share,
    input  wire [2:0] begins,
    input  wire [2:0] next_data,
    input  wire [2:0] next_last,
    input  wire       out_ready,
    output wire       witness
);
    localparam PORTS = 3, LEAD_BITS = 2;
    // The frames of others that can end while a queue waits.  While sharing, each may
    // first catch up with its lead, which the arbiter sees a few words late.
    localparam PASSES = (PORTS - 1) * (SHARING ? (1 << LEAD_BITS) + 2 : 1);

    reg             rst = 1;
    reg [PORTS-1:0] in_valid, in_data, in_last;
    reg [3:0]       passed, frame_port;
    reg [1:0]       dawdled;
    reg             in_frame;

    wire [1:0]       chosen = $anyconst;
    wire [PORTS-1:0] in_ready;
    wire [PORTS-1:0] in_tail = ~in_data;
    wire [PORTS-1:0] taken = in_valid & in_ready;
    wire [PORTS-1:0] stalled = in_valid & ~in_ready;
    wire [3:0]       out_port;
    wire             sharing = SHARING && share;
    wire             out_valid, out_data, out_last, out_tail;

    ipvr_arbiter #(.PORTS(PORTS), .DATA_WIDTH(1), .TAIL_BITS(1), .LEAD_BITS(LEAD_BITS)) dut (.*);

    offer #(.WIDTH(6)) offer (
        .clk, .rst, .valid(out_valid), .data({out_port, out_tail, out_data}), .last(out_last),
        .ready(out_ready)
    );

    order #(.WIDTH(3), .CAPACITY(2), .PATIENCE(15)) order (
        .clk, .rst, .put(taken[chosen]), .put_data({in_last[chosen], in_tail[chosen], in_data[chosen]}),
        .keep(1'b1), .forget(1'b0), .skipped(2'b0),
        .offered(out_valid && out_port == chosen), .got_data({out_last, out_tail, out_data}),
        .got(out_valid && out_port == chosen && out_ready)
    );

    always @(posedge clk) begin
        rst <= 0;
        in_valid <= stalled | taken & ~in_last | begins;
        in_data <= stalled & in_data | ~stalled & next_data;
        in_last <= stalled & in_last | ~stalled & next_last;

        in_frame <= out_valid && !(out_last && out_ready);
        frame_port <= out_port;
        passed <= stalled[chosen] ? passed + ((taken & in_last) != 0) : 0;
        dawdled <= in_valid != 0 && taken == 0 && !out_valid ? dawdled + 1 : 0;
        if (rst)
            {in_valid, in_frame, passed, dawdled} <= 0;
    end

    always @* begin
        assume (chosen < PORTS);
        if (!rst) begin
            assert ((in_ready & (in_ready - 1)) == 0);
            if (out_valid)
                assert (out_port < PORTS);
            if (in_frame)
                assert (out_port == frame_port);
            assert (passed <= PASSES);
            assert (dawdled <= 2);
        end
    end

    assign witness = !rst && passed >= (SHARING ? PORTS + 1 : PORTS - 1);
endmodule
