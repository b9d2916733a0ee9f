// SPDX-License-Identifier: GPL-2.0
// Fetches table commands in batches and hands them to the plane, an entry at a
// time.  A command's last word is consumed only when the command has taken
// effect, which is what gives `head` its meaning.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_cmd_ring #(
    parameter SRAM_ADDR_BITS = 19
) (
    input  wire         clk,
    input  wire         rst,
    output wire         idle,

    input  wire         enable,
    input  wire [60:0]  base,
    input  wire [3:0]   order,
    input  wire [15:0]  tail,
    output reg  [15:0]  head,
    output wire         progressed,
    output wire         error,
    input  wire         flush,  // skip to the tail; only while idle and not enabled

    input  wire         coupled,
    input  wire         has_extras,
    input  wire         has_limits,
    input  wire [31:0]  routers,
    input  wire [31:0]  ifaces,
    input  wire [31:0]  buckets,
    input  wire [31:0]  hops,

    output wire         table_valid,
    output reg  [7:0]   table_op,
    output reg  [31:0]  table_index,
    output reg  [63:0]  table_key,
    output wire [63:0]  table_data,
    input  wire         table_ready,
    input  wire [383:0] table_counts,  // both in the cycle after table_ready
    input  wire [63:0]  table_used,

    output reg          read_request,
    output reg  [60:0]  read_addr,
    output reg  [12:0]  read_words,
    input  wire         read_beat,
    input  wire [63:0]  read_data,
    input  wire         read_done,
    input  wire         read_failed,

    output wire         write_request,
    output reg  [60:0]  write_addr,  // or where a copy reads next
    output wire [12:0]  write_words,
    output wire [63:0]  write_data,
    input  wire         write_beat,
    input  wire         write_done
);
    localparam BATCH = 64;
    localparam HEADER = 0, KEY = 1, WRITE = 2, ADDRESS = 3, ACT = 4, LOAD = 5, SEND = 6;

    function [12:0] batch_words(input [15:0] words);
        batch_words = words < BATCH ? words[12:0] : BATCH;
    endfunction

    function paired(input [7:0] code);
        paired = code == `IPVR_HW_OP_IFACE || code == `IPVR_HW_OP_LIMIT;
    endfunction

    reg [2:0]   state;
    reg [15:0]  count;
    reg [383:0] reply;
    reg [2:0]   reply_word;
    reg         op_was_copy;

    wire [63:0] word, copy_word;
    wire [23:0] unused_used, unused_copy_used;
    wire [2:0]  unused_tail, unused_copy_tail;
    wire        word_valid, batch_ends, buffered, unused_lost;
    wire        copy_valid, copy_buffered, unused_copy_last, unused_copy_lost;

    wire [7:0]  op = word[`IPVR_HW_CMD_OP];
    wire [15:0] entries = word[`IPVR_HW_CMD_COUNT];
    wire bare = op == `IPVR_HW_OP_FENCE || op == `IPVR_HW_OP_CLEAR_COUNTS;
    wire op_reads = op == `IPVR_HW_OP_READ_COUNTS || op == `IPVR_HW_OP_READ_USED;
    wire op_copies = op == `IPVR_HW_OP_SRAM_COPY;
    wire copying = op_was_copy && state == ACT;
    wire reading = table_op == `IPVR_HW_OP_READ_COUNTS || table_op == `IPVR_HW_OP_READ_USED;
    wire run = enable && word_valid;
    wire consume = run && (state == HEADER ? !error && !bare :
                           state == WRITE  ? table_ready :
                           state == ACT    ? count == 0 : state == KEY);
    wire fetch = enable && !read_request && !buffered && head != tail;
    // The command's address word stays in `batch` meanwhile, so the two never meet.
    wire copy_fetch = enable && !read_request && !copy_buffered && copying && count != 0;
    wire [15:0] slot = head & ~(16'hffff << order);
    wire [15:0] filled = tail - head, to_wrap = (16'd1 << order) - slot;

    reg [31:0] size;  // of the table that `op` acts on

    always @*
        case (op)
            `IPVR_HW_OP_SRAM_COPY,
            `IPVR_HW_OP_SRAM:        size = coupled ? 1 << SRAM_ADDR_BITS : 0;
            `IPVR_HW_OP_CONFIG:      size = coupled ? 0 : 1 << 16;
            `IPVR_HW_OP_ROUTER:      size = routers << 1;
            `IPVR_HW_OP_LIMIT,
            `IPVR_HW_OP_CHARGE:      size = has_limits ? routers : 0;
            `IPVR_HW_OP_EXTRA:       size = has_extras ? 1 : 0;
            `IPVR_HW_OP_BUCKET:      size = buckets;
            `IPVR_HW_OP_READ_USED:   size = hops >> 6;
            `IPVR_HW_OP_IFACE, `IPVR_HW_OP_CHAIN, `IPVR_HW_OP_CLEAR_COUNTS,
            `IPVR_HW_OP_READ_COUNTS: size = ifaces;
            default:                 size = 0;
        endcase

    wire [32:0] top = {1'b0, word[`IPVR_HW_CMD_INDEX]} + {17'b0, entries};
    wire in_range = top <= {1'b0, size} && (size != 0 || op == `IPVR_HW_OP_FENCE);

    ipvr_frame_fifo #(.DATA_WIDTH(64), .WORDS(BATCH)) batch (
        .clk(clk), .rst(rst || flush),
        .in_valid(read_beat && !copying), .in_data(read_data), .in_last(read_done), .in_tail(3'b0),
        .in_abort(read_failed), .in_lost(unused_lost),
        .out_valid(word_valid), .out_data(word), .out_last(batch_ends),
        .out_tail(unused_tail), .out_ready(consume), .out_again(1'b0),
        .used(unused_used), .pending(buffered)
    );

    ipvr_frame_fifo #(.DATA_WIDTH(64), .WORDS(BATCH)) copied (
        .clk(clk), .rst(rst || flush),
        .in_valid(read_beat && copying), .in_data(read_data), .in_last(read_done), .in_tail(3'b0),
        .in_abort(read_failed), .in_lost(unused_copy_lost),
        .out_valid(copy_valid), .out_data(copy_word), .out_last(unused_copy_last),
        .out_tail(unused_copy_tail), .out_ready(table_valid && table_ready),
        .out_again(1'b0), .used(unused_copy_used), .pending(copy_buffered)
    );

    assign idle = !fetch && !read_request && !(enable && buffered) && state != LOAD && state != SEND;
    assign progressed = flush || (consume && batch_ends);
    assign error = run && state == HEADER && !in_range;
    assign table_valid = run && (copying ? copy_valid : state == WRITE || (state == ACT && count != 0));
    assign table_data = copying ? copy_word : word;
    assign write_request = state == SEND;
    assign write_words = table_op == `IPVR_HW_OP_READ_COUNTS ? `IPVR_HW_NR_COUNTS : 1;
    assign write_data = reply[reply_word*64 +: 64];

    always @(posedge clk) begin
        if (fetch) begin
            read_request <= 1;
            read_addr <= base + {45'b0, slot};
            read_words <= batch_words(filled < to_wrap ? filled : to_wrap);
        end else if (copy_fetch) begin
            read_request <= 1;
            read_addr <= write_addr;
            read_words <= batch_words(count);
            write_addr <= write_addr + BATCH;
        end else if (read_done) begin
            read_request <= 0;
        end
        if (consume)
            head <= head + 1'b1;
        if (table_valid && table_ready) begin
            table_index <= table_index + 1'b1;
            count <= count - 1'b1;
        end

        case (state)
            HEADER:
                if (run && !error) begin
                    table_op <= op_copies ? `IPVR_HW_OP_SRAM : op;
                    op_was_copy <= op_copies;
                    table_index <= word[`IPVR_HW_CMD_INDEX];
                    count <= op == `IPVR_HW_OP_FENCE ? 16'd1 : entries;
                    state <= bare ? ACT :
                             op_reads || op_copies ? ADDRESS :
                             entries == 0 ? HEADER :
                             paired(op) ? KEY : WRITE;
                end
            KEY:
                if (run) begin
                    table_key <= word;
                    state <= WRITE;
                end
            WRITE:
                if (consume)
                    state <= count == 1 ? HEADER : paired(table_op) ? KEY : WRITE;
            ADDRESS:
                if (run) begin
                    write_addr <= word[63:3];
                    state <= ACT;
                end
            ACT:
                if (consume)
                    state <= HEADER;
                else if (table_valid && table_ready && reading)
                    state <= LOAD;
            LOAD: begin
                reply <= table_op == `IPVR_HW_OP_READ_COUNTS ? table_counts : {320'b0, table_used};
                reply_word <= 0;
                state <= SEND;
            end
            default:
                if (write_beat) begin
                    reply_word <= reply_word + 1'b1;
                end else if (write_done) begin
                    write_addr <= write_addr + {48'b0, write_words};
                    state <= ACT;
                end
        endcase
        if (flush) begin
            state <= HEADER;
            head <= tail;
        end
        if (rst) begin
            state <= HEADER;
            head <= 0;
            read_request <= 0;
        end
    end
endmodule

`default_nettype wire
