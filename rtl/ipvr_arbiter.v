// SPDX-License-Identifier: GPL-2.0
// Merges queues, a frame from each in turn.  While `sharing`, the turn goes to a
// queue that has sent the fewest words, so that long frames win no more of the plane
// than short ones.  Frames have no gaps, so a queue that offers nothing is between
// frames.
`default_nettype none

module ipvr_arbiter #(
    parameter PORTS      = 4,
    parameter DATA_WIDTH = 64,
    parameter LEAD_BITS  = 12,  // holds the longest frame's words
    parameter TAIL_BITS  = $clog2(DATA_WIDTH / 8)
) (
    input  wire                        clk,
    input  wire                        rst,
    input  wire                        sharing,

    input  wire [PORTS-1:0]            in_valid,
    input  wire [PORTS*DATA_WIDTH-1:0] in_data,
    input  wire [PORTS-1:0]            in_last,
    input  wire [PORTS*TAIL_BITS-1:0]  in_tail,
    output wire [PORTS-1:0]            in_ready,

    output wire                        out_valid,
    output wire [DATA_WIDTH-1:0]       out_data,
    output wire                        out_last,
    output wire [TAIL_BITS-1:0]        out_tail,
    output wire [3:0]                  out_port,
    input  wire                        out_ready
);
    localparam [PORTS-1:0] FIRST = 1;
    localparam PORT_BITS = PORTS > 1 ? $clog2(PORTS) : 1;

    reg [PORTS-1:0]     grant;
    reg [PORT_BITS-1:0] port;  // the same, as a number

    wire [PORTS-1:0]     due, level;
    wire [PORT_BITS-1:0] next;
    wire ready;
    wire valid = |(in_valid & grant);
    wire last = |(in_last & grant);
    // No waiting queue is at zero, so all can give up a word of their lead.
    wire catch_up = (in_valid & level) == 0;

    genvar p, other;
    generate
        for (p = 0; p < PORTS; p = p + 1) begin : queue
            reg [LEAD_BITS-1:0] lead;    // words that it has sent while another waited
            reg [PORTS-1:0]     behind;  // the queues whose lead is less
            reg                 sent;

            wire [PORTS-1:0] less;

            for (other = 0; other < PORTS; other = other + 1) begin : compare
                assign less[other] = other != p && queue[other].lead < lead;
            end

            assign level[p] = lead == 0;
            assign due[p] = in_valid[p] && (in_valid & behind) == 0;

            always @(posedge clk) begin
                sent <= in_valid[p] && in_ready[p];
                behind <= less;
                if (rst || !sharing)
                    lead <= 0;
                else if (sent ? !catch_up && !(&lead) : catch_up && !level[p])
                    lead <= lead + {{LEAD_BITS - 1{!sent}}, 1'b1};
            end
        end
    endgenerate

    ipvr_pick #(.N(PORTS), .BITS(PORT_BITS)) pick (.request(due), .last(port), .next(next));

    ipvr_skid #(.WIDTH(5 + TAIL_BITS + DATA_WIDTH)) slice (
        .clk(clk), .rst(rst),
        .in_valid(valid), .in_ready(ready),
        .in_data({{4 - PORT_BITS{1'b0}}, port, last, in_tail[port*TAIL_BITS +: TAIL_BITS],
                  in_data[port*DATA_WIDTH +: DATA_WIDTH]}),
        .out_valid(out_valid), .out_data({out_port, out_last, out_tail, out_data}),
        .out_ready(out_ready)
    );

    assign in_ready = ready ? grant : 0;

    always @(posedge clk)
        if (rst) begin
            port <= 0;
            grant <= FIRST;
        end else if (!valid || (ready && last)) begin
            port <= next;
            grant <= FIRST << next;
        end
endmodule

`default_nettype wire
