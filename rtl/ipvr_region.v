// SPDX-License-Identifier: GPL-2.0
// The shell's side of the region that holds the plane.  While the plane is
// decoupled, its outputs may be anything and none is used: frames take the bypass,
// and CONFIG commands feed the FPGA's configuration port.
//
// Frames change from one way to the other only when the old one is empty, so none
// is lost, cut or overtaken.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_region #(
    parameter DATA_WIDTH   = 64,
    parameter BUFFER_WORDS = 2048,
    parameter TAIL_BITS    = $clog2(DATA_WIDTH / 8)
) (
    input  wire                  clk,
    input  wire                  rst,
    output wire                  idle,

    input  wire                  decouple,  // both are pulses, and ignored while busy
    input  wire                  couple,
    output reg                   coupled,
    output wire                  busy,
    output wire                  halt,      // run no command
    input  wire                  cmd_idle,
    output wire                  flush,     // discard those that are left

    // The plane's capabilities, or zeroes
    output reg  [31:0]           features,
    output reg  [31:0]           routers,
    output reg  [31:0]           ifaces,
    output reg  [31:0]           buckets,
    output reg  [31:0]           hops,

    // What the rest of the shell takes for the plane
    output wire [23:0]           used,
    input  wire                  wipe,
    output wire                  wiped,
    input  wire                  in_valid,
    input  wire [DATA_WIDTH-1:0] in_data,
    input  wire                  in_last,
    input  wire [TAIL_BITS-1:0]  in_tail,
    input  wire [3:0]            in_port,
    output wire                  in_ready,
    output wire                  out_start,
    output wire                  out_punt,
    output wire [3:0]            out_port,
    output wire [15:0]           out_len,
    output wire [16:0]           out_share,
    output wire                  out_valid,
    output wire [DATA_WIDTH-1:0] out_data,
    output wire                  out_last,
    output wire [TAIL_BITS-1:0]  out_tail,
    input  wire                  table_valid,
    input  wire [7:0]            table_op,
    input  wire [63:0]           table_data,
    output wire                  table_ready,
    output wire                  sram_en,

    output wire                  plane_rst,
    input  wire                  plane_idle,
    input  wire [63:0]           plane_caps,
    input  wire [23:0]           plane_used,
    output wire                  plane_wipe,
    input  wire                  plane_wiped,
    output wire                  plane_in_valid,
    input  wire                  plane_in_ready,
    input  wire                  plane_out_start,
    input  wire                  plane_out_punt,
    input  wire [3:0]            plane_out_port,
    input  wire [15:0]           plane_out_len,
    input  wire [16:0]           plane_out_share,
    input  wire                  plane_out_valid,
    input  wire [DATA_WIDTH-1:0] plane_out_data,
    input  wire                  plane_out_last,
    input  wire [TAIL_BITS-1:0]  plane_out_tail,
    output wire                  plane_table_valid,
    input  wire                  plane_table_ready,
    input  wire                  plane_sram_en,

    output wire                  cfg_valid,
    output wire [31:0]           cfg_data,
    input  wire                  cfg_ready,
    output reg                   cfg_abort,
    input  wire                  cfg_done
);
    localparam STEADY = 0, HALTING = 1, WIPING = 2, JOINING = 3;

    reg [1:0] state;
    reg       in_frame, second_half;
    reg       drained;  // the old way is empty, and admits no more

    wire [DATA_WIDTH-1:0] bypass_data;
    wire [TAIL_BITS-1:0]  bypass_tail;
    wire [23:0]           bypass_used;
    wire [15:0]           bypass_len;
    wire [3:0]            bypass_port;
    wire bypass_ready, bypass_start, bypass_valid, bypass_last;

    wire admit = in_frame || state != (coupled ? HALTING : JOINING);
    wire empty = !in_frame && (coupled ? plane_idle : bypass_ready);
    wire joined = state == JOINING && drained;
    wire configuring = table_op == `IPVR_HW_OP_CONFIG;
    wire [31:0] half = second_half ? table_data[63:32] : table_data[31:0];

    ipvr_bypass #(.DATA_WIDTH(DATA_WIDTH), .WORDS(BUFFER_WORDS)) bypass (
        .clk(clk), .rst(rst), .used(bypass_used),
        .in_valid(in_valid && admit && !coupled), .in_data(in_data), .in_last(in_last),
        .in_tail(in_tail), .in_port(in_port), .in_ready(bypass_ready),
        .out_start(bypass_start), .out_port(bypass_port), .out_len(bypass_len),
        .out_valid(bypass_valid), .out_data(bypass_data), .out_last(bypass_last),
        .out_tail(bypass_tail)
    );

    assign idle = !busy && empty && !cfg_abort;
    assign busy = state != STEADY;
    assign halt = state == HALTING;
    assign flush = halt && cmd_idle && (drained || !coupled);

    assign used = coupled ? plane_used : bypass_used;
    assign wiped = !coupled || plane_wiped;
    assign in_ready = admit && (coupled ? plane_in_ready : bypass_ready);
    assign out_start = coupled ? plane_out_start : bypass_start;
    assign out_punt = !coupled || plane_out_punt;
    assign out_port = coupled ? plane_out_port : bypass_port;
    assign out_len = coupled ? plane_out_len : bypass_len;
    assign out_share = coupled ? plane_out_share : {12'b0, bypass_port, 1'b0};
    assign out_valid = coupled ? plane_out_valid : bypass_valid;
    assign out_data = coupled ? plane_out_data : bypass_data;
    assign out_last = coupled ? plane_out_last : bypass_last;
    assign out_tail = coupled ? plane_out_tail : bypass_tail;
    assign table_ready = coupled ? plane_table_ready : !configuring || (second_half && cfg_ready);
    assign sram_en = coupled && plane_sram_en;

    assign plane_rst = rst || (!coupled && (state == STEADY || state == HALTING));
    assign plane_wipe = coupled ? wipe : state == WIPING;
    assign plane_in_valid = coupled && admit && in_valid;
    assign plane_table_valid = coupled && table_valid;

    // Only a plane that is held in reset may be overwritten.
    assign cfg_valid = !coupled && !busy && table_valid && configuring;
    assign cfg_data = {half[7:0], half[15:8], half[23:16], half[31:24]};

    always @(posedge clk) begin
        cfg_abort <= flush;
        drained <= empty && !admit;
        if (in_valid && in_ready)
            in_frame <= !in_last;
        if (cfg_valid && cfg_ready)
            second_half <= !second_half;

        if (joined || (coupled && wipe)) begin
            features <= plane_caps[63:32];
            routers <= 32'b1 << plane_caps[31:24];
            ifaces <= 32'b1 << plane_caps[23:16];
            buckets <= 32'b1 << plane_caps[15:8];
            hops <= 32'b1 << plane_caps[7:0];
        end

        if (state == STEADY && decouple)
            state <= HALTING;
        if (state == STEADY && couple && !coupled && cfg_done)
            state <= WIPING;
        if (state == WIPING && plane_wiped)
            state <= JOINING;
        if (joined) begin
            state <= STEADY;
            coupled <= 1;
        end
        if (flush || rst) begin
            state <= STEADY;
            coupled <= rst && cfg_done;
            second_half <= 0;
            features <= 0;
            routers <= 0;
            ifaces <= 0;
            buckets <= 0;
            hops <= 0;
        end
        if (rst) begin
            in_frame <= 0;
            cfg_abort <= 0;
        end
    end
endmodule

`default_nettype wire
