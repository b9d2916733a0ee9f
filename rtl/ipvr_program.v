// SPDX-License-Identifier: GPL-2.0
// All that a plane has for programs: see docs/stages.md.  A frame runs its program between
// classify and check, but what that does holds only once the frame has its verdict.
// Unless ENABLED, everything passes straight through.
`default_nettype none
`include "ipvr_regs.vh"
`include "ipvr_program.vh"

module ipvr_program #(
    parameter ENABLED      = 1'b1,
    parameter DATA_WIDTH   = 64,
    parameter IFACES       = 4096,
    parameter STAGES       = 64,
    parameter STAGE_ROWS   = 256,
    parameter INSTRUCTIONS = 8192,
    parameter NOTE_BITS    = 1,
    parameter IFACE_BITS   = $clog2(IFACES)
) (
    input  wire                         clk,
    input  wire                         rst,
    output wire                         idle,

    input  wire                         write,
    input  wire                         read,
    input  wire [26:0]                  index,
    input  wire [63:0]                  data,
    output wire                         ready,  // ends either
    output wire [63:0]                  word,   // in the cycle after

    // As ipvr_detour has them
    input  wire                         in_valid,
    input  wire                         in_programmed,
    input  wire                         in_stray,
    input  wire [IFACE_BITS-1:0]        in_iface,
    input  wire [11:0]                  in_vlan,
    input  wire [15:0]                  in_present,
    input  wire [`IPVR_WINDOW_BITS-1:0] in_window,
    input  wire [NOTE_BITS-1:0]         in_note,
    output wire                         in_ready,

    output wire                         out_valid,
    output wire                         out_programmed,
    output wire [2:0]                   out_fate,
    output wire [12:0]                  out_iface,
    output wire                         out_vital,
    output wire [`IPVR_WINDOW_BITS-1:0] out_window,
    output wire [NOTE_BITS-1:0]         out_note,
    input  wire                         out_ready,

    // A verdict
    input  wire                         between,   // no frame is being read
    input  wire                         accept,
    input  wire                         programmed,
    input  wire                         forward,
    input  wire                         finished,  // it is within its limit, and doesn't punt
    input  wire                         had_tag,
    input  wire [15:0]                  len,
    output wire                         verdict_ready,
    output wire [95:0]                  macs,

    // Its frame
    input  wire                         advance,
    input  wire [DATA_WIDTH-1:0]        frame_data,
    output wire [DATA_WIDTH-1:0]        amended_data
);
    localparam ROWS = STAGES * STAGE_ROWS, ROW_BITS = $clog2(ROWS);
    localparam COUNTS_BITS = 2 + `IPVR_HW_MAX_COUNTS * ROW_BITS;

    generate
        if (ENABLED) begin : with_stages
            wire [COUNTS_BITS-1:0] ran_counts, counts;
            wire [63:0]            count, shape;
            wire                   room, counts_ready;

            reg [63:0] write_data;
            reg [23:0] write_index;
            reg [7:0]  writing;
            reg        done, shapes;

            wire [2:0] memory = index[26:24];
            wire       counter = memory == `IPVR_HW_MEMORY_COUNTS;

            assign shape[`IPVR_HW_SHAPE_STAGES] = STAGES[19:0];
            assign shape[`IPVR_HW_SHAPE_STAGE_ROWS] = STAGE_ROWS[19:0];
            assign shape[`IPVR_HW_SHAPE_INSTRUCTIONS] = INSTRUCTIONS[19:0];
            assign shape[63:60] = 0;
            assign ready = done || counts_ready;
            assign word = shapes ? shape : count;

            always @(posedge clk) begin
                {write_index, write_data} <= {index[23:0], data};
                writing <= write && !done ? 8'b1 << memory : 8'b0;
                done <= (write || read) && !counter && !done;
                shapes <= !counter;
            end

            ipvr_detour #(
                .IFACES(IFACES), .STAGES(STAGES), .STAGE_ROWS(STAGE_ROWS), .INSTRUCTIONS(INSTRUCTIONS),
                .NOTE_BITS(NOTE_BITS)
            ) detour (
                .clk(clk), .rst(rst), .write(writing), .write_index(write_index), .write_data(write_data),
                .in_valid(in_valid), .in_programmed(in_programmed), .in_stray(in_stray), .in_iface(in_iface),
                .in_vlan(in_vlan), .in_present(in_present), .in_window(in_window), .in_note(in_note),
                .in_ready(in_ready),
                .out_valid(out_valid), .out_programmed(out_programmed), .out_fate(out_fate),
                .out_iface(out_iface), .out_vital(out_vital), .out_counts(ran_counts), .out_window(out_window),
                .out_note(out_note), .out_ready(out_ready && room)
            );

            ipvr_amend #(.DATA_WIDTH(DATA_WIDTH), .NOTE_BITS(COUNTS_BITS)) amend (
                .clk(clk), .rst(rst),
                .push(out_valid && out_programmed), .in_window(out_window), .in_note(ran_counts), .room(room),
                .macs(macs), .note(counts), .pop(accept && programmed),
                .between(between), .applies(programmed && forward), .had_tag(had_tag), .advance(advance),
                .in_data(frame_data), .out_data(amended_data)
            );

            ipvr_row_counts #(.ROWS(ROWS)) counters (
                .clk(clk), .rst(rst), .idle(idle),
                .in_valid(accept && programmed && finished), .in_counts(counts), .in_len(len),
                .in_ready(verdict_ready),
                .request((write || read) && counter), .zero(write), .index(index[ROW_BITS:0]),
                .ready(counts_ready), .word(count)
            );
        end else begin : without
            wire unused = &{clk, rst, write, read, index, data, in_programmed, in_stray, in_iface, in_vlan,
                            in_present, between, accept, programmed, forward, finished, had_tag, len, advance};

            assign {out_valid, out_window, out_note, in_ready} = {in_valid, in_window, in_note, out_ready};
            assign {ready, word, out_programmed, out_iface, out_vital, macs} = 0;
            assign {idle, verdict_ready} = 2'b11;
            assign out_fate = `IPVR_HW_FATE_ROUTE;
            assign amended_data = frame_data;
        end
    endgenerate
endmodule

`default_nettype wire
