// SPDX-License-Identifier: GPL-2.0
// Takes frames through the ring on their way from ipvr_classify to ipvr_check, and keeps them
// in order.  While it is empty, one that has no program goes straight on.
//
// Both sides keep ipvr_classify's rules: a frame stands for two cycles before it is valid,
// which it is for one, after one of ready.
`default_nettype none
`include "ipvr_regs.vh"
`include "ipvr_program.vh"

module ipvr_detour #(
    parameter IFACES       = 4096,
    parameter STAGES       = 64,
    parameter STAGE_ROWS   = 256,
    parameter INSTRUCTIONS = 8192,
    parameter NOTE_BITS    = 1,
    parameter IFACE_BITS   = $clog2(IFACES),
    parameter COUNTS_BITS  = 2 + `IPVR_HW_MAX_COUNTS * $clog2(STAGES * STAGE_ROWS)
) (
    input  wire                         clk,
    input  wire                         rst,

    input  wire [7:0]                   write,  // a bit for each MEMORY
    input  wire [23:0]                  write_index,
    input  wire [63:0]                  write_data,

    input  wire                         in_valid,
    input  wire                         in_programmed,
    input  wire                         in_stray,
    input  wire [IFACE_BITS-1:0]        in_iface,
    input  wire [11:0]                  in_vlan,
    input  wire [15:0]                  in_present,  // bytes after the Ethernet header
    input  wire [`IPVR_WINDOW_BITS-1:0] in_window,
    input  wire [NOTE_BITS-1:0]         in_note,     // passed on untouched
    output wire                         in_ready,

    output wire                         out_valid,
    output wire                         out_programmed,  // the next four count only with this
    output wire [2:0]                   out_fate,        // not KEEP; without a program, ROUTE
    output reg  [12:0]                  out_iface,
    output reg                          out_vital,       // as it arrived
    output reg  [COUNTS_BITS-1:0]       out_counts,
    output wire [`IPVR_WINDOW_BITS-1:0] out_window,
    output wire [NOTE_BITS-1:0]         out_note,
    input  wire                         out_ready
);
    localparam TICKET_BITS = 5, TICKETS = 1 << TICKET_BITS, TOP = `IPVR_WINDOW_BITS - 1;
    localparam [15:0] ETH_HLEN = 14, ETH_P_8021Q = 16'h8100, ETH_P_8021AD = 16'h88a8;

    reg [TICKET_BITS-1:0] issued, due;
    reg                   busy, was_busy, was_direct, room;

    wire direct = !busy && !was_busy;
    wire take = in_valid && (in_programmed || !was_direct);

    // Into the ring

    wire [10:0] bases;
    wire [7:0]  proto;
    wire [6:0]  len, ip_end;
    wire        odd, vital, ring_ready;

    ipvr_bases find (
        .clk(clk), .ethertype(in_window[TOP-96 -: 16]), .ip(in_window[TOP-112 -: 80]), .present(in_present),
        .bases(bases), .odd(odd), .proto(proto), .len(len), .ip_end(ip_end)
    );

    ipvr_vital kind (
        .clk(clk), .ethertype(in_window[TOP-96 -: 16]), .ip(in_window[TOP-112 -: 352]), .present(in_present),
        .vital(vital)
    );

    reg [47:0]                entries [0:IFACES-1];
    reg [NOTE_BITS+3:0]       notes   [0:TICKETS-1];
    reg [47:0]                entry;
    reg [`IPVR_VIEW_BITS-1:0] view;
    reg [TICKET_BITS-1:0]     ticket;
    reg [24:0]                facts;
    reg [15:0]                start;
    reg                       held;

    wire to_group = in_window[TOP-7];
    wire unfit = odd || to_group;

    assign in_ready = direct ? out_ready : !held && room;

    always @(posedge clk) begin
        entry <= entries[in_iface];
        if (write[`IPVR_HW_MEMORY_ENTRY])
            entries[write_index[IFACE_BITS-1:0]] <= write_data[47:0];
    end

    always @(posedge clk)
        if (in_valid) begin
            view <= {in_window, entry[`IPVR_HW_ENTRY_LINK], in_present + ETH_HLEN, 4'b0, in_vlan, proto, 56'b0};
            facts <= {bases, len, ip_end};
            start <= in_programmed && !unfit ? entry[`IPVR_HW_ENTRY_START] : 16'b0;
            ticket <= issued;
            notes[issued] <= {in_programmed, in_stray, unfit, vital, in_note};
        end

    wire [TICKET_BITS-1:0] ended_ticket;
    wire [COUNTS_BITS-1:0] ended_counts;
    wire [TOP:0]           ended_window;
    wire [12:0]            ended_iface;
    wire [2:0]             ended_fate;
    wire                   ended, ended_readdressed;

    ipvr_ring #(
        .STAGES(STAGES), .STAGE_ROWS(STAGE_ROWS), .INSTRUCTIONS(INSTRUCTIONS), .TICKET_BITS(TICKET_BITS)
    ) ring (
        .clk(clk), .rst(rst), .write(write), .write_index(write_index), .write_data(write_data),
        .in_valid(held), .in_ticket(ticket), .in_start(start), .in_view(view), .in_bases(facts[24:14]),
        .in_len(facts[13:7]), .in_ip_end(facts[6:0]), .in_ready(ring_ready),
        .out_valid(ended), .out_ticket(ended_ticket), .out_window(ended_window), .out_fate(ended_fate),
        .out_iface(ended_iface), .out_readdressed(ended_readdressed), .out_counts(ended_counts)
    );

    // Out of it

    reg [TOP+COUNTS_BITS+17:0] finished [0:TICKETS-1];
    reg [TICKETS-1:0]          done;
    reg [TOP:0]                window;
    reg [NOTE_BITS-1:0]        note;
    reg [2:0]                  asked, fate;
    reg programmed, stray, was_unfit, readdressed, showing, shown, valid;

    wire [15:0] ethertype = window[TOP-96 -: 16];
    wire load = done[due] && !showing && !shown;
    wire leaves = asked == `IPVR_HW_FATE_OUTPUT || asked == `IPVR_HW_FATE_BACK;
    wire refused = was_unfit || (asked == `IPVR_HW_FATE_ROUTE && (stray || readdressed)) ||
                   (leaves && (ethertype == ETH_P_8021Q || ethertype == ETH_P_8021AD));
    wire [TICKET_BITS-1:0] waiting = issued - due;

    assign out_valid = valid || (in_valid && !take);
    assign out_programmed = busy && programmed;
    assign out_fate = out_programmed ? fate : `IPVR_HW_FATE_ROUTE;
    assign out_window = busy ? window : in_window;
    assign out_note = busy ? note : in_note;

    always @(posedge clk) begin
        if (ended) begin
            finished[ended_ticket] <= {ended_window, ended_counts, ended_iface, ended_fate, ended_readdressed};
            done[ended_ticket] <= 1;
        end
        if (load) begin
            {window, out_counts, out_iface, asked, readdressed} <= finished[due];
            {programmed, stray, was_unfit, out_vital, note} <= notes[due];
            done[due] <= 0;
            due <= due + 1'b1;
        end
        fate <= refused ? `IPVR_HW_FATE_HOST : asked;
        showing <= load;
        shown <= showing || (shown && !out_ready);
        valid <= shown && out_ready;

        held <= take || (held && !ring_ready);
        if (take)
            issued <= issued + 1'b1;
        room <= waiting < TICKETS - 2;
        busy <= take || waiting != 0 || showing || shown;
        {was_busy, was_direct} <= {busy, direct};

        if (rst) begin
            {issued, due, held, showing, shown, valid, busy} <= 0;
            done <= 0;
        end
    end
endmodule

`default_nettype wire
