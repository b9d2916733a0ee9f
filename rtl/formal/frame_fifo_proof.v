// SPDX-License-Identifier: GPL-2.0
// The writer may do anything that the mode allows, such as to write into a full FIFO.
`default_nettype none

module frame_fifo_proof #(
    parameter REPLAY      = 0,
    parameter CUT_THROUGH = 0
) (
    input  wire clk,
    input  wire write,
    input  wire in_data,
    input  wire in_last,
    input  wire abort,
    input  wire out_ready,
    input  wire again,
    output wire witness
);
    localparam WORDS = 4;

    reg       rst = 1;
    reg       writing, reading, was_again, was_full, spoilt;
    reg [2:0] read_so_far;  // of a frame that will come out again

    wire [23:0] used;
    wire [2:0]  kept, held;
    wire        in_lost, out_valid, out_data, out_last, out_tail, pending;

    wire in_valid = write || (CUT_THROUGH && writing);
    wire in_tail = !in_data;
    wire in_abort = abort && !CUT_THROUGH;
    wire out_again = REPLAY && (reading ? was_again : again);
    wire taken = out_valid && out_ready;
    wire whole = in_valid && in_last && !in_lost && !in_abort;

    ipvr_frame_fifo #(
        .DATA_WIDTH(1), .TAIL_BITS(1), .WORDS(WORDS), .REPLAY(REPLAY), .CUT_THROUGH(CUT_THROUGH)
    ) dut (.*);

    offer #(.WIDTH(2)) offer (
        .clk, .rst, .valid(out_valid), .data({out_tail, out_data}), .last(out_last), .ready(out_ready)
    );

    order #(.WIDTH(3), .CAPACITY(REPLAY ? WORDS : WORDS + 2)) order (
        .clk, .rst, .put(in_valid && !in_lost), .put_data({in_last, in_tail, in_data}),
        .keep(CUT_THROUGH || whole), .forget(in_valid && (in_lost || (in_last && in_abort))),
        .offered(out_valid), .got_data({out_last, out_tail, out_data}), .got(taken && !out_again),
        .skipped(read_so_far),
        .kept, .held
    );

    always @(posedge clk) begin
        rst <= 0;
        was_again <= out_again;
        if (in_valid) begin
            writing <= !in_last;
            spoilt <= in_lost && !in_last;
        end
        if (taken) begin
            reading <= !out_last;
            read_so_far <= out_again && !out_last ? read_so_far + 1 : 0;
        end
        was_full <= held + (in_valid && !in_lost) >= WORDS;
        if (rst)
            {writing, reading, spoilt, was_full, read_so_far} <= 0;
    end

    always @*
        if (!rst) begin
            if (CUT_THROUGH)
                assume (!(in_valid && was_full));
            assert (pending == (kept != 0));
            assert (used <= WORDS);
            if (spoilt)
                assert (in_lost);
            else if (in_lost)
                assert (was_full);
        end

    // Lemmas about the state inside, which make all this inductive

    (* hierconn *) wire [2:0] \dut.write_at , \dut.frame_at , \dut.read_at , \dut.kept_at , \dut.fetched ;
    (* hierconn *) wire [2:0] \dut.words[0] , \dut.words[1] , \dut.words[2] , \dut.words[3] ;
    (* hierconn *) wire [2:0] \order.watched , \order.ahead ;
    (* hierconn *) wire       \dut.fetched_valid , \dut.full , \dut.overflowed , \order.watching ;

    wire [11:0] ram = {\dut.words[3] , \dut.words[2] , \dut.words[1] , \dut.words[0] };
    wire [2:0]  out_word = {out_last, out_tail, out_data};
    wire [3:0]  read = read_so_far + out_valid + \dut.fetched_valid ;
    wire [2:0]  oldest = \dut.read_at - read;
    wire [2:0]  fill = \dut.write_at - (REPLAY ? oldest : \dut.read_at );

    function [2:0] stored(input [2:0] place);
        stored = ram[2'(oldest + place) * 3 +: 3];
    endfunction

    function [2:0] word(input [2:0] place);
        word = REPLAY || place >= read ? stored(place) : place == 0 && out_valid ? out_word : \dut.fetched ;
    endfunction

    always @*
        if (!rst) begin
            assert (held == 3'(\dut.write_at - oldest));
            assert (kept == (CUT_THROUGH ? held : 3'(\dut.frame_at - oldest)));
            assert (read <= kept && kept <= held && fill <= WORDS);
            assert (\dut.full || fill < WORDS);
            assert (\dut.overflowed == spoilt && !(spoilt && (CUT_THROUGH || held != kept)));
            assert (!\dut.full || was_full);
            if (\order.watching )
                assert (\order.ahead < held && word(\order.ahead ) == \order.watched );
            if (kept != 0)
                assert (word(kept - 1) >> 2 == !(CUT_THROUGH && writing));
            if (out_valid && !out_last)
                assert (\dut.fetched_valid );
            if (\dut.fetched_valid && !\dut.fetched [2])
                assert (read < kept);
            if (reading)
                assert (out_valid);
            assert (read_so_far == 0 || (REPLAY && reading && was_again));
            if (REPLAY) begin
                assert (\dut.kept_at == oldest);
                assert (!out_valid || out_word == stored(read_so_far));
                assert (!\dut.fetched_valid || \dut.fetched == stored(read - 1));
            end
        end

    assign witness = !rst && held >= WORDS && taken && out_last && out_again == REPLAY;
endmodule
