// SPDX-License-Identifier: GPL-2.0
// A queue of frames that knows how much of it each share holds.  While `fair`, a
// share may not grow larger than the room that it would leave.  Shares that flood
// thus end up equal, and so get equal parts of the output, with room to spare for
// all others.
//
// Each frame is stored behind a label, which has the layout DESC and names its share.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_fair_queue #(
    parameter DATA_WIDTH = 64,
    parameter WORDS      = 8192,
    parameter SHARE_BITS = 11,
    parameter LABELLED   = 0,  // the labels come out too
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
    input  wire                  in_valid,
    input  wire [DATA_WIDTH-1:0] in_data,
    input  wire                  in_last,
    input  wire [TAIL_BITS-1:0]  in_tail,
    output wire                  in_lost,   // with in_last

    output wire                  out_valid,
    output wire [DATA_WIDTH-1:0] out_data,
    output wire                  out_last,
    output wire [TAIL_BITS-1:0]  out_tail,
    input  wire                  out_ready,

    output wire [23:0]           used,
    output wire                  pending
);
    localparam HELD_BITS = $clog2(WORDS) + 1;
    // More fields of a label.  A frame is not counted while the counts are being zeroed.
    localparam COUNTED = 32, SHARE = 33;

    reg [HELD_BITS-1:0]  counts [0:(1<<SHARE_BITS)-1];
    reg [SHARE_BITS:0]   zeroed;
    reg [DATA_WIDTH-1:0] label;
    reg                  at_label, was_refused;

    // A count is read in one cycle and changed in the next.
    reg                  arriving, leaving, counted, overtaken;
    reg [SHARE_BITS-1:0] share;
    reg [23:0]           words;
    reg [HELD_BITS-1:0]  stored, written;

    wire ready = zeroed[SHARE_BITS];
    wire head_valid, no_room;
    wire head_ready = at_label ? !in_start && (LABELLED == 0 || out_ready) : out_ready;
    wire departs = head_valid && head_ready && at_label;
    wire [SHARE_BITS-1:0] next_share = in_start ? in_share : out_data[SHARE +: SHARE_BITS];
    wire [15:0]           next_len = in_start ? in_len : out_data[`IPVR_HW_DESC_LEN];

    wire [HELD_BITS-1:0] held = !counted ? 0 : overtaken ? written : stored;
    wire [23:0] with_frame = {{24 - HELD_BITS{1'b0}}, held} + words;
    wire [23:0] needed = used + words + (fair && held != 0 ? with_frame : 24'b0);
    wire refused = arriving ? no_room || needed > WORDS[23:0] : was_refused;
    wire write = counted && (leaving || (arriving && !refused));
    wire [HELD_BITS-1:0] changed = leaving ? held - words[HELD_BITS-1:0] : with_frame[HELD_BITS-1:0];

    assign busy = !ready || arriving || leaving;
    assign in_lost = refused;
    assign out_valid = head_valid && !(at_label && (LABELLED == 0 || in_start));

    always @* begin
        label = 0;
        label[`IPVR_HW_DESC_LEN] = in_len;
        label[`IPVR_HW_DESC_PORT] = in_port;
        label[COUNTED] = ready;
        label[SHARE +: SHARE_BITS] = in_share;
    end

    ipvr_frame_fifo #(.DATA_WIDTH(DATA_WIDTH), .WORDS(WORDS)) frames (
        .clk(clk), .rst(rst),
        .in_valid(in_start || in_valid), .in_data(in_start ? label : in_data),
        .in_last(in_valid && in_last), .in_tail(in_tail), .in_abort(refused), .in_lost(no_room),
        .out_valid(head_valid), .out_data(out_data), .out_last(out_last), .out_tail(out_tail),
        .out_ready(head_ready), .out_again(1'b0), .used(used), .pending(pending)
    );

    always @(posedge clk) begin
        if (in_start || departs)
            stored <= counts[next_share];
        if (write || !ready)
            counts[ready ? share : zeroed[SHARE_BITS-1:0]] <= ready ? changed : 0;
    end

    always @(posedge clk) begin
        arriving <= in_start;
        leaving <= departs;
        was_refused <= refused;
        if (in_start || departs) begin
            share <= next_share;
            words <= ({8'b0, next_len - 1'b1} >> TAIL_BITS) + 1'b1;
            counted <= in_start ? ready : out_data[COUNTED];
            overtaken <= write && share == next_share;
            written <= changed;
        end
        if (head_valid && head_ready)
            at_label <= !at_label && out_last;
        if (!ready)
            zeroed <= zeroed + 1'b1;

        if (rst) begin
            zeroed <= 0;
            at_label <= 1;
            arriving <= 0;
            leaving <= 0;
        end
    end
endmodule

`default_nettype wire
