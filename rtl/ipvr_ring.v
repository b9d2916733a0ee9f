// SPDX-License-Identifier: GPL-2.0
// Frames go round and round, and run one instruction in each pass.  Nothing stalls: a new
// frame takes an empty place as it comes by, and leaves after its last pass, in no order.
//
// Numbers in names count the cycles since a pass began.
`default_nettype none
`include "ipvr_regs.vh"
`include "ipvr_program.vh"

module ipvr_ring #(
    parameter STAGES       = 64,
    parameter STAGE_ROWS   = 256,
    parameter INSTRUCTIONS = 8192,
    parameter TICKET_BITS  = 5,
    parameter ROW_BITS     = $clog2(STAGES * STAGE_ROWS),
    parameter COUNTS_BITS  = 2 + `IPVR_HW_MAX_COUNTS * ROW_BITS
) (
    input  wire                         clk,
    input  wire                         rst,

    input  wire [7:0]                   write,  // a bit for each MEMORY
    input  wire [23:0]                  write_index,
    input  wire [63:0]                  write_data,

    input  wire                         in_valid,
    input  wire [TICKET_BITS-1:0]       in_ticket,
    input  wire [15:0]                  in_start,  // with 0 it passes once, untouched
    input  wire [`IPVR_VIEW_BITS-1:0]   in_view,
    input  wire [10:0]                  in_bases,
    input  wire [6:0]                   in_len,
    input  wire [6:0]                   in_ip_end,
    output wire                         in_ready,

    output reg                          out_valid,
    output wire [TICKET_BITS-1:0]       out_ticket,
    output wire [`IPVR_WINDOW_BITS-1:0] out_window,
    output reg  [2:0]                   out_fate,
    output reg  [12:0]                  out_iface,
    output reg                          out_readdressed,
    output reg  [COUNTS_BITS-1:0]       out_counts  // how many rows, and those, the last lowest
);
    localparam PC_BITS = $clog2(INSTRUCTIONS);
    // What stays the same for a frame: {ticket, bases, len, ip_end}
    localparam FACTS_BITS = TICKET_BITS + 11 + 7 + 7;
    // What rows make of it: {passes, iface, readdressed, counts}
    localparam STORY_BITS = 5 + 13 + 1 + COUNTS_BITS;

    reg [11:0] valid;

    // Fetch

    wire [`IPVR_VIEW_BITS-1:0] view0, view3, view4;
    wire [FACTS_BITS-1:0]      facts0, facts2, facts4;
    wire [STORY_BITS-1:0]      story11;
    wire [31:0]                changes0, changes4;
    wire [2:0]                 fate4, fate11;

    reg [63:0]                heads     [0:INSTRUCTIONS-1];
    reg [58:0]                bodies    [0:INSTRUCTIONS-1];
    reg [63:0]                arguments [0:INSTRUCTIONS-1];
    reg [63:0]                head1, head2, argument1;
    reg [58:0]                body1, body2;
    reg [`IPVR_VIEW_BITS-1:0] view1;
    reg [FACTS_BITS-1:0]      facts1;
    reg [STORY_BITS-1:0]      story1;
    reg [31:0]                changes1;
    reg [PC_BITS-1:0]         next0;
    reg [4:0]                 passes0;
    reg [2:0]                 fate1;
    reg                       active1, active2;

    wire               again = valid[0];
    wire [PC_BITS-1:0] number = again ? next0 : in_start[PC_BITS-1:0];
    wire [PC_BITS-1:0] written = write_index[PC_BITS-1:0];

    assign in_ready = !again;

    always @(posedge clk) begin
        {head1, body1, argument1} <= {heads[number], bodies[number], arguments[number]};
        if (write[`IPVR_HW_MEMORY_HEAD])
            heads[written] <= write_data;
        if (write[`IPVR_HW_MEMORY_BODY])
            bodies[written] <= write_data[58:0];
        if (write[`IPVR_HW_MEMORY_ARGUMENT])
            arguments[written] <= write_data;
    end

    always @(posedge clk) begin
        if (again) begin
            {view1, facts1, changes1, fate1} <= {view0, facts0, changes0, out_fate};
            story1 <= {passes0, out_iface, out_readdressed, out_counts};
        end else if (in_valid) begin
            {view1, facts1} <= {in_view, in_ticket, in_bases, in_len, in_ip_end};
            {changes1, story1} <= 0;
            fate1 <= `IPVR_HW_FATE_ROUTE;
        end
        active1 <= again || in_start != 0;
        // A frame with nothing to run gets a match that picks nothing.
        {active2, head2, body2} <= {active1, active1 ? {head1, body1} : 123'b0};
    end

    // Pick

    wire [127:0] key4;
    wire [63:0]  head4, argument4;
    wire [58:0]  body4;
    wire [7:0]   present4;
    wire [5:0]   place4;
    wire         active4, unknown4;

    ipvr_delay #(.WIDTH(`IPVR_VIEW_BITS), .CYCLES(2)) view_a (.clk(clk), .in(view1), .out(view3));
    ipvr_delay #(.WIDTH(`IPVR_VIEW_BITS), .CYCLES(1)) view_b (.clk(clk), .in(view3), .out(view4));
    ipvr_delay #(.WIDTH(FACTS_BITS), .CYCLES(1)) facts_a (.clk(clk), .in(facts1), .out(facts2));
    ipvr_delay #(.WIDTH(FACTS_BITS + 124), .CYCLES(2)) decoded (
        .clk(clk), .in({facts2, active2, head2, body2}), .out({facts4, active4, head4, body4})
    );
    ipvr_delay #(.WIDTH(64 + 32 + 3), .CYCLES(3)) operands (
        .clk(clk), .in({argument1, changes1, fate1}), .out({argument4, changes4, fate4})
    );

    ipvr_picks gather (
        .clk(clk), .valid(valid[3:2]), .picks({body2[`IPVR_HW_BODY_PICKS], head2[`IPVR_HW_HEAD_PICKS]}),
        .writes(body2[`IPVR_HW_BODY_VERB] != `IPVR_HW_VERB_MATCH), .bases(facts2[24:14]), .len(facts2[13:7]),
        .view(view3), .key(key4), .present(present4), .place(place4), .refused(unknown4)
    );

    // Search, or write

    wire [10:0] target4 = head4[10:0], source4 = body4[10:0];
    wire [15:0] next4 = head4[`IPVR_HW_HEAD_NEXT];
    wire writes4 = body4[`IPVR_HW_BODY_VERB] != `IPVR_HW_VERB_MATCH;
    wire sourced4 = !body4[`IPVR_HW_BODY_FROM] || present4[4] || source4[`IPVR_HW_PICK_OPTIONAL];
    wire leaving4 = fate4 == `IPVR_HW_FATE_OUTPUT || fate4 == `IPVR_HW_FATE_BACK;
    wire searches4 = active4 && !writes4;
    wire decides4 = searches4 && !argument4[`IPVR_HW_SEARCH_MORE];
    wire barred4 = argument4[`IPVR_HW_SEARCH_IF_OUTPUT] && !leaving4;

    wire [ROW_BITS-1:0] row11;
    wire [PC_BITS-1:0]  next11;
    wire [32:0]         result11;
    wire hit11, decides11, unknown11, readdressed11, refused11;

    ipvr_stages #(.STAGES(STAGES), .STAGE_ROWS(STAGE_ROWS)) stages (
        .clk(clk), .rst(rst),
        .write_bits(write[`IPVR_HW_MEMORY_BITS]), .write_result(write[`IPVR_HW_MEMORY_RESULT]),
        .write_index(write_index), .write_data(write_data),
        .in_valid(valid[4] && searches4), .in_key({present4, key4}),
        .in_granule(argument4[`IPVR_HW_SEARCH_GRANULE]),
        .in_granules(barred4 ? 8'b0 : argument4[`IPVR_HW_SEARCH_GRANULES]),
        .in_join(argument4[`IPVR_HW_SEARCH_JOIN]), .out_hit(hit11), .out_row(row11), .out_result(result11)
    );

    ipvr_alter alter (
        .clk(clk), .valid(valid[11:4]), .in_view(view4), .in_changes(changes4), .bases(facts4[24:14]),
        .len(facts4[13:7]), .ip_end(facts4[6:0]), .verb(body4[`IPVR_HW_BODY_VERB]),
        .lanes(writes4 && sourced4 ? present4[3:0] : 4'b0), .place(place4), .half(target4[`IPVR_HW_PICK_HALF]),
        .field(key4[63:0]), .source(key4[127:64]), .argument(argument4), .low(head4[`IPVR_HW_HEAD_LOW]),
        .high(body4[`IPVR_HW_BODY_HIGH]), .shift(body4[`IPVR_HW_BODY_SHIFT]), .from(body4[`IPVR_HW_BODY_FROM]),
        .checksum(writes4 && body4[`IPVR_HW_BODY_CHECKSUM]),
        .out_view(view0), .out_changes(changes0), .readdressed(readdressed11), .refused(refused11)
    );

    ipvr_delay #(.WIDTH(FACTS_BITS), .CYCLES(8)) facts_b (.clk(clk), .in(facts4), .out(facts0));
    ipvr_delay #(.WIDTH(STORY_BITS), .CYCLES(10)) story (.clk(clk), .in(story1), .out(story11));
    ipvr_delay #(.WIDTH(PC_BITS + 5), .CYCLES(7)) sequel (
        .clk(clk), .in({next4[PC_BITS-1:0], fate4, decides4, active4 && unknown4}),
        .out({next11, fate11, decides11, unknown11})
    );

    // Obey the row

    wire [COUNTS_BITS-3:0] rows11;
    wire [12:0]            iface11;
    wire [4:0]             passes11;
    wire [1:0]             counted11;
    wire                   was_readdressed11;

    assign {passes11, iface11, was_readdressed11, counted11, rows11} = story11;

    wire               chosen = decides11 && hit11;
    wire [15:0]        row_next = result11[`IPVR_HW_RESULT_NEXT];
    wire [2:0]         row_fate = chosen ? result11[`IPVR_HW_RESULT_FATE] : `IPVR_HW_FATE_KEEP;
    wire [PC_BITS-1:0] next = chosen ? row_next[PC_BITS-1:0] : next11;
    wire counts = chosen && result11[`IPVR_HW_RESULT_COUNT];
    wire ends = next == 0 || row_fate >= `IPVR_HW_FATE_DROP;
    wire refused = unknown11 || refused11 || row_fate > `IPVR_HW_FATE_DROP ||
                   (counts && counted11 == `IPVR_HW_MAX_COUNTS) ||
                   (!ends && {1'b0, passes11} == `IPVR_HW_MAX_PASSES - 1);
    wire unused = &{write, in_start, head4, body4, target4, source4, next4, row_next};

    assign out_ticket = facts0[FACTS_BITS-1 -: TICKET_BITS];
    assign out_window = view0[`IPVR_VIEW_BITS-1 -: `IPVR_WINDOW_BITS];

    always @(posedge clk) begin
        next0 <= next;
        passes0 <= passes11 + 1'b1;
        out_fate <= refused ? `IPVR_HW_FATE_HOST : row_fate == `IPVR_HW_FATE_KEEP ? fate11 : row_fate;
        out_iface <= row_fate == `IPVR_HW_FATE_OUTPUT ? result11[`IPVR_HW_RESULT_IFACE] : iface11;
        out_readdressed <= was_readdressed11 || readdressed11;
        out_counts <= counts ? {counted11 + 1'b1, rows11[COUNTS_BITS-3-ROW_BITS:0], row11} : {counted11, rows11};

        valid <= {valid[10:1], again || in_valid, valid[11] && !ends && !refused};
        out_valid <= valid[11] && (ends || refused);
        if (rst)
            {valid, out_valid} <= 0;
    end
endmodule

`default_nettype wire
