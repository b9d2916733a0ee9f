// SPDX-License-Identifier: GPL-2.0
// Holds each tenant to its rate.  Its bucket is one number: the time at which what
// it has sent so far is paid for.
//
// It also numbers the outer headers of a tenant's tunnels, so that none of them
// tells of another tenant's traffic.
//
// A frame or a command is first priced and then pays.  Each takes three cycles, and one
// frame is priced while the one before it pays.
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
    output reg                    write_ready,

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
    localparam [31:0] FEATURES = EXTRAS;
    localparam LIMITS = FEATURES[`IPVR_REG_CAP_FEATURES_LIMITS];
    // Otherwise packets pass straight through.
    localparam NEEDED = LIMITS || FEATURES[`IPVR_REG_CAP_FEATURES_TUNNELS];

    // Times are in units of 2^-8 ns.  A rate is not read in the cycle of its command, and
    // `follows` covers a bucket that is read as it is written.
    (* no_rw_check *)
    reg [78:0] rates   [0:ROUTERS-1];
    (* no_rw_check *)
    reg [79:0] buckets [0:ROUTERS-1];

    // Price: read the rate, multiply and read the bucket, add up

    reg                   asked, asked_limit;
    reg                   fetching, multiplying, priced;
    reg [ROUTER_BITS-1:0] tenant;
    reg [79:0]            stored_bucket;
    reg [78:0]            stored_rate;
    reg [51:0]            fee;
    reg [45:0]            cost;
    reg [33:0]            low, middle;
    reg [25:0]            high;
    reg [31:0]            slack;
    reg [15:0]            len, units;
    reg [NOTE_BITS-1:0]   note;
    reg                   packet, filling, metered, later, vital, wrapped, by_packet, follows;

    // Pay: compare with the time, decide, write the bucket

    reg                   comparing, deciding, storing, paid;
    reg [ROUTER_BITS-1:0] payer;
    reg [79:0]            bucket;
    reg [63:0]            due, until_due, from_due, from_now;
    reg [55:0]            price, allowed;
    reg [15:0]            count, ident;
    reg [NOTE_BITS-1:0]   payer_note, verdict;
    reg                   is_packet, is_filling, is_metered, is_limited, is_later, is_wrapped;
    reg                   valid, refused;

    // Each half can take the next.  Both enable hundreds of flip-flops, so they are worked out early.
    reg  free, may_pay;

    wire decide = deciding && !valid;
    wire take = free && (asked || in_valid);
    wire priced_next = multiplying || (priced && !may_pay);
    wire may_pay_next = may_pay ? !priced : decide;

    wire [46:0] rate = stored_rate[46:0];
    wire [63:0] product = {2'b0, high, 2'b0, low} + {12'b0, middle, 18'b0};
    wire [63:0] reserve = by_packet ? {18'b0, cost} * `IPVR_HW_VITAL_PACKETS
                                    : {18'b0, cost} * `IPVR_HW_VITAL_BYTES;
    wire        in_credit = until_due[63:56] != 0 || is_filling;
    wire        over = LIMITS && is_limited && !in_credit && until_due[55:0] > allowed;
    wire        unused = &{write_key, write_data, product, reserve};

    assign idle = !NEEDED || !(asked || fetching || multiplying || priced || !may_pay);
    assign in_ready = NEEDED ? free && !asked : out_ready;
    assign out_valid = NEEDED ? valid : in_valid;
    assign out_over = LIMITS && refused;
    assign out_ident = NEEDED ? ident : 16'b0;
    assign out_note = NEEDED ? verdict : in_note;

    // Writes come from registers, in the cycle after a command is taken or a wipe reaches them.
    reg [ROUTER_BITS-1:0] rate_index;
    reg [78:0]            new_rate;
    reg                   setting;

    always @(posedge clk) begin
        stored_rate <= rates[in_tenant];
        if (setting)
            rates[rate_index] <= new_rate;
        if (multiplying)
            stored_bucket <= buckets[tenant];
        if (storing)
            buckets[payer] <= bucket;
    end

    always @(posedge clk) begin
        asked <= LIMITS && (set_limit || charge) && !(asked && free) && !write_ready;
        write_ready <= asked && free;
        asked_limit <= set_limit;
        setting <= wipe || (asked && free && asked_limit);
        rate_index <= index;
        new_rate <= {write_data[`IPVR_HW_BURST_SLACK], write_key[46:0]};

        free <= !take && !fetching && (!priced_next || may_pay_next);
        fetching <= NEEDED && take;
        multiplying <= fetching;
        priced <= priced_next;
        if (free) begin
            tenant <= asked ? rate_index : in_tenant;
            packet <= !asked;
            filling <= asked && asked_limit;
            metered <= !asked && in_metered;
            wrapped <= !asked && in_wrapped;
            fee <= asked_limit ? 52'b0 : write_data[51:0];
            {later, vital, len, note} <= {in_later, in_vital, in_len, in_note};
        end
        if (fetching) begin
            cost <= rate[`IPVR_HW_RATE_COST];
            by_packet <= rate[`IPVR_HW_RATE_PACKETS];
            units <= rate[`IPVR_HW_RATE_PACKETS] ? 16'd1 : len;
            slack <= stored_rate[78:47];
        end
        // Each fits one 18-bit multiplier.
        low <= {16'b0, cost[17:0]} * {18'b0, units};
        middle <= {16'b0, cost[35:18]} * {18'b0, units};
        high <= {16'b0, cost[45:36]} * {10'b0, units};
        follows <= tenant == payer;

        may_pay <= may_pay_next;
        comparing <= priced && may_pay;
        deciding <= comparing || (deciding && valid);
        if (priced && may_pay) begin
            payer <= tenant;
            {count, due} <= follows && paid ? bucket : stored_bucket;
            price <= packet ? product[63:8] : {4'b0, fee};
            allowed <= {4'b0, slack, 20'b0} + (vital ? reserve[63:8] : 56'b0);
            is_limited <= metered && cost != 0;
            {is_packet, is_filling, is_metered, is_later, is_wrapped, payer_note} <=
                {packet, filling, metered, later, wrapped, note};
        end
        if (comparing) begin
            until_due <= due - {now, 8'b0};
            from_due <= due + {8'b0, price};
            from_now <= {now, 8'b0} + {8'b0, price};
        end

        storing <= decide && !over && (is_metered || !is_packet);
        if (decide) begin
            paid <= !over && (is_metered || !is_packet);
            bucket <= {count + {15'b0, is_wrapped}, in_credit ? from_now : from_due};
            if (is_packet && !is_later)
                refused <= over;
        end
        valid <= valid ? !out_ready : deciding && is_packet;
        if (!valid)
            {ident, verdict} <= {count, payer_note};

        if (wipe) begin
            storing <= 1;
            payer <= index;
            bucket <= 0;
            paid <= 0;
        end
        if (rst) begin
            {asked, fetching, multiplying, priced, comparing, deciding, valid} <= 0;
            {free, may_pay} <= 2'b11;
        end
    end
endmodule

`default_nettype wire
