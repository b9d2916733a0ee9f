// SPDX-License-Identifier: GPL-2.0
// Stores whole frames.  A frame that is aborted or doesn't fit leaves no trace,
// and one that comes out has no gaps.
//
// Streams inside the card carry `tail`, the index of the last valid byte in the
// last word, in place of tkeep.
`default_nettype none

module ipvr_frame_fifo #(
    parameter DATA_WIDTH = 64,
    parameter WORDS      = 2048,
    parameter REPLAY     = 0,
    parameter TAIL_BITS  = $clog2(DATA_WIDTH / 8)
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
    output wire                  out_last,
    output wire [TAIL_BITS-1:0]  out_tail,
    input  wire                  out_ready,
    input  wire                  out_again, // with REPLAY, for a whole frame: it comes out once more

    output wire [23:0]           used,      // words, with those of an unfinished frame
    output wire                  pending    // a finished frame is inside
);
    localparam AW = $clog2(WORDS);

    reg [DATA_WIDTH-1:0] data [0:WORDS-1];
    reg [TAIL_BITS:0]    ends [0:WORDS-1];
    reg [TAIL_BITS:0]    out_end;
    reg [AW:0]           write_at, frame_at, read_at, kept_at;
    reg                  overflowed;

    wire [AW:0] fill = write_at - (REPLAY != 0 ? kept_at : read_at);
    wire readable = read_at != frame_at;
    wire advance = !out_valid || out_ready;

    assign in_lost = overflowed || fill[AW];
    assign {out_last, out_tail} = out_end;
    assign used = {{23 - AW{1'b0}}, fill};
    assign pending = out_valid || readable;

    always @(posedge clk) begin
        if (advance && readable) begin
            out_data <= data[read_at[AW-1:0]];
            out_end <= ends[read_at[AW-1:0]];
        end
        if (in_valid && !in_lost) begin
            data[write_at[AW-1:0]] <= in_data;
            ends[write_at[AW-1:0]] <= {in_last, in_tail};
        end
    end

    always @(posedge clk) begin
        if (in_valid) begin
            overflowed <= in_lost && !in_last;
            if (in_lost || (in_last && in_abort)) begin
                write_at <= frame_at;
            end else begin
                write_at <= write_at + 1'b1;
                if (in_last)
                    frame_at <= write_at + 1'b1;
            end
        end
        if (advance) begin
            out_valid <= readable;
            if (readable)
                read_at <= read_at + 1'b1;
        end
        if (REPLAY != 0 && out_valid && out_ready) begin
            if (!out_again) begin
                kept_at <= kept_at + 1'b1;
            end else if (out_last) begin
                read_at <= kept_at;
                out_valid <= 0;
            end
        end
        if (rst) begin
            kept_at <= 0;
            write_at <= 0;
            frame_at <= 0;
            read_at <= 0;
            overflowed <= 0;
            out_valid <= 0;
        end
    end
endmodule

`default_nettype wire
