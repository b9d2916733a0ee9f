// SPDX-License-Identifier: GPL-2.0
// Asks the senders to pause while a queue is filling.  Once one has taken no notice,
// frames will be lost anyway: the others may then go on, and the queues share out
// their room, until none is congested.
`default_nettype none

module ipvr_pause #(
    parameter PORTS = 4
) (
    input  wire             clk,
    input  wire             rst,
    output wire             steady,

    input  wire             sharing,    // the queues can tell who floods them
    input  wire [PORTS-1:0] input_high,
    input  wire             congested,  // an output queue
    input  wire [PORTS-1:0] rx_tvalid,
    input  wire [PORTS-1:0] rx_tlast,
    output reg  [PORTS-1:0] rx_pause,
    output reg              unheeded
);
    // A sender may start a frame in the first cycles of a pause.
    localparam GRACE = 7;

    reg [PORTS-1:0] in_frame;
    reg [2:0]       asked_for;

    wire asking = congested && !unheeded;
    wire starting = (rx_tvalid & ~in_frame) != 0;
    wire [PORTS-1:0] wanted = input_high | {PORTS{asking}};

    assign steady = rx_pause == wanted && (congested || !unheeded) &&
                    asked_for == (asking ? GRACE : 0);

    always @(posedge clk) begin
        rx_pause <= wanted;
        in_frame <= in_frame & ~rx_tvalid | rx_tvalid & ~rx_tlast;
        if (!asking)
            asked_for <= 0;
        else if (asked_for != GRACE)
            asked_for <= asked_for + 1'b1;
        unheeded <= congested && (unheeded || (sharing && asked_for == GRACE && starting));

        if (rst) begin
            rx_pause <= 0;
            in_frame <= 0;
            asked_for <= 0;
            unheeded <= 0;
        end
    end
endmodule

`default_nettype wire
