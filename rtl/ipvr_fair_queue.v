// SPDX-License-Identifier: GPL-2.0
// A queue of frames that knows how much of it each share holds.  While `fair`, a
// share may not grow larger than the room that it would leave.  Shares that flood
// thus end up equal, and so get equal parts of the output, with room to spare for
// all others.
//
// Each frame is stored behind a label, which names its share and says how many words
// of that share had arrived with it.  When the label reaches the head, that many have
// departed, and what a share holds is the difference.
`default_nettype none
`include "ipvr_regs.vh"
`include "ipvr_queue.vh"

module ipvr_fair_queue #(
    parameter DATA_WIDTH = 64,
    parameter WORDS      = 8192,
    parameter SHARE_BITS = 11,
    // For the host: the labels come out too, with the LEN and PORT of the layout DESC,
    // and only once their frames are whole.
    parameter LABELLED   = 0,
    parameter TAIL_BITS  = $clog2(DATA_WIDTH / 8)
) (
    input  wire                  clk,
    input  wire                  rst,
    input  wire                  fair,
    output wire                  busy,

    input  wire                  in_start,  // before a frame's first word
    input  wire [SHARE_BITS-1:0] in_share,
    input  wire [15:0]           in_len,
    input  wire [3:0]            in_port,
    input  wire                  in_valid,  // with no gap within a frame
    input  wire [DATA_WIDTH-1:0] in_data,
    input  wire                  in_last,
    input  wire [TAIL_BITS-1:0]  in_tail,
    output wire                  in_lost,   // IPVR_ADMIT_CYCLES after a refused frame's last word

    output wire                  out_valid,
    output wire [DATA_WIDTH-1:0] out_data,
    output wire                  out_last,
    output wire [TAIL_BITS-1:0]  out_tail,
    input  wire                  out_ready,

    output wire [23:0]           used,      // with all the words of a frame that is coming in
    output wire                  pending
);
    localparam AW = $clog2(WORDS);
    localparam STAGES = `IPVR_ADMIT_CYCLES;
    localparam BEAT_BITS = 1 + TAIL_BITS + DATA_WIDTH;
    // More fields of a label.  A frame is not counted while the counts are being zeroed.
    localparam COUNTED = 20, SHARE = 21, TOTAL = SHARE + SHARE_BITS;

    // Running totals of words, which wrap.  `overtaken` covers a read that meets a write.
    (* no_rw_check *)
    reg [AW:0] arrived  [0:(1<<SHARE_BITS)-1];
    reg [AW:0] departed [0:(1<<SHARE_BITS)-1];

    // A name's number is the cycles since in_start: 1 has the totals from the RAMs, 2 finds
    // what the share holds, 3 decides, and 4 stores.  Frames start at least 2 cycles apart.
    reg [STAGES:1]       start, valid;
    reg [BEAT_BITS-1:0]  beat1, beat2, beat3, beat4;
    reg [SHARE_BITS-1:0] share1, share2, share3, share4;
    reg [23:0]           words2, words3;
    reg [19:0]           desc1, desc2, desc3, desc4;
    reg [AW:0]           words4, arrived1, arrived2, departed1, departed2, held3, total3, total4;
    reg                  counted1, counted2, counted3, counted4, overtaken1, overtaken2, refused;

    reg [AW:0]           written, fill;
    reg [SHARE_BITS:0]   zeroed;
    reg                  at_label, left;

    wire [DATA_WIDTH-1:0] data;
    wire [TAIL_BITS-1:0]  tail;
    wire [23:0]           unused_used;
    wire last, head_valid, unused_lost;

    wire ready = zeroed[SHARE_BITS];
    wire admit = start[4] && !refused;
    wire count = admit && counted4;
    wire head_ready = out_ready || (at_label && LABELLED == 0);
    wire departs = head_valid && at_label && out_data[COUNTED];

    wire [AW:0] so_far = count && overtaken2 ? total4 : arrived2;
    // One word less than the room that the frame and its label need
    wire [23:0] alone = used + words3;
    wire [23:0] shared = used + {{23 - AW{1'b0}}, held3} + (words3 << 1);

    assign {last, tail, data} = beat4;
    assign busy = !ready || start != 0 || valid != 0;
    assign in_lost = valid[4] && last && refused;
    assign out_valid = head_valid && (!at_label || LABELLED != 0);
    assign used = {{23 - AW{1'b0}}, fill};

    // Bits that a label doesn't use pass through, which saves their multiplexers.
    wire [DATA_WIDTH-1:0] label = {data[DATA_WIDTH-1:TOTAL+AW+1], total4, share4, counted4,
                                   LABELLED != 0 ? desc4 : data[COUNTED-1:0]};

    ipvr_frame_fifo #(
        .DATA_WIDTH(DATA_WIDTH), .WORDS(WORDS), .CUT_THROUGH(LABELLED == 0)
    ) frames (
        .clk(clk), .rst(rst),
        .in_valid((start[4] || valid[4]) && !refused), .in_data(start[4] ? label : data),
        .in_last(valid[4] && last), .in_tail(tail), .in_abort(1'b0), .in_lost(unused_lost),
        .out_valid(head_valid), .out_data(out_data), .out_last(out_last), .out_tail(out_tail),
        .out_ready(head_ready), .out_again(1'b0), .used(unused_used), .pending(pending)
    );

    always @(posedge clk) begin
        if (in_start) begin
            arrived1 <= arrived[in_share];
            departed1 <= departed[in_share];
        end
        if (count || !ready)
            arrived[ready ? share4 : zeroed[SHARE_BITS-1:0]] <= ready ? total4 : 0;
        if (departs || !ready)
            departed[ready ? out_data[SHARE +: SHARE_BITS] : zeroed[SHARE_BITS-1:0]] <=
                ready ? out_data[TOTAL +: AW+1] : 0;
    end

    always @(posedge clk) begin
        {start, valid} <= {start[STAGES-1:1], in_start, valid[STAGES-1:1], in_valid};
        {beat4, beat3, beat2, beat1} <= {beat3, beat2, beat1, in_last, in_tail, in_data};

        if (in_start) begin
            {share1, counted1, desc1} <= {in_share, ready, in_port, in_len};
            overtaken1 <= count && share4 == in_share;
            written <= total4;
        end
        if (start[1]) begin
            {share2, counted2, desc2} <= {share1, counted1, desc1};
            arrived2 <= count && share4 == share1 ? total4 : overtaken1 ? written : arrived1;
            departed2 <= departed1;
            overtaken2 <= share3 == share1;
            words2 <= ({8'b0, desc1[15:0]} + (1 << TAIL_BITS) - 1) >> TAIL_BITS;
        end
        if (start[2]) begin
            {share3, counted3, desc3, words3} <= {share2, counted2, desc2, words2};
            held3 <= counted2 ? so_far - departed2 : 0;
            total3 <= so_far + words2[AW:0];
        end
        if (start[3]) begin
            {share4, counted4, desc4, total4} <= {share3, counted3, desc3, total3};
            refused <= (fair && held3 != 0 ? shared : alone) >> AW != 0;
            words4 <= words3[AW:0] + 1'b1;
        end

        left <= head_valid && head_ready;
        fill <= fill + (admit ? words4 : 0) - {{AW{1'b0}}, left};
        if (head_valid && head_ready)
            at_label <= !at_label && out_last;
        if (!ready)
            zeroed <= zeroed + 1'b1;

        if (rst) begin
            start <= 0;
            valid <= 0;
            left <= 0;
            fill <= 0;
            at_label <= 1;
            zeroed <= 0;
        end
    end
endmodule

`default_nettype wire
