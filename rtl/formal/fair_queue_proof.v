// SPDX-License-Identifier: GPL-2.0
// Frames of one to four words and of two shares arrive as fast as the plane can send.
// This shows what goes into the queue's FIFO and comes from it; frame_fifo_proof has the rest.
`default_nettype none
`include "ipvr_queue.vh"

module fair_queue_proof #(
    parameter LABELLED = 0
) (
    input  wire       clk,
    input  wire       fair,
    input  wire       begins,
    input  wire       continues,
    input  wire       in_share,
    input  wire [1:0] size,
    input  wire       data,
    input  wire       out_ready,
    output wire       witness
);
    localparam WORDS = 8, DELAY = `IPVR_ADMIT_CYCLES;

    reg             rst = 1;
    reg [2:0]       left;
    reg [DELAY-1:0] starts, valids, lasts, datas;
    reg             writing, admitted, at_label;

    wire [31:0] in_data = data, out_data;
    wire [23:0] used;
    wire [15:0] in_len = 2 * size + 2;
    wire [3:0]  in_port = 0;
    wire        in_start = left == 0 && begins;
    wire        in_valid = left != 0 && (writing || continues);
    wire        in_last = left == 1, in_tail = 1;
    wire        busy, in_lost, out_valid, out_last, out_tail, pending;

    (* hierconn *) wire [31:0] \dut.frames.in_data ;
    (* hierconn *) wire        \dut.frames.in_valid , \dut.frames.in_last , \dut.frames.in_lost ;
    (* hierconn *) wire        \dut.frames.out_valid , \dut.frames.out_ready ;

    // None of this depends on what a share is thought to hold.
    (* hierconn, arbitrary *) wire [3:0] \dut.held3 ;

    wire stores = \dut.frames.in_valid ;
    wire hidden = at_label && !LABELLED;

    ipvr_fair_queue #(
        .DATA_WIDTH(32), .TAIL_BITS(1), .WORDS(WORDS), .SHARE_BITS(1), .LABELLED(LABELLED)
    ) dut (.*);

    offer offer (.clk, .rst, .valid(out_valid), .data(out_data[0]), .last(1'b1), .ready(out_ready));

    always @(posedge clk) begin
        rst <= 0;
        left <= in_start ? size + 1 : left - in_valid;
        writing <= in_valid && !in_last;
        starts <= {starts[DELAY-2:0], in_start};
        valids <= {valids[DELAY-2:0], in_valid};
        lasts <= {lasts[DELAY-2:0], in_last};
        datas <= {datas[DELAY-2:0], data};
        if (starts[DELAY-1])
            admitted <= stores;
        if (\dut.frames.out_valid && \dut.frames.out_ready )
            at_label <= !at_label && out_last;
        if (rst)
            {left, writing, starts, valids, at_label} <= 1;
    end

    always @*
        if (!rst) begin
            // The FIFO gets a label and a whole frame, or nothing and the plane is told.
            if (!starts[DELAY-1])
                assert (stores == (valids[DELAY-1] && admitted));
            if (stores)
                assert (\dut.frames.in_last == (valids[DELAY-1] && lasts[DELAY-1]));
            if (stores && valids[DELAY-1])
                assert (\dut.frames.in_data [0] == datas[DELAY-1]);
            assert (in_lost == (valids[DELAY-1] && lasts[DELAY-1] && !admitted));

            assert (!(stores && \dut.frames.in_lost ));
            assert (used <= WORDS);

            assert (out_valid == (\dut.frames.out_valid && !hidden));
            assert (\dut.frames.out_ready == (out_ready || hidden));
        end

    // Lemmas about the state inside, which make all this inductive

    (* hierconn *) wire [3:0] \dut.frames.write_at , \dut.frames.frame_at , \dut.frames.read_at ;
    (* hierconn *) wire       \dut.frames.fetched_valid , \dut.frames.overflowed ;
    (* hierconn *) wire       \dut.left , \dut.refused , \dut.at_label ;

    reg [3*DELAY-1:0] lefts;

    wire [2:0] to_come = lefts[3*DELAY-1 -: 3];
    wire [3:0] unread = \dut.frames.write_at - \dut.frames.read_at ;

    always @(posedge clk)
        lefts <= rst ? 0 : {lefts[3*DELAY-4:0], left};

    always @*
        if (!rst) begin
            assert (used == unread + \dut.frames.fetched_valid + \dut.frames.out_valid + \dut.left +
                            (admitted ? to_come : 0));
            assert (left <= 4 && !(writing && left == 0));
            assert (to_come == 0 || admitted == !\dut.refused );
            assert (at_label == \dut.at_label && !\dut.frames.overflowed );
            assert (unread >= 4'(\dut.frames.write_at - \dut.frames.frame_at ) || !LABELLED);
        end

    assign witness = !rst && in_lost && used == WORDS && out_valid;
endmodule
