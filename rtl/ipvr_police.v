// SPDX-License-Identifier: GPL-2.0
// Holds each tenant to its rate.  Its bucket is one number: the time at which what
// it has sent so far is paid for.
//
// It also numbers the outer headers of a tenant's tunnels, so that none of them
// tells of another tenant's traffic.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_police #(
    parameter EXTRAS      = 'h7c,
    parameter ROUTERS     = 2048,
    parameter NOTE_BITS   = 1,
    parameter ROUTER_BITS = $clog2(ROUTERS)
) (
    input  wire                   clk,
    input  wire                   rst,
    input  wire [55:0]            now,
    output wire                   idle,

    input  wire                   wipe,
    input  wire                   set_limit,
    input  wire                   charge,
    input  wire [ROUTER_BITS-1:0] index,
    input  wire [63:0]            write_key,
    input  wire [63:0]            write_data,
    output wire                   write_ready,

    input  wire                   in_valid,
    input  wire                   in_metered,
    input  wire                   in_later,    // a further copy, which shares the first's fate
    input  wire                   in_vital,
    input  wire                   in_wrapped,
    input  wire [ROUTER_BITS-1:0] in_tenant,
    input  wire [15:0]            in_len,
    input  wire [NOTE_BITS-1:0]   in_note,     // passed on untouched
    output wire                   in_ready,

    output wire                   out_valid,
    output wire                   out_over,
    output wire [15:0]            out_ident,
    output wire [NOTE_BITS-1:0]   out_note,
    input  wire                   out_ready
);
    localparam IDLE = 0, PRICE = 1, PAY = 2;
    localparam [31:0] FEATURES = EXTRAS;
    localparam LIMITS = FEATURES[`IPVR_REG_CAP_FEATURES_LIMITS];
    // Otherwise packets pass straight through.
    localparam NEEDED = LIMITS || FEATURES[`IPVR_REG_CAP_FEATURES_TUNNELS];

    // Times are in units of 2^-8 ns.
    reg [46:0] rates   [0:ROUTERS-1];
    reg [31:0] slacks  [0:ROUTERS-1];
    reg [79:0] buckets [0:ROUTERS-1];

    reg [1:0]             state;
    reg [ROUTER_BITS-1:0] tenant;
    reg [79:0]            bucket;
    reg [63:0]            start;
    reg [55:0]            ahead, allowed, price;
    reg [46:0]            rate;
    reg [31:0]            slack;
    reg [15:0]            len, ident;
    reg [NOTE_BITS-1:0]   note;
    reg                   packet, filling, metered, later, vital, wrapped, valid, refused;

    wire command = LIMITS && (set_limit || charge) && state == IDLE;
    wire take = NEEDED && in_valid && in_ready;
    wire [ROUTER_BITS-1:0] chosen = command ? index : in_tenant;

    wire [45:0] cost = rate[`IPVR_HW_RATE_COST];
    wire        by_packet = rate[`IPVR_HW_RATE_PACKETS];
    wire [15:0] units = by_packet ? 16'd1 : len;
    wire [63:0] product = {18'b0, cost} * {48'b0, units};
    wire [63:0] reserve = {18'b0, cost} * (by_packet ? `IPVR_HW_VITAL_PACKETS : `IPVR_HW_VITAL_BYTES);
    wire [63:0] due = bucket[63:0];
    wire [63:0] until_due = due - {now, 8'b0};
    wire        in_credit = until_due[63:56] != 0 || filling;
    wire        over = LIMITS && metered && cost != 0 && ahead > allowed;
    wire        unused = &{write_key, write_data, product, reserve};

    assign idle = !NEEDED || state == IDLE;
    assign write_ready = idle;
    assign in_ready = NEEDED ? idle && !command && (!valid || out_ready) : out_ready;
    assign out_valid = NEEDED ? valid : in_valid;
    assign out_over = LIMITS && refused;
    assign out_ident = NEEDED ? ident : 16'b0;
    assign out_note = NEEDED ? note : in_note;

    always @(posedge clk) begin
        if (take || command) begin
            rate <= rates[chosen];
            slack <= slacks[chosen];
            bucket <= buckets[chosen];
        end
        if (wipe || (command && set_limit)) begin
            rates[index] <= write_key[46:0];
            slacks[index] <= write_data[`IPVR_HW_BURST_SLACK];
        end
        if (wipe || (state == PAY && !over && (metered || !packet)))
            buckets[wipe ? index : tenant] <= wipe ? 80'b0 : {bucket[79:64] + {15'b0, wrapped},
                                                              start + {8'b0, price}};
    end

    always @(posedge clk) begin
        if (out_ready)
            valid <= 0;

        if (take || command) begin
            tenant <= chosen;
            packet <= take;
            filling <= set_limit && command;
            metered <= take && in_metered;
            wrapped <= take && in_wrapped;
            price <= command && charge ? {4'b0, write_data[51:0]} : 56'b0;
            state <= PRICE;
        end
        if (take) begin
            {later, vital, len} <= {in_later, in_vital, in_len};
            note <= in_note;
        end
        if (state == PRICE) begin
            start <= in_credit ? {now, 8'b0} : due;
            ahead <= in_credit ? 56'b0 : until_due[55:0];
            allowed <= {4'b0, slack, 20'b0} + (vital ? reserve[63:8] : 56'b0);
            if (packet)
                price <= product[63:8];
            state <= PAY;
        end
        if (state == PAY) begin
            if (packet) begin
                valid <= 1;
                ident <= bucket[79:64];
                if (!later)
                    refused <= over;
            end
            state <= IDLE;
        end

        if (rst) begin
            state <= IDLE;
            valid <= 0;
        end
    end
endmodule

`default_nettype wire
