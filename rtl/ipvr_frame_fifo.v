// SPDX-License-Identifier: GPL-2.0
// Stores whole frames.  A frame that is aborted or doesn't fit leaves no trace,
// and one that comes out has no gaps.
//
// With CUT_THROUGH a frame starts to come out before it is whole, so the writer must
// know that it fits, leave no gap in it, and never abort it.
//
// Streams inside the card carry `tail`, the index of the last valid byte in the
// last word, in place of tkeep.
`default_nettype none

module ipvr_frame_fifo #(
    parameter DATA_WIDTH  = 64,
    parameter WORDS       = 2048,
    parameter REPLAY      = 0,
    parameter CUT_THROUGH = 0,
    parameter TAIL_BITS   = $clog2(DATA_WIDTH / 8)
) (
    input  wire                  clk,
    input  wire                  rst,

    input  wire                  in_valid,
    input  wire [DATA_WIDTH-1:0] in_data,
    input  wire                  in_last,
    input  wire [TAIL_BITS-1:0]  in_tail,
    input  wire                  in_abort,  // with in_last
    output wire                  in_lost,   // this word, or an earlier one of its frame, has no room

    output reg                   out_valid,
    output reg  [DATA_WIDTH-1:0] out_data,
    output reg                   out_last,
    output reg  [TAIL_BITS-1:0]  out_tail,
    input  wire                  out_ready,
    input  wire                  out_again, // with REPLAY, for a whole frame: it comes out once more

    output wire [23:0]           used,      // words a cycle ago, with those of an unfinished frame
    output wire                  pending    // a finished frame is inside
);
    localparam AW = $clog2(WORDS);

    // A read that meets a write of the same word is never used.
    (* no_rw_check *)
    reg [DATA_WIDTH+TAIL_BITS:0] words [0:WORDS-1];
    reg [DATA_WIDTH+TAIL_BITS:0] fetched;  // a block RAM's output is too late for any logic
    reg [AW:0]                   write_at, frame_at, read_at, kept_at, last_fill;
    reg                          fetched_valid, full, overflowed;

    wire [AW:0] fill = write_at - (REPLAY != 0 ? kept_at : read_at);
    wire readable = read_at != (CUT_THROUGH != 0 ? write_at : frame_at);
    wire store = in_valid && !in_lost;
    wire advance = !out_valid || out_ready;
    wire fetch = !fetched_valid || advance;

    assign in_lost = overflowed || full;
    assign used = {{23 - AW{1'b0}}, last_fill};
    assign pending = out_valid || fetched_valid || readable;

    always @(posedge clk) begin
        if (fetch)
            fetched <= words[read_at[AW-1:0]];
        if (store)
            words[write_at[AW-1:0]] <= {in_last, in_tail, in_data};
    end

    always @(posedge clk) begin
        last_fill <= fill;
        full <= fill[AW] || (store && &fill[AW-1:0]);
        if (in_valid) begin
            overflowed <= in_lost && !in_last;
            if (CUT_THROUGH == 0 && (in_lost || (in_last && in_abort))) begin
                write_at <= frame_at;
            end else begin
                write_at <= write_at + 1'b1;
                if (in_last)
                    frame_at <= write_at + 1'b1;
            end
        end

        if (fetch) begin
            fetched_valid <= readable;
            if (readable)
                read_at <= read_at + 1'b1;
        end
        if (advance) begin
            out_valid <= fetched_valid;
            if (fetched_valid)
                {out_last, out_tail, out_data} <= fetched;
        end
        if (REPLAY != 0 && out_valid && out_ready) begin
            if (!out_again) begin
                kept_at <= kept_at + 1'b1;
            end else if (out_last) begin
                read_at <= kept_at;
                fetched_valid <= 0;
                out_valid <= 0;
            end
        end

        if (rst) begin
            kept_at <= 0;
            write_at <= 0;
            frame_at <= 0;
            read_at <= 0;
            last_fill <= 0;
            full <= 0;
            overflowed <= 0;
            fetched_valid <= 0;
            out_valid <= 0;
        end
    end
endmodule

`default_nettype wire
