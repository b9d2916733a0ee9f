// SPDX-License-Identifier: GPL-2.0
// Keeps the status block in host memory current, and says when a write to it
// has landed.  Changes to a word that waits its turn share one write.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_status #(
    parameter PORTS = 4
) (
    input  wire                clk,
    input  wire                rst,
    output wire                idle,

    input  wire                enable,
    input  wire [60:0]         base,
    input  wire [31:0]         state,
    input  wire [15:0]         cmd_head,
    input  wire [15:0]         cmd_tail,
    input  wire                cmd_progressed,
    input  wire [PORTS*16-1:0] tx_head,
    input  wire [PORTS-1:0]    tx_completed,

    output reg                 state_written,
    output reg                 cmd_drained,
    output reg                 tx_written,

    output reg                 write_request,
    output reg  [60:0]         write_addr,
    output wire [63:0]         write_data,
    input  wire                write_done
);
    localparam WORDS = `IPVR_HW_STATUS_TX_HEAD + PORTS;
    localparam [WORDS-1:0] FIRST = 1;

    reg [WORDS-1:0] stale;
    reg [4:0]       word;
    reg [31:0]      value, last_state;
    reg             chosen, changed;

    wire [4:0] next;
    wire [4:0] port = word - `IPVR_HW_STATUS_TX_HEAD;
    wire start = enable && !chosen && !write_request && stale != 0;

    ipvr_pick #(.N(WORDS), .BITS(5)) pick (.request(stale), .last(word), .next(next));

    assign idle = !start && !chosen && !write_request;
    assign write_data = {32'b0, value};

    always @(posedge clk) begin
        last_state <= state;
        changed <= state != last_state;
        stale <= (chosen ? stale & ~(FIRST << word) : stale) | {tx_completed, cmd_progressed, changed};

        chosen <= start;
        if (start)
            word <= next;
        if (chosen) begin
            write_addr <= base + {56'b0, word};
            case (word)
                `IPVR_HW_STATUS_STATE:    value <= state;
                `IPVR_HW_STATUS_CMD_HEAD: value <= {16'b0, cmd_head};
                default:                  value <= {16'b0, tx_head[port*16 +: 16]};
            endcase
        end
        write_request <= chosen || (write_request && !write_done);

        state_written <= write_done && word == `IPVR_HW_STATUS_STATE;
        cmd_drained <= write_done && word == `IPVR_HW_STATUS_CMD_HEAD && value[15:0] == cmd_tail;
        tx_written <= write_done && word >= `IPVR_HW_STATUS_TX_HEAD;

        if (rst) begin
            stale <= FIRST << `IPVR_HW_STATUS_STATE;
            word <= 0;
            chosen <= 0;
            write_request <= 0;
        end
    end
endmodule

`default_nettype wire
