// SPDX-License-Identifier: GPL-2.0
// The ternary stages.  Each nibble of the key has a RAM, which says for each of its values
// which rows of a stage accept it.  A search starts in each cycle, and takes seven.
`default_nettype none
`include "ipvr_regs.vh"
`include "ipvr_program.vh"

module ipvr_stages #(
    parameter STAGES     = 64,
    parameter STAGE_ROWS = 256,
    parameter ROW_BITS   = $clog2(STAGES * STAGE_ROWS)
) (
    input  wire                clk,
    input  wire                rst,

    input  wire                write_bits,
    input  wire                write_result,
    input  wire [23:0]         write_index,
    input  wire [63:0]         write_data,

    input  wire                in_valid,
    input  wire [135:0]        in_key,
    input  wire [12:0]         in_granule,
    input  wire [7:0]          in_granules,
    input  wire                in_join,      // with the search of IPVR_RING cycles ago

    output reg                 out_hit,
    output reg  [ROW_BITS-1:0] out_row,
    output reg  [32:0]         out_result
);
    localparam NIBBLES = 34, GROUPS = 9;
    localparam LANES = STAGE_ROWS / `IPVR_HW_GRANULE;
    localparam LANE_BITS = $clog2(LANES), STAGE_BITS = $clog2(STAGES), INDEX_BITS = LANE_BITS + 3;

    // Synthesis makes byte enables of this.
    function [STAGE_ROWS-1:0] with_lane(input [STAGE_ROWS-1:0] rows, input [LANE_BITS-1:0] lane,
                                        input [7:0] bits);
        integer i;
        for (i = 0; i < LANES; i = i + 1)
            with_lane[8*i +: 8] = lane == i[LANE_BITS-1:0] ? bits : rows[8*i +: 8];
    endfunction

    function [STAGE_ROWS-1:0] only(input [STAGE_ROWS-1:0] rows, input [7:0] lanes);
        integer i;
        for (i = 0; i < LANES; i = i + 1)
            only[8*i +: 8] = lanes > i[7:0] ? rows[8*i +: 8] : 8'b0;
    endfunction

    // A tree: each level halves the candidates.
    function [INDEX_BITS-1:0] lowest(input [STAGE_ROWS-1:0] rows);
        reg [STAGE_ROWS-1:0] any;
        reg [STAGE_ROWS*INDEX_BITS/2-1:0] at;
        integer level, i;
        begin
            any = rows;
            at = 0;
            for (level = 0; level < INDEX_BITS; level = level + 1)
                for (i = 0; i < STAGE_ROWS >> level + 1; i = i + 1) begin
                    if (level > 0)
                        at[INDEX_BITS*i +: INDEX_BITS] = any[2*i] ? at[INDEX_BITS*2*i +: INDEX_BITS]
                                                                  : at[INDEX_BITS*(2*i+1) +: INDEX_BITS];
                    at[INDEX_BITS*i + level] = !any[2*i];
                    any[i] = any[2*i] || any[2*i+1];
                end
            lowest = at[INDEX_BITS-1:0];
        end
    endfunction

    wire [STAGE_BITS-1:0] stage = in_granule[LANE_BITS +: STAGE_BITS];
    wire [LANE_BITS-1:0]  write_lane = write_index[7 +: LANE_BITS];
    wire [STAGE_BITS+3:0] write_at = {write_index[7 + LANE_BITS +: STAGE_BITS], write_index[3:0]};
    wire unused = &{in_granule, write_index};

    // Numbers in names count the cycles since in_valid.
    reg [4:1] valid;

    genvar n;
    generate
        for (n = 0; n < 4 * GROUPS; n = n + 1) begin : nibble
            wire [STAGE_ROWS-1:0] accepted;

            if (n < NIBBLES) begin : ram
                reg [STAGE_ROWS-1:0] bits [0:16*STAGES-1];
                reg [STAGE_ROWS-1:0] stored;

                assign accepted = stored;

                always @(posedge clk) begin
                    if (in_valid)
                        stored <= bits[{stage, in_key[4*n +: 4]}];
                    if (write_bits && {29'b0, write_index[6:4]} == n / 8)
                        bits[write_at] <= with_lane(bits[write_at], write_lane, write_data[n%8*8 +: 8]);
                end
            end else begin : none
                assign accepted = {STAGE_ROWS{1'b1}};
            end
        end
        for (n = 0; n < GROUPS; n = n + 1) begin : group
            reg [STAGE_ROWS-1:0] rows;

            always @(posedge clk)
                if (valid[1])
                    rows <= nibble[4*n].accepted & nibble[4*n+1].accepted &
                            nibble[4*n+2].accepted & nibble[4*n+3].accepted;
        end
    endgenerate

    reg [32:0]           results [0:STAGES*STAGE_ROWS-1];
    reg [32:0]           result6;
    reg [STAGE_ROWS-1:0] earlier [0:`IPVR_RING-1];
    reg [STAGE_ROWS-1:0] rows3, joined3, rows4;
    reg [ROW_BITS-4:0]   granule1, granule2, granule3, granule4;
    reg [ROW_BITS-1:0]   row5, row6;
    reg [7:0]            granules1, granules2, granules3;
    reg [3:0]            turn2, turn3, turn4;
    reg                  join1, join2, hit5, hit6;

    always @(posedge clk) begin
        result6 <= results[row5];
        if (write_result)
            results[write_index[ROW_BITS-1:0]] <= write_data[32:0];
    end

    always @(posedge clk) begin
        valid <= {valid[3:1], in_valid};
        {granule1, granule2, granule3, granule4} <= {in_granule[ROW_BITS-4:0], granule1, granule2, granule3};
        {granules1, granules2, granules3} <= {in_granules, granules1, granules2};
        {join1, join2} <= {in_join, join1};
        turn2 <= turn2 == `IPVR_RING - 1 || rst ? 4'b0 : turn2 + 1'b1;
        {turn3, turn4} <= {turn2, turn3};

        if (valid[2]) begin
            rows3 <= group[0].rows & group[1].rows & group[2].rows & group[3].rows & group[4].rows &
                     group[5].rows & group[6].rows & group[7].rows & group[8].rows;
            joined3 <= join2 ? earlier[turn2] : {STAGE_ROWS{1'b1}};
        end
        if (valid[3])
            rows4 <= only(rows3 >> {granule3[LANE_BITS-1:0], 3'b0}, granules3) & joined3;
        hit5 <= 0;
        if (valid[4]) begin
            earlier[turn4] <= rows4;
            hit5 <= rows4 != 0;
            row5 <= {granule4, 3'b0} + {{STAGE_BITS{1'b0}}, lowest(rows4)};
        end
        {hit6, row6} <= {hit5, row5};
        {out_hit, out_row, out_result} <= {hit6, row6, result6};
    end
endmodule

`default_nettype wire
