// SPDX-License-Identifier: GPL-2.0
// Nothing is lost, doubled, changed or reordered.  The solver picks any one word to
// watch, which must come out after exactly the words that were ahead of it.  A word that
// is kept must also be offered within PATIENCE cycles of its turn.
`default_nettype none

module order #(
    parameter WIDTH    = 1,
    parameter CAPACITY = 4,
    parameter PATIENCE = 2,
    parameter BITS     = $clog2(CAPACITY + 2)
) (
    input  wire             clk,
    input  wire             rst,

    input  wire             put,
    input  wire [WIDTH-1:0] put_data,
    input  wire             keep,     // the words put since the last `keep` or `forget`
    input  wire             forget,

    input  wire             offered,
    input  wire [WIDTH-1:0] got_data,
    input  wire             got,
    input  wire [BITS-1:0]  skipped,  // words before the offered one that stay inside

    output reg  [BITS-1:0]  kept,
    output reg  [BITS-1:0]  held      // those, and the words that may yet be forgotten
);
    reg [WIDTH-1:0] watched;
    reg [BITS-1:0]  ahead;
    reg [3:0]       waited;
    reg             watching;

    wire watch = $anyseq;

    always @(posedge clk) begin
        held <= (forget ? kept : held + put) - got;
        kept <= (keep ? held + put : kept) - got;
        waited <= kept != 0 && !offered ? waited + 1 : 0;

        if (!watching) begin
            watching <= watch && put && !forget;
            watched <= put_data;
            ahead <= held - got;
        end else begin
            watching <= !(got && ahead == 0) && !(forget && ahead >= kept);
            ahead <= ahead - got;
        end
        if (rst)
            {held, kept, waited, watching} <= 0;
    end

    always @*
        if (!rst) begin
            assert (held <= CAPACITY);
            assert (waited <= PATIENCE);
            if (offered)
                assert (kept > skipped);
            if (offered && watching && ahead == skipped)
                assert (got_data == watched);
        end
endmodule
