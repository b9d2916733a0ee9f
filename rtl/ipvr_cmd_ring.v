// SPDX-License-Identifier: GPL-2.0
// Fetches table commands in batches and hands them to the plane, an entry at a
// time.  A command's last word is consumed only when the command has taken
// effect, which is what gives `head` its meaning.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_cmd_ring #(
    parameter SRAM_ADDR_BITS = 19,
    parameter SRAMS          = 1
) (
    input  wire         clk,
    input  wire         rst,
    output wire         idle,
    output reg          stopped,  // not enabled, and no transfer is under way

    input  wire         enable,
    input  wire [60:0]  base,
    input  wire [3:0]   order,
    input  wire [15:0]  tail,
    output reg  [15:0]  head,
    output reg          progressed,
    output reg          error,
    input  wire         flush,  // skip to the tail; only while stopped

    input  wire         coupled,
    input  wire         has_extras,
    input  wire         has_limits,
    input  wire         has_programs,
    input  wire [31:0]  routers,
    input  wire [31:0]  ifaces,
    input  wire [31:0]  buckets,
    input  wire [31:0]  hops,

    output wire         table_valid,
    output reg  [7:0]   table_op,
    output wire [31:0]  table_index,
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
    // A header is measured, checked and obeyed.  Entries then WRITE, after a KEY if they
    // have one, or else ACT.  An entry that reads has its reply LOADed and SENT.
    localparam HEADER = 0, MEASURE = 1, CHECK = 2, OBEY = 3, KEY = 4, WRITE = 5, ADDRESS = 6;
    localparam ACT = 7, AWAIT = 8, LOAD = 9, SEND = 10, FINISH = 11;

    function [12:0] batch_words(input [15:0] words);
        batch_words = words < BATCH ? words[12:0] : BATCH;
    endfunction

    reg [3:0]   state;
    reg [383:0] reply;
    reg [32:0]  top;
    reg [31:0]  index;
    reg [31:0]  size;   // of the table that the command acts on
    reg [15:0]  count;  // entries to go
    reg [15:0]  slot, filled, to_wrap;
    reg [2:0]   reply_word;
    reg [1:0]   planning;
    reg         enabled, flushing, fetch, copy_fetch, in_range, no_entries, last_entry;
    reg         bare, paired, reads, reads_counts, copies, copying;

    wire [63:0] word, copy_word;
    wire [23:0] unused_used, unused_copy_used;
    wire [2:0]  unused_tail, unused_copy_tail;
    wire        word_valid, batch_ends, buffered, unused_lost, offered, room;
    wire        copy_valid, copy_buffered, unused_copy_last, unused_copy_lost;

    wire [7:0] op = word[`IPVR_HW_CMD_OP];
    wire run = enabled && word_valid;
    wire offer = run && (state == WRITE || (state == ACT && (copy_valid || !copies)));
    wire push = offer && room;
    wire consume = run && (state == OBEY   ? in_range && !bare && (!no_entries || reads || copies) :
                           state == WRITE  ? room && !last_entry :
                           state == KEY || state == FINISH ? !offered : 1'b0);
    wire transferring = fetch || copy_fetch || planning != 0 || read_request ||
                        state == LOAD || state == SEND;

    ipvr_frame_fifo #(.DATA_WIDTH(64), .WORDS(BATCH)) batch (
        .clk(clk), .rst(rst || flushing),
        .in_valid(read_beat && !copying), .in_data(read_data), .in_last(read_done), .in_tail(3'b0),
        .in_abort(read_failed), .in_lost(unused_lost),
        .out_valid(word_valid), .out_data(word), .out_last(batch_ends),
        .out_tail(unused_tail), .out_ready(consume), .out_again(1'b0),
        .used(unused_used), .pending(buffered)
    );

    ipvr_frame_fifo #(.DATA_WIDTH(64), .WORDS(BATCH)) copied (
        .clk(clk), .rst(rst || flushing),
        .in_valid(read_beat && copying), .in_data(read_data), .in_last(read_done), .in_tail(3'b0),
        .in_abort(read_failed), .in_lost(unused_copy_lost),
        .out_valid(copy_valid), .out_data(copy_word), .out_last(unused_copy_last),
        .out_tail(unused_copy_tail), .out_ready(run && state == ACT && room),
        .out_again(1'b0), .used(unused_copy_used), .pending(copy_buffered)
    );

    // No table has more than 2^24 entries.  The index's other bits last as long as the command.
    ipvr_skid #(.WIDTH(24 + 64)) entries (
        .clk(clk), .rst(rst || flushing),
        .in_valid(offer), .in_data({index[23:0], copies ? copy_word : word}), .in_ready(room),
        .out_valid(offered), .out_data({table_index[23:0], table_data}),
        .out_ready(enabled && table_ready)
    );

    assign idle = !transferring && !(enabled && (buffered || offered));
    assign table_index[31:24] = index[31:24];
    assign table_valid = enabled && offered;
    assign write_request = state == SEND;
    assign write_words = reads_counts ? `IPVR_HW_NR_COUNTS : 1;
    assign write_data = reply[reply_word*64 +: 64];

    always @(posedge clk) begin
        enabled <= enable;
        flushing <= flush;
        stopped <= !enable && !enabled && !transferring;
        progressed <= flushing || (consume && batch_ends);
        error <= run && state == OBEY && !in_range;

        fetch <= enabled && !transferring && !buffered && head != tail;
        // The command's address word stays in `batch` meanwhile, so the two never meet.
        copy_fetch <= enabled && !transferring && !copy_buffered && copying;

        // The head stands still while a fetch is planned, and the tail can only add to it.
        planning <= {planning[0], fetch};
        slot <= head & ~(16'hffff << order);
        filled <= tail - head;
        to_wrap <= (16'd1 << order) - slot;
        if (planning[1]) begin
            read_request <= 1;
            read_addr <= base + {45'b0, slot};
            read_words <= batch_words(filled < to_wrap ? filled : to_wrap);
        end
        if (copy_fetch) begin
            read_request <= 1;
            read_addr <= write_addr;
            read_words <= batch_words(count);
            write_addr <= write_addr + BATCH;
        end
        if (read_done)
            read_request <= 0;

        if (consume)
            head <= head + 1'b1;
        if (push) begin
            index[23:0] <= index[23:0] + 1'b1;
            count <= count - 1'b1;
            no_entries <= last_entry;
            last_entry <= count == 2;
        end

        case (state)
            HEADER: begin
                table_op <= op == `IPVR_HW_OP_SRAM_COPY ? `IPVR_HW_OP_SRAM : op;
                index <= word[`IPVR_HW_CMD_INDEX];
                count <= word[`IPVR_HW_CMD_COUNT];
                bare <= op == `IPVR_HW_OP_FENCE || op == `IPVR_HW_OP_CLEAR_COUNTS;
                paired <= op == `IPVR_HW_OP_IFACE || op == `IPVR_HW_OP_LIMIT;
                reads <= op == `IPVR_HW_OP_READ_COUNTS || op == `IPVR_HW_OP_READ_USED ||
                         op == `IPVR_HW_OP_READ_SRAM || op == `IPVR_HW_OP_READ_PROGRAM;
                reads_counts <= op == `IPVR_HW_OP_READ_COUNTS;
                copies <= op == `IPVR_HW_OP_SRAM_COPY;
                if (run)
                    state <= MEASURE;
            end
            MEASURE: begin
                top <= {1'b0, index} + {17'b0, count};
                case (table_op)
                    `IPVR_HW_OP_SRAM:        size <= coupled ? 1 << SRAM_ADDR_BITS : 0;
                    `IPVR_HW_OP_READ_SRAM:   size <= coupled && index[31:24] < SRAMS[7:0] ?
                                                     {index[31:24], 24'b0} + (1 << SRAM_ADDR_BITS) : 0;
                    `IPVR_HW_OP_CONFIG:      size <= coupled ? 0 : 1 << 16;
                    `IPVR_HW_OP_ROUTER:      size <= routers << 1;
                    `IPVR_HW_OP_LIMIT,
                    `IPVR_HW_OP_CHARGE:      size <= has_limits ? routers : 0;
                    `IPVR_HW_OP_EXTRA:       size <= has_extras ? 1 : 0;
                    `IPVR_HW_OP_PROGRAM,
                    `IPVR_HW_OP_READ_PROGRAM: size <= has_programs ? (`IPVR_HW_MEMORY_SHAPE + 1) << 24 : 0;
                    `IPVR_HW_OP_BUCKET:      size <= buckets;
                    `IPVR_HW_OP_READ_USED:   size <= hops >> 6;
                    `IPVR_HW_OP_IFACE, `IPVR_HW_OP_CHAIN, `IPVR_HW_OP_CLEAR_COUNTS,
                    `IPVR_HW_OP_READ_COUNTS: size <= ifaces;
                    default:                 size <= 0;
                endcase
                state <= CHECK;
            end
            CHECK: begin
                in_range <= top <= {1'b0, size} && (size != 0 || table_op == `IPVR_HW_OP_FENCE);
                no_entries <= count == 0 && table_op != `IPVR_HW_OP_FENCE;
                last_entry <= count == 1 || table_op == `IPVR_HW_OP_FENCE;
                state <= OBEY;
            end
            OBEY:
                if (run && in_range)
                    state <= reads || copies ? ADDRESS :
                             no_entries ? FINISH :
                             bare ? ACT : paired ? KEY : WRITE;
            KEY:
                if (run && !offered) begin
                    table_key <= word;
                    state <= WRITE;
                end
            WRITE:
                if (push)
                    state <= last_entry ? FINISH : paired ? KEY : WRITE;
            ADDRESS:
                if (run) begin
                    write_addr <= word[63:3];
                    copying <= copies && !no_entries;
                    state <= no_entries ? FINISH : ACT;
                end
            ACT:
                if (push) begin
                    copying <= copies && !last_entry;
                    state <= reads ? AWAIT : last_entry ? FINISH : ACT;
                end
            AWAIT:
                if (table_valid && table_ready)
                    state <= LOAD;
            LOAD: begin
                reply <= {table_counts[383:64], reads_counts ? table_counts[63:0] : table_used};
                reply_word <= 0;
                state <= SEND;
            end
            SEND: begin
                if (write_beat)
                    reply_word <= reply_word + 1'b1;
                if (write_done) begin
                    write_addr <= write_addr + {48'b0, write_words};
                    state <= no_entries ? FINISH : ACT;
                end
            end
            default:
                if (run && !offered)
                    state <= HEADER;
        endcase

        if (flushing || rst) begin
            state <= HEADER;
            copying <= 0;
            head <= tail;
        end
        if (rst) begin
            head <= 0;
            enabled <= 0;
            flushing <= 0;
            {fetch, copy_fetch, planning} <= 0;
            read_request <= 0;
        end
    end
endmodule

`default_nettype wire
